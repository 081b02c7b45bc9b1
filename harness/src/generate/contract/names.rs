//! What the names of operations and fields suggest. These are guesses, and no verdict rests on one.

use std::sync::LazyLock;

use foldhash::{HashMap, HashSet};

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

const VERBS: [(Verb, &str); 5] = [
    (
        Verb::Delete,
        "delete remove cancel drop purge destroy close terminate revoke void logout release withdraw \
         discard erase archive retire deactivate unregister deregister unsubscribe expire trash wipe del strike scrap dispose \
         dismiss unenroll unenrol retract rescind annul abandon rm kill forget surrender decommission discharge \
         discontinue uninstall evict canc cncl dlt loeschen löschen stornieren eliminar borrar anular supprimer annuler",
    ),
    (
        Verb::Create,
        "create add new insert register place submit open book make reserve save store post issue login logon \
         authenticate enroll enrol start admit record upload lodge subscribe signup schedule define receive \
         upsert maintain persist mk crt ins anlegen erstellen erfassen crear registrar agregar creer créer ajouter",
    ),
    (
        Verb::Update,
        "update set change modify edit amend rename put patch replace revise alter move adjust assign reschedule \
         correct mod upd chg mv aendern ändern modificar actualizar modifier",
    ),
    (Verb::List, "list search query browse all enumerate enum ls lst qry srch suchen listar buscar rechercher lister"),
    (
        Verb::Read,
        "get find read fetch inspect retrieve lookup look load show describe view check is has count calculate quote \
         echo ping track status version inq inquire inquiry enquire enquiry select validate estimate exists lesen anzeigen consultar obtener \
         consulter lire",
    ),
];

/// Verbs that are nouns too.
const NOUNS_TOO: &str = "track book list view record store schedule quote post show check issue version status release";
/// Verbs that are nothing else.
const PLAINEST_VERBS: &str = "add create get find exists set update modify delete remove";

/// The last words of names that identify something.
const KEY_WORDS: &str = "id ids key ref reference number no nr num code sku token session ticket handle uuid guid identifier isbn \
         barcode slug serial nbr nummer pk vin identifiant";
/// These say that a field is an id in languages that put them first, as in `idCliente`.
const LEADING_KEY_WORDS: &str = "id numero codigo";
/// Words that end as `gid` and `customerid` do, and are no ids.
const NOT_IDS: &str = "aid bid lid mid kid rid acid paid unpaid prepaid postpaid valid invalid void avoid grid hybrid fluid \
    liquid solid rapid android humid pyramid said laid maid raid lipid vivid covid druid squid orchid steroid";
/// Words that only wrap a value.
const FILLER_WORDS: &str =
    "return result response request out item value string int long info data details arg in param do up by for of";

/// The last words of fields that hold a measure, a setting or a remark.
const DATA_WORDS: &str = "quantity qty count amount total price cost fee balance percent percentage rate discount weight \
    height width length distance size limit max maximum offset page year month day days nights hour hours minute minutes \
    seconds age version note notes comment description text reason remark body content subject title summary country \
    currency language locale timezone city town street zip postcode card iban latitude longitude date timestamp value priority rating score \
    rank position sequence level floor capacity duration";
/// Fields with these words keep count of calls or of time, and so may change with any call, even a refused one.
const BOOKKEEPING_WORDS: &str = "last modified updated changed accessed version revision attempt attempts failed failures error \
    errors views hits reads audit log history event events time timestamp age elapsed remaining request correlation trace";

/// A large contract has a hundred thousand names to look up in these.
static VERB_OF: LazyLock<HashMap<&str, Verb>> =
    LazyLock::new(|| VERBS.iter().flat_map(|(verb, list)| list.split(' ').map(|word| (word, *verb))).collect());
static KEYS: LazyLock<HashSet<&str>> = LazyLock::new(|| KEY_WORDS.split(' ').collect());
static FILLERS: LazyLock<HashSet<&str>> = LazyLock::new(|| FILLER_WORDS.split(' ').collect());

