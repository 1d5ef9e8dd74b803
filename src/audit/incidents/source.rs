//! The opened incidents as rows that a policy can read.
//!
//! An incident is usually discovered after the log ends, and its deadlines run on while the log
//! stands still. Its rows must not move the log's horizon, which would make every other source look
//! complete. So a rule that reads only incidents, Facts and timeless judgments, a *follow-up rule*,
//! is reduced over a small structure of its own, whose horizon is today. A rule that also reads
//! Events or States of the log stays on the log's timeline, and sees incidents up to its horizon.

use std::collections::{BTreeMap, BTreeSet};

use super::record::{self, IncidentRecord};
use crate::audit::{Audit, CaseRef, RuleStatus, Verdict};
use crate::ledger::{IncidentChange, IncidentStatus, Step};
use crate::logic::{
    Atom, Clock, LedgerSource, Period, PredicateId, Term, Time, TimeSet, Value, Visitor, Vocabulary,
};
use crate::policy::{Policy, Rule};
use crate::reduce::{Engine, EvalContext, Reduction};
use crate::structure::{Layout, Origin, Relation, Structure};
use crate::text::list;
use crate::{Progress, Result};

/// The arguments and the time of each row, by predicate.
type Rows = BTreeMap<PredicateId, Vec<(Vec<Value>, Period)>>;

/// What a policy's rules read of the incidents.
#[derive(Default)]
pub(in crate::audit) struct IncidentSource {
    /// By rule.
    readings: Vec<Reading>,
    rows: Rows,
    /// What the follow-up rules are reduced over. `None` while there is nothing to reduce.
    follow_up: Option<Box<(Structure, Engine)>>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
enum Reading {
    Nothing,
    /// With every predicate that the rule reads.
    FollowUp(BTreeSet<PredicateId>),
    /// With the predicates of the ledger that it reads.
    WithLog(BTreeSet<PredicateId>),
}

struct Atoms<'a>(Vec<&'a Atom>);

impl<'a> Visitor<'a> for Atoms<'a> {
    fn atom(&mut self, atom: &'a Atom) {
        self.0.push(atom);
    }
}

fn atoms(rule: &Rule) -> Vec<&Atom> {
    let mut atoms = Atoms(Vec::new());
    atoms.restriction(&rule.translation.restriction);
    atoms.formula(&rule.translation.body);
    atoms.0
}

impl Reading {
    fn of(rule: &Rule, vocabulary: &Vocabulary) -> Self {
        let read: BTreeSet<PredicateId> = atoms(rule).iter().map(|atom| atom.predicate).collect();
        let is_ledger = |it: &PredicateId| vocabulary[*it].ledger.is_some();
        if !read.iter().any(is_ledger) {
            Self::Nothing
        } else if read.iter().all(|it| is_ledger(it) || vocabulary[*it].kind.is_timeless()) {
            Self::FollowUp(read)
        } else {
            Self::WithLog(read.into_iter().filter(is_ledger).collect())
        }
    }
}

impl IncidentSource {
    pub fn new(policy: &Policy) -> Self {
        let vocabulary = &policy.vocabulary;
        if vocabulary.iter().all(|(_, predicate)| predicate.ledger.is_none()) {
            return Self::default();
        }
        let readings = policy.rules.iter().map(|rule| Reading::of(rule, vocabulary)).collect();
        Self { readings, ..Self::default() }
    }

    /// Reads the rows again, and returns whether they have changed.
    pub fn read(&mut self, steps: &[Step], vocabulary: &Vocabulary) -> bool {
        if self.readings.is_empty() {
            return false;
        }
        let mut rows = Rows::new();
        for (id, record) in record::replay(steps) {
            for (predicate, declared) in vocabulary.iter() {
                for (rest, period) in declared.ledger.iter().flat_map(|&it| rows_of(&record, it)) {
                    let args = [Value::Text(id.clone())].into_iter().chain(rest).collect();
                    rows.entry(predicate).or_default().push((args, period));
                }
            }
        }
        std::mem::replace(&mut self.rows, rows) != self.rows
    }

    pub fn is_follow_up(&self, rule: usize) -> bool {
        matches!(self.readings.get(rule), Some(Reading::FollowUp(_)))
    }

    /// Whether a follow-up rule has cases, and reads the predicate.
    pub fn follow_up_reads(&self, predicate: PredicateId) -> bool {
        let reads =
            |it: &Reading| matches!(it, Reading::FollowUp(read) if read.contains(&predicate));
        self.follow_up.is_some() && self.readings.iter().any(reads)
    }

