//! Evaluates recursive definitions, from the call downwards and without deep recursion.
//!
//! A *goal* is a definition with values for its arguments and its time. Take
//! `may(x) = owner(x) or exists y. pass(y, x) and may(y)` and the call `may(C)`. Its body is
//! evaluated once. The inner call `may(B)` is not followed: it becomes a new goal, and a reference
//! to that goal stands in the result. When no new goal is left, the results are a system of
//! equations, which [`equations::solve`] decides. Goals are kept, so a later case reuses them.
//!
//! A call that binds variables is answered from a *table* of the values that the definition's
//! listing gives. A table is evaluated again for just the new rows of the tables that it reads.

use std::ops::ControlFlow::{Break, Continue};

use foldhash::HashMap;

use super::Evaluator;
use super::sat::{Flow, Found};
use super::terms::Cells;
use crate::logic::{Cell, Period, Time};
use crate::reduce::instances::InstanceSet;
use crate::reduce::plan::{CallPlan, ListCall, Slot};
use crate::reduce::{Cause, Residual, Wait, equations};

/// With more goals or rows than this, all are dropped and worked out again when needed.
const MOST_KEPT: usize = 1 << 22;

/// A definition or a listing, its known arguments and its time.
pub(crate) type GoalKey = (usize, Cells, Time);

#[derive(Default)]
pub(crate) struct Recursion {
    /// By group of definitions.
    goals: HashMap<usize, Goals>,
    /// The group whose equations are being collected.
    solving: Option<usize>,
    tables: Tables,
    /// Goals that an explanation is in the middle of. They count as false, so that it never runs in
    /// a circle.
    pub assumed_false: Vec<GoalKey>,
}

#[derive(Default)]
struct Goals {
    /// For a definition that reads only its own time, the key has no time and leads to the latest
    /// goal.
    numbers: HashMap<GoalKey, usize>,
    keys: Vec<GoalKey>,
    /// The times at which each goal has the same result.
    valid_during: Vec<Period>,
    equations: Vec<Residual>,
    /// How many are solved. The later ones belong to the batch that is being collected.
    solved: usize,
}

#[derive(Default)]
struct Tables {
    numbers: HashMap<GoalKey, usize>,
    tables: Vec<Table>,
    rows: usize,
    run: Option<Run>,
    /// The tables to evaluate, of the group that is being listed.
    agenda: Vec<usize>,
    /// How many calls are in the middle of reading a table.
    readers: usize,
}

struct Table {
    key: GoalKey,
    rows: InstanceSet,
    waits: Vec<Wait>,
    /// The tables that read it.
    users: Vec<usize>,
    /// The calls that its steps have made. `None` until it has been evaluated.
    sites: Option<Vec<usize>>,
    /// By call and table: how many rows it has read already.
    cursors: HashMap<(usize, usize), usize>,
    is_on_agenda: bool,
}

/// One evaluation of one table's steps.
struct Run {
    group: usize,
    table: usize,
    /// The call that reads only new rows. `None` in a table's first run.
    focus: Option<usize>,
    /// Each call and table that it has read.
    read: Vec<(usize, usize)>,
}

impl Recursion {
    /// Whether calls may give provisional results, which no cache may keep.
    pub fn is_provisional(&self) -> bool {
        self.solving.is_some() || !self.assumed_false.is_empty()
    }
}

impl<'a> Evaluator<'a> {
    pub fn goal_of(&mut self, call: &CallPlan) -> GoalKey {
        let time = call.time.map_or(Time::MIN, |slot| self.slots[slot].time());
        (call.definition, self.values(&call.args), time)
    }

    /// Puts a goal's arguments and time into the definition's slots.
    pub fn enter_goal(&mut self, (definition, args, time): &GoalKey) {
        let definition = &self.rule.definitions[*definition];
        definition.params.iter().zip(args).for_each(|(&slot, &arg)| self.slots[slot] = arg);
        if let Some(slot) = definition.time {
            self.slots[slot] = Cell::of_time(*time);
        }
    }

    /// At a supposed time point a call is simply unknown. Following it could suppose another time
    /// point at each step, without end.
    fn wait_if_supposed(&self, time: Option<Slot>) -> Option<Wait> {
        let slot = time.filter(|_| self.speculation > 0)?;
        Some(Wait {
            cause: Cause::Missing,
            source: None,
            period: Period::at(self.slots[slot].time()),
        })
    }

