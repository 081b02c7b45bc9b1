//! XML Schema's regular expressions, translated for the `regex` crate.

use std::iter::Peekable;
use std::str::Chars;
use std::sync::OnceLock;

use regex::{Regex, RegexBuilder};
use regex_syntax::hir::Hir;

use super::walk;

/// The most memory that one compiled pattern may take. A larger one is matched by walking its tree.
const MOST_BYTES: usize = 256 * 1024;
/// The most characters in the patterns of one restriction.
const LONGEST: usize = 20_000;
const MOST_NESTED_CLASSES: usize = 16;
/// An ASCII text has this many characters to choose from.
const ASCII: &str = r"\x00-\x7F";
const NAME_START: &str = r":A-Z_a-z\xC0-\xD6\xD8-\xF6\xF8-\x{2FF}\x{370}-\x{37D}\x{37F}-\x{1FFF}\x{200C}\x{200D}\x{2070}-\x{218F}\x{2C00}-\x{2FEF}\x{3001}-\x{D7FF}\x{F900}-\x{FDCF}\x{FDF0}-\x{FFFD}\x{10000}-\x{EFFFF}";
const NAME_REST: &str = r"\-.0-9\xB7\x{300}-\x{36F}\x{203F}\x{2040}";

/// A regular expression that the whole of a value must match.
#[derive(Debug)]
pub struct Pattern {
    /// As it was written.
    pub source: String,
    /// For any text, and for ASCII text. A counted Unicode class compiles to megabytes, so only the second is compiled.
    translations: [String; 2],
    compiled: [OnceLock<Option<Regex>>; 2],
    trees: [OnceLock<Option<Hir>>; 2],
}

impl Pattern {
    /// One in the syntax of the `regex` crate, as a spec writes it.
    pub fn from_regex(source: &str) -> Result<Self, regex::Error> {
        let regex = Some(Regex::new(&format!("^(?:{source})$"))?);
        Ok(Self {
            source: source.to_owned(),
            translations: [source.to_owned(), source.to_owned()],
            compiled: [regex.clone().into(), regex.into()],
            trees: Default::default(),
        })
    }

    /// One that matches what any of `sources` does. It is compiled when it is first used.
    pub(in crate::schema) fn from_xsd(sources: &[&str]) -> Result<Self, String> {
        if sources.iter().map(|it| it.len()).sum::<usize>() > LONGEST {
            return Err(format!("it is over the limit of {LONGEST} bytes"));
        }
        let translate = |only_ascii| -> Result<String, String> {
            let branch = |source: &&str| Translator { rest: source.chars().peekable(), only_ascii }.whole();
            Ok(format!("^(?:{})$", sources.iter().map(branch).collect::<Result<Vec<_>, _>>()?.join("|")))
        };
        let translations = [translate(false)?, translate(true)?];

        regex_syntax::ast::parse::Parser::new().parse(&translations[0]).map_err(|error| error.kind().to_string())?;
        Ok(Self {
            source: sources.join("|"),
            translations,
            compiled: [None.into(), OnceLock::new()],
            trees: Default::default(),
        })
    }

    /// The bytes of its text and of its translations, in which `\c` is a class of over 200 bytes.
    pub(in crate::schema) fn bytes(&self) -> usize {
        self.source.len() + self.translations.iter().map(String::capacity).sum::<usize>()
    }

    /// `None` if it is too much work to say.
    fn try_to_match(&self, text: &str) -> Option<bool> {
        let index = usize::from(text.is_ascii());
        let compile = || RegexBuilder::new(&self.translations[index]).size_limit(MOST_BYTES).build().ok();
        match self.compiled[index].get_or_init(compile) {
            Some(regex) => Some(regex.is_match(text)),
            None => walk::matches(self.tree(text.is_ascii())?, text),
        }
    }

    /// Its syntax tree, to make texts from.
    pub fn tree(&self, only_ascii: bool) -> Option<&Hir> {
        let index = usize::from(only_ascii);
        self.trees[index].get_or_init(|| regex_syntax::parse(&self.translations[index]).ok()).as_ref()
    }

    pub fn matches(&self, text: &str) -> bool {
        self.try_to_match(text) == Some(true)
    }

    /// Whether `matches` says no to a text only because it has given up.
    pub(in crate::schema) fn is_too_large_for(&self, text: &str) -> bool {
        self.try_to_match(text).is_none()
    }
}

/// What an escape stands for.
enum Escaped {
    Character(char),
    /// As it would stand inside brackets.
    Class(String),
}

struct Translator<'p> {
    rest: Peekable<Chars<'p>>,
    only_ascii: bool,
}

fn literal(character: char) -> String {
    if character.is_ascii_alphanumeric() { character.into() } else { format!("\\x{{{:X}}}", u32::from(character)) }
}

