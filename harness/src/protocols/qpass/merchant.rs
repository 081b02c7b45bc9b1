//! A Qpass merchant: it keeps who may have what from the notifications, and serves content.

use jiff::Timestamp;
use serde_json::json;

use crate::binding::{JSON, Response, TEXT};
use crate::message::Record;
use crate::mock::Quirks;
use crate::mock::Store;
use crate::mock::{Answer, Call, Model, World};
use crate::spec::product_name;

/// How far a right merchant's clock may be from ours, in seconds.
const MAX_SKEW: i64 = 15 * 60;

/// A merchant: what it has been told of each purchase.
#[derive(Clone, Default)]
pub struct Merchant {
    /// The sequence numbers that have been processed.
    seen: Store<u64, ()>,
    purchases: Store<String, Entitlement>,
    /// How many changes of number each owner has had, on all purchases together.
    changes: Store<String, u64>,
}

#[derive(Clone, Default)]
struct Entitlement {
    is_granted: bool,
    is_revoked: bool,
    renews: bool,
    ends: Option<Timestamp>,
    /// Its grant said when it ends, which a subscription's seldom does.
    is_granted_until: bool,
    /// It was given an end so near that another clock may be on the other side of it.
    is_end_near: bool,
    subscriber: String,
    applied: u64,
    owner: String,
    product: String,
    changes: u64,
    /// The guide does not settle these in every state.
    is_count_doubtful: bool,
    is_access_doubtful: bool,
    is_number_doubtful: bool,
}

impl Entitlement {
    fn end_at(&mut self, moment: Option<Timestamp>, now: Timestamp) {
        self.ends = moment;
        self.is_end_near |= moment.is_some_and(|moment| (moment.as_second() - now.as_second()).abs() <= MAX_SKEW);
    }

    /// Whether its end has passed by any clock.
    fn has_lapsed(&self, now: Timestamp) -> bool {
        !self.is_end_near && self.ends.is_some_and(|ends| ends <= now)
    }
}

fn is_subscription(product: &str, world: &World) -> bool {
    const KIND: &str = "offers.subscription";
    let profile = world.profile();
    profile.products(KIND).any(|index| profile.fixture(&format!("{}.id", product_name(KIND, index))) == Some(product))
}

impl Model for Merchant {
    fn quirks(&self) -> Quirks {
        Quirks { ignores_case_of_paths: true, ..Quirks::default() }
    }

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
        let (now, effective) = (world.now(), event.str("effective").parse::<Timestamp>().ok());
        let is_subscription = is_subscription(event.str("product"), world);
        let is_live = held.is_granted && !held.is_revoked;

        // An event that changes nothing may or may not count as acted on.
        let is_over = held.is_revoked || held.has_lapsed(now);
        held.is_count_doubtful |= is_over || (event.str("type") == "conclude" && !held.renews);
        held.is_number_doubtful |= is_over;
        // Nothing says whether an end can be moved once it has passed, or when a grant has set it.
        let moves_the_end = matches!(event.str("type"), "conclude" | "restore" | "renew");
        held.is_access_doubtful |= moves_the_end && (held.has_lapsed(now) || held.is_granted_until);

        let (rule, is_stated) = match event.str("type") {
            "grant" => {
                // A revoke that overtook its grant still stands.
                (held.is_granted, held.is_granted_until) = (true, effective.is_some());
                held.renews = is_subscription && !held.is_revoked;
                held.end_at(effective, now);
                held.is_count_doubtful |= held.has_lapsed(now);
                // The guide's sample has the two times equal, and cannot mean that access ends at once.
                let sent = event.str("timestamp").parse::<Timestamp>().ok();
                held.is_access_doubtful |= effective.is_some() && effective <= sent;
                ("grant", held.applied == 0)
            }
            "revoke" => {
                (held.is_revoked, held.renews) = (true, false);
                ("revoke", held.is_granted)
            }
            "conclude" => {
                held.is_access_doubtful |= effective.is_none() || (!held.renews && held.ends != effective);
                held.renews = false;
                held.end_at(effective, now);
                // Only the reasons from 3000 to 3200 say that renewal alone is to stop.
                held.is_access_doubtful |= !event.str("reason").starts_with('3') && !held.has_lapsed(now);
                ("conclude", is_live && is_subscription)
            }
            "restore" => {
                let was_concluded = !held.renews;
                (held.renews, held.ends) = (!held.is_revoked, None);
                ("restore", is_live && is_subscription && was_concluded && !held.is_access_doubtful)
            }
            "renew" => ("renew", is_live && held.renews),
            _ => ("number-change", held.is_granted),
        };
        if held.applied == 0 || rule == "grant" {
            [held.subscriber, held.owner, held.product] =
                ["subscriber", "owner", "product"].map(|key| event.str(key).to_owned());
        }
        let is_change = rule == "number-change";
        let named = ["owner", "product", if is_change { "old_number" } else { "subscriber" }].map(|key| event.str(key));
        let is_consistent = named == [&held.owner, &held.product, &held.subscriber];
        if is_change {
            event.str("subscriber").clone_into(&mut held.subscriber);
            held.changes += 1;
            *self.changes.get_or_default(held.owner.clone()) += 1;
        }
        held.applied += 1;
        self.purchases.insert(id.to_owned(), held);
        let mut answer = Answer::by(rule);
        answer.note_if(!is_stated || !is_consistent, "order-unstated");
        answer
    }

    fn describe(&self, id: &str, world: &World) -> Answer {
        let Some(held) = self.purchases.get(id) else { return Answer::by("entitlement-unknown") };
        let access = held.is_granted && !held.is_revoked && held.ends.is_none_or(|ends| world.now() < ends);
        let body =
            json!({ "access": access, "renews": held.renews, "msisdn": held.subscriber, "applied": held.applied });
        let values =
            Record::from_iter([("access", access), ("renews", held.renews)].map(|(key, flag)| (key, flag.to_string())));
        let values = values.with("msisdn", &held.subscriber).with("applied", held.applied.to_string());
        let page = Some(Response::new(200, JSON, format!("{body}\n")));
        let mut answer = Answer { values, page, ..Answer::by("entitlement") };
        let has_moved_another = self.changes.get(&held.owner).is_some_and(|&changes| changes > held.changes);
        answer.note_if(held.is_number_doubtful || has_moved_another, "number-unstated");
        answer.note_if(held.is_count_doubtful, "count-unstated");
        answer.note_if(held.is_access_doubtful || held.is_end_near, "access-unstated");
        answer.note_if(!held.is_granted, "order-unstated");
        answer.note_if(!is_subscription(&held.product, world) || held.is_granted_until, "renewal-unstated");
        answer
    }
}
