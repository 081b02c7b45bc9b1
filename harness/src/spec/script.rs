//! Requests, steps and scenarios: what a spec says to send, and to see in return.

use std::fmt;

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{self, Deserializer, Visitor};
use serde::{Deserialize, Serialize};

use super::rules::Pattern;
use super::service::Probe;

/// Values by field key.
pub type With = IndexMap<String, Given>;
/// Expectations by field key.
pub type See = IndexMap<String, Term<Tests>>;
pub type Given = Term<Shaped>;

/// What stands to the right of a field's key. Text may name variables.
#[derive(Clone, Debug, PartialEq, Serialize, JsonSchema)]
#[serde(untagged)]
#[schemars(rename = "Term{T}")]
pub enum Term<T> {
    /// There, or not.
    Flag(bool),
    Text(#[schemars(with = "TextOrNumber")] String),
    Rows(Vec<IndexMap<String, Term<T>>>),
    Table(Box<T>),
}

/// Only for the JSON Schema: an integer is read as its digits.
#[derive(JsonSchema)]
#[schemars(untagged)]
#[expect(dead_code, reason = "only its schema is used")]
enum TextOrNumber {
    Number(i64),
    Text(String),
}

// By hand, because an untagged enum would hide which key was wrong.
impl<'de, T: Deserialize<'de>> Deserialize<'de> for Term<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Terms<T>(std::marker::PhantomData<T>);
        impl<'de, T: Deserialize<'de>> Visitor<'de> for Terms<T> {
            type Value = Term<T>;

            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str("a string, an integer, true, false, a list of rows or a table")
            }
            fn visit_bool<E>(self, flag: bool) -> Result<Term<T>, E> {
                Ok(Term::Flag(flag))
            }
            fn visit_i64<E>(self, number: i64) -> Result<Term<T>, E> {
                Ok(Term::Text(number.to_string()))
            }
            fn visit_u64<E>(self, number: u64) -> Result<Term<T>, E> {
                Ok(Term::Text(number.to_string()))
            }

            fn visit_str<E>(self, text: &str) -> Result<Term<T>, E> {
                Ok(Term::Text(text.to_owned()))
            }
            fn visit_seq<A: de::SeqAccess<'de>>(self, rows: A) -> Result<Term<T>, A::Error> {
                Vec::deserialize(SeqAccessDeserializer::new(rows)).map(Term::Rows)
            }
            fn visit_map<A: de::MapAccess<'de>>(self, table: A) -> Result<Term<T>, A::Error> {
                Box::deserialize(MapAccessDeserializer::new(table)).map(Term::Table)
            }
        }
        deserializer.deserialize_any(Terms(std::marker::PhantomData))
    }
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// A value made from another, so that a fresh identifier stays fresh at any length.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Shaped {
    pub from: String,
    /// Put in the middle, or in the middle of an address's local part.
    #[serde(skip_serializing_if = "is_default")]
    pub insert: String,
    /// The length to pad or cut to.
    #[serde(skip_serializing_if = "is_default")]
    pub chars: Option<usize>,
    #[serde(skip_serializing_if = "is_default")]
    pub upper: bool,
    /// Added to a number's last digit: one more, or one cent more.
    #[serde(skip_serializing_if = "is_default")]
    pub plus: i64,
    /// Multiplies a number.
    #[serde(skip_serializing_if = "is_default")]
    pub times: Option<i64>,
    /// The same number with its trailing zeros dropped, or with one more if it has none.
    #[serde(skip_serializing_if = "is_default")]
    pub respelt: bool,
}

