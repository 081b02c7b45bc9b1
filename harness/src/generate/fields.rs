//! A request's field cases. The validator says what each must get, so no expectation is written by hand.

use globset::{Glob, GlobMatcher};
use jiff::Timestamp;

use super::case::{after_setup, with_baseline_rules};
use super::sources::{self, FieldInfo, Intent, Purpose, literal};
use super::{Identifiers, Variables};
use crate::message::{self, Record, Value, Violation, inspect};
use crate::schema::{Kind, Presence, SimpleType};
use crate::schema::{Slot, ViolationKind};
use crate::spec::{Field, Given, Level, Message, Names, RUN_VARIABLES, RequestDef, Scenario, Spec};
use crate::spec::{Step, Term, With, variables_in};

/// A case that changes one field of a valid request.
pub struct FieldCase {
    /// `field/variation`
    pub name: String,
    pub is_open: bool,
    pub scenario: Scenario,
    pub change: Change,
    /// The firmest level among the rules that it breaks, or `None` if it is simply valid.
    pub level: Option<Level>,

    pub(super) kinds: Vec<ViolationKind>,
}

/// One field's value, other than the baseline one. With no value, the field is sent twice.
#[derive(Clone, Debug, PartialEq)]
pub struct Change {
    pub field: usize,
    /// The name that a glob under `interpretations` matches.
    pub variation: String,
    pub given: Option<Given>,
}

pub fn derive(spec: &Spec, name: &str, request: &RequestDef, seed: u64) -> Vec<FieldCase> {
    let identifiers = Identifiers::new(0, Timestamp::UNIX_EPOCH);
    let deriver = Deriver::new(spec, name, request, &identifiers);
    let mut random = fastrand::Rng::with_seed(seed);
    deriver.varied_fields(request).into_iter().flat_map(|index| deriver.cases_of(index, &mut random)).collect()
}

/// How a field's baseline value ties it to the rest of its case.
#[derive(PartialEq)]
pub(super) enum Tie<'t> {
    /// Any valid value will do.
    Free,
    /// The setup sends the same variable, so a valid change must go through that.
    Shared(&'t str),
    /// Another value would name something else, or make it another request.
    Fixed,
}

/// A case with no expectation yet.
struct Draft {
    step: Step,
    /// The values that the whole case shares.
    variables: With,
    /// The request's values with the neighbours' changes, and the field's own change apart.
    unchanged: Record,
    changes: Record,
}

/// Derives the field cases of one request.
pub(super) struct Deriver<'d> {
    pub spec: &'d Spec,
    pub name: &'d str,
    pub request: &'d RequestDef,
    pub message: &'d Message,
    variables: Variables<'d>,
    pub baseline_values: Record,
    /// What the baseline request holds, and what its placeholders already break.
    as_read: (Record, Vec<Violation>),
    interpretations: Vec<(GlobMatcher, &'d String)>,
}

impl<'d> Deriver<'d> {
    pub fn new(spec: &'d Spec, name: &'d str, request: &'d RequestDef, identifiers: &'d Identifiers) -> Self {
        let message = &spec.shapes[&request.message];
        let mut variables = Variables::new(spec, identifiers).with_placeholders();
        let baseline_values = variables.record(&request.with).unwrap_or_default();
        let as_read = inspect(spec, message, &baseline_values);
        let interpretations = request
            .interpretations
            .iter()
            .rev()
            .filter_map(|(glob, rule)| Some((Glob::new(glob).ok()?.compile_matcher(), rule)));
        Self {
            spec,
            name,
            request,
            message,
            variables,
            baseline_values,
            as_read,
            interpretations: interpretations.collect(),
        }
    }

    /// The fields that `request`, which is this one or one that it extends, has cases for.
    pub fn varied_fields(&self, request: &RequestDef) -> Vec<usize> {
        let is_varied =
            |index: &usize| request.vary.as_ref().is_none_or(|keys| keys.contains(&self.message.outline[*index].key));
        (1..self.message.outline.len()).filter(is_varied).collect()
    }

