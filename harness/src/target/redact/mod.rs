//! Finds credentials in text, whole or in part and however they are spelled, and masks them.
//!
//! A run keeps what it sent as it was. Whoever shows or saves it passes it through [`Secrets`] first.

mod spelling;

use std::cmp::Reverse;
use std::ops::Range;
use std::sync::{Arc, OnceLock, PoisonError, RwLock, RwLockReadGuard};

use aho_corasick::AhoCorasick;
use base64::Engine;
use base64::prelude::{BASE64_STANDARD, BASE64_STANDARD_NO_PAD};
use memchr::memmem;
use percent_encoding::percent_decode_str;
use spelling::{Escaping, Unescaped};

use crate::spec::Profile;
use crate::xml;

/// A part of a credential that is this long is hidden too: cases cut credentials, pad them and split them.
const SHORTEST_PART: usize = 8;
/// Hiding anything shorter would only garble the text around it.
const SHORTEST_WHOLE: usize = 4;
/// A token is renewed without end, so only this many values are kept under one name.
const VALUES_PER_NAME: usize = 32;
/// A SOAP string in a quoted value is the deepest nesting that we write.
const MOST_ESCAPINGS: usize = 3;
/// What stands before a WS-Security password digest, from which a weak password could be guessed.
const BEFORE_DIGEST: &[u8] = b"#passworddigest";

/// The variable that a script reads a URL's user and password from.
pub const URL_USER: &str = "WIREPROOF_USER";

/// A set of credentials. Its clones share it, so a token that arrives during a run is hidden by all of them.
#[derive(Clone, Default)]
pub struct Secrets(Arc<RwLock<Known>>);

#[derive(Default)]
struct Known {
    secrets: Vec<Secret>,
    /// Finds any window of any form. It is built when it is first needed.
    finder: OnceLock<(AhoCorasick, Vec<Window>)>,
}

struct Secret {
    /// The environment variable that a script reads it from.
    name: String,
    /// The credential itself, and then what follows from it, such as its Base64.
    forms: Vec<String>,
}

/// Where one pattern of the finder stands in a credential.
#[derive(Clone, Copy)]
struct Window {
    secret: usize,
    form: usize,
    start: usize,
}

/// A credential, or a part of one, in some text.
#[derive(Clone, Debug)]
pub struct Occurrence {
    /// Where it stands.
    pub range: Range<usize>,
    /// `${NAME}`, or `${NAME:START:LENGTH}` for a part, as a shell would write it.
    pub mask: String,
    /// That part of the credential. The text may have it in another letter case.
    pub value: String,
}

/// How an occurrence is written.
pub struct Spelling {
    /// What it says, with no escaping.
    pub plain: String,
    /// How many times over it is escaped as XML.
    pub xml_depth: usize,
    pub is_url_encoded: bool,
}

impl Occurrence {
    /// `None` if `text` has it in a way that we never send.
    pub fn spelling_in(&self, text: &[u8]) -> Option<Spelling> {
        let spelling = |unescaped: Unescaped, xml_depth, is_url_encoded| {
            let plain = String::from_utf8(unescaped.bytes).ok().filter(|it| it.eq_ignore_ascii_case(&self.value))?;
            Some(Spelling { plain, xml_depth, is_url_encoded })
        };
        let source = || Unescaped::original(&text[self.range.clone()]);
        let layers = std::iter::successors(Some(source()), |outer| outer.without(Escaping::Xml));
        let in_xml = layers.take(MOST_ESCAPINGS).enumerate().find_map(|(depth, it)| spelling(it, depth, false));
        in_xml.or_else(|| spelling(source().without(Escaping::Form)?, 0, true))
    }
}

impl Secrets {
    /// The credentials of a profile alone.
    pub fn of(profile: &Profile) -> Self {
        let secrets = Self::default();
        secrets.add_profile(profile);
        secrets
    }

    pub fn add_profile(&self, profile: &Profile) {
        profile.credentials.iter().for_each(|credential| self.add(&credential.variable, &credential.value));
    }

    pub fn add(&self, name: &str, value: &str) {
        self.add_forms(name, vec![value.to_owned()]);
    }

