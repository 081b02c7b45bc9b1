//! A spec as it is written: the tables of its files, merged but not yet checked.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

use super::actions::ActionDef;
use super::contract::{Contract, ContractDef, rule};
use super::messages::{FieldDef, MessageDef};
use super::probe::Probe;
use super::rules::{Codes, Rule};
use super::script::{RequestDef, Scenario};
use super::service::{Binding, Service, Soap};
use super::source::{Error, Place, Problem, Source};
use super::step::Step;
use super::types::TypeDef;
use crate::schema::{RuleId, ViolationKind};

/// A table that every exchange looks into, so with a quick hasher.
pub type ByName<V> = IndexMap<String, V, foldhash::fast::RandomState>;

impl std::ops::Index<RuleId> for ByName<Rule> {
    type Output = Rule;

    #[inline]
    fn index(&self, id: RuleId) -> &Rule {
        &self[id.0]
    }
}

/// What a protocol is called, and where its guide and its hosts are.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct About {
    pub name: String,
    pub title: String,
    /// The vendor's own hosts.
    #[serde(default)]
    pub production_hosts: Vec<String>,
    /// The path under which the reference serves its DTDs.
    pub dtds_at: Option<String>,
    /// The keys of the reply fields whose values later actions may use, or must see again.
    #[serde(default)]
    pub results: Vec<String>,
    /// The guide's sections in its own order, each as the start of a rule's `source`. Reports follow it.
    #[serde(default)]
    pub sections: Vec<String>,
    /// Files of other specs to read too, relative to this one's directory.
    #[serde(default)]
    pub include: Vec<String>,
}

/// The rule for each violation that names none nearer to its field.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ViolationRules {
    pub rule: String,
    #[serde(default)]
    pub rules: IndexMap<ViolationKind, String>,
}

/// The rules behind the checks that the engine makes of every protocol.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Judging {
    /// A request is well-formed XML, and is one of the service's messages.
    pub well_formed: String,
    pub known_message: String,
    /// A valid value is accepted.
    pub valid_value: String,
    /// A request gets an answer: no hang, no reset.
    pub answers: String,
    /// A reply can be taken off its binding, and is the message that was due.
    pub readable: String,
    /// A reply comes with a fitting HTTP status; a refusal not with a 4xx.
    pub status: String,
    pub refusal_status: String,
    pub media_type: String,
    /// A reply's code is a documented one.
    pub known_code: String,
    /// A number may be spelt with leading zeros, or a decimal with trailing ones. With none, no fuzzer tries it.
    pub number_spelling: Option<String>,
    /// Its codes may refuse a long identifier that has no stated length. With none, no fuzzer sends one.
    pub long_identifier: Option<String>,
    pub requests: ViolationRules,
    pub replies: ViolationRules,
    #[serde(default)]
    pub probes: IndexMap<Probe, String>,
}

impl Judging {
    /// The rules that every exchange is held to.
    pub fn constant_rules(&self) -> [&String; 6] {
        [&self.answers, &self.readable, &self.status, &self.refusal_status, &self.media_type, &self.known_code]
    }
}

/// Something that a profile may say exists on the endpoint.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct FixtureDef {
    #[serde(alias = "says")]
    pub description: String,
    /// It takes a list. If `[lists]` has one of its name, that is its default, and the profile's replaces it.
    pub list: bool,
    /// The only values it takes.
    pub values: Vec<String>,
    /// It is a table with the keys of this other one, and takes from there what it omits.
    pub like: Option<String>,
    /// Its default describes our reference, so it is not assumed of an endpoint without `control`.
    pub ours: bool,
    /// It is a credential, which no output may show.
    pub secret: bool,
    /// With no profile, `validate` does not take its default for granted.
    pub unassumed: bool,
}

/// An action of the control service.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ControlDef {
    #[serde(alias = "says")]
    pub description: String,
    pub takes: Vec<String>,
    pub gives: Vec<String>,
}

/// A table of the guide that gives a code for each situation.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Matrix {
    pub source: String,
    /// What each row says, by name.
    pub rows: IndexMap<String, String>,
    /// Why a row has no scenario, by name.
    #[serde(default)]
    pub untested: IndexMap<String, String>,
}

