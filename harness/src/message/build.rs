//! Values to an XML tree. It builds what it is told to, valid or not.

use super::{Record, Value};
use crate::schema::{Blank, DeclarationId, Overlay, Presence, Schema, Slot};
use crate::spec::Message;
use crate::words::split_step;
use crate::xml::{Node, same_name};

/// A message as XML.
pub struct Built {
    pub root: Node,
    /// The blocks for the SOAP Header.
    pub headers: Vec<Node>,
}

/// `twice` names a field to write two times.
pub fn build(message: &Message, values: &Record, twice: Option<&str>) -> Built {
    let scope = Scope { schema: &message.schema, values: values.entries().collect(), twice };
    let mut root = scope.container(message.root);
    if message.def.unqualified {
        root.prefix = "m";
    }
    Built { root, headers: message.header.map(|header| scope.container(header).children).unwrap_or_default() }
}

/// The values that hold inside one row, or else at the top.
struct Scope<'b> {
    schema: &'b Schema,
    /// By key or by path. The first of two under one key is the one that counts.
    values: Vec<(&'b str, &'b Value)>,
    twice: Option<&'b str>,
}

/// If `path` leads into the field with this key: the row that it names, if it names one, and the rest of it.
fn inside<'p>(key: &str, path: &'p str) -> Option<(Option<usize>, &'p str)> {
    let (first, rest) = path.split_once('/')?;
    let (own, row) = split_step(first);
    (own == key).then_some((row, rest))
}

impl<'b> Scope<'b> {
    fn overlay(&self, id: DeclarationId) -> &'b Overlay {
        self.schema[id].overlay.as_ref().expect("a spec gives every declaration one")
    }

    fn value(&self, key: &str) -> Option<&'b Value> {
        let is_it = |own: &str| same_name(own.strip_prefix('@').unwrap_or(own).as_bytes(), key.as_bytes());
        self.values.iter().find(|(own, _)| is_it(own)).map(|(_, value)| *value)
    }

    /// The highest row of a field that a path names, counted from 1. It is 0 if no path leads into the field.
    fn rows_named(&self, key: &str) -> usize {
        let named =
            self.values.iter().filter(|(_, value)| **value != Value::Absent).filter_map(|(path, _)| inside(key, path));
        named.map(|(row, _)| row.unwrap_or(1)).max().unwrap_or(0)
    }

    fn has_content(&self, id: DeclarationId) -> bool {
        let overlay = self.overlay(id);
        match self.value(&overlay.key) {
            Some(Value::Absent) => false,
            Some(Value::Rows(rows)) => !rows.is_empty(),
            Some(_) => true,
            None if overlay.has_own_values() && self.rows_named(&overlay.key) > 0 => true,
            None => {
                !overlay.is_nested
                    && self.schema.members(self.schema[id].type_id).iter().any(|(it, _)| self.has_content(*it))
            }
        }
    }

    /// A path into a row goes before the row's own values. What both omit comes from around it, unless it is nested.
    fn row(&self, overlay: &Overlay, number: usize, own: Option<&'b Record>) -> Self {
        let by_path = |wanted: Option<usize>| {
            let into_it = move |&(path, value): &(&'b str, &'b Value)| {
                inside(&overlay.key, path).filter(|it| it.0 == wanted).map(|it| (it.1, value))
            };
            self.values.iter().filter_map(into_it)
        };
        let around = self.values.iter().copied().filter(|_| !overlay.is_nested);
        let values =
            by_path(Some(number)).chain(by_path(None)).chain(own.into_iter().flat_map(Record::entries)).chain(around);

        let twice = if overlay.is_nested {
            self.twice.and_then(|path| Some(inside(&overlay.key, path)?.1))
        } else {
            self.twice
        };
        Self { schema: self.schema, values: values.collect(), twice }
    }

    fn element(&self, id: DeclarationId) -> Node {
        let name = &self.schema[id].name;
        Node::new(&name.local).within(&name.namespace, "")
    }

    fn container(&self, id: DeclarationId) -> Node {
        let mut node = self.element(id);
        for (member, _) in self.schema.members(self.schema[id].type_id) {
            let overlay = self.overlay(member);
            for _ in 0..if self.twice == Some(&overlay.key) { 2 } else { 1 } {
                if overlay.is_leaf() { self.add_leaf(member, &mut node) } else { self.add_container(member, &mut node) }
            }
        }
        node
    }

    fn add_container(&self, id: DeclarationId, parent: &mut Node) {
        let overlay = self.overlay(id);
        // A nested one is never made up, as it may be required inside itself.
        let is_made_up = overlay.constraint.presence == Presence::Required && !overlay.is_nested;
        let (rows, least) = match self.value(&overlay.key) {
            Some(Value::Absent) => return,
            Some(Value::Rows(rows)) => (&rows[..], rows.len()),
            _ if !is_made_up && !self.has_content(id) => return,
            _ if !overlay.has_own_values() => return parent.children.push(self.container(id)),
            _ => (&[][..], 1),
        };

        let count = if least == 0 { 0 } else { least.max(self.rows_named(&overlay.key)) };
        parent.children.extend((0..count).map(|index| self.row(overlay, index + 1, rows.get(index)).container(id)));
    }

    fn add_leaf(&self, id: DeclarationId, parent: &mut Node) {
        let (declaration, Overlay { key, constraint, .. }) = (&self.schema[id], self.overlay(id));
        let text = match self.value(key) {
            Some(Value::Absent) => return,
            Some(Value::Text(text)) => text.as_str(),
            None if constraint.presence != Presence::Required || constraint.blank == Blank::Refused => return,
            _ => "",
        };
        match declaration.slot {
            Slot::Element => parent.children.push(self.element(id).text(text)),
            Slot::Attribute => parent.attributes.push((declaration.name.local.clone(), text.to_owned())),
            Slot::Text => text.clone_into(&mut parent.text),
        }
    }
}
