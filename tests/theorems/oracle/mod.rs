//! The paper's semantics by brute force: every value for every variable, every time in every window.
//!
//! It shares no code with the engine. It evaluates a formula in two ways (see [`Reading`]): one gives
//! the most that the engine may decide, and the other the least that it must.

mod evaluate;
mod residual;
mod structure;

use std::collections::BTreeMap;

pub use evaluate::Reading;
pub use residual::Residual;
pub use structure::{Given, Ground, Structure};

use self::evaluate::Evaluator;
use crate::random::formula::{Direction, Formula, OnRecord, Rule, Var, Window};
use crate::random::vocabulary::Value;

/// A case's time and values.
pub type CaseKey = (Option<i64>, Vec<Value>);

/// A rule as one reading finds it.
#[derive(Debug)]
pub struct Finding {
    pub cases: BTreeMap<CaseKey, Residual>,
    /// The rule through the horizon, with the cases that the log may not show.
    pub whole: Option<bool>,
}

/// A rule split at its leading `forall`.
pub struct Split<'a> {
    pub frozen: Vec<Var>,
    pub vars: Vec<Var>,
    /// The conjuncts before each `->`.
    pub conditions: Vec<&'a Formula>,
    pub conclusion: &'a Formula,
}

/// `None` where brute force would take too long.
pub fn find(rule: &Rule, structure: &Structure<'_>, reading: Reading) -> Option<Finding> {
    let mut evaluator = Evaluator::new(structure, reading);
    let finding = if rule.eventually {
        let residual = evaluator.at_some_time(&rule.formula);
        Finding { whole: residual.truth(), cases: [((None, Vec::new()), residual)].into() }
    } else {
        let mut cases = BTreeMap::new();
        for &now in &structure.points {
            let instances = evaluator.cases(&Split::of(&rule.formula), now);
            cases.extend(instances.into_iter().map(|(values, body)| ((Some(now), values), body)));
        }
        let so_far =
            Formula::Throughout(Window::unbounded(Direction::Past), rule.formula.clone().into());
        let end = structure.horizon.max(structure.points.last().copied());
        let whole = end.and_then(|end| evaluator.evaluate(&so_far, end).truth());
        Finding { cases, whole }
    };
    evaluator.finished().then_some(finding)
}

impl<'a> Split<'a> {
    pub fn of(formula: &'a Formula) -> Self {
        let mut split = Self {
            frozen: Vec::new(),
            vars: Vec::new(),
            conditions: Vec::new(),
            conclusion: formula,
        };
        while let Formula::Forall(vars, body) = look_through(split.conclusion, &mut split.frozen) {
            split.vars.extend(vars);
            split.conclusion = body;
        }
        while !split.vars.is_empty()
            && let Formula::Implies(condition, rest) =
                look_through(split.conclusion, &mut split.frozen)
        {
            split.conditions.extend(conjuncts(condition, &mut split.frozen));
            split.conclusion = rest;
        }
        split
    }
}

/// What is inside any definitions and `freeze`s, whose variables are added to `frozen`.
fn look_through<'a>(formula: &'a Formula, frozen: &mut Vec<Var>) -> &'a Formula {
    match formula {
        Formula::Defined(body) => look_through(body, frozen),
        Formula::Freeze(var, body) => {
            frozen.push(*var);
            look_through(body, frozen)
        }
        _ => formula,
    }
}

fn conjuncts<'a>(formula: &'a Formula, frozen: &mut Vec<Var>) -> Vec<&'a Formula> {
    match look_through(formula, frozen) {
        Formula::And(all) => all.iter().flat_map(|part| conjuncts(part, frozen)).collect(),
        single => vec![single],
    }
}

/// Whether a conjunct belongs to its quantifier's restriction rather than to the body.
pub fn is_restriction(formula: &Formula) -> bool {
    let may_restrict = match formula {
        Formula::Atom(predicate, _) => predicate.is_objective(),
        Formula::OnRecord(form, predicate, _) => {
            predicate.is_objective() && *form != OnRecord::Presumed
        }
        Formula::Calculation(..) => true,
        Formula::Sometime(window, _) => window.direction == Direction::Past,
        Formula::Const(_) | Formula::Compare(..) | Formula::In(..) | Formula::Elapsed(..) => true,
        Formula::And(_) | Formula::Or(_) | Formula::Exists(..) => true,
        Formula::Freeze(..) | Formula::Defined(_) | Formula::Binder(_) => true,
        _ => false,
    };
    may_restrict && formula.operands().into_iter().all(is_restriction)
}
