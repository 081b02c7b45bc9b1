//! What is worked out once for a schema, when an instance of it is first made. `instances` fills it in.

use std::sync::OnceLock;

use foldhash::HashMap;

use super::ids::TypeId;

/// What is known of every type.
#[derive(Debug, Default)]
pub(super) struct Index {
    /// By type: the fewest elements that an element of that very type comes to, itself included.
    pub(super) sizes: Vec<u32>,
    /// By complex type: the named types that are derived from it and are not abstract.
    pub(super) derived: HashMap<TypeId, Vec<TypeId>>,
    /// By declaration.
    pub(super) values: Vec<OnceLock<UsualValue>>,
}

/// The value that a field has in a sample.
#[derive(Debug)]
pub struct UsualValue {
    pub text: String,
    /// It is another in each message that has to be unique.
    pub takes_salt: bool,
    /// What a reply has in its place, if the field seems to say how a request went.
    pub success: Option<String>,
}
