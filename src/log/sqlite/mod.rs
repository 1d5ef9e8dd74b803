//! Reading a SQLite log. Within `log`, only this folder names rusqlite.

mod btree;
pub(crate) mod catalog;
mod column_plan;
pub(crate) mod connection;
mod direct_scan;
pub(crate) mod evidence;
mod failed_row;
pub(crate) mod fragment;
pub(crate) mod math;
pub(crate) mod probe;
mod raw_file;
pub(crate) mod scan;
pub(crate) mod schema;
pub(crate) mod snapshot;
pub(crate) mod text_functions;
mod virtual_table;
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

impl<'a> From<RawValue<'a>> for ValueRef<'a> {
    #[inline(always)]
    fn from(value: RawValue<'a>) -> Self {
        match value {
            RawValue::Null => Self::Null,
            RawValue::Integer(whole) => Self::Integer(whole),
            RawValue::Real(real) => Self::Real(real),
            RawValue::Text(bytes) => Self::Text(bytes),
            RawValue::Blob(bytes) => Self::Blob(bytes),
        }
    }
}
