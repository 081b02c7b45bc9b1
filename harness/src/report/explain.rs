//! A rule, a case or a response code, in words.

use crate::generate::{Case, expected_rules};
use crate::spec::{Class, Level, Pattern, Spec, Step, either};

/// Lines that explain everything in `spec` with this id. A rule or code may have `protocol/` before it.
pub fn explain(spec: &Spec, cases: &[Case], id: &str) -> Vec<String> {
    let name = id.strip_prefix(spec.name()).and_then(|rest| rest.strip_prefix('/')).unwrap_or(id);
    let mut lines = Vec::new();
    if spec.rules.contains_key(name) {
        rule(spec, name, &mut lines);
        let mut naming = cases.iter().filter(|case| case.rules(spec).contains(name));
        if let Some(first) = naming.next() {
            lines.push(entry("cases", format!("{}, such as {}", naming.count() + 1, first.id)));
        }
    }
    for (set, code) in spec.codes.iter().filter_map(|(set, codes)| Some((set, codes.get(name)?))) {
        let class = if code.class == Class::Success { "success" } else { "failure" };
        lines.push(format!("{} code {name} ({set}): {class}", spec.name()));
        lines.extend([entry("text", &code.text), entry("source", &code.source)]);
        lines.extend(code.untested.iter().map(|reason| entry("untested", reason)));
        let earned = spec.rules.iter().filter(|(_, rule)| rule.codes.contains(&Pattern::Code(name.to_owned())));
        lines.extend(earned.map(|(id, rule)| entry("rule", format!("{id}: {}", rule.says))));
    }
    for case in cases.iter().filter(|case| case.id == id) {
        lines.push(format!("case {id}"));
        lines.extend(case.channel.iter().map(|channel| entry("channel", channel)));
        for (matrix, row) in case.scenario.covers.0.iter().filter_map(|row| row.split_once('/')) {
            lines.push(entry(
                "covers",
                format!("{}: {}", spec.matrices[matrix].source, spec.matrices[matrix].rows[row]),
            ));
        }
        if !case.scenario.variables.is_empty() {
            lines.push(entry("let", inline(&case.scenario.variables)));
        }
        for (index, step) in case.scenario.steps.iter().enumerate() {
            let mut step: Step = step.clone();
            step.expect.0 = expected_rules(spec, &step).to_vec();
            lines.push(entry(&format!("step {}", index + 1), inline(&step)));
        }
        for name in case.rules(spec) {
            lines.push(String::new());
            rule(spec, name, &mut lines);
        }
    }
    lines
}

fn entry(label: &str, text: impl std::fmt::Display) -> String {
    format!("  {label:<10}{text}")
}

/// As it would stand in a spec.
fn inline(value: &impl serde::Serialize) -> String {
    toml::Value::try_from(value).map(|value| value.to_string()).unwrap_or_default()
}

fn rule(spec: &Spec, name: &str, lines: &mut Vec<String>) {
    let rule = &spec.rules[name];
    lines.push(format!("{} rule {name}: {}", spec.name(), rule.stated.name()));
    lines.extend([entry("says", &rule.says), entry("source", &rule.source)]);
    match rule.codes.first() {
        Some(first) if rule.level == Level::Open => {
            lines.push(entry("permits", format!("anything; our reference answers {first}")))
        }
        Some(_) => lines.push(entry("permits", either(&rule.codes))),
        None => {}
    }
    if !rule.tolerates.is_empty() {
        lines.push(entry("warns on", either(&rule.tolerates)));
    }
    lines.extend(rule.ruling.iter().map(|ruling| entry("ruling", ruling)));
    lines.extend(rule.untested.iter().map(|reason| entry("untested", reason)));
}
