//! Purchases, their renewals, and the notifications that each change sends.

use std::collections::{BTreeSet, VecDeque};

use base64::Engine;
use jiff::Timestamp;

use super::catalogue::{Offer, Status};
use crate::binding::Request;
use crate::message::Record;
use crate::mock::MAX_ENTRIES;
use crate::mock::Store;
use crate::mock::World;

/// The most purchases and notifications that one account remembers.
const MAX_HISTORY: usize = 1000;
const ACCESSES: u32 = 2;

/// Every account and purchase, and the notifications that are due.
#[derive(Clone, Default)]
pub struct Ledger {
    pub purchases: Store<String, Purchase>,
    /// A purchase by its merchant and the merchant's own identifier.
    pub by_vendor_id: Store<(usize, String), String>,
    accounts: Store<String, Account>,
    /// When each subscription's period ends.
    due: BTreeSet<(i64, String)>,
    /// By merchant.
    mail: Vec<Mail>,
}

#[derive(Clone, Default)]
struct Mail {
    sequence: u64,
    unsent: VecDeque<(u64, Event)>,
}

/// What is kept of one subscriber.
#[derive(Clone, Default)]
pub struct Account {
    /// Set through `control`, over what the profile says.
    pub status: Option<Status>,
    pub purchases: Vec<String>,
    /// The types of credential that it has bought with.
    pub bought_as: BTreeSet<String>,
    pub events: Vec<(&'static str, u32)>,
    last: Option<Box<(u64, Event)>>,
    pub pin: Option<String>,
    pub deliveries: Option<Box<(u64, Request)>>,
}

/// How far a purchase has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    Active,
    Concluded,
    Refunded,
    ChargedBack,
    Ended,
}

