//! Other ways to write every request to a service, for an endpoint that cannot read the usual one.
//!
//! A probe changes one request in order to test it. A dialect changes all of them, so that the rest can be tested.

use super::Request;
use crate::xml::{Node, Spelling, TextForm};

/// The prefixes that Apache Axis gives, one for each element that is not in its message's namespace.
const NUMBERED_PREFIXES: [&str; 9] = ["ns1", "ns2", "ns3", "ns4", "ns5", "ns6", "ns7", "ns8", "ns9"];

/// One difference from the usual spelling of a request. None of them changes what the request means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Respelling {
    /// The SOAP envelope has this prefix, and not `soap`.
    EnvelopePrefix(&'static str),
    NumberedPrefixes,
    /// The element in the SOAP Body has a prefix, and not a default namespace.
    PrefixedBody,
    NoDeclaration,
    Indented,
    EndTags,
    Cdata,
    Doctype,
    NoCharset,
    UnquotedAction,
}

/// The respellings that a service's requests get. It is usually empty.
#[derive(Clone, Debug, Default)]
pub struct Dialect(pub Vec<Respelling>);

impl Respelling {
    /// What the usual request has, and what a respelt one has in its place, as words to follow "with".
    pub fn in_words(self) -> (String, String) {
        let (usual, other) = match self {
            Self::EnvelopePrefix(prefix) => {
                return ("the envelope prefix `soap`".into(), format!("the envelope prefix `{prefix}`"));
            }
            Self::NumberedPrefixes => ("default namespaces on inner elements", "the prefixes `ns1`, `ns2` and so on"),
            Self::PrefixedBody => ("a default namespace in the SOAP Body", "the prefix `m` there"),
            Self::NoDeclaration => ("an XML declaration", "no XML declaration"),
            Self::Indented => ("its XML on one line", "its XML indented"),
            Self::EndTags => ("self-closed empty elements", "end tags for empty elements"),
            Self::Cdata => ("plain text in its elements", "its text in CDATA sections"),
            Self::Doctype => ("no DOCTYPE", "a DOCTYPE"),
            Self::NoCharset => ("a charset in its Content-Type", "no charset there"),
            Self::UnquotedAction => ("quotes around its SOAP action", "no quotes there"),
        };
        (usual.into(), other.into())
    }
}

impl Dialect {
    pub(super) fn has(&self, respelling: Respelling) -> bool {
        self.0.contains(&respelling)
    }

    /// Adds to a probe's spelling. Where the two disagree, the probe is what the case is about.
    pub(super) fn change_spelling(&self, spelling: Spelling) -> Spelling {
        let is_cdata = self.has(Respelling::Cdata) && spelling.text == TextForm::Escaped;
        Spelling {
            text: if is_cdata { TextForm::Cdata } else { spelling.text },
            indented: spelling.indented || self.has(Respelling::Indented),
            end_tags: spelling.end_tags || self.has(Respelling::EndTags),
            ..spelling
        }
    }

    /// Changes the prefixes of the element that goes into the SOAP Body.
    pub(super) fn change_payload(&self, mut payload: Node) -> Node {
        let own = payload.namespace.clone();
        let mut numbered = NUMBERED_PREFIXES.into_iter().cycle();
        if self.has(Respelling::NumberedPrefixes) {
            visit(&mut payload, &mut |node| {
                if !node.namespace.is_empty() && node.namespace != own {
                    node.prefix = numbered.next().unwrap_or_default();
                }
            });
        }
        if self.has(Respelling::PrefixedBody) {
            visit(&mut payload, &mut |node| node.prefix = if node.namespace == own { "m" } else { node.prefix });
        }
        payload
    }

    pub(super) fn change_envelope(&self, mut envelope: Node) -> Node {
        for respelling in &self.0 {
            let Respelling::EnvelopePrefix(prefix) = *respelling else { continue };
            visit(&mut envelope, &mut |node| {
                node.prefix = if node.prefix == "soap" { prefix } else { node.prefix };
                // A header block's `soap:mustUnderstand` counts on the envelope's own declaration.
                for (name, _) in &mut node.attributes {
                    if let Some(local) = name.strip_prefix("soap:") {
                        *name = format!("{prefix}:{local}");
                    }
                }
            });
        }
        envelope
    }

    pub(super) fn change_headers(&self, mut request: Request) -> Request {
        for (name, value) in &mut request.headers {
            match name.as_str() {
                "content-type" if self.has(Respelling::NoCharset) => *value = value.replace("; charset=utf-8", ""),
                "soapaction" if self.has(Respelling::UnquotedAction) => *value = value.trim_matches('"').to_owned(),
                _ => {}
            }
        }
        request
    }
}

fn visit(node: &mut Node, change: &mut impl FnMut(&mut Node)) {
    change(node);
    node.children.iter_mut().for_each(|child| visit(child, change));
}
