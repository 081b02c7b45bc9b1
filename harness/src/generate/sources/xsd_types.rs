//! The values to try for a type of XML Schema: its bounds, those that break real code, and each violation by itself.

use fastrand::Rng;

use super::sample::{binary, plausible};
use super::source::{FieldInfo, Intent, Value, ValueSource};
use crate::generate::bounds::Edge;
use crate::generate::contract::patterns::{self, Aim};
use crate::schema::{Kind, Schema, SimpleType, Variety};

/// A bound past this is not tried: no service should be sent so much for a test.
const LONGEST_TEXT: usize = 10_000;
/// More than the column of most databases holds, for a text with no limit.
const LONG_TEXT: usize = 4100;
/// Of a longer enumeration, only so many values are tried.
const MOST_LISTED: usize = 40;

/// Texts by name. Each is cut to its field's length, so what matters most comes first.
pub const TEXTS: [(&str, &str); 12] = [
    ("empty", ""),
    ("non-ascii", "éß中Ж Zoë"),
    ("markup", "<&>\"' ]]> &amp;"),
    ("astral", "😀𝒳 a"),
    ("regex", "(*[\\%s{0}$^+?.|_%"),
    ("one-character", "x"),
    ("two-words", "a b, c;d/e"),
    ("digits", "0"),
    ("line-break", "a\nb\tc"),
    ("blank", " "),
    ("padded", " a "),
    ("carriage-return", "a\r\nb"),
];
/// The least integer that changes when it passes through a 64-bit float. The greatest `long` may well survive that.
pub const PAST_53_BITS: (&str, &str) = ("past-53-bits", "9007199254740993");
const INTEGERS: [(&str, &str); 7] = [
    ("zero", "0"),
    ("negative", "-1"),
    ("one", "1"),
    ("large", "1000000"),
    ("past-32-bits", "2147483648"),
    PAST_53_BITS,
    ("past-64-bits", "18446744073709551616"),
];
const DECIMALS: [(&str, &str); 9] = [
    ("zero", "0"),
    ("negative", "-1.5"),
    ("small", "0.01"),
    ("whole", "7"),
    // As a float, a hundred times this is just under 1999.
    ("cents", "19.99"),
    ("many-places", "1.2345"),
    ("large", "99999999999.99"),
    ("tiny", "0.0000001"),
    ("many-digits", "79228162514264337593543950335"),
];
const FLOATS: [(&str, &str); 5] =
    [("exponent", "1.5E3"), ("huge", "3.4E38"), ("infinity", "INF"), ("negative-infinity", "-INF"), ("nan", "NaN")];
/// Each is a date, and then the rest of a date and time.
const MOMENTS: [(&str, &str, &str); 10] = [
    ("leap-day", "2032-02-29", "T10:30:00Z"),
    ("year-end", "2030-12-31", "T23:59:59Z"),
    ("month-end", "2031-01-31", "T00:00:00Z"),
    ("past", "2000-02-29", "T10:30:00Z"),
    ("before-1970", "1969-12-31", "T10:30:00Z"),
    ("after-2038", "2038-01-20", "T10:30:00Z"),
    ("first-year", "0001-01-01", "T00:00:00Z"),
    ("last-year", "9999-12-31", "T23:59:59Z"),
    ("year-10000", "10000-01-01", "T00:00:00Z"),
    ("negative-year", "-0044-03-15", "T10:30:00Z"),
];
const TIMES: [(&str, &str); 7] = [
    ("no-zone", "10:30:00"),
    ("zone-behind", "10:30:00-03:30"),
    ("zone-ahead", "00:30:00+14:00"),
    ("midnight", "00:00:00Z"),
    ("milliseconds", "10:30:00.125Z"),
    ("nanoseconds", "10:30:00.123456789Z"),
    ("end-of-day", "24:00:00Z"),
];
const DURATIONS: [(&str, &str); 4] = [("zero", "PT0S"), ("days", "P400D"), ("negative", "-PT1H"), ("years", "P1Y2M")];

/// Makes its values from the field's sample, so it serves the fields that have no template.
pub struct XsdTypes;

impl ValueSource for XsdTypes {
    fn name(&self) -> &'static str {
        "xsd-types"
    }

    fn values(&self, field: FieldInfo, _: &mut Rng) -> Vec<Value> {
        if field.template.is_some() {
            return Vec::new();
        }
        let usual = plausible(field);
        let valid = valid_candidates(field.schema, field.simple, &usual).into_iter();
        let invalid = invalid_candidates(field.simple, &usual).into_iter();
        let valid = valid.map(|(name, text)| Value::new(name, text).meant(Intent::Valid));
        valid.chain(invalid.map(|(name, text)| Value::new(name, text).meant(Intent::Invalid))).collect()
    }
}

