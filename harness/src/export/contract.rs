//! The profile and the spec that `init` writes for a contract. The spec refers to the contract, and copies none of it.

use toml::Value;

use super::profile::ACCESS;
use super::toml_text::{key, setting, string};
use crate::generate::contract::names::Verb;
use crate::generate::contract::risk::{Effect, Risks};
use crate::generate::contract::{Template, links, names};
use crate::report::printable;
use crate::spec::{Contract, FORMAT, Link, Role, Spec, path, rule};

/// So many identifiers are offered under `[values]`.
const MOST_VALUES: usize = 8;

/// `folder` is the spec's, as the profile is to name it.
pub fn profile(spec: &Spec, contract: &Contract, folder: &str, url: &str) -> String {
    let operations: String = (contract.operations.keys())
        .map(|name| {
            let remark = match Effect::of(spec, &contract.operations[name]).may_change_data() {
                true if Verb::of(name) == Verb::Delete => "  # may delete",
                true => "  # may change data",
                false => "",
            };
            format!("#   {},{remark}\n", string(name))
        })
        .collect();
    let services: String = spec
        .profile
        .services
        .iter()
        .map(|(port, path)| format!("# {} = {}\n", key(port), setting(&spec.profile, path)))
        .collect();

    let places = contract
        .operations
        .values()
        .flat_map(|it| Template::request(contract, it, &spec.profile.values).sample().paths);
    // A value that a link gives must not be fixed, or no record could be followed.
    let linked: foldhash::HashSet<_> = links::all(contract).iter().map(|it| path::name(&it.to.path)).collect();
    let is_wanted = |path: &String| {
        (names::is_key(path::name(path)) && !linked.contains(path::name(path)))
            || (path::is_within(path, path::HEADER) && path.matches('/').count() > 1)
    };
    let wanted: indexmap::IndexSet<_> = places.filter(is_wanted).map(|it| path::name(&it).to_owned()).collect();
    let values: String = wanted.iter().take(MOST_VALUES).map(|name| format!("# {} = \"\"\n", key(name))).collect();

    format!(
        "# A Wireproof profile for {name}. A URL, a credential or a value may be \"${{ENV_VAR}}\".\n\
         format = {FORMAT}\nprotocol = {folder}\n\n\
         # The only operations that may be sent. Off loopback, a run asks first unless they are listed.\n\
         # operations = [\n{operations}# ]\n\n\
         # A run changes only the records that it creates. Set one of these to change none, or any.\n\
         # read_only = true\n# disposable = true\n\n\
         # The share of the operations that must succeed for a run to have a verdict.\n\
         # min_reach = \"50%\"\n\n\
         # Server faults by which the service refuses on purpose. Any other counts as a crash.\n\
         # deliberate_faults = [{{ fault = \"Server\", text = \"not found\" }}]\n\n\
         [target]\nurl = {url}\ntimeout = \"10s\"\n\n\
         # The path of each port, if it is not the one in the WSDL. A port that is then left out is not tested.\n\
         # [target.services]\n{services}{ACCESS}\n\n\
         # Values that this service knows, by name or by the end of a path such as \"Credentials/key\".\n\
         [values]\n{values}",
        name = printable(spec.name()),
        folder = string(folder),
        url = setting(&spec.profile, url),
    )
}

/// `wsdl` is the contract's location, as the spec is to name it. `imports` are files for its foreign imports.
pub fn spec(spec: &Spec, contract: &Contract, wsdl: &str, imports: &[(String, String)]) -> String {
    let first =
        contract.operations.values().find(|it| it.input.first.is_some()).or(contract.operations.values().next());
    let fixed = Default::default();
    let places = first.map(|it| Template::request(contract, it, &fixed).places().0).unwrap_or_default();
    let field = places.iter().find(|it| it.is_free_text(&contract.schema)).map_or("field", |it| &it.path);
    let imports: String =
        imports.iter().map(|(url, file)| format!("imports.{} = {}\n", key(url), string(file))).collect();

    // A link that a spec states is trusted. A wrong one would give an operation the id of another kind of record.
    let risks = Risks::new(spec);
    let link = |Link { from, to, role, .. }: &Link| {
        let selector = risks.of(&to.operation).and_then(|it| it.selector(&to.path)).filter(|_| *role != Role::List);
        let (start, end) = match selector.is_some_and(|it| !it.sources.contains(from)) {
            true => ("# ", "  # unsure, and the operation may change data"),
            false => ("", ""),
        };
        let from = string(&path::join(&from.operation, &from.path));
        format!(
            "{start}{} = {{ from = {from}, role = \"{}\" }}{end}\n",
            key(&path::join(&to.operation, &to.path)),
            role.name()
        )
    };
    let links: indexmap::IndexMap<_, _> = links::all(contract).iter().map(|it| (&it.to, link(it))).collect();
    let (links, inferred) = (String::from_iter(links.into_values()), Value::from(rule::INFERRED.to_vec()));

    format!(
        "# What the contract of {name} cannot say. Everything else comes from the WSDL, each time that it is read.\n\
         format = {FORMAT}\n\n\
         [contract]\nwsdl = {wsdl}\n{imports}\
         # The field of a reply that holds a business code, if there is one. List the codes under [codes].\n\
         # code = \"status\"\n\
         # The rules about records only warn, until they are confirmed here.\n\
         # confirmed = {inferred}\n\
         # The operations that change nothing, though the profile says that they may.\n\
         # reads = []\n\n\
         # Where each operation gets an id, as guessed from names: correct, add or remove any.\n\
         # A role is read, list, update, delete or use.\n\
         [contract.links]\n{links}\n\
         # [codes.all]\n\
         # OK = {{ class = \"success\", text = \"Done\", source = \"Our guide\" }}\n\n\
         # Values that hold on every deployment. Those of one deployment belong in its profile.\n\
         [contract.values]\n\n\
         # Limits that are tighter than the schema's: min_chars, max_chars, min, max, pattern, values.\n\
         # [contract.limits.{limit}]\n# max_chars = 20\n# rule = \"refused\"\n\n\
         # [rules.refused]\n\
         # description = \"A request with this fault is refused.\"\n# source = \"Our guide\"\n# level = \"must\"\n\
         # codes = [\"fault:Client\"]\n\n\
         # A step sends an operation's sample request, with the changes under `with`.\n\
         # [scenarios.\"business/first\"]\n\
         # steps = [{{ call = {operation}, with = {{ {path} = \"Refuse this\" }}, expect = \"refused\" }}]\n",
        name = printable(&contract.name),
        wsdl = string(wsdl),
        limit = key(path::name(field)),
        operation = string(first.map_or("", |it| &it.name)),
        path = key(field),
    )
}
