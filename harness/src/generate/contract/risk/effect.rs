//! Whether an operation may change data. It may, unless the spec says otherwise, or its name has only reading words and
//! its reply carries data.

use super::reply_shape::{ReplyShape, has_list, reply_places};
use crate::generate::contract::names::{self, Verb, has_word, words};
use crate::spec::{Contract, Spec, WsdlOperation, word_list};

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
            words(name).iter().any(|it| {
                is_changing(it)
                    && Verb::of(it) != Verb::Create
                    && !word_list!("changing-verbs-that-are-nouns-too").contains(it)
            })
        };
        match Verb::of(name) {
            _ if *operation.seems_to_read.get_or_init(|| seems_to_read(contract, operation)) => Self::Reads,
            _ if has_other_verb() || has_word(word_list!("conjunctions"), name) || names::may_overwrite(name) => {
                Self::Changes
            }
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
    matches!(Verb::of(word), Verb::Update | Verb::Delete) || word_list!("overwriting-verbs").contains(word)
}

fn is_changing(word: &str) -> bool {
    is_overwriting(word) || Verb::of(word) == Verb::Create || word_list!("acting-verbs").contains(word)
}

/// Whether any word of a name may mean to change or delete what is there already.
pub(super) fn overwrites(name: &str) -> bool {
    matches!(Verb::of(name), Verb::Update | Verb::Delete) || words(name).iter().any(|it| is_overwriting(it))
}

/// Whether a name has a verb that surely means to read, and no word that says otherwise.
pub(super) fn has_only_reading_words(name: &str) -> bool {
    let starts_by_asking = words(name).first().is_some_and(|it| word_list!("asking-verbs").contains(it));
    (starts_by_asking || has_word(word_list!("reading-verbs"), name))
        && Verb::of(name) != Verb::Delete
        && !has_changing_word(name)
        && !has_word(word_list!("conjunctions"), name)
        && !checks_in_or_out(name)
}

fn checks_in_or_out(name: &str) -> bool {
    words(name).windows(2).any(|pair| pair[0] == "check" && word_list!("changing-after-check").contains(&pair[1]))
}

/// Whether any word of a name may mean to change data.
pub(super) fn has_changing_word(name: &str) -> bool {
    words(name).iter().any(|it| is_changing(it))
}

/// Whether any word of a name may mean to delete.
pub(super) fn deletes(name: &str) -> bool {
    Verb::of(name) == Verb::Delete
        || words(name)
            .iter()
            .any(|it| Verb::of(it) == Verb::Delete && !word_list!("changing-verbs-that-are-nouns-too").contains(it))
}

pub(super) fn ends_session(name: &str) -> bool {
    let all = words(name);
    let is_in_two_words = all.windows(2).any(|pair| {
        word_list!("logout-first-words").contains(&pair[0]) && word_list!("logout-second-words").contains(&pair[1])
    });
    let ends_something = deletes(name) || has_word(word_list!("ending-verbs"), name);
    is_in_two_words
        || has_word(word_list!("logout-verbs"), name)
        || (ends_something && has_word(word_list!("session-nouns"), name))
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
    let surely_changes =
        own.iter().any(|it| is_changing(it) && !word_list!("changing-verbs-that-are-nouns-too").contains(it));
    let Some(first) = own
        .first()
        .filter(|_| !checks_in_or_out(name) && !surely_changes && !has_word(word_list!("conjunctions"), name))
    else {
        return false;
    };
    if ![
        word_list!("reading-verbs"),
        word_list!("asking-verbs"),
        word_list!("reading-nouns"),
        word_list!("reading-names"),
    ]
    .iter()
    .any(|list| has_word(list, name))
    {
        return false;
    }

    let places = reply_places(contract, operation);
    let may_be_a_verb = own.iter().any(|it| is_changing(it));
    match () {
        _ if places.is_empty() => false,
        // In `bookGet` the other word is a noun, as no name has two verbs with nothing between them.
        _ if has_word(word_list!("reading-verbs"), name) => true,
        _ if word_list!("asking-verbs").contains(first) => !may_be_a_verb,
        _ if word_list!("reading-names").contains(first) && own.len() == 1 => true,
        _ if word_list!("reading-nouns").contains(first) && !may_be_a_verb => {
            ReplyShape::of(contract, operation) == ReplyShape::Data
        }
        // `listOpenOrders` answers with a list, which `listArchive` and `rebuildList` are unlikely to.
        _ if has_word(word_list!("reading-nouns"), name) && has_list(&places) => true,
        // In `ticketSearch` the other word is no verb, if there is a `ticketUpdate` too.
        _ => match &own[..] {
            [thing, last] => {
                word_list!("reading-after-a-noun").contains(last)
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
