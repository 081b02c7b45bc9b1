//! Who is following a buy link: by gateway header, cookie, PIN or single sign-on.

use super::Provider;
use super::catalogue::Status;
use super::link::{Link, SIGN_ON};
use super::pages;
use super::visitor::Visitor;
use crate::mock::{Answer, World};

const COOKIE: &str = "qpass_visitor";

/// What came of finding out who a visitor is.
pub enum Arrival {
    /// With the cookie to set, if the visitor has only now become known.
    Known(Visitor, Option<String>),
    /// The enhanced flow: a PIN is on its way, and the advice of charge asks for it.
    Awaited,
    WrongPin,
    Page(Answer),
}

impl Provider {
    pub(super) fn identify(&mut self, link: &Link, world: &mut World) -> Arrival {
        let request = link.call.values;
        if let Some(number) = request.text("gateway") {
            return Arrival::Known(Visitor { number: number.to_owned(), pin: None }, None);
        }
        let cookies = link.call.request.header("cookie").unwrap_or_default().split(';');
        let token = cookies.filter_map(|cookie| cookie.trim().split_once('=')).find(|(name, _)| *name == COOKIE);
        if let Some(visitor) = token.and_then(|(_, token)| self.visitors.get(token)) {
            return Arrival::Known(visitor.clone(), None);
        }
        if !request.str("sms").eq_ignore_ascii_case("true") {
            return Arrival::Page(pages::redirect("link-sign-on", &link.url_under(SIGN_ON)));
        }
        let Some(number) = request.text("user") else { return Arrival::Page(pages::ask_number(link, false)) };
        if self.ledger.status(number, world) == Status::Unknown {
            return Arrival::Page(pages::error(link, "This number has no account."));
        }
        let sent = &mut self.ledger.account_mut(number).pin;
        match request.text("pin") {
            Some(pin) if sent.as_deref() == Some(pin) => {
                let visitor = Visitor { number: number.to_owned(), pin: sent.take() };
                Arrival::Known(visitor.clone(), Some(self.admit(visitor, world)))
            }
            Some(_) => Arrival::WrongPin,
            None => {
                *sent = Some(world.token(5));
                let is_enhanced = link.call.caller.is_secure() && link.call.request.method == "POST";
                if is_enhanced { Arrival::Awaited } else { Arrival::Page(pages::ask_pin(link)) }
            }
        }
    }

    /// The sign-on page takes any number, and sends the visitor back to the link.
    pub(super) fn sign_on(&mut self, link: &Link, world: &mut World) -> Answer {
        let request = link.call.values;
        let Some(number) = request.text("user").filter(|_| request.str("choice") == "sign-in") else {
            return pages::ask_number(link, true);
        };
        let cookie = self.admit(Visitor { number: number.to_owned(), pin: None }, world);
        pages::with_cookie(pages::redirect("link-sign-on", &link.url_under("")), Some(cookie))
    }

    fn admit(&mut self, visitor: Visitor, world: &mut World) -> String {
        let token = world.token(26);
        self.visitors.insert(token.clone(), visitor);
        format!("{COOKIE}={token}; Path=/; HttpOnly")
    }
}
