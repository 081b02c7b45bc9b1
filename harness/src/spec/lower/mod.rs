//! Lowers a message's parts into the schema model, with every rule resolved.
//!
//! A part becomes a complex type and a field a declaration. A part that a message uses twice, or inside itself, becomes
//! one shared type. The values in it are then nested: each use keeps its own, under a path such as `billing/street`.
//!
//! `declare` walks the parts and declares each field. `constraints` gives a field its rules, and the variants that depend
//! on other fields. `content` then arranges the children of each element. All three work on one `lowering`. `types`
//! lowers the simple types beforehand.

mod constraints;
mod content;
mod declare;
mod field_def;
mod lowering;
mod types;

use self::lowering::Lowering;
use super::definition::Definition;
use super::messages::{FieldDef, MessageDef, Syntax};
use super::outline::Roots;
use super::profile::Profile;
use super::source::{Place, Problem};
use crate::schema::{Schema, TypeId};
use crate::xml;

/// Adds one message to `schema`. `simple_types` are the lowered types, in the order of the spec's.
pub(super) fn lower(
    name: &str,
    spec: &Definition,
    profile: &Profile,
    simple_types: &[TypeId],
    schema: &mut Schema,
) -> Result<Roots, Problem> {
    let message = &spec.messages[name];
    check_head(name, message, spec)?;

    let (uses, shared, fields, by_key) = Default::default();
    let mut lowering = Lowering { spec, profile, message, simple_types, schema, uses, shared, fields, by_key };
    message.part.iter().chain(&message.header).for_each(|part| lowering.count_use(part, 0));

    let root_of = |part: &Option<String>| FieldDef {
        part: part.clone(),
        namespace: Some(message.namespace.clone()),
        ..FieldDef::default()
    };
    let root = FieldDef { children: message.children, ..root_of(&message.part) };
    let root = lowering.add("", &message.root, None, root, ["messages", name, "part"])?;
    let header = message
        .header
        .as_ref()
        .map(|_| lowering.add("", "Header", None, root_of(&message.header), ["messages", name, "header"]));
    let header = header.transpose()?;

    for index in 0..lowering.fields.len() {
        lowering.add_variants(index)?;
        lowering.note_comparison(index);
    }
    (0..lowering.fields.len()).for_each(|index| lowering.fill_type(index));
    Ok((lowering.fields[root].id, header.map(|header| lowering.fields[header].id)))
}

fn check_head(name: &str, def: &MessageDef, spec: &Definition) -> Result<(), Problem> {
    let at = |key: &str, cause: String| Err(Problem::at(&["messages", name, key], cause));
    // It names the files that `export` writes.
    if !xml::is_name(name) {
        return at("root", format!("{name:?} cannot name a message; use letters, digits and hyphens"));
    }
    if def.encoding.as_ref().is_some_and(|label| encoding_rs::Encoding::for_label(label.as_bytes()).is_none()) {
        return at("encoding", "no encoding has this name".into());
    }
    if !matches!(def.syntax, Syntax::Text | Syntax::Json) && !xml::is_name(&def.root) {
        return at("root", format!("the root {:?} is not an XML name", def.root));
    }
    spec.check_violation_rules(&def.rule, &def.rules, &Place::ROOT.join(&"messages").join(&name))
}