    /// Whether some rule reads incidents together with the log's Events or States.
    pub fn is_read_with_log(&self) -> bool {
        self.readings.iter().any(|reading| matches!(reading, Reading::WithLog(_)))
    }

    /// Puts the rows that such rules read into the log's structure.
    pub fn add_to(&self, structure: &mut Structure) {
        for reading in &self.readings {
            let Reading::WithLog(predicates) = reading else { continue };
            for &predicate in predicates {
                structure.replace(predicate, self.relation(predicate, structure));
            }
        }
    }

    fn relation(&self, predicate: PredicateId, structure: &Structure) -> Relation {
        let layout = Layout { origins: false, ..structure.relation(predicate).layout() };
        let mut block = Vec::new();
        for (args, period) in self.rows.get(&predicate).into_iter().flatten() {
            let cells: Vec<_> = args.iter().map(|arg| structure.symbols.encode(arg)).collect();
            layout.push(&mut block, &cells, *period, Origin(0));
        }
        Relation::new(layout, vec![block], TimeSet::default())
    }

    /// The times of the rows of these predicates.
    fn times(&self, of: impl Fn(PredicateId) -> bool) -> impl Iterator<Item = Time> {
        let rows = self.rows.iter().filter(move |(it, _)| of(**it)).flat_map(|(_, rows)| rows);
        rows.map(|(_, period)| period.first).filter(|time| time.is_finite())
    }
}

/// The arguments after the incident's id, and the time, of the rows that one incident gives.
fn rows_of(record: &IncidentRecord, source: LedgerSource) -> Vec<(Option<Value>, Period)> {
    if record.status == IncidentStatus::Dismissed {
        return Vec::new();
    }
    let facts = |texts: BTreeSet<String>| {
        texts.into_iter().map(|text| (Some(Value::Text(text)), Period::ALWAYS)).collect()
    };
    // A notice that is dated by its day must not come before a discovery later on that day.
    let event = |arg, time: Time| (arg, Period::at(time.max(record.discovered.unwrap_or(time))));
    match source {
        LedgerSource::Discovered => record.discovered.iter().map(|&it| event(None, it)).collect(),
        LedgerSource::Notice => {
            let notices = record.notices.iter();
            notices.map(|(to, notice)| event(Some(Value::Text(to.clone())), notice.time)).collect()
        }
        LedgerSource::Closed => {
            let closings = record.history.iter().filter_map(|it| match it.change {
                IncidentChange::Status { status: IncidentStatus::Closed, time } => {
                    Some(event(None, time))
                }
                _ => None,
            });
            closings.rev().take(usize::from(record.status == IncidentStatus::Closed)).collect()
        }
        LedgerSource::Size => {
            vec![(Some(Value::Int(record.people().try_into().unwrap_or(i64::MAX))), Period::ALWAYS)]
        }
        LedgerSource::Affected => facts(record.affected().into_iter().map(Value::plain).collect()),
        LedgerSource::Actor => facts(record.actors().into_iter().map(Value::plain).collect()),
        LedgerSource::Rule => facts(record.cases.values().map(|case| case.rule.clone()).collect()),
    }
}

/// The wall clock, to the second. Ticks have none, so there it is the log's horizon.
pub(super) fn now(structure: &Structure) -> Time {
    match structure.calendar.clock() {
        Clock::Calendar => Time(jiff::Timestamp::now().as_second() * 1_000_000),
        Clock::Ticks => structure.horizon().unwrap_or(Time(0)),
    }
}

impl Audit {
    pub(in crate::audit) fn is_follow_up(&self, rule: usize) -> bool {
        self.incident_source.is_follow_up(rule)
    }

    /// Whether the rule's cases come from the ledger's incidents. In a scenario they are plain rows.
    pub(in crate::audit) fn has_follow_up_engine(&self, rule: usize) -> bool {
        self.incident_source.follow_up.is_some() && self.is_follow_up(rule)
    }

    /// Whether the rule reads incidents, so that having no cases is no sign of a mistake.
    pub(crate) fn reads_incidents(&self, rule: usize) -> bool {
        self.incident_source.readings.get(rule).is_some_and(|it| *it != Reading::Nothing)
    }

