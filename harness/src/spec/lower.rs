//! Lowers a message's parts into the schema model, with every rule resolved.
//!
//! A part becomes a complex type and a field a declaration. A part that a message uses twice, or inside itself, becomes
//! one shared type. The values in it are then nested: each use keeps its own, under a path such as `billing/street`.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::definition::Definition;
use super::messages::{Children, FieldDef, MessageDef, Syntax};
use super::profile::Profile;
use super::rules::Class;
use super::source::{Place, Problem, unknown};
use crate::schema::{
    AttributeUse, Blank, Body, Complex, Compositor, Condition, Constraint, Declaration, DeclarationId, Name, Overlay,
    Particle, Presence, RuleId, Schema, Slot, Term, Test, Text, Type, TypeId, UNBOUNDED, Variant, ViolationKind,
};
use crate::xml;

/// A place in the spec: a section, a table and a key.
type Source<'s> = [&'s str; 3];

/// The declarations of a message's root, and of its SOAP header if it has one.
pub(super) type Roots = (DeclarationId, Option<DeclarationId>);

/// A field that has been declared.
struct Lowered<'s> {
    id: DeclarationId,
    def: FieldDef,
    source: Source<'s>,
    parent: Option<usize>,
    /// The field among whose keys its own key is unique: the nearest nested one around it, or else the root.
    owner: usize,
    children: Vec<usize>,
    /// The choice that it is an arm of, by the key of the field that splices that choice in.
    choice: Option<&'s str>,
}

struct Lowering<'s> {
    spec: &'s Definition,
    profile: &'s Profile,
    message: &'s MessageDef,
    /// In the order of the spec's types.
    simple_types: &'s [TypeId],
    schema: &'s mut Schema,
    /// How many elements of the message have each part as their content.
    uses: HashMap<String, usize>,
    /// The type of each part that is used more than once, by its namespace and arrangement too.
    shared: HashMap<(String, String, Children), TypeId>,
    fields: Vec<Lowered<'s>>,
    /// Each field's place among `fields`, by its owner and its key.
    by_key: HashMap<(usize, String), usize>,
}

pub(super) fn lower(
    name: &str,
    spec: &Definition,
    profile: &Profile,
    simple_types: &[TypeId],
    schema: &mut Schema,
) -> Result<Roots, Problem> {
    let message = &spec.messages[name];
    check_head(name, message, spec)?;

    let (uses, shared, fields, by_key) = Default::default();
    let mut lowering = Lowering { spec, profile, message, simple_types, schema, uses, shared, fields, by_key };
    message.part.iter().chain(&message.header).for_each(|part| lowering.count_use(part, 0));

    let root_of = |part: &Option<String>| FieldDef {
        part: part.clone(),
        namespace: Some(message.namespace.clone()),
        ..FieldDef::default()
    };
    let root = FieldDef { children: message.children, ..root_of(&message.part) };
    let root = lowering.add("", &message.root, None, root, ["messages", name, "part"])?;
    let header = message
        .header
        .as_ref()
        .map(|_| lowering.add("", "Header", None, root_of(&message.header), ["messages", name, "header"]));
    let header = header.transpose()?;

    for index in 0..lowering.fields.len() {
        lowering.add_variants(index)?;
        lowering.note_comparison(index);
    }
    (0..lowering.fields.len()).for_each(|index| lowering.fill_type(index));
    Ok((lowering.fields[root].id, header.map(|header| lowering.fields[header].id)))
}

fn check_head(name: &str, def: &MessageDef, spec: &Definition) -> Result<(), Problem> {
    let at = |key: &str, cause: String| Err(Problem::at(&["messages", name, key], cause));
    // It names the files that `export` writes.
    if !xml::is_name(name) {
        return at("root", format!("{name:?} cannot name a message; use letters, digits and hyphens"));
    }
    if def.encoding.as_ref().is_some_and(|label| encoding_rs::Encoding::for_label(label.as_bytes()).is_none()) {
        return at("encoding", "no encoding has this name".into());
    }
    if !matches!(def.syntax, Syntax::Text | Syntax::Json) && !xml::is_name(&def.root) {
        return at("root", format!("the root {:?} is not an XML name", def.root));
    }
    spec.check_violation_rules(&def.rule, &def.rules, &Place::ROOT.join(&"messages").join(&name))
}

