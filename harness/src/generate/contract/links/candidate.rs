//! Works out whether one operation creates a record, and where its id is, from the views that show such records.

use foldhash::HashSet;

use super::fields::{LinkField, conflict, share_stem};
use super::producer::Producer;
use super::shapes::Shape;
use super::weights::{affinity, own_id};
use crate::generate::contract::names::{self, Verb};
use crate::schema::TypeId;
use crate::spec::path;

/// The types of the records in an operation's request and reply. An element with only keys refers to another record.
pub fn types_in<'s>(shape: &'s Shape) -> impl Iterator<Item = TypeId> + 's {
    let sent =
        shape.inputs.iter().filter(|it| !it.is_key && it.holder.path.matches('/').count() <= 1).map(|it| &it.holder);
    sent.chain(shape.shown.as_ref().map(|it| &it.holder)).filter_map(|it| it.type_id)
}

/// How much a view seems to show what an operation creates.
fn affinity(shape: &Shape, view: &Shape) -> usize {
    let members: HashSet<_> = view.members().map(|it| &it.name).collect();
    let data = Vec::from_iter(shape.inputs.iter().filter(|it| !it.is_key && !it.is_unnamed));
    let shared = data.iter().filter(|it| members.contains(&it.name)).count();
    // One field in common says little, unless the operation's name is only a verb and there is nothing else to go by.
    let by_fields = match shared {
        0 => 0,
        1 if names::words(shape.name).len() == 1 => affinity::LEAST,
        1 if data.len() > 1 => 0,
        _ => affinity::ALL_FIELDS * shared / data.len(),
    };

    let shown =
        view.shown_things().last().into_iter().chain(view.main_things().iter().filter(|_| view.verb != Verb::Other));
    let is_qualified_otherwise = shape.verb != Verb::Other && conflict(&shape.things, view.shown_name());
    let by_name = !is_qualified_otherwise && shown.into_iter().any(|it| shape.main_things().contains(it));
    let by_type = view.shown_type().is_some_and(|it| types_in(shape).any(|own| own == it));
    let is_new = |given: &&LinkField| !given.is_generic() && shape.inputs.iter().all(|it| !it.resembles(given));
    let by_id = view.shown_id().is_some_and(|id| shape.outputs.iter().filter(is_new).any(|it| it.name == id.name));
    by_fields + affinity::SAME_RECORD * [by_name, by_type, by_id].into_iter().filter(|it| *it).count()
}

/// One operation that may create a record, and what the views say of that record.
pub struct Candidate<'s> {
    shape: &'s Shape<'s>,
    /// The views of what it may create.
    views: Vec<&'s Shape<'s>>,
    things: Vec<String>,
    /// The ids in those views, and the inputs by which they are read.
    aliases: Vec<&'s LinkField>,
}

impl<'s> Candidate<'s> {
    pub fn new(shape: &'s Shape<'s>, mut candidates: Vec<&'s Shape<'s>>) -> Self {
        // A reply that shows a new id of the very thing settles what is created, though its owner's read shows it too.
        let is_new = |id: &&LinkField| {
            id.things.last().is_some_and(|it| shape.main_things().contains(it))
                && shape.inputs.iter().all(|it| !it.resembles(id))
        };
        if let Some(id) = shape.shown_id().filter(is_new) {
            candidates.retain(|view| view.shown_id().is_none_or(|it| it.is_generic() || it.resembles(id)));
        }
        let scored = Vec::from_iter(candidates.into_iter().map(|view| (affinity(shape, view), view)));
        let best = scored.iter().rev().filter(|(score, _)| *score >= affinity::LEAST).max_by_key(|(score, _)| *score);

        let is_alike = |(score, view): &&(usize, &Shape)| {
            best.is_some_and(|(most, best)| {
                score == most || (view.shown_type().is_some() && view.shown_type() == best.shown_type())
            })
        };
        let views = Vec::from_iter(scored.iter().filter(is_alike).map(|(_, view)| *view));

        // A read knows best which member is the id, as it is asked for by it.
        let has_read = views.iter().any(|it| !it.is_list());
        let telling = views.iter().filter(|it| it.is_list() != has_read);
        let aliases = telling.flat_map(|it| it.shown_id().into_iter().chain(it.handles())).collect();
        let of_views = views.iter().filter_map(|it| it.shown.as_ref()?.holder.things.last());
        let things = shape.main_things().iter().chain(of_views).cloned().collect();
        Self { shape, views, things, aliases }
    }

    fn is_named_after_it(&self, field: &LinkField) -> bool {
        field.is_key && field.things.last().is_some_and(|own| self.things.iter().any(|it| share_stem(own, it)))
    }

    /// Whether some view is asked for the record by a value like this one.
    fn is_read_by(&self, field: &LinkField) -> bool {
        self.views.iter().flat_map(|it| it.handles()).any(|it| it.resembles(field))
    }

    /// How surely a field holds the record's own id. Zero if it does not seem to.
    fn worth(&self, field: &LinkField) -> usize {
        let is_inside_another =
            field.holder.things.last().is_some_and(|own| self.things.iter().all(|it| !share_stem(own, it)))
                && field.holder.path.contains('/');
        let is_alias = |it: &&LinkField| !it.is_unnamed && it.name == field.name;
        let is_like_it = |it: &&LinkField| it.resembles(field) && !it.things.is_empty() && (field.is_key || !it.is_key);
        match () {
            _ if !field.can_identify || (is_inside_another && !self.is_named_after_it(field)) => 0,
            _ if self.aliases.iter().any(is_alias) => {
                own_id::SAME_AS_IN_VIEW + own_id::TIE_BREAK * usize::from(field.is_key)
            }
            _ if self.is_named_after_it(field) => own_id::NAMED_AFTER_RECORD,
            _ if self.aliases.iter().any(is_like_it) => own_id::LIKE_THAT_IN_VIEW,
            _ if field.is_generic() && !field.is_unnamed => own_id::GENERIC_KEY,
            _ => 0,
        }
    }

