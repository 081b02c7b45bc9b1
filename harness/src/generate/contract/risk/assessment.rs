//! Works out the [`Risk`] of each operation.

use std::sync::OnceLock;

use super::credentials::Credentials;
use super::effect::{self, Effect};
use super::reply_shape::ReplyShape;
use super::selectors::{self, Selector};
use super::survey::Survey;
use crate::generate::contract::names::{self, Verb, has_word};
use crate::generate::contract::{Place, Template, links};
use crate::spec::{Contract, LinkEnd, Spec, WsdlOperation, path, word_list};

/// What one operation could do to data that a run has not created, and through which fields.
#[derive(Debug, Default)]
pub struct Risk {
    pub effect: Effect,
    /// The fields of its request that may name a record.
    pub selectors: Vec<Selector>,
    /// The paths of the flags that may change other records if they are true.
    pub sweeping_flags: Vec<String>,
    /// The paths of the fields that say who is calling, and of those that could stand in their place.
    pub credentials: Vec<String>,
    /// The elements at the top of an rpc request, in order. Some stacks read those by position, and not by name.
    pub parameters: Vec<String>,
    /// Its request has more fields than could be listed, so `selectors` is not complete.
    pub has_unlisted_fields: bool,
    /// Why no request can be kept to the run's own records, if none can.
    pub why_unconfined: Option<&'static str>,
    /// Why any request could change or lock the account that the run uses, if it could.
    pub why_own_account: Option<String>,
    /// It may end the session that it is called in.
    pub may_end_session: bool,
    /// Nothing in its name rules out that it deletes.
    pub may_delete: bool,
}

/// The risks of one contract's operations, under one profile. Each is worked out when it is first needed.
pub struct Risks<'s> {
    spec: &'s Spec,
    survey: OnceLock<Survey>,
    credentials: OnceLock<Credentials>,
    /// In the order of the contract's operations.
    risks: Vec<OnceLock<Risk>>,
}

impl<'s> Risks<'s> {
    pub fn new(spec: &'s Spec) -> Self {
        let risks = spec.contract().into_iter().flat_map(|it| it.operations.keys()).map(|_| OnceLock::new()).collect();
        Self { spec, survey: OnceLock::new(), credentials: OnceLock::new(), risks }
    }

    /// `None` unless a WSDL declares the operation. An entry of `[requests]` says itself which identifiers are fresh.
    pub fn of(&self, operation: &str) -> Option<&Risk> {
        let contract = self.spec.contract()?;
        let (index, _, operation) = contract.operations.get_full(operation)?;
        Some(self.risks[index].get_or_init(|| self.assess(contract, operation)))
    }

    pub fn effect_of(&self, operation: &str) -> Option<Effect> {
        self.spec.contract()?.operations.get(operation).map(|it| Effect::of(self.spec, it))
    }

    /// Where an operation gives the id of a record that it has created: paths in its reply, or under `Request`.
    pub fn new_ids_of(&self, operation: &str) -> impl Iterator<Item = &LinkEnd> {
        self.spec.contract().map(|it| self.survey(it).sources_of(operation)).into_iter().flatten()
    }

    fn survey(&self, contract: &Contract) -> &Survey {
        self.survey.get_or_init(|| Survey::new(self.spec, contract, self.credentials(contract)))
    }

    fn credentials(&self, contract: &Contract) -> &Credentials {
        self.credentials.get_or_init(|| Credentials::find(self.spec, contract))
    }

