//! The values to try for a type of a TOML spec: at and past each bound, each listed value, each restricted token.

use fastrand::Rng;

use super::source::{FieldInfo, Value, ValueSource};
use crate::generate::bounds::Edge;
use crate::schema::{Charset, Kind, SimpleType, ViolationKind};
use crate::spec::{Given, Shaped, Term, escape_dollars};

const WIDE: &str = "漢字試験名前東西南北";
const ACCENTED: &str = "éžüñøčàßłő";
/// Each is sent as its pieces, of which a type may allow only some.
const MARKS: [(&str, &[&str]); 5] = [
    ("punctuation", &["-", "_", ".", " ", ","]),
    ("symbols", &["@", "/", ":", "#", "!", "~"]),
    ("markup", &["&", "<", ">"]),
    ("markup-lookalikes", &["]]>", "&amp;"]),
    ("quotes", &["\"", "'"]),
];

/// Makes its values from the field's template, so that an identifier in that stays fresh.
pub struct TomlTypes;

impl ValueSource for TomlTypes {
    fn name(&self) -> &'static str {
        "toml-types"
    }

    fn values(&self, field: FieldInfo, random: &mut Rng) -> Vec<Value> {
        field.template.map(|template| variations(field.simple, template, random)).unwrap_or_default()
    }
}

/// `baseline` is the template of the value that the request has otherwise.
fn variations(value_type: &SimpleType, baseline: &str, random: &mut Rng) -> Vec<Value> {
    let mut all = Variations { list: Vec::new(), listed: Vec::new(), value_type, baseline };
    if let Some(first) = value_type.values().first() {
        for value in value_type.values() {
            all.literal(format!("is-{}", slug(value)), value);
        }
        all.unlisted(first);
    } else {
        match value_type.kind {
            Kind::Text | Kind::Email | Kind::Url => all.text(random),
            Kind::Integer => all.integers(),
            Kind::Decimal => all.each([("not-a-number", "abc"), ("two-points", "1.2.3")]),
            Kind::Date => all.each([("not-a-date", "someday"), ("month-13", "2030-13-01")]),
            Kind::CompactDate => all.each([
                ("not-a-date", "someday1"),
                ("with-hyphens", "2030-01-31"),
                ("seven-digits", "2030100"),
                ("nine-digits", "203001311"),
                ("month-13", "20301301"),
                ("february-30", "20300230"),
                ("leap-day", "20240229"),
                ("no-leap-day", "20250229"),
            ]),
            Kind::Timestamp => all.each([("not-a-time", "someday")]),
            Kind::Boolean => all.each([
                ("is-true", "true"),
                ("is-false", "false"),
                ("is-1", "1"),
                ("is-0", "0"),
                ("not-a-boolean", "maybe"),
            ]),
            // Only an XSD has the other kinds.
            _ => {}
        }
    }
    for value in value_type.special.iter().map(|(value, _)| value).chain(&value_type.samples) {
        all.literal(format!("is-{}", slug(value)), value);
    }
    all.list
}

/// The values of one field, as they are gathered.
struct Variations<'v> {
    list: Vec<Value>,
    /// The same as steps write them, to compare new values with.
    listed: Vec<Given>,
    value_type: &'v SimpleType,
    baseline: &'v str,
}

