//! Builds a template's sample, or the sample with changes, and asks the validator about it.

use super::build::{self, Instance, Recipe};
use super::changes::literal;
use super::template::Template;
use crate::binding::contents::Contents;
use crate::message::Record;
use crate::schema::{IMPOSSIBLE, Violation};
use crate::spec::With;

/// A sample gets as many levels of optional elements as keep it to this many elements and attributes.
const SAMPLE_SIZE: usize = 60;
/// A request with all of its arguments empty says nothing, so the first levels may come to more.
const FIRST_LEVELS: (usize, usize) = (2, 300);
const MOST_LEVELS: usize = 8;
/// A message whose sample is larger than this, as `Instance::size` counts, is not tested.
const LARGEST_SAMPLE: usize = 10_000;

impl Template<'_> {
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
