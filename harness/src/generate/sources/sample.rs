//! Plausible values: valid for their type, and likely to pass a service's own checks, as they fit their field's name.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use fastrand::Rng;

use super::source::{FieldInfo, Purpose, Value, ValueSource};
use crate::generate::bounds::{beside, beside_bound};
use crate::generate::contract::names::{is_key, words};
use crate::generate::contract::patterns::{self, Aim};
use crate::schema::{Bound, Kind, SimpleType, Variety};
use crate::spec::{WordList, fingerprint, value_table, word_list};

/// No value is padded past this, whatever its least length.
pub const LONGEST: usize = 20_000;

/// Gives one value for any field.
pub struct Samples;

impl ValueSource for Samples {
    fn name(&self) -> &'static str {
        "samples"
    }

    fn purpose(&self) -> Purpose {
        Purpose::Sample
    }

    fn values(&self, field: FieldInfo, _: &mut Rng) -> Vec<Value> {
        vec![Value::new("sample", plausible(field))]
    }
}

impl FieldInfo<'_> {
    /// The digits that set this value apart from others. The sample's first has none.
    fn digits(&self) -> String {
        let serial = if self.serial == 0 { String::new() } else { (self.serial + 1).to_string() };
        [self.salt.unwrap_or_default(), &serial].concat()
    }

    /// A fresh id that is far past those in use, and still fits 32 bits. It ends with the salt.
    pub fn unused_number(&self) -> Option<String> {
        self.salt.map(|salt| format!("{}{salt}", 1987 + self.serial % 100))
    }

    /// The same for one name in every operation, so that what one has created another may find.
    pub fn random(&self) -> Rng {
        let hash = fingerprint(self.name.to_lowercase().bytes().chain(self.digits().into_bytes()));
        Rng::with_seed(u64::from_str_radix(&hash, 16).unwrap_or_default())
    }
}

/// A valid value, or where none is found, one that the validator will name.
pub fn plausible(field: FieldInfo) -> String {
    let FieldInfo { schema, simple, .. } = field;
    let is_valid = |text: &String| simple.allows(schema, text);
    let listed = simple.values();
    if !listed.is_empty() {
        // Such a value often means that nothing was chosen, and a service refuses it.
        let is_void = |it: &String| it.is_empty() || word_list!("void-values").contains(&it.to_lowercase());
        let rotated =
            || listed.iter().cycle().skip(field.serial % listed.len()).take(listed.len()).filter(|it| is_valid(it));
        return rotated().find(|it| !is_void(it)).or_else(|| rotated().next()).unwrap_or(&listed[0]).clone();
    }

    let of = |id| schema.simple(id).map(|inner| plausible(FieldInfo { simple: inner, ..field }));
    let candidates = match &simple.variety {
        Variety::Atomic => [by_name(simple.kind, field), by_kind(simple, field)].concat(),
        Variety::Union(members) => members.iter().filter_map(|&member| of(member)).collect(),
        Variety::List(item) => {
            let count = simple.min_length.unwrap_or(1).max(1).min(simple.max_length.unwrap_or(LONGEST));
            Vec::from_iter(of(*item).map(|item| vec![&*item; count.min(LONGEST / item.len().max(1))].join(" ")))
        }
    };

    let is_text = simple.kind == Kind::Text && matches!(simple.variety, Variety::Atomic);
    let fitted = || candidates.iter().filter(|_| is_text).map(|text| fit(simple, text, field)).find(is_valid);
    let by_pattern = || patterns::draw(schema, simple, Aim::default(), &mut field.random());
    let found = candidates.iter().find(|it| is_valid(it)).cloned();
    let found = found.or_else(|| within_bounds(simple).into_iter().find(is_valid)).or_else(by_pattern).or_else(fitted);
    found.or_else(|| candidates.into_iter().next()).unwrap_or_default()
}

