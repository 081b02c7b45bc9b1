//! One cause should be one defect, and two causes must never be one.

use std::collections::BTreeSet;

use super::simple_faults;
use super::simple_faults::SimpleFault;
use crate::generate::Case;
use crate::results::{Report, Verdict};
use crate::spec::built_in_names;
use crate::{generate, testing};

/// A pair is tried on so many cases of each defect that its faults have alone.
const CASES_PER_DEFECT: usize = 40;

fn ids(report: &Report) -> BTreeSet<String> {
    report.defects()[0].iter().map(|defect| defect.id.clone()).collect()
}

#[test]
fn planted_faults_keep_their_own_defects_alone_and_in_pairs() {
    let (mut listing, mut pairs, mut exact) = (String::new(), 0, 0);
    for protocol in built_in_names() {
        let spec = testing::team_spec(protocol);
        let cases = generate::cases(&spec, 1);
        let run = |faults: &[&'static SimpleFault], cases: &[Case]| {
            testing::run(&spec, &simple_faults::plant(faults, testing::reference(&spec)), cases)
        };

        let mut alone = Vec::new();
        for fault in simple_faults::of(protocol) {
            let (report, mut shown_by) = (run(&[fault], &cases), BTreeSet::new());
            listing += &format!("{protocol} {}\n", fault.name);
            for defect in &report.defects()[0] {
                listing += &format!("  {}: {}\n", defect.id, defect.summary());
                let stride = defect.cases.len().div_ceil(CASES_PER_DEFECT);
                shown_by.extend(defect.cases.iter().step_by(stride).map(|(case, _)| case.id.clone()));
            }
            assert!(report.count(Verdict::Fail) > 0, "{}", fault.name);
            alone.push((fault, ids(&report), shown_by));
        }

        for (index, (one, its_ids, its_cases)) in alone.iter().enumerate() {
            for (other, other_ids, other_cases) in &alone[..index] {
                let names = (one.name, other.name);
                assert!(its_ids.is_disjoint(other_ids), "{names:?} share a defect");

                let is_shown = |case: &&Case| its_cases.contains(&case.id) || other_cases.contains(&case.id);
                let together = ids(&run(&[one, other], &cases.iter().filter(is_shown).cloned().collect::<Vec<_>>()));
                assert!(!together.is_disjoint(its_ids) && !together.is_disjoint(other_ids), "{names:?}: {together:?}");
                pairs += 1;
                exact += usize::from(together == its_ids | other_ids);
            }
        }
    }
    listing += &format!("\n{exact} of {pairs} pairs give exactly the defects that their two faults give alone\n");
    testing::assert_golden("planted", "defects", &listing);
}
