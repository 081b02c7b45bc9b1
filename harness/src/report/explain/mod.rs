//! Whatever the output names, in words: a rule, code, case, defect, field or any term of our own.

mod words;

use indexmap::IndexMap;

use crate::generate::Case;
use crate::schema::Slot;
use crate::spec::{Class, Level, Pattern, Spec};
use crate::words::either;

/// Each word of the glossary, with what it means.
pub fn glossary() -> IndexMap<String, String> {
    let entries: IndexMap<String, String> = toml::from_str(include_str!("glossary.toml")).expect("a test reads it");
    entries.iter().flat_map(|(words, text)| words.split(", ").map(|word| (word.to_owned(), text.clone()))).collect()
}

/// Lines that explain a word that belongs to no protocol.
pub fn explain_word(word: &str) -> Vec<String> {
    let (word, glossary) = (word.to_lowercase(), glossary());
    let meaning = glossary.get(&word).or_else(|| glossary.get(word.trim_end_matches('s'))).cloned();
    let probe = serde_json::from_value::<crate::spec::Probe>(word.clone().into()).ok();
    let probe = probe.map(|probe| format!("A probe: it sends a request {}.", probe.in_words()));
    let variation = words::variation(&word).map(|does| format!("A field case that {does}."));
    [meaning, probe, variation].into_iter().flatten().map(|text| format!("{word}: {text}")).collect()
}

/// Lines that explain a rule that holds for every WSDL, by its name or by the id of a defect or a finding under it.
pub fn explain_contract_rule(id: &str) -> Option<Vec<String>> {
    let name = match Vec::from_iter(id.split('/'))[..] {
        [name] | [_, name] | [_, "defect" | "fuzz", name, ..] => name,
        _ => return None,
    };
    let file: toml::Table = crate::spec::contract_rules().parse().ok()?;
    let rule = file.get("rules")?.get(name)?;
    let text = |key: &str| rule.get(key).and_then(toml::Value::as_str);
    let entries =
        ["description", "source", "interpretation"].into_iter().filter_map(|key| Some(entry(key, text(key)?)));
    Some([format!("rule {name}, for any WSDL: {}", text("level")?)].into_iter().chain(entries).collect())
}

/// Every name in a spec that `explain` takes.
pub fn names<'s>(spec: &'s Spec, cases: &'s [Case]) -> impl Iterator<Item = String> {
    let fields = spec.shapes.values().flat_map(|message| message.outline.iter().skip(1).map(|field| &field.name));
    let codes = spec.codes.values().flat_map(|codes| codes.0.keys());
    let plain = spec.rules.keys().chain(codes).chain(fields).chain(spec.requests.keys()).chain(spec.services.keys());
    let qualified = spec.rules.keys().map(|rule| format!("{}/{rule}", spec.name()));
    plain.chain(spec.fixtures.keys()).chain(cases.iter().map(|case| &case.id)).cloned().chain(qualified)
}

/// Lines that explain everything in `spec` with this name, which may have `protocol/` before it.
pub fn explain(spec: &Spec, cases: &[Case], id: &str) -> Vec<String> {
    let name = id.strip_prefix(spec.name()).and_then(|rest| rest.strip_prefix('/')).unwrap_or(id);
    let mut lines = Vec::new();
    let mut section = |own: Vec<String>| {
        lines.extend((!lines.is_empty() && !own.is_empty()).then(String::new));
        lines.extend(own);
    };

    if let Some(("defect" | "fuzz", rest)) = name.split_once('/').filter(|_| name != id) {
        let (rule_name, place) = rest.split_once('/').unwrap_or((rest, ""));
        if spec.rules.contains_key(rule_name) {
            let place = if place.is_empty() { String::new() } else { format!(", at `{place}`") };
            section(vec![format!("{id}: what breaks the rule {rule_name}{place}")]);
            section(rule(spec, rule_name));
            rest.split('/').skip(1).for_each(|key| section(fields(spec, cases, key)));
        }
    }
    if spec.rules.contains_key(name) {
        section([rule(spec, name), examples(cases.iter().filter(|case| case.rules(spec).contains(name)))].concat());
    }
    section(code(spec, name));
    section(fields(spec, cases, name));
    section(parts_of_the_spec(spec, cases, name));
    for case in cases.iter().filter(|case| case.id == id) {
        section(steps(spec, case));
        case.rules(spec).into_iter().for_each(|name| section(rule(spec, name)));
    }
    lines
}

fn entry(label: &str, text: impl std::fmt::Display) -> String {
    format!("  {label:<16}{text}")
}

fn examples<'c>(mut cases: impl Iterator<Item = &'c Case>) -> Vec<String> {
    let first = cases.next();
    first.map(|first| entry("cases", format!("{}, such as {}", cases.count() + 1, first.id))).into_iter().collect()
}