    /// Adds a Basic header. A script builds its own, so the mask is for readers only.
    pub fn add_basic(&self, basic_header: &str) {
        let token = basic_header.trim_start_matches("Basic ");
        self.add_forms("WIREPROOF_BASIC", vec![token.to_owned()]);
    }

    /// Adds the user and password of each URL in `text`, which need not be a valid one.
    pub fn add_urls_in(&self, text: &str) {
        for rest in text.split("://").skip(1) {
            if let Some((pair, _)) = rest.rsplit_once('@').filter(|(pair, _)| is_user_and_password(pair)) {
                self.add_forms(URL_USER, vec![pair.to_owned(), percent_decode_str(pair).decode_utf8_lossy().into()]);
            }
        }
    }

    fn add_forms(&self, name: &str, mut forms: Vec<String>) {
        let basic = forms[0].strip_prefix("Basic ").and_then(|token| BASE64_STANDARD.decode(token).ok());
        forms.extend(basic.map(|pair| String::from_utf8_lossy(&pair).into_owned()));
        let encoded: Vec<_> = forms.iter().map(|form| BASE64_STANDARD_NO_PAD.encode(form)).collect();
        forms.extend(encoded);

        let name = variable_name(name);
        let known = &mut *self.0.write().unwrap_or_else(PoisonError::into_inner);
        if forms[0].len() < SHORTEST_WHOLE || known.secrets.iter().any(|it| it.name == name && it.forms == forms) {
            return;
        }
        let namesakes: Vec<_> = (0..known.secrets.len()).filter(|&index| known.secrets[index].name == name).collect();
        if namesakes.len() == VALUES_PER_NAME {
            known.secrets.remove(namesakes[0]);
        }
        known.secrets.push(Secret { name, forms });
        known.finder.take();
    }

    fn known(&self) -> RwLockReadGuard<'_, Known> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether a credential has this variable.
    pub fn has(&self, name: &str) -> bool {
        self.known().secrets.iter().any(|secret| secret.name == name)
    }

    pub fn hide(&self, text: &mut String) {
        if let Some(hidden) = self.masked(text.as_bytes()) {
            *text = String::from_utf8_lossy(&hidden).into_owned();
        }
    }

    /// As `hide`, for a body. One in UTF-16 stays in UTF-16.
    pub fn hide_body(&self, body: &mut Vec<u8>) {
        let hidden = match xml::utf16_text(body) {
            Some(text) => self.masked(text.as_bytes()).map(|it| xml::to_utf16(&String::from_utf8_lossy(&it))),
            None => self.masked(body),
        };
        if let Some(hidden) = hidden {
            *body = hidden;
        }
    }

    fn masked(&self, text: &[u8]) -> Option<Vec<u8>> {
        let (mut masked, mut copied) = (Vec::new(), 0);
        for Occurrence { range, mask, .. } in self.find(text) {
            masked.extend([&text[copied..range.start], mask.as_bytes()].concat());
            copied = range.end;
        }
        (copied > 0).then(|| [&masked, &text[copied..]].concat())
    }

    /// Every occurrence in `text`, in order and none inside another.
    pub fn find(&self, text: &[u8]) -> Vec<Occurrence> {
        let known = self.known();
        if known.secrets.is_empty() {
            return Vec::new();
        }
        let mut found = Vec::new();
        known.search(&Unescaped::original(text), &mut Vec::new(), &mut found);

        // A mask is left as it is, so hiding twice does no harm.
        let masks = known.masks_in(text);
        found.retain(|it| !masks.iter().any(|mask| mask.start < it.range.end && it.range.start < mask.end));

        found.sort_by_key(|it| (it.range.start, Reverse(it.range.end)));
        let mut apart: Vec<Occurrence> = Vec::new();
        for occurrence in found {
            match apart.last_mut().filter(|last| occurrence.range.start < last.range.end) {
                Some(last) => last.range.end = last.range.end.max(occurrence.range.end),
                None => apart.push(occurrence),
            }
        }
        apart
    }
}

