//! What a policy may not exceed. The depths keep every recursive pass within [`STACK_BYTES`].
//!
//! [`STACK_BYTES`]: crate::stack::STACK_BYTES

/// Files read through `include`, the first among them.
pub(super) const FILES: usize = 1000;
/// Files that include one another in a chain.
pub(super) const INCLUDE_DEPTH: usize = 64;
/// Levels of operators, parentheses and definitions in a formula, as written and as expanded.
pub(super) const NESTING: usize = 200;
/// Levels of constructors and arithmetic in a term.
pub(super) const TERM_DEPTH: usize = 64;
/// Words and signs in one formula as written.
pub(super) const TOKENS: usize = 1_000_000;
/// A name or a text counts as one more part for each so many bytes, since each use copies it.
pub(super) const BYTES_PER_PART: usize = 100;
/// Operators, atoms and terms in one rule once its definitions are expanded.
pub(super) const RULE_PARTS: usize = 250_000;
/// The same for all rules together.
pub(super) const POLICY_PARTS: usize = 2_000_000;
/// The parts of one rule that its translation repeats.
pub(super) const REPEATED_PARTS: usize = 25_000;
/// Arguments of one predicate or definition, and variables of one quantifier.
pub(super) const NAMES: usize = 100;
/// One compiled pattern of `matches`.
pub(super) const REGEX_BYTES: usize = 2 << 20;
/// Checking stops at this many errors.
pub(super) const ERRORS: usize = 200;
