//! The state of one walk through a document, which every file here works on.

use foldhash::HashMap;

use super::identity_state;
use super::validated::Validated;
use crate::schema::{Constraint, DeclarationId, Schema, TypeId};
use crate::xml::Element;

/// The values that conditions have tested lately, as many fields depend on the same few.
///
/// Each is under its declaration and the offset of the element from which it was looked up.
pub type Cache<'d> = [Option<(DeclarationId, usize, Option<&'d str>)>; 8];

/// By its offset, an element's place among the siblings that share its name. One that has none is at 0.
pub type Positions = HashMap<usize, usize>;

/// An element that is being validated, with those around it.
#[derive(Clone, Copy)]
pub(super) struct Frame<'f, 'd> {
    pub(super) node: Element<'d>,
    pub(super) declaration: DeclarationId,
    /// Its declared type, or the one that `xsi:type` names.
    pub(super) type_id: TypeId,
    /// The depth that the values inside it have.
    pub(super) depth: u32,
    pub(super) parent: Option<&'f Frame<'f, 'd>>,
}

/// A place that a violation can be about: an element, or one of its attributes, its text, or a child that it lacks.
#[derive(Clone, Copy)]
pub(super) struct Site<'f, 'd> {
    pub(super) frame: &'f Frame<'f, 'd>,
    pub(super) member: Option<DeclarationId>,
    pub(super) offset: usize,
    /// What an overlay asks of it in this document.
    pub(super) constraint: Option<&'d Constraint>,
}

pub(super) struct Validator<'d> {
    pub(super) schema: &'d Schema,
    pub(super) result: Validated<'d>,
    /// Inside a field that should not be there at all, nothing more is worth saying.
    pub(super) is_muted: bool,
    pub(super) steps_left: usize,
    /// The last element at which a quick look has stopped. Another at any element around it would stop there too.
    pub(super) doubt: Option<Element<'d>>,
    pub(super) tested: Cache<'d>,
    /// Few documents need either, so neither is made before then.
    pub(super) identities: Option<Box<identity_state::State>>,
    pub(super) positions: Option<Positions>,
}
