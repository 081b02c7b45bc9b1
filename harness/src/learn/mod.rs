//! Plays a contract's cases, which know only the contract, against a service that has business rules too.
//!
//! `learn` first finds a [`Baseline`] for each operation: a request that succeeds, after any set-up that it needs. Each
//! case is played on top of that. A refused invalid request is held against its control request, and `failures` finds
//! which of a failing request's changes are to blame. At the end, `lapses` tells a constraint that is forgotten in one
//! place from one that is checked nowhere.
//!
//! Where operations are linked, `records` confirms the links, and `views`, `lists`, `updates` and `mirrors` learn which
//! fields come back. `sequences` then follows records through the `plans`, and
//! `clearing` deletes what the run has created.
//!
//! Around all that, `natural_keys` finds what else could reach an old record, `old_records` reads what was there before and after, `access` notices if the service stops accepting
//! the run, and `ending` sends what had to wait and fills in the report. `replay` plays one saved finding.

mod access;
mod baseline;
mod clearing;
mod ending;
mod failures;
mod learn;
mod lists;
mod mirrors;
mod natural_keys;
mod old_records;
mod plans;
mod records;
mod replay;
mod search;
mod sequences;
mod updates;
mod views;

use std::sync::Mutex;

use foldhash::HashMap;

pub use baseline::Baseline;
pub use records::Records;
pub use replay::replay;

use crate::engine::Shared;
use crate::engine::play::Played;
use crate::engine::recovery::{play_surely, play_to_explain};
pub use crate::engine::session::{Answer, describe_changes};
use crate::engine::shrink::Goal;
use crate::exchange::reply::Outcome;
use crate::generate::Case;
use crate::generate::contract::risk::Effect;
use crate::generate::contract::{Template, WIRE};
use crate::results::Verdict;
use crate::results::tally::Tally;
use crate::spec::{Contract, Given, Resource, Step, Term, With, path};
use crate::threads::lock;

/// One run's calls of a contract's operations, and what it has learnt from them.
pub struct Calls<'c> {
    shared: &'c Shared<'c>,
    contract: &'c Contract,
    /// The operations that the run is meant to reach, whether or not it may call them.
    wanted: Vec<&'c str>,
    /// Those that may be called now, in the order in which it is best to try them.
    allowed: Vec<&'c str>,
    /// Those that must wait for the end of the run.
    last: Vec<&'c str>,
    /// The run has come to those, or to its end.
    is_ending: bool,
    baselines: HashMap<&'c str, Baseline>,
    /// How each operation's valid case went.
    valid: HashMap<&'c str, Played>,
    /// By port: an operation that has succeeded there, or why the port cannot be used.
    ports: HashMap<&'c str, Result<&'c str, String>>,
    /// What control requests have got, by their operation and changes.
    controls: Mutex<HashMap<String, Option<Answer>>>,
    /// The valid changes that are refused even alone, by operation.
    refused: Mutex<HashMap<String, Vec<(String, Given)>>>,
    /// By name: each kind of record, or why its links could not be confirmed.
    records: indexmap::IndexMap<String, Result<Records, String>>,
    tallies: Mutex<indexmap::IndexMap<String, Tally>>,
    refusals: Mutex<access::Refusals>,
    /// The sample of what was there before the run, until it has been read again.
    old_records: Vec<old_records::OldRecords>,
    /// How that sample has changed, and whether the run ended too early to tell.
    harm: Vec<String>,
    has_unread_old_records: bool,
}

impl<'c> Calls<'c> {
    /// Sends nothing yet.
    pub fn new(shared: &'c Shared<'c>) -> Self {
        Self {
            shared,
            contract: shared.spec.contract().unwrap_or(Contract::empty()),
            wanted: Vec::new(),
            allowed: Vec::new(),
            last: Vec::new(),
            is_ending: false,
            baselines: HashMap::default(),
            valid: HashMap::default(),
            ports: HashMap::default(),
            controls: Mutex::default(),
            refused: Mutex::default(),
            records: Default::default(),
            tallies: Mutex::default(),
            refusals: Mutex::default(),
            old_records: Vec::new(),
            harm: Vec::new(),
            has_unread_old_records: false,
        }
    }

    fn only_reads(&self, operation: &str) -> bool {
        Effect::of(self.shared.spec, &self.contract.operations[operation]) == Effect::Reads
    }

    pub fn baseline(&self, operation: &str) -> Option<&Baseline> {
        self.baselines.get(operation)
    }

    /// How an operation's valid case went, on its first port.
    pub fn valid_case(&self, operation: &str) -> Option<&Played> {
        self.valid.get(operation)
    }

