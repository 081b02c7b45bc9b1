//! Derives only the cases that a run has selected.
//!
//! A large WSDL has a hundred thousand cases, and the validator confirms each one. So they come in batches, such as
//! the field cases of one operation, and a batch that the run cannot want is put off. A baseline or a snapshot may
//! still name a case of that batch, so [`CaseIds`] derives it if it is asked about one.

use std::sync::{Arc, OnceLock};

use indexmap::IndexSet;

use super::case::Case;
use super::contract::Batch;
use crate::spec::Spec;

/// What a run has selected, as far as that can be asked before a case is derived.
#[derive(Clone, Copy)]
pub struct Selection<'s> {
    /// Whether an operation may be called, by its name.
    pub allows: &'s dyn Fn(&str) -> bool,
    /// Whether any id in a folder may be selected. An id's folder is all of it up to its last slash, such as
    /// `Parcels/field/createParcel/grams/`. A wrong `true` only costs time.
    pub may_select_in: &'s dyn Fn(&str) -> bool,
}

impl Selection<'_> {
    pub(super) fn wants(&self, spec: &Spec, batch: &Batch) -> bool {
        batch.operations().into_iter().any(self.allows) && batch.folders(spec).any(|it| (self.may_select_in)(&it))
    }
}

/// The ids of all the cases of some specs, selected or not.
#[derive(Default)]
pub struct CaseIds {
    derived: IndexSet<String>,
    put_off: Vec<PutOff>,
}

/// A batch that the run has not wanted, and its ids once someone has asked for them.
struct PutOff {
    spec: Arc<Spec>,
    batch: Batch,
    ids: OnceLock<IndexSet<String>>,
}

impl PutOff {
    fn ids(&self) -> &IndexSet<String> {
        self.ids.get_or_init(|| self.batch.derive(&self.spec).into_iter().map(|case| case.id).collect())
    }
}

impl CaseIds {
    pub(super) fn new(spec: &Arc<Spec>, derived: &[Case], put_off: Vec<Batch>) -> Self {
        Self {
            derived: derived.iter().map(|case| case.id.clone()).collect(),
            put_off: put_off
                .into_iter()
                .map(|batch| PutOff { spec: spec.clone(), batch, ids: OnceLock::new() })
                .collect(),
        }
    }

    /// Adds the ids of another spec.
    pub fn append(&mut self, other: Self) {
        self.derived.extend(other.derived);
        self.put_off.extend(other.put_off);
    }

    /// The ids that cost nothing more to list. Those of all selected cases are among them.
    pub fn derived(&self) -> impl Iterator<Item = &String> + Clone {
        self.derived.iter()
    }

    /// Every id. Those that are derived come first, and a batch is derived only when the iterator gets to it.
    pub fn all(&self) -> impl Iterator<Item = &String> + Clone {
        self.derived().chain(self.put_off.iter().flat_map(PutOff::ids))
    }

    /// As `all`, less the batches that have no folder for which `may_select_in` holds.
    pub fn in_folders(&self, may_select_in: impl Fn(&str) -> bool) -> impl Iterator<Item = &String> {
        let near = self.put_off.iter().filter(move |it| it.batch.folders(&it.spec).any(|it| may_select_in(&it)));
        self.derived().chain(near.flat_map(PutOff::ids))
    }

    /// Whether there is such a case. It derives only a batch whose ids start as this one does.
    pub fn contains(&self, id: &str) -> bool {
        let may_have_it = |it: &&PutOff| it.batch.roots(&it.spec).iter().any(|root| id.starts_with(root));
        self.derived.contains(id) || self.put_off.iter().filter(may_have_it).any(|it| it.ids().contains(id))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::generate::contract::outline;
    use crate::generate::{cases, cases_for};

    /// A service that has a create, a read and an update for each of so many kinds of record.
    fn shop(kinds: u8) -> Arc<Spec> {
        let kind = |letter: u8| {
            format!(
                "createBin{0}x title size:int > bin{0}xId:long
                 getBin{0}x bin{0}xId:long > title size:int
                 updateBin{0}x bin{0}xId:long title size:int >",
                char::from(letter)
            )
        };
        Arc::new(outline::spec(&Vec::from_iter((b'a'..b'a' + kinds).map(kind)).join("\n")))
    }

    const ONE_KIND: Selection = Selection { allows: &|name| name.ends_with("Binax"), may_select_in: &|_| true };

    fn derived_late(ids: &CaseIds) -> usize {
        ids.put_off.iter().filter(|it| it.ids.get().is_some()).count()
    }

    #[test]
    fn an_operation_that_is_not_allowed_adds_only_its_sample() {
        let count = |kinds| cases_for(&shop(kinds), 0, ONE_KIND).0.len();
        assert_eq!(count(12) - count(2), 10 * 3);
    }

    #[test]
    fn the_selected_cases_are_those_of_the_whole_list_in_its_order() {
        let spec = shop(3);
        let by_folder = Selection { allows: &|_| true, may_select_in: &|folder| folder.ends_with("/size/") };
        for (selection, part) in [(ONE_KIND, "inax"), (by_folder, "/size/")] {
            let selected = |all: Vec<Case>| {
                Vec::from_iter(all.into_iter().filter(|it| it.id.contains(part)).map(|it| (it.id, it.scenario)))
            };
            let (some, ids) = cases_for(&spec, 0, selection);
            assert!(!ids.put_off.is_empty() && some.iter().any(|it| it.id.contains(part)));
            assert_eq!(selected(some), selected(cases(&spec, 0)));
            assert_eq!(
                IndexSet::<_>::from_iter(ids.all().cloned()),
                IndexSet::<_>::from_iter(cases(&spec, 0).into_iter().map(|it| it.id))
            );
        }
    }

    #[test]
    fn a_question_about_an_id_derives_only_the_batch_that_may_have_it() {
        let ids = cases_for(&shop(3), 0, ONE_KIND).1;
        assert!(ids.contains("S/valid/createBinbx") && !ids.contains("S/field/noSuchOperation/size/zero"));
        assert_eq!(derived_late(&ids), 0);
        assert!(ids.contains("S/field/createBinbx/size/zero") && !ids.contains("S/field/createBinbx/size/gone"));
        assert_eq!(derived_late(&ids), 1);
    }

    #[test]
    fn a_case_does_not_grow_with_the_operations_on_its_kind_of_record() {
        let steps_of_a_write = |setters: u8| {
            let letters = |number: u8| String::from_iter([b'a' + number / 26, b'a' + number % 26].map(char::from));
            let setter = |number| format!("\nsetBinQ{0} binId:long q{0}:boolean >\nping{0} >", letters(number));
            let base = "createBin title > binId:long\ngetBin binId:long > title size:int".to_owned();
            let all = cases(&outline::spec(&(base + &String::from_iter((0..setters).map(setter)))), 0);
            all.into_iter().find(|it| it.id == "S/state/bin/setBinQaa/refused").unwrap().scenario.steps.len()
        };
        assert_eq!(steps_of_a_write(90), steps_of_a_write(120));
    }
}
