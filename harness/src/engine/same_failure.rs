//! What counts as the same failure.

use crate::results::Finding;
use crate::spec::{Level, Spec, rule};

/// Two crashes are the same if their error texts start alike for so many characters.
const COMPARED_OF_A_CRASH: usize = 60;

/// Whether `found` shows the failure that `original` does, whatever values their requests had: the same rule is broken
/// at the same level, by the same message, in the same field of the reply, and a crash has the same error text.
pub fn is_same_failure(spec: &Spec, found: &Finding, original: &Finding) -> bool {
    // A wrong record may be noticed by any read or list, and the defect's id names the write that is to blame.
    if rule::INFERRED.contains(&original.rule.as_str()) {
        return (&found.defect, found.level) == (&original.defect, original.level);
    }
    if message_of(spec, found) != message_of(spec, original) || found.reply_field != original.reply_field {
        return false;
    }

    // A wrong reply to an unusual value only warns. If it stays wrong without that value, the same failure is graver.
    let is_graver = original.rule == rule::UNUSUAL_VALUES && found.level == Level::Must;
    is_graver || ((&found.rule, found.level) == (&original.rule, original.level) && crash(found) == crash(original))
}

/// Several requests of a spec may send one message, such as a purchase with and without a coupon.
fn message_of<'m>(spec: &'m Spec, finding: &'m Finding) -> &'m str {
    spec.requests.get(&finding.request).map_or(&finding.request, |request| &request.message)
}

/// The start of a crash's error text, less its numbers and any remark in brackets. `None` for any other finding.
fn crash(finding: &Finding) -> Option<String> {
    let text = finding.got.split(" (").next().filter(|_| finding.rule == rule::NO_CRASH)?;
    Some(text.chars().filter(|it| !it.is_ascii_digit()).take(COMPARED_OF_A_CRASH).collect())
}
