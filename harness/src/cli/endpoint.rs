//! Turns the arguments into a spec and the target that is to be tested against it.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use clap::Args;

use super::contract::{ContractArgs, FetchOptions};
use super::files::{Claim, Use};
use super::place::{self, Place};
use super::{SECRETS, console, contract, load_specs, signal};
use crate::engine::Settings;
use crate::report::curl::{Access, quoted};
use crate::results::{Report, Subject};
use crate::spec::{Error, HttpAuth, Spec, parse_duration};
use crate::stand_in::{self, Setup};
use crate::target::{HttpOptions, HttpTarget, Target, guard};

/// What `init` writes.
pub const USUAL_PROFILE: &str = "wireproof.toml";
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);
const REMOTE_JOBS: usize = 4;
/// Ten requests a second, for a target off loopback.
const MODEST_INTERVAL: Duration = Duration::from_millis(100);
const PUBLIC_HEADERS: [&str; 6] = ["accept", "accept-language", "content-type", "host", "soapaction", "user-agent"];

#[derive(Args)]
#[command(next_help_heading = "Target")]
pub struct TargetArgs {
    /// The endpoint's profile, which also names the protocol
    #[arg(long, value_name = "FILE")]
    pub profile: Option<PathBuf>,
    /// The endpoint's base URL; overrides the profile's, and the one that a WSDL came from
    #[arg(long)]
    pub url: Option<String>,
    /// How long one exchange may take [default: the profile's, or 10s]
    #[arg(long, value_parser = parse_duration)]
    timeout: Option<Duration>,
    /// A header for every request, as 'Name: value'
    #[arg(short = 'H', long = "header", value_name = "HEADER")]
    headers: Vec<String>,
    /// A shell command that prints a bearer token; it is run again after HTTP 401
    #[arg(long, value_name = "CMD")]
    token_command: Option<String>,
    /// How long to wait for an endpoint that goes down during the run [default: 15s]
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    wait: Option<Duration>,
    /// The most requests a second, or `unlimited` [default: 10/s, and no limit on loopback]
    #[arg(long, value_name = "N/s", value_parser = parse_rate)]
    rate: Option<Duration>,
    /// Cases to run at once [default: 4 for an endpoint, one a core in process]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    jobs: Option<u16>,
    /// Send requests to a vendor's own host. They place real orders
    #[arg(long)]
    allow_production: bool,
    /// Call a contract's operations off loopback without asking first
    #[arg(long)]
    pub yes: bool,
    /// Send only what is known to change nothing
    #[arg(long, conflicts_with = "disposable")]
    read_only: bool,
    /// The service's data can be thrown away, so records that were there before the run may be changed too
    #[arg(long)]
    disposable: bool,
    #[command(flatten)]
    contract: ContractArgs,
}

/// A rate, as the time between two requests.
fn parse_rate(text: &str) -> Result<Duration, String> {
    if text == "unlimited" {
        return Ok(Duration::ZERO);
    }
    let rate = text.trim_end_matches("/s").parse::<f64>().ok().filter(|rate| *rate >= 0.001);
    rate.map(|rate| Duration::from_secs_f64(1.0 / rate))
        .ok_or_else(|| "a rate is written as 20/s, or is `unlimited`".into())
}

/// A protocol with the target that it is to be played against.
pub struct Endpoint {
    pub spec: Arc<Spec>,
    pub target: Box<dyn Target>,
    pub settings: Settings<'static>,
    /// The spec with every optional service. It is set only if there is no profile, until `discover` has asked the
    /// endpoint which of them it offers.
    undiscovered: Option<Spec>,
    place: Place,
}

impl Endpoint {
    pub fn is_remote(&self) -> bool {
        self.target.as_http().is_some()
    }

    pub fn may_offer_more(&self) -> bool {
        self.undiscovered.as_ref().is_some_and(|whole| whole.profile.services.len() > self.spec.profile.services.len())
    }

    /// Asks the endpoint which optional services it offers, if no profile says. True if it has any.
    pub fn discover(&mut self) -> Result<bool, Error> {
        let Some(whole) = self.undiscovered.take() else { return Ok(false) };
        let (profile, sent) = crate::engine::discover(&whole, &*self.target, self.settings);
        self.settings.sent_before = sent;
        let offers_more = profile.services.len() > self.spec.profile.services.len();
        if offers_more {
            self.spec = Arc::new(whole.with_profile(profile)?);
        }
        Ok(offers_more)
    }

