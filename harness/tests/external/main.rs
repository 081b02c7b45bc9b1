//! Tests against other people's programs. `.ci/run` installs them.

mod clients;
mod schemas;
#[path = "../support.rs"]
mod support;
