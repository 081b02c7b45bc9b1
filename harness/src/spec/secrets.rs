//! Credentials, and how to take them out of any text that is shown or saved.

use std::sync::OnceLock;

use aho_corasick::AhoCorasick;
use base64::Engine;

use crate::xml::{Node, Spelling, TextForm};

/// A part of a credential that is this long is hidden too: cases cut credentials, pad them and split them.
const SHORTEST_PART: usize = 8;
/// Hiding anything shorter would only garble the text around it.
const SHORTEST_WHOLE: usize = 4;

#[derive(Clone, Debug, Default)]
pub struct Secrets {
    all: Vec<Secret>,
    /// Finds any window of any form. It is built when it is first needed.
    finder: OnceLock<(AhoCorasick, Vec<Window>)>,
}

/// A secret, one of its forms, and an offset in that.
type Window = (usize, usize, usize);

#[derive(Clone, Debug)]
struct Secret {
    /// The environment variable that a script reads it from.
    name: String,
    /// In lower case. The first is the credential itself, and the rest are it as a wire or an echo may spell it.
    forms: Vec<Vec<u8>>,
}

fn spellings(value: &str) -> Vec<Vec<u8>> {
    let written = |text, single_quotes| {
        Node::new("a").attribute("b", value).write(Spelling { text, single_quotes, ..<_>::default() })
    };
    let in_xml =
        [written(TextForm::Escaped, false), written(TextForm::Escaped, true), written(TextForm::References, false)];
    let mut texts = vec![
        value.to_owned(),
        value.escape_debug().to_string(),
        form_urlencoded::byte_serialize(value.as_bytes()).collect(),
    ];
    texts.extend(in_xml.iter().map(|element| element["<a b='".len()..element.len() - "'/>".len()].to_owned()));
    texts.push(texts[3].replace('&', "&amp;"));
    texts.push(base64::prelude::BASE64_STANDARD_NO_PAD.encode(value));
    let mut forms: Vec<_> = texts.into_iter().map(String::into_bytes).collect();
    forms.push(value.encode_utf16().flat_map(u16::to_le_bytes).collect());
    forms
}

impl Secrets {
    pub fn add(&mut self, name: &str, value: &str) {
        let mut forms = spellings(value);
        // `Bearer abc`, `Basic` with its Base64, `user:abc` and `id=abc; key=def` may be echoed piece by piece.
        let decoded = value.strip_prefix("Basic ").and_then(|text| base64::prelude::BASE64_STANDARD.decode(text).ok());
        let decoded = decoded.map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        let pieces = decoded.iter().map(String::as_str).chain([value]).flat_map(|text| text.split(';'));
        forms.extend(
            pieces
                .filter_map(|piece| piece.trim().split_once([' ', ':', '=']))
                .map(|(_, rest)| rest.as_bytes().to_vec()),
        );
        forms.iter_mut().for_each(|form| form.make_ascii_lowercase());
        let mut seen = std::collections::HashSet::new();
        forms.retain(|form| form.len() >= SHORTEST_WHOLE && seen.insert(form.clone()));
        let name = name.chars().map(|it| if it.is_ascii_alphanumeric() { it } else { '_' }).collect();
        if value.len() >= SHORTEST_WHOLE {
            self.all.push(Secret { name, forms });
            self.finder.take();
        }
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.all.iter().map(|secret| secret.name.as_str())
    }

    pub fn hide(&self, text: &mut String) {
        if let Some(hidden) = self.hidden(text.as_bytes()) {
            *text = String::from_utf8_lossy(&hidden).into_owned();
        }
    }

    pub fn hide_bytes(&self, bytes: &mut Vec<u8>) {
        if let Some(hidden) = self.hidden(bytes) {
            *bytes = hidden;
        }
    }

    fn build_finder(&self) -> (AhoCorasick, Vec<Window>) {
        let (mut patterns, mut windows) = (Vec::new(), Vec::new());
        for (number, secret) in self.all.iter().enumerate() {
            for (index, form) in secret.forms.iter().enumerate() {
                // A character in UTF-16 or as a reference takes several bytes, and the window must still hold several.
                let width = (SHORTEST_PART * (form.len() / secret.forms[0].len()).max(1)).min(form.len());
                patterns.extend(form.windows(width));
                windows.extend((0..=form.len() - width).map(|start| (number, index, start)));
            }
        }
        (AhoCorasick::new(patterns).expect("a profile is far smaller than the automaton's limits"), windows)
    }

    /// A credential becomes `${NAME}`, and a part of one `${NAME:START:LENGTH}`, as a shell would write them.
    fn hidden(&self, text: &[u8]) -> Option<Vec<u8>> {
        if self.all.is_empty() || text.is_empty() {
            return None;
        }
        let ((finder, windows), lower) = (self.finder.get_or_init(|| self.build_finder()), text.to_ascii_lowercase());
        let mut found = Vec::new();
        for window in finder.find_overlapping_iter(&lower) {
            let (at, (number, index, start)) = (window.start(), windows[window.pattern().as_usize()]);
            let (secret, form) = (&self.all[number], &self.all[number].forms[index]);
            let length = lower[at..].iter().zip(&form[start..]).take_while(|(one, other)| one == other).count();
            let part = if index > 0 || length == form.len() { String::new() } else { format!(":{start}:{length}") };
            found.push((at, std::cmp::Reverse(length), index, format!("${{{}{part}}}", secret.name)));
        }
        found.sort();
        let (mut hidden, mut copied) = (Vec::new(), 0);
        for (at, std::cmp::Reverse(length), _, mask) in found {
            if at >= copied {
                hidden.extend([&text[copied..at], mask.as_bytes()].concat());
            }
            copied = copied.max(at + length);
        }
        (copied > 0).then(|| [&hidden, &text[copied..]].concat())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_credential_is_hidden_whole_in_part_and_in_any_spelling() {
        let mut secrets = Secrets::default();
        secrets.add("KEY", "open&sesame-0123456789");
        secrets.add("auth-header", "Basic dXNlcjpodW50ZXI=");
        for (text, hidden) in [
            ("<a>open&sesame-0123456789</a>", "<a>${KEY}</a>"),
            ("OPEN&amp;SESAME-0123456789!", "${KEY}!"),
            ("open%26sesame-0123456789", "${KEY}"),
            ("open&sesam?e-0123456789", "${KEY:0:10}?${KEY:10:12}"),
            ("wrong password hunter", "wrong password ${auth_header}"),
            ("an open sesame", "an open sesame"),
        ] {
            let mut text = text.to_owned();
            secrets.hide(&mut text);
            assert_eq!(text, hidden);
        }
    }
}
