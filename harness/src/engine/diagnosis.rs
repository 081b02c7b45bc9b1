//! Says in a few lines why a run cannot go on, and what is likely to mend that.

use super::Shared;
use super::play::Played;
use crate::binding::Response;
use crate::exchange::obstacle::Obstacle;
use crate::exchange::reply::looks_like_html;
use crate::generate::Case;
use crate::results::{Diagnosis, HttpExchange};
use crate::spec::{ReplyCode, Spec, word_list};
use crate::target::HttpTarget;
use crate::words::quote;

/// The exchange that went wrong, with what is needed to say why.
struct Evidence<'e> {
    spec: &'e Spec,
    http: Option<&'e HttpTarget>,
    obstacle: Option<&'e Obstacle>,
    outcome: Option<&'e ReplyCode>,
    exchange: Option<&'e HttpExchange>,
    service: &'e str,
    got: String,
}

/// Why a service's plainest request did not get through. `accepted` are the services whose own did.
pub fn preflight(shared: &Shared, case: &Case, played: &Played, accepted: &[&str]) -> Diagnosis {
    let evidence = Evidence::new(shared, played);
    let step = &case.scenario.steps[played.culprit.as_ref().map_or(0, |culprit| culprit.step)];
    let outcome = match evidence.obstacle {
        Some(Obstacle::Unreachable | Obstacle::SetUp(_)) => "did not get to",
        Some(Obstacle::Silence | Obstacle::Gateway) => "got no answer from the endpoint at",
        _ => "was refused at",
    };

    let mut details = vec![("request", format!("{}, as {}", case.id, evidence.request_line()))];
    details.push(("path", evidence.origin_of_url()));
    let fixtures = step
        .request()
        .into_iter()
        .flat_map(|it| shared.spec.fixtures_of(it))
        .map(|name| shared.spec.describe_fixture(name));
    details.extend(Some(("fixtures", Vec::from_iter(fixtures).join(", "))).filter(|(_, text)| !text.is_empty()));
    details.extend(evidence.findings());
    if !accepted.is_empty() {
        let key = format!("services.{}", evidence.service);
        let works =
            format!("`{}` accepted theirs; if this one is not offered, set {key} = false", accepted.join("`, `"));
        details.push(("services", works));
    }
    if played.culprit.is_some() {
        details.push(("else", "if the set-up is right, the endpoint is at fault, and --no-preflight judges it".into()));
    }
    Diagnosis::new(format!("the plainest valid request {outcome} {}, so nothing was judged", evidence.url()), details)
}

/// Why a run stops in the middle. `witness` is how a case that should work went.
pub(super) fn outage(shared: &Shared, witness: &Played, has_worked: bool, last_sent: Vec<String>) -> Diagnosis {
    let evidence = Evidence::new(shared, witness);
    let (url, is_denied) = (evidence.url(), evidence.obstacle.is_some_and(Obstacle::concerns_credentials));
    let cause = match (has_worked, is_denied) {
        (false, _) => format!("no request gets through to {url}"),
        (true, true) => format!("the endpoint has stopped taking the credentials at {url}"),
        (true, false) => format!("the endpoint has stopped answering at {url}"),
    };

    let mut details = vec![("request", evidence.request_line())];
    if !has_worked {
        details.extend(evidence.findings());
        return Diagnosis::new(cause, details);
    }
    details.push(("got", format!("{}, to a request that worked before", evidence.got)));
    details.extend(evidence.proxy());
    details.push(("mend", evidence.mend_after_working(shared.settings.patience)));
    if !is_denied {
        details.push(("last sent", "one of these may have brought it down:".into()));
        details.extend(last_sent.into_iter().map(|request| ("", request)));
    }
    Diagnosis::new(cause, details)
}

impl<'e> Evidence<'e> {
    fn new(shared: &'e Shared, played: &'e Played) -> Self {
        let (trouble, culprit) = (played.trouble.as_ref(), played.culprit.as_ref());
        let place =
            trouble.map(|it| (it.exchange, &it.service)).or(culprit.map(|it| (it.exchange, &it.channel.service)));
        let finding = played.result.findings.first().map(|finding| &finding.got);
        Self {
            spec: shared.spec,
            http: shared.target.as_http(),
            obstacle: trouble.map(|trouble| &trouble.obstacle),
            outcome: culprit.and_then(|culprit| culprit.code.as_ref()),
            exchange: place.and_then(|(index, _)| played.result.exchanges.get(index)).or(played.unsent.as_ref()),
            service: place.map_or("", |(_, service)| service),
            got: match trouble {
                Some(trouble) if let Obstacle::SetUp(error) = &trouble.obstacle => error.cause.clone(),
                _ => trouble.map(|it| &it.got).or(finding).unwrap_or(&played.result.detail).clone(),
            },
        }
    }

