//! Databases as they are found.

use std::fs;

use rusqlite::Connection;

use crate::viewers;

const LOG: &str = "
    CREATE TABLE staff (user); INSERT INTO staff VALUES ('ann');
    CREATE TABLE views (user, time); INSERT INTO views VALUES ('ann', '2024-03-01'), ('bob', '2024-03-02');";

#[test]
fn a_wal_log_is_read_as_committed_while_a_writer_holds_it() {
    let scratch = viewers(LOG);
    let writer = Connection::open(scratch.path("log.db")).unwrap();
    let writes = "PRAGMA journal_mode = WAL; INSERT INTO views VALUES ('cy', '2024-03-03');
                  BEGIN IMMEDIATE; INSERT INTO staff VALUES ('bob')";
    writer.execute_batch(writes).unwrap();
    assert_eq!(scratch.check("").cases(), ["violated bob", "violated cy"]);

    let copy = viewers("");
    for name in ["log.db", "log.db-wal"] {
        fs::copy(scratch.path(name), copy.path(name)).unwrap();
    }
    assert_eq!(copy.check("").cases(), ["violated bob", "violated cy"]);
    assert_eq!(copy.files(), ["log.db", "log.db-wal", "mapping.ron", "policy.ron"]);
}

#[test]
fn a_locked_log_is_waited_for() {
    let scratch = viewers(LOG);
    let writer = Connection::open(scratch.path("log.db")).unwrap();
    writer.execute_batch("BEGIN EXCLUSIVE; INSERT INTO staff VALUES ('bob')").unwrap();
    std::thread::scope(|scope| {
        let reader = scope.spawn(|| scratch.check(""));
        std::thread::sleep(std::time::Duration::from_millis(300));
        writer.execute_batch("COMMIT").unwrap();
        reader.join().unwrap().exits(0);
    });
}

#[test]
fn reading_writes_nothing_so_read_only_media_will_do() {
    for mode in ["DELETE", "WAL"] {
        let scratch = viewers(&format!("PRAGMA journal_mode = {mode}; {LOG}"));
        let before = fs::read(scratch.path("log.db")).unwrap();
        let mut permissions = fs::metadata(scratch.path("log.db")).unwrap().permissions();
        permissions.set_readonly(true);
        fs::set_permissions(scratch.path("log.db"), permissions).unwrap();
        assert_eq!(scratch.check("").cases(), ["violated bob"]);
        assert_eq!(scratch.files(), ["log.db", "mapping.ron", "policy.ron"]);
        assert_eq!(fs::read(scratch.path("log.db")).unwrap(), before);
    }
}

#[test]
fn views_odd_names_and_tables_without_rowids() {
    let scratch = viewers(
        r#"PRAGMA encoding = 'UTF-16le';
           CREATE TABLE "order.""by""" ("from who" PRIMARY KEY, "select") WITHOUT ROWID;
           INSERT INTO "order.""by""" VALUES ('ann', 1709251200), ('José', '2024-03-02');
           CREATE VIEW STAFF AS SELECT 'ann' AS User"#,
    );
    let source = r#"Table(name: "order.\"by\"", columns: {"user": "From Who"}, time: "select")"#;
    assert_eq!(
        scratch.check(&format!("sources: {{\"views\": {source}}}")).cases(),
        ["violated José"]
    );
}

#[test]
fn cells_of_mixed_types_blobs_and_bytes_that_are_not_utf8() {
    let scratch = viewers(
        "CREATE TABLE staff (user); INSERT INTO staff VALUES ('42'), ('ann'), (x'00ff'), (CAST(x'e9' AS TEXT));
         CREATE TABLE views (user, time);
         INSERT INTO views SELECT column1, '2024-03-01' FROM (VALUES
           (42), (42.0), (CAST('ann' AS BLOB)), (x'00ff'), (x'00fe'), (CAST(x'e9' AS TEXT)), (CAST(x'e8' AS TEXT)))",
    );
    let run = scratch.check("").warns(&["2 values not in UTF-8", "1 value not in UTF-8"]);
    assert_eq!(run.cases(), ["violated x'00FE'", "violated \u{fffd}E8"]);
}

