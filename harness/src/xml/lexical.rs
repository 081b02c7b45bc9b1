//! The character-level productions of XML 1.0 that quick-xml does not enforce.

use std::borrow::Cow;

#[inline]
pub fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\n' | b'\r')
}

/// Drops XML white space, and only that, from both ends.
#[inline(always)]
pub fn trim(text: &str) -> &str {
    match text.as_bytes() {
        [b'!'..=0xFF, .., b'!'..=0xFF] => text,
        // Form feed is the one difference from ASCII white space, and no document can hold it.
        _ => text.trim_ascii(),
    }
}

pub fn is_xml_char(character: char) -> bool {
    !matches!(character, '\0'..='\u{8}' | '\u{B}' | '\u{C}' | '\u{E}'..='\u{1F}' | '\u{FFFE}' | '\u{FFFF}')
}

/// The first character that no document may hold.
pub fn find_forbidden_char(text: &str) -> Option<(usize, char)> {
    // Branch-free, so that it vectorises. 0xEF starts U+FFFE and U+FFFF.
    let suspect = |byte: u8| (byte < 0x20) & (byte != b'\n') & (byte != b'\t') & (byte != b'\r') | (byte == 0xEF);
    let (bytes, mut lanes) = (text.as_bytes(), [false; 32]);
    // The last block overlaps the one before it, so that no bytes are left to look at one by one.
    for block in bytes.as_chunks::<32>().0.iter().chain(bytes.last_chunk()) {
        lanes.iter_mut().zip(block).for_each(|(found, &byte)| *found |= suspect(byte));
    }
    if bytes.len() >= lanes.len() && lanes == [false; 32] {
        return None;
    }
    text.char_indices().find(|&(_, character)| !is_xml_char(character))
}

fn is_name_start(character: char) -> bool {
    matches!(character,
        'A'..='Z' | 'a'..='z' | '_' | '\u{C0}'..='\u{D6}' | '\u{D8}'..='\u{F6}' | '\u{F8}'..='\u{2FF}'
        | '\u{370}'..='\u{37D}' | '\u{37F}'..='\u{1FFF}' | '\u{200C}'..='\u{200D}' | '\u{2070}'..='\u{218F}'
        | '\u{2C00}'..='\u{2FEF}' | '\u{3001}'..='\u{D7FF}' | '\u{F900}'..='\u{FDCF}'
        | '\u{FDF0}'..='\u{FFFD}' | '\u{10000}'..='\u{EFFFF}')
}

pub fn is_name_char(character: char) -> bool {
    is_name_start(character)
        || matches!(character, '0'..='9' | '-' | '.' | '\u{B7}' | '\u{300}'..='\u{36F}' | '\u{203F}'..='\u{2040}')
}

/// Whether `name` is a name with no colon.
pub fn is_name(name: &str) -> bool {
    let mut characters = name.chars();
    characters.next().is_some_and(is_name_start) && characters.all(is_name_char)
}

/// Splits a qualified name into its prefix, which may be empty, and its local part.
pub fn split_name(name: &str) -> Option<(&str, &str)> {
    if is_name(name) {
        return Some(("", name));
    }
    name.split_once(':').filter(|(prefix, local)| is_name(prefix) && is_name(local))
}

/// The character that `&name;` stands for.
pub fn resolve_reference(name: &str) -> Result<char, String> {
    let (digits, radix) = match name {
        "lt" => return Ok('<'),
        "gt" => return Ok('>'),
        "amp" => return Ok('&'),
        "apos" => return Ok('\''),
        "quot" => return Ok('"'),
        _ if name.starts_with("#x") => (&name[2..], 16),
        _ if name.starts_with('#') => (&name[1..], 10),
        _ if is_name(name) => return Err(format!("&{name}; is not predefined, and no other entity is expanded")),
        _ => return Err("a bare & must be written &amp;".into()),
    };
    u32::from_str_radix(digits, radix)
        .ok()
        .filter(|_| !digits.starts_with('+'))
        .and_then(char::from_u32)
        .filter(|&character| is_xml_char(character))
        .ok_or_else(|| format!("&{name}; is not a character that XML allows"))
}

pub fn normalise_line_ends(text: &str) -> Cow<'_, str> {
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n").into() } else { text.into() }
}

