//! Holds a reply's values against what a step or a request asserts.

use std::hash::{BuildHasher, RandomState};
use std::sync::{Mutex, PoisonError};

use crate::exchange::Mismatch;
use crate::generate::Variables;
use crate::message::{Record, Value};
use crate::mock::Store;
use crate::schema::date;
use crate::spec::{Asserts, Message, Spec, Term, Tests};
use crate::words::{either, quote};

/// The values that must be unique across a run, each with the case that saw it first.
#[derive(Default)]
pub struct Pools {
    hasher: RandomState,
    seen: Mutex<Store<u64, u64>>,
}

impl Pools {
    pub fn clear(&self) {
        *self.seen.lock().unwrap_or_else(PoisonError::into_inner) = Store::default();
    }

    /// Returns the case that had the value already.
    fn enter(&self, pool: &str, value: &str, case: u64) -> Option<u64> {
        let hash = self.hasher.hash_one((pool, value));
        let mut seen = self.seen.lock().unwrap_or_else(PoisonError::into_inner);
        let earlier = seen.get(&hash).copied();
        seen.insert(hash, earlier.unwrap_or(case));
        earlier
    }
}

/// Holds one reply's values to what is asserted.
pub struct Matcher<'m, 's> {
    pub spec: &'s Spec,
    /// `None` for the control service, whose values have no types.
    pub reply: Option<&'s Message>,
    pub variables: &'m mut Variables<'s>,
    /// `None` in a trial match, which must leave no trace.
    pub pools: Option<(&'m Pools, u64)>,
    /// The values that `capture` has taken.
    pub captured: &'m mut Vec<String>,
    pub mismatches: Vec<Mismatch<'s>>,
}

/// Where a match stands: the request's rows around it, innermost first, and the rule that it serves.
#[derive(Clone, Copy)]
pub struct Context<'c, 's> {
    pub sent: &'c [&'c Record],
    pub rule: &'s str,
    /// The key that is being matched.
    pub key: &'s str,
}

