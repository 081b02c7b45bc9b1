//! The built-in kinds of value: how each is written, how long it is, and when two are equal.

use std::cmp::Ordering;

use base64::Engine;
use schemars::JsonSchema;
use serde::Deserialize;

use super::number::{self, float, number};
use super::time::{Duration, Moment};
use crate::xml;

/// Gives the namespace that a prefix stands for.
pub type Resolve<'r> = dyn Fn(&str) -> Option<String> + 'r;

/// What a text stands for. Most are XML Schema's built-in types, and those from `Email` on are common in vendors'
/// guides.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Text,
    Language,
    NameToken,
    Name,
    /// A name with no colon.
    LocalName,
    Id,
    IdRef,
    Entity,
    Boolean,
    Decimal,
    Integer,
    Float,
    Double,
    Duration,
    DateTime,
    Time,
    /// A date that may have a zone.
    ZonedDate,
    YearMonth,
    Year,
    MonthDay,
    Day,
    Month,
    HexBinary,
    Base64Binary,
    Uri,
    QualifiedName,
    Notation,

    Email,
    /// An absolute one, for HTTP or HTTPS.
    Url,
    /// `2030-01-31`
    Date,
    /// `20300131`
    CompactDate,
    /// `2030-01-31T12:00:00+00:00`
    Timestamp,
}

impl Kind {
    /// Values of two kinds can be equal only if this is the same for both.
    pub(super) fn primitive(self) -> Self {
        match self {
            Self::Language | Self::NameToken | Self::Name | Self::LocalName | Self::Id | Self::IdRef | Self::Entity => {
                Self::Text
            }
            Self::Integer => Self::Decimal,
            other => other,
        }
    }

