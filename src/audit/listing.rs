//! A case's id, values and waits. `Audit` is not `Sync`, so writers that format many cases in
//! parallel go through [`Listing`], which is.

use smallvec::SmallVec;
use xxhash_rust::xxh3::xxh3_64;

use super::cases::CaseReader;
use super::phrases::Phrases;
use super::rulings::Basis;
use super::{Audit, Case, CaseRecord, CaseRef, CaseStore, RuleStatus, Verdict, Waiting};
use crate::logic::{Time, Value};
use crate::reduce::{Answers, Cause, EvalContext, Wait};

#[derive(Clone, Copy)]
pub(crate) struct Listing<'a> {
    pub rules: &'a [RuleStatus],
    cases: &'a CaseStore,
    answers: &'a Answers,
    context: EvalContext<'a>,
    phrases: Phrases<'a>,
}

impl Audit {
    pub(crate) fn listing(&self) -> Listing<'_> {
        Listing {
            rules: &self.statuses,
            cases: &self.cases,
            answers: self.store.answers(),
            context: self.context(),
            phrases: self.phrases(),
        }
    }
}

impl Listing<'_> {
    pub fn case(self, case: CaseRef) -> Case {
        let CaseRecord { rule, verdict, instance, .. } = &self.cases.get(case);
        let rule = *rule as usize;
        let status = &self.rules[rule];
        let reader = CaseReader { context: self.context, rule, status };
        let values: Vec<Value> = reader.values(&instance.values).collect();
        let id = case_id(&status.id, instance.time, &values);
        Case { id, rule, time: instance.time, values, verdict: *verdict }
    }

    /// The numbers of the rulings that the case's verdict rests on.
    pub fn rulings(self, case: CaseRef) -> Vec<u64> {
        match Basis::of(&self.cases.get(case), self.answers, self.context) {
            Some(Basis::Rulings(numbers)) => numbers.into_vec(),
            _ => Vec::new(),
        }
    }

    /// What the case waits for, deadlines first. Empty for a decided case.
    pub fn waits(self, case: CaseRef) -> Vec<Waiting> {
        let CaseRecord { residual, verdict, .. } = &self.cases.get(case);
        let mut waits: SmallVec<[Wait; 2]> = SmallVec::new();
        let note = &mut |wait: &Wait| waits.push(*wait);
        match verdict {
            Verdict::Violated | Verdict::Satisfied => {}
            _ if self.answers.is_empty() => residual.each_wait(note),
            _ => residual.fold(self.answers, self.context).each_wait(note),
        }
        waits.sort_unstable();
        waits.dedup_by(|next, kept| {
            let joins = (next.cause, next.source) == (kept.cause, kept.source)
                && (next.period.overlaps(kept.period) && next.cause == Cause::Missing
                    || next == kept);
            if joins {
                kept.period.last = kept.period.last.max(next.period.last);
            }
            joins
        });
        let due = |wait: &Wait| {
            Some(wait.period.last).filter(|t| wait.cause == Cause::Future && t.is_finite())
        };
        waits.iter().map(|wait| Waiting { text: self.phrases.wait(wait), due: due(wait) }).collect()
    }
}

/// A hash of the rule's id, the time and the values. Users store these ids, so it must not change.
pub(super) fn case_id(rule: &str, time: Option<Time>, values: &[Value]) -> String {
    let mut fields: SmallVec<[u8; 128]> = SmallVec::new();
    let mut field = |bytes: &[u8]| {
        fields.extend_from_slice(&(bytes.len() as u64).to_le_bytes());
        fields.extend_from_slice(bytes);
    };
    field(rule.as_bytes());
    field(&time.unwrap_or(Time::MIN).0.to_le_bytes());
    for value in values {
        match value {
            Value::Text(text) => field(text.as_bytes()),
            // UTF-8 never holds this byte, so the number 1 and the text "1" hash differently.
            other => field(&[&[0xff], other.literal().as_bytes()].concat()),
        }
    }
    let digest = xxh3_64(&fields);
    let digit = |place: u32| char::from(b"0123456789abcdef"[(digest >> (4 * place)) as usize % 16]);
    (0..16).rev().map(digit).collect()
}