    #[inline(never)]
    pub fn call(&mut self, call: &CallPlan) -> Residual {
        if let Some(unknown) = self.wait_if_supposed(call.time) {
            return Residual::wait(unknown);
        }
        let definition = &self.rule.definitions[call.definition];
        let group = definition.group;
        let key = self.goal_of(call);
        if self.recursion.assumed_false.contains(&key) {
            call.time.into_iter().for_each(|slot| self.pin(slot));
            return Residual::FALSE;
        }
        let is_inner = self.recursion.solving == Some(group);
        let goals = self.recursion.goals.entry(group).or_default();
        if !is_inner && goals.keys.len() > MOST_KEPT {
            *goals = Goals::default();
        }
        let number = goals.number(key, definition.is_temporal);
        if !is_inner && number >= goals.solved {
            self.solve(group);
        }
        let goals = &self.recursion.goals[&group];
        let is_solved = number < goals.solved;
        let residual = match goals.equations[number].truth() {
            Some(truth) if is_solved => Residual::Const(truth),
            _ if is_inner => Residual::Ref { index: number, positive: true },
            _ => equations::extract(&goals.equations, number),
        };
        // The goals of one batch get one period, once it is solved.
        if let Some(slot) = call.time.filter(|_| is_solved || definition.is_temporal) {
            self.narrow(slot, goals.valid_during[number]);
        }
        if !is_inner && residual.truth().is_none() {
            self.spend(residual.size());
            self.work(residual.size());
        }
        residual
    }

    /// Evaluates the group's new goals and all that they lead to, and solves their equations.
    fn solve(&mut self, group: usize) {
        let outer = self.recursion.solving.replace(group);
        let assumed_false = std::mem::take(&mut self.recursion.assumed_false);
        let trail = self.trail.take();
        let spent = self.spent;
        let first = self.goals(group).solved;
        let mut valid_during = Period::ALWAYS;
        let mut next = first;
        while let Some(key) = self.goals(group).keys.get(next).cloned()
            && self.should_continue()
        {
            let (equation, period) = self.equation(&key);
            valid_during = valid_during.intersect(period);
            self.goals(group).equations[next] = equation;
            self.spend(1);
            next += 1;
        }
        let is_temporal =
            self.rule.definitions.iter().any(|it| it.group == group && it.is_temporal);
        let is_cut_short = self.abort.is_some();
        let goals = self.goals(group);
        equations::solve(&mut goals.equations, first);
        goals.solved = goals.keys.len();
        if !is_temporal {
            goals.valid_during[first..].fill(valid_during);
        }
        if is_cut_short {
            goals.numbers.clear();
        }
        self.spent = spent;
        self.trail = trail;
        self.recursion.assumed_false = assumed_false;
        self.recursion.solving = outer;
    }

    fn goals(&mut self, group: usize) -> &mut Goals {
        self.recursion.goals.entry(group).or_default()
    }

    /// The body at one goal, and the times at which it would be the same.
    fn equation(&mut self, key: &GoalKey) -> (Residual, Period) {
        let definition = &self.rule.definitions[key.0];
        self.enter_goal(key);
        let Some(slot) = definition.time.filter(|_| !definition.is_temporal) else {
            return (self.reduce(&definition.body), Period::ALWAYS);
        };
        self.valid_during[slot] = Some(Period::ALWAYS);
        let equation = self.reduce(&definition.body);
        let period = self.valid_during[slot].take().unwrap_or(Period::ALWAYS);
        // Questions and waits name their time.
        match equation.floats() || equation.has_wait() {
            true => (equation.anchored(key.2), Period::at(key.2)),
            false => (equation, period),
        }
    }

    /// Binds the call's unknown arguments to each row that its listing gives.
    #[inline(never)]
    pub fn list(
        &mut self,
        call: &'a ListCall,
        visit: &mut dyn FnMut(&mut Self, Option<Wait>) -> Flow,
    ) -> Flow {
        if let Some(unknown) = self.wait_if_supposed(call.time) {
            return visit(self, Some(unknown));
        }
        call.time.into_iter().for_each(|slot| self.pin(slot));
        let listing = &self.rule.listings[call.listing];
        let time = call.time.map_or(Time::MIN, |slot| self.slots[slot].time());
        let key = (call.listing, self.values(&call.key), time);
        let tables = &mut self.recursion.tables;
        if tables.readers == 0 && tables.run.is_none() && tables.rows > MOST_KEPT {
            *tables = Tables::default();
        }
        let (number, is_new) = tables.number(key, listing.outputs.len());
        let mut from = 0;
        if let Some(run) = tables.run.as_mut().filter(|run| run.group == listing.group) {
            run.read.push((call.site, number));
            tables.agenda.extend(is_new.then_some(number));
            if run.focus == Some(call.site) {
                from = *tables.tables[run.table].cursors.get(&(call.site, number)).unwrap_or(&0);
            }
        } else if is_new {
            self.fill(listing.group, number);
        }
        self.recursion.tables.readers += 1;
        let table = &self.recursion.tables.tables[number];
        let waits = table.waits.clone();
        let mut flow = (from..table.rows.len()).try_for_each(|place| {
            let row = Cells::from_slice(self.recursion.tables.tables[number].rows.row(place));
            match self.should_continue() {
                true if self.matches(&call.patterns, &row) => visit(self, None),
                true => Continue(()),
                false => Break(()),
            }
        });
        if flow.is_continue() {
            flow = waits.into_iter().try_for_each(|wait| visit(self, Some(wait)));
        }
        self.recursion.tables.readers -= 1;
        flow
    }

