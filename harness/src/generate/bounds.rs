//! The values at a type's bounds, and just past them.

use crate::schema::{Bound, Kind, SimpleType};

/// One side of one bound, of a length or of a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Edge {
    AtMax,
    OverMax,
    AtMin,
    UnderMin,
}

impl Edge {
    /// The last part of its case's id.
    pub fn name(self) -> &'static str {
        match self {
            Self::AtMax => "at-max",
            Self::OverMax => "over-max",
            Self::AtMin => "at-min",
            Self::UnderMin => "under-min",
        }
    }

    /// The length there. `None` if the type has no such bound.
    pub fn length(self, simple: &SimpleType) -> Option<usize> {
        match self {
            Self::AtMax => simple.max_length,
            Self::OverMax => simple.max_length?.checked_add(1),
            Self::AtMin => simple.min_length,
            Self::UnderMin => simple.min_length?.checked_sub(1),
        }
    }

    /// The number or the date there. For `maxExclusive="10"`, an integer is 9 at the maximum, and 10 over it.
    pub fn value(self, simple: &SimpleType) -> Option<String> {
        let (bound, outwards) = match self {
            Self::AtMax | Self::OverMax => (simple.upper.as_ref()?, 1),
            Self::AtMin | Self::UnderMin => (simple.lower.as_ref()?, -1),
        };
        let steps = i8::from(matches!(self, Self::OverMax | Self::UnderMin)) - i8::from(!bound.is_inclusive);
        beside_bound(simple, bound, steps * outwards)
    }
}

/// A number that lies `steps` units of its `scale`th decimal place from another.
pub fn beside(number: &str, steps: i128, scale: usize) -> Option<String> {
    let (whole, fraction) = number.trim().split_once('.').unwrap_or((number.trim(), ""));
    let scale = scale.max(fraction.len()).min(30);
    let units = format!("{whole}{fraction:0<scale$}").parse::<i128>().ok()?.checked_add(steps)?;

    let mut digits = format!("{:0width$}", units.unsigned_abs(), width = scale + 1);
    if scale > 0 {
        digits.insert(digits.len() - scale, '.');
    }
    Some(if units < 0 { format!("-{digits}") } else { digits })
}

/// The value that is `steps` of the smallest usual unit from a bound: a number's last place, or a day.
pub fn beside_bound(simple: &SimpleType, bound: &Bound, steps: i8) -> Option<String> {
    match simple.kind {
        _ if steps == 0 => Some(bound.text.clone()),
        Kind::Integer => beside(&bound.text, steps.into(), 0),
        Kind::Decimal | Kind::Float | Kind::Double => {
            beside(&bound.text, steps.into(), simple.fraction_digits.unwrap_or(2))
        }
        Kind::DateTime | Kind::ZonedDate => {
            let (day, rest) = bound.text.split_at_checked(10)?;
            Some(format!("{}{rest}", crate::schema::date(day)?.checked_add(jiff::Span::new().days(steps)).ok()?))
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::schema::WhiteSpace;

    #[test]
    fn an_edge_is_one_of_the_smallest_steps_from_its_bound() {
        for (kind, is_inclusive, (lower, upper), wanted) in [
            (Kind::Integer, true, ("0", "10"), ["10", "11", "0", "-1"]),
            (Kind::Integer, false, ("0", "10"), ["9", "10", "1", "0"]),
            (Kind::Decimal, true, ("0", "9.5"), ["9.5", "9.51", "0", "-0.01"]),
            (
                Kind::ZonedDate,
                true,
                ("2030-03-01", "2030-12-31"),
                ["2030-12-31", "2031-01-01", "2030-03-01", "2030-02-28"],
            ),
        ] {
            let mut simple = SimpleType::new(kind, WhiteSpace::Collapse);
            [simple.lower, simple.upper] = [lower, upper].map(|text| Some(Bound::new(text, is_inclusive)));
            let found = [Edge::AtMax, Edge::OverMax, Edge::AtMin, Edge::UnderMin].map(|it| it.value(&simple).unwrap());
            assert_eq!(found, wanted);
        }
    }
}
