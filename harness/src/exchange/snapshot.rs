//! A reply as a snapshot holds it: every value, less what differs from run to run.

use foldhash::HashSet;

use super::reply::Reply;
use crate::generate::contract::{Template, names};
use crate::message::{Record, Value};
use crate::spec::{Message, ReplyCode, Syntax, path, word_list};

/// Shorter values are left in other text, where they may stand by chance.
const SHORTEST_MASKED: usize = 6;
/// A case may cut a fresh identifier, or put something in its middle. It is known by this much of its start or end.
const TELLING_END: usize = 5;
/// Five letters are in no word by chance, but five digits may well be in a code or a price. So many are not.
const TELLING_DIGITS: usize = 8;

/// What tells a case's fresh identifiers, in whatever form they come back, from values that only look like them.
pub struct Fresh<'f> {
    /// The random part of each.
    pub drawn: &'f [String],
    /// Every number in the case's requests so far.
    pub numbers_sent: &'f HashSet<String>,
    /// What earlier replies have invented.
    pub captured: &'f [String],
}

impl Fresh<'_> {
    fn is_in(&self, word: &str) -> bool {
        let word = word.to_lowercase();
        self.drawn.iter().any(|drawn| match drawn.bytes().all(|byte| byte.is_ascii_digit()) {
            true => numbers(&word).any(|number| self.is_made_of(number, drawn)),
            false => has_an_end_of(&word, drawn, TELLING_END),
        })
    }

    /// Whether a number comes from these drawn digits, and does not share a few of them by chance.
    fn is_made_of(&self, number: &str, drawn: &str) -> bool {
        let was_sent = self.numbers_sent.contains(number) && has_an_end_of(number, drawn, TELLING_END);
        let is_cut_by_the_service =
            number.len() >= SHORTEST_MASKED && (drawn.starts_with(number) || drawn.ends_with(number));
        was_sent
            || is_cut_by_the_service
            || (drawn.len() >= SHORTEST_MASKED && has_an_end_of(number, drawn, TELLING_DIGITS))
    }
}

/// Whether `text` has the first or the last `length` characters of `drawn`, which is ASCII.
fn has_an_end_of(text: &str, drawn: &str, length: usize) -> bool {
    let length = length.min(drawn.len());
    text.contains(&drawn[..length]) || text.contains(&drawn[drawn.len() - length..])
}

/// The runs of digits in a text.
fn numbers(text: &str) -> impl Iterator<Item = &str> {
    text.split(|it: char| !it.is_ascii_digit()).filter(|it| !it.is_empty())
}

pub fn numbers_in(sent: &Record) -> Vec<String> {
    let mut values = Vec::new();
    texts(sent, &mut values);
    values.into_iter().flat_map(|(_, text)| numbers(text)).map(str::to_owned).collect()
}

/// Whether a value is the reply's business code, which is never an identifier.
fn is_the_code(seen: &Reply, text: &str) -> bool {
    matches!(&seen.code, Some(ReplyCode::Code(code, _)) if code == text.trim())
}

fn texts<'r>(record: &'r Record, all: &mut Vec<(&'r str, &'r str)>) {
    for (key, value) in record.entries() {
        match value {
            Value::Text(text) => all.push((key, text)),
            Value::Rows(rows) => rows.iter().for_each(|row| texts(row, all)),
            Value::Present | Value::Absent => {}
        }
    }
}

/// The lines for the reply to a request that a spec lays out.
pub fn of_message(request: &str, reply: &Message, seen: &Reply, sent: &Record, fresh: &Fresh) -> String {
    let (mut values, mut echoes) = (Vec::new(), Vec::new());
    texts(seen.values.tree(), &mut values);
    texts(sent, &mut echoes);
    let is_generated = |key: &str| reply.field(key).is_some_and(|field| field.is_generated);
    let invented = values
        .iter()
        .filter(|(key, _)| is_generated(key))
        .map(|(_, text)| *text)
        .chain(fresh.captured.iter().map(String::as_str));
    let mut masks: Vec<_> = echoes
        .iter()
        .map(|(_, text)| (text.trim(), "[sent]"))
        .chain(invented.map(|text| (text, "[generated]")))
        .collect();
    masks.retain(|(text, _)| text.len() >= SHORTEST_MASKED);
    masks.sort_by_key(|(text, _)| std::cmp::Reverse(text.len()));
    let mask = |text: &str| {
        let text = masks.iter().fold(text.to_owned(), |text, (value, mask)| text.replace(value, mask));
        text.split(' ').map(|word| if fresh.is_in(word) { "[fresh]" } else { word }).collect::<Vec<_>>().join(" ")
    };
    let outcome = seen.code.as_ref().map_or("unreadable".into(), ToString::to_string);
    let mut lines = format!("{request}: {outcome}\n");
    let is_echo = |text: &str| echoes.iter().any(|(_, own)| own.trim() == text) && !text.is_ascii();
    // A page is free to change, and only its status is kept.
    for (key, text) in values.iter().filter(|(key, _)| reply.def.syntax != Syntax::Text && !key.starts_with("http_")) {
        let shown = match *text {
            "" => String::new(),
            _ if is_generated(key) => "[generated]".into(),
            _ if is_echo(text) => "[sent]".into(),
            _ if is_the_code(seen, text) => (*text).to_owned(),
            _ => mask(text),
        };
        lines.push_str(format!("  {key} = {}", shown.escape_debug()).trim_end());
        lines.push('\n');
    }
    lines.extend(seen.mismatches.iter().map(|mismatch| format!("  ! {}\n", mask(&mismatch.got).escape_debug())));
    lines
}

