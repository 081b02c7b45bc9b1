//! Tells which message a URL is, if any.

use crate::binding::{Request, query};
use crate::schema::Slot;
use crate::spec::{Message, Spec};

/// Whether a parameter marks a URL as this message, and not as some other site's page.
fn is_own(message: &Message, name: &str) -> bool {
    let is_field = message.outline.iter().skip(1).any(|field| field.slot == Slot::Element && field.name == name);
    is_field && message.def.own_parameters.as_ref().is_none_or(|starts| starts.iter().any(|it| name.starts_with(it)))
}

/// The message that has the most of a request's parameters as its own.
///
/// With `takes_bare_path`, a URL with no parameter at all is the first message that can do without any.
pub(super) fn identify<'s>(
    messages: impl Iterator<Item = (&'s Spec, &'s Message)>,
    request: &Request,
    takes_bare_path: bool,
) -> Option<(&'s Spec, &'s Message)> {
    let parameters = query::parameters(request);
    let has_path = |message: &Message| message.outline.iter().any(|field| field.name == "path");
    let own = |message: &Message| parameters.iter().filter(|(name, _)| is_own(message, name)).count();
    let fits = |message: &Message| own(message) > 0 || (takes_bare_path && parameters.is_empty() && has_path(message));

    let candidates = messages.filter(|(_, message)| fits(message));
    candidates.min_by_key(|(_, message)| std::cmp::Reverse((own(message), has_path(message))))
}
