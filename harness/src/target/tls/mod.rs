//! TLS towards an endpoint: whom to trust, which certificate to present, and each failure in words.
//!
//! `files` reads certificates and keys, `trust` judges the server's, and `records` notices renegotiation. rustls does
//! the handshake, or with the `native-tls` feature the system's library.

mod authorities;
mod files;
#[cfg(feature = "native-tls")]
mod native;
mod provider;
mod records;
mod trust;

use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

pub use authorities::Authorities;
pub use files::{KeyPair, form_of, read_certificates};
pub use provider::crypto;
pub use records::Records;
use rustls::pki_types::ServerName;
use rustls::sign::CertifiedKey;
use rustls::{AlertDescription, CertificateError, ClientConfig, SignatureScheme};

use super::SetUpError;
use super::stream::Stream;
use crate::spec::Error;

const USE_NATIVE: &str = "install Wireproof with the system's TLS library: cargo install --features native-tls";
/// The native-tls crate, too, starts at TLS 1.2, so the other build is no way out here.
const USE_TUNNEL: &str = "have it offer TLS 1.2, or reach it through a tunnel such as stunnel, as no build of Wireproof speaks TLS 1.0 or 1.1";
/// IIS, for one, closes the connection and sends no alert to say what it lacks.
pub const WHY_BROKEN_OFF: &str = "as a server may that has no TLS, only TLS 1.0 or 1.1, or no shared cipher suite, \
    such as one with only CBC; `openssl s_client -connect HOST:PORT` shows which. Old cipher suites need \
    `--features native-tls`, and old versions a tunnel such as stunnel";
const NAME_CERTIFICATE: &str = "name yours as `cert` and `key` under [target.tls]";

/// The certificate to present, if any, and whether a server has asked for one.
#[derive(Debug)]
struct Presented {
    certificate: Option<Arc<CertifiedKey>>,
    was_asked_for: AtomicBool,
}

impl rustls::client::ResolvesClientCert for Presented {
    fn resolve(&self, _: &[&[u8]], _: &[SignatureScheme]) -> Option<Arc<CertifiedKey>> {
        self.was_asked_for.store(true, Relaxed);
        self.certificate.clone()
    }

    fn has_certs(&self) -> bool {
        self.certificate.is_some()
    }
}

/// Makes TLS connections under one client certificate, or under none.
pub struct TlsClient {
    rustls: tokio_rustls::TlsConnector,
    #[cfg(feature = "native-tls")]
    native: tokio_native_tls::TlsConnector,
    presented: Arc<Presented>,
    /// Where the client certificate came from.
    file: Option<PathBuf>,
}

/// Why a TLS connection failed.
pub enum TlsFailure {
    /// The server would not have this client certificate, or none.
    Refused(SetUpError),
    /// The two sides cannot agree, whatever the client certificate.
    Mismatched(SetUpError),
    /// The connection broke, and TLS has nothing to say about it.
    Unexplained,
}

