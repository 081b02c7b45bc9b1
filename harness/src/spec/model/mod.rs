//! A spec's business rules as a Rhai script, and the closed world that it runs in.
//!
//! The script can reach nothing outside itself. Its clock and its random values come from us, and it has limits on its
//! steps, its time and its memory. Whatever goes wrong in it is the spec's fault, and never the endpoint's.
//!
//! `watch` holds a request to those limits, and `state` what is kept between requests. Both measure by `size`.
//! `checkpoints` lets `watch` see the script's values, and `built_ins` guards the functions that can pass a limit in a
//! single step.

mod built_ins;
mod checkpoints;
mod size;
mod state;
mod watch;

use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use indexmap::IndexMap;
use rhai::packages::{Package, StandardPackage};
use rhai::{AST, CallFnOptions, Dynamic, Engine, EvalAltResult, Map, NativeCallContext, Scope};

pub use state::State;

use self::built_ins::Called;
use self::checkpoints::Checkpoints;
use super::Contract;
use super::source::{Error, Source};
use crate::xml::Position;

/// The most bytes of the script itself. Parsed, it may take a hundred times as many.
const MOST_SOURCE: usize = 1024 * 1024;
/// How deep expressions and blocks may be nested.
const MOST_NESTING: usize = 64;
/// So many characters of a script's own error are shown, as it may `throw` a whole state.
const LONGEST_ERROR: usize = 1000;
const MOST_CALL_LEVELS: usize = 24;
const MOST_VARIABLES: usize = 256;
const LONGEST_TOKEN: i64 = 64;
/// The function that gives the first state. With none, that is an empty map.
const START: &str = "start";

/// A compiled script.
pub struct Script {
    source: Source,
    engine: Engine,
    ast: AST,
    checkpoints: Checkpoints,
    requests: Arc<watch::Requests>,
    /// The first thing that has gone wrong in it. A run ends there, with no verdict.
    pub failure: OnceLock<Error>,
}

/// What a script may ask for while it answers one request.
#[derive(Default)]
pub struct Services {
    /// In seconds since 1970.
    pub now: i64,
    pub random: fastrand::Rng,
    pub serial: u64,
    pub fixtures: IndexMap<String, String>,
    /// What `token` and `serial` have given. An endpoint has values of its own in their place.
    pub invented: Vec<String>,
}

impl std::fmt::Debug for Script {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(&self.source.name)
    }
}

fn with_services<T>(context: &NativeCallContext, work: impl FnOnce(&mut Services) -> T) -> Called<T> {
    let services = context
        .tag()
        .and_then(|tag| tag.clone().try_cast::<Arc<Mutex<Services>>>())
        .ok_or("no request is being answered")?;
    Ok(work(&mut services.lock().unwrap_or_else(PoisonError::into_inner)))
}

/// An engine with the syntax that a model may use, and no functions.
fn parser() -> Engine {
    let mut engine = Engine::new_raw();
    engine.disable_symbol("eval").set_strict_variables(true).set_max_expr_depths(MOST_NESTING, MOST_NESTING);
    engine
}

/// An engine with Rhai's standard functions, and the limits that Rhai itself can hold.
fn plain_engine(standard: &StandardPackage) -> Engine {
    let mut engine = parser();
    standard.register_into_engine(&mut engine);
    engine.set_fail_on_invalid_map_property(false);
    engine.set_max_call_levels(MOST_CALL_LEVELS).set_max_variables(MOST_VARIABLES);
    engine.set_max_string_size(size::MOST_BYTES);
    engine.set_max_array_size(size::MOST_ENTRIES).set_max_map_size(size::MOST_ENTRIES);

    // Rhai takes text to be neither more nor less than a number, and a request's values are all text.
    engine.set_fast_operators(false);
    for operator in ["<", "<=", ">", ">=", "==", "!="] {
        let refuse = || -> Called<bool> { Err("text is compared with a number; use parse_int or parse_float".into()) };
        engine
            .register_fn(operator, move |_: &str, _: i64| refuse())
            .register_fn(operator, move |_: i64, _: &str| refuse());
        engine
            .register_fn(operator, move |_: &str, _: f64| refuse())
            .register_fn(operator, move |_: f64, _: &str| refuse());
    }
    engine
}