/// One purchase or subscription.
#[derive(Clone)]
pub struct Purchase {
    /// Blank until it is committed.
    pub id: String,
    pub merchant: usize,
    pub subscriber: String,
    pub offer: Offer,
    pub instance: Option<String>,
    pub vendor_id: Option<String>,
    /// The PIN that authenticated its buyer.
    pub pin: Option<String>,
    pub state: State,
    /// In seconds.
    pub bought: i64,
    pub ends: i64,
    pub accesses_left: u32,
    pub has_counted: bool,
    /// The values of its reply, for a repeat of its request.
    pub reply: Box<[(&'static str, Box<str>)]>,
}

#[derive(Clone)]
struct Event {
    kind: &'static str,
    reason: u32,
    at: i64,
    purchase: Purchase,
    old_number: Option<String>,
}

impl Purchase {
    pub fn new(merchant: usize, subscriber: &str, offer: Offer, request: &Record, world: &World) -> Self {
        let (bought, text) = (world.now().as_second(), |key| request.text(key).map(str::to_owned));
        Self {
            id: String::new(),
            merchant,
            subscriber: subscriber.to_owned(),
            offer,
            // A counted access may name an instance, but what is owned is the count.
            instance: text("instance").filter(|_| !offer.is_counted()),
            vendor_id: text("vendor_id"),
            pin: None,
            state: State::Active,
            bought,
            ends: bought + offer.seconds(),
            accesses_left: ACCESSES,
            has_counted: false,
            reply: Box::default(),
        }
    }

    pub fn is_owned_at(&self, second: i64) -> bool {
        matches!(self.state, State::Active | State::Concluded) && second < self.ends
    }
}

/// An identifier in the style of the guide's: Base64, so with `/`, `+` and `=`.
pub fn activity_id(world: &mut World) -> String {
    let bytes = [world.sources.random.u128(..).to_le_bytes().as_slice(), &world.serial().to_le_bytes()[..7]].concat();
    base64::prelude::BASE64_STANDARD.encode(bytes)
}

fn remember<T>(history: &mut Vec<T>, entry: T) {
    if history.len() == MAX_HISTORY {
        history.remove(0);
    }
    history.reserve_exact(1);
    history.push(entry);
}

impl Ledger {
    pub fn account(&self, number: &str) -> Option<&Account> {
        self.accounts.get(number)
    }

    pub fn account_mut(&mut self, number: &str) -> &mut Account {
        self.accounts.get_or_default(number.to_owned())
    }

    pub fn status(&self, number: &str, world: &World) -> Status {
        self.account(number)
            .and_then(|account| account.status)
            .unwrap_or_else(|| Status::in_profile(world.profile(), number))
    }

    /// What a subscriber has access to, the newest first.
    pub fn owned<'l>(&'l self, number: &str, world: &World) -> impl Iterator<Item = &'l Purchase> + use<'l> {
        let ids = self.account(number).into_iter().flat_map(|account| account.purchases.iter().rev());
        let now = world.now().as_second();
        ids.filter_map(|id| self.purchases.get(id)).filter(move |purchase| purchase.is_owned_at(now))
    }

    pub fn commit(&mut self, mut purchase: Purchase, world: &mut World) -> Purchase {
        purchase.id = activity_id(world);
        if let Some(vendor_id) = &purchase.vendor_id {
            self.by_vendor_id.insert((purchase.merchant, vendor_id.clone()), purchase.id.clone());
        }
        remember(&mut self.account_mut(&purchase.subscriber).purchases, purchase.id.clone());
        self.record(purchase.clone(), "grant", 0, world);
        purchase
    }

    /// Saves a purchase as an event has left it, and tells its merchant.
    pub fn record(&mut self, purchase: Purchase, kind: &'static str, reason: u32, world: &World) {
        self.notify(Event { kind, reason, at: world.now().as_second(), purchase: purchase.clone(), old_number: None });
        if !purchase.id.is_empty() {
            self.save(purchase);
        }
    }

    pub fn save(&mut self, purchase: Purchase) {
        if purchase.offer.renews() && purchase.state == State::Active {
            self.due.insert((purchase.ends, purchase.id.clone()));
        }
        self.purchases.insert(purchase.id.clone(), purchase);
        // A renewal is forgotten only with its purchase, or once the purchase has moved on.
        if self.due.len() > 2 * MAX_ENTRIES {
            self.due.retain(|(ends, id)| self.purchases.get(id).is_some_and(|it| it.ends == *ends));
        }
    }

    fn notify(&mut self, mut event: Event) {
        event.purchase.reply = Box::default();
        let account = self.account_mut(&event.purchase.subscriber);
        remember(&mut account.events, (event.kind, event.reason));

        let merchant = event.purchase.merchant;
        self.mail.resize_with(self.mail.len().max(merchant + 1), Mail::default);
        let mail = &mut self.mail[merchant];
        mail.sequence += 1;
        if mail.unsent.len() == MAX_ENTRIES {
            mail.unsent.pop_front();
        }
        let numbered = (mail.sequence, event);
        mail.unsent.push_back(numbered.clone());
        let number = numbered.1.purchase.subscriber.clone();
        self.account_mut(&number).last = Some(Box::new(numbered));
    }

    /// Renews each subscription whose period is over, or ends it if the account cannot be charged.
    pub fn renew_due(&mut self, world: &World) {
        while self.due.first().is_some_and(|(ends, _)| *ends <= world.now().as_second())
            && let Some((ends, id)) = self.due.pop_first()
        {
            let due =
                self.purchases.get(&id).filter(|purchase| purchase.state == State::Active && purchase.ends == ends);
            let Some(purchase) = due.cloned() else { continue };
            match self.status(&purchase.subscriber, world).bar() {
                None => self.record(Purchase { ends: ends + purchase.offer.seconds(), ..purchase }, "renew", 0, world),
                Some((_, reason)) => self.record(Purchase { state: State::Ended, ..purchase }, "revoke", reason, world),
            }
        }
    }

    pub fn change_number(&mut self, old: &str, new: &str, world: &World) {
        let owned: Vec<_> = self.owned(old, world).map(|purchase| purchase.id.clone()).collect();
        let ids = std::mem::take(&mut self.account_mut(old).purchases);
        for id in ids {
            let Some(purchase) = self.purchases.get_mut(&id) else { continue };
            new.clone_into(&mut purchase.subscriber);
            if owned.contains(&id) {
                let (at, purchase) = (world.now().as_second(), purchase.clone());
                self.notify(Event {
                    kind: "changeMSISDN",
                    reason: 6500,
                    at,
                    purchase,
                    old_number: Some(old.to_owned()),
                });
            }
            remember(&mut self.account_mut(new).purchases, id);
        }
    }

    pub fn take_notification(&mut self, merchant: usize, world: &World) -> Option<Record> {
        Some(notification(self.mail.get_mut(merchant)?.unsent.pop_front()?, world))
    }

    pub fn last_notification(&self, number: &str, world: &World) -> Option<Record> {
        Some(notification(*self.account(number)?.last.clone()?, world))
    }
}

fn notification((sequence, Event { kind, reason, at, purchase, old_number }): (u64, Event), world: &World) -> Record {
    let time =
        |second| Timestamp::from_second(second).unwrap_or_default().strftime("%Y-%m-%dT%H:%M:%S+00:00").to_string();
    let effective = match kind {
        "revoke" | "changeMSISDN" => Some(at),
        "conclude" => Some(purchase.ends),
        "grant" if !purchase.offer.renews() => Some(purchase.ends),
        _ => None,
    };
    let values = Record::from_iter([
        ("type", kind),
        ("timestamp", &time(at)),
        ("owner", &purchase.subscriber),
        ("purchased", &time(purchase.bought)),
        ("product", purchase.offer.get(world.profile(), "id").unwrap_or_default()),
        ("purchase", &purchase.id),
        ("instance", purchase.instance.as_deref().unwrap_or_default()),
        ("subscriber", &purchase.subscriber),
        ("sequence", &sequence.to_string()),
        ("reason", &reason.to_string()),
        ("reason_message", reason_message(reason, world).unwrap_or_default()),
    ]);
    let values = values.with("effective", effective.map(time)).with("old_number", old_number);
    values.with("vendor_id", purchase.vendor_id).with("pin", purchase.pin.filter(|_| kind == "grant"))
}

pub fn reason_message<'w>(reason: u32, world: &World<'w>) -> Option<&'w str> {
    let code = format!("{reason} ");
    world.spec.lists.get("reasons")?.iter().find_map(|row| row.strip_prefix(&code))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mock::{Clock, Sources};
    use crate::testing;

    #[test]
    fn a_full_ledger_still_renews_what_falls_due() {
        let spec = testing::spec("qpass");
        let mut sources = Sources::new(Clock::Fixed(testing::NOW), 1);
        let (world, mut ledger) = (World { spec: &spec, sources: &mut sources }, Ledger::default());
        let new = Purchase::new(0, "2065550142", Offer("subscription", 0), &Record::new(), &world);
        for number in 0..2 * MAX_ENTRIES {
            ledger.save(Purchase { id: number.to_string(), ..new.clone() });
        }
        ledger.save(Purchase { id: "overdue".into(), ends: new.bought - 1, ..new });
        ledger.renew_due(&world);
        assert_eq!(ledger.account("2065550142").unwrap().events, [("renew", 0)]);
        assert!(ledger.due.len() <= MAX_ENTRIES + 1);
    }
}
