//! The snapshots of what crosses the wire, and the corpus of saved messages.

use std::collections::HashSet;
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use indexmap::IndexMap;

use crate::generate::Case;
use crate::results::HttpExchange;
use crate::spec::{Probe, Spec};
use crate::testing::SPECS;
use crate::{generate, testing, validate, xml};

fn exchanges(spec: &Arc<Spec>, case: &Case) -> Vec<HttpExchange> {
    testing::run(spec, &testing::reference(spec), std::slice::from_ref(case)).cases.remove(0).exchanges
}

#[test]
fn each_valid_request_crosses_the_wire_as_recorded() {
    for spec in SPECS.iter() {
        let (mut text, mut shown) = (String::new(), HashSet::new());
        for mut case in generate::valid_cases(spec) {
            case.scenario.steps.retain(|step| !step.timing.if_offered);
            // Other channels wrap the same messages, so one example of each will do.
            if shown.insert(case.channel.clone()) || !case.id.contains('@') {
                let HttpExchange { request, response, .. } = exchanges(spec, &case).pop().unwrap();
                let response = response.unwrap();
                writeln!(text, "== {}\n{} {} {:?}", case.id, request.method, request.path, request.headers).unwrap();
                writeln!(
                    text,
                    "{}\n-- {} {:?}",
                    String::from_utf8_lossy(&request.body),
                    response.status,
                    response.headers
                )
                .unwrap();
                writeln!(text, "{}", String::from_utf8_lossy(&response.body)).unwrap();
            }
        }
        testing::assert_golden(spec.name(), "valid", &text);
    }
}

/// A body's values, less those that the one before it had too.
fn news(body: &[u8], before: &mut Vec<String>) -> String {
    let text = String::from_utf8_lossy(body);
    let mut values = Vec::new();
    match xml::parse(&text) {
        Ok(document) => {
            for element in std::iter::once(document.root()).chain(document.root().descendants()) {
                values.extend(element.attributes().map(|(_, it)| format!("{}={}", it.name, it.value)));
                values.extend((!element.text().is_empty()).then(|| format!("{}={}", element.name(), element.text())));
            }
        }
        Err(_) => values.push(text.split_whitespace().collect::<Vec<_>>().join(" ")),
    }
    let news: Vec<_> = values.iter().filter(|value| !before.contains(value)).cloned().collect();
    *before = values;
    if news.is_empty() { "(the same)".into() } else { news.join(" ") }
}

#[test]
fn each_scenario_exchanges_the_values_recorded() {
    for spec in SPECS.iter() {
        let mut sections: IndexMap<String, String> = IndexMap::new();
        for case in generate::cases(spec, 1) {
            let section = case.id.split('/').nth(1).unwrap();
            // Threads decide the order within a race.
            let races = case
                .scenario
                .steps
                .iter()
                .any(|step| step.request().is_some_and(|it| it.concurrent.is_some()) || step.timing.times > 1);
            if ["valid", "field", "wire"].contains(&section) || case.id.contains('@') || races {
                continue;
            }
            let text = sections.entry(section.to_owned()).or_default();
            writeln!(text, "== {}", case.id).unwrap();
            let (mut sent, mut got) = Default::default();
            for HttpExchange { request, response, .. } in exchanges(spec, &case) {
                let response = response.unwrap();
                let sent =
                    news(if request.body.is_empty() { request.path.as_bytes() } else { &request.body }, &mut sent);
                writeln!(text, "> {sent}\n< {} {}", response.status, news(&response.body, &mut got)).unwrap();
            }
        }
        sections.iter().for_each(|(section, text)| testing::assert_golden(spec.name(), section, text));
    }
}

fn corpus(spec: &Spec, kind: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus").join(spec.name()).join(kind)
}

/// With `INSTA_UPDATE=always`, a missing file is written from the generated cases.
#[test]
fn the_corpus_has_a_valid_and_an_invalid_message_of_each_kind() {
    for spec in SPECS.iter() {
        let is_invalid =
            |body: &Vec<u8>| validate::validate(&[spec], body).is_ok_and(|validation| !validation.conforms());
        for mut case in generate::valid_cases(spec).into_iter().filter(|case| !case.id.contains('@')) {
            let name = case.id.rsplit('/').next().unwrap();
            case.scenario.steps.truncate(spec.requests[name].setup.as_ref().map_or(0, Vec::len) + 1);
            case.scenario.steps.last_mut().unwrap().probe = Some(Probe::Indented);
            let HttpExchange { request, response, .. } = exchanges(spec, &case).pop().unwrap();
            for (suffix, body) in [("", request.body), ("-reply", response.unwrap().body)] {
                let text = String::from_utf8_lossy(&body).into_owned();
                if validate::validate(&[spec], &body).is_err() || !text.starts_with("<?xml") {
                    continue;
                }
                // The last line that the message cannot do without; with none, it is cut short.
                let without = |line: &str| text.replace(&format!("{line}\n"), "").into_bytes();
                let is_whole = |body: &Vec<u8>| crate::well_formed(body).is_ok();
                let mutated = text.lines().rev().map(without).filter(is_whole).find(is_invalid);
                let mutated = mutated.unwrap_or_else(|| body[..body.len() - 3].to_vec());
                for (kind, body) in [("valid", body), ("invalid", mutated)] {
                    let path = corpus(spec, kind).join(format!("{name}{suffix}.xml"));
                    if !path.exists() && std::env::var("INSTA_UPDATE").is_ok_and(|mode| mode == "always") {
                        std::fs::create_dir_all(corpus(spec, kind)).unwrap();
                        std::fs::write(&path, body).unwrap();
                    }
                    assert!(path.exists(), "{} is missing", path.display());
                }
            }
        }
        for kind in ["valid", "invalid"] {
            for entry in std::fs::read_dir(corpus(spec, kind)).unwrap() {
                let path = entry.unwrap().path();
                let validation = validate::validate(&[spec], &std::fs::read(&path).unwrap()).unwrap();
                assert_eq!(validation.conforms(), kind == "valid", "{}: {validation:?}", path.display());
            }
        }
    }
}
