//! Rules with one definition held true or false, to see what depends on it.

use std::collections::{BTreeSet, HashMap};

use super::translate::translate;
use super::typed::Expr;
use super::{Checked, Rule};

/// Who uses each definition, directly or not.
pub(crate) type Users<'a> = HashMap<&'a str, UsersOf<'a>>;

#[derive(Debug, Default)]
pub(crate) struct UsersOf<'a> {
    /// Places among the policy's rules.
    pub rules: BTreeSet<usize>,
    /// Each with the least number of definitions between the two.
    pub definitions: HashMap<&'a str, usize>,
}

impl Checked {
    /// A definition that no rule uses has no entry.
    pub fn users(&self) -> Users<'_> {
        fn visit<'a>(expr: &'a Expr, rule: usize, around: &mut Vec<&'a str>, all: &mut Users<'a>) {
            let outer = around.len();
            if let Expr::Named { label, .. } = expr {
                let users = all.entry(&label.name).or_default();
                users.rules.insert(rule);
                for (between, user) in around.iter().rev().enumerate() {
                    let least = users.definitions.entry(user).or_insert(between);
                    *least = between.min(*least);
                }
                around.push(&label.name);
            }
            expr.parts().for_each(|part| visit(part, rule, around, all));
            around.truncate(outer);
        }
        let mut all = Users::new();
        for (rule, (typed, _)) in self.typed.iter().enumerate() {
            visit(&typed.expr, rule, &mut Vec::new(), &mut all);
            for recursive in &typed.definitions {
                all.entry(&recursive.label.name).or_default().rules.insert(rule);
                visit(&recursive.body, rule, &mut vec![&recursive.label.name], &mut all);
            }
        }
        all
    }

    /// The rule with `truth` for every use of `definition`. `None` if that leaves a variable unbound.
    pub fn forced(&self, rule: usize, definition: &str, truth: bool) -> Option<Rule> {
        let (mut typed, holds) = self.typed[rule].clone();
        force(&mut typed.expr, definition, truth);
        for recursive in &mut typed.definitions {
            match recursive.label.name == definition {
                true => recursive.body = Expr::Const(truth),
                false => force(&mut recursive.body, definition, truth),
            }
        }
        let translation =
            translate(&typed, holds, self.policy.clock, &self.policy.vocabulary).ok()?;
        Some(self.policy.rules[rule].with_translation(translation))
    }
}

fn force(expr: &mut Expr, definition: &str, truth: bool) {
    let inside = |part: &mut Expr| force(part, definition, truth);
    match expr {
        Expr::Named { label, body, .. } if label.name == definition => **body = Expr::Const(truth),
        // The `_` of `d(x, _)` goes with the use, and must not count as a variable left unbound.
        Expr::Exists(_, body) if matches!(&**body, Expr::Named { label, .. } if label.name == definition) =>
        {
            *expr = Expr::Const(truth);
        }
        Expr::Const(_) | Expr::Atom { .. } | Expr::Compare(_) | Expr::In(_) | Expr::Call { .. } => {
        }
        Expr::Let { aggregates, body } => {
            aggregates.iter_mut().for_each(|aggregate| inside(&mut aggregate.body));
            inside(body);
        }
        Expr::And(parts) | Expr::Or(parts) => parts.iter_mut().for_each(inside),
        Expr::Implies(left, right) | Expr::Until { keep: left, goal: right, .. } => {
            inside(left);
            inside(right);
        }
        Expr::Not(body)
        | Expr::Forall(_, body)
        | Expr::Exists(_, body)
        | Expr::Freeze(_, body)
        | Expr::Sometime(.., body)
        | Expr::Throughout(.., body)
        | Expr::Adjacent(.., body)
        | Expr::Named { body, .. } => inside(body),
    }
}
