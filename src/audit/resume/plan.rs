//! Decides, from what has become of the log, where each rule goes on from and what that needs.

use std::collections::BTreeSet;

use super::checkpoint::{Checkpoint, ResumeState, looked_up};
use super::join_keys::touches;
use super::lookback::Lookback;
use crate::ledger::{Action, Step};
use crate::log::{LogDelta, RangesToRead};
use crate::logic::{Kind, Period, PredicateId, QuestionId, Time, When};
use crate::policy::Policy;
use crate::text::visible;

/// How an audit goes on from a checkpoint.
pub(super) struct ResumePlan {
    /// For each rule, the time from which its cases are reduced. `Time::MIN` is all of them.
    pub cuts: Vec<Time>,
    /// Why more is reduced than growth alone would need.
    pub reasons: Vec<String>,
}

/// The audit that is to go on.
#[derive(Clone, Copy)]
pub(super) struct ResumePlanner<'a> {
    pub policy: &'a Policy,
    pub closed: bool,
    pub steps: &'a [Step],
    /// Whether the first cases of each rule will be explained.
    pub explains: bool,
}

/// Something that is not growth.
struct Invalidation {
    /// `None` for the table of time points.
    predicate: Option<PredicateId>,
    from: Time,
    words: String,
}

impl ResumePlan {
    pub fn afresh(policy: &Policy, reason: Option<&str>) -> (RangesToRead, Self) {
        let reasons = reason.map(str::to_owned).into_iter().collect();
        (RangesToRead::whole(), Self { cuts: vec![Time::MIN; policy.rules.len()], reasons })
    }
}

impl LogDelta<'_> {
    /// Whether any objective source may lack rows.
    pub(super) fn has_gaps(&self, policy: &Policy) -> bool {
        let mut predicates = policy.vocabulary.iter();
        predicates.any(|(id, it)| it.kind.is_objective() && self.incomplete[id.index()])
    }
}

