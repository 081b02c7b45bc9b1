//! Decides whether one request could reach a record that is not the run's own, even on a lax server.
//!
//! Such a server casts what it is given. PHP reads `1x` and `true` as 1, and an id that is given twice as well. Others
//! keep only the low 32 bits, read parameters by their position, or take a missing id or a `%` to mean every record.

use super::{HELD_BACK, Safety};
use crate::generate::contract::literal;
use crate::generate::contract::risk::{Effect, Risk, Selector};
use crate::message::{Record, Value};
use crate::spec::{Given, Step, With, path};

/// Ids are counted up from 1, and few services have had this many records of one kind.
const FIRST_UNUSED_NUMBER: i32 = 100_000_000;
/// A plain text of fewer characters may be a real name or code.
const SHORTEST_UNUSED_TEXT: usize = 10;
const WILDCARDS: [char; 3] = ['*', '%', '?'];
const NO_UUID: &str = "00000000-0000-0000-0000-000000000000";

/// A request that has been built.
pub struct Outgoing<'o> {
    pub step: &'o Step,
    /// The step's changes, with their variables filled in.
    pub changes: &'o Record,
    /// Every value in it, by path.
    pub values: &'o [(String, String)],
    /// The random part of each identifier that its case has invented.
    pub drawn: &'o [String],
    /// The user wrote its step, so the values in that are the user's choice.
    pub is_authored: bool,
}

/// Whether a number is far past the ids that are in use, also where only its low 32 bits are kept.
fn is_unused_number(digits: &str) -> bool {
    digits.parse::<i64>().is_ok_and(|number| number as i32 >= FIRST_UNUSED_NUMBER)
}

/// Whether a text almost surely names no record, however it is cast.
pub(super) fn names_nothing(text: &str) -> bool {
    let (text, is_uuid) = (text.trim(), text.len() == NO_UUID.len() && text.matches('-').count() == 4);
    let unsigned = text.trim_start_matches('+');
    let (digits, rest) = unsigned.split_at(unsigned.bytes().take_while(u8::is_ascii_digit).count());
    match () {
        _ if text.contains(WILDCARDS) || text == NO_UUID => false,
        _ if is_uuid => true,
        // A service that checks `id > 0` before it filters takes a negative id for none.
        _ if text.starts_with('-') => false,
        // An exponent could make any number of it.
        _ if !digits.is_empty() => is_unused_number(digits) && !rest.contains(['e', 'E']),
        _ => text.chars().count() >= SHORTEST_UNUSED_TEXT || (!text.is_ascii() && text.chars().count() > 2),
    }
}

fn held_back(why: String) -> Option<String> {
    Some(format!("{HELD_BACK}{why}"))
}

/// Why a change to the shape of a request could make a server misread one of the `guarded` fields, if it could.
fn objection_to_shape<'g>(
    risk: &Risk,
    mut guarded: impl Iterator<Item = &'g String> + Clone,
    (path, value): (&str, &Value),
    violates: Option<&str>,
) -> Option<&'g String> {
    let (field, marker) = (path::field(path), path::split_marker(path).1);
    let is_repeated = violates == Some("occurrences");
    let position = risk.parameters.iter().position(|it| *it == field);
    if let Some(position) = position.filter(|_| is_repeated || (*value == Value::Absent && marker.is_none())) {
        let is_shifted = |it: &&String| risk.parameters[position + 1..].iter().any(|later| path::is_within(it, later));
        if let Some(shifted) = guarded.clone().find(is_shifted) {
            return Some(shifted);
        }
    }

    let garbled = match marker {
        Some(path::SWAP) => path::parent(&field),
        Some(path::NAMESPACE) => &field,
        Some(path::TYPE) if violates.is_some() => &field,
        _ if is_repeated => &field,
        _ => return None,
    };
    // Two neighbours that change places move no field that comes before them.
    let is_moved = |it: &&String| {
        let own = risk.parameters.iter().position(|parameter| path::is_within(it, parameter));
        marker != Some(path::SWAP)
            || own.zip(position).is_none_or(|(own, swapped)| (swapped..=swapped + 1).contains(&own))
    };
    guarded.find(|it| path::is_within(it, garbled) && is_moved(it))
}

