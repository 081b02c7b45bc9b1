use proptest::prelude::*;

use super::*;
use crate::testing::seeded;

#[test]
fn ill_formed_documents_are_refused_with_place_and_cause() {
    for (text, line, column, cause) in [
        ("", 1, 1, "no root"),
        ("<a>\n \u{1}</a>", 2, 2, "U+0001"),
        ("<a>\u{FFFF}</a>", 1, 4, "U+FFFF"),
        ("<a>&#1;</a>", 1, 4, "not a character"),
        ("<a>&#xD800;</a>", 1, 4, "not a character"),
        ("<a>&#+65;</a>", 1, 4, "not a character"),
        ("<a>x & y</a>", 1, 6, "bare &"),
        ("<a b='x & y'/>", 1, 4, "bare &"),
        ("<a b='<'/>", 1, 4, "&lt;"),
        ("<a/>\r\n<b/>", 2, 1, "one root"),
        ("<a/>x", 1, 5, "outside the root"),
        ("<![CDATA[]]><a/>", 1, 1, "outside the root"),
        ("<a>\r<b>", 2, 1, "<b> is never closed"),
        ("<a>é</b>", 1, 5, "</a>"),
        ("<1a/>", 1, 1, "not an XML name"),
        ("<a:b:c/>", 1, 1, "not an XML name"),
        ("<a>]]></a>", 1, 4, "]]>"),
        ("<a><!-- -- --></a>", 1, 4, "comment"),
        ("<p:a/>", 1, 1, "not declared"),
        ("<a p:b=''/>", 1, 4, "not declared"),
        ("<a xmlns:p=''/>", 1, 4, "cannot be bound"),
        ("<a b='1'c='2'/>", 1, 9, "white space"),
        ("<a b='1' b='2'/>", 1, 10, "twice"),
        ("<a xmlns:p='u' xmlns:q='u' p:b='' q:b=''/>", 1, 35, "twice"),
        ("<a b=1/>", 1, 4, "quotes"),
        (" <?xml version='1.0'?><a/>", 1, 2, "very first"),
        ("<?xml encoding='utf-8'?><a/>", 1, 1, "version"),
        ("<a/><!DOCTYPE a>", 1, 5, "DOCTYPE"),
        ("<!doctype a><a/>", 1, 1, "DOCTYPE"),
        ("<!DOCTYPE a [<!ENTITY e SYSTEM 'secret.txt'>]><a>&e;</a>", 1, 50, "no other entity is expanded"),
    ] {
        let error = parse(text).expect_err(text);
        assert_eq!(error.position, Position { line, column }, "{text}: {error}");
        assert!(error.cause.contains(cause), "{text}: {error}");
    }
}

#[test]
fn a_doctype_is_accepted_and_passed_over() {
    for doctype in ["<!DOCTYPE a>", "<!DOCTYPE a SYSTEM 'http://example.com/a.dtd'>", "<!DOCTYPE a [<!ENTITY e 'x'>]>"]
    {
        assert_eq!(parse(&format!("{doctype}<a>1</a>")).unwrap().root().text(), "1");
    }
}

#[test]
fn each_limit_is_a_refusal_that_names_it() {
    let nested = |depth| "<a>".repeat(depth) + &"</a>".repeat(depth);
    let attributes = |count| format!("<a{}/>", (0..count).map(|n| format!(" a{n}=''")).collect::<String>());
    assert!(parse(&nested(MAX_DEPTH)).is_ok() && parse(&attributes(MAX_ATTRIBUTES)).is_ok());
    for (text, of) in [
        (nested(MAX_DEPTH + 1), "nesting"),
        (attributes(MAX_ATTRIBUTES + 1), "attributes"),
        (format!("<a>{}</a>", "<b/>".repeat(MAX_NODES + 1)), "elements"),
        (" ".repeat(MAX_BYTES + 1), "bytes"),
    ] {
        let error = parse(&text).unwrap_err();
        assert!(error.is_past_limit() && error.cause.contains(of), "{error}");
    }
}

