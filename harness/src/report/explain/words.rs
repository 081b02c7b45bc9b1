//! A case's steps and a message's fields, as sentences.

use crate::generate::{Case, rules_of};
use crate::schema::{Blank, Charset, Kind, Presence, SimpleType};
use crate::spec::{Field, Given, Level, Message, Spec, Step, StepKey, Term, Tests};
use crate::words::{either, quote};

/// What a variation in a field case's id does to its field.
pub fn variation(name: &str) -> Option<&'static str> {
    Some(match name {
        "absent" => "leaves the field out",
        "empty" => "sends the field with no value",
        "fewest-rows" | "most-rows" => "sends as few, or as many, rows as are allowed",
        "too-few-rows" | "too-many-rows" => "sends one row too few, or too many",
        "twice" => "sends the field two times",
        "present" => "sends a field that does not belong in this request",
        "at-max" => "sends the longest or greatest value that is allowed",
        "at-min" => "sends the shortest or least value that is allowed",
        "over-max" => "sends a value that is just too long, or a number that is just too great",
        "under-min" => "sends a value that is just too short, or a number that is just too small",
        "two-over-max" => "sends two more than is allowed",
        "overflow" => "sends a number that would pass for the limit if it were cut to 32 bits",
        "at-max-wide" | "at-max-accented" => "fills the field with characters that take several bytes each",
        "over-max-wide" => "sends one character too many, all of several bytes",
        "markup-at-max" => "fills the field with a value that is longer once it is escaped",
        "one-character" => "sends a value of one character",
        "other-case" | "upper-case" => "sends the value in another letter case",
        "wide" => "puts a character beyond ASCII in the value",
        "punctuation" | "symbols" | "markup" | "markup-lookalikes" | "quotes" | "plus" => {
            "puts such marks in the value"
        }
        _ if name.starts_with("is-") => "sends that value",
        _ if name.starts_with("unlisted") => "sends a value that is not in the field's list",
        _ if name.starts_with("holds-") || name.starts_with("with-") => "puts that in the value",
        _ if name.starts_with("starts-with-") || name.starts_with("ends-with-") => "puts that at one end of the value",
        _ if name.starts_with("not-a-") => "sends a value of the wrong form",
        _ => return None,
    })
}

/// A template with its variables in words.
fn value(spec: &Spec, template: &str) -> String {
    match template.strip_prefix('$').filter(|name| !name.contains('$')).map(|name| name.trim_matches(['{', '}'])) {
        Some(name) if spec.fixture(name).is_some() => format!("the fixture {name}"),
        Some(name) if spec.fresh_pattern(name).is_some() => format!("the case's {}", name.trim_end_matches('!')),
        Some(name) => format!("the {}", name.replace("sent.", "request's ")),
        None => quote(&template.replace("$$", "$")),
    }
}

fn label(message: Option<&Message>, key: &str) -> String {
    message
        .and_then(|message| Some(message.label(message.index_of(key)?)))
        .unwrap_or_else(|| key.replace("http_", "HTTP "))
}

fn change(spec: &Spec, message: Option<&Message>, key: &str, given: &Given) -> String {
    let label = label(message, key);
    match given {
        Term::Flag(false) => format!("no {label}"),
        Term::Flag(true) => label,
        Term::Text(text) => format!("{} as {label}", value(spec, text)),
        Term::Rows(rows) => format!("{} of {label}", rows.len()),
        Term::Table(shaped) => {
            let length = shaped.chars.map(|chars| format!(" of {chars} characters"));
            let insert = (!shaped.insert.is_empty()).then(|| format!(" with {} in it", quote(&shaped.insert)));
            let how =
                [length, insert, shaped.upper.then(|| " in capitals".into())].into_iter().flatten().collect::<String>();
            if how.is_empty() { format!("{label} a little off {}", value(spec, &shaped.from)) } else { label + &how }
        }
    }
}

fn demand(spec: &Spec, reply: Option<&Message>, key: &str, term: &Term<Tests>) -> String {
    let label = label(reply, key);
    match (term, term.table()) {
        (Term::Flag(false), _) => format!("no {label}"),
        (Term::Text(text), _) | (_, Some(Tests { is: Some(text), .. })) => format!("{} as {label}", value(spec, text)),
        (_, Some(Tests { not: Some(text), .. })) => format!("{label} other than {}", value(spec, text)),
        (_, Some(Tests { contains: Some(text), .. })) => format!("{} in {label}", value(spec, text)),
        (_, Some(Tests { capture: Some(name), .. })) => format!("{label}, which is kept as the {name}"),
        _ => label,
    }
}

/// The fields that a step changes, as " with ...". Empty if it changes none.
fn changes(spec: &Spec, message: Option<&Message>, step: &Step) -> String {
    let given = step.mutate.iter().chain(&step.with).map(|(key, given)| change(spec, message, key, given));
    let all = Vec::from_iter(given.chain(step.twice.iter().map(|key| format!("{} twice", label(message, key)))));
    if all.is_empty() { String::new() } else { format!(" with {}", all.join(", ")) }
}