impl Safety<'_> {
    /// Why a request may not be sent, if it may not.
    pub fn objection_to_request(&self, request: &Outgoing) -> Option<String> {
        let (step, operation) = (request.step, &request.step.operation);
        if !request.is_authored || self.leaves_out(operation) {
            let mut changes = request.changes.entries();
            let objection = self
                .why_held_back(operation)
                .or_else(|| changes.find_map(|it| self.objection_to_change(step, it, false)));
            if objection.is_some() {
                return objection;
            }
        }

        let risk = self.confining(operation)?;
        let is_given = |(at, text): &&(String, String)| !text.trim().is_empty() && path::split_marker(at).1.is_none();
        let given = Vec::from_iter(
            request.values.iter().filter(is_given).filter_map(|(at, text)| Some((risk.selector(at)?, at, text))),
        );
        if let Some(objection) =
            given.iter().find_map(|(selector, at, text)| self.objection_to_value(request, selector, at, text))
        {
            return Some(objection);
        }

        // A parser that reads only the first piece of a split text would make 1 of the id 123, or lose it.
        let can_be_respelt = risk.effect == Effect::Creates
            && given.iter().all(|(.., text)| !text.starts_with(|it: char| it.is_ascii_digit()));
        if step.probe.is_some() && !can_be_respelt && !request.is_authored {
            return held_back(
                "a server that misreads this spelling could change a record that the run has not created; pass \
                 --disposable to send it all the same"
                    .into(),
            );
        }

        let is_there = |path: &String| given.iter().any(|(selector, ..)| selector.path == *path);
        let is_missing =
            |it: &&Selector| it.is_essential && !is_there(&it.path) && !it.alternatives.iter().any(is_there);
        risk.selectors.iter().find(is_missing).filter(|_| !request.is_authored).and_then(|_| may_mean_all())
    }

    /// Why a selector may not hold this text, if it may not.
    fn objection_to_value(&self, request: &Outgoing, selector: &Selector, at: &str, text: &str) -> Option<String> {
        let (step, text) = (request.step, text.trim());
        let change = step
            .mutate
            .iter()
            .chain(&step.with)
            .find(|(path, it)| path.replace("[1]", "") == at && matches!(it, Given::Text(_)));
        let is_harmless = match change.map(|(_, given)| given) {
            _ if self.is_own(selector, text) => true,
            Some(_) if request.is_authored => true,
            // However unusual a value from a reply looks, it names someone's record.
            Some(given) if !given.variables().is_empty() => {
                selector.has_room && request.drawn.iter().any(|fresh| text.contains(fresh))
            }
            Some(_) => self.may_hold(selector, text, true),
            None if selector.is_set || selector.has_room => true,
            None => {
                let name = path::name(at);
                let why = format!(
                    "any {name} that the run could invent may be someone's; give one with --set {name}=..., or pass --disposable"
                );
                return held_back(why);
            }
        };
        if is_harmless { None } else { may_name_a_record() }
    }

    /// Whether a text is the id of a record of the run's, and cannot be that of a record of another kind too.
    fn is_own(&self, selector: &Selector, text: &str) -> bool {
        selector.sources.iter().any(|source| self.own_records.has(source, text))
            || (names_nothing(text) && self.own_records.has_anywhere(text))
    }

    /// `is_built` if the request is about to be sent. Until then, the run may yet learn what the selector's ids are like.
    fn may_hold(&self, selector: &Selector, text: &str, is_built: bool) -> bool {
        let mut own_ids = selector.sources.iter().map(|source| self.own_records.gives_numbers(source));
        let takes_numbers = selector.is_number
            || (selector.may_be_cast
                && (selector.sources.is_empty() || own_ids.any(|gives_numbers| gives_numbers.unwrap_or(is_built))));
        // What is no number at all is cast to zero, which many a service takes for "any".
        let is_cast_to_zero = takes_numbers && !text.starts_with(|it: char| it.is_ascii_digit());

        let is_unused =
            names_nothing(text) && !is_cast_to_zero && (selector.is_number || selector.has_room || !text.is_ascii());
        let asks_for_a_new_id = selector.is_issued && matches!(text, "0" | NO_UUID);
        // Beside the id that says what a request is about, a number that may be none can be zero or negative.
        let is_no_reference = selector.is_doubtful && text.parse::<i32>().is_ok_and(|number| number <= 0);
        is_unused || is_no_reference || asks_for_a_new_id || self.is_own(selector, text)
    }

    /// Why one change to a request's sample is unsafe, as far as that shows before the request is built. A request that
    /// is built shows best whether its values are safe, so there `judges_values` is false.
    fn objection_to_change(&self, step: &Step, (at, value): (&str, &Value), judges_values: bool) -> Option<String> {
        let violates = step.violates.as_deref().filter(|_| step.mutate.contains_key(at));
        let risk = self.risk(&step.operation)?;
        if objection_to_shape(risk, risk.credentials.iter(), (at, value), violates).is_some() {
            return held_back("a lax server could misread the credentials, and lock the run's account".into());
        }

        let risk = self.confining(&step.operation)?;
        let selectors =
            risk.selectors.iter().filter(|it| it.is_in_sample || path::is_within(at, &it.path)).map(|it| &it.path);
        // A stack that ignores the names of a list's items takes an undeclared element for one more id.
        let (element, marker) = path::split_marker(at);
        let adds_an_id =
            marker == Some(path::UNDECLARED) && selectors.clone().any(|it| path::parent(it) == path::field(element));
        if adds_an_id || objection_to_shape(risk, selectors, (at, value), violates).is_some() {
            return held_back(
                "a lax server could misread an id, and change a record that the run has not created".into(),
            );
        }

        let is_harmless_text = matches!((value, marker), (Value::Text(text), None) if names_nothing(text));
        let only_adds = *value == Value::Present && marker.is_none() && violates.is_none();
        if !is_harmless_text && !only_adds && !element.is_empty() && self.holds_natural_key(&step.operation, element) {
            return may_name_a_record();
        }
        // To a lax server, any text but these is true, and so is a flag that is given twice.
        let may_be_true =
            matches!(value, Value::Text(text) if !matches!(text.trim(), "false" | "0" | "")) || at.ends_with(']');
        if may_be_true && marker.is_none() && risk.sweeping_flags.contains(&path::field(at)) {
            return held_back("to set this flag may change other records; --disposable sends it".into());
        }

        match (value, marker) {
            _ if !judges_values => None,
            (Value::Text(text), None) if !text.trim().is_empty() => {
                risk.selector(at).filter(|it| !self.may_hold(it, text.trim(), false)).and_then(|_| may_name_a_record())
            }
            (Value::Absent | Value::Text(_), None) | (_, Some(path::NIL)) => {
                let mut emptied = risk.selectors.iter().filter(|it| path::is_within(&it.path, element));
                emptied.find(|it| it.is_essential).and_then(|_| may_mean_all())
            }
            _ => None,
        }
    }

    /// Why a step's changes under test are unsafe, if any is. What a variable holds is judged once it is known.
    pub fn objection_to_mutation(&self, step: &Step) -> Option<String> {
        self.risk(&step.operation)?;
        let known = With::from_iter(step.mutate.clone().into_iter().filter(|(_, given)| given.variables().is_empty()));
        literal(&known).entries().find_map(|change| self.objection_to_change(step, change, true))
    }

    /// Takes the unsafe ones out of some valid changes. True if there were any.
    pub fn drop_unsafe(&self, operation: &str, changes: &mut With) -> bool {
        if self.risk(operation).is_none() {
            return false;
        }
        let (before, step) = (changes.len(), Step::calling(operation));
        let values = literal(changes);
        let mut values = values.entries();
        changes.retain(|_, given| {
            values.next().is_none_or(|change| {
                !given.variables().is_empty() || self.objection_to_change(&step, change, true).is_none()
            })
        });
        changes.len() < before
    }
}

fn may_name_a_record() -> Option<String> {
    held_back("its value for an id could name a record that the run has not created; --disposable sends it".into())
}

fn may_mean_all() -> Option<String> {
    held_back("with no id, a service may take every record to be meant; --disposable sends it".into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_names_nothing_only_if_no_cast_makes_an_id_of_it() {
        let harmless = [
            "1987123456",
            "2147483647",
            "4394967296",
            "Sample123456",
            "éß中Ж Zoë",
            "3f2504e0-4f89-41d3-9a0c-0305e8123456",
        ];
        let casts =
            ["1", "0", "-1", "true", "1x", " 7 ", "1.5", "1000000", "4294967297", "9007199254740993", "1987123456E-9"];
        let wildcards = ["", "%", "Sample1234*", "admin", NO_UUID, "18446744073709551616", "-2000000000", "2147483648"];
        assert_eq!(harmless.map(names_nothing), [true; 6]);
        assert_eq!(Vec::from_iter(casts.into_iter().chain(wildcards).filter(|it| names_nothing(it))), [""; 0]);
    }
}
