//! SQLite's math functions, which the bundled library is built without.

use std::f64::consts::PI;

use rusqlite::Connection;
use rusqlite::functions::{Context, FunctionFlags};
use rusqlite::types::{Value, ValueRef};

type Unary = fn(f64) -> f64;
type Binary = fn(f64, f64) -> f64;

/// These leave an integer as it is.
const ROUNDING: [(&str, Unary); 4] =
    [("ceil", f64::ceil), ("ceiling", f64::ceil), ("floor", f64::floor), ("trunc", f64::trunc)];

/// Outside its domain each gives NaN, which SQLite turns into NULL.
const UNARY: [(&str, Unary); 20] = [
    ("acos", f64::acos),
    ("acosh", f64::acosh),
    ("asin", f64::asin),
    ("asinh", f64::asinh),
    ("atan", f64::atan),
    ("atanh", f64::atanh),
    ("cos", f64::cos),
    ("cosh", f64::cosh),
    ("degrees", f64::to_degrees),
    ("exp", f64::exp),
    ("ln", |x| positive(x).ln()),
    ("log", |x| positive(x).log10()),
    ("log10", |x| positive(x).log10()),
    ("log2", |x| positive(x).log2()),
    ("radians", f64::to_radians),
    ("sin", f64::sin),
    ("sinh", f64::sinh),
    ("sqrt", f64::sqrt),
    ("tan", f64::tan),
    ("tanh", f64::tanh),
];

const BINARY: [(&str, Binary); 5] = [
    ("atan2", f64::atan2),
    ("log", |base, x| if base == 1.0 { f64::NAN } else { positive(x).ln() / positive(base).ln() }),
    ("mod", |x, y| x % y),
    ("pow", f64::powf),
    ("power", f64::powf),
];

pub(crate) fn register(connection: &Connection) -> rusqlite::Result<()> {
    let flags = FunctionFlags::SQLITE_UTF8
        | FunctionFlags::SQLITE_DETERMINISTIC
        | FunctionFlags::SQLITE_INNOCUOUS;
    for (name, function) in ROUNDING {
        connection.create_scalar_function(name, 1, flags, move |call| {
            Ok(match numeric(call, 0) {
                Value::Real(real) => Value::Real(function(real)),
                other => other,
            })
        })?;
    }
    for (name, function) in UNARY {
        connection
            .create_scalar_function(name, 1, flags, move |call| Ok(real(call, 0).map(function)))?;
    }
    for (name, function) in BINARY {
        connection.create_scalar_function(name, 2, flags, move |call| {
            Ok(real(call, 0).zip(real(call, 1)).map(|(x, y)| function(x, y)))
        })?;
    }
    connection.create_scalar_function("pi", 0, flags, |_| Ok(PI))
}

fn positive(x: f64) -> f64 {
    if x > 0.0 { x } else { f64::NAN }
}

/// An argument that is a number or spells one, and otherwise NULL.
fn numeric(call: &Context<'_>, at: usize) -> Value {
    match call.get_raw(at) {
        ValueRef::Integer(whole) => Value::Integer(whole),
        ValueRef::Real(real) => Value::Real(real),
        ValueRef::Text(bytes) => {
            let text = str::from_utf8(bytes).unwrap_or("").trim_ascii();
            // Rust would read `inf` and `nan` too.
            let real = || text.parse().ok().filter(|_| text.contains(|c: char| c.is_ascii_digit()));
            text.parse().map_or_else(|_| real().map_or(Value::Null, Value::Real), Value::Integer)
        }
        ValueRef::Null | ValueRef::Blob(_) => Value::Null,
    }
}

fn real(call: &Context<'_>, at: usize) -> Option<f64> {
    match numeric(call, at) {
        Value::Integer(whole) => Some(whole as f64),
        Value::Real(real) => Some(real),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_and_types_are_those_of_sqlite() {
        let connection = Connection::open_in_memory().unwrap();
        register(&connection).unwrap();
        let expected = [
            ("floor(-1.5), ceil(' 1.2 '), trunc(-1.9), floor('7')", "-2.0 2.0 -1.0 7"),
            ("ceiling(9007199254740993), mod(-7, 2), pow(2, 10)", "9007199254740993 -1.0 1024.0"),
            ("sqrt(9), log(100), log(2, 8), ln(exp(0)), degrees(pi())", "3.0 2.0 3.0 0.0 180.0"),
            ("log(0.5, 8), log(-2, 8)", "-3.0 NULL"),
            ("sqrt(-1), ln(0), mod(1, 0), log(1, 5)", "NULL NULL NULL NULL"),
            ("floor('inf'), pow(NULL, 0), sin(x'31')", "NULL NULL NULL"),
        ];
        for (calls, values) in expected {
            let count = values.split(' ').count();
            let columns: Vec<String> = (1..=count).map(|at| format!("quote(column{at})")).collect();
            let sql =
                format!("SELECT concat_ws(' ', {}) FROM (VALUES ({calls}))", columns.join(","));
            let found: String = connection.query_row(&sql, [], |row| row.get(0)).unwrap();
            assert_eq!(found, values, "{calls}");
        }
    }
}
