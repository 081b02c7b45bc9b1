//! What fills a wildcard in a sample, and what is blamed when there can be no sample.

use crate::fixtures::one_operation_wsdl::{ENCODING, NAME, PREFIXES, document, holder, passes_on_its_mock, rpc};
use crate::support::Folder;

#[test]
fn a_strict_wildcard_gets_an_element_of_the_contract_that_is_no_message() {
    let import = format!("<xs:import namespace='{ENCODING}'/>");
    let folder = document(&holder("filter", "<xs:any/>"), "", &(import + &holder("Query", NAME)));
    folder.run(&["sample", "s.wsdl"]).exits(0).says(":Query>").never_says(ENCODING).never_says("GetResponse");
    passes_on_its_mock(&folder);
}

#[test]
fn a_strict_wildcard_with_nothing_declared_for_it_is_still_filled() {
    let other = format!("<xs:any namespace='##other'/><xs:any namespace='{ENCODING} urn:example:notes'/>");
    let folder = document(&other, &other, "");
    folder.run(&["sample", "s.wsdl"]).exits(0).says("urn:example:notes").never_says(ENCODING);
    passes_on_its_mock(&folder);
}

#[test]
fn an_encoded_message_keeps_what_fills_its_wildcard() {
    let open = "<xs:complexType name='Open'><xs:sequence><xs:any/></xs:sequence></xs:complexType>";
    let folder = rpc("t:Open", &(holder("Query", NAME) + open), true);
    folder.run(&["sample", "s.wsdl"]).exits(0).says(":Query>");
    passes_on_its_mock(&folder);
}

#[test]
fn much_undeclared_content_does_not_hide_a_later_violation() {
    let (folder, notes) = (Folder::new(), holder("notes", "<xs:any maxOccurs='unbounded'/>"));
    let order = holder("order", &format!("{notes}<xs:element name='count' type='xs:int'/>"));
    folder.write("s.xsd", format!("<xs:schema {PREFIXES}>{order}</xs:schema>"));
    folder.write("m.xml", format!("<order><notes>{}</notes><count>many</count></order>", "<a/>".repeat(10_001)));
    folder.run(&["validate", "--protocol", "s.xsd", "m.xml"]).exits(1).says("10002 errors").says("not an integer");
}

#[test]
fn the_field_that_stops_a_sample_is_the_one_blamed() {
    let types = "<xs:complexType name='Shape' abstract='true'/><xs:element name='Mark' abstract='true'/>
        <xs:complexType name='Chain'><xs:sequence><xs:element name='next' type='t:Chain'/></xs:sequence></xs:complexType>";
    for (field, blame) in [
        ("<xs:element name='photo' type='t:Jpeg'/>", "box/photo: photo has a type that could not be loaded"),
        ("<xs:element ref='t:Photo'/>", "box/Photo: Photo has a type that could not be loaded"),
        ("<xs:element name='shape' type='t:Shape'/>", "box/shape: shape has an abstract type"),
        ("<xs:element ref='t:Mark'/>", "box/Mark: Mark is abstract"),
        ("<xs:element name='chain' type='t:Chain'/>", "box/chain/next: next has a type that requires itself"),
    ] {
        let folder = document(&format!("{NAME}{}", holder("box", &format!("{NAME}{field}"))), NAME, types);
        folder.run(&["sample", "s.wsdl"]).exits(2).says(blame).never_says("name is missing");
    }
}