    pub fn cases_of(&self, index: usize, random: &mut fastrand::Rng) -> Vec<FieldCase> {
        let (spec, field) = (self.spec, &self.message.outline[index]);
        let case = |(variation, given)| self.case(Change { field: index, variation, given }, &[]);
        let value_type = field.constraints().find_map(|constraint| spec.type_of(constraint));
        if !self.carries(field) {
            let example =
                |it: &SimpleType| it.values().first().cloned().unwrap_or_else(|| it.min().unwrap_or(1).to_string());
            let present = value_type.and_then(|it| case(("present".to_owned(), Some(literal(&example(it))))));
            return present
                .into_iter()
                .filter(|case| {
                    case.kinds.iter().any(|it| matches!(it, ViolationKind::Forbidden | ViolationKind::Order))
                })
                .collect();
        }
        let mut candidates = Vec::new();
        candidates.extend((field.slot != Slot::Text).then(|| ("absent".to_owned(), Some(Term::Flag(false)))));
        candidates.extend((field.slot == Slot::Element && !field.repeats).then(|| ("twice".to_owned(), None)));
        candidates.extend(value_type.map(|_| ("empty".to_owned(), Some(literal("")))));
        candidates.extend(self.counts_of(field));
        for simple in types_of(spec, field) {
            let info =
                FieldInfo { template: Some(self.baseline(field)), ..FieldInfo::new(&field.name, simple, &spec.schema) };
            for value in sources::values(Purpose::Cases, info, random) {
                let is_as_meant =
                    || value.text().is_none_or(|text| info.allows(text) == (value.intent == Intent::Valid));
                if (value.intent == Intent::Either || is_as_meant())
                    && candidates.iter().all(|(other, _)| *other != value.name)
                {
                    candidates.push((value.name.to_string(), Some(value.given())));
                }
            }
        }
        candidates.into_iter().filter_map(case).collect()
    }

    /// For a field whose rows are counted: as many as it may have at each end, and one past that.
    fn counts_of(&self, field: &Field) -> Vec<(String, Option<Given>)> {
        /// More rows than this would make a request that no endpoint should be sent.
        const MOST_ROWS: u32 = 1000;
        let (min, max) = field.occurrences;
        let at_min = [("fewest-rows", min), ("too-few-rows", min.saturating_sub(1))].into_iter().filter(|_| min > 1);
        let at_max =
            [("most-rows", max), ("too-many-rows", max.saturating_add(1))].into_iter().filter(|_| field.repeats);

        // Copies of one row would break any rule that compares rows, and not only the count.
        let first =
            if let Some(Term::Rows(rows)) = given_at(&self.request.with, &field.key) { rows.first() } else { None };
        let rows = |count| Some(Term::Rows(vec![first.cloned().unwrap_or_default(); count as usize]));
        let counts = at_min.chain(at_max).filter(|(_, count)| *count <= MOST_ROWS && field.compared.is_empty());
        counts.map(|(name, count)| (name.to_owned(), rows(count))).collect()
    }

