//! What harm each operation could do, as far as the contract shows that before anything is sent.
//!
//! `effect` says whether an operation may change data at all. For one that may, `selectors` finds the fields that could
//! name a record, and `survey` the operations whose new ids surely belong in those fields. `credentials` finds the
//! fields that say who is calling. `reply_shape` says how much a reply can tell. `assessment` puts all of that together
//! as a [`Risk`], which `safety` then enforces.
//!
//! Names are used here to add caution. Where they say nothing, every number and text counts as a possible id.

mod assessment;
mod credentials;
mod effect;
mod reply_shape;
mod selectors;
mod survey;
#[cfg(test)]
mod tests;

pub use assessment::{Risk, Risks};
pub use credentials::{Credentials, secrets};
pub use effect::Effect;
pub use selectors::Selector;
