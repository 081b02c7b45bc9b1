//! Tells a credential from a name that only happens to have the same letters, as `<password>` has those of `pass`.
//!
//! The names that a contract or a standard gives are public, so one of them may stand anywhere. Any other name counts
//! only where it is plainly markup, as an error message may well put an echoed value between angle brackets.

use std::cmp::Reverse;
use std::ops::Range;
use std::sync::{LazyLock, OnceLock};

use aho_corasick::AhoCorasick;
use foldhash::HashSet;
use regex::bytes::Regex;

use crate::spec::Spec;

/// The names of SOAP, WS-Security, WS-Addressing, XML Schema and HTTP, which no contract declares.
const STANDARD: &str = "
    Envelope Header Body Fault faultcode faultstring faultactor detail Code Subcode Value Reason Text Role Node
    mustUnderstand encodingStyle actor arrayType Array href type xmlns version encoding soap soapenv SOAP-ENV SOAP-ENC
    Security UsernameToken Username Password PasswordText PasswordDigest Nonce Created Expires Timestamp EncodingType
    Action MessageID RelatesTo ReplyTo Address Include wsse
    http://schemas.xmlsoap.org/soap/envelope/ http://schemas.xmlsoap.org/soap/encoding/
    http://www.w3.org/2003/05/soap-envelope http://www.w3.org/2003/05/soap-encoding
    http://www.w3.org/2001/XMLSchema http://www.w3.org/2001/XMLSchema-instance http://www.w3.org/2004/08/xop/include
    http://www.w3.org/2005/08/addressing http://schemas.xmlsoap.org/ws/2004/08/addressing
    http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-secext-1.0.xsd
    http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-utility-1.0.xsd
    http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-username-token-profile-1.0
    http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-soap-message-security-1.0
    authorization content-type content-length cookie set-cookie set-cookie2 soapaction user-agent www-authenticate
    charset text/xml application/xml application/soap+xml application/x-www-form-urlencoded";

/// An unknown name may share this much with a credential by chance. It is the length of a long word.
const LONGEST_WORD: usize = 16;
/// A whole credential of this length, with a digit in it, is in no name by chance. A service has put it there.
const SHORTEST_UNMISTAKABLE: usize = 12;

/// What a text is, which decides where a name may stand in it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TextKind {
    /// A body, a path or a header's value. Whatever is not markup is data.
    Data,
    /// A sentence of our own, which names fields and operations, and has values in double quotes.
    Sentence,
    /// The name of a header, or a SOAP action.
    Name,
}

impl TextKind {
    /// What the value of a header is.
    pub fn of_header(name: &str) -> Self {
        if name.eq_ignore_ascii_case("soapaction") { Self::Name } else { Self::Data }
    }
}

/// The public names, in lower case.
#[derive(Default)]
pub struct Vocabulary {
    names: HashSet<String>,
    /// It is built when a credential is first met. `None` if the names are past the automaton's limits.
    finder: OnceLock<Option<AhoCorasick>>,
}

impl Vocabulary {
    pub fn add(&mut self, name: &str) {
        if !name.is_empty() && self.names.insert(name.to_ascii_lowercase()) {
            self.finder.take();
        }
    }

    pub fn has(&self, name: &str) -> bool {
        self.names.contains(&name.to_ascii_lowercase())
    }

    pub fn add_spec(&mut self, spec: &Spec) {
        for name in spec.schema.names() {
            self.add(&name.local);
            self.add(&name.namespace);
        }
        self.add(spec.name());
        spec.operations.iter().map(|it| &it.name).chain(spec.services.keys()).for_each(|name| self.add(name));
        for (name, message) in &spec.shapes {
            message.keys().chain([name.as_str()]).for_each(|name| self.add(name));
        }
        for soap in spec.services.values().filter_map(|service| service.soap()) {
            self.add(&soap.namespace);
            if let Some(wrapper) = &soap.wrapper {
                let names = [&wrapper.operation, &wrapper.parameter, &wrapper.response, &wrapper.result];
                names.into_iter().for_each(|name| self.add(name));
            }
        }
        spec.soap_actions().for_each(|action| self.add(&action));
    }

    /// Where public names stand in a text as whole words.
    fn find_in(&self, lower: &[u8]) -> Stretches {
        let all = || STANDARD.split_whitespace().map(str::to_ascii_lowercase).chain(self.names.iter().cloned());
        let finder = self.finder.get_or_init(|| AhoCorasick::new(all()).ok());
        let is_in_word = |byte: Option<&u8>| byte.is_some_and(|it| it.is_ascii_alphanumeric() || *it == b'_');
        let hits = finder.iter().flat_map(|finder| finder.find_overlapping_iter(lower)).map(|hit| hit.range());
        hits.filter(|hit| !is_in_word(lower[..hit.start].last()) && !is_in_word(lower.get(hit.end))).collect()
    }
}

/// Ranges of a text, in order and none inside another.
pub struct Stretches(Vec<Range<usize>>);

impl FromIterator<Range<usize>> for Stretches {
    fn from_iter<I: IntoIterator<Item = Range<usize>>>(ranges: I) -> Self {
        let mut ranges = Vec::from_iter(ranges);
        ranges.sort_by_key(|it| (it.start, Reverse(it.end)));
        ranges.dedup_by(|later, earlier| later.end <= earlier.end);
        Self(ranges)
    }
}

