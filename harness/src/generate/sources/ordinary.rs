//! More ordinary values than those of a spec's request, for an endpoint that refuses the request as it stands.

use fastrand::Rng;

use super::source::{FieldInfo, Purpose, Value, ValueSource};
use crate::schema::Kind;

/// The name of the least number that is allowed, or of one short word.
pub const SMALL: &str = "small";
/// The name of another listed value, or of the least number in place of a blank or of a number that is made up.
pub const OTHER: &str = "other";

/// An ordinary text is one word of at most this many letters.
const SHORT_WORD: usize = 8;

/// Gives at most one value of each of those two names, to a field that has a template.
pub struct Ordinary;

impl ValueSource for Ordinary {
    fn name(&self) -> &'static str {
        "ordinary"
    }

    fn purpose(&self) -> Purpose {
        Purpose::Retry
    }

    fn values(&self, field: FieldInfo, _: &mut Rng) -> Vec<Value> {
        let Some(template) = field.template else { return Vec::new() };
        let types = || std::iter::once(field.simple).chain(field.other_types.iter().copied());
        if let Some(listed) = types().map(|it| it.values()).find(|values| !values.is_empty()) {
            return Vec::from_iter(listed.iter().find(|it| *it != template).map(|it| Value::new(OTHER, it)));
        }

        let least = types().filter_map(|it| it.min()).fold(1, i64::max).to_string();
        if template.is_empty() {
            vec![Value::new(OTHER, least)]
        } else if types().any(|it| matches!(it.kind, Kind::Integer | Kind::Decimal)) {
            vec![Value::new(SMALL, &least), Value::new(OTHER, least)]
        } else if types().all(|it| it.kind == Kind::Text) {
            let word = template.split(|it: char| !it.is_ascii_alphanumeric()).find(|word| !word.is_empty());
            vec![Value::new(SMALL, String::from_iter(word.unwrap_or("a").chars().take(SHORT_WORD)))]
        } else {
            Vec::new()
        }
    }
}
