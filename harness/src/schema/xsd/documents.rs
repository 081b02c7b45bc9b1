//! The schema documents of one contract, and what each defines.

use foldhash::{HashMap, HashSet};
use indexmap::IndexMap;
use roxmltree::Node;

use super::budget::Budget;
use super::{File, Remark};
use crate::schema::{Name, XSD_NAMESPACE};
use crate::xml::{self, Position};

pub const WSDL_NAMESPACE: &str = "http://schemas.xmlsoap.org/wsdl/";
const VERSIONING_NAMESPACE: &str = "http://www.w3.org/2007/XMLSchema-versioning";
/// Drafts of the standard, which old toolkits still name.
const DRAFT_NAMESPACES: [&str; 2] = ["http://www.w3.org/1999/XMLSchema", "http://www.w3.org/2000/10/XMLSchema"];

/// The kinds of definition. Each has names of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Space {
    Type,
    Element,
    Attribute,
    Group,
    AttributeGroup,
}

impl Space {
    pub fn of(tag: &str) -> Option<Self> {
        Some(match tag {
            "simpleType" | "complexType" => Self::Type,
            "element" => Self::Element,
            "attribute" => Self::Attribute,
            "group" => Self::Group,
            "attributeGroup" => Self::AttributeGroup,
            _ => return None,
        })
    }

    pub fn in_words(self) -> &'static str {
        match self {
            Self::Type => "type",
            Self::Element => "element",
            Self::Attribute => "attribute",
            Self::Group => "group",
            Self::AttributeGroup => "attribute group",
        }
    }
}

/// One `schema` element. A file with no namespace that is included into two is two of these.
pub struct Document<'a> {
    pub file: String,
    pub root: Node<'a, 'a>,
    pub namespace: &'a str,
    /// It has no namespace of its own, and takes that of the one that includes it.
    pub is_chameleon: bool,
    pub is_well_known: bool,
    pub imported: HashSet<String>,
}

/// An element of a schema document.
#[derive(Clone, Copy)]
pub struct At<'a> {
    pub node: Node<'a, 'a>,
    /// An index into the documents.
    pub document: usize,
}

impl<'a> At<'a> {
    pub fn tag(self) -> &'a str {
        self.node.tag_name().name()
    }

    /// An attribute, trimmed.
    pub fn get(self, name: &str) -> Option<&'a str> {
        self.node.attribute(name).map(xml::trim)
    }

    pub fn is_set(self, name: &str) -> bool {
        self.get(name).is_some_and(crate::schema::is_true)
    }

    /// Its children in XML Schema's namespace, less annotations and what is only for a later version.
    pub fn children(self) -> impl Iterator<Item = Self> {
        let is_later =
            |node: &Node| node.attribute((VERSIONING_NAMESPACE, "minVersion")).is_some_and(|it| it.trim() > "1.0");
        let own = self
            .node
            .children()
            .filter(move |it| is_xsd(it.tag_name().namespace().unwrap_or_default()) && !is_later(it));
        own.map(move |node| Self { node, ..self }).filter(|child| child.tag() != "annotation")
    }

    pub fn child(self, tags: &[&str]) -> Option<Self> {
        self.children().find(|child| tags.contains(&child.tag()))
    }
}

pub fn is_xsd(namespace: &str) -> bool {
    namespace == XSD_NAMESPACE || DRAFT_NAMESPACES.contains(&namespace)
}

/// A named component at the top of a document.
#[derive(Clone)]
pub struct Definition<'a> {
    pub at: At<'a>,
    pub space: Space,
    pub name: Name,
    /// Inside `redefine`: the definition that it replaces, and may refer to by its own name.
    pub replaces: Option<usize>,
}

/// Every document and definition that was found.
#[derive(Default)]
pub struct Documents<'a> {
    pub all: Vec<Document<'a>>,
    pub definitions: Vec<Definition<'a>>,
    /// The definition that each name stands for.
    pub by_name: IndexMap<(Space, Name), usize>,
    /// By namespace: the locations that were not read.
    pub not_read: HashMap<String, String>,
    pub warnings: Vec<(At<'a>, String)>,
    pub files: Vec<File>,
    /// That of each of those files.
    pub roots: Vec<Node<'a, 'a>>,
    pub budget: Budget,
}

impl Documents<'_> {
    pub fn remark(&self, at: At, text: impl Into<String>) -> Remark {
        remark(&self.all[at.document].file, at.node, text)
    }

    /// Counts the bytes that are taken for something at `at`. It is an error once the memory or the time is used up.
    pub fn spend(&self, at: At, bytes: usize) -> Result<(), &Remark> {
        self.budget.spend(bytes, |limit| self.remark(at, limit))
    }
}

pub fn remark(file: &str, node: Node, text: impl Into<String>) -> Remark {
    Remark {
        file: file.to_owned(),
        position: Position::of(node.document().input_text(), node.range().start),
        text: text.into(),
    }
}
