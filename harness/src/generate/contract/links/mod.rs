//! Guesses which operation produces the value that another's request needs, and what each does with a record.
//!
//! A guess is only ever used after it has been seen to work. The links that a spec states replace the guessed ones.
//!
//! It goes by the structure of the messages first, and by words only where that leaves a choice, as a service may name
//! things in any way. `survey` reads every operation: `fields` reads a message, `metadata` takes out what belongs to no
//! record, and `shapes` finds the record that a reply shows. An operation that only shows records is called a view here.
//! `producers` lists the operations that give out ids, by examining each `candidate`. `matching` then picks a producer
//! for each id in a request or a list, through an `index`, and this file gives each link its role. `weights` has what
//! each piece of evidence is worth.

mod candidate;
mod fields;
mod index;
mod matching;
mod metadata;
mod producer;
mod producers;
mod shapes;
mod survey;
#[cfg(test)]
mod tests;
mod weights;

use foldhash::{HashMap, HashSet};

use self::fields::share_stem;
pub use self::fields::{conflict, things_of};
use self::matching::{Match, Matcher};
use self::producer::Producer;
use self::shapes::Shape;
use super::names::{self, Verb};
use crate::spec::{Contract, Link, LinkEnd, Links, Role, SENT, Subject};

/// So many sources are offered for one field.
const MOST_SOURCES: usize = 3;

/// The links that a spec states, or else those that are guessed.
pub fn all(contract: &Contract) -> &[Link] {
    &of(contract).all
}

/// The links that lead to an operation.
pub fn into<'c>(contract: &'c Contract, operation: &str) -> impl Iterator<Item = &'c Link> + use<'c> {
    let links = of(contract);
    links.by_consumer.get(operation).into_iter().flatten().map(|&index| &links.all[index])
}

/// Those of them that give it a session.
pub fn session_links<'c>(contract: &'c Contract, operation: &str) -> impl Iterator<Item = &'c Link> + use<'c> {
    let gives_one = |it: &&Link| {
        let name = crate::spec::path::name(&it.to.path);
        it.role == Role::Use
            && (names::is_login(&it.from.operation)
                || (names::is_credential(name) && !name.eq_ignore_ascii_case("token")))
    };
    into(contract, operation).filter(gives_one)
}

/// The field that says which record an operation's request is about, if the links show that.
pub fn subject<'c>(contract: &'c Contract, operation: &str) -> Option<&'c Subject> {
    of(contract).subjects.get(operation)
}

fn of(contract: &Contract) -> &Links {
    contract.links.get_or_init(|| {
        let mut links = guess(contract);
        for Link { from, to, role, .. } in contract.stated_links.iter().flatten() {
            if let Some(chosen) = from.path.strip_prefix(SENT).and_then(|it| it.strip_prefix('/')) {
                links.subjects.insert(from.operation.clone(), Subject::Named(chosen.to_owned()));
            } else if from.operation == to.operation && *role == Role::Update {
                links.subjects.insert(to.operation.clone(), Subject::Issued(Some(to.path.clone())));
            }
            if from.operation != to.operation && matches!(role, Role::Read | Role::Update | Role::Delete) {
                links.subjects.insert(to.operation.clone(), Subject::Named(to.path.clone()));
            }
        }

        links.all = contract.stated_links.clone().unwrap_or(links.all);
        for (index, link) in links.all.iter().enumerate() {
            links.by_consumer.entry(link.to.operation.clone()).or_default().push(index);
        }
        links
    })
}

fn guess(contract: &Contract) -> Links {
    let shapes = survey::survey(contract);
    let producers = producers::find(&shapes);
    let matcher = Matcher::new(&producers);
    let matches = Vec::from_iter(shapes.iter().map(|shape| matcher.inputs_of(shape)));
    let lists =
        Vec::from_iter(shapes.iter().flat_map(|shape| matcher.lists_in(shape).into_iter().map(move |it| (shape, it))));

    // An operation is taken to create a record only if some other one takes or lists that record's id.
    let wanted = matches.iter().flatten().map(|(_, sources)| sources[0]).chain(lists.iter().map(|(_, (_, it))| *it));
    let creators: indexmap::IndexMap<_, _> = wanted.filter(|it| it.creates).map(|it| (it.shape.name, it)).collect();

    let mut links = Links { all: sessions(&shapes), ..Links::default() };
    let (mut may_read, mut best_reads) = (Vec::new(), HashMap::<_, usize>::default());
    for (shape, matches) in shapes.iter().zip(&matches) {
        let own = creators.get(shape.name);
        let subject = if own.is_some() { None } else { subject_among(shape, matches, &matcher) };
        for (index, (field, sources)) in matches.iter().enumerate() {
            let role = if subject == Some(index) { role_of(shape, sources[0], matches, &matcher) } else { Role::Use };
            if role == Role::Read && shape.shown.is_some() {
                let size = if shape.verb == Verb::Other { shape.members().count() } else { usize::MAX };
                may_read.extend((shape.verb == Verb::Other).then_some((links.all.len(), size)));
                let best = best_reads.entry(sources[0].source()).or_default();
                *best = size.max(*best);
            }

            // The run has not created the records that a list shows, so it must not change them.
            let is_guarded = subject.unwrap_or(0) == index
                && own.is_none()
                && !shape.verb.only_reads()
                && shape.verb != Verb::Create;
            let mut sources = sources.iter().filter(|it| it.creates || !is_guarded).map(|it| it.source());
            let Some(from) = sources.next() else { continue };
            let fallbacks = sources.take(MOST_SOURCES - 1).collect();
            links.all.push(Link { from, to: LinkEnd::new(shape.name, &field.path), role, fallbacks });
        }

        let subject = subject.map(|index| Subject::Named(matches[index].0.path.clone()));
        links.subjects.extend(own.map(|it| subject_of_create(it)).or(subject).map(|it| (shape.name.to_owned(), it)));
        links.all.extend(own.and_then(|it| as_update(it)));
    }

    // An operation that may read is taken to, and is then tried, only where no other surely does or shows more.
    for (index, size) in may_read {
        if best_reads[&links.all[index].from] > size {
            links.all[index].role = Role::Update;
        }
    }

    // A list that needs a record's id shows no others.
    let linked: HashSet<_> = links.all.iter().map(|it| (it.from.clone(), it.to.operation.clone())).collect();
    for (shape, (id, producer)) in lists {
        let link = Link::new(producer.source(), LinkEnd::new(shape.name, &id.path), Role::List);
        links.all.extend((!linked.contains(&(link.from.clone(), link.to.operation.clone()))).then_some(link));
    }
    links
}