/// The sentences for a step that is written with `send`.
fn sending(spec: &Spec, message: Option<&Message>, step: &Step) -> String {
    let with = changes(spec, message, step);
    let probe = step.probe.map_or(String::new(), |probe| format!(", as a request {}", probe.in_words()));
    let copies = step.concurrent.as_ref().map_or(String::new(), |race| format!(", {} times at once", race.copies));
    let times = if step.timing.times > 1 { format!(", {} times", step.timing.times) } else { String::new() };
    format!("Send `{}`{with}{probe}{copies}{times}. {}", step.operation, outcome(spec, step))
}

/// The sentences for a step that is written with `call`.
fn calling(step: &Step) -> String {
    let changes =
        crate::generate::contract::literal(&step.with).merged(crate::generate::contract::literal(&step.mutate));
    let changes = step.probe.map_or_else(
        || crate::exchange::wsdl::describe_changes(changes.entries()),
        |it| format!("a request {}", it.in_words()),
    );
    let operation = if step.operation.is_empty() { "an operation that works" } else { &step.operation };
    let breaks = step.violates.as_ref().map_or(String::new(), |kind| format!(" That breaks `{kind}`."));
    format!("Call {operation} with {changes}.{breaks}")
}

/// A step in the words of the key that it is written with, and then what its reply must show.
fn step(spec: &Spec, step: &Step) -> String {
    let message = spec.message_sent_by(step).map(|name| &spec.shapes[name]);
    let mut words = match step.key {
        StepKey::Control => format!("Ask the control service for `{}`{}.", step.operation, changes(spec, None, step)),
        StepKey::Call => calling(step),
        StepKey::Send => sending(spec, message, step),
    };
    let reply = message.map(|message| spec.reply_to(message));
    let demands: Vec<_> = step.asserts.iter().map(|(key, term)| demand(spec, reply, key, term)).collect();
    words.extend((!demands.is_empty()).then(|| format!(" The reply is to have {}.", demands.join(", "))));
    words
}

fn outcome(spec: &Spec, step: &Step) -> String {
    let Some(expectation) = crate::exchange::expectation::Expectation::of_step(spec, step) else {
        return String::new();
    };
    let (verb, due) = (expectation.level.name(), expectation.describe());
    let others = step.concurrent.iter().flat_map(|race| &race.others.0).flat_map(|rule| &spec.rules[rule].codes);
    match either(others) {
        _ if expectation.level == Level::Open || rules_of(spec, step).is_empty() => {
            "Any answer will do, and is recorded.".into()
        }
        others if !others.is_empty() => format!("One {verb} get {due}, and the others {others}."),
        _ if expectation.is_refusal && step.is_mutated() => {
            format!("It {verb} be refused with {due}, and the same request without that change must then succeed.")
        }
        _ => format!("It {verb} get {due}."),
    }
}

/// A sentence or two for each step.
pub fn steps(spec: &Spec, case: &Case) -> Vec<String> {
    case.scenario.steps.iter().map(|each| step(spec, each)).collect()
}

fn limits(value_type: &SimpleType) -> Vec<String> {
    let def = value_type;
    let mut limits =
        Vec::from_iter((def.kind != Kind::Text).then(|| format!("of the kind {:?}", def.kind).to_lowercase()));
    limits.extend(def.min_length.map(|min| format!("at least {min} characters")));
    limits.extend(def.max_length.map(|max| format!("at most {max} characters")));
    limits.extend(def.min().map(|min| format!("at least {min}")));
    limits.extend(def.max().map(|max| format!("at most {max}")));
    limits.extend(
        (!matches!(def.charset, Charset::Unstated | Charset::Unicode)).then(|| format!("only {}", def.charset.name())),
    );
    limits.extend(match value_type.values() {
        [] => None,
        values if values.len() <= 12 => Some(either(values)),
        values => Some(format!("one of {} listed values", values.len())),
    });
    limits.extend(value_type.restricted.iter().map(|it| format!("none of {}", it.tokens.join(" "))));
    limits
}

/// Whether a field must be there, and what it may hold.
pub fn field(spec: &Spec, field: &Field) -> String {
    let presence = match field.constraint.presence {
        Presence::Required => "required",
        Presence::Optional => "optional",
        Presence::Forbidden | Presence::None => "not allowed",
    };
    let mut words = vec![presence.to_owned()];
    words.extend((!field.variants.is_empty()).then(|| "or otherwise, by what other fields hold".into()));
    words.extend(field.repeats.then(|| "may repeat".into()));
    words.extend((field.is_leaf() && field.constraint.blank == Blank::Allowed).then(|| "may be blank".into()));
    words.extend(spec.type_of(&field.constraint).into_iter().flat_map(limits));
    words.join("; ")
}
