//! The engine, driven through its public API, with its results in the oracle's terms.

use std::collections::BTreeMap;

use residuum::{Answer, Audit, Counts, Inputs, Progress, Question, Reply, Verdict};
use tempfile::TempDir;

use crate::harness::{Checked, Failure};
use crate::oracle::{CaseKey, Given, Ground, Split};
use crate::random::Sample;
use crate::random::log::{ALWAYS, Period};
use crate::random::vocabulary::{FUNCTORS, PREDICATES, Sort, TEXTS, Value, applied};

pub struct Engine<'a> {
    pub audit: Audit,
    sample: &'a Sample,
    inputs: Inputs,
    _folder: TempDir,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct RuleOutcome {
    pub verdict: Verdict,
    pub counts: Counts,
    /// The cases that are not satisfied, with their questions.
    pub cases: BTreeMap<CaseKey, (Verdict, Vec<Asked>)>,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Asked {
    pub atom: Ground,
    pub period: Period,
}

impl RuleOutcome {
    pub fn verdict_of(&self, case: &CaseKey) -> Verdict {
        self.cases.get(case).map_or(Verdict::Satisfied, |(verdict, _)| *verdict)
    }
}

pub fn truth(verdict: Verdict) -> Option<bool> {
    match verdict {
        Verdict::Satisfied => Some(true),
        Verdict::Violated => Some(false),
        Verdict::Open | Verdict::Pending => None,
    }
}

impl<'a> Engine<'a> {
    pub fn open(sample: &'a Sample) -> Checked<Self> {
        let folder = TempDir::new().unwrap();
        let inputs = sample.write(folder.path());
        Ok(Self {
            audit: Audit::open(&inputs, &Progress::default())?,
            sample,
            inputs,
            _folder: folder,
        })
    }

    /// Reduces afresh, with the answers in the ledger.
    pub fn reopen(&mut self) -> Checked {
        self.audit = Audit::open(&self.inputs, &Progress::default())?;
        Ok(())
    }

    /// Changes the policy's text, and reduces afresh.
    pub fn edit_policy(&mut self, edit: impl FnOnce(String) -> String) -> Checked {
        std::fs::write(&self.inputs.policy, edit(self.sample.policy())).unwrap();
        self.reopen()
    }

    pub fn answer(&mut self, answers: &[Given]) -> Checked {
        let reply = |given: &Given| Reply {
            question: self.id(given),
            answer: given
                .truth
                .map_or(Answer::Unknown, |yes| if yes { Answer::Yes } else { Answer::No }),
            note: None,
        };
        let replies: Vec<Reply> = answers.iter().map(reply).collect();
        self.audit.answer(&replies, "tester")?;
        Ok(())
    }

    pub fn id(&self, Given { atom: (predicate, args), period, .. }: &Given) -> String {
        let clock = self.sample.clock();
        let atom = applied(predicate.name, args, clock);
        match *period {
            ALWAYS => atom,
            (first, last) if first == last => format!("{atom}@{}", clock.print(first)),
            (first, last) => format!("{atom}@{}..{}", clock.print(first), clock.print(last)),
        }
    }

    /// Best first.
    pub fn questions(&self) -> Vec<Asked> {
        self.audit
            .questions()
            .iter()
            .map(|&question| asked(&self.audit.question(question)))
            .collect()
    }

    pub fn outcome(&self) -> Vec<RuleOutcome> {
        let start = |rule: &residuum::RuleStatus| RuleOutcome {
            verdict: rule.verdict,
            counts: rule.counts,
            cases: BTreeMap::new(),
        };
        let mut outcome: Vec<RuleOutcome> = self.audit.rules().iter().map(start).collect();
        for reference in self.audit.cases() {
            let case = self.audit.case(reference);
            let vars = Split::of(&self.sample.rules[case.rule].formula).vars;
            let values = case.values.iter().zip(vars).map(|(v, var)| value(v, var.sort)).collect();
            let questions = self.audit.questions_of(reference).into_iter();
            let mut questions: Vec<_> = questions.map(|q| asked(&self.audit.question(q))).collect();
            questions.sort();
            let key = (case.time.map(|time| time.0), values);
            let twice = outcome[case.rule].cases.insert(key, (case.verdict, questions));
            assert!(twice.is_none(), "{case:?} is listed twice");
        }
        outcome
    }
}

impl From<residuum::Error> for Failure {
    fn from(error: residuum::Error) -> Self {
        let text = error.to_string();
        Self::new(format!("totality: {}", text.split('`').next().unwrap()), text)
    }
}

fn asked(question: &Question) -> Asked {
    let predicate = PREDICATES.iter().find(|known| known.name == question.predicate).unwrap();
    assert_eq!(question.objective, predicate.is_objective());
    let args = question.args.iter().zip(predicate.args).map(|(arg, &sort)| value(arg, sort));
    let period = question.time.map_or(ALWAYS, |time| (time.0, question.until.unwrap_or(time).0));
    Asked { atom: (predicate, args.collect()), period }
}

fn value(from: &residuum::Value, sort: Sort) -> Value {
    let known =
        |names: [&'static str; 3], name: &str| names.into_iter().find(|n| *n == name).unwrap();
    match from {
        residuum::Value::Text(text) => Value::Text(known(TEXTS, text)),
        residuum::Value::Int(time) if sort == Sort::Time => Value::Time(*time),
        residuum::Value::Int(number) => Value::Int(*number),
        residuum::Value::Time(time) => Value::Time(time.0),
        residuum::Value::Compound { functor, args } => {
            Value::compound(known(FUNCTORS, functor), args.iter().map(|arg| value(arg, sort)))
        }
        other => panic!("no sample holds {other:?}"),
    }
}
