//! Joined arguments that have no value in common, such as logins on one side and staff numbers on
//! the other.
//!
//! A clean log has such pairs too: no user who opened a chart is on the list of leavers. So a pair
//! is reported only if its values also look different, or if the rule needs them to meet.

use std::collections::BTreeSet;

use hashbrown::HashSet;

use super::sample::{Sample, Samples};
use super::uses::Uses;
use crate::formats::loosely;
use crate::log::excerpt;
use crate::logic::{
    Atom, Cell, Comparison, Formula, PredicateId, Relop, Restriction, Term, Var, Visitor,
};
use crate::policy::{Policy, Rule};

const MOST_WARNINGS: usize = 3;
/// With fewer distinct values on a side, values that look alike may be apart by chance.
const FEWEST_VALUES: usize = 5;

/// A predicate and the position of one of its arguments.
type Column = (PredicateId, usize);

/// How a rule relates an argument that makes its cases to another argument.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Link {
    /// A matching row helps a case to comply.
    Needed,
    Joined,
    /// The rule checks nothing unless the two are equal in one case.
    Equated,
}

pub(super) fn warnings(policy: &Policy, uses: &Uses<'_>, samples: &Samples<'_>) -> Vec<String> {
    let links: BTreeSet<(Column, Column, Link)> = policy.rules.iter().flat_map(links).collect();
    let plain =
        uses.joins.iter().filter(|(one, other)| one.path.is_empty() && other.path.is_empty());
    let pairs = plain.flat_map(|(one, other)| [(one, other), (other, one)]);
    // An argument that matches some other one holds the right kind of id, and perhaps several kinds.
    let meeting =
        uses.joins.iter().filter(|(one, other)| shares_a_cell(&samples[one], &samples[other]));
    let meeting: BTreeSet<_> = meeting.flat_map(|(one, other)| [one, other]).collect();
    let mut reported = BTreeSet::new();
    let warning = |(left, right): (&Sample<'_>, &Sample<'_>)| {
        let [from, to] = [left, right].map(|it| (it.slot.predicate, it.slot.argument));
        let link = [Link::Equated, Link::Needed, Link::Joined]
            .into_iter()
            .find(|&it| links.contains(&(from, to, it)))?;
        let are_both_known = meeting.contains(left.slot) && meeting.contains(right.slot);
        let is_suspect = (link == Link::Equated || !are_both_known)
            && !shares_a_cell(left, right)
            && (link == Link::Needed && left.cells.len().min(right.cells.len()) >= FEWEST_VALUES
                || look_different(left, right));
        let is_new = is_suspect && reported.insert((from.min(to), from.max(to)));
        (is_new && never_meet(left, right)).then(|| describe(left, right))?
    };
    pairs
        .map(|(one, other)| (&samples[one], &samples[other]))
        .filter_map(warning)
        .take(MOST_WARNINGS)
        .collect()
}

fn shares_a_cell(left: &Sample<'_>, right: &Sample<'_>) -> bool {
    left.cells.iter().any(|cell| right.cells.contains(cell))
}

/// Checks all rows, apart from values that differ only in case or padding, which `joins` reports.
fn never_meet(left: &Sample<'_>, right: &Sample<'_>) -> bool {
    let loose: HashSet<u64> = left.by_loose_spelling.iter().map(|it| it.0).collect();
    if right.by_loose_spelling.iter().any(|it| loose.contains(&it.0))
        || left.has(|it| right.cells.contains(&it))
    {
        return false;
    }
    let (small, large) = if left.rows() < right.rows() { (left, right) } else { (right, left) };
    let all: HashSet<Cell> = small.all_cells().collect();
    !large.has(|cell| all.contains(&cell))
}

fn look_different(left: &Sample<'_>, right: &Sample<'_>) -> bool {
    let shapes = |sample: &Sample<'_>| -> BTreeSet<String> {
        sample.by_loose_spelling.iter().map(|it| shape(&sample.value(it.1).plain())).collect()
    };
    let left = shapes(left);
    let right = shapes(right);
    // Words such as `nurse` and `head_nurse` are kinds, which come in any shape.
    let is_word = |shape: &String| shape.chars().all(|c| "a_-".contains(c));
    left.is_disjoint(&right) && !left.iter().chain(&right).all(is_word)
}