    /// An error if the spec's own model has failed. Nothing that the run has found can then be trusted.
    pub fn check_model(&self) -> Result<(), Error> {
        self.spec.model_failure().cloned().map_or(Ok(()), Err)
    }

    /// A run's report, with the count of all the requests that have left since the last one. The run itself does not
    /// count those that ask for optional services, that go again after HTTP 429, or that a signal cuts off.
    pub fn with_all_sent(&self, report: Report) -> Report {
        Report { exchanges: self.target.as_http().map_or(report.exchanges, HttpTarget::take_sent), ..report }
    }

    pub fn subject(&self) -> Subject {
        let (spec, url) = (&self.spec, self.target.as_http().map(HttpTarget::shown_url).unwrap_or_default());
        match self.place {
            Place::InProcess(description) => Subject::new(spec, description),
            Place::Base => Subject::new(spec, &url),
            Place::Service(_) => {
                let target = format!("{url}{}", spec.profile.first_path().unwrap_or_default().trim_end_matches('/'));
                Subject { base_url: Some(url), ..Subject::new(spec, &target) }
            }
        }
    }

    pub fn access(&self) -> Access<'_> {
        Access { spec: &self.spec, http: self.target.as_http(), secrets: &SECRETS }
    }
}

impl TargetArgs {
    pub fn specs(&self, protocols: &[String]) -> Result<Vec<Spec>, Error> {
        if self.url.is_some() && self.profile.is_none() && protocols.len() != 1 {
            return Err(Error::new("--url needs one protocol, or a --profile that names it"));
        }
        let (url, token_command) = (self.url.as_deref(), self.token_command.as_deref());
        let fetching =
            FetchOptions { url, timeout: self.timeout, headers: parse_headers(&self.headers)?, token_command };
        let mut specs = self.contract.load_by(protocols, self.profile.as_deref(), &fetching, Spec::load_with)?;
        for profile in specs.iter_mut().map(|spec| &mut spec.profile).filter(|_| self.read_only || self.disposable) {
            (profile.is_read_only, profile.is_disposable) = (self.read_only, self.disposable);
        }
        specs.iter().try_for_each(contract::require_operations).map(|()| specs)
    }

    fn is_remote(&self, spec: &Spec) -> bool {
        self.url.is_some() || self.profile.is_some() || spec.files.named_url().is_some()
    }

    /// Says so if only a stand-in was tested. Someone who forgot `--url` must not take that verdict for their
    /// endpoint's.
    pub fn note_if_untested(&self, report: &Report) {
        let stand_in = |subject: &Subject| match subject.target.as_str() {
            Subject::IN_PROCESS => Some("the built-in references"),
            Subject::MODEL => Some("the spec's own model"),
            Subject::MOCK => Some("the contract's own mock"),
            _ => None,
        };
        if let Some(stand_in) = report.about.subjects.iter().find_map(stand_in) {
            let advice = match Path::new(USUAL_PROFILE).exists() {
                true => format!("{USUAL_PROFILE} was not used; pass --profile {USUAL_PROFILE} to test its endpoint"),
                false => "name your endpoint with --profile or --url".to_owned(),
            };
            console::note(&format!("note: this tested only {stand_in}, and no endpoint: {advice}"));
        }
    }

    /// The files that name the target, which no output may replace.
    pub fn claims(&self, specs: &[Spec]) -> Vec<Claim> {
        let certificates = specs.iter().flat_map(|spec| spec.profile.tls.files());
        let certificates = certificates.map(|path| Claim::new(path, "[target.tls]", Use::Reads));
        self.profile.iter().map(|path| Claim::new(path, "--profile", Use::Reads)).chain(certificates).collect()
    }

    /// The arguments that name the same target again. A token command may hold a credential, so a variable stands for
    /// it.
    pub fn again(&self, endpoint: &Endpoint) -> String {
        let (access, mut words) = (endpoint.access(), Vec::new());
        words.extend(self.profile.iter().map(|path| format!(" --profile {}", quoted(&path.display().to_string()))));
        match &endpoint.place {
            Place::Service(url) if self.url.is_some() || self.profile.is_none() => {
                words.push(format!(" --url {}", access.word(url)))
            }
            _ => words.extend(self.url.iter().map(|_| format!(" --url {}", access.url()))),
        }
        let ContractArgs { imports, allowed_hosts, values } = &self.contract;
        words.extend(
            imports.iter().map(|(url, file)| format!(" --import {}", quoted(&format!("{url}={}", file.display())))),
        );
        words.extend(allowed_hosts.iter().map(|host| format!(" --allow-host {}", quoted(host))));
        words.extend(values.iter().map(|(name, value)| format!(" --set {}", access.word(&format!("{name}={value}")))));
        let headers = access.http.into_iter().flat_map(HttpTarget::headers);
        words.extend(headers.map(|(name, value)| format!(" -H {}", access.header(name, value))));
        words.extend(self.disposable.then(|| " --disposable".to_owned()));
        words.extend(self.token_command.iter().map(|_| " --token-command \"$WIREPROOF_TOKEN_COMMAND\"".to_owned()));
        words.concat()
    }

