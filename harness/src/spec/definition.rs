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

/// The `[protocol]` table, which says what a protocol is called and holds the settings for the whole spec.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct About {
    /// The protocol's short name, such as `lockers`. The id of every case and defect starts with it.
    pub name: String,
    /// The protocol's full name, as people read it.
    pub title: String,
    /// The domains of the vendor's live systems. No request goes to one of them, or to a subdomain, without
    /// `--allow-production`.
    #[serde(default)]
    pub production_hosts: Vec<String>,
    /// The URL path under which `serve` offers the DTDs of the messages, such as `/DTD/`. Without it, none is served.
    pub dtds_at: Option<String>,
    /// The keys of the reply fields whose values the endpoint invents, such as an order number. `fuzz` captures them,
    /// so that a later action can send one as `$KEY` or must see it again.
    #[serde(default)]
    pub results: Vec<String>,
    /// The sections of the protocol's guide in their own order, each written as the start of a rule's `source`. Reports
    /// list sources in this order, and any others after them by their words and numbers.
    #[serde(default)]
    pub sections: Vec<String>,
    /// Further spec files to read, as paths relative to the spec's directory. It lets two specs share tables.
    #[serde(default)]
    pub include: Vec<String>,
}

/// The rules that an invalid message breaks when its field, its type and the message itself name none.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ViolationRules {
    /// The name of the rule for every kind of violation that `rules` does not list.
    pub rule: String,
    /// Maps a kind of violation, such as `too-long`, to the name of the rule that it breaks.
    #[serde(default)]
    pub rules: IndexMap<ViolationKind, String>,
}

/// The `[judging]` table, which names the rule behind each check that Wireproof makes of every protocol. One rule may
/// stand behind several checks.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Judging {
    /// The name of the rule that a request breaks if it is not well-formed XML.
    pub well_formed: String,
    /// The name of the rule that a request breaks if it is none of the service's messages.
    pub known_message: String,
    /// The name of the rule that an endpoint breaks if it refuses a valid value.
    pub valid_value: String,
    /// The name of the rule that an endpoint breaks if it gives no response, as when it hangs or resets the connection.
    pub answers: String,
    /// The name of the rule that an endpoint breaks if its response cannot be read as the reply that was due.
    pub readable: String,
    /// The name of the rule that an endpoint breaks if a reply comes with an HTTP status other than 2xx, or a SOAP
    /// fault with one other than 500. SOAP 1.2 also allows 400 for a fault.
    pub status: String,
    /// The name of the rule that applies in place of `status` when a reply with a failure code comes with HTTP 4xx.
    /// Under a `[contract]`, it applies when a SOAP fault comes with the wrong error status.
    pub refusal_status: String,
    /// The name of the rule that a SOAP message breaks if its Content-Type is not that of its SOAP version.
    pub media_type: String,
    /// The name of the rule that an endpoint breaks if a reply carries a code that `[codes]` does not list.
    pub known_code: String,
    /// The name of the rule for a number that is sent with leading zeros, or a decimal with trailing ones. Without it,
    /// `fuzz` does not try such spellings.
    pub number_spelling: Option<String>,
    /// The name of the rule whose codes may refuse a long identifier where a type has no `max_chars`. With it, `fuzz`
    /// sends identifiers of up to 4,097 characters there.
    pub long_identifier: Option<String>,
    /// The rules that an invalid request breaks when its field, its type and its message name none.
    pub requests: ViolationRules,
    /// The rules that an invalid reply breaks when its field, its type and its message name none.
    pub replies: ViolationRules,
    /// Maps a probe, such as `cdata` or `truncated`, to the name of the rule that says what it must get. Cases are
    /// derived only for the probes that are listed here or under a service's `probes`.
    #[serde(default)]
    #[schemars(extend("propertyNames" = { "$ref": "#/definitions/Probe" }))]
    pub probes: IndexMap<Probe, String>,
}

impl Judging {
    /// The rules that every exchange is held to.
    pub fn constant_rules(&self) -> [&String; 6] {
        [&self.answers, &self.readable, &self.status, &self.refusal_status, &self.media_type, &self.known_code]
    }
}

