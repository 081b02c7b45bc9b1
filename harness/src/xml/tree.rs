//! A parsed document. It borrows from its text wherever no reference had to be resolved.

use std::borrow::Cow;
use std::ops::Range;

pub const XML_NAMESPACE: &str = "http://www.w3.org/XML/1998/namespace";

/// A whole tree.
#[derive(Debug)]
pub struct Document<'a> {
    /// In document order, so an element's descendants follow it directly.
    pub(super) elements: Vec<ElementData<'a>>,
    pub(super) attributes: Vec<Attribute<'a>>,
    /// The namespaces that it declares, in document order and numbered from 2: 0 is none, and 1 is XML's own.
    pub(super) namespaces: Vec<Declaration<'a>>,
    pub(super) markup: Markup,
}

/// An `xmlns` attribute.
#[derive(Debug)]
pub(super) struct Declaration<'a> {
    element: u32,
    prefix: &'a str,
    name: Cow<'a, str>,
}

/// Where a document first has each kind of markup that its tree leaves out.
#[derive(Clone, Copy, Debug, Default)]
pub struct Markup {
    pub doctype: Option<usize>,
    /// The DOCTYPE, if it has declarations of its own. They are passed over.
    pub internal_subset: Option<usize>,
    pub instruction: Option<usize>,
    /// A comment before or after the root.
    pub outer_comment: Option<usize>,
}

/// What is kept of one element.
#[derive(Debug)]
pub(super) struct ElementData<'a> {
    pub name: &'a str,
    pub namespace: u32,
    pub offset: u32,
    /// The offset just past its qualified name.
    pub name_end: u32,
    pub parent: u32,
    /// The index just past this element's last descendant.
    pub end: u32,
    pub attributes: Range<u32>,
    pub text: Cow<'a, str>,
}

/// An attribute, with its references resolved.
#[derive(Debug)]
pub struct Attribute<'a> {
    pub(super) prefix: &'a str,
    pub(super) namespace: u32,
    pub name: &'a str,
    pub value: Cow<'a, str>,
    pub offset: u32,
}

impl<'a> Document<'a> {
    #[inline]
    pub(super) fn namespace(&self, number: u32) -> &str {
        match number {
            0 => "",
            1 => XML_NAMESPACE,
            _ => &self.namespaces[number as usize - 2].name,
        }
    }

    /// Declares it on the element that is added next.
    pub(super) fn add_namespace(&mut self, prefix: &'a str, name: Cow<'a, str>) -> u32 {
        self.namespaces.push(Declaration { element: self.elements.len() as u32, prefix, name });
        self.namespaces.len() as u32 + 1
    }

    pub fn root(&self) -> Element<'_> {
        Element { document: self, index: 0 }
    }
}

/// One element of a document.
#[derive(Clone, Copy, Debug)]
pub struct Element<'d> {
    document: &'d Document<'d>,
    index: u32,
}

impl<'d> Element<'d> {
    #[inline]
    fn data(self) -> &'d ElementData<'d> {
        &self.document.elements[self.index as usize]
    }

    /// That of its whole document.
    pub fn markup(self) -> Markup {
        self.document.markup
    }

    /// The name without its prefix.
    #[inline]
    pub fn name(self) -> &'d str {
        self.data().name
    }

    /// The namespace name, or "" for none.
    #[inline]
    pub fn namespace(self) -> &'d str {
        self.document.namespace(self.data().namespace)
    }

    /// The namespace that a prefix stands for here, as in a value such as `xsd:string`.
    pub fn resolve(self, prefix: &str) -> Option<&'d str> {
        let declarations = &self.document.namespaces;
        let declared = self.ancestors_and_self().find_map(|element| {
            let own = &declarations[declarations.partition_point(|it| it.element < element.index)..];
            own.iter().take_while(|it| it.element == element.index).find(|it| it.prefix == prefix)
        });
        match (declared, prefix) {
            (Some(declaration), _) => Some(&declaration.name),
            (None, "") => Some(""),
            (None, "xml") => Some(XML_NAMESPACE),
            (None, _) => None,
        }
    }

    pub fn parent(self) -> Option<Self> {
        (self.index > 0).then(|| Self { index: self.data().parent, ..self })
    }

    fn ancestors_and_self(self) -> impl Iterator<Item = Self> {
        std::iter::successors(Some(self), |element| element.parent())
    }

    /// The byte offset of the start tag.
    #[inline]
    pub fn offset(self) -> usize {
        self.data().offset as usize
    }

    /// The character data directly inside, without the white space that only indents children.
    #[inline]
    pub fn text(self) -> &'d str {
        &self.data().text
    }

    /// Each attribute with its namespace name. Namespace declarations are not attributes.
    #[inline]
    pub fn attributes(self) -> impl Iterator<Item = (&'d str, &'d Attribute<'d>)> {
        let range = &self.data().attributes;
        self.document.attributes[range.start as usize..range.end as usize]
            .iter()
            .map(move |attribute| (self.document.namespace(attribute.namespace), attribute))
    }

    pub fn attribute(self, namespace: &str, name: &str) -> Option<&'d str> {
        self.attributes()
            .find(|(its_namespace, attribute)| attribute.name == name && *its_namespace == namespace)
            .map(|(_, attribute)| &*attribute.value)
    }

    #[inline]
    pub fn children(self) -> impl Iterator<Item = Element<'d>> {
        let (end, mut index) = (self.data().end, self.index + 1);
        std::iter::from_fn(move || {
            let child = (index < end).then_some(Element { index, ..self })?;
            index = child.data().end;
            Some(child)
        })
    }

    /// The next child of `parent`, which is its own.
    #[inline]
    pub fn next_within(self, parent: Self) -> Option<Self> {
        let index = self.data().end;
        (index < parent.data().end).then_some(Element { index, ..self })
    }

    /// Whether `other` is this very element, or is somewhere inside it.
    pub fn holds(self, other: Self) -> bool {
        (self.index..self.data().end).contains(&other.index)
    }

    #[inline]
    pub fn has_children(self) -> bool {
        self.data().end > self.index + 1
    }

    /// Whether it has neither attributes nor children.
    #[inline]
    pub fn is_bare(self) -> bool {
        self.data().attributes.is_empty() && self.data().end == self.index + 1
    }

    /// The first child with this name, in any namespace.
    pub fn child(self, name: &str) -> Option<Element<'d>> {
        self.children().find(|child| child.name() == name)
    }

    pub fn descendants(self) -> impl Iterator<Item = Element<'d>> {
        (self.index + 1..self.data().end).map(move |index| Element { index, ..self })
    }
}
