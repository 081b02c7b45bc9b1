//! Cases derived from a spec, and the values that fill them.
//!
//! `catalog` lists a spec's cases, and `selection` puts off those that a run does not want. `sources` has the values
//! worth trying in a field. `fields` makes a case of each for a TOML spec by asking the validator what it breaks, and
//! `contract` does the same for a WSDL, whose requests it also builds. `strategies` and `messages` draw values at random,
//! for the fuzzer, and `simplify` shrinks a value. `variables` fills in a step's values when it is played. `ordinary`
//! gives the preflight plainer requests to try.

mod bounds;
mod case;
mod catalog;
pub mod contract;
mod fields;
pub mod messages;
pub mod operation_fields;
pub mod ordinary;
mod products;
mod selection;
pub mod simplify;
mod sources;
pub mod strategies;
mod variables;

pub use case::{Case, rules_of};
pub use catalog::{cases, cases_for, valid_cases};
pub use selection::{CaseIds, Selection};
pub use variables::{Identifiers, Unset, Variables};
