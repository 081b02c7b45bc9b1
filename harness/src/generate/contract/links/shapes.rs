//! What each operation takes and shows, and which of those values are ids.

use foldhash::HashMap;

use super::fields::{Holder, LinkField, fields_of, share_stem, things_of};
use super::weights::shown_id;
use crate::generate::contract::names::{self, Verb};
use crate::generate::contract::{Place, Template};
use crate::schema::TypeId;
use crate::spec::{Contract, WordList, WsdlOperation, path, word_list};

/// A request with more values than this does more than name a record.
const MOST_KEYS: usize = 3;

/// One operation's messages.
pub struct Shape<'c> {
    pub name: &'c str,
    pub verb: Verb,
    /// The nouns of its name. A verb that is not known is among them.
    pub things: Vec<String>,
    pub inputs: Vec<LinkField>,
    pub outputs: Vec<LinkField>,
    /// The fields of its request that may take a session, and those of its reply that may give one.
    pub takes_session: Vec<String>,
    pub gives_session: Vec<String>,
    pub shown: Option<ShownRecord>,
}

/// The record that a reply shows, or each of many.
pub struct ShownRecord {
    pub holder: Holder,
    pub is_list: bool,
    /// Which of the reply's values is the record's own id, if one seems to be.
    pub id: Option<usize>,
}

fn has_word(list: &WordList, field: &LinkField) -> bool {
    field.words.iter().any(|it| list.contains(it))
}

/// Places are listed level by level, and a request's first value may be a deep one.
fn sort_as_written(places: &mut [Place]) {
    let order: HashMap<_, _> = places.iter().enumerate().map(|(index, it)| (it.path.clone(), index)).collect();
    places.sort_by_cached_key(|place| {
        let ends = place.path.match_indices('/').map(|(end, _)| end).chain([place.path.len()]);
        Vec::from_iter(ends.filter_map(|end| order.get(&place.path[..end]).copied()))
    });
}

impl<'c> Shape<'c> {
    pub fn of(contract: &'c Contract, operation: &'c WsdlOperation, has_login: bool) -> Self {
        let (name, schema) = (operation.name.as_str(), &*contract.schema);
        let mut places = Template::request(contract, operation, &Default::default()).unmarked_places().0;
        places.retain(|it| it.is_in_sample);
        sort_as_written(&mut places);
        let (mut inputs, reply) = (fields_of(schema, &places), Template::reply(contract, operation));
        let mut outputs = fields_of(schema, &reply.map(|it| it.unmarked_places().0).unwrap_or_default());

        // Where nothing logs in, a token is likelier to name a record.
        let may_carry_the_call = |it: &LinkField| has_login || it.name != "token";
        let is_session = |it: &&LinkField| {
            it.can_identify && it.is_key && may_carry_the_call(it) && names::is_credential(path::name(&it.path))
        };
        let opens_one = |it: &&LinkField| {
            let is_result =
                names::is_login(name) && it.can_identify && (it.is_unnamed || it.is_generic() || outputs.len() == 1);
            it.list.is_none() && !it.path.contains("Credentials") && (is_session(it) || is_result)
        };
        let takes_session = inputs.iter().filter(is_session).map(|it| it.path.clone()).collect();
        let gives_session = outputs.iter().filter(opens_one).map(|it| it.path.clone()).collect();

        let carries_the_call = |it: &LinkField| may_carry_the_call(it) && names::carries_the_call(&it.path);
        let is_data = |it: &LinkField| !(path::is_within(&it.path, path::HEADER) || carries_the_call(it));
        inputs.retain(is_data);
        outputs.retain(is_data);

        // It gets a verb again, or `QuoteLine` would lose its first noun as one.
        let about = names::before_its_verb(name).map_or_else(|| name.to_owned(), |thing| format!("{thing}_Get"));
        let (verb, things) = (Verb::of(name), things_of(&about));
        Self { name, verb, things, inputs, outputs, takes_session, gives_session, shown: None }
    }

