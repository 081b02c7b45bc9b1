//! Looks for a request that gets through where the plainest one was refused.
//!
//! Each attempt makes many changes at once, so that a wrong set-up costs few requests. Only after one has got through,
//! and has so proved the set-up right, are the changes taken back one by one to find those that matter.

use std::sync::Arc;

use super::difference::Difference;
use super::refusal::{Refusal, Suspect};
use crate::binding::Respelling;
use crate::engine::plan;
use crate::engine::play::play;
use crate::exchange::workarounds::{Condition, Workarounds};
use crate::generate::ordinary::{Simplification, example_text, ordinary_values, terms_of};
use crate::generate::{Case, Identifiers, rules_of, valid_cases};
use crate::results::Verdict;
use crate::spec::{Binding, Level, ReplyCode, Step, Term};
use crate::threads::lock;

/// So many other requests with the same message are tried, and as many with other messages.
const OTHER_REQUESTS: usize = 2;

/// A request that got through.
pub(super) struct Alternative {
    /// It ends with that request.
    pub case: Case,
    /// What was refused, and what got through, in one sentence.
    pub summary: String,
    /// Those that the run had before, and those that this defect needs.
    pub workarounds: Workarounds,
}

/// What came of trying other requests.
pub(super) enum Search {
    Found(Box<Alternative>),
    /// The plainest request is accepted now, so its refusal was passing trouble.
    Recovered,
    NothingGetsThrough,
}

pub(super) fn search(refusal: &Refusal) -> Search {
    let suspect = refusal.suspect();
    let most_attempts = match suspect {
        Suspect::Access => 0,
        Suspect::Address => 1,
        Suspect::Fixture => 2,
        Suspect::Request | Suspect::Crash => usize::MAX,
    };
    let changed = attempts(refusal).into_iter().take(most_attempts).find(|all| gets_through_with(refusal, all));
    let other =
        || other_requests(refusal, suspect).into_iter().find(|case| gets_through(refusal, case, in_force(refusal)));
    let other = if changed.is_none() { other() } else { None };

    let found = match (changed, other) {
        (None, None) => return Search::NothingGetsThrough,
        _ if gets_through_with(refusal, &[]) => return Search::Recovered,
        (Some(differences), _) => by_differences(refusal, &fewest(refusal, differences)),
        (None, Some(case)) => by_other_request(refusal, case),
    };
    Search::Found(found.into())
}

/// The sets of changes to try, the likeliest first. They overlap little, as an endpoint may refuse one change too.
fn attempts(refusal: &Refusal) -> Vec<Vec<Difference>> {
    use Respelling::*;
    use Simplification::*;

    // Guides mostly show SOAP as one of two old toolkits wrote it, with the prefix `SOAP-ENV` or `soapenv`.
    let plans: [(&[Respelling], &[Simplification]); 6] = [
        (&[EnvelopePrefix("SOAP-ENV"), NoDeclaration, Indented, EndTags], &[LeftOut, ShortIdentifier, Small]),
        (&[EnvelopePrefix("soapenv"), NumberedPrefixes, Indented], &[ShortIdentifier, Other]),
        (&[], &[LeftOut, ShortIdentifier, Small]),
        (&[EnvelopePrefix("SOAP-ENV"), EndTags], &[Small]),
        (&[PrefixedBody, NoCharset, UnquotedAction, Doctype], &[]),
        (&[Cdata], &[]),
    ];
    let applies = |respelling: &&Respelling| match (refusal.binding(), respelling) {
        (Binding::Query | Binding::Control, _) => false,
        (Binding::Soap(_), _) => **respelling != Doctype,
        (_, EnvelopePrefix(_) | NumberedPrefixes | PrefixedBody | UnquotedAction) => false,
        _ => true,
    };

    let mut all = Vec::new();
    for (respellings, kinds) in plans {
        let values = ordinary_values(refusal.spec(), refusal.step, kinds).into_iter().map(Difference::Value);
        let attempt: Vec<_> =
            respellings.iter().filter(applies).copied().map(Difference::Spelling).chain(values).collect();
        if !attempt.is_empty() && !all.contains(&attempt) {
            all.push(attempt);
        }
    }
    all
}

