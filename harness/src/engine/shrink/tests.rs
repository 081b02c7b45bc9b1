//! The shrinker on plain steps, against made-up services that are only a predicate.

use std::ops::Range;

use super::sequence::Sequence;
use super::{Failure, Part, Shrinkable, shrink};
use crate::engine::play::Played;
use crate::engine::same_failure::is_same_failure;
use crate::generate::Case;
use crate::results::{CaseResult, Finding, Verdict};
use crate::spec::{Given, Level, Scenario, Step, Term, rule};
use crate::testing;

/// Steps from a text such as `create name=x; read`.
fn steps(text: &str) -> Vec<Step> {
    let step = |text: &str| {
        let mut words = text.split_whitespace();
        let step = Step::calling(words.next().unwrap());
        let edits = words.filter_map(|it| it.split_once('='));
        Step { mutate: edits.map(|(path, value)| (path.to_owned(), Term::Text(value.into()))).collect(), ..step }
    };
    text.split(';').map(step).collect()
}

fn case_of(steps: &[Step]) -> Case {
    Case { id: "test".into(), channel: None, scenario: Scenario { steps: steps.to_vec(), ..Scenario::default() } }
}

fn sequence(steps: Vec<Step>) -> Sequence<'static> {
    Sequence { case_of: &case_of, steps, blames_plain_values: false }
}

fn crash(error: &str) -> Finding {
    Finding::new(rule::NO_CRASH, Level::Must, String::new(), String::new(), "a reply", error)
}

fn played(case: &Case, error: Option<&str>) -> Played {
    let passed = Played::unsent(case, Verdict::Pass, String::new());
    match error {
        Some(error) => Played { result: CaseResult::broken(case.id.clone(), vec![crash(error)]), ..passed },
        None => passed,
    }
}

/// Shrinks a case that has crashed with "overflow". `service` gives the error of any steps. Also gives all that was sent.
fn shrunk<S: Shrinkable>(
    case: S,
    mut service: impl FnMut(&[Step]) -> Option<&'static str>,
) -> (Failure<S>, Vec<Vec<Step>>) {
    let (failure, mut sent) =
        (Failure { played: played(&case.case(), Some("overflow")), case, is_confirmed: false }, vec![]);
    let failure = shrink(&testing::spec("qpass"), failure, &mut |case| {
        sent.push(case.scenario.steps.clone());
        Some(played(case, service(&case.scenario.steps)))
    });
    (failure, sent)
}

fn has(steps: &[Step], operation: &str, field: &str) -> bool {
    steps.iter().any(|step| step.operation == operation && (field.is_empty() || step.mutate.contains_key(field)))
}

#[test]
fn only_the_steps_and_edits_that_a_failure_needs_stay_and_no_case_is_sent_twice() {
    let start = steps("list; create name=x note=y size=3; read; update name=z; list; delete force=1; read");
    let service = |steps: &[Step]| (has(steps, "create", "note") && has(steps, "delete", "")).then_some("overflow");
    let (failure, sent) = shrunk(sequence(start), service);
    assert_eq!(failure.case.steps, steps("create note=y; delete"));
    assert!(failure.is_confirmed && !failure.played.result.is_flaky);
    assert!((0..sent.len()).all(|index| !sent[..index].contains(&sent[index])));
}

#[test]
fn a_smaller_case_that_fails_in_another_way_is_not_taken() {
    let service = |steps: &[Step]| match (has(steps, "create", ""), has(steps, "read", "")) {
        (true, true) => Some("overflow"),
        (false, true) => Some("null pointer"),
        _ => None,
    };
    assert_eq!(shrunk(sequence(steps("list; create; read")), service).0.case.steps, steps("create; read"));
}

#[test]
fn a_sequence_that_does_not_fail_again_is_flaky_and_is_not_shrunk() {
    let (failure, sent) = shrunk(sequence(steps("create; read; delete")), |_| None);
    assert!(failure.played.result.is_flaky && !failure.is_confirmed);
    assert_eq!(sent, vec![steps("create; read; delete"); 3]);
}

#[test]
fn a_request_with_a_value_that_must_be_unique_is_confirmed_by_a_smaller_one() {
    let service =
        |steps: &[Step]| (has(steps, "create", "note") && !has(steps, "create", "login")).then_some("overflow");
    let (failure, _) = shrunk(sequence(steps("create login=taken note=y")), service);
    assert_eq!((failure.case.steps, failure.played.result.is_flaky), (steps("create note=y"), false));
}

