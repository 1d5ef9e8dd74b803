//! Cuts the clauses out of a rule that need a table which a scenario leaves empty.
//!
//! A scenario has a dozen rows, so nearly all of its time goes into planning the rule. Coverage
//! audits each scenario many times and needs only the verdicts, so it plans the smaller rule.

use crate::logic::{Atom, Formula, Kind, Reading, Restriction, Search, Vocabulary};
use crate::structure::Structure;

/// A formula with the same value. Temporal operators are kept whole, because a State that has no
/// rows yet may still gain some in the future.
pub(super) fn pruned(formula: Formula, vocabulary: &Vocabulary, structure: &Structure) -> Formula {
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
        Formula::Atom { positive, atom } if is_false(&atom) => Formula::Const(!positive),
        Formula::Exists { positive, search } if has_no_instance(&search) => {
            Formula::Const(!positive)
        }
        Formula::Exists { positive, search } => {
            let search = Box::new(Search { body: prune(search.body), ..*search });
            Formula::Exists { positive, search }
        }
        Formula::All(parts) => joined(false, parts.into_iter().map(prune)),
        Formula::Any(parts) => joined(true, parts.into_iter().map(prune)),
        Formula::Named { body, .. } => prune(*body),
        other => other,
    }
}

/// The `or` of `parts` if one true part is `decisive`, and otherwise their `and`.
fn joined(decisive: bool, parts: impl Iterator<Item = Formula>) -> Formula {
    let parts: Vec<Formula> = parts.collect();
    match (parts.contains(&Formula::Const(decisive)), decisive) {
        (true, _) => Formula::Const(decisive),
        (false, true) => Formula::any(parts),
        (false, false) => Formula::all(parts),
    }
}
