//! `list`, `--only` and `--skip`: which cases a glob selects, and the hint when it selects none.

use crate::support::Folder;

#[test]
fn a_selection_is_listed_and_one_that_matches_nothing_gets_a_glob_that_would() {
    let folder = Folder::new();
    let listed = folder.run(&["list", "mcafee", "--only", "*/purchase/firstname/*", "--skip", "*@*"]).exits(0).out;
    assert!(listed.lines().count() > 9 && listed.lines().all(|id| id.starts_with("mcafee/field/purchase/firstname/")));

    for (wrong, right) in
        [("firstname", "*/firstname/*"), ("mcafee/valid", "mcafee/valid/*"), ("*/fristname/*", "*/firstname/*")]
    {
        for command in ["list", "check"] {
            folder.run(&[command, "mcafee", "--only", wrong]).exits(2).says(&format!("--only '{right}' would match"));
        }
    }
}
