//! Finds the SOAP ports and operations of a WSDL 1.1. What cannot be used costs only itself, and is named.

use foldhash::{HashMap, HashSet};
use indexmap::IndexMap;
use roxmltree::Node;

use super::payload::Lowering;
use super::{Actions, Operation, Payload, Port, policy};
use crate::schema::xsd::{File, WSDL_NAMESPACE, is_xsd};
use crate::schema::{DeclarationId, ENCODING_NAMESPACE, Name, Schema, XSD_NAMESPACE};
use crate::spec::SoapVersion;
use crate::xml::{self, Position};

const SOAP_BINDINGS: [(&str, SoapVersion); 2] = [
    ("http://schemas.xmlsoap.org/wsdl/soap/", SoapVersion::V11),
    ("http://schemas.xmlsoap.org/wsdl/soap12/", SoapVersion::V12),
];

/// An operation counts once for each port that has it.
pub const MOST_OPERATIONS: usize = 20_000;
const MOST_OVERLOADS: usize = 100;

/// What a WSDL describes.
#[derive(Default)]
pub struct Found {
    pub name: String,
    pub ports: IndexMap<String, Port>,
    pub operations: IndexMap<String, Operation>,
    pub unsupported: IndexMap<String, String>,
    /// How many operations its ports have between them. Past the limit, no more are read.
    pub count: usize,
}

/// An element of a WSDL.
type At<'a> = Node<'a, 'a>;
/// An error is why something cannot be used, with its place.
type Read<T> = Result<T, String>;

struct Reader<'a> {
    /// Each WSDL document, by its place among the files.
    documents: Vec<(usize, At<'a>)>,
    files: &'a [File],
    not_read: &'a [String],
    /// Messages, port types and bindings, by kind and local name.
    definitions: HashMap<(&'a str, &'a str), Vec<At<'a>>>,
    /// The name of each operation that has been lowered, by its place in its port type and the way that it is bound.
    lowered: HashMap<(At<'a>, String), String>,
    lowering: Lowering<'a>,
    heeds_policies: bool,
    found: Found,
}

/// `roots` are those of `files`.
pub fn read<'a>(files: &'a [File], roots: &[At<'a>], not_read: &'a [String], schema: &'a mut Schema) -> Found {
    let documents: Vec<_> = roots.iter().copied().enumerate().filter(|(index, _)| files[*index].is_wsdl).collect();

    let mut definitions: HashMap<_, Vec<_>> = HashMap::default();
    for node in documents.iter().flat_map(|(_, root)| root.children()) {
        definitions.entry((node.tag_name().name(), name_of(node))).or_default().push(node);
    }
    let (lowered, found) = Default::default();
    let mut reader = Reader {
        documents,
        files,
        not_read,
        definitions,
        lowered,
        lowering: Lowering { schema },
        heeds_policies: true,
        found,
    };
    reader.read_ports();
    // With no other port, one whose policy we cannot meet still gives samples, a mock and verdicts on saved messages.
    if reader.found.ports.is_empty() {
        (reader.heeds_policies, reader.found.count) = (false, 0);
        reader.read_ports();
    }
    reader.found
}

/// A name from a contract, fit to be part of an id or of a file's name.
pub fn plain_name(name: &str) -> String {
    let plain = name.replace(|it: char| !it.is_alphanumeric() && !"._-".contains(it), "_");
    Some(plain.trim_start_matches('.')).filter(|it| !it.is_empty()).unwrap_or("service").to_owned()
}

/// `name`, or else the first of `name-2` and on that is not taken.
pub fn unused_name(name: &str, is_taken: impl Fn(&str) -> bool) -> String {
    let name = plain_name(name);
    let numbered = (2..).map(|number| format!("{name}-{number}"));
    std::iter::once(name.clone()).chain(numbered).find(|it| !is_taken(it)).unwrap_or_default()
}

fn name_of<'a>(node: At<'a>) -> &'a str {
    node.attribute("name").map_or("", xml::trim)
}

/// The children with this name in WSDL's own namespace.
fn children<'a>(node: At<'a>, name: &'static str) -> impl Iterator<Item = At<'a>> {
    node.children().filter(move |child| child.has_tag_name((WSDL_NAMESPACE, name)))
}

fn soap_version(node: At) -> Option<SoapVersion> {
    SOAP_BINDINGS.iter().find(|(namespace, _)| node.tag_name().namespace() == Some(namespace)).map(|(_, it)| *it)
}

