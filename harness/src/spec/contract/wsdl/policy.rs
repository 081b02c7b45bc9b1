//! What a WSDL's WS-Policy asks of a client: WS-Addressing, which we can send, or security that we cannot.
//!
//! A policy is attached to a part of the WSDL, its subject, in one of four ways (WS-Policy 1.5 Attachment, section 3):
//! inside the subject, by a `PolicyReference` there, by its `PolicyURIs` attribute, or by a `PolicyAttachment` elsewhere.

use foldhash::HashMap;
use indexmap::IndexMap;
use roxmltree::Node;

use super::nodes::{At, any_attribute, extensions, name_of};
use crate::schema::is_true;
use crate::schema::xsd::WSDL_NAMESPACE;
use crate::spec::contract::Addressing;
use crate::xml;

/// Assertions and references are followed this deep. It keeps a long chain of references off the stack.
const MOST_DEPTH: usize = 256;
/// So many references to policies that the contract lacks are named.
const MOST_MISSING: usize = 20;

/// Assertions that no request of ours can meet, each in words.
const UNSUPPORTED: [(&str, &str); 12] = [
    ("SymmetricBinding", "signed or encrypted messages"),
    ("AsymmetricBinding", "signed or encrypted messages"),
    ("SecureConversationToken", "WS-SecureConversation"),
    ("IssuedToken", "a token from a security token service"),
    ("SamlToken", "a SAML token"),
    ("KerberosToken", "a Kerberos token"),
    ("X509Token", "signed messages"),
    ("RMAssertion", "WS-ReliableMessaging"),
    ("BinaryEncoding", "WCF's binary encoding"),
    ("NegotiateAuthentication", "Windows authentication"),
    ("NtlmAuthentication", "Windows authentication"),
    ("NonAnonymousResponses", "an address to send its replies to"),
];

/// What a client must do.
#[derive(Clone, Copy, Default)]
pub struct Demands {
    pub addressing: Option<Addressing>,
    /// The first thing that we cannot do.
    pub unsupported: Option<&'static str>,
}

impl Demands {
    pub fn and(self, other: Self) -> Self {
        let all = [self.addressing, other.addressing].into_iter().flatten();
        Self { addressing: all.min_by_key(|it| !it.is_required), unsupported: self.unsupported.or(other.unsupported) }
    }

    /// One alternative that we can meet is enough. WS-Addressing is required only if each of those requires it.
    fn or(self, other: Self) -> Self {
        match (self.unsupported, other.unsupported) {
            (_, Some(_)) => self,
            (Some(_), None) => other,
            (None, None) => {
                let is_required = [self, other].iter().all(|it| it.addressing.is_some_and(|it| it.is_required));
                let addressing = self.addressing.or(other.addressing).map(|it| Addressing { is_required, ..it });
                Self { addressing, unsupported: None }
            }
        }
    }
}

/// The policies of a contract, and what each has been found to demand.
#[derive(Default)]
pub struct Policies<'a> {
    by_id: HashMap<&'a str, At<'a>>,
    by_name: HashMap<&'a str, At<'a>>,
    /// Each `PolicyAttachment`, by the address or the identifier of what it applies to, such as `binding(Orders)`.
    attachments: HashMap<String, Vec<At<'a>>>,
    /// What those that have been read demand, by the same key.
    attached: HashMap<String, Demands>,
    /// Each element is read once, however often it is referred to. While it is being read, it demands nothing, so a
    /// policy that refers to itself comes to an end.
    known: HashMap<At<'a>, Demands>,
    /// The references that lead to no policy of the contract, each with its first place.
    pub missing: IndexMap<&'a str, At<'a>>,
}

impl<'a> Policies<'a> {
    pub fn of(roots: impl Iterator<Item = At<'a>>) -> Self {
        let mut policies = Self::default();
        let outside_schemas = roots.flat_map(|it| it.children()).filter(|it| it.tag_name().name() != "types");
        for node in outside_schemas.flat_map(|it| it.descendants()) {
            match node.tag_name().name() {
                "Policy" => {
                    let id = any_attribute(node, "Id").or(any_attribute(node, "id"));
                    id.into_iter().for_each(|id| _ = policies.by_id.entry(id).or_insert(node));
                    any_attribute(node, "Name")
                        .into_iter()
                        .for_each(|it| _ = policies.by_name.entry(it).or_insert(node));
                }
                "PolicyAttachment" => {
                    targets_of(node).for_each(|target| policies.attachments.entry(target).or_default().push(node));
                }
                _ => {}
            }
        }
        policies
    }

    /// What the policies of these subjects demand together.
    pub fn demands(&mut self, subjects: impl Iterator<Item = At<'a>>) -> Demands {
        subjects.map(|subject| self.of_subject(subject)).fold(Demands::default(), Demands::and)
    }