/// The same for a WSDL's operation. Nothing says what its service invents or has stored, so identifiers, times,
/// counts and the items of lists are all left out.
pub fn of_wsdl_reply(operation: &str, template: Option<Template>, reply: &Reply, drawn: &[String]) -> String {
    let outcome = reply.code.as_ref().map_or("unreadable".into(), ToString::to_string);
    let mut lines = format!("{operation}: {outcome}\n");

    // Only the schema shows that an element is a list's item while the list has just one.
    let places = template.map(|it| it.places().0);
    let declared = places.iter().flatten().filter(|it| it.max > 1).map(|it| it.path.as_str());
    let lists: Vec<_> =
        declared.chain(reply.values.list().iter().filter_map(|(path, _)| Some(path.split_once('[')?.0))).collect();
    // A list with no items looks like a value, and one with items does not.
    let is_listed = |path: &str| lists.iter().any(|list| path::is_within(path, list) || path::is_within(list, path));

    for (path, text) in reply.values.list().iter().filter(|(path, _)| !is_listed(path) && !path.ends_with("@arrayType"))
    {
        let name = path::name(path);
        let is_count = names::has_word(word_list!("changing-count-words"), name)
            || (!lists.is_empty()
                && names::Verb::of(operation).only_reads()
                && (names::is_total(name) || names::has_word(word_list!("changing-page-words"), name)));
        let has_date = text
            .as_bytes()
            .windows(10)
            .any(|it| str::from_utf8(it).is_ok_and(|it| it.contains('-') && crate::schema::date(it).is_some()));
        let is_invented = names::is_key(name)
            || is_count
            || has_date
            || (names::is_filler(name) && !names::Verb::of(operation).only_reads());
        let is_fresh = drawn.iter().any(|it| text.contains(it)) && !is_the_code(reply, text);
        let shown = if is_invented || is_fresh { "[generated]" } else { text };
        lines.push_str(format!("  {path} = {}", shown.escape_debug()).trim_end());
        lines.push('\n');
    }
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_is_fresh_only_if_chance_cannot_explain_it() {
        let drawn = ["4001073958", "2026", "bcdfghjkm"].map(String::from);
        let numbers_sent = ["4001073958", "2065552026", "73958"].into_iter().map(String::from).collect();
        let fresh = Fresh { drawn: &drawn, numbers_sent: &numbers_sent, captured: &[] };
        for word in ["R4001073958.", "994001073958", "4001073", "x73958", "2065552026", "XBCDFG"] {
            assert!(fresh.is_in(word), "{word}");
        }
        for word in ["40010", "E40010", "1400105", "9.739581", "2026-01-31", "bcdf"] {
            assert!(!fresh.is_in(word), "{word}");
        }
    }

    #[test]
    fn a_replys_code_is_never_masked() {
        let spec = crate::spec::Spec::load("qpass").unwrap();
        let (drawn, numbers_sent) = (["40010".to_owned()], HashSet::from_iter(["40010".to_owned()]));
        let seen = Reply {
            code: Some(ReplyCode::Code("40010".into(), None)),
            values: [("code", "40010"), ("words", "No 40010")]
                .into_iter()
                .map(|(key, it)| (key.to_owned(), Value::from(it)))
                .collect::<Record>()
                .into(),
            ..Reply::default()
        };
        let (fresh, reply) = (Fresh { drawn: &drawn, numbers_sent: &numbers_sent, captured: &[] }, &spec.shapes[0]);
        let lines = of_message("buy", reply, &seen, &Record::default(), &fresh);
        assert_eq!(lines, "buy: 40010\n  code = 40010\n  words = No [fresh]\n");
    }
}
