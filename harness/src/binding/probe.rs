//! How probes change a request's XML and its envelope. Those about HTTP or TLS are applied in `binding::request`.

use super::{Dialect, Respelling, soap};
use crate::spec::{Damage, Probe, SoapVersion};
use crate::xml::{Node, Spelling, TextForm};

const FOREIGN_NAMESPACE: &str = "urn:example:wireproof";

pub fn change_tree(mut root: Node, probe: Option<Probe>) -> Node {
    fn visit(node: &mut Node, change: &impl Fn(&mut Node)) {
        change(node);
        node.children.iter_mut().for_each(|child| visit(child, change));
    }
    match probe {
        Some(Probe::Padded) => visit(&mut root, &|node| {
            if !node.text.is_empty() {
                node.text = format!("\n  {}\n", node.text);
            }
        }),
        Some(Probe::ElementOrder) => visit(&mut root, &|node| node.children.reverse()),
        Some(Probe::ExtraElement) => root.children.push(Node::new("Undocumented").text("1")),
        Some(Probe::WrongRoot) => root.name = "Undocumented".into(),
        _ => {}
    }
    root
}

fn spelling(probe: Option<Probe>) -> Spelling {
    let is = |wanted| probe == Some(wanted);
    Spelling {
        text: match probe {
            Some(Probe::Cdata) => TextForm::Cdata,
            Some(Probe::SplitText) => TextForm::Split,
            Some(Probe::CharacterReferences) => TextForm::References,
            _ => TextForm::Escaped,
        },
        indented: is(Probe::Indented) || is(Probe::Crlf),
        comments: is(Probe::Comments),
        single_quotes: is(Probe::SingleQuotes),
        reversed_attributes: is(Probe::AttributeOrder),
        end_tags: is(Probe::EndTags),
        other_prefixes: is(Probe::Prefixes),
    }
}

pub fn document(root: &Node, probe: Option<Probe>, dialect: &Dialect) -> String {
    let declaration = |encoding| match encoding {
        "utf-8" if dialect.has(Respelling::NoDeclaration) => String::new(),
        _ => format!("<?xml version=\"1.0\" encoding=\"{encoding}\"?>\n"),
    };
    let mut prolog = match probe {
        Some(Probe::NoDeclaration) => String::new(),
        Some(Probe::Utf16) => declaration("utf-16"),
        // SOAP 1.2 allows comments only inside the Envelope.
        Some(Probe::Comments) if root.namespace == soap::namespace(SoapVersion::V12) => declaration("utf-8"),
        Some(Probe::Comments) => declaration("utf-8") + "<!-- before the root -->",
        _ => declaration("utf-8"),
    };
    if probe == Some(Probe::Doctype) || dialect.has(Respelling::Doctype) {
        // A relative name, so that an endpoint that does fetch it goes nowhere.
        prolog.push_str(&format!("<!DOCTYPE {0} SYSTEM \"{0}.dtd\">\n", root.name));
    }
    let text = root.write_after(&prolog, dialect.change_spelling(spelling(probe)));
    match probe {
        Some(Probe::Crlf) => text.replace('\n', "\r\n"),
        Some(Probe::BrokenEnvelope) => text[..text.rfind("</").unwrap_or(0)].to_owned(),
        _ => text,
    }
}

/// A message that travels as a string inside an envelope.
pub fn inner_text(root: &Node, probe: Option<Probe>, dialect: &Dialect) -> String {
    // As .NET writes a string: the label describes nothing on the wire.
    let prolog =
        if probe == Some(Probe::InnerDeclaration) { "<?xml version=\"1.0\" encoding=\"utf-16\"?>" } else { "" };
    root.write_after(prolog, dialect.change_spelling(spelling(probe)))
}

