//! The full tree of reasons, without what it has said before and without clauses that were never
//! meant for the case.

use std::collections::HashSet;

use super::Explainer;
use crate::audit::{Reason, RowRef, Truth};
use crate::logic::{Kind, Period, Relop};
use crate::reduce::{Absence, AtomKey, Finding, Lack, Rest, Trace};
use crate::structure::Origin;

/// The lines that the tree has so far, each with whether it speaks for the case.
type Told = HashSet<(Option<bool>, String)>;

impl Explainer<'_> {
    pub(super) fn tree(&self, trace: &Trace) -> Reason {
        self.branch(trace, &mut Told::new())
    }

    fn branch(&self, trace: &Trace, told: &mut Told) -> Reason {
        let mut reason = self.node(trace);
        let is_new = told.insert((trace.met, reason.text.clone()));
        let shown = parts(trace);
        let mut unrelated = 0;
        // After a dropped instance or example, a line about "the others" would refer to nothing.
        let mut has_gap = false;
        for part in shown {
            if self.never_applied(part, trace, shown) {
                unrelated += 1;
            } else if let Finding::Rest(Rest::Alternatives(count)) = part.finding {
                unrelated += count;
            } else if trace.met.is_some() && self.is_told(part, told) {
                has_gap |= matches!(part.finding, Finding::Instance) || !is_choice(trace);
                reason.absorb(self.tree(part));
            } else if has_gap && is_remainder(part) {
                reason.absorb(self.tree(part));
            } else {
                let mut child = self.branch(part, told);
                // Beside what is still open, a title is enough for what is already met.
                if trace.met.is_none() && part.met == Some(true) && is_named(part) {
                    child = child.collapsed();
                }
                if is_connective(part) && child.children.is_empty() && child.text == self.line(part)
                {
                    reason.absorb(child);
                } else {
                    reason.adopt(child, trace, part);
                }
            }
        }
        reason.children.dedup();
        if unrelated > 0 && !reason.children.is_empty() {
            let text = self.rest(Rest::Alternatives(unrelated), Some(false));
            reason.children.push(Reason::plain(Truth::Failed, text));
        }
        if reason.truth == Truth::Waiting
            && reason.children.iter().any(|it| it.truth == Truth::Asked)
        {
            reason.truth = Truth::Asked;
        }
        match &reason.children[..] {
            [only] if is_connective(trace) && only.truth == reason.truth => {
                let mut only = reason.children.remove(0);
                only.absorb(reason);
                only
            }
            [only] if only.text == reason.text && only.children.is_empty() => reason.collapsed(),
            _ if !is_new && is_named(trace) && trace.met.is_some() => reason.collapsed(),
            _ => reason,
        }
    }

    /// One node, without its children.
    fn node(&self, trace: &Trace) -> Reason {
        let truth = match (trace.met, &trace.finding) {
            (Some(true), _) => Truth::Met,
            (Some(false), _) => Truth::Failed,
            (None, Finding::Asked { .. }) => Truth::Asked,
            (None, Finding::Rest(_)) if !self.questions.is_empty() => Truth::Asked,
            (None, _) => Truth::Waiting,
        };
        let mut reason = Reason::plain(truth, self.line(trace));
        let answers = trace.answers.iter();
        reason.answers.extend(answers.map(|&entry| self.audit.store.recorded(entry, self.phrases)));
        match &trace.finding {
            Finding::Recorded(row) | Finding::Absent(Absence { miss: Some(row), .. }) => {
                let origin = row.origin.filter(|&origin| origin != Origin::ANSWER);
                reason
                    .rows
                    .extend(origin.map(|origin| RowRef { predicate: row.predicate, origin }));
            }
            Finding::Asked { atom, period, .. } => reason.question = Some(self.id(*atom, *period)),
            Finding::Named { label, .. } => reason.cite.clone_from(&label.cite),
            _ => {}
        }
        reason
    }

    /// Whether an earlier line already decides this part.
    fn is_told(&self, part: &Trace, told: &Told) -> bool {
        match (&part.finding, part.children.last()) {
            (Finding::Instance, Some(outcome))
                if part.met == Some(false) && part.children[0].met == Some(true) =>
            {
                self.is_told(outcome, told)
            }
            _ if is_connective(part) => part.children.iter().all(|it| self.is_told(it, told)),
            (Finding::Rest(_), _) => false,
            _ => told.contains(&(part.met, self.line(part))),
        }
    }

    /// Whether `part` is a failed way to comply that had nothing to do with the case. Either it is
    /// for another kind of case, or it starts from an event that did not happen while a person has
    /// judged the way beside it.
    pub(super) fn never_applied(&self, part: &Trace, whole: &Trace, siblings: &[Trace]) -> bool {
        if part.met != Some(false) || !is_choice(whole) {
            return false;
        }
        let is_own = |it: &Trace| !is_other_kind(it) && !matches!(it.finding, Finding::Rest(_));
        match &part.finding {
            Finding::Absent(Absence { sought, miss: None, .. }) if is_named(whole) => {
                sought.iter().all(|it| self.phrases.vocabulary[it.predicate].kind == Kind::Event)
                    && part.answers.is_empty()
                    && part.overruled.is_empty()
                    && siblings.iter().any(|it| matches!(it.finding, Finding::Asked { .. }))
            }
            _ => is_named(part) && is_other_kind(part) && siblings.iter().any(is_own),
        }
    }

    /// The id of the case's question that covers the atom, which may be a longer span.
    fn id(&self, atom: AtomKey, period: Period) -> String {
        let id = self.phrases.id(atom, period);
        let covering = self.questions.iter().find(|question| {
            let span = question.time.zip(question.until).map(|(a, b)| Period::new(a, b));
            span.is_some_and(|span| span.overlaps(period))
                && (&question.predicate, &question.args) == (&id.atom.predicate, &id.atom.args)
        });
        covering.map_or_else(|| id.print(self.audit.clock()), |question| question.id.clone())
    }
}

