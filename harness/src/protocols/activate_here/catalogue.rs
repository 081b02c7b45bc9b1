//! The profile's partners and products.

use std::net::IpAddr;

use crate::message::Record;
use crate::spec::{Profile, product_name};

const PARTNERS: [&str; 6] =
    ["partner", "limited_partner", "other_partner", "blocked_partner", "no_credit_partner", "distant_partner"];
/// Each kind of product: its fixture and its type. Its place here is its ProductTypeId.
const PRODUCTS: [(&str, &str); 4] = [
    ("products.key_and_url", "KeyAndURL"),
    ("products.key_only", "KeyOnly"),
    ("products.key_and_injected_url", "KeyAndInjectedURL"),
    ("products.key_and_installer", "KeyAndInstaller"),
];

/// The name of a partner's fixture.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Partner(pub &'static str);

impl Partner {
    pub fn with_code(profile: &Profile, code: &str) -> Option<Self> {
        PARTNERS.map(Self).into_iter().find(|partner| partner.get(profile, "authorisation_code") == Some(code))
    }

    pub fn get<'p>(self, profile: &'p Profile, key: &str) -> Option<&'p str> {
        profile.fixture(&format!("{}.{key}", self.0))
    }

    pub fn may_order(self, profile: &Profile, request_type: &str) -> bool {
        profile.list(&format!("{}.request_types", self.0)).any(|allowed| allowed == request_type)
    }

    /// With no list, any address is allowed.
    pub fn may_call_from(self, profile: &Profile, address: IpAddr) -> bool {
        let (name, address) = (format!("{}.addresses", self.0), address.to_canonical());
        let holds = |entry: &str| {
            entry.parse() == Ok(address) || entry.parse::<ipnet::IpNet>().is_ok_and(|range| range.contains(&address))
        };
        profile.list(&name).next().is_none() || profile.list(&name).any(holds)
    }
}

/// One of the profile's products.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Product {
    /// Its place in `PRODUCTS`.
    kind: usize,
    /// Its place among the profile's products of that kind.
    index: usize,
}

impl Product {
    pub fn all(profile: &Profile) -> impl Iterator<Item = Self> {
        let of_kind = |kind: usize| profile.products(PRODUCTS[kind].0).map(move |index| Self { kind, index });
        (0..PRODUCTS.len()).flat_map(of_kind).filter(|product| !product.get(profile, "distributor_id").is_empty())
    }

    /// The product that every identifier in `line` names.
    pub fn find(profile: &Profile, line: &Record) -> Option<Self> {
        let fits = |product: &Self, key| line.text(key).is_none_or(|given| given == product.get(profile, key));
        Self::all(profile).find(|product| fits(product, "distributor_id") && fits(product, "manufacturer_id"))
    }

    pub fn get<'p>(self, profile: &'p Profile, key: &str) -> &'p str {
        profile.fixture(&format!("{}.{key}", product_name(PRODUCTS[self.kind].0, self.index))).unwrap_or_default()
    }

    pub fn type_name(self) -> &'static str {
        PRODUCTS[self.kind].1
    }

    pub fn has_injected_url(self) -> bool {
        self.type_name() == "KeyAndInjectedURL"
    }

    pub fn has_download(self) -> bool {
        matches!(self.type_name(), "KeyAndURL" | "KeyAndInstaller")
    }

    /// Whether a line's price, if it gives one, is another than the product's.
    pub fn is_mispriced(self, profile: &Profile, line: &Record) -> bool {
        line.text("price")
            .is_some_and(|price| crate::schema::number(price) != crate::schema::number(self.get(profile, "price")))
    }

    pub fn record(self, profile: &Profile) -> Record {
        let identifiers = ["distributor_id", "manufacturer_id"].into_iter().map(|key| (key, self.get(profile, key)));
        identifiers
            .collect::<Record>()
            .with("product_type_id", self.kind.to_string())
            .with("product_type", self.type_name())
    }

    pub fn download_url(self, link_type: &str) -> String {
        let folder = product_name(PRODUCTS[self.kind].0.trim_start_matches("products."), self.index).replace('#', "-");
        format!("https://download.example.com/{folder}/{}", link_type.to_lowercase())
    }

    pub fn links(self) -> Vec<Record> {
        let link = |link_type: &str| {
            let link = Record::from_iter([
                ("link_type", link_type),
                ("label", link_type),
                ("size", "0.00 MB"),
                ("expires", ""),
            ]);
            let platform =
                Record::from_iter([("description", "windows"), ("icon", "https://download.example.com/windows.png")]);
            link.with("url", self.download_url(link_type)).with("platform", vec![platform])
        };
        let types = ["Install", "Instruction", "TrainingAndVideo", "Support", "Others"];
        types.into_iter().skip(usize::from(!self.has_download())).map(link).collect()
    }

    /// The texts for a till receipt.
    pub fn receipt(self) -> Vec<Record> {
        let name = format!("Example {}", self.type_name());
        let texts = [
            ("ProductName", &*name),
            ("ActivationSteps", "Enter the code at https://activate.example.com/."),
            ("ReturnPolicy", "A key that has been shown cannot be returned."),
            ("AdvisoryEmail", "help@example.com"),
            ("ReceiptNotReplaceable", "Keep this receipt."),
            ("ExtraTextField", "Thank you."),
            ("BrandLogo", "https://download.example.com/logo.png"),
        ];
        let row = |(index, (code, text)): (usize, (&str, &str))| {
            let row = Record::from_iter([("content_code", code), ("content_name", code), ("content_text", text)]);
            row.with("is_mandatory", "true").with("sort_order", index.to_string())
        };
        texts.into_iter().enumerate().map(row).collect()
    }

    pub fn datapack_row(self, profile: &Profile) -> Record {
        let fixed = [("brand", "Example"), ("stock", "9876"), ("category1", "Software"), ("status", "Released")];
        let row = self.record(profile).merged(Record::from_iter(fixed));
        row.with("description", format!("Example {}", self.type_name())).with("price", self.get(profile, "price"))
    }
}
