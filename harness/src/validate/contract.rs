//! Judges a document by an XML Schema, or an envelope by the operation of a WSDL that it belongs to.

use super::document::{Positions, unchecked_subset, unpack, unreadable};
use super::validation::{ENCODING, Judged, Problem, SOAP_ENVELOPE, Unjudged, Validation};
use crate::binding::addressing::{Blocks, ProblemKind};
use crate::binding::contents::Contents;
use crate::binding::envelope::{Defect, Envelope};
use crate::binding::{contents, envelope_rules, fault, parameter, soap};
use crate::schema::Schema;
use crate::spec::{Actions, Contract, Payload, WsdlOperation, rule};
use crate::xml::{Element, Position};
use crate::{schema, xml};

/// The document may also be a SOAP envelope. Its payload is then judged, and each header block that is declared.
#[cfg(any(test, fuzzing))]
pub fn validate_by_schema(schema: &Schema, bytes: &[u8]) -> Judged {
    validate(schema, None, bytes, None)
}

/// As `validate_by_schema`, except that an envelope is held to its operation, if the contract has that.
pub fn validate_by_contract(contract: &Contract, bytes: &[u8], content_type: Option<&str>) -> Judged {
    validate(&contract.schema, Some(contract).filter(|it| !it.ports.is_empty()), bytes, content_type)
}

fn validate(schema: &Schema, contract: Option<&Contract>, bytes: &[u8], content_type: Option<&str>) -> Judged {
    let part = match unpack(bytes, content_type)? {
        Some(Err(cause)) => {
            let problem = Problem::own(rule::ATTACHMENT, true, Position::of("", 0), cause);
            return Ok(Validation::anonymous("MIME package", vec![problem]));
        }
        part => part.and_then(Result::ok),
    };
    let (bytes, content_type) = part.as_ref().map_or((bytes, content_type), |it| (&it.body, Some(&it.content_type)));
    let text = match xml::decode(bytes, content_type.and_then(|it| parameter(it, "charset"))) {
        Ok(text) => text,
        Err(error) => return unreadable(error),
    };
    let document = match xml::parse(&text) {
        Ok(document) => document,
        Err(error) if text.contains("<!ENTITY") && text[error.offset..].starts_with('&') => {
            return Err(Unjudged::PastLimit { cause: error.to_string(), is_anonymous: true });
        }
        Err(error) => return unreadable(error),
    };

    let (root, mut validation) = (document.root(), Validation::default());
    let (mut elements, mut found) = elements_to_judge(schema, root, &mut validation.message);
    let is_declared = |element: &Element| schema.global_element(element.namespace(), element.name()).is_some();
    validation.is_soap = soap::version_of(root).is_some();
    validation.is_anonymous = !elements.iter().any(is_declared);

    let (mut unjudged, contract) = (None, contract.filter(|_| validation.is_soap));
    if let Some(message) = contract.and_then(|it| by_operation(it, root)) {
        let Contents { violations, warnings, .. } = &message.contents;
        elements.clear();
        found = as_found(contents::envelope_violations(schema, message.payload, root));
        found.extend(violations.iter().map(|it| (it.offset, it.kind.name(), format!("{}: {}", it.path, it.detail))));
        // A file may be the root part alone, saved without its attachments.
        let stray = message.contents.stray_include.clone().filter(|_| content_type.is_some());
        found.extend(stray.map(|(offset, detail)| (offset, rule::ATTACHMENT, detail)));

        let request = message.payload.filter(|_| !message.is_reply);
        let missing = request.and_then(|payload| contents::missing_headers(schema, payload, root));
        let warnings = warnings.iter().chain(&missing).map(|it| (it.rule, false, it.offset, it.detail.clone()));
        let others = warnings.chain(message.addressing_problems(root));
        validation.add(
            others.map(|(rule, is_error, at, detail)| Problem::own(rule, is_error, Position::of(&text, at), detail)),
        );
        (validation.message, validation.is_anonymous, unjudged) = (message.name, false, message.contents.unjudged);
    } else if let Some(cause) = contract.and_then(|it| it.load_report.not_loaded.get(contents::first_in_body(root))) {
        return Err(Unjudged::Unsupported(cause.clone()));
    }
    for element in elements {
        let validated = schema::validate_root(schema, element);
        validation.unlisted_errors += validated.unlisted().map(|(_, count)| count).sum::<usize>();
        validation.unlisted_errors += validated.unlisted_undeclared();
        found.extend(
            validated
                .violations
                .into_iter()
                .map(|it| (it.offset, it.kind.name(), format!("{}: {}", it.path, it.detail))),
        );
        unjudged = unjudged.or(validated.unjudged);
    }
    // One violation is enough for a verdict, whatever else could not be looked into.
    if let Some(cause) = unjudged.filter(|_| found.is_empty()) {
        return Err(Unjudged::Schema(cause));
    }

    found.sort_by_key(|(offset, ..)| *offset);
    let mut positions = Positions::new(&text, None);
    validation
        .add(found.into_iter().map(|(offset, kind, detail)| Problem::own(kind, true, positions.of(offset), detail)));
    validation.add(unchecked_subset(root, |offset| Position::of(&text, offset)));
    validation.add(
        xml::overruled_declaration(bytes, &text).map(|cause| Problem::own(ENCODING, false, Position::of("", 0), cause)),
    );
    Ok(validation)
}

