//! A profile: where one endpoint is, which services it offers and what already exists on it.
//!
//! This file reads the target and its credentials. `fixtures` reads what exists, `cipher` the keys of encrypted
//! bodies, and `environment` the variables in any of them.

mod cipher;
mod environment;
mod fixtures;

use std::path::Path;
use std::time::Duration;

use indexmap::IndexMap;
use serde::Deserialize;
use toml::{Table, Value};

pub use cipher::{Cipher, CipherEncoding, Mode, Padding};
pub use environment::HiddenPart;
pub use fixtures::product_name;

use self::cipher::CipherTable;
use self::environment::{expand, variables_of};
use super::access::{AuthTable, Credential, HttpAuth, Tls, UsernameToken};
use super::definition::{ByName, Definition};
use super::rules::FaultPattern;
use super::service::Binding;
use super::source::{Error, Problem, Source, unknown};
use crate::spec::word_list;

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
    #[serde(default)]
    read_only: bool,
    #[serde(default)]
    disposable: bool,
    min_reach: Option<Value>,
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
    /// What its other settings, such as URLs and paths, take from the environment.
    pub hidden_parts: Vec<HiddenPart>,
    /// By value: how each setting that reads the environment is written.
    templates: IndexMap<String, String>,

    /// For a contract: the values that every request has, by name or by the end of a path.
    pub values: IndexMap<String, String>,
    /// The only operations that may be sent. With none listed, any may.
    pub operations: Vec<String>,
    /// Faults that are refusals, though they look like crashes.
    pub deliberate_faults: Vec<FaultPattern>,
    /// Only what is known to change nothing may be sent.
    pub is_read_only: bool,
    /// The service's data can be thrown away, so records that were there before a run may be changed too.
    pub is_disposable: bool,
    /// The share of a contract's operations that a run must reach, in percent.
    pub min_reach: Option<f64>,
    /// The services that it gives as `false`.
    pub switched_off: Vec<String>,
    /// It lists no services, so each port has the path of its address.
    pub takes_paths_from_contract: bool,
}

impl Profile {
    /// Whether a contract's operation may be called. A case about the envelope has none of its own.
    pub fn allows(&self, operation: &str) -> bool {
        self.operations.is_empty() || operation.is_empty() || self.operations.iter().any(|it| it == operation)
    }

    /// A service's path, less any query. Empty if it is not offered.
    pub fn path_of(&self, service: &str) -> &str {
        self.services.get(service).and_then(|path| path.split('?').next()).unwrap_or_default()
    }

