//! Why a request got no response.

/// Why a request got no response.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum NoResponse {
    /// The endpoint could not be reached. If it stays so, the run ends with no verdict.
    #[error("{0}")]
    Unreachable(String),
    /// The endpoint took the request, and then hung or broke off. If it does so again while other requests work, the
    /// case fails.
    #[error("{0}")]
    Broken(String),
    /// A response began, and did not come to a proper end.
    #[doc(hidden)]
    #[error("{0}")]
    Incomplete(String),
    /// Something on the way to the endpoint is set up wrongly.
    #[doc(hidden)]
    #[error(transparent)]
    SetUp(#[from] SetUpError),
}

/// Something wrong with certificates or credentials, and what to do about it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{cause}; {mend}")]
pub struct SetUpError {
    pub(crate) cause: String,
    pub(crate) mend: String,
}

impl SetUpError {
    pub(super) fn new(cause: impl Into<String>, mend: impl Into<String>) -> Self {
        Self { cause: cause.into(), mend: mend.into() }
    }
}
