//! `${NAME}` in a profile: reading it from the environment, and finding what of its value no output may show.
//!
//! A password is secret as a whole. A URL, a path or a user's name is not: `${BASE_URL}` may hold a host, which a report
//! must name, beside an API key. So such a setting is cut into [`HiddenPart`]s.

use std::ops::Range;

use crate::spec::source::Problem;

/// `${$}` is a dollar sign. `$$` cannot be the escape, as `"$${PRICE}"` already means a dollar sign and a variable.
const DOLLAR: &str = "$";
/// What separates the segments of a path, the parameters of a query, and a user from a password.
const SEPARATORS: [char; 7] = ['/', '?', '&', '=', ';', ':', '@'];
/// With a digit in it, a segment of this length is taken for a key.
const SHORTEST_KEY: usize = 8;
/// The same for a word of a host's name, where shorter ones such as `staging01` are common.
const SHORTEST_KEY_IN_A_HOST: usize = 12;
/// A segment of this length may be a key even with no digit.
const LONG_SEGMENT: usize = 16;

/// A part of an environment variable's value that no output may show.
#[derive(Clone, Debug)]
pub struct HiddenPart {
    pub variable: String,
    /// The variable's whole value, and where the part is in it.
    pub value: String,
    pub range: Range<usize>,
    /// It is hidden wherever its letters stand. Otherwise only as a whole word, so that `prod` spares `product`.
    pub is_key: bool,
}

/// A setting with its variables filled in.
struct Expanded<'w> {
    text: String,
    /// Each variable's name, and where its value is in `text`.
    variables: Vec<(&'w str, Range<usize>)>,
}

impl<'w> Expanded<'w> {
    fn of(written: &'w str, place: &[&str]) -> Result<Self, Problem> {
        let mut pieces = written.split("${");
        let (mut text, mut variables) = (pieces.next().unwrap_or_default().to_owned(), Vec::new());
        for piece in pieces {
            let (name, rest) = piece.split_once('}').ok_or_else(|| Problem::at(place, "`${` is never closed"))?;
            if name == DOLLAR {
                text += DOLLAR;
            } else {
                let unset = |_| Problem::at(place, format!("the environment variable {name} is not set"));
                let value = std::env::var(name).map_err(unset)?;
                variables.push((name, text.len()..text.len() + value.len()));
                text += &value;
            }
            text += rest;
        }
        Ok(Self { text, variables })
    }

    fn hidden_parts(&self) -> Vec<HiddenPart> {
        let (candidates, mut parts) = (candidates(&self.text), Vec::new());
        for (name, own) in &self.variables {
            for (range, is_key) in &candidates {
                let (start, end) = (range.start.max(own.start), range.end.min(own.end));
                if start >= end {
                    continue;
                }
                // In `/key${ID}` the value is no word of its own, so it could not be found as one.
                let is_joined = self.text[..start].ends_with(char::is_alphanumeric)
                    && self.text[start..].starts_with(char::is_alphanumeric)
                    || self.text[..end].ends_with(char::is_alphanumeric)
                        && self.text[end..].starts_with(char::is_alphanumeric);
                parts.push(HiddenPart {
                    variable: (*name).to_owned(),
                    value: self.text[own.clone()].to_owned(),
                    range: start - own.start..end - own.start,
                    is_key: is_joined || (*is_key && end - start >= SHORTEST_KEY),
                });
            }
        }
        parts
    }
}

/// The parts of a setting that are hidden if a variable gives them, each with whether it looks like a key.
fn candidates(text: &str) -> Vec<(Range<usize>, bool)> {
    let has_digit = |range: &Range<usize>| text[range.clone()].contains(|it: char| it.is_ascii_digit());
    let (user, host) = authority(text);
    let query = text[host.end..].find('?').map_or(text.len(), |at| host.end + at);

    let words_of_host = split(text, host.clone(), |it| !it.is_ascii_alphanumeric());
    let keys_in_host = words_of_host.filter(|it| it.len() >= SHORTEST_KEY_IN_A_HOST && has_digit(it));
    let mut found = Vec::from_iter(keys_in_host.map(|word| (word, true)));

    // A service may echo one segment alone, so those that could be a key are entered beside the whole.
    for whole in [user, host.end..query, (query + 1).min(text.len())..text.len()] {
        for segment in split(text, whole.clone(), |it| SEPARATORS.contains(&it)) {
            let is_a_value = text[..segment.start].ends_with(['=', ':']);
            if segment.len() >= SHORTEST_KEY && has_digit(&segment) {
                found.push((segment, true));
            } else if is_a_value || segment.len() >= LONG_SEGMENT {
                found.push((segment, false));
            }
        }
        found.push((whole, false));
    }
    found
}

