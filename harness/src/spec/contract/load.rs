//! Reads a contract's documents, from files or through a fetcher that the caller gives.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use foldhash::HashMap;
use indexmap::IndexMap;
use url::Url;

use super::payload::Lowering;
use super::{Contract, ContractDef, LoadReport, WsdlOperation, wsdl};
use crate::schema::xsd::{self, Loaded, Location};
use crate::spec::source::Place;
use crate::spec::{Definition, Error, Profile, built_in_names, read_limited};

/// Gets a document by HTTP. The flag says whether the URL is on the contract's own origin, and so may get the profile's
/// credentials.
pub type Fetch<'f> = dyn Fn(&Url, &Profile, bool) -> Result<xsd::Content, String> + 'f;

/// What the command line says about a contract.
#[derive(Clone, Copy, Default)]
pub struct LoadOptions<'o> {
    /// A file to take for a location or a namespace.
    pub imports: &'o [(String, PathBuf)],
    pub allowed_hosts: &'o [String],
    /// Values by name or path, as `--set` gives them.
    pub values: &'o [(String, String)],
    /// The target, if it is named apart from the profile.
    pub url: Option<&'o str>,
    /// With none, no URL is read.
    pub fetch: Option<&'o Fetch<'o>>,
}

/// A protocol is a built-in name or a directory, so a URL or any file is a contract.
pub fn is_contract(protocol: &str) -> bool {
    let path = Path::new(protocol);
    let has_its_extension =
        path.extension().is_some_and(|it| it.eq_ignore_ascii_case("xsd") || it.eq_ignore_ascii_case("wsdl"));
    let is_file = path.is_file() || (has_its_extension && !path.is_dir());
    matches!(Location::parse(protocol), Location::Url(_)) || (is_file && built_in_names().all(|name| name != protocol))
}

fn read_file(path: &Path) -> std::io::Result<Vec<u8>> {
    // An include could name a device or a pipe, which would never end.
    match std::fs::metadata(path)?.is_file() {
        true => std::fs::File::open(path).and_then(read_limited),
        false => Err(std::io::Error::other("it is not a file")),
    }
}

impl ContractDef {
    /// `folder` is that of the spec that names the contract. With none, the user has named it.
    fn location(&self, folder: Option<&Path>, profile: &Profile, options: LoadOptions) -> Result<Location, Error> {
        match (Location::parse(&self.wsdl), folder) {
            (Location::File(path), Some(folder)) => Ok(Location::file(&folder.join(path))),
            // A spec may be someone else's, so a host that it names is contacted only if it is the target or is
            // allowed.
            (Location::Url(url), Some(folder)) => {
                let target = options.url.or(profile.url.as_deref()).and_then(|it| Url::parse(it).ok());
                if target.is_some_and(|it| it.origin() == url.origin()) || xsd::is_allowed(&url, options.allowed_hosts)
                {
                    return Ok(Location::Url(url));
                }
                let (host, location) = (url.host_str().unwrap_or_default(), Location::Url(url.clone()));
                let cause =
                    format!("its WSDL is at {location}, which is not the target; --allow-host {host} fetches it");
                Err(Error::in_file(folder.display(), cause))
            }
            (location, None) => Ok(location),
        }
    }
}

