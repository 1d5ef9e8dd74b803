//! Orders the questions by how likely each is to reveal a violation.
//!
//! A score only orders questions. It never decides a verdict. It is a product of four factors:
//!
//! | factor | is high when |
//! |---|---|
//! | rules | one answer would break several rules, severe ones, or ones that seldom ask anything |
//! | habit | the act is unusual for that person (see `habits`) |
//! | person | the person has many more unusual acts, or open questions, than others have |
//! | answers | earlier answers convicted this person, or concerned the same victim, or convicted in questions of the same *kind*: the same predicate, rules and oddity |
//!
//! For example, 140,000 questions come from a rule about care, and 70 of them also from a severe
//! rule about well-known patients. Those 70 lead, the unusual ones first. If the first ten answers
//! to them all acquit, their kind sinks. If one convicts, that person's other questions rise.
//!
//! What is known of a question apart from other answers is its [`Profile`], which is kept from one
//! answer to the next. The scores are cheap, and are all computed again.

mod habits;
mod reasons;

use std::cmp::Reverse;
use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};
use smallvec::SmallVec;

use self::habits::{Habits, Oddity};
use super::roles::Roles;
use super::{Audit, CaseRef, QuestionRef, Verdict};
use crate::logic::{Cell, Period, PredicateId};
use crate::policy::Severity;
use crate::reduce::{Answered, Answers, AtomKey, Segment};

/// The share of a rule's weight that counts when no single answer would break it.
const INDIRECT: f64 = 0.1;
/// The chance of convicting that is assumed for a question whose other factors are all 1.
const BASE_RATE: f64 = 0.001;
/// How many answers about a kind of question weigh as much as the assumption about it.
const PRIOR_ANSWERS: f64 = 10.0;
/// What the first conviction of a person multiplies their other questions by.
const ACTOR_CONVICTED: f64 = 8.0;
const AFFECTED_CONVICTED: f64 = 3.0;

/// The order, and what is kept to compute it again quickly.
#[derive(Default)]
pub(super) struct RiskOrder {
    /// The audit's generation and its number of steps when `order` was made.
    made_at: (u64, usize),
    roles: Vec<Roles>,
    habits: BTreeMap<(PredicateId, usize, usize), Habits>,
    /// By rule: its severity and its rarity.
    weights: Vec<f64>,
    kinds: Vec<QuestionKind>,
    kind_numbers: HashMap<QuestionKind, usize>,
    /// By [`QuestionRef`], each with the question's gain when it was made.
    profiles: Vec<Option<([u64; 2], Profile)>>,
    answered: HashMap<(AtomKey, Period), Option<Profile>>,
    tallies: Tallies,
    order: Vec<QuestionRef>,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
struct QuestionKind {
    predicate: PredicateId,
    /// Each rule that asks it, and whether one answer would break that rule.
    rules: SmallVec<[(u32, bool); 4]>,
    oddity: Option<Oddity>,
    /// The key of the habits that the oddity comes from.
    event: Option<(PredicateId, usize, usize)>,
}

#[derive(Debug, Clone, Copy)]
struct Profile {
    /// An index into [`RiskOrder::kinds`].
    kind: usize,
    /// The case that names the people. They are `None` where the question's cases disagree.
    case: CaseRef,
    actor: Option<Cell>,
    affected: Option<Cell>,
}

/// Numbers of questions.
#[derive(Debug, Clone, Copy, Default)]
struct Tally {
    /// By [`Oddity`], and last all of them, unusual or not.
    open: [u32; Oddity::COUNT + 1],
    convicted: u32,
    acquitted: u32,
}

#[derive(Default)]
struct Tallies {
    kinds: Vec<Tally>,
    actors: HashMap<Cell, Tally>,
    affected: HashMap<Cell, Tally>,
    /// The mean of each of [`Tally::open`] among the actors who have any.
    typical: [f64; Oddity::COUNT + 1],
}

/// One answer that is only assumed, over those in force.
struct Assumed<'a> {
    atom: AtomKey,
    answer: [Segment; 1],
    others: &'a Answers,
}

impl Answered for Assumed<'_> {
    fn segments(&self, atom: AtomKey) -> &[Segment] {
        if atom == self.atom { &self.answer } else { self.others.segments(atom) }
    }
}

impl Audit {
    /// The same questions as [`questions`](Self::questions), with those first that are most likely
    /// to reveal a violation. The order follows the answers given so far.
    pub fn questions_by_risk(&self) -> Vec<QuestionRef> {
        self.risk_order().order.clone()
    }

    fn risk_order(&self) -> std::cell::Ref<'_, RiskOrder> {
        let now = (self.generation, self.store.steps_read());
        if self.risk.borrow().made_at != now {
            let mut risk = self.risk.borrow_mut();
            if risk.made_at.0 != now.0 {
                *risk = RiskOrder::new(self);
            }
            risk.update(self);
            risk.made_at = now;
        }
        self.risk.borrow()
    }
}

