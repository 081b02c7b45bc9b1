//! Buy links: from the offer that a link names to the request for its content.

use super::catalogue::{Offer, Status, cents};
use super::content;
use super::ledger::Purchase;
use super::link::{Link, SIGN_ON, join};
use super::pages::{self, Advice};
use super::sign_in::Arrival;
use super::visitor::Visitor;
use super::{Provider, without_leading_zeros};
use crate::binding::query::parameters;
use crate::binding::{FORM, Request};
use crate::mock::{Answer, Call, Forward, World};

/// Parameters that never pass from the link to the content server: some are private, and the rest are ours to set.
const WITHHELD: [&str; 11] =
    ["QCPP", "QPROMO", "QUSERID", "QPUR", "QPURID", "QAC", "QAR", "QDUR", "QBUYERID", "QMAGID", "QSECRETCODE"];

impl Link<'_> {
    /// Why the link's parameters do not fit the offer.
    fn misfit(&self, offer: Offer) -> Option<&'static str> {
        let has = |key| self.call.values.text(key).is_some();
        // Counted content is asked for by its path. The link that buys the count by QVPID names no instance.
        let takes_instance = offer.sells_instances() || (offer.0 == "counted_instance" && !has("product"));
        match (takes_instance, has("instance")) {
            (true, false) => Some("This offer needs QIID."),
            (false, true) => Some("This offer takes no QIID."),
            _ => (has("quantity") && !offer.is_priced_by_quantity()).then_some("This offer takes no QQTY."),
        }
    }

    fn advice(&self, offer: Offer) -> Advice<'_> {
        let request = self.call.values;
        let price = offer.promoted(self.profile, request.str("promotion")).or(offer.get(self.profile, "price"));
        let cents = cents(price.unwrap_or_default())
            .saturating_mul(request.text("quantity").map_or(1, |it| it.parse().unwrap_or(u64::MAX)));
        let merchant = request.text("merchant_name").zip(request.text("short_code").map(without_leading_zeros));
        Advice { offer, cents, merchant, accesses_left: None, asks_pin: false }
    }
}

impl Provider {
    pub(super) fn follow_link(&mut self, call: &Call, world: &mut World) -> Answer {
        let (profile, path) = (world.profile(), call.values.str("path"));
        let signs_on = path.strip_prefix(SIGN_ON);
        let mut link = Link { call, profile, path: signs_on.unwrap_or(path), parameters: Vec::new() };
        let is_ours = |name: &str| name == link.field("choice") || name == link.field("pin");
        link.parameters = parameters(call.request).into_iter().filter(|(name, _)| !is_ours(name)).collect();
        if signs_on.is_some() {
            return self.sign_on(&link, world);
        }

        let offers: Vec<_> = match call.values.text("product") {
            Some(id) => Offer::with(profile, "id", id).collect(),
            None => Offer::with(profile, "path", path).collect(),
        };
        let Some(&dearest) = offers.iter().max_by_key(|offer| offer.get(profile, "price").map(cents)) else {
            return if call.values.has("product") {
                pages::error(&link, "There is no such offer.")
            } else {
                Answer::by("link-not-found")
            };
        };
        let mut answer = match link.misfit(dearest) {
            Some(misfit) => {
                let mut answer = pages::error(&link, misfit);
                answer.note("link-parameters");
                answer
            }
            None => self.admit_to(&link, &offers, dearest, world),
        };
        answer.note_if(dearest.is_priced_by_quantity() && !call.values.has("quantity"), "link-needs-quantity");
        answer
    }

    /// Takes a link that fits its offer as far as its visitor is known.
    fn admit_to(&mut self, link: &Link, offers: &[Offer], dearest: Offer, world: &mut World) -> Answer {
        let request = link.call.values;
        if request.str("choice") == "cancel" {
            return pages::redirect("link-cancel", link.cancel_url());
        }
        match self.identify(link, world) {
            Arrival::Page(answer) => answer,
            Arrival::Awaited => {
                pages::advice("link-enhanced", link, &Advice { asks_pin: true, ..link.advice(dearest) })
            }
            Arrival::WrongPin => {
                self.fail(link, request.str("user"), dearest, "That is not the PIN that was sent.", world)
            }
            Arrival::Known(visitor, cookie) => {
                pages::with_cookie(self.serve(link, &visitor, offers, dearest, world), cookie)
            }
        }
    }

    fn fail(&mut self, link: &Link, number: &str, offer: Offer, cause: &str, world: &World) -> Answer {
        self.ledger.record(Purchase::new(0, number, offer, link.call.values, world), "failure", 0, world);
        pages::error(link, cause)
    }

