//! JUnit XML: one suite for each section of each protocol.

use quick_junit::{NonSuccessKind, TestCase, TestCaseStatus, TestSuite};

use super::operations::HARM_HEADING;
use super::{grouped, printable};
use crate::results::{CaseResult, Report, Verdict};

fn test_case(report: &Report, case: &CaseResult) -> TestCase {
    let mut status = match case.verdict {
        _ if report.fails(case) => TestCaseStatus::non_success(NonSuccessKind::Failure),
        Verdict::Error => TestCaseStatus::non_success(NonSuccessKind::Error),
        Verdict::Skip | Verdict::Known => TestCaseStatus::skipped(),
        _ => TestCaseStatus::success(),
    };
    status.set_message(printable(&case.detail));
    if report.fails(case) {
        status.set_description(case.account());
    }
    let mut test = TestCase::new(printable(&case.id), status);
    test.set_classname(printable(&format!("{}.{}", case.segment(0), case.segment(1))));
    test.set_time(
        case.exchanges.iter().fold(std::time::Duration::ZERO, |all, exchange| all.saturating_add(exchange.elapsed)),
    );
    if case.verdict == Verdict::Warn {
        test.set_system_out(case.account());
    }
    test
}

/// For a contract: a test for each operation, which is skipped if that was not reached, and what has been harmed.
fn operations(report: &Report) -> Option<TestSuite> {
    let ((reached, all), mut suite) = (report.reach()?, TestSuite::new("wireproof/operations"));
    suite.add_properties([("operations", &*all.to_string()), ("reached", &*reached.to_string())]);
    for (key, tally) in &report.about.operations {
        let (verdict, detail) = match tally.why_unreached() {
            Some(why) => (Verdict::Skip, format!("not reached: {why}")),
            None => (Verdict::Pass, String::new()),
        };
        suite
            .add_test_case(test_case(report, &CaseResult::new(format!("wireproof/operations/{key}"), verdict, detail)));
    }

    let harm = report.harm();
    if !harm.is_empty() {
        suite.set_system_err(format!("{HARM_HEADING}:\n{}", harm.join("\n")));
    }
    Some(suite)
}

pub fn render(report: &Report) -> String {
    let mut junit = quick_junit::Report::new("wireproof");
    junit.set_time(report.elapsed);
    for ((protocol, section), cases) in grouped(&report.cases, |case| (case.segment(0), case.segment(1))) {
        let mut suite = TestSuite::new(printable(&format!("{protocol}/{section}")));
        suite.add_test_cases(cases.iter().map(|case| test_case(report, case)));
        junit.add_test_suite(suite);
    }
    junit.add_test_suites(operations(report));
    // A run with no verdict must not look green, and a fuzz run with no findings must not look empty.
    if report.no_verdict().is_some() || report.cases.is_empty() {
        let verdict = if report.no_verdict().is_some() { Verdict::Error } else { Verdict::Pass };
        let whole = CaseResult::new("wireproof/run".into(), verdict, report.no_verdict().unwrap_or_default());
        let details =
            report.about.diagnosis.iter().map(|(label, text)| printable(&format!("{label:<10}{text}")) + "\n");
        let mut test = test_case(report, &whole);
        test.status.set_description(details.collect::<String>());
        let mut suite = TestSuite::new("wireproof/run");
        suite.add_test_case(test);
        junit.add_test_suite(suite);
    }
    if let Some(how) = report.cut_short() {
        let mut suite = TestSuite::new("wireproof/rest");
        suite.add_test_case(test_case(report, &CaseResult::new("wireproof/rest".into(), Verdict::Skip, how)));
        junit.add_test_suite(suite);
    }
    junit.to_string().expect("writing to memory cannot fail")
}
