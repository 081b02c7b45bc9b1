//! Orders and vouchers, and how a reply shows them.

use indexmap::IndexSet;
use jiff::Timestamp;

use super::catalogue::{Partner, Product};
use crate::message::Record;
use crate::spec::Profile;

/// How far an order has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// For its quantity, its price or both.
    Held {
        is_large: bool,
        is_mispriced: bool,
    },
    Delivered,
    PartlyDelivered,
    Rejected,
    Returned,
    Cancelled,
}

/// An order that was accepted.
#[derive(Clone, Debug)]
pub struct Order {
    pub partner: Partner,
    /// Its key in the store. A TEMPPIN order does not show it.
    pub number: String,
    pub transaction: String,
    pub purchase_order: String,
    pub request_type: String,
    pub is_version_2: bool,
    pub placed: Timestamp,
    pub status: Status,
    pub was_resent: bool,
    /// How far `control` has aged its iframe sessions.
    pub age: i64,
    pub lines: Vec<Line>,
}

/// One line of an order.
#[derive(Clone, Debug)]
pub struct Line {
    pub id: String,
    pub reference: String,
    pub product: Product,
    pub quantity: u64,
    pub email: String,
    /// The voucher that a VEAN line activated.
    pub activated: Option<String>,
    pub pieces: Vec<Piece>,
}

/// One delivered key, with the voucher that leads to it.
#[derive(Clone, Debug)]
pub struct Piece {
    pub key: String,
    pub ean: String,
    pub pin: String,
    pub is_redeemed: bool,
    pub is_consumed: bool,
}

/// What an iframe address gives access to.
#[derive(Clone)]
pub struct Session {
    pub order: String,
    pub line: usize,
    /// In seconds, by the order's own clock.
    pub opened: i64,
}

impl Order {
    pub fn has_vouchers(&self) -> bool {
        matches!(&*self.request_type, "PIN" | "TEMPPIN" | "VEAN")
    }

    pub fn pieces(&self) -> impl Iterator<Item = &Piece> {
        self.lines.iter().flat_map(|line| &line.pieces)
    }

