//! Whether to trust a server's certificate, and if not, why not in words.

use std::path::PathBuf;
use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{WebPkiServerVerifier, verify_server_name};
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, DigitallySignedStruct, OtherError, RootCertStore, SignatureScheme};
use x509_parser::prelude::{ASN1Time, GeneralName, X509Certificate};

use super::files::{is_version_1, parsed};
use super::{Authorities, crypto};
use crate::spec::Error;
use crate::target::SetUpError;
use crate::words::{either, quote};

const REISSUE: &str = "have it issued again with a subjectAltName; with openssl, add -addext subjectAltName=DNS:HOST \
                       to `req`, and -copy_extensions copy to `x509`";

/// The usual checks, and as curl does, trust in a server's own certificate if `ca` names that.
#[derive(Debug)]
pub struct Verifier {
    usual: Arc<dyn ServerCertVerifier>,
    named: Vec<CertificateDer<'static>>,
    ca_file: Option<PathBuf>,
}

impl Verifier {
    pub fn new(authorities: &Authorities) -> Result<Self, Error> {
        let named = authorities.named.clone();
        let usual: Arc<dyn ServerCertVerifier> = if authorities.trusts_system {
            let system = rustls_platform_verifier::Verifier::new_with_extra_roots(named.clone(), crypto());
            let failed = |cause| format!("cannot use the system's authorities ({cause}); name `ca` under [target.tls]");
            Arc::new(system.map_err(|cause| Error::new(failed(cause)))?)
        } else {
            let mut roots = RootCertStore::empty();
            roots.add_parsable_certificates(named.clone());
            let built = WebPkiServerVerifier::builder_with_provider(roots.into(), crypto()).build();
            built.map_err(|cause| Error::in_file(authorities.file.clone().unwrap_or_default().display(), cause))?
        };
        Ok(Self { usual, named, ca_file: authorities.file.clone() })
    }

    fn explain(&self, der: &CertificateDer, host: &ServerName, error: &rustls::Error) -> SetUpError {
        let because = |what: String, mend: &str| SetUpError::new(format!("the endpoint's certificate {what}"), mend);
        let Some(certificate) = parsed(der) else { return because("cannot be read".into(), REISSUE) };
        let (validity, now) = (certificate.validity(), ASN1Time::now());
        let is_self_signed = certificate.issuer() == certificate.subject();
        let is_unknown = matches!(error, rustls::Error::InvalidCertificate(CertificateError::UnknownIssuer));

        if is_version_1(der) {
            because("is X.509 v1, which cannot name a host".into(), REISSUE)
        } else if validity.not_after < now {
            because(format!("expired on {}", validity.not_after), "have it renewed")
        } else if now < validity.not_before {
            because(format!("is not valid before {}", validity.not_before), "see to the clocks of both machines")
        } else if (is_unknown || is_self_signed) && !self.named.contains(der) {
            let issuer = quote(&certificate.issuer().to_string());
            let (signer, theirs) = match is_self_signed {
                true => (format!("signs itself, as {issuer}"), "that certificate"),
                false => (format!("comes from {issuer}"), "that authority's certificate, and any between them,"),
            };
            match &self.ca_file {
                Some(file) => because(
                    format!("{signer}, which is not in {}", file.display()),
                    &format!("put {theirs} in {}", file.display()),
                ),
                None => because(
                    format!("{signer}, which this machine does not trust"),
                    &format!("save {theirs} in a file, and name it as `ca` under [target.tls]"),
                ),
            }
        } else if host_names(&certificate).is_empty() {
            because("has no subjectAltName (SAN), and a common name alone does not name a host".into(), REISSUE)
        } else if check_name(der, host).is_err() {
            let names = either(host_names(&certificate).into_iter().take(5));
            because(format!("is for {names}, not for {}", host.to_str()), "use one of its names in the URL")
        } else if let Some(weakness) = weakness(&certificate) {
            because(
                format!("{weakness}, which is too weak"),
                "have it issued again, with SHA-256 and a key of 2048 bits",
            )
        } else {
            because(format!("is refused: {error}"), "`openssl s_client -connect HOST:PORT` shows what it sends")
        }
    }
}

fn weakness(certificate: &X509Certificate) -> Option<String> {
    use x509_parser::oid_registry::{OID_PKCS1_MD5WITHRSAENC, OID_PKCS1_SHA1WITHRSA};

    if [OID_PKCS1_MD5WITHRSAENC, OID_PKCS1_SHA1WITHRSA].contains(&certificate.signature_algorithm.algorithm) {
        return Some("is signed with SHA-1 or MD5".into());
    }
    match certificate.public_key().parsed() {
        Ok(x509_parser::public_key::PublicKey::RSA(key)) if key.key_size() < 2048 => {
            Some("has an RSA key of under 2048 bits".into())
        }
        _ => None,
    }
}

fn check_name(certificate: &CertificateDer, host: &ServerName) -> Result<(), rustls::Error> {
    verify_server_name(&ParsedCertificate::try_from(certificate)?, host)
}

fn host_names(certificate: &X509Certificate) -> Vec<String> {
    let name = |name: &GeneralName| match *name {
        GeneralName::DNSName(name) => Some(name.to_owned()),
        GeneralName::IPAddress(&[a, b, c, d]) => Some(std::net::Ipv4Addr::new(a, b, c, d).to_string()),
        GeneralName::IPAddress(bytes) => Some(std::net::Ipv6Addr::from(<[u8; 16]>::try_from(bytes).ok()?).to_string()),
        _ => None,
    };
    let extension = certificate.subject_alternative_name().ok().flatten();
    extension.iter().flat_map(|it| &it.value.general_names).filter_map(name).collect()
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        own: &CertificateDer,
        issuers: &[CertificateDer],
        host: &ServerName,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        // A weak key would otherwise show only later, as a bad signature.
        let is_weak = parsed(own).is_some_and(|it| it.issuer() != it.subject() && weakness(&it).is_some());
        let usual = self.usual.verify_server_cert(own, issuers, host, ocsp, now);
        usual.and_then(|it| if is_weak { Err(CertificateError::BadSignature.into()) } else { Ok(it) }).or_else(
            |error| {
                let is_current = parsed(own).is_some_and(|certificate| certificate.validity().is_valid());
                if self.named.contains(own) && is_current && check_name(own, host).is_ok() {
                    return Ok(ServerCertVerified::assertion());
                }
                Err(CertificateError::Other(OtherError(Arc::new(self.explain(own, host, &error)))).into())
            },
        )
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        self.usual.verify_tls12_signature(message, certificate, signed)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        self.usual.verify_tls13_signature(message, certificate, signed)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.usual.supported_verify_schemes()
    }
}
