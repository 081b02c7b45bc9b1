//! Notes what a call has given the run: records of its own, which it may change and must clear up, and session tokens,
//! which must never be shown.

use crate::checks::CaseState;
use crate::checks::ledger::{id_in, values_of};
use crate::engine::Shared;
use crate::exchange::Prepared;
use crate::generate::contract::names::{self, Verb};
use crate::generate::contract::risk::{Effect, Selector};
use crate::generate::operation_fields::links_of;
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

/// One exchange that has succeeded, and where to note what it has given the run.
pub struct Success<'s, 'r> {
    pub shared: &'r Shared<'r>,
    pub case: &'s CaseState<'r>,
    pub request: &'s dyn Prepared<'r>,
    pub reply: &'s [(String, String)],
}

impl<'r> Success<'_, 'r> {
    pub fn note_tokens(&self) {
        let Some(secrets) = self.shared.settings.secrets else { return };
        let could_be_one = |(at, text): &&(String, String)| {
            text.trim().len() >= SHORTEST_TOKEN && !text.trim().contains(' ') && !at.contains("@xsi:")
        };
        let is_login = names::is_login(&self.request.step.operation);
        let is_only_value = is_login && self.reply.iter().filter(|(at, _)| !at.contains("@xsi:")).count() == 1;
        for (at, text) in self.reply.iter().filter(could_be_one) {
            let name = path::name(at);
            let is_token = if is_login {
                is_only_value || may_be_a_login_s_token(name, text)
            } else {
                is_named_as_a_session(name)
            };
            // A value that the run has made up is no secret for being echoed, and other fields may have the same one.
            let is_made_up = || {
                self.request.values().iter().any(|(_, sent)| sent == text)
                    && self.case.variables.name_of(text).is_none()
            };
            if is_token && !is_made_up() {
                secrets.add(TOKEN_VARIABLE, text.trim());
            }
        }
    }

    /// Notes what it has created or deleted. `created` has the link that would delete each of the case's records, and its id.
    pub fn note_own_records(&self, created: &mut Vec<(&'r Link, String)>) {
        self.note_new_ids();

        let deletes = |link: &&Link| match link.role {
            Role::Update => lock(&self.shared.health.found_to_delete).contains(link),
            role => role == Role::Delete,
        };
        let own = links_of(self.shared.spec).filter(|link| {
            link.from.operation == self.request.step.operation || link.to.operation == self.request.step.operation
        });
        for link in own.filter(deletes) {
            if link.to.operation == self.request.step.operation {
                let gone = values_of(self.request.values(), &link.to.path);
                gone.iter().for_each(|id| self.shared.safety.own_records.note_deleted(&link.from, id));
                created.retain(|(own, id)| own.from != link.from || !gone.contains(id));
            } else if let Some(id) =
                id_in(&link.from.path, self.request.values(), self.reply).filter(|_| self.is_surely_new())
            {
                let is_new = created.iter().all(|(own, other)| (&own.from, other) != (&link.from, &id));
                created.extend(is_new.then_some((link, id)));
            }
        }
    }

    fn note_new_ids(&self) {
        let (safety, step) = (&self.shared.safety, self.request.step);
        let Some((risks, risk)) = safety.risks().zip(safety.risk(&step.operation)) else { return };
        if let Some(only) =
            Some(&risk.selectors).filter(|it| it.len() == 1 && Verb::of(&step.operation) == Verb::Delete)
        {
            for id in values_of(self.request.values(), &only[0].path) {
                only[0].sources.iter().for_each(|source| safety.own_records.note_deleted(source, &id));
            }
        }

        let has_fresh_value =
            self.request.values().iter().any(|(_, text)| self.case.variables.drawn.iter().any(|it| text.contains(it)));
        let mut is_counted = false;
        for source in risks.new_ids_of(&step.operation) {
            let Some(id) = id_in(&source.path, self.request.values(), self.reply) else { continue };
            // An operation that is given a record's id may answer with it, as `saveOrder` does for an update. A number
            // that the user has set for another field, such as a project's, may equal the new id by chance.
            let names_this_record = |field: &Selector| {
                let has_the_same_name = path::name(&field.path) == path::name(&source.path);
                field.is_issued || (field.is_set && (has_the_same_name || !field.is_number))
            };
            if self
                .request
                .values()
                .iter()
                .any(|(at, text)| *text == id && risk.selector(at).is_some_and(names_this_record))
            {
                is_counted = true;
            } else if self.is_surely_new() {
                safety.own_records.add(source, &id, step.mutate.is_empty(), has_fresh_value);
                is_counted = true;
            }
        }
        // `scheduleLesson` is named like a create, and its link shows that it changes a lesson.
        let updates =
            || links_of(self.shared.spec).any(|link| link.to.operation == step.operation && link.role == Role::Update);
        if !is_counted && risk.effect == Effect::Creates && !updates() {
            safety.own_records.add_unnamed(&step.operation);
        }
    }

    /// Whether a create cannot have given back someone else's record, as it may for a name that is not fresh.
    fn is_surely_new(&self) -> bool {
        let resource = self
            .case
            .ledger
            .as_ref()
            .map(|it| it.resource())
            .filter(|it| it.role_of(&self.request.step.operation) == Some(Role::Create));
        let may_be_known_by = |at: &String| match resource {
            Some(resource) => resource.natural_keys.contains(&path::field(at)),
            None => names::may_be_unique(path::name(at)),
        };
        let has_fresh_names = self.request.is_fresh && !self.request.step.mutate.keys().any(may_be_known_by);
        has_fresh_names || lock(&self.shared.health.always_create).contains(&self.request.step.operation)
    }
}
