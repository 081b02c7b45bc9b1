//! Between a message's values and its XML.
//!
//! A [`Record`] is a tree of values. `build` makes XML of one, and `read` validates XML and gives its record.

mod build;
mod read;
mod record;

pub use build::{Built, build};
pub use read::{Reading, Violation, identify, read};
pub use record::{Record, Value};

use crate::schema::ViolationKind;
use crate::spec::{Message, Spec};
use crate::xml::{self, Node};

/// Builds a message and reads it back: the values that it really holds, and its violations.
pub fn inspect(spec: &Spec, message: &Message, values: &Record) -> (Record, Vec<Violation>) {
    read_built(spec, message, build(message, values, None), |reading| reading.record())
}

/// `twice` names a field to write two times.
pub fn violations(spec: &Spec, message: &Message, values: &Record, twice: Option<&str>) -> Vec<Violation> {
    read_built(spec, message, build(message, values, twice), |_| ()).1
}

/// A name or a value may be one that XML cannot carry. That is then the message's one violation.
fn read_built<T: Default>(
    spec: &Spec,
    message: &Message,
    built: Built,
    take: impl Fn(&Reading) -> T,
) -> (T, Vec<Violation>) {
    let outermost = match message.header {
        None => built.root,
        Some(_) => Node::new("Envelope")
            .child(Node::new("Header").children(built.headers))
            .child(Node::new("Body").child(built.root)),
    };

    match xml::parse(&outermost.write(xml::Spelling::default())) {
        Ok(document) => {
            let in_body = message.header.and_then(|_| document.root().child("Body")?.children().next());
            let reading = read(message, in_body.unwrap_or(document.root()));
            (take(&reading), reading.violations)
        }
        Err(error) => {
            let rule = spec.find_rule(&spec.judging().well_formed).expect("loading checks the name");
            let kind = ViolationKind::OwnRule;
            (T::default(), vec![Violation { field: 0, kind, rule, offset: error.offset, detail: error.cause }])
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_message_that_does_not_parse_has_a_violation() {
        let spec = crate::testing::spec("mcafee");
        let found = violations(&spec, &spec.shapes["request"], &Record::new().with("firstname", "\u{1}"), None);
        assert_eq!(Vec::from_iter(found.iter().map(|it| spec.rule_name(it.rule))), ["well-formed"]);
    }
}
