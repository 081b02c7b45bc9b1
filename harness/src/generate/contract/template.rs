//! The message that requests or replies are built from. The other files of this folder add its methods.

use indexmap::IndexMap;

use crate::schema::Schema;
use crate::spec::{Contract, Payload, WsdlOperation};

/// One of an operation's two messages, with the values that the user has fixed.
#[derive(Clone, Copy)]
pub struct Template<'c> {
    pub contract: &'c Contract,
    pub schema: &'c Schema,
    pub operation: &'c str,
    pub payload: &'c Payload,
    pub(super) is_request: bool,
    /// By name, or by the end of a path that starts with the operation's name.
    pub(super) fixed: Option<&'c IndexMap<String, String>>,
}

impl<'c> Template<'c> {
    pub fn request(contract: &'c Contract, operation: &'c WsdlOperation, fixed: &'c IndexMap<String, String>) -> Self {
        let fixed = Some(fixed).filter(|it| !it.is_empty());
        Self {
            contract,
            schema: &contract.schema,
            operation: &operation.name,
            payload: &operation.input,
            is_request: true,
            fixed,
        }
    }

    pub fn reply(contract: &'c Contract, operation: &'c WsdlOperation) -> Option<Self> {
        Some(Self {
            contract,
            schema: &contract.schema,
            operation: &operation.name,
            payload: operation.output.as_ref()?,
            is_request: false,
            fixed: None,
        })
    }

    /// A reply with values that the user has fixed. They win over echoes and variations.
    pub fn reply_with(
        contract: &'c Contract,
        operation: &'c WsdlOperation,
        fixed: &'c IndexMap<String, String>,
    ) -> Option<Self> {
        Some(Self { fixed: Some(fixed).filter(|it| !it.is_empty()), ..Self::reply(contract, operation)? })
    }
}
