//! XML Schema's dates, times and durations. They are only partly ordered, and a year or a fraction may have any length.

use std::cmp::Ordering;

const DAY: i128 = 86_400;
/// The furthest that a zone is from UTC.
const WIDEST_ZONE: i128 = 14 * 3600;
/// A greater number is taken for this one, so that no sum overflows.
const GREATEST: i128 = 10_i128.pow(27);
/// What a date with no year is taken to be in. It is a leap year, so that `--02-29` exists.
const USUAL_YEAR: i128 = 1972;

/// The rest of a text that is being read.
struct Cursor<'t>(&'t str);

impl<'t> Cursor<'t> {
    fn skip(&mut self, mark: char) -> bool {
        self.0.strip_prefix(mark).map(|rest| self.0 = rest).is_some()
    }

    fn digits(&mut self) -> &'t str {
        let digits;
        (digits, self.0) = self.0.split_at(self.0.bytes().take_while(u8::is_ascii_digit).count());
        digits
    }

    fn two_digits(&mut self, most: i128) -> Option<i128> {
        Some(self.digits()).filter(|digits| digits.len() == 2).map(value_of).filter(|&value| value <= most)
    }

    /// The digits after a point, less any zeros at their end. `None` for a point with no digit.
    fn fraction(&mut self) -> Option<&'t str> {
        if self.skip('.') {
            Some(self.digits()).filter(|it| !it.is_empty()).map(|it| it.trim_end_matches('0'))
        } else {
            Some("")
        }
    }

    fn year(&mut self) -> Option<i128> {
        let (sign, digits) = (if self.skip('-') { -1 } else { 1 }, self.digits());
        let is_written_well = digits.len() == 4 || (digits.len() > 4 && !digits.starts_with('0'));
        Some(sign * value_of(digits)).filter(|&year| is_written_well && year != 0)
    }

    /// `hh:mm`, in seconds.
    fn hours_and_minutes(&mut self, most_hours: i128) -> Option<i128> {
        let hours = self.two_digits(most_hours)?;
        self.skip(':').then_some(())?;
        Some(hours * 3600 + self.two_digits(59)? * 60)
    }

    /// How far ahead of UTC the zone is, in seconds.
    fn zone(&mut self) -> Option<i128> {
        if self.skip('Z') {
            return Some(0);
        }
        let sign = if self.skip('-') { -1 } else { self.skip('+').then_some(1)? };
        Some(sign * self.hours_and_minutes(14).filter(|&offset| offset <= WIDEST_ZONE)?)
    }
}

fn value_of(digits: &str) -> i128 {
    digits.bytes().fold(0, |value, digit| (value * 10 + i128::from(digit - b'0')).min(GREATEST))
}

/// The days from a fixed day to the first of a month. Months past 12 and before 1 run into other years.
fn days_before(year: i128, month: i128) -> i128 {
    // Counted from March, a leap day comes last in its year.
    let months = year * 12 + month - 3;
    let (year, month) = (months.div_euclid(12), months.rem_euclid(12));
    year * 365 + year.div_euclid(4) - year.div_euclid(100) + year.div_euclid(400) + (153 * month + 2) / 5
}

/// A date, a time or both, as the instant at which it starts.
pub struct Moment<'t> {
    seconds: i128,
    fraction: &'t str,
    has_zone: bool,
}

