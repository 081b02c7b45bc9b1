//! Reads `complexType`: its content model, its attributes, and what it inherits.

use super::budget;
use super::documents::{At, Space, WSDL_NAMESPACE};
use super::reader::{Attributes, Failure, MOST_DEPTH, Read, Reader, preset};
use super::simple_types::count;
use crate::schema::components::{Derivations, Namespaces, Process, Wildcard};
use crate::schema::{
    AttributeUse, Body, Complex, Compositor, Declaration, Name, Particle, Slot, Term, Text, Type, TypeId, UNBOUNDED,
};

const MOST_ATTRIBUTES: usize = 1000;

/// How many particles a content model may come to, through all the groups in it.
const MOST_PARTICLES: usize = 100_000;
const MODELS: [&str; 4] = ["sequence", "choice", "all", "group"];

impl<'a> Reader<'a> {
    pub(super) fn complex_type(&mut self, at: At<'a>) -> Read<'a, Type> {
        let content = at.child(&["simpleContent", "complexContent"]);
        let (own, base) = match content {
            None => (at, TypeId::ANY),
            Some(content) => {
                let own = content
                    .child(&["extension", "restriction"])
                    .ok_or_else(|| Failure(content, "it needs an extension or a restriction".into()))?;
                let base =
                    self.named_type(own, own.get("base").ok_or_else(|| Failure(own, "it has no base".into()))?)?;
                (own, self.completed(own, base)?)
            }
        };
        let how = if own.tag() == "extension" { Derivations::EXTENSION } else { Derivations::RESTRICTION };
        let inherited =
            self.schema.complex(base).cloned().unwrap_or(Complex { text: Text::Typed(base), ..Complex::default() });
        for later in own.children().filter(|child| matches!(child.tag(), "assert" | "openContent")) {
            self.warn(later, format!("`{}` is XSD 1.1, and is not checked", later.tag()));
        }

        let (text, particle) = if content.is_some_and(|it| it.tag() == "simpleContent") {
            (self.simple_content(own, inherited.text)?, None)
        } else if let Some(items) = self.array_items(own, base)? {
            (Text::WhiteSpace, Some(items))
        } else {
            let is_mixed = content.filter(|it| it.get("mixed").is_some()).unwrap_or(at).is_set("mixed");
            self.complex_content(own, is_mixed, &inherited)?
        };
        let (attributes, any_attribute) = self.all_attributes(own, inherited)?;

        let complex = Complex {
            attributes,
            any_attribute,
            text,
            particle,
            is_abstract: at.is_set("abstract"),
            block: self.block(at),
        };
        Ok(Type { name: None, base: Some((base, how)), body: Body::Complex(complex.into()) })
    }

    /// The content of an array of SOAP encoding that names the type of its items only in `wsdl:arrayType`.
    fn array_items(&mut self, own: At<'a>, base: TypeId) -> Read<'a, Option<Particle>> {
        let has_model = own.child(&MODELS).is_some_and(|model| model.children().next().is_some());
        let named = own.children().find_map(|it| Some((it, it.node.attribute((WSDL_NAMESPACE, "arrayType"))?)));
        let Some((at, written)) = named.filter(|_| !has_model && self.schema.is_array(base)) else { return Ok(None) };

        // The items of an array of arrays have a type with no name, and are not looked into.
        let type_id = match written.trim().split_once('[') {
            Some((_, ranks)) if ranks.contains('[') => TypeId::ANY,
            other => self.named_type(at, other.map_or(written, |(item, _)| item))?,
        };
        let item = Declaration { is_nillable: true, ..Declaration::new(Name::new("", "item"), Slot::Element, type_id) };
        let items = Particle { min: 0, max: UNBOUNDED, term: Term::Element(self.schema.add_declaration(item)) };
        Ok(Some(Particle::group(Compositor::Sequence, vec![items])))
    }

    fn simple_content(&mut self, own: At<'a>, inherited: Text) -> Read<'a, Text> {
        let mut base = if let Text::Typed(id) = inherited { id } else { TypeId::ANY_SIMPLE };
        if own.tag() == "extension" {
            return Ok(Text::Typed(base));
        }
        if let Some(inner) = own.child(&["simpleType"]) {
            let inner = self.anonymous_type(inner);
            base = self.as_simple(own, inner)?;
        }
        let body = Body::Simple(self.restricted(own, base)?.into());
        self.spend(own, budget::cost_of_type(&body))?;
        Ok(Text::Typed(self.schema.add_type(Type { name: None, base: Some((base, Derivations::RESTRICTION)), body })))
    }

    fn complex_content(
        &mut self,
        own: At<'a>,
        is_mixed: bool,
        inherited: &Complex,
    ) -> Read<'a, (Text, Option<Particle>)> {
        let is_empty = |model: &At| {
            model.children().next().is_none()
                && model.tag() != "group"
                && (model.tag() != "choice" || model.get("minOccurs") == Some("0"))
        };
        let written = own.child(&MODELS).filter(|model| !is_empty(model));
        let added = written.map(|model| self.particle(model)).transpose()?.flatten();

        let particle = match (inherited.particle.clone().filter(|_| own.tag() == "extension"), added) {
            (base, None) if own.tag() == "extension" && !is_mixed => return Ok((inherited.text, base)),
            (Some(base), Some(added)) => Some(self.joined(own, base, added)?),
            (base, added) => base.or(added),
        };
        let text = match &particle {
            _ if is_mixed => Text::Mixed,
            Some(_) => Text::WhiteSpace,
            None => Text::Empty,
        };
        Ok((text, particle))
    }

    /// A base's content, and then that of its extension.
    fn joined(&mut self, at: At<'a>, base: Particle, added: Particle) -> Read<'a, Particle> {
        let members = |particle: &Particle, compositor| {
            let group =
                particle.as_group().filter(|it| it.compositor == compositor && (particle.min, particle.max) == (1, 1));
            group.map(|group| group.particles.clone())
        };
        if let (Some(base), Some(added)) = (members(&base, Compositor::All), members(&added, Compositor::All)) {
            self.warn(
                at,
                "XML Schema 1.0 cannot extend an `all` group; the members of both may come in any order".into(),
            );
            return self.group(at, Compositor::All, [base, added].concat());
        }
        let flattened = [base, added].map(|it| members(&it, Compositor::Sequence).unwrap_or_else(|| vec![it]));
        self.group(at, Compositor::Sequence, flattened.concat())
    }

    fn group(&mut self, at: At<'a>, compositor: Compositor, mut particles: Vec<Particle>) -> Read<'a, Particle> {
        // Only a whole content model can be an `all` group, and it can hold only elements. Any other is read loosely.
        let is_all = |particle: &Particle| particle.as_group().is_some_and(|it| it.compositor == Compositor::All);
        for inner in particles.iter_mut().filter(|it| is_all(it)) {
            self.warn(
                at,
                "an `all` group stands inside another group; its members may come in any order and number".into(),
            );
            self.spend(at, budget::cost_of_copying(inner))?;
            *inner = in_any_number(inner.as_group().map(|it| it.particles.clone()).unwrap_or_default());
        }
        let particle = if compositor == Compositor::All && particles.iter().any(|it| it.as_group().is_some()) {
            self.warn(at, "an `all` group holds another group; its members may come in any order and number".into());
            in_any_number(particles)
        } else {
            Particle::group(compositor, particles)
        };

        match particle.as_group().filter(|group| group.size > MOST_PARTICLES || group.depth > MOST_DEPTH) {
            Some(_) => Err(Failure(
                at,
                format!("over the limit of {MOST_PARTICLES} particles or {MOST_DEPTH} levels in one content model"),
            )),
            None => Ok(particle),
        }
    }

    /// `None` for one that may not occur, and for what is no particle.
    fn particle(&mut self, at: At<'a>) -> Read<'a, Option<Particle>> {
        let occurs = |name| match at.get(name) {
            None => Ok(1),
            Some("unbounded") => Ok(UNBOUNDED),
            Some(text) => count(text)
                .map(|it| it.try_into().unwrap_or(UNBOUNDED))
                .ok_or_else(|| Failure(at, format!("{name} must be a whole number, and is {text:?}"))),
        };
        let (min, max) = (occurs("minOccurs")?, occurs("maxOccurs")?);
        if max == 0 {
            return Ok(None);
        }
        if min > max {
            return Err(Failure(at, format!("minOccurs is {min}, and maxOccurs only {max}")));
        }

        self.warn_of_stray_attributes(at);
        let term = match at.tag() {
            "element" => Term::Element(self.declaration(at, Slot::Element)?),
            "any" => Term::Any(self.wildcard(at)),
            "group" => self.named_group(at)?.term,
            "sequence" | "choice" | "all" => self.nested(at, |reader| reader.model_group(at))?.term,
            _ => return Ok(None),
        };
        Ok(Some(Particle { min, max, term }))
    }

    fn model_group(&mut self, at: At<'a>) -> Read<'a, Particle> {
        let compositor = match at.tag() {
            "sequence" => Compositor::Sequence,
            "choice" => Compositor::Choice,
            _ => Compositor::All,
        };
        let particles = at.children().filter_map(|child| self.particle(child).transpose()).collect::<Read<_>>()?;
        self.group(at, compositor, particles)
    }

    fn named_group(&mut self, at: At<'a>) -> Read<'a, Particle> {
        let written = at.get("ref").ok_or_else(|| Failure(at, "the group has no ref".into()))?;
        let index = self.definition(at, Space::Group, written)?;
        if let Some(known) = self.groups.get(&index) {
            return known
                .clone()
                .ok_or_else(|| Failure(at, format!("the group {written} holds itself, or could not be loaded")));
        }

        self.groups.insert(index, None);
        let group = match self.documents.definitions[index].at.child(&["sequence", "choice", "all"]) {
            Some(model) => self.nested(at, |reader| reader.model_group(model))?,
            None => Particle::group(Compositor::Sequence, Vec::new()),
        };
        self.groups.insert(index, Some(group.clone()));
        Ok(group)
    }

    fn wildcard(&self, at: At<'a>) -> Wildcard {
        let own = self.documents.all[at.document].namespace;
        let namespace = |word| match word {
            "##targetNamespace" => own.to_owned(),
            "##local" => String::new(),
            other => other.to_owned(),
        };
        let namespaces = match at.get("namespace").unwrap_or("##any") {
            "##any" => Namespaces::ANY,
            "##other" => Namespaces::Except(vec![own.to_owned(), String::new()]),
            list => Namespaces::Only(list.split_ascii_whitespace().map(namespace).collect()),
        };
        let process = match at.get("processContents") {
            Some("lax") => Process::Lax,
            Some("skip") => Process::Skip,
            _ => Process::Strict,
        };
        Wildcard { namespaces, process }
    }

    /// A type's own attributes, and those of its base that it neither replaces nor prohibits.
    fn all_attributes(&mut self, own: At<'a>, inherited: Complex) -> Read<'a, (Vec<AttributeUse>, Option<Wildcard>)> {
        let (Attributes { uses, prohibited, wildcard }, is_extension) =
            (self.attributes(own)?, own.tag() == "extension");
        let name = |used: &AttributeUse| &self.schema[used.declaration].name;
        let is_kept = |old: &AttributeUse| {
            uses.iter().all(|new| name(new) != name(old)) && (is_extension || !prohibited.contains(name(old)))
        };
        let kept: Vec<_> = inherited.attributes.into_iter().filter(is_kept).collect();

        let wildcard = match (wildcard, inherited.any_attribute.filter(|_| is_extension)) {
            (Some(own), Some(base)) => Some(Wildcard { namespaces: own.namespaces.union(base.namespaces), ..own }),
            (own, base) => own.or(base),
        };
        Ok(([kept, uses].concat(), wildcard))
    }

    fn attributes(&mut self, at: At<'a>) -> Read<'a, Attributes> {
        let mut all =
            Attributes { wildcard: at.child(&["anyAttribute"]).map(|it| self.wildcard(it)), ..Attributes::default() };
        for child in at.children() {
            let added = match child.tag() {
                "attribute" => {
                    let declaration = self.declaration(child, Slot::Attribute)?;
                    if child.get("use") == Some("prohibited") {
                        all.prohibited.push(self.schema[declaration].name.clone());
                        continue;
                    }
                    vec![AttributeUse {
                        declaration,
                        is_required: child.get("use") == Some("required"),
                        preset: preset(child),
                    }]
                }
                "attributeGroup" => {
                    let group = self.attribute_group(child)?;
                    all.wildcard = match (all.wildcard, group.wildcard) {
                        (Some(own), Some(other)) => {
                            Some(Wildcard { namespaces: own.namespaces.intersection(other.namespaces), ..own })
                        }
                        (own, other) => own.or(other),
                    };
                    group.uses
                }
                _ => continue,
            };
            for used in added {
                if all.uses.iter().all(|it| self.schema[it.declaration].name != self.schema[used.declaration].name) {
                    all.uses.push(used);
                }
            }
            if all.uses.len() > MOST_ATTRIBUTES {
                return Err(Failure(at, format!("over the limit of {MOST_ATTRIBUTES} attributes in one type")));
            }
        }
        Ok(all)
    }

    fn attribute_group(&mut self, at: At<'a>) -> Read<'a, Attributes> {
        let written = at.get("ref").ok_or_else(|| Failure(at, "the attribute group has no ref".into()))?;
        let index = self.definition(at, Space::AttributeGroup, written)?;
        if let Some(known) = self.attribute_groups.get(&index) {
            return known.clone().ok_or_else(|| {
                Failure(at, format!("the attribute group {written} holds itself, or could not be loaded"))
            });
        }

        self.attribute_groups.insert(index, None);
        let group = self.nested(at, |reader| reader.attributes(reader.documents.definitions[index].at))?;
        self.spend(at, budget::cost_of_attributes(&group.uses, group.wildcard.as_ref()))?;
        self.attribute_groups.insert(index, Some(group.clone()));
        Ok(group)
    }
}

fn in_any_number(particles: Vec<Particle>) -> Particle {
    Particle::group(
        Compositor::Sequence,
        vec![Particle { min: 0, max: UNBOUNDED, ..Particle::group(Compositor::Choice, particles) }],
    )
}
