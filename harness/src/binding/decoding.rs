//! Turns a message in SOAP encoding into the literal XML that its schema describes, so that the validator can judge it.
//!
//! Section 5 of SOAP 1.1 lets a sender put a value elsewhere and refer to it, give a struct's members in any order, and
//! name an array's items as it likes. All of that is undone here.

use foldhash::HashMap;

use crate::schema::{DeclarationId, ENCODING_NAMESPACE, Kind, Schema, TypeId, XSI_NAMESPACE};
use crate::spec::Payload;
use crate::xml::{self, Element, MAX_DEPTH, MAX_NODES, Node};

/// Room for the Envelope and the Body above the deepest value.
const MOST_DEPTH: usize = MAX_DEPTH - 4;
/// Values that many others refer to are copied for each, so there must be a limit.
const MOST_VALUES: usize = MAX_NODES / 4;

/// Decodes the values of one envelope.
pub struct Decoder<'d> {
    schema: &'d Schema,
    /// Every element that has an id.
    targets: HashMap<&'d str, Element<'d>>,
    /// Without it, only namespaces are mended. That is for literal messages whose parts are wrongly qualified.
    is_encoded: bool,
    /// The offsets of the values that are being decoded, outermost first.
    open: Vec<usize>,
    values_left: usize,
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
        Self { schema, targets, is_encoded, open, values_left: MOST_VALUES, is_cut: false, dangling }
    }

    /// The Body's elements, less those that are only there to be referred to.
    pub fn body(&mut self, payload: &Payload, body: Element<'d>, is_reply: bool) -> Vec<Node> {
        let Some((wrapper, own)) = payload.wrapper.filter(|_| payload.is_rpc).zip(body.children().next()) else {
            let is_target = |it: &Element| self.is_encoded && attribute(*it, "id", is_encoding).is_some();
            let parts: Vec<_> = body.children().enumerate().filter(|(at, it)| *at == 0 || !is_target(it)).collect();
            return self.members(self.schema[payload.body].type_id, parts.into_iter().map(|(_, it)| it).collect());
        };

        // In an encoded reply, neither the wrapper's name nor that of the result means anything (SOAP 1.1, section 7.1).
        let has_free_names = self.is_encoded && is_reply;
        let mut node = if has_free_names { self.named(wrapper) } else { as_written(own) };
        let declared = self.schema.elements_in(self.schema[wrapper].type_id);
        let mut parts: Vec<_> = own.children().filter(|it| !it.namespace().ends_with("soap-rpc")).collect();
        let is_declared = |part: &Element| declared.iter().any(|id| self.schema[*id].name.local == part.name());
        if let Some((result, first)) = declared.first().zip(parts.first().copied())
            && has_free_names
            && !is_declared(&first)
        {
            node.children.extend(self.value(*result, first));
            parts.remove(0);
        }
        node.children.extend(self.members(self.schema[wrapper].type_id, parts));
        vec![node]
    }

    fn named(&self, id: DeclarationId) -> Node {
        let name = &self.schema[id].name;
        Node::new(&name.local).within(&name.namespace, "e")
    }

    /// The element that an accessor refers to, or else the accessor itself.
    pub fn target(&mut self, accessor: Element<'d>) -> Option<Element<'d>> {
        let reference = attribute(accessor, "href", str::is_empty).and_then(|it| it.strip_prefix('#'));
        let reference = reference.or_else(|| attribute(accessor, "ref", |it| it.ends_with("soap-encoding")));
        let Some(reference) = reference.filter(|_| self.is_encoded) else { return Some(accessor) };
        let target = self.targets.get(reference.trim_start_matches('#')).copied();
        self.dangling.extend(target.is_none().then(|| reference.to_owned()));
        target
    }

    /// One value, under the name of its declaration.
    pub fn value(&mut self, id: DeclarationId, accessor: Element<'d>) -> Option<Node> {
        let element = self.target(accessor)?;
        if self.open.contains(&element.offset()) || self.open.len() > MOST_DEPTH || self.values_left == 0 {
            self.is_cut = true;
            return None;
        }
        self.values_left -= 1;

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
            node.attributes
                .extend(prefix.and_then(|it| Some((format!("xmlns:{it}"), element.resolve(it)?.to_owned()))));
        }

        self.open.push(element.offset());
        let children = self.members(type_id, element.children().collect());
        self.open.pop();
        Some(node.text(element.text()).children(children))
    }

    /// The type that `xsi:type` names.
    pub fn type_of(&self, element: Element) -> Option<TypeId> {
        let (prefix, local) = xml::split_name(attribute(element, "type", is_xsi)?)?;
        self.schema.global_type(element.resolve(prefix)?, local)
    }

    /// An array's items or a struct's members. One that the type does not have is kept, for the validator to name.
    pub fn members(&mut self, type_id: TypeId, children: Vec<Element<'d>>) -> Vec<Node> {
        let schema = self.schema;
        let declared = schema.elements_in(type_id);
        let is_array = self.is_encoded && schema.is_array(type_id);
        let place_of = |child: Element| match is_array {
            true => (!declared.is_empty()).then_some(0),
            false => declared.iter().position(|&id| schema[id].name.local == child.name()),
        };

        let mut placed: Vec<_> = children.into_iter().map(|child| (place_of(child), child)).collect();
        if self.is_encoded {
            placed.sort_by_key(|(place, _)| place.unwrap_or(usize::MAX));
        }
        let decoded = placed.into_iter().filter_map(|(place, child)| match place {
            Some(place) => self.value(declared[place], child),
            None if is_array => None,
            // A wildcard may take it, and it is then held to its own declaration.
            None if let Some(id) = schema.global_element(child.namespace(), child.name()) => self.value(id, child),
            None => Some(as_written(child)),
        });
        decoded.collect()
    }
}

fn as_written(element: Element) -> Node {
    Node::new(element.name()).within(element.namespace(), "e")
}
