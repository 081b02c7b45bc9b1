//! Messages as XML Schema.

use indexmap::IndexMap;

use super::{File, is_always_required, is_must};
use crate::schema::{Blank, Charset, Compare, Constraint, Kind, Presence, SimpleType, Slot, UNBOUNDED, ViolationKind};
use crate::spec::{Field, Level, Message, Spec, Syntax};
use crate::xml::Node;

pub const XSD: &str = "http://www.w3.org/2001/XMLSchema";

pub fn xs(name: &str) -> Node {
    Node::new(name).within(XSD, "xs")
}

/// One file for each message, and one more for each further namespace in it.
pub fn files(spec: &Spec) -> Vec<File> {
    let of_message = |message: &Message| {
        let mut schemas = Schemas::new(spec);
        schemas.add(message);
        let name =
            |index| if index == 0 { format!("{}.xsd", message.name) } else { format!("{}.{index}.xsd", message.name) };
        let nodes = schemas.finish(|index| Some(name(index)));
        nodes.iter().enumerate().map(|(index, schema)| (name(index), schema.document())).collect::<Vec<_>>()
    };
    spec.shapes.values().filter(|message| message.def.syntax == Syntax::Xml).flat_map(of_message).collect()
}

/// Global elements, by namespace and name.
pub struct Schemas<'s> {
    spec: &'s Spec,
    elements: IndexMap<String, IndexMap<String, Node>>,
}

impl<'s> Schemas<'s> {
    pub fn new(spec: &'s Spec) -> Self {
        Self { spec, elements: IndexMap::new() }
    }

    /// Declares a message's root, and returns its qualified name.
    pub fn add(&mut self, message: &Message) -> String {
        self.global(message, &message.outline[0])
    }

    pub fn declare(&mut self, namespace: &str, name: &str, element: Node) -> String {
        let entry = self.elements.entry(namespace.to_owned());
        let qualified = format!("n{}:{name}", entry.index());
        entry.or_default().insert(name.to_owned(), element);
        qualified
    }

    fn global(&mut self, message: &Message, field: &Field) -> String {
        // Entered first, so that the root's namespace comes before those inside it.
        self.elements.entry(field.namespace.clone()).or_default();
        let element = self.element(message, field, &field.namespace);
        self.declare(&field.namespace, &field.name, element)
    }

    /// Binds the prefixes that `declare` gave out.
    pub fn with_prefixes(&self, node: Node) -> Node {
        let named = self.elements.keys().enumerate().filter(|(_, namespace)| !namespace.is_empty());
        named.fold(node, |node, (index, namespace)| node.attribute(format!("xmlns:n{index}"), namespace))
    }

    pub fn finish(&self, location: impl Fn(usize) -> Option<String>) -> Vec<Node> {
        let schema = |(own, (namespace, elements)): (usize, (&String, &IndexMap<String, Node>))| {
            let mut schema = self.with_prefixes(xs("schema"));
            if !namespace.is_empty() {
                schema = schema.attribute("targetNamespace", namespace).attribute("elementFormDefault", "qualified");
            }
            let imports = self.elements.keys().enumerate().skip(own + 1).map(|(index, other)| {
                location(index)
                    .into_iter()
                    .fold(xs("import").attribute("namespace", other), |it, at| it.attribute("schemaLocation", at))
            });
            schema.children(imports).children(elements.values().cloned())
        };
        self.elements.iter().enumerate().map(schema).collect()
    }

    fn element(&mut self, message: &Message, field: &Field, target: &str) -> Node {
        let element = xs("element").attribute("name", &field.name);
        if field.is_leaf() {
            return element.child(simple_type(self.spec, field));
        }
        if field.is_folded {
            // A type that holds itself is written out only so far, and allows anything below that.
            return element;
        }
        let children =
            |slot| field.children.iter().map(|&child| &message.outline[child]).filter(move |it| it.slot == slot);
        let attribute = |child: &Field| {
            let usage = if is_always_required(self.spec, child) { "required" } else { "optional" };
            xs("attribute").attribute("name", &child.name).attribute("use", usage).child(simple_type(self.spec, child))
        };
        let attributes: Vec<_> = children(Slot::Attribute).map(attribute).collect();
        if children(Slot::Text).next().is_some() {
            let extension = xs("extension").attribute("base", "xs:string").children(attributes);
            return element.child(xs("complexType").child(xs("simpleContent").child(extension)));
        }
        // `all` takes any order, as the validator does, but XSD 1.0 lets nothing in it repeat.
        let group = xs(if children(Slot::Element).any(|child| child.repeats) { "sequence" } else { "all" });
        let particles: Vec<_> = children(Slot::Element).map(|child| self.particle(message, child, target)).collect();
        let group = (!particles.is_empty()).then(|| group.children(particles));
        element.child(xs("complexType").children(group).children(attributes))
    }

