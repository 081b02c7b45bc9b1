//! The cases of `check` for a contract. Their ids follow from the contract alone.

use std::sync::Arc;

use super::{Template, field_cases, life_cycle};
use crate::generate::Case;
use crate::spec::{Contract, Port, Resource, Scenario, Spec, Step};

/// The name that a case about the envelope has in place of an operation's. A run picks one that it has seen succeed.
pub const WIRE: &str = "";

/// Cases that are derived together, and cost enough to be put off until a run wants one of them.
pub enum Batch {
    /// The changes to one operation's request, sent to one port.
    Fields { operation: String, port: String },
    /// The cases about a kind of record as a whole, such as its life cycle.
    Records(Arc<Resource>),
    /// The cases about what one operation writes to a kind of record. The name is a key of the resource's roles.
    Writes(Arc<Resource>, String),
}

impl Batch {
    /// The cases are of no use to a run that may call none of these operations.
    pub fn operations(&self) -> Vec<&str> {
        match self {
            Self::Fields { operation, .. } => vec![operation],
            Self::Records(resource) => life_cycle::operations_on(resource),
            Self::Writes(_, writer) => vec![Resource::operation_of(writer)],
        }
    }

    /// Each of its ids starts with one of these.
    pub fn roots(&self, spec: &Spec) -> Vec<String> {
        let roots = match self {
            Self::Fields { operation, .. } => vec![format!("valid/{operation}"), format!("field/{operation}")],
            Self::Records(resource) => vec![format!("state/{}", resource.name), format!("state/{}/ids", resource.name)],
            Self::Writes(resource, writer) => vec![format!("state/{}/{writer}", resource.name)],
        };
        roots.iter().map(|root| format!("{}/{root}/", spec.name())).collect()
    }

    /// Each of its ids is one of these, followed by a name with no slash. The fields are listed only if they are reached.
    pub fn folders(&self, spec: &Spec) -> impl Iterator<Item = String> {
        let of_fields = std::iter::once(self).flat_map(|batch| {
            let (Self::Fields { operation, .. }, Some(contract)) = (batch, spec.contract()) else { return Vec::new() };
            let template = Template::request(contract, &contract.operations[operation], &spec.profile.values);
            let places = template.unmarked_places().0.into_iter();
            places.map(|place| format!("{}/field/{operation}/{}/", spec.name(), place.path)).collect()
        });
        self.roots(spec).into_iter().chain(of_fields)
    }

    pub fn derive(&self, spec: &Spec) -> Vec<Case> {
        let of_contract = |contract: &Contract| match self {
            Self::Fields { operation, port } => {
                let calls = field_cases::derive(spec, contract, &contract.operations[operation]);
                calls.into_iter().map(|(name, call)| one_call(spec, &name, port, call)).collect()
            }
            Self::Records(resource) => life_cycle::record_cases(spec, resource),
            Self::Writes(resource, writer) => life_cycle::write_cases(spec, contract, resource, writer),
        };
        spec.contract().into_iter().flat_map(of_contract).collect()
    }
}

fn one_call(spec: &Spec, name: &str, port: &str, call: Step) -> Case {
    Case {
        id: format!("{}/{name}", spec.name()),
        channel: Some(port.to_owned()),
        scenario: Scenario { steps: vec![call], ..Scenario::default() },
    }
}

/// Each operation's sample and field cases, then the cases that follow records, then those about the envelope.
///
/// A batch is derived only if `choose` gives it back.
pub fn cases(spec: &Spec, contract: &Contract, choose: &mut dyn FnMut(Batch) -> Option<Batch>) -> Vec<Case> {
    let mut derive = |batch| choose(batch).map(|it| it.derive(spec)).unwrap_or_default();
    let suffix = |index, port| if index == 0 { String::new() } else { format!("@{port}") };

    let mut cases = Vec::new();
    for name in contract.operations.keys() {
        let ports: Vec<_> = contract.ports_of(name).map(|(port, _)| port).collect();
        for (index, port) in ports.iter().enumerate() {
            cases.push(one_call(spec, &format!("valid/{name}{}", suffix(index, *port)), port, Step::calling(name)));
        }

        // Ports that share an operation share its code, so the first that is offered gets the rest.
        if let Some(port) = ports.into_iter().min_by_key(|port| !spec.profile.services.contains_key(*port)) {
            cases.extend(derive(Batch::Fields { operation: name.clone(), port: port.clone() }));
        }
    }

    for resource in life_cycle::resources(spec, contract).into_iter().map(Arc::new) {
        cases.extend(derive(Batch::Records(resource.clone())));
        for writer in life_cycle::writers(&resource) {
            cases.extend(derive(Batch::Writes(resource.clone(), writer.clone())));
        }
    }

    // A one-way operation has no way to say what it made of an envelope.
    let can_answer = |port: &Port| port.actions.keys().any(|name| contract.operations[name].output.is_some());
    for (index, port) in contract.ports.iter().filter(|(_, port)| can_answer(port)).map(|(name, _)| name).enumerate() {
        for probe in spec.probes_of(&spec.services[port]).into_keys() {
            let call = Step { probe: Some(probe), ..Step::calling(WIRE) };
            cases.push(one_call(spec, &format!("wire/{}{}", probe.name(), suffix(index, port)), port, call));
        }
    }
    cases
}