    fn of_subject(&mut self, subject: At<'a>) -> Demands {
        if let Some(known) = self.known.get(&subject) {
            return *known;
        }

        // A binding's operations and a service's ports are subjects of their own.
        let is_extension = |node: &At| node.is_element() && node.tag_name().namespace() != Some(WSDL_NAMESPACE);
        let mut assertions = Vec::from_iter(subject.children().filter(is_extension));
        let uris = any_attribute(subject, "PolicyURIs").unwrap_or_default().split_ascii_whitespace();
        assertions.extend(uris.filter_map(|uri| self.named(uri, subject)));
        let mut demands = self.all_of(assertions.into_iter(), 0);

        for identifier in identifiers_of(subject) {
            if let Some(attachments) = self.attachments.remove(&identifier) {
                let own = self.all_of(attachments.into_iter(), 0);
                self.attached.insert(identifier.clone(), own);
            }
            demands = demands.and(self.attached.get(&identifier).copied().unwrap_or_default());
        }
        self.known.insert(subject, demands);
        demands
    }

    /// The policy that a reference names, by its `Name`, or by its id in any of the contract's documents.
    fn named(&mut self, uri: &'a str, from: At<'a>) -> Option<At<'a>> {
        let id = uri.rsplit('#').next().unwrap_or(uri);
        let policy = self.by_name.get(uri).or_else(|| self.by_id.get(id)).copied();
        if policy.is_none() && self.missing.len() < MOST_MISSING {
            self.missing.entry(uri).or_insert(from);
        }
        policy
    }

    fn all_of(&mut self, nodes: impl Iterator<Item = At<'a>>, depth: usize) -> Demands {
        nodes.filter(Node::is_element).map(|it| self.assertion(it, depth + 1)).fold(Demands::default(), Demands::and)
    }

    fn assertion(&mut self, node: At<'a>, depth: usize) -> Demands {
        if let Some(known) = self.known.get(&node).copied().or((depth > MOST_DEPTH).then(Demands::default)) {
            return known;
        }
        self.known.insert(node, Demands::default());

        let demands = match node.tag_name().name() {
            "AppliesTo" => Demands::default(),
            "PolicyReference" => {
                let policy = any_attribute(node, "URI").and_then(|uri| self.named(uri, node));
                self.all_of(policy.into_iter(), depth)
            }
            "ExactlyOne" => {
                let alternatives = node.children().filter(Node::is_element).map(|it| self.assertion(it, depth + 1));
                alternatives.reduce(Demands::or).unwrap_or_default()
            }
            name => {
                let unsupported = UNSUPPORTED.iter().find(|(own, _)| *own == name).map(|(_, words)| *words);
                Demands { addressing: addressing_of(node), unsupported }.and(self.all_of(node.children(), depth))
            }
        };

        // An optional assertion stands for two alternatives, one with it and one without.
        let is_optional = any_attribute(node, "Optional").is_some_and(is_true);
        let demands = if is_optional { demands.or(Demands::default()) } else { demands };
        self.known.insert(node, demands);
        demands
    }
}

/// The WS-Addressing that an element asks for, if it is one of the assertions that do.
fn addressing_of(node: At) -> Option<Addressing> {
    if !matches!(node.tag_name().name(), "UsingAddressing" | "Addressing") {
        return None;
    }
    let is_draft = node.tag_name().namespace().is_some_and(|it| it.starts_with(Addressing::DRAFT_2004));

    // Directly in a binding or a port, it only offers WS-Addressing unless it says `wsdl:required`.
    let is_in_a_policy = node.parent_element().is_some_and(|it| it.tag_name().namespace() != Some(WSDL_NAMESPACE));
    Some(Addressing {
        namespace: if is_draft { Addressing::DRAFT_2004 } else { Addressing::STANDARD },
        is_required: is_in_a_policy || any_attribute(node, "required").is_some_and(is_true),
    })
}

/// What a `PolicyAttachment` applies to: endpoints by their addresses, and parts of the WSDL by their identifiers.
fn targets_of<'a>(attachment: At<'a>) -> impl Iterator<Item = String> {
    let scope = attachment.children().filter(|it| it.tag_name().name() == "AppliesTo").flat_map(|it| it.children());
    let named = scope.flat_map(|it| [it].into_iter().chain(it.children()));
    let texts = named.filter(|it| matches!(it.tag_name().name(), "URI" | "Address")).filter_map(|it| it.text());
    texts.map(|text| xml::trim(text.split_once("#wsdl11.").map_or(text, |(_, identifier)| identifier)).to_owned())
}

/// How a `PolicyAttachment` may name a subject (WSDL 1.1 Element Identifiers), such as `bindingOperation(Orders/place)`.
fn identifiers_of(subject: At) -> impl Iterator<Item = String> {
    let (kind, name) = (subject.tag_name().name(), name_of(subject));
    let outer = subject.parent_element().unwrap_or(subject);
    let outermost = outer.parent_element().unwrap_or(outer);
    let identifier = match kind {
        "port" => format!("port({}/{name})", name_of(outer)),
        "operation" => format!("{}Operation({}/{name})", outer.tag_name().name(), name_of(outer)),
        "input" => format!("{}Operation.input({}/{})", outermost.tag_name().name(), name_of(outermost), name_of(outer)),
        _ => format!("{kind}({name})"),
    };
    let address = (kind == "port").then(|| extensions(subject, "address").next()?.attribute("location")).flatten();
    [identifier].into_iter().chain(address.map(str::to_owned))
}
