//! The rules of docs/architecture.md, held against the source.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use regex::Regex;

use crate::imports::Imports;
use crate::support::in_repository;

/// A module imports only from those before it.
const LAYERS: [&str; 25] = [
    "words",
    "threads",
    "xml",
    "schema",
    "spec",
    "message",
    "binding",
    "generate",
    "mock",
    "protocols",
    "target",
    "validate",
    "safety",
    "results",
    "exchange",
    "checks",
    "engine",
    "learn",
    "run",
    "fuzz",
    "report",
    "export",
    "stand_in",
    "serve",
    "cli",
];

fn sources(path: &Path) -> Vec<PathBuf> {
    match std::fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => Vec::from_iter([path.with_extension("rs")].into_iter().filter(|it| it.is_file())),
    }
}

/// Each file of a module with its code, less tests and comments.
fn code_of(module: &str) -> Vec<(PathBuf, String)> {
    let is_test = |path: &PathBuf| path.iter().rev().take(2).any(|part| part == "tests" || part == "tests.rs");
    let files = sources(&in_repository("harness/src").join(module));
    assert!(!files.is_empty(), "{module}");

    let code = |path: PathBuf| {
        let text = std::fs::read_to_string(&path).unwrap();
        let before_tests = text.split("#[cfg(test)]\nmod tests {").next().unwrap_or_default();
        let code = Vec::from_iter(before_tests.lines().filter(|line| !line.trim().starts_with("//"))).join("\n");
        (path, code)
    };
    files.into_iter().filter(|path| !is_test(path)).map(code).collect()
}

/// Every file by its name, such as `spec/mod.rs`, with its code.
fn all_files() -> impl Iterator<Item = (String, String)> {
    let root = in_repository("harness/src");
    let name_of = move |path: PathBuf| path.strip_prefix(&root).unwrap().to_str().unwrap().replace('\\', "/");
    LAYERS.iter().flat_map(|module| code_of(module)).map(move |(path, code)| (name_of(path), code))
}

#[test]
fn a_module_imports_only_from_those_before_it() {
    let import = Regex::new(r"\bcrate::(?:\{([^}]*)\}|(\w+))").unwrap();
    for (place, module) in LAYERS.iter().enumerate() {
        for (path, code) in code_of(module) {
            let names = import.captures_iter(&code).flat_map(|it| it.iter().skip(1).flatten().collect::<Vec<_>>());
            let upward = names.flat_map(|it| it.as_str().split(", ")).find(|name| LAYERS[place + 1..].contains(name));
            assert_eq!(upward, None, "{}", path.display());
        }
    }
}

#[test]
fn only_the_protocols_module_names_a_vendor() {
    let vendor = Regex::new(r"(?i)mcafee|qpass|activate.?here|tech.?data").unwrap();
    for (path, code) in LAYERS.iter().filter(|module| **module != "protocols").flat_map(|module| code_of(module)) {
        // The examples in `--help` are commands that run as they stand.
        let named = code.lines().find(|line| vendor.is_match(line) && !line.starts_with("  wireproof "));
        assert_eq!(named, None, "{}", path.display());
    }
    assert!(code_of("protocols").iter().any(|(_, code)| vendor.is_match(code)));
}

/// The files and folders that may ask for a spec's contract. All other code asks `spec.operations`, or what loading has
/// filled in, and so serves a TOML spec and a WSDL alike.
const MAY_USE_THE_CONTRACT: &[&str] = &[
    // Loading, which ends when a WSDL's ports have their paths on the target.
    "spec/",
    "cli/place.rs",
    // They write or read WSDL messages, by the contract's schema.
    "cli/values.rs",
    "exchange/wsdl/",
    "generate/contract/",
    "mock/contract/",
    "stand_in/contract.rs",
    // Each chooses, once, between such code and its counterpart for a TOML spec's messages.
    "cli/init/mod.rs",
    "cli/sample/mod.rs",
    "generate/operation_fields/mod.rs",
    "validate/mod.rs",
    // It lists the operations for which a run has to search for a request that succeeds.
    "learn/knowledge.rs",
];

#[test]
fn only_loading_and_the_code_for_wsdl_messages_use_the_contract() {
    let use_of_it = Regex::new(r"\.contract\(\)|Spec::contract\b|\b(spec|files)\s*\.contract\b").unwrap();
    let users = all_files().filter(|(_, code)| use_of_it.is_match(code)).map(|(name, _)| name);
    let (allowed, others): (Vec<_>, Vec<_>) =
        users.partition(|name| MAY_USE_THE_CONTRACT.iter().any(|start| name.starts_with(start)));

    assert_eq!(others, Vec::<String>::new());
    assert!(allowed.iter().any(|name| name == "spec/compile.rs"), "the pattern finds nothing");
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    assert_eq!(Imports::of(all_files()).circles(), BTreeSet::new());
}

#[test]
fn a_circle_is_found_through_re_exports_and_inline_paths() {
    let circles_with = |last: &str| {
        let files = [
            ("a/mod.rs", "mod one; mod two; pub use one::One; pub use two::{Two as Second, make};"),
            ("a/one.rs", "use crate::b::{self, Other}; pub struct One(Other);"),
            ("a/two.rs", "pub struct Two(super::One); pub fn make() {}"),
            ("b.rs", last),
        ];
        Vec::from_iter(Imports::of(files.map(|(name, code)| (name.to_owned(), code.to_owned()))).circles())
    };
    let circle = [BTreeSet::from(["a/one.rs", "a/two.rs", "b.rs"].map(String::from))];

    assert_eq!(circles_with("use crate::a::Second; pub struct Other;"), circle);
    assert_eq!(circles_with("use crate::a; pub struct Other; fn f() { a::make() }"), circle);
    assert_eq!(circles_with("pub struct Other; const TEXT: &str = \"crate::a::Second\";"), []);
}
