//! Checks that every name in a spec leads somewhere.

use std::collections::HashSet;

use indexmap::IndexMap;

use super::actions::ActionDef;
use super::script::{RequestDef, Scenario};
use super::source::{Place, Problem};
use super::step::{Step, StepKey};
use super::template::{Table, clock_offset, terms, variables_in};
use super::term::{Asserts, Names, Term, With};
use super::{Binding, HTTP_KEYS, Message, Pattern, RUN_VARIABLES, Spec, Syntax, step_keys};
use crate::schema::Kind;

type Checked = Result<(), Problem>;
/// The variables that earlier steps have set.
type Known<'s> = HashSet<&'s str>;

const MAX_COPIES: usize = 64;
const MAX_TIMES: usize = 1000;

/// Runs before messages are compiled, which would blame a field for a wrong default.
pub(super) fn check_judging(spec: &Spec) -> Checked {
    let judging = spec.judging();
    let place = Place::ROOT.join(&"judging");
    let named = [&judging.well_formed, &judging.known_message, &judging.valid_value];
    let defaults = [&judging.requests, &judging.replies].map(|it| it.rules.values().chain([&it.rule]));
    rules(spec, named.into_iter().chain(judging.constant_rules()).chain(defaults.into_iter().flatten()), &place)?;
    rules(spec, judging.number_spelling.iter().chain(&judging.long_identifier), &place)?;
    rules(spec, judging.probes.values(), &place.join(&"probes"))
}

pub(super) fn check(spec: &Spec) -> Checked {
    let root = Place::ROOT;
    each(&spec.rules, &root.join(&"rules"), |rule, place| {
        patterns(spec, &rule.codes, &place.join(&"codes"))?;
        patterns(spec, &rule.tolerates, &place.join(&"tolerates"))
    })?;
    each(&spec.messages, &root.join(&"messages"), |message, place| {
        message.reply.iter().try_for_each(|name| known("message", name, &spec.messages, &place.join(&"reply")))?;
        message.codes.iter().try_for_each(|name| known("code set", name, &spec.codes, &place.join(&"codes")))?;
        if message.reply.is_none() && message.syntax == Syntax::Xml && message.code.is_some() != message.codes.is_some()
        {
            return Err(place.problem("a reply has both `code` and `codes`, or neither"));
        }
        Ok(())
    })?;
    each(&spec.services, &root.join(&"services"), |service, place| {
        for name in &service.messages {
            known("message", name, &spec.messages, &place.join(&"messages"))?;
            if spec.messages[name].reply.is_none() {
                return Err(place.join(&"messages").problem(format!("`{name}` is a reply; a request needs `reply`")));
            }
            if spec.messages[name].header.is_some() && service.soap().is_none() {
                return Err(place
                    .join(&"messages")
                    .problem(format!("`{name}` has a `header`, which only SOAP can carry")));
            }
        }
        if service.soap().is_some_and(|soap| soap.versions.is_empty()) {
            return Err(place.problem("a SOAP service needs at least one version"));
        }
        rules(spec, service.probes.values(), &place.join(&"probes"))
    })?;
    each(&spec.fresh, &root.join(&"fresh"), |pattern, place| {
        let is_part = |name: &str| {
            name.split_once(':').is_some_and(|(kind, length)| {
                matches!(kind, "letters" | "digits") && length.parse().is_ok_and(|length| (4..=18).contains(&length))
            })
        };
        match variables_in(pattern).find(|name| !is_part(name) && spec.fixture(name).is_none()) {
            Some(name) => Err(place.problem(format!("`{name}` is not a fixture, `letters:N` or `digits:N` (4 to 18)"))),
            None => Ok(()),
        }
    })?;
    each(&spec.requests, &root.join(&"requests"), |request, place| {
        known("message", &request.message, &spec.messages, &place.join(&"message"))
    })?;
    each(&spec.requests, &root.join(&"requests"), |request, place| check_request(spec, request, place))?;
    for (kind, steps) in &spec.products {
        let section = root.join(&"products");
        let place = section.join(kind);
        if spec.fixtures_of_kind(kind).next().is_none() {
            return Err(place.unknown("fixture", kind, spec.fixtures.keys()));
        }
        check_scenario(spec, &Scenario { steps: steps.clone(), ..Scenario::default() }, &place)?;
    }
    spec.expanded.iter().try_for_each(|(id, suffix, scenario)| {
        let hint = |problem: Problem| if suffix.is_empty() { problem } else { problem.during(suffix) };
        check_scenario(spec, scenario, &root.join(&"scenarios").join(id)).map_err(hint)
    })
}

