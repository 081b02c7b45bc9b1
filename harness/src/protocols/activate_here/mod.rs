//! Tech Data Activate Here 3.2: who is calling, and the methods that read or change an order.

mod catalogue;
pub mod datapack;
mod iframe;
mod orders;
mod state;

use catalogue::{Partner, Product};
use state::{Order, Piece, Session, Status};

use crate::binding::{Response, TEXT};
use crate::message::Record;
use crate::mock::Quirks;
use crate::mock::Store;
use crate::mock::{Answer, Call, Model, World};

/// The fields by which a request may name an order. The first that it gives counts.
const ORDER_NAMES: [&str; 3] = ["order", "transaction", "purchase_order"];

/// The distributor's state: its orders and vouchers.
#[derive(Clone, Default)]
pub struct ActivateHere {
    orders: Store<String, Order>,
    /// An order's number by its partner, and by its transaction id or purchase order.
    names: Store<(Partner, &'static str, String), String>,
    /// The number of the order that a voucher is on.
    vouchers: Store<String, String>,
    sessions: Store<String, Session>,
}

impl Model for ActivateHere {
    fn quirks(&self) -> Quirks {
        Quirks { ignores_case_of_paths: true, ..Quirks::default() }
    }

    fn answer(&mut self, call: &Call, world: &mut World) -> Answer {
        let (request, profile) = (call.values, world.profile());
        let method = call.message.trim_end_matches("-v1");
        match method {
            "availability" => return Answer { page: Some(Response::new(200, TEXT, "Yes")), ..Answer::by("available") },
            "page-request" => return self.iframe_page(request, world),
            "datapack-request" => {
                let rows: Vec<_> = Product::all(profile).map(|product| product.datapack_row(profile)).collect();
                return Answer { values: Record::new().with("product", rows), ..Answer::by("datapack") };
            }
            _ => {}
        }

        // Noted first, as the sender is at fault whoever it turns out to be.
        let mut answer = Answer::default();
        let is_unnamed = ORDER_NAMES.iter().all(|key| request.text(key).is_none());
        answer.note_if(is_unnamed && matches!(method, "status" | "view" | "update"), "order-unnamed");

        let differs =
            |partner: &Partner, key| request.text(key).is_some_and(|given| partner.get(profile, key) != Some(given));
        let partner = Partner::with_code(profile, request.str("authorisation_code"));
        let Some(partner) = partner.filter(|partner| !differs(partner, "customer_number")) else {
            answer.rules.insert(0, "authentication");
            return answer;
        };
        answer.note_if(!partner.may_call_from(profile, call.caller.address), "unknown-address");
        answer.note_if(differs(&partner, "country_code"), "other-country");
        answer.note_if(partner.0 == "blocked_partner" && method != "order", "blocked-partner-reads");
        let mut answer = match method {
            "order" => self.place(partner, request, answer, world),
            _ if answer.is_refusal(world) => answer,
            "validation" => validate(request, answer, world),
            "receipt" => receipt(request, answer, world),
            _ => self.on_order(method, partner, call, answer, world),
        };
        if !answer.is_refusal(world) {
            answer.values.set("acknowledge", "Success");
        }
        answer
    }

    fn echo(&self, call: &Call) -> Record {
        let fixed = [("version", "2.0"), ("acknowledge_id", "1"), ("acknowledge", "Failure")];
        Record::from_iter(fixed).with("transaction", call.values.text("transaction"))
    }

    fn control(&mut self, action: &str, parameters: &Record, world: &mut World) -> Result<Record, String> {
        self.act(action, parameters, world).map(|()| Record::new())
    }
}

impl ActivateHere {
    /// The partner's own order, by the first name that the request gives.
    fn named(&self, partner: Partner, request: &Record, answer: &mut Answer) -> Option<Order> {
        let find = |key: &'static str| {
            let name = request.text(key)?.to_owned();
            let number = if key == "order" { Some(&name) } else { self.names.get(&(partner, key, name.clone())) };
            Some(number.and_then(|number| self.orders.get(number)).filter(|order| order.partner == partner))
        };
        let found: Vec<_> = ORDER_NAMES.into_iter().filter_map(find).collect();
        let number = |order: &Option<&Order>| order.map(|order| order.number.clone());
        answer.note_if(found.iter().any(|order| number(order) != number(&found[0])), "names-disagree");
        let order = found.first().copied().flatten();
        match order {
            None if request.text("order").is_some_and(|number| self.orders.get(number).is_none()) => {
                answer.note("unknown-order")
            }
            None => answer.note("order-not-found"),
            Some(order) => answer.note_if(order.request_type == "TEMPPIN", "temppin-unlisted"),
        }
        order.cloned()
    }

    fn on_order(
        &mut self,
        method: &str,
        partner: Partner,
        call: &Call,
        mut answer: Answer,
        world: &mut World,
    ) -> Answer {
        let (request, profile) = (call.values, world.profile());
        answer.note_if(method == "redemption" && !partner.may_order(profile, "IFR"), "redeem-needs-ifr");
        let Some(mut order) = self.named(partner, request, &mut answer) else {
            answer.note_if(method == "redemption", "redeem-refused");
            return answer;
        };
        answer.values = order.header();
        match method {
            "status" => {
                let rules = order.rules().into_iter().map(|rule| if rule == "order-std" { "status-std" } else { rule });
                answer.rules.splice(..0, rules);
                answer.note_if(order.is_version_2 && !request.has("version"), "versions-mixed");
                answer.values = order.reply(profile);
            }
            "view" => {
                answer.note("view");
                answer.values = order.view(profile);
            }
            "update" => update(&mut order, request, &mut answer),
            "redemption" => redeem(&mut order, request, &mut answer),
            _ => self.on_line(method, &order, call, &mut answer, world),
        }
        if answer.is_refusal(world) {
            answer.values = Record::new();
        } else {
            self.orders.insert(order.number.clone(), order);
        }
        answer
    }

