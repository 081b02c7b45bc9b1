//! IDs and their references, and `unique`, `key` and `keyref`.
//!
//! Keys compare values and not texts. So inside an element with such a constraint, each value is remembered as it is
//! validated, and the constraint is checked when the element ends.

use std::collections::BTreeMap;

use foldhash::HashSet;

use super::identity_state::{Table, Value};
use super::{Frame, Site, Unjudged, Validator};
use crate::schema::components::{Identity, IdentityKind, Path, XPath};
use crate::schema::simple::{Context, Variety};
use crate::schema::{DeclarationId, Kind, SimpleType, Slot, Text, Violation, ViolationKind, XSI_NAMESPACE};
use crate::words::quote;
use crate::xml::Element;

/// What a field of a constraint finds under one selected element.
enum Field {
    Absent,
    Value(Value),
    /// It cannot serve, for this reason.
    Unfit(&'static str),
}

impl<'d> Validator<'d> {
    /// Whether every value has to be noted, as a key may be made of it.
    pub(super) fn is_within_identities(&self) -> bool {
        self.identities.as_ref().is_some_and(|state| state.open > 0)
    }

    #[cfg(any(test, fuzzing))]
    pub(super) fn keep_every_value(&mut self) {
        self.identities.get_or_insert_default().open += 1;
    }

    /// Takes note of a valid value.
    #[inline]
    pub(super) fn remember(&mut self, site: Site<'_, 'd>, simple: &SimpleType, text: &str, context: Context) {
        if matches!(simple.kind, Kind::Id | Kind::IdRef | Kind::Entity) || !matches!(simple.variety, Variety::Atomic) {
            simple.for_each_atom(text, context, &mut |atom, value| self.remember_name(site, atom.kind, value));
        }

        let Some(state) = self.identities.as_mut().filter(|state| state.open > 0) else { return };
        let value = Value { canonical: simple.canonical(text, context), text: text.to_owned() };
        state.values.entry(site.frame.node.offset()).or_default().push((site.member, value));
        if site.member.is_none() && self.schema[site.frame.declaration].is_nillable {
            state.nillable.insert(site.offset);
        }
    }

    pub(super) fn remember_nil(&mut self, frame: &Frame) {
        let is_simple = self.schema.complex(frame.type_id).is_none_or(|complex| matches!(complex.text, Text::Typed(_)));
        if let Some(state) = self.identities.as_mut().filter(|_| is_simple) {
            state.nil.insert(frame.node.offset());
        }
    }

    fn remember_name(&mut self, site: Site<'_, 'd>, kind: Kind, value: &str) {
        let (node, state) = (site.frame.node, self.identities.get_or_insert_default());
        match kind {
            Kind::Id if !state.ids.insert(value.to_owned()) => {
                self.report(site, ViolationKind::Duplicate, &format!("repeats the ID {}", quote(value)))
            }
            Kind::Id if site.member.is_some() && state.last_with_id.replace(node.offset()) == Some(node.offset()) => {
                self.report(site, ViolationKind::Unexpected, "is a second ID of one element");
            }
            Kind::IdRef if !state.ids.contains(value) => {
                let mut violation = self.violation_at(
                    node,
                    ViolationKind::Reference,
                    &format!("refers to {}, which is no ID in the document", quote(value)),
                );
                violation.offset = site.offset;
                self.identities.get_or_insert_default().references.push((value.to_owned(), violation));
            }
            // Only a DTD declares entities, and what is in one is not read.
            Kind::Entity if node.markup().doctype.is_none() => {
                self.report(
                    site,
                    ViolationKind::Reference,
                    &format!("names the entity {}, and there is no DTD", quote(value)),
                );
            }
            _ => {}
        }
    }

    pub(super) fn check_references(&mut self) {
        let Some(state) = self.identities.take() else { return };
        state
            .references
            .into_iter()
            .filter(|(id, _)| !state.ids.contains(id))
            .for_each(|(_, violation)| self.list(violation));
    }

    fn violation_at(&mut self, node: Element, kind: ViolationKind, detail: &str) -> Violation {
        let (path, detail) = (self.path_to(node), format!("{} {detail}", node.name()));
        Violation {
            kind,
            rule: None,
            offset: node.offset(),
            path,
            declarations: Vec::new(),
            detail,
            is_undeclared_under_wildcard: false,
        }
    }

    fn list(&mut self, violation: Violation) {
        if self.has_room_for(None) {
            self.result.listed_bytes += violation.path.len() + violation.detail.len();
            self.result.violations.push(violation);
        }
    }

    fn report_node(&mut self, node: Element, kind: ViolationKind, detail: &str) {
        let violation = self.violation_at(node, kind, detail);
        self.list(violation);
    }

    /// Validates an element by `content`, and then holds it to its identity constraints.
    pub(super) fn within_identities(&mut self, frame: &Frame<'_, 'd>, content: impl FnOnce(&mut Self)) {
        let state = self.identities.get_or_insert_default();
        let first_table = state.tables.len();
        state.open += 1;
        content(self);

        let identities = &self.schema[frame.declaration].identities;
        let (references, keys): (Vec<_>, Vec<_>) =
            identities.iter().partition(|it| matches!(it.kind, IdentityKind::KeyRef(_)));
        for identity in keys.into_iter().chain(references) {
            self.check_identity(frame, identity, first_table);
        }
        if self.steps_left == 0 {
            self.give_up(frame.site(self.schema), |path| Unjudged::TooComplex { path, what: "its keys" });
        }

        let state = self.identities.get_or_insert_default();
        state.open -= 1;
        if state.open == 0 {
            state.values.clear();
            state.tables.clear();
        }
    }