/// An offset, a kind of violation and a sentence.
type Found = (usize, &'static str, String);

fn as_found(violations: Vec<envelope_rules::Violation>) -> Vec<Found> {
    violations.into_iter().map(|(offset, detail)| (offset, SOAP_ENVELOPE, detail)).collect()
}

/// An envelope, read as one of a contract's messages.
struct Message<'c> {
    /// Such as `getOrder reply`.
    name: String,
    contents: Contents,
    /// A fault has none.
    payload: Option<&'c Payload>,
    /// Its operation, and what that is called on each port of the envelope's version. A fault has none.
    operation: Option<(&'c WsdlOperation, Vec<&'c Actions>)>,
    is_reply: bool,
}

/// The request, reply or declared fault that an envelope fits best.
fn by_operation<'c>(contract: &'c Contract, envelope: Element) -> Option<Message<'c>> {
    if let Some(element) = soap::fault_in(envelope) {
        let declared = contents::read_declared_fault(contract, None, element)?;
        let name = format!("SOAP fault {} with {}", fault::read(element).code, declared.name);
        let contents = declared.contents.with_open_content();
        return Some(Message { name, contents, payload: None, operation: None, is_reply: true });
    }

    let first = contents::first_in_body(envelope);
    let sides = |operation: &'c WsdlOperation| {
        let reply = operation.output.iter().map(move |payload| (operation, payload, true));
        [(operation, &operation.input, false)].into_iter().chain(reply)
    };
    let mut candidates =
        Vec::from_iter(contract.operations_with(first).flat_map(sides).filter(|it| it.1.starts_with(first)));

    // Of operations that take one element, wsa:Action names the one that is meant.
    let actions_of = |operation: &WsdlOperation| {
        let ports = contract.ports.values().filter(|port| Some(port.version) == soap::version_of(envelope));
        Vec::from_iter(ports.filter_map(|port| port.actions.get(&operation.name)))
    };
    let action = soap::part_of(envelope, "Header").and_then(|it| it.child("Action")).map(|it| xml::trim(it.text()));
    if let Some(action) = action {
        candidates.sort_by_cached_key(|(operation, _, is_reply)| {
            !actions_of(operation).iter().any(|it| action == if *is_reply { &it.reply } else { &it.request })
        });
    }

    let candidates = candidates.into_iter().map(|it| (it, it.1, it.2));
    let ((operation, payload, is_reply), contents) = contents::best_fit(&contract.schema, candidates, envelope)?;
    let name = format!("{} {}", operation.name, if is_reply { "reply" } else { "request" });
    Some(Message {
        name,
        contents,
        payload: Some(payload),
        operation: Some((operation, actions_of(operation))),
        is_reply,
    })
}

impl Message<'_> {
    /// What is wrong with its WS-Addressing blocks, on the port that it suits best: the rule, whether it is an error, the
    /// offset and a sentence. A saved message may have lost its Header, so to have no blocks at all only warns.
    fn addressing_problems(&self, envelope: Element) -> Vec<(&'static str, bool, usize, String)> {
        let Some((operation, ports)) = &self.operation else { return Vec::new() };
        let on_port = |actions: &&Actions| {
            let Some(addressing) = actions.addressing else { return Vec::new() };
            let blocks = Blocks::of(envelope, addressing.namespace);
            let problems = match self.is_reply {
                _ if blocks.is_empty() && !addressing.is_required => Vec::new(),
                true => blocks.problems_in_reply(Some(&actions.reply), None),
                false => Vec::from_iter(blocks.problem_in_request(actions, operation.output.is_some(), None)),
            };
            let is_unsure = |kind| kind == ProblemKind::WrongValue && self.is_reply && !actions.is_reply_stated;
            let problems = problems.into_iter();
            problems
                .map(|it| (rule::ADDRESSING, !blocks.is_empty() && !is_unsure(it.kind), it.offset, it.detail))
                .collect()
        };
        ports.iter().map(on_port).min_by_key(Vec::len).unwrap_or_default()
    }
}

/// The elements to judge, and what is wrong with any envelope around them. `name` is set to what the document is.
fn elements_to_judge<'d>(schema: &Schema, root: Element<'d>, name: &mut String) -> (Vec<Element<'d>>, Vec<Found>) {
    let is_declared = |element: &Element| schema.global_element(element.namespace(), element.name()).is_some();
    if soap::version_of(root).is_none() || is_declared(&root) {
        root.name().clone_into(name);
        return (vec![root], Vec::new());
    }

    let mut found = as_found(envelope_rules::violations(root));
    let below = |path: &[&str]| {
        path.iter().try_fold(root, |element, name| element.child(name)).into_iter().flat_map(Element::children)
    };
    let mut elements: Vec<_> = below(&["Header"]).filter(is_declared).collect();
    *name = match Envelope::open(root, None) {
        Ok(envelope) => {
            elements.push(envelope.payload);
            format!("{} in a SOAP envelope", envelope.payload.name())
        }
        Err(Defect::Fault { fault, .. }) => {
            elements.extend(
                below(&["Body", "Fault", "detail"]).chain(below(&["Body", "Fault", "Detail"])).filter(is_declared),
            );
            format!("SOAP fault {}", fault.code)
        }
        Err(Defect::MisplacedFault(_)) if below(&["Body"]).all(|it| is_declared(&it)) => {
            elements.extend(below(&["Body"]));
            "Fault in a SOAP envelope".into()
        }
        Err(defect) => {
            found.push((root.offset(), SOAP_ENVELOPE, defect.to_string()));
            "SOAP envelope".into()
        }
    };
    (elements, found)
}