impl Translator<'_> {
    fn whole(mut self) -> Result<String, String> {
        let mut out = String::new();
        while let Some(character) = self.rest.next() {
            let piece = match character {
                '.' => self.narrowed(r"[^\n\r]"),
                '[' => self.class(0).map(|class| self.narrowed(&class))?,
                '\\' => match self.escape()? {
                    Escaped::Character(character) => literal(character),
                    Escaped::Class(class) => self.narrowed(&class),
                },
                '(' if self.rest.peek() == Some(&'?') => {
                    return Err("XML Schema has no group that starts with `(?`".into());
                }
                '(' => "(?:".into(),
                '{' if self.rest.peek().is_some_and(char::is_ascii_digit) => {
                    format!("{{{}}}", String::from_iter(self.rest.by_ref().take_while(|&it| it != '}')))
                }
                ')' | '|' | '?' | '*' | '+' => character.into(),
                // `^` and `$` are plain characters here.
                other => literal(other),
            };
            out += &piece;
        }
        Ok(out)
    }

    fn narrowed(&self, class: &str) -> String {
        if self.only_ascii { format!("[{class}&&{ASCII}]") } else { format!("[{class}]") }
    }

    /// What follows a `[`, up to its `]`.
    fn class(&mut self, depth: usize) -> Result<String, String> {
        let mut out = String::from(if self.rest.next_if_eq(&'^').is_some() { "[^" } else { "[" });
        loop {
            let first = match self.rest.next().filter(|_| depth < MOST_NESTED_CLASSES).ok_or("a `[` is never closed")? {
                ']' => return Ok(out + "]"),
                '-' if self.rest.next_if_eq(&'[').is_some() => {
                    let taken_away = self.class(depth + 1)?;
                    self.rest.next_if_eq(&']').ok_or("a subtraction must come last in its class")?;
                    return Ok(format!("[{out}]--{taken_away}]"));
                }
                '\\' => self.escape()?,
                other => Escaped::Character(other),
            };
            match first {
                Escaped::Class(class) => out += &class,
                Escaped::Character(first) => out += &(literal(first) + &self.end_of_range()?),
            }
        }
    }

    /// The `-z` of `a-z`, if that is what follows.
    fn end_of_range(&mut self) -> Result<String, String> {
        let mut ahead = self.rest.clone();
        if ahead.next() != Some('-') || matches!(ahead.next(), None | Some('[' | ']')) {
            return Ok(String::new());
        }
        Ok(
            match self
                .rest
                .nth(1)
                .filter(|&last| last != '\\')
                .map_or_else(|| self.escape(), |it| Ok(Escaped::Character(it)))?
            {
                Escaped::Character(last) => format!("-{}", literal(last)),
                Escaped::Class(class) => literal('-') + &class,
            },
        )
    }

    /// What follows a backslash.
    fn escape(&mut self) -> Result<Escaped, String> {
        let letter = self.rest.next().ok_or("it ends with a backslash")?;
        let members = match letter.to_ascii_lowercase() {
            's' => r"\x20\t\n\r".into(),
            'i' => NAME_START.into(),
            'c' => [NAME_START, NAME_REST].concat(),
            'd' => r"\p{Nd}".into(),
            'w' => r"[^\p{P}\p{Z}\p{C}]".into(),
            'p' => property(&String::from_iter(self.rest.by_ref().take_while(|&it| it != '}').skip(1)))?,
            _ => {
                return Ok(Escaped::Character(match letter {
                    'n' => '\n',
                    'r' => '\r',
                    't' => '\t',
                    _ if letter.is_alphanumeric() => return Err(format!("XML Schema has no escape `\\{letter}`")),
                    mark => mark,
                }));
            }
        };
        Ok(Escaped::Class(format!("[{}{members}]", if letter.is_ascii_uppercase() { "^" } else { "" })))
    }
}

/// The characters of a Unicode category or block.
fn property(name: &str) -> Result<String, String> {
    const CATEGORIES: &str =
        "L Lu Ll Lt Lm Lo M Mn Mc Me N Nd Nl No P Pc Pd Ps Pe Pi Pf Po Z Zs Zl Zp S Sm Sc Sk So C Cc Cf Co Cn";
    if CATEGORIES.split(' ').any(|category| category == name) {
        return Ok(format!(r"\p{{{name}}}"));
    }
    // No text holds half of a surrogate pair.
    if name == "Cs" || (name.starts_with("Is") && name.ends_with("Surrogates")) {
        return Ok("[a&&b]".into());
    }

    let ranges = include_str!("blocks.txt").lines().filter_map(|line| {
        let (range, block) = line.split_once(' ')?;
        let (first, last) = range.split_once("..").filter(|_| name.strip_prefix("Is") == Some(block))?;
        Some(format!(r"\x{{{first}}}-\x{{{last}}}"))
    });
    Some(ranges.collect())
        .filter(|it: &String| !it.is_empty())
        .ok_or(format!("`{name}` is no Unicode category or block"))
}
