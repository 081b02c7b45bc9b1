//! What users stored with release b569a39, the first that tested any WSDL, still opens and means the same.
//!
//! That release wrote the files in `released/b569a39`, and they are never changed. It ran with `--seed 7` against the
//! same faults as `parcels_service` and `qpass_service` have here.
//!
//! | folder | what it holds |
//! |---|---|
//! | `parcels` | a WSDL, and all that a team keeps beside one. `wireproof.toml` and `Parcels-spec` are as `init` wrote them. `modelled.toml` names `spec`, which has links, limits, a scenario and a model. `faulty` is the service |
//! | `qpass` | the same for a built-in protocol |
//! | `case-ids` | the output of `list` for each of those, for each WSDL in `contracts`, and for the other built-in protocols |

use std::collections::BTreeSet;
use std::io::{BufReader, Read, Write};
use std::net::TcpStream;
use std::sync::Mutex;
use std::time::Duration;

use serde_json::Value;
use wireproof::{Request, Response};

use crate::contract::fault;
use crate::endpoint;
use crate::support::{Folder, Ran, Served};

const RELEASED: &str = "harness/tests/released/b569a39";

/// A copy of the release's files, so that no run can change the originals.
struct Stored(Folder);

impl Stored {
    fn new() -> Self {
        let folder = Folder::new();
        folder.copy(RELEASED);
        Self(folder)
    }

    /// Runs the binary in one of the release's folders. No argument may have a space in it.
    fn run(&self, folder: &str, args: &str) -> Ran {
        let args = Vec::from_iter(args.split(' '));
        Ran::of(self.0.command(&args).current_dir(self.0.path(&format!("{RELEASED}/{folder}"))))
    }

    fn json(&self, path: &str) -> Value {
        self.0.json(&format!("{RELEASED}/{path}"))
    }

    /// Serves `parcels/faulty`, whose model lists its four mistakes.
    fn serve_faulty_parcels(&self) -> Served {
        self.0.serve(&[&format!("{RELEASED}/parcels/faulty")])
    }

    /// Replays a finding, which must show exactly the defects that it was saved with.
    #[track_caller]
    fn assert_replays(&self, folder: &str, finding: &str, profile: &str, url: &str) {
        self.run(
            folder,
            &format!("replay {finding}.json --profile {profile} --url {url} --strict --report json=r.json"),
        )
        .exits(1)
        .says("still failing");

        let saved = texts(&self.json(&format!("{folder}/{finding}.json"))["findings"], "defect");
        assert!(!saved.is_empty(), "{finding}");
        assert_eq!(texts(&self.json(&format!("{folder}/r.json"))["defects"], "id"), saved, "{finding}");
    }
}

/// The text under `key` in each object of a list.
fn texts(list: &Value, key: &str) -> BTreeSet<String> {
    list.as_array().unwrap().iter().map(|item| item[key].as_str().unwrap().to_owned()).collect()
}

fn forward(request: &Request, url: &str) -> Response {
    let mut stream = TcpStream::connect(url.strip_prefix("http://").unwrap()).unwrap();
    let headers: String = request.headers.iter().map(|(name, value)| format!("{name}: {value}\r\n")).collect();
    let head = format!("{} {} HTTP/1.1\r\n{headers}\r\n", request.method, request.path);
    stream.write_all(&[head.as_bytes(), &request.body].concat()).unwrap();

    // A response has its status where a request has its path.
    let reply = endpoint::read_request(&mut BufReader::new(stream)).unwrap();
    Response::new(reply.path.parse().unwrap(), reply.header("content-type").unwrap_or("text/plain"), &*reply.body)
}

fn crash_on_cdata(request: &Request) -> Option<Response> {
    endpoint::has(request, "<![CDATA[").then(|| fault("Server", "Unexpected node"))
}

/// The faulty parcel service, which also crashes on a CDATA section.
fn parcels_service(faulty: &Served) -> String {
    // The mock invents the text of a fault's detail, and a later release may invent another.
    let (url, detail) = (faulty.url.clone(), regex::bytes::Regex::new(">[^<>]*(</[^<>]*unknownParcel>)").unwrap());
    endpoint::answering(move |request| {
        let mut reply = crash_on_cdata(&request).unwrap_or_else(|| forward(&request, &url));
        reply.body = detail.replace(&reply.body, b">No such parcel$1").into_owned();
        reply
    })
}

/// The Qpass reference, which gives a locked account the wrong code and crashes on a CDATA section.
fn qpass_service() -> String {
    let url = endpoint::replacing("qpass", ">40030<", ">40020<");
    endpoint::answering(move |request| crash_on_cdata(&request).unwrap_or_else(|| forward(&request, &url)))
}

