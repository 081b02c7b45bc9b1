//! Whenever a signal comes, the run ends with its reports written, and blames nothing on the endpoint.

#![cfg(unix)]

use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

use crate::contract::{PARCELS, fault};
use crate::endpoint;
use crate::support::{Folder, Ran};

const REPORTS: [&str; 5] = ["json=r.json", "junit=r.xml", "html=r.html", "har=r.har", "markdown=r.md"];
/// Far longer than anything here takes. It only keeps a broken build from hanging the suite.
const PATIENCE: Duration = Duration::from_secs(50);

struct Run<'f> {
    folder: &'f Folder,
    child: Child,
}

impl<'f> Run<'f> {
    fn start(folder: &'f Folder, args: &[&str]) -> Self {
        let mut command = folder.command(args);
        command.args(["--timeout=1h", "--wait=1h"]).args(REPORTS.map(|it| format!("--report={it}")));
        Self { folder, child: command.stdin(Stdio::null()).stdout(Stdio::null()).spawn().unwrap() }
    }

    fn signal(self, name: &str) -> Self {
        Ran::of(Command::new("sh").args(["-c", &format!("kill -{name} {}", self.child.id())])).exits(0);
        self
    }

    #[track_caller]
    fn ends_interrupted_by(mut self, signal: &str) {
        wait_until(|| self.child.try_wait().unwrap().is_some());
        assert_eq!(self.child.wait().unwrap().code(), Some(2));
        let (report, reason) = (self.folder.json("r.json"), format!("interrupted by {signal}"));
        assert!(report["stopped"].as_str().unwrap().starts_with(&reason), "{}", report["stopped"]);
        assert_eq!([&report["summary"]["fail"], &report["summary"]["warn"]], [0, 0], "{report}");
        for (_, file) in REPORTS.iter().filter_map(|it| it.split_once('=')) {
            assert!(self.folder.read(file).contains(&reason), "{file}");
            std::fs::remove_file(self.folder.path(file)).unwrap();
        }
    }
}

impl Drop for Run<'_> {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

#[track_caller]
fn wait_until(mut is_so: impl FnMut() -> bool) {
    let started = Instant::now();
    while !is_so() {
        assert!(started.elapsed() < PATIENCE);
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// A server that stops answering at the request of this number, and says when it has.
fn hanging_from(first: usize) -> (String, Receiver<()>) {
    let (sender, hangs) = channel();
    let (url, _) = endpoint::behind("qpass", move |number, _| {
        if number >= first {
            let _ = sender.send(());
            std::thread::sleep(2 * PATIENCE);
        }
        None
    });
    (url, hangs)
}

#[test]
fn while_the_wsdl_is_fetched() {
    for command in ["check", "fuzz"] {
        let (folder, (url, hangs)) = (Folder::new(), hanging_from(0));
        let run = Run::start(&folder, &[command, &format!("{url}/parcels?wsdl")]);
        hangs.recv_timeout(PATIENCE).unwrap();
        run.signal("TERM").ends_interrupted_by("SIGTERM");
    }
}

/// A pipe that nothing is written to stands in for any long work that does not look out for signals.
#[test]
fn while_files_are_loaded() {
    let folder = Folder::new();
    Ran::of(&mut folder.program("mkfifo", &["finding.json"])).exits(0);
    let run = Run::start(&folder, &["replay", "finding.json"]);
    let _opened_by_both = std::fs::File::options().write(true).open(folder.path("finding.json")).unwrap();
    run.signal("TERM").ends_interrupted_by("SIGTERM");
}

#[test]
fn during_an_exchange_that_hangs_however_often_the_signal_comes() {
    for (command, first) in [("check", 0), ("check", 30), ("fuzz", 30)] {
        let (folder, (url, hangs)) = (Folder::with_profile("qpass"), hanging_from(first));
        let run = Run::start(&folder, &[command, "--profile=p.toml", "--url", &url, "--jobs=1"]);
        hangs.recv_timeout(PATIENCE).unwrap();
        run.signal("TERM").signal("TERM").signal("TERM").ends_interrupted_by("SIGTERM");
    }
}

#[test]
fn while_a_contract_is_learnt_or_its_finding_is_replayed() {
    let (folder, crashing) =
        (Folder::with_examples(), endpoint::answering(|_| fault("Server", "NullPointerException")));
    folder.run(&["check", PARCELS, "--url", &crashing, "--no-preflight", "--only=*/valid/bookParcel"]);
    let finding = &folder.files(".wireproof/findings", "json")[0];
    for command in [["check", PARCELS], ["fuzz", PARCELS], ["replay", finding]] {
        let (url, hangs) = hanging_from(0);
        let run = Run::start(&folder, &[&command[..], &["--url", &url]].concat());
        hangs.recv_timeout(PATIENCE).unwrap();
        run.signal("INT").signal("INT").ends_interrupted_by("Ctrl-C");
    }
}

#[test]
fn during_a_token_command() {
    let (folder, url) = (Folder::with_profile("qpass"), endpoint::closed_port());
    let run =
        Run::start(&folder, &["check", "--profile=p.toml", "--url", &url, "--token-command=: >began; exec sleep 100"]);
    wait_until(|| folder.path("began").exists());
    run.signal("TERM").ends_interrupted_by("SIGTERM");
}

#[test]
fn while_an_outage_is_waited_out() {
    let (url, count) = endpoint::behind("qpass", |number, _| (number >= 30).then(|| endpoint::bare(503, &[])));
    let folder = Folder::with_profile("qpass");
    let run = Run::start(&folder, &["check", "--profile=p.toml", "--url", &url, "--jobs=1"]);
    wait_until(|| count.load(std::sync::atomic::Ordering::SeqCst) > 33);
    run.signal("TERM").ends_interrupted_by("SIGTERM");
}

#[test]
fn during_a_step_s_wait_after_which_the_step_is_not_sent_early() {
    let (folder, (sender, requests)) = (Folder::with_examples(), channel());
    let steps = "steps = [
        { call = 'bookParcel', with = { 'recipient/name' = 'Before Waiting' } },
        { call = 'bookParcel', with = { 'recipient/name' = 'After Waiting' }, wait = 10 },
    ]";
    folder.write(
        "examples/parcels/spec/contract.toml",
        format!("{}\n[scenarios.later]\n{steps}\n", folder.read("examples/parcels/spec/contract.toml")),
    );
    let served = folder.serve(&[PARCELS]);
    let behind = served.url.clone();
    let url = endpoint::answering(move |request| {
        let (status, body) = endpoint::fetch(&behind, "/parcels", Some(&String::from_utf8_lossy(&request.body)));
        let _ = sender.send(request);
        wireproof::Response::new(status, "text/xml", body)
    });

    let run = Run::start(&folder, &["check", "examples/parcels/spec", "--url", &url, "--only=*/later"]);
    while !endpoint::has(&requests.recv_timeout(PATIENCE).unwrap(), "Before Waiting") {}
    run.signal("TERM").ends_interrupted_by("SIGTERM");
    assert!(!requests.try_iter().any(|request| endpoint::has(&request, "After Waiting")));
}
