//! Finds where ids come from: the operations that create records, and the lists of what is there already.

use foldhash::HashSet;

use super::fields::{Field, conflict};
use super::index::{Clue, Index, MOST_ALIKE};
use super::inquiry::{Inquiry, types_in};
use super::shapes::Shape;
use crate::generate::contract::names::{self, Verb};
use crate::schema::TypeId;
use crate::spec::{SENT, path};

/// An operation that gives out the ids of one kind of record, and how other messages may refer to those.
pub struct Issuer<'s> {
    pub shape: &'s Shape<'s>,
    pub id: &'s Field,
    /// The id is in its request, as the client chooses it.
    pub is_chosen: bool,
    /// It creates the record. Any other only lists records that may be someone else's.
    pub creates: bool,
    /// The field of its request for the id that it issues, as a whole record has one.
    pub own_id: Option<&'s Field>,
    /// The fields that hold the same id in the views of its records.
    pub aliases: Vec<&'s Field>,
    /// The only input of each read of its records, whatever that is named after.
    pub sole_inputs: Vec<&'s Field>,
    /// What its records are called: each name as its nouns, and then the nouns that stand for those.
    pub full_names: Vec<Vec<String>>,
    pub things: Vec<String>,
    pub types: Vec<TypeId>,
}

impl Issuer<'_> {
    /// The operation, and the path that a link starts from.
    pub fn source(&self) -> (String, String) {
        (self.shape.name.to_owned(), path::join(if self.is_chosen { SENT } else { "" }, &self.id.path))
    }

    pub fn names(&self) -> impl Iterator<Item = &Field> {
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
    fn rank(&self) -> impl Ord + use<> {
        let (shape, is_sure) = (self.shape, names::surely_creates(self.shape.name));
        // `addLabel` may take a record's id and show that record. What creates one has its id only inside a whole record.
        let needs_one = self.own_id.is_some_and(|it| !it.is_optional && it.holder.path.is_empty());
        let may_change = needs_one || (!is_sure && (self.is_chosen || self.own_id.is_some()));
        // Of those that take the id, the one that takes most with it is the likeliest to need no record first.
        let size = std::cmp::Reverse(shape.inputs.len().min(8));
        let by_size = may_change.then_some(size);
        (!self.creates, shape.is_view(), by_size, shape.verb, !is_sure, size, shape.name.len())
    }
}

/// Every issuer, the likeliest to be followed first.
pub fn find<'s>(shapes: &'s [Shape<'s>]) -> Vec<Issuer<'s>> {
    let (mut views, mut input_names) = (Index::default(), HashSet::default());
    for (number, shape) in shapes.iter().enumerate() {
        input_names.extend(shape.inputs.iter().map(|it| &it.name));
        if shape.is_view() {
            let things = shape.shown_things().iter().chain(shape.main_things()).map(|it| Clue::Thing(it.clone()));
            let members = shape.members().take(MOST_ALIKE).map(|it| Clue::Name(it.name.clone()));
            views.add(number, things.chain(members).chain(types_in(shape).map(Clue::Type)));
        }
    }

    let mut issuers = Vec::new();
    for shape in shapes.iter().filter(|it| !names::is_login(it.name)) {
        let may_create = matches!(shape.verb, Verb::Create | Verb::Other) || names::may_overwrite(shape.name);
        if may_create && !(shape.verb == Verb::Other && shape.is_list()) {
            let things = shape.main_things().iter().map(|it| Clue::Thing(it.clone()));
            let fields =
                shape.inputs.iter().take(4).chain(shape.outputs.iter().take(2)).map(|it| Clue::Name(it.name.clone()));
            let alike = views.find(things.chain(fields).chain(types_in(shape).map(Clue::Type)));
            let inquiry = Inquiry::new(shape, alike.into_iter().map(|it| &shapes[it]).collect());
            issuers.extend(inquiry.conclude(&|field| input_names.contains(&field.name)));
        } else if let Some(id) = shape.shown_id().filter(|_| shape.is_view() && shape.is_list()) {
            let (things, types) =
                (Vec::from_iter(shape.shown_things().last().cloned()), Vec::from_iter(id.holder.type_id));
            let (own_id, aliases, sole_inputs) = Default::default();
            let full_names = id.holder.names.clone();
            issuers.push(Issuer {
                shape,
                id,
                is_chosen: false,
                creates: false,
                own_id,
                aliases,
                sole_inputs,
                full_names,
                things,
                types,
            });
        }
    }
    issuers.sort_by_cached_key(Issuer::rank);
    let mut issuers = without_rivals(issuers);

    // A read may call the id by a name of its own. That is so if no other kind of record has that name.
    let names = issuers.iter().flat_map(|it| it.names().map(|id| id.things.concat()).chain(it.things.iter().cloned()));
    let taken = HashSet::from_iter(names);
    for issuer in &mut issuers {
        let is_free = |it: &&&Field| {
            !taken.contains(&it.things.concat()) && issuer.shape.inputs.iter().all(|sent| sent.name != it.name)
        };
        issuer.aliases.extend(issuer.sole_inputs.iter().filter(is_free));
    }
    issuers
}

/// Leaves out each operation that takes an id which a likelier one gives out. It reads or changes that record.
fn without_rivals(issuers: Vec<Issuer>) -> Vec<Issuer> {
    let (mut kept, mut index) = (Vec::<Issuer>::new(), Index::default());
    for issuer in issuers {
        let sent = if issuer.is_chosen { Some(issuer.id) } else { issuer.own_id };
        let is_rival = |other: &Issuer| {
            let is_same_id = sent
                .is_some_and(|sent| sent.is_key && !sent.is_generic() && other.names().any(|it| it.name == sent.name));
            let is_same_thing = (other.things.iter().any(|it| issuer.things.contains(it))
                && !conflict(&other.shape.things, &issuer.shape.things))
                || other.types.iter().any(|it| issuer.types.contains(it));
            other.creates && (is_same_id || is_same_thing)
        };
        let may_need_one = sent.is_some() || (issuer.creates && issuer.shape.is_view());
        if !may_need_one || !index.find(issuer.clues()).into_iter().any(|it| is_rival(&kept[it])) {
            index.add(kept.len(), issuer.clues());
            kept.push(issuer);
        }
    }
    kept
}
