//! One call as the ledger sees it, and how to find a value in its request or its reply.

use crate::exchange::reply::Outcome;
use crate::spec::{SENT, path};

/// Values by path, as a message has them.
pub type Values = [(String, String)];

/// One call, and what came of it.
#[derive(Clone, Copy)]
pub struct Event<'e> {
    /// The operation's key in the resource's roles.
    pub operation: &'e str,
    /// The sequence's name for the record, such as `a`.
    pub record: &'e str,
    pub outcome: Outcome,
    pub trust: Trust,
    /// The request has a natural key that is not fresh, such as an empty email address. A create may then give back
    /// a record that was there before the run.
    pub may_be_an_old_record: bool,
    pub sent: &'e Values,
    pub reply: &'e Values,
}

/// Which of a request's values must come back.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Trust {
    All,
    /// The request has a value that some stacks get wrong, such as an integer past 2^53. Only the values that the
    /// write's reply repeats exactly are known to have got past the stack.
    WhatIsShown,
    Nothing,
}

/// Every value of a field, in any item of any list.
pub fn values_of(values: &Values, field: &str) -> Vec<String> {
    values.iter().filter(|(path, _)| path::unnumbered(path) == field).map(|(_, text)| text.clone()).collect()
}

/// The id that a call has created, from its reply or from what it sent.
pub fn id_in(id: &str, sent: &Values, reply: &Values) -> Option<String> {
    let (values, field) =
        id.strip_prefix(SENT).and_then(|it| it.strip_prefix('/')).map_or((reply, id), |field| (sent, field));
    values_of(values, field).into_iter().map(|it| it.trim().to_owned()).find(|it| !it.is_empty())
}

/// The values of the list's item that has this id, with no numbers in their paths.
pub fn row_of(list: &Values, field: &str, id: &str) -> Option<Vec<(String, String)>> {
    let (own, _) = list.iter().find(|(path, text)| text.trim() == id && path::unnumbered(path) == field)?;
    // A list of bare ids has no row around each.
    let item = own.rsplit_once('/').map_or(own.as_str(), |(item, last)| if last.contains('[') { own } else { item });
    let is_inside = |path: &str| {
        path == own
            || path.strip_prefix(item).is_some_and(|rest| rest.starts_with('/') && path::unnumbered(path) != field)
    };
    Some(
        list.iter()
            .filter(|(path, _)| is_inside(path))
            .map(|(path, text)| (path::unnumbered(path), text.clone()))
            .collect(),
    )
}
