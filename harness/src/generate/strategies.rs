//! proptest strategies for the values of a simple type.
//!
//! [`valid`] keeps to the values that an endpoint must accept, [`allowed`] also goes to those that it may refuse for a
//! reason of its own, and [`invalid`] goes just outside the type. They are built from the same numbers, dates and texts.

use std::ops::Range;
use std::sync::LazyLock;

use fastrand::Rng;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::strategy::{SBoxedStrategy, Union, ValueTree};
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};

use super::bounds::beside;
use super::sources::{TEXTS, binary, literal};
use crate::schema::{Charset, Kind, SimpleType};
use crate::spec::{Given, Shaped, Term};

/// A type with no maximum may still meet a database column, so nothing longer is demanded.
pub const UNBOUNDED: usize = 40;
/// The same for an identifier, whose column is often just wide enough for a UUID without its hyphens.
const UNBOUNDED_IDENTIFIER: usize = 32;
const LETTERS: &str = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ";
const DIGITS: &str = "0123456789";
const MARKS: &str = " !\"#$%&'()*+,-./:;<=>?@[\\]^_`{|}~";
const SCRIPTS: [&str; 4] = ["éžüñøčàßłőÉİıÅ", "漢字試験名前東西南北かなカナ한글", "абвгджЯЮΩλπ", "אבגעربى€"];
/// Text that an endpoint may take for something else.
const LOOKALIKES: [&str; 14] =
    ["null", "NULL", "true", "NaN", "&amp;", "&#65;", "]]>", "<!--", "%20", "{0}", "%s", "\\n", "a  b", "O'k"];
/// A combining accent, a change of writing direction, and a character that is two units of UTF-16.
const RARE: &str = "\u{301}\u{202E}😀";
/// `allowed` draws no text or binary value that is longer than two to this power.
const LONGEST_IN_BITS: u32 = 8;
/// Nor does it draw more decimal places than this.
const MOST_PLACES: usize = 4;

/// A runner whose draws follow from those of `random`, and so from a case's number.
pub fn runner_from(random: &mut Rng) -> TestRunner {
    let rng = TestRng::from_seed(RngAlgorithm::XorShift, &random.u128(1..).to_le_bytes());
    TestRunner::new_with_rng(Config { failure_persistence: None, ..Config::default() }, rng)
}

pub fn sample<S: Strategy>(strategy: &S, runner: &mut TestRunner) -> Option<S::Value> {
    Some(strategy.new_tree(runner).ok()?.current())
}

/// The baseline value of a field.
#[derive(Clone, Copy)]
pub struct Baseline<'u> {
    pub template: &'u str,
    pub chars: usize,
    /// It is a fresh identifier, which every other value must hold whole.
    pub is_fresh: bool,
    pub takes_marks: bool,
}

fn shaped(from: &str, change: Shaped) -> Given {
    Term::Table(Box::new(Shaped { from: from.to_owned(), ..change }))
}

/// Sizes at each end of a range come up far more often than their share.
fn sizes(low: usize, high: usize) -> impl Strategy<Value = usize> {
    let high = high.max(low);
    prop_oneof![2 => low..=high, 2 => low..=high.min(low + 6), 1 => Just(high), 1 => Just(high.saturating_sub(1).max(low))]
}

/// Any number of a range, and as often one of its ends, a power of two or of ten, or the number before such a power.
fn integers(low: i64, high: i64) -> impl Strategy<Value = i64> {
    let powers = (1..63).map(|bit| 1 << bit).chain((1..19).map(|power| 10i64.pow(power)));
    let round = powers.flat_map(|power| [power - 1, power]).filter(|number| (low..=high).contains(number));
    prop_oneof![low..=high, select(Vec::from_iter(round.chain([low, high])))]
}

