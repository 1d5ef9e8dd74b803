//! Cuts a trace down to what decides the case, or else to what is worth reading.

use std::cmp::Reverse;

use super::{Absence, Compared, Finding, Lack, MEANT_FOR_THE_CASE, Rest, SHOWN, Trace};
use crate::logic::{Period, Relop};

/// Up to this many failed alternatives are all shown.
const FEW_ALTERNATIVES: usize = 6;
/// The most undecided parts shown side by side.
const SHOWN_UNDECIDED: usize = 12;

impl Trace {
    /// Joins `parts`, of which one that is met is enough if `any`.
    pub(super) fn join(any: bool, mut parts: Vec<Self>) -> Self {
        let deciding = (0..parts.len()).filter(|&i| parts[i].met == Some(any));
        let weight = |&i: &usize| (parts[i].rests_on_answers(), parts[i].size());
        if let Some(smallest) = deciding.min_by_key(weight) {
            return parts.swap_remove(smallest);
        }
        let met = parts.iter().all(|part| part.met.is_some()).then_some(!any);
        let many = any && parts.iter().map(Self::alternatives).sum::<usize>() > FEW_ALTERNATIVES;
        let mut flat = Vec::new();
        let mut folded = 0;
        for part in parts.into_iter().flat_map(|part| part.opened(any, many)) {
            match part.finding {
                Finding::Constant => {}
                Finding::Rest(Rest::Alternatives(count)) => folded += count,
                _ => part.add_to(&mut flat),
            }
        }
        // Leave out comparisons that only say that a row lies inside its window.
        if !any && !flat.iter().all(Self::bounds_window) {
            flat.retain(|part| !part.bounds_window());
        }
        let undecided = keep_first_undecided(&mut flat);
        flat.extend(Self::rest(None, Rest::Alike, undecided));
        if any {
            folded += keep_closest(&mut flat, folded);
            flat.extend(Self::rest(Some(false), Rest::Alternatives, folded));
        }
        match flat.len() {
            0 => Self::leaf(met, Finding::Constant),
            1 => flat.remove(0),
            _ => Self::node(met, Finding::Join { any }, flat),
        }
    }

    /// An instance of a quantifier: the rows that bind it, then the trace of the body.
    pub(super) fn instance(met: Option<bool>, parts: Vec<Self>) -> Self {
        let mut flat: Vec<Self> =
            parts.into_iter().flat_map(|part| part.opened_in_instance(met)).collect();
        flat.retain(|part| part.met.is_some() || met.is_none());
        flat.retain(|part| !matches!(part.finding, Finding::Constant));
        // A test of the calendar that precedes every row only served to work out a window.
        let is_calendar = |part: &Self| {
            part.met == Some(true)
                && matches!(part.finding, Finding::Compared(Compared { temporal: true, .. }))
        };
        flat.drain(..flat.iter().position(|part| !is_calendar(part)).unwrap_or(0));
        // A row already shows the value that a guard accepts.
        if met == Some(true) && flat.iter().any(|part| part.closeness > 0) {
            flat.retain(|part| {
                part.closeness > 0
                    || !matches!(part.finding, Finding::Compared(Compared { op: Relop::Eq, .. }))
            });
        }
        let rows = flat.iter().filter(|part| matches!(part.finding, Finding::Recorded(_))).count();
        let closeness = flat.last().map_or(1, |last| last.closeness) + 2 * rows;
        match flat.len() {
            0 => Self::leaf(met, Finding::Constant),
            1 if flat[0].met == met => flat.remove(0),
            _ => Self { closeness, ..Self::node(met, Finding::Instance, flat) },
        }
    }

    pub(super) fn rest(met: Option<bool>, kind: fn(usize) -> Rest, count: usize) -> Option<Self> {
        (count > 0).then(|| Self { closeness: 0, ..Self::leaf(met, Finding::Rest(kind(count))) })
    }

    fn size(&self) -> usize {
        let own = usize::from(!matches!(self.finding, Finding::Named { .. }));
        own + self.children.iter().map(Self::size).sum::<usize>()
    }

    /// The list of a definition that only gathers other definitions as alternatives.
    fn group(&self) -> Option<&Self> {
        let gathered = |part: &Self| {
            matches!(
                part.finding,
                Finding::Named { alternative: true, .. } | Finding::Rest(Rest::Alternatives(_))
            )
        };
        let (Finding::Named { choice: true, .. }, [list]) = (&self.finding, &self.children[..])
        else {
            return None;
        };
        let is_list = matches!(list.finding, Finding::Join { any: true });
        (is_list && list.children.iter().any(gathered)).then_some(list)
    }

    fn alternatives(&self) -> usize {
        let list = self.group().unwrap_or(self);
        match list.finding {
            Finding::Join { any: true } => list.children.iter().map(Self::alternatives).sum(),
            Finding::Rest(Rest::Alternatives(count)) => count,
            _ => 1,
        }
    }

    /// Flattens a nested join of the same kind. If there are `many` alternatives, it also flattens
    /// definitions that only group others.
    fn opened(mut self, any: bool, many: bool) -> Vec<Self> {
        match self.finding {
            Finding::Join { any: same } if same == any => {
                // What the join was credited with as a whole goes to each of its parts.
                let nearest = self.children.iter().map(|part| part.closeness).max().unwrap_or(0);
                let credit = self.closeness.saturating_sub(nearest);
                for part in self.children.iter_mut().filter(|part| part.closeness > 0) {
                    part.closeness += credit;
                }
                self.children.into_iter().flat_map(|part| part.opened(any, many)).collect()
            }
            _ if many && self.group().is_some() => self.children.remove(0).opened(any, many),
            _ => vec![self],
        }
    }

