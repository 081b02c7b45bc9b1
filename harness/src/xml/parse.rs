//! Text to a tree, with every well-formedness check. Tags and text are scanned here, and quick-xml reads the rest.

use std::borrow::Cow;

use quick_xml::Reader;
use quick_xml::events::Event;

use super::lexical::{self, is_space};
use super::scan::{past_ascii_name, past_plain_text, past_plain_value, past_space, same_name, starts_ascii_name};
use super::tree::{Attribute, Document, ElementData, XML_NAMESPACE};
use super::{MAX_ATTRIBUTES, MAX_BYTES, MAX_DEPTH, MAX_NODES, XmlError, XmlErrorKind, prolog};

const XMLNS_NAMESPACE: &str = "http://www.w3.org/2000/xmlns/";
/// The parent of the root.
const NONE: u32 = u32::MAX;

/// Boxed, so that what a step returns fits in registers.
type Parsed<T = usize> = Result<T, Box<XmlError>>;

/// Parses decoded text. Any encoding that it declares is ignored.
pub fn parse(text: &str) -> Result<Document<'_>, XmlError> {
    if text.len() > MAX_BYTES {
        return Err(XmlError::limit("", 0, MAX_BYTES, "bytes"));
    }
    if let Some((offset, character)) = lexical::find_forbidden_char(text) {
        let cause = format!("U+{:04X} is not a character that XML allows", u32::from(character));
        return Err(XmlError::at(text, offset, cause));
    }
    if text.starts_with('\u{FEFF}') {
        return Err(XmlError::at(text, 0, "a stray byte-order mark stands before the document"));
    }
    let document = Document {
        elements: Vec::with_capacity((text.len() / 32).clamp(16, 4096)),
        attributes: Vec::new(),
        namespaces: Vec::new(),
        markup: Default::default(),
    };
    let mut parser = Parser { text, document, open: NONE, depth: 0, bindings: Vec::new() };
    parser.run().map_err(|error| *error)?;
    Ok(parser.document)
}

struct Parser<'a> {
    text: &'a str,
    document: Document<'a>,
    /// The innermost element that is open.
    open: u32,
    depth: usize,
    /// Each prefix in scope, its namespace, and the depth at which it was bound.
    bindings: Vec<(&'a str, u32, usize)>,
}

/// Each step takes the offset at which its piece starts, and returns the one just past it.
impl<'a> Parser<'a> {
    fn run(&mut self) -> Parsed<()> {
        let bytes = self.text.as_bytes();
        let mut at = prolog::usual_declaration(bytes).unwrap_or(0);
        while let Some(&byte) = bytes.get(at) {
            at = match (byte, bytes.get(at + 1)) {
                (b'<', Some(b'/')) => self.end_tag(at)?,
                (b'<', Some(b'!' | b'?')) => self.other_markup(at)?,
                (b'<', _) => self.start_tag(at)?,
                (b'&', _) => self.reference(at)?,
                _ => self.characters(at)?,
            };
        }
        match self.document.elements.get(self.open as usize) {
            Some(element) => Err(self.error(element.offset as usize, format!("<{}> is never closed", element.name))),
            None if self.document.elements.is_empty() => Err(self.error(at, "the document has no root element")),
            None => Ok(()),
        }
    }

    #[cold]
    fn error(&self, offset: usize, cause: impl Into<String>) -> Box<XmlError> {
        Box::new(XmlError::at(self.text, offset, cause))
    }

    #[cold]
    fn name_error(&self, offset: usize, cause: impl Into<String>) -> Box<XmlError> {
        Box::new(XmlError { kind: XmlErrorKind::Name, ..XmlError::at(self.text, offset, cause) })
    }

    #[inline(always)]
    fn within(&self, count: usize, limit: usize, of: &str, offset: usize) -> Parsed<()> {
        if count > limit { Err(Box::new(XmlError::limit(self.text, offset, limit, of))) } else { Ok(()) }
    }

    /// A qualified name's prefix and local part, and its end. An error is placed at `blame`.
    #[inline(always)]
    fn name(&self, at: usize, blame: usize) -> Parsed<(&'a str, &'a str, usize)> {
        let bytes = self.text.as_bytes();
        let end = past_ascii_name(bytes, at);
        match bytes.get(end) {
            Some(b'>' | b' ' | b'=' | b'/') if end > at => Ok(("", &self.text[at..end], end)),
            _ => self.any_name(at, end, blame),
        }
    }

