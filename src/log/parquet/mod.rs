//! Reads Parquet files in place.
//!
//! A folder is a log, and each `NAME.parquet` or `NAME/` in it is a table:
//!
//! ```text
//! log/staff.parquet                          table `staff`
//! log/access/year=2024/part-0.parquet        table `access`, which also has a column `year`
//! log/access/year=2025/part-0.parquet
//! ```
//!
//! A table's rows are numbered from 1 through all of its files, and that number is their rowid.
//! `sqlite::virtual_table` shows each table to SQLite, so a mapping's SQL, the warnings and `init`
//! work on it as on any other table. That costs a call for every cell. So a source whose
//! expressions each read one column, as in `filter: "kind = 'open'"`, goes through `scan` instead,
//! which works on whole columns and evaluates an expression once for each dictionary entry.
//!
//! From the bottom up: `page` decodes a page, `column_type` says what its values mean, `reader`
//! finds the page of a row, `table` joins files into a table, and `dataset` finds the files.
//! The `parquet` crate reads footers, page headers, compression and the rarer encodings.

mod bit_packing;
mod column_type;
mod dataset;
mod page;
mod reader;
pub(super) mod scan;
mod statistics;
mod table;

pub(super) use self::column_type::Affinity;
pub(crate) use self::dataset::Dataset;
pub(crate) use self::reader::FileRows;
pub(super) use self::reader::TableReader;
pub(super) use self::statistics::Constraint;
pub(crate) use self::table::ParquetTable;
