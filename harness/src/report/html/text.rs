//! Plain text as markup, for every part of the page.

use maud::{Markup, html};

use crate::report::printable;

/// Text in which what stands between backticks is code.
pub fn prose(text: &str) -> Markup {
    let text = printable(text);
    let parts: Vec<_> =
        if text.matches('`').count().is_multiple_of(2) { text.split('`').collect() } else { vec![&text] };
    html! { @for (index, part) in parts.iter().enumerate() { @if index % 2 == 1 { code { (part) } } @else { (part) } } }
}

/// What an endpoint sent is shown exactly, backticks and all.
pub fn lines(lines: &[(&str, String)]) -> Markup {
    let is_verbatim = |label: &str| ["Got", "got", "diff", ""].contains(&label);
    html! {
        dl { @for (label, text) in lines { dt { (label) } dd { @if is_verbatim(label) { (printable(text)) } @else { (prose(text)) } } } }
    }
}
