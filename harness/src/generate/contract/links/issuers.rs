//! Finds where ids come from: the operations that create records, and the lists of what is there already.

use foldhash::{HashMap, HashSet};

use super::fields::Field;
use super::shapes::{Shape, share_stem};
use crate::generate::contract::names::{self, Verb};
use crate::schema::TypeId;
use crate::spec::{SENT, path};

/// An index keeps so many entries under one clue, so that a huge contract takes linear time.
const MOST_ALIKE: usize = 24;
/// A view is taken to show what an operation creates if they agree this much, as `affinity` counts.
const LEAST_AFFINITY: usize = 2;

/// One way in which two messages can seem to be about the same kind of record.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Clue {
    /// The whole name of a field.
    Name(String),
    /// A noun, or all the nouns of a name run together.
    Thing(String),
    /// The first three letters of a noun.
    Stem(String),
    /// The type of a record, or of its id.
    Type(TypeId),
}

impl Clue {
    pub fn stem(thing: &str) -> Self {
        Self::Stem(thing.chars().take(3).collect())
    }
}

/// Numbers of things, by the clues that lead to them.
#[derive(Default)]
pub struct Index(HashMap<Clue, Vec<usize>>);

impl Index {
    pub fn add(&mut self, number: usize, clues: impl IntoIterator<Item = Clue>) {
        for clue in clues {
            let alike = self.0.entry(clue).or_default();
            alike.extend((alike.len() < MOST_ALIKE && alike.last() != Some(&number)).then_some(number));
        }
    }

    /// In order, and without repeats.
    pub fn find(&self, clues: impl IntoIterator<Item = Clue>) -> Vec<usize> {
        let mut found = Vec::from_iter(clues.into_iter().filter_map(|it| self.0.get(&it)).flatten().copied());
        found.sort_unstable();
        found.dedup();
        found
    }
}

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
    sole_inputs: Vec<&'s Field>,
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

/// Whether two names that end alike are those of two things, as `order line` and `invoice line` are.
pub fn conflict(one: &[String], other: &[String]) -> bool {
    let (Some((end, one)), Some((other_end, other))) = (one.split_last(), other.split_last()) else { return false };
    end == other_end && !one.is_empty() && !other.is_empty() && !one.iter().any(|it| other.contains(it))
}

/// The types of the records in an operation's request and reply. An element with only keys refers to another record.
fn types_in<'s>(shape: &'s Shape) -> impl Iterator<Item = TypeId> + 's {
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
        1 if names::words(shape.name).len() == 1 => LEAST_AFFINITY,
        1 if data.len() > 1 => 0,
        _ => 3 * shared / data.len(),
    };

    let shown =
        view.shown_things().last().into_iter().chain(view.main_things().iter().filter(|_| view.verb != Verb::Other));
    let is_qualified_otherwise = shape.verb != Verb::Other && conflict(&shape.things, view.shown_name());
    let by_name = !is_qualified_otherwise && shown.into_iter().any(|it| shape.main_things().contains(it));
    let by_type = view.shown_type().is_some_and(|it| types_in(shape).any(|own| own == it));
    let is_new = |given: &&Field| !given.is_generic() && shape.inputs.iter().all(|it| !it.resembles(given));
    let by_id = view.shown_id().is_some_and(|id| shape.outputs.iter().filter(is_new).any(|it| it.name == id.name));
    by_fields + 3 * [by_name, by_type, by_id].into_iter().filter(|it| *it).count()
}

/// Works out, for one operation, whether it creates a record.
struct Inquiry<'s> {
    shape: &'s Shape<'s>,
    /// The views of what it may create.
    views: Vec<&'s Shape<'s>>,
    things: Vec<String>,
    /// The ids in those views, and the inputs by which they are read.
    aliases: Vec<&'s Field>,
}

