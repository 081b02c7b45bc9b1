//! Reads `unique`, `key` and `keyref`, with their XPath expressions.

use super::documents::At;
use super::reader::{Failure, Read, Reader, namespace_of};
use crate::schema::Name;
use crate::schema::components::{Identity, IdentityKind, NameTest, Path, XPath};
use crate::xml;

impl<'a> Reader<'a> {
    pub(super) fn identity(&self, at: At<'a>) -> Read<'a, Identity> {
        let kind = match at.tag() {
            "unique" => IdentityKind::Unique,
            "key" => IdentityKind::Key,
            _ => IdentityKind::KeyRef(self.resolve(at, at.get("refer").unwrap_or_default())?),
        };
        let selector =
            at.child(&["selector"]).ok_or_else(|| Failure(at, format!("the {} has no selector", at.tag())))?;
        Ok(Identity {
            name: Name::new(self.documents.all[at.document].namespace, at.get("name").unwrap_or_default()),
            kind,
            selector: xpath(selector)?,
            fields: at.children().filter(|child| child.tag() == "field").map(xpath).collect::<Read<_>>()?,
        })
    }
}

fn xpath(at: At) -> Read<XPath> {
    let written = at.get("xpath").unwrap_or_default();
    let squeezed: String = written.split_ascii_whitespace().collect();
    let paths = squeezed.split('|').map(|text| path(at, text)).collect::<Option<_>>();
    paths
        .map(XPath)
        .ok_or_else(|| Failure(at, format!("{written:?} is not an XPath that an identity constraint may use")))
}

fn path(at: At, text: &str) -> Option<Path> {
    let mut path = Path { at_any_depth: text.starts_with(".//"), ..Path::default() };
    for step in text.strip_prefix(".//").unwrap_or(text).split('/').filter(|step| *step != ".") {
        match step.strip_prefix('@').or(step.strip_prefix("attribute::")) {
            _ if path.attribute.is_some() => return None,
            Some(name) => path.attribute = Some(name_test(at, name)?),
            None => path.elements.push(name_test(at, step.strip_prefix("child::").unwrap_or(step))?),
        }
    }
    Some(path)
}

/// A name with no prefix is in no namespace, whatever the default is.
fn name_test(at: At, text: &str) -> Option<NameTest> {
    let (namespace, local) = match text.split_once(':') {
        Some((prefix, local)) => (Some(namespace_of(at, prefix)?), local),
        None => ((text != "*").then_some(""), text),
    };
    let test = NameTest { namespace: namespace.map(str::to_owned), local: (local != "*").then(|| local.to_owned()) };
    (local == "*" || xml::is_name(local)).then_some(test)
}
