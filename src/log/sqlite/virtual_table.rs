//! Shows a Parquet table to SQLite as a read-only virtual table.
//!
//! SQLite tells the table which comparisons a statement makes, and checks them again itself. So they
//! are only hints: row groups that cannot match are skipped. SQLite builds no index for a join on a
//! virtual table, so one that is searched twice by the same columns builds its own.

use std::borrow::Cow;
use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::ffi::{CStr, CString, c_int};
use std::ops::Range;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use rusqlite::fallible_streaming_iterator::FallibleStreamingIterator;
use rusqlite::types::ValueRef;
use rusqlite::vtab::{
    Context, CreateVTab, Filters, IndexConstraintOp, IndexInfo, Module, VTab, VTabConnection,
    VTabCursor, VTabKind,
};
use rusqlite::{Connection, ffi};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::fragment::quoted;
use crate::formats::RawValue;
use crate::log::parquet::{Constraint, Dataset, ParquetTable, TableReader};
use crate::logic::Relop;

/// Each database of Parquet has a module of its own, whose name begins with this.
pub(super) const MODULE_PREFIX: &str = "residuum_parquet_";
const OPERATORS: [(IndexConstraintOp, Relop); 5] = [
    (IndexConstraintOp::SQLITE_INDEX_CONSTRAINT_EQ, Relop::Eq),
    (IndexConstraintOp::SQLITE_INDEX_CONSTRAINT_LT, Relop::Lt),
    (IndexConstraintOp::SQLITE_INDEX_CONSTRAINT_LE, Relop::Le),
    (IndexConstraintOp::SQLITE_INDEX_CONSTRAINT_GT, Relop::Gt),
    (IndexConstraintOp::SQLITE_INDEX_CONSTRAINT_GE, Relop::Ge),
];

thread_local! {
    /// While it is set, tables give no rows, and only record whether they would have read any.
    static DRY_RUN: Cell<Option<bool>> = const { Cell::new(None) };
}

/// Creates the dataset's tables in the empty database `schema`.
pub(super) fn create_all(
    connection: &Connection,
    schema: &str,
    dataset: &Dataset,
) -> rusqlite::Result<()> {
    const MODULE: Module<VirtualTable> = Module::read_only_module();
    let module = format!("{MODULE_PREFIX}{schema}");
    connection.create_module(
        module.as_str(),
        &MODULE,
        Some(AssertUnwindSafe(dataset.tables.clone())),
    )?;
    dataset.tables.iter().try_for_each(|table| {
        let [schema, name, module] = [schema, &table.name, &module].map(quoted);
        connection.execute_batch(&format!("CREATE VIRTUAL TABLE {schema}.{name} USING {module}"))
    })
}

/// Whether the statistics leave any row for `sql` to read. It must read one table, once.
pub(super) fn would_read(connection: &Connection, sql: &str, rowids: [i64; 2]) -> bool {
    DRY_RUN.set(Some(false));
    let outcome = connection.prepare_cached(sql).and_then(|mut it| it.exists(rowids));
    DRY_RUN.take() != Some(false) || outcome.is_err()
}

/// The hash of each row's key and the row, in order.
type JoinIndex = Vec<(u64, u64)>;

#[repr(C)]
struct VirtualTable {
    base: ffi::sqlite3_vtab,
    table: Arc<ParquetTable>,
    /// What `best_index` chose, by the number that it gave SQLite.
    plans: RefCell<Vec<Vec<Hint>>>,
    /// By the columns that are searched. `None` after their first search, which scans.
    indexes: RefCell<HashMap<Vec<usize>, Option<JoinIndex>>>,
    lookups: RefCell<TableReader>,
}

/// A comparison with one argument of `filter`.
#[derive(Clone, Copy, PartialEq)]
struct Hint {
    /// `None` is the rowid.
    column: Option<usize>,
    op: Relop,
    is_list: bool,
    /// Whether it is an equality with a value that may differ from search to search.
    is_join: bool,
}

#[repr(C)]
struct Cursor<'a> {
    base: ffi::sqlite3_vtab_cursor,
    owner: &'a VirtualTable,
    /// `None` while the rows come from an index.
    reader: Option<RefCell<TableReader>>,
    /// The rows that remain, last first. None is empty.
    ranges: Vec<Range<u64>>,
}

// SAFETY: the pointers in `base` belong to SQLite, which uses a connection on one thread at a time.
#[allow(unsafe_code)]
unsafe impl Send for VirtualTable {}

// SAFETY: the struct is `repr(C)` and begins with `sqlite3_vtab`.
#[allow(unsafe_code)]
unsafe impl VTab for VirtualTable {
    type Aux = AssertUnwindSafe<Vec<Arc<ParquetTable>>>;
    type Cursor<'a> = Cursor<'a>;

