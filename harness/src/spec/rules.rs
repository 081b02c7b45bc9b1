//! Rules, response codes, and the outcomes that a rule permits.

use std::fmt;

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// How firmly the guide states a rule, weakest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Level {
    Open,
    Should,
    Must,
}

impl Level {
    fn open() -> Self {
        Self::Open
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Open => "open",
            Self::Should => "should",
            Self::Must => "must",
        }
    }
}

/// One statement of the guide, and the outcomes that it permits.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Rule {
    #[serde(alias = "says")]
    pub description: String,
    pub source: String,
    pub level: Level,
    /// It binds the sender alone: `validate` holds a message to it, and any answer to a violation will do.
    #[serde(default)]
    pub sender_only: bool,
    /// A request to which it applies is wrong in any state, so `serve` holds a client to it, at this level.
    pub sender: Option<Level>,
    /// The level for a sender. After loading, `level` is the one for an endpoint.
    #[serde(skip, default = "Level::open")]
    pub stated: Level,
    /// The outcomes it permits. With none, it leaves the outcome to the other rules that apply.
    #[serde(default)]
    pub codes: Vec<Pattern>,
    /// Outcomes that only warn.
    #[serde(default)]
    pub tolerates: Vec<Pattern>,
    /// Whichever of its outcomes comes, nothing changes, so a case goes on after any of them.
    #[serde(default)]
    pub changes_nothing: bool,
    /// The one field of the reply that it leaves open. It then has no bearing on the outcome or on other fields.
    pub unsettles: Option<String>,
    /// How we read the guide where it is damaged or contradicts itself.
    #[serde(alias = "ruling")]
    pub interpretation: Option<String>,
    /// Why no case exercises it.
    pub untested: Option<String>,
    /// Whether it names outcomes and none of them is a success.
    #[serde(skip)]
    pub refuses: bool,
}

impl Rule {
    /// Its sentence, and its place in the guide.
    pub fn cite(&self) -> String {
        format!("{} ({})", self.description, self.source)
    }
}

/// Whether a code reports success.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Class {
    Success,
    Failure,
}

/// A business code.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Code {
    pub class: Class,
    /// The description on the wire. It is never judged.
    pub text: String,
    pub source: String,
    /// It reports trouble in the endpoint itself. `serve --errors` answers with it.
    #[serde(default)]
    pub system: bool,
    /// Why no case draws it.
    pub untested: Option<String>,
}

/// One service's codes. A key such as `40000..59999` gives a class to a whole range.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
pub struct Codes(pub IndexMap<String, Code>);

impl Codes {
    pub fn get(&self, code: &str) -> Option<&Code> {
        self.0.get(code).or_else(|| {
            let number: i64 = code.parse().ok()?;
            self.0.iter().find_map(|(key, entry)| {
                let (low, high) = key.split_once("..")?;
                (low.parse().ok()?..=high.parse().ok()?).contains(&number).then_some(entry)
            })
        })
    }

    /// The codes that are not ranges.
    pub fn listed(&self) -> impl Iterator<Item = (&String, &Code)> {
        self.0.iter().filter(|(code, _)| !code.contains(".."))
    }
}

/// What an endpoint made of a request.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// A business code, and its class if the spec knows it.
    Code(String, Option<Class>),
    /// The reply that was due, of a kind that has no code.
    Reply,
    Fault(Fault),
    /// A status with no message or fault.
    Http(u16),
}

/// A SOAP fault that came.
#[derive(Clone, Debug, Default, Eq)]
pub struct Fault {
    /// Without its prefix, and in the words of SOAP 1.1.
    pub code: String,
    pub text: String,
    /// The name of each element in its detail, and each text there.
    pub detail: Vec<String>,
}

/// Texts often quote the request, so two faults are the same outcome if their codes are the same.
impl PartialEq for Fault {
    fn eq(&self, other: &Self) -> bool {
        self.code == other.code
    }
}

/// The SOAP faults that a rule permits. Whatever is given must hold.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct FaultPattern {
    /// The code. `Client` takes in `Client.BadData` too, and "" any.
    #[serde(rename = "fault")]
    pub code: String,
    /// A phrase that its text contains, in the same letter case.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub text: String,
    /// The name of an element in its detail, or the whole text of one.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub detail: String,
}

impl FaultPattern {
    pub fn with_code(code: &str) -> Self {
        Self { code: code.to_owned(), ..Self::default() }
    }

