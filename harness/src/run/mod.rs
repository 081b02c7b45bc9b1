//! A whole run of `check`: which cases it plays, and in which `order`.

mod blocking;
mod check;
mod order;

pub use check::{Schedule, check};

#[cfg(test)]
mod tests;
