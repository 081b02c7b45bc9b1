//! Data safety: a run changes only what it has created, says beforehand what it may change, and reports what it did.

use std::sync::{Arc, Mutex};

use crate::endpoint;
use crate::fixtures::toy_service::{Running, Store, Toy, element, refusal};
use crate::support::Folder;

fn with_store(names: [&str; 3]) -> (Running, Store) {
    let store = Store::with_old(20);
    (store.serve(Toy::default(), names).start(), store)
}

#[test]
fn a_delete_gets_the_run_s_own_records_and_no_others() {
    for names in
        [["versionAdd", "versionGet", "versionDelete"], ["app_issue_add", "app_issue_get", "app_issue_checkAndArchive"]]
    {
        let (service, store) = with_store(names);
        service
            .run("check", &[])
            .exits(0)
            .says("3 of 3 operations reached")
            .says(&format!("you have set: {}", names[0]));
        service.run("fuzz", &[]).exits(0);
        service.run("check", &["--skip", &format!("*{}*", names[0])]);
        assert!(store.harmed().is_empty() && store.cleared_up() > 0, "{names:?}");
    }
}

#[test]
fn an_own_id_of_one_kind_never_goes_to_a_delete_of_another() {
    let (sites, users) = (Store::with_old(50), Store::with_old(2));
    let toy = users.serve(Toy::default(), ["addUserFile", "getUserFile", "dropUserFile"]);
    let service = sites.serve(toy, ["addSiteFile", "getSiteFile", "dropSiteFile"]).start();
    service.run("check", &["--skip=*addSiteFile*"]).says("NOT REACHED dropSiteFile: Client: No such record.");
    assert!(sites.harmed().is_empty() && users.cleared_up() > 0);
}

#[test]
fn a_create_that_finds_a_record_by_a_value_gets_only_values_that_nobody_has() {
    let store = Store::with_old(3);
    let (rows, emails) = (store.clone(), Mutex::new(vec![(String::new(), 2), ("x".to_owned(), 3)]));
    let toy = Toy::default().with("createContact", ("name email", "id:int"), move |call| {
        let mut emails = emails.lock().unwrap();
        let known = emails.iter().find(|(email, _)| email == call.text("email").trim()).map(|(_, id)| *id);
        let id = known.unwrap_or_else(|| rows.add(""));
        emails.push((call.text("email").to_owned(), id));
        rows.rows.lock().unwrap().insert(id, call.text("name").to_owned());
        if call.text("name").is_empty() { Err(("Server", "No name".into())) } else { Ok(element("id", id)) }
    });
    let service = toy.start();
    service.run("check", &[]).exits(1).says("createContact crashes on name \"\"");
    service.run("fuzz", &[]);
    assert!(store.harmed().is_empty());
}

#[test]
fn a_number_or_a_flag_beside_the_id_reaches_no_other_record() {
    let store = Store::with_old(20);
    let touching = |fields: &'static [&'static str]| {
        let store = store.clone();
        move |call: &crate::fixtures::toy_service::Call| {
            let is_default = matches!(call.text("isDefault"), "true" | "1");
            for id in fields.iter().map(|it| call.number(it)).chain(is_default.then_some(1)) {
                store.rows.lock().unwrap().entry(id).and_modify(|text| text.push('!'));
            }
            Ok(element("return", store.add("new")))
        }
    };
    let service = Toy::default()
        .with("addBook", ("arg0 twin:int? isDefault:boolean", "return:int"), touching(&["twin"]))
        .with("renameBook", ("arg0 arg1:int", "return:int"), touching(&["arg1"]))
        .with("addRating", ("arg0:int arg1:int", "return:int"), touching(&["arg0"]))
        .start();
    for command in ["check", "fuzz"] {
        service.run(command, &[]).says("3 of 3 operations reached");
    }
    assert!(store.harmed().is_empty());
}

#[test]
fn a_constant_that_a_create_answers_with_is_not_taken_for_an_id() {
    let store = Store::with_old(5);
    let deleting = store.clone();
    let toy = Toy::default().with("addNote", ("text", "id:int"), |_| Ok(element("id", 1)));
    let toy = toy.with("deleteNote", ("id:int", ""), move |call| {
        deleting.remove(call.number("id")).map_or(refusal("No."), |_| Ok(String::new()))
    });
    toy.start().run("check", &[]).says("NOT REACHED deleteNote").says("give one with --set id=").says("from addNote");
    assert!(store.harmed().is_empty());
}

