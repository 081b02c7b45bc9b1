//! The request on which an operation's cases build, and how a case goes on top of it.

use crate::engine::session::Answer;
use crate::exchange::reply::Outcome;
use crate::generate::Case;
use crate::generate::contract::{Template, overlaid};
use crate::spec::{Given, Scenario, Step, Term, With, escape_dollars, path};

/// A request that succeeds, or else the best that was found.
#[derive(Clone, Default)]
pub struct Baseline {
    /// The calls that go before the request, such as a login and a create.
    pub setup: Vec<Step>,
    /// The changes to the sample request. They may name what the set-up has captured.
    pub with: With,
    /// The request gets new identifiers in place of the sample's.
    pub fresh: bool,
    /// The same changes with the captured values filled in, if a second call with them succeeded with no new set-up.
    pub reusable: Option<With>,
    /// For each change that is in one arm of a choice: its path, and the paths in the other arms.
    pub other_arms: Vec<(String, Vec<String>)>,
    /// What the request got. `None` if it got no response, or has not been sent.
    pub answer: Option<Answer>,
    /// The request has succeeded a second time, so a later refusal of it means something.
    pub is_repeatable: bool,
    /// The spec states the request and that it succeeds, so it has not been tried.
    pub is_stated: bool,
}

impl Baseline {
    pub fn succeeds(&self) -> bool {
        self.is_stated || self.answer.as_ref().is_some_and(|it| it.outcome == Outcome::Success)
    }

    /// The step that sends the usual request of the baseline's operation.
    pub fn step(&self, operation: &str) -> Step {
        if self.is_stated { Step::sending(operation) } else { Step::calling(operation) }
    }

    /// Whether a field takes its value from a variable, such as an id from an earlier reply.
    pub fn is_linked(&self, field: &str) -> bool {
        self.with.get(field).is_some_and(|given| !given.variables().is_empty())
    }

    /// The changes as a call has just sent them, with each value from a reply in place of its variable.
    pub fn as_sent(&self, answer: &Answer) -> With {
        let filled = |(path, given): (&String, &Given)| match answer.sent.text(path).filter(|_| self.is_linked(path)) {
            Some(text) => (path.clone(), Term::Text(escape_dollars(text))),
            None => (path.clone(), given.clone()),
        };
        self.with.iter().map(filled).collect()
    }

    /// This baseline with no value for the id at `subject`, and with only the set-up that the other values need.
    pub fn for_record(&self, subject: &str) -> Self {
        let mut own = Self { reusable: None, ..self.clone() };
        own.with.shift_remove(subject);

        let variables = |with: &With| Vec::from_iter(with.values().flat_map(|it| it.variables()).map(str::to_owned));
        let (mut needed, mut kept) = (variables(&own.with), Vec::new());
        for step in own.setup.drain(..).rev() {
            if step.asserts.values().filter_map(|it| it.table()?.capture.as_ref()).any(|it| needed.contains(it)) {
                needed.extend(variables(&step.with));
                kept.insert(0, step);
            }
        }
        Self { setup: kept, ..own }
    }

    pub fn note_other_arms(&mut self, template: Template) {
        let places = if self.with.is_empty() { Vec::new() } else { template.places().0 };
        let changed = places.iter().filter(|it| self.with.contains_key(&it.path) && !it.arms.is_empty());
        let other_arms_of =
            |own| places.iter().filter(|other| !other.goes_with(own)).map(|it| it.path.clone()).collect();
        self.other_arms = changed.map(|place| (place.path.clone(), other_arms_of(place))).collect();
    }

    /// Lays a step over some of the baseline's `changes`. A change that would hide one of the step's is dropped: if the
    /// step sets `address/zip`, the baseline no longer leaves out `address`.
    pub fn under(&self, changes: &With, step: &Step) -> Step {
        let own = || step.with.keys().chain(step.mutate.keys());
        let fits = |(path, given): &(&String, &Given)| {
            let (element, marker) = path::split_marker(path);
            let hides_a_change = match marker {
                Some(path::NIL) => own().any(|inner| inner != *path && path::is_within(inner, element)),
                _ => empties(given) && own().any(|inner| inner != *path && path::is_within(inner, path)),
            };
            let other_arms = self.other_arms.iter().filter(|(it, _)| it == *path).flat_map(|(_, all)| all);
            !hides_a_change
                && !other_arms.into_iter().any(|other_arm| own().any(|inner| path::is_within(inner, other_arm)))
        };
        let kept = changes.iter().filter(fits).map(|(path, given)| (path.clone(), given.clone())).collect();
        // A stated request names its own fresh values, and the validator says what its changes violate.
        let fresh = !self.is_stated && (self.fresh || step.fresh);
        let violates = step.violates.clone().filter(|_| !self.is_stated);
        Step { with: overlaid(&kept, &step.with), fresh, violates, ..step.clone() }
    }

