//! Bodies that are compressed for the journey, by gzip or deflate.

use std::io::Read;

use flate2::read::{DeflateDecoder, MultiGzDecoder, ZlibDecoder};

use crate::words::quote;
use crate::xml::MAX_BYTES;

/// Undoes each coding that Content-Encoding names, and drops the headers that no longer hold.
pub fn decode(headers: &mut Vec<(String, String)>, body: &mut Vec<u8>) -> Result<(), String> {
    let is_coding = |name: &str| name.eq_ignore_ascii_case("content-encoding");
    let named = headers.iter().filter(|(name, _)| is_coding(name)).flat_map(|(_, value)| value.split(','));
    let codings: Vec<_> = named.map(|coding| coding.trim().to_ascii_lowercase()).collect();

    for coding in codings.iter().rev() {
        let decoder: Box<dyn Read> = match coding.as_str() {
            _ if body.is_empty() || body.len() > MAX_BYTES => break,
            "gzip" | "x-gzip" => Box::new(MultiGzDecoder::new(&body[..])),
            "deflate" if has_zlib_header(body) => Box::new(ZlibDecoder::new(&body[..])),
            // Microsoft's stacks leave zlib's wrapping out.
            "deflate" => Box::new(DeflateDecoder::new(&body[..])),
            // Servers put all sorts here, such as a charset. The body is then read as it is.
            _ => continue,
        };
        let mut plain = Vec::new();
        let read = decoder.take(MAX_BYTES as u64 + 1).read_to_end(&mut plain);
        read.map_err(|cause| format!("the body is not in the content encoding {}: {cause}", quote(coding)))?;
        *body = plain;
        headers.retain(|(name, _)| !is_coding(name) && !name.eq_ignore_ascii_case("content-length"));
    }

    if body.len() > MAX_BYTES { Err(format!("the body goes on past the limit of {MAX_BYTES} bytes")) } else { Ok(()) }
}

/// RFC 1950: the method is 8, and the first two bytes are a multiple of 31.
fn has_zlib_header(body: &[u8]) -> bool {
    matches!(*body, [first, second, ..] if first & 0x0F == 8 && u16::from_be_bytes([first, second]) % 31 == 0)
}