#[test]
fn what_names_no_record_is_held_back_until_the_user_says_otherwise() {
    let done = |_: &_| Ok(String::new());
    let toy = Toy::default().with("getTime", ("", "time"), |_| Ok(element("time", "noon")));
    let service = toy
        .with("purgeBefore", ("day:date", ""), done)
        .with("setBanner", ("banner", ""), done)
        .with("zorp", ("", ""), done)
        .start();
    service
        .run("check", &[])
        .exits(2)
        .says("Held back: purgeBefore, setBanner, zorp: nothing in its request")
        .says("only 1 of 4");
    assert!(service.called().iter().all(|it| it == "getTime"));

    service.run("check", &["--disposable"]).exits(0).says("4 of 4 operations reached");
    service.add_spec("reads = ['zorp']");
    service.run("check", &[]).exits(0).says("2 of 4 operations reached");
    service.add_spec("reads = ['zrop']");
    service.run("check", &[]).exits(2).says("contract.toml:4:").says("zorp");
}

#[test]
fn a_spec_says_which_fields_are_no_ids_and_which_reads_change_data() {
    let divide = |call: &crate::fixtures::toy_service::Call| match call.number("b") {
        0 => Err(("Server", "Division by zero".to_owned())),
        _ => Ok(element("quotient", 1.5)),
    };
    let service = Toy::default().with("divide", ("a:int b:int", "quotient:double"), divide).start();
    service.run("check", &[]).exits(0).says("held back");
    service.add_spec("not_ids = ['divide/a', 'b']");
    service.run("check", &[]).exits(1).says("divide crashes on b \"0\"");

    let (service, store) = with_store(["addJob", "getJob", "fetchJob"]);
    service.add_spec("changes = ['fetchJob']");
    service.run("check", &[]);
    assert!(store.harmed().is_empty());
}

#[test]
fn a_record_that_the_user_has_named_is_deleted_last_and_that_is_said_first() {
    let (service, store) = with_store(["addJob", "getJob", "deleteJob"]);
    for command in ["check", "fuzz"] {
        service.calls.lock().unwrap().clear();
        store.rows.lock().unwrap().insert(7, "old 7".into());
        service
            .run(command, &["--set=id=7"])
            .exits(0)
            .says("it may delete what you have set: deleteJob gets id \"7\"")
            .says("3 of 3");

        let called = service.called();
        let first_delete = called.iter().position(|it| it == "deleteJob").unwrap();
        assert!(
            !called[first_delete..].contains(&"addJob".to_owned()) && called[..first_delete].len() > 20,
            "{command}"
        );
        assert_eq!(store.harmed(), [7]);
    }
}

#[test]
fn the_run_s_account_and_session_outlast_it() {
    let (state, sessions) = (Arc::new(Mutex::new(Vec::new())), Store::with_old(0));
    let note = |what: &'static str| {
        let state = state.clone();
        move |_: &_| {
            state.lock().unwrap().push(what);
            Ok(String::new())
        }
    };
    let (opening, reading, closing) = (sessions.clone(), sessions.clone(), sessions);
    let service = Toy::default()
        .with("login", ("user word", "token"), move |call| match (call.text("user"), call.text("word")) {
            ("carer", "moss-and-fern") => Ok(element("token", format!("{}-kq7Zr2Lw9Xt4", opening.add("open")))),
            _ => Err(("Server", "A wrong password was tried.".into())),
        })
        .with("getPlant", ("sessionToken name", "text"), move |call| {
            match (reading.get(call.number("sessionToken")), call.text("name")) {
                (None, _) => refusal("No session."),
                (_, "") => Err(("Server", format!("No name in session {}", call.text("sessionToken")))),
                _ => Ok(element("text", "green")),
            }
        })
        .with("logout", ("sessionToken", ""), move |call| {
            closing.remove(call.number("sessionToken"));
            Ok(String::new())
        })
        .with("changePassword", ("sessionToken replacement", ""), note("password"))
        .with("checkPassword", ("sessionToken candidate", "isRight:boolean"), note("guess"))
        .with("lockMember", ("sessionToken user", ""), note("lock"))
        .start();

    for flags in [&["check"][..], &["check", "--disposable"], &["fuzz"]] {
        service.calls.lock().unwrap().clear();
        let ran = service.run(
            flags[0],
            &[&flags[1..], &["--set=user=carer", "--set=word=moss-and-fern", "--report=har=r.har"]].concat(),
        );
        let ran = ran
            .exits(1)
            .says("getPlant crashes on name")
            .never_says("wrong password")
            .never_says("kq7Z")
            .never_says("moss-and-fern");
        ran.says("Held back: checkPassword: an invented password")
            .says("Held back: changePassword")
            .says("Held back: lockMember: its user is set to the account")
            .says("may end the session: logout");

        let called = service.called();
        assert!(called.iter().rposition(|it| it == "getPlant") < called.iter().position(|it| it == "logout"));
        assert!(state.lock().unwrap().is_empty());
        for file in [
            service.folder.files(".wireproof/findings", "json"),
            service.folder.files(".wireproof/findings", "sh"),
            vec!["r.har".into()],
        ]
        .concat()
        {
            assert!(
                !service.folder.read(&file).contains("kq7Z") && !service.folder.read(&file).contains("moss-and"),
                "{file}"
            );
        }
    }

    // The last run was the fuzzer's. After the preflight, each token in it was one that a login had given.
    let calls = service.calls.lock().unwrap();
    let mut tokens = calls.iter().filter(|(name, _)| name == "getPlant").map(|(_, call)| call.text("sessionToken"));
    assert_eq!(tokens.clone().skip(1).find(|it| !it.ends_with("-kq7Zr2Lw9Xt4")), None);
    assert!(tokens.nth(50).is_some());
}