    /// The rules that give the code of a reply about it.
    pub fn rules(&self) -> Vec<&'static str> {
        match (self.status, &*self.request_type) {
            (Status::Held { is_large, is_mispriced }, _) => [(is_large, "hold-quantity"), (is_mispriced, "hold-price")]
                .iter()
                .filter(|it| it.0)
                .map(|it| it.1)
                .collect(),
            (Status::Delivered, "STD") => vec!["order-std"],
            (Status::Delivered, "IFR") => vec!["order-ifr"],
            (Status::Delivered, "KEY") => vec!["order-key"],
            (Status::Delivered, "TEMPPIN") => vec!["order-temppin"],
            (Status::Delivered, _) if self.pieces().any(|piece| piece.is_redeemed) => vec!["status-redeemed"],
            (Status::Delivered, "PIN") => vec!["order-pin"],
            (Status::Delivered, _) => vec!["order-vean"],
            (Status::PartlyDelivered, _) => vec!["status-partly-delivered"],
            (Status::Rejected, _) => vec!["status-rejected"],
            (Status::Returned, _) => vec!["status-returned"],
            (Status::Cancelled, _) => vec!["status-cancelled"],
        }
    }

    pub fn status_name(&self) -> &'static str {
        match (self.status, &*self.request_type) {
            (Status::Held { is_large: true, .. }, _) => "AcceptedInProcess",
            (Status::Held { .. }, _) => "HoldForPriceMismatch",
            (Status::Delivered, "TEMPPIN") => "VoucherDelivered",
            (Status::Delivered, _) if self.pieces().any(|piece| piece.is_redeemed) => "VoucherRedeemed",
            (Status::Delivered, _) => "Delivered",
            (Status::PartlyDelivered, _) => "PartiallyDelivered",
            (Status::Rejected | Status::Cancelled, _) => "Rejected",
            (Status::Returned, _) => "Returned",
        }
    }

    fn delivery_name(&self) -> &'static str {
        match &*self.request_type {
            _ if self.pieces().next().is_none() => "None",
            _ if self.pieces().any(|piece| piece.is_consumed) => "KeyConsumed",
            _ if self.pieces().any(|piece| piece.is_redeemed) => "VoucherRedeemed",
            _ if self.has_vouchers() => "PinCodeDelivered",
            "KEY" => "ActivationKeyViaXML",
            _ if self.was_resent => "EmailResent",
            _ => "EmailSent",
        }
    }

    pub fn header(&self) -> Record {
        let number = if self.request_type == "TEMPPIN" { "0" } else { &self.number };
        Record::from_iter([
            ("order", number),
            ("transaction", &self.transaction),
            ("purchase_order", &self.purchase_order),
        ])
    }

    fn line_record(&self, line: &Line, profile: &Profile) -> Record {
        let own = [("line_id", &line.id), ("line_reference", &line.reference), ("email", &line.email)];
        let status = if line.pieces.len() as u64 == line.quantity { "Delivered" } else { self.status_name() };
        let record = line.product.record(profile).merged(Record::from_iter(own)).with("line_status", status);
        record.with("quantity", line.quantity.to_string()).with("delivered", line.pieces.len().to_string())
    }

    /// As PlaceOrder and GetOrderStatus show it.
    pub fn reply(&self, profile: &Profile) -> Record {
        let row = |line: &Line| {
            let record = self.line_record(line, profile).with("activated", line.activated.as_ref());
            let pieces = |show: &dyn Fn(&Piece) -> Record| line.pieces.iter().map(show).collect::<Vec<_>>();
            match &*self.request_type {
                "KEY" => {
                    let url = |piece: &Piece| line.product.has_injected_url().then(|| piece.redeem_url());
                    let keys = pieces(&|piece| {
                        Record::new().with("key", &piece.key).with("key_type", "PIN").with("redeem_url", url(piece))
                    });
                    record.with("activation_key", keys).with("link", line.product.links())
                }
                "PIN" | "TEMPPIN" => {
                    let vouchers = pieces(&|piece| {
                        Record::from_iter([("product_ean", ""), ("ean", &piece.ean), ("pin", &piece.pin)])
                    });
                    record.with("voucher", vouchers).with("content", line.product.receipt())
                }
                _ => record,
            }
        };
        let header =
            self.header().with("order_status", self.status_name()).with("delivery_status", self.delivery_name());
        header.with("line", self.lines.iter().map(row).collect::<Vec<_>>())
    }

    /// The state of a key, and never the key.
    fn viewed_key(&self, line: &Line, index: usize, piece: &Piece) -> Record {
        let statuses = match (self.status, piece.is_consumed) {
            (Status::Returned, _) => ["ReturnedToVendor", "Invalid"],
            (_, true) => ["Consumed", "Activated"],
            _ => ["AssignedToEndUser", "Activated"],
        };
        let statuses = statuses.map(|status| Record::new().with("key_status", status)).to_vec();

        // No message forwards a key, so the one entry is the key's way to its end user.
        let forward = Record::from_iter([
            ("forwarded_by", "portal@example.com"),
            ("forwarded_to", &line.email),
            ("forwarded_at", &self.placed_text()),
            ("forward_comment", "Forwarded"),
        ]);
        let blanks = ["key_email", "renewal_date", "renewal_sku"].map(|key| (key, ""));
        Record::from_iter(blanks)
            .with("key_reference", (index + 1).to_string())
            .with("status", statuses)
            .with("view_count", u8::from(piece.is_consumed).to_string())
            .with("forward_count", "0")
            .with("forward", vec![forward])
    }

    fn placed_text(&self) -> String {
        self.placed.strftime("%Y-%m-%dT%H:%M:%S").to_string()
    }

    /// As ViewOrderInfo shows it.
    pub fn view(&self, profile: &Profile) -> Record {
        let row = |line: &Line| {
            let keys: Vec<_> =
                line.pieces.iter().enumerate().map(|(at, piece)| self.viewed_key(line, at, piece)).collect();
            let receipt = Record::from_iter([
                ("receipt_culture", self.partner.get(profile, "culture").unwrap_or("en-GB")),
                ("receipt_vendor", "1"),
                ("receipt_part", line.product.get(profile, "manufacturer_id")),
                ("receipt_tenant", "EXAMPLE"),
            ]);
            let record = self.line_record(line, profile).with("receipt", vec![receipt]);
            record.with("activation_key", keys).with("link", line.product.links())
        };
        let end_users: IndexSet<_> = self.lines.iter().map(|line| &line.email).collect();
        let login = |(index, email): (usize, &String)| {
            let url = format!("https://portal.example.com/login/{}/{}", self.number, index + 1);
            Record::new().with("ghost_user", email).with("ghost_url", url)
        };

        let log = [
            ("log_comment", "OrderCreation"),
            ("log_from", "Open"),
            ("log_to", self.status_name()),
            ("log_by", "XmlOrderService"),
        ];
        let log = Record::from_iter(log).with("log_created", self.placed_text());
        let order = self.header().with("order_status", self.status_name()).with("log", vec![log]);
        let order = order.with("info_url", format!("https://portal.example.com/orders/{}", self.number));
        let order = order.with("ghost_login", end_users.into_iter().enumerate().map(login).collect::<Vec<_>>());
        let order = order.with("line", self.lines.iter().map(row).collect::<Vec<_>>());
        self.header().with("reseller", self.partner.get(profile, "customer_number")).with("viewed", vec![order])
    }
}

impl Piece {
    pub fn redeem_url(&self) -> String {
        format!("https://activate.example.com/?token={}", self.key)
    }
}