/// Mostly the numbers that code branches on: small ones, round ones, and those beside a power of two.
fn likely_integers(simple: &SimpleType) -> impl Strategy<Value = i64> + use<> {
    let beside_a_power =
        |base: i64, powers: Range<u32>| (powers, -1..=1i64).prop_map(move |(power, step)| base.pow(power) + step);
    let of_any_size = (4..32u32, any::<u32>()).prop_map(|(bits, number)| i64::from(number >> (32 - bits)));
    let size = prop_oneof![0..=20i64, beside_a_power(10, 1..7), beside_a_power(2, 4..34), of_any_size];

    // A decimal's bound counts by its whole part, and the validator refuses what then falls outside.
    let whole = |bound: &Option<crate::schema::Bound>| bound.as_ref()?.text.split('.').next()?.parse::<i64>().ok();
    let low = whole(&simple.lower).unwrap_or(i32::MIN.into());
    let high = whole(&simple.upper).unwrap_or(u32::MAX.into()).max(low);
    let (has_low, has_high) = (whole(&simple.lower).is_some(), whole(&simple.upper).is_some());
    (size, prop::bool::weighted(1.0 / 6.0), integers(low, high)).prop_map(move |(size, is_negative, in_range)| {
        let number = if is_negative { -size } else { size };
        if (has_low && number < low) || (has_high && number > high) { in_range } else { number }
    })
}

/// February, December and the last day of a month come up more often than their share.
fn dates(years: Range<i16>, format: &'static str) -> impl Strategy<Value = String> {
    let days = (years, prop_oneof![1..=12i8, Just(2), Just(12)], prop_oneof![1..=31i8, Just(31)]);
    days.prop_map(move |(year, month, day)| {
        let last = jiff::civil::date(year, month, 1).days_in_month();
        jiff::civil::date(year, month, day.min(last)).strftime(format).to_string()
    })
}

fn times_of_day() -> impl Strategy<Value = String> {
    (0..24u8, 0..60u8, 0..60u8).prop_map(|(hour, minute, second)| format!("{hour:02}:{minute:02}:{second:02}"))
}

fn each_character(characters: &str) -> Vec<String> {
    characters.chars().map(String::from).collect()
}

/// The classes of characters that a type allows, less the tokens that it restricts. None of them is empty.
fn classes_of(simple: &SimpleType, takes_marks: bool) -> Vec<Vec<String>> {
    let mut classes = match simple.charset {
        Charset::Digits => vec![each_character(DIGITS), each_character("0")],
        Charset::Letters => vec![each_character(LETTERS)],
        _ => vec![each_character(LETTERS), each_character(DIGITS)],
    };
    if simple.kind == Kind::Email {
        classes.push(["a.b", "_", "a-b", "a+b"].map(String::from).into());
    } else if takes_marks && matches!(simple.charset, Charset::Unicode | Charset::Unstated | Charset::Ascii) {
        classes.extend([each_character(MARKS), each_character(MARKS), LOOKALIKES.map(String::from).into()]);
    }
    if simple.charset == Charset::Unicode && simple.kind == Kind::Text {
        classes.extend(SCRIPTS.map(each_character));
    }

    let is_allowed =
        |text: &String| simple.restricted.iter().flat_map(|it| &it.tokens).all(|token| !text.contains(token));
    classes.iter_mut().for_each(|class| class.retain(is_allowed));
    classes.retain(|class| !class.is_empty());
    classes
}

/// A few runs of characters, each from one class. There must be a class.
fn runs_of(classes: Vec<Vec<String>>) -> SBoxedStrategy<String> {
    let run = |class| prop::collection::vec(select(class), 1..4).prop_map(|run: Vec<String>| run.concat());
    prop::collection::vec(Union::new(classes.into_iter().map(run)), 1..5).prop_map(|runs| runs.concat()).sboxed()
}

/// Texts that start with some runs, and are filled to their length with those again or with their plain middle.
fn texts(runs: SBoxedStrategy<String>, lengths: impl Strategy<Value = usize>) -> impl Strategy<Value = String> {
    (runs, lengths, any::<bool>()).prop_map(|(runs, length, repeats)| {
        let filler = if repeats { runs.as_str() } else { runs.trim_matches(|it: char| !it.is_ascii_alphanumeric()) };
        let text = Vec::from_iter(runs.chars().chain(filler.chars().cycle()).take(length));
        // White space at either end is not part of a value.
        let is_at_an_end = |index: usize| index == 0 || index + 1 == text.len();
        text.iter().enumerate().map(|(index, &it)| if it == ' ' && is_at_an_end(index) { 'k' } else { it }).collect()
    })
}