fn each<V, S>(table: &IndexMap<String, V, S>, place: &Place, check: impl Fn(&V, &Place) -> Checked) -> Checked {
    table.iter().try_for_each(|(key, value)| check(value, &place.join(key)))
}

fn known<V>(
    what: &str,
    name: &str,
    table: &IndexMap<String, V, impl std::hash::BuildHasher>,
    place: &Place,
) -> Checked {
    if table.contains_key(name) { Ok(()) } else { Err(place.unknown(what, name, table.keys())) }
}

fn rules<'n>(spec: &Spec, names: impl IntoIterator<Item = &'n String>, place: &Place) -> Checked {
    names.into_iter().try_for_each(|name| known("rule", name, &spec.rules, place))
}

fn patterns(spec: &Spec, patterns: &[Pattern], place: &Place) -> Checked {
    patterns.iter().try_for_each(|pattern| match pattern {
        Pattern::Code(code) if spec.class_of(code).is_none() => {
            Err(place.unknown("code", code, spec.codes.values().flat_map(|set| set.0.keys())))
        }
        _ => Ok(()),
    })
}

fn fields<'k>(message: &Message, keys: impl IntoIterator<Item = &'k str>, place: &Place) -> Checked {
    let is_known =
        |key: &&str| message.field(key).is_some() || (message.def.reply.is_none() && HTTP_KEYS.contains(key));
    match keys.into_iter().find(|key| !is_known(key)) {
        Some(key) => Err(place.join(&key).unknown(&format!("field of {}", message.name), key, message.keys())),
        None => Ok(()),
    }
}

fn fixtures(spec: &Spec, given: &IndexMap<String, String>, place: &Place) -> Checked {
    match given.keys().find(|name| spec.fixture(name).is_none()) {
        Some(name) => Err(place.join(&"given").unknown("fixture", name, spec.fixtures.keys())),
        None => Ok(()),
    }
}

fn patterns_compile(asserts: &Asserts, place: &Place) -> Checked {
    let mut patterns = terms(asserts).into_iter().filter_map(|(_, term)| term.table()?.matches.as_ref());
    patterns.try_for_each(|pattern| regex::Regex::new(pattern).map(drop).map_err(|cause| place.problem(cause)))
}

fn variables<T: Table>(spec: &Spec, table: &IndexMap<String, Term<T>>, set: &Known, place: &Place) -> Checked {
    for (key, term) in terms(table) {
        let is_known = |name: &&str| {
            set.contains(name.split('.').next().unwrap_or(name))
                || name.starts_with(super::Resource::VARIABLES)
                || RUN_VARIABLES.contains(name)
                || clock_offset(name).is_some()
                || spec.fixture(name).is_some()
                || spec.fresh_pattern(name).is_some()
                || name.strip_prefix("sent.").is_some_and(|key| spec.shapes.values().any(|it| it.field(key).is_some()))
        };
        if let Some(name) = term.variables().into_iter().find(|name| !is_known(name)) {
            let declared = spec.fixtures.keys().chain(spec.fresh.keys()).map(String::as_str);
            return Err(place.join(&key).unknown("variable", name, declared.chain(set.iter().copied())));
        }
    }
    Ok(())
}

fn check_with(spec: &Spec, message: &Message, with: &With, set: &Known, place: &Place) -> Checked {
    fields(message, terms(with).into_iter().map(|(key, _)| key), place)?;
    let paths = with.keys().filter(|key| !key.contains('/')).filter_map(|key| Some((key, &message.field(key)?.key)));
    if let Some((key, path)) = paths.into_iter().find(|(key, path)| key != path) {
        return Err(place
            .join(key)
            .problem(format!("`{key}` is in a nested field, so it needs a path such as \"{path}\"")));
    }
    variables(spec, with, set, place)
}

fn captured(asserts: &Asserts) -> impl Iterator<Item = &str> {
    terms(asserts)
        .into_iter()
        .filter_map(|(_, term)| term.table())
        .flat_map(|tests| [&tests.capture, &tests.constant])
        .filter_map(Option::as_deref)
}

fn check_asserts<'s>(
    spec: &Spec,
    request: &Message,
    asserts: &'s Asserts,
    set: &mut Known<'s>,
    place: &Place,
) -> Checked {
    set.extend(captured(asserts));
    patterns_compile(asserts, place)?;
    fields(spec.reply_to(request), terms(asserts).into_iter().map(|(key, _)| key), place)?;
    for tests in terms(asserts).into_iter().filter_map(|(_, term)| term.table()) {
        rules(spec, &tests.rule, place)?;
        fields(request, tests.each.as_deref(), place)?;
    }
    variables(spec, asserts, set, place)
}

