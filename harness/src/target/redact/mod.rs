//! Finds credentials in text, whole or in part and however they are spelled, and masks them.
//!
//! A run keeps what it sent as it was. Whoever shows or saves it passes it through [`Secrets`] first. That undoes each
//! `spelling` of the text, looks it up in the `index` of credentials, and leaves alone what is only one of the `names`
//! in the text. `cookies` picks out the credentials that a service sets, `words` finds the values that are hidden only
//! as whole words, and `ids` keeps credentials out of defects' ids.

mod cookies;
mod ids;
mod index;
mod names;
mod spelling;
mod words;

use std::cmp::Reverse;
use std::ops::Range;
use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use base64::Engine;
use base64::prelude::{BASE64_STANDARD, BASE64_STANDARD_NO_PAD};
use foldhash::HashSet;
use index::{Coverage, Index, Match, SHORTEST_WHOLE};
use indexmap::IndexMap;
use memchr::memmem;
pub use names::TextKind;
use names::{Names, Stretches, Vocabulary};
use percent_encoding::percent_decode_str;
use spelling::{Escaping, Unescaped};
use words::Word;

use crate::generate::contract::risk;
use crate::spec::{HiddenPart, Profile, Spec};
use crate::xml;

/// Among thousands of tokens, some share this many digits with a date or an id. So a token's digits that are fewer
/// count only as a number of their own.
const DIGITS_BEYOND_CHANCE: usize = 12;
/// A message may quote only the start of a long cookie.
const SHORTEST_PART_OF_A_COOKIE: usize = 24;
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
    /// The values that each variable has had. A script reads a credential from the environment variable of that name.
    variables: IndexMap<String, HashSet<String>>,
    index: Index,
    /// What each text of the index is.
    forms: Vec<Form>,
    words: Vec<Word>,
    vocabulary: Vocabulary,
}

/// A credential, or what follows from one.
struct Form {
    /// Its place among the variables.
    variable: usize,
    /// It is not the credential itself but, for example, its Base64.
    is_derived: bool,
    /// Where it starts in its variable, if it is only a part of that, as a key in a URL is.
    start: Option<usize>,
    coverage: Coverage,
}

/// What a search of one text has found, under all of its spellings.
#[derive(Default)]
struct Found {
    /// Each occurrence, with the range of the whole match that it is a piece of.
    occurrences: Vec<(Occurrence, Range<usize>)>,
    /// The matches that are only names. An escaped tag shows that only once it is unescaped.
    names: Vec<Range<usize>>,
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
    /// The credentials of a spec's profile alone.
    pub fn of(spec: &Spec) -> Self {
        let secrets = Self::default();
        secrets.add_spec(spec);
        secrets
    }

    /// Adds the credentials of a spec's profile, and the spec's names, which are to stay whole.
    pub fn add_spec(&self, spec: &Spec) {
        self.add_profile(&spec.profile);
        risk::secrets(spec).iter().for_each(|(variable, value)| self.add(variable, value));
        self.known_mut().vocabulary.add_spec(spec);
    }

    /// Adds a name that is to stay whole, such as that of a header.
    pub fn add_public_name(&self, name: &str) {
        self.known_mut().vocabulary.add(name);
    }

    pub fn add_profile(&self, profile: &Profile) {
        profile.credentials.iter().for_each(|credential| self.add(&credential.variable, &credential.value));
        profile.hidden_parts.iter().for_each(|part| self.add_part(part));
    }

    fn add_part(&self, HiddenPart { variable, value, range, is_key }: &HiddenPart) {
        let (name, text) = (variable_name(variable), &value[range.clone()]);
        let start = (text != value).then_some(range.start);
        if text.len() < SHORTEST_WHOLE {
            return;
        }

        // A key that is written percent-encoded in a URL comes back decoded.
        let decoded = Some(percent_decode_str(text).decode_utf8_lossy().into_owned()).filter(|it| it != text);
        let (forms, mut known) = (std::iter::once(text.to_owned()).chain(decoded), self.known_mut());
        if *is_key {
            let forms = forms.chain([BASE64_STANDARD_NO_PAD.encode(text)]);
            return known.add(name, forms.collect(), Coverage::AnyPart, start);
        }
        let mask = mask(&name, start.map(|_| range.clone()));
        for text in forms {
            if known.words.iter().all(|word| word.text != text) {
                known.words.push(Word { text, mask: mask.clone() });
            }
        }
        known.variables.entry(name).or_default();
    }

    /// A name may be given any number of values, such as one for each login, and all of them stay hidden.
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

