//! A finding as a Bash script of curl commands, for someone who does not have Wireproof.

use memchr::memmem;

use super::printable;
use crate::binding::Identity;
use crate::binding::query::encode;
use crate::run::{CaseResult, Exchange, Trace};
use crate::spec::Spec;

/// So much of a fresh identifier is drawn anew. It is the part that no case cuts or splits.
const RENEWED: usize = 5;

const FUNCTIONS: &str = r#"fresh() { head -c 4096 /dev/urandom | LC_ALL=C tr -dc "$1" | cut -c 1-5; }
upper() { printf %s "$1" | tr a-z A-Z; }
encoded() { printf %s "$1" | sed 's/%/%25/g; s/+/%2B/g; s,/,%2F,g; s/=/%3D/g; s/\$/%24/g'; }
# What the last reply has after the Nth $2, up to $3.
taken() { local rest=$reply n; for ((n = 0; n < $1; n++)); do rest=${rest#*"$2"}; done; printf %s "${rest%%"$3"*}"; }
# Shows the last reply, less any bytes that would drive the terminal.
show() { printf '%s\n\n' "$reply" | LC_ALL=C tr -d '\000-\010\013-\037\177'; }
"#;

/// One word of a shell command.
pub fn quoted(text: &str) -> String {
    let is_plain =
        !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-./:=@".contains(&byte));
    if is_plain { text.to_owned() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}

/// How the script reaches the endpoint.
pub struct Access<'a> {
    pub url: &'a str,
    /// From `-H`, with `${NAME}` for a credential.
    pub headers: &'a [(String, String)],
}

struct Script<'s> {
    spec: &'s Spec,
    /// Text of the recorded requests, and the shell word that takes its place.
    replacements: Vec<(String, String)>,
}

impl Script<'_> {
    /// The length of the `${NAME}` or `${NAME:START:LENGTH}` that stands for a credential at the start of `text`.
    fn credential(&self, text: &str) -> Option<usize> {
        let inner = text.strip_prefix("${")?.split_once('}')?.0;
        let (name, range) = inner.split_once(':').unwrap_or((inner, ""));
        let is_range = range.bytes().all(|byte| byte.is_ascii_digit() || byte == b':');
        (is_range && self.spec.profile.secrets.names().any(|own| own == name)).then_some(inner.len() + 3)
    }

    fn word(&self, mut text: &str) -> String {
        let (mut word, mut literal) = (String::new(), String::new());
        while let Some(character) = text.chars().next() {
            let replaced =
                self.replacements.iter().filter(|(old, _)| text.starts_with(old)).max_by_key(|(old, _)| old.len());
            let replaced = replaced
                .map(|(old, new)| (old.len(), new.as_str()))
                .or_else(|| self.credential(text).map(|length| (length, &text[..length])));
            let (length, expansion) = match replaced {
                Some((length, new)) => (length, format!("\"{new}\"")),
                None if character.is_control() && character != '\n' => (
                    character.len_utf8(),
                    character.to_string().bytes().map(|byte| format!("$'\\x{byte:02x}'")).collect(),
                ),
                None => (character.len_utf8(), String::new()),
            };
            if expansion.is_empty() {
                literal.push(character);
            } else {
                word.extend((!literal.is_empty()).then(|| quoted(&std::mem::take(&mut literal))));
                word.push_str(&expansion);
            }
            text = &text[length..];
        }
        if literal.is_empty() && !word.is_empty() { word } else { word + &quoted(&literal) }
    }

    fn command(&self, Exchange { request, .. }: &Exchange, access: &Access) -> String {
        let mut command = match str::from_utf8(&request.body) {
            _ if request.method == "GET" => "curl".to_owned(),
            Ok(text) if !text.contains('\0') => format!("printf %s {} | curl --data-binary @-", self.word(text)),
            _ => format!(
                "printf '{}' | curl --data-binary @-",
                request.body.iter().map(|byte| format!("\\{byte:03o}")).collect::<String>()
            ),
        };
        command.push_str(if request.is_http_1_0 { " -sSig --http1.0" } else { " -sSig --http1.1" });
        command.push_str(" --max-time 30 -H Expect:");
        let tls = &self.spec.profile.tls;
        let own =
            [("--cert", &tls.cert), ("--key", &tls.key)].into_iter().filter(|_| request.identity == Identity::Own);
        for (option, path) in [("--cacert", &tls.ca)]
            .into_iter()
            .chain(own)
            .filter_map(|(option, path)| Some((option, std::path::absolute(path.as_ref()?).ok()?)))
        {
            command.push_str(&format!(" {option} {}", quoted(&path.display().to_string())));
        }
        for (name, value) in request.headers.iter().chain(access.headers) {
            command.push_str(&format!(" -H {}", self.word(&format!("{name}: {value}"))));
        }
        format!("reply=$({command} --url \"$url\"{})\nshow\n", self.word(&request.path))
    }
}

