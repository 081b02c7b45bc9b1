//! Plausible values: valid for their type, and likely to pass a service's own checks, as they fit their field's name.

use std::sync::LazyLock;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use fastrand::Rng;

use super::names::{is_among, is_key, is_surrogate, words};
use super::patterns::{self, Aim};
use super::{Template, status};
use crate::schema::{Bound, DeclarationId, Kind, Schema, SimpleType, UsualValue, Variety};
use crate::spec::fingerprint;

/// No value is padded past this, whatever its least length.
const LONGEST: usize = 20_000;

/// Values by the words that call for them, in the order in which they are tried. `#` stands for digits that make a
/// value unique.
const BY_WORD: [(&str, &[&str]); 41] = [
    ("email mail", &["user#@example.com"]),
    ("url uri link website href endpoint", &["https://example.com/sample#"]),
    ("host domain hostname", &["example.com"]),
    ("ip", &["192.0.2.1"]),
    ("guid uuid", &["3f2504e0-4f89-41d3-9a0c-0305e8~"]),
    ("phone mobile fax telephone tel msisdn", &["+12025550123", "2025550123"]),
    ("zip postal postcode zipcode", &["12345", "AB1 2CD"]),
    ("country", &["US", "USA", "United States"]),
    ("currency", &["USD", "EUR"]),
    ("language lang locale culture", &["en", "en-US", "eng"]),
    ("state province region", &["CA", "California"]),
    ("city town", &["Springfield"]),
    ("street address", &["1 Example Street"]),
    ("password passwd pwd secret", &["Sample-pass1"]),
    ("username login user", &["user#"]),
    ("firstname forename first given", &["Sample"]),
    ("lastname surname last family", &["Customer"]),
    ("company organization organisation", &["Example Ltd"]),
    ("iban", &["GB82WEST12345698765432"]),
    ("card pan", &["4111111111111111"]),
    ("sku", &["SKU-1#"]),
    ("timezone", &["UTC"]),
    ("mime", &["text/plain"]),
    ("filename file", &["sample#.txt"]),
    ("xml", &["<sample/>"]),
    ("version", &["1.0", "1"]),
    ("latitude lat", &["47.5"]),
    ("longitude lon lng", &["8.5"]),
    ("year", &["2030"]),
    ("month", &["6"]),
    ("day days nights hours minutes seconds", &["3"]),
    ("age", &["30"]),
    ("offset skip", &["0"]),
    ("limit size max maximum", &["10"]),
    ("quantity qty count", &["2"]),
    ("price amount total cost fee balance", &["19.90", "20"]),
    ("percent percentage rate discount", &["10"]),
    ("weight height width length distance", &["2.5", "3"]),
    ("name title label", &["Sample#"]),
    ("note notes comment description text message reason remark", &["Sample text"]),
    ("to end until upper", &["5"]),
];

/// The row of each word in that table.
static ROW_OF: LazyLock<foldhash::HashMap<&str, usize>> = LazyLock::new(|| {
    BY_WORD.iter().enumerate().flat_map(|(row, (list, _))| list.split(' ').map(move |word| (word, row))).collect()
});

/// A field that needs a value.
#[derive(Clone, Copy)]
pub struct Field<'f> {
    pub name: &'f str,
    /// How many values it has had before in this message.
    pub serial: usize,
    pub salt: Option<&'f str>,
}

impl Field<'_> {
    /// The digits that set this value apart from others. The sample's first has none.
    fn digits(&self) -> String {
        let serial = if self.serial == 0 { String::new() } else { (self.serial + 1).to_string() };
        [self.salt.unwrap_or_default(), &serial].concat()
    }

    /// A fresh id that is far past those in use, and still fits 32 bits. It ends with the salt.
    fn unused_number(&self) -> Option<String> {
        self.salt.map(|salt| format!("{}{salt}", 1987 + self.serial % 100))
    }

    /// The same for one name in every operation, so that what one has created another may find.
    fn random(&self) -> Rng {
        let hash = fingerprint(self.name.to_lowercase().bytes().chain(self.digits().into_bytes()));
        Rng::with_seed(u64::from_str_radix(&hash, 16).unwrap_or_default())
    }
}

