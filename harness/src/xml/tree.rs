//! A parsed document. It borrows from its text wherever no reference had to be resolved.

use std::borrow::Cow;
use std::ops::Range;

#[derive(Debug)]
pub struct Document<'a> {
    /// In document order, so an element's descendants follow it directly.
    pub(super) elements: Vec<ElementData<'a>>,
    pub(super) attributes: Vec<Attribute<'a>>,
    /// Namespace names. Index 0 is "no namespace".
    pub(super) namespaces: Vec<Cow<'a, str>>,
}

#[derive(Debug)]
pub(super) struct ElementData<'a> {
    pub name: &'a str,
    pub namespace: u32,
    pub offset: u32,
    /// The index just past this element's last descendant.
    pub end: u32,
    pub attributes: Range<u32>,
    pub text: Cow<'a, str>,
}

#[derive(Debug)]
pub struct Attribute<'a> {
    pub(super) prefix: &'a str,
    pub(super) namespace: u32,
    pub name: &'a str,
    pub value: Cow<'a, str>,
    pub offset: u32,
}

impl Document<'_> {
    pub fn root(&self) -> Element<'_> {
        Element { document: self, index: 0 }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Element<'d> {
    document: &'d Document<'d>,
    index: u32,
}

impl<'d> Element<'d> {
    fn data(self) -> &'d ElementData<'d> {
        &self.document.elements[self.index as usize]
    }

    /// The name without its prefix.
    pub fn name(self) -> &'d str {
        self.data().name
    }

    /// The namespace name, or "" for none.
    pub fn namespace(self) -> &'d str {
        &self.document.namespaces[self.data().namespace as usize]
    }

    /// The byte offset of the start tag.
    pub fn offset(self) -> usize {
        self.data().offset as usize
    }

    /// The character data directly inside, without the white space that only indents children.
    pub fn text(self) -> &'d str {
        &self.data().text
    }

    /// Each attribute with its namespace name. Namespace declarations are not attributes.
    pub fn attributes(self) -> impl Iterator<Item = (&'d str, &'d Attribute<'d>)> {
        let range = &self.data().attributes;
        self.document.attributes[range.start as usize..range.end as usize]
            .iter()
            .map(move |attribute| (&*self.document.namespaces[attribute.namespace as usize], attribute))
    }

    pub fn attribute(self, namespace: &str, name: &str) -> Option<&'d str> {
        self.attributes()
            .find(|(its_namespace, attribute)| attribute.name == name && *its_namespace == namespace)
            .map(|(_, attribute)| &*attribute.value)
    }

    pub fn children(self) -> impl Iterator<Item = Element<'d>> {
        let end = self.data().end;
        let at = move |index| (index < end).then_some(Element { index, ..self });
        std::iter::successors(at(self.index + 1), move |child| at(child.data().end))
    }

    /// The first child with this name, in any namespace.
    pub fn child(self, name: &str) -> Option<Element<'d>> {
        self.children().find(|child| child.name() == name)
    }

    pub fn descendants(self) -> impl Iterator<Item = Element<'d>> {
        (self.index + 1..self.data().end).map(move |index| Element { index, ..self })
    }
}
