//! Compiles a message's parts to one table of fields, with every rule resolved.

use super::definition::Definition;
use super::profile::Profile;
use super::rules::{Breach, Class};
use super::shape::{Blank, Field, FieldDef, Message, MessageDef, Need, Presence, Slot, Syntax, Test, Variant};
use super::source::{Place, Problem};
use crate::xml;

const MAX_FIELDS: usize = 500;

impl Message {
    pub(super) fn compile(name: &str, spec: &Definition, profile: &Profile) -> Result<Self, Problem> {
        let def = &spec.messages[name];
        let at = |key: &str, cause: String| Problem::at(&["messages", name, key], cause);
        // It names the files that `export` writes.
        if !xml::is_name(name) {
            return Err(at("root", format!("{name:?} cannot name a message; use letters, digits and hyphens")));
        }
        if def.encoding.as_ref().is_some_and(|label| encoding_rs::Encoding::for_label(label.as_bytes()).is_none()) {
            return Err(at("encoding", "no encoding has this name".into()));
        }
        if !matches!(def.syntax, Syntax::Text | Syntax::Json) && !xml::is_name(&def.root) {
            return Err(at("root", format!("the root {:?} is not an XML name", def.root)));
        }
        spec.check_breach_rules(&def.rule, &def.rules, &Place::ROOT.join(&"messages").join(&name))?;
        let mut compiler = Compiler { spec, profile, message: def, fields: Vec::new(), defs: Vec::new() };
        let root = FieldDef { part: def.part.clone(), namespace: Some(def.namespace.clone()), ..FieldDef::default() };
        compiler.add("", &def.root, 0, root, ["messages", name, "part"])?;
        for index in 0..compiler.fields.len() {
            compiler.add_variants(index)?;
        }
        let fields = compiler.fields;
        let compared_across_rows =
            (0..fields.len()).filter(|&index| fields[index].unique || !fields[index].clashes.is_empty()).collect();
        let by_key = fields.iter().map(|field| field.key.clone()).zip(0..).collect();
        let message = Self { name: name.to_owned(), def: def.clone(), fields, compared_across_rows, by_key };
        let overridden = def.fields.iter().filter(|(_, field)| field.presence != Some(Presence::None));
        for key in overridden.map(|(key, _)| key).chain(&def.code).chain(&def.description).chain(&def.sequence) {
            if message.field(key).is_none() {
                return Err(at("fields", super::unknown("field", key, message.keys())));
            }
        }
        if def.syntax == Syntax::Table && !message.fields.get(1).is_some_and(|row| row.repeats) {
            return Err(at("part", "a table's part is one field that repeats: its row".into()));
        }
        Ok(message)
    }
}

