//! Tells a constraint that a service has forgotten in one place from one that it checks nowhere.
//!
//! Half of all stacks do not validate, and that is worth saying once. A kind of constraint that is enforced in most
//! places and lapses in one is a slip of the service's own, and there the field is named.

use std::collections::BTreeMap;

use super::{Report, defect_id};
use crate::spec::rule;
use crate::words::counted;

/// So many lapses of one kind are each a defect, if at least as many places enforce it.
const ALWAYS_NAMED: usize = 3;
/// Past that, lapses are slips only where the kind is enforced this many times as often.
const RARITY: usize = 4;

/// Where one kind of constraint holds in a service, as `OPERATION/PATH`.
#[derive(Default)]
struct Places {
    enforced: Vec<String>,
    lapsed: Vec<String>,
}

impl Report {
    /// Gives each accepted violation its defect, by what the whole run has seen. Merged shards are settled again.
    pub(crate) fn settle_lapses(&mut self) {
        let mut by_kind: BTreeMap<(&str, &str), Places> = BTreeMap::new();
        for (name, tally) in &self.about.operations {
            let (protocol, operation) = name.split_once('/').unwrap_or_default();
            for (kind, own) in &tally.constraints {
                let (places, whole) = (by_kind.entry((protocol, kind)).or_default(), |path: &String| {
                    crate::spec::path::join(operation, path)
                });
                places.enforced.extend(own.enforced.iter().map(whole));
                places.lapsed.extend(own.lapsed.iter().map(whole));
            }
        }

        for case in &mut self.cases {
            let protocol = case.segment(0).to_owned();
            for finding in case.findings.iter_mut() {
                let Some(lapse) = &finding.lapse else { continue };
                let Some(Places { enforced, lapsed }) = by_kind.get(&(protocol.as_str(), lapse.constraint.as_str()))
                else {
                    continue;
                };
                let kind = &lapse.constraint;
                if lapsed.len() <= enforced.len().min(ALWAYS_NAMED).max(enforced.len() / RARITY) {
                    finding.defect = defect_id(&protocol, rule::REFUSES_INVALID, &format!("{kind}/{}", lapse.place));
                    finding.summary = format!(
                        "{}; `{kind}` is enforced in {}",
                        lapse.summary,
                        counted(enforced.len(), "other place")
                    );
                } else {
                    let more = lapsed.len().saturating_sub(ALWAYS_NAMED);
                    let more = if more > 0 { format!(" and {more} more") } else { String::new() };
                    let extent = if enforced.is_empty() {
                        "not enforced".into()
                    } else {
                        format!("enforced in only {}", counted(enforced.len(), "place"))
                    };
                    finding.defect = defect_id(&protocol, rule::REFUSES_INVALID, kind);
                    finding.summary = format!(
                        "`{kind}` is {extent}: it lapses at {}{more}",
                        lapsed[..lapsed.len().min(ALWAYS_NAMED)].join(", ")
                    );
                }
            }
        }
    }
}
