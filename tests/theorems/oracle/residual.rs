//! Three truth values, with the unknown atoms that the paper's eight rewrites leave.

use std::collections::BTreeSet;
use std::ops::{BitAnd, BitOr, Not};

/// An atom's number in its [`Structure`](super::Structure), and its time.
pub type AtomAt = (usize, Option<i64>);

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Residual {
    Decided(bool),
    Unknown(BTreeSet<AtomAt>),
}

impl Residual {
    pub const TRUE: Self = Self::Decided(true);
    pub const FALSE: Self = Self::Decided(false);
    /// Unknown, with no atom to ask about.
    pub const WAITS: Self = Self::Unknown(BTreeSet::new());

    pub fn truth(&self) -> Option<bool> {
        match self {
            Self::Decided(truth) => Some(*truth),
            Self::Unknown(_) => None,
        }
    }

    pub fn holds(&self, atom: AtomAt) -> bool {
        matches!(self, Self::Unknown(atoms) if atoms.contains(&atom))
    }

    /// Unknown, with the atoms of both.
    pub fn merged(self, other: Self) -> Self {
        match (self, other) {
            (Self::Unknown(mut atoms), Self::Unknown(more)) => {
                atoms.extend(more);
                Self::Unknown(atoms)
            }
            (Self::Decided(_), Self::Decided(_)) => Self::WAITS,
            (Self::Decided(_), unknown) | (unknown, Self::Decided(_)) => unknown,
        }
    }
}

impl From<Option<bool>> for Residual {
    fn from(truth: Option<bool>) -> Self {
        truth.map_or(Self::WAITS, Self::Decided)
    }
}

impl Not for Residual {
    type Output = Self;

    fn not(self) -> Self {
        self.truth().map_or(self, |truth| Self::Decided(!truth))
    }
}

impl BitAnd for Residual {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        match (self, other) {
            (Self::Decided(false), _) | (_, Self::Decided(false)) => Self::FALSE,
            (Self::Decided(true), other) | (other, Self::Decided(true)) => other,
            (left, right) => left.merged(right),
        }
    }
}

impl BitOr for Residual {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        !(!self & !other)
    }
}