/// Takes back each change that the request gets through without.
fn fewest(refusal: &Refusal, mut needed: Vec<Difference>) -> Vec<Difference> {
    for difference in needed.clone() {
        let others: Vec<_> = needed.iter().filter(|it| **it != difference).cloned().collect();
        if !others.is_empty() && gets_through_with(refusal, &others) {
            needed = others;
        }
    }

    // A field that had to be left out may be taken with a shorter value, and more can then be tested.
    let kinds = [Simplification::ShortIdentifier, Simplification::Small];
    for value in ordinary_values(refusal.spec(), refusal.step, &kinds) {
        let omits_it = |it: &Difference| matches!(it, Difference::Value(own) if own.key == value.key && own.kind == Simplification::LeftOut);
        if let Some(index) = needed.iter().position(omits_it) {
            let omission = std::mem::replace(&mut needed[index], Difference::Value(value));
            if !gets_through_with(refusal, &needed) {
                needed[index] = omission;
            }
        }
    }
    needed
}

fn in_force(refusal: &Refusal) -> Workarounds {
    Workarounds::clone(&lock(&refusal.shared.health.workarounds))
}

/// The refused case with these changes, as far as its refused step, and the workarounds to play it under.
fn changed(refusal: &Refusal, differences: &[Difference]) -> (Case, Workarounds) {
    let (mut case, mut workarounds) = (refusal.case.clone(), in_force(refusal));
    case.scenario.steps.truncate(refusal.index + 1);
    differences.iter().for_each(|difference| difference.apply(refusal, &mut case, &mut workarounds));
    (case, workarounds)
}

fn gets_through_with(refusal: &Refusal, differences: &[Difference]) -> bool {
    let (case, workarounds) = changed(refusal, differences);
    gets_through(refusal, &case, workarounds)
}

/// Whether a case's last request is accepted. What else is wrong with the reply is for the run to find.
fn gets_through(refusal: &Refusal, case: &Case, workarounds: Workarounds) -> bool {
    let (shared, steps) = (refusal.shared, case.scenario.steps.len());
    if shared.is_over() {
        return false;
    }
    let before = std::mem::replace(&mut *lock(&shared.health.workarounds), Arc::new(workarounds));
    let played = play(shared, case, &Identifiers::fresh());
    *lock(&shared.health.workarounds) = before;
    shared.health.count(&played.result);

    let is_accepted = match &played.culprit {
        Some(culprit) => {
            let has_reached_it = culprit.step + 1 == steps || played.result.exchanges.len() >= steps;
            has_reached_it && culprit.code.as_ref().is_some_and(ReplyCode::is_success)
        }
        None => played.result.verdict == Verdict::Pass,
    };
    is_accepted && played.trouble.is_none()
}

fn by_differences(refusal: &Refusal, differences: &[Difference]) -> Alternative {
    let (case, mut workarounds) = changed(refusal, differences);
    differences.iter().for_each(|difference| difference.avoid(refusal, &mut workarounds));
    let (refused, accepted): (Vec<_>, Vec<_>) = differences.iter().map(|it| it.in_words(refusal)).unzip();
    let (request, refused, accepted) = (&refusal.step.operation, refused.join(" or "), accepted.join(" and "));
    let summary = format!("A valid `{request}` is refused with {refused}, and accepted with {accepted}");
    Alternative { case, summary, workarounds }
}