    /// For a date or a time, how it is laid out before its zone.
    fn layout(self) -> Option<&'static str> {
        Some(match self {
            Self::DateTime => "Y-M-DTt",
            Self::Time => "t",
            Self::ZonedDate => "Y-M-D",
            Self::YearMonth => "Y-M",
            Self::Year => "Y",
            Self::MonthDay => "--M-D",
            Self::Day => "---D",
            Self::Month => "--M",
            _ => return None,
        })
    }

    pub fn in_words(self) -> &'static str {
        match self {
            Self::Text => "a text",
            Self::Language => "a language tag such as en-GB",
            Self::NameToken => "an XML name token",
            Self::Name => "an XML name",
            Self::LocalName | Self::Id | Self::IdRef | Self::Entity => "an XML name with no colon",
            Self::Boolean => "true, false, 1 or 0",
            Self::Decimal => "a decimal number",
            Self::Integer => "an integer",
            Self::Float | Self::Double => "a floating-point number",
            Self::Duration => "a duration such as P1DT12H",
            Self::DateTime => "a date and time as YYYY-MM-DDThh:mm:ss",
            Self::Time => "a time of day as hh:mm:ss",
            Self::ZonedDate | Self::Date => "a date as YYYY-MM-DD",
            Self::YearMonth => "a month as YYYY-MM",
            Self::Year => "a year as YYYY",
            Self::MonthDay => "a day of the year as --MM-DD",
            Self::Day => "a day of the month as ---DD",
            Self::Month => "a month as --MM",
            Self::HexBinary => "bytes in hexadecimal",
            Self::Base64Binary => "bytes in Base64",
            Self::Uri => "a URI",
            Self::QualifiedName | Self::Notation => "an XML name whose prefix is declared",
            Self::Email => "an e-mail address",
            Self::Url => "an http or https URL",
            Self::CompactDate => "a date as YYYYMMDD",
            Self::Timestamp => "a time as YYYY-MM-DDThh:mm:ss+00:00",
        }
    }

    pub(in crate::schema) fn allows(self, text: &str, resolve: &Resolve) -> bool {
        match self {
            Self::Text => true,
            Self::Language => is_language(text),
            Self::NameToken => !text.is_empty() && text.chars().all(|it| it == ':' || xml::is_name_char(it)),
            Self::Name => xml::is_name(&text.replace(':', "_")),
            Self::LocalName | Self::Id | Self::IdRef | Self::Entity => xml::is_name(text),
            Self::Boolean => matches!(text, "true" | "false" | "1" | "0"),
            Self::Decimal => number(text).is_some(),
            Self::Integer => !text.contains('.') && number(text).is_some(),
            Self::Float | Self::Double => float(text, false).is_some(),
            Self::Duration => Duration::parse(text).is_some(),
            Self::HexBinary => text.len().is_multiple_of(2) && text.bytes().all(|byte| byte.is_ascii_hexdigit()),
            Self::Base64Binary => base64::prelude::BASE64_STANDARD.decode(text.replace(' ', "")).is_ok(),
            Self::Uri => is_uri(text),
            Self::QualifiedName | Self::Notation => self.canonical(text, resolve).is_some(),
            Self::Email => is_email(text),
            Self::Url => text.starts_with("http://") || text.starts_with("https://"),
            Self::Date => text.len() == 10 && date(text).is_some(),
            Self::CompactDate => text.len() == 8 && date(text).is_some(),
            Self::Timestamp if is_usual_timestamp(text) => true,
            Self::Timestamp => text.as_bytes().get(10) == Some(&b'T') && text.parse::<jiff::Timestamp>().is_ok(),
            Self::DateTime
            | Self::Time
            | Self::ZonedDate
            | Self::YearMonth
            | Self::Year
            | Self::MonthDay
            | Self::Day
            | Self::Month => self.moment(text).is_some(),
        }
    }

    fn moment(self, text: &str) -> Option<Moment<'_>> {
        Moment::parse(self.layout()?, text)
    }

    /// A value's length and its unit. XML Schema gives a qualified name none.
    pub(super) fn length(self, text: &str) -> Option<(usize, &'static str)> {
        match self {
            Self::QualifiedName | Self::Notation => None,
            Self::HexBinary => Some((text.len() / 2, "byte")),
            Self::Base64Binary => Some((text.bytes().filter(|it| !b" =".contains(it)).count() * 3 / 4, "byte")),
            _ => Some((text.chars().count(), "character")),
        }
    }

    /// One spelling for all that have the same value. `None` for a text that is its own, or is not of this kind.
    pub(super) fn canonical(self, text: &str, resolve: &Resolve) -> Option<String> {
        match self {
            Self::Boolean if self.allows(text, resolve) => Some(is_true(text).to_string()),
            Self::Decimal | Self::Integer => number::canonical(text),
            // Adding zero turns -0 into 0.
            Self::Float | Self::Double => Some(format!("{:e}", float(text, self == Self::Float)? + 0.0)),
            Self::Duration => Some(Duration::parse(text)?.canonical()),
            Self::HexBinary => Some(text.to_ascii_uppercase()),
            Self::Base64Binary => Some(text.replace(' ', "")),
            Self::QualifiedName | Self::Notation => {
                let (prefix, local) = xml::split_name(text)?;
                Some(format!("{{{}}}{local}", resolve(prefix)?))
            }
            _ => Some(self.moment(text)?.canonical()),
        }
    }

    /// `None` if neither value is the greater and they are not equal, as with a time that has no zone and one that has.
    pub(in crate::schema) fn compare(self, one: &str, other: &str) -> Option<Ordering> {
        match self {
            Self::Decimal | Self::Integer => number::compare(one, other),
            Self::Float | Self::Double if one == "NaN" && other == "NaN" => Some(Ordering::Equal),
            Self::Float | Self::Double => {
                float(one, self == Self::Float)?.partial_cmp(&float(other, self == Self::Float)?)
            }
            Self::Duration => Duration::parse(one)?.compare(&Duration::parse(other)?),
            _ => self.moment(one)?.compare(&self.moment(other)?),
        }
    }
}

