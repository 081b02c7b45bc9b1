//! The orders of calls by which `check` follows a few records.

use super::kind::{Records, VARIANTS};
use crate::generate::contract::names::Verb;
use crate::spec::{Paging, Resource, Role, Step, Term, With, path};

/// A sequence that is being written.
pub struct Plan<'p> {
    pub records: &'p Records,
    pub calls: Vec<Step>,
}

impl Plan<'_> {
    /// Adds a call of each operation that has this role. Each write has other values than the one before. Where records
    /// have no read, a list stands in for it. Further reads are called when the lists are.
    pub fn add(&mut self, role: Role, record: &str) -> &mut Self {
        let resource = &self.records.resource;
        let operations = match role {
            Role::Read => Vec::from_iter(resource.reader()),
            Role::List => resource
                .operations(role)
                .chain(resource.operations(Role::Read).filter(|it| Some(*it) != resource.reader()))
                .collect(),
            _ => resource.operations(role).collect(),
        };
        for operation in operations {
            // One call of a list shows every record.
            let is_repeat =
                self.calls.last().is_some_and(|last| last.operation == *operation && last.mutate.is_empty())
                    && self.records.needed_filters.iter().all(|(list, _)| list != operation);
            if is_repeat && resource.role_of(operation) == Some(Role::List) {
                continue;
            }
            let variant = self.calls.iter().filter(|it| self.records.places.contains_key(resource.name_of(it))).count()
                % VARIANTS;
            self.calls.push(self.records.call(operation, record, variant));
        }
        self
    }

    pub fn push(&mut self, step: Step) -> &mut Self {
        self.calls.push(step);
        self
    }

    /// Three records, of which the middle one is changed and deleted, and its neighbours must stay as they are.
    pub fn life_cycle(&mut self) {
        let (records, all) = (self.records, ["a", "b", "c"]);
        let read_all = |plan: &mut Self| all.iter().for_each(|record| _ = plan.add(Role::Read, record));
        all.iter().for_each(|record| _ = self.add(Role::Create, record));
        read_all(self);
        self.add(Role::List, "a");

        for (update, variant) in records.resource.operations(Role::Update).flat_map(|it| [(it, 2), (it, 3)]) {
            self.push(records.call(update, "b", variant));
            read_all(self);
            self.add(Role::List, "b");
        }
        self.add(Role::Use, "b").add(Role::Read, "b").add(Role::List, "b");
        for (delete, record) in records.resource.operations(Role::Delete).zip(["b", "c", "a"]) {
            for _ in 0..2 {
                self.push(records.call(delete, record, 0));
                read_all(self);
                self.add(Role::List, record);
            }
        }

        self.twins(With::new(), ["d", "e"]);
    }

    /// Records that are alike in all but their ids catch code that finds a record by something else. The second has
    /// `changes` too.
    pub fn twins(&mut self, changes: With, [one, other]: [&str; 2]) {
        let create = |record| self.records.call(self.records.creator(), record, 0);
        let (first, second) = (create(one), Step { mutate: changes, ..create(other) });
        self.push(first).push(second).add(Role::Read, one).add(Role::Read, other);
        self.add(Role::Update, other).add(Role::Read, one).add(Role::Read, other);
        self.add(Role::List, other)
            .add(Role::Delete, other)
            .add(Role::Read, one)
            .add(Role::Read, other)
            .add(Role::List, other);
    }

    /// A filter often has a query or an index of its own, which may miss an update or a delete.
    pub fn filters(&mut self) {
        let records = self.records;
        let look = |plan: &mut Self| {
            plan.add(Role::Read, "a").add(Role::List, "a");
            plan.calls.extend(records.filters.iter().map(|filter| records.filtered(filter, "a")));
        };
        look(self.add(Role::Create, "a"));
        look(self.add(Role::Delete, "a"));

        let look = |plan: &mut Self| {
            plan.add(Role::List, "b").calls.extend(records.filters.iter().map(|filter| records.filtered(filter, "b")));
        };
        look(self.add(Role::Create, "b"));
        for update in records.resource.operations(Role::Update).filter(|it| records.resource.mirrors(it)) {
            look(self.push(records.call(update, "b", 2)));
        }
    }

    /// Enough records for three pages, and then the whole list and a page from its middle.
    pub fn pages(&mut self) {
        const POSITION: usize = 2;
        const ROWS: usize = 4;
        (0..POSITION * ROWS + ROWS).for_each(|number| _ = self.add(Role::Create, &format!("r{number}")));
        for (list, view) in &self.records.resource.views {
            let Some(Paging { position, size }) = &view.paging else { continue };
            let mutate = [(position, POSITION), (size, ROWS)]
                .map(|(field, number)| (field.clone(), Term::Text(number.to_string())));
            let whole = self.records.call(list, "r0", 0);
            self.push(whole.clone()).push(Step { mutate: mutate.into(), ..whole });
        }
    }

    /// Deletes that leave gaps, of records that no update has put in a state that forbids it. The last is like the first.
    pub fn deletes(&mut self) {
        let all = ["a", "b", "c", "d", "e"];
        let look = |plan: &mut Self| {
            all.iter().for_each(|record| _ = plan.add(Role::Read, record));
            plan.add(Role::List, "a");
        };
        all.iter().for_each(|record| _ = self.add(Role::Create, record));
        look(self);
        for record in ["a", "c"] {
            self.add(Role::Delete, record);
            look(self);
        }
        for update in self.records.resource.operations(Role::Update) {
            self.push(self.records.call(update, "a", 1)).add(Role::Read, "a");
        }
    }

    /// One record is updated again and again: back to values that it has had, to the same ones, and with no read between.
    pub fn updated_often(&mut self, update: &str) {
        self.add(Role::Create, "a").add(Role::Create, "b").add(Role::Read, "b");
        for variants in [&[1][..], &[0], &[1], &[1], &[2, 3], &[0, 1, 2]] {
            self.calls.extend(variants.iter().map(|variant| self.records.call(update, "a", *variant)));
            self.add(Role::Read, "a");
        }
        self.add(Role::Read, "b").add(Role::List, "a");
    }

    /// One record takes each listed value of a field in turn, as a status may be reached only from the one before it.
    pub fn in_turn(&mut self, update: &str, values: Vec<With>) {
        self.add(Role::Create, "a");
        for mutate in values {
            self.push(Step { mutate, ..self.records.call(update, "a", 1) }).add(Role::Read, "a").add(Role::List, "a");
        }
        self.delete_and_look("a");
    }

    pub fn delete_and_look(&mut self, record: &str) {
        self.add(Role::Delete, record).add(Role::Read, record).add(Role::List, record);
    }

    /// Records with as little in them as can be. They may share one default for the rest, which an update then changes
    /// for both. And some services delete only an empty one, such as an account with no balance.
    pub fn smallest(&mut self, changes: &With) {
        for (variant, record) in ["a", "b"].into_iter().enumerate() {
            self.push(Step { mutate: changes.clone(), ..self.records.call(self.records.creator(), record, variant) });
        }
        self.add(Role::Read, "a").add(Role::Read, "b");
        for update in self.records.resource.operations(Role::Update).filter(|it| self.records.resource.mirrors(it)) {
            self.push(self.records.call(update, "b", 2)).add(Role::Read, "a").add(Role::Read, "b");
        }
        self.add(Role::List, "b").delete_and_look("b");
    }

    /// Two records of one owner, which gets each of its updates. The first comes again at the end, as it may be what
    /// makes the service refuse to delete the owner.
    pub fn owner_changed(&mut self) {
        let Resource { changes_owner, deletes_owner, .. } = &self.records.resource;
        let look = |plan: &mut Self| _ = plan.add(Role::Read, "a").add(Role::Read, "b").add(Role::List, "a");
        look(self.add(Role::Create, "a").add(Role::Create, "b"));

        let again = changes_owner.iter().find(|it| Verb::of(it) == Verb::Other).filter(|_| deletes_owner.is_some());
        for operation in changes_owner.iter().chain(again).chain(deletes_owner) {
            look(self.push(Step { record: Some("owner".into()), ..Step::calling(operation) }));
        }
    }

    /// Several records of one owner, which is then deleted.
    pub fn owner_deleted(&mut self, delete: &str) {
        let all = ["a", "b", "c", "d"];
        all.iter().for_each(|record| _ = self.add(Role::Create, record).add(Role::Read, record));
        self.add(Role::List, "a").push(Step { record: Some("owner".into()), ..Step::calling(delete) });
        all.iter().for_each(|record| _ = self.add(Role::Read, record));
        self.add(Role::List, "a").add(Role::Update, "a").add(Role::Delete, "b");
    }

    /// Where the client may choose the id, a record is deleted and then created again, with as little in it as can be.
    pub fn create_again(&mut self, smallest: With) {
        let create = self.records.call(self.records.creator(), "f", 1);
        self.push(create.clone()).add(Role::Delete, "f").push(Step { mutate: smallest, ..create }).add(Role::Read, "f");
    }

    /// A write, and then everything that may stumble over what it wrote.
    pub fn write(&mut self, step: Step) {
        if !self.records.resource.has_records() {
            self.push(step.clone()).push(step);
        } else if self.records.resource.name_of(&step) == self.records.creator() {
            // A search that matches nothing has to look at every field of every record, the missing ones too.
            let lacks_some =
                step.mutate.iter().any(|(path, given)| *given == Term::Flag(false) || path.ends_with(path::NIL));
            let changes_shape = lacks_some
                || step.mutate.iter().any(|(path, given)| *given == Term::Flag(true) || path.ends_with(path::TYPE));
            self.push(step).add(Role::Read, "a").add(Role::List, "a");
            for (list, text) in self.records.searches.iter().filter(|_| lacks_some) {
                let mutate = With::from([(text.clone(), Term::Text("Qzx".into()))]);
                self.push(Step { mutate, ..self.records.call(list, "a", 0) });
            }
            self.add(Role::Use, "a").add(Role::Update, "a");

            // An update may fail to shorten a list, or to change the type or the arm that a record was created with.
            if changes_shape && self.records.resource.operations(Role::Update).next().is_some() {
                self.add(Role::Read, "a");
            }
            self.add(Role::Delete, "a");
        } else {
            self.push(self.records.call(self.records.creator(), "a", 1))
                .add(Role::Read, "a")
                .push(step)
                .add(Role::Read, "a")
                .add(Role::List, "a");
        }
    }
}
