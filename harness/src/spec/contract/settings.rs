//! The `[contract]` table: which WSDL a spec stands on, and what the team knows that the WSDL does not say.

use std::path::PathBuf;

use foldhash::HashMap;
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

use super::{Link, LinkEnd, Role, SENT, WsdlOperation};
use crate::schema::{Body, Bound, DeclarationId, Derivations, Kind, Pattern, Schema, SimpleType, Type};
use crate::spec::source::{Place, Problem, unknown};

/// The `[contract]` table, which names the WSDL that a spec stands on and adds what that WSDL does not say.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ContractDef {
    /// The WSDL, as a path relative to the spec's directory or as a URL on the target.
    pub wsdl: String,
    /// Maps the location or the namespace of an import to the file that is read in its place, as a path relative to the
    /// spec's directory.
    #[serde(default)]
    pub imports: IndexMap<String, PathBuf>,
    /// Fixes values in every request, by the name of an element or attribute, or by the end of its path. A profile's
    /// `[values]` and `--set` override an entry with the same key.
    #[serde(default)]
    pub values: IndexMap<String, String>,
    /// Gives elements and attributes tighter limits than the schema does, by `name` or by `parent/name`.
    #[serde(default)]
    pub limits: IndexMap<String, Limit>,
    /// The name, or the end of the path, of the element or attribute that holds a reply's business code. `[codes]` says
    /// which codes are successes.
    pub code: Option<String>,
    /// Maps each place where an operation takes an identifier, written `OPERATION/PATH`, to where that identifier comes
    /// from. Without this table the links are inferred, and with it none is.
    pub links: Option<IndexMap<String, LinkDef>>,
    /// Lists the inferred rules that the service is known to keep, which raises them to `must`. They are `reads-back`,
    /// `unique-ids`, `own-record`, `deleted-is-gone` and `refusal-changes-nothing`.
    #[serde(default)]
    pub confirmed: Vec<String>,
    /// Lists the operations that change nothing, though their names do not show it. They get any id, and `--read-only`
    /// calls them.
    #[serde(default)]
    pub reads: Vec<String>,
    /// Lists the operations that change data, though their names suggest that they only read.
    #[serde(default)]
    pub changes: Vec<String>,
    /// Lists the fields that never name a record, by name or by the end of a path that starts with the operation. They
    /// get small numbers and short texts even in an operation that changes data.
    #[serde(default)]
    pub not_ids: Vec<String>,
}

/// A link says where an operation gets the identifier of a record, and what it does with that record.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct LinkDef {
    /// Says where the identifier comes from: `OPERATION/PATH` for a place in a reply, or `OPERATION/Request/PATH` for a
    /// value that the client chooses. Under `[links]`, the operation is a request and the path is a field's key.
    from: String,
    /// Says what the operation does with the record. For `list`, the path in the link's key is that of the identifier
    /// in the operation's reply.
    role: Role,
}

/// A limit narrows the values of an element or attribute. Each bound that it gives replaces the schema's.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Limit {
    /// The fewest characters that a value may have.
    min_chars: Option<usize>,
    /// The most characters that a value may have.
    max_chars: Option<usize>,
    /// The least value that a number may have, inclusive.
    min: Option<i64>,
    /// The greatest value that a number may have, inclusive.
    max: Option<i64>,
    /// A regular expression that the whole value must match, as well as any pattern in the schema.
    pattern: Option<String>,
    /// The only values that the field may have.
    values: Vec<String>,
    /// The name of the rule that says what a request gets if this field is invalid. Without it, any refusal will do.
    rule: Option<String>,
}

impl LinkDef {
    /// The link that stands under `key`. `form` says in an error how to write either end. `find` takes an operation, a
    /// field and whether that field is in the reply, and gives the field's path or says why there is none.
    pub fn resolve(
        &self,
        key: &str,
        form: &str,
        find: impl Fn(&str, &str, bool) -> Result<String, String>,
    ) -> Result<Link, String> {
        if self.role == Role::Create {
            return Err("a link starts at what creates, so its role is read, list, update, delete or use".into());
        }
        let end = |written: &str, is_reply: bool| {
            let (name, field) = written.split_once('/').ok_or_else(|| format!("write `{written}` as {form}"))?;
            let path = match field.strip_prefix(SENT).and_then(|rest| rest.strip_prefix('/')).filter(|_| is_reply) {
                Some(sent) => super::path::join(SENT, &find(name, sent, false)?),
                None => find(name, field, is_reply)?,
            };
            Ok::<_, String>(LinkEnd::new(name, &path))
        };
        Ok(Link::new(end(&self.from, true)?, end(key, self.role == Role::List)?, self.role))
    }
}

