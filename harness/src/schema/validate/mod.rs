//! Walks a document beside its schema, once, and finds every violation.
//!
//! This file takes each element: its actual type, nil, attributes and text. `children` matches what is inside it,
//! `undeclared` takes what no type lists, `quick` spares it what is plainly valid, `conditions` applies a spec's
//! overlay, `identity` keeps IDs and keys, and `report` words what is wrong. They share the state in `validator`, and
//! the result is `validated`.

mod children;
mod conditions;
mod identity;
mod identity_state;
mod quick;
mod report;
mod undeclared;
mod validated;
mod validator;

pub use validated::{Found, Unjudged, Validated};

use self::validator::{Frame, Site, Validator};
use super::components::{Preset, Process};
use super::content::MOST_STEPS;
use super::simple::Context;
use super::{
    AttributeUse, Blank, Body, Complex, DeclarationId, Presence, Schema, Text, TypeId, ViolationKind, XSI_NAMESPACE,
};
use crate::words::quote;
use crate::xml::{self, Element};

/// Holds an element to a declaration, whatever its name.
pub fn validate<'d>(schema: &'d Schema, declaration: DeclarationId, root: Element<'d>) -> Validated<'d> {
    let mut validator = Validator::new(schema);
    if schema[declaration].overlay.is_some() {
        validator.result.found.reserve(32);
    }
    validator.element(declaration, root, None);
    validator.finish()
}

/// Holds an element to the global declaration of its name.
pub fn validate_root<'d>(schema: &'d Schema, root: Element<'d>) -> Validated<'d> {
    let mut validator = Validator::new(schema);
    validator.undeclared(Process::Strict, root, None);
    validator.finish()
}

impl<'d> Validator<'d> {
    fn new(schema: &'d Schema) -> Self {
        let (result, tested) = Default::default();
        Self {
            schema,
            result,
            is_muted: false,
            steps_left: MOST_STEPS,
            doubt: None,
            tested,
            identities: None,
            positions: None,
        }
    }

