//! Valid values that common SOAP stacks get wrong by themselves, so that a service is not failed for its stack.

use crate::schema::{Kind, SimpleType, number};

/// The greatest integer that a stack which keeps numbers as floating point can hold exactly.
const EXACT_INTEGERS: u128 = 1 << 53;
/// Past these many digits before or after the point, such a stack writes a decimal back with an exponent.
const PLAIN_DIGITS: (usize, usize) = (15, 4);

/// How well SOAP stacks handle a valid value or request, from best to worst.
///
/// The text names the kind of value, such as `large-number`, and becomes part of a defect's id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Portability {
    /// Every stack takes it, and gives it back.
    Plain,
    /// Every stack takes it, and some write it back wrongly. A crash fails, and an invalid reply only warns.
    Lossy(&'static str),
    /// Some stacks cannot even read it, so nothing that follows can fail.
    Exotic(&'static str),
}

pub const NIL_FALSE: Portability = Portability::Exotic("nil-false");
pub const LARGE_NUMBER: Portability = Portability::Lossy("large-number");
pub const NO_HEADER: Portability = Portability::Exotic("no-header");
pub const EMPTY_FOR_DEFAULT: Portability = Portability::Exotic("empty-for-default");

impl Portability {
    pub fn of(simple: &SimpleType, text: &str) -> Self {
        let is_padded = text.trim_ascii() != text;
        match simple.kind {
            Kind::Text if is_padded || text.contains('\r') => Self::Lossy("white-space"),
            Kind::Text => Self::Plain,
            _ if is_padded => Self::Exotic("padding"),
            Kind::Integer | Kind::Decimal | Kind::Float | Kind::Double => Self::of_number(simple.kind, text),
            Kind::DateTime | Kind::ZonedDate | Kind::Time => Self::of_time(simple.kind, text),
            Kind::Duration if text.starts_with('-') || text.contains(['Y', '.']) => Self::Exotic("duration"),
            _ => Self::Plain,
        }
    }

    fn of_number(kind: Kind, text: &str) -> Self {
        let Some((_, whole, fraction)) = number(text) else { return Self::Lossy("floating-point") };
        let is_exact = whole.is_empty() || whole.parse::<u128>().is_ok_and(|it| it <= EXACT_INTEGERS);
        match kind {
            Kind::Integer if is_exact => Self::Plain,
            Kind::Integer if text.parse::<i64>().is_ok() => LARGE_NUMBER,
            _ if whole.len() + fraction.len() > 18 => Self::Exotic("many-digits"),
            _ if whole.len() > PLAIN_DIGITS.0 || fraction.len() > PLAIN_DIGITS.1 => Self::Lossy("many-digits"),
            _ => Self::Plain,
        }
    }

    fn of_time(kind: Kind, text: &str) -> Self {
        let year = if kind == Kind::Time { Some(2000) } else { text.split('-').next().and_then(|it| it.parse().ok()) };
        let fraction = text.split_once('.').map_or(0, |(_, rest)| rest.bytes().take_while(u8::is_ascii_digit).count());
        let has_zone =
            text.get(8 + 2 * usize::from(kind == Kind::ZonedDate)..).is_some_and(|it| it.contains(['Z', '+', '-']));
        match year {
            None | Some(10_000..) => Self::Exotic("distant-year"),
            _ if text.contains("24:00:00") => Self::Exotic("end-of-day"),
            _ if fraction > 6 => Self::Exotic("fine-seconds"),
            Some(..1900 | 9000..) => Self::Lossy("distant-year"),
            _ if has_zone && kind != Kind::DateTime => Self::Lossy("zone"),
            _ => Self::Plain,
        }
    }

    /// The kind of value, unless it is plain.
    pub fn name(self) -> Option<&'static str> {
        match self {
            Self::Plain => None,
            Self::Lossy(name) | Self::Exotic(name) => Some(name),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::schema::WhiteSpace;

    #[test]
    fn only_what_a_stack_gets_wrong_is_unportable() {
        for (kind, text, wanted) in [
            (Kind::Integer, "-2147483648", Portability::Plain),
            (Kind::Integer, "9223372036854775807", Portability::Lossy("large-number")),
            (Kind::Integer, " 5 ", Portability::Exotic("padding")),
            (Kind::Decimal, "0.0000001", Portability::Lossy("many-digits")),
            (Kind::Double, "NaN", Portability::Lossy("floating-point")),
            (Kind::DateTime, "2032-02-29T10:00:00-03:30", Portability::Plain),
            (Kind::DateTime, "2030-01-01T24:00:00Z", Portability::Exotic("end-of-day")),
            (Kind::DateTime, "-0044-03-15T10:00:00", Portability::Exotic("distant-year")),
            (Kind::ZonedDate, "2030-06-14", Portability::Plain),
            (Kind::ZonedDate, "2030-06-14-05:00", Portability::Lossy("zone")),
            (Kind::Text, "Zoë 😀", Portability::Plain),
            (Kind::Text, " ", Portability::Lossy("white-space")),
        ] {
            assert_eq!(Portability::of(&SimpleType::new(kind, WhiteSpace::Preserve), text), wanted, "{text}");
        }
    }
}
