//! Requests, replies and cases for a contract's operations.
//!
//! Every message is the sample of a `template` with some `changes`, each under a path. `build` makes the XML of that,
//! and `instances` has it validated. What no change gives comes from `generate::sources`, or from `ids` if it must name
//! no record. `fixed` finds the places of the values that the user has set, and `value_use` says why one has none.
//!
//! `places` lists where a message can be changed, and `variations` how, with the values that `judged_values` keeps.
//! `field_cases` and `pairs` make cases from those, `cases` lists all the cases of `check`, and `random` makes the
//! fuzzer's. `portability` tells which valid values common stacks get wrong, and `patterns` draws text for a pattern.
//!
//! The rest guesses, from the `names` and the shapes of messages. `links` guesses which replies have the values that a
//! request needs, and `subject` which field names its record. `life_cycle` names the cases that follow a record through
//! those links, and `plain` fills their requests. `status` guesses which replies are refusals. `risk` says which
//! operations may change data, and which of their fields may name a record.

mod build;
mod cases;
mod changes;
mod field_cases;
mod fixed;
mod ids;
mod instances;
mod judged_values;
pub mod life_cycle;
pub mod links;
pub mod names;
#[cfg(test)]
pub mod outline;
mod pairs;
pub(super) mod patterns;
mod place;
mod places;
mod plain;
mod portability;
pub mod random;
pub mod risk;
pub mod status;
mod subject;
mod template;
pub mod value_use;
mod variations;

pub use super::case::built_in_rule;
pub use super::sources::PAST_53_BITS;
pub use build::{Instance, Recipe};
pub use cases::{Batch, WIRE, cases};
pub use changes::{literal, overlaid};
pub use field_cases::COMMONEST_FAULTS;
pub use place::Place;
pub use portability::{LARGE_NUMBER, Portability};
pub use template::Template;
pub use variations::Variation;