impl ContractDef {
    /// The links that it states, each checked against the operations.
    pub(super) fn stated_links(
        &self,
        schema: &Schema,
        operations: &IndexMap<String, WsdlOperation>,
    ) -> Result<Option<Vec<Link>>, Problem> {
        let checked = |name: &str, path: &str, is_reply: bool| {
            let operation = operations.get(name).ok_or_else(|| unknown("operation", name, operations.keys()))?;
            let message = if is_reply { operation.output.as_ref() } else { Some(&operation.input) };
            message.ok_or_else(|| format!("{name} has no reply"))?.check_path(schema, path)?;
            Ok(path.to_owned())
        };
        let link = |(key, def): (&String, &LinkDef)| {
            def.resolve(key, "OPERATION/PATH", checked).map_err(|cause| Problem::at(&["contract", "links", key], cause))
        };
        self.links.as_ref().map(|links| links.iter().map(link).collect()).transpose()
    }

    /// Checks the names under `reads`, `changes` and `not_ids`.
    pub(super) fn check_effects(
        &self,
        schema: &Schema,
        operations: &IndexMap<String, WsdlOperation>,
    ) -> Result<(), Problem> {
        for (key, names) in [("reads", &self.reads), ("changes", &self.changes)] {
            if let Some(name) = names.iter().find(|it| !operations.contains_key(*it)) {
                return Err(Problem::at(&["contract", key], unknown("operation", name, operations.keys())));
            }
        }
        if let Some(name) = self.changes.iter().find(|it| self.reads.contains(it)) {
            return Err(Problem::at(&["contract", "changes"], format!("{name} is listed under `reads` too")));
        }

        let fields = || schema.declarations().map(|id| schema[id].name.local.as_str());
        match self.not_ids.iter().map(|it| super::path::name(it)).find(|name| !fields().any(|it| it == *name)) {
            Some(name) => Err(Problem::at(&["contract", "not_ids"], unknown("element or attribute", name, fields()))),
            None => Ok(()),
        }
    }

    /// Narrows the type of each field that has a limit. Returns the rules that the limits name.
    pub(super) fn tighten(
        &self,
        schema: &mut Schema,
        check_rule: impl Fn(&str, &Place) -> Result<(), Problem>,
    ) -> Result<HashMap<DeclarationId, String>, Problem> {
        let (mut rules, section) = (HashMap::default(), Place::ROOT.join(&"contract"));
        let section = section.join(&"limits");
        for (key, limit) in &self.limits {
            let place = section.join(key);
            limit.rule.iter().try_for_each(|rule| check_rule(rule, &place.join(&"rule")))?;
            let fields = fields_named(schema, key);
            if fields.is_empty() {
                let names = schema.declarations().map(|id| &schema[id].name.local);
                return Err(place.unknown("field with a simple type", key, names));
            }

            for (id, simple) in fields {
                let body = Body::Simple(limit.narrow(simple, &place)?.into());
                // It keeps its name, which SOAP encoding writes on the wire.
                let (base, name) = (schema[id].type_id, schema[schema[id].type_id].name.clone());
                schema[id].type_id = schema.add_type(Type { name, base: Some((base, Derivations::RESTRICTION)), body });
                rules.extend(limit.rule.clone().map(|rule| (id, rule)));
            }
        }
        Ok(rules)
    }
}

/// The elements and attributes that `name` or `parent/name` stands for, each with its simple type.
fn fields_named(schema: &Schema, key: &str) -> IndexMap<DeclarationId, SimpleType> {
    let mut steps = key.rsplit('/').map(|step| step.trim_start_matches('@'));
    let (name, parent) = (steps.next().unwrap_or_default(), steps.next());
    let candidates: Vec<_> = match parent {
        None => schema.declarations().collect(),
        Some(parent) => {
            let parents = schema.declarations().filter(|&id| schema[id].name.local == parent);
            parents.flat_map(|id| schema.members(schema[id].type_id)).map(|(member, _)| member).collect()
        }
    };
    let own = candidates.into_iter().filter(|&id| schema[id].name.local == name);
    own.filter_map(|id| Some((id, schema.simple(schema[id].type_id)?.clone()))).collect()
}

impl Limit {
    fn narrow(&self, mut simple: SimpleType, place: &Place) -> Result<SimpleType, Problem> {
        let is_number = matches!(simple.kind, Kind::Integer | Kind::Decimal | Kind::Float | Kind::Double);
        if self.min.or(self.max).is_some() && !is_number {
            return Err(place.problem("min and max are for numbers; lengths are min_chars and max_chars"));
        }

        let bound = |value: i64| Bound::integer(value.into());
        simple.lower = self.min.map(bound).or(simple.lower);
        simple.upper = self.max.map(bound).or(simple.upper);
        simple.min_length = self.min_chars.or(simple.min_length);
        simple.max_length = self.max_chars.or(simple.max_length);
        let pattern = self.pattern.as_deref().map(Pattern::from_regex).transpose();
        simple.patterns.extend(pattern.map_err(|cause| place.join(&"pattern").problem(cause))?.map(Into::into));
        if !self.values.is_empty() {
            simple.set_values(self.values.clone());
        }
        Ok(simple)
    }
}
