//! Finds the selectors of an operation that may change data: the fields by which a request could name a record.
//!
//! If a request marks its ids, as `updateOrder(orderId, quantity)` does, its other fields are the record's values. If
//! it marks none, as `op7(f1, f2)` does not, any number or text in it may be an id.

use super::survey::{Survey, can_identify, distinct_name};
use super::{Effect, effect};
use crate::generate::contract::ids::{may_be_cast, unused_id};
use crate::generate::contract::links::{self, things_of};
use crate::generate::contract::names::{self, has_word};
use crate::generate::contract::{Place, Template};
use crate::generate::sources::FieldInfo;
use crate::schema::{Kind, Schema, SimpleType};
use crate::spec::{LinkEnd, Subject, WordList, path, word_list};

/// An invented text almost surely names nothing if it is one of at least 2^22, or four million.
const LEAST_BITS: f64 = 22.0;
/// Ids are counted up from 1, so an invented number has to have this many digits.
const LEAST_DIGITS: usize = 9;

/// A field by which a request could name a record.
#[derive(Debug)]
pub struct Selector {
    pub path: String,
    pub is_in_sample: bool,
    pub is_number: bool,
    /// It is text, but the service may well keep its ids as numbers, and cast any other text to zero.
    pub may_be_cast: bool,
    /// Its name, or its use in other operations, shows that it names a record. Any other only might.
    pub is_evident: bool,
    /// It is a selector only as a number whose name does not say what it counts, such as `duplicateOf` or `arg1`.
    pub is_doubtful: bool,
    /// The user has set its value.
    pub is_set: bool,
    /// Without it, the operation may take every record to be meant.
    pub is_essential: bool,
    /// It is a create's field for the id that the service issues, where zero asks for a new one.
    pub is_issued: bool,
    /// Its type has so many values that an invented one almost surely names nothing.
    pub has_room: bool,
    /// The selectors that a choice offers in its place.
    pub alternatives: Vec<String>,
    /// The operations whose new ids it may be given.
    pub sources: Vec<LinkEnd>,
}

impl Selector {
    /// Whether it seems to be the id of something that one of these words names, or could be that of anything.
    pub(super) fn is_about(&self, list: &WordList) -> bool {
        let name = path::name(&self.path);
        let is_plain_id = distinct_name(name).is_none() && self.path.matches('/').count() <= 1;
        !self.sources.is_empty() || (names::is_key(name) && (is_plain_id || has_word(list, &self.path)))
    }
}

/// What is known of one field, on the way to saying whether it is a selector.
struct Candidate<'p> {
    place: &'p Place,
    sources: Vec<LinkEnd>,
    /// Its name or a link says that it is an id.
    is_marked: bool,
    /// It is a name, or other operations take it alone. Where nothing is marked, records go by such a field.
    may_be_a_name: bool,
    has_room: bool,
}

/// The paths of the flags that reach past a request's own record. Only one address is the default, for example, so to
/// make a new one that takes the flag from an old one, unless both belong to an owner that the run has created.
pub(super) fn sweeping_flags(schema: &Schema, fields: &[&Place], selectors: &[Selector]) -> Vec<String> {
    let has_own_owner = selectors.iter().any(|it| !it.sources.is_empty() && !it.is_set && it.is_essential);
    let sweeps = |it: &&&Place| {
        let name = path::name(&it.path);
        has_word(word_list!("sweeping-flag-words"), name)
            || (has_word(word_list!("exclusive-flag-words"), name) && !has_own_owner)
    };
    fields
        .iter()
        .filter(|it| it.kind(schema) == Some(Kind::Boolean) && !it.is_fixed)
        .filter(sweeps)
        .map(|it| it.path.clone())
        .collect()
}

