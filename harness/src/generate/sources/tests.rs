//! The sources on plain types, and the example of the module's comment on whole specs.

use super::*;
use crate::generate::contract::outline;
use crate::generate::{Case, cases};
use crate::schema::{Kind, Schema, SimpleType, WhiteSpace};
use crate::spec::Spec;

pub struct Isbns;

impl ValueSource for Isbns {
    fn name(&self) -> &'static str {
        "isbns"
    }

    fn values(&self, field: FieldInfo, _: &mut Rng) -> Vec<Value> {
        if !field.name.eq_ignore_ascii_case("isbn") {
            return Vec::new();
        }
        vec![Value::new("check-digit-x", "080442957X"), Value::new("with-hyphens", "978-0-00-000000-2")]
    }
}

fn days() -> SimpleType {
    let mut simple = SimpleType::new(Kind::Integer, WhiteSpace::Collapse);
    simple.set_range(Some(1), Some(14));
    simple
}

/// Each value as `source name text`.
fn listed(purpose: Purpose, field: FieldInfo) -> Vec<String> {
    let all = values(purpose, field, &mut Rng::with_seed(0));
    all.iter().map(|it| format!("{} {} {}", it.source, it.name, it.text().unwrap_or("?"))).collect()
}

#[test]
fn both_kinds_of_type_have_the_same_values_at_their_bounds() {
    let (simple, schema) = (days(), Schema::default());
    for (template, source) in [(Some("3"), "toml-types"), (None, "xsd-types")] {
        let mut found = listed(Purpose::Cases, FieldInfo { template, ..FieldInfo::new("days", &simple, &schema) });
        assert!(found.iter().all(|it| it.starts_with(source)), "{found:?}");
        found.retain(|it| it.contains("-m") && !it.contains("two-"));
        found.sort();
        assert_eq!(found, ["at-max 14", "at-min 1", "over-max 15", "under-min 0"].map(|it| format!("{source} {it}")));
    }
}

#[test]
fn a_value_that_the_user_has_fixed_wins_over_the_sample() {
    let (simple, schema) = (days(), Schema::default());
    let field = FieldInfo::new("days", &simple, &schema);
    assert_eq!([sample(field), sample(FieldInfo { fixed: Some("99"), ..field })], ["3", "99"]);
}

#[test]
fn each_record_gets_a_valid_value_of_its_own() {
    let (simple, schema) = (days(), Schema::default());
    let of = |variant| first(Purpose::Distinct, FieldInfo { variant, ..FieldInfo::new("days", &simple, &schema) });
    assert_eq!([0, 1, 2].map(|variant| of(variant).unwrap()), ["3", "4", "5"]);
}

#[test]
fn a_purpose_gets_only_the_values_of_its_own_sources() {
    let (simple, schema) = (SimpleType::new(Kind::Text, WhiteSpace::Preserve), Schema::default());
    let field = FieldInfo { template: Some("Alder Birch"), ..FieldInfo::new("recipient", &simple, &schema) };
    assert_eq!(listed(Purpose::Retry, field), ["ordinary small Alder"]);
    assert_eq!(listed(Purpose::ReadBack, field)[..2], ["stored leading-zeros 00750", "stored null-word null"]);
}

fn case(spec: &Spec, id: &str) -> Case {
    cases(spec, 0).into_iter().find(|it| it.id == id).unwrap_or_else(|| panic!("there is no {id}"))
}

#[test]
fn a_new_source_gives_a_toml_spec_cases_that_the_validator_judges() {
    let (folder, example) = (tempfile::tempdir().unwrap(), concat!(env!("CARGO_MANIFEST_DIR"), "/examples/lockers"));
    for file in std::fs::read_dir(example).unwrap().map(Result::unwrap) {
        let text = std::fs::read_to_string(file.path()).unwrap();
        let text = text.replace(r#"at = "Recipient""#, r#"at = "ISBN""#).replace("max_chars = 30", "max_chars = 13");
        std::fs::write(folder.path().join(file.file_name()), text).unwrap();
    }
    let spec = Spec::load(folder.path().to_str().unwrap()).unwrap();

    let rules =
        |name| case(&spec, &format!("lockers/field/reserve/recipient/{name}")).scenario.steps[0].expect.0.clone();
    assert_eq!(rules("check-digit-x"), ["valid-value", "reserve"]);
    assert_eq!(rules("with-hyphens"), ["field"]);
}

#[test]
fn a_new_source_gives_a_wsdl_cases_that_the_validator_judges() {
    let spec = outline::spec("addBook isbn >\ncountBooks isbn:long >");
    let violates = |id| case(&spec, id).scenario.steps[0].violates.clone();
    assert_eq!(violates("S/field/addBook/isbn/check-digit-x"), None);
    assert_eq!(violates("S/field/countBooks/isbn/check-digit-x").as_deref(), Some("integer-format"));
}
