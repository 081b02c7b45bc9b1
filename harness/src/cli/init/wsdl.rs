//! The files that `init` writes for a WSDL: a profile, and a spec for what the WSDL cannot say.

use std::path::{Path, PathBuf};

use crate::cli::console::SECRETS;
use crate::cli::place::service_url;
use crate::export;
use crate::schema::xsd::Location;
use crate::spec::{Contract, Spec, is_contract};
use crate::target::redact::TextKind;

/// The profile at `out`, and then a spec beside it unless the user has named one. `imports` are those of `--import`.
pub fn files(mut spec: Spec, contract: &Contract, out: &Path, imports: &[(String, PathBuf)]) -> Vec<(PathBuf, String)> {
    // A service may put the key that it was sent into its WSDL's addresses.
    spec.profile.services.values_mut().for_each(|path| SECRETS.hide_in(path, TextKind::Data));

    let service = spec.files.named_url().map(|url| Location::Url(target_url(url)).to_string());
    let url = service.unwrap_or_else(|| spec.base_url().to_owned());
    let beside = out.with_file_name("");
    if !is_contract(&spec.files.directory) {
        let folder = relative(spec.files.directory.as_ref(), &beside);
        return vec![(out.to_owned(), export::contract::profile(&spec, contract, &folder, &url))];
    }

    let name = format!("{}-spec", spec.name());
    let folder = beside.join(&name);
    let wsdl = match &contract.files[0].location {
        Location::File(path) => relative(path, &folder),
        url => url.to_string(),
    };
    let imports = Vec::from_iter(imports.iter().map(|(url, file)| (url.clone(), relative(file, &folder))));
    vec![
        (out.to_owned(), export::contract::profile(&spec, contract, &name, &url)),
        (folder.join("contract.toml"), export::contract::spec(&spec, contract, &wsdl, &imports)),
    ]
}

/// The profile's `url`, for a WSDL that came from `wsdl`.
fn target_url(wsdl: &url::Url) -> url::Url {
    let service = service_url(wsdl);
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
