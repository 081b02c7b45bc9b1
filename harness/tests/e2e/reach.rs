//! Reach: which operations a run got through to, and that its verdict claims no more than that.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

use serde_json::json;

use crate::fixtures::toy_service::{Answer, Call, Running, Store, Toy, element, refusal};
use crate::support::Folder;

pub const LONG_FAULT: &str =
    "Only an order that has been confirmed by both the buyer and the warehouse can be shipped, sorry.";

pub fn noon(_: &Call) -> Answer {
    Ok(element("time", "noon"))
}

/// `getTime` works. `getPrice` and `getRoute` refuse everything while the flag is down.
fn partly_closed(is_open: &Arc<AtomicBool>) -> Running {
    let closed = || {
        let is_open = is_open.clone();
        move |call: &Call| if is_open.load(SeqCst) { noon(call) } else { refusal(LONG_FAULT) }
    };
    Toy::default()
        .with("getTime", ("", "time"), noon)
        .with("getPrice", ("code", "time"), closed())
        .with("getRoute", ("code", "time"), closed())
        .start()
}

#[test]
fn a_run_that_reaches_too_little_has_no_verdict_and_every_report_says_why() {
    let service = partly_closed(&Arc::default());
    let ran =
        service.run("check", &["--report=html=r.html", "--report=markdown=r.md", "--report=junit=r.xml"]).exits(2);
    assert!(ran.out.lines().last().unwrap().contains("1 of 3 operations reached"));
    ran.says(&format!("NOT REACHED getPrice, getRoute: Client: {LONG_FAULT}"));
    for file in ["r.html", "r.md", "r.xml"] {
        let text = service.folder.read(file);
        assert!(text.contains(LONG_FAULT) && text.contains("only 1 of 3 operations"), "{file}");
    }

    let report = service.folder.json("r.json");
    assert_eq!((&report["summary"]["operations"], &report["summary"]["reached"]), (&json!(3), &json!(1)));
    assert_eq!(
        report["operations"][1],
        json!({ "name": "getPrice", "reached": false, "why": format!("Client: {LONG_FAULT}") })
    );
    let passed = report["cases"].as_array().unwrap().iter().filter(|it| it["verdict"] == "pass");
    assert!(passed.map(|it| it["id"].as_str().unwrap()).all(|id| id.contains("getTime")));
    assert!(service.called().len() < 20, "an operation that is not reached gets no field cases");

    service.folder.run(&["report", "r.json"]).exits(2);
    service.folder.run(&["report", "r.json", "--min-reach=33%"]).exits(0);
    service.run("fuzz", &[]).exits(2).says("1 of 3 operations reached");
    service.run("check", &["--min-reach=30%"]).exits(0);
    service.run("check", &["--skip=*getRoute*"]).exits(0).says("1 of 2 operations reached");
    service.run("check", &["--min-reach=0.9"]).exits(2).says("such as 90%");
    service.folder.write("p.toml", "format = 1\nprotocol = 'toy.wsdl'\nmin_reach = '10%'\n");
    service.run("check", &["--profile=p.toml"]).exits(0);
}

#[test]
fn a_baseline_records_what_was_reached_and_excuses_what_cannot_be() {
    let is_open = Arc::new(AtomicBool::new(true));
    let service = partly_closed(&is_open);
    service.run("check", &["--baseline=known.toml", "--update-baseline"]).exits(0);
    assert!(service.folder.read("known.toml").contains("\"Toy/getPrice\" = true"));

    is_open.store(false, SeqCst);
    let gate = || service.run("check", &["--baseline=known.toml", "--min-reach=10%"]);
    gate().exits(2).says("2 operations that the baseline has as reached are not reached now: getPrice and getRoute");
    let excused = "[unreached]\n'Toy/getPrice' = 'The price list is down.'\n'Toy/getRoute' = 'So is the map.'\n";
    service.folder.write("known.toml", service.folder.read("known.toml") + excused);
    service.run("check", &["--baseline=known.toml"]).exits(0).says("1 of 1 operation reached").says("So is the map.");

    is_open.store(true, SeqCst);
    service.run("check", &["--baseline=known.toml", "--update-baseline"]).exits(0);
    assert!(!service.folder.read("known.toml").contains("the map"));
}

#[test]
fn a_reply_with_only_an_error_element_is_no_reach() {
    let service = Toy::default().with("getPrice", ("code", "Error:anyType?"), |_| {
        Ok(format!("<Error>{}{}</Error>", element("ErrorCode", "Denied"), element("ErrorMessage", "Not for you.")))
    });
    service.start().run("check", &[]).exits(2).says("0 of 1 operation reached").says("Not for you.");
}

#[test]
fn access_that_is_lost_halfway_gives_no_verdict() {
    for (code, limit) in [("Client", 25), ("Server", 25), ("Client", 55)] {
        let count = Arc::new(AtomicUsize::new(0));
        let expiring = || {
            let count = count.clone();
            move |call: &Call| {
                if count.fetch_add(1, SeqCst) < limit {
                    noon(call)
                } else {
                    Err((code, "The session has expired.".into()))
                }
            }
        };
        let service = Toy::default()
            .with("getPrice", ("code name", "time"), expiring())
            .with("getRoute", ("code name", "time"), expiring())
            .start();
        for command in ["check", "fuzz"] {
            count.store(0, SeqCst);
            service
                .run(command, &["--jobs=1", "--wait=100ms"])
                .exits(2)
                .says("a request that worked")
                .says("The session has expired.");
            assert_eq!(service.folder.json("r.json")["summary"]["defects"], 0, "{command} {code}");
        }
    }
}

