//! Makes one element, with its type, attributes and text.

use std::collections::BTreeMap;
use std::ops::Bound;

use foldhash::HashMap;

use crate::binding::operation::Parts;
use crate::generate::contract::Template;
use crate::generate::contract::fixed::Content;
use crate::generate::contract::ids::{fresh_id, unused_id};
use crate::generate::contract::names::{is_key, is_surrogate};
use crate::generate::contract::portability::{self, Portability};
use crate::generate::contract::risk::Risk;
use crate::generate::contract::status;
use crate::generate::sources::{FieldInfo, sample};
use crate::message::{Record, Value};
use crate::schema::{
    Complex, DeclarationId, ENCODING_NAMESPACE, IMPOSSIBLE, Kind, Name, Schema, SimpleType, Text, TypeId, UsualValue,
    XSD_NAMESPACE, XSI_NAMESPACE,
};
use crate::spec::path;
use crate::words::split_step;
use crate::xml::{Node, XML_NAMESPACE};

/// A message is cut off at this size, however large its schema wants it.
pub(super) const MOST_SIZE: usize = 60_000;
/// So many bytes of names and text count as much as one element.
pub(super) const BYTES_PER_ELEMENT: usize = 128;
/// Credentials are often optional, and a request is of no use without them.
const HEADER_LEVELS: usize = 4;
/// The prefixes of elements. Past the last, it is declared again for each further namespace.
const PREFIXES: [&str; 8] = ["ns1", "ns2", "ns3", "ns4", "ns5", "ns6", "ns7", "ns8"];
/// Makes the keys in a DataSet's rows where a request has no salt of its own.
const ROW_SALT: &str = "731942";
pub(super) const FOREIGN_NAMESPACE: &str = "urn:example:wireproof";

/// How a message is to differ from its sample.
#[derive(Clone, Copy)]
pub struct Recipe<'r> {
    /// By path.
    pub changes: &'r Record,
    /// Digits to make identifiers of, so that they are not the sample's.
    pub salt: Option<&'r str>,
    /// With a salt: every field that this says may name a record gets a value that names none.
    pub risk: Option<&'r Risk>,
    /// Values by lower-case name. A field takes one if it is valid there.
    pub echoes: Option<&'r HashMap<String, &'r str>>,
}

impl<'r> Recipe<'r> {
    pub fn of(changes: &'r Record) -> Self {
        Self { changes, salt: None, risk: None, echoes: None }
    }
}

/// A message that has been built.
pub struct Instance {
    pub parts: Parts,
    /// That of each element and attribute in it.
    pub paths: Vec<String>,
    /// The worst of its changes.
    pub portability: Portability,
    /// An optional element was left out for being too deep.
    pub is_cut: bool,
    /// It holds a value that the user has fixed.
    pub has_fixed_value: bool,
    /// What it cost to build: its elements, the particles that were looked at, and the length of its text.
    pub size: usize,
}

/// The state of one message that is being built.
pub(super) struct Builder<'b> {
    pub template: Template<'b>,
    pub schema: &'b Schema,
    recipe: Recipe<'b>,
    pub changes: BTreeMap<String, &'b Value>,
    /// Few changes are markers, and every element would look for each kind.
    has_markers: bool,
    /// The path of the field that names a request's record, if the request is to be fresh.
    subject: Option<&'b str>,
    /// Optional elements are added down to this level.
    pub levels: usize,
    /// The types of the elements that are open, outermost first.
    pub open: Vec<TypeId>,
    /// How many of the open elements fill a wildcard.
    pub wildcards: usize,
    pub is_in_data_set: bool,
    /// How many values each declaration has had, so that no two are alike.
    serials: HashMap<DeclarationId, usize>,
    element_namespaces: Vec<&'b str>,
    /// The prefixes that attributes and type names use, with their namespaces.
    declared: Vec<(String, &'b str)>,
    pub made: Instance,
}

/// An element whose children are being added.
pub(super) struct Parent<'p> {
    pub node: &'p mut Node,
    pub path: &'p str,
    /// How many children of each name it has had, those that were left out included.
    pub counts: HashMap<&'p str, u32>,
    /// How many that comes to.
    pub added: usize,
}

