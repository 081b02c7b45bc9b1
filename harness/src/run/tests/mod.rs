//! The built-in specs and their references, held against each other.

mod choices;
mod completeness;
mod goldens;
mod mutants;