    fn check_identity(&mut self, frame: &Frame<'_, 'd>, identity: &Identity, first_table: usize) {
        let (name, mut seen) = (&identity.name.local, HashSet::default());
        let selected: BTreeMap<_, _> = identity
            .selector
            .0
            .iter()
            .flat_map(|path| self.follow(path, frame.node))
            .map(|it| (it.offset(), it))
            .collect();
        for node in selected.into_values() {
            let Some(values) = self.values_of(identity, node) else { continue };
            let shown = || Vec::from_iter(values.iter().map(|value| quote(&value.text))).join(", ");
            let canonical: Vec<_> = values.iter().map(|value| value.canonical.clone()).collect();

            if let IdentityKind::KeyRef(key) = &identity.kind {
                let tables = &self.identities.get_or_insert_default().tables[first_table..];
                // A value that several inner elements have is of none of them, unless this element has it too.
                let owners: Vec<_> = tables
                    .iter()
                    .filter(|it| it.key == *key && it.values.contains(&canonical))
                    .map(|it| it.owner)
                    .collect();
                if owners.len() != 1 && !owners.contains(&frame.node.offset()) {
                    self.report_node(
                        node,
                        ViolationKind::Reference,
                        &format!("refers to {}, which is not exactly one value of the key {}", shown(), key.local),
                    );
                }
            } else if !seen.insert(canonical) {
                self.report_node(
                    node,
                    ViolationKind::Duplicate,
                    &format!("repeats {}, which {name} requires to be unique", shown()),
                );
            }
        }
        self.identities.get_or_insert_default().tables.push(Table {
            key: identity.name.clone(),
            owner: frame.node.offset(),
            values: seen,
        });
    }

    /// The value of each field under a selected element. `None` unless it has them all.
    fn values_of(&mut self, identity: &Identity, node: Element<'d>) -> Option<Vec<Value>> {
        let (name, is_key) = (&identity.name.local, identity.kind == IdentityKind::Key);
        let mut values = Vec::new();
        for field in &identity.fields {
            match self.field(field, node, is_key) {
                Field::Value(value) => values.push(value),
                Field::Absent if is_key => {
                    self.report_node(node, ViolationKind::Missing, &format!("lacks a field of the key {name}"))
                }
                Field::Absent => {}
                Field::Unfit(why) => {
                    self.report_node(node, ViolationKind::Reference, &format!("has a field of {name} that {why}"))
                }
            }
        }
        (values.len() == identity.fields.len()).then_some(values)
    }

    fn field(&mut self, field: &XPath, selected: Element<'d>, is_key: bool) -> Field {
        // By element and attribute, as two paths may lead to one node.
        let mut found = BTreeMap::new();
        for path in &field.0 {
            for node in self.follow(path, selected) {
                let (schema, state) = (self.schema, self.identities.get_or_insert_default());
                let mut values = state.values.get(&node.offset()).into_iter().flatten();
                let Some(test) = &path.attribute else {
                    let field = match values.find(|(member, _)| member.is_none()) {
                        Some(_) if is_key && state.nillable.contains(&node.offset()) => Field::Unfit("is nillable"),
                        Some((_, value)) => Field::Value(value.clone()),
                        None if state.nil.contains(&node.offset()) => Field::Absent,
                        None => Field::Unfit("has no simple value"),
                    };
                    found.insert((node.offset(), None), field);
                    continue;
                };

                // `@*` finds the validator's own attributes too, such as `xsi:nil`.
                let own = node
                    .attributes()
                    .filter(|(namespace, it)| *namespace == XSI_NAMESPACE && test.matches(namespace, it.name));
                let value = |text: &str| Field::Value(Value { canonical: text.to_owned(), text: text.to_owned() });
                found.extend(own.map(|(_, it)| ((it.offset as usize, None), value(&it.value))));

                let is_it = |id: DeclarationId| {
                    schema[id].slot == Slot::Attribute
                        && test.matches(&schema[id].name.namespace, &schema[id].name.local)
                };
                let attributes = values.filter(|(member, _)| member.is_some_and(is_it));
                found.extend(attributes.map(|(member, value)| ((node.offset(), *member), Field::Value(value.clone()))));
            }
        }
        if found.len() > 1 {
            Field::Unfit("occurs more than once")
        } else {
            found.into_values().next().unwrap_or(Field::Absent)
        }
    }

    /// The elements that a path leads to.
    fn follow(&mut self, path: &Path, from: Element<'d>) -> Vec<Element<'d>> {
        let deeper = from.descendants().take(if path.at_any_depth { self.steps_left } else { 0 });
        let mut nodes: Vec<_> = std::iter::once(from).chain(deeper).collect();
        self.steps_left = self.steps_left.saturating_sub(nodes.len());

        for test in &path.elements {
            nodes = nodes
                .iter()
                .flat_map(|node| node.children())
                .filter(|it| test.matches(it.namespace(), it.name()))
                .collect();
        }
        nodes
    }
}
