//! Messages as DTDs: one file for each root, which takes every version of it.

use indexmap::IndexMap;

use super::{File, is_always_required, is_must};
use crate::schema::{Compare, Slot, ViolationKind};
use crate::spec::{Field, Message, Spec, Syntax};

/// A DTD declares a name once, so this is what all of its uses allow.
#[derive(Default)]
struct Declaration {
    /// Each use's children, with their `?`, `*` or `+`.
    contents: Vec<Vec<(String, &'static str)>>,
    has_text: bool,
    /// By name: the type, and in how many uses it is required.
    attributes: IndexMap<String, (String, usize)>,
}

/// A DTD knows nothing of namespaces, so a message that has one gets no file.
pub fn files(spec: &Spec) -> Vec<File> {
    let mut roots: IndexMap<&str, IndexMap<&str, Declaration>> = IndexMap::new();
    for message in spec.shapes.values().filter(|it| it.def.syntax == Syntax::Xml && it.def.namespace.is_empty()) {
        let declarations = roots.entry(&message.def.root).or_default();
        for field in message.outline.iter().filter(|field| field.slot == Slot::Element && !field.is_folded) {
            for name in std::iter::once(&field.name).chain(&field.also_named) {
                declarations.entry(name).or_default().add(spec, message, field);
            }
        }
    }
    let file = |(root, declarations): (&str, IndexMap<&str, Declaration>)| {
        (format!("{root}.dtd"), declarations.iter().map(|(name, declaration)| declaration.write(name)).collect())
    };
    roots.into_iter().map(file).collect()
}

impl Declaration {
    fn add(&mut self, spec: &Spec, message: &Message, field: &Field) {
        let mut content = Vec::new();
        self.has_text |= field.is_leaf();
        for child in field.children.iter().map(|&child| &message.outline[child]) {
            let is_required = is_always_required(spec, child);
            match child.slot {
                Slot::Text => self.has_text = true,
                Slot::Element => {
                    let mut names: Vec<_> = child.also_named.iter().chain([&child.name]).map(String::as_str).collect();
                    names.sort_unstable();
                    let name = if names.len() == 1 { names.concat() } else { format!("({})", names.join(" | ")) };
                    content.push((name, [["?", ""], ["*", "+"]][usize::from(child.repeats)][usize::from(is_required)]));
                }
                Slot::Attribute => {
                    let listed = spec.type_of(&child.constraint).filter(|it| {
                        let are_tokens = it.values().iter().all(|value| crate::xml::is_name(&format!("a{value}")));
                        !it.values().is_empty()
                            && are_tokens
                            && it.compare == Compare::Exact
                            && is_must(spec, &child.constraint, ViolationKind::NotListed)
                    });
                    let kind = listed.map_or("CDATA".into(), |it| format!("({})", it.values().join(" | ")));
                    self.attributes.entry(child.name.clone()).or_insert((kind, 0)).1 += usize::from(is_required);
                }
            }
        }
        self.contents.push(content);
    }

    fn write(&self, name: &str) -> String {
        let mut models: Vec<_> = self.contents.iter().collect();
        models.sort();
        models.dedup();
        let names = models.iter().copied().flatten().flat_map(|(name, _)| name.trim_matches(['(', ')']).split(" | "));
        let any = Vec::from_iter(names.collect::<indexmap::IndexSet<_>>()).join(" | ");
        let model = match &models[..] {
            _ if any.is_empty() => "(#PCDATA)".to_owned(),
            _ if self.has_text => format!("(#PCDATA | {any})*"),
            [only] => format!(
                "({})",
                only.iter().map(|(name, count)| format!("{name}{count}")).collect::<Vec<_>>().join(", ")
            ),
            // A choice between two orders would not be deterministic, which a DTD must be.
            _ => format!("({any})*"),
        };
        let attribute = |(attribute, (kind, required)): (&String, &(String, usize))| {
            let usage = if *required == self.contents.len() { "#REQUIRED" } else { "#IMPLIED" };
            format!("<!ATTLIST {name} {attribute} {kind} {usage}>\n")
        };
        format!("<!ELEMENT {name} {model}>\n{}", self.attributes.iter().map(attribute).collect::<String>())
    }
}
