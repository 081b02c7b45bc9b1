//! Why a case ends before its last step.

use crate::generate::Unset;

/// Why a case ends before its last step.
#[derive(Debug)]
pub enum Stop {
    /// What has been judged so far is the verdict.
    Judged,
    Skip(String),
    Error(String),
}

impl From<Unset> for Stop {
    fn from(Unset(name): Unset) -> Self {
        Self::Skip(format!("the endpoint's replies gave no value for `{name}`"))
    }
}
