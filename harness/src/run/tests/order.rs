//! The order of cases, and runs that are cut short.

use std::collections::BTreeSet;

use super::simple_faults;
use crate::engine::{Settings, Shared};
use crate::results::{Report, Verdict};
use crate::spec::{Level, built_in_names};
use crate::testing::SPECS;
use crate::{generate, run, testing};

#[test]
fn a_smoke_test_reaches_every_message_and_binding_within_300_exchanges() {
    for spec in SPECS.iter() {
        let (cases, reference) = (generate::cases(spec, 1), testing::reference(spec));
        let run = |smoke| {
            let settings = Settings { smoke, preflight: true, ..Settings::new(1, 1) };
            let shared = Shared::new(spec, &reference, settings);
            run::check(&shared, &cases)
        };
        let reach = |report: &Report| {
            let played = || report.cases.iter().filter(|case| case.verdict == Verdict::Pass);
            let own = || cases.iter().filter(|case| played().any(|result| result.id == case.id));
            let messages = own().flat_map(|case| &case.scenario.steps).filter_map(|step| spec.message_sent_by(step));
            let musts = played().flat_map(|case| &case.rules).filter(|rule| spec.rules[*rule].level == Level::Must);
            (
                own().filter_map(|case| case.channel.clone()).collect::<BTreeSet<_>>(),
                messages.map(str::to_owned).collect::<BTreeSet<_>>(),
                musts.collect::<BTreeSet<_>>().len(),
            )
        };

        let (smoke, whole) = (run(true), run(false));
        let (reached, all, exchanges) = (reach(&smoke), reach(&whole), smoke.exchanges);
        println!("{}: {} of {} `must` rules in {exchanges} exchanges", spec.name(), reached.2, all.2);
        assert!(exchanges <= 300 && smoke.conforms(), "{exchanges}: {smoke}");
        assert_eq!((reached.0, reached.1), (all.0, all.1));
        assert!(reached.2 * 10 >= all.2 * 8);
    }
}

#[test]
fn a_smoke_test_of_a_faulty_endpoint_keeps_to_300_exchanges_too() {
    for protocol in built_in_names() {
        let spec = testing::team_spec(protocol);
        let faulty = simple_faults::plant(&simple_faults::of(protocol).collect::<Vec<_>>(), testing::reference(&spec));
        let shared = Shared::new(&spec, &faulty, Settings { smoke: true, preflight: true, ..Settings::new(1, 2) });
        let report = run::check(&shared, &generate::cases(&spec, 1));
        assert!(report.exchanges <= 300 && report.count(Verdict::Fail) > 0, "{report}");
    }
}

#[test]
fn verdicts_and_defects_do_not_depend_on_the_order() {
    for protocol in built_in_names() {
        let spec = testing::team_spec(protocol);
        let faults: Vec<_> = simple_faults::of(protocol).collect();
        let outcomes = |cases: &[_]| {
            let report = testing::run(&spec, &simple_faults::plant(&faults, testing::reference(&spec)), cases);
            // In a race, what is seen before the first failure is a matter of chance.
            let defects = |case: &crate::results::CaseResult| {
                case.findings
                    .iter()
                    .filter(|_| !case.id.contains("/race/"))
                    .map(|it| it.defect.clone())
                    .collect::<BTreeSet<_>>()
            };
            report.cases.iter().map(|case| format!("{} {:?} {:?}", case.id, case.verdict, defects(case))).collect()
        };

        // Each part of the list is put in an order of its own.
        let mut cases = generate::cases(&spec, 1);
        let together: BTreeSet<_> = outcomes(&cases);
        fastrand::Rng::with_seed(1).shuffle(&mut cases);
        let apart: BTreeSet<_> = cases.chunks(cases.len() / 7).flat_map(outcomes).collect();
        assert_eq!(together.symmetric_difference(&apart).collect::<Vec<_>>(), [""; 0]);
    }
}
