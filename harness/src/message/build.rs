//! Values to an XML tree. It builds what it is told to, valid or not.

use super::{Record, Value};
use crate::spec::{Blank, Message, Presence, Slot};
use crate::xml::Node;

/// `twice` names a field to write two times.
pub fn build(message: &Message, values: &Record, twice: Option<&str>) -> Node {
    let mut builder = Builder { message, values: vec![None; message.fields.len()], twice };
    builder.enter(values);
    let mut root = builder.container(0);
    if message.def.unqualified {
        root.prefix = "m";
    }
    root
}

struct Builder<'b> {
    message: &'b Message,
    /// By field: its value in the row that is being built, or else in the record around that.
    values: Vec<Option<&'b Value>>,
    twice: Option<&'b str>,
}

impl<'b> Builder<'b> {
    fn enter(&mut self, record: &'b Record) {
        // In reverse, as the first of two values under one key is the one that counts.
        for (key, value) in record.entries().rev() {
            if let Some(index) = self.message.index_of(key) {
                self.values[index] = Some(value);
            }
        }
    }

    fn value(&self, index: usize) -> Option<&'b Value> {
        self.values[index]
    }

    fn has_content(&self, index: usize) -> bool {
        match self.value(index) {
            Some(Value::Absent) => false,
            Some(Value::Rows(rows)) => !rows.is_empty(),
            Some(_) => true,
            None => self.message.fields[index].children.iter().any(|&child| self.has_content(child)),
        }
    }

    fn element(&self, index: usize) -> Node {
        let field = &self.message.fields[index];
        Node::new(&field.name).within(&field.namespace, "")
    }

    fn container(&mut self, index: usize) -> Node {
        let mut node = self.element(index);
        for &child in &self.message.fields[index].children {
            self.add(child, &mut node);
            if self.twice == Some(&self.message.fields[child].key) {
                self.add(child, &mut node);
            }
        }
        node
    }

    fn add(&mut self, index: usize, parent: &mut Node) {
        let field = &self.message.fields[index];
        let is_required = field.need.presence == Presence::Required;
        let text = match (self.value(index), field.is_leaf()) {
            (Some(Value::Absent), _) => return,
            (Some(Value::Rows(rows)), false) => {
                let outer = self.values.clone();
                for row in rows {
                    self.enter(row);
                    parent.children.push(self.container(index));
                    self.values.clone_from(&outer);
                }
                return;
            }
            (_, false) => {
                if is_required || self.has_content(index) {
                    parent.children.push(self.container(index));
                }
                return;
            }
            (Some(Value::Text(text)), true) => text.as_str(),
            (None, true) if !is_required || field.need.blank == Blank::Refused => return,
            (_, true) => "",
        };
        match field.slot {
            Slot::Element => parent.children.push(self.element(index).text(text)),
            Slot::Attribute => parent.attributes.push((field.name.clone(), text.to_owned())),
            Slot::Text => text.clone_into(&mut parent.text),
        }
    }
}
