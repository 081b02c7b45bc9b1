//! How soon `check` finds a fault: a spec with one constraint changed, or one that was planted in the reference.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::faults::FAULTS;
use super::simple_faults;
use crate::engine::{Progress, Settings, Shared};
use crate::results::Verdict;
use crate::run::Schedule;
use crate::spec::{Mutant, Spec, built_in_names};
use crate::target::Target;
use crate::testing::SPECS;
use crate::threads::in_parallel;
use crate::{generate, testing};

/// The points of the curve in docs/testing.md.
const CURVE: [usize; 6] = [25, 50, 100, 250, 500, 1000];

/// Mutants that break no `must`: whatever is sent, the mutated reference still gives an answer that the guide permits.
const EQUIVALENT: [(&str, &[&str]); 6] = [
    (
        "the value is looked up, and one that is missing or of that length is refused as unknown",
        &[
            "activate-here authorisation-code: max_chars +1",
            "activate-here caller.authorisation_code: optional",
            "activate-here customer-number: max_chars +1",
            "activate-here distributor-id: max_chars +1",
            "activate-here download.line_reference: optional",
            "activate-here download.order: optional",
            "activate-here head.authorisation_code: optional",
            "activate-here iframe.authorisation_code: optional",
            "activate-here iframe.line_reference: optional",
            "activate-here iframe.order: optional",
            "activate-here manufacturer-id: max_chars +1",
            "activate-here manufacturer-id: max_chars -1",
            "activate-here redemption.order: optional",
            "activate-here redemption.pin: optional",
            "activate-here redemption.voucher_ean: optional",
            "activate-here voucher-ean: max_chars +1",
            "mcafee download-customer.item: optional",
            "mcafee download-request.partner: optional",
            "mcafee item.sku: optional",
            "mcafee product-key: max_chars +1",
            "mcafee product-key: max_chars -1",
            "mcafee request.partner: optional",
            "qpass credential-type: with any value",
        ],
    ),
    (
        "with no head there are no credentials, so the request is still refused",
        &[
            "activate-here order-content.head: optional",
            "activate-here order.order: optional",
            "activate-here receipt.head: optional",
            "activate-here validation.head: optional",
        ],
    ),
    (
        "a country or currency that is not the partner's is refused, and what the other listed one gets is open",
        &[
            "activate-here country: with 0049",
            "activate-here country: with any value",
            "activate-here country: without 0048",
            "activate-here currency: with any value",
            "activate-here currency: without EUR",
            "activate-here head.currency: optional",
        ],
    ),
    (
        "a request type that the partner does not have is refused",
        &["activate-here order.request_type: optional", "activate-here request-type: with any value"],
    ),
    ("the order is still refused, as its action does not fit its type", &["mcafee action: with any value"]),
    ("101 is open", &["mcafee licences: max +1"]),
];

/// How many exchanges one job takes to show a fault, its preflight included.
fn exchanges_to_find(spec: &Spec, schedule: &Schedule, faulty: &dyn Target) -> Option<usize> {
    let shared = Shared::new(spec, faulty, settings());
    let report = schedule.run(&shared, &Progress::default());
    // A fault that refuses the plainest request stops the run at the preflight, which names it.
    (report.count(Verdict::Fail) > 0 || report.stopped.is_some()).then_some(report.exchanges)
}

fn settings() -> Settings<'static> {
    Settings { preflight: true, max_failures: Some(1), ..Settings::new(1, 1) }
}

/// Each fault's name, with the exchanges that it took to find.
type Finds = Vec<(String, Option<usize>)>;

fn find_spec_mutants(spec: &Arc<Spec>) -> Finds {
    let (mutants, cases) = (spec.mutants(), generate::cases(spec, 1));
    let schedule = Schedule::new(&Shared::new(spec, &testing::reference(spec), settings()), &cases);
    let find = |mutant: &Mutant| {
        let faulty = testing::reference(&Arc::new(mutant.apply(spec).unwrap()));
        (format!("{} {}", spec.name(), mutant.name), exchanges_to_find(spec, &schedule, &faulty))
    };
    in_parallel(2, |thread| mutants.iter().skip(thread).step_by(2).map(find).collect::<Finds>()).concat()
}

/// With a team's profile. The faults of one exchange, and those of several.
fn find_planted_faults(protocol: &str) -> [Finds; 2] {
    let spec = testing::team_spec(protocol);
    let (cases, right) = (generate::cases(&spec, 1), || testing::reference(&spec));
    let schedule = Schedule::new(&Shared::new(&spec, &right(), settings()), &cases);
    let find =
        |name: &str, faulty: &dyn Target| (format!("{protocol} {name}"), exchanges_to_find(&spec, &schedule, faulty));
    [
        simple_faults::of(protocol).map(|it| find(it.name, &simple_faults::plant(&[it], right()))).collect(),
        FAULTS
            .iter()
            .filter(|it| it.protocol == protocol)
            .map(|it| find(&it.steps.join(" "), &it.plant(right())))
            .collect(),
    ]
}

fn found_within(finds: &Finds, exchanges: usize) -> usize {
    finds.iter().filter(|(_, took)| took.is_some_and(|took| took <= exchanges)).count()
}

#[test]
fn check_catches_every_spec_mutant_that_breaks_a_must_and_nine_faults_in_ten_early() {
    let (mutants, survivors): (Finds, Finds) = SPECS.iter().flat_map(find_spec_mutants).partition(|it| it.1.is_some());
    let (simple, multi_step): (Vec<_>, Vec<_>) = built_in_names().map(|it| find_planted_faults(it).into()).unzip();
    let (simple, multi_step) = (simple.concat(), multi_step.concat());
    let all = [&mutants[..], &simple, &multi_step].concat();

    all.iter().filter(|(_, took)| took.is_none_or(|took| took > 250)).for_each(|late| println!("late: {late:?}"));
    println!("found within {CURVE:?} exchanges, in a whole run, and of how many:");
    let kinds = [("spec mutants", &mutants), ("one exchange", &simple), ("several steps", &multi_step), ("all", &all)];
    for (kind, finds) in kinds {
        let curve = CURVE.map(|exchanges| found_within(finds, exchanges));
        println!("{kind}: {curve:?}, {}, {}", found_within(finds, usize::MAX), finds.len());
    }

    let survivors: BTreeSet<_> = survivors.iter().map(|(name, _)| name.as_str()).collect();
    assert_eq!(survivors, EQUIVALENT.iter().flat_map(|(_, names)| names.iter().copied()).collect());
    assert!(mutants.len() > 150);
    assert!(found_within(&all, 500) * 10 >= all.len() * 9);
}
