//! Invented ids, which must name none of the records that a service already has.

use super::names::is_surrogate;
use crate::generate::sources::{FieldInfo, LONGEST, sample};
use crate::schema::{Bound, Kind, Schema, SimpleType};

/// The sample of a field that names a record. It takes the salt, though its name may call for a constant.
pub fn fresh_id(field: FieldInfo) -> String {
    let FieldInfo { schema, simple, .. } = field;
    let usual = sample(field);
    let takes_salt = usual != sample(field.with_salt(None));
    // A short text has room for more ids as letters than as digits, and letters are less likely to be the id of a record.
    let is_short_number = usual.len() < 9 && usual.bytes().all(|byte| byte.is_ascii_digit());
    if simple.kind == Kind::Text
        && simple.patterns.is_empty()
        && (is_short_number || simple.max_length.is_some_and(|it| it < 8))
    {
        let (mut random, length) =
            (field.random(), simple.max_length.unwrap_or(8).min(8).max(simple.min_length.unwrap_or(0)));
        return (0..length.min(LONGEST)).map(|_| random.uppercase()).collect();
    }
    if takes_salt {
        return usual;
    }

    // A number with a narrow range gets one from the upper half, as the first few are the likeliest to be taken.
    let bound = |bound: &Option<Bound>| bound.as_ref()?.text.trim().parse::<i128>().ok();
    let in_range = || {
        let (most, salt) = (bound(&simple.upper)?, field.salt?.parse::<i128>().ok()?);
        let half = (most.checked_sub(bound(&simple.lower).unwrap_or(0).max(0))? / 2).max(1);
        Some(most.checked_sub(1 + salt % half)?.to_string())
            .filter(|it| most < i32::MAX.into() && simple.allows(schema, it))
    };
    in_range().unwrap_or_else(|| sample(FieldInfo { name: "id", ..field }))
}

/// Whether a text may be a number to the service: its name is that of an id or says nothing, and its type allows digits.
pub fn may_be_cast(schema: &Schema, simple: &SimpleType, name: &str) -> bool {
    let field = FieldInfo::new(name, simple, schema).with_salt(Some("123456"));
    let usual = || sample(field);
    simple.kind == Kind::Text
        && field.unused_number().is_some_and(|it| simple.allows(schema, &it))
        && ((is_surrogate(name) && usual().starts_with("ID")) || usual().starts_with("sample1"))
}

/// As `fresh_id`, for a request that changes data. A service that casts `ID123456` gets zero, which may mean any record.
pub fn unused_id(field: FieldInfo) -> String {
    let number =
        field.unused_number().filter(|it| may_be_cast(field.schema, field.simple, field.name) && field.allows(it));
    number.unwrap_or_else(|| fresh_id(field))
}
