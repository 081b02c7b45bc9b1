//! `wireproof init`.

use std::io::Write;
use std::path::{Path, PathBuf};

use super::contract::{self, ContractArgs};
use super::{Exit, SECRETS, list, print_lines};
use crate::export;
use crate::schema::xsd::Location;
use crate::spec::{Contract, Error, Spec, is_contract};
use crate::target::redact::TextKind;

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
    let reach = contract::Reach { headers: super::endpoint::parse_headers(&args.headers)?, ..<_>::default() };
    let mut spec = args.contract.load_by(std::slice::from_ref(protocol), None, &reach, Spec::load_with)?.remove(0);
    contract::require_operations(&spec)?;
    if let Some(path) = &args.datapack {
        spec.profile = super::datapack::fill(&spec, path)?;
    }

    // A service may put the key that it was sent into its WSDL's addresses.
    if spec.contract().is_some() {
        spec.profile.services.values_mut().for_each(|path| SECRETS.hide_in(path, TextKind::Data));
    }
    let files = match spec.contract() {
        Some(contract) => args.for_contract(&spec, contract, is_contract(protocol)),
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

impl Init {
    /// The profile, and with `needs_spec` a spec beside it.
    fn for_contract(&self, spec: &Spec, contract: &Contract, needs_spec: bool) -> Vec<(PathBuf, String)> {
        let service = spec.files.named_url().map(|url| Location::Url(target_url(url)).to_string());
        let url = service.unwrap_or_else(|| spec.base_url().to_owned());
        let beside = self.out.with_file_name("");
        if !needs_spec {
            let folder = relative(spec.files.directory.as_ref(), &beside);
            return vec![(self.out.clone(), export::contract::profile(spec, contract, &folder, &url))];
        }

        let name = format!("{}-spec", spec.name());
        let folder = beside.join(&name);
        let wsdl = match &contract.files[0].location {
            Location::File(path) => relative(path, &folder),
            url => url.to_string(),
        };
        let imports: Vec<_> =
            self.contract.imports.iter().map(|(url, file)| (url.clone(), relative(file, &folder))).collect();
        vec![
            (self.out.clone(), export::contract::profile(spec, contract, &name, &url)),
            (folder.join("contract.toml"), export::contract::spec(spec, contract, &wsdl, &imports)),
        ]
    }
}

/// The profile's `url`, for a WSDL that came from `wsdl`.
fn target_url(wsdl: &url::Url) -> url::Url {
    let service = super::place::service_url(wsdl);
    // A bare host would stand for the path in the WSDL's address, but `/?wsdl` shows that the service is at the root.
    let mut url = if service.path() == "/" && wsdl.query().is_some() { wsdl.clone() } else { service };
    url.set_fragment(None);
    url
}

/// The way to `path` from `folder`, so that the files can be moved together.
fn relative(path: &Path, folder: &Path) -> String {
    let whole = |path: &Path| Location::file(&std::env::current_dir().unwrap_or_default().join(path)).to_string();
    let (path, folder) = (PathBuf::from(whole(path)), PathBuf::from(whole(folder)));
    let shared = path.components().zip(folder.components()).take_while(|(one, other)| one == other).count();
    let up = folder.components().skip(shared).map(|_| "..".into());
    Vec::from_iter(up.chain(path.components().skip(shared).map(|it| it.as_os_str().to_string_lossy()))).join("/")
}
