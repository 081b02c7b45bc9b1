//! McAfee Partner Services 3.5: who the customer is, and whether an order goes through.

mod catalogue;
mod items;
mod state;

use items::Order;
pub use state::PartnerServices;
use state::{Account, AccountId, PartnerKey};

use crate::message::Record;
use crate::mock::Quirks;
use crate::mock::{Answer, Call, Model, World};

fn key(partner: &str, text: &str) -> PartnerKey {
    (partner.to_owned(), text.to_owned())
}

fn partners<'w>(world: &World<'w>) -> impl Iterator<Item = &'w str> + use<'w> {
    let profile = world.profile();
    ["partner_id", "other_partner_id"].into_iter().filter_map(|name| profile.fixture(name))
}

impl Model for PartnerServices {
    fn quirks(&self) -> Quirks {
        Quirks { ignores_case_of_paths: true, ..Quirks::default() }
    }

    fn answer(&mut self, call: &Call, world: &mut World) -> Answer {
        let request = call.values;
        if !partners(world).any(|known| known == request.str("partner")) {
            let mut answer = Answer::by("unknown-partner");
            for item in request.rows("item") {
                items::note_sender_faults(&mut answer, item, world);
            }
            answer
        } else if call.message == "download-request" {
            self.download(request, world)
        } else if request.str("requesttype").eq_ignore_ascii_case("UPDPROFILE") {
            self.update_profile(request, world)
        } else {
            self.order(request, world)
        }
    }

    fn echo(&self, call: &Call) -> Record {
        let echo = Record::new().with("partner", call.values.str("partner")).with("id", call.values.str("id"));
        match call.values.text("partnerref") {
            Some(reference) => echo.with("partnerref", reference).with("ref", ""),
            None => echo,
        }
    }

    fn control(&mut self, action: &str, parameters: &Record, world: &mut World) -> Result<Record, String> {
        let needed = |name| parameters.text(name).ok_or(format!("`{name}` is missing"));
        match action {
            "account" => {
                let (partner, email) = (needed("partner")?.to_owned(), needed("email")?.to_owned());
                self.save(
                    world.serial(),
                    Account { partner, email, password: needed("password")?.into(), ..<_>::default() },
                );
            }
            "expire" => {
                let sku = catalogue::find(world.profile(), needed("sku")?).ok_or("no such SKU")?;
                let id = self.by_id.get(&key(needed("partner")?, needed("id")?));
                let account = id.and_then(|id| self.accounts.get_mut(id)).ok_or("no such customer")?;
                let index = account.holding(sku.product).ok_or("the customer has no subscription to that SKU")?;
                account.subscriptions[index].is_ended = true;
            }
            "stuck-device" => self.stuck.insert(needed("number")?.to_owned(), ()),
            _ => return Err("the reference does not have this action".into()),
        }
        Ok(Record::new())
    }
}

impl PartnerServices {
    fn account(&self, id: Option<AccountId>) -> Option<(AccountId, Account)> {
        Some((id?, self.accounts.get(&id?)?.clone()))
    }

    fn customer(&self, request: &Record) -> Option<(AccountId, Account)> {
        self.account(self.by_id.get(&key(request.str("partner"), request.str("id"))).copied())
    }

    fn owner_of(&self, partner: &str, email: &str) -> Option<AccountId> {
        *self.by_email.get(&key(partner, &email.to_lowercase()))?
    }

    /// The accounts that other partners have under the request's address.
    fn elsewhere(&self, request: &Record, world: &World) -> Option<Account> {
        let mut others = partners(world).filter(|&partner| partner != request.str("partner"));
        others
            .find_map(|partner| self.account(self.owner_of(partner, request.str("email"))))
            .map(|(_, account)| account)
    }

