//! Tells the values that name no record, even on a server that casts `1x` to 1 or reads `%` as a wildcard.

/// Ids are counted up from 1, and few services have had this many records of one kind.
const FIRST_UNUSED_NUMBER: i32 = 100_000_000;
/// A plain text of fewer characters may be a real name or code.
const SHORTEST_UNUSED_TEXT: usize = 10;
const WILDCARDS: [char; 3] = ['*', '%', '?'];
pub const NO_UUID: &str = "00000000-0000-0000-0000-000000000000";

/// Whether a number is far past the ids that are in use, also where only its low 32 bits are kept.
fn is_unused_number(digits: &str) -> bool {
    digits.parse::<i64>().is_ok_and(|number| number as i32 >= FIRST_UNUSED_NUMBER)
}

/// Whether a text almost surely names no record, however it is cast.
pub fn names_nothing(text: &str) -> bool {
    let (text, is_uuid) = (text.trim(), text.len() == NO_UUID.len() && text.matches('-').count() == 4);
    let unsigned = text.trim_start_matches('+');
    let (digits, rest) = unsigned.split_at(unsigned.bytes().take_while(u8::is_ascii_digit).count());
    match () {
        _ if text.contains(WILDCARDS) || text == NO_UUID => false,
        _ if is_uuid => true,
        // A service that checks `id > 0` before it filters takes a negative id for none.
        _ if text.starts_with('-') => false,
        // An exponent could make any number of it.
        _ if !digits.is_empty() => is_unused_number(digits) && !rest.contains(['e', 'E']),
        _ => text.chars().count() >= SHORTEST_UNUSED_TEXT || (!text.is_ascii() && text.chars().count() > 2),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_names_nothing_only_if_no_cast_makes_an_id_of_it() {
        let harmless = [
            "1987123456",
            "2147483647",
            "4394967296",
            "Sample123456",
            "éß中Ж Zoë",
            "3f2504e0-4f89-41d3-9a0c-0305e8123456",
        ];
        let casts =
            ["1", "0", "-1", "true", "1x", " 7 ", "1.5", "1000000", "4294967297", "9007199254740993", "1987123456E-9"];
        let wildcards = ["", "%", "Sample1234*", "admin", NO_UUID, "18446744073709551616", "-2000000000", "2147483648"];
        assert_eq!(harmless.map(names_nothing), [true; 6]);
        assert_eq!(Vec::from_iter(casts.into_iter().chain(wildcards).filter(|it| names_nothing(it))), [""; 0]);
    }
}