/// As `plausible`, for the first value of a declaration. Most are the same in every message, and are made only once.
pub fn first_value(template: Template, id: DeclarationId, simple: &SimpleType, salt: Option<&str>) -> String {
    let (schema, name) = (template.schema, &template.schema[id].name.local);
    let with = |salt| plausible(schema, simple, Field { name, serial: 0, salt });
    let usual = schema.usual_value(id).get_or_init(|| {
        let text = with(None);
        let takes_salt = ["123456", "987654"].iter().any(|salt| with(Some(salt)) != text);
        UsualValue { text, takes_salt, success: status::success_value(schema, simple, name) }
    });

    match &usual.success {
        Some(success) if !template.is_request => success.clone(),
        _ if salt.is_some() && usual.takes_salt => with(salt),
        _ => usual.text.clone(),
    }
}

/// As `plausible`, for a field that names a record. It takes the salt, though its name may call for a constant.
pub fn fresh_id(schema: &Schema, simple: &SimpleType, field: Field) -> String {
    let usual = plausible(schema, simple, field);
    let takes_salt = usual != plausible(schema, simple, Field { salt: None, ..field });
    // A short text has room for more ids as letters than as digits, and those are less likely to be anyone's.
    let is_short_number = usual.len() < 9 && usual.bytes().all(|byte| byte.is_ascii_digit());
    if simple.kind == Kind::Text
        && simple.patterns.is_empty()
        && (is_short_number || simple.max_length.is_some_and(|it| it < 8))
    {
        let (mut random, length) =
            (field.random(), simple.max_length.unwrap_or(8).min(8).max(simple.min_length.unwrap_or(0)));
        return (0..length.min(LONGEST)).map(|_| random.uppercase()).collect();
    }
    if takes_salt {
        return usual;
    }

    // A number with a narrow range gets one from the upper half, as the first few are the likeliest to be taken.
    let bound = |bound: &Option<Bound>| bound.as_ref()?.text.trim().parse::<i128>().ok();
    let in_range = || {
        let (most, salt) = (bound(&simple.upper)?, field.salt?.parse::<i128>().ok()?);
        let half = (most.checked_sub(bound(&simple.lower).unwrap_or(0).max(0))? / 2).max(1);
        Some(most.checked_sub(1 + salt % half)?.to_string())
            .filter(|it| most < i32::MAX.into() && simple.allows(schema, it))
    };
    in_range().unwrap_or_else(|| plausible(schema, simple, Field { name: "id", ..field }))
}

/// Whether a text may be a number to the service: its name is that of an id or says nothing, and its type allows digits.
pub fn may_be_cast(schema: &Schema, simple: &SimpleType, name: &str) -> bool {
    let field = Field { name, serial: 0, salt: Some("123456") };
    let usual = || plausible(schema, simple, field);
    simple.kind == Kind::Text
        && field.unused_number().is_some_and(|it| simple.allows(schema, &it))
        && ((is_surrogate(name) && usual().starts_with("ID")) || usual().starts_with("sample1"))
}

/// As `fresh_id`, for a request that changes data. A service that casts `ID123456` gets zero, which may mean any record.
pub fn unused_id(schema: &Schema, simple: &SimpleType, field: Field) -> String {
    let number =
        field.unused_number().filter(|it| may_be_cast(schema, simple, field.name) && simple.allows(schema, it));
    number.unwrap_or_else(|| fresh_id(schema, simple, field))
}

