//! The cases that follow records through a service. Only their names are known here: a run fills in their steps, once
//! it has learnt what the service does.

use foldhash::HashMap;
use indexmap::{IndexMap, IndexSet};

use super::{LARGE_NUMBER, PAST_53_BITS, Place, Portability, Variation, names};
use crate::generate::Case;
use crate::generate::operation_fields::{OperationFields, fields_of, links_of};
use crate::schema::Schema;
use crate::spec::{
    AS_UPDATE, Link, LinkEnd, Owner, Resource, Role, SENT, Scenario, Spec, Step, Term, With, escape_dollars, path,
    word_list,
};

pub const LIFE_CYCLE: &str = "life-cycle";
pub const ID_CASES: [&str; 3] = ["in-succession", "at-once", "after-delete"];
pub const ACROSS_OWNERS: &str = "across-owners";
pub const DELETES: &str = "deletes";
pub const SMALLEST: &str = "smallest";
pub const OWNER_CHANGED: &str = "owner-changed";
pub const OWNER_DELETED: &str = "owner-deleted";
pub const REFUSED: &str = "refused";
pub const FILTERS: &str = "filters";
pub const PAGES: &str = "pages";
pub const OFTEN: &str = "often";
pub const IN_TURN: &str = "in-turn";
/// How the name of a sweep starts that has one of the listed values, or one of the derived types, of each field.
pub const ALTERNATIVE: &str = "alternative-";
const MODELLED: &str = "by-model";
/// Of listed values and derived types, the first so many get a case.
const MOST_ALTERNATIVES: usize = 6;
/// So many operations that change an owner are tried on its records.
const MOST_OWNER_UPDATES: usize = 6;
/// Each kind of value is written in at most so many requests, to reach fields that rule each other out.
const MOST_ARMS: usize = 3;
/// A case about one write names so many of the operations on its kind of record. If each named all of a thousand
/// operations on one kind, the cases would take gigabytes.
const MOST_OUTLINED: usize = 80;

/// Each kind of record that some operation creates and another reads, changes or deletes, with the roles as guessed.
///
/// A model can judge operations that belong to none of them. Those come last, together.
pub fn resources(spec: &Spec) -> Vec<Resource> {
    let (mut by_source, mut by_consumer) = (IndexMap::<_, Vec<_>>::new(), HashMap::<_, Vec<_>>::default());
    for link in links_of(spec) {
        by_source.entry(&link.from).or_default().push(link);
        by_consumer.entry(&link.to.operation).or_default().push(link);
    }
    by_source.retain(|_, own| own.iter().any(|it| it.role != Role::Use));

    let (mut all, mut taken) = (Vec::<Resource>::new(), IndexSet::new());
    for (LinkEnd { operation: creator, path: id }, own) in &by_source {
        let mut resource = Resource { id: id.clone(), ..Resource::default() };
        resource.roles.insert(creator.clone(), (Role::Create, String::new()));
        for Link { to: LinkEnd { operation, path }, role, .. } in own {
            let suffix = if operation == creator && *role == Role::Update { AS_UPDATE } else { "" };
            resource.roles.entry(format!("{operation}{suffix}")).or_insert((*role, path.clone()));
        }

        // A create names what its record belongs to, as an order names its customer.
        let names_an_owner = |it: &&&Link| {
            it.role != Role::List && it.from.operation != *creator && !names::is_session(path::name(&it.to.path))
        };
        for &owner in by_consumer.get(creator).into_iter().flatten().filter(names_an_owner) {
            let Some(of_owner) = by_source.get(&owner.from) else { continue };
            let writes = of_owner.iter().filter(|it| {
                matches!(it.role, Role::Update | Role::Delete) && resource.role_of(&it.to.operation).is_none()
            });
            let (deletes, updates): (Vec<_>, Vec<_>) = writes.copied().cloned().partition(|it| it.role == Role::Delete);
            let writes = updates.into_iter().take(MOST_OWNER_UPDATES).chain(deletes.into_iter().take(1)).collect();
            resource.owners.push(Owner { link: owner.clone(), writes });
        }

        // In a name whose verb is unknown, the verb cannot be told from the nouns.
        let of_id = Some(names::nouns(path::name(id)))
            .filter(|it| !it.is_empty() && names::Verb::of(creator) == names::Verb::Other);
        let noun = Some(of_id.unwrap_or_else(|| names::nouns(creator)).join("-"))
            .filter(|it| !it.is_empty() && !taken.contains(it));
        resource.name = noun.unwrap_or_else(|| format!("{creator}-{}", path::name(id)));
        taken.insert(resource.name.clone());
        all.push(resource);
    }

    let is_left = |name: &&String| {
        spec.model.as_ref().is_some_and(|it| it.answers(name)) && all.iter().all(|it| it.role_of(name).is_none())
    };
    let left = spec.operations.iter().filter(|it| !it.has_stated_success()).map(|it| &it.name).filter(is_left);
    let roles: IndexMap<_, _> = left.map(|name| (name.clone(), (Role::Use, String::new()))).collect();
    if !roles.is_empty() {
        all.push(Resource { name: MODELLED.into(), roles, ..Resource::default() });
    }
    all
}

