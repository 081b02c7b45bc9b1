//! Applies what a spec lays over its declarations: conditions, blanks, and comparisons between rows.

use foldhash::HashSet;

use super::{Frame, Site, Validator};
use crate::schema::{Blank, Condition, Constraint, DeclarationId, Overlay, Presence, Slot, ViolationKind};
use crate::words::quote;
use crate::xml::{self, Element};

impl<'d> Validator<'d> {
    /// What its overlay asks of a field inside `parent`.
    #[inline(always)]
    pub(super) fn constraint(&mut self, id: DeclarationId, parent: Option<&Frame<'_, 'd>>) -> Option<&'d Constraint> {
        let overlay = self.schema[id].overlay.as_deref()?;
        Some(if overlay.variants.is_empty() {
            &overlay.constraint
        } else {
            self.conditional_constraint(overlay, parent)
        })
    }

    #[inline(never)]
    fn conditional_constraint(&mut self, overlay: &'d Overlay, parent: Option<&Frame<'_, 'd>>) -> &'d Constraint {
        'variants: for variant in &overlay.variants {
            for condition in &variant.conditions {
                if !condition.test.holds(self.tested_value(condition, parent)) {
                    continue 'variants;
                }
            }
            return &variant.constraint;
        }
        &overlay.constraint
    }

    #[inline(always)]
    fn tested_value(&mut self, condition: &Condition, parent: Option<&Frame<'_, 'd>>) -> Option<&'d str> {
        let anchor =
            std::iter::successors(parent, |frame| frame.parent).find(|it| it.type_id == condition.anchor)?.node;
        let subject = *condition.path.last()?;

        let place = subject.0 as usize % self.tested.len();
        match self.tested[place] {
            Some((id, offset, value)) if (id, offset) == (subject, anchor.offset()) => value,
            _ => {
                let value = self.value_at(anchor, &condition.path).map(|(text, _)| text);
                self.tested[place] = Some((subject, anchor.offset(), value));
                value
            }
        }
    }

    /// The text and offset of the field that `path` leads to, unless it is blank. A container counts if it is there.
    #[inline(never)]
    fn value_at(&self, mut node: Element<'d>, path: &[DeclarationId]) -> Option<(&'d str, usize)> {
        let mut found = (node.text(), node.offset());
        for declaration in path.iter().map(|&id| &self.schema[id]) {
            let is_it = |child: &Element| declaration.is_named(child.namespace(), child.name());
            match declaration.slot {
                Slot::Element if declaration.overlay.as_ref()?.is_floating => node = node.descendants().find(is_it)?,
                Slot::Element => node = node.children().find(is_it)?,
                Slot::Attribute => {
                    let (_, attribute) =
                        node.attributes().find(|(namespace, it)| declaration.is_named(namespace, it.name))?;
                    found = (&attribute.value, attribute.offset as usize);
                    break;
                }
                Slot::Text => {}
            }
            found = (node.text(), node.offset());
        }

        let is_leaf = self.schema[*path.last()?].overlay.as_ref()?.is_leaf();
        Some((xml::trim(found.0), found.1)).filter(|(text, _)| !text.is_empty() || !is_leaf)
    }

    #[inline]
    pub(super) fn is_forbidden(&mut self, site: Site<'_, 'd>) -> bool {
        let is_forbidden = site.constraint.is_some_and(|constraint| constraint.presence == Presence::Forbidden);
        if is_forbidden {
            self.report(site, ViolationKind::Forbidden, "does not belong in this message");
        }
        is_forbidden
    }

    /// A value that is blank, or that has to be.
    pub(super) fn check_blank(&mut self, site: Site<'_, 'd>, constraint: &Constraint, text: &str) {
        match (constraint.blank, constraint.presence) {
            _ if !text.is_empty() => {
                self.report(site, ViolationKind::NotEmpty, &format!("must be blank here, and is {}", quote(text)))
            }
            (Blank::Refused, Presence::Required) => self.report(site, ViolationKind::Empty, "is blank"),
            (Blank::Refused, _) => self.report(site, ViolationKind::EmptyOptional, "is blank"),
            (Blank::Allowed | Blank::Required, _) => {}
        }
    }

    /// Holds the rows of a repeating field against each other.
    pub(super) fn compare_rows(&mut self, parent: &Frame<'_, 'd>, rows: DeclarationId) {
        let (schema, declaration) = (self.schema, &self.schema[rows]);
        for path in declaration.overlay.iter().flat_map(|overlay| &overlay.compared) {
            let Some(field) = path.last().and_then(|&id| schema[id].overlay.as_ref()) else { continue };
            let mut earlier = HashSet::default();
            for node in parent.node.children().filter(|it| declaration.is_named(it.namespace(), it.name())) {
                let Some((text, offset)) = self.value_at(node, path) else { continue };
                let row =
                    Frame { node, declaration: rows, type_id: declaration.type_id, depth: 0, parent: Some(parent) };

                for (rule, [one, other]) in &field.clashes {
                    let partner = [(one, other), (other, one)].into_iter().find(|(own, _)| *own == text);
                    if let Some((_, partner)) = partner.filter(|(_, it)| earlier.contains(it.as_str())) {
                        let detail = format!("is {text:?} here and {partner:?} in an earlier row");
                        self.report_in_row(&row, path, offset, (ViolationKind::OwnRule, Some(*rule)), &detail);
                    }
                }
                if !earlier.insert(text) && field.is_unique {
                    self.report_in_row(
                        &row,
                        path,
                        offset,
                        (ViolationKind::Duplicate, None),
                        &format!("repeats {}", quote(text)),
                    );
                }
            }
        }
    }
}