/// Values that an endpoint must accept, but for a few in which neighbours form a restricted token. The validator has
/// the last word. Where the type has no limit they stay modest, as nothing says that a larger one must work.
pub fn valid(simple: &SimpleType, baseline: Baseline) -> Option<SBoxedStrategy<Given>> {
    const YEARS: Range<i16> = 2020..2030;
    if !simple.values().is_empty() || !simple.patterns.is_empty() {
        return None;
    }
    let runs = || Some(classes_of(simple, baseline.takes_marks)).filter(|it| !it.is_empty()).map(runs_of);
    let longest = simple.max_length.unwrap_or(if baseline.is_fresh { UNBOUNDED_IDENTIFIER } else { UNBOUNDED });

    Some(match simple.kind {
        Kind::Integer => {
            let low = simple.min().unwrap_or(1);
            let sampled = simple.samples.iter().filter_map(|sample| sample.parse().ok()).max();
            let high = simple.max().or(sampled).unwrap_or(low.saturating_add(9)).max(low);
            integers(low, high).prop_map(|number| Term::Text(number.to_string())).sboxed()
        }
        Kind::Date => dates(YEARS, "%Y-%m-%d").prop_map(Term::Text).sboxed(),
        Kind::CompactDate => dates(YEARS, "%Y%m%d").prop_map(Term::Text).sboxed(),
        Kind::Text | Kind::Email if baseline.is_fresh => {
            let (from, whole, room) =
                (baseline.template.to_owned(), baseline.chars, longest.saturating_sub(baseline.chars));
            let takes_capitals = simple.kind == Kind::Text;
            let shape = move |(insert, extra, upper): (Option<String>, usize, bool)| {
                let insert: String = insert.unwrap_or_default().chars().take(room).collect();
                let insert = insert.trim_end_matches('.').to_owned();
                let chars = (extra > insert.chars().count()).then_some(whole + extra);
                shaped(&from, Shaped { insert, chars, upper: upper && takes_capitals, ..Shaped::default() })
            };
            (prop::option::of(runs()?), sizes(0, room), prop::bool::weighted(0.2)).prop_map(shape).sboxed()
        }
        // Whether a field may be blank is for its `blank` to say, even if its type has `min_chars = 0`.
        Kind::Text => {
            let lengths = sizes(simple.min_length.unwrap_or(1).max(1), longest);
            texts(runs()?, lengths).prop_map(|text| literal(&text)).sboxed()
        }
        _ => return None,
    })
}

/// Values from the whole of a type's kind, for a request that a service may refuse. The type's facets may yet rule
/// one out. `None` for a type with a pattern, and for a kind whose few spellings the variations cover.
pub fn allowed(simple: &SimpleType) -> Option<SBoxedStrategy<String>> {
    const YEARS: Range<i16> = 1990..2045;
    // A contract may have thousands of texts, so all share these: half of the time plain letters, and else anything.
    static RUNS: LazyLock<SBoxedStrategy<String>> = LazyLock::new(|| {
        let classes = [LETTERS, DIGITS, MARKS, MARKS, &SCRIPTS.concat(), RARE].map(each_character);
        let awkward = classes.into_iter().chain([LOOKALIKES.map(String::from).into()]).collect();
        prop_oneof![runs_of(vec![each_character(LETTERS)]), runs_of(awkward)].sboxed()
    });
    if !simple.values().is_empty() {
        return Some(select(simple.values().to_vec()).sboxed());
    }

    // Short values are the likeliest: each power of two is as likely a limit as the next.
    let (least, most, kind) = (simple.min_length.unwrap_or(0), simple.max_length.unwrap_or(usize::MAX), simple.kind);
    let lengths = (1..=LONGEST_IN_BITS, any::<Index>()).prop_map(move |(bits, index)| {
        let most = most.min(1 << bits);
        most - index.index(most.saturating_sub(least) + 1)
    });

    Some(match kind {
        _ if !simple.patterns.is_empty() => return None,
        Kind::Integer => likely_integers(simple).prop_map(|number| number.to_string()).sboxed(),
        Kind::Decimal | Kind::Float | Kind::Double => {
            let places = 0..=simple.fraction_digits.unwrap_or(MOST_PLACES).min(MOST_PLACES);
            let decimal = |(whole, places, fraction): (i64, usize, Index)| {
                let fraction = fraction.index(10usize.pow(places as u32)) as i128;
                beside(&whole.to_string(), fraction, places).unwrap_or_default()
            };
            (likely_integers(simple), places, any::<Index>()).prop_map(decimal).sboxed()
        }
        Kind::ZonedDate => dates(YEARS, "%Y-%m-%d").sboxed(),
        Kind::Time => times_of_day().sboxed(),
        Kind::DateTime => {
            let parts = (dates(YEARS, "%Y-%m-%d"), times_of_day(), select(&["Z", "", "+05:45", "-08:00", ".5Z"]));
            parts.prop_map(|(date, time, zone)| format!("{date}T{time}{zone}")).sboxed()
        }
        Kind::HexBinary | Kind::Base64Binary => {
            let bytes = lengths.prop_flat_map(|length| prop::collection::vec(any::<u8>(), length));
            bytes.prop_map(move |bytes| binary(kind, &bytes)).sboxed()
        }
        Kind::Text => {
            let ending = prop::option::weighted(0.25, select(&TEXTS).prop_map(|(_, text)| text));
            let ended = move |(text, ending): (String, Option<&str>)| {
                text.chars().chain(ending.unwrap_or_default().chars()).take(most).collect()
            };
            (texts(RUNS.clone(), lengths), ending).prop_map(ended).sboxed()
        }
        _ => return None,
    })
}

