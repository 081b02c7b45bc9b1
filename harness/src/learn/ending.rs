//! The end of a run: the operations that had to wait for it, and what the report is to say of reach, of
//! harm and of the records that stay behind.

use indexmap::IndexMap;

use super::Calls;
use crate::results::reach::operation_name;
use crate::results::tally::Tally;
use crate::results::{Diagnosis, Report};
use crate::spec::Resource;

/// A run that stops for lack of any success shows the faults of so many operations.
const MOST_SHOWN: usize = 5;

impl<'c> Calls<'c> {
    /// The operations that must not be called before all others are done, in their order.
    pub fn last_operations(&self) -> Vec<&'c str> {
        self.known.last.clone()
    }

    /// Finds the baseline of an operation that has had to wait. From then on, a request that worked may rightly be refused.
    pub fn turn_to(&mut self, operation: &'c str) {
        self.begin_the_end();
        if self.shared.safety.risk(operation).is_some_and(|it| it.may_end_session) {
            self.do_what_needs_a_session();
        }
        self.known.operations[operation].may_be_called = true;
        self.search().learn(operation);
    }

    fn begin_the_end(&mut self) {
        if !self.is_ending {
            self.make_sure_of_access_at_the_end();
            self.is_ending = true;
        }
    }

    fn do_what_needs_a_session(&mut self) {
        self.clear_up(true);
        let sample = std::mem::take(&mut self.known.old_records.reads);
        let changes = self.changes_to(&sample);
        self.known.old_records.harm.extend(changes);
        self.known.old_records.is_unread |= !sample.is_empty() && self.shared.is_over();
    }

    /// Deletes what the run has created, and puts in a report how each operation fared.
    pub fn conclude(&mut self, report: &mut Report) {
        self.begin_the_end();
        self.do_what_needs_a_session();
        self.withdraw_after_lost_access(report);
        self.shared.health.checks.habits.report(report);
        for (writer, fields) in self.all_records().flat_map(|it| &it.unclaimed) {
            self.tally(Resource::operation_of(writer), |tally| tally.unclaimed.extend(fields.iter().cloned()));
        }
        for (operation, left) in self.shared.safety.left_behind() {
            self.tally(&operation, |tally| tally.left_behind = Some(left));
        }
        let wanted = self.known.names_where(|it| it.is_wanted);
        for operation in &wanted {
            let why = self.why_unreached(operation);
            let advice = self.shared.safety.advice_on_ids(operation);
            self.tally(operation, |tally| {
                if !tally.is_reached() {
                    (tally.why, tally.advice) = (Some(why), advice);
                }
            });
        }

        let mut tallies = std::mem::take(&mut self.memory().tallies);
        let has_sent = tallies.values().any(|it| it.sent > 0);
        if has_sent && tallies.values().all(|it| it.succeeded == 0) && !wanted.is_empty() {
            self.shared.health.stopped.get_or_init(|| nothing_succeeded(&tallies, std::iter::empty()));
        }

        // An operation that was only tried as another's set-up is not one that the run was asked to reach.
        tallies.retain(|_, it| it.succeeded > 0 || it.why.is_some());
        tallies.sort_by_cached_key(|key, _| self.known.operations.get_index_of(operation_name(key)));
        report.about.operations = tallies;
        report.about.harm = std::mem::take(&mut self.known.old_records.harm);
        report.about.has_unread_old_records = self.known.old_records.is_unread;
        report.settle_lapses();
    }

    /// What the best request of an operation got, or else why none was sent.
    pub(super) fn why_unreached(&self, operation: &str) -> String {
        let answer = self.baseline(operation).and_then(|it| it.answer.as_ref()).map(|it| it.reason.clone());
        let unsent = || {
            self.valid_case(operation)
                .map(|it| &it.result)
                .map(|it| it.findings.first().map_or(&it.detail, |finding| &finding.got).clone())
        };
        let cause = self.shared.safety.why_held_back(operation).or(answer).or_else(unsent);
        cause.filter(|it| !it.is_empty()).unwrap_or_else(|| "the run ended before its turn".into())
    }
}

/// Why a run stops that has reached no operation. `unmade` says of each request that could not be built why not.
pub(super) fn nothing_succeeded(tallies: &IndexMap<String, Tally>, unmade: impl Iterator<Item = String>) -> Diagnosis {
    let faults = tallies
        .iter()
        .filter_map(|(name, it)| Some(format!("{}: {}", name.rsplit('/').next()?, it.commonest_fault()?)));
    let mut details: Vec<_> = unmade.take(MOST_SHOWN).map(|cause| ("not valid", cause)).collect();
    details.extend(faults.take(MOST_SHOWN).map(|fault| ("got", fault)));
    details.push((
        "mend",
        "give values that the service knows, such as credentials or an id, with --set NAME=VALUE".into(),
    ));
    details.push((
        "else",
        "`wireproof sample` shows the requests, and --no-preflight sends every case all the same".into(),
    ));
    Diagnosis::new("no request succeeded, so nothing could be proved".into(), details)
}
