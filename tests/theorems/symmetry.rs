//! Rewordings of a policy or a log that must change nothing, or swap ⊤ and ⊥.

use fastrand::Rng;
use residuum::Verdict;

use crate::engine::{Engine, RuleOutcome, truth};
use crate::harness::{UNDECIDED, ensure, for_all};
use crate::oracle::{CaseKey, Split};
use crate::random::formula::{Formula, Relation, Rule};
use crate::random::{Sample, Shape};

fn verdicts(outcome: &RuleOutcome) -> (Verdict, u64, Vec<(&CaseKey, Verdict)>) {
    let cases = outcome.cases.iter().map(|(case, (verdict, _))| (case, *verdict));
    (outcome.verdict, outcome.counts.satisfied, cases.collect())
}

#[test]
fn the_order_of_conjuncts_and_rows_means_nothing() {
    fn shuffle(rng: &mut Rng, formula: &mut Formula) {
        if let Formula::And(all) | Formula::Or(all) = formula {
            all.rotate_left(1);
            let by = usize::from(all.len() > 2 && rng.bool());
            all.rotate_left(by);
        }
        formula.operands_mut().into_iter().for_each(|operand| shuffle(rng, operand));
    }
    for_all(150, Shape::default(), |sample| {
        let mut rng = Rng::with_seed(sample.seed);
        let mut shuffled = sample.clone();
        shuffled.rules.iter_mut().for_each(|rule| shuffle(&mut rng, &mut rule.formula));
        shuffled.log.rows.extend(sample.log.rows.iter().step_by(3).cloned());
        rng.shuffle(&mut shuffled.log.rows);
        let outcomes = (Engine::open(sample)?.outcome(), Engine::open(&shuffled)?.outcome());
        for (one, other) in outcomes.0.iter().zip(&outcomes.1) {
            let cases = one.cases.keys().chain(other.cases.keys());
            let pairs = cases.map(|case| (one.verdict_of(case), other.verdict_of(case)));
            let mut pairs = pairs.chain([(one.verdict, other.verdict)]);
            let agree = pairs.all(|(a, b)| a == b || truth(a).is_none() || truth(b).is_none());
            let same_cases = one.counts.total() == other.counts.total();
            ensure!(agree && same_cases, "order means nothing", "{one:?}\n{other:?}");
        }
        for (one, other) in outcomes.0.iter().zip(&outcomes.1) {
            let one = verdicts(one);
            let other = verdicts(other);
            ensure!(one == other, UNDECIDED, "one order decides more:\n{one:?}\n{other:?}");
        }
        Ok(())
    });
}

#[test]
fn the_dual_of_a_case_has_the_opposite_verdict() {
    for_all(150, Shape::default(), |sample| {
        let reworded = |change: fn(&Formula) -> Formula| {
            let always = sample.rules.iter().filter(|rule| !rule.eventually);
            let rules = always.map(|rule| with_conclusion(rule, change)).collect();
            Sample { rules, ..sample.clone() }
        };
        let plain = reworded(Formula::clone);
        let opposite = reworded(dual);
        if plain.rules.is_empty() {
            return Ok(());
        }
        let outcomes = (Engine::open(&plain)?.outcome(), Engine::open(&opposite)?.outcome());
        for (one, other) in outcomes.0.iter().zip(&outcomes.1) {
            for case in one.cases.keys().chain(other.cases.keys()) {
                let due = match one.verdict_of(case) {
                    Verdict::Satisfied => Verdict::Violated,
                    Verdict::Violated => Verdict::Satisfied,
                    undecided => undecided,
                };
                let found = other.verdict_of(case);
                let policy = opposite.policy();
                ensure!(found == due, "duality", "{case:?} is {found}, not {due}, in\n{policy}");
            }
            let totals = (one.counts.total(), other.counts.total());
            ensure!(totals.0 == totals.1, "the dual has the same cases", "{totals:?}");
        }
        Ok(())
    });
}

/// The rule with the same cases, and `change` applied to all that a case must satisfy.
fn with_conclusion(rule: &Rule, change: fn(&Formula) -> Formula) -> Rule {
    let Split { mut frozen, vars, conditions, conclusion } = Split::of(&rule.formula);
    let (restriction, rest): (Vec<Formula>, Vec<Formula>) =
        conditions.into_iter().cloned().partition(crate::oracle::is_restriction);
    let body = rest.into_iter().fold(conclusion.clone(), |body, condition| condition.implies(body));
    // `true and` keeps an implication or a `forall` in the body from making cases of its own.
    let mut formula = Formula::And(vec![Formula::Const(true), change(&body)]);
    if !vars.is_empty() {
        let restriction = Formula::And([vec![Formula::Const(true)], restriction].concat());
        formula = Formula::Forall(vars, restriction.implies(formula).into());
    }
    frozen.reverse();
    let formula = frozen.into_iter().fold(formula, |body, var| Formula::Freeze(var, body.into()));
    Rule { eventually: false, formula }
}

/// The negation, pushed inward through every operator that has a dual in the language.
fn dual(formula: &Formula) -> Formula {
    let opposite = |relation: &Relation| {
        use Relation::{Eq, Ge, Gt, Le, Lt, Ne};
        [Ne, Eq, Ge, Gt, Le, Lt][*relation as usize]
    };
    match formula {
        Formula::Const(truth) => Formula::Const(!truth),
        Formula::Not(body) => (**body).clone(),
        Formula::And(all) => Formula::Or(all.iter().map(dual).collect()),
        Formula::Or(all) => Formula::And(all.iter().map(dual).collect()),
        Formula::Implies(left, right) => Formula::And(vec![(**left).clone(), dual(right)]),
        Formula::Compare(left, relation, right) => {
            Formula::Compare(left.clone(), opposite(relation), right.clone())
        }
        Formula::Count(vars, body, relation, limit) => {
            Formula::Count(vars.clone(), body.clone(), opposite(relation), limit.clone())
        }
        Formula::Exists(vars, body) => {
            Formula::Forall(vars.clone(), (**body).clone().implies(Formula::Const(false)).into())
        }
        Formula::Freeze(var, body) => Formula::Freeze(*var, dual(body).into()),
        Formula::Defined(body) => Formula::Defined(dual(body).into()),
        Formula::Sometime(window, body) => Formula::Throughout(*window, dual(body).into()),
        Formula::Throughout(window, body) => Formula::Sometime(*window, dual(body).into()),
        other => other.clone().negated(),
    }
}
