//! Follows includes and imports, and lists what each schema document defines.

use std::cell::OnceCell;
use std::collections::VecDeque;

use foldhash::{HashMap, HashSet};
use indexmap::IndexMap;
use roxmltree::Node;
use url::Url;

use super::documents::{At, Definition, Document, Documents, Space, WSDL_NAMESPACE, is_xsd, remark};
use super::locations::web_url;
use super::{Content, File, Files, LoadError, Location, Remark, budget, internal_names};
use crate::schema::Name;
use crate::xml::{self, Position};

const MOST_FILES: usize = 1000;
const MOST_BYTES_IN_ALL: usize = 64 * 1024 * 1024;
/// So many addresses of ports are kept, to know the service's own imports by.
const MOST_ADDRESSES: usize = 100;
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

/// As `contains`, which is several times slower on megabytes of markup.
fn has(text: &str, part: &str) -> bool {
    memchr::memmem::find(text.as_bytes(), part.as_bytes()).is_some()
}

/// A file that is yet to be listed, as an index into the roots, and the namespace that it is included into, if any.
type Wanted<'a> = (usize, Option<&'a str>);

/// An include or an import.
#[derive(Clone, Copy)]
struct Reference<'a> {
    /// The file that it stands in, as an index into the roots.
    from: usize,
    at: At<'a>,
    /// The attribute that has its location.
    attribute: &'static str,
    /// For an include: the namespace that it includes into.
    including: Option<&'a str>,
}

impl<'a> Reference<'a> {
    fn written(self) -> Option<&'a str> {
        self.at.get(self.attribute)
    }

    fn namespace(self) -> &'a str {
        self.including.or(self.at.get("namespace")).unwrap_or_default()
    }

    /// Whether a document is of the kind and the namespace that this asks for.
    fn fits(self, root: Node) -> bool {
        let namespace = root.attribute("targetNamespace").map(xml::trim).unwrap_or_default();
        let has_its_namespace = namespace == self.namespace();
        match self.at.node.has_tag_name((WSDL_NAMESPACE, "import")) {
            true => (is_wsdl(root) || is_schema(root)) && (has_its_namespace || self.namespace().is_empty()),
            false => is_schema(root) && (has_its_namespace || (self.including.is_some() && namespace.is_empty())),
        }
    }
}

/// The search so far.
struct Finder<'a, 'f> {
    files: &'f Files<'f>,
    texts: &'a Texts,
    parsed: &'a Parsed<'a>,
    /// What came of each location that was asked for, so that none is asked for twice.
    tried: HashMap<Location, Result<Node<'a, 'a>, LoadError>>,
    /// The files that are part of the contract.
    roots: IndexMap<Location, Node<'a, 'a>>,
    /// Their size in all, with their entities expanded.
    bytes: usize,
    wanted: VecDeque<Wanted<'a>>,
    listed: HashSet<(usize, Option<&'a str>)>,
    /// The references to another origin, each with why it may not be followed. They wait for the ports' addresses.
    foreign: VecDeque<(Reference<'a>, String)>,
    addresses: Vec<Url>,
    redefinitions: Vec<At<'a>>,
    found: Documents<'a>,
}

pub fn find<'a>(
    path: &Location,
    files: &Files,
    texts: &'a Texts,
    parsed: &'a Parsed<'a>,
) -> Result<Documents<'a>, LoadError> {
    let (tried, roots, wanted, listed, foreign, addresses, redefinitions, found) = Default::default();
    let mut finder = Finder {
        files,
        texts,
        parsed,
        tried,
        roots,
        bytes: 0,
        wanted,
        listed,
        foreign,
        addresses,
        redefinitions,
        found,
    };
    let root = finder.open(path)?;
    let first = finder.adopt(path, root);
    finder.wanted.push_back((first, None));
    finder.list_wanted()?;
    finder.follow_foreign()?;

    // The deepest first, as a redefinition may itself be redefined.
    std::mem::take(&mut finder.redefinitions).into_iter().rev().for_each(|at| finder.define(at, true));
    let well_known = finder.parse(&built_in(), WELL_KNOWN.as_bytes().to_vec().into())?;
    let index = finder.roots.insert_full(built_in(), well_known).0;
    finder.list_well_known(index)?;
    Ok(finder.found)
}

