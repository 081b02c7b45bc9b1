//! The commented profile that `init` writes.

use indexmap::IndexMap;

use super::toml_text::{self, string};
use crate::report::printable;
use crate::spec::{Binding, FORMAT, Spec, product_name};

/// A profile with the default values. What only our reference is known to have is commented out.
pub fn render(spec: &Spec) -> String {
    let profile = &spec.profile;
    let text = |value: &str| toml_text::setting(profile, value);
    let list = |values: Vec<&str>| format!("[{}]", Vec::from_iter(values.into_iter().map(text)).join(", "));
    let mut lines = vec![
        format!(
            "# A Wireproof profile for {}. A URL, a credential or a value may be \"${{ENV_VAR}}\".",
            printable(&spec.about().title)
        ),
        format!("format = {FORMAT}\nprotocol = {}\n\n[target]", string(&spec.files.directory)),
        format!("url = {}\ntimeout = \"10s\"", text(profile.url.as_deref().unwrap_or(spec.base_url()))),
        "# control_token = \"${WIREPROOF_CONTROL_TOKEN}\"\n".into(),
        "# A service that is left out is not offered: its cases are skipped.\n[target.services]".into(),
    ];
    for (name, service) in &spec.services {
        let path = profile.services.get(name).map_or("/", String::as_str);
        let value = if service.linked_at.is_some() { "true".into() } else { text(path) };
        lines.push(setting(&service.description, service.optional, name, value));
    }
    lines.extend(cipher_table(spec));
    lines.push(ACCESS.into());
    let mut tables: IndexMap<String, Vec<String>> = IndexMap::from([(String::new(), Vec::new())]);
    let stem = |name: &'_ str| name.strip_suffix(".1").unwrap_or(name).to_owned();
    let declared = spec.fixtures.iter().filter(|(_, def)| def.like.is_none()).map(|(name, _)| name.clone());
    let names: indexmap::IndexSet<_> = profile.fixtures.keys().map(|name| stem(name)).chain(declared).collect();
    for name in &names {
        let Some(def) = spec.fixture(name).filter(|_| !name.ends_with(|last: char| last.is_ascii_digit())) else {
            continue;
        };
        let (table, key) = name.rsplit_once('.').unwrap_or(("", name));
        let like = spec.fixtures.get(table).and_then(|def| def.like.as_ref());
        let value = |name: &str| match def.list {
            true => profile.list(name).next().map(|_| list(profile.list(name).collect())),
            false if profile.products(name).len() > 1 => {
                let products = profile.products(name).filter_map(|index| profile.fixture(&product_name(name, index)));
                Some(list(products.collect()))
            }
            false => profile.fixture(name).map(text),
        };
        if like.is_none_or(|like| value(&format!("{like}.{key}")) != value(name)) {
            let description = if like.is_some() { "" } else { &def.description };
            let is_off = spec.is_ours(name) || value(name).is_none();
            tables.entry(table.to_owned()).or_default().push(setting(
                description,
                is_off,
                key,
                value(name).unwrap_or_else(|| if def.list { list(Vec::new()) } else { text("") }),
            ));
        }
    }
    lines.push("\n# What already exists on the endpoint. A case that needs an absent fixture is skipped.".into());
    if !spec.products.is_empty() {
        lines.push("# A kind of product may be a list: [\"one\", \"two\"], or [[fixtures.TABLE]] for each.".into());
    }
    for (table, settings) in tables {
        lines.extend(spec.fixtures.get(&table).map(|def| format!("# {}", printable(&def.description))));
        lines.push(match table.split('#').next().unwrap_or_default() {
            "" => "[fixtures]".into(),
            kind if profile.products(kind).len() > 1 => format!("[[fixtures.{kind}]]"),
            table => format!("[fixtures.{table}]"),
        });
        lines.extend(settings);
        lines.push(String::new());
    }
    lines.join("\n")
}

/// The settings for the ciphers that the spec's services use, if any does.
fn cipher_table(spec: &Spec) -> Option<String> {
    let algorithms = spec.services.values().filter_map(|service| match service.binding {
        Binding::Cipher(algorithm) => Some(format!("{algorithm:?}").to_lowercase()),
        _ => None,
    });
    let keys =
        algorithms.flat_map(|name| [format!("{name}_key"), format!("{name}_iv")]).collect::<indexmap::IndexSet<_>>();
    let keys: String = keys.iter().map(|key| format!("\n# {key} = \"${{{}}}\"", key.to_uppercase())).collect();
    (!keys.is_empty()).then(|| format!("{CIPHER}{keys}"))
}

fn setting(description: &str, is_off: bool, key: &str, value: String) -> String {
    let comment: String = description.lines().map(|line| format!("# {}\n", printable(line))).collect();
    format!("{comment}{}{} = {value}", if is_off { "# " } else { "" }, toml_text::key(key))
}

pub(super) const ACCESS: &str = r#"
# Files in PEM or DER form, relative to this one. `cert` may be a PKCS#12 file, and then needs no `key`.
# [target.tls]
# ca = "ca.pem"
# cert = "client.pem"
# key = "client.key"
# passphrase = "${KEY_PASSPHRASE}"

# For a gateway: `basic` or `oauth2`. For WS-Security on the SOAP services: `wsse`.
# [target.auth.basic]
# username = "qa"
# password = "${GATEWAY_PASSWORD}"
#
# [target.auth.oauth2]
# token_url = "https://login.example.com/token"
# client_id = "wireproof"
# client_secret = "${CLIENT_SECRET}"
# scope = "orders"
#
# [target.auth.wsse]
# username = "qa"
# password = "${SERVICE_PASSWORD}"
# password_type = "text"   # or "digest""#;

const CIPHER: &str = r#"
# For the cipher services. Keys and IVs are in hexadecimal.
# [target.cipher]
# mode = "cbc"          # or "ecb"
# padding = "pkcs7"     # or "zeros"
# encoding = "base64"   # or "hex""#;
