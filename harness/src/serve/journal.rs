//! Judges what clients send, as they send it.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::binding::{Request, Response};
use crate::mock::{Handled, Received, Reference};
use crate::results::{CaseResult, Finding, HttpExchange, Report, Verdict, defect_id};
use crate::schema::RuleId;
use crate::spec::{Level, Pattern, Spec};
use crate::words::quote;

/// Lines wait here for whoever prints them. Past this many they are dropped, so a full pipe never holds up a client.
const MAX_UNREAD: usize = 10_000;
/// One request's violations of one rule are said up to this many.
const LINES_PER_RULE: usize = 5;

/// A rule of HTTP or SOAP that binds every client, whatever its protocol.
struct CommonRule {
    name: &'static str,
    description: &'static str,
    expected: &'static str,
}

const NO_SERVICE: CommonRule = CommonRule {
    name: "no-such-service",
    description: "A request goes to a service's path, by its method.",
    expected: "a service",
};
const WHOLE_REQUEST: CommonRule = CommonRule {
    name: "whole-request",
    description: "A request is whole, and its body is as its head describes it. (RFC 9112, section 8)",
    expected: "a whole request",
};
const MEDIA_TYPE: CommonRule = CommonRule {
    name: "soap-media-type",
    description: "A SOAP request has the media type of its version. (SOAP 1.1, section 6; SOAP 1.2, part 2, section 7)",
    expected: "the media type of its SOAP version",
};

impl CommonRule {
    fn broken_by(&self, request: Option<&Request>, got: String) -> Finding {
        let sent = request.map_or_else(|| "the start of a request".to_owned(), describe);
        Finding::new(self.name, Level::Must, self.description.into(), sent, self.expected, &got)
    }
}

fn describe(request: &Request) -> String {
    format!("{} {}", request.method, quote(request.path_and_query().0))
}

