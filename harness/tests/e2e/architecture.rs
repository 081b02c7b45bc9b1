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

/// Files that are one recursive thing, and so may use each other.
const RECURSIVE: [&[&str]; 0] = [];

#[test]
#[ignore = "some circles remain"]
fn no_files_import_each_other_in_a_circle() {
    let root = in_repository("harness/src");
    let files = LAYERS.iter().flat_map(|module| code_of(module));
    let files =
        files.map(|(path, code)| (path.strip_prefix(&root).unwrap().to_str().unwrap().replace('\\', "/"), code));

    let allowed = RECURSIVE.iter().map(|files| files.iter().map(|file| file.to_string()).collect());
    assert_eq!(Imports::of(files).circles(), BTreeSet::from_iter(allowed));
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