pub fn build(template: Template, recipe: Recipe, levels: usize) -> Instance {
    let mut builder = Builder::new(template, recipe, levels);
    let payload = template.payload;
    let root = builder.element(payload.root(), "");
    let mut body = if payload.wrapper.is_some() { vec![root] } else { root.children };
    builder.declare_prefixes(&mut body);

    builder.levels = levels.max(HEADER_LEVELS);
    let (is_cut, mut headers) = (builder.made.is_cut, builder.element(payload.header, path::HEADER).children);
    builder.declare_prefixes(&mut headers);
    builder.made.paths.retain(|path| !path.is_empty() && path != path::HEADER);
    Instance { parts: Parts { headers, body }, is_cut, ..builder.made }
}

impl Template<'_> {
    /// An element by itself, such as a fault's detail.
    pub fn element(&self, id: DeclarationId, recipe: Recipe) -> Node {
        let mut builder = Builder::new(*self, recipe, 2);
        let mut node = builder.element(id, "");
        builder.declare_prefixes(std::slice::from_mut(&mut node));
        node
    }
}

impl<'b> Builder<'b> {
    fn new(template: Template<'b>, recipe: Recipe<'b>, levels: usize) -> Self {
        let changes = recipe.changes.entries().map(|(path, value)| (path.replace("[1]", ""), value)).collect();
        let has_markers = recipe.changes.entries().any(|(path, _)| path::split_marker(path).1.is_some());
        let (open, serials, element_namespaces, declared, parts, paths) = Default::default();
        let made =
            Instance { parts, paths, portability: Portability::Plain, is_cut: false, has_fixed_value: false, size: 0 };
        Self {
            template,
            schema: template.schema,
            recipe,
            changes,
            has_markers,
            subject: recipe.salt.and_then(|_| template.subject()?.path()),
            levels,
            open,
            wildcards: 0,
            is_in_data_set: false,
            serials,
            element_namespaces,
            declared,
            made,
        }
    }

