//! WS-Addressing's header blocks: those that we write, and what is wrong with those of a client or a service.

use super::envelope::Envelope;
use super::soap;
use crate::spec::{Actions, Addressing};
use crate::words::quote_whole;
use crate::xml::{self, Element, Node};

/// A message has at most one of each of these (WS-Addressing 1.0 SOAP Binding, section 3.2).
const SINGLE_BLOCKS: [&str; 5] = ["Action", "To", "MessageID", "ReplyTo", "FaultTo"];

/// A way in which a message breaks WS-Addressing.
pub struct Problem {
    pub kind: ProblemKind,
    /// The header block that it is about, such as `Action`.
    pub block: &'static str,
    pub offset: usize,
    pub detail: String,
}

/// What is wrong with a header block.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ProblemKind {
    Missing,
    Repeated,
    /// Its value is not the one that the contract or the request gives it.
    WrongValue,
    /// It lacks a part, or is an Action that differs from the one in the HTTP headers.
    Invalid,
}

impl Problem {
    /// The code of the fault that a request gets for it (WS-Addressing 1.0 SOAP Binding, section 6.4).
    pub fn fault_code(&self, namespace: &str) -> &'static str {
        match (self.kind, namespace == Addressing::DRAFT_2004) {
            (ProblemKind::WrongValue, _) => "ActionNotSupported",
            (ProblemKind::Missing, false) => "MessageAddressingHeaderRequired",
            (ProblemKind::Missing, true) => "MessageInformationHeaderRequired",
            (_, false) => "InvalidAddressingHeader",
            (_, true) => "InvalidMessageInformationHeader",
        }
    }
}

pub fn new_message_id() -> String {
    let id = format!("{:032x}", fastrand::u128(..));
    format!("urn:uuid:{}-{}-4{}-8{}-{}", &id[..8], &id[8..12], &id[13..16], &id[17..20], &id[20..])
}

fn block(namespace: &str, name: &str) -> Node {
    Node::new(name).within(namespace, "wsa")
}

/// The address that stands for the connection on which a request came.
fn anonymous(namespace: &str) -> String {
    format!("{namespace}{}/anonymous", if namespace == Addressing::DRAFT_2004 { "/role" } else { "" })
}

/// The blocks of a request whose reply, if it has one, is to come on the same connection.
pub fn request_blocks(actions: &Actions, to: &str, message_id: &str, is_answered: bool) -> Vec<Node> {
    let Some(Addressing { namespace, .. }) = actions.addressing else { return Vec::new() };
    let own = |name| block(namespace, name);
    let mut blocks = vec![own("Action").text(&actions.request), own("To").text(to), own("MessageID").text(message_id)];
    blocks.extend(is_answered.then(|| own("ReplyTo").child(own("Address").text(anonymous(namespace)))));
    blocks
}

/// The blocks of a reply or a fault. `message_id` is that of the request.
pub fn reply_blocks(namespace: &str, action: &str, message_id: Option<&str>) -> Vec<Node> {
    let mut blocks = vec![block(namespace, "Action").text(action)];
    blocks.extend(message_id.map(|id| block(namespace, "RelatesTo").text(id)));
    // The draft has no default for it.
    blocks.extend((namespace == Addressing::DRAFT_2004).then(|| block(namespace, "To").text(anonymous(namespace))));
    blocks
}

/// The action of a fault that the contract does not declare: one about WS-Addressing itself, or any other.
pub fn fault_action(namespace: &str, is_about_addressing: bool) -> String {
    let is_soaps = !is_about_addressing && namespace != Addressing::DRAFT_2004;
    format!("{namespace}{}/fault", if is_soaps { "/soap" } else { "" })
}

/// The WS-Addressing blocks of one envelope, in one version of that standard.
#[derive(Clone, Copy)]
pub struct Blocks<'d> {
    envelope: Element<'d>,
    namespace: &'static str,
}

impl<'d> Blocks<'d> {
    pub fn of(envelope: Element<'d>, namespace: &'static str) -> Self {
        Self { envelope, namespace }
    }

