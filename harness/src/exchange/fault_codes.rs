//! What a fault's code alone says of whether the service meant to refuse.

use super::reply::Outcome;
use crate::generate::contract::names::words;

/// Words that stacks put in the code of a fault that no one chose.
const CRASH_WORDS: [&str; 4] = ["server", "receiver", "internal", "exception"];
/// Words that say only that something went wrong.
const FAILURE_WORDS: [&str; 5] = ["error", "err", "exception", "fault", "failure"];
/// Other words that name no business cause.
const EMPTY_WORDS: [&str; 9] =
    ["http", "status", "code", "soap", "env", "service", "unhandled", "unexpected", "unknown"];
/// Words in the name of an exception that comes from a language or a library, and not from the application.
const PLATFORM_WORDS: [&str; 7] = ["java", "javax", "system", "runtime", "null", "sql", "pdo"];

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
    let has_any = |list: &[&str]| words.iter().any(|word| list.contains(&word.as_str()));
    let is_vague = |word: &String| [&CRASH_WORDS[..], &FAILURE_WORDS, &EMPTY_WORDS].concat().contains(&word.as_str());
    let is_500 = code.split(|it: char| !it.is_ascii_digit()).filter(|it| !it.is_empty()).eq(["500"]);

    let says_nothing_else = (is_500 || has_any(&CRASH_WORDS)) && words.iter().all(is_vague);
    let is_internal = has_any(&["server", "internal"]) && words.last().is_some_and(|it| FAILURE_WORDS.contains(&&**it));
    says_nothing_else || is_internal || (has_any(&["exception"]) && has_any(&PLATFORM_WORDS))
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
