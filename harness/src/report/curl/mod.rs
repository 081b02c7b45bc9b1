//! A finding as a Bash script of curl commands, for someone who does not have Wireproof.
//!
//! It is written from the exchanges as they were sent. Each credential becomes its variable, each fresh identifier a
//! new one, and each value from a reply whatever the reply then has.

mod access;
mod shell;

use std::sync::LazyLock;

use super::printable;
use crate::binding::{FORM, Request};
use crate::generate::contract::names;
use crate::results::{CaseResult, Finding, HttpExchange, Trace};
use crate::target::redact::TextKind;
use crate::target::{Secrets, joined_headers};
use crate::xml;
pub use access::Access;
use indexmap::IndexSet;
use memchr::memmem;
use regex::Regex;
pub use shell::quoted;
use shell::{FUNCTIONS, Substitution, call, credentials_in, respelled, word};

/// The script draws this many leading characters of a fresh identifier anew. No case cuts or splits those.
const RENEWED: usize = 5;

const SHOW: &str = r#"# Shows the last reply, less any bytes that would drive the terminal.
show() { printf '%s\n\n' "$reply" | tr -d '\000-\010\013-\037\177'; }"#;

struct Script<'s> {
    access: Access<'s>,
    /// The start of each fresh identifier, under its variable. They are found as credentials are, in any spelling.
    identifiers: Secrets,
    /// The values that earlier replies gave, under their variables.
    values: Vec<(String, &'s str)>,
}

impl Script<'_> {
    fn substitutions(&self, text: &str, is_url_encoded: bool) -> Vec<Substitution> {
        let credentials = credentials_in(text, TextKind::Data, self.access.secrets);
        with_credentials(self.renewed_in(text, is_url_encoded), credentials)
    }

    /// What differs each time that the script is run: fresh identifiers, and values from replies.
    fn renewed_in(&self, text: &str, is_url_encoded: bool) -> Vec<Substitution> {
        let identifiers = self.identifiers.find(text.as_bytes(), TextKind::Data);
        let mut all: Vec<_> = identifiers.iter().map(|it| (it.range.clone(), respelled(text, it, false))).collect();

        for (name, value) in &self.values {
            let (written, expression) = match is_url_encoded {
                true => (crate::binding::query::encode(value), call("encoded", &format!("${name}"))),
                false => ((*value).to_owned(), format!("${name}")),
            };
            all.extend(occurrences(text, &written).map(|at| (at..at + written.len(), expression.clone())));
        }
        all
    }

    /// The start of a command: whatever writes the body into curl.
    fn body(&self, request: &Request) -> String {
        let utf16 = xml::utf16_text(&request.body);
        match utf16.as_deref().or(str::from_utf8(&request.body).ok()).filter(|text| !text.contains('\0')) {
            Some(text) => {
                let mut substitutions = self.substitutions(text, request.header("content-type") == Some(FORM));
                substitutions.extend(self.access.security_in(text));
                let text = word(text, substitutions);
                match utf16 {
                    Some(_) => format!("{{ printf '\\377\\376'; printf %s {text} | iconv -f UTF-8 -t UTF-16LE; }}"),
                    None => format!("printf %s {text}"),
                }
            }
            None => {
                let mut bytes = request.body.clone();
                self.access.secrets.hide_body(&mut bytes);
                format!("printf '{}'", bytes.iter().map(|byte| format!("\\{byte:03o}")).collect::<String>())
            }
        }
    }

    /// Each cookie that the endpoint set takes the value that it sets this time.
    fn header(&self, request: &Request, name: &str, value: &str) -> String {
        // That is how curl is told to send a header with no value.
        let line = if value.is_empty() { format!("{name};") } else { format!("{name}: {value}") };
        let mut substitutions = self.renewed_in(&line, false);
        let given = request.header("cookie").filter(|_| name == "cookie").unwrap_or_default();
        for (cookie, (name, _)) in given.split("; ").filter_map(|cookie| Some((cookie, cookie.split_once('=')?))) {
            let value = line.rfind(cookie).map(|at| at + name.len() + 1..at + cookie.len());
            substitutions.extend(value.map(|range| (range, format!("$(cookie {})", word(name, Vec::new())))));
        }
        word(&line, with_credentials(substitutions, self.access.credentials_in_header(name, value)))
    }

    fn command(&self, request: &Request) -> String {
        let mut command = match request.method.as_str() {
            "GET" => "curl".to_owned(),
            _ => format!("{} | curl --data-binary @-", self.body(request)),
        };
        command += if request.is_http_1_0 { " -sSig --http1.0" } else { " -sSig --http1.1" };
        command += " --max-time 30 -H Expect:";
        command += &self.access.options(request.identity);
        for (name, value) in joined_headers(&request.headers, self.access.http.map_or(&[], |http| http.headers())) {
            command += &format!(" -H {}", self.header(request, &name, &value));
        }
        format!("{command} --url \"$url\"{}", word(&request.path, self.substitutions(&request.path, true)))
    }
}

/// A session's token or cookie is a credential too. The script takes a new one from a reply where it can, as the one
/// that was recorded has expired.
fn with_credentials(mut renewed: Vec<Substitution>, mut credentials: Vec<Substitution>) -> Vec<Substitution> {
    credentials.retain(|(own, _)| !renewed.iter().any(|(other, _)| other.start <= own.start && own.end <= other.end));
    renewed.append(&mut credentials);
    renewed
}

