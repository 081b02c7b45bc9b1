//! The request on which an operation's cases build, and how a case goes on top of it.

use crate::engine::session::Answer;
use crate::exchange::reply::Outcome;
use crate::generate::Case;
use crate::generate::contract::{Template, overlaid};
use crate::spec::{Given, Scenario, Step, Term, With, escape_dollars, path};

/// A request that succeeds, or else the best that was found.
#[derive(Clone, Default)]
pub struct Baseline {
    /// The calls that give it what it needs.
    pub setup: Vec<Step>,
    /// Its changes to the sample. They may name what the set-up has captured.
    pub with: With,
    pub fresh: bool,
    /// The same changes with those values in them, if they are good for more than one call.
    pub reusable: Option<With>,
    /// For each of its changes that is in one arm of a choice: the places in the other arms.
    pub rivals: Vec<(String, Vec<String>)>,
    /// `None` if it got no response.
    pub answer: Option<Answer>,
    /// It has succeeded a second time, so a later refusal of it means something.
    pub is_repeatable: bool,
}

impl Baseline {
    pub fn succeeds(&self) -> bool {
        self.answer.as_ref().is_some_and(|it| it.outcome == Outcome::Success)
    }

    /// Whether it takes a field's value from an earlier reply.
    pub fn is_linked(&self, field: &str) -> bool {
        self.with.get(field).is_some_and(|given| !given.variables().is_empty())
    }

    /// Its changes as a call has just sent them, with each value from a reply in place of its variable.
    pub fn as_sent(&self, answer: &Answer) -> With {
        let filled = |(path, given): (&String, &Given)| match answer.sent.text(path).filter(|_| self.is_linked(path)) {
            Some(text) => (path.clone(), Term::Text(escape_dollars(text))),
            None => (path.clone(), given.clone()),
        };
        self.with.iter().map(filled).collect()
    }

    /// The same with no value for the id at `subject`, and so with only the set-up that its other values need.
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

    pub fn note_rivals(&mut self, template: Template) {
        let places = if self.with.is_empty() { Vec::new() } else { template.places().0 };
        let changed = places.iter().filter(|it| self.with.contains_key(&it.path) && !it.arms.is_empty());
        let rivals_of = |own| places.iter().filter(|other| !other.goes_with(own)).map(|it| it.path.clone()).collect();
        self.rivals = changed.map(|place| (place.path.clone(), rivals_of(place))).collect();
    }

    /// A call with these changes of the baseline's beneath its own, less any that its own leave no room for.
    pub fn under(&self, changes: &With, step: &Step) -> Step {
        let own = || step.with.keys().chain(step.mutate.keys());
        let fits = |(path, given): &(&String, &Given)| {
            let (element, marker) = path::split_marker(path);
            let hides_one = match marker {
                Some(path::NIL) => own().any(|inner| inner != *path && path::is_within(inner, element)),
                _ => empties(given) && own().any(|inner| inner != *path && path::is_within(inner, path)),
            };
            let rivals = self.rivals.iter().filter(|(it, _)| it == *path).flat_map(|(_, all)| all);
            !hides_one && !rivals.into_iter().any(|rival| own().any(|inner| path::is_within(inner, rival)))
        };
        let kept = changes.iter().filter(fits).map(|(path, given)| (path.clone(), given.clone())).collect();
        Step { with: overlaid(&kept, &step.with), fresh: self.fresh || step.fresh, ..step.clone() }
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

/// Adds calls to a set-up. One that is there already is sent once, and captures what both want of its reply.
pub fn merge_setup(setup: &mut Vec<Step>, more: impl IntoIterator<Item = Step>) {
    for step in more {
        match setup.iter_mut().find(|own| (&own.operation, &own.record) == (&step.operation, &step.record)) {
            Some(own) => own.asserts.extend(step.asserts),
            None => setup.push(step),
        }
    }
}
