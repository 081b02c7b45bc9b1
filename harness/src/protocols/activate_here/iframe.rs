//! The page that shows a line's keys or its download.

use maud::{DOCTYPE, Markup, html};

use super::ActivateHere;
use super::state::{Line, Order, Status};
use crate::binding::{HTML, Response};
use crate::message::Record;
use crate::mock::{Answer, World};

const LIFE_SECONDS: i64 = 30 * 60;

impl ActivateHere {
    pub(super) fn iframe_page(&self, request: &Record, world: &World) -> Answer {
        let session = self.sessions.get(request.str("session"));
        let Some((session, order)) = session.and_then(|it| Some((it, self.orders.get(&it.order)?))) else {
            return Answer::by("page-unknown");
        };
        if world.now().as_second() + order.age - session.opened > LIFE_SECONDS {
            return Answer::by("page-expired");
        }
        let (profile, line) = (world.profile(), &order.lines[session.line]);
        let culture = request.text("culture").or_else(|| order.partner.get(profile, "culture")).unwrap_or("en-GB");
        let items =
            items(order, line, request.str("display") == "Key", culture.starts_with("cs") || culture.starts_with("sk"));
        let class = line.product.type_name().to_lowercase().replace("injected", "injectedor");
        let page = html! {
            (DOCTYPE)
            html lang=(culture) {
                head { meta charset="utf-8"; title {} }
                body {
                    @if order.partner.get(profile, "html_version") == Some("1") {
                        div id="dataContainer" { table { @for item in &items { tr { td { (item) } } } } }
                    } @else {
                        div id="dataContainer" class=(class) { ul { @for item in &items { li { (item) } } } }
                    }
                }
            }
        };
        Answer { page: Some(Response::new(200, HTML, page.into_string())), ..Answer::by("page") }
    }
}

fn items(order: &Order, line: &Line, shows_keys: bool, is_czech: bool) -> Vec<Markup> {
    let words = |english, czech| if is_czech { czech } else { english };
    let message = |text| vec![html! { span class="message" { (text) } }];
    let pieces: Vec<_> = line.pieces.iter().filter(|piece| piece.is_redeemed || !order.has_vouchers()).collect();
    if order.status == Status::Returned {
        message(words("These keys were returned.", "Tyto klíče byly vráceny."))
    } else if pieces.is_empty() {
        message(words("The key is not ready yet.", "Klíč ještě není připraven."))
    } else if shows_keys {
        pieces
            .iter()
            .map(|piece| html! { label class="defaultKeyLabel" { (words("Key: ", "Klíč: ")) } (piece.key) })
            .collect()
    } else if line.product.has_injected_url() {
        pieces.iter().map(|piece| html! { a class="redeemUrllabel" href=(piece.redeem_url()) { (words("Activate", "Aktivovat")) } }).collect()
    } else if line.product.has_download() {
        vec![html! { a href=(line.product.download_url("Install")) { (words("Download", "Stáhnout")) } }]
    } else {
        message(words("This product has no download.", "Tento produkt se nestahuje."))
    }
}