#[test]
fn every_way_of_saving_a_document_reads_the_same() {
    let text = "<a>Žluť</a>";
    let utf16 =
        |mark: &str, order: fn(u16) -> [u8; 2]| format!("{mark}{text}").encode_utf16().flat_map(order).collect();
    let legacy = encoding_rs::WINDOWS_1250.encode(text).0.into_owned();
    let declaring =
        |label: &str, body: &[u8]| [format!("<?xml version='1.0' encoding='{label}'?>").as_bytes(), body].concat();
    for (bytes, charset) in [
        (format!("\u{FEFF}{text}").into_bytes(), Some("iso-8859-1")),
        (utf16("\u{FEFF}", u16::to_le_bytes), None),
        (utf16("\u{FEFF}", u16::to_be_bytes), None),
        (utf16("", u16::to_le_bytes), None),
        (legacy.clone(), Some("windows-1250")),
        (declaring("windows-1250", &legacy), None),
        (declaring("windows-1250", &legacy), Some("utf-8")),
        (declaring("utf-8", text.as_bytes()), Some("iso-8859-1")),
        (declaring("utf-16", text.as_bytes()), Some("utf-8")),
    ] {
        assert_eq!(parse(&decode(&bytes, charset).unwrap()).unwrap().root().text(), "Žluť", "{bytes:?}");
    }
    assert!(
        decode(&legacy, None).unwrap_err().to_string().starts_with("line 1, column 4: byte 0x8E is not valid UTF-8")
    );
    let wide: Vec<_> = declaring("utf-8", b"<a/>").into_iter().flat_map(|byte| [byte, 0]).collect();
    for (bytes, charset, cause) in [
        (declaring("utf-16", text.as_bytes()), None, "says utf-16, and the bytes are not UTF-16"),
        (declaring("UTF-16", text.as_bytes()), Some("utf-16"), "not UTF-16"),
        (declaring("us-ascii", text.as_bytes()), None, "the bytes are not ASCII"),
        (wide, None, "says utf-8, and the bytes are UTF-16"),
    ] {
        assert!(decode(&bytes, charset).unwrap_err().cause.contains(cause), "{cause}");
    }
    assert!(decode(&declaring("klingon", b"<a/>"), None).unwrap_err().cause.contains("klingon"));
}

fn trees() -> impl Strategy<Value = Node> {
    let text = || "[ab<>&\"'\\]é漢𝄞 \t\r\n]{0,8}";
    let attributes = prop::collection::btree_map("[a-cé]", text(), 0..3);
    let space = prop::sample::select(&["", "urn:a", "urn:b"][..]);
    let leaf = ("[a-c_][a-c.1-]{0,2}", space, any::<bool>(), attributes, text()).prop_map(
        |(name, space, prefixed, attributes, text)| Node {
            attributes: attributes.into_iter().collect(),
            ..Node::new(name).within(space, if prefixed { "p" } else { "" }).text(text)
        },
    );
    let leaf = leaf.boxed();
    leaf.clone().prop_recursive(3, 12, 3, move |inner| {
        (leaf.clone(), prop::collection::vec(inner, 1..4)).prop_map(|(node, children)| node.text("").children(children))
    })
}

fn spellings() -> impl Strategy<Value = Spelling> {
    let forms = prop::sample::select(&[TextForm::Escaped, TextForm::Cdata, TextForm::References, TextForm::Split][..]);
    (forms, any::<[bool; 6]>()).prop_map(
        |(text, [indented, comments, single_quotes, reversed_attributes, end_tags, other_prefixes])| Spelling {
            text,
            indented,
            comments,
            single_quotes,
            reversed_attributes,
            end_tags,
            other_prefixes,
        },
    )
}

fn same(node: &Node, element: Element) -> bool {
    (element.name(), element.namespace(), element.text()) == (&node.name, &node.namespace, &node.text)
        && node.attributes.iter().all(|(name, value)| element.attribute("", name) == Some(value))
        && node.children.len() == element.children().count()
        && node.children.iter().zip(element.children()).all(|(node, element)| same(node, element))
}

const SPLINTERS: &[&str] = &[
    "<",
    ">",
    "&",
    "\"",
    "'",
    "/",
    "=",
    " ",
    ":",
    "]]>",
    "<![CDATA[",
    "<!--",
    "-->",
    "--",
    "<?",
    "?>",
    "<?p x?>",
    "&#0;",
    "&#x41;",
    "&e;",
    "\u{1}",
    "\u{FFFE}",
    "\r\n",
    "<a>",
    "</a>",
    "<a/>",
    " a='1'",
    " q:a='1'",
    " xmlns:q='u'",
    "x",
    "<!DOCTYPE a>",
    "<?xml version='1.0'?>",
    "",
];

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn every_spelling_reads_back_as_the_tree(node in trees(), spelling in spellings()) {
        let text = node.write(spelling);
        prop_assert!(same(&node, parse(&text).unwrap().root()), "{text}");
        prop_assert_eq!(oracle::disagreement(&text), None);
    }

    #[test]
    fn damaged_documents_get_the_verdict_of_roxmltree(
        node in trees(),
        edits in prop::collection::vec((any::<prop::sample::Index>(), 0..3usize, prop::sample::select(SPLINTERS)), 1..3),
    ) {
        let mut text = node.write(Spelling::default());
        for (at, removed, splinter) in edits {
            let start = text.floor_char_boundary(at.index(text.len() + 1));
            text.replace_range(start..text.ceil_char_boundary(start + removed), splinter);
        }
        prop_assert_eq!(oracle::disagreement(&text), None, "{}", text);
    }
}
