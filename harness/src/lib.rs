//! A conformance test harness for XML and SOAP partner APIs.
//!
//! Load a [`Protocol`], then validate saved messages with it or certify a [`Target`]. From `cargo test`:
//!
//! ```
//! use wireproof::{NoResponse, Protocol, Request, Response, Target};
//! # struct Shop(Box<dyn Target + Send>);
//! # impl Shop {
//! #     fn new() -> Self { Self(Box::new(Protocol::load("qpass-merchant").unwrap().reference().unwrap())) }
//! #     fn handle(&self, path: &str, body: &[u8]) -> (u16, Vec<u8>) {
//! #         let request = if body.is_empty() { Request::get(path) } else { Request::post(path, "text/xml", body) };
//! #         let request = if path == "/notifications" { Request::post(path, "text/xml", body) } else { request };
//! #         self.0.exchange(&request).map(|response| (response.status, response.body)).unwrap()
//! #     }
//! # }
//!
//! // `Shop` is your own service.
//! impl Target for Shop {
//!     fn exchange(&self, request: &Request) -> Result<Response, NoResponse> {
//!         let (status, body) = self.handle(&request.path, &request.body);
//!         Ok(Response::new(status, "text/xml", body))
//!     }
//! }
//!
//! let report = Protocol::load("qpass-merchant")?.check(&Shop::new());
//! assert!(report.conforms(), "{report}");
//! # Ok::<(), wireproof::Error>(())
//! ```
//!
//! [`Protocol::from_profile`] takes your own paths and fixtures in place of the default ones.

// The planted faults are shared with tests outside the crate, which know it by this name.
#[cfg(test)]
extern crate self as wireproof;

mod binding;
mod checks;
mod cli;
mod engine;
mod exchange;
mod export;
mod fuzz;
#[cfg(any(test, fuzzing))]
#[doc(hidden)]
pub mod fuzzing;
mod generate;
mod learn;
#[doc(hidden)]
pub mod measure;
mod message;
mod mock;
mod protocols;
mod report;
mod results;
mod run;
mod safety;
mod schema;
mod serve;
mod spec;
mod stand_in;
mod target;
#[cfg(test)]
mod testing;
mod threads;
mod validate;
mod words;
mod xml;

use std::path::Path;
use std::sync::Arc;

pub use binding::{Request, Response};
pub use cli::main;
pub use results::{CaseResult, Report, Verdict};
pub use spec::Error;
pub use target::{NoResponse, Target};
pub use validate::{Problem, Validation};

/// A protocol's spec, with the profile of one endpoint.
#[derive(Clone, Debug)]
pub struct Protocol(Arc<spec::Spec>);

impl Protocol {
    /// Loads a built-in protocol by name, or a spec directory by path, on its default profile.
    pub fn load(name: &str) -> Result<Self, Error> {
        spec::Spec::load(name).map(|spec| Self(Arc::new(spec)))
    }

    /// Loads a profile, and the protocol that it names.
    pub fn from_profile(path: impl AsRef<Path>) -> Result<Self, Error> {
        spec::Spec::for_profile(path.as_ref(), None, Default::default()).map(|spec| Self(Arc::new(spec)))
    }

    /// Judges one saved message, bare or in a SOAP envelope.
    ///
    /// It is an error if the message is past a size limit, or is none of this protocol's.
    pub fn validate(&self, message: &[u8]) -> Result<Validation, Error> {
        Ok(validate::validate(&[&self.0], message)?)
    }

    /// A new in-process reference implementation. Only the built-in protocols have one.
    pub fn reference(&self) -> Result<impl Target + Send + use<>, Error> {
        protocols::reference(self.0.clone(), mock::Clock::System, fastrand::u64(..))
    }

    /// Runs every case against `target`, on one thread for each core.
    pub fn check(&self, target: &dyn Target) -> Report {
        let jobs = std::thread::available_parallelism().map_or(1, usize::from);
        let secrets = target::Secrets::of(&self.0);
        let settings = engine::Settings { secrets: Some(&secrets), ..engine::Settings::new(0, jobs) };
        let shared = engine::Shared::new(&self.0, target, settings);
        let mut report = run::check(&shared, &generate::cases(&self.0, 0));
        report.hide(&secrets);
        report
    }
}

/// Checks only that `document` is well-formed XML, in an encoding that it declares or marks.
pub fn well_formed(document: &[u8]) -> Result<(), Error> {
    xml::parse(&xml::decode(document, None).map_err(Error::new)?).map(drop).map_err(Error::new)
}
