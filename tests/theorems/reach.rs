//! The other tests are only as good as their samples.

use std::collections::BTreeSet;

use residuum::Verdict;

use crate::engine::Engine;
use crate::oracle::{Reading, Split, Structure, find};
use crate::random::vocabulary::PREDICATES;
use crate::random::{Sample, Shape};

#[test]
fn the_samples_reach_every_operator_with_every_verdict() {
    let operators = "not and or -> forall exists count freeze in = != <= once historically previous \
                     since eventually always next until definition sum min max avg median stddev \
                     recursion binder function";
    let all = operators.split(' ').chain(PREDICATES.iter().map(|predicate| predicate.name));
    let mut missed: BTreeSet<_> =
        all.flat_map(|name| VERDICTS.map(|verdict| (name, verdict))).collect();
    let mut spans = 0;
    let mut facts = 0;
    for sample in (0..2000).map(|seed| Sample::new(seed, Shape::default())) {
        if missed.is_empty() && spans > 20 && facts > 20 {
            break;
        }
        let engine = Engine::open(&sample).unwrap();
        let questions = engine.questions();
        spans +=
            questions.iter().filter(|q| !q.atom.0.is_timeless() && q.period.0 < q.period.1).count();
        facts += questions.iter().filter(|q| q.atom.0.is_objective()).count();
        for (rule, outcome) in sample.rules.iter().zip(engine.outcome()) {
            for part in Split::of(&rule.formula).conclusion.parts() {
                let verdicts =
                    VERDICTS.into_iter().filter(|&verdict| outcome.counts.of(verdict) > 0);
                verdicts.for_each(|verdict| _ = missed.remove(&(part.operator(), verdict)));
            }
        }
    }
    assert!(missed.is_empty(), "{missed:?}");
    assert!(spans > 20 && facts > 20, "{spans} spans, {facts} facts");
}

const VERDICTS: [Verdict; 4] =
    [Verdict::Satisfied, Verdict::Violated, Verdict::Open, Verdict::Pending];

#[test]
fn the_oracle_finishes_nearly_every_rule() {
    let mut given_up = 0;
    for sample in (0..40).map(|seed| Sample::new(seed, Shape::default())) {
        let structure = Structure::new(&sample, &[]);
        let findings = sample.rules.iter().map(|rule| find(rule, &structure, Reading::Semantics));
        given_up += findings.filter(Option::is_none).count();
    }
    assert!(given_up <= 6, "it gave up on {given_up} of 120");
}
