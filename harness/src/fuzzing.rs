//! The bodies of the cargo-fuzz targets. They live here so that `cargo test` can replay the corpus through them.

use std::sync::{Arc, LazyLock};

use crate::binding::{Request, Response};
use crate::fuzz::{action_set::ActionSet, from_bytes};
use crate::mock::{Caller, Clock, Reference};
use crate::spec::{Files, Source, Spec, built_in_names};
use crate::{schema, xml};

static REFERENCES: LazyLock<Vec<Reference>> = LazyLock::new(|| {
    let reference = |name| {
        crate::protocols::reference(
            Arc::new(Spec::load(name).unwrap()),
            Clock::Fixed(jiff::Timestamp::constant(1_894_708_800, 0)),
            1,
        )
        .unwrap()
    };
    built_in_names().map(reference).collect()
});

/// The reader agrees with roxmltree.
pub fn xml(bytes: &[u8]) {
    if let Ok(text) = xml::decode(bytes, None) {
        assert_eq!(xml::oracle::disagreement(&text), None);
    }
}

/// Every problem has a place, and the rule is one that a spec has or one of the validator's own.
pub fn validate(bytes: &[u8]) {
    let specs: Vec<_> = REFERENCES.iter().map(Reference::spec).collect();
    for problem in crate::validate::validate(&specs, bytes).map(|validation| validation.problems).unwrap_or_default() {
        assert!(problem.line >= 1 && problem.column >= 1 && problem.line <= bytes.len() + 1, "{problem:?}");
        let is_known = specs.iter().any(|spec| spec.rules.contains_key(&problem.rule));
        assert!(is_known || crate::validate::OWN_RULES.contains(&&*problem.rule), "{problem:?}");
    }
}

/// As a request on any channel, the bytes get a reply that is well made. As a reply, they are read without a panic.
pub fn bindings(bytes: &[u8]) {
    for reference in REFERENCES.iter() {
        let spec = reference.spec();
        for channel in spec.channels.iter().filter(|channel| !spec.services[&channel.service].messages.is_empty()) {
            let (path, service) = (&spec.profile.services[&channel.service], &spec.services[&channel.service]);
            let media = crate::binding::soap::content_type(channel.version);
            let action = service.soap().map_or("", |soap| &soap.action);
            let request = Request::post(path, media, bytes).with_header("soapaction", action);
            let handled = reference.fork().handle(&request, &Caller::in_process(&request));
            let reply = spec.reply_to(&spec.shapes[handled.exchange.as_ref().unwrap().0]);
            assert_eq!(from_bytes::violations(spec, channel, reply, &handled.response), [""; 0], "{}", channel.name);
            for media in [media, "multipart/related; boundary=b"] {
                from_bytes::violations(spec, channel, reply, &Response::new(200, media, bytes));
            }
        }
    }
}

/// The text is refused with a place, or else gives cases, as a profile or as the main file of the example spec.
pub fn loaders(bytes: &[u8]) {
    let source = |name: &str, text: &str| Source { name: name.into(), text: text.into() };
    let own = source("fuzzed.toml", &String::from_utf8_lossy(bytes));
    for reference in REFERENCES.iter() {
        if let Err(error) = reference.spec().read_profile(&own) {
            assert!(error.to_string().starts_with("fuzzed.toml:"), "{error}");
        }
    }
    let tables = vec![own, source("rules.toml", include_str!("../../examples/lockers/rules.toml"))];
    let default_profile = source("profile.toml", include_str!("../../examples/lockers/profile.toml"));
    if let Ok(spec) = Spec::from_files(
        Files {
            directory: "/no-such-folder".into(),
            is_built_in: false,
            tables,
            default_profile,
            model: None,
            contract: None,
        },
        None,
    ) {
        crate::generate::cases(&spec, 0);
        drop((
            spec.expand_actions(),
            crate::export::xsd::files(&spec),
            crate::export::dtd::files(&spec),
            crate::export::wsdl::files(&spec),
        ));
    }
}

/// Stands in for files and servers: each of the first few documents that are asked for is `bytes`.
///
/// With no end to them, an import of `types/a.xsd` would lead to 1,000 files, and the fuzzer would do little else.
fn itself_again(bytes: &[u8]) -> impl Fn() -> Result<schema::xsd::Content, String> {
    const MOST_DOCUMENTS: usize = 8;
    let given = std::cell::Cell::new(0);
    move || match given.replace(given.get() + 1) {
        ..MOST_DOCUMENTS => Ok(bytes.to_vec().into()),
        _ => Err("it is not there".into()),
    }
}

/// The bytes are a schema, then a zero byte, then a document. The schema loads or is refused, and each violation has a
/// place in the document. The validator's quick look changes no verdict.
pub fn xsd(bytes: &[u8]) {
    let mut parts = bytes.splitn(2, |&byte| byte == 0);
    let (text, document) = (parts.next().unwrap_or_default(), parts.next().unwrap_or_default());
    let read = itself_again(text);
    let files = schema::xsd::Files { read: &|_| read(), imports: &[], allowed_hosts: &[] };
    let Ok(loaded) = schema::xsd::load(&schema::xsd::Location::parse("fuzzed.xsd"), &files, |loaded, _| loaded) else {
        return;
    };

    if let Some(document) = str::from_utf8(document).ok().and_then(|text| crate::xml::parse(text).ok()) {
        let found = |it: schema::Validated| {
            (Vec::from_iter(it.violations.into_iter().map(|it| it.detail)), it.unjudged.is_some())
        };
        let in_full = schema::validate_root_in_full(&loaded.schema, document.root());
        assert_eq!(found(schema::validate_root(&loaded.schema, document.root())), found(in_full));
    }
    for problem in
        crate::validate::validate_by_schema(&loaded.schema, document).map(|it| it.problems).unwrap_or_default()
    {
        assert!(problem.line >= 1 && problem.column >= 1 && problem.line <= document.len() + 1, "{problem:?}");
    }
}

