//! Tests the rulings' conditions, and keeps the answers that they give in the store.

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashMap;
use rayon::prelude::*;
use smallvec::SmallVec;

use super::population::Population;
use super::{citation, goes_against_presumption, in_force};
use crate::audit::answers::store::{Subject, ruled_entry};
use crate::audit::{Audit, CaseRef, Recorded};
use crate::ledger::{Answer, Ruling};
use crate::logic::{Kind, Period, PredicateId, TimeSet};
use crate::policy::{Condition, Rule};
use crate::reduce::{Answered, Answers, AtomKey, Engine, Presumptions, Segment, Testers};
use crate::text::counted;
use crate::{Error, Progress, Result};

/// The atoms that one thread tests at a time.
pub(in crate::audit) const ATOMS_PER_JOB: usize = 512;

/// The atoms and times that a ruling answers. Each atom's periods are sorted and do not overlap.
pub(super) type Coverage = HashMap<AtomKey, SmallVec<[Period; 2]>>;

/// The rulings that are applied to an audit.
#[derive(Default)]
pub(in crate::audit) struct AppliedRulings {
    /// By number, which is that of the ledger's step.
    by_number: BTreeMap<u64, AppliedRuling>,
    disputes: HashMap<AtomKey, Vec<Dispute>>,
    /// Those that `population` was made for.
    doubts: Doubts,
    population: OnceCell<Population>,
}

/// Pairs of a predicate and an answer to it that goes against what some rule presumes.
pub(super) type Doubts = BTreeSet<(PredicateId, bool)>;

/// What a change to the ruled answers means for the cases.
pub(in crate::audit) struct RuledChange {
    /// Those that must be folded again, sorted.
    pub cases: Vec<CaseRef>,
    /// Whether a presumption has fallen or stands again, so that the log must be reduced again.
    pub overturns: bool,
}

struct AppliedRuling {
    truth: bool,
    coverage: Coverage,
    /// The predicates that its condition reads.
    reads: Vec<PredicateId>,
    /// Why it answers nothing, if it does not fit this policy.
    problem: Option<String>,
}

/// Times at which one ruling says yes and another no.
pub(super) struct Dispute {
    period: Period,
    /// Their numbers, rising.
    pub rulings: [u64; 2],
}

