//! Chooses the reads that show records from before the run, sends them, and sends them again at its end.

use super::sample::{OldRecords, Shown, identifying_field};
use crate::engine::session::Transcript;
use crate::exchange::reply::Outcome;
use crate::generate::Case;
use crate::generate::contract::links::things_of;
use crate::generate::contract::{Place, Template, names};
use crate::learn::Calls;
use crate::learn::baselines::Baseline;
use crate::schema::Kind;
use crate::spec::{Step, Term, With, escape_dollars, path};
use crate::words::quote;

/// So many reads are sampled, in a whole run and in a smoke test.
const MOST_READS: usize = 48;
const MOST_READS_IN_SMOKE: usize = 3;
/// One read is asked for so many records.
const RECORDS_PER_READ: usize = 3;
/// The ids that the oldest records are likeliest to have, and that a careless request is likeliest to hit.
const FIRST_IDS: [&str; 3] = ["1", "2", "3"];

/// An id that a list has shown.
struct ListedId {
    /// The name of its field, and the last noun of what it is the id of.
    name: String,
    thing: Option<String>,
    value: String,
}

impl<'c> Calls<'c> {
    /// `reads` are the operations that change nothing, each with the calls that give it a session.
    pub fn sample_old_records(&self, mut reads: Vec<(&'c str, Baseline)>) -> Vec<OldRecords> {
        reads.sort_by_cached_key(|(name, _)| self.id_field_of(name).is_some());
        let (mut sample, mut listed) = (Vec::new(), Vec::new());
        for (name, baseline) in
            reads.iter().take(if self.shared.settings.smoke { MOST_READS_IN_SMOKE } else { MOST_READS })
        {
            let (template, id_field) = (self.template(name), self.id_field_of(name));
            let ways = match &id_field {
                Some(place) => ids_to_try(template, place, &listed),
                None => vec![template.smallest(&template.places().0), With::new()],
            };

            let wanted = if id_field.is_some() { RECORDS_PER_READ } else { 1 };
            let mut seen = foldhash::HashSet::default();
            let ways = ways.iter().filter(|way| seen.insert(format!("{way:?}")));
            let readings = Vec::from_iter(
                ways.filter_map(|way| self.read_old_records(name, baseline, way, id_field.as_ref())).take(wanted),
            );
            for reading in readings {
                listed.extend(listed_ids(name, &reading.before));
                sample.push(reading);
            }
        }
        sample
    }

    /// The field by which a read is asked for one record, unless the user has set that.
    fn id_field_of(&self, operation: &str) -> Option<Place> {
        let (template, risk) = (self.template(operation), self.shared.safety.risk(operation)?);
        let mut fields = template.places().0;
        fields.retain(|it| {
            it.is_in_sample
                && it.text_type.is_some()
                && !path::is_within(&it.path, path::HEADER)
                && !risk.credentials.contains(&it.path)
        });
        let is_id = |it: &Place| {
            let (name, kind) = (path::name(&it.path), it.kind(template.schema));
            let stands_alone = fields.len() == 1
                && (kind == Some(Kind::Integer) || it.is_free_text(template.schema))
                && !names::is_plain_data(name);
            (names::is_record_id(name) && (it.min > 0 || it.is_subject)) || stands_alone
        };
        fields.iter().find(|it| is_id(it)).filter(|it| !it.is_fixed).cloned()
    }

    /// `None` if the read shows no record.
    fn read_old_records(
        &self,
        operation: &str,
        baseline: &Baseline,
        changes: &With,
        id_field: Option<&Place>,
    ) -> Option<OldRecords> {
        let step = Step { with: changes.clone(), record: Some("old".into()), ..Step::calling(operation) };
        let case = baseline.case("", None, &step, false);
        let reading = self.read_again(&case).filter(|it| it.outcome == Outcome::Success)?;

        let (template, risk) = (self.template(operation), self.shared.safety.risk(operation)?);
        let is_set = |at: &str| template.fixed_value(at).is_some() && !risk.credentials.iter().any(|it| it == at);
        let asked = reading.sent.iter().find(|(at, _)| id_field.is_some_and(|it| it.path == *at) || is_set(at));
        let label =
            asked.map_or(operation.to_owned(), |(at, text)| format!("{operation}({} {})", path::name(at), quote(text)));
        let before = Shown::of(&reading.reply, &self.lists_of(operation), asked.is_some());
        (before != Shown::default()).then_some(OldRecords { label, case, before })
    }

    fn read_again(&self, case: &Case) -> Option<Transcript> {
        (!self.shared.is_over()).then(|| self.try_out(case).transcripts.pop())?
    }

    fn lists_of(&self, operation: &str) -> Vec<String> {
        self.reply_places(operation).into_iter().filter(|it| it.max > 1).map(|it| it.path).collect()
    }

    /// What has become of the sampled records, in words. It is empty if they are as they were.
    pub fn changes_to(&self, sample: &[OldRecords]) -> Vec<String> {
        let mut changes = Vec::new();
        for OldRecords { label, case, before } in sample {
            let read =
                || {
                    let reading = self.read_again(case)?;
                    Some((reading.outcome == Outcome::Success).then(|| {
                        Shown::of(&reading.reply, &self.lists_of(&reading.operation), !before.record.is_empty())
                    }))
                };
            let losses = match read() {
                Some(Some(now)) if before.losses(&now, &now).is_empty() => continue,
                Some(now) => match (now, read()) {
                    (Some(now), Some(Some(again))) => before.losses(&now, &again),
                    (None, Some(None)) => vec!["it could be read before the run, and now cannot".to_owned()],
                    _ => continue,
                },
                None => continue,
            };
            changes.extend(losses.into_iter().map(|loss| format!("{label}: {loss}")));
        }
        changes
    }
}

fn listed_ids(operation: &str, shown: &Shown) -> Vec<ListedId> {
    let ids = shown.rows.values().take(RECORDS_PER_READ).filter_map(identifying_field);
    let listed = |(field, values): (&String, &Vec<String>)| {
        let thing = field
            .rsplit('/')
            .chain([operation])
            .find_map(|name| things_of(name).pop().filter(|_| !names::is_filler(name)));
        ListedId { name: path::name(field).to_lowercase(), thing, value: values[0].clone() }
    };
    ids.map(listed).collect()
}

/// The changes that ask a read for old records: by the ids that lists have shown, and then by the first numbers.
fn ids_to_try(template: Template, place: &Place, listed: &[ListedId]) -> Vec<With> {
    let name = path::name(&place.path);
    let thing = things_of(name).pop().or_else(|| things_of(template.operation).pop());
    let is_alike = |it: &&ListedId| {
        (it.name == name.to_lowercase() && !names::is_plainest_key(&it.name))
            || (it.thing.is_some() && it.thing == thing)
    };
    let ids = listed.iter().filter(is_alike).map(|it| it.value.as_str()).take(RECORDS_PER_READ).chain(FIRST_IDS);
    let ids = ids.filter(|id| place.simple(template.schema).is_some_and(|it| it.allows(template.schema, id)));
    ids.map(|id| With::from([(place.path.clone(), Term::Text(escape_dollars(id)))])).collect()
}