/// A fixture is a fact about the endpoint that a profile supplies, such as a partner's id or a product on sale. Steps
/// use it as `$NAME`, and its default comes from the spec's `profile.toml`.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct FixtureDef {
    /// Says what the fixture is. `init` writes it into a new profile as a comment.
    #[serde(alias = "says")]
    pub description: String,
    /// If true, the fixture takes a list, whose items are `$NAME.1`, `$NAME.2` and so on. An entry of `[lists]` with
    /// the same name is its default, and a profile's list replaces that entry.
    pub list: bool,
    /// The only values that a profile may give the fixture. By default it takes any text.
    pub values: Vec<String>,
    /// The name of a table of fixtures whose keys this one has too. A profile that gives this table takes the keys that
    /// it leaves out from that one.
    pub like: Option<String>,
    /// If true, the fixture's default describes only the built-in reference. `init` comments it out, and a run with no
    /// profile assumes it only of an endpoint that offers the control service.
    pub ours: bool,
    /// If true, the fixture's value is a credential, and is hidden in all output.
    pub secret: bool,
    /// If true, `validate` ignores the fixture's default when it is given no profile.
    pub unassumed: bool,
}

/// An action of the control service, which is a test hook for reaching or reading a state that the protocol cannot.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ControlDef {
    /// Says what the action does, for whoever implements it.
    #[serde(alias = "says")]
    pub description: String,
    /// The names of the parameters that a step may pass to the action in `with`.
    pub takes: Vec<String>,
    /// The names of the values in the action's answer, which a step may test in `assert`.
    pub gives: Vec<String>,
}

/// A table in the protocol's guide that gives an outcome for each situation. A scenario names the rows that it tests in
/// `covers`.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Matrix {
    /// Says where the table is in the guide, such as `Table 3`.
    pub source: String,
    /// Maps the name of each row to what that row says.
    pub rows: IndexMap<String, String>,
    /// Maps the name of a row that no scenario covers to the reason for that.
    #[serde(default)]
    pub untested: IndexMap<String, String>,
}

/// One TOML file of a spec. Any table may stand in any file, but no entry may be defined in two.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Definition {
    /// The version of the file format. Every file must say `format = 1`.
    format: u32,
    /// Names the protocol, and holds the settings for the whole spec. A spec needs it unless it has a `[contract]`.
    protocol: Option<About>,
    /// Names the rule behind each check that every protocol gets. A spec needs it unless it has a `[contract]`.
    judging: Option<Judging>,
    /// Names a WSDL that gives the messages and services, so that the spec holds only what the WSDL cannot say.
    pub contract: Option<ContractDef>,
    /// Holds lists of strings by name, for a type to use in `values`, `restricted` or `special`.
    pub lists: IndexMap<String, Vec<String>>,
    /// Defines, by name, the types that say what a field's text may be.
    pub types: IndexMap<String, TypeDef>,
    /// Defines, by name, the groups of fields that make up the content of an element. In a part, each field stands
    /// under the key by which requests and steps refer to it.
    pub parts: IndexMap<String, IndexMap<String, FieldDef>>,
    /// Defines the requests and replies of the protocol, by name.
    pub messages: IndexMap<String, MessageDef>,
    /// Defines the sets of business codes that replies carry, by name.
    pub codes: ByName<Codes>,
    /// Defines, by name, the statements of the protocol's guide that an endpoint or a client is held to.
    pub rules: ByName<Rule>,
    /// Defines the services of an endpoint, by name. A profile gives the URL path of each.
    pub services: ByName<Service>,
    /// Declares the facts about an endpoint that a profile may supply, by name. A name with dots, such as `skus.trial`,
    /// is a key in a table of the profile.
    pub fixtures: IndexMap<String, FixtureDef>,
    /// Maps a fixture, or a table of fixtures, that stands for a kind of product to the steps that order one. A profile
    /// may then list several, and each one after the first gets a case that plays these steps.
    pub products: IndexMap<String, Vec<Step>>,
    /// Maps a variable's name to the pattern of an identifier that is new in each case, such as `P${letters:11}`. A
    /// pattern may hold fixtures, `${letters:N}` and `${digits:N}`, where N is a length from 4 to 18.
    pub fresh: ByName<String>,
    /// Declares the actions of the control service, by name.
    pub control: IndexMap<String, ControlDef>,
    /// Defines valid requests, by name. Steps send them, and the cases for each field are derived from them.
    pub requests: ByName<RequestDef>,
    /// Defines the cases that are written out as steps. A scenario's name, such as `parcel/once`, goes into its id.
    pub scenarios: IndexMap<String, Scenario>,
    /// Lists the guide's tables of outcomes, by name, so that scenarios can say which rows they cover.
    pub matrices: IndexMap<String, Matrix>,
    /// Defines, by name, the steps that `fuzz` strings into sequences. They serve only a protocol that has a reference
    /// to say what each must get.
    #[serde(alias = "moves")]
    pub actions: IndexMap<String, ActionDef>,
    /// Maps each thing that the guide names but does not specify to the reason why it cannot be tested. Reports list
    /// these as untested.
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
        self.unspecifiable.extend(contract.load_report.unsupported.clone());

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
