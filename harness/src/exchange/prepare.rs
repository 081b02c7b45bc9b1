//! Builds a step's request in the way that its operation was described.

use super::action::ActionRequest;
use super::message::MessageRequest;
use super::request::{AnyRequest, Inputs};
use super::stop::Stop;
use super::workarounds::Workarounds;
use super::wsdl::WsdlRequest;
use crate::generate::Variables;
use crate::spec::{Spec, Step, StepKey};

pub fn prepare<'r>(
    spec: &'r Spec,
    step: &'r Step,
    inputs: &Inputs,
    workarounds: &Workarounds,
    variables: &mut Variables,
) -> Result<AnyRequest<'r>, Stop> {
    Ok(match step.key {
        StepKey::Send => Box::new(MessageRequest::new(spec, step, inputs, variables)?.with_workarounds(workarounds)?),
        StepKey::Call => Box::new(WsdlRequest::new(spec, step, inputs, variables)?),
        StepKey::Control => Box::new(ActionRequest::new(spec, step, inputs, variables)?),
    })
}
