//! What the names of operations and fields suggest. These are guesses, and no verdict rests on one.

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
        "delete remove cancel drop purge destroy close clear reset terminate revoke void logout release withdraw discard erase archive retire deactivate unregister deregister unsubscribe expire trash wipe",
    ),
    (
        Verb::Create,
        "create add new insert register place submit open book make reserve save store post issue login logon authenticate enroll enrol start admit record upload lodge subscribe signup schedule define receive",
    ),
    (
        Verb::Update,
        "update set change modify edit amend rename put patch replace revise alter move adjust assign reschedule correct",
    ),
    (Verb::List, "list search query browse all enumerate"),
    (
        Verb::Read,
        "get find read fetch inspect retrieve lookup load show describe view check is has count calculate quote echo ping track status version",
    ),
];

/// The last words of names that identify something.
const KEYS: &str = "id ids key ref reference number no nr num code sku token session ticket handle uuid guid identifier isbn barcode slug";
/// Words that only wrap a value.
const FILLERS: &str = "return result response request out item value string int long info data details by for of";

fn is_among(list: &str, word: &str) -> bool {
    list.split(' ').any(|it| it == word)
}

/// `customerID`, `customer_id` and `CustomerId` all give `customer`, `id`.
pub fn words(name: &str) -> Vec<String> {
    let characters: Vec<_> = name.chars().collect();
    let mut words = vec![String::new()];
    for (index, &character) in characters.iter().enumerate() {
        let follows_lower = index > 0 && characters[index - 1].is_lowercase();
        let ends_capitals = characters.get(index + 1).is_some_and(|next| next.is_lowercase());
        if !character.is_alphabetic() || (character.is_uppercase() && (follows_lower || ends_capitals)) {
            words.push(String::new());
        }
        if let Some(word) = words.last_mut().filter(|_| character.is_alphabetic()) {
            word.extend(character.to_lowercase());
        }
    }
    words.retain(|word| !word.is_empty());
    words
}

impl Verb {
    /// The verb may come first or last, as in `getOrder` and `Order_Get`.
    pub fn of(operation: &str) -> Self {
        let words = words(operation);
        let verb_of = |word: &String| VERBS.iter().find(|(_, list)| is_among(list, word)).map(|(verb, _)| *verb);
        // After an underscore, the first word is the thing, even if it could be a verb too, as in `Book_Get`.
        let is_suffixed = operation.contains('_') && operation.starts_with(char::is_uppercase) && words.len() == 2;
        let last = words.last().and_then(verb_of).filter(|_| is_suffixed);
        last.or_else(|| words.iter().find_map(verb_of)).unwrap_or(Self::Other)
    }

    pub fn only_reads(self) -> bool {
        matches!(self, Self::Read | Self::List)
    }
}

/// Whether a field seems to identify something.
pub fn is_key(name: &str) -> bool {
    let words = words(name);
    let is_other_thing =
        |word: &String| is_among("zip post postal country currency phone house language status error", word);
    words.last().is_some_and(|last| is_among(KEYS, last)) && !words.iter().any(is_other_thing)
}

/// Whether a key seems to be one that a service issues, as opposed to a code or a number that its client may choose.
pub fn is_surrogate(name: &str) -> bool {
    words(name).last().is_some_and(|last| is_among("id ids key token session handle uuid guid", last))
}

/// Whether a field that is no key by its name is often used as one.
pub fn may_identify(name: &str) -> bool {
    words(name).last().is_some_and(|last| is_among("name username login email user account plate tag path", last))
}

/// Whether a field seems to say who is calling, and not what the call is about.
pub fn is_session(name: &str) -> bool {
    words(name).iter().any(|word| is_among("session token auth api logon authenticate", word))
}

/// Whether a field's name says nothing of what it holds, as `return` does.
pub fn is_filler(name: &str) -> bool {
    words(name).last().is_none_or(|last| is_among(FILLERS, last))
}

/// The things that a name is about, in the singular: `order` for `getOrders`, `orderId` and `CreateOrderResult`.
pub fn nouns(name: &str) -> Vec<String> {
    let is_noun = |word: &String| !is_among(KEYS, word) && !is_among(FILLERS, word);
    let mut nouns: Vec<_> = words(name).into_iter().filter(is_noun).collect();
    // Only one is taken for a verb: in `AddBook`, the second is the thing.
    let verb = Verb::of(name);
    let is_its_verb = |word: &String| VERBS.iter().any(|(own, list)| *own == verb && is_among(list, word));
    if let Some(index) = nouns.iter().position(is_its_verb).filter(|_| nouns.len() > 1) {
        nouns.remove(index);
    }
    nouns.iter().map(|noun| noun.trim_end_matches('s').to_owned()).collect()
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
        assert_eq!(["orderNo", "postalCode", "note"].map(is_key), [true, false, false]);
        assert_eq!(["getOrders", "orderId", "CreateOrderResult"].map(nouns), [["order"]; 3]);
    }
}
