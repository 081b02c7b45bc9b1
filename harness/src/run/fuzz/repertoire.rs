//! The steps that sequences are made of: a spec's moves, and the steps of its scenarios.
//!
//! A scenario reaches a state that chance seldom would, with requests that no move has. Its steps lose their
//! expectations here, as the fuzzer plays them in other states.

use std::collections::HashMap;

use indexmap::{IndexMap, IndexSet};

use crate::generate::expected_rules;
use crate::run::plan;
use crate::spec::{Error, Level, Move, Piece, Scenario, Spec, Step, Syntax, Term, With, escape_dollars, pieces, terms};

pub struct Repertoire {
    /// The spec's moves, and after them one kind for each request or action that scenarios send.
    pub kinds: Vec<Kind>,
    /// By scenario, each of its copies.
    pub scripts: Vec<Vec<Script>>,
    /// The scenarios that let time pass. They are played whole, as only their own steps allow for another clock.
    pub waiting: Vec<Scenario>,
}

pub struct Kind {
    pub def: Move,
    /// Less those that the profile cannot run.
    pub copies: Vec<Step>,
    /// For each copy, one bit for each customer, product or other pooled value that it names.
    pub subjects: Vec<u128>,
}

/// A scenario, as far as the fuzzer can play it.
pub struct Script {
    pub variables: With,
    pub cues: Vec<Cue>,
}

#[derive(Clone, Copy)]
pub struct Cue {
    pub kind: usize,
    pub copy: usize,
    /// The last earlier cue whose results it uses.
    pub uses: Option<usize>,
}

