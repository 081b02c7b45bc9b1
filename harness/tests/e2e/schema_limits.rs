//! A small schema cannot multiply itself into gigabytes while it is loaded.

use crate::limits::capped;
use crate::support::{Folder, Ran};

fn schema(attributes: &str, content: &str) -> String {
    format!("<schema xmlns='http://www.w3.org/2001/XMLSchema' {attributes}>{content}</schema>")
}

fn repeated(count: usize, one: impl Fn(usize) -> String) -> String {
    (0..count).map(one).collect()
}

fn sample(folder: &Folder, text: &str) -> Ran {
    folder.write("main.xsd", text);
    capped(folder, &["sample", "main.xsd", "a"])
}

/// A schema with an entity `e` of 200 bytes.
fn with_entity(content: &str) -> String {
    format!("<!DOCTYPE schema [<!ENTITY e '{}'>]>{}", "x".repeat(200), schema("", content))
}

#[test]
fn entities_count_as_what_they_expand_to() {
    let folder = Folder::new();
    let in_text = |uses| format!("<annotation><documentation>{}</documentation></annotation>", "&e;".repeat(uses));
    sample(&folder, &with_entity(&(in_text(100) + "<element name='a' fixed='&e;'/>"))).exits(0).says("xxxxxxxx");

    for content in [in_text(90_000), format!("<element name='a' id='{}'/>", "&e;".repeat(90_000))] {
        sample(&folder, &with_entity(&content)).exits(2).says("main.xsd:1:").says("with its entities expanded");
    }

    (0..5).for_each(|it| folder.write(&format!("{it}.xsd"), with_entity(&in_text(80_000))));
    let includes = repeated(5, |it| format!("<include schemaLocation='{it}.xsd'/>"));
    sample(&folder, &schema("", &includes)).exits(2).says("4.xsd").says("67108864 bytes in one schema");

    let many = repeated(101, |it| format!("<!ENTITY e{it} ''>"));
    sample(&folder, &format!("<!DOCTYPE schema [{many}]>{}", schema("", ""))).exits(2).says("100 entities");
}

#[test]
fn what_is_copied_for_each_use_counts_each_time() {
    let (folder, long) = (Folder::new(), "x".repeat(500_000));
    let own = "targetNamespace='urn:t' xmlns:t='urn:t'";
    let elements = repeated(2000, |it| format!("<element name='e{it}'/>"));
    let attribute = format!("<attribute name='a' default='{long}'/>");
    let extension = "<complexContent><extension base='t:B'/></complexContent>";
    let heirs = repeated(2000, |it| format!("<complexType name='T{it}'>{extension}</complexType>"));
    let groups =
        repeated(2000, |it| format!("<attributeGroup name='G{it}'><attributeGroup ref='t:G'/></attributeGroup>"));
    let user = format!(
        "<complexType name='T'>{}</complexType>",
        repeated(2000, |it| format!("<attributeGroup ref='t:G{it}'/>"))
    );

    for text in [
        // A long namespace, in each name.
        schema(&format!("targetNamespace='urn:{long}'"), &elements),
        // A long default, in each type or group that inherits it.
        schema(own, &format!("<complexType name='B'>{attribute}</complexType>{heirs}")),
        schema(own, &format!("<attributeGroup name='G'>{attribute}</attributeGroup>{groups}{user}")),
        // The parser reserves room for an attribute at each `=`.
        schema("", &format!("<!--{}-->", "=".repeat(10_000_000))),
    ] {
        sample(&folder, &text).exits(2).says("main.xsd:1:").says("to load one schema");
    }
}

#[test]
fn each_broken_type_keeps_only_the_start_of_a_long_cause() {
    let import = format!("<import namespace='urn:o' schemaLocation='/{}'/>", "x".repeat(500_000));
    let broken = repeated(2000, |it| format!("<element name='e{it}' type='o:T'/>"));
    let text = schema("xmlns:o='urn:o'", &format!("{import}{broken}<element name='a' fixed='whole'/>"));
    sample(&Folder::new(), &text).exits(0).says(">whole<").says("xxx...; a document that needs this");
}

#[test]
fn a_schema_with_no_namespace_counts_for_each_that_includes_it() {
    let folder = Folder::new();
    folder.write("common.xsd", schema("", &repeated(10_000, |it| format!("<element name='e{it}'/>"))));
    let including = |it| schema(&format!("targetNamespace='urn:{it}'"), "<include schemaLocation='common.xsd'/>");
    let types = repeated(1000, including);
    folder.write(
        "h.wsdl",
        format!("<definitions xmlns='http://schemas.xmlsoap.org/wsdl/'><types>{types}</types></definitions>"),
    );
    capped(&folder, &["sample", "h.wsdl"]).exits(2).says("common.xsd:1:").says("to load one schema");
}

#[test]
fn an_import_that_cannot_be_read_counts_as_a_file() {
    let imports = repeated(1001, |it| format!("<import namespace='urn:{it}' schemaLocation='{it}.xsd'/>"));
    sample(&Folder::new(), &schema("", &imports)).exits(2).says("over the limit of 1000 files");
}