impl Variations<'_> {
    /// A value that has been listed already keeps its first name.
    fn add(&mut self, mut value: Value) {
        let given = value.given();
        if !self.listed.contains(&given) {
            while self.list.iter().any(|other| other.name == value.name) {
                value.name += "-too";
            }
            self.list.push(value);
            self.listed.push(given);
        }
    }

    fn literal(&mut self, name: impl Into<String>, text: &str) {
        self.add(Value::new(name.into(), text));
    }

    fn each<const N: usize>(&mut self, values: [(&str, &str); N]) {
        for (name, text) in values {
            self.literal(name, text);
        }
    }

    fn shaped(&mut self, name: impl Into<String>, change: Shaped) {
        let def = self.value_type;
        let from = match (self.baseline, def.kind, def.charset) {
            ("", Kind::Email, _) => "user@example.com",
            ("", Kind::Url, _) => "https://example.com/",
            ("", _, Charset::Digits) => "12",
            ("", ..) => "ab",
            (baseline, ..) => baseline,
        };
        self.add(Value::of_template(name.into(), Term::Table(Box::new(Shaped { from: from.to_owned(), ..change }))));
    }

    fn sized(&mut self, name: &str, chars: usize) {
        self.shaped(name, Shaped { chars: Some(chars), ..Shaped::default() });
    }

    fn holding(&mut self, name: impl Into<String>, insert: &str) {
        self.shaped(name, Shaped { insert: insert.to_owned(), ..Shaped::default() });
    }

    fn unlisted(&mut self, first: &str) {
        let numbers: Option<Vec<i64>> = self.value_type.values().iter().map(|value| value.parse().ok()).collect();
        if let Some(numbers) = numbers {
            let neighbours = numbers.iter().flat_map(|number| [number.saturating_sub(1), number.saturating_add(1)]);
            for number in neighbours.filter(|number| !numbers.contains(number)) {
                self.literal(format!("unlisted-{}", slug(&number.to_string())), &format!("{number:00$}", first.len()));
            }
        }
        let disguised: String = first
            .chars()
            .map(|it| {
                if it.is_ascii_uppercase() {
                    'Q'
                } else if it == '-' {
                    it
                } else {
                    'q'
                }
            })
            .collect();
        self.literal("unlisted", &disguised);
        self.literal("unlisted-longer", &format!("{first}Q"));
        let baseline = if self.baseline.is_empty() || self.baseline.contains('$') { first } else { self.baseline };
        let lower = baseline.to_lowercase();
        self.literal("other-case", &if lower == baseline { baseline.to_uppercase() } else { lower });
        self.lengths_past_the_bounds();
    }

    fn lengths_past_the_bounds(&mut self) {
        for edge in [Edge::OverMax, Edge::UnderMin] {
            // Every field already has a case for the empty text.
            if let Some(length) = edge.length(self.value_type).filter(|&it| it > 0) {
                self.sized(edge.name(), length);
            }
        }
    }

    fn numbers_at(&mut self, edges: [Edge; 2]) {
        for edge in edges {
            if let Some(number) = edge.value(self.value_type) {
                self.literal(edge.name(), &number);
            }
        }
    }

    fn integers(&mut self) {
        self.numbers_at([Edge::AtMin, Edge::UnderMin]);
        if self.value_type.min().is_some() {
            self.literal("negative", "-1");
        }
        self.numbers_at([Edge::AtMax, Edge::OverMax]);
        if let Some(max) = self.value_type.max().map(i128::from) {
            self.literal("two-over-max", &(max + 2).to_string());
            // This would pass for the maximum if it were cut to 32 bits.
            self.literal("overflow", &(max + (1 << 32)).to_string());
        }
        self.each([("not-a-number", "abc"), ("fraction", "1.5")]);
    }

    fn text(&mut self, random: &mut Rng) {
        let def = self.value_type;
        if let Some(max) = Edge::AtMax.length(def) {
            self.sized(Edge::AtMax.name(), max);
        }
        self.lengths_past_the_bounds();
        match Edge::AtMin.length(def) {
            Some(min) => self.sized(Edge::AtMin.name(), min),
            // An identifier so short would not be fresh.
            None if def.kind == Kind::Text && def.patterns.is_empty() && !self.baseline.contains('$') => {
                self.sized("one-character", 1)
            }
            None => {}
        }
        match (def.charset, def.max_length) {
            // An identifier keeps the part that makes it fresh.
            (Charset::Unicode, Some(max)) if self.baseline.contains('$') => {
                self.shaped("at-max-wide", Shaped { insert: "ž漢".into(), chars: Some(max), ..Shaped::default() });
            }
            (Charset::Unicode, Some(max)) if def.kind == Kind::Text => {
                for (name, alphabet, chars) in
                    [("at-max-wide", WIDE, max), ("over-max-wide", WIDE, max + 1), ("at-max-accented", ACCENTED, max)]
                {
                    let alphabet: Vec<_> = alphabet.chars().collect();
                    self.literal(
                        name,
                        &(0..chars).map(|_| alphabet[random.usize(..alphabet.len())]).collect::<String>(),
                    );
                }
            }
            (Charset::Unstated, _) => {}
            // With no limit, it does not matter whether the last counts as one character or as two.
            (Charset::Unicode, None) => self.holding("wide", "ž漢\u{20BB7}"),
            (Charset::Unicode | Charset::Ascii, _) => self.holding("wide", "漢"),
            (Charset::Alphanumeric, _) => self.holding("with-hyphen", "-"),
            (Charset::Letters, _) => self.holding("with-digit", "1"),
            (Charset::Digits, _) => {
                self.holding("with-letter", "a");
                self.holding("with-arabic-digit", "٣");
                self.holding("with-hyphen", "-");
            }
        }
        match def.kind {
            Kind::Email => {
                self.holding("punctuation", "a.b_c-d");
                self.holding("plus", "+");
                self.shaped("upper-case", Shaped { upper: true, ..Shaped::default() });
                self.each([("no-at", "user.example.com"), ("no-domain", "user@"), ("no-local-part", "@example.com")]);
            }
            Kind::Url => self.literal("not-a-url", "somewhere"),
            _ => self.marks(),
        }
        for restriction in &self.value_type.restricted {
            for token in &restriction.tokens {
                self.holding(format!("holds-{}", slug(token)), token);
            }
            // A check that is anchored, or off by one, misses a token at either end.
            if let Some(token) =
                restriction.tokens.iter().find(|token| token.len() == 1).filter(|_| def.kind == Kind::Text)
            {
                let (token, baseline) = (escape_dollars(token), braced(self.baseline));
                self.add(Value::of_template(
                    format!("starts-with-{}", slug(&token)),
                    Term::Text(format!("{token}{baseline}")),
                ));
                self.add(Value::of_template(
                    format!("ends-with-{}", slug(&token)),
                    Term::Text(format!("{baseline}{token}")),
                ));
            }
        }
    }

    /// The marks that the type allows, kept apart by letters so that they form no token.
    fn marks(&mut self) {
        for (name, marks) in MARKS {
            let is_allowed =
                |text: &String| self.value_type.check_alone(text).iter().all(|it| it.kind == ViolationKind::TooShort);
            let allowed = marks.iter().map(|mark| format!("{mark}k")).filter(is_allowed);
            let text: String = allowed.collect();
            if !text.is_empty() {
                self.holding(name, &text);
            }
            // A limit that is held against the escaped text refuses this.
            if let Some(max) = self.value_type.max_length.filter(|_| name == "markup" && !text.is_empty()) {
                self.shaped("markup-at-max", Shaped { insert: text, chars: Some(max), ..Shaped::default() });
            }
        }
    }
}

