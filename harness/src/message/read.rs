//! Holds an XML tree to a message: the schema's validator does that, and this gives its results in the spec's terms.

use std::iter::Peekable;
use std::sync::LazyLock;

use super::{Record, Value};
use crate::schema::{self, DeclarationId, Found, Overlay, RuleId, Unjudged, Validated, ViolationKind};
use crate::spec::Message;
use crate::xml::{self, Element};

/// A violation, with its field and its rule.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Violation {
    /// A place in the message's outline.
    pub field: usize,
    pub kind: ViolationKind,
    pub rule: RuleId,
    pub offset: usize,
    pub detail: String,
}

/// A message that has been validated: what it holds, and what is wrong with it.
pub struct Reading<'d> {
    message: &'d Message,
    found: Vec<Found<'d>>,
    /// In the order of the text.
    pub violations: Vec<Violation>,
    /// Each rule that was broken more often than `violations` shows, and how much more.
    pub unlisted: Vec<(RuleId, usize)>,
}

/// Which of `candidates` the element is. One whose selector fits goes before one with none.
pub fn identify<'m>(candidates: impl Iterator<Item = &'m Message>, root: Element) -> Option<&'m Message> {
    let mut unselected = None;
    for message in candidates.filter(|message| message.def.root == root.name()) {
        let Some(selector) = &message.def.select else {
            unselected = unselected.or(Some(message));
            continue;
        };
        let value = value_at(root, &selector.at);
        if value.is_some_and(|value| selector.is.as_ref().is_none_or(|is| is.eq_ignore_ascii_case(xml::trim(value)))) {
            return Some(message);
        }
    }
    unselected
}

/// The text at a path such as `A/B` or `A/@c`.
fn value_at<'d>(root: Element<'d>, path: &str) -> Option<&'d str> {
    if let Some(name) = path.strip_prefix('@') {
        return root.attribute("", name);
    }
    let (elements, attribute) = path.split_once('@').map_or((path, None), |(elements, name)| (elements, Some(name)));
    let element = elements.split('/').filter(|step| !step.is_empty()).try_fold(root, Element::child)?;
    attribute.map_or(Some(element.text()), |name| element.attribute("", name))
}

/// If `root` stands in a SOAP envelope, that envelope's Header is held to the message's too.
pub fn read<'d>(message: &'d Message, root: Element<'d>) -> Reading<'d> {
    static NO_HEADER: LazyLock<xml::Document> = LazyLock::new(|| xml::parse("<Header/>").expect("it is well-formed"));

    let mut reading = Reading { message, found: Vec::new(), violations: Vec::new(), unlisted: Vec::new() };
    reading.add(message.root, root);
    if let Some((id, envelope)) = message.header.and_then(|id| Some((id, root.parent()?.parent()?))) {
        reading.add(id, envelope.child("Header").unwrap_or_else(|| NO_HEADER.root()));
        reading.violations.sort_by_key(|violation| violation.offset);
    }
    reading
}

impl<'d> Reading<'d> {
    #[inline]
    fn add(&mut self, top: DeclarationId, element: Element<'d>) {
        let mut validated = schema::validate(&self.message.schema, top, element);
        if self.found.is_empty() {
            std::mem::swap(&mut self.found, &mut validated.found);
        }
        self.found.append(&mut validated.found);
        if !validated.violations.is_empty() || validated.unjudged.is_some() {
            self.add_violations(top, validated);
        }
    }

    #[cold]
    fn add_violations(&mut self, top: DeclarationId, validated: Validated) {
        let message = self.message;
        let rule_of = |field: usize, kind| message.outline[field].constraint.rule(kind);
        self.unlisted.extend(validated.unlisted().filter_map(|(rule, count)| Some((rule?, count))));

        for schema::Violation { kind, rule, offset, declarations, detail, .. } in validated.violations {
            let field = message.index_at(top, &declarations);
            self.violations.push(Violation {
                field,
                kind,
                rule: rule.unwrap_or_else(|| rule_of(field, kind)),
                offset,
                detail,
            });
        }
        // A spec's types are never broken and its groups never ambiguous, so only a flood of wrong children leads here.
        let flood = |unjudged: Unjudged| {
            let kind = ViolationKind::Order;
            Violation { field: 0, kind, rule: rule_of(0, kind), offset: 0, detail: unjudged.to_string() }
        };
        self.violations.splice(..0, validated.unjudged.map(flood));
    }

    fn overlay(&self, found: &Found) -> &'d Overlay {
        self.message.schema[found.declaration].overlay.as_ref().expect("only a field with an overlay is found")
    }

    /// The trimmed text of a field outside any row, with its offset.
    pub fn value(&self, key: &str) -> Option<(&'d str, usize)> {
        let found = self.found.iter().find(|found| found.depth == 0 && self.overlay(found).key == key)?;
        Some((found.text, found.offset as usize))
    }

    /// Every value that was found, trimmed.
    pub fn record(&self) -> Record {
        self.record_at(0, &mut self.found.iter().peekable())
    }

    /// A record has its own values in the order of the spec, whatever that of the document, and then its rows.
    fn record_at<'f>(&self, depth: u32, rest: &mut Peekable<impl Iterator<Item = &'f Found<'d>>>) -> Record
    where
        'd: 'f,
    {
        let (mut values, mut groups) = (Vec::new(), Vec::<(&str, Vec<Record>)>::new());
        while let Some(found) = rest.next_if(|found| found.depth == depth) {
            let overlay = self.overlay(found);
            if overlay.has_own_values() {
                let row = self.record_at(depth + 1, rest);
                match groups.iter_mut().find(|(key, _)| *key == overlay.key) {
                    Some((_, rows)) => rows.push(row),
                    None => groups.push((&overlay.key, vec![row])),
                }
            } else if !overlay.key.is_empty() {
                let value = if overlay.is_leaf() { found.text.into() } else { Value::Present };
                values.push((found.declaration, overlay.read_as.as_ref().unwrap_or(&overlay.key).as_str(), value));
            }
        }

        values.sort_by_key(|(declaration, ..)| *declaration);
        let values = values.into_iter().map(|(_, key, value)| (key, value));
        values.chain(groups.into_iter().map(|(key, rows)| (key, Value::Rows(rows)))).collect()
    }
}
