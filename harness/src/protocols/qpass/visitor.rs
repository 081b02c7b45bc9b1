//! The person who follows a buy link, as the provider remembers them between requests.

/// A subscriber who has signed in.
#[derive(Clone)]
pub struct Visitor {
    pub number: String,
    pub pin: Option<String>,
}
