//! Finds out which optional services an endpoint offers, where no profile says.

use super::play::play;
use super::{Settings, Shared, plan};
use crate::exchange::Reply;
use crate::exchange::action::control_service_request;
use crate::exchange::obstacle::Obstacle;
use crate::generate;
use crate::results::Verdict;
use crate::spec::{Profile, Spec};
use crate::target::Target;

/// The default profile, as it is for an endpoint that offers no optional service.
pub fn without_optional(spec: &Spec) -> Profile {
    let mut profile = spec.profile.clone();
    profile.services.retain(|name, _| !spec.services[name].optional && Some(name.as_str()) != spec.control_service());
    profile.fixtures.retain(|name, _| !spec.is_ours(name));
    profile
}

/// The default profile, less the optional services that an endpoint turns out not to offer, and how many requests it
/// took to find that out.
///
/// An endpoint that does not answer offers none. It is for the run to say why it does not.
pub fn discover(spec: &Spec, target: &dyn Target, settings: Settings) -> (Profile, usize) {
    let (mut profile, shared) = (spec.profile.clone(), Shared::new(spec, target, settings));
    let answer = control_service_request(spec, None).map(|request| shared.exchange(request).0.response);
    let mut sent = usize::from(answer.is_some());
    let mut answers = !matches!(answer, Some(None));
    if answer.flatten().is_none_or(|it| Reply::of_status(&it).values.tree().str("protocol") != spec.name()) {
        profile.services.retain(|name, _| Some(name.as_str()) != spec.control_service());
        profile.fixtures.retain(|name, _| !spec.is_ours(name));
    }

    let cases = generate::valid_cases(spec);
    for channel in spec.channels.iter().filter(|channel| spec.services[&channel.service].optional) {
        let case = cases.iter().find(|case| case.channel.as_ref() == Some(&channel.name));
        let is_offered = |case| {
            answers && plan::check_needs(&shared, case).is_ok() && {
                let played = play(&shared, case, &shared.identifiers);
                sent += played.result.exchanges.len();
                answers =
                    played.trouble.is_none_or(|it| !matches!(it.obstacle, Obstacle::Unreachable | Obstacle::SetUp(_)));
                matches!(played.result.verdict, Verdict::Pass | Verdict::Warn)
            }
        };
        // A URL from a reply is followed only where a profile asks for it.
        if spec.services[&channel.service].linked_at.is_some() || !case.is_none_or(is_offered) {
            profile.services.shift_remove(&channel.service);
        }
    }
    (profile, sent)
}
