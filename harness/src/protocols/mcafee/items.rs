//! What each ITEM's action does to an account.

use super::catalogue::{self, Kind, Sku};
use super::state::{Account, AccountId, PartnerServices, Subscription};
use crate::message::Record;
use crate::mock::{Answer, World};

const MAX_ADDITIONAL_LICENCES: u32 = 100;

/// One order in progress. Its account is saved only if no item refuses it.
pub struct Order<'o, 'w> {
    pub services: &'o PartnerServices,
    pub id: AccountId,
    /// The request's customer id.
    pub buyer: &'o str,
    pub account: Account,
    pub answer: Answer,
    pub world: &'o mut World<'w>,
    /// The reply's items.
    pub rows: Vec<Record>,
    pub has_download: bool,
}

/// Notes what in a subscription's past leaves its next step open.
pub fn note_history(answer: &mut Answer, subscription: &Subscription, item: &Record, world: &World) {
    answer.note_if(subscription.is_cancelled && world.profile().fixture("cancel").is_none(), "after-cancel");
    answer.note_if(subscription.is_traded, "after-trade-up");
    answer.note_if(subscription.is_bought_back && item.has("key"), "key-after-buying-back");
    // A trade-up's SKU is its target's.
    let sku = item.text("sku").filter(|_| !item.str("action").eq_ignore_ascii_case("TU"));
    answer.note_if(sku.is_some_and(|sku| sku != subscription.sku), "other-sku-of-the-product");
}

/// Notes what is wrong with an item whoever the partner and the customer are. Its SKU says what it needs.
pub fn note_sender_faults(answer: &mut Answer, item: &Record, world: &World) {
    let sku = catalogue::find(world.profile(), item.str("sku"));
    let Some(product) = sku.map(|sku| sku.product).filter(|product| product.is_mobile()) else { return };
    answer.note_if(item.has("lic_qty"), "licences-on-mobile");

    let lacks_device = !item.has("phone") && !item.has("tablet");
    let lacks_number = item.has("phone") && item.text("number").is_none() && product.kind == Kind::Mobile;
    if item.str("action").eq_ignore_ascii_case("PD") {
        answer.note_if(lacks_device, "mobile-needs-device");
        answer.note_if(lacks_number, "phone-needs-number");
    } else if item.str("action").eq_ignore_ascii_case("CN") {
        answer.note_if(item.text("key").is_none(), "mobile-cancel-needs-key");
        answer.note_if(lacks_device || lacks_number, "mobile-cancel-names-device");
    }
}

fn count(item: &Record, key: &str) -> Option<u32> {
    item.text(key)?.parse().ok()
}

impl Order<'_, '_> {
    pub fn apply(&mut self, action: &str, item: &Record) {
        let Some(sku) = catalogue::find(self.world.profile(), item.str("sku")) else {
            self.answer.note("unknown-sku");
            return self.answer.note_if(action == "CN", "cancel-no-subscription");
        };
        note_sender_faults(&mut self.answer, item, self.world);
        let is_single = sku.product.kind != Kind::Licensed && !sku.product.is_mobile();
        self.answer.note_if(item.has("lic_qty") && is_single, "licences-on-other-products");
        self.answer.note_if(!sku.product.is_mobile() && (item.has("phone") || item.has("tablet")), "device-unstated");
        let held = self.account.holding(sku.product).map(|index| &self.account.subscriptions[index]);
        self.answer.note_if(held.is_some_and(|it| it.is_doubtful), "suite-beside-its-part");
        let is_the_base = held.is_some_and(|it| !it.has_total) && count(item, "lic_qty") == Some(1);
        self.answer.note_if(is_the_base, "licences-base");
        let matters = |it: &Subscription| it.product == sku.product || matches!(action, "TU" | "CD") || item.has("key");
        let is_shared = self.account.subscriptions.iter().any(|it| it.buyer != self.buyer && matters(it));
        self.answer.note_if(is_shared, "ids-share-an-account");
        match (action, count(item, "addl_lic_qty")) {
            ("PD" | "CN", Some(additional)) => self.change_additional_licences(item, sku, action == "PD", additional),
            ("PD", _) => self.purchase(item, sku),
            ("UD", _) => self.update_licences(item, sku),
            ("CN", _) => self.cancel(item, sku),
            ("CD", _) => self.change_number(item, sku),
            ("DC", _) => self.disconnect(sku),
            _ => self.trade_up(item, sku),
        }
        if let Some(index) = self.account.holding(sku.product) {
            self.account.subscriptions[index].has_total |= item.has("lic_qty");
        }
    }