    /// Adds the session cookies that a response sets, as a later reply or a URL may echo them.
    ///
    /// A cookie that only repeats a value of the request's body is no key, and a script must still send that value.
    pub fn add_cookies(&self, headers: &[(String, String)], request_body: &[u8]) {
        let all = headers.iter().flat_map(|(name, value)| cookies::in_header(name, value));
        for cookie in
            all.filter(|it| it.may_open_a_session() && memmem::find(request_body, it.value.as_bytes()).is_none())
        {
            self.known_mut().add(cookies::VARIABLE.into(), vec![cookie.value.into()], Coverage::LongParts, None);
        }
    }

    fn add_forms(&self, name: &str, mut forms: Vec<String>) {
        let basic = forms[0].strip_prefix("Basic ").and_then(|token| BASE64_STANDARD.decode(token).ok());
        forms.extend(basic.map(|pair| String::from_utf8_lossy(&pair).into_owned()));
        let encoded: Vec<_> = forms.iter().map(|form| BASE64_STANDARD_NO_PAD.encode(form)).collect();
        forms.extend(encoded);
        self.known_mut().add(variable_name(name), forms, Coverage::AnyPart, None);
    }

    fn known(&self) -> RwLockReadGuard<'_, Known> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn known_mut(&self) -> RwLockWriteGuard<'_, Known> {
        self.0.write().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether a credential has this variable.
    pub fn has(&self, name: &str) -> bool {
        self.known().variables.contains_key(name)
    }

    /// Masks the credentials in a sentence of our own.
    pub fn hide(&self, text: &mut String) {
        self.hide_in(text, TextKind::Sentence);
    }

    pub fn hide_in(&self, text: &mut String, kind: TextKind) {
        if let Some(hidden) = self.masked(text.as_bytes(), kind) {
            *text = String::from_utf8_lossy(&hidden).into_owned();
        }
    }

    /// Masks the credentials in headers, and the value of every cookie, however short it is.
    pub fn hide_headers(&self, headers: &mut [(String, String)]) {
        for (name, value) in headers {
            let in_cookies = Vec::from_iter(cookies::in_header(name, value).into_iter().map(|it| it.range));
            for range in in_cookies.into_iter().rev() {
                value.replace_range(range, &format!("${{{}}}", cookies::VARIABLE));
            }
            self.hide_in(value, TextKind::of_header(name));
            self.hide_in(name, TextKind::Name);
        }
    }

    /// As `hide`, for a body. One in UTF-16 stays in UTF-16.
    pub fn hide_body(&self, body: &mut Vec<u8>) {
        let masked = |text: &[u8]| self.masked(text, TextKind::Data);
        let hidden = match xml::utf16_text(body) {
            Some(text) => masked(text.as_bytes()).map(|it| xml::to_utf16(&String::from_utf8_lossy(&it))),
            None => masked(body),
        };
        if let Some(hidden) = hidden {
            *body = hidden;
        }
    }

    fn masked(&self, text: &[u8], kind: TextKind) -> Option<Vec<u8>> {
        let (mut masked, mut copied) = (Vec::new(), 0);
        for Occurrence { range, mask, .. } in self.find(text, kind) {
            masked.extend([&text[copied..range.start], mask.as_bytes()].concat());
            copied = range.end;
        }
        (copied > 0).then(|| [&masked, &text[copied..]].concat())
    }

    /// Every occurrence in `text`, in order and none inside another.
    pub fn find(&self, text: &[u8], kind: TextKind) -> Vec<Occurrence> {
        let known = self.known();
        if known.forms.is_empty() && known.words.is_empty() {
            return Vec::new();
        }
        let mut all = Found::default();
        known.search(&Unescaped::original(text), kind, &mut Vec::new(), &mut all);
        let names = Stretches::from_iter(all.names);
        let mut found: Vec<_> =
            all.occurrences.into_iter().filter(|(_, whole)| names.around(whole).is_none()).map(|(it, _)| it).collect();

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
    /// `forms` are the credential itself, and then what follows from it.
    fn add(&mut self, name: String, forms: Vec<String>, coverage: Coverage, start: Option<usize>) {
        if forms[0].len() < SHORTEST_WHOLE {
            return;
        }
        let entry = self.variables.entry(name);
        let variable = entry.index();
        if entry.or_default().insert(forms[0].clone()) {
            for (number, text) in forms.into_iter().enumerate() {
                self.forms.push(Form { variable, is_derived: number > 0, start, coverage });
                self.index.add(text, coverage);
            }
        }
    }

    /// Searches the text as it is, and then with each further escaping undone.
    fn search(&self, text: &Unescaped, kind: TextKind, escapings: &mut Vec<Escaping>, found: &mut Found) {
        self.search_plain(text, kind, found);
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
                self.search(&plainer, kind, escapings, found);
                escapings.pop();
            }
        }
    }

