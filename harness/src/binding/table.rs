//! A tab-separated file, read as the message whose one repeating part is its row.

use std::borrow::Cow;

use crate::schema::Kind;
use crate::spec::{Field, Message, Spec};
use crate::words::quote;
use crate::xml::{self, Node};

/// Why a file is no table, and on which line.
pub type Unread = (usize, String);

/// A title and the like may take up so many lines above the heading.
const LINES_ABOVE: usize = 20;

/// The cells of one row, trimmed, with the line on which it starts.
struct Row {
    line: usize,
    cells: Vec<String>,
}

fn columns(message: &Message) -> &[Field] {
    message.outline.get(2..).unwrap_or_default()
}

/// Bytes that are not Unicode are in the message's `encoding`, as a spreadsheet would save them.
fn decode<'b>(message: &Message, bytes: &'b [u8]) -> Result<Cow<'b, str>, Unread> {
    xml::decode_text(bytes, None)
        .or_else(|error| xml::decode_text(bytes, Some(message.def.encoding.as_deref().ok_or(error)?)))
        .map_err(|error| (error.position.line, error.cause))
}

/// Whether these are the names of columns. One alone could be a word in a title.
fn is_heading<'c>(message: &Message, cells: impl Iterator<Item = &'c str>) -> bool {
    let is_name =
        |cell: &&str| columns(message).iter().any(|it| it.name.eq_ignore_ascii_case(cell.trim_matches([' ', '"'])));
    cells.filter(is_name).count() >= columns(message).len().min(2)
}

/// Whether one of the file's first lines is a heading, whatever separates its names, or has a cell for each column.
pub fn is_table(message: &Message, bytes: &[u8]) -> bool {
    let Ok(text) = decode(message, bytes) else { return false };
    let lines = text.split(['\r', '\n']).filter(|line| !line.trim().is_empty());
    !text.trim_start().starts_with('<')
        && lines.take(LINES_ABOVE).any(|line| {
            is_heading(message, line.split(['\t', ';', ',', '|'])) || line.split('\t').count() == columns(message).len()
        })
}

/// A cell in quotes at the start of `text`, and the length that it takes up there.
///
/// A spreadsheet quotes a cell that has a quote or a line break in it, and no cell has a tab. So a quote that is not
/// closed before the next tab is a stray one. The csv crate would let it swallow rows.
fn quoted_cell(text: &str) -> Option<(String, usize)> {
    let inner = text.strip_prefix('"')?;
    let mut end = 0;
    loop {
        end += inner[end..].find(['"', '\t'])?;
        match inner.as_bytes()[end..] {
            [b'"', b'"', ..] => end += 2,
            [b'"'] | [b'"', b'\t' | b'\n', ..] => return Some((inner[..end].replace("\"\"", "\""), end + 2)),
            _ => return None,
        }
    }
}

/// The rows that are not blank. Lines end in a line feed.
fn rows(mut text: &str) -> impl Iterator<Item = Row> {
    let mut line = 1;
    let all = std::iter::from_fn(move || {
        let mut row = Row { line, cells: Vec::new() };
        while !text.is_empty() {
            let (cell, length) = quoted_cell(text).unwrap_or_else(|| {
                let length = text.find(['\t', '\n']).unwrap_or(text.len());
                (text[..length].to_owned(), length)
            });
            row.cells.push(cell.trim().to_owned());
            let ends_row = text[length..].starts_with('\n');
            line += cell.matches('\n').count() + usize::from(ends_row);
            text = text.get(length + 1..).unwrap_or_default();
            if ends_row {
                break;
            }
        }
        (!row.cells.is_empty()).then_some(row)
    });
    all.filter(|row| row.cells.iter().any(|cell| !cell.is_empty()))
}

