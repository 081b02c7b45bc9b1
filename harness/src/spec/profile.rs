//! A profile: where one endpoint is, which services it offers and what already exists on it.

use std::borrow::Cow;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::Duration;

use base64::Engine;
use indexmap::IndexMap;
use serde::Deserialize;
use toml::{Table, Value};

use super::access::{AuthTable, Credential, HttpAuth, Tls, UsernameToken};
use super::definition::{ByName, Definition};
use super::rules::FaultPattern;
use super::service::{Algorithm, Binding};
use super::source::{Error, Problem, Source, unknown};
use crate::words::either;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ProfileFile {
    #[serde(rename = "format")]
    _format: u32,
    protocol: String,
    #[serde(default)]
    target: TargetTable,
    #[serde(default)]
    fixtures: Table,
    #[serde(default)]
    values: Table,
    #[serde(default)]
    operations: Vec<String>,
    #[serde(default)]
    deliberate_faults: Vec<FaultPattern>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct TargetTable {
    url: Option<String>,
    timeout: Option<String>,
    control_token: Option<String>,
    services: Table,
    cipher: Option<CipherTable>,
    tls: Tls,
    auth: AuthTable,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct CipherTable {
    mode: Mode,
    padding: Padding,
    encoding: CipherEncoding,
    rijndael_key: Option<String>,
    rijndael_iv: Option<String>,
    tripledes_key: Option<String>,
    tripledes_iv: Option<String>,
}

/// A block cipher's mode.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Mode {
    #[default]
    Cbc,
    Ecb,
}

/// How the last block is filled.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Padding {
    #[default]
    Pkcs7,
    Zeros,
}

/// How ciphertext is written as a body.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum CipherEncoding {
    #[default]
    Base64,
    Hex,
}

/// One cipher's settings. The key and IV have lengths that the algorithm takes.
#[derive(Clone, Debug)]
pub struct Cipher {
    pub algorithm: Algorithm,
    pub mode: Mode,
    pub padding: Padding,
    pub encoding: CipherEncoding,
    pub key: Vec<u8>,
    pub iv: Vec<u8>,
}

/// What is known of one endpoint: where it is, how to get in, and what exists on it.
#[derive(Clone, Debug, Default)]
pub struct Profile {
    pub url: Option<String>,
    pub timeout: Option<Duration>,
    pub control_token: Option<String>,
    pub tls: Tls,
    pub http_auth: Option<HttpAuth>,
    pub username_token: Option<UsernameToken>,
    /// The path of each service that is offered.
    pub services: ByName<String>,
    /// By service.
    pub ciphers: IndexMap<String, Cipher>,
    /// By dotted name. A list's items are `name.1`, `name.2` and on.
    pub fixtures: ByName<String>,
    /// How many products it lists, for each kind that it gives as a list. `product_name` names their fixtures.
    product_counts: ByName<usize>,
    pub credentials: Vec<Credential>,

    /// For a contract: the values that every request has, by name or by the end of a path.
    pub values: IndexMap<String, String>,
    /// The only operations that may be sent. With none listed, any may.
    pub operations: Vec<String>,
    /// Faults that are refusals, though they look like crashes.
    pub deliberate_faults: Vec<FaultPattern>,
    /// The services that it gives as `false`.
    pub switched_off: Vec<String>,
    /// It lists no services, so each port has the path of its address.
    pub takes_paths_from_contract: bool,
}

/// What the fixtures of a kind's product are called, by its index: `offers.item`, `offers.item#2` and on.
///
/// The first has the kind's own name, so that a spec need not know whether a profile lists several.
pub fn product_name(kind: &str, index: usize) -> Cow<'_, str> {
    if index == 0 { kind.into() } else { format!("{kind}#{}", index + 1).into() }
}

impl Profile {
    /// The indexes of a kind's products. There is always a first, though it may have no fixtures.
    pub fn products(&self, kind: &str) -> Range<usize> {
        0..self.product_counts.get(kind).map_or(1, |&count| count.max(1))
    }

    /// Whether a contract's operation may be called. A case about the envelope has none of its own.
    pub fn allows(&self, operation: &str) -> bool {
        self.operations.is_empty() || operation.is_empty() || self.operations.iter().any(|it| it == operation)
    }

