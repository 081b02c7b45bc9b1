//! What a set of rules, all applying at once, permits.

use crate::spec::{Class, Level, Pattern, ReplyCode, Rule, Spec, Step, StepKey};
use crate::words::either;

const ANY_FAILURE: &Pattern = &Pattern::Class(Class::Failure);

/// The outcomes that a request may have, and the rule to blame for any other.
pub struct Expectation<'s> {
    /// The rule to blame for another outcome.
    pub rule: &'s str,
    /// The rule to blame for the wrong code of the right class.
    pub code_rule: &'s str,
    pub level: Level,
    pub is_refusal: bool,
    pub names: &'s [String],
    permitted: Vec<&'s Pattern>,
    tolerated: Vec<&'s Pattern>,
}

impl<'s> Expectation<'s> {
    /// The rules in `also` add their outcomes, and nothing else.
    pub fn of(spec: &'s Spec, names: &'s [String], also: &'s [String]) -> Self {
        let rules: Vec<(&str, &Rule)> = names.iter().map(|name| (name.as_str(), &spec.rules[name])).collect();
        let refusals: Vec<_> = rules.iter().copied().filter(|(_, rule)| rule.refuses).collect();
        let is_refusal = !refusals.is_empty();
        // A firm refusal stands whatever else applies. Short of one, the weakest rule sets the level.
        let firm = refusals.iter().find(|(_, rule)| rule.level == Level::Must);
        let weakest = || rules.iter().min_by_key(|(_, rule)| (rule.level, !rule.refuses));
        let (rule, level) = firm.or_else(weakest).map_or(("", Level::Open), |(name, rule)| (*name, rule.level));
        let deciding = if is_refusal { &refusals } else { &rules };
        let code_rule = deciding.iter().find(|(_, rule)| !rule.codes.is_empty()).map_or(rule, |(name, _)| name);
        let all = || deciding.iter().map(|&(_, rule)| rule).chain(also.iter().map(|name| &spec.rules[name]));
        let mut permitted: Vec<_> = all().flat_map(|rule| &rule.codes).collect();
        // What the guide does not settle may be refused, and with any code.
        if is_refusal && rules.iter().any(|(_, rule)| rule.level == Level::Open) {
            permitted.push(ANY_FAILURE);
        }
        Self {
            rule,
            code_rule,
            level,
            is_refusal,
            names,
            permitted,
            tolerated: all().flat_map(|rule| &rule.tolerates).collect(),
        }
    }

    /// What a step must get by its own rules, or else by its request's or its probe's. `None` if no rule says.
    pub fn of_step(spec: &'s Spec, step: &'s Step) -> Option<Self> {
        let names = match &step.expect.0[..] {
            // An action names a rule only for its `assert`.
            _ if step.key == StepKey::Control => return None,
            [] if step.record.is_some() => return None,
            [] => match &spec.operations.find(step)?.expect.0[..] {
                [] => std::slice::from_ref(spec.judging().probes.get(&step.probe?)?),
                usual => usual,
            },
            own => own,
        };
        let mut expectation = Self::of(spec, names, &step.or.0);
        expectation.permitted.extend((expectation.is_refusal && step.or_any_failure).then_some(ANY_FAILURE));
        Some(expectation)
    }

    /// The rule that an outcome breaks, and how badly.
    pub fn broken_by(&self, outcome: &ReplyCode) -> Option<(&'s str, Level)> {
        let matches = |patterns: &[&Pattern]| patterns.iter().any(|pattern| pattern.matches(outcome));
        if self.level == Level::Open || matches(&self.permitted) {
            return None;
        }
        let rule = if outcome.is_success() && !self.is_refusal && self.level == Level::Must {
            self.code_rule
        } else {
            self.rule
        };
        Some((rule, if matches(&self.tolerated) { Level::Should } else { self.level }))
    }

    /// Whether a rule names this very status, and not just its class.
    pub fn names_status(&self, status: u16) -> bool {
        self.permitted.iter().any(|pattern| matches!(pattern, Pattern::Http(own) if own.parse() == Ok(status)))
    }

    pub fn describe(&self) -> String {
        let covers = |code: &&&Pattern| matches!(code, Pattern::Code(_)) && self.permitted.contains(&ANY_FAILURE);
        either(self.permitted.iter().filter(|pattern| !covers(pattern)))
    }
}
