//! Builds a message from values, and validates one against the spec.

mod build;
mod read;
mod record;

pub use build::build;
pub use read::{Reading, Violation, identify, read};
pub use record::{Record, Value};

use crate::spec::{Message, Spec};
use crate::xml;

/// The values and violations of a message that we built ourselves.
pub fn inspect(spec: &Spec, message: &Message, root: &xml::Node) -> (Record, Vec<Violation>) {
    read_built(spec, message, root, |reading| reading.record())
}

pub fn violations(spec: &Spec, message: &Message, root: &xml::Node) -> Vec<Violation> {
    read_built(spec, message, root, |_| ()).1
}

/// A name or a value may be one that XML cannot carry. That is then the message's one violation.
fn read_built<T: Default>(
    spec: &Spec,
    message: &Message,
    root: &xml::Node,
    take: impl Fn(&Reading) -> T,
) -> (T, Vec<Violation>) {
    match xml::parse(&root.write(xml::Spelling::default())) {
        Ok(document) => {
            let reading = read(spec, message, document.root());
            (take(&reading), reading.violations)
        }
        Err(error) => {
            let rule = spec.rules.get_index_of(&spec.judging().well_formed).expect("loading checks the name");
            (T::default(), vec![Violation { field: 0, breach: None, rule, offset: error.offset, detail: error.cause }])
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_message_that_does_not_parse_has_a_violation() {
        let spec = crate::testing::spec("mcafee");
        let message = &spec.shapes["request"];
        let found = violations(&spec, message, &build(message, &Record::new().with("firstname", "\u{1}"), None));
        assert_eq!(Vec::from_iter(found.iter().map(|it| spec.rule_name(it.rule))), ["well-formed"]);
    }
}