    fn particle(&mut self, message: &Message, field: &Field, target: &str) -> Node {
        let mut node = if field.namespace == target {
            self.element(message, field, target)
        } else if field.namespace.is_empty() {
            self.element(message, field, target).attribute("form", "unqualified")
        } else {
            xs("element").attribute("ref", self.global(message, field))
        };
        if !is_always_required(self.spec, field) {
            node = node.attribute("minOccurs", "0");
        } else if field.occurrences.0 > 1 {
            node = node.attribute("minOccurs", field.occurrences.0.to_string());
        }
        match field.occurrences.1 {
            _ if !field.repeats => node,
            max if max < UNBOUNDED && is_must(self.spec, &field.constraint, ViolationKind::Repeated) => {
                node.attribute("maxOccurs", max.to_string())
            }
            _ => node.attribute("maxOccurs", "unbounded"),
        }
    }
}

fn facet(name: &str, value: impl ToString) -> Node {
    xs(name).attribute("value", value.to_string())
}

fn restriction(base: &str, facets: impl IntoIterator<Item = Node>) -> Node {
    xs("simpleType").child(xs("restriction").attribute("base", base).children(facets))
}

/// Whatever any of the field's conditions allows.
fn simple_type(spec: &Spec, field: &Field) -> Node {
    let mut members = Vec::new();
    for constraint in field.constraints() {
        let Some(value_type) = spec.type_of(constraint) else { continue };
        let is_required = constraint.presence == Presence::Required;
        let refuses_blank = constraint.blank == Blank::Refused
            && is_must(spec, constraint, if is_required { ViolationKind::Empty } else { ViolationKind::EmptyOptional });
        let special = value_type.special.iter().map(|(value, _)| value.as_str());
        let extra: Vec<_> =
            special.chain((!refuses_blank).then_some("")).map(|value| facet("enumeration", value)).collect();
        for member in
            [Some(values(spec, constraint, value_type)), (!extra.is_empty()).then(|| restriction("xs:token", extra))]
        {
            members.extend(member.filter(|member| !members.contains(member)));
        }
    }
    if members.len() == 1 { members.remove(0) } else { xs("simpleType").child(xs("union").children(members)) }
}

fn values(spec: &Spec, constraint: &Constraint, value_type: &SimpleType) -> Node {
    let def = value_type;
    let firm = |kind| is_must(spec, constraint, kind);
    if !value_type.values().is_empty() && def.compare == Compare::Exact && firm(ViolationKind::NotListed) {
        return restriction("xs:token", value_type.values().iter().map(|value| facet("enumeration", value)));
    }
    let min = def.min().filter(|_| firm(ViolationKind::TooSmall)).map(|min| facet("minInclusive", min));
    let max = def.max().filter(|_| firm(ViolationKind::TooLarge)).map(|max| facet("maxInclusive", max));
    match def.kind {
        Kind::Integer if firm(ViolationKind::Format) => return restriction("xs:integer", min.into_iter().chain(max)),
        Kind::Decimal if firm(ViolationKind::Format) => return restriction("xs:decimal", []),
        Kind::Boolean if firm(ViolationKind::Format) => return restriction("xs:boolean", []),
        Kind::Date if firm(ViolationKind::Format) => return restriction("xs:date", []),
        Kind::Timestamp if firm(ViolationKind::Format) => return restriction("xs:dateTime", []),
        _ => {}
    }
    let class = match def.charset {
        _ if def.kind == Kind::CompactDate && firm(ViolationKind::Format) => "0-9",
        Charset::Ascii if firm(ViolationKind::Charset) => " -~",
        Charset::Alphanumeric if firm(ViolationKind::Charset) => "A-Za-z0-9",
        Charset::Letters if firm(ViolationKind::Charset) => "A-Za-z",
        Charset::Digits if firm(ViolationKind::Charset) => "0-9",
        _ => r"\s\S",
    };
    // A pattern can rule out single characters, but not longer tokens.
    let firm_lists = value_type.restricted.iter().filter(|list| spec.rules[list.rule].stated == Level::Must);
    let single = firm_lists.flat_map(|list| &list.tokens).filter(|token| token.chars().count() == 1);
    let banned: String =
        single.map(|token| if r"\[]^-".contains(token) { format!("\\{token}") } else { token.clone() }).collect();
    let pattern = match (class, banned.is_empty()) {
        (r"\s\S", true) => None,
        (_, true) => Some(format!("[{class}]*")),
        (_, false) => Some(format!("[{class}-[{banned}]]*")),
    };
    let facets = [
        Some(facet("minLength", def.min_length.filter(|_| firm(ViolationKind::TooShort)).unwrap_or(1))),
        def.max_length.filter(|_| firm(ViolationKind::TooLong)).map(|max| facet("maxLength", max)),
        pattern.map(|pattern| facet("pattern", pattern)),
    ];
    restriction("xs:token", facets.into_iter().flatten())
}
