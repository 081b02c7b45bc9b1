//! Other ways for a reference to answer, all of which a client must be ready for.

use fastrand::Rng;

use crate::binding::Codec;
use crate::schema::RuleId;
use crate::spec::{Class, Level, Message, Pattern, Spec};
use crate::xml::{Node, Spelling, TextForm};

/// How far a reference departs from its plainest answers.
#[derive(Clone, Copy, Debug, Default)]
pub struct MockOptions {
    /// Refuse some of what the guide leaves open, and refuse with any outcome that the rules permit.
    pub varies_codes: bool,
    /// Write replies in any equivalent XML.
    pub varies_spelling: bool,
    /// The share of requests that get a system error, from 0 to 1.
    pub errors: f64,
}

impl MockOptions {
    /// The system error to answer with, if this request is to get one. A guide that lists none leaves 503.
    pub(super) fn injected_error(self, spec: &Spec, reply: &Message, random: &mut Rng) -> Option<Pattern> {
        if self.errors == 0.0 || random.f64() >= self.errors {
            return None;
        }
        let codes = reply.def.codes.iter().flat_map(|set| spec.codes[set].listed());
        let codes: Vec<_> =
            codes.filter(|(_, entry)| entry.system).map(|(code, _)| Pattern::Code(code.clone())).collect();
        Some(random.choice(codes).unwrap_or_else(|| Pattern::Http("503".into())))
    }
}

/// A random outcome among those that the refusing `must` rules in `rules` permit.
pub(super) fn other_refusal(
    spec: &Spec,
    reply: &Message,
    is_soap: bool,
    rules: &[RuleId],
    random: &mut Rng,
) -> Option<Pattern> {
    let refusing = rules.iter().map(|&rule| &spec.rules[rule]).filter(|rule| rule.refuses && rule.level == Level::Must);
    let codes = || reply.def.codes.iter().flat_map(|set| spec.codes[set].listed());
    let mut outcomes = Vec::new();
    for pattern in refusing.flat_map(|rule| &rule.codes) {
        match pattern {
            Pattern::Http(_) => outcomes.push(pattern.clone()),
            Pattern::Fault(_) => outcomes.extend(is_soap.then(|| pattern.clone())),
            _ => {
                let fits = |code: &String, class| {
                    *pattern == Pattern::Class(class) || matches!(pattern, Pattern::Code(own) if own == code)
                };
                let listed = codes().filter(|(code, entry)| entry.class == Class::Failure && fits(code, entry.class));
                outcomes.extend(random.choice(Vec::from_iter(listed)).map(|(code, _)| Pattern::Code(code.clone())));
            }
        }
    }
    random.choice(outcomes)
}

/// Gives elements their other names, and chooses how the reply is to be written.
pub(super) fn respell(reply: &Message, node: &mut Node, codec: Codec, random: &mut Rng) -> Spelling {
    fn rename(reply: &Message, node: &mut Node, random: &mut Rng) {
        let field = reply.outline.iter().find(|field| field.name == node.name);
        if let Some(name) = field.and_then(|field| random.choice(&field.also_named)).filter(|_| random.bool()) {
            node.name.clone_from(name);
        }
        node.children.iter_mut().for_each(|child| rename(reply, child, random));
    }
    rename(reply, node, random);

    // A client's author cannot mend their SOAP stack, so these are only the forms that common stacks read. PHP's, for
    // one, reads CDATA only if it is the whole of a string.
    let forms: &[_] = match codec {
        Codec::Soap(service, _) if service.wrapper.is_none() => &[TextForm::Escaped, TextForm::References],
        Codec::Soap(..) => &[TextForm::Escaped, TextForm::Cdata, TextForm::References],
        _ => &[TextForm::Escaped, TextForm::Cdata, TextForm::References, TextForm::Split],
    };
    any_spelling(forms, random)
}

pub(super) fn any_spelling(forms: &[TextForm], random: &mut Rng) -> Spelling {
    Spelling {
        text: forms[random.usize(..forms.len())],
        indented: random.bool(),
        comments: random.bool(),
        single_quotes: random.bool(),
        reversed_attributes: random.bool(),
        end_tags: random.bool(),
        other_prefixes: random.bool(),
    }
}