impl ResumePlanner<'_> {
    pub fn course(
        self,
        checkpoint: &Checkpoint,
        news: &LogDelta<'_>,
    ) -> (RangesToRead, ResumePlan) {
        let (residue, horizon) = match self.usable_checkpoint(checkpoint, news) {
            Ok(usable_checkpoint) => usable_checkpoint,
            Err(reason) => return ResumePlan::afresh(self.policy, Some(reason)),
        };
        let vocabulary = &self.policy.vocabulary;
        let upsets = self.upsets(residue, news);
        let mut history = self.answered(news);
        let mut cuts = Vec::new();
        let mut reasons = Vec::new();
        for (rule, saved) in self.policy.rules.iter().zip(&residue.rules) {
            let demands = Lookback::of(rule, vocabulary, news.has_gaps(self.policy));
            let reaches = |upset: &&Invalidation| {
                let makes_points =
                    upset.predicate.is_none_or(|p| vocabulary[p].kind == Kind::Event);
                upset.from <= horizon
                    && (makes_points && demands.time_points.is_some()
                        || upset.predicate.is_some_and(|it| demands.rows.contains_key(&it)))
            };
            // A closed log took the future for empty, so even growth changes its verdicts.
            let mut changed_from = self.closed.then(|| horizon.plus(1));
            for upset in upsets.iter().filter(reaches) {
                changed_from = changed_from.into_iter().chain([upset.from]).min();
                reasons.push(upset.words.clone());
            }
            for predicate in touches(rule, vocabulary, &residue.keys, news) {
                let name = visible(&vocabulary[predicate].name);
                reasons.push(format!("a new row of `{name}` may bear on earlier cases"));
                changed_from = Some(Time::MIN);
            }
            let cut = saved.settled.cut(changed_from.map_or(Time::MAX, |t| back(t, demands.ahead)));
            if rule.translation.time.is_some() || cut == Time::MIN {
                let since = |distance| Period::new(back(cut, distance), Time::MAX);
                history.everything.extend(demands.time_points.map(since));
                for (&predicate, &distance) in &demands.rows {
                    history.rows.entry(predicate).or_default().push(since(distance));
                }
            }
            match &saved.examples {
                Some(examples) if self.explains => history.everything.extend(examples.periods()),
                None if self.explains => history.everything.push(Period::ALWAYS),
                _ => {}
            }
            cuts.push(cut);
        }
        // Where nothing is carried over, the warnings should be those of a fresh run too.
        if cuts.iter().all(|&cut| cut == Time::MIN) {
            history = RangesToRead::whole();
        }
        let mut told = BTreeSet::new();
        reasons.retain(|reason| told.insert(reason.clone()));
        (history, ResumePlan { cuts, reasons })
    }

    /// The checkpoint's work and its horizon, or why none of it is of use.
    fn usable_checkpoint<'c>(
        self,
        Checkpoint { digests, residue }: &'c Checkpoint,
        news: &LogDelta<'_>,
    ) -> Result<(&'c ResumeState, Time), &'static str> {
        let residue = residue.as_ref().ok_or("another release of Residuum saved the checkpoint")?;
        let horizon = digests.inventory.horizon.ok_or("the log was empty at the checkpoint")?;
        let ids = self.policy.rules.iter().map(|rule| &rule.id);
        let obstacles = [
            (digests.policy != self.policy.digest, "the policy or a parameter has changed"),
            (digests.mapping.as_deref() != news.mapping_digest, "the mapping has changed"),
            (ids.ne(residue.rules.iter().map(|rule| &rule.id)), "--rule selects other rules"),
            (digests.closed && !self.closed, "the checkpoint was saved with --closed"),
            (!digests.closed && self.closed, "the checkpoint was saved without --closed"),
            (residue.incomplete != news.incomplete, "a source has come or gone"),
            (news.horizon < Some(horizon), "the horizon is earlier than the checkpoint's"),
        ];
        obstacles.into_iter().find(|it| it.0).map_or(Ok((residue, horizon)), |it| Err(it.1))
    }

    fn upsets(self, residue: &ResumeState, news: &LogDelta<'_>) -> Vec<Invalidation> {
        let changes = news.changes.iter().cloned();
        let mut upsets: Vec<Invalidation> = changes
            .map(|it| Invalidation { predicate: it.predicate, from: it.from, words: it.words })
            .collect();
        let before = &residue.looked_up;
        let now = looked_up(self.steps, &self.policy.vocabulary);
        let same = before.iter().zip(&now).take_while(|(a, b)| a == b).count();
        for (question, _) in before[same..].iter().chain(&now[same..]) {
            upsets.extend(self.subject(question, news).map(|(predicate, when)| {
                let name = visible(&self.policy.vocabulary[predicate].name);
                let words = format!("the answers about `{name}` have changed");
                Invalidation { predicate: Some(predicate), from: when.period().first, words }
            }));
        }
        upsets
    }

    /// The rows that answers are held against, for their conflicts with the log.
    fn answered(self, news: &LogDelta<'_>) -> RangesToRead {
        let mut history = RangesToRead::default();
        for step in self.steps {
            let Action::Answer(statements) = &step.action else { continue };
            for subject in statements.iter().filter_map(|it| self.subject(&it.question, news)) {
                match subject {
                    (_, When::Timeless) => {}
                    (_, When::Span(period)) => history.everything.push(period),
                    (of, when) => history.rows.entry(of).or_default().push(when.period()),
                }
            }
        }
        history
    }

    fn subject(self, question: &str, news: &LogDelta<'_>) -> Option<(PredicateId, When)> {
        let id = QuestionId::parse(question, &self.policy.vocabulary, news.calendar).ok()?;
        Some((self.policy.vocabulary.find(&id.atom.predicate)?, id.when))
    }
}

/// `distance` before `time`, where `i64::MAX` is no bound.
fn back(time: Time, distance: i64) -> Time {
    if distance == i64::MAX { Time::MIN } else { time.plus(-distance) }
}
