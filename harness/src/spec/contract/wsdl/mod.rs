//! Finds the SOAP ports and operations of a WSDL 1.1. A port or an operation that cannot be used is left out and
//! reported, and the rest still loads.
//!
//! This file walks the ports. `messages` lowers each operation, and `attachments` notes what travels beside its envelope.
//! `policy` finds what a client must do, `actions` what each operation is called, and `addresses` where hosts are named.
//! All of them read the XML through `nodes`.

mod actions;
mod addresses;
mod attachments;
mod messages;
mod nodes;
mod policy;

use std::cell::{Cell, OnceCell};

use foldhash::{HashMap, HashSet};
use indexmap::IndexMap;

use super::payload::Lowering;
use super::{Address, Port, WsdlOperation};
use crate::schema::Schema;
use crate::schema::xsd::File;
use crate::spec::SoapVersion;
use crate::xml::Position;
use attachments::AttachmentTypes;
use nodes::{At, children, extensions, name_of, path_of, resolve, soap_version, target_namespace};
use policy::{Demands, Policies};

/// An operation counts once for each port that has it.
const MOST_OPERATIONS: usize = 20_000;
const MOST_OVERLOADS: usize = 100;
/// A WSDL may have this size with each binding, port type and message written out wherever it is used.
const MOST_UNFOLDED_BYTES: usize = 256 * 1024 * 1024;
/// Text that is copied stays in memory, so it counts this many times as much as text that is only read.
const WEIGHT_OF_COPIES: usize = 8;
/// The line and column are noted after each so many bytes, so that an error need not count from the file's start.
const BYTES_PER_MARK: usize = 4096;

/// What a WSDL describes.
#[derive(Default)]
pub struct Found {
    pub name: String,
    pub ports: IndexMap<String, Port>,
    pub operations: IndexMap<String, WsdlOperation>,
    pub unsupported: IndexMap<String, String>,
    pub not_loaded: HashMap<String, String>,
    pub addresses: Vec<Address>,
    pub warnings: Vec<String>,
    /// The limit that the WSDL is over, in words. Nothing was read past it.
    pub past_limit: Option<String>,
}

/// An error is why something cannot be used, with its place.
type Read<T> = Result<T, String>;

