//! Loads and checks a spec directory, together with one profile.
//!
//! `load` has the ways in. `files` finds the files, on disk or `built_in`, and `definition` merges their tables.
//! `compile` then makes the [`Spec`], which is in `compiled`: `lower` turns `types` and `messages` into one schema, each
//! message gets an `outline`, and whatever a step can send becomes an `operation`. `links` checks that every name leads
//! somewhere, `request_links` reads the `[links]` between requests,
//! `step_keys` checks that every key of a step has an effect, and `source` places an error in its file.
//!
//! `rules` say what a request must get. A `script` is made of `step`s, whose values are `term`s with `template`s in them.
//! A `contract` is a WSDL, which takes the place of the messages and services. A `model` is a script of business rules.

mod access;
mod actions;
mod built_in;
mod compile;
mod compiled;
mod contract;
mod definition;
mod files;
mod fingerprint;
mod for_each;
mod links;
mod load;
mod lower;
mod messages;
mod model;
#[cfg(test)]
mod mutants;
mod operation;
mod outline;
mod probe;
mod profile;
mod request_links;
mod rules;
mod script;
mod service;
mod source;
mod step;
mod step_keys;
mod step_needs;
mod template;
mod term;
mod types;
mod word_lists;

pub use access::{HttpAuth, OAuthClient, PasswordForm, Tls, UsernameToken};
pub use actions::ActionDef;
pub use built_in::{built_in_names, contract_rules};
pub use compiled::{HTTP_KEYS, RUN_VARIABLES, Spec};
pub use contract::{
    AS_UPDATE, Actions, Addressing, Comparison, Contract, Link, LinkEnd, Links, LoadOptions, Owner, Paging, Payload,
    Port, ReadBack, Resource, Role, SENT, StatusField, Subject, View, WsdlOperation, is_contract, path, rule,
};
pub use definition::Definition;
#[cfg(any(test, fuzzing))]
pub use files::Files;
pub use fingerprint::fingerprint;
pub use messages::Syntax;
pub use model::{Script, Services, State};
#[cfg(test)]
pub use mutants::Mutant;
pub use operation::Operation;
pub use outline::{Field, Message};
pub use probe::Probe;
pub use profile::{
    Cipher, CipherEncoding, HiddenPart, Mode, Padding, Profile, parse_duration, parse_percentage, parse_url,
    product_name,
};
pub use rules::{Class, Fault, FaultPattern, Level, Pattern, ReplyCode, Rule};
pub use script::{ReplyCheck, RequestDef, Scenario};
pub use service::{Algorithm, Binding, Channel, Service, Soap, SoapVersion};
pub use source::{Error, FORMAT, Source, nearest, read_file, read_limited, unknown};
pub use step::{Damage, Step, StepKey};
pub use template::{Piece, clock_offset, escape_dollars, pieces, terms, variables_in};
pub use term::{Asserts, Given, Names, Shaped, Term, Tests, With};
pub use word_lists::{ValueTable, WordList};
pub(crate) use word_lists::{value_table, word_list};

#[cfg(test)]
mod tests;
