//! Guards those of Rhai's functions that can make, in one step, far more than they were given.
//!
//! Rhai checks the size of a result only once it has built it. `text.replace("a", text)` on 60 kB asks for 3.6 GB.

use std::any::TypeId;
use std::sync::Arc;

use rhai::{Array, Dynamic, Engine, EvalAltResult, FnPtr, ImmutableString, Map, Module, NativeCallContext, Token};

use super::size::{self, LIST_ENTRY, MOST_ENTRIES};
use super::watch;

/// Rhai's `curry` is a keyword, which no function can replace. So the parser reads it as this name.
const CURRY: &str = "wireproof_curry";
/// The most arguments of one `curry`.
const MOST_CURRIED: usize = 12;
/// The most bytes that one byte can take when it is printed with escapes, as in `\u{1f}`.
const ESCAPED: usize = 6;
/// The most bytes that one byte of JSON can take when it is parsed, as in `[{"":0},{"":0}]`.
const PARSED: usize = 128;

/// The bytes that a call would take, by its arguments, or why it may not be made.
type Estimate = fn(&[&mut Dynamic]) -> Result<usize, String>;

/// Puts the guards on `engine`. `plain` has Rhai's own functions, which they call if the result will fit.
pub fn guard(engine: &mut Engine, plain: Engine) {
    let (text, character, number) = (TypeId::of::<ImmutableString>(), TypeId::of::<char>(), TypeId::of::<i64>());
    let (list, map, function) = (TypeId::of::<Array>(), TypeId::of::<Map>(), TypeId::of::<FnPtr>());
    let (range, closed_range) = (TypeId::of::<std::ops::Range<i64>>(), TypeId::of::<std::ops::RangeInclusive<i64>>());
    let (any, plain) = (TypeId::of::<Dynamic>(), Arc::new(plain));

    let mut add = |names: &[&'static str], signatures: &[&[TypeId]], estimate: Estimate| {
        for (&name, &types) in names.iter().flat_map(|name| signatures.iter().map(move |types| (name, types))) {
            let plain = plain.clone();
            engine.register_raw_fn(name, types, move |context, arguments| {
                call_if_it_fits(&plain, name, &context, arguments, estimate)
            });
        }
    };
    add(&["replace"], &[&[text, text, text], &[text, text, character], &[text, character, text]], replaced);
    add(&["pad"], &[&[text, number, text], &[text, number, character]], padded_text);
    add(&["pad"], &[&[list, number, any]], padded_list);
    add(&["split"], &[&[text]], |arguments| pieces(text_of(arguments[0]).split_whitespace()));
    add(&["split", "split_rev"], &[&[text, text], &[text, character]], split);
    add(&["split", "split_rev"], &[&[text, text, number], &[text, character, number]], split);
    add(&["to_chars", "chars", "get$chars"], &[&[text]], characters);
    add(&["chars"], &[&[text, number], &[text, number, number], &[text, range], &[text, closed_range]], characters);
    add(&["to_string", "print", "to_debug", "debug"], &[&[list], &[map]], printed);
    add(&["to_debug", "debug"], &[&[text], &[function]], printed);
    add(&["to_json"], &[&[map]], printed);
    add(&["==", "!="], &[&[list, list], &[map, map]], |both| Ok(size::of(both[0])?.min(size::of(both[1])?)));

    engine.register_fn("parse_json", parse_json);
    replace_curry(engine);
    replace_text_iterator(engine);
}

fn call_if_it_fits(
    plain: &Engine,
    name: &str,
    context: &NativeCallContext,
    arguments: &mut [&mut Dynamic],
    estimate: Estimate,
) -> Called<Dynamic> {
    if !watch::allows(estimate(arguments)) {
        // If `to_string` fails, `${value}` prints the value in another way. So there must be nothing left to print.
        *arguments[0] = Dynamic::UNIT;
        return Err(stopped());
    }
    let context = NativeCallContext::from((plain, name, None, context.global_runtime_state(), context.call_position()));
    context.call_native_fn_raw(name, true, arguments)
}

/// What a function that a script has called gives back.
pub type Called<T> = Result<T, Box<EvalAltResult>>;

/// The error that ends a script which is past a limit. `watch` knows which limit.
pub fn stopped() -> Box<EvalAltResult> {
    EvalAltResult::ErrorTerminated(Dynamic::UNIT, rhai::Position::NONE).into()
}

/// An argument that is text or one character.
fn text_of(argument: &Dynamic) -> ImmutableString {
    argument.as_immutable_string_ref().map_or_else(|_| argument.to_string().into(), |text| text.clone())
}

fn count_of(argument: &Dynamic) -> usize {
    usize::try_from(argument.as_int().unwrap_or(0)).unwrap_or(0)
}

