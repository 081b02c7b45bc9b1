//! The arguments that any command needs to load a contract.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;
use url::Url;

use super::{SECRETS, console, watchdog};
use crate::binding::Request;
use crate::schema::xsd::{Content, File, Location};
use crate::spec;
use crate::spec::{Error, LoadOptions, Profile, Spec};
use crate::target::{HttpOptions, HttpTarget, Target};
use crate::words::quote;

/// A large contract may be generated anew for each request.
const FETCH_TIMEOUT: Duration = Duration::from_secs(30);
/// At most this many warnings about one contract are shown.
const MOST_WARNINGS: usize = 200;

#[derive(Args, Default)]
#[command(next_help_heading = "Contract")]
pub struct ContractArgs {
    /// Read this file for an import of the WSDL or XSD, by its location or namespace; may be repeated
    #[arg(long = "import", value_name = "URL=FILE", value_parser = parse_import)]
    pub imports: Vec<(String, PathBuf)>,
    /// Fetch imports from this host too; may be repeated
    #[arg(long = "allow-host", value_name = "HOST")]
    pub allowed_hosts: Vec<String>,
    /// Fix the value of every element or attribute with this name, or whose path ends so; '${ENV}' is a credential
    #[arg(long = "set", value_name = "NAME=VALUE", value_parser = parse_value)]
    pub values: Vec<(String, String)>,
}

/// What the command line adds to a profile's credentials, for fetching a contract from its target.
#[derive(Default)]
pub struct FetchOptions<'r> {
    pub url: Option<&'r str>,
    pub timeout: Option<Duration>,
    pub headers: Vec<(String, String)>,
    pub token_command: Option<&'r str>,
}

/// `URL=FILE`. A URL may have `=` in its query, so the last one counts.
fn parse_import(text: &str) -> Result<(String, PathBuf), String> {
    text.rsplit_once('=').map(|(url, file)| (url.to_owned(), file.into())).ok_or_else(|| "write it as URL=FILE".into())
}

fn parse_value(text: &str) -> Result<(String, String), String> {
    let pair = text.split_once('=').filter(|(name, _)| !name.is_empty());
    pair.map(|(name, value)| (name.to_owned(), value.to_owned())).ok_or_else(|| "write it as NAME=VALUE".into())
}

impl ContractArgs {
    /// The named protocols, or the profile's, or else every built-in one.
    pub fn load(&self, protocols: &[String], profile: Option<&Path>) -> Result<Vec<Spec>, Error> {
        self.load_by(protocols, profile, &FetchOptions::default(), Spec::load_with)
    }

    /// `load` is how a protocol is loaded if there is no profile.
    pub fn load_by(
        &self,
        protocols: &[String],
        profile: Option<&Path>,
        fetching: &FetchOptions,
        load: fn(&str, LoadOptions) -> Result<Spec, Error>,
    ) -> Result<Vec<Spec>, Error> {
        let fetch = |url: &Url, profile: &Profile, is_own: bool| fetch(url, profile, is_own, fetching);
        let Self { imports, allowed_hosts, values } = self;
        let options = LoadOptions { imports, allowed_hosts, values, url: fetching.url, fetch: Some(&fetch) };
        let specs: Vec<_> = match (protocols, profile) {
            ([], None) => spec::built_in_names().map(|name| load(name, options)).collect(),
            (_, None) => protocols.iter().map(|name| load(name, options)).collect(),
            ([] | [_], Some(profile)) => {
                Ok(vec![Spec::for_profile(profile, protocols.first().map(String::as_str), options)?])
            }
            (_, Some(_)) => Err(Error::new(
                "a profile is for one protocol, and several are named; is an argument missing its quotes?",
            )),
        }?;

        specs.iter().for_each(|spec| SECRETS.add_spec(spec));
        specs.iter().filter_map(|spec| spec.model.as_ref()).for_each(watchdog::watch);
        specs.iter().for_each(|spec| note_internal_names(spec.files.schema_documents()));
        let warnings = specs.iter().flat_map(|spec| spec.load_report.warnings.iter().take(MOST_WARNINGS));
        warnings.for_each(|warning| console::note(&format!("warning: {warning}")));
        Ok(specs)
    }
}

