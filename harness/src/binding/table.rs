//! A tab-separated file, read as the message whose one repeating part is its row.

use std::borrow::Cow;

use crate::spec::{Field, Kind, Message, Spec};
use crate::xml::{self, Node};

/// Why a file is no table, and on which line.
pub type Unread = (usize, String);

fn columns(message: &Message) -> &[Field] {
    message.fields.get(2..).unwrap_or_default()
}

/// Bytes that are not Unicode are in the message's `encoding`, as a spreadsheet would save them.
fn decode<'b>(message: &Message, bytes: &'b [u8]) -> Result<Cow<'b, str>, Unread> {
    xml::decode_text(bytes, None)
        .or_else(|error| xml::decode_text(bytes, Some(message.def.encoding.as_deref().ok_or(error)?)))
        .map_err(|error| (error.position.line, error.cause))
}

/// Whether the file's first line names a column, or has a cell for each.
pub fn is_table(message: &Message, bytes: &[u8]) -> bool {
    let Ok(text) = decode(message, bytes) else { return false };
    let mut lines = text.lines().filter(|line| !line.trim().is_empty()).take(2);
    let names_a_column =
        |line: &str| columns(message).iter().take(2).any(|it| line.to_lowercase().contains(&it.name.to_lowercase()));
    lines
        .any(|line| !line.contains('<') && (names_a_column(line) || line.split('\t').count() == columns(message).len()))
}

/// Each row stands on the line that it has in the file, so a violation's line is the file's.
pub fn to_xml(spec: &Spec, message: &Message, bytes: &[u8]) -> Result<String, Unread> {
    let text = decode(message, bytes)?.replace("\r\n", "\n").replace('\r', "\n");
    let columns = columns(message);
    let mut reader =
        csv::ReaderBuilder::new().delimiter(b'\t').has_headers(false).flexible(true).from_reader(text.as_bytes());
    let (mut xml, mut written_lines, mut order) = (format!("<{}>", message.def.root), 1, None);
    for record in reader.records() {
        let record = record.map_err(|cause| (written_lines, cause.to_string()))?;
        let (start, line) = record.position().map_or((0, 1), |at| (at.byte() as usize, at.line() as usize));
        // The reader passes over empty lines, but reports where it began.
        let line = line + text.bytes().skip(start).take_while(|&byte| byte == b'\n').count();
        let cells: Vec<_> = record.iter().map(str::trim).collect();
        if cells.iter().all(|cell| cell.is_empty()) {
            continue;
        }
        if order.is_none() {
            if let [only] = cells[..] {
                let found =
                    [";", ","].into_iter().find(|mark| only.contains(mark)).map(|mark| format!(", not by {mark:?}"));
                return Err((line, format!("columns are separated by tabs{}", found.unwrap_or_default())));
            }
            let named: Vec<_> =
                cells.iter().map(|cell| columns.iter().find(|it| it.name.eq_ignore_ascii_case(cell))).collect();
            if named.iter().any(Option::is_some) {
                if let Some(absent) =
                    columns.iter().find(|column| !named.iter().flatten().any(|it| it.key == column.key))
                {
                    return Err((line, format!("the heading has no column {}", absent.name)));
                }
                order = Some(named);
                continue;
            }
        }
        let order = order.get_or_insert_with(|| columns.iter().map(Some).collect());
        if cells.iter().skip(order.len()).any(|cell| !cell.is_empty()) {
            return Err((line, format!("the row has {} cells, and the table {} columns", cells.len(), order.len())));
        }
        // A spreadsheet may drop the blank cells at a row's end.
        let cell = |(index, column): (usize, &Option<&Field>)| {
            let (column, text) = ((*column)?, cells.get(index).copied().unwrap_or_default());
            let is_decimal = spec.type_of(&column.need).is_some_and(|it| it.def.kind == Kind::Decimal);
            let text = if is_decimal { with_decimal_point(text) } else { text.replace('\n', " ") };
            Some(Node::new(&column.name).text(xml::legible(&text)))
        };
        xml.extend(std::iter::repeat_n('\n', line.saturating_sub(written_lines)));
        written_lines = written_lines.max(line);
        xml.push_str(
            &Node::new(&message.fields[1].name)
                .children(order.iter().enumerate().filter_map(cell))
                .write(<_>::default()),
        );
    }
    Ok(format!("{xml}</{}>", message.def.root))
}

/// `1 504,35` as `1504.35`. With a point as well as a comma it is left to be refused, as either may group digits.
fn with_decimal_point(text: &str) -> String {
    let text: String = text.chars().filter(|character| !character.is_whitespace()).collect();
    if text.contains('.') { text } else { text.replace(',', ".") }
}

pub fn write(message: &Message, root: &Node) -> String {
    let heading: Vec<_> = columns(message).iter().map(|column| column.name.clone()).collect();
    let rows =
        root.children.iter().map(|row| row.children.iter().map(|cell| cell.text.replace(['\t', '\n'], " ")).collect());
    std::iter::once(heading).chain(rows).map(|cells| cells.join("\t") + "\r\n").collect()
}
