//! Accounts and their subscriptions.

use jiff::ToSpan;
use jiff::civil::Date;
use jiff::tz::TimeZone;

use super::catalogue::{Product, Sku};
use crate::mock::{Store, World};

/// The most subscriptions that one account holds.
pub const MAX_SUBSCRIPTIONS: usize = 1000;

pub type AccountId = u64;
/// A partner, and one of its customer ids, addresses or order references.
pub type PartnerKey = (String, String);

/// One customer's account.
#[derive(Clone, Debug, Default)]
pub struct Account {
    pub partner: String,
    pub email: String,
    pub password: String,
    pub subscriptions: Vec<Subscription>,
}

/// One product that an account holds or has held.
#[derive(Clone, Debug)]
pub struct Subscription {
    pub product: Product,
    /// The SKU that it was last bought under.
    pub sku: String,
    /// The customer id that it was last bought under. An account may have several.
    pub buyer: String,
    pub key: String,
    pub is_paid: bool,
    pub licences: u32,
    /// A request has given LIC_QTY for it.
    pub has_total: bool,
    pub expires: Date,
    pub is_cancelled: bool,
    /// Ended before its date, by an immediate cancel or through `control`.
    pub is_ended: bool,
    pub phone: Option<String>,
    pub is_disconnected: bool,
    /// The key of the subscription that was traded up to this one.
    pub source: Option<String>,
    pub is_traded: bool,
    /// It was bought again after it had been cancelled or had ended.
    pub is_bought_back: bool,
    /// The guide does not say that its purchase creates it.
    pub is_doubtful: bool,
}

/// The vendor's state: its accounts and their subscriptions.
#[derive(Clone, Default)]
pub struct PartnerServices {
    pub accounts: Store<AccountId, Account>,
    pub by_id: Store<PartnerKey, AccountId>,
    /// By address in lower case. `None` once an account has moved off it.
    pub by_email: Store<PartnerKey, Option<AccountId>>,
    /// Whose order had each PARTNERREF, and whether it was a purchase or a licence update.
    pub by_reference: Store<PartnerKey, (AccountId, bool)>,
    /// The account that a number was last put on. Its subscriptions say whether it still is.
    pub by_phone: Store<String, AccountId>,
    /// Numbers whose device will not disconnect.
    pub stuck: Store<String, ()>,
}

pub fn today(world: &World) -> Date {
    world.now().to_zoned_datetime(TimeZone::UTC).date()
}

impl Subscription {
    /// It has no time on it until it is renewed.
    pub fn new(product: Product, world: &mut World) -> Self {
        Self {
            product,
            sku: String::new(),
            buyer: String::new(),
            key: world.token(32),
            is_paid: false,
            licences: 1,
            has_total: false,
            expires: today(world),
            is_cancelled: false,
            is_ended: false,
            phone: None,
            is_disconnected: false,
            source: None,
            is_traded: false,
            is_bought_back: false,
            is_doubtful: false,
        }
    }

    /// Adds a month, and turns automatic renewal on.
    pub fn renew(&mut self, name: &str, sku: Sku, world: &World) {
        let from = if self.is_ended { today(world) } else { self.expires.max(today(world)) };
        self.expires = from.saturating_add(1.month());
        name.clone_into(&mut self.sku);
        self.is_paid |= !sku.is_trial;
        self.is_bought_back |= self.is_cancelled || self.is_ended;
        (self.is_cancelled, self.is_ended) = (false, false);
    }

    /// One that is not cancelled renews itself, so only a cancelled one runs out.
    pub fn is_expired(&self, world: &World) -> bool {
        self.is_ended || (self.is_cancelled && self.expires <= today(world))
    }
}

impl Account {
    /// The newest subscription to a product.
    pub fn holding(&self, product: Product) -> Option<usize> {
        self.subscriptions.iter().rposition(|subscription| subscription.product == product)
    }

    pub fn with_key(&self, key: &str) -> Option<usize> {
        self.subscriptions.iter().position(|subscription| subscription.key == key)
    }

    pub fn add(&mut self, subscription: Subscription) -> usize {
        if self.subscriptions.len() == MAX_SUBSCRIPTIONS {
            self.subscriptions.remove(0);
        }
        self.subscriptions.push(subscription);
        self.subscriptions.len() - 1
    }
}
