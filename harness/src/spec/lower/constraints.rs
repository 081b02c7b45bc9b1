//! Gives each field its rules, and the variants that hold when other fields have certain values.

use foldhash::HashSet;

use super::lowering::{Lowered, Lowering, SpecPath};
use crate::schema::{Blank, Condition, Constraint, DeclarationId, RuleId, Test, Variant, ViolationKind};
use crate::spec::messages::FieldDef;
use crate::spec::rules::Class;
use crate::spec::source::{Place, Problem, unknown};

impl Lowering<'_> {
    /// Combines definitions, the most specific first.
    pub(super) fn constraint(&self, layers: &[&FieldDef], source: SpecPath) -> Result<Constraint, Problem> {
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

    pub(super) fn add_variants(&mut self, index: usize) -> Result<(), Problem> {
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

    /// If a field is `unique` or has `clashes`, this lists it in the rows that hold it, so that the validator compares
    /// it from row to row.
    pub(super) fn note_comparison(&mut self, index: usize) {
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
}
