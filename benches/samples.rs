//! The messages that are measured, and the parsers that stand beside ours.

/// Each protocol, the name of its exported schema, and a typical message.
pub fn samples() -> [(&'static str, &'static str, String); 4] {
    let purchase = include_str!("../corpus/qpass/valid/buy.xml");
    // A schema describes the message, so the envelope is left off.
    let bare = &purchase[purchase.find("<m:").unwrap()..purchase.find("</soap:Body>").unwrap()];
    [
        ("mcafee", "request", include_str!("../corpus/mcafee/valid/purchase-with-extras.xml").into()),
        ("activate-here", "order", include_str!("../corpus/activate-here/valid/order.xml").into()),
        ("qpass", "purchase", bare.trim().into()),
        ("qpass-merchant", "event", include_str!("../corpus/qpass-merchant/valid/grant.xml").into()),
    ]
}

pub fn quick_xml_events(text: &str) -> usize {
    let mut reader = quick_xml::Reader::from_str(text);
    std::iter::from_fn(|| Some(reader.read_event().unwrap()))
        .take_while(|event| !matches!(event, quick_xml::events::Event::Eof))
        .count()
}

pub const INVOICE_SCHEMA: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/invoice.xsd");

/// A valid invoice, of about 500 bytes and 200 more for each item.
pub fn invoice(items: usize) -> String {
    let address = "\n    <name>Example Ltd</name>\n    <street>1 Example Street</street>\n    <city>Springfield</city>\n    \
        <country>US</country>\n  ";
    let item = |number: usize| {
        format!(
            "  <item number=\"{number}\">\n    <sku>ABC-{:04}</sku>\n    <description>A sample article</description>\n    \
             <quantity>{}</quantity>\n    <price>19.90</price>\n    <shipped>2030-06-14</shipped>\n  </item>\n",
            number % 10_000,
            number % 9 + 1
        )
    };
    format!(
        "<?xml version=\"1.0\" encoding=\"utf-8\"?>\n<invoice xmlns=\"urn:example:invoice\">\n  \
         <issued>2030-06-14T10:30:00Z</issued>\n  <billTo>{address}</billTo>\n  <shipTo>{address}</shipTo>\n{}  \
         <total>99.50</total>\n</invoice>\n",
        String::from_iter((1..=items).map(item))
    )
}