/// SOAP's extension elements with this name. A MIME binding holds them further down.
fn extensions<'a>(node: At<'a>, name: &'static str) -> impl Iterator<Item = At<'a>> {
    node.descendants().filter(move |it| it.tag_name().name() == name && soap_version(*it).is_some())
}

fn target_namespace<'a>(node: At<'a>) -> &'a str {
    node.document().root_element().attribute("targetNamespace").unwrap_or_default()
}

/// The qualified name in an attribute, as a namespace and a local name.
fn resolve<'a>(node: At<'a>, attribute: &str) -> Option<(&'a str, &'a str)> {
    let written = xml::trim(node.attribute(attribute)?);
    let (prefix, local) = written.split_once(':').map_or((None, written), |(prefix, local)| (Some(prefix), local));
    let namespace = node.lookup_namespace_uri(prefix).unwrap_or_default();
    Some((if is_xsd(namespace) { XSD_NAMESPACE } else { namespace }, local))
}

impl<'a> Reader<'a> {
    fn file_of(&self, node: At) -> usize {
        let is_its = |root: &At| std::ptr::eq(root.document(), node.document());
        self.documents.iter().find(|(_, root)| is_its(root)).map_or(0, |(index, _)| *index)
    }

    fn undefined(&self, node: At, what: &str) -> String {
        let file = &self.files[self.file_of(node)];
        let Position { line, column } = Position::of(&file.text, node.range().start);
        let because = self.not_read.first().map_or(String::new(), |why| format!(", as {why}"));
        format!("{}:{line}:{column}: {what} is not defined{because}", file.location)
    }

