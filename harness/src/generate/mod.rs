//! Cases derived from a spec, and the values that fill them.
//!
//! `variations` lists the values worth trying for a type, and `fields` makes a case of each by asking the validator
//! what it breaks. `strategies` and `messages` draw the same at random, for the fuzzer, and `simplify` shrinks a value. `variables` fills in a step's
//! values when it is played. `ordinary` gives the preflight plainer values to try. `contract` makes the requests and
//! cases of a WSDL's operations.

mod case;
mod catalog;
pub mod contract;
mod fields;
pub mod messages;
pub mod ordinary;
mod products;
mod selection;
pub mod simplify;
pub mod strategies;
mod variables;
mod variations;

pub use case::{Case, expected_rules, rules_of};
pub use catalog::{cases, cases_for, valid_cases};
pub use selection::{CaseIds, Selection};
pub use variables::{Identifiers, Unset, Variables};
