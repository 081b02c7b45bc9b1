//! The end of a run on a contract: the operations that had to wait for it, and what the report is to say of reach, of
//! harm and of the records that stay behind.

use super::{Calls, learn};
use crate::results::Report;
use crate::results::reach::operation_name;
use crate::spec::Resource;
use crate::threads::lock;

impl<'c> Calls<'c> {
    /// The operations that must not be called before all others are done, in their order.
    pub fn last_operations(&self) -> Vec<&'c str> {
        self.last.clone()
    }

    /// Finds the baseline of one of those. From then on, a request that worked may rightly be refused.
    pub fn turn_to(&mut self, operation: &'c str) {
        self.begin_the_end();
        if self.shared.safety.risk(operation).is_some_and(|it| it.may_end_session) {
            self.do_what_needs_a_session();
        }
        self.allowed.push(operation);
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
        let sample = std::mem::take(&mut self.old_records);
        let changes = self.changes_to(&sample);
        self.harm.extend(changes);
        if !sample.is_empty() && self.shared.is_over() {
            self.has_unread_old_records = true;
        }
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
        for operation in &self.wanted {
            let why = self.why_unreached(operation);
            let advice = self.shared.safety.advice_on_ids(operation);
            self.tally(operation, |tally| {
                if !tally.is_reached() {
                    (tally.why, tally.advice) = (Some(why), advice);
                }
            });
        }

        let mut tallies = std::mem::take(&mut *lock(&self.tallies));
        let has_sent = tallies.values().any(|it| it.sent > 0);
        if has_sent && tallies.values().all(|it| it.succeeded == 0) && !self.wanted.is_empty() {
            self.shared.health.stopped.get_or_init(|| learn::nothing_succeeded(&tallies, Vec::new()));
        }

        // An operation that was only tried as another's set-up is not one that the run was asked to reach.
        tallies.retain(|_, it| it.succeeded > 0 || it.why.is_some());
        tallies.sort_by_cached_key(|key, _| self.contract.operations.get_index_of(operation_name(key)));
        report.about.operations = tallies;
        report.about.harm = std::mem::take(&mut self.harm);
        report.about.has_unread_old_records = self.has_unread_old_records;
        report.settle_lapses();
    }

    /// What the best request of an operation got, or else why none was sent.
    pub(super) fn why_unreached(&self, operation: &str) -> String {
        let answer = self.baselines.get(operation).and_then(|it| it.answer.as_ref()).map(|it| it.reason.clone());
        let unsent = || {
            self.valid
                .get(operation)
                .map(|it| &it.result)
                .map(|it| it.findings.first().map_or(&it.detail, |finding| &finding.got).clone())
        };
        let cause = self.shared.safety.why_held_back(operation).or(answer).or_else(unsent);
        cause.filter(|it| !it.is_empty()).unwrap_or_else(|| "the run ended before its turn".into())
    }
}
