//! The spec format as JSON Schema, for editors.

use crate::spec::Definition;

pub fn render() -> String {
    let mut schema = schemars::generate::SchemaSettings::draft07()
        .for_deserialize()
        .into_generator()
        .into_root_schema_for::<Definition>();
    schema.insert("title".into(), "A file of a Wireproof spec".into());
    schema.insert("required".into(), ["format"].as_slice().into());
    format!("{:#}\n", schema.as_value())
}
