//! Whether a value has come back as it was sent, by value and not by spelling, and if not, what happened to it.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;

use crate::schema::{is_true, number};
use crate::spec::Comparison;
use crate::words::{counted, quote};

/// How far a 32-bit float may be from the number that it stands for, as a share of that.
const FLOAT_ERROR: f64 = 1e-6;

/// Stacks and services trim, and XML itself turns line ends into spaces.
fn collapsed(text: &str) -> String {
    Vec::from_iter(text.split_whitespace()).join(" ")
}

fn bytes(comparison: Comparison, text: &str) -> Option<Vec<u8>> {
    let text: String = text.split_whitespace().collect();
    if comparison == Comparison::Hex { hex::decode(text).ok() } else { BASE64_STANDARD.decode(text).ok() }
}

/// In whole seconds, as some stacks drop the fraction. `None` for a time with no zone.
fn instant(text: &str) -> Option<i64> {
    text.trim().parse::<jiff::Timestamp>().ok().map(jiff::Timestamp::as_second)
}

/// A date and time up to its seconds, with no zone.
fn wall_clock(text: &str) -> &str {
    text.trim().get(..19).unwrap_or(text)
}

/// Whether nothing can be said of a value, as stacks or services rightly change it.
pub fn is_unclaimed(comparison: Comparison, sent: &str) -> bool {
    // Many stacks take an empty value for none, and Spyne misreads a zone that is half an hour behind.
    let is_odd_zone = sent.rsplit_once('-').is_some_and(|(_, zone)| zone.len() == 5 && !zone.ends_with(":00"));
    sent.trim().is_empty()
        || (comparison == Comparison::TimeOfDay && sent.contains(['Z', '+', '-']))
        || (matches!(comparison, Comparison::Instant | Comparison::Minute) && (instant(sent).is_none() || is_odd_zone))
}

pub fn is_same(comparison: Comparison, sent: &str, got: &str) -> bool {
    let floats = || sent.trim().parse::<f64>().ok().zip(got.trim().parse::<f64>().ok());
    let is_equal_number = || {
        number(sent.trim())
            .zip(number(got.trim()))
            .map_or_else(|| floats().is_some_and(|(one, other)| one == other), |(one, other)| one == other)
    };
    // A time with no zone in a reply is in the service's zone, which is taken to be UTC.
    let instants = || instant(sent).zip(instant(got).or_else(|| instant(&format!("{}Z", got.trim()))));
    let is_near = |most: f64| floats().is_some_and(|(one, other)| (one - other).abs() < most);
    match comparison {
        Comparison::Text => collapsed(sent) == collapsed(got),
        Comparison::FoldedText => {
            [str::to_lowercase, str::to_uppercase].iter().any(|fold| fold(&collapsed(sent)) == fold(&collapsed(got)))
        }
        Comparison::Number => is_equal_number(),
        Comparison::Decimal => is_equal_number() || (is_near(0.000501) && is_rounded(sent, got)),
        Comparison::Double => is_equal_number() || is_near(0.000501),
        Comparison::ExactDouble => floats().is_some_and(|(one, other)| one == other),
        Comparison::Money => is_equal_number() || is_near(0.00501),
        Comparison::Tenths => is_equal_number() || is_near(0.0501),
        Comparison::Float => floats().is_some_and(|(one, other)| (one - other).abs() <= one.abs() * FLOAT_ERROR),
        Comparison::Instant => instants().is_some_and(|(sent, got)| got == sent),
        Comparison::Minute => instants().is_some_and(|(sent, got)| got == sent || got == sent - sent.rem_euclid(60)),
        Comparison::TimeOfDay => sent.trim().get(..5) == got.trim().get(..5),
        Comparison::Boolean => is_true(sent) == is_true(got),
        Comparison::Base64 | Comparison::Hex => bytes(comparison, sent) == bytes(comparison, got),
        Comparison::Type => sent.rsplit(':').next() == got.rsplit(':').next(),
    }
}

