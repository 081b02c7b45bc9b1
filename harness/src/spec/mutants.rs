//! Copies of a spec with one constraint on requests changed.

use super::definition::Definition;
use super::types::{List, TypeDef};
use super::{Error, Field, Level, Spec};
use crate::schema::{Blank, Constraint, Presence, RuleId, ViolationKind};

/// One change to a spec.
pub struct Mutant {
    pub name: String,
    change: Box<dyn Fn(&mut Definition) + Sync>,
}

impl Mutant {
    /// With no scenarios: it is only for a reference to serve.
    pub fn apply(&self, spec: &Spec) -> Result<Spec, Error> {
        let mut definition = spec.files.definition()?;
        definition.scenarios.clear();
        (self.change)(&mut definition);
        Spec::compile(definition, spec.files.clone(), spec.profile.clone())
    }
}

impl Spec {
    fn request_constraints(&self) -> impl Iterator<Item = (&Field, &Constraint)> {
        let requests = self.shapes.values().filter(|message| message.def.reply.is_some());
        requests
            .flat_map(|message| &message.outline[1..])
            .flat_map(|field| field.constraints().map(move |constraint| (field, constraint)))
    }

    fn is_firm_refusal(&self, rule: RuleId) -> bool {
        self.rules[rule].refuses && self.rules[rule].level == Level::Must
    }

    /// The mutants that break a `must`: each moves the line between what is accepted and a firm refusal.
    pub fn mutants(&self) -> Vec<Mutant> {
        let mut mutants = Vec::new();
        for (id, (name, def)) in self.types.iter().enumerate() {
            let uses = || {
                self.request_constraints().filter(|(_, constraint)| {
                    constraint.type_id == Some(self.simple_types[id]) && constraint.blank != Blank::Required
                })
            };
            let mut add = |what: String, is_firm: &dyn Fn(&Constraint) -> bool, edit: &dyn Fn(&mut TypeDef)| {
                let breaks_a_must = uses().any(|(_, constraint)| is_firm(constraint));
                let mut changed = def.clone();
                edit(&mut changed);
                let change = Box::new(move |definition: &mut Definition| definition.types[id] = changed.clone());
                mutants.extend(breaks_a_must.then(|| Mutant { name: format!("{name}: {what}"), change }));
            };
            let firm = |kind| move |constraint: &Constraint| self.is_firm_refusal(constraint.rule(kind));
            let compiled = self.schema.simple(self.simple_types[id]).unwrap();
            for by in [-1, 1] {
                // A listed value's length follows from the list.
                if let Some(max) = def.max_chars.filter(|_| compiled.values().is_empty()) {
                    add(format!("max_chars {by:+}"), &firm(ViolationKind::TooLong), &|it| {
                        it.max_chars = max.checked_add_signed(by)
                    });
                }
                if let Some(min) = def.min_chars {
                    add(format!("min_chars {by:+}"), &firm(ViolationKind::TooShort), &|it| {
                        it.min_chars = min.checked_add_signed(by)
                    });
                }
                if let Some(max) = def.max {
                    add(format!("max {by:+}"), &firm(ViolationKind::TooLarge), &|it| {
                        it.max = max.checked_add(by as i64)
                    });
                }
                if let Some(min) = def.min {
                    add(format!("min {by:+}"), &firm(ViolationKind::TooSmall), &|it| it.min = Some(min + by as i64));
                }
            }
            let listing = |values: Vec<String>| move |it: &mut TypeDef| it.values = Some(List::Inline(values.clone()));
            for value in compiled.values().iter().filter(|_| compiled.values().len() > 1) {
                let rest = compiled.values().iter().filter(|other| *other != value).cloned().collect();
                add(format!("without {value}"), &firm(ViolationKind::NotListed), &listing(rest));
            }
            // No test could guess any other addition than a neighbour of what is listed.
            if let Some(next) = compiled
                .values()
                .iter()
                .map(|value| value.parse::<i64>().ok())
                .collect::<Option<Vec<_>>>()
                .and_then(|all| all.into_iter().max())
            {
                let next = format!("{:01$}", next + 1, compiled.values()[0].len());
                add(
                    format!("with {next}"),
                    &firm(ViolationKind::NotListed),
                    &listing([compiled.values(), std::slice::from_ref(&next)].concat()),
                );
            }
            if !compiled.values().is_empty() {
                add("with any value".into(), &firm(ViolationKind::NotListed), &|it| it.values = None);
            }
            for (index, list) in
                compiled.restricted.iter().enumerate().filter(|(_, list)| self.is_firm_refusal(list.rule))
            {
                // A token that holds another is never the only reason.
                for token in list
                    .tokens
                    .iter()
                    .filter(|token| !list.tokens.iter().any(|other| other != *token && token.contains(other)))
                {
                    let rest: Vec<_> = list.tokens.iter().filter(|other| *other != token).cloned().collect();
                    add(format!("allows {token}"), &|_| true, &|it| it.restricted[index] = List::Inline(rest.clone()));
                }
            }
        }
        for (part, fields) in &self.parts {
            for (key, def) in fields.iter().filter(|(_, def)| def.at.is_some() && def.presence.is_none()) {
                let is_this =
                    |field: &Field| field.key == *key && def.at.as_ref().is_some_and(|at| at.ends_with(&field.name));
                let mut needs = self
                    .requests_with(part)
                    .flat_map(|message| &message.outline)
                    .filter(|field| is_this(field))
                    .map(|field| &field.constraint);
                if needs.any(|constraint| {
                    constraint.presence == Presence::Required
                        && self.is_firm_refusal(constraint.rule(ViolationKind::Missing))
                }) {
                    let (name, part, key) = (format!("{part}.{key}: optional"), part.clone(), key.clone());
                    let change = Box::new(move |definition: &mut Definition| {
                        definition.parts[&part][&key].presence = Some(Presence::Optional)
                    });
                    mutants.push(Mutant { name, change });
                }
            }
        }
        mutants
    }

    fn requests_with<'s>(&'s self, part: &'s str) -> impl Iterator<Item = &'s super::Message> {
        fn holds(spec: &Spec, outer: &str, part: &str) -> bool {
            outer == part
                || spec.parts[outer].values().filter_map(|def| def.part.as_ref()).any(|inner| holds(spec, inner, part))
        }
        self.shapes.values().filter(move |it| {
            it.def.reply.is_some() && it.def.part.as_ref().is_some_and(|outer| holds(self, outer, part))
        })
    }
}
