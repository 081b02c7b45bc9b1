//! Works out where a target is from `--url`, the profile or the URL that its WSDL came from.

use indexmap::IndexSet;
use url::Url;

use super::console::SECRETS;
use crate::spec::{Contract, Error, Profile, Spec, parse_url};
use crate::target::redact::masked_url;

/// Where a target is, which decides how a report names it and how a command names it again.
pub enum Place {
    /// It is a stand-in, with this description.
    InProcess(&'static str),
    /// Its services are at the profile's paths, below the URL that was given.
    Base,
    /// The URL that was given is that of a service itself, and its path has gone into the profile. This is that whole URL.
    Service(String),
}

/// The base URL of a remote target. The profile's paths are changed to follow that URL.
pub fn locate(given: Option<&str>, spec: &mut Spec) -> Result<(Url, Place), Error> {
    let written = given.or(spec.profile.url.as_deref()).or(spec.files.named_url().map(Url::as_str)).map(str::to_owned);
    let written =
        written.ok_or_else(|| Error::new("the profile has no `url` under [target]; add one, or pass --url"))?;
    SECRETS.add_urls_in(&written);

    match &spec.files.contract {
        Some(contract) => locate_ports(&written, contract, &mut spec.profile),
        None => Ok((parse_url(&written).map_err(Error::new)?, Place::Base)),
    }
}

/// For a WSDL, the URL may be that of the service or of the WSDL itself, and may have a query.
fn locate_ports(written: &str, contract: &Contract, profile: &mut Profile) -> Result<(Url, Place), Error> {
    let (base, query) = written.split_once('?').map_or((written, None), |(base, query)| (base, Some(query)));
    let mut whole = parse_url(base).map_err(Error::new)?;
    whole.set_query(query);
    let service = service_url(&whole);

    // A WSDL that is served at the root shows that its service is there, whatever its address says.
    let has_path = service.path() != "/" || query.is_some();
    let shown = masked_url(if has_path && service.path() == "/" { &whole } else { &service });
    let service = move_query_to_paths(service, profile);
    Ok((place_ports(contract, profile, &service, has_path), Place::Service(shown)))
}

/// A service's URL from that of its WSDL: `/orders?wsdl` gives `/orders`, and a file such as `/static/orders.wsdl`
/// gives `/`.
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

/// The paths that a profile lists follow its URL, so that URL's query has to go after each of them.
fn move_query_to_paths(mut url: Url, profile: &mut Profile) -> Url {
    let Some(query) = url.query().filter(|_| !profile.takes_paths_from_contract).map(str::to_owned) else { return url };
    for path in profile.services.values_mut() {
        // `init` offers the WSDL's own addresses, which repeat the URL's path.
        let whole = match path.split('?').next() == Some(url.path()) {
            true => path.clone(),
            false => format!("{}{path}", url.path().trim_end_matches('/')),
        };
        let (own_path, own_query) = whole.split_once('?').unwrap_or((&whole, ""));
        let pairs = IndexSet::<_>::from_iter(own_query.split('&').chain(query.split('&')).filter(|it| !it.is_empty()));
        *path = format!("{own_path}?{}", Vec::from_iter(pairs).join("&"));
    }
    url.set_path("/");
    url.set_query(None);
    url
}

/// Gives each port its path on the target, and returns the target's origin.
///
/// With no path in `url`, each port has its address's. Otherwise that path goes to the ports whose address has
/// it already, or else to those that share the first port's address. Any other port is kept only if the path was one of
/// the WSDL's own, or if its address starts with that path.
fn place_ports(contract: &Contract, profile: &mut Profile, url: &Url, has_path: bool) -> Url {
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
