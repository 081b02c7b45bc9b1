//! What every kind of report says of a contract's operations: which were not reached, and what the run did to the data.

use indexmap::IndexMap;

use super::printable;
use crate::results::Report;
use crate::results::reach::operation_name;
use crate::words::{counted, either};

/// A note names so many operations or fields.
const MOST_NAMED: usize = 10;

pub const HARM_HEADING: &str = "Records that were there before the run have changed";
pub const HARM_ADVICE: &str = "These are from a sample, so there may be more. If nobody else was using the service, one \
    of the operations that may change data did this. Restore them, and leave it out with --skip, or use --read-only.";

impl Report {
    /// The operations that were not reached, with the whole of what they got. Those that got the same stand together.
    pub(super) fn unreached(&self) -> Vec<(String, String)> {
        let mut by_reason = IndexMap::<_, Vec<_>>::new();
        for (key, tally) in self.about.operations.iter().filter(|_| self.about.command != "replay") {
            let Some(why) = tally.why_unreached() else { continue };
            let excuse = tally.excuse.as_ref().map(|reason| format!(" (the baseline excuses that: {reason})"));
            let remark = excuse.or(tally.advice.as_ref().map(|advice| format!(" ({advice})")));
            by_reason.entry(format!("{why}{}", remark.unwrap_or_default())).or_default().push(operation_name(key));
        }
        by_reason.into_iter().map(|(why, names)| (printable(&names.join(", ")), printable(&why))).collect()
    }

    /// How records that were there before the run have changed.
    pub(super) fn harm(&self) -> Vec<String> {
        self.about.harm.iter().map(|it| printable(it)).collect()
    }

    /// What the run has left behind, the fields that do not read back, and the operations whose cases were bounded.
    pub(super) fn operation_notes(&self) -> Vec<String> {
        let all = || self.about.operations.iter().map(|(key, it)| (operation_name(key), it));
        let left = all().filter_map(|(name, it)| {
            let left = it.left_behind.as_ref()?;
            let ids = if left.ids.is_empty() { String::new() } else { format!(" (the last: {})", left.ids.join(", ")) };
            Some(format!("{} from {name}{ids}", left.count))
        });
        let left = Some(Vec::from_iter(left).join("; ")).filter(|it| !it.is_empty());
        let mut notes = Vec::from_iter(left.map(|it| {
            format!("the run has left behind records that it created, unless they went with their owners: {it}")
        }));
        notes.extend(
            self.about
                .has_unread_old_records
                .then(|| "the run ended before it could see whether old records are as they were".into()),
        );

        for (name, tally) in all().filter(|(_, it)| !it.unclaimed.is_empty()).take(MOST_NAMED) {
            let fields = either(tally.unclaimed.iter().take(MOST_NAMED));
            notes.push(format!("what {name} writes to {fields} does not read back as sent; that is taken to be meant"));
        }

        let bounded: Vec<_> = all().filter_map(|(name, it)| Some((name, it.left_out.as_ref()?))).collect();
        notes.extend(bounded.first().map(|(name, what)| {
            format!("cases are left out of {} with too many; of {name}, {what}", counted(bounded.len(), "operation"))
        }));
        notes.iter().map(|note| printable(note)).collect()
    }
}
