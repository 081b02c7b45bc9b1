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