/// The links from what gives a session to each field that takes one.
fn sessions(shapes: &[Shape]) -> Vec<Link> {
    let mut givers = Vec::from_iter(shapes.iter().filter(|it| !it.gives_session.is_empty() && it.verb != Verb::Delete));
    givers.sort_by_key(|it| (!names::is_login(it.name), !it.takes_session.is_empty(), it.verb));
    givers.truncate(MOST_SOURCES);

    let mut links = Vec::new();
    for (shape, field) in shapes.iter().flat_map(|shape| shape.takes_session.iter().map(move |it| (shape, it))) {
        let others = givers.iter().take_while(|it| it.name != shape.name);
        let mut sources = others.map(|it| LinkEnd::new(it.name, &it.gives_session[0]));
        let Some(from) = sources.next() else { continue };
        links
            .push(Link { fallbacks: sources.collect(), ..Link::new(from, LinkEnd::new(shape.name, field), Role::Use) });
    }
    links
}

fn is_named_after(shape: &Shape, producer: &Producer) -> bool {
    shape.main_things().iter().any(|own| producer.things.iter().any(|it| share_stem(own, it)))
}

/// Whether its name has the noun of any kind of record.
fn is_about_some_record(shape: &Shape, matcher: &Matcher) -> bool {
    shape.verb != Verb::Other && shape.main_things().iter().any(|it| matcher.is_created(it))
}

/// Which of a request's ids is that of the record which it is about. There is none if it is about some other thing.
fn subject_among(shape: &Shape, matches: &[Match], matcher: &Matcher) -> Option<usize> {
    let worth = |(field, sources): &Match| {
        let is_whole = |id| sources[0].types.contains(&id);
        let shows_it = shape.shown_type().is_some_and(is_whole);
        (is_named_after(shape, sources[0]), shows_it, field.holder.type_id.is_some_and(is_whole))
    };
    let (index, best) = matches.iter().enumerate().rev().max_by_key(|(_, it)| worth(it))?;

    let is_about_another = shape.inputs.len() > 1 && is_about_some_record(shape, matcher);
    let follows_a_key = shape.inputs.iter().take_while(|it| it.path != best.0.path).any(|it| it.is_key);
    let is_evident = worth(best) != (false, false, false);
    (best.1[0].creates && (is_evident || !(is_about_another || follows_a_key))).then_some(index)
}

/// What an operation does with the record that its request is about. A run corrects that by trying it.
fn role_of(shape: &Shape, producer: &Producer, matches: &[Match], matcher: &Matcher) -> Role {
    let is_its_own = is_named_after(shape, producer) || shape.things.is_empty();

    // To remove a member from a group deletes neither. An order's line is deleted, as it was created for that order.
    let is_unrelated_record = |(field, sources): &Match| {
        sources[0].creates
            && !std::ptr::eq(sources[0], producer)
            && producer.shape.inputs.iter().all(|it| !it.resembles(field))
    };
    let names_unrelated_record = matches.iter().any(is_unrelated_record);
    // One that adds a label, say, may answer with all of the record's labels.
    let takes_values = shape.shown_id().is_none_or(|it| it.is_unnamed)
        && shape.inputs.iter().any(|it| !it.is_key && it.can_identify && !it.is_number);
    match shape.verb {
        Verb::Other if shape.is_list() && takes_values => Role::Update,
        Verb::Read | Verb::List | Verb::Other if shape.is_list() && !(is_its_own && shape.verb == Verb::Read) => {
            Role::Use
        }
        Verb::Read | Verb::List if !shape.outputs.is_empty() => Role::Read,
        Verb::Other if shape.is_view() => Role::Read,
        Verb::Delete if names_unrelated_record || (!is_its_own && is_about_some_record(shape, matcher)) => Role::Update,
        // One that takes a second key, or some other value, may well remove only a part of the record.
        Verb::Delete if is_its_own || shape.inputs.iter().filter(|it| it.is_key || !it.is_optional).count() <= 1 => {
            Role::Delete
        }
        _ => Role::Update,
    }
}

fn subject_of_create(producer: &Producer) -> Subject {
    match producer.is_chosen {
        true => Subject::Named(producer.id.path.clone()),
        false => Subject::Issued(producer.own_id.map(|it| it.path.clone())),
    }
}

/// The link from an operation to itself, if it may also update the record whose id it is given.
fn as_update(producer: &Producer) -> Option<Link> {
    let id = if producer.is_chosen { producer.id } else { producer.own_id? };
    let to = LinkEnd::new(producer.shape.name, &id.path);
    names::may_overwrite(producer.shape.name).then(|| Link::new(producer.source(), to, Role::Update))
}
