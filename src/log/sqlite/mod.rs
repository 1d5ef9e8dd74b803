//! Reading a SQLite log. Within `log`, only this folder names rusqlite.

pub(crate) mod catalog;
pub(crate) mod connection;
pub(crate) mod evidence;
pub(crate) mod fragment;
pub(crate) mod math;
pub(crate) mod profile;
pub(crate) mod scan;
pub(crate) mod schema;
pub(crate) mod snapshot;
pub(crate) mod warnings;

use rusqlite::types::ValueRef;

use crate::formats::RawValue;

impl<'a> From<ValueRef<'a>> for RawValue<'a> {
    #[inline(always)]
    fn from(value: ValueRef<'a>) -> Self {
        match value {
            ValueRef::Null => Self::Null,
            ValueRef::Integer(whole) => Self::Integer(whole),
            ValueRef::Real(real) => Self::Real(real),
            ValueRef::Text(bytes) => Self::Text(bytes),
            ValueRef::Blob(bytes) => Self::Blob(bytes),
        }
    }
}