    /// The rule that replaces what the validator says of `field/variation`.
    pub fn interpretation(&self, name: &str) -> Option<&'d String> {
        self.interpretations.iter().find(|(glob, _)| glob.is_match(name)).map(|(_, rule)| *rule)
    }

    pub fn carries(&self, field: &Field) -> bool {
        !self.as_read.0.all(&field.key).is_empty()
    }

    pub fn baseline(&self, field: &Field) -> &'d str {
        self.value_at(&field.key)
    }

    /// The request's text at a key or a path, with any variables in it.
    pub fn value_at(&self, path: &str) -> &'d str {
        if let Some(Term::Text(template)) = given_at(&self.request.with, path) { template } else { "" }
    }

    /// Whether some changes add no violation to the request.
    pub fn stays_valid(&self, changes: &With) -> bool {
        let changed = self.variables.clone().record(changes).map(|it| self.baseline_values.clone().merged(it));
        changed.is_ok_and(|values| self.new_violations(&values, None).is_empty())
    }

    pub fn tie(&self, field: &Field) -> Tie<'d> {
        let is_fresh = |name: &str| self.spec.fresh_pattern(name).is_some();
        let has_setup =
            self.request.setup.as_ref().is_some_and(|steps| !steps.is_empty()) || !self.request.then.is_empty();
        match variables_in(self.baseline(field)).find(|name| !RUN_VARIABLES.contains(name)) {
            _ if self.request.free.contains(&field.key) => Tie::Free,
            _ if self.request.fixed.contains(&field.key) => Tie::Fixed,
            Some(name) if !is_fresh(name) => Tie::Fixed,
            Some(name) if has_setup && !name.ends_with('!') => Tie::Shared(name),
            _ => Tie::Free,
        }
    }

    /// The case for one change, beside others that are valid. `None` if nothing can be demanded of it.
    ///
    /// The changed request is built and validated, and its violations' rules give the permitted outcomes.
    pub fn case(&self, change: Change, beside: &[Change]) -> Option<FieldCase> {
        let (spec, field) = (self.spec, &self.message.outline[change.field]);
        let name = format!("{}/{}", field.key, change.variation);
        let mut draft = self.draft(&change, &name, beside)?;

        // The change may take an invalid neighbour out of this request, and the setup and the control request still
        // send it.
        if !beside.is_empty() && !field.is_leaf() && !self.new_violations(&draft.unchanged, None).is_empty() {
            return None;
        }
        let is_respelt = draft
            .changes
            .text(&field.key)
            .is_some_and(|it| it.eq_ignore_ascii_case(self.baseline_values.str(&field.key)));
        let values = draft.unchanged.merged(draft.changes);
        let violations = self.new_violations(&values, draft.step.twice.as_deref());
        if !beside.is_empty() && violations.iter().any(|violation| !field.extent.contains(&violation.field)) {
            return None;
        }

        let mut rules = match self.interpretation(&name) {
            Some(rule) => vec![rule.clone()],
            None => violations.iter().map(|violation| spec.rule_name(violation.rule).to_owned()).collect(),
        };
        rules.dedup();
        let is_refused = rules.iter().any(|rule| spec.rules[rule].refuses && spec.rules[rule].level > Level::Open);
        let is_open = !is_refused && rules.iter().any(|rule| spec.rules[rule].level == Level::Open);

        // A value that is to be accepted must still fit the rest of its case.
        match (self.tie(field), &change.given) {
            _ if is_refused => draft.step.or = self.lookups_within(field, &values),
            _ if is_open => {}
            (Tie::Free, _) => {}
            (Tie::Shared(variable), Some(given @ Term::Table(_))) if rules.is_empty() => {
                draft.variables.insert(variable.to_owned(), given.clone());
                draft.step.mutate.insert(field.key.clone(), Term::Text(format!("${variable}")));
            }
            // In another letter case it is still the value that the rest of the case has.
            _ if is_respelt && !rules.is_empty() => {}
            _ => return None,
        }

        let level = rules.iter().map(|rule| spec.rules[rule].level).max();
        if rules.is_empty() {
            rules.push(spec.judging().valid_value.clone());
        }
        let step = Step { expect: with_baseline_rules(spec, self.request, rules), ..draft.step };
        let scenario = Scenario { variables: draft.variables, ..after_setup(spec, self.request, step) };
        let kinds = violations.iter().map(|violation| violation.kind).collect();
        Some(FieldCase { name, is_open, scenario, change, level, kinds })
    }

    /// The step that sends a change, with no expectation yet.
    fn draft(&self, change: &Change, name: &str, beside: &[Change]) -> Option<Draft> {
        let (outline, mut step) = (&self.message.outline, Step::sending(self.name));
        let field = &outline[change.field];
        match &change.given {
            Some(given) => drop(step.mutate.insert(field.key.clone(), given.clone())),
            None => step.twice = Some(field.key.clone()),
        }
        step.mutate.extend(self.request.along.get(name).cloned().unwrap_or_default());

        // Without its only child an optional parent would go too, and that is another case.
        let parent = &outline[field.parent];
        let is_only_child = || parent.children.iter().filter(|&&child| self.carries(&outline[child])).count() == 1;
        let may_go = parent.constraint.presence != Presence::Required && !parent.is_nested;
        if change.given == Some(Term::Flag(false)) && may_go && is_only_child() {
            step.mutate.insert(parent.key.clone(), Term::Flag(true));
        }

        let (mut variables, mut source, mut unchanged) =
            (With::new(), self.variables.clone(), self.baseline_values.clone());
        for other in beside {
            let (other, given) = (&outline[other.field], other.given.clone()?);
            unchanged.set(&other.key, source.value(&given).ok()?);
            match self.tie(other) {
                Tie::Shared(variable) => variables.insert(variable.to_owned(), given),
                _ => step.with.insert(other.key.clone(), given),
            };
        }
        Some(Draft { changes: source.record(&step.mutate).ok()?, step, variables, unchanged })
    }

    /// Those that the baseline request does not have already.
    fn new_violations(&self, values: &Record, twice: Option<&str>) -> Vec<Violation> {
        let mut violations = message::violations(self.spec, self.message, values, twice);
        violations.retain(|new| !self.as_read.1.iter().any(|old| old.field == new.field && old.detail == new.detail));
        violations
    }

    /// The rules for whatever the request no longer names, once `field` is mutated.
    fn lookups_within(&self, field: &Field, values: &Record) -> Names {
        let is_gone = values.get(&field.key) == Some(&Value::Absent);
        let affected = if is_gone { &self.message.outline[field.extent.clone()] } else { std::slice::from_ref(field) };
        let affected = affected.iter().filter(|it| !is_gone || self.request.looked_up_first.contains(&it.key));
        Names(affected.filter_map(|it| self.request.lookups.get(&it.key)).flat_map(|it| it.0.clone()).collect())
    }
}