    /// Sets up the target: the endpoint that is named, or else the spec's stand-in. Nothing is sent yet.
    pub fn connect(&self, mut spec: Spec, seed: u64) -> Result<Endpoint, Error> {
        self.contract.check_request_values(&spec)?;
        let usual_jobs = if self.is_remote(&spec) {
            REMOTE_JOBS
        } else {
            std::thread::available_parallelism().map_or(1, usize::from)
        };
        let mut settings = Settings::new(seed, self.jobs.map_or(usual_jobs, usize::from));
        (settings.interval, settings.interrupted) = (self.rate, signal::watch()?);
        settings.patience = self.wait.unwrap_or(settings.patience);
        (settings.is_stand_in, settings.secrets) = (!self.is_remote(&spec), Some(&*SECRETS));
        if !self.is_remote(&spec) {
            let spec = Arc::new(spec);
            let stand_in = stand_in::of(spec.clone(), Setup { seed, ..Setup::default() })?;
            let place = Place::InProcess(stand_in.description());
            return Ok(Endpoint { target: stand_in, spec, settings, undiscovered: None, place });
        }

        let (url, place) = place::locate(self.url.as_deref(), &mut spec)?;
        // Parsing may have percent-encoded a password in the URL, and that spelling must be hidden too.
        SECRETS.add_urls_in(url.as_str());
        if !self.allow_production {
            refuse_production(&spec, &url)?;
            if let Some(HttpAuth::OAuth(client)) = &spec.profile.http_auth {
                refuse_production(&spec, &client.token_url(&url)?)?;
            }
        }

        settings.interval =
            self.rate.or((!guard::is_loopback(&url)).then_some(MODEST_INTERVAL)).filter(|it| !it.is_zero());
        let target = HttpTarget::new(HttpOptions {
            url,
            timeout: self.timeout.or(spec.profile.timeout).unwrap_or(DEFAULT_TIMEOUT),
            headers: parse_headers(&self.headers)?,
            tls: &spec.profile.tls,
            auth: spec.profile.http_auth.as_ref(),
            token_command: self.token_command.as_deref(),
            secrets: &SECRETS,
        })?;
        spec.profile.url = Some(target.url_of(""));

        // With no profile to say what the endpoint offers, the optional parts are left out until it has been asked.
        let least = crate::engine::without_optional(&spec);
        let has_optional =
            least.services.len() < spec.profile.services.len() || least.fixtures.len() < spec.profile.fixtures.len();
        let (spec, undiscovered) = match self.profile.is_none() && has_optional {
            true => (spec.with_profile(least)?, Some(spec)),
            false => (spec, None),
        };
        Ok(Endpoint { spec: Arc::new(spec), target: Box::new(target), settings, undiscovered, place })
    }
}

pub fn refuse_production(spec: &Spec, url: &url::Url) -> Result<(), Error> {
    // The production hosts of every built-in spec count. None is on loopback, so there those specs need not be loaded.
    let others = if guard::is_loopback(url) { Vec::new() } else { load_specs(&[], None)? };
    match guard::production_host(url, others.iter().chain([spec]).flat_map(|spec| &spec.about().production_hosts)) {
        Some(host) => Err(Error::new(format!(
            "{host} is a vendor's own host, where these requests place real orders; `check`, `fuzz` and `replay` go ahead with --allow-production"
        ))),
        None => Ok(()),
    }
}

/// Parses each `-H`, and registers its value as a credential to be hidden. An error never shows the value.
pub(super) fn parse_headers(written: &[String]) -> Result<Vec<(String, String)>, Error> {
    let header = |text: &String| {
        let (name, value) = text.split_once(':').ok_or_else(|| Error::new("a header is written -H 'Name: value'"))?;
        let (name, value) = (name.trim().to_lowercase(), value.trim().to_owned());
        SECRETS.add_public_name(&name);
        if !PUBLIC_HEADERS.contains(&name.as_str()) {
            SECRETS.add(&format!("WIREPROOF_HEADER_{}", name.to_uppercase()), &value);
        }
        Ok((name, value))
    };
    written.iter().map(header).collect()
}