/// The column of each cell, and how many rows stand before the first one of data.
fn layout<'m>(message: &'m Message, text: &str) -> Result<(Vec<Option<&'m Field>>, usize), Unread> {
    let (columns, first): (_, Vec<_>) = (columns(message), rows(text).take(LINES_ABOVE).collect());
    let filled = |row: &Row| row.cells.iter().filter(|cell| !cell.is_empty()).count();

    let Some(index) = first.iter().position(|row| is_heading(message, row.cells.iter().map(String::as_str))) else {
        let titles = first.iter().take_while(|row| filled(row) < columns.len().min(2)).count();
        let separator = first[..titles].iter().rev().find_map(|row| {
            let mark =
                [";", ",", "|"].into_iter().find(|mark| row.cells[0].matches(mark).count() + 1 >= columns.len())?;
            Some((row.line, format!("columns are separated by tabs, not by {mark:?}")))
        });
        return match (separator, first.first()) {
            (Some((_, cause)), Some(row)) => Err((row.line, cause)),
            (None, Some(row)) if titles == first.len() => Err((row.line, "columns are separated by tabs".into())),
            _ => Ok((columns.iter().map(Some).collect(), titles)),
        };
    };

    if let Some(row) = first[..index].iter().find(|row| 2 * filled(row) > columns.len()) {
        return Err((row.line, "a row of data stands above the heading".into()));
    }
    let Row { line, cells } = &first[index];
    let named: Vec<_> = cells.iter().map(|cell| columns.iter().find(|it| it.name.eq_ignore_ascii_case(cell))).collect();
    match columns.iter().find(|column| !named.iter().flatten().any(|it| it.key == column.key)) {
        Some(absent) => Err((*line, format!("the heading has no column {}", absent.name))),
        None => Ok((named, index + 1)),
    }
}

/// Each row stands on the line that it has in the file, so a violation's line is the file's.
pub fn to_xml(spec: &Spec, message: &Message, bytes: &[u8]) -> Result<String, Unread> {
    let text = decode(message, bytes)?.replace("\r\n", "\n").replace('\r', "\n");
    let (order, rows_above) = layout(message, &text)?;
    let (mut xml, mut written_lines) = (format!("<{}>", message.def.root), 1);
    for Row { line, cells } in rows(&text).skip(rows_above) {
        if cells.iter().skip(order.len()).any(|cell| !cell.is_empty()) {
            return Err((line, format!("the row has {} cells, and the table {} columns", cells.len(), order.len())));
        }

        let mut row = Node::new(&message.outline[1].name);
        for (index, column) in order.iter().enumerate().filter_map(|(index, column)| Some((index, (*column)?))) {
            // A spreadsheet may drop the blank cells at a row's end.
            let text = cells.get(index).map_or("", String::as_str);
            let text = match spec.type_of(&column.constraint).is_some_and(|it| it.kind == Kind::Decimal) {
                true => with_decimal_point(text)
                    .map_err(|cause| (line, format!("{} is {}, {cause}", column.name, quote(text))))?,
                false => text.replace('\n', " "),
            };
            row.children.push(Node::new(&column.name).text(xml::legible(&text)));
        }

        xml.extend(std::iter::repeat_n('\n', line - written_lines));
        xml.push_str(&row.write(<_>::default()));
        written_lines = line;
    }
    Ok(format!("{xml}</{}>", message.def.root))
}

/// `1 504,35` as `1504.35`. With a point as well as a comma it is left to be refused, as either may group digits.
fn with_decimal_point(written: &str) -> Result<String, String> {
    let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    if let Some((whole @ ([b'1'..=b'9', ..] | [b'-', b'1'..=b'9', ..]), rest)) =
        written.split_once(',').map(|(whole, rest)| (whole.as_bytes(), rest))
        && whole.iter().filter(|byte| byte.is_ascii_digit()).count() <= 3
        && rest.len() == 3
        && is_digits(rest)
    {
        let (grouped, decimal) = (written.replace(',', ""), written.replace(',', "."));
        return Err(format!("which is ambiguous; write {grouped} or {decimal}"));
    }
    let text: String = written.chars().filter(|character| !character.is_whitespace()).collect();
    Ok(if text.contains('.') { text } else { text.replace(',', ".") })
}

pub fn write(message: &Message, root: &Node) -> String {
    let heading: Vec<_> = columns(message).iter().map(|column| column.name.clone()).collect();
    let rows =
        root.children.iter().map(|row| row.children.iter().map(|cell| cell.text.replace(['\t', '\n'], " ")).collect());
    std::iter::once(heading).chain(rows).map(|cells| cells.join("\t") + "\r\n").collect()
}
