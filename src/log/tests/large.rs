//! Logs that are split among threads, and logs that change while they are read.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::{Fixture, check, numbers};
use crate::Progress;
use crate::logic::PredicateId;
use crate::structure::Relation;

const ROWS: usize = 2 * Relation::BLOCK_ROWS + 77;

#[test]
fn every_row_is_read_once_whatever_the_rowids() {
    for rowid in ["i", "i * 1000 - 5000", "i * 140000000000000 - 4600000000000000000"] {
        let sql = format!(
            "CREATE TABLE t (a, time); CREATE INDEX backwards ON t (time DESC);
             INSERT INTO t (rowid, a, time) {} SELECT {rowid}, 'patient number ' || i, i FROM n;
             CREATE TABLE few (time); INSERT INTO few VALUES (5), (60000);",
            numbers(ROWS)
        );
        let mapping = r#"sources: {"all": Table(name: "t", filter: "time > 0"),
            "odd": Table(name: "t", filter: "time % 2"), "listed": Table(name: "t", filter: "time IN few"),
            "asked": Query(sql: "SELECT * FROM t")}"#;
        let log =
            Fixture::new("Event all a; Event odd a; Event listed a; Event asked a", &sql, mapping)
                .read();
        let lengths = [0, 1, 2, 3].map(|id| log.structure.relation(PredicateId(id)).len());
        assert_eq!(lengths, [ROWS, ROWS.div_ceil(2), 2, ROWS]);
        for (row, i) in log.structure.relation(PredicateId(0)).rows().zip(1..) {
            let name = log.structure.symbols.text(format!("patient number {i}").as_bytes());
            assert_eq!((row[0], row[1].int()), (name, i));
        }
    }
}

#[test]
fn the_extreme_rowids_are_rows_too() {
    let sql = "CREATE TABLE a (time); INSERT INTO a (rowid, time) VALUES
               (-9223372036854775808, 1), (0, 2), (9223372036854775807, 3)";
    check("Event a", sql, "", &["@1", "@2", "@3"]);
}

#[test]
fn the_error_is_that_of_the_first_bad_row() {
    let sql = format!(
        "CREATE TABLE a AS {} SELECT iif(i < 32700, i, 'x' || i) AS time FROM n",
        numbers(ROWS)
    );
    check("Event a", &sql, "", &["table `a`, row 32700, column `time`: `x32700` is not a time"]);
}

#[test]
fn a_query_that_never_ends_can_be_cancelled() {
    let endless = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT i AS time FROM n WHERE i < 0";
    let fixture = Fixture::new(
        "Event a",
        "CREATE TABLE t (x)",
        &format!("sources: {{\"a\": Query(sql: {endless:?})}}"),
    );
    let progress = Progress::default();
    std::thread::scope(|scope| {
        let reader = scope.spawn(|| fixture.read_with(&progress).err());
        while progress.stage().name.is_empty() && !reader.is_finished() {
            std::thread::yield_now();
        }
        progress.cancel();
        assert!(reader.join().unwrap().unwrap().is_cancelled());
    });
}

#[test]
fn all_readers_see_one_state_while_a_writer_commits() {
    for mode in ["WAL", "DELETE"] {
        let sql = format!(
            "PRAGMA journal_mode = {mode}; CREATE TABLE a AS {} SELECT i AS time FROM n;
             CREATE TABLE b AS SELECT * FROM a",
            numbers(3000)
        );
        let (fixture, stop) = (Fixture::new("Event a; Event b", &sql, ""), AtomicBool::new(false));
        let lengths: Vec<_> = std::thread::scope(|scope| {
            scope.spawn(|| {
                let writer = fixture.connect();
                while !stop.load(Relaxed) {
                    let both = "BEGIN IMMEDIATE; INSERT INTO a VALUES (1); INSERT INTO b VALUES (1); COMMIT";
                    writer.execute_batch(both).unwrap();
                    std::thread::sleep(std::time::Duration::from_micros(if mode == "WAL" { 20 } else { 2000 }));
                }
            });
            let lengths = |log: crate::log::Log| {
                [0, 1].map(|id| log.structure.relation(PredicateId(id)).len())
            };
            let all =
                (0..25).map(|_| fixture.read_with(&Progress::default()).map(lengths)).collect();
            stop.store(true, Relaxed);
            all
        });
        for both in lengths {
            assert!(matches!(both, Ok([a, b]) if a == b), "{mode}: {both:?}");
        }
    }
}
