//! Races and the other keys of a step, in a user's scenarios on a WSDL.

use std::collections::HashSet;
use std::sync::{Barrier, Mutex};

use crate::fixtures::toy_service::{Running, Toy, element, refusal};

const COPIES: usize = 4;
const RULES: &str = "
    [rules]
    booked = { description = 'A free seat is booked.', source = 'Guide', level = 'must', codes = ['success'] }
    taken = { description = 'A seat is booked only once.', source = 'Guide', level = 'must', codes = ['fault:Client'] }";

/// A service that books each seat once. With no lock, all copies of a race look the seat `RACE` up before any stores it.
fn seats(has_a_lock: bool, steps: &str) -> Running {
    let (taken, all_have_looked) = (Mutex::new(HashSet::new()), Barrier::new(COPIES));
    let book = move |seat: &str| {
        if has_a_lock || seat != "RACE" {
            return taken.lock().unwrap().insert(seat.to_owned());
        }
        let is_free = !taken.lock().unwrap().contains(seat);
        all_have_looked.wait();
        is_free
    };
    let answer = move |seat: &str| if book(seat) { Ok(element("seat", seat)) } else { refusal("The seat is taken.") };

    let running = Toy::default().with("addBooking", ("seat", "seat"), move |call| answer(call.text("seat"))).start();
    running.add_spec(&format!("{RULES}\n[scenarios]\nseat.steps = [{steps}]"));
    running
}

fn race() -> String {
    format!(
        "{{ call = 'addBooking', with = {{ seat = 'RACE' }}, expect = 'booked', assert = {{ seat = 'RACE' }},
           concurrent = {{ copies = {COPIES}, others = 'taken' }} }}"
    )
}

fn times_booked(running: &Running, seat: &str) -> usize {
    running.calls.lock().unwrap().iter().filter(|(_, call)| call.text("seat") == seat).count()
}

#[test]
fn one_winner_passes_and_only_it_is_held_to_the_assert() {
    let running = seats(true, &race());
    running.run("check", &["--only=*/seat"]).exits(0);
    assert_eq!(times_booked(&running, "RACE"), COPIES);
}

#[test]
fn several_winners_fail_and_the_finding_replays_as_a_race() {
    let running = seats(false, &race());
    running.run("check", &["--only=*/seat"]).exits(1).says("4 of 4 copies of addBooking that are sent at once succeed");
    assert!(running.folder.read("r.json").contains("Toy/defect/taken/race"));

    running.replay(&[]).exits(1).says("still failing");
    assert_eq!(times_booked(&running, "RACE"), 2 * COPIES);
}

#[test]
fn a_call_may_permit_a_second_outcome_and_go_on_only_after_one() {
    let book = |seat: &str, more: &str| format!("{{ call = 'addBooking', with = {{ seat = '{seat}' }}, {more} }}");
    let either = "expect = 'booked', or = 'taken', proceed = ['success']";
    let running =
        seats(true, &[book("A1", either), book("B2", either), book("A1", either), book("C3", either)].join(","));

    running.run("check", &["--only=*/seat"]).exits(0);
    assert_eq!(["A1", "B2", "C3"].map(|seat| times_booked(&running, seat)), [2, 1, 0]);
}
