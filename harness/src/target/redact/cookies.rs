//! The values of cookies in a header, and which of them may be the key to a session.

use std::ops::Range;

/// What stands for a cookie's value.
pub const VARIABLE: &str = "WIREPROOF_COOKIE";
/// The name of a session's cookie nearly always has one of these in it.
const SESSION_WORDS: [&str; 7] = ["sess", "sid", "token", "auth", "ticket", "jwt", "key"];
/// A shorter value, such as `1` or `en-GB`, would be met in other text by chance.
const SHORTEST_KEY: usize = 8;
/// Under any name, a value of this length with a digit in it is taken for a key.
const SHORTEST_UNNAMED_KEY: usize = 16;

/// One cookie in a header.
pub struct Cookie<'h> {
    name: &'h str,
    /// Without any quotes around it.
    pub value: &'h str,
    /// Where that stands in the header's value.
    pub range: Range<usize>,
}

impl Cookie<'_> {
    pub fn may_open_a_session(&self) -> bool {
        let (name, length) = (self.name.to_ascii_lowercase(), self.value.len());
        (length >= SHORTEST_KEY && SESSION_WORDS.iter().any(|word| name.contains(word)))
            || (length >= SHORTEST_UNNAMED_KEY && self.value.bytes().any(|byte| byte.is_ascii_digit()))
    }
}

/// The cookies that a header sets or sends, in order. Any other header has none.
pub fn in_header<'h>(header: &str, text: &'h str) -> Vec<Cookie<'h>> {
    // What follows a semicolon is another cookie in Cookie, and an attribute such as Path in the other two.
    let separators: &[char] = match header.to_ascii_lowercase().as_str() {
        "cookie" => &[';'],
        "set-cookie" => &[],
        "set-cookie2" => &[','],
        _ => return Vec::new(),
    };
    let mut next = 0;
    let cookie = |item: &'h str| {
        let start = next;
        next += item.len() + 1;
        let (name, written) = item.split(';').next()?.split_once('=')?;
        let unquoted = written.trim_start_matches([' ', '"']);
        let (at, value) =
            (start + name.len() + 1 + written.len() - unquoted.len(), unquoted.trim_end_matches([' ', '"']));
        (!value.is_empty()).then(|| Cookie { name, value, range: at..at + value.len() })
    };
    text.split(separators).filter_map(cookie).collect()
}
