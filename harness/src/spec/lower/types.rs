//! Lowers a written type to a simple type of the schema model.

use crate::schema::{Pattern, SimpleType, WhiteSpace};
use crate::spec::definition::Definition;
use crate::spec::source::{Place, Problem};
use crate::spec::types::{KindDef, List, TypeDef};

/// Longer bounds would make boundary cases that no endpoint should be sent.
const MAX_BOUND: usize = 100_000;

impl List {
    fn items(&self, spec: &Definition, place: &Place) -> Result<Vec<String>, Problem> {
        match self {
            Self::Inline(items) => Ok(items.clone()),
            Self::Named(name) => {
                spec.lists.get(name).cloned().ok_or_else(|| place.unknown("list", name, spec.lists.keys()))
            }
        }
    }
}

impl TypeDef {
    fn check_bounds(&self, place: &Place) -> Result<(), Problem> {
        if self.min_chars.zip(self.max_chars).is_some_and(|(min, max)| min > max) {
            return Err(place.join(&"min_chars").problem("min_chars is above max_chars, so no value fits"));
        }
        if self.max_chars == Some(0) || self.min_chars.max(self.max_chars) > Some(MAX_BOUND) {
            return Err(place.join(&"max_chars").problem(format!("a length is from 1 to {MAX_BOUND} characters")));
        }
        if self.min.zip(self.max).is_some_and(|(min, max)| min > max) {
            return Err(place.join(&"min").problem("min is above max, so no value fits"));
        }
        if self.min.or(self.max).is_some() && self.kind != KindDef::Integer {
            return Err(place.problem("min and max need kind = \"integer\"; lengths are min_chars and max_chars"));
        }
        Ok(())
    }

    pub(in crate::spec) fn lower(&self, spec: &Definition, place: &Place) -> Result<SimpleType, Problem> {
        self.check_bounds(place)?;
        spec.check_violation_rules(&self.rule, &self.rules, place)?;

        let pattern = self.pattern.as_deref().map(Pattern::from_regex).transpose();
        let mut simple = SimpleType {
            charset: self.charset,
            compare: self.compare,
            min_length: self.min_chars,
            max_length: self.max_chars,
            patterns: Vec::from_iter(pattern.map_err(|cause| place.join(&"pattern").problem(cause))?.map(Into::into)),
            samples: self.samples.clone(),
            ..SimpleType::new(self.kind.into(), WhiteSpace::Trim)
        };
        simple.set_range(self.min, self.max);
        for (rule, tokens) in &self.restricted {
            let place = place.join(&"restricted");
            let added = simple.add_restriction(spec.rule_id(rule, &place)?, tokens.items(spec, &place)?);
            added.ok_or_else(|| place.problem("a restricted token cannot be empty"))?;
        }

        let listed =
            self.values.as_ref().map(|it| it.items(spec, &place.join(&"values"))).transpose()?.unwrap_or_default();
        if let Some((value, fault)) = listed.iter().find_map(|value| Some((value, simple.check_alone(value).pop()?))) {
            return Err(place.join(&"values").problem(format!("the listed value {value:?} {}", fault.detail)));
        }
        if !listed.is_empty() {
            simple.set_values(listed);
        }

        for (rule, values) in &self.special {
            let place = place.join(&"special");
            let rule = spec.rule_id(rule, &place)?;
            simple.special.extend(values.items(spec, &place)?.into_iter().map(|value| (value, rule)));
        }
        Ok(simple)
    }
}
