//! What a binding's WS-Policy asks of a client: WS-Addressing, which we can send, or security that we cannot.

use roxmltree::Node;

const ADDRESSING: &str = "http://www.w3.org/2005/08/addressing";
/// The draft that older stacks speak.
const ADDRESSING_2004: &str = "http://schemas.xmlsoap.org/ws/2004/08/addressing";
/// References are followed this deep, so that a circle of them ends.
const MOST_REFERENCES: usize = 4;

/// Assertions that no request of ours can meet, each in words.
const UNSUPPORTED: [(&str, &str); 11] = [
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
];

/// What a client must do.
#[derive(Clone, Copy, Default)]
pub struct Demands {
    pub addressing: Option<&'static str>,
    /// The first thing that we cannot do.
    pub unsupported: Option<&'static str>,
}

/// The demands on a port or a binding. `policies` are those at the top of the WSDL, which it may refer to.
pub fn demands(subject: Node, policies: &[Node]) -> Demands {
    all_of(subject.children().filter(|it| it.tag_name().name() != "operation"), policies, 0)
}

fn all_of<'a, 'i: 'a>(nodes: impl Iterator<Item = Node<'a, 'i>>, policies: &[Node], depth: usize) -> Demands {
    nodes.filter(Node::is_element).map(|node| assertion(node, policies, depth)).fold(Demands::default(), Demands::and)
}

fn assertion(node: Node, policies: &[Node], depth: usize) -> Demands {
    let attribute =
        |node: Node<'_, '_>, name| node.attributes().find(|it| it.name() == name).map(|it| it.value().to_owned());
    let (name, namespace) = (node.tag_name().name(), node.tag_name().namespace().unwrap_or_default());
    match name {
        _ if attribute(node, "Optional").is_some_and(|it| it == "true") => Demands::default(),
        "UsingAddressing" | "Addressing" => {
            let addressing = Some(if namespace.starts_with(ADDRESSING_2004) { ADDRESSING_2004 } else { ADDRESSING });
            Demands { addressing, unsupported: None }
        }
        "PolicyReference" if depth < MOST_REFERENCES => {
            let id = node.attribute("URI").map(|uri| uri.trim_start_matches('#').to_owned());
            let named = policies.iter().copied().find(|it| id.is_some() && attribute(*it, "Id") == id);
            all_of(named.into_iter(), policies, depth + 1)
        }
        // One alternative that we can meet is enough.
        "ExactlyOne" => {
            let alternatives = node.children().filter(Node::is_element).map(|it| assertion(it, policies, depth));
            alternatives.min_by_key(|it| it.unsupported.is_some()).unwrap_or_default()
        }
        _ => {
            let unsupported = UNSUPPORTED.iter().find(|(own, _)| *own == name).map(|(_, words)| *words);
            Demands { addressing: None, unsupported }.and(all_of(node.children(), policies, depth))
        }
    }
}

impl Demands {
    pub fn and(self, other: Self) -> Self {
        Self { addressing: self.addressing.or(other.addressing), unsupported: self.unsupported.or(other.unsupported) }
    }
}
