//! Requests that between them have every pair of listed values, flags and absences, in far fewer than one each.

use foldhash::HashSet;

use super::{Place, Template, Variation};
use crate::schema::Kind;
use crate::spec::{Term, With, path};

const MOST_FACTORS: usize = 16;
const MOST_LEVELS: usize = 8;
const MOST_ROWS: usize = 48;

/// A place, and what may be done to it. The first level changes nothing, as the sample has it.
struct Factor<'f> {
    place: &'f Place,
    levels: Vec<Option<&'f Variation>>,
}

/// A factor and one of its levels, by their indexes.
type Level = (usize, usize);

/// The changes of each request. `varied` are the places of the sample, each with its variations.
pub fn covering(template: Template, varied: &[(&Place, Vec<Variation>)]) -> Vec<With> {
    let mut factors: Vec<_> = varied.iter().filter_map(|(place, all)| factor(template, place, all)).collect();
    // Listed values decide most branches in real code, so they are the last to be left out.
    factors.sort_by_key(|factor| factor.levels.iter().flatten().all(|it| it.name == "absent"));
    factors.truncate(MOST_FACTORS);

    let changed = |index: usize| (1..factors[index].levels.len()).map(move |level| (index, level));
    let all: Vec<Level> = (0..factors.len()).flat_map(changed).collect();
    let pairs = all.iter().flat_map(|one| all.iter().filter(|other| other.0 > one.0).map(|other| (*one, *other)));
    let wanted: Vec<_> = pairs.filter(|(one, other)| agree(&factors, *one, *other)).collect();

    let (mut open, mut rows): (HashSet<_>, _) = (wanted.iter().copied().collect(), Vec::new());
    for &(one, other) in &wanted {
        if rows.len() == MOST_ROWS || !open.contains(&(one, other)) {
            continue;
        }
        let mut row = vec![one, other];
        for index in 0..factors.len() {
            let gain = |level: &Level| row.iter().filter(|it| open.contains(&(*level.min(it), *level.max(it)))).count();
            let fitting =
                changed(index).filter(|level| row.iter().all(|it| it.0 != index && agree(&factors, *it, *level)));
            let best = fitting.max_by_key(gain).filter(|level| gain(level) > 0);
            row.extend(best);
        }

        let changes = |row: &[Level]| {
            row.iter()
                .filter_map(|&(index, level)| factors[index].levels[level])
                .flat_map(|it| it.changes.clone())
                .collect()
        };
        let is_valid = |row: &&[Level]| template.count_violations(&changes(row)) == Some(0);
        let Some(row) = [&row[..], &row[..2]].into_iter().find(is_valid) else { continue };
        open.retain(|(one, other)| !row.contains(one) || !row.contains(other));
        rows.push(changes(row));
    }
    rows
}

fn factor<'f>(template: Template, place: &'f Place, variations: &'f [Variation]) -> Option<Factor<'f>> {
    let is_flag = place.kind(template.schema) == Some(Kind::Boolean);
    let is_level = |it: &&Variation| match it.name.as_str() {
        _ if it.violates.is_some() => false,
        "absent" | "nil" => true,
        "true" | "false" => is_flag,
        name => name.starts_with("value-") || name.starts_with("type-"),
    };
    let levels: Vec<_> =
        [None].into_iter().chain(variations.iter().filter(is_level).take(MOST_LEVELS).map(Some)).collect();
    (place.is_in_sample && levels.len() > 1 && !path::is_within(&place.path, path::HEADER))
        .then_some(Factor { place, levels })
}

/// Whether two levels can be in one request: neither takes away the element that the other is in.
fn agree(factors: &[Factor], one: Level, other: Level) -> bool {
    let hides = |(outer, level): Level, (inner, _): Level| {
        let removes = |it: &Variation| it.changes.values().any(|given| matches!(given, Term::Flag(_)));
        factors[outer].levels[level].is_some_and(removes)
            && path::is_within(&factors[inner].place.path, &factors[outer].place.path)
    };
    !hides(one, other) && !hides(other, one)
}
