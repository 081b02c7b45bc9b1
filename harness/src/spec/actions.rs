//! The steps that the fuzzer strings into sequences.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

use super::step::Step;

/// A step that `fuzz` may put into a sequence. It has no expectation, as the reference says what it must get in
/// whatever state the sequence has reached.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ActionDef {
    /// Maps a name to the values that `fuzz` draws from to fill `{{name}}` in the step, written as in a scenario's
    /// `for_each`. A value that is listed twice is drawn twice as often, and there may be 5,000 combinations.
    pub for_each: IndexMap<String, Vec<String>>,
    /// The step to play. A variable that is named under `results` in `[protocol]` stands for that field's value in an
    /// earlier reply.
    pub step: Step,
    /// Maps the key of each reply field that must agree with the reference's to the name of the rule that a difference
    /// breaks. A field that the reply leaves out is not judged.
    pub compare: IndexMap<String, String>,
    /// The key of the reply field that tells the rows of a reply apart. Without it, no result is captured from a
    /// reply's several rows.
    pub row_by: Option<String>,
    /// If true, all the results that the step uses must come from the same earlier reply.
    pub together: bool,
    /// If true, the reply shows the endpoint's state, so `fuzz` ends sequences with this action.
    #[serde(alias = "probes")]
    pub shows_state: bool,
    /// Says how often the action is drawn, relative to the others, from 0 to 255. The default is 1.
    pub weight: Option<u8>,
}