    /// Renews a subscription, or makes a new one, and lists it in the reply.
    fn provide(&mut self, existing: Option<usize>, item: &Record, sku: Sku) -> &mut Subscription {
        let index = existing.unwrap_or_else(|| self.account.add(Subscription::new(sku.product, self.world)));
        self.account.subscriptions[index].renew(item.str("sku"), sku, self.world);
        self.buyer.clone_into(&mut self.account.subscriptions[index].buyer);
        self.list(index, item);
        &mut self.account.subscriptions[index]
    }

    fn list(&mut self, index: usize, item: &Record) {
        let subscription = &self.account.subscriptions[index];
        let mut row = Record::new().with("sku", item.str("sku")).with("key", &subscription.key);
        row.set("expires", subscription.expires.to_string());
        if subscription.product.kind == Kind::UnifiedMobile {
            row.set(if item.has("phone") { "phone_code" } else { "tablet_code" }, self.world.token(6));
        }
        self.has_download |= subscription.product.kind == Kind::MultiDevice;
        self.rows.push(row);
    }

    fn purchase(&mut self, item: &Record, sku: Sku) {
        let existing = self.account.holding(sku.product);
        self.answer.note_if(sku.is_trial && existing.is_some(), "one-trial");
        if sku.product.is_mobile() {
            return self.purchase_mobile(item, sku, existing.is_some());
        }
        let licences = count(item, "lic_qty");
        if let Some(index) = existing {
            let subscription = &mut self.account.subscriptions[index];
            self.answer.note_if(subscription.is_traded, "after-trade-up");
            self.answer.note_if(licences.is_none() && subscription.licences > 1, "licences-unstated");
            let is_active = !subscription.is_cancelled && !subscription.is_ended;
            self.answer
                .note_if(!is_active && licences.is_some_and(|it| it != subscription.licences), "licences-unstated");
            if let Some(licences) = licences.filter(|&licences| is_active && licences != subscription.licences) {
                subscription.licences = licences;
                self.answer.note("purchase-changes-licences");
                return self.list(index, item);
            }
        }
        let is_live_part = |it: &Subscription| it.product.is_part_of_the_suite() && !it.is_ended;
        let is_paid_suite = sku.product.name == "skus.suite" && !sku.is_trial && existing.is_none();
        let is_doubtful = is_paid_suite && self.account.subscriptions.iter().any(is_live_part);
        let subscription = self.provide(existing, item, sku);
        subscription.is_doubtful |= is_doubtful;
        subscription.licences = licences.unwrap_or(subscription.licences);
    }

    fn purchase_mobile(&mut self, item: &Record, sku: Sku, is_second: bool) {
        let (has_phone, number) = (item.has("phone"), item.text("number"));
        self.answer.note_if(has_phone && item.has("tablet"), "device-unstated");
        self.answer.note_if(is_second, "second-device");
        if let Some(number) = number {
            self.claim(number, "phone-in-use");
        }
        self.provide(None, item, sku).phone = number.map(str::to_owned);
    }

    /// Notes `rule` if another account has the number. It keeps a number until the device is disconnected.
    fn claim(&mut self, number: &str, rule: &'static str) {
        let holds = |subscription: &&Subscription| subscription.phone.as_deref() == Some(number);
        self.answer.note_if(self.account.subscriptions.iter().any(|it| holds(&it)), "second-device");
        let other = self.services.by_phone.get(number).filter(|&&id| id != self.id);
        let other = other.and_then(|id| self.services.accounts.get(id));
        if let Some((other, subscription)) = other.and_then(|it| Some((it, it.subscriptions.iter().find(holds)?))) {
            let is_plain =
                !subscription.is_cancelled && !subscription.is_ended && other.partner == self.account.partner;
            self.answer.note(if is_plain { rule } else { "number-still-held" });
        }
    }

    fn update_licences(&mut self, item: &Record, sku: Sku) {
        let licences = count(item, "lic_qty").unwrap_or(1);
        let existing = self.account.holding(sku.product);
        match existing.map(|index| &mut self.account.subscriptions[index]) {
            Some(subscription) if !subscription.is_cancelled && !subscription.is_ended => {
                self.answer.note(if subscription.licences == licences {
                    "licences-unchanged"
                } else {
                    "licences-changed"
                });
                subscription.licences = licences;
            }
            lapsed => {
                self.answer.note_if(lapsed.is_some(), "licences-unstated");
                self.answer.note("licences-create-subscription");
                self.provide(existing, item, sku).licences = licences;
            }
        }
    }

    fn change_additional_licences(&mut self, item: &Record, sku: Sku, is_purchase: bool, additional: u32) {
        let index =
            self.account.holding(sku.product).filter(|&it| !self.account.subscriptions[it].is_expired(self.world));
        let Some(index) = index else { return self.answer.note("additional-licences-need-base") };
        let licences = &mut self.account.subscriptions[index].licences;
        let held = *licences - 1;
        match if is_purchase { Some(held.saturating_add(additional)) } else { held.checked_sub(additional) } {
            None => self.answer.note("additional-licences-not-held"),
            Some(total) if total > MAX_ADDITIONAL_LICENCES => self.answer.note("additional-licences-over-limit"),
            Some(total) => {
                *licences = total + 1;
                self.answer.note("additional-licences");
                if is_purchase {
                    self.list(index, item);
                }
            }
        }
    }

