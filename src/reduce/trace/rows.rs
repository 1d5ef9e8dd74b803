//! Explains atoms: the row that is there, or the one that is not and its nearest miss.

use super::{Absence, Finding, Lack, MEANT_FOR_THE_CASE, RowMatch, RowPattern, Trace, Tracer};
use crate::logic::{Cell, Period, PredicateId, Reading, Time};
use crate::reduce::index::{Row, Rows};
use crate::reduce::plan::{Expr, Plan, Probe};
use crate::reduce::{Answered, AtomKey, EvalContext, Residual, Segment, Wait};
use crate::structure::{Layout, Origin, Timing};

/// The closeness of an absence whose row is on record at another time.
const MISSED: usize = MEANT_FOR_THE_CASE + 4;

impl<'a> Tracer<'a> {
    pub(super) fn atom(&mut self, plan: &'a Plan, probe: &'a Probe, wanted: bool) -> Trace {
        let is_about_source = probe.reading == Reading::Incomplete;
        if let Some(row) = self.holding_now(probe).filter(|_| !is_about_source) {
            return self.recorded(probe, row, wanted);
        }
        let is_judgment = !self.evaluator.context.vocabulary[probe.predicate].kind.is_objective();
        match self.evaluator.reduce(plan) {
            // A presumption that nobody has answered is no fact about the case.
            Residual::Const(truth)
                if is_about_source || probe.reading != Reading::Plain && (truth || is_judgment) =>
            {
                Trace { closeness: 0, ..Trace::leaf(Some(truth == wanted), Finding::Constant) }
            }
            Residual::Const(_) => self.absent_now(probe, wanted),
            Residual::Wait(wait) => self.waiting(*wait, &[probe], wanted),
            unknown => self.residual(&unknown, wanted),
        }
    }