    fn assess(&self, contract: &Contract, operation: &WsdlOperation) -> Risk {
        let (name, credentials) = (operation.name.as_str(), self.credentials(contract));
        let template = Template::request(contract, operation, &self.spec.profile.values);
        let ((places, has_unlisted_fields), effect) = (template.places(), Effect::of(self.spec, operation));
        let mut risk = Risk {
            effect,
            credentials: credentials.paths_in(contract, template, &places),
            why_own_account: credentials.wrong_password_for(template, &places),
            ..Risk::default()
        };
        if operation.input.is_rpc {
            risk.parameters = places.iter().filter(|it| it.depth() == 0).map(|it| it.path.clone()).collect();
        }
        if !effect.may_change_data() {
            return risk;
        }

        let fields = Vec::from_iter(places.iter().filter(|it| !risk.credentials.contains(&it.path)));
        risk.selectors = selectors::find(self.survey(contract), template, effect, &fields);
        risk.sweeping_flags = selectors::sweeping_flags(template.schema, &fields, &risk.selectors);
        risk.has_unlisted_fields = has_unlisted_fields;
        risk.may_delete = effect::deletes(name) || (effect == Effect::Changes && Verb::of(name) != Verb::Update);

        let is_input =
            |it: &&Place| it.is_in_sample && it.text_type.is_some() && !path::is_within(&it.path, path::HEADER);
        let (inputs, reply) =
            (Vec::from_iter(fields.into_iter().filter(is_input)), ReplyShape::of(contract, operation));
        if effect::ends_session(name) && !risk.sample_selectors().any(|it| it.is_evident && !it.is_set) {
            let takes_own_session =
                links::session_links(contract, name).any(|it| template.fixed_value(&it.to.path).is_none());
            risk.why_unconfined = (!takes_own_session).then_some("it may end a session that the run has not opened");
            risk.may_end_session = true;
            return risk;
        }

        // Only its empty reply keeps `getNothing` from counting as a read, so its ids are guarded and no more.
        if !effect::has_only_reading_words(name) {
            let takes_nothing = inputs.iter().all(|it| it.is_fixed) && risk.sample_selectors().next().is_none();
            risk.may_end_session = effect == Effect::Changes && takes_nothing && reply == ReplyShape::Nothing;
            let is_unconfined = risk.is_unconfined(template, &inputs, reply);
            risk.why_unconfined = is_unconfined.then_some("nothing in its request says which record it is about");
        }

        let is_about_the_caller = risk.is_about_the_caller(name);
        risk.why_own_account = (risk.why_own_account)
            .or_else(|| credentials.account_as_target(template, &places))
            .or_else(|| is_about_the_caller.then(|| "it may change the account that the run uses".into()));
        risk
    }
}

impl Risk {
    fn sample_selectors(&self) -> impl Iterator<Item = &Selector> {
        self.selectors.iter().filter(|it| it.is_in_sample)
    }

    /// Whether it is named like `updateProfile`, and takes the id of no account.
    fn is_about_the_caller(&self, operation: &str) -> bool {
        let names_an_account =
            |it: &Selector| it.is_evident && (it.is_set || it.is_about(word_list!("own-account-words")));
        self.effect == Effect::Changes
            && has_word(word_list!("own-account-words"), operation)
            && !effect::has_only_reading_words(operation)
            && !self.sample_selectors().any(names_an_account)
    }

    /// Whether it may act on a whole table, on a setting or on its caller, as no field names a record. `inputs` are the
    /// fields of its sample, less the credentials.
    fn is_unconfined(&self, template: Template, inputs: &[&Place], reply: ReplyShape) -> bool {
        let (name, has_selector) = (template.operation, self.sample_selectors().next().is_some());
        let is_for_its_caller = reply == ReplyShape::Nothing && !self.credentials.is_empty();
        if self.effect == Effect::Creates {
            // `addForwardingAddress(session, address)` makes nothing that could be found again.
            let has_a_name = inputs.iter().any(|it| names::may_be_unique(path::name(&it.path)));
            return is_for_its_caller && inputs.len() <= 1 && !has_selector && !has_a_name;
        }

        // The one field of `setBanner(banner)` is the new value, though it is named after a thing.
        let sets_one_value = Verb::of(name) == Verb::Update && inputs.len() == 1;
        let is_an_id = |it: &Selector| it.is_set || !it.sources.is_empty() || names::is_record_id(path::name(&it.path));
        match () {
            _ if self.sample_selectors().any(|it| it.is_evident && (!sets_one_value || is_an_id(it))) => false,
            // Such as `purgeBefore(date)`. An update needs a field for the record, and another for the new value.
            _ if effect::overwrites(name) => !has_selector || (inputs.len() == 1 && !effect::deletes(name)),
            _ if inputs.is_empty() => effect::has_changing_word(name) || reply != ReplyShape::Data,
            _ if effect::has_changing_word(name) => false,
            // The name says nothing. With credentials, one more text and no answer, it could set a new password.
            _ if has_selector || inputs.iter().any(|it| it.is_free_text(template.schema)) => {
                is_for_its_caller && !self.sample_selectors().any(|it| it.is_number)
            }
            _ => reply != ReplyShape::Data,
        }
    }

    /// The selector that a path leads to, whichever occurrence it names.
    pub fn selector(&self, path: &str) -> Option<&Selector> {
        let field = path::field(path);
        self.selectors.iter().find(|it| it.path == field)
    }

    /// Whether a field must get a value that names nothing, where it is given no other.
    pub fn may_select(&self, path: &str) -> bool {
        self.selector(path).is_some() || (self.has_unlisted_fields && names::is_key(path::name(path)))
    }
}
