//! Text to a tree: quick-xml's events, plus the well-formedness checks that it leaves out.

use std::borrow::Cow;

use quick_xml::Reader;
use quick_xml::events::Event;

use super::lexical::{self, is_space};
use super::tree::{Attribute, Document, ElementData};
use super::{MAX_ATTRIBUTES, MAX_BYTES, MAX_DEPTH, MAX_NODES, XmlError, prolog};

const XML_NAMESPACE: &str = "http://www.w3.org/XML/1998/namespace";
const XMLNS_NAMESPACE: &str = "http://www.w3.org/2000/xmlns/";

/// Parses decoded text. Any encoding that it declares is ignored.
pub fn parse(text: &str) -> Result<Document<'_>, XmlError> {
    if text.len() > MAX_BYTES {
        return Err(XmlError::limit("", 0, MAX_BYTES, "bytes"));
    }
    if let Some((offset, character)) = lexical::find_forbidden_char(text) {
        let cause = format!("U+{:04X} is not a character that XML allows", u32::from(character));
        return Err(XmlError::at(text, offset, cause));
    }
    // quick-xml would skip it, and every offset would shift.
    if text.starts_with('\u{FEFF}') {
        return Err(XmlError::at(text, 0, "a stray byte-order mark stands before the document"));
    }
    Parser::new(text).run()
}

struct Parser<'a> {
    text: &'a str,
    document: Document<'a>,
    /// Each open element, with the number of prefix bindings outside it.
    open: Vec<(usize, usize)>,
    bindings: Vec<(&'a str, u32)>,
    seen_doctype: bool,
}

impl<'a> Parser<'a> {
    fn new(text: &'a str) -> Self {
        let expected = (text.len() / 32).min(4096);
        let document = Document {
            elements: Vec::with_capacity(expected),
            attributes: Vec::with_capacity(expected / 2),
            namespaces: vec!["".into(), XML_NAMESPACE.into()],
        };
        Self { text, document, open: Vec::with_capacity(8), bindings: Vec::new(), seen_doctype: false }
    }