/// Where a URL has its user and password, and its host and port. Both are empty for text that is no URL.
fn authority(text: &str) -> (Range<usize>, Range<usize>) {
    let scheme = text.split_once("://").map(|(scheme, _)| scheme);
    let Some(scheme) = scheme.filter(|it| it.trim().bytes().all(|byte| byte.is_ascii_alphabetic())) else {
        return (0..0, 0..0);
    };
    let start = scheme.len() + "://".len();
    let end = text[start..].find(['/', '?']).map_or(text.len(), |at| start + at);
    match text[start..end].rfind('@') {
        Some(at) => (start..start + at, start + at + 1..end),
        None => (start..start, start..end),
    }
}

/// As `str::split` on a range of `text`, but it gives ranges.
fn split(text: &str, within: Range<usize>, is_separator: fn(char) -> bool) -> impl Iterator<Item = Range<usize>> {
    let mut start = within.start;
    text[within].split_inclusive(is_separator).map(move |piece| {
        let own = start..start + piece.trim_end_matches(is_separator).len();
        start += piece.len();
        own
    })
}

/// Replaces each `${NAME}` with that environment variable. The caller sees to it that the value is hidden.
pub(super) fn expand(written: &str, place: &[&str]) -> Result<String, Problem> {
    Expanded::of(written, place).map(|it| it.text)
}

/// As `expand`, with the parts of the result that no output may show.
pub(super) fn expand_with_hidden_parts(written: &str, place: &[&str]) -> Result<(String, Vec<HiddenPart>), Problem> {
    let expanded = Expanded::of(written, place)?;
    let hidden_parts = expanded.hidden_parts();
    Ok((expanded.text, hidden_parts))
}

/// A text, written so that `expand` gives it back as it is.
pub(super) fn escaped(text: &str) -> String {
    text.replace("${", "${$}{")
}

/// The names of the variables that a setting reads.
pub(super) fn variables_of(written: &str) -> impl Iterator<Item = &str> {
    written.split("${").skip(1).filter_map(|piece| Some(piece.split_once('}')?.0)).filter(|name| *name != DOLLAR)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_that_is_written_into_a_profile_reads_back_as_itself() {
        for text in ["/a?k=${PATH}", "$${PATH}", "${$}", "${", "$", "${${PATH}}", "a$b{c}"] {
            let written = escaped(text);
            assert_eq!(expand(&written, &[]).ok().as_deref(), Some(text));
            assert_eq!(variables_of(&written).count(), 0, "{written}");
        }
    }

    #[test]
    fn a_url_is_hidden_but_for_its_scheme_host_and_port() {
        // The variable gives what is between the brackets. A key is marked with `!`.
        for (setting, hidden) in [
            ("[https://staging01.example.com:8443]", ""),
            ("http://example.com:[8080]/é", ""),
            ("https://[k7qm2xw9lp4z].example.com", "k7qm2xw9lp4z!"),
            ("[http://example.com/a/k7Qm2xw9?t=open]", "k7Qm2xw9! /a/k7Qm2xw9 open t=open"),
            ("http://qa:[sesame]@example.com", "sesame"),
            ("/[prod]/orders", "prod"),
            ("/key[open]", "open!"),
        ] {
            let own = setting.find('[').unwrap()..setting.find(']').unwrap() - 1;
            let parts = Expanded { text: setting.replace(['[', ']'], ""), variables: vec![("X", own)] }.hidden_parts();
            let show = |it: &HiddenPart| format!("{}{}", &it.value[it.range.clone()], if it.is_key { "!" } else { "" });
            let shown = indexmap::IndexSet::<_>::from_iter(parts.iter().map(show));
            assert_eq!(Vec::from_iter(shown).join(" "), hidden, "{setting}");
        }
    }
}
