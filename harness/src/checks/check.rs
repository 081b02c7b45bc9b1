//! What every check is.

use super::state::CaseState;
use crate::exchange::Exchange;
use crate::exchange::stop::Stop;

/// Judges the exchanges of one case, one at a time. Each case gets a new one, so it may remember earlier exchanges.
pub trait Check {
    /// The rule that it stands for, such as `no-stack-trace`. It then runs only for a spec that has this rule, which a
    /// WSDL gets from `specs/contract.toml`. `None` if it takes its rules from the spec or the step.
    fn rule(&self) -> Option<&'static str> {
        None
    }

    /// Reports to `case` whatever is wrong with an exchange. An error ends the case before any later check sees it.
    fn check<'r>(&mut self, exchange: &Exchange<'_, 'r>, case: &mut CaseState<'r>) -> Result<(), Stop>;
}
