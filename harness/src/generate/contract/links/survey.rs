//! Reads all of a contract's operations, and corrects what each shows by what the others do.

use foldhash::{HashMap, HashSet};

use super::fields::LinkField;
use super::metadata;
use super::shapes::Shape;
use crate::generate::contract::names::{self, Verb};
use crate::spec::{Contract, word_list};

pub fn survey(contract: &Contract) -> Vec<Shape<'_>> {
    let has_login = contract.operations.keys().any(|it| names::is_login(it));
    let mut shapes = Vec::from_iter(contract.operations.values().map(|it| Shape::of(contract, it, has_login)));
    metadata::drop_from(&mut shapes);
    mark_keys(&mut shapes);
    for shape in &mut shapes {
        shape.shown = shape.find_shown();
        shape.verb = shape.verb_by_its_messages();
    }
    share_ids(&mut shapes);
    shapes
}

/// A read knows best which member of a record is its id, as it is asked for by it. Lists of the same type go by that.
fn share_ids(shapes: &mut [Shape]) {
    let reads = shapes.iter().filter(|it| it.is_view() && !it.is_list());
    let ids: HashMap<_, _> =
        reads.rev().filter_map(|it| Some((it.shown_type()?, it.shown_id()?.name.clone()))).collect();
    for shape in shapes.iter_mut().filter(|it| it.is_list()) {
        let Some((id, shown)) = shape.shown_type().and_then(|it| ids.get(&it)).zip(shape.shown.as_mut()) else {
            continue;
        };
        let is_it = |it: &LinkField| it.name == *id && it.holder.path == shown.holder.path;
        shown.id = shape.outputs.iter().position(is_it).or(shown.id);
    }
}

/// A name is a key, in any language, if one request has nothing else and other operations have it too.
fn mark_keys(shapes: &mut [Shape]) {
    let mut uses: HashMap<&str, usize> = HashMap::default();
    for shape in shapes.iter() {
        let own: HashSet<_> = shape.inputs.iter().chain(&shape.outputs).map(|it| it.name.as_str()).collect();
        own.into_iter().for_each(|name| *uses.entry(name).or_default() += 1);
    }

    let is_about_one = |it: &&Shape| {
        it.verb != Verb::Create && it.verb != Verb::List && it.outputs.first().is_none_or(|it| it.list.is_none())
    };
    let is_common_field =
        |it: &LinkField| word_list!("common-field-words").contains(it.words.last().map_or("", |it| it));
    let alone =
        shapes.iter().filter(is_about_one).filter_map(|it| Some(it.inputs.first()?).filter(|_| it.inputs.len() == 1));
    let is_key =
        |it: &&LinkField| it.can_identify && !it.is_unnamed && !is_common_field(it) && uses[it.name.as_str()] > 1;
    let keys: HashSet<_> = alone.filter(is_key).map(|it| it.name.clone()).collect();

    for field in shapes.iter_mut().flat_map(|it| it.inputs.iter_mut().chain(&mut it.outputs)) {
        field.is_key |= keys.contains(&field.name) || field.things.last().is_some_and(|last| keys.contains(last));
    }
}
