//! The results of a run as they come in, with only as many bodies as a reader needs, so that memory stays flat.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::exchange::KEPT_OF_A_BODY;
use super::{CaseResult, Verdict};

/// One defect can fail thousands of cases. So many of its smallest keep their exchanges.
pub const KEPT_PER_DEFECT: usize = 3;
/// A response up to this long is always kept whole, if it is kept at all.
const SHORT_BODY: usize = 2 * 1024;
/// Longer ones are kept until they come to this in all. The rest are cut short.
const LONG_BODIES_IN_ALL: usize = 8 * 1024 * 1024;

/// A case's size, and its place in the list.
type Rank = ((bool, bool, usize, usize, bool), usize);

/// The results of a run, each under its case.
#[derive(Default)]
pub struct Results {
    /// Every exchange is wanted, for a HAR file.
    keeps_all: bool,
    /// By the case's place in the list.
    results: BTreeMap<usize, CaseResult>,
    /// By defect: the cases that keep their exchanges for it.
    examples: HashMap<String, BTreeSet<Rank>>,
    /// By place: of how many defects that case is an example.
    uses: HashMap<usize, usize>,
    /// The length of the long bodies that are kept, of examples and of other cases.
    long_bodies: [usize; 2],
}

impl Results {
    pub fn new(keeps_all: bool) -> Self {
        Self { keeps_all, ..Self::default() }
    }

    /// The examples are the same in whatever order the cases end.
    pub fn add(&mut self, place: usize, mut result: CaseResult) {
        let mut defects: BTreeSet<_> =
            result.findings.iter().map(|it| format!("{} {}", it.defect, it.level.name())).collect();
        defects.extend((result.verdict == Verdict::Error).then(String::new));

        // It counts as used until every defect has seen it.
        let mut released = vec![place];
        self.uses.insert(place, defects.len() + 1);
        for defect in defects {
            let examples = self.examples.entry(defect).or_default();
            examples.insert((result.size(), place));
            released
                .extend((examples.len() > KEPT_PER_DEFECT).then(|| examples.pop_last()).flatten().map(|(_, it)| it));
        }

        limit_bodies(&mut result, &mut self.long_bodies[0]);
        self.results.insert(place, result);
        released.into_iter().for_each(|place| self.release(place));
    }

    /// A case is one defect's example no more. Once it is none's, it gives up its exchanges.
    fn release(&mut self, place: usize) {
        let uses = self.uses.entry(place).or_insert(1);
        *uses -= 1;
        let Some(result) = self.results.get_mut(&place).filter(|_| *uses == 0) else { return };
        self.uses.remove(&place);

        let lengths = result.exchanges.iter().filter_map(|it| Some(it.response.as_ref()?.body.len()));
        self.long_bodies[0] -= lengths.filter(|&length| length > SHORT_BODY).sum::<usize>();
        result.trace = None;
        if self.keeps_all {
            limit_bodies(result, &mut self.long_bodies[1]);
        } else {
            result.exchanges = Vec::new();
        }
    }

    pub fn into_sorted(self) -> impl Iterator<Item = (usize, CaseResult)> {
        self.results.into_iter()
    }
}

/// Cuts each response's body to what may be kept, and adds the long ones that stay to `spent`.
pub fn limit_bodies(result: &mut CaseResult, spent: &mut usize) {
    for exchange in &mut result.exchanges {
        exchange.cut_response(if *spent < LONG_BODIES_IN_ALL { 2 * KEPT_OF_A_BODY } else { SHORT_BODY });
        *spent += exchange.response.as_ref().map(|it| it.body.len()).filter(|&length| length > SHORT_BODY).unwrap_or(0);
    }
}
