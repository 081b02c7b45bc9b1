//! Whether an operation may change data. It may, unless the spec says otherwise, or its name has only reading words and
//! its reply carries data.

use super::{ReplyShape, has_list, reply_places};
use crate::generate::contract::names::{self, Verb, has_word, is_among, words};
use crate::spec::{Contract, Spec, WsdlOperation};

/// Verbs that mean to read, wherever they stand in a name, as they are no nouns.
const READING_VERBS: &str = "get find read fetch inspect retrieve lookup describe exists enum enumerate browse calculate \
    inquire inquiry enquire enquiry inq lesen suchen anzeigen consultar obtener buscar listar consulter lire rechercher lister";
/// These ask a question if a name starts with them, and the answer may be only a flag or a number.
const ASKING_VERBS: &str = "is has can check count validate echo ping estimate compute convert";
/// These mean to read in `listOrders`, and are the thing itself in `listClear`.
const READING_NOUNS: &str = "list search query view show track quote select look ls lst qry srch";
/// These mean to read only as a whole name. In `bumpVersion` the verb is another word.
const READING_NAMES: &str = "version status info health";
/// Verbs that change what is there already, beside those that `Verb` knows as update and delete.
const OVERWRITING_VERBS: &str = "reset clear flush truncate prune clean cleanup restore revert rollback import sync merge \
    lock unlock block unblock enable disable activate suspend resume approve reject confirm accept decline mark toggle \
    increment decrement consume pop dequeue ack acknowledge next renew refresh rotate restart reboot shutdown stop detach";
/// Verbs that make something happen, beside those that `Verb` knows as create.
const ACTING_VERBS: &str = "send notify execute exec run apply commit process pay charge refund transfer generate checkin checkout publish attach";
/// Words from those lists that are often nouns or adjectives, as in `getIssue` and `findOpenOrders`.
const ALSO_NOUNS: &str = "issue book record post store place schedule release open new start login logon archive patch \
    register reserve change upload import block lock run process charge refund transfer commit mark stop pay checkout trash";
/// A second action may follow one of these, as in `checkAndArchive`.
const CONJUNCTIONS: &str = "and or then und oder et ou";

/// The names of so many operations are enough to show how a contract uses a word.
const MOST_COMPARED: usize = 50;

/// What an operation may do to a service's data.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Effect {
    /// It changes nothing.
    Reads,
    /// It opens a session, and changes nothing else.
    LogsIn,
    /// Its name says that it adds a record. It may still change one that its request names.
    Creates,
    /// It may change or delete anything.
    #[default]
    Changes,
}

impl Effect {
    pub fn of(spec: &Spec, operation: &WsdlOperation) -> Self {
        let (name, Some((stated, contract))) = (&operation.name, spec.contract.as_ref().zip(spec.contract())) else {
            return Self::Changes;
        };
        if stated.reads.contains(name) {
            return Self::Reads;
        }
        if stated.changes.contains(name) {
            return Self::Changes;
        }

        let has_other_verb = || {
            words(name).iter().any(|it| is_changing(it) && Verb::of(it) != Verb::Create && !is_among(ALSO_NOUNS, it))
        };
        match Verb::of(name) {
            _ if *operation.seems_to_read.get_or_init(|| seems_to_read(contract, operation)) => Self::Reads,
            _ if has_other_verb() || has_word(CONJUNCTIONS, name) || names::may_overwrite(name) => Self::Changes,
            _ if names::is_login(name) && is_only_a_login(contract, name) => Self::LogsIn,
            Verb::Create => Self::Creates,
            _ => Self::Changes,
        }
    }

    /// `None` if the spec describes no operation of that name.
    pub fn of_named(spec: &Spec, operation: &str) -> Option<Self> {
        Some(Self::of(spec, spec.contract()?.operations.get(operation)?))
    }

    pub fn may_change_data(self) -> bool {
        matches!(self, Self::Creates | Self::Changes)
    }
}

fn is_overwriting(word: &str) -> bool {
    matches!(Verb::of(word), Verb::Update | Verb::Delete) || is_among(OVERWRITING_VERBS, word)
}

fn is_changing(word: &str) -> bool {
    is_overwriting(word) || Verb::of(word) == Verb::Create || is_among(ACTING_VERBS, word)
}

/// Whether any word of a name may mean to change or delete what is there already.
pub(super) fn overwrites(name: &str) -> bool {
    matches!(Verb::of(name), Verb::Update | Verb::Delete) || words(name).iter().any(|it| is_overwriting(it))
}

