//! Values, time, the sublogic, duals and mode analysis. No I/O.

mod atom;
mod formula;
mod mode;
mod read;
mod restriction;
mod symbols;
mod term;
mod time;
mod time_set;
mod value;
mod visit;
mod vocabulary;

pub(crate) use atom::{GroundAtom, QuestionId, When};
pub(crate) use formula::{
    Atom, Comparison, Count, Formula, Interval, Label, Membership, Reach, Search, Temporal, Window,
};
pub(crate) use mode::{Obstacle, bound_by, obstacle};
pub(crate) use restriction::Restriction;
pub(crate) use symbols::{Cell, SymbolBatch, Symbols};
pub(crate) use term::{Arithmetic, Relop, Term, Var, VarSet, Variable};
pub(crate) use time::{Calendar, Direction, Duration, Period, ShiftCache};
pub use time::{Clock, Time};
pub(crate) use time_set::TimeSet;
pub use value::{Real, Value};
pub(crate) use visit::Visitor;
pub(crate) use vocabulary::{Argument, Kind, Predicate, PredicateId, Type, Vocabulary};
