//! The spec reference is made from the JSON Schema, in which every key must say what it is for.

use serde_json::Value;

use crate::support::{Folder, in_repository};

const PAGE: &str = "docs/spec-reference.md";
const OPENING: &str = "# Spec reference

Every key of a spec's TOML files, and every fixed word that a key takes, such as a probe or a kind of violation.
[Writing a spec](writing-a-spec.md) shows them in use. This page is made from [the JSON Schema](spec.schema.json), which
an editor can use to complete and check the same keys.
";

fn schema() -> Value {
    serde_json::from_str(&Folder::new().run(&["schema"]).exits(0).out).unwrap()
}

/// The top level, and then each definition, by its heading.
fn sections(schema: &Value) -> Vec<(&str, &Value)> {
    let definitions = schema["definitions"].as_object().unwrap().iter().map(|(name, it)| (name.as_str(), it));
    [("A file", schema)].into_iter().chain(definitions).collect()
}

fn alternatives(node: &Value) -> impl Iterator<Item = &Value> {
    ["oneOf", "anyOf", "allOf"].into_iter().filter_map(|key| node[key].as_array()).flatten()
}

/// The keys and the fixed words of a definition, each with what describes it.
fn entries(node: &Value) -> Vec<(String, &Value)> {
    let keys = node["properties"].as_object().into_iter().flatten().map(|(key, it)| (format!("`{key}`"), it));
    let words =
        node["enum"].as_array().into_iter().flatten().chain(node.get("const")).map(|it| (format!("`{it}`"), node));
    let inner = alternatives(node).flat_map(|arm| {
        // An arm that is a table of one key is described as a whole.
        entries(arm).into_iter().map(move |(name, it)| (name, if it.get("description").is_some() { it } else { arm }))
    });
    keys.chain(words).chain(inner).collect()
}

fn description(node: &Value) -> String {
    node["description"].as_str().unwrap_or_default().replace('\n', " ").replace('|', "\\|")
}

fn type_of(node: &Value) -> String {
    if let Some(name) = node["$ref"].as_str().and_then(|it| it.rsplit('/').next()) {
        return format!("[{name}](#{})", name.to_lowercase());
    }
    let own = node["type"].as_array().map_or(vec![&node["type"]], |all| all.iter().collect());
    let own = own.into_iter().filter_map(Value::as_str).filter(|it| *it != "null").map(|name| match name {
        "array" => format!("list of {}", type_of(&node["items"])),
        "object" if node["additionalProperties"].is_object() => {
            format!("table of {}", type_of(&node["additionalProperties"]))
        }
        "object" => "table".into(),
        other => other.into(),
    });
    let all: indexmap::IndexSet<_> = own.chain(alternatives(node).map(type_of)).filter(|it| !it.is_empty()).collect();
    Vec::from_iter(all).join(" or ")
}

#[test]
fn every_key_and_word_has_a_description() {
    let schema = schema();
    let all = sections(&schema).into_iter().flat_map(|(section, node)| {
        let own = entries(node).into_iter().chain([(String::new(), node)]);
        own.map(move |(name, it)| (format!("{section} {name}"), description(it)))
    });
    let (bare, described): (Vec<_>, Vec<_>) = all.partition(|(_, text)| text.is_empty());
    assert!(bare.is_empty() && described.len() > 200, "{bare:?}");
}

#[test]
fn the_spec_reference_follows_from_the_json_schema() {
    let (schema, mut page) = (schema(), OPENING.to_owned());
    for (name, node) in sections(&schema) {
        page += &format!("\n## {name}\n\n{}\n\n", description(node));
        let row = |(name, it): &(String, &Value)| {
            format!(
                "| {name} | {} | {} |\n",
                if name.contains('"') { "a word".into() } else { type_of(it) },
                description(it)
            )
        };
        page += &match &entries(node)[..] {
            [] => format!("It is written as: {}.\n", type_of(node)),
            all => {
                format!("| key or word | type | meaning |\n|---|---|---|\n{}", String::from_iter(all.iter().map(row)))
            }
        };
    }

    if std::env::var("INSTA_UPDATE").is_ok_and(|mode| mode == "always") {
        std::fs::write(in_repository(PAGE), &page).unwrap();
    }
    assert!(std::fs::read_to_string(in_repository(PAGE)).unwrap() == page, "{PAGE} is out of date");
}
