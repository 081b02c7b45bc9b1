//! Works out which fields of a request come back in a read, and where, from two records with plain values.

use indexmap::IndexMap;

use crate::checks::compare::is_same;
use crate::checks::ledger::{Values, values_of};
use crate::engine::session::Transcript;
use crate::generate::contract::Place;
use crate::generate::contract::names::{has_word, words};
use crate::schema::{Kind, Schema};
use crate::spec::{Comparison, ReadBack, path, word_list};

/// A write, and the read that followed it.
pub type Trial<'t> = (&'t Transcript, &'t Transcript);

/// The messages that a value passes through.
pub struct Messages<'m> {
    pub schema: &'m Schema,
    pub request: &'m [Place],
    /// The places of the write's own reply, and of the read's.
    pub shown: &'m [Place],
    pub read: &'m [Place],
    /// The request is meant to store something. An operation such as `quoteOrder` may only show what would happen.
    pub surely_writes: bool,
}

pub fn comparison_for(schema: &Schema, place: &Place) -> Option<Comparison> {
    let simple = place.simple(schema)?;
    let is_named = |list| has_word(list, path::name(&place.path));
    let is_money = is_named(word_list!("money-words"));
    Some(match simple.kind {
        Kind::Integer => Comparison::Number,
        Kind::Decimal if simple.fraction_digits.is_some() => Comparison::Number,
        Kind::Decimal | Kind::Double if is_money => Comparison::Money,
        Kind::Decimal => Comparison::Decimal,
        Kind::Double => Comparison::Double,
        Kind::Float => Comparison::Float,
        Kind::DateTime | Kind::Timestamp => Comparison::Minute,
        Kind::Time => Comparison::TimeOfDay,
        Kind::Boolean if !is_named(word_list!("moving-flag-words")) => Comparison::Boolean,
        Kind::Base64Binary => Comparison::Base64,
        Kind::HexBinary => Comparison::Hex,
        Kind::Text | Kind::Uri | Kind::Language | Kind::Year | Kind::ZonedDate => Comparison::Text,
        Kind::Url | Kind::Date | Kind::CompactDate => Comparison::Text,
        Kind::Email => Comparison::FoldedText,
        // Stacks write the rest back in too many ways.
        _ => return None,
    })
}

/// A field's usual comparison, and then what to try if that fails, as services fold letter case and round measures.
fn with_looser(comparison: Comparison) -> impl Iterator<Item = Comparison> {
    let looser = match comparison {
        Comparison::Text => Some(Comparison::FoldedText),
        Comparison::Number | Comparison::Decimal | Comparison::Double | Comparison::Money | Comparison::Float => {
            Some(Comparison::Tenths)
        }
        _ => None,
    };
    [comparison].into_iter().chain(looser)
}

/// Whether a spec's messages call two fields by the same key. A WSDL's fields have no keys.
fn have_one_key(schema: &Schema, one: &Place, other: &Place) -> bool {
    let key = |place: &Place| schema[place.declaration].overlay.as_ref().map(|it| &it.key);
    key(one).is_some() && key(one) == key(other)
}

/// How many steps two paths share at their ends, whatever their spelling.
pub fn shared_end(one: &str, other: &str) -> usize {
    let spelt = |step: &str| (words(step), step.replace(|it: char| !it.is_ascii_digit(), ""));
    one.rsplit('/').zip(other.rsplit('/')).take_while(|(one, other)| spelt(one) == spelt(other)).count()
}

/// The field of some replies that has, in each, the value that its request had at `place`.
fn find(
    place: &Place,
    comparison: Comparison,
    pairs: &[(&Values, &Values)],
    candidates: &[Place],
) -> Option<(String, Comparison)> {
    let sent: Vec<_> =
        pairs.iter().map(|(sent, _)| values_of(sent, &place.path).into_iter().next()).collect::<Option<_>>()?;
    let has_varied = sent.iter().any(|it| *it != sent[0]);
    let is_in_no_other_field =
        pairs.iter().zip(&sent).all(|((all, _), own)| all.iter().filter(|(_, text)| text == own).count() == 1);
    let is_distinctive =
        has_varied && is_in_no_other_field && comparison != Comparison::Boolean && sent.iter().all(|it| it.len() > 2);

    with_looser(comparison).find_map(|comparison| {
        let has_them = |it: &&Place| {
            pairs
                .iter()
                .zip(&sent)
                .all(|((_, got), sent)| values_of(got, &it.path).iter().any(|got| is_same(comparison, sent, got)))
        };
        // A value that never varied may be there by chance, as a default.
        let is_telling = |it: &&Place| {
            is_distinctive || (shared_end(&place.path, &it.path) > 0 && (has_varied || sent[0].len() > 5))
        };
        let best = candidates
            .iter()
            .rev()
            .filter(is_telling)
            .filter(has_them)
            .max_by_key(|it| shared_end(&place.path, &it.path))?;
        // Values that are in one letter case already cannot show whether the service folds it.
        let is_mixed = sent.iter().any(|it| it.contains(char::is_lowercase) && it.contains(char::is_uppercase));
        Some((
            best.path.clone(),
            if comparison == Comparison::Text && !is_mixed { Comparison::FoldedText } else { comparison },
        ))
    })
}