fn by_name(kind: Kind, field: FieldInfo) -> Vec<String> {
    let (words, digits) = (words(field.name), field.digits());
    let has = |list: &WordList| words.iter().any(|word| list.contains(word));
    // A period must end after it starts, and most services want a birth in the past and a booking in the future.
    let day = || match () {
        _ if has(word_list!("birth-date-words")) => "1985-04-12",
        _ if has(word_list!("past-date-words")) => "2020-03-10",
        _ if has(word_list!("end-date-words")) => "2030-06-20",
        _ => "2030-06-14",
    };

    let is_number = matches!(kind, Kind::Integer | Kind::Decimal | Kind::Float | Kind::Double);
    match kind {
        Kind::DateTime => return vec![format!("{}T10:30:00Z", day()), format!("{}T10:30:00", day())],
        Kind::ZonedDate => return vec![day().to_owned()],
        Kind::Text if words.iter().any(|it| it == "date") => return vec![day().to_owned(), day().replace('-', "")],
        Kind::Text if has(word_list!("timestamp-words")) => return vec![format!("{}T10:30:00Z", day())],
        Kind::Text | Kind::Uri => {}
        _ if is_number => {}
        _ => return Vec::new(),
    }

    let is_identifier = is_key(field.name) && !has(word_list!("formatted-key-words"));
    if is_identifier {
        let number = if digits.is_empty() { "1".to_owned() } else { digits };
        let text = (!is_number).then(|| format!("ID{number}"));
        return text.into_iter().chain(field.unused_number()).chain([number]).collect();
    }
    let fill = |value: &String| match value.strip_suffix('~') {
        Some(start) => format!("{start}{digits:0>6.6}"),
        None => value.replace('#', &digits),
    };
    let values = Vec::from_iter(value_table!("samples").rows_for(&words).flatten().map(fill));
    // The items of a list differ, so that one that is lost can be told from a repeat that is dropped.
    let raised = values.iter().filter(|_| is_number).filter_map(|it| beside(it, field.serial as i128, 0));
    [raised.collect(), values].concat()
}

fn by_kind(simple: &SimpleType, field: FieldInfo) -> Vec<String> {
    let digits = field.digits();
    let number = (field.serial + 1).to_string();
    let values: &[&str] = match simple.kind {
        Kind::Boolean => &["true", "1"],
        Kind::Integer => return vec![number, "1".into()],
        Kind::Decimal | Kind::Float | Kind::Double => return vec![format!("{number}.5"), number],
        Kind::Id => return vec![format!("id{number}")],
        Kind::IdRef => &["id1"],
        Kind::Language => &["en"],
        Kind::Duration => &["PT2H", "P1D", "P1M"],
        Kind::Time => &["10:30:00", "10:30:00Z"],
        Kind::YearMonth => &["2030-06"],
        Kind::Year => &["2030"],
        Kind::MonthDay => &["--06-14"],
        Kind::Day => &["---14"],
        Kind::Month => &["--06"],
        Kind::Uri => return vec![format!("https://example.com/sample{digits}"), "urn:example:1".into()],
        Kind::HexBinary | Kind::Base64Binary => {
            let length = simple.min_length.unwrap_or(6).max(1).min(simple.max_length.unwrap_or(LONGEST));
            return vec![binary(simple.kind, &Vec::from_iter(b"sample".iter().copied().cycle().take(length)))];
        }
        Kind::DateTime | Kind::ZonedDate => &[],
        _ => return vec![format!("sample{digits}")],
    };
    values.iter().map(|&value| value.to_owned()).collect()
}

pub fn binary(kind: Kind, bytes: &[u8]) -> String {
    if kind == Kind::HexBinary { hex::encode_upper(bytes) } else { BASE64_STANDARD.encode(bytes) }
}

/// A text cut or padded to a type's lengths. What makes it unique is at its end, so that is what a cut keeps.
fn fit(simple: &SimpleType, text: &str, field: FieldInfo) -> String {
    let (least, most) = (simple.min_length.unwrap_or(0).min(LONGEST), simple.max_length.unwrap_or(usize::MAX));
    let cut = if field.digits().is_empty() { 0 } else { text.chars().count().saturating_sub(most) };
    let kept: String = text.chars().skip(cut).take(most).collect();
    format!("{kept:x<least$}")
}

/// Values just inside a type's bounds. A least value of zero is passed over, as a service often refuses it.
fn within_bounds(simple: &SimpleType) -> Vec<String> {
    let ends = simple.lower.iter().map(|it| (it, 1)).chain(simple.upper.iter().map(|it| (it, -1)));
    let near = |(bound, inwards): (&Bound, i8)| {
        [beside(&bound.text, inwards.into(), 0), beside_bound(simple, bound, inwards), Some(bound.text.clone())]
    };
    ends.flat_map(near).flatten().collect()
}