    /// A row of the probe that holds at its time.
    pub(super) fn holding_now(&mut self, probe: &Probe) -> Option<Row<'a>> {
        let rows = self.evaluator.rows(probe);
        let mut found = Vec::new();
        self.evaluator.holding(probe, rows, &mut |i| found.push(i));
        self.least(probe, rows, found)
    }

    /// The row with the least values. An index's own order of long texts differs from run to run.
    fn least(
        &self,
        probe: &Probe,
        rows: Rows<'a>,
        positions: impl IntoIterator<Item = usize>,
    ) -> Option<Row<'a>> {
        let EvalContext { vocabulary, structure, .. } = self.evaluator.context;
        let args = vocabulary[probe.predicate].args.iter().enumerate();
        let rest = args.filter(|(column, _)| !probe.columns.contains(column));
        let types: Vec<_> = rest.map(|(_, arg)| arg.ty).collect();
        let found = positions.into_iter().map(|i| rows.row(i));
        found.min_by(|a, b| structure.symbols.compare_all(a.rest, b.rest, &types))
    }

    pub(super) fn time_of(&self, probe: &Probe) -> Period {
        probe.time.map_or(Period::ALWAYS, |slot| Period::at(self.evaluator.slots[slot].time()))
    }

    pub(super) fn layout(&self, probe: &Probe) -> Layout {
        self.evaluator.context.structure.relation(probe.predicate).layout()
    }

    pub(super) fn row_match(&self, probe: &Probe, row: Row<'_>) -> RowMatch {
        let layout = self.evaluator.context.index(probe.index).layout();
        let key = row.key;
        let mut rest = row.rest.iter();
        let arg = |column| {
            probe.columns.binary_search(&column).map_or_else(|_| rest.next(), |i| key.get(i))
        };
        RowMatch {
            predicate: probe.predicate,
            args: (0..key.len() + layout.arity).map(arg).map(Option::<&Cell>::copied).collect(),
            period: layout.period(row.rest),
            origin: layout.origin(row.rest),
        }
    }

    pub(super) fn sought(&mut self, probe: &Probe) -> RowPattern {
        self.sought_by(probe, |_| true)
    }

    /// With only those parts of the key that are `known`.
    pub(super) fn sought_by(&mut self, probe: &Probe, known: impl Fn(&Expr) -> bool) -> RowPattern {
        let mut args = vec![None; self.layout(probe).arity];
        for (&column, expr) in probe.columns.iter().zip(&probe.key).filter(|(_, e)| known(e)) {
            args[column] = Some(self.evaluator.value(expr));
        }
        RowPattern { predicate: probe.predicate, args }
    }

    pub(super) fn recorded(&self, probe: &Probe, row: Row<'_>, met: bool) -> Trace {
        self.seen(RowMatch { period: self.time_of(probe), ..self.row_match(probe, row) }, met)
    }

    pub(super) fn seen(&self, row: RowMatch, met: bool) -> Trace {
        let said = self.answers_about(row.predicate, &row.args, row.period);
        let entries = |truth| said.iter().filter(move |s| s.truth == truth).map(|s| s.entry);
        let looked_up =
            row.origin.map_or_else(|| self.is_from_answer(&row), |o| o == Origin::ANSWER);
        Trace {
            answers: entries(true).filter(|_| looked_up).collect(),
            overruled: entries(false).collect(),
            ..Trace::leaf(Some(met), Finding::Recorded(row))
        }
    }

    /// Whether a row without a stored origin comes from an answer and not from the log.
    fn is_from_answer(&self, row: &RowMatch) -> bool {
        if self.answers_about(row.predicate, &row.args, row.period).is_empty() {
            return false;
        }
        let logged = self.evaluator.context.structure.relation(row.predicate);
        let is_it = |cells: &[Cell]| {
            row.args.iter().zip(cells).all(|(arg, cell)| *arg == Some(*cell))
                && logged.layout().period(cells).overlaps(row.period)
        };
        !logged.rows().any(is_it)
    }

    /// The answers in force about a ground atom.
    fn answers_about(
        &self,
        of: PredicateId,
        args: &[Option<Cell>],
        period: Period,
    ) -> &'a [Segment] {
        let args = args.iter().copied().collect::<Option<Vec<Cell>>>();
        args.filter(|_| !self.answers.is_empty() && !period.is_empty()).map_or(&[], |args| {
            let atom = AtomKey::find(&self.evaluator.context.structure.symbols, of, &args);
            self.answers.within(atom, period)
        })
    }

    /// That no row of `probe` holds at its time.
    pub(super) fn absent_now(&mut self, probe: &Probe, wanted: bool) -> Trace {
        let window = self.time_of(probe);
        self.absent(&[probe], Lack::Any, window, window.first, wanted)
    }

    pub(super) fn absent(
        &mut self,
        probes: &[&Probe],
        lack: Lack,
        window: Period,
        now: Time,
        wanted: bool,
    ) -> Trace {
        let mut absence = Absence { sought: Vec::new(), lack, window, now, miss: None };
        for &probe in probes {
            let sought = self.sought(probe);
            // Show a near miss only if the row would have helped, and shares a value with the case.
            let related = !sought.args.contains(&None)
                || probe.key.iter().any(|expr| !matches!(expr, Expr::Const(_)));
            if wanted && related && matches!(lack, Lack::Any | Lack::Other) {
                let rows = self.evaluator.rows(probe);
                absence.consider(self.beside(probe, rows, window));
            }
            if !absence.sought.contains(&sought) {
                absence.sought.push(sought);
            }
        }
        // The case's own row is not a near miss.
        absence.miss.take_if(|row| lack == Lack::Other && row.period == Period::at(now));
        self.lacking(absence, wanted)
    }

    pub(super) fn lacking(&self, absence: Absence, wanted: bool) -> Trace {
        let mut answers = Vec::new();
        let mut overruled = Vec::new();
        for RowPattern { predicate, args } in &absence.sought {
            let gaps = self.evaluator.context.structure.relation(*predicate).incomplete();
            for said in self.answers_about(*predicate, args, absence.window) {
                let in_gap = gaps.within(said.period.intersect(absence.window)).next().is_some();
                match (said.truth, in_gap) {
                    (false, true) => answers.push(said.entry),
                    (true, false) if absence.lack == Lack::Any => overruled.push(said.entry),
                    _ => {}
                }
            }
        }
        let closeness = if absence.miss.is_some() { MISSED } else { 1 };
        let leaf = Trace::leaf(Some(!wanted), Finding::Absent(absence));
        Trace { answers, overruled, closeness, ..leaf }
    }

    /// The rows that lie next to `window` on either side. No lasting row may reach into it.
    fn beside(&self, probe: &Probe, rows: Rows<'a>, window: Period) -> Vec<RowMatch> {
        let mut sides: Vec<Vec<usize>> = Vec::new();
        match self.layout(probe).timing {
            _ if window.is_empty() => {}
            Timing::Timeless => {}
            Timing::Instant => {
                let inside = rows.starting_within(window);
                let after = Some(inside.end).filter(|&after| after < rows.len());
                for next in inside.start.checked_sub(1).into_iter().chain(after) {
                    sides.push(rows.starting_within(Period::at(rows.time(next))).collect());
                }
            }
            Timing::Lasting => {
                let empty = rows.holding_at(window.last, &mut |_| {});
                for time in [empty.first.plus(-1), empty.last.plus(1)] {
                    let mut side = Vec::new();
                    rows.holding_at(time, &mut |i| side.push(i));
                    sides.push(side);
                }
            }
        }
        let nearest = sides.into_iter().filter_map(|side| self.least(probe, rows, side));
        nearest.map(|row| self.row_match(probe, row)).collect()
    }

    /// A wait that a row of one of `probes` could end.
    pub(super) fn waiting(&mut self, wait: Wait, probes: &[&Probe], wanted: bool) -> Trace {
        let probes = probes.iter().filter(|p| wait.source.is_none_or(|of| of == p.predicate));
        let mut sought: Vec<RowPattern> = probes.map(|probe| self.sought(probe)).collect();
        sought.dedup();
        Trace::leaf(None, Finding::Waits { wait, sought, wanted })
    }
}
