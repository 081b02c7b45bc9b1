//! What a run says, and asks, before it calls any operation with values that it has invented.

use std::collections::BTreeSet;
use std::io::IsTerminal;

use indexmap::IndexMap;
use url::Url;

use super::endpoint::Endpoint;
use super::{console, signal};
use crate::generate::contract::value_use::fixed_in_request;
use crate::safety::{HELD_BACK, Safety};
use crate::spec::{Error, Operation, Profile, path};
use crate::target::guard;
use crate::words::{counted, quote};

/// Says which of the selected operations may change data, and asks whether to go on where that is needed.
pub fn announce_and_ask(endpoint: &Endpoint, operations: &BTreeSet<String>, is_agreed: bool) -> Result<(), Error> {
    let called = announce(endpoint, operations);
    let Ok(target) = Url::parse(endpoint.spec.base_url()) else { return Ok(()) };
    if called.is_empty() || !needs_consent(&target, &endpoint.spec.profile, is_agreed) {
        return Ok(());
    }

    console::note(&format!("This calls {} on {target}, with invented values:", counted(called.len(), "operation")));
    called.iter().for_each(|name| console::note(&format!("  {name}")));
    let mut answer = String::new();
    if std::io::stdin().is_terminal() && console::notes_go_to_a_terminal() {
        console::note("Send them? [y/N]");
        answer = signal::read_line().map_err(|cause| Error::in_file("<stdin>", cause))?;
    }
    match answer.trim().to_lowercase().as_str() {
        "y" | "yes" => Ok(()),
        _ => Err(Error::new(
            "no operation was called; agree with --yes, or list `operations` in a profile; --skip '*NAME*' leaves one out",
        )),
    }
}

/// Says what the selected operations may do to a service's data. Returns those that the run will call.
pub fn announce<'o>(endpoint: &Endpoint, operations: &'o BTreeSet<String>) -> Vec<&'o str> {
    let (spec, safety) = (&*endpoint.spec, Safety::new(&endpoint.spec, false));
    if !endpoint.is_remote() {
        return Vec::new();
    }
    // A request that the spec itself gives has been chosen by its author, and needs no announcement.
    let is_invented = |name: &&str| spec.operations.named(name).is_some_and(|it: &Operation| !it.has_stated_success());

    let (mut called, mut held_back) = (Vec::new(), IndexMap::<_, Vec<_>>::new());
    for name in operations.iter().map(String::as_str).filter(is_invented) {
        match safety.why_held_back(name) {
            Some(reason) => held_back.entry(reason).or_default().push(name),
            None => called.push(name),
        }
    }

    let may_change_data = |name: &&str| safety.risk(name).is_some_and(|it| it.effect.may_change_data());
    let changing = Vec::from_iter(called.iter().copied().filter(may_change_data)).join(", ");
    match safety.protects_old_records() {
        _ if changing.is_empty() => {}
        true => {
            console::note(&format!("May change data, in records that the run creates or that you have set: {changing}"))
        }
        false => console::note(&format!("May change or delete any data, as it is disposable: {changing}")),
    }
    for (reason, names) in held_back {
        console::note(&format!("Held back: {}: {}", names.join(", "), reason.trim_start_matches(HELD_BACK)));
    }

    for name in safety.last_among(called.iter().copied()) {
        let with_value =
            |at: &str| format!("{} {}", path::name(at), quote(fixed_in_request(spec, name, at).unwrap_or_default()));
        match Vec::from_iter(safety.set_ids_at_risk(name).into_iter().map(with_value)).join(" and ") {
            ids if ids.is_empty() => console::note(&format!("Sent last, as it may end the session: {name}")),
            ids => console::note(&format!("Sent last, as it may delete what you have set: {name} gets {ids}")),
        }
    }
    called
}

/// Whether someone must agree before these requests go out. No guard can foresee all that an unknown service does.
fn needs_consent(target: &Url, profile: &Profile, is_agreed: bool) -> bool {
    !guard::is_loopback(target) && profile.operations.is_empty() && !is_agreed
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_loopback_or_an_answer_given_beforehand_spares_the_question() {
        let mut named = Profile::default();
        named.operations.push("getOrder".into());
        let needs = |url: &str, profile, is_agreed| needs_consent(&url.parse().unwrap(), profile, is_agreed);
        let unnamed = Profile::default();
        assert!(needs("http://example.com", &unnamed, false) && needs("http://10.0.0.1", &unnamed, false));
        assert!(!needs("http://127.0.0.1:8080", &unnamed, false));
        assert!(!needs("http://example.com", &unnamed, true) && !needs("http://example.com", &named, false));
    }
}