/// The places of a write. One that names the record's owner counts as a subject too, as it is no data to vary.
pub fn places_of_write(fields: &dyn OperationFields, writer: &str, resource: &Resource) -> Vec<Place> {
    let owners =
        resource.owners.iter().map(|it| &it.link.to.path).filter(|_| resource.role_of(writer) == Some(Role::Create));
    let mut places = fields.request_places();
    for place in &mut places {
        place.is_subject |= owners.clone().any(|it| *it == place.path);
    }
    places
}

/// By the name of a kind of value: that value in every field of a request that takes it, all at once.
pub fn sweeps(fields: &dyn OperationFields, places: &[Place]) -> IndexMap<String, Vec<With>> {
    let mut sweeps: IndexMap<String, Vec<With>> = IndexMap::new();
    let mut chosen: IndexMap<String, Vec<&Place>> = IndexMap::new();
    for place in places.iter().filter(|it| !it.is_subject && !path::is_within(&it.path, path::HEADER)) {
        let is_plain =
            |it: &Variation| it.violates.is_none() && matches!(it.portability, Portability::Plain | LARGE_NUMBER);
        let mut alternatives = 0;
        let mut variations = fields.variations(place, places);
        if !variations.is_empty() {
            variations.extend(fields.storage_variations(place));
        }
        for variation in variations.into_iter().filter(is_plain) {
            let is_alternative = variation.name.starts_with("value-") || variation.name.starts_with("type-");
            alternatives += usize::from(is_alternative);
            let name = match variation.name.as_str() {
                // It would make the other values of its request count for less.
                name if variation.portability == LARGE_NUMBER && name != PAST_53_BITS.0 => {
                    format!("{name}-past-53-bits")
                }
                _ if is_alternative && alternatives > MOST_ALTERNATIVES => continue,
                _ if is_alternative => format!("{ALTERNATIVE}{alternatives}"),
                // To empty or leave out a whole part would hide every other change.
                "absent" | "nil" | "empty" if place.text_type.is_none() => format!("{}-part", variation.name),
                other => other.to_owned(),
            };

            // A field in another arm of a choice, or of another derived type, needs a request of its own.
            let hides = |other: &&Place| path::is_within(&place.path, &other.path) && name.ends_with("-part");
            let fits = |name: &String| {
                chosen.get(name).into_iter().flatten().all(|other| go_together(fields.schema(), places, place, other))
            };
            let mut names = [name.clone()].into_iter().chain((2..=MOST_ARMS).map(|arm| format!("{name}-arm-{arm}")));
            if let Some(name) = names.find(fits).filter(|name| !chosen.get(name).into_iter().flatten().any(hides)) {
                chosen.entry(name.clone()).or_default().push(place);
                sweeps.entry(name).or_default().push(super::overlaid(&place.presence(), &variation.changes));
            }
        }
    }
    sweeps
}

