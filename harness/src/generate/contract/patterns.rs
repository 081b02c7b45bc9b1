//! Texts that match a pattern.

use fastrand::Rng;
use regex_syntax::hir::{Class, Hir, HirKind};

use crate::schema::{Pattern, Schema, SimpleType};
use crate::xml::is_xml_char;

/// No text is made longer than this, whatever its pattern demands.
const LONGEST: usize = 20_000;
/// How many texts are drawn before a type is given up. Its other facets may refuse most.
const TRIES: usize = 24;
/// How often an open repetition goes round, where no length is aimed at.
const USUAL_REPEATS: u32 = 6;

/// What kind of text to draw.
#[derive(Clone, Copy, Default)]
pub struct Aim {
    /// In characters. Repetitions go round as often as brings it nearest.
    pub length: Option<usize>,
    /// Any character that the pattern allows, and not only letters and digits where it allows those.
    pub is_wild: bool,
}

struct Drawing<'d> {
    random: &'d mut Rng,
    aim: Aim,
    text: String,
    /// How many characters the repetitions may still add to the least that the pattern needs.
    spare: usize,
}

/// A valid text for a type that has a pattern. With a length to aim at, only one of that length will do.
pub fn draw(schema: &Schema, simple: &SimpleType, aim: Aim, random: &mut Rng) -> Option<String> {
    let usual = (simple.min_length.is_some() || simple.max_length.is_some_and(|max| max < 12))
        .then(|| simple.min_length.unwrap_or(0).max(simple.max_length.unwrap_or(8).min(8)));
    (0..TRIES).find_map(|attempt| {
        let pattern = &simple.patterns[attempt % simple.patterns.len().max(1)..].first()?;
        let length = aim.length.or(usual.filter(|_| attempt % 3 != 2));
        let text = matching(pattern, Aim { length, ..aim }, random)?;
        let is_long_enough =
            aim.length.map_or(!text.is_empty() || attempt + 1 == TRIES, |it| text.chars().count() == it);
        (is_long_enough && simple.allows(schema, &text)).then_some(text)
    })
}

/// A text that one pattern matches, whatever else its type says.
pub fn matching(pattern: &Pattern, aim: Aim, random: &mut Rng) -> Option<String> {
    let tree = pattern.tree(true).filter(|tree| !aim.is_wild && tree.properties().minimum_len().is_some());
    let tree = tree.or_else(|| pattern.tree(false))?;
    let spare =
        aim.length.map_or(LONGEST, |length| length.saturating_sub(tree.properties().minimum_len().unwrap_or(0)));
    let mut drawing = Drawing { random, aim, text: String::new(), spare };
    drawing.add(tree).map(|()| drawing.text)
}

impl Drawing<'_> {
    fn add(&mut self, tree: &Hir) -> Option<()> {
        match tree.kind() {
            _ if self.text.len() > LONGEST => return None,
            HirKind::Empty | HirKind::Look(_) => {}
            HirKind::Literal(literal) => self.text.push_str(str::from_utf8(&literal.0).ok()?),
            HirKind::Class(Class::Unicode(class)) => {
                let character = self.pick(&Vec::from_iter(class.iter().map(|range| (range.start(), range.end()))))?;
                self.text.push(character);
            }
            HirKind::Class(Class::Bytes(_)) => return None,
            HirKind::Capture(capture) => self.add(&capture.sub)?,
            HirKind::Concat(parts) => parts.iter().try_for_each(|part| self.add(part))?,
            HirKind::Alternation(arms) => {
                let arm = &arms[self.random.usize(..arms.len())];
                self.add(arm)?;
            }
            HirKind::Repetition(repetition) => {
                let each = repetition.sub.properties().minimum_len().unwrap_or(LONGEST).max(1);
                let room = repetition.max.map_or(u32::MAX, |max| max - repetition.min).min((self.spare / each) as u32);
                let more = if self.aim.length.is_some() { room } else { self.random.u32(0..=room.min(USUAL_REPEATS)) };
                self.spare -= more as usize * each;
                (0..repetition.min.saturating_add(more).min(LONGEST as u32))
                    .try_for_each(|_| self.add(&repetition.sub))?;
            }
        }
        Some(())
    }

    fn pick(&mut self, ranges: &[(char, char)]) -> Option<char> {
        let has = |character: &char| ranges.iter().any(|(first, last)| (first..=last).contains(&character));
        let kinds: &[_] = if self.aim.is_wild { &[] } else { &['A'..='Z', 'a'..='z', '1'..='9', '!'..='~'] };
        for kind in kinds {
            if let Some(character) = self.random.choice(Vec::from_iter(kind.clone().filter(has))) {
                return Some(character);
            }
        }

        let is_fit =
            |character: &char| is_xml_char(*character) && (!character.is_control() || character.is_whitespace());
        (0..TRIES).find_map(|_| {
            let (first, last) = *self.random.choice(ranges)?;
            Some(self.random.char(first..=last)).filter(is_fit)
        })
    }
}
