//! Finds the fields by which a create knows a record again, as `subscribe` may by an email address.
//!
//! Such a create gives back, or overwrites, the record that has the same value. With an empty address, that may be
//! someone else's, so these fields are then guarded as ids are.

use crate::checks::ledger::{id_in, values_of};
use crate::engine::session::Transcript;
use crate::exchange::reply::Outcome;
use crate::learn::Calls;
use crate::spec::{LinkEnd, SENT, Step, Term, With, escape_dollars};

/// So many fields of one create are tried by themselves.
const MOST_TRIED: usize = 6;

impl Calls<'_> {
    pub fn guard_natural_keys(&self, operation: &str) {
        let safety = &self.shared.safety;
        let Some((risk, baseline)) = safety.confining(operation).zip(self.baseline(operation)) else { return };
        let id = safety.risks().and_then(|it| it.new_ids_of(operation).find(|it| !it.path.starts_with(SENT)));
        let Some(LinkEnd { path: id, .. }) = id.filter(|_| baseline.is_repeatable) else { return };

        // Only a field that gets a new value in each request can tell two requests apart.
        let template = self.template(operation);
        let is_open = |path: &str| risk.selector(path).is_none() && !baseline.with.contains_key(path);
        let mut fields = template.places().0;
        fields.retain(|it| it.is_in_sample && !it.is_fixed && it.is_free_text(template.schema) && is_open(&it.path));
        if fields.is_empty() {
            return;
        }

        let id_of = |it: &Transcript| id_in(id, &it.sent, &it.reply).filter(|_| it.outcome == Outcome::Success);
        let send = |with: With, times: usize| {
            let step = Step { with, record: Some("a".into()), ..Step::calling(operation) };
            let mut case = baseline.case("", None, &step, true);
            let last: Vec<Step> = case.scenario.steps.last().cloned().into_iter().collect();
            (1..times).for_each(|_| case.scenario.steps.extend(last.clone()));
            self.try_out(&case).transcripts
        };
        let twice = send(With::new(), 2);
        let [first, second] = &twice[..] else { return };
        // A create that gives one id to any request has no key. It may answer with a constant.
        let gives_it_anyway = || send(With::new(), 1).first().is_some_and(|it| id_of(it) == id_of(first));
        if id_of(first).is_none() || id_of(first) != id_of(second) || gives_it_anyway() {
            return;
        }

        let finds_it_alone = |path: &&String| {
            let same = values_of(&first.sent, path).pop().map(|it| ((*path).clone(), Term::Text(escape_dollars(&it))));
            send(With::from_iter(same), 1).first().is_some_and(|it| id_of(it) == id_of(first))
        };
        let all = Vec::from_iter(fields.into_iter().map(|it| it.path));
        let alone = Vec::from_iter(all.iter().take(MOST_TRIED).filter(finds_it_alone).cloned());
        safety.add_natural_keys(operation, if alone.is_empty() { all } else { alone });
    }
}