/// All tables of a spec.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Definition {
    format: u32,
    protocol: Option<About>,
    judging: Option<Judging>,
    /// A WSDL that gives the messages and services, so that the spec has only what that cannot say.
    pub contract: Option<ContractDef>,
    pub lists: IndexMap<String, Vec<String>>,
    pub types: IndexMap<String, TypeDef>,
    pub parts: IndexMap<String, IndexMap<String, FieldDef>>,
    pub messages: IndexMap<String, MessageDef>,
    pub codes: ByName<Codes>,
    pub rules: ByName<Rule>,
    pub services: ByName<Service>,
    pub fixtures: IndexMap<String, FixtureDef>,
    /// Each fixture, or table of fixtures, that is a kind of product and so may be a list: the steps that order one.
    pub products: IndexMap<String, Vec<Step>>,
    /// The pattern of each fresh identifier.
    pub fresh: ByName<String>,
    pub control: IndexMap<String, ControlDef>,
    pub requests: ByName<RequestDef>,
    pub scenarios: IndexMap<String, Scenario>,
    pub matrices: IndexMap<String, Matrix>,
    #[serde(alias = "moves")]
    pub actions: IndexMap<String, ActionDef>,
    /// What the guide names but does not specify, and why.
    pub unspecifiable: IndexMap<String, String>,
    #[serde(skip)]
    pub sources: Vec<Source>,
}

impl Definition {
    /// Adds one file's tables. No entry may be defined twice.
    pub(super) fn merge(&mut self, source: Source) -> Result<(), Error> {
        let file: Self = source.parse()?;
        let twice = |path: &[&str]| {
            let cause = format!("`{}` is already defined in another file", path.join("."));
            Err(Problem::at(path, cause).locate(std::slice::from_ref(&source)))
        };
        macro_rules! merge {
            ($($single:ident),*; $($table:ident),*) => {
                $(if let Some(value) = file.$single && self.$single.replace(value).is_some() {
                    return twice(&[stringify!($single)]);
                })*
                $(for (key, value) in file.$table {
                    if self.$table.insert(key.clone(), value).is_some() {
                        return twice(&[stringify!($table), &key]);
                    }
                })*
            };
        }
        merge!(protocol, judging, contract; lists, types, parts, messages, codes, rules, services, fixtures, products, fresh,
            control, requests, scenarios, matrices, actions, unspecifiable);
        self.format = file.format;
        self.sources.push(source);
        Ok(())
    }

    /// Takes from a file of built-in rules whatever this spec does not define itself.
    pub(super) fn add_defaults(&mut self, source: &Source) -> Result<(), Error> {
        let defaults: Self = source.parse()?;
        self.judging = self.judging.take().or(defaults.judging);
        for (id, rule) in defaults.rules {
            self.rules.entry(id).or_insert(rule);
        }

        for id in self.contract.iter().flat_map(|def| &def.confirmed) {
            if !rule::INFERRED.contains(&id.as_str()) {
                let cause = super::unknown("inferred rule", id, rule::INFERRED);
                return Err(Problem::at(&["contract", "confirmed"], cause).locate(&self.sources));
            }
            self.rules[id].level = super::Level::Must;
        }
        Ok(())
    }

    /// Makes a service of each port.
    pub(super) fn add_contract(&mut self, contract: &Contract) {
        let (name, title) = (contract.name.clone(), format!("the contract of {}", contract.name));
        self.protocol.get_or_insert(About { name, title, ..About::default() });
        self.unspecifiable.extend(contract.unsupported.clone());

        for (name, port) in &contract.ports {
            let (namespace, action, messages, probes) = Default::default();
            let soap = Soap { name: name.clone(), namespace, versions: vec![port.version], action, wrapper: None };
            let (description, binding) = (format!("A SOAP {} port.", port.version), Binding::Soap(soap));
            let service =
                Service { description, binding, messages, optional: false, subpaths: false, linked_at: None, probes };
            self.services.insert(name.clone(), service);
        }
    }

