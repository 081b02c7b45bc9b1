//! Faults that take several steps to show, planted in wrappers around the references.

use std::collections::HashMap;
use std::sync::Mutex;

use regex::Regex;
use wireproof::{NoResponse, Request, Response, Target};

pub struct Fault {
    pub protocol: &'static str,
    /// Exchanges that must have come in this order, and be about one thing. Each pattern is matched against the path,
    /// the request, `=>` and the reply. Its first group names the thing.
    pub steps: &'static [&'static str],
    /// What is then replaced in the last one's reply.
    pub wrong: (&'static str, &'static str),
    /// The fewest exchanges that show it, short of a trick such as a duplicate that the wrapper takes for a step.
    pub fewest: usize,
}

const CODE_1000: (&str, &str) = ("RETURNCODE(>|&gt;)\\d+", "RETURNCODE${1}1000");
const CODE_4000: (&str, &str) = ("RETURNCODE(>|&gt;)\\d+", "RETURNCODE${1}4000");
const CODE_1015: (&str, &str) = ("<ResponseCode>\\d+", "<ResponseCode>1015");
const CANCEL: &str = r#"ID="101".*?CONTEXT ID="(.*?)".*vso".*"CN".*=>.*CODE.{1,4}1000"#;
const REDEEM: &str = "<VoucherRedemptionRequest.*<OrderReferenceNo>(.*?)<.*=>.*>3009<";
const CONCLUDE: &str = "<ConcludeRecurrence .*<activityId>(.*?)<.*=>.*Code>0<";
const RESTORE: &str = "<RestoreRecurrence .*<activityId>(.*?)<.*=>.*Code>0<";
// A purchase is known by the start of its id. Long ids share theirs, so they are left out.
const RESTORED: &str = r#""restore".*Identifier>(Wp[a-z0-9]{5,10})[^<]{0,28}<"#;
const RENEWED: &str = r#""renew".*Identifier>(Wp[a-z0-9]{5,10})[^<]{0,28}<"#;
const MOVED: &str = r#""changeMSISDN".*Identifier>(Wp[a-z0-9]{5,10})[^<]{0,28}<"#;
const CONCLUDED: &str = r#""conclude".*Identifier>(Wp[a-z0-9]{5,10})[^<]{0,28}<"#;
const REVOKED: &str = r#""revoke".*Identifier>(Wp[a-z0-9]{5,10})[^<]{0,28}<"#;
const PROBE: &str = "purchase=(Wp[a-z0-9]{5,10})";