/// Values with one violation, of any size and in any place.
pub fn invalid(simple: &SimpleType, baseline: Baseline) -> Option<SBoxedStrategy<Given>> {
    let from = Some(baseline.template.to_owned()).filter(|template| !template.is_empty())?;
    let mut all: Vec<SBoxedStrategy<Given>> = Vec::new();
    if let Some(max) = simple.max_length {
        let from = from.clone();
        let over = prop_oneof![1..4usize, 1..=max, Just(256), Just(4096)];
        all.push(
            over.prop_map(move |over| shaped(&from, Shaped { chars: Some(max + over), ..Shaped::default() })).sboxed(),
        );
    }
    let mut inserts: Vec<_> = simple.restricted.iter().flat_map(|it| it.tokens.clone()).collect();
    let outside = match simple.charset {
        Charset::Unicode | Charset::Unstated => "",
        // None of them fits in one byte of a Western code page, which a guide may take for plain text.
        Charset::Ascii => "漢かЯ한\u{1F600}",
        _ => "é漢٣_.-#",
    };
    inserts.extend(outside.chars().map(String::from));
    if !inserts.is_empty() && simple.values().is_empty() && matches!(simple.kind, Kind::Text | Kind::Email) {
        all.push(
            select(inserts).prop_map(move |insert| shaped(&from, Shaped { insert, ..Shaped::default() })).sboxed(),
        );
    }
    let distance = || prop_oneof![1..10i128, 1..1000i128, select(vec![256, 65_536])];
    all.extend(
        simple.max().map(|max| distance().prop_map(move |by| Term::Text((i128::from(max) + by).to_string())).sboxed()),
    );
    // Below zero another rule may apply, and the derived cases have an interpretation for that.
    let below = simple.min().filter(|&min| min > 1);
    all.extend(below.map(|min| (0..min).prop_map(|number| Term::Text(number.to_string())).sboxed()));
    (!all.is_empty()).then(|| Union::new(all).sboxed())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::schema::WhiteSpace;

    fn draws(simple: &SimpleType) -> Vec<String> {
        let (strategy, mut runner) = (allowed(simple).unwrap(), TestRunner::deterministic());
        (0..1000).map(|_| sample(&strategy, &mut runner).unwrap()).collect()
    }

    #[test]
    fn numbers_keep_to_their_range_and_come_to_the_values_that_code_branches_on() {
        let mut simple = SimpleType::new(Kind::Integer, WhiteSpace::Collapse);
        simple.set_range(Some(-5), Some(70_000));
        let numbers = Vec::from_iter(draws(&simple).iter().map(|it| it.parse::<i64>().unwrap()));
        assert!(numbers.iter().all(|number| (-5..=70_000).contains(number)));
        for wanted in [-5, 0, 1, 100, 255, 256, 1001, 65_536, 70_000] {
            assert!(numbers.contains(&wanted), "{wanted}");
        }
    }

    #[test]
    fn texts_keep_to_their_length_and_have_awkward_characters() {
        let texts = draws(&SimpleType { max_length: Some(20), ..SimpleType::new(Kind::Text, WhiteSpace::Preserve) });
        assert_eq!(texts.iter().map(|it| it.chars().count()).max(), Some(20));
        for wanted in ["<", "&", "'", "%", "\\", "ß", "😀", "\n"] {
            assert!(texts.iter().any(|text| text.contains(wanted)), "{wanted}");
        }
    }
}