/// What a reply's field must satisfy. Every test that is given must hold.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Tests {
    #[serde(skip_serializing_if = "is_default")]
    pub is: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub not: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub one_of: Vec<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub contains: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub lacks: Option<String>,
    /// A regular expression that some part of it matches.
    #[serde(skip_serializing_if = "is_default")]
    pub matches: Option<String>,
    /// Nothing but zeros, after any letters.
    #[serde(skip_serializing_if = "is_default")]
    pub zeros: bool,
    /// What at least one row of the group must show.
    #[serde(skip_serializing_if = "is_default")]
    pub has: See,
    /// The number of rows or values.
    #[serde(skip_serializing_if = "is_default")]
    pub count: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub days_after: Option<DaysAfter>,
    /// A pool in which the value must be new to the whole run.
    #[serde(skip_serializing_if = "is_default")]
    pub unique: Option<String>,
    /// With `unique`: the case that first saw the value may see it again.
    #[serde(skip_serializing_if = "is_default")]
    pub recurs: bool,
    /// A group of the request: each of its rows needs a row here that satisfies `see`.
    #[serde(skip_serializing_if = "is_default")]
    pub each: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub see: See,
    /// A variable to keep the first value in. Later values go to `NAME.2` and on.
    #[serde(skip_serializing_if = "is_default")]
    pub save: Option<String>,
    /// A variable that takes the first value seen. Every later one must be the same.
    #[serde(skip_serializing_if = "is_default")]
    pub constant: Option<String>,
    /// Judged only if it is there.
    #[serde(skip_serializing_if = "is_default")]
    pub optional: bool,
    /// The rule that a mismatch breaks, if not the step's own.
    #[serde(skip_serializing_if = "is_default")]
    pub rule: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct DaysAfter {
    pub date: String,
    pub min: i32,
    pub max: i32,
}

/// One name, or several.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(from = "OneOrMany")]
pub struct Names(pub Vec<String>);

#[derive(Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected a name or a list of names")]
enum OneOrMany {
    One(String),
    Many(Vec<String>),
}

impl From<OneOrMany> for Names {
    fn from(names: OneOrMany) -> Self {
        Self(match names {
            OneOrMany::One(name) => vec![name],
            OneOrMany::Many(names) => names,
        })
    }
}

/// An edit to a body. If the body would still be well-formed, it is cut off there instead.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Damage {
    /// How far into the root element, in thousandths.
    pub at: u16,
    /// How many characters go.
    pub remove: u8,
    pub insert: String,
}

/// Copies of one request, sent together.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct AtOnce {
    pub copies: usize,
    /// The rules for every copy but the one that succeeds. With none, all must succeed.
    #[serde(default)]
    pub others: Names,
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Step {
    /// A request, or with `control` nothing.
    #[serde(skip_serializing_if = "is_default")]
    pub send: String,
    #[serde(skip_serializing_if = "is_default")]
    pub control: Option<String>,
    /// A channel, where the step must not take the case's.
    #[serde(skip_serializing_if = "is_default")]
    pub via: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub with: With,
    /// Changes that may earn a refusal. If they do, the request follows without them, as its valid twin.
    #[serde(skip_serializing_if = "is_default")]
    pub spoil: With,
    /// A field to send twice, and a probe to apply. Each spoils as `spoil` does.
    #[serde(skip_serializing_if = "is_default")]
    pub twice: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub probe: Option<Probe>,
    /// Makes the body ill-formed. It spoils as `spoil` does.
    #[serde(skip_serializing_if = "is_default")]
    pub damage: Option<Damage>,
    /// The rules that apply. With none, those of the request.
    #[serde(skip_serializing_if = "is_default")]
    pub expect: Names,
    /// Rules that apply too, and leave its level as it is. Their outcomes will do as well.
    #[serde(skip_serializing_if = "is_default")]
    pub or: Names,
    /// If it is to be refused, any failure code will do as well.
    #[serde(skip_serializing_if = "is_default")]
    pub or_any_failure: bool,
    #[serde(skip_serializing_if = "is_default")]
    pub see: See,
    /// The case goes on only after one of these outcomes, and else has passed.
    #[serde(skip_serializing_if = "is_default")]
    pub proceed: Vec<Pattern>,
    #[serde(skip_serializing_if = "is_default")]
    pub at_once: Option<AtOnce>,
    /// How often to play the step, if more than once.
    #[serde(skip_serializing_if = "is_default")]
    pub times: usize,
    /// If its service is not offered, the step is left out and the case still counts.
    #[serde(skip_serializing_if = "is_default")]
    pub if_offered: bool,
    /// For a request that only should be refused: `see` is judged, and the case goes on, only if it is accepted.
    #[serde(skip_serializing_if = "is_default")]
    pub if_accepted: bool,
    /// Seconds to let pass before it is sent. A reference in process has its clock moved instead.
    #[serde(skip_serializing_if = "is_default")]
    pub wait: u8,
}

impl Step {
    pub fn is_spoilt(&self) -> bool {
        !self.spoil.is_empty() || self.twice.is_some() || self.probe.is_some() || self.damage.is_some()
    }
}

/// What every reply to a request must show, after certain outcomes.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ReplyCheck {
    pub on: Vec<Pattern>,
    /// Rules under which it does not hold.
    pub unless: Names,
    pub see: See,
}