    /// The path of the first service that the endpoint offers.
    pub fn first_path(&self) -> Option<&str> {
        self.services.keys().next().map(|service| self.path_of(service))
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

    /// Fixes a value in a contract's requests. What it takes from the environment is a credential, and so is a value
    /// whose name says so.
    pub(super) fn set_value(&mut self, name: &str, written: &str) -> Result<(), Problem> {
        let (place, text) = (["values", name], expand(written, &["values", name])?);
        if !text.chars().all(crate::xml::is_xml_char) {
            return Err(Problem::at(&place, format!("the value of `{name}` holds a control character")));
        }
        let field = super::path::name(name).replace(|it: char| !it.is_ascii_alphanumeric(), "");
        self.keep_secret(
            &field,
            written,
            word_list!("secret-name-endings").iter().any(|end| field.to_lowercase().ends_with(end)),
        );
        self.values.insert(name.trim_matches('/').to_owned(), text);
        Ok(())
    }

    fn from_file(file: ProfileFile, spec: &Definition) -> Result<Self, Problem> {
        let target = file.target;
        let written_token = target.control_token.clone();
        let timeout = target.timeout.map(|written| {
            let place = ["target", "timeout"];
            let text = expand(&written, &place)?;
            parse_duration(&text)
                .map_err(|cause| Problem::at(&place, cause.replace(&format!("{text:?}"), &format!("{written:?}"))))
        });
        let min_reach = file.min_reach.map(|it| parse_percentage(&it.as_str().map_or(it.to_string(), str::to_owned)));
        let mut profile = Self {
            timeout: timeout.transpose()?,
            control_token: target.control_token.map(|it| expand(&it, &["target", "control_token"])).transpose()?,
            operations: file.operations,
            deliberate_faults: file.deliberate_faults,
            is_read_only: file.read_only,
            is_disposable: file.disposable,
            min_reach: min_reach.transpose().map_err(|cause| Problem::at(&["min_reach"], cause))?,
            ..Self::default()
        };
        if file.read_only && file.disposable {
            return Err(Problem::at(&["disposable"], "a run cannot be both `read_only` and `disposable`"));
        }
        for (name, value) in &file.values {
            match value {
                _ if ["read_only", "disposable", "min_reach"].contains(&name.as_str()) && !value.is_str() => {
                    return Err(Problem::at(
                        &["values", name],
                        "a key for the whole profile goes above the first table",
                    ));
                }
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
        target.url.iter().try_for_each(|written| profile.add_url(written, spec))?;
        profile.add_tls(target.tls)?;
        profile.add_auth(target.auth)?;
        for (name, value) in &target.services {
            profile.add_service(name, value, target.cipher.as_ref(), spec)?;
        }
        profile.read_fixtures(&file.fixtures, spec)?;
        Ok(profile)
    }

    fn add_url(&mut self, written: &str, spec: &Definition) -> Result<(), Problem> {
        let place = ["target", "url"];
        let url = self.take_setting(written, &place)?;

        // A contract's service may be at `/index.php?route=soap`. Other protocols add their paths to the URL.
        let base = url.split_once('?').filter(|_| spec.contract.is_some()).map_or(&*url, |(base, _)| base);
        if let Err(cause) = parse_url(base) {
            // Nothing is hidden until the profile has loaded, so the error must not quote a variable's value.
            let cause = variables_of(written).next().map_or(cause, |_| not_a_base_url(written));
            return Err(Problem::at(&place, cause));
        }
        self.url = Some(url);
        Ok(())
    }

    fn add_tls(&mut self, mut tls: Tls) -> Result<(), Problem> {
        tls.passphrase.iter_mut().try_for_each(|it| self.take_secret(it, &["target", "tls", "passphrase"]))?;
        for path in [&mut tls.ca, &mut tls.cert, &mut tls.key].into_iter().flatten() {
            let text = self.take_setting(&path.display().to_string(), &["target", "tls"])?;
            // CI systems often keep the key itself in a variable, and an error about a missing file would quote it.
            if text.contains("-----BEGIN") {
                return Err(Problem::at(&["target", "tls"], "it takes the paths of files, and not their PEM text"));
            }
            *path = text.into();
        }
        if tls.cert.is_none() && tls.key.is_some() {
            return Err(Problem::at(&["target", "tls"], "`key` needs its `cert`"));
        }
        self.tls = tls;
        Ok(())
    }

    fn add_auth(&mut self, AuthTable { basic, oauth2, wsse }: AuthTable) -> Result<(), Problem> {
        let place = |table, key| ["target", "auth", table, key];
        let fill = |profile: &mut Self, text: &mut String, table, key| {
            profile.take_setting(text, &place(table, key)).map(|filled| *text = filled)
        };
        if basic.is_some() && oauth2.is_some() {
            let cause = "`basic` and `oauth2` both use the Authorization header; keep one of them";
            return Err(Problem::at(&["target", "auth", "oauth2"], cause));
        }

        if let Some(mut login) = basic {
            fill(self, &mut login.username, "basic", "username")?;
            self.take_secret(&mut login.password, &place("basic", "password"))?;
            self.http_auth = Some(HttpAuth::Basic(login));
        }
        if let Some(mut client) = oauth2 {
            fill(self, &mut client.token_url, "oauth2", "token_url")?;
            fill(self, &mut client.client_id, "oauth2", "client_id")?;
            self.take_secret(&mut client.client_secret, &place("oauth2", "client_secret"))?;
            client.scope.iter_mut().try_for_each(|scope| fill(self, scope, "oauth2", "scope"))?;
            client.parameters.values_mut().try_for_each(|value| fill(self, value, "oauth2", "parameters"))?;
            let any_target = url::Url::parse("http://example.com").expect("it is a URL");
            client.token_url(&any_target).map_err(|cause| Problem::at(&place("oauth2", "token_url"), cause))?;
            self.http_auth = Some(HttpAuth::OAuth(client));
        }
        if let Some(mut token) = wsse {
            fill(self, &mut token.username, "wsse", "username")?;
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
            Value::String(path) => self.take_setting(path, &place)?,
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
            table.secrets().for_each(|written| self.keep_secret("cipher", written, false));
        }
        self.services.insert(name.to_owned(), path);
        Ok(())
    }

    /// Whatever a setting takes from the environment is a credential, and so is one that the spec says is.
    fn keep_secret(&mut self, setting: &str, written: &str, is_secret: bool) {
        let mut names = variables_of(written).peekable();
        let value = expand(written, &[]).ok();
        value.iter().for_each(|value| self.note_template(written, value.trim()));
        let mut keep = |variable: String, value: &str| {
            let value = value.trim().to_owned();
            self.credentials.extend((!value.is_empty()).then_some(Credential { variable, value }));
        };
        if is_secret && names.peek().is_none() {
            keep(format!("WIREPROOF_{}", setting.to_uppercase()), value.as_deref().unwrap_or(written));
        }
        names.for_each(|name| keep(name.to_owned(), &std::env::var(name).unwrap_or_default()));
    }

    /// Expands a setting that is no credential by its nature, such as a URL, and notes what of it is to be hidden.
    fn take_setting(&mut self, written: &str, place: &[&str]) -> Result<String, Problem> {
        let (text, hidden_parts) = environment::expand_with_hidden_parts(written, place)?;
        self.hidden_parts.extend(hidden_parts);
        self.note_template(written, &text);
        Ok(text)
    }

    fn note_template(&mut self, written: &str, value: &str) {
        if variables_of(written).next().is_some() {
            self.templates.insert(value.to_owned(), written.to_owned());
        }
    }

    /// How a new profile is to write a value: by the variables that this one took it from, or else so that it names
    /// none. A WSDL's address `/orders?k=${KEY}` must not send `KEY` to the service.
    pub fn as_written(&self, value: &str) -> String {
        self.templates.get(value).cloned().unwrap_or_else(|| environment::escaped(value))
    }
}

pub fn parse_duration(text: &str) -> Result<Duration, String> {
    let duration = text.parse::<jiff::SignedDuration>().ok().and_then(|signed| Duration::try_from(signed).ok());
    duration
        .filter(|duration| !duration.is_zero() && duration.as_secs() <= 366 * 86_400)
        .ok_or_else(|| format!("{text:?} is not a time such as 500ms, 10s or 2m"))
}

/// `90%` or `90`. A fraction such as `0.9` is refused, as it would be met by almost any run.
pub fn parse_percentage(text: &str) -> Result<f64, String> {
    let is_meant = |share: &f64| (0.0..=100.0).contains(share) && (text.ends_with('%') || share.fract() == 0.0);
    let share = text.trim_end_matches('%').trim().parse().ok().filter(is_meant);
    share.ok_or_else(|| format!("{text:?} is not a percentage from 0% to 100%, such as 90%"))
}

pub fn parse_url(text: &str) -> Result<url::Url, String> {
    let url = url::Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
    url.filter(|url| url.query().is_none() && url.fragment().is_none()).ok_or_else(|| not_a_base_url(text))
}

/// What is wrong with the URL may be that it holds a credential, so its user and its query are not shown.
fn not_a_base_url(text: &str) -> String {
    format!(
        "{:?} is not a base URL such as http://127.0.0.1:8080, with no query{}",
        text.rsplit('@').next().and_then(|it| it.split(['?', '#']).next()).unwrap_or_default(),
        if text.contains('@') { "; percent-encode any #, / or ? in its password" } else { "" }
    )
}
