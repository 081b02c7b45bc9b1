//! A request's field cases. The validator says what each must earn, so no expectation is written by hand.

use globset::{Glob, GlobMatcher};
use jiff::Timestamp;

use super::variations::{literal, variations};
use super::{Identifiers, Variables, after_setup, with_usual_rules};
use crate::message::{self, Record, Value, Violation, inspect};
use crate::spec::{Breach, CLOCK_VARIABLES, Field, Given, Level, Message, Names, RequestDef, Scenario, Slot, Spec};
use crate::spec::{Presence, Step, Term, With, variables_in};

pub struct FieldCase {
    /// `field/variation`
    pub name: String,
    pub is_open: bool,
    pub scenario: Scenario,
}

pub fn derive(spec: &Spec, name: &str, request: &RequestDef, seed: u64) -> Vec<FieldCase> {
    let identifiers = Identifiers::new(0, Timestamp::UNIX_EPOCH);
    let mut deriver = Deriver::new(spec, name, request, &identifiers);
    let mut random = fastrand::Rng::with_seed(seed);
    let mut cases = Vec::new();
    for field in deriver.varied_fields() {
        let mut candidates = Vec::new();
        let value_type = field.needs().find_map(|need| spec.type_of(need));
        if deriver.carries(field) {
            candidates.extend((field.slot != Slot::Text).then(|| ("absent".to_owned(), Some(Term::Flag(false)))));
            candidates.extend((field.slot == Slot::Element && !field.repeats).then(|| ("twice".to_owned(), None)));
            candidates.extend(value_type.map(|_| ("empty".to_owned(), Some(literal("")))));
            for value_type in field.needs().filter_map(|need| spec.type_of(need)) {
                for (name, given) in variations(value_type, deriver.usual(field), &mut random) {
                    if candidates.iter().all(|(other, _)| *other != name) {
                        candidates.push((name, Some(given)));
                    }
                }
            }
        } else if let Some(value_type) = value_type {
            let example =
                value_type.values.first().cloned().unwrap_or_else(|| value_type.def.min.unwrap_or(1).to_string());
            let case = deriver.case(field, "present", Some(literal(&example)));
            cases.extend(case.filter(|(_, breaches)| breaches.contains(&Breach::Forbidden)).map(|(case, _)| case));
        }
        cases.extend(candidates.into_iter().filter_map(|(name, given)| Some(deriver.case(field, &name, given)?.0)));
    }
    cases
}

/// How a field's usual value ties it to the rest of its case.
#[derive(PartialEq)]
enum Tie<'t> {
    Free,
    /// The setup sends the same variable, so a valid change must go through that.
    Shared(&'t str),
    Fixed,
}

pub(super) struct Deriver<'d> {
    spec: &'d Spec,
    name: &'d str,
    request: &'d RequestDef,
    message: &'d Message,
    variables: Variables<'d>,
    usual_values: Record,
    /// What the usual request holds, and what its placeholders already break.
    baseline: (Record, Vec<Violation>),
    rulings: Vec<(GlobMatcher, &'d String)>,
}

impl<'d> Deriver<'d> {
    pub fn new(spec: &'d Spec, name: &'d str, request: &'d RequestDef, identifiers: &'d Identifiers) -> Self {
        let message = &spec.shapes[&request.message];
        let mut variables = Variables::new(spec, identifiers).with_placeholders();
        let usual_values = variables.record(&request.with).unwrap_or_default();
        let baseline = inspect(spec, message, &message::build(message, &usual_values, None));
        let rulings = request
            .rulings
            .iter()
            .rev()
            .filter_map(|(glob, rule)| Some((Glob::new(glob).ok()?.compile_matcher(), rule)));
        Self { spec, name, request, message, variables, usual_values, baseline, rulings: rulings.collect() }
    }