/// Whether a number has come back rightly rounded to fewer places.
pub fn is_rounded(sent: &str, got: &str) -> bool {
    let places = |text: &str| number(text.trim()).map(|(.., fraction)| fraction.len());
    let (Some(before), Some(after)) = (places(sent), places(got)) else { return false };
    let numbers = sent.trim().parse::<f64>().ok().zip(got.trim().parse::<f64>().ok());
    after < before && numbers.is_some_and(|(sent, got)| (sent - got).abs() <= 10_f64.powi(-(after as i32)) * 0.5001)
}

/// Whether a text has come back as only its start, with or without an ellipsis.
pub fn is_abridged(sent: &str, got: &str) -> bool {
    collapsed(sent).to_lowercase().starts_with(collapsed(got).to_lowercase().trim_end_matches(['.', '…']))
}

/// What became of a value that did not come back, as words to follow its field's name.
pub fn what_happened(comparison: Comparison, sent: &str, got: &str) -> String {
    let known = match comparison {
        Comparison::Text | Comparison::FoldedText => of_text(&collapsed(sent), &collapsed(got), sent),
        Comparison::Instant | Comparison::Minute if wall_clock(sent) == wall_clock(got) => {
            Some("loses its zone, and keeps the time of day".into())
        }
        Comparison::Instant | Comparison::Minute => {
            instant(sent).zip(instant(got)).map(|(sent, got)| format!("is moved by {} seconds", got - sent))
        }
        Comparison::Base64 | Comparison::Hex => {
            bytes(comparison, sent).zip(bytes(comparison, got)).map(|(sent, got)| match sent.strip_prefix(&got[..]) {
                Some([0, ..]) => "is cut at its first zero byte".into(),
                Some(_) => format!("is cut to {}", counted(got.len(), "byte")),
                None => "comes back with other bytes".into(),
            })
        }
        Comparison::Boolean | Comparison::Type | Comparison::TimeOfDay => None,
        _ => of_number(sent.trim(), got.trim()),
    };
    known.unwrap_or_else(|| format!("comes back as {}", quote(got)))
}

/// `original` is `sent` before its white space was collapsed.
fn of_text(sent: &str, got: &str, original: &str) -> Option<String> {
    let unescaped = |text: &str| quick_xml::escape::unescape(text).map(|it| it.into_owned()).ok();
    let as_latin_1 = |bytes: &[u8]| {
        [
            String::from_iter(bytes.iter().map(|&it| char::from(it))),
            encoding_rs::WINDOWS_1252.decode(bytes).0.into_owned(),
        ]
    };
    let in_ascii = |text: &str| text.replace(|it: char| !it.is_ascii() || it == '?', "").replace(' ', "");

    Some(match () {
        _ if sent.to_lowercase() == got.to_lowercase() => "has its letter case changed".into(),
        _ if !got.is_empty() && sent.trim_start_matches('0') == got => "loses its leading zeros".into(),
        _ if sent.to_lowercase().starts_with(&got.to_lowercase()) => {
            format!("is cut to {}", counted(got.chars().count(), "character"))
        }
        _ if as_latin_1(original.as_bytes()).iter().any(|it| !got.is_ascii() && collapsed(it).starts_with(got)) => {
            "is UTF-8 read as Latin-1".into()
        }
        _ if unescaped(got).is_some_and(|it| it == sent) => "is escaped twice".into(),
        _ if sent.replace("&amp;", "&") == got => "is unescaped twice".into(),
        _ if got.replace('\\', "") == sent.replace('\\', "") => "has backslashes added or dropped".into(),
        _ if !sent.is_ascii() && in_ascii(sent) == in_ascii(got) => "loses characters beyond ASCII".into(),
        _ => return None,
    })
}