impl<'s> Lowering<'s> {
    /// A part's fields as this message has them.
    fn fields_of(&self, part: &str) -> impl Iterator<Item = (&'s String, FieldDef)> + use<'s> {
        let (fields, changes) = (self.spec.parts.get(part).into_iter().flatten(), &self.message.fields);
        let changed =
            fields.map(move |(key, def)| (key, changes.get(key).map_or_else(|| def.clone(), |it| def.changed_by(it))));
        changed.filter(|(_, def)| def.presence != Some(Presence::None))
    }

    fn count_use(&mut self, part: &str, depth: usize) {
        let count = self.uses.entry(part.to_owned()).or_default();
        *count += 1;
        // What is in a shared part counts once, as it is lowered once.
        if *count == 1 && depth < xml::MAX_DEPTH {
            self.count_uses_inside(part, depth, true);
        }
    }

    fn count_uses_inside(&mut self, part: &str, depth: usize, may_splice: bool) {
        for (_, def) in self.fields_of(part) {
            match &def.part {
                Some(inner) if def.at.is_some() || def.named_by.is_some() => self.count_use(inner, depth + 1),
                Some(inner) if may_splice => self.count_uses_inside(inner, depth, false),
                _ => {}
            }
        }
    }

    fn overlay(&self, index: usize) -> &Overlay {
        self.schema[self.fields[index].id].overlay.as_ref().expect("every field is declared with one")
    }

    fn overlay_mut(&mut self, index: usize) -> &mut Overlay {
        Arc::make_mut(self.schema[self.fields[index].id].overlay.as_mut().expect("every field is declared with one"))
    }

    /// A field and those around it, innermost first.
    fn lineage(&self, index: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(index), |&index| self.fields[index].parent)
    }

    /// Declares a field at one step of a path, and then all that is inside it.
    fn add(
        &mut self,
        key: &str,
        step: &str,
        parent: Option<usize>,
        def: FieldDef,
        source: Source<'s>,
    ) -> Result<usize, Problem> {
        let (slot, local) = match step.strip_prefix('@') {
            Some(local) => (Slot::Attribute, local),
            None if step == "." => (Slot::Text, "text"),
            None => (Slot::Element, step),
        };
        let owner = parent.map_or(0, |it| if self.overlay(it).is_nested { it } else { self.fields[it].owner });
        if let Some(cause) = parent.and_then(|parent| self.misfit(key, (slot, local), (parent, owner), &def)) {
            return Err(Problem::at(&source, cause));
        }

        let inherited = parent
            .filter(|&it| it > 0 || !self.message.unqualified)
            .map(|it| &self.schema[self.fields[it].id].name.namespace);
        let name = Name::new(def.namespace.as_ref().or(inherited).map_or("", String::as_str), local);
        let is_shared = parent.is_some() && def.part.as_ref().is_some_and(|part| self.uses.get(part) > Some(&1));
        let identity = def.part.clone().filter(|_| is_shared).map(|part| (part, name.namespace.clone(), def.children));
        let known_type = identity.as_ref().and_then(|identity| self.shared.get(identity)).copied();

        let mut overlay = self.overlay_of(key, &def, source)?;
        overlay.is_nested |= is_shared;
        overlay.in_any_namespace |= parent.is_none() && !self.fields.is_empty();
        let type_id = overlay
            .constraint
            .type_id
            .or(known_type)
            .unwrap_or_else(|| self.schema.add_type(Type::new(Body::Complex(Default::default()))));
        self.shared.extend(identity.map(|identity| (identity, type_id)));
        let declaration =
            Declaration { is_lenient: true, overlay: Some(overlay.into()), ..Declaration::new(name, slot, type_id) };

        let (index, id, part) = (self.fields.len(), self.schema.add_declaration(declaration), def.part.clone());
        self.fields.push(Lowered { id, def, source, parent, owner, children: Vec::new(), choice: None });
        self.by_key.insert((owner, key.to_owned()), index);
        parent.into_iter().for_each(|parent| self.fields[parent].children.push(index));
        if let Some(part) = part.filter(|_| known_type.is_none()) {
            self.add_part(&part, index, source, None)?;
        }
        Ok(index)
    }

