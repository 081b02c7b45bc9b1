//! A message, and its outline: the places in it that cases vary and steps name.
//!
//! The schema says what a message may hold, and a shared type stands there once. Cases need each use of it apart, so
//! the outline unfolds the schema from the root. It stops where a type recurses. Nothing is validated or built from it.

use std::ops::Range;
use std::sync::Arc;

use foldhash::HashMap;

use super::messages::{MessageDef, Syntax};
use super::source::{Problem, unknown};
use crate::schema::{DeclarationId, Overlay, Presence, Schema, Slot, TypeId};

/// A type that holds itself is unfolded this often on one path, so that the inner use has cases too.
const RECURSIONS: usize = 2;
/// A shared type is unfolded at most this often in all, or types that each hold another twice would double at each
/// level.
const UNFOLDINGS: usize = 16;

/// The declarations of a message's root, and of its SOAP header if it has one.
pub(super) type Roots = (DeclarationId, Option<DeclarationId>);

/// One place in a message. It derefs to what the spec says of its declaration.
#[derive(Debug)]
pub struct Field {
    /// Its key, after those of the nested fields around it: `sku`, or `billing/street`.
    pub key: String,
    pub name: String,
    pub namespace: String,
    pub slot: Slot,
    /// These are places in the outline.
    pub parent: usize,
    pub children: Vec<usize>,
    /// Itself and its descendants.
    pub extent: Range<usize>,
    /// The nearest field that repeats, itself included, or else the root.
    pub row: usize,
    /// How often it may occur, if it is there at all.
    pub occurrences: (u32, u32),
    /// What is inside it is not in the outline here.
    pub is_folded: bool,

    declaration: DeclarationId,
    type_id: TypeId,
    overlay: Arc<Overlay>,
}

impl std::ops::Deref for Field {
    type Target = Overlay;

    #[inline]
    fn deref(&self) -> &Overlay {
        &self.overlay
    }
}

/// A request or a reply.
#[derive(Debug)]
pub struct Message {
    pub name: String,
    pub def: MessageDef,
    pub schema: Arc<Schema>,
    pub root: DeclarationId,
    /// The SOAP Header, with the blocks that the message has in it.
    pub header: Option<DeclarationId>,
    /// In document order. The first is the root, and the header comes last.
    pub outline: Vec<Field>,
    by_key: HashMap<String, usize>,
}

impl Message {
    pub(super) fn new(
        name: &str,
        def: &MessageDef,
        schema: Arc<Schema>,
        (root, header): Roots,
    ) -> Result<Self, Problem> {
        let (name, def, outline, by_key) = (name.to_owned(), def.clone(), Vec::new(), HashMap::default());
        let (mut message, mut unfoldings) =
            (Self { name, def, schema, root, header, outline, by_key }, HashMap::default());
        for id in std::iter::once(root).chain(header) {
            message.unfold((id, (1, 1)), None, "", &mut unfoldings);
        }

        // Inside a row, a nested field goes by its own key alone.
        let places = || message.outline.iter().enumerate().rev();
        let own_keys = places().map(|(index, field)| (field.overlay.key.clone(), index));
        message.by_key = own_keys.chain(places().map(|(index, field)| (field.key.clone(), index))).collect();
        message.check().map(|()| message)
    }

