//! Plays a spec's scripted model beside the service, and compares their replies.
//!
//! The model invents ids and tokens of its own. Where a reply has another value in the place of one, the two stand for
//! each other from then on.

use crate::checks::compare::is_same;
use crate::checks::ledger::{Values, values_of};
use crate::exchange::Mismatch;
use crate::message::Value;
use crate::mock::Oracle;
use crate::spec::{Comparison, Spec, path};
use crate::words::quote;

/// A model that is played beside a service.
pub struct Lockstep {
    oracle: Oracle,
    invented: Vec<String>,
    /// A value of the model's, and the service's in its place.
    pairs: Vec<(String, String)>,
}

/// What a model says that a call must get.
pub struct Due {
    pub rules: Vec<String>,
    values: Vec<(String, Option<String>)>,
}

impl Lockstep {
    /// `now` is the time by the target's clock, which a step that waits may have moved. `None` if the spec has no model.
    pub fn new(spec: &Spec, now: jiff::Timestamp) -> Option<Self> {
        spec.model.as_ref().map(|_| Self {
            oracle: Oracle::new(0).starting_at(now),
            invented: Vec::new(),
            pairs: Vec::new(),
        })
    }

    /// `None` if the model has no function for the operation.
    pub fn predict(&mut self, spec: &Spec, operation: &str, sent: &Values) -> Option<Due> {
        let is_key =
            |path: &str, own: &str| own.len() > 5 || crate::generate::contract::names::is_key(path::name(path));
        let in_model = |path: &str, text: &String| {
            self.pairs.iter().find(|(_, own)| own == text && is_key(path, own)).map_or(text, |it| &it.0).clone()
        };
        let answer = self.oracle.answer(
            spec,
            operation,
            sent.iter().map(|(path, text)| (path.clone(), in_model(path, text))),
        )?;
        self.invented.extend(answer.invented);

        let text = |value: &Value| if let Value::Text(text) = value { Some(text.clone()) } else { None };
        let rules = answer.rules_by_id.iter().map(|&id| spec.rule_name(id).to_owned()).collect();
        Some(Due {
            rules,
            values: answer.values.entries().map(|(path, value)| (path.to_owned(), text(value))).collect(),
        })
    }

    /// How a reply differs from what is due. A list may hold more than the model knows of, and in any order.
    pub fn compare<'r>(&mut self, due: &Due, reply: &Values, rule: &'r str) -> Vec<Mismatch<'r>> {
        let mut mismatches = Vec::new();
        for (place, wanted) in &due.values {
            let field = path::unnumbered(place);
            let got = values_of(reply, &field);
            let mut differs = |expected: String, got: String| {
                mismatches.push(Mismatch {
                    place: field.clone(),
                    label: field.clone(),
                    ..Mismatch::new(rule, expected, got)
                })
            };
            let Some(wanted) = wanted else {
                let own = reply.iter().find(|(path, text)| path == place && !text.is_empty());
                own.into_iter().for_each(|(_, text)| differs(format!("no {field}"), quote(text)));
                continue;
            };

            let paired = self.pairs.iter().find(|(own, _)| own == wanted).map(|(_, theirs)| theirs.clone());
            let is_new = paired.is_none() && self.invented.iter().any(|it| wanted.contains(it));
            let wanted = paired.unwrap_or_else(|| wanted.clone());
            match got.first() {
                None if wanted.is_empty() => {}
                None => differs(format!("{field} {}", quote(&wanted)), "none".into()),
                Some(first) if is_new => self.pairs.push((wanted, first.clone())),
                Some(first) if !got.iter().any(|got| are_equal(&wanted, got)) => {
                    differs(format!("{field} {}", quote(&wanted)), quote(first))
                }
                Some(_) => {}
            }
        }
        mismatches
    }
}

/// A script's values have no types, so any reading in which two agree will do.
fn are_equal(wanted: &str, got: &str) -> bool {
    let is_flag = |text: &str| matches!(text, "true" | "false" | "0" | "1");
    let as_flags = is_flag(wanted) && is_flag(got.trim()) && is_same(Comparison::Boolean, wanted, got);
    as_flags
        || [Comparison::Text, Comparison::Number, Comparison::Instant].into_iter().any(|it| is_same(it, wanted, got))
}
