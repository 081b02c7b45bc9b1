//! A Qpass merchant: it keeps who may have what from the notifications, and serves content.

use jiff::Timestamp;
use serde_json::json;

use super::Store;
use super::model::{Answer, Call, Model, World};
use crate::binding::{JSON, Response, TEXT};
use crate::message::Record;

#[derive(Clone, Default)]
pub struct Merchant {
    /// The sequence numbers that have been processed.
    seen: Store<u64, ()>,
    purchases: Store<String, Entitlement>,
}

#[derive(Clone, Default)]
struct Entitlement {
    is_granted: bool,
    is_revoked: bool,
    renews: bool,
    ends: Option<Timestamp>,
    subscriber: String,
    applied: u64,
}

impl Model for Merchant {
    fn answer(&mut self, call: &Call, world: &mut World) -> Answer {
        let request = call.values;
        match call.message {
            "event" => {
                let mut answer = self.apply(request, world);
                answer.note("acknowledged");
                answer
            }
            "content-request" => {
                let text = format!("Here is your {}.\n", request.text("product").unwrap_or("content"));
                Answer { page: Some(Response::new(200, TEXT, text)), ..Answer::by("content") }
            }
            _ => self.describe(request.str("purchase"), world),
        }
    }
}

impl Merchant {
    fn apply(&mut self, event: &Record, world: &World) -> Answer {
        let sequence = event.str("sequence").parse().unwrap_or(0);
        if self.seen.get(&sequence).is_some() {
            return Answer::by("duplicate");
        }
        self.seen.insert(sequence, ());
        let Some(id) = event.text("purchase") else { return Answer::by("failure") };
        let mut held = self.purchases.get(id).cloned().unwrap_or_default();
        let effective = event.str("effective").parse().ok();
        let is_subscription = world.profile().fixture("offers.subscription.id") == event.text("product");
        let is_live = held.is_granted && !held.is_revoked;
        let (rule, is_stated) = match event.str("type") {
            "grant" => {
                // A revoke that overtook its grant still stands.
                (held.is_granted, held.ends) = (true, effective);
                held.renews = is_subscription && !held.is_revoked;
                ("grant", held.applied == 0)
            }
            "revoke" => {
                (held.is_revoked, held.renews) = (true, false);
                ("revoke", held.is_granted)
            }
            "conclude" => {
                (held.renews, held.ends) = (false, effective);
                ("conclude", is_live && is_subscription)
            }
            "restore" => {
                let was_concluded = !held.renews;
                (held.renews, held.ends) = (!held.is_revoked, None);
                ("restore", is_live && is_subscription && was_concluded)
            }
            "renew" => ("renew", is_live && held.renews),
            _ => ("number-change", held.is_granted),
        };
        if held.applied == 0 || rule == "number-change" {
            event.str("subscriber").clone_into(&mut held.subscriber);
        }
        held.applied += 1;
        self.purchases.insert(id.to_owned(), held);
        let mut answer = Answer::by(rule);
        answer.note_if(!is_stated, "order-unstated");
        answer
    }

    fn describe(&self, id: &str, world: &World) -> Answer {
        let Some(held) = self.purchases.get(id) else { return Answer::by("entitlement-unknown") };
        let access = held.is_granted && !held.is_revoked && held.ends.is_none_or(|ends| world.now() < ends);
        let body =
            json!({ "access": access, "renews": held.renews, "msisdn": held.subscriber, "applied": held.applied });
        Answer { page: Some(Response::new(200, JSON, format!("{body}\n"))), ..Answer::by("entitlement") }
    }
}