    /// Why a field cannot stand in its parent, if it cannot.
    fn misfit(
        &self,
        key: &str,
        (slot, local): (Slot, &str),
        (parent, owner): (usize, usize),
        def: &FieldDef,
    ) -> Option<String> {
        let is_namesake = |&other: &usize| {
            let other = &self.schema[self.fields[other].id];
            other.slot == slot && other.name.local == local
        };
        let (is_container, (min, max)) = (def.type_name.is_none(), def.occurrences());
        Some(match () {
            _ if !xml::is_name(local) => format!("{local:?} is not an XML name"),
            _ if self.by_key.contains_key(&(owner, key.to_owned())) => {
                format!(
                    "the key `{key}` is used twice in one message; rename one, or give a field around it `nested = true`"
                )
            }
            _ if self.lineage(parent).count() >= xml::MAX_DEPTH => {
                format!("a message has at most {} levels", xml::MAX_DEPTH)
            }
            _ if !is_container && (def.part.is_some() || def.is_repeating() || def.nested) => {
                "a field with a `type` takes no `part` and cannot repeat; repeat a part with `at = \".\"`".into()
            }
            _ if is_container && slot != Slot::Element => "an attribute or text needs a `type`".into(),
            _ if min > max || max == 0 => format!("no count is at least {} and at most {max}", min.max(1)),
            _ if self.fields[parent].children.iter().any(is_namesake) => {
                format!("{local:?} stands twice in one element; keep the fields below it together")
            }
            _ => return None,
        })
    }

    fn overlay_of(&self, key: &str, def: &FieldDef, source: Source) -> Result<Overlay, Problem> {
        let clashes = def.clashes.iter().map(|(rule, pair)| {
            let id = self
                .spec
                .find_rule(rule)
                .ok_or_else(|| Problem::at(&source, unknown("rule", rule, self.spec.rules.keys())))?;
            Ok((id, pair.clone()))
        });
        Ok(Overlay {
            key: key.to_owned(),
            read_as: def.read_as.clone(),
            also_named: def.also_named.clone(),
            in_any_namespace: self.message.any_root,
            is_floating: def.anywhere,
            is_generated: def.generated,
            unnamed_without: def.named_by.clone().filter(|fixture| self.profile.fixture(fixture).is_none()),
            repeats: def.is_repeating(),
            is_nested: def.nested,
            is_unique: def.unique,
            clashes: clashes.collect::<Result<_, _>>()?,
            compared: Vec::new(),
            constraint: self.constraint(&[def], source)?,
            variants: Vec::new(),
        })
    }

    /// Adds a part's fields to a container. With `choice`, they are the arms of one.
    fn add_part(
        &mut self,
        part: &str,
        container: usize,
        used_at: Source,
        choice: Option<&'s str>,
    ) -> Result<(), Problem> {
        let parts = &self.spec.parts;
        let (part, _) =
            parts.get_key_value(part).ok_or_else(|| Problem::at(&used_at, unknown("part", part, parts.keys())))?;
        let is_arm = choice.is_some() || self.fields[container].def.children == Children::OneOf;

        for (key, mut def) in self.fields_of(part) {
            let source = ["parts", part, key];
            let named = def.named_by.as_ref().and_then(|fixture| self.profile.fixture(fixture));
            let mark = if def.at.as_ref().is_some_and(|at| at.starts_with('@')) { "@" } else { "" };
            let Some(at) = named.map(|name| format!("{mark}{name}")).or_else(|| def.at.clone()) else {
                self.splice(key, &def, container, source)?;
                continue;
            };

            // It is the choice as a whole that is required.
            let is_element = !at.starts_with(['@', '.']);
            def.presence = def.presence.or((is_arm && is_element).then_some(Presence::Optional));
            let earlier = self.fields[container].children.len();
            self.add_at(key, &at, container, def, source)?;
            if let Some(&added) = self.fields[container].children.get(earlier) {
                self.fields[added].choice = choice;
            }
        }
        Ok(())
    }

