//! Undoes the ways in which a request or an echo may spell a credential, and remembers where each byte came from.

use std::ops::Range;

/// One way to write text inside other text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Escaping {
    /// Entities, character references and CDATA sections, as in XML and HTML.
    Xml,
    /// `%26`, as in a URL.
    Percent,
    /// As `Percent`, with `+` for a space.
    Form,
    /// `\"` and `\u0026`, as in JSON and in our own quoted values.
    Backslash,
}

/// Text with some escapings undone.
pub struct Unescaped {
    pub bytes: Vec<u8>,
    /// For each byte, the part of the original text that it stands for.
    pub origins: Vec<Range<usize>>,
}

impl Unescaped {
    pub fn original(text: &[u8]) -> Self {
        Self { bytes: text.to_vec(), origins: (0..text.len()).map(|at| at..at + 1).collect() }
    }

    /// `None` if the text has nothing of that escaping in it.
    pub fn without(&self, escaping: Escaping) -> Option<Self> {
        let mut plain = Self { bytes: Vec::new(), origins: Vec::new() };
        let (mut at, mut in_cdata) = (0, false);
        while at < self.bytes.len() {
            let rest = &self.bytes[at..];
            let escape = match escaping {
                Escaping::Xml => xml_escape(rest, &mut in_cdata),
                Escaping::Form if rest[0] == b'+' => Some((1, b" ".to_vec())),
                Escaping::Percent | Escaping::Form => percent_escape(rest),
                Escaping::Backslash => backslash_escape(rest),
            };
            let (length, meaning) = escape.as_ref().map_or((1, &rest[..1]), |(length, bytes)| (*length, bytes));
            let origin = self.origins[at].start..self.origins[at + length - 1].end;
            plain.bytes.extend(meaning);
            plain.origins.extend(std::iter::repeat_n(origin, meaning.len()));
            at += length;
        }
        (plain.bytes != self.bytes).then_some(plain)
    }
}

/// The length of an escape at the start of some text, and the bytes that it stands for.
type Escape = Option<(usize, Vec<u8>)>;

fn character(digits: &[u8], radix: u32) -> Option<Vec<u8>> {
    let code = u32::from_str_radix(str::from_utf8(digits).ok()?, radix).ok()?;
    Some(char::from_u32(code)?.to_string().into_bytes())
}

fn xml_escape(text: &[u8], in_cdata: &mut bool) -> Escape {
    let mark: &[u8] = if *in_cdata { b"]]>" } else { b"<![CDATA[" };
    if text.starts_with(mark) {
        *in_cdata = !*in_cdata;
        return Some((mark.len(), Vec::new()));
    }

    let rest = text.strip_prefix(b"&").filter(|_| !*in_cdata)?;
    let name = &rest[..rest.iter().take("#x10FFFF;".len()).position(|&byte| byte == b';')?];
    let meaning = match name {
        b"amp" => b"&".to_vec(),
        b"lt" => b"<".to_vec(),
        b"gt" => b">".to_vec(),
        b"quot" => b"\"".to_vec(),
        b"apos" => b"'".to_vec(),
        [b'#', b'x', digits @ ..] => character(digits, 16)?,
        [b'#', digits @ ..] => character(digits, 10)?,
        _ => return None,
    };
    Some((name.len() + 2, meaning))
}

fn percent_escape(text: &[u8]) -> Escape {
    Some((3, hex::decode(text.strip_prefix(b"%")?.get(..2)?).ok()?))
}

fn backslash_escape(text: &[u8]) -> Escape {
    match text.strip_prefix(b"\\")? {
        [b'u', b'{', rest @ ..] => {
            let digits = &rest[..rest.iter().take(7).position(|&byte| byte == b'}')?];
            Some((digits.len() + 4, character(digits, 16)?))
        }
        [b'u', rest @ ..] => Some((6, character(rest.get(..4)?, 16)?)),
        [mark @ (b'"' | b'\'' | b'\\' | b'/'), ..] => Some((2, vec![*mark])),
        [b't', ..] => Some((2, b"\t".to_vec())),
        _ => None,
    }
}
