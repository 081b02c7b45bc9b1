//! Works out what the entities of a schema document would come to, before roxmltree expands them.
//!
//! A few standard schemas name their namespace by an entity. That needs no markup in one, and no long or nested one.

use foldhash::HashMap;
use memchr::memmem;

use super::lexical::split_literal;
use super::{MAX_BYTES, XmlError, XmlErrorKind};

/// roxmltree looks through all of them at each use.
const MOST_ENTITIES: usize = 100;
const LONGEST_VALUE: usize = 200;

/// Whether a document may declare entities of its own.
pub fn declares_entities(text: &str) -> bool {
    ["<!DOCTYPE", "<!ENTITY"].iter().all(|word| memmem::find(text.as_bytes(), word.as_bytes()).is_some())
}

/// The bytes of a document with its entities expanded. It is an error if it is then ill-formed or past a limit.
pub fn expanded_size(text: &str) -> Result<usize, XmlError> {
    let (lengths, mut size) = (declared(text)?, text.len());

    // Our own reader stops at the first entity. Each `&` becomes a letter, so that it reads on and all keeps its place.
    super::parse(&text.replace('&', "_"))?;

    let mut start = None;
    for end in memchr::memchr2_iter(b'&', b';', text.as_bytes()) {
        let is_start = text.as_bytes()[end] == b'&';
        let Some(at) = std::mem::replace(&mut start, is_start.then_some(end)).filter(|_| !is_start) else { continue };
        let name = &text[at + 1..end];
        size += lengths.get(name).map_or(0, |length| length.saturating_sub(name.len() + "&;".len()));
        if size > MAX_BYTES {
            return Err(XmlError::limit(text, at, MAX_BYTES, "bytes, with its entities expanded"));
        }
    }
    Ok(size)
}

/// The length of each entity's value, by its name.
fn declared(text: &str) -> Result<HashMap<&str, usize>, XmlError> {
    let mut lengths = HashMap::default();
    for (count, (at, keyword)) in text.match_indices("<!ENTITY").enumerate() {
        if count >= MOST_ENTITIES {
            return Err(XmlError::limit(text, at, MOST_ENTITIES, "entities"));
        }
        let rest = &text[at + keyword.len()..];
        let (head, literal) = rest.split_at(rest.find(['"', '\'', '>']).unwrap_or(rest.len()));
        let Some((value, _)) = split_literal(literal) else { continue };

        if value.len() > LONGEST_VALUE || value.contains(['&', '<']) {
            let cause = format!("an entity may have at most {LONGEST_VALUE} bytes, with no markup or other entity");
            return Err(XmlError { kind: XmlErrorKind::PastLimit, ..XmlError::at(text, at, cause) });
        }
        // Of two declarations, the first may stand in a comment. So the longer one counts.
        let name = head.split_ascii_whitespace().find(|word| *word != "%").unwrap_or_default();
        let length = lengths.entry(name).or_insert(0);
        *length = value.len().max(*length);
    }
    Ok(lengths)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_use_counts_in_text_and_in_attributes() {
        let text = "<!DOCTYPE a [<!-- <!ENTITY e ''> --><!ENTITY e '0123456789'>]><a b='&e;'>&e;&lt;&#38;</a>";
        assert_eq!(expanded_size(text), Ok(text.len() + 2 * (10 - "&e;".len())));
    }

    #[test]
    fn a_value_cannot_hide_behind_the_keyword() {
        let error = expanded_size("<!DOCTYPE a [<!ENTITY e '<!--<!ENTITY-->'>]><a>&e;</a>").unwrap_err();
        assert!(error.cause.starts_with("an entity may have"), "{error}");
    }
}