impl TlsClient {
    pub fn new(authorities: &Authorities, own: Option<&KeyPair>) -> Result<Self, Error> {
        let certificate = own.map(KeyPair::certified).transpose().map_err(Error::new)?.map(Arc::new);
        let presented = Arc::new(Presented { certificate, was_asked_for: AtomicBool::new(false) });
        let config = ClientConfig::builder_with_provider(crypto())
            .with_safe_default_protocol_versions()
            .map_err(Error::new)?
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(trust::Verifier::new(authorities)?))
            .with_client_cert_resolver(presented.clone());
        Ok(Self {
            rustls: Arc::new(config).into(),
            #[cfg(feature = "native-tls")]
            native: native::connector(authorities, own)?,
            presented,
            file: own.map(|own| own.file.clone()),
        })
    }

    /// The handshake by this build's library.
    pub async fn connect(&self, host: &str, stream: Stream) -> io::Result<Stream> {
        #[cfg(feature = "native-tls")]
        return Ok(Box::new(self.native.connect(host, stream).await.map_err(io::Error::other)?));
        #[cfg(not(feature = "native-tls"))]
        self.connect_by_rustls(host, stream).await
    }

    /// The handshake whose errors [`Self::explain`] can put in words.
    pub async fn connect_by_rustls(&self, host: &str, stream: Stream) -> io::Result<Stream> {
        let host = ServerName::try_from(host.to_owned()).map_err(io::Error::other)?;
        Ok(Box::new(self.rustls.connect(host, stream).await?))
    }

    /// Whether the server may have asked for a client certificate. The system's library does not tell.
    pub fn may_have_been_asked(&self) -> bool {
        cfg!(feature = "native-tls") || self.presented.was_asked_for.load(Relaxed)
    }

    pub fn explain(&self, error: &io::Error) -> TlsFailure {
        use AlertDescription::{HandshakeFailure, InsufficientSecurity, ProtocolVersion, UnrecognisedName};
        use rustls::Error::{AlertReceived, InvalidCertificate, InvalidMessage, PeerIncompatible};
        use rustls::PeerIncompatible::ServerDoesNotSupportTls12Or13;

        #[cfg(feature = "native-tls")]
        if std::error::Error::source(error).is_some() && error.kind() == io::ErrorKind::Other {
            return TlsFailure::Refused(self.refusal(&error.to_string()));
        }
        let Some(error) = error.get_ref().and_then(|inner| inner.downcast_ref::<rustls::Error>()) else {
            return TlsFailure::Unexplained;
        };
        let mismatched = |cause: &str, mend: &str| TlsFailure::Mismatched(SetUpError::new(cause, mend));
        match error {
            InvalidCertificate(CertificateError::Other(other)) if other.0.is::<SetUpError>() => {
                other.0.downcast_ref().cloned().map_or(TlsFailure::Unexplained, TlsFailure::Mismatched)
            }
            AlertReceived(UnrecognisedName) => {
                mismatched("the server has no site of this name", "use the host name that it serves in the URL")
            }
            AlertReceived(ProtocolVersion) | PeerIncompatible(ServerDoesNotSupportTls12Or13) => {
                mismatched("the endpoint speaks neither TLS 1.2 nor TLS 1.3", USE_TUNNEL)
            }
            PeerIncompatible(lack) => {
                mismatched(&format!("the endpoint's TLS does not suit rustls ({lack:?})"), USE_NATIVE)
            }
            AlertReceived(alert) if self.presented.was_asked_for.load(Relaxed) => {
                TlsFailure::Refused(self.refusal(&format!("the alert {alert:?}")))
            }
            AlertReceived(HandshakeFailure | InsufficientSecurity) => mismatched(
                "there is no shared cipher suite: this build has only those with ECDHE and GCM or ChaCha20, so no CBC, and no P-521",
                &format!(
                    "have the endpoint offer one of them, or {USE_NATIVE}; if it has only TLS 1.0 or 1.1, use a tunnel such as stunnel"
                ),
            ),
            InvalidMessage(_) => mismatched("the endpoint does not speak TLS on this port", "try http:// in the URL"),
            other => mismatched(
                &format!("TLS failed: {other}"),
                "`openssl s_client -connect HOST:PORT` shows what the endpoint offers",
            ),
        }
    }

    /// The server asked for a client certificate, and ended the connection in this way.
    pub fn refusal(&self, how: &str) -> SetUpError {
        let Some((file, own)) = self.file.as_ref().zip(self.presented.certificate.as_ref()) else {
            return SetUpError::new(format!("the endpoint wants a client certificate ({how})"), NAME_CERTIFICATE);
        };
        let is_current = files::parsed(&own.cert[0]).is_some_and(|it| it.validity().is_valid());
        let mend = if !is_current {
            "it has expired, or is not valid yet; have it renewed"
        } else if files::is_version_1(&own.cert[0]) {
            "it is X.509 v1, which some servers refuse; have it issued as v3, by an authority that the endpoint trusts"
        } else {
            "see that the endpoint trusts its authority, and that the file has any certificates between the two"
        };
        SetUpError::new(format!("the endpoint refused the client certificate in {} ({how})", file.display()), mend)
    }

    /// What to say when a server has asked to renegotiate, and then given no answer.
    pub fn after_renegotiation(&self) -> TlsFailure {
        if cfg!(feature = "native-tls") {
            return TlsFailure::Refused(self.refusal("after renegotiation"));
        }
        let cause =
            "the endpoint asks for a client certificate by TLS renegotiation, as IIS does, and rustls cannot do that";
        let mend = format!("{USE_NATIVE}; or have the endpoint ask in the handshake (clientcertnegotiation=enable)");
        TlsFailure::Mismatched(SetUpError::new(cause, mend))
    }
}
