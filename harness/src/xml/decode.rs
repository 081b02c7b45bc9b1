//! Bytes to text: byte-order marks, declared encodings and HTTP charsets.

use std::borrow::Cow;

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::{MAX_BYTES, XmlError, XmlErrorKind};

/// Decodes a document. `charset` is the label from its Content-Type header, if it had one.
///
/// A byte-order mark wins over any label, and a header that fits the bytes wins over the declaration. With neither, a
/// declaration that the bytes contradict is an error.
pub fn decode<'a>(bytes: &'a [u8], charset: Option<&str>) -> Result<Cow<'a, str>, XmlError> {
    decode_as_declared(bytes, charset).map_err(|error| match error.kind {
        XmlErrorKind::Bytes => XmlError { cause: error.cause + " or declare its encoding", ..error },
        _ => error,
    })
}

/// Decodes a schema or a WSDL, by its byte-order mark, or else its `charset`, or else its declaration (RFC 7303).
///
/// Many servers put one charset on every file. So a charset is passed over if it is unknown, if the bytes do not fit
/// it, or if they are UTF-8 beyond ASCII, which text in another encoding almost never is.
pub fn decode_fetched<'a>(bytes: &'a [u8], charset: Option<&str>) -> Result<Cow<'a, str>, XmlError> {
    let is_utf8 = || !bytes.is_ascii() && str::from_utf8(bytes).is_ok();
    let known = charset.filter(|label| narrow_encoding(label).is_ok());
    match known.map(|label| decode_text(bytes, Some(if is_utf8() { "utf-8" } else { label }))) {
        Some(Ok(text)) => Ok(text),
        _ => decode(bytes, None),
    }
}

fn decode_as_declared<'a>(bytes: &'a [u8], charset: Option<&str>) -> Result<Cow<'a, str>, XmlError> {
    if charset.is_none_or(|label| label.eq_ignore_ascii_case("utf-8"))
        && super::prolog::usual_declaration(bytes).is_some()
    {
        return decode_with(bytes, || Ok(UTF_8));
    }

    let text = decode_with(bytes, || {
        let labelled = charset.map(narrow_encoding).transpose()?;
        let declared = declared_label(bytes).map(narrow_encoding).transpose()?;
        Ok(match (labelled, declared) {
            // Text in a legacy encoding is almost never valid UTF-8, so the bytes settle a dispute.
            (Some(one), Some(other)) if one != other && (one == UTF_8 || other == UTF_8) => {
                let legacy = if one == UTF_8 { other } else { one };
                if str::from_utf8(bytes).is_ok() { UTF_8 } else { legacy }
            }
            _ => labelled.or(declared).unwrap_or(UTF_8),
        })
    })?;

    let is_settled =
        Encoding::for_bom(bytes).is_some() || charset.is_some_and(|label| contradiction(label, bytes).is_none());
    match declared_label(text.as_bytes()).filter(|_| !is_settled).and_then(|label| contradiction(label, bytes)) {
        Some(cause) => {
            Err(XmlError::at("", 0, format!("{cause}; correct the declaration, or save the text as it says")))
        }
        None => Ok(text),
    }
}

/// How bytes cannot be in the encoding that a label names.
fn contradiction(label: &str, bytes: &[u8]) -> Option<String> {
    let is_wide = matches!(bytes, [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..] | [_, 0, ..] | [0, ..]);
    let says_wide = Encoding::for_label(label.as_bytes()).is_some_and(|it| it == UTF_16LE || it == UTF_16BE);
    let says_ascii = ["us-ascii", "ascii"].iter().any(|name| name.eq_ignore_ascii_case(label));
    let actual = match (is_wide, says_wide) {
        (true, false) => "UTF-16",
        (false, true) => "not UTF-16",
        _ if says_ascii && !bytes.is_ascii() => "not ASCII",
        _ => return None,
    };
    Some(format!("the declaration says {label}, and the bytes are {actual}"))
}

