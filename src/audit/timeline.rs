//! A case's timeline: the events near it in time that share one of its values, such as the patient.

use std::cmp::Reverse;

use super::{Audit, CaseRef, Happening, RowRef};
use crate::logic::{Cell, Direction, Period, PredicateId, Time};
use crate::structure::{Layout, Origin};

/// The rows scanned on each side of the case, over all Events. It keeps the screen responsive.
const MAX_ROWS_SCANNED: usize = 250_000;
/// The most values of a case that are looked for.
const MAX_VALUES: usize = u8::BITS as usize;

#[derive(Clone, Copy)]
struct Nearby<'a> {
    predicate: PredicateId,
    layout: Layout,
    row: &'a [Cell],
    time: Time,
    /// Bit i is set if the row holds the case's i-th value.
    shared: u8,
}

impl Audit {
    /// The up to `most` events nearest to the case that share a value with it, in time order.
    pub(crate) fn timeline(&self, case: CaseRef, most: usize) -> Vec<Happening> {
        let kept = self.kept(case);
        let context = self.context();
        let Some(now) = kept.instance.time else { return Vec::new() };
        let occasion = context.occasion(kept.rule as usize, &kept.instance);
        let own_args = occasion.iter().flat_map(|occasion| {
            let declared = &self.policy.vocabulary[occasion.predicate].args;
            occasion.args.iter().flatten().zip(declared.iter().map(|arg| &arg.ty))
        });
        let typed = kept.instance.values.iter().zip(context.case_types(kept.rule as usize));
        let mut values = Vec::new();
        for (&value, ty) in typed.chain(own_args) {
            if ty.is_symbolic() && !values.contains(&value) && values.len() < MAX_VALUES {
                values.push(value);
            }
        }
        let is_own = |n: &Nearby<'_>| {
            let same = |args: &[_]| args.iter().zip(n.row).all(|(arg, cell)| *arg == Some(*cell));
            n.time == now
                && occasion.as_ref().is_some_and(|it| it.predicate == n.predicate && same(&it.args))
        };
        let (mut nearby, counts) = self.nearby(now, &values, most, &is_own);

        // A value that many rows share, such as a purpose, says less than a patient's name does.
        let rarity = |i: usize| {
            let holding = counts.iter().enumerate().filter(|(shared, _)| shared >> i & 1 == 1);
            u32::MAX as usize / holding.map(|(_, count)| count).sum::<usize>().max(most).max(1)
        };
        let rarities: Vec<usize> = (0..values.len()).map(rarity).collect();
        let relevance = |n: &Nearby<'_>| {
            (0..values.len()).map(|i| usize::from(n.shared >> i & 1) * rarities[i]).sum::<usize>()
        };
        nearby
            .sort_by_cached_key(|n| (!is_own(n), Reverse(relevance(n)), n.time.0.abs_diff(now.0)));
        let mut shown: Vec<Nearby<'_>> = Vec::new();
        for n in nearby {
            let width = n.layout.width();
            let repeats =
                |o: &Nearby<'_>| o.predicate == n.predicate && o.row[..width] == n.row[..width];
            if shown.len() < most && !shown.iter().any(repeats) {
                shown.push(n);
            }
        }
        shown.sort_by_key(|n| n.time);

        let happening = |n: &Nearby<'_>| {
            let args: Vec<_> = n.row[..n.layout.arity].iter().copied().map(Some).collect();
            let origin = n.layout.origin(n.row).filter(|&origin| origin != Origin::ANSWER);
            Happening {
                time: n.time,
                text: self.phrases().statement(n.predicate, &args),
                row: origin.map(|origin| RowRef { predicate: n.predicate, origin }),
                own: is_own(n),
            }
        };
        shown.iter().map(happening).collect()
    }

    /// Scans each Event backwards and forwards from `now`. Returns the `most` nearest rows for each
    /// subset of `values`, and for each subset (as a bit mask) how many scanned rows hold it.
    fn nearby(
        &self,
        now: Time,
        values: &[Cell],
        most: usize,
        is_own: &dyn Fn(&Nearby<'_>) -> bool,
    ) -> (Vec<Nearby<'_>>, [usize; 1 << MAX_VALUES]) {
        let context = self.context();
        let mut nearby = Vec::new();
        let mut counts = [0; 1 << MAX_VALUES];
        // Small Events go first, so that the large ones get the unused part of the row budget.
        let mut events = self.log.structure.events().to_vec();
        events.sort_by_cached_key(|&event| context.relation(event).len());
        let mut left = MAX_ROWS_SCANNED;
        for (done, &predicate) in events.iter().enumerate() {
            let relation = context.relation(predicate);
            let share = relation.len().min(left / (events.len() - done));
            left -= share;
            let layout = relation.layout();
            let args = &self.policy.vocabulary[predicate].args;
            let symbolic: Vec<usize> =
                (0..args.len()).filter(|&i| args[i].ty.is_symbolic()).collect();
            let rows = |period| {
                let blocks: Vec<&[Cell]> = relation.blocks_within(period).collect();
                blocks.into_iter().flat_map(move |block| block.chunks_exact(layout.stride()))
            };
            let mut taken = [[0; 1 << MAX_VALUES]; 2];
            let mut visit = |side: usize, row| {
                let shared = shared(row, &symbolic, values);
                if shared == 0 && !values.is_empty() {
                    return;
                }
                let time = layout.period(row).first;
                let found = Nearby { predicate, layout, row, time, shared };
                let taken = &mut taken[side][usize::from(shared)];
                *taken += 1;
                counts[usize::from(shared)] += 1;
                if (shared != 0 && *taken <= most) || is_own(&found) {
                    nearby.push(found);
                }
            };
            let before = rows(Direction::Past.beyond(Period::ALWAYS, now)).rev();
            before.take(share).for_each(|row| visit(0, row));
            rows(Period::new(now, Time::MAX)).take(share).for_each(|row| visit(1, row));
        }
        (nearby, counts)
    }
}

#[inline]
fn shared(row: &[Cell], columns: &[usize], values: &[Cell]) -> u8 {
    let mut bits = 0;
    for &column in columns {
        if let Some(place) = values.iter().position(|&value| value == row[column]) {
            bits |= 1 << place;
        }
    }
    bits
}
