//! From arguments to a spec and the target to hold to it.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use clap::Args;

use super::{load_specs, signal};
use crate::reference::{Clock, Reference};
use crate::report::curl::quoted;
use crate::run::{self, Settings, Subject};
use crate::spec::{Error, Spec, parse_duration, parse_url};
use crate::target::{HttpOptions, HttpTarget, Target, guard};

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
    /// The endpoint's base URL; overrides the profile's
    #[arg(long)]
    url: Option<String>,
    /// How long one exchange may take [default: the profile's, or 10s]
    #[arg(long, value_parser = parse_duration)]
    timeout: Option<Duration>,
    /// A header for every request, as 'Name: value'
    #[arg(short = 'H', long = "header", value_name = "HEADER")]
    headers: Vec<String>,
    /// The most requests a second, or `unlimited` [default: 10/s, and no limit on loopback]
    #[arg(long, value_name = "N/s", value_parser = parse_rate)]
    rate: Option<Duration>,
    /// Cases to run at once [default: 4 for an endpoint, one a core in process]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    jobs: Option<u16>,
    /// Send requests to a vendor's own host. They place real orders
    #[arg(long)]
    allow_production: bool,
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

pub struct Endpoint {
    pub spec: Arc<Spec>,
    pub target: Box<dyn Target>,
    pub settings: Settings<'static>,
    /// `None` in process. Credentials are hidden in this and in the headers.
    pub url: Option<String>,
    pub headers: Vec<(String, String)>,
}

impl Endpoint {
    pub fn subject(&self) -> Subject {
        Subject::new(&self.spec, self.url.as_deref().unwrap_or("the reference, in process"))
    }
}

impl TargetArgs {
    pub fn specs(&self, protocols: &[String]) -> Result<Vec<Spec>, Error> {
        if self.url.is_some() && self.profile.is_none() && protocols.len() != 1 {
            return Err(Error::new("--url needs one protocol, or a --profile that names it"));
        }
        load_specs(protocols, self.profile.as_deref())
    }

    /// The arguments that name the same target again.
    pub fn again(&self, endpoint: &Endpoint) -> String {
        let profile = self.profile.iter().map(|path| format!(" --profile {}", quoted(&path.display().to_string())));
        let url = self
            .url
            .as_ref()
            .and(endpoint.url.as_ref())
            .map(|url| format!(" --url {}", expanding(url, &endpoint.spec)));
        let headers = endpoint
            .headers
            .iter()
            .map(|(name, value)| format!(" -H {}", expanding(&format!("{name}: {value}"), &endpoint.spec)));
        profile.chain(url).chain(headers).collect()
    }

    /// Each header, after its value has been entered among the credentials. An error never shows the value.
    fn headers(&self, spec: &mut Spec) -> Result<Vec<(String, String)>, Error> {
        let header = |text: &String| {
            let (name, value) =
                text.split_once(':').ok_or_else(|| Error::new("a header is written -H 'Name: value'"))?;
            let (name, value) = (name.trim().to_lowercase(), value.trim().to_owned());
            if !PUBLIC_HEADERS.contains(&name.as_str()) {
                spec.profile.secrets.add(&format!("WIREPROOF_HEADER_{}", name.to_uppercase()), &value);
            }
            Ok((name, value))
        };
        self.headers.iter().map(header).collect()
    }

    pub fn connect(&self, mut spec: Spec, seed: u64) -> Result<Endpoint, Error> {
        let is_remote = self.url.is_some() || self.profile.is_some();
        let usual_jobs =
            if is_remote { REMOTE_JOBS } else { std::thread::available_parallelism().map_or(1, usize::from) };
        let mut settings = Settings {
            interval: self.rate,
            interrupted: signal::watch()?,
            ..Settings::new(seed, self.jobs.map_or(usual_jobs, usize::from))
        };
        if !is_remote {
            let spec = Arc::new(spec);
            let target = Box::new(Reference::new(spec.clone(), Clock::System, seed)?);
            return Ok(Endpoint { spec, target, settings, url: None, headers: Vec::new() });
        }
        let url = self.url.clone().or_else(|| spec.profile.url.clone());
        let mut url =
            url.ok_or_else(|| Error::new("the profile has no `url` under [target]; add one, or pass --url"))?;
        let (parsed, mut headers) = (parse_url(&url).map_err(Error::new)?, self.headers(&mut spec)?);
        if !self.allow_production {
            refuse_production(&spec, &parsed)?;
        }
        if !parsed.username().is_empty() || parsed.password().is_some() {
            url = parsed.to_string();
            let pair = parsed[url::Position::BeforeUsername..url::Position::AfterPassword].to_owned();
            spec.profile.secrets.add("WIREPROOF_USER", &pair);
        }
        settings.interval =
            self.rate.or((!guard::is_loopback(&parsed)).then_some(MODEST_INTERVAL)).filter(|it| !it.is_zero());
        let timeout = self.timeout.or(spec.profile.timeout).unwrap_or(DEFAULT_TIMEOUT);
        spec.profile.url = Some(url.clone());
        let target = HttpTarget::new(HttpOptions {
            url: url.clone(),
            timeout,
            headers: headers.clone(),
            tls: spec.profile.tls.clone(),
        })?;
        if self.profile.is_none() {
            spec = spec.with_profile(run::discover(&spec, &target, settings)?)?;
        }
        headers.iter_mut().map(|(_, value)| value).chain([&mut url]).for_each(|text| spec.profile.secrets.hide(text));
        Ok(Endpoint { spec: Arc::new(spec), target: Box::new(target), settings, url: Some(url), headers })
    }
}

/// One word of a shell command, in which only our own marks for credentials expand.
fn expanding(text: &str, spec: &Spec) -> String {
    let marks = spec.profile.secrets.names().map(|name| format!("${{{name}}}"));
    marks.fold(quoted(text), |word, mark| word.replace(&mark, &format!("'\"{mark}\"'")))
}

pub fn refuse_production(spec: &Spec, url: &url::Url) -> Result<(), Error> {
    // No vendor is on loopback, which spares loading the other specs.
    let others = if guard::is_loopback(url) { Vec::new() } else { load_specs(&[], None)? };
    match guard::production_host(url, others.iter().chain([spec]).flat_map(|spec| &spec.about().production_hosts)) {
        Some(host) => Err(Error::new(format!(
            "{host} is a vendor's own host, where these requests place real orders; `check`, `fuzz` and `replay` go ahead with --allow-production"
        ))),
        None => Ok(()),
    }
}
