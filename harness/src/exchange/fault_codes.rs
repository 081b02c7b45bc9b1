//! What a fault's code alone says of whether the service meant to refuse.

use super::reply::Outcome;
use crate::generate::contract::names::words;
use crate::spec::{WordList, word_list};

pub fn outcome_by_code(code: &str) -> Outcome {
    match code.split('.').next().unwrap_or_default() {
        "Client" | "Sender" => Outcome::Refusal,
        "Server" | "Receiver" | "MustUnderstand" | "VersionMismatch" | "" => Outcome::Crash,
        _ if names_a_crash(code) => Outcome::Crash,
        _ => Outcome::OddRefusal,
    }
}

/// It goes by whole words, so `E15003` and `ReserveRoom` are codes of a service's own, and `500` and `InternalError` not.
fn names_a_crash(code: &str) -> bool {
    let words = words(code);
    let has_any = |list: &WordList| words.iter().any(|word| list.contains(word));
    let is_vague = |word: &String| {
        [word_list!("crash-code-words"), word_list!("failure-code-words"), word_list!("vague-code-words")]
            .iter()
            .any(|list| list.contains(word))
    };
    let is_500 = code.split(|it: char| !it.is_ascii_digit()).filter(|it| !it.is_empty()).eq(["500"]);

    let says_nothing_else = (is_500 || has_any(word_list!("crash-code-words"))) && words.iter().all(is_vague);
    let is_internal = has_any(word_list!("internal-code-words"))
        && words.last().is_some_and(|it| word_list!("failure-code-words").contains(it));
    says_nothing_else
        || is_internal
        || (words.iter().any(|it| it == "exception") && has_any(word_list!("platform-exception-words")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_code_names_a_crash_only_by_whole_words() {
        let crashes = "500 HTTP-500 Error500 server InternalServerError INTERNAL_ERROR InternalDatabaseError Exception \
                       java.lang.IllegalStateException NullReferenceException Server.userException";
        for code in crashes.split_whitespace() {
            assert_eq!(outcome_by_code(code), Outcome::Crash, "{code}");
        }
        let refusals = "E15003 5001 E500 Order-500 ReserveRoom ObserverUnknown ServerNameTaken InternalAccountClosed \
                        ValidationException 404";
        for code in refusals.split_whitespace() {
            assert_eq!(outcome_by_code(code), Outcome::OddRefusal, "{code}");
        }
    }
}
