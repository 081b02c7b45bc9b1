//! Where requests go: one trait, in process or over HTTP. The same bytes cross both.

mod eager;
pub mod guard;
mod http;
mod reuse;

pub use http::{HttpOptions, HttpTarget};

use crate::binding::{Request, Response};
use crate::reference::{Caller, Reference};

/// An endpoint under test. Wireproof calls it from several threads at once.
pub trait Target: Sync {
    /// Sends one request and returns its response, whatever the status.
    fn exchange(&self, request: &Request) -> Result<Response, NoResponse>;

    /// As `exchange`, with the rules that the business logic applied, if it was asked. Only a reference can.
    #[doc(hidden)]
    fn exchange_with_reasons(&self, request: &Request) -> (Result<Response, NoResponse>, Option<Vec<usize>>) {
        (self.exchange(request), None)
    }

    /// Whether it speaks TLS with a client certificate, and can leave that out. Only our own targets can.
    #[doc(hidden)]
    fn presents_certificate(&self) -> bool {
        false
    }
}

/// Why a request got no response.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum NoResponse {
    /// The endpoint could not be reached. The run ends, with no verdict.
    #[error("{0}")]
    Unreachable(String),
    /// The endpoint took the request, and then hung or broke off. The case fails.
    #[error("{0}")]
    Broken(String),
}

impl Target for Reference {
    fn exchange(&self, request: &Request) -> Result<Response, NoResponse> {
        Ok(self.handle(request, &Caller::in_process(request)).response)
    }

    fn exchange_with_reasons(&self, request: &Request) -> (Result<Response, NoResponse>, Option<Vec<usize>>) {
        let handled = self.handle(request, &Caller::in_process(request));
        (Ok(handled.response), (handled.complaints.is_empty() && handled.exchange.is_some()).then_some(handled.rules))
    }

    fn presents_certificate(&self) -> bool {
        true
    }
}

/// Gives rustls its ciphers, for clients and servers alike.
#[expect(deprecated, reason = "ring builds with a C compiler alone, and in a fraction of aws-lc's time")]
pub fn install_crypto() -> std::sync::Arc<rustls::crypto::CryptoProvider> {
    let provider = rustls::crypto::ring::default_provider();
    // An error only means that a provider is in place already.
    let _ = provider.clone().install_default();
    provider.into()
}