/// As `ContractArgs::load`, for a command that has no `--import`, `--allow-host` or `--set`.
pub fn load_specs(protocols: &[String], profile: Option<&Path>) -> Result<Vec<Spec>, Error> {
    ContractArgs::default().load(protocols, profile)
}

/// Says so if imports were read from where the WSDL came, in place of the service's internal name.
fn note_internal_names(documents: &[File]) {
    let origins = BTreeSet::from_iter(documents.iter().filter_map(|file| file.internal_origin.as_deref()));
    if let (false, Some(Location::Url(wsdl))) = (origins.is_empty(), documents.first().map(|it| &it.location)) {
        console::note(&format!(
            "note: the WSDL imports from {}, which is taken for the service's internal name and is not contacted; \
             those imports are read from {}, where the WSDL came from",
            Vec::from_iter(origins).join(" and "),
            wsdl.origin().ascii_serialization()
        ));
    }
}

/// Gets one document. The target's credentials go only to the contract's own origin, and no redirect is followed.
fn fetch(url: &Url, profile: &Profile, is_own: bool, fetching: &FetchOptions) -> Result<Content, String> {
    SECRETS.add_profile(profile);
    SECRETS.add_urls_in(url.as_str());
    let is_the_targets = fetching
        .url
        .or(profile.url.as_deref())
        .and_then(|it| Url::parse(it).ok())
        .is_none_or(|it| it.origin() == url.origin());
    let (is_trusted, anonymous) =
        (is_own && is_the_targets, spec::Tls { ca: profile.tls.ca.clone().filter(|_| is_own), ..<_>::default() });

    let target = HttpTarget::new(HttpOptions {
        url: url.join("/").map_err(|cause| cause.to_string())?,
        timeout: fetching.timeout.or(profile.timeout).unwrap_or(FETCH_TIMEOUT),
        headers: if is_trusted { fetching.headers.clone() } else { Vec::new() },
        tls: if is_trusted { &profile.tls } else { &anonymous },
        auth: profile.http_auth.as_ref().filter(|_| is_trusted),
        token_command: fetching.token_command.filter(|_| is_trusted),
        secrets: &SECRETS,
    });
    let request = Request::get(&url[url::Position::BeforePath..url::Position::AfterQuery]);
    let response = target.map_err(|it| it.to_string())?.exchange(&request).map_err(|it| it.to_string())?;

    let mend = match response.status {
        200 if response.body.trim_ascii().is_empty() || crate::exchange::reply::looks_like_html(&response.body) => {
            return Err("what is there is no WSDL; most services give theirs at their own URL with ?wsdl".into());
        }
        200 => return Ok(Content { charset: response.charset().map(str::to_owned), bytes: response.body }),
        300..=399 => format!(
            "a redirect is never followed; it leads to {}",
            quote(response.header("location").unwrap_or_default())
        ),
        401 | 403 => "give credentials under [target.auth] in a --profile, or with -H".to_owned(),
        _ => "most services give their WSDL at their own URL with ?wsdl".to_owned(),
    };
    Err(format!("it gives HTTP {}; {mend}", response.status))
}

/// Says which parts of a contract are left out. It is an error if nothing remains that could be called.
pub fn require_operations(spec: &Spec) -> Result<(), Error> {
    if let Some(cause) = &spec.load_report.why_uncallable {
        return Err(Error::in_file(&spec.files.directory, cause));
    }
    let left_out = spec.load_report.unsupported.iter().take(MOST_WARNINGS);
    left_out.for_each(|(what, why)| console::note(&format!("not supported: {what}: {why}")));
    Ok(())
}
