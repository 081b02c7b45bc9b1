//! `init --datapack`: a profile's fixtures from the rows of a table.

use std::path::Path;

use super::print_lines;
use crate::binding::table;
use crate::spec::{self, Error, Profile, Spec};
use crate::{message, protocols, xml};

pub fn fill(spec: &Spec, path: &Path) -> Result<Profile, Error> {
    let shape = spec.shapes.values().find(|message| !message.def.fills.is_empty());
    let shape = shape.ok_or_else(|| Error::new(format!("{} has no datapack", spec.name())))?;
    let bytes = spec::read_file(path)?;
    let at = |(line, cause)| Error::new(format!("{}:{line}: {cause}", path.display()));
    let validation =
        crate::validate::validate_table(spec, shape, &bytes).map_err(|cause| Error::in_file(path.display(), cause))?;
    if let Some(problem) = validation.problems.into_iter().find(|problem| problem.is_error) {
        return Err(at((problem.line, problem.detail)));
    }
    let text = table::to_xml(spec, shape, &bytes).map_err(at)?;
    let document = xml::parse(&text).map_err(Error::new)?;
    let values = message::read(shape, document.root()).record();

    let (profile, advice) = protocols::fill_profile(spec, shape, &values);
    print_lines([advice])?;
    Ok(profile)
}
