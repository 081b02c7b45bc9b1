//! What stands in for a spec's endpoint: in process when a command names no target, and behind HTTP for `serve`.
//!
//! [`of`] makes the [`StandIn`] of a spec. That is the `reference` of a TOML spec or the mock of a `contract`, and no
//! other code needs to know which.

mod contract;
mod interface;
mod reference;

use std::sync::Arc;

use indexmap::IndexMap;

pub use interface::StandIn;

use crate::mock::{Clock, ContractMock, MockOptions};
use crate::protocols;
use crate::spec::{Error, Spec};

/// How a stand-in is to behave.
#[derive(Default)]
pub struct Setup {
    /// Decides the values that it invents.
    pub seed: u64,
    pub options: MockOptions,
    /// The values that the user has fixed in its replies, by name or path.
    pub reply_values: IndexMap<String, String>,
    /// Others may be running beside it, so its order numbers start at a random point.
    pub numbers_apart: bool,
}

/// A new stand-in, with no state. It is an error if a TOML spec has neither a built-in model nor a script.
pub fn of(spec: Arc<Spec>, setup: Setup) -> Result<Box<dyn StandIn>, Error> {
    if let Some(mock) = ContractMock::new(spec.clone(), setup.seed, setup.options) {
        return Ok(Box::new(mock.with_values(setup.reply_values)));
    }
    let reference = protocols::reference(spec, Clock::System, setup.seed)?.with_options(setup.options);
    Ok(Box::new(if setup.numbers_apart { reference.numbering_apart() } else { reference }))
}
