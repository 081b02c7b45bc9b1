//! The records that a service keeps: how its operations are linked, and what a run has learnt about them.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::spec::Step;

/// The first step of a path into what a call sent, and not into its reply.
pub const SENT: &str = "Request";

/// Some operations create a record if they get no id, and update one if they do. Their updates go by their name with
/// this at its end. No operation's own name has a colon.
pub const AS_UPDATE: &str = ":update";

/// Says what an operation does with a record that the service keeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    /// The operation makes a record. A link starts at such an operation, so it cannot have this role itself.
    Create,
    /// The operation returns one record by its identifier.
    Read,
    /// The operation returns many records.
    List,
    /// The operation changes a record, or may do so.
    Update,
    /// The operation takes a record away, for good or by changing its status.
    Delete,
    /// The operation only refers to a record.
    Use,
}

/// A value that one operation produces and another consumes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Link {
    /// The producer, and the path in its reply. One that starts with [`SENT`] is a value that its client chose.
    pub from: LinkEnd,
    /// The consumer, and the path in its request. For a list, the path in its reply.
    pub to: LinkEnd,
    pub role: Role,
    /// Other producers, for when the first does not succeed.
    pub fallbacks: Vec<LinkEnd>,
}

/// One end of a link: an operation, and the path of a field in one of its messages.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct LinkEnd {
    pub operation: String,
    pub path: String,
}

impl LinkEnd {
    pub fn new(operation: &str, path: &str) -> Self {
        Self { operation: operation.to_owned(), path: path.to_owned() }
    }
}

/// How a contract's operations hang together.
#[derive(Debug, Default)]
pub struct Links {
    pub all: Vec<Link>,
    /// By operation: the places in `all` of the links that lead to it.
    pub by_consumer: foldhash::HashMap<String, Vec<usize>>,
    /// By operation.
    pub subjects: foldhash::HashMap<String, Subject>,
}

/// Which field of a request says what record it is about.
#[derive(Debug)]
pub enum Subject {
    /// The field at this path names the record.
    Named(String),
    /// The record is new, and the service issues its id. The request may have a field for it all the same.
    Issued(Option<String>),
}

impl Link {
    pub fn new(from: LinkEnd, to: LinkEnd, role: Role) -> Self {
        Self { from, to, role, fallbacks: Vec::new() }
    }
}

impl Subject {
    pub fn path(&self) -> Option<&str> {
        match self {
            Self::Named(path) => Some(path),
            Self::Issued(path) => path.as_deref(),
        }
    }
}

/// What a run has learnt of one kind of record. A finding keeps it, so that a replay judges alike.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(default)]
pub struct Resource {
    pub name: String,
    /// The path of a new record's id in the create's reply, or under [`SENT`] in its request.
    pub id: String,
    /// By operation: its role, and the path of the id in its request or its list.
    pub roles: IndexMap<String, (Role, String)>,
    /// By operation that reads or lists. The read that shows most comes first, if there is any.
    pub views: IndexMap<String, View>,
    /// The very same create, sent again, gives the same id.
    pub is_idempotent: bool,
    /// For such a create: the fields of a create by which the service may know a record again.
    pub natural_keys: Vec<String>,
    /// The service has given back an `xs:long` past 2^53 exactly, so its stack does not round them.
    pub keeps_large_numbers: bool,
    /// The operation that deletes what these records belong to, as orders belong to a customer.
    pub deletes_owner: Option<String>,
    /// The operations that change that owner.
    pub changes_owner: Vec<String>,
    #[serde(skip)]
    pub owners: Vec<Owner>,
}

/// A kind of record that those of another kind belong to.
#[derive(Clone, Debug, PartialEq)]
pub struct Owner {
    /// The link by which a create names the owner.
    pub link: Link,
    /// The links that update or delete the owner.
    pub writes: Vec<Link>,
}

/// What one read, or the rows of one list, show of a record.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(default)]
pub struct View {
    /// By writing operation, and then by field of its request: those that come back as sent.
    #[serde(rename = "mirrors")]
    pub read_backs: IndexMap<String, IndexMap<String, ReadBack>>,
    /// The fields that differ from one call to the next.
    pub volatile: Vec<String>,
    /// By update: the fields that it does not take, and so must leave as they are.
    #[serde(rename = "spared")]
    pub untouched: IndexMap<String, Vec<String>>,
    pub paging: Option<Paging>,
}

