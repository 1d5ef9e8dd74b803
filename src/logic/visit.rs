//! One traversal of formulas and restrictions, for every analysis that only reads them.

use super::{
    Aggregate, Arithmetic, Atom, Call, Comparison, Direction, Formula, Function, Membership, Reach,
    Restriction, Search, Temporal, Term, Type, Window,
};

/// By default each method visits all parts in the order written. An analysis overrides the ones
/// that it cares about.
pub(crate) trait Visitor<'a> {
    /// Every read of a predicate's rows, also that of the holidays which a function counts with.
    fn atom(&mut self, atom: &'a Atom);

    /// Every term, and every term inside one.
    fn term(&mut self, _term: &'a Term) {}

    fn comparison(&mut self, _comparison: &'a Comparison) {}

    /// An `in(t, from, to)`, which reads the log's time points.
    fn membership(&mut self) {}

    /// A quantifier or a count.
    fn search(&mut self, search: &'a Search) {
        self.restriction(&search.restriction);
        self.formula(&search.body);
    }

    fn temporal(&mut self, temporal: &'a Temporal) {
        self.restriction(&temporal.required);
        self.formula(&temporal.body);
        if let Reach::Unbroken(breaks) = &temporal.reach {
            breaks.iter().for_each(|search| self.temporal(search));
        }
    }

    /// A `once` inside a restriction.
    fn once(&mut self, _window: Window, inner: &'a Restriction) {
        self.restriction(inner);
    }

    /// A use of a recursive definition. Its atoms have the definition's own variables.
    fn call(&mut self, call: &'a Call) {
        call.signature.atoms.iter().for_each(|atom| self.atom(atom));
        if call.signature.is_temporal {
            self.membership();
        }
    }

    /// A term, with all that is inside it.
    fn terms(&mut self, term: &'a Term) {
        visit_term(self, term);
    }

    fn restriction(&mut self, restriction: &'a Restriction) {
        match restriction {
            Restriction::Atom(atom) => visit_atom(self, atom),
            Restriction::Compare(comparison) => visit_comparison(self, comparison),
            Restriction::In(membership) => visit_membership(self, membership),
            Restriction::All(parts) | Restriction::Any(parts) => {
                parts.iter().for_each(|part| self.restriction(part));
            }
            Restriction::Exists { inner, .. } => self.restriction(inner),
            // The breaks of its reach are copies of what the quantifier's body holds.
            Restriction::Once { window, inner, .. } => self.once(*window, inner),
            Restriction::Aggregate { aggregate, .. } => visit_aggregate(self, aggregate),
            Restriction::Call(call) => visit_call(self, call),
        }
    }

    fn formula(&mut self, formula: &'a Formula) {
        match formula {
            Formula::Const(_) => {}
            Formula::Atom { atom, .. } => visit_atom(self, atom),
            Formula::Compare(comparison) => visit_comparison(self, comparison),
            Formula::In { membership, .. } => visit_membership(self, membership),
            Formula::All(parts) | Formula::Any(parts) => {
                parts.iter().for_each(|part| self.formula(part));
            }
            Formula::Exists { search, .. } => self.search(search),
            Formula::Aggregates(compared) => {
                compared.aggregates.iter().for_each(|aggregate| visit_aggregate(self, aggregate));
                visit_comparison(self, &compared.comparison);
            }
            Formula::Call { call, .. } => visit_call(self, call),
            Formula::Temporal { temporal, .. } => self.temporal(temporal),
            Formula::Named { body, .. } => self.formula(body),
        }
    }
}

fn visit_atom<'a>(visitor: &mut (impl Visitor<'a> + ?Sized), atom: &'a Atom) {
    visitor.atom(atom);
    atom.args.iter().for_each(|arg| visit_term(visitor, arg));
}

fn visit_aggregate<'a>(visitor: &mut (impl Visitor<'a> + ?Sized), aggregate: &'a Aggregate) {
    visitor.search(&aggregate.search);
    visit_term(visitor, &aggregate.value);
}

fn visit_call<'a>(visitor: &mut (impl Visitor<'a> + ?Sized), call: &'a Call) {
    visitor.call(call);
    call.args.iter().for_each(|arg| visit_term(visitor, arg));
}

