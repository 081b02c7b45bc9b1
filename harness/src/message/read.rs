//! Matches an XML tree to a message's fields, and finds every violation.

use std::collections::HashSet;

use super::{Record, Value};
use crate::spec::{Blank, Breach, Field, Flaw, Message, Need, Presence, RuleId, Slot, Spec, Test, quote};
use crate::xml::{self, Element};

const SCHEMA_INSTANCE: &str = "XMLSchema-instance";
/// Past this many, the violations of one rule are only counted. So harmless ones never crowd out an error.
const MOST_LISTED: usize = 10_000;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Violation {
    /// An index into the message's fields.
    pub field: usize,
    /// `None` if a rule of the field's type speaks for itself.
    pub breach: Option<Breach>,
    pub rule: RuleId,
    pub offset: usize,
    pub detail: String,
}

#[derive(Clone, Copy)]
struct Found<'d> {
    text: &'d str,
    offset: u32,
}

/// One occurrence of the root or of a repeating group.
#[derive(Clone, Copy)]
struct Row {
    scope: usize,
    /// Where its slots start: one for each field from `scope` on.
    slots: usize,
    outer: usize,
}

pub struct Reading<'d> {
    spec: &'d Spec,
    message: &'d Message,
    slots: Vec<Option<Found<'d>>>,
    rows: Vec<Row>,
    pub violations: Vec<Violation>,
    /// By rule: how often it was broken. Empty until one is.
    counts: Vec<usize>,
}

/// Which of `candidates` the element is. One whose selector fits goes before one with none.
pub fn identify<'m>(candidates: impl Iterator<Item = &'m Message>, root: Element) -> Option<&'m Message> {
    let mut unselected = None;
    for message in candidates.filter(|message| message.def.root == root.name()) {
        let Some(selector) = &message.def.select else {
            unselected = unselected.or(Some(message));
            continue;
        };
        let (path, attribute) = selector
            .at
            .bytes()
            .position(|byte| byte == b'@')
            .map_or((&*selector.at, None), |at| (&selector.at[..at], Some(&selector.at[at + 1..])));
        let element = if path.is_empty() {
            Some(root)
        } else {
            path.split('/').filter(|step| !step.is_empty()).try_fold(root, Element::child)
        };
        let value = element.and_then(|it| attribute.map_or(Some(it.text()), |name| it.attribute("", name)));
        if value.is_some_and(|value| selector.is.as_ref().is_none_or(|is| is.eq_ignore_ascii_case(xml::trim(value)))) {
            return Some(message);
        }
    }
    unselected
}

pub fn read<'d>(spec: &'d Spec, message: &'d Message, root: Element<'d>) -> Reading<'d> {
    let slots = Vec::with_capacity(message.fields.len() * 3 / 2);
    let mut reading =
        Reading { spec, message, slots, rows: Vec::with_capacity(8), violations: Vec::new(), counts: Vec::new() };
    let row = reading.open_row(0, 0);
    reading.bind(0, root, row);
    for row in 0..reading.rows.len() {
        reading.check_row(row);
    }
    reading.check_across_rows();
    reading.violations.sort_by_key(|violation| violation.offset);
    reading
}

impl Field {
    #[inline]
    fn is_named(&self, name: &str) -> bool {
        xml::same_name(self.name.as_bytes(), name.as_bytes()) || self.also_named.iter().any(|other| other == name)
    }
}

impl<'d> Reading<'d> {
    fn open_row(&mut self, scope: usize, outer: usize) -> usize {
        self.rows.push(Row { scope, slots: self.slots.len(), outer });
        self.slots.resize(self.slots.len() + self.message.fields[scope].end - scope, None);
        self.rows.len() - 1
    }

    #[inline(always)]
    fn slot(&self, field: usize, row: usize) -> usize {
        let row = self.rows[row];
        row.slots + field - row.scope
    }