    /// The nouns that say what it is about: the last, or any if one of them is its verb.
    pub fn main_things(&self) -> &[String] {
        if self.verb == Verb::Other { &self.things } else { &self.things[self.things.len().saturating_sub(1)..] }
    }

    /// The type of the record that its reply shows.
    pub fn shown_type(&self) -> Option<TypeId> {
        self.shown.as_ref()?.holder.type_id
    }

    /// The values of the record that its reply shows.
    pub fn members(&self) -> impl Iterator<Item = &LinkField> {
        self.outputs
            .iter()
            .filter(|it| self.shown.as_ref().is_some_and(|shown| path::is_within(&it.path, &shown.holder.path)))
    }

    pub fn shown_id(&self) -> Option<&LinkField> {
        Some(&self.outputs[self.shown.as_ref()?.id?])
    }

    /// What the record in its reply seems to be.
    pub fn shown_things(&self) -> &[String] {
        self.shown.as_ref().map(|it| &it.holder.things).filter(|it| !it.is_empty()).unwrap_or(&self.things)
    }

    /// The same as the nouns of one name.
    pub fn shown_name(&self) -> &[String] {
        self.shown.as_ref().and_then(|it| it.holder.names.last()).unwrap_or(&self.things)
    }

    pub fn is_list(&self) -> bool {
        self.shown.as_ref().is_some_and(|it| it.is_list)
    }

    /// Whether its request has ids and nothing else.
    pub fn only_names(&self) -> bool {
        let is_id = |it: &LinkField| it.can_identify && (it.is_key || self.inputs.len() == 1);
        (1..=MOST_KEYS).contains(&self.inputs.len()) && self.inputs.iter().all(is_id)
    }

    /// Whether it seems to show records, and to change none.
    pub fn is_view(&self) -> bool {
        let may_read = self.verb == Verb::Other && (self.is_list() || self.only_names());
        self.shown.is_some() && (self.verb.only_reads() || may_read)
    }

    /// The inputs by which it reads the record that it shows. A key of some other thing is not among them.
    pub fn handles(&self) -> impl Iterator<Item = &LinkField> {
        let is_handle = |it: &&LinkField| {
            let is_named_alike = it.things.iter().any(|own| self.shown_things().iter().any(|it| share_stem(own, it)));
            let is_unmatched = |id: &LinkField| !id.is_key && self.inputs.iter().all(|it| !it.resembles(id));
            let is_the_id = self.shown_id().is_none_or(|id| id.resembles(it) || is_unmatched(id));
            let is_natural = !names::is_key(path::name(&it.path)) && self.members().any(|own| own.name == it.name);
            let may_be_one =
                it.is_key || it.is_unnamed || self.inputs.len() == 1 || names::may_identify(path::name(&it.path));
            it.can_identify && may_be_one && (it.things.is_empty() || is_named_alike || is_the_id || is_natural)
        };
        self.inputs.iter().take(if self.is_list() { 0 } else { MOST_KEYS }).filter(is_handle)
    }

    /// A word may not be the verb that it seems: `listProperty` and `dropOff` may create, and `openRepairs` may list
    /// them.
    pub fn verb_by_its_messages(&self) -> Verb {
        let has_data = self.inputs.len() > 2;
        let gives_a_code =
            matches!(&self.outputs[..], [only] if only.list.is_none() && only.can_identify && !only.is_number);
        let names_nothing = self.inputs.iter().all(|it| !it.is_key && !it.is_unnamed);
        let only_lists = self.is_list() && self.inputs.iter().all(|it| it.is_key);
        match self.verb {
            Verb::List if has_data && gives_a_code => Verb::Other,
            Verb::Delete if has_data && names_nothing && !self.outputs.is_empty() => Verb::Other,
            Verb::Create if only_lists && !names::surely_creates(self.name) => Verb::List,
            verb => verb,
        }
    }

