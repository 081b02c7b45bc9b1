//! The Qpass DCM 7.7 provider: purchases by web service, and what customer care does to them.
//!
//! This file has the SOAP operations: purchases, and in `care` refunds, concludes and restores. They work on the
//! `catalogue` and the `ledger`. A buy `link` goes through `sign_in` and `buying`, which show `pages` and fetch
//! `content`. `control` has the control actions, and `merchant` is the other side, a protocol of its own.

mod buying;
mod catalogue;
mod content;
mod control;
mod ledger;
mod link;
mod merchant;
mod pages;
mod sign_in;
mod visitor;

use catalogue::{Offer, Status};
use ledger::{Ledger, Purchase, State};

use crate::binding::{Request, XML};
use crate::message;
use crate::message::Record;
use crate::mock::Quirks;
use crate::mock::{Answer, Call, Model, World};
use crate::mock::{Certificate, Store};
pub use merchant::Merchant;

/// What a purchase's reply repeats of its request.
const ECHOED: [&str; 9] = [
    "product",
    "quantity",
    "fee_quantity",
    "description",
    "instance",
    "vendor_id",
    "merchant_name",
    "short_code",
    "campaign",
];

/// The operator's platform.
#[derive(Clone, Default)]
pub struct Provider {
    ledger: Ledger,
    refunds: Store<String, ()>,
    /// Who a browser's cookie stands for.
    visitors: Store<String, visitor::Visitor>,
}

impl Model for Provider {
    fn quirks(&self) -> Quirks {
        Quirks { ignores_case_of_paths: true, ignores_soap_action: true }
    }

    fn answer(&mut self, call: &Call, world: &mut World) -> Answer {
        if call.message == "link" {
            return self.follow_link(call, world);
        }
        let request = call.values;
        let is_misdialled = request.str("credential_type") == "msisdn"
            && request.str("subscriber").chars().count() != 10
            && self.subscriber(request, world) == Status::Unknown;
        let merchant = if let Certificate::Client(merchant) = call.caller.certificate { merchant } else { 0 };
        let mut answer = match call.message {
            _ if call.caller.certificate == Certificate::Stranger => Answer::by("unknown-merchant"),
            "bulk-purchase" => Answer::default(),
            _ if is_misdialled => Answer::by("unknown-user"),
            "purchase" => self.buy(merchant, request, world),
            operation => self.care(operation, merchant, request, world),
        };

        // These are the sender's faults, whatever else refuses the request.
        answer.note_if(call.message == "bulk-purchase", "bulk");
        answer.note_if(is_misdialled, "msisdn-length");
        answer
    }

    fn echo(&self, call: &Call) -> Record {
        let quantity = call.values.text("quantity").filter(|text| text.parse::<i64>().is_ok());
        Record::new().with("product", call.values.text("product")).with("quantity", quantity)
    }

    fn control(&mut self, action: &str, parameters: &Record, world: &mut World) -> Result<Record, String> {
        self.act(action, parameters, world)
    }

    fn tick(&mut self, world: &mut World) {
        self.ledger.renew_due(world);
    }

    fn take_outgoing(&mut self, client: usize, world: &World) -> Option<Request> {
        let values = self.ledger.take_notification(client, world)?;
        let body = message::build(world.spec.shapes.get("event")?, &values, None).root.document();
        // The guide's platform speaks HTTP/1.0 to a merchant.
        Some(Request { is_http_1_0: true, ..Request::post("", XML, body) })
    }
}

fn reply_to(purchase: &Purchase) -> Record {
    purchase.reply.iter().map(|(key, value)| (*key, &**value)).collect::<Record>().with("purchase", &purchase.id)
}

impl Provider {
    /// The subscriber's status. Only a phone number names one.
    fn subscriber(&self, request: &Record, world: &World) -> Status {
        match request.str("credential_type") {
            "msisdn" | "mobileIdentifier" => self.ledger.status(request.str("subscriber"), world),
            _ => Status::Unknown,
        }
    }

    /// Whether the account has bought with another type of credential than the request's.
    fn has_other_name(&self, request: &Record) -> bool {
        let account = self.ledger.account(request.str("subscriber"));
        account.is_some_and(|it| it.bought_as.iter().any(|own| own != request.str("credential_type")))
    }

