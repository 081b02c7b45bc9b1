//! Certificates and keys as people have them: PEM, DER or PKCS#12, with a passphrase or without.

use std::path::{Path, PathBuf};

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use md5::{Digest, Md5};
use p12_keystore::Pkcs12Archive;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::sign::CertifiedKey;
use x509_parser::prelude::{FromDer, X509Certificate, X509Version};

use crate::binding::cipher;
use crate::spec::{Algorithm, Cipher, CipherEncoding, Error, Mode, Padding, read_file};
use crate::xml;

const GIVE_PASSPHRASE: &str = "give it as passphrase = \"${VARIABLE}\" under [target.tls]";

/// A certificate chain, its owner's first, with the private key.
pub struct KeyPair {
    pub chain: Vec<CertificateDer<'static>>,
    pub key: PrivateKeyDer<'static>,
    /// The file that the chain came from.
    pub file: PathBuf,
}

/// One `-----BEGIN` section of a PEM file.
struct Block {
    label: String,
    /// The cipher and IV of a key that is encrypted in OpenSSL's traditional way.
    dek_info: Option<String>,
    der: Vec<u8>,
}

/// `None` if the file is not text. rustls reads PEM too, but passes over encrypted keys without a word.
fn blocks(bytes: &[u8]) -> Option<Vec<Block>> {
    let text = match xml::decode_text(bytes, None) {
        Ok(text) => text,
        // What stands between the sections may be in any encoding.
        Err(_) => String::from_utf8_lossy(bytes),
    };
    let block = |section: &str| {
        let (label, rest) = section.split_once("-----")?;
        let lines = rest.split_once("-----END")?.0.lines().map(str::trim);
        let (headers, base64): (Vec<_>, Vec<_>) = lines.partition(|line| line.contains(':'));
        let dek_info = headers.iter().find_map(|line| line.strip_prefix("DEK-Info:")).map(|it| it.trim().to_owned());
        Some(Block { label: label.to_owned(), dek_info, der: BASE64_STANDARD.decode(base64.concat()).ok()? })
    };
    text.contains("-----BEGIN ").then(|| text.split("-----BEGIN ").skip(1).filter_map(block).collect())
}

pub fn parsed<'c>(certificate: &'c CertificateDer) -> Option<X509Certificate<'c>> {
    X509Certificate::from_der(certificate).ok().map(|(_, parsed)| parsed)
}

pub fn is_version_1(certificate: &CertificateDer) -> bool {
    parsed(certificate).is_some_and(|it| it.version() != X509Version::V3)
}

fn certificates_in(bytes: &[u8]) -> Vec<CertificateDer<'static>> {
    let all = match blocks(bytes) {
        Some(blocks) => blocks.into_iter().filter(|it| it.label.ends_with("CERTIFICATE")).map(|it| it.der).collect(),
        None => vec![bytes.to_vec()],
    };
    all.into_iter().map(CertificateDer::from).filter(|it| parsed(it).is_some()).collect()
}

/// The form of a certificate's or a key's file, by curl's name for it.
pub fn form_of(path: &Path, is_key: bool) -> &'static str {
    match read_file(path) {
        Ok(bytes) if blocks(&bytes).is_none() && !is_key && certificates_in(&bytes).is_empty() => "P12",
        Ok(bytes) if blocks(&bytes).is_none() => "DER",
        _ => "PEM",
    }
}

/// At least one certificate.
pub fn read_certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, Error> {
    let bytes = read_file(path)?;
    let found = certificates_in(&bytes);
    if !found.is_empty() {
        return Ok(found);
    }
    let held = blocks(&bytes).and_then(|blocks| blocks.into_iter().next());
    let held = held.map_or(String::new(), |block| format!("; it holds a {}", block.label.to_lowercase()));
    Err(Error::in_file(path.display(), format!("it is not a certificate in PEM or DER form{held}")))
}

fn read_key(path: &Path, passphrase: Option<&str>) -> Result<PrivateKeyDer<'static>, Error> {
    let (bytes, failed) = (read_file(path)?, |cause: &str| Error::in_file(path.display(), cause));
    let (der, dek_info) = match blocks(&bytes) {
        Some(blocks) => {
            let block = blocks.into_iter().find(|block| block.label.ends_with("PRIVATE KEY"));
            let block = block.ok_or_else(|| failed("it holds no private key; name the key's own file as `key`"))?;
            (block.der, block.dek_info)
        }
        None => (bytes, None),
    };

    let encrypted = pkcs8::EncryptedPrivateKeyInfoRef::try_from(&der[..]);
    if dek_info.is_none() && encrypted.is_err() {
        let cause = "it is not a private key that can be read; `openssl pkey -in FILE` writes one that can";
        return PrivateKeyDer::try_from(der).map_err(|_| failed(cause));
    }

    let passphrase = passphrase.ok_or_else(|| failed(&format!("the key has a passphrase; {GIVE_PASSPHRASE}")))?;
    let plain = match dek_info {
        Some(dek_info) => decrypt_traditional(&der, &dek_info, passphrase),
        None => encrypted.ok().and_then(|it| it.decrypt(passphrase).ok()).map(|it| it.as_bytes().to_vec()),
    };
    plain.and_then(|der| PrivateKeyDer::try_from(der).ok()).ok_or_else(|| {
        failed("the passphrase does not open the key; if it is right, convert the key with `openssl pkcs8 -topk8`")
    })
}

