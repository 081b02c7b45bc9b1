//! PlaceOrder, and what the vendor's staff do to an order afterwards.

use super::ActivateHere;
use super::catalogue::{Partner, Product};
use super::state::{Line, Order, Piece, Status};
use crate::message::Record;
use crate::mock::{Answer, World};

/// More than this in a line waits for approval.
const MAX_AUTOMATIC: u64 = 10;
/// The most pieces that an approval delivers in one order.
const MAX_APPROVED: u64 = 10_000;

impl ActivateHere {
    pub(super) fn place(
        &mut self,
        partner: Partner,
        request: &Record,
        mut answer: Answer,
        world: &mut World,
    ) -> Answer {
        let (profile, request_type) = (world.profile(), request.str("request_type"));
        answer.note_if(partner.0 == "blocked_partner", "blocked-partner");
        if partner.0 == "no_credit_partner" {
            answer.note(if matches!(request_type, "STD" | "TEMPPIN") { "credit-unstated" } else { "no-credit" });
        }
        answer.note_if(!partner.may_order(profile, request_type), "request-type-not-enabled");
        answer.note_if(partner.get(profile, "currency") != request.text("currency"), "other-country");
        for (key, rule) in [("transaction", "duplicate-transaction"), ("purchase_order", "duplicate-purchase-order")] {
            let is_used_by = |partner| self.names.get(&(partner, key, request.str(key).to_owned())).is_some();
            let earlier =
                self.names.get(&(partner, key, request.str(key).to_owned())).and_then(|number| self.orders.get(number));
            let is_doubtful = key == "purchase_order" && earlier.is_some_and(|order| order.request_type == "TEMPPIN");
            answer.note_if(is_used_by(partner), if is_doubtful { "temppin-spends-names" } else { rule });
            answer.note_if(
                ["partner", "other_partner"].map(Partner).into_iter().any(|it| it != partner && is_used_by(it)),
                "id-of-other-partner",
            );
        }
        let rows = request.rows("line");
        let mut lines: Vec<Line> = Vec::new();
        let mut is_mispriced = false;
        for (index, row) in rows.iter().enumerate() {
            let voucher = row.text("voucher_ean").filter(|_| request_type == "VEAN");
            let found = match voucher {
                Some(ean) => self
                    .inactive_voucher(partner, ean, &lines, &mut answer)
                    .map(|(product, piece)| (product, vec![piece])),
                None => Product::find(profile, row).map(|product| (product, Vec::new())),
            };
            let Some((product, pieces)) = found else {
                answer.note_if(voucher.is_none(), "unknown-product");
                continue;
            };
            is_mispriced |= product.is_mispriced(profile, row);
            answer.note_if(
                voucher.is_none() && lines.iter().take(8).any(|line| line.product == product),
                "product-repeated",
            );
            let reference = if request.has("version") { guid(world) } else { (index + 1).to_string() };
            let quantity = row.text("quantity").map_or(1, |text| text.parse().unwrap_or(u64::MAX));
            let (id, email) = (row.str("line_id").into(), row.str("email").into());
            lines.push(Line { id, reference, product, quantity, email, activated: voucher.map(str::to_owned), pieces });
        }
        if answer.is_refusal(world) {
            return answer;
        }
        let is_large = lines.iter().any(|line| line.quantity > MAX_AUTOMATIC);
        answer.note_if(!is_large && lines.iter().map(|line| line.quantity).sum::<u64>() > MAX_AUTOMATIC, "large-total");
        answer.note_if((is_large || is_mispriced) && request_type == "TEMPPIN", "temppin-held");
        let mut order = Order {
            partner,
            number: format!("V{:09}", world.serial()),
            transaction: request.str("transaction").into(),
            purchase_order: request.str("purchase_order").into(),
            request_type: request_type.into(),
            is_version_2: request.has("version"),
            placed: world.now(),
            status: Status::Held { is_large, is_mispriced },
            was_resent: false,
            age: 0,
            lines,
        };
        if !is_large && !is_mispriced {
            self.deliver(&mut order, u64::MAX, world);
        }
        for (key, name) in [("transaction", &order.transaction), ("purchase_order", &order.purchase_order)] {
            self.names.insert((partner, key, name.clone()), order.number.clone());
        }
        answer.rules.splice(..0, order.rules());
        answer.values = order.reply(profile);
        if request_type == "STD" && order.status == Status::Delivered {
            answer.values.set("order_status", "AcceptedInProcess");
        }
        self.orders.insert(order.number.clone(), order);
        answer
    }