impl Known {
    fn build_finder(&self) -> (AhoCorasick, Vec<Window>) {
        let (mut patterns, mut windows) = (Vec::new(), Vec::new());
        for (secret, Secret { forms, .. }) in self.secrets.iter().enumerate() {
            for (form, text) in forms.iter().enumerate() {
                let width = SHORTEST_PART.min(text.len());
                let parts = (0..=text.len() - width).map(|start| start..start + width).chain(short_pieces(text));
                for part in parts.filter(|part| part.len() >= SHORTEST_WHOLE) {
                    windows.push(Window { secret, form, start: part.start });
                    patterns.push(text.as_bytes()[part].to_ascii_lowercase());
                }
            }
        }
        (AhoCorasick::new(patterns).expect("credentials are far smaller than the automaton's limits"), windows)
    }

    /// Searches the text as it is, and then with each further escaping undone.
    fn search(&self, text: &Unescaped, escapings: &mut Vec<Escaping>, found: &mut Vec<Occurrence>) {
        self.search_plain(text, found);
        let inner: &[Escaping] = match escapings.last() {
            _ if escapings.len() == MOST_ESCAPINGS => &[],
            None => &[Escaping::Xml, Escaping::Percent, Escaping::Form, Escaping::Backslash],
            Some(Escaping::Backslash) => &[Escaping::Xml, Escaping::Percent],
            Some(Escaping::Xml) => &[Escaping::Xml, Escaping::Percent],
            Some(Escaping::Percent) => &[Escaping::Percent],
            Some(Escaping::Form) => &[],
        };
        for &escaping in inner {
            if let Some(plainer) = text.without(escaping) {
                escapings.push(escaping);
                self.search(&plainer, escapings, found);
                escapings.pop();
            }
        }
    }

    fn search_plain(&self, text: &Unescaped, found: &mut Vec<Occurrence>) {
        let ((finder, windows), lower) =
            (self.finder.get_or_init(|| self.build_finder()), text.bytes.to_ascii_lowercase());
        let original = |part: &Range<usize>| text.origins[part.start].start..text.origins[part.end - 1].end;
        let mut reached = 0;
        for hit in finder.find_overlapping_iter(&lower) {
            let Window { secret, form, start } = windows[hit.pattern().as_usize()];
            let (secret, at) = (&self.secrets[secret], hit.start());
            let value = secret.forms[form].as_bytes();
            if hit.end() <= reached && start > 0 {
                continue;
            }
            let length = lower[at..].iter().zip(&value[start..]).take_while(|(a, b)| a.eq_ignore_ascii_case(b)).count();
            reached = reached.max(at + length);

            // The start of a CDATA section may lie in its middle, and must stay.
            for part in unbroken_parts(&text.origins, at..at + length) {
                let offset = start + part.start - at;
                let is_whole = form > 0 || part.len() == value.len();
                let slice = if is_whole { String::new() } else { format!(":{offset}:{}", part.len()) };
                found.push(Occurrence {
                    range: original(&part),
                    mask: format!("${{{}{slice}}}", secret.name),
                    value: String::from_utf8_lossy(&value[offset..offset + part.len()]).into_owned(),
                });
            }
        }

        for mark in memmem::find_iter(&lower, BEFORE_DIGEST) {
            let start = mark + BEFORE_DIGEST.len() + "'>".len();
            let is_base64 = |byte: &&u8| byte.is_ascii_alphanumeric() || b"+/=".contains(byte);
            let length = lower.iter().skip(start).take_while(is_base64).count();
            found.extend(unbroken_parts(&text.origins, start..start + length).map(|part| Occurrence {
                range: original(&part),
                mask: "[digest]".into(),
                value: String::new(),
            }));
        }
    }

    fn masks_in(&self, text: &[u8]) -> Vec<Range<usize>> {
        let mask_at = |start: usize| {
            let inner = &text[start + 2..];
            let secret = self
                .secrets
                .iter()
                .find(|secret| matches!(inner.strip_prefix(secret.name.as_bytes()), Some([b'}' | b':', ..])))?;
            let slice = inner[secret.name.len()..].iter().take_while(|it| it.is_ascii_digit() || **it == b':').count();
            Some(start..start + secret.name.len() + slice + 3)
        };
        memmem::find_iter(text, "${").filter_map(mask_at).collect()
    }
}

/// A URL with the mask in place of any user and password, however short they are.
pub fn masked_url(url: &url::Url) -> String {
    let has_user = !url.username().is_empty() || url.password().is_some();
    let user = if has_user { format!("${{{URL_USER}}}@") } else { String::new() };
    format!("{}://{user}{}", url.scheme(), &url[url::Position::BeforeHost..])
}

