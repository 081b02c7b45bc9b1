//! Which operation's new ids surely belong in a field.
//!
//! Each kind of record counts its ids from 1, so the run's own project 3 is also someone's order 3. A guessed link is
//! good enough for a read. An operation that changes data gets a small id only where the names agree in full.

use foldhash::{HashMap, HashSet};

use super::effect::{deletes, own_words};
use super::reply_shape::reply_places;
use super::{Credentials, Effect};
use crate::generate::contract::links::{self, conflict, things_of};
use crate::generate::contract::names::{self, Verb};
use crate::generate::contract::{Place, Template};
use crate::schema::{Kind, Schema};
use crate::spec::{Contract, LinkEnd, Role, SENT, Spec, WsdlOperation, path, word_list};

/// An operation that creates one kind of record.
struct Creator {
    source: LinkEnd,
    /// What its records are called, such as `project version`. It may have no nouns, as `create` has none.
    kind: Vec<String>,
    /// The nouns of the operation's own name, if those can be told from its verb.
    operation_nouns: Vec<String>,
}

/// What a whole contract shows of its kinds of record.
#[derive(Default)]
pub struct Survey {
    creators: Vec<Creator>,
    /// The creators by their operation, by the last noun of their kind, and by their id's name.
    index: HashMap<String, Vec<usize>>,
    /// The nouns of all operations' names.
    pub things: HashSet<String>,
    /// By field name: how many operations take such a field and no other, or answer a change with it alone.
    pub lone_fields: HashMap<String, usize>,
}

/// Whether a field's type is one that an id may have.
pub fn can_identify(schema: &Schema, place: &Place) -> bool {
    place.simple(schema).is_some_and(|simple| match simple.kind {
        _ if !simple.values().is_empty() => false,
        Kind::Text | Kind::Integer | Kind::Uri => true,
        Kind::Decimal | Kind::Double | Kind::Float | Kind::HexBinary | Kind::Base64Binary => {
            names::is_key(path::name(&place.path))
        }
        _ => false,
    })
}

/// A field's name as it is compared. `arg0` and `id` have none, as they say nothing of what they identify.
pub fn distinct_name(name: &str) -> Option<String> {
    let plain = name.to_lowercase().replace(['_', '-'], "");
    let is_generic = names::is_filler(name) || names::is_plainest_key(&plain) || plain == "name";
    (!is_generic).then_some(plain)
}

/// The nouns that say what an operation is about. In `addNoteToTicket` that is the note.
fn nouns_of_operation(contract: &Contract, name: &str) -> Vec<String> {
    let all = own_words(contract, name);
    let end =
        all.iter().skip(2).position(|it| word_list!("destination-words").contains(it)).map_or(all.len(), |at| at + 2);
    // The words on either side of `and` are verbs.
    let is_joined = |word: &String| all.windows(2).any(|pair| pair.contains(word) && pair.iter().any(|it| it == "and"));

    let kept = Vec::from_iter(all[..end].iter().filter(|it| !is_joined(it)).flat_map(|it| things_of(it)));
    let mut nouns = things_of(name);
    nouns.retain(|it| kept.contains(it) && (Verb::of(it) == Verb::Other || all.len() > 1));
    nouns
}

/// In `stableHorse`, an unknown verb cannot be told from a noun. A name of three words has a noun to spare in any case.
fn has_known_verb(operation: &str) -> bool {
    Verb::of(operation) != Verb::Other || names::words(operation).len() > 2
}

