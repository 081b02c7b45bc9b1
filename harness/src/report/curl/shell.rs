//! Text as words of a Bash command, in which nothing expands but what we put there.

use std::ops::Range;

use crate::target::Secrets;
use crate::target::redact::{Occurrence, TextKind};

/// The functions that words may call, by name. A script gets only those that it uses.
pub const FUNCTIONS: [(&str, &str); 9] = [
    ("fresh", r#"fresh() { head -c 4096 /dev/urandom | tr -dc "$1" | cut -c 1-5; }"#),
    ("upper", r#"upper() { printf %s "$1" | tr a-z A-Z; }"#),
    ("lower", r#"lower() { printf %s "$1" | tr A-Z a-z; }"#),
    (
        "cased",
        r#"# $2 in lower case, but for each letter at whose place $1 has a U.
cased() { local n; for ((n = 0; n < ${#2}; n++)); do printf %s "${2:n:1}" | if [ "${1:n:1}" = U ]; then tr a-z A-Z; else tr A-Z a-z; fi; done; }"#,
    ),
    ("xml", r#"xml() { printf %s "$1" | sed 's/&/\&amp;/g; s/</\&lt;/g; s/>/\&gt;/g'; }"#),
    ("quotes", r#"quotes() { printf %s "$1" | sed "s/\"/\\&quot;/g; s/'/\\&apos;/g"; }"#),
    (
        "encoded",
        r#"encoded() { local n c; for ((n = 0; n < ${#1}; n++)); do c=${1:n:1}; case $c in [A-Za-z0-9*._-]) printf %s "$c" ;; *) printf %%%02X $(($(printf %d "'$c") & 255)) ;; esac; done; }"#,
    ),
    (
        "taken",
        r#"# What the last reply has after the Nth $2, up to $3.
taken() { local rest=$reply n; for ((n = 0; n < $1; n++)); do rest=${rest#*"$2"}; done; printf %s "${rest%%"$3"*}"; }"#,
    ),
    (
        "cookie",
        r#"# The value that a reply last set for the cookie $1.
cookie() { local line value=; while IFS= read -r line; do case $line in [Ss]et-[Cc]ookie:\ "$1"=*) value=${line#*=} ;; esac; done <<<"$replies"; printf %s "${value%%[;$'\r']*}"; }"#,
    ),
];

/// One word that stands for exactly this text.
pub fn quoted(text: &str) -> String {
    let is_plain =
        !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-./:=@".contains(&byte));
    if is_plain { text.to_owned() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}

/// As `quoted`, with control characters spelled out, so that showing the script cannot drive a terminal.
fn literal(text: &str) -> String {
    let is_control = |character: char| character.is_control() && character != '\n';
    let piece = |piece: &str| match piece.char_indices().next_back().filter(|(_, last)| is_control(*last)) {
        Some((at, _)) => {
            let bytes: String = piece[at..].bytes().map(|byte| format!("\\x{byte:02x}")).collect();
            format!("{}$'{bytes}'", literal(&piece[..at]))
        }
        None => quoted(piece),
    };
    text.split_inclusive(is_control).map(piece).collect()
}

/// `$(function "argument")`.
pub fn call(function: &str, argument: &str) -> String {
    format!("$({function} \"{argument}\")")
}

/// A part of some text, and the shell expression that takes its place.
pub type Substitution = (Range<usize>, String);

/// One word for `text`. Of two substitutions that overlap, the one that starts first stands.
pub fn word(text: &str, mut substitutions: Vec<Substitution>) -> String {
    substitutions.sort_by_key(|(range, _)| (range.start, std::cmp::Reverse(range.end)));
    let (mut word, mut copied) = (String::new(), 0);
    for (range, expression) in substitutions {
        let (start, end) = (text.floor_char_boundary(range.start), text.ceil_char_boundary(range.end));
        if start >= copied {
            word += &format!("{}\"{expression}\"", literal(&text[copied..start]));
            copied = end;
        }
    }
    word += &literal(&text[copied..]);
    if word.is_empty() { quoted("") } else { word }
}

/// The variable of each credential in `text`, put through whatever gives the spelling that the text has.
pub fn credentials_in(text: &str, kind: TextKind, secrets: &Secrets) -> Vec<Substitution> {
    let found = secrets.find(text.as_bytes(), kind).into_iter().filter(|it| it.mask.starts_with('$'));
    found.map(|it| (it.range.clone(), respelled(text, &it, true))).collect()
}

/// The expression for an occurrence, in the text's letter case, and with `escapes` in its escaping too.
pub fn respelled(text: &str, occurrence: &Occurrence, escapes: bool) -> String {
    let (value, mut expression) = (&occurrence.value, occurrence.mask.clone());
    let Some(spelling) = occurrence.spelling_in(text.as_bytes()) else { return expression };
    if spelling.plain != *value {
        let capitals = || spelling.plain.bytes().map(|byte| if byte.is_ascii_uppercase() { 'U' } else { '-' });
        let function = match &spelling.plain {
            plain if *plain == value.to_ascii_uppercase() => "upper".to_owned(),
            plain if *plain == value.to_ascii_lowercase() => "lower".to_owned(),
            // The password `example` is also found in the street `1 Example Street`.
            _ => format!("cased {}", String::from_iter(capitals())),
        };
        expression = call(&function, &expression);
    }
    if !escapes {
        return expression;
    }

    let source = &text.as_bytes()[occurrence.range.clone()];
    let hides_quotes = ['"', '\''].into_iter().any(|mark| value.contains(mark) && !source.contains(&(mark as u8)));
    for depth in 0..spelling.xml_depth {
        expression = call("xml", &expression);
        if depth == 0 && hides_quotes {
            expression = call("quotes", &expression);
        }
    }
    if spelling.is_url_encoded { call("encoded", &expression) } else { expression }
}
