//! `wireproof sample`.

mod request;
mod wsdl;

use std::path::PathBuf;
use std::sync::Arc;

use clap::Args;

use super::contract::ContractArgs;
use super::{Exit, SECRETS, print_lines, warn, write_file};
use crate::spec::{Error, unknown};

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

pub(super) fn sample(args: &Sample) -> Result<Exit, Error> {
    let spec = Arc::new(args.contract.load(std::slice::from_ref(&args.protocol), args.profile.as_deref())?.remove(0));
    let all = Vec::from_iter(spec.operations.iter().map(|operation| &operation.name));
    if all.is_empty() {
        super::contract::require_operations(&spec)?;
    }
    let names = match (&args.name, &all[..]) {
        (Some(name), _) if !all.contains(&name) => {
            let unsupported = spec.load_report.not_loaded.get(name).cloned();
            return Err(Error::new(unsupported.unwrap_or_else(|| unknown("name", name, &all))));
        }
        (Some(name), _) => vec![name],
        (None, [_, _, ..]) if args.out.is_none() => {
            print_lines(&all)?;
            return Err(Error::new("name one of these, or write them all with --out DIR"));
        }
        (None, _) => all,
    };

    if args.name.is_none() && !spec.load_report.not_loaded.is_empty() {
        super::contract::require_operations(&spec)?;
    }

    let in_replies = args.contract.sample_reply_values(&spec)?;
    let (mut exit, mut written) = (Exit::Conforms, 0);
    for name in names {
        let pair = match spec.contract() {
            Some(contract) => wsdl::of_operation(&spec, contract, name, &in_replies),
            None => request::of_request(&spec, name),
        };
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