    fn cancel(&mut self, item: &Record, sku: Sku) {
        let held = self.account.holding(sku.product);
        let key = item.text("key");
        let is_mobile = sku.product.is_mobile();
        self.answer.note_if(held.is_none(), "cancel-no-subscription");
        self.answer.note_if(
            self.account.subscriptions.iter().filter(|it| it.product == sku.product).count() > 1,
            "second-device",
        );
        let index = match key {
            Some(key) => self.account.with_key(key).filter(|&it| self.account.subscriptions[it].product == sku.product),
            None => held,
        };
        let Some(index) = index else {
            return self
                .answer
                .note_if(key.is_some(), if is_mobile { "mobile-cancel-wrong-key" } else { "cancel-by-wrong-key" });
        };
        let subscription = &self.account.subscriptions[index];
        self.answer
            .note_if(is_mobile && item.text("number") != subscription.phone.as_deref(), "mobile-cancel-other-number");
        self.answer.note_if(item.str("sku") != subscription.sku, "other-sku-of-the-product");
        if subscription.is_cancelled || subscription.is_ended {
            return self.answer.note("cancel-again");
        }
        self.answer.note_if(subscription.is_traded, "after-trade-up");
        self.answer.note("cancel");
        let source = subscription.source.as_ref().and_then(|key| self.account.with_key(key));
        for index in std::iter::once(index).chain(source) {
            let subscription = &mut self.account.subscriptions[index];
            subscription.is_cancelled = true;
            subscription.is_ended |= self.world.profile().fixture("cancel") != Some("stop-renewal");
        }
    }

    fn change_number(&mut self, item: &Record, sku: Sku) {
        self.claim(item.str("number"), "new-number-in-use");
        let Some(index) = self.account.with_key(item.str("key")) else { return self.answer.note("change-unknown-key") };
        let subscription = &mut self.account.subscriptions[index];
        note_history(&mut self.answer, subscription, item, self.world);
        self.answer.note_if(sku.product.kind != Kind::Mobile || subscription.is_disconnected, "device-unstated");
        self.answer.note_if(subscription.is_expired(self.world), "change-expired");
        self.answer.note_if(subscription.phone.as_deref() != item.text("oldnumber"), "change-wrong-old-number");
        self.answer.note("change-number");
        subscription.phone = item.text("number").map(str::to_owned);
    }

    fn disconnect(&mut self, sku: Sku) {
        self.answer.note_if(self.account.holding(sku.product).is_none(), "disconnect-no-subscription");
        self.answer.note_if(!sku.product.is_mobile(), "device-unstated");
        let is_bought_back =
            self.account.subscriptions.iter().any(|it| it.product == sku.product && it.is_disconnected);
        let too_early = if is_bought_back { "disconnect-bought-back" } else { "disconnect-before-cancel" };
        for subscription in self.account.subscriptions.iter_mut().filter(|it| it.product == sku.product) {
            self.answer.note_if(subscription.is_disconnected, "device-unstated");
            self.answer.note(if subscription.is_cancelled { "disconnect" } else { too_early });
            if subscription.phone.as_ref().is_some_and(|number| self.services.stuck.get(number).is_some()) {
                self.answer.note("disconnect-fails");
            } else {
                (subscription.phone, subscription.is_disconnected) = (None, true);
            }
        }
    }

    fn trade_up(&mut self, item: &Record, sku: Sku) {
        let by_sku = || self.account.holding(catalogue::find(self.world.profile(), item.str("source_sku"))?.product);
        let Some(index) = item.text("key").map_or_else(by_sku, |key| self.account.with_key(key)) else {
            return self.answer.note("trade-up-no-source");
        };
        let is_owned = self.account.holding(sku.product).is_some();
        let source = &mut self.account.subscriptions[index];
        note_history(&mut self.answer, source, item, self.world);
        let is_known_path = source.product.name == "skus.trade_up_source" && sku.product.name == "skus.trade_up_target";
        let is_wss = source.product.name != "skus.not_wss" && sku.product.name != "skus.not_wss";
        self.answer.note_if(is_wss && (!is_known_path || is_owned), "trade-up-unstated");
        self.answer.note_if(!is_wss, "trade-up-only-wss");
        self.answer.note_if(source.is_paid && sku.is_trial, "trade-up-paid-to-trial");
        self.answer.note_if(source.is_expired(self.world), "trade-up-expired-source");
        self.answer.note("trade-up");
        source.is_traded = true;
        let key = source.key.clone();
        self.provide(None, item, sku).source = Some(key);
    }
}