impl<'s> Matcher<'_, 's> {
    pub fn check(&mut self, asserts: &'s Asserts, values: &Record, context: Context<'_, 's>) {
        for (key, term) in asserts {
            let context = Context { key, ..context };
            match term {
                Term::Flag(true) => drop(self.present(key, values, context)),
                Term::Flag(false) => {
                    if let Some(value) = values.all(key).into_iter().find(|value| !is_blank(value)) {
                        self.mismatch(context, format!("no {}", self.label(key)), show(value));
                    }
                }
                Term::Text(wanted) => self.equal(key, wanted, values, context),
                Term::Rows(rows) => self.rows(key, rows.iter().map(|row| (row, None)).collect(), values, context),
                Term::Table(tests) => {
                    if !tests.optional || !values.all(key).into_iter().all(is_blank) {
                        self.tests(
                            key,
                            tests,
                            values,
                            Context { rule: tests.rule.as_deref().unwrap_or(context.rule), ..context },
                        );
                    }
                }
            }
        }
    }

    fn label(&self, key: &str) -> String {
        let labelled = self.reply.and_then(|reply| Some(reply.label(reply.index_of(key)?)));
        labelled.unwrap_or_else(|| key.strip_prefix("http_").map_or(key.to_owned(), |part| format!("the HTTP {part}")))
    }

    fn mismatch(&mut self, context: Context<'_, 's>, expected: String, got: String) {
        let (place, label) = (context.key.to_owned(), self.label(context.key));
        self.mismatches.push(Mismatch { rule: context.rule, expected, got, place, label, ..Mismatch::default() });
    }

    /// `None` if it names something that was not sent or not saved. There is then nothing to hold a reply to.
    fn resolve(&mut self, template: &str, context: Context) -> Option<String> {
        self.variables.text_after(template, context.sent).ok()
    }

    fn same(&self, key: &str, one: &str, other: &str) -> bool {
        let value_type = self.reply.and_then(|reply| self.spec.type_of(&reply.field(key)?.constraint));
        value_type.map_or(one == other, |value_type| value_type.same(one, other))
    }

    /// The texts under `key`. It is a mismatch if there is no value, or a blank one.
    fn present<'v>(&mut self, key: &str, values: &'v Record, context: Context<'_, 's>) -> Vec<&'v str> {
        let all = values.all(key);
        if all.is_empty() || all.iter().copied().any(is_blank) {
            let got = if all.is_empty() { "none" } else { "a blank one" };
            self.mismatch(context, format!("{} in the reply", self.label(key)), got.into());
        }
        let text = |value: &'v Value| if let Value::Text(text) = value { Some(text.as_str()) } else { None };
        all.into_iter().filter_map(text).filter(|text| !text.is_empty()).collect()
    }

    fn equal(&mut self, key: &str, wanted: &str, values: &Record, context: Context<'_, 's>) {
        let Some(wanted) = self.resolve(wanted, context) else { return };
        let (wanted, all) = (crate::xml::trim(&wanted), values.all(key));
        let got = match all.iter().find(|value| !matches!(value, Value::Text(text) if self.same(key, text, wanted))) {
            Some(other) => show(other),
            None if all.is_empty() => "none".into(),
            None => return,
        };
        self.mismatch(context, format!("{} {}", self.label(key), quote(wanted)), got);
    }

    fn tests(&mut self, key: &str, tests: &'s Tests, values: &Record, context: Context<'_, 's>) {
        if let Some(group) = &tests.each {
            let sent_rows = context.sent.first().map(|sent| sent.rows(group)).unwrap_or_default();
            return self.rows(
                key,
                sent_rows.into_iter().map(|row| (&tests.asserts, Some(row))).collect(),
                values,
                context,
            );
        }
        if !tests.has.is_empty() {
            match self.nearest(&tests.has, &values.rows(key), context) {
                Some(index) => self.check(&tests.has, values.rows(key)[index], context),
                None => drop(self.present(key, values, context)),
            }
        }
        for row in values.rows(key) {
            self.check(&tests.asserts, row, context);
        }
        if let Some(wanted) = &tests.count {
            let count =
                |value: &Value| if let Value::Rows(rows) = value { rows.len() } else { usize::from(!is_blank(value)) };
            let count: usize = values.all(key).into_iter().map(count).sum();
            if let Some(wanted) = self.resolve(wanted, context).filter(|wanted| wanted.parse() != Ok(count)) {
                self.mismatch(context, format!("{wanted} of {}", self.label(key)), count.to_string());
            }
            if count == 0 {
                return;
            }
        }
        if let Some(wanted) = &tests.is {
            return self.equal(key, wanted, values, context);
        }
        let texts = self.present(key, values, context);
        for (index, text) in texts.iter().enumerate() {
            if let Some(wanted) = self.unmet(key, tests, text, &texts[..index], context) {
                self.mismatch(context, format!("{} {wanted}", self.label(key)), quote(text));
            }
            if let Some(name) = tests.capture.as_ref().filter(|_| self.pools.is_some()) {
                self.captured.push((*text).to_owned());
                self.variables.set(&if index == 0 { name.clone() } else { format!("{name}.{}", index + 1) }, text);
            }
        }
    }

    /// What one value should have been, if it fails a test.
    fn unmet(&mut self, key: &str, tests: &Tests, text: &str, before: &[&str], context: Context) -> Option<String> {
        let mut resolve = |template: Option<&String>| self.resolve(template?, context);
        let [not, contains, lacks] = [&tests.not, &tests.contains, &tests.lacks].map(|test| resolve(test.as_ref()));
        let one_of: Vec<_> = tests.one_of.iter().filter_map(|choice| resolve(Some(choice))).collect();
        let since = resolve(tests.days_after.as_ref().map(|after| &after.date));
        if let Some(name) = tests.constant.as_ref().filter(|_| self.pools.is_some()) {
            match self.variables.get(name) {
                Some(first) if first != text => return Some(format!("{}, as before", quote(first))),
                _ => self.variables.set(name, text),
            }
        }
        if let Some(not) = not.filter(|not| self.same(key, text, not)) {
            return Some(format!("other than {}", quote(&not)));
        }
        if !one_of.is_empty() && !one_of.iter().any(|choice| self.same(key, text, choice)) {
            return Some(either(one_of.iter().map(|choice| quote(choice))));
        }
        if tests.zeros && !text.trim_start_matches(char::is_alphabetic).bytes().all(|digit| digit == b'0') {
            return Some("blank or zeros".into());
        }
        if let Some(pattern) =
            tests.matches.as_ref().filter(|pattern| !regex::Regex::new(pattern).is_ok_and(|it| it.is_match(text)))
        {
            return Some(format!("that matches {}", quote(pattern)));
        }
        if let Some(part) = contains.filter(|part| !text.contains(part)) {
            return Some(format!("with {} in it", quote(&part)));
        }
        if let Some(part) = lacks.filter(|part| text.contains(part)) {
            return Some(format!("without {} in it", quote(&part)));
        }
        if let (Some(after), Some(since), Some(day)) = (&tests.days_after, since.as_deref().and_then(date), date(text))
            && !(after.min..=after.max).contains(&(day - since).get_days())
        {
            return Some(format!("{} to {} days after {since}", after.min, after.max));
        }
        let (pool, (pools, case)) = tests.unique.as_ref().zip(self.pools)?;
        let is_repeat = pools.enter(pool, text, case).is_some_and(|owner| owner != case || !tests.recurs);
        (is_repeat || before.contains(&text)).then(|| "that no earlier reply or row had".to_owned())
    }

    /// Pairs each wanted row with its own row of the reply, in any order.
    fn rows(
        &mut self,
        key: &str,
        wanted: Vec<(&'s Asserts, Option<&Record>)>,
        values: &Record,
        context: Context<'_, 's>,
    ) {
        let mut unpaired = values.rows(key);
        if unpaired.len() != wanted.len() {
            return self.mismatch(
                context,
                format!("{} of {}", wanted.len(), self.label(key)),
                unpaired.len().to_string(),
            );
        }
        for (asserts, sent_row) in wanted {
            let sent: Vec<_> = sent_row.into_iter().chain(context.sent.iter().copied()).collect();
            let context = Context { sent: &sent, ..context };
            let index = self.nearest(asserts, &unpaired, context).unwrap_or(0);
            self.check(asserts, unpaired.remove(index), context);
        }
    }

    /// The first row that satisfies `assert`, or else the one that comes nearest.
    fn nearest(&mut self, asserts: &'s Asserts, rows: &[&Record], context: Context<'_, 's>) -> Option<usize> {
        let mut best = (usize::MAX, 0);
        for (index, row) in rows.iter().enumerate().take_while(|_| rows.len() > 1) {
            let mut trial = Matcher {
                pools: None,
                mismatches: Vec::new(),
                variables: &mut *self.variables,
                captured: &mut *self.captured,
                ..*self
            };
            trial.check(asserts, row, context);
            best = best.min((trial.mismatches.len(), index));
            if best.0 == 0 {
                break;
            }
        }
        (!rows.is_empty()).then_some(best.1)
    }
}

fn is_blank(value: &Value) -> bool {
    matches!(value, Value::Text(text) if text.is_empty())
}

fn show(value: &Value) -> String {
    match value {
        Value::Text(text) => quote(text),
        Value::Rows(rows) => format!("{} of them", rows.len()),
        Value::Present | Value::Absent => "the element".into(),
    }
}
