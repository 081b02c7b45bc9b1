//! TOML files, and errors that point into them.

use std::fmt::Display;
use std::io::Read;
use std::path::Path;

use serde::de::DeserializeOwned;
use toml::de::{DeTable, DeValue};

use crate::xml::{self, Position};

/// The version of every file format that this release writes and reads.
pub const FORMAT: u32 = 1;

/// Keys that the first release spelt otherwise. Both spellings load, so a place is looked for under both.
const FORMER_KEYS: [(&str, &str); 5] = [
    ("assert", "see"),
    ("mutate", "spoil"),
    ("concurrent", "at_once"),
    ("interpretations", "rulings"),
    ("actions", "moves"),
];

/// Why nothing could be judged: a bad spec, profile, file or argument.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error(transparent)]
pub struct Error(Cause);

/// What is wrong, with as much of its place as is known.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
enum Cause {
    /// With an argument or with the run as a whole.
    #[error("{0}")]
    General(String),
    /// With a file as a whole, such as that it cannot be read.
    #[error("{file}: {text}")]
    InFile { file: String, text: String },
    /// At one place in a file.
    #[error("{file}:{}:{}: {text}", position.line, position.column)]
    At { file: String, position: Position, text: String },
}

impl Error {
    pub(crate) fn new(message: impl Display) -> Self {
        Self(Cause::General(message.to_string()))
    }

    pub(crate) fn in_file(file: impl Display, cause: impl Display) -> Self {
        Self(Cause::InFile { file: file.to_string(), text: cause.to_string() })
    }

    pub(crate) fn at(file: impl Display, position: Position, cause: impl Display) -> Self {
        Self(Cause::At { file: file.to_string(), position, text: cause.to_string() })
    }
}

/// Reads one byte past the size limit at most, so that a huge input is refused at once.
pub fn read_limited(input: impl Read) -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    input.take(xml::MAX_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

pub fn read_file(path: &Path) -> Result<Vec<u8>, Error> {
    std::fs::File::open(path).and_then(read_limited).map_err(|cause| Error::in_file(path.display(), cause))
}

/// A file and its text.
#[derive(Clone, Debug)]
pub struct Source {
    pub name: String,
    pub text: String,
}

impl Source {
    pub fn read(path: &Path) -> Result<Self, Error> {
        let name = path.display().to_string();
        match xml::decode_text(&read_file(path)?, None) {
            Ok(text) => Ok(Self { text: text.into_owned(), name }),
            Err(error) => Err(Error::at(name, error.position, error.cause)),
        }
    }

    pub fn parse<T: DeserializeOwned>(&self) -> Result<T, Error> {
        let failed = |error: toml::de::Error| {
            self.error(error.span().map_or(0, |span| span.start), with_suggestion(error.message()))
        };
        let table = DeTable::parse(&self.text).map_err(failed)?;
        // Checked first: a later format's keys would only confuse.
        let format = table.get_ref().get("format");
        if format.and_then(|it| it.get_ref().as_integer()?.as_str().parse().ok()) != Some(FORMAT) {
            let cause = format!("the file must say `format = {FORMAT}`, the format that this release reads");
            return Err(self.error(format.map_or(0, |it| it.span().start), cause));
        }
        T::deserialize(toml::Deserializer::from(table)).map_err(failed)
    }

    fn error(&self, offset: usize, cause: impl Display) -> Error {
        Error::at(&self.name, Position::of(&self.text, offset), cause)
    }

    /// How many keys of `path` this file has, and where the last of them stands.
    fn find(&self, path: &[String]) -> (usize, usize) {
        let Ok(table) = DeTable::parse(&self.text) else { return (0, 0) };
        let root = DeValue::Table(table.into_inner());
        let (mut value, mut found) = (&root, (0, 0));
        for key in path {
            let index = key.parse::<usize>().ok().filter(|_| value.is_array());
            let former = || value.get(FORMER_KEYS.iter().find(|(current, _)| current == key)?.1);
            let Some(next) = index.map_or_else(|| value.get(key.as_str()).or_else(former), |index| value.get(index))
            else {
                break;
            };
            (value, found) = (next.get_ref(), (found.0 + 1, next.span().start));
        }
        found
    }
}

/// A place in a TOML document, as a path of keys. It becomes a line only when it is reported.
#[derive(Clone, Copy, Default)]
pub struct Place<'p>(Option<(&'p Place<'p>, &'p dyn Display)>);