    #[inline(always)]
    fn found(&self, field: usize, row: usize) -> Option<Found<'d>> {
        self.slots[self.slot(field, row)]
    }

    #[inline(always)]
    fn fill(&mut self, field: usize, row: usize, text: &'d str, offset: usize) {
        let slot = self.slot(field, row);
        self.slots[slot] = Some(Found { text: xml::trim(text), offset: offset as u32 });
    }

    #[cold]
    fn report(&mut self, field: usize, need: &Need, flaw: Flaw, offset: usize, detail: &str) {
        let (breach, rule) = match flaw {
            Flaw::Breach(breach) => (Some(breach), need.rule(breach)),
            Flaw::Rule(rule) => (None, rule),
        };
        self.counts.resize(self.spec.rules.len(), 0);
        self.counts[rule] += 1;
        if self.counts[rule] <= MOST_LISTED {
            let detail = format!("{} {detail}", self.message.label(field));
            self.violations.push(Violation { field, breach, rule, offset, detail });
        }
    }

    /// Each rule that was broken, with how many more times than `violations` shows.
    pub fn unlisted(&self) -> impl Iterator<Item = (RuleId, usize)> {
        self.counts.iter().map(|count| count.saturating_sub(MOST_LISTED)).enumerate()
    }

    fn breach(&mut self, field: usize, breach: Breach, offset: usize, detail: &str) {
        self.report(field, &self.message.fields[field].need, Flaw::Breach(breach), offset, detail);
    }

    #[inline(always)]
    fn bind(&mut self, index: usize, element: Element<'d>, row: usize) {
        let field = &self.message.fields[index];
        self.fill(index, row, element.text(), element.offset());
        if !xml::same_name(element.namespace().as_bytes(), field.namespace.as_bytes()) && !self.message.def.any_root {
            self.report_namespace(index, element);
        }
        if !(field.is_leaf() && element.is_bare()) {
            self.bind_content(index, element, row);
        }
    }

    #[cold]
    fn report_namespace(&mut self, index: usize, element: Element) {
        let detail =
            format!("is in namespace {:?}, not {:?}", element.namespace(), self.message.fields[index].namespace);
        self.breach(index, Breach::Namespace, element.offset(), &detail);
    }

    fn bind_content(&mut self, index: usize, element: Element<'d>, row: usize) {
        let fields = &self.message.fields;
        let (field, mut next) = (&fields[index], 0);
        // Children mostly come in the spec's order, so the search starts after the last one that was found.
        let mut child = |slot, name| {
            let fits =
                |at: &usize| fields[field.children[*at]].slot == slot && fields[field.children[*at]].is_named(name);
            let at = (next..field.children.len()).find(fits).or_else(|| (0..next).find(fits))?;
            next = at + 1;
            Some(field.children[at])
        };
        for (namespace, attribute) in element.attributes() {
            let offset = attribute.offset as usize;
            match child(Slot::Attribute, attribute.name).filter(|_| namespace.is_empty()) {
                Some(child) => self.fill(child, row, &attribute.value, offset),
                None if namespace.ends_with(SCHEMA_INSTANCE) => {}
                None => self.breach(index, Breach::Unexpected, offset, &format!("has no attribute {}", attribute.name)),
            }
        }
        match field.text_child {
            Some(child) => self.fill(child, row, element.text(), element.offset()),
            None if field.is_leaf() || xml::trim(element.text()).is_empty() => {}
            None => self.breach(index, Breach::Unexpected, element.offset(), "holds text, where only elements belong"),
        }
        for inner in element.children() {
            match child(Slot::Element, inner.name()) {
                Some(child) => self.bind_child(child, inner, row),
                None => self.bind_stray(index, inner, row),
            }
        }
    }

    #[inline(always)]
    fn bind_child(&mut self, index: usize, element: Element<'d>, mut row: usize) {
        let is_again = self.found(index, row).is_some();
        if self.message.fields[index].repeats {
            if !is_again {
                self.fill(index, row, "", element.offset());
            }
            row = self.open_row(index, row);
        } else if is_again {
            return self.breach(index, Breach::Repeated, element.offset(), "appears more than once");
        }
        self.bind(index, element, row);
    }

    /// An element that is not a child of `parent`: a field that may stand anywhere, or else unexpected.
    #[cold]
    fn bind_stray(&mut self, parent: usize, element: Element<'d>, row: usize) {
        let fields = &self.message.fields;
        let wanderer = |name: &str| {
            let encloses = |field: &Field| (field.parent..fields[field.parent].end).contains(&parent);
            fields.iter().position(|field| field.anywhere && field.is_named(name) && encloses(field))
        };
        if wanderer(element.name()).is_none() {
            self.breach(parent, Breach::Unexpected, element.offset(), &format!("has no element {}", element.name()));
        }
        for element in std::iter::once(element).chain(element.descendants()) {
            if let Some(index) = wanderer(element.name()) {
                let row = self.row_of(index, row);
                self.fill(index, row, element.text(), element.offset());
            }
        }
    }

    /// The row, at or around `row`, that holds `field`.
    fn row_of(&self, field: usize, mut row: usize) -> usize {
        while row > 0 && self.rows[row].scope != self.message.fields[field].scope {
            row = self.rows[row].outer;
        }
        row
    }

    /// A container counts as having a value when it is there.
    fn given(&self, field: usize, row: usize) -> Option<&'d str> {
        let found = self.found(field, self.row_of(field, row))?;
        Some(found.text).filter(|text| !text.is_empty() || !self.message.fields[field].is_leaf())
    }

    #[inline(always)]
    fn need(&self, field: &'d Field, row: usize) -> &'d Need {
        if field.variants.is_empty() { &field.need } else { self.conditional_need(field, row) }
    }

    fn conditional_need(&self, field: &'d Field, row: usize) -> &'d Need {
        let holds = |(other, test): &(usize, Test)| test.holds(self.given(*other, row));
        field.variants.iter().find(|variant| variant.conditions.iter().all(holds)).map_or(&field.need, |it| &it.need)
    }

    fn check_row(&mut self, row: usize) {
        let (fields, scope) = (&self.message.fields, self.rows[row].scope);
        let (mut index, end, slots) = (scope + 1, fields[scope].end, self.rows[row].slots);
        while index < end {
            let field = &fields[index];
            let need = self.need(field, row);
            let found = self.slots[slots + index - scope];
            let is_sound = |text: &str| match self.spec.type_of(need) {
                None => true,
                Some(_) if text.is_empty() => need.blank != Blank::Refused,
                Some(value_type) => need.blank != Blank::Required && value_type.surely_accepts(text),
            };
            match found {
                Some(found) if need.presence != Presence::Forbidden && is_sound(found.text) => {}
                Some(found) => self.check_found(index, need, found),
                None if need.presence == Presence::Required => {
                    let offset = self.found(field.parent, row).map_or(0, |parent| parent.offset as usize);
                    self.report(index, need, Flaw::Breach(Breach::Missing), offset, "is missing");
                }
                None => {}
            }
            let has_own_children = found.is_some() && !field.repeats && need.presence != Presence::Forbidden;
            index = if has_own_children { index + 1 } else { field.end };
        }
    }

    #[inline(never)]
    fn check_found(&mut self, index: usize, need: &Need, found: Found) {
        let spec = self.spec;
        let mut report = |flaw, detail: &str| self.report(index, need, flaw, found.offset as usize, detail);
        if need.presence == Presence::Forbidden {
            return report(Flaw::Breach(Breach::Forbidden), "does not belong in this message");
        }
        let Some(value_type) = spec.type_of(need) else { return };
        match (found.text.is_empty(), need.blank) {
            (true, Blank::Refused) if need.presence == Presence::Required => {
                report(Flaw::Breach(Breach::Empty), "is blank")
            }
            (true, Blank::Refused) => report(Flaw::Breach(Breach::EmptyOptional), "is blank"),
            (true, _) => {}
            (false, Blank::Required) => {
                report(Flaw::Breach(Breach::NotEmpty), &format!("must be blank here, and is {}", quote(found.text)));
            }
            (false, _) => value_type.check(found.text, &mut |flaw, detail| report(flaw, &detail)),
        }
    }

    /// The checks that compare one row with the others.
    fn check_across_rows(&mut self) {
        if self.rows.len() < 3 {
            return;
        }
        for &index in &self.message.compared_across_rows {
            let field = &self.message.fields[index];
            if self.rows.iter().filter(|row| row.scope == field.scope).count() < 2 {
                continue;
            }
            let mut earlier = HashSet::new();
            for row in 0..self.rows.len() {
                let Row { scope, outer, .. } = self.rows[row];
                let found = (scope == field.scope).then(|| self.found(index, row)).flatten();
                let Some(Found { text, offset }) = found.filter(|found| !found.text.is_empty()) else { continue };
                let need = self.need(field, row);
                for (rule, [one, other]) in &field.clashes {
                    let partner = [(one, other), (other, one)].into_iter().find(|(own, _)| *own == text);
                    if let Some((_, partner)) = partner.filter(|(_, it)| earlier.contains(&(outer, it.as_str()))) {
                        let detail = format!("is {text:?} here and {partner:?} in an earlier row");
                        self.report(index, need, Flaw::Rule(*rule), offset as usize, &detail);
                    }
                }
                if !earlier.insert((outer, text)) && field.unique {
                    let detail = format!("repeats {}", quote(text));
                    self.report(index, need, Flaw::Breach(Breach::Duplicate), offset as usize, &detail);
                }
            }
        }
    }

    /// The trimmed text of a field outside any group, with its offset.
    pub fn value(&self, key: &str) -> Option<(&'d str, usize)> {
        let index = self.message.index_of(key).filter(|&index| self.message.fields[index].scope == 0)?;
        self.found(index, 0).map(|found| (found.text, found.offset as usize))
    }

    /// Every value that was found, trimmed.
    pub fn record(&self) -> Record {
        self.record_of(&mut 0)
    }

    /// Rows are in document order, so the rows inside one follow it directly.
    fn record_of(&self, next: &mut usize) -> Record {
        let (row, fields) = (*next, &self.message.fields);
        let scope = self.rows[row].scope;
        let own = (scope + 1..fields[scope].end).filter(|&index| fields[index].scope == scope);
        let value = |index: usize| {
            let (field, found) = (&fields[index], self.found(index, row)?);
            Some((
                field.read_as.as_ref().unwrap_or(&field.key).as_str(),
                if field.is_leaf() { found.text.into() } else { Value::Present },
            ))
        };
        let mut groups: Vec<(&str, Vec<Record>)> = Vec::new();
        *next += 1;
        while let Some(inner) = self.rows.get(*next).filter(|inner| inner.outer == row) {
            let (key, record) = (fields[inner.scope].key.as_str(), self.record_of(next));
            match groups.iter_mut().find(|(group, _)| *group == key) {
                Some((_, rows)) => rows.push(record),
                None => groups.push((key, vec![record])),
            }
        }
        own.filter_map(value).chain(groups.into_iter().map(|(key, rows)| (key, Value::Rows(rows)))).collect()
    }
}