    fn save(&mut self, id: AccountId, account: Account) {
        self.by_email.insert(key(&account.partner, &account.email.to_lowercase()), Some(id));
        for number in account.subscriptions.iter().filter_map(|subscription| subscription.phone.clone()) {
            self.by_phone.insert(number, id);
        }
        self.accounts.insert(id, account);
    }

    /// Works on a copy of the account, so that a refusal leaves nothing behind.
    fn order(&mut self, request: &Record, world: &mut World) -> Answer {
        let items = request.rows("item");
        let action = request.str("action").to_uppercase();
        let mut answer = Answer::default();
        let is_new = request.str("requesttype").eq_ignore_ascii_case("NEW");
        answer.note_if(is_new != (action == "PD"), "action-and-request-type");
        answer.note_if(items.iter().any(|item| !item.str("action").eq_ignore_ascii_case(&action)), "mixed-actions");
        let is_sale = matches!(&*action, "PD" | "UD");
        let reference = key(request.str("partner"), request.str("partnerref"));
        let earlier = self.by_reference.get(&reference).copied();
        match earlier {
            Some((_, true)) if is_sale => answer.note("duplicate-partnerref"),
            Some(_) if action != "CN" => answer.note("partnerref-reused"),
            _ => {}
        }
        let mut others = partners(world).filter(|&partner| partner != reference.0);
        let is_shared = others.any(|partner| self.by_reference.get(&key(partner, &reference.1)).is_some());
        answer.note_if(is_shared, "partnerref-of-other-partner");

        let known = self.customer(request);
        let is_linked = known.is_some();
        let found = match (&*action, known) {
            ("PD", known) => Some(self.buyer(request, known, &mut answer, world)),
            (_, Some(known)) => {
                answer.note_if(action == "CN" && earlier.is_some_and(|(id, _)| id != known.0), "partnerref-reused");
                let is_other = request.text("email").is_some_and(|email| email != known.1.email);
                answer.note_if(action == "UD" && is_other, "licences-with-another-email");
                Some(known)
            }
            ("UD", None) if request.text("email").is_some() => {
                answer.note("licences-for-new-customer");
                Some(self.buyer(request, None, &mut answer, world))
            }
            ("CN", None) => self.account(earlier.map(|(id, _)| id)).inspect(|_| answer.note("cancel-by-partnerref")),
            (_, None) => None,
        };
        if found.is_none() {
            answer.note(if action == "CN" { "cancel-unknown-customer" } else { "unknown-customer" });
        }
        let (id, account) = found.unwrap_or_else(|| (0, Account { partner: reference.0.clone(), ..<_>::default() }));
        let mut order = Order {
            services: self,
            id,
            buyer: request.str("id"),
            account,
            answer,
            world,
            rows: Vec::new(),
            has_download: false,
        };
        for item in &items {
            order.apply(&action, item);
        }
        let Order { account, mut answer, rows, has_download, .. } = order;
        if answer.is_refusal(world) {
            answer.note_if(action == "CN" && answer.rules.contains(&"cancel"), "cancel-in-part");
            // The one refusal that changes something: the other devices are disconnected all the same.
            if answer.rules.iter().filter(|rule| world.refuses_under(rule)).eq([&"disconnect-fails"]) {
                self.save(id, account);
            }
            return answer;
        }
        if is_sale && !is_linked {
            self.by_id.insert(key(request.str("partner"), request.str("id")), id);
        }
        if !rows.is_empty() {
            answer.values =
                credentials(&account).with("ref", format!("NCS{}", 1_000_000 + world.serial())).with("item", rows);
        }
        if has_download {
            answer.values.set("download_url", download_url("all-devices", world));
        }
        if earlier.is_none() || is_sale {
            // An update that changes nothing may leave no order behind.
            self.by_reference.insert(reference, (id, is_sale && !answer.rules.contains(&"licences-unchanged")));
        }
        self.save(id, account);
        answer
    }

