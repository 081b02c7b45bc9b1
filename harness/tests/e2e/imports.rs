//! Reads from the source which file uses an item that another file defines. The tests of `architecture` build on this.
//!
//! It follows `use` lines and inline paths, through any re-export. It does not see calls of methods.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::LazyLock;

use regex::Regex;

/// The steps of a path such as `crate::spec::Step`. A module's path starts below `crate`.
type ItemPath = Vec<String>;

/// What one file says about names.
#[derive(Default)]
struct SourceFile {
    name: String,
    /// The path behind each name that it imports or re-exports.
    imported: BTreeMap<String, ItemPath>,
    /// Its functions, which may share a name with a module, as in `check::check`.
    functions: BTreeSet<String>,
    /// What it imports for itself, and every path in its code. A re-export alone is no use.
    used: Vec<ItemPath>,
}

/// Where a path leads.
enum Found {
    Module(ItemPath),
    /// An item that this module's file defines.
    ItemIn(ItemPath),
}

/// A crate's files, by their module paths.
pub struct Imports(BTreeMap<ItemPath, SourceFile>);

fn pattern(text: &str) -> Regex {
    Regex::new(text).unwrap()
}

static COMMENT_OR_LITERAL: LazyLock<Regex> =
    LazyLock::new(|| pattern(r##"//.*|\bb?r#"(?s:.*?)"#|\bb?r"[^"]*"|"(?:\\(?s:.)|[^"\\])*"|'(?:\\.|[^'\\])'"##));
static USE: LazyLock<Regex> = LazyLock::new(|| pattern(r"(pub(?:\([^)]*\))? )?\buse (\w[^;]*);"));
static USE_TOKEN: LazyLock<Regex> = LazyLock::new(|| pattern(r"as \w+|\w+|[{},*]"));
static FUNCTION: LazyLock<Regex> = LazyLock::new(|| pattern(r"(?m)^(?:pub\S* )?fn (\w+)"));
/// A path, with the dot or colons before it if it is a method or a field, or follows a type such as `<T>`.
static PATH: LazyLock<Regex> = LazyLock::new(|| pattern(r"\.\.|(\.|::)?(\w+(?:::\w+)*)"));

/// Each name that a `use` tree such as `a::{self, b::C as D}` brings in, with its path.
fn flatten(tree: &str) -> Vec<(String, ItemPath)> {
    let (mut all, mut path, mut starts, mut alias) = (Vec::new(), ItemPath::new(), vec![0], None);
    for token in USE_TOKEN.find_iter(tree).map(|it| it.as_str()).chain([","]) {
        match token {
            "{" => starts.push(path.len()),
            "," | "}" => {
                if path.len() > starts[starts.len() - 1] {
                    let whole = ItemPath::from_iter(path.iter().filter(|step| *step != "self").cloned());
                    all.push((alias.take().unwrap_or_else(|| whole[whole.len() - 1].clone()), whole));
                }
                starts.truncate(starts.len() - usize::from(token == "}"));
                path.truncate(starts[starts.len() - 1]);
            }
            _ => match token.strip_prefix("as ") {
                Some(name) => alias = Some(name.to_owned()),
                None => path.push(token.to_owned()),
            },
        }
    }
    all
}

impl SourceFile {
    fn read(name: String, code: &str) -> Self {
        let (code, mut file) = (COMMENT_OR_LITERAL.replace_all(code, ""), Self { name, ..Self::default() });
        for line in USE.captures_iter(&code) {
            for (name, path) in flatten(&line[2]) {
                file.used.extend(line.get(1).is_none().then(|| path.clone()));
                file.imported.insert(name, path);
            }
        }

        let code = USE.replace_all(&code, "");
        file.functions.extend(FUNCTION.captures_iter(&code).map(|it| it[1].to_owned()));
        let paths = PATH.captures_iter(&code).filter(|it| it.get(1).is_none()).filter_map(|it| it.get(2));
        let paths = BTreeSet::from_iter(paths.map(|it| it.as_str()));
        file.used.extend(paths.into_iter().map(|path| path.split("::").map(str::to_owned).collect()));
        file
    }
}

impl Imports {
    /// Takes each file's name, such as `spec/mod.rs`, and its code.
    pub fn of(files: impl IntoIterator<Item = (String, String)>) -> Self {
        let read = |(name, code): (String, String)| {
            let module = name.trim_end_matches(".rs").trim_end_matches("/mod").split('/').map(str::to_owned).collect();
            (module, SourceFile::read(name, &code))
        };
        Self(files.into_iter().map(read).chain([(ItemPath::new(), SourceFile::default())]).collect())
    }

    /// `None` for a local name, or a path into another crate.
    fn resolve(&self, from: &[String], path: &[String]) -> Option<Found> {
        let mut module = from.to_vec();
        for (index, step) in path.iter().enumerate() {
            let (file, child) = (self.0.get(&module)?, [&module[..], std::slice::from_ref(step)].concat());
            let is_last = index + 1 == path.len();
            let imported = file.imported.get(step).filter(|_| is_last || !self.0.contains_key(&child));
            module = match (step.as_str(), imported.filter(|it| it.len() > 1 && (it[0] != *step || is_last))) {
                ("crate", _) => Vec::new(),
                ("super", _) => module.split_last()?.1.to_vec(),
                ("self", _) => module,
                _ if is_last && file.functions.contains(step) => return Some(Found::ItemIn(module)),
                (_, Some(imported)) => match self.resolve(&module, imported)? {
                    Found::Module(other) => other,
                    item => return Some(item),
                },
                _ if self.0.contains_key(&child) => child,
                _ => return (index > 0).then_some(Found::ItemIn(module)),
            };
        }
        Some(Found::Module(module))
    }

    /// The other files whose items a module's file uses.
    fn used_by(&self, module: &ItemPath) -> BTreeSet<&str> {
        let defining_file = |path: &ItemPath| match self.resolve(module, path)? {
            Found::ItemIn(other) if other != *module => Some(self.0[&other].name.as_str()),
            _ => None,
        };
        self.0[module].used.iter().filter_map(defining_file).collect()
    }

    /// Each set of files of which every one uses all the others, directly or not.
    pub fn circles(&self) -> BTreeSet<BTreeSet<String>> {
        let uses = BTreeMap::from_iter(self.0.iter().map(|(module, file)| (file.name.as_str(), self.used_by(module))));
        let reached_from = |start: &str| {
            let (mut reached, mut pending) = (BTreeSet::new(), Vec::from_iter(&uses[start]));
            while let Some(&file) = pending.pop() {
                if reached.insert(file) {
                    pending.extend(&uses[file]);
                }
            }
            reached
        };
        let reach = BTreeMap::from_iter(uses.keys().map(|&file| (file, reached_from(file))));

        let circle_of = |file: &&str| {
            let members = reach[file].iter().filter(|other| reach[*other].contains(file));
            BTreeSet::from_iter(members.map(|it| it.to_string()))
        };
        reach.keys().map(circle_of).filter(|circle| !circle.is_empty()).collect()
    }
}
