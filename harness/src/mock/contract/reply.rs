//! Makes what the mock answers to a valid request: a reply that echoes it, or what the spec's model says.

use std::sync::PoisonError;

use fastrand::Rng;

use super::{Answer, ContractMock};
use crate::binding::Response;
use crate::binding::contents::Contents;
use crate::binding::fault::Refusal;
use crate::generate::contract::random::{Choices, Drawn};
use crate::generate::contract::{Recipe, Template, literal};
use crate::message::Record;
use crate::mock::options::any_spelling;
use crate::mock::responses;
use crate::schema::DeclarationId;
use crate::spec::{Class, Pattern, WsdlOperation, fingerprint, path};
use crate::xml::{Spelling, TextForm};

/// An answer, and the declared element in its detail if it is a fault that has one.
type Answered<'m> = (Answer<'m>, Option<DeclarationId>);

impl ContractMock {
    pub(super) fn answer<'m>(&'m self, operation: &'m WsdlOperation, request: &Contents) -> Answered<'m> {
        let Some(template) = Template::reply_with(self.contract(), operation, &self.values) else {
            self.consult(operation, request);
            return (Answer::Http(Response { status: 202, headers: Vec::new(), body: Vec::new() }), None);
        };
        let in_body = || request.values.iter().filter(|(path, _)| !path::is_within(path, path::HEADER));
        let hash = fingerprint(in_body().flat_map(|(path, text)| path.bytes().chain(text.bytes())));
        let mut random = Rng::with_seed(self.seed ^ u64::from_str_radix(&hash, 16).unwrap_or_default());

        // Of fields that share a name, the first is echoed.
        let fields = request.values.iter().rev().filter(|(path, _)| path::split_marker(path).1.is_none());
        let echoes = fields.map(|(path, text)| (path::name(path).to_lowercase(), text.as_str())).collect();
        let (salt, unchanged) = (random.u32(100_000..1_000_000).to_string(), Record::new());
        let recipe = Recipe { salt: Some(&salt), echoes: Some(&echoes), ..Recipe::of(&unchanged) };
        if let Some(fault) = self.injected_error(template, operation, recipe) {
            return fault;
        }

        let (modelled, outcome) = self.consult(operation, request).unzip();
        let changes = match (modelled, outcome.flatten()) {
            (_, Some((Pattern::Fault(pattern), reason))) => {
                let declared = operation.faults.iter().find(|id| template.schema[**id].name.local == pattern.detail);
                let refusal = Refusal::like(pattern, reason, declared.map(|&id| template.element(id, recipe)));
                return (Answer::Fault(refusal), declared.copied());
            }
            (_, Some((Pattern::Http(status), reason))) => {
                return (Answer::Http(responses::refusal(status, reason)), None);
            }
            (Some(values), Some((pattern, _))) => self.with_code(template, values, self.spec.code_for(pattern, None)),
            (Some(_), None) => return (Answer::Fault(Refusal::new("Server", "the model has failed")), None),
            (None, _) => {
                let values = if self.options.varies_codes {
                    self.variation(template, &echoes, &mut random)
                } else {
                    Record::new()
                };
                self.with_code(template, values, self.spec.code_for(&Pattern::Class(Class::Success), None))
            }
        };
        if let Some((script, cause)) =
            self.spec.model.as_ref().filter(|it| it.answers(&operation.name)).and_then(|script| {
                Some((
                    script,
                    template.violations(&template.build(Recipe { changes: &changes, ..recipe })).ok()?.pop()?.detail,
                ))
            })
        {
            script.failure.get_or_init(|| script.error_in(&operation.name, format!("its reply is not valid: {cause}")));
        }

        // An echoed value may break an xs:key or xs:unique. The plain sample echoes nothing, so it is the fallback.
        let mut replies =
            [Recipe { changes: &changes, ..recipe }, Recipe::of(&unchanged)].into_iter().map(|it| template.build(it));
        let Some(mut reply) = replies.find(|it| template.violations(it).is_ok_and(|all| all.is_empty())) else {
            let cause = format!("no valid reply can be made: {}", template.why_invalid().unwrap_or_default());
            return (Answer::Fault(Refusal::new("Client.NoReply", cause)), None);
        };

        reply.parts.put_result_first(template.schema, template.payload);
        let spelling = match self.options.varies_spelling {
            true => any_spelling(&[TextForm::Escaped, TextForm::References], &mut random),
            false => Spelling { indented: true, ..Spelling::default() },
        };
        (Answer::Reply(reply.parts, template.payload, spelling), None)
    }

    /// What the model gives a request, if it has a function for it: the reply's values, and the outcome with its reason.
    fn consult(&self, operation: &WsdlOperation, request: &Contents) -> Option<(Record, Option<(&Pattern, &str)>)> {
        let answer = self.oracle().answer(&self.spec, &operation.name, request.values.iter().cloned())?;
        let rules = || answer.rules_by_id.iter().map(|&id| &self.spec.rules[id]);
        let deciding = rules().find(|rule| rule.refuses).or_else(|| rules().find(|rule| !rule.codes.is_empty()));
        let outcome = deciding.map(|rule| (&rule.codes[0], rule.description.as_str()));
        Some((answer.values, outcome))
    }

    /// Puts a business code in a reply's values, if the spec says which field holds one.
    fn with_code(&self, template: Template, values: Record, code: Option<&String>) -> Record {
        let Some((key, code)) = self.spec.contract.as_ref().and_then(|def| def.code.as_ref()).zip(code) else {
            return values;
        };
        let paths = template.sample().paths;
        let is_free = |path: &&String| self.spec.model.is_some() || template.fixed_value(path).is_none();
        paths
            .iter()
            .find(|it| path::ends_with(it, key))
            .filter(is_free)
            .map_or(values.clone(), |path| values.with(path, code))
    }

    /// One of the operation's declared faults, or with none a plain Server fault, if this request is to get one.
    fn injected_error(
        &self,
        template: Template,
        operation: &WsdlOperation,
        recipe: Recipe,
    ) -> Option<Answered<'static>> {
        let mut random = self.error_draws.lock().unwrap_or_else(PoisonError::into_inner);
        if random.f64() >= self.options.errors {
            return None;
        }
        let declared = random.choice(&operation.faults).copied();
        let refusal = Refusal::new("Server", "an error was injected by --errors");
        Some((Answer::Fault(refusal.with_detail(declared.map(|id| template.element(id, recipe)))), declared))
    }

    /// Random changes to a reply's optional elements, derived types and values. Echoed fields stay as they are.
    fn variation(&self, template: Template, echoes: &foldhash::HashMap<String, &str>, random: &mut Rng) -> Record {
        let index = self.contract().operations.get_index_of(template.operation).unwrap_or_default();
        let choices = self.choices[index].get_or_init(|| Choices::new(template));
        let weight =
            |place: usize| f64::from(!echoes.contains_key(&path::name(&choices.places[place].path).to_lowercase()));
        literal(&choices.draw(template, Drawn::default(), &weight, false, random).changes)
    }
}
