//! Refuses a step's key that would have no effect, and says what to use in its place.
//!
//! A test that silently does less than its author wrote, such as a race that does not race, passes for no good reason.

use super::probe::Probe;
use super::script::Scenario;
use super::source::{Place, Problem};
use super::step::{Step, StepKey};
use super::{Binding, Spec};

type Checked = Result<(), Problem>;

/// Checks what holds for every step, in a spec or in a saved finding.
pub(super) fn check_kind(step: &Step, place: &Place) -> Checked {
    if let Some(key) = step.foreign_keys.first() {
        return Err(place.join(key).problem(foreign_key(step, key)));
    }
    match (step.record.as_deref(), step.violates.as_deref()) {
        (Some(""), _) => {
            Err(place.join(&"record").problem("`record` cannot be empty; name the record or remove the key"))
        }
        (_, Some("")) => Err(place.join(&"violates").problem(
            "`violates` cannot be empty; name the kind of constraint that `mutate` breaks, such as \"length\"",
        )),
        _ => Ok(()),
    }
}

fn foreign_key(step: &Step, key: &str) -> String {
    let kind = step.key.name();
    let advice = match (step.key, key) {
        (_, "send" | "call") => {
            return format!("a step cannot have both `{kind}` and `{key}`; write one step for each");
        }
        (StepKey::Control, "mutate") => "give the action's parameters under `with`",
        (StepKey::Control, "concurrent" | "copies") => "use `times` to repeat the action",
        (StepKey::Control, _) => "put it on a step that sends a request, as this one only asks the control service",
        (_, "copies") => {
            return "a step cannot have both `concurrent` and `copies`; put `copies` in `concurrent`".into();
        }
        (StepKey::Send, "fresh") => "give a field a new identifier with `$NAME!`, from [fresh]",
        (StepKey::Send, _) => "name the rule that `mutate` breaks under `expect`",
        (StepKey::Call, "twice") => "name a second element by its path, as in `mutate = { \"item[2]\" = true }`",
        (StepKey::Call, _) => "use a `probe`, such as \"truncated\"",
    };
    format!("a `{kind}` step cannot use `{key}`; {advice}")
}

/// Checks the steps as a spec has written them.
///
/// A saved finding is not held to this. It has keys that only Wireproof writes, and shrinking may leave some idle.
pub(super) fn check_written(spec: &Spec) -> Checked {
    let root = Place::ROOT;
    for (name, request) in &spec.requests {
        let section = root.join(&"requests");
        let place = section.join(name);
        check_steps(spec, request.setup.as_deref().unwrap_or_default(), &place.join(&"setup"))?;
        check_steps(spec, &request.then, &place.join(&"then"))?;
    }
    for (kind, steps) in &spec.products {
        check_steps(spec, steps, &root.join(&"products").join(kind))?;
    }
    for (id, scenario) in &spec.scenarios {
        check_scenario(spec, id, scenario, &root.join(&"scenarios").join(id))?;
    }
    for (name, action) in &spec.actions {
        check_action(spec, &action.step, &root.join(&"actions").join(name).join(&"step"))?;
    }
    Ok(())
}

fn check_scenario(spec: &Spec, id: &str, scenario: &Scenario, place: &Place) -> Checked {
    if id.is_empty() {
        return Err(place.problem("a scenario's id cannot be empty"));
    }
    if scenario.resource.is_some() {
        return Err(place.join(&"resource").problem("only a saved finding has `resource`; use `assert` on each step"));
    }
    check_steps(spec, &scenario.steps, &place.join(&"steps"))
}

fn check_steps(spec: &Spec, steps: &[Step], place: &Place) -> Checked {
    steps.iter().enumerate().try_for_each(|(index, step)| check_step(spec, step, &place.join(&index)))
}

fn check_step(spec: &Spec, step: &Step, place: &Place) -> Checked {
    let idle = idle_key_of_any_step(spec, step).or_else(|| match step.key {
        StepKey::Send => idle_key_of_request(spec, step),
        StepKey::Call => idle_key_of_call(step),
        StepKey::Control => None,
    });
    idle.map_or(Ok(()), |(key, cause)| Err(place.join(&key).problem(format!("`{key}` has no effect {cause}"))))
}

