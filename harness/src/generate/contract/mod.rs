//! Requests, replies and cases for a contract's operations.
//!
//! Every message is an operation's sample with some changes, each under a path. `build` makes the XML of that, and
//! takes what no change gives from `values`, which goes by the `names` of fields and draws on `patterns`. `places` lists
//! where a message can be changed, and `variations` and `edge_values` how. `cases` and `pairs` make the cases of `check`
//! from those, and `random` the fuzzer's. `portability` tells which valid values common stacks get wrong.
//!
//! `fixed` finds the places of the values that the user has set, and `value_use` says why one has none.
//!
//! `links` guesses which replies have the values that a request needs, `life_cycle` names the cases that follow a record
//! through those links, and `plain` gives them ordinary values. `status` guesses which replies are refusals.
//! `risk` says which operations may change data, and which of their fields may name a record.

mod build;
mod cases;
mod field_cases;
mod fixed;
mod ids;
mod judged_values;
pub mod life_cycle;
pub mod links;
pub mod names;
#[cfg(test)]
pub mod outline;
mod pairs;
pub(super) mod patterns;
mod places;
pub mod plain;
mod portability;
pub mod random;
pub mod risk;
pub mod status;
pub mod value_use;
mod variations;

pub use super::case::built_in_rule;
pub use build::{Instance, Recipe};
pub use cases::{Batch, WIRE, cases};
pub use field_cases::COMMONEST_FAULTS;
pub use places::Place;
pub use portability::{LARGE_NUMBER, Portability};
pub use variations::Variation;

use indexmap::IndexMap;

use crate::binding::contents::Contents;
use crate::message::{Record, Value};
use crate::schema::{IMPOSSIBLE, Schema, Violation};
use crate::spec::{Contract, Payload, Piece, Subject, Term, With, WsdlOperation, path, pieces};

/// A sample gets as many levels of optional elements as keep it to this many elements and attributes.
const SAMPLE_SIZE: usize = 60;
/// A request with all of its arguments empty says nothing, so the first levels may come to more.
const FIRST_LEVELS: (usize, usize) = (2, 300);
const MOST_LEVELS: usize = 8;
/// A message whose sample is larger than this, as `Instance::size` counts, is not tested.
const LARGEST_SAMPLE: usize = 10_000;

/// One of an operation's two messages, with the values that the user has fixed.
#[derive(Clone, Copy)]
pub struct Template<'c> {
    pub contract: &'c Contract,
    pub schema: &'c Schema,
    pub operation: &'c str,
    pub payload: &'c Payload,
    is_request: bool,
    /// By name, or by the end of a path that starts with the operation's name.
    fixed: Option<&'c IndexMap<String, String>>,
}

impl<'c> Template<'c> {
    pub fn request(contract: &'c Contract, operation: &'c WsdlOperation, fixed: &'c IndexMap<String, String>) -> Self {
        let fixed = Some(fixed).filter(|it| !it.is_empty());
        Self {
            contract,
            schema: &contract.schema,
            operation: &operation.name,
            payload: &operation.input,
            is_request: true,
            fixed,
        }
    }

    pub fn reply(contract: &'c Contract, operation: &'c WsdlOperation) -> Option<Self> {
        Some(Self {
            contract,
            schema: &contract.schema,
            operation: &operation.name,
            payload: operation.output.as_ref()?,
            is_request: false,
            fixed: None,
        })
    }

    /// A reply with values that the user has fixed. They win over echoes and variations.
    pub fn reply_with(
        contract: &'c Contract,
        operation: &'c WsdlOperation,
        fixed: &'c IndexMap<String, String>,
    ) -> Option<Self> {
        Some(Self { fixed: Some(fixed).filter(|it| !it.is_empty()), ..Self::reply(contract, operation)? })
    }