impl Survey {
    pub(super) fn new(spec: &Spec, contract: &Contract, credentials: &Credentials) -> Self {
        let mut linked = HashMap::<_, indexmap::IndexSet<_>>::default();
        for source in links::all(contract).iter().flat_map(|it| [&it.from].into_iter().chain(&it.fallbacks)) {
            linked.entry(source.operation.as_str()).or_default().insert(source.path.clone());
        }

        let mut survey = Self::default();
        for (name, operation) in &contract.operations {
            let (template, effect) =
                (Template::request(contract, operation, &spec.profile.values), Effect::of(spec, operation));
            let places = template.unmarked_places().0;
            let credentials = credentials.paths_in(contract, template, &places);
            let inputs = Vec::from_iter(places.iter().filter(|it| {
                it.is_in_sample
                    && it.text_type.is_some()
                    && !path::is_within(&it.path, path::HEADER)
                    && !credentials.contains(&it.path)
            }));
            let reply = if effect.may_change_data() { reply_places(contract, operation) } else { Vec::new() };
            // An operation whose name says nothing may be a list, and the run has not created the records in that.
            let is_listed = |at: &str| {
                effect != Effect::Creates && reply.iter().any(|it| it.max > 1 && path::is_within(at, &it.path))
            };
            let outputs =
                Vec::from_iter(reply.iter().filter(|it| can_identify(&contract.schema, it) && !is_listed(&it.path)));

            // In `setOrderStatus` and `getOrderStatus`, the last noun is only a field of the thing.
            let mut things = nouns_of_operation(contract, name);
            if things.len() > 1 && matches!(Verb::of(name), Verb::Update | Verb::Read) {
                things.pop();
            }
            survey.things.extend(things);
            for fields in [&inputs, &outputs] {
                let lone =
                    Some(fields).filter(|it| it.len() == 1).and_then(|it| distinct_name(path::name(&it[0].path)));
                lone.into_iter().for_each(|name| *survey.lone_fields.entry(name).or_default() += 1);
            }
            if effect.may_change_data() && !deletes(name) {
                let mut ids = linked.remove(name.as_str()).unwrap_or_default();
                // A name that ends in a verb, as `noteUpdate` does, can be mistaken by the links for one that creates.
                ids.retain(|_| {
                    contract.stated_links.is_some() || Verb::of(name) != Verb::Update || names::may_overwrite(name)
                });
                ids.retain(|id| !is_listed(id));
                ids.extend(new_id(operation, effect, &inputs, &outputs).filter(|_| ids.is_empty()));
                ids.into_iter().for_each(|id| survey.add(contract, name, id));
            }
        }
        survey
    }

    fn add(&mut self, contract: &Contract, operation: &str, id: String) {
        let (id_name, operation_nouns) = (distinct_name(path::name(&id)), nouns_of_operation(contract, operation));
        let of_id =
            if id_name.is_some() && names::is_key(path::name(&id)) { things_of(path::name(&id)) } else { Vec::new() };
        let is_qualified = has_known_verb(operation) && operation_nouns.ends_with(&of_id);
        let kind = if of_id.is_empty() || is_qualified { operation_nouns.clone() } else { of_id };
        let operation_nouns = if has_known_verb(operation) { operation_nouns } else { Vec::new() };

        let keys = [format!("by {operation}"), format!("of {}", kind.last().map_or("", String::as_str))];
        for key in keys.into_iter().chain(id_name.iter().map(|it| format!("named {it}"))) {
            self.index.entry(key).or_default().push(self.creators.len());
        }
        self.creators.push(Creator { source: LinkEnd::new(operation, &id), kind, operation_nouns });
    }

    fn find(&self, key: String) -> impl Iterator<Item = &Creator> {
        self.index.get(&key).into_iter().flatten().map(|&index| &self.creators[index])
    }

    pub(super) fn sources_of(&self, operation: &str) -> impl Iterator<Item = &LinkEnd> {
        self.find(format!("by {operation}")).map(|it| &it.source)
    }

    /// The creators whose ids surely belong in a field. `fields` are all of its request's, less the credentials.
    pub(super) fn sources_for(&self, template: Template, place: &Place, fields: &[&Place]) -> Vec<LinkEnd> {
        let (contract, operation) = (template.contract, template.operation);
        let own_links =
            || links::into(contract, operation).filter(|it| it.to.path == place.path && it.role != Role::List);
        if contract.stated_links.is_some() {
            let is_produced = |source: &&LinkEnd| self.sources_of(&source.operation).any(|it| it == *source);
            return own_links().map(|it| &it.from).filter(is_produced).cloned().collect();
        }

        let (name, operation_nouns) = (path::name(&place.path), nouns_of_operation(contract, operation));
        let mentions = |noun: &String| {
            operation_nouns.contains(noun) || place.path.split('/').any(|it| things_of(it).contains(noun))
        };
        let mut found = Vec::new();

        // The very same name, unless the operations' names show two kinds, as in `addUserFile` and `dropSiteFile`.
        let namesakes = Vec::from_iter(distinct_name(name).into_iter().flat_map(|it| self.find(format!("named {it}"))));
        let are_alike = namesakes.windows(2).all(|pair| pair[0].kind == pair[1].kind);
        let is_plain_name = |it: &Creator| {
            !it.source.path.starts_with(SENT) || names::is_key(name) || own_links().any(|link| link.from == it.source)
        };
        found.extend(namesakes.into_iter().filter(|it| {
            !(has_known_verb(operation) && conflict(&it.operation_nouns, &operation_nouns))
                && (are_alike || it.kind.iter().all(mentions))
                && is_plain_name(it)
        }));

        for wanted in self.kinds_named_by(template, place, fields, &operation_nouns) {
            let of_that_kind = self.find(format!("of {}", wanted.last().map_or("", String::as_str)));
            found.extend(of_that_kind.filter(|it| {
                // A record's `code` is not its `id`.
                let id = path::name(&it.source.path);
                let has_other_name =
                    names::is_key(name) && names::is_key(id) && names::is_surrogate(name) != names::is_surrogate(id);
                wanted.iter().all(|noun| it.kind.contains(noun)) && it.kind.iter().all(mentions) && !has_other_name
            }));
        }

        // An operation takes its own ids only as an update of the same record.
        found.retain(|it| it.source.operation != operation || own_links().any(|link| link.from == it.source));
        found.sort_by_key(|it| own_links().all(|link| link.from != it.source));
        indexmap::IndexSet::<_>::from_iter(found.into_iter().map(|it| it.source.clone())).into_iter().collect()
    }

