//! Reading a SQLite log. Within `log`, only this folder names rusqlite.

pub(crate) mod catalog;
pub(crate) mod collector;
pub(crate) mod connection;
pub(crate) mod evidence;
pub(crate) mod fragment;
pub(crate) mod math;
pub(crate) mod profile;
pub(crate) mod scan;
pub(crate) mod snapshot;
pub(crate) mod value;
pub(crate) mod warnings;
