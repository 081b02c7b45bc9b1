//! Checks that each value which the user has fixed has a place in the WSDL messages that a command makes.
//!
//! A `--set` that is of no use is an error. A profile or a spec serves several commands, so its values only get a warning.

use indexmap::IndexMap;

use super::console;
use super::contract::ContractArgs;
use crate::generate::contract::value_use::{Unused, in_replies, in_requests};
use crate::spec::{Contract, Error, Spec};

/// Each value that the user has fixed, by its name or path, with the contract in whose messages it is to be found.
fn fixed_values(spec: &Spec) -> impl Iterator<Item = (&Contract, &String, &String)> {
    spec.contract().into_iter().flat_map(|it| spec.profile.values.iter().map(move |(key, value)| (it, key, value)))
}

impl ContractArgs {
    /// For a command that sends requests.
    pub fn check_request_values(&self, spec: &Spec) -> Result<(), Error> {
        for (contract, key, value) in fixed_values(spec) {
            in_requests(contract, key, value).or_else(|why| self.refuse_or_warn(spec, key, &why))?;
        }
        Ok(())
    }

    /// The values for a mock's replies: each `--set`, and those of a profile or a spec that no request can take.
    pub fn reply_values(&self, spec: &Spec) -> Result<IndexMap<String, String>, Error> {
        let mut values = IndexMap::new();
        for (contract, key, value) in fixed_values(spec) {
            // A model's script reads the profile's values, and decides where they go.
            if !self.sets(key) && spec.model.is_some() {
                continue;
            }
            // Such a value may be a password, which a mock must not hand to its clients.
            if !self.sets(key) && matches!(in_requests(contract, key, value), Ok(()) | Err(Unused::LeftOut(_))) {
                console::note(&format!("note: the value of `{key}` is for requests; --set puts a value in replies"));
                continue;
            }
            match in_replies(contract, key, value) {
                Ok(entries) => add(&mut values, key, entries),
                Err(why) => self.refuse_or_warn(spec, key, &why)?,
            }
        }
        Ok(values)
    }

    /// The values for sample replies: those that no request can take. Any other value is checked against the requests.
    pub fn sample_reply_values(&self, spec: &Spec) -> Result<IndexMap<String, String>, Error> {
        let mut values = IndexMap::new();
        for (contract, key, value) in fixed_values(spec) {
            match in_requests(contract, key, value) {
                Ok(()) => {}
                Err(why @ (Unused::LeftOut(_) | Unused::IllFormed { .. })) => self.refuse_or_warn(spec, key, &why)?,
                Err(why) => match in_replies(contract, key, value) {
                    Ok(entries) => {
                        console::note(&format!("note: the value of `{key}` is only in replies, which --out writes"));
                        add(&mut values, key, entries);
                    }
                    Err(Unused::NoPlace(_)) => self.refuse_or_warn(spec, key, &why)?,
                    Err(other) => self.refuse_or_warn(spec, key, &other)?,
                },
            }
        }
        Ok(values)
    }

    fn sets(&self, key: &str) -> bool {
        self.values.iter().any(|(name, _)| name.trim_matches('/') == key)
    }

    /// Deals with a value that is of no use: it is an error, or else a warning is printed.
    fn refuse_or_warn(&self, spec: &Spec, key: &str, why: &Unused) -> Result<(), Error> {
        let is_refused = match why {
            Unused::IllFormed { .. } => true,
            Unused::LeftOut(_) => false,
            // A model's script can read any value.
            Unused::NoPlace(_) if spec.model.is_some() => false,
            _ => self.sets(key),
        };
        let text = format!("the value of `{key}` {why}");
        if is_refused {
            return Err(Error::new(text));
        }
        console::note(&format!("warning: {text}"));
        Ok(())
    }
}

/// Adds the entries that one key has led to. If two keys lead to the same path, the key that spells it out wins.
fn add(values: &mut IndexMap<String, String>, key: &str, entries: IndexMap<String, String>) {
    for (own, value) in entries {
        if own == key || !values.contains_key(&own) {
            values.insert(own, value);
        }
    }
}
