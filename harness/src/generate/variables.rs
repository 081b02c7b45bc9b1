//! Turns a step's terms into values: fixtures, fresh identifiers and what earlier steps saved.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};

use jiff::Timestamp;

use crate::message::{Record, Value};
use crate::spec::{Given, Piece, Shaped, Spec, Term, With, clock_offset, pieces};

/// No vowels, so no words, and no `x`, which some guides restrict after other characters.
const LETTERS: &[u8] = b"bcdfghjkmnpqrstvwz23456789";

const TIME_FORMAT: &str = "%Y-%m-%dT%H:%M:%S+00:00";

/// The source of one run's identifiers. No two draws are alike, and another run's differ.
#[derive(Debug)]
pub struct Identifiers {
    run_id: u64,
    pub now: Timestamp,
    /// By number of digits; the first counts the draws of letters.
    drawn: [AtomicU64; 19],
}

impl Identifiers {
    pub fn new(run_id: u64, now: Timestamp) -> Self {
        Self { run_id, now, drawn: Default::default() }
    }

    /// Identifiers that no other run has.
    pub fn fresh() -> Self {
        Self::new(fastrand::u64(..), Timestamp::now())
    }

    fn letters(&self, length: usize) -> String {
        let draw = self.drawn[0].fetch_add(1, Ordering::Relaxed);
        let mut random = fastrand::Rng::with_seed(self.run_id ^ fastrand::Rng::with_seed(draw).u64(..));
        (0..length).map(|_| char::from(LETTERS[random.usize(..LETTERS.len())])).collect()
    }

    /// Consecutive from a random start: in a space as small as a phone number's, random draws would collide.
    fn digits(&self, length: usize) -> String {
        let lowest = 10u64.pow(length as u32 - 1);
        let start = fastrand::Rng::with_seed(self.run_id).u64(..9 * lowest);
        (lowest + (start + self.drawn[length].fetch_add(1, Ordering::Relaxed)) % (9 * lowest)).to_string()
    }
}

/// A variable with no value: an absent fixture, or something that a reply did not carry.
#[derive(Debug)]
pub struct Unset(pub String);

/// One case's variables.
#[derive(Clone)]
pub struct Variables<'r> {
    spec: &'r Spec,
    identifiers: &'r Identifiers,
    values: BTreeMap<String, String>,
    /// Stands in for any variable that has no value.
    placeholder: Option<&'static str>,
    /// Fresh patterns, each with the one to use in its place.
    other_patterns: Vec<(String, String)>,
    /// The random part of each fresh identifier so far.
    pub drawn: Vec<String>,
    /// The time of the step that is being prepared, from which `$clock+N` counts.
    pub clock: Timestamp,
}

impl<'r> Variables<'r> {
    pub fn new(spec: &'r Spec, identifiers: &'r Identifiers) -> Self {
        Self {
            spec,
            identifiers,
            values: BTreeMap::new(),
            placeholder: None,
            other_patterns: Vec::new(),
            drawn: Vec::new(),
            clock: identifiers.now,
        }
    }

    /// For building a request that will not be sent.
    pub fn with_placeholders(self) -> Self {
        Self { placeholder: Some("1"), ..self }
    }

    /// Draws by the second pattern of each pair wherever the spec has the first.
    pub fn with_patterns(self, patterns: &[(String, String)]) -> Self {
        Self { other_patterns: patterns.to_vec(), ..self }
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.values.get(name).map(String::as_str)
    }

    pub fn set(&mut self, name: &str, value: &str) {
        self.values.insert(name.to_owned(), value.to_owned());
    }

    /// A variable that has this value, if one has.
    pub fn name_of(&self, value: &str) -> Option<&str> {
        self.values.iter().find(|(_, own)| *own == value).map(|(name, _)| name.as_str())
    }

    fn keep(&mut self, drawn: String) -> String {
        if self.placeholder.is_none() {
            self.drawn.push(drawn.clone());
        }
        drawn
    }

    pub fn bind(&mut self, variables: &With) -> Result<(), Unset> {
        for (name, given) in variables {
            if let Value::Text(text) = self.value(given)? {
                self.set(name, &text);
            }
        }
        Ok(())
    }

    fn variable(&mut self, name: &str) -> Result<String, Unset> {
        if let Some(value) = self.values.get(name).map(String::as_str).or_else(|| self.spec.profile.fixture(name)) {
            return Ok(value.to_owned());
        }
        if let Some(pattern) = self.spec.fresh_pattern(name) {
            let other = self.other_patterns.iter().find(|(own, _)| own == pattern).map(|(_, other)| other.clone());
            let value = self.text(other.as_ref().unwrap_or(pattern))?;
            if !name.ends_with('!') {
                self.set(name, &value);
            }
            return Ok(value);
        }
        if let Some(moment) = clock_offset(name).and_then(|offset| self.clock.checked_add(offset).ok()) {
            // Kept, so that a later step can name the same moment.
            let moment = moment.strftime(TIME_FORMAT).to_string();
            self.set(name, &moment);
            return Ok(moment);
        }
        let (kind, length) = name.split_once(':').unwrap_or((name, ""));
        match (kind, length.parse()) {
            ("letters", Ok(length @ 1..=18)) => Ok(self.keep(self.identifiers.letters(length))),
            ("digits", Ok(length @ 1..=18)) => Ok(self.keep(self.identifiers.digits(length))),
            ("host", _) => Ok(self
                .spec
                .base_url()
                .split('/')
                .nth(2)
                .and_then(|it| it.rsplit('@').next())
                .unwrap_or_default()
                .to_owned()),
            ("today", _) => Ok(self.identifiers.now.strftime("%Y%m%d").to_string()),
            ("now", _) => Ok(self.identifiers.now.strftime(TIME_FORMAT).to_string()),
            _ => self.placeholder.map(str::to_owned).ok_or_else(|| Unset(name.to_owned())),
        }
    }