    fn unfold(
        &mut self,
        (id, occurrences): (DeclarationId, (u32, u32)),
        parent: Option<usize>,
        prefix: &str,
        unfoldings: &mut HashMap<TypeId, usize>,
    ) {
        let (schema, index) = (self.schema.clone(), self.outline.len());
        let (declaration, members) = (&schema[id], schema.members(schema[id].type_id));
        let Some(overlay) = declaration.overlay.clone() else { return };

        let around = std::iter::successors(parent, |&it| (it > 0).then(|| self.outline[it].parent));
        let count = unfoldings.entry(declaration.type_id).or_default();
        *count += 1;
        let is_folded = !members.is_empty()
            && (*count > UNFOLDINGS
                || around.filter(|&it| self.outline[it].type_id == declaration.type_id).count() >= RECURSIONS);

        let key = [prefix, &overlay.key].concat();
        let prefix = if overlay.is_nested { format!("{key}/") } else { prefix.to_owned() };
        parent.into_iter().for_each(|parent| self.outline[parent].children.push(index));
        self.outline.push(Field {
            key,
            name: declaration.name.local.clone(),
            namespace: declaration.name.namespace.clone(),
            slot: declaration.slot,
            parent: parent.unwrap_or(0),
            children: Vec::new(),
            extent: index..index,
            row: parent.map_or(0, |parent| if overlay.repeats { index } else { self.outline[parent].row }),
            occurrences,
            is_folded,
            declaration: id,
            type_id: declaration.type_id,
            overlay,
        });

        members
            .into_iter()
            .filter(|_| !is_folded)
            .for_each(|member| self.unfold(member, Some(index), &prefix, unfoldings));
        self.outline[index].extent.end = self.outline.len();
    }

    fn check(&self) -> Result<(), Problem> {
        let (def, at) = (&self.def, |key, cause: String| Err(Problem::at(&["messages", &self.name, key], cause)));
        let overridden =
            def.fields.iter().filter(|(_, field)| field.presence != Some(Presence::None)).map(|(key, _)| key);
        if let Some(key) = overridden
            .chain(&def.code)
            .chain(&def.description)
            .chain(&def.sequence)
            .find(|key| self.field(key).is_none())
        {
            return at("fields", unknown("field", key, self.keys()));
        }
        if def.syntax == Syntax::Table && !self.outline.get(1).is_some_and(|row| row.repeats) {
            return at("part", "a table's part is one field that repeats: its row".into());
        }
        Ok(())
    }

    /// The place that a key or a path names. A path may number rows, as in `item[2]/@sku`, and go to any depth.
    pub fn index_of(&self, path: &str) -> Option<usize> {
        if let Some(&index) = self.by_key.get(path) {
            return Some(index);
        }

        let mut keys = path.split('/').map(|step| crate::words::split_step(step).0);
        let first = *self.by_key.get(keys.next().filter(|_| path.contains('/'))?)?;
        keys.try_fold(first, |outer, key| {
            let inside = self.outline[self.unfolded(outer)]
                .extent
                .clone()
                .skip(1)
                .filter(|_| self.outline[outer].has_own_values());
            inside
                .filter(|&inner| self.outline[inner].overlay.key == key)
                .min_by_key(|&inner| self.outline[inner].key.len())
        })
    }

    /// The place that a chain of declarations leads to from the root or the header, or the nearest that the outline
    /// has.
    pub fn index_at(&self, top: DeclarationId, declarations: &[DeclarationId]) -> usize {
        let top = self.outline.iter().position(|field| field.declaration == top).unwrap_or(0);
        declarations.iter().fold(top, |outer, id| {
            let mut children = self.outline[self.unfolded(outer)].children.iter().copied();
            children.find(|&child| self.outline[child].declaration == *id).unwrap_or(outer)
        })
    }

    /// A place with the same type, at which what is inside it is in the outline.
    fn unfolded(&self, index: usize) -> usize {
        let field = &self.outline[index];
        let other = || self.outline.iter().position(|other| other.type_id == field.type_id && !other.is_folded);
        field.is_folded.then(other).flatten().unwrap_or(index)
    }

    pub fn field(&self, key: &str) -> Option<&Field> {
        self.index_of(key).map(|index| &self.outline[index])
    }

    pub fn keys(&self) -> impl Iterator<Item = &str> {
        self.outline.iter().map(|field| field.key.as_str()).filter(|key| !key.is_empty())
    }

    /// A field as the guide would name it: `FIRSTNAME`, or `ITEM/@SKU`. A nested one has its parent: `Billing/Street`.
    pub fn label(&self, index: usize) -> String {
        let field = &self.outline[index];
        let parent = &self.outline[field.parent].name;
        match field.slot {
            Slot::Element if field.key.contains('/') => format!("{parent}/{}", field.name),
            Slot::Element => field.name.clone(),
            Slot::Attribute => format!("{parent}/@{}", field.name),
            Slot::Text => parent.clone(),
        }
    }
}
