//! Draws single messages for the fuzzer: valid, with exactly one violation, or damaged.

use fastrand::Rng;
use proptest::strategy::SBoxedStrategy;
use proptest::test_runner::TestRunner;

use super::case::{after_setup, with_baseline_rules};
use super::fields::{Change, Deriver, Tie, types_of};
use super::strategies::{Baseline, sample};
use super::{Case, Identifiers, strategies};
use crate::schema::Kind;
use crate::spec::{
    Binding, Channel, Damage, Given, Level, Names, Probe, RequestDef, Scenario, Spec, Step, Syntax, Term, variables_in,
};

const DEBRIS: [&str; 10] = ["", "<", "&", "\u{1}", "</x>", "<x>", "]]>", "&#0;", "&x;", "<!--"];

/// Of all messages, so many are not well-formed and so many have one violation. The rest are valid, as those reach
/// furthest into an endpoint.
const PERCENT_DAMAGED: u8 = 8;
const PERCENT_INVALID: u8 = 32;
/// How many fields leave their baseline value: mostly few, so that a failure shrinks quickly.
const FIELDS_CHANGED: [usize; 6] = [1, 1, 2, 3, 5, 12];
/// A value is mostly drawn afresh, as `check` has tried each listed one by itself.
const ONE_LISTED_VALUE_IN: u8 = 4;
const ONE_PADDED_NUMBER_IN: u8 = 8;
/// So often a valid message is written in other legal XML.
const ONE_OTHER_SPELLING_IN: u8 = 4;

/// What is done to one request. Its expectation is derived from this, anew after each step of shrinking.
#[derive(Clone, Debug)]
pub struct Message<'s> {
    pub request: usize,
    pub channel: &'s Channel,
    /// The last may be a violation. The others are valid.
    pub changes: Vec<Change>,
    pub probe: Option<Probe>,
    pub damage: Option<Damage>,
}

/// Where one field's values come from.
struct Pool {
    field: usize,
    /// From the derived cases, which carry the spec's interpretations.
    valid: Vec<Change>,
    invalid: Vec<Change>,
    any_valid: Option<SBoxedStrategy<Given>>,
    any_invalid: Option<SBoxedStrategy<Given>>,
    is_number: bool,
}

/// The strategies of one request, built once.
pub struct Source<'s> {
    deriver: Deriver<'s>,
    pub channels: Vec<&'s Channel>,
    pools: Vec<Pool>,
}

impl<'s> Source<'s> {
    pub fn new(spec: &'s Spec, name: &'s str, identifiers: &'s Identifiers) -> Self {
        let request = &spec.requests[name];
        let deriver = Deriver::new(spec, name, request, identifiers);
        let lineage = std::iter::successors(Some(request), |request| spec.requests.get(request.extends.as_ref()?));
        let own = deriver.varied_fields(request);
        let all: indexmap::IndexSet<_> =
            lineage.filter(|it| it.message == request.message).flat_map(|it| deriver.varied_fields(it)).collect();
        // Many wrong credentials in a row could lock the account. `check` sends the few that its rules need.
        let is_credential = |&field: &usize| {
            let mut variables = variables_in(deriver.baseline(&deriver.message.outline[field]));
            variables.any(|name| spec.fixture(name).is_some_and(|it| it.secret))
        };
        let pools = all
            .into_iter()
            .filter(|field| !is_credential(field))
            .map(|field| Self::pool(&deriver, field, own.contains(&field)));
        let pools =
            pools.filter(|pool| pool.any_valid.is_some() || pool.valid.len() + pool.invalid.len() > 0).collect();
        let channels =
            spec.channels_of(request).filter(|channel| spec.profile.services.contains_key(&channel.service)).collect();
        Self { deriver, channels, pools }
    }

    /// A field that only a parent request varies gets valid values alone: its violations may mean something else here.
    fn pool(deriver: &Deriver, index: usize, is_own: bool) -> Pool {
        let (spec, field) = (deriver.spec, &deriver.message.outline[index]);
        let mut pool = Pool {
            field: index,
            valid: Vec::new(),
            invalid: Vec::new(),
            any_valid: None,
            any_invalid: None,
            is_number: false,
        };
        for case in if is_own { deriver.cases_of(index, &mut Rng::with_seed(0)) } else { Vec::new() } {
            let is_plain = case.level.is_none() && !deriver.request.along.contains_key(&case.name);
            match case.level {
                None if is_plain && field.is_leaf() => pool.valid.push(case.change),
                Some(Level::Must | Level::Should) if !case.is_open => pool.invalid.push(case.change),
                _ => {}
            }
        }
        let is_doubted = |variation| {
            deriver
                .interpretation(&format!("{}/{variation}", field.key))
                .is_some_and(|rule| *rule != spec.judging().valid_value)
        };
        let template = deriver.baseline(field);
        let baseline = Baseline {
            template,
            chars: deriver.baseline_values.str(&field.key).chars().count(),
            is_fresh: variables_in(template).any(|name| spec.fresh_pattern(name).is_some()),
            takes_marks: !is_doubted("symbols"),
        };
        let types = types_of(spec, field);
        let narrowest = types.iter().min_by_key(|it| (it.max_length.unwrap_or(usize::MAX), it.min().is_none()));
        if let Some(value_type) = narrowest.filter(|_| baseline.chars > 0 && !is_doubted("one-character")) {
            pool.is_number = value_type.kind == Kind::Integer;
            pool.any_valid = strategies::valid(value_type, baseline).filter(|_| deriver.tie(field) != Tie::Fixed);
            pool.any_invalid = strategies::invalid(value_type, baseline).filter(|_| is_own && !is_doubted("over-max"));
        }
        pool
    }