    fn response(&self) -> Option<&Response> {
        self.exchange?.response.as_ref()
    }

    fn url_of(&self, path: &str) -> String {
        self.http.map_or_else(|| path.to_owned(), |http| http.url_of(path))
    }

    fn url(&self) -> String {
        self.url_of(self.exchange.map_or("", |exchange| exchange.request.path_and_query().0))
    }

    fn request_line(&self) -> String {
        let line = |it: &HttpExchange| format!("{} {}", it.request.method, self.url_of(&it.request.path));
        self.exchange.map_or_else(|| self.url(), line)
    }

    fn service_path(&self) -> &str {
        self.spec.profile.services.get(self.service).map_or("", String::as_str)
    }

    fn origin_of_url(&self) -> String {
        format!("target.services.{} = {:?}, after the target's URL", self.service, self.service_path())
    }

    /// What came back, by which way, and what to do.
    fn findings(&self) -> Vec<(&'static str, String)> {
        let challenge = self.response().and_then(|response| response.header("www-authenticate"));
        let challenge = challenge.map_or(String::new(), |it| format!("; WWW-Authenticate: {}", quote(it)));
        [Some(("got", format!("{}{challenge}", self.got))), Some(("mend", self.mend())), self.proxy()]
            .into_iter()
            .flatten()
            .collect()
    }

    /// A business code or a SOAP fault shows that the proxy did its part.
    fn proxy(&self) -> Option<(&'static str, String)> {
        let proxy =
            self.http?.proxy().filter(|_| !matches!(self.outcome, Some(ReplyCode::Code(..) | ReplyCode::Fault(_))))?;
        Some(("proxy", format!("it went through {proxy}; {}", proxy.mend())))
    }

