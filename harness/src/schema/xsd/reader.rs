//! Makes components of definitions: names, elements and attributes here, and types in the files beside this one.
//!
//! A type or an element gets its id when it is first named and its content later. So types can hold each other, and
//! only a base or a group has to be read before what uses it.

use foldhash::{HashMap, HashSet};

use super::documents::{At, Documents, Space, is_xsd};
use super::{Loaded, Remark, budget};
use crate::schema::components::{Derivations, Preset, Wildcard};
use crate::schema::{
    AttributeUse, Body, Declaration, DeclarationId, MSDATA_NAMESPACE, Name, Particle, Schema, Slot, Type, TypeId,
    XSD_NAMESPACE, is_true,
};

/// How deep bases, groups and substitution groups may go.
pub const MOST_DEPTH: usize = 128;
/// Each warning costs a pass over its file, so only so many are given.
const MOST_WARNINGS: usize = 200;
/// Each broken type keeps its cause, which may quote a name or a location of any length.
const LONGEST_CAUSE: usize = 2000;

/// The attributes that each element of a schema may have, beside `id`.
const ATTRIBUTES: [(&str, &str); 6] = [
    ("element", "name ref type minOccurs maxOccurs default fixed nillable abstract block final form substitutionGroup"),
    ("attribute", "name ref type use default fixed form"),
    ("complexType", "name mixed abstract block final"),
    ("simpleType", "name final"),
    ("sequence", "minOccurs maxOccurs"),
    ("any", "minOccurs maxOccurs namespace processContents"),
];

/// Why a component cannot be made, and where.
pub struct Failure<'a>(pub At<'a>, pub String);

pub type Read<'a, T> = Result<T, Failure<'a>>;

/// How far a type has come.
pub enum Progress<'a> {
    Named(At<'a>),
    /// Its base is being read, so to meet it again is to go in a circle.
    Reading,
}

/// What a type or an attribute group says of attributes.
#[derive(Clone, Default)]
pub struct Attributes {
    pub uses: Vec<AttributeUse>,
    pub prohibited: Vec<Name>,
    pub wildcard: Option<Wildcard>,
}

/// The schema so far, and what is left to read.
pub struct Reader<'a> {
    pub documents: Documents<'a>,
    pub schema: Schema,
    /// Types that are not complete.
    pub progress: HashMap<TypeId, Progress<'a>>,
    /// By definition.
    types: HashMap<usize, TypeId>,
    declarations: HashMap<usize, DeclarationId>,
    /// By definition, and `None` while it is being read.
    pub groups: HashMap<usize, Option<Particle>>,
    pub attribute_groups: HashMap<usize, Option<Attributes>>,
    /// How many reads are waiting for another.
    depth: usize,
    broken: Vec<Remark>,
    said: HashSet<String>,
}

/// The error is the limit on memory or time that was passed.
pub fn read(documents: Documents) -> Result<Loaded, Remark> {
    let (schema, progress, types, declarations, groups, attribute_groups, broken, said) = Default::default();
    let mut reader =
        Reader { documents, schema, progress, types, declarations, groups, attribute_groups, depth: 0, broken, said };
    reader.schema.is_of_wsdl = reader.documents.files.first().is_some_and(|it| it.is_wsdl);
    reader.name_globals();
    reader.fill_declarations();

    // Reading a type adds the anonymous ones inside it to the end.
    let mut next = 0;
    while next < reader.schema.types.len() {
        reader.complete(TypeId(next as u32));
        next += 1;
    }
    reader.link_substitutes();
    reader.warn_of_ambiguity();

    let Reader { schema, documents, broken, .. } = reader;
    documents.budget.overrun().cloned().map_or(Ok(()), Err)?;
    let warnings =
        documents.warnings.iter().take(MOST_WARNINGS).map(|(at, text)| documents.remark(*at, text)).collect();
    let mut not_read = Vec::from_iter(documents.not_read.into_values());
    not_read.sort();
    Ok(Loaded { schema, warnings, broken, files: documents.files, not_read })
}