/// Fails unless `new` has every key and value of `old`. A later release may add keys.
#[track_caller]
fn assert_keeps(old: &Value, new: &Value, path: &str) {
    match (old, new) {
        (Value::Object(old), Value::Object(_)) => {
            old.iter().for_each(|(key, value)| assert_keeps(value, &new[key], &format!("{path}/{key}")));
        }
        (Value::Array(old), Value::Array(new)) if old.len() == new.len() => {
            (0..old.len()).for_each(|index| assert_keeps(&old[index], &new[index], &format!("{path}/{index}")));
        }
        _ => assert_eq!(old, new, "{path}"),
    }
}

#[test]
fn its_profiles_and_specs_pass_on_a_right_service() {
    let stored = Stored::new();
    for (folder, profile) in [("parcels", "wireproof.toml"), ("parcels", "modelled.toml"), ("qpass", "wireproof.toml")]
    {
        let served = stored.0.serve(&["--profile", &format!("{RELEASED}/{folder}/{profile}")]);
        stored
            .run(folder, &format!("check --profile {profile} --url {} --seed 7", served.url))
            .exits(0)
            .says("Conforms");
    }
}

#[test]
fn its_findings_on_a_wsdl_replay_to_the_same_defects() {
    let stored = Stored::new();
    let faulty = stored.serve_faulty_parcels();
    let url = parcels_service(&faulty);

    for name in ["check-probe", "check-sequence", "fuzz-call", "fuzz-sequence"] {
        stored.assert_replays("parcels", &format!("findings/{name}"), "wireproof.toml", &url);
    }
    for name in ["check-call", "check-invalid-value", "check-scenario", "check-sequence", "fuzz-sequence"] {
        stored.assert_replays("parcels", &format!("modelled-findings/{name}"), "modelled.toml", &url);
    }
}

/// The probe is on `cancelParcel`. That release sent it, although a server that misreads it could cancel another parcel.
#[test]
fn its_finding_with_a_probe_on_a_delete_replays_only_on_a_disposable_service() {
    let stored = Stored::new();
    let faulty = stored.serve_faulty_parcels();
    let url = parcels_service(&faulty);

    let replay = format!("replay findings/fuzz-probe.json --profile wireproof.toml --url {url}");
    stored.run("parcels", &replay).exits(2).says("held back").says("--disposable");
    stored.assert_replays("parcels", "findings/fuzz-probe", "wireproof.toml --disposable", &url);
}

#[test]
fn its_finding_with_copies_still_sends_them_at_once() {
    let stored = Stored::new();
    let faulty = stored.serve_faulty_parcels();
    let (faulty_url, booking_in_progress) = (faulty.url.clone(), Mutex::new(None));

    // A booking that comes while another is in progress gets that one's reply, and so its id.
    let url = endpoint::answering(move |request| {
        if !endpoint::has(&request, "bookParcel") {
            return forward(&request, &faulty_url);
        }
        let mut booking = booking_in_progress.lock().unwrap();
        let is_first = booking.is_none();
        let reply = booking.get_or_insert_with(|| forward(&request, &faulty_url)).clone();
        drop(booking);
        if is_first {
            std::thread::sleep(Duration::from_millis(300));
            *booking_in_progress.lock().unwrap() = None;
        }
        reply
    });
    stored.assert_replays("parcels", "findings/check-copies", "wireproof.toml", &url);
}

#[test]
fn its_findings_on_a_built_in_protocol_replay_to_the_same_defects() {
    let (stored, url) = (Stored::new(), qpass_service());
    for name in ["check-call", "check-probe", "fuzz-probe"] {
        stored.assert_replays("qpass", &format!("findings/{name}"), "wireproof.toml", &url);
    }
}

#[test]
fn its_findings_are_fixed_on_a_right_and_disposable_service() {
    let stored = Stored::new();
    for (folder, profile, findings, served) in [
        ("parcels", "wireproof.toml", "findings", "modelled.toml"),
        ("parcels", "modelled.toml", "modelled-findings", "modelled.toml"),
        ("qpass", "wireproof.toml", "findings", "wireproof.toml"),
    ] {
        let served = stored.0.serve(&["--profile", &format!("{RELEASED}/{folder}/{served}")]);
        let files = stored.0.files(&format!("{RELEASED}/{folder}/{findings}"), "json");
        let profile = format!("{RELEASED}/{folder}/{profile}");
        let mut replay =
            stored.0.command(&["replay", "--profile", &profile, "--url", &served.url, "--strict", "--disposable"]);

        let ran = Ran::of(replay.args(&files)).exits(0);
        assert_eq!(ran.out.matches(": fixed").count(), files.len(), "{}", ran.out);
    }
}

