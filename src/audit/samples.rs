//! Random samples of the open questions, and what their answers say about the rest.
//!
//! Suppose that 1,000 questions are open, 100 are drawn, and none reveals a violation. If 29 of
//! the 1,000 would, a draw of 100 misses them all less than 5% of the time. With 28 it does not.
//! So at most 28 of the other 900 would reveal one, with 95% confidence. The chances come from the
//! hypergeometric distribution, so the bound is exact for any size. No verdict changes.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::{Audit, QuestionRef, Verdict};
use crate::ledger::{Entry, Sample, Step, entries_in_effect};
use crate::text::{counted, grouped};
use crate::{Error, Result};

/// The chance that a bound is too low.
const ALPHA: f64 = 0.05;

/// A recorded sample, with what has been found in it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct SampleResult {
    pub auditor: String,
    pub recorded_at: jiff::Timestamp,
    pub seed: u64,
    /// The number of questions that it was drawn from.
    pub population: u64,
    pub questions: Vec<String>,
    /// The drawn questions with a case that is now violated.
    pub violations: u64,
    /// The other drawn questions with a case that is not decided. The bound counts them as violations.
    pub undecided: u64,
    /// At most this many of the questions that were not drawn would reveal a violation.
    pub bound: u64,
    /// The most open cases that so many questions cover. `None` if the horizon has moved.
    pub case_bound: Option<u64>,
}

impl Audit {
    /// `size` open questions drawn uniformly, or all if there are fewer. The same questions and seed
    /// always give the same draw, and a larger draw starts with a smaller one.
    pub(crate) fn sample(&self, size: usize, seed: u64) -> Vec<QuestionRef> {
        let ranking = self.ranking();
        let ticket = |&question: &QuestionRef| {
            let asked = ranking.get(question);
            let id = self.phrases().id(asked.atom, asked.period).print(self.clock());
            (xxh3_64_with_seed(id.as_bytes(), seed), question)
        };
        let mut tickets: Vec<_> = self.questions().iter().map(ticket).collect();
        tickets.sort_unstable();
        tickets.into_iter().take(size).map(|(_, question)| question).collect()
    }

    /// Draws a sample and records it in the ledger. Returns the ids of its questions.
    pub(crate) fn record_sample(
        &mut self,
        size: usize,
        seed: u64,
        auditor: &str,
    ) -> Result<Vec<String>> {
        let drawn = self.sample(size, seed).into_iter();
        let questions: Vec<String> = drawn.map(|question| self.question(question).id).collect();
        if questions.is_empty() {
            return Err(Error::new("no question is open, so there is nothing to sample"));
        }
        let sample = Sample {
            seed,
            population: self.questions().len() as u64,
            rules: self.rule_ids(),
            horizon: self.horizon(),
            questions: questions.clone(),
        };
        self.record(Vec::new(), vec![Entry::Sample(sample)], auditor)?;
        Ok(questions)
    }

    /// The samples that were drawn from an audit of this log and these rules, oldest first.
    pub(crate) fn samples(&self) -> Vec<SampleResult> {
        let results = entries_in_effect(self.steps()).filter_map(|(step, entry)| match entry {
            Entry::Sample(sample)
                if sample.rules == self.rule_ids()
                    && !self.store.contexts.is_about_other_rows(step.number) =>
            {
                Some(self.evaluate_sample(step, sample))
            }
            _ => None,
        });
        results.collect()
    }

    fn rule_ids(&self) -> Vec<String> {
        self.rules().iter().map(|rule| rule.id.clone()).collect()
    }

