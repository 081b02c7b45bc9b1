//! Finds the stretches of a text that also stand in a credential, however many credentials there are.
//!
//! Each credential is entered under its windows, which are runs of a few bytes. A window that is met in a text is then
//! widened to the whole match. So adding a credential rebuilds nothing, and a search costs the same for thousands.

use std::ops::Range;

use foldhash::HashMap;

/// A part of a credential that is this long is hidden too: cases cut credentials, pad them and split them.
pub const SHORTEST_PART: usize = 8;
/// Hiding anything shorter would only garble the text around it.
pub const SHORTEST_WHOLE: usize = 4;
/// Tokens often start alike. One window leads to only so many of them, and their other windows tell them apart.
const MOST_PER_WINDOW: usize = 8;
/// Once there are this many windows, which take about 50 MB, each further text gets only a few.
const MOST_WINDOWS: usize = 500_000;
const FEW_WINDOWS: usize = 4;

/// Under how many of its windows a text is entered.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Coverage {
    /// Any part of [`SHORTEST_PART`] bytes is found.
    AnyPart,
    /// The whole is found, and so are its start, its end and any long part.
    LongParts,
}

#[derive(Default)]
pub struct Index {
    texts: Vec<String>,
    windows: HashMap<Key, Vec<Window>>,
    /// By length: whether any window has it.
    has_width: [bool; SHORTEST_PART + 1],
}

/// A window's length, and its bytes in lower case.
type Key = (u8, [u8; SHORTEST_PART]);

#[derive(Clone, Copy)]
struct Window {
    text: usize,
    start: usize,
}

/// A stretch of the searched text that also stands in one of the index's texts.
#[derive(Clone)]
pub struct Match {
    /// Where it stands in the searched text.
    pub range: Range<usize>,
    /// The number of the index's text, in the order in which they were added, and where it starts in that.
    pub text: usize,
    pub offset: usize,
}

fn key(window: &[u8]) -> Key {
    let mut bytes = [0; SHORTEST_PART];
    bytes[..window.len()].copy_from_slice(window);
    (window.len() as u8, bytes)
}

impl Index {
    pub fn text(&self, number: usize) -> &[u8] {
        self.texts[number].as_bytes()
    }

    pub fn add(&mut self, text: String, coverage: Coverage) {
        let (lower, width) = (text.as_bytes().to_ascii_lowercase(), SHORTEST_PART.min(text.len()));
        let last = text.len() - width;
        let is_dense = coverage == Coverage::AnyPart && self.windows.len() < MOST_WINDOWS;
        let step = if is_dense { 1 } else { last.div_ceil(FEW_WINDOWS).max(1) };

        // However crowded its other windows are, the text can be found by this one.
        let crowd = |start: &usize| self.windows.get(&key(&lower[*start..start + width])).map_or(0, Vec::len);
        let rarest = (0..=last).min_by_key(crowd).unwrap_or_default();

        let starts = (0..last).step_by(step).chain([last]).filter(|&start| start != rarest).chain([rarest]);
        let pieces = short_pieces(&text).filter(|_| coverage == Coverage::AnyPart);
        for part in starts.map(|start| start..start + width).chain(pieces).filter(|it| it.len() >= SHORTEST_WHOLE) {
            let entries = self.windows.entry(key(&lower[part.clone()])).or_insert_with(|| Vec::with_capacity(1));
            if entries.len() < MOST_PER_WINDOW || part.start == rarest {
                entries.push(Window { text: self.texts.len(), start: part.start });
                self.has_width[part.len()] = true;
            }
        }
        self.texts.push(text);
    }

    /// The matches in `lower`, which is in lower case.
    pub fn matches(&self, lower: &[u8]) -> Vec<Match> {
        let widths: Vec<_> = (SHORTEST_WHOLE..=SHORTEST_PART).rev().filter(|&width| self.has_width[width]).collect();
        let mut found: Vec<Match> = Vec::new();
        for at in 0..lower.len() {
            for &width in &widths {
                let Some(entries) = lower.get(at..at + width).and_then(|it| self.windows.get(&key(it))) else {
                    continue;
                };
                for &window in entries {
                    let latest = found.last();
                    if latest.is_some_and(|latest| self.adds_nothing(window, at, latest)) {
                        continue;
                    }
                    let new = self.widened(window, width, lower, at);
                    if latest.is_none_or(|it| new.range.start < it.range.start || it.range.end < new.range.end) {
                        found.push(new);
                    }
                }
            }
        }
        found
    }

    /// Whether a window at `at` belongs to the latest match, or could at best lie inside it.
    fn adds_nothing(&self, window: Window, at: usize, latest: &Match) -> bool {
        let Match { range, text, offset } = latest;
        let is_same = *text == window.text && range.contains(&at) && offset + at - range.start == window.start;
        is_same || (range.start + window.start <= at && at + self.text(window.text).len() - window.start <= range.end)
    }

    fn widened(&self, Window { text, start }: Window, width: usize, lower: &[u8], at: usize) -> Match {
        let (own, is_equal) = (self.text(text), |(one, other): &(&u8, &u8)| one.eq_ignore_ascii_case(other));
        let after = lower[at..].iter().zip(&own[start..]).take_while(is_equal).count();
        // A short piece does not take in the separator before it.
        let before = match width {
            SHORTEST_PART => lower[..at].iter().rev().zip(own[..start].iter().rev()).take_while(is_equal).count(),
            _ => 0,
        };
        Match { range: at - before..at + after, text, offset: start - before }
    }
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