/// What clients have sent, and what they did wrong.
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
    has_succeeded: bool,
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

    /// A request that could not be read to its end.
    pub fn enter_unread(&self, spec: &Spec, exchange: Option<(&Request, &Response)>, cause: String) {
        self.note(spec, "http", WHOLE_REQUEST.broken_by(exchange.map(|(request, _)| request), cause), exchange);
    }

    pub fn enter(&self, reference: &Reference, request: &Request, handled: &Handled) {
        let (spec, exchange) = (reference.spec(), Some((request, &handled.response)));
        let Some((index, outcome)) = &handled.exchange else {
            let is_control = reference.service_of(request).is_some_and(|it| Some(it) == spec.control_service());
            // A browser asks for an icon by itself.
            if !is_control && request.path != "/favicon.ico" {
                let got = format!("{} got HTTP {}", describe(request), handled.response.status);
                self.note(spec, "http", NO_SERVICE.broken_by(Some(request), got), exchange);
            }
            return;
        };

        let message = &spec.shapes[*index].name;
        let mut entries = self.entries();
        *entries.exercised.entry((*index, outcome.to_string())).or_default() += 1;
        entries.has_succeeded |= spec.is_success(outcome);
        drop(entries);
        if self.is_verbose {
            let rules: Vec<_> = handled.rules.iter().map(|&rule| spec.rule_name(rule)).collect();
            self.say(format!("{message}: {outcome} ({})", rules.join(", ")));
        }
        if let Some(cause) = handled.wrong_media_type.clone() {
            self.note(spec, message, MEDIA_TYPE.broken_by(Some(request), cause), exchange);
        }

        // The business rules find faults of the sender that a message's shape cannot show.
        let is_new = |id: &&RuleId| handled.violations.iter().all(|(other, _)| other != *id);
        let by_rules = handled.rules.iter().filter(|id| spec.rules[**id].sender.is_some()).filter(is_new);
        let by_rules: Vec<_> = by_rules.map(|&id| (id, spec.rules[id].description.clone())).collect();

        let mut counts = vec![0; spec.rules.len()];
        for (id, violation) in handled.violations.iter().chain(&by_rules) {
            let rule = &spec.rules[*id];
            counts[id.0] += 1;
            if rule.stated > Level::Open && counts[id.0] <= LINES_PER_RULE {
                let (name, expected) = (spec.rule_name(*id), format!("a well-made {message}"));
                let finding = Finding::new(name, rule.stated, rule.cite(), describe(request), &expected, violation);
                self.note(spec, message, finding, exchange);
            }
        }
        for (id, count) in (0..).map(RuleId).zip(counts).filter(|&(id, _)| spec.rules[id].stated > Level::Open) {
            if count > LINES_PER_RULE {
                self.say(format!(
                    "and it breaks {} in at least {} more places",
                    spec.rule_name(id),
                    count - LINES_PER_RULE
                ));
            }
        }
    }

    /// As `enter`, for a contract's mock. An operation takes the place of a message.
    pub fn enter_call(&self, spec: &Spec, request: &Request, received: &Received) {
        let (exchange, observed) = (Some((request, &received.response)), &received.observed);
        let name = observed.operation.as_deref().unwrap_or("request");
        observed.unsupported.iter().for_each(|what| self.say(format!("not supported: {what}")));
        if matches!(received.response.status, 404 | 405) && request.path != "/favicon.ico" {
            let got = format!("{} got HTTP {}", describe(request), received.response.status);
            self.note(spec, "http", NO_SERVICE.broken_by(Some(request), got), exchange);
        }

        if let Some(index) = spec.contract().and_then(|it| it.operations.get_index_of(observed.operation.as_ref()?)) {
            let (has_succeeded, mut entries) = (received.response.status < 300, self.entries());
            let outcome = if has_succeeded { "reply" } else { "fault" };
            *entries.exercised.entry((index, outcome.into())).or_default() += 1;
            entries.has_succeeded |= has_succeeded;
            drop(entries);
            if self.is_verbose {
                self.say(format!("{name}: {outcome}"));
            }
        }

        // A service only should refuse what is ill-formed or unknown. A client must not send it.
        let violations = observed.violations.iter().take(LINES_PER_RULE).map(|it| (it, Level::Must));
        let warnings = observed.warnings.iter().map(|it| (it, spec.rules[&it.0].stated));
        for ((id, violation), level) in violations.chain(warnings).filter(|(_, level)| *level > Level::Open) {
            let finding = Finding::new(
                id,
                level,
                spec.rules[id].cite(),
                describe(request),
                "a request that the contract allows",
                violation,
            );
            self.note(spec, name, finding, exchange);
        }
    }

    fn note(&self, spec: &Spec, message: &str, finding: Finding, exchange: Option<(&Request, &Response)>) {
        let word = if finding.level == Level::Must { "FAIL" } else { "WARN" };
        self.say(format!("{word} {message} breaks {}: {}", finding.rule, finding.got));

        let id = format!("{}/client/{message}/{}", spec.name(), finding.rule);
        let (defect, summary) = (
            defect_id(spec.name(), &finding.rule, &format!("client-{message}")),
            format!("In the client's {message}: {}", finding.got),
        );
        let finding = Finding { defect, summary, exchange: Some(0), ..finding };
        self.entries().broken.entry(id.clone()).or_insert_with(|| {
            let exchanges = exchange.map(|(request, response)| {
                // A client's other headers may be its credentials.
                let mut request = request.clone();
                request.headers.retain(|(name, _)| ["content-type", "soapaction"].contains(&name.as_str()));
                HttpExchange::new(request, Some(response.clone()))
            });
            CaseResult { exchanges: exchanges.into_iter().collect(), ..CaseResult::broken(id, vec![finding]) }
        });
    }

    /// A pass for each message and outcome that a client exercised, and a skip for each message and code that none did.
    pub fn report(&self, spec: &Spec) -> Report {
        let entries = self.entries();
        let case =
            |name: String, verdict, detail: String| CaseResult::new(format!("{}/{name}", spec.name()), verdict, detail);
        let mut cases = Vec::from_iter(entries.broken.values().cloned());
        if !entries.has_succeeded && !entries.exercised.is_empty() {
            let detail = "no request of the client succeeded; see that it uses the fixtures that are being served";
            cases.push(case("client/no-success".into(), Verdict::Warn, detail.into()));
        }
        let name_of =
            |index: usize| spec.contract().map_or_else(|| &spec.shapes[index].name, |it| &it.operations[index].name);
        for ((index, outcome), count) in &entries.exercised {
            let name = format!("exercised/{}/{}", name_of(*index), outcome.to_lowercase().replace(' ', "-"));
            cases.push(case(
                name,
                Verdict::Pass,
                format!("sent {}; the answer was: {outcome}", crate::words::counted(*count, "time")),
            ));
        }
        let operations = spec.contract().into_iter().flat_map(|contract| contract.operations.keys());
        for name in
            indexmap::IndexSet::<_>::from_iter(spec.services.values().flat_map(|it| &it.messages).chain(operations))
        {
            if !entries.exercised.keys().any(|(index, _)| name_of(*index) == name) {
                cases.push(case(
                    format!("messages/{name}"),
                    Verdict::Skip,
                    "the client never sent this message".into(),
                ));
            }
        }
        // A contract's mock knows no business codes.
        for (set, codes) in spec.codes.iter().filter(|_| spec.contract().is_none()) {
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
