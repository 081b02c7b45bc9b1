//! Judges what clients send, as they send it.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use indexmap::IndexMap;

use crate::binding::{Request, Response};
use crate::mock::{Answered, Observed, Violation};
use crate::results::{CaseResult, Finding, HttpExchange, Report, Verdict, defect_id};
use crate::spec::{Level, Pattern, Spec};
use crate::stand_in::StandIn;
use crate::words::{counted, quote};

/// Lines wait here for whoever prints them. Past this many they are dropped, so a full pipe never holds up a client.
const MAX_UNREAD: usize = 10_000;
/// At most this many of one request's violations of one rule get a line each.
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
    exercised: BTreeMap<Answered, usize>,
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

    /// A request that the stand-in has answered.
    pub fn enter(&self, spec: &Spec, request: &Request, response: &Response, observed: Observed) {
        let exchange = Some((request, response));
        observed.unsupported.iter().for_each(|what| self.say(format!("not supported: {what}")));
        // A browser asks for an icon by itself.
        if observed.has_no_service && request.path != "/favicon.ico" {
            let got = format!("{} got HTTP {}", describe(request), response.status);
            self.note(spec, "http", NO_SERVICE.broken_by(Some(request), got), exchange);
        }

        let message = observed.answered.as_ref().map_or("request", |it| &it.name);
        if let Some(answered) = &observed.answered {
            *self.entries().exercised.entry(answered.clone()).or_default() += 1;
            if self.is_verbose {
                let names = |rules: &Vec<_>| Vec::from_iter(rules.iter().map(|&id| spec.rule_name(id))).join(", ");
                let reasons = observed.reasons.as_ref().map(|rules| format!(" ({})", names(rules)));
                self.say(format!("{message}: {}{}", answered.outcome, reasons.unwrap_or_default()));
            }
        }
        if let Some(cause) = observed.wrong_media_type {
            self.note(spec, message, MEDIA_TYPE.broken_by(Some(request), cause), exchange);
        }

        let mut counts = IndexMap::<&str, usize>::new();
        for Violation { rule, level, detail } in observed.violations.iter().filter(|it| it.level > Level::Open) {
            let count = counts.entry(rule).or_default();
            *count += 1;
            if *count <= LINES_PER_RULE {
                let cited = spec.rules[rule].cite();
                let finding = Finding::new(rule, *level, cited, describe(request), &observed.expected, detail);
                self.note(spec, message, finding, exchange);
            }
        }
        for (rule, count) in counts.into_iter().filter(|(_, count)| *count > LINES_PER_RULE) {
            self.say(format!("and it breaks {rule} in at least {} more places", count - LINES_PER_RULE));
        }
    }

    /// Says a finding at once, and keeps it for the report if it is the first of its rule in this message.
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
    pub fn report(&self, stand_in: &dyn StandIn) -> Report {
        let (spec, entries) = (stand_in.spec(), self.entries());
        let exercised = &entries.exercised;
        let mut cases = Vec::from_iter(entries.broken.values().cloned());
        let mut add = |name: String, verdict, detail: &str| {
            cases.push(CaseResult::new(format!("{}/{name}", spec.name()), verdict, detail.to_owned()));
        };

        if !exercised.is_empty() && !exercised.keys().any(|it| it.is_success) {
            let detail = "no request of the client succeeded; see that it uses the fixtures that are being served";
            add("client/no-success".into(), Verdict::Warn, detail);
        }
        for (Answered { name, outcome, .. }, count) in exercised {
            let detail = format!("sent {}; the answer was: {outcome}", counted(*count, "time"));
            add(format!("exercised/{name}/{}", outcome.to_lowercase().replace(' ', "-")), Verdict::Pass, &detail);
        }
        for name in stand_in.request_names().into_iter().filter(|name| exercised.keys().all(|it| it.name != *name)) {
            add(format!("messages/{name}"), Verdict::Skip, "the client never sent this message");
        }
        for (set, code) in undrawn_codes(spec, exercised) {
            add(format!("codes/{set}/{code}"), Verdict::Skip, "the client never drew this code");
        }
        Report { cases, exchanges: exercised.values().sum(), ..Report::default() }
    }
}

/// Each business code that one of the spec's replies can carry and that no answer has had, with the name of its set.
fn undrawn_codes<'s>(spec: &'s Spec, exercised: &BTreeMap<Answered, usize>) -> Vec<(&'s String, &'s String)> {
    let set_of = |answered: &Answered| spec.reply_to(spec.shapes.get(&answered.name)?).def.codes.as_ref();
    let is_drawn = |set: &String, code: &String| {
        let outcome = Pattern::Code(code.clone()).to_string();
        exercised.keys().any(|it| it.outcome == outcome && set_of(it) == Some(set))
    };

    let is_carried = |set: &String| spec.shapes.values().any(|message| message.def.codes.as_ref() == Some(set));
    let sets = spec.codes.iter().filter(|(set, _)| is_carried(set));
    let codes = sets.flat_map(|(set, codes)| codes.listed().map(move |(code, _)| (set, code)));
    codes.filter(|(set, code)| !is_drawn(set, code)).collect()
}