/// `CLINIC\tom` is `a\a` and `000451` is `9`. An id keeps its prefix, so `E100` is `E9`.
fn shape(text: &str) -> String {
    let text = loosely(text);
    let prefix = text.trim_end_matches(|c: char| c.is_ascii_digit());
    if prefix.len() < text.len() && prefix.len() <= 3 && prefix.chars().all(char::is_alphabetic) {
        return format!("{}9", prefix.to_uppercase());
    }
    let class = |c: char| match c {
        _ if c.is_numeric() => '9',
        _ if c.is_alphabetic() => 'a',
        other => other,
    };
    let mut classes: Vec<char> = text.chars().map(class).collect();
    classes.dedup();
    classes.into_iter().collect()
}

fn describe(left: &Sample<'_>, right: &Sample<'_>) -> Option<String> {
    let example = |sample: &Sample<'_>| {
        let texts = sample.by_loose_spelling.iter().map(|it| sample.value(it.1).plain());
        texts.filter(|text| !text.is_empty()).min().map(|text| excerpt(&text))
    };
    Some(format!(
        "no value of {} (such as {}) is in {} (such as {}), so the rules never find them equal; if \
         they are different kinds of id, choose other columns in the mapping, or convert one with `computed`",
        left.name,
        example(left)?,
        right.name,
        example(right)?,
    ))
}

/// The arguments that a rule compares with those of the atoms that make its cases.
fn links(rule: &Rule) -> Vec<(Column, Column, Link)> {
    let translation = &rule.translation;
    let mut anchors = Occurrences::default();
    let mut equal = Vec::new();
    for conjunct in translation.restriction.deep_conjuncts() {
        match conjunct {
            Restriction::Atom(atom) => anchors.atom(atom),
            Restriction::Compare(comparison) => equal.extend(variables(comparison, Relop::Eq)),
            _ => {}
        }
    }
    // As in `user != patient or allowed(user)`, where nothing is checked unless the two are equal.
    let ways = match &translation.body {
        Formula::Any(ways) => &ways[..],
        only => std::slice::from_ref(only),
    };
    for way in ways {
        if let Formula::Compare(comparison) = way {
            equal.extend(variables(comparison, Relop::Ne));
        }
    }
    let mut all = Occurrences::default();
    all.restriction(&translation.restriction);
    all.helps = true;
    all.formula(&translation.body);
    let mut links = Vec::new();
    for &(var, anchor, _) in &anchors.found {
        for &(other, column, helps) in &all.found {
            if var == other {
                links.push((anchor, column, if helps { Link::Needed } else { Link::Joined }));
            } else if equal.contains(&(var, other)) && anchors.found.iter().any(|it| it.1 == column)
            {
                links.push((anchor, column, Link::Equated));
            }
        }
    }
    links
}

fn variables(comparison: &Comparison, op: Relop) -> Option<(Var, Var)> {
    match (&comparison.left, &comparison.right) {
        (Term::Var(left), Term::Var(right)) if comparison.op == op => Some((*left, *right)),
        _ => None,
    }
}

/// Where each variable is an argument, and whether a row there helps a case to comply.
#[derive(Default)]
struct Occurrences {
    helps: bool,
    found: Vec<(Var, Column, bool)>,
}

impl<'a> Visitor<'a> for Occurrences {
    fn atom(&mut self, atom: &'a Atom) {
        for (position, argument) in atom.args.iter().enumerate() {
            if let Term::Var(var) = argument {
                self.found.push((*var, (atom.predicate, position), self.helps));
            }
        }
    }

    fn formula(&mut self, formula: &'a Formula) {
        let outer = self.helps;
        match formula {
            Formula::Atom { positive, atom } => {
                self.helps = outer == *positive;
                self.atom(atom);
            }
            Formula::Exists { positive, search } => {
                self.helps = outer == *positive;
                self.search(search);
            }
            Formula::Temporal { positive, temporal } => {
                self.helps = outer == *positive;
                self.formula(&temporal.body);
            }
            Formula::All(parts) | Formula::Any(parts) => {
                parts.iter().for_each(|it| self.formula(it))
            }
            Formula::Named { body, .. } => self.formula(body),
            _ => {}
        }
        self.helps = outer;
    }
}
