//! What is chosen at random of a sequence. Shrinking changes this, and derives the steps again.

use crate::spec::{Given, With};

/// One step of a sequence.
#[derive(Clone, Debug)]
pub struct Choice<'s> {
    /// Names the results that it captures. It stays the same while other steps are shrunk away.
    pub tag: usize,
    /// The action, and which of its copies.
    pub action: usize,
    pub copy: usize,
    /// The step whose results it uses, or the one nearest to that which has them.
    pub anchor: usize,
    /// A value that gets it refused.
    pub violation: Option<(&'s str, Given)>,
}

/// A sequence as it was drawn, before the reference has said what each step must get.
#[derive(Clone, Debug, Default)]
pub struct Sequence<'s> {
    pub channel: Option<&'s str>,
    /// Unusual shapes for its fresh identifiers.
    pub variables: With,
    pub choices: Vec<Choice<'s>>,
}
