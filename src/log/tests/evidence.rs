//! Evidence, the watch and the digest: what the log says later about what was read.

use super::Fixture;
use crate::log::{Log, RowRef};
use crate::logic::PredicateId;
use crate::structure::Origin;

const TABLE: &str = "CREATE TABLE t (a, time, note); INSERT INTO t VALUES ('x', 1, 'one'), ('y', 2, NULL), ('y', 2, 'twin');";

fn fetch(log: &Log, origins: &[i64]) -> Vec<String> {
    let rows: Vec<RowRef> = origins
        .iter()
        .map(|&at| RowRef { predicate: PredicateId(0), origin: Origin(at) })
        .collect();
    let line = |row: crate::log::SourceRow| {
        let columns = row
            .columns
            .iter()
            .map(|(name, value)| format!(" {name}={}", value.as_deref().unwrap_or("NULL")));
        format!("{}:{}", row.place, columns.collect::<String>())
    };
    log.evidence()
        .fetch(&rows)
        .unwrap()
        .into_iter()
        .map(|row| row.map_or("gone".into(), line))
        .collect()
}

#[test]
fn a_changed_row_is_not_passed_off_as_evidence() {
    let fixture = Fixture::new("Event e a", TABLE, r#"sources: {"e": Table(name: "t")}"#);
    let log = fixture.read();
    let first = "t row 1: a=x time=1 note=one";
    let third = "t row 3: a=y time=2 note=twin";
    assert_eq!(fetch(&log, &[3, 1, 3, Origin::ANSWER.0]), [third, first, third, "gone"]);
    fixture
        .connect()
        .execute_batch("DELETE FROM t WHERE rowid = 2; UPDATE t SET a = 'y', time = 2")
        .unwrap();
    assert_eq!(fetch(&log, &[1, 2, 3]), ["gone", "gone", third]);
    fixture.connect().execute_batch("DROP TABLE t").unwrap();
    assert_eq!(fetch(&log, &[3]), ["gone"]);
}

#[test]
fn a_row_of_a_query_is_found_by_what_it_holds() {
    let fixture =
        Fixture::new("Event e a", TABLE, r#"sources: {"e": Query(sql: "SELECT * FROM t")}"#);
    let log = fixture.read();
    assert_eq!(
        fetch(&log, &[2, 3]),
        ["e query row 2: a=y time=2 note=NULL", "e query row 3: a=y time=2 note=twin"]
    );
    fixture.connect().execute_batch("DELETE FROM t WHERE rowid < 3").unwrap();
    assert_eq!(fetch(&log, &[1, 3]), ["gone", "e query row 3: a=y time=2 note=twin"]);
}

#[test]
fn the_watch_sees_commits_and_holds_no_lock() {
    for (mode, writer_is_open) in [("DELETE", false), ("WAL", false), ("WAL", true)] {
        let sql = format!("PRAGMA journal_mode = {mode}; {TABLE}");
        let fixture = Fixture::new("Event t a", &sql, "");
        let early = writer_is_open.then(|| fixture.connect());
        let log = fixture.read();
        let mut watch = log.watch().unwrap();
        let writer = early.unwrap_or_else(|| fixture.connect());
        writer.execute_batch("BEGIN EXCLUSIVE; INSERT INTO t VALUES ('z', 3, '')").unwrap();
        assert!(!watch.has_changed(), "{mode}");
        writer.execute_batch("COMMIT").unwrap();
        assert!(watch.has_changed() && log.watch().unwrap().has_changed(), "{mode}");
    }
}

#[test]
fn the_digest_depends_on_what_rows_say_alone() {
    let digest = |rows: &str| {
        let fixture = Fixture::new(
            "Event t a b",
            &format!("CREATE TABLE t (a, b, time); INSERT INTO t VALUES {rows}"),
            "",
        );
        fixture.read().digest(&fixture.vocabulary)
    };
    let first = digest("('a long name', 42, 1), ('b', '', 1)");
    assert_eq!(first, digest("('b', '', '1'), ('a long name', '42', 1.0)"));
    assert_ne!(first, digest("('a long name', 42, 1), ('', 'b', 1)"));
    assert_ne!(first, digest("('a long name', 42, 1), ('b', '', 2)"));
}
