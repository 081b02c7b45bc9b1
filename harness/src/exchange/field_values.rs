//! The values of a request or a reply, in both of the forms that checks read.

use std::cell::OnceCell;

use crate::message::{Record, Value};
use crate::words::split_step;
use crate::xml;

/// A message's values. A reader gives them in one form, and the other is made only if a check asks for it.
#[derive(Debug, Default)]
pub struct FieldValues {
    tree: OnceCell<Record>,
    list: OnceCell<Vec<(String, String)>>,
}

impl From<Record> for FieldValues {
    fn from(tree: Record) -> Self {
        Self { tree: tree.into(), list: OnceCell::new() }
    }
}

impl From<Vec<(String, String)>> for FieldValues {
    fn from(list: Vec<(String, String)>) -> Self {
        Self { tree: OnceCell::new(), list: list.into() }
    }
}

impl FieldValues {
    /// As a tree, in which a field's name alone finds it at any depth.
    pub fn tree(&self) -> &Record {
        let pairs = || Vec::from_iter(self.list.get().into_iter().flatten().map(|(path, text)| (&**path, &**text)));
        self.tree.get_or_init(|| tree_of(&pairs()))
    }

    /// As a list of texts, each under its path, such as `item[2]/sku`.
    pub fn list(&self) -> &[(String, String)] {
        self.list.get_or_init(|| {
            let mut list = Vec::new();
            self.tree.get().into_iter().for_each(|tree| add_to_list(&mut list, "", tree));
            list
        })
    }
}

fn add_to_list(list: &mut Vec<(String, String)>, prefix: &str, tree: &Record) {
    for (key, value) in tree.entries() {
        match value {
            Value::Text(text) => list.push((format!("{prefix}{key}"), text.clone())),
            Value::Rows(rows) => {
                for (number, row) in (1..).zip(rows) {
                    let index = if number == 1 { String::new() } else { format!("[{number}]") };
                    add_to_list(list, &format!("{prefix}{key}{index}/"), row);
                }
            }
            Value::Present | Value::Absent => {}
        }
    }
}

fn tree_of(values: &[(&str, &str)]) -> Record {
    let mut entries: Vec<(String, Value)> = Vec::new();
    let first_step = |path: &'_ str| path.split_once('/').map(|(first, _)| first.to_owned());
    for group in values.chunk_by(|one, other| first_step(one.0).is_some() && first_step(one.0) == first_step(other.0)) {
        let (path, text) = group[0];
        let name = split_step(path.split('/').next().unwrap_or(path)).0;
        if !path.contains('/') {
            // An element's own text follows its attributes, and is what its name should find.
            let place = entries.iter().position(|(own, it)| own == name && matches!(it, Value::Rows(_)));
            entries.insert(place.unwrap_or(entries.len()), (name.to_owned(), xml::trim(text).into()));
            continue;
        }

        let row =
            tree_of(&Vec::from_iter(group.iter().filter_map(|(path, text)| Some((path.split_once('/')?.1, *text)))));
        match entries.iter_mut().find(|(own, it)| own == name && matches!(it, Value::Rows(_))) {
            Some((_, Value::Rows(rows))) => rows.push(row),
            _ => entries.push((name.to_owned(), Value::Rows(vec![row]))),
        }
    }
    entries.into_iter().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_form_is_made_from_the_other() {
        let list =
            [("id", "7"), ("item/sku", "A"), ("item[2]/sku", "B")].map(|(path, text)| (path.into(), text.into()));
        let rows = ["A", "B"].map(|sku| Record::new().with("sku", sku));
        let tree = Record::new().with("id", "7").with("item", rows.to_vec());

        assert_eq!(FieldValues::from(list.to_vec()).tree(), &tree);
        assert_eq!(FieldValues::from(tree).list(), list);
    }
}