    pub fn fixture(&self, name: &str) -> Option<&str> {
        self.fixtures.get(name).map(String::as_str)
    }

    pub fn list(&self, name: &str) -> impl Iterator<Item = &str> {
        (1..).map_while(move |index| self.fixture(&format!("{name}.{index}")))
    }

    /// A service's path, less any query. Empty if it is not offered.
    pub fn path_of(&self, service: &str) -> &str {
        self.services.get(service).and_then(|path| path.split('?').next()).unwrap_or_default()
    }

    /// The protocol that a profile names, which says how to read the rest of it.
    pub fn protocol_of(source: &Source) -> Result<String, Error> {
        source.parse::<ProfileFile>().map(|file| file.protocol)
    }

    pub(super) fn parse(source: &Source, spec: &Definition) -> Result<Self, Error> {
        Self::from_file(source.parse()?, spec).map_err(|problem| problem.locate(std::slice::from_ref(source)))
    }

    /// Only how to get in, which is needed before a contract can be fetched and its ports are known.
    pub(super) fn parse_access(source: &Source, spec: &Definition) -> Result<Self, Error> {
        let mut file: ProfileFile = source.parse()?;
        file.target.services.clear();
        Self::from_file(file, spec).map_err(|problem| problem.locate(std::slice::from_ref(source)))
    }

    /// With its certificates' paths taken as relative to the file that it was read from.
    pub(super) fn beside(mut self, path: &Path) -> Self {
        for file in [&mut self.tls.ca, &mut self.tls.cert, &mut self.tls.key].into_iter().flatten() {
            *file = path.with_file_name("").join(&*file);
        }
        self
    }

    /// Fixes a value in a contract's requests. What it takes from the environment is a credential.
    pub(super) fn set_value(&mut self, name: &str, written: &str) -> Result<(), Problem> {
        let (place, text) = (["values", name], expand(written, &["values", name])?);
        if !text.chars().all(crate::xml::is_xml_char) {
            return Err(Problem::at(&place, format!("the value of `{name}` holds a control character")));
        }
        self.keep_secret(name, written, false);
        self.values.insert(name.trim_matches('/').to_owned(), text);
        Ok(())
    }

    fn from_file(file: ProfileFile, spec: &Definition) -> Result<Self, Problem> {
        let target = file.target;
        let written_token = target.control_token.clone();
        let setting = |key, text: Option<String>| text.map(|text| expand(&text, &["target", key])).transpose();
        let timeout = setting("timeout", target.timeout)?.map(|text| parse_duration(&text)).transpose();
        let mut profile = Self {
            url: setting("url", target.url)?,
            timeout: timeout.map_err(|cause| Problem::at(&["target", "timeout"], cause))?,
            control_token: setting("control_token", target.control_token)?,
            operations: file.operations,
            deliberate_faults: file.deliberate_faults,
            ..Self::default()
        };
        for (name, value) in &file.values {
            match value {
                Value::String(text) => profile.set_value(name, text)?,
                Value::Array(_) => {
                    return Err(Problem::at(
                        &["values", name],
                        "a value is text; a key for the whole profile goes above the first table",
                    ));
                }
                Value::Table(_) => {
                    return Err(Problem::at(&["values", name], "a value is text; write a path in quotes, as \"a/b\""));
                }
                other => profile.set_value(name, &other.to_string())?,
            }
        }
        if let Some(token) = written_token {
            profile.keep_secret("control_token", &token, true);
        }
        let file_path =
            |path: Option<PathBuf>| Ok(setting("tls", path.map(|it| it.display().to_string()))?.map(PathBuf::from));
        let Tls { ca, cert, key, mut passphrase } = target.tls;
        passphrase.iter_mut().try_for_each(|it| profile.take_secret(it, &["target", "tls", "passphrase"]))?;
        profile.tls = Tls { ca: file_path(ca)?, cert: file_path(cert)?, key: file_path(key)?, passphrase };
        if profile.tls.cert.is_none() && profile.tls.key.is_some() {
            return Err(Problem::at(&["target", "tls"], "`key` needs its `cert`"));
        }
        profile.add_auth(target.auth)?;
        if let Some(Err(cause)) = profile.url.as_deref().map(parse_url) {
            return Err(Problem::at(&["target", "url"], cause));
        }
        for (name, value) in &target.services {
            profile.add_service(name, value, target.cipher.as_ref(), spec)?;
        }
        profile.add_fixtures(&["fixtures"], &file.fixtures, spec)?;
        for (name, defaults) in spec.lists.iter().filter(|(name, _)| spec.fixture(name).is_some_and(|def| def.list)) {
            if profile.list(name).next().is_none() {
                profile.fixtures.extend(defaults.iter().zip(1..).map(|(it, at)| (format!("{name}.{at}"), it.clone())));
            }
        }
        for (table, def) in &spec.fixtures {
            let prefix = format!("{table}.");
            if let Some(like) = def.like.as_ref().filter(|_| profile.fixtures.keys().any(|it| it.starts_with(&prefix)))
            {
                profile.inherit_fixtures(&prefix, &format!("{like}."));
            }
        }
        Ok(profile)
    }

