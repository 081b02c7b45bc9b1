//! Where a mock gets the time, random values and serial numbers.

use std::time::Duration;

use jiff::{SignedDuration, Timestamp};

/// Where a mock's time comes from.
#[derive(Clone, Copy, Debug)]
pub enum Clock {
    System,
    #[cfg(any(test, fuzzing))]
    Fixed(Timestamp),
}

/// The clock and the random source, which outlive any one request.
#[derive(Clone, Debug)]
pub struct Sources {
    clock: Clock,
    /// How far the control service, and steps that wait, have moved the clock.
    pub offset: SignedDuration,
    pub random: fastrand::Rng,
    /// The last serial number that was issued.
    pub serial: u64,
}

impl Sources {
    pub fn new(clock: Clock, seed: u64) -> Self {
        Self { clock, offset: SignedDuration::ZERO, random: fastrand::Rng::with_seed(seed), serial: 0 }
    }

    /// The clock stops at the end of the year 9999, so that no wait is long enough to set it back.
    pub fn now(&self) -> Timestamp {
        let base = match self.clock {
            Clock::System => Timestamp::now(),
            #[cfg(any(test, fuzzing))]
            Clock::Fixed(time) => time,
        };
        base.checked_add(self.offset).unwrap_or(Timestamp::MAX)
    }

    /// Lets time pass at once.
    pub fn move_clock(&mut self, time: Duration) {
        self.offset = self.offset.saturating_add(time.try_into().unwrap_or(SignedDuration::MAX));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_clock_moves_by_the_wait_and_never_back() {
        let mut sources = Sources::new(Clock::Fixed(Timestamp::UNIX_EPOCH), 0);
        sources.move_clock(Duration::from_secs(30 * 86_400));
        assert_eq!(sources.now().to_string(), "1970-01-31T00:00:00Z");

        sources.move_clock(Duration::MAX);
        assert_eq!(sources.now(), Timestamp::MAX);
    }
}
