//! The ledger on plain events. Each test is a sequence of calls, one a line, beside what must be reported of it.

use super::*;
use crate::spec::{Comparison, Paging, ReadBack, Resource, View};

/// Notes, whose `name` and `price` come back from `getNote` and in the rows of `listNotes`.
fn notes() -> Resource {
    let view = |prefix: &str| {
        let field = |name: &str, comparison| {
            (name.to_owned(), ReadBack::new(format!("{prefix}{name}"), Some(name.to_owned()), comparison))
        };
        let fields = || [field("name", Comparison::Text), field("price", Comparison::Money)].into();
        let read_backs = ["createNote", "updateNote"].map(|writer| (writer.to_owned(), fields())).into();
        View { read_backs, volatile: vec!["readAt".into()], ..View::default() }
    };
    let paging = Some(Paging { position: "offset".into(), size: "limit".into() });
    let roles = [
        ("createNote", Role::Create, ""),
        ("getNote", Role::Read, "id"),
        ("listNotes", Role::List, "row/id"),
        ("updateNote", Role::Update, "id"),
        ("deleteNote", Role::Delete, "id"),
    ];
    Resource {
        name: "note".into(),
        id: "id".into(),
        roles: roles.map(|(name, role, id)| (name.to_owned(), (role, id.to_owned()))).into(),
        views: [("getNote".into(), view("")), ("listNotes".into(), View { paging, ..view("row/") })].into(),
        ..Resource::default()
    }
}

/// Enters lines of the form `OPERATION RECORD PATH=TEXT ... > PATH=TEXT ...`, where `_` is a space in a text and the
/// reply may be the word `refused`. Gives each violation as its rule and summary, with `!` for a contradiction.
fn judge(calls: &str) -> Vec<String> {
    let values = |text: &str| {
        let pairs = text.split_whitespace().filter_map(|it| it.split_once('='));
        Vec::from_iter(pairs.map(|(path, text)| (path.to_owned(), text.replace('_', " "))))
    };
    let resource = notes();
    let (mut ledger, mut reported) = (Ledger::new(&resource), Vec::new());
    for (request, reply) in calls.lines().map(|line| line.split_once('>').unwrap()) {
        let words = Vec::from_iter(request.split_whitespace());
        reported.extend(ledger.enter(Event {
            operation: words[0],
            record: words[1],
            outcome: if reply.trim() == "refused" { Outcome::Refusal } else { Outcome::Success },
            trust: Trust::All,
            may_be_an_old_record: false,
            sent: &values(request),
            reply: &values(reply),
        }));
    }
    let mark = |is_contradiction| if is_contradiction { "!" } else { "" };
    reported.iter().map(|it| format!("{}{}: {}", it.rule, mark(it.is_contradiction), it.summary)).collect()
}

const NOTHING: [&str; 0] = [];

/// Two notes that have been created and read, and then more calls.
fn judge_after_two_notes(calls: &str) -> Vec<String> {
    judge(&format!(
        "createNote a name=Alder > id=1
         createNote b name=Birch > id=2
         getNote a id=1 > name=Alder status=open
         getNote b id=2 > name=Birch status=open
         {calls}"
    ))
}

#[test]
fn a_value_that_is_cut_or_lost_does_not_read_back() {
    let calls = "createNote a name=Alderwood price=2.50 > id=1
                 getNote a id=1 > name=Alder";
    let expected =
        ["reads-back: After createNote, name is cut to 5 characters", "reads-back: After createNote, price is lost"];
    let mut reported = judge(calls);
    reported.sort();
    assert_eq!(reported, expected);
}

#[test]
fn an_update_that_is_confirmed_and_then_lost_is_a_contradiction() {
    let calls = "updateNote a id=1 name=Cedar > name=Cedar
                 getNote a id=1 > name=Alder status=open";
    assert_eq!(judge_after_two_notes(calls), ["reads-back!: After updateNote, name keeps its old value"]);
}

#[test]
fn a_service_may_trim_text_and_round_money() {
    let calls = "createNote a name=_Alder__Row_ price=2.499 > id=1
                 getNote a id=1 > name=Alder_Row price=2.5";
    assert_eq!(judge(calls), NOTHING);
}

#[test]
fn a_price_that_the_create_shows_exactly_may_not_be_rounded() {
    let calls = "createNote a price=2.499 > id=1 price=2.499
                 getNote a id=1 > price=2.50";
    assert_eq!(judge(calls), ["reads-back!: After createNote, price is rounded to 2 places"]);
}

#[test]
fn a_row_may_abridge_a_value_or_leave_it_out() {
    let calls = "createNote a name=Alderwood price=2.50 > id=1
                 listNotes a > row/id=1 row/name=Alder...";
    assert_eq!(judge(calls), NOTHING);
}

