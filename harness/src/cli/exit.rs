//! The exit codes.

/// Worst last, so that the greatest of several is the one to exit with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exit {
    Conforms = 0,
    DoesNotConform = 1,
    NoVerdict = 2,
}
