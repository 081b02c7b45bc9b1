//! Finds where names, white space and plain text end. These loops see every byte of a document.

const NAME: u8 = 1;
const NAME_START: u8 = 2;
const SPACE: u8 = 4;
/// It means nothing special in text.
const PLAIN_TEXT: u8 = 8;
/// It means nothing special in an attribute's value.
const PLAIN_VALUE: u8 = 16;

static CLASSES: [u8; 256] = {
    let mut classes = [0; 256];
    let mut index = 0;
    while index < 256 {
        let byte = index as u8;
        let starts_name = byte.is_ascii_alphabetic() || byte == b'_';
        classes[index] = if starts_name { NAME | NAME_START } else { 0 }
            | if matches!(byte, b'0'..=b'9' | b'-' | b'.') { NAME } else { 0 }
            | if matches!(byte, b' ' | b'\t' | b'\n' | b'\r') { SPACE } else { 0 }
            | if matches!(byte, b'<' | b'&' | b']' | b'\r') { 0 } else { PLAIN_TEXT }
            | if matches!(byte, b'<' | b'&' | b'"' | b'\'' | 0..0x20) { 0 } else { PLAIN_VALUE };
        index += 1;
    }
    classes
};

#[inline(always)]
fn past(class: u8, bytes: &[u8], at: usize) -> usize {
    let is_other = |byte: &u8| CLASSES[usize::from(*byte)] & class == 0;
    let mut rest = bytes.get(at..).unwrap_or_default();
    // Eight at a time, so that the end of the text is looked for once and not eight times.
    while let Some((eight, after)) = rest.split_first_chunk::<8>() {
        if let Some(index) = eight.iter().position(is_other) {
            return bytes.len() - rest.len() + index;
        }
        rest = after;
    }
    bytes.len() - rest.len() + rest.iter().position(is_other).unwrap_or(rest.len())
}

/// The end of the ASCII name, with no colon, that starts at `at`. It is `at` if none does.
#[inline(always)]
pub fn past_ascii_name(bytes: &[u8], at: usize) -> usize {
    if starts_ascii_name(bytes, at) { past(NAME, bytes, at + 1) } else { at }
}

#[inline(always)]
pub fn starts_ascii_name(bytes: &[u8], at: usize) -> bool {
    bytes.get(at).is_some_and(|&byte| CLASSES[usize::from(byte)] & NAME_START != 0)
}

#[inline(always)]
pub fn past_space(bytes: &[u8], mut at: usize) -> usize {
    // Indentation is a line feed and a run of blanks, which is skipped eight at a time.
    if bytes.get(at) == Some(&b'\n') {
        at += 1;
        while let Some(eight) = bytes[at..].first_chunk() {
            let blanks = (u64::from_le_bytes(*eight) ^ u64::from_le_bytes([b' '; 8])).trailing_zeros() as usize / 8;
            at += blanks;
            if blanks < 8 {
                break;
            }
        }
    }
    while bytes.get(at).is_some_and(|&byte| CLASSES[usize::from(byte)] & SPACE != 0) {
        at += 1;
    }
    at
}

#[inline(always)]
pub fn past_plain_text(bytes: &[u8], at: usize) -> usize {
    past(PLAIN_TEXT, bytes, at)
}

#[inline(always)]
pub fn past_plain_value(bytes: &[u8], at: usize) -> usize {
    past(PLAIN_VALUE, bytes, at)
}

/// Names are short, and for those this is quicker than a call of `memcmp`.
#[inline(always)]
pub fn same_name(one: &[u8], other: &[u8]) -> bool {
    one.len() == other.len()
        && match one.len() {
            0..4 => one.iter().zip(other).all(|(one, other)| one == other),
            4..8 => one.first_chunk::<4>() == other.first_chunk() && one.last_chunk::<4>() == other.last_chunk(),
            8..=16 => one.first_chunk::<8>() == other.first_chunk() && one.last_chunk::<8>() == other.last_chunk(),
            17..=32 => one.first_chunk::<16>() == other.first_chunk() && one.last_chunk::<16>() == other.last_chunk(),
            _ => one == other,
        }
}
