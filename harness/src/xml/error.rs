//! Why a document was refused, and where.

use std::fmt;

/// A line and column, both from 1. Columns count characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position {
    pub line: usize,
    pub column: usize,
}

impl Position {
    /// Finds a byte offset in `text`. Only errors pay for this scan.
    pub fn of(text: &str, offset: usize) -> Self {
        Self { line: 1, column: 1 }.after(text, 0, offset)
    }

    /// Moves from this position, which is that of `from`, on to `to`.
    pub fn after(mut self, text: &str, from: usize, to: usize) -> Self {
        let (from, to) = (text.floor_char_boundary(from), text.floor_char_boundary(to));
        // The `\n` of a `\r\n` ends no second line, even if `from` stands between the two.
        let passed = &text[from..to.max(from)];
        let passed = passed.strip_prefix('\n').filter(|_| text[..from].ends_with('\r')).unwrap_or(passed);

        // A schema of megabytes may have hundreds of warnings, so this does not go character by character.
        let bytes = passed.as_bytes();
        match memchr::memrchr2(b'\n', b'\r', bytes) {
            None => self.column += passed.chars().count(),
            Some(last) => {
                let count = |byte| memchr::memchr_iter(byte, bytes).count();
                let lone_returns = match count(b'\r') {
                    0 => 0,
                    _ => bytes.iter().zip(&bytes[1..]).filter(|pair| *pair.0 == b'\r' && *pair.1 != b'\n').count(),
                };
                self.line += count(b'\n') + lone_returns + usize::from(bytes.ends_with(b"\r"));
                self.column = 1 + passed[last + 1..].chars().count();
            }
        }
        self
    }
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}, column {}", self.line, self.column)
    }
}

/// A document that is ill-formed, wrongly encoded or past a limit.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{position}: {cause}")]
pub struct XmlError {
    pub position: Position,
    /// The byte offset behind `position`, in the decoded text.
    pub offset: usize,
    pub cause: String,
    pub kind: XmlErrorKind,
}

/// What sort of thing is wrong with a document.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum XmlErrorKind {
    /// It is not well-formed XML.
    Syntax,
    /// A name or a prefix is wrong, which a parser that knows no namespaces may pass.
    Name,
    /// Some bytes are no character in its encoding.
    Bytes,
    /// It may be well-formed: it is too big for us to say.
    PastLimit,
}

impl XmlError {
    pub fn is_past_limit(&self) -> bool {
        self.kind == XmlErrorKind::PastLimit
    }

    #[cold]
    pub fn at(text: &str, offset: usize, cause: impl Into<String>) -> Self {
        Self { position: Position::of(text, offset), offset, cause: cause.into(), kind: XmlErrorKind::Syntax }
    }

    #[cold]
    pub(super) fn limit(text: &str, offset: usize, limit: usize, of: &str) -> Self {
        Self { kind: XmlErrorKind::PastLimit, ..Self::at(text, offset, format!("over the limit of {limit} {of}")) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_position_is_the_same_from_wherever_it_is_reached() {
        let text = "a\r\n\u{E9}\r\rb\n\n\r\n\u{E9}c";
        assert_eq!(Position::of(text, text.len()), Position { line: 7, column: 3 });
        for (from, _) in text.char_indices() {
            assert_eq!(Position::of(text, from).after(text, from, text.len()), Position::of(text, text.len()));
        }
    }
}