    /// A voucher belongs to its TEMPPIN order until a VEAN order takes it over.
    fn inactive_voucher(
        &self,
        partner: Partner,
        ean: &str,
        earlier: &[Line],
        answer: &mut Answer,
    ) -> Option<(Product, Piece)> {
        let order =
            self.vouchers.get(ean).and_then(|number| self.orders.get(number)).filter(|order| order.partner == partner);
        let is_repeated = earlier.iter().any(|line| line.activated.as_deref() == Some(ean));
        match order.map(|order| &*order.request_type) {
            Some("TEMPPIN") if !is_repeated => {
                let lines = &order?.lines;
                return lines
                    .iter()
                    .find_map(|line| Some((line.product, line.pieces.iter().find(|it| it.ean == ean)?.clone())));
            }
            Some("TEMPPIN" | "VEAN") => answer.note("voucher-active-already"),
            _ => answer.note("voucher-not-temppin"),
        }
        None
    }

    /// Makes up to `limit` more pieces.
    fn deliver(&mut self, order: &mut Order, mut limit: u64, world: &mut World) {
        let has_vouchers = order.has_vouchers();
        for line in &mut order.lines {
            while (line.pieces.len() as u64) < line.quantity && limit > 0 {
                let mut groups = |count, length| (0..count).map(|_| world.token(length)).collect::<Vec<_>>().join("-");
                line.pieces.push(Piece {
                    key: groups(5, 5),
                    ean: groups(1, 16),
                    pin: groups(4, 4),
                    is_redeemed: false,
                    is_consumed: false,
                });
                limit -= 1;
            }
            for piece in line.pieces.iter().filter(|_| has_vouchers) {
                self.vouchers.insert(piece.ean.clone(), order.number.clone());
            }
        }
        let is_whole = order.lines.iter().all(|line| line.pieces.len() as u64 == line.quantity);
        order.status = if is_whole { Status::Delivered } else { Status::PartlyDelivered };
    }

    pub(super) fn act(&mut self, action: &str, parameters: &Record, world: &mut World) -> Result<(), String> {
        let mut order = self.orders.get(parameters.str("order")).ok_or("no such order")?.clone();
        let number = |name| parameters.str(name).parse::<u32>().map_err(|_| format!("`{name}` is a whole number"));
        match (action, order.status) {
            ("approve", Status::Held { .. } | Status::PartlyDelivered) => self.deliver(&mut order, MAX_APPROVED, world),
            ("deliver-part", Status::Held { .. } | Status::PartlyDelivered) => {
                self.deliver(&mut order, u64::from(number("pieces")?).clamp(1, MAX_APPROVED), world);
            }
            ("reject", Status::Held { .. }) => order.status = Status::Rejected,
            ("cancel", Status::Held { .. }) => order.status = Status::Cancelled,
            ("return", Status::Delivered) => order.status = Status::Returned,
            ("consume", Status::Delivered) => {
                let mut pieces = order.lines.iter_mut().flat_map(|line| &mut line.pieces);
                pieces.find(|piece| !piece.is_consumed).ok_or("every key is consumed")?.is_consumed = true;
            }
            ("age", _) => order.age += i64::from(number("seconds")?),
            _ => return Err(format!("the order is {}", order.status_name())),
        }
        self.orders.insert(order.number.clone(), order);
        Ok(())
    }
}

fn guid(world: &mut World) -> String {
    let hex = format!("{:032X}", world.sources.random.u128(..));
    [&hex[..8], &hex[8..12], &hex[12..16], &hex[16..20], &hex[20..]].join("-")
}
