//! `wireproof sample`.

use std::path::PathBuf;
use std::sync::Arc;

use clap::Args;
use indexmap::IndexMap;

use super::contract::ContractArgs;
use super::{Exit, SECRETS, print_lines, warn, write_file};
use crate::binding::{addressing, operation};
use crate::engine::{Settings, Shared, plan, play};
use crate::exchange::message::MessageRequest;
use crate::exchange::{Inputs, Prepared};
use crate::generate;
use crate::generate::contract::Template;
use crate::generate::{Identifiers, Variables};
use crate::mock::Clock;
use crate::spec::{Contract, Error, Spec, Step, unknown};
use crate::xml::Node;

/// The WS-Addressing id of a sample request. It is fixed, so that a sample is the same each time.
const MESSAGE_ID: &str = "urn:uuid:00000000-0000-4000-8000-000000000001";

#[derive(Args)]
pub struct Sample {
    /// A WSDL's file or URL, an XSD, a built-in protocol or a spec directory
    protocol: String,
    /// An operation, an XSD's element, or a protocol's request [default: the only one, or with --out all]
    name: Option<String>,
    /// Write NAME.request.xml and NAME.response.xml here
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Take values and fixtures from this profile
    #[arg(long, value_name = "FILE")]
    profile: Option<PathBuf>,
    #[command(flatten)]
    contract: ContractArgs,
}

/// A request, and a reply to it if there can be one.
type Pair = (String, Option<String>);

pub(super) fn sample(args: &Sample) -> Result<Exit, Error> {
    let spec = Arc::new(args.contract.load(std::slice::from_ref(&args.protocol), args.profile.as_deref())?.remove(0));
    let all: Vec<_> =
        spec.contract().map_or_else(|| spec.requests.keys().collect(), |it| it.operations.keys().collect());
    if all.is_empty() {
        super::contract::require_operations(&spec)?;
    }
    let names = match (&args.name, &all[..]) {
        (Some(name), _) if !all.contains(&name) => {
            let unsupported = spec.contract().and_then(|it| it.not_loaded.get(name).cloned());
            return Err(Error::new(unsupported.unwrap_or_else(|| unknown("name", name, &all))));
        }
        (Some(name), _) => vec![name],
        (None, [_, _, ..]) if args.out.is_none() => {
            print_lines(&all)?;
            return Err(Error::new("name one of these, or write them all with --out DIR"));
        }
        (None, _) => all,
    };

    if args.name.is_none() && spec.contract().is_some_and(|it| !it.not_loaded.is_empty()) {
        super::contract::require_operations(&spec)?;
    }

    let in_replies = args.contract.sample_reply_values(&spec)?;
    let (mut exit, mut written) = (Exit::Conforms, 0);
    for name in names {
        let pair = spec
            .contract()
            .map_or_else(|| of_request(&spec, name), |contract| of_operation(&spec, contract, name, &in_replies));
        let (request, reply) = match pair {
            Ok(pair) => pair,
            Err(cause) => {
                warn(&Error::new(format!("{name} has no valid sample: {cause}")));
                exit = Exit::NoVerdict;
                continue;
            }
        };
        for (side, mut text) in [("request", request)].into_iter().chain(reply.map(|it| ("response", it))) {
            SECRETS.hide(&mut text);
            match &args.out {
                Some(folder) => {
                    write_file(&folder.join(format!("{}.{side}.xml", name.replace(['/', '\\'], "_"))), &text)?;
                    written += 1;
                }
                None if side == "request" => super::console::print_xml(&text)?,
                None => {}
            }
        }
    }
    if let Some(folder) = &args.out {
        super::console::note(&format!("wrote {} to {}", crate::words::counted(written, "file"), folder.display()));
    }
    Ok(exit)
}

/// Whole envelopes for a WSDL's operation, and for an XSD the bare element.
fn of_operation(
    spec: &Spec,
    contract: &Contract,
    name: &str,
    in_replies: &IndexMap<String, String>,
) -> Result<Pair, String> {
    let (operation, port) = (&contract.operations[name], contract.ports_of(name).next());
    let text = |template: Template, blocks: Vec<Node>| {
        template.why_invalid().map_or(Ok(()), Err)?;
        let mut parts = template.sample().parts;
        parts.put_first(blocks);
        parts.put_result_first(template.schema, template.payload);
        Ok::<_, String>(match port {
            Some((_, port)) => parts.envelope(template.payload, port.version).document(),
            None => parts.body.pop().unwrap_or_default().document(),
        })
    };

    let (mut of_request, mut of_reply) = Default::default();
    if let Some((port_name, port)) = port {
        let actions = &port.actions[name];
        of_request = operation::addressing_blocks(spec, (port_name, port), operation, MESSAGE_ID);
        of_reply =
            actions.addressing.map(|it| addressing::reply_blocks(it.namespace, &actions.reply, Some(MESSAGE_ID)));
    }
    if let Some((what, why)) = operation.remark_on_attachments() {
        super::console::note(&format!("not supported: {what}: {why}"));
    }
    Ok((
        text(Template::request(contract, operation, &spec.profile.values), of_request)?,
        Template::reply_with(contract, operation, in_replies)
            .map(|it| text(it, of_reply.unwrap_or_default()))
            .transpose()?,
    ))
}

/// A request of a spec. Only a reference can give its reply, and the values that its set-up would.
fn of_request(spec: &Arc<Spec>, name: &str) -> Result<Pair, String> {
    let text = |request: &crate::binding::Request| match &request.body[..] {
        [] => format!("{}{}\n", spec.base_url(), request.path),
        body => String::from_utf8_lossy(body).into_owned(),
    };
    let identifiers = Identifiers::fresh();
    let Ok(reference) = crate::protocols::reference(spec.clone(), Clock::System, 0) else {
        let (step, mut variables) = (Step::sending(name), Variables::new(spec, &identifiers).with_placeholders());
        let prepared = MessageRequest::new(spec, &step, &Inputs::default(), &mut variables)
            .map_err(|_| "no service for it is offered")?;
        return Ok((text(&prepared.to_http()), None));
    };

    let id = format!("{}/valid/{name}", spec.name());
    let case = generate::valid_cases(spec).into_iter().find(|case| case.id == id).ok_or("no service takes it")?;
    let result = play::play(&Shared::new(spec, &reference, Settings::new(0, 1)), &case, &identifiers).result;
    let exchange = result.exchanges.get(plan::own_step(spec, &case)).ok_or(result.detail.clone())?;
    let reply = exchange.response.as_ref().and_then(|it| String::from_utf8(it.body.clone()).ok());
    Ok((text(&exchange.request), reply.filter(|it| !it.is_empty())))
}
