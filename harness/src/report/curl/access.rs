//! The parts of a script that get it let in: certificates, the Authorization header and WS-Security.

use std::sync::LazyLock;

use regex::Regex;

use super::shell::{Substitution, call, credentials_in, word};
use crate::binding::{Identity, security};
use crate::spec::{HttpAuth, PasswordForm, Spec};
use crate::target::auth::{Method, TOKEN};
use crate::target::redact::{TextKind, variable_name};
use crate::target::{HttpTarget, Secrets, tls};

/// How a script reaches the endpoint.
#[derive(Clone, Copy)]
pub struct Access<'a> {
    pub spec: &'a Spec,
    /// `None` in process.
    pub http: Option<&'a HttpTarget>,
    pub secrets: &'a Secrets,
}

impl Access<'_> {
    /// One word for text that may hold credentials.
    pub fn word(&self, text: &str) -> String {
        word(text, credentials_in(text, TextKind::Data, self.secrets))
    }

    /// One word for a header, whose name stays as it is.
    pub fn header(&self, name: &str, value: &str) -> String {
        word(&format!("{name}: {value}"), self.credentials_in_header(name, value))
    }

    /// The credentials in the value of the line `name: value`.
    pub(super) fn credentials_in_header(&self, name: &str, value: &str) -> Vec<Substitution> {
        let (found, start) = (credentials_in(value, TextKind::of_header(name), self.secrets), name.len() + ": ".len());
        found.into_iter().map(|(range, variable)| (start + range.start..start + range.end, variable)).collect()
    }

    /// An expression for a setting that is a credential as a whole, however short it is.
    fn variable_of(&self, value: &str) -> String {
        let credential = self.spec.profile.credentials.iter().find(|it| it.value == value);
        let joined = || format!("$(printf %s {})", self.word(value));
        credential.map_or_else(joined, |it| format!("${{{}}}", variable_name(&it.variable)))
    }

    /// The base URL, as one word.
    pub fn url(&self) -> String {
        let url = self.http.map_or_else(|| self.spec.base_url().to_owned(), HttpTarget::shown_url);
        let user = format!("${{{}}}", crate::target::redact::URL_USER);
        let marked = url.find(&user).map(|at| (at..at + user.len(), user.clone()));
        word(&url, marked.into_iter().chain(credentials_in(&url, TextKind::Data, self.secrets)).collect())
    }

    /// The lines that fetch or demand whatever [`Self::options`] and [`Self::security_in`] refer to.
    pub fn preamble(&self, identities: &[Identity]) -> String {
        let mut lines = String::new();
        match self.http.map(|http| &http.authorization().method) {
            Some(Method::Command(_)) => {
                lines += &format!(
                    "token=${{{TOKEN}:?this script cannot run your --token-command; set {TOKEN} to what that prints}}\n\
                     case $token in *' '*) ;; *) token=\"Bearer $token\" ;; esac\n"
                );
            }
            Some(Method::OAuth(service)) => {
                let (settings, tls) = (&service.settings, self.tls_options(Identity::Own, false));
                let (id, secret) = (self.word(&settings.client_id), self.variable_of(&settings.client_secret));
                let client = match service.sends_secret_in_form() {
                    true => format!("--data-urlencode client_id={id} --data-urlencode \"client_secret={secret}\""),
                    false => format!("-u \"$(encoded {id}):{}\"", call("encoded", &secret)),
                };
                let field = |(name, value)| format!(" --data-urlencode {}", self.word(&format!("{name}={value}")));
                let (form, url): (String, _) = (settings.form().map(field).collect(), self.word(&service.url()));
                lines += &format!(
                    "token=$(curl -sSfg --max-time 30{tls} {client}{form} --url {url})\n\
                     token=\"Bearer $(printf %s \"$token\" | sed -n 's/.*\"access_token\" *: *\"\\([^\"]*\\)\".*/\\1/p' | tr -d '\\\\')\"\n"
                );
            }
            _ => {}
        }
        if identities.contains(&Identity::Untrusted) {
            lines += "# A certificate that no endpoint should trust.\n\
                      untrusted=$(mktemp)\ntrap 'rm -f \"$untrusted\"' EXIT\n\
                      openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=untrusted.example.com -keyout - 2>/dev/null >\"$untrusted\"\n";
        }
        lines + &self.security_function().unwrap_or_default()
    }

    /// curl's options for the certificate and the Authorization header, each after a space.
    pub fn options(&self, identity: Identity) -> String {
        let authorization = match (self.http.map(|http| &http.authorization().method), &self.spec.profile.http_auth) {
            (Some(Method::Command(_) | Method::OAuth(_)), _) => " -H \"authorization: $token\"".to_owned(),
            (Some(Method::Basic { .. }), Some(HttpAuth::Basic(login))) => {
                format!(" -u {}:\"{}\"", self.word(&login.username), self.variable_of(&login.password))
            }
            _ => String::new(),
        };
        self.tls_options(identity, true) + &authorization
    }

    /// A token service may have a public certificate, and curl's `--cacert` would shut that out.
    fn tls_options(&self, identity: Identity, is_endpoint: bool) -> String {
        let settings = &self.spec.profile.tls;
        let file = |option: &str, path: &std::path::PathBuf| {
            let whole = std::path::absolute(path).unwrap_or_else(|_| path.clone());
            format!(" --{option} {}", self.word(&whole.display().to_string()))
        };
        let is_on_target =
            matches!(&self.spec.profile.http_auth, Some(HttpAuth::OAuth(it)) if it.token_url.starts_with('/'));
        let mut options: String =
            settings.ca.iter().filter(|_| is_endpoint || is_on_target).map(|it| file("cacert", it)).collect();

        match identity {
            Identity::None => {}
            Identity::Untrusted => options += " --cert \"$untrusted\"",
            Identity::Own => {
                for (option, path) in [("cert", &settings.cert), ("key", &settings.key)] {
                    options.extend(path.iter().map(|path| file(option, path)));
                    let form =
                        path.as_deref().map(|path| tls::form_of(path, option == "key")).filter(|it| *it != "PEM");
                    options.extend(form.map(|form| format!(" --{option}-type {form}")));
                }
                let passphrase = settings.passphrase.iter().filter(|it| !it.is_empty());
                options.extend(passphrase.map(|it| format!(" --pass \"{}\"", self.variable_of(it))));
            }
        }
        options
    }

    /// A recorded WS-Security header has expired, and its nonce is used up, so a new one takes its place.
    pub fn security_in(&self, body: &str) -> Option<Substitution> {
        static HEADER: LazyLock<Regex> =
            LazyLock::new(|| Regex::new(r"(?s)<\w+:Security\s.*?</\w+:Security>").expect("the pattern is fixed"));
        self.spec.profile.username_token.as_ref()?;
        Some((HEADER.find(body)?.range(), "$(security)".into()))
    }

    fn security_function(&self) -> Option<String> {
        let token = self.spec.profile.username_token.as_ref()?;
        let [nonce, created, expires, password] =
            ["nonce", "created", "expires", "password"].map(|name| format!("@{name}@"));
        let header = security::header_block(token, security::Stamp { nonce, created, expires, password });
        let header = header.write(Default::default());
        let marks = ["nonce", "created", "expires", "password"].into_iter().flat_map(|name| {
            let mark = format!("@{name}@");
            Vec::from_iter(header.match_indices(&mark).map(|(at, mark)| (at..at + mark.len(), format!("${name}"))))
        });
        // The user's name may come from the environment too.
        let header = word(&header, marks.chain(credentials_in(&header, TextKind::Data, self.secrets)).collect());

        let secret = self.variable_of(&token.password);
        let password = match token.password_type {
            PasswordForm::Text => call("xml", &secret),
            PasswordForm::Digest => format!(
                "$({{ printf %s \"$nonce\" | openssl base64 -d -A; printf %s \"$created{secret}\"; }} | openssl sha1 -binary | openssl base64)"
            ),
        };
        let lifetime = security::LIFETIME.as_secs();
        Some(format!(
            "# GNU's date, or else BSD's.\n\
             moment() {{ date -u -d \"@$1\" +%FT%TZ 2>/dev/null || date -u -r \"$1\" +%FT%TZ; }}\n\
             security() {{\n  \
               local now nonce created expires password\n  \
               now=$(date +%s) nonce=$(head -c 16 /dev/urandom | base64)\n  \
               created=$(moment \"$now\") expires=$(moment $((now + {lifetime})))\n  \
               password={password}\n  \
               printf %s {header}\n\
             }}\n"
        ))
    }
}
