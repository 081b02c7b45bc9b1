//! The arguments that any command needs to load a contract, and where its ports are on the target.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;
use url::Url;

use super::{SECRETS, console, watchdog};
use crate::binding::Request;
use crate::schema::xsd::{Content, Location};
use crate::spec;
use crate::spec::{Contract, Error, LoadOptions, Profile, Spec};
use crate::target::{HttpOptions, HttpTarget, Target};
use crate::words::quote;

/// A large contract may be generated anew for each request.
const FETCH_TIMEOUT: Duration = Duration::from_secs(30);
/// So many warnings about one contract are shown.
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
pub struct Reach<'r> {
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
        self.load_by(protocols, profile, &Reach::default(), Spec::load_with)
    }

    /// `load` is how a protocol is loaded if there is no profile.
    pub fn load_by(
        &self,
        protocols: &[String],
        profile: Option<&Path>,
        reach: &Reach,
        load: fn(&str, LoadOptions) -> Result<Spec, Error>,
    ) -> Result<Vec<Spec>, Error> {
        let fetch = |url: &Url, profile: &Profile, is_own: bool| fetch(url, profile, is_own, reach);
        let Self { imports, allowed_hosts, values } = self;
        let options = LoadOptions { imports, allowed_hosts, values, url: reach.url, fetch: Some(&fetch) };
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
        specs.iter().filter_map(Spec::contract).for_each(note_internal_names);
        let warnings =
            specs.iter().filter_map(Spec::contract).flat_map(|contract| contract.warnings.iter().take(MOST_WARNINGS));
        warnings.for_each(|warning| console::note(&format!("warning: {warning}")));
        Ok(specs)
    }
}

/// Says so if imports were read from where the WSDL came, in place of the service's internal name.
fn note_internal_names(contract: &Contract) {
    let origins = BTreeSet::from_iter(contract.files.iter().filter_map(|file| file.internal_origin.as_deref()));
    if let (false, Location::Url(wsdl)) = (origins.is_empty(), &contract.files[0].location) {
        console::note(&format!(
            "note: the WSDL imports from {}, which is taken for the service's internal name and is not contacted; \
             those imports are read from {}, where the WSDL came from",
            Vec::from_iter(origins).join(" and "),
            wsdl.origin().ascii_serialization()
        ));
    }
}

/// Gets one document. The target's credentials go only to the contract's own origin, and no redirect is followed.
fn fetch(url: &Url, profile: &Profile, is_own: bool, reach: &Reach) -> Result<Content, String> {
    SECRETS.add_profile(profile);
    SECRETS.add_urls_in(url.as_str());
    let is_the_targets = reach
        .url
        .or(profile.url.as_deref())
        .and_then(|it| Url::parse(it).ok())
        .is_none_or(|it| it.origin() == url.origin());
    let (is_trusted, anonymous) =
        (is_own && is_the_targets, spec::Tls { ca: profile.tls.ca.clone().filter(|_| is_own), ..<_>::default() });

    let target = HttpTarget::new(HttpOptions {
        url: url.join("/").map_err(|cause| cause.to_string())?,
        timeout: reach.timeout.or(profile.timeout).unwrap_or(FETCH_TIMEOUT),
        headers: if is_trusted { reach.headers.clone() } else { Vec::new() },
        tls: if is_trusted { &profile.tls } else { &anonymous },
        auth: profile.http_auth.as_ref().filter(|_| is_trusted),
        token_command: reach.token_command.filter(|_| is_trusted),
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

/// The URL of a contract that the user has named. One that a spec names is only where its WSDL is, and is no target.
pub fn origin_of(spec: &Spec) -> Option<&Url> {
    match &spec.contract()?.files[0].location {
        Location::Url(url) if spec::is_contract(&spec.files.directory) => Some(url),
        _ => None,
    }
}

/// The service's own URL, for that of its WSDL: with no `?wsdl`, and with no path if that is a file's.
pub fn service_url(wsdl: &Url) -> Url {
    let mut url = wsdl.clone();
    let asks_for_wsdl = |pair: &&str| pair.split('=').next().is_some_and(|name| name.to_lowercase().ends_with("wsdl"));
    let query = Vec::from_iter(wsdl.query().unwrap_or_default().split('&').filter(|it| !asks_for_wsdl(it))).join("&");
    url.set_query(Some(&*query).filter(|it| !it.is_empty()));
    if wsdl.query().is_none() && [".wsdl", ".xml"].iter().any(|it| wsdl.path().to_lowercase().ends_with(it)) {
        url.set_path("/");
    }
    url
}

/// Gives each port its path on the target, and returns the target's origin.
///
/// With no path in `url`, each port has its address's. Otherwise that path is for the ports that share the likeliest
/// address, and another port is offered only if its address lies where this one does.
pub fn place_ports(contract: &Contract, profile: &mut Profile, url: &Url, has_path: bool) -> Url {
    let given = &url[url::Position::BeforePath..url::Position::AfterQuery];
    if !profile.takes_paths_from_contract {
        return url.clone();
    }
    if has_path {
        let is_given = |path: &str| path.eq_ignore_ascii_case(given);
        let paths = || contract.ports.values().map(|port| port.path.as_str());
        let main = paths().find(|it| is_given(it)).or_else(|| paths().next()).unwrap_or_default();
        let keeps_its_own = |path: &str| is_given(main) || (path.starts_with(given) && given != "/");
        profile.services.retain(|_, path| path == main || keeps_its_own(path));
        profile.services.values_mut().filter(|path| *path == main).for_each(|path| given.clone_into(path));
    }
    url.join("/").unwrap_or_else(|_| url.clone())
}

/// Says which parts of a contract are left out. It is an error if nothing remains that could be called.
pub fn require_operations(spec: &Spec) -> Result<(), Error> {
    let Some(contract) = spec.contract() else { return Ok(()) };
    if contract.ports.values().any(|port| !port.actions.is_empty()) {
        let left_out = contract.unsupported.iter().take(MOST_WARNINGS);
        left_out.for_each(|(what, why)| console::note(&format!("not supported: {what}: {why}")));
        return Ok(());
    }

    let cause = match contract.unsupported.first() {
        _ if !contract.is_wsdl() => {
            "an XML Schema has no operations; name a WSDL, or use `validate` or `sample`".into()
        }
        Some((what, why)) => format!("it has no SOAP operation that can be called; as for {what}, {why}"),
        None => "it has no binding, so nothing says how to call it".into(),
    };
    Err(Error::in_file(&spec.files.directory, cause))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_service_is_where_its_wsdl_came_from() {
        for (wsdl, service) in [
            ("/orders?wsdl", "/orders"),
            ("/a.svc?singleWsdl", "/a.svc"),
            ("/index.php?route=soap&WSDL=1", "/index.php?route=soap"),
            ("/static/orders.wsdl", "/"),
        ] {
            let url = service_url(&format!("http://example.com{wsdl}").parse().unwrap());
            assert_eq!(url.as_str(), format!("http://example.com{service}"));
        }
    }
}
