//! Responses that may come from something in front of the endpoint, and not from the endpoint itself.

use memchr::memmem;

use super::reply::{Reply, looks_like_html};
use crate::binding::Response;
use crate::spec::{Binding, ReplyCode, word_list};
use crate::target::{NoResponse, SetUpError};

/// What may have kept a request from the endpoint.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Obstacle {
    /// HTTP 401 or 403.
    Denied,
    /// A SOAP fault from WS-Security.
    SecurityFault,
    /// HTTP 407.
    ProxyDenied,
    /// HTTP 502 to 504, or a content delivery network's 520 to 530.
    Gateway,
    /// HTTP 404 or 405.
    NoSuchPath,
    Redirect,
    LoginPage,
    /// Any other failure that is not in the protocol's words, such as a maintenance page or a bare 500.
    Foreign,
    /// A reset or a timeout, with no byte of a response.
    Silence,
    /// A response that did not come to its end.
    CutOff,
    Unreachable,
    SetUp(SetUpError),
}

/// An obstacle that a case met where it expected none.
#[derive(Clone, Debug)]
pub struct Trouble {
    pub obstacle: Obstacle,
    /// Which of the case's exchanges met it.
    pub exchange: usize,
    pub service: String,
    /// What came back, in words.
    pub got: String,
}

impl Obstacle {
    pub fn of_failure(failure: &NoResponse) -> Self {
        match failure {
            NoResponse::Unreachable(_) => Self::Unreachable,
            NoResponse::Broken(_) => Self::Silence,
            NoResponse::Incomplete(_) => Self::CutOff,
            NoResponse::SetUp(error) => Self::SetUp(error.clone()),
        }
    }

    pub fn of_response(response: &Response, reply: &Reply, binding: &Binding) -> Option<Self> {
        Some(match response.status {
            502..=504 | 520..=530 => Self::Gateway,
            // Only the endpoint speaks in business codes.
            _ if matches!(reply.code, Some(ReplyCode::Code(..))) => return None,
            _ if reply.is_security_fault() => Self::SecurityFault,
            401 | 403 => Self::Denied,
            407 => Self::ProxyDenied,
            404 | 405 => Self::NoSuchPath,
            300..=399 => Self::Redirect,
            // A link may rightly lead to a page where its user signs in.
            200 if !matches!(binding, Binding::Query) && is_login_page(&response.body) => Self::LoginPage,
            _ if reply.has_code_of_success() => return None,
            _ => Self::Foreign,
        })
    }

    /// Whether new credentials might get past it.
    pub fn concerns_credentials(&self) -> bool {
        matches!(self, Self::Denied | Self::SecurityFault | Self::ProxyDenied | Self::Redirect | Self::LoginPage)
    }

    /// Whether it might pass with time.
    pub fn may_pass(&self) -> bool {
        matches!(self, Self::Gateway | Self::Silence | Self::CutOff | Self::Unreachable)
    }

    /// Whether a wrong endpoint could well answer so to everything. It then means trouble only once a request has
    /// worked.
    pub fn may_be_the_endpoint(&self) -> bool {
        matches!(self, Self::NoSuchPath | Self::Redirect | Self::LoginPage | Self::Foreign | Self::CutOff)
    }
}

fn is_login_page(body: &[u8]) -> bool {
    looks_like_html(body) && {
        let page = body.to_ascii_lowercase();
        word_list!("login-page-signs").iter().any(|sign| memmem::find(&page, sign.as_bytes()).is_some())
    }
}