    fn any_name(&self, at: usize, plain_end: usize, blame: usize) -> Parsed<(&'a str, &'a str, usize)> {
        let (text, bytes) = (self.text, self.text.as_bytes());
        let is_delimiter = |byte: &u8| is_space(*byte) || b">=/".contains(byte);
        if plain_end > at && bytes.get(plain_end) == Some(&b':') {
            let end = past_ascii_name(bytes, plain_end + 1);
            if end > plain_end + 1 && bytes.get(end).is_some_and(is_delimiter) {
                return Ok((&text[at..plain_end], &text[plain_end + 1..end], end));
            }
        }
        let end = bytes[at..].iter().position(is_delimiter).map_or(bytes.len(), |length| at + length);
        let (prefix, name) = lexical::split_name(&text[at..end]).ok_or_else(|| {
            self.name_error(
                blame,
                format!("{:?} is not an XML name", String::from_iter(text[at..end].chars().take(40))),
            )
        })?;
        Ok((prefix, name, end))
    }

    #[inline(always)]
    fn start_tag(&mut self, offset: usize) -> Parsed {
        let (bytes, index, first) =
            (self.text.as_bytes(), self.document.elements.len(), self.document.attributes.len());
        match self.document.elements.get_mut(self.open as usize) {
            Some(parent)
                if !parent.text.is_empty() && self.open as usize + 1 == index && parent.text.bytes().all(is_space) =>
            {
                parent.text = "".into()
            }
            None if index > 0 => return Err(self.error(offset, "a document has only one root element")),
            _ => {}
        }
        self.depth += 1;
        self.within(self.depth, MAX_DEPTH, "levels of nesting", offset)?;
        self.within(index + first, MAX_NODES, "elements and attributes", offset)?;
        let (prefix, name, name_end) = self.name(offset + 1, offset)?;
        let tag_end = if bytes.get(name_end) == Some(&b'>') { name_end } else { self.attributes(name_end, offset)? };
        let namespace = if prefix.is_empty() && self.bindings.is_empty() { 0 } else { self.namespace(prefix, offset)? };
        let mut element = ElementData {
            name,
            namespace,
            offset: offset as u32,
            name_end: name_end as u32,
            parent: self.open,
            end: index as u32 + 1,
            attributes: first as u32..self.document.attributes.len() as u32,
            text: "".into(),
        };
        // Most elements are a name around plain text, and are read here whole.
        let is_empty = bytes[tag_end] == b'/';
        let text_end = if is_empty || bytes.get(tag_end + 1) == Some(&b'\n') {
            tag_end
        } else {
            past_plain_text(bytes, tag_end + 1)
        };
        let end_tag = bytes
            .get(text_end..text_end + name_end - offset + 2)
            .and_then(|tag| tag.strip_prefix(b"</")?.strip_suffix(b">"));
        let end = if is_empty {
            tag_end + 2
        } else if end_tag.is_some_and(|own| same_name(own, &bytes[offset + 1..name_end])) {
            element.text = self.text[tag_end + 1..text_end].into();
            text_end + name_end - offset + 2
        } else {
            self.open = index as u32;
            self.document.elements.push(element);
            return Ok(self.past_indentation(tag_end + 1));
        };
        self.document.elements.push(element);
        self.leave();
        Ok(self.past_closed(end))
    }

    /// White space between a start tag and a child's is not text.
    #[inline(always)]
    fn past_indentation(&self, at: usize) -> usize {
        let (bytes, end) = (self.text.as_bytes(), past_space(self.text.as_bytes(), at));
        if bytes.get(end) == Some(&b'<') && starts_ascii_name(bytes, end + 1) { end } else { at }
    }

    /// Nor is white space between an end tag and any other markup.
    #[inline(always)]
    fn past_closed(&self, at: usize) -> usize {
        let end = past_space(self.text.as_bytes(), at);
        if self.text.as_bytes().get(end).is_none_or(|&byte| byte == b'<') { end } else { at }
    }