/// `$name` as `${name}`, so that text can follow it.
fn braced(template: &str) -> String {
    match template.strip_prefix('$').filter(|name| !name.starts_with(['{', '$'])) {
        Some(name) => format!("${{{name}}}"),
        None => template.to_owned(),
    }
}

/// A value as part of a case id, safe in a shell and in a glob.
fn slug(value: &str) -> String {
    const NAMES: [(char, &str); 30] = [
        ('!', "bang"),
        ('"', "quote"),
        ('#', "hash"),
        ('$', "dollar"),
        ('%', "percent"),
        ('&', "ampersand"),
        ('\'', "apostrophe"),
        ('(', "open"),
        (')', "close"),
        ('*', "star"),
        ('+', "plus"),
        (',', "comma"),
        ('-', "minus"),
        ('/', "slash"),
        (':', "colon"),
        (';', "semicolon"),
        ('<', "less"),
        ('=', "equals"),
        ('>', "greater"),
        ('?', "question"),
        ('@', "at"),
        ('[', "lbracket"),
        ('\\', "backslash"),
        (']', "rbracket"),
        ('^', "caret"),
        ('`', "backtick"),
        ('{', "lbrace"),
        ('|', "bar"),
        ('}', "rbrace"),
        ('~', "tilde"),
    ];
    let mut slug = String::new();
    let is_word = value.starts_with(|first: char| first.is_ascii_alphanumeric());
    for character in value.chars().take(32) {
        match NAMES.iter().find(|(mark, _)| *mark == character) {
            _ if character.is_ascii_alphanumeric() || "._".contains(character) => slug.push(character),
            _ if character == ' ' || (character == '-' && is_word) => slug.push('-'),
            Some((_, name)) => slug.extend(["-", name, "-"]),
            None => slug.push_str(&format!("u{:x}", u32::from(character))),
        }
    }
    slug.replace("--", "-").trim_matches('-').to_owned()
}
