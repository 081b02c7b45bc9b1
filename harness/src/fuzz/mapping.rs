//! Turns the reference's reply into what the target's must show, and names the values that each side invents.

use std::collections::HashMap;

use super::choice::Choice;
use crate::generate::Variables;
use crate::message::{Record, Value};
use crate::spec::{ActionDef, Asserts, Message, Spec, Term, Tests, escape_dollars};

/// The length of a count, a flag or a line's number, and of no identifier.
const SHORT: usize = 5;

/// The reference's reply to a step that succeeded.
#[derive(Clone, Copy)]
pub struct Reply<'r> {
    pub shape: &'r Message,
    pub values: &'r Record,
    /// The fields in which a right endpoint may differ, in this state.
    pub unsettled: &'r [&'r str],
    /// The request had several rows, which a reply may list in any order.
    pub has_rows: bool,
}

/// Ties the values that the reference invents to those that the target does.
pub struct Mapping<'s> {
    spec: &'s Spec,
    /// The tags of the steps that saved each result.
    pub captured: HashMap<&'s str, Vec<usize>>,
}

/// The guides let a reply leave much out, so a field is judged only if it is there.
fn if_present(tests: Tests) -> Term<Tests> {
    Term::Table(Box::new(Tests { optional: true, ..tests }))
}

impl<'s> Mapping<'s> {
    pub fn new(spec: &'s Spec) -> Self {
        Self { spec, captured: HashMap::new() }
    }

    pub fn expect(&mut self, variables: &mut Variables, reply: Reply, def: &ActionDef, choice: &Choice) -> Asserts {
        let is_unambiguous = |key: &str| reply.shape.field(key).is_some_and(|it| it.row == 0 || !reply.has_rows);
        let mut asserts = Asserts::new();
        for (key, rule) in
            def.compare.iter().filter(|(key, _)| is_unambiguous(key) && !reply.unsettled.contains(&key.as_str()))
        {
            let is_generated = reply.shape.field(key).is_some_and(|field| field.is_generated);
            let tests = agreement(self.spec, variables, &texts(reply.values, key), is_generated);
            asserts.extend(tests.map(|tests| (key.clone(), if_present(Tests { rule: Some(rule.clone()), ..tests }))));
        }
        asserts.extend(self.capture(variables, reply.values, choice.tag, is_unambiguous));
        let row_by = def.row_by.as_deref().filter(|_| reply.has_rows);
        if let Some((group, key, row)) = row_by.and_then(|key| one_row(reply, key, choice.copy)) {
            let mut has = self.capture(variables, row, choice.tag, |key| !is_unambiguous(key));
            has.insert(key.to_owned(), Term::Text(escape_dollars(row.str(key))));
            asserts.insert(group.to_owned(), if_present(Tests { has, ..Tests::default() }));
        }
        asserts
    }

    /// Gives each new result a variable: here the reference's value, and in the step the target's.
    fn capture(
        &mut self,
        variables: &mut Variables,
        values: &Record,
        tag: usize,
        wanted: impl Fn(&str) -> bool,
    ) -> Asserts {
        let is_given = |values: &[&str]| values.first().is_some_and(|first| first.bytes().any(|digit| digit != b'0'));
        let results = self.spec.about().results.iter().filter(|key| wanted(key));
        let results: Vec<_> = results.map(|key| (key, texts(values, key))).filter(|(_, it)| is_given(it)).collect();
        // An old result is saved again beside a new one, so that a later step can take the two together.
        let has_news = results.iter().any(|(_, values)| name_of(variables, values[0]).is_none());
        let mut asserts = Asserts::new();
        for (key, values) in results.into_iter().filter(|_| has_news) {
            let name = format!("{key}_{tag}");
            for (index, value) in values.into_iter().enumerate() {
                variables.set(&if index == 0 { name.clone() } else { format!("{name}.{}", index + 1) }, value);
            }
            asserts.insert(key.clone(), if_present(Tests { capture: Some(name), ..Tests::default() }));
            self.captured.entry(key).or_default().push(tag);
        }
        asserts
    }
}

/// A row that `key` tells from the others, with its group's key and `key`.
fn one_row<'r>(reply: Reply<'r>, key: &'r str, pick: usize) -> Option<(&'r str, &'r str, &'r Record)> {
    let group = &reply.shape.outline[reply.shape.field(key)?.row].key;
    let rows = reply.values.rows(group);
    let row = rows[fastrand::Rng::with_seed(pick as u64).choice(0..rows.len())?];
    (rows.iter().filter(|other| other.str(key) == row.str(key)).count() == 1).then_some((group, key, row))
}

/// A short value, such as a line's number, may equal a variable's by chance.
fn name_of<'v>(variables: &'v Variables, value: &str) -> Option<&'v str> {
    variables.name_of(value).filter(|_| value.len() > SHORT)
}

/// What the target's reply must show where the reference's shows `values`.
fn agreement(spec: &Spec, variables: &Variables, values: &[&str], is_generated: bool) -> Option<Tests> {
    // What was made from a fresh identifier is another value on the target, and reshaping may have split it up.
    let may_be_fresh = |value: &str| {
        let is_fixture = spec.profile.fixtures.values().any(|fixture| fixture == value);
        !is_fixture && (value.len() > SHORT || variables.drawn.iter().any(|drawn| value.contains(drawn)))
    };
    let template = |value: &&str| match name_of(variables, value) {
        Some(name) => Some(format!("${{{name}}}")),
        None if is_generated || may_be_fresh(value) => None,
        None => Some(escape_dollars(value)),
    };
    let mut templates: Vec<_> = values.iter().map(template).collect::<Option<_>>()?;
    templates.dedup();
    // A value that an endpoint invented, such as a used PIN, it may stop showing. A row that was sent it may not.
    let tests =
        Tests { count: (!is_generated && values.len() > 1).then(|| values.len().to_string()), ..<_>::default() };
    Some(if templates.len() > 1 {
        Tests { one_of: templates, ..tests }
    } else {
        Tests { is: Some(templates.pop()?), ..tests }
    })
}

fn texts<'v>(values: &'v Record, key: &str) -> Vec<&'v str> {
    let text = |value: &'v Value| if let Value::Text(text) = value { Some(text.as_str()) } else { None };
    values.all(key).into_iter().filter_map(text).filter(|text| !text.is_empty()).collect()
}
