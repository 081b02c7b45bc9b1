//! Plays a sequence of calls on records, and makes one that fails as short as it can be.

use super::shrink::is_alike;
use super::{Calls, Records, describe_changes};
use crate::engine::play::Played;
use crate::generate::contract::{literal, overlaid};
use crate::results::{Finding, defect_id};
use crate::spec::{Step, path, rule};
use crate::threads::lock;

/// How many sequences one failure may cost to shrink.
const MOST_TRIES: usize = 80;
/// A race does not come out alike each time.
const TRIES_OF_A_RACE: usize = 4;

impl Calls<'_> {
    /// Plays a sequence alone. If it shows a defect that no earlier one has, the result is that of its shortest form.
    pub fn play_sequence(&self, id: &str, records: &Records, calls: &[Step]) -> Played {
        self.clear_up(false);
        let _alone = self.shared.scheduler.alone();
        let calls = &Vec::from_iter(calls.iter().filter_map(|step| self.made_safe(step)));
        let mut played = self.send(&records.case(id, calls));

        let mut shrunk = lock(&self.shrunk);
        let key_of = |it: &Finding| format!("{} {:?}", it.defect, it.level);
        let Some(index) = played.result.findings.iter().position(|it| !shrunk.contains_key(&key_of(it))) else {
            played.result.findings.iter_mut().for_each(|it| it.defect = shrunk[&key_of(it)].clone());
            if !played.result.findings.is_empty() {
                played.result.mark_as_repeat();
            }
            return played;
        };

        let finding = played.result.findings[index].clone();
        let mut smallest = self.shrink_sequence(id, records, calls, &finding).unwrap_or_else(|| {
            let mut result = played.result.clone().about(index);
            result.doubt(true);
            Played { result, ..played.clone() }
        });
        shrunk.insert(key_of(&finding), smallest.result.findings[0].defect.clone());
        // Its other defects are named too, though only one can have this case's shortest form.
        let others =
            played.result.findings.into_iter().filter(|it| key_of(it) != key_of(&finding) && it.level <= finding.level);
        let named = |it: Finding| Finding {
            exchange: None,
            defect: shrunk.get(&key_of(&it)).unwrap_or(&it.defect).clone(),
            ..it
        };
        smallest.result.findings.extend(others.map(named));
        smallest.transcripts = played.transcripts;
        smallest
    }

    /// A call of a sequence, less its unsafe changes. `None` if it is invalid on purpose, by a change that is unsafe.
    fn made_safe(&self, step: &Step) -> Option<Step> {
        let (mut step, safety) = (step.clone(), &self.shared.safety);
        if step.violates.is_none() {
            safety.drop_unsafe(&step.operation, &mut step.mutate);
        }
        safety.objection_to_mutation(&step).is_none().then_some(step)
    }

    /// `None` if it does not fail again.
    fn shrink_sequence(&self, id: &str, records: &Records, calls: &[Step], finding: &Finding) -> Option<Played> {
        let is_inferred = rule::INFERRED.contains(&finding.rule.as_str());
        let mut tries = 0..MOST_TRIES;
        let mut fails = |calls: &[Step]| {
            let times = if calls.iter().any(|it| it.copies() > 1) { TRIES_OF_A_RACE } else { 1 };
            (0..times).take_while(|_| tries.next().is_some() && !self.shared.is_over()).find_map(|_| {
                // What earlier tries have left would push this one's records off a list's first page.
                self.clear_up(false);
                let played = self.try_out(&records.case(id, calls));
                let is_it = |it: &Finding| {
                    if is_inferred {
                        (&it.defect, it.level) == (&finding.defect, finding.level)
                    } else {
                        it.request == finding.request && is_alike(it, finding)
                    }
                };
                let index = played.result.findings.iter().position(is_it)?;
                Some(Played { result: played.result.about(index), ..played })
            })
        };

        let (mut calls, mut best) = (calls.to_vec(), fails(calls).or_else(|| fails(calls))?);
        let mut attempt = |calls: &mut Vec<Step>, smaller: Vec<Step>| {
            fails(&smaller).map(|played| (*calls, best) = (smaller, played)).is_some()
        };
        for record in indexmap::IndexSet::<_>::from_iter(calls.iter().rev().map(|it| it.record.clone())) {
            let without: Vec<_> = calls.iter().filter(|it| it.record != record).cloned().collect();
            _ = !without.is_empty() && attempt(&mut calls, without);
        }
        for length in [8, 3, 1] {
            let mut end = calls.len();
            while end >= length && calls.len() > length {
                let without = [&calls[..end - length], &calls[end..]].concat();
                let has_shrunk = attempt(&mut calls, without);
                end -= if has_shrunk || length > 1 { length } else { 1 };
            }
        }
        // A plain value may be as much to blame as an unusual one, and one call alone would name both.
        if let Some(last) = calls.last_mut().filter(|it| !is_inferred && it.violates.is_none()) {
            let (linked, plain) =
                std::mem::take(&mut last.with).into_iter().partition(|(_, it)| !it.variables().is_empty());
            (last.with, last.mutate) = (linked, overlaid(&plain, &last.mutate));
        }
        for index in 0..calls.len() {
            let mut length = calls[index].mutate.len();
            while length > 0 {
                let mut start = 0;
                while start < calls[index].mutate.len() {
                    let mut smaller = calls.clone();
                    let end = (start + length).min(smaller[index].mutate.len());
                    smaller[index].mutate.drain(start..end);
                    start += if attempt(&mut calls, smaller) { 0 } else { length };
                }
                length /= 2;
            }
        }

        // The last attempt that failed may have been before the plain values were counted in.
        attempt(&mut Vec::new(), calls.clone());
        if !is_inferred {
            self.name_the_cause(&calls, &mut best.result.findings[0]);
        }
        Some(best)
    }

    /// A crash or a wrong reply that an earlier write brings about is that write's defect too.
    fn name_the_cause(&self, calls: &[Step], finding: &mut Finding) {
        let Some(write) = calls.iter().rev().skip(1).find(|it| !it.mutate.is_empty()) else { return };
        let summary = finding.summary.replace(" on its sample request", "").replace(" to its sample request", "");
        finding.summary =
            format!("{summary}, after {} with {}", write.operation, describe_changes(literal(&write.mutate).entries()));
        if finding.reply_field.is_empty() {
            let fields = Vec::from_iter(write.mutate.keys().take(3).map(|it| path::field(it))).join("+");
            finding.defect =
                defect_id(self.shared.spec.name(), &finding.rule, &format!("{}/after/{fields}", finding.request));
        }
    }
}