pub fn damage(mut text: String, probe: Option<Probe>) -> String {
    // Where the root ends. A root with no content has no end tag, so it is cut open instead.
    let root_end = text.rfind("</").unwrap_or(text.len().saturating_sub(2));
    match probe {
        Some(Probe::EmptyBody) => text.clear(),
        Some(Probe::NotXml) => text = "this is not XML".into(),
        Some(Probe::Truncated) => text.truncate(text.floor_char_boundary(text.len() * 3 / 4)),
        Some(Probe::UnclosedRoot) => text.truncate(root_end),
        Some(Probe::MismatchedTag) => text.replace_range(root_end.., "</Mismatched>"),
        Some(Probe::TwoRoots) => text.push_str("<Second/>"),
        Some(Probe::BareAmpersand) => text.insert_str(root_end, " & "),
        Some(Probe::ControlCharacter) => text.insert_str(root_end, "&#1;"),
        _ => {}
    }
    text
}

/// The bytes of a whole document, with whatever the probe does to its text.
pub fn whole(root: &Node, probe: Option<Probe>, dialect: &Dialect) -> Vec<u8> {
    encode(&damage(document(root, probe, dialect), probe), probe)
}

pub fn charset(probe: Option<Probe>) -> &'static str {
    if probe == Some(Probe::Utf16) { "utf-16" } else { "utf-8" }
}

pub fn encode(text: &str, probe: Option<Probe>) -> Vec<u8> {
    match probe {
        Some(Probe::ByteOrderMark) => format!("\u{FEFF}{text}").into_bytes(),
        Some(Probe::Utf16) => crate::xml::to_utf16(text),
        _ => text.into(),
    }
}

pub fn envelope(version: SoapVersion, mut blocks: Vec<Node>, mut body: Vec<Node>, probe: Option<Probe>) -> Node {
    let foreign = || Node::new("Trace").within(FOREIGN_NAMESPACE, "t").text("1");
    match probe {
        Some(Probe::NoEnvelope) => return body.into_iter().next().unwrap_or_else(foreign),
        Some(Probe::UnknownOperation) if body.is_empty() => body.push(foreign()),
        Some(Probe::UnknownOperation) => body[0].name = "undocumentedOperation".into(),
        Some(Probe::OptionalHeader) => blocks.extend([foreign(), foreign().attribute("soap:mustUnderstand", "0")]),
        Some(Probe::MustUnderstand) => blocks.push(foreign().attribute("soap:mustUnderstand", "1")),
        _ => {}
    }

    let mut envelope = soap::envelope(version, blocks, body);
    if probe == Some(Probe::WrongEnvelope) {
        envelope.namespace = FOREIGN_NAMESPACE.into();
        envelope.children.iter_mut().for_each(|part| part.namespace = FOREIGN_NAMESPACE.into());
    }
    envelope
}

/// The SOAP action as it is written in its header.
pub fn action(action: &str, probe: Option<Probe>) -> Option<String> {
    match probe {
        Some(Probe::NoAction) => None,
        Some(Probe::UnquotedAction) => Some(action.to_owned()),
        Some(Probe::WrongAction) => Some(format!("\"{FOREIGN_NAMESPACE}\"")),
        _ => Some(format!("\"{action}\"")),
    }
}

/// Makes a UTF-8 body ill-formed, in a way that no XML parser can take for anything else.
pub fn wreck(body: &[u8], damage: &Damage) -> Vec<u8> {
    let text = String::from_utf8_lossy(body);
    let root = text.find("?>").map_or(0, |end| end + 3).min(text.len());
    let at = text.floor_char_boundary(
        root + (text.trim_end().len().saturating_sub(root + 1)) * usize::from(damage.at.min(1000)) / 1000,
    );
    let edited: String =
        text[..at].chars().chain(damage.insert.chars()).chain(text[at..].chars().skip(damage.remove.into())).collect();
    // A parser that knows no namespaces may pass what is wrong only with a prefix.
    let is_broken = crate::xml::parse(&edited).is_err_and(|error| error.kind != crate::xml::XmlErrorKind::Name);
    if is_broken { edited.into_bytes() } else { text[..at].into() }
}