impl<'p> Place<'p> {
    pub const ROOT: Place<'static> = Place(None);

    pub fn join(&'p self, key: &'p dyn Display) -> Place<'p> {
        Place(Some((self, key)))
    }

    pub fn problem(&self, cause: impl Display) -> Problem {
        let mut path: Vec<_> =
            std::iter::successors(self.0, |(parent, _)| parent.0).map(|(_, key)| key.to_string()).collect();
        path.reverse();
        Problem { path, cause: cause.to_string() }
    }

    /// A reference to something that is not there.
    pub fn unknown<S: AsRef<str>>(&self, what: &str, name: &str, known: impl IntoIterator<Item = S>) -> Problem {
        self.problem(unknown(what, name, known))
    }
}

/// What is wrong with a spec or a profile, before it is known in which file.
#[derive(Debug)]
pub struct Problem {
    path: Vec<String>,
    cause: String,
}

impl Problem {
    pub fn at(path: &[&str], cause: impl Display) -> Self {
        Self { path: path.iter().map(|&key| key.to_owned()).collect(), cause: cause.to_string() }
    }

    /// Names the copy of a repeated scenario that the problem is in.
    pub fn during(self, suffix: &str) -> Self {
        Self { cause: format!("{} (in the copy for {suffix})", self.cause), ..self }
    }

    /// For a file that is not TOML, such as a saved finding, the keys stand in for a line.
    pub fn with_path(self) -> Error {
        Error::new(format!("at /{}: {}", self.path.join("/"), self.cause))
    }

    pub fn locate(self, sources: &[Source]) -> Error {
        match sources.iter().map(|source| (source.find(&self.path), source)).max_by_key(|&((depth, _), _)| depth) {
            Some(((_, offset), source)) => source.error(offset, self.cause),
            None => Error::new(self.cause),
        }
    }
}

/// The known name that `name` may be a slip for: one with few letters changed, or one that it is the start or end of.
pub fn nearest<S: AsRef<str>>(name: &str, known: impl IntoIterator<Item = S>) -> Option<S> {
    /// However long a name is, more changes than this make it another one.
    const MOST_CHANGES: usize = 3;
    let name = name.to_lowercase();
    let distance = |candidate: &str| {
        let candidate = candidate.to_lowercase();
        let (shorter, longer) = if name.len() < candidate.len() { (&name, &candidate) } else { (&candidate, &name) };
        let is_part = 2 * shorter.len() >= longer.len() && (longer.starts_with(shorter) || longer.ends_with(shorter));
        let changes = strsim::damerau_levenshtein(&name, &candidate);
        (is_part || changes <= (longer.len() / 3).min(MOST_CHANGES)).then_some(changes)
    };
    let close = known.into_iter().filter_map(|candidate| Some((distance(candidate.as_ref())?, candidate)));
    close.min_by_key(|(changes, _)| *changes).map(|(_, candidate)| candidate)
}

/// Says that `name` is unknown. It names a known one that is close, or else all of them if they are few.
pub fn unknown<S: AsRef<str>>(what: &str, name: &str, known: impl IntoIterator<Item = S>) -> String {
    const MOST_LISTED: usize = 8;
    let known: Vec<_> = known.into_iter().collect();
    let known: indexmap::IndexSet<&str> = known.iter().map(AsRef::as_ref).collect();
    match nearest(name, &known) {
        Some(nearest) => format!("unknown {what} `{name}`; did you mean `{nearest}`?"),
        None if (1..=MOST_LISTED).contains(&known.len()) => {
            format!(
                "unknown {what} `{name}`; it must be {}",
                crate::words::either(known.iter().map(|it| format!("`{it}`")))
            )
        }
        None => format!("unknown {what} `{name}`"),
    }
}

/// serde lists every key that it expected; the nearest one is of more use.
fn with_suggestion(message: &str) -> String {
    let mut quoted = message.split('`').skip(1).step_by(2);
    match quoted.next() {
        Some(name) if message.starts_with("unknown field") => unknown("key", name, quoted),
        _ => message.to_owned(),
    }
}