    fn serve(&mut self, link: &Link, visitor: &Visitor, offers: &[Offer], dearest: Offer, world: &mut World) -> Answer {
        let request = link.call.values;
        let status = self.ledger.status(&visitor.number, world);
        match status {
            Status::Unknown => return pages::error(link, "This number has no account."),
            Status::Closed | Status::Locked => {
                return self.fail(link, &visitor.number, dearest, "This account is not active.", world);
            }
            _ => {}
        }
        let is_confirmed = request.str("choice") == "confirm";
        let is_counted = |offer: Offer| offer.is_counted() && !request.has("product");
        let fits = |owned: &&Purchase| {
            offers.contains(&owned.offer)
                && (owned.offer.is_counted() || owned.instance.as_deref() == request.text("instance"))
        };
        let owned = self.ledger.owned(&visitor.number, world).find(fits).cloned();
        let overage = owned.as_ref().and_then(|owned| owned.offer.get(link.profile, "overage"));
        match owned {
            Some(owned) if !is_counted(owned.offer) => return self.deliver("link-owned", link, visitor, owned, world),
            Some(owned) if owned.accesses_left > 0 || overage.is_some() => {
                if is_confirmed {
                    return self.deliver("counted-access", link, visitor, owned, world);
                }
                let cents = overage.filter(|_| owned.accesses_left == 0).map_or(0, cents);
                let advice = Advice { cents, accesses_left: Some(owned.accesses_left), ..link.advice(owned.offer) };
                return pages::advice("counted-access", link, &advice);
            }
            _ => {}
        }
        if !is_confirmed {
            return pages::advice("link-advice", link, &link.advice(dearest));
        }
        if status != Status::Open {
            return self.fail(link, &visitor.number, dearest, "This account cannot be charged.", world);
        }
        if request.text("vendor_id").is_some_and(|id| self.ledger.by_vendor_id.get(&(0, id.to_owned())).is_some()) {
            return pages::error(link, "This link has been used for another purchase.");
        }
        let reply = [("product", "id"), ("price", "price")]
            .map(|(key, own)| (key, dearest.get(link.profile, own).unwrap_or_default().into()));
        let reply = reply.into_iter().chain([("quantity", request.text("quantity").unwrap_or("1").into())]).collect();
        let purchase =
            Purchase { pin: visitor.pin.clone(), reply, ..Purchase::new(0, &visitor.number, dearest, request, world) };
        let purchase = self.ledger.commit(purchase, world);
        self.deliver("link-purchase", link, visitor, purchase, world)
    }

    /// Asks the merchant's server for the content. `link-purchase` marks the access that follows a purchase.
    fn deliver(
        &mut self,
        rule: &'static str,
        link: &Link,
        visitor: &Visitor,
        mut purchase: Purchase,
        world: &World,
    ) -> Answer {
        let (is_first, is_secure, offer) = (rule == "link-purchase", link.call.caller.is_secure(), purchase.offer);
        let is_free_part = offer.is_counted() && link.call.values.has("product");
        let is_counted = offer.is_counted() && !is_free_part;
        let is_initial = if is_counted { !purchase.has_counted } else { is_first };
        if is_counted {
            (purchase.accesses_left, purchase.has_counted) = (purchase.accesses_left.saturating_sub(1), true);
        }
        let access = if is_free_part {
            "UNPROTECTED"
        } else if is_initial {
            "INITIAL"
        } else {
            "SUBSEQUENT"
        };
        let added = [
            ("QPUR", Some(u8::from(is_first).to_string())),
            ("QAC", (!(is_free_part && is_first)).then(|| access.to_owned())),
            ("QAR", is_counted.then(|| purchase.accesses_left.to_string())),
            ("QBUYERID", Some(buyer_id(&visitor.number))),
            ("QPURID", is_initial.then(|| purchase.id.clone())),
            ("QDUR", is_initial.then(|| (purchase.ends - world.now().as_second()).to_string())),
            ("QSECRETCODE", visitor.pin.clone()),
            ("QUSERID", is_secure.then(|| visitor.number.clone())),
            ("QMAGID", is_secure.then(|| buyer_id(&visitor.number))),
        ];
        let added: Vec<_> = added.into_iter().filter_map(|(name, value)| Some((name.to_owned(), value?))).collect();
        let kept = link.parameters.iter().filter(|(name, _)| !WITHHELD.contains(&name.as_str()));
        let (reserved, custom): (Vec<_>, Vec<_>) = kept.partition(|(name, _)| name.starts_with('Q'));
        let query = join(reserved.into_iter().chain(&added).chain(custom));
        let own = offer.get(link.profile, "path").map_or_else(|| format!("/{}", offer.0), str::to_owned);
        let path = format!("{}{own}{}", link.service(), if is_free_part { "/index" } else { "" });
        let mut fetch =
            if is_secure { Request::post(path, FORM, query) } else { Request::get(format!("{path}?{query}")) };

        self.ledger.save(purchase);
        let deliveries = &mut self.ledger.account_mut(&visitor.number).deliveries;
        *deliveries = Some(Box::new((deliveries.as_ref().map_or(0, |earlier| earlier.0) + 1, fetch.clone())));
        let page = pages::stand_in(rule, &fetch);
        let is_about_this_hop = |name: &str| {
            ["host", "connection", "transfer-encoding", "accept-encoding"].contains(&name)
                || name.starts_with("content-")
        };
        fetch.headers.extend(link.call.request.headers.iter().filter(|(name, _)| !is_about_this_hop(name)).cloned());
        Answer { fetch: Some(Forward { request: fetch, finish: content::deliver }), ..page }
    }
}

/// The same for every visit, and not the number itself.
fn buyer_id(number: &str) -> String {
    format!("B{:016X}", fastrand::Rng::with_seed(number.parse().unwrap_or(0)).u64(..))
}