/// `fields` are the places of its request, less the credentials.
pub(super) fn find(survey: &Survey, template: Template, effect: Effect, fields: &[&Place]) -> Vec<Selector> {
    let schema = template.schema;
    let not_ids = template.contract.not_ids.iter();
    let is_open = |it: &&&Place| {
        let is_constant = it.is_fixed && template.fixed_value(&it.path).is_none();
        let is_excused = not_ids.clone().any(|end| path::ends_with(&path::join(template.operation, &it.path), end));
        can_identify(schema, it) && !is_constant && !is_excused && !path::is_within(&it.path, path::HEADER)
    };
    let mut candidates =
        Vec::from_iter(fields.iter().filter(is_open).map(|it| examine(survey, template, effect, it, fields)));

    let deletes = effect::deletes(template.operation);
    let has_marks = effect == Effect::Creates || candidates.iter().any(|it| it.is_marked && it.place.is_in_sample);
    // It costs little to guard an optional number. A required one that has a name is taken to be what that says.
    let is_doubtful = |it: &Candidate| {
        let name = path::name(&it.place.path);
        let is_open_number = it.place.kind(schema) == Some(Kind::Integer) && it.has_room && !names::is_plain_data(name);
        has_marks && !deletes && !it.is_marked && is_open_number && (it.place.min == 0 || names::is_filler(name))
    };
    candidates.retain(|it| {
        let name = path::name(&it.place.path);
        match () {
            _ if it.is_marked || is_doubtful(it) => true,
            // Whatever a delete is given may be a filter.
            _ if deletes => !has_word(word_list!("remark-words"), name) && (has_marks || !names::is_plain_data(name)),
            _ if has_marks => effect == Effect::Changes && it.place.is_subject && it.may_be_a_name,
            _ => !names::is_plain_data(name),
        }
    });

    let issued = template.subject().filter(|it| matches!(it, Subject::Issued(_))).and_then(Subject::path);
    let main = main_selector(&candidates);
    let has_values = fields
        .iter()
        .any(|it| it.is_in_sample && it.text_type.is_some() && candidates.iter().all(|own| own.place.path != it.path));
    let top = candidates.iter().map(|it| it.place.depth()).min();
    let selector = |it: &Candidate| {
        let (place, is_issued) = (it.place, issued == Some(&it.place.path));
        let is_required = place.min > 0 && Some(place.depth()) == top;
        let is_essential = match effect {
            _ if !place.is_in_sample || is_issued || (is_doubtful(it) && place.min == 0) => false,
            Effect::Creates if has_values || issued.is_some() => is_required && !it.sources.is_empty(),
            _ if issued.is_some() => false,
            _ => {
                let name = path::name(&place.path);
                let is_its_own_id = !it.sources.is_empty()
                    || place.is_subject
                    || (distinct_name(name).is_none() && names::is_surrogate(name));
                is_required || Some(&place.path) == main || !has_marks || (is_its_own_id && Some(place.depth()) == top)
            }
        };
        Selector {
            path: place.path.clone(),
            is_in_sample: place.is_in_sample,
            is_number: place
                .kind(schema)
                .is_some_and(|kind| !matches!(kind, Kind::Text | Kind::Uri | Kind::HexBinary | Kind::Base64Binary)),
            may_be_cast: place
                .simple(schema)
                .is_some_and(|simple| may_be_cast(schema, simple, path::name(&place.path))),
            is_evident: it.is_marked || it.may_be_a_name,
            is_doubtful: is_doubtful(it) && !is_essential,
            is_set: place.is_fixed,
            is_essential,
            is_issued,
            has_room: it.has_room,
            alternatives: candidates
                .iter()
                .filter(|other| !other.place.goes_with(place))
                .map(|it| it.place.path.clone())
                .collect(),
            sources: it.sources.clone(),
        }
    };
    candidates.iter().map(selector).collect()
}

/// The path of the field that is likeliest to say which record a request is about. One that the user has set may be
/// only a tenant's id.
fn main_selector<'p>(candidates: &[Candidate<'p>]) -> Option<&'p String> {
    let in_sample = candidates.iter().filter(|it| it.place.is_in_sample);
    let rank = |it: &&Candidate| {
        (it.place.is_fixed, !it.is_marked, it.place.depth(), !it.place.is_subject, it.sources.is_empty())
    };
    in_sample.min_by_key(rank).map(|it| &it.place.path)
}

