//! An owned tree, and its text in any of several equivalent spellings.

use std::fmt::Write;

/// An element to be written.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Node {
    pub name: String,
    /// "" for none.
    pub namespace: String,
    /// The prefix to bind the namespace to. With none, it becomes the default namespace.
    pub prefix: &'static str,
    pub attributes: Vec<(String, String)>,
    pub text: String,
    /// Well-formed content that is written as it is, after the text. No [`Spelling`] changes it.
    pub markup: String,
    pub children: Vec<Node>,
}

/// How character data is written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum TextForm {
    #[default]
    Escaped,
    Cdata,
    /// Every character as a numeric reference.
    References,
    /// Half escaped and half CDATA, so that a reader sees two text events.
    Split,
}

/// Choices that leave a document's meaning as it is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Spelling {
    pub text: TextForm,
    pub indented: bool,
    pub comments: bool,
    pub single_quotes: bool,
    pub reversed_attributes: bool,
    /// `<a></a>` for `<a/>`.
    pub end_tags: bool,
    /// Prefixes of our own for every namespace.
    pub other_prefixes: bool,
}

impl Node {
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), ..Self::default() }
    }

    pub fn within(self, namespace: &str, prefix: &'static str) -> Self {
        Self { namespace: namespace.to_owned(), prefix, ..self }
    }

    pub fn attribute(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.attributes.push((name.into(), value.into()));
        self
    }

    pub fn text(self, text: impl Into<String>) -> Self {
        Self { text: text.into(), ..self }
    }

    pub fn child(self, child: Node) -> Self {
        self.children([child])
    }

    pub fn children(mut self, children: impl IntoIterator<Item = Node>) -> Self {
        self.children.extend(children);
        self
    }

    /// The element's text, with no declaration.
    pub fn write(&self, spelling: Spelling) -> String {
        self.write_after("", spelling)
    }

    /// A whole indented UTF-8 document.
    pub fn document(&self) -> String {
        self.document_in(Spelling { indented: true, ..Spelling::default() })
    }

    pub fn document_in(&self, spelling: Spelling) -> String {
        self.write_after("<?xml version=\"1.0\" encoding=\"utf-8\"?>\n", spelling) + "\n"
    }

    pub fn write_after(&self, prolog: &str, spelling: Spelling) -> String {
        let mut writer = Writer { out: String::with_capacity(2048), spelling, bindings: Vec::new() };
        writer.out.push_str(prolog);
        writer.element(self, 0);
        writer.out
    }
}

struct Writer<'n> {
    out: String,
    spelling: Spelling,
    bindings: Vec<(String, &'n str)>,
}

impl<'n> Writer<'n> {
    fn element(&mut self, node: &'n Node, depth: usize) {
        let outer = self.bindings.len();
        let prefix = self.prefix_for(node);
        self.tag("<", &prefix, &node.name);
        let bound = self.bindings.iter().rev().find(|(bound, _)| *bound == prefix).map_or("", |&(_, name)| name);
        if bound != node.namespace {
            let colon = if prefix.is_empty() { "" } else { ":" };
            self.attribute(&format!("xmlns{colon}{prefix}"), &node.namespace, false);
            self.bindings.push((prefix.clone(), &node.namespace));
        }
        let count = node.attributes.len();
        for index in 0..count {
            let index = if self.spelling.reversed_attributes { count - 1 - index } else { index };
            let (name, value) = &node.attributes[index];
            self.attribute(name, value, self.spelling.text == TextForm::References && !name.starts_with("xmlns"));
        }
        if node.text.is_empty() && node.markup.is_empty() && node.children.is_empty() && !self.spelling.end_tags {
            self.out.push_str("/>");
        } else {
            self.out.push('>');
            self.text(&node.text);
            self.out.push_str(&node.markup);
            for child in &node.children {
                self.new_line(depth + 1);
                if self.spelling.comments {
                    self.out.push_str("<!-- <note> & more -->");
                }
                self.element(child, depth + 1);
            }
            if !node.children.is_empty() {
                self.new_line(depth);
            }
            self.tag("</", &prefix, &node.name);
            self.out.push('>');
        }
        self.bindings.truncate(outer);
    }

    fn prefix_for(&self, node: &Node) -> String {
        if node.namespace.is_empty() {
            String::new()
        } else if self.spelling.other_prefixes {
            let bound = self.bindings.iter().position(|&(_, name)| name == node.namespace);
            format!("w{}", bound.unwrap_or(self.bindings.len()))
        } else {
            node.prefix.to_owned()
        }
    }

    fn tag(&mut self, opening: &str, prefix: &str, name: &str) {
        self.out.extend([opening, prefix, if prefix.is_empty() { "" } else { ":" }, name]);
    }

    fn new_line(&mut self, depth: usize) {
        if self.spelling.indented {
            self.out.push('\n');
            self.out.extend(std::iter::repeat_n("  ", depth));
        }
    }

    fn attribute(&mut self, name: &str, value: &str, as_references: bool) {
        let quote = if self.spelling.single_quotes { "'" } else { "\"" };
        self.out.extend([" ", name, "=", quote]);
        if as_references {
            self.references(value);
        } else {
            self.escape(value, true);
        }
        self.out.push_str(quote);
    }

    fn text(&mut self, text: &str) {
        let escaped = match self.spelling.text {
            TextForm::References => return self.references(text),
            // CDATA cannot carry a carriage return.
            _ if text.contains('\r') => text.len(),
            TextForm::Escaped => text.len(),
            TextForm::Cdata => 0,
            TextForm::Split => text.floor_char_boundary(text.len() / 2),
        };
        self.escape(&text[..escaped], false);
        if escaped < text.len() {
            self.out.extend(["<![CDATA[", &text[escaped..].replace("]]>", "]]]]><![CDATA[>"), "]]>"]);
        }
    }

    fn references(&mut self, text: &str) {
        for (index, code) in text.chars().map(u32::from).enumerate() {
            // Writing to a String cannot fail.
            let _ = if index % 2 == 0 { write!(self.out, "&#{code};") } else { write!(self.out, "&#x{code:X};") };
        }
    }

    fn escape(&mut self, text: &str, in_attribute: bool) {
        let mut written = 0;
        for (index, byte) in text.bytes().enumerate() {
            let reference = match byte {
                b'<' => "&lt;",
                b'>' => "&gt;",
                b'&' => "&amp;",
                b'\r' => "&#13;",
                b'"' if in_attribute => "&quot;",
                b'\'' if in_attribute && self.spelling.single_quotes => "&apos;",
                b'\n' if in_attribute => "&#10;",
                b'\t' if in_attribute => "&#9;",
                _ => continue,
            };
            self.out.extend([&text[written..index], reference]);
            written = index + 1;
        }
        self.out.push_str(&text[written..]);
    }
}
