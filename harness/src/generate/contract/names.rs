//! What the names of operations and fields suggest. These are guesses, and no verdict rests on one.

use std::sync::LazyLock;

use foldhash::HashMap;

use crate::spec::{WordList, word_list};

/// What an operation seems to do, in the order in which it is best to try them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verb {
    Create,
    Read,
    List,
    Update,
    Other,
    Delete,
}

/// The verb that each word stands for. A large contract has a hundred thousand names to look up here.
static VERB_OF: LazyLock<HashMap<&str, Verb>> = LazyLock::new(|| {
    let lists = [
        (Verb::Delete, word_list!("delete-verbs")),
        (Verb::Create, word_list!("create-verbs")),
        (Verb::Update, word_list!("update-verbs")),
        (Verb::List, word_list!("list-verbs")),
        (Verb::Read, word_list!("read-verbs")),
    ];
    lists.into_iter().flat_map(|(verb, list)| list.iter().map(move |word| (word, verb))).collect()
});

/// Whether one of a name's words is in a list.
pub fn has_word(list: &WordList, name: &str) -> bool {
    words(name).iter().any(|word| list.contains(word))
}

/// `customerID`, `customer_id` and `CustomerId` all give `customer`, `id`.
pub fn words(name: &str) -> Vec<String> {
    let (mut words, mut word) = (Vec::new(), String::new());
    let (mut characters, mut follows_lower) = (name.chars().peekable(), false);
    while let Some(character) = characters.next() {
        let ends_capitals = characters.peek().is_some_and(|next| next.is_lowercase());
        let starts_anew = !character.is_alphabetic() || (character.is_uppercase() && (follows_lower || ends_capitals));
        if starts_anew && !word.is_empty() {
            words.push(std::mem::take(&mut word));
        }
        match character {
            'A'..='Z' | 'a'..='z' => word.push(character.to_ascii_lowercase()),
            _ if character.is_alphabetic() => word.extend(character.to_lowercase()),
            _ => {}
        }
        follows_lower = character.is_lowercase();
    }
    words.extend((!word.is_empty()).then_some(word));
    words
}

/// A name's verb, and which of its words that is. It may come first or last, as in `getOrder` and `Order_Get`.
fn verb_in(name: &str, all: &[String]) -> Option<(usize, Verb)> {
    let verb_at = |index: usize| Some((index, *VERB_OF.get(&**all.get(index)?)?));
    // Before a lone separator stands the thing, even if it could be a verb too, as in `Book_Get` and `CashBook_Delete`.
    let is_suffixed = name.starts_with(char::is_uppercase) && name.matches(['_', '.']).count() == 1;
    let thing = name.split_once(['_', '.']).filter(|_| is_suffixed).map(|(thing, _)| words(thing).len());
    let after_it = thing.filter(|&length| length > 1 || all.len() == 2 || verb_at(0).is_none()).and_then(verb_at);
    // Some verbs are nouns too, as in `trackCreate`.
    let is_noun_too =
        |index: usize| all.get(index).is_some_and(|it| word_list!("verbs-that-are-nouns-too").contains(it));
    let after_a_noun = || verb_at(1).filter(|_| all.len() == 2 && is_noun_too(0) && !is_noun_too(1));
    let first = (0..all.len()).find_map(verb_at);
    // In `app_issue_note_add` and `checkAndArchive`, the verb that counts comes later.
    let later = || {
        let (index, _) = first.filter(|(index, _)| is_noun_too(*index))?;
        let counts = |&own: &usize| {
            let is_the_verb =
                word_list!("unmistakable-verbs").contains(&all[own]) && (index > 0 || own + 1 == all.len());
            is_the_verb || all[own - 1] == "and"
        };
        (index + 1..all.len()).filter(counts).find_map(verb_at)
    };
    after_it.or_else(after_a_noun).or_else(later).or(first)
}

impl Verb {
    pub fn of(operation: &str) -> Self {
        if operation.ends_with(crate::spec::AS_UPDATE) {
            return Self::Update;
        }
        let all = words(operation);
        let ends_it =
            all.windows(2).any(|pair| word_list!("deleting-before-off").contains(&pair[0]) && pair[1] == "off");
        if all.windows(2).any(|pair| pair[0] == "check" && word_list!("checking-in-or-out").contains(&pair[1])) {
            return Self::Other;
        }
        verb_in(operation, &all).map_or(if ends_it { Self::Delete } else { Self::Other }, |(_, verb)| verb)
    }

    pub fn only_reads(self) -> bool {
        matches!(self, Self::Read | Self::List)
    }
}

