//! Changes to a sample, in words.

use crate::exchange::request::MOST_CHANGES_SHOWN;
use crate::message::Value;
use crate::spec::path;
use crate::words::quote;

/// Such as `note of 300 characters and no address/zip`.
pub fn describe_changes<'c>(changes: impl Iterator<Item = (&'c str, &'c Value)>) -> String {
    let describe = |(path, value): (&str, &Value)| match (path::split_marker(path), value) {
        ((field, Some(path::NIL)), _) => format!("{field} as nil"),
        ((field, Some(path::TYPE)), Value::Text(name)) => format!("{field} of the type {name}"),
        ((field, Some(path::NAMESPACE)), _) => format!("{field} in another namespace"),
        ((field, Some(path::SWAP)), _) => format!("{field} after the element that should follow it"),
        ((field, Some(path::COPY)), _) => format!("{field} the same as the one before"),
        ((_, Some(path::UNWRAPPED)), _) => "its values directly in the Body".to_owned(),
        (("", Some(_)), _) => "an undeclared element".to_owned(),
        ((field, Some(_)), _) => format!("an undeclared element in {field}"),
        (_, Value::Absent) => format!("no {path}"),
        (_, Value::Text(text)) if text.chars().count() > 32 => format!("{path} of {} characters", text.chars().count()),
        (_, Value::Text(text)) => format!("{path} {}", quote(text)),
        _ => match path.strip_suffix(']').and_then(|it| it.rsplit_once('[')) {
            Some((field, count)) => format!("{count} of {field}"),
            None => path.to_owned(),
        },
    };
    let mut all: Vec<_> = changes.map(describe).collect();
    if all.len() > MOST_CHANGES_SHOWN {
        all[MOST_CHANGES_SHOWN - 1] = format!("{} more changes", all.len() + 1 - MOST_CHANGES_SHOWN);
        all.truncate(MOST_CHANGES_SHOWN);
    }
    if all.is_empty() { "its sample request".into() } else { all.join(" and ") }
}
