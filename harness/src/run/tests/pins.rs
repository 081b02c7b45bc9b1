//! Every case's id, requests and rules at a fixed seed, so that a change to the engine cannot alter them unseen.

use std::collections::HashSet;
use std::io::Read;

use indexmap::IndexMap;

use crate::generate;
use crate::spec::fingerprint;
use crate::testing::{self, SPECS};

/// Baselines and snapshots name cases.
#[test]
fn every_case_id_of_the_first_release_is_still_there() {
    let (packed, mut released) = (include_bytes!("../../../tests/released/format-1/case-ids.txt.gz"), String::new());
    flate2::read::GzDecoder::new(&packed[..]).read_to_string(&mut released).unwrap();

    let ids: HashSet<_> = SPECS.iter().flat_map(|spec| generate::cases(spec, 0)).map(|case| case.id).collect();
    assert_eq!(released.lines().filter(|id| !ids.contains(*id)).collect::<Vec<_>>(), [""; 0]);
    assert!(released.lines().count() > 7000);
}

/// One line stands for each scenario, and for each field of each request.
#[test]
fn every_case_sends_and_expects_what_is_recorded() {
    for spec in SPECS.iter() {
        let mut groups: IndexMap<_, (usize, Vec<u8>)> = IndexMap::new();
        for case in generate::cases(spec, 1) {
            let depth = if case.id.contains("/field/") { 4 } else { 3 };
            let (count, record) =
                groups.entry(Vec::from_iter(case.id.split(['/', '@']).take(depth)).join("/")).or_default();
            *count += 1;
            record.extend(format!("{} {:?}", case.id, case.rules(spec)).bytes());

            // The copies of a race are sent in no fixed order.
            let played = testing::run(spec, &testing::reference(spec), &[case]).cases.remove(0);
            let sent = played.exchanges.into_iter().map(|it| [it.request.path.into_bytes(), it.request.body].concat());
            let mut sent: Vec<_> = sent.collect();
            sent.sort();
            record.extend(sent.concat());
        }

        let line = |(group, (count, record))| format!("{} {count:>4} {group}\n", fingerprint(record));
        testing::assert_golden("pins", spec.name(), &groups.into_iter().map(line).collect::<String>());
    }
}
