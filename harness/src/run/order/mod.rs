//! The order in which `check` plays its cases, and what each costs.
//!
//! If the spec states a request that succeeds, nothing depends on what was sent before, so `by_traits` plays first what
//! is likeliest to show a new defect. If the run has to find such a request, an earlier case may spoil the data that a
//! later one reads, so `by_rank` plays the harmless cases first. `weights` has the numbers of both.

mod by_rank;
mod by_traits;
mod cost;
mod weights;

pub use cost::{Cost, cost};

use crate::generate::Case;
use crate::spec::Spec;

/// Cases in the order to play them. Each comes with its place in the list of cases, and with its cost.
pub fn order<'c>(spec: &Spec, cases: Vec<(usize, &'c Case, Cost)>, is_smoke: bool) -> Vec<(usize, &'c Case, Cost)> {
    let (stated, found): (Vec<_>, Vec<_>) = cases.into_iter().partition(|(_, case, _)| case.has_stated_success(spec));
    let first = by_traits::order(spec, &stated, is_smoke).into_iter().map(|index| stated[index]);
    let then =
        by_rank::order(&Vec::from_iter(found.iter().map(|(_, case, _)| *case))).into_iter().map(|index| found[index]);
    first.chain(then).collect()
}