/// A valid value, or where none is found, one that the validator will name.
pub fn plausible(schema: &Schema, simple: &SimpleType, field: Field) -> String {
    let is_valid = |text: &String| simple.allows(schema, text);
    let listed = simple.values();
    if !listed.is_empty() {
        // Such a value often means that nothing was chosen, and a service refuses it.
        let is_void = |it: &String| ["none", "unknown", "undefined", "unspecified", ""].contains(&&*it.to_lowercase());
        let rotated =
            || listed.iter().cycle().skip(field.serial % listed.len()).take(listed.len()).filter(|it| is_valid(it));
        return rotated().find(|it| !is_void(it)).or_else(|| rotated().next()).unwrap_or(&listed[0]).clone();
    }

    let of = |id| schema.simple(id).map(|inner| plausible(schema, inner, field));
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

fn by_name(kind: Kind, field: Field) -> Vec<String> {
    let (words, digits) = (words(field.name), field.digits());
    let has = |list: &str| words.iter().any(|word| is_among(list, word));
    // A period must end after it starts, and most services want a birth in the past and a booking in the future.
    let day = || match () {
        _ if has("birth birthday born dob") => "1985-04-12",
        _ if has("created modified updated since issued collected") => "2020-03-10",
        _ if has("end to until expiry expires expiration due out return departure dropoff") => "2030-06-20",
        _ => "2030-06-14",
    };

    let is_number = matches!(kind, Kind::Integer | Kind::Decimal | Kind::Float | Kind::Double);
    match kind {
        Kind::DateTime => return vec![format!("{}T10:30:00Z", day()), format!("{}T10:30:00", day())],
        Kind::ZonedDate => return vec![day().to_owned()],
        Kind::Text if has("date") => return vec![day().to_owned(), day().replace('-', "")],
        Kind::Text if has("timestamp datetime") => return vec![format!("{}T10:30:00Z", day())],
        Kind::Text | Kind::Uri => {}
        _ if is_number => {}
        _ => return Vec::new(),
    }

    let is_identifier = is_key(field.name) && !has("sku guid uuid card");
    if is_identifier {
        let number = if digits.is_empty() { "1".to_owned() } else { digits };
        let text = (!is_number).then(|| format!("ID{number}"));
        return text.into_iter().chain(field.unused_number()).chain([number]).collect();
    }
    let rows: std::collections::BTreeSet<_> = words.iter().filter_map(|word| ROW_OF.get(&**word)).collect();
    let rows = rows.into_iter().map(|&row| &BY_WORD[row]);
    let fill = |value: &&str| match value.strip_suffix('~') {
        Some(start) => format!("{start}{digits:0>6.6}"),
        None => value.replace('#', &digits),
    };
    let values = Vec::from_iter(rows.flat_map(|(_, values)| values.iter().map(fill)));
    // The items of a list differ, so that one that is lost can be told from a repeat that is dropped.
    let raised = values.iter().filter(|_| is_number).filter_map(|it| beside(it, field.serial as i128, 0));
    [raised.collect(), values].concat()
}

fn by_kind(simple: &SimpleType, field: Field) -> Vec<String> {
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
fn fit(simple: &SimpleType, text: &str, field: Field) -> String {
    let (least, most) = (simple.min_length.unwrap_or(0).min(LONGEST), simple.max_length.unwrap_or(usize::MAX));
    let cut = if field.digits().is_empty() { 0 } else { text.chars().count().saturating_sub(most) };
    let kept: String = text.chars().skip(cut).take(most).collect();
    format!("{kept:x<least$}")
}

/// A number that lies `steps` units of its `scale`th decimal place from another.
pub fn beside(number: &str, steps: i128, scale: usize) -> Option<String> {
    let (whole, fraction) = number.trim().split_once('.').unwrap_or((number.trim(), ""));
    let scale = scale.max(fraction.len()).min(30);
    let units = format!("{whole}{fraction:0<scale$}").parse::<i128>().ok()?.checked_add(steps)?;

    let mut digits = format!("{:0width$}", units.unsigned_abs(), width = scale + 1);
    if scale > 0 {
        digits.insert(digits.len() - scale, '.');
    }
    Some(if units < 0 { format!("-{digits}") } else { digits })
}

/// The value that is `steps` of the smallest usual unit from a bound: a number's last place, or a day.
pub fn beside_bound(simple: &SimpleType, bound: &Bound, steps: i8) -> Option<String> {
    match simple.kind {
        _ if steps == 0 => Some(bound.text.clone()),
        Kind::Integer => beside(&bound.text, steps.into(), 0),
        Kind::Decimal | Kind::Float | Kind::Double => {
            beside(&bound.text, steps.into(), simple.fraction_digits.unwrap_or(2))
        }
        Kind::DateTime | Kind::ZonedDate => {
            let (day, rest) = bound.text.split_at_checked(10)?;
            Some(format!("{}{rest}", crate::schema::date(day)?.checked_add(jiff::Span::new().days(steps)).ok()?))
        }
        _ => None,
    }
}

/// Values just inside a type's bounds. A least value of zero is passed over, as a service often refuses it.
fn within_bounds(simple: &SimpleType) -> Vec<String> {
    let ends = simple.lower.iter().map(|it| (it, 1)).chain(simple.upper.iter().map(|it| (it, -1)));
    let near = |(bound, inwards): (&Bound, i8)| {
        [beside(&bound.text, inwards.into(), 0), beside_bound(simple, bound, inwards), Some(bound.text.clone())]
    };
    ends.flat_map(near).flatten().collect()
}