/// The nodes to show under this one. A definition skips the "all of" below it, so that its
/// conditions stand directly under its title.
fn parts(trace: &Trace) -> &[Trace] {
    match (&trace.finding, &trace.children[..]) {
        (Finding::Named { .. }, [inner]) => match inner.finding {
            Finding::Join { any: true } if inner.met.is_none() => &trace.children,
            Finding::Join { .. } | Finding::Instance => &inner.children,
            Finding::Constant => &[],
            _ => &trace.children,
        },
        _ => &trace.children,
    }
}

/// Whether its [`parts`] are ways to comply, of which one would be enough.
fn is_choice(trace: &Trace) -> bool {
    match (&trace.finding, &trace.children[..]) {
        (Finding::Named { .. }, [inner]) => !is_named(inner) && is_choice(inner),
        (finding, _) => matches!(finding, Finding::Join { any: true }),
    }
}

/// Whether it fails because it is meant for other cases: two values differ, as in "the purpose is
/// marketing, not treatment", and nothing on record speaks for it or against it.
pub(super) fn is_other_kind(trace: &Trace) -> bool {
    let differs =
        |part: &Trace| matches!(&part.finding, Finding::Compared(it) if it.op == Relop::Ne);
    let is_telling = |part: &Trace| match &part.finding {
        _ if !part.answers.is_empty() || !part.overruled.is_empty() => true,
        Finding::Named { .. } | Finding::Join { .. } | Finding::Rest(_) => false,
        Finding::Absent(absence) => absence.miss.is_some(),
        _ => !differs(part),
    };
    trace.met == Some(false) && trace.has(&differs) && !trace.has(&is_telling)
}

fn is_named(trace: &Trace) -> bool {
    matches!(trace.finding, Finding::Named { .. })
}

/// Whether its own line only joins its children.
fn is_connective(trace: &Trace) -> bool {
    matches!(trace.finding, Finding::Join { .. } | Finding::Instance)
}

/// Whether it says "no other record qualifies" or "the same goes for 5 more".
fn is_remainder(trace: &Trace) -> bool {
    matches!(
        trace.finding,
        Finding::Absent(Absence { lack: Lack::Other, .. })
            | Finding::Rest(Rest::Rows | Rest::Alike(_))
    )
}

impl Reason {
    pub(in crate::audit) fn plain(truth: Truth, text: String) -> Self {
        let (rows, answers, children) = Default::default();
        Self { truth, text, cite: None, rows, answers, question: None, children }
    }

    /// Removes its children, and takes over their rows and answers.
    pub(super) fn collapsed(mut self) -> Self {
        std::mem::take(&mut self.children).into_iter().for_each(|child| self.absorb(child));
        self
    }

    /// Takes over the rows and answers of a branch that is not shown, so that no evidence is lost.
    fn absorb(&mut self, hidden: Self) {
        let hidden = hidden.collapsed();
        self.rows.extend(hidden.rows);
        self.rows.dedup();
        self.answers.extend(hidden.answers);
    }

    /// Adds `child`, which was made from `part` of `whole`. A failed choice inside a failed choice
    /// is one list.
    fn adopt(&mut self, mut child: Self, whole: &Trace, part: &Trace) {
        let is_inner_list =
            is_choice(whole) && is_connective(part) && is_choice(part) && whole.met == part.met;
        if is_inner_list && child.text == super::lines::NONE_OF {
            self.children.append(&mut child.children);
            self.absorb(child);
        } else {
            self.children.push(child);
        }
    }
}
