//! The built-in specs and their references, held against each other.

mod completeness;
mod goldens;
