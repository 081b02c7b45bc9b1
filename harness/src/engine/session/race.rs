//! Sends copies of one request at once.

use std::sync::Barrier;
use std::sync::atomic::Ordering;

use super::Session;
use crate::engine::plan::plainest_cases;
use crate::exchange::cause::Cause;
use crate::exchange::expectation::Expectation;
use crate::exchange::observe::{Mismatch, Observation};
use crate::exchange::prepare::Prepared;
use crate::exchange::stop::Stop;
use crate::generate::Variables;
use crate::results::HttpExchange;
use crate::spec::{Concurrent, Level, ReplyCode, Step};

impl<'r> Session<'r> {
    pub(super) fn race(&mut self, step: &'r Step, race: &'r Concurrent, winner: &Expectation<'r>) -> Result<(), Stop> {
        let copies = (0..race.copies).map(|_| self.prepare(step)).collect::<Result<Vec<_>, _>>()?;
        self.get_cookie(&copies[0].channel.service)?;
        let requests = copies.iter().map(|copy| self.address(copy)).collect::<Result<Vec<_>, _>>()?;
        let (shared, start, earlier) = (self.shared, &Barrier::new(copies.len()), self.replies.len());
        shared.pace(copies.len());
        shared.health.note_sent(format!("{}, {} times at once", copies[0].describe(), copies.len()));
        let answers = crate::threads::in_parallel(copies.len(), |copy| {
            let request = requests[copy].clone();
            start.wait();
            let (exchange, failure) = shared.exchange(request);
            (HttpExchange { is_concurrent: true, ..exchange }, failure)
        });
        let seen = copies
            .iter()
            .zip(answers)
            .map(|(copy, answer)| self.receive(copy, answer))
            .collect::<Result<Vec<_>, _>>()?;
        // Which copy wins is chance.
        self.replies[earlier..].sort();
        let succeeded = |seen: &Observation| seen.code.as_ref().is_some_and(ReplyCode::is_success);
        let successes = seen.iter().filter(|seen| succeeded(seen)).count();
        let loser = Expectation::of(self.shared.spec, &race.others.0, &[]);
        let has_losers = !race.others.0.is_empty();
        if has_losers && successes > 1 {
            let expected = format!("one success among {} requests sent at once", copies.len());
            self.judging = (seen[0].exchange, seen[0].code.clone());
            let summary = format!(
                "{successes} of {} copies of `{}` that are sent at once succeed; only one may",
                copies.len(),
                step.operation
            );
            let cause = Cause { place: "race".into(), summary, ..Cause::default() };
            let mismatch = Mismatch::new(loser.rule, expected, format!("{successes} successes"));
            self.find(&copies[0], (&mismatch, cause), Level::Must, |_| true);
            return Err(Stop::Judged);
        }
        for (copy, seen) in copies.into_iter().zip(&seen) {
            if has_losers && successes == 1 && !succeeded(seen) {
                // The step's `assert` applies to the winner.
                self.judge(&Prepared { is_control_request: true, ..copy }, seen, &loser)?;
            } else {
                self.judge(&copy, seen, winner)?;
            }
        }
        Ok(())
    }

    /// Behind a balancer that pins a client by a cookie, copies sent at once with no cookie would reach several nodes.
    fn get_cookie(&mut self, service: &str) -> Result<(), Stop> {
        let shared = self.shared;
        if !self.cookies.is_empty() || !shared.sets_cookies.load(Ordering::Relaxed) {
            return Ok(());
        }
        let Some((_, case)) = plainest_cases(shared).into_iter().find(|(own, _)| *own == service) else {
            return Ok(());
        };
        let mut variables =
            Variables::new(shared.spec, &shared.identifiers).with_patterns(&self.workarounds.fresh_patterns);
        let first = case.scenario.requests().next();
        let Some(Ok(mut plain)) =
            first.map(|step| Prepared::new(shared.spec, step, case.channel.as_deref(), &mut variables))
        else {
            return Ok(());
        };

        self.workarounds.apply(&mut plain);
        shared.pace(1);
        let (exchange, failure) = shared.exchange(plain.request(shared.spec));
        self.variables.drawn.extend(variables.drawn);
        self.record(service, exchange, failure.as_ref())
    }
}