    fn buy(&mut self, merchant: usize, request: &Record, world: &mut World) -> Answer {
        let (profile, number) = (world.profile(), request.str("subscriber"));
        let offer = Offer::with(profile, "id", request.str("product")).next();
        let bar = self.subscriber(request, world).bar();
        let earlier = request.text("vendor_id").and_then(|id| self.ledger.by_vendor_id.get(&(merchant, id.to_owned())));
        if let Some(original) = earlier.and_then(|id| self.ledger.purchases.get(id)) {
            let mut answer = Answer { values: reply_to(original), ..Answer::by("repeat-purchase") };
            answer.note_if(offer.is_none() || bar.is_some(), "repeat-and-error");
            return answer;
        }
        let mut answer = Answer { rules: bar.map(|(rule, _)| rule).into_iter().collect(), ..Answer::default() };
        let Some(offer) = offer else {
            answer.note("unknown-product");
            return answer;
        };
        let quantity = request.text("quantity").unwrap_or("1");
        let promoted = request.text("promotion").map(|code| offer.promoted(profile, code));
        answer.note_if(!offer.is_priced_by_quantity() && quantity.parse() != Ok(1), "quantity-unstated");
        answer.note_if(offer.sells_instances() != request.has("instance"), "instance-unstated");
        answer.note_if(promoted == Some(None), "promotion-refused");
        let is_held = |purchase: &Purchase| purchase.offer == offer && purchase.merchant == merchant;
        answer.note_if(offer.renews() && self.ledger.owned(number, world).any(is_held), "duplicate-subscription");
        answer.note_if(offer.renews() && self.has_other_name(request), "one-account");
        if answer.is_refusal(world) {
            return answer;
        }

        answer.note("purchase");
        self.ledger.account_mut(number).bought_as.insert(request.str("credential_type").to_owned());
        answer.note_if(promoted.is_some(), "promotion");
        let listed = offer.get(profile, "price").unwrap_or("0");
        let price = promoted.flatten().unwrap_or(listed);
        let discount =
            promoted.map(|_| pages::amount(catalogue::cents(listed).saturating_sub(catalogue::cents(price))));
        let echoed = ECHOED.into_iter().filter_map(|key| match key {
            "quantity" => Some((key, quantity)),
            "short_code" | "campaign" => Some((key, without_leading_zeros(request.text(key)?))),
            _ => Some((key, request.text(key)?)),
        });
        let reply = echoed.chain([("price", price)]).chain(discount.as_deref().map(|it| ("discount", it)));
        let reply = reply.map(|(key, value)| (key, value.into())).collect();
        let purchase = Purchase { reply, ..Purchase::new(merchant, number, offer, request, world) };
        answer.values = reply_to(&self.ledger.commit(purchase, world));
        answer
    }

    fn care(&mut self, operation: &str, merchant: usize, request: &Record, world: &mut World) -> Answer {
        let mut answer = Answer::default();
        match self.subscriber(request, world) {
            Status::Unknown => answer.note("unknown-user"),
            Status::Closed => answer.note("closed-account"),
            Status::Unreachable => answer.note("retry-later"),
            Status::Failing => answer.note("system-error"),
            _ => {}
        }
        answer.note_if(self.has_other_name(request), "one-account");
        let id = request.str("purchase");
        let Some(purchase) = self.ledger.purchases.get(id).cloned() else {
            answer.note(if self.refunds.get(id).is_some() { "not-a-purchase" } else { "unknown-activity" });
            return answer;
        };
        answer.note_if(purchase.merchant != merchant, "other-merchant");
        answer.note_if(purchase.subscriber != request.str("subscriber"), "not-the-owner");
        if answer.is_refusal(world) {
            return answer;
        }

        let (renews, is_over) = (purchase.offer.renews(), !purchase.is_owned_at(world.now().as_second()));
        let rule = match (operation, purchase.state) {
            ("refund", State::Refunded) => "refund-again",
            ("refund", State::ChargedBack) => "refund-charged-back",
            ("refund", _) if purchase.offer.0 == "non_refundable" => "refund-denied",
            ("refund", _) if is_over => "refund-expired",
            ("refund", _) => "refund",
            ("conclude", State::Refunded | State::ChargedBack) => "conclude-after-refund",
            (_, State::Refunded | State::ChargedBack) => "restore-after-refund",
            ("conclude", _) if !renews => "not-recurring",
            _ if renews && is_over => "agreement-expired",
            ("conclude", State::Concluded) => "already-concluded",
            ("conclude", _) => "conclude",
            (_, State::Concluded) => "restore",
            _ => "restore-needless",
        };
        answer.note(rule);
        match rule {
            "conclude" => self.ledger.record(Purchase { state: State::Concluded, ..purchase }, rule, 3200, world),
            "restore" => self.ledger.record(Purchase { state: State::Active, ..purchase }, rule, 4200, world),
            "refund" | "refund-expired" => {
                self.ledger.record(Purchase { state: State::Refunded, ..purchase }, "revoke", 2000, world);
                let id = ledger::activity_id(world);
                answer.values.set("refund", &id);
                self.refunds.insert(id, ());
            }
            "refund-denied" => answer.values.set("reason", "The offer is not refundable."),
            _ => {}
        }
        answer
    }
}

fn without_leading_zeros(number: &str) -> &str {
    Some(number.trim_start_matches(['+', '0'])).filter(|rest| !rest.is_empty()).unwrap_or("0")
}
