//! Learns how to call a list so that it shows a new record, and which filters and pages it has.

use super::Records;
use crate::exchange::reply::Outcome;
use crate::generate::contract::names::{is_page_position, is_page_size};
use crate::generate::contract::{Place, Template, overlaid};
use crate::learn::Calls;
use crate::schema::Kind;
use crate::spec::{Paging, Term, With, path};

/// So many filters of one list are tried.
const MOST_FILTERS: usize = 3;

fn paging_of(template: Template, places: &[Place]) -> Option<Paging> {
    let number = |is_it: fn(&str) -> bool| {
        let mut numbers = places
            .iter()
            .filter(|it| it.is_in_sample && !it.is_fixed && it.kind(template.schema) == Some(Kind::Integer));
        numbers.find(|it| is_it(path::name(&it.path))).map(|it| it.path.clone())
    };
    Some(Paging { position: number(is_page_position)?, size: number(is_page_size)? })
}

/// The changes with which a list may show every record, the likeliest first. `linked` are the fields that name an owner.
fn ways_to_call(template: Template, places: &[Place], linked: &With) -> Vec<With> {
    let set = |place: &Place, text: &str| (place.path.clone(), Term::Text(text.into()));
    let numbers =
        || places.iter().filter(|it| it.kind(template.schema) == Some(Kind::Integer) && !linked.contains_key(&it.path));

    // The largest page that the schema allows, from the start.
    let sizes = numbers().filter(|it| is_page_size(path::name(&it.path)));
    let is_valid = |change: &(String, _)| template.count_violations(&With::from([change.clone()])) == Some(0);
    let large = With::from_iter(
        sizes.filter_map(|it| ["100", "50", "20"].map(|size| set(it, size)).into_iter().find(is_valid)),
    );
    let positions = || numbers().filter(|it| it.min > 0 && is_page_position(path::name(&it.path)));
    let from = |start: &str| overlaid(&large, &positions().map(|it| set(it, start)).collect());

    // To ask for a page's size puts back the element around it, and so the filters beside it must go by name.
    let optional = places.iter().filter(|it| it.is_in_sample && it.min == 0 && it.text_type.is_some());
    let unfiltered = With::from_iter(optional.map(|it| (it.path.clone(), Term::Flag(false))));
    let required = || places.iter().filter(|it| it.is_in_sample && it.min > 0 && !linked.contains_key(&it.path));
    let emptied = template.valid_part(required().map(|it| set(it, "")).collect());
    let nil = template.valid_part(
        required()
            .filter(|it| it.text_type.is_some())
            .map(|it| (path::join(&it.path, path::NIL), Term::Flag(true)))
            .collect(),
    );

    let smallest = template.smallest(places);
    let mut ways = vec![overlaid(&unfiltered, &from("0")), overlaid(&unfiltered, &from("1"))];
    ways.extend(["0", "1"].map(|start| overlaid(&overlaid(&smallest, &emptied), &from(start))));
    ways.extend([overlaid(&smallest, &nil), smallest, large, With::new()]);
    let mut distinct = Vec::new();
    for way in ways.into_iter().map(|it| template.valid_part(it)) {
        distinct.extend((!distinct.contains(&way)).then_some(way));
    }
    distinct
}

impl Calls<'_> {
    /// A list that shows no new record, however it is called, is given up.
    pub fn learn_list(&self, records: &mut Records, list: &str) {
        let (template, linked) = (self.template(list), records.baselines[list].with.clone());
        let places = template.places().0;
        let ways = ways_to_call(template, &places, &linked);

        // Some lists need a value to go by, as the books of one author. Each call then has its own record's.
        let is_sent = |place: &&Place| {
            records.places[records.creator()]
                .iter()
                .any(|it| it.text_type.is_some() && path::name(&it.path) == path::name(&place.path))
        };
        let filters =
            places.iter().filter(|it| it.is_in_sample && it.text_type.is_some() && !linked.contains_key(&it.path));
        let needed = Vec::from_iter(filters.filter(is_sent).map(|it| (list.to_owned(), it.path.clone())));
        let last_resort = (!needed.is_empty()).then(|| (ways[0].clone(), needed));

        for (way, needed) in ways.into_iter().map(|way| (way, Vec::new())).chain(last_resort) {
            records.baselines[list].with = overlaid(&way, &linked);
            records.needed_filters.extend(needed);
            let transcripts =
                self.transcribe(records, &[records.call(records.creator(), "a", 0), records.call(list, "a", 0)]);
            let [create, listed] = &transcripts[..] else { continue };
            let row = records.sight(create, listed);
            if row.outcome != Outcome::Success {
                continue;
            }

            let Some((mut view, _)) = self.learn_view(records, list) else { break };
            view.paging = paging_of(template, &places);
            records.resource.views.insert(list.to_owned(), view);

            let is_free = |it: &&Place| {
                it.text_type.is_some()
                    && !it.is_fixed
                    && !linked.contains_key(&it.path)
                    && !path::is_within(&it.path, path::HEADER)
            };
            let is_of_a_field = |it: &&Place| {
                let name = path::name(&it.path);
                !is_page_size(name) && create.sent.iter().chain(&row.reply).any(|(field, _)| path::name(field) == name)
            };
            let is_search = |it: &&Place| {
                it.is_in_sample
                    && it.kind(template.schema) == Some(Kind::Text)
                    && !template.is_listed(&places, &it.path)
            };
            let named = |place: &Place| (list.to_owned(), place.path.clone());
            records.searches.extend(places.iter().filter(is_free).filter(is_search).take(MOST_FILTERS).map(named));
            records.filters.extend(places.iter().filter(is_free).filter(is_of_a_field).take(MOST_FILTERS).map(named));
            return;
        }
        records.resource.roles.shift_remove(list);
    }
}