    fn credentials_source(&self) -> &'static str {
        self.http.map_or("", |http| http.authorization().source())
    }

    fn mend(&self) -> String {
        let status = self.response().map_or(0, |response| response.status);
        let is_page = self.response().is_some_and(|response| looks_like_html(&response.body));
        let key = format!("target.services.{}", self.service);
        if let Some(mend) = self.mend_doubled_path().filter(|_| status != 0 && self.outcome.is_none_or(is_bare_status))
        {
            return mend;
        }
        match self.obstacle {
            Some(Obstacle::SetUp(error)) => error.mend.clone(),
            Some(Obstacle::Unreachable) if self.http.is_some_and(|http| http.proxy().is_some()) => {
                "see that the proxy and the endpoint are running, and that the proxy's URL has any password that it wants".into()
            }
            Some(Obstacle::Unreachable) => "see that it is running, and that the URL has its host and port".into(),
            Some(Obstacle::Silence | Obstacle::CutOff) => {
                "see that the URL has the right scheme and port, and give a slow endpoint a longer --timeout".into()
            }
            Some(Obstacle::Gateway) => "a gateway answered in its place; see that the service behind that is up".into(),
            Some(Obstacle::ProxyDenied) => {
                "a proxy wants a password; give it in the proxy's variable, as http://USER:PASSWORD@HOST:PORT".into()
            }
            Some(Obstacle::NoSuchPath) if status == 405 => format!("that path does not take this method; see to {key}"),
            Some(Obstacle::NoSuchPath) => format!("there is nothing at that path; see to {key} and the URL"),
            Some(Obstacle::Redirect) => self.mend_redirect(),
            Some(Obstacle::LoginPage) => format!("that is a login page; {GET_PAST_LOGIN}"),
            Some(Obstacle::Denied) => self.mend_denial(status),
            Some(Obstacle::SecurityFault) if self.spec.profile.username_token.is_some() => {
                "see to the user, the password and password_type under [target.auth.wsse], and to this machine's clock"
                    .into()
            }
            Some(Obstacle::SecurityFault) => "it wants WS-Security; add [target.auth.wsse] to the profile".into(),
            _ if matches!(self.outcome, Some(ReplyCode::Code(..))) => {
                "see that those fixtures exist on the endpoint; `wireproof init` writes a profile to put yours in"
                    .into()
            }
            _ if is_page && status < 400 => format!("a web page is there, and not the service; see to {key}"),
            _ if status == 400 && self.url().starts_with("http:") && self.got.contains("HTTPS") => {
                "that port speaks TLS; try https:// in the URL".into()
            }
            _ => format!("see that {key} is the path of this very service, and that those fixtures exist there"),
        }
    }

    fn mend_after_working(&self, patience: std::time::Duration) -> String {
        let renews = self.http.is_some_and(|http| http.authorization().can_renew());
        match self.obstacle {
            Some(Obstacle::SetUp(error)) => error.mend.clone(),
            Some(obstacle) if obstacle.concerns_credentials() && renews => {
                format!(
                    "a new token from {} was refused too; see whether the caller is blocked",
                    self.credentials_source()
                )
            }
            Some(obstacle) if obstacle.concerns_credentials() => {
                "if a token has expired, have it renewed by --token-command or [target.auth.oauth2]; else see whether \
                 a firewall has blocked the caller"
                    .into()
            }
            _ => format!("it stayed so for {patience:?}; see its log, or give it longer to come back with --wait"),
        }
    }

    /// The target's URL ends with what a service's path starts with.
    fn mend_doubled_path(&self) -> Option<String> {
        let base = self.url_of("/");
        let base = base.trim_end_matches('/');
        let own_path = &base[base.match_indices('/').nth(2)?.0..];
        let is_repeated = |end: &str| {
            self.spec.profile.services.values().any(|path| {
                let (head, rest) = path.split_at_checked(end.len()).unwrap_or_default();
                head.eq_ignore_ascii_case(end) && (rest.is_empty() || rest.starts_with(['/', '?']))
            })
        };
        let doubled = own_path.match_indices('/').map(|(at, _)| &own_path[at..]).find(|end| is_repeated(end))?;
        let shorter = &base[..base.len() - doubled.len()];
        Some(format!("the path is doubled, as each service's path goes after the target's URL; make that {shorter}"))
    }

    fn mend_redirect(&self) -> String {
        let location = self.response().and_then(|response| response.header("location")).unwrap_or_default();
        let there =
            url::Url::parse(&self.url()).and_then(|url| url.join(location)).map(String::from).unwrap_or_default();
        let is_login = word_list!("login-url-signs").iter().any(|it| location.to_lowercase().contains(it));
        match there.strip_suffix(self.service_path()) {
            Some(base) if !base.contains('?') => format!("a redirect is never followed; make the target's URL {base}"),
            _ if is_login => format!("it leads to a login page; {GET_PAST_LOGIN}"),
            _ => format!(
                "a redirect is never followed; if the service is there, put that in target.services.{}",
                self.service
            ),
        }
    }

    fn mend_denial(&self, status: u16) -> String {
        let challenges = self.response().into_iter().flat_map(|response| &response.headers);
        let challenges = challenges.filter(|(name, _)| name.eq_ignore_ascii_case("www-authenticate"));
        let words =
            challenges.flat_map(|(_, value)| value.split(',')).filter_map(|part| part.split_whitespace().next());
        let offered: Vec<_> = words.map(str::to_lowercase).collect();
        let asks_for = |scheme: &&str| offered.contains(&scheme.to_lowercase());

        let unsupported: Vec<_> = ["NTLM", "Negotiate", "Digest"].into_iter().filter(asks_for).collect();
        let supported = ["Bearer", "Basic"].into_iter().find(asks_for);
        match (supported, self.credentials_source()) {
            (None, _) if !unsupported.is_empty() => format!(
                "it asks for {} authentication, which is not supported; have Basic or a token turned on for the test",
                crate::words::either(unsupported)
            ),
            (Some("Basic"), "") => "it asks for Basic authentication; add [target.auth.basic] to the profile".into(),
            (Some(_), "") => {
                "it asks for a Bearer token; add [target.auth.oauth2] to the profile, or pass --token-command".into()
            }
            (None, "") if status == 403 => {
                "it may want an API key (-H), [target.auth], a client certificate ([target.tls]), or a caller at \
                 another address"
                    .into()
            }
            (None, "") => "it names no scheme that is known; give credentials under [target.auth], or with -H".into(),
            (_, source) if status == 403 => {
                format!("the credentials from {source} are not allowed here; see to their rights")
            }
            (Some(scheme), source) => {
                format!("it asks for {scheme}, and refused the credentials from {source}; see to them")
            }
            (None, source) => format!("it refused the credentials from {source}; see to them"),
        }
    }
}

const GET_PAST_LOGIN: &str =
    "give the gateway a token ([target.auth] or --token-command) or a session (-H 'Cookie: ...')";

fn is_bare_status(outcome: &ReplyCode) -> bool {
    matches!(outcome, ReplyCode::Http(_))
}
