//! Turns a message in SOAP encoding into the literal XML that its schema describes, so that the validator can judge it.
//!
//! Section 5 of SOAP 1.1 lets a sender put a value elsewhere and refer to it, give a struct's members in any order, and
//! name an array's items as it likes. All of that is undone here.

use foldhash::HashMap;

use super::{rpc, soap};
use crate::schema::{DeclarationId, ENCODING_NAMESPACE, Kind, Schema, TypeId, XSI_NAMESPACE};
use crate::spec::Payload;
use crate::xml::{self, Element, MAX_BYTES, MAX_DEPTH, Node};

/// Room for the Envelope and the Body above the deepest value.
const MOST_DEPTH: usize = MAX_DEPTH - 4;
/// A value that many others refer to is copied for each, so the copies of one message may take only so much memory.
const MOST_BYTES: usize = 6 * MAX_BYTES;
/// Text is held three times over: as a node, written out with its escapes, and as a value.
const WEIGHT_OF_TEXT: usize = 4;
/// So many references that lead nowhere are named.
const MOST_DANGLING: usize = 100;

/// Decodes the values of one envelope.
pub struct Decoder<'d> {
    schema: &'d Schema,
    /// Every element that has an id.
    targets: HashMap<&'d str, Element<'d>>,
    /// Without it, only namespaces are mended. That is for literal messages whose parts are wrongly qualified.
    is_encoded: bool,
    /// The offsets of the values that are being decoded, outermost first.
    open: Vec<usize>,
    bytes_left: usize,
    /// A circle of references or a limit has left something out, so what is missing proves nothing.
    pub is_cut: bool,
    /// The references that lead nowhere.
    pub dangling: Vec<String>,
}

/// An attribute by its local name. SOAP 1.1 and 1.2, and the drafts of XML Schema, each have their own namespace.
fn attribute<'d>(element: Element<'d>, name: &str, is_its_namespace: impl Fn(&str) -> bool) -> Option<&'d str> {
    let found = element.attributes().find(|(namespace, it)| it.name == name && is_its_namespace(namespace));
    found.map(|(_, it)| xml::trim(&it.value))
}

fn is_encoding(namespace: &str) -> bool {
    namespace.is_empty() || namespace.ends_with("soap-encoding")
}

fn is_xsi(namespace: &str) -> bool {
    namespace.ends_with("XMLSchema-instance")
}

impl<'d> Decoder<'d> {
    pub fn new(schema: &'d Schema, envelope: Element<'d>, is_encoded: bool) -> Self {
        let targets = envelope.descendants().filter_map(|it| Some((attribute(it, "id", is_encoding)?, it))).collect();
        let (open, dangling) = Default::default();
        Self { schema, targets, is_encoded, open, bytes_left: MOST_BYTES, is_cut: false, dangling }
    }

    /// Whether the message, with its references written out, is too large to be decoded whole.
    pub fn is_past_limit(&self) -> bool {
        self.bytes_left == 0
    }

    /// Counts a node with so much text against the limit. `None` if there is no room for it.
    fn make_room(&mut self, text_bytes: usize) -> Option<()> {
        self.bytes_left = self.bytes_left.saturating_sub(size_of::<Node>() + WEIGHT_OF_TEXT * text_bytes);
        self.is_cut |= self.is_past_limit();
        (!self.is_past_limit()).then_some(())
    }

    /// The Body's elements, less those that are only there to be referred to. With `has_free_name`, an rpc message's
    /// wrapper may have any name, as that of a reply may (SOAP 1.1, section 7.1).
    pub fn body(&mut self, payload: &Payload, body: Element<'d>, has_free_name: bool) -> Vec<Node> {
        let Some(own) = soap::main_element(body) else { return Vec::new() };
        let Some(wrapper) = payload.wrapper.filter(|_| payload.is_rpc) else {
            let is_encoded = self.is_encoded;
            let is_target = |it: &Element| is_encoded && attribute(*it, "id", is_encoding).is_some();
            let parts = body.children().filter(|it| it.offset() == own.offset() || !is_target(it));
            return self.members(self.schema[payload.body].type_id, parts);
        };

        // Nor does the name of the return value mean anything.
        let renamed = rpc::renamed_result(self.schema, payload, own).zip(payload.rpc.result);
        let node = if has_free_name { self.named(wrapper) } else { as_written(own) };
        vec![node.children(self.members_with(self.schema[wrapper].type_id, rpc::accessors(own), renamed))]
    }

    fn named(&self, id: DeclarationId) -> Node {
        let name = &self.schema[id].name;
        Node::new(&name.local).within(&name.namespace, "e")
    }

    /// The element that an accessor refers to, or else the accessor itself. An error is a reference that leads nowhere.
    fn target(&self, accessor: Element<'d>) -> Result<Element<'d>, &'d str> {
        let reference = attribute(accessor, "href", str::is_empty).and_then(|it| it.strip_prefix('#'));
        let reference = reference.or_else(|| attribute(accessor, "ref", |it| it.ends_with("soap-encoding")));
        let Some(reference) = reference.filter(|_| self.is_encoded) else { return Ok(accessor) };
        self.targets.get(reference.trim_start_matches('#')).copied().ok_or(reference)
    }

    pub fn type_of_target(&self, accessor: Element<'d>) -> Option<TypeId> {
        self.type_of(self.target(accessor).ok()?)
    }

