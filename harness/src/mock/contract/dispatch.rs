//! Finds the operation that a client's request is for, and what is wrong with the request.

use super::{Addressed, Answer, Call, ContractMock};
use crate::binding::addressing::{self, Blocks};
use crate::binding::contents::{self, Contents};
use crate::binding::envelope::Envelope;
use crate::binding::fault::Refusal;
use crate::binding::soap;
use crate::mock::observed::{Answered, Observed, Violation};
use crate::spec::{Actions, Addressing, Port, SoapVersion, WsdlOperation, rule};
use crate::words::{quote, quote_whole};
use crate::xml::Element;

/// A fault names at most this many of a request's violations.
const MOST_NAMED: usize = 3;
/// Header blocks that any port takes, by a part of their namespace: WS-Security and WS-Addressing.
const UNDERSTOOD: [&str; 2] = ["wssecurity", "addressing"];

/// An operation on one port, and a request as that operation reads it.
struct Match<'m> {
    operation: &'m WsdlOperation,
    actions: &'m Actions,
    contents: Contents,
}

/// How well a request's action fits an operation on one port, the best first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum ActionFit {
    /// Its wsa:Action is the operation's.
    ByAddressing,
    /// Only the action in its HTTP headers can tell.
    ByHttp { has_other_action: bool },
    /// The same, but the port requires a wsa:Action and the request has none.
    LacksAddressing { has_other_action: bool },
}

impl Call<'_> {
    /// The action in the HTTP headers: SOAPAction, or in SOAP 1.2 a parameter of the media type.
    fn action(&self) -> Option<&str> {
        match self.version {
            SoapVersion::V11 => self.request.header("soapaction").map(|it| it.trim().trim_matches('"')),
            SoapVersion::V12 => self.request.media_parameter("action"),
        }
    }

    /// Its WS-Addressing blocks, if it has any in the version that an operation uses.
    fn blocks_for(&self, actions: &Actions) -> Option<Blocks<'_>> {
        Some(Blocks::of(self.envelope, actions.addressing?.namespace)).filter(|it| !it.is_empty())
    }

    fn addressing_problem(&self, operation: &WsdlOperation, actions: &Actions) -> Option<addressing::Problem> {
        let blocks = Blocks::of(self.envelope, actions.addressing?.namespace);
        blocks.problem_in_request(actions, operation.output.is_some(), self.action())
    }
}

impl ContractMock {
    pub(super) fn dispatch<'m>(&'m self, call: Call, ports: &[&'m Port]) -> (Addressed<'m>, Observed) {
        let found = self.identify(call, ports);
        let namespace = match &found {
            Some(Match { actions, .. }) => {
                actions.addressing.filter(|it| it.is_required || call.blocks_for(actions).is_some())
            }
            None => ports
                .iter()
                .filter_map(|it| it.actions.values().next())
                .find_map(|actions| call.blocks_for(actions).and(actions.addressing)),
        };
        let namespace = namespace.map(|it| it.namespace);
        let fault = |refusal| Addressed { answer: Answer::Fault(refusal), namespace, action: None };
        let refuse = |rule, cause: String| (fault(Refusal::new("Client", &cause)), Observed::breaking(rule, cause));

        if let Some(cause) = self.wrong_envelope(call.envelope, found.as_ref().map(|it| it.operation)) {
            return refuse(rule::SOAP_ENVELOPE, cause);
        }
        if let Some((_, cause)) = found.as_ref().and_then(|it| it.contents.stray_include.clone()) {
            return refuse(rule::ATTACHMENT, cause);
        }
        let Some(found) = found else {
            let element = contents::first_in_body(call.envelope);
            return match self.spec.load_report.not_loaded.get(element).cloned() {
                Some(cause) => {
                    (fault(Refusal::new("Server", &cause)), Observed { unsupported: Some(cause), ..<_>::default() })
                }
                None => refuse(
                    &self.spec.judging().known_message,
                    format!("no operation takes the element {}", quote(element)),
                ),
            };
        };

        let problem = call.addressing_problem(found.operation, found.actions);
        let observed = self.observe(call, &found, problem.as_ref());
        let answer = if let Some(block) = self.not_understood(call, found.operation) {
            fault(Refusal::new("MustUnderstand", format!("the header block {block} is not known")))
        } else if let Some((problem, namespace)) = problem.zip(namespace) {
            let refusal = Refusal::new(problem.fault_code(namespace), problem.detail).within(namespace);
            Addressed { action: Some(addressing::fault_action(namespace, true)), ..fault(refusal) }
        } else if !found.contents.violations.is_empty() {
            let named =
                found.contents.violations.iter().take(MOST_NAMED).map(|it| format!("{}: {}", it.path, it.detail));
            fault(Refusal::new("Client", format!("invalid request: {}", Vec::from_iter(named).join("; "))))
        } else {
            let (answer, declared_fault) = self.answer(found.operation, &found.contents);
            let action = match answer {
                Answer::Reply(..) => Some(&found.actions.reply),
                _ => declared_fault.and_then(|it| found.operation.fault_actions.get(&it)),
            };
            Addressed { answer, namespace, action: action.cloned() }
        };

        let is_success = match &answer.answer {
            Answer::Reply(..) => true,
            Answer::Fault(_) => false,
            Answer::Http(response) => response.status < 300,
        };
        let (name, outcome) = (found.operation.name.clone(), if is_success { "reply" } else { "fault" }.into());
        let index = self.contract().operations.get_index_of(&name).unwrap_or_default();
        (answer, Observed { answered: Some(Answered { index, name, outcome, is_success }), ..observed })
    }

