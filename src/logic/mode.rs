//! Which variables a restriction can list the values of, given those that are known.
//!
//! This is the paper's mode analysis, χ_I ⊢ c : χ_O, extended to conjuncts in any order.

use super::{PredicateId, Relop, Restriction, Term, Var, VarSet, Vocabulary};

/// Why a variable stays unbound.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Obstacle {
    /// The restriction does not mention it.
    Absent,
    /// It is, or its atom waits for, this input argument.
    Input { predicate: PredicateId, argument: usize },
    /// Some sides of an `or` do not bind it.
    OneSided,
    /// It occurs only in comparisons or inside arithmetic.
    OnlyTested,
}

/// χ_O: the variables that are bound after `restriction`, given those in `bound`.
pub(crate) fn bound_by(
    restriction: &Restriction,
    bound: &VarSet,
    vocabulary: &Vocabulary,
) -> VarSet {
    let mut after = bound.clone();
    match restriction {
        Restriction::Atom(atom) => {
            let declared = &vocabulary[atom.predicate].args;
            let ready = |(term, input): (&Term, bool)| !input || term.is_ground(bound);
            if atom.args.iter().zip(declared.iter().map(|arg| arg.input)).all(ready) {
                atom.args.iter().for_each(|arg| arg.collect_pattern_vars(&mut after));
            }
        }
        Restriction::Compare(comparison) if comparison.op == Relop::Eq => {
            let left = &comparison.left;
            let right = &comparison.right;
            for (pattern, value) in [(left, right), (right, left)] {
                if value.is_ground(bound) {
                    pattern.collect_pattern_vars(&mut after);
                }
            }
        }
        Restriction::Compare(_) => {}
        Restriction::In(membership) => {
            if membership.from.is_ground(bound) && membership.to.is_ground(bound) {
                membership.time.collect_pattern_vars(&mut after);
            }
        }
        // Each round but the last binds a variable, so the loop ends.
        Restriction::All(parts) => loop {
            let before = after.len();
            for part in parts {
                if !part.free_vars().is_subset(&after) {
                    after = bound_by(part, &after, vocabulary);
                }
            }
            if after.len() == before {
                break;
            }
        },
        Restriction::Any(parts) => {
            let sides = parts.iter().map(|part| bound_by(part, bound, vocabulary));
            after = sides.reduce(|common, side| &common & &side).unwrap_or(after);
        }
        Restriction::Exists { vars, inner } => {
            after = bound_by(inner, bound, vocabulary);
            after.retain(|var| !vars.contains(var));
        }
        Restriction::Aggregate { aggregate, .. } => {
            let needed = restriction.free_vars();
            if needed.iter().all(|var| *var == aggregate.result || bound.contains(var)) {
                after.insert(aggregate.result);
            }
        }
        Restriction::Call(call) => {
            if call.can_list(|arg| arg.is_ground(bound)) {
                call.args.iter().for_each(|arg| arg.collect_pattern_vars(&mut after));
            }
        }
        Restriction::Once { window, inner, .. } => {
            after.insert(window.time);
            after = bound_by(inner, &after, vocabulary);
            after.remove(&window.time);
        }
    }
    after
}

/// Says why `restriction` leaves `var` unbound, where `bound` is all that it does bind.
pub(crate) fn obstacle(
    restriction: &Restriction,
    var: Var,
    bound: &VarSet,
    vocabulary: &Vocabulary,
) -> Obstacle {
    if !restriction.free_vars().contains(&var) {
        return Obstacle::Absent;
    }
    let among = |parts: &[Restriction]| {
        let obstacles = parts.iter().map(|part| obstacle(part, var, bound, vocabulary));
        obstacles
            .min_by_key(|found| matches!(found, Obstacle::Absent | Obstacle::OnlyTested))
            .filter(|found| *found != Obstacle::Absent)
            .unwrap_or(Obstacle::OnlyTested)
    };
    match restriction {
        Restriction::Atom(atom) => {
            let mut args = atom.args.iter().zip(&vocabulary[atom.predicate].args);
            match args.position(|(term, arg)| arg.input && !term.is_ground(bound)) {
                Some(argument) => Obstacle::Input { predicate: atom.predicate, argument },
                None => Obstacle::OnlyTested,
            }
        }
        Restriction::Compare(_)
        | Restriction::In(_)
        | Restriction::Aggregate { .. }
        | Restriction::Call(_) => Obstacle::OnlyTested,
        Restriction::Any(parts)
            if parts.iter().any(|part| bound_by(part, bound, vocabulary).contains(&var)) =>
        {
            Obstacle::OneSided
        }
        Restriction::All(parts) | Restriction::Any(parts) => among(parts),
        Restriction::Exists { inner, .. } | Restriction::Once { inner, .. } => {
            obstacle(inner, var, &bound_by(inner, bound, vocabulary), vocabulary)
        }
    }
}
