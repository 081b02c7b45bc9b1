//! Finds where ids come from: the operations that create records, and the lists of what is there already.

use foldhash::HashSet;

use super::candidate::{Candidate, types_in};
use super::fields::{LinkField, conflict};
use super::index::{Clue, Index, MOST_ALIKE};
use super::producer::Producer;
use super::shapes::Shape;
use crate::generate::contract::names::{self, Verb};

/// Every producer, the likeliest to be followed first.
pub fn find<'s>(shapes: &'s [Shape<'s>]) -> Vec<Producer<'s>> {
    let (mut views, mut input_names) = (Index::default(), HashSet::default());
    for (number, shape) in shapes.iter().enumerate() {
        input_names.extend(shape.inputs.iter().map(|it| &it.name));
        if shape.is_view() {
            let things = shape.shown_things().iter().chain(shape.main_things()).map(|it| Clue::Thing(it.clone()));
            let members = shape.members().take(MOST_ALIKE).map(|it| Clue::Name(it.name.clone()));
            views.add(number, things.chain(members).chain(types_in(shape).map(Clue::Type)));
        }
    }

    let mut producers = Vec::new();
    for shape in shapes.iter().filter(|it| !names::is_login(it.name)) {
        let may_create = matches!(shape.verb, Verb::Create | Verb::Other) || names::may_overwrite(shape.name);
        if may_create && !(shape.verb == Verb::Other && shape.is_list()) {
            let things = shape.main_things().iter().map(|it| Clue::Thing(it.clone()));
            let fields =
                shape.inputs.iter().take(4).chain(shape.outputs.iter().take(2)).map(|it| Clue::Name(it.name.clone()));
            let alike = views.find(things.chain(fields).chain(types_in(shape).map(Clue::Type)));
            let candidate = Candidate::new(shape, alike.into_iter().map(|it| &shapes[it]).collect());
            producers.extend(candidate.as_producer(&|field| input_names.contains(&field.name)));
        } else if let Some(id) = shape.shown_id().filter(|_| shape.is_view() && shape.is_list()) {
            let (things, types) =
                (Vec::from_iter(shape.shown_things().last().cloned()), Vec::from_iter(id.holder.type_id));
            let (own_id, aliases, sole_inputs) = Default::default();
            let full_names = id.holder.names.clone();
            producers.push(Producer {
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
    producers.sort_by_cached_key(Producer::rank);
    let mut producers = without_rivals(producers);

    // A read may call the id by a name of its own. That is so if no other kind of record has that name.
    let names =
        producers.iter().flat_map(|it| it.names().map(|id| id.things.concat()).chain(it.things.iter().cloned()));
    let taken = HashSet::from_iter(names);
    for producer in &mut producers {
        let is_free = |it: &&&LinkField| {
            !taken.contains(&it.things.concat()) && producer.shape.inputs.iter().all(|sent| sent.name != it.name)
        };
        producer.aliases.extend(producer.sole_inputs.iter().filter(is_free));
    }
    producers
}

/// Leaves out each operation that takes an id which a likelier one gives out. It reads or changes that record.
fn without_rivals(producers: Vec<Producer>) -> Vec<Producer> {
    let (mut kept, mut index) = (Vec::<Producer>::new(), Index::default());
    for producer in producers {
        let sent = if producer.is_chosen { Some(producer.id) } else { producer.own_id };
        let is_rival = |other: &Producer| {
            let is_same_id = sent
                .is_some_and(|sent| sent.is_key && !sent.is_generic() && other.names().any(|it| it.name == sent.name));
            let is_same_thing = (other.things.iter().any(|it| producer.things.contains(it))
                && !conflict(&other.shape.things, &producer.shape.things))
                || other.types.iter().any(|it| producer.types.contains(it));
            other.creates && (is_same_id || is_same_thing)
        };
        let may_need_one = sent.is_some() || (producer.creates && producer.shape.is_view());
        if !may_need_one || !index.find(producer.clues()).into_iter().any(|it| is_rival(&kept[it])) {
            index.add(kept.len(), producer.clues());
            kept.push(producer);
        }
    }
    kept
}