/// A kind of request: a message, valid values for it, and how to reach a state in which it succeeds.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct RequestDef {
    pub extends: Option<String>,
    pub message: String,
    pub with: With,
    /// Fixtures that must have, or list, these values.
    pub given: IndexMap<String, String>,
    pub setup: Option<Vec<Step>>,
    /// Steps that show what it did, after each derived case in which it succeeds. Not inherited.
    pub then: Vec<Step>,
    pub expect: Names,
    /// By rule.
    pub replies: IndexMap<String, ReplyCheck>,
    /// The fields to derive cases for. With no list, all that it carries. Not inherited.
    pub vary: Option<Vec<String>>,
    /// Fields whose other valid values would make it another request.
    pub fixed: Vec<String>,
    /// Fields that may take any valid value, although a fixture gives their usual one or a parent fixes them.
    pub free: Vec<String>,
    /// Fields that a twin draws afresh, because a refusal may use them up.
    pub renew: Vec<String>,
    /// For each field that names something, the rules that apply when it names nothing.
    pub lookups: IndexMap<String, Names>,
    /// Of those fields, the ones that an endpoint may look up before it sees that they are missing.
    pub looked_up_first: Vec<String>,
    /// By `field/variation` glob or by `wire/probe`, a rule that replaces the derived expectation.
    pub rulings: IndexMap<String, String>,
    /// By `field/variation`, values that must change with it.
    pub along: IndexMap<String, With>,
}

impl RequestDef {
    pub(super) fn inherit(&mut self, parent: &Self) {
        fn merge<V: Clone>(own: &mut IndexMap<String, V>, inherited: &IndexMap<String, V>) {
            let changes = std::mem::replace(own, inherited.clone());
            own.extend(changes);
        }
        merge(&mut self.with, &parent.with);
        merge(&mut self.given, &parent.given);
        merge(&mut self.replies, &parent.replies);
        merge(&mut self.lookups, &parent.lookups);
        merge(&mut self.rulings, &parent.rulings);
        merge(&mut self.along, &parent.along);
        self.replies.retain(|_, check| !check.see.is_empty());
        self.fixed.extend(parent.fixed.iter().cloned());
        self.looked_up_first.extend(parent.looked_up_first.iter().cloned());
        self.free.extend(parent.free.iter().cloned());
        self.renew.extend(parent.renew.iter().cloned());
        self.setup = self.setup.take().or_else(|| parent.setup.clone());
        if self.message.is_empty() {
            self.message.clone_from(&parent.message);
        }
        if self.expect.0.is_empty() {
            self.expect.clone_from(&parent.expect);
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Scenario {
    /// Matrix rows, as `matrix/row`.
    #[serde(skip_serializing_if = "is_default")]
    pub covers: Names,
    #[serde(skip_serializing_if = "is_default")]
    pub given: IndexMap<String, String>,
    /// It runs only against a target that presents a client certificate.
    #[serde(skip_serializing_if = "is_default")]
    pub needs_tls: bool,
    /// Axes to repeat it over. A value is `name` or `name key=text ...`, and fills `{{axis}}` and `{{axis.key}}`.
    /// In a text, `~` stands for a space.
    #[serde(skip_serializing)]
    pub for_each: IndexMap<String, Vec<String>>,
    #[serde(rename = "let", skip_serializing_if = "is_default")]
    pub variables: With,
    pub steps: Vec<Step>,
}

impl Scenario {
    /// One copy for each combination of its axes, with the suffix for its id.
    pub(super) fn expand(&self) -> Result<Vec<(String, Self)>, serde_json::Error> {
        let mut copies = vec![(String::new(), serde_json::to_string(self)?)];
        for (axis, values) in &self.for_each {
            let fill = |(suffix, text): &(String, String), value: &String| {
                let mut words = value.split(' ');
                let name = words.next().unwrap_or_default();
                let keyed = words.filter_map(|word| word.split_once('='));
                let filled = keyed.fold(text.replace(&format!("{{{{{axis}}}}}"), name), |text, (key, value)| {
                    text.replace(&format!("{{{{{axis}.{key}}}}}"), &value.replace('~', " "))
                });
                (format!("{suffix}/{}", name.to_lowercase()), filled)
            };
            copies = copies.iter().flat_map(|copy| values.iter().map(|value| fill(copy, value))).collect();
        }
        copies.into_iter().map(|(suffix, text)| Ok((suffix, serde_json::from_str(&text)?))).collect()
    }
}
