//! What the first release stored still opens, and what was written against its API still builds and works.
//!
//! The files in `released/format-1` were written by that release, and are never changed.

use wireproof::{
    CaseResult, Error, NoResponse, Problem, Protocol, Report, Request, Response, Target, Validation, Verdict,
};

use crate::endpoint;
use crate::support::{Folder, Ran, in_repository};

fn stored(name: &str) -> String {
    in_repository(&format!("harness/tests/released/format-1/{name}")).display().to_string()
}

#[test]
fn its_report_baseline_snapshots_and_finding_open() {
    let (folder, url) = (Folder::with_profile("qpass"), endpoint::replacing("qpass", ">40030<", ">40020<"));

    let report = ["report", &stored("report.json"), "--report", "html=r.html"];
    folder.run(&report).exits(1).says("1 defect; 5 passed, 1 failed");
    assert!(folder.read("r.html").contains("40020"));

    let kept = ["--baseline", &stored("known.toml"), "--snapshots", &stored("snapshots"), "--seed", "7"];
    Ran::of(folder.check(&url, &["--only", "*/account/states/*/buy/msisdn"]).args(kept))
        .exits(0)
        .says("5 passed, 1 known");
    folder
        .run(&["replay", &stored("finding.json"), "--profile", "p.toml", "--url", &url])
        .exits(1)
        .says("still failing");
}

#[test]
fn its_profiles_and_its_spec_directory_open() {
    let folder = Folder::new();
    for protocol in ["mcafee", "activate-here", "qpass", "qpass-merchant"] {
        let profile = stored(&format!("profiles/{protocol}.toml"));
        let served = folder.serve(&["--profile", &profile]);
        folder.run(&["check", "--profile", &profile, "--url", &served.url, "--only", "*/valid/*"]).exits(0);
    }

    let ids = std::fs::read_to_string(stored("spec-case-ids.txt")).unwrap();
    assert_eq!(folder.run(&["list", &stored("spec")]).exits(0).out, ids);
}

#[test]
fn its_api_is_still_there() -> Result<(), Error> {
    struct Forwarding<T>(T);
    impl<T: Target> Target for Forwarding<T> {
        fn exchange(&self, request: &Request) -> Result<Response, NoResponse> {
            let Response { status, headers, body, .. } = self.0.exchange(request)?;
            let mut response = Response::new(status, "text/xml", body);
            response.headers = headers;
            Ok(response)
        }
    }

    let protocol: Protocol = Protocol::from_profile(stored("profiles/qpass-merchant.toml"))?;
    let report: Report = protocol.check(&Forwarding(protocol.reference()?));
    let CaseResult { id, verdict, rules, detail, .. } = &report.cases()[0];
    assert!(report.conforms() && report.to_string().starts_with(['C', 'S']), "{report}");
    assert!(id.starts_with("qpass-merchant/") && *verdict == Verdict::Pass && !rules.is_empty(), "{detail}");

    let validation: Validation = Protocol::load("mcafee")?.validate(b"<PARTNERCONTEXT/>")?;
    let Problem { line, column, rule, is_error, detail, earns, .. } = &validation.problems[0];
    assert_eq!((*line, *column, *is_error, validation.conforms()), (1, 1, true, false), "{rule} {detail} {earns}");
    assert!(validation.message.starts_with("mcafee") && wireproof::well_formed(b"<a>").is_err());

    let (post, reply) = (Request::post("/a", "text/xml", "<a/>"), Response::new(200, "text/xml", "<a/>"));
    assert_eq!(
        (post.header("content-type"), Request::get("/a").method.as_str()),
        (reply.header("content-type"), "GET")
    );
    let _: fn() -> std::process::ExitCode = wireproof::main;
    Ok(())
}