    fn connect(
        _: &mut VTabConnection,
        tables: Option<&Self::Aux>,
        _: &str,
        _: &str,
        name: &str,
        _: &[&str],
    ) -> rusqlite::Result<(Cow<'static, CStr>, Self)> {
        let table = tables.and_then(|tables| tables.iter().find(|table| table.name == name));
        let table = table.ok_or(rusqlite::Error::InvalidQuery)?;
        let columns: Vec<String> = table
            .columns
            .iter()
            .map(|(name, affinity)| format!("{} {}", quoted(name), affinity.sql()))
            .collect();
        let declaration = CString::new(format!("CREATE TABLE x({})", columns.join(", ")))?;
        let this = Self {
            base: ffi::sqlite3_vtab::default(),
            table: Arc::clone(table),
            plans: RefCell::default(),
            indexes: RefCell::default(),
            lookups: RefCell::new(TableReader::for_lookups(table)),
        };
        Ok((declaration.into(), this))
    }

    fn best_index(&self, info: &mut IndexInfo) -> rusqlite::Result<bool> {
        let offered: Vec<_> =
            info.constraints().map(|it| (it.is_usable(), it.column(), it.operator())).collect();
        let mut hints = Vec::new();
        for (at, (is_usable, column, operator)) in offered.into_iter().enumerate() {
            let known = OPERATORS.iter().find(|(known, _)| *known == operator);
            let Some(&(_, op)) = known.filter(|_| is_usable) else { continue };
            if !info.collation(at)?.eq_ignore_ascii_case("BINARY") {
                continue;
            }
            let column = usize::try_from(column).ok();
            let is_list = column.is_some()
                && info.is_in_constraint(at)?
                && info.set_in_constraint(at, true)?;
            let is_join = op == Relop::Eq && !is_list && info.rhs_value(at)?.is_none();
            hints.push(Hint { column, op, is_list, is_join });
            info.constraint_usage(at).set_argv_index(hints.len() as c_int);
        }
        // The cost grows faster than the rows, so that a join scans the large table and indexes the small.
        let rows = self.table.rows() + 1;
        let is_keyed = hints.iter().any(|hint| hint.is_join);
        let share = if is_keyed { 0.1 } else { 0.5 + 0.5 / (hints.len() + 1) as f64 };
        info.set_estimated_cost((rows as f64).powf(1.5) * share);
        info.set_estimated_rows(if is_keyed { 1 } else { rows as i64 });
        let mut plans = self.plans.borrow_mut();
        let number = plans.iter().position(|plan| *plan == hints).unwrap_or(plans.len());
        info.set_idx_num(number as c_int);
        if number == plans.len() {
            plans.push(hints);
        }
        Ok(true)
    }

    fn open(&self) -> rusqlite::Result<Cursor<'_>> {
        Ok(Cursor {
            base: ffi::sqlite3_vtab_cursor::default(),
            owner: self,
            reader: None,
            ranges: Vec::new(),
        })
    }
}

impl CreateVTab for VirtualTable {
    const KIND: VTabKind = VTabKind::Default;
}

impl VirtualTable {
    /// The rows that may have the values of a join's hints. `None` if they must be scanned for.
    fn look_up(&self, hints: &[Hint], args: &Filters<'_>) -> crate::Result<Option<Vec<u64>>> {
        let joins = hints.iter().zip(args.iter()).filter(|(hint, _)| hint.is_join);
        let joins = joins.filter_map(|(hint, value)| Some((hint.column?, RawValue::from(value))));
        let (columns, values): (Vec<usize>, Vec<RawValue<'_>>) = joins.unzip();
        let mut indexes = self.indexes.borrow_mut();
        let Some(index) = indexes.get_mut(&columns) else {
            indexes.extend((!columns.is_empty()).then_some((columns, None)));
            return Ok(None);
        };
        if index.is_none() {
            let mut reader = self.lookups.borrow_mut();
            let entry = |row| {
                let add =
                    |hash, &column| reader.value(row, column).map(|value| extend_key(hash, value));
                Ok((columns.iter().try_fold(0, add)?, row))
            };
            let mut entries =
                (0..self.table.rows()).map(entry).collect::<crate::Result<Vec<_>>>()?;
            entries.sort_unstable();
            *index = Some(entries);
        }
        let entries =
            index.as_deref().filter(|_| !values.contains(&RawValue::Null)).unwrap_or_default();
        let key = values.into_iter().fold(0, extend_key);
        let matches = entries[entries.partition_point(|entry| entry.0 < key)..].iter();
        Ok(Some(matches.take_while(|entry| entry.0 == key).map(|entry| entry.1).collect()))
    }

    /// The row groups within `rows` whose statistics allow a match.
    fn prune(
        &self,
        rows: Range<u64>,
        hints: &[Hint],
        args: &Filters<'_>,
    ) -> rusqlite::Result<Vec<Range<u64>>> {
        let mut groups: Vec<_> = self.table.groups_within(rows).collect();
        for (at, (&Hint { column, op, is_list, .. }, value)) in
            hints.iter().zip(args.iter()).enumerate()
        {
            let Some(column) = column else { continue };
            let mut is_needed = vec![false; groups.len()];
            let mut admit = |value: ValueRef<'_>| {
                for ((group, _), is_needed) in groups.iter().zip(&mut is_needed).filter(|it| !*it.1)
                {
                    *is_needed = self
                        .table
                        .may_match(*group, Constraint { column, op, value: value.into() });
                }
            };
            if is_list {
                let mut values = args.in_values(at)?;
                while let Some(value) = values.next()? {
                    admit(value.into());
                }
            } else {
                admit(value);
            }
            let mut is_needed = is_needed.into_iter();
            groups.retain(|_| is_needed.next() == Some(true));
        }
        Ok(groups.into_iter().map(|(_, rows)| rows).collect())
    }
}