struct Reader<'a> {
    /// Each WSDL document, by its place among the files.
    documents: Vec<(usize, At<'a>)>,
    files: &'a [File],
    /// By file: the position at each multiple of `BYTES_PER_MARK`.
    marks: Vec<OnceCell<Vec<Position>>>,
    not_read: &'a [String],
    /// Messages, port types and bindings, by kind and local name. If one document defines a name twice, only the first
    /// is here.
    definitions: HashMap<(&'a str, &'a str), Vec<At<'a>>>,
    /// The name of each operation that has been lowered, by its place in its port type and the way that it is bound.
    lowered: HashMap<(At<'a>, String), String>,
    lowering: Lowering<'a>,
    attachment_types: AttachmentTypes,
    policies: Policies<'a>,
    applies_policies: bool,
    /// The name that each `port` element has got, if it is supported.
    port_names: HashMap<At<'a>, String>,
    /// By kind and name: how many ports or operations have wanted that name.
    same_named: HashMap<(&'static str, String), usize>,
    operation_count: usize,
    unfolded_bytes: Cell<usize>,
    found: Found,
}

/// `roots` are those of `files`.
pub fn read<'a>(files: &'a [File], roots: &[At<'a>], not_read: &'a [String], schema: &'a mut Schema) -> Found {
    let documents: Vec<_> = roots.iter().copied().enumerate().filter(|(index, _)| files[*index].is_wsdl).collect();

    let mut definitions: HashMap<_, Vec<At>> = HashMap::default();
    for node in documents.iter().flat_map(|(_, root)| root.children()) {
        let same_named = definitions.entry((node.tag_name().name(), name_of(node))).or_default();
        if same_named.last().is_none_or(|last| !std::ptr::eq(last.document(), node.document())) {
            same_named.push(node);
        }
    }
    let (lowered, port_names, same_named, operation_count, unfolded_bytes, found) = Default::default();
    let mut reader = Reader {
        policies: Policies::of(documents.iter().map(|(_, root)| *root)),
        documents,
        files,
        marks: vec![OnceCell::new(); files.len()],
        not_read,
        definitions,
        lowered,
        attachment_types: AttachmentTypes::of(schema),
        lowering: Lowering { schema },
        applies_policies: true,
        port_names,
        same_named,
        operation_count,
        unfolded_bytes,
        found,
    };
    reader.read_ports();

    // With nothing else to call, a port whose policy we cannot meet still gives samples, a mock and verdicts on messages.
    if reader.found.operations.is_empty() && reader.past_limit().is_none() {
        (reader.applies_policies, reader.operation_count) = (false, 0);
        (reader.found.ports, reader.port_names, reader.same_named) = Default::default();
        reader.read_ports();
    }
    reader.found.addresses = reader.addresses();
    reader.found.warnings = reader.unread_policies();
    Found { past_limit: reader.past_limit(), ..reader.found }
}

/// A name from a contract, fit to be part of an id or of a file's name.
pub fn plain_name(name: &str) -> String {
    let plain = name.replace(|it: char| !it.is_alphanumeric() && !"._-".contains(it), "_");
    Some(plain.trim_start_matches('.')).filter(|it| !it.is_empty()).unwrap_or("service").to_owned()
}

/// `name`, or else the first of `name-2` and on that is not taken.
pub fn unused_name(name: &str, is_taken: impl Fn(&str) -> bool) -> String {
    numbered_name(&plain_name(name), &mut 0, is_taken)
}

/// `tried` is how many of `name`, `name-2` and on are known to be taken. It is raised past the one that is returned.
fn numbered_name(name: &str, tried: &mut usize, is_taken: impl Fn(&str) -> bool) -> String {
    loop {
        *tried += 1;
        let candidate = if *tried == 1 { name.to_owned() } else { format!("{name}-{tried}") };
        if !is_taken(&candidate) {
            return candidate;
        }
    }
}

impl<'a> Reader<'a> {
    fn past_limit(&self) -> Option<String> {
        if self.operation_count > MOST_OPERATIONS {
            return Some(format!("over the limit of {MOST_OPERATIONS} operations"));
        }
        (self.unfolded_bytes.get() > MOST_UNFOLDED_BYTES).then(|| {
            format!("over the limit of {MOST_UNFOLDED_BYTES} bytes, with each message and binding counted for each use")
        })
    }

    /// Counts text that is read. An error means that the WSDL is too large, and that nothing more is to be read.
    fn count_read(&self, bytes: usize) -> Read<()> {
        self.unfolded_bytes.set(self.unfolded_bytes.get().saturating_add(bytes));
        self.past_limit().map_or(Ok(()), Err)
    }

    fn count_copied(&self, bytes: usize) -> Read<()> {
        self.count_read(bytes.saturating_mul(WEIGHT_OF_COPIES))
    }

    fn file_of(&self, node: At) -> usize {
        let is_its = |root: &At| std::ptr::eq(root.document(), node.document());
        self.documents.iter().find(|(_, root)| is_its(root)).map_or(0, |(index, _)| *index)
    }

    /// `FILE:LINE:COLUMN`.
    fn place_of(&self, node: At) -> String {
        let (index, offset) = (self.file_of(node), node.range().start);
        let File { text, location, .. } = &self.files[index];
        let marks = self.marks[index].get_or_init(|| {
            let next = |position: &mut Position, from| {
                Some(std::mem::replace(position, position.after(text, from, from + BYTES_PER_MARK)))
            };
            (0..=text.len()).step_by(BYTES_PER_MARK).scan(Position::of("", 0), next).collect()
        });
        let mark = (offset / BYTES_PER_MARK).min(marks.len() - 1);
        let Position { line, column } = marks[mark].after(text, mark * BYTES_PER_MARK, offset);
        format!("{location}:{line}:{column}")
    }

    fn undefined(&self, node: At, what: &str) -> String {
        let because = self.not_read.first().map_or(String::new(), |why| format!(", as {why}"));
        let cause = format!("{}: {what} is not defined{because}", self.place_of(node));
        self.count_copied(cause.len()).err().unwrap_or(cause)
    }

    /// The definition that an attribute names. Hand-written contracts often get its namespace wrong, so any will do.
    fn named(&self, node: At<'a>, attribute: &str, kind: &'a str) -> Read<At<'a>> {
        let (namespace, local) = resolve(node, attribute).unwrap_or_default();
        let same_named = self.definitions.get(&(kind, local)).map_or(&[][..], Vec::as_slice);
        let found = same_named.iter().find(|it| target_namespace(**it) == namespace).or(same_named.first());
        let found = found.copied().ok_or_else(|| self.undefined(node, &format!("the {kind} {local}")))?;
        self.count_read(found.range().len() + same_named.len() * namespace.len())?;
        Ok(found)
    }

    fn top_level(&self, name: &'static str) -> Vec<At<'a>> {
        self.documents.iter().flat_map(|(_, root)| root.children()).filter(|it| it.tag_name().name() == name).collect()
    }

    fn read_ports(&mut self) {
        let services = self.top_level("service");
        let names = services.iter().chain(self.documents.iter().map(|(_, root)| root)).map(|it| name_of(*it));
        self.found.name = names.filter(|it| !it.is_empty()).map(plain_name).next().unwrap_or_default();

        let mut covered = HashSet::default();
        for port in services.into_iter().flat_map(|service| children(service, "port")) {
            self.operation_count += 1;
            let binding = self.named(port, "binding", "binding");
            covered.extend(binding.iter().filter_map(|it| resolve(*it, "type")));
            if let Err(cause) = binding.and_then(|binding| self.read_port(port, binding)) {
                self.found.unsupported.insert(format!("the port {}", name_of(port)), cause);
            }
            if self.past_limit().is_some() {
                return;
            }
        }

        // The WSDL of a standard, such as ONVIF's, has bindings and no addresses.
        for binding in self.top_level("binding") {
            let port_type = resolve(binding, "type").filter(|it| self.count_read(it.0.len()).is_ok());
            if port_type.is_none_or(|it| covered.contains(&it)) {
                continue;
            }
            self.operation_count += 1;
            if let Err(cause) = self.read_port(binding, binding) {
                self.found.unsupported.insert(format!("the binding {}", name_of(binding)), cause);
            }
        }
    }

    fn read_port(&mut self, port: At<'a>, binding: At<'a>) -> Read<()> {
        // The port itself has been counted as one.
        self.operation_count += children(binding, "operation").count().saturating_sub(1);
        let service = port.parent_element().filter(|_| port != binding);
        self.count_read(service.map_or(0, |it| name_of(it).len()))?;

        let soap = extensions(binding, "binding").next().ok_or("it has an HTTP binding, and only SOAP is supported")?;
        if let Some(transport) = soap
            .attribute("transport")
            .filter(|it| !it.to_lowercase().rsplit("//").next().unwrap_or_default().contains("http"))
        {
            self.count_copied(transport.len())?;
            return Err(format!("its transport is {transport}, and only HTTP is supported"));
        }
        let port_type = self.named(binding, "type", "portType");
        let demands = self.policies.demands([port, binding].into_iter().chain(port_type.clone()).chain(service));
        self.must_meet(demands)?;

        let mut declared: HashMap<_, Vec<_>> = HashMap::default();
        children(port_type?, "operation").for_each(|it| declared.entry(name_of(it)).or_default().push(it));
        if declared.values().any(|same_named| same_named.len() > MOST_OVERLOADS) {
            return Err(format!("it is over the limit of {MOST_OVERLOADS} operations with one name"));
        }

        let mut actions = IndexMap::new();
        for bound in children(binding, "operation") {
            self.count_read(name_of(binding).len())?;
            let own = take_declaration(bound, declared.entry(name_of(bound)).or_default());
            let read = own.ok_or_else(|| self.undefined(bound, "its port type's operation")).and_then(|own| {
                let demands = demands.and(self.demands_of_operation(own, bound));
                self.must_meet(demands)?;
                let name = self.operation(own, bound, soap)?;
                let actions = actions::of_operation(own, bound, demands.addressing);
                self.count_copied(name.len() + actions.soap.len() + actions.request.len() + actions.reply.len())?;
                Ok((name, actions))
            });
            match read {
                Ok((name, own)) => drop(actions.insert(name, own)),
                Err(cause) => self.leave_out(bound, own, cause)?,
            }
        }

        let usual = || self.found.ports.first().map_or("/", |(_, port)| &port.path).to_owned();
        let written = extensions(port, "address").next().and_then(|it| it.attribute("location"));
        let path = written.and_then(path_of).unwrap_or_else(usual);
        self.count_copied(path.len())?;

        let wanted = plain_name(name_of(port));
        let tried = self.same_named.entry(("port", wanted.clone())).or_default();
        let name = numbered_name(&wanted, tried, |name| self.found.ports.contains_key(name));
        self.port_names.insert(port, name.clone());
        self.found.ports.insert(name, Port { version: soap_version(soap).unwrap_or(SoapVersion::V11), path, actions });
        Ok(())
    }

    fn must_meet(&self, demands: Demands) -> Read<()> {
        match demands.unsupported.filter(|_| self.applies_policies) {
            Some(demand) => Err(format!("its policy demands {demand}, which is not supported")),
            None => Ok(()),
        }
    }

    /// What is demanded of one operation and its request, beyond what its port demands.
    fn demands_of_operation(&mut self, declared: At<'a>, bound: At<'a>) -> Demands {
        let message = children(declared, "input").next().and_then(|it| self.named(it, "message", "message").ok());
        let inputs = children(declared, "input").chain(children(bound, "input"));
        self.policies.demands([declared, bound].into_iter().chain(inputs).chain(message))
    }

    /// Names an operation as unsupported, and remembers its elements, so that its messages are not called invalid.
    fn leave_out(&mut self, bound: At<'a>, declared: Option<At<'a>>, cause: String) -> Read<()> {
        let name = name_of(bound);
        let sides = declared.into_iter().flat_map(|it| children(it, "input").chain(children(it, "output")));
        let parts = sides.filter_map(|it| children(self.named(it, "message", "message").ok()?, "part").next());
        let first_elements = parts.map(|part| resolve(part, "element").map_or(name_of(part), |it| it.1).to_owned());

        for element in Vec::from_iter(first_elements.chain([name.to_owned(), format!("{name}Response")])) {
            let why = format!("the operation {name} is not supported: {cause}");
            self.count_copied(element.len() + why.len())?;
            self.found.not_loaded.entry(element).or_insert(why);
        }
        self.found.unsupported.insert(format!("the operation {name}"), cause);
        Ok(())
    }

    /// A warning for each reference to a policy that the contract does not have.
    fn unread_policies(&self) -> Vec<String> {
        let warning = |(uri, node): (&&str, &At)| {
            format!(
                "{}: the policy {uri} is not in the contract, so what it demands is not known",
                self.place_of(*node)
            )
        };
        self.policies.missing.iter().map(warning).collect()
    }
}

/// Of the operations that share a bound one's name, takes the one whose input has the same name too, or else the first.
fn take_declaration<'a>(bound: At<'a>, same_named: &mut Vec<At<'a>>) -> Option<At<'a>> {
    let input_name = |operation: At<'a>| children(operation, "input").next().map(name_of);
    let wanted = input_name(bound);
    let index = same_named.iter().position(|it| input_name(*it) == wanted).unwrap_or(0);
    (index < same_named.len()).then(|| same_named.remove(index))
}
