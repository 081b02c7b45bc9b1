//! Turns what is wrong into a violation, with its path, its rule and its sentence.

use foldhash::HashMap;

use super::{Frame, Site, Unjudged, Validator};
use crate::schema::simple::Fault;
use crate::schema::{DeclarationId, RuleId, Schema, SimpleType, Slot, Violation, ViolationKind, XSI_NAMESPACE};
use crate::words::{either, quote};
use crate::xml::{self, Element};

impl<'f, 'd> Frame<'f, 'd> {
    /// The element itself, under what its overlay always asks.
    pub(super) fn site(&'f self, schema: &'d Schema) -> Site<'f, 'd> {
        let constraint = schema[self.declaration].overlay.as_ref().map(|overlay| &overlay.constraint);
        Site { frame: self, member: None, offset: self.node.offset(), constraint }
    }

    /// A frame for a child that is only to be reported.
    pub(super) fn inner(&'f self, node: Element<'d>, declaration: DeclarationId) -> Self {
        Self { node, declaration, parent: Some(self), ..*self }
    }
}

impl<'d> Validator<'d> {
    #[cold]
    pub(super) fn report(&mut self, site: Site<'_, 'd>, kind: ViolationKind, detail: &str) {
        self.add(site, (kind, site.constraint.map(|constraint| constraint.rule(kind))), detail);
    }

    #[cold]
    pub(super) fn report_element(&mut self, frame: &Frame<'_, 'd>, kind: ViolationKind, detail: &str) {
        self.report(frame.site(self.schema), kind, detail);
    }

    /// About an element, at the place of something in it.
    #[cold]
    pub(super) fn report_at(&mut self, frame: &Frame<'_, 'd>, offset: usize, kind: ViolationKind, detail: &str) {
        self.report(Site { offset, ..frame.site(self.schema) }, kind, detail);
    }

    #[cold]
    pub(super) fn report_namespace(&mut self, frame: &Frame<'_, 'd>, right: &str) {
        let detail = format!("is in namespace {:?}, not {right:?}", frame.node.namespace());
        self.report_element(frame, ViolationKind::Namespace, &detail);
    }

    /// About a root, or an element under a strict wildcard, that has neither a declaration nor a known `xsi:type`.
    #[cold]
    pub(super) fn report_undeclared(&mut self, node: Element<'d>, parent: Option<&Frame<'_, 'd>>) {
        let (schema, declaration) = (self.schema, DeclarationId::UNDECLARED);
        let (kind, detail) = match (node.attribute(XSI_NAMESPACE, "type"), schema.global_elements.0.get(node.name())) {
            (Some(name), _) => (ViolationKind::Type, unknown_type(xml::trim(name))),
            (None, Some(namesakes)) => {
                let right = either(namesakes.iter().map(|(namespace, _)| namespace));
                (ViolationKind::Namespace, format!("is in namespace {:?}, not {right:?}", node.namespace()))
            }
            (None, None) => (ViolationKind::Unexpected, "is not an element that the schema declares".into()),
        };

        let frame = Frame { node, declaration, type_id: schema[declaration].type_id, depth: 0, parent };
        match parent {
            Some(_) => self.report_under_wildcard(frame.site(schema), kind, &detail),
            None => self.report_element(&frame, kind, &detail),
        }
    }

    /// About something undeclared under a strict wildcard. These are counted apart, so that a large `XmlNode` leaves
    /// room in the list for the violations after it.
    #[cold]
    pub(super) fn report_under_wildcard(&mut self, site: Site<'_, 'd>, kind: ViolationKind, detail: &str) {
        if !self.is_muted && self.result.undeclared_count.add(self.result.listed_bytes) {
            let violation = self.violation(site, (kind, site.constraint.map(|it| it.rule(kind))), detail);
            self.result.violations.push(Violation { is_undeclared_under_wildcard: true, ..violation });
        }
    }

    #[cold]
    pub(super) fn report_faults(&mut self, site: Site<'_, 'd>, simple: &SimpleType, text: &str, faults: Vec<Fault>) {
        if simple.patterns.iter().any(|pattern| pattern.is_too_large_for(text)) {
            return self.give_up(site, |path| Unjudged::TooComplex { path, what: "its pattern" });
        }
        for Fault { kind, rule, detail } in faults {
            self.add(site, (kind, rule.or(site.constraint.map(|constraint| constraint.rule(kind)))), &detail);
        }
    }