    /// The case that sends a call on top of the baseline. With `reuses`, it has no set-up where it can do without.
    pub fn case(&self, id: &str, port: Option<&String>, step: &Step, reuses: bool) -> Case {
        self.case_reusing(self.reusable.as_ref().filter(|_| reuses), id, port, step)
    }

    /// The same, where `reused` are values from an earlier set-up, which then is not sent again.
    pub fn case_reusing(&self, reused: Option<&With>, id: &str, port: Option<&String>, step: &Step) -> Case {
        let call = self.under(reused.unwrap_or(&self.with), step);
        let setup = self.setup.iter().filter(|_| reused.is_none()).cloned();
        let steps = setup.chain([call]).collect();
        Case { id: id.to_owned(), channel: port.cloned(), scenario: Scenario { steps, ..Scenario::default() } }
    }
}

/// Whether a change leaves an element out, or leaves nothing in it.
fn empties(given: &Given) -> bool {
    matches!(given, Term::Flag(false)) || matches!(given, Term::Text(text) if text.is_empty())
}

/// Adds calls to a set-up. A call that is there already is sent once, and captures what both want of its reply.
pub fn merge_setup(setup: &mut Vec<Step>, more: impl IntoIterator<Item = Step>) {
    for step in more {
        // Two creates that keep their ids in two variables, or that are given two ids, are meant to make two records.
        let is_the_same = |own: &&mut Step| {
            let captures_alike = step.asserts.iter().all(|(key, it)| own.asserts.get(key).is_none_or(|own| own == it));
            let sends_alike = step.request().is_none() || own.with == step.with;
            own.has_the_same_operation_as(&step) && own.record == step.record && captures_alike && sends_alike
        };
        match setup.iter_mut().find(is_the_same) {
            Some(own) => own.asserts.extend(step.asserts),
            None => setup.push(step),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::learn::testing::changes;
    use crate::spec::Tests;

    /// A set-up call that keeps its reply's `id` in a variable.
    fn capturing(operation: &str, with: &str, variable: &str) -> Step {
        let capture = Term::Table(Tests { capture: Some(variable.into()), ..Tests::default() }.into());
        Step { with: changes(with), asserts: [("id".to_owned(), capture)].into(), ..Step::calling(operation) }
    }

    fn operations(steps: &[Step]) -> Vec<&str> {
        steps.iter().map(|it| it.operation.as_str()).collect()
    }

    /// The baseline of an update that takes a session and the id of a new order.
    fn of_an_update() -> Baseline {
        let setup = vec![capturing("login", "", "token"), capturing("createOrder", "session=$token", "order")];
        Baseline { setup, with: changes("session=$token id=$order"), ..Baseline::default() }
    }

    #[test]
    fn a_baseline_keeps_only_the_changes_that_hide_none_of_the_case_s() {
        let other_arms = vec![("card/number".to_owned(), vec!["invoice".to_owned()])];
        for (of_baseline, mutate, left) in [
            ("id=7 -note", "name=Ann", "id=7 -note"),
            ("id=7 -address", "address/zip=1", "id=7"),
            ("+address/@xsi:nil", "address/zip=1", ""),
            ("address=", "address/zip=1", ""),
            ("card/number=4 id=7", "invoice/days=30", "id=7"),
        ] {
            let baseline =
                Baseline { with: changes(of_baseline), other_arms: other_arms.clone(), ..Baseline::default() };
            let sent = baseline.under(&baseline.with, &Step { mutate: changes(mutate), ..Step::calling("update") });
            assert_eq!((sent.with, sent.mutate), (changes(left), changes(mutate)), "{of_baseline}");
        }
    }

    #[test]
    fn a_case_has_the_set_up_unless_it_reuses_its_values() {
        let baseline = Baseline { reusable: Some(changes("session=S1 id=7")), ..of_an_update() };
        let steps = |reuses| baseline.case("", None, &Step::calling("update"), reuses).scenario.steps;
        assert_eq!(operations(&steps(false)), ["login", "createOrder", "update"]);
        assert_eq!(steps(true), [Step { with: changes("session=S1 id=7"), ..Step::calling("update") }]);
    }

    #[test]
    fn a_call_on_a_sequence_s_record_keeps_the_login_and_drops_the_create() {
        let baseline = of_an_update().for_record("id");
        assert_eq!((operations(&baseline.setup), &baseline.with), (vec!["login"], &changes("session=$token")));
    }

    #[test]
    fn set_ups_share_a_call_unless_it_makes_a_second_record() {
        let mut setup = of_an_update().setup;
        merge_setup(&mut setup, [capturing("login", "", "token"), capturing("createOrder", "", "other")]);
        assert_eq!(operations(&setup), ["login", "createOrder", "createOrder"]);
    }
}
