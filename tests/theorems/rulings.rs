//! Rulings and episodes give the verdicts of the single answers that they stand for.

use fastrand::Rng;
use residuum::{Answer, Ruling, Verdict};

use crate::agreement::agrees;
use crate::engine::{Asked, Engine, RuleOutcome};
use crate::harness::{Checked, ensure, for_all};
use crate::oracle::{CaseKey, Given, Reading, Structure, find};
use crate::random::formula::{Formula, Relation, Rule, Term, Var};
use crate::random::log::ALWAYS;
use crate::random::vocabulary::{Kind, Predicate, Sort, TEXTS, Value};
use crate::random::{Sample, Shape, chance};

struct RandomRuling {
    predicate: &'static Predicate,
    vars: Vec<Var>,
    condition: Formula,
    truth: bool,
}

impl RandomRuling {
    fn new(rng: &mut Rng, sample: &Sample, asked: &[Asked]) -> Option<Self> {
        let predicate = rng.choice(asked)?.atom.0;
        let has_texts = predicate.args.iter().all(|&sort| sort == Sort::Text);
        let (vars, condition) = sample.condition(rng, predicate.args);
        let is_usable = |part: &&Formula| match part {
            Formula::Atom(predicate, _) => predicate.is_objective(),
            // A ruling cannot bring definitions of its own.
            Formula::Recursive(..) => false,
            _ => true,
        };
        let fits =
            has_texts && !predicate.is_objective() && condition.parts().iter().all(is_usable);
        fits.then(|| Self { predicate, vars, condition, truth: rng.bool() })
    }

    fn written(&self, sample: &Sample) -> Ruling {
        let (names, when) = sample.print_condition(&self.vars, &self.condition);
        let question = format!("{}({})", self.predicate.name, names.join(", "));
        Ruling::new(&question, if self.truth { Answer::Yes } else { Answer::No }, &when, "test")
    }

    /// The single answers that it stands for, by brute force. `None` where the engine has a choice
    /// of whether to know that the condition is true, or where brute force takes too long.
    fn answers(&self, structure: &Structure<'_>) -> Option<Vec<Given>> {
        let mut tuples = vec![Vec::new()];
        for _ in &self.vars {
            let longer = |tuple: Vec<Value>| {
                TEXTS.map(|text| [tuple.clone(), vec![Value::Text(text)]].concat())
            };
            tuples = tuples.into_iter().flat_map(longer).collect();
        }
        let mut answers = Vec::new();
        for args in tuples {
            let equation = |(&var, value): (&Var, &Value)| {
                Formula::Compare(Term::Var(var), Relation::Eq, Term::Const(value.clone()))
            };
            let mut parts: Vec<Formula> = self.vars.iter().zip(&args).map(equation).collect();
            // Under two negations the condition is no restriction, as in a ruling.
            parts.push(self.condition.clone().negated().negated());
            let formula = Formula::Exists(self.vars.clone(), Formula::And(parts).into());
            let rule = Rule { eventually: self.predicate.is_timeless(), formula };
            let [least, most] = [Reading::Rewrites, Reading::Semantics].map(|reading| {
                let cases = find(&rule, structure, reading)?.cases.into_iter();
                let holding = cases.filter(|(_, residual)| residual.truth() == Some(true));
                Some(holding.map(|((time, _), _)| time).collect::<Vec<_>>())
            });
            answers.extend(least.filter(|least| Some(least) == most.as_ref())?.into_iter().map(
                |time| Given {
                    atom: (self.predicate, args.clone()),
                    period: time.map_or(ALWAYS, |time| (time, time)),
                    truth: Some(self.truth),
                },
            ));
        }
        Some(answers)
    }
}

fn verdicts(engine: &Engine<'_>) -> Vec<Vec<(CaseKey, Verdict)>> {
    let cases =
        |rule: RuleOutcome| rule.cases.into_iter().map(|(key, (it, _))| (key, it)).collect();
    engine.outcome().into_iter().map(cases).collect()
}

#[test]
fn rulings_give_the_verdicts_of_their_single_answers() {
    for_all(60, Shape::default(), |sample| {
        let mut script = Vec::new();
        rule_at_random(sample, &mut script).map_err(|failure| failure.after(&script))
    });
}

