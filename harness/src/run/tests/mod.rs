//! The built-in specs and their references, held against each other.

mod choices;
mod completeness;
mod defects;
#[path = "../../../tests/faults.rs"]
#[expect(dead_code, reason = "the tests of shrinking use the rest")]
mod faults;
mod goldens;
mod mutants;
mod order;
mod pins;
mod simple_faults;