/// Where a text has a value from a reply. A short one, such as the id 7, counts only as the whole of an identifier.
fn occurrences<'t>(text: &'t str, value: &'t str) -> impl Iterator<Item = usize> {
    let is_identifier = move |at: &usize| {
        let end_tag = text[at + value.len()..].strip_prefix("</").and_then(|rest| rest.split('>').next());
        let name = end_tag.and_then(|tag| tag.rsplit(':').next());
        text[..*at].ends_with('>') && name.is_some_and(|name| names::is_key(name) || names::is_filler(name))
    };
    text.match_indices(value).map(|(at, _)| at).filter(move |at| value.len() >= RENEWED || is_identifier(at))
}

/// The call of the script's function `taken` that finds a value where the recorded reply had it.
fn extraction(exchange: &HttpExchange, value: &str, access: Access) -> Option<String> {
    let text = String::from_utf8_lossy(&exchange.response.as_ref()?.body);
    let at = occurrences(&text, value).next()?;
    let name = text[..at]
        .trim_end_matches(|it: char| !it.is_alphabetic())
        .trim_end_matches("&gt")
        .trim_end_matches("><![CDATA");
    let before = &text[name.rfind(['<', ' ', ';', '{', ',']).unwrap_or(0)..at];
    let after = text[at + value.len()..].chars().next()?;
    let count = memmem::find_iter(&text.as_bytes()[..at], before).count();
    (!before.is_empty()).then(|| format!("taken {count} {} {}", access.word(before), access.word(&after.to_string())))
}

fn is_sent_in(exchange: &HttpExchange, value: &str) -> bool {
    let request = &exchange.request;
    let text = [&request.path, &*String::from_utf8_lossy(&request.body)].concat();
    [value, &crate::binding::query::encode(value)].iter().any(|it| occurrences(&text, it).next().is_some())
}

/// The lines that draw identifiers and send the requests.
fn steps(exchanges: &[HttpExchange], trace: &Trace, findings: &[Finding], access: Access) -> String {
    let (mut script, mut text) =
        (Script { access, identifiers: Secrets::default(), values: Vec::new() }, String::new());
    let heads: IndexSet<_> = trace.drawn.iter().filter_map(|drawn| drawn.get(..RENEWED)).collect();
    for (number, head) in heads.into_iter().enumerate() {
        let is_number = head.bytes().all(|byte| byte.is_ascii_digit());
        text += &format!("id{number}=$(fresh {})\n", if is_number { "1-9" } else { "bcdfghjkmnpqrstvwz" });
        script.identifiers.add(&format!("id{number}"), head);
    }

    let keeps_cookies = exchanges.iter().any(|exchange| exchange.request.header("cookie").is_some());
    let mut pending = Vec::from_iter(&trace.captured);
    for (index, exchange) in exchanges.iter().enumerate() {
        text += "\n";
        for finding in findings.iter().filter(|finding| finding.exchange == Some(index)).take(3) {
            let expected = format!("Expected of the next reply: {} ({})", finding.expected, finding.rule);
            text += &format!("printf '%s\\n' {}\n", quoted(&printable(&expected)));
        }
        let (command, later) = (script.command(&exchange.request), &exchanges[index + 1..]);
        if exchange.is_concurrent {
            text += &format!("{{ reply=$({command}); show; }} &\n");
            text += if later.first().is_some_and(|next| next.is_concurrent) { "" } else { "wait\n" };
            continue;
        }
        text += &format!("reply=$({command})\nshow\n");
        text += if keeps_cookies { "replies=${replies:-}$reply$'\\n'\n" } else { "" };

        pending.retain(|value| {
            let is_used = later.iter().any(|later| is_sent_in(later, value));
            let Some(call) = extraction(exchange, value, access).filter(|_| is_used) else { return is_used };
            let name = format!("value{}", script.values.len());
            text += &format!("{name}=$({call})\n");
            script.values.push((name, value));
            false
        });
    }
    text
}

/// A file of its own, which starts with what went wrong.
pub fn script(shown: &CaseResult, commands: &str) -> String {
    let about: String = shown.account().lines().map(|line| format!("#   {line}\n")).collect();
    format!("#!/usr/bin/env bash\n# {}\n{about}{commands}", printable(&shown.id))
}

/// `shown` is the result with its credentials hidden, and `exchanges` are as they were sent.
pub fn commands(shown: &CaseResult, exchanges: &[HttpExchange], trace: &Trace, access: Access) -> String {
    static VARIABLE: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r#""(?:\$created|client_secret=)?\$\{(\w+)[:}]"#).expect("the pattern is fixed"));

    let identities: Vec<_> = exchanges.iter().map(|exchange| exchange.request.identity).collect();
    let work = access.preamble(&identities) + &steps(exchanges, trace, &shown.findings, access);

    // An unset variable would end only the subshell that reads it, so each is demanded first.
    let named = VARIABLE.captures_iter(&work).filter_map(|found| Some(found.get(1)?.as_str()));
    let credentials: IndexSet<_> = named.filter(|name| access.secrets.has(name)).collect();
    let demands: String =
        credentials.iter().map(|name| format!(": \"${{{name}:?set it to the credential}}\"\n")).collect();
    let is_called = |name: &str| work.contains(&format!("$({name} "));
    let functions: String =
        FUNCTIONS.iter().filter(|(name, _)| is_called(name)).map(|(_, text)| format!("{text}\n")).collect();

    format!(
        "set -eu\nexport LC_ALL=C\n{demands}{SHOW}\n{functions}\
         url=${{WIREPROOF_URL:-}}\n[ -n \"$url\" ] || url={}\n\n{work}",
        access.url(),
    )
}