/// A name as an environment variable can have it.
pub fn variable_name(name: &str) -> String {
    name.chars().map(|it| if it.is_ascii_alphanumeric() { it } else { '_' }).collect()
}

/// Tells `user:password` from a host with a path that has an `@` in it. A password may have a slash, by mistake.
fn is_user_and_password(text: &str) -> bool {
    let Some((authority, _)) = text.split_once('/') else { return true };
    authority.rsplit_once(':').is_some_and(|(_, port)| port.parse::<u16>().is_err())
}

/// `Bearer abc`, `user:abc` and `id=abc; key=def` may be echoed piece by piece. Longer pieces are found as parts.
fn short_pieces(text: &str) -> impl Iterator<Item = Range<usize>> {
    let mut start = 0;
    text.split(';').filter_map(move |item| {
        let end = start + item.len();
        start = end + 1;
        let (_, piece) = item.trim_start().split_once([' ', ':', '='])?;
        (piece.len() < SHORTEST_PART).then(|| end - piece.len()..end)
    })
}

/// Splits `whole` wherever the original text has something between two of its bytes.
fn unbroken_parts(origins: &[Range<usize>], whole: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    let mut start = whole.start;
    origins.get(whole).unwrap_or_default().chunk_by(|one, next| next.start <= one.end).map(move |chunk| {
        start += chunk.len();
        start - chunk.len()..start
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::xml::{Node, Spelling, TextForm};

    fn hidden(secrets: &Secrets, text: &str) -> String {
        let mut text = text.to_owned();
        secrets.hide(&mut text);
        text
    }

    #[test]
    fn a_credential_is_hidden_whole_in_part_and_in_any_spelling() {
        let secrets = Secrets::default();
        secrets.add("KEY", "open&sesame-0123456789");
        secrets.add("auth-header", "Basic dXNlcjpodW50ZXI=");
        secrets.add("PASS", "pass");
        secrets.add_urls_in("--url=http://qa:p%40ss%21w0rd%23@example.com/a");
        secrets.add_urls_in("http://example.com:8080/mail/someone@example.com");
        for (text, masked) in [
            ("<a>open&sesame-0123456789</a>", "<a>${KEY}</a>"),
            ("OPEN&amp;SESAME-0123456789!", "${KEY}!"),
            ("open%26sesame-0123456789", "${KEY}"),
            ("open\\u0026sesame-0123456789", "${KEY}"),
            ("open&sesam?e-0123456789", "${KEY:0:10}?${KEY:10:12}"),
            ("wrong secret hunter", "wrong secret ${auth_header}"),
            ("no p@ss!w0rd# here", "no ${WIREPROOF_USER} here"),
            ("Basic cWE6cEBzcyF3MHJkIw==", "Basic ${WIREPROOF_USER}=="),
            ("a pass", "a ${PASS}"),
            ("<p Type='x#PasswordDigest'>ab+/cd==</p>", "<p Type='x#${PASS}wordDigest'>[digest]</p>"),
            ("an open sesame for someone@example.com", "an open sesame for someone@example.com"),
        ] {
            assert_eq!([hidden(&secrets, text), hidden(&secrets, masked)], [masked, masked]);
        }
    }

    #[test]
    fn a_short_credential_is_hidden_in_every_way_that_we_write_xml() {
        let (secrets, password) = (Secrets::default(), "q<'z&\"é");
        secrets.add("KEY", password);
        for text in [TextForm::Escaped, TextForm::Cdata, TextForm::References, TextForm::Split] {
            for single_quotes in [false, true] {
                let spelling = Spelling { text, single_quotes, ..Spelling::default() };
                let message = Node::new("a").attribute("b", password).text(password).write(spelling);
                for written in [Node::new("a").text(&message).write(spelling), message] {
                    let mut body = xml::to_utf16(&written);
                    secrets.hide_body(&mut body);
                    let masked = hidden(&secrets, &written);
                    assert_eq!(xml::utf16_text(&body), Some(masked.clone()));
                    assert!(masked.matches("${KEY").count() >= 2 && !masked.contains(['z', 'é']), "{masked}");
                    assert!(xml::parse(&masked).is_ok(), "{masked}");
                }
            }
        }
    }
}
