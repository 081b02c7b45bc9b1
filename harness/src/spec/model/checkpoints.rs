//! Puts a checkpoint before each statement of a script.
//!
//! Rhai shows us a script's values only when a variable is read, and `this` is no variable. So
//! `loop { this.a = [this.a]; }` could nest the state unseen until the stack overflows. A checkpoint is a statement
//! that reads a variable of ours. Its name has a number, which also tells where a script was when it passed a limit.

use std::sync::{Arc, Mutex, PoisonError};

use rhai::{Engine, LexError, ParseError, Token};

use crate::xml::Position;

/// A checkpoint's variable is this, and then its number in so many digits.
const PREFIX: &str = "checkpoint__";
const DIGITS: usize = 7;
/// The steps that Rhai counts for one.
pub const STEPS: i64 = 2;
/// How often `this` may stand between two checkpoints, as each use could nest it deeper.
const MOST_USES_OF_THIS: usize = 200;

/// A token, as far as it bears on where a statement starts.
#[derive(Clone, Copy, PartialEq)]
enum Mark {
    OpenBrace,
    OpenMap,
    CloseBrace,
    Semicolon,
    /// The `=>` of a case, which shows that the braces around it are those of a `switch`.
    Arrow,
    This,
    Other,
}

/// One checkpoint, by lines and columns of the script as it was written.
#[derive(Clone, Copy)]
struct Checkpoint {
    /// The `{` or `;` that it follows.
    after: (usize, usize),
    /// The start of the statement that it comes before.
    statement: (usize, usize),
}

/// The checkpoints of a script, in order.
#[derive(Default)]
pub struct Checkpoints(Vec<Checkpoint>);

/// The number of a checkpoint, if a variable is one's.
pub fn number_of(variable: &str) -> Option<usize> {
    variable.strip_prefix(PREFIX)?.parse().ok()
}

impl Checkpoints {
    /// Parses the script as it was written, so any syntax error is found here.
    pub fn find(mut parser: Engine, text: &str) -> Result<Self, ParseError> {
        let tokens = Arc::new(Mutex::new(Vec::new()));
        let seen = tokens.clone();
        #[expect(deprecated, reason = "Rhai marks its unstable hooks so")]
        parser.on_parse_token(move |token, at, _| {
            let mark = match &token {
                Token::LeftBrace => Mark::OpenBrace,
                Token::MapStart => Mark::OpenMap,
                Token::RightBrace => Mark::CloseBrace,
                Token::SemiColon => Mark::Semicolon,
                Token::DoubleArrow => Mark::Arrow,
                Token::Reserved(word) if word.as_str() == "this" => Mark::This,
                _ => Mark::Other,
            };
            let place = (at.line().unwrap_or(0), at.position().unwrap_or(0));
            seen.lock().unwrap_or_else(PoisonError::into_inner).push((mark, place));
            token
        });
        parser.compile(text)?;

        let tokens = tokens.lock().unwrap_or_else(PoisonError::into_inner);
        let (mut places, mut open, mut uses_of_this) = (Vec::new(), Vec::new(), 0);
        for (&(mark, place), &(next, statement)) in tokens.iter().zip(tokens.iter().skip(1)) {
            match mark {
                Mark::OpenBrace | Mark::OpenMap => open.push(places.len()),
                Mark::CloseBrace => drop(open.pop()),
                Mark::Arrow => open.last().into_iter().for_each(|&switch| places[switch] = None),
                Mark::This => uses_of_this += 1,
                Mark::Semicolon | Mark::Other => {}
            }
            if uses_of_this > MOST_USES_OF_THIS {
                let limit = format!("over the limit of {MOST_USES_OF_THIS} uses of `this` in one statement");
                let at = rhai::Position::new(place.0.max(1) as u16, place.1 as u16);
                return Err(LexError::ImproperSymbol("this".into(), limit).into_err(at));
            }

            // A block's last statement gives its value, so no checkpoint may come after that.
            let starts_a_statement = matches!(mark, Mark::OpenBrace | Mark::Semicolon)
                && !matches!(next, Mark::CloseBrace | Mark::Semicolon);
            uses_of_this = if starts_a_statement { 0 } else { uses_of_this };
            places.push(starts_a_statement.then_some(Checkpoint { after: place, statement }));
        }
        Ok(Self(places.into_iter().flatten().collect()))
    }

    /// The script with its checkpoints. Every line keeps its number.
    ///
    /// `None` if one has no true place, as Rhai counts lines and columns only up to 65,535.
    pub fn insert_into(&self, text: &str) -> Option<String> {
        let (mut marked, mut next) = (String::new(), 0);
        for (content, line) in text.split_inclusive('\n').zip(1..) {
            for (character, column) in content.chars().zip(1..) {
                marked.push(character);
                if matches!(character, '{' | ';') && self.0.get(next).is_some_and(|it| it.after == (line, column)) {
                    marked += &format!("{PREFIX}{next:0DIGITS$};");
                    next += 1;
                }
            }
        }
        (next == self.0.len()).then_some(marked)
    }

    /// Where the statement after a checkpoint starts.
    pub fn statement(&self, checkpoint: usize) -> Option<Position> {
        self.0.get(checkpoint).map(|it| Position { line: it.statement.0, column: it.statement.1 })
    }

    /// Where a place in the script with checkpoints is in the script as it was written.
    pub fn as_written(&self, at: rhai::Position) -> Position {
        let (line, mut column) = (at.line().unwrap_or(1), at.position().unwrap_or(1));
        for (_, before) in self.0.iter().map(|it| it.after).filter(|(own, _)| *own == line) {
            if column > before {
                column = column.saturating_sub(PREFIX.len() + DIGITS + 1).max(before + 1);
            }
        }
        Position { line, column }
    }
}