impl Stretches {
    /// The one that holds all of `inner`.
    pub fn around(&self, inner: &Range<usize>) -> Option<&Range<usize>> {
        self.0[..self.0.partition_point(|it| it.start <= inner.start)].last().filter(|it| inner.end <= it.end)
    }

    fn has(&self, position: usize) -> bool {
        self.around(&(position..position + 1)).is_some()
    }
}

/// Where the names stand in one text.
pub struct Names<'t> {
    lower: &'t [u8],
    kind: TextKind,
    public: Stretches,
    /// The names of elements and attributes, and the namespaces that are declared.
    markup: Stretches,
    /// For a sentence: where each double quote stands.
    quotes: Vec<usize>,
}

impl<'t> Names<'t> {
    pub fn in_text(lower: &'t [u8], kind: TextKind, vocabulary: &Vocabulary) -> Self {
        let public = vocabulary.find_in(lower);
        let markup = match kind {
            TextKind::Name => std::iter::once(0..lower.len()).collect(),
            _ => markup_in(lower, &public),
        };
        let is_quote = |at: &usize| kind == TextKind::Sentence && !lower[..*at].ends_with(b"\\");
        Self { lower, kind, public, markup, quotes: memchr::memchr_iter(b'"', lower).filter(is_quote).collect() }
    }

    /// Whether what looks like a credential at `found` is a name or a piece of one. With `is_whole`, it has all the
    /// letters of a credential, and not only some.
    pub fn explain(&self, found: &Range<usize>, is_whole: bool) -> bool {
        let has_digit = self.lower[found.clone()].iter().any(u8::is_ascii_digit);
        if is_whole && has_digit && found.len() >= SHORTEST_UNMISTAKABLE {
            return false;
        }
        match (self.public.around(found), self.markup.around(found)) {
            (Some(_), Some(_)) => true,
            (Some(name), None) => name != found || self.is_used_as_a_name(name, is_whole),
            // A service may make an element or a header of a value that it was sent.
            (None, Some(name)) => !(has_digit || found.len() > LONGEST_WORD || (is_whole && name == found)),
            (None, None) => false,
        }
    }

    /// For a word outside markup that is both a public name and a credential, or the part of one that a case may send.
    fn is_used_as_a_name(&self, word: &Range<usize>, is_whole: bool) -> bool {
        let (before, after) = (&self.lower[..word.start], &self.lower[word.end..]);
        if after.starts_with(b"=") {
            return true;
        }
        let is_quoted = self.quotes.partition_point(|&at| at < word.start) % 2 == 1;
        let is_content = before.ends_with(b">") || after.starts_with(b"</");
        let is_in_path = (before.ends_with(b"/") && word.start >= 2 && self.public.has(word.start - 2))
            || (after.starts_with(b"/") && self.public.has(word.end + 1));
        let is_label = after.starts_with(b" \"") || (before.ends_with(b"`") && after.starts_with(b"`"));
        self.kind == TextKind::Sentence && !is_quoted && !is_content && (!is_whole || is_in_path || is_label)
    }
}

/// The names in a text's tags. The text need not be well-formed, as a report cuts long bodies short.
fn markup_in(lower: &[u8], public: &Stretches) -> Stretches {
    const NAME: &str = r"[a-z_\x80-\xff][\w.:\x80-\xff-]*";
    const VALUE: &str = r#"(?:"[^"<]*"|'[^'<]*')"#;
    fn compiled(pattern: String) -> Regex {
        Regex::new(&format!("(?-u){pattern}")).expect("the pattern is fixed")
    }
    static TAG: LazyLock<Regex> =
        LazyLock::new(|| compiled(format!(r"</?({NAME})((?:\s+{NAME}\s*=\s*{VALUE})*)\s*/?>")));
    static ATTRIBUTE: LazyLock<Regex> = LazyLock::new(|| compiled(format!(r"({NAME})\s*=\s*({VALUE})")));

    let tags: Vec<_> = TAG.captures_iter(lower).filter_map(|it| Some((it.get(0)?, it.get(1)?, it.get(2)?))).collect();
    let closed: HashSet<_> =
        tags.iter().filter(|(tag, ..)| tag.as_bytes().starts_with(b"</")).map(|(_, name, _)| name.as_bytes()).collect();

    let mut names = Vec::new();
    for (tag, name, attributes) in tags {
        // In "Unknown user <alice>", nothing but the brackets suggests an element.
        let is_element = closed.contains(name.as_bytes()) || tag.as_bytes().ends_with(b"/>") || !attributes.is_empty();
        names.extend((is_element || public.has(name.end() - 1)).then(|| name.range()));

        let placed = |part: regex::bytes::Match| attributes.start() + part.start()..attributes.start() + part.end();
        for attribute in ATTRIBUTE.captures_iter(attributes.as_bytes()) {
            names.extend(attribute.get(1).map(placed));
            names.extend(attribute.get(2).filter(|_| attribute[1].starts_with(b"xmlns")).map(placed));
        }
    }
    names.into_iter().collect()
}