    /// Reads a start tag's attributes, and returns the offset of its `>` or `/>`.
    fn attributes(&mut self, mut at: usize, tag: usize) -> Parsed {
        let (bytes, first, mut has_prefix) = (self.text.as_bytes(), self.document.attributes.len(), false);
        let end = loop {
            let offset = past_space(bytes, at);
            match bytes[offset..] {
                [b'>', ..] | [b'/', b'>', ..] => break offset,
                [] => return Err(self.error(tag, "the tag is never closed")),
                _ if offset == at => return Err(self.error(offset, "attributes need white space between them")),
                _ => {}
            }
            let (prefix, name, name_end) = self.name(offset, offset)?;
            let value;
            (value, at) = self.value(name_end, offset)?;
            match (prefix, name) {
                ("", "xmlns") => self.bind("", value, offset)?,
                ("xmlns", prefix) => self.bind(prefix, value, offset)?,
                _ => {
                    has_prefix |= !prefix.is_empty();
                    if self.document.attributes.capacity() == 0 {
                        self.document.attributes.reserve((bytes.len() / 128).clamp(4, 16));
                    }
                    self.document.attributes.push(Attribute {
                        prefix,
                        namespace: 0,
                        name,
                        value,
                        offset: offset as u32,
                    });
                    self.within(self.document.attributes.len() - first, MAX_ATTRIBUTES, "attributes", offset)?;
                }
            }
        };
        // A prefix may be declared after the attribute that uses it.
        for index in first + usize::from(!has_prefix)..self.document.attributes.len() {
            let Attribute { prefix, name, offset, .. } = self.document.attributes[index];
            let namespace = if prefix.is_empty() { 0 } else { self.namespace(prefix, offset as usize)? };
            self.document.attributes[index].namespace = namespace;
            let document = &self.document;
            let same = |other: &Attribute| {
                other.name == name && document.namespace(other.namespace) == document.namespace(namespace)
            };
            if document.attributes[first..index].iter().any(same) {
                return Err(self.error(offset as usize, format!("attribute {name} appears twice")));
            }
        }
        Ok(end)
    }

    /// The `="..."` after an attribute's name.
    #[inline(always)]
    fn value(&self, at: usize, blame: usize) -> Parsed<(Cow<'a, str>, usize)> {
        let bytes = self.text.as_bytes();
        if let [b'=', quote @ (b'"' | b'\''), ..] = bytes[at..] {
            let end = past_plain_value(bytes, at + 2);
            if bytes.get(end) == Some(&quote) {
                return Ok((self.text[at + 2..end].into(), end + 1));
            }
        }
        let rest = self.text[at..]
            .trim_ascii_start()
            .strip_prefix('=')
            .ok_or_else(|| self.error(blame, "an attribute has no value"))?;
        let (literal, after) = lexical::split_literal(rest.trim_ascii_start())
            .ok_or_else(|| self.error(blame, "an attribute value needs quotes"))?;
        Ok((lexical::attribute_value(literal).map_err(|cause| self.error(blame, cause))?, bytes.len() - after.len()))
    }

    fn bind(&mut self, prefix: &'a str, name: Cow<'a, str>, offset: usize) -> Parsed<()> {
        if self.bindings.iter().any(|&(bound, _, depth)| depth == self.depth && bound == prefix) {
            return Err(self.name_error(offset, "a namespace prefix is declared twice on one element"));
        }
        let reserved = prefix == "xmlns" || name == XMLNS_NAMESPACE || (prefix == "xml") != (name == XML_NAMESPACE);
        if reserved || (name.is_empty() && !prefix.is_empty()) {
            return Err(self.name_error(offset, format!("prefix {prefix:?} cannot be bound to {name:?}")));
        }
        self.bindings.push((prefix, self.document.add_namespace(prefix, name), self.depth));
        self.within(self.bindings.len(), MAX_ATTRIBUTES, "namespace declarations", offset)
    }

    #[inline(always)]
    fn namespace(&self, prefix: &str, offset: usize) -> Parsed<u32> {
        match self.bindings.iter().rev().find(|(bound, ..)| same_name(bound.as_bytes(), prefix.as_bytes())) {
            Some(&(_, namespace, _)) => Ok(namespace),
            None if prefix.is_empty() => Ok(0),
            None if prefix == "xml" => Ok(1),
            None => Err(self.name_error(offset, format!("namespace prefix {prefix} is not declared"))),
        }
    }

    #[inline(always)]
    fn leave(&mut self) {
        while self.bindings.pop_if(|(.., depth)| *depth == self.depth).is_some() {}
        self.depth -= 1;
    }

