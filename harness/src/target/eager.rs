//! Stays awake for an answer that is about to come.
//!
//! A core that has gone to sleep takes longer to wake than a quick endpoint on loopback takes to answer.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// An endpoint that takes longer than this is waited for asleep.
const QUICK: Duration = Duration::from_micros(400);

pub struct Eagerness {
    /// How many threads may stay awake, and leave each a core for the endpoint.
    spare_cores: usize,
    waiting: AtomicUsize,
    was_quick: AtomicBool,
}

impl Eagerness {
    pub fn new() -> Self {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        Self { spare_cores: cores / 2, waiting: AtomicUsize::new(0), was_quick: AtomicBool::new(false) }
    }

    pub async fn wait_for<T>(&self, answer: impl Future<Output = T>) -> T {
        let started = Instant::now();
        self.waiting.fetch_add(1, Relaxed);
        let stay_awake = async {
            while self.was_quick.load(Relaxed)
                && self.waiting.load(Relaxed) <= self.spare_cores
                && started.elapsed() < QUICK
            {
                tokio::task::yield_now().await;
            }
            std::future::pending().await
        };
        let answer = tokio::select! {
            biased;
            answer = answer => answer,
            never = stay_awake => never,
        };
        self.waiting.fetch_sub(1, Relaxed);
        self.was_quick.store(started.elapsed() < QUICK, Relaxed);
        answer
    }
}