/// What a stricter reader may hold against the declaration of a document that `decode` has read as `text`.
pub fn overruled_declaration(bytes: &[u8], text: &str) -> Option<String> {
    if super::prolog::usual_declaration(bytes).is_some() {
        return None;
    }
    let label = declared_label(text.as_bytes())?;
    let (marked, declared) = (Encoding::for_bom(bytes).map(|(it, _)| it), Encoding::for_label(label.as_bytes())?);
    match marked {
        Some(marked) if (marked == UTF_8 && declared != UTF_8) || contradiction(label, bytes).is_some() => {
            Some(format!("the declaration says {label}, and it was read as {}, by its byte-order mark", marked.name()))
        }
        None if declared.is_single_byte() && !bytes.is_ascii() && str::from_utf8(bytes).is_ok() => {
            Some(format!("it was read as {label}, as its declaration says, yet the bytes look like UTF-8"))
        }
        _ => None,
    }
}

/// Decodes text that has no declaration: UTF-8, or what its byte-order mark or `charset` says.
pub fn decode_text<'a>(bytes: &'a [u8], charset: Option<&str>) -> Result<Cow<'a, str>, XmlError> {
    decode_with(bytes, || charset.map_or(Ok(UTF_8), narrow_encoding))
}

/// The text of bytes that start with a UTF-16 byte-order mark.
pub fn utf16_text(bytes: &[u8]) -> Option<String> {
    let (encoding, _) = Encoding::for_bom(bytes).filter(|(encoding, _)| *encoding != UTF_8)?;
    Some(encoding.decode_with_bom_removal(bytes).0.into_owned())
}

/// Little-endian, after a byte-order mark.
pub fn to_utf16(text: &str) -> Vec<u8> {
    format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
}

fn decode_with(
    bytes: &[u8],
    unmarked: impl FnOnce() -> Result<&'static Encoding, XmlError>,
) -> Result<Cow<'_, str>, XmlError> {
    if bytes.len() > MAX_BYTES {
        return Err(XmlError::limit("", 0, MAX_BYTES, "bytes"));
    }
    let (encoding, mark) = match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] | [_, 0, 0, 0, ..] | [0, 0, 0, _, ..] => {
            return Err(XmlError::at("", 0, "the text is UTF-32; save it as UTF-8"));
        }
        [1..0x80, 0, ..] => (UTF_16LE, 0),
        [0, 1..0x80, ..] => (UTF_16BE, 0),
        _ => match Encoding::for_bom(bytes) {
            Some(marked) => marked,
            None => (unmarked()?, 0),
        },
    };
    let bytes = &bytes[mark..];
    encoding.decode_without_bom_handling_and_without_replacement(bytes).ok_or_else(|| undecodable(bytes, encoding))
}

/// The encoding of bytes that are known not to be UTF-16, whatever their label claims.
fn narrow_encoding(label: &str) -> Result<&'static Encoding, XmlError> {
    if label.eq_ignore_ascii_case("utf-8") {
        return Ok(UTF_8);
    }
    Encoding::for_label_no_replacement(label.as_bytes())
        .map(Encoding::output_encoding)
        .ok_or_else(|| XmlError::at("", 0, format!("unknown encoding {label:?}")))
}

fn declared_label(bytes: &[u8]) -> Option<&str> {
    let rest = bytes.strip_prefix(b"<?xml")?;
    let declaration = str::from_utf8(&rest[..memchr::memchr(b'>', rest)?]).ok()?;
    let (_, value) = declaration.split_once("encoding")?;
    value.split(['"', '\'']).nth(1)
}

#[cold]
fn undecodable(bytes: &[u8], encoding: &'static Encoding) -> XmlError {
    let mut good = String::with_capacity(bytes.len() * 3 + 4);
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let byte = match decoder.decode_to_string_without_replacement(bytes, &mut good, true) {
        (DecoderResult::Malformed(length, after), read) => bytes.get(read.saturating_sub(usize::from(length + after))),
        _ => None,
    };
    let cause = format!("byte 0x{:02X} is not valid {}; save the text as UTF-8", byte.unwrap_or(&0), encoding.name());
    XmlError { kind: XmlErrorKind::Bytes, ..XmlError::at(&good, good.len(), cause) }
}
