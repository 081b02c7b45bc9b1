//! Values that are hidden only where they stand as whole words, such as the `prod` that `${STAGE}` puts in a path.

use std::ops::Range;

use memchr::memmem;

/// A value from the environment that does not look like a key.
pub struct Word {
    pub text: String,
    /// `${NAME}`, or `${NAME:START:LENGTH}` for a part of the variable.
    pub mask: String,
}

impl Word {
    /// Where it stands in `lower`, which is in lower case, with no letter or digit joined to it.
    pub fn find_in(&self, lower: &[u8]) -> Vec<Range<usize>> {
        let is_inside_a_word = |at: usize| {
            lower[..at].last().is_some_and(u8::is_ascii_alphanumeric)
                && lower.get(at).is_some_and(u8::is_ascii_alphanumeric)
        };
        let own = self.text.to_ascii_lowercase();
        let all = memmem::find_iter(lower, &own).map(|at| at..at + own.len());
        all.filter(|it| !is_inside_a_word(it.start) && !is_inside_a_word(it.end)).collect()
    }
}
