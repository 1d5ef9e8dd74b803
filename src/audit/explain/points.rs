//! What could be said about a decided trace, as separate points with a weight each.
//!
//! The tree shows every step, but a person would mention only what stands out. That Ann has no
//! special role is true of nearly everyone, while a revoked consent or an auditor's no is the heart
//! of the matter. So each finding becomes a [`Point`] whose [`Weight`] says how telling it is, and a
//! definition with its own wording speaks for the routine findings inside it.

use super::Explainer;
use super::sentences::word_count;
use super::tree::is_other_kind;
use crate::logic::{Cell, Kind, Label, Period, Relop};
use crate::reduce::{Absence, Finding, Lack, Rest, RowMatch, Trace};

/// The most findings that are quoted after a title, or before the finding that they lead to.
const MOST_DETAILS: usize = 2;
/// A comparison with more values than this is better told by the title of its definition.
const MOST_VALUES: usize = 3;

/// In words: findings that are told as one, each leading to the next.
const LONGEST_STORY: usize = 40;
/// In words: the same after a title.
const LONGEST_EVIDENCE: usize = 20;

/// How much a point tells, least first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Weight {
    /// Worth saying only when there is nothing else, such as "no other record qualifies".
    Filler,
    /// Nothing is on record.
    Missing,
    /// Something is on record.
    Fact,
    /// A person decided it.
    Judgment,
    /// It must never be left out, such as an answer that the log overrules.
    Essential,
}

/// Part of a sentence.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Clause {
    pub text: String,
    /// Whether it starts with a value from the log, whose letter case must not change.
    pub starts_with_value: bool,
}

#[derive(Debug, Clone)]
pub(super) struct Point {
    pub short: Clause,
    /// The same with its evidence, for when there is room.
    pub long: Option<Clause>,
    pub weight: Weight,
    /// Whether `short` is the title of a definition.
    pub is_title: bool,
    /// Whether that definition cites a source, as a clause of the law does.
    pub is_cited: bool,
    /// What a title rests on. An enclosing title quotes this, so that titles do not pile up.
    evidence: Option<String>,
}

impl Clause {
    fn new(text: String) -> Self {
        Self { text, starts_with_value: false }
    }

    /// `text` was made by filling `template`.
    fn filled(text: String, template: &str) -> Self {
        let starts_with_value = template.starts_with('{') && !template.starts_with("{auditor}");
        Self { text, starts_with_value }
    }

    fn followed_by(&self, link: &str, more: &str) -> Self {
        Self { text: format!("{}{link}{more}", self.text), ..*self }
    }
}

impl Point {
    fn new(short: Clause, weight: Weight) -> Self {
        Self { short, long: None, weight, is_title: false, is_cited: false, evidence: None }
    }

    /// A title, with the facts among `inner` as its evidence.
    fn titled(title: Clause, label: &Label, weight: Weight, inner: &[Self]) -> Self {
        let facts = inner.iter().filter(|point| point.weight == Weight::Fact);
        let mut facts: Vec<&str> = facts
            .map(|point| point.evidence.as_ref().unwrap_or(&point.short.text).as_str())
            .collect();
        facts.dedup();
        let is_compound = facts.iter().any(|fact| fact.contains(", "));
        facts.truncate(if is_compound { 1 } else { MOST_DETAILS });
        let evidence = Some(facts.join(", and ")).filter(|text| !text.is_empty());
        let long = evidence.as_ref().map(|evidence| title.followed_by(": ", evidence));
        Self {
            short: title,
            long,
            weight,
            is_title: true,
            is_cited: label.cite.is_some(),
            evidence,
        }
    }

    pub fn longest(&self) -> &Clause {
        self.long.as_ref().unwrap_or(&self.short)
    }
}

