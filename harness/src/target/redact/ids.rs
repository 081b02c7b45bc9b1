//! Keeps credentials out of defects' ids, which go into baselines, case ids and the names of files.
//!
//! An id may be made of what a service has said: the fault code `Server.Op3n!Sesame` gives
//! `got-soap-fault-server-op3n-sesame`. So the credential is looked for in what was said, and then taken out of the id
//! whatever has become of its case and its punctuation.

use foldhash::HashSet;

use super::index::{SHORTEST_PART, SHORTEST_WHOLE};
use super::{Occurrence, Secrets, TextKind};

/// It names no variable and no length, so a baseline holds when the credential changes.
const MASK: &str = "hidden";

/// Text as an id may have it, character for character.
fn slug(text: &str) -> Vec<char> {
    text.chars().map(|it| it.to_lowercase().next().filter(|it| it.is_alphanumeric()).unwrap_or('-')).collect()
}

/// Whether a short number is only some digits of a longer one, as the PIN `4001` is of the code `40010`.
fn is_chance(found: &Occurrence, text: &[u8]) -> bool {
    let neighbours = text[..found.range.start].last().into_iter().chain(text.get(found.range.end));
    found.value.len() < SHORTEST_PART
        && found.value.bytes().all(|byte| byte.is_ascii_digit())
        && neighbours.into_iter().any(u8::is_ascii_digit)
}

impl Secrets {
    /// The last part of a defect's id, with no credential. `said` are the service's own texts that it may be made of.
    ///
    /// Our own words stay: the password `root` changes no id such as `wrong-root`, as the service has not said that.
    pub fn hide_in_id(&self, place: &str, said: &[&str]) -> String {
        let mut echoed = Vec::new();
        for (text, kind) in said.iter().map(|text| (*text, TextKind::Data)).chain([(place, TextKind::Name)]) {
            let found = self.find(text.as_bytes(), kind).into_iter().filter(|it| !is_chance(it, text.as_bytes()));
            // Both as it is and as it was spelt, which may be `op3n%21`.
            echoed.extend(found.flat_map(|it| [slug(text.get(it.range).unwrap_or_default()), slug(&it.value)]));
        }
        echoed.retain(|value| value.len() >= SHORTEST_WHOLE);
        if echoed.is_empty() {
            return place.to_owned();
        }

        let windows: HashSet<_> = echoed.iter().flat_map(|it| it.windows(it.len().min(SHORTEST_PART))).collect();
        let (letters, mut is_hidden) = (slug(place), vec![false; place.len()]);
        for width in SHORTEST_WHOLE..=SHORTEST_PART {
            for (at, _) in letters.windows(width).enumerate().filter(|(_, it)| windows.contains(it)) {
                is_hidden[at..at + width].fill(true);
            }
        }

        // A step that is a name in the contract stays, as the field `password` does under the password `password`.
        let mut start = 0;
        for step in place.split(['/', '+']) {
            let end = start + step.chars().count();
            if self.known().vocabulary.has(step.trim_start_matches('@')) {
                is_hidden[start..end].fill(false);
            }
            start = end + 1;
        }

        let mut shown = String::new();
        for (at, character) in place.chars().enumerate() {
            if !is_hidden[at] {
                shown.push(character);
            } else if at == 0 || !is_hidden[at - 1] {
                shown.push_str(MASK);
            }
        }
        shown
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_id_loses_an_echoed_credential_in_any_spelling_and_nothing_else() {
        for (credential, said, place, shown) in [
            ("Op3n!Se$ame", "fault Op3n!Se$ame", "got-fault-op3n-se-ame", "got-fault-hidden"),
            ("Op3n!Se$ame", "Op3n%21Se%24ame", "got-op3n-21se-24ame", "got-hidden"),
            ("Op3n/Sesame77", "E.Op3n/Sesam", "got-e.op3n/sesam", "got-e.hidden"),
            ("Ünï-Sesame", "Ünï-Sesame", "got-ünï-sesame", "got-hidden"),
            ("Bearer abcde", "E.abcde", "got-e-abcde", "got-e-hidden"),
            ("k7Qm2xw9Lp4z", "", "login/id_k7Qm2xw9Lp4z/unexpected", "login/id_hidden/unexpected"),
            ("root", "SOAP fault Server", "wrong-root", "wrong-root"),
            ("4001", "40010", "got-40010", "got-40010"),
            ("password", "login/password", "login/password/length", "login/password/length"),
        ] {
            let secrets = Secrets::default();
            secrets.add("X", credential);
            ["login", "password"].into_iter().for_each(|name| secrets.add_public_name(name));
            assert_eq!(secrets.hide_in_id(place, &[said]), shown);
        }
    }
}