fn rule_at_random(sample: &Sample, script: &mut Vec<String>) -> Checked {
    let mut rng = Rng::with_seed(sample.seed);
    let mut ruled = Engine::open(sample)?;
    let at_first = ruled.outcome();
    let asked = ruled.questions();
    let structure = Structure::new(sample, &[]);
    let mut from_rulings: Vec<Given> = Vec::new();
    let mut singles = Vec::new();
    let mut steps = 0;
    for _ in 0..4 {
        let Some(ruling) = RandomRuling::new(&mut rng, sample, &asked) else { continue };
        let Some(answers) = ruling.answers(&structure) else { continue };
        script.push(format!("{:?}", ruling.written(sample)));
        ruled.audit.add_ruling(&ruling.written(sample), "tester")?;
        from_rulings.extend(answers);
        steps += 1;
        let judgment = rng.choice(&asked).filter(|it| !it.atom.0.is_objective());
        if let Some(Asked { atom, period }) = judgment.filter(|_| chance(&mut rng, 40)).cloned() {
            singles.push(Given { atom, period, truth: Some(rng.bool()) });
            script.push(format!("{:?}", singles.last()));
            ruled.answer(&singles[singles.len() - 1..])?;
            steps += 1;
        }
    }
    let is_disputed = |it: &Given| {
        let mut others = from_rulings.iter().filter(|other| other.truth != it.truth);
        others.any(|other| other.atom == it.atom && other.period == it.period)
    };
    // The single answers come last, so that they win.
    let given: Vec<Given> =
        from_rulings.iter().filter(|it| !is_disputed(it)).cloned().chain(singles).collect();
    let mut answered = Engine::open(sample)?;
    answered.answer(&given)?;
    let outcome = ruled.outcome();
    ensure!(
        verdicts(&ruled) == verdicts(&answered),
        "rulings equal single answers",
        "{outcome:?}\n{:?}",
        answered.outcome()
    );
    let agreement = agrees(sample, &given, &ruled);
    ruled.reopen()?;
    ensure!(outcome == ruled.outcome(), "applying rulings equals opening with them", "");
    for _ in 0..steps {
        ruled.audit.undo("tester")?;
    }
    ensure!(ruled.outcome() == at_first, "undo takes rulings back", "{:?}", ruled.outcome());
    agreement
}

#[test]
fn episodes_give_the_verdicts_of_their_single_answers() {
    for_all(60, Shape::default(), |sample| {
        let mut rng = Rng::with_seed(sample.seed);
        let pause = match sample.clock().is_ticks() {
            true => rng.u32(..12).to_string(),
            false => format!("{}h", rng.u32(..100)),
        };
        let with_episodes = format!("ask: \"So?\", episode: \"{pause}\")");
        let mut grouped = Engine::open(sample)?;
        grouped.edit_policy(|policy| policy.replace("ask: \"So?\")", &with_episodes))?;
        let mut plain = Engine::open(sample)?;
        for _ in 0..6 {
            let episodes = grouped.questions();
            let singles = plain.questions();
            let holds = |episode: &Asked, single: &Asked| {
                let (first, last) = episode.period;
                episode.atom == single.atom && first <= single.period.0 && single.period.1 <= last
            };
            for single in singles.iter().filter(|it| it.atom.0.kind == Kind::Subjective) {
                let count = episodes.iter().filter(|episode| holds(episode, single)).count();
                ensure!(
                    count == 1,
                    "each question is in one episode",
                    "{single:?} in {episodes:?}"
                );
            }
            let Some(episode) = rng.choice(&episodes).filter(|it| !it.atom.0.is_objective()) else {
                break;
            };
            let truth = Some(rng.bool());
            let given = |it: &Asked| Given { atom: it.atom.clone(), period: it.period, truth };
            let mut parts: Vec<Given> =
                singles.iter().filter(|it| holds(episode, it)).map(given).collect();
            ensure!(!parts.is_empty(), "each episode stands for a question", "{episode:?}");
            if chance(&mut rng, 40) {
                parts = rng.choice(parts).into_iter().collect();
                grouped.answer(&parts)?;
            } else {
                grouped.answer(&[given(episode)])?;
            }
            plain.answer(&parts)?;
            ensure!(
                verdicts(&grouped) == verdicts(&plain),
                "an episode equals its single answers",
                "{episode:?}"
            );
        }
        let outcome = grouped.outcome();
        grouped.reopen()?;
        ensure!(
            outcome == grouped.outcome(),
            "regrouping equals grouping afresh",
            "{outcome:?}\n{:?}",
            grouped.outcome()
        );
        Ok(())
    });
}