fn rule(spec: &Spec, name: &str) -> Vec<String> {
    let rule = &spec.rules[name];
    let mut lines = vec![format!("{} rule {name}: {}", spec.name(), rule.stated.name())];
    lines.extend([entry("description", &rule.description), entry("source", &rule.source)]);
    lines.extend(rule.codes.first().map(|first| match rule.level {
        Level::Open => entry("permits", format!("anything; our reference answers {first}")),
        _ => entry("permits", either(&rule.codes)),
    }));
    lines.extend((!rule.tolerates.is_empty()).then(|| entry("warns on", either(&rule.tolerates))));
    lines.extend(rule.interpretation.iter().map(|interpretation| entry("interpretation", interpretation)));
    lines.extend(rule.untested.iter().map(|reason| entry("untested", reason)));
    lines
}

fn code(spec: &Spec, name: &str) -> Vec<String> {
    let mut lines = Vec::new();
    for (set, code) in spec.codes.iter().filter_map(|(set, codes)| Some((set, codes.get(name)?))) {
        let class = if code.class == Class::Success { "success" } else { "failure" };
        lines.push(format!("{} code {name} ({set}): {class}", spec.name()));
        lines.extend([entry("text", &code.text), entry("source", &code.source)]);
        lines.extend(code.untested.iter().map(|reason| entry("untested", reason)));
        let earned = spec.rules.iter().filter(|(_, rule)| rule.codes.contains(&Pattern::Code(name.to_owned())));
        lines.extend(earned.map(|(id, rule)| entry("rule", format!("{id}: {}", rule.description))));
    }
    lines
}

/// Each field with this key, name or label. Messages that have it alike share one entry.
fn fields(spec: &Spec, cases: &[Case], name: &str) -> Vec<String> {
    let mut alike: IndexMap<_, Vec<_>> = IndexMap::new();
    for message in spec.shapes.values() {
        for (index, field) in message.outline.iter().enumerate().skip(1) {
            let label = message.label(index);
            if [&field.key, &field.name, &label]
                .iter()
                .any(|own| own.eq_ignore_ascii_case(name.trim_start_matches('@')))
            {
                let place = if field.slot == Slot::Element {
                    format!("{}/{label}", message.outline[field.parent].name)
                } else {
                    label
                };
                alike.entry((place, &field.key, words::field(spec, field))).or_default().push(message.name.as_str());
            }
        }
    }

    let mut lines = Vec::new();
    for ((place, key, limits), messages) in alike {
        lines.extend([
            format!("{} field {place}, in ids `{key}`", spec.name()),
            entry("in", messages.join(", ")),
            entry("is", limits),
        ]);
        let is_own = |case: &&Case| {
            matches!(Vec::from_iter(case.id.split('/'))[..], [_, "field", request, own, _]
                if own == key && spec.requests.get(request).is_some_and(|it| messages.contains(&it.message.as_str())))
        };
        lines.extend(examples(cases.iter().filter(is_own)));
    }
    lines
}

/// A request, service, fixture, control action or group of cases.
fn parts_of_the_spec(spec: &Spec, cases: &[Case], name: &str) -> Vec<String> {
    let (protocol, mut lines) = (spec.name(), Vec::new());
    if let Some(request) = spec.requests.get(name) {
        lines.push(format!("{protocol} request {name}: a valid {}", spec.shapes[&request.message].def.root));
        lines.extend(
            request.expect.0.iter().map(|rule| entry("rule", format!("{rule}: {}", spec.rules[rule].description))),
        );
        lines.push(entry("by", either(spec.channels_of(request).map(|channel| &channel.name))));
    }
    let service = spec.channels.iter().find(|channel| channel.name == name).map(|it| &spec.services[&it.service]);
    lines.extend(service.map(|service| format!("{protocol} service {name}: {}", service.description)));
    let fixture = spec.fixture(name.trim_start_matches("fixtures."));
    lines.extend(fixture.map(|fixture| format!("{protocol} fixture {name}: {}", fixture.description)));
    lines.extend(
        spec.control.get(name).map(|action| format!("{protocol} control action {name}: {}", action.description)),
    );

    let group = format!("{protocol}/{name}/");
    let members = examples(cases.iter().filter(|case| case.id.starts_with(&group)));
    lines.extend((!members.is_empty()).then(|| format!("{protocol} group {group}*")));
    [lines, members].concat()
}

fn steps(spec: &Spec, case: &Case) -> Vec<String> {
    let mut lines = vec![format!("case {}", case.id)];
    lines.extend(case.channel.iter().map(|channel| entry("binding", channel)));
    for (matrix, row) in case.scenario.covers.0.iter().filter_map(|row| row.split_once('/')) {
        lines.push(entry("covers", format!("{}: {}", spec.matrices[matrix].source, spec.matrices[matrix].rows[row])));
    }
    if let [_, "field", _, _, variation] = Vec::from_iter(case.id.split(['/', '@']).take(5))[..] {
        lines.extend(words::variation(variation).map(|does| entry("about", format!("It {does}."))));
    }
    lines.extend(words::steps(spec, case).iter().zip(1..).map(|(step, number)| entry(&format!("step {number}"), step)));
    lines
}
