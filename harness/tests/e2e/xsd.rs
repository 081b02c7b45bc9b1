//! `validate` by an XML Schema or a WSDL.

use crate::support::{Folder, Ran, in_repository};

fn schema(content: &str) -> String {
    format!("<xs:schema xmlns:xs='http://www.w3.org/2001/XMLSchema'>{content}</xs:schema>")
}

fn validate(schema: &str, document: &str) -> Ran {
    let folder = Folder::new();
    folder.write("s.xsd", schema);
    folder.write("d.xml", document);
    folder.run(&["validate", "--protocol", "s.xsd", "d.xml"])
}

/// Each folder of `tests/schemas` has a schema, documents one to a line, and beside them what is said of each.
#[test]
fn each_document_gets_the_verdict_that_is_recorded_beside_it() {
    let scratch = Folder::new();
    for entry in std::fs::read_dir(in_repository("harness/tests/schemas")).unwrap() {
        let (path, mut said) = (entry.unwrap().path(), String::new());
        for document in std::fs::read_to_string(path.join("documents.txt")).unwrap().lines() {
            scratch.write("d.xml", document);
            let mut command = scratch.command(&["validate", "--protocol", "schema.xsd", "-"]);
            let ran = Ran::of(command.current_dir(&path).stdin(std::fs::File::open(scratch.path("d.xml")).unwrap()));

            let (warnings, errors): (Vec<_>, Vec<_>) =
                ran.err.split_inclusive('\n').partition(|it| it.starts_with("warning"));
            let warnings = if said.is_empty() { warnings.concat() } else { String::new() };
            said += &format!("{warnings}\n{document}\n{}{}exit {}\n", ran.out, errors.concat(), ran.code);
        }
        insta::with_settings!({ snapshot_path => &path, prepend_module_to_snapshot => false, omit_expression => true }, {
            insta::assert_snapshot!("verdicts", said);
        });
    }
}

#[test]
fn a_wsdl_judges_the_payload_of_an_envelope_with_an_import_that_is_given() {
    let folder = Folder::new();
    let types = schema("<xs:include schemaLocation='https://example.com/s?xsd=1'/>");
    folder.write(
        "s.wsdl",
        format!("<definitions xmlns='http://schemas.xmlsoap.org/wsdl/'><types>{types}</types></definitions>"),
    );
    folder.write("copy.xsd", schema("<xs:element name='count' type='xs:int'/>"));
    folder.write("d.xml", "<s:Envelope xmlns:s='http://schemas.xmlsoap.org/soap/envelope/'><s:Body><count>x</count></s:Body></s:Envelope>");

    folder.run(&["validate", "--protocol", "s.wsdl", "d.xml"]).says("--import https://example.com/s?xsd=1=FILE");
    let import = ["validate", "--protocol", "s.wsdl", "--import", "https://example.com/s?xsd=1=copy.xsd", "d.xml"];
    folder.run(&import).exits(1).says("[format] /Envelope/Body/count: count is \"x\", not an integer");
}

#[test]
fn a_schema_that_cannot_be_used_is_refused_with_its_place() {
    validate("<xs:schema xmlns:xs='http://www.w3.org/2001/XMLSchema'>\n<oops>", "<a/>").exits(2).says("s.xsd:2:1");
    validate("<html/>", "<a/>").exits(2).says("neither an XML Schema nor WSDL 1.1");
    Folder::new().run(&["validate", "--protocol", "absent.xsd", "d.xml"]).exits(2).says("absent.xsd");
}

#[test]
fn a_hostile_schema_gets_a_verdict_or_a_refusal_that_names_the_limit() {
    let levels = |count, each: &dyn Fn(usize, usize) -> String| {
        (1..count).map(|level| each(level, level - 1)).collect::<String>()
    };
    let chain = levels(5000, &|own, base| {
        format!("<xs:simpleType name='t{base}'><xs:restriction base='t{own}'/></xs:simpleType>")
    });
    let doubling = levels(60, &|own, inner| {
        format!(
            "<xs:group name='g{own}'><xs:sequence><xs:group ref='g{inner}'/><xs:group ref='g{inner}'/></xs:sequence></xs:group>"
        )
    });
    let unions = levels(60, &|own, inner| {
        format!("<xs:simpleType name='u{own}'><xs:union memberTypes='u{inner} u{inner}'/></xs:simpleType>")
    });
    let group = "<xs:group name='g0'><xs:sequence><xs:element name='b' minOccurs='0'/></xs:sequence></xs:group>";
    let pattern = "<xs:simpleType><xs:restriction base='xs:string'><xs:pattern value='((a{999}){999}){999}'/></xs:restriction></xs:simpleType>";

    for content in [
        format!("{chain}<xs:element name='a' type='t0'/>"),
        format!(
            "{doubling}{group}<xs:element name='a'><xs:complexType><xs:group ref='g59'/></xs:complexType></xs:element>"
        ),
        format!(
            "{unions}<xs:simpleType name='u0'><xs:list itemType='xs:int'/></xs:simpleType><xs:element name='a' type='u59'/>"
        ),
    ] {
        validate(&schema(&content), "<a>a</a>").exits(2).says("over the limit");
    }
    validate(&schema(&format!("<xs:element name='a'>{pattern}</xs:element>")), "<a>a</a>").exits(1);
    let nested = pattern.replace("((a{999}){999}){999}", "(é?){9000}b");
    validate(&schema(&format!("<xs:element name='a'>{nested}</xs:element>")), &format!("<a>{}</a>", "é".repeat(9000)))
        .exits(2)
        .says("over the limit");
    validate(&format!("<!DOCTYPE a [<!ENTITY a 'aa'><!ENTITY b '&a;&a;'>]>{}", schema("&b;")), "<a/>")
        .exits(2)
        .says("an entity may have");
    validate(&schema("<xs:include schemaLocation='s.xsd'/><xs:element name='a'/>"), "<a/>").exits(0);
}