fn examine<'p>(
    survey: &Survey,
    template: Template,
    effect: Effect,
    place: &'p Place,
    fields: &[&Place],
) -> Candidate<'p> {
    // The items of a list such as `orderIds` go by its name.
    let name = place.path.rsplit('/').map(path::name).find(|it| !names::is_filler(it));
    let name = name.filter(|_| place.max > 1).unwrap_or(path::name(&place.path));
    let (sources, is_number) =
        (survey.sources_for(template, place, fields), place.kind(template.schema) == Some(Kind::Integer));
    let has_room = place.simple(template.schema).is_some_and(|simple| has_room(template.schema, simple, name));

    let is_only_input = fields.iter().filter(|it| it.is_in_sample && it.text_type.is_some()).count() == 1;
    let stands_alone_elsewhere = distinct_name(name)
        .and_then(|it| survey.lone_fields.get(&it))
        .is_some_and(|&count| count > usize::from(is_only_input));
    // In `addMember(list, email)` the list is a record. In `createList(list)` it is the new record's name.
    let is_a_thing = match &Vec::from_iter(things_of(name).into_iter().filter(|it| it != "name"))[..] {
        [thing] => {
            survey.things.contains(thing)
                && (is_number || effect != Effect::Creates || things_of(template.operation).last() != Some(thing))
        }
        _ => names::words(name)
            .first()
            .is_some_and(|it| survey.things.contains(it) && word_list!("verbs-that-name-a-kind").contains(it)),
    };
    let is_linked = links::into(template.contract, template.operation).any(|it| it.to.path == place.path);

    // A short code, such as an airport's, is one of a list that the contract does not give. Only its form shows that.
    let is_short_code = !has_room && !is_number && !names::is_surrogate(name) && !place.is_subject && !is_linked;
    let is_marked = !sources.is_empty()
        || (template.subject().and_then(Subject::path) == Some(&place.path)
            && (effect != Effect::Creates || is_number))
        || (names::is_record_id(name) && !is_short_code)
        || (!names::is_plain_data(name) && (is_linked || is_a_thing))
        || (!names::is_plain_data(name)
            && is_number
            && (stands_alone_elsewhere || has_word(word_list!("relation-words"), name)));
    let may_be_a_name = !names::is_plain_data(name) && (names::may_identify(name) || stands_alone_elsewhere);
    Candidate { place, sources, is_marked, may_be_a_name, has_room }
}

/// Whether the ids that are invented for a type are drawn from enough values. It goes by how a few of them differ.
fn has_room(schema: &Schema, simple: &SimpleType, name: &str) -> bool {
    const SALTS: [&str; 5] = ["123456", "987654", "505172", "361908", "748231"];
    let ids = SALTS.map(|salt| unused_id(FieldInfo::new(name, simple, schema).with_salt(Some(salt))));
    if ids.iter().any(|id| id.trim_start_matches(['-', '+']).bytes().all(|byte| byte.is_ascii_digit() || byte == b'.'))
    {
        return ids
            .iter()
            .all(|id| id.split('.').next().is_some_and(|whole| whole.trim_start_matches('0').len() >= LEAST_DIGITS));
    }
    // No real record has an id such as `Sample123456`. One that is drawn from a pattern looks like the real ids.
    if simple.patterns.is_empty() && ids.iter().zip(SALTS).all(|(id, salt)| id.contains(salt)) {
        return true;
    }

    let ids = ids.map(|id| Vec::from_iter(id.chars()));
    let shortest = ids.iter().map(Vec::len).min().unwrap_or(0);
    let bits_at = |index: usize| match () {
        _ if ids.iter().all(|id| id[index] == ids[0][index]) => 0.0,
        _ if ids.iter().all(|id| id[index].is_ascii_digit()) => 10_f64.log2(),
        _ => 26_f64.log2(),
    };
    (0..shortest).map(bits_at).sum::<f64>() >= LEAST_BITS
}