/// A key that does nothing here, with the reason and the remedy.
fn idle_key_of_any_step(spec: &Spec, step: &Step) -> Option<(&'static str, &'static str)> {
    // A name with a placeholder in it is not known until `for_each` has filled it.
    let rules = if step.expect.0.is_empty() { &spec.operations.find(step)?.expect.0 } else { &step.expect.0 };
    let may_be_refused = rules.iter().any(|name| spec.rules.get(name).is_none_or(|rule| rule.refuses));
    let races = step.concurrent.is_some();
    let has_one_winner = step.concurrent.as_ref().is_some_and(|race| !race.others.0.is_empty());

    Some(match () {
        _ if step.record.is_some() => (
            "record",
            "outside a sequence that Wireproof has generated; keep an id with `capture` under `assert`, and send it \
             with `with`",
        ),
        _ if races && !step.proceed.is_empty() => ("proceed", "beside `concurrent`; use `others` in that table"),
        _ if races && step.if_accepted => ("if_accepted", "beside `concurrent`; use `others` in that table"),
        _ if rules.is_empty() && !step.or.0.is_empty() => ("or", "without `expect`; name the step's first rule there"),
        _ if rules.is_empty() && has_one_winner => {
            ("concurrent", "with `others` and no `expect`; name the rule under which one copy succeeds")
        }
        _ if step.or_any_failure && !may_be_refused => {
            ("or_any_failure", "on a step that expects success; name the refusals that will do under `or`")
        }
        _ => return None,
    })
}

fn idle_key_of_request(spec: &Spec, step: &Step) -> Option<(&'static str, &'static str)> {
    let request = spec.requests.get(&step.operation)?;
    let named = spec
        .channels_of(request)
        .filter(|it| step.via.as_ref().is_none_or(|via| *via == it.name || via.contains("{{")));
    let bindings: Vec<_> = named.map(|channel| &spec.services[&channel.service].binding).collect();

    Some(match () {
        _ if step.probe.is_some_and(|probe| !bindings.iter().any(|binding| probe.applies_to(binding))) => {
            ("probe", "on this request's binding; use a probe that applies to it")
        }
        _ if step.damage.is_some() && bindings.iter().all(|binding| matches!(binding, Binding::Query)) => {
            ("damage", "on a query, which has no XML; use `mutate`")
        }
        _ => return None,
    })
}

fn idle_key_of_call(step: &Step) -> Option<(&'static str, &'static str)> {
    // These change a spec's own message, its URL or its connection. A call's probe reaches only the envelope and its
    // headers.
    let is_not_for_calls = |probe: Probe| {
        use Probe::*;
        probe.needs_tls()
            || matches!(
                probe,
                Padded | ElementOrder | ExtraElement | WrongRoot | OctetStream | InnerDeclaration | WrongPath
            )
    };
    Some(match () {
        _ if step.violates.is_some() && step.mutate.is_empty() && step.with.is_empty() => {
            ("violates", "on the sample request, which is valid; put the invalid value under `mutate`")
        }
        _ if step.probe.is_some_and(is_not_for_calls) => {
            ("probe", "on a call; use one that changes the envelope, the SOAP action or the spelling")
        }
        _ => return None,
    })
}

/// The fuzzer plays an action once on the reference, with only its values, and takes from that what it must get.
fn check_action(spec: &Spec, step: &Step, place: &Place) -> Checked {
    check_kind(step, place)?;
    let idle = [
        ("call", step.call().is_some(), "a WSDL's sequences follow its links, so write a scenario or a model"),
        ("expect", step.request().is_some() && !step.expect.0.is_empty(), "the reference says what it must get"),
        ("twice", step.twice.is_some(), "the reference would not see it, so write a scenario"),
        ("probe", step.probe.is_some(), "the reference would not see it, so write a scenario"),
        ("damage", step.damage.is_some(), "the reference would not see it, so write a scenario"),
    ];
    match idle.into_iter().find(|(_, is_given, _)| *is_given) {
        Some((key, _, advice)) => Err(place.join(&key).problem(format!("an action cannot use `{key}`; {advice}"))),
        None => check_step(spec, step, place),
    }
}