#[test]
fn a_column_name_that_is_not_utf8_is_read_as_windows_wrote_it() {
    let scratch = viewers(&format!(
        "{LOG} PRAGMA writable_schema = ON;
         UPDATE sqlite_schema SET sql = replace(sql, 'user', 'employ' || CAST(x'e9' AS TEXT)) WHERE name = 'views'"
    ));
    for source in [r#"Table(name: "views""#, r#"Query(sql: "SELECT * FROM views""#] {
        let mapping = format!(r#"sources: {{"views": {source}, columns: {{"user": "employé"}})}}"#);
        assert_eq!(scratch.check(&mapping).cases(), ["violated bob"]);
        scratch.on_log("report", &["-m", "mapping.ron", "--output", "report.html"]).exits(0);
        assert!(scratch.read("report.html").contains("employé"));
    }
}

#[test]
fn what_is_no_sound_database_is_named_so() {
    let scratch = viewers(LOG);
    let sound = fs::read(scratch.path("log.db")).unwrap();
    scratch.write("log.db", &sound[..sound.len() - 4096]);
    scratch.check("").fails(&["log.db is corrupt"]);
    scratch.write("log.db", "user,time\nann,2024-03-01\n");
    scratch.check("").fails(&["not a SQLite database", "residuum import"]);
    fs::rename(scratch.path("log.db"), scratch.path("logs.db")).unwrap();
    scratch.check("").fails(&["does not exist", "`logs.db`"]);
    assert_eq!(scratch.files(), ["logs.db", "mapping.ron", "policy.ron"]);
}

#[test]
fn mapping_sql_can_only_read() {
    let scratch = viewers(LOG);
    let before = fs::read(scratch.path("log.db")).unwrap();
    let refusals = [
        ("DELETE FROM staff RETURNING user", "not a SELECT"),
        ("WITH x AS (SELECT 1) DELETE FROM staff RETURNING user", "cannot be run"),
        ("SELECT user FROM staff; DROP TABLE staff", "more than one statement"),
        ("ATTACH 'other.db' AS other", "not a SELECT"),
        ("VACUUM INTO 'other.db'", "not a SELECT"),
        ("SELECT load_extension('none') AS user", "extensions cannot be loaded"),
    ];
    for (sql, why) in refusals {
        scratch.check(&format!("sources: {{\"staff\": Query(sql: {sql:?})}}")).fails(&[why]);
    }
    assert_eq!(scratch.files(), ["log.db", "mapping.ron", "policy.ron"]);
    assert_eq!(fs::read(scratch.path("log.db")).unwrap(), before);
}

#[test]
fn a_further_database_is_read_from_a_copy_of_its_wal() {
    let source = viewers(LOG);
    let writer = Connection::open(source.path("log.db")).unwrap();
    writer.execute_batch("PRAGMA journal_mode = WAL; INSERT INTO staff VALUES ('bob')").unwrap();
    let scratch = viewers(LOG);
    fs::copy(source.path("log.db"), scratch.path("hr.db")).unwrap();
    fs::copy(source.path("log.db-wal"), scratch.path("hr.db-wal")).unwrap();
    scratch
        .check(r#"databases: {"hr": "hr.db"}, sources: {"staff": Table(name: "hr.staff")}"#)
        .exits(0);
    assert_eq!(scratch.files(), ["hr.db", "hr.db-wal", "log.db", "mapping.ron", "policy.ron"]);
}

/// Runs `check` on a log that takes a while to read, and `disturb` at about the same time.
fn disturbed(
    mode: &str,
    disturb: impl Fn(&crate::common::Scratch),
) -> (crate::common::Scratch, crate::common::Run) {
    let scratch = viewers(&format!(
        "PRAGMA journal_mode = {mode}; {LOG}
         WITH n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT 200000)
         INSERT INTO views SELECT 'ann', '2024-03-01' FROM n"
    ));
    let run = std::thread::scope(|scope| {
        let reader = scope.spawn(|| scratch.check(""));
        std::thread::sleep(std::time::Duration::from_millis(150));
        disturb(&scratch);
        reader.join().unwrap()
    });
    (scratch, run)
}

#[test]
fn a_writer_that_comes_and_goes_finds_no_files_of_ours() {
    let insert =
        |it: &crate::common::Scratch| drop(it.sql("log.db", "INSERT INTO staff VALUES ('cy')"));
    let (scratch, run) = disturbed("WAL", insert);
    assert_eq!(run.cases(), ["violated bob"]);
    // The writer's own files remain if it was open just as the read began. It removes them next time.
    insert(&scratch);
    assert_eq!(scratch.files(), ["log.db", "mapping.ron", "policy.ron"]);
}

#[test]
fn a_log_that_is_overwritten_is_read_again_or_refused() {
    let (_, run) = disturbed("DELETE", |scratch| {
        let bytes = fs::read(scratch.path("log.db")).unwrap();
        scratch.write("log.db", "");
        std::thread::sleep(std::time::Duration::from_millis(20));
        scratch.write("log.db", bytes);
    });
    assert!(run.code == Some(2) || run.cases() == ["violated bob"], "{run:?}");
}

#[test]
fn a_row_of_the_widest_table_is_shown_as_evidence() {
    let columns: String = (3..=2000).map(|number| format!(", c{number}")).collect();
    let scratch = viewers(&format!(
        "CREATE TABLE staff (user); CREATE TABLE views (user, time{columns});
         INSERT INTO views (user, time, c3) VALUES ('bob', '2024-03-01', 'third')"
    ));
    scratch.on_log("report", &["--output", "report.html"]);
    let report = scratch.read("report.html");
    assert!(report.contains("third") && !report.contains("changed or removed"));
}

/// A plain source is read from the file's pages, and one with `computed` through SQL.
#[test]
fn pages_give_the_same_rows_as_sql() {
    let tables = [
        ("512", "(user, pages, time, note)"),
        ("65536", "(note, time INTEGER, pages REAL, user TEXT COLLATE NOCASE)"),
        ("1024", "(id INTEGER PRIMARY KEY, note, user, pages DOUBLE, time)"),
        ("4096", "(user, time INTEGER PRIMARY KEY, pages INT, note)"),
        ("4096", "(user, time INTEGER PRIMARY KEY DESC, pages, note)"),
        ("4096", "(user, twice AS (pages * 2), pages, time, note)"),
    ];
    for (page_size, columns) in tables {
        let scratch = crate::audit(
            r#""views": Event(args: ["user", "pages: real"])"#,
            "forall u, n. views(u, n) -> false",
            &format!(
                "PRAGMA page_size = {page_size}; CREATE TABLE views {columns};
                 WITH n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT 600)
                 INSERT INTO views (user, pages, time, note) SELECT
                   CASE i % 7 WHEN 0 THEN 'Ann' WHEN 1 THEN 'ann' WHEN 2 THEN x'00ff' WHEN 3 THEN NULL
                     WHEN 4 THEN -1 << (i % 64) WHEN 5 THEN i / 4.0 ELSE 'Zoë number ' || i END,
                   iif(i % 5, i % 3, (1 << (i % 50)) - 0.5), nullif(1700000000 + i * 61, 1700000061),
                   iif(i = 500, printf('%.9000c', 'x'), i % 2) FROM n;
                 DELETE FROM views WHERE rowid % 11 = 0; ALTER TABLE views ADD COLUMN late DEFAULT 'old'"
            ),
        );
        for filter in ["1", "user = 'ANN' OR pages = '2'", "note = 1", "late = 'old'", "rowid % 2"]
        {
            let cases = |computed: &str| {
                let source = format!(
                    r#"Table(name: "views", filter: "{filter}", computed: {{{computed}}})"#
                );
                scratch.check(&format!(r#"sources: {{"views": {source}}}"#)).json()["cases"].clone()
            };
            assert_eq!(cases(""), cases(r#""user": "user""#), "{columns} {filter}");
        }
        scratch.on_log("report", &["--output", "report.md"]);
        assert!(!scratch.read("report.md").contains("changed or removed"), "{columns}");
    }
}
