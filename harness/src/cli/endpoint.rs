//! From arguments to a spec and the target to hold to it.

use std::sync::Arc;
use std::time::Duration;

use super::args::TargetArgs;
use crate::reference::{Clock, Reference};
use crate::run;
use crate::spec::{Error, Spec};
use crate::target::{HttpOptions, HttpTarget, Target, guard};

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);
const REMOTE_JOBS: usize = 4;

pub struct Endpoint {
    pub spec: Arc<Spec>,
    pub target: Box<dyn Target>,
    pub default_jobs: usize,
}

impl TargetArgs {
    pub fn is_remote(&self) -> bool {
        self.url.is_some() || self.profile.is_some()
    }

    pub fn specs(&self, protocols: &[String]) -> Result<Vec<Spec>, Error> {
        if self.url.is_some() && self.profile.is_none() && protocols.len() != 1 {
            return Err(Error::new("--url needs one protocol, or a --profile that names it"));
        }
        super::load_specs(protocols, self.profile.as_deref())
    }

    pub fn connect(&self, mut spec: Spec, seed: u64) -> Result<Endpoint, Error> {
        if !self.is_remote() {
            let spec = Arc::new(spec);
            let target = Box::new(Reference::new(spec.clone(), Clock::System, seed)?);
            return Ok(Endpoint {
                spec,
                target,
                default_jobs: std::thread::available_parallelism().map_or(1, usize::from),
            });
        }
        let url = self.url.clone().or_else(|| spec.profile.url.clone());
        let url = url.ok_or_else(|| Error::new("the profile has no `url` under [target]; add one, or pass --url"))?;
        let timeout = self.timeout.or(spec.profile.timeout).unwrap_or(DEFAULT_TIMEOUT);
        spec.profile.url = Some(url.clone());
        let target = HttpTarget::new(HttpOptions {
            url,
            timeout,
            headers: self.headers.clone(),
            tls: spec.profile.tls.clone(),
        })?;
        if self.profile.is_none() {
            spec = spec.with_profile(run::discover(&spec, &target)?)?;
        }
        Ok(Endpoint { spec: Arc::new(spec), target: Box::new(target), default_jobs: REMOTE_JOBS })
    }
}

pub fn refuse_production(spec: &Spec, url: &url::Url) -> Result<(), Error> {
    if guard::is_loopback(url) {
        return Ok(());
    }
    let others = super::load_specs(&[], None)?;
    match guard::production_host(url, others.iter().chain([spec]).flat_map(|spec| &spec.about().production_hosts)) {
        Some(host) => Err(Error::new(format!(
            "{host} is a vendor's own host, and these requests place real orders; `check`, `fuzz` and `replay` take --allow-production"
        ))),
        None => Ok(()),
    }
}