/// Adds a value to a hash, alike for any two that SQL may find equal, such as `42` and `'042'`.
fn extend_key(hash: u64, value: RawValue<'_>) -> u64 {
    let of_number = |number: f64| xxh3_64_with_seed(&(number + 0.0).to_le_bytes(), hash);
    match value {
        RawValue::Null => hash,
        RawValue::Integer(whole) => of_number(whole as f64),
        RawValue::Real(real) => of_number(real),
        RawValue::Text(bytes) | RawValue::Blob(bytes) => {
            let number = value.as_str().and_then(|text| text.trim_ascii().parse().ok());
            number.map_or_else(|| xxh3_64_with_seed(bytes, hash), of_number)
        }
    }
}

fn failure(error: crate::Error) -> rusqlite::Error {
    rusqlite::Error::ModuleError(error.message())
}

// SAFETY: the struct is `repr(C)` and begins with `sqlite3_vtab_cursor`.
#[allow(unsafe_code)]
unsafe impl VTabCursor for Cursor<'_> {
    fn filter(
        &mut self,
        plan: c_int,
        _: Option<&CStr>,
        args: &Filters<'_>,
    ) -> rusqlite::Result<()> {
        let owner = self.owner;
        let plans = owner.plans.borrow();
        let hints = &plans[plan as usize];
        let mut first = i64::MIN;
        let mut last = i64::MAX;
        for (hint, value) in hints.iter().zip(args.iter()).filter(|(hint, _)| hint.column.is_none())
        {
            let ValueRef::Integer(rowid) = value else { continue };
            if matches!(hint.op, Relop::Eq | Relop::Gt | Relop::Ge) {
                first = first.max(rowid);
            }
            if matches!(hint.op, Relop::Eq | Relop::Lt | Relop::Le) {
                last = last.min(rowid);
            }
        }
        let rows = owner.table.rows_of(first, last);
        if let Some(would_read) = DRY_RUN.get() {
            DRY_RUN.set(Some(would_read || !owner.prune(rows, hints, args)?.is_empty()));
            self.ranges.clear();
            return Ok(());
        }
        if let Some(found) = owner.look_up(hints, args).map_err(failure)? {
            self.reader = None;
            self.ranges = found.into_iter().rev().map(|row| row..row + 1).collect();
        } else {
            self.reader.get_or_insert_with(|| RefCell::new(TableReader::new(&owner.table)));
            self.ranges = owner.prune(rows, hints, args)?;
            self.ranges.reverse();
        }
        Ok(())
    }

    fn next(&mut self) -> rusqlite::Result<()> {
        self.ranges.pop_if(|rows| {
            rows.start += 1;
            rows.is_empty()
        });
        Ok(())
    }

    fn eof(&self) -> bool {
        self.ranges.is_empty()
    }

    fn column(&self, result: &mut Context, column: c_int) -> rusqlite::Result<()> {
        let Some(rows) = self.ranges.last() else { return Ok(()) };
        let mut reader = self.reader.as_ref().unwrap_or(&self.owner.lookups).borrow_mut();
        let value = reader.value(rows.start, column as usize).map_err(failure)?;
        result.set_result(ValueRef::from(value))
    }

    fn rowid(&self) -> rusqlite::Result<i64> {
        Ok(self.ranges.last().map_or(0, |rows| rows.start as i64 + 1))
    }
}