    fn all(self) -> impl Iterator<Item = Element<'d>> {
        let blocks = Envelope::around_body(self.envelope).into_iter().flat_map(|it| it.own_headers());
        blocks.filter(move |it| it.namespace() == self.namespace)
    }

    fn named(self, name: &'static str) -> impl Iterator<Item = Element<'d>> {
        self.all().filter(move |it| it.name() == name)
    }

    pub fn is_empty(self) -> bool {
        self.all().next().is_none()
    }

    pub fn text(self, name: &'static str) -> Option<&'d str> {
        self.named(name).next().map(|it| xml::trim(it.text())).filter(|it| !it.is_empty())
    }

    /// Where a request wants its reply to be sent, unless that is the same connection.
    pub fn callback(self) -> Option<&'d str> {
        let address = xml::trim(self.named("ReplyTo").next()?.child("Address")?.text());
        Some(address).filter(|it| !it.starts_with(self.namespace))
    }

    fn problem(self, kind: ProblemKind, block: &'static str, detail: String) -> Problem {
        let place = self.named(block).last().unwrap_or(self.envelope);
        Problem { kind, block, offset: place.offset(), detail }
    }

    fn repeated(self) -> Option<Problem> {
        let block = SINGLE_BLOCKS.into_iter().find(|name| self.named(name).nth(1).is_some())?;
        Some(self.problem(ProblemKind::Repeated, block, format!("wsa:{block} is there more than once")))
    }

    fn missing(self, block: &'static str) -> Problem {
        let other = [Addressing::STANDARD, Addressing::DRAFT_2004].into_iter().find(|it| *it != self.namespace);
        let detail = match other.filter(|it| Self::of(self.envelope, it).text(block).is_some()) {
            Some(other) => format!("wsa:{block} is in the namespace {other}, and the port uses {}", self.namespace),
            None => format!("wsa:{block} is missing, and the port uses WS-Addressing"),
        };
        self.problem(ProblemKind::Missing, block, detail)
    }

    fn without_address(self, block: &'static str) -> Option<Problem> {
        let has_address = self.named(block).next()?.child("Address").is_some_and(|it| !xml::trim(it.text()).is_empty());
        (!has_address).then(|| self.problem(ProblemKind::Invalid, block, format!("wsa:{block} has no Address")))
    }

    fn wrong_action(self, wanted: &str) -> Option<Problem> {
        let Some(given) = self.text("Action") else { return Some(self.missing("Action")) };
        let detail = || format!("wsa:Action is {}, not {}", quote_whole(given), quote_whole(wanted));
        (!soap::is_same_action(given, wanted)).then(|| self.problem(ProblemKind::WrongValue, "Action", detail()))
    }

    /// The first thing that is wrong with a request. `http_action` is the one in its HTTP headers, if that is known.
    pub fn problem_in_request(
        self,
        actions: &Actions,
        is_answered: bool,
        http_action: Option<&str>,
    ) -> Option<Problem> {
        if self.is_empty() && actions.addressing.is_none_or(|it| !it.is_required) {
            return None;
        }

        // A reply must be able to name its request (WS-Addressing 1.0 Metadata, section 5.1.2).
        let needed = [("MessageID", is_answered), ("To", self.namespace == Addressing::DRAFT_2004)];
        let missing = || needed.into_iter().find(|(name, is_needed)| *is_needed && self.text(name).is_none());
        let mismatch = || {
            let is_right =
                |given: &&str| ["", &actions.request, &actions.soap].iter().any(|it| soap::is_same_action(given, it));
            let given = http_action.filter(|it| !is_right(it))?;
            let detail = format!("the SOAP action is {}, which is neither wsa:Action nor empty", quote_whole(given));
            Some(self.problem(ProblemKind::Invalid, "Action", detail))
        };
        self.repeated()
            .or_else(|| self.wrong_action(&actions.request))
            .or_else(|| missing().map(|(name, _)| self.missing(name)))
            .or_else(|| ["ReplyTo", "FaultTo"].into_iter().find_map(|name| self.without_address(name)))
            .or_else(mismatch)
    }

    /// What is wrong with the answer to a request that had WS-Addressing. A fault may have any action, so it has no
    /// `action` to be held to. `message_id` is that of the request, if it is known.
    pub fn problems_in_reply(self, action: Option<&str>, message_id: Option<&str>) -> Vec<Problem> {
        if self.is_empty() {
            return vec![self.missing("Action")];
        }
        let action = match action {
            Some(wanted) => self.wrong_action(wanted),
            None => self.text("Action").is_none().then(|| self.missing("Action")),
        };

        // A message may be related to others in further ways, each with a type of its own.
        let is_a_reply = |block: &Element| {
            block.attribute("", "RelationshipType").is_none_or(|it| xml::trim(it).to_lowercase().ends_with("reply"))
        };
        let relations = Vec::from_iter(self.named("RelatesTo").filter(is_a_reply).map(|it| xml::trim(it.text())));
        let wrong = |kind, detail| Some(self.problem(kind, "RelatesTo", detail));
        let relation = match (&relations[..], message_id) {
            ([], _) => Some(self.missing("RelatesTo")),
            // It is what a stack writes if it has failed before it could read the request's id.
            ([given], _) if given.strip_prefix(self.namespace).is_some_and(|it| it.ends_with("/unspecified")) => {
                Some(self.missing("RelatesTo"))
            }
            ([given], Some(id)) if *given != id => wrong(
                ProblemKind::WrongValue,
                format!("wsa:RelatesTo is {}, which is not the request's MessageID", quote_whole(given)),
            ),
            ([_], _) => None,
            _ => wrong(ProblemKind::Repeated, "wsa:RelatesTo names more than one request".into()),
        };
        [self.repeated(), action, relation].into_iter().flatten().collect()
    }
}
