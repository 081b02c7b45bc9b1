//! Holds the values that a read or a list's row shows to those that were written, or to those that it showed before.

use super::event::{Values, values_of};
use super::state::{Ledger, Record};
use super::view_state::{InterveningCall, KeptValue, ViewState, Written};
use super::violation::StateViolation;
use crate::checks::compare::{is_abridged, is_rounded, is_same, what_happened};
use crate::generate::contract::names::{is_bookkeeping, words};
use crate::spec::{Comparison, path, rule};
use crate::words::{capitalised, counted, quote};

/// Whether a value is unlikely to be in a field by chance, unlike `1` or `true`.
fn is_distinctive(text: &str) -> bool {
    text.len() > 2 && !matches!(text, "true" | "false")
}

impl Written {
    /// Each value must be among those that come back. A service may sort a list, and drop its repeats.
    fn first_missing(&self, got: &[String]) -> Option<(usize, &String)> {
        self.values.iter().enumerate().find(|(_, sent)| !got.iter().any(|got| is_same(self.comparison, sent, got)))
    }

    /// A value of an earlier list that comes back beside those which were meant to replace it.
    fn surviving_old_item<'g>(&self, got: &'g [String]) -> Option<&'g String> {
        let is_old = |got: &&String| {
            !got.trim().is_empty()
                && self.before.contains(got)
                && !self.values.iter().any(|it| is_same(self.comparison, it, got))
        };
        got.iter().find(is_old).filter(|_| self.items.is_some_and(|items| got.len() > items))
    }

    /// Whether what comes back is what the field held at some time before.
    fn is_stale(&self, got: &[String]) -> bool {
        let is_among = |all: &[String], got: &str| all.iter().any(|it| is_same(self.comparison, it, got));
        got.iter().all(|it| is_among(&self.before, it)) && got.iter().any(|it| !is_among(&self.values, it))
    }
}

impl ViewState {
    /// The call whose request had a field's present value under the same name, and so has likely put it there.
    fn culprit(&self, field: &str, now: &Values) -> Option<&InterveningCall> {
        let held = values_of(now, field);
        let is_there = |(path, text): &(String, String)| {
            path::name(path) == path::name(field) && is_distinctive(text) && held.contains(text)
        };
        self.intervening.iter().rfind(|it| it.sent.iter().any(is_there))
    }
}

