//! Follows includes and imports, and lists what each schema document defines.

use std::cell::OnceCell;
use std::collections::VecDeque;

use foldhash::{HashMap, HashSet};
use indexmap::IndexMap;
use roxmltree::Node;

use super::{File, Files, LoadError, Location, Remark};
use crate::schema::{Name, XSD_NAMESPACE};
use crate::xml::{self, Position};

const MOST_FILES: usize = 1000;
const MOST_BYTES_IN_ALL: usize = 64 * 1024 * 1024;
pub const WSDL_NAMESPACE: &str = "http://schemas.xmlsoap.org/wsdl/";
const VERSIONING_NAMESPACE: &str = "http://www.w3.org/2007/XMLSchema-versioning";
/// Drafts of the standard, which old toolkits still name.
const DRAFT_NAMESPACES: [&str; 2] = ["http://www.w3.org/1999/XMLSchema", "http://www.w3.org/2000/10/XMLSchema"];
/// What contracts use without a location, or with one that we must not fetch.
const WELL_KNOWN: &str = include_str!("well_known.xml");

/// Slots that are filled once, so that what is in one can be borrowed while others are still being filled.
pub struct Slots<T>(Vec<OnceCell<T>>);
pub type Texts = Slots<String>;
pub type Parsed<'a> = Slots<roxmltree::Document<'a>>;

impl<T> Default for Slots<T> {
    fn default() -> Self {
        Self((0..MOST_FILES).map(|_| OnceCell::new()).collect())
    }
}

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
    fn of(tag: &str) -> Option<Self> {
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

/// As `contains`, which is several times slower on megabytes of markup.
fn has(text: &str, part: &str) -> bool {
    memchr::memmem::find(text.as_bytes(), part.as_bytes()).is_some()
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
}

impl Documents<'_> {
    pub fn remark(&self, at: At, text: impl Into<String>) -> Remark {
        remark(&self.all[at.document].file, at.node, text)
    }
}

fn remark(file: &str, node: Node, text: impl Into<String>) -> Remark {
    Remark {
        file: file.to_owned(),
        position: Position::of(node.document().input_text(), node.range().start),
        text: text.into(),
    }
}

/// A file that is yet to be listed, and the namespace that it is included into, if it is included.
type Wanted<'a> = (Location, Node<'a, 'a>, Option<&'a str>);

struct Finder<'a, 'f> {
    files: &'f Files<'f>,
    texts: &'a Texts,
    parsed: &'a Parsed<'a>,
    roots: IndexMap<Location, Node<'a, 'a>>,
    bytes: usize,
    wanted: VecDeque<Wanted<'a>>,
    listed: HashSet<(Location, Option<&'a str>)>,
    redefinitions: Vec<At<'a>>,
    found: Documents<'a>,
}

pub fn find<'a>(
    path: &Location,
    files: &Files,
    texts: &'a Texts,
    parsed: &'a Parsed<'a>,
) -> Result<Documents<'a>, LoadError> {
    let (roots, wanted, listed, redefinitions, found) = Default::default();
    let mut finder = Finder { files, texts, parsed, roots, bytes: 0, wanted, listed, redefinitions, found };
    let root = finder.open(path)?;

    finder.wanted.push_back((path.clone(), root, None));
    while let Some((path, root, including)) = finder.wanted.pop_front() {
        let including = including.filter(|it| !it.is_empty() && !root.has_attribute("targetNamespace"));
        if finder.listed.insert((path.clone(), including)) {
            finder.list_file(&path, root, including)?;
        }
    }

    // The deepest first, as a redefinition may itself be redefined.
    std::mem::take(&mut finder.redefinitions).into_iter().rev().for_each(|at| finder.define(at, true));
    let well_known = finder.parse(&built_in(), WELL_KNOWN.as_bytes())?;
    finder.list_well_known(well_known)?;
    Ok(finder.found)
}

fn built_in() -> Location {
    Location::File("(built in)".into())
}

