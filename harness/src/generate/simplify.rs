//! proptest value trees that lead from a value that has failed to simpler ones.
//!
//! A tree starts at the value itself, and is not kept from the draw. So a value from a list of edge cases or from an
//! earlier request shrinks as a random one does. A tree keeps the value's form: a number stays a number, and a date
//! a date. Whether the field's type allows a simpler value is for the caller to check.

use std::fmt::Debug;

use proptest::num::{i128 as signed, usize as unsigned};
use proptest::prelude::*;
use proptest::strategy::{NewTree, ValueTree};
use proptest::test_runner::TestRunner;

use super::sources::literal;
use crate::spec::{Given, Shaped, Term, variables_in};

/// The year that a date shrinks toward. One that is long past or far ahead may be refused for that.
const PLAIN_YEAR: i128 = 2020;
/// In a text whose ends are both needed, so many characters between them are each tried to do without.
const MOST_SINGLE_CUTS: usize = 16;

/// `None` for a value that has no simpler form, such as a variable.
pub fn tree_of(given: &Given) -> Option<Box<dyn ValueTree<Value = Given>>> {
    let strategy = match given {
        Term::Text(template) if variables_in(template).next().is_none() => {
            let value = template.replace("$$", "$");
            number(&value).or_else(|| date(&value)).unwrap_or_else(|| text(&value)).prop_map(|it| literal(&it)).boxed()
        }
        Term::Table(shape) => shaped(shape),
        _ => return None,
    };
    strategy.new_tree(&mut TestRunner::deterministic()).ok()
}

/// The strategy that always gives one tree, so that proptest's combinators can build on that tree.
#[derive(Debug)]
struct Always<T>(T);

impl<T: ValueTree + Clone + Debug> Strategy for Always<T> {
    type Tree = T;
    type Value = T::Value;

    fn new_tree(&self, _: &mut TestRunner) -> NewTree<Self> {
        Ok(self.0.clone())
    }
}

/// A binary search from `start` toward zero.
fn integer(start: i128) -> Always<signed::BinarySearch> {
    Always(signed::BinarySearch::new(start))
}

/// A binary search from `start` down to `least`.
fn count(least: usize, start: usize) -> Always<unsigned::BinarySearch> {
    Always(unsigned::BinarySearch::new_above(least.min(start), start))
}

/// True, and then false.
fn kept() -> impl Strategy<Value = bool> {
    count(0, 1).prop_map(|it| it == 1)
}

/// `48213.75` loses its fraction, and then goes toward zero. `007` is left to `text`, as its zeros may be the cause.
fn number(value: &str) -> Option<BoxedStrategy<String>> {
    let (whole, fraction) = value.split_at(value.find('.').unwrap_or(value.len()));
    let start = whole.parse::<i128>().ok().filter(|it| it.to_string() == whole)?;
    let digits = fraction.strip_prefix('.').unwrap_or_default().to_owned();
    if !digits.bytes().all(|it| it.is_ascii_digit()) {
        return None;
    }

    let spelt = move |(places, whole): (usize, i128)| match places {
        0 => whole.to_string(),
        _ => format!("{whole}.{}", &digits[..places]),
    };
    Some((count(0, fraction.len().saturating_sub(1)), integer(start)).prop_map(spelt).boxed())
}

/// A date goes toward the first of January in a plain year. Any time of day and zone after it stay.
fn date(value: &str) -> Option<BoxedStrategy<String>> {
    let (day, rest) = value.split_at_checked("2020-01-01".len())?;
    let start = day.parse::<jiff::civil::Date>().ok().filter(|it| it.to_string() == day)?;
    let (years, rest) = (integer(i128::from(start.year()) - PLAIN_YEAR), rest.to_owned());

    // The day goes first, as the 31st is not in every month.
    let parts = (count(1, start.day() as usize), count(1, start.month() as usize), years);
    Some(
        parts
            .prop_map(move |(day, month, years)| format!("{:04}-{month:02}-{day:02}{rest}", PLAIN_YEAR + years))
            .boxed(),
    )
}

