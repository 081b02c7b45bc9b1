//! Recognises the types by which .NET describes a DataSet or a DataTable.
//!
//! Each travels as an inline `xs:schema` and then a `diffgr:diffgram` with its rows. A WSDL says so only roughly:
//!
//! | .NET type | its sequence |
//! |---|---|
//! | `DataSet` | `<element ref="xs:schema"/><any/>`, or a wildcard for each of the two namespaces |
//! | `DataTable` | any number of elements of XML Schema, and one of the diffgram's namespace |
//! | a typed `DataSet` | one wildcard for the namespace of the DataSet's own schema, which is not what is sent |

use super::{Complex, Compositor, DeclarationId, Namespaces, Particle, Process, Schema, Term, Wildcard, XSD_NAMESPACE};
use crate::xml::Element;

pub const DIFFGRAM_NAMESPACE: &str = "urn:schemas-microsoft-com:xml-diffgram-v1";
/// That of .NET's own attributes in a DataSet's schema and rows.
pub const MSDATA_NAMESPACE: &str = "urn:schemas-microsoft-com:xml-msdata";

/// What a contract says of a DataSet or a DataTable.
#[derive(Debug)]
pub struct DataSet<'s> {
    pub namespace: &'s str,
    pub name: &'s str,
    /// The element for a row of each table. `None` if it is not typed, so that any table will do.
    pub tables: Option<Vec<DeclarationId>>,
    /// It is a DataTable, which travels as a DataSet with one table.
    pub is_table: bool,
}

impl DataSet<'_> {
    const UNTYPED: Self = Self { namespace: "", name: "NewDataSet", tables: None, is_table: false };
}

impl Schema {
    /// The DataSet or DataTable that a type stands for. A plain XSD has none, as it is read to the letter.
    pub fn data_set<'s>(&'s self, complex: &'s Complex) -> Option<DataSet<'s>> {
        match self.sequence_in_wsdl(complex.particle.as_ref()?)? {
            [Particle { term: Term::Any(wildcard), max: 1, .. }] => self.typed_data_set(wildcard),
            [first, second @ Particle { term: Term::Any(rows), .. }] if rows.namespaces.has(DIFFGRAM_NAMESPACE) => {
                match &first.term {
                    Term::Element(id) if self[*id].name.is(XSD_NAMESPACE, "schema") => Some(DataSet::UNTYPED),
                    Term::Any(wildcard) if only_namespace(wildcard) == Some(XSD_NAMESPACE) => {
                        let is_table = first.max > 1 && second.min == 1;
                        Some(DataSet { is_table, ..self.typed_table(complex).unwrap_or(DataSet::UNTYPED) })
                    }
                    _ => None,
                }
            }
            _ => None,
        }
    }

    /// Whether an element is a DataSet's schema or diffgram. Any wildcard of a WSDL that allows its namespace takes it.
    pub(super) fn is_part_of_data_set(&self, element: Element) -> bool {
        self.is_of_wsdl && (is_inline_schema(element) || is_diffgram(element))
    }

    /// Whether an element holds a schema and a diffgram, where its model is the one wildcard of a typed DataSet.
    pub(super) fn holds_typed_data_set(&self, model: &Particle, element: Element) -> bool {
        let Some([Particle { term: Term::Any(wildcard), .. }]) = self.sequence_in_wsdl(model) else { return false };
        let Some(namespace) = only_namespace(wildcard) else { return false };

        let mut children = element.children().peekable();
        let inline = children.next_if(|it| is_inline_schema(*it));
        let stated = inline.and_then(|it| it.attribute("", "targetNamespace"));
        stated.is_none_or(|it| it == namespace) && children.next().is_some_and(is_diffgram) && children.next().is_none()
    }

    fn sequence_in_wsdl<'p>(&self, model: &'p Particle) -> Option<&'p [Particle]> {
        let group = model.as_group().filter(|it| self.is_of_wsdl && it.compositor == Compositor::Sequence)?;
        Some(&group.particles)
    }

    fn typed_data_set<'s>(&'s self, wildcard: &'s Wildcard) -> Option<DataSet<'s>> {
        let namespace = only_namespace(wildcard)?;
        self.data_set_in(namespace).or_else(|| {
            // A saved WSDL often lacks the schema at `?schema=Stock`, whose namespace is `http://tempuri.org/Stock.xsd`.
            let name = namespace.strip_suffix(".xsd")?.rsplit(['/', ':']).next()?;
            let is_loaded = self.global_elements.0.values().flatten().any(|(own, _)| own == namespace);
            let is_one = !is_loaded && wildcard.process == Process::Strict && crate::xml::is_name(name);
            is_one.then_some(DataSet { namespace, name, tables: Some(Vec::new()), is_table: false })
        })
    }

    /// A typed DataTable names its DataSet and itself in two fixed attributes, the table `Item` as `ItemDataTable`.
    fn typed_table<'s>(&'s self, complex: &'s Complex) -> Option<DataSet<'s>> {
        let fixed = |name: &str| {
            let used = complex.attributes.iter().find(|it| self[it.declaration].name.local == name)?;
            Some(used.preset.as_ref()?.text.as_str())
        };
        let (data_set, name) = (self.data_set_in(fixed("namespace")?)?, fixed("tableTypeName")?);
        let is_named = |id: &&DeclarationId| name.strip_suffix("DataTable") == Some(&self[**id].name.local);
        let table = *data_set.tables.as_ref()?.iter().find(is_named)?;
        Some(DataSet { tables: Some(vec![table]), ..data_set })
    }

    fn data_set_in(&self, namespace: &str) -> Option<DataSet<'_>> {
        let root = self.data_set_roots.iter().map(|&id| &self[id]).find(|it| it.name.namespace == namespace)?;
        let tables = Some(self.elements_in(root.type_id));
        Some(DataSet { namespace: &root.name.namespace, name: &root.name.local, tables, is_table: false })
    }
}

fn only_namespace(wildcard: &Wildcard) -> Option<&str> {
    match &wildcard.namespaces {
        Namespaces::Only(listed) if listed.len() == 1 => Some(&listed[0]),
        _ => None,
    }
}

fn is_inline_schema(element: Element) -> bool {
    element.name() == "schema" && element.namespace() == XSD_NAMESPACE
}

fn is_diffgram(element: Element) -> bool {
    element.name() == "diffgram" && element.namespace() == DIFFGRAM_NAMESPACE
}
