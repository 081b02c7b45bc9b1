//! A contract: the ports and operations of a WSDL, over its schema.
//!
//! `load` reads the documents. `wsdl` finds the ports in them, and what each demands. `payload` lowers
//! each message to two declarations, one for the Body and one for the Header, so that the one validator judges it.
//! A `path` names a place in a message. `settings` are what a team's spec adds. A `resource` is a kind of record that
//! the service keeps. The rules that hold for every contract are data, in `specs/contract.toml`.

mod load;
pub mod path;
mod payload;
mod resource;
mod settings;
mod wsdl;

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use foldhash::HashMap;
use indexmap::IndexMap;

pub use load::{LoadOptions, is_contract};
pub use resource::{
    AS_UPDATE, Comparison, Link, LinkEnd, Links, Owner, Paging, ReadBack, Resource, Role, SENT, Subject, View,
};
pub use settings::{ContractDef, LinkDef};

use super::SoapVersion;
use crate::schema::xsd::File;
use crate::schema::{DeclarationId, Name, Schema};

/// The ids of the rules in `specs/contract.toml` that code refers to, beside those under `[judging]`.
pub mod rule {
    pub const NO_CRASH: &str = "no-crash";
    pub const FAULT_CODE: &str = "fault-code";
    pub const SOAP_ENVELOPE: &str = "soap-envelope";
    pub const ENCODED_MEMBERS: &str = "encoded-members";
    pub const RPC_PARTS: &str = "rpc-parts";
    pub const RPC_NAMES: &str = "rpc-names";
    pub const OPEN_CONTENT: &str = "open-content";
    pub const ADDRESSING: &str = "addressing";
    pub const ATTACHMENT: &str = "attachment";
    pub const ONE_WAY: &str = "one-way";
    pub const UNUSUAL_VALUES: &str = "unusual-values";
    pub const REFUSES_INVALID: &str = "refuses-invalid";
    pub const CLIENT_FAULT: &str = "client-fault";
    pub const READS_BACK: &str = "reads-back";
    pub const UNIQUE_IDS: &str = "unique-ids";
    pub const OWN_RECORD: &str = "own-record";
    pub const DELETED_IS_GONE: &str = "deleted-is-gone";
    pub const REFUSAL_CHANGES_NOTHING: &str = "refusal-changes-nothing";
    /// The rules about records. They are inferred, so they only warn until a spec confirms them.
    pub const INFERRED: [&str; 5] = [READS_BACK, UNIQUE_IDS, OWN_RECORD, DELETED_IS_GONE, REFUSAL_CHANGES_NOTHING];
    pub const REQUEST_VALID: &str = "request-valid";
    pub const SOAP_ACTION: &str = "soap-action";
    pub const QUOTED_ACTION: &str = "quoted-action";
    pub const DECLARED_HEADERS: &str = "declared-headers";
}

/// A WSDL, or an XSD alone, whose global elements then stand in for operations.
#[derive(Debug, Default)]
pub struct Contract {
    /// The name of its service. It is the first part of every case's id.
    pub name: String,
    pub schema: Arc<Schema>,
    pub ports: IndexMap<String, Port>,
    /// An operation that several ports bind in the same way is here once.
    pub operations: IndexMap<String, WsdlOperation>,
    /// Its documents: first the one that the user has named, and then the imports.
    pub files: Vec<File>,
    pub load_report: Arc<LoadReport>,
    /// Every place where its documents name a host to call, in the order of files and of their text.
    pub addresses: Vec<Address>,
    /// The rule behind each limit that a spec has tightened, if it names one.
    pub limit_rules: HashMap<DeclarationId, String>,
    /// The names, or the ends of the paths, of the fields that a spec says never name a record.
    pub not_ids: Vec<String>,
    pub stated_links: Option<Vec<Link>>,
    /// Those, or else the ones that the generator infers. It sets them on first use.
    pub links: OnceLock<Links>,
    /// The field by which replies seem to refuse, if one does. It is inferred on first use.
    pub status_field: OnceLock<Option<StatusField>>,
    /// The operations whose request or reply starts with an element of this local name. An empty Body is under "".
    by_element: HashMap<String, Vec<usize>>,
}

/// What loading has had to leave out, or has found odd. A TOML spec loads whole or not at all, so its report is empty.
#[derive(Debug, Default)]
pub struct LoadReport {
    /// What was odd about the documents.
    pub warnings: Vec<String>,
    /// What cannot be tested, and why.
    pub unsupported: IndexMap<String, String>,
    /// Why an operation is not supported, by the local names of the elements that its messages may start with.
    pub not_loaded: HashMap<String, String>,
    /// Why no operation can be called, if none can.
    pub why_uncallable: Option<String>,
}

/// A field in which a reply says how its request went.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct StatusField {
    pub name: String,
    /// Its values, if its type shows which of them mean success: it is a flag, or lists one such as `OK`.
    pub values: Vec<String>,
}

