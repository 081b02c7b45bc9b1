//! Paths into a contract's messages, such as `order/item[2]/@sku`.
//!
//! A path starts inside the element that wraps the values, or with `soap:Header`. An element with no number is the
//! first of its name. The last step may be one of the markers here, which says how the element before it is to be
//! written.

use super::Payload;
use crate::schema::{DeclarationId, Schema};
use crate::spec::unknown;
use crate::words::split_step;

/// It has a prefix, as the Body of many a service has an element `Header` of its own.
pub const HEADER: &str = "soap:Header";
pub const NIL: &str = "@xsi:nil";
/// Its value is the local name of a type.
pub const TYPE: &str = "@xsi:type";
/// Its value is the namespace to put the element in.
pub const NAMESPACE: &str = "@xmlns";
/// The element changes places with the one after it.
pub const SWAP: &str = "#swap";
/// The element is a copy of the one before it.
pub const COPY: &str = "#copy";
/// The element gets a last child that no schema declares.
pub const UNDECLARED: &str = "undeclaredElement";
/// As a whole path: the values stand directly in the Body, as they may for a document part that has a type.
pub const UNWRAPPED: &str = "#unwrapped";
const MARKERS: [&str; 7] = [NIL, TYPE, NAMESPACE, SWAP, COPY, UNDECLARED, UNWRAPPED];

pub fn join(parent: &str, step: &str) -> String {
    [parent, if parent.is_empty() || step.is_empty() { "" } else { "/" }, step].concat()
}

/// The path of the element around a field. It is empty for one at the top.
pub fn parent(path: &str) -> &str {
    path.rsplit_once('/').map_or("", |(parent, _)| parent)
}

/// Whether `path` is `outer` itself, or leads into any element of that name.
pub fn is_within(path: &str, outer: &str) -> bool {
    path.strip_prefix(outer).is_some_and(|rest| outer.is_empty() || rest.is_empty() || rest.starts_with(['/', '[']))
}

/// The marker that a path ends with, if it does, and the rest of it.
pub fn split_marker(path: &str) -> (&str, Option<&'static str>) {
    let (parent, last) = path.rsplit_once('/').unwrap_or(("", path));
    MARKERS.into_iter().find(|it| *it == last).map_or((path, None), |marker| (parent, Some(marker)))
}

/// A path with no numbers in it.
pub fn unnumbered(path: &str) -> String {
    Vec::from_iter(path.split('/').map(|step| step.split('[').next().unwrap_or(step))).join("/")
}

/// The field that a path is about, whichever occurrence it names.
pub fn field(path: &str) -> String {
    unnumbered(split_marker(path).0)
}

/// Whether that field has this name, or a path that ends so.
pub fn ends_with(path: &str, end: &str) -> bool {
    field(path).strip_suffix(end).is_some_and(|rest| rest.is_empty() || rest.ends_with(['/', '@']))
}

/// The name of that field alone.
pub fn name(path: &str) -> &str {
    let last = split_marker(path).0.rsplit('/').next().unwrap_or_default();
    last.split('[').next().unwrap_or(last).trim_start_matches('@')
}

impl Payload {
    /// The element in which paths start.
    pub fn root(&self) -> DeclarationId {
        self.wrapper.unwrap_or(self.body)
    }

    /// A path as the validator gives it, from the Envelope on, in the short form.
    pub fn shorten(&self, path: &str) -> String {
        let path = path.strip_prefix("/Envelope").unwrap_or(path);
        let Some(in_body) = path.strip_prefix("/Body/") else {
            let outside = path.trim_start_matches('/').replace("[1]", "");
            return outside.strip_prefix("Header").map_or_else(|| outside.clone(), |rest| format!("{HEADER}{rest}"));
        };
        let inner = in_body.split_once('/').filter(|_| self.wrapper.is_some());
        inner.map_or(in_body, |(_, rest)| rest).replace("[1]", "")
    }

    /// An error says which step leads nowhere.
    pub fn check_path(&self, schema: &Schema, path: &str) -> Result<(), String> {
        let path = split_marker(path).0;
        let (top, rest) = match path.strip_prefix(HEADER).and_then(|rest| rest.strip_prefix('/')) {
            Some(rest) if !schema.members(schema[self.header].type_id).is_empty() => (self.header, rest),
            _ => (self.root(), path),
        };

        let mut outer = vec![top];
        for name in rest.split('/').filter(|step| !step.is_empty()).map(|step| split_step(step).0) {
            let members: indexmap::IndexSet<_> = outer.iter().flat_map(|&id| schema.possible_members(id)).collect();
            outer = members.iter().copied().filter(|&id| schema[id].name.local == name).collect();
            if outer.is_empty() && path.starts_with("Header/") && name == "Header" {
                return Err(format!("a path into the SOAP header starts with {HEADER}"));
            }
            if outer.is_empty() {
                return Err(unknown("element or attribute", name, members.iter().map(|&id| &schema[id].name.local)));
            }
        }
        Ok(())
    }
}