#[test]
fn a_scenario_that_cannot_run_gives_no_verdict() {
    let book = |call: &Call| {
        if call.text("depot") == "closed" { refusal("Unknown depot.") } else { Ok(element("ticket", "T1")) }
    };
    let service = Toy::default().with("book", ("depot", "ticket"), book).start();
    service.add_spec(
        "[scenarios.closed]\nsteps = [{ call = 'book', with = { depot = 'closed' }, assert = { ticket = 'T1' } }]",
    );
    service.run("check", &[]).exits(2).says("the scenario could not run");
    service.run("check", &["--skip=*/closed"]).exits(0);
}

#[test]
fn a_scenario_s_read_asks_for_the_id_that_its_create_has_sent() {
    let ids = Arc::new(std::sync::Mutex::new(Vec::new()));
    let known = ids.clone();
    let toy = Toy::default().with("addRoom", ("roomId size:int", ""), move |call| {
        ids.lock().unwrap().push(call.text("roomId").to_owned());
        Ok(String::new())
    });
    let service = toy
        .with("getRoom", ("roomId", "time"), move |call| {
            if known.lock().unwrap().iter().any(|it| it == call.text("roomId")) { noon(call) } else { refusal("No.") }
        })
        .start();
    service
        .add_spec("[scenarios.both]\nsteps = [{ call = 'addRoom' }, { call = 'getRoom', assert = { time = 'noon' } }]");
    service.run("check", &["--only=*/both"]).exits(0).says("1 passed");
}

#[test]
fn a_case_sends_what_its_name_says_whatever_the_search_has_kept() {
    let folder = Folder::with_examples();
    folder.edit(crate::contract::PARCELS, "name=\"recipient\" type", "name=\"recipient\" nillable=\"true\" type");
    let with_a_recipient = Arc::new(AtomicUsize::new(0));
    let count = with_a_recipient.clone();
    let booked = "<bookParcelResponse xmlns='http://example.com/parcels' xmlns:i='http://www.w3.org/2001/XMLSchema-instance'>\
                  <parcelId>P1</parcelId><recipient><name>a</name><street>a</street><country>GB</country></recipient></bookParcelResponse>";
    let url = crate::endpoint::answering(move |request| {
        count.fetch_add(crate::endpoint::has(&request, "Zoë").into(), SeqCst);
        match crate::endpoint::has(&request, "nil=\"true\"") {
            true => crate::contract::envelope(200, booked),
            false => crate::contract::fault("Client", "Leave the recipient out."),
        }
    });
    folder
        .run(&["check", crate::contract::PARCELS, "--url", &url, "--only=*/recipient/name/non-ascii"])
        .exits(0)
        .says("1 passed");
    assert_eq!(with_a_recipient.load(SeqCst), 1);
}

#[test]
fn a_crash_with_an_empty_declared_detail_shows_its_text() {
    let folder = Folder::with_examples();
    let detail = "<xs:element name=\"unknownParcel\"><xs:complexType><xs:sequence><xs:element name=\"why\" type=\"xs:string\"/>\
                  </xs:sequence></xs:complexType></xs:element>";
    folder.edit(crate::contract::PARCELS, "<xs:element name=\"unknownParcel\" type=\"xs:string\"/>", detail);
    for (inside, headline) in
        [("", "trackParcel crashes"), ("<other>1</other>", "in SOAP fault Server \"Division by zero\"")]
    {
        let url = crate::endpoint::answering(move |_| {
            let detail = format!("<unknownParcel xmlns='http://example.com/parcels'>{inside}</unknownParcel>");
            let fault = "<e:Fault xmlns:e='http://schemas.xmlsoap.org/soap/envelope/'><faultcode>e:Server</faultcode>";
            crate::contract::envelope(
                500,
                &format!("{fault}<faultstring>Division by zero</faultstring><detail>{detail}</detail></e:Fault>"),
            )
        });
        folder
            .run(&["check", crate::contract::PARCELS, "--url", &url, "--only=*/valid/trackParcel"])
            .says(headline)
            .says("Division by zero");
    }
}

#[test]
fn an_operation_that_is_not_reached_shows_its_answer_to_a_record_that_exists() {
    let store = Store::with_old(2);
    let service = store
        .serve(Toy::default(), ["createOrder", "getOrder", "deleteOrder"])
        .with("shipOrder", ("id:int", ""), move |call| match store.get(call.number("id")) {
            Some(_) => Err(("Server", LONG_FAULT.to_owned())),
            None => refusal("No such record."),
        })
        .start();
    service.run("check", &["--only=*/valid/*"]).says(&format!("NOT REACHED shipOrder: Server: {LONG_FAULT}"));
}
