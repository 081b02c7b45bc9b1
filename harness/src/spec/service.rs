//! Services: where messages go, and how they are put on the wire.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
pub enum SoapVersion {
    #[serde(rename = "1.1")]
    V11,
    #[serde(rename = "1.2")]
    V12,
}

impl std::fmt::Display for SoapVersion {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(if *self == Self::V11 { "1.1" } else { "1.2" })
    }
}

/// A SOAP operation that carries the whole message as one string.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Wrapper {
    pub operation: String,
    pub parameter: String,
    pub response: String,
    pub result: String,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Soap {
    /// The service's name in its WSDL.
    pub name: String,
    pub namespace: String,
    pub versions: Vec<SoapVersion>,
    /// `{operation}` in it stands for the name of the message's root.
    pub action: String,
    /// With none, the message itself is the Body's child.
    pub wrapper: Option<Wrapper>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Algorithm {
    Rijndael,
    TripleDes,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Binding {
    /// The message is the POST body.
    Plain,
    Soap(Soap),
    /// The POST body is the message, encrypted.
    Cipher(Algorithm),
    /// The message is a URL's query, or a form.
    Query,
    /// Wireproof's own service for states that a protocol cannot reach.
    Control,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Service {
    #[serde(alias = "says")]
    pub description: String,
    pub binding: Binding,
    #[serde(default)]
    pub messages: Vec<String>,
    /// An endpoint may well lack it.
    #[serde(default)]
    pub optional: bool,
    /// It takes the paths below its own too.
    #[serde(default)]
    pub subpaths: bool,
    /// Replies give its URL, so a profile only says `true`. The reference puts it at this path.
    pub linked_at: Option<String>,
    /// The rule for each probe, beside or instead of those under `[judging.probes]`.
    #[serde(default)]
    pub probes: IndexMap<Probe, String>,
}

/// A service in one SOAP version, or in its only form.
#[derive(Clone, Debug)]
pub struct Channel {
    pub name: String,
    pub service: String,
    pub version: SoapVersion,
}

impl Soap {
    pub fn action_for(&self, operation: &str) -> String {
        self.action.replace("{operation}", operation)
    }
}

impl Service {
    pub fn soap(&self) -> Option<&Soap> {
        if let Binding::Soap(soap) = &self.binding { Some(soap) } else { None }
    }

    pub(super) fn channels(&self, name: &str) -> Vec<Channel> {
        let versions = self.soap().map_or(&[SoapVersion::V11][..], |soap| &soap.versions);
        let channel = |(index, &version)| {
            let suffix = match (index, version) {
                (0, _) => "",
                (_, SoapVersion::V11) => "11",
                (_, SoapVersion::V12) => "12",
            };
            Channel { name: format!("{name}{suffix}"), service: name.to_owned(), version }
        };
        versions.iter().enumerate().map(channel).collect()
    }
}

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

    pub fn applies_to(self, service: &Service) -> bool {
        let is_about_soap = matches!(
            self,
            Self::OptionalHeader
                | Self::InnerDeclaration
                | Self::UnquotedAction
                | Self::NoAction
                | Self::WrongAction
                | Self::WrongEnvelope
                | Self::MustUnderstand
                | Self::BrokenEnvelope
                | Self::NoEnvelope
                | Self::UnknownOperation
        );
        match (&service.binding, self) {
            (Binding::Query, _) => self == Self::Http10,
            (Binding::Soap(soap), Self::InnerDeclaration) => soap.wrapper.is_some(),
            (Binding::Soap(_), _) => !matches!(self, Self::Doctype | Self::OctetStream),
            _ => !is_about_soap && self != Self::Prefixes,
        }
    }
}