/// The name and the length at an edge of the greatest length and at one of the least, unless the bound is too great to try.
fn lengths(simple: &SimpleType, upper: Edge, lower: Edge) -> impl Iterator<Item = (&'static str, usize)> {
    let bounds = [(simple.max_length, upper), (simple.min_length, lower)].into_iter();
    bounds
        .filter(|(bound, _)| bound.is_some_and(|it| it <= LONGEST_TEXT))
        .filter_map(|(_, edge)| Some((edge.name(), edge.length(simple)?)))
}

/// `usual`, cut or padded to a length. Padding goes in the middle, so that an address stays one.
pub(super) fn with_length(simple: &SimpleType, usual: &str, length: usize) -> String {
    if matches!(simple.kind, Kind::HexBinary | Kind::Base64Binary) {
        return binary(simple.kind, &vec![b'a'; length]);
    }
    if let Variety::List(_) = simple.variety {
        return vec![usual.split(' ').next().unwrap_or_default(); length].join(" ");
    }

    let mut characters: Vec<_> = usual.chars().take(length).collect();
    let at = characters.iter().position(|it| *it == '@').unwrap_or(characters.len());
    let last = at.checked_sub(1).map(|it| characters[it]).filter(|it| it.is_alphanumeric()).unwrap_or('x');
    // A run of letters shows where it was cut. One letter, repeated, is likelier to fit a pattern.
    let padding = if simple.patterns.is_empty() && last.is_ascii_lowercase() { 'a'..='j' } else { last..=last };
    characters.splice(at..at, Vec::from_iter(padding.cycle().take(length - characters.len())));
    if let Some(last) = characters.last_mut().filter(|last| **last == ' ') {
        *last = 'x';
    }
    characters.into_iter().collect()
}

fn valid_candidates(schema: &Schema, simple: &SimpleType, usual: &str) -> Vec<(String, String)> {
    let listed = simple.values();
    if !listed.is_empty() {
        let every = listed.len().div_ceil(MOST_LISTED);
        let chosen = listed.iter().enumerate().filter(|(index, _)| index % every == 0 || index + 1 == listed.len());
        let name = |value: &str| {
            format!("value-{}", value.replace(|it: char| !it.is_alphanumeric() && !"._-".contains(it), "_"))
        };
        return chosen.map(|(_, value)| (name(value), value.clone())).collect();
    }

    let mut all = Vec::new();
    let mut add = |name: &str, text: String| all.push((name.to_owned(), text));
    for (name, length) in lengths(simple, Edge::AtMax, Edge::AtMin) {
        let by_pattern =
            patterns::draw(schema, simple, Aim { length: Some(length), is_wild: false }, &mut Rng::with_seed(1));
        add(name, by_pattern.unwrap_or_else(|| with_length(simple, usual, length)));
    }
    for edge in [Edge::AtMax, Edge::AtMin] {
        edge.value(simple).into_iter().for_each(|text| add(edge.name(), text));
    }
    if let Some(total) = simple.total_digits.filter(|it| *it < 100) {
        let places = simple.fraction_digits.unwrap_or(0).min(total.saturating_sub(1));
        add(
            "most-digits",
            format!("{}.{}", "9".repeat(total - places), "9".repeat(places)).trim_end_matches('.').into(),
        );
    }
    for (name, is_wild, seed) in [("pattern-plain", false, 2), ("pattern-wild", true, 3)] {
        let text = patterns::draw(schema, simple, Aim { length: None, is_wild }, &mut Rng::with_seed(seed));
        text.into_iter().for_each(|text| add(name, text));
    }

    match &simple.variety {
        Variety::Atomic => of_kind(simple, usual).into_iter().for_each(|(name, text)| add(name, text)),
        Variety::List(item) => {
            let items = schema.simple(*item).map(SimpleType::values).filter(|it| !it.is_empty());
            add("empty", String::new());
            add("several", items.map_or_else(|| with_length(simple, usual, 3), |all| all.join(" ")));
        }
        Variety::Union(members) => {
            for (number, member) in (1..).zip(members.iter().filter_map(|&it| schema.simple(it))) {
                add(&format!("member-{number}"), plausible(FieldInfo::new("", member, schema)));
            }
        }
    }
    all
}

