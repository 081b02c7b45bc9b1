//! The control actions: what staff, subscribers and time do, and what a test cannot otherwise see.

use super::Provider;
use super::catalogue::Status;
use super::ledger::{Purchase, State, reason_message};
use crate::message::Record;
use crate::mock::World;

impl Provider {
    pub(super) fn act(&mut self, action: &str, parameters: &Record, world: &World) -> Result<Record, String> {
        let needed = |name| parameters.text(name).ok_or(format!("`{name}` is missing"));
        match action {
            "account" => {
                self.set_status(needed("subscriber")?, Status::named(needed("status")?).ok_or("no such status")?, world)
            }
            "change-number" => self.ledger.change_number(needed("subscriber")?, needed("to")?, world),
            "pin" | "delivery" | "notifications" => return Ok(self.look(action, needed("subscriber")?, world)),
            _ => {
                let purchase = self.ledger.purchases.get(needed("purchase")?).ok_or("no such purchase")?.clone();
                let number = |name| needed(name)?.parse::<u16>().map_err(|_| format!("`{name}` is a whole number"));
                match action {
                    "age" => self
                        .ledger
                        .save(Purchase { ends: purchase.ends - i64::from(number("days")?) * 86_400, ..purchase }),
                    "event" => self.cause(purchase, number("reason")?.into(), world)?,
                    "chargeback" => self.ledger.save(Purchase { state: State::ChargedBack, ..purchase }),
                    _ => self.ledger.save(Purchase { merchant: usize::from(purchase.merchant == 0), ..purchase }),
                }
            }
        }
        Ok(Record::new())
    }

    /// Closing an account concludes its subscriptions.
    fn set_status(&mut self, number: &str, status: Status, world: &World) {
        self.ledger.account_mut(number).status = Some(status);
        let ends = |purchase: &&Purchase| {
            status == Status::Closed && purchase.offer.renews() && purchase.state == State::Active
        };
        for purchase in Vec::from_iter(self.ledger.owned(number, world).filter(ends).cloned()) {
            self.ledger.record(Purchase { state: State::Concluded, ..purchase }, "conclude", 1000, world);
        }
    }

    fn cause(&mut self, purchase: Purchase, reason: u32, world: &World) -> Result<(), String> {
        reason_message(reason, world).ok_or("no such reason")?;
        let (kind, state) = match (reason, purchase.state) {
            _ if !purchase.is_owned_at(world.now().as_second()) => return Err("the purchase is no longer owned".into()),
            (2000, _) => ("revoke", State::Refunded),
            (1000..4000, State::Active) if purchase.offer.renews() => ("conclude", State::Concluded),
            (4000..5000, State::Concluded) => ("restore", State::Active),
            (5000..6000 | 9000.., _) if purchase.offer.renews() => ("revoke", State::Ended),
            _ => return Err("that reason does not fit the purchase as it stands".into()),
        };
        self.ledger.record(Purchase { state, ..purchase }, kind, reason, world);
        Ok(())
    }

    fn look(&self, action: &str, number: &str, world: &World) -> Record {
        let account = self.ledger.account(number).cloned().unwrap_or_default();
        match (action, account.deliveries) {
            ("pin", _) => Record::new().with("pin", account.pin),
            ("delivery", None) => Record::new().with("count", "0"),
            ("delivery", Some(deliveries)) => {
                let (count, request) = *deliveries;
                let (path, query) = request.path_and_query();
                let query = format!("{query}{}", String::from_utf8_lossy(&request.body));
                Record::from_iter([
                    ("method", &*request.method),
                    ("path", path),
                    ("query", &query),
                    ("buyer", query.split('&').find_map(|pair| pair.strip_prefix("QBUYERID=")).unwrap_or_default()),
                    ("count", &count.to_string()),
                ])
            }
            _ => {
                let events: Vec<_> = account.events.iter().map(|(kind, reason)| format!("{kind}:{reason}")).collect();
                let events = if events.is_empty() { "none".into() } else { events.join(" ") };
                self.ledger.last_notification(number, world).unwrap_or_default().with("events", events)
            }
        }
    }
}
