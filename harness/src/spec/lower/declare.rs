//! Walks a message's parts, and declares each field in its place.

use super::lowering::{Lowered, Lowering, SpecPath};
use crate::schema::{Body, Declaration, Name, Overlay, Presence, Slot, Type};
use crate::spec::messages::{Children, FieldDef};
use crate::spec::source::{Problem, unknown};
use crate::xml;

impl<'s> Lowering<'s> {
    /// A part's fields as this message has them.
    fn fields_of(&self, part: &str) -> impl Iterator<Item = (&'s String, FieldDef)> + use<'s> {
        let (fields, changes) = (self.spec.parts.get(part).into_iter().flatten(), &self.message.fields);
        let changed =
            fields.map(move |(key, def)| (key, changes.get(key).map_or_else(|| def.clone(), |it| def.changed_by(it))));
        changed.filter(|(_, def)| def.presence != Some(Presence::None))
    }

    pub(super) fn count_use(&mut self, part: &str, depth: usize) {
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

    /// Declares a field at one step of a path, and then all that is inside it.
    pub(super) fn add(
        &mut self,
        key: &str,
        step: &str,
        parent: Option<usize>,
        def: FieldDef,
        source: SpecPath<'s>,
    ) -> Result<usize, Problem> {
        let (slot, local) = match step.strip_prefix('@') {
            Some(local) => (Slot::Attribute, local),
            None if step == "." => (Slot::Text, "text"),
            None => (Slot::Element, step),
        };
        let owner = parent.map_or(0, |it| if self.overlay(it).is_nested { it } else { self.fields[it].owner });
        if let Some(cause) = parent.and_then(|parent| self.why_misplaced(key, (slot, local), (parent, owner), &def)) {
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
    fn why_misplaced(
        &self,
        key: &str,
        (slot, local): (Slot, &str),
        (parent, owner): (usize, usize),
        def: &FieldDef,
    ) -> Option<String> {
        let has_same_name = |&other: &usize| {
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
            _ if self.fields[parent].children.iter().any(has_same_name) => {
                format!("{local:?} stands twice in one element; keep the fields below it together")
            }
            _ => return None,
        })
    }

    fn overlay_of(&self, key: &str, def: &FieldDef, source: SpecPath) -> Result<Overlay, Problem> {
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
        used_at: SpecPath,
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

            // The choice as a whole is required, so each of its arms is optional.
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
    fn splice(&mut self, key: &'s str, def: &FieldDef, container: usize, source: SpecPath<'s>) -> Result<(), Problem> {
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
        source: SpecPath<'s>,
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
}
