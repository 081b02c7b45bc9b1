//! `wireproof list`.

use std::path::PathBuf;
use std::sync::Arc;

use clap::Args;
use indexmap::IndexMap;

use super::contract::{self, ContractArgs};
use super::globs::GlobArgs;
use super::{Exit, console, load_specs, print_lines, warn};
use crate::generate::{self, CaseIds, Selection};
use crate::spec::{Error, Link, Spec};
use crate::words::counted;

/// On a terminal, more ids than this are shown as groups.
const MOST_IDS: usize = 60;

#[derive(Args)]
pub struct List {
    /// A built-in protocol, a spec directory, or a WSDL's file or URL
    protocol: Option<String>,
    /// List the cases of the protocol that this profile names
    #[arg(long, value_name = "FILE")]
    profile: Option<PathBuf>,
    #[command(flatten)]
    globs: GlobArgs,
    /// Show every id on a terminal too, as in a pipe
    #[arg(long)]
    all: bool,
    #[command(flatten)]
    contract: ContractArgs,
}

/// A line for each built-in protocol.
pub fn protocols() -> Result<Vec<String>, Error> {
    Ok(load_specs(&[], None)?.iter().map(|spec| format!("{:<16}{}", spec.name(), spec.about().title)).collect())
}

pub(super) fn list(args: &List) -> Result<Exit, Error> {
    let is_whole = args.globs.words().is_empty();
    if args.protocol.is_none() && args.profile.is_none() && is_whole {
        return print_lines(protocols()?);
    }

    let (specs, selector) =
        (args.contract.load(args.protocol.as_slice(), args.profile.as_deref())?, args.globs.selector()?);
    if specs[0].files.is_bare_schema() {
        return print_lines(specs[0].operations.iter().map(|it| &it.name).filter(|name| selector.selects(name)));
    }
    specs.iter().try_for_each(contract::require_operations)?;
    let (specs, mut all) = (Vec::from_iter(specs.into_iter().map(Arc::new)), CaseIds::default());
    let selection = Selection { allows: &|_| true, may_select_in: &|folder| selector.may_select_in(folder) };
    specs.iter().for_each(|spec| all.append(generate::cases_for(spec, 0, selection).1));
    let ids: Vec<_> = all.derived().filter(|id| selector.selects(id)).map(String::as_str).collect();
    let unmatched = selector.unmatched(all.all());
    if ids.is_empty() {
        return Err(Error::new(format!("no case was selected: {}", unmatched.join("; ")).trim_end_matches([':', ' '])));
    }
    unmatched.iter().for_each(|advice| warn(&Error::new(advice)));

    if console::prints_to_a_terminal() && !args.all && ids.len() > MOST_IDS {
        print_lines(groups(&ids))?;
    } else {
        print_lines(&ids)?;
    }
    // On standard error, so that standard output stays a list of ids.
    let shows_links = is_whole || ids.iter().any(|id| id.split('/').nth(1) == Some("state"));
    let links = specs.iter().flat_map(|it| generate::operation_fields::links_of(it)).filter(|_| shows_links);
    for Link { from, to, role, .. } in links {
        console::note(&format!(
            "link: {}/{} -> {}/{} ({})",
            from.operation,
            from.path,
            to.operation,
            to.path,
            role.name()
        ));
    }
    specs.iter().filter(|_| is_whole).flat_map(|it| gaps(it)).for_each(|line| console::note(&line));
    Ok(Exit::Conforms)
}

/// A glob and a count for each group, at the first depth at which the ids part ways.
fn groups(ids: &[&str]) -> Vec<String> {
    let by_depth = |depth| {
        let mut groups: IndexMap<_, usize> = IndexMap::new();
        for id in ids {
            let glob = id.match_indices('/').nth(depth).map_or_else(
                || format!("{}*", id.split('@').next().unwrap_or(id)),
                |(at, _)| format!("{}/*", &id[..at]),
            );
            *groups.entry(glob).or_default() += 1;
        }
        groups
    };
    let deepest = ids.iter().map(|id| id.matches('/').count()).max().unwrap_or(0);
    let groups = (0..deepest).map(by_depth).find(|groups| groups.len() > 1).unwrap_or_else(|| by_depth(deepest));

    let mut lines: Vec<_> = groups.iter().map(|(glob, count)| format!("{count:>6}  {glob}")).collect();
    lines.push(format!("{}; --only GLOB looks into a group, and --all shows every id", counted(ids.len(), "case")));
    lines
}

/// What a spec has no cases for.
fn gaps(spec: &Spec) -> impl Iterator<Item = String> {
    let matrices = spec.matrices.iter();
    let rows = matrices
        .flat_map(|(name, it)| it.untested.iter().map(move |(row, why)| format!("not tested: {name}/{row}: {why}")));
    // `require_operations` has named those already.
    let unspecifiable = spec.unspecifiable.iter().filter(|(what, _)| !spec.load_report.unsupported.contains_key(*what));
    unspecifiable.map(move |(what, why)| format!("not specifiable: {what}: {why}")).chain(rows)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn groups_begin_where_the_ids_part_ways() {
        let lines = groups(&["p/field/a/x/1", "p/field/a/y/1", "p/field/b", "p/field/b@soap"]);
        assert_eq!(lines[..2], ["     2  p/field/a/*", "     2  p/field/b*"]);
    }
}
