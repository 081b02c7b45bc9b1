//! Makes the content of a .NET DataSet or DataTable: an inline schema, and a diffgram with one new row in each table.

use super::builder::{Builder, MOST_SIZE};
use crate::schema::{DIFFGRAM_NAMESPACE, DataSet, DeclarationId, MSDATA_NAMESPACE, TypeId, XSD_NAMESPACE};
use crate::spec::path;
use crate::xml::{Node, Spelling};

/// A table may be nested in another, and even in itself. Those below this level are left out.
const MOST_LEVELS: usize = 4;

/// A table or a column, in the two places where it is written.
struct Member {
    /// Its declaration in the inline schema.
    definition: Node,
    /// Its row, or its value in a row.
    content: Node,
}

fn xs(name: &str) -> Node {
    Node::new(name).within(XSD_NAMESPACE, "xs")
}

impl<'b> Builder<'b> {
    /// The two children of the element at `parent`.
    pub(super) fn data_set(&mut self, data_set: &DataSet<'b>, parent: &str) -> [Node; 2] {
        // .NET gives the rows of a lone DataTable this root.
        let root = if data_set.is_table { "DocumentElement" } else { data_set.name };
        let path = path::join(parent, &format!("diffgram/{root}"));

        self.is_in_data_set = true;
        let mut rows = 0;
        let tables = match &data_set.tables {
            None => vec![sample_table()],
            Some(tables) => tables.iter().filter_map(|&id| self.table(id, &path, 1, &mut rows)).collect(),
        };
        self.is_in_data_set = false;

        let mut element = xs("element").attribute("name", data_set.name).attribute("msdata:IsDataSet", "true");
        if let Some(table) = tables.first().filter(|_| data_set.is_table) {
            element = element.attribute("msdata:MainDataTable", main_table(&table.content));
        }
        let (definitions, rows): (Vec<_>, Vec<_>) = tables.into_iter().map(|it| (it.definition, it.content)).unzip();
        let choice = xs("choice").attribute("minOccurs", "0").attribute("maxOccurs", "unbounded").children(definitions);
        let mut schema = xs("schema")
            .attribute("id", data_set.name)
            .attribute("xmlns:xsd", XSD_NAMESPACE)
            .attribute("xmlns:msdata", MSDATA_NAMESPACE)
            .child(element.child(xs("complexType").child(choice)));
        if !data_set.namespace.is_empty() {
            schema = schema.attribute("targetNamespace", data_set.namespace);
        }

        let rows = self
            .named(data_set.namespace, root)
            .attribute("xmlns:diffgr", DIFFGRAM_NAMESPACE)
            .attribute("xmlns:msdata", MSDATA_NAMESPACE)
            .children(rows);
        // .NET throws at a comment among the rows, so they keep their spelling however a mock varies the rest.
        let markup = rows.write(Spelling::default());
        [schema, Node { markup, ..Node::new("diffgram").within(DIFFGRAM_NAMESPACE, "diffgr") }]
    }

    /// A table of a typed DataSet, with the tables nested in it. `rows` counts the rows so far, to give each an id.
    fn table(&mut self, id: DeclarationId, parent: &str, level: usize, rows: &mut usize) -> Option<Member> {
        let (schema, name) = (self.schema, &self.schema[id].name);
        let complex = schema.complex(schema[id].type_id).filter(|_| level <= MOST_LEVELS)?;
        let path = path::join(parent, &name.local);
        *rows += 1;
        self.made.size += 1;
        let (mut row, mut sequence) = (new_row(self.named(&name.namespace, &name.local), *rows), xs("sequence"));

        let (key, number) = (format!("{}_Id", name.local), *rows);
        let mut has_nested = false;
        for inner in schema.elements_in(schema[id].type_id) {
            if self.made.size >= MOST_SIZE {
                return None;
            }
            let Member { definition, content } = match schema.text_type(schema[inner].type_id) {
                Some(type_id) => self.column(inner, type_id, &path),
                None => {
                    let Some(mut nested) = self.table(inner, &path, level + 1, rows) else { continue };
                    add_hidden_key(&mut nested.content, &key, number);
                    has_nested = true;
                    Member { definition: nested.definition.attribute("maxOccurs", "unbounded"), ..nested }
                }
            };
            sequence.children.push(definition.attribute("minOccurs", "0"));
            row.children.push(content);
        }
        if has_nested {
            add_hidden_key(&mut row, &key, number);
        }

        let attributes = complex.attributes.iter().map(|used| {
            let type_id = schema[used.declaration].type_id;
            self.definition("attribute", used.declaration).attribute("type", self.column_type(type_id))
        });
        let definition = self.definition("element", id).child(xs("complexType").child(sequence).children(attributes));
        self.attributes(complex, &path, &mut row);
        Some(Member { definition, content: row })
    }

    fn column(&mut self, id: DeclarationId, type_id: TypeId, row: &str) -> Member {
        let name = &self.schema[id].name;
        let text = self.text(id, type_id, &path::join(row, &name.local), None);
        self.made.size += 1;
        Member {
            definition: self.definition("element", id).attribute("type", self.column_type(type_id)),
            content: self.named(&name.namespace, &name.local).text(text),
        }
    }

    fn definition(&self, tag: &str, id: DeclarationId) -> Node {
        let name = &self.schema[id].name;
        let form = if name.namespace.is_empty() { "unqualified" } else { "qualified" };
        xs(tag).attribute("name", &name.local).attribute("form", form)
    }

    /// The inline schema stands alone, so it can name only XML Schema's own types.
    fn column_type(&self, id: TypeId) -> String {
        let mut names = self.schema.type_names(id);
        format!("xsd:{}", names.find(|it| it.namespace == XSD_NAMESPACE).map_or("string", |it| &it.local))
    }
}

/// The one table of a DataSet whose tables the contract does not give.
fn sample_table() -> Member {
    let column = xs("element").attribute("name", "Column1").attribute("type", "xsd:string").attribute("minOccurs", "0");
    Member {
        definition: xs("element")
            .attribute("name", "Table1")
            .child(xs("complexType").child(xs("sequence").child(column))),
        content: new_row(Node::new("Table1"), 1).child(Node::new("Column1").text("sample")),
    }
}

fn new_row(row: Node, number: usize) -> Node {
    let id = format!("{}{number}", row.name);
    row.attribute("diffgr:id", id).attribute("diffgr:hasChanges", "inserted")
}

/// .NET joins a nested table to its parent by a hidden column in both, such as `Order_Id`, and refuses rows without it.
fn add_hidden_key(row: &mut Node, column: &str, number: usize) {
    let is_taken = row.children.iter().any(|it| it.name.eq_ignore_ascii_case(column));
    let name = format!("msdata:hidden{column}{}", if is_taken { "_0" } else { "" });
    // A table that is nested in one of the same name is both a parent and a child.
    if row.attributes.iter().all(|(own, _)| *own != name) {
        row.attributes.push((name, number.to_string()));
    }
}

/// A table as `msdata:MainDataTable` names it: after its namespace, with each colon escaped as .NET does.
fn main_table(row: &Node) -> String {
    match row.namespace.as_str() {
        "" => row.name.clone(),
        namespace => format!("{namespace}:{}", row.name).replace(':', "_x003A_").replace('/', "_x002F_"),
    }
}