/// The engine that runs a script with its checkpoints.
fn engine() -> Engine {
    let standard = StandardPackage::new();
    let mut engine = plain_engine(&standard);
    built_ins::guard(&mut engine, plain_engine(&standard));
    engine.register_fn("sleep", |_: i64| -> Called<()> { Err("a model cannot wait".into()) });
    engine.register_fn("sleep", |_: f64| -> Called<()> { Err("a model cannot wait".into()) });

    // The script's own variables have been checked by `parser`, and that of the checkpoints is declared nowhere.
    engine.set_strict_variables(false).set_max_expr_depths(2 * MOST_NESTING, 2 * MOST_NESTING);
    engine.on_progress(|_| (!watch::step()).then_some(Dynamic::UNIT));
    #[expect(deprecated, reason = "Rhai marks its unstable hooks so")]
    engine.on_var(|name, _, context| match watch::inspect(&context) {
        true => Ok(checkpoints::number_of(name).map(watch::reach).map(Dynamic::from)),
        false => Err(built_ins::stopped()),
    });

    engine.register_fn("now", |context: NativeCallContext| with_services(&context, |it| it.now));
    engine.register_fn("timestamp", |seconds: i64| -> Called<String> {
        Ok(jiff::Timestamp::from_second(seconds).map_err(|cause| cause.to_string())?.to_string())
    });
    engine.register_fn("fixture", |context: NativeCallContext, name: &str| {
        with_services(&context, |it| it.fixtures.get(name).cloned().map_or(Dynamic::UNIT, Dynamic::from))
    });
    engine.register_fn("serial", |context: NativeCallContext| {
        with_services(&context, |it| {
            it.serial += 1;
            // Long enough not to be taken for a quantity or a price.
            it.invented.push((70_000_000 + it.serial).to_string());
            (70_000_000 + it.serial).to_string()
        })
    });
    engine.register_fn("token", |context: NativeCallContext, length: i64| {
        with_services(&context, |it| {
            let token: String =
                (0..length.clamp(1, LONGEST_TOKEN)).map(|_| it.random.digit(36).to_ascii_uppercase()).collect();
            it.invented.push(token.clone());
            token
        })
    });
    engine
}

impl Script {
    pub(super) fn compile(source: Source) -> Result<Self, Error> {
        if source.text.len() > MOST_SOURCE {
            return Err(Error::in_file(&source.name, format!("over the limit of {MOST_SOURCE} bytes for a model")));
        }
        let refused = |error: rhai::ParseError, checkpoints: &Checkpoints| {
            Error::at(&source.name, checkpoints.as_written(error.position()), error.err_type())
        };

        let checkpoints = Checkpoints::find(parser(), &source.text).map_err(|it| refused(it, &<_>::default()))?;
        let marked = checkpoints
            .insert_into(&source.text)
            .ok_or_else(|| Error::in_file(&source.name, "over the limit of 65535 lines, or characters in a line"))?;
        let engine = engine();
        let ast = engine.compile(marked).map_err(|it| refused(it, &checkpoints))?;
        Ok(Self { source, engine, ast, checkpoints, requests: Arc::default(), failure: OnceLock::new() })
    }

