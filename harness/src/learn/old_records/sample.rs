//! What some reads showed of the records that were there before a run, and what a later reading has lost of that.

use indexmap::IndexMap;

use crate::generate::Case;
use crate::generate::contract::names;
use crate::spec::path;
use crate::words::quote;

/// Of one reply, so many values are kept.
const MOST_VALUES: usize = 5000;

/// The old records that a run watches.
#[derive(Default)]
pub struct Sample {
    /// The reads from before the run, until they have been sent again.
    pub reads: Vec<OldRecords>,
    /// What they have lost since, in words.
    pub harm: Vec<String>,
    /// The run ended too early to send them again.
    pub is_unread: bool,
}

/// The values of one record, by field.
type Fields = IndexMap<String, Vec<String>>;

/// The field that tells a row from the others: one that is named like a key, or else the first.
pub fn identifying_field(row: &Fields) -> Option<(&String, &Vec<String>)> {
    row.iter().find(|(field, _)| names::is_key(path::name(field))).or(row.first())
}

/// One read, and what it showed before the run changed anything.
pub struct OldRecords {
    /// The call in words, such as `getOrder(orderId "1")`.
    pub label: String,
    pub case: Case,
    pub before: Shown,
}

/// The records in one reply.
#[derive(Default, PartialEq)]
pub struct Shown {
    /// The values outside any list, if the read is of one record.
    pub record: Fields,
    /// The items of its lists, each under the value that tells it from the others.
    pub rows: IndexMap<String, Fields>,
}

impl Shown {
    /// `lists` are the paths of the reply's repeated elements, the outer ones first.
    pub fn of(reply: &[(String, String)], lists: &[String], is_of_one_record: bool) -> Self {
        let (mut record, mut items) = (Fields::new(), IndexMap::<&str, Fields>::new());
        for (at, text) in reply.iter().take(MOST_VALUES) {
            let (field, text) = (path::unnumbered(at), text.trim());
            // Counts and times move by themselves, or with the run's own records.
            let is_moving = names::is_total(path::name(at))
                || names::is_bookkeeping(path::name(at))
                || crate::schema::date(text.get(..10).unwrap_or_default()).is_some();
            if is_moving || text.is_empty() || path::split_marker(at).1.is_some() || path::is_within(at, path::HEADER) {
                continue;
            }
            let fields = match lists.iter().find(|list| path::is_within(&field, list)) {
                Some(list) => {
                    let end = at.match_indices('/').nth(list.matches('/').count()).map_or(at.len(), |(end, _)| end);
                    items.entry(&at[..end]).or_default()
                }
                None if is_of_one_record => &mut record,
                None => continue,
            };
            fields.entry(field).or_default().push(text.to_owned());
        }

        let named = |fields: Fields| {
            let (field, values) = identifying_field(&fields)?;
            Some((format!("{} {}", path::name(field), quote(&values[0])), fields))
        };
        // A lone number, such as the highest id, is no record.
        let is_a_record = record.len() > 1 || record.values().flatten().any(|it| it.parse::<f64>().is_err());
        Self {
            record: if is_a_record { record } else { Fields::new() },
            rows: items.into_values().filter_map(named).collect(),
        }
    }

    /// What `now` has lost, in words. `again` is a second reading, which shows what differs from call to call anyway.
    pub fn losses(&self, now: &Self, again: &Self) -> Vec<String> {
        let changed = |before: &Fields, now: &Fields, again: &Fields| {
            let is_lost = |(field, values): &(&String, &Vec<String>)| {
                now.get(*field) == again.get(*field)
                    && values.iter().any(|it| now.get(*field).is_none_or(|own| !own.contains(it)))
            };
            let (field, values) = before.iter().find(is_lost)?;
            let after = now.get(field).map_or("gone".into(), |it| quote(&it.join(", ")));
            Some(format!("{} was {}, and is now {after}", path::name(field), quote(&values.join(", "))))
        };
        let mut losses = Vec::from_iter(changed(&self.record, &now.record, &again.record));
        if !now.rows.keys().eq(again.rows.keys()) {
            return losses;
        }

        // New rows push the last old ones off a page, so those prove nothing.
        let has_new_rows = now.rows.keys().any(|it| !self.rows.contains_key(it));
        let last_kept = self.rows.keys().rposition(|it| now.rows.contains_key(it));
        for (index, (name, fields)) in self.rows.iter().enumerate() {
            losses.extend(match now.rows.get(name) {
                Some(own) => {
                    changed(fields, own, &again.rows[name]).map(|how| format!("in the row with {name}, {how}"))
                }
                None if has_new_rows && last_kept.is_none_or(|kept| kept < index) => None,
                None => Some(format!("the row with {name} is gone")),
            });
        }
        losses
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A list's reply, from rows such as `1=red`.
    fn list(rows: &str) -> Shown {
        let row = |(index, row): (usize, &str)| {
            let ((id, colour), item) =
                (row.split_once('=').unwrap(), if index == 0 { "item".into() } else { format!("item[{}]", index + 1) });
            [(format!("{item}/id"), id.to_owned()), (format!("{item}/colour"), colour.to_owned())]
        };
        Shown::of(&Vec::from_iter(rows.split(' ').enumerate().flat_map(row)), &["item".to_owned()], false)
    }

    #[test]
    fn a_row_that_is_changed_or_gone_is_a_loss_and_one_that_is_pushed_off_a_page_is_not() {
        let losses = |now: &str, again: &str| list("3=red 2=blue 1=green").losses(&list(now), &list(again));
        assert_eq!(losses("3=red 1=green", "3=red 1=green"), ["the row with id \"2\" is gone"]);
        assert_eq!(losses("9=new 3=red 1=green", "9=new 3=red 1=green"), ["the row with id \"2\" is gone"]);
        assert_eq!(
            losses("3=red 2=pink 1=green", "3=red 2=pink 1=green"),
            ["in the row with id \"2\", colour was \"blue\", and is now \"pink\""]
        );
        assert!(losses("9=new 8=new 3=red", "9=new 8=new 3=red").is_empty());
        assert!(losses("3=red 2=pink 1=green", "3=red 2=grey 1=green").is_empty());
    }
}
