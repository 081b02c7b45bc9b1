//! A hostile model ends the run with exit 2 and its line, within bounded memory.

use crate::contract::styles;
use crate::limits::capped;
use crate::support::{Folder, Ran};

/// Makes `text`, of 8 MB.
const TEXT: &str = "let text = \"0123456789abcdef\"; for n in 0..19 { text += text; }";

/// A spec whose model runs `code`, which is on line 3, for each call of `scale`.
fn spec_with(code: &str) -> Folder {
    let folder = Folder::new();
    let rule = "[rules.scaled]\ndescription = 'It scales.'\nsource = 'Guide'\nlevel = 'must'\ncodes = ['success']";
    let contract = format!("format = 1\n[contract]\nwsdl = '{}'\nreads = ['scale']\n{rule}", styles());
    folder.write("spec/contract.toml", contract);
    folder.write("spec/model.rhai", format!("fn same(a, b) {{ a == b }}\nfn scale(it) {{\n{code}\n\"scaled\"\n}}\n"));
    folder
}

fn check(code: &str) -> Ran {
    capped(&spec_with(code), &["check", "spec", "--only=*/valid/scale", "--jobs=1"])
}

#[test]
fn a_built_in_function_is_stopped_before_it_multiplies_its_arguments() {
    for code in [
        "text.replace(\"0\", text);",
        "text.replace('0', text);",
        "text.pad(60000000, '\u{1F600}');",
        "text.split(\"\");",
        "text.to_chars();",
        "text.chars;",
        "let row = #{}; row[text] = 1; [].pad(1000, row);",
        "[].pad(900000, #{ a: 1 });",
        "[].pad(1000, Fn(\"same\").curry(text));",
        "let list = []; list.pad(20, 0); for n in 0..20 { list[n] = text; } `${list}`;",
        "parse_json(text);",
    ] {
        check(&format!("{TEXT} {code}")).exits(2).says("model.rhai:3:").says("too large");
    }
    check("try { \"a\".to_upper().pad(9, \"\"); } catch {}").exits(2).says("model.rhai:3:").says("would never end");
}

#[test]
fn many_values_that_are_each_within_the_limit_are_too_much_together() {
    let variables: String = (0..200).map(|it| format!("let copy{it} = text + {it}; ")).collect();
    let arguments = format!("let list = []; list.pad(200, 0); list.map(|it| {{ {TEXT} text }});");
    for code in [variables, arguments] {
        check(&format!("{TEXT} {code}")).exits(2).says("model.rhai:3:").says("too large");
    }
}

#[test]
fn a_value_cannot_be_nested_until_the_stack_overflows() {
    for code in [
        "let f = Fn(\"same\"); loop { f = curry(Fn(\"same\"), take(f)); }",
        "let list = []; loop { list = [take(list)]; }",
        "loop { this.inner = #{ inner: this.inner }; }",
        "let list = []; list.pad(500000, 0); list.reduce(|sum, it| [sum]);",
    ] {
        check(code).exits(2).says("model.rhai:3:").says("over the limit of 128 levels");
    }
    let one_statement = format!("this = [0]; [{}];", "this.push([this.pop()]), ".repeat(1000));
    check(&one_statement).exits(2).says("model.rhai:3:").says("uses of `this` in one statement");
}

#[test]
fn a_state_cannot_grow_without_end_from_request_to_request() {
    for (code, cause) in [
        ("this.inner = [[[[[[[[[[this.inner]]]]]]]]]];".to_owned(), "nested too deeply"),
        (format!("{TEXT} this[text + serial()] = 1;"), "too large"),
    ] {
        let args = ["check", "spec", "--only=*/scale/*", "--jobs=1"];
        capped(&spec_with(&code), &args).exits(2).says("model.rhai:").says(cause);
    }
}

#[test]
fn few_steps_that_each_take_long_run_out_of_time() {
    check("let list = []; list.pad(900000, 0); loop { list.len(); }")
        .exits(2)
        .says("model.rhai:3:")
        .says("over the limit of 4 seconds");
}

#[cfg(unix)]
#[test]
fn a_mock_ends_when_its_model_passes_a_limit() {
    let folder = spec_with("loop { this.inner = [this.inner]; }");
    let client =
        format!("'{}' check spec --url \"$WIREPROOF_URL\" --only='*/valid/scale'", env!("CARGO_BIN_EXE_wireproof"));
    capped(&folder, &["serve", "spec", "--", "sh", "-c", &client]).exits(2).says("model.rhai:3:").says("128 levels");
}

#[test]
fn a_reply_has_a_limit_of_its_own() {
    check("let rows = []; rows.pad(30000, #{ x: 1 }); return #{ rules: \"scaled\", reply: #{ point: rows } };")
        .exits(2)
        .says("its reply is too large");
}

#[test]
fn the_guarded_functions_and_the_checkpoints_change_no_result() {
    for (expression, wanted) in [
        ("[1, 2, 3].filter(Fn(\"same\").curry(2))", "[2]"),
        ("\"a,b c\".split(\",\")[1].split()", "[\"b\", \"c\"]"),
        ("{ let text = \"a\"; text.pad(3, 'b'); text.replace(\"b\", \"cd\"); text }", "acdcd"),
        ("{ let list = []; for letter in \"né\" { list.push(letter.to_upper()); } list }", "[N, É]"),
        ("parse_json(`{\"a\": [1, 2.5, null]}`).to_json()", "{\"a\":[1,2.5,null]}"),
        ("switch 2 { 1 => { \"one\" } 2 => { let two = \"t\"; two + \"wo\"; } _ => #{} }", "two"),
        ("`{;${ let a = 1; a + 1 };}` /* {; */ + ([1] == [1])", "{;2;}true"),
    ] {
        check(&format!("throw \"<\" + ({expression}) + \">\";")).exits(2).says(&format!("<{wanted}>"));
    }
    check("let a = 1; if a > 0 { a = 2; a / 0; }").exits(2).says("model.rhai:3:32: Division by zero");
}
