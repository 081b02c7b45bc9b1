//! `--only` and `--skip`, and what to suggest when they match nothing.

use std::collections::BTreeSet;

use clap::Args;
use globset::{Glob, GlobSet};

use crate::report::curl::quoted;
use crate::spec::{Error, nearest};

#[derive(Args)]
pub struct GlobArgs {
    /// Only the cases whose id matches; may be repeated
    #[arg(long, value_name = "GLOB")]
    only: Vec<Glob>,
    /// Leave out the cases whose id matches; may be repeated
    #[arg(long, value_name = "GLOB")]
    skip: Vec<Glob>,
}

/// The globs, compiled.
pub struct Selector<'g> {
    args: &'g GlobArgs,
    only: GlobSet,
    skip: GlobSet,
    /// Matches each folder in which `only` may match an id, and some others.
    only_folders: GlobSet,
    /// The globs of `skip` that end in a star. If one matches a folder, it matches every id in that folder.
    skip_folders: GlobSet,
}

impl GlobArgs {
    pub fn selector(&self) -> Result<Selector<'_>, Error> {
        let set = |globs: &[Glob]| GlobSet::new(globs).map_err(Error::new);
        let only_folders = self.only.iter().flat_map(|it| folder_globs(it.glob())).map(|it| Glob::new(&it));
        let only_folders = only_folders.collect::<Result<Vec<_>, _>>().map_err(Error::new)?;
        let is_open_ended = |it: &&Glob| it.glob().ends_with('*') && !it.glob().ends_with("\\*");
        Ok(Selector {
            args: self,
            only: set(&self.only)?,
            skip: set(&self.skip)?,
            only_folders: set(&only_folders)?,
            skip_folders: set(&Vec::from_iter(self.skip.iter().filter(is_open_ended).cloned()))?,
        })
    }

    /// As they were written, in an order of their own.
    pub fn words(&self) -> BTreeSet<String> {
        let only = self.only.iter().map(|glob| ("--only", glob));
        only.chain(self.skip.iter().map(|glob| ("--skip", glob)))
            .map(|(flag, it)| format!("{flag} {}", quoted(it.glob())))
            .collect()
    }
}

impl Selector<'_> {
    pub fn selects(&self, id: &str) -> bool {
        (self.only.is_empty() || self.only.is_match(id)) && !self.skip.is_match(id)
    }

    /// Whether `--skip` names it, whatever `--only` says.
    pub fn skips(&self, id: &str) -> bool {
        self.skip.is_match(id)
    }

    /// Whether it may select an id that is `folder`, which ends in a slash, followed by a name with no slash.
    pub fn may_select_in(&self, folder: &str) -> bool {
        (self.only.is_empty() || self.only_folders.is_match(folder)) && !self.skip_folders.is_match(folder)
    }

    pub fn count<'i>(&self, ids: impl IntoIterator<Item = &'i String>) -> usize {
        ids.into_iter().filter(|id| self.selects(id)).count()
    }

    /// A sentence for each `--only` that matches none of `ids`, with a glob that would if there is one near it.
    pub fn unmatched<'i>(&self, ids: impl IntoIterator<Item = &'i String> + Clone) -> Vec<String> {
        let advice = |glob: &str| {
            let ids = &Vec::from_iter(ids.clone().into_iter().cloned());
            let near = nearby(glob, ids).into_iter().map(|it| (matches(&it, ids), it)).find(|(count, _)| *count > 0);
            let near = near.map(|(count, near)| format!("--only {} would match {count}", quoted(&near)));
            format!(
                "--only {} matches no case; {}",
                quoted(glob),
                near.unwrap_or("`wireproof list` shows the ids".into())
            )
        };
        self.args
            .only
            .iter()
            .map(Glob::glob)
            .filter(|glob| !ids.clone().into_iter().any(matcher(glob)))
            .map(advice)
            .collect()
    }
}

/// Globs that match the folder of each id that `glob` matches. `*/valid/get*` gives `*/valid/`, and also `*/valid/get*`
/// as a star may stand for further slashes.
fn folder_globs(glob: &str) -> Vec<String> {
    // A slash inside or after one of these may not stand for a slash, so nothing from there on is relied on.
    let plain_end = ["{", "[", "\\", "**"].iter().filter_map(|it| glob.find(it)).min().unwrap_or(glob.len());
    let (folder, name) = glob.split_at(glob[..plain_end].rfind('/').map_or(0, |at| at + 1));
    let deeper = name.find(['*', '?', '{', '[', '\\']).map(|at| format!("{folder}{}*", &name[..at]));
    [folder.to_owned()].into_iter().chain(deeper).collect()
}

fn matcher(glob: &str) -> impl Fn(&String) -> bool {
    let matcher = Glob::new(glob).ok().map(|glob| glob.compile_matcher());
    move |id| matcher.as_ref().is_some_and(|matcher| matcher.is_match(id))
}

fn matches(glob: &str, ids: &[String]) -> usize {
    let is_match = matcher(glob);
    ids.iter().filter(|id| is_match(id)).count()
}

/// What its writer may have meant, the narrowest first: a part of an id and not the whole, or a word spelled otherwise.
fn nearby(glob: &str, ids: &[String]) -> Vec<String> {
    let words: BTreeSet<_> = ids.iter().flat_map(|id| id.split(['/', '@'])).collect();
    let respelled = |word| {
        if words.contains(word) || str::contains(word, ['*', '{', '[', '?']) {
            word
        } else {
            nearest(word, &words).map_or(word, |it| it)
        }
    };
    let glob = glob.trim_matches(['\'', '"', '/']);
    let spellings = [glob.to_owned(), glob.to_lowercase(), Vec::from_iter(glob.split('/').map(respelled)).join("/")];

    let shapes = [("", ""), ("", "/*"), ("*/", ""), ("*/", "/*"), ("", "*"), ("*", "*")];
    let loosened = |glob: &String| glob.replace('/', "/*").replace("**", "*");
    let all = spellings.iter().cloned().chain(spellings.iter().map(loosened));
    all.flat_map(|glob| shapes.map(|(before, after)| format!("{before}{glob}{after}").replace("**", "*"))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn args(only: &[&str], skip: &[&str]) -> GlobArgs {
        let globs = |all: &[&str]| all.iter().map(|it| Glob::new(it).unwrap()).collect();
        GlobArgs { only: globs(only), skip: globs(skip) }
    }

    #[test]
    fn a_folder_is_ruled_out_only_if_no_id_in_it_is_selected() {
        let ids = ["s/valid/get/smallest", "s/field/get/id/zero", "s/field/put/get/nil", "s/state/bin/put/refused"];
        let globs = "* *zero s/* */get/* */get/*l s/valid/get s/valid/g* s/field/get/id/zero s/field/get?id/zero **/nil \
                     s/**/nil s/field/** s/{valid/get,state}/* s/field/get[/]id/* s/field/get\\/id/zero *put* */";
        for (glob, id) in globs.split(' ').flat_map(|glob| ids.map(|id| (glob, id))) {
            for args in [args(&[glob], &[]), args(&[], &[glob])] {
                let (selector, folder) = (args.selector().unwrap(), &id[..=id.rfind('/').unwrap()]);
                assert!(selector.may_select_in(folder) || !selector.selects(id), "{:?} {id}", args.words());
            }
        }

        for args in
            [args(&["*/put/*"], &[]), args(&["s/valid/get"], &[]), args(&["*/state/*"], &[]), args(&[], &["*get*"])]
        {
            assert!(!args.selector().unwrap().may_select_in("s/field/get/id/"), "{:?}", args.words());
        }
    }
}