/// `DEK-Info: AES-256-CBC,IV`, where the key comes from the passphrase by OpenSSL's EVP_BytesToKey.
fn decrypt_traditional(encrypted: &[u8], dek_info: &str, passphrase: &str) -> Option<Vec<u8>> {
    let (name, iv) = dek_info.split_once(',')?;
    let (algorithm, key_length, iv_length) = match name {
        "AES-128-CBC" => (Algorithm::Rijndael, 16, 16),
        "AES-192-CBC" => (Algorithm::Rijndael, 24, 16),
        "AES-256-CBC" => (Algorithm::Rijndael, 32, 16),
        "DES-EDE3-CBC" => (Algorithm::TripleDes, 24, 8),
        _ => return None,
    };
    let iv = hex::decode(iv).ok().filter(|iv| iv.len() == iv_length)?;

    let hash = |before: &[u8]| Md5::digest([before, passphrase.as_bytes(), &iv[..8]].concat()).to_vec();
    let first = hash(&[]);
    let key = [&first[..], &hash(&first)].concat()[..key_length].to_vec();
    let settings =
        Cipher { algorithm, mode: Mode::Cbc, padding: Padding::Pkcs7, encoding: CipherEncoding::Base64, key, iv };
    cipher::decrypt_bytes(&settings, encrypted)
}

fn read_pkcs12(path: &Path, bytes: &[u8], passphrase: Option<&str>) -> Result<KeyPair, Error> {
    use p12_keystore::error::Error::{MacError, UnsupportedEncryptionScheme, UnsupportedMacAlgorithm};

    let failed = |cause: &str| Error::in_file(path.display(), cause);
    let archive = Pkcs12Archive::from_pkcs12(bytes, passphrase.unwrap_or_default()).map_err(|cause| match cause {
        MacError(_) if passphrase.is_none() => failed(&format!("the file has a passphrase; {GIVE_PASSPHRASE}")),
        MacError(_) => failed("the passphrase does not open the file"),
        UnsupportedEncryptionScheme | UnsupportedMacAlgorithm => {
            failed("its encryption is not supported; `openssl pkcs12 -in FILE -out client.pem` converts it")
        }
        _ => failed("it is not a certificate in PEM, DER or PKCS#12 form"),
    })?;

    let key = archive.keys.first().ok_or_else(|| failed("it holds no private key; export it again with its key"))?;
    let key = PrivateKeyDer::Pkcs8(key.key.as_der().to_vec().into());
    let chain = archive.certs.iter().map(|bag| bag.cert.as_der().to_vec().into()).collect();
    Ok(KeyPair { chain, key, file: path.to_owned() })
}

impl KeyPair {
    /// With no `key`, the certificate's file must hold that too.
    pub fn read(cert: &Path, key: Option<&Path>, passphrase: Option<&str>) -> Result<Self, Error> {
        let (bytes, key_file) = (read_file(cert)?, key.unwrap_or(cert));
        let mut pair = if blocks(&bytes).is_none() && certificates_in(&bytes).is_empty() {
            read_pkcs12(cert, &bytes, passphrase)?
        } else {
            Self { chain: read_certificates(cert)?, key: read_key(key_file, passphrase)?, file: cert.to_owned() }
        };

        // A file may list the authorities first, and TLS wants the key's own certificate there.
        let certified = pair.certified().map_err(|cause| Error::in_file(key_file.display(), cause))?;
        let public_key = certified.key.public_key();
        let is_own =
            |it: &CertificateDer| parsed(it).is_some_and(|it| Some(it.public_key().raw) == public_key.as_deref());
        let own = pair.chain.iter().position(is_own).ok_or_else(|| {
            let cause = format!("the key does not match the certificate in {}", cert.display());
            Error::in_file(key_file.display(), format!("{cause}; name the key that the certificate was issued for"))
        })?;
        pair.chain[..=own].rotate_right(1);
        Ok(pair)
    }

    /// A certificate that signs itself, so that no endpoint should trust it.
    pub fn untrusted() -> Result<Self, Error> {
        let made = rcgen::generate_simple_self_signed(["untrusted.example.com".to_owned()]).map_err(Error::new)?;
        let key = PrivateKeyDer::Pkcs8(made.signing_key.serialize_der().into());
        Ok(Self { chain: vec![made.cert.der().clone()], key, file: PathBuf::new() })
    }

    /// As rustls takes it. That it is X.509 version 3 is not demanded, as servers do take older ones.
    pub fn certified(&self) -> Result<CertifiedKey, &'static str> {
        let key = super::crypto().key_provider.load_private_key(self.key.clone_key());
        let key = key.map_err(|_| "the key is not RSA of 2048 to 4096 bits, ECDSA on P-256 or P-384, or Ed25519")?;
        Ok(CertifiedKey::new(self.chain.clone(), key))
    }
}