    fn run(mut self) -> Result<Document<'a>, XmlError> {
        let text = self.text;
        let mut reader = Reader::from_str(text);
        loop {
            let start = reader.buffer_position() as usize;
            let event = reader.read_event().map_err(|error| self.error(start, describe(&error)))?;
            let end = reader.buffer_position() as usize;
            let checked = match event {
                Event::Start(_) => {
                    self.start(start, &text[start + 1..end - 1])?;
                    continue;
                }
                Event::Empty(_) => {
                    self.start(start, &text[start + 1..end - 2])?;
                    self.close();
                    continue;
                }
                Event::End(_) => {
                    self.close();
                    continue;
                }
                Event::Text(_) => self.characters(&text[start..end]),
                Event::CData(_) => self.append(lexical::normalise_line_ends(&text[start + 9..end - 3])),
                Event::GeneralRef(name) => {
                    let character = lexical::resolve_reference(&name).map_err(|cause| self.error(start, cause))?;
                    self.content().map(|content| content.to_mut().push(character))
                }
                Event::Comment(comment) => prolog::comment(&comment),
                Event::PI(instruction) => prolog::instruction(instruction.target()),
                Event::Decl(_) if start == 0 => prolog::declaration(&text[5..end - 2]),
                Event::Decl(_) => Err("the XML declaration must be the very first thing in the document"),
                Event::DocType(_) => self.doctype(&text[start..end]),
                Event::Eof => return self.finish(),
            };
            checked.map_err(|cause| self.error(start, cause))?;
        }
    }

    fn error(&self, offset: usize, cause: impl Into<String>) -> XmlError {
        XmlError::at(self.text, offset, cause)
    }

    fn within(&self, count: usize, limit: usize, of: &str, offset: usize) -> Result<(), XmlError> {
        if count > limit { Err(XmlError::limit(self.text, offset, limit, of)) } else { Ok(()) }
    }

    /// Opens an element. `tag` is what stands between its angle brackets.
    fn start(&mut self, offset: usize, tag: &'a str) -> Result<(), XmlError> {
        let index = self.document.elements.len();
        match self.open.last() {
            Some(&(parent, _)) if parent + 1 == index => {
                let indentation = &mut self.document.elements[parent].text;
                if indentation.bytes().all(is_space) {
                    *indentation = "".into();
                }
            }
            None if index > 0 => return Err(self.error(offset, "a document has only one root element")),
            _ => {}
        }
        self.open.push((index, self.bindings.len()));
        self.within(self.open.len(), MAX_DEPTH, "levels of nesting", offset)?;
        self.within(index + self.document.attributes.len(), MAX_NODES, "elements and attributes", offset)?;

        let (qualified, rest) = tag.split_at(tag.bytes().position(is_space).unwrap_or(tag.len()));
        let (prefix, name) = self.name(qualified, offset)?;
        let first = self.document.attributes.len();
        if !rest.is_empty() {
            self.attributes(rest, offset + 1 + tag.len())?;
        }
        self.document.elements.push(ElementData {
            name,
            namespace: self.namespace(prefix, offset)?,
            offset: offset as u32,
            end: 0,
            attributes: first as u32..self.document.attributes.len() as u32,
            text: "".into(),
        });
        Ok(())
    }

    fn name(&self, qualified: &'a str, offset: usize) -> Result<(&'a str, &'a str), XmlError> {
        lexical::split_name(qualified).ok_or_else(|| {
            let shown: String = qualified.chars().take(40).collect();
            self.error(offset, format!("{shown:?} is not an XML name"))
        })
    }

    /// Reads the attributes in `rest`, which ends at byte `end` of the document.
    fn attributes(&mut self, mut rest: &'a str, end: usize) -> Result<(), XmlError> {
        let (first, outer_bindings) = (self.document.attributes.len(), self.bindings.len());
        loop {
            let offset = end - rest.trim_ascii_start().len();
            let next = lexical::next_attribute(&mut rest).map_err(|cause| self.error(offset, cause))?;
            let Some((qualified, literal)) = next else { break };
            let value = lexical::attribute_value(literal).map_err(|cause| self.error(offset, cause))?;
            match self.name(qualified, offset)? {
                ("", "xmlns") => self.bind("", value, outer_bindings, offset)?,
                ("xmlns", prefix) => self.bind(prefix, value, outer_bindings, offset)?,
                (prefix, name) => {
                    let attribute = Attribute { prefix, namespace: 0, name, value, offset: offset as u32 };
                    self.document.attributes.push(attribute);
                }
            }
            self.within(self.document.attributes.len() - first, MAX_ATTRIBUTES, "attributes", offset)?;
        }
        // A prefix may be declared after the attribute that uses it.
        for index in first..self.document.attributes.len() {
            let Attribute { prefix, name, offset, .. } = self.document.attributes[index];
            let namespace = if prefix.is_empty() { 0 } else { self.namespace(prefix, offset as usize)? };
            let Document { attributes, namespaces, .. } = &mut self.document;
            attributes[index].namespace = namespace;
            let same = |other: &Attribute| {
                other.name == name && namespaces[other.namespace as usize] == namespaces[namespace as usize]
            };
            if attributes[first..index].iter().any(same) {
                return Err(self.error(offset as usize, format!("attribute {name} appears twice")));
            }
        }
        Ok(())
    }

    fn bind(&mut self, prefix: &'a str, name: Cow<'a, str>, outer: usize, offset: usize) -> Result<(), XmlError> {
        if self.bindings[outer..].iter().any(|&(bound, _)| bound == prefix) {
            return Err(self.error(offset, "a namespace prefix is declared twice on one element"));
        }
        let reserved = prefix == "xmlns" || name == XMLNS_NAMESPACE || (prefix == "xml") != (name == XML_NAMESPACE);
        if reserved || (name.is_empty() && !prefix.is_empty()) {
            return Err(self.error(offset, format!("prefix {prefix:?} cannot be bound to {name:?}")));
        }
        self.bindings.push((prefix, self.document.namespaces.len() as u32));
        self.document.namespaces.push(name);
        self.within(self.bindings.len(), MAX_ATTRIBUTES, "namespace declarations", offset)
    }

    fn namespace(&self, prefix: &str, offset: usize) -> Result<u32, XmlError> {
        match self.bindings.iter().rev().find(|&&(bound, _)| bound == prefix) {
            Some(&(_, namespace)) => Ok(namespace),
            None if prefix.is_empty() => Ok(0),
            None if prefix == "xml" => Ok(1),
            None => Err(self.error(offset, format!("namespace prefix {prefix} is not declared"))),
        }
    }

    fn close(&mut self) {
        if let Some((index, outer_bindings)) = self.open.pop() {
            self.document.elements[index].end = self.document.elements.len() as u32;
            self.bindings.truncate(outer_bindings);
        }
    }

    fn characters(&mut self, raw: &'a str) -> Result<(), &'static str> {
        let is_childless = self.open.last().is_some_and(|&(index, _)| index + 1 == self.document.elements.len());
        if !is_childless && raw.bytes().all(is_space) {
            return Ok(());
        }
        if !raw.bytes().any(|byte| byte == b']' || byte == b'\r') {
            return self.append(raw.into());
        }
        if raw.contains("]]>") {
            return Err("]]> in text must be written ]]&gt;");
        }
        self.append(lexical::normalise_line_ends(raw))
    }

    fn append(&mut self, piece: Cow<'a, str>) -> Result<(), &'static str> {
        let content = self.content()?;
        if content.is_empty() {
            *content = piece;
        } else {
            content.to_mut().push_str(&piece);
        }
        Ok(())
    }

    fn content(&mut self) -> Result<&mut Cow<'a, str>, &'static str> {
        let &(index, _) = self.open.last().ok_or("text stands outside the root element")?;
        Ok(&mut self.document.elements[index].text)
    }

    fn doctype(&mut self, markup: &str) -> Result<(), &'static str> {
        if std::mem::replace(&mut self.seen_doctype, true) || !self.document.elements.is_empty() {
            return Err("a DOCTYPE may stand only once, before the root element");
        }
        prolog::doctype(markup)
    }

    fn finish(self) -> Result<Document<'a>, XmlError> {
        if let Some(&(index, _)) = self.open.last() {
            let element = &self.document.elements[index];
            return Err(self.error(element.offset as usize, format!("<{}> is never closed", element.name)));
        }
        if self.document.elements.is_empty() {
            return Err(self.error(self.text.len(), "the document has no root element"));
        }
        Ok(self.document)
    }
}

#[cold]
fn describe(error: &quick_xml::Error) -> String {
    use quick_xml::errors::IllFormedError::UnclosedReference;
    let cause = match error {
        quick_xml::Error::IllFormed(UnclosedReference) => "a bare & must be written &amp;".into(),
        quick_xml::Error::IllFormed(cause) => cause.to_string(),
        quick_xml::Error::Syntax(cause) => cause.to_string(),
        other => other.to_string(),
    };
    cause.chars().take(200).collect()
}