/// What stands at a key or a path. Of several rows, the first is taken.
fn given_at<'w>(with: &'w With, path: &str) -> Option<&'w Given> {
    with.get(path).or_else(|| {
        let (first, rest) = path.split_once('/')?;
        if let Term::Rows(rows) = with.get(first)? { given_at(rows.first()?, rest) } else { None }
    })
}

/// The types that a field may have. Plain text gives way to an address or a URL, whose form its values would break.
pub(super) fn types_of<'s>(spec: &'s Spec, field: &Field) -> Vec<&'s SimpleType> {
    let mut types: Vec<_> = field.constraints().filter_map(|constraint| spec.type_of(constraint)).collect();
    if types.iter().any(|it| matches!(it.kind, Kind::Email | Kind::Url)) {
        types.retain(|it| it.kind != Kind::Text);
    }
    types
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::spec::Shaped;
    use crate::testing;

    #[test]
    fn an_invalid_neighbour_is_noticed_inside_a_part_that_is_left_out() {
        let (spec, identifiers) = (testing::spec("mcafee"), Identifiers::new(0, Timestamp::UNIX_EPOCH));
        let deriver = Deriver::new(&spec, "download", &spec.requests["download"], &identifiers);
        let change = |key, given| Change {
            field: deriver.message.index_of(key).unwrap(),
            variation: "any".into(),
            given: Some(given),
        };
        let has_case = |insert: &str| {
            let id = Term::Table(Box::new(Shaped { from: "$id".into(), insert: insert.into(), ..Shaped::default() }));
            deriver.case(change("customer", Term::Flag(false)), &[change("id", id)]).is_some()
        };
        assert_eq!(["/", "//"].map(has_case), [true, false]);
    }
}