    pub fn varied_fields(&self) -> Vec<&'d Field> {
        let is_varied = |field: &&Field| self.request.vary.as_ref().is_none_or(|keys| keys.contains(&field.key));
        self.message.fields[1..].iter().filter(is_varied).collect()
    }

    pub fn carries(&self, field: &Field) -> bool {
        !self.baseline.0.all(&field.key).is_empty()
    }

    pub fn usual(&self, field: &Field) -> &'d str {
        if let Some(Term::Text(template)) = self.request.with.get(&field.key) { template } else { "" }
    }

    fn tie(&self, field: &Field) -> Tie<'d> {
        let is_fresh = |name: &str| self.spec.fresh_pattern(name).is_some();
        let has_setup =
            self.request.setup.as_ref().is_some_and(|steps| !steps.is_empty()) || !self.request.then.is_empty();
        match variables_in(self.usual(field)).find(|name| !CLOCK_VARIABLES.contains(name)) {
            _ if self.request.fixed.contains(&field.key) => Tie::Fixed,
            _ if self.request.free.contains(&field.key) => Tie::Free,
            Some(name) if !is_fresh(name) => Tie::Fixed,
            Some(name) if has_setup && !name.ends_with('!') => Tie::Shared(name),
            _ => Tie::Free,
        }
    }

    /// The case for one change, with the breaches that it makes. With no value, the field is sent twice.
    pub fn case(&mut self, field: &Field, variation: &str, given: Option<Given>) -> Option<(FieldCase, Vec<Breach>)> {
        let (spec, name) = (self.spec, format!("{}/{variation}", field.key));
        let twice = given.is_none().then(|| field.key.clone());
        let mut spoil: With = given.iter().map(|given| (field.key.clone(), given.clone())).collect();
        spoil.extend(self.request.along.get(&name).cloned().unwrap_or_default());
        let parent = &self.message.fields[field.parent];
        let is_only_child =
            parent.children.iter().filter(|&&child| self.carries(&self.message.fields[child])).count() == 1;
        if given == Some(Term::Flag(false)) && is_only_child && parent.need.presence != Presence::Required {
            // Or the parent would go too, and that is another case.
            spoil.insert(parent.key.clone(), Term::Flag(true));
        }
        let changes = self.variables.record(&spoil).ok()?;
        let text = changes.text(&field.key).map(str::to_owned);
        let values = self.usual_values.clone().merged(changes);
        let (_, mut violations) = inspect(spec, self.message, &message::build(self.message, &values, twice.as_deref()));
        violations.retain(|new| !self.baseline.1.iter().any(|old| old.field == new.field && old.detail == new.detail));

        let ruling = self.rulings.iter().find(|(glob, _)| glob.is_match(&name)).map(|(_, rule)| (*rule).clone());
        let mut rules = match ruling {
            Some(rule) => vec![rule],
            None => violations.iter().map(|violation| spec.rule_name(violation.rule).to_owned()).collect(),
        };
        rules.dedup();
        let is_refused = rules.iter().any(|rule| spec.rules[rule].refuses && spec.rules[rule].level > Level::Open);
        let is_open = !is_refused && rules.iter().any(|rule| spec.rules[rule].level == Level::Open);
        let is_respelt = text.is_some_and(|text| text.eq_ignore_ascii_case(self.usual_values.str(&field.key)));
        let mut variables = With::new();
        let mut step = Step { send: self.name.to_owned(), twice, ..Step::default() };
        match (self.tie(field), given) {
            _ if is_refused || is_open => {}
            (Tie::Free, _) => {}
            (Tie::Shared(variable), Some(given @ Term::Table(_))) if rules.is_empty() => {
                variables.insert(variable.to_owned(), given);
                spoil.insert(field.key.clone(), Term::Text(format!("${variable}")));
            }
            _ if is_respelt && !rules.is_empty() => {}
            _ => return None,
        }
        if is_refused {
            step.or = self.lookups_within(field, &values);
        }
        if rules.is_empty() {
            rules.push(spec.judging().valid_value.clone());
        }
        let step = Step { spoil, expect: with_usual_rules(spec, self.request, rules), ..step };
        let scenario = Scenario { variables, ..after_setup(spec, self.request, step) };
        let breaches = violations.iter().filter_map(|violation| violation.breach).collect();
        Some((FieldCase { name, is_open, scenario }, breaches))
    }

    /// The rules for whatever the request no longer names, once `field` is spoilt.
    fn lookups_within(&self, field: &Field, values: &Record) -> Names {
        let start = self.message.index_of(&field.key).unwrap_or(0);
        let is_gone = values.get(&field.key) == Some(&Value::Absent);
        let affected = &self.message.fields[start..if is_gone { field.end } else { start + 1 }];
        Names(affected.iter().filter_map(|it| self.request.lookups.get(&it.key)).flat_map(|it| it.0.clone()).collect())
    }
}