impl<'s> Inquiry<'s> {
    fn new(shape: &'s Shape<'s>, mut candidates: Vec<&'s Shape<'s>>) -> Self {
        // A reply that shows a new id of the very thing settles what is created, though its owner's read shows it too.
        let is_new = |id: &&Field| {
            id.things.last().is_some_and(|it| shape.main_things().contains(it))
                && shape.inputs.iter().all(|it| !it.resembles(id))
        };
        if let Some(id) = shape.shown_id().filter(is_new) {
            candidates.retain(|view| view.shown_id().is_none_or(|it| it.is_generic() || it.resembles(id)));
        }
        let scored = Vec::from_iter(candidates.into_iter().map(|view| (affinity(shape, view), view)));
        let best = scored.iter().rev().filter(|(score, _)| *score >= LEAST_AFFINITY).max_by_key(|(score, _)| *score);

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

    fn is_named_after_it(&self, field: &Field) -> bool {
        field.is_key && field.things.last().is_some_and(|own| self.things.iter().any(|it| share_stem(own, it)))
    }

    /// Whether some view is asked for the record by a value like this one.
    fn is_read_by(&self, field: &Field) -> bool {
        self.views.iter().flat_map(|it| it.handles()).any(|it| it.resembles(field))
    }

    /// How surely a field holds the record's own id. Zero if it does not seem to.
    fn worth(&self, field: &Field) -> usize {
        let is_inside_another =
            field.holder.things.last().is_some_and(|own| self.things.iter().all(|it| !share_stem(own, it)))
                && field.holder.path.contains('/');
        let is_alias = |it: &&Field| !it.is_unnamed && it.name == field.name;
        match () {
            _ if !field.can_identify || (is_inside_another && !self.is_named_after_it(field)) => 0,
            _ if self.aliases.iter().any(is_alias) => 5 + usize::from(field.is_key),
            _ if self.is_named_after_it(field) => 4,
            _ if self
                .aliases
                .iter()
                .any(|it| it.resembles(field) && !it.things.is_empty() && (field.is_key || !it.is_key)) =>
            {
                3
            }
            _ if field.is_generic() && !field.is_unnamed => 2,
            _ => 0,
        }
    }

    /// The record's own id in the request.
    fn sent_id(&self) -> Option<&'s Field> {
        let best = self.shape.inputs.iter().rev().max_by_key(|it| self.worth(it)).filter(|it| self.worth(it) > 0);
        // A request that starts with a name may give the record that name, unless something else identifies it.
        let is_name = |it: &&Field| it.can_identify && names::may_identify(path::name(&it.path));
        best.or(self.shape.inputs.first().filter(is_name).filter(|_| self.aliases.is_empty()))
    }

    /// The new id in the reply. `is_taken` says whether some other request has a field of that name.
    fn given_id(&self, is_taken: &dyn Fn(&Field) -> bool) -> Option<&'s Field> {
        let (shape, is_create) = (self.shape, self.shape.verb == Verb::Create);
        let worth = |field: &Field| match self.worth(field) {
            _ if !field.can_identify || (field.list.is_some() && !is_create) => 0,
            0 if shape.inputs.iter().any(|it| it.name == field.name) => 0,
            0 if field.is_unnamed
                && field.holder.path.is_empty()
                && (shape.verb != Verb::Other || !self.views.is_empty()) =>
            {
                2
            }
            0 if field.is_key
                && is_taken(field)
                && shape.shown_id().is_none_or(|it| it.path == field.path || is_create) =>
            {
                2
            }
            0 => usize::from(field.is_key && is_create),
            worth => worth + 1,
        };
        shape.outputs.iter().rev().max_by_key(|it| worth(it)).filter(|it| worth(it) > 0)
    }

    fn issuer(&self, id: &'s Field, is_chosen: bool, own_id: Option<&'s Field>) -> Issuer<'s> {
        // A view may also be asked for by a value that the client gave, such as an email address.
        let is_another = |alias: &&Field| {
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
        Issuer {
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

    fn conclude(&self, is_taken: &dyn Fn(&Field) -> bool) -> Option<Issuer<'s>> {
        let (shape, sent) = (self.shape, self.sent_id());
        let may_create_it = shape.verb == Verb::Create || names::may_overwrite(shape.name);
        let has_data = shape.inputs.len() > 2 || (may_create_it && !shape.only_names());
        let (given, sent) = match (self.given_id(is_taken), sent) {
            (Some(given), Some(sent)) => (given, sent),
            (Some(given), None) => return Some(self.issuer(given, false, None)),
            (None, sent) => {
                let is_evident =
                    |it: &Field| self.worth(it) > 2 && !self.views.is_empty() && (it.is_key || self.is_read_by(it));
                return sent
                    .filter(|it| has_data && (may_create_it || is_evident(it)))
                    .map(|it| self.issuer(it, true, None));
            }
        };

        // Request and reply both have an id. A client chooses a code, and a service a surrogate.
        let is_surrogate = names::is_surrogate(path::name(&sent.path));
        let is_read_by_it = self.is_read_by(sent);
        let is_the_same = given.name == sent.name || (given.is_unnamed && given.is_number == sent.is_number);
        match () {
            _ if is_surrogate && !may_create_it && !(given.is_unnamed && is_the_same && has_data) => None,
            _ if is_surrogate => Some(self.issuer(
                given,
                false,
                Some(sent).filter(|_| is_the_same || given.is_generic() || sent.is_generic()),
            )),
            _ if is_the_same && !given.is_unnamed && sent.is_optional && sent.is_number && may_create_it => {
                Some(self.issuer(given, false, Some(sent)))
            }
            _ if given.name == sent.name
                || (!may_create_it && given.resembles(sent))
                || (is_read_by_it && (!may_create_it || self.worth(given) < self.worth(sent))) =>
            {
                has_data.then(|| self.issuer(sent, true, None))
            }
            _ => Some(self.issuer(given, false, None)),
        }
    }
}

/// Every issuer, the likeliest to be followed first.
pub fn find<'s>(shapes: &'s [Shape<'s>]) -> Vec<Issuer<'s>> {
    let (mut views, mut takers) = (Index::default(), HashMap::<_, usize>::default());
    for (number, shape) in shapes.iter().enumerate() {
        shape.inputs.iter().for_each(|it| *takers.entry(&it.name).or_default() += 1);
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
            issuers.extend(inquiry.conclude(&|field| takers.contains_key(&field.name)));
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
