//! proptest strategies for a field's values, over the whole range that its type allows and just outside it.

use proptest::prelude::*;
use proptest::sample::select;

use super::sources::literal;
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

/// Runs of characters from one class, in which no restricted token stands alone.
///
/// `None` if the type restricts every character that it allows.
fn pieces(value_type: &SimpleType, baseline: Baseline) -> Option<BoxedStrategy<String>> {
    let def = value_type;
    let is_allowed =
        |text: &String| value_type.restricted.iter().flat_map(|it| &it.tokens).all(|token| !text.contains(token));
    let class = |characters: &str| characters.chars().map(String::from).filter(is_allowed).collect::<Vec<_>>();
    let mut classes = match def.charset {
        Charset::Digits => vec![class(DIGITS), class("0")],
        Charset::Letters => vec![class(LETTERS)],
        _ => vec![class(LETTERS), class(DIGITS)],
    };
    if def.kind == Kind::Email {
        classes.push(["a.b", "_", "a-b", "a+b"].map(String::from).into_iter().filter(is_allowed).collect());
    } else if baseline.takes_marks && matches!(def.charset, Charset::Unicode | Charset::Unstated | Charset::Ascii) {
        classes.extend([
            class(MARKS),
            class(MARKS),
            LOOKALIKES.map(String::from).into_iter().filter(is_allowed).collect(),
        ]);
    }
    if def.charset == Charset::Unicode && def.kind == Kind::Text {
        classes.extend(SCRIPTS.map(class));
    }
    let runs = classes
        .into_iter()
        .filter(|class| !class.is_empty())
        .map(|class| prop::collection::vec(select(class), 1..4).prop_map(|run| run.concat()));
    let runs: Vec<_> = runs.collect();
    (!runs.is_empty()).then(|| prop::strategy::Union::new(runs).boxed())
}

/// Values that are valid, but for a few in which neighbours form a token. The validator has the last word.
pub fn valid(value_type: &SimpleType, baseline: Baseline) -> Option<BoxedStrategy<Given>> {
    let def = value_type;
    if !value_type.values().is_empty() || !def.patterns.is_empty() {
        return None;
    }
    if def.kind == Kind::Integer {
        let low = def.min().unwrap_or(1);
        let sampled = def.samples.iter().filter_map(|sample| sample.parse().ok()).max();
        let high = def.max().or(sampled).unwrap_or(low.saturating_add(9)).max(low);
        let round = (1..63)
            .flat_map(|bit| [(1 << bit) - 1, 1 << bit])
            .chain((1..19).flat_map(|power| [10i64.pow(power) - 1, 10i64.pow(power)]));
        let edges: Vec<_> = round.filter(|number| (low..=high).contains(number)).chain([low, high]).collect();
        return Some(prop_oneof![low..=high, select(edges)].prop_map(|number| Term::Text(number.to_string())).boxed());
    }
    if let Some(format) = [(Kind::Date, "%Y-%m-%d"), (Kind::CompactDate, "%Y%m%d")]
        .into_iter()
        .find_map(|(kind, format)| (kind == def.kind).then_some(format))
    {
        let days = (2020..2030i16, prop_oneof![1..=12i8, Just(2), Just(12)], prop_oneof![1..=31i8, Just(31)]);
        return Some(
            days.prop_map(move |(year, month, day)| {
                let first = jiff::civil::date(year, month, 1);
                Term::Text(jiff::civil::date(year, month, day.min(first.days_in_month())).strftime(format).to_string())
            })
            .boxed(),
        );
    }
    let runs = prop::collection::vec(pieces(value_type, baseline)?, 1..5).prop_map(|runs| runs.concat());
    let longest = def.max_length.unwrap_or(if baseline.is_fresh { UNBOUNDED_IDENTIFIER } else { UNBOUNDED });
    match def.kind {
        Kind::Text | Kind::Email if baseline.is_fresh => {
            let (from, whole, room) =
                (baseline.template.to_owned(), baseline.chars, longest.saturating_sub(baseline.chars));
            let takes_capitals = def.kind == Kind::Text;
            Some(
                (prop::option::of(runs), sizes(0, room), prop::bool::weighted(0.2))
                    .prop_map(move |(insert, extra, upper)| {
                        let insert: String = insert.unwrap_or_default().chars().take(room).collect();
                        let insert = insert.trim_end_matches('.').to_owned();
                        let chars = (extra > insert.chars().count()).then_some(whole + extra);
                        shaped(&from, Shaped { insert, chars, upper: upper && takes_capitals, ..Shaped::default() })
                    })
                    .boxed(),
            )
        }
        // Whether a field may be blank is for its `blank` to say, even if its type has `min_chars = 0`.
        Kind::Text => Some(
            (runs, sizes(def.min_length.unwrap_or(1).max(1), longest), any::<bool>())
                .prop_map(|(runs, chars, repeats)| {
                    let filler =
                        if repeats { runs.as_str() } else { runs.trim_matches(|it: char| !it.is_ascii_alphanumeric()) };
                    let mut text: Vec<_> = runs.chars().chain(filler.chars().cycle()).take(chars).collect();
                    // White space at either end is not part of a value.
                    for end in [0, text.len() - 1] {
                        if text[end] == ' ' {
                            text[end] = 'k';
                        }
                    }
                    literal(&String::from_iter(text))
                })
                .boxed(),
        ),
        _ => None,
    }
}

/// Values with one violation, of any size and in any place.
pub fn invalid(value_type: &SimpleType, baseline: Baseline) -> Option<BoxedStrategy<Given>> {
    let def = value_type;
    let from = Some(baseline.template.to_owned()).filter(|template| !template.is_empty())?;
    let mut all: Vec<BoxedStrategy<Given>> = Vec::new();
    if let Some(max) = def.max_length {
        let from = from.clone();
        let over = prop_oneof![1..4usize, 1..=max, Just(256), Just(4096)];
        all.push(
            over.prop_map(move |over| shaped(&from, Shaped { chars: Some(max + over), ..Shaped::default() })).boxed(),
        );
    }
    let mut inserts: Vec<_> = value_type.restricted.iter().flat_map(|it| it.tokens.clone()).collect();
    let outside = match def.charset {
        Charset::Unicode | Charset::Unstated => "",
        // None of them fits in one byte of a Western code page, which a guide may take for plain text.
        Charset::Ascii => "漢かЯ한\u{1F600}",
        _ => "é漢٣_.-#",
    };
    inserts.extend(outside.chars().map(String::from));
    if !inserts.is_empty() && value_type.values().is_empty() && matches!(def.kind, Kind::Text | Kind::Email) {
        all.push(select(inserts).prop_map(move |insert| shaped(&from, Shaped { insert, ..Shaped::default() })).boxed());
    }
    let distance = || prop_oneof![1..10i128, 1..1000i128, select(vec![256, 65_536])];
    all.extend(
        def.max().map(|max| distance().prop_map(move |by| Term::Text((i128::from(max) + by).to_string())).boxed()),
    );
    // Below zero another rule may apply, and the derived cases have an interpretation for that.
    let below = def.min().filter(|&min| min > 1);
    all.extend(below.map(|min| (0..min).prop_map(|number| Term::Text(number.to_string())).boxed()));
    (!all.is_empty()).then(|| prop::strategy::Union::new(all).boxed())
}
