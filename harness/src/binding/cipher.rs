//! The Rijndael (with a 128-bit block, that is AES) and TripleDES bindings.

use aes::cipher::block_padding::{Pkcs7, ZeroPadding};
use aes::cipher::{BlockModeDecrypt, BlockModeEncrypt, KeyInit, KeyIvInit};

use crate::spec::{Algorithm, Cipher, Mode, Padding};

/// Calls `$method` on the one of the cipher crates' types that the settings describe.
macro_rules! run {
    ($settings:expr, $side:ident, $method:ident, $data:expr) => {
        match ($settings.algorithm, $settings.key.len()) {
            (Algorithm::Rijndael, 16) => run!(@mode $settings, $side, aes::Aes128, $method, $data),
            (Algorithm::Rijndael, 24) => run!(@mode $settings, $side, aes::Aes192, $method, $data),
            (Algorithm::Rijndael, _) => run!(@mode $settings, $side, aes::Aes256, $method, $data),
            (Algorithm::TripleDes, 16) => run!(@mode $settings, $side, des::TdesEde2, $method, $data),
            (Algorithm::TripleDes, _) => run!(@mode $settings, $side, des::TdesEde3, $method, $data),
        }
    };
    (@mode $settings:expr, $side:ident, $block:ty, $method:ident, $data:expr) => {
        match $settings.mode {
            Mode::Cbc => run!(@pad $settings, cbc::$side::<$block>::new_from_slices(&$settings.key, &$settings.iv), $method, $data),
            Mode::Ecb => run!(@pad $settings, ecb::$side::<$block>::new_from_slice(&$settings.key), $method, $data),
        }
    };
    (@pad $settings:expr, $cipher:expr, $method:ident, $data:expr) => {{
        let cipher = $cipher.expect("the profile checks the lengths of key and IV");
        match $settings.padding {
            Padding::Pkcs7 => cipher.$method::<Pkcs7>($data),
            Padding::Zeros => cipher.$method::<ZeroPadding>($data),
        }
    }};
}

pub fn encrypt(settings: &Cipher, plain: &[u8]) -> String {
    settings.encoding.encode(&run!(settings, Encryptor, encrypt_padded_vec, plain))
}

pub fn decrypt(settings: &Cipher, body: &[u8]) -> Option<Vec<u8>> {
    decrypt_bytes(settings, &settings.encoding.decode(body)?)
}

pub fn decrypt_bytes(settings: &Cipher, encrypted: &[u8]) -> Option<Vec<u8>> {
    run!(settings, Decryptor, decrypt_padded_vec, encrypted).ok()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::spec::CipherEncoding;

    const PLAIN: &[u8] = b"<PING>example.com</PING>\n";

    /// Each vector is `openssl enc -NAME -K KEY -iv IV -a -A` of `PLAIN`, with key bytes 1.. and IV bytes 101..
    #[test]
    fn both_directions_match_openssl() {
        for (name, algorithm, mode, key_length, iv_length, vector) in [
            ("aes-128-cbc", Algorithm::Rijndael, Mode::Cbc, 16, 16, "8wua4zRqopfJLeNRiAXtNjLJxuDcY/3jm/AfadpYlWg="),
            ("aes-192-cbc", Algorithm::Rijndael, Mode::Cbc, 24, 16, "i7sfZV3oxCBdahb05IFdJIgsZfBqgB7MLi4GdtzohiE="),
            ("aes-256-cbc", Algorithm::Rijndael, Mode::Cbc, 32, 16, "fU28aEZc+n+I41OisxbgEtF6/uCLr5AtYoJEifxvjGc="),
            ("aes-256-ecb", Algorithm::Rijndael, Mode::Ecb, 32, 16, "B823M6c5QNwSM36TfLl1IUz0jXMFGrzAn8jSRG9xm1Q="),
            ("des-ede-cbc", Algorithm::TripleDes, Mode::Cbc, 16, 8, "kH+sZHkKbbBW37x2lgyry4AinRFq9tx6zqyZjHofWhw="),
            ("des-ede3-cbc", Algorithm::TripleDes, Mode::Cbc, 24, 8, "ZFFxq+HJtOnJomS89igPczitfuByihuy9Rr2cMWJgMo="),
            ("des-ede3", Algorithm::TripleDes, Mode::Ecb, 24, 8, "sh6gCPjcFl3d2518ZwozVLwo+FkJNUmNwIyFQtqI7Iw="),
        ] {
            let (key, iv) = ((1..).take(key_length).collect(), (101..).take(iv_length).collect());
            let settings =
                Cipher { algorithm, mode, padding: Padding::Pkcs7, encoding: CipherEncoding::Base64, key, iv };
            assert_eq!(encrypt(&settings, PLAIN), vector, "{name}");
            assert_eq!(decrypt(&settings, vector.as_bytes()).unwrap(), PLAIN, "{name}");
            assert_eq!(decrypt(&settings, &vector.as_bytes()[..12]), None, "{name}");
        }
    }

    /// The vector is `openssl enc -aes-128-cbc -nopad` of `PLAIN` and seven zero bytes.
    #[test]
    fn zero_padding_and_hex_match_openssl() {
        let (key, iv) = ((1..=16).collect(), (101..=116).collect());
        let settings = Cipher {
            algorithm: Algorithm::Rijndael,
            mode: Mode::Cbc,
            padding: Padding::Zeros,
            encoding: CipherEncoding::Hex,
            key,
            iv,
        };
        let vector = "f30b9ae3346aa297c92de3518805ed3613d4448aa4a973f146889a2baa0c4dab";
        assert_eq!(encrypt(&settings, PLAIN), vector);
        assert_eq!(decrypt(&settings, vector.as_bytes()).unwrap(), PLAIN);
    }
}
