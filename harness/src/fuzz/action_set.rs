//! The steps that sequences are made of: a spec's actions, and the steps of its scenarios.
//!
//! A scenario reaches a state that chance seldom would, with requests that no action has. Its steps lose their
//! expectations here, as the fuzzer plays them in other states.

use std::collections::HashMap;

use indexmap::{IndexMap, IndexSet};

use crate::engine::plan;
use crate::generate::rules_of;
use crate::spec::{
    ActionDef, Error, Level, Piece, Scenario, Spec, Step, StepKey, Syntax, Term, With, escape_dollars, pieces, terms,
};

/// Every step that a sequence may have, and the scenarios that it may follow.
pub struct ActionSet {
    /// The spec's actions, and after them one for each request or control action that scenarios send.
    pub actions: Vec<Action>,
    /// By scenario, each of its copies.
    pub scripts: Vec<Vec<Script>>,
    /// The scenarios that let time pass. They are played whole, as only their own steps allow for another clock.
    pub waiting: Vec<Scenario>,
}

/// One thing that a sequence can do, with each way of filling it in.
pub struct Action {
    pub def: ActionDef,
    /// Less those that the profile cannot run.
    pub copies: Vec<Step>,
    /// For each copy, one bit for each customer, product or other pooled value that it names.
    pub subjects: Vec<u128>,
}

/// A scenario, as far as the fuzzer can play it.
pub struct Script {
    pub variables: With,
    pub steps: Vec<ScriptStep>,
}

/// A step of a script, as an action and one of its copies.
#[derive(Clone, Copy)]
pub struct ScriptStep {
    pub action: usize,
    pub copy: usize,
    /// The last earlier step whose results it uses.
    pub uses: Option<usize>,
}

