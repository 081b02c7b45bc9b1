//! The values that the user has fixed, by `--set` or under `[values]`. `contract/fixed` finds the field of each.

use fastrand::Rng;

use super::source::{FieldInfo, Purpose, Value, ValueSource};

/// Gives the value even if it is invalid, as the user may know the service better than its WSDL does.
pub struct UserFixed;

impl ValueSource for UserFixed {
    fn name(&self) -> &'static str {
        "fixed"
    }

    fn purpose(&self) -> Purpose {
        Purpose::Sample
    }

    fn values(&self, field: FieldInfo, _: &mut Rng) -> Vec<Value> {
        Vec::from_iter(field.fixed.map(|text| Value::new("fixed", text)))
    }
}
