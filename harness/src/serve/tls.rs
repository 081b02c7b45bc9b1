//! TLS for `serve`: certificates, and who a client's certificate says that it is.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rcgen::{
    BasicConstraints, CertificateParams, CertifiedIssuer, DnType, ExtendedKeyUsagePurpose, IsCa, KeyPair,
    KeyUsagePurpose,
};
use rustls::client::danger::HandshakeSignatureValid;
use rustls::pki_types::{CertificateDer, UnixTime};
use rustls::server::WebPkiClientVerifier;
use rustls::server::danger::{ClientCertVerified, ClientCertVerifier};
use rustls::{DigitallySignedStruct, DistinguishedName, RootCertStore, ServerConfig, SignatureScheme};
use tokio_rustls::TlsAcceptor;

use crate::mock::Certificate;
use crate::spec::Error;
use crate::target::tls::{self, read_certificates};

/// PEM files.
#[derive(Clone, Debug)]
pub struct TlsFiles {
    pub cert: PathBuf,
    pub key: PathBuf,
    /// Whose client certificates to trust. With none, no certificate is asked for.
    pub client_ca: Option<PathBuf>,
    /// One for each client that is known. With none, any trusted client is the first.
    pub clients: Vec<PathBuf>,
}

impl TlsFiles {
    /// Writes a new authority's certificate, and a server and a client certificate from it. Its own key is not kept.
    pub fn throwaway(folder: &Path, host: &str) -> Result<Self, Error> {
        let pems = make_certificates(host).map_err(|cause| Error::new(format!("cannot make certificates: {cause}")))?;
        for (name, text) in pems {
            write_private(&folder.join(name), &text)
                .map_err(|cause| Error::in_file(folder.join(name).display(), cause))?;
        }
        let [cert, key, ca, client] =
            ["server.pem", "server.key", "ca.pem", "client.pem"].map(|name| folder.join(name));
        Ok(Self { cert, key, client_ca: Some(ca), clients: vec![client] })
    }
}

fn make_certificates(host: &str) -> Result<Vec<(&'static str, String)>, rcgen::Error> {
    let named = |name: &str, hosts: &[&str]| {
        let mut params = CertificateParams::new(hosts.iter().map(|&host| host.to_owned()).collect::<Vec<_>>())?;
        params.distinguished_name.push(DnType::CommonName, name);
        params.use_authority_key_identifier_extension = true;
        Ok::<_, rcgen::Error>(params)
    };
    let mut authority = named("Wireproof throwaway authority", &[])?;
    authority.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
    authority.key_usages = vec![KeyUsagePurpose::KeyCertSign];
    let authority = CertifiedIssuer::self_signed(authority, KeyPair::generate()?)?;
    let mut pems = vec![("ca.pem", authority.pem())];
    for (files, mut params, usage) in [
        (
            ["server.pem", "server.key"],
            named("localhost", &["localhost", "127.0.0.1", "::1", host])?,
            ExtendedKeyUsagePurpose::ServerAuth,
        ),
        (
            ["client.pem", "client.key"],
            named("client.example.com", &["client.example.com"])?,
            ExtendedKeyUsagePurpose::ClientAuth,
        ),
    ] {
        let key = KeyPair::generate()?;
        params.extended_key_usages = vec![usage];
        pems.extend(files.into_iter().zip([params.signed_by(&key, &authority)?.pem(), key.serialize_pem()]));
    }
    Ok(pems)
}

fn write_private(path: &Path, text: &str) -> std::io::Result<()> {
    path.parent().map_or(Ok(()), std::fs::create_dir_all)?;
    let mut options = std::fs::File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    std::io::Write::write_all(&mut options.write(true).create(true).truncate(true).open(path)?, text.as_bytes())
}

/// The server's certificate, and the clients that it trusts.
pub struct Tls {
    pub acceptor: TlsAcceptor,
    verifier: Option<Arc<dyn ClientCertVerifier>>,
    /// Each known client's subject and issuer.
    clients: Vec<[Vec<u8>; 2]>,
}

fn names(certificate: &CertificateDer) -> Option<[Vec<u8>; 2]> {
    let parsed = webpki::EndEntityCert::try_from(certificate).ok()?;
    Some([parsed.subject().to_vec(), parsed.issuer().to_vec()])
}

impl Tls {
    pub fn load(files: &TlsFiles) -> Result<Self, Error> {
        let provider = tls::crypto();
        let verifier = files.client_ca.as_ref().map(|path| {
            let mut roots = RootCertStore::empty();
            roots.add_parsable_certificates(read_certificates(path)?);
            WebPkiClientVerifier::builder_with_provider(roots.into(), provider.clone())
                .build()
                .map_err(|cause| Error::in_file(path.display(), cause))
        });
        let verifier = verifier.transpose()?;
        let builder =
            ServerConfig::builder_with_provider(provider).with_safe_default_protocol_versions().map_err(Error::new)?;
        let builder = match &verifier {
            Some(verifier) => builder.with_client_cert_verifier(Arc::new(JudgedLater(verifier.clone()))),
            None => builder.with_no_client_auth(),
        };
        let own = tls::KeyPair::read(&files.cert, Some(&files.key), None)?.certified().map_err(Error::new)?;
        let config = builder.with_cert_resolver(Arc::new(rustls::sign::SingleCertAndKey::from(own)));
        let client = |path: &PathBuf| {
            names(&read_certificates(path)?[0])
                .ok_or_else(|| Error::in_file(path.display(), "it is not an X.509 version 3 certificate"))
        };
        let clients = files.clients.iter().map(client).collect::<Result<_, _>>()?;
        Ok(Self { acceptor: Arc::new(config).into(), verifier, clients })
    }

    pub fn identify(&self, chain: Option<&[CertificateDer]>) -> Certificate {
        let Some(verifier) = &self.verifier else { return Certificate::Client(0) };
        let Some((own, issuers)) = chain.and_then(<[_]>::split_first) else { return Certificate::Absent };
        if verifier.verify_client_cert(own, issuers, UnixTime::now()).is_err() {
            return Certificate::Untrusted;
        }
        let own = names(own);
        let known = self.clients.iter().position(|client| Some(client) == own.as_ref());
        known.or(self.clients.is_empty().then_some(0)).map_or(Certificate::Stranger, Certificate::Client)
    }
}

/// Lets any holder of a key through the handshake, so that a refusal can be an HTTP 403 and a browser needs no
/// certificate. `Tls::identify` checks the chain before any request is read.
#[derive(Debug)]
struct JudgedLater(Arc<dyn ClientCertVerifier>);

impl ClientCertVerifier for JudgedLater {
    fn client_auth_mandatory(&self) -> bool {
        false
    }

    fn root_hint_subjects(&self) -> &[DistinguishedName] {
        self.0.root_hint_subjects()
    }

    fn verify_client_cert(
        &self,
        _: &CertificateDer,
        _: &[CertificateDer],
        _: UnixTime,
    ) -> Result<ClientCertVerified, rustls::Error> {
        Ok(ClientCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        self.0.verify_tls12_signature(message, certificate, signed)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        self.0.verify_tls13_signature(message, certificate, signed)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.0.supported_verify_schemes()
    }
}
