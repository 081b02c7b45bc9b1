//! Guesses whether a service says in its replies, and not by faults, that it has refused a request.
//!
//! Taken for a success, such a refusal would make the service seem to accept invalid requests and to lose writes. A spec
//! that names the field under `code` replaces all guessing.

use indexmap::IndexMap;

use super::names::{has_word, is_error, is_filler, words};
use super::{Place, Template};
use crate::schema::{Kind, Schema, SimpleType, is_true};
use crate::spec::{Contract, StatusField, path, word_list};

/// The replies of so many operations are enough to show a convention.
const MOST_REPLIES: usize = 12;

/// Whether a listed value says that all went well.
fn means_success(value: &str) -> bool {
    let all = words(value);
    word_list!("success-values").contains(&all.concat())
        || (has_word(word_list!("success-values"), value) && !has_word(word_list!("failure-values"), value))
}

/// Whether a name is one such as `resultCode`.
pub fn names_a_code(name: &str) -> bool {
    let all = words(name);
    all.len() > 1
        && all.iter().all(|it| word_list!("outcome-field-words").contains(it))
        && all.last().is_some_and(|it| it == "code")
}

/// Whether the field at a path of a reply says only how the request went.
pub fn reports_the_outcome(at: &str) -> bool {
    let name = path::name(at);
    let is_of_the_outcome =
        |word: &String| word_list!("outcome-field-words").contains(word) || word_list!("message-names").contains(word);
    at.split('/').any(is_error) || (words(name).iter().all(is_of_the_outcome) && !is_filler(name))
}

/// The value by which a field of a reply says that all went well, if it seems to have one.
pub fn success_value(schema: &Schema, simple: &SimpleType, name: &str) -> Option<String> {
    let listed = simple.values().iter().map(String::as_str).filter(|it| means_success(it));
    let zero = (simple.values().is_empty() && names_a_code(name)).then_some("0");
    listed.chain(zero).find(|it| simple.allows(schema, it)).map(str::to_owned)
}

/// The field that most replies have near their top, and that seems to say how the request went.
fn field(contract: &Contract) -> Option<&StatusField> {
    let find = || {
        let replies = Vec::from_iter(
            contract.operations.values().filter_map(|it| Template::reply(contract, it)).take(MOST_REPLIES),
        );
        let mut counts: IndexMap<StatusField, usize> = IndexMap::new();
        for places in replies.iter().map(|it| it.places().0) {
            let is_listed =
                |place: &Place| places.iter().any(|it| it.max > 1 && path::is_within(&place.path, &it.path));
            let near_the_top = places.iter().filter(|it| it.depth() <= 2 && !is_listed(it));
            let own: indexmap::IndexSet<_> = near_the_top.filter_map(|it| status_at(&contract.schema, it)).collect();
            own.into_iter().for_each(|status| *counts.entry(status).or_default() += 1);
        }
        counts.into_iter().find(|(_, count)| *count > 1 && 2 * count > replies.len()).map(|(status, _)| status)
    };
    contract.status_field.get_or_init(find).as_ref()
}

fn status_at(schema: &Schema, place: &Place) -> Option<StatusField> {
    let (simple, name) = (place.simple(schema)?, path::name(&place.path));
    let values = match simple.kind {
        _ if !words(name).iter().all(|it| word_list!("outcome-field-words").contains(it)) => return None,
        _ if !simple.values().is_empty() => {
            simple.values().iter().any(|it| means_success(it)).then(|| simple.values().to_vec())?
        }
        Kind::Boolean => means_success(name).then(|| ["true", "false", "1", "0"].map(str::to_owned).into())?,
        // JAX-WS calls any result `return`.
        Kind::Text | Kind::Integer if names_a_code(name) || words(name) == ["status"] => Vec::new(),
        _ => return None,
    };
    Some(StatusField { name: name.to_owned(), values })
}

/// The status by which a reply refuses, and the message that goes with it.
pub fn refusal(contract: &Contract, reply: &[(String, String)]) -> Option<(String, String)> {
    let body = || {
        reply.iter().filter(|(path, _)| !path::is_within(path, path::HEADER) && path::split_marker(path).1.is_none())
    };
    if let Some(error) = lone_error(&Vec::from_iter(body().filter(|(_, text)| !text.trim().is_empty()))) {
        return Some(error);
    }

    let StatusField { name, values } = field(contract)?;
    let (own, status) =
        body().filter(|(path, _)| path::name(path) == name).min_by_key(|(path, _)| path.matches('/').count())?;
    let (beside, data): (Vec<_>, Vec<_>) = body()
        .filter(|(path, _)| path != own)
        .partition(|(path, _)| has_word(word_list!("beside-outcome-words"), path::name(path)));
    let message = beside.iter().map(|(_, text)| text.trim()).find(|it| it.contains(' ')).unwrap_or_default();

    let has_data = data.iter().any(|(_, text)| !matches!(text.trim(), "" | "0" | "false"));
    let is_listed = values.iter().any(|it| it == status.trim());
    let refuses = if is_listed { !is_good(status) } else { !has_data && is_bad(name, status.trim(), message) };
    refuses.then(|| (format!("{name} {}", crate::words::quote(status.trim())), message.to_owned()))
}

/// The code and the message of a reply that holds an error element and nothing else.
fn lone_error(values: &[&(String, String)]) -> Option<(String, String)> {
    // `getErrors` may give a list of them as its data.
    let is_one_error = |step: &str| words(step) == ["error"] || words(step) == ["fault"];
    let is_in_it = |(at, _): &&(String, String)| path::parent(at).split('/').any(is_one_error) && !at.contains('[');
    let (at, code) = values.first().filter(|_| values.iter().all(is_in_it))?;
    let message = values[1..].iter().map(|(_, text)| text.trim()).max_by_key(|it| it.len()).unwrap_or_default();
    let says_well = matches!(code.trim(), "0" | "false") || means_success(code) || means_success(message);
    (!says_well).then(|| (format!("{} {}", path::name(at), crate::words::quote(code.trim())), message.to_owned()))
}

/// For a flag, or for one of a list of values that has one for success.
fn is_good(status: &str) -> bool {
    is_true(status) || means_success(status) || has_word(word_list!("unsure-values"), status)
}

/// For a code whose values the contract does not list.
fn is_bad(name: &str, status: &str, message: &str) -> bool {
    let says_well = |text: &str| {
        (means_success(text) || has_word(word_list!("unsure-values"), text))
            && !has_word(word_list!("failure-values"), text)
    };
    match status.parse::<i64>() {
        Ok(0 | 200..300) => false,
        // Many services borrow HTTP's codes.
        Ok(400..600) => !says_well(message),
        Ok(_) => !message.is_empty() && !says_well(message),
        Err(_) if names_a_code(name) => !status.is_empty() && !says_well(status) && !says_well(message),
        Err(_) => has_word(word_list!("failure-values"), status),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_status_is_a_refusal_only_if_nothing_says_otherwise() {
        assert_eq!(
            ["SUCCESS", "SuccessWithWarning", "NO_ERROR", "NOT_OK", "NOT_FOUND", "false"].map(is_good),
            [true, true, true, false, false, false]
        );
        for (name, status, message, refuses) in [
            ("resultCode", "000", "", false),
            ("resultCode", "1000", "", false),
            ("resultCode", "1000", "Account deleted", false),
            ("resultCode", "12", "No such account", true),
            ("resultCode", "NO_STOCK", "", true),
            ("status", "CANCELLED", "", false),
            ("status", "ERROR", "", true),
        ] {
            assert_eq!(is_bad(name, status, message), refuses, "{status} {message}");
        }
    }
}