#[test]
fn a_race_that_fails_one_time_in_four_is_shrunk() {
    let (race, mut playings) = (Step::calling("create").in_copies(4), 1..);
    let service = |steps: &[Step]| (has(steps, "create", "") && playings.next()? % 4 == 0).then_some("overflow");
    let (failure, _) = shrunk(sequence([steps("list"), vec![race.clone()], steps("read")].concat()), service);
    assert_eq!(failure.case.steps, [race]);
}

/// A request that can be sent on ever more channels.
#[derive(Clone)]
struct OnChannel(u32);

impl Shrinkable for OnChannel {
    fn case(&self) -> Case {
        Case { channel: Some(self.0.to_string()), ..case_of(&[]) }
    }

    fn count(&self, _: Part) -> usize {
        0
    }

    fn without(&self, _: Part, _: Range<usize>) -> Option<Self> {
        None
    }

    fn alternatives(&self) -> impl Iterator<Item = Self> {
        std::iter::once(Self(self.0 + 1))
    }
}

#[test]
fn a_search_that_could_go_on_for_ever_ends_with_the_budget() {
    assert_eq!(shrunk(OnChannel(0), |_| Some("overflow")).1.len(), 1_600);
}

/// The same, for a kind of case that limits its tries.
#[derive(Clone)]
struct Limited(OnChannel);

impl Shrinkable for Limited {
    const MOST_TRIES: usize = 5;

    fn case(&self) -> Case {
        self.0.case()
    }

    fn count(&self, _: Part) -> usize {
        0
    }

    fn without(&self, _: Part, _: Range<usize>) -> Option<Self> {
        None
    }

    fn alternatives(&self) -> impl Iterator<Item = Self> {
        self.0.alternatives().map(Self)
    }
}

#[test]
fn a_kind_of_case_can_end_the_search_sooner() {
    assert_eq!(shrunk(Limited(OnChannel(0)), |_| Some("overflow")).1.len(), 5);
}

#[test]
fn the_end_of_the_run_does_not_make_a_failure_flaky() {
    let case = sequence(steps("create; read"));
    let failure = Failure { played: played(&case.case(), Some("overflow")), case, is_confirmed: false };
    let failure = shrink(&testing::spec("qpass"), failure, &mut |_| None);
    assert_eq!((failure.is_confirmed, failure.played.result.is_flaky), (false, false));
}

/// An order with nothing to remove, whose quantity is valid from 100 up.
#[derive(Clone)]
struct Order(u32);

impl Shrinkable for Order {
    fn case(&self) -> Case {
        case_of(&steps(&format!("order quantity={}", self.0)))
    }

    fn count(&self, _: Part) -> usize {
        0
    }

    fn without(&self, _: Part, _: Range<usize>) -> Option<Self> {
        None
    }

    fn values(&self) -> Vec<Given> {
        vec![Term::Text(self.0.to_string())]
    }

    fn with_value(&self, _: usize, value: Given) -> Option<Self> {
        Some(Self(quantity(&value))).filter(|it| it.0 >= 100)
    }
}

fn quantity(given: &Given) -> u32 {
    if let Term::Text(text) = given { text.parse().unwrap() } else { 0 }
}

#[test]
fn a_number_shrinks_to_the_smallest_that_fails_and_is_valid() {
    for (limit, smallest) in [(32_768, 32_768), (7, 100)] {
        let (failure, sent) =
            shrunk(Order(48_213), |it| (quantity(&it[0].mutate["quantity"]) >= limit).then_some("overflow"));
        assert_eq!(failure.case.0, smallest);
        assert!(sent.len() <= 16 && sent.iter().all(|it| quantity(&it[0].mutate["quantity"]) >= 100));
    }
}

#[test]
fn the_same_failure_has_the_same_rule_message_and_error_text() {
    let (spec, original) = (testing::spec("qpass"), crash("no row 17 in orders"));
    let is_same = |found: Finding| is_same_failure(&spec, &found, &original);
    assert!(is_same(crash("no row 4711 in orders (3 times in a row)")));
    assert!(!is_same(crash("division by zero")));
    assert!(!is_same(Finding { level: Level::Should, ..original.clone() }));
    assert!(!is_same(Finding { request: "another".into(), ..original.clone() }));
    assert!(!is_same(Finding { reply_field: "total".into(), ..original.clone() }));

    let unusual = Finding { rule: rule::UNUSUAL_VALUES.into(), level: Level::Should, ..original.clone() };
    assert!(is_same_failure(&spec, &original, &unusual) && !is_same(unusual));
}
