//! Nothing in a spec goes untested without a stated reason.

use std::collections::HashSet;
use std::sync::Mutex;

use crate::binding::{Request, Response};
use crate::mock::{Caller, Reference};
use crate::results::Verdict;
use crate::schema::{Constraint, RuleId, ViolationKind};
use crate::spec::{Pattern, Spec};
use crate::target::{NoResponse, Target};
use crate::testing::SPECS;
use crate::{generate, testing};

/// The reference, noting the rules behind each of its answers.
struct Witness(Reference, Mutex<Vec<Vec<RuleId>>>);

impl Target for Witness {
    fn exchange(&self, request: &Request) -> Result<Response, NoResponse> {
        let handled = self.0.handle(request, &Caller::in_process(request));
        self.1.lock().unwrap().push(handled.rules);
        Ok(handled.response)
    }

    fn presents_certificate(&self) -> bool {
        true
    }

    fn now(&self) -> jiff::Timestamp {
        self.0.now()
    }

    fn let_pass(&self, time: std::time::Duration) {
        self.0.let_pass(time);
    }
}

/// The rules that every reply is held to, whichever case drew it.
fn reply_rules(spec: &Spec) -> HashSet<&str> {
    let mut rules: HashSet<_> = spec.judging().constant_rules().into_iter().map(String::as_str).collect();
    for check in spec.requests.values().flat_map(|request| &request.replies) {
        let nested =
            crate::spec::terms(&check.1.asserts).into_iter().filter_map(|(_, term)| term.table()?.rule.as_deref());
        rules.extend(nested.chain([check.0.as_str()]));
    }
    for field in spec.shapes.values().filter(|message| message.def.reply.is_none()).flat_map(|it| &it.outline) {
        let of_need =
            |constraint| ViolationKind::ALL.map(|(kind, _)| spec.rule_name(Constraint::rule(constraint, kind)));
        rules.extend(field.constraints().flat_map(of_need));
    }
    rules
}

#[test]
fn every_rule_code_and_matrix_row_has_a_case_or_a_reason() {
    let mut gaps = Vec::new();
    for spec in SPECS.iter() {
        let cases = generate::cases(spec, 1);
        let witness = Witness(testing::reference(spec), Mutex::default());
        let report = testing::run(spec, &witness, &cases);
        let unpassed = report.cases.iter().filter(|case| case.verdict != Verdict::Pass);
        gaps.extend(unpassed.map(|case| format!("{} did not pass: {}", case.id, case.detail)));
        assert_eq!(cases.iter().map(|case| &case.id).collect::<HashSet<_>>().len(), cases.len(), "ids repeat");

        let mut tested = reply_rules(spec);
        tested.extend(cases.iter().flat_map(|case| case.rules(spec)));
        let answers = witness.1.into_inner().unwrap();
        let deciding = answers.iter().filter_map(|rules| witness.0.deciding(rules));
        let drawn: Vec<_> = deciding.map(|rule| &spec.rules[rule].codes[0]).collect();
        let covered: HashSet<_> = cases.iter().flat_map(|case| &case.scenario.covers.0).collect();
        let mut demand = |what: String, is_tested: bool, has_reason: bool| {
            if is_tested == has_reason {
                gaps.push(format!("{}: {what} needs a case or a reason, and not both", spec.name()));
            }
        };
        // What binds only a sender is for `validate` to judge.
        for (id, rule) in spec.rules.iter().filter(|(_, rule)| !rule.sender_only) {
            demand(format!("rule {id}"), tested.contains(id.as_str()), rule.untested.is_some());
        }
        for (code, entry) in spec.codes.values().flat_map(|codes| codes.listed()) {
            demand(format!("code {code}"), drawn.contains(&&Pattern::Code(code.clone())), entry.untested.is_some());
        }
        for (name, matrix) in &spec.matrices {
            for row in matrix.rows.keys() {
                let id = format!("{name}/{row}");
                demand(format!("row {id}"), covered.contains(&id), matrix.untested.contains_key(row));
            }
        }
    }
    assert!(gaps.is_empty(), "{}", gaps.join("\n"));
}

#[test]
fn every_move_is_sound() {
    for spec in SPECS.iter() {
        assert!(spec.expand_actions().unwrap().len() >= 8);
    }
}