/// The fields of a list's request that say where a page starts, and how many rows it has.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Paging {
    pub position: String,
    pub size: String,
}

/// Where a read gives back a value that was written.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct ReadBack {
    /// The field of the read's reply.
    pub at: String,
    /// The field of the write's own reply that shows it too, if one does.
    pub shown_at: Option<String>,
    pub comparison: Comparison,
    /// The repeated element of the request that the field is in, if the write's items replace all earlier ones.
    #[serde(default)]
    pub replaced_list: Option<String>,
}

/// When two texts are the same value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Comparison {
    Text,
    /// Text whose letter case the service changes.
    FoldedText,
    Number,
    /// A number that may be rounded to three places or more, as a column of a database has some scale.
    Decimal,
    /// The same for a 64-bit float, which a stack may write with all of its 17 digits.
    Double,
    /// A 64-bit float that must keep its value, in however many digits.
    ExactDouble,
    /// A number that may be rounded to two places.
    Money,
    /// A number that the service rounds to one place.
    Tenths,
    /// A number of which only the first six digits count.
    Float,
    Instant,
    /// An instant that may lose its seconds.
    Minute,
    /// The hour and the minute of a time with no zone.
    TimeOfDay,
    Boolean,
    Base64,
    Hex,
    /// The local name in `xsi:type`.
    Type,
}

impl ReadBack {
    pub fn new(at: String, shown_at: Option<String>, comparison: Comparison) -> Self {
        Self { at, shown_at, comparison, replaced_list: None }
    }
}

impl Comparison {
    /// The same with no rounding allowed.
    pub fn exact(self) -> Self {
        match self {
            Self::Money | Self::Decimal | Self::Tenths => Self::Number,
            Self::Double => Self::ExactDouble,
            Self::Minute => Self::Instant,
            other => other,
        }
    }

    pub fn is_of_text(self) -> bool {
        matches!(self, Self::Text | Self::FoldedText)
    }
}

impl Role {
    pub fn name(self) -> &'static str {
        ["create", "read", "list", "update", "delete", "use"][self as usize]
    }
}

impl Resource {
    /// How the names of the variables start that a sequence sets by itself.
    pub const VARIABLES: &str = "record:";

    /// False for the stand-in that gathers the operations which a model answers and no link leads to.
    pub fn has_records(&self) -> bool {
        !self.id.is_empty()
    }

    /// The operation that a key of `roles` stands for.
    pub fn operation_of(name: &str) -> &str {
        name.strip_suffix(AS_UPDATE).unwrap_or(name)
    }

    /// The key of `roles` that a call goes by.
    pub fn name_of<'n>(&'n self, step: &'n Step) -> &'n str {
        let names_a_record = |id: &str| step.with.get(id).is_some_and(|given| !given.variables().is_empty());
        let as_update = self
            .roles
            .iter()
            .find(|(name, (_, id))| name.strip_suffix(AS_UPDATE) == Some(&step.operation) && names_a_record(id));
        as_update.map_or(&step.operation, |(name, _)| name)
    }

    pub fn role_of(&self, operation: &str) -> Option<Role> {
        self.roles.get(operation).map(|(role, _)| *role)
    }

    pub fn operations(&self, role: Role) -> impl Iterator<Item = &String> {
        self.roles.iter().filter(move |(_, (own, _))| *own == role).map(|(name, _)| name)
    }

    /// The operation by which a sequence looks at a record: its best read, or else a list.
    pub fn reader(&self) -> Option<&String> {
        self.views.keys().chain(self.operations(Role::Read)).chain(self.operations(Role::List)).next()
    }

    /// Whether something that an operation writes is known to come back.
    pub fn is_read_back(&self, writer: &str) -> bool {
        self.views.values().any(|view| view.read_backs.contains_key(writer))
    }

    /// The variable that holds a record's id.
    pub fn id_variable(record: &str) -> String {
        format!("{}{record}:id", Self::VARIABLES)
    }

    /// The variable that holds what a record last showed, in a field of this name.
    pub fn seen_variable(record: &str, name: &str) -> String {
        format!("{}{record}:seen:{name}", Self::VARIABLES)
    }

    /// The variable that holds what a record was created with, in a field of this name.
    pub fn sent_variable(record: &str, name: &str) -> String {
        format!("{}{record}:sent:{name}", Self::VARIABLES)
    }
}
