//! Matches a text against a pattern's syntax tree, with nothing compiled.
//!
//! It carries the set of places in the text that the pattern so far can end at, so it never backtracks. That is slower
//! than a compiled pattern, and takes no memory to speak of, whatever the counts and classes.

use regex_syntax::hir::{Class, Hir, HirKind, Look, Repetition};

/// How many times a part of the pattern may be tried at a place in the text.
const MOST_STEPS: usize = 20_000_000;

/// Byte offsets, in order and each once.
type Places = Vec<usize>;

struct Walk<'t> {
    text: &'t str,
    steps_left: usize,
}

/// Whether the whole text matches. `None` if that takes too many steps.
pub(super) fn matches(tree: &Hir, text: &str) -> Option<bool> {
    let ends = Walk { text, steps_left: MOST_STEPS }.ends(tree, vec![0])?;
    Some(ends.last() == Some(&text.len()))
}

fn in_order(mut places: Places) -> Places {
    places.sort_unstable();
    places.dedup();
    places
}

impl Walk<'_> {
    /// Where a match of `tree` can end, if it starts at one of `starts`.
    fn ends(&mut self, tree: &Hir, mut starts: Places) -> Option<Places> {
        // Each visit allocates, which costs about as much as several places do.
        self.steps_left = self.steps_left.checked_sub(starts.len() + 4)?;
        let text = self.text;
        let advanced = |length_at: &dyn Fn(usize) -> Option<usize>| {
            Places::from_iter(starts.iter().filter_map(|&at| Some(at + length_at(at)?)))
        };

        Some(match tree.kind() {
            _ if starts.is_empty() => starts,
            HirKind::Empty => starts,
            HirKind::Look(Look::Start) => advanced(&|at| (at == 0).then_some(0)),
            HirKind::Look(_) => advanced(&|at| (at == text.len()).then_some(0)),
            HirKind::Literal(literal) => {
                advanced(&|at| text.as_bytes()[at..].starts_with(&literal.0).then_some(literal.0.len()))
            }
            HirKind::Class(class) => {
                advanced(&|at| text[at..].chars().next().filter(|it| has(class, *it)).map(char::len_utf8))
            }
            HirKind::Capture(capture) => self.ends(&capture.sub, starts)?,
            HirKind::Concat(parts) => {
                for part in parts {
                    starts = self.ends(part, starts)?;
                }
                starts
            }
            HirKind::Alternation(arms) => {
                let each = arms.iter().map(|arm| self.ends(arm, starts.clone()));
                in_order(each.collect::<Option<Vec<_>>>()?.concat())
            }
            HirKind::Repetition(repetition) => self.repeat(repetition, starts)?,
        })
    }

    fn repeat(&mut self, repetition: &Repetition, mut places: Places) -> Option<Places> {
        for _ in 0..repetition.min {
            let next = self.ends(&repetition.sub, places.clone())?;
            if next == places {
                break;
            }
            places = next;
        }

        // Past the least count, a place that fewer rounds have reached has nothing more to give.
        let mut reached = foldhash::HashSet::from_iter(places.iter().copied());
        for _ in repetition.min..repetition.max.unwrap_or(u32::MAX) {
            places = self.ends(&repetition.sub, places)?;
            places.retain(|at| reached.insert(*at));
            if places.is_empty() {
                break;
            }
        }
        Some(in_order(reached.into_iter().collect()))
    }
}

fn has(class: &Class, character: char) -> bool {
    match class {
        Class::Unicode(class) => {
            let first_not_below = class.ranges().partition_point(|range| range.end() < character);
            class.ranges().get(first_not_below).is_some_and(|range| range.start() <= character)
        }
        Class::Bytes(class) => {
            character.is_ascii() && class.iter().any(|range| (range.start()..=range.end()).contains(&(character as u8)))
        }
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    fn any_pattern(random: &mut Rng, depth: usize) -> String {
        let mut inner = || any_pattern(&mut random.fork(), depth - 1);
        let parts = if depth == 0 { [const { String::new() }; 2] } else { [inner(), inner()] };
        let count = ["", "?", "*", "+", "{2}", "{0,2}", "{2,3}", "{3,}"][random.usize(..8)];
        match random.usize(..if depth == 0 { 1 } else { 3 }) {
            0 => format!("(?:{}){count}", ["a", "é", "aé", "[aé]", "[^a]", ""][random.usize(..6)]),
            1 => format!("(?:{}){count}", parts.concat()),
            _ => format!("(?:{}){count}", parts.join("|")),
        }
    }

    #[test]
    fn it_agrees_with_a_compiled_pattern() {
        let (mut random, mut matched) = (Rng::with_seed(1), 0);
        for _ in 0..400 {
            let pattern = format!("^{}$", any_pattern(&mut random, 3));
            let (tree, regex) = (regex_syntax::parse(&pattern).unwrap(), regex::Regex::new(&pattern).unwrap());
            for _ in 0..30 {
                let text: String = (0..random.usize(..8)).map(|_| ['a', 'é', 'a', 'b'][random.usize(..4)]).collect();
                assert_eq!(super::matches(&tree, &text), Some(regex.is_match(&text)), "{text:?} by {pattern}");
                matched += usize::from(regex.is_match(&text));
            }
        }
        assert!(matched > 1000, "{matched}");
    }
}