    pub fn find_shown(&self) -> Option<ShownRecord> {
        let is_status = |it: &LinkField| {
            let has_inner = self.outputs.iter().any(|other| other.holder.path.len() > it.holder.path.len());
            has_inner && it.words.iter().all(|word| word_list!("reply-top-words").contains(word))
        };
        let is_beside_a_list = |it: &LinkField| {
            has_word(word_list!("beside-list-words"), it) || self.inputs.iter().any(|sent| sent.name == it.name)
        };
        let single = Vec::from_iter(self.outputs.iter().filter(|it| it.list.is_none() && !is_status(it)));

        // The first list is the reply's point if next to nothing stands beside it.
        let listed = self
            .outputs
            .iter()
            .find(|it| it.list.is_some() && (it.list.as_ref() != Some(&it.path) || single.is_empty()));
        let others = Vec::from_iter(single.iter().filter(|it| !is_beside_a_list(it)));
        let is_list = listed.is_some() && others.len() <= 2 && others.iter().all(|it| !it.is_key);
        let first = match listed.filter(|_| is_list) {
            Some(first) => first,
            None => {
                // Of the outermost elements that could be a record, the one with most in it.
                let size = |it: &LinkField| {
                    single.iter().filter(|other| path::is_within(&other.path, &it.holder.path)).count()
                };
                let has_sibling = |it: &LinkField| {
                    single.iter().any(|other| other.path != it.path && other.holder.path == it.holder.path)
                };
                let mut records = single.iter().filter(|it| has_sibling(it) || (it.is_key && size(it) > 1)).peekable();
                let depth = records.peek()?.path.matches('/').count();
                let mut outermost = Vec::from_iter(records.filter(|it| it.path.matches('/').count() == depth));
                outermost.dedup_by_key(|it| &it.holder.path);
                outermost.into_iter().rev().max_by_key(|it| size(it))?
            }
        };

        let mut shown = ShownRecord { holder: first.holder.clone(), is_list, id: None };
        if first.list.as_ref() == Some(&first.path) {
            shown.holder = Holder { path: first.path.clone(), things: first.things.clone(), ..Holder::default() };
        }
        shown.id = self.id_among(&shown);
        Some(shown)
    }

    /// A record has the ids of others too, so its own is the one that is named after it, or after nothing.
    fn id_among(&self, shown: &ShownRecord) -> Option<usize> {
        let things = if shown.holder.things.is_empty() { self.main_things() } else { &shown.holder.things };
        let is_member =
            |it: &LinkField| it.can_identify && (it.holder.path == shown.holder.path || it.path == shown.holder.path);
        let members = Vec::from_iter(self.outputs.iter().enumerate().filter(|(_, it)| is_member(it)));
        let is_read_by =
            |it: &LinkField| !shown.is_list && self.inputs.iter().take(MOST_KEYS).any(|sent| sent.resembles(it));

        let worth = |place: usize, it: &LinkField| match () {
            _ if it.is_key && it.things.last().is_some_and(|own| things.iter().any(|it| share_stem(own, it))) => {
                shown_id::NAMED_AFTER_RECORD
            }
            _ if it.is_generic() && (names::is_surrogate(path::name(&it.path)) || is_read_by(it)) => shown_id::PLAIN_ID,
            _ if is_read_by(it) && (it.is_key || (self.only_names() && !members[0].1.is_key)) => shown_id::READ_BY,
            _ if it.is_generic() => shown_id::GENERIC_KEY,
            _ if place == 0 && it.is_key => shown_id::FIRST_KEY,
            _ if place == 0 && !shown.is_list && self.only_names() => shown_id::FIRST_VALUE,
            _ if it.is_key => shown_id::ANY_KEY,
            _ => 0,
        };
        let worths = members.iter().enumerate().map(|(place, (index, it))| (worth(place, it), *index));
        worths.rev().max_by_key(|(worth, _)| *worth).filter(|(worth, _)| *worth > 0).map(|(_, index)| index)
    }
}