/// The call of `taken` that finds a value where the recorded reply had it.
fn extraction(exchange: &Exchange, value: &str) -> Option<String> {
    let response = exchange.response.as_ref()?;
    let cookies = response
        .headers
        .iter()
        .filter(|(name, _)| name.eq_ignore_ascii_case("set-cookie"))
        .map(|(_, cookie)| format!(" {cookie};"));
    let text: String = cookies.chain([String::from_utf8_lossy(&response.body).into_owned()]).collect();
    let at = text.find(value)?;
    let name = text[..at]
        .trim_end_matches(|it: char| !it.is_alphabetic())
        .trim_end_matches("&gt")
        .trim_end_matches("><![CDATA");
    let before = &text[name.rfind(['<', ' ', ';', '{', ',']).unwrap_or(0)..at];
    let after = text[at + value.len()..].chars().next()?;
    let count = memmem::find_iter(&text.as_bytes()[..at], before).count();
    (!before.is_empty()).then(|| format!("taken {count} {} {}", quoted(before), quoted(&after.to_string())))
}

pub fn script(spec: &Spec, result: &CaseResult, trace: &Trace, access: &Access) -> String {
    let mut script = Script { spec, replacements: Vec::new() };
    let about: String = result.account_as_text().lines().map(|line| format!("#   {line}\n")).collect();
    let mut text = format!("#!/usr/bin/env bash\n# {}\n{about}set -eu\n", printable(&result.id));
    text += &format!(
        "url=${{WIREPROOF_URL:-}}\n[ -n \"$url\" ] || url={}\n{FUNCTIONS}\n",
        script.word(access.url.trim_end_matches('/'))
    );
    let heads: indexmap::IndexSet<_> = trace.drawn.iter().filter_map(|drawn| drawn.get(..RENEWED)).collect();
    for (number, head) in heads.into_iter().enumerate() {
        let is_number = head.bytes().all(|byte| byte.is_ascii_digit());
        text += &format!("id{number}=$(fresh {})\n", if is_number { "1-9" } else { "bcdfghjkmnpqrstvwz" });
        script.replacements.extend([
            (head.to_uppercase(), format!("$(upper \"$id{number}\")")),
            (head.to_owned(), format!("$id{number}")),
        ]);
    }
    let mut pending: Vec<_> = trace.saved.iter().filter(|value| value.len() >= RENEWED).enumerate().collect();
    for (index, exchange) in result.exchanges.iter().enumerate() {
        text += &format!("\n{}", script.command(exchange, access));
        let is_in = |later: &Exchange, value: &str| {
            memmem::find(&later.request.body, value.as_bytes()).is_some()
                || later.request.path.contains(value)
                || later.request.headers.iter().any(|(_, own)| own.contains(value))
        };
        pending.retain(|&(number, value)| {
            let is_used =
                result.exchanges[index + 1..].iter().any(|later| is_in(later, value) || is_in(later, &encode(value)));
            let Some(call) = extraction(exchange, value).filter(|_| is_used) else { return is_used };
            text += &format!("value{number}=$({call})\n");
            script.replacements.extend([
                (encode(value), format!("$(encoded \"$value{number}\")")),
                (value.clone(), format!("$value{number}")),
            ]);
            false
        });
    }
    text
}