    /// Several operations may take the same element. The request's action decides, and then whose schema it fits best.
    fn identify<'m>(&'m self, call: Call, ports: &[&'m Port]) -> Option<Match<'m>> {
        let (contract, first) = (self.contract(), contents::first_in_body(call.envelope));
        let operations = contract.operations_with(first).filter(|it| it.input.starts_with(first));
        let on_ports = |operation: &'m WsdlOperation| {
            ports.iter().filter_map(move |port| Some((operation, port.actions.get(&operation.name)?)))
        };

        // A port that does not use WS-Addressing ignores a wsa:Action.
        let stated =
            [Addressing::STANDARD, Addressing::DRAFT_2004].map(|it| (it, Blocks::of(call.envelope, it).text("Action")));
        let rank = |actions: &Actions| {
            let own =
                stated.iter().find(|(namespace, _)| actions.addressing.is_some_and(|it| it.namespace == *namespace));
            let has_other_action = !call.action().is_some_and(|it| soap::is_same_action(it, &actions.soap));
            match own.and_then(|(_, action)| *action) {
                Some(given) if soap::is_same_action(given, &actions.request) => ActionFit::ByAddressing,
                None if actions.addressing.is_some_and(|it| it.is_required) => {
                    ActionFit::LacksAddressing { has_other_action }
                }
                _ => ActionFit::ByHttp { has_other_action },
            }
        };
        let candidates = Vec::from_iter(operations.flat_map(on_ports).map(|it| (rank(it.1), it)));
        let best = candidates.iter().map(|(rank, _)| *rank).min()?;

        let candidates = candidates.into_iter().filter(|(rank, _)| *rank == best);
        let candidates = candidates.map(|(_, it)| (it, &it.0.input, false));
        let ((operation, actions), contents) = contents::best_fit(&contract.schema, candidates, call.envelope)?;
        Some(Match { operation, actions, contents })
    }

    fn wrong_envelope(&self, envelope: Element, operation: Option<&WsdlOperation>) -> Option<String> {
        let lacks_body = soap::part_of(envelope, "Body").is_none().then(|| "the Envelope has no Body".to_owned());
        let violations =
            contents::envelope_violations(&self.contract().schema, operation.map(|it| &it.input), envelope);
        violations.into_iter().next_back().map(|(_, cause)| cause).or(lacks_body)
    }

    /// Everything that a request to a known operation does wrong.
    fn observe(&self, call: Call, found: &Match, addressing: Option<&addressing::Problem>) -> Observed {
        let Match { operation, actions, contents } = found;
        let invalid = contents.violations.iter().map(|it| (rule::REQUEST_VALID, format!("{}: {}", it.path, it.detail)));
        let violations = addressing.map(|it| (rule::ADDRESSING, it.detail.clone())).into_iter().chain(invalid);
        let violations = violations.chain(wrong_action(call, actions).map(|cause| (rule::SOAP_ACTION, cause)));

        let warnings = contents.warnings.iter().map(|it| (it.rule, it.detail.clone()));
        let warnings = warnings.chain(unquoted_action(call).map(|cause| (rule::QUOTED_ACTION, cause)));
        let missing = contents::missing_headers(&self.contract().schema, &operation.input, call.envelope);
        let warnings = warnings.chain(missing.map(|it| (it.rule, it.detail)));

        let callback = call.blocks_for(actions).and_then(Blocks::callback).filter(|_| operation.output.is_some());
        let as_stated =
            |(rule, detail): (&str, _)| Violation { rule: rule.into(), level: self.spec.rules[rule].stated, detail };
        Observed {
            violations: violations
                .map(|(rule, detail)| Violation::must(rule, detail))
                .chain(warnings.map(as_stated))
                .collect(),
            unsupported: callback.map(|it| format!("the reply goes back on the connection, and not to {}", quote(it))),
            ..Observed::default()
        }
    }

    /// The name of a header block that must be understood, and is not.
    fn not_understood<'c>(&self, call: Call<'c>, operation: &WsdlOperation) -> Option<&'c str> {
        let schema = &self.contract().schema;
        let declared = schema.elements_in(schema[operation.input.header].type_id);
        let is_known = |block: &Element| {
            UNDERSTOOD.iter().any(|it| block.namespace().contains(it))
                || declared.iter().any(|&id| schema[id].name.local == block.name())
        };
        Envelope::around_body(call.envelope)?.mandatory_headers().find(|block| !is_known(block)).map(Element::name)
    }
}

fn wrong_action(call: Call, actions: &Actions) -> Option<String> {
    let wanted = &actions.soap;
    match call.action() {
        None if call.version == SoapVersion::V11 => Some(format!("the SOAP action is missing, not {wanted:?}")),
        // With WS-Addressing blocks, the action in the HTTP headers is compared with wsa:Action instead.
        Some(given)
            if !wanted.is_empty() && call.blocks_for(actions).is_none() && !soap::is_same_action(given, wanted) =>
        {
            Some(format!("the SOAP action is {}, not {wanted:?}", quote_whole(given)))
        }
        _ => None,
    }
}

fn unquoted_action(call: Call) -> Option<String> {
    let written = call.request.header("soapaction").filter(|_| call.version == SoapVersion::V11)?.trim();
    let is_quoted = written.strip_prefix('"').is_some_and(|rest| rest.ends_with('"'));
    (!is_quoted).then(|| format!("the SOAPAction header has no quotes around {}", quote(written)))
}