    /// The kinds of record that a field may be the id of, each as its nouns.
    fn kinds_named_by(
        &self,
        template: Template,
        place: &Place,
        fields: &[&Place],
        operation_nouns: &[String],
    ) -> Vec<Vec<String>> {
        let name = path::name(&place.path);
        if distinct_name(name).is_some() {
            // `targetId` names no kind. `orderName` names one, but is not its id.
            let nouns = things_of(name);
            let is_its_id = names::is_key(name) || names::words(name).len() == 1;
            return Vec::from_iter((is_its_id && !nouns.is_empty()).then_some(nouns));
        }
        if !names::is_key(name) && !names::is_filler(name) {
            return Vec::new();
        }

        // A plain `id` is that of the element around it, or else of what the operation is about.
        let holders = place.path.rsplit('/').skip(1).filter(|it| !names::is_filler(it) && !names::is_wrapper(it));
        if let Some(nouns) = holders.map(things_of).next() {
            return Vec::from_iter((!nouns.is_empty()).then_some(nouns));
        }
        // Of `arg0` and `arg1`, the number is likelier to be the id than the text before it.
        let open = fields
            .iter()
            .filter(|it| can_identify(template.schema, it) && distinct_name(path::name(&it.path)).is_none());
        let first = open.min_by_key(|it| it.kind(template.schema) != Some(Kind::Integer));
        let is_first = first.is_some_and(|it| it.path == place.path);
        let is_of_a_field = |noun: &String| {
            names::is_plain_data(noun)
                || word_list!("status-nouns").contains(noun)
                || fields.iter().any(|it| things_of(path::name(&it.path)).contains(noun))
        };
        match Verb::of(template.operation) {
            _ if !is_first && !names::is_key(name) => Vec::new(),
            // Where every name starts with the same thing, as `ticket_reply` does, the one word that is left is the verb.
            Verb::Other
                if own_words(template.contract, template.operation).len() == 1
                    && names::words(template.operation).len() == 2 =>
            {
                vec![Vec::new()]
            }
            Verb::Other => {
                operation_nouns.iter().filter(|_| operation_nouns.len() <= 2).map(|it| vec![it.clone()]).collect()
            }
            // `setOrderStatus` takes the id of an order.
            Verb::Update if operation_nouns.len() > 1 && operation_nouns.last().is_some_and(is_of_a_field) => {
                vec![operation_nouns.to_vec(), operation_nouns[..operation_nouns.len() - 1].to_vec()]
            }
            _ => vec![operation_nouns.to_vec()],
        }
    }
}

/// The path of the new record's id in the reply of an operation that no link starts from.
fn new_id(operation: &WsdlOperation, effect: Effect, inputs: &[&Place], outputs: &[&Place]) -> Option<String> {
    let [only] = outputs else { return None };
    let name = path::name(&only.path);
    let is_echo = distinct_name(name).is_some() && inputs.iter().any(|it| path::name(&it.path) == name);
    // `addUserToGroup` takes a user's id, so what it gives is not one.
    let own_kind = things_of(&operation.name).first().cloned();
    let takes_its_kind = inputs.iter().any(|it| {
        let name = path::name(&it.path);
        it.depth() == 0
            && names::is_key(name)
            && things_of(name).last() == own_kind.as_ref()
            && names::has_word(word_list!("joining-words"), &operation.name)
    });
    let may_create =
        effect == Effect::Creates || (Verb::of(&operation.name) == Verb::Other && distinct_name(name).is_some());
    let is_an_id = !crate::generate::contract::status::reports_the_outcome(&only.path)
        && !names::is_total(name)
        && !names::is_plain_data(name);
    (may_create && is_an_id && !is_echo && !takes_its_kind).then(|| only.path.clone())
}
