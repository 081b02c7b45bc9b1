//! Notices harm that no guard foresaw, by reading some of the records that were there before a run, and again after it.
//!
//! `reading` chooses the reads and sends them. `sample` keeps what they showed, and says what has been lost since.

mod reading;
mod sample;

pub use sample::Sample;
