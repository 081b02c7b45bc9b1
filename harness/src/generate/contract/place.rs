//! A place in a message that can be changed.

use crate::generate::sources::FieldInfo;
use crate::schema::{DeclarationId, ENCODING_NAMESPACE, Kind, Schema, SimpleType, TypeId};
use crate::spec::{Term, With, path};

/// An element or an attribute, in one position of a message.
#[derive(Clone, Debug)]
pub struct Place {
    pub path: String,
    pub declaration: DeclarationId,
    /// The type that it has in the sample, and that of its text if it has one.
    pub type_id: TypeId,
    pub text_type: Option<TypeId>,
    /// How often it may occur, the groups around it taken into account.
    pub min: u32,
    pub max: u32,
    /// The derived types that the elements around it must have for it to be there.
    pub context: With,
    /// Each choice on the way to it, and the arm that leads here. A derived type counts as an arm.
    pub arms: Vec<(String, usize)>,
    pub is_in_sample: bool,
    /// Its value is fixed, by the schema or by the user, or it holds one that the user has fixed.
    pub is_fixed: bool,
    /// It says which record a request is about.
    pub is_subject: bool,
}

impl Place {
    pub fn is_attribute(&self) -> bool {
        self.path.rsplit('/').next().is_some_and(|step| step.starts_with('@'))
    }

    /// The type of its text, if it has text.
    pub fn simple<'s>(&self, schema: &'s Schema) -> Option<&'s SimpleType> {
        schema.simple(self.text_type?)
    }

    /// What a source of values is told about it, if it has text.
    pub fn field<'f>(&'f self, schema: &'f Schema) -> Option<FieldInfo<'f>> {
        Some(FieldInfo::new(path::name(&self.path), self.simple(schema)?, schema))
    }

    pub fn kind(&self, schema: &Schema) -> Option<Kind> {
        self.simple(schema).map(|it| it.kind)
    }

    /// Whether it holds text that is not chosen from a list of values.
    pub fn is_free_text(&self, schema: &Schema) -> bool {
        self.simple(schema).is_some_and(|it| it.kind == Kind::Text && it.values().is_empty())
    }

    pub fn depth(&self) -> usize {
        self.path.matches('/').count()
    }

    /// The changes that make it part of the message.
    pub fn presence(&self) -> With {
        let own = (!self.is_in_sample).then(|| (self.path.clone(), Term::Flag(true)));
        self.context.clone().into_iter().chain(own).collect()
    }

    /// Whether one message can have both.
    pub fn goes_with(&self, other: &Self) -> bool {
        self.arms.iter().all(|(choice, arm)| other.arms.iter().all(|(own, other)| own != choice || other == arm))
    }
}

/// Whether an optional attribute carries the service's own data, and is not one that SOAP or a serialiser adds.
pub fn is_data(schema: &Schema, id: DeclarationId) -> bool {
    let declaration = &schema[id];
    let is_reference = |kind| matches!(kind, Kind::Id | Kind::IdRef | Kind::Entity | Kind::Notation);
    let technical_namespaces = [ENCODING_NAMESPACE, "schemas.xmlsoap.org", "www.w3.org", "schemas.microsoft.com"];
    declaration.name.local != "href"
        && !technical_namespaces.iter().any(|it| declaration.name.namespace.contains(it))
        && schema.simple(declaration.type_id).is_some_and(|it| !is_reference(it.kind))
}
