//! What a source of values is asked, and what it answers.

use std::borrow::Cow;

use fastrand::Rng;

use crate::schema::{Kind, Schema, SimpleType};
use crate::spec::{Given, Term, escape_dollars};

/// Something that has values for fields.
pub trait ValueSource: Sync {
    /// In lower case, with hyphens between its words.
    fn name(&self) -> &'static str;

    fn purpose(&self) -> Purpose {
        Purpose::Cases
    }

    /// Its values for one field, or none if it does not apply there.
    ///
    /// Users keep the ids of cases in baselines, so only the texts may depend on `random`, and not the names.
    fn values(&self, field: FieldInfo, random: &mut Rng) -> Vec<Value>;
}

/// What a source's values are used for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// Each value is one derived case.
    Cases,
    /// Each valid value is written to a record and read back, beside the valid values of `Cases`.
    ReadBack,
    /// The first value fills the field in a message that is built from a WSDL.
    Sample,
    /// The first value goes into a record that must differ from other records, by [`FieldInfo::variant`].
    Distinct,
    /// The preflight tries these when a request that the spec states is refused.
    Retry,
}

/// A field that needs values.
#[derive(Clone, Copy)]
pub struct FieldInfo<'f> {
    /// The local name of its element or attribute: `street` for `recipient/street`.
    pub name: &'f str,
    /// Its type. `simple.allows(schema, text)` says whether a text is valid.
    pub simple: &'f SimpleType,
    pub schema: &'f Schema,
    /// Further types that it has under some conditions. Only [`Purpose::Retry`] is asked about all at once.
    pub other_types: &'f [&'f SimpleType],
    /// What the spec's request gives it, such as `$email`, or an empty text. `None` if the spec states no request.
    pub template: Option<&'f str>,
    /// What the user has set it to.
    pub fixed: Option<&'f str>,
    /// Sets it apart from others in its message: how many came before it.
    pub serial: usize,
    /// Digits that set a fresh request's identifiers apart from those of all other requests.
    pub salt: Option<&'f str>,
    /// Sets one record's values apart from another's.
    pub variant: usize,
}

impl<'f> FieldInfo<'f> {
    /// A field of which only the name and the type are known.
    pub fn new(name: &'f str, simple: &'f SimpleType, schema: &'f Schema) -> Self {
        Self { name, simple, schema, other_types: &[], template: None, fixed: None, serial: 0, salt: None, variant: 0 }
    }

    pub fn allows(&self, text: &str) -> bool {
        self.simple.allows(self.schema, text)
    }

    /// Whether it takes text, and is not limited to some listed values.
    pub fn is_free_text(&self) -> bool {
        self.simple.kind == Kind::Text && self.simple.values().is_empty()
    }

    pub fn with_salt(self, salt: Option<&'f str>) -> Self {
        Self { salt, ..self }
    }
}

/// One value for a field.
#[derive(Clone, Debug, PartialEq)]
pub struct Value {
    /// What is special about it, such as `at-max`. This is the last part of its case's id.
    pub name: Cow<'static, str>,
    /// The name of its source. That is filled in when the values are gathered.
    pub source: &'static str,
    pub intent: Intent,
    content: Content,
}

#[derive(Clone, Debug, PartialEq)]
enum Content {
    Text(String),
    /// It is made when the step is played, from a field's [`FieldInfo::template`].
    Template(Given),
}

/// Whether a value is of use only if the validator finds it valid, or only if it finds it invalid.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Intent {
    Either,
    /// Such as `negative`, which would only repeat `under-min` in a field that must be positive.
    Valid,
    /// Such as `wrong-format`, whose name would be false in a field that takes any text.
    Invalid,
}

impl Value {
    pub fn new(name: impl Into<Cow<'static, str>>, text: impl Into<String>) -> Self {
        Self { name: name.into(), source: "", intent: Intent::Either, content: Content::Text(text.into()) }
    }

    /// A value that may name variables, for a field that has a template.
    pub fn of_template(name: impl Into<Cow<'static, str>>, given: Given) -> Self {
        Self { content: Content::Template(given), ..Self::new(name, "") }
    }

    pub fn meant(self, intent: Intent) -> Self {
        Self { intent, ..self }
    }

    /// `None` if it is known only when its step is played.
    pub fn text(&self) -> Option<&str> {
        if let Content::Text(text) = &self.content { Some(text) } else { None }
    }

    pub fn into_text(self) -> Option<String> {
        if let Content::Text(text) = self.content { Some(text) } else { None }
    }

    /// As a step writes it.
    pub fn given(&self) -> Given {
        match &self.content {
            Content::Text(text) => literal(text),
            Content::Template(given) => given.clone(),
        }
    }
}

/// A text as a step writes it, so that a dollar sign in it starts no variable.
pub fn literal(text: &str) -> Given {
    Term::Text(escape_dollars(text))
}