    fn evaluate_sample(&self, step: &Step, sample: &Sample) -> SampleResult {
        let worst = |id: &String| {
            let (_, subject) = self.read_id(id).ok()?;
            let cases = self.holding(subject.atom, subject.period);
            // With no case left, new rows have satisfied them. Any other cause is not known.
            let has_grown = self.horizon() > sample.horizon;
            let verdict = cases.map(|case| self.case_verdict(case)).min();
            verdict.or(has_grown.then_some(Verdict::Satisfied))
        };
        let verdicts: Vec<Option<Verdict>> = sample.questions.iter().map(worst).collect();
        let count = |verdict| verdicts.iter().filter(|&&it| it == Some(verdict)).count() as u64;
        let drawn = verdicts.len() as u64;
        let violations = count(Verdict::Violated);
        let suspect = drawn - count(Verdict::Satisfied);
        let population = sample.population.max(drawn);
        let bound = upper_bound(population, drawn, suspect) - suspect;
        let case_bound = (self.horizon() == sample.horizon).then(|| {
            let sizes = self.questions().iter().map(|&it| u64::from(self.ranking().get(it).cases));
            let mut sizes: Vec<u64> = sizes.collect();
            sizes.sort_unstable_by(|a, b| b.cmp(a));
            sizes.into_iter().take(bound as usize).sum::<u64>().min(self.counts().open)
        });
        SampleResult {
            auditor: step.auditor.clone(),
            recorded_at: step.recorded_at,
            seed: sample.seed,
            population,
            questions: sample.questions.clone(),
            violations,
            undecided: suspect - violations,
            bound,
            case_bound,
        }
    }
}

impl SampleResult {
    pub const METHOD: &str = "The questions were drawn uniformly at random, without replacement, \
        and recorded before they were answered. The bound is the exact one-sided 95% upper \
        confidence limit of the hypergeometric distribution. It does not cover cases that the log or \
        a ruling had already decided. The cases that were not drawn stay open.";

    /// What was found, and the bound, as sentences.
    pub fn conclusion(&self) -> String {
        let drawn = self.questions.len() as u64;
        let population = counted(self.population, "open question");
        let mut text = format!(
            "Of {} drawn at random from {population}, {} revealed a violation.",
            grouped(drawn),
            grouped(self.violations)
        );
        if self.undecided > 0 {
            let verb = if self.undecided == 1 { "is" } else { "are" };
            text += &format!(
                " {} {verb} not decided yet, and the bound assumes the worst of them.",
                grouped(self.undecided)
            );
        }
        let rest = self.population - drawn;
        if rest == 0 {
            return text;
        }
        text += &format!(
            " With 95% confidence, at most {} of the other {} ({:.1}%) would reveal one.",
            grouped(self.bound),
            grouped(rest),
            // Rounded up, as a bound must be.
            (1000.0 * self.bound as f64 / rest as f64).ceil() / 10.0
        );
        match self.case_bound {
            Some(cases) => text + &format!(" That is at most {}.", counted(cases, "open case")),
            None => text + " The log has changed since, and the sample does not cover new cases.",
        }
    }
}

/// The largest number of bad items among `population` under which a draw of `drawn` items finds at
/// most `found` of them with a chance above [`ALPHA`].
fn upper_bound(population: u64, drawn: u64, found: u64) -> u64 {
    let mut low = found;
    let mut high = population - (drawn - found);
    while low < high {
        let middle = low + (high - low).div_ceil(2);
        if chance_of_at_most(found, population, middle, drawn) > ALPHA {
            low = middle;
        } else {
            high = middle - 1;
        }
    }
    low
}

/// The hypergeometric distribution function. Terms are kept as logarithms, which cannot overflow.
fn chance_of_at_most(found: u64, population: u64, bad: u64, drawn: u64) -> f64 {
    let ln_choose =
        |n: u64, k: u64| -> f64 { (0..k).map(|i| ((n - i) as f64 / (i + 1) as f64).ln()).sum() };
    let good = population - bad;
    let fewest = drawn.saturating_sub(good);
    let mut ln_term =
        ln_choose(bad, fewest) + ln_choose(good, drawn - fewest) - ln_choose(population, drawn);
    let mut sum = 0.0;
    for k in fewest..=found {
        sum += ln_term.exp();
        let gained = (bad - k) as f64 * (drawn - k) as f64;
        let lost = (k + 1) as f64 * (good + k + 1 - drawn) as f64;
        ln_term += (gained / lost).ln();
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::upper_bound;

    /// The expected values were computed with exact fractions.
    #[test]
    fn the_bound_is_exact() {
        let bounds = [(1000, 100, 0), (1000, 100, 3), (142_456, 300, 1), (10, 10, 2), (10, 3, 3)];
        assert_eq!(
            bounds.map(|(all, drawn, found)| upper_bound(all, drawn, found)),
            [28, 73, 2236, 2, 10]
        );
    }
}