fn of_number(sent: &str, got: &str) -> Option<String> {
    let (before, after) = sent.parse::<f64>().ok().zip(got.parse::<f64>().ok())?;
    let places = number(got).map_or(0, |(.., fraction)| fraction.len());
    let written = got.split_once('.').map_or(0, |(_, fraction)| fraction.len());
    let has_fewer_places = number(sent).is_some_and(|(.., fraction)| fraction.len() > places);
    let unit = 10_f64.powi(-(places as i32));

    Some(match () {
        _ if before == -after => "loses its sign".into(),
        _ if is_rounded(sent, got) => {
            // 1.2012 that comes back as 1.20 has two places. As 1.2000 it has one, and is only padded.
            let is_padded = number(sent).is_some_and(|(.., fraction)| fraction.len() <= written);
            format!("is rounded to {}", counted(if is_padded { places } else { written }, "place"))
        }
        _ if has_fewer_places && (before - after).abs() < unit => format!("is cut to {}", counted(places, "place")),
        _ if (before - after).abs() <= before.abs() * FLOAT_ERROR => {
            "loses digits, as in a floating-point number".into()
        }
        _ if [8, 16, 32].iter().any(|bits| (before - after) % 2_f64.powi(*bits) == 0.0) => {
            format!("wraps round to {got}")
        }
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::Comparison::{
        Base64, Boolean, Decimal, Double, ExactDouble, Float, FoldedText, Instant, Minute, Money, Number, Tenths, Text,
        TimeOfDay,
    };
    use super::*;

    #[test]
    fn a_value_is_the_same_in_any_spelling() {
        for (comparison, sent, got) in [
            (Text, " a\nb ", "a b"),
            (FoldedText, "Zoë ß", "ZOË SS"),
            (Number, "007.50", "7.5"),
            (Decimal, "1.2345", "1.235"),
            (Double, "19.9", "19.899999999999999"),
            (Money, "1.2345", "1.23"),
            (Float, "99999999999.99", "1.0E11"),
            (Instant, "2030-06-14T00:30:00.125+14:00", "2030-06-13T10:30:00Z"),
            (Minute, "2030-12-31T23:59:59Z", "2030-12-31T23:59:00Z"),
            (Boolean, "1", "true"),
            (ExactDouble, "19.9", "19.899999999999999"),
            (Tenths, "3.75", "3.8"),
            (TimeOfDay, "23:59:59", "23:59:59.0000000+00:00"),
        ] {
            assert!(is_same(comparison, sent, got), "{sent}");
        }
    }

    #[test]
    fn what_happened_to_a_value_is_named() {
        for (comparison, sent, got, words) in [
            (Text, "abcdefgh", "abcde", "is cut to 5 characters"),
            (Text, "Zoë", "ZoÃ«", "is UTF-8 read as Latin-1"),
            (Text, "a<b", "a&lt;b", "is escaped twice"),
            (Text, "Zoë", "Zo?", "loses characters beyond ASCII"),
            (Decimal, "1.2345", "1.23", "is rounded to 2 places"),
            (Decimal, "99999999999.99", "99999999999.990005", "loses digits, as in a floating-point number"),
            (Number, "1.99", "1", "is cut to 0 places"),
            (Number, "2147483648", "-2147483648", "loses its sign"),
            (Number, "70000", "4464", "wraps round to 4464"),
            (Instant, "2030-06-14T10:30:00+02:00", "2030-06-14T10:30:00Z", "loses its zone, and keeps the time of day"),
            (Base64, "AQAB", "AQ==", "is cut at its first zero byte"),
            (Text, "00750", "750", "loses its leading zeros"),
            (ExactDouble, "1.2345", "1.235", "is rounded to 3 places"),
            (TimeOfDay, "23:59:59", "11:59:59", "comes back as \"11:59:59\""),
            (Text, "a", "b", "comes back as \"b\""),
        ] {
            assert!(!is_same(comparison, sent, got), "{sent}");
            assert_eq!(what_happened(comparison, sent, got), words);
        }
    }
}
