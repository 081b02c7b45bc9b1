//! Sends one case's requests with its cookies, and keeps the exchanges.

use std::sync::Barrier;
use std::sync::atomic::Ordering::Relaxed;

use crate::binding::{self, Request};
use crate::engine::Shared;
use crate::exchange::AnyRequest;
use crate::exchange::stop::Stop;
use crate::results::HttpExchange;
use crate::spec::Binding;
use crate::target::{Cookies, NoResponse};
use crate::threads::in_parallel;

/// One case's connection to the target.
pub struct Wire<'r> {
    shared: &'r Shared<'r>,
    cookies: Cookies<'r>,
    pub exchanges: Vec<HttpExchange>,
    /// A request that never left, as there was no connection.
    pub unsent: Option<HttpExchange>,
}

impl<'r> Wire<'r> {
    pub fn new(shared: &'r Shared<'r>) -> Self {
        Self { shared, cookies: Cookies::new(shared.spec.base_url()), exchanges: Vec::new(), unsent: None }
    }

    /// Whether the endpoint has set cookies in this run, and none in this case.
    pub fn lacks_a_cookie(&self) -> bool {
        self.cookies.is_empty() && self.shared.sets_cookies.load(Relaxed)
    }

    /// Sends the copies of one step at the same moment. Each result must then be given to `keep`.
    pub fn send(&self, copies: &[AnyRequest<'r>]) -> Result<Vec<(HttpExchange, Option<NoResponse>)>, Stop> {
        let shared = self.shared;
        let mut requests = copies.iter().map(|copy| self.addressed(copy.to_http())).collect::<Result<Vec<_>, _>>()?;
        shared.pace(copies.len());
        if let [only] = copies {
            shared.health.note_sent(only.describe());
            return Ok(vec![shared.exchange(requests.remove(0))]);
        }

        shared.health.note_sent(format!("{}, {} times at once", copies[0].describe(), copies.len()));
        let start = Barrier::new(copies.len());
        Ok(in_parallel(requests.len(), |copy| {
            let request = requests[copy].clone();
            start.wait();
            let (exchange, failure) = shared.exchange(request);
            (HttpExchange { is_concurrent: true, ..exchange }, failure)
        }))
    }

    fn addressed(&self, mut request: Request) -> Result<Request, Stop> {
        if !request.path.starts_with('/') {
            let elsewhere = || Stop::Skip("a reply gave a URL that is not on the target's own host".into());
            request.path = binding::query::below(self.shared.spec.base_url(), &request.path).ok_or_else(elsewhere)?;
        }
        Ok(self.cookies.add_to(request))
    }

    /// Keeps an exchange with a service, and gives the values of the cookies that it has set. It is an error, and no
    /// finding, if the request never left.
    pub fn keep(
        &mut self,
        service: &str,
        exchange: HttpExchange,
        failure: Option<&NoResponse>,
    ) -> Result<Vec<String>, Stop> {
        if let Some(failure @ (NoResponse::Unreachable(_) | NoResponse::SetUp(_))) = failure {
            self.unsent = Some(exchange);
            return Err(Stop::Error(failure.to_string()));
        }

        let cookies = exchange.response.as_ref().map(|response| self.cookies.keep(&exchange.request, response));
        let cookies = cookies.unwrap_or_default();
        if !cookies.is_empty() && !matches!(self.shared.spec.services[service].binding, Binding::Query) {
            self.shared.sets_cookies.store(true, Relaxed);
        }
        self.exchanges.push(exchange);
        Ok(cookies)
    }
}