    pub fn template(&self, operation: &str) -> Template<'c> {
        let operation = &self.contract.operations[Resource::operation_of(operation)];
        Template::request(self.contract, operation, &self.shared.spec.profile.values)
    }

    /// Why none of an operation's other cases can be played, if none can.
    pub fn blocker(&self, operation: &str) -> Option<String> {
        let (Some(baseline), Some(valid)) = (self.baselines.get(operation), self.valid.get(operation)) else {
            return Some(self.shared.safety.why_held_back(operation).unwrap_or_else(|| NOT_REACHED.into()));
        };
        match &baseline.answer {
            _ if baseline.succeeds() && !baseline.is_repeatable && self.last.contains(&operation) => {
                Some(format!("{operation} succeeded only once, on the record that was set for it"))
            }
            _ if baseline.succeeds() => self.why_closed(operation),
            None if valid.result.verdict == Verdict::Skip => Some(valid.result.detail.clone()),
            _ if valid.result.verdict == Verdict::Fail => Some(format!("blocked by {}, which fails", valid.result.id)),
            _ => Some(NOT_REACHED.into()),
        }
    }

    fn tally(&self, operation: &str, change: impl FnOnce(&mut Tally)) {
        let new =
            || Tally { left_out: self.contract.operations[operation].left_out.get().cloned(), ..Tally::default() };
        change(lock(&self.tallies).entry(format!("{}/{operation}", self.shared.spec.name())).or_insert_with(new));
    }

    /// Counts a playing's exchanges, and the answers to its valid calls.
    fn counted(&self, played: Played) -> Played {
        self.shared.health.count(&played.result);
        for (operation, answer) in played.answers.iter().filter(|(_, answer)| answer.is_valid) {
            self.tally(operation, |tally| {
                tally.sent += 1;
                match answer.outcome {
                    Outcome::Success => tally.succeeded += 1,
                    _ => tally.add_fault(answer.words.clone(), 1),
                }
            });
        }
        played
    }

    fn send(&self, case: &Case) -> Played {
        self.counted(play_surely(self.shared, case, &self.shared.identifiers))
    }

    /// As `send`, except that a crash is believed at once. It is for requests that only help to explain one.
    fn try_out(&self, case: &Case) -> Played {
        self.counted(play_to_explain(self.shared, case))
    }

    /// Plays a call on top of its operation's baseline. `control` is what it gets without its mutation, if that is known.
    pub fn play_call(&self, id: &str, port: Option<&String>, step: &Step, control: Option<&Answer>) -> Played {
        self.clear_up(false);
        let baseline = &self.baselines[step.operation.as_str()];
        let mut played = self.send(&baseline.case(id, port, step, true));

        // A finding must stand alone. And a record that has served many calls may be why this one is refused.
        let varies_a_link = step.mutate.keys().any(|path| {
            baseline.with.keys().any(|it| baseline.is_linked(it) && path::is_within(it, &path::field(path)))
        });
        let may_be_worn = step.violates.is_none()
            && !varies_a_link
            && played.answer.as_ref().is_some_and(|it| it.outcome == Outcome::Refusal);
        if let Some(reusable) = baseline.reusable.as_ref().filter(|_| may_be_worn || !played.result.findings.is_empty())
        {
            let again = self.try_out(&baseline.case(id, port, step, false));
            if let Some(answer) = again.answer.as_ref().filter(|it| it.outcome == Outcome::Success && !varies_a_link) {
                *lock(reusable) = baseline.as_sent(answer);
            }
            // What the older record alone brings out is a finding all the same.
            let is_worse = |one: &Played, other: &Played| {
                one.result.verdict == Verdict::Fail && other.result.verdict != Verdict::Fail
            };
            played = if is_worse(&played, &again) { played } else { again };
        }

        if let Some((operation, answer)) = played.answers.last().filter(|_| step.probe.is_none()) {
            self.watch_access(operation, answer);
        }
        match (&step.violates, played.answer.as_ref().map(|it| it.outcome)) {
            (Some(kind), Some(_)) => self.against_control(port, step, kind, played, control),
            (None, Some(Outcome::Refusal)) if step.probe.is_some() && control.is_some() => {
                // What has succeeded once may be a duplicate now, in any spelling, or may clash with another job's call.
                let outcome_of = |probe| {
                    self.try_out(&baseline.case("", port, &Step { probe, ..step.clone() }, true))
                        .answer
                        .map(|it| it.outcome)
                };
                match outcome_of(None) == Some(Outcome::Success) && outcome_of(step.probe) == Some(Outcome::Refusal) {
                    true => played,
                    false => played.withdrawn(Verdict::Skip, "its spelling is not why it is refused".into()),
                }
            }
            (None, Some(Outcome::Refusal)) if step.mutate.len() == 1 && step.probe.is_none() && baseline.succeeds() => {
                let mut refused = lock(&self.refused);
                let own = refused.entry(step.operation.clone()).or_default();
                own.extend(
                    step.mutate
                        .clone()
                        .into_iter()
                        .filter(|(_, it)| !matches!(it, Term::Text(text) if text.len() > 64))
                        .take(MOST_REFUSED.saturating_sub(own.len())),
                );
                played
            }
            _ => played,
        }
    }

    /// An invalid request proves something only if the same request, unmutated, succeeds or is refused differently.
    fn against_control(
        &self,
        port: Option<&String>,
        step: &Step,
        kind: &str,
        played: Played,
        control: Option<&Answer>,
    ) -> Played {
        let Some(answer) = played.answer.clone() else { return played };
        let field = step.mutate.keys().next().map(|path| path::field(path)).unwrap_or_default();
        let note = |is_enforced: bool| {
            self.tally(&step.operation, |tally| {
                let own = tally.constraints.entry(kind.to_owned()).or_default();
                if is_enforced { &mut own.enforced } else { &mut own.lapsed }.insert(field.clone());
            })
        };
        if answer.outcome == Outcome::Success {
            note(false);
            return played;
        }

        let control = control.cloned().or_else(|| self.control(port, step));
        if control.is_none_or(|it| it.without_digits() == answer.without_digits()) {
            return played
                .withdrawn(Verdict::Skip, "its control request gets the same answer, so it proves nothing".into());
        }
        // Any other value of an identifier is refused too, as it names nothing.
        if answer.outcome != Outcome::Crash && !self.baselines[step.operation.as_str()].is_linked(&field) {
            note(true);
        }
        played
    }

    fn control(&self, port: Option<&String>, step: &Step) -> Option<Answer> {
        let baseline = &self.baselines[step.operation.as_str()];
        if step.with.is_empty() {
            return baseline.answer.clone();
        }
        let key = format!("{} {:?}", step.operation, step.with);
        if let Some(known) = lock(&self.controls).get(&key) {
            return known.clone();
        }

        let unmutated = Step { with: step.with.clone(), ..Step::calling(&step.operation) };
        let answer = self.try_out(&baseline.case("", port, &unmutated, true)).answer;
        lock(&self.controls).insert(key, answer.clone());
        answer
    }

    /// The operation that a case about the envelope is to call on a port.
    pub fn for_probes(&self, port: &str) -> Result<&'c str, String> {
        let none = || Err("no operation has succeeded on its port, so there is no request to change".to_owned());
        self.ports.get(port).cloned().unwrap_or_else(none)
    }

    /// Plays one of the cases that are derived from the contract.
    fn play_derived(&self, case: &Case, step: &Step) -> Result<Played, String> {
        let (mut step, port) = (step.clone(), case.channel.as_ref());
        if step.operation == WIRE {
            step.operation = self.for_probes(port.map_or("", |it| it))?.to_owned();
        }
        if let Some(played) = self.valid.get(step.operation.as_str()).filter(|it| it.result.id == case.id) {
            return Ok(played.clone());
        }
        let unreached = port.and_then(|it| self.ports.get(it.as_str())?.clone().err());
        unreached.or_else(|| self.blocker(&step.operation)).map_or(Ok(()), Err)?;

        // One change that is refused would hide all the others.
        let mut is_partial = false;
        if step.mutate.len() > 1 && step.violates.is_none() {
            is_partial = self.shared.safety.drop_unsafe(&step.operation, &mut step.mutate);
            self.drop_refused(&step.operation, &mut step.mutate);
            if step.mutate.is_empty() {
                return Err("each of its changes is held back, or is refused even alone".into());
            }
        }

        let played = self.play_call(&case.id, port, &step, None);
        let (_, mut played) = self.blame(port, &step, played, Goal::Cause);
        played.result.is_partial |= is_partial;
        Ok(played)
    }

    /// Takes out the changes that are known to be refused even alone.
    fn drop_refused(&self, operation: &str, changes: &mut With) {
        if let Some(refused) = lock(&self.refused).get(operation) {
            changes.retain(|path, given| !refused.iter().any(|it| (&it.0, &it.1) == (path, &*given)));
        }
    }
}

/// Why the cases of an operation that has never succeeded are skipped. The report says what it got in place of that.
const NOT_REACHED: &str = "its operation was not reached";
/// So many refused changes are remembered for one operation.
const MOST_REFUSED: usize = 200;

impl Calls<'_> {
    /// Plays one of the cases of `check`. Its exchanges are counted here.
    pub fn play(&self, case: &Case) -> Played {
        let is_derived = matches!(case.id.split('/').nth(1), Some("valid" | "field" | "wire"));
        match &case.scenario.steps[..] {
            _ if case.is_authored(self.shared.spec) => self.send(case),
            [step, ..] if step.record.as_deref() == Some("") => {
                self.play_life_cycle(&case.id).unwrap_or_else(|reason| Played::unsent(case, Verdict::Skip, reason))
            }
            [step] if is_derived => {
                self.play_derived(case, step).unwrap_or_else(|reason| Played::unsent(case, Verdict::Skip, reason))
            }
            _ => self.send(case),
        }
    }
}
