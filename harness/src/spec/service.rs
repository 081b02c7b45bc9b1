//! Services: where messages go, and how they are put on the wire.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

use super::probe::Probe;

/// A version of SOAP, written as a string.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
pub enum SoapVersion {
    /// The service speaks SOAP 1.1, with the media type `text/xml` and a SOAPAction header.
    #[serde(rename = "1.1")]
    V11,
    /// The service speaks SOAP 1.2, with the media type `application/soap+xml`, which carries the action.
    #[serde(rename = "1.2")]
    V12,
}

impl std::fmt::Display for SoapVersion {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(if *self == Self::V11 { "1.1" } else { "1.2" })
    }
}

/// A SOAP operation that carries the whole message as one string, and returns the reply as another.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Wrapper {
    /// The name of the operation, which is the element in a request's SOAP Body.
    pub operation: String,
    /// The name of the element, inside the operation's, whose text is the request message.
    pub parameter: String,
    /// The name of the element in a response's SOAP Body.
    pub response: String,
    /// The name of the element, inside the response's, whose text is the reply message.
    pub result: String,
}

/// Says how a service uses SOAP.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Soap {
    /// The service's name in the WSDL that `export wsdl` writes and `serve` offers.
    pub name: String,
    /// The target namespace of the service's WSDL, which is also the namespace of a `wrapper`'s elements.
    pub namespace: String,
    /// The SOAP versions that the service speaks; it needs at least one. Cases run in each, and those of the second go
    /// by the service's name with `11` or `12` added.
    pub versions: Vec<SoapVersion>,
    /// The SOAP action of a request. `{operation}` in it stands for the name of the message's root element.
    pub action: String,
    /// Names the operation that carries the message as a string. Without it, the message itself is the child of the
    /// SOAP Body.
    pub wrapper: Option<Wrapper>,
}

/// A block cipher. A profile gives its key, mode and padding under `[target.cipher]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Algorithm {
    /// The cipher is Rijndael with 16-byte blocks, which is AES. Its key has 16, 24 or 32 bytes.
    Rijndael,
    /// The cipher is Triple DES. Its key has 16 or 24 bytes.
    TripleDes,
}

/// Says how a service's messages are put on the wire.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Binding {
    /// The message is the body of an HTTP POST.
    Plain,
    /// The message travels in a SOAP envelope, as this table describes.
    Soap(Soap),
    /// The body of an HTTP POST is the message, encrypted with this cipher.
    Cipher(Algorithm),
    /// The message is a URL's query, or a form.
    Query,
    /// The service is Wireproof's control service, a test hook for states that the protocol cannot reach.
    Control,
}

/// A service is one URL path of an endpoint, with the messages that it takes. A profile gives the path.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Service {
    /// Says what the service is for. `init` writes it into a new profile as a comment.
    #[serde(alias = "says")]
    pub description: String,
    /// Says how the service's messages are put on the wire.
    pub binding: Binding,
    /// The names of the request messages that the service takes.
    #[serde(default)]
    pub messages: Vec<String>,
    /// If true, an endpoint may well lack the service. `init` comments it out, and a run with no profile tries it first
    /// to see whether it is there.
    #[serde(default)]
    pub optional: bool,
    /// If true, the service also takes requests to the paths below its own.
    #[serde(default)]
    pub subpaths: bool,
    /// Marks a service whose URL comes in replies, so that a profile only says `true` for it. The value is the path at
    /// which the reference serves it.
    pub linked_at: Option<String>,
    /// Maps a probe to the name of the rule that says what it must get on this service. It adds to the `probes` of
    /// `[judging]`, and goes before them.
    #[serde(default)]
    #[schemars(extend("propertyNames" = { "$ref": "#/definitions/Probe" }))]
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

impl Probe {
    pub fn applies_to(self, binding: &Binding) -> bool {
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
        match (binding, self) {
            (Binding::Query, _) => self == Self::Http10,
            (Binding::Soap(soap), Self::InnerDeclaration) => soap.wrapper.is_some(),
            (Binding::Soap(_), _) => !matches!(self, Self::Doctype | Self::OctetStream),
            _ => !is_about_soap && self != Self::Prefixes,
        }
    }
}