impl RiskOrder {
    fn new(audit: &Audit) -> Self {
        let roles = audit.roles();
        let mut habits = BTreeMap::new();
        for event @ (predicate, actor, record) in roles.iter().filter_map(|roles| roles.event) {
            let rows = audit.log.structure.relation(predicate);
            habits
                .entry(event)
                .or_insert_with(|| Habits::learn(rows, [actor, record], audit.one_day()));
        }
        // Counted before any answer, so that a ruling does not make a common rule look rare.
        let mut undecided = vec![0_u32; roles.len()];
        for case in audit.cases.iter() {
            undecided[case.rule as usize] += u32::from(case.residual.truth().is_none());
        }
        let most = f64::from(undecided.iter().copied().max().unwrap_or(0));
        let weight = |(rule, count): (&super::RuleStatus, u32)| {
            let severity = match rule.severity {
                Severity::Low => 0.5,
                Severity::Medium => 1.0,
                Severity::High => 2.0,
            };
            severity * ((most + 100.0) / (f64::from(count) + 100.0)).sqrt()
        };
        let weights = audit.statuses.iter().zip(undecided).map(weight).collect();
        Self { roles, habits, weights, ..Self::default() }
    }

    fn update(&mut self, audit: &Audit) {
        let ranking = audit.ranking();
        self.profiles.resize(ranking.asked().len(), None);
        let mut open = Vec::with_capacity(audit.questions().len());
        for &question in audit.questions() {
            let asked = ranking.get(question);
            let index = question.0 as usize;
            if self.profiles[index].is_none_or(|(gain, _)| gain != asked.gain) {
                let cases = audit.cases_of(question);
                let profile = self.profile(audit, asked.atom, asked.period, &cases);
                self.profiles[index] = profile.map(|profile| (asked.gain, profile));
            }
            open.push((question, self.profiles[index].map(|(_, profile)| profile)));
        }
        let outcomes = self.outcomes(audit);
        self.tallies = self.tally(open.iter().filter_map(|(_, profile)| *profile), &outcomes);

        let kind_scores: Vec<f64> = (0..self.kinds.len()).map(|k| self.kind_score(k)).collect();
        let key = |&(question, profile): &(QuestionRef, Option<Profile>)| {
            let score = profile.map_or(0.0, |it| kind_scores[it.kind] * self.people_score(it));
            // Ties are scattered, so that the auditor meets every kind of routine early.
            let scatter = profile.map_or(0, |it| it.case.0.wrapping_mul(0x9e37_79b9));
            // Scores are positive, so their bits sort as they do.
            (Reverse(score.to_bits()), scatter, question)
        };
        let mut keys: Vec<_> = open.iter().map(key).collect();
        keys.sort_unstable();
        // One answer tells much about a person's other questions. So until one convicts, each further
        // question counts as if those above it had acquitted, and no person fills the top of the list.
        let mut above: HashMap<Cell, u32> = HashMap::default();
        for (Reverse(score), _, question) in &mut keys {
            let Some((_, profile)) = self.profiles[question.0 as usize] else { continue };
            let tally = self.actor_tally(profile);
            let Some(actor) = profile.actor.filter(|_| tally.convicted == 0) else { continue };
            let count = above.entry(actor).or_default();
            let discount = acquittal(tally.acquitted + *count) / acquittal(tally.acquitted);
            *score = (f64::from_bits(*score) * discount).to_bits();
            *count += 1;
        }
        keys.sort();
        self.order = keys.into_iter().map(|(_, _, question)| question).collect();
    }

    /// The profile of each question that an auditor answered, and whether the answer convicted.
    /// Rulings are left out: they say what is routine, not how a person behaves.
    fn outcomes(&mut self, audit: &Audit) -> Vec<(Profile, bool)> {
        let mut outcomes = Vec::new();
        let mut seen = HashSet::default();
        for subject in audit.store.subjects_in_force() {
            let key = (subject.atom, subject.period);
            if !seen.insert(key) {
                continue;
            }
            let mut cases: Vec<CaseRef> = audit.holding(subject.atom, subject.period).collect();
            cases.dedup();
            if !self.answered.contains_key(&key) {
                let profile = self.profile(audit, subject.atom, subject.period, &cases);
                self.answered.insert(key, profile);
            }
            let convicted = cases.iter().any(|&it| audit.case_verdict(it) == Verdict::Violated);
            outcomes.extend(self.answered[&key].map(|profile| (profile, convicted)));
        }
        outcomes
    }