impl Ledger<'_> {
    /// What a view shows, less the fields that differ from call to call, such as a timestamp.
    pub(super) fn stable_values(&self, reader: &str, shown: &Values) -> Vec<(String, String)> {
        let volatile = self.resource.views.get(reader).map_or(&[][..], |view| &view.volatile);
        let is_stable =
            |path: &str| !volatile.contains(&path::unnumbered(path)) && !path::is_within(path, path::HEADER);
        shown.iter().filter(|(path, _)| is_stable(path)).cloned().collect()
    }

    /// Judges what a view shows of a record that should be there, and remembers it.
    pub(super) fn judge_shown(
        &self,
        record: &mut Record,
        reader: &str,
        now: Vec<(String, String)>,
    ) -> Vec<StateViolation> {
        let state = record.view_states.entry(reader.to_owned()).or_default();
        let violations = match &state.seen {
            Some(seen) => Vec::from_iter(self.changed(reader, state, seen, &now)),
            None => self.read_all_back(reader, state, &now),
        };
        (
            state.written,
            state.kept_values,
            state.intervening,
            state.totals_may_have_moved,
            state.status_may_have_moved,
        ) = Default::default();
        state.seen = Some(now);
        record.is_uncertain = false;

        // Other views would only show the same damage again, in other words.
        if !violations.is_empty() {
            for (_, other) in record.view_states.iter_mut().filter(|(name, _)| *name != reader) {
                (other.written, other.kept_values, other.intervening) = Default::default();
            }
        }
        violations
    }

    /// The first field that has changed, though no call was meant to change it.
    fn changed(&self, reader: &str, state: &ViewState, seen: &Values, now: &Values) -> Option<StateViolation> {
        let (last, view) = (state.intervening.last()?, self.resource.views.get(reader)?);

        // A counter or a total may rightly follow other records. What a client writes, and a status, may not. After a
        // refusal on the record itself, only what keeps account of calls or of time may change.
        let is_watched = |field: &String| {
            let is_status = words(path::name(field)).last().is_some_and(|it| it == "status" || it == "state");
            let is_read_back =
                view.read_backs.values().flat_map(|it| it.values()).any(|read_back| read_back.at == *field);
            let is_dated = values_of(now, field).iter().any(|it| it.get(10..11) == Some("T"));
            let is_audit = is_dated || is_bookkeeping(field);
            let only_refusals = !state.totals_may_have_moved
                && state.intervening.iter().all(|it| it.is_about_this_record && it.is_refusal);
            if state.status_may_have_moved {
                return is_read_back && !is_status;
            }
            is_status || is_read_back || (only_refusals && !is_audit) || state.culprit(field, now).is_some()
        };
        let mut fields = seen.iter().chain(now).map(|(path, _)| path::unnumbered(path));
        let field = fields.find(|field| values_of(seen, field) != values_of(now, field) && is_watched(field))?;
        Some(self.changed_by(
            state.culprit(&field, now).unwrap_or(last),
            &field,
            &values_of(seen, &field),
            &values_of(now, &field),
        ))
    }

    fn changed_by(&self, call: &InterveningCall, field: &str, before: &[String], after: &[String]) -> StateViolation {
        let (rule, place, cause) = self.blame(call);
        let cause = if call.is_refusal { capitalised(&cause) } else { cause };
        let expected = format!("{field} {}, as before", in_words(before));
        StateViolation::new(rule, place, format!("{cause} changes {field}"), expected, in_words(after))
    }

    /// Judges the first reply in which a view shows a record after a write.
    fn read_all_back(&self, reader: &str, state: &ViewState, now: &Values) -> Vec<StateViolation> {
        let got = |at: &str| values_of(now, at);
        let mut wrong: Vec<_> = state.written.iter().filter(|(at, it)| it.first_missing(&got(at)).is_some()).collect();

        // If a field holds a value from a refused call, or from a call on another record, that call is to blame.
        for (at, Written { values, before, .. }) in &wrong {
            let is_foreign = !got(at).iter().any(|got| values.contains(got) || before.contains(got));
            if let Some(culprit) = state.culprit(at, now).filter(|_| is_foreign) {
                return vec![self.changed_by(culprit, at, values, &got(at))];
            }
        }

        // Either the write or a refused call since then is at fault. Other sequences have only one of the
        // two, and will show which.
        if state.intervening.iter().any(|it| it.is_about_this_record) {
            return Vec::new();
        }

        // An element that has lost its type has lost that type's members with it.
        let untyped: Vec<_> = wrong.iter().filter_map(|(at, _)| at.strip_suffix(path::TYPE)).collect();
        wrong.retain(|(at, _)| at.ends_with(path::TYPE) || !untyped.iter().any(|outer| at.starts_with(outer)));

        // Several fields that keep their old values are one write that is lost.
        let is_unchanged = state.outdated.as_deref() == Some(now);
        let (stale, others): (Vec<_>, Vec<_>) =
            wrong.into_iter().partition(|(at, it)| is_unchanged || it.is_stale(&got(at)));
        let violation = |(at, _): &(&String, &Written)| self.wrong_value(reader, state, at, &got(at));
        let lost = stale.iter().find_map(violation).map(|first| match &stale[..] {
            [(_, Written { operation, .. }), _, ..] => {
                let summary = format!(
                    "{operation} is lost{}: {} fields keep their old values",
                    self.in_view(reader),
                    stale.len()
                );
                StateViolation { place: self.place(operation), summary, ..first }
            }
            _ => first,
        });

        let leftover = state.leftovers.iter().find(|(at, text)| got(at).contains(text)).map(|(at, text)| {
            let summary = format!("A record that is created with the id of a deleted one has that one's {at}");
            StateViolation::new(
                rule::DELETED_IS_GONE,
                self.place("created-again"),
                summary,
                format!("no {at}"),
                quote(text),
            )
        });
        let is_only_suspect = state.intervening.is_empty();
        let side_effects = [self.not_replaced(state, now), self.not_kept(state, now)];
        let side_effects = side_effects.into_iter().flatten().filter(|_| is_only_suspect);
        lost.into_iter().chain(others.iter().filter_map(violation)).chain(leftover).chain(side_effects).collect()
    }

    /// The first list that has its old items as well as its new ones.
    fn not_replaced(&self, state: &ViewState, now: &Values) -> Option<StateViolation> {
        state.written.iter().find_map(|(at, written @ Written { operation, field, items, .. })| {
            let got = values_of(now, at);
            let old = written.surviving_old_item(&got).filter(|_| written.first_missing(&got).is_none())?;
            let summary = format!("After {operation}, {field} keeps its old items beside the new ones");
            let expected = format!("the {} of that request", counted((*items)?, "item"));
            let got = format!("{}, with {}", counted(got.len(), "item"), quote(old));
            Some(StateViolation::new(
                rule::READS_BACK,
                self.place(&path::join(operation, field)),
                summary,
                expected,
                got,
            ))
        })
    }

    /// The first field that an update has changed, though it was not given that field.
    fn not_kept(&self, state: &ViewState, now: &Values) -> Option<StateViolation> {
        let has_changed = |it: &&KeptValue| {
            let got = values_of(now, &it.at);
            it.values.iter().any(|before| !before.trim().is_empty() && !got.contains(before))
        };
        // An update may keep the fields that it is not given, or clear them. If it keeps the street, the town and the
        // country, it should not clear the postcode.
        let is_odd_one_out = |field: &KeptValue| {
            let around = |it: &KeptValue| it.at.rsplit_once('/').map(|(outer, _)| outer.to_owned());
            let is_telling =
                |it: &&KeptValue| it.is_omitted && around(it) == around(field) && is_distinctive(&it.values.concat());
            let (lost, kept): (Vec<_>, Vec<_>) = state.kept_values.iter().filter(is_telling).partition(has_changed);
            kept.len() > 2 * lost.len().max(1) && values_of(now, &field.at).concat().is_empty()
        };
        let KeptValue { update, at, values, is_omitted } =
            state.kept_values.iter().filter(has_changed).find(|it| !it.is_omitted || is_odd_one_out(it))?;

        let got = values_of(now, at);
        let verb = if got.concat().is_empty() { "loses" } else { "changes" };
        let reason = if *is_omitted {
            " if that is left out, though it keeps the other fields"
        } else {
            ", which its request does not have"
        };
        let summary = format!("{update} {verb} {at}{reason}");
        let expected = format!("{at} {}, as before", in_words(values));
        Some(StateViolation::new(
            rule::READS_BACK,
            self.place(&path::join(update, at)),
            summary,
            expected,
            in_words(&got),
        ))
    }

    fn wrong_value(&self, reader: &str, state: &ViewState, at: &str, got: &[String]) -> Option<StateViolation> {
        let written @ Written { operation, field, values, comparison, .. } = &state.written[at];
        let (index, sent) = written.first_missing(got)?;
        let instead = got.get(index).or(got.last());

        // Beside a read, a list may rightly give only a summary of a record.
        let is_summary = !self.in_view(reader).is_empty();
        let is_shortened = |got: &String| is_abridged(sent, got) || is_rounded(sent, got);
        if is_summary && !written.is_stale(got) && instead.is_none_or(is_shortened) {
            return None;
        }

        let source_field = |got: &String| {
            let has_it = |other: &&Written| {
                other.field != *field
                    && other.values.iter().any(|it| is_same(*comparison, it, got))
                    && !values.contains(got)
            };
            state.written.values().find(has_it).filter(|_| got.len() > 2)
        };
        let happened = match instead {
            None if *comparison == Comparison::Type => "is lost: the base type comes back".to_owned(),
            None => "is lost".into(),
            Some(_) if written.is_stale(got) => "keeps its old value".into(),
            Some(_) if got.len() < values.len() => {
                format!("comes back with {} of {}", got.len(), counted(values.len(), "item"))
            }
            Some(got) if let Some(other) = source_field(got) => format!("comes back with the value of {}", other.field),
            Some(got) => what_happened(*comparison, sent, got),
        };

        // A lost write is a defect of the operation that wrote. A value that is cut or garbled is one defect of the
        // stored field, whichever operations write and read it. Rounding may be meant, so it is a separate defect that
        // a baseline can excuse alone.
        let stored_at = self.resource.views.values().find_map(|view| view.read_backs.get(operation)?.get(field));
        let stored_at = stored_at.map_or(at, |it| &it.at);
        let place = match instead {
            _ if *comparison != Comparison::Type && (got.is_empty() || written.is_stale(got)) => {
                path::join(operation, field)
            }
            // Each member of an item that is lost is lost with it.
            Some(_) if got.len() < values.len() => {
                stored_at.rsplit_once('/').map_or(stored_at, |(item, _)| item).to_owned()
            }
            Some(got) if !comparison.is_of_text() && is_rounded(sent, got) => path::join(stored_at, "rounded"),
            _ => stored_at.to_owned(),
        };

        let summary = format!("After {operation}, {field} {happened}{}", self.in_view(reader));
        let shown = if written.is_shown { format!(", as the reply to {operation} showed") } else { String::new() };
        let expected = format!("{field} {}{shown}", quote(sent));
        // A write to another record may rightly change this record, as a new default address replaces the old default.
        let is_only_suspect = state.intervening.is_empty() && !state.totals_may_have_moved;
        let violation = StateViolation::new(rule::READS_BACK, self.place(&place), summary, expected, in_words(got));
        Some(StateViolation { is_contradiction: written.is_shown && !is_summary && is_only_suspect, ..violation })
    }

    /// Words such as " in listOrders". There are none for the main read, which a finding need not name.
    fn in_view(&self, reader: &str) -> String {
        if self.resource.reader().is_some_and(|it| it == reader) { String::new() } else { format!(" in {reader}") }
    }
}

fn in_words(values: &[String]) -> String {
    match values {
        [] => "none".into(),
        [one] => quote(one),
        [first, ..] => format!("{}, the first {}", counted(values.len(), "value"), quote(first)),
    }
}
