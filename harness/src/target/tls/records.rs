//! Notices a server's request to renegotiate, which no TLS library reports.
//!
//! Each TLS record has its type and length in the clear, so nothing needs decrypting.

const CHANGE_CIPHER_SPEC: u8 = 20;
const HANDSHAKE: u8 = 22;
const HEADER_LENGTH: usize = 5;

/// Follows the records that a server sends on one connection.
#[derive(Default)]
pub struct Records {
    header: Vec<u8>,
    /// How much of the current record is still to come.
    left: usize,
    is_encrypted: bool,
    encrypted_handshakes: usize,
}

impl Records {
    pub fn read(&mut self, mut bytes: &[u8]) {
        while let Some((&byte, rest)) = bytes.split_first() {
            if self.left > 0 {
                let skipped = self.left.min(bytes.len());
                (self.left, bytes) = (self.left - skipped, &bytes[skipped..]);
                continue;
            }
            self.header.push(byte);
            bytes = rest;
            if let Ok([kind, _, _, high, low]) = <[u8; HEADER_LENGTH]>::try_from(&self.header[..]) {
                self.encrypted_handshakes += usize::from(self.is_encrypted && kind == HANDSHAKE);
                self.is_encrypted |= kind == CHANGE_CIPHER_SPEC;
                self.left = u16::from_be_bytes([high, low]).into();
                self.header.clear();
            }
        }
    }

    /// One encrypted handshake message ends the first handshake. Any other begins a second.
    pub fn show_renegotiation(&self) -> bool {
        self.encrypted_handshakes > 1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_second_handshake_counts_however_the_bytes_are_split() {
        let record = |kind: u8| [kind, 3, 3, 0, 3, HANDSHAKE, HANDSHAKE, HANDSHAKE];
        for (kinds, is_renegotiation) in [(&[22, 22, 20, 22, 23, 21][..], false), (&[22, 20, 22, 23, 22], true)] {
            let bytes: Vec<_> = kinds.iter().copied().flat_map(record).collect();
            for size in 1..bytes.len() {
                let mut records = Records::default();
                bytes.chunks(size).for_each(|chunk| records.read(chunk));
                assert_eq!(records.show_renegotiation(), is_renegotiation);
            }
        }
    }
}
