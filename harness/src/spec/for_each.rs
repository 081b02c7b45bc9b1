//! Repeats a scenario over its axes, by filling `{{axis}}` and `{{axis.key}}` in each of its texts.

use indexmap::IndexMap;

use super::rules::Pattern;
use super::script::Scenario;
use super::step::Step;
use super::term::{Names, Shaped, Term, Tests};

/// Each placeholder, with what takes its place.
type Fillings = [(String, String)];

impl Scenario {
    /// How many copies `expand` makes.
    pub(super) fn copies(&self) -> usize {
        self.for_each.values().fold(1, |copies, values| copies.saturating_mul(values.len()))
    }

    /// One copy for each combination of its axes, with the suffix for its id. An error is about an outcome in one.
    pub(super) fn expand(&self) -> Result<Vec<(String, Self)>, String> {
        let mut copies = vec![(String::new(), Self { for_each: IndexMap::new(), ..self.clone() })];
        for (axis, values) in &self.for_each {
            let filled = |(suffix, copy): &(String, Self), value: &String| {
                let (mut copy, name) = (copy.clone(), value.split(' ').next().unwrap_or_default());
                let keyed = value.split(' ').skip(1).filter_map(|word| word.split_once('='));
                let keyed = keyed.map(|(key, text)| (format!("{{{{{axis}.{key}}}}}"), text.replace('~', " ")));
                copy.fill(&Vec::from_iter([(format!("{{{{{axis}}}}}"), name.to_owned())].into_iter().chain(keyed)));
                (format!("{suffix}/{}", name.to_lowercase()), copy)
            };
            copies = copies.iter().flat_map(|copy| values.iter().map(|value| filled(copy, value))).collect();
        }

        // A placeholder looks like a code, and what fills it may be any outcome, such as `http:404`.
        let steps = copies.iter_mut().flat_map(|(_, copy)| &mut copy.steps);
        for pattern in steps.flat_map(|step| &mut step.proceed) {
            if let Pattern::Code(text) = pattern {
                *pattern = text.parse()?;
            }
        }
        Ok(copies)
    }
}

/// Something with texts in it.
trait Fill {
    fn fill(&mut self, fillings: &Fillings);
}

fn fill_all(parts: &mut [&mut dyn Fill], fillings: &Fillings) {
    parts.iter_mut().for_each(|part| part.fill(fillings));
}

impl Fill for String {
    fn fill(&mut self, fillings: &Fillings) {
        for (placeholder, text) in fillings {
            if self.contains(placeholder) {
                *self = self.replace(placeholder, text);
            }
        }
    }
}

impl<T: Fill> Fill for Option<T> {
    fn fill(&mut self, fillings: &Fillings) {
        self.iter_mut().for_each(|it| it.fill(fillings));
    }
}

impl<T: Fill> Fill for Vec<T> {
    fn fill(&mut self, fillings: &Fillings) {
        self.iter_mut().for_each(|it| it.fill(fillings));
    }
}

/// Keys are filled too.
impl<T: Fill> Fill for IndexMap<String, T> {
    fn fill(&mut self, fillings: &Fillings) {
        let filled = |(mut key, mut value): (String, T)| {
            fill_all(&mut [&mut key, &mut value], fillings);
            (key, value)
        };
        *self = std::mem::take(self).into_iter().map(filled).collect();
    }
}

impl Fill for Names {
    fn fill(&mut self, fillings: &Fillings) {
        self.0.fill(fillings);
    }
}

impl Fill for Pattern {
    fn fill(&mut self, fillings: &Fillings) {
        match self {
            Self::Code(code) => code.fill(fillings),
            Self::Fault(fault) => fill_all(&mut [&mut fault.code, &mut fault.text, &mut fault.detail], fillings),
            Self::Class(_) | Self::Http(_) => {}
        }
    }
}

impl<T: Fill> Fill for Term<T> {
    fn fill(&mut self, fillings: &Fillings) {
        match self {
            Self::Flag(_) => {}
            Self::Text(text) => text.fill(fillings),
            Self::Rows(rows) => rows.fill(fillings),
            Self::Table(table) => table.fill(fillings),
        }
    }
}

impl Fill for Shaped {
    fn fill(&mut self, fillings: &Fillings) {
        fill_all(&mut [&mut self.from, &mut self.insert], fillings);
    }
}

impl Fill for Tests {
    fn fill(&mut self, fillings: &Fillings) {
        let Self {
            is,
            not,
            one_of,
            contains,
            lacks,
            matches,
            has,
            count,
            unique,
            each,
            asserts,
            capture,
            constant,
            rule,
            ..
        } = self;
        fill_all(
            &mut [
                is, not, one_of, contains, lacks, matches, has, count, unique, each, asserts, capture, constant, rule,
            ],
            fillings,
        );
        self.days_after.iter_mut().for_each(|after| after.date.fill(fillings));
    }
}

impl Fill for Step {
    fn fill(&mut self, fillings: &Fillings) {
        let Step { operation, via, with, mutate, twice, expect, or, asserts, proceed, .. } = self;
        fill_all(&mut [operation, via, with, mutate, twice, expect, or, asserts, proceed], fillings);
        self.damage.iter_mut().for_each(|damage| damage.insert.fill(fillings));
        self.concurrent.iter_mut().for_each(|race| race.others.fill(fillings));
    }
}

impl Fill for Scenario {
    fn fill(&mut self, fillings: &Fillings) {
        fill_all(&mut [&mut self.covers, &mut self.given, &mut self.variables, &mut self.steps], fillings);
    }
}