    /// The record's own id in the request.
    fn sent_id(&self) -> Option<&'s LinkField> {
        let best = self.shape.inputs.iter().rev().max_by_key(|it| self.worth(it)).filter(|it| self.worth(it) > 0);
        // A request that starts with a name may give the record that name, unless something else identifies it.
        let is_name = |it: &&LinkField| it.can_identify && names::may_identify(path::name(&it.path));
        best.or(self.shape.inputs.first().filter(is_name).filter(|_| self.aliases.is_empty()))
    }

    /// The new id in the reply. `is_taken` says whether some other request has a field of that name.
    fn given_id(&self, is_taken: &dyn Fn(&LinkField) -> bool) -> Option<&'s LinkField> {
        let (shape, is_create) = (self.shape, self.shape.verb == Verb::Create);
        // A bare result may be anything, so it takes a verb or a view to say that it is an id.
        let is_result = |it: &LinkField| {
            it.is_unnamed && it.holder.path.is_empty() && (shape.verb != Verb::Other || !self.views.is_empty())
        };
        let is_wanted = |it: &LinkField| {
            it.is_key && is_taken(it) && (is_create || shape.shown_id().is_none_or(|id| id.path == it.path))
        };
        let worth = |field: &LinkField| match self.worth(field) {
            _ if !field.can_identify || (field.list.is_some() && !is_create) => 0,
            0 if shape.inputs.iter().any(|it| it.name == field.name) => 0,
            0 if is_result(field) || is_wanted(field) => own_id::BARE_RESULT,
            0 if field.is_key && is_create => own_id::ANY_KEY,
            0 => 0,
            worth => worth + own_id::TIE_BREAK,
        };
        shape.outputs.iter().rev().max_by_key(|it| worth(it)).filter(|it| worth(it) > 0)
    }

    fn producer(&self, id: &'s LinkField, is_chosen: bool, own_id: Option<&'s LinkField>) -> Producer<'s> {
        // A view may also be asked for by a value that the client gave, such as an email address.
        let is_another = |alias: &&LinkField| {
            !is_chosen
                && own_id.is_none_or(|it| it.name != alias.name)
                && self.shape.inputs.iter().any(|it| it.name == alias.name && !it.is_unnamed)
        };
        let aliases = self.aliases.iter().copied().filter(|it| !is_another(it)).collect();
        let shown = self.views.iter().chain([&self.shape]).filter_map(|it| it.shown_type());
        let types = shown.chain(own_id.unwrap_or(id).holder.type_id).collect();

        let mut things = self.things.clone();
        things.extend(Some(self.shape.things.concat()).filter(|_| self.shape.things.len() > 1));
        things.extend(id.holder.things.last().filter(|_| id.is_generic()).cloned());
        let reads = self.views.iter().filter(|it| !it.is_list() && it.inputs.len() == 1);
        let sole_inputs = reads.map(|it| &it.inputs[0]).filter(|it| it.is_key).collect();
        let of_views = self.views.iter().filter_map(|it| it.shown.as_ref()?.holder.names.last());
        let of_its_own = Some(&self.shape.things).filter(|_| self.shape.verb != Verb::Other);
        let full_names =
            of_its_own.into_iter().chain(of_views).chain([&id.things]).filter(|it| !it.is_empty()).cloned().collect();
        Producer {
            shape: self.shape,
            id,
            is_chosen,
            creates: true,
            own_id,
            aliases,
            sole_inputs,
            full_names,
            things,
            types,
        }
    }

    /// `None` if it does not seem to create one.
    pub fn as_producer(&self, is_taken: &dyn Fn(&LinkField) -> bool) -> Option<Producer<'s>> {
        let (shape, sent) = (self.shape, self.sent_id());
        let may_create_it = shape.verb == Verb::Create || names::may_overwrite(shape.name);
        let has_data = shape.inputs.len() > 2 || (may_create_it && !shape.only_names());
        let (given, sent) = match (self.given_id(is_taken), sent) {
            (Some(given), Some(sent)) => (given, sent),
            (Some(given), None) => return Some(self.producer(given, false, None)),
            (None, sent) => {
                let is_evident = |it: &LinkField| {
                    self.worth(it) > own_id::GENERIC_KEY && !self.views.is_empty() && (it.is_key || self.is_read_by(it))
                };
                return sent
                    .filter(|it| has_data && (may_create_it || is_evident(it)))
                    .map(|it| self.producer(it, true, None));
            }
        };

        // Request and reply both have an id. A client chooses a code, and a service a surrogate.
        let is_surrogate = names::is_surrogate(path::name(&sent.path));
        let is_read_by_it = self.is_read_by(sent);
        let is_the_same = given.name == sent.name || (given.is_unnamed && given.is_number == sent.is_number);
        match () {
            _ if is_surrogate && !may_create_it && !(given.is_unnamed && is_the_same && has_data) => None,
            _ if is_surrogate => Some(self.producer(
                given,
                false,
                Some(sent).filter(|_| is_the_same || given.is_generic() || sent.is_generic()),
            )),
            _ if is_the_same && !given.is_unnamed && sent.is_optional && sent.is_number && may_create_it => {
                Some(self.producer(given, false, Some(sent)))
            }
            _ if given.name == sent.name
                || (!may_create_it && given.resembles(sent))
                || (is_read_by_it && (!may_create_it || self.worth(given) < self.worth(sent))) =>
            {
                has_data.then(|| self.producer(sent, true, None))
            }
            _ => Some(self.producer(given, false, None)),
        }
    }
}
