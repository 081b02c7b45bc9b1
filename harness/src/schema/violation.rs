//! How a document departs from its schema.

use schemars::JsonSchema;
use serde::Deserialize;

use super::ids::{DeclarationId, RuleId};

/// A kind of violation is one way in which a message can be invalid.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum ViolationKind {
    /// A required element or attribute is not there, or not as often as it must be.
    Missing,
    /// A required field is blank.
    Empty,
    /// An optional field is there but blank.
    EmptyOptional,
    /// A field that must be blank is not.
    NotEmpty,
    /// A field is there although its `presence` is `forbidden`.
    Forbidden,
    /// An element occurs more often than it may.
    Repeated,
    /// An element, an attribute or a text is there that its parent does not have.
    Unexpected,
    /// An element is in the wrong namespace.
    Namespace,
    /// Two rows have the same value where it must be unique.
    Duplicate,
    /// An element stands out of order, or beside another arm of its choice.
    Order,
    /// An element has `xsi:nil` where it may not, or has it together with content.
    Nil,
    /// `xsi:type` names a type that may not stand here, or an abstract type or element is used as it is.
    Type,
    /// An IDREF or a key reference leads nowhere.
    Reference,
    /// A value has too many characters, items, bytes or digits.
    TooLong,
    /// A value has too few characters, items or bytes.
    TooShort,
    /// A value has a character outside its charset.
    Charset,
    /// A value is not a listed one, or not the fixed one.
    NotListed,
    /// A value is a listed one, but in another letter case.
    Spelling,
    /// A value is not of its kind, or does not match its pattern.
    Format,
    /// A value is below its minimum.
    TooSmall,
    /// A value is above its maximum.
    TooLarge,
    /// A restricted token, a special value or a clash between rows. Each of these names its own rule.
    #[serde(skip)]
    OwnRule,
}

impl ViolationKind {
    /// Each kind with its name, in the order of declaration.
    pub const ALL: [(Self, &str); 22] = [
        (Self::Missing, "missing"),
        (Self::Empty, "empty"),
        (Self::EmptyOptional, "empty-optional"),
        (Self::NotEmpty, "not-empty"),
        (Self::Forbidden, "forbidden"),
        (Self::Repeated, "repeated"),
        (Self::Unexpected, "unexpected"),
        (Self::Namespace, "namespace"),
        (Self::Duplicate, "duplicate"),
        (Self::Order, "order"),
        (Self::Nil, "nil"),
        (Self::Type, "type"),
        (Self::Reference, "reference"),
        (Self::TooLong, "too-long"),
        (Self::TooShort, "too-short"),
        (Self::Charset, "charset"),
        (Self::NotListed, "not-listed"),
        (Self::Spelling, "spelling"),
        (Self::Format, "format"),
        (Self::TooSmall, "too-small"),
        (Self::TooLarge, "too-large"),
        (Self::OwnRule, "own-rule"),
    ];

    pub fn name(self) -> &'static str {
        Self::ALL[self as usize].1
    }

    /// Whether it is about a value, and not about where something stands.
    pub fn concerns_value(self) -> bool {
        use ViolationKind::{Charset, Format, NotListed, Spelling, TooLarge, TooLong, TooShort, TooSmall};
        matches!(self, TooLong | TooShort | Charset | NotListed | Spelling | Format | TooSmall | TooLarge)
    }
}

/// One way in which one place in a document is wrong.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Violation {
    pub kind: ViolationKind,
    /// The rule that an overlay gives it.
    pub rule: Option<RuleId>,
    /// In the document's text, in bytes.
    pub offset: usize,
    /// Such as `/order/item[2]/@sku`.
    pub path: String,
    /// The declarations along that path, below the root.
    pub declarations: Vec<DeclarationId>,
    /// What was found, and what may stand there.
    pub detail: String,
    /// All that is wrong is that a strict `xs:any` or `xs:anyAttribute` holds something which no schema declares.
    ///
    /// .NET describes an `XmlNode` with a strict wildcard and then puts any XML there, so a caller may excuse this.
    pub is_undeclared_under_wildcard: bool,
}