impl Audit {
    /// Plans and indexes `conditions` together, and lends out their testers.
    pub(in crate::audit) fn with_testers<T>(
        &self,
        conditions: &[Rule],
        run: impl FnOnce(&Testers<'_>) -> Result<T>,
    ) -> Result<T> {
        let vocabulary = &self.policy.vocabulary;
        let structure = &self.log.structure;
        let answers = self.store.answers();
        let engine = Engine::new(conditions, vocabulary, structure, answers, &Progress::default())?;
        run(&Testers::new(engine.over(vocabulary, structure), answers, &self.budget()))
    }

    pub(in crate::audit) fn population(&self) -> &Population {
        self.rulings
            .population
            .get_or_init(|| Population::of(&self.cases, Vec::new(), self.context()))
    }

    /// The population, with the atoms that rules only presume against one of `doubts`.
    pub(super) fn population_doubting(&self, doubts: &Doubts) -> Result<Population> {
        let vocabulary = &self.policy.vocabulary;
        let structure = &self.log.structure;
        let progress = Progress::default();
        let mut doubted = Vec::new();
        for (index, rule) in (0..).zip(&self.policy.rules) {
            let rule = std::slice::from_ref(rule);
            let presumptions = Presumptions::of(rule, vocabulary);
            let contrary =
                doubts.iter().filter(|&&(of, answer)| presumptions.is_contrary(of, answer));
            let answers: Vec<bool> = contrary.map(|&(_, answer)| answer).collect();
            if answers.is_empty() {
                continue;
            }
            let mut engine =
                Engine::new(rule, vocabulary, structure, self.store.answers(), &progress)?;
            answers.into_iter().for_each(|answer| engine.doubt_presumptions(answer));
            let context = engine.over(vocabulary, structure);
            let reduction = context.reduce(0, Period::ALWAYS, &self.budget(), &progress)?;
            doubted.extend(reduction.cases.drain().map(|case| (index, case)));
        }
        Ok(Population::of(&self.cases, doubted, self.context()))
    }

    /// `testers` has the condition as its first.
    pub(super) fn coverage(
        &self,
        ruling: &Ruling,
        condition: &Condition,
        population: &Population,
        testers: &Testers<'_>,
    ) -> Result<Coverage> {
        let left_out = self.needed_by(&ruling.except_rules, population)?;
        let jobs = population.atoms(condition.predicate).par_chunks(ATOMS_PER_JOB);
        let covered = jobs.map(|atoms| {
            let mut tester = testers.get(0);
            let mut covered = Vec::new();
            for needed in atoms {
                let periods = needed.periods.iter();
                let mut periods: SmallVec<[Period; 2]> =
                    periods.flat_map(|&it| tester.parts_holding(&needed.args, it)).collect();
                if let Some(left_out) = left_out.get(&needed.atom) {
                    periods = periods.into_iter().flat_map(|it| outside(it, left_out)).collect();
                }
                covered.extend((!periods.is_empty()).then_some((needed.atom, periods)));
            }
            tester.finish().map(|()| covered)
        });
        Ok(covered.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
    }

    /// The atoms and times that the cases of these rules need.
    fn needed_by(
        &self,
        ids: &[String],
        population: &Population,
    ) -> Result<HashMap<AtomKey, TimeSet>> {
        let mut needed: HashMap<AtomKey, Vec<Period>> = HashMap::default();
        let note = &mut |atom, period| needed.entry(atom).or_default().push(period);
        for rule in self.policy.scope.rules.iter().filter(|rule| ids.contains(&rule.id)) {
            if let Some(index) = self.policy.rules.iter().position(|it| it.id == rule.id) {
                let cases = self.cases.list(index).iter();
                cases.for_each(|case| case.residual.each_atom(note));
                let doubted = population.doubted.iter().filter(|(of, _)| *of as usize == index);
                doubted.for_each(|(_, case)| case.residual.each_atom(note));
                continue;
            }
            // `--rule` left it out of this audit, which must not widen the ruling.
            let reduction = self.with_testers(std::slice::from_ref(rule), |testers| {
                testers.context.reduce(0, Period::ALWAYS, &self.budget(), &Progress::default())
            })?;
            reduction.cases.iter().for_each(|case| case.residual.each_atom(note));
        }
        Ok(needed.into_iter().map(|(atom, times)| (atom, times.into_iter().collect())).collect())
    }

    /// Applies the rulings to cases that have just been found.
    pub(in crate::audit) fn apply_rulings_afresh(&mut self) {
        self.rulings.population.take();
        let cases = self.sync_rulings(true).cases;
        self.refold(cases);
    }

    /// Before the first reduction: tells the engine where rulings go against a presumption.
    pub(in crate::audit) fn apply_contrary_rulings(&mut self) {
        if self.has_contrary_rulings() {
            self.sync_rulings(true);
        }
    }

    pub(in crate::audit) fn has_contrary_rulings(&self) -> bool {
        !self.doubts().is_empty()
    }

    /// Follows new steps of the ledger, which have changed the single answers about `touched`.
    pub(in crate::audit) fn follow_rulings(&mut self, touched: &[Subject]) -> RuledChange {
        touched.iter().for_each(|subject| self.restore_ruled(subject.atom));
        // A looked-up fact can make a condition true, and a looked-up Event makes a time point.
        let matters = |subject: &Subject| {
            let mut rulings = self.rulings.by_number.values();
            self.policy.vocabulary[subject.predicate].kind == Kind::Event
                || rulings.any(|ruling| ruling.reads.contains(&subject.predicate))
        };
        self.sync_rulings(touched.iter().any(matters))
    }

    /// The answers of the rulings in force that go against what some rule presumes.
    pub(super) fn doubts(&self) -> Doubts {
        let rulings = in_force(self.steps()).into_iter();
        rulings.filter_map(|(_, ruling)| goes_against_presumption(&self.policy, ruling)).collect()
    }

    /// Brings the ruled answers into line with the ledger. With `afresh`, every condition is tested
    /// again.
    fn sync_rulings(&mut self, afresh: bool) -> RuledChange {
        let doubts = self.doubts();
        let has_doubts = !doubts.is_empty() || !self.rulings.doubts.is_empty();
        let afresh = afresh || doubts != self.rulings.doubts;
        let mut failure = None;
        if afresh && has_doubts {
            match self.population_doubting(&doubts) {
                Ok(population) => self.rulings.population = population.into(),
                Err(error) => failure = Some(first_line(&error)),
            }
        }
        self.rulings.doubts = doubts;
        let wanted = in_force(self.steps());
        let numbers: Vec<u64> = wanted.iter().map(|(step, _)| step.number).collect();
        let is_new = |number| afresh || !self.rulings.by_number.contains_key(number);
        let new = wanted.iter().filter(|(step, _)| is_new(&step.number));
        let new: Vec<(u64, Recorded, AppliedRuling)> = new
            .map(|(step, it)| (step.number, citation(step, it), self.apply(it, failure.as_deref())))
            .collect();

        let by_number = &mut self.rulings.by_number;
        let ended = by_number.extract_if(.., |number, _| !numbers.contains(number));
        let mut changed: Vec<Coverage> = ended.map(|(_, ruling)| ruling.coverage).collect();
        for (number, citation, ruling) in new {
            self.store.cite_ruling(number, citation);
            let before = by_number.remove(&number).map(|it| it.coverage).unwrap_or_default();
            if before != ruling.coverage {
                changed.extend([before, ruling.coverage.clone()]);
            }
            by_number.insert(number, ruling);
        }
        let mut overturns = false;
        for &atom in changed.iter().flat_map(Coverage::keys) {
            self.restore_ruled(atom);
            if has_doubts {
                let predicate = atom.split(&self.log.structure.symbols).0;
                let answers = self.store.answers().segments(atom);
                overturns |= !self.engine.overturn(predicate, atom, answers).is_empty();
            }
        }
        RuledChange { cases: self.cases_within(&changed), overturns }
    }

    /// A ruling that fails covers nothing, and says why.
    fn apply(&self, ruling: &Ruling, failure: Option<&str>) -> AppliedRuling {
        let mut reads = Vec::new();
        let coverage = self.check_ruling(ruling).and_then(|condition| {
            reads.clone_from(&condition.reads);
            failure.map_or(Ok(()), |why| Err(Error::new(why)))?;
            self.with_testers(std::slice::from_ref(&condition.rule), |testers| {
                self.coverage(ruling, &condition, self.population(), testers)
            })
        });
        let problem = coverage.as_ref().err().map(first_line);
        let truth = ruling.answer == Answer::Yes;
        AppliedRuling { truth, coverage: coverage.unwrap_or_default(), reads, problem }
    }

    /// Fills the times of `atom` that have no single answer with what the rulings say.
    fn restore_ruled(&mut self, atom: AtomKey) {
        let (ruled, disputes) = combine(atom, self.rulings.claims(atom));
        self.store.set_ruled(atom, ruled);
        if disputes.is_empty() {
            self.rulings.disputes.remove(&atom);
        } else {
            self.rulings.disputes.insert(atom, disputes);
        }
    }

    /// The cases that need an atom at a time within one of the coverages, sorted.
    pub(super) fn cases_within(&self, coverages: &[Coverage]) -> Vec<CaseRef> {
        let covered = coverages.iter().flatten();
        let mut cases: Vec<CaseRef> =
            covered.flat_map(|(&atom, periods)| self.holding_any(atom, periods)).collect();
        cases.par_sort_unstable();
        cases.dedup();
        cases
    }

    pub(in crate::audit) fn ruling_warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        for (step, ruling) in in_force(self.steps()) {
            let name = ruling.question.split('(').next().unwrap_or_default();
            let problem = self.rulings.problem(step.number);
            // A ledger may serve several policies. A ruling for another one is no fault.
            if let Some(problem) = problem.filter(|_| self.policy.vocabulary.find(name).is_some()) {
                warnings.push(format!("ruling {} answers nothing now: {problem}", step.number));
            }
        }
        let mut disputed: BTreeMap<[u64; 2], Vec<(Period, AtomKey)>> = BTreeMap::new();
        for (&atom, disputes) in &self.rulings.disputes {
            let is_open = |it: &&Dispute| self.store.answers().at(atom, it.period.first).is_none();
            for dispute in disputes.iter().filter(is_open) {
                disputed.entry(dispute.rulings).or_default().push((dispute.period, atom));
            }
        }
        for ([first, second], places) in disputed {
            let earliest = places.iter().map(|(period, _)| period).min();
            let examples = places.iter().filter(|(period, _)| Some(period) == earliest);
            let ids = examples.map(|&(period, atom)| self.phrases().id(atom, period));
            let example = ids.min().map(|id| id.print(self.clock())).unwrap_or_default();
            warnings.push(format!(
                "rulings {first} and {second} disagree about {}, such as {example}, so neither \
                 applies there. Retract one of them, or answer those questions singly",
                counted(places.len() as u64, "judgment")
            ));
        }
        warnings
    }
}

/// What one ruling says about one atom: its number, its answer, and the times.
pub(super) type Claim<'a> = (u64, bool, &'a [Period]);

