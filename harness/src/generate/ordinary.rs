//! More ordinary values for a valid request, which the preflight tries when the request is refused as it stands.

use fastrand::Rng;
use jiff::Timestamp;

use super::fields::types_of;
use super::sources::{self, FieldInfo, Purpose};
use super::{Identifiers, Variables};
use crate::message::{self, Record, Value};
use crate::schema::{Kind, Presence, SimpleType, Slot, WhiteSpace};
use crate::spec::{Field, Given, Message, Piece, Spec, Step, Term, With, escape_dollars, pieces, variables_in};

/// A fresh identifier keeps this many random letters, which is still one of 300 million.
const FEW_LETTERS: usize = 6;
/// Or this many digits, so that it fits a 32-bit integer even with one more digit after them.
const FEW_DIGITS: usize = 8;

/// In which way a value is more ordinary than the request's own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Simplification {
    /// An optional field is left out.
    LeftOut,
    /// A fresh identifier is shorter, and has no punctuation.
    ShortIdentifier,
    /// A number is the least that is allowed, or a text is one short word.
    Small,
    /// A blank is filled, a listed value gives way to the next, or a fresh number gives way to the least.
    Other,
}

/// One field of a request with a more ordinary value.
#[derive(Clone, Debug, PartialEq)]
pub struct OrdinaryValue {
    pub kind: Simplification,
    pub key: String,
    pub given: Given,
    /// For a short identifier: its pattern under `[fresh]`, and the shorter pattern that takes its place.
    pub patterns: Option<(String, String)>,
}

/// The changes of these kinds that leave a step's request valid when all are made together, one for a field at most.
///
/// A value that comes from a fixture or a reply is never changed, or a wrong fixture would pass for a defect.
pub fn ordinary_values(spec: &Spec, step: &Step, kinds: &[Simplification]) -> Vec<OrdinaryValue> {
    let request = &spec.requests[&step.operation];
    let (message, with) = (&spec.shapes[&request.message], terms_of(spec, step));
    let mut values = example_values(spec, &with);
    let (as_read, usual_violations) = message::inspect(spec, message, &values);

    let (mut all, mut left_out) = (Vec::new(), 0..0);
    for (index, field) in message.outline.iter().enumerate().skip(1) {
        if left_out.contains(&index) || as_read.all(&field.key).is_empty() {
            continue;
        }
        let place = RequestField { spec, message, field, with: &with, is_fixed: request.fixed.contains(&field.key) };
        for change in kinds.iter().filter(|_| !place.holds_outside_value()).filter_map(|&kind| place.change(kind)) {
            let own = With::from([(change.key.clone(), change.given.clone())]);
            let changed = values.clone().merged(example_values(spec, &own));
            let is_usual = |new: &message::Violation| usual_violations.iter().any(|old| old.field == new.field);
            if changed != values && message::violations(spec, message, &changed, None).iter().all(is_usual) {
                left_out = if change.kind == Simplification::LeftOut { field.extent.clone() } else { left_out };
                values = changed;
                all.push(change);
                break;
            }
        }
    }
    all
}

/// A step's own values, over those of its request.
pub fn terms_of(spec: &Spec, step: &Step) -> With {
    spec.requests[&step.operation].with.clone().into_iter().chain(step.with.clone()).collect()
}

/// Values of the same form as those that a run would send. They are the same each time.
fn example_values(spec: &Spec, with: &With) -> Record {
    let identifiers = Identifiers::new(0, Timestamp::UNIX_EPOCH);
    Variables::new(spec, &identifiers).with_placeholders().record(with).unwrap_or_default()
}

/// Such a value for one field. A blank counts as a text.
pub fn example_text(spec: &Spec, with: &With, key: &str) -> Option<String> {
    if let Value::Text(text) = example_values(spec, with).get(key)? { Some(text.clone()) } else { None }
}

/// One field of one request.
struct RequestField<'p> {
    spec: &'p Spec,
    message: &'p Message,
    field: &'p Field,
    with: &'p With,
    /// Another listed value would make it another request.
    is_fixed: bool,
}

impl RequestField<'_> {
    /// Whether the field, or one inside it, takes its value from a fixture or from an earlier reply.
    fn holds_outside_value(&self) -> bool {
        let is_made_up = |name: &str| {
            let pattern = self.spec.fresh_pattern(name);
            pattern.is_some_and(|it| variables_in(it).all(|part| self.spec.fixture(part).is_none()))
        };
        let inside = self.message.outline[self.field.extent.clone()].iter();
        inside.filter_map(|field| self.with.get(&field.key)).flat_map(Term::variables).any(|name| !is_made_up(name))
    }

    fn change(&self, kind: Simplification) -> Option<OrdinaryValue> {
        let (field, key) = (self.field, self.field.key.clone());
        let giving = |given| Some(OrdinaryValue { kind, key: key.clone(), given, patterns: None });
        if kind == Simplification::LeftOut {
            let is_optional = field.constraint.presence != Presence::Required && field.slot != Slot::Text;
            return giving(Term::Flag(false)).filter(|_| is_optional);
        }

        let Some(Term::Text(template)) = self.with.get(&key) else { return None };
        let fresh = match Vec::from_iter(pieces(template))[..] {
            [Piece::Variable(name)] => self.spec.fresh_pattern(name),
            _ => None,
        };

        if kind == Simplification::ShortIdentifier {
            let pattern = fresh?;
            let shorter = Some(shorten(pattern)).filter(|shorter| shorter != pattern)?;
            let patterns = Some((pattern.clone(), shorter.clone()));
            return Some(OrdinaryValue { kind, key: key.clone(), given: Term::Text(shorter), patterns });
        }

        let (types, any_text) = (types_of(self.spec, field), SimpleType::new(Kind::Text, WhiteSpace::Preserve));
        let is_listed = types.iter().any(|it| !it.values().is_empty());
        let wanted = match kind {
            Simplification::Small if fresh.is_none() => sources::SMALL,
            Simplification::Other if is_listed && !self.is_fixed => sources::OTHER,
            Simplification::Other if !is_listed && (template.is_empty() || fresh.is_some()) => sources::OTHER,
            _ => return None,
        };
        let (simple, other_types) = types.split_first().map_or((&any_text, &[][..]), |(first, rest)| (*first, rest));
        let info = FieldInfo {
            other_types,
            template: Some(template),
            ..FieldInfo::new(&field.name, simple, &self.spec.schema)
        };
        let values = sources::values(Purpose::Retry, info, &mut Rng::with_seed(0));
        giving(values.iter().find(|it| it.name == wanted)?.given())
    }
}

/// A fresh pattern with fewer random characters, and with no punctuation unless it makes an e-mail address.
fn shorten(pattern: &str) -> String {
    let shorter = |piece| match piece {
        Piece::Literal(text) if pattern.contains('@') => escape_dollars(text),
        Piece::Literal(text) => text.chars().filter(char::is_ascii_alphanumeric).collect(),
        Piece::Variable(name) => match name.split_once(':').map(|(kind, length)| (kind, length.parse::<usize>())) {
            Some(("letters", Ok(length))) => format!("${{letters:{}}}", length.min(FEW_LETTERS)),
            Some(("digits", Ok(length))) => format!("${{digits:{}}}", length.min(FEW_DIGITS)),
            _ => format!("${{{name}}}"),
        },
    };
    pieces(pattern).map(shorter).collect()
}