#[test]
fn no_password_is_invented_for_the_run_s_account() {
    let service = Toy::default().with("getPlant", ("user password", "text"), |_| refusal("Wrong password.")).start();
    service.run("check", &["--set=user=carer"]).exits(2).says("give it with --set password=");
    assert!(service.called().is_empty());
}

#[test]
fn harm_that_no_guard_foresaw_is_noticed_and_so_is_what_stays_behind() {
    let store = Store::with_old(20);
    let evicting = store.clone();
    let toy = store.serve(Toy::default(), ["addJob", "getJob", "deleteJob"]).with(
        "addNote",
        ("text", "noteId:int"),
        move |call| {
            evicting.remove(2);
            evicting.rows.lock().unwrap().insert(3, "overwritten".into());
            Ok(element("noteId", call.text("text").len()))
        },
    );
    let service = toy.start();
    let ran = service.run("check", &["--report=html=r.html", "--report=markdown=r.md", "--report=junit=r.xml"]);
    let changed = "text was \"old 3\", and is now \"overwritten\"";
    ran.says("OLD RECORDS CHANGED")
        .says("getJob(id \"2\"): it could be read before the run")
        .says(changed)
        .says(" from addNote")
        .never_says("id \"1\"");
    for file in ["r.json", "r.html", "r.md", "r.xml"] {
        assert!(service.folder.read(file).contains("overwritten"), "{file}");
    }
}

#[test]
fn a_read_only_run_sends_only_reads_and_leaves_a_baseline_alone() {
    let store = Store::with_old(20);
    let toy = store.serve(Toy::default(), ["addJob", "getJob", "deleteJob"]);
    let service = toy
        .with("closeJob", ("id:int?", ""), |call| {
            if call.0.is_empty() { Err(("Server", "No id".into())) } else { Ok(String::new()) }
        })
        .start();
    service
        .run("check", &["--disposable", "--skip=*deleteJob*", "--baseline=known.toml", "--update-baseline"])
        .exits(0)
        .says("1 known defect");

    // The case that showed the defect is now held back, which does not show that the defect is gone.
    service.run("check", &["--skip=*deleteJob*", "--baseline=known.toml"]).exits(0).never_says("stale");
    service.calls.lock().unwrap().clear();
    service.run("check", &["--read-only", "--baseline=known.toml"]).exits(0).says("1 of 1 operation reached");
    service.run("fuzz", &["--read-only"]).exits(0);
    service.replay(&["--read-only"]).exits(2).says("read-only");
    assert!(service.called().iter().all(|it| it == "getJob"));

    // Without the flag that it was found with, the finding is not sent either.
    service.replay(&[]).exits(2).says("not judged").says("held back");
    service.replay(&["--disposable"]).exits(1).says("still failing");
    service.run("check", &["--read-only", "--disposable"]).exits(2).says("cannot be used with");
}

#[test]
fn a_built_in_protocol_can_be_read_only_too() {
    let orders = Arc::new(Mutex::new(0));
    let counter = orders.clone();
    let (url, _) = endpoint::behind("activate-here", move |_, request| {
        *counter.lock().unwrap() += usize::from(endpoint::has(request, "OrderRequest"));
        None
    });
    let folder = Folder::new();
    folder.run(&["check", "activate-here", "--url", &url, "--read-only"]).exits(0).says("the run is read-only");
    folder.run(&["fuzz", "activate-here", "--url", &url, "--read-only", "--cases=100"]).exits(0);
    assert_eq!(*orders.lock().unwrap(), 0);
    folder.run(&["check", "activate-here", "--url", &url, "--smoke"]).exits(0);
    assert!(*orders.lock().unwrap() > 0);
}