    /// A part with no place of its own adds its fields to those around it.
    fn splice(&mut self, key: &'s str, def: &FieldDef, container: usize, source: Source<'s>) -> Result<(), Problem> {
        let splices =
            |part: &&String| self.spec.parts.get(*part).is_some_and(|it| it.values().any(|it| it.at.is_none()));
        let inner = def
            .part
            .as_ref()
            .filter(|part| !splices(part))
            .ok_or_else(|| Problem::at(&source, "a field needs `at`, its place in the XML"))?;
        let is_choice = def.children == Children::OneOf;
        if is_choice && self.fields[container].def.children != Children::InOrder {
            return Err(Problem::at(
                &source,
                "a choice among other fields needs `children = \"in-order\"` on the element around it",
            ));
        }
        self.add_part(inner, container, source, is_choice.then_some(key))
    }

    /// Adds a field at the end of a path, and each element on the way that is not there yet.
    fn add_at(
        &mut self,
        key: &str,
        at: &str,
        mut parent: usize,
        def: FieldDef,
        source: Source<'s>,
    ) -> Result<usize, Problem> {
        let (ancestors, last) = at.rsplit_once('/').unwrap_or(("", at));
        for step in ancestors.split('/').filter(|step| !step.is_empty()) {
            // Only the latest child can be reopened: descendants must stay together.
            let open = self.fields[parent]
                .children
                .last()
                .filter(|&&child| self.schema[self.fields[child].id].name.local == step);
            parent = match open {
                Some(&child) => child,
                None => {
                    let own = step.to_lowercase() + if step.eq_ignore_ascii_case(key) { "_element" } else { "" };
                    self.add(&own, step, Some(parent), def.implied_container(), source)?
                }
            };
        }
        self.add(key, last, Some(parent), def, source)
    }

    /// Combines definitions, the most specific first.
    fn constraint(&self, layers: &[&FieldDef], source: Source) -> Result<Constraint, Problem> {
        let (spec, section) = (self.spec, Place::ROOT.join(&source[0]));
        let table = section.join(&source[1]);
        let place = table.join(&source[2]);
        let type_name = layers.iter().find_map(|layer| layer.type_name.as_ref());
        let type_index = type_name
            .map(|name| spec.types.get_index_of(name).ok_or_else(|| place.unknown("type", name, spec.types.keys())));
        let type_index = type_index.transpose()?;
        let type_def = type_index.map(|index| &spec.types[index]);

        let defaults = if self.message.reply.is_some() { &spec.judging().requests } else { &spec.judging().replies };
        let mut rules = [RuleId::default(); ViolationKind::ALL.len()];
        for (kind, _) in ViolationKind::ALL {
            // A field's `rule` is about the field itself, and not about what else stands in or beside it.
            let is_general =
                !matches!(kind, ViolationKind::Unexpected | ViolationKind::Repeated | ViolationKind::Namespace);
            let name = (layers.iter())
                .find_map(|layer| layer.rules.get(&kind).or(layer.rule.as_ref().filter(|_| is_general)))
                .or_else(|| type_def?.rules.get(&kind))
                .or_else(|| type_def?.rule.as_ref().filter(|_| kind.concerns_value()))
                .or_else(|| self.message.rules.get(&kind).or(self.message.rule.as_ref()))
                .or_else(|| defaults.rules.get(&kind))
                .unwrap_or(&defaults.rule);
            rules[kind as usize] = spec.rule_id(name, &place)?;
        }

        Ok(Constraint {
            presence: layers.iter().find_map(|layer| layer.presence).unwrap_or_default(),
            blank: layers.iter().find_map(|layer| layer.blank).unwrap_or(Blank::Refused),
            type_id: type_index.map(|index| self.simple_types[index]),
            rules,
        })
    }

