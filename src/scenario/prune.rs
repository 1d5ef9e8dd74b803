//! Cuts the clauses out of a rule that need a table which a scenario leaves empty.
//!
//! A scenario has a dozen rows, so nearly all of its time goes into planning the rule. So the
//! smaller rule is planned, unless its explanations are needed.

use crate::logic::{Atom, Formula, Kind, Reading, Restriction, Search, Vocabulary};
use crate::policy::{Rule, Translation};
use crate::structure::Structure;

pub(super) fn pruned_rule(rule: &Rule, vocabulary: &Vocabulary, structure: &Structure) -> Rule {
    let Translation { variables, time, vars, restriction, conditions, body, definitions } =
        &rule.translation;
    rule.with_translation(Translation {
        variables: variables.clone(),
        time: *time,
        vars: vars.clone(),
        restriction: restriction.clone(),
        conditions: conditions.clone(),
        body: pruned(body, vocabulary, structure),
        definitions: definitions.clone(),
    })
}

/// A formula with the same value. Temporal operators are kept whole, because a State that has no
/// rows yet may still gain some in the future.
fn pruned(formula: &Formula, vocabulary: &Vocabulary, structure: &Structure) -> Formula {
    let prune = |part| pruned(part, vocabulary, structure);
    let is_false = |atom: &Atom| {
        let relation = structure.relation(atom.predicate);
        matches!(vocabulary[atom.predicate].kind, Kind::State | Kind::Fact)
            && relation.incomplete().is_empty()
            && (relation.is_empty() || atom.reading == Reading::Incomplete)
    };
    let has_no_instance = |search: &Search| {
        let mut conjuncts = search.restriction.deep_conjuncts().into_iter();
        conjuncts.any(|part| matches!(part, Restriction::Atom(atom) if is_false(atom)))
    };
    match formula {
        Formula::Atom { positive, atom } if is_false(atom) => Formula::Const(!positive),
        Formula::Exists { positive, search } if has_no_instance(search) => {
            Formula::Const(!positive)
        }
        Formula::Exists { positive, search } => {
            let Search { vars, restriction, body } = &**search;
            let search =
                Search { vars: vars.clone(), restriction: restriction.clone(), body: prune(body) };
            Formula::Exists { positive: *positive, search: Box::new(search) }
        }
        Formula::All(parts) => joined(false, parts.iter().map(prune)),
        Formula::Any(parts) => joined(true, parts.iter().map(prune)),
        Formula::Named { body, .. } => prune(body),
        other => other.clone(),
    }
}

/// The `or` of `parts` if one true part is `decisive`, and otherwise their `and`.
fn joined(decisive: bool, parts: impl Iterator<Item = Formula>) -> Formula {
    let mut open = Vec::new();
    for part in parts {
        if part == Formula::Const(decisive) {
            return part;
        }
        open.push(part);
    }
    if decisive { Formula::any(open) } else { Formula::all(open) }
}
