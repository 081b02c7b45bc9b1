//! Rules, response codes, and the outcomes that a rule permits.

use std::fmt;

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Says how firmly the protocol's guide states a rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Level {
    /// The guide leaves the matter open. Any outcome passes, and the report records which one came.
    Open,
    /// The guide recommends or only implies it. To break the rule is a warning.
    Should,
    /// The guide demands it. To break the rule is a failure.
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

/// A rule is one statement of the protocol's guide, with the outcomes that it permits.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Rule {
    /// States the rule in a sentence, which findings quote.
    #[serde(alias = "says")]
    pub description: String,
    /// Says where the guide states the rule, such as a section or a table.
    pub source: String,
    /// Says how firmly the guide states the rule, and so whether to break it fails, warns or passes.
    pub level: Level,
    /// If true, the rule binds only the sender of a message. `validate` holds a message to it, and an endpoint may
    /// answer a violation in any way.
    #[serde(default)]
    pub sender_only: bool,
    /// The level at which `serve` holds a client to the rule, whenever the rule applies to one of its requests. Give it
    /// only where such a request is wrong in any state.
    pub sender: Option<Level>,
    /// The level for a sender. After loading, `level` is the one for an endpoint.
    #[serde(skip, default = "Level::open")]
    pub stated: Level,
    /// The outcomes that the rule permits. If it lists none, the other rules that apply decide the outcome.
    #[serde(default)]
    pub codes: Vec<Pattern>,
    /// Further outcomes that give a warning, and not a failure.
    #[serde(default)]
    pub tolerates: Vec<Pattern>,
    /// If true, none of the rule's outcomes changes the endpoint's state, so a case goes on after any of them.
    #[serde(default)]
    pub changes_nothing: bool,
    /// The key of the one reply field that the rule leaves open, which `fuzz` then does not compare with the
    /// reference's. Such a rule has no bearing on the outcome or on other fields.
    pub unsettles: Option<String>,
    /// Records how the spec reads the guide, where that is unclear or contradicts itself.
    #[serde(alias = "ruling")]
    pub interpretation: Option<String>,
    /// Says why no case exercises the rule. Reports list it as untested, with this reason.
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

/// Says whether a business code reports success or failure.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Class {
    /// The code says that the request was carried out.
    Success,
    /// The code says that the request was refused, or could not be carried out.
    Failure,
}

/// A business code that a reply may carry.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Code {
    /// Says whether the code reports success or failure.
    pub class: Class,
    /// The text that goes with the code in a reply. The reference sends it, and an endpoint's own is never judged.
    pub text: String,
    /// Says where the guide lists the code.
    pub source: String,
    /// If true, the code reports trouble in the endpoint itself, and `serve --errors` may answer with it.
    #[serde(default)]
    pub system: bool,
    /// Says why no case draws the code. Reports list it as untested, with this reason.
    pub untested: Option<String>,
}

/// A set of business codes, each under the code as a reply writes it. A key such as `40000..59999` stands for a range
/// of numbers, with both ends.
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
pub enum ReplyCode {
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
    /// SOAP 1.2's first subcode, with no prefix. Empty if there is none.
    pub subcode: String,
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

/// A table that matches SOAP faults. A fault must fit every key that is given.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct FaultPattern {
    /// The fault's code, with no prefix and in the words of SOAP 1.1. `Client` matches `Client.BadData` too, and by
    /// default any code matches. In SOAP 1.2, `BadData` and `Client.BadData` both match a Sender fault with that subcode.
    #[serde(rename = "fault")]
    pub code: String,
    /// A phrase that the fault's text must contain, in the same letter case.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub text: String,
    /// The name of an element in the fault's detail, or the whole text of one.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub detail: String,
}

impl FaultPattern {
    pub fn with_code(code: &str) -> Self {
        Self { code: code.to_owned(), ..Self::default() }
    }

    pub fn matches(&self, fault: &Fault) -> bool {
        let is_its = |code: &str| code.strip_prefix(&self.code).is_some_and(|it| it.is_empty() || it.starts_with('.'));
        (self.code.is_empty() || is_its(&format!("{}.{}", fault.code, fault.subcode)) || is_its(&fault.subcode))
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

impl ReplyCode {
    pub fn is_success(&self) -> bool {
        matches!(self, Self::Code(_, Some(Class::Success)) | Self::Reply | Self::Http(200..400))
    }
}

impl fmt::Display for ReplyCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Code(code, _) => f.write_str(code),
            Self::Reply => f.write_str("a successful reply"),
            Self::Fault(fault) => write!(f, "SOAP fault {}", fault.code),
            Self::Http(status) => write!(f, "HTTP {status}"),
        }
    }
}

/// An outcome of a request: a code from `[codes]`, `success`, `failure`, `fault`, `fault:CODE`, a status such as
/// `http:404` or `http:4xx`, or a table that matches SOAP faults.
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

/// An outcome of a request, written as a number, a string or a table.
#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(
    untagged,
    expecting = "expected a code, `success`, `failure`, `fault:CODE`, `http:STATUS` or { fault, text, detail }"
)]
enum PatternDef {
    /// A business code that is a number, and is listed under `[codes]`.
    Number(i64),
    /// A code from `[codes]`, `success` or `failure` for any code of that class, `fault` or `fault:CODE` for a SOAP
    /// fault, or `http:404` or `http:4xx` for a status with no message. A reply that has no code is a `success`.
    Text(String),
    /// A SOAP fault with a certain code, text or detail.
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
    pub fn matches(&self, outcome: &ReplyCode) -> bool {
        match (self, outcome) {
            (Self::Code(wanted), ReplyCode::Code(code, _)) => wanted == code,
            (Self::Class(wanted), ReplyCode::Code(_, class)) => Some(*wanted) == *class,
            (Self::Class(wanted), ReplyCode::Reply) => *wanted == Class::Success,
            (Self::Fault(wanted), ReplyCode::Fault(fault)) => wanted.matches(fault),
            (Self::Http(wanted), ReplyCode::Http(status)) => {
                status.to_string().starts_with(wanted.trim_end_matches('x'))
            }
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