/// Says which characters a text may hold.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Charset {
    /// Any character is valid, and the derived cases send text that is not ASCII, which must be accepted.
    Unicode,
    /// The guide does not say, so any character is valid, but an endpoint need only accept ASCII. This is the default.
    #[default]
    Unstated,
    /// Only printable ASCII characters are valid, from the space to `~`.
    Ascii,
    /// Only ASCII letters and digits are valid.
    Alphanumeric,
    /// Only ASCII letters are valid.
    Letters,
    /// Only the digits 0 to 9 are valid.
    Digits,
}

impl Charset {
    #[inline]
    pub(super) fn allows(self, text: &str) -> bool {
        match self {
            Self::Unicode | Self::Unstated => true,
            Self::Ascii => text.bytes().all(|byte| (b' '..=b'~').contains(&byte)),
            Self::Alphanumeric => text.bytes().all(|byte| byte.is_ascii_alphanumeric()),
            Self::Letters => text.bytes().all(|byte| byte.is_ascii_alphabetic()),
            Self::Digits => text.bytes().all(|byte| byte.is_ascii_digit()),
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Unicode | Self::Unstated => "text",
            Self::Ascii => "printable ASCII",
            Self::Alphanumeric => "ASCII letters and digits",
            Self::Letters => "ASCII letters",
            Self::Digits => "digits",
        }
    }
}

/// Whether an `xs:boolean` is true, in either spelling.
pub fn is_true(text: &str) -> bool {
    matches!(text.trim(), "true" | "1")
}

pub fn date(text: &str) -> Option<jiff::civil::Date> {
    text.parse().ok()
}

/// Whether it is a real moment in the one spelling that nearly all timestamps have, which needs no general parser.
fn is_usual_timestamp(text: &str) -> bool {
    const LEAST: &[u8; 25] = b"1000-00-00T00:00:00+00:00";
    const MOST: &[u8; 25] = b"8999-19-39T29:59:59+19:59";
    let Ok(bytes) = <&[u8; 25]>::try_from(text.as_bytes()) else { return false };
    if !(0..25).fold(true, |fits, at| fits & (LEAST[at] <= bytes[at]) & (bytes[at] <= MOST[at])) {
        return false;
    }

    let pair = |at: usize| ((bytes[at] - b'0') * 10 + bytes[at + 1] - b'0') as i8;
    let year = i16::from(pair(0)) * 100 + i16::from(pair(2));
    pair(11) < 24 && jiff::civil::Date::new(year, pair(5), pair(8)).is_ok()
}

fn is_language(text: &str) -> bool {
    let charset = |index| if index == 0 { Charset::Letters } else { Charset::Alphanumeric };
    text.split('-').enumerate().all(|(index, part)| (1..=8).contains(&part.len()) && charset(index).allows(part))
}

/// XML Schema escapes whatever a URI may not hold, so only a bad scheme, escape or second fragment is left to refuse.
fn is_uri(text: &str) -> bool {
    let is_scheme = |scheme: &str| {
        scheme.starts_with(|first: char| first.is_ascii_alphabetic())
            && scheme.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"+-.".contains(&byte))
    };
    let is_escape = |rest: &str| rest.as_bytes().get(..2).is_some_and(|pair| pair.iter().all(u8::is_ascii_hexdigit));

    let start = text.split(['/', '?', '#']).next().unwrap_or_default();
    start.split_once(':').is_none_or(|(scheme, _)| is_scheme(scheme))
        && text.matches('#').count() <= 1
        && text.split('%').skip(1).all(is_escape)
}

fn is_email(text: &str) -> bool {
    let Some(at) = text.bytes().position(|byte| byte == b'@') else { return false };
    let (local, domain) = (&text.as_bytes()[..at], &text.as_bytes()[at + 1..]);

    let (mut dots, mut previous) = (0, b'.');
    for &byte in domain {
        if matches!(byte, b' ' | b'@') || (byte, previous) == (b'.', b'.') {
            return false;
        }
        (dots, previous) = (dots + usize::from(byte == b'.'), byte);
    }
    dots > 0 && previous != b'.' && !local.is_empty() && local.iter().all(|&byte| byte != b' ')
}
