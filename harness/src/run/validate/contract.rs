//! Judges a document by an XML Schema.

use super::{ENCODING, Judged, Positions, Problem, SOAP_ENVELOPE, Unjudged, Validation, ill_formed, unchecked_subset};
use crate::binding::soap::{self, Defect, Envelope};
use crate::binding::{envelope_rules, root_part};
use crate::schema::{self, Schema};
use crate::xml::{self, Element, Position};

/// The document may also be a SOAP envelope. Its payload is then judged, and each header block that is declared.
pub fn validate_by_schema(schema: &Schema, bytes: &[u8]) -> Judged {
    let part = root_part(None, bytes).and_then(Result::ok);
    let bytes = part.as_ref().map_or(bytes, |part| &part.body);
    let text = match xml::decode(bytes, None) {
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
    let (elements, mut found) = contents(schema, root, &mut validation.message);
    let mut unjudged = None;
    for element in elements {
        let validated = schema::validate_root(schema, element);
        validation.unlisted_errors += validated.unlisted().map(|(_, count)| count).sum::<usize>();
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

/// The elements to judge, and what is wrong with any envelope around them. `name` is set to what the document is.
fn contents<'d>(schema: &Schema, root: Element<'d>, name: &mut String) -> (Vec<Element<'d>>, Vec<Found>) {
    let is_declared = |element: &Element| schema.global_element(element.namespace(), element.name()).is_some();
    if soap::version_of(root).is_none() || is_declared(&root) {
        root.name().clone_into(name);
        return (vec![root], Vec::new());
    }

    let mut found: Vec<_> =
        envelope_rules::violations(root).into_iter().map(|(offset, detail)| (offset, SOAP_ENVELOPE, detail)).collect();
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