/// One address of a service, with its version of SOAP.
#[derive(Debug)]
pub struct Port {
    pub version: SoapVersion,
    /// The path and query of its address. The host is never kept.
    pub path: String,
    /// By operation.
    pub actions: IndexMap<String, Actions>,
}

/// An address that is written in a WSDL.
#[derive(Debug)]
pub struct Address {
    /// An index into the contract's files, and a range of that file's text.
    pub file: usize,
    pub range: Range<usize>,
    /// The port that it belongs to, if that port is supported.
    pub port: Option<String>,
    /// Its path and query.
    pub path: String,
}

/// How an operation uses WS-Addressing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Addressing {
    pub namespace: &'static str,
    /// Otherwise a client may use it or not.
    pub is_required: bool,
}

impl Addressing {
    pub const STANDARD: &str = "http://www.w3.org/2005/08/addressing";
    /// The draft that older stacks speak.
    pub const DRAFT_2004: &str = "http://schemas.xmlsoap.org/ws/2004/08/addressing";
}

/// What an operation is called on one port.
#[derive(Debug)]
pub struct Actions {
    pub soap: String,
    /// For WS-Addressing.
    pub request: String,
    pub reply: String,
    /// The WSDL spells out the reply's action. Otherwise it follows from a pattern, which stacks apply in several ways.
    pub is_reply_stated: bool,
    pub addressing: Option<Addressing>,
}

/// A request, and what may answer it.
#[derive(Debug)]
pub struct WsdlOperation {
    /// The second of two with one name is `NAME-2`.
    pub name: String,
    pub input: Payload,
    /// A one-way operation has none.
    pub output: Option<Payload>,
    /// The elements that a fault's detail may hold.
    pub faults: Vec<DeclarationId>,
    /// The WS-Addressing action of a fault that holds each of those.
    pub fault_actions: HashMap<DeclarationId, String>,
    /// The header blocks in which a fault may say what is wrong with a header of the request.
    pub header_faults: Vec<DeclarationId>,
    /// Which of its cases are left out for being too many, in words. The generator sets that when it derives them.
    pub left_out: OnceLock<String>,
    /// Whether its name and its reply show that it only reads. The generator works that out on first use.
    pub seems_to_read: OnceLock<bool>,
}

/// What an envelope holds.
#[derive(Debug)]
pub struct Payload {
    /// These stand for the Body and the Header themselves.
    pub body: DeclarationId,
    pub header: DeclarationId,
    /// The Body's one element, if it only wraps the values. Paths start inside it.
    pub wrapper: Option<DeclarationId>,
    /// The name of the Body's first element, which tells one operation from another.
    pub first: Option<Name>,
    /// Set if its one part has a type and no element. The Body may then hold that type's elements directly, and these are
    /// their local names.
    pub other_firsts: Vec<String>,
    pub is_rpc: bool,
    /// Empty for a document.
    pub rpc: Rpc,
    /// The parts and fields that stand for attachments.
    pub attachments: Vec<String>,
    /// Its `encodingStyle`, if it is encoded and not literal.
    pub encoding: Option<String>,
    /// How many levels of optional elements its sample has. The generator works that out on first use.
    pub sample_depth: OnceLock<usize>,
}

/// The signature behind an rpc message.
#[derive(Debug, Default)]
pub struct Rpc {
    /// The part of a reply that is the return value.
    pub result: Option<DeclarationId>,
    /// The parts as `parameterOrder` has them, after any return value.
    pub call_order: Vec<DeclarationId>,
    /// The binding gives the wrapper's namespace. Otherwise the WSDL's own is assumed.
    pub has_stated_namespace: bool,
}

impl Contract {
    pub fn is_wsdl(&self) -> bool {
        self.files[0].is_wsdl
    }

    /// The ports that have an operation, by name.
    pub fn ports_of<'c>(&'c self, operation: &str) -> impl Iterator<Item = (&'c String, &'c Port)> {
        self.ports.iter().filter(move |(_, port)| port.actions.contains_key(operation))
    }

    /// The operations that a Body may belong to, by the local name of its first element.
    pub fn operations_with(&self, element: &str) -> impl Iterator<Item = &WsdlOperation> {
        self.by_element.get(element).into_iter().flatten().map(|&index| &self.operations[index])
    }
}

impl WsdlOperation {
    fn new(name: String, input: Payload, output: Option<Payload>) -> Self {
        let (faults, fault_actions, header_faults, left_out, seems_to_read) = Default::default();
        Self { name, input, output, faults, fault_actions, header_faults, left_out, seems_to_read }
    }
}

impl Payload {
    pub fn starts_with(&self, element: &str) -> bool {
        self.first_elements().any(|it| it == element)
    }

    /// The local names that the Body's first element may have. An empty Body has "".
    fn first_elements(&self) -> impl Iterator<Item = &str> {
        let own = self.first.as_ref().map_or("", |name| &name.local);
        [own].into_iter().chain(self.other_firsts.iter().map(String::as_str))
    }
}