    /// The context in which this rule's cases are found and explained.
    pub(in crate::audit) fn context_of(&self, rule: usize) -> EvalContext<'_> {
        match self.incident_source.follow_up.as_deref().filter(|_| self.is_follow_up(rule)) {
            Some((structure, engine)) => engine.over(&self.policy.vocabulary, structure),
            None => self.context(),
        }
    }

    /// Replaces the reductions of the follow-up rules, which the log alone gives no cases.
    pub(in crate::audit) fn reduce_follow_up(
        &mut self,
        reductions: &mut [Reduction],
    ) -> Result<()> {
        self.incident_source.follow_up = None;
        let source = &self.incident_source;
        let read = source.readings.iter().flat_map(|reading| match reading {
            Reading::FollowUp(predicates) => Some(predicates),
            Reading::Nothing | Reading::WithLog(_) => None,
        });
        let read: BTreeSet<PredicateId> = read.flatten().copied().collect();
        if source.rows.is_empty() || read.is_empty() {
            return Ok(());
        }
        let vocabulary = &self.policy.vocabulary;
        let log = &self.log.structure;
        let relations = vocabulary.iter().map(|(id, predicate)| match read.contains(&id) {
            true if predicate.ledger.is_some() => source.relation(id, log),
            true => log.relation(id).clone(),
            false => Relation::new(log.relation(id).layout(), Vec::new(), TimeSet::default()),
        });
        let structure = log.beside(vocabulary, relations.collect(), self.today());
        let progress = Progress::default();
        let answers = self.store.answers();
        let engine = Engine::new(&self.policy.rules, vocabulary, &structure, answers, &progress)?;
        self.incident_source.follow_up = Some(Box::new((structure, engine)));
        for rule in (0..reductions.len()).filter(|&rule| self.is_follow_up(rule)) {
            let context = self.context_of(rule);
            reductions[rule] = context.reduce(rule, Period::ALWAYS, &self.budget(), &progress)?;
        }
        Ok(())
    }

    /// Reduces the follow-up rules again, and keeps the cases of the others.
    pub(in crate::audit) fn reduce_follow_up_again(&mut self) -> Result<()> {
        let before = self.statuses.clone();
        let kept = |(rule, status): (usize, &RuleStatus)| {
            let verdicts = self.cases.numbers_of(rule).map(|case| self.case_verdict(CaseRef(case)));
            let answered = verdicts.filter(|&verdict| verdict == Verdict::Satisfied).count() as u64;
            let cases = self.cases.list(rule).clone();
            Reduction {
                satisfied: status.counts.satisfied - answered,
                cases,
                ..Reduction::default()
            }
        };
        let mut reductions: Vec<Reduction> = before.iter().enumerate().map(kept).collect();
        let (own, others): (Vec<usize>, Vec<usize>) =
            (0..before.len()).partition(|&rule| self.is_follow_up(rule));
        own.into_iter().for_each(|rule| reductions[rule] = Reduction::default());
        self.install(reductions)?;
        for rule in others {
            self.statuses[rule].unseen.clone_from(&before[rule].unseen);
            self.statuses[rule].judge();
        }
        Ok(())
    }

    /// `--as-of` sets today's date too, unless an incident was discovered after it. It then evidently
    /// says only where the log ends.
    fn today(&self) -> Time {
        let source = &self.incident_source;
        let vocabulary = &self.policy.vocabulary;
        let is_discovery =
            |it: PredicateId| vocabulary[it].ledger == Some(LedgerSource::Discovered);
        let as_of = self.log.structure.as_of();
        let as_of = as_of.filter(|&end| source.times(is_discovery).all(|time| time <= end));
        source.times(|_| true).fold(as_of.unwrap_or_else(|| self.now()), Time::max)
    }

    /// Warns of the rules that cannot see some incidents yet.
    pub(in crate::audit) fn unseen_incidents_warning(&self) -> Option<String> {
        let source = &self.incident_source;
        let misses = |(_, reading): &(&Rule, &Reading)| match reading {
            Reading::WithLog(read) => {
                source.times(|it| read.contains(&it)).any(|time| Some(time) > self.horizon())
            }
            Reading::Nothing | Reading::FollowUp(_) => false,
        };
        let rules = self.policy.rules.iter().zip(&source.readings).filter(misses);
        let rules: Vec<String> = rules.map(|(rule, _)| format!("`{}`", rule.id)).collect();
        (!rules.is_empty()).then(|| {
            format!(
                "some discoveries or notices are later than the log's horizon, so {} cannot see them \
                 yet; a rule that reads Events or States of the log stops where the log does",
                list(&rules, "and")
            )
        })
    }

    /// Whom the policy's rules expect notices to go to, in the order in which they name them.
    pub(crate) fn notice_recipients(&self) -> Vec<String> {
        let vocabulary = &self.policy.vocabulary;
        let mut recipients = Vec::new();
        for atom in self.policy.rules.iter().flat_map(atoms) {
            if vocabulary[atom.predicate].ledger == Some(LedgerSource::Notice)
                && let Some(Term::Const(Value::Text(to))) = atom.args.get(1)
                && !recipients.contains(to)
            {
                recipients.push(to.clone());
            }
        }
        recipients
    }
}