#[test]
fn its_baseline_for_a_wsdl_excuses_the_same_defects() {
    let stored = Stored::new();
    let faulty = stored.serve_faulty_parcels();
    let check = format!("check --profile modelled.toml --url {} --seed 7 --jobs 1", parcels_service(&faulty));

    stored.run("parcels", &format!("{check} --baseline known.toml")).exits(0).says("5 known defects");
}

/// The command that recorded the snapshots of the parcel service, less its `--url`.
const CHECK_SNAPSHOTS: &str = "check --profile wireproof.toml --seed 7 --set name=Alder --snapshots snapshots";

#[test]
fn each_of_its_snapshots_of_a_wsdl_matches_and_drift_is_shown() {
    let stored = Stored::new();
    let faulty = stored.serve_faulty_parcels();
    let check = format!("{CHECK_SNAPSHOTS} --url {}", parcels_service(&faulty));

    // With `--disposable` no case is held back, so each snapshot is compared.
    stored.run("parcels", &format!("{check} --disposable --report json=r.json")).exits(1);
    let report = stored.json("parcels/r.json");
    for file in stored.0.files(&format!("{RELEASED}/parcels/snapshots/Parcels"), "toml") {
        let snapshots: toml::Table = stored.0.read(&file).parse().unwrap();
        for id in snapshots["replies"].as_table().unwrap().keys() {
            let case = report["cases"].as_array().unwrap().iter().find(|case| case["id"] == **id).expect(id);
            assert!(case["verdict"] == "pass" || case["verdict"] == "warn", "{case}");
        }
    }

    stored.0.edit(&format!("{RELEASED}/parcels/snapshots/Parcels/valid.toml"), "status = BOOKED", "status = LOST");
    stored.run("parcels", &format!("{check} --only Parcels/valid/*")).exits(1).says("LOST");
}

#[test]
fn its_snapshots_of_a_wsdl_add_no_defect_to_an_unchanged_service() {
    let stored = Stored::new();
    let faulty = stored.serve_faulty_parcels();
    stored
        .run("parcels", &format!("{CHECK_SNAPSHOTS} --url {} --report json=r.json", parcels_service(&faulty)))
        .exits(1);

    let planted = BTreeSet::from(["Parcels/defect/no-crash/bookParcel/recipient/phone+speed".to_owned()]);
    assert_eq!(texts(&stored.json("parcels/r.json")["defects"], "id"), planted);
}

#[test]
fn its_baseline_and_snapshots_of_a_built_in_protocol_pass() {
    let (stored, url) = (Stored::new(), qpass_service());
    let cases = "--only */wire/*cdata* --only */account/states/*/buy/msisdn";
    let kept = "--baseline known.toml --snapshots snapshots";

    stored
        .run("qpass", &format!("check --profile wireproof.toml --url {url} --seed 7 {cases} {kept}"))
        .exits(0)
        .says("2 known defects; 5 passed, 5 known");
}

#[test]
fn its_reports_are_read_with_nothing_lost() {
    let stored = Stored::new();
    for (folder, defect) in [("parcels", "cancelled-once"), ("qpass", "got-40020")] {
        stored.run(folder, "report report.json --report json=r.json --report html=r.html").exits(1).says(defect);

        let [mut old, new] = ["report", "r"].map(|name| stored.json(&format!("{folder}/{name}.json")));
        // The selection only says which shards belong together. That release's own `report` clears it too.
        old["run"]["selection"] = Value::Null;
        assert_keeps(&old, &new, folder);
        assert!(stored.0.read(&format!("{RELEASED}/{folder}/r.html")).contains(defect));
    }
}

#[test]
fn each_of_its_case_ids_is_still_listed() {
    let stored = Stored::new();
    for (ids, protocol) in [
        ("parcels", "parcels/parcels.wsdl"),
        ("parcels-spec", "parcels/spec"),
        ("php_assets", "contracts/php_assets.wsdl"),
        ("php_shop", "contracts/php_shop.wsdl"),
        ("styles", "contracts/styles.wsdl"),
        ("activate-here", "activate-here"),
        ("mcafee", "mcafee"),
        ("qpass", "qpass"),
        ("qpass-merchant", "qpass-merchant"),
    ] {
        let packed = std::fs::File::open(stored.0.path(&format!("{RELEASED}/case-ids/{ids}.txt.gz"))).unwrap();
        let mut released = String::new();
        flate2::read::GzDecoder::new(packed).read_to_string(&mut released).unwrap();

        let listed = stored.run(".", &format!("list {protocol}")).exits(0).out;
        let listed = BTreeSet::from_iter(listed.lines());
        let lost = Vec::from_iter(released.lines().filter(|id| !listed.contains(id)));
        assert!(!released.is_empty() && lost.is_empty(), "{protocol} has lost {lost:#?}");
    }
}
