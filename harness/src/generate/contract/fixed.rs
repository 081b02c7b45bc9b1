//! The values that the user has fixed, by `--set` or under `[values]`: which places they name, and what they mean there.
//!
//! A value is text for a field. For an element that is open to any content, such as an `XmlNode`, it may be XML.

use std::collections::VecDeque;

use foldhash::HashSet;

use super::Template;
use crate::schema::{DeclarationId, Schema, Slot, Term, Text, TypeId};
use crate::spec::path;
use crate::xml::{self, Position};

/// What a fixed value comes to in one element or attribute.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Content<'v> {
    Text(&'v str),
    /// Well-formed content, which is sent as it was written.
    Xml(&'v str),
    /// It looks like XML and is not, for this reason.
    IllFormed(String),
    /// The element holds only the elements that its type declares, so it takes no value.
    OnlyFields,
    /// The element holds any XML, but no bare text.
    OnlyXml,
}

impl<'v> Content<'v> {
    pub fn of(schema: &Schema, type_id: TypeId, value: &'v str) -> Self {
        let Some(complex) = schema.complex(type_id).filter(|_| schema.text_type(type_id).is_none()) else {
            return Self::Text(value);
        };
        let is_mixed = complex.text == Text::Mixed;
        let has_wildcard = complex.particle.iter().flat_map(|it| it.leaves()).any(|it| matches!(it.term, Term::Any(_)));

        match () {
            _ if !is_mixed && !has_wildcard => Self::OnlyFields,
            _ if looks_like_xml(value) => well_formed(value).map_or_else(Self::IllFormed, Self::Xml),
            _ if is_mixed || value.is_empty() => Self::Text(value),
            _ => Self::OnlyXml,
        }
    }

    pub fn is_usable(&self) -> bool {
        matches!(self, Self::Text(_) | Self::Xml(_))
    }
}

/// `a < b` is text, and `see <b>this</b>` is XML.
fn looks_like_xml(value: &str) -> bool {
    value.trim_start().starts_with('<') || value.contains("</") || value.contains("/>")
}

/// The value less its XML declaration, as it may be a whole file. An error gives the place in the value and the cause.
fn well_formed(value: &str) -> Result<&str, String> {
    const START: &str = "<value>";
    let has_declaration = value.starts_with("<?xml ");
    let skipped = value.find("?>").filter(|_| has_declaration).map_or(0, |at| at + "?>".len());

    let wrapped = format!("{START}{}</value>", &value[skipped..]);
    match xml::parse(&wrapped) {
        Ok(_) => Ok(&value[skipped..]),
        Err(error) => {
            let offset = skipped + error.offset.saturating_sub(START.len());
            let cause = if offset < value.len() { &error.cause } else { "it ends before all of its tags are closed" };
            Err(format!("{}: {cause}", Position::of(value, offset.min(value.len()))))
        }
    }
}

impl<'c> Template<'c> {
    /// The value that the user has given a field. Of several, the one with the longest path counts.
    pub fn fixed_value(&self, path: &str) -> Option<&'c str> {
        let fixed = self.fixed?;
        let whole = self.whole_path(path);
        let fits = |key: &str| whole.strip_suffix(&key.replace('@', "")).is_some_and(|rest| rest.ends_with('/'));
        fixed.iter().filter(|(key, _)| fits(key)).max_by_key(|(key, _)| key.len()).map(|(_, value)| value.as_str())
    }

    /// Whether the user has given a whole path, from the operation's name on, that leads to or through a member.
    pub(super) fn is_on_fixed_path(&self, parent: &str, name: &str) -> bool {
        self.fixed.is_some_and(|fixed| {
            let whole = self.whole_path(&path::join(parent, name));
            fixed.keys().any(|key| path::is_within(&key.replace('@', ""), whole.trim_matches('/')))
        })
    }

    /// What the user has given as all that an element holds, if its type is open to any content.
    pub(super) fn fixed_content(&self, id: DeclarationId, path: &str) -> Option<Content<'c>> {
        let (schema, declaration) = (self.schema, &self.schema[id]);
        // The element that wraps a message has no path, so it goes by its name. Text by that name is for a field inside.
        let value = self.fixed_value(if path.is_empty() { &declaration.name.local } else { path })?;
        let content = Content::of(schema, declaration.type_id, value);
        let is_open = schema.text_type(declaration.type_id).is_none() && path != path::HEADER;
        (is_open && content.is_usable() && (!path.is_empty() || looks_like_xml(value))).then_some(content)
    }

    fn whole_path(&self, path: &str) -> String {
        format!("/{}/{}", self.operation, path::field(path).replace('@', ""))
    }

    /// The path and the declaration of each place that a key names, shallow ones first. A type is entered only once.
    pub(super) fn places_named(&self, key: &str) -> Vec<(String, DeclarationId)> {
        let (schema, payload, key) = (self.schema, self.payload, key.replace('@', ""));
        let (root, mut found) = (payload.root(), Vec::new());
        let in_this_operation = key.strip_prefix(self.operation).and_then(|rest| rest.strip_prefix('/'));
        if payload.wrapper.is_some() && schema[root].name.local == in_this_operation.unwrap_or(&key) {
            found.push((String::new(), root));
        }
        for steps in in_this_operation.into_iter().chain([key.as_str()]) {
            match steps.strip_prefix(path::HEADER).and_then(|rest| rest.strip_prefix('/')) {
                Some(rest) => found.extend(descend(schema, (path::HEADER.to_owned(), payload.header), rest)),
                None if steps != key => found.extend(descend(schema, (String::new(), root), steps)),
                None => {}
            }
        }

        let mut waiting = VecDeque::from([(String::new(), root), (path::HEADER.to_owned(), payload.header)]);
        let mut entered = HashSet::default();
        while let Some(outer) = waiting.pop_front() {
            if schema.complex(schema[outer.1].type_id).is_some() && entered.insert(schema[outer.1].type_id) {
                waiting.extend(schema.possible_members(outer.1).map(|id| (step_into(schema, &outer.0, id), id)));
                found.extend(descend(schema, outer, &key));
            }
        }
        found
    }
}

/// The places that some steps, such as `recipient/country`, lead to from an element.
fn descend(schema: &Schema, start: (String, DeclarationId), steps: &str) -> Vec<(String, DeclarationId)> {
    steps.split('/').fold(vec![start], |outer, name| {
        let mut seen = HashSet::default();
        let inner = outer.iter().flat_map(|(path, id)| schema.possible_members(*id).map(move |member| (path, member)));
        let named = inner.filter(|(_, id)| schema[*id].name.local == name && seen.insert(*id));
        named.map(|(path, id)| (step_into(schema, path, id), id)).collect()
    })
}

fn step_into(schema: &Schema, parent: &str, id: DeclarationId) -> String {
    let mark = if schema[id].slot == Slot::Attribute { "@" } else { "" };
    path::join(parent, &format!("{mark}{}", schema[id].name.local))
}
