//! Small random schemas and documents, on which our verdicts must be xmllint's.

use fastrand::Rng;

use crate::support::{Folder, Ran};

const SCHEMAS: u64 = 400;
const DOCUMENTS: usize = 12;

/// Each base, facets that may narrow it, and texts on both sides of those.
const SIMPLE_TYPES: [(&str, &[&str], &[&str]); 9] = [
    (
        "string",
        &["minLength value='2'", "maxLength value='3'", "pattern value='[a-c]*'", "enumeration value='ab'"],
        &["", "a", "ab", "abcd", "é漢"],
    ),
    ("token", &["length value='3'", "pattern value='\\w( \\w)?'"], &["a b", " a  b ", "ab", ""]),
    (
        "int",
        &["minInclusive value='0'", "maxExclusive value='10'", "totalDigits value='1'"],
        &["0", "+07", "-1", "10", "1.0", "2147483648"],
    ),
    (
        "decimal",
        &["fractionDigits value='1'", "minExclusive value='0.1'", "enumeration value='1.50'"],
        &["1.5", ".10", "0.25", "1e1", "-2."],
    ),
    ("double", &["maxInclusive value='1E2'"], &["100", "1.01e2", "-INF", "inf", "e1"]),
    ("boolean", &["pattern value='[01]'"], &["true", "0", "True", ""]),
    (
        "date",
        &["minInclusive value='2024-02-29'"],
        &["2024-02-29", "2023-02-29", "2020-01-01", "2030-1-01", "0000-01-01"],
    ),
    ("duration", &["maxExclusive value='P1Y'"], &["P11M", "P13M", "PT1.5S", "P1YT", "P"]),
    ("hexBinary", &["maxLength value='1'"], &["0f", "0F0F", "f", ""]),
];

/// Part of a schema, and a way to write XML that mostly fits it.
struct Piece {
    xsd: String,
    write: Box<dyn Fn(&mut Rng) -> String>,
}

struct Maker {
    random: Rng,
    /// Each element has a name of its own, so that no content model is ambiguous.
    names: usize,
}

impl Maker {
    fn simple_type(&mut self) -> Piece {
        let (base, facets, texts) = SIMPLE_TYPES[self.random.usize(..SIMPLE_TYPES.len())];
        let facets: String =
            facets.iter().filter(|_| self.random.u8(..4) == 0).map(|it| format!("<xs:{it}/>")).collect();
        let mut xsd =
            format!("<xs:simpleType><xs:restriction base='xs:{base}'>{facets}</xs:restriction></xs:simpleType>");
        match self.random.u8(..8) {
            0 => xsd = format!("<xs:simpleType><xs:list>{xsd}</xs:list></xs:simpleType>"),
            1 => {
                xsd = format!("<xs:simpleType><xs:union memberTypes='xs:unsignedByte'>{xsd}</xs:union></xs:simpleType>")
            }
            _ => {}
        }
        // The first texts are the likeliest to be valid.
        Piece {
            xsd,
            write: Box::new(|random| {
                texts[if random.u8(..4) == 0 { random.usize(..texts.len()) } else { random.usize(..2) }].into()
            }),
        }
    }

    fn element(&mut self, depth: usize, occurs: &str) -> Piece {
        self.names += 1;
        let (name, nillable) = (format!("e{}", self.names), self.random.u8(..4) == 0);
        let (content, attribute) = if depth == 0 || (self.names > 1 && self.random.bool()) {
            (self.simple_type(), None)
        } else {
            let (group, attribute) = (self.group(depth - 1, true), self.simple_type());
            let (usage, mixed) = (["optional", "required"][self.random.usize(..2)], self.random.u8(..5) == 0);
            let xsd = format!(
                "<xs:complexType mixed='{mixed}'>{}<xs:attribute name='a' use='{usage}'>{}</xs:attribute></xs:complexType>",
                group.xsd, attribute.xsd
            );
            (Piece { xsd, ..group }, Some(attribute))
        };

        let xsd = format!("<xs:element name='{name}' nillable='{nillable}' {occurs}>{}</xs:element>", content.xsd);
        let write = move |random: &mut Rng| {
            let attribute =
                attribute.as_ref().filter(|_| random.u8(..5) > 0).map(|it| format!(" a='{}'", (it.write)(random)));
            let (nil, content) = match random.u8(..40) {
                0 | 1 => (" xmlns:i='http://www.w3.org/2001/XMLSchema-instance' i:nil='true'", String::new()),
                2 => ("", (content.write)(random) + ["text", "<stray/>"][random.usize(..2)]),
                _ => ("", (content.write)(random)),
            };
            format!("<{name}{}{nil}>{content}</{name}>", attribute.unwrap_or_default())
        };
        Piece { xsd, write: Box::new(write) }
    }