fn replaced(arguments: &[&mut Dynamic]) -> Result<usize, String> {
    let [text, old, new] = [0, 1, 2].map(|index| text_of(arguments[index]));
    let growth = new.len().saturating_sub(old.len());
    Ok(text.matches(old.as_str()).count().saturating_mul(growth).saturating_add(text.len()))
}

fn padded_text(arguments: &[&mut Dynamic]) -> Result<usize, String> {
    let (text, padding) = (text_of(arguments[0]), text_of(arguments[2]));
    match (count_of(arguments[1]).saturating_sub(text.chars().count()), padding.chars().count()) {
        (0, _) => Ok(0),
        (_, 0) => Err("`pad` with empty text would never end".into()),
        (missing, length) => Ok((missing / length).saturating_mul(padding.len()).saturating_add(text.len())),
    }
}

fn padded_list(arguments: &[&mut Dynamic]) -> Result<usize, String> {
    let missing = count_of(arguments[1]).saturating_sub(arguments[0].as_array_ref().map_or(0, |list| list.len()));
    Ok(missing.saturating_mul(LIST_ENTRY + size::of(arguments[2])?))
}

fn split(arguments: &[&mut Dynamic]) -> Result<usize, String> {
    let most = arguments.get(2).map_or(usize::MAX, |count| count_of(count));
    pieces(text_of(arguments[0]).split(text_of(arguments[1]).as_str()).take(most))
}

fn characters(arguments: &[&mut Dynamic]) -> Result<usize, String> {
    pieces(text_of(arguments[0]).chars())
}

/// The bytes of a list with an entry for each piece.
fn pieces(all: impl Iterator) -> Result<usize, String> {
    match all.take(MOST_ENTRIES + 1).count() {
        count @ ..=MOST_ENTRIES => Ok(count * LIST_ENTRY),
        _ => Err(format!("a list is too large: over the limit of {MOST_ENTRIES} entries")),
    }
}

fn printed(arguments: &[&mut Dynamic]) -> Result<usize, String> {
    Ok(size::of(arguments[0])? * ESCAPED)
}

/// Rhai's own would run the text as a script, with its steps counted anew.
fn parse_json(text: &str) -> Called<Dynamic> {
    fn convert(value: serde_json::Value) -> Dynamic {
        use serde_json::Value;
        match value {
            Value::Null => Dynamic::UNIT,
            Value::Bool(truth) => truth.into(),
            Value::Number(number) => number.as_i64().map_or(number.as_f64().unwrap_or_default().into(), Dynamic::from),
            Value::String(text) => text.into(),
            Value::Array(list) => Dynamic::from_array(list.into_iter().map(convert).collect()),
            Value::Object(map) => {
                Dynamic::from_map(map.into_iter().map(|(key, it)| (key.into(), convert(it))).collect())
            }
        }
    }

    if !watch::allows(Ok(text.len().saturating_mul(PARSED))) {
        return Err(stopped());
    }
    serde_json::from_str(text).map(convert).map_err(|cause| format!("the text is not JSON: {cause}").into())
}

/// For `for letter in text`, Rhai would first make a list of all the characters, at four bytes each.
fn replace_text_iterator(engine: &mut Engine) {
    let mut module = Module::new();
    module.set_iter(TypeId::of::<ImmutableString>(), |value| {
        let (text, mut at) = (text_of(&value), 0);
        let next = move || text[at..].chars().next().inspect(|character| at += character.len_utf8());
        Box::new(std::iter::from_fn(next).map(Dynamic::from))
    });
    engine.register_global_module(module.into());
}

/// Rhai's own `curry` checks no size, so a function could hold a function that holds another, without end.
fn replace_curry(engine: &mut Engine) {
    #[expect(deprecated, reason = "Rhai marks its unstable hooks so")]
    engine.on_parse_token(|token, _, _| match &token {
        Token::Reserved(word) | Token::Identifier(word) if word.as_str() == "curry" => {
            Token::Identifier(Box::new(CURRY.into()))
        }
        _ => token,
    });

    for count in 0..=MOST_CURRIED {
        let types = [vec![TypeId::of::<FnPtr>()], vec![TypeId::of::<Dynamic>(); count]].concat();
        engine.register_raw_fn(CURRY, types, |_, arguments| {
            let mut function = arguments[0].clone().try_cast::<FnPtr>().ok_or("only a function can be curried")?;
            for argument in &mut arguments[1..] {
                function.add_curry(argument.take());
            }
            let curried = Dynamic::from(function);
            if watch::allows(size::of(&curried)) { Ok(curried) } else { Err(stopped()) }
        });
    }
}