/// Whether a name has a verb that surely means to read, and no word that says otherwise.
pub(super) fn has_only_reading_words(name: &str) -> bool {
    let starts_by_asking = words(name).first().is_some_and(|it| is_among(ASKING_VERBS, it));
    (starts_by_asking || has_word(READING_VERBS, name))
        && Verb::of(name) != Verb::Delete
        && !has_changing_word(name)
        && !has_word(CONJUNCTIONS, name)
        && !checks_in_or_out(name)
}

fn checks_in_or_out(name: &str) -> bool {
    words(name).windows(2).any(|pair| pair[0] == "check" && is_among("in out off", &pair[1]))
}

/// Whether any word of a name may mean to change data.
pub(super) fn has_changing_word(name: &str) -> bool {
    words(name).iter().any(|it| is_changing(it))
}

/// Whether any word of a name may mean to delete.
pub(super) fn deletes(name: &str) -> bool {
    Verb::of(name) == Verb::Delete
        || words(name).iter().any(|it| Verb::of(it) == Verb::Delete && !is_among(ALSO_NOUNS, it))
}

pub(super) fn ends_session(name: &str) -> bool {
    let all = words(name);
    let is_in_two_words = all.windows(2).any(|pair| is_among("log sign", &pair[0]) && is_among("out off", &pair[1]));
    let ends_something = deletes(name) || has_word("end invalidate stop", name);
    is_in_two_words
        || has_word("logout logoff signout signoff disconnect abmelden", name)
        || (ends_something && has_word("session sessions token tokens", name))
}

/// `login` and `createSession` are logins. `createLogin` makes an account, and so has a second verb.
fn is_only_a_login(contract: &Contract, name: &str) -> bool {
    let own = own_words(contract, name);
    own.iter().any(|it| it == "session") || own.iter().filter(|it| is_changing(it)).count() <= 1
}

/// The words of a name, less any that the names of all operations start with, such as the product's initials.
pub(super) fn own_words(contract: &Contract, name: &str) -> Vec<String> {
    let mut own = words(name);
    let is_shared = |first: &String| {
        let starts_with_it = |other: &String| words(other).first() == Some(first);
        contract.operations.len() > 1
            && Verb::of(first) == Verb::Other
            && contract.operations.keys().take(MOST_COMPARED).all(starts_with_it)
    };
    if own.len() > 1 && is_shared(&own[0]) {
        own.remove(0);
    }
    own
}

fn seems_to_read(contract: &Contract, operation: &WsdlOperation) -> bool {
    let (name, own) = (&operation.name, own_words(contract, &operation.name));
    let surely_changes = own.iter().any(|it| is_changing(it) && !is_among(ALSO_NOUNS, it));
    let Some(first) =
        own.first().filter(|_| !checks_in_or_out(name) && !surely_changes && !has_word(CONJUNCTIONS, name))
    else {
        return false;
    };
    if ![READING_VERBS, ASKING_VERBS, READING_NOUNS, READING_NAMES].iter().any(|list| has_word(list, name)) {
        return false;
    }

    let places = reply_places(contract, operation);
    let may_be_a_verb = own.iter().any(|it| is_changing(it));
    match () {
        _ if places.is_empty() => false,
        // In `bookGet` the other word is a noun, as no name has two verbs with nothing between them.
        _ if has_word(READING_VERBS, name) => true,
        _ if is_among(ASKING_VERBS, first) => !may_be_a_verb,
        _ if is_among(READING_NAMES, first) && own.len() == 1 => true,
        _ if is_among(READING_NOUNS, first) && !may_be_a_verb => {
            ReplyShape::of(contract, operation) == ReplyShape::Data
        }
        // `listOpenOrders` answers with a list, which `listArchive` and `rebuildList` are unlikely to.
        _ if has_word(READING_NOUNS, name) && has_list(&places) => true,
        // In `ticketSearch` the other word is no verb, if there is a `ticketUpdate` too.
        _ => match &own[..] {
            [thing, last] => {
                is_among("search query", last)
                    && !may_be_a_verb
                    && is_a_noun(contract, thing)
                    && ReplyShape::of(contract, operation) != ReplyShape::Nothing
            }
            _ => false,
        },
    }
}

/// Whether some operation has a word beside a verb that changes data.
fn is_a_noun(contract: &Contract, word: &str) -> bool {
    let has_it = |name: &String| has_changing_word(name) && words(name).iter().any(|it| it == word);
    contract.operations.keys().take(MOST_COMPARED).any(has_it)
}