    /// What the links say of the record that a request is about.
    pub fn subject(&self) -> Option<&'c Subject> {
        self.is_request.then(|| links::subject(self.contract, self.operation))?
    }

    pub fn build(&self, recipe: Recipe) -> Instance {
        build::build(*self, recipe, self.sample_depth())
    }

    pub fn sample(&self) -> Instance {
        self.build(Recipe::of(&Record::new()))
    }

    /// What a message holds, and what is wrong with it. An error is why nothing can be said.
    pub fn inspect(&self, instance: &Instance) -> Result<Contents, String> {
        let mut contents = instance.parts.inspect(self.schema, self.payload)?;
        // A service that describes an XmlNode with a strict wildcard takes any XML there.
        contents.violations.retain(|it| !(self.contract.is_wsdl() && it.is_undeclared_under_wildcard));
        match &contents.unjudged {
            Some(cause) if contents.violations.is_empty() => Err(cause.to_string()),
            _ => Ok(contents),
        }
    }

    pub fn violations(&self, instance: &Instance) -> Result<Vec<Violation>, String> {
        self.inspect(instance).map(|contents| contents.violations)
    }

    /// How many violations the sample has after some changes that name no variable. `None` if that cannot be said.
    pub fn count_violations(&self, changes: &With) -> Option<usize> {
        self.violations(&self.build(Recipe::of(&literal(changes)))).ok().map(|all| all.len())
    }

    /// Why there is no valid sample, if there is none.
    pub fn why_invalid(&self) -> Option<String> {
        let sample = self.sample();
        if sample.size > LARGEST_SAMPLE {
            return Some(format!(
                "the least that it must hold is over the limit of {LARGEST_SAMPLE} elements and particles"
            ));
        }
        let violation = match self.violations(&sample) {
            Ok(violations) => violations.into_iter().next()?,
            Err(cause) => return Some(cause),
        };

        // A message with no instance is built empty, so its first violation is about whichever field comes first.
        let (schema, root) = (self.schema, self.payload.root());
        if let Some((way, cause)) = schema.obstacle(root) {
            let (names, last) = (way.iter().map(|&id| &*schema[id].name.local), way.last().unwrap_or(&root));
            let path = if way.is_empty() { violation.path } else { Vec::from_iter(names).join("/") };
            return Some(format!("{path}: {} {cause}", schema[*last].name.local));
        }
        let cause = match schema.least_size(schema[root].type_id) {
            IMPOSSIBLE => "; its type has no instance, as it is endless or offers an empty choice",
            _ => "",
        };
        Some(format!("{}: {}{cause}", violation.path, violation.detail))
    }

    /// The most levels of optional elements with which the sample is valid and not too large.
    fn sample_depth(&self) -> usize {
        let (plain, unchanged) = (Self { fixed: None, ..*self }, Record::new());
        *self.payload.sample_depth.get_or_init(|| {
            let mut samples: Vec<Instance> = Vec::new();
            for depth in 0..=MOST_LEVELS {
                let sample = build::build(plain, Recipe::of(&unchanged), depth);
                let most = if depth <= FIRST_LEVELS.0 { FIRST_LEVELS.1 } else { SAMPLE_SIZE };
                if depth > 0 && (sample.paths.len() > most || sample.size > LARGEST_SAMPLE) {
                    break;
                }
                let is_whole = !sample.is_cut;
                samples.push(sample);
                if is_whole {
                    break;
                }
            }
            samples.iter().rposition(|sample| plain.violations(sample).is_ok_and(|it| it.is_empty())).unwrap_or(0)
        })
    }
}

/// Changes that name no variable, as values.
pub fn literal(changes: &With) -> Record {
    let text = |template: &str| -> String {
        pieces(template).map(|piece| if let Piece::Literal(text) = piece { text } else { "1" }).collect()
    };
    let value = |term: &crate::spec::Given| match term {
        Term::Flag(false) => Value::Absent,
        Term::Text(template) => Value::Text(text(template)),
        _ => Value::Present,
    };
    changes.iter().map(|(path, term)| (path.as_str(), value(term))).collect()
}

/// `base` with `changes` over it. Whatever `base` leaves out is put back if a change lies inside it.
pub fn overlaid(base: &With, changes: &With) -> With {
    let is_needed = |outer: &str| changes.keys().any(|path| path::is_within(path, outer));
    let kept = base.iter().filter(|(path, term)| **term != Term::Flag(false) || !is_needed(path));
    // That an element is there adds nothing to a value that it already has.
    let new = changes
        .iter()
        .filter(|(path, term)| **term != Term::Flag(true) || !matches!(base.get(*path), Some(Term::Text(_))));
    kept.chain(new).map(|(path, term)| (path.clone(), term.clone())).collect()
}