    /// One value, under the name of its declaration.
    pub fn value(&mut self, id: DeclarationId, accessor: Element<'d>) -> Option<Node> {
        let element = match self.target(accessor) {
            Ok(element) => element,
            Err(reference) => {
                self.make_room(reference.len())?;
                self.dangling.extend((self.dangling.len() < MOST_DANGLING).then(|| reference.to_owned()));
                return None;
            }
        };
        if element.offset() != accessor.offset() {
            self.make_room(attribute_bytes(accessor))?;
        }
        if self.open.contains(&element.offset()) || self.open.len() > MOST_DEPTH {
            self.is_cut = true;
            return None;
        }
        let name = &self.schema[id].name;
        self.make_room(name.namespace.len() + name.local.len() + element.text().len() + attribute_bytes(element))?;

        let (schema, mut node) = (self.schema, self.named(id));
        let flag = attribute(element, "nil", is_xsi).or_else(|| attribute(element, "null", is_xsi));
        if flag.is_some_and(crate::schema::is_true) {
            return Some(node.attribute("xmlns:xsi", XSI_NAMESPACE).attribute("xsi:nil", "true"));
        }
        if schema[id].type_id == TypeId::ANY {
            return Some(node.text(element.text()));
        }

        // A stack may call a string `soapenc:string` or an array `soapenc:Array`. Only a derived type says anything new.
        let named = self.type_of(element).filter(|&it| it != schema[id].type_id);
        let derived =
            named.filter(|&it| schema.complex(it).is_some() && schema.derivation(it, schema[id].type_id).is_some());
        if let Some(name) = derived.and_then(|it| schema[it].name.as_ref()) {
            self.make_room(name.namespace.len())?;
            node.attributes.extend((!name.namespace.is_empty()).then(|| ("xmlns:t".into(), name.namespace.clone())));
            let prefix = if name.namespace.is_empty() { "" } else { "t:" };
            node = node.attribute("xmlns:xsi", XSI_NAMESPACE).attribute("xsi:type", format!("{prefix}{}", name.local));
        }

        let type_id = derived.unwrap_or(schema[id].type_id);
        let is_own =
            |namespace: &str, name| namespace.is_empty() && !(self.is_encoded && matches!(name, "id" | "href"));
        let attributes = element.attributes().filter(|(namespace, it)| is_own(namespace, it.name));
        node.attributes.extend(attributes.map(|(_, it)| (it.name.to_owned(), it.value.to_string())));
        // A type may require `arrayType`.
        let is_declared = |_: &&str| schema.members(type_id).iter().any(|(id, _)| schema.is_array_type(*id));
        if let Some(value) = element.attribute(ENCODING_NAMESPACE, "arrayType").filter(is_declared) {
            node = node.attribute("xmlns:enc", ENCODING_NAMESPACE).attribute("enc:arrayType", value);
        }
        if schema.simple(type_id).is_some_and(|it| it.kind == Kind::QualifiedName) {
            let prefix = xml::trim(element.text()).split_once(':').map(|(prefix, _)| prefix).filter(|it| *it != "e");
            if let Some((prefix, namespace)) = prefix.and_then(|it| Some((it, element.resolve(it)?))) {
                self.make_room(namespace.len())?;
                node = node.attribute(format!("xmlns:{prefix}"), namespace);
            }
        }

        self.open.push(element.offset());
        let children = self.members(type_id, element.children());
        self.open.pop();
        Some(node.text(element.text()).children(children))
    }

    /// The type that `xsi:type` names.
    fn type_of(&self, element: Element) -> Option<TypeId> {
        let (prefix, local) = xml::split_name(attribute(element, "type", is_xsi)?)?;
        self.schema.global_type(element.resolve(prefix)?, local)
    }

    /// An array's items or a struct's members. One that the type does not have is kept, for the validator to name.
    pub fn members(&mut self, type_id: TypeId, children: impl Iterator<Item = Element<'d>>) -> Vec<Node> {
        self.members_with(type_id, children, None)
    }

    /// `renamed` is a child that stands for a member of another name.
    fn members_with(
        &mut self,
        type_id: TypeId,
        children: impl Iterator<Item = Element<'d>>,
        renamed: Option<(Element<'d>, DeclarationId)>,
    ) -> Vec<Node> {
        let (schema, mut children) = (self.schema, children.peekable());
        if children.peek().is_none() {
            return Vec::new();
        }
        let declared = schema.elements_in(type_id);
        let is_array = self.is_encoded && schema.is_array(type_id);
        let place_of = |child: Element| match renamed {
            Some((own, id)) if own.offset() == child.offset() => declared.iter().position(|it| *it == id),
            _ if is_array => (!declared.is_empty()).then_some(0),
            _ => declared.iter().position(|&id| schema[id].name.local == child.name()),
        };

        // Looking for a child's place takes time, which counts against the same limit.
        let with_place = |child| {
            self.bytes_left = self.bytes_left.saturating_sub(size_of::<Element>() + declared.len() / 8);
            self.is_cut |= self.is_past_limit();
            (!self.is_past_limit()).then(|| (place_of(child), child))
        };
        let mut placed: Vec<_> = children.map_while(with_place).collect();
        if self.is_encoded {
            placed.sort_by_key(|(place, _)| place.unwrap_or(usize::MAX));
        }

        let decoded = placed.into_iter().filter_map(|(place, child)| match place {
            Some(place) => self.value(declared[place], child),
            None if is_array => None,
            // A wildcard may take it, and it is then held to its own declaration.
            None if let Some(id) = schema.global_element(child.namespace(), child.name()) => self.value(id, child),
            None => self.make_room(child.name().len() + child.namespace().len()).map(|()| as_written(child)),
        });
        decoded.collect()
    }
}

fn attribute_bytes(element: Element) -> usize {
    element.attributes().map(|(_, it)| it.name.len() + it.value.len()).sum()
}

fn as_written(element: Element) -> Node {
    Node::new(element.name()).within(element.namespace(), "e")
}
