//! A lower bound on the questions of any order, even one that knows the truth.
//!
//! Each case needs a certificate: atoms whose answers alone decide it. Every atom's cost of one
//! question is split evenly among the places that could use it, and each case takes its cheapest
//! certificate. No atom is charged more than once in all, so the sum is at most the true minimum.

use std::collections::HashMap;

use residuum::{Audit, Remainder};

use crate::Truth;

pub fn fewest_questions(audit: &Audit, truth: Truth) -> f64 {
    let residuals: Vec<Remainder> =
        audit.cases().into_iter().map(|case| audit.remainder(case)).collect();
    let mut uses = HashMap::new();
    residuals.iter().for_each(|residual| count_uses(residual, truth, &mut uses));
    residuals.iter().map(|residual| cheapest(residual, truth, &uses)).sum()
}

/// `None` for what is not modelled here, which then costs nothing.
fn value(residual: &Remainder, truth: Truth) -> Option<bool> {
    let values = |parts: &[Remainder]| {
        parts.iter().map(|part| value(part, truth)).collect::<Option<Vec<_>>>()
    };
    match residual {
        Remainder::Atom { id, positive } => Some(truth.of(id) == *positive),
        Remainder::All(parts) => Some(!values(parts)?.contains(&false)),
        Remainder::Any(parts) => Some(values(parts)?.contains(&true)),
        _ => None,
    }
}

/// The parts that can help to prove the residual's value, and whether one of them is enough.
fn useful(residual: &Remainder, truth: Truth) -> (Vec<&Remainder>, bool) {
    let (Remainder::All(parts) | Remainder::Any(parts), Some(whole)) =
        (residual, value(residual, truth))
    else {
        return (Vec::new(), false);
    };
    let agreeing = parts.iter().filter(|part| value(part, truth) == Some(whole));
    (agreeing.collect(), whole == matches!(residual, Remainder::Any(_)))
}

fn count_uses<'a>(residual: &'a Remainder, truth: Truth, uses: &mut HashMap<&'a str, f64>) {
    if let Remainder::Atom { id, .. } = residual {
        *uses.entry(id).or_default() += 1.0;
    }
    useful(residual, truth).0.into_iter().for_each(|part| count_uses(part, truth, uses));
}

fn cheapest(residual: &Remainder, truth: Truth, uses: &HashMap<&str, f64>) -> f64 {
    if let Remainder::Atom { id, .. } = residual {
        return 1.0 / uses[id.as_str()];
    }
    let (parts, one_is_enough) = useful(residual, truth);
    let costs = parts.into_iter().map(|part| cheapest(part, truth, uses));
    if one_is_enough { costs.fold(f64::INFINITY, f64::min) } else { costs.sum() }
}