/// Each listed value of the field that is likeliest to be a status, in the schema's order. A request that has many
/// fields is more likely to describe a record than to move it on, so there only a field that is named so counts.
pub fn in_turn(schema: &Schema, places: &[Place]) -> Vec<With> {
    const FEW_FIELDS: usize = 4;
    let fields = Vec::from_iter(places.iter().filter(|it| it.is_in_sample && !it.is_fixed && it.text_type.is_some()));
    let values_of = |place: &Place| place.simple(schema).map_or(&[][..], |it| it.values());
    let is_status = |it: &Place| names::has_word(word_list!("workflow-field-words"), path::name(&it.path));

    let listed = || fields.iter().copied().filter(|it| values_of(it).len() > 2);
    let chosen = listed().find(|it| is_status(it)).or_else(|| listed().next().filter(|_| fields.len() <= FEW_FIELDS));
    let Some(place) = chosen else { return Vec::new() };
    let change = |value: &String| With::from([(place.path.clone(), Term::Text(escape_dollars(value)))]);
    values_of(place).iter().take(2 * MOST_ALTERNATIVES).map(change).collect()
}

/// Whether one request can have two places. Where the sample has one derived type for an abstract one, another derived
/// type may lack its members.
fn go_together(schema: &Schema, places: &[Place], one: &Place, other: &Place) -> bool {
    let is_derived_in_sample =
        |path: &str| places.iter().any(|it| it.path == path && it.type_id != schema[it.declaration].type_id);
    let displaces = |one: &Place, other: &Place| {
        let mut retyped =
            one.context.keys().filter(|it| !other.context.contains_key(*it)).map(|it| path::split_marker(it).0);
        retyped.any(|outer| other.path != outer && path::is_within(&other.path, outer) && is_derived_in_sample(outer))
    };
    one.goes_with(other) && !displaces(one, other) && !displaces(other, one)
}

/// The operations that any case about a kind of record may call: its own, and those of what it belongs to.
pub(super) fn operations_on(resource: &Resource) -> Vec<&str> {
    let own = resource.roles.keys().map(|it| Resource::operation_of(it));
    let of_owners = resource.owners.iter().map(|it| &*it.link.from.operation);
    own.chain(of_owners).chain(owner_writes(resource).iter().map(|it| &*it.to.operation)).collect()
}

/// The links that change or delete what a kind of record belongs to.
fn owner_writes(resource: &Resource) -> &[Link] {
    resource.owners.iter().map(|it| &it.writes[..]).find(|it| !it.is_empty()).unwrap_or_default()
}

/// A case whose steps only say which operations it may call, and about how many requests it takes.
fn outline(spec: &Spec, resource: &Resource, name: &str, operations: &[&String]) -> Case {
    let own = operations.iter().copied().cycle().take(usual_length(name).max(operations.len()));
    let creates_owners = resource.owners.iter().map(|it| &it.link.from.operation);
    let is_called = |it: &&Link| name == OWNER_CHANGED || (name == OWNER_DELETED && it.role == Role::Delete);
    let writes_owner = owner_writes(resource).iter().filter(is_called).map(|it| &it.to.operation);

    let call = |name: &String| {
        Some(Step { record: Some(String::new()), ..spec.operations.named(Resource::operation_of(name))?.step() })
    };
    let steps = own.chain(creates_owners).chain(writes_owner).filter_map(call).collect();
    let id = format!("{}/state/{}/{name}", spec.name(), resource.name);
    Case { id, channel: None, scenario: Scenario { steps, ..Scenario::default() } }
}

