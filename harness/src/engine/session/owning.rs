//! Notes what a call has given the run: records of its own, which it may change and must clear up, and session tokens,
//! which must never be shown.

use super::Session;
use super::call::Call;
use crate::checks::ledger::{id_in, values_of};
use crate::exchange::reply::{Outcome, Reply};
use crate::generate::contract::names::Verb;
use crate::generate::contract::risk::{Effect, Selector};
use crate::generate::contract::{links, names};
use crate::spec::{Link, Role, path, word_list};
use crate::threads::lock;

/// The variable that stands for a session's token in whatever is shown.
const TOKEN_VARIABLE: &str = "WIREPROOF_SESSION";
/// A shorter value in a login's reply is a user's id or a flag.
const SHORTEST_TOKEN: usize = 6;

fn may_be_a_login_s_token(field: &str, text: &str) -> bool {
    // Whatever its name, such a value is too long and too mixed to be a name, a time or an address.
    let is_opaque = text.len() >= 16 && text.contains(|it: char| it.is_ascii_digit()) && !text.contains([':', '@']);
    is_opaque
        || names::is_session(field)
        || names::is_filler(field)
        || names::is_key(field)
        || names::has_word(word_list!("login-token-words"), field)
}

/// Any reply may renew a session, under a name such as `sessionId`. A `token` alone may be a record's id.
fn is_named_as_a_session(field: &str) -> bool {
    // This is asked of every value of every reply, and most are ruled out without being split into words.
    let has = |part: &[u8]| field.as_bytes().windows(part.len()).any(|it| it.eq_ignore_ascii_case(part));
    (has(b"session") || has(b"token")) && names::is_credential(field) && names::words(field).len() > 1
}

impl<'r> Session<'r> {
    pub(super) fn note_tokens(&self, call: &Call, reply: &Reply) {
        let Some(secrets) = self.shared.settings.secrets.filter(|_| reply.outcome == Outcome::Success) else { return };
        let could_be_one = |(at, text): &&(String, String)| {
            text.trim().len() >= SHORTEST_TOKEN && !text.trim().contains(' ') && !at.contains("@xsi:")
        };
        let is_login = names::is_login(&call.step.operation);
        let is_only_value = is_login && reply.values.iter().filter(|(at, _)| !at.contains("@xsi:")).count() == 1;
        for (at, text) in reply.values.iter().filter(could_be_one) {
            let name = path::name(at);
            let is_token = if is_login {
                is_only_value || may_be_a_login_s_token(name, text)
            } else {
                is_named_as_a_session(name)
            };
            // A value that the run has made up is no secret for being echoed, and other fields may have the same one.
            let is_made_up =
                || call.values.iter().any(|(_, sent)| sent == text) && self.variables.name_of(text).is_none();
            if is_token && !is_made_up() {
                secrets.add(TOKEN_VARIABLE, text.trim());
            }
        }
    }

    /// Notes what a call has created or deleted.
    pub(super) fn note_own_records(&mut self, call: &Call<'r>, reply: &Reply) {
        let Some(contract) = self.shared.spec.contract().filter(|_| reply.outcome == Outcome::Success) else { return };
        self.note_new_ids(call, reply);

        let deletes = |link: &&Link| match link.role {
            Role::Update => lock(&self.shared.health.found_to_delete).contains(link),
            role => role == Role::Delete,
        };
        let own = links::all(contract)
            .iter()
            .filter(|link| link.from.operation == call.step.operation || link.to.operation == call.step.operation);
        for link in own.filter(deletes) {
            if link.to.operation == call.step.operation {
                let gone = values_of(&call.values, &link.to.path);
                gone.iter().for_each(|id| self.shared.safety.own_records.note_deleted(&link.from, id));
                self.created.retain(|(own, id)| own.from != link.from || !gone.contains(id));
            } else if let Some(id) =
                id_in(&link.from.path, &call.values, &reply.values).filter(|_| self.is_surely_new(call))
            {
                let is_new = self.created.iter().all(|(own, other)| (&own.from, other) != (&link.from, &id));
                self.created.extend(is_new.then_some((link, id)));
            }
        }
    }

    fn note_new_ids(&self, call: &Call, reply: &Reply) {
        let (safety, step) = (&self.shared.safety, call.step);
        let Some((risks, risk)) = safety.risks().zip(safety.risk(&step.operation)) else { return };
        if let Some(only) =
            Some(&risk.selectors).filter(|it| it.len() == 1 && Verb::of(&step.operation) == Verb::Delete)
        {
            for id in values_of(&call.values, &only[0].path) {
                only[0].sources.iter().for_each(|source| safety.own_records.note_deleted(source, &id));
            }
        }

        let has_fresh_value =
            call.values.iter().any(|(_, text)| self.variables.drawn.iter().any(|it| text.contains(it)));
        let mut is_counted = false;
        for source in risks.new_ids_of(&step.operation) {
            let Some(id) = id_in(&source.path, &call.values, &reply.values) else { continue };
            // An operation that is given a record's id may answer with it, as `saveOrder` does for an update. A number
            // that the user has set for another field, such as a project's, may equal the new id by chance.
            let names_this_record = |field: &Selector| {
                let has_the_same_name = path::name(&field.path) == path::name(&source.path);
                field.is_issued || (field.is_set && (has_the_same_name || !field.is_number))
            };
            if call.values.iter().any(|(at, text)| *text == id && risk.selector(at).is_some_and(names_this_record)) {
                is_counted = true;
            } else if self.is_surely_new(call) {
                safety.own_records.add(source, &id, step.mutate.is_empty(), has_fresh_value);
                is_counted = true;
            }
        }
        // `scheduleLesson` is named like a create, and its link shows that it changes a lesson.
        let updates = || {
            self.shared
                .spec
                .contract()
                .is_some_and(|it| links::into(it, &step.operation).any(|link| link.role == Role::Update))
        };
        if !is_counted && risk.effect == Effect::Creates && !updates() {
            safety.own_records.add_unnamed(&step.operation);
        }
    }

    /// Whether a create cannot have given back someone else's record, as it may for a name that is not fresh.
    fn is_surely_new(&self, call: &Call) -> bool {
        let resource = self
            .ledger
            .as_ref()
            .map(|it| it.resource())
            .filter(|it| it.role_of(&call.step.operation) == Some(Role::Create));
        let may_be_known_by = |at: &String| match resource {
            Some(resource) => resource.natural_keys.contains(&path::field(at)),
            None => names::may_be_unique(path::name(at)),
        };
        let has_fresh_names = call.is_fresh && !call.step.mutate.keys().any(may_be_known_by);
        has_fresh_names || lock(&self.shared.health.always_create).contains(&call.step.operation)
    }
}
