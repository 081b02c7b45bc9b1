//! The values of a message as link inference sees them.

use foldhash::HashMap;

use crate::generate::contract::Place;
use crate::generate::contract::names::{self};
use crate::schema::{Kind, Schema, TypeId, XSD_NAMESPACE};
use crate::spec::{path, word_list};

/// An element that holds values.
#[derive(Clone, Default)]
pub struct Holder {
    pub path: String,
    /// `None` for the message itself.
    pub type_id: Option<TypeId>,
    /// The nouns of its name, and those of its type's.
    pub names: Vec<Vec<String>>,
    /// The last of each.
    pub things: Vec<String>,
}

/// One value of a request or a reply.
pub struct LinkField {
    pub path: String,
    /// Its words in lower case, run together.
    pub name: String,
    pub words: Vec<String>,
    /// What its name says that it is of: `order` for `orderId`, and nothing for `id` or `arg0`.
    pub things: Vec<String>,
    pub holder: Holder,
    /// The outermost repeated element that it is in. That may be the field itself.
    pub list: Option<String>,
    /// Its type is one that an id may have.
    pub can_identify: bool,
    pub is_number: bool,
    pub is_optional: bool,
    /// Its name says that it is an id, or the contract uses it as one.
    pub is_key: bool,
    /// Its name says nothing, as `return` and `arg0` do.
    pub is_unnamed: bool,
    /// Its simple type, if the contract has named that as an id's.
    pub key_type: Option<TypeId>,
}

impl LinkField {
    /// Whether it is an id whose name does not say of what.
    pub fn is_generic(&self) -> bool {
        self.things.is_empty() && (self.is_key || self.is_unnamed)
    }

    /// Whether two fields seem to hold the same id, as `policyNo` and `policyNumber` do, or `chip` and `microchip`.
    pub fn resembles(&self, other: &Self) -> bool {
        let (own, others) = (self.things.concat(), other.things.concat());
        let holds = |long: &str, short: &str| short.len() > 3 && (long.starts_with(short) || long.ends_with(short));
        let is_inside = holds(&own, &others) || holds(&others, &own) || self.has_word(other) || other.has_word(self);
        self.name == other.name || (!own.is_empty() && own == others) || is_inside
    }

    /// Whether its name starts or ends with the whole of another's, as `ownerHandle` does with `handle`.
    pub fn has_word(&self, other: &Self) -> bool {
        let ends = [self.words.first(), self.words.last()];
        !other.is_unnamed
            && !names::is_plainest_key(&other.name)
            && other.name != "name"
            && ends.contains(&Some(&other.name))
    }
}

/// The nouns of a name that say which kind of record it is about.
pub fn things_of(name: &str) -> Vec<String> {
    let mut things = names::nouns(name);
    things.retain(|it| !word_list!("which-record-words").contains(it) && !word_list!("packing-words").contains(it));
    things.pop_if(|last| last == "list" && names::words(name).first().is_some_and(|first| first != "list"));
    things
}

/// Whether two nouns may be one, cut short or inflected, as `doc` and `document` are.
pub fn share_stem(one: &str, other: &str) -> bool {
    one == other || (one.len().min(other.len()) >= 3 && (one.starts_with(other) || other.starts_with(one)))
}

/// Whether two names that end alike are those of two things, as `order line` and `invoice line` are.
pub fn conflict(one: &[String], other: &[String]) -> bool {
    let (Some((end, one)), Some((other_end, other))) = (one.split_last(), other.split_last()) else { return false };
    end == other_end && !one.is_empty() && !other.is_empty() && !one.iter().any(|it| other.contains(it))
}

/// The values of a message's sample. The members of derived types are left out: a base type of replies has them all.
pub fn fields_of(schema: &Schema, places: &[Place]) -> Vec<LinkField> {
    let mut holders: HashMap<&str, (Holder, Option<&str>)> = HashMap::default();
    let mut fields = Vec::new();
    for place in places.iter().filter(|it| it.context.is_empty() && !it.is_fixed) {
        let (outer, list) =
            place.path.rsplit_once('/').and_then(|(outer, _)| holders.get(outer)).cloned().unwrap_or_default();
        let (name, list) = (path::name(&place.path), list.or((place.max > 1).then_some(&place.path)));
        let type_name =
            schema[place.type_id].name.as_ref().filter(|it| it.namespace != XSD_NAMESPACE).map(|it| &it.local);

        if schema.complex(place.type_id).is_some() {
            let wraps = |name: &&str| !names::is_wrapper(name);
            let named = [Some(name), type_name.map(String::as_str)].into_iter().flatten().filter(wraps);
            let names = Vec::from_iter(named.map(things_of).filter(|it| !it.is_empty()));
            let things = names.iter().filter_map(|it| it.last().cloned()).collect();
            let holder = Holder { path: place.path.clone(), type_id: Some(place.type_id), names, things };
            holders.insert(&place.path, (holder, list));
        }

        let Some(simple) = place.simple(schema) else { continue };
        // The items of a list such as `orderIds` go by its name.
        let is_item_of_keys = place.max > 1 && names::is_filler(name) && names::is_key(path::name(&outer.path));
        let name = if is_item_of_keys { path::name(place.path.rsplit('/').nth(1).unwrap_or(name)) } else { name };
        let is_unnamed = names::is_filler(name) || names::is_wrapper(name);
        let is_key_type = |name: &&String| {
            let name = name.trim_end_matches("Type");
            names::is_key(name) && !things_of(name).is_empty()
        };
        fields.push(LinkField {
            path: place.path.clone(),
            name: names::words(name).concat() + name.trim_start_matches(|it: char| !it.is_ascii_digit()),
            words: names::words(name),
            things: if is_unnamed { Vec::new() } else { things_of(name) },
            holder: outer,
            list: list.map(str::to_owned),
            can_identify: matches!(simple.kind, Kind::Text | Kind::Integer | Kind::Uri) && simple.values().is_empty(),
            is_number: simple.kind == Kind::Integer,
            is_optional: place.min == 0 || schema[place.declaration].is_nillable,
            is_key: names::is_key(name),
            is_unnamed,
            key_type: type_name.filter(is_key_type).map(|_| place.type_id),
        });
    }
    fields
}