    /// The account that a purchase goes to: Tables 21 to 23.
    fn buyer(
        &self,
        request: &Record,
        known: Option<(AccountId, Account)>,
        answer: &mut Answer,
        world: &mut World,
    ) -> (AccountId, Account) {
        let (partner, email) = (request.str("partner"), request.str("email"));
        let owner = self.account(self.owner_of(partner, email));
        answer.note_if(self.elsewhere(request, world).is_some(), "email-at-other-partner");
        answer.note_if(owner.as_ref().is_some_and(|(_, account)| account.email != email), "email-letter-case");
        match (known, owner) {
            (Some(known), Some((owner, _))) if known.0 == owner => {
                answer.note("known-customer");
                known
            }
            (Some(known), owner) => {
                answer.note("known-id-other-email");
                answer.note_if(owner.is_some(), "known-id-and-anothers-email");
                known
            }
            (None, Some(owner)) => {
                answer.note("new-id-known-email");
                owner
            }
            (None, None) => {
                answer.note("new-customer");
                let password = request.text("password").map_or_else(|| world.token(12), str::to_owned);
                (world.serial(), Account { partner: partner.into(), email: email.into(), password, ..<_>::default() })
            }
        }
    }

    fn update_profile(&mut self, request: &Record, world: &World) -> Answer {
        let (partner, email) = (request.str("partner"), request.str("email"));
        let known = self.customer(request);
        let mut answer = Answer::default();
        answer.note_if(known.is_none(), "profile-unknown-customer");
        let is_taken = self.owner_of(partner, email).is_some_and(|owner| known.as_ref().is_none_or(|it| it.0 != owner));
        answer.note_if(is_taken, "profile-email-taken");
        if let Some(other) = self.elsewhere(request, world) {
            let is_active = other.subscriptions.iter().any(|subscription| !subscription.is_expired(world));
            answer.note(if is_active { "profile-email-at-other-partner" } else { "email-at-other-partner" });
        }
        let Some((id, mut account)) = known.filter(|_| !answer.is_refusal(world)) else { return answer };
        self.by_email.insert(key(partner, &account.email.to_lowercase()), None);
        email.clone_into(&mut account.email);
        if let Some(password) = request.text("password") {
            password.clone_into(&mut account.password);
        }
        answer.note("profile-update");
        answer.values = credentials(&account);
        self.save(id, account);
        answer
    }

    fn download(&self, request: &Record, world: &mut World) -> Answer {
        let mut answer = Answer::default();
        let customer = self.customer(request);
        answer.note_if(customer.is_none(), "download-unknown-customer");
        let account = customer.unwrap_or_default().1;
        let sku = request.text("sku").map(|sku| catalogue::find(world.profile(), sku));
        answer.note_if(matches!(sku, Some(None)), "unknown-sku");
        let product = sku.flatten().map(|sku| sku.product);
        let index = request.text("key").map_or_else(|| account.holding(product?), |key| account.with_key(key));
        let subscription = index.map(|index| &account.subscriptions[index]);
        let product = subscription.map(|subscription| subscription.product).or(product);
        answer.note_if(product.is_some_and(|it| it.kind != catalogue::Kind::MultiDevice), "download-not-multi-device");
        match subscription {
            Some(subscription) => {
                answer.note_if(subscription.buyer != request.str("id"), "ids-share-an-account");
                items::note_history(&mut answer, subscription, request, world);
                answer.note(if subscription.is_expired(world) { "download-expired" } else { "download" });
            }
            None => answer.note("download-no-subscription"),
        }
        if !answer.is_refusal(world) {
            let page = if request.text("device_type").is_some() { "mobile-security" } else { "all-devices" };
            answer.values.set("download_url", download_url(page, world));
        }
        answer
    }
}

fn credentials(account: &Account) -> Record {
    Record::new().with("email", &account.email).with("password", &account.password)
}

fn download_url(page: &str, world: &mut World) -> String {
    format!("https://download.example.com/{page}?culture=en-us&token={}", world.token(24))
}
