//! Which hosts may be sent requests that place orders.

use url::{Host, Url};

/// The vendor's domain that `url` lies in, if any.
pub fn production_host<'h>(url: &Url, hosts: impl IntoIterator<Item = &'h String>) -> Option<&'h String> {
    let own = url.domain()?.trim_end_matches('.');
    let holds = |host: &&String| {
        own.strip_suffix(&host.to_lowercase()).is_some_and(|rest| rest.is_empty() || rest.ends_with('.'))
    };
    hosts.into_iter().find(holds)
}

pub fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => name.trim_end_matches('.') == "localhost",
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.to_canonical().is_loopback(),
        None => false,
    }
}

/// On this machine or its private network, where an office's proxy is unlikely to reach.
pub fn is_local(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) if !name.contains('.') => true,
        Some(Host::Domain(name)) if [".local", ".internal"].iter().any(|end| name.ends_with(end)) => true,
        Some(Host::Ipv4(address)) if address.is_private() => true,
        Some(Host::Ipv6(address)) if address.is_unique_local() => true,
        _ => is_loopback(url),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::SPECS;

    #[test]
    fn a_vendors_host_is_known_however_it_is_written() {
        let hosts: Vec<_> = SPECS.iter().flat_map(|spec| &spec.about().production_hosts).collect();
        assert!(hosts.len() >= 3);
        let is_guarded = |url: String| production_host(&url.parse().unwrap(), hosts.iter().copied()).is_some();
        for host in &hosts {
            let upper = host.to_uppercase();
            let dotted = host.replace('.', "%2E");
            for url in
                [format!("https://{host}"), format!("http://api.{upper}.:8443/x"), format!("https://me@{dotted}/")]
            {
                assert!(is_guarded(url.clone()), "{url}");
            }
            for url in [
                format!("https://{host}.example.com"),
                format!("https://{host}@example.com"),
                format!("http://127.0.0.1/{host}"),
            ] {
                assert!(!is_guarded(url.clone()), "{url}");
            }
        }
        assert!(production_host(&"https://notexample.com".parse().unwrap(), &["example.com".to_owned()]).is_none());
    }

    #[test]
    fn only_this_machine_is_loopback() {
        let is = |host: &str| is_loopback(&format!("http://{host}:80").parse().unwrap());
        assert!(["localhost", "127.0.0.1", "127.9.0.1", "[::1]", "[::ffff:127.0.0.1]"].into_iter().all(is));
        assert!(!["localhost.example.com", "127.0.0.1.example.com", "192.0.2.1"].into_iter().any(is));
    }

    #[test]
    fn private_addresses_and_bare_names_are_local() {
        let is = |host: &str| is_local(&format!("http://{host}:80").parse().unwrap());
        assert!(["127.0.0.1", "10.1.2.3", "staging", "orders.internal", "[fd00::1]"].into_iter().all(is));
        assert!(!["staging.example.com", "192.0.2.1"].into_iter().any(is));
    }
}
