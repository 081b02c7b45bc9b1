//! Faults that one exchange shows, each with one cause, planted in wrappers around the references.

use regex::Regex;

use crate::{NoResponse, Request, Response, Target};

/// One replacement in requests or in replies.
pub struct SimpleFault {
    protocol: &'static str,
    pub name: &'static str,
    side: Side,
    /// What is replaced, and by what. `<` and `>` also match themselves escaped, as they are in a SOAP envelope.
    pattern: &'static str,
    replacement: &'static str,
}

/// Whether the endpoint misreads the request, or miswrites the reply.
#[derive(Clone, Copy, PartialEq)]
enum Side {
    Reading,
    Writing,
}
use Side::{Reading, Writing};

const fn fault(
    protocol: &'static str,
    name: &'static str,
    side: Side,
    (pattern, replacement): (&'static str, &'static str),
) -> SimpleFault {
    SimpleFault { protocol, name, side, pattern, replacement }
}

const FAULTS: &[SimpleFault] = &[
    fault("mcafee", "echoes a wrong id", Writing, ("(RESPONSECONTEXT ID=\")W", "${1}X")),
    fault("mcafee", "echoes a wrong order reference", Writing, ("(PARTNERREF=\")R", "${1}X")),
    fault("mcafee", "gives no product key", Writing, ("<PRODUCTKEY>\\w+</PRODUCTKEY>", "")),
    fault("mcafee", "gives no download address", Writing, ("<PRODUCTDOWNLOADURL>.*</PRODUCTDOWNLOADURL>", "")),
    fault("mcafee", "gives 4000 for 2003", Writing, ("(RETURNCODE>)2003", "${1}4000")),
    fault("mcafee", "gives 1000 for 5002", Writing, ("(RETURNCODE>)5002", "${1}1000")),
    fault("mcafee", "cuts a long first name", Reading, ("(<FIRSTNAME>\\w{20})\\w+", "$1")),
    fault("mcafee", "drops % from a last name", Reading, ("(<LASTNAME>\\w*)%", "$1")),
    fault("mcafee", "takes a password that is too short", Reading, ("(<PASSWORD>\\w{1,7})(</)", "${1}1234567$2")),
    fault("activate-here", "echoes a wrong transaction", Writing, ("(<TransactionId>)T", "${1}X")),
    fault("activate-here", "echoes a wrong purchase order", Writing, ("(<CustomerPurchaseOrder>)P", "${1}X")),
    fault("activate-here", "delivers none", Writing, ("(<DeliveredQuantity>)\\d+", "${1}0")),
    fault("activate-here", "gives 1009 for 1015", Writing, ("(<ResponseCode>)1015", "${1}1009")),
    fault("activate-here", "gives 1012 for 1006", Writing, ("(<ResponseCode>)1006", "${1}1012")),
    fault("activate-here", "cuts a long authorisation code", Reading, ("(<AuthorisationCode>[\\w-]{36})[\\w-]+", "$1")),
    fault("qpass", "gives 40020 for 40030", Writing, ("(Code>)40030", "${1}40020")),
    fault("qpass", "refunds twice", Writing, ("(Code>)63499", "${1}0")),
    fault("qpass", "concludes twice", Writing, ("(Code>)52050", "${1}0")),
    fault("qpass", "echoes a wrong product", Writing, ("(<vendorProductId>)\\w", "${1}x")),
    fault("qpass", "writes prices with a comma", Writing, ("(<price>\\d+)\\.", "$1,")),
    fault("qpass", "gives no id for a refund", Writing, ("<refundActivityId>[^\\s]*</refundActivityId>", "")),
    fault("qpass-merchant", "takes a revoke for a renewal", Reading, ("type=\"revoke\"", "type=\"renew\"")),
    fault("qpass-merchant", "takes a restore for a conclude", Reading, ("type=\"restore\"", "type=\"conclude\"")),
    fault(
        "qpass-merchant",
        "takes a change of number for a renewal",
        Reading,
        ("type=\"changeMSISDN\"", "type=\"renew\""),
    ),
];

pub fn of(protocol: &str) -> impl Iterator<Item = &'static SimpleFault> {
    FAULTS.iter().filter(move |fault| fault.protocol == protocol)
}

/// `right` with all of `faults` in it.
pub fn plant<T: Target>(faults: &[&'static SimpleFault], right: T) -> impl Target + use<T> {
    let either_way = |pattern: &str| pattern.replace('<', "(?:<|&lt;)").replace('>', "(?:>|&gt;)");
    Faulty {
        right,
        faults: faults.iter().map(|fault| (Regex::new(&either_way(fault.pattern)).unwrap(), *fault)).collect(),
    }
}

struct Faulty<T> {
    right: T,
    faults: Vec<(Regex, &'static SimpleFault)>,
}

impl<T> Faulty<T> {
    fn mutate(&self, side: Side, body: &mut Vec<u8>) {
        for (pattern, fault) in self.faults.iter().filter(|(_, fault)| fault.side == side) {
            if let Ok(text) = std::str::from_utf8(body) {
                *body = pattern.replace_all(text, fault.replacement).as_bytes().into();
            }
        }
    }
}

impl<T: Target> Target for Faulty<T> {
    fn exchange(&self, request: &Request) -> Result<Response, NoResponse> {
        let mut request = request.clone();
        self.mutate(Reading, &mut request.body);
        let mut response = self.right.exchange(&request)?;
        self.mutate(Writing, &mut response.body);
        Ok(response)
    }

    fn now(&self) -> jiff::Timestamp {
        self.right.now()
    }

    fn let_pass(&self, time: std::time::Duration) {
        self.right.let_pass(time);
    }
}
