//! The results of a run as they come in, with only as many bodies as a reader needs, so that memory stays flat.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::{CaseResult, Verdict};

/// One defect can fail thousands of cases. So many of those that break a rule keep their exchanges.
const KEPT_PER_RULE: usize = 5;
/// A report keeps this much of a response, and as much again until any credential at the cut has been hidden.
pub const KEPT_OF_A_BODY: usize = 64 * 1024;
/// Where every exchange is wanted, a response up to this long is always kept whole.
const SHORT_BODY: usize = 2 * 1024;
/// Longer ones are kept until they come to this in all. The rest are cut short.
const LONG_BODIES_IN_ALL: usize = 8 * 1024 * 1024;

#[derive(Default)]
pub(super) struct Results {
    /// Every exchange is wanted, for a HAR file.
    keeps_all: bool,
    /// By the case's place in the list.
    results: BTreeMap<usize, CaseResult>,
    /// The places of the cases that keep their exchanges.
    examples: HashMap<(Verdict, Option<String>), BTreeSet<usize>>,
    long_bodies: usize,
}

impl Results {
    pub fn new(keeps_all: bool) -> Self {
        Self { keeps_all, ..Self::default() }
    }

    /// The first cases in the list are the examples, in whatever order they end.
    pub fn add(&mut self, place: usize, mut result: CaseResult) {
        cut_bodies(&mut result, |_| 2 * KEPT_OF_A_BODY);
        let kind = (result.verdict, result.findings.first().map(|finding| finding.rule.clone()));
        self.results.insert(place, result);

        let surplus = if matches!(kind.0, Verdict::Pass | Verdict::Skip) {
            Some(place)
        } else {
            let examples = self.examples.entry(kind).or_default();
            examples.insert(place);
            (examples.len() > KEPT_PER_RULE).then(|| examples.pop_last()).flatten()
        };
        let Some(result) = surplus.and_then(|place| self.results.get_mut(&place)) else { return };
        result.trace = None;
        if !self.keeps_all {
            result.exchanges = Vec::new();
        }
        cut_bodies(result, |length| {
            self.long_bodies += if length > SHORT_BODY { length } else { 0 };
            if self.long_bodies > LONG_BODIES_IN_ALL { SHORT_BODY } else { length }
        });
    }

    pub fn into_sorted(self) -> impl Iterator<Item = (usize, CaseResult)> {
        self.results.into_iter()
    }
}

/// Cuts each response's body to the length that `longest` gives for its own.
pub(super) fn cut_bodies(result: &mut CaseResult, mut longest: impl FnMut(usize) -> usize) {
    for response in result.exchanges.iter_mut().filter_map(|exchange| exchange.response.as_mut()) {
        let length = longest(response.body.len());
        if length < response.body.len() {
            // A copy, as an allocator may leave a shrunken block its whole size.
            response.body = response.body[..length].to_vec();
        }
    }
}