impl<'a> Finder<'a, '_> {
    fn open(&mut self, path: &Location) -> Result<Node<'a, 'a>, LoadError> {
        if let Some(root) = self.roots.get(path) {
            return Ok(*root);
        }
        let bytes = (self.files.read)(path).map_err(|cause| LoadError::Unreadable { file: path.to_string(), cause })?;
        let root = self.parse(path, &bytes)?;

        let (text, is_wsdl) = (root.document().input_text().to_owned(), root.tag_name().name() == "definitions");
        self.found.files.push(File { location: path.clone(), text, is_wsdl, references: Vec::new() });
        self.found.roots.push(root);
        Ok(root)
    }

    fn parse(&mut self, path: &Location, bytes: &[u8]) -> Result<Node<'a, 'a>, LoadError> {
        let unusable = |position, text: String| LoadError::Unusable(Remark { file: path.to_string(), position, text });
        let slot = self.roots.len();
        self.bytes += bytes.len();
        if slot >= MOST_FILES || self.bytes > MOST_BYTES_IN_ALL {
            return Err(unusable(
                Position::of("", 0),
                format!("over the limit of {MOST_FILES} files or {MOST_BYTES_IN_ALL} bytes in one schema"),
            ));
        }

        let text = xml::decode(bytes, None).map_err(|error| unusable(error.position, error.cause))?;
        let text = self.texts.0[slot].get_or_init(|| text.into_owned());
        // An import may name any file beside the contract. What is wrong with one that is no schema would quote it.
        let is_local_import = slot > 0 && matches!(path, Location::File(_));
        if is_local_import && !text.contains("/XMLSchema") && !text.contains(WSDL_NAMESPACE) {
            return Err(unusable(Position::of("", 0), "it is neither an XML Schema nor WSDL 1.1".into()));
        }
        // roxmltree recurses and expands entities, so our own reader sees to the limits first.
        if let Some(error) = xml::parse(text).err().filter(|error| error.is_past_limit() || !text.contains("<!ENTITY"))
        {
            return Err(unusable(error.position, error.cause));
        }
        if let Some(cause) = xml::entities_past_limit(text) {
            return Err(unusable(Position::of("", 0), cause));
        }

        let options = roxmltree::ParsingOptions { allow_dtd: true, ..Default::default() };
        let document = roxmltree::Document::parse_with_options(text, options).map_err(|error| {
            unusable(Position { line: error.pos().row as usize, column: error.pos().col as usize }, error.to_string())
        })?;
        let root = self.parsed.0[slot].get_or_init(|| document).root_element();
        self.roots.insert(path.to_owned(), root);
        Ok(root)
    }

    fn list_file(&mut self, path: &Location, root: Node<'a, 'a>, including: Option<&'a str>) -> Result<(), LoadError> {
        let is_schema =
            |node: &Node| node.tag_name().name() == "schema" && is_xsd(node.tag_name().namespace().unwrap_or_default());
        if is_schema(&root) {
            return self.list_schema(path, root, including, false);
        }
        if !root.has_tag_name((WSDL_NAMESPACE, "definitions")) {
            let text = match root.tag_name().name() {
                "description" => "it is WSDL 2.0, which is not supported; ask the service for WSDL 1.1".into(),
                _ if self.roots.len() > 1 && matches!(path, Location::File(_)) => {
                    "it is neither an XML Schema nor WSDL 1.1".into()
                }
                other => format!("its root is {other}, so it is neither an XML Schema nor WSDL 1.1"),
            };
            return Err(LoadError::Unusable(remark(&path.to_string(), root, text)));
        }

        // The WSDL itself defines nothing, and is listed so that a warning can name it.
        let document = self.add_document(path, root, None, false);
        for node in root.children() {
            if node.has_tag_name((WSDL_NAMESPACE, "import")) {
                self.follow(path, At { node, document }, "location", None)?;
            }
            let schemas = node.children().filter(|it| node.has_tag_name((WSDL_NAMESPACE, "types")) && is_schema(it));
            Vec::from_iter(schemas).into_iter().try_for_each(|schema| self.list_schema(path, schema, None, false))?;
        }
        Ok(())
    }

    fn add_document(
        &mut self,
        path: &Location,
        root: Node<'a, 'a>,
        including: Option<&'a str>,
        is_well_known: bool,
    ) -> usize {
        let namespace = including.or(root.attribute("targetNamespace").map(xml::trim)).unwrap_or_default();
        let (file, is_chameleon) = (path.to_string(), including.is_some());
        self.found.all.push(Document {
            file,
            root,
            namespace,
            is_chameleon,
            is_well_known,
            imported: HashSet::default(),
        });
        self.found.all.len() - 1
    }

    fn list_schema(
        &mut self,
        path: &Location,
        root: Node<'a, 'a>,
        including: Option<&'a str>,
        is_well_known: bool,
    ) -> Result<(), LoadError> {
        let document = self.add_document(path, root, including, is_well_known);
        let namespace = self.found.all[document].namespace;
        for child in (At { node: root, document }).children() {
            match child.tag() {
                "import" => {
                    self.found.all[document].imported.insert(child.get("namespace").unwrap_or_default().to_owned());
                    self.follow(path, child, "schemaLocation", None)?;
                }
                "include" | "redefine" | "override" => {
                    self.follow(path, child, "schemaLocation", Some(namespace))?;
                    self.redefinitions.extend(child.children());
                }
                _ => self.define(child, false),
            }
        }
        Ok(())
    }

    /// Queues the file that an include or import names. One that cannot be had costs only what needs it.
    fn follow(
        &mut self,
        from: &Location,
        at: At<'a>,
        attribute: &str,
        including: Option<&'a str>,
    ) -> Result<(), LoadError> {
        let (location, namespace) = (at.get(attribute), including.or(at.get("namespace")).unwrap_or_default());
        let given = self
            .files
            .imports
            .iter()
            .find(|(key, _)| Some(key.as_str()) == location || (including.is_none() && key == namespace));
        let target = match (given, location) {
            (Some((_, file)), _) => Ok(Location::file(file)),
            (None, Some(written)) => from.resolve(written, self.files.allowed_hosts),
            (None, None) => return Ok(()),
        };

        let why = match target {
            Ok(path) => match self.open(&path) {
                Ok(root) => {
                    let places = self.roots.get_index_of(from).zip(self.roots.get_index_of(&path));
                    if let Some(((own, other), written)) = places.zip(at.node.attribute_node(attribute)) {
                        self.found.files[own].references.push((written.range_value(), other));
                    }
                    self.wanted.push_back((path, root, including));
                    return Ok(());
                }
                Err(error @ LoadError::Unreadable { .. }) if given.is_none() => error.to_string(),
                Err(error) => return Err(error),
            },
            Err(why) => why,
        };
        if let Some(location) = location.filter(|_| !WELL_KNOWN.contains(&format!("targetNamespace=\"{namespace}\""))) {
            let text = format!("{location} is not loaded: {why}; --import {location}=FILE names a copy");
            self.found.not_read.insert(namespace.to_owned(), text.clone());
            self.found.warnings.push((at, text));
        }
        Ok(())
    }

    fn define(&mut self, at: At<'a>, is_redefinition: bool) {
        let (Some(space), Some(local)) = (Space::of(at.tag()), at.get("name")) else { return };
        let name = Name::new(self.found.all[at.document].namespace, local);
        let earlier = self.found.by_name.get(&(space, name.clone())).copied();
        match earlier {
            Some(_) if self.found.all[at.document].is_well_known => {}
            Some(_) if !is_redefinition => {
                self.found
                    .warnings
                    .push((at, format!("the {} {local} is defined twice; the first is used", space.in_words())));
            }
            _ => {
                self.found.by_name.insert((space, name.clone()), self.found.definitions.len());
                self.found.definitions.push(Definition { at, space, name, replaces: earlier });
            }
        }
    }

    /// Adds our own knowledge of each well-known namespace that a document has a prefix for.
    fn list_well_known(&mut self, all: Node<'a, 'a>) -> Result<(), LoadError> {
        let texts = || self.texts.0.iter().map_while(OnceCell::get).filter(|text| *text != WELL_KNOWN);
        // One pass over megabytes of text finds where any of them could be, as each is a URL or the prefix `xml`.
        let urls = |text: &'a String| memchr::memmem::find_iter(text.as_bytes(), b"http://").map(|at| &text[at..]);
        let urls = Vec::from_iter(texts().flat_map(urls));
        let is_used = |namespace: &str| {
            urls.iter().any(|it| it.starts_with(namespace))
                || (namespace == xml::XML_NAMESPACE && texts().any(|text| has(text, "xml:")))
        };
        let used: Vec<_> = all.children().filter(|it| it.attribute("targetNamespace").is_some_and(is_used)).collect();
        used.into_iter().try_for_each(|schema| self.list_schema(&built_in(), schema, None, true))
    }
}
