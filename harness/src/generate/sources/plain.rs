//! Ordinary values that differ from record to record and from field to field, so that each can be told when it returns.

use fastrand::Rng;

use super::sample::{binary, plausible};
use super::source::{FieldInfo, Purpose, Value, ValueSource};
use crate::generate::bounds::beside;
use crate::generate::contract::names;
use crate::generate::contract::patterns::{self, Aim};
use crate::schema::Kind;
use crate::spec::value_table;

/// Gives one valid value, near the stated one if the spec states a request. If not, it gives none for a field that may have
/// to be unique, as a fresh request renews such a field itself.
pub struct Plain;

impl ValueSource for Plain {
    fn name(&self) -> &'static str {
        "plain"
    }

    fn purpose(&self) -> Purpose {
        Purpose::Distinct
    }

    fn values(&self, field: FieldInfo, _: &mut Rng) -> Vec<Value> {
        Vec::from_iter(plain(field).map(|text| Value::new("plain", text)))
    }
}

fn plain(field: FieldInfo) -> Option<String> {
    let FieldInfo { schema, simple, name, variant, serial: index, .. } = field;
    let (listed, words) = (simple.values(), names::words(name));
    if !listed.is_empty() {
        return Some(listed[variant % listed.len()].clone());
    }
    if field.template.is_none() && names::may_be_unique(name) {
        return None;
    }

    let usual = field.template.map_or_else(|| plausible(FieldInfo::new(name, simple, schema)), str::to_owned);
    let (step, letter) = ((variant + 5 * (index % 4)) as i128, |number: usize| char::from(b'a' + (number % 26) as u8));
    // Days move together, so that a period still ends after it starts, and far enough that two periods do not clash.
    let later = || {
        Some(format!(
            "{}{}",
            crate::schema::date(usual.get(..10)?)?.checked_add(jiff::Span::new().weeks(5 * variant as i64)).ok()?,
            &usual[10..]
        ))
    };
    let code = value_table!("codes").rows_for(&words).next().and_then(|it| it.iter().cycle().nth(variant).cloned());
    let candidates = match simple.kind {
        Kind::Boolean => vec![Some(variant.is_multiple_of(2).to_string())],
        Kind::Integer => {
            vec![beside(&usual, step, 0), beside(&usual, variant as i128, 0), beside(&usual, -(variant as i128), 0)]
        }
        Kind::Decimal | Kind::Float | Kind::Double => {
            vec![
                beside(&usual, 125 * step, 2),
                beside(&usual, 10 * step + 5, 2),
                beside(&usual, 10 * step, 1),
                beside(&usual, variant as i128, 2),
            ]
        }
        Kind::DateTime | Kind::ZonedDate | Kind::Date | Kind::Timestamp => vec![later()],
        Kind::Email => vec![Some(format!("{}{}{usual}", letter(index), letter(variant)))],
        Kind::Time => vec![Some(format!("10:{:02}:00", 10 + variant))],
        Kind::HexBinary | Kind::Base64Binary => {
            vec![Some(binary(simple.kind, format!("Pl{}{}", letter(index), letter(variant)).as_bytes()))]
        }
        Kind::Text | Kind::Uri => {
            let is_numeric = usual.ends_with(|it: char| it.is_ascii_digit());
            let marked = match is_numeric {
                true => format!("{}{}", &usual[..usual.len() - 1], variant % 10),
                false => format!(
                    "{} {}{}",
                    usual.split(' ').next().unwrap_or_default(),
                    letter(index).to_ascii_uppercase(),
                    letter(variant)
                ),
            };
            let drawn =
                patterns::draw(schema, simple, Aim::default(), &mut Rng::with_seed((variant * 1000 + index) as u64));
            vec![
                code,
                later(),
                Some(marked.clone()),
                Some(marked.replace(' ', "")),
                drawn,
                Some(format!("P{}", letter(variant))),
            ]
        }
        _ => Vec::new(),
    };
    candidates.into_iter().flatten().find(|text| simple.allows(schema, text))
}