    fn on_line(&mut self, method: &str, order: &Order, call: &Call, answer: &mut Answer, world: &mut World) {
        let wanted = call.values.str("line_reference");
        answer.note_if(order.is_version_2 != call.values.has("version"), "versions-mixed");
        let Some(index) = order.lines.iter().position(|line| line.reference.eq_ignore_ascii_case(wanted)) else {
            return answer.note("unknown-line");
        };
        let line = &order.lines[index];
        answer.note_if(order.status != Status::Delivered, "line-not-delivered");
        if method == "download" {
            answer.note_if(line.product.has_injected_url(), "download-injected");
            answer.note_if(!line.product.has_download() && !line.product.has_injected_url(), "download-unstated");
            answer.note_if(order.has_vouchers() || order.request_type == "STD", "download-unstated");
            answer.note("download");
            answer.values.set("link", line.product.links());
            return answer.values.set("plain_url", line.product.download_url("Install"));
        }
        answer.note_if(matches!(&*order.request_type, "STD" | "KEY"), "iframe-other-type");
        answer.note_if(
            order.has_vouchers() && !line.pieces.iter().any(|piece| piece.is_redeemed),
            "iframe-before-redemption",
        );
        // Only the reference that a redemption gave is sure to open a voucher's key.
        answer.note_if(order.has_vouchers() && wanted == line.reference, "redeem-line");
        answer.note("iframe");
        let (token, path) =
            (world.token(40), world.profile().services.get("iframe").map_or("/showkey.aspx", String::as_str));
        answer.values.set("line_reference", wanted);
        answer.values.set(
            "iframe_url",
            format!("{}{path}?sessionId={token}&displayType=", call.caller.origin(call.request, world.spec)),
        );
        self.sessions.insert(
            token,
            Session { order: order.number.clone(), line: index, opened: world.now().as_second() + order.age },
        );
    }
}

fn update(order: &mut Order, request: &Record, answer: &mut Answer) {
    answer.note_if(order.request_type != "STD" || order.status != Status::Delivered, "update-unstated");
    answer.note_if(
        ["resend", "reset_password", "change_email"].iter().all(|flag| request.str(flag) == "0"),
        "update-unstated",
    );
    answer.note_if(
        !order.lines.iter().any(|line| line.email.eq_ignore_ascii_case(request.str("current_email"))),
        "update-other-address",
    );
    answer.note_if(request.str("reset_password") == "1", "password-reset");
    answer.note("update");
    order.was_resent |= request.str("resend") == "1";
    for line in order.lines.iter_mut().filter(|line| line.email.eq_ignore_ascii_case(request.str("current_email"))) {
        if request.str("change_email") == "1" {
            request.str("new_email").clone_into(&mut line.email);
        }
    }
}

fn redeem(order: &mut Order, request: &Record, answer: &mut Answer) {
    let is_active = matches!(&*order.request_type, "PIN" | "VEAN")
        && matches!(order.status, Status::Delivered | Status::PartlyDelivered);
    let is_named = |piece: &Piece| piece.ean == request.str("voucher_ean") && piece.pin == request.str("pin");
    let found = order.lines.iter_mut().find_map(|line| Some((line.pieces.iter().position(is_named)?, line)));
    match found.filter(|_| is_active) {
        Some((index, line)) if line.pieces[index].is_redeemed => answer.note("redeem-again"),
        Some((index, line)) => {
            line.pieces[index].is_redeemed = true;
            if let Some(email) = request.text("email") {
                email.clone_into(&mut line.email);
            }
            answer.note("redeem");
            // In lower case, as the guide's sample has it.
            answer.values.set("line_reference", line.reference.to_lowercase());
        }
        None => answer.note("redeem-refused"),
    }
}

fn validate(request: &Record, mut answer: Answer, world: &World) -> Answer {
    let mut rows = Vec::new();
    for line in request.rows("line") {
        let error = match Product::find(world.profile(), line) {
            None => Some(("unknown-product", "Invalid Products")),
            Some(product) => {
                product.is_mispriced(world.profile(), line).then_some(("validation-price", "Invalid Price"))
            }
        };
        answer.note(error.map_or("validation", |(rule, _)| rule));
        rows.push(line.clone().with("error", error.map(|(_, text)| text)));
    }
    answer.values.set("line", rows);
    answer
}

fn receipt(request: &Record, mut answer: Answer, world: &World) -> Answer {
    match Product::find(world.profile(), request) {
        Some(product) => {
            answer.note("receipt");
            answer.values.set("product", vec![product.record(world.profile()).with("content", product.receipt())]);
        }
        None => {
            answer.note_if(
                request.text("distributor_id").is_some() && request.text("manufacturer_id").is_some(),
                "names-disagree",
            );
            answer.note("unknown-product");
        }
    }
    answer
}
