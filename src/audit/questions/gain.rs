//! The questions of one case, and how far each answer would take it.
//!
//! A residual is true once all clauses of its conjunctive normal form are, and false once all
//! terms of its disjunctive one are. An answer's gain is the share of those that it disposes of,
//! which is 1 exactly if it settles the case. The forms are only counted, never built.
//!
//! For example, `a and (b or c)` has two clauses, `a` and `b or c`, and two terms, `a and b` and
//! `a and c`. A yes to `a` disposes of one clause, a gain of 1/2. A no to `a` disposes of both
//! terms, a gain of 1. Either answer to `b` has a gain of 1/2.

use smallvec::SmallVec;

use crate::logic::{Period, PredicateId};
use crate::policy::Severity;
use crate::reduce::{AtomKey, EvalContext, Residual};

/// The gain of settling one case of low severity. Gains are whole, so that an undo is exact.
const SETTLED: f64 = 1024.0;

/// One question of one case.
#[derive(Debug, Clone, Copy)]
pub(crate) struct QuestionGain {
    pub predicate: PredicateId,
    pub atom: AtomKey,
    pub period: Period,
    /// For a no, and for a yes.
    pub gain: [u32; 2],
}

/// An atom over some times, with the shares that a no and a yes dispose of.
#[derive(Debug, Clone, Copy)]
struct Mention {
    atom: AtomKey,
    period: Period,
    shares: [f64; 2],
    /// The order in which the residual mentions it.
    position: usize,
}

impl Mention {
    fn is_span(&self) -> bool {
        self.period != Period::ALWAYS && self.period.first != self.period.last
    }
}

type Mentions = SmallVec<[Mention; 4]>;

/// The questions of a case's residual, in written order.
pub(crate) fn stakes(
    residual: &Residual,
    severity: Severity,
    context: EvalContext<'_>,
) -> SmallVec<[QuestionGain; 2]> {
    let mut mentions = Mentions::new();
    collect_mentions(residual, [1.0; 2], Period::ALWAYS, &mut mentions);
    // Most cases have one atom at one time, which needs no grouping.
    let is_single = matches!(&mentions[..], [only] if !only.is_span());
    let questions = if is_single { mentions } else { into_questions(mentions, context) };
    let weight = match severity {
        Severity::Low => 1.0,
        Severity::Medium => 2.0,
        Severity::High => 4.0,
    };
    let to_gain = |Mention { atom, period, shares, .. }| QuestionGain {
        predicate: atom.split(&context.structure.symbols).0,
        atom,
        period,
        gain: shares.map(|share| (share.min(1.0) * weight * SETTLED).ceil() as u32),
    };
    let mut gains: SmallVec<[QuestionGain; 2]> = questions.into_iter().map(to_gain).collect();
    // One answer about a whole class may settle the case, so its own questions can wait.
    let is_first = |gain: &QuestionGain| context.vocabulary[gain.predicate].ask_first;
    if gains.iter().any(is_first) {
        gains.retain(|gain| is_first(gain));
    }
    gains
}

fn into_questions(mut mentions: Mentions, context: EvalContext<'_>) -> Mentions {
    mentions.sort_unstable_by_key(|mention| (mention.atom, mention.period, mention.position));
    let mut questions = Mentions::new();
    for same in mentions.chunk_by(|a, b| a.atom == b.atom) {
        group_into_questions(same, context, &mut questions);
    }
    questions.sort_by_key(|question| question.position);
    questions
}

