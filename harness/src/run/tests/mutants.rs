//! `check` against a reference whose spec has one constraint changed.

use std::sync::Arc;

use crate::generate::{self, Case};
use crate::run::{Verdict, in_parallel};
use crate::testing::{self, SPECS};

/// Mutants that break no `must`: whatever is sent, the mutated reference still gives an answer that the guide permits.
const EQUIVALENT: [(&str, &str); 9] = [
    ("mcafee action: with any value", "the order is still refused, as its action does not fit its type"),
    (
        "mcafee download-customer.item: optional",
        "a download that names no product is still refused, and the guide gives no code",
    ),
    ("mcafee download-request.partner: optional", "no partner is an unknown partner"),
    ("mcafee item.sku: optional", "no SKU is an invalid SKU"),
    ("mcafee licences: max +1", "101 is open"),
    ("mcafee product-key: max_chars +1", "a key of that length is an unknown key"),
    ("mcafee product-key: max_chars -1", "a key of that length is an unknown key"),
    ("mcafee request.partner: optional", "no partner is an unknown partner"),
    ("qpass credential-type: with any value", "the user is still not found, which only warns"),
];

#[test]
fn check_catches_every_spec_mutant_that_breaks_a_must() {
    let (mut caught, mut survivors) = (0, Vec::new());
    for spec in SPECS.iter() {
        let (mutants, cases) = (spec.mutants(), generate::cases(spec, 1));
        let verdicts = in_parallel(2, |thread| {
            let judge = |mutant: &crate::spec::Mutant| {
                let reference = testing::reference(&Arc::new(mutant.apply(spec)?));
                // Its own fields' cases go first, which only saves time.
                let is_own = |case: &&Case| {
                    case.id.split('/').nth(3).is_some_and(|key| mutant.keys.iter().any(|own| own == key))
                };
                let mut ordered = cases.iter().filter(is_own).chain(cases.iter().filter(|case| !is_own(case)));
                let is_caught = ordered.any(|case| {
                    testing::run(spec, &reference.fork(), std::slice::from_ref(case)).count(Verdict::Fail) > 0
                });
                Some((format!("{} {}", spec.name(), mutant.name), is_caught))
            };
            mutants.iter().skip(thread).step_by(2).filter_map(judge).collect::<Vec<_>>()
        });
        for (name, is_caught) in verdicts.into_iter().flatten() {
            if is_caught { caught += 1 } else { survivors.push(name) }
        }
    }
    println!("{caught} mutants caught; {} are equivalent", EQUIVALENT.len());
    survivors.sort();
    assert_eq!(survivors, EQUIVALENT.map(|(name, _)| name));
    assert!(caught > 100);
}
