//! Where the cause lies when a spec's request gets the wrong answer, and one sentence that says what it is.

use super::draft::MessageRequest;
use crate::exchange::Cause;
use crate::exchange::expectation::Expectation;
use crate::message::{self, Violation};
use crate::schema::ViolationKind;
use crate::spec::{Probe, ReplyCode, Spec};
use crate::words::{capitalised, quote};

/// A derived case may put its unusual value in a variable, and its set-up is then the first to send it and be refused.
pub fn of_varied_value(request: &MessageRequest, value: &str) -> Option<Cause> {
    let (key, _) = request.given.entries().find(|(key, _)| request.given.text(key) == Some(value))?;
    Some(Cause {
        rule: Some(request.spec.judging().valid_value.clone()),
        place: key.to_owned(),
        summary: refused_value(request.spec, request, key, Some(value)),
        field: request.shape.index_of(key).map(|index| request.shape.label(index)).unwrap_or_default(),
    })
}

/// The headline for a valid value that was refused. It gives the length if the value is at the limit.
fn refused_value(spec: &Spec, prepared: &MessageRequest, key: &str, value: Option<&str>) -> String {
    let Some(index) = prepared.shape.index_of(key) else { return format!("A valid {key} is refused") };
    let (label, needs) = (prepared.shape.label(index), prepared.shape.outline[index].constraints());
    let limit = needs.filter_map(|constraint| spec.type_of(constraint)?.max_length).min();
    match value.map(|text| (text, text.chars().count())) {
        None => format!("A valid request with no value for {label} is refused"),
        Some((text, length)) if Some(length) == limit => {
            let kind = if text.is_ascii() { "" } else { ", not all of them ASCII" };
            format!("{label} refuses {length} characters{kind}; the limit is {length}")
        }
        Some((text, _)) => format!("{label} refuses {}, which is valid", quote(text)),
    }
}

/// A request, mutated or not, got an outcome that its rules do not permit.
pub fn of_outcome(
    spec: &Spec,
    prepared: &MessageRequest,
    expectation: &Expectation,
    rule: &str,
    outcome: &ReplyCode,
) -> Cause {
    let (step, shape) = (prepared.step, prepared.shape);
    let (request, due) = (&step.operation, expectation.describe());
    let plain = |place: &str, summary| Cause::new(place, summary);
    if prepared.is_control_request && step.is_mutated() && !outcome.is_success() {
        return plain("after-refusal", format!("A valid {request} gets {outcome} after an invalid one was refused"));
    }

    let twice = step.twice.as_deref().filter(|_| !prepared.is_control_request);
    let violations = message::violations(spec, shape, &prepared.given, twice);
    let violation = violations.iter().find(|violation| spec.rule_name(violation.rule) == rule);
    let field = violation.map(|it| it.field).or_else(|| varied_field(spec, prepared, rule));
    let label = field.map(|index| shape.label(index)).unwrap_or_default();
    let probe = step.probe.filter(|_| !prepared.is_control_request);

    // The right kind of answer with the wrong code comes from how an endpoint answers, whatever the field.
    if outcome.is_success() != expectation.is_refusal {
        let summary = format!("{} gets {outcome}, not {due}", capitalised(&prepared.describe_briefly()));
        return Cause {
            field: label,
            ..plain(&format!("got-{}", outcome.to_string().to_lowercase().replace(' ', "-")), summary)
        };
    }

    let verb = if outcome.is_success() { "accepted" } else { "refused" };
    match (field, probe) {
        (Some(index), _) => {
            let key = &shape.outline[index].key;
            let is_under =
                violation.is_some_and(|it| matches!(it.kind, ViolationKind::TooShort | ViolationKind::TooSmall));
            let summary = match violation {
                Some(violation) if outcome.is_success() => accepted_violation(spec, prepared, violation),
                None if !outcome.is_success() => refused_value(spec, prepared, key, prepared.given.text(key)),
                _ => format!("{} is {verb}", capitalised(&prepared.describe_briefly())),
            };
            Cause { field: label, ..plain(&format!("{key}{}", if is_under { "/minimum" } else { "" }), summary) }
        }
        (None, Some(probe)) => {
            // The fuzzer sends a legal spelling as a valid message, and `check` under the probe's own rule.
            let own_rule =
                spec.probes_of(&spec.services[&prepared.channel.service]).get(&probe).map(|it| (*it).clone());
            let summary = format!("A request {} is {verb}", probe.in_words());
            Cause { rule: own_rule.filter(|_| rule == spec.judging().valid_value), ..plain(&probe.family(), summary) }
        }
        (None, None) => plain(
            verb,
            format!("{} is {verb}, with {outcome} in place of {due}", capitalised(&prepared.describe_briefly())),
        ),
    }
}

/// A request got no response. It is the input that is to blame, or else the run would have stopped.
pub fn of_silence(prepared: &MessageRequest) -> Cause {
    let step = Some(prepared.step).filter(|_| !prepared.is_control_request);
    let key = step.and_then(|step| step.mutate.keys().next().or(step.twice.as_ref()));
    Cause {
        rule: None,
        place: key.cloned().or_else(|| step?.probe.map(Probe::family)).unwrap_or_default(),
        summary: format!("{} gets no whole response", capitalised(&prepared.describe_briefly())),
        field: key.and_then(|key| prepared.shape.index_of(key)).map(|it| prepared.shape.label(it)).unwrap_or_default(),
    }
}

/// The field that a derived case varies, where it is not the validator that gives the case its rule.
fn varied_field(spec: &Spec, prepared: &MessageRequest, rule: &str) -> Option<usize> {
    let judging = spec.judging();
    let mut about_fields =
        prepared.def.interpretations.values().chain([&judging.valid_value]).chain(&judging.number_spelling);
    let key = prepared.step.mutate.keys().next().or(prepared.step.twice.as_ref());
    prepared.shape.index_of(key.filter(|_| !prepared.is_control_request && about_fields.any(|own| own == rule))?)
}

fn accepted_violation(spec: &Spec, prepared: &MessageRequest, violation: &Violation) -> String {
    let (field, label) = (&prepared.shape.outline[violation.field], prepared.shape.label(violation.field));
    let value = prepared.given.str(&field.key);
    let (length, types) =
        (value.chars().count(), || field.constraints().filter_map(|constraint| spec.type_of(constraint)));
    let number = value.parse::<i128>().ok();

    let by_bound = match violation.kind {
        ViolationKind::TooLong => (types().filter_map(|it| it.max_length).filter(|&max| max < length).max())
            .map(|max| format!("{label} accepts {length} characters; the limit is {max}")),
        ViolationKind::TooShort => (types().filter_map(|it| it.min_length).find(|&min| length < min))
            .map(|min| format!("{label} accepts {length} characters; the minimum is {min}")),
        ViolationKind::TooLarge => (types().filter_map(|it| it.max()).find(|&max| Some(max.into()) < number))
            .map(|max| format!("{label} accepts {value}; the limit is {max}")),
        ViolationKind::TooSmall => (types().filter_map(|it| it.min()).find(|&min| number < Some(min.into())))
            .map(|min| format!("{label} accepts {value}; the minimum is {min}")),
        _ => None,
    };
    by_bound.unwrap_or_else(|| format!("A request is accepted although {}", violation.detail))
}
