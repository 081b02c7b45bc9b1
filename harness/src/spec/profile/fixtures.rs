//! A profile's `[fixtures]`: the partners, products and other things that exist on its endpoint.

use std::borrow::Cow;
use std::ops::Range;

use toml::{Table, Value};

use super::{Profile, expand};
use crate::spec::definition::Definition;
use crate::spec::source::{Problem, unknown};
use crate::words::either;

/// What the fixtures of a kind's product are called, by its index: `offers.item`, `offers.item#2` and on.
///
/// The first has the kind's own name, so that a spec need not know whether a profile lists several.
pub fn product_name(kind: &str, index: usize) -> Cow<'_, str> {
    if index == 0 { kind.into() } else { format!("{kind}#{}", index + 1).into() }
}

impl Profile {
    /// The indexes of a kind's products. There is always a first, though it may have no fixtures.
    pub fn products(&self, kind: &str) -> Range<usize> {
        0..self.product_counts.get(kind).map_or(1, |&count| count.max(1))
    }

    pub fn fixture(&self, name: &str) -> Option<&str> {
        self.fixtures.get(name).map(String::as_str)
    }

    pub fn list(&self, name: &str) -> impl Iterator<Item = &str> {
        (1..).map_while(move |index| self.fixture(&format!("{name}.{index}")))
    }

    /// Reads the table, and fills in what it leaves to the spec's defaults or to a table that it is `like`.
    pub(super) fn read_fixtures(&mut self, table: &Table, spec: &Definition) -> Result<(), Problem> {
        self.add_fixtures(&["fixtures"], table, spec)?;
        for (name, defaults) in spec.lists.iter().filter(|(name, _)| spec.fixture(name).is_some_and(|def| def.list)) {
            if self.list(name).next().is_none() {
                self.fixtures.extend(defaults.iter().zip(1..).map(|(it, at)| (format!("{name}.{at}"), it.clone())));
            }
        }
        for (table, def) in &spec.fixtures {
            let prefix = format!("{table}.");
            if let Some(like) = def.like.as_ref().filter(|_| self.fixtures.keys().any(|it| it.starts_with(&prefix))) {
                self.inherit_fixtures(&prefix, &format!("{like}."));
            }
        }
        Ok(())
    }

    fn add_fixtures(&mut self, path: &[&str], table: &Table, spec: &Definition) -> Result<(), Problem> {
        for (key, value) in table {
            let path = [path, &[key]].concat();
            let name = path[1..].join(".");
            let is_kind = spec.products.contains_key(&name) && !spec.fixture(&name).is_some_and(|def| def.list);
            if let Some(products) = value.as_array().filter(|_| is_kind) {
                self.add_products(&path, products, spec)?;
                continue;
            }

            let scalar = |value: &Value, allowed: &[String]| {
                let text = match value {
                    Value::String(text) => expand(text, &path)?,
                    Value::Integer(number) => number.to_string(),
                    Value::Boolean(flag) => flag.to_string(),
                    _ => return Err(Problem::at(&path, format!("`{name}` takes text in quotes"))),
                };
                if text.trim().is_empty() || !text.chars().all(crate::xml::is_xml_char) {
                    return Err(Problem::at(&path, format!("`{name}` is blank or holds a control character")));
                }
                if !allowed.is_empty() && !allowed.contains(&text) {
                    // As it is written, since what a variable gives is a credential.
                    let written = value.as_str().unwrap_or(&text);
                    return Err(Problem::at(&path, format!("`{name}` takes {}, not {written:?}", either(allowed))));
                }
                Ok(text.trim().to_owned())
            };
            for written in
                value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice).iter().filter_map(Value::as_str)
            {
                self.keep_secret(&name, written, spec.fixture(&name).is_some_and(|def| def.secret));
            }
            match (spec.fixture(&name), value) {
                (Some(def), Value::Array(items)) if def.list => {
                    for (index, item) in items.iter().enumerate() {
                        self.fixtures.insert(format!("{name}.{}", index + 1), scalar(item, &def.values)?);
                    }
                }
                (Some(def), _) if def.list => return Err(Problem::at(&path, format!("`{name}` takes a list"))),
                (Some(def), _) => drop(self.fixtures.insert(name.clone(), scalar(value, &def.values)?)),
                (None, Value::Table(inner)) if known_keys(spec, &path[1..path.len() - 1]).contains(key) => {
                    self.add_fixtures(&path, inner, spec)?;
                }
                (None, _) => {
                    let known = known_keys(spec, &path[1..path.len() - 1]);
                    let cause = if known.contains(key) {
                        format!("`{name}` takes a table")
                    } else {
                        unknown("key", key, known)
                    };
                    return Err(Problem::at(&path, cause));
                }
            }
        }
        Ok(())
    }

    /// Reads each product of a list as if it stood alone, and files its fixtures under its own name.
    fn add_products(&mut self, path: &[&str], products: &[Value], spec: &Definition) -> Result<(), Problem> {
        let Some((key, parent)) = path.split_last() else { return Ok(()) };
        let kind = path[1..].join(".");
        for (index, product) in products.iter().enumerate() {
            if product.is_array() {
                return Err(Problem::at(path, format!("`{kind}` takes a list of products, not of lists")));
            }
            let mut alone = Self::default();
            alone.add_fixtures(parent, &Table::from_iter([((*key).to_owned(), product.clone())]), spec)?;

            let own = product_name(&kind, index);
            self.fixtures
                .extend(alone.fixtures.into_iter().map(|(name, value)| (name.replacen(&kind, &own, 1), value)));
            self.credentials.extend(alone.credentials);
            self.templates.extend(alone.templates);
        }
        self.product_counts.insert(kind, products.len());
        Ok(())
    }

    fn inherit_fixtures(&mut self, own: &str, from: &str) {
        let stem = |name: &str| name.trim_end_matches(|last: char| last.is_ascii_digit()).to_owned();
        let given: Vec<_> = self.fixtures.keys().filter_map(|name| name.strip_prefix(own)).map(stem).collect();
        for (name, value) in self.fixtures.clone() {
            if let Some(key) = name.strip_prefix(from).filter(|key| !given.contains(&stem(key))) {
                self.fixtures.insert(format!("{own}{key}"), value);
            }
        }
    }
}

/// The keys that the fixture table at `path` may have.
fn known_keys(spec: &Definition, path: &[&str]) -> Vec<String> {
    let table = path.join(".");
    let table = spec.fixtures.get(&table).and_then(|def| def.like.clone()).unwrap_or(table);
    let prefix = if table.is_empty() { table } else { table + "." };
    spec.fixtures.keys().filter_map(|name| name.strip_prefix(&prefix)?.split('.').next().map(str::to_owned)).collect()
}