struct Compiler<'s> {
    spec: &'s Definition,
    profile: &'s Profile,
    message: &'s MessageDef,
    fields: Vec<Field>,
    /// Each field's definition, and its place in the spec.
    defs: Vec<(FieldDef, [&'s str; 3])>,
}

impl<'s> Compiler<'s> {
    fn add(
        &mut self,
        key: &str,
        step: &str,
        parent: usize,
        def: FieldDef,
        path: [&'s str; 3],
    ) -> Result<usize, Problem> {
        let index = self.fields.len();
        let (slot, name) = match step.strip_prefix('@') {
            Some(name) => (Slot::Attribute, name),
            None if step == "." => (Slot::Text, "text"),
            None => (Slot::Element, step),
        };
        let is_container = def.type_name.is_none();
        let problem = if index > 0 && !xml::is_name(name) {
            Some(format!("{step:?} is not an XML name"))
        } else if self.fields.iter().any(|field| field.key == key) {
            Some(format!("the key `{key}` is used twice in one message; does a part hold itself?"))
        } else if index >= MAX_FIELDS {
            Some(format!("a message has at most {MAX_FIELDS} fields"))
        } else if !is_container && (def.part.is_some() || def.repeats) {
            Some("a field with a `type` takes no `part` and cannot repeat; repeat a part with `at = \".\"`".into())
        } else {
            (is_container && slot != Slot::Element).then(|| "an attribute or text needs a `type`".into())
        };
        if let Some(cause) = problem {
            return Err(Problem::at(&path, cause));
        }
        let inherited = match self.fields.get(parent) {
            Some(parent_field) if parent > 0 || !self.message.unqualified => parent_field.namespace.as_str(),
            _ => "",
        };
        let clashes = def.clashes.iter().map(|(rule, pair)| match self.spec.rules.get_index_of(rule) {
            Some(rule) => Ok((rule, pair.clone())),
            None => Err(Problem::at(&path, super::unknown("rule", rule, self.spec.rules.keys()))),
        });
        let field = Field {
            key: key.to_owned(),
            read_as: def.read_as.clone(),
            name: name.to_owned(),
            also_named: def.also_named.clone(),
            namespace: def.namespace.as_deref().unwrap_or(inherited).to_owned(),
            slot,
            parent,
            children: Vec::new(),
            text_child: None,
            end: 0,
            scope: if def.repeats || index == 0 { index } else { self.fields[parent].scope },
            repeats: def.repeats,
            unique: def.unique,
            clashes: clashes.collect::<Result<_, _>>()?,
            anywhere: def.anywhere,
            generated: def.generated,
            unnamed_without: def.named_by.clone().filter(|fixture| self.profile.fixture(fixture).is_none()),
            need: self.need(&[&def], path)?,
            variants: Vec::new(),
        };
        self.fields.push(field);
        let mut ancestor = index;
        while ancestor > 0 {
            self.fields[ancestor].end = index + 1;
            ancestor = self.fields[ancestor].parent;
        }
        self.fields[0].end = index + 1;
        if index > 0 {
            if self.fields[parent]
                .children
                .iter()
                .any(|&other| self.fields[other].slot == slot && self.fields[other].name == name)
            {
                return Err(Problem::at(
                    &path,
                    format!("{step:?} stands twice in one element; keep the fields below it together"),
                ));
            }
            let parent = &mut self.fields[parent];
            parent.children.push(index);
            parent.text_child = parent.text_child.or((slot == Slot::Text).then_some(index));
        }
        let part = def.part.clone();
        self.defs.push((def, path));
        if let Some(part) = part {
            self.add_part(&part, index, path)?;
        }
        Ok(index)
    }

    fn add_part(&mut self, part: &str, container: usize, used_at: [&str; 3]) -> Result<(), Problem> {
        let parts = &self.spec.parts;
        let (part, fields) = parts
            .get_key_value(part)
            .ok_or_else(|| Problem::at(&used_at, super::unknown("part", part, parts.keys())))?;
        for (key, def) in fields {
            let def = self.message.fields.get(key).map_or_else(|| def.clone(), |change| def.changed_by(change));
            let path = ["parts", part, key];
            if def.presence == Some(Presence::None) {
                continue;
            }
            let named = def.named_by.as_ref().and_then(|fixture| self.profile.fixture(fixture));
            let mark = if def.at.as_ref().is_some_and(|at| at.starts_with('@')) { "@" } else { "" };
            let Some(at) = named.map(|name| format!("{mark}{name}")).or_else(|| def.at.clone()) else {
                // A part with no place of its own is spliced in.
                match &def.part {
                    Some(inner) if !parts.get(inner).is_some_and(|it| it.values().any(|it| it.at.is_none())) => {
                        self.add_part(inner, container, path)?;
                    }
                    _ => return Err(Problem::at(&path, "a field needs `at`, its place in the XML")),
                }
                continue;
            };
            let (ancestors, last) = at.rsplit_once('/').unwrap_or(("", &at));
            let mut parent = container;
            for step in ancestors.split('/').filter(|step| !step.is_empty()) {
                // Only the latest child can be reopened: descendants must stay together.
                let open = self.fields[parent].children.last().filter(|&&child| self.fields[child].name == step);
                parent = match open {
                    Some(&child) => child,
                    None => {
                        let own = step.to_lowercase() + if step.eq_ignore_ascii_case(key) { "_element" } else { "" };
                        self.add(&own, step, parent, def.implied_container(), path)?
                    }
                };
            }
            self.add(key, last, parent, def, path)?;
        }
        Ok(())
    }

    /// Combines definitions, the most specific first.
    fn need(&self, layers: &[&FieldDef], path: [&str; 3]) -> Result<Need, Problem> {
        let (spec, section) = (self.spec, Place::ROOT.join(&path[0]));
        let table = section.join(&path[1]);
        let place = table.join(&path[2]);
        let type_id = match layers.iter().find_map(|layer| layer.type_name.as_ref()) {
            Some(name) => {
                Some(spec.types.get_index_of(name).ok_or_else(|| place.unknown("type", name, spec.types.keys()))?)
            }
            None => None,
        };
        let type_def = type_id.map(|id| &spec.types[id]);
        let defaults = if self.message.reply.is_some() { &spec.judging().requests } else { &spec.judging().replies };
        let mut rules = [0; Breach::ALL.len()];
        for breach in Breach::ALL {
            let is_general = !matches!(breach, Breach::Unexpected | Breach::Repeated | Breach::Namespace);
            let name = (layers.iter())
                .find_map(|layer| layer.rules.get(&breach).or(layer.rule.as_ref().filter(|_| is_general)))
                .or_else(|| type_def?.rules.get(&breach))
                .or_else(|| type_def?.rule.as_ref().filter(|_| breach.concerns_value()))
                .or_else(|| self.message.rules.get(&breach).or(self.message.rule.as_ref()))
                .or_else(|| defaults.rules.get(&breach))
                .unwrap_or(&defaults.rule);
            rules[breach as usize] = spec.rule_id(name, &place)?;
        }
        Ok(Need {
            presence: layers.iter().find_map(|layer| layer.presence).unwrap_or_default(),
            blank: layers.iter().find_map(|layer| layer.blank).unwrap_or(Blank::Refused),
            type_id,
            rules,
        })
    }

    fn add_variants(&mut self, index: usize) -> Result<(), Problem> {
        let (def, path) = &self.defs[index];
        let mut variants = Vec::new();
        'variants: for change in def.when.iter().flatten() {
            let mut conditions = Vec::new();
            for (key, test) in &change.conditions {
                if let Some(fixture) = key.strip_prefix("fixtures.") {
                    if self.spec.fixture(fixture).is_none() {
                        return Err(Problem::at(path, super::unknown("fixture", fixture, self.spec.fixtures.keys())));
                    }
                    if test.holds(self.profile.fixture(fixture)) {
                        continue;
                    }
                    continue 'variants;
                }
                let visible = |other: &Field| (other.scope..self.fields[other.scope].end).contains(&index);
                let Some(other) = self.fields.iter().position(|other| other.key == *key && visible(other)) else {
                    let keys = self.fields.iter().filter(|other| visible(other)).map(|other| &other.key);
                    return Err(Problem::at(path, super::unknown("field", key, keys)));
                };
                conditions.push((other, self.with_classes_spelt_out(key, test)));
            }
            variants.push(Variant { conditions, need: self.need(&[change, def], *path)? });
        }
        self.fields[index].variants = variants;
        Ok(())
    }

    /// A test of the reply's code may say `success` or `failure`.
    fn with_classes_spelt_out(&self, key: &str, test: &Test) -> Test {
        let codes = self.message.codes.as_ref().and_then(|set| self.spec.codes.get(set));
        let (Test::OneOf(wanted), Some(codes), true) = (test, codes, self.message.code.as_deref() == Some(key)) else {
            return test.clone();
        };
        let named = |class| wanted.iter().any(|it| it == if class == Class::Success { "success" } else { "failure" });
        let listed = codes.listed().filter(|(code, entry)| wanted.contains(code) || named(entry.class));
        Test::OneOf(listed.map(|(code, _)| code.clone()).collect())
    }
}

impl FieldDef {
    fn changed_by(&self, change: &Self) -> Self {
        let (mut def, change) = (self.clone(), change.clone());
        def.rules.extend(change.rules);
        Self {
            at: change.at.or(def.at),
            part: change.part.or(def.part),
            type_name: change.type_name.or(def.type_name),
            presence: change.presence.or(def.presence),
            blank: change.blank.or(def.blank),
            rule: change.rule.or(def.rule),
            when: change.when.or(def.when),
            ..def
        }
    }

    /// An element that a path only passes through is needed when the field at its end is.
    fn implied_container(&self) -> Self {
        let presence_only =
            |def: &Self| Self { presence: def.presence, conditions: def.conditions.clone(), ..Self::default() };
        Self { when: self.when.as_ref().map(|when| when.iter().map(presence_only).collect()), ..presence_only(self) }
    }
}
