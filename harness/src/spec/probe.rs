//! The probes that a spec can name. `binding` applies each to a request.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A change to a valid request that is not about any one field.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Probe {
    // The same message in other legal XML.
    Cdata,
    SplitText,
    CharacterReferences,
    Indented,
    Crlf,
    Comments,
    SingleQuotes,
    AttributeOrder,
    EndTags,
    NoDeclaration,
    Prefixes,
    ByteOrderMark,
    Utf16,
    Doctype,
    // The same values, sent otherwise.
    Padded,
    ElementOrder,
    ExtraElement,
    OctetStream,
    // Damage.
    EmptyBody,
    NotXml,
    Truncated,
    UnclosedRoot,
    MismatchedTag,
    TwoRoots,
    BareAmpersand,
    ControlCharacter,
    WrongRoot,
    // The SOAP envelope.
    OptionalHeader,
    InnerDeclaration,
    UnquotedAction,
    NoAction,
    WrongAction,
    WrongEnvelope,
    MustUnderstand,
    BrokenEnvelope,
    NoEnvelope,
    UnknownOperation,
    // HTTP.
    WrongPath,
    Http10,
    // TLS.
    NoCertificate,
    UntrustedCertificate,
}

impl Probe {
    pub fn name(self) -> String {
        serde_json::to_value(self).ok().and_then(|name| name.as_str().map(str::to_owned)).unwrap_or_default()
    }

    /// What it does, as words to follow "a request".
    pub fn in_words(self) -> &'static str {
        match self {
            Self::Cdata => "with its text in CDATA sections",
            Self::SplitText => "with each text half plain and half CDATA",
            Self::CharacterReferences => "with its text as character references",
            Self::Indented => "that is indented",
            Self::Crlf => "with CRLF line ends",
            Self::Comments => "with XML comments in it",
            Self::SingleQuotes => "with its attributes in single quotes",
            Self::AttributeOrder => "with its attributes in another order",
            Self::EndTags => "with end tags for its empty elements",
            Self::NoDeclaration => "with no XML declaration",
            Self::Prefixes => "with other namespace prefixes",
            Self::ByteOrderMark => "that starts with a byte-order mark",
            Self::Utf16 => "in UTF-16",
            Self::Doctype => "with a DOCTYPE",
            Self::Padded => "with white space around its values",
            Self::ElementOrder => "with its elements in another order",
            Self::ExtraElement => "with an undocumented element",
            Self::OctetStream => "sent as application/octet-stream",
            Self::EmptyBody => "with an empty message",
            Self::NotXml => "that is not XML",
            Self::Truncated => "that is cut off",
            Self::UnclosedRoot => "whose root is never closed",
            Self::MismatchedTag => "with the wrong end tag",
            Self::TwoRoots => "with two root elements",
            Self::BareAmpersand => "with a bare ampersand",
            Self::ControlCharacter => "with a control character that XML forbids",
            Self::WrongRoot => "with an unknown root element",
            Self::OptionalHeader => "with optional SOAP header blocks",
            Self::InnerDeclaration => "whose SOAP string declares UTF-16",
            Self::UnquotedAction => "with no quotes around its SOAP action",
            Self::NoAction => "with no SOAP action",
            Self::WrongAction => "with an unknown SOAP action",
            Self::WrongEnvelope => "with its Envelope in an unknown namespace",
            Self::MustUnderstand => "with an unknown header block marked mustUnderstand",
            Self::BrokenEnvelope => "whose Envelope is never closed",
            Self::NoEnvelope => "with no SOAP Envelope",
            Self::UnknownOperation => "for an unknown operation",
            Self::WrongPath => "to a path with no service",
            Self::Http10 => "by HTTP/1.0",
            Self::NoCertificate => "with no client certificate",
            Self::UntrustedCertificate => "with an untrusted client certificate",
        }
    }

    pub fn needs_tls(self) -> bool {
        matches!(self, Self::NoCertificate | Self::UntrustedCertificate)
    }
}
