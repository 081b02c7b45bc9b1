//! The markup around the elements: declaration, DOCTYPE, comments and processing instructions.

use super::lexical::{is_name, is_space, next_attribute, split_literal, split_name};

type Checked = Result<(), &'static str>;

/// Checks what stands between `<?xml` and `?>`.
pub fn declaration(mut rest: &str) -> Checked {
    let is_version = |value: &str| {
        value.strip_prefix("1.").is_some_and(|minor| !minor.is_empty() && minor.bytes().all(|b| b.is_ascii_digit()))
    };
    let is_label = |value: &str| {
        value.starts_with(|first: char| first.is_ascii_alphabetic())
            && value.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(&byte))
    };
    if !matches!(next_attribute(&mut rest)?, Some(("version", value)) if is_version(value)) {
        return Err("the XML declaration must start with version=\"1.0\"");
    }
    let mut next = next_attribute(&mut rest)?;
    if matches!(next, Some(("encoding", value)) if is_label(value)) {
        next = next_attribute(&mut rest)?;
    }
    if matches!(next, Some(("standalone", "yes" | "no"))) {
        next = next_attribute(&mut rest)?;
    }
    next.map_or(Ok(()), |_| Err("the XML declaration takes version, encoding and standalone, in that order"))
}

/// Checks a whole `<!DOCTYPE ...>`, and says whether it has an internal subset. That is passed over, unread.
pub fn doctype(markup: &str) -> Result<bool, &'static str> {
    const MALFORMED: &str = "the DOCTYPE is malformed";
    fn after_space(text: &str) -> Result<&str, &'static str> {
        text.bytes().next().filter(|&byte| is_space(byte)).map(|_| text.trim_ascii_start()).ok_or(MALFORMED)
    }
    let inner = markup.strip_prefix("<!DOCTYPE").and_then(|rest| rest.strip_suffix('>')).ok_or(MALFORMED)?;
    let inner = after_space(inner)?;
    let (name, rest) = inner.split_at(inner.find([' ', '\t', '\r', '\n', '[']).unwrap_or(inner.len()));
    split_name(name).ok_or(MALFORMED)?;
    let mut rest = rest.trim_ascii_start();
    for (keyword, literals) in [("SYSTEM", 1), ("PUBLIC", 2)] {
        if let Some(after) = rest.strip_prefix(keyword) {
            rest = after;
            for _ in 0..literals {
                rest = split_literal(after_space(rest)?).ok_or(MALFORMED)?.1;
            }
            break;
        }
    }
    match rest.trim_ascii().as_bytes() {
        [] => Ok(false),
        [b'[', subset @ .., b']'] => Ok(!subset.trim_ascii().is_empty()),
        _ => Err(MALFORMED),
    }
}

pub fn comment(text: &str) -> Checked {
    if text.contains("--") || text.ends_with('-') { Err("a comment may not hold --") } else { Ok(()) }
}

pub fn instruction(target: &str) -> Checked {
    if is_name(target) && !target.eq_ignore_ascii_case("xml") {
        Ok(())
    } else {
        Err("a processing instruction needs a name, other than xml")
    }
}

/// The length of the declaration that most documents start with, if this one does. It needs no further check.
pub fn usual_declaration(bytes: &[u8]) -> Option<usize> {
    let rest = bytes.strip_prefix(br#"<?xml version="1.0" encoding=""#)?;
    matches!(rest.first_chunk()?, br#"utf-8"?>"# | br#"UTF-8"?>"#).then(|| bytes.len() - rest.len() + 8)
}