/// What an operation is about, if its name has that first and then a separator, as in `Order_SetCustomer`.
pub fn before_its_verb(operation: &str) -> Option<&str> {
    let (thing, _) = operation.split_once(['_', '.']).filter(|_| operation.starts_with(char::is_uppercase))?;
    let (index, _) = verb_in(operation, &words(operation))?;
    (index > 0 && index == words(thing).len()).then_some(thing)
}

/// Whether an operation's verb can mean nothing but to create. `save` and `submit`, for two, may also change a record.
pub fn surely_creates(operation: &str) -> bool {
    let all = words(operation);
    verb_in(operation, &all).is_some_and(|(index, _)| word_list!("surely-creating-verbs").contains(&all[index]))
}

/// Whether an operation's verb may mean to create a record, and also to change one that is there.
pub fn may_overwrite(operation: &str) -> bool {
    let all = words(operation);
    let has_two_verbs =
        all.windows(2).any(|pair| pair[0] == "or" && word_list!("overwriting-after-or").contains(&pair[1]));
    has_two_verbs
        || verb_in(operation, &all).is_some_and(|(index, _)| word_list!("upserting-verbs").contains(&all[index]))
}

/// Whether an operation seems to open a session.
pub fn is_login(operation: &str) -> bool {
    match &Vec::from_iter(words(operation).iter().map(String::as_str))[..] {
        ["log" | "sign", "in" | "on", ..] | [.., "log" | "sign", "in" | "on"] => true,
        [verb, "session"] | ["session", verb] => word_list!("session-opening-verbs").contains(verb),
        ["connect"] => true,
        all => all.len() <= 2 && all.iter().any(|it| word_list!("login-verbs").contains(it)),
    }
}

fn is_run_together_id(word: &str) -> bool {
    word.len() > 2
        && (word.ends_with("id") || word.ends_with("nummer"))
        && !word_list!("words-that-end-like-ids").contains(word)
}

/// Whether a name is one that every kind of record may have for its id.
pub fn is_plainest_key(name: &str) -> bool {
    word_list!("generic-key-names").contains(name)
}

/// Whether a field seems to identify something.
pub fn is_key(name: &str) -> bool {
    let words = words(name);
    let is_other_thing = |word: &String| word_list!("non-key-qualifiers").contains(word);
    let leads = words.len() == 2 && word_list!("leading-key-words").contains(&words[0]);
    (leads || words.last().is_some_and(|last| word_list!("key-words").contains(last) || is_run_together_id(last)))
        && !words.iter().any(is_other_thing)
}

/// Whether a field seems to hold a measure, a setting or a remark, by which no record is found. `cardNumber` does too.
pub fn is_plain_data(name: &str) -> bool {
    let all = words(name);
    let own = if is_key(name) && all.len() > 1 { &all[..all.len() - 1] } else { &all[..] };
    // `numberOfGuests` is a count, and `value` alone is only what a stack calls any argument.
    let counts = all.len() > 2 && all[0] == "number" && all[1] == "of";
    !is_surrogate(name)
        && all != ["value"]
        && (counts || own.last().is_some_and(|last| word_list!("data-words").contains(last)))
}

/// Whether a field seems to hold the id of some record. `pageNumber` is a key by its last word, and is none.
pub fn is_record_id(name: &str) -> bool {
    (is_key(name) || words(name).first().is_some_and(|first| first == "fk")) && !is_plain_data(name)
}

/// Whether a field may hold the name that someone logs in by.
pub fn names_an_account(name: &str) -> bool {
    has_word(word_list!("account-name-words"), name) || name.to_lowercase().ends_with("name")
}

pub fn is_bookkeeping(name: &str) -> bool {
    has_word(word_list!("bookkeeping-words"), name)
}

/// Whether a key seems to be one that a service issues, as opposed to a code or a number that its client may choose.
pub fn is_surrogate(name: &str) -> bool {
    words(name).last().is_some_and(|last| {
        word_list!("surrogate-key-words").contains(last) || (last.ends_with("id") && is_run_together_id(last))
    })
}

/// Whether a field that is no key by its name is often used as one.
pub fn may_identify(name: &str) -> bool {
    words(name).last().is_some_and(|last| word_list!("natural-key-words").contains(last))
}

/// Whether a record may be known by a field: a key, or a name that is often used as one.
pub fn may_be_unique(name: &str) -> bool {
    is_key(name) || may_identify(name)
}

/// Whether a field seems to say who is calling, and not what the call is about.
pub fn is_session(name: &str) -> bool {
    has_word(word_list!("session-words"), name)
}

/// Whether a field is a session or an API key, as `authToken` is and `profileToken` is not.
pub fn is_credential(name: &str) -> bool {
    is_session(name) && words(name).iter().all(|it| word_list!("credential-name-words").contains(it))
}