    /// The definition that an attribute names. Hand-written contracts often get its namespace wrong, so any will do.
    fn named(&self, node: At<'a>, attribute: &str, kind: &'a str) -> Read<At<'a>> {
        let (namespace, local) = resolve(node, attribute).unwrap_or_default();
        let namesakes = self.definitions.get(&(kind, local)).map_or(&[][..], Vec::as_slice);
        let found = namesakes.iter().find(|it| target_namespace(**it) == namespace).or(namesakes.first());
        found.copied().ok_or_else(|| self.undefined(node, &format!("the {kind} {local}")))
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
            if self.found.count > MOST_OPERATIONS {
                return;
            }
            let binding = self.named(port, "binding", "binding");
            covered.extend(binding.iter().filter_map(|it| resolve(*it, "type")));
            if let Err(cause) = binding.and_then(|binding| self.read_port(port, binding)) {
                self.found.unsupported.insert(format!("the port {}", name_of(port)), cause);
            }
        }

        // A standard's WSDL has bindings and no addresses.
        for binding in self
            .top_level("binding")
            .into_iter()
            .filter(|it| resolve(*it, "type").is_some_and(|it| !covered.contains(&it)))
        {
            if let Err(cause) = self.read_port(binding, binding) {
                self.found.unsupported.insert(format!("the binding {}", name_of(binding)), cause);
            }
        }
    }

    fn read_port(&mut self, port: At<'a>, binding: At<'a>) -> Read<()> {
        self.found.count += children(binding, "operation").take(MOST_OPERATIONS + 1).count().max(1);
        if self.found.count > MOST_OPERATIONS {
            return Ok(());
        }

        let soap = extensions(binding, "binding").next().ok_or("it has an HTTP binding, and only SOAP is supported")?;
        if let Some(transport) = soap
            .attribute("transport")
            .filter(|it| !it.to_lowercase().rsplit("//").next().unwrap_or_default().contains("http"))
        {
            return Err(format!("its transport is {transport}, and only HTTP is supported"));
        }
        let policies = self.top_level("Policy");
        let demands = policy::demands(binding, &policies).and(policy::demands(port, &policies));
        if let Some(demand) = demands.unsupported.filter(|_| self.heeds_policies) {
            return Err(format!("its policy demands {demand}, which is not supported"));
        }

        let port_type = self.named(binding, "type", "portType")?;
        let mut declared: HashMap<_, Vec<_>> = HashMap::default();
        children(port_type, "operation").for_each(|it| declared.entry(name_of(it)).or_default().push(it));
        if declared.values().any(|namesakes| namesakes.len() > MOST_OVERLOADS) {
            return Err(format!("it is over the limit of {MOST_OVERLOADS} operations with one name"));
        }

        let mut actions = IndexMap::new();
        for bound in children(binding, "operation") {
            let own = take_declaration(bound, declared.entry(name_of(bound)).or_default());
            let own = own.ok_or_else(|| self.undefined(bound, "its port type's operation"));
            match own.and_then(|own| Ok((self.operation(own, bound, soap)?, actions_of(own, bound)))) {
                Ok((name, own)) => drop(actions.insert(name, own)),
                Err(cause) => drop(self.found.unsupported.insert(format!("the operation {}", name_of(bound)), cause)),
            }
        }

        let address = extensions(port, "address").next().and_then(|it| Some((it, it.attribute_node("location")?)));
        let url = address.and_then(|(_, it)| url::Url::parse(it.value()).ok()).filter(|it| it.path().starts_with('/'));
        let usual = || self.found.ports.first().map_or("/", |(_, port)| &port.path).to_owned();
        let own = Port {
            version: soap_version(soap).unwrap_or(SoapVersion::V11),
            path: url.map_or_else(usual, |url| url[url::Position::BeforePath..url::Position::AfterQuery].to_owned()),
            address: address.map(|(node, location)| (self.file_of(node), location.range_value())),
            addressing: demands.addressing,
            actions,
        };
        let name = unused_name(name_of(port), |name| self.found.ports.contains_key(name));
        self.found.ports.insert(name, own);
        Ok(())
    }

    /// Lowers an operation, unless another port has bound it alike. Returns its name.
    fn operation(&mut self, declared: At<'a>, bound: At<'a>, soap: At<'a>) -> Read<String> {
        let style = extensions(bound, "operation").find_map(|it| it.attribute("style")).or(soap.attribute("style"));
        let is_rpc = style.map(xml::trim) == Some("rpc");
        let first = declared.children().find(|it| matches!(it.tag_name().name(), "input" | "output"));
        if first.is_none_or(|it| it.tag_name().name() != "input") {
            return Err("the service would send the first message, which is not supported".into());
        }

        let settings = extensions(bound, "body").chain(extensions(bound, "header")).flat_map(|it| it.attributes());
        let settings = settings.filter(|it| it.name() != "encodingStyle").map(|it| it.value());
        let key = (declared, format!("{is_rpc} {}", Vec::from_iter(settings).join(" ")));
        if let Some(name) = self.lowered.get(&key) {
            return Ok(name.clone());
        }

        let mut payload = |direction, suffix| {
            let wrapper = is_rpc.then(|| format!("{}{suffix}", name_of(declared)));
            let own = children(declared, direction).next();
            own.map(|own| self.payload(own, children(bound, direction).next().unwrap_or(own), wrapper)).transpose()
        };
        let (input, output) = (payload("input", "")?.ok_or("it has no input")?, payload("output", "Response")?);

        // A fault that cannot be loaded is only not known as a declared one.
        let messages: Vec<_> =
            children(declared, "fault").filter_map(|it| self.named(it, "message", "message").ok()).collect();
        let parts = messages.into_iter().flat_map(|message| children(message, "part"));
        let faults = parts.filter_map(|part| self.part(part, "", input.encoding.is_some()).ok()).collect();

        let name = unused_name(name_of(declared), |name| self.found.operations.contains_key(name));
        self.lowered.insert(key, name.clone());
        self.found.operations.insert(name.clone(), Operation::new(name.clone(), input, output, faults));
        Ok(name)
    }

    /// `wrapper` is the name of an rpc message's outer element.
    fn payload(&mut self, declared: At<'a>, bound: At<'a>, wrapper: Option<String>) -> Read<Payload> {
        let (message, body) = (self.named(declared, "message", "message")?, extensions(bound, "body").next());
        let setting = |name| body.and_then(|it| it.attribute(name));
        let style = setting("encodingStyle").filter(|it| !it.is_empty()).unwrap_or(ENCODING_NAMESPACE);
        let encoding = (setting("use") == Some("encoded")).then(|| style.to_owned());

        let (mut headers, mut header_parts) = (Vec::new(), Vec::new());
        for header in extensions(bound, "header") {
            let (own, wanted) =
                (self.named(header, "message", "message")?, header.attribute("part").unwrap_or_default());
            let part = children(own, "part").find(|it| name_of(*it) == wanted);
            let part = part.ok_or_else(|| self.undefined(header, &format!("the part {wanted}")))?;
            let namespace = header.attribute("namespace").unwrap_or(target_namespace(header));
            if !header_parts.contains(&part) {
                headers.push(self.part(part, namespace, encoding.is_some())?);
                header_parts.push(part);
            }
        }

        let is_attached = |name| {
            bound.descendants().any(|it| it.tag_name().name() == "content" && it.attribute("part") == Some(name))
        };
        let is_in_body = |part: &At<'a>| match setting("parts") {
            Some(listed) => listed.split_ascii_whitespace().any(|it| it == name_of(*part)),
            None => !header_parts.contains(part) && !is_attached(name_of(*part)),
        };
        let parts = children(message, "part").filter(is_in_body).map(|part| self.part(part, "", encoding.is_some()));
        let parts = parts.collect::<Read<_>>()?;

        Ok(match wrapper {
            Some(name) if !xml::is_name(&name) => return Err(format!("{name:?} is not an XML name")),
            Some(name) => {
                let name = Name::new(setting("namespace").unwrap_or(target_namespace(bound)), &name);
                self.lowering.rpc(name, parts, headers, encoding)
            }
            None => self.lowering.document(parts, headers, encoding),
        })
    }

    /// The element that a part names, or else one in `namespace` that is named after the part and has its type.
    fn part(&mut self, part: At<'a>, namespace: &str, is_encoded: bool) -> Read<DeclarationId> {
        // A name with no prefix is often meant to be in the WSDL's own namespace, or to be a built-in type.
        let (schema, fallbacks) = (&*self.lowering.schema, [target_namespace(part), XSD_NAMESPACE, ""]);
        if let Some((written, local)) = resolve(part, "element") {
            let found = [written].iter().chain(&fallbacks).find_map(|it| schema.global_element(it, local));
            return found.ok_or_else(|| self.undefined(part, &format!("the element {}", Name::new(written, local))));
        }

        let (written, local) = resolve(part, "type").unwrap_or((XSD_NAMESPACE, "anyType"));
        let found = [written].iter().chain(&fallbacks).find_map(|it| schema.global_type(it, local));
        let type_id = found.ok_or_else(|| self.undefined(part, &format!("the type {}", Name::new(written, local))))?;
        if !xml::is_name(name_of(part)) {
            return Err(format!("its part {:?} has no XML name", name_of(part)));
        }
        Ok(self.lowering.accessor(Name::new(namespace, name_of(part)), type_id, is_encoded))
    }
}