/// Whether a word is in a list of words with spaces between them.
pub fn is_among(list: &str, word: &str) -> bool {
    list.as_bytes().split(|byte| *byte == b' ').any(|it| it == word.as_bytes())
}

/// Whether one of a name's words is in such a list.
pub fn has_word(list: &str, name: &str) -> bool {
    words(name).iter().any(|word| is_among(list, word))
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
    let is_noun_too = |index: usize| all.get(index).is_some_and(|it| is_among(NOUNS_TOO, it));
    let after_a_noun = || verb_at(1).filter(|_| all.len() == 2 && is_noun_too(0) && !is_noun_too(1));
    let first = (0..all.len()).find_map(verb_at);
    // In `app_issue_note_add` and `checkAndArchive`, the verb that counts comes later.
    let later = || {
        let (index, _) = first.filter(|(index, _)| is_noun_too(*index))?;
        let counts = |&own: &usize| {
            let is_the_verb = is_among(PLAINEST_VERBS, &all[own]) && (index > 0 || own + 1 == all.len());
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
        let ends_it = all.windows(2).any(|pair| is_among("call write strike lay", &pair[0]) && pair[1] == "off");
        if all.windows(2).any(|pair| pair[0] == "check" && is_among("in out", &pair[1])) {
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
    verb_in(operation, &all)
        .is_some_and(|(index, _)| is_among("create add new insert register define mk crt ins", &all[index]))
}

/// Whether an operation's verb may mean to create a record, and also to change one that is there.
pub fn may_overwrite(operation: &str) -> bool {
    let all = words(operation);
    let has_two_verbs = all.windows(2).any(|pair| pair[0] == "or" && is_among("update replace modify", &pair[1]));
    has_two_verbs
        || verb_in(operation, &all)
            .is_some_and(|(index, _)| is_among("save store put upsert maintain persist", &all[index]))
}

/// Whether an operation seems to open a session.
pub fn is_login(operation: &str) -> bool {
    match &Vec::from_iter(words(operation).iter().map(String::as_str))[..] {
        ["log" | "sign", "in" | "on", ..] | [.., "log" | "sign", "in" | "on"] => true,
        [verb, "session"] | ["session", verb] => is_among("open start begin create new get", verb),
        ["connect"] => true,
        all => all.len() <= 2 && all.iter().any(|it| is_among("login logon signin authenticate anmelden", it)),
    }
}

fn is_run_together_id(word: &str) -> bool {
    word.len() > 2 && (word.ends_with("id") || word.ends_with("nummer")) && !is_among(NOT_IDS, word)
}

/// Whether a name is one that every kind of record may have for its id.
pub fn is_plainest_key(name: &str) -> bool {
    is_among("id ids key code number no nr num ref reference identifier uuid guid pk", name)
}

/// Whether a field seems to identify something.
pub fn is_key(name: &str) -> bool {
    let words = words(name);
    let is_other_thing = |word: &String| {
        is_among("zip post postal country currency phone telephone mobile fax house language status error", word)
    };
    let leads = words.len() == 2 && is_among(LEADING_KEY_WORDS, &words[0]);
    (leads || words.last().is_some_and(|last| KEYS.contains(&**last) || is_run_together_id(last)))
        && !words.iter().any(is_other_thing)
}

/// Whether a field seems to hold a measure, a setting or a remark, by which no record is found. `cardNumber` does too.
pub fn is_plain_data(name: &str) -> bool {
    let all = words(name);
    let own = if is_key(name) && all.len() > 1 { &all[..all.len() - 1] } else { &all[..] };
    // `numberOfGuests` is a count, and `value` alone is only what a stack calls any argument.
    let counts = all.len() > 2 && all[0] == "number" && all[1] == "of";
    !is_surrogate(name) && all != ["value"] && (counts || own.last().is_some_and(|last| is_among(DATA_WORDS, last)))
}

/// Whether a field seems to hold the id of some record. `pageNumber` is a key by its last word, and is none.
pub fn is_record_id(name: &str) -> bool {
    (is_key(name) || words(name).first().is_some_and(|first| first == "fk")) && !is_plain_data(name)
}

/// Whether a field may hold the name that someone logs in by.
pub fn names_an_account(name: &str) -> bool {
    has_word("user username login email mail account benutzer", name) || name.to_lowercase().ends_with("name")
}

pub fn is_bookkeeping(name: &str) -> bool {
    has_word(BOOKKEEPING_WORDS, name)
}

/// Whether a key seems to be one that a service issues, as opposed to a code or a number that its client may choose.
pub fn is_surrogate(name: &str) -> bool {
    words(name).last().is_some_and(|last| {
        is_among("id ids key token session handle uuid guid pk", last)
            || (last.ends_with("id") && is_run_together_id(last))
    })
}

/// Whether a field that is no key by its name is often used as one.
pub fn may_identify(name: &str) -> bool {
    words(name).last().is_some_and(|last| is_among("name username login email user account plate tag path", last))
}

/// Whether a record may be known by a field: a key, or a name that is often used as one.
pub fn may_be_unique(name: &str) -> bool {
    is_key(name) || may_identify(name)
}

/// Whether a field seems to say who is calling, and not what the call is about.
pub fn is_session(name: &str) -> bool {
    has_word("session token auth api logon authenticate", name)
}

/// Whether a field is a session or an API key, as `authToken` is and `profileToken` is not.
pub fn is_credential(name: &str) -> bool {
    const WORDS: &str =
        "session auth authentication access security api login logon user client bearer token key id ticket handle";
    is_session(name) && words(name).iter().all(|it| is_among(WORDS, it))
}

/// Whether the field at a path is about a call, and not about a record: who is calling, or the message's own id.
pub fn carries_the_call(path: &str) -> bool {
    let is_of_the_call = |step: &str| {
        let all = words(step);
        let is_own_id = all.len() == 2 && is_among("correlation trace message msg rq", &all[0]) && is_key(step);
        is_own_id || all.iter().any(|it| is_among("credentials authentication", it))
    };
    let name = crate::spec::path::name(path);
    is_credential(name) || path.split('/').any(is_of_the_call)
}

/// Whether an element is named after the message that it wraps, as `GetOrderResult` is.
pub fn is_wrapper(name: &str) -> bool {
    words(name).last().is_some_and(|last| is_among("return result response request rval", last))
}

/// Whether a number beside a list seems to say how many records there are.
pub fn is_total(name: &str) -> bool {
    has_word("total count matches matched hits", name) && !has_word("page pages amount sum", name)
}

/// Whether a field of a list's request seems to say how many rows it is to have.
pub fn is_page_size(name: &str) -> bool {
    has_word("size limit max count rows take top", name) || words(name) == ["per", "page"]
}

/// Whether it seems to say where they are to start.
pub fn is_page_position(name: &str) -> bool {
    !is_page_size(name) && has_word("offset skip start first page", name)
}

/// Whether an element seems to report an error.
pub fn is_error(name: &str) -> bool {
    words(name).last().is_some_and(|last| is_among("error errors fault failure", last))
}

/// Whether a field's name says nothing of what it holds, as `return` does.
pub fn is_filler(name: &str) -> bool {
    words(name).last().is_none_or(|last| FILLERS.contains(&**last) && !is_among("up by for of", last))
}

/// The things that a name is about, in the singular: `order` for `getOrders`, `orderId` and `CreateOrderResult`.
pub fn nouns(name: &str) -> Vec<String> {
    let all = words(name);
    let is_noun = |(_, word): &(usize, &String)| !KEYS.contains(word.as_str()) && !FILLERS.contains(word.as_str());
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
        is_among("by for from with", word) && nouns.iter().any(|(own, _)| own < index)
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