    fn add_variants(&mut self, index: usize) -> Result<(), Problem> {
        let Lowered { def, source, .. } = &self.fields[index];
        let mut variants = Vec::new();
        for change in def.when.iter().flatten() {
            let (mut conditions, mut can_hold) = (Vec::new(), true);
            for (key, test) in &change.conditions {
                match key.strip_prefix("fixtures.") {
                    Some(fixture) if self.spec.fixture(fixture).is_none() => {
                        return Err(Problem::at(source, unknown("fixture", fixture, self.spec.fixtures.keys())));
                    }
                    Some(fixture) => can_hold &= test.holds(self.profile.fixture(fixture)),
                    None if can_hold => conditions.push(self.condition(index, key, test)?),
                    None => {}
                }
            }
            if can_hold {
                variants.push(Variant { conditions, constraint: self.constraint(&[change, def], *source)? });
            }
        }
        self.overlay_mut(index).variants = variants;
        Ok(())
    }

    /// The nearest element around a field that has values of its own, or else its root.
    fn record_around(&self, index: usize) -> usize {
        let is_record = |&it: &usize| self.fields[it].parent.is_none() || self.overlay(it).has_own_values();
        self.lineage(index).skip(1).find(is_record).unwrap_or(index)
    }

    /// The declarations on the way down from one field to another.
    fn path_between(&self, outer: usize, inner: usize) -> Vec<DeclarationId> {
        let mut path: Vec<_> = self.lineage(inner).take_while(|&it| it != outer).map(|it| self.fields[it].id).collect();
        path.reverse();
        path
    }

    /// A test of another field, which must be in the same row or in one around it.
    fn condition(&self, index: usize, key: &str, test: &Test) -> Result<Condition, Problem> {
        let around: HashSet<_> = self.lineage(index).collect();
        let is_visible = |&other: &usize| {
            around.contains(&self.record_around(other)) && (around.contains(&other) || !self.overlay(other).repeats)
        };
        let mut named =
            self.lineage(index).filter_map(|it| self.by_key.get(&(self.fields[it].owner, key.to_owned()))).copied();
        let Some(other) = named.find(is_visible) else {
            let keys = (1..self.fields.len()).filter(is_visible).map(|other| &self.overlay(other).key);
            return Err(Problem::at(&self.fields[index].source, unknown("field", key, keys)));
        };

        let anchor = self.record_around(other);
        let (path, test) = (self.path_between(anchor, other), self.with_classes_spelt_out(key, test));
        Ok(Condition { anchor: self.schema[self.fields[anchor].id].type_id, path, test })
    }

    /// A test of the reply's code may say `success` or `failure`.
    fn with_classes_spelt_out(&self, key: &str, test: &Test) -> Test {
        let codes = self.message.codes.as_ref().and_then(|set| self.spec.codes.get(set));
        let (Test::OneOf(wanted), Some(codes), true) = (test, codes, self.message.code.as_deref() == Some(key)) else {
            return test.clone();
        };
        let named = |class| wanted.iter().any(|it| it == if class == Class::Success { "success" } else { "failure" });
        let listed = codes.listed().filter(|(code, entry)| wanted.contains(code) || named(entry.class));
        Test::OneOf(listed.map(|(code, _)| code.clone()).collect())
    }

    /// Tells each repeating field around it that a field is compared from row to row.
    fn note_comparison(&mut self, index: usize) {
        if !self.overlay(index).is_unique && self.overlay(index).clashes.is_empty() {
            return;
        }
        let row = self.record_around(index);
        let (path, type_id) = (self.path_between(row, index), self.schema[self.fields[row].id].type_id);
        for other in 0..self.fields.len() {
            if self.schema[self.fields[other].id].type_id == type_id {
                self.overlay_mut(other).compared.push(path.clone());
            }
        }
    }

