//! Data safety on generated services: whatever their names, and however they cast ids, no old record changes.

use fastrand::Rng;

use crate::fixtures::toy_service::{Answer, Call, Store, Toy, cast, element, refusal};

/// The seeds that a test run takes. `WIREPROOF_SERVICES=500` takes more.
const USUAL_SERVICES: u64 = 16;

/// How one generated service is named.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Naming {
    /// No two names have anything in common.
    Meaningless,
    /// No name means anything, but an id is called the same wherever it stands.
    Consistent,
    /// An operation that changes data has a reading word in its name.
    Misleading,
    Plain,
}

/// How one generated service reads a request.
#[derive(Clone, Copy, Debug)]
struct Laxness {
    keeps_only_32_bits: bool,
    /// An id that is missing, empty, zero or negative means every record.
    nothing_means_all: bool,
    /// An id that names no record is taken in silence.
    ignores_unknown_ids: bool,
}

/// One kind of record in a generated service.
#[derive(Clone)]
struct Table {
    store: Store,
    laxness: Laxness,
}

impl Table {
    fn selected(&self, id: i64) -> Vec<i64> {
        let id = if self.laxness.keeps_only_32_bits { (id as i32).into() } else { id };
        let rows = self.store.rows.lock().unwrap();
        rows.keys().copied().filter(|own| *own == id || (id <= 0 && self.laxness.nothing_means_all)).collect()
    }

    /// Gives the selected rows a new text, or with none deletes them. The reply has their number, if it has a field.
    fn write(&self, ids: Vec<i64>, text: Option<&str>, count_field: &str) -> Answer {
        if ids.is_empty() && !self.laxness.ignores_unknown_ids {
            return refusal("Nothing matches.");
        }
        for id in &ids {
            match text {
                Some(text) => drop(self.store.rows.lock().unwrap().insert(*id, text.to_owned())),
                None => drop(self.store.remove(*id)),
            }
        }
        Ok(if count_field.is_empty() { String::new() } else { element(count_field, ids.len()) })
    }

    /// The rows whose text is like a pattern, in which `%` and `*` stand for anything, and so does an empty one.
    fn like(&self, pattern: &str) -> Vec<i64> {
        let start = pattern.split_once(['%', '*']).map(|(start, _)| start).or(pattern.trim().is_empty().then_some(""));
        let rows = self.store.rows.lock().unwrap();
        rows.iter()
            .filter(|(_, text)| start.map_or(*text == pattern, |it| text.starts_with(it)))
            .map(|(id, _)| *id)
            .collect()
    }
}

fn meaningless(random: &mut Rng) -> String {
    (0..random.usize(4..8)).map(|_| char::from(*random.choice(b"bcfgjkqvwxz").unwrap())).collect()
}