/// For each variable that a scenario has saved: the reply's field, and the cue that got it.
type Saved<'s> = HashMap<&'s str, (&'s str, usize)>;

impl Repertoire {
    pub fn new(spec: &Spec) -> Result<Self, Error> {
        let kind = |(def, mut copies): (&Move, Vec<Step>)| {
            copies.retain(|step| plan::check_step(spec, step, None).is_ok());
            Kind { def: def.clone(), copies, subjects: Vec::new() }
        };
        let kinds = spec.moves.values().zip(spec.expand_moves()?).map(kind).collect();
        let mut repertoire = Self { kinds, scripts: Vec::new(), waiting: Vec::new() };
        let mut scripts = IndexMap::<_, Vec<_>>::new();
        for (id, _, scenario) in spec.expanded.iter().filter(|_| !spec.moves.is_empty()) {
            if scenario.steps.iter().any(|step| step.wait > 0) {
                let can_run = plan::check_given(spec, &scenario.given).is_ok()
                    && !scenario.needs_tls
                    && scenario.steps.iter().all(|step| plan::check_step(spec, step, None).is_ok());
                repertoire.waiting.extend(can_run.then(|| scenario.clone()));
            } else if let Some(script) = repertoire.script(spec, scenario) {
                scripts.entry(id).or_default().push(script);
            }
        }
        repertoire.scripts = scripts.into_values().collect();
        let mut names = IndexSet::new();
        for kind in &mut repertoire.kinds {
            kind.subjects = kind.copies.iter().map(|step| subjects(spec, step, &mut names)).collect();
        }
        Ok(repertoire)
    }

    pub fn is_empty(&self) -> bool {
        self.kinds.iter().all(|kind| kind.copies.is_empty())
    }

    fn script(&mut self, spec: &Spec, scenario: &Scenario) -> Option<Script> {
        plan::check_given(spec, &scenario.given).ok().filter(|()| !scenario.needs_tls)?;
        let (mut cues, mut saved) = (Vec::new(), Saved::new());
        for step in scenario.steps.iter().take_while(|step| is_firm(spec, step)) {
            let is_refusal = expected_rules(spec, step).iter().any(|rule| spec.rules[rule].refuses);
            let spoilt =
                Step { with: step.with.clone().into_iter().chain(step.spoil.clone()).collect(), ..step.clone() };
            let twin = (is_refusal && !step.spoil.is_empty()).then(|| Step { or: <_>::default(), ..step.clone() });
            let own: Option<Vec<_>> = [spoilt].into_iter().chain(twin).map(|it| self.cue(spec, it, &saved)).collect();
            let Some(own) = own else { break };
            cues.extend(own);
            for (key, term) in terms(&step.see) {
                saved.extend(term.table().and_then(|it| it.save.as_deref()).map(|name| (name, (key, cues.len() - 1))));
            }
        }
        (!cues.is_empty()).then(|| Script { variables: scenario.variables.clone(), cues })
    }

    /// Files a scenario's step as a copy of a move.
    fn cue(&mut self, spec: &Spec, step: Step, saved: &Saved) -> Option<Cue> {
        let Step { send, control, via, mut with, or, .. } = step;
        // The reference need not name every reason to refuse what a scenario has thought up.
        let or_any_failure = !with.is_empty() && control.is_none();
        for (key, given) in spec.requests.get(&send).into_iter().flat_map(|request| &request.with) {
            if given.variables().into_iter().any(|name| saved.contains_key(name)) {
                with.entry(key.clone()).or_insert_with(|| given.clone());
            }
        }
        let uses = name_results(spec, &mut with, saved)?;
        let step = Step { send, control, via, with, or, or_any_failure, ..Step::default() };
        plan::check_step(spec, &step, None).ok()?;
        let kind = self.kind_for(spec, &step)?;
        let copies = &mut self.kinds[kind].copies;
        let copy = copies.iter().position(|copy| *copy == step).unwrap_or(copies.len());
        copies.extend((copy == copies.len()).then_some(step));
        Some(Cue { kind, copy, uses })
    }

    /// A new kind is judged as the moves that send the same are. An action or a page needs such a move.
    fn kind_for(&mut self, spec: &Spec, step: &Step) -> Option<usize> {
        let (moves, taken) = self.kinds.split_at(spec.moves.len());
        let is_same = |other: &Step| other.send == step.send && other.control == step.control;
        if let Some(index) = taken.iter().position(|kind| is_same(&kind.copies[0])) {
            return Some(moves.len() + index);
        }
        let find = |test: &dyn Fn(&Step) -> bool| moves.iter().find(|kind| kind.copies.iter().any(test));
        let request = spec.requests.get(&step.send);
        if request.is_none_or(|request| spec.shapes[&request.message].def.syntax != Syntax::Xml) {
            find(&is_same)?;
        }
        let mut lineage = std::iter::successors(Some(&step.send), |name| spec.requests.get(*name)?.extends.as_ref());
        let nearest = lineage.find_map(|name| find(&|other| other.send == *name));
        let message = spec.message_sent_by(step);
        let alike = moves.iter().filter(|kind| kind.copies.iter().any(|other| spec.message_sent_by(other) == message));
        let def = Move {
            compare: nearest.map(|kind| kind.def.compare.clone()).unwrap_or_default(),
            row_by: alike.clone().find_map(|kind| kind.def.row_by.clone()),
            together: alike.clone().any(|kind| kind.def.together),
            ..Move::default()
        };
        self.kinds.push(Kind { def, copies: Vec::new(), subjects: Vec::new() });
        Some(self.kinds.len() - 1)
    }
}

/// Whether every right endpoint is in one state after the step.
fn is_firm(spec: &Spec, step: &Step) -> bool {
    let is_stated = expected_rules(spec, step).iter().all(|rule| spec.rules[rule].level == Level::Must);
    is_stated && step.proceed.is_empty() && step.at_once.is_none() && step.twice.is_none() && step.damage.is_none()
}

/// Renames saved variables as moves name them, and gives the last cue that one came from. `None` if one is no result.
fn name_results(spec: &Spec, with: &mut With, saved: &Saved) -> Option<Option<usize>> {
    let (mut pending, mut uses) = (Vec::from_iter(with.values_mut()), None);
    while let Some(given) = pending.pop() {
        match given {
            Term::Rows(rows) => pending.extend(rows.iter_mut().flat_map(|row| row.values_mut())),
            Term::Text(text) => {
                let rename = |piece| match piece {
                    Piece::Literal(literal) => Some(escape_dollars(literal)),
                    Piece::Variable(name) => {
                        let (stem, index) = name.split_at(name.find('.').unwrap_or(name.len()));
                        let Some(&(key, cue)) = saved.get(stem) else { return Some(format!("${{{name}}}")) };
                        uses = uses.max(Some(cue));
                        spec.is_result(key).then(|| format!("${{{key}{index}}}"))
                    }
                };
                *text = pieces(text).map(rename).collect::<Option<String>>()?;
            }
            Term::Flag(_) | Term::Table(_) => {}
        }
    }
    Some(uses)
}

fn subjects(spec: &Spec, step: &Step, names: &mut IndexSet<String>) -> u128 {
    let usual = spec.requests.get(&step.send).into_iter().flat_map(|request| terms(&request.with));
    let given = usual.filter(|(key, _)| !step.with.contains_key(*key)).chain(terms(&step.with));
    let pooled = given.flat_map(|(_, term)| term.variables()).filter(|it| !it.ends_with('!') && !spec.is_result(it));
    pooled.fold(0, |bits, name| {
        let index = names.get_index_of(name).unwrap_or_else(|| names.insert_full(name.to_owned()).0);
        bits | 1 << (index % 128)
    })
}
