//! Values, time, the sublogic, duals and mode analysis. No I/O.

mod aggregate;
mod atom;
mod business_days;
mod cell;
mod endless;
mod formula;
mod function;
mod ledger_source;
mod mode;
mod read;
mod recursion;
mod restriction;
mod symbols;
mod term;
mod time;
mod time_set;
mod value;
mod variables;
mod visit;
mod vocabulary;

pub(crate) use aggregate::{Aggregate, AggregateComparison, Statistic};
pub(crate) use atom::{GroundAtom, QuestionId, When};
pub(crate) use business_days::BusinessDays;
pub(crate) use cell::Cell;
pub(crate) use endless::EndlessWait;
pub(crate) use formula::{
    Atom, Comparison, Depth, Formula, Interval, Label, Membership, Reach, Reading, Search,
    Temporal, Window,
};
pub(crate) use function::{CompiledRegex, DatePart, Function, TextTest};
pub(crate) use ledger_source::LedgerSource;
pub(crate) use mode::{Obstacle, bound_by, obstacle};
pub(crate) use read::excerpt;
pub(crate) use recursion::{Call, Listing, Positions, RecursiveDefinition, Signature};
pub(crate) use restriction::Restriction;
pub(crate) use symbols::{SymbolBatch, Symbols};
pub(crate) use term::{Arithmetic, Relop, Term, Var, VarSet, Variable};
pub(crate) use time::{Calendar, Direction, Duration, Period, ShiftCache};
pub use time::{Clock, Time};
pub(crate) use time_set::TimeSet;
pub use value::{Real, Value};
pub(crate) use variables::HasVariables;
pub(crate) use visit::{Visitor, any_term, can_fail, looks_ahead};
pub(crate) use vocabulary::{Argument, Kind, Predicate, PredicateId, Type, Vocabulary};
