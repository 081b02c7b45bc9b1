//! A message's values, apart from any XML.
//!
//! They form a tree. A field that repeats or is nested holds rows, and each row is a record of its own. A key finds its
//! field at any depth, and a path such as `billing/street` or `item[2]/@sku` finds it in one place.

use crate::words::split_step;
use crate::xml::same_name;

/// What a field holds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Value {
    Text(String),
    /// A container that is there.
    Present,
    /// Left out, even if the message needs it.
    Absent,
    /// The rows of a group. When building, a row takes what it omits from the record around it.
    Rows(Vec<Record>),
}

/// Values by key. One that is to be sent may also have them by path.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Record(Vec<(String, Value)>);

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

impl From<&String> for Value {
    fn from(text: &String) -> Self {
        Self::Text(text.clone())
    }
}

impl From<String> for Value {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

impl From<Vec<Record>> for Value {
    fn from(rows: Vec<Record>) -> Self {
        Self::Rows(rows)
    }
}

impl<T: Into<Value>> From<Option<T>> for Value {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Absent, Into::into)
    }
}

impl<K: Into<String>, V: Into<Value>> FromIterator<(K, V)> for Record {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(entries: I) -> Self {
        Self(entries.into_iter().map(|(key, value)| (key.into(), value.into())).collect())
    }
}

impl Record {
    pub fn new() -> Self {
        Self::default()
    }

    pub fn set(&mut self, key: &str, value: impl Into<Value>) {
        match self.0.iter_mut().find(|(own, _)| same_name(own.as_bytes(), key.as_bytes())) {
            Some((_, old)) => *old = value.into(),
            None => self.0.push((key.to_owned(), value.into())),
        }
    }

    pub fn with(mut self, key: &str, value: impl Into<Value>) -> Self {
        self.set(key, value);
        self
    }

    /// Takes every value of `other`, over its own.
    pub fn merged(mut self, other: Self) -> Self {
        for (key, value) in other.0 {
            match self.0.iter_mut().find(|(own, _)| same_name(own.as_bytes(), key.as_bytes())) {
                Some((_, old)) => *old = value,
                None => self.0.push((key, value)),
            }
        }
        self
    }

    /// Drops a key at any depth.
    pub fn forget(&mut self, key: &str) {
        self.0.retain(|(own, _)| own != key);
        for (own, value) in &mut self.0 {
            if let Value::Rows(rows) = value {
                let rest = key.strip_prefix(own.as_str()).and_then(|rest| rest.strip_prefix('/'));
                rows.iter_mut().for_each(|row| row.forget(rest.unwrap_or(key)));
            }
        }
    }

    pub fn entries(&self) -> impl DoubleEndedIterator<Item = (&str, &Value)> {
        self.0.iter().map(|(key, value)| (key.as_str(), value))
    }

    /// This record's own value, not a row's.
    pub fn get(&self, key: &str) -> Option<&Value> {
        self.0.iter().find(|(own, _)| same_name(own.as_bytes(), key.as_bytes())).map(|(_, value)| value)
    }

    fn all_rows(&self) -> impl Iterator<Item = &Record> {
        self.0.iter().flat_map(|(_, value)| if let Value::Rows(rows) = value { &rows[..] } else { &[] })
    }

    /// Every value under `key`, at any depth.
    pub fn all(&self, key: &str) -> Vec<&Value> {
        match (self.get(key), key.split_once('/')) {
            (Some(value), _) => vec![value],
            (None, None) => self.all_rows().flat_map(|row| row.all(key)).collect(),
            (None, Some((first, rest))) => {
                let (group, wanted) = split_step(first);
                let rows =
                    self.rows(group).into_iter().zip(1..).filter(|(_, number)| wanted.is_none_or(|it| it == *number));
                rows.flat_map(|(row, _)| row.all(rest.strip_prefix('@').unwrap_or(rest))).collect()
            }
        }
    }

    pub fn has(&self, key: &str) -> bool {
        self.get(key).is_some_and(|value| *value != Value::Absent)
    }

    /// The first text under `key` at any depth, unless it is blank.
    pub fn text(&self, key: &str) -> Option<&str> {
        match self.get(key).or_else(|| key.contains('/').then(|| self.all(key).first().copied())?) {
            Some(Value::Text(text)) => Some(text.as_str()).filter(|text| !text.is_empty()),
            Some(_) => None,
            None => self.all_rows().find_map(|row| row.text(key)),
        }
    }

    /// As `text`, with "" for none.
    pub fn str(&self, key: &str) -> &str {
        self.text(key).unwrap_or_default()
    }

    /// The rows of the group `key`, at any depth.
    pub fn rows(&self, key: &str) -> Vec<&Record> {
        self.all(key)
            .into_iter()
            .flat_map(|value| if let Value::Rows(rows) = value { &rows[..] } else { &[] })
            .collect()
    }
}