/// The cases about a kind of record as a whole.
pub(super) fn record_cases(spec: &Spec, resource: &Resource) -> Vec<Case> {
    let (has, is_read) = (|role| resource.operations(role).next().is_some(), resource.reader().is_some());
    // An operation of an unknown verb may turn out to delete.
    let may_delete =
        has(Role::Delete) || resource.operations(Role::Update).any(|it| names::Verb::of(it) != names::Verb::Update);

    let mut names = vec![LIFE_CYCLE.to_owned()];
    if resource.has_records() && !resource.id.starts_with(SENT) {
        let own = ID_CASES.into_iter().filter(|it| *it != "after-delete" || may_delete);
        // The set-up of a stated request cannot be sent again with new values, so it makes only one owner.
        let is_stated = |create: &String| spec.operations.named(create).is_some_and(|it| it.has_stated_success());
        let has_two_owners = !resource.owners.is_empty() && !resource.operations(Role::Create).any(is_stated);
        names.extend(own.chain(has_two_owners.then_some(ACROSS_OWNERS)).map(|it| format!("ids/{it}")));
    }
    let owner_has = |role| owner_writes(resource).iter().any(|it| it.role == role);
    let others = [
        (SMALLEST, is_read && has(Role::Create)),
        (DELETES, is_read && may_delete),
        (FILTERS, has(Role::List)),
        (PAGES, has(Role::List)),
        (OWNER_CHANGED, is_read && owner_has(Role::Update)),
        (OWNER_DELETED, is_read && owner_has(Role::Delete)),
    ];
    names.extend(others.into_iter().filter(|(_, applies)| *applies).map(|(name, _)| name.to_owned()));

    let operations = Vec::from_iter(resource.roles.keys());
    names.iter().map(|name| outline(spec, resource, name, &operations)).collect()
}

/// The operations that have cases for what they write to a kind of record.
pub(super) fn writers(resource: &Resource) -> impl Iterator<Item = &String> {
    let is_read = resource.reader().is_some();
    let updates = resource.operations(Role::Update).filter(move |_| is_read);
    // What only refers to a record may change it all the same, as a payment changes a balance.
    let is_modelled = !resource.has_records();
    let users =
        resource.operations(Role::Use).filter(move |it| is_modelled || (is_read && !names::Verb::of(it).only_reads()));
    resource.operations(Role::Create).chain(updates).chain(users)
}

/// The cases of one of the `writers`.
pub(super) fn write_cases(spec: &Spec, resource: &Resource, writer: &String) -> Vec<Case> {
    let first = resource.roles.keys().take(MOST_OUTLINED);
    let operations = Vec::from_iter(IndexSet::<_>::from_iter(first.chain(resource.reader()).chain([writer])));
    let case = |name: &str| outline(spec, resource, &format!("{writer}/{name}"), &operations);
    if resource.has_records() && resource.role_of(writer) == Some(Role::Use) {
        return vec![case(REFUSED)];
    }

    let Some(fields) = fields_of(spec, writer).filter(|it| it.can_be_built()) else { return Vec::new() };
    let places = places_of_write(&*fields, writer, resource);
    let mut cases = Vec::from_iter(sweeps(&*fields, &places).keys().map(|name| case(name)));
    cases.extend(resource.has_records().then(|| case(REFUSED)));
    if resource.role_of(writer) == Some(Role::Update)
        && places.iter().any(|it| it.text_type.is_some() && !it.is_subject)
    {
        cases.push(case(OFTEN));
        cases.extend((!in_turn(fields.schema(), &places).is_empty()).then(|| case(IN_TURN)));
    }
    cases
}

/// About how many requests a case takes, for the plan. A life cycle also pays for learning its kind of record.
fn usual_length(name: &str) -> usize {
    match name.rsplit('/').next() {
        Some(LIFE_CYCLE) => 80,
        Some("at-once") => 48,
        Some(
            "in-succession" | DELETES | FILTERS | PAGES | SMALLEST | OWNER_CHANGED | OWNER_DELETED | REFUSED | OFTEN
            | IN_TURN,
        ) => 24,
        _ => 6,
    }
}