    pub fn text(&mut self, template: &str) -> Result<String, Unset> {
        self.text_after(template, &[])
    }

    /// As `text`, where `$sent.KEY` is the first value for KEY in `sent`.
    pub fn text_after(&mut self, template: &str, sent: &[&Record]) -> Result<String, Unset> {
        let mut text = String::new();
        for piece in pieces(template) {
            match piece {
                Piece::Literal(literal) => text.push_str(literal),
                Piece::Variable(name) => match name.strip_prefix("sent.") {
                    Some(key) => {
                        let holder = sent.iter().find(|record| !record.all(key).is_empty());
                        text.push_str(holder.and_then(|it| it.text(key)).ok_or_else(|| Unset(name.to_owned()))?);
                    }
                    None => text.push_str(&self.variable(name)?),
                },
            }
        }
        Ok(text)
    }

    pub fn value(&mut self, given: &Given) -> Result<Value, Unset> {
        Ok(match given {
            Term::Flag(true) => Value::Present,
            Term::Flag(false) => Value::Absent,
            Term::Text(template) => Value::Text(self.text(template)?),
            Term::Rows(rows) => Value::Rows(rows.iter().map(|row| self.record(row)).collect::<Result<_, _>>()?),
            Term::Table(shaped) => Value::Text(shape(self.text(&shaped.from)?, shaped)),
        })
    }

    pub fn record<'w>(&mut self, with: impl IntoIterator<Item = (&'w String, &'w Given)>) -> Result<Record, Unset> {
        with.into_iter().map(|(key, given)| Ok((key.as_str(), self.value(given)?))).collect()
    }
}

/// Works on a number in units of its last digit.
fn calculate(number: &str, times: i64, plus: i64) -> Option<String> {
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    let sum = format!("{whole}{fraction}").parse::<i128>().ok()?.checked_mul(times.into())?.checked_add(plus.into())?;
    let mut digits = format!("{sum:0width$}", width = fraction.len() + 1);
    if !fraction.is_empty() {
        digits.insert(digits.len() - fraction.len(), '.');
    }
    Some(digits)
}

fn respell(number: &str) -> String {
    match (number.contains('.'), number.ends_with('0')) {
        (true, true) => number.trim_end_matches('0').trim_end_matches('.').to_owned(),
        (true, false) => format!("{number}0"),
        (false, _) => format!("{number}.0"),
    }
}

fn shape(base: String, shaped: &Shaped) -> String {
    let base = match (shaped.times, shaped.plus) {
        (None, 0) => base,
        (times, plus) => calculate(&base, times.unwrap_or(1), plus).unwrap_or(base),
    };
    let base = if shaped.respelt { respell(&base) } else { base };
    let base = if shaped.upper { base.to_uppercase() } else { base };
    let (local, domain) = base.rsplit_once('@').map_or((&*base, None), |(local, domain)| (local, Some(domain)));
    let (head, tail) = local.split_at(local.floor_char_boundary(local.len().div_ceil(2)));
    let local = [head, &shaped.insert, tail].concat();
    let text = domain.map_or_else(|| local.clone(), |domain| format!("{local}@{domain}"));
    let wanted = shaped.chars.map_or(text.chars().count(), |chars| chars.min(crate::xml::MAX_BYTES));
    let missing = wanted.saturating_sub(text.chars().count());
    match domain {
        _ if missing == 0 => text.chars().take(wanted).collect(),
        // Subdomains take the padding, as mail allows only 64 characters before the @ and 63 in a label.
        Some(domain) if missing > 1 => {
            let label = |left: usize| if left % 40 == 1 && left < missing { '.' } else { 'd' };
            format!("{local}@{}{domain}", (1..=missing).rev().map(label).collect::<String>())
        }
        Some(domain) => format!("{local}d@{domain}"),
        None => {
            let is_number = !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
            text.chars()
                .chain(if is_number { "123456789" } else { "abcdefghij" }.chars().cycle().take(missing))
                .collect()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn padding_keeps_an_address_deliverable_at_every_length() {
        for chars in 16..=256 {
            let address = shape("user@example.com".into(), &Shaped { chars: Some(chars), ..Shaped::default() });
            let (local, domain) = address.split_once('@').unwrap();
            assert_eq!(address.len(), chars);
            assert!(
                local.starts_with("user") && (domain == "example.com" || domain.ends_with(".example.com")),
                "{address}"
            );
            assert!(domain.split('.').all(|label| (1..=63).contains(&label.len())), "{address}");
        }
    }

    #[test]
    fn digits_do_not_repeat_until_their_space_is_used_up() {
        let identifiers = Identifiers::new(7, Timestamp::UNIX_EPOCH);
        let drawn: std::collections::HashSet<_> = (0..9000).map(|_| identifiers.digits(4)).collect();
        assert_eq!(drawn.len(), 9000);
        assert!(drawn.iter().all(|digits| digits.len() == 4));
    }
}
