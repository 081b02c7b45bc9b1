//! Small contracts in the ways that real ones are named and shaped, each with the links that it must get.

use super::all;
use crate::generate::contract::outline;

/// `expected` has a line for each source: the source, a colon, and then each consumer with its role.
#[track_caller]
fn assert_links(outline: &str, expected: &str) {
    let spec = outline::spec(outline);

    let mut found = indexmap::IndexMap::<_, Vec<_>>::new();
    for link in all(spec.contract().unwrap()) {
        let consumer = format!("{} {}/{}", link.role.name(), link.to.operation, link.to.path);
        found.entry(format!("{}/{}", link.from.operation, link.from.path)).or_default().push(consumer);
    }
    let found = Vec::from_iter(found.iter().map(|(source, consumers)| format!("{source}: {}", consumers.join(", "))));
    assert_eq!(found, Vec::from_iter(expected.lines().map(str::trim).filter(|it| !it.is_empty())));
}

#[test]
fn an_id_that_the_client_chooses_needs_no_known_word() {
    assert_links(
        "Kiln = maker plaque litres:int
         installKiln kiln:Kiln > done:boolean
         whichKiln plaque > kiln:Kiln
         relineKiln plaque litres:int >
         scrapKiln plaque >
         kilnsOfMaker maker > kiln:Kiln*",
        "installKiln/Request/kiln/plaque: read whichKiln/plaque, update relineKiln/plaque, delete scrapKiln/plaque, list kilnsOfMaker/kiln/plaque",
    );
}

#[test]
fn arguments_with_no_names_go_by_their_operation() {
    assert_links(
        "Diver = clubId:long? id:long? name
         login arg0 arg1 > return
         createDiver arg0 arg1:Diver > return:long
         findDiver arg0 arg1:long > return:Diver
         editDiver arg0 arg1:Diver >
         removeDiver arg0 arg1:long >",
        "login/return: use createDiver/arg0, use findDiver/arg0, use editDiver/arg0, use removeDiver/arg0
         createDiver/return: read findDiver/arg1, update editDiver/arg1/id, delete removeDiver/arg1",
    );
}

#[test]
fn what_every_message_has_is_no_record_s_id() {
    assert_links(
        "Caller = branchNo terminalId
         Outcome = code:int text
         Tent = tentNo colour berths:int
         TentAdd caller:Caller colour berths:int > outcome:Outcome tentNo
         TentInq caller:Caller tentNumber > outcome:Outcome tent:Tent?
         TentDel caller:Caller tentNumber > outcome:Outcome
         TentList caller:Caller > outcome:Outcome tent:Tent* total:int
         Ping caller:Caller > outcome:Outcome",
        "TentAdd/tentNo: read TentInq/tentNumber, delete TentDel/tentNumber, list TentList/tent/tentNo",
    );
}

#[test]
fn an_operation_may_both_create_and_update() {
    assert_links(
        "Seed = sid:int? species packets:int
         saveSeed seed:Seed > sid:int
         getSeed sid:int > seed:Seed
         rmSeed sid:int >",
        "saveSeed/sid: update saveSeed/seed/sid, read getSeed/sid, delete rmSeed/sid",
    );
}

#[test]
fn records_that_belong_to_another_are_told_from_it() {
    assert_links(
        "Memo = memoId:long author text isPrivate:boolean
         Lease = leaseNumber:long tenant rent:decimal stage memo:Memo*
         openLease tenant rent:decimal > lease:Lease
         viewLease leaseNumber:long > lease:Lease
         pinMemo leaseNumber:long text isPrivate:boolean > memo:Memo
         removeMemo leaseNumber:long memoId:long >
         leaseCount > count:int",
        "openLease/lease/leaseNumber: read viewLease/leaseNumber, use pinMemo/leaseNumber, use removeMemo/leaseNumber
         pinMemo/memo/memoId: delete removeMemo/memoId, list viewLease/lease/memo/memoId",
    );
}

#[test]
fn to_take_one_record_out_of_another_deletes_neither() {
    assert_links(
        "createChoir title > choirId:int
         createSinger name voice > singerId:int
         deleteChoir choirId:int >
         removeSingerFromChoir choirId:int singerId:int >",
        "createChoir/choirId: delete deleteChoir/choirId, use removeSingerFromChoir/choirId
         createSinger/singerId: update removeSingerFromChoir/singerId",
    );
}

#[test]
fn names_that_end_alike_are_kept_apart() {
    assert_links(
        "OrderLine_Create text > id:int
         OrderLine_Delete id:int >
         QuoteLine_Delete id:int >
         OrderLine_SetProduct id:int product >",
        "OrderLine_Create/id: delete OrderLine_Delete/id, update OrderLine_SetProduct/id",
    );
}

#[test]
fn a_listed_record_may_be_read_and_referred_to_but_is_never_changed() {
    assert_links(
        "Quay = quayCode town
         listQuays > quay:Quay*
         getQuay quayCode > quay:Quay
         closeQuay quayCode >
         getTime > now:dateTime
         getVersion > version",
        "listQuays/quay/quayCode: use getQuay/quayCode",
    );
}

#[test]
fn a_service_that_keeps_nothing_has_no_links() {
    assert_links(
        "convert amount:decimal currency > amount:decimal
         validateAddress street town > isValid:boolean
         forecast town > high:int low:int",
        "",
    );
}
