//! What a run has learnt of one service.

use foldhash::HashMap;
use indexmap::IndexMap;

use super::baselines::Baseline;
use super::old_records::Sample;
use super::records::Records;
use crate::engine::play::Played;
use crate::generate::contract::Template;
use crate::spec::{Spec, WsdlOperation};

/// Plain data, which changes only while no case is being played.
pub struct Knowledge<'s> {
    /// By name, in the spec's order: the operations for which the spec states no request that succeeds.
    pub operations: IndexMap<&'s str, KnownOperation<'s>>,
    /// The operations that must wait for the end of the run, such as a logout, in the order in which to call them.
    pub last: Vec<&'s str>,
    /// By port: an operation that has succeeded there, or why the port cannot be used.
    pub ports: HashMap<&'s str, Result<&'s str, String>>,
    /// By name: each kind of record, or why its links could not be confirmed.
    pub records: IndexMap<String, Result<Records, String>>,
    pub old_records: Sample,
}

/// What is known of one operation.
pub struct KnownOperation<'s> {
    pub declared: &'s WsdlOperation,
    pub request: Template<'s>,
    /// The run is meant to reach the operation, whether or not it may call it.
    pub is_wanted: bool,
    /// The operation is selected and safe, and does not have to wait for the end of the run.
    pub may_be_called: bool,
    /// `None` until the search for a request that succeeds has ended.
    pub found: Option<Found>,
}

/// How the search for a request that succeeds has ended.
pub struct Found {
    pub baseline: Baseline,
    /// The result of the operation's valid case, on its first port.
    pub valid_case: Played,
}

impl<'s> Knowledge<'s> {
    /// What is known before any request is sent.
    pub fn new(spec: &'s Spec) -> Self {
        let mut operations = IndexMap::new();
        for (contract, declared) in
            spec.contract().into_iter().flat_map(|it| std::iter::repeat(it).zip(it.operations.values()))
        {
            let request = Template::request(contract, declared, &spec.profile.values);
            let known = KnownOperation { declared, request, is_wanted: false, may_be_called: false, found: None };
            operations.insert(declared.name.as_str(), known);
        }
        let (last, ports, records, old_records) = Default::default();
        Self { operations, last, ports, records, old_records }
    }

    pub fn found(&self, operation: &str) -> Option<&Found> {
        self.operations.get(operation)?.found.as_ref()
    }

    pub fn baseline(&self, operation: &str) -> Option<&Baseline> {
        self.found(operation).map(|it| &it.baseline)
    }

    /// The baselines that have been found so far, each with its operation.
    pub fn baselines(&self) -> impl Iterator<Item = (&'s str, &Baseline)> {
        self.operations.iter().filter_map(|(name, known)| Some((*name, &known.found.as_ref()?.baseline)))
    }

    /// The names of the operations that pass a test, in the spec's order.
    pub fn names_where(&self, test: impl Fn(&KnownOperation) -> bool) -> Vec<&'s str> {
        self.operations.iter().filter(|(_, known)| test(known)).map(|(name, _)| *name).collect()
    }
}