    fn profile(
        &mut self,
        audit: &Audit,
        atom: AtomKey,
        period: Period,
        cases: &[CaseRef],
    ) -> Option<Profile> {
        let context = audit.context();
        let breaks = |case: CaseRef, truth: bool| {
            let answer = [Segment { period, truth, entry: 0 }];
            let assumed = Assumed { atom, answer, others: audit.store.answers() };
            let (_, residual) = audit.cases.residual(case);
            // Among the many judgments of a vast residual, one seldom decides.
            !residual.is_vast() && residual.fold(&assumed, context).truth() == Some(false)
        };
        let mut rules = SmallVec::<[(u32, bool); 4]>::new();
        for &case in cases {
            let rule = audit.kept(case).rule;
            if rules.iter().all(|&(known, _)| known != rule) {
                rules.push((rule, breaks(case, false) || breaks(case, true)));
            }
        }
        let roles_of = |case: CaseRef| self.roles[audit.kept(case).rule as usize];
        let case = cases.iter().find(|&&case| roles_of(case).event.is_some()).or(cases.first())?;
        let common = |value_of: fn(Roles, &super::CaseRecord) -> Option<Cell>| {
            let value = value_of(roles_of(*case), &audit.kept(*case))?;
            let mut others = cases.iter().filter_map(|&it| value_of(roles_of(it), &audit.kept(it)));
            others.all(|other| other == value).then_some(value)
        };
        let actor = common(Roles::actor_of);
        let affected = common(Roles::affected_of);
        let event = roles_of(*case).event;
        let habits = event.and_then(|event| self.habits.get(&event));
        let oddity = habits.and_then(|habits| habits.oddity(actor?, affected?));
        let predicate = atom.split(&audit.log.structure.symbols).0;
        let kind = QuestionKind { predicate, rules, oddity, event };
        let kind = *self.kind_numbers.entry(kind).or_insert_with_key(|kind| {
            self.kinds.push(kind.clone());
            self.kinds.len() - 1
        });
        Some(Profile { kind, case: *case, actor, affected })
    }

    fn tally(&self, open: impl Iterator<Item = Profile>, outcomes: &[(Profile, bool)]) -> Tallies {
        let mut tallies =
            Tallies { kinds: vec![Tally::default(); self.kinds.len()], ..Tallies::default() };
        for profile in open {
            if let Some(actor) = profile.actor {
                let tally = tallies.actors.entry(actor).or_default();
                tally.open[Oddity::COUNT] += 1;
                if let Some(oddity) = self.kinds[profile.kind].oddity {
                    tally.open[oddity as usize] += 1;
                }
            }
        }
        let mean = |sort: usize| {
            let counts = tallies.actors.values().map(|it| it.open[sort]).filter(|&count| count > 0);
            let (sum, people) = counts.fold((0, 0), |(sum, people), it| (sum + it, people + 1));
            f64::from(sum.max(1)) / f64::from(people.max(1))
        };
        tallies.typical = std::array::from_fn(mean);
        for &(profile, convicted) in outcomes {
            let actor = profile.actor.map(|it| tallies.actors.entry(it).or_default());
            let affected = profile.affected.map(|it| tallies.affected.entry(it).or_default());
            for tally in [Some(&mut tallies.kinds[profile.kind]), actor, affected] {
                let Some(tally) = tally else { continue };
                *(if convicted { &mut tally.convicted } else { &mut tally.acquitted }) += 1;
            }
        }
        tallies
    }

    /// The assumed chance that this kind convicts, corrected by the answers about it.
    fn kind_score(&self, kind: usize) -> f64 {
        let QuestionKind { rules, oddity, event, .. } = &self.kinds[kind];
        let weight = |&(rule, is_direct): &(u32, bool)| {
            self.weights[rule as usize] * if is_direct { 1.0 } else { INDIRECT }
        };
        let habit = match oddity.zip(*event) {
            Some((oddity, event)) => self.habits[&event].weight(oddity),
            None => 1.0,
        };
        let odds = BASE_RATE * rules.iter().map(weight).sum::<f64>() * habit;
        let assumed = odds / (1.0 + odds);
        let Tally { convicted, acquitted, .. } = self.tallies.kinds[kind];
        (assumed * PRIOR_ANSWERS + f64::from(convicted))
            / (PRIOR_ANSWERS + f64::from(convicted + acquitted))
    }

    fn people_score(&self, profile: Profile) -> f64 {
        let answers = |tally: Tally, raise: f64| {
            (1.0 + (raise - 1.0) * f64::from(tally.convicted).sqrt()) * acquittal(tally.acquitted)
        };
        let actor = self.actor_tally(profile);
        let affected = self.affected_tally(profile);
        let (count, typical) = self.workload(profile);
        let excess = (f64::from(count) / typical).max(1.0);
        // A busy person has many questions innocently, but not many unusual ones.
        let person = if self.kinds[profile.kind].oddity.is_some() { excess } else { excess.sqrt() };
        person * answers(actor, ACTOR_CONVICTED) * answers(affected, AFFECTED_CONVICTED)
    }

    /// The actor's number of open questions with this one's oddity, and the typical number.
    fn workload(&self, profile: Profile) -> (u32, f64) {
        let sort = self.kinds[profile.kind].oddity.map_or(Oddity::COUNT, |oddity| oddity as usize);
        (self.actor_tally(profile).open[sort], self.tallies.typical[sort])
    }

    fn actor_tally(&self, profile: Profile) -> Tally {
        profile.actor.and_then(|it| self.tallies.actors.get(&it).copied()).unwrap_or_default()
    }

    fn affected_tally(&self, profile: Profile) -> Tally {
        profile.affected.and_then(|it| self.tallies.affected.get(&it).copied()).unwrap_or_default()
    }
}

/// What this many answers that found nothing multiply a person's other questions by.
fn acquittal(answers: u32) -> f64 {
    (1.0 + f64::from(answers) / 2.0).recip()
}