/// The valid cases of the same service that would prove the set-up right, each as far as its own request.
fn other_requests(refusal: &Refusal, suspect: Suspect) -> Vec<Case> {
    let (spec, fixtures) = (refusal.spec(), refusal.fixtures());
    let proves_fixtures = |case: &Case| {
        let own: Vec<_> = case.scenario.requests().flat_map(|step| spec.fixtures_of(step)).collect();
        let missing: Vec<_> = fixtures.iter().filter(|name| !own.contains(name)).collect();
        match suspect {
            Suspect::Request => missing.is_empty(),
            // Not even an unknown product excuses a crash, so it is enough that the caller is known.
            Suspect::Crash => {
                let is_secret = |name: &&&str| spec.fixture(name).is_some_and(|def| def.secret);
                missing.is_empty() || (missing.len() < fixtures.len() && !missing.iter().any(is_secret))
            }
            _ => false,
        }
    };
    let must_succeed = |step: &Step| {
        rules_of(spec, step).iter().map(|rule| &spec.rules[rule]).all(|it| !it.refuses && it.level == Level::Must)
    };

    let (mut same_message, mut other_messages) = (Vec::new(), indexmap::IndexMap::new());
    for mut case in valid_cases(spec) {
        case.scenario.steps.truncate(plan::own_step(spec, &case) + 1);
        let channel_of = |step| spec.channel_for(step, case.channel.as_deref()).ok();
        let is_the_refused = |step: &Step| {
            let channel = spec.channel_for(step, case.channel.as_deref());
            step.operation == refusal.step.operation && channel.is_ok_and(|it| it.name == refusal.channel.name)
        };
        let Some(last) = case.scenario.requests().next_back() else { continue };
        let is_candidate = channel_of(last).is_some_and(|it| it.service == refusal.channel.service)
            && must_succeed(last)
            && !case.scenario.requests().any(is_the_refused)
            && proves_fixtures(&case)
            && plan::check_needs(refusal.shared, &case).is_ok();
        match &spec.requests[&last.operation].message {
            _ if !is_candidate => {}
            message if *message == refusal.message().name => same_message.push(case),
            message => _ = other_messages.entry(message).or_insert(case),
        }
    }

    // A set-up step could be refused for the same cause, so those with none come first.
    let mut other_messages: Vec<_> = other_messages.into_values().collect();
    [&mut same_message, &mut other_messages].into_iter().for_each(|all| all.sort_by_key(|it| it.scenario.steps.len()));
    [same_message, other_messages].into_iter().flat_map(|all| all.into_iter().take(OTHER_REQUESTS)).collect()
}

fn by_other_request(refusal: &Refusal, case: Case) -> Alternative {
    let (spec, mut workarounds) = (refusal.spec(), in_force(refusal));
    let accepted = case.scenario.requests().next_back().unwrap_or(refusal.step);
    let (ours, theirs) = (terms_of(spec, refusal.step), terms_of(spec, accepted));

    // What has the same message is known to be refused only if it has all that the accepted request had otherwise.
    let mut conditions = Vec::new();
    if spec.requests[&accepted.operation].message == refusal.message().name {
        for key in theirs.keys().chain(ours.keys()).filter(|key| ours.get(*key) != theirs.get(*key)) {
            let is_fresh = |given: &Term<_>| given.variables().iter().any(|name| spec.fresh_pattern(name).is_some());
            let condition = match (ours.get(key), example_text(spec, &ours, key)) {
                (None | Some(Term::Flag(false)), _) => Condition::Absent,
                (Some(given), Some(text)) if !is_fresh(given) => Condition::Is(text),
                _ => Condition::Present,
            };
            conditions.push((key.clone(), condition));
        }
    }
    workarounds.refused.push(refusal.requests_that(conditions));

    let (request, channel) = (&refusal.step.operation, &refusal.channel.name);
    let other = &accepted.operation;
    let summary = match case.channel.as_ref().filter(|it| *it != channel) {
        Some(its_own) => format!("A valid `{request}` is refused by {channel}, and `{other}` is accepted by {its_own}"),
        None => format!("A valid `{request}` is refused, and a valid `{other}` is accepted"),
    };
    Alternative { case, summary, workarounds }
}
