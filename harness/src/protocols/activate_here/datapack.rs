//! The products of a datapack, as a profile's fixtures.

use crate::message::Record;
use crate::spec::{Message, Profile, Spec};

/// The default profile with these rows in it, and what its user still has to see to.
///
/// A row that a fixture already names stays with it. The other rows fill the rest in order.
pub fn fill_profile(spec: &Spec, shape: &Message, values: &Record) -> (Profile, &'static str) {
    let mut rows = values.rows(&shape.outline[1].key);
    let mut profile = spec.profile.clone();
    let first_key = shape.keys().nth(1).unwrap_or_default();
    let mut take_known = |table: &String| {
        let known = profile.fixture(&format!("{table}.{first_key}"));
        rows.iter().position(|row| row.text(first_key) == known).map(|index| rows.remove(index))
    };
    let known: Vec<_> = shape.def.fills.iter().map(&mut take_known).collect();
    let mut rest = rows.into_iter();
    for (table, known) in shape.def.fills.iter().zip(known) {
        let row = known.or_else(|| rest.next());
        for key in shape.keys() {
            let name = format!("{table}.{key}");
            match row.and_then(|row| row.text(key)).filter(|_| spec.fixture(&name).is_some()) {
                Some(value) => profile.fixtures.insert(name, value.to_owned()),
                None => profile.fixtures.shift_remove(&name),
            };
        }
    }
    (profile, "a datapack does not give product types: see that each product stands under its own")
}