    fn add_auth(&mut self, AuthTable { basic, oauth2, wsse }: AuthTable) -> Result<(), Problem> {
        let place = |table, key| ["target", "auth", table, key];
        let fill = |text: &mut String, table, key| expand(text, &place(table, key)).map(|filled| *text = filled);
        if basic.is_some() && oauth2.is_some() {
            let cause = "`basic` and `oauth2` both use the Authorization header; keep one of them";
            return Err(Problem::at(&["target", "auth", "oauth2"], cause));
        }

        if let Some(mut login) = basic {
            fill(&mut login.username, "basic", "username")?;
            self.take_secret(&mut login.password, &place("basic", "password"))?;
            self.http_auth = Some(HttpAuth::Basic(login));
        }
        if let Some(mut client) = oauth2 {
            fill(&mut client.token_url, "oauth2", "token_url")?;
            fill(&mut client.client_id, "oauth2", "client_id")?;
            self.take_secret(&mut client.client_secret, &place("oauth2", "client_secret"))?;
            client.scope.iter_mut().try_for_each(|scope| fill(scope, "oauth2", "scope"))?;
            client.parameters.values_mut().try_for_each(|value| fill(value, "oauth2", "parameters"))?;
            let any_target = url::Url::parse("http://example.com").expect("it is a URL");
            client.token_url(&any_target).map_err(|cause| Problem::at(&place("oauth2", "token_url"), cause))?;
            self.http_auth = Some(HttpAuth::OAuth(client));
        }
        if let Some(mut token) = wsse {
            fill(&mut token.username, "wsse", "username")?;
            self.take_secret(&mut token.password, &place("wsse", "password"))?;
            self.username_token = Some(token);
        }
        Ok(())
    }

    /// Expands a setting that is a credential, wherever its value comes from.
    fn take_secret(&mut self, written: &mut String, place: &[&str]) -> Result<(), Problem> {
        self.keep_secret(&place[2..].join("_"), written, true);
        *written = expand(written, place)?;
        // CI systems give a secret that a job may not see as an empty variable.
        if written.is_empty() && place[1] == "auth" {
            return Err(Problem::at(place, format!("`{}` is empty", place[place.len() - 1])));
        }
        Ok(())
    }

    /// Whether any part of a setting's value is a credential.
    pub fn is_secret(&self, value: &str) -> bool {
        self.credentials.iter().any(|credential| value.contains(&credential.value))
    }