    /// Finds the slips that would not show when it runs: a function whose name is nearly an operation's, and a field
    /// that a request does not have, which reads as absent.
    pub(super) fn check_names(&self, contract: &Contract) -> Result<(), Error> {
        let text = &self.source.text;
        let at = |offset: usize, cause: String| Error::at(&self.source.name, Position::of(text, offset), cause);
        for function in self.ast.iter_functions().filter(|it| it.params.len() == 1) {
            let is_meant = |name: &&String| Self::function_for(name).eq_ignore_ascii_case(function.name);
            let exact = contract.operations.keys().find(|name| Self::function_for(name) == function.name);
            let Some(name) = exact.or_else(|| contract.operations.keys().find(is_meant)) else { continue };
            let Some(start) = text.find(&format!("fn {}(", function.name)) else { continue };
            if exact.is_none() && !self.answers(name) {
                return Err(at(start, format!("no operation is called `{}`; did you mean `{name}`?", function.name)));
            }

            let is_in_body = |line: &&str| !line.trim_start().starts_with("fn ");
            let mut lines = text[start..].split_inclusive('\n');
            let length = lines.next().into_iter().chain(lines.take_while(is_in_body)).map(str::len).sum::<usize>();
            let body = &text[start..start + length];
            let uses = format!(r#"//.*|\b{}(?:\.(\w+)\b(\s*\()?|\["([^"]*)"\])"#, regex::escape(function.params[0]));
            for found in
                regex::Regex::new(&uses).iter().filter(|_| exact.is_some()).flat_map(|it| it.captures_iter(body))
            {
                let Some(field) = found.get(1).or(found.get(3)).filter(|_| found.get(2).is_none()) else { continue };
                let checked = contract.operations[name].input.check_path(&contract.schema, field.as_str());
                let advice = "a field inside another goes by its path, as in request[\"outer/inner\"]";
                checked.map_err(|cause| at(start + field.start(), format!("the request has an {cause}; {advice}")))?;
            }
        }
        Ok(())
    }

    /// The name of the function for a message or an operation: its own, with `_` for what a name cannot hold.
    pub fn function_for(message: &str) -> String {
        message.replace(|it: char| !it.is_ascii_alphanumeric(), "_")
    }

    pub fn answers(&self, message: &str) -> bool {
        let name = Self::function_for(message);
        self.ast.iter_functions().any(|it| it.name == name && it.params.len() == 1)
    }

    /// Runs the function for a message, with `state` as its `this`. A state that is `()` is started first.
    pub fn answer(
        &self,
        message: &str,
        state: &mut State,
        request: Map,
        services: &Arc<Mutex<Services>>,
    ) -> Result<Dynamic, Error> {
        if !self.answers(message) {
            return Err(Error::in_file(
                &self.source.name,
                format!("it needs `fn {}(request)`", Self::function_for(message)),
            ));
        }

        let answered = self.requests.watch(message, || {
            let started = Instant::now();
            let result = self.call(message, &mut state.value, request, services);
            // Even a call that has ended well may have passed a limit, in a comparison whose error `sort` swallowed.
            if let Some(overrun) = self.requests.limit_passed() {
                return Err(self.error_after(overrun.checkpoint, message, &overrun.limit));
            }

            let result = result.map_err(|error| self.explain(message, *error))?;
            let measured = size::of(&result).and_then(|_| state.check(started.elapsed()));
            measured.map(|()| result).map_err(|limit| self.error_in(message, limit))
        });
        // A state that is past a limit must not grow on with the requests that are already under way.
        answered.inspect_err(|_| *state = State::default())
    }

    fn call(
        &self,
        message: &str,
        state: &mut Dynamic,
        request: Map,
        services: &Arc<Mutex<Services>>,
    ) -> Called<Dynamic> {
        let options = || CallFnOptions::new().eval_ast(false).with_tag(services.clone());
        if state.is_unit() {
            *state = match self.ast.iter_functions().any(|it| it.name == START) {
                true => self.engine.call_fn_with_options(options(), &mut Scope::new(), &self.ast, START, ())?,
                false => Map::new().into(),
            };
        }

        let (options, name) = (options().bind_this_ptr(state), Self::function_for(message));
        self.engine.call_fn_with_options(options, &mut Scope::new(), &self.ast, name, (request,))
    }

    /// For a watchdog, which has slept for `slept`: the error of a request that will not stop by itself.
    pub fn stuck(&self, slept: Duration) -> Option<Error> {
        self.requests.stuck(slept).map(|(message, limit)| self.error_in(&message, limit))
    }

    /// An error at the start of a message's function, for what is wrong with its result.
    pub fn error_in(&self, message: &str, cause: impl std::fmt::Display) -> Error {
        let offset = self.source.text.find(&format!("fn {}(", Self::function_for(message))).unwrap_or(0);
        Error::at(&self.source.name, Position::of(&self.source.text, offset), cause)
    }

    /// An error at the statement after a checkpoint, for the errors that Rhai gives no place.
    fn error_after(&self, checkpoint: Option<usize>, message: &str, cause: &str) -> Error {
        match checkpoint.and_then(|it| self.checkpoints.statement(it)) {
            Some(position) => Error::at(&self.source.name, position, cause),
            None => self.error_in(message, cause),
        }
    }

    fn explain(&self, message: &str, mut error: EvalAltResult) -> Error {
        let mut position = error.position();
        while let EvalAltResult::ErrorInFunctionCall(_, _, inner, _) = error {
            error = *inner;
            position = if error.position().is_none() { position } else { error.position() };
        }

        let cause = match error.clear_position() {
            EvalAltResult::ErrorRuntime(thrown, _) if let Err(limit) = size::of(thrown) => limit,
            other => other.to_string().chars().take(LONGEST_ERROR).collect(),
        };
        match position.is_none() {
            true => self.error_after(watch::last_checkpoint(), message, &cause),
            false => Error::at(&self.source.name, self.checkpoints.as_written(position), cause),
        }
    }
}
