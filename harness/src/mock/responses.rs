//! The plain HTTP responses that every mock gives alike.

use crate::binding::{Response, TEXT};

pub fn no_service() -> Response {
    Response::new(404, TEXT, "no service has this path\n")
}

pub fn only_post() -> Response {
    Response::new(405, TEXT, "this service takes POST\n")
}

/// A refusal with a status that a rule names. A pattern such as `4xx` gives 400.
pub fn refusal(status: &str, reason: &str) -> Response {
    Response::new(status.replace('x', "0").parse().unwrap_or(400), TEXT, format!("{reason}\n"))
}
