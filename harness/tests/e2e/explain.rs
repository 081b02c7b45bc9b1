//! `explain`: rules, cases, codes, fields and the words of the output.

use crate::assert_golden;
use crate::support::Folder;

#[test]
fn explain_knows_rules_cases_and_codes() {
    let folder = Folder::new();
    let ids = ["5002", "mcafee/country-repaired", "mcafee/field/purchase/firstname/over-max"];
    assert_golden("explain", &ids.map(|id| folder.run(&["explain", id]).exits(0).out).join("\n"));
    folder.run(&["explain", "one-trail"]).exits(2).says("did you mean `one-trial`");
    folder.run(&["list", "mcafee"]).exits(0).says(ids[2]).says("not specifiable: the query service");
}

#[test]
fn explain_knows_fields_and_the_words_of_the_output_and_suggests_only_what_is_close() {
    let folder = Folder::new();
    folder.run(&["explain", "FIRSTNAME"]).exits(0).says("at most 20 characters");
    for word in
        ["defect", "twin", "flaky", "exchanges", "over-max", "soap", "purchase", "fixture", "KNOWN", "preflight"]
    {
        folder.run(&["explain", word]).exits(0);
    }
    folder.run(&["explain", "banana"]).exits(2).never_says("did you mean");
    folder.run(&["check", "salesforce"]).exits(2).never_says("did you mean").says("qpass-merchant");
    folder.run(&["init"]).exits(2).says("mcafee").says("Tech Data Activate Here");
}