    fn group(&mut self, depth: usize, may_be_all: bool) -> Piece {
        let compositor = ["sequence", "choice", "all"][self.random.usize(..2 + usize::from(may_be_all))];
        let members: Vec<_> =
            (0..self.random.usize(1..=3)).map(|_| self.particle(depth, compositor == "all")).collect();
        let xsd =
            format!("<xs:{compositor}>{}</xs:{compositor}>", members.iter().map(|it| &*it.xsd).collect::<String>());
        let write = move |random: &mut Rng| {
            let mut texts: Vec<_> = members.iter().map(|it| (it.write)(random)).collect();
            if compositor != "sequence" || random.u8(..15) == 0 {
                random.shuffle(&mut texts);
            }
            texts.truncate(if compositor == "choice" && random.u8(..15) > 0 { 1 } else { usize::MAX });
            texts.concat()
        };
        Piece { xsd, write: Box::new(write) }
    }

    fn particle(&mut self, depth: usize, is_in_all: bool) -> Piece {
        let is_group = !is_in_all && depth > 0 && self.random.u8(..3) == 0;
        // libxml2 miscounts a finite count that stands inside another, so a group only has the usual ones.
        let bounds = [(1, "1"), (0, "1"), (0, "unbounded"), (1, "unbounded"), (2, "3")];
        let (min, max) = bounds[self.random.usize(
            ..if is_in_all {
                2
            } else if is_group || depth == 0 {
                4
            } else {
                5
            },
        )];
        let occurs = format!("minOccurs='{min}' maxOccurs='{max}'");
        let term = match is_group.then(|| self.group(0, false)) {
            Some(group) => Piece { xsd: group.xsd.replacen('>', &format!(" {occurs}>"), 1), ..group },
            None => self.element(depth, &occurs),
        };

        let most = max.parse().unwrap_or(2);
        let write = move |random: &mut Rng| {
            let count = if random.u8(..15) == 0 { random.usize(..5) } else { random.usize(min..=most) };
            (0..count).map(|_| (term.write)(random)).collect()
        };
        Piece { xsd: term.xsd, write: Box::new(write) }
    }
}

#[test]
fn our_verdicts_are_xmllints() {
    let (folder, names) = (Folder::new(), Vec::from_iter((0..DOCUMENTS).map(|number| format!("{number}.xml"))));
    let (names, mut counts) = (Vec::from_iter(names.iter().map(String::as_str)), [0, 0]);
    for seed in 0..SCHEMAS {
        let mut maker = Maker { random: Rng::with_seed(seed), names: 0 };
        let root = maker.element(seed as usize % 3, "");
        folder
            .write("s.xsd", format!("<xs:schema xmlns:xs='http://www.w3.org/2001/XMLSchema'>{}</xs:schema>", root.xsd));
        names.iter().for_each(|name| folder.write(name, (root.write)(&mut maker.random)));

        let theirs = Ran::of(folder.program("xmllint", &["--nonet", "--noout", "--schema", "s.xsd"]).args(&names))
            .never_says("failed to compile");
        let ours = Ran::of(folder.command(&["validate", "--protocol", "s.xsd"]).args(&names)).never_says("warning");
        for name in &names {
            let is_valid = theirs.err.lines().any(|line| line == format!("{name} validates"));
            let agrees = is_valid == ours.out.lines().any(|line| line == format!("{name}: e1: valid"));
            assert!(agrees, "seed {seed}, {name}\n{}\n{}\n{}{}", root.xsd, folder.read(name), ours.out, theirs.err);
            counts[usize::from(is_valid)] += 1;
        }
    }
    println!("{counts:?} invalid and valid");
    assert!(counts.iter().all(|&count| count > 1000), "{counts:?}");
}
