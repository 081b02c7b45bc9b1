//! Ordinary values that differ from record to record and from field to field, so that each can be told when it returns.

use fastrand::Rng;

use super::patterns::{self, Aim};
use super::values::{Field, beside, binary, plausible};
use super::{Place, Template, names};
use crate::generate::operation_fields::OperationFields;
use crate::schema::{Kind, Schema};
use crate::spec::{Term, With, escape_dollars, path};

/// Fields with these words take codes from the real world, and a service is likely to check them.
const CODES: [(&str, [&str; 3]); 4] = [
    ("country", ["GB", "DE", "FR"]),
    ("currency", ["EUR", "GBP", "USD"]),
    ("language", ["de", "fr", "en"]),
    ("state", ["NY", "TX", "WA"]),
];

impl Template<'_> {
    /// A value for each field of the sample, other than those that `fresh` renews. Each `variant` has its own.
    pub fn plain_values(&self, places: &[Place], variant: usize) -> With {
        let is_free =
            |it: &&Place| it.is_in_sample && !it.is_fixed && !it.is_subject && !path::is_within(&it.path, path::HEADER);
        // A lone text, such as a label, may be added to a set. The few variants would soon all be in it.
        if let [only] = Vec::from_iter(places.iter().filter(is_free).filter(|it| it.text_type.is_some()))[..]
            && let Some(simple) = only.simple(self.schema).filter(|it| it.kind == Kind::Text)
        {
            let with = |salt| plausible(self.schema, simple, Field { name: path::name(&only.path), serial: 0, salt });
            if with(None) != with(Some("123456")) {
                return With::new();
            }
        }

        let values = places.iter().filter(is_free).enumerate().filter_map(|(index, place)| {
            let simple = place.simple(self.schema).filter(|_| !self.is_renewed(place))?;
            let usual = plausible(self.schema, simple, Field { name: path::name(&place.path), serial: 0, salt: None });
            let text = plain_value(self.schema, place, &usual, variant, index)?;
            Some((place.path.clone(), Term::Text(escape_dollars(&text))))
        });
        self.valid_part(values.collect())
    }

    /// Whether a field gets a new value in each fresh request. Such a one is likely to have to be unique.
    pub fn is_renewed(&self, place: &Place) -> bool {
        let Some(simple) = place.simple(self.schema) else { return false };
        names::may_be_unique(path::name(&place.path)) && simple.values().is_empty()
    }
}

/// A value near the `usual` one for a place. `index` sets it apart from the other fields of its message.
pub fn plain_value(schema: &Schema, place: &Place, usual: &str, variant: usize, index: usize) -> Option<String> {
    let simple = place.simple(schema)?;
    let (listed, words) = (simple.values(), names::words(path::name(&place.path)));
    if !listed.is_empty() {
        return Some(listed[variant % listed.len()].clone());
    }

    let (step, letter) = ((variant + 5 * (index % 4)) as i128, |number: usize| char::from(b'a' + (number % 26) as u8));
    // Days move together, so that a period still ends after it starts, and far enough that two periods do not clash.
    let later = || {
        Some(format!(
            "{}{}",
            crate::schema::date(usual.get(..10)?)?.checked_add(jiff::Span::new().weeks(5 * variant as i64)).ok()?,
            &usual[10..]
        ))
    };
    let code = CODES
        .iter()
        .find(|(word, _)| words.iter().any(|it| it == word))
        .map(|(_, codes)| codes[variant % 3].to_owned());
    let candidates = match simple.kind {
        Kind::Boolean => vec![Some(variant.is_multiple_of(2).to_string())],
        Kind::Integer => {
            vec![beside(usual, step, 0), beside(usual, variant as i128, 0), beside(usual, -(variant as i128), 0)]
        }
        Kind::Decimal | Kind::Float | Kind::Double => {
            vec![
                beside(usual, 125 * step, 2),
                beside(usual, 10 * step + 5, 2),
                beside(usual, 10 * step, 1),
                beside(usual, variant as i128, 2),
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
