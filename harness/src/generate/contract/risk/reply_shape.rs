//! How much an operation's reply can say, which helps to tell a read from a change.

use crate::generate::contract::{Place, Template, status};
use crate::schema::Kind;
use crate::spec::{Contract, WsdlOperation, path};

/// How much an operation's reply can say.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ReplyShape {
    /// There is no reply, or it has only flags and fields that say how the call went.
    Nothing,
    /// One text or whole number, which may be an id, a count of deleted rows, or the word OK.
    OneValue,
    /// Several values, a list, or one value such as an amount or a date.
    Data,
}

impl ReplyShape {
    pub fn of(contract: &Contract, operation: &WsdlOperation) -> Self {
        let places = reply_places(contract, operation);
        let is_data = |it: &&Place| {
            it.kind(&contract.schema).is_some_and(|kind| kind != Kind::Boolean)
                && !status::reports_the_outcome(&it.path)
        };
        match Vec::from_iter(places.iter().filter(is_data))[..] {
            // An element of any type, or one that holds a wildcard, may carry anything.
            [] if places.iter().any(|it| it.type_id == crate::schema::TypeId::ANY) => Self::OneValue,
            [] => Self::Nothing,
            [only] if matches!(only.kind(&contract.schema), Some(Kind::Text | Kind::Integer)) && !has_list(&places) => {
                Self::OneValue
            }
            _ => Self::Data,
        }
    }
}

/// The places in the Body of an operation's reply.
pub fn reply_places(contract: &Contract, operation: &WsdlOperation) -> Vec<Place> {
    let mut places = Template::reply(contract, operation).map(|it| it.unmarked_places().0).unwrap_or_default();
    places.retain(|it| !path::is_within(&it.path, path::HEADER));
    places
}

pub fn has_list(places: &[Place]) -> bool {
    places.iter().any(|it| it.max > 1 && !status::reports_the_outcome(&it.path))
}
