//! Where the values of fields come from.
//!
//! Each source is one file in this folder, and implements [`ValueSource`]. To add one, write its file, declare it with
//! `mod` below, and put it in [`SOURCES`]. This is a whole source:
//!
//! ```ignore
//! //! ISBNs, which services often check wrongly.
//!
//! use fastrand::Rng;
//!
//! use super::source::{FieldInfo, Value, ValueSource};
//!
//! pub struct Isbns;
//!
//! impl ValueSource for Isbns {
//!     fn name(&self) -> &'static str {
//!         "isbns"
//!     }
//!
//!     fn values(&self, field: FieldInfo, _: &mut Rng) -> Vec<Value> {
//!         if !field.name.eq_ignore_ascii_case("isbn") {
//!             return Vec::new();
//!         }
//!         vec![Value::new("check-digit-x", "080442957X"), Value::new("with-hyphens", "978-0-00-000000-2")]
//!     }
//! }
//! ```
//!
//! With `&isbns::Isbns` in the list, each such field of a TOML spec or of a WSDL gets two more cases, such as
//! `Books/field/addBook/isbn/check-digit-x`, which `wireproof list` shows. A source does not say what must happen. The
//! validator judges each value by the field's type, so the second value has to be refused if the field takes only 13
//! characters. For a WSDL, a value gets no case if it breaks two constraints at once, or if an earlier value has its text.
//!
//! `field.name` is the last part of the field's path, and `field.is_free_text()` rules out numbers and listed values.
//! Where a run follows records, each valid value is also written to one and read back, in a `state` case.
//!
//! A source's values become cases unless it has another [`Purpose`]. The fuzzer's random values are not here: they are
//! proptest `strategies`, which are built once for a field and then drawn from without end.

mod fixed;
mod ordinary;
mod plain;
mod sample;
mod source;
mod stored;
#[cfg(test)]
mod tests;
mod toml_types;
mod xsd_types;

use fastrand::Rng;

pub use ordinary::{OTHER, SMALL};
pub use sample::{LONGEST, binary};
pub use source::{FieldInfo, Intent, Purpose, Value, ValueSource, literal};
pub use xsd_types::{PAST_53_BITS, TEXTS};

/// Every source. Where only one value is needed, as for a sample, the first source that has one gives it.
const SOURCES: &[&dyn ValueSource] = &[
    &fixed::UserFixed,
    &sample::Samples,
    &plain::Plain,
    &ordinary::Ordinary,
    &toml_types::TomlTypes,
    &xsd_types::XsdTypes,
    &stored::Stored,
    #[cfg(test)]
    &tests::Isbns,
];

/// A source's values for a field, each marked with the source's name.
fn values_from(source: &dyn ValueSource, field: FieldInfo, random: &mut Rng) -> Vec<Value> {
    let mut values = source.values(field, random);
    values.iter_mut().for_each(|value| value.source = source.name());
    values
}

/// The values of all sources that have one purpose, in the order of [`SOURCES`].
///
/// A name ends a case's id. So it gets no slash, and if an earlier source has used it, it starts with its own source's.
pub fn values(purpose: Purpose, field: FieldInfo, random: &mut Rng) -> Vec<Value> {
    let sources = SOURCES.iter().filter(|it| it.purpose() == purpose);
    let mut all = Vec::<Value>::new();
    for mut value in sources.flat_map(|source| values_from(*source, field, random)) {
        if value.name.contains('/') {
            value.name = value.name.replace('/', "-").into();
        }
        if all.iter().take_while(|it| it.source != value.source).any(|it| it.name == value.name) {
            value.name = format!("{}-{}", value.source, value.name).into();
        }
        all.push(value);
    }
    all
}

/// The first text that any source of one purpose has for a field.
pub fn first(purpose: Purpose, field: FieldInfo) -> Option<String> {
    let (mut sources, mut random) = (SOURCES.iter().filter(|it| it.purpose() == purpose), Rng::with_seed(0));
    sources.find_map(|source| source.values(field, &mut random).into_iter().find_map(Value::into_text))
}

/// What a field holds in a WSDL's sample.
pub fn sample(field: FieldInfo) -> String {
    first(Purpose::Sample, field).unwrap_or_default()
}
