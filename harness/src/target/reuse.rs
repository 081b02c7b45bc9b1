//! Learns when a kept-alive connection is safe, and quick, to use again.
//!
//! A server may close a connection after a response and not say so. A request that meets the close is lost, and its
//! whole case must be played again.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// Time for a close that follows a response to arrive.
pub const GRACE: Duration = Duration::from_millis(40);
/// The shortest delayed acknowledgement.
const STALL: Duration = Duration::from_millis(35);
const CLOSES_TO_BE_SURE: u8 = 2;
const STALLS_TO_BE_SURE: u8 = 4;

/// What to do with a connection before the next request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Advice {
    Reuse,
    /// Give the server [`GRACE`] to close it.
    Wait,
    Reconnect,
}

/// How one response came.
#[derive(Clone, Copy)]
pub struct Arrival {
    pub status: u16,
    /// Our end of the connection, which tells one connection from the next.
    pub local: Option<SocketAddr>,
    /// From the end of its head to the end of its body.
    pub body_time: Duration,
    pub says_close: bool,
}

#[derive(Clone, Copy)]
enum Habit {
    Keeps,
    Closed(u8),
}

#[derive(Default)]
struct Seen {
    /// By status, as many servers close only after an error.
    habits: HashMap<u16, Habit>,
    stalls_in_a_row: u8,
}

/// What has been learnt of how a server treats its connections.
pub struct Habits {
    /// A new connection costs less than a stall.
    connects_cheaply: bool,
    seen: Mutex<Seen>,
}

impl Habits {
    pub fn new(connects_cheaply: bool) -> Self {
        Self { connects_cheaply, seen: Mutex::default() }
    }

    fn seen(&self) -> MutexGuard<'_, Seen> {
        self.seen.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn advise(&self, last: Arrival) -> Advice {
        let seen = self.seen();
        match seen.habits.get(&last.status) {
            _ if seen.stalls_in_a_row == STALLS_TO_BE_SURE => Advice::Reconnect,
            Some(Habit::Keeps) => Advice::Reuse,
            Some(Habit::Closed(CLOSES_TO_BE_SURE..)) => Advice::Reconnect,
            _ => Advice::Wait,
        }
    }

    /// Takes two responses in a row, where the second could have had the first one's connection.
    pub fn learn(&self, last: Arrival, next: Arrival) {
        let (seen, is_reused) = (&mut *self.seen(), last.local == next.local);
        let habit = seen.habits.entry(last.status).or_insert(Habit::Closed(0));
        if let Habit::Closed(count) = *habit {
            *habit = if is_reused { Habit::Keeps } else { Habit::Closed(count.saturating_add(1)) };
        }
        // A server that writes head and body apart, with Nagle's algorithm on, holds the body until the head is
        // acknowledged. Only on a new connection is that done at once.
        if self.connects_cheaply && is_reused && seen.stalls_in_a_row < STALLS_TO_BE_SURE {
            seen.stalls_in_a_row = if next.body_time >= STALL { seen.stalls_in_a_row + 1 } else { 0 };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn arrival(status: u16, port: u16, millis: u64) -> Arrival {
        Arrival {
            status,
            local: Some(([127, 0, 0, 1], port).into()),
            body_time: Duration::from_millis(millis),
            says_close: false,
        }
    }

    #[test]
    fn each_status_has_its_own_habit() {
        let (habits, good, bad) = (Habits::new(true), arrival(200, 1, 0), arrival(500, 1, 0));
        assert_eq!(habits.advise(good), Advice::Wait);
        habits.learn(good, bad);
        habits.learn(bad, arrival(200, 2, 0));
        assert_eq!([good, bad].map(|last| habits.advise(last)), [Advice::Reuse, Advice::Wait]);
        habits.learn(bad, arrival(200, 3, 0));
        habits.learn(good, arrival(200, 4, 0));
        assert_eq!([good, bad].map(|last| habits.advise(last)), [Advice::Reuse, Advice::Reconnect]);
    }

    #[test]
    fn only_stalls_in_a_row_give_up_keep_alive() {
        let after = |connects_cheaply, times: &[u64]| {
            let (habits, last) = (Habits::new(connects_cheaply), arrival(200, 1, 0));
            times.iter().for_each(|&millis| habits.learn(last, arrival(200, 1, millis)));
            habits.advise(last)
        };
        assert_eq!(after(true, &[40, 40, 40, 40, 0]), Advice::Reconnect);
        assert_eq!(after(true, &[40, 40, 0, 40, 40]), Advice::Reuse);
        assert_eq!(after(false, &[40; 9]), Advice::Reuse);
    }
}
