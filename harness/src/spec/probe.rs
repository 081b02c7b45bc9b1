//! The probes that a spec can name. `binding` applies each to a request.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A probe is a change to a valid request that is not about any one field. The rule that a spec gives it says whether
/// the request must still be accepted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Probe {
    // The same message in other legal XML.
    /// Writes each element's text in a CDATA section.
    Cdata,
    /// Writes each element's text half as plain text and half in a CDATA section.
    SplitText,
    /// Writes text and attribute values as numeric character references.
    CharacterReferences,
    /// Puts line breaks and indentation between the elements.
    Indented,
    /// Indents the XML, and ends its lines with CR LF.
    Crlf,
    /// Puts XML comments into the document.
    Comments,
    /// Writes attribute values in single quotes.
    SingleQuotes,
    /// Writes each element's attributes in reverse order.
    AttributeOrder,
    /// Writes each empty element with a start tag and an end tag.
    EndTags,
    /// Leaves out the XML declaration.
    NoDeclaration,
    /// Uses other namespace prefixes. It applies only to SOAP services.
    Prefixes,
    /// Starts the body with a UTF-8 byte-order mark.
    ByteOrderMark,
    /// Encodes the body in UTF-16, and declares that.
    Utf16,
    /// Adds a DOCTYPE that names a DTD by a relative path. It does not apply to SOAP services.
    Doctype,
    // The same values, sent otherwise.
    /// Puts line breaks and spaces around each element's text.
    Padded,
    /// Reverses the order of every element's children.
    ElementOrder,
    /// Adds an element named `Undocumented` as the last child of the message's root.
    ExtraElement,
    /// Sends a plain body with the Content-Type `application/octet-stream`. It does not apply to SOAP services.
    OctetStream,
    // Damage.
    /// Sends nothing in place of the message.
    EmptyBody,
    /// Sends plain words in place of the message.
    NotXml,
    /// Cuts the XML off after three quarters of its length.
    Truncated,
    /// Leaves out the end tag of the root element.
    UnclosedRoot,
    /// Closes the root element with an end tag of another name.
    MismatchedTag,
    /// Adds a second root element after the first.
    TwoRoots,
    /// Puts an unescaped `&` before the end tag of the root element.
    BareAmpersand,
    /// Puts `&#1;`, a character that XML 1.0 forbids, before the end tag of the root element.
    ControlCharacter,
    /// Renames the message's root element to `Undocumented`.
    WrongRoot,
    // The SOAP envelope.
    /// Adds two unknown SOAP header blocks, one with no `mustUnderstand` and one with `mustUnderstand="0"`.
    OptionalHeader,
    /// Starts a message that travels as a string with an XML declaration that says UTF-16, as .NET writes it. It
    /// applies only to a SOAP service with a `wrapper`.
    InnerDeclaration,
    /// Sends the SOAP action with no quotes around it.
    UnquotedAction,
    /// Sends no SOAP action.
    NoAction,
    /// Sends a SOAP action that the service does not have.
    WrongAction,
    /// Puts the SOAP Envelope in a namespace that belongs to no version of SOAP.
    WrongEnvelope,
    /// Adds an unknown SOAP header block with `mustUnderstand="1"`.
    MustUnderstand,
    /// Leaves out the end tag of the SOAP Envelope.
    BrokenEnvelope,
    /// Sends the content of the SOAP Body with no Envelope around it.
    NoEnvelope,
    /// Renames the element in the SOAP Body to an operation that the service does not have.
    UnknownOperation,
    // HTTP.
    /// Sends the request to a URL path at which there is no service.
    WrongPath,
    /// Sends the request by HTTP/1.0. It is the only probe that applies to a `query` service.
    Http10,
    // TLS.
    /// Connects with no TLS client certificate. The case is skipped unless the profile has one.
    NoCertificate,
    /// Connects with a TLS client certificate that the endpoint cannot trust. The case is skipped unless the profile
    /// has a certificate of its own.
    UntrustedCertificate,
}

impl Probe {
    /// Its name as the place of a defect. Probes that one fault in a parser trips together share a name.
    pub fn family(self) -> String {
        match self {
            Self::SplitText => Self::Cdata,
            Self::Crlf => Self::Indented,
            Self::UnclosedRoot => Self::Truncated,
            other => other,
        }
        .name()
    }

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
