//! What each of the profile's SKUs sells.

use crate::spec::{Profile, product_name};

/// The kinds of product, which differ in what an order for one needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Desktop,
    /// Takes LIC_QTY.
    Licensed,
    Mobile,
    UnifiedMobile,
    MultiDevice,
}

/// A product, whatever SKU it is sold under.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Product {
    /// The fixture that names its paid SKU. A trial SKU sells the same product.
    pub name: &'static str,
    /// Its place in that fixture's list. A trial SKU has the same place in its own.
    pub index: usize,
    pub kind: Kind,
}

/// A SKU of the profile, with its product.
#[derive(Clone, Copy, Debug)]
pub struct Sku {
    pub product: Product,
    pub is_trial: bool,
}

impl Product {
    pub fn is_part_of_the_suite(self) -> bool {
        self.name == "skus.standard" && self.index < 2
    }

    pub fn is_mobile(self) -> bool {
        matches!(self.kind, Kind::Mobile | Kind::UnifiedMobile)
    }
}

pub fn find(profile: &Profile, sku: &str) -> Option<Sku> {
    const SKUS: [(&str, &str, Kind); 11] = [
        ("skus.trial", "skus.standard", Kind::Desktop),
        ("skus.suite", "skus.suite", Kind::Desktop),
        ("skus.suite_trial", "skus.suite", Kind::Desktop),
        ("skus.multi_license", "skus.multi_license", Kind::Licensed),
        ("skus.mobile", "skus.mobile", Kind::Mobile),
        ("skus.mobile_unified", "skus.mobile_unified", Kind::UnifiedMobile),
        ("skus.multi_device", "skus.multi_device", Kind::MultiDevice),
        ("skus.trade_up_source", "skus.trade_up_source", Kind::Desktop),
        ("skus.trade_up_target", "skus.trade_up_target", Kind::MultiDevice),
        ("skus.trade_up_trial", "skus.trade_up_target", Kind::MultiDevice),
        ("skus.not_wss", "skus.not_wss", Kind::Desktop),
    ];
    for (fixture, name, kind) in SKUS {
        if let Some(index) =
            profile.products(fixture).find(|&it| profile.fixture(&product_name(fixture, it)) == Some(sku))
        {
            return Some(Sku { product: Product { name, index, kind }, is_trial: fixture != name });
        }
    }
    let index = profile.list("skus.standard").position(|standard| standard == sku)?;
    Some(Sku { product: Product { name: "skus.standard", index, kind: Kind::Desktop }, is_trial: false })
}
