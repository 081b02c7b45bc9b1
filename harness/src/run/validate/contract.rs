//! Judges a document by an XML Schema, or an envelope by the operation of a WSDL that it belongs to.

use super::{ENCODING, Judged, Positions, Problem, SOAP_ENVELOPE, Unjudged, Validation, ill_formed, unchecked_subset};
use crate::binding::soap::{self, Defect, Envelope};
use crate::binding::{envelope_rules, operation, parameter, root_part};
use crate::schema::{self, Schema};
use crate::spec::{Contract, rule};
use crate::xml::{self, Element, Position};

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
    let part = root_part(content_type, bytes).and_then(Result::ok);
    let (bytes, content_type) = part.as_ref().map_or((bytes, content_type), |it| (&it.body, Some(&it.content_type)));
    let text = match xml::decode(bytes, content_type.and_then(|it| parameter(it, "charset"))) {
        Ok(text) => text,
        Err(error) => return ill_formed(&[], "", error),
    };
    let document = match xml::parse(&text) {
        Ok(document) => document,
        Err(error) if text.contains("<!ENTITY") && text[error.offset..].starts_with('&') => {
            return Err(Unjudged::PastLimit { cause: error.to_string(), is_anonymous: true });
        }
        Err(error) => return ill_formed(&[], "", error),
    };

    let (root, mut validation) = (document.root(), Validation::default());
    let (mut elements, mut found) = contents(schema, root, &mut validation.message);
    let is_declared = |element: &Element| schema.global_element(element.namespace(), element.name()).is_some();
    validation.is_soap = soap::version_of(root).is_some();
    validation.is_anonymous = !elements.iter().any(is_declared);

    let mut unjudged = None;
    if let Some((name, contents)) = contract.filter(|_| validation.is_soap).and_then(|it| by_operation(it, root)) {
        (validation.message, validation.is_anonymous, unjudged) = (name, false, contents.unjudged);
        elements.clear();
        found = envelope_violations(root);
        found.extend(
            contents
                .violations
                .into_iter()
                .map(|it| (it.offset, it.kind.name(), format!("{}: {}", it.path, it.detail))),
        );
        let warning = |part| {
            Problem::own(rule::RPC_PARTS, false, Position::of("", 0), format!("the part {part} is in a namespace"))
        };
        validation.add(contents.qualified_part.map(warning));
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

fn envelope_violations(root: Element) -> Vec<Found> {
    envelope_rules::violations(root).into_iter().map(|(offset, detail)| (offset, SOAP_ENVELOPE, detail)).collect()
}

/// The request, reply or declared fault that an envelope fits best, in words, and what is wrong with it as that.
fn by_operation(contract: &Contract, envelope: Element) -> Option<(String, operation::Contents)> {
    if let Some(fault) = soap::fault_in(envelope) {
        let (name, contents) = operation::read_detail(contract, None, fault)?;
        return Some((format!("SOAP fault {} with {name}", soap::read_fault(fault).0.code), contents));
    }

    let first = operation::first_in_body(envelope);
    let payloads = contract
        .operations_with(first)
        .flat_map(|it| [(it, Some(&it.input), "request"), (it, it.output.as_ref(), "reply")]);
    let read = payloads.filter_map(|(operation, payload, side)| {
        let contents =
            operation::read(&contract.schema, payload.filter(|it| it.starts_with(first))?, envelope, side == "reply");
        Some((format!("{} {side}", operation.name), contents))
    });
    read.min_by_key(|(_, contents)| contents.violations.len())
}

/// The elements to judge, and what is wrong with any envelope around them. `name` is set to what the document is.
fn contents<'d>(schema: &Schema, root: Element<'d>, name: &mut String) -> (Vec<Element<'d>>, Vec<Found>) {
    let is_declared = |element: &Element| schema.global_element(element.namespace(), element.name()).is_some();
    if soap::version_of(root).is_none() || is_declared(&root) {
        root.name().clone_into(name);
        return (vec![root], Vec::new());
    }

    let mut found = envelope_violations(root);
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
        Err(defect) => {
            found.push((root.offset(), SOAP_ENVELOPE, defect.to_string()));
            "SOAP envelope".into()
        }
    };
    (elements, found)
}