    fn add_service(
        &mut self,
        name: &str,
        value: &Value,
        cipher: Option<&CipherTable>,
        spec: &Definition,
    ) -> Result<(), Problem> {
        let place = ["target", "services", name];
        let Some(service) = spec.services.get(name) else {
            return Err(Problem::at(&place, unknown("service", name, spec.services.keys())));
        };
        let path = match value {
            Value::String(path) => expand(path, &place)?,
            Value::Boolean(false) => {
                self.switched_off.push(name.to_owned());
                return Ok(());
            }
            Value::Boolean(true) => service.linked_at.clone().unwrap_or_default(),
            _ => String::new(),
        };
        if !path.starts_with('/') || !path.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err(Problem::at(&place, "a service is a URL path that starts with /, or false"));
        }
        if let Binding::Cipher(algorithm) = service.binding {
            let table = cipher.ok_or_else(|| Problem::at(&place, format!("`{name}` needs a [target.cipher] table")))?;
            self.ciphers.insert(name.to_owned(), table.settings(algorithm)?);
        }
        self.services.insert(name.to_owned(), path);
        Ok(())
    }

    fn add_fixtures(&mut self, path: &[&str], table: &Table, spec: &Definition) -> Result<(), Problem> {
        for (key, value) in table {
            let path = [path, &[key]].concat();
            let name = path[1..].join(".");
            let is_kind = spec.products.contains_key(&name) && !spec.fixture(&name).is_some_and(|def| def.list);
            if let Some(products) = value.as_array().filter(|_| is_kind) {
                self.add_products(&path, products, spec)?;
                continue;
            }

            let scalar = |value: &Value, allowed: &[String]| {
                let text = match value {
                    Value::String(text) => expand(text, &path)?,
                    Value::Integer(number) => number.to_string(),
                    Value::Boolean(flag) => flag.to_string(),
                    _ => return Err(Problem::at(&path, format!("`{name}` takes text in quotes"))),
                };
                if text.trim().is_empty() || !text.chars().all(crate::xml::is_xml_char) {
                    return Err(Problem::at(&path, format!("`{name}` is blank or holds a control character")));
                }
                if !allowed.is_empty() && !allowed.contains(&text) {
                    return Err(Problem::at(&path, format!("`{name}` takes {}, not {text:?}", either(allowed))));
                }
                Ok(text.trim().to_owned())
            };
            for written in
                value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice).iter().filter_map(Value::as_str)
            {
                self.keep_secret(&name, written, spec.fixture(&name).is_some_and(|def| def.secret));
            }
            match (spec.fixture(&name), value) {
                (Some(def), Value::Array(items)) if def.list => {
                    for (index, item) in items.iter().enumerate() {
                        self.fixtures.insert(format!("{name}.{}", index + 1), scalar(item, &def.values)?);
                    }
                }
                (Some(def), _) if def.list => return Err(Problem::at(&path, format!("`{name}` takes a list"))),
                (Some(def), _) => drop(self.fixtures.insert(name.clone(), scalar(value, &def.values)?)),
                (None, Value::Table(inner)) if known_keys(spec, &path[1..path.len() - 1]).contains(key) => {
                    self.add_fixtures(&path, inner, spec)?;
                }
                (None, _) => {
                    let known = known_keys(spec, &path[1..path.len() - 1]);
                    let cause = if known.contains(key) {
                        format!("`{name}` takes a table")
                    } else {
                        unknown("key", key, known)
                    };
                    return Err(Problem::at(&path, cause));
                }
            }
        }
        Ok(())
    }

    /// Reads each product of a list as if it stood alone, and files its fixtures under its own name.
    fn add_products(&mut self, path: &[&str], products: &[Value], spec: &Definition) -> Result<(), Problem> {
        let Some((key, parent)) = path.split_last() else { return Ok(()) };
        let kind = path[1..].join(".");
        for (index, product) in products.iter().enumerate() {
            if product.is_array() {
                return Err(Problem::at(path, format!("`{kind}` takes a list of products, not of lists")));
            }
            let mut alone = Self::default();
            alone.add_fixtures(parent, &Table::from_iter([((*key).to_owned(), product.clone())]), spec)?;

            let own = product_name(&kind, index);
            self.fixtures
                .extend(alone.fixtures.into_iter().map(|(name, value)| (name.replacen(&kind, &own, 1), value)));
            self.credentials.extend(alone.credentials);
        }
        self.product_counts.insert(kind, products.len());
        Ok(())
    }

    /// Whatever a setting takes from the environment is a credential, and so is one that the spec says is.
    fn keep_secret(&mut self, setting: &str, written: &str, is_secret: bool) {
        let mut names = written.split("${").skip(1).filter_map(|piece| Some(piece.split_once('}')?.0)).peekable();
        let mut keep = |variable: String, value: &str| {
            let value = value.trim().to_owned();
            self.credentials.extend((!value.is_empty()).then_some(Credential { variable, value }));
        };
        if is_secret && names.peek().is_none() {
            keep(format!("WIREPROOF_{}", setting.to_uppercase()), written);
        }
        names.for_each(|name| keep(name.to_owned(), &std::env::var(name).unwrap_or_default()));
    }

    fn inherit_fixtures(&mut self, own: &str, from: &str) {
        let stem = |name: &str| name.trim_end_matches(|last: char| last.is_ascii_digit()).to_owned();
        let given: Vec<_> = self.fixtures.keys().filter_map(|name| name.strip_prefix(own)).map(stem).collect();
        for (name, value) in self.fixtures.clone() {
            if let Some(key) = name.strip_prefix(from).filter(|key| !given.contains(&stem(key))) {
                self.fixtures.insert(format!("{own}{key}"), value);
            }
        }
    }
}

