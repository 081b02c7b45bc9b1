//! Builds the requests of one case's steps, and holds back any that could do harm.

use std::sync::Arc;

use crate::binding::Request;
use crate::checks::CaseState;
use crate::engine::{Shared, plan};
use crate::exchange::stop::Stop;
use crate::exchange::workarounds::Workarounds;
use crate::exchange::{AnyRequest, Inputs, prepare};
use crate::generate::{Case, Identifiers, Variables};
use crate::safety::Outgoing;
use crate::spec::{Role, Step};
use crate::threads::lock;

/// The start of the name of each variable that holds the digits of fresh identifiers.
const SALT: &str = "salt";

/// What is the same for all requests of one case.
pub struct Builder<'r> {
    shared: &'r Shared<'r>,
    workarounds: Arc<Workarounds>,
    pub channel: Option<&'r str>,
    /// The case is a scenario that the user has written.
    pub is_authored: bool,
    /// Every request gets fresh identifiers, so that a read asks for what a create has made.
    is_all_fresh: bool,
    /// Why a request was left out for safety's sake, if one was.
    pub held_back: Option<String>,
}

impl<'r> Builder<'r> {
    pub fn new(shared: &'r Shared<'r>, case: &'r Case) -> Self {
        let mut workarounds = lock(&shared.health.workarounds).clone();
        if !shared.settings.blocks && !workarounds.refused.is_empty() {
            Arc::make_mut(&mut workarounds).refused.clear();
        }

        let is_authored = case.is_authored(shared.spec);
        let is_confined = |step: &Step| shared.safety.confining(&step.operation).is_some();
        let is_all_fresh = is_authored && case.scenario.steps.iter().any(is_confined);
        Self { shared, workarounds, channel: case.channel.as_deref(), is_authored, is_all_fresh, held_back: None }
    }

    pub fn new_variables(&self, identifiers: &'r Identifiers) -> Variables<'r> {
        Variables::new(self.shared.spec, identifiers).with_patterns(&self.workarounds.fresh_patterns)
    }

    /// The copies of a step's request. There are none if the step of a sequence cannot be sent, as the rest still can.
    pub fn build(&mut self, step: &'r Step, case: &mut CaseState<'r>) -> Result<Vec<AnyRequest<'r>>, Stop> {
        if lacks_its_record(step, case) {
            return Ok(Vec::new());
        }

        let record_of =
            |copy: usize| step.record.as_ref().map(|it| if copy == 1 { it.clone() } else { format!("{it}-{copy}") });
        match (1..=step.copies()).map(|copy| self.build_one(step, record_of(copy), case)).collect() {
            Err(Stop::Skip(_)) if step.record.is_some() && !self.is_authored => Ok(Vec::new()),
            copies => copies,
        }
    }

    fn build_one(
        &mut self,
        step: &'r Step,
        record: Option<String>,
        case: &mut CaseState<'r>,
    ) -> Result<AnyRequest<'r>, Stop> {
        let safety = &self.shared.safety;
        let risk = if self.is_all_fresh { safety.risk(&step.operation) } else { safety.confining(&step.operation) };
        let salt = (step.fresh || risk.is_some()).then(|| salt_for(step, record.as_deref(), case)).transpose()?;
        let inputs = Inputs { channel: self.channel, record, salt, risk };
        let request = prepare(case.spec, step, &inputs, &self.workarounds, &mut case.variables)?;

        // A TOML request is not screened outside a sequence, as its spec has already chosen which ids are safe to send.
        let outgoing = || Outgoing {
            step,
            changes: &request.given,
            values: request.values(),
            drawn: &case.variables.drawn,
            is_authored: self.is_authored,
        };
        if let Some(reason) = (!request.is_specified()).then(|| safety.objection_to_request(&outgoing())).flatten() {
            self.held_back = Some(reason.clone());
            return Err(Stop::Skip(reason));
        }
        Ok(request)
    }

    /// The plainest request that the spec states for a service. Its identifiers are noted in `case`.
    pub fn plainest_for(&self, service: &str, case: &mut CaseState) -> Option<Request> {
        let (_, plainest) = plan::plainest_cases(self.shared).into_iter().find(|(own, _)| *own == service)?;
        let (step, mut variables) =
            (plainest.scenario.requests().next()?, self.new_variables(&self.shared.identifiers));
        let inputs = Inputs { channel: plainest.channel.as_deref(), ..Inputs::default() };
        let request = prepare(self.shared.spec, step, &inputs, &self.workarounds, &mut variables).ok()?;
        case.variables.drawn.extend(variables.drawn);
        Some(request.to_http())
    }
}

/// Whether a step is about a record that was never created, or would write to one that may be someone else's.
fn lacks_its_record(step: &Step, case: &CaseState) -> bool {
    let Some((ledger, record)) = case.ledger.as_ref().zip(step.record.as_ref()) else { return false };
    let resource = ledger.resource();
    let needs_one = !matches!(resource.role_of(resource.name_of(step)), None | Some(Role::Create | Role::List));
    let only_reads = resource.role_of(&step.operation) == Some(Role::Read);
    let is_usable = ledger.has(record) && (only_reads || ledger.may_change(record));
    needs_one && resource.has_records() && !is_usable
}

/// An update gets new values each time. Any other request has those of its record, or else those of its case.
fn salt_for(step: &Step, record: Option<&str>, case: &mut CaseState) -> Result<String, Stop> {
    let resource = case.ledger.as_ref().map(|ledger| ledger.resource());
    if resource.is_some_and(|it| it.role_of(it.name_of(step)) == Some(Role::Update)) {
        return Ok(case.variables.text("$digits:6")?);
    }

    let name = format!("{SALT}:{}", record.unwrap_or_default());
    let salt = case.variables.get(&name).map(str::to_owned).map_or_else(|| case.variables.text("$digits:6"), Ok)?;
    case.variables.set(&name, &salt);
    Ok(salt)
}
