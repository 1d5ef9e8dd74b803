//! An auditor who knows only the truth of the questions that are put to them.
//!
//! They take the questions in the order of risk. After a yes they read the best reason. If it is not
//! marked broad, has a low chance and would save work, they answer a few of its random examples, and
//! make it a ruling if all of those are a yes too. Each answer and each ruling is one decision.

use std::collections::HashMap;
use std::path::Path;
use std::time::{Duration, Instant};

use residuum::{Answer, Audit, OfferedReason, Question, Reply};

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

const EXAMPLES_CHECKED: usize = 3;
const HIGHEST_CHANCE: f64 = 0.05;
const FEWEST_QUESTIONS: usize = 10;
/// After this many yeses without a ruling, the auditor reads the reasons for only every tenth.
const PATIENCE: usize = 40;

/// The snooping sittings, by person and record. Every other look-up was needed.
pub struct Truth(HashMap<[String; 2], Vec<Snooping>>);

struct Snooping {
    /// In microseconds.
    times: (i64, i64),
    is_family: bool,
    is_asked: bool,
    /// The number of the decision that convicted it.
    found_at: Option<usize>,
}

#[derive(Default)]
pub struct Tally {
    pub questions: usize,
    pub decisions: usize,
    /// Each with the snooping that it cleared.
    pub rulings: Vec<(OfferedReason, usize)>,
    pub slowest_reasons: Duration,
    pub slowest_ruling: Duration,
    pub snooping: usize,
    /// For each snooping sitting that was found, the number of the decision that found it.
    pub found_at: Vec<usize>,
}

impl Truth {
    pub fn read(path: &Path) -> Outcome<Self> {
        let mut all: HashMap<_, Vec<_>> = HashMap::new();
        for line in csv::Reader::from_path(path)?.deserialize() {
            let (person, record, from, to, needed, why): (
                String,
                String,
                i64,
                i64,
                String,
                String,
            ) = line?;
            if needed == "no" {
                let times = (from * 1_000_000, to * 1_000_000);
                let snooping =
                    Snooping { times, is_family: why == "family", is_asked: false, found_at: None };
                all.entry(pair([person, record])).or_default().push(snooping);
            }
        }
        Ok(Self(all))
    }

    /// The snooping that the question is about.
    fn concerning(&mut self, question: &Question) -> impl Iterator<Item = &mut Snooping> {
        let args: Vec<String> = question.args.iter().map(|arg| arg.plain()).collect();
        let sittings = args.try_into().ok().and_then(|args| self.0.get_mut(&pair(args)));
        let times = question.time.map(|time| (time.0, question.until.unwrap_or(time).0));
        let overlaps = move |it: &&mut Snooping| match times {
            Some((first, last)) => first <= it.times.1 && it.times.0 <= last,
            None => it.is_family,
        };
        sittings.into_iter().flatten().filter(overlaps)
    }

    /// Notes which snooping is asked about. Returns how much of it no longer is, and was not found.
    fn note_asked(&mut self, audit: &Audit) -> usize {
        let unfound = |truth: &Self| {
            truth.0.values().flatten().filter(|it| it.is_asked && it.found_at.is_none()).count()
        };
        let before = unfound(self);
        self.0.values_mut().flatten().for_each(|it| it.is_asked = false);
        for &question in audit.questions() {
            self.concerning(&audit.question(question)).for_each(|it| it.is_asked = true);
        }
        before.saturating_sub(unfound(self))
    }

    /// Answers the question, and returns whether with a yes.
    fn decide(
        &mut self,
        audit: &mut Audit,
        tally: &mut Tally,
        question: Question,
    ) -> Outcome<bool> {
        tally.decisions += 1;
        let answer = self.answer(&question, tally.decisions);
        audit.answer(&[Reply { question: question.id, answer, note: None }], "simulated")?;
        Ok(answer == Answer::Yes)
    }

    fn answer(&mut self, question: &Question, decision: usize) -> Answer {
        // The only timeless question about two people is whether they are family.
        if question.time.is_none() && question.args.len() == 2 {
            return if self.concerning(question).count() > 0 { Answer::Yes } else { Answer::No };
        }
        let found = self.concerning(question).map(|it| *it.found_at.get_or_insert(decision));
        if found.count() > 0 { Answer::No } else { Answer::Yes }
    }
}

/// The same for either order of the two.
fn pair(mut two: [String; 2]) -> [String; 2] {
    two.sort();
    two
}

/// Works until no question is left, or until `most` decisions are made.
pub fn audit_all(audit: &mut Audit, mut truth: Truth, most: usize) -> Outcome<Tally> {
    let mut tally = Tally { questions: audit.questions().len(), ..Tally::default() };
    truth.note_asked(audit);
    let mut fruitless = 0;
    while let Some(&next) = audit.questions_by_risk().first().filter(|_| tally.decisions < most) {
        let question = audit.question(next);
        if !truth.decide(audit, &mut tally, question.clone())? {
            continue;
        }
        fruitless += 1;
        if fruitless > PATIENCE && fruitless % 10 != 0 {
            continue;
        }
        let started = Instant::now();
        let reasons = audit.reasons(&question.id, Answer::Yes)?;
        tally.slowest_reasons = tally.slowest_reasons.max(started.elapsed());
        let is_worthwhile = |it: &OfferedReason| {
            !it.is_broad && it.chance <= HIGHEST_CHANCE && it.questions >= FEWEST_QUESTIONS
        };
        let Some(reason) = reasons.into_iter().next().filter(is_worthwhile) else { continue };
        let examples = reason.sample.iter().take(EXAMPLES_CHECKED).map(|&it| audit.question(it));
        let mut all_fit = true;
        for example in examples.collect::<Vec<_>>() {
            all_fit = all_fit && truth.decide(audit, &mut tally, example)?;
        }
        if all_fit {
            tally.decisions += 1;
            let started = Instant::now();
            audit.add_ruling(&reason.ruling("The examples were all work"), "simulated")?;
            // The screen draws the questions that are left, in their new order.
            audit.questions_by_risk();
            tally.slowest_ruling = tally.slowest_ruling.max(started.elapsed());
            tally.rulings.push((reason, truth.note_asked(audit)));
            fruitless = 0;
        }
    }
    for snooping in truth.0.values().flatten() {
        tally.snooping += 1;
        tally.found_at.extend(snooping.found_at);
    }
    Ok(tally)
}