    /// The first table that every spec needs and this one lacks.
    pub(super) fn missing_table(&self) -> Option<&'static str> {
        self.protocol.is_none().then_some("protocol").or(self.judging.is_none().then_some("judging"))
    }

    pub fn about(&self) -> &About {
        self.protocol.as_ref().expect("loading refuses a spec without [protocol]")
    }

    pub fn judging(&self) -> &Judging {
        self.judging.as_ref().expect("loading refuses a spec without [judging]")
    }

    /// A key to sort places in the guide by: its listed sections first, and else by their words and numbers.
    pub fn place_in_guide(&self, source: &str) -> (usize, Vec<(u64, String)>) {
        let sections = &self.about().sections;
        let listed =
            (0..sections.len()).filter(|&it| source.starts_with(&sections[it])).max_by_key(|&it| sections[it].len());
        // "Tables 3 and 4" stands with "Table 3", and both before "Table 18".
        let word = |word: &str| {
            word.parse().map_or_else(|_| (u64::MAX, word.trim_end_matches('s').into()), |it| (it, String::new()))
        };
        (listed.unwrap_or(usize::MAX), source.split([' ', ',', ';']).filter(|it| !it.is_empty()).map(word).collect())
    }

    pub fn find_rule(&self, name: &str) -> Option<RuleId> {
        self.rules.get_index_of(name).map(RuleId)
    }

    pub(super) fn rule_id(&self, name: &str, place: &Place) -> Result<RuleId, Problem> {
        self.find_rule(name).ok_or_else(|| place.unknown("rule", name, self.rules.keys()))
    }

    pub(super) fn check_violation_rules(
        &self,
        rule: &Option<String>,
        rules: &IndexMap<ViolationKind, String>,
        place: &Place,
    ) -> Result<(), Problem> {
        rule.iter().try_for_each(|name| self.rule_id(name, &place.join(&"rule")).map(drop))?;
        rules.values().try_for_each(|name| self.rule_id(name, &place.join(&"rules")).map(drop))
    }

    /// The fixtures that describe one product of a kind, each as the part of its name that follows the kind's.
    pub fn fixtures_of_kind<'d>(&'d self, kind: &'d str) -> impl Iterator<Item = (&'d str, &'d FixtureDef)> {
        let own = self.fixtures.iter().filter_map(move |(name, def)| Some((name.strip_prefix(kind)?, def)));
        own.filter(|(rest, _)| rest.is_empty() || rest.starts_with('.'))
    }

    /// The declaration behind a fixture's name, which may hold a list index or be borrowed through `like`.
    pub fn fixture(&self, name: &str) -> Option<&FixtureDef> {
        if let Some((kind, rest)) = name.split_once('#') {
            let key = rest.trim_start_matches(|digit: char| digit.is_ascii_digit());
            return self.fixtures.get(&format!("{kind}{key}"));
        }
        let borrowed = self.fixtures.iter().find_map(|(table, def)| {
            Some(format!("{}.{}", def.like.as_ref()?, name.strip_prefix(table)?.strip_prefix('.')?))
        });
        let name = borrowed.as_deref().unwrap_or(name);
        self.fixtures.get(name).filter(|def| def.like.is_none()).or_else(|| {
            let (list, index) = name.rsplit_once('.')?;
            self.fixtures.get(list).filter(|def| def.list && index.parse::<usize>().is_ok())
        })
    }

    /// Whether a fixture's default, or its table's, describes only our reference.
    pub fn is_ours(&self, name: &str) -> bool {
        let holds =
            |declared: &str| name.strip_prefix(declared).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'));
        self.fixtures.iter().any(|(declared, def)| def.ours && holds(declared))
            || self.fixture(name).is_some_and(|def| def.ours)
    }

    /// The pattern behind a fresh variable: `id`, `id2` and `id!` all draw on `id`.
    pub fn fresh_pattern(&self, variable: &str) -> Option<&String> {
        self.fresh.get(variable.trim_end_matches(|last: char| last == '!' || last.is_ascii_digit()))
    }
}
