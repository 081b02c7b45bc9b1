//! Services on real SOAP stacks, clean and with one fault planted. Each file in `stacks/` lists its faults.

use std::io::{BufRead, BufReader};
use std::process::Stdio;
use std::time::Duration;

use crate::support::{Folder, Ran, Served, in_repository};
use crate::{endpoint, python};

/// Spyne ignores a header block that must be understood, which really breaks SOAP.
const SPYNE_S_OWN: &str = "/defect/must-understand/";

/// A running service, in a folder of its own. Its URL is that of its WSDL.
struct Service {
    served: Served,
    folder: Folder,
}

impl Service {
    fn start(file: &str, fault: &str) -> Self {
        let (folder, path) = (Folder::new(), in_repository("harness/tests/external/stacks").join(file));
        let (path, address) = (path.to_str().unwrap(), endpoint::closed_port().replace("http://", ""));
        let mut command = match file.rsplit('.').next() {
            Some("py") => folder.program("python3", &[path]),
            Some("php") => folder.program("php", &["-q", "-S", &address, path]),
            _ => folder.program(path, &[]),
        };
        command.envs((!fault.is_empty()).then_some(("FAULT", fault))).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut served = Served { child: command.spawn().unwrap(), url: format!("http://{address}/?wsdl") };

        if file.ends_with(".php") {
            let pause = |_: &_| std::thread::sleep(Duration::from_millis(50));
            assert!((0..400).any(|_| std::net::TcpStream::connect(&address).inspect_err(pause).is_ok()));
        } else {
            served.url = BufReader::new(served.child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        }
        Self { served, folder }
    }

    fn run(&self, args: &[&str]) -> Ran {
        self.folder.run(&[&[args[0], &self.served.url, "--seed=1", "--report=json=r.json"], &args[1..]].concat())
    }

    /// The ids in the last report's `defects` or `warnings`, less the stack's own.
    fn ids(&self, list: &str) -> Vec<String> {
        let all = self.folder.json("r.json")[list].as_array().unwrap().clone();
        all.iter().map(|it| it["id"].as_str().unwrap().to_owned()).filter(|id| !id.contains(SPYNE_S_OWN)).collect()
    }

    fn assert_clean(&self) {
        for args in [&["check"][..], &["fuzz", "--cases=300"]] {
            let ran = self.run(args);
            assert!(ran.code < 2 && self.ids("defects").is_empty(), "{}{}", ran.out, ran.err);
            let rules = ["reads-back", "unique-ids", "own-record", "deleted-is-gone", "refusal-changes-nothing"];
            assert!(self.ids("warnings").iter().all(|id| rules.iter().all(|rule| !id.contains(rule))), "{}", ran.out);
        }
    }
}

/// `crash` is the one field that the smallest crashing request changes.
fn assert_shop(file: &str, crash: &str) {
    Service::start(file, "").assert_clean();
    let find = |fault: &str, list: &str, rule: &str| {
        let service = Service::start(file, fault);
        let ran = service.run(&["check", "--only=*/placeOrder*"]);
        let found: Vec<_> = service.ids(list).into_iter().filter(|id| id.contains(rule)).collect();
        assert!(!found.is_empty(), "{fault}: {}{}", ran.out, ran.err);
        found
    };

    let (one, pair) = (find("crash", "defects", "/no-crash/"), find("crash-pair", "defects", "/no-crash/"));
    assert!(matches!(&one[..], [id] if id.ends_with(crash) && !id.contains('+')), "{one:?}");
    assert!(matches!(&pair[..], [id] if id.ends_with("phone+shipping")), "{pair:?}");
    assert_eq!(find("invalid-reply", "defects", "/reply-valid/").len(), 1);
    assert!(find("lapse", "warnings", "/refuses-invalid/length/").iter().any(|id| id.ends_with("placeOrder/note")));
}

#[test]
fn a_shop_on_spyne_which_validates() {
    assert_shop("spyne_shop.py", "/name");
}

#[test]
fn a_shop_on_php_in_rpc_encoded() {
    assert_shop("php_shop.php", "/quantity");
}

#[test]
fn a_shop_on_jax_ws() {
    assert_shop("jaxws_shop.sh", "/item");
}

/// Each fault has the cases and any flag that show it, the words of its headline, and how many calls its shortest sequence has.
fn assert_records(file: &str, faults: &[(&str, &str, &str, usize)]) {
    let call =
        regex::Regex::new(r"(Members?|Assets?|Horses?|Lesson|Passport|Diary|Card|Purse|Funds|Boats?|ByName|Visit)\b")
            .unwrap();
    for (fault, cases, headline, calls) in faults {
        let flag = |case: &str| if case.starts_with("--") { case.to_owned() } else { format!("--only=*/{case}") };
        let globs = Vec::from_iter(cases.split(' ').map(flag));
        let args = Vec::from_iter(["check"].into_iter().chain(globs.iter().map(String::as_str)));
        let ran = Service::start(file, fault).run(&args).says(headline);
        let block = &ran.out[ran.out.find(headline).unwrap()..];
        let sent = block.lines().find(|line| line.starts_with("  sent")).unwrap();
        assert_eq!(call.find_iter(sent).count(), *calls, "{fault}: {sent}");
    }
}

#[test]
fn state_faults_on_spyne() {
    Service::start("spyne_members.py", "").assert_clean();
    assert_records(
        "spyne_members.py",
        &[
            ("cut", "state/*/registerMember/at-max", "name is cut to 24 characters", 2),
            ("latin-1", "state/*/registerMember/non-ascii", "city is UTF-8 read as Latin-1", 2),
            ("rounded", "state/*/registerMember/many-places", "weightKilos is rounded to 2 places", 2),
            ("lost-update", "life-cycle", "street keeps its old value", 3),
            ("id-race", "ids/at-once", "issues an id to two records", 2),
            ("id-reused", "ids/after-delete", "issues an id again, after its record was deleted", 3),
            ("still-listed", "life-cycle", "still lists a record", 5),
            ("refusal-writes", "amendMember/refused", "A refused amendMember changes", 4),
        ],
    );
}

#[test]
fn state_faults_on_php() {
    Service::start("php_assets.php", "").assert_clean();
    assert_records(
        "php_assets.php",
        &[
            ("escaped", "state/*/addAsset/markup", "description is escaped twice", 2),
            ("base-type", "state/*/addAsset/at-max", "the base type comes back", 2),
            ("id-clock", "ids/in-succession", "issues an id to two records", 2),
            ("neighbour", "life-cycle", "modifyAsset on another record changes", 4),
            ("undeleted", "life-cycle", "still gives a record as it was", 4),
        ],
    );
}

#[test]
fn state_faults_of_records_that_have_an_owner_and_no_read() {
    Service::start("spyne_stables.py", "").assert_clean();
    assert_records(
        "spyne_stables.py",
        &[
            ("mixed-up", "horse/smallest", "papers/sire comes back with the value of papers/dam", 2),
            ("through-float", "state/*/past-53-bits --disposable", "chipNumber loses digits", 2),
            ("filter", "horse/filters", "listHorses still lists a record", 5),
            ("stale-list", "horse/life-cycle", "remeasureHorse is lost in listHorses", 3),
            ("escaped", "state/*/logLesson/markup", "remark is escaped twice", 3),
            ("id-per-horse", "ids/across-owners", "logLesson issues an id to two records", 4),
            ("later-too", "lesson/life-cycle", "no longer lists a record after dropLesson on another record", 6),
            ("clash-writes", "lesson/scheduleLesson/refused", "A refused scheduleLesson changes lesson/arena", 7),
            ("half-cascade", "owner-deleted", "retireHorse deletes some of the records", 6),
        ],
    );
}

#[test]
fn state_faults_of_a_service_that_refuses_by_a_status() {
    Service::start("spyne_purses.py", "").assert_clean();
    assert_records(
        "spyne_purses.py",
        &[
            ("debits", "movePurseFunds/refused", "A refused movePurseFunds changes", 5),
            ("one-flag", "state/*/openPurse/two", "tag/isPublic comes back as", 2),
            ("shared-default", "purse/smallest", "modifyPurse on another record changes", 5),
            ("label-lost", "life-cycle", "tag/label is lost", 3),
        ],
    );
}

#[test]
fn state_faults_of_updates_and_lists() {
    let clean = Service::start("spyne_moorings.py", "");
    clean.assert_clean();
    clean.run(&["check", "--only=*/boat/smallest"]).says("what saveBoat writes to Header/hull does not read back");
    assert_records(
        "spyne_moorings.py",
        &[
            ("medium", "saveBoat/medium", "Header/notes is cut to 60 characters", 2),
            ("zeros", "saveBoat/leading-zeros", "Header/locker loses its leading zeros", 2),
            ("appends", "boat/life-cycle", "crew keeps its old items beside the new ones", 3),
            ("omitted", "saveBoat:update/absent", "loses boat/notes if that is left out", 4),
            ("wipes", "boat/life-cycle", "moveBoat loses boat/crew, which its request does not have", 4),
            ("revives", "boat/deletes", "saveBoat:update brings a deleted record back", 5),
            ("namesakes", "boat/life-cycle", "on another record changes boat/name", 4),
            ("fourth", "saveBoat:update/often", "Header/name keeps its old value", 6),
            ("stage", "advanceBoat/in-turn", "stage is \"afloat\"", 4),
            ("pages", "boat/pages", "lstBoats skips or repeats records between its pages", 14),
            ("total", "boat/deletes", "lstBoats still counts a deleted record in page/total", 4),
            ("index", "boat/filters", "lstBoats no longer finds a record by its town", 6),
            ("look-up", "boat/deletes", "findBoatByName still lists a record as it was", 5),
            ("visits-lost", "owner-changed", "no longer lists a record after saveBoat on its owner", 5),
            (
                "left-behind",
                "logVisit/* valid/saveBoat valid/visitsOfBoat",
                "A refused logVisit leaves a record behind",
                4,
            ),
        ],
    );
}

#[test]
fn php_s_empty_detail_does_not_make_a_crash_deliberate() {
    let service = Service::start("php_shop.php", "crash-declared");
    service
        .run(&["check", "--only=*/getOrder*", "--only=*/valid/placeOrder"])
        .exits(1)
        .says("getOrder crashes on orderId");
}

#[test]
fn an_inferred_property_fails_once_it_is_confirmed() {
    let service = Service::start("php_assets.php", "neighbour");
    let check = || service.folder.run(&["check", "--profile=wireproof.toml", "--only=*/life-cycle"]);
    service.folder.run(&["init", &service.served.url]).exits(0);
    check().exits(0).says("WARN");
    service.folder.edit("PhpAssets-spec/contract.toml", "# confirmed", "confirmed");
    check().exits(1).says("PhpAssets/defect/own-record/");
}

#[test]
fn a_run_removes_its_own_records_and_touches_no_other() {
    let service = Service::start("spyne_members.py", "");
    let call = |operation: &str| {
        let request = service.folder.run(&["sample", &service.served.url, operation]).exits(0).out;
        let url = service.served.url.trim_end_matches("/?wsdl");
        endpoint::fetch_with(url, "/", "content-type: text/xml\r\n", Some(&request.replace("user@", "other@"))).1
    };
    call("registerMember");
    let before = call("listMembers");
    assert!(before.contains("other@"), "{before}");

    service.run(&["check"]);
    service.run(&["fuzz", "--cases=200"]);
    assert_eq!(call("listMembers"), before);
}

#[test]
fn a_create_that_finds_a_record_is_no_defect_and_leaves_another_user_s_alone() {
    let service = Service::start("spyne_inn.py", "");
    service.assert_clean();
    assert!(service.folder.files("", "touched").is_empty(), "{}", service.folder.read("others.touched"));

    // A room's number is at most 999, so any that the run could choose may be taken.
    service.run(&["check", "--only=*/state/room/life-cycle"]).exits(2).says("--set roomNumber=");
    service.run(&["check", "--only=*/state/room/life-cycle", "--disposable"]).exits(0).says("1 passed");
}

#[test]
fn zeep_and_php_work_against_a_mock() {
    let folder = Folder::with_examples();
    let served = folder.serve(&["examples/parcels/parcels.wsdl", "--vary"]);
    let (url, script) =
        (format!("{}/parcels?wsdl", served.url), in_repository("harness/tests/external/parcels_client.php"));
    let wanted = "Zoë <Alder>\ninvalid request: recipient/country\n";
    assert_eq!(python(&folder, "zeep_parcels.py", &[&url]).exits(0).out, wanted);
    assert_eq!(Ran::of(&mut folder.program("php", &[script.to_str().unwrap(), &url])).exits(0).out, wanted);
}

#[test]
fn a_sequence_s_curl_script_shows_its_defect() {
    let folder = Folder::with_examples();
    let served = folder.serve(&["examples/parcels/faulty"]);
    folder.run(&["check", &format!("{}/parcels?wsdl", served.url), "--only=*/state/*/at-max"]).exits(1);
    let script = folder.files(".wireproof/findings", "sh").pop().unwrap();
    let ran = Ran::of(folder.program("bash", &[&script]).env("WIREPROOF_URL", &served.url)).exits(0);
    ran.says("trackParcelResponse").says(">Sampleabcdefghijabcdefgh<");
}

#[test]
fn ws_addressing_with_jax_ws_as_the_service_and_as_the_client() {
    let service = Service::start("jaxws_tides.sh", "");
    service.assert_clean();
    assert!(service.ids("warnings").iter().all(|id| !id.contains("addressing")));

    // The client calls with WS-Addressing, and then without.
    let client = format!(
        "{} $WIREPROOF_URL/tides?wsdl",
        in_repository("harness/tests/external/stacks/jaxws_tides.sh").display()
    );
    let serve = |errors| service.folder.run(&["serve", &service.served.url, errors, "--", "sh", "-c", &client]);
    serve("--errors=0").exits(1).says("a reply\n").says("1 defect").says("wsa:Action is missing");
    serve("--errors=1").says("the declared fault\n");
}
