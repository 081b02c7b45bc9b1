//! An operation that gives out ids.

use super::fields::LinkField;
use super::index::Clue;
use super::shapes::Shape;
use super::weights::MOST_TELLING_INPUTS;
use crate::generate::contract::names;
use crate::schema::TypeId;
use crate::spec::{LinkEnd, SENT, path};

/// An operation that gives out the ids of one kind of record, and how other messages may refer to those.
pub struct Producer<'s> {
    pub shape: &'s Shape<'s>,
    pub id: &'s LinkField,
    /// The id is in its request, as the client chooses it.
    pub is_chosen: bool,
    /// It creates the record. Any other only lists records that may be someone else's.
    pub creates: bool,
    /// The field of its request for the id that it issues, as a whole record has one.
    pub own_id: Option<&'s LinkField>,
    /// The fields that hold the same id in the views of its records.
    pub aliases: Vec<&'s LinkField>,
    /// The only input of each read of its records, whatever that is named after.
    pub sole_inputs: Vec<&'s LinkField>,
    /// What its records are called: each name as its nouns, and then the nouns that stand for those.
    pub full_names: Vec<Vec<String>>,
    pub things: Vec<String>,
    pub types: Vec<TypeId>,
}

impl Producer<'_> {
    /// The operation, and the path that a link starts from.
    pub fn source(&self) -> LinkEnd {
        LinkEnd::new(self.shape.name, &path::join(if self.is_chosen { SENT } else { "" }, &self.id.path))
    }

    pub fn names(&self) -> impl Iterator<Item = &LinkField> {
        [self.id].into_iter().chain(self.own_id).chain(self.aliases.iter().copied())
    }

    pub fn clues(&self) -> Vec<Clue> {
        let of_names = self.names().filter(|it| !it.is_unnamed).flat_map(|it| {
            [Clue::Name(it.name.clone()), Clue::Thing(it.things.concat())]
                .into_iter()
                .chain(it.key_type.map(Clue::Type))
        });
        let of_things = self.things.iter().flat_map(|it| [Clue::Thing(it.clone()), Clue::stem(it)]);
        let of_full_names = self.full_names.iter().map(|it| Clue::Thing(it.concat()));
        of_names.chain(of_things).chain(of_full_names).chain(self.types.iter().copied().map(Clue::Type)).collect()
    }

    /// Of two that create the same kind of record, the one with the lesser rank is followed.
    pub fn rank(&self) -> impl Ord + use<> {
        let (shape, is_sure) = (self.shape, names::surely_creates(self.shape.name));
        // `addLabel` may take a record's id and show that record. What creates one has its id only inside a whole record.
        let needs_one = self.own_id.is_some_and(|it| !it.is_optional && it.holder.path.is_empty());
        let may_change = needs_one || (!is_sure && (self.is_chosen || self.own_id.is_some()));
        // Of those that take the id, the one that takes most with it is the likeliest to need no record first.
        let size = std::cmp::Reverse(shape.inputs.len().min(MOST_TELLING_INPUTS));
        let by_size = may_change.then_some(size);
        (!self.creates, shape.is_view(), by_size, shape.verb, !is_sure, size, shape.name.len())
    }
}
