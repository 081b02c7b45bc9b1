//! A reply as a snapshot holds it: every value, less what differs from run to run.

use super::observe::Observation;
use super::reply::Reply;
use crate::generate::contract::{Template, names};
use crate::message::{Record, Value};
use crate::spec::{Message, Spec, Syntax, path};

/// Shorter values are left in other text, where they may stand by chance.
const SHORTEST_MASKED: usize = 6;

fn texts<'r>(record: &'r Record, all: &mut Vec<(&'r str, &'r str)>) {
    for (key, value) in record.entries() {
        match value {
            Value::Text(text) => all.push((key, text)),
            Value::Rows(rows) => rows.iter().for_each(|row| texts(row, all)),
            Value::Present | Value::Absent => {}
        }
    }
}

/// `drawn` is the random part of each fresh identifier, and `saved` what earlier replies invented.
pub fn describe(
    request: &str,
    reply: &Message,
    seen: &Observation,
    sent: &Record,
    drawn: &[String],
    captured: &[String],
) -> String {
    let (mut values, mut echoes) = (Vec::new(), Vec::new());
    texts(&seen.values, &mut values);
    texts(sent, &mut echoes);
    let is_generated = |key: &str| reply.field(key).is_some_and(|field| field.is_generated);
    let invented = values
        .iter()
        .filter(|(key, _)| is_generated(key))
        .map(|(_, text)| *text)
        .chain(captured.iter().map(String::as_str));
    let mut masks: Vec<_> = echoes
        .iter()
        .map(|(_, text)| (text.trim(), "[sent]"))
        .chain(invented.map(|text| (text, "[generated]")))
        .collect();
    masks.retain(|(text, _)| text.len() >= SHORTEST_MASKED);
    masks.sort_by_key(|(text, _)| std::cmp::Reverse(text.len()));
    let mask = |text: &str| {
        let text = masks.iter().fold(text.to_owned(), |text, (value, mask)| text.replace(value, mask));
        // A case may have cut an identifier, or put something in its middle.
        let is_fresh = |word: &str| {
            drawn.iter().any(|own| {
                [&own[..own.len().min(5)], &own[own.len().saturating_sub(5)..]]
                    .iter()
                    .any(|end| word.to_lowercase().contains(end))
            })
        };
        text.split(' ').map(|word| if is_fresh(word) { "[fresh]" } else { word }).collect::<Vec<_>>().join(" ")
    };
    let outcome = seen.outcome.as_ref().map_or("unreadable".into(), ToString::to_string);
    let mut lines = format!("{request}: {outcome}\n");
    let is_echo = |text: &str| echoes.iter().any(|(_, own)| own.trim() == text) && !text.is_ascii();
    // A page is free to change, and only its status is kept.
    for (key, text) in values.iter().filter(|(key, _)| reply.def.syntax != Syntax::Text && !key.starts_with("http_")) {
        let shown = match *text {
            "" => String::new(),
            _ if is_generated(key) => "[generated]".into(),
            _ if is_echo(text) => "[sent]".into(),
            _ => mask(text),
        };
        lines.push_str(format!("  {key} = {}", shown.escape_debug()).trim_end());
        lines.push('\n');
    }
    lines.extend(seen.mismatches.iter().map(|mismatch| format!("  ! {}\n", mask(&mismatch.got).escape_debug())));
    lines
}

/// The same for a contract's operation. Nothing says what its service invents or has stored, so identifiers, times,
/// counts and the items of lists are all left out.
pub fn describe_call(spec: &Spec, operation: &str, reply: &Reply, drawn: &[String]) -> String {
    let outcome = reply.seen.outcome.as_ref().map_or("unreadable".into(), ToString::to_string);
    let mut lines = format!("{operation}: {outcome}\n");

    // Only the schema shows that an element is a list's item while the list has just one.
    let places = spec
        .contract()
        .and_then(|contract| Template::reply(contract, &contract.operations[operation]))
        .map(|it| it.places().0);
    let declared = places.iter().flatten().filter(|it| it.max > 1).map(|it| it.path.as_str());
    let lists: Vec<_> =
        declared.chain(reply.values.iter().filter_map(|(path, _)| Some(path.split_once('[')?.0))).collect();
    // A list with no items looks like a value, and one with items does not.
    let is_listed = |path: &str| lists.iter().any(|list| path::is_within(path, list) || path::is_within(list, path));

    for (path, text) in reply.values.iter().filter(|(path, _)| !is_listed(path) && !path.ends_with("@arrayType")) {
        let name = path::name(path);
        let is_count = names::has_word("count remaining", name)
            || (!lists.is_empty()
                && names::Verb::of(operation).only_reads()
                && (names::is_total(name) || names::has_word("page pages more next", name)));
        let has_date = text
            .as_bytes()
            .windows(10)
            .any(|it| str::from_utf8(it).is_ok_and(|it| it.contains('-') && crate::schema::date(it).is_some()));
        let is_invented = names::is_key(name)
            || is_count
            || has_date
            || (names::is_filler(name) && !names::Verb::of(operation).only_reads());
        let shown = if is_invented || drawn.iter().any(|it| text.contains(it)) { "[generated]" } else { text };
        lines.push_str(format!("  {path} = {}", shown.escape_debug()).trim_end());
        lines.push('\n');
    }
    lines
}
