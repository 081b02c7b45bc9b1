//! The fields that have been declared so far in one message, and the ways to look them up.

use std::sync::Arc;

use foldhash::HashMap;

use crate::schema::{DeclarationId, Overlay, Schema, TypeId};
use crate::spec::definition::Definition;
use crate::spec::messages::{Children, FieldDef, MessageDef};
use crate::spec::profile::Profile;

/// A place in the spec: a section, a table and a key.
pub type SpecPath<'s> = [&'s str; 3];

/// A field that has been declared.
pub struct Lowered<'s> {
    pub id: DeclarationId,
    pub def: FieldDef,
    pub source: SpecPath<'s>,
    pub parent: Option<usize>,
    /// The scope in which the field's key must be unique: the nearest nested field around it, or else the root.
    pub owner: usize,
    pub children: Vec<usize>,
    /// The choice that it is an arm of, by the key of the field that splices that choice in.
    pub choice: Option<&'s str>,
}

/// One message that is being lowered.
pub struct Lowering<'s> {
    pub spec: &'s Definition,
    pub profile: &'s Profile,
    pub message: &'s MessageDef,
    /// In the order of the spec's types.
    pub simple_types: &'s [TypeId],
    pub schema: &'s mut Schema,
    /// How many elements of the message have each part as their content.
    pub uses: HashMap<String, usize>,
    /// The type of each part that is used more than once, by its namespace and arrangement too.
    pub shared: HashMap<(String, String, Children), TypeId>,
    pub fields: Vec<Lowered<'s>>,
    /// Each field's place among `fields`, by its owner and its key.
    pub by_key: HashMap<(usize, String), usize>,
}

impl Lowering<'_> {
    pub fn overlay(&self, index: usize) -> &Overlay {
        self.schema[self.fields[index].id].overlay.as_ref().expect("every field is declared with one")
    }

    pub fn overlay_mut(&mut self, index: usize) -> &mut Overlay {
        Arc::make_mut(self.schema[self.fields[index].id].overlay.as_mut().expect("every field is declared with one"))
    }

    /// A field and those around it, innermost first.
    pub fn lineage(&self, index: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(index), |&index| self.fields[index].parent)
    }
}