    /// Completes the table `root` and all that it reads.
    fn fill(&mut self, group: usize, root: usize) {
        let outer_run = self.recursion.tables.run.take();
        let outer_agenda = std::mem::replace(&mut self.recursion.tables.agenda, vec![root]);
        let assumed_false = std::mem::take(&mut self.recursion.assumed_false);
        let trail = self.trail.take();
        let spent = self.spent;
        // A table returns to the agenda only when another has grown. Values are finite, so it ends.
        while let Some(number) = self.recursion.tables.agenda.pop()
            && self.should_continue()
        {
            let table = &mut self.recursion.tables.tables[number];
            table.is_on_agenda = false;
            match table.sites.clone() {
                None => self.run_table(group, number, None),
                Some(sites) => {
                    sites.into_iter().for_each(|s| self.run_table(group, number, Some(s)))
                }
            }
        }
        if self.abort.is_some() {
            self.recursion.tables.numbers.clear();
        }
        self.spent = spent;
        self.trail = trail;
        self.recursion.assumed_false = assumed_false;
        self.recursion.tables.agenda = outer_agenda;
        self.recursion.tables.run = outer_run;
    }

    fn run_table(&mut self, group: usize, number: usize, focus: Option<usize>) {
        let (listing, key, time) = self.recursion.tables.tables[number].key.clone();
        let listing = &self.rule.listings[listing];
        listing.inputs.iter().zip(key).for_each(|(&slot, value)| self.slots[slot] = value);
        if let Some(slot) = listing.time {
            self.slots[slot] = Cell::of_time(time);
        }
        self.recursion.tables.run = Some(Run { group, table: number, focus, read: Vec::new() });
        // Held back until the run is over, so that it sees every table at one length.
        let mut rows = Vec::new();
        let mut waits = Vec::new();
        let _ = self.sat(&listing.steps, None, &mut |evaluator, found| {
            match found {
                // Listing too much is safe, because the caller tests each row.
                Found::Instance(_) => {
                    rows.extend(listing.outputs.iter().map(|&s| evaluator.slots[s]))
                }
                Found::Unseen(wait) => waits.push(wait),
            }
            Continue(())
        });
        let added = self.recursion.tables.finish_run(&rows, listing.outputs.len(), waits);
        self.spend(added);
    }
}

impl Goals {
    /// Finds the goal, or adds it to the batch.
    fn number(&mut self, key: GoalKey, is_temporal: bool) -> usize {
        let time = key.2;
        let shared = (key.0, key.1.clone(), if is_temporal { time } else { Time::MIN });
        let number = self.numbers.entry(shared).or_insert(usize::MAX);
        if !self.valid_during.get(*number).is_some_and(|period| period.contains(time)) {
            *number = self.keys.len();
            self.keys.push(key);
            self.valid_during.push(Period::at(time));
            self.equations.push(Residual::FALSE);
        }
        *number
    }
}

impl Tables {
    /// The table's number, and whether it is new.
    fn number(&mut self, key: GoalKey, width: usize) -> (usize, bool) {
        let next = self.tables.len();
        let number = *self.numbers.entry(key.clone()).or_insert(next);
        if number == next {
            self.rows += 1;
            self.tables.push(Table {
                key,
                rows: InstanceSet::new(width),
                waits: Vec::new(),
                users: Vec::new(),
                sites: None,
                cursors: HashMap::default(),
                is_on_agenda: true,
            });
        }
        (number, number == next)
    }

    /// Notes what the run read, and adds what it found. Returns the number of new rows.
    fn finish_run(&mut self, rows: &[Cell], width: usize, waits: Vec<Wait>) -> usize {
        let Some(Run { table: number, focus, read, .. }) = self.run.take() else { return 0 };
        self.tables[number].sites.get_or_insert_default();
        for (site, used) in read {
            let length = self.tables[used].rows.len();
            let table = &mut self.tables[number];
            let is_first_read = !table.cursors.contains_key(&(site, used));
            let cursor = table.cursors.entry((site, used)).or_insert(length);
            if focus == Some(site) {
                *cursor = length;
            }
            if is_first_read {
                let sites = table.sites.get_or_insert_default();
                sites.extend((!sites.contains(&site)).then_some(site));
                self.tables[used].users.push(number);
            }
        }
        let table = &mut self.tables[number];
        let added = rows.chunks_exact(width).filter(|row| table.rows.insert(row)).count();
        let known_waits = table.waits.len();
        table.waits.extend(waits);
        table.waits.sort_unstable();
        table.waits.dedup();
        if added > 0 || table.waits.len() > known_waits {
            for user in table.users.clone() {
                if !std::mem::replace(&mut self.tables[user].is_on_agenda, true) {
                    self.agenda.push(user);
                }
            }
        }
        self.rows += added;
        added
    }
}
