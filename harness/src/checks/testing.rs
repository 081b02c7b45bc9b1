//! Runs one check on made-up exchanges, with no server. Each is a step in TOML, and the response that it gets.
//!
//! The specs are in `harness/tests/checks`. [`WSDL`] has `createOrder(item)` and `getOrder(id)`, which each give an id
//! and an item of up to 10 characters. [`TOML`] has the request `order`, whose receipt has a code and an item.

use std::sync::LazyLock;

use super::ledger::Ledger;
use super::{CaseState, Check, RunMemory};
use crate::binding::Response;
use crate::exchange::stop::Stop;
use crate::exchange::{Exchange, Inputs, Reply, prepare};
use crate::generate::{Identifiers, Variables};
use crate::schema::RuleId;
use crate::spec::{Resource, Role, Spec, Step};

pub static WSDL: LazyLock<Spec> = LazyLock::new(|| load("orders.wsdl"));
pub static WSDL_WITH_MODEL: LazyLock<Spec> = LazyLock::new(|| load("model"));
pub static TOML: LazyLock<Spec> = LazyLock::new(|| load("toml"));

pub const GET_ORDER: &str = "call = 'getOrder'";
pub const ORDER: &str = "send = 'order'";
pub const NOTHING: [&str; 0] = [];

/// A response, or `None` for a dropped connection. To add a header, use `.map(|it| it.with_header("server", "x"))`.
pub type Answer = Option<Response>;

fn load(name: &str) -> Spec {
    Spec::load(&format!("{}/harness/tests/checks/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// Any response that is not XML of the protocol.
pub fn page(status: u16, body: &str) -> Answer {
    Some(Response::new(status, "text/html", body))
}

/// A SOAP 1.1 envelope with this in its Body.
pub fn envelope(status: u16, body: &str) -> Answer {
    let text =
        format!("<s:Envelope xmlns:s='http://schemas.xmlsoap.org/soap/envelope/'><s:Body>{body}</s:Body></s:Envelope>");
    Some(Response::new(status, "text/xml", text))
}

pub fn fault(code: &str, text: &str) -> Answer {
    envelope(500, &format!("<s:Fault><faultcode>s:{code}</faultcode><faultstring>{text}</faultstring></s:Fault>"))
}

/// The reply to `getOrder`.
pub fn order(id: &str, item: &str) -> Answer {
    with_an_order("getOrderResponse", id, item)
}

/// The reply to `createOrder`.
pub fn created(id: &str, item: &str) -> Answer {
    with_an_order("createOrderResponse", id, item)
}

fn with_an_order(root: &str, id: &str, item: &str) -> Answer {
    envelope(200, &format!("<{root} xmlns='urn:example:orders'><id>{id}</id><item>{item}</item></{root}>"))
}

/// The reply to the request `order`.
pub fn receipt(code: &str, item: &str) -> Answer {
    Some(Response::new(200, "text/xml", format!("<Receipt code='{code}'><Item>{item}</Item></Receipt>")))
}

/// What a check finds in one case of these exchanges. Each line is a level and a defect's id, such as
/// `must no-crash/getOrder`, or else the error that has ended the case.
pub fn found<const N: usize>(check: impl Check, spec: &Spec, exchanges: [(&str, Answer); N]) -> Vec<String> {
    Trial::default().found(check, spec, exchanges)
}

/// The circumstances of such a case, for the few checks that need any.
#[derive(Default)]
pub struct Trial {
    /// How many copies of each step have succeeded.
    pub successes: usize,
    /// The rules that a reference says it has applied.
    pub reasons: Option<Vec<RuleId>>,
    /// The kind of record that the case follows.
    pub resource: Option<Resource>,
}

impl Trial {
    /// A sequence on the orders of [`WSDL`].
    pub fn on_orders() -> Self {
        let roles = [("createOrder".into(), (Role::Create, "".into())), ("getOrder".into(), (Role::Read, "id".into()))];
        let (roles, views) = (roles.into(), [("getOrder".into(), Default::default())].into());
        let resource = Resource { name: "order".into(), id: "id".into(), roles, views, ..Resource::default() };
        Self { resource: Some(resource), ..Self::default() }
    }

    pub fn found<const N: usize>(
        self,
        mut check: impl Check,
        spec: &Spec,
        exchanges: [(&str, Answer); N],
    ) -> Vec<String> {
        if let Some(rule) = check.rule().filter(|rule| !spec.rules.contains_key(*rule)) {
            panic!("the check does not run without [rules.{rule}] in specs/contract.toml or harness/tests/checks/toml");
        }

        let steps = exchanges.each_ref().map(|(step, _)| toml::from_str::<Step>(step).unwrap());
        let (run, identifiers) = (RunMemory::default(), Identifiers::new(1, crate::testing::NOW));
        let mut case = CaseState::new(spec, &run, Variables::new(spec, &identifiers));
        case.ledger = self.resource.as_ref().map(Ledger::new);

        let judged = steps.iter().zip(&exchanges).enumerate().try_for_each(|(index, (step, (_, response)))| {
            let inputs = Inputs { record: step.record.clone(), ..Inputs::default() };
            let request = prepare(spec, step, &inputs, &Default::default(), &mut case.variables).unwrap();
            let reply = response.as_ref().map_or_else(Reply::default, |it| request.read(&request.to_http(), it));
            let expectation = request.expectation();
            let exchange = Exchange {
                index,
                request: &*request,
                response: response.as_ref().ok_or("the connection was reset"),
                reply: &reply,
                expectation: expectation.as_ref(),
                successes: self.successes,
                has_lost_a_race: false,
                reasons: self.reasons.as_deref(),
            };
            check.check(&exchange, &mut case)
        });

        let prefix = format!("{}/defect/", spec.name());
        let lines =
            case.findings.all.iter().map(|it| format!("{} {}", it.level.name(), it.defect.replace(&prefix, "")));
        let error = match judged {
            Ok(()) | Err(Stop::Judged) => None,
            Err(Stop::Skip(reason)) => Some(format!("skipped: {reason}")),
            Err(Stop::Error(cause)) => Some(format!("error: {cause}")),
        };
        lines.chain(error).collect()
    }
}
