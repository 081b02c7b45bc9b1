//! Outages in the middle of a run. Those of the network or a gateway are waited out or end the run, and a request that
//! brings the endpoint down still fails.

use std::io::Write;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use wireproof::{Protocol, Response, Target};

use crate::endpoint::{self, bare, behind, has};
use crate::support::{Folder, Ran};

const NAMES: [&str; 2] = ["--only", "mcafee/field/purchase/{first,last}name/*"];
/// What only the case `firstname/over-max` sends.
const LONG_NAME: &str = "Alderabcdefghijabcdef";

#[test]
fn an_outage_is_waited_out_and_said() {
    let login = Response::new(200, "text/html", "<html><title>Log in</title></html>");
    for response in [bare(502, &[]), bare(503, &[("retry-after", "0")]), bare(404, &[]), bare(403, &[]), login] {
        let down = if response.status > 403 { 50..58 } else { 50..52 };
        let (url, _) = behind("mcafee", move |number, _| down.contains(&number).then(|| response.clone()));
        Ran::of(Folder::with_profile("mcafee").check(&url, &NAMES).arg("--strict")).exits(0).says("run again after");
    }
}

#[test]
fn a_gateway_that_drops_one_request_in_a_few_accuses_nobody() {
    for period in [3, 4, 5, 11] {
        let (url, _) =
            behind("mcafee", move |number, _| (number % period == period - 1 && number < 60).then(|| bare(502, &[])));
        for command in [&["check", NAMES[0], NAMES[1]][..], &["fuzz", "--cases", "40", "--seed", "1"]] {
            let folder = Folder::with_profile("mcafee");
            folder.run(&[command, &["--profile", "p.toml", "--url", &url, "--jobs", "1"]].concat()).exits(0);
        }
    }
}

#[test]
fn a_reset_or_a_hang_that_does_not_recur_is_no_finding() {
    let (reference, count) = (Protocol::load("mcafee").unwrap().reference().unwrap(), AtomicUsize::new(0));
    let url = endpoint::raw(move |request, stream| {
        // The order is placed each time, so only fresh identifiers can pass.
        let response = endpoint::to_bytes(&reference.exchange(&request).unwrap());
        match count.fetch_add(1, SeqCst) {
            20 => return false,
            40 => std::thread::sleep(std::time::Duration::from_secs(3)),
            _ => {}
        }
        stream.write_all(&response).is_ok()
    });
    let folder = Folder::with_profile("mcafee");
    Ran::of(folder.check(&url, &NAMES).args(["--timeout", "2s", "--jobs", "1"]))
        .exits(0)
        .says("2 cases run again after trouble");
    assert_eq!(folder.json("r.json")["run"]["retries"]["transient"], 2);
}

#[test]
fn an_input_that_always_draws_trouble_still_fails() {
    for status in [401, 403, 502, 504] {
        let (url, _) = behind("mcafee", move |_, request| has(request, LONG_NAME).then(|| bare(status, &[])));
        for more in [&[][..], &["--no-preflight"]] {
            let folder = Folder::with_profile("mcafee");
            Ran::of(folder.check(&url, &["--only", "*/purchase/firstname/over-max"]).args(more))
                .exits(1)
                .says(&format!("HTTP {status} (3 times in a row, while other requests worked"));
        }
    }
}

#[test]
fn an_input_that_crashes_the_endpoint_fails_alone() {
    let down_for = AtomicUsize::new(0);
    let (url, _) = behind("mcafee", move |_, request| {
        let is_killer = has(request, LONG_NAME) && request.header("soapaction").is_none();
        let left =
            down_for.fetch_update(SeqCst, SeqCst, |left| Some(if is_killer { 2 } else { left.saturating_sub(1) }));
        (is_killer || left != Ok(0)).then(|| bare(502, &[]))
    });
    let folder = Folder::with_profile("mcafee");
    Ran::of(&mut folder.check(&url, &NAMES)).exits(1).says("and the endpoint went down each time");
    assert_eq!(folder.json("r.json")["summary"]["fail"], 1);
}

#[test]
fn an_endpoint_that_stays_down_leaves_reports_and_nothing_else() {
    let update = ["--baseline", "known.toml", "--update-baseline", "--wait", "300ms", "--report", "json=r.json"];
    let check = ["check", NAMES[0], NAMES[1], "--snapshots", "snapshots", "--update-snapshots"];
    for command in [&check[..], &["fuzz", "--only", "*/message/purchase"]] {
        for (status, words) in [(503, "has stopped answering"), (401, "has stopped taking the credentials")] {
            let (url, requests) = behind("mcafee", move |number, _| (number >= 30).then(|| bare(status, &[])));
            let folder = Folder::with_profile("mcafee");
            folder.run(&[command, &["--profile", "p.toml", "--url", &url], &update].concat()).exits(2).says(words);

            let summary = &folder.json("r.json")["summary"];
            assert!(summary["fail"] == 0 && summary["error"] != 0 && requests.load(SeqCst) < 50, "{summary}");
            assert!(["known.toml", "snapshots", ".wireproof"].iter().all(|name| !folder.path(name).exists()));
        }
    }
}

#[test]
fn the_request_that_may_have_killed_it_is_named() {
    let is_dead = AtomicBool::new(false);
    let (url, _) =
        behind("mcafee", move |_, request| is_dead.fetch_or(has(request, LONG_NAME), SeqCst).then(|| bare(503, &[])));
    let ran =
        Ran::of(Folder::with_profile("mcafee").check(&url, &NAMES).args(["--wait", "200ms", "--jobs", "1"])).exits(2);
    assert!(ran.err.split_once("last sent").unwrap().1.contains("FIRSTNAME of 21 characters"), "{}", ran.err);
}

#[test]
fn with_no_preflight_a_closed_door_is_still_no_verdict() {
    let (url, requests) = behind("mcafee", |_, _| Some(bare(401, &[("www-authenticate", "Basic")])));
    Ran::of(&mut Folder::with_profile("mcafee").check(&url, &["--no-preflight"])).exits(2).says("[target.auth.basic]");
    assert!(requests.load(SeqCst) < 30);
}

#[test]
fn a_maintenance_page_that_a_good_request_gets_too_accuses_nobody() {
    let page = |status| Response::new(status, "text/html", "<html><title>Back soon</title></html>");
    for response in [page(500), page(200), page(400), bare(522, &[])] {
        let (url, _) = behind("mcafee", move |number, _| (number >= 40).then(|| response.clone()));
        let folder = Folder::with_profile("mcafee");
        Ran::of(folder.check(&url, &NAMES).args(["--wait", "300ms"])).exits(2);
        assert_eq!(folder.json("r.json")["summary"]["fail"], 0);
    }
}

#[test]
fn a_replay_that_is_turned_away_is_neither_fixed_nor_still_failing() {
    let (faulty, _) = behind("mcafee", |_, request| has(request, LONG_NAME).then(|| bare(500, &[])));
    let folder = Folder::with_profile("mcafee");
    Ran::of(&mut folder.check(&faulty, &["--only", "*/purchase/firstname/over-max"])).exits(1);

    let (closed, _) = behind("mcafee", |_, _| Some(bare(401, &[("www-authenticate", "Basic")])));
    let finding = &folder.files(".wireproof/findings", "json")[0];
    folder.run(&["replay", finding, "--profile", "p.toml", "--url", &closed]).exits(2).never_says("still failing");
}