/// Whether the field at a path is about a call, and not about a record: who is calling, or the message's own id.
pub fn carries_the_call(path: &str) -> bool {
    let is_of_the_call = |step: &str| {
        let all = words(step);
        let is_own_id = all.len() == 2 && word_list!("message-id-words").contains(&all[0]) && is_key(step);
        is_own_id || all.iter().any(|it| word_list!("credential-element-words").contains(it))
    };
    let name = crate::spec::path::name(path);
    is_credential(name) || path.split('/').any(is_of_the_call)
}

/// Whether an element is named after the message that it wraps, as `GetOrderResult` is.
pub fn is_wrapper(name: &str) -> bool {
    words(name).last().is_some_and(|last| word_list!("wrapper-words").contains(last))
}

/// Whether a number beside a list seems to say how many records there are.
pub fn is_total(name: &str) -> bool {
    has_word(word_list!("total-words"), name) && !has_word(word_list!("non-total-words"), name)
}

/// Whether a field of a list's request seems to say how many rows it is to have.
pub fn is_page_size(name: &str) -> bool {
    has_word(word_list!("page-size-words"), name) || words(name) == ["per", "page"]
}

/// Whether it seems to say where they are to start.
pub fn is_page_position(name: &str) -> bool {
    !is_page_size(name) && has_word(word_list!("page-position-words"), name)
}

/// Whether an element seems to report an error.
pub fn is_error(name: &str) -> bool {
    words(name).last().is_some_and(|last| word_list!("error-element-words").contains(last))
}

/// Whether a field's name says nothing of what it holds, as `return` does.
pub fn is_filler(name: &str) -> bool {
    words(name).last().is_none_or(|last| {
        word_list!("filler-words").contains(last) && !word_list!("fillers-that-qualify").contains(last)
    })
}

/// The things that a name is about, in the singular: `order` for `getOrders`, `orderId` and `CreateOrderResult`.
pub fn nouns(name: &str) -> Vec<String> {
    let all = words(name);
    let is_noun = |(_, word): &(usize, &String)| {
        !word_list!("key-words").contains(word) && !word_list!("filler-words").contains(word)
    };
    let mut nouns: Vec<_> = all.iter().enumerate().filter(is_noun).collect();
    // Only one is taken for a verb: in `AddBook`, the second is the thing.
    if let Some((verb, _)) = verb_in(name, &all).filter(|_| nouns.len() > 1) {
        nouns.retain(|(index, _)| *index != verb);
    }
    nouns.retain(|(index, word)| {
        *word != "or" && !(*index > 0 && all[index - 1] == "or" && VERB_OF.contains_key(word.as_str()))
    });
    // What follows a preposition says how, and not what, as in `getOrderByCustomer`.
    let is_preposition = |(index, word): &(usize, &String)| {
        word_list!("prepositions").contains(word) && nouns.iter().any(|(own, _)| own < index)
    };
    let end = all.iter().enumerate().find(is_preposition).map_or(all.len(), |(index, _)| index);
    nouns.retain(|(index, _)| *index < end);
    nouns.iter().map(|(_, noun)| singular(noun)).collect()
}

fn singular(noun: &str) -> String {
    let ends_in = |endings: &[&str]| endings.iter().any(|ending| noun.ends_with(ending));
    match noun.strip_suffix('s') {
        Some(_) if ends_in(&["ies"]) && !ends_in(&["movies", "cookies"]) => format!("{}y", &noun[..noun.len() - 3]),
        Some(_) if ends_in(&["sses", "xes", "tches", "nches", "shes", "statuses"]) => noun[..noun.len() - 2].to_owned(),
        Some(stem) if !ends_in(&["ss", "status"]) => stem.to_owned(),
        _ => noun.to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_read_in_any_usual_spelling() {
        for name in ["customerID", "customer_id", "CustomerId", "CUSTOMER-ID"] {
            assert_eq!(words(name), ["customer", "id"], "{name}");
        }
        assert_eq!(words("XMLHttpURL2"), ["xml", "http", "url"]);
        assert_eq!(
            ["Book_Delete", "placeOrder", "frobnicate"].map(Verb::of),
            [Verb::Delete, Verb::Create, Verb::Other]
        );
        assert_eq!((Verb::of("CashBook_Delete"), nouns("CashBook_Create")), (Verb::Delete, words("cashBook")));
        assert_eq!(["orderNo", "postalCode", "note"].map(is_key), [true, false, false]);
        assert_eq!(["getOrdersByCustomer", "orderId", "Order_CreateFromData"].map(nouns), [["order"]; 3]);
        assert_eq!(
            ["policies", "addresses", "address", "batches"].map(singular),
            ["policy", "address", "address", "batch"]
        );
    }
}