    pub fn matches(&self, fault: &Fault) -> bool {
        let rest = fault.code.strip_prefix(&self.code);
        (self.code.is_empty() || rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('.')))
            && fault.text.contains(&self.text)
            && (self.detail.is_empty() || fault.detail.contains(&self.detail))
    }
}

impl fmt::Display for FaultPattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.code.as_str() {
            "" => f.write_str("a SOAP fault")?,
            code => write!(f, "SOAP fault {code}")?,
        }
        if !self.text.is_empty() {
            write!(f, " that says {:?}", self.text)?;
        }
        if !self.detail.is_empty() {
            write!(f, " with {} in its detail", self.detail)?;
        }
        Ok(())
    }
}

impl Outcome {
    pub fn is_success(&self) -> bool {
        matches!(self, Self::Code(_, Some(Class::Success)) | Self::Reply | Self::Http(200..400))
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Code(code, _) => f.write_str(code),
            Self::Reply => f.write_str("a successful reply"),
            Self::Fault(fault) => write!(f, "SOAP fault {}", fault.code),
            Self::Http(status) => write!(f, "HTTP {status}"),
        }
    }
}

/// A set of outcomes, as a spec writes it.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(try_from = "PatternDef", into = "PatternDef")]
pub enum Pattern {
    Code(String),
    /// `success` or `failure`: any documented code of that class. A reply that has no code is a success.
    Class(Class),
    /// `fault`, `fault:Client`, or a table.
    Fault(FaultPattern),
    /// `http:404` or `http:4xx`.
    Http(String),
}

/// A pattern in any of its written forms.
#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(
    untagged,
    expecting = "expected a code, `success`, `failure`, `fault:CODE`, `http:STATUS` or { fault, text, detail }"
)]
enum PatternDef {
    Number(i64),
    Text(String),
    Fault(FaultPattern),
}

impl TryFrom<PatternDef> for Pattern {
    type Error = String;

    fn try_from(written: PatternDef) -> Result<Self, String> {
        match written {
            PatternDef::Number(number) => Ok(Self::Code(number.to_string())),
            PatternDef::Text(text) => text.parse(),
            PatternDef::Fault(fault) => Ok(Self::Fault(fault)),
        }
    }
}

impl std::str::FromStr for Pattern {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        Ok(match text.split_once(':').unwrap_or((text, "")) {
            ("success", "") => Self::Class(Class::Success),
            ("failure", "") => Self::Class(Class::Failure),
            ("fault", code) => Self::Fault(FaultPattern::with_code(code)),
            ("http", status) => match status.as_bytes() {
                [b'1'..=b'5', b'x', b'x'] | [b'1'..=b'5', b'0'..=b'9', b'0'..=b'9'] => Self::Http(status.to_owned()),
                _ => return Err(format!("`{text}` is not a status such as `http:404` or `http:4xx`")),
            },
            _ => Self::Code(text.to_owned()),
        })
    }
}

impl From<Pattern> for PatternDef {
    fn from(pattern: Pattern) -> Self {
        Self::Text(match pattern {
            Pattern::Code(code) => code,
            Pattern::Class(Class::Success) => "success".into(),
            Pattern::Class(Class::Failure) => "failure".into(),
            Pattern::Fault(fault) if fault == FaultPattern::with_code(&fault.code) => format!("fault:{}", fault.code),
            Pattern::Fault(fault) => return Self::Fault(fault),
            Pattern::Http(status) => format!("http:{status}"),
        })
    }
}

impl Pattern {
    pub fn matches(&self, outcome: &Outcome) -> bool {
        match (self, outcome) {
            (Self::Code(wanted), Outcome::Code(code, _)) => wanted == code,
            (Self::Class(wanted), Outcome::Code(_, class)) => Some(*wanted) == *class,
            (Self::Class(wanted), Outcome::Reply) => *wanted == Class::Success,
            (Self::Fault(wanted), Outcome::Fault(fault)) => wanted.matches(fault),
            (Self::Http(wanted), Outcome::Http(status)) => status.to_string().starts_with(wanted.trim_end_matches('x')),
            _ => false,
        }
    }
}

impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Code(code) => f.write_str(code),
            Self::Class(Class::Success) => f.write_str("any success"),
            Self::Class(Class::Failure) => f.write_str("any failure code"),
            Self::Fault(fault) => fault.fmt(f),
            Self::Http(status) => write!(f, "HTTP {status}"),
        }
    }
}