impl AppliedRulings {
    /// Why the ruling answers nothing, if it does not fit this policy.
    pub(super) fn problem(&self, number: u64) -> Option<&String> {
        self.by_number.get(&number)?.problem.as_ref()
    }

    /// Oldest first.
    pub(super) fn claims(&self, atom: AtomKey) -> impl Iterator<Item = Claim<'_>> {
        self.by_number.iter().filter_map(move |(&number, ruling)| {
            Some((number, ruling.truth, &ruling.coverage.get(&atom)?[..]))
        })
    }
}

/// The answers that `claims` give together, and where they disagree. Of rulings that agree, the
/// oldest is credited.
pub(super) fn combine<'a>(
    atom: AtomKey,
    claims: impl Iterator<Item = Claim<'a>>,
) -> (Vec<Segment>, Vec<Dispute>) {
    let claims: SmallVec<[Claim<'_>; 4]> = claims.collect();
    if let [(number, truth, periods)] = claims[..] {
        let entry = ruled_entry(number);
        return (
            periods.iter().map(|&period| Segment { period, truth, entry }).collect(),
            Vec::new(),
        );
    }
    let mut answers = Answers::default();
    let mut disputes = Vec::new();
    for (position, &(number, truth, periods)) in claims.iter().enumerate().rev() {
        for &period in periods {
            answers.set(atom, period, Some(truth), ruled_entry(number));
        }
        for &(other, _, others) in claims[position..].iter().filter(|claim| claim.1 != truth) {
            let others: TimeSet = others.iter().copied().collect();
            let shared = periods.iter().flat_map(|&period| others.within(period));
            disputes.extend(shared.map(|period| Dispute { period, rulings: [number, other] }));
        }
    }
    disputes.iter().for_each(|dispute| answers.set(atom, dispute.period, None, 0));
    (answers.segments(atom).to_vec(), disputes)
}

/// The parts of `period` that are not in `times`.
fn outside(period: Period, times: &TimeSet) -> Vec<Period> {
    let whole: TimeSet = [period].into_iter().collect();
    times.within(period).fold(whole, |rest, part| rest.without(part)).periods().to_vec()
}

fn first_line(error: &Error) -> String {
    let message = error.to_string();
    message.lines().next().unwrap_or_default().trim_start_matches("error: ").to_owned()
}