/// The field of some replies that is named as `place` is, and yet has the value of another field of each request.
fn misplaced(
    place: &Place,
    comparison: Comparison,
    pairs: &[(&Values, &Values)],
    messages: &Messages,
) -> Option<String> {
    let namesakes = messages.read.iter().rev().filter(|it| it.text_type.is_some());
    let namesake = namesakes.max_by_key(|it| shared_end(&place.path, &it.path))?;
    let holds = |field: &Place| {
        pairs.iter().all(|(sent, got)| {
            let (sent, got) = (values_of(sent, &field.path), values_of(got, &namesake.path));
            sent.first().zip(got.first()).is_some_and(|(sent, got)| sent.len() > 2 && is_same(comparison, sent, got))
        })
    };

    let has_varied = |field: &Place| {
        pairs.iter().any(|(sent, _)| values_of(sent, &field.path) != values_of(pairs[0].0, &field.path))
    };
    let is_named_worse =
        |other: &&Place| shared_end(&other.path, &namesake.path) < shared_end(&place.path, &namesake.path);
    let is_sent = pairs.iter().all(|(sent, _)| !values_of(sent, &place.path).is_empty());
    let holds_another = messages.request.iter().filter(is_named_worse).any(|other| holds(other) && has_varied(other));
    (is_sent && comparison != Comparison::Boolean && !holds(place) && holds_another).then(|| namesake.path.clone())
}