#[test]
fn a_page_must_have_the_rows_that_the_whole_list_has_there() {
    let page = |first: u8| {
        let creates = String::from_iter((1..=6).map(|id| format!("createNote r{id} > id={id}\n")));
        let whole = String::from_iter((1..=6).map(|id| format!(" row[{id}]/id={id}")));
        let rows = format!("row/id={first} row[2]/id={}", first + 1);
        judge(&format!("{creates}listNotes r1 offset=0 limit=9 >{whole}\nlistNotes r1 offset=2 limit=2 > {rows}"))
    };
    // The position may count rows or pages, from 0 or from 1.
    assert_eq!([2, 3, 5].map(page), [NOTHING; 3]);
    assert_eq!(page(4), ["reads-back: listNotes skips or repeats records between its pages"]);
}

#[test]
fn an_id_may_not_be_issued_twice() {
    let at_one_time = "createNote c name=Cedar > id=2";
    assert_eq!(judge_after_two_notes(at_one_time), ["unique-ids!: createNote issues an id to two records"]);

    let after_a_delete = "deleteNote b id=2 >
                          createNote c name=Cedar > id=2";
    let expected = ["unique-ids: createNote issues an id again, after its record was deleted"];
    assert_eq!(judge_after_two_notes(after_a_delete), expected);
}

#[test]
fn a_client_may_choose_the_id_of_a_deleted_record() {
    let calls = "createNote a id=N-100200 name=Alder > id=N-100200
                 deleteNote a id=N-100200 >
                 createNote b id=N-100200 name=Birch > id=N-100200";
    assert_eq!(judge(calls), NOTHING);
}

#[test]
fn a_write_may_not_change_or_delete_another_record() {
    let update = "updateNote a id=1 name=Cedar >
                  getNote b id=2 > name=Cedar status=open";
    assert_eq!(judge_after_two_notes(update), ["own-record: updateNote on another record changes name"]);

    let delete = "deleteNote a id=1 >
                  getNote b id=2 > refused";
    let expected = ["own-record: getNote does not find a record after deleteNote on another record"];
    assert_eq!(judge_after_two_notes(delete), expected);
}

#[test]
fn a_rank_or_a_timestamp_may_follow_another_record() {
    let calls = "getNote b id=2 > name=Birch status=open rank=2 readAt=10:00
                 deleteNote a id=1 >
                 getNote b id=2 > name=Birch status=open rank=1 readAt=10:01";
    assert_eq!(judge_after_two_notes(calls), NOTHING);
}

#[test]
fn a_new_record_may_push_another_off_the_first_page() {
    let calls = "listNotes a > row/id=2 row[2]/id=1
                 createNote c name=Cedar > id=3
                 listNotes a > row/id=3 row[2]/id=2";
    assert_eq!(judge_after_two_notes(calls), NOTHING);
}

#[test]
fn a_deleted_record_may_not_be_read_as_it_was() {
    let calls = "deleteNote a id=1 >
                 getNote a id=1 > name=Alder status=open";
    let expected = ["deleted-is-gone: getNote still gives a record as it was, after deleteNote"];
    assert_eq!(judge_after_two_notes(calls), expected);
}

#[test]
fn a_row_for_a_record_that_a_read_no_longer_finds_is_a_contradiction() {
    let calls = "listNotes a > row/id=1 row/name=Alder
                 deleteNote a id=1 >
                 getNote a id=1 > refused
                 listNotes a > row/id=1 row/name=Alder";
    let expected = ["deleted-is-gone!: listNotes still lists a record as it was, after deleteNote"];
    assert_eq!(judge_after_two_notes(calls), expected);
}

#[test]
fn a_soft_delete_may_keep_the_record_with_another_status() {
    let calls = "listNotes a > row/id=1 row/status=open
                 deleteNote a id=1 >
                 getNote a id=1 > name=Alder status=deleted
                 listNotes a > row/id=1 row/status=deleted";
    assert_eq!(judge_after_two_notes(calls), NOTHING);
}

#[test]
fn a_refused_write_may_not_be_stored() {
    let update = "updateNote a id=1 name=Cedar price=-1 > refused
                  getNote a id=1 > name=Cedar status=open";
    assert_eq!(judge_after_two_notes(update), ["refusal-changes-nothing: A refused updateNote changes name"]);

    let create = "createNote c name=Cedar123456 price=-1 > refused
                  listNotes a > row/id=3 row/name=Cedar123456";
    let expected = ["refusal-changes-nothing: A refused createNote leaves a record behind, which listNotes shows"];
    assert_eq!(judge_after_two_notes(create), expected);
}

#[test]
fn a_refusal_may_be_logged_in_the_record() {
    let calls = "updateNote a id=1 name=Cedar price=-1 > refused
                 getNote a id=1 > name=Alder status=open touched=2030-01-31T10:00:00Z";
    assert_eq!(judge_after_two_notes(calls), NOTHING);
}

#[test]
fn a_duplicate_that_is_refused_leaves_the_first_record_listed() {
    let calls = "createNote a name=Alder123456 > id=1
                 createNote b name=Alder123456 > refused
                 listNotes a > row/id=1 row/name=Alder123456";
    assert_eq!(judge(calls), NOTHING);
}
