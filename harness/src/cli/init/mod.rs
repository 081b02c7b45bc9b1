//! `wireproof init`.

mod wsdl;

use std::io::Write;
use std::path::PathBuf;

use super::contract::{self, ContractArgs};
use super::{Exit, list, print_lines};
use crate::export;
use crate::spec::{Error, Spec};

#[derive(clap::Args)]
pub struct Init {
    /// A built-in protocol, a spec directory, or a WSDL's file or URL; with none, the built-in ones are listed
    protocol: Option<String>,
    /// Take the products from this datapack
    #[arg(long, value_name = "FILE")]
    datapack: Option<PathBuf>,
    /// The profile to write; it must not exist yet. A contract's spec goes in a folder beside it
    #[arg(long, value_name = "FILE", default_value = super::endpoint::USUAL_PROFILE)]
    out: PathBuf,
    /// Send this header when fetching the WSDL, such as 'Authorization: Bearer ...'; it is not written down
    #[arg(short = 'H', long = "header", value_name = "NAME: VALUE")]
    headers: Vec<String>,
    #[command(flatten)]
    contract: ContractArgs,
}

pub fn init(args: &Init) -> Result<Exit, Error> {
    let Some(protocol) = &args.protocol else {
        print_lines(list::protocols()?)?;
        return Err(Error::new(
            "name one of these protocols, a WSDL or a spec directory, as in `wireproof init PROTOCOL`",
        ));
    };
    let fetching = contract::FetchOptions { headers: super::endpoint::parse_headers(&args.headers)?, ..<_>::default() };
    let mut spec = args.contract.load_by(std::slice::from_ref(protocol), None, &fetching, Spec::load_with)?.remove(0);
    contract::require_operations(&spec)?;
    if let Some(path) = &args.datapack {
        spec.profile = super::datapack::fill(&spec, path)?;
    }

    let files = match spec.files.contract.clone() {
        Some(contract) => wsdl::files(spec, &contract, &args.out, &args.contract.imports),
        None => vec![(args.out.clone(), export::profile::render(&spec))],
    };
    if let Some((path, _)) = files.iter().find(|(path, _)| path.exists()) {
        return Err(Error::in_file(path.display(), "it exists already; name another file with --out"));
    }
    for (path, text) in &files {
        let folder = path.parent().filter(|_| *path != args.out).map_or(Ok(()), std::fs::create_dir_all);
        let written = folder.and_then(|()| std::fs::File::create_new(path)?.write_all(text.as_bytes()));
        written.map_err(|cause| Error::in_file(path.display(), cause))?;
    }

    let others =
        files[1..].iter().map(|(path, _)| format!("wrote {}; add there what the WSDL cannot say", path.display()));
    print_lines(
        others.chain([format!("wrote {}; edit it, then pass it to `wireproof check --profile`", args.out.display())]),
    )
}
