//! `init --datapack`: a profile's fixtures from the rows of a table.

use std::path::Path;

use super::print_lines;
use crate::binding::table;
use crate::spec::{self, Error, Profile, Spec};
use crate::{message, run, xml};

/// A row that a fixture already names stays with it. The other rows fill the rest in order.
pub fn fill(spec: &Spec, path: &Path) -> Result<Profile, Error> {
    let shape = spec.shapes.values().find(|message| !message.def.fills.is_empty());
    let shape = shape.ok_or_else(|| Error::new(format!("{} has no datapack", spec.name())))?;
    let bytes = spec::read_file(path)?;
    let at = |(line, cause)| Error::new(format!("{}:{line}: {cause}", path.display()));
    let validation = run::validate_table(spec, shape, &bytes).map_err(|cause| Error::in_file(path.display(), cause))?;
    if let Some(problem) = validation.problems.into_iter().find(|problem| problem.is_error) {
        return Err(at((problem.line, problem.detail)));
    }
    let text = table::to_xml(spec, shape, &bytes).map_err(at)?;
    let document = xml::parse(&text).map_err(Error::new)?;
    let values = message::read(shape, document.root()).record();
    let mut rows = values.rows(&shape.outline[1].key);
    let mut profile = spec.profile.clone();
    let first_key = shape.keys().nth(1).unwrap_or_default();
    let mut take_known = |table: &String| {
        let known = profile.fixture(&format!("{table}.{first_key}"));
        rows.iter().position(|row| row.text(first_key) == known).map(|index| rows.remove(index))
    };
    let known: Vec<_> = shape.def.fills.iter().map(&mut take_known).collect();
    let mut rest = rows.into_iter();
    for (table, known) in shape.def.fills.iter().zip(known) {
        let row = known.or_else(|| rest.next());
        for key in shape.keys() {
            let name = format!("{table}.{key}");
            match row.and_then(|row| row.text(key)).filter(|_| spec.fixture(&name).is_some()) {
                Some(value) => profile.fixtures.insert(name, value.to_owned()),
                None => profile.fixtures.shift_remove(&name),
            };
        }
    }
    print_lines(["a datapack does not give product types: see that each product stands under its own"])?;
    Ok(profile)
}
