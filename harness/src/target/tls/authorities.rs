//! The certificate authorities that a client trusts.

use std::path::PathBuf;

use rustls::pki_types::CertificateDer;

use super::files::read_certificates;
use crate::spec::{Error, Tls};

/// Whose certificates to trust.
#[derive(Clone)]
pub struct Authorities {
    pub(super) named: Vec<CertificateDer<'static>>,
    /// Where `named` came from.
    pub(super) file: Option<PathBuf>,
    pub(super) trusts_system: bool,
}

impl Authorities {
    /// Those of the profile's `ca` alone, or with none the system's.
    pub fn of(tls: &Tls) -> Result<Self, Error> {
        let named = tls.ca.as_deref().map(read_certificates).transpose()?.unwrap_or_default();
        Ok(Self { trusts_system: named.is_empty(), named, file: tls.ca.clone() })
    }

    /// For a server beside the endpoint, such as a proxy or an identity provider, which may well be a public one.
    pub fn and_system(self) -> Self {
        Self { trusts_system: true, ..self }
    }
}