    pub(super) fn change(&self, path: &str) -> Option<&'b Value> {
        self.changes.get(path).copied()
    }

    /// What a marker under `path` says.
    pub(super) fn marker(&self, path: &str, marker: &str) -> Option<&'b str> {
        match self.has_markers.then(|| self.change(&path::join(path, marker)))?? {
            Value::Absent => None,
            Value::Text(text) => Some(text),
            _ => Some("true"),
        }
    }

    /// The highest occurrence of an element that a change needs to be there, or 0.
    pub(super) fn wanted(&self, path: &str) -> u32 {
        let from_it = self.changes.range::<str, _>((Bound::Included(path), Bound::Unbounded));
        let within = from_it.take_while(|(own, _)| own.starts_with(path));
        let needed = within.filter(|(own, value)| ***value != Value::Absent && path::is_within(own, path));
        let last_step = path.rfind('/').map_or(0, |at| at + 1);
        let number = |own: &str| split_step(own[last_step..].split('/').next().unwrap_or_default()).1.unwrap_or(1);
        needed.map(|(own, _)| number(own) as u32).max().unwrap_or(0)
    }

    pub(super) fn named(&mut self, namespace: &'b str, name: &str) -> Node {
        let known = self.element_namespaces.iter().position(|it| *it == namespace);
        let index = known.unwrap_or(self.element_namespaces.len());
        self.element_namespaces.extend((known.is_none() && !namespace.is_empty()).then_some(namespace));
        Node::new(name).within(namespace, PREFIXES[index.min(PREFIXES.len() - 1)])
    }

    /// A name as an attribute or a type writes it.
    pub(super) fn prefixed(&mut self, namespace: &'b str, local: &str) -> String {
        let prefix = match namespace {
            "" => return local.to_owned(),
            XML_NAMESPACE => return format!("xml:{local}"),
            _ if let Some((prefix, _)) = self.declared.iter().find(|(_, own)| *own == namespace) => {
                return format!("{prefix}:{local}");
            }
            XSI_NAMESPACE => "xsi".to_owned(),
            XSD_NAMESPACE => "xsd".to_owned(),
            ENCODING_NAMESPACE => "soapenc".to_owned(),
            _ => format!("t{}", self.declared.len() + 1),
        };
        let name = format!("{prefix}:{local}");
        self.declared.push((prefix, namespace));
        name
    }

    /// Declares on these outermost elements each prefix that has been used since the last time.
    fn declare_prefixes(&mut self, nodes: &mut [Node]) {
        let declarations: Vec<_> =
            self.declared.drain(..).map(|(prefix, it)| (format!("xmlns:{prefix}"), it.to_owned())).collect();
        nodes.iter_mut().for_each(|node| drop(node.attributes.splice(..0, declarations.iter().cloned())));
    }

    pub(super) fn mark_type(&mut self, node: &mut Node, namespace: &'b str, local: &str) {
        let attribute = (self.prefixed(XSI_NAMESPACE, "type"), self.prefixed(namespace, local));
        node.attributes.push(attribute);
    }

    pub(super) fn limit_portability(&mut self, portability: Portability) {
        self.made.portability = self.made.portability.max(portability);
    }

    pub(super) fn element(&mut self, id: DeclarationId, path: &str) -> Node {
        let (schema, declaration) = (self.schema, &self.schema[id]);
        let mut node = self.named(&declaration.name.namespace, &declaration.name.local);
        if let Some(namespace) = self.marker(path, path::NAMESPACE) {
            node = node.within(namespace, "other");
        }
        self.made.paths.push(path.to_owned());

        // A case that changes the element itself goes before what the user has given it.
        let is_changed = matches!(self.change(path), Some(Value::Text(_)));
        let given = self.template.fixed_content(id, path).filter(|_| !is_changed);
        let type_id = match given {
            Some(Content::Xml(_)) if declaration.type_id == TypeId::ANY => TypeId::ANY,
            _ => self.choose_type(id, path, &mut node),
        };
        let complex = schema.complex(type_id);
        complex.into_iter().for_each(|complex| self.attributes(complex, path, &mut node));

        let is_nil = self.mark_nil(id, type_id, path, &mut node);
        match given {
            _ if is_nil => {}
            Some(Content::Xml(xml)) => node.markup = self.use_fixed(xml),
            Some(Content::Text(text)) if complex.is_some() => self.text_beside_children(type_id, text, path, &mut node),
            _ => self.content(id, type_id, path, &mut node),
        }
        self.made.size += (node.text.len() + node.markup.len()) / BYTES_PER_ELEMENT;
        complex.into_iter().for_each(|complex| self.mark_array(type_id, complex, path, is_nil, &mut node));
        node
    }

    /// Adds `xsi:nil` if the element is to have it, and says whether that leaves the element empty.
    fn mark_nil(&mut self, id: DeclarationId, type_id: TypeId, path: &str, node: &mut Node) -> bool {
        let schema = self.schema;
        // Nil is the only way out of a type that requires itself.
        let is_endless = self.open.contains(&type_id) || schema.least_size(type_id) == IMPOSSIBLE;
        let must_be_nil = schema[id].is_nillable
            && is_endless
            && schema.complex(type_id).is_some()
            && self.wanted(path) == 0
            && !self.template.is_on_fixed_path(path, "");
        let Some(flag) = self.marker(path, path::NIL).or(must_be_nil.then_some("true")) else { return false };

        node.attributes.push((self.prefixed(XSI_NAMESPACE, "nil"), flag.to_owned()));
        let is_nil = matches!(flag, "true" | "1");
        if !is_nil {
            self.limit_portability(portability::NIL_FALSE);
        }
        is_nil
    }

    /// An element's text or children.
    fn content(&mut self, id: DeclarationId, type_id: TypeId, path: &str, node: &mut Node) {
        let schema = self.schema;
        match (schema.text_type(type_id), schema.complex(type_id), self.change(path)) {
            (Some(text_type), ..) => {
                let preset = schema[id].preset.as_ref().map(|it| (&*it.text, it.is_fixed));
                node.text = self.text(id, text_type, path, preset);
            }
            (None, _, Some(Value::Text(text))) => node.text.clone_from(text),
            (None, Some(complex), _) if schema.least_size(type_id) != IMPOSSIBLE || self.wanted(path) > 0 => {
                self.children(type_id, complex, path, node);
            }
            _ => {}
        }
    }

    /// Mixed content with the user's text. It keeps its children only if it may not do without.
    fn text_beside_children(&mut self, type_id: TypeId, text: &str, path: &str, node: &mut Node) {
        let needs_children = |it: &&Complex| it.particle.as_ref().is_some_and(|model| !model.is_emptiable());
        if let Some(complex) = self.schema.complex(type_id).filter(needs_children) {
            self.children(type_id, complex, path, node);
        }
        node.text = self.use_fixed(text);
    }

    /// Notes that a value which the user has fixed goes into the message.
    pub(super) fn use_fixed(&mut self, value: &str) -> String {
        self.made.has_fixed_value = true;
        value.to_owned()
    }

    /// The type that an element is to have. It is named in `xsi:type` wherever a reader needs that.
    fn choose_type(&mut self, id: DeclarationId, path: &str, node: &mut Node) -> TypeId {
        let (schema, declared) = (self.schema, self.schema[id].type_id);
        let type_id = match self.marker(path, path::TYPE) {
            None if declared == TypeId::ANY => schema.global_type(XSD_NAMESPACE, "string").unwrap_or(declared),
            None => self.type_for_fixed(id, path).or_else(|| schema.usual_type(id)).unwrap_or(declared),
            Some(wanted) => {
                let is_it = |it: &TypeId| schema[*it].name.as_ref().is_some_and(|name| name.local == wanted);
                let Some(found) = schema.derived_types(id).chain([declared]).find(is_it) else {
                    self.mark_type(node, FOREIGN_NAMESPACE, wanted);
                    return schema.usual_type(id).unwrap_or(declared);
                };
                found
            }
        };

        let is_named = type_id != declared || self.template.payload.encoding.is_some();
        if let Some(Name { namespace, local }) = schema[type_id].name.as_ref().filter(|_| is_named) {
            self.mark_type(node, namespace, local);
        }
        type_id
    }

    /// The first of an element's types that has the member which the whole path of a fixed value names.
    fn type_for_fixed(&self, id: DeclarationId, path: &str) -> Option<TypeId> {
        let schema = self.schema;
        let has_it = |type_id: &TypeId| {
            let mut members = schema.members(*type_id).into_iter().flat_map(|(member, _)| schema.stand_ins(member));
            members.any(|member| self.template.is_on_fixed_path(path, &schema[member].name.local))
        };
        let mut types = schema.usual_type(id).into_iter().chain(schema.derived_types(id));
        self.template.is_on_fixed_path(path, "").then(|| types.find(has_it))?
    }

    fn children(&mut self, type_id: TypeId, complex: &'b Complex, path: &str, node: &mut Node) {
        if let Some(data_set) = self.schema.data_set(complex) {
            node.children.extend(self.data_set(&data_set, path));
        } else if let Some(particle) = &complex.particle {
            self.open.push(type_id);
            self.particle(particle, &mut Parent { node, path, counts: HashMap::default(), added: 0 }, true);
            self.open.pop();
        } else if complex.text == Text::Mixed {
            node.text = "sample".into();
        }
        if !self.has_markers {
            return;
        }

        let is_swapped = |child: &Node| self.marker(&path::join(path, &child.name), path::SWAP).is_some();
        if let Some(index) = node.children.iter().position(is_swapped).filter(|index| index + 1 < node.children.len()) {
            node.children.swap(index, index + 1);
        }
        if self.marker(path, path::UNDECLARED).is_some() {
            let (namespace, prefix) = node.children.last().map_or(("", ""), |last| (&last.namespace, last.prefix));
            let extra = Node::new(path::UNDECLARED).within(namespace, prefix).text("sample");
            node.children.push(extra);
        }
    }

    pub(super) fn attributes(&mut self, complex: &'b Complex, parent: &str, node: &mut Node) {
        let schema = self.schema;
        for used in complex.attributes.iter().filter(|it| !schema.is_array_type(it.declaration)) {
            let declaration = &schema[used.declaration];
            let path = path::join(parent, &format!("@{}", declaration.name.local));
            let is_usual =
                self.open.len() <= self.levels && crate::generate::contract::place::is_data(schema, used.declaration);
            let is_there = match self.change(&path) {
                Some(value) => *value != Value::Absent,
                None => used.is_required || is_usual || self.template.fixed_value(&path).is_some(),
            };

            if is_there {
                let preset = used.preset.as_ref().or(declaration.preset.as_ref()).map(|it| (&*it.text, it.is_fixed));
                let value = self.text(used.declaration, declaration.type_id, &path, preset);
                self.made.size += 1 + (path.len() + value.len()) / BYTES_PER_ELEMENT;
                node.attributes.push((self.prefixed(&declaration.name.namespace, &declaration.name.local), value));
                self.made.paths.push(path);
            }
        }
    }

    /// `preset` is a default or fixed value, and whether it is fixed.
    pub(super) fn text(
        &mut self,
        id: DeclarationId,
        type_id: TypeId,
        path: &str,
        preset: Option<(&str, bool)>,
    ) -> String {
        let schema = self.schema;
        let Some(simple) = schema.simple(type_id) else { return String::new() };
        if let Some(Value::Text(text)) = self.change(path) {
            let stands_for_default = text.is_empty() && preset.is_some();
            self.limit_portability(if stands_for_default {
                portability::EMPTY_FOR_DEFAULT
            } else {
                Portability::of(simple, text)
            });
            return text.clone();
        }

        let name = &schema[id].name.local;
        let echo = || self.recipe.echoes?.get(&name.to_lowercase()).copied().filter(|it| simple.allows(schema, it));
        let may_echo = preset.is_none_or(|(_, is_fixed)| !is_fixed) && simple.kind != Kind::Id;
        let may_select = self.recipe.salt.is_some() && self.recipe.risk.is_some_and(|it| it.may_select(path));
        // A default such as 1 may be an id like any other.
        let preset = preset.filter(|(_, is_fixed)| *is_fixed || !may_select);
        let preset = preset.map(|(text, _)| text).filter(|it| simple.allows(schema, it));
        let serial =
            self.serials.entry(if simple.kind == Kind::Id { DeclarationId::UNDECLARED } else { id }).or_default();
        *serial += 1;

        let (serial, fixed) = (*serial - 1, self.template.fixed_value(path));
        let field = FieldInfo { serial, fixed, salt: self.recipe.salt, ..FieldInfo::new(name, simple, schema) };
        self.made.has_fixed_value |= fixed.is_some();
        let given = echo().filter(|_| may_echo && field.serial == 0).or(preset);
        match given {
            _ if self.recipe.risk.is_some_and(|it| it.sweeping_flags.iter().any(|flag| *flag == path::field(path))) => {
                "false".into()
            }
            _ if fixed.is_some() => sample(field),
            Some(text) => text.to_owned(),
            // The safety rules cannot see into a DataSet, so no key in its rows may name a record that exists.
            None if self.is_in_data_set && self.template.is_request && is_key(name) => {
                unused_id(FieldInfo { salt: field.salt.or(Some(ROW_SALT)), ..field })
            }
            // A read in a scenario has to ask for the same id that a create has just sent.
            None if may_select
                || (self.recipe.risk.is_some_and(|it| !it.effect.may_change_data())
                    && is_surrogate(name)
                    && simple.values().is_empty()) =>
            {
                unused_id(field)
            }
            None if field.salt.is_some() && self.subject == Some(path) => fresh_id(field),
            None if field.serial == 0 && schema.text_type(schema[id].type_id) == Some(type_id) => {
                first_value(self.template, id, simple, field.salt)
            }
            None => sample(field),
        }
    }
}

/// The sample of the first use of a declaration in a message. Most are the same in every message, and are made only once.
fn first_value(template: Template, id: DeclarationId, simple: &SimpleType, salt: Option<&str>) -> String {
    let (schema, name) = (template.schema, &template.schema[id].name.local);
    let with = |salt| sample(FieldInfo::new(name, simple, schema).with_salt(salt));
    let usual = schema.usual_value(id).get_or_init(|| {
        let text = with(None);
        let takes_salt = ["123456", "987654"].iter().any(|salt| with(Some(salt)) != text);
        UsualValue { text, takes_salt, success: status::success_value(schema, simple, name) }
    });

    match &usual.success {
        Some(success) if !template.is_request => success.clone(),
        _ if salt.is_some() && usual.takes_salt => with(salt),
        _ => usual.text.clone(),
    }
}