/// Of the operations that share a bound one's name, takes the one whose input has the same name too, or else the first.
fn take_declaration<'a>(bound: At<'a>, namesakes: &mut Vec<At<'a>>) -> Option<At<'a>> {
    let input_name = |operation: At<'a>| children(operation, "input").next().map(name_of);
    let index = namesakes.iter().position(|it| input_name(*it) == input_name(bound)).unwrap_or(0);
    (index < namesakes.len()).then(|| namesakes.remove(index))
}

fn actions_of(declared: At, bound: At) -> Actions {
    // It goes into an HTTP header, between quotes.
    let soap = extensions(bound, "operation").find_map(|it| it.attribute("soapAction")).unwrap_or_default();
    let soap = soap.trim().replace(|it: char| it.is_control() || it == '"', "");

    let (namespace, port_type) = (target_namespace(declared), declared.parent().map_or("", name_of));
    let addressing = |direction, suffix: &str, fallback: &str| {
        let message = children(declared, direction).next();
        let stated = message.and_then(|it| it.attributes().find(|it| it.name() == "Action")).map(|it| it.value());
        // The default pattern of WS-Addressing Metadata, section 4.4.4.
        let by_pattern = || {
            let is_answered = children(declared, "output").next().is_some();
            let usual = format!("{}{}", name_of(declared), if is_answered { suffix } else { "" });
            let name = message.map(name_of).filter(|it| !it.is_empty()).unwrap_or(&usual);
            [namespace.trim_end_matches('/'), port_type, name].join(if namespace.starts_with("urn:") {
                ":"
            } else {
                "/"
            })
        };
        stated.or(Some(fallback).filter(|it| !it.is_empty())).map_or_else(by_pattern, str::to_owned)
    };
    Actions { request: addressing("input", "Request", &soap), reply: addressing("output", "Response", ""), soap }
}