/// A text loses its end, then its start, then gets plain characters, and last loses single ones. It is never emptied.
fn text(value: &str) -> BoxedStrategy<String> {
    let (characters, is_trimmed) = (Vec::from_iter(value.chars()), value.trim() == value);
    let length = characters.len();
    let singles = Vec::from_iter((0..MOST_SINGLE_CUTS).map(|_| kept()));

    let simplified = move |(head, tail, keeps_letters, keeps_marks, singles): (usize, usize, bool, bool, Vec<bool>)| {
        let part = &characters[head.saturating_sub(tail)..head];
        let is_kept = |index: usize| index == 0 || index + 1 == part.len() || singles.get(index - 1) != Some(&false);
        // Capitals and digits stay so at first, which keeps `QX-739` within its pattern as `AA-111`.
        let plain = |it: char| match it {
            _ if !keeps_marks && !it.is_ascii_alphanumeric() => 'a',
            'a'..='z' if !keeps_letters => 'a',
            'A'..='Z' if !keeps_letters => 'A',
            '1'..='9' if !keeps_letters => '1',
            _ => it,
        };
        let text = String::from_iter((0..part.len()).filter(|&index| is_kept(index)).map(|index| plain(part[index])));
        // A service may trim a value, so white space at either end would be another test.
        match text.trim() {
            "" if is_trimmed && length > 0 => "a".to_owned(),
            trimmed if is_trimmed => trimmed.to_owned(),
            _ => text,
        }
    };
    (count(1, length), count(1, length), kept(), kept(), singles).prop_map(simplified).boxed()
}

/// A shape loses its capitals, its padding and its inserted text, or else as much of the last two as it can.
fn shaped(start: &Shaped) -> BoxedStrategy<Given> {
    let parts = (kept(), kept(), kept(), text(&start.insert), count(1, start.chars.unwrap_or(0)));
    let start = start.clone();
    let simplified = move |(keeps_capitals, keeps_length, keeps_insert, insert, chars)| {
        Term::Table(Box::new(Shaped {
            upper: start.upper && keeps_capitals,
            chars: start.chars.and(Some(chars)).filter(|_| keeps_length),
            insert: if keeps_insert { insert } else { String::new() },
            ..start.clone()
        }))
    };
    parts.prop_map(simplified).boxed()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The last value that fails, on proptest's walk from `start`.
    fn simplest(start: &str, fails: impl Fn(&str) -> bool) -> String {
        let (mut tree, mut best) = (tree_of(&literal(start)).unwrap(), start.to_owned());
        let mut has_moved = tree.simplify();
        while has_moved {
            let Term::Text(text) = tree.current() else { panic!("a text stays a text") };
            has_moved = if fails(&text) { tree.simplify() } else { tree.complicate() };
            best = if fails(&text) { text } else { best };
        }
        best
    }

    #[test]
    fn a_number_becomes_the_smallest_that_fails() {
        let number = |text: &str| text.parse::<f64>().unwrap();
        assert_eq!(simplest("48213", |it| number(it) > 999.0), "1000");
        assert_eq!(simplest("-48213.75", |it| number(it) <= -7.0), "-7");
        assert_eq!(simplest("48213.7512", |it| it.contains('.')), "0.7");
    }

    #[test]
    fn a_date_stays_a_date() {
        assert_eq!(simplest("2041-11-23T10:00:00Z", |it| it >= "2038"), "2038-01-01T10:00:00Z");
        assert_eq!(simplest("1994-11-23", |it| it < "2000"), "1999-01-01");
    }

    #[test]
    fn a_text_keeps_only_what_makes_it_fail() {
        assert_eq!(simplest("Zoë pays 5% more", |it| it.contains('%')), "%");
        assert_eq!(simplest("if x<y or y>z", |it| it.contains('<') && it.contains('>')), "<>");
        assert_eq!(simplest("the quick, brown fox", |it| it.chars().count() > 5), "aaaaaa");
        assert_eq!(simplest("", |_| true), "");
    }

    #[test]
    fn a_code_gets_plainer_within_its_pattern() {
        let pattern = regex::Regex::new("^[A-Z]{2}-[0-9]{3}$").unwrap();
        assert_eq!(simplest("QX-739", |it| pattern.is_match(it)), "AA-111");
    }
}
