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
}

impl GlobArgs {
    pub fn selector(&self) -> Result<Selector<'_>, Error> {
        let set = |globs: &[Glob]| GlobSet::new(globs).map_err(Error::new);
        Ok(Selector { args: self, only: set(&self.only)?, skip: set(&self.skip)? })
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

    pub fn count(&self, ids: &[String]) -> usize {
        ids.iter().filter(|id| self.selects(id)).count()
    }

    /// A sentence for each `--only` that matches none of `ids`, with a glob that would if there is one near it.
    pub fn unmatched(&self, ids: &[String]) -> Vec<String> {
        let advice = |glob: &str| {
            let near = nearby(glob, ids).into_iter().map(|it| (matches(&it, ids), it)).find(|(count, _)| *count > 0);
            let near = near.map(|(count, near)| format!("--only {} would match {count}", quoted(&near)));
            format!(
                "--only {} matches no case; {}",
                quoted(glob),
                near.unwrap_or("`wireproof list` shows the ids".into())
            )
        };
        self.args.only.iter().map(Glob::glob).filter(|glob| !ids.iter().any(matcher(glob))).map(advice).collect()
    }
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