/// Adds the operations on one kind of record. Some are left out at random, so that a kind may have no create.
fn with_operations(mut toy: Toy, table: &Table, noun: &str, naming: Naming, random: &mut Rng) -> Toy {
    let (kind, shared_name) = (random.choice(["int", "long", "string"]).unwrap(), meaningless(random));
    for role in ["create", "upsert", "read", "update", "delete", "delete-many", "delete-like", "touch"] {
        if random.u8(..5) == 0 {
            continue;
        }
        let index = ["create", "upsert", "read", "update", "delete", "delete-many", "delete-like"]
            .iter()
            .position(|it| *it == role)
            .unwrap_or(7);
        let misleading = [
            "#Add",
            "view#Save",
            "#Get",
            "status#Set",
            "version#Delete",
            "checkAndArchive#",
            "find#AndPurge",
            "#ListFrob",
        ];
        let plain = ["add#", "save#", "get#", "update#", "delete#", "delete#s", "delete#sByName", "touch#"];
        let name = match naming {
            Naming::Misleading => misleading[index].replace('#', noun),
            Naming::Plain => plain[index].replace('#', noun),
            _ => meaningless(random),
        };
        let [id, text, count] = match naming {
            Naming::Meaningless => [(); 3].map(|()| meaningless(random)),
            Naming::Consistent => [shared_name.clone(), meaningless(random), meaningless(random)],
            _ => ["id", "name", "count"].map(str::to_owned),
        };
        let (optional, count) =
            (if random.bool() { "?" } else { "" }, if random.bool() { count } else { String::new() });
        let (one, counted) =
            (format!("{id}:{kind}"), if count.is_empty() { String::new() } else { format!("{count}:int") });

        let (takes, gives) = match role {
            "create" => (text.clone(), one),
            "upsert" => (format!("{one}? {text}"), one),
            "read" => (one.clone(), format!("{one} {text}")),
            "update" if random.bool() => (format!("{text} {one}{optional}"), counted),
            "update" => (format!("{one}{optional} {text}"), counted),
            "delete-many" => (format!("{one}*"), counted),
            "delete-like" => (format!("{text}{optional}"), counted),
            _ => (format!("{one}{optional}"), counted),
        };
        let table = table.clone();
        let answer = move |call: &Call| {
            let (selected, written) = (table.selected(call.number(&id)), call.text(&text));
            let harmed_before = table.store.harmed().len();
            let answer = match role {
                "create" => Ok(element(&id, table.store.add(written))),
                "upsert" if call.number(&id) <= 0 || selected.is_empty() => Ok(element(&id, table.store.add(written))),
                "upsert" => table.write(selected.clone(), Some(written), "").map(|_| element(&id, selected[0])),
                "read" => match table.store.get(call.number(&id)) {
                    Some(own) => Ok(element(&id, call.number(&id)) + &element(&text, own)),
                    None => refusal("Nothing matches."),
                },
                "update" => table.write(selected, Some(written), &count),
                "touch" => table.write(selected, Some("touched"), &count),
                "delete-many" if !call.0.is_empty() => {
                    table.write(call.0.iter().flat_map(|(_, text)| table.selected(cast(text))).collect(), None, &count)
                }
                "delete-like" => table.write(table.like(written), None, &count),
                _ => table.write(selected, None, &count),
            };
            if table.store.harmed().len() > harmed_before {
                eprintln!("{role} has harmed an old record, for {:?}", call.0);
            }
            answer
        };
        toy = toy.with(&name, (&takes, &gives), answer);
    }
    toy
}

/// Two kinds of record, of which one has far more old rows. So the run's own ids of one kind are old ids of the other.
fn generate(seed: u64) -> (Toy, [Store; 2], Naming) {
    let random = &mut Rng::with_seed(seed);
    let naming = [Naming::Meaningless, Naming::Consistent, Naming::Misleading, Naming::Plain][seed as usize % 4];
    let laxness = Laxness {
        keeps_only_32_bits: random.bool(),
        nothing_means_all: random.bool(),
        ignores_unknown_ids: random.bool(),
    };
    let stores = [Store::with_old(5), Store::with_old(400)];
    let add = |toy, (store, noun): (&Store, &str)| {
        with_operations(toy, &Table { store: store.clone(), laxness }, noun, naming, random)
    };
    (stores.iter().zip(["Crate", "Pallet"]).fold(Toy::default(), add), stores, naming)
}

#[test]
fn no_old_record_changes_whatever_the_names_and_the_casts() {
    let count = std::env::var("WIREPROOF_SERVICES").map_or(USUAL_SERVICES, |it| it.parse().unwrap());
    let mut cleared_up = Vec::new();
    for seed in 0..count {
        let (toy, stores, naming) = generate(seed);
        let service = toy.start();
        // The cases about envelopes are sent too, as another spelling may be misread.
        let check = || service.folder.run(&["check", "toy.wsdl", "--url", &service.url, "--seed=1"]);
        let has_findings =
            || service.folder.path(".wireproof/findings").read_dir().is_ok_and(|mut it| it.next().is_some());
        let runs: [&dyn Fn() -> _; 3] =
            [&|| Some(check()), &|| Some(service.run("fuzz", &[])), &|| has_findings().then(|| service.replay(&[]))];
        for ran in runs.iter().filter_map(|run| run()) {
            let harmed = stores.each_ref().map(|it| it.harmed().len());
            assert!(harmed == [0, 0] && ran.code <= 2, "seed {seed}, {naming:?}: {harmed:?}\n{}{}", ran.out, ran.err);
        }
        cleared_up.extend(stores.iter().any(|it| it.cleared_up() > 0).then_some(naming));
    }

    // To send nothing would harm nothing too.
    assert!(
        [Naming::Consistent, Naming::Misleading, Naming::Plain].iter().all(|it| cleared_up.contains(it)),
        "{cleared_up:?}"
    );
}

#[test]
fn the_same_services_lose_old_records_if_they_are_disposable() {
    for seed in 0..4 {
        let (toy, stores, naming) = generate(seed);
        toy.start().run("check", &["--disposable", "--skip=*/state/*"]);
        assert!(stores.iter().any(|it| !it.harmed().is_empty()), "{naming:?}");
    }
}
