//! A profile's `[target.cipher]`: how the bodies of an encrypted service are written.

use base64::Engine;
use serde::Deserialize;

use super::expand;
use crate::spec::service::Algorithm;
use crate::spec::source::Problem;
use crate::words::either;

/// `[target.cipher]` as it is written.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct CipherTable {
    mode: Mode,
    padding: Padding,
    encoding: CipherEncoding,
    rijndael_key: Option<String>,
    rijndael_iv: Option<String>,
    tripledes_key: Option<String>,
    tripledes_iv: Option<String>,
}

/// A block cipher's mode.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Mode {
    #[default]
    Cbc,
    Ecb,
}

/// How the last block is filled.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Padding {
    #[default]
    Pkcs7,
    Zeros,
}

/// How ciphertext is written as a body.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum CipherEncoding {
    #[default]
    Base64,
    Hex,
}

/// One cipher's settings. The key and IV have lengths that the algorithm takes.
#[derive(Clone, Debug)]
pub struct Cipher {
    pub algorithm: Algorithm,
    pub mode: Mode,
    pub padding: Padding,
    pub encoding: CipherEncoding,
    pub key: Vec<u8>,
    pub iv: Vec<u8>,
}

impl CipherTable {
    /// Its keys and IVs, as they are written.
    pub(super) fn secrets(&self) -> impl Iterator<Item = &String> {
        [&self.rijndael_key, &self.rijndael_iv, &self.tripledes_key, &self.tripledes_iv].into_iter().flatten()
    }

    pub(super) fn settings(&self, algorithm: Algorithm) -> Result<Cipher, Problem> {
        let (name, key, iv, key_lengths, block) = match algorithm {
            Algorithm::Rijndael => ("rijndael", &self.rijndael_key, &self.rijndael_iv, &[16, 24, 32][..], 16),
            Algorithm::TripleDes => ("tripledes", &self.tripledes_key, &self.tripledes_iv, &[16, 24][..], 8),
        };
        let secret = |suffix, text: &Option<String>, lengths: &[usize]| {
            let key = format!("{name}_{suffix}");
            let place = ["target", "cipher", &key];
            let text = expand(text.as_deref().unwrap_or_default(), &place)?;
            CipherEncoding::Hex.decode(text.as_bytes()).filter(|bytes| lengths.contains(&bytes.len())).ok_or_else(
                || Problem::at(&place, format!("`{key}` must be {} bytes, in hexadecimal", either(lengths))),
            )
        };
        Ok(Cipher {
            algorithm,
            mode: self.mode,
            padding: self.padding,
            encoding: self.encoding,
            key: secret("key", key, key_lengths)?,
            iv: if self.mode == Mode::Ecb { vec![0; block] } else { secret("iv", iv, &[block])? },
        })
    }
}

impl CipherEncoding {
    pub fn encode(self, bytes: &[u8]) -> String {
        match self {
            Self::Base64 => base64::prelude::BASE64_STANDARD.encode(bytes),
            Self::Hex => hex::encode(bytes),
        }
    }

    /// White space is ignored.
    pub fn decode(self, text: &[u8]) -> Option<Vec<u8>> {
        let text: Vec<_> = text.iter().copied().filter(|byte| !byte.is_ascii_whitespace()).collect();
        match self {
            Self::Base64 => base64::prelude::BASE64_STANDARD.decode(text).ok(),
            Self::Hex => hex::decode(text).ok(),
        }
    }
}