fn is_schema(node: Node) -> bool {
    node.tag_name().name() == "schema" && is_xsd(node.tag_name().namespace().unwrap_or_default())
}

fn is_wsdl(node: Node) -> bool {
    node.has_tag_name((WSDL_NAMESPACE, "definitions"))
}

/// An error about a file as a whole.
fn unusable(path: &Location, text: String) -> LoadError {
    LoadError::Unusable(Remark { file: path.to_string(), position: Position::of("", 0), text })
}

fn too_many_files(path: &Location) -> LoadError {
    unusable(path, format!("over the limit of {MOST_FILES} files or {MOST_BYTES_IN_ALL} bytes in one schema"))
}

fn is_well_known(namespace: &str) -> bool {
    WELL_KNOWN.contains(&format!("targetNamespace=\"{namespace}\""))
}

fn built_in() -> Location {
    Location::File("(built in)".into())
}

impl<'a> Finder<'a, '_> {
    fn location(&self, file: usize) -> Location {
        self.roots.keys()[file].clone()
    }

    fn spend(&self, at: At, bytes: usize) -> Result<(), LoadError> {
        self.found.spend(at, bytes).map_err(|overrun| LoadError::Unusable(overrun.clone()))
    }

    /// Reads and parses a file, unless that has been tried before.
    fn open(&mut self, path: &Location) -> Result<Node<'a, 'a>, LoadError> {
        if let Some(known) = self.tried.get(path) {
            return known.clone();
        }
        // One that cannot be read counts too, as it may have cost a request.
        if self.tried.len() >= MOST_FILES {
            return Err(too_many_files(path));
        }

        let content = self.found.budget.off_the_clock(|| (self.files.read)(path));
        let opened = match content {
            Ok(content) => self.parse(path, content),
            Err(cause) => Err(LoadError::Unreadable { file: path.to_string(), cause }),
        };
        self.tried.insert(path.clone(), opened.clone());
        opened
    }

    /// Makes an opened file a part of the contract, and gives its index.
    fn adopt(&mut self, path: &Location, root: Node<'a, 'a>) -> usize {
        let (index, earlier) = self.roots.insert_full(path.clone(), root);
        if earlier.is_none() {
            self.found.files.push(File {
                location: path.clone(),
                text: root.document().input_text().to_owned(),
                is_wsdl: root.tag_name().name() == "definitions",
                references: Vec::new(),
                internal_origin: None,
            });
            self.found.roots.push(root);
            self.addresses.extend(internal_names::addresses_in(root).take(MOST_ADDRESSES - self.addresses.len()));
        }
        index
    }

    fn parse(&mut self, path: &Location, content: Content) -> Result<Node<'a, 'a>, LoadError> {
        let placed = |position, text: String| Remark { file: path.to_string(), position, text };
        let refused = |error: xml::XmlError| LoadError::Unusable(placed(error.position, error.cause));
        let slot = self.tried.len();
        self.bytes += content.bytes.len();
        if slot >= MOST_FILES || self.bytes > MOST_BYTES_IN_ALL {
            return Err(too_many_files(path));
        }

        let text = xml::decode_fetched(&content.bytes, content.charset.as_deref()).map_err(refused)?.into_owned();
        drop(content);
        // An import may name any file beside the contract. What is wrong with one that is no schema would quote it.
        let is_local_import = slot > 0 && matches!(path, Location::File(_));
        if is_local_import && !text.contains("/XMLSchema") && !text.contains(WSDL_NAMESPACE) {
            return Err(unusable(path, "it is neither an XML Schema nor WSDL 1.1".into()));
        }

        // roxmltree recurses and expands entities, so our own reader sees to the limits first.
        let size = match xml::declares_entities(&text) {
            true => xml::expanded_size(&text).map_err(refused)?,
            false => xml::parse(&text).map(|_| text.len()).map_err(refused)?,
        };
        self.bytes += size - text.len();
        if self.bytes > MOST_BYTES_IN_ALL {
            return Err(too_many_files(path));
        }
        // The text is kept twice: once for roxmltree, and once for `serve`.
        let cost = text.len() + size + budget::cost_of_parsing(&text);
        let spent = self.found.budget.spend(cost, |limit| placed(Position::of("", 0), limit));
        spent.map_err(|overrun| LoadError::Unusable(overrun.clone()))?;

        let text = self.texts.0[slot].get_or_init(|| text);
        let options = roxmltree::ParsingOptions { allow_dtd: true, ..Default::default() };
        let document = roxmltree::Document::parse_with_options(text, options).map_err(|error| {
            let position = Position { line: error.pos().row as usize, column: error.pos().col as usize };
            LoadError::Unusable(placed(position, error.to_string()))
        })?;
        Ok(self.parsed.0[slot].get_or_init(|| document).root_element())
    }

    fn list_wanted(&mut self) -> Result<(), LoadError> {
        while let Some((file, including)) = self.wanted.pop_front() {
            let including = including.filter(|it| !it.is_empty() && !self.roots[file].has_attribute("targetNamespace"));
            if self.listed.insert((file, including)) {
                self.list_file(file, including)?;
            }
        }
        Ok(())
    }

    fn list_file(&mut self, file: usize, including: Option<&'a str>) -> Result<(), LoadError> {
        let (path, root) = (self.location(file), self.roots[file]);
        if is_schema(root) {
            return self.list_schema(file, root, including, false);
        }
        if !is_wsdl(root) {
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
        let document = self.add_document(file, root, None, false)?;
        for node in root.children() {
            if node.has_tag_name((WSDL_NAMESPACE, "import")) {
                self.follow(Reference {
                    from: file,
                    at: At { node, document },
                    attribute: "location",
                    including: None,
                })?;
            }
            if node.has_tag_name((WSDL_NAMESPACE, "types")) {
                node.children()
                    .filter(|it| is_schema(*it))
                    .try_for_each(|it| self.list_schema(file, it, None, false))?;
            }
        }
        Ok(())
    }

    fn add_document(
        &mut self,
        file: usize,
        root: Node<'a, 'a>,
        including: Option<&'a str>,
        is_well_known: bool,
    ) -> Result<usize, LoadError> {
        let namespace = including.or(root.attribute("targetNamespace").map(xml::trim)).unwrap_or_default();
        let (file, is_chameleon) = (self.location(file).to_string(), including.is_some());
        let cost = file.len() + if is_schema(root) { budget::cost_of_reading(root, namespace) } else { 0 };

        let (document, imported) = (self.found.all.len(), HashSet::default());
        self.found.all.push(Document { file, root, namespace, is_chameleon, is_well_known, imported });
        self.spend(At { node: root, document }, cost).map(|()| document)
    }

    fn list_schema(
        &mut self,
        file: usize,
        root: Node<'a, 'a>,
        including: Option<&'a str>,
        is_well_known: bool,
    ) -> Result<(), LoadError> {
        let document = self.add_document(file, root, including, is_well_known)?;
        let namespace = self.found.all[document].namespace;
        for child in (At { node: root, document }).children() {
            let reference = |including| Reference { from: file, at: child, attribute: "schemaLocation", including };
            match child.tag() {
                "import" => {
                    self.found.all[document].imported.insert(child.get("namespace").unwrap_or_default().to_owned());
                    self.follow(reference(None))?;
                }
                "include" | "redefine" | "override" => {
                    self.follow(reference(Some(namespace)))?;
                    self.redefinitions.extend(child.children());
                }
                _ => self.define(child, false),
            }
        }
        Ok(())
    }

    /// Queues the file that an include or import names. One that cannot be had costs only what needs it.
    fn follow(&mut self, reference: Reference<'a>) -> Result<(), LoadError> {
        self.spend(reference.at, 0)?;
        let (from, written) = (self.location(reference.from), reference.written());
        let is_for_it =
            |key: &str| Some(key) == written || (reference.including.is_none() && key == reference.namespace());
        let given = self.files.imports.iter().find(|(key, _)| is_for_it(key));
        let target = match (given, written) {
            (Some((_, file)), _) => Ok(Location::file(file)),
            (None, Some(written)) => from.resolve(written, self.files.allowed_hosts),
            (None, None) => return Ok(()),
        };

        match target.map(|path| (self.open(&path), path)) {
            Ok((Ok(root), path)) => drop(self.link(reference, &path, root)),
            Ok((Err(error @ LoadError::Unreadable { .. }), _)) if given.is_none() => {
                self.leave_out(reference, &error.to_string())?;
            }
            Ok((Err(error), _)) => return Err(error),
            Err(why) => self.foreign.push_back((reference, why)),
        }
        Ok(())
    }

    /// Takes a file for what a reference names, and gives its index.
    fn link(&mut self, reference: Reference<'a>, path: &Location, root: Node<'a, 'a>) -> usize {
        let file = self.adopt(path, root);
        if let Some(written) = reference.at.node.attribute_node(reference.attribute) {
            self.found.files[reference.from].references.push((written.range_value(), file));
        }
        self.wanted.push_back((file, reference.including));
        file
    }

    /// Warns that what a reference names is not loaded, unless we know its namespace ourselves.
    fn leave_out(&mut self, reference: Reference<'a>, why: &str) -> Result<(), LoadError> {
        let (location, namespace) = (reference.written().unwrap_or_default(), reference.namespace());
        if !is_well_known(namespace) {
            let text = format!("{location} is not loaded: {why}; --import {location}=FILE names a copy");
            self.spend(reference.at, text.len() + text.capacity())?;
            self.found.not_read.insert(namespace.to_owned(), text.clone());
            self.found.warnings.push((reference.at, text));
        }
        Ok(())
    }

    /// Reads those references to another origin that are the service's own from where the WSDL came.
    fn follow_foreign(&mut self) -> Result<(), LoadError> {
        let mut unexplained = Vec::new();
        while let Some((reference, why)) = self.foreign.pop_front() {
            let addresses_before = self.addresses.len();
            if let Err(more) = self.follow_internal_name(reference) {
                unexplained.push((reference, why, more));
            }
            self.spend(reference.at, 0)?;
            self.list_wanted()?;

            // The ports may be in a document that has only now been read.
            if self.addresses.len() > addresses_before {
                self.foreign.extend(unexplained.drain(..).map(|(reference, why, _)| (reference, why)));
            }
        }
        unexplained.into_iter().try_for_each(|(reference, why, more)| self.leave_out(reference, &(why + &more)))
    }

    /// The error is what to add to the warning that the reference is not loaded, which may be nothing.
    fn follow_internal_name(&mut self, reference: Reference<'a>) -> Result<(), String> {
        let (Location::Url(wsdl), Location::Url(from)) = (self.location(0), self.location(reference.from)) else {
            return Err(String::new());
        };
        let import = reference.written().and_then(|written| web_url(from.join(written).ok()?.as_str()));
        let import = import.filter(|_| from.origin() == wsdl.origin()).ok_or_else(String::new)?;

        // With no port yet, an imported WSDL may be the one that has them, and so prove itself the service's own.
        let may_have_ports = self.addresses.is_empty() && reference.attribute == "location";
        let known = internal_names::public_url(&import, &wsdl, &self.addresses);
        let guessed = || internal_names::guess(&import, &wsdl).filter(|_| may_have_ports);
        let path = Location::Url(known.clone().or_else(guessed).ok_or_else(String::new)?);

        let root = self.open(&path).map_err(|error| format!(", and it is not where the WSDL came from: {error}"))?;
        let is_proven = known.is_some() || {
            let addresses = Vec::from_iter(internal_names::addresses_in(root).take(MOST_ADDRESSES));
            internal_names::public_url(&import, &wsdl, &addresses).is_some()
        };
        if !is_proven || !reference.fits(root) {
            return Err(format!(", and {path} is another document"));
        }

        let file = self.link(reference, &path, root);
        self.found.files[file].internal_origin = Some(import.origin().ascii_serialization());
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
    fn list_well_known(&mut self, file: usize) -> Result<(), LoadError> {
        let schemas = self.roots[file].children().filter_map(|it| Some((it, it.attribute("targetNamespace")?, false)));
        let mut schemas = Vec::from_iter(schemas);
        for text in self.found.files.iter().map(|file| file.text.as_str()) {
            // One pass over megabytes of text finds where any of them could be, as each is a URL or the prefix `xml`.
            for url in memchr::memmem::find_iter(text.as_bytes(), b"http://").map(|at| &text[at..]) {
                schemas.iter_mut().for_each(|(_, namespace, is_used)| *is_used |= url.starts_with(*namespace));
            }
            for (_, namespace, is_used) in &mut schemas {
                *is_used |= *namespace == xml::XML_NAMESPACE && has(text, "xml:");
            }
        }
        schemas.retain(|(_, _, is_used)| *is_used);
        schemas.into_iter().try_for_each(|(schema, _, _)| self.list_schema(file, schema, None, true))
    }
}
