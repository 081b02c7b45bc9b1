//! One cause is reported once: on the terminal, in reports and in a baseline.

use regex::Regex;
use wireproof::{Protocol, Target};

use crate::support::{Folder, Ran};
use crate::{assert_golden, endpoint};

const NAMES: [&str; 2] = ["--only", "mcafee/field/*/{first,last}name/{at,over}-max*"];
const WRONG_ID: &str = "mcafee/defect/echo/id";
const LONG_NAME: &str = "mcafee/defect/field-length/firstname";

/// McAfee's reference, which may echo a wrong id and may cut a first name that it should refuse.
fn with_faults(echoes_wrongly: bool, cuts_names: bool) -> String {
    let reference = Protocol::load("mcafee").unwrap().reference().unwrap();
    let too_long = Regex::new(r"(FIRSTNAME(?:>|&gt;)\w{20})\w+").unwrap();
    endpoint::answering(move |mut request| {
        if cuts_names {
            request.body = too_long.replace(&String::from_utf8_lossy(&request.body), "$1").as_bytes().into();
        }
        let mut response = reference.exchange(&request).unwrap();
        if echoes_wrongly {
            response.body = String::from_utf8_lossy(&response.body).replace("CONTEXT ID=\"W", "CONTEXT ID=\"X").into();
        }
        response
    })
}

fn defect_ids(folder: &Folder) -> Vec<String> {
    let (report, id) = (folder.json("r.json"), |defect: &serde_json::Value| defect["id"].as_str().unwrap().to_owned());
    let mut ids: Vec<_> = report["defects"].as_array().unwrap().iter().map(id).collect();
    assert_eq!(report["summary"]["defects"], ids.len());
    ids.sort();
    ids
}

#[test]
fn two_causes_are_two_defects_in_every_report() {
    let (folder, url) = (Folder::with_profile("mcafee"), with_faults(true, true));
    let more = [
        "--seed",
        "7",
        "--jobs",
        "1",
        "--report",
        "markdown=r.md",
        "--report",
        "html=r.html",
        "--report",
        "junit=r.xml",
    ];
    let ran = Ran::of(folder.check(&url, &NAMES).args(more)).exits(1);
    assert_golden("two-defects", &ran.out);
    assert_eq!(defect_ids(&folder), [WRONG_ID, LONG_NAME]);

    let headline = "FIRSTNAME accepts 21 characters; the limit is 20";
    assert!(folder.read("r.md").lines().take(10).any(|line| line.contains(headline)), "{}", folder.read("r.md"));
    let page = folder.read("r.html");
    assert_eq!(page.matches("<article").count(), 2);
    assert!(page.contains("<mark>Alderabcdefghijabcdef</mark>") && page.contains("curl "));
    assert!(page.find("<td>Table 8<").unwrap() < page.find("<td>Tables 13, 14 and 19<").unwrap());
    let prose = Regex::new("(?s)<(script|pre).*?</(script|pre)>").unwrap().replace_all(&page, "").into_owned();
    assert!(!prose.contains('`'));
    assert!(folder.read("r.xml").contains("name=\"mcafee/field/purchase/firstname/over-max\""));

    folder
        .run(&["report", "r.json", "-v"])
        .exits(1)
        .says("  field  ")
        .says("case      mcafee/field/purchase/lastname/");
    folder.run(&["explain", LONG_NAME]).exits(0).says("at most 20 characters");
}

#[test]
fn fuzz_gives_a_defect_the_id_that_check_gives_it() {
    let (folder, url) = (Folder::with_profile("mcafee"), with_faults(true, true));
    let fuzz =
        ["fuzz", "--profile", "p.toml", "--url", &url, "--cases", "3000", "--seed", "1", "--report", "json=r.json"];
    folder.run(&fuzz).exits(1);
    assert_eq!(defect_ids(&folder), [WRONG_ID, LONG_NAME]);
}

#[test]
fn a_baseline_holds_defects_and_a_new_one_in_a_known_case_still_fails() {
    let folder = Folder::with_profile("mcafee");
    let check =
        |url: &str, more: &[&str]| Ran::of(folder.check(url, &NAMES).args(["--baseline", "known.toml"]).args(more));
    let (right, one, both) = (with_faults(false, false), with_faults(true, false), with_faults(true, true));

    check(&one, &["--update-baseline"]).exits(0);
    assert_eq!(folder.read("known.toml").matches("no reason given yet").count(), 1);
    check(&one, &[]).exits(0);
    check(&both, &[]).exits(1).says("KNOWN");
    assert_eq!(defect_ids(&folder), [LONG_NAME]);
    check(&right, &[]).exits(1).says(&format!("{WRONG_ID} is in the baseline, and now passes"));

    for glob in ["mcafee/defect/*", "mcafee/field/*name/*"] {
        folder.write("known.toml", format!("format = 1\n[known]\n\"{glob}\" = \"due in March\"\n"));
        check(&both, &[]).exits(0).says("cases: due in March");
    }
}

#[test]
fn stale_entries_are_reported_together() {
    let folder = Folder::with_profile("mcafee");
    let entries =
        ["at-max", "over-max", "renamed"].map(|it| format!("\"mcafee/field/purchase/firstname/{it}\" = \"old\"\n"));
    folder.write("known.toml", format!("format = 1\n[known]\n{}", entries.concat()));
    let ran = Ran::of(folder.check(&with_faults(false, false), &NAMES).args(["--baseline", "known.toml"])).exits(1);
    assert_eq!((ran.out.matches("FAIL").count(), ran.out.matches("firstname/").count()), (1, 3), "{}", ran.out);
}

#[test]
fn the_first_case_in_the_list_shows_a_shared_defect_whichever_ends_first() {
    // One value crashes more slowly than the other, so that each case is the first to end once.
    let shown = [true, false].map(|is_empty_slower| {
        let toy = crate::fixtures::toy_service::Toy::default().with("getNote", ("title", "text"), move |call| {
            let title = call.text("title");
            if !title.is_empty() && title.is_ascii() {
                return Ok("<text>a</text>".into());
            }
            if title.is_empty() == is_empty_slower {
                std::thread::sleep(std::time::Duration::from_millis(200));
            }
            Err(("Server", "NullPointerException".into()))
        });
        let ran = toy.start().run("check", &["--only=*/title/{empty,astral}"]).exits(1).says("1 other case");
        let lines = ran.out.lines().skip_while(|line| !line.starts_with("FAIL"));
        Vec::from_iter(lines.take(4).map(str::to_owned))
    });
    assert_eq!(shown[0], shown[1]);
    assert!(shown[0][3].ends_with(shown[0][1].split_once(" on ").unwrap().1), "{shown:?}");
}
