//! The pages of a buy-link purchase: plain HTML forms.

use maud::{DOCTYPE, Markup, html};

use super::catalogue::Offer;
use super::link::{Link, SIGN_ON};
use crate::binding::{HTML, Request, Response, TEXT};
use crate::mock::Answer;

/// What the advice of charge shows.
pub struct Advice<'a> {
    pub offer: Offer,
    pub cents: u64,
    /// The merchant's name and short code.
    pub merchant: Option<(&'a str, &'a str)>,
    /// For an access to what is owned already.
    pub accesses_left: Option<u32>,
    pub asks_pin: bool,
}

pub fn amount(cents: u64) -> String {
    format!("{}.{:02}", cents / 100, cents % 100)
}

fn page(rule: &'static str, status: u16, title: &str, body: Markup) -> Answer {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head { meta charset="utf-8"; meta name="viewport" content="width=device-width"; title { (title) } }
            body { h1 { (title) } (body) }
        }
    };
    Answer { page: Some(Response::new(status, HTML, page.into_string())), ..Answer::by(rule) }
}

pub fn redirect(rule: &'static str, location: &str) -> Answer {
    // A header holds only ASCII, and a line break in it would start another header.
    let escape = |byte: u8| if byte.is_ascii_graphic() { char::from(byte).to_string() } else { format!("%{byte:02X}") };
    let location: String = location.bytes().map(escape).collect();
    Answer { page: Some(Response::new(302, TEXT, "").with_header("location", &location)), ..Answer::by(rule) }
}

pub fn with_cookie(mut answer: Answer, cookie: Option<String>) -> Answer {
    if let Some((page, cookie)) = answer.page.as_mut().zip(cookie) {
        page.headers.push(("set-cookie".into(), cookie));
    }
    answer
}

pub fn error(link: &Link, cause: &str) -> Answer {
    page(
        "link-error-page",
        403,
        "Nothing was bought",
        html! { p { (cause) } a href=(link.cancel_url()) { "Back to the shop" } },
    )
}

pub fn ask_number(link: &Link, signs_on: bool) -> Answer {
    let form = html! {
        form method="post" action=(link.url_under(if signs_on { SIGN_ON } else { "" })) {
            label { "Your mobile number " input name="QUSERID" inputmode="numeric" pattern="[0-9]{10}" required; }
            " "
            button name=(link.field("choice")) value="sign-in" { (if signs_on { "Sign in" } else { "Send me a PIN" }) }
        }
    };
    page("link-page", 200, "Who are you?", form)
}

fn pin_fields(link: &Link) -> Markup {
    html! {
        input type="hidden" name="QUSERID" value=(link.call.values.str("user"));
        p { label { "The PIN that was sent to your phone " input name=(link.field("pin")) autocomplete="one-time-code"; } }
    }
}

pub fn ask_pin(link: &Link) -> Answer {
    let form = html! { form method="post" action=(link.url_under("")) { (pin_fields(link)) button { "Continue" } } };
    page("link-page", 200, "Enter your PIN", form)
}

pub fn advice(rule: &'static str, link: &Link, advice: &Advice) -> Answer {
    let (offer, name) = (advice.offer, advice.offer.get(link.profile, "id").unwrap_or_default());
    let days = offer.seconds() / 86_400;
    let access = match advice.accesses_left {
        Some(0) => "One more access, for an overage fee".to_owned(),
        Some(left) => format!("One of the {left} accesses that you have left"),
        None if offer.renews() => format!("A subscription that renews every {days} days"),
        None if offer.is_counted() => format!("Two accesses within {days} days"),
        None => "One day".to_owned(),
    };
    let body = html! {
        dl {
            dt { "Offer" } dd { (name) }
            dt { "Description" } dd { (link.call.values.text("description").unwrap_or(name)) }
            @if let Some((merchant, short_code)) = advice.merchant {
                dt { "Merchant" } dd { (merchant) }
                dt { "Short code" } dd { (short_code) }
            }
            dt { "Price" } dd { "$" (amount(advice.cents)) }
            dt { "Access" } dd { (access) }
        }
        form method="post" action=(link.url_under("")) {
            @if advice.asks_pin { (pin_fields(link)) }
            button name=(link.field("choice")) value="confirm" { "Confirm" }
            " "
            button name=(link.field("choice")) value="cancel" { "Cancel" }
        }
    };
    page(rule, 200, "Advice of charge", body)
}

/// Goes in place of the content when no content server is named.
pub fn stand_in(rule: &'static str, fetch: &Request) -> Answer {
    let body = html! {
        p { "A content server would now be sent this request:" }
        pre { (fetch.method) " " (fetch.path) "\n" (String::from_utf8_lossy(&fetch.body)) }
    };
    page(rule, 200, "Your content", body)
}
