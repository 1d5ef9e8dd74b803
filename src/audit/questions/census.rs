//! Counts and finds questions without their ranking, which takes more memory than the cases do.

use foldhash::HashSet;
use rayon::prelude::*;

use super::episodes::EpisodeRule;
use super::ranking::QuestionRanking;
use crate::audit::{Audit, CaseRef, Question, Verdict};
use crate::logic::{Period, PredicateId};
use crate::reduce::{AtomKey, Residual, SeenShared};

/// The questions of this many cases are merged while they are in the processor's cache. The
/// unit tests have several parts and ranges too.
const PART_CASES: usize = if cfg!(test) { 4 } else { 1 << 14 };
/// About so many questions of all parts are then merged at a time.
const RANGE_SUBJECTS: usize = if cfg!(test) { 3 } else { 1 << 15 };

type Subject = (AtomKey, Period);

impl Audit {
    /// The length of [`questions`](Self::questions).
    pub(crate) fn question_count(&self) -> usize {
        if let Some(ranking) = self.ranking.get() {
            return ranking.ranked().len();
        }
        let gains = self.case_gains();
        let episodes = EpisodeRule::new(gains.context);
        // An episode of episodes is an episode, so neighbouring cases can be merged first.
        let merge = |subjects: &mut Vec<Subject>| {
            let mut known: Option<(AtomKey, PredicateId)> = None;
            subjects.dedup_by(|&mut (atom, next), (kept, span)| {
                let mut continues = || {
                    known.take_if(|(of, _)| *of != atom);
                    let find = || (atom, atom.split(&gains.context.structure.symbols).0);
                    let (_, predicate) = *known.get_or_insert_with(find);
                    episodes.continues((predicate, atom), *span, next, gains.store.answers())
                };
                let is_same = atom == *kept && (next == *span || continues());
                if is_same {
                    *span = span.hull(next);
                }
                is_same
            });
        };
        let of_part = |start: u32| {
            let mut subjects = Vec::with_capacity(PART_CASES);
            let numbers = (start..gains.cases.numbers().end).take(PART_CASES).map(CaseRef);
            for case in numbers.filter(|&case| gains.cases.verdict(case) == Verdict::Open) {
                let (rule, residual) = gains.folded(case);
                match &*residual {
                    Residual::Literal(it) => subjects.push((it.atom, it.at.period(Period::ALWAYS))),
                    other => subjects.extend(
                        gains.in_residual(rule, other).iter().map(|it| (it.atom, it.period)),
                    ),
                }
            }
            subjects.sort_unstable();
            merge(&mut subjects);
            subjects.shrink_to_fit();
            subjects
        };
        let parts = self.cases.numbers().into_par_iter().step_by(PART_CASES).map(of_part);
        let parts: Vec<Vec<Subject>> = parts.collect();
        // The parts are merged a range of atoms at a time, so that they are never copied whole.
        let mut bounds: Vec<AtomKey> =
            parts.iter().flatten().step_by(RANGE_SUBJECTS).skip(1).map(|it| it.0).collect();
        bounds.sort_unstable();
        let of_range = |range: usize| {
            let before = |part: &[Subject], range: usize| match bounds.get(range) {
                Some(bound) => part.partition_point(|it| it.0 < *bound),
                None => part.len(),
            };
            let mut subjects = Vec::new();
            for part in &parts {
                let start = range.checked_sub(1).map_or(0, |previous| before(part, previous));
                subjects.extend_from_slice(&part[start..before(part, range)]);
            }
            subjects.sort_unstable();
            merge(&mut subjects);
            subjects.len()
        };
        (0..=bounds.len()).into_par_iter().map(of_range).sum()
    }

    /// The [`questions_of`](Self::questions_of) a few cases.
    pub(crate) fn questions_of_few(&self, wanted: &[CaseRef]) -> Vec<Vec<Question>> {
        let gains = self.case_gains();
        let atoms: HashSet<AtomKey> =
            wanted.iter().flat_map(|&case| gains.of(case)).map(|it| it.atom).collect();
        // An episode's span depends on the other cases that ask about its atom.
        let asks = |seen: &mut SeenShared, case: CaseRef| {
            let is_wanted = &mut |atom, _| atoms.contains(&atom);
            let asks = !atoms.is_empty()
                && gains.cases.verdict(case) == Verdict::Open
                && gains.cases.residual(case).1.any_atom(seen, is_wanted);
            asks.then_some(case)
        };
        let cases: Vec<CaseRef> =
            gains.cases.par_refs().map_init(SeenShared::default, asks).flatten_iter().collect();
        // Its `CaseRef`s are positions in `cases`.
        let mut ranking = QuestionRanking::for_cases(cases.len(), gains.context);
        for (place, &case) in (0..).zip(&cases) {
            let gains = gains.of(case).into_iter();
            ranking.restate(CaseRef(place), gains.filter(|gain| atoms.contains(&gain.atom)));
        }
        ranking.rank(gains.store);
        let questions = |case: &CaseRef| {
            let place = cases.binary_search(case).into_iter();
            let held = place.flat_map(|place| ranking.held_by(CaseRef(place as u32)));
            held.map(|question| self.describe_question(ranking.get(question))).collect()
        };
        wanted.iter().map(questions).collect()
    }
}

#[cfg(test)]
mod tests {
    use crate::{Audit, Inputs, Progress};

    #[test]
    fn the_count_is_that_of_the_ranked_questions() {
        let policy = r#"Policy(title: "T",
            predicates: {"e": Event(args: ["x"]), "ok": Subjective(args: ["x"], episode: "10s", ask: "OK?")},
            rules: [Rule(id: "r", formula: "forall x. e(x) -> ok(x)")])"#;
        // Three bursts, in each of which seven values take turns.
        let sql = "CREATE TABLE e AS
            WITH RECURSIVE n (i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i < 149)
            SELECT 'x' || (i % 7) AS x, 1700000000 + i + i / 50 * 100 AS time FROM n";
        let (inputs, _folder) = Inputs::in_temp_folder(policy, sql);
        let audit = Audit::open(&inputs, &Progress::default()).unwrap();
        assert_eq!(audit.question_count(), 21);
        assert_eq!(audit.questions().len(), 21);
    }
}