    fn finish(mut self) -> Validated<'d> {
        self.check_references();
        self.result.violations.sort_by_key(|violation| violation.offset);
        self.result
    }

    /// Most elements of a spec's message are a valid text and nothing else. They are settled here, with no frame of
    /// their own. Whatever is in doubt goes on to `element`.
    #[inline(always)]
    fn leaf_or_element(&mut self, id: DeclarationId, node: Element<'d>, parent: &Frame<'_, 'd>) {
        let (declaration, text) = (&self.schema[id], node.text());
        let is_plain = declaration.is_lenient
            && node.is_bare()
            && xml::same_name(node.namespace().as_bytes(), declaration.name.namespace.as_bytes());
        if !(is_plain && self.takes_plainly(id, text, node.offset(), parent)) {
            self.element(id, node, Some(parent));
        }
    }

    /// Notes a field of a spec if its text is sure to be valid, and says whether it did.
    #[inline(always)]
    fn takes_plainly(&mut self, id: DeclarationId, text: &'d str, offset: usize, parent: &Frame<'_, 'd>) -> bool {
        let Some(constraint) = self.constraint(id, Some(parent)) else { return false };
        let Some(simple) = constraint.type_id.and_then(|it| self.schema.simple(it)) else { return false };
        let text = xml::trim(text);
        let is_valid = constraint.presence != Presence::Forbidden
            && match text.is_empty() {
                true => constraint.blank != Blank::Refused,
                false => constraint.blank != Blank::Required && simple.surely_allows(text),
            };
        if is_valid {
            self.result.found.push(Found { declaration: id, depth: parent.depth, offset: offset as u32, text });
        }
        is_valid
    }

    fn element(&mut self, id: DeclarationId, node: Element<'d>, parent: Option<&Frame<'_, 'd>>) {
        let (declaration, depth) = (&self.schema[id], parent.map_or(0, |parent| parent.depth));
        if !declaration.is_lenient && self.is_plainly_valid(id, node) {
            return;
        }

        let mut frame = Frame { node, declaration: id, type_id: declaration.type_id, depth, parent };
        let constraint = self.constraint(id, parent);
        if let Some(overlay) = &declaration.overlay {
            self.note(id, depth, node.offset(), node.text());
            frame.depth += u32::from(overlay.has_own_values());
            if !xml::same_name(node.namespace().as_bytes(), declaration.name.namespace.as_bytes())
                && !overlay.in_any_namespace
            {
                self.report_namespace(&frame, &declaration.name.namespace);
            }
        }
        if !declaration.is_lenient {
            let Some(type_id) = self.actual_type(&frame) else { return };
            frame.type_id = type_id;
        }

        let (site, was_muted) =
            (Site { frame: &frame, member: None, offset: node.offset(), constraint }, self.is_muted);
        self.is_muted |= self.is_forbidden(site);
        if declaration.identities.is_empty() {
            self.content(site);
        } else {
            self.within_identities(&frame, |validator| validator.content(site));
        }
        self.is_muted = was_muted;
    }

    #[inline(never)]
    fn is_plainly_valid(&mut self, id: DeclarationId, node: Element<'d>) -> bool {
        let may_look = !self.is_within_identities() && self.doubt.is_none_or(|it| !node.holds(it));
        may_look && quick::look(self.schema, id, node).map_err(|doubt| self.doubt = Some(doubt)).is_ok()
    }

    #[inline]
    fn note(&mut self, declaration: DeclarationId, depth: u32, offset: usize, text: &'d str) {
        self.result.found.push(Found { declaration, depth, offset: offset as u32, text: xml::trim(text) });
    }

    /// The type that an element's `xsi:type` names, if the schema has it.
    fn named_type(&self, node: Element) -> Option<TypeId> {
        let (prefix, local) = xml::split_name(xml::trim(node.attribute(XSI_NAMESPACE, "type")?))?;
        self.schema.global_types.get(node.resolve(prefix)?, local)
    }

    /// The type that `xsi:type` names, or else the declared one. `None` if its content cannot be judged by either.
    fn actual_type(&mut self, frame: &Frame<'_, 'd>) -> Option<TypeId> {
        let (schema, declaration) = (self.schema, &self.schema[frame.declaration]);
        let named = frame.node.attribute(XSI_NAMESPACE, "type").map(xml::trim);
        let found = named.and_then(|_| self.named_type(frame.node));
        if found.is_none() && named.is_some_and(|it| self.has_toolkit_type(frame, it)) {
            return None;
        }
        let mut refuse = |detail: String| {
            self.report_element(frame, ViolationKind::Type, &detail);
            None
        };
        if declaration.is_abstract {
            return refuse("is abstract, so a member of its substitution group must stand in its place".into());
        }

        let mut actual = declaration.type_id;
        // A broken type has lost its base, and is reported as broken when its content is reached.
        let is_broken = |id: TypeId| matches!(schema[id].body, Body::Broken(_));
        if let Some(name) = named.filter(|_| !is_broken(actual)) {
            let Some(found) = found else { return refuse(report::unknown_type(name)) };
            match schema.derivation(found, actual) {
                _ if is_broken(found) => {}
                None => {
                    return refuse(format!(
                        "has xsi:type {}, which is not derived from its declared type",
                        quote(name)
                    ));
                }
                Some(ways) if ways.overlaps(declaration.block.with(schema.block_of(actual))) => {
                    return refuse(format!("has xsi:type {}, which its declaration or type blocks", quote(name)));
                }
                Some(_) => {}
            }
            actual = found;
        }
        if schema.complex(actual).is_some_and(|complex| complex.is_abstract) {
            return refuse("has an abstract type, so xsi:type must name one that is derived from it".into());
        }
        Some(actual)
    }

    #[inline]
    fn content(&mut self, site: Site<'_, 'd>) {
        let (frame, node, declaration) = (site.frame, site.frame.node, &self.schema[site.frame.declaration]);
        match &self.schema[frame.type_id].body {
            Body::Simple(_) if node.is_bare() => self.text(site, frame.type_id),
            Body::Simple(_) => {
                self.attributes(frame, None);
                if declaration.is_lenient || !self.is_nil(frame) {
                    self.children(frame, None);
                    if declaration.is_lenient || !node.has_children() {
                        self.text(site, frame.type_id);
                    }
                }
            }
            Body::Complex(complex) => {
                self.attributes(frame, Some(complex));
                if declaration.is_lenient || !self.is_nil(frame) {
                    self.text_of_complex(site, complex);
                    self.children(frame, complex.particle.as_ref());
                }
            }
            Body::Broken(cause) => self.give_up(site, |path| Unjudged::BrokenType { path, cause: cause.clone() }),
        }
    }

    fn is_nil(&mut self, frame: &Frame<'_, 'd>) -> bool {
        let (node, declaration) = (frame.node, &self.schema[frame.declaration]);
        let Some(nil) = node.attribute(XSI_NAMESPACE, "nil").map(xml::trim) else { return false };
        let is_nil = super::is_true(nil);

        let wrong = match () {
            _ if frame.declaration == DeclarationId::UNDECLARED => return false,
            _ if !declaration.is_nillable => Some("has xsi:nil, and is not nillable"),
            _ if !is_nil => (!matches!(nil, "false" | "0")).then_some("has an xsi:nil that is not true, false, 1 or 0"),
            _ if node.has_children() || !node.text().is_empty() => Some("is nil, so it must be empty"),
            _ => declaration.preset.as_ref().filter(|it| it.is_fixed).map(|_| "has a fixed value, so it cannot be nil"),
        };
        wrong.inspect(|detail| self.report_element(frame, ViolationKind::Nil, detail));
        if is_nil {
            self.remember_nil(frame);
        }
        is_nil
    }

    #[inline]
    fn text_of_complex(&mut self, site: Site<'_, 'd>, complex: &'d Complex) {
        let (frame, text) = (site.frame, site.frame.node.text());
        match complex.text {
            Text::Typed(type_id) => self.text(site, type_id),
            Text::Declared(id) => self.member(frame, id, None, text, site.offset),
            Text::Empty if !text.is_empty() => {
                self.report_element(frame, ViolationKind::Unexpected, "holds text, and must be empty")
            }
            Text::WhiteSpace if !xml::trim(text).is_empty() => {
                self.report_element(frame, ViolationKind::Unexpected, "holds text, where only elements belong");
            }
            Text::Mixed => {
                let fixed = self.schema[frame.declaration].preset.as_ref().filter(|it| it.is_fixed);
                if let Some(fixed) =
                    fixed.filter(|it| frame.node.has_children() || !(text.is_empty() || text == it.text))
                {
                    self.report(
                        site,
                        ViolationKind::NotListed,
                        &format!("is fixed to the text {}", quote(&fixed.text)),
                    );
                }
            }
            Text::Empty | Text::WhiteSpace => {}
        }
    }

    /// An element's simple content. If it is empty, it stands for the default.
    #[inline]
    fn text(&mut self, site: Site<'_, 'd>, type_id: TypeId) {
        let (node, preset) = (site.frame.node, self.schema[site.frame.declaration].preset.as_ref());
        match preset.filter(|_| node.text().is_empty()) {
            Some(preset) => self.preset_value(site, type_id, preset),
            None => self.value(site, type_id, node.text(), preset),
        }
    }

    #[inline]
    fn attributes(&mut self, frame: &Frame<'_, 'd>, complex: Option<&'d Complex>) {
        let (schema, uses) = (self.schema, complex.map_or(&[][..], |complex| &complex.attributes));
        let mut matched = 0;
        for (namespace, attribute) in frame.node.attributes() {
            let offset = attribute.offset as usize;
            match uses.iter().find(|it| schema[it.declaration].is_named(namespace, attribute.name)) {
                Some(used) => {
                    matched += 1;
                    if !self.takes_plainly(used.declaration, &attribute.value, offset, frame) {
                        self.member(frame, used.declaration, used.preset.as_ref(), &attribute.value, offset);
                    }
                }
                None => self.other_attribute(frame, complex, (namespace, attribute.name), &attribute.value, offset),
            }
        }

        if matched != uses.len() {
            let is_there = |used: &&AttributeUse| {
                frame.node.attributes().any(|(namespace, it)| schema[used.declaration].is_named(namespace, it.name))
            };
            uses.iter().filter(|used| !is_there(used)).for_each(|used| self.absent_attribute(frame, used));
        }
    }

    fn absent_attribute(&mut self, frame: &Frame<'_, 'd>, used: &'d AttributeUse) {
        let (site, declaration) =
            (self.site_of(frame, used.declaration, frame.node.offset()), &self.schema[used.declaration]);
        if site.constraint.map_or(used.is_required, |it| it.presence == Presence::Required) {
            self.report(site, ViolationKind::Missing, "is missing");
        } else if let Some(preset) = used.preset.as_ref().or(declaration.preset.as_ref()) {
            self.preset_value(site, declaration.type_id, preset);
        }
    }

    #[inline]
    fn site_of<'f>(&mut self, frame: &'f Frame<'f, 'd>, member: DeclarationId, offset: usize) -> Site<'f, 'd> {
        Site { frame, member: Some(member), offset, constraint: self.constraint(member, Some(frame)) }
    }

    /// An attribute or a text that has a declaration, and is there.
    #[inline]
    fn member(
        &mut self,
        frame: &Frame<'_, 'd>,
        id: DeclarationId,
        preset: Option<&'d Preset>,
        text: &'d str,
        offset: usize,
    ) {
        let (site, declaration) = (self.site_of(frame, id, offset), &self.schema[id]);
        if declaration.overlay.is_some() {
            self.note(id, frame.depth, offset, text);
        }
        if !self.is_forbidden(site) {
            let presets = [preset, declaration.preset.as_ref()];
            self.value(site, declaration.type_id, text, presets.into_iter().flatten().find(|it| it.is_fixed));
        }
    }

    /// A text that the document has.
    #[inline]
    fn value(&mut self, site: Site<'_, 'd>, mut type_id: TypeId, text: &str, preset: Option<&Preset>) {
        if let Some(constraint) = site.constraint {
            type_id = constraint.type_id.unwrap_or(type_id);
            if constraint.blank == Blank::Required || xml::trim(text).is_empty() {
                return self.check_blank(site, constraint, xml::trim(text));
            }
        }

        let context =
            Context { schema: self.schema, resolve: &|prefix| site.frame.node.resolve(prefix).map(str::to_owned) };
        if self.check_text(site, type_id, text, context)
            && let Some(fixed) = preset.filter(|preset| preset.is_fixed)
        {
            let own = Context { resolve: &|prefix| fixed.resolve(prefix).map(str::to_owned), ..context };
            if self
                .schema
                .simple(type_id)
                .is_some_and(|it| it.canonical(text, context) != it.canonical(&fixed.text, own))
            {
                self.report(
                    site,
                    ViolationKind::NotListed,
                    &format!("is fixed to {}, and is {}", quote(&fixed.text), quote(text)),
                );
            }
        }
    }

    /// A text that the schema supplies.
    fn preset_value(&mut self, site: Site<'_, 'd>, type_id: TypeId, preset: &Preset) {
        let context = Context { schema: self.schema, resolve: &|prefix| preset.resolve(prefix).map(str::to_owned) };
        self.check_text(site, type_id, &preset.text, context);
    }

    /// Whether a text is valid.
    #[inline]
    fn check_text(&mut self, site: Site<'_, 'd>, type_id: TypeId, text: &str, context: Context) -> bool {
        let simple = match &self.schema[type_id].body {
            Body::Simple(simple) => simple,
            Body::Complex(_) => return true,
            Body::Broken(cause) => {
                self.give_up(site, |path| Unjudged::BrokenType { path, cause: cause.clone() });
                return false;
            }
        };

        let faults = simple.check(text, context);
        if !faults.is_empty() {
            self.report_faults(site, simple, text, faults);
            return false;
        }
        if !self.schema[site.frame.declaration].is_lenient {
            self.remember(site, simple, text, context);
        }
        true
    }
}

/// As `validate_root`, with no quick look at anything.
#[cfg(any(test, fuzzing))]
pub fn validate_root_in_full<'d>(schema: &'d Schema, root: Element<'d>) -> Validated<'d> {
    let mut validator = Validator::new(schema);
    validator.keep_every_value();
    validator.undeclared(Process::Strict, root, None);
    validator.finish()
}