/// Makes questions of one atom's mentions: one for each time, or for a long run of time points.
fn group_into_questions(mentions: &[Mention], context: EvalContext<'_>, questions: &mut Mentions) {
    let merged = |period: Period, among: &[Mention]| {
        let mut question = Mention { period, shares: [0.0; 2], position: usize::MAX, ..among[0] };
        for mention in among.iter().filter(|mention| mention.period.overlaps(period)) {
            question.shares = [0, 1].map(|side| question.shares[side] + mention.shares[side]);
            question.position = question.position.min(mention.position);
        }
        question
    };
    let few =
        mentions.len() <= Residual::LONGEST_SPELLED_OUT && !mentions.iter().any(Mention::is_span);
    if few || mentions[0].period == Period::ALWAYS {
        let each = mentions.chunk_by(|a, b| a.period == b.period);
        return questions.extend(each.map(|same| merged(same[0].period, same)));
    }
    let points = context.time_points();
    let mut rest = mentions;
    let after = |mention: &Mention| points.partition_point(|&time| time <= mention.period.last);
    let before = |mention: &Mention| points.partition_point(|&time| time < mention.period.first);
    while let Some(first) = rest.first() {
        let mut run = before(first)..after(first);
        let mut taken = 1;
        while let Some(next) = rest.get(taken).filter(|next| before(next) <= run.end) {
            run.end = run.end.max(after(next));
            taken += 1;
        }
        match &points[run] {
            long @ [first, .., last] if long.len() > Residual::LONGEST_SPELLED_OUT => {
                questions.push(merged(Period::new(*first, *last), &rest[..taken]));
            }
            short => {
                questions.extend(short.iter().map(|&time| merged(Period::at(time), &rest[..taken])))
            }
        }
        rest = &rest[taken..];
    }
}

/// The number of terms and the number of clauses.
fn normal_form_sizes(residual: &Residual) -> [f64; 2] {
    let parts = residual.parts().iter().map(normal_form_sizes);
    let [terms, clauses] = match residual {
        Residual::All(_) => parts.fold([1.0, 0.0], |[t, c], part| [t * part[0], c + part[1]]),
        Residual::Any(_) => parts.fold([0.0, 1.0], |[t, c], part| [t + part[0], c * part[1]]),
        Residual::Shared { positive, .. } => {
            let [terms, clauses] = normal_form_sizes(&residual.parts()[0]);
            if *positive { [terms, clauses] } else { [clauses, terms] }
        }
        _ => [1.0; 2],
    };
    [terms.min(1e100), clauses.min(1e100)]
}

/// `shares` are what the residual's being false, and being true, would dispose of.
fn collect_mentions(residual: &Residual, shares: [f64; 2], floating: Period, into: &mut Mentions) {
    let signed = |positive: bool| if positive { shares } else { [shares[1], shares[0]] };
    match residual {
        Residual::Const(_) | Residual::Wait(_) | Residual::Ref { .. } => {}
        Residual::Shared { positive, .. } => {
            collect_mentions(&residual.parts()[0], signed(*positive), floating, into);
        }
        Residual::Literal(literal) => {
            let shares = signed(literal.positive);
            let period = literal.at.period(floating);
            let position = into.len();
            into.push(Mention { atom: literal.atom, period, shares, position });
        }
        Residual::All(parts) | Residual::Any(parts) => {
            // A conjunction's clauses are its parts' together, while each term has a piece of every part.
            let split = usize::from(matches!(residual, Residual::All(_)));
            let sizes: SmallVec<[f64; 8]> =
                parts.iter().map(|part| normal_form_sizes(part)[split]).collect();
            let total: f64 = sizes.iter().sum();
            for (part, size) in parts.iter().zip(sizes) {
                let mut shares = shares;
                shares[split] *= size / total;
                collect_mentions(part, shares, floating, into);
            }
        }
        Residual::Span(span) => {
            let shares = signed(span.positive);
            collect_mentions(&span.goal, shares, span.period, into);
            collect_mentions(&span.keep, shares.map(|share| share / 4.0), span.kept(), into);
        }
        Residual::Aggregate(_) | Residual::Recursive(_) => {
            let parts = residual.parts();
            let share = (shares[0] + shares[1]) / 2.0 / parts.len() as f64;
            parts.iter().for_each(|part| collect_mentions(part, [share; 2], floating, into));
        }
    }
}