impl<'t> Moment<'t> {
    /// In `layout`, `Y`, `M` and `D` stand for the parts of a date, and `t` for a time of day.
    pub fn parse(layout: &str, text: &'t str) -> Option<Self> {
        let (mut year, mut month, mut day, mut time, mut fraction) = (USUAL_YEAR, 1, 1, 0, "");
        let mut cursor = Cursor(text);
        for part in layout.chars() {
            match part {
                'Y' => year = cursor.year()?,
                'M' => month = cursor.two_digits(12)?,
                'D' => day = cursor.two_digits(31)?,
                't' => {
                    time = cursor.hours_and_minutes(24)?;
                    cursor.skip(':').then_some(())?;
                    time += cursor.two_digits(59)?;
                    fraction = cursor.fraction()?;
                }
                mark => cursor.skip(mark).then_some(())?,
            }
        }
        let zone = if cursor.0.is_empty() { None } else { Some(cursor.zone()?) };

        let first = days_before(year, month);
        let is_real =
            month > 0 && (1..=days_before(year, month + 1) - first).contains(&day) && (time, fraction) <= (DAY, "");
        // With no date, 24:00:00 is the start of the same day.
        let time = if layout == "t" { time % DAY } else { time };
        let seconds = (first + day) * DAY + time - zone.unwrap_or(0);
        (is_real && cursor.0.is_empty()).then_some(Self { seconds, fraction, has_zone: zone.is_some() })
    }

    pub fn canonical(&self) -> String {
        format!("{}.{} {}", self.seconds, self.fraction, self.has_zone)
    }

    /// One with no zone might be in any, so it is before or after one that has a zone only if it is so in all.
    pub fn compare(&self, other: &Self) -> Option<Ordering> {
        let doubt = if self.has_zone == other.has_zone { 0 } else { WIDEST_ZONE };
        let [early, late] =
            [-doubt, doubt].map(|by| (self.seconds + by, self.fraction).cmp(&(other.seconds, other.fraction)));
        (early == late).then_some(early)
    }
}

/// A number of months and of seconds, as a month has no fixed length.
pub struct Duration<'t> {
    sign: i128,
    months: i128,
    seconds: i128,
    fraction: &'t str,
}

impl<'t> Duration<'t> {
    pub fn parse(text: &'t str) -> Option<Self> {
        let unsigned = text.strip_prefix('-').unwrap_or(text).strip_prefix('P')?;
        let (date, time) = unsigned.split_once('T').unwrap_or((unsigned, ""));
        let mut duration =
            Self { sign: if text.starts_with('-') { -1 } else { 1 }, months: 0, seconds: 0, fraction: "" };

        // Each unit's letter, and how many months and seconds it is.
        let of_date = [('Y', 12, 0), ('M', 1, 0), ('D', 0, DAY)];
        let of_time = [('H', 0, 3600), ('M', 0, 60), ('S', 0, 1)];
        for (part, units) in [(date, of_date), (time, of_time)] {
            let (mut cursor, mut units) = (Cursor(part), units.into_iter());
            while !cursor.0.is_empty() {
                let count = Some(cursor.digits()).filter(|digits| !digits.is_empty()).map(value_of)?;
                let has_fraction = cursor.0.starts_with('.');
                duration.fraction = cursor.fraction()?;
                let (_, months, seconds) =
                    units.find(|(letter, ..)| cursor.skip(*letter)).filter(|it| !has_fraction || it.0 == 'S')?;
                (duration.months, duration.seconds) =
                    (duration.months + count * months, duration.seconds + count * seconds);
            }
        }
        (!unsigned.is_empty() && !unsigned.ends_with('T')).then_some(duration)
    }

    fn signum(&self) -> i128 {
        if (self.months, self.seconds, self.fraction) == (0, 0, "") { 0 } else { self.sign }
    }

    pub fn canonical(&self) -> String {
        format!("{} {} {}.{}", self.signum(), self.months, self.seconds, self.fraction)
    }

    /// One is the longer only if it is so from each of the four months that the standard names.
    pub fn compare(&self, other: &Self) -> Option<Ordering> {
        if self.signum() != other.signum() {
            return Some(self.signum().cmp(&other.signum()));
        }
        let orders = [(1696, 9), (1697, 2), (1903, 3), (1903, 7)].map(|(year, month)| {
            let length = |it: &Self| {
                let days = days_before(year, month + it.sign * it.months) - days_before(year, month);
                (days.abs() * DAY + it.seconds, it.fraction)
            };
            length(self).cmp(&length(other))
        });
        orders
            .iter()
            .all(|&order| order == orders[0])
            .then(|| if self.sign < 0 { orders[0].reverse() } else { orders[0] })
    }
}
