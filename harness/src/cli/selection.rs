//! The arguments that `check` and `fuzz` share: which cases run, and where findings go.

use std::path::PathBuf;

use clap::Args;

use super::endpoint::{Endpoint, TargetArgs};
use super::files::{Claim, Use, write_file};
use super::globs::{GlobArgs, Selector};
use super::{SECRETS, warn};
use crate::engine::Settings;
use crate::report::{curl, finding};
use crate::results::{CaseResult, Shard};
use crate::spec::{Error, Spec, parse_percentage};

const USUAL_FINDINGS: &str = ".wireproof/findings";

#[derive(Args)]
#[command(next_help_heading = "Cases")]
pub struct RunArgs {
    /// Decides every generated value but the identifiers [default: random]
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    #[command(flatten)]
    globs: GlobArgs,
    /// Stop at this many defects, not counting those that the baseline knows
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    max_failures: Option<u32>,
    /// Give no verdict unless this share of a WSDL's operations has succeeded [default: the profile's, or 50%]
    #[arg(long, value_name = "PERCENT", value_parser = parse_percentage)]
    min_reach: Option<f64>,
    /// Run only the Ith of N parts, from 1
    #[arg(long, value_name = "I/N", value_parser = parse_shard)]
    pub shard: Option<Shard>,
    /// Where findings are saved, each with a curl script
    #[arg(long, value_name = "DIR", default_value = USUAL_FINDINGS)]
    findings: PathBuf,
    /// Do not first send each service its plainest request, and stop if that is refused
    #[arg(long)]
    no_preflight: bool,
}

fn parse_shard(text: &str) -> Result<Shard, String> {
    let shard =
        text.split_once('/').and_then(|(index, of)| Some(Shard { index: index.parse().ok()?, of: of.parse().ok()? }));
    shard
        .filter(|shard| (1..=shard.of).contains(&shard.index))
        .ok_or_else(|| "a shard is written I/N, with I from 1 to N".into())
}

impl RunArgs {
    pub fn seed(&self) -> u64 {
        self.seed.unwrap_or_else(|| fastrand::u32(..).into())
    }

    /// The arguments that decide which cases there are to share among shards. `more` are the command's own.
    pub fn selection(&self, more: Option<String>) -> String {
        Vec::from_iter(self.globs.words().into_iter().chain(more)).join(" ")
    }

    pub fn selector(&self) -> Result<Selector<'_>, Error> {
        self.globs.selector()
    }

    /// A spec with what these arguments change in its profile.
    pub fn applied_to(&self, mut spec: Spec) -> Spec {
        spec.profile.min_reach = self.min_reach.or(spec.profile.min_reach);
        spec
    }

    pub fn settings(&self, endpoint: &Endpoint) -> Settings<'static> {
        let max_failures = self.max_failures.map(|most| most as usize);
        Settings { preflight: endpoint.is_remote() && !self.no_preflight, max_failures, ..endpoint.settings }
    }

    /// The folder for findings. Nobody asked for the usual one, so a run goes on without that, and says so at once.
    pub fn claim(&self) -> Option<Claim> {
        let claim = Claim::new(&self.findings, "--findings", Use::Fills);
        match claim.check() {
            Err(error) if self.findings.as_os_str() == USUAL_FINDINGS => warn(&error),
            _ => return Some(claim),
        }
        None
    }

    /// Writes a finding and its script, and notes in it how to replay it.
    pub fn save(&self, result: &mut CaseResult, target: &TargetArgs, endpoint: &Endpoint) -> Result<(), Error> {
        let Some(trace) = result.trace.take().filter(|_| endpoint.check_model().is_ok()) else { return Ok(()) };
        let path = self.findings.join(finding::file_stem(result) + ".json");
        result.replay =
            Some(format!("wireproof replay {}{}", curl::quoted(&path.display().to_string()), target.again(endpoint)));

        let mut shown = result.clone();
        shown.hide(&SECRETS);
        let commands = result.curl.insert(curl::commands(&shown, &result.exchanges, &trace, endpoint.access()));
        write_file(&path, &finding::render(&endpoint.spec, &shown, &trace, &SECRETS))?;
        let script = path.with_extension("sh");
        write_file(&script, &curl::script(&shown, commands))?;
        #[cfg(unix)]
        std::fs::set_permissions(&script, std::os::unix::fs::PermissionsExt::from_mode(0o755))
            .map_err(|cause| Error::in_file(script.display(), cause))?;
        Ok(())
    }
}
