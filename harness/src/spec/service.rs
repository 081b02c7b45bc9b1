//! Services: where messages go, and how they are put on the wire.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

use super::probe::Probe;

/// A version of SOAP.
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

/// How a service uses SOAP.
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

/// A block cipher.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Algorithm {
    Rijndael,
    TripleDes,
}

/// How a message is put on the wire.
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

/// One path of an endpoint, and the messages that it takes.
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
