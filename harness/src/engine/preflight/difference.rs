//! One way in which an alternative differs from the refused request: how to send it, say it and work around it.

use super::refusal::Refusal;
use crate::binding::Respelling;
use crate::exchange::workarounds::{Condition, OmittedBlank, Workarounds};
use crate::generate::Case;
use crate::generate::ordinary::{OrdinaryValue, Simplification, example_text, terms_of};
use crate::spec::{Term, With};
use crate::words::quote;

/// A change to the refused request that leaves it valid.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Difference {
    Spelling(Respelling),
    Value(OrdinaryValue),
}

impl Difference {
    /// Makes the change in a copy of the refused case, or in the workarounds under which that is played.
    pub fn apply(&self, refusal: &Refusal, case: &mut Case, workarounds: &mut Workarounds) {
        match self {
            Self::Spelling(respelling) => {
                workarounds.dialects.entry(refusal.channel.service.clone()).or_default().0.push(*respelling);
            }
            // Every step must have the same identifier, so it is the pattern that changes.
            Self::Value(OrdinaryValue { patterns: Some(patterns), .. }) => {
                workarounds.fresh_patterns.push(patterns.clone());
            }
            Self::Value(OrdinaryValue { key, given, .. }) => {
                case.scenario.steps[refusal.index].with.insert(key.clone(), given.clone());
            }
        }
    }

    /// Keeps the rest of the run from sending what was refused. `apply` has seen to spellings and patterns.
    pub fn avoid(&self, refusal: &Refusal, workarounds: &mut Workarounds) {
        let Self::Value(OrdinaryValue { kind, key, .. }) = self else { return };
        let with = terms_of(refusal.spec(), refusal.step);
        let usual = example_text(refusal.spec(), &with, key);
        let varies = with.get(key).is_some_and(|given| !given.variables().is_empty());
        let condition = match (kind, usual) {
            (Simplification::LeftOut, Some(blank)) if blank.is_empty() => {
                workarounds
                    .omitted_blanks
                    .push(OmittedBlank { message: refusal.message().name.clone(), key: key.clone() });
                Condition::Is(blank)
            }
            (Simplification::LeftOut, _) | (_, None) => Condition::Present,
            (_, Some(text)) if varies => Condition::AsLongAs(text.chars().count()),
            (_, Some(text)) => Condition::Is(text),
        };
        workarounds.refused.push(refusal.requests_that(vec![(key.clone(), condition)]));
    }

    /// What the refused request had, and what the accepted one had in its place, as words to follow "with".
    pub fn in_words(&self, refusal: &Refusal) -> (String, String) {
        let OrdinaryValue { key, given, .. } = match self {
            Self::Spelling(respelling) => return respelling.in_words(),
            Self::Value(value) => value,
        };
        let own = |with: &With| describe_field(refusal, key, with);
        (own(&terms_of(refusal.spec(), refusal.step)), own(&With::from([(key.clone(), given.clone())])))
    }
}

/// A field as `with` gives it, such as `no locale` or `Quantity "4"`. A value that varies is given by an example.
fn describe_field(refusal: &Refusal, key: &str, with: &With) -> String {
    let message = refusal.message();
    let label = message.index_of(key).map_or_else(|| key.to_owned(), |index| message.label(index));
    match (with.get(key), example_text(refusal.spec(), with, key).as_deref()) {
        (Some(Term::Flag(false)), _) => format!("no {label}"),
        (_, None) => label,
        (_, Some("")) => format!("an empty {label}"),
        (Some(given), Some(text)) if !given.variables().is_empty() => {
            format!("{label} of {} characters, such as {}", text.chars().count(), quote(text))
        }
        (_, Some(text)) => format!("{label} {}", quote(text)),
    }
}