    #[inline(always)]
    fn end_tag(&mut self, at: usize) -> Parsed {
        let (bytes, count) = (self.text.as_bytes(), self.document.elements.len());
        let Some(element) = self.document.elements.get_mut(self.open as usize) else {
            return Err(self.error(at, "an end tag closes nothing that is open"));
        };
        let name = &self.text[element.offset as usize + 1..element.name_end as usize];
        let is_its_own = bytes.get(at + 2..at + 2 + name.len()).is_some_and(|own| same_name(own, name.as_bytes()));
        let end = if is_its_own { past_space(bytes, at + 2 + name.len()) } else { bytes.len() };
        if bytes.get(end) != Some(&b'>') {
            let found = self.text[at..].split_inclusive('>').next().unwrap_or_default();
            return Err(
                self.error(at, format!("expected </{name}>, and found {}", String::from_iter(found.chars().take(40))))
            );
        }
        (element.end, self.open) = (count as u32, element.parent);
        self.leave();
        Ok(self.past_closed(end + 1))
    }

    fn characters(&mut self, at: usize) -> Parsed {
        let bytes = self.text.as_bytes();
        let plain_end = past_plain_text(bytes, at);
        let is_plain = matches!(bytes.get(plain_end), None | Some(b'<' | b'&'));
        let end = if is_plain {
            plain_end
        } else {
            memchr::memchr2(b'<', b'&', &bytes[at..]).map_or(bytes.len(), |length| at + length)
        };
        let raw = &self.text[at..end];
        let is_childless = (self.open as usize).checked_add(1) == Some(self.document.elements.len());
        if !is_childless && raw.bytes().all(is_space) {
            return Ok(end);
        }
        if !is_plain && raw.contains("]]>") {
            return Err(self.error(at, "]]> in text must be written ]]&gt;"));
        }
        self.append(if is_plain { raw.into() } else { lexical::normalise_line_ends(raw) }, at).map(|()| end)
    }

    fn reference(&mut self, at: usize) -> Parsed {
        let rest = &self.text[at + 1..];
        let length = rest
            .bytes()
            .position(|byte| matches!(byte, b';' | b'<' | b'&'))
            .filter(|&length| rest.as_bytes()[length] == b';');
        let character =
            lexical::resolve_reference(&rest[..length.unwrap_or(0)]).map_err(|cause| self.error(at, cause))?;
        let Some(element) = self.document.elements.get_mut(self.open as usize) else { return Err(self.outside(at)) };
        element.text.to_mut().push(character);
        Ok(at + length.unwrap_or(0) + 2)
    }

    fn outside(&self, at: usize) -> Box<XmlError> {
        self.error(at, "text stands outside the root element")
    }

    fn append(&mut self, piece: Cow<'a, str>, at: usize) -> Parsed<()> {
        match self.document.elements.get_mut(self.open as usize) {
            Some(element) if element.text.is_empty() => element.text = piece,
            Some(element) => element.text.to_mut().push_str(&piece),
            None => return Err(self.outside(at)),
        }
        Ok(())
    }

    /// A comment, CDATA, a processing instruction, the declaration or a DOCTYPE.
    fn other_markup(&mut self, at: usize) -> Parsed {
        let mut reader = Reader::from_str(&self.text[at..]);
        let event = reader.read_event().map_err(|error| self.error(at, describe(&error)))?;
        let markup = &self.text[at..at + reader.buffer_position() as usize];
        let checked = match event {
            Event::CData(_) => Ok(self.append(lexical::normalise_line_ends(&markup[9..markup.len() - 3]), at)?),
            Event::Comment(comment) => {
                if self.open == NONE {
                    self.document.markup.outer_comment.get_or_insert(at);
                }
                prolog::comment(&comment)
            }
            Event::PI(instruction) => {
                self.document.markup.instruction.get_or_insert(at);
                prolog::instruction(instruction.target())
            }
            Event::Decl(_) if at == 0 => prolog::declaration(&markup[5..markup.len() - 2]),
            Event::Decl(_) => Err("the XML declaration must be the very first thing in the document"),
            _ if self.document.markup.doctype.replace(at).is_some() || !self.document.elements.is_empty() => {
                Err("a DOCTYPE may stand only once, before the root element")
            }
            _ => prolog::doctype(markup)
                .map(|has_subset| self.document.markup.internal_subset = has_subset.then_some(at)),
        };
        checked.map(|()| at + markup.len()).map_err(|cause| self.error(at, cause))
    }
}

#[cold]
fn describe(error: &quick_xml::Error) -> String {
    let cause = match error {
        quick_xml::Error::IllFormed(cause) => cause.to_string(),
        quick_xml::Error::Syntax(cause) => cause.to_string(),
        other => other.to_string(),
    };
    cause.chars().take(200).collect()
}
