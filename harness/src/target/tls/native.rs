//! The system's TLS library, for endpoints that renegotiate or have only older cipher suites.

use base64::Engine;
use pkcs8::der::asn1::{AnyRef, OctetStringRef};
use pkcs8::der::{Decode, Encode};
use rustls::pki_types::PrivateKeyDer;
use tokio_native_tls::TlsConnector;

use super::files::parsed;
use super::{Authorities, KeyPair};
use crate::spec::Error;

pub fn connector(authorities: &Authorities, own: Option<&KeyPair>) -> Result<TlsConnector, Error> {
    let mut builder = native_tls::TlsConnector::builder();
    builder.disable_built_in_roots(!authorities.trusts_system);
    for certificate in &authorities.named {
        builder.add_root_certificate(native_tls::Certificate::from_der(certificate).map_err(Error::new)?);
    }
    if let Some(own) = own {
        let failed = |cause: &dyn std::fmt::Display| Error::in_file(own.file.display(), cause);
        let chain: String = own.chain.iter().map(|certificate| pem("CERTIFICATE", certificate)).collect();
        let key = pem("PRIVATE KEY", &pkcs8_of(own).ok_or_else(|| failed(&"its key cannot be put in PKCS#8 form"))?);
        let identity = native_tls::Identity::from_pkcs8(chain.as_bytes(), key.as_bytes());
        builder.identity(identity.map_err(|cause| failed(&cause))?);
    }
    Ok(builder.build().map_err(Error::new)?.into())
}

/// An RSA or EC key in its older form, under the algorithm that its certificate names.
fn pkcs8_of(own: &KeyPair) -> Option<Vec<u8>> {
    if let PrivateKeyDer::Pkcs8(key) = &own.key {
        return Some(key.secret_pkcs8_der().to_vec());
    }
    let certificate = parsed(&own.chain[0])?;
    let public = pkcs8::SubjectPublicKeyInfoRef::from_der(certificate.public_key().raw).ok()?;
    let algorithm: pkcs8::spki::AlgorithmIdentifier<AnyRef> = public.algorithm;
    pkcs8::PrivateKeyInfoRef::new(algorithm, OctetStringRef::new(own.key.secret_der()).ok()?).to_der().ok()
}

fn pem(label: &str, der: &[u8]) -> String {
    let lines: String = der.chunks(48).map(|line| base64::prelude::BASE64_STANDARD.encode(line) + "\n").collect();
    format!("-----BEGIN {label}-----\n{lines}-----END {label}-----\n")
}