fn visit_comparison<'a>(visitor: &mut (impl Visitor<'a> + ?Sized), comparison: &'a Comparison) {
    visitor.comparison(comparison);
    visit_term(visitor, &comparison.left);
    visit_term(visitor, &comparison.right);
}

fn visit_membership<'a>(visitor: &mut (impl Visitor<'a> + ?Sized), membership: &'a Membership) {
    visitor.membership();
    let Membership { time, from, to } = membership;
    [time, from, to].into_iter().for_each(|term| visit_term(visitor, term));
}

fn visit_term<'a>(visitor: &mut (impl Visitor<'a> + ?Sized), term: &'a Term) {
    visitor.term(term);
    if let Term::Apply { function: Function::AddBusinessDays(Some(holidays)), .. } = term {
        visitor.atom(holidays);
    }
    term.operands().into_iter().for_each(|operand| visit_term(visitor, operand));
}

/// Whether what `visit` visits has a term that some values leave undefined: a division by
/// something that may be zero, or a number read from text.
pub(crate) fn can_fail<'a>(visit: impl FnOnce(&mut dyn Visitor<'a>)) -> bool {
    struct CanFail(bool);
    impl Visitor<'_> for CanFail {
        fn atom(&mut self, _: &Atom) {}

        fn call(&mut self, call: &Call) {
            self.0 |= call.signature.can_fail;
        }

        fn term(&mut self, term: &Term) {
            self.0 |= match term {
                Term::Arithmetic {
                    op: Arithmetic::Divide | Arithmetic::Remainder,
                    operands,
                    ..
                } => !matches!(operands[1], Term::Const(_)),
                Term::Apply { function, .. } => *function == Function::Convert(Type::Text),
                _ => false,
            };
        }
    }
    let mut found = CanFail(false);
    visit(&mut found);
    found.0
}

/// What a formula or a restriction holds, for the yes-or-no questions below.
#[derive(Default)]
struct Contents<'a> {
    atoms: Vec<&'a Atom>,
    terms: Vec<&'a Term>,
    has_call: bool,
    looks_ahead: bool,
}

impl<'a> Contents<'a> {
    fn of(visit: impl FnOnce(&mut dyn Visitor<'a>)) -> Self {
        let mut contents = Self::default();
        visit(&mut contents);
        contents
    }
}

impl<'a> Visitor<'a> for Contents<'a> {
    fn atom(&mut self, atom: &'a Atom) {
        self.atoms.push(atom);
    }

    fn term(&mut self, term: &'a Term) {
        self.terms.push(term);
    }

    fn membership(&mut self) {
        self.looks_ahead = true;
    }

    fn call(&mut self, call: &'a Call) {
        self.has_call = true;
        self.looks_ahead |= call.signature.looks_ahead;
        self.atoms.extend(&call.signature.atoms);
    }

    fn once(&mut self, window: Window, inner: &'a Restriction) {
        self.looks_ahead |= window.direction == Direction::Future;
        self.restriction(inner);
    }

    fn temporal(&mut self, temporal: &'a Temporal) {
        self.looks_ahead |= temporal.window.direction == Direction::Future;
        self.formula(&temporal.body);
        if let Reach::Unbroken(breaks) = &temporal.reach {
            breaks.iter().for_each(|search| self.temporal(search));
        }
    }
}

pub(crate) fn any_atom<'a>(
    visit: impl FnOnce(&mut dyn Visitor<'a>),
    test: impl Fn(&Atom) -> bool,
) -> bool {
    Contents::of(visit).atoms.into_iter().any(test)
}

pub(crate) fn any_term<'a>(
    visit: impl FnOnce(&mut dyn Visitor<'a>),
    test: impl Fn(&Term) -> bool,
) -> bool {
    Contents::of(visit).terms.into_iter().any(test)
}

pub(crate) fn has_call<'a>(visit: impl FnOnce(&mut dyn Visitor<'a>)) -> bool {
    Contents::of(visit).has_call
}

/// Whether it can read a time after its own.
pub(crate) fn looks_ahead<'a>(visit: impl FnOnce(&mut dyn Visitor<'a>)) -> bool {
    Contents::of(visit).looks_ahead
}