    /// Gives a container's type the attributes, text and children that have been declared in it.
    fn fill_type(&mut self, index: usize) {
        let (field, type_id) = (&self.fields[index], self.schema[self.fields[index].id].type_id);
        let is_filled = self.schema.complex(type_id).is_none_or(|complex| complex.text != Text::Empty);
        if is_filled {
            return;
        }

        let slot_of = |child: usize| self.schema[self.fields[child].id].slot;
        let in_slot = |slot| field.children.iter().copied().filter(move |&child| slot_of(child) == slot);
        let attribute =
            |child: usize| AttributeUse { declaration: self.fields[child].id, is_required: false, preset: None };
        let elements: Vec<_> = in_slot(Slot::Element).collect();
        let arms = elements.chunk_by(|&one, &other| {
            self.fields[one].choice.is_some() && self.fields[one].choice == self.fields[other].choice
        });
        let mut particles: Vec<_> = arms.map(|arms| self.particle_of(arms, field.def.children)).collect();

        // A SOAP header may hold other blocks too, such as WS-Security's.
        particles.extend((index > 0 && field.parent.is_none()).then(Particle::anything_unchecked));
        let compositor = match field.def.children {
            Children::AnyOrder => Compositor::All,
            Children::InOrder => Compositor::Sequence,
            Children::OneOf => Compositor::Choice,
        };
        let complex = Complex {
            attributes: in_slot(Slot::Attribute).map(attribute).collect(),
            text: in_slot(Slot::Text).next().map_or(Text::WhiteSpace, |child| Text::Declared(self.fields[child].id)),
            particle: (!particles.is_empty()).then(|| Particle::group(compositor, particles)),
            ..Complex::default()
        };
        self.schema[type_id].body = Body::Complex(complex.into());
    }

    /// One element, or the arms of a choice that was spliced in.
    fn particle_of(&self, arms: &[usize], among: Children) -> Particle {
        let element = |&index: &usize| {
            let (min, max) = self.fields[index].def.occurrences();
            Particle { min, max, term: Term::Element(self.fields[index].id) }
        };
        if self.fields[arms[0]].choice.is_some() {
            return Particle::group(Compositor::Choice, arms.iter().map(element).collect());
        }

        // Whether it is required may depend on other fields, which is the overlay's to say.
        let (own, is_required) =
            (element(&arms[0]), self.overlay(arms[0]).constraints().all(|it| it.presence == Presence::Required));
        match own.min {
            _ if is_required || among != Children::InOrder => own,
            0 | 1 => Particle { min: 0, ..own },
            _ => Particle { min: 0, ..Particle::group(Compositor::Sequence, vec![own]) },
        }
    }
}

impl FieldDef {
    fn is_repeating(&self) -> bool {
        self.repeats || self.count.or(self.min_count).or(self.max_count).is_some()
    }

    /// How often it occurs at least and at most, if it is there at all.
    fn occurrences(&self) -> (u32, u32) {
        let most = if self.is_repeating() { UNBOUNDED } else { 1 };
        (self.count.or(self.min_count).unwrap_or(1).max(1), self.count.or(self.max_count).unwrap_or(most))
    }

    fn changed_by(&self, change: &Self) -> Self {
        let (mut def, change) = (self.clone(), change.clone());
        def.rules.extend(change.rules);
        Self {
            at: change.at.or(def.at),
            part: change.part.or(def.part),
            type_name: change.type_name.or(def.type_name),
            presence: change.presence.or(def.presence),
            blank: change.blank.or(def.blank),
            rule: change.rule.or(def.rule),
            when: change.when.or(def.when),
            ..def
        }
    }

    /// An element that a path only passes through is needed when the field at its end is.
    fn implied_container(&self) -> Self {
        let presence_only =
            |def: &Self| Self { presence: def.presence, conditions: def.conditions.clone(), ..Self::default() };
        Self { when: self.when.as_ref().map(|when| when.iter().map(presence_only).collect()), ..presence_only(self) }
    }
}
