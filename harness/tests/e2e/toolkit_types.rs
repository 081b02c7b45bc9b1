//! What .NET, Axis 1 and PHP send and their WSDLs describe only roughly: DataSets, maps, attachments and arrays.

use crate::fixtures::one_operation_wsdl::{
    ENCODING, NAME, PREFIXES, document, holder, passes_on_its_mock, rpc, validate_reply,
};
use crate::support::Folder;

const DATA_SET: &str = "<xs:element ref='xs:schema'/><xs:any/>";
const DATA_TABLE: &str = "<xs:any namespace='http://www.w3.org/2001/XMLSchema' minOccurs='0' maxOccurs='unbounded' \
    processContents='lax'/><xs:any namespace='urn:schemas-microsoft-com:xml-diffgram-v1' processContents='lax'/>";
const TYPED: &str = "<xs:any namespace='http://example.com/Shelf.xsd'/>";
const DIFFGRAM: &str = "<d:diffgram xmlns:d='urn:schemas-microsoft-com:xml-diffgram-v1'>\
    <Shelf xmlns='http://example.com/Shelf.xsd'><Box d:id='Box1'><boxId>7</boxId></Box></Shelf></d:diffgram>";

/// A contract whose two messages have a `table` of one form, with the schema of the typed DataSet `Shelf`.
fn with_table(form: &str) -> Folder {
    let table = holder("table", form);
    let folder = document(&table, &format!("{table}<xs:element name='count' type='xs:int' minOccurs='0'/>"), "");
    let shelf = format!(
        "<xs:schema targetNamespace='http://example.com/Shelf.xsd' elementFormDefault='qualified'>
           <xs:element name='Shelf' m:IsDataSet='true' xmlns:m='urn:schemas-microsoft-com:xml-msdata'>
             <xs:complexType><xs:choice maxOccurs='unbounded'>{}</xs:choice></xs:complexType>
           </xs:element>
         </xs:schema></types>",
        holder("Box", "<xs:element name='boxId' type='xs:int'/>")
    );
    folder.edit("s.wsdl", "</types>", &shelf);
    folder
}

#[test]
fn each_form_of_data_set_is_read_and_written_as_a_schema_and_a_diffgram() {
    for form in [DATA_SET, DATA_TABLE, TYPED] {
        let (folder, table) = (with_table(form), format!("<table><xs:schema id='Shelf'/>{DIFFGRAM}</table>"));
        validate_reply(&folder, &table).exits(0);
        validate_reply(&folder, &format!("{table}<count>many</count>")).exits(1).says("not an integer");
        validate_reply(&folder, "<table><xs:schema id='Shelf'/></table>").exits(1);

        let sample = folder.run(&["sample", "s.wsdl"]).exits(0).says("msdata:IsDataSet").says("<diffgr:diffgram");
        assert_eq!(sample.out.contains("MainDataTable"), form == DATA_TABLE);
        passes_on_its_mock(&folder);
    }
}

#[test]
fn a_typed_data_set_has_its_own_tables() {
    let folder = with_table(TYPED);
    let column = r#"name="boxId" form="qualified" type="xsd:int""#;
    folder.run(&["sample", "s.wsdl"]).exits(0).says(column).never_says("boxId>1<");
    folder.run(&["sample", "s.wsdl", "--set", "boxId=12"]).exits(0).says("boxId>12<");

    let nested = format!("{}</xs:sequence></xs:complexType></xs:element></xs:choice>", holder("Lid", NAME));
    folder.edit("s.wsdl", "</xs:sequence></xs:complexType></xs:element></xs:choice>", &nested);
    let sample = folder.run(&["sample", "s.wsdl"]).exits(0);
    assert_eq!(sample.out.matches(r#"msdata:hiddenBox_Id="1""#).count(), 2, "{}", sample.out);

    let other = format!("<table><xs:schema targetNamespace='urn:example:other'/>{DIFFGRAM}</table>");
    validate_reply(&folder, &other).exits(1);
}

#[test]
fn a_plain_xsd_knows_no_diffgram() {
    let folder = Folder::new();
    folder.write("s.xsd", format!("<xs:schema {PREFIXES}>{}</xs:schema>", holder("table", "<xs:any/>")));
    folder.write("m.xml", format!("<table>{DIFFGRAM}</table>"));
    folder.run(&["validate", "--protocol", "s.xsd", "m.xml"]).exits(1).says("diffgram is not an element");
}

#[test]
fn the_types_of_axis_need_no_definition() {
    for name in ["Map", "Vector", "Element", "Document", "DataHandler", "Image", "Source", "PlainText", "Multipart"] {
        for is_encoded in [true, false] {
            let folder = rpc(&format!("apache:{name}"), "", is_encoded);
            folder.run(&["check", "s.wsdl", "--strict", "--seed=1"]).exits(0).says("1 of 1 operation");
        }
    }

    let folder = rpc("apache:Map", "", true);
    validate_reply(&folder, "<value><item><value>1</value><key>a</key></item></value>").exits(0);
    validate_reply(&folder, "<value><item><key>a</key><value>1</value></item><pair/></value>").exits(1);
}

#[test]
fn a_contracts_own_map_wins() {
    let folder = rpc("apache:Map", "", true);
    let own = format!(
        "<xs:schema targetNamespace='http://xml.apache.org/xml-soap'>
           <xs:complexType name='Map'><xs:sequence>{NAME}</xs:sequence></xs:complexType>
         </xs:schema></types>"
    );
    folder.edit("s.wsdl", "</types>", &own);
    folder.run(&["sample", "s.wsdl"]).exits(0).says("<name ").never_says("<key");
}

#[test]
fn any_type_may_be_a_map_that_the_contract_never_names() {
    let folder = document(NAME, "<xs:element name='result'/>", "");
    let result = |namespace| format!("<result xmlns:a='{namespace}' xsi:type='a:Map'><item/></result>");
    validate_reply(&folder, &result("http://xml.apache.org/xml-soap")).exits(0);
    validate_reply(&folder, &result("urn:example:other")).exits(1).says("no type of the schema");
}

#[test]
fn a_required_array_type_has_the_items_type_and_number() {
    let counts = format!(
        "<xs:import namespace='{ENCODING}'/>
         <xs:complexType name='Counts' xmlns:e='{ENCODING}'><xs:complexContent><xs:restriction base='e:Array'>
           <xs:sequence><xs:element name='count' type='xs:int' minOccurs='3' maxOccurs='unbounded'/></xs:sequence>
           <xs:attribute ref='e:arrayType' use='required'/>
         </xs:restriction></xs:complexContent></xs:complexType>"
    );
    for is_encoded in [true, false] {
        let folder = rpc("t:Counts", &counts, is_encoded);
        folder.run(&["sample", "s.wsdl"]).exits(0).says(r#"soapenc:arrayType="xsd:int[3]""#);
        folder.run(&["list", "s.wsdl"]).exits(0).never_says("arrayType");
        passes_on_its_mock(&folder);
    }
}