    fn search_plain(&self, text: &Unescaped, kind: TextKind, found: &mut Found) {
        let lower = text.bytes.to_ascii_lowercase();
        let original = |part: &Range<usize>| text.origins[part.start].start..text.origins[part.end - 1].end;
        let names = std::cell::LazyCell::new(|| Names::in_text(&lower, kind, &self.vocabulary));
        for hit in self.index.matches(&lower).into_iter().filter(|hit| !self.is_chance(hit, &lower)) {
            if names.explain(&hit.range, self.is_whole(&hit)) {
                found.names.push(original(&hit.range));
                continue;
            }
            let (form, value) = (&self.forms[hit.text], self.index.text(hit.text));
            let name = self.variables.get_index(form.variable).map_or("", |(name, _)| name);

            // The start of a CDATA section may lie in its middle, and must stay.
            for part in unbroken_parts(&text.origins, hit.range.clone()) {
                let offset = hit.offset + part.start - hit.range.start;
                let is_sliced = !form.is_derived && (part.len() < value.len() || form.start.is_some());
                let start = form.start.unwrap_or(0) + offset;
                let mask = mask(name, is_sliced.then(|| start..start + part.len()));
                let value = String::from_utf8_lossy(&value[offset..offset + part.len()]).into_owned();
                let occurrence = Occurrence { range: original(&part), mask, value };
                found.occurrences.push((occurrence, original(&hit.range)));
            }
        }

        for (word, range) in self.words.iter().flat_map(|it| it.find_in(&lower).into_iter().map(move |at| (it, at))) {
            if names.explain(&range, true) {
                found.names.push(original(&range));
            } else if unbroken_parts(&text.origins, range.clone()).count() == 1 {
                let occurrence =
                    Occurrence { range: original(&range), mask: word.mask.clone(), value: word.text.clone() };
                found.occurrences.push((occurrence, original(&range)));
            }
        }

        for mark in memmem::find_iter(&lower, BEFORE_DIGEST) {
            let start = mark + BEFORE_DIGEST.len() + "'>".len();
            let is_base64 = |byte: &&u8| byte.is_ascii_alphanumeric() || b"+/=".contains(byte);
            let length = lower.iter().skip(start).take_while(is_base64).count();
            found.occurrences.extend(unbroken_parts(&text.origins, start..start + length).map(|part| {
                (Occurrence { range: original(&part), mask: "[digest]".into(), value: String::new() }, original(&part))
            }));
        }
    }

    /// Whether a match is all of a credential, or all that is secret in `user:password` or `Bearer token`.
    fn is_whole(&self, hit: &Match) -> bool {
        let (before, rest) = self.index.text(hit.text).split_at(hit.offset);
        matches!(before.last(), None | Some(b' ' | b':' | b'='))
            && matches!(rest.get(hit.range.len()), None | Some(b';'))
    }

    /// Whether a match with something that the service has issued is too slight to be an echo of it.
    fn is_chance(&self, hit: &Match, lower: &[u8]) -> bool {
        let (form, range) = (&self.forms[hit.text], &hit.range);
        // No case cuts a cookie, and one may well hold a date or an address beside its key.
        if form.coverage == Coverage::LongParts {
            return range.len() < self.index.text(hit.text).len().min(SHORTEST_PART_OF_A_COOKIE);
        }
        let is_in_a_number = lower[range.clone()].iter().all(u8::is_ascii_digit)
            && lower[..range.start].last().into_iter().chain(lower.get(range.end)).any(u8::is_ascii_digit);
        is_in_a_number && range.len() < DIGITS_BEYOND_CHANCE && self.variables[form.variable].len() > 1
    }

    fn masks_in(&self, text: &[u8]) -> Vec<Range<usize>> {
        let mask_at = |start: usize| {
            let inner = &text[start + 2..];
            let is_named = |name: &&str| matches!(inner.strip_prefix(name.as_bytes()), Some([b'}' | b':', ..]));
            let name = self.variables.keys().map(String::as_str).chain([cookies::VARIABLE]).find(is_named)?;
            let slice = inner[name.len()..].iter().take_while(|it| it.is_ascii_digit() || **it == b':').count();
            Some(start..start + name.len() + slice + 3)
        };
        memmem::find_iter(text, "${").filter_map(mask_at).collect()
    }
}

/// A variable, or a slice of it, as a shell would write it.
fn mask(name: &str, slice: Option<Range<usize>>) -> String {
    slice.map_or_else(|| format!("${{{name}}}"), |it| format!("${{{name}:{}:{}}}", it.start, it.len()))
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

/// Splits `whole` wherever the original text has something between two of its bytes.
fn unbroken_parts(origins: &[Range<usize>], whole: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    let mut start = whole.start;
    origins.get(whole).unwrap_or_default().chunk_by(|one, next| next.start <= one.end).map(move |chunk| {
        start += chunk.len();
        start - chunk.len()..start
    })
}

#[cfg(test)]
mod tests;