impl<'a> Reader<'a> {
    /// Counts bytes against the budget. Once its memory or its time is used up, every further read fails at once.
    pub fn spend(&self, at: At<'a>, bytes: usize) -> Read<'a, ()> {
        self.documents.spend(at, bytes).map_err(|_| Failure(at, String::new()))
    }

    /// Says something once, however many places it is true of.
    pub fn warn(&mut self, at: At<'a>, text: String) {
        let has_room = self.documents.warnings.len() < MOST_WARNINGS;
        if has_room && !self.documents.all[at.document].is_well_known && self.said.insert(text.clone()) {
            self.documents.warnings.push((at, text));
        }
    }

    pub fn warn_of_stray_attributes(&mut self, at: At<'a>) {
        let Some((tag, known)) = ATTRIBUTES.iter().find(|(tag, _)| *tag == at.tag()) else { return };
        for name in at.node.attributes().filter(|it| it.namespace().is_none()).map(|it| it.name()) {
            if name != "id" && !known.as_bytes().split(|byte| *byte == b' ').any(|it| it == name.as_bytes()) {
                self.warn(at, format!("`{tag}` has no attribute `{name}` in XML Schema 1.0; it is ignored"));
            }
        }
    }

    /// Does something that may have to wait for more of the same.
    pub fn nested<T>(&mut self, at: At<'a>, read: impl FnOnce(&mut Self) -> Read<'a, T>) -> Read<'a, T> {
        if self.depth >= MOST_DEPTH {
            return Err(Failure(at, format!("over the limit of {MOST_DEPTH} levels of derivation or of groups")));
        }
        self.spend(at, 0)?;
        self.depth += 1;
        let result = read(self);
        self.depth -= 1;
        result
    }

    fn name_globals(&mut self) {
        for (index, definition) in self.documents.definitions.clone().into_iter().enumerate() {
            let (name, is_current) =
                (&definition.name, self.documents.by_name[&(definition.space, definition.name.clone())] == index);
            let declare =
                |schema: &mut Schema, slot| schema.add_declaration(Declaration::new(name.clone(), slot, TypeId::ANY));
            match definition.space {
                Space::Type => {
                    let id = self.name_type(definition.at, Some(name.clone()));
                    self.types.insert(index, id);
                    if is_current {
                        self.schema.global_types.insert(name, id);
                    }
                }
                Space::Element | Space::Attribute => {
                    let is_element = definition.space == Space::Element;
                    let id = declare(&mut self.schema, if is_element { Slot::Element } else { Slot::Attribute });
                    self.declarations.insert(index, id);
                    if definition.at.node.attribute((MSDATA_NAMESPACE, "IsDataSet")).is_some_and(is_true) {
                        self.schema.data_set_roots.push(id);
                    }
                    // Nothing of ours may pass for the root of a user's document.
                    if is_current && !(name.namespace == XSD_NAMESPACE && name.local == "schema") {
                        let globals = if is_element {
                            &mut self.schema.global_elements
                        } else {
                            &mut self.schema.global_attributes
                        };
                        globals.insert(name, id);
                    }
                }
                Space::Group | Space::AttributeGroup => {}
            }
        }
    }

    fn fill_declarations(&mut self) {
        for index in 0..self.documents.definitions.len() {
            let at = self.documents.definitions[index].at;
            if let Some(&id) = self.declarations.get(&index).filter(|_| self.spend(at, 0).is_ok()) {
                self.fill(id, at);
            }
        }
    }

    fn name_type(&mut self, at: At<'a>, name: Option<Name>) -> TypeId {
        let id = self.schema.add_type(Type { name, ..Type::new(Body::Complex(Default::default())) });
        self.progress.insert(id, Progress::Named(at));
        id
    }

    fn broken_body(&mut self, Failure(at, cause): Failure) -> Body {
        let cause = match cause.len() {
            ..=LONGEST_CAUSE => cause,
            _ => [&cause[..cause.floor_char_boundary(LONGEST_CAUSE)], "..."].concat(),
        };
        if self.spend(at, cause.capacity() + self.documents.all[at.document].file.len()).is_err() {
            return Body::Broken(String::new());
        }
        if self.broken.len() >= MOST_WARNINGS {
            return Body::Broken(cause);
        }
        let remark = self.documents.remark(at, cause);
        if !self.broken.contains(&remark) {
            self.broken.push(remark.clone());
        }
        Body::Broken(remark.to_string())
    }