/// The keys that the fixture table at `path` may have.
fn known_keys(spec: &Definition, path: &[&str]) -> Vec<String> {
    let table = path.join(".");
    let table = spec.fixtures.get(&table).and_then(|def| def.like.clone()).unwrap_or(table);
    let prefix = if table.is_empty() { table } else { table + "." };
    spec.fixtures.keys().filter_map(|name| name.strip_prefix(&prefix)?.split('.').next().map(str::to_owned)).collect()
}

impl CipherTable {
    fn settings(&self, algorithm: Algorithm) -> Result<Cipher, Problem> {
        let (name, key, iv, key_lengths, block) = match algorithm {
            Algorithm::Rijndael => ("rijndael", &self.rijndael_key, &self.rijndael_iv, &[16, 24, 32][..], 16),
            Algorithm::TripleDes => ("tripledes", &self.tripledes_key, &self.tripledes_iv, &[16, 24][..], 8),
        };
        let secret = |suffix, text: &Option<String>, lengths: &[usize]| {
            let key = format!("{name}_{suffix}");
            let place = ["target", "cipher", &key];
            let text = expand(text.as_deref().unwrap_or_default(), &place)?;
            CipherEncoding::Hex.decode(text.as_bytes()).filter(|bytes| lengths.contains(&bytes.len())).ok_or_else(
                || Problem::at(&place, format!("`{key}` must be {} bytes, in hexadecimal", either(lengths))),
            )
        };
        Ok(Cipher {
            algorithm,
            mode: self.mode,
            padding: self.padding,
            encoding: self.encoding,
            key: secret("key", key, key_lengths)?,
            iv: if self.mode == Mode::Ecb { vec![0; block] } else { secret("iv", iv, &[block])? },
        })
    }
}

impl CipherEncoding {
    pub fn encode(self, bytes: &[u8]) -> String {
        match self {
            Self::Base64 => base64::prelude::BASE64_STANDARD.encode(bytes),
            Self::Hex => hex::encode(bytes),
        }
    }

    /// White space is ignored.
    pub fn decode(self, text: &[u8]) -> Option<Vec<u8>> {
        let text: Vec<_> = text.iter().copied().filter(|byte| !byte.is_ascii_whitespace()).collect();
        match self {
            Self::Base64 => base64::prelude::BASE64_STANDARD.decode(text).ok(),
            Self::Hex => hex::decode(text).ok(),
        }
    }
}

/// Replaces each `${NAME}` with that environment variable.
fn expand(text: &str, place: &[&str]) -> Result<String, Problem> {
    let mut pieces = text.split("${");
    let mut expanded = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let (name, rest) = piece.split_once('}').ok_or_else(|| Problem::at(place, "`${` is never closed"))?;
        let unset = |_| Problem::at(place, format!("the environment variable {name} is not set"));
        expanded.extend([&std::env::var(name).map_err(unset)?, rest]);
    }
    Ok(expanded)
}

pub fn parse_duration(text: &str) -> Result<Duration, String> {
    let duration = text.parse::<jiff::SignedDuration>().ok().and_then(|signed| Duration::try_from(signed).ok());
    duration
        .filter(|duration| !duration.is_zero() && duration.as_secs() <= 366 * 86_400)
        .ok_or_else(|| format!("{text:?} is not a time such as 500ms, 10s or 2m"))
}

pub fn parse_url(text: &str) -> Result<url::Url, String> {
    let url = url::Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
    url.filter(|url| url.query().is_none() && url.fragment().is_none())
        // What is wrong with it may be that it holds a credential, so those parts are not shown.
        .ok_or_else(|| {
            format!(
                "{:?} is not a base URL such as http://127.0.0.1:8080, with no query{}",
                text.rsplit('@').next().and_then(|it| it.split(['?', '#']).next()).unwrap_or_default(),
                if text.contains('@') { "; percent-encode any #, / or ? in its password" } else { "" }
            )
        })
}
