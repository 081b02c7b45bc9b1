//! Decimals, compared as strings of digits so that none is too long, and floating-point numbers.

use std::cmp::Ordering;

/// Whether a decimal is below zero, and its whole part and fraction without the zeros that change nothing.
pub fn number(text: &str) -> Option<(bool, &str, &str)> {
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    if whole.len() + fraction.len() == 0 || !whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit()) {
        return None;
    }

    let (whole, fraction) = (whole.trim_start_matches('0'), fraction.trim_end_matches('0'));
    Some((text.starts_with('-') && whole.len() + fraction.len() > 0, whole, fraction))
}

pub fn canonical(text: &str) -> Option<String> {
    let (is_negative, whole, fraction) = number(text)?;
    Some([if is_negative { "-" } else { "+" }, whole, ".", fraction].concat())
}

pub fn compare(one: &str, other: &str) -> Option<Ordering> {
    let size = |(_, whole, fraction)| (str::len(whole), whole, fraction);
    let (one, other) = (number(one)?, number(other)?);
    Some(match (one.0, other.0) {
        (false, false) => size(one).cmp(&size(other)),
        (true, true) => size(other).cmp(&size(one)),
        (is_negative, _) => {
            if is_negative {
                Ordering::Less
            } else {
                Ordering::Greater
            }
        }
    })
}

/// How many digits a decimal needs in all, and how many after its point.
pub fn digits(text: &str) -> [usize; 2] {
    number(text).map_or([0, 0], |(_, whole, fraction)| [whole.len() + fraction.len(), fraction.len()])
}

/// `is_single` rounds it to 32 bits.
pub fn float(text: &str, is_single: bool) -> Option<f64> {
    // Rust reads more spellings than XML Schema allows, such as `inf` and `+INF`.
    let mantissa = text.split(['e', 'E']).next().unwrap_or_default();
    if !matches!(text, "INF" | "-INF" | "NaN") {
        number(mantissa)?;
    }
    if is_single { text.parse::<f32>().ok().map(f64::from) } else { text.parse().ok() }
}