/// The bytes are a WSDL. It loads or is refused, its mock answers each valid sample in well-formed XML, and both
/// messages can be judged.
pub fn wsdl(bytes: &[u8]) {
    let read = itself_again(bytes);
    let fetch = |_: &_, _: &_, _| read();
    let options = crate::spec::LoadOptions { fetch: Some(&fetch), ..<_>::default() };
    let Ok(spec) = Spec::load_with("http://example.com/fuzzed?wsdl", options).map(std::sync::Arc::new) else { return };
    let Some(mock) = crate::mock::ContractMock::new(spec.clone(), 0, Default::default()) else { return };
    assert!(crate::generate::cases(&spec, 0).iter().all(|case| case.id.starts_with(spec.name())));

    let contract = mock.contract();
    assert!(contract.addresses.iter().all(|it| contract.files[it.file].text.get(it.range.clone()).is_some()));
    for operation in contract.operations.values() {
        let template = crate::generate::contract::Template::request(contract, operation, &spec.profile.values);
        for (name, port) in contract.ports_of(&operation.name).filter(|_| template.why_invalid().is_none()) {
            let request =
                crate::binding::operation::request(&spec, (name, port), operation, template.sample().parts, None);
            let response = mock.handle(&request).response;
            assert!(response.body.is_empty() || crate::well_formed(&response.body).is_ok(), "{response:?}");
            for body in [&request.body, &response.body] {
                let problems = crate::validate::validate(&[&spec], body).map(|it| it.problems).unwrap_or_default();
                assert!(problems.iter().all(|it| it.line <= body.len() + 1), "{problems:?}");
            }
        }
    }
}

/// The bytes choose a reference and a sequence of its actions.
pub fn sequences(bytes: &[u8]) {
    static ACTION_SETS: LazyLock<Vec<ActionSet>> =
        LazyLock::new(|| REFERENCES.iter().map(|it| ActionSet::new(it.spec()).unwrap()).collect());
    if let Some((first, rest)) = bytes.split_first() {
        let index = usize::from(*first) % REFERENCES.len();
        from_bytes::play(&REFERENCES[index], &ACTION_SETS[index], rest);
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;
    use std::path::{Path, PathBuf};

    use super::*;

    fn in_repository(path: &str) -> PathBuf {
        Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
    }

    fn files_under(folder: &Path) -> Vec<PathBuf> {
        let entries = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
        entries.flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
    }

    #[test]
    fn the_corpus_passes_every_target() {
        let files = [files_under(&in_repository("corpus")), files_under(&in_repository("examples"))].concat();
        assert!(files.len() > 30);
        for path in files {
            println!("{}", path.display());
            let bytes = std::fs::read(path).unwrap();
            [xml, validate, bindings, loaders, sequences, xsd, wsdl].into_iter().for_each(|target| target(&bytes));
        }
    }

    /// With `INSTA_UPDATE=always`, a file that is out of date is written again.
    fn assert_generated(path: &str, text: &str) {
        if std::env::var("INSTA_UPDATE").is_ok_and(|mode| mode == "always") {
            std::fs::write(in_repository(path), text).unwrap();
        }
        assert!(std::fs::read_to_string(in_repository(path)).unwrap() == text, "{path} is out of date");
    }

    #[test]
    fn the_dictionaries_and_the_json_schema_follow_from_the_specs() {
        let markup = [
            "<![CDATA[",
            "]]>",
            "<!--",
            "-->",
            "<?xml version=\"1.0\"",
            " encoding=\"",
            "?>",
            "<!DOCTYPE ",
            " SYSTEM ",
            " xmlns:a=\"",
            "&#x",
            "&amp;",
            "&lt;",
            "/>",
            "\r\n--b\r\n",
        ];
        let (mut messages, mut tables) = (BTreeSet::from(markup.map(String::from)), BTreeSet::new());
        for spec in REFERENCES.iter().map(Reference::spec) {
            for field in spec.shapes.values().flat_map(|message| &message.outline) {
                messages.extend([field.name.clone(), field.namespace.clone()]);
            }
            messages.extend(
                spec.simple_types
                    .iter()
                    .flat_map(|&id| spec.schema.simple(id).unwrap().values().iter().take(6).cloned()),
            );
            tables.extend(
                spec.fixtures.keys().chain(spec.services.keys()).flat_map(|name| name.split('.')).map(String::from),
            );
        }
        let schema = crate::export::schema::render();
        tables.extend(
            schema
                .lines()
                .map(|line| line.trim().trim_end_matches(','))
                .filter_map(|line| {
                    line.strip_suffix("\": {")
                        .or_else(|| line.strip_prefix("\"const\": ")?.strip_suffix('"'))?
                        .strip_prefix('"')
                })
                .filter(|key| !key.contains(char::is_uppercase))
                .map(String::from),
        );
        for (name, words) in [("messages", messages), ("tables", tables)] {
            let escape = |byte: u8| {
                if byte.is_ascii_control() || b"\"\\".contains(&byte) {
                    format!("\\x{byte:02x}")
                } else {
                    char::from(byte).into()
                }
            };
            let lines = words
                .iter()
                .filter(|word| !word.is_empty())
                .map(|word| format!("\"{}\"\n", word.bytes().map(escape).collect::<String>()));
            assert_generated(&format!("fuzz/dictionaries/{name}.dict"), &lines.collect::<String>());
        }
        assert_generated("docs/spec.schema.json", &schema);
    }
}
