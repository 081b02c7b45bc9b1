//! Settles the usual spellings of the usual types, with no allocation and no words for what is wrong.

use super::{Bound, Kind, SimpleType, Variety, WhiteSpace};

/// Fewer digits than this always fit an `i64`.
const MOST_DIGITS: usize = 18;

impl SimpleType {
    /// True only for a text that is valid, and that means the same anywhere in a document. Otherwise `check` decides.
    #[inline]
    pub(in crate::schema) fn is_plainly_valid(&self, text: &str) -> bool {
        let bytes = text.as_bytes();
        let is_of_its_kind = match self.kind {
            _ if !matches!(self.variety, Variety::Atomic) => false,
            Kind::Text => self.is_plain_text(text),
            Kind::Boolean => matches!(text, "true" | "false" | "1" | "0"),
            Kind::Integer | Kind::Decimal => self.is_plain_number(text),
            Kind::ZonedDate | Kind::DateTime if self.lower.is_none() && self.upper.is_none() => {
                is_usual_moment(bytes, self.kind == Kind::DateTime) || return self.is_valid_by_itself(text)
            }
            Kind::Id | Kind::IdRef | Kind::Entity | Kind::QualifiedName | Kind::Notation => false,
            _ => return self.is_valid_by_itself(text),
        };
        is_of_its_kind
            && self.enumeration.as_ref().is_none_or(|listed| self.kind == Kind::Text && listed.has_as_written(text))
            && self.patterns.iter().all(|pattern| pattern.matches(text))
    }

    #[inline(never)]
    fn is_valid_by_itself(&self, text: &str) -> bool {
        self.check_alone(&self.white_space.apply(text)).is_empty()
    }

    /// Its white space needs no work, and its length is within bounds.
    #[inline(always)]
    fn is_plain_text(&self, text: &str) -> bool {
        let is_as_it_stands = self.white_space == WhiteSpace::Preserve || self.white_space.apply(text) == text;
        // A character takes one to four bytes, so they seldom have to be counted.
        is_as_it_stands
            && self.max_length.is_none_or(|max| text.len() <= max || text.chars().count() <= max)
            && self.min_length.is_none_or(|min| text.len().div_ceil(4) >= min || text.chars().count() >= min)
    }

    /// Digits with at most a minus and a point, within bounds that are integers.
    #[inline(always)]
    fn is_plain_number(&self, text: &str) -> bool {
        let digits = text.strip_prefix('-').unwrap_or(text).as_bytes();
        let (whole, rest) = digits.split_at(digits.iter().take_while(|it| it.is_ascii_digit()).count());
        let fraction = match rest {
            [] => rest,
            [b'.', fraction @ ..] if self.kind == Kind::Decimal && fraction.iter().all(u8::is_ascii_digit) => fraction,
            _ => return false,
        };
        if whole.is_empty() || whole.len() > MOST_DIGITS {
            return false;
        }

        // Twice the value, with any fraction taken for a half, is on the same side of twice any integer.
        let size = 2 * whole.iter().fold(0, |size, digit| size * 10 + i64::from(digit - b'0'));
        let size = i128::from(size + i64::from(fraction.iter().any(|digit| *digit != b'0')));
        let twice = if digits.len() < text.len() { -size } else { size };
        let is_inside = |bound: &Option<Bound>, side: i128| match bound {
            None => true,
            Some(Bound { integer: Some(limit), is_inclusive, .. }) => {
                let beyond = twice.saturating_sub(limit.saturating_mul(2)).signum();
                beyond == side || (beyond == 0 && *is_inclusive)
            }
            Some(_) => self.is_valid_by_itself(text),
        };
        is_inside(&self.lower, 1)
            && is_inside(&self.upper, -1)
            && self.total_digits.is_none_or(|most| whole.len() + fraction.len() <= most)
            && self.fraction_digits.is_none_or(|most| fraction.len() <= most)
    }
}

/// `YYYY-MM-DD`, with `has_time` then `Thh:mm:ss`, and then at most a `Z`. It leaves out the year 0 and leap days.
fn is_usual_moment(text: &[u8], has_time: bool) -> bool {
    let two = |at: usize| match text.get(at..at + 2) {
        Some(&[tens @ b'0'..=b'9', ones @ b'0'..=b'9']) => (tens - b'0') * 10 + (ones - b'0'),
        _ => u8::MAX,
    };
    let has = |at: usize, mark: u8| text.get(at) == Some(&mark);
    let days = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31].get(usize::from(two(5)).wrapping_sub(1));

    let is_date = (1..100).contains(&two(0)) && two(2) < 100 && has(4, b'-') && has(7, b'-');
    let is_time = || has(10, b'T') && two(11) < 24 && has(13, b':') && two(14) < 60 && has(16, b':') && two(17) < 60;
    let rest = text.get(if has_time { 19 } else { 10 }..);
    is_date
        && days.is_some_and(|&days| (1..=days).contains(&two(8)))
        && (!has_time || is_time())
        && matches!(rest, Some([] | [b'Z']))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nothing_is_plainly_valid_that_the_full_check_refuses() {
        let (mut random, mut settled) = (fastrand::Rng::with_seed(1), 0);
        let usual = ["-12.50", "7", "0", "true", "2031-02-28", "2030-06-30T23:59:59Z", "aé b"];
        for _ in 0..100_000 {
            let kinds = [Kind::Text, Kind::Boolean, Kind::Integer, Kind::Decimal, Kind::ZonedDate, Kind::DateTime];
            let mut simple = SimpleType::new(kinds[random.usize(..kinds.len())], WhiteSpace::Collapse);
            let mut some = |most: usize| random.bool().then(|| random.usize(..most));
            let bound =
                |index: usize| Bound::new(["-13", "-12", "-12.5", "0", "7", "8"][index / 2], index.is_multiple_of(2));
            match simple.kind {
                Kind::Text => (simple.min_length, simple.max_length) = (some(6), some(6)),
                Kind::Integer | Kind::Decimal => {
                    (simple.lower, simple.upper) = (some(12).map(bound), some(12).map(bound));
                    (simple.total_digits, simple.fraction_digits) = (some(5), some(3));
                }
                _ => {}
            }

            let mut text: Vec<_> = usual[random.usize(..usual.len())].chars().collect();
            for _ in 0..random.usize(..3) {
                let at = random.usize(..=text.len());
                text.splice(
                    at..text.len().min(at + random.usize(..2)),
                    random.choice("0012369-.:TZ é".chars().collect::<Vec<_>>()),
                );
            }
            let text = String::from_iter(text);
            if simple.is_plainly_valid(&text) {
                assert!(simple.is_valid_by_itself(&text), "{text:?} by {simple:?}");
                settled += 1;
            }
        }
        assert!(settled > 5000, "{settled}");
    }
}
