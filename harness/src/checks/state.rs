//! What checks know beside the exchange: the state of its case, and what the whole run has seen.

use std::collections::HashSet;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use super::findings::{Culprit, Findings};
use super::habits::Habits;
use super::ledger::Ledger;
use super::matching::Pools;
use super::violation::{Ending, RuleViolation, Weight};
use crate::exchange::Exchange;
use crate::exchange::stop::Stop;
use crate::generate::Variables;
use crate::results::{Finding, defect_id};
use crate::spec::{Level, ReplyCode, Spec};
use crate::target::Secrets;
use crate::words::quote_whole;

/// What the checks of all cases of one run share.
#[derive(Default)]
pub struct RunMemory {
    /// The values that must be unique across the run.
    pub pools: Pools,
    pub habits: Habits,
    /// The names of the fields in which the service may have stored an invalid or unusual value.
    pub doubtful_fields: Mutex<HashSet<String>>,
    /// Some request has been accepted, so the set-up is right.
    pub has_worked: AtomicBool,
    /// How many cases have begun.
    cases: AtomicU64,
}

/// One case that is being played, as its checks see it.
pub struct CaseState<'r> {
    pub spec: &'r Spec,
    pub run: &'r RunMemory,
    /// Tells it from the run's other cases.
    pub serial: u64,
    /// The credentials, which a defect's id must not hold.
    pub secrets: Option<&'r Secrets>,
    /// Whether the baseline excuses a finding, by its case's id and its defect's.
    pub is_known: &'r dyn Fn(&str, &str) -> bool,

    pub variables: Variables<'r>,
    /// The unusual value that a derived case sends through a variable.
    pub varied: Option<String>,
    /// The values that were taken from replies.
    pub captured: Vec<String>,
    /// For a sequence on records: what it has written.
    pub ledger: Option<Ledger<'r>>,
    pub steps_played: usize,
    /// The requests that have been judged, in words, each with the index of its step.
    pub history: Vec<(usize, String)>,

    pub findings: Findings,
    /// What the endpoint did where the rules leave it open.
    pub choices: Vec<String>,
    /// A step that was due to succeed got a business refusal.
    pub was_refused: bool,
}

impl<'r> CaseState<'r> {
    /// A case in a run with no credentials and no baseline.
    pub fn new(spec: &'r Spec, run: &'r RunMemory, variables: Variables<'r>) -> Self {
        Self {
            spec,
            run,
            serial: run.cases.fetch_add(1, Relaxed),
            secrets: None,
            is_known: &|_, _| false,
            variables,
            varied: None,
            captured: Vec::new(),
            ledger: None,
            steps_played: 0,
            history: Vec::new(),
            findings: Findings::default(),
            choices: Vec::new(),
            was_refused: false,
        }
    }

    /// Makes a finding of a violation, unless its rule is open. A rule that the spec lacks does not apply to it.
    pub fn report(&mut self, exchange: &Exchange<'_, 'r>, violation: RuleViolation) {
        let RuleViolation { mismatch, cause, weight, ending, is_habit } = violation;
        let Some(rule) = self.spec.rules.get(mismatch.rule) else { return };
        let level = if let Weight::AtMost(most) = weight { rule.level.min(most) } else { Level::Must };
        if level == Level::Open || (is_habit && self.run.habits.knows(&mismatch)) {
            return;
        }

        // A service may echo a credential into the name of an element, and ids are saved where masks do not reach.
        let (request, code) = (exchange.request, exchange.reply.code.as_ref());
        let without_credentials = |name: &str| match self.secrets {
            Some(secrets) => {
                secrets.hide_in_id(name, &[&code.map(ReplyCode::to_string).unwrap_or_default(), &mismatch.label])
            }
            None => name.to_owned(),
        };

        // One wrong field of a reply is one defect, however many rules it breaks.
        let mut earlier = self.findings.all.iter().filter(|it| it.level == level);
        let defect = match earlier.find(|it| request.is_about_the_same_field(it, &mismatch)) {
            Some(earlier) => earlier.defect.clone(),
            None => {
                let filed_under = cause.rule.as_deref().unwrap_or(mismatch.rule);
                defect_id(self.spec.name(), filed_under, &without_credentials(&cause.place))
            }
        };
        if is_habit {
            self.run.habits.notice(&mismatch, defect.clone());
        }
        let is_fatal = ending == Ending::Always || (ending == Ending::UnlessKnown && !(self.is_known)("", &defect));
        let ends_case = level == Level::Must && is_fatal && !self.findings.ends_case;

        // What is wrong with a fault's shape is seldom the whole story, and its text may be the cause itself.
        let got = match code {
            Some(ReplyCode::Fault(fault)) if !mismatch.got.contains(&quote_whole(&fault.text)) => {
                format!("{}, in SOAP fault {} {}", mismatch.got, fault.code, quote_whole(&fault.text))
            }
            _ => mismatch.got.clone(),
        };
        let earlier = Vec::from_iter(self.history.iter().map(|(_, words)| words.as_str())).join(", ");
        let after = if earlier.is_empty() { earlier } else { format!(", after {earlier}") };
        let mut finding = Finding {
            defect,
            summary: cause.summary,
            exchange: Some(exchange.index),
            field: cause.field,
            ..Finding::new(mismatch.rule, level, rule.cite(), request.describe() + &after, &mismatch.expected, &got)
        };
        request.annotate(&mut finding, &mismatch, exchange.reply);
        finding.reply_field = without_credentials(&finding.reply_field);

        let culprit = Culprit {
            step: self.steps_played,
            exchange: exchange.index,
            channel: request.channel.clone(),
            is_control_request: request.is_control_request,
            code: code.cloned(),
        };
        self.findings.add(finding, culprit, ends_case);
    }

    /// An error if a finding has ended the case.
    pub fn unless_ended(&self) -> Result<(), Stop> {
        if self.findings.ends_case { Err(Stop::Judged) } else { Ok(()) }
    }
}