/// The values of a built-in kind that real code gets wrong.
fn of_kind(simple: &SimpleType, usual: &str) -> Vec<(&'static str, String)> {
    let owned =
        |table: &[(&'static str, &str)]| Vec::from_iter(table.iter().map(|(name, text)| (*name, (*text).to_owned())));
    let most = simple.max_length.unwrap_or(usize::MAX);
    match simple.kind {
        Kind::Text => {
            let least = simple.min_length.unwrap_or(0).min(LONGEST_TEXT);
            let fitted = |text: &str| format!("{:x<least$}", String::from_iter(text.chars().take(most)));
            let mut all: Vec<_> = TEXTS
                .iter()
                .map(|(name, text)| (*name, if text.is_empty() { String::new() } else { fitted(text) }))
                .collect();
            all.push(match most {
                ..=LONGEST_TEXT => ("non-ascii-at-max", "é".repeat(most)),
                _ => ("long", with_length(simple, usual, LONG_TEXT)),
            });
            all
        }
        Kind::Boolean => owned(&[("false", "false"), ("true", "true"), ("one", "1"), ("zero", "0")]),
        Kind::Integer => owned(&INTEGERS),
        Kind::Decimal => owned(&DECIMALS),
        Kind::Float | Kind::Double => [owned(&DECIMALS[..8]), owned(&FLOATS)].concat(),
        Kind::DateTime => {
            let day = usual.split('T').next().unwrap_or_default();
            let dates = MOMENTS.iter().map(|(name, date, time)| (*name, format!("{date}{time}")));
            dates.chain(TIMES.iter().map(|(name, time)| (*name, format!("{day}T{time}")))).collect()
        }
        Kind::ZonedDate => {
            let dates = MOMENTS.iter().map(|(name, date, _)| (*name, (*date).to_owned()));
            dates.chain([("zone", format!("{usual}+02:00"))]).collect()
        }
        Kind::Time => [owned(&TIMES), owned(&[("last-second", "23:59:59")])].concat(),
        Kind::Duration => owned(&DURATIONS),
        Kind::MonthDay => owned(&[("leap-day", "--02-29")]),
        Kind::Uri => owned(&[("query", "https://example.com/a%20b?c=1&d=2#e"), ("relative", "a/b"), ("empty", "")]),
        Kind::HexBinary | Kind::Base64Binary => {
            let every_byte: Vec<_> = (0..=u8::MAX).rev().cycle().take(most.min(LONG_TEXT)).collect();
            let all = [
                ("empty", &[][..]),
                ("zero-bytes", &[0, 1, 0, 0][..most.min(4)]),
                ("one-byte", &[0xFF]),
                ("every-byte", &every_byte),
            ];
            all.into_iter().map(|(name, bytes)| (name, binary(simple.kind, bytes))).collect()
        }
        _ => Vec::new(),
    }
}

/// Several may share a name. The first that breaks exactly one facet is taken.
fn invalid_candidates(simple: &SimpleType, usual: &str) -> Vec<(&'static str, String)> {
    let mut all = Vec::new();
    for (name, length) in lengths(simple, Edge::OverMax, Edge::UnderMin) {
        all.push((name, with_length(simple, usual, length)));
        let aim = Aim { length: Some(length), is_wild: false };
        all.extend(
            simple
                .patterns
                .first()
                .and_then(|it| patterns::matching(it, aim, &mut Rng::with_seed(1)))
                .map(|it| (name, it)),
        );
    }
    all.extend([Edge::OverMax, Edge::UnderMin].into_iter().filter_map(|edge| Some((edge.name(), edge.value(simple)?))));
    all.extend(simple.total_digits.filter(|it| *it < 100).map(|total| ("too-many-digits", "1".repeat(total + 1))));
    if let Some(places) = simple.fraction_digits.filter(|it| *it < 100 && simple.kind == Kind::Decimal) {
        all.push(("too-many-places", format!("{}.{}", usual.split('.').next().unwrap_or("1"), "1".repeat(places + 1))));
    }

    let with_first = |first: char| String::from_iter([first].into_iter().chain(usual.chars().skip(1)));
    if !simple.values().is_empty() {
        let unlisted = ["NOT_LISTED".to_owned(), with_first('Q'), "97".into(), "0".into()];
        all.extend(unlisted.map(|text| ("not-listed", text)));
    } else if !simple.patterns.is_empty() && simple.kind == Kind::Text {
        let unmatched =
            [with_first('!'), with_first('x'), with_first('0'), format!("{usual}!"), "x".into(), String::new()];
        all.extend(unmatched.map(|text| ("no-match", text)));
    }
    match simple.kind {
        Kind::Text if matches!(simple.variety, Variety::Atomic) => {}
        Kind::Uri | Kind::QualifiedName => {}
        Kind::Integer => all.extend([("wrong-format", "abc".into()), ("fraction", format!("{usual}.5"))]),
        Kind::DateTime | Kind::ZonedDate => {
            let impossible = format!("2030-02-30{}", usual.get(10..).unwrap_or_default());
            all.extend([("wrong-format", "abc".into()), ("impossible-date", impossible)]);
        }
        _ => all.extend([("wrong-format", "abc".into()), ("wrong-format", "!! ??".into())]),
    }
    all
}