pub const FAULTS: [Fault; 12] = [
    // A cancel is forgotten once the profile has been updated.
    Fault {
        protocol: "mcafee",
        steps: &[
            CANCEL,
            r#"ID="101".*?CONTEXT ID="(.*?)".*UPDPROFILE.*=>.*CODE.{1,4}1000"#,
            r#"ID="101".*?CONTEXT ID="(.*?)".*vso".*"CN".*=>.*CODE.{1,4}4000"#,
        ],
        wrong: CODE_1000,
        fewest: 4,
    },
    // The second change of licences is refused.
    Fault {
        protocol: "mcafee",
        steps: &[r#"ID="101".*?CONTEXT ID="(.*?)".*"UD".*=>.*CODE.{1,4}1000"#; 2],
        wrong: CODE_4000,
        fewest: 3,
    },
    // A customer who has bought again after a cancel can cancel no more.
    Fault {
        protocol: "mcafee",
        steps: &[CANCEL, r#"ID="101".*?CONTEXT ID="(.*?)".*vso".*"PD".*=>.*CODE.{1,4}500"#, CANCEL],
        wrong: CODE_4000,
        fewest: 4,
    },
    // An order is lost to GetOrderStatus once it has been updated.
    Fault {
        protocol: "activate-here",
        steps: &[
            "<UpdateOrderRequest.*=>.*<OrderReferenceNo>(V.*?)<",
            "<OrderStatusRequest.*=>.*<OrderReferenceNo>(V.*?)<",
        ],
        wrong: CODE_1015,
        fewest: 3,
    },
    // An order's second voucher cannot be redeemed.
    Fault { protocol: "activate-here", steps: &[REDEEM; 2], wrong: CODE_1015, fewest: 3 },
    // An order that has been viewed cannot be redeemed.
    Fault {
        protocol: "activate-here",
        steps: &["<ViewOrderInfoRequest.*=>.*<OrderReferenceNo>(V.*?)<", REDEEM],
        wrong: CODE_1015,
        fewest: 3,
    },
    // A subscription that was restored cannot be refunded.
    Fault {
        protocol: "qpass",
        steps: &[CONCLUDE, RESTORE, "<Refund .*<activityId>(.*?)<.*=>.*Code>0<"],
        wrong: ("Code>0", "Code>52010"),
        fewest: 4,
    },
    // The second conclude is taken for a repeat of the first.
    Fault { protocol: "qpass", steps: &[CONCLUDE; 2], wrong: ("Code>0", "Code>52050"), fewest: 4 },
    // A restore lets a purchase be refunded again.
    Fault {
        protocol: "qpass",
        steps: &["<Refund .*<activityId>(.*?)<.*=>.*Code>0<", RESTORE, "<Refund .*<activityId>(.*?)<.*=>.*Code>63499<"],
        wrong: ("Code>63499", "Code>0"),
        fewest: 4,
    },
    // A renewal after a restore stops further ones.
    Fault {
        protocol: "qpass-merchant",
        steps: &[RESTORED, RENEWED, PROBE],
        wrong: ("\"renews\":true", "\"renews\":false"),
        fewest: 5,
    },
    // A conclude after a change of number ends access at once.
    Fault {
        protocol: "qpass-merchant",
        steps: &[MOVED, CONCLUDED, PROBE],
        wrong: ("\"access\":true", "\"access\":false"),
        fewest: 4,
    },
    // A subscription that has been renewed cannot be revoked.
    Fault {
        protocol: "qpass-merchant",
        steps: &[RENEWED, REVOKED, PROBE],
        wrong: ("\"access\":false", "\"access\":true"),
        fewest: 4,
    },
];

impl Fault {
    /// `right` with this fault in it.
    pub fn plant<T: Target>(&self, right: T) -> impl Target + use<T> {
        Faulty {
            right,
            steps: self.steps.iter().map(|step| Regex::new(&format!("(?s){step}")).unwrap()).collect(),
            wrong: (Regex::new(self.wrong.0).unwrap(), self.wrong.1),
            reached: Mutex::default(),
        }
    }
}

struct Faulty<T> {
    right: T,
    steps: Vec<Regex>,
    wrong: (Regex, &'static str),
    /// How many of the steps each thing has been through.
    reached: Mutex<HashMap<String, usize>>,
}

impl<T: Target> Target for Faulty<T> {
    fn exchange(&self, request: &Request) -> Result<Response, NoResponse> {
        let mut response = self.right.exchange(request)?;
        let reply = String::from_utf8_lossy(&response.body).into_owned();
        let text = format!("{}{}=>{reply}", request.path, String::from_utf8_lossy(&request.body));

        let mut reached = self.reached.lock().unwrap();
        // The last step first, so that one exchange does not count as two.
        for (index, step) in self.steps.iter().enumerate().rev().filter(|(_, step)| step.is_match(&text)) {
            let count = reached.entry(step.captures(&text).unwrap()[1].to_owned()).or_insert(0);
            if *count == index && index + 1 == self.steps.len() {
                response.body = self.wrong.0.replace(&reply, self.wrong.1).as_bytes().into();
            } else if *count == index {
                *count += 1;
            }
        }
        Ok(response)
    }

    fn now(&self) -> jiff::Timestamp {
        self.right.now()
    }

    fn let_pass(&self, time: std::time::Duration) {
        self.right.let_pass(time);
    }
}
