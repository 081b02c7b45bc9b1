//! Small pieces of English that messages are made of.

use indexmap::IndexSet;

/// "a, b or c", without repeats.
pub fn either<T: ToString>(choices: impl IntoIterator<Item = T>) -> String {
    joined(choices, "or")
}

/// "a, b and c", without repeats.
pub fn all_of<T: ToString>(items: impl IntoIterator<Item = T>) -> String {
    joined(items, "and")
}

fn joined<T: ToString>(items: impl IntoIterator<Item = T>, conjunction: &str) -> String {
    let items: IndexSet<_> = items.into_iter().map(|item| item.to_string()).collect();
    let mut items = Vec::from_iter(items);
    match items.pop() {
        Some(last) if !items.is_empty() => format!("{} {conjunction} {last}", items.join(", ")),
        last => last.unwrap_or_default(),
    }
}

/// A text less its digits, so that two messages which differ only in an id or a time compare as equal.
pub fn without_digits(text: &str) -> String {
    text.replace(|it: char| it.is_ascii_digit(), "")
}

/// A value for a message: quoted, escaped and cut to a readable length.
pub fn quote(value: &str) -> String {
    match value.char_indices().nth(64) {
        Some((cut, _)) => format!("{:?}...", &value[..cut]),
        None => format!("{value:?}"),
    }
}

/// "1 case", "2 cases".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// A step of a path as its key and its row: `item[2]` is row 2 of `item`, and `@sku` is `sku`.
pub fn split_step(step: &str) -> (&str, Option<usize>) {
    /// A greater row number is taken for part of the key, so that nothing makes millions of rows by a slip.
    const MOST_ROWS: usize = 10_000;
    let step = step.strip_prefix('@').unwrap_or(step);
    let numbered = step.strip_suffix(']').and_then(|rest| rest.split_once('['));
    let row =
        numbered.and_then(|(key, number)| Some((key, number.parse().ok().filter(|it| (1..=MOST_ROWS).contains(it))?)));
    row.map_or((step, None), |(key, number)| (key, Some(number)))
}

pub fn capitalised(text: &str) -> String {
    let mut characters = text.chars();
    characters.next().map(|first| first.to_uppercase().chain(characters).collect()).unwrap_or_default()
}

/// A text that its reader needs whole, such as a fault's. It is cut only at a length that no sentence has.
pub fn quote_whole(text: &str) -> String {
    const LONGEST: usize = 4000;
    match text.char_indices().nth(LONGEST) {
        Some((cut, _)) => format!("{:?}... ({} characters in all)", &text[..cut], text.chars().count()),
        None => format!("{text:?}"),
    }
}
