//! What the unit tests of several modules share.

use std::sync::{Arc, LazyLock};

use jiff::Timestamp;
use proptest::test_runner::{Config, RngSeed};

use crate::engine::{Settings, Shared};
use crate::generate::{Case, Identifiers};
use crate::mock::{Clock, Reference};
use crate::results::Report;
use crate::run;
use crate::spec::{Spec, built_in_names};
use crate::target::Target;

pub static SPECS: LazyLock<Vec<Arc<Spec>>> =
    LazyLock::new(|| built_in_names().map(|name| Arc::new(Spec::load(name).unwrap())).collect());

/// 15 January 2030, at noon.
pub const NOW: Timestamp = Timestamp::constant(1_894_708_800, 0);

/// A property test that draws the same cases on every run.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

pub fn spec(name: &str) -> Arc<Spec> {
    SPECS.iter().find(|spec| spec.name() == name).unwrap().clone()
}

/// With only the services and fixtures that a team's endpoint would have.
pub fn team_spec(name: &str) -> Arc<Spec> {
    let profile = format!("{}/harness/tests/profiles/{name}.toml", env!("CARGO_MANIFEST_DIR"));
    Arc::new(Spec::for_profile(profile.as_ref(), None, Default::default()).unwrap())
}

pub fn reference(spec: &Arc<Spec>) -> Reference {
    crate::protocols::reference(spec.clone(), Clock::Fixed(NOW), 1).unwrap()
}

/// A run that gives the same bytes every time, and keeps them all.
pub fn run(spec: &Spec, target: &dyn Target, cases: &[Case]) -> Report {
    let mut shared = Shared::new(spec, target, Settings { keeps_exchanges: true, ..Settings::new(1, 1) });
    shared.identifiers = Identifiers::new(1, NOW);
    run::check(&shared, cases)
}

/// Fuzzes for `cases`, or for WIREPROOF_FUZZ_TIME if that is set. With no target, the reference is its own.
pub fn fuzz(spec: &Arc<Spec>, target: Option<&dyn Target>, jobs: usize, cases: u64) -> Report {
    let time = std::env::var("WIREPROOF_FUZZ_TIME").ok().map(|time| crate::spec::parse_duration(&time).unwrap());
    let seed = if time.is_some() { fastrand::u64(..) } else { 1 };
    let (model, settings, progress) = (Some(&reference(spec)), Settings::new(seed, jobs), &Default::default());
    let (cases, selects, found) = (time.is_none().then_some(cases), &|_: &str| true, &|_: &mut _| {});
    let (own, is_in_process) = (reference(spec), target.is_none());
    let target = target.unwrap_or(&own);
    crate::fuzz::Fuzz { spec, target, is_in_process, model, settings, cases, time, selects, found, progress }
        .run()
        .unwrap()
}

/// Compares `text` with `snapshots/FOLDER/NAME.snap`.
pub fn assert_golden(folder: &str, name: &str, text: &str) {
    insta::with_settings!({
        snapshot_path => std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("snapshots").join(folder),
        prepend_module_to_snapshot => false,
        omit_expression => true,
    }, { insta::assert_snapshot!(name, text) });
}
