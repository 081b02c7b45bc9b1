//! A request's or a response's body for a reader: indented, with one field marked.

use std::sync::LazyLock;

use maud::{Markup, html};
use regex::Regex;

use crate::report::printable;
use crate::xml;

/// More than this of a body helps no reader, and the JSON report has the rest.
const LONGEST: usize = 8 * 1024;

/// A stretch of text, and whether to mark it.
type Piece = (String, bool);

/// The field to mark, from a label such as `FIRSTNAME` or `ITEM/@SKU`.
#[derive(Clone, Copy)]
struct Wanted<'w> {
    element: &'w str,
    attribute: Option<&'w str>,
}

/// It goes by the text and builds no tree, so that what is ill-formed or oddly spelled is shown as it was sent.
pub fn indented(body: &[u8], label: &str) -> Markup {
    let text = xml::decode(body, None).unwrap_or_else(|_| String::from_utf8_lossy(body));
    let shown = &text[..text.floor_char_boundary(LONGEST)];
    let (element, attribute) = label.split_once("/@").map_or((label, None), |(element, name)| (element, Some(name)));

    let mut lines = Vec::new();
    if shown.trim_start().starts_with('<') {
        indent(shown, Wanted { element, attribute }, 0, &mut lines);
    } else {
        lines.extend(shown.lines().map(|line| parameters(line, label)));
    }
    lines.extend((shown.len() < text.len()).then(|| vec![("[cut short]".to_owned(), false)]));
    html! { @for line in &lines { (pieces(line)) "\n" } }
}

/// A URL or a form, with the parameter of this name marked.
pub fn with_parameter_marked(text: &str, name: &str) -> Markup {
    pieces(&parameters(text, name))
}

fn pieces(line: &[Piece]) -> Markup {
    html! { @for (text, is_marked) in line { @if *is_marked { mark { (printable(text)) } } @else { (printable(text)) } } }
}

fn parameters(text: &str, name: &str) -> Vec<Piece> {
    let is_wanted = |pair: &str| pair.split_once('=').is_some_and(|(own, _)| own == name);
    text.split_inclusive(['?', '&']).map(|pair| (pair.to_owned(), is_wanted(pair))).collect()
}

fn local_name(tag: &str) -> &str {
    let name = tag.trim_start_matches(['<', '/']).split([' ', '\t', '\r', '\n', '/', '>']).next().unwrap_or_default();
    name.rsplit(':').next().unwrap_or(name)
}

/// A start tag, with the wanted attribute marked. If it lacks that attribute, the whole of it is.
fn start_tag(tag: &str, wanted: Wanted) -> Vec<Piece> {
    static ATTRIBUTE: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r#"([^\s=]+)\s*=\s*("[^"]*"|'[^']*')"#).expect("the pattern is fixed"));
    let is_wanted = !wanted.element.is_empty() && local_name(tag) == wanted.element;
    let found = ATTRIBUTE.captures_iter(tag).find(|found| is_wanted && Some(&found[1]) == wanted.attribute);
    match found.and_then(|found| found.get(0)) {
        Some(own) => {
            vec![(tag[..own.start()].into(), false), (own.as_str().into(), true), (tag[own.end()..].into(), false)]
        }
        None => vec![(tag.to_owned(), is_wanted)],
    }
}

fn indent(text: &str, wanted: Wanted, mut depth: usize, lines: &mut Vec<Vec<Piece>>) {
    static TOKEN: LazyLock<Regex> = LazyLock::new(|| {
        let pattern = r#"(?s)<!--.*?-->|(?:<!\[CDATA\[.*?\]\]>|[^<])+|<(?:"[^"]*"|'[^']*'|[^>])*>?"#;
        Regex::new(pattern).expect("the pattern is fixed")
    });
    let (outer, margin) = (depth, |depth: usize| ("  ".repeat(depth.min(20)), false));
    // The last line is a start tag with nothing but text after it, so its end tag goes on that line.
    let mut is_open = false;
    let is_marking = |lines: &[Vec<Piece>]| {
        lines.last().is_some_and(|line| wanted.attribute.is_none() && line.iter().any(|it| it.1))
    };

    for token in TOKEN.find_iter(text).map(|found| found.as_str()).filter(|token| !xml::trim(token).is_empty()) {
        let is_text = !token.starts_with('<') || token.starts_with("<![CDATA[");
        let is_end = token.starts_with("</");
        depth = if is_end { depth.saturating_sub(1).max(outer) } else { depth };

        if let Some(inner) = inner_document(token).filter(|_| is_text && outer == 0) {
            lines.push(vec![margin(depth), ("[the message, as a string:]".into(), false)]);
            indent(&inner, wanted, depth.max(1), lines);
            is_open = false;
        } else if is_open && (is_text || is_end) {
            let piece = (token.to_owned(), is_marking(lines));
            lines.last_mut().into_iter().for_each(|line| line.push(piece.clone()));
            is_open = is_text;
        } else {
            let is_start = !is_text && !is_end && !token.starts_with("<!") && !token.starts_with("<?");
            let pieces = if is_start { start_tag(token, wanted) } else { vec![(xml::trim(token).to_owned(), false)] };
            lines.push([vec![margin(depth)], pieces].concat());
            is_open = is_start && !token.ends_with("/>");
            depth += usize::from(is_open);
        }
    }
}

/// The document in a SOAP string.
fn inner_document(text: &str) -> Option<String> {
    let wrapped = format!("<a>{text}</a>");
    let inner = xml::parse(&wrapped).ok()?.root().text().trim().to_owned();
    (inner.starts_with('<') && inner.contains("</")).then_some(inner)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shown(body: &str, label: &str) -> String {
        let page = indented(body.as_bytes(), label).into_string().replace("<mark>", "«").replace("</mark>", "»");
        page.replace("»«", "").replace("&lt;", "<").replace("&gt;", ">").replace("&quot;", "\"")
    }

    #[test]
    fn a_body_is_indented_and_only_its_field_is_marked() {
        let message = "<a><b c='1' d='>'/><e>text</e><f></f></a>";
        assert_eq!(shown(message, "e"), "<a>\n  <b c='1' d='>'/>\n  «<e>text</e>»\n  <f></f>\n</a>\n");
        assert!(shown(message, "b/@d").contains("<b c='1' «d='>'»/>"));
        assert_eq!(
            shown("<s>&lt;a>&lt;e>1&lt;/e>&lt;/a></s>", "e"),
            "<s>\n  [the message, as a string:]\n  <a>\n    «<e>1</e>»\n  </a>\n</s>\n"
        );
        assert_eq!(shown("<a></b></c><d", ""), "<a></b>\n</c>\n<d\n");
        assert_eq!(shown("a=1&b=2", "b"), "a=1&amp;«b=2»\n");
    }
}
