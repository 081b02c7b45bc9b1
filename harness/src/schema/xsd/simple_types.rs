//! Reads `simpleType`, and the facets of any restriction.

use super::documents::At;
use super::reader::{Failure, Read, Reader, namespace_of};
use crate::schema::components::Derivations;
use crate::schema::simple::{Bound, Context, Enumeration, Variety};
use crate::schema::{Body, Kind, Pattern, SimpleType, Type, TypeId, WhiteSpace};

/// How many atomic types a union may come to, through all the unions in it.
const MOST_MEMBERS: usize = 1000;

impl<'a> Reader<'a> {
    pub(super) fn simple_type(&mut self, at: At<'a>) -> Read<'a, Type> {
        let how = at
            .child(&["restriction", "list", "union"])
            .ok_or_else(|| Failure(at, "a simpleType needs a restriction, a list or a union".into()))?;
        let (base, simple) = match how.tag() {
            "restriction" => {
                let base = self.simple_part(how, "base")?;
                (base, self.restricted(how, base)?)
            }
            "list" => {
                let variety = Variety::List(self.simple_part(how, "itemType")?);
                (TypeId::ANY_SIMPLE, SimpleType { variety, ..SimpleType::new(Kind::Text, WhiteSpace::Collapse) })
            }
            _ => (
                TypeId::ANY_SIMPLE,
                SimpleType {
                    variety: Variety::Union(self.members(how)?),
                    ..SimpleType::new(Kind::Text, WhiteSpace::Preserve)
                },
            ),
        };

        if self.weight(&simple, 0) > MOST_MEMBERS {
            return Err(Failure(at, format!("over the limit of {MOST_MEMBERS} members of a union")));
        }
        Ok(Type { name: None, base: Some((base, Derivations::RESTRICTION)), body: Body::Simple(simple.into()) })
    }

    /// How many types a value may have to be tried against. A deep one weighs too much whatever its width.
    fn weight(&self, simple: &SimpleType, depth: usize) -> usize {
        let inner = match &simple.variety {
            _ if depth > super::reader::MOST_DEPTH => return MOST_MEMBERS,
            Variety::Atomic => &[][..],
            Variety::List(item) => std::slice::from_ref(item),
            Variety::Union(members) => members,
        };
        if inner.len() >= MOST_MEMBERS {
            return 1 + inner.len();
        }
        1 + inner.iter().filter_map(|&id| self.schema.simple(id)).map(|it| self.weight(it, depth + 1)).sum::<usize>()
    }

    /// The simple type that an attribute names or that is written inside.
    fn simple_part(&mut self, at: At<'a>, attribute: &str) -> Read<'a, TypeId> {
        let id = self
            .own_type(at, attribute)
            .unwrap_or_else(|| Err(Failure(at, format!("the {} has no {attribute}", at.tag()))))?;
        self.as_simple(at, id)
    }

    pub(super) fn as_simple(&mut self, at: At<'a>, id: TypeId) -> Read<'a, TypeId> {
        match self.completed(at, id)? {
            TypeId::ANY => Ok(TypeId::ANY_SIMPLE),
            id if self.schema.simple(id).is_some() => Ok(id),
            _ => Err(Failure(at, "a simple type is needed here, and this one is complex".into())),
        }
    }

    fn members(&mut self, union: At<'a>) -> Read<'a, Vec<TypeId>> {
        let named = union.get("memberTypes").unwrap_or_default().split_ascii_whitespace();
        let mut members = named.map(|written| self.named_type(union, written)).collect::<Read<Vec<_>>>()?;
        members.extend(union.children().filter(|it| it.tag() == "simpleType").map(|it| self.anonymous_type(it)));
        members.into_iter().map(|member| self.as_simple(union, member)).collect()
    }

    /// A simple type with the facets of a restriction added.
    pub(super) fn restricted(&mut self, restriction: At<'a>, base: TypeId) -> Read<'a, SimpleType> {
        let base = self
            .schema
            .simple(base)
            .cloned()
            .ok_or_else(|| Failure(restriction, "its base has no simple content".into()))?;
        let (mut simple, mut patterns, mut listed) = (base.clone(), Vec::new(), Enumeration::default());

        for facet in restriction.children() {
            self.spend(facet, 0)?;
            let text = facet.node.attribute("value").unwrap_or_default();
            let resolve = |prefix: &str| namespace_of(facet, prefix).map(str::to_owned);
            let count = || {
                count(text)
                    .ok_or_else(|| Failure(facet, format!("{} must be a whole number, and is {text:?}", facet.tag())))
            };
            let bound = |is_inclusive| match base.kind.compare(text.trim(), text.trim()) {
                Some(_) => Ok(Some(Bound::new(text.trim(), is_inclusive))),
                None => {
                    Err(format!("{} {text:?} is no bound for {}; it is ignored", facet.tag(), base.kind.in_words()))
                }
            };

            let ignored = match facet.tag() {
                "minInclusive" | "minExclusive" => {
                    bound(facet.tag() == "minInclusive").map(|it| simple.lower = it).err()
                }
                "maxInclusive" | "maxExclusive" => {
                    bound(facet.tag() == "maxInclusive").map(|it| simple.upper = it).err()
                }
                "assertion" | "explicitTimezone" => Some(format!("`{}` is XSD 1.1, and is not checked", facet.tag())),
                tag => {
                    match tag {
                        "length" => (simple.min_length, simple.max_length) = (Some(count()?), Some(count()?)),
                        "minLength" => simple.min_length = Some(count()?),
                        "maxLength" => simple.max_length = Some(count()?),
                        "totalDigits" => simple.total_digits = Some(count()?),
                        "fractionDigits" => simple.fraction_digits = Some(count()?),
                        "whiteSpace" if text.trim() == "collapse" => simple.white_space = WhiteSpace::Collapse,
                        "whiteSpace" if text.trim() == "replace" => simple.white_space = WhiteSpace::Replace,
                        "pattern" => patterns.push(text),
                        "enumeration" => {
                            listed
                                .canonical
                                .insert(base.listed_form(text, Context { schema: &self.schema, resolve: &resolve }));
                            listed.values.push(text.to_owned());
                        }
                        _ => {}
                    }
                    None
                }
            };
            ignored.into_iter().for_each(|text| self.warn(facet, text));
        }

        if !listed.values.is_empty() {
            simple.enumeration = Some(listed.into());
        }
        match Some(&patterns).filter(|it| !it.is_empty()).map(|it| Pattern::from_xsd(it)) {
            Some(Ok(pattern)) => {
                self.spend(restriction, pattern.bytes())?;
                simple.patterns.push(pattern.into());
            }
            Some(Err(cause)) => {
                self.warn(restriction, format!("the pattern {:?} is not checked: {cause}", patterns.join("|")))
            }
            None => {}
        }
        Ok(simple)
    }
}

/// A whole number. One too great to hold is more than any document can reach.
pub(super) fn count(text: &str) -> Option<usize> {
    let (is_negative, whole, _) = crate::schema::number(text.trim()).filter(|_| !text.contains('.'))?;
    (!is_negative).then(|| if whole.is_empty() { 0 } else { whole.parse().unwrap_or(usize::MAX) })
}
