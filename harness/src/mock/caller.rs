//! Who sent a request to a mock, and by which address.

use std::net::{IpAddr, Ipv4Addr};

use crate::binding::{Identity, Request, parameter};
use crate::spec::{Spec, parse_url};

/// Who sent a request, as far as the transport can tell.
#[derive(Clone, Debug)]
pub struct Caller {
    pub address: IpAddr,
    pub certificate: Certificate,
}

/// What a caller's client certificate showed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Certificate {
    /// The connection is not TLS, so none was asked for.
    Unasked,
    Absent,
    Untrusted,
    /// From a trusted issuer, but its subject is that of no registered client.
    Stranger,
    /// The subject and issuer of this registered client.
    Client(usize),
}

impl Caller {
    pub fn in_process(request: &Request) -> Self {
        let certificate = match request.identity {
            Identity::Own => Certificate::Client(0),
            Identity::None => Certificate::Absent,
            Identity::Untrusted => Certificate::Untrusted,
        };
        Self { address: Ipv4Addr::LOCALHOST.into(), certificate }
    }

    pub fn is_secure(&self) -> bool {
        self.certificate != Certificate::Unasked
    }

    /// The scheme and host by which the caller reached us, or the proxy in front of us, with any prefix that the proxy adds.
    pub fn origin(&self, request: &Request, spec: &Spec) -> String {
        // Each proxy on the way adds to a list, so the first is the one nearest the caller.
        let first = |name| request.header(name).and_then(|list| list.split(',').next()).map(str::trim);
        let forwarded = first("forwarded").map(|element| format!(";{element}")).unwrap_or_default();
        let said = |name, header| parameter(&forwarded, name).or(first(header)).filter(|it| !it.is_empty());

        let own_scheme = if self.is_secure() { "https" } else { "http" };
        let scheme = said("proto", "x-forwarded-proto").unwrap_or(own_scheme);
        let Some(host) = said("host", "x-forwarded-host").or(request.header("host")) else {
            return spec.base_url().into();
        };
        let url = parse_url(&format!("{scheme}://{host}{}", first("x-forwarded-prefix").unwrap_or_default()));
        let Ok(mut url) = url else { return spec.base_url().into() };
        if let Some(port) = first("x-forwarded-port").and_then(|port| port.parse().ok()) {
            // It fails only on a URL with no host.
            let _ = url.set_port(Some(port));
        }
        url.as_str().trim_end_matches('/').to_owned()
    }
}
