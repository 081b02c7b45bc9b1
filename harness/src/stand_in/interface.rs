//! What the commands, the server and its journal can ask of any stand-in.

use crate::binding::{Request, Response};
use crate::mock::{Caller, Received};
use crate::spec::Spec;
use crate::target::Target;

/// An implementation of a spec that runs in this process. As a [`Target`], it moves its clock when a step waits.
pub trait StandIn: Target + Send {
    fn spec(&self) -> &Spec;

    /// What a report names as the target of a run that tested only this stand-in.
    fn description(&self) -> &'static str;

    /// The names of the messages or operations that a client can send to it.
    fn request_names(&self) -> Vec<&str>;

    /// Answers a client's request, and says what the client did wrong.
    fn receive(&self, request: &Request, caller: &Caller) -> Received;

    /// Answers a GET with no change of state, which is what HEAD needs.
    fn preview(&self, request: &Request, caller: &Caller) -> Response;

    /// The WSDL, XSD or DTD that a request asks for, if it asks for one.
    fn document(&self, request: &Request, caller: &Caller) -> Option<Response>;

    /// The path of the one WSDL that describes all its services, if it has such a WSDL.
    fn wsdl_path(&self) -> Option<&str> {
        None
    }

    /// Takes the next message that it has to send to a client, such as a notification. The caller sets its path.
    fn take_outgoing(&self, _client: usize) -> Option<Request> {
        None
    }
}