impl Explainer<'_> {
    /// The points of a decided trace, in the order of the formula.
    pub(super) fn points(&self, trace: &Trace) -> Vec<Point> {
        match (&trace.finding, &trace.children[..]) {
            (Finding::Join { .. }, _) => self.points_below(trace),
            (Finding::Instance, [rows @ .., outcome]) => self.instance(trace, rows, outcome),
            (Finding::Named { wanted, .. }, _) if trace.met == Some(*wanted) => self.holding(trace),
            (Finding::Named { .. }, _) => {
                let mut points = self.not_holding(trace);
                if is_other_kind(trace) {
                    points.iter_mut().for_each(|point| point.weight = Weight::Filler);
                }
                points
            }
            (Finding::Absent(absence), _) => vec![self.absent(trace, absence)],
            _ => {
                let mut own = Point::new(self.leaf(trace), self.weight(trace));
                let inner = self.points_below(trace);
                if let (Finding::Neighbour { .. }, Some(there)) = (&trace.finding, inner.first()) {
                    own.short = own.short.followed_by(", and ", &there.short.text);
                }
                [own].into_iter().chain(judgments(inner)).collect()
            }
        }
    }

    fn points_below(&self, trace: &Trace) -> Vec<Point> {
        let decided = trace.children.iter().filter(|child| child.met.is_some());
        decided.flat_map(|child| self.points(child)).collect()
    }

    /// The points of a definition's conditions, without the ways to comply that never applied.
    fn points_inside(&self, definition: &Trace) -> Vec<Point> {
        match &definition.children[..] {
            [list @ Trace { finding: Finding::Join { .. }, children, .. }]
                if list.met.is_some() =>
            {
                let applied =
                    children.iter().filter(|it| !self.never_applied(it, definition, children));
                applied.flat_map(|part| self.points(part)).collect()
            }
            _ => self.points_below(definition),
        }
    }

    fn weight(&self, leaf: &Trace) -> Weight {
        match &leaf.finding {
            _ if !self.conflicts(leaf).is_empty() => Weight::Essential,
            _ if !leaf.answers.is_empty() => Weight::Judgment,
            Finding::Constant | Finding::Rest(_) => Weight::Filler,
            Finding::Absent(Absence { lack: Lack::Other, .. }) => Weight::Filler,
            Finding::Absent(Absence { miss: None, .. }) => Weight::Missing,
            // Two constants that a definition was given are equal in every case.
            Finding::Compared(compared)
                if compared.op == Relop::Eq && compared.left.noun.is_none() =>
            {
                Weight::Filler
            }
            // That two values differ is so of nearly every case.
            Finding::Compared(compared) if compared.op == Relop::Ne => match leaf.met {
                Some(true) => Weight::Missing,
                _ => Weight::Filler,
            },
            _ => Weight::Fact,
        }
    }

    fn leaf(&self, trace: &Trace) -> Clause {
        let line = self.line(trace);
        match &trace.finding {
            Finding::Recorded(row) if trace.answers.is_empty() => self.stated(row, line),
            Finding::Asked { atom, wanted, .. } if trace.met != Some(*wanted) => {
                let declared = &self.phrases.vocabulary[self.phrases.split(*atom).0];
                let own = declared.says_not.as_deref().filter(|it| it.contains("{auditor}"));
                Clause::filled(line, own.unwrap_or_default())
            }
            _ => Clause::new(line),
        }
    }

    /// `text` starts with the statement of `row`.
    fn stated(&self, row: &RowMatch, text: String) -> Clause {
        match &self.phrases.vocabulary[row.predicate].says {
            Some(says) => Clause::filled(text, says),
            None => Clause::new(format!("the log has {text}")),
        }
    }

    /// A row that just misses the window says more than the absence does, so it is told instead.
    fn absent(&self, trace: &Trace, absence: &Absence) -> Point {
        let weight = self.weight(trace);
        let miss = absence.miss.as_ref().filter(|_| absence.lack == Lack::Any);
        let denial = self.phrases.denial(&absence.sought).filter(|_| absence.lack == Lack::Any);
        let clause = match (miss, denial) {
            (Some(row), _) => self.stated(row, self.near_miss(absence, row)),
            (None, Some((text, template))) => {
                Clause::filled(self.during(text, absence.window), template)
            }
            _ if absence.lack == Lack::Other => Clause::new(self.lack(absence, trace)),
            _ => Clause::new(format!("there is {}", self.lack(absence, trace))),
        };
        let remarks = self.look_up_remark(trace).to_owned() + &self.conflicts(trace);
        let mut point = Point::new(clause.followed_by("", &remarks), weight);
        // Under a title that names the deadline, one time at which the row was absent adds nothing.
        if let Some(row) = miss.filter(|_| absence.window.first == absence.window.last)
            && self.phrases.vocabulary[row.predicate].kind == Kind::Event
        {
            point.evidence =
                Some(self.during(self.phrases.clause(row.predicate, &row.args), row.period));
        }
        point
    }

    /// "Cy answered R1 on 2024-04-04, 4 days too late".
    fn near_miss(&self, absence: &Absence, row: &RowMatch) -> String {
        let window = absence.window;
        let clause = self.phrases.clause(row.predicate, &row.args);
        let is_late = row.period.first > window.last;
        let when = match (self.phrases.vocabulary[row.predicate].kind, is_late) {
            (Kind::State, true) => format!("from {}", self.moment(row.period.first)),
            (Kind::State, false) => format!("until {}", self.phrases.end(row.period.last)),
            _ => self.when(row.period),
        };
        if is_late && window.first != window.last {
            let distance = self.phrases.distance(window.last, row.period.first);
            return format!("{clause} {when}, {distance} too late");
        }
        match self.when(window) {
            then if then.is_empty() => format!("{clause} {when}, but not at the time"),
            then if then.ends_with(" before") => format!("{clause} {when}, but not {then} this"),
            then => format!("{clause} {when}, but not {then}"),
        }
    }

    /// `rows` led to `outcome`, as a consent leads to the question of whether it was withdrawn.
    fn instance(&self, trace: &Trace, rows: &[Trace], outcome: &Trace) -> Vec<Point> {
        let weighed = |part: &Trace| {
            let is_specific = trace.met == Some(false) && self.concerns_found_value(rows, part);
            let mut points = self.points(part);
            for point in points.iter_mut().filter(|it| is_specific && it.weight == Weight::Missing)
            {
                point.weight = Weight::Fact;
            }
            points
        };
        // A row already shows the value that is then found to be equal.
        let told = rows.iter().enumerate().filter(|&(place, row)| place == 0 || !is_equality(row));
        let lead: Vec<Point> = told.flat_map(|(_, row)| weighed(row)).collect();
        let mut points: Vec<Point> = match &outcome.finding {
            _ if is_equality(outcome) && !lead.is_empty() && rows[0].met == trace.met => {
                return lead;
            }
            // A search for another value came upon only the same one.
            _ if is_equality(outcome) && !lead.is_empty() => {
                let as_filler = |point| Point { weight: Weight::Filler, ..point };
                return judgments(lead)
                    .chain(weighed(outcome).into_iter().map(as_filler))
                    .collect();
            }
            Finding::Join { .. } => outcome.children.iter().flat_map(weighed).collect(),
            _ => weighed(outcome),
        };
        let mut facts: Vec<&Point> = lead.iter().filter(|it| it.weight == Weight::Fact).collect();
        facts.dedup_by(|a, b| a.short == b.short);
        // What fails needs only the rows just before it. What holds needs them all.
        let skipped =
            if trace.met == Some(true) { 0 } else { facts.len().saturating_sub(MOST_DETAILS) };
        let facts = &facts[skipped..];
        let Some((first, others)) = facts.split_first() else {
            return lead.into_iter().chain(points).collect();
        };
        let join = |all: Clause, next: &&Point| all.followed_by(", and ", &next.short.text);
        let setting = others.iter().fold(first.short.clone(), join);
        let is_contrast = trace.met == Some(false) && rows.iter().any(|row| row.met == Some(true));
        let Some(main) = points.iter_mut().rev().max_by_key(|point| point.weight) else {
            return lead;
        };
        let link = match is_contrast {
            true if main.short.text.contains(", but ") => "; ",
            true => ", but ",
            false => ", and ",
        };
        let whole = setting.followed_by(link, &main.short.text);
        let is_long = word_count(&whole.text) > LONGEST_STORY;
        if is_long && trace.met == Some(true) {
            // A long chain is told by its first links.
            let start = others.iter().take(MOST_DETAILS - 1).fold(first.short.clone(), join);
            let more = if others.len() < MOST_DETAILS { "" } else { ", and so on" };
            let start = Point::new(start.followed_by("", more), Weight::Fact);
            return [start].into_iter().chain(judgments(lead)).chain(judgments(points)).collect();
        }
        if main.weight <= Weight::Missing && trace.met == Some(true) {
            // What satisfies the rule is the row that is there, and not the one that is absent.
            *main = Point { long: Some(whole), ..Point::new(setting, Weight::Fact) };
        } else if matches!(main.weight, Weight::Fact | Weight::Filler)
            && !is_contrast
            && !is_long
            && main.evidence.is_none()
        {
            *main = Point::new(whole, Weight::Fact);
        } else {
            if is_contrast && !main.is_title && word_count(&whole.text) <= LONGEST_EVIDENCE {
                main.evidence = Some(whole.text.clone());
            }
            main.long = Some(whole);
        }
        judgments(lead).chain(points).collect()
    }

    /// Whether `outcome` is one exact row that is missing for something that `rows` turned up. "No
    /// record that AUTH-2 covers medications" then says what is wrong with AUTH-2.
    fn concerns_found_value(&self, rows: &[Trace], outcome: &Trace) -> bool {
        let sought = match (&outcome.finding, &outcome.children[..]) {
            (Finding::Absent(absence), _) if absence.window == Period::ALWAYS => &absence.sought,
            (Finding::Named { .. }, [inner]) => return self.concerns_found_value(rows, inner),
            _ => return false,
        };
        let own = &self.audit.kept(self.case).instance.values;
        let is_found = |cell: &Cell| {
            let has_it = |trace: &Trace| matches!(&trace.finding, Finding::Recorded(row) if row.args.contains(&Some(*cell)));
            !own.contains(cell) && rows.iter().any(has_it)
        };
        sought.iter().all(|it| !it.args.contains(&None) && it.args.iter().flatten().any(is_found))
    }

    /// A definition that holds is told by its title.
    fn holding(&self, trace: &Trace) -> Vec<Point> {
        let Finding::Named { label, args, .. } = &trace.finding else { return Vec::new() };
        let inner = self.points_inside(trace);
        let is_judged = inner.iter().any(|point| point.weight >= Weight::Judgment);
        let Some(title) = label.title.as_deref().filter(|_| label.cite.is_some() || !is_judged)
        else {
            return inner;
        };
        let mut clause = Clause::filled(self.phrases.title_clause(title, label, args), title);
        // Which clause of the law allows a thing is part of the answer.
        if let Some(cite) = label.cite.as_ref().filter(|_| trace.met == Some(true)) {
            clause.text += &format!(" ({cite})");
        }
        // "AUT-40 had not been revoked" holds, but it still only says that a record is missing.
        let is_absence =
            trace.met == Some(false) && inner.iter().all(|it| it.weight == Weight::Missing);
        let own = Point::titled(
            clause,
            label,
            if is_absence { Weight::Missing } else { Weight::Fact },
            &inner,
        );
        [own].into_iter().chain(judgments(inner)).collect()
    }

    /// A definition that does not hold is told by its `title_not`, or else by what is inside it.
    fn not_holding(&self, trace: &Trace) -> Vec<Point> {
        let Finding::Named { label, args, choice, .. } = &trace.finding else { return Vec::new() };
        let inner = self.points_inside(trace);
        let Some(title) = label.title_not.as_deref() else {
            let is_long_list = |part: &Trace| matches!(&part.finding, Finding::Compared(it) if it.right.len() > MOST_VALUES);
            if label.title.is_some() && trace.children.iter().any(is_long_list) {
                let text = format!("“{}” does not hold", self.title(label, args));
                return vec![Point::new(Clause::new(text), Weight::Fact)];
            }
            return inner;
        };
        let telling = || inner.iter().filter(|point| point.weight >= Weight::Fact);
        let is_telling = telling().next().is_some();
        let speaks_for_itself = |point: &Point| {
            point.weight >= Weight::Judgment || point.is_title && (*choice || label.cite.is_none())
        };
        if *choice && has_more_clauses(trace) && inner.iter().any(|point| point.is_title) {
            return inner;
        }
        if is_telling && telling().all(speaks_for_itself) {
            return telling().cloned().collect();
        }
        let clause = Clause::filled(self.phrases.title_clause(title, label, args), title);
        let weight = inner
            .iter()
            .map(|point| point.weight)
            .max()
            .unwrap_or(Weight::Missing)
            .min(Weight::Fact);
        let own = Point::titled(clause, label, weight, &inner);
        [own].into_iter().chain(judgments(inner)).collect()
    }
}

fn is_equality(trace: &Trace) -> bool {
    matches!(&trace.finding, Finding::Compared(compared) if compared.op == Relop::Eq)
}

/// The points that a person is answerable for. No title speaks for these.
fn judgments(points: Vec<Point>) -> impl Iterator<Item = Point> {
    points.into_iter().filter(|point| point.weight >= Weight::Judgment)
}

/// Whether it chooses among more ways to comply than the trace shows.
pub(super) fn has_more_clauses(trace: &Trace) -> bool {
    trace.has(&|part| matches!(part.finding, Finding::Rest(Rest::Alternatives(_))))
}