/// By field of the request: where a read gives it back.
pub fn learn(messages: &Messages, trials: &[Trial]) -> IndexMap<String, ReadBack> {
    let Messages { schema, request, shown, read, surely_writes } = *messages;
    let of_writes: Vec<_> = trials.iter().map(|(write, _)| (&write.sent[..], &write.reply[..])).collect();
    let of_reads: Vec<_> = trials.iter().map(|(write, read)| (&write.sent[..], &read.reply[..])).collect();
    let same_field = |own: &Place, all: &[Place]| {
        let namesakes =
            all.iter().rev().filter(|it| it.declaration == own.declaration || have_one_key(schema, it, own));
        namesakes.max_by_key(|it| shared_end(&own.path, &it.path)).map(|it| it.path.clone())
    };

    let comes_back =
        |place: &Place| comparison_for(schema, place).is_some_and(|it| find(place, it, &of_reads, read).is_some());
    let stores = surely_writes || request.iter().any(|it| !it.is_subject && comes_back(it));

    let mut read_backs = IndexMap::new();
    for place in request.iter().filter(|it| !it.is_subject && !path::is_within(&it.path, path::HEADER)) {
        let Some(comparison) = comparison_for(schema, place) else { continue };
        let in_own_reply = find(place, comparison, &of_writes, shown);
        // If the write's reply shows a value in a field that the read's has too, the service has said that it keeps it.
        let promised = || {
            let (at, comparison) = in_own_reply.clone().filter(|_| stores)?;
            Some((same_field(shown.iter().find(|it| it.path == at)?, read)?, comparison))
        };
        // A spec that gives a field of the read the same key says so too. Only a blank shows that the value is lost, as
        // any other text may be the service's own form of it.
        let left_blank = || {
            let at = &read.iter().find(|it| have_one_key(schema, it, place))?.path;
            let is_lost = |(sent, got): &(&Values, &Values)| {
                !values_of(sent, &place.path).concat().is_empty() && values_of(got, at).concat().is_empty()
            };
            (stores && of_reads.iter().all(is_lost)).then(|| (at.clone(), comparison))
        };
        // Two fields that are mixed up would otherwise each be learnt as coming back in the other.
        let mixed_up = with_looser(comparison).find_map(|it| Some((misplaced(place, it, &of_reads, messages)?, it)));
        if let Some((at, comparison)) =
            mixed_up.or_else(|| find(place, comparison, &of_reads, read)).or_else(promised).or_else(left_blank)
        {
            // If the write's reply mixes them up too, it shows the value in the wrong field, which promises nothing.
            let is_alike = |shown: &String| shared_end(shown, &at) > 0 || shared_end(&place.path, &at) == 0;
            let shown_at = in_own_reply.map(|(shown, _)| shown).filter(is_alike);
            read_backs.insert(place.path.clone(), ReadBack::new(at, shown_at, comparison));
        }
    }

    // The plain records had one arm of each choice, and no derived type. Those come back where their neighbours do.
    let learnt = read_backs.clone();
    let counterpart = |outer: &str| {
        let (field, read_back) = learnt
            .iter()
            .find(|(field, it)| path::is_within(field, outer) && it.at.ends_with(&field[outer.len()..]))?;
        Some(read_back.at[..read_back.at.len() - (field.len() - outer.len())].to_owned())
    };
    for place in request {
        let in_read = |outer: &str| {
            let at = format!("{}{}", counterpart(outer)?, &place.path[outer.len()..]);
            read.iter().find(|it| it.path == at && (it.declaration == place.declaration || it.type_id == place.type_id))
        };
        let mut outers = place.path.rmatch_indices('/').map(|(end, _)| &place.path[..end]);
        let nearest = outers.find(|outer| !place.is_in_sample && counterpart(outer).is_some());
        // A member of a derived type that a plain record shows too is the service's own, such as the time of its
        // creation.
        let is_writable = |in_read: &&Place| {
            place.context.is_empty() || of_reads.iter().all(|(_, got)| values_of(got, &in_read.path).is_empty())
        };
        if let Some((in_read, comparison)) =
            nearest.and_then(in_read).filter(is_writable).zip(comparison_for(schema, place))
        {
            read_backs.insert(
                place.path.clone(),
                ReadBack::new(in_read.path.clone(), same_field(in_read, shown), comparison),
            );
        }
        if let Some(in_read) = in_read(&place.path).filter(|_| schema.derived_types(place.declaration).next().is_some())
        {
            let marked = |path: &str| path::join(path, path::TYPE);
            let read_back = ReadBack::new(
                marked(&in_read.path),
                same_field(in_read, shown).map(|it| marked(&it)),
                Comparison::Type,
            );
            read_backs.insert(marked(&place.path), read_back);
        }
    }
    read_backs
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::exchange::reply::Outcome;
    use crate::generate::operation_fields::fields_of;
    use crate::learn::testing::{notes, values};

    /// What is learnt from two notes that are added and then read, as `FIELD in FIELD as COMPARISON`.
    fn learnt(trials: [(&str, &str); 2]) -> Vec<String> {
        let spec = notes();
        let (add, get) = (fields_of(&spec, "add").unwrap(), fields_of(&spec, "get").unwrap());
        let (request, shown, read) = (&add.request_places(), &add.reply_places(), &get.reply_places());
        let call = |sent, reply| Transcript { operation: String::new(), outcome: Outcome::Success, sent, reply };
        let calls = trials.map(|(sent, got)| (call(values(sent), Vec::new()), call(Vec::new(), values(got))));

        let messages = Messages { schema: add.schema(), request, shown, read, surely_writes: true };
        let all = learn(&messages, &calls.each_ref().map(|(write, read)| (write, read)));
        all.iter().map(|(field, it)| format!("{field} in {} as {:?}", it.at, it.comparison)).collect()
    }

    #[test]
    fn a_field_comes_back_where_both_reads_have_its_value() {
        let same = [("title=Alder stars=2", "title=Alder stars=2"), ("title=Birch stars=3", "title=Birch stars=3")];
        assert_eq!(learnt(same), ["title in title as Text", "stars in stars as Number"]);

        let in_capitals = [("title=Alder", "title=ALDER"), ("title=Birch", "title=BIRCH")];
        assert_eq!(learnt(in_capitals), ["title in title as FoldedText"]);
    }

    #[test]
    fn a_value_that_the_service_replaces_or_that_matches_by_chance_is_not_claimed() {
        assert_eq!(learnt([("title=Alder", "title=A***"), ("title=Birch", "title=B***")]), [""; 0]);
        assert_eq!(learnt([("stars=2", "stars=2"), ("stars=3", "stars=2")]), [""; 0]);
    }

    #[test]
    fn two_fields_that_are_mixed_up_are_each_expected_under_their_own_name() {
        let swapped = [
            ("slug=Alder title=Cedar", "slug=Cedar title=Alder"),
            ("slug=Birch title=Hazel", "slug=Hazel title=Birch"),
        ];
        assert_eq!(learnt(swapped), ["slug in slug as Text", "title in title as Text"]);
    }

    #[test]
    fn a_field_that_the_read_has_under_the_same_key_is_expected_although_it_is_blank() {
        assert_eq!(learnt([("stars=2", ""), ("stars=3", "")]), ["stars in stars as Number"]);
    }

    #[test]
    fn paths_share_their_end_in_any_spelling() {
        let pairs = [("order/zip_code", "Order/ZipCode"), ("to/name", "from/name"), ("line1", "line2")];
        assert_eq!(pairs.map(|(one, other)| shared_end(one, other)), [2, 1, 0]);
    }
}
