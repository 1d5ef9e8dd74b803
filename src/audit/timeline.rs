//! The other events about the people of a case.

use super::{Audit, CaseRef, Happening, RowRef};
use crate::log::{Layout, Origin};
use crate::logic::{Cell, Direction, Period, PredicateId, Time};

/// The rows scanned on each side of the case, over all Events. It bounds the time for a screen.
const SCANNED: usize = 60_000;

#[derive(Clone, Copy)]
struct Nearby<'a> {
    predicate: PredicateId,
    layout: Layout,
    row: &'a [Cell],
    time: Time,
    /// Bit i is set if the row holds the case's i-th value.
    shared: u64,
}

impl Audit {
    /// The up to `most` events nearest to the case that share a value with it, in time order.
    pub(crate) fn timeline(&self, case: CaseRef, most: usize) -> Vec<Happening> {
        let (kept, knowledge) = (self.kept(case), self.knowledge());
        let Some(now) = kept.instance.time else { return Vec::new() };
        let values = kept.instance.values.iter().zip(knowledge.case_types(kept.rule as usize));
        let values: Vec<Cell> =
            values.filter(|(_, ty)| ty.is_symbolic()).map(|(&v, _)| v).take(64).collect();
        let mut nearby = self.nearby(now, &values);

        // A value that many rows share, such as a purpose, says less than a patient's name does.
        let frequency =
            |i: usize| nearby.iter().filter(|n| n.shared >> i & 1 == 1).count().max(most);
        let rarity: Vec<f64> = (0..values.len()).map(|i| 1.0 / frequency(i) as f64).collect();
        let relevance = |n: &Nearby<'_>| {
            (0..values.len()).map(|i| (n.shared >> i & 1) as f64 * rarity[i]).sum::<f64>()
        };
        let occasion = knowledge.occasion(kept.rule as usize, &kept.instance);
        let is_own = |n: &Nearby<'_>| {
            let same = |o: &crate::reduce::Sighting| {
                o.args.iter().zip(n.row).all(|(arg, cell)| *arg == Some(*cell))
            };
            n.time == now
                && occasion.as_ref().is_some_and(|o| o.predicate == n.predicate && same(o))
        };
        nearby.sort_by_cached_key(|n| {
            (!is_own(n), std::cmp::Reverse(relevance(n).to_bits()), n.time.0.abs_diff(now.0))
        });
        nearby.dedup_by_key(|n| (n.predicate, &n.row[..n.layout.width()]));
        nearby.truncate(most);
        nearby.sort_by_key(|n| n.time);

        let happening = |n: &Nearby<'_>| {
            let args: Vec<_> = n.row[..n.layout.arity].iter().copied().map(Some).collect();
            let origin = n.layout.origin(n.row).filter(|&origin| origin != Origin::ANSWER);
            Happening {
                time: n.time,
                text: self.words().statement(n.predicate, &args),
                row: origin.map(|origin| RowRef { predicate: n.predicate, origin }),
                own: is_own(n),
            }
        };
        nearby.iter().map(happening).collect()
    }

    fn nearby(&self, now: Time, values: &[Cell]) -> Vec<Nearby<'_>> {
        let (knowledge, mut nearby) = (self.knowledge(), Vec::new());
        let events = self.log.structure.events();
        let share =
            SCANNED / events.iter().filter(|&&e| !knowledge.relation(e).is_empty()).count().max(1);
        for &predicate in events {
            let relation = knowledge.relation(predicate);
            let (layout, args) = (relation.layout(), &self.policy.vocabulary[predicate].args);
            let symbolic: Vec<usize> =
                (0..args.len()).filter(|&i| args[i].ty.is_symbolic()).collect();
            let rows = |period| {
                let blocks: Vec<&[Cell]> = relation.blocks_within(period).collect();
                blocks.into_iter().flat_map(move |block| block.chunks_exact(layout.stride()))
            };
            let before = rows(Direction::Past.beyond(Period::ALWAYS, now)).rev().take(share);
            for row in before.chain(rows(Period::new(now, Time::MAX)).take(share)) {
                let holds = |value: &Cell| symbolic.iter().any(|&column| row[column] == *value);
                let shared =
                    values.iter().rev().fold(0, |bits, value| bits << 1 | u64::from(holds(value)));
                if shared != 0 {
                    nearby.push(Nearby {
                        predicate,
                        layout,
                        row,
                        time: layout.period(row).first,
                        shared,
                    });
                }
            }
        }
        nearby
    }
}