impl Contract {
    /// Loads the contract that a spec names. `profile` gives the certificates and credentials for a URL.
    pub(in crate::spec) fn load(
        def: &ContractDef,
        spec: &Definition,
        folder: Option<&Path>,
        profile: &Profile,
        options: LoadOptions,
    ) -> Result<Self, Error> {
        let entry = def.location(folder, profile, options)?;
        let read = |location: &Location| match (location, options.fetch) {
            (Location::File(path), _) => read_file(path).map(Into::into).map_err(|cause| cause.to_string()),
            (Location::Url(url), Some(fetch)) => match &entry {
                Location::Url(own) if own.origin() == url.origin() => {
                    // An import by an absolute URL lacks the user and password that the WSDL's URL had.
                    let mut url = url.clone();
                    let _ = (url.set_username(own.username()), url.set_password(own.password()));
                    fetch(&url, profile, true)
                }
                _ => fetch(url, profile, false),
            },
            (Location::Url(_), None) => Err("no URL is fetched here; save the document, and name the file".into()),
        };
        let own_imports = def.imports.iter().map(|(key, file)| (key.clone(), folder.unwrap_or("".as_ref()).join(file)));
        let imports: Vec<_> = options.imports.iter().cloned().chain(own_imports).collect();
        let files = xsd::Files { read: &read, imports: &imports, allowed_hosts: options.allowed_hosts };

        let (loaded, mut found) = xsd::load(&entry, &files, with_operations).map_err(Error::new)?;
        if let Some(limit) = found.past_limit {
            return Err(Error::in_file(&entry, limit));
        }
        let Loaded { mut schema, warnings, broken, files, .. } = loaded;
        let broken = broken.iter().map(|remark| format!("{remark}; a document that needs this cannot be judged"));
        let warnings = warnings.iter().map(ToString::to_string).chain(broken).chain(found.warnings).collect();

        let check_rule = |rule: &str, place: &Place| spec.rule_id(rule, place).map(drop);
        let limit_rules = def.tighten(&mut schema, check_rule).map_err(|problem| problem.locate(&spec.sources))?;
        if found.name.is_empty() {
            let stem = Path::new(def.wsdl.split('?').next().unwrap_or_default()).file_stem().unwrap_or_default();
            found.name = wsdl::plain_name(&stem.to_string_lossy());
        }

        let wsdl::Found { name, ports, operations, unsupported, not_loaded, addresses, .. } = found;
        let has_callable = ports.values().any(|port| !port.actions.is_empty());
        let why_uncallable = (!has_callable).then(|| why_uncallable(&files[0], &unsupported));
        let by_element = index_by_element(&operations);
        let stated_links = def.stated_links(&schema, &operations).map_err(|problem| problem.locate(&spec.sources))?;
        def.check_effects(&schema, &operations).map_err(|problem| problem.locate(&spec.sources))?;
        Ok(Self {
            name,
            schema: schema.into(),
            ports,
            operations,
            files,
            load_report: LoadReport { warnings, unsupported, not_loaded, why_uncallable }.into(),
            addresses,
            limit_rules,
            not_ids: def.not_ids.clone(),
            stated_links,
            links: OnceLock::new(),
            status_field: OnceLock::new(),
            by_element,
        })
    }
}

fn why_uncallable(document: &xsd::File, unsupported: &IndexMap<String, String>) -> String {
    match unsupported.first() {
        _ if !document.is_wsdl => "an XML Schema has no operations; name a WSDL, or use `validate` or `sample`".into(),
        Some((what, why)) => format!("it has no SOAP operation that can be called; as for {what}, {why}"),
        None => "it has no binding, so nothing says how to call it".into(),
    }
}

fn with_operations<'a>(mut loaded: Loaded, roots: &[roxmltree::Node<'a, 'a>]) -> (Loaded, wsdl::Found) {
    let found = match loaded.files[0].is_wsdl {
        true => wsdl::read(&loaded.files, roots, &loaded.not_read, &mut loaded.schema),
        false => wsdl::Found { operations: elements_as_operations(&mut loaded.schema), ..<_>::default() },
    };
    (loaded, found)
}

fn elements_as_operations(schema: &mut crate::schema::Schema) -> IndexMap<String, WsdlOperation> {
    let mut operations = IndexMap::new();
    for element in schema.global_elements().into_iter().filter(|&it| !schema[it].is_abstract).collect::<Vec<_>>() {
        let name = wsdl::unused_name(&schema[element].name.local, |name| operations.contains_key(name));
        let input = Lowering { schema }.document(vec![element], Vec::new(), None);
        operations.insert(name.clone(), WsdlOperation::new(name, input, None));
    }
    operations
}

fn index_by_element(operations: &IndexMap<String, WsdlOperation>) -> HashMap<String, Vec<usize>> {
    let mut by_element: HashMap<_, Vec<_>> = HashMap::default();
    for (index, operation) in operations.values().enumerate() {
        for element in std::iter::once(&operation.input).chain(&operation.output).flat_map(|it| it.first_elements()) {
            let own = by_element.entry(element.to_owned()).or_default();
            if own.last() != Some(&index) {
                own.push(index);
            }
        }
    }
    by_element
}