/// The value that an attribute's literal stands for.
pub fn attribute_value(literal: &str) -> Result<Cow<'_, str>, String> {
    if !literal.bytes().any(|byte| byte < 0x20 || byte == b'&' || byte == b'<') {
        return Ok(literal.into());
    }
    if literal.contains('<') {
        return Err("a < in an attribute value must be written &lt;".into());
    }
    let spaced = normalise_line_ends(literal).replace(['\n', '\t'], " ");
    let mut pieces = spaced.split('&');
    let mut value = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let (name, rest) = piece.split_once(';').unwrap_or_default();
        value.push(resolve_reference(name)?);
        value.push_str(rest);
    }
    Ok(value.into())
}

/// Splits a leading quoted literal from what follows it.
pub fn split_literal(text: &str) -> Option<(&str, &str)> {
    let quote = text.bytes().next().filter(|quote| matches!(quote, b'"' | b'\''))?;
    let length = text.bytes().skip(1).position(|byte| byte == quote)?;
    Some((&text[1..=length], &text[length + 2..]))
}

/// Takes the next `name="literal"` off the front of `rest`.
pub fn next_attribute<'a>(rest: &mut &'a str) -> Result<Option<(&'a str, &'a str)>, &'static str> {
    let text = rest.trim_ascii_start();
    if text.is_empty() {
        return Ok(None);
    }
    let spaced = text.len() < rest.len();
    *rest = text;
    if !spaced {
        return Err("attributes need white space between them");
    }
    let equals = text.bytes().position(|byte| byte == b'=').ok_or("an attribute has no value")?;
    let (literal, after) =
        split_literal(text[equals + 1..].trim_ascii_start()).ok_or("an attribute value needs quotes")?;
    *rest = after;
    Ok(Some((text[..equals].trim_ascii_end(), literal)))
}

/// What follows the start tag that `text` begins with.
fn after_start_tag(mut text: &str) -> &str {
    while let Some(delimiter) = text.find(['>', '"', '\'']) {
        text = &text[delimiter..];
        match split_literal(text) {
            Some((_, after)) => text = after,
            None => break,
        }
    }
    text.get(1..).unwrap_or_default()
}

/// The offset just past an element of a well-formed document. `None` if it has any markup in it.
pub fn end_of_leaf(source: &str, element: usize) -> Option<usize> {
    let content = after_start_tag(&source[element..]);
    let start = source.len() - content.len();
    if source[..start].ends_with("/>") {
        return Some(start);
    }
    let end_tag = content.find('<').filter(|&at| content[at..].starts_with("</"))?;
    Some(start + end_tag + content[end_tag..].find('>')? + 1)
}

/// Finds where the bytes of an element's text stand in the source. It only moves forward, so many cost one pass.
pub struct TextPlaces<'s> {
    source: &'s str,
    rest: &'s str,
    /// How many bytes of the text stand before `rest`.
    decoded: usize,
    in_cdata: bool,
}

impl<'s> TextPlaces<'s> {
    /// `element` is the offset of its start tag.
    pub fn new(source: &'s str, element: usize) -> Self {
        Self { source, rest: after_start_tag(&source[element..]), decoded: 0, in_cdata: false }
    }

    pub fn of(&mut self, inner: usize) -> usize {
        loop {
            let rest = self.rest;
            let through = |end: &str| rest.find(end).map_or(rest.len(), |at| at + end.len());
            let (consumed, produced) = match rest.chars().next() {
                None => break,
                Some(']') if self.in_cdata && rest.starts_with("]]>") => {
                    self.in_cdata = false;
                    (3, 0)
                }
                Some('<') if !self.in_cdata => {
                    self.in_cdata = rest.starts_with("<![CDATA[");
                    (if self.in_cdata { 9 } else { through(if rest.starts_with("<!--") { "-->" } else { ">" }) }, 0)
                }
                Some('&') if !self.in_cdata => {
                    let length = through(";");
                    (length, resolve_reference(rest[1..length].trim_end_matches(';')).map_or(1, char::len_utf8))
                }
                Some('\r') if rest.starts_with("\r\n") => (2, 1),
                Some(character) => (character.len_utf8(), character.len_utf8()),
            };
            if self.decoded + produced > inner {
                break;
            }
            (self.decoded, self.rest) = (self.decoded + produced, &rest[consumed..]);
        }
        self.source.len() - self.rest.len()
    }
}

/// Text with U+FFFD for each character that XML cannot carry.
pub fn legible(text: &str) -> String {
    text.chars().map(|character| if is_xml_char(character) { character } else { char::REPLACEMENT_CHARACTER }).collect()
}