fn check_request(spec: &Spec, request: &RequestDef, place: &Place) -> Checked {
    let message = &spec.shapes[&request.message];
    if spec.channels_of(request).next().is_none() {
        return Err(place.join(&"message").problem(format!("no service takes `{}`", message.name)));
    }
    if request.expect.0.is_empty() {
        return Err(place.problem("a request needs `expect`, the rule under which it succeeds"));
    }
    let mut set = Known::new();
    check_steps(spec, request.setup.as_deref().unwrap_or_default(), &mut set, &place.join(&"setup"))?;
    check_with(spec, message, &request.with, &set, &place.join(&"with"))?;
    let is_boolean =
        |key| message.field(key).and_then(|it| spec.type_of(&it.constraint)).is_some_and(|it| it.kind == Kind::Boolean);
    if let Some((key, _)) =
        terms(&request.with).into_iter().find(|(key, term)| matches!(term, Term::Flag(_)) && is_boolean(key))
    {
        let cause = "true and false say whether a field is there; write a boolean's value in quotes, as \"true\"";
        return Err(place.join(&"with").join(&key).problem(cause));
    }
    check_steps(spec, &request.then, &mut set.clone(), &place.join(&"then"))?;
    fixtures(spec, &request.given, place)?;
    rules(spec, &request.expect.0, &place.join(&"expect"))?;
    rules(spec, request.lookups.values().flat_map(|Names(names)| names), &place.join(&"lookups"))?;
    rules(spec, request.interpretations.values(), &place.join(&"interpretations"))?;
    rules(spec, request.replies.keys(), &place.join(&"replies"))?;
    let named = request
        .vary
        .iter()
        .flatten()
        .chain(&request.fixed)
        .chain(&request.free)
        .chain(&request.renew)
        .chain(&request.looked_up_first)
        .chain(request.lookups.keys());
    fields(message, named.map(String::as_str), place)?;
    if let Some(cause) = request.interpretations.keys().find_map(|glob| globset::Glob::new(glob).err()) {
        return Err(place.join(&"interpretations").problem(cause));
    }
    each(&request.along, &place.join(&"along"), |with, place| check_with(spec, message, with, &set, place))?;
    each(&request.replies, &place.join(&"replies"), |check, place| {
        patterns(spec, &check.on, place)?;
        rules(spec, &check.unless.0, place)?;
        check_asserts(spec, message, &check.asserts, &mut set.clone(), &place.join(&"assert"))
    })
}

pub(super) fn check_scenario(spec: &Spec, scenario: &Scenario, place: &Place) -> Checked {
    let rows = || spec.matrices.iter().flat_map(|(name, it)| it.rows.keys().map(move |row| format!("{name}/{row}")));
    if let Some(row) = scenario.covers.0.iter().find(|&row| !rows().any(|known| known == *row)) {
        return Err(place.join(&"covers").unknown("matrix row", row, rows()));
    }
    // A step that names two kinds counts as one of them, and the error about that is the more useful.
    for (index, step) in scenario.steps.iter().enumerate() {
        step_keys::check_kind(step, &place.join(&"steps").join(&index))?;
    }
    if scenario.requests().next().is_none() && scenario.calls().next().is_none() {
        return Err(place.problem("a scenario needs a step that sends a request"));
    }
    fixtures(spec, &scenario.given, place)?;
    let mut set: Known = scenario.variables.keys().map(String::as_str).collect();
    variables(spec, &scenario.variables, &set, &place.join(&"let"))?;
    check_steps(spec, &scenario.steps, &mut set, &place.join(&"steps"))
}

fn check_steps<'s>(spec: &'s Spec, steps: &'s [Step], set: &mut Known<'s>, place: &Place) -> Checked {
    for (index, step) in steps.iter().enumerate() {
        let place = place.join(&index);
        step_keys::check_kind(step, &place)?;
        rules(spec, &step.expect.0, &place.join(&"expect"))?;
        rules(spec, step.or.0.iter().chain(step.concurrent.iter().flat_map(|race| &race.others.0)), &place)?;
        patterns(spec, &step.proceed, &place.join(&"proceed"))?;
        if step.concurrent.as_ref().is_some_and(|race| !(2..=MAX_COPIES).contains(&race.copies)) {
            return Err(place.join(&"concurrent").problem(format!("copies is from 2 to {MAX_COPIES}")));
        }
        if step.timing.times > MAX_TIMES {
            return Err(place.join(&"times").problem(format!("times is at most {MAX_TIMES}")));
        }
        match step.key {
            StepKey::Send => check_request_step(spec, step, set, &place)?,
            StepKey::Call => check_call(spec, step, set, &place)?,
            StepKey::Control => check_control(spec, step, set, &place)?,
        }
    }
    Ok(())
}

