//! What SOAP 1.1 and 1.2 demand of a sender, beyond what it takes to find the message.

use super::fault::{self, CODES_OF_SOAP_12};
use super::media_type;
use super::soap::{self, version_of};
use crate::spec::SoapVersion;
use crate::words::{either, quote, quote_whole};
use crate::xml::{self, Element};

/// A place in the document, and what is wrong there.
pub type Violation = (usize, String);

/// Why a fault's code is none that its version of SOAP has. SOAP 1.1 takes any.
pub fn wrong_fault_code(fault: Element, version: SoapVersion) -> Option<String> {
    let value = fault.child("Code")?.child("Value").filter(|_| version == SoapVersion::V12)?;
    let written = Some(xml::trim(value.text())).filter(|it| !it.is_empty())?;
    let (prefix, local) = written.split_once(':').unwrap_or(("", written));
    match (CODES_OF_SOAP_12.contains(&local), value.resolve(prefix) == Some(soap::namespace(version))) {
        (true, true) => None,
        (true, false) => Some(format!("the fault's code {} is not in the Envelope's namespace", quote(written))),
        (false, _) => Some(format!(
            "the fault's code is {}, and SOAP 1.2 has only {}; any other goes in a Subcode",
            quote(written),
            either(CODES_OF_SOAP_12)
        )),
    }
}

/// What is wrong with a Fault that is not in its Envelope's namespace, and what it says, which no client will show.
pub fn describe_misplaced(element: Element) -> String {
    let fault = fault::read(element);
    let place = match element.namespace() {
        "" => "no namespace".to_owned(),
        other => format!("the namespace {}", quote(other)),
    };
    format!("the Fault is in {place}, not in the Envelope's; it says {} {}", fault.code, quote_whole(&fault.text))
}

/// Why this Content-Type is not the one for an envelope of this version.
pub fn wrong_media_type(content_type: Option<&str>, version: SoapVersion) -> Option<String> {
    let (wanted, given) = (media_type(soap::content_type(version)), media_type(content_type.unwrap_or_default()));
    let given_in_words = if given.is_empty() { "with no Content-Type".into() } else { format!("as {}", quote(given)) };
    (!given.eq_ignore_ascii_case(wanted))
        .then(|| format!("SOAP {version} is sent as {wanted}, and this came {given_in_words}"))
}

/// Empty if `root` is no envelope of a known version, which is for its reader to say.
pub fn violations(root: Element) -> Vec<Violation> {
    let Some(version) = version_of(root) else { return Vec::new() };
    let (markup, mut found) = (root.markup(), Vec::new());
    found.extend(markup.doctype.map(|at| (at, "a SOAP message may not have a DOCTYPE".to_owned())));
    found.extend(markup.instruction.map(|at| (at, "a SOAP message may not have a processing instruction".to_owned())));
    if version == SoapVersion::V12 {
        found.extend(
            markup.outer_comment.map(|at| (at, "SOAP 1.2 allows comments only inside the Envelope".to_owned())),
        );
    }

    let mut report = |element: Element, what: String| found.push((element.offset(), what));
    let is_own = |element: Element, name| element.name() == name && element.namespace() == root.namespace();
    let mut has_body = false;
    for (index, child) in root.children().enumerate() {
        if is_own(child, "Header") && index == 0 {
            child.children().for_each(|block| check_header_block(block, root.namespace(), version, &mut report));
        } else if is_own(child, "Header") {
            report(child, "the Header must be the Envelope's first element, and its only one".into());
        } else if is_own(child, "Body") && !std::mem::replace(&mut has_body, true) {
            child.children().filter(|it| is_own(*it, "Fault")).for_each(|it| check_fault(it, version, &mut report));
        } else if is_own(child, "Body") {
            report(child, "an Envelope has only one Body".into());
        } else if !has_body || version == SoapVersion::V12 || child.namespace().is_empty() {
            // SOAP 1.1 alone allows qualified elements after the Body.
            report(child, format!("{} does not belong in the Envelope here", child.name()));
        }
    }

    let parts = root.children().filter(|it| is_own(*it, "Header") || is_own(*it, "Body"));
    for part in std::iter::once(root).chain(parts).filter(|part| !xml::trim(part.text()).is_empty()) {
        report(part, format!("the {} holds text, where only elements belong", part.name()));
    }
    found.sort();
    found
}

fn check_header_block(block: Element, namespace: &str, version: SoapVersion, report: &mut impl FnMut(Element, String)) {
    if block.namespace().is_empty() {
        report(block, format!("the header block {} needs a namespace", block.name()));
    }
    // SOAP 1.1 has only 0 and 1, but its stacks write and read the words too.
    let flag = block.attribute(namespace, "mustUnderstand").map(xml::trim);
    if let Some(flag) = flag.filter(|flag| !["0", "1", "true", "false"].contains(flag)) {
        let wanted = if version == SoapVersion::V11 { "0 or 1" } else { "true or false" };
        report(block, format!("mustUnderstand is {}, not {wanted}", quote(flag)));
    }
}

fn check_fault(fault: Element, version: SoapVersion, report: &mut impl FnMut(Element, String)) {
    let (namespace, code, reason): (_, &[_], &[_]) = match version {
        SoapVersion::V11 => ("", &["faultcode"], &["faultstring"]),
        SoapVersion::V12 => (fault.namespace(), &["Code", "Value"], &["Reason", "Text"]),
    };
    let find = |path: &[&str]| {
        path.iter().try_fold(fault, |element, name| element.child(name).filter(|it| it.namespace() == namespace))
    };
    let qualification = if namespace.is_empty() { "in no namespace" } else { "in the Envelope's namespace" };
    if find(code).is_none_or(|code| xml::trim(code.text()).is_empty()) {
        report(fault, format!("a Fault needs its code as {}, {qualification}", code.join("/")));
    }
    if let Some(cause) = wrong_fault_code(fault, version) {
        report(fault, cause);
    }
    if find(reason).is_none() {
        report(fault, format!("a Fault needs its text as {}, {qualification}", reason.join("/")));
    }
}