    fn opened_in_instance(self, met: Option<bool>) -> Vec<Self> {
        match self.finding {
            Finding::Instance | Finding::Join { any: false } if self.met == met => self.children,
            Finding::Instance | Finding::Join { any: false } if self.met == Some(true) => {
                self.children
            }
            _ => vec![self],
        }
    }

    pub(super) fn bounds_window(&self) -> bool {
        matches!(self.finding, Finding::Compared(Compared { bounds_window: true, .. }))
    }

    /// Appends it to `siblings`, or merges it into the last if one statement can say both.
    fn add_to(self, siblings: &mut Vec<Self>) {
        let Some(last) = siblings.last_mut().filter(|last| last.met == self.met) else {
            return siblings.push(self);
        };
        let merged = match (&mut last.finding, &self.finding) {
            (Finding::Absent(one), Finding::Absent(other)) => one.merge(other),
            (Finding::Compared(one), Finding::Compared(other)) => one.merge(other),
            (Finding::Rest(Rest::Rows), Finding::Rest(Rest::Rows)) => true,
            _ => false,
        };
        if !merged {
            return siblings.push(self);
        }
        last.closeness = last.closeness.max(self.closeness);
        last.answers.extend(self.answers);
        last.overruled.extend(self.overruled);
    }
}

impl Absence {
    /// Takes in an absence of other rows from the same window, or of the same from one beside it.
    pub(super) fn merge(&mut self, other: &Self) -> bool {
        if (self.lack, other.lack) != (Lack::Any, Lack::Any) || self.now != other.now {
            return false;
        }
        let one = self.window;
        let two = other.window;
        let is_stretch = one != Period::ALWAYS && one.first != one.last;
        let akin = other.sought.iter().all(|it| it.predicate == self.sought[0].predicate);
        if one == two && (akin || is_stretch) {
            let new = other.sought.iter().filter(|it| !self.sought.contains(it)).cloned();
            self.sought.extend(new.collect::<Vec<_>>());
        } else if self.sought == other.sought && one.overlaps(two) {
            self.window = one.hull(two);
        } else {
            return false;
        }
        self.consider(other.miss.clone());
        true
    }
}

impl Compared {
    /// "The purpose is research, not treatment" takes in "…, not payment".
    fn merge(&mut self, other: &Self) -> bool {
        let plain = |it: &Self| it.op == Relop::Ne && it.right.iter().all(|r| r.noun.is_none());
        let merges = plain(self) && plain(other) && self.left == other.left;
        if merges {
            self.right.extend(other.right.iter().cloned());
        }
        merges
    }
}

/// Of many failed alternatives, keeps those that an answer ruled out and those that came nearest,
/// nearest first. Returns how many it dropped, besides the `folded` that already were.
fn keep_closest(parts: &mut Vec<Trace>, folded: usize) -> usize {
    let is_failure = |part: &Trace| {
        part.met == Some(false)
            && !matches!(
                part.finding,
                Finding::Rest(_) | Finding::Absent(Absence { lack: Lack::Other, .. })
            )
    };
    let closeness =
        |part: &Trace| part.closeness + MEANT_FOR_THE_CASE * usize::from(part.rests_on_answers());
    let failures: Vec<usize> =
        parts.iter().filter(|part| is_failure(part)).map(closeness).collect();
    let is_named = |part: &Trace| matches!(part.finding, Finding::Named { .. });
    let undecided = parts.iter().any(|part| part.met.is_none());
    let best = failures.iter().copied().max().unwrap_or(0);
    let foreign = failures.iter().filter(|&&closeness| closeness == 0).count();
    let (least, most) = match failures.len() + folded > FEW_ALTERNATIVES {
        true if undecided => (MEANT_FOR_THE_CASE, SHOWN),
        true if best == 0 => (0, 1),
        // Drop alternatives that rank far below the best one.
        true => (best.min(if best < MEANT_FOR_THE_CASE { 2 } else { 3 }), SHOWN),
        false if foreign + folded > 1 && (best > 0 || undecided) => (1, FEW_ALTERNATIVES),
        false if best >= MEANT_FOR_THE_CASE && !undecided && parts.iter().all(is_named) => {
            (0, FEW_ALTERNATIVES)
        }
        false => return 0,
    };
    parts.sort_by_cached_key(|part| {
        (part.met.is_some(), !is_failure(part), Reverse(is_failure(part).then(|| closeness(part))))
    });
    let before = parts.len();
    let mut kept = 0;
    parts.retain(|part| {
        kept += usize::from(is_failure(part));
        !is_failure(part) || part.rests_on_answers() || (kept <= most && part.closeness >= least)
    });
    before - parts.len()
}

/// Returns how many it dropped.
fn keep_first_undecided(parts: &mut Vec<Trace>) -> usize {
    let mut seen = 0;
    let mut dropped = 0;
    parts.retain(|part| match (part.met, &part.finding) {
        (Some(_), _) => true,
        (None, Finding::Rest(Rest::Alike(count))) => {
            dropped += count;
            false
        }
        (None, finding) => {
            seen += 1;
            // A deadline comes last, and must not be lost behind the questions.
            let room = if matches!(finding, Finding::Waits { .. }) { 2 } else { 1 };
            let kept = seen <= room * SHOWN_UNDECIDED;
            dropped += usize::from(!kept);
            kept
        }
    });
    dropped
}