    pub fn def(&self) -> &'s RequestDef {
        self.deriver.request
    }

    /// The fresh variables that the request sends as they are, each with its field's strategy and the lengths at which
    /// two values that differ only at their end are worth trying.
    pub fn fresh_fields(&self) -> impl Iterator<Item = (&'s str, &SBoxedStrategy<Given>, Vec<usize>)> {
        // Each is just past a usual column width. An endpoint may cut at one width and refuse at a greater one.
        const PAST_COLUMNS: [usize; 9] = [41, 51, 65, 101, 129, 257, 513, 1025, 4097];

        let spec = self.deriver.spec;
        self.pools.iter().filter_map(move |pool| {
            let field = &self.deriver.message.outline[pool.field];
            let name =
                self.deriver.baseline(field).strip_prefix('$').filter(|name| spec.fresh_pattern(name).is_some())?;
            let text = types_of(spec, field).into_iter().find(|it| it.kind == Kind::Text);
            let lengths = match text.map(|it| it.max_length) {
                Some(Some(max)) if max > self.deriver.baseline_values.str(&field.key).len() => vec![max],
                Some(None) if spec.judging().long_identifier.is_some() => PAST_COLUMNS.to_vec(),
                _ => Vec::new(),
            };
            Some((
                name.trim_end_matches(|last: char| last == '!' || last.is_ascii_digit()),
                pool.any_valid.as_ref()?,
                lengths,
            ))
        })
    }

    /// A violation that must be refused, as a key and its value.
    pub fn violation(&self, random: &mut Rng) -> Option<(&'s str, &Given)> {
        let pool = random.choice(&self.pools)?;
        let change = random.choice(&pool.invalid)?;
        Some((&self.deriver.message.outline[pool.field].key, change.given.as_ref()?))
    }

    pub fn draw(&self, request: usize, random: &mut Rng, runner: &mut TestRunner) -> Option<Message<'s>> {
        let (spec, channel) = (self.deriver.spec, *random.choice(&self.channels)?);
        let mut message = Message { request, channel, changes: Vec::new(), probe: None, damage: None };
        let percentile = random.u8(..100);
        if percentile < PERCENT_DAMAGED {
            let insert = DEBRIS[random.usize(..DEBRIS.len())].to_owned();
            return Some(Message {
                damage: Some(Damage { at: random.u16(..1000), remove: random.u8(..4), insert }),
                ..message
            });
        }
        let mut pools: Vec<_> = self.pools.iter().collect();
        random.shuffle(&mut pools);
        let mutated = pools
            .iter()
            .position(|pool| !pool.invalid.is_empty())
            .filter(|_| percentile < PERCENT_DAMAGED + PERCENT_INVALID)
            .map(|index| pools.swap_remove(index));
        let mut change =
            |pool: &Pool, listed: &[Change], any: &Option<SBoxedStrategy<Given>>, random: &mut Rng| match any {
                Some(any) if listed.is_empty() || random.u8(..ONE_LISTED_VALUE_IN) > 0 => {
                    Some(Change { field: pool.field, variation: "any".into(), given: Some(sample(any, runner)?) })
                }
                _ => random.choice(listed).cloned(),
            };
        let count = FIELDS_CHANGED[random.usize(..FIELDS_CHANGED.len())] - usize::from(mutated.is_some());
        for pool in pools.into_iter().filter(|pool| pool.any_valid.is_some() || !pool.valid.is_empty()).take(count) {
            let mut valid = change(pool, &pool.valid, &pool.any_valid, random)?;
            if let Some(Term::Text(number)) = &mut valid.given
                && pool.is_number
                && spec.judging().number_spelling.is_some()
                && number.starts_with(|first: char| first.is_ascii_digit())
                && random.u8(..ONE_PADDED_NUMBER_IN) == 0
            {
                number.insert_str(0, ["0", "00"][random.usize(..2)]);
            }
            message.changes.push(valid);
        }
        message.changes.extend(mutated.and_then(|pool| change(pool, &pool.invalid, &pool.any_invalid, random)));
        if mutated.is_none() && random.u8(..ONE_OTHER_SPELLING_IN) == 0 {
            let probes = spec.probes_of(&spec.services[&channel.service]);
            let legal = probes
                .into_iter()
                .filter(|(_, rule)| spec.rules[*rule].level == Level::Must && !spec.rules[*rule].refuses);
            message.probe = random.choice(Vec::from_iter(legal)).map(|(probe, _)| probe);
        }
        Some(message)
    }

    /// `None` if the guide leaves its outcome open, or if it has more than one violation.
    pub fn case(&self, message: &Message) -> Option<Case> {
        let (spec, request) = (self.deriver.spec, self.deriver.request);
        let service = &spec.services[&message.channel.service];
        let step = |rule: &String| Step {
            expect: with_baseline_rules(spec, request, vec![rule.clone()]),
            ..Step::sending(self.deriver.name)
        };
        let mut scenario = match (&message.damage, message.changes.split_last()) {
            (Some(damage), _) => {
                let probe = match service.binding {
                    Binding::Plain => Probe::NotXml,
                    Binding::Soap(_) => Probe::BrokenEnvelope,
                    _ => return None,
                };
                let rule = *spec.probes_of(service).get(&probe)?;
                // A refusal comes as XML, which a request with another kind of reply could not read.
                if spec.reply_to(self.deriver.message).def.syntax != Syntax::Xml && spec.rules[rule].level > Level::Open
                {
                    return None;
                }
                after_setup(spec, request, Step { damage: Some(damage.clone()), ..step(rule) })
            }
            (None, Some((last, beside))) => self.derived(last, beside)?,
            (None, None) => after_setup(spec, request, step(&spec.judging().valid_value)),
        };
        let own = &mut scenario.steps[request.setup.as_ref().map_or(0, Vec::len)];
        own.probe = message.probe;
        let is_respelt = |change: &Change| {
            let is_number = self.pools.iter().any(|pool| pool.field == change.field && pool.is_number);
            is_number && matches!(&change.given, Some(Term::Text(text)) if text.len() > 1 && text.starts_with('0'))
        };
        if message.changes.iter().any(is_respelt) {
            let Names(rules) = &mut own.expect;
            // Its control request would be held to `must`, spelling and all.
            if rules.iter().any(|rule| spec.rules[rule].refuses) || message.changes.len() > 1 {
                return None;
            }
            rules.extend(spec.judging().number_spelling.clone());
        }
        Some(Case { id: String::new(), channel: Some(message.channel.name.clone()), scenario })
    }

    fn derived(&self, last: &Change, beside: &[Change]) -> Option<Scenario> {
        // Shrinking must not cut a fresh identifier short: it would no longer be fresh.
        let is_cut = |change: &Change| {
            let field = &self.deriver.message.outline[change.field];
            let shaped = change
                .given
                .as_ref()
                .and_then(Term::table)
                .filter(|it| change.variation == "any" && it.from.contains('$'));
            shaped.is_some_and(|it| {
                it.chars.is_some_and(|chars| {
                    chars < self.deriver.baseline_values.str(&field.key).chars().count() + it.insert.chars().count()
                })
            })
        };
        // What the setup has stored already may get another code.
        let is_stored = |change: &Change| {
            let (spec, key) = (self.deriver.spec, self.key(change));
            let mut setup = self
                .def()
                .setup
                .iter()
                .flatten()
                .filter_map(Step::request)
                .filter_map(|step| step.with.get(key).or(spec.requests.get(&step.operation)?.with.get(key)));
            let number = |given: &Given| if let Term::Text(text) = given { text.parse::<i64>().ok() } else { None };
            change.given.as_ref().and_then(number).is_some_and(|own| {
                setup.any(|stored| number(stored) == Some(own) && self.def().with.get(key) != Some(stored))
            })
        };
        if beside.iter().chain([last]).any(|change| is_cut(change) || is_stored(change)) {
            return None;
        }
        self.deriver.case(last.clone(), beside).filter(|case| !case.is_open).map(|case| case.scenario)
    }

    pub fn varies(&self, change: &Change) -> bool {
        self.pools.iter().any(|pool| {
            pool.field == change.field
                && (pool.valid.contains(change)
                    || pool.invalid.contains(change)
                    || (change.variation == "any" && pool.any_valid.is_some()))
        })
    }

    pub fn key(&self, change: &Change) -> &'s str {
        &self.deriver.message.outline[change.field].key
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing;

    #[test]
    fn a_fresh_identifier_that_fills_its_field_is_not_given_another_end() {
        let (spec, identifiers) = (testing::spec("qpass-merchant"), Identifiers::new(0, testing::NOW));
        let source = Source::new(&spec, "change-number", &identifiers);
        let numbers: Vec<_> = source.fresh_fields().filter(|(name, ..)| *name == "subscriber").collect();
        assert!(!numbers.is_empty() && numbers.iter().all(|(.., lengths)| lengths.is_empty()));
    }
}
