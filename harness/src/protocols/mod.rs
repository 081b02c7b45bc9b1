//! The built-in protocols. Each vendor has a folder, with its business rules and all its quirks.
//!
//! What a message may hold and what a request must get are data, in `specs/`. A model here only says which rules apply.

mod activate_here;
mod mcafee;
mod qpass;

use std::sync::Arc;

pub use activate_here::datapack::fill_profile;

use crate::mock::{Clock, Model, Reference, Scripted};
use crate::spec::{Error, Spec};

/// Rules that were added after the first release. A user's copy of a built-in spec may lack them, and the model then
/// does not apply them.
const LATER_RULES: [&str; 17] = [
    "download-installs",
    "grant-expires",
    "licences-bought-back",
    "line-status",
    "link-needs-quantity",
    "link-parameters",
    "long-identifier",
    "mobile-cancel-other-number",
    "nothing-for-nothing",
    "one-key-a-voucher",
    "purchase-has-preferences",
    "quantity-positive",
    "reason-message",
    "redeem-needs-ifr",
    "refund-reason-unlisted",
    "transaction-in-reply",
    "view-log",
];

fn model_of(spec: &Spec) -> Option<fn() -> Box<dyn Model>> {
    Some(match spec.name() {
        // A reference reads and writes the spec's own messages.
        _ if spec.shapes.is_empty() => return None,
        _ if spec.model.is_some() => || Box::<Scripted>::default(),
        "mcafee" => || Box::<mcafee::PartnerServices>::default(),
        "activate-here" => || Box::<activate_here::ActivateHere>::default(),
        "qpass" => || Box::<qpass::Provider>::default(),
        "qpass-merchant" => || Box::<qpass::Merchant>::default(),
        _ => return None,
    })
}

pub fn has_reference(spec: &Spec) -> bool {
    model_of(spec).is_some()
}

/// A new reference implementation, with no state.
pub fn reference(spec: Arc<Spec>, clock: Clock, seed: u64) -> Result<Reference, Error> {
    let missing = || {
        format!(
            "{} has no reference implementation; add a model.rhai, or to test an endpoint name it with --url",
            spec.name()
        )
    };
    let new_model = model_of(&spec).ok_or_else(|| Error::new(missing()))?;
    if !spec.files.is_built_in && spec.model.is_none() {
        check_fit(&spec)?;
    }
    Ok(Reference::new(spec, new_model, clock, seed))
}

/// A model names the rules of its built-in spec, so an edited copy must keep them.
fn check_fit(spec: &Spec) -> Result<(), Error> {
    let is_missed = |rule: &&String| !spec.rules.contains_key(*rule) && !LATER_RULES.contains(&rule.as_str());
    match Spec::load(spec.name())?.rules.keys().find(is_missed) {
        Some(rule) => Err(Error::in_file(&spec.files.directory, format!("the reference needs the rule `{rule}`"))),
        None => Ok(()),
    }
}
