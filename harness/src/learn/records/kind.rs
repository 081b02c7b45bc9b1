//! One kind of record, and how to call each of its operations.

use indexmap::IndexMap;

use crate::generate::Case;
use crate::generate::contract::Place;
use crate::generate::contract::names::is_session;
use crate::learn::baselines::{Baseline, merge_setup};
use crate::spec::{Resource, Role, Scenario, Step, Term, With, path};

/// How many sets of plain values each writing operation has.
pub const VARIANTS: usize = 4;

/// One kind of record, and how to call each of its operations.
pub struct Records {
    pub resource: Resource,
    /// By operation, with no value for the record's id.
    pub baselines: IndexMap<String, Baseline>,
    /// By writing operation: its places, and sets of plain values that it accepts.
    pub places: IndexMap<String, Vec<Place>>,
    pub plain: IndexMap<String, Vec<With>>,
    /// Each list that can be filtered by a field of a record: its name, and the filter's path.
    pub filters: Vec<(String, String)>,
    /// The same for each filter without which its list shows nothing.
    pub needed_filters: Vec<(String, String)>,
    /// The same for each text that a list can be searched for.
    pub searches: Vec<(String, String)>,
    /// By writing operation: the fields that do not come back as sent, though the read has their names.
    pub unclaimed: IndexMap<String, Vec<String>>,
}

impl Records {
    /// A call about a record. For a write, `variant` says which plain values it has.
    pub fn call(&self, operation: &str, record: &str, variant: usize) -> Step {
        let (role, subject) = &self.resource.roles[operation];
        let mut with = self.plain.get(operation).map(|all| all[variant % all.len()].clone()).unwrap_or_default();
        with.retain(|path, _| !self.baselines[operation].with.contains_key(path));
        if self.resource.has_records() && !matches!(role, Role::Create | Role::List) {
            with.insert(subject.clone(), Term::Text(format!("${}", Resource::id_variable(record))));
        }
        for (_, filter) in self.needed_filters.iter().filter(|(list, _)| list == operation) {
            with.insert(
                filter.clone(),
                Term::Text(format!("${}", Resource::sent_variable(record, path::name(filter)))),
            );
        }
        let fresh = matches!(role, Role::Create | Role::Update | Role::Use);
        Step { with, fresh, record: Some(record.to_owned()), ..Step::calling(Resource::operation_of(operation)) }
    }

    /// Whether the first two sets of plain values differ in a field. Only then can it have been seen to come back.
    pub fn varies(&self, writer: &str, field: &str) -> bool {
        self.plain.get(writer).is_some_and(|all| all[0].get(field) != all[1].get(field))
    }

    /// A list that is filtered by the value that a record last showed.
    pub fn filtered(&self, (list, filter): &(String, String), record: &str) -> Step {
        let value = Term::Text(format!("${}", Resource::seen_variable(record, path::name(filter))));
        Step { mutate: With::from([(filter.clone(), value)]), ..self.call(list, record, 0) }
    }

    pub fn creator(&self) -> &str {
        self.resource.operations(Role::Create).next().map_or("", String::as_str)
    }

    /// The calls after which new records belong to another owner. `None` if an id need be unique only under its owner,
    /// which shows in that every operation on a record names its owner too.
    pub fn another_owner(&self) -> Option<Vec<Step>> {
        let owners = |operation: &str| {
            let linked = self.baselines[operation].with.iter().filter(|(path, _)| !is_session(path::name(path)));
            Vec::from_iter(linked.flat_map(|(_, given)| given.variables()))
        };
        let of_create = owners(self.creator());
        let mut consumers =
            [Role::Read, Role::Update, Role::Delete].into_iter().flat_map(|it| self.resource.operations(it));
        let is_global = consumers.any(|name| owners(name).iter().all(|it| !of_create.contains(it)));

        let anew = |step: &Step| Step {
            fresh: true,
            record: Some(format!("other{}", step.record.as_deref().unwrap_or_default())),
            ..step.clone()
        };
        (is_global && !of_create.is_empty()).then(|| self.baselines[self.creator()].setup.iter().map(anew).collect())
    }

    /// The case that sends these calls, after whatever else they need.
    pub fn case(&self, id: &str, calls: &[Step]) -> Case {
        let (mut setup, baseline_of) = (Vec::new(), |step: &Step| self.baselines.get(self.resource.name_of(step)));
        merge_setup(&mut setup, calls.iter().filter_map(baseline_of).flat_map(|it| it.setup.iter().cloned()));

        let own =
            calls.iter().map(|step| baseline_of(step).map_or_else(|| step.clone(), |it| it.under(&it.with, step)));
        let steps = setup.into_iter().chain(own).collect();
        let scenario = Scenario { steps, resource: Some(self.resource.clone().into()), ..Scenario::default() };
        Case { id: id.to_owned(), channel: None, scenario }
    }
}