    /// About the field that `path` leads to from a row. With no rule, its constraint gives one.
    #[cold]
    pub(super) fn report_in_row(
        &mut self,
        row: &Frame<'_, 'd>,
        path: &[DeclarationId],
        offset: usize,
        (kind, rule): (ViolationKind, Option<RuleId>),
        detail: &str,
    ) {
        let inner =
            |id: DeclarationId| row.node.children().find(|it| self.schema[id].is_named(it.namespace(), it.name()));
        match path {
            [first, _, ..] => {
                if let Some(node) = inner(*first) {
                    self.report_in_row(&row.inner(node, *first), &path[1..], offset, (kind, rule), detail);
                }
            }
            [field] => {
                let site = self.site_of(row, *field, offset);
                self.add(site, (kind, rule.or(site.constraint.map(|it| it.rule(kind)))), detail);
            }
            [] => {}
        }
    }

    #[cold]
    pub(super) fn give_up(&mut self, site: Site<'_, 'd>, why: impl FnOnce(String) -> Unjudged) {
        if self.result.unjudged.is_none() {
            self.result.unjudged = Some(why(self.path_of(site)));
        }
    }

    fn add(&mut self, site: Site<'_, 'd>, (kind, rule): (ViolationKind, Option<RuleId>), detail: &str) {
        if !self.is_muted && self.has_room_for(rule) {
            let violation = self.violation(site, (kind, rule), detail);
            self.result.violations.push(violation);
        }
    }

    fn violation(
        &mut self,
        site: Site<'_, 'd>,
        (kind, rule): (ViolationKind, Option<RuleId>),
        detail: &str,
    ) -> Violation {
        let frames = std::iter::successors(Some(site.frame), |frame| frame.parent).filter(|it| it.parent.is_some());
        let mut declarations: Vec<_> = site.member.into_iter().chain(frames.map(|frame| frame.declaration)).collect();
        declarations.reverse();
        let (path, detail) = (self.path_of(site), format!("{} {detail}", self.label(site)));
        self.result.listed_bytes += path.len() + detail.len();
        Violation { kind, rule, offset: site.offset, path, declarations, detail, is_undeclared_under_wildcard: false }
    }

    /// Counts one more violation of a rule, and says whether it is to be listed too.
    pub(super) fn has_room_for(&mut self, rule: Option<RuleId>) -> bool {
        self.result.counts.entry(rule).or_default().add(self.result.listed_bytes)
    }

    /// A place as a guide would name it: `FIRSTNAME`, or `ITEM/@SKU`.
    fn label(&self, site: Site) -> String {
        let declaration = &self.schema[site.frame.declaration];
        let element = if declaration.is_lenient { &declaration.name.local } else { site.frame.node.name() };
        match site.member.map(|id| &self.schema[id]) {
            Some(member) if member.slot == Slot::Element => member.name.local.clone(),
            Some(member) if member.slot == Slot::Attribute => format!("{element}/@{}", member.name.local),
            _ => element.to_owned(),
        }
    }

    fn path_of(&mut self, site: Site<'_, 'd>) -> String {
        let path = self.path_to(site.frame.node);
        match site.member.map(|id| &self.schema[id]) {
            Some(member) if member.slot == Slot::Element => format!("{path}/{}", member.name.local),
            Some(member) if member.slot == Slot::Attribute => format!("{path}/@{}", member.name.local),
            _ => path,
        }
    }

    pub(super) fn path_to(&mut self, node: Element) -> String {
        let Some(parent) = node.parent() else { return format!("/{}", node.name()) };

        // All of an element's children are numbered at once, so that many violations among them cost one pass.
        let positions = self.positions.get_or_insert_default();
        if !positions.contains_key(&node.offset()) {
            let mut by_name: HashMap<_, Vec<_>> = HashMap::default();
            parent.children().for_each(|child| by_name.entry(child.name()).or_default().push(child.offset()));
            for namesakes in by_name.into_values() {
                let first = usize::from(namesakes.len() > 1);
                positions.extend(namesakes.into_iter().zip(first..));
            }
        }
        match positions[&node.offset()] {
            0 => format!("{}/{}", self.path_to(parent), node.name()),
            position => format!("{}/{}[{position}]", self.path_to(parent), node.name()),
        }
    }
}

pub(super) fn unknown_type(name: &str) -> String {
    format!("has xsi:type {}, which is no type of the schema", quote(name))
}
