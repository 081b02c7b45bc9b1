//! The profile's offers and subscribers.

use crate::spec::{Profile, product_name};

const OFFERS: [&str; 9] = [
    "item",
    "instance",
    "subscription",
    "quantity_priced",
    "quantity_instance",
    "non_refundable",
    "counted",
    "counted_instance",
    "metered",
];
const BARRED: [(&str, Status); 5] = [
    ("closed", Status::Closed),
    ("locked", Status::Locked),
    ("over_spending_limit", Status::OverSpendingLimit),
    ("over_bandwidth_limit", Status::OverBandwidthLimit),
    ("ineligible", Status::Ineligible),
];

/// An offer: the name of its kind's fixture, and its place among the offers of that kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Offer(pub &'static str, pub usize);

impl Offer {
    pub fn with<'p>(profile: &'p Profile, key: &'p str, value: &'p str) -> impl Iterator<Item = Self> + 'p {
        let of_kind = |kind| profile.products(&["offers.", kind].concat()).map(move |index| Self(kind, index));
        OFFERS.into_iter().flat_map(of_kind).filter(move |offer| offer.get(profile, key) == Some(value))
    }

    pub fn get<'p>(self, profile: &'p Profile, key: &str) -> Option<&'p str> {
        profile.fixture(&["offers.", &product_name(self.0, self.1), ".", key].concat())
    }

    pub fn renews(self) -> bool {
        self.0 == "subscription"
    }

    pub fn is_counted(self) -> bool {
        matches!(self.0, "counted" | "counted_instance" | "metered")
    }

    /// Whether each instance is bought on its own.
    pub fn sells_instances(self) -> bool {
        matches!(self.0, "instance" | "quantity_instance")
    }

    pub fn is_priced_by_quantity(self) -> bool {
        matches!(self.0, "quantity_priced" | "quantity_instance")
    }

    /// How long one purchase, or one renewal, gives access.
    pub fn seconds(self) -> i64 {
        if self.renews() || self.is_counted() { 30 * 86_400 } else { 86_400 }
    }

    /// Its price under a promotion code, if that is valid for it.
    pub fn promoted<'p>(self, profile: &'p Profile, code: &str) -> Option<&'p str> {
        profile
            .fixture("promotion.price")
            .filter(|_| self == Self("item", 0) && profile.fixture("promotion.code") == Some(code))
    }
}

/// An amount in hundredths.
pub fn cents(price: &str) -> u64 {
    let (whole, fraction) = price.split_once('.').unwrap_or((price, ""));
    format!("{whole}{fraction:0<2.2}").parse().unwrap_or(0)
}

/// Whether a subscriber's account may buy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Open,
    Unknown,
    Closed,
    Locked,
    OverSpendingLimit,
    OverBandwidthLimit,
    Ineligible,
    /// The operator's system does not answer for it.
    Unreachable,
    Failing,
}

impl Status {
    pub fn named(name: &str) -> Option<Self> {
        let others = [("open", Self::Open), ("unreachable", Self::Unreachable), ("failing", Self::Failing)];
        BARRED.into_iter().chain(others).find(|(own, _)| *own == name).map(|(_, status)| status)
    }

    pub fn in_profile(profile: &Profile, number: &str) -> Self {
        let is = |name| profile.fixture(&["subscribers.", name].concat()) == Some(number);
        let is_open = number.len() == 10
            && number.bytes().all(|digit| digit.is_ascii_digit())
            && profile.fixture("subscribers.open_prefix").is_some_and(|prefix| number.starts_with(prefix));
        match BARRED.into_iter().find(|(name, _)| is(name)) {
            Some((_, status)) => status,
            None if is_open && !is("unknown") => Self::Open,
            None => Self::Unknown,
        }
    }

    /// The rule that refuses it a purchase, and the reason that a renewal then fails with.
    pub fn bar(self) -> Option<(&'static str, u32)> {
        Some(match self {
            Self::Open => return None,
            Self::Unknown => ("unknown-user", 5800),
            Self::Closed => ("closed-account", 1000),
            Self::Locked => ("locked-account", 5700),
            Self::OverSpendingLimit => ("over-spending-limit", 5200),
            Self::OverBandwidthLimit => ("over-bandwidth-limit", 5105),
            Self::Ineligible => ("ineligible", 5700),
            Self::Unreachable => ("operator-unreachable", 5010),
            Self::Failing => ("system-error", 9900),
        })
    }
}