/// For each variable that a scenario has captured: the reply's field, and the step that got it.
type Captured<'s> = HashMap<&'s str, (&'s str, usize)>;

impl ActionSet {
    pub fn new(spec: &Spec) -> Result<Self, Error> {
        let action = |(def, mut copies): (&ActionDef, Vec<Step>)| {
            copies.retain(|step| plan::check_step(spec, step, None).is_ok());
            Action { def: def.clone(), copies, subjects: Vec::new() }
        };
        let actions = spec.actions.values().zip(spec.expand_actions()?).map(action).collect();
        let mut action_set = Self { actions, scripts: Vec::new(), waiting: Vec::new() };

        let mut scripts = IndexMap::<_, Vec<_>>::new();
        for (id, _, scenario) in spec.expanded.iter().filter(|_| !spec.actions.is_empty()) {
            if scenario.steps.iter().any(|step| step.timing.wait > 0) {
                let can_run = plan::check_given(spec, &scenario.given).is_ok()
                    && !scenario.needs_tls
                    && scenario.steps.iter().all(|step| plan::check_step(spec, step, None).is_ok());
                action_set.waiting.extend(can_run.then(|| scenario.clone()));
            } else if let Some(script) = action_set.script(spec, scenario) {
                scripts.entry(id).or_default().push(script);
            }
        }
        action_set.scripts = scripts.into_values().collect();

        let mut names = IndexSet::new();
        for action in &mut action_set.actions {
            action.subjects = action.copies.iter().map(|step| subjects(spec, step, &mut names)).collect();
        }
        Ok(action_set)
    }

    pub fn is_empty(&self) -> bool {
        self.actions.iter().all(|action| action.copies.is_empty())
    }

    /// A scenario up to its first step that the fuzzer cannot play.
    fn script(&mut self, spec: &Spec, scenario: &Scenario) -> Option<Script> {
        plan::check_given(spec, &scenario.given).ok().filter(|()| !scenario.needs_tls)?;
        let (mut steps, mut captured) = (Vec::new(), Captured::new());
        for step in scenario.steps.iter().take_while(|step| is_firm(spec, step)) {
            let own: Option<Vec<_>> =
                as_sent(spec, step).into_iter().map(|it| self.script_step(spec, it, &captured)).collect();
            let Some(own) = own else { break };
            steps.extend(own);
            for (key, term) in terms(&step.asserts) {
                captured.extend(
                    term.table().and_then(|it| it.capture.as_deref()).map(|name| (name, (key, steps.len() - 1))),
                );
            }
        }
        (!steps.is_empty()).then(|| Script { variables: scenario.variables.clone(), steps })
    }

    /// Files a scenario's step as a copy of an action.
    fn script_step(&mut self, spec: &Spec, mut step: Step, captured: &Captured) -> Option<ScriptStep> {
        // What its request takes from an earlier reply has to be renamed too, so the step gets that as its own.
        for (key, given) in step.request().map(|it| &spec.requests[&it.operation].with).into_iter().flatten() {
            if given.variables().into_iter().any(|name| captured.contains_key(name)) {
                step.with.entry(key.clone()).or_insert_with(|| given.clone());
            }
        }
        let uses = name_results(spec, &mut step.with, captured)?;
        plan::check_step(spec, &step, None).ok()?;

        let action = self.action_for(spec, &step)?;
        let copies = &mut self.actions[action].copies;
        let copy = copies.iter().position(|copy| *copy == step).unwrap_or(copies.len());
        copies.extend((copy == copies.len()).then_some(step));
        Some(ScriptStep { action, copy, uses })
    }

    /// A new action is judged like the spec's actions that send the same. A control step or a page needs one of those.
    fn action_for(&mut self, spec: &Spec, step: &Step) -> Option<usize> {
        let (actions, taken) = self.actions.split_at(spec.actions.len());
        let is_same = |other: &Step| other.has_the_same_operation_as(step);
        if let Some(index) = taken.iter().position(|action| is_same(&action.copies[0])) {
            return Some(actions.len() + index);
        }
        let find = |test: &dyn Fn(&Step) -> bool| actions.iter().find(|action| action.copies.iter().any(test));
        let request = step.request().map(|it| &spec.requests[&it.operation]);
        if request.is_none_or(|request| spec.shapes[&request.message].def.syntax != Syntax::Xml) {
            find(&is_same)?;
        }

        let sends = |other: &Step, name: Option<&String>| other.request().map(|it| &it.operation) == name;
        let mut lineage =
            std::iter::successors(step.request().map(|it| &it.operation), |name| spec.requests[*name].extends.as_ref());
        let nearest = match step.key {
            StepKey::Send => lineage.find_map(|name| find(&|other| sends(other, Some(name)))),
            StepKey::Call | StepKey::Control => find(&|other| sends(other, None)),
        };
        let message = spec.message_sent_by(step);
        let alike =
            actions.iter().filter(|action| action.copies.iter().any(|other| spec.message_sent_by(other) == message));
        let def = ActionDef {
            compare: nearest.map(|action| action.def.compare.clone()).unwrap_or_default(),
            row_by: alike.clone().find_map(|action| action.def.row_by.clone()),
            together: alike.clone().any(|action| action.def.together),
            ..ActionDef::default()
        };
        self.actions.push(Action { def, copies: Vec::new(), subjects: Vec::new() });
        Some(self.actions.len() - 1)
    }
}

/// What a scenario's step really sends, with no expectation: its request as mutated, and after a refusal its control
/// request.
fn as_sent(spec: &Spec, step: &Step) -> Vec<Step> {
    match step.key {
        StepKey::Send => {}
        StepKey::Call => return Vec::new(),
        StepKey::Control => return vec![Step { with: step.with.clone(), ..step.bare() }],
    }

    // The reference need not name every reason to refuse what a scenario has thought up.
    let bare = |with: With| Step { via: step.via.clone(), or_any_failure: !with.is_empty(), with, ..step.bare() };
    let mutated =
        Step { or: step.or.clone(), ..bare(step.with.clone().into_iter().chain(step.mutate.clone()).collect()) };
    let is_refusal = rules_of(spec, step).iter().any(|rule| spec.rules[rule].refuses);
    let control_request = (is_refusal && !step.mutate.is_empty()).then(|| bare(step.with.clone()));
    [mutated].into_iter().chain(control_request).collect()
}

/// Whether every right endpoint is in one state after the step.
fn is_firm(spec: &Spec, step: &Step) -> bool {
    let is_stated = rules_of(spec, step).iter().all(|rule| spec.rules[rule].level == Level::Must);
    is_stated
        && step.request().is_none_or(|it| {
            it.proceed.is_empty() && it.concurrent.is_none() && it.twice.is_none() && it.damage.is_none()
        })
}

/// Renames captured variables as actions name them, and gives the last step that one came from. `None` if one is no
/// result.
fn name_results(spec: &Spec, with: &mut With, captured: &Captured) -> Option<Option<usize>> {
    let (mut pending, mut uses) = (Vec::from_iter(with.values_mut()), None);
    while let Some(given) = pending.pop() {
        match given {
            Term::Rows(rows) => pending.extend(rows.iter_mut().flat_map(|row| row.values_mut())),
            Term::Text(text) => {
                let rename = |piece| match piece {
                    Piece::Literal(literal) => Some(escape_dollars(literal)),
                    Piece::Variable(name) => {
                        let (stem, index) = name.split_at(name.find('.').unwrap_or(name.len()));
                        let Some(&(key, script_step)) = captured.get(stem) else { return Some(format!("${{{name}}}")) };
                        uses = uses.max(Some(script_step));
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

/// One bit for each variable that a step names and that others can name too. `names` numbers them.
fn subjects(spec: &Spec, step: &Step, names: &mut IndexSet<String>) -> u128 {
    let usual = step.request().into_iter().flat_map(|it| terms(&spec.requests[&it.operation].with));
    let given = usual.filter(|(key, _)| !step.with.contains_key(*key)).chain(terms(&step.with));
    let pooled = given.flat_map(|(_, term)| term.variables()).filter(|it| !it.ends_with('!') && !spec.is_result(it));
    pooled.fold(0, |bits, name| {
        let index = names.get_index_of(name).unwrap_or_else(|| names.insert_full(name.to_owned()).0);
        bits | 1 << (index % 128)
    })
}
