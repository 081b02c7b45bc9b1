//! Right endpoints that choose otherwise than our references do. None of them may be accused.
//!
//! Beside a choice stands the nearest fault, where an interpretation names one, so that leniency goes no further than
//! it should.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use regex::Regex;

use crate::binding::{Request, Response};
use crate::engine::{Settings, Shared};
use crate::generate::Identifiers;
use crate::mock::{Caller, Clock, MockOptions, Reference};
use crate::results::Verdict;
use crate::spec::Spec;
use crate::target::{NoResponse, Target};
use crate::testing::SPECS;
use crate::{generate, run, testing};

/// Under any of these rules, or always if there are none: a pattern in the reply, and what replaces it.
type Choice = (&'static str, &'static str, &'static str);

/// An Activate Here refusal, from its acknowledgement to its code.
const REFUSAL: &str = r"(?s)Failure(</Acknowledge>.*<ResponseCode>)\d+";

/// The reference, with its replies rewritten. The choices are written from the interpretations, not from the specs.
struct Otherwise {
    reference: Reference,
    choices: Vec<(&'static str, Regex, &'static str)>,
    /// Changes a request before the reference sees it.
    edit: Box<dyn Fn(&mut Request) + Sync>,
    /// How many seconds its clock is ahead of the tester's.
    skew: i64,
    runs: AtomicU64,
}

impl Otherwise {
    fn new(spec: &Arc<Spec>, choices: &[Choice]) -> Self {
        let named = choices.iter().flat_map(|(rules, ..)| rules.split_whitespace());
        named.for_each(|rule| assert!(spec.rules.contains_key(rule), "{rule}"));
        let choices = choices.iter().map(|&(rules, old, new)| (rules, Regex::new(old).unwrap(), new)).collect();
        Self { reference: testing::reference(spec), choices, edit: Box::new(|_| ()), skew: 0, runs: 1.into() }
    }

    /// An endpoint that reads each request as if `old` were `new`.
    fn reading(spec: &Arc<Spec>, old: &str, new: &'static str) -> Self {
        let old = regex::bytes::Regex::new(old).unwrap();
        let edit = move |request: &mut Request| request.body = old.replace_all(&request.body, new.as_bytes()).into();
        Self { edit: Box::new(edit), ..Self::new(spec, &[]) }
    }

    /// The worst verdict among the cases whose id has `part` in it, and the rule behind that.
    fn worst(&self, part: &str) -> (Verdict, String) {
        let spec = self.reference.spec();
        let mut cases = generate::cases(spec, 1);
        cases.retain(|case| case.id.contains(part));
        // The endpoint remembers earlier runs, so each needs identifiers of its own.
        let mut shared = Shared::new(spec, self, Settings::new(1, 1));
        shared.identifiers = Identifiers::new(self.runs.fetch_add(1, Ordering::Relaxed), testing::NOW);
        let report = run::check(&shared, &cases);

        let order = [Verdict::Error, Verdict::Fail, Verdict::Warn, Verdict::Skip, Verdict::Pass];
        let case = order.iter().find_map(|verdict| report.cases.iter().find(|case| case.verdict == *verdict)).unwrap();
        let firmest = case.findings.iter().rev().max_by_key(|finding| finding.level);
        (case.verdict, firmest.map(|finding| finding.rule.clone()).unwrap_or_default())
    }

    #[track_caller]
    fn passes(&self, part: &str) {
        assert_eq!(self.worst(part), (Verdict::Pass, String::new()), "{part}");
    }

    #[track_caller]
    fn warns(&self, part: &str, rule: &str) {
        assert_eq!(self.worst(part), (Verdict::Warn, rule.into()), "{part}");
    }

    #[track_caller]
    fn fails(&self, part: &str, rule: &str) {
        assert_eq!(self.worst(part), (Verdict::Fail, rule.into()), "{part}");
    }
}

impl Target for Otherwise {
    fn exchange(&self, request: &Request) -> Result<Response, NoResponse> {
        let mut request = request.clone();
        (self.edit)(&mut request);
        let handled = self.reference.handle(&request, &Caller::in_process(&request));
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

    fn now(&self) -> jiff::Timestamp {
        self.reference.now() - jiff::SignedDuration::from_secs(self.skew)
    }

    fn let_pass(&self, time: std::time::Duration) {
        self.reference.let_pass(time);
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
    assert_unaccused(judged_by, &Otherwise::new(served, choices));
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
        let reference = crate::protocols::reference(spec.clone(), Clock::Fixed(testing::NOW), 2).unwrap();
        assert_unaccused(
            spec,
            &reference.with_options(MockOptions { varies_codes: true, varies_spelling: true, errors: 0.0 }),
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
        ("redeem-needs-ifr", CODE, "<ResponseCode>1017"),
        ("well-formed known-message", "(?s).+", "500\nInternal error"),
        ("quantity-positive voucher-active-already", REFUSAL, "Success${1}3002"),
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
        ("", r#""reason_message":"[^"]*""#, r#""reason_message":"In other words""#),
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
        ("order-unstated", r"(?s)^200\n\{.*", "404\n"),
        ("content", "(?s).+", "206\n<wml/>"),
    ];
    assert_choices_pass(&spec, &spec, &choices);
}

#[test]
fn what_binds_a_mcafee_sender_does_not_fail_a_lenient_endpoint() {
    let spec = testing::spec("mcafee");
    let accepting = |rule| Otherwise::new(&spec, &[(rule, r"(RETURNCODE(?:>|&gt;))\d+", "${1}1000")]);
    accepting("purchase-has-preferences").warns("field/purchase/preferences/absent", "purchase-has-preferences");
    accepting("mobile-cancel-names-device").warns("cancel-tablet/tablet/absent", "mobile-cancel-names-device");

    // The reference ignores LIC_QTY in a cancel. This one refuses it, as it does an unknown action.
    Otherwise::reading(&spec, r#"ACTION="CN" LIC_QTY"#, r#"ACTION="QQ" LIC_QTY"#).passes("field/cancel/lic_qty");
    Otherwise::reading(&spec, r#" LIC_QTY="1""#, "").fails("mobile/takes-no-licences", "licences-on-mobile");
}

#[test]
fn a_voucher_may_be_taken_twice_but_gives_one_key() {
    let spec = testing::spec("activate-here");
    let redeeming = |line| {
        let again = ("redeem-again", r"(?s)Failure(</Acknowledge>.*)<ResponseCode>\d+", line);
        Otherwise::new(&spec, &[again, ("voucher-active-already", REFUSAL, "Success${1}3002")])
    };
    let mut same = redeeming("Success$1<OrderlineReferenceNo>L1</OrderlineReferenceNo><ResponseCode>3009");
    same.choices.push(("redeem", Regex::new("<OrderlineReferenceNo>[^<]*").unwrap(), "<OrderlineReferenceNo>L1"));
    same.warns("no-second-key-by-redeeming", "redeem-again");
    same.warns("no-second-key-by-activating", "voucher-active-already");
    same.warns("race/redemption", "redeem-again");

    let other = redeeming("Success$1<OrderlineReferenceNo>L2</OrderlineReferenceNo><ResponseCode>3009");
    other.fails("no-second-key-by-redeeming", "one-key-a-voucher");
    other.fails("no-second-key-by-activating", "one-key-a-voucher");
    same.choices.push(("view", Regex::new("<DeliveredQuantity>1").unwrap(), "<DeliveredQuantity>2"));
    same.fails("no-second-key-by-redeeming", "one-key-a-voucher");
}

#[test]
fn no_pieces_may_be_accepted_but_not_delivered() {
    let spec = testing::spec("activate-here");
    Otherwise::new(&spec, &[("quantity-positive", REFUSAL, "Success${1}3002")]).warns("no-pieces", "quantity-positive");
    let generous = Otherwise::reading(&spec, "<Quantity>0<", "<Quantity>1<");
    for request in ["order-key", "order-pin"] {
        generous.fails(&format!("order/no-pieces/{request}"), "nothing-for-nothing");
    }
}

#[test]
fn malformed_xml_may_get_any_refusal_and_a_crash_warns() {
    let spec = testing::spec("activate-here");
    let answering = |answer| Otherwise::new(&spec, &[("well-formed", "(?s).+", answer)]);
    answering("422\nNo").passes("wire/order/truncated");
    answering("500\nInternal error").warns("wire/order/truncated", "well-formed");
    Otherwise::new(&spec, &[("well-formed", "^200", "500")]).warns("wire/order/truncated", "reply-status");
    Otherwise::new(&spec, &[("authentication", "^200", "500")]).fails("partners/authentication/view", "reply-status");
    assert_eq!(answering("200\nYes").worst("wire/order/truncated").0, Verdict::Fail);
}

#[test]
fn activate_here_must_do_what_is_stated() {
    let spec = testing::spec("activate-here");
    let silent = Otherwise::new(&spec, &[("", "<TransactionId>[^<]*</TransactionId>", "")]);
    silent.passes("valid/receipt");
    for method in ["view", "update"] {
        let silent = Otherwise::new(&spec, &[(method, "<TransactionId>[^<]*</TransactionId>", "")]);
        silent.fails(&format!("valid/{method}"), "transaction-in-reply");
    }
    let lenient = Otherwise::new(&spec, &[("redeem-needs-ifr", REFUSAL, "Success${1}3009")]);
    lenient.fails("redemption-needs-ifr", "redeem-needs-ifr");
}

#[test]
fn refund_reasons_may_be_customised() {
    let spec = testing::spec("qpass");
    let mut profile = spec.profile.clone();
    profile.fixtures.retain(|name, _| !name.starts_with("refund_reasons."));
    profile.fixtures.extend([("refund_reasons.1".into(), "700".into()), ("refund_reasons.2".into(), "16".into())]);
    let custom = Arc::new(spec.with_profile(profile).unwrap());
    assert_unaccused(&custom, &testing::reference(&custom));
    Otherwise::new(&custom, &[]).passes("field/refund/reason/is-16");

    Otherwise::reading(&spec, r"<reasonId>(16|1602)<", "<reasonId>11<").passes("field/refund/reason/");
    Otherwise::reading(&spec, r"<reasonId>\d+<", "<reasonId>11<").fails("field/refund/reason/is-", "refund-reason");
}

#[test]
fn an_identifier_with_no_stated_length_may_be_capped() {
    // The provider refuses an element that its schema lacks, and the merchant a second reason.
    let (provider, merchant) = (testing::spec("qpass"), testing::spec("qpass-merchant"));
    for cap in [32, 255] {
        let long = format!("<(vendorPurchaseIdentifier|instanceId)>[^<&]{{{},}}<", cap + 1);
        assert_unaccused(&provider, &Otherwise::reading(&provider, &long, "<tooLong/>$0"));
    }
    let long = "<purchaseActivityIdentifier>[^<&]{65,}<|<vendorPurchaseIdentifier>[^<&]{65,}<";
    assert_unaccused(&merchant, &Otherwise::reading(&merchant, long, "<reasonCode>0</reasonCode>$0"));
}

#[test]
fn a_request_id_may_be_unique_only_to_its_subscriber() {
    let spec = testing::spec("qpass");
    let marking = |mark: fn(&Request) -> String| {
        let edit = move |request: &mut Request| {
            let marked = format!("QREQUESTID={}", mark(request));
            request.path = request.path.replace("QREQUESTID=", &marked);
            request.body = String::from_utf8_lossy(&request.body).replace("QREQUESTID=", &marked).into();
        };
        Otherwise { edit: Box::new(edit), ..Otherwise::new(&spec, &[]) }
    };
    marking(|request| request.header("x-up-calling-line-id").unwrap_or_default().into()).passes("request-id-is-unique");
    marking(|_| fastrand::u64(..).to_string()).fails("request-id-is-unique", "link-request-id");
}

#[test]
fn a_promotion_may_apply_unasked() {
    let spec = testing::spec("qpass");
    let cheaper = [("", r"(<price>|\$)1\.99", "${1}0.99")];
    for part in ["valid/buy", "repeat/", "advice-then-purchase", "sms", "request-id"] {
        Otherwise::new(&spec, &cheaper).passes(part);
    }
    Otherwise::new(&with_fixture(&spec, "promotion.price", None), &cheaper).fails("valid/buy", "price");
}

#[test]
fn a_merchants_clock_may_be_off_but_access_ends() {
    let spec = testing::spec("qpass-merchant");
    for skew in [-600, -2, 2, 600] {
        Otherwise { skew, ..Otherwise::new(&spec, &[]) }.passes("/time/");
    }
    let endless = |event: &str| {
        let end = format!(r#"(type="{event}" timestamp="[^"]*" effective=")\d+"#);
        Otherwise::reading(&spec, &end, "${1}2099")
    };
    endless("grant").fails("time/grant/", "grant-expires");
    endless("conclude").fails("time/conclude/", "conclude-takes-effect");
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
