//! What a run does about the defects that its preflight has found, so that each is reported once.
//!
//! Where another spelling or a shorter identifier got through, every later request has it, and so is judged as usual.
//! No other value can be changed behind a case's back, as the case may test for it. A request that has such a value is
//! not sent, and its case is skipped.

use indexmap::IndexMap;

use super::prepare::Prepared;
use crate::binding::Dialect;
use crate::message;
use crate::message::Value;
use crate::spec::{Spec, Term};

/// All the workarounds of one run.
#[derive(Clone, Default)]
pub struct Workarounds {
    /// By service.
    pub dialects: IndexMap<String, Dialect>,
    /// Patterns under `[fresh]`, each with the shorter pattern that takes its place.
    pub fresh_patterns: Vec<(String, String)>,
    /// Optional fields that are left out where a request would send them blank.
    pub omitted_blanks: Vec<OmittedBlank>,
    pub refused: Vec<RefusedRequests>,
}

/// An optional field that an endpoint does not take blank.
#[derive(Clone)]
pub struct OmittedBlank {
    pub message: String,
    pub key: String,
}

/// The requests that are known to be refused.
#[derive(Clone)]
pub struct RefusedRequests {
    /// The id of the case that shows the defect.
    pub case: String,
    pub channel: String,
    pub message: String,
    /// By key. A request is refused if it meets all of them.
    pub conditions: Vec<(String, Condition)>,
}

/// What a field of a refused request is like.
#[derive(Clone)]
pub enum Condition {
    Present,
    Absent,
    Is(String),
    /// It has at least this many characters.
    AsLongAs(usize),
}

impl Workarounds {
    /// Gives a request its service's dialect, and leaves out the blanks that its case is not about.
    pub fn apply(&self, prepared: &mut Prepared) {
        prepared.dialect = self.dialects.get(&prepared.channel.service).cloned().unwrap_or_default();
        let step = prepared.step;
        for OmittedBlank { key, .. } in self.omitted_blanks.iter().filter(|it| it.message == prepared.def.message) {
            let is_usual_blank = prepared.def.with.get(key) == Some(&Term::Text(String::new()));
            if is_usual_blank && !step.with.contains_key(key) {
                prepared.unmutated.iter_mut().for_each(|values| values.set(key, Value::Absent));
                if !step.mutate.contains_key(key) && step.twice.as_ref() != Some(key) {
                    prepared.values.set(key, Value::Absent);
                }
            }
        }
    }

    /// The id of the case which shows that this request, or its control request, would be refused.
    pub fn blocker_of(&self, spec: &Spec, prepared: &Prepared) -> Option<&str> {
        // Messages with one root element, such as two versions of an order, are likely to have one reader.
        let is_alike = |it: &&RefusedRequests| {
            let has_its_root = || spec.shapes[&it.message].outline[0].name == prepared.shape.outline[0].name;
            it.channel == prepared.channel.name
                && (it.message == prepared.def.message || (!it.conditions.is_empty() && has_its_root()))
        };
        let is_met = |refused: &&RefusedRequests| {
            [&prepared.values].into_iter().chain(&prepared.unmutated).any(|values| {
                let (as_read, _) = message::inspect(spec, prepared.shape, values);
                refused.conditions.iter().all(|(key, condition)| {
                    let found = as_read.all(key);
                    let mut texts =
                        found.iter().filter_map(|it| if let Value::Text(it) = it { Some(it) } else { None });
                    match condition {
                        Condition::Present => !found.is_empty(),
                        Condition::Absent => found.is_empty(),
                        Condition::Is(wanted) => texts.any(|text| text == wanted),
                        Condition::AsLongAs(length) => texts.any(|text| text.chars().count() >= *length),
                    }
                })
            })
        };
        self.refused.iter().filter(is_alike).find(is_met).map(|refused| refused.case.as_str())
    }
}
