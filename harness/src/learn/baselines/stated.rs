//! The baseline of an entry of `[requests]`. It needs no search, as the spec states its values and its set-up.

use super::Baseline;
use crate::spec::{Given, Piece, RequestDef, Role, SENT, Spec, Step, Term, With, escape_dollars, path, pieces, terms};

impl Baseline {
    /// The baseline of a request that has a `role` for the records that `creator` makes. `subject` is the field that is
    /// to take a record's id, and `id` says where a create has that id.
    pub fn stated(
        spec: &Spec,
        request: &RequestDef,
        (role, subject): (Role, &str),
        (creator, id): (&str, &str),
    ) -> Self {
        let mut with = request.with.clone();
        with.retain(|key, given| !variables_in(given).is_empty() && (key != subject || role == Role::List));
        let chosen_id = id.strip_prefix(SENT).and_then(|it| it.strip_prefix('/'));
        let is_chosen_id = |key: &str| chosen_id.is_some_and(|id| path::ends_with(id, key));

        // A sequence creates its own records, so the set-up's last creates go unless the request names those too.
        let mut setup = request.setup.clone().unwrap_or_default();
        let is_spare = |step: &mut Step| {
            let captured = terms(&step.asserts).into_iter().filter_map(|(_, it)| it.table()?.capture.clone());
            let sent = values_of(spec, step);
            let chosen = sent.iter().filter(|(key, _)| is_chosen_id(key)).flat_map(|(_, given)| variables_in(given));
            let given = Vec::from_iter(captured.chain(chosen));
            step.operation == creator && !with.values().flat_map(variables_in).any(|name| given.contains(&name))
        };
        while setup.pop_if(is_spare).is_some() {}

        // `$name` is drawn once in a case. Each record needs its own, unless the set-up has created what it names.
        let of_setup = Vec::from_iter(setup.iter().flat_map(|step| values_of(spec, step).into_values()));
        let of_setup = Vec::from_iter(of_setup.iter().flat_map(variables_in));
        let is_fresh = |name: &str| spec.fresh_pattern(name).is_some();
        let is_unshared = |name: &str| is_fresh(name) && !of_setup.iter().any(|it| it == name);
        match role {
            Role::Create | Role::Update => {
                for (key, given) in &mut with {
                    if role == Role::Create && is_chosen_id(key) {
                        draw_anew(given, &is_fresh);
                    } else if !request.fixed.contains(key) {
                        draw_anew(given, &is_unshared);
                    }
                }
            }
            // A filter by such a value would match no record, so learning the list is free to change it.
            Role::List => with.retain(|_, given| !variables_in(given).iter().all(|name| is_unshared(name))),
            Role::Read | Role::Delete | Role::Use => {}
        }
        Self { setup, with, is_stated: true, ..Self::default() }
    }
}

/// The values that a step sends: its request's, and its own over those.
fn values_of(spec: &Spec, step: &Step) -> With {
    let stated = step.request().and_then(|it| spec.requests.get(&it.operation)).map(|it| it.with.clone());
    stated.into_iter().flatten().chain(step.with.clone()).collect()
}

/// The variables in a value, and in its rows.
fn variables_in(given: &Given) -> Vec<String> {
    match given {
        Term::Rows(rows) => rows.iter().flat_map(With::values).flat_map(variables_in).collect(),
        _ => given.variables().into_iter().map(str::to_owned).collect(),
    }
}

/// Writes `$name` as `${name!}`, which is new in each request, for each variable that `is_renewed`.
fn draw_anew(given: &mut Given, is_renewed: &dyn Fn(&str) -> bool) {
    let renewed = |text: &str| {
        String::from_iter(pieces(text).map(|piece| match piece {
            Piece::Literal(text) => escape_dollars(text),
            Piece::Variable(name) if is_renewed(name) && !name.ends_with('!') => format!("${{{name}!}}"),
            Piece::Variable(name) => format!("${{{name}}}"),
        }))
    };
    match given {
        Term::Text(text) => *text = renewed(text),
        Term::Table(shaped) => shaped.from = renewed(&shaped.from),
        Term::Rows(rows) => rows.iter_mut().flat_map(With::values_mut).for_each(|it| draw_anew(it, is_renewed)),
        Term::Flag(_) => {}
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::learn::testing::{changes, notes};

    #[test]
    fn each_record_gets_new_identifiers_and_no_spare_create() {
        let spec = notes();
        let get = &spec.requests["get"];
        let with = |words| RequestDef { with: changes(words), ..get.clone() };
        for (request, role, subject, creates, left) in [
            (spec.requests["add"].clone(), Role::Create, "", 0, "slug=${slug!}"),
            (get.clone(), Role::Read, "id", 0, ""),
            (with("id=$id title=x${slug}"), Role::Update, "id", 0, "title=x${slug!}"),
            (with("title=$slug"), Role::List, "notes/id", 0, ""),
            // The set-up's record is named in a second field, so it is still needed, and its slug with it.
            (with("id=$id parent=$id title=$slug"), Role::Update, "id", 1, "parent=${id} title=${slug}"),
        ] {
            let baseline = Baseline::stated(&spec, &request, (role, subject), ("add", "id"));
            assert_eq!((baseline.setup.len(), baseline.with), (creates, changes(left)), "{:?}", request.with);
        }
    }
}