    fn or_broken(&mut self, result: Read<'a, TypeId>) -> TypeId {
        result.unwrap_or_else(|failure| {
            let body = self.broken_body(failure);
            self.schema.add_type(Type::new(body))
        })
    }

    /// Reads a type's content, unless that has been done.
    fn complete(&mut self, id: TypeId) {
        let Some(&Progress::Named(at)) = self.progress.get(&id) else { return };
        self.progress.insert(id, Progress::Reading);
        self.warn_of_stray_attributes(at);

        let read = self.nested(at, |reader| {
            let read = if at.tag() == "simpleType" { reader.simple_type(at) } else { reader.complex_type(at) }?;
            reader.spend(at, budget::cost_of_type(&read.body)).map(|()| read)
        });
        match read {
            Ok(Type { base, body, .. }) => (self.schema[id].base, self.schema[id].body) = (base, body),
            Err(failure) => self.schema[id].body = self.broken_body(failure),
        }
        self.progress.remove(&id);
    }

    /// A type whose content is needed now: a base, or a member of a list or union.
    pub fn completed(&mut self, at: At<'a>, id: TypeId) -> Read<'a, TypeId> {
        self.complete(id);
        let name =
            || self.schema[id].name.as_ref().map_or("its inner type".into(), |it| format!("the type {}", it.local));
        match &self.schema[id].body {
            _ if self.progress.contains_key(&id) => Err(Failure(at, format!("{} is derived from itself", name()))),
            Body::Broken(_) => Err(Failure(at, format!("it needs {}, which could not be loaded", name()))),
            _ if self.schema.lineage(id).count() > MOST_DEPTH => {
                Err(Failure(at, format!("over the limit of {MOST_DEPTH} levels of derivation")))
            }
            _ => Ok(id),
        }
    }

    /// What a prefixed name in an attribute stands for.
    pub fn resolve(&self, at: At<'a>, written: &str) -> Read<'a, Name> {
        let (prefix, local) = written.split_once(':').map_or((None, written), |(prefix, local)| (Some(prefix), local));
        let document = &self.documents.all[at.document];
        let namespace = match (namespace_of(at, prefix.unwrap_or_default()), prefix) {
            (Some(""), _) | (None, None) => {
                if document.is_chameleon {
                    document.namespace
                } else {
                    ""
                }
            }
            (None, Some(prefix)) => return Err(Failure(at, format!("the prefix {prefix} is not declared"))),
            (Some(namespace), _) if is_xsd(namespace) => XSD_NAMESPACE,
            (Some(namespace), _) => namespace,
        };
        Ok(Name::new(namespace, local))
    }

    /// The definition that a name stands for. Inside a redefinition, its own name stands for what it replaces.
    pub fn definition(&mut self, at: At<'a>, space: Space, written: &str) -> Read<'a, usize> {
        self.spend(at, 0)?;
        let name = self.resolve(at, written)?;
        let Some(&index) = self.documents.by_name.get(&(space, name.clone())) else {
            let because =
                self.documents.not_read.get(&name.namespace).map_or(String::new(), |why| format!(", as {why}"));
            return Err(Failure(at, format!("the {} {name} is not defined{because}", space.in_words())));
        };

        let document = &self.documents.all[at.document];
        if name.namespace == XSD_NAMESPACE {
            self.warn(
                at,
                format!(
                    "`{written}` is XML Schema's own element, as in an ASP.NET DataSet; what it holds is not checked"
                ),
            );
        } else if name.namespace != document.namespace && !document.imported.contains(&name.namespace) {
            self.warn(at, format!("the namespace {:?} is used with no import", name.namespace));
        }

        let refers_to_what_it_replaces = space != Space::Type || at.has_base(written);
        let versions = std::iter::successors(Some(index), |&it| self.documents.definitions[it].replaces);
        let mut enclosing = versions
            .map(|it| &self.documents.definitions[it])
            .filter(|it| it.replaces.is_some() && refers_to_what_it_replaces);
        Ok(enclosing
            .find(|it| at.node.ancestors().any(|node| node == it.at.node))
            .and_then(|it| it.replaces)
            .unwrap_or(index))
    }

    pub fn named_type(&mut self, at: At<'a>, written: &str) -> Read<'a, TypeId> {
        let name = self.resolve(at, written)?;
        match self.schema.global_types.get(XSD_NAMESPACE, &name.local).filter(|_| name.namespace == XSD_NAMESPACE) {
            Some(built_in) => Ok(built_in),
            None => self.definition(at, Space::Type, written).map(|index| self.types[&index]),
        }
    }

    /// The type that an attribute names, or else one that is written inside.
    pub fn own_type(&mut self, at: At<'a>, attribute: &str) -> Option<Read<'a, TypeId>> {
        match at.get(attribute) {
            Some(written) => Some(self.named_type(at, written)),
            None => at.child(&["simpleType", "complexType"]).map(|inner| Ok(self.anonymous_type(inner))),
        }
    }

    pub fn anonymous_type(&mut self, at: At<'a>) -> TypeId {
        self.name_type(at, None)
    }

    /// A local element or attribute, or the global one that it refers to.
    pub fn declaration(&mut self, at: At<'a>, slot: Slot) -> Read<'a, DeclarationId> {
        self.spend(at, 0)?;
        let (space, form_default) = if slot == Slot::Element {
            (Space::Element, "elementFormDefault")
        } else {
            (Space::Attribute, "attributeFormDefault")
        };
        if let Some(written) = at.get("ref") {
            self.warn_of_stray_attributes(at);
            return match self.definition(at, space, written) {
                Ok(index) => Ok(self.declarations[&index]),
                // Its name is known, so only a document that has it is lost.
                Err(failure) => {
                    let (name, type_id) = (self.resolve(at, written)?, self.or_broken(Err(failure)));
                    Ok(self.schema.add_declaration(Declaration::new(name, slot, type_id)))
                }
            };
        }

        let document = &self.documents.all[at.document];
        let is_qualified = at.get("form").or(document.root.attribute(form_default).map(str::trim)) == Some("qualified");
        let local = at
            .get("name")
            .ok_or_else(|| Failure(at, format!("the {} has neither a name nor a ref", space.in_words())))?;
        let name = Name::new(if is_qualified { document.namespace } else { "" }, local);
        let id = self.schema.add_declaration(Declaration::new(name, slot, TypeId::ANY));
        self.fill(id, at);
        Ok(id)
    }

    fn fill(&mut self, id: DeclarationId, at: At<'a>) {
        self.warn_of_stray_attributes(at);
        if let Some(alternative) = at.child(&["alternative"]) {
            self.warn(alternative, "`alternative` is XSD 1.1, and is not checked".into());
        }

        let constraints = at.children().filter(|child| matches!(child.tag(), "unique" | "key" | "keyref"));
        let identities: Read<Vec<_>> = constraints.map(|child| self.identity(child).map(Into::into)).collect();
        let untyped = if at.tag() == "element" { TypeId::ANY } else { TypeId::ANY_SIMPLE };
        let (type_id, identities) = match identities {
            Ok(identities) => (self.own_type(at, "type").unwrap_or(Ok(untyped)), identities),
            Err(failure) => (Err(failure), Vec::new()),
        };

        let (type_id, block) = (self.or_broken(type_id), self.block(at));
        let declaration = &mut self.schema[id];
        (declaration.type_id, declaration.identities, declaration.block) = (type_id, identities, block);
        (declaration.is_nillable, declaration.is_abstract, declaration.preset) =
            (at.is_set("nillable"), at.is_set("abstract"), preset(at));
    }

    pub fn block(&self, at: At) -> Derivations {
        let written =
            at.get("block").or(self.documents.all[at.document].root.attribute("blockDefault")).unwrap_or_default();
        written.split_ascii_whitespace().fold(Derivations::default(), |all, word| match word {
            "#all" => Derivations::ALL,
            "extension" => all.with(Derivations::EXTENSION),
            "restriction" => all.with(Derivations::RESTRICTION),
            "substitution" => all.with(Derivations::SUBSTITUTION),
            _ => all,
        })
    }

    /// Gives each head of a substitution group the members that may stand in for it.
    fn link_substitutes(&mut self) {
        let mut heads = indexmap::IndexMap::new();
        for index in 0..self.documents.definitions.len() {
            let at = self.documents.definitions[index].at;
            match at
                .get("substitutionGroup")
                .filter(|_| at.tag() == "element")
                .map(|it| self.definition(at, Space::Element, it))
            {
                Some(Ok(head)) => {
                    let has_type = at.get("type").is_some() || at.child(&["simpleType", "complexType"]).is_some();
                    heads.insert(self.declarations[&index], (self.declarations[&head], has_type, at));
                }
                Some(Err(Failure(at, cause))) => self.warn(at, cause),
                None => {}
            }
        }

        let above = |member| {
            std::iter::successors(Some(member), |it| heads.get(it).map(|(head, ..)| *head)).skip(1).take(MOST_DEPTH)
        };
        for (&member, &(_, _, at)) in heads.iter().filter(|(_, (_, has_type, _))| !has_type) {
            if self.spend(at, 0).is_err() {
                return;
            }
            let typed = above(member).find(|head| heads.get(head).is_none_or(|(_, has_type, _)| *has_type));
            self.schema[member].type_id = typed.map_or(TypeId::ANY, |head| self.schema[head].type_id);
        }
        for (member, head) in heads.keys().flat_map(|&member| above(member).map(move |head| (member, head))) {
            if self.spend(heads[&member].2, 2 * size_of::<DeclarationId>()).is_err() {
                return;
            }
            let (schema, own, base) = (&self.schema, self.schema[member].type_id, self.schema[head].type_id);
            let between = schema.lineage(own).skip(1).map(|(id, _)| id).take_while(|&id| own != base && id != base);
            let blocked = between.chain([base]).fold(schema[head].block, |all, id| all.with(schema.block_of(id)));
            let ways = schema.derivation(own, base).unwrap_or_default();
            if !ways.overlaps(blocked) && !schema[head].block.overlaps(Derivations::SUBSTITUTION) {
                self.schema[head].substitutes.push(member);
            }
        }
    }

    fn warn_of_ambiguity(&mut self) {
        for index in 0..self.documents.definitions.len() {
            if self.spend(self.documents.definitions[index].at, 0).is_err() {
                return;
            }
            let named = self.types.get(&index).copied().or_else(|| {
                Some(self.schema[*self.declarations.get(&index)?].type_id).filter(|&it| self.schema[it].name.is_none())
            });
            let model = named.and_then(|id| self.schema.complex(id)?.particle.as_ref());
            if let Some(element) = model.and_then(|model| super::ambiguity::find(&self.schema, model)) {
                let definition = &self.documents.definitions[index];
                let text = format!(
                    "the content of {} is ambiguous at {element}; a document that fits it in any way is valid",
                    definition.name.local
                );
                self.warn(definition.at, text);
            }
        }
    }
}

impl At<'_> {
    fn has_base(self, written: &str) -> bool {
        self.get("base") == Some(written)
    }
}

/// The namespace of a prefix, or with "" the default one.
pub fn namespace_of<'a>(at: At<'a>, prefix: &str) -> Option<&'a str> {
    match prefix {
        "xml" => Some(crate::xml::XML_NAMESPACE),
        "" => Some(at.node.default_namespace().unwrap_or_default()),
        prefix => at.node.lookup_namespace_uri(Some(prefix)),
    }
}

pub fn preset(at: At) -> Option<Preset> {
    let text = at.node.attribute("fixed").or(at.node.attribute("default"))?;
    let used = text.split_ascii_whitespace().map(|word| word.split_once(':').map_or("", |(prefix, _)| prefix));
    let prefixes = used.filter_map(|prefix| Some((prefix.to_owned(), namespace_of(at, prefix)?.to_owned()))).collect();
    Some(Preset { text: text.to_owned(), is_fixed: at.node.has_attribute("fixed"), prefixes })
}
