//! Judges what clients send, as they send it.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::binding::Request;
use crate::reference::{Handled, Reference};
use crate::run::{CaseResult, Exchange, Finding, Report, Verdict};
use crate::spec::{Level, Pattern, Spec, quote};

/// Lines wait here for whoever prints them. Past this many they are dropped, so a full pipe never holds up a client.
const MAX_UNREAD: usize = 10_000;
const NO_SERVICE: &str = "no-such-service";

#[derive(Default)]
pub struct Journal {
    /// Say every request, and not only those that break a rule.
    is_verbose: bool,
    entries: Mutex<Entries>,
}

#[derive(Default)]
struct Entries {
    unread: Vec<String>,
    /// How often each message got each outcome.
    exercised: BTreeMap<(usize, String), usize>,
    /// The first request to break each rule, by case id.
    broken: BTreeMap<String, CaseResult>,
}

impl Journal {
    pub fn new(is_verbose: bool) -> Self {
        Self { is_verbose, ..Self::default() }
    }

    fn entries(&self) -> MutexGuard<'_, Entries> {
        self.entries.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn say(&self, line: String) {
        let unread = &mut self.entries().unread;
        if unread.len() < MAX_UNREAD {
            unread.push(line);
        }
    }

    pub fn take_lines(&self) -> Vec<String> {
        std::mem::take(&mut self.entries().unread)
    }

    pub fn enter(&self, reference: &Reference, request: &Request, handled: &Handled) {
        let (spec, path) = (reference.spec(), request.path_and_query().0);
        let sent = || format!("{} {}", request.method, quote(path));
        let Some((index, outcome)) = &handled.exchange else {
            let is_control = reference.service_at(path).is_some_and(|service| Some(service) == spec.control_service());
            // A browser asks for an icon by itself.
            if !is_control && path != "/favicon.ico" {
                let (says, got) = (
                    "A request goes to a service's path, by its method.".into(),
                    format!("HTTP {}", handled.response.status),
                );
                let finding = Finding {
                    rule: NO_SERVICE.into(),
                    level: Level::Must,
                    says,
                    sent: sent(),
                    expected: "a service".into(),
                    got,
                };
                self.note(spec, "http", finding, request, handled);
            }
            return;
        };
        let message = &spec.shapes[*index].name;
        *self.entries().exercised.entry((*index, outcome.to_string())).or_default() += 1;
        if self.is_verbose {
            let rules: Vec<_> = handled.rules.iter().map(|&rule| spec.rule_name(rule)).collect();
            self.say(format!("{message}: {outcome} ({})", rules.join(", ")));
        }

        // The business rules find faults of the sender that a message's shape cannot show.
        let is_new = |id: &&usize| handled.complaints.iter().all(|(other, _)| other != *id);
        let by_rules = handled.rules.iter().filter(|id| spec.rules[**id].sender.is_some()).filter(is_new);
        let by_rules: Vec<_> = by_rules.map(|&id| (id, spec.rules[id].says.clone())).collect();
        let all = handled.complaints.iter().chain(&by_rules);
        for (id, complaint) in all.filter(|(id, _)| spec.rules[*id].stated > Level::Open).take(20) {
            let rule = &spec.rules[*id];
            let finding = Finding {
                rule: spec.rule_name(*id).into(),
                level: rule.stated,
                says: rule.cite(),
                sent: sent(),
                expected: format!("a well-made {message}"),
                got: complaint.clone(),
            };
            self.note(spec, message, finding, request, handled);
        }
    }

    fn note(&self, spec: &Spec, message: &str, finding: Finding, request: &Request, handled: &Handled) {
        let word = if finding.level == Level::Must { "FAIL" } else { "WARN" };
        let line = format!(
            "{word} {message} breaks {}: {}",
            finding.rule,
            if finding.rule == NO_SERVICE { &finding.sent } else { &finding.got }
        );
        self.say(line);
        let id = format!("{}/client/{message}/{}", spec.name(), finding.rule);
        self.entries().broken.entry(id.clone()).or_insert_with(|| {
            // A client's other headers may be its credentials.
            let mut request = request.clone();
            request.headers.retain(|(name, _)| ["content-type", "soapaction"].contains(&name.as_str()));
            let exchanges = vec![Exchange::new(request, Some(handled.response.clone()))];
            CaseResult { exchanges, ..CaseResult::broken(id, vec![finding]) }
        });
    }

    /// A pass for each message and outcome that a client exercised, and a skip for each message and code that none did.
    pub fn report(&self, spec: &Spec) -> Report {
        let entries = self.entries();
        let case =
            |name: String, verdict, detail: String| CaseResult::new(format!("{}/{name}", spec.name()), verdict, detail);
        let mut cases = Vec::from_iter(entries.broken.values().cloned());
        for ((index, outcome), count) in &entries.exercised {
            let name = format!("exercised/{}/{}", spec.shapes[*index].name, outcome.to_lowercase().replace(' ', "-"));
            cases.push(case(name, Verdict::Pass, format!("sent {count}, and answered {outcome}")));
        }
        for name in spec.services.values().flat_map(|service| &service.messages).collect::<indexmap::IndexSet<_>>() {
            if !entries.exercised.keys().any(|(index, _)| spec.shapes[*index].name == *name) {
                cases.push(case(
                    format!("messages/{name}"),
                    Verdict::Skip,
                    "the client never sent this message".into(),
                ));
            }
        }
        for (set, codes) in &spec.codes {
            let is_in_set = |index: usize| spec.reply_to(&spec.shapes[index]).def.codes.as_ref() == Some(set);
            for (code, _) in codes.listed() {
                if !entries
                    .exercised
                    .keys()
                    .any(|(index, outcome)| is_in_set(*index) && *outcome == Pattern::Code(code.clone()).to_string())
                {
                    cases.push(case(
                        format!("codes/{set}/{code}"),
                        Verdict::Skip,
                        "the client never drew this code".into(),
                    ));
                }
            }
        }
        Report { cases, exchanges: entries.exercised.values().sum(), ..Report::default() }
    }
}
