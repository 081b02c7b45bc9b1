//! Right endpoints that choose otherwise than our references do. None of them may be accused.

use std::sync::Arc;

use regex::Regex;

use crate::binding::{Request, Response};
use crate::generate;
use crate::reference::{Caller, Clock, Manner, Reference};
use crate::run::Verdict;
use crate::spec::Spec;
use crate::target::{NoResponse, Target};
use crate::testing::{self, SPECS};

/// Under any of these rules, or always if there are none: a pattern in the reply, and what replaces it.
type Choice = (&'static str, &'static str, &'static str);

/// The reference, with its replies rewritten. The choices are written from the rulings, not from the specs.
struct Otherwise {
    reference: Reference,
    choices: Vec<(&'static str, Regex, &'static str)>,
}

impl Target for Otherwise {
    fn exchange(&self, request: &Request) -> Result<Response, NoResponse> {
        let handled = self.reference.handle(request, &Caller::in_process(request));
        let applied: Vec<_> = handled.rules.iter().map(|&rule| self.reference.spec().rule_name(rule)).collect();
        let deciding = self.reference.deciding(&handled.rules).map(|rule| self.reference.spec().rule_name(rule));
        let Ok(body) = str::from_utf8(&handled.response.body) else { return Ok(handled.response) };
        let is_refusal = handled.rules.iter().any(|&rule| self.reference.spec().rules[rule].refuses);
        let holds = |rule: &str| if is_refusal { deciding == Some(rule) } else { applied.contains(&rule) };
        let chosen = self.choices.iter().filter(|(rules, ..)| rules.is_empty() || rules.split(' ').any(holds));
        let text = chosen.fold(format!("{}\n{body}", handled.response.status), |text, (_, old, new)| {
            old.replace_all(&text, *new).into_owned()
        });
        let (status, body) = text.split_once('\n').unwrap();
        Ok(Response { status: status.parse().unwrap(), body: body.into(), ..handled.response })
    }

    fn presents_certificate(&self) -> bool {
        true
    }
}

fn assert_unaccused(spec: &Arc<Spec>, target: &dyn Target) {
    let checked = testing::run(spec, target, &generate::cases(spec, 1));
    let fuzzed = testing::fuzz(spec, Some(target), 1, 400);
    assert!(checked.exchanges > 1000 && fuzzed.about.generated > 300);
    let accused =
        checked.cases.iter().chain(&fuzzed.cases).filter(|case| matches!(case.verdict, Verdict::Fail | Verdict::Error));
    let accused: Vec<_> = accused.map(|case| format!("{}: {}", case.id, case.detail)).take(12).collect();
    assert!(accused.is_empty(), "{}", accused.join("\n"));
}

fn assert_choices_pass(judged_by: &Arc<Spec>, served: &Arc<Spec>, choices: &[Choice]) {
    let choices: Vec<_> = choices.iter().map(|&(rules, old, new)| (rules, Regex::new(old).unwrap(), new)).collect();
    let named = choices.iter().flat_map(|(rules, ..)| rules.split_whitespace());
    named.for_each(|rule| assert!(served.rules.contains_key(rule), "{rule}"));
    assert_unaccused(judged_by, &Otherwise { reference: testing::reference(served), choices });
}

fn with_fixture(spec: &Spec, name: &str, value: Option<&str>) -> Arc<Spec> {
    let mut profile = spec.profile.clone();
    profile.fixtures.shift_remove(name);
    profile.fixtures.extend(value.map(|value| (name.to_owned(), value.to_owned())));
    Arc::new(spec.with_profile(profile).unwrap())
}

#[test]
fn a_reference_that_varies_its_answers_passes() {
    for spec in SPECS.iter() {
        let reference = Reference::new(spec.clone(), Clock::Fixed(testing::NOW), 2).unwrap();
        assert_unaccused(
            spec,
            &reference.with_manner(Manner { varies_codes: true, varies_spelling: true, errors: 0.0 }),
        );
    }
}

#[test]
fn mcafee_may_choose_otherwise() {
    const CODE: &str = r"(RETURNCODE(?:>|&gt;))\d+";
    let spec = testing::spec("mcafee");
    let choices = [
        ("required-identifier field-length field-characters restricted-characters", CODE, "${1}2001"),
        ("licences-over-limit", CODE, "${1}2002"),
        ("additional-licences-need-base additional-licences-not-held", CODE, "${1}4000"),
        ("licences-101", r"(?s)(RETURNCODE(?:>|&gt;))1000(.*? REF=.)\w+", "${1}6004${2}"),
        ("", r"(?s)(</ORDER>.*)(<PRODUCTDOWNLOADURL>.*</PRODUCTDOWNLOADURL>)", "$2$1"),
        ("", r"(?s)(<(?:PHONE|TABLET) .*)<ACCOUNT>.*</ACCOUNT>", "$1"),
        ("", r"<RETURNDESC>[^<]*", "<NOTE/><RETURNDESC>In other words"),
        ("", r"<RETURNCODE>(\d+)", "<RETURNCODE> $1 "),
    ];
    assert_choices_pass(
        &with_fixture(&spec, "cancel", None),
        &with_fixture(&spec, "cancel", Some("stop-renewal")),
        &choices,
    );
}

#[test]
fn activate_here_may_choose_otherwise() {
    const CODE: &str = r"<ResponseCode>\d+";
    let spec = testing::spec("activate-here");
    let choices = [
        ("", "<AcknowledgeId>1", "<AcknowledgeId>0"),
        ("", "TransactionId>", "TransactionID>"),
        ("", "ProductTypeId>", "ProductId>"),
        ("", "ActivationKeyViaXML", "Activation Key Via X M L"),
        ("", "EmailSent", "Email Sent"),
        ("", "<ProductType>KeyAndInjectedURL", "<ProductType>KeyAndInjectedUrl"),
        ("", "<OrderReferenceNo>0<", "<OrderReferenceNo><"),
        ("download receipt", "<ResponseCode>0", "<ResponseCode>3000"),
        ("order-temppin", "<ResponseCode>3007", "<ResponseCode>3002"),
        ("order-std", "<ResponseCode>3001", "<ResponseCode>3002"),
        ("order-std", "AcceptedInProcess", "Delivered"),
        ("large-total", r"(?s)<ResponseCode>300[127](.*)<OrderLines>.*</OrderLines>", "<ResponseCode>3003$1"),
        ("unknown-product", CODE, "<ResponseCode>1014"),
        ("unknown-address", CODE, "<ResponseCode>1007"),
        ("", "<ResponseMessage>[^<]*", "<Note/><ResponseMessage>Jinými slovy"),
    ];
    assert_choices_pass(&spec, &spec, &choices);
}

#[test]
fn qpass_may_choose_otherwise() {
    const CODE: &str = r"<responseCode>\d+";
    const BODY: &str = "(?s)^200(.*<soap:Body>).*(</soap:Body>)";
    let spec = testing::spec("qpass");
    let choices = [
        ("schema", BODY, "500$1<soap:Fault><faultcode>soap:Client.BadRequest</faultcode><faultstring/></soap:Fault>$2"),
        ("well-formed known-operation", "(?s).+", "500\n<html>Internal error</html>"),
        ("", "m:PurchaseResponse", "m:makePurchaseReturn"),
        ("", "urn:qpass-PurchaseTypes", "urn:example:other"),
        ("", "campaignID>", "campaignId>"),
        ("", "(?s)(<responseCode>.*</responseCode>)(.*</responseMessage>)", "$2$1"),
        ("refund-again", CODE, "<responseCode>40020"),
        ("refund-charged-back", CODE, "<responseCode>52010"),
        ("restore-needless", CODE, "<responseCode>52040"),
        ("refund-reason", CODE, "<responseCode>63050"),
        ("refund-expired", r"(?s)<responseCode>0(.*)<refundActivityId>.*</refundActivityId>", "<responseCode>52050$1"),
        ("", "(conclude:1000)", "revoke:1000"),
        ("", "restore:4200", "restore:0"),
        ("", "QAC=INITIAL", "QAC=Initial"),
    ];
    assert_choices_pass(&spec, &spec, &choices);
    let off = with_fixture(&spec, "campaign_attributes", Some("false"));
    assert_unaccused(&off, &testing::reference(&off));
}

#[test]
fn a_merchant_may_choose_otherwise() {
    let spec = testing::spec("qpass-merchant");
    let choices = [
        ("grant conclude restore failure", "(?s).+", "204\n"),
        ("revoke renew duplicate number-change event-shape", "(?s).+", "202\nqueued"),
        ("content", "(?s).+", "206\n<wml/>"),
    ];
    assert_choices_pass(&spec, &spec, &choices);
}

#[test]
fn fuzzing_a_reference_finds_nothing_and_draws_the_same_under_any_number_of_jobs() {
    for spec in SPECS.iter() {
        let [one, three] = [1, 3].map(|jobs| testing::fuzz(spec, None, jobs, 600));
        assert_eq!(Vec::from_iter(one.cases.iter().chain(&three.cases).map(|case| &case.detail)), [""; 0]);
        if std::env::var("WIREPROOF_FUZZ_TIME").is_err() {
            assert_eq!(
                (one.about.generated, one.exchanges, one.about.rules_met),
                (600, three.exchanges, three.about.rules_met)
            );
        }
    }
}
