//! What a protocol's business rules are given, and what they give back.

use jiff::Timestamp;

use super::caller::Caller;
use super::sources::Sources;
use crate::binding::{Request, Response};
use crate::message::Record;
use crate::schema::RuleId;
use crate::spec::{Profile, Spec};

/// One protocol's business rules: a deterministic state machine with no I/O.
pub trait Model: Fork + Send {
    /// Answers a request that has the shape of its message.
    fn answer(&mut self, call: &Call, world: &mut World) -> Answer;

    /// What any reply to this request carries, a refusal too. The request may be partial or empty.
    fn echo(&self, _call: &Call) -> Record {
        Record::new()
    }

    /// Carries out an action that the spec lists under `[control]`.
    fn control(&mut self, _action: &str, _parameters: &Record, _world: &mut World) -> Result<Record, String> {
        Err("the reference does not have this action".into())
    }

    /// Does what has fallen due with time.
    fn tick(&mut self, _world: &mut World) {}

    /// Takes the oldest message that is still to be sent to a client, with no path yet.
    fn take_outgoing(&mut self, _client: usize, _world: &World) -> Option<Request> {
        None
    }

    fn quirks(&self) -> Quirks {
        Quirks::default()
    }
}

/// Where a vendor's server is less strict than HTTP and SOAP let it be.
#[derive(Clone, Copy, Debug, Default)]
pub struct Quirks {
    pub ignores_case_of_paths: bool,
    /// It needs a SOAP action, and takes any.
    pub ignores_soap_action: bool,
}

/// A request that a model passes on to a server of the user's.
#[derive(Debug)]
pub struct Forward {
    pub request: Request,
    /// Makes the response from our own and from that server's, or from why it gave none. The two strings are that
    /// server's host and ours.
    pub finish: fn(Response, Result<Response, String>, [&str; 2]) -> Response,
}

/// Copies a model with all its state.
pub trait Fork {
    fn fork(&self) -> Box<dyn Model>;
}

impl<T: Model + Clone + 'static> Fork for T {
    fn fork(&self) -> Box<dyn Model> {
        Box::new(self.clone())
    }
}

/// A request that has been read and found valid enough to answer.
pub struct Call<'c> {
    pub message: &'c str,
    pub values: &'c Record,
    pub request: &'c Request,
    pub caller: &'c Caller,
}

/// The reply's code follows from the rules: the first that refuses gives it, or else the first that has one.
#[derive(Debug, Default)]
pub struct Answer {
    /// Every rule that applied.
    pub rules: Vec<&'static str>,
    /// The rules that a script has applied. Its names are not `'static`, so they are given by id.
    pub rules_by_id: Vec<RuleId>,
    pub values: Record,
    /// The values that it has made up for this reply. Only a script reports them.
    pub invented: Vec<String>,
    /// The whole response, where the reply is no XML message.
    pub page: Option<Response>,
    pub fetch: Option<Forward>,
}

impl Answer {
    pub fn by(rule: &'static str) -> Self {
        Self { rules: vec![rule], ..Self::default() }
    }

    pub fn note(&mut self, rule: &'static str) {
        if !self.rules.contains(&rule) {
            self.rules.push(rule);
        }
    }

    pub fn note_if(&mut self, applies: bool, rule: &'static str) {
        if applies {
            self.note(rule);
        }
    }

    pub fn is_refusal(&self, world: &World) -> bool {
        self.rules.iter().any(|rule| world.refuses_under(rule))
    }
}

/// What a model may use beside its own state.
pub struct World<'w> {
    pub spec: &'w Spec,
    pub sources: &'w mut Sources,
}

impl<'w> World<'w> {
    pub fn profile(&self) -> &'w Profile {
        &self.spec.profile
    }

    /// Whether a rule refuses a request. It is false for a rule that an older copy of the spec lacks.
    pub fn refuses_under(&self, rule: &str) -> bool {
        self.spec.rules.get(rule).is_some_and(|rule| rule.refuses)
    }

    pub fn now(&self) -> Timestamp {
        self.sources.now()
    }

    /// A number that no earlier call returned.
    pub fn serial(&mut self) -> u64 {
        self.sources.serial += 1;
        self.sources.serial
    }

    /// Random capitals and digits.
    pub fn token(&mut self, length: usize) -> String {
        const ALPHABET: &[u8] = b"ABCDEFGHJKLMNPQRSTUVWXYZ23456789";
        (0..length).map(|_| char::from(ALPHABET[self.sources.random.usize(..ALPHABET.len())])).collect()
    }
}
