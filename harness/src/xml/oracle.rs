//! Holds the reader against roxmltree, an independent parser.

use super::{Element, parse};

/// Causes for which we follow the standard and roxmltree is known to be more lenient.
const STRICTER: [&str; 13] = [
    "and found </:",
    "XML declaration",
    "processing instruction",
    "DOCTYPE",
    "cannot be bound",
    "declared twice",
    "is not an XML name",
    "stray byte-order mark",
    "is not a character that XML allows",
    "no other entity is expanded",
    "attribute value needs quotes",
    "attributes need white space",
    "an attribute has no value",
];

/// Describes how the two parsers differ on `text`, if they do.
pub fn disagreement(text: &str) -> Option<String> {
    let ours = parse(text);
    // We never read an internal subset, and roxmltree has limits of its own.
    let has_subset = text.split_once("<!DOCTYPE").is_some_and(|(_, rest)| rest.contains('['));
    if has_subset || ours.as_ref().is_err_and(|error| error.is_past_limit()) {
        return None;
    }
    let options = roxmltree::ParsingOptions { allow_dtd: true, ..Default::default() };
    match (ours, roxmltree::Document::parse_with_options(text, options)) {
        (Ok(ours), Ok(theirs)) => difference(ours.root(), theirs.root_element()),
        (Err(_), Err(_)) => None,
        (Err(error), Ok(_)) if STRICTER.iter().any(|cause| error.cause.contains(cause)) => None,
        (Err(error), Ok(_)) => Some(format!("only we refuse it: {error}")),
        (Ok(_), Err(error)) => Some(format!("only roxmltree refuses it: {error}")),
    }
}

fn difference(ours: Element, theirs: roxmltree::Node) -> Option<String> {
    let our_attributes: Vec<_> = ours.attributes().map(|(space, it)| (space, it.name, &*it.value)).collect();
    let their_attributes: Vec<_> =
        theirs.attributes().map(|it| (it.namespace().unwrap_or(""), it.name(), it.value())).collect();
    let their_children: Vec<_> = theirs.children().filter(roxmltree::Node::is_element).collect();
    let their_text: String = theirs.children().filter(roxmltree::Node::is_text).filter_map(|it| it.text()).collect();
    let content = |text: &str| {
        if their_children.is_empty() { text.to_owned() } else { text.split_ascii_whitespace().collect() }
    };
    let name = theirs.tag_name();
    let left = (ours.namespace(), ours.name(), our_attributes, content(ours.text()), ours.children().count());
    let right =
        (name.namespace().unwrap_or(""), name.name(), their_attributes, content(&their_text), their_children.len());
    if left != right {
        return Some(format!("we read {left:?} and roxmltree {right:?}"));
    }
    ours.children().zip(their_children).find_map(|(ours, theirs)| difference(ours, theirs))
}