fn check_request_step<'s>(spec: &'s Spec, step: &'s Step, set: &mut Known<'s>, place: &Place) -> Checked {
    known("request", &step.operation, &spec.requests, &place.join(&"send"))?;
    let request = &spec.requests[&step.operation];
    let message = &spec.shapes[&request.message];
    check_with(spec, message, &step.with, set, &place.join(&"with"))?;
    check_with(spec, message, &step.mutate, set, &place.join(&"mutate"))?;
    let mut inherited = request.with.clone();
    inherited.retain(|key, _| !step.with.contains_key(key));
    variables(spec, &inherited, set, place)?;
    fields(message, step.twice.as_deref(), place)?;

    let channels = || spec.channels_of(request).map(|channel| &channel.name);
    if let Some(via) = step.via.as_ref().filter(|via| !channels().any(|name| name == *via)) {
        return Err(place.join(&"via").unknown("channel", via, channels()));
    }
    check_asserts(spec, message, &step.asserts, set, &place.join(&"assert"))
}

fn check_call<'s>(spec: &Spec, step: &'s Step, set: &mut Known<'s>, place: &Place) -> Checked {
    let contract =
        spec.contract().ok_or_else(|| place.problem("`call` needs a [contract]; a request goes by `send`"))?;
    known("operation", &step.operation, &contract.operations, &place.join(&"call"))?;
    let ports = || contract.ports_of(&step.operation).map(|(name, _)| name);
    if let Some(via) = step.via.as_ref().filter(|via| !ports().any(|name| name == *via)) {
        return Err(place.join(&"via").unknown("port", via, ports()));
    }

    let operation = &contract.operations[&step.operation];
    for (key, changes) in [("with", &step.with), ("mutate", &step.mutate)] {
        let place = place.join(&key);
        for (path, given) in changes {
            if matches!(given, Term::Rows(_)) {
                return Err(place.join(path).problem("a call takes values by path, such as \"item[2]/sku\""));
            }
            operation.input.check_path(&contract.schema, path).map_err(|cause| place.join(path).problem(cause))?;
        }
        variables(spec, changes, set, &place)?;
    }

    let place = place.join(&"assert");
    let names = || contract.schema.declarations().map(|id| contract.schema[id].name.local.as_str());
    for (path, term) in terms(&step.asserts) {
        let name = crate::words::split_step(path.rsplit('/').next().unwrap_or(path)).0;
        if !names().any(|it| it == name) && !path.starts_with(super::SENT) {
            return Err(place.join(&path).unknown("element or attribute", name, names()));
        }
        rules(spec, term.table().and_then(|tests| tests.rule.as_ref()), &place)?;
    }
    set.extend(captured(&step.asserts));
    patterns_compile(&step.asserts, &place)?;
    variables(spec, &step.asserts, set, &place)
}

fn check_control<'s>(spec: &Spec, step: &'s Step, set: &mut Known<'s>, place: &Place) -> Checked {
    let action = &step.operation;
    known("control action", action, &spec.control, &place.join(&"control"))?;
    if !spec.services.values().any(|service| matches!(service.binding, Binding::Control)) {
        return Err(place.problem("no service has binding = \"control\""));
    }
    let def = &spec.control[action];
    let given = step.with.keys().map(|key| (key, &def.takes));
    if let Some((key, known)) =
        given.chain(step.asserts.keys().map(|key| (key, &def.gives))).find(|(key, known)| !known.contains(key))
    {
        return Err(place.unknown("parameter", key, known));
    }
    set.extend(captured(&step.asserts));
    patterns_compile(&step.asserts, place)?;
    variables(spec, &step.with, set, &place.join(&"with"))?;
    variables(spec, &step.asserts, set, &place.join(&"assert"))
}

pub(super) fn check_action(spec: &Spec, def: &ActionDef, copies: &[Step], place: &Place) -> Checked {
    rules(spec, def.compare.values(), &place.join(&"compare"))?;
    let is_replied =
        |key: &&String| spec.shapes.values().any(|message| message.def.reply.is_none() && message.field(key).is_some());
    let unsettled = spec.rules.values().filter_map(|rule| rule.unsettles.as_ref());
    if let Some(key) =
        def.compare.keys().chain(&def.row_by).chain(&spec.about().results).chain(unsettled).find(|key| !is_replied(key))
    {
        return Err(place.unknown("reply field", key, spec.shapes.values().flat_map(Message::keys)));
    }
    let mut set: Known = spec.about().results.iter().map(String::as_str).collect();
    check_steps(spec, copies, &mut set, &place.join(&"step"))
}
