//! Variables in text, and the terms that hold such text.

use indexmap::IndexMap;

use super::term::{Asserts, Shaped, Term, Tests, With};

/// A run of text, or a variable's name.
#[derive(Debug, PartialEq, Eq)]
pub enum Piece<'t> {
    Literal(&'t str),
    Variable(&'t str),
}

/// The template that stands for exactly this text.
pub fn escape_dollars(text: &str) -> String {
    text.replace('$', "$$")
}

/// Splits `$name`, which is the whole text, or text with `${name}` in it. `$$` is a dollar sign.
pub fn pieces(mut text: &str) -> impl Iterator<Item = Piece<'_>> {
    std::iter::from_fn(move || {
        let (piece, rest) = match text.strip_prefix('$') {
            None if text.is_empty() => return None,
            None => {
                let (literal, rest) = text.split_at(text.find('$').unwrap_or(text.len()));
                (Piece::Literal(literal), rest)
            }
            Some(rest) if rest.starts_with('$') => (Piece::Literal("$"), &rest[1..]),
            Some(rest) => match rest.strip_prefix('{').and_then(|braced| braced.split_once('}')) {
                Some((name, rest)) => (Piece::Variable(name), rest),
                None => (Piece::Variable(rest), ""),
            },
        };
        text = rest;
        Some(piece)
    })
}

pub fn variables_in(text: &str) -> impl Iterator<Item = &str> {
    pieces(text).filter_map(|piece| if let Piece::Variable(name) = piece { Some(name) } else { None })
}

/// How far from the present a variable such as `clock+60` or `clock-60` lies.
pub fn clock_offset(variable: &str) -> Option<jiff::SignedDuration> {
    let seconds: i32 = variable.strip_prefix("clock").filter(|rest| rest.starts_with(['+', '-']))?.parse().ok()?;
    Some(jiff::SignedDuration::from_secs(seconds.into()))
}

/// The tables that a term can hold.
pub trait Table: Sized {
    /// Its texts that may name variables.
    fn texts(&self) -> impl Iterator<Item = &String>;
    fn nested(&self) -> Option<&IndexMap<String, Term<Self>>>;
}

impl Table for Shaped {
    fn texts(&self) -> impl Iterator<Item = &String> {
        std::iter::once(&self.from)
    }
    fn nested(&self) -> Option<&With> {
        None
    }
}

impl Table for Tests {
    fn texts(&self) -> impl Iterator<Item = &String> {
        let single = [&self.is, &self.not, &self.contains, &self.lacks, &self.count].into_iter().flatten();
        single.chain(&self.one_of).chain(self.days_after.as_ref().map(|after| &after.date))
    }
    fn nested(&self) -> Option<&Asserts> {
        Some(if self.has.is_empty() { &self.asserts } else { &self.has })
    }
}

/// Every term at any depth, with its key.
pub fn terms<T: Table>(table: &IndexMap<String, Term<T>>) -> Vec<(&str, &Term<T>)> {
    let mut all = Vec::with_capacity(table.len());
    for (key, term) in table {
        all.push((key.as_str(), term));
        match term {
            Term::Rows(rows) => all.extend(rows.iter().flat_map(terms)),
            Term::Table(inner) => all.extend(inner.nested().into_iter().flat_map(terms)),
            Term::Flag(_) | Term::Text(_) => {}
        }
    }
    all
}

impl<T: Table> Term<T> {
    /// The variables that it names itself, not counting nested terms.
    pub fn variables(&self) -> Vec<&str> {
        match self {
            Self::Text(text) => variables_in(text).collect(),
            Self::Table(table) => table.texts().flat_map(|text| variables_in(text)).collect(),
            Self::Flag(_) | Self::Rows(_) => Vec::new(),
        }
    }

    pub fn table(&self) -> Option<&T> {
        if let Self::Table(table) = self { Some(table) } else { None }
    }
}
