//! Valid values that no stack gets wrong, but that a store may change. They matter only where a value is read back.

use fastrand::Rng;

use super::sample::plausible;
use super::source::{FieldInfo, Purpose, Value, ValueSource};
use super::xsd_types::with_length;
use crate::schema::Kind;

/// More than a short column holds, and less than most services refuse.
const MEDIUM_TEXT: usize = 72;

/// A service may refuse the longest text or the largest number by a rule of its own, and still cut a `medium` one short.
pub struct Stored;

impl ValueSource for Stored {
    fn name(&self) -> &'static str {
        "stored"
    }

    fn purpose(&self) -> Purpose {
        Purpose::ReadBack
    }

    fn values(&self, field: FieldInfo, _: &mut Rng) -> Vec<Value> {
        let (simple, usual) = (field.simple, plausible(field));
        let candidates = match simple.kind {
            _ if field.is_free_text() => {
                let zero_first = String::from_iter(['0'].into_iter().chain(usual.chars().skip(1)));
                let zeros = if usual.bytes().all(|byte| byte.is_ascii_digit()) { zero_first } else { "00750".into() };
                let medium = simple.max_length.is_none().then(|| ("medium", with_length(simple, &usual, MEDIUM_TEXT)));
                [("leading-zeros", zeros), ("null-word", "null".into())].into_iter().chain(medium).collect()
            }
            _ if !simple.values().is_empty() => Vec::new(),
            Kind::Integer if simple.upper.is_none() || field.allows("1000000") => vec![("medium", "300".into())],
            Kind::Decimal | Kind::Double => vec![("medium", "765432.19".into())],
            _ => Vec::new(),
        };
        candidates.into_iter().map(|(name, text)| Value::new(name, text)).collect()
    }
}
