use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;

use rusqlite::Connection;
use rusqlite::config::DbConfig;
use tempfile::TempDir;

use super::file::journal_of;
use super::*;

struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// Ann answers a and b, Bo answers c, Ann answers d, Bo undoes; then a checkpoint.
    fn with_history() -> Self {
        let folder = Self::new();
        let mut ledger = folder.open();
        ledger.append("ann", yes(&["a", "b"]), &[]).unwrap();
        ledger.append("bo", yes(&["c"]), &[]).unwrap();
        ledger.append("ann", yes(&["d"]), &[]).unwrap();
        ledger.undo("bo").unwrap();
        ledger.save_checkpoint(&[("cases", b"123"), ("digests", b"")]).unwrap();
        folder
    }

    fn path(&self) -> PathBuf {
        self.0.path().join("log.db.ledger")
    }

    fn open(&self) -> Ledger {
        Ledger::open(&self.path()).unwrap()
    }

    fn sql(&self) -> Connection {
        Connection::open(self.path()).unwrap()
    }

    fn tamper(&self, sql: &str) {
        let connection = self.sql();
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_TRIGGER, false).unwrap();
        connection.execute_batch(sql).unwrap();
    }

    fn contents(&self) -> BTreeMap<PathBuf, Vec<u8>> {
        let paths = fs::read_dir(&self.0).unwrap().map(|entry| entry.unwrap().path());
        paths.map(|path| (path.clone(), fs::read(path).unwrap())).collect()
    }
}

fn yes(questions: &[&str]) -> Vec<Statement> {
    let statement = |&q: &&str| Statement { question: q.into(), answer: Answer::Yes, note: None };
    questions.iter().map(statement).collect()
}

fn parts(parts: &[(&str, &[u8])]) -> StoredCheckpoint {
    StoredCheckpoint::Parts(
        parts.iter().map(|&(name, bytes)| (name.into(), bytes.into())).collect(),
    )
}

/// One line for each step.
fn story(ledger: &Ledger) -> Vec<String> {
    let tell = |Statement { question, answer, note }: &Statement| {
        let note = note.as_ref().map(|note| format!(" [{note}]")).unwrap_or_default();
        format!("{question} {}{note}", answer.name())
    };
    let line = |Step { number, auditor, action, .. }: &Step| match action {
        Action::Answer(all) => {
            format!("{number} {auditor}: {}", all.iter().map(tell).collect::<Vec<_>>().join(", "))
        }
        Action::Undo { step } => format!("{number} {auditor}: undo {step}"),
    };
    ledger.steps().iter().map(line).collect()
}

#[track_caller]
fn assert_fails<T>(result: Result<T>, words: &str) {
    let error = result.map(drop).unwrap_err().to_string();
    assert!(error.contains(words) && error.contains("log.db.ledger"), "{error}");
}

#[test]
fn steps_come_back_as_they_were_written() {
    let folder = Folder::new();
    let mut ledger = folder.open();
    let odd = |answer, note: &str| Statement {
        question: "p('a\0''; --')@-1".into(),
        answer,
        note: Some(note.into()),
    };
    ledger.append("Zoë\n", vec![odd(Answer::No, ""), odd(Answer::Unknown, "007")], &[]).unwrap();
    let reopened = folder.open();
    assert_eq!(reopened.steps(), ledger.steps());
    assert_eq!(reopened.head(), ledger.head());
    let written = vec![odd(Answer::No, ""), odd(Answer::Unknown, "007")];
    assert_eq!(reopened.steps()[0].action, Action::Answer(written));
    assert_eq!(folder.contents().len(), 1);
}

#[test]
fn only_a_write_makes_the_file() {
    let folder = Folder::new();
    let mut ledger = folder.open();
    ledger.refresh().unwrap();
    ledger.append("ann", Vec::new(), &[]).unwrap();
    assert_eq!(ledger.undo("ann"), Ok(None));
    assert_eq!(ledger.verify(), Ok(Vec::new()));
    assert_eq!(ledger.checkpoint(), Ok(StoredCheckpoint::Nothing));
    assert_eq!((ledger.head(), folder.contents().len()), (None, 0));
}

#[test]
fn each_auditor_undoes_their_own_steps_newest_first() {
    let folder = Folder::with_history();
    let mut one = folder.open();
    let mut other = folder.open();
    assert_eq!(one.undo("bo"), Ok(None));
    assert_eq!(one.undo("ann"), Ok(Some(3)));
    assert_eq!(other.undo("ann"), Ok(Some(1)));
    assert_eq!(one.undo("ann"), Ok(None));
    assert_eq!(story(&one)[3..], ["4 bo: undo 2", "5 ann: undo 3", "6 ann: undo 1"]);
}

#[test]
fn two_writers_see_each_other() {
    let folder = Folder::new();
    let mut ann = folder.open();
    let mut bo = folder.open();
    ann.append("ann", yes(&["a"]), &[]).unwrap();
    bo.append("bo", yes(&["b"]), &[]).unwrap();
    ann.refresh().unwrap();
    assert_eq!(story(&ann), ["1 ann: a yes", "2 bo: b yes"]);
    assert_eq!((ann.steps(), ann.head()), (bo.steps(), bo.head()));
}

#[test]
fn a_refresh_does_not_wait_for_a_long_write() {
    let folder = Folder::with_history();
    let mut ledger = folder.open();
    let writer = folder.sql();
    writer.execute_batch("BEGIN EXCLUSIVE").unwrap();
    assert_eq!(ledger.refresh(), Ok(()));
    let refused = ledger.file.write(REFRESH_TIMEOUT, false, |_| Ok(()));
    assert_fails(refused.map_err(|error| error.in_writing(&folder.path())), "keeps it locked");
}

#[test]
fn sql_cannot_rewrite_history_by_accident() {
    let folder = Folder::with_history();
    for sql in [
        "UPDATE answers SET answer = 'no'",
        "UPDATE steps SET auditor = 'cy'",
        "DELETE FROM answers",
        "DELETE FROM steps",
        "REPLACE INTO steps VALUES (4, '', '', NULL, '')",
        "REPLACE INTO answers VALUES (1, 9, 'a', 'no', NULL)",
        "INSERT INTO answers VALUES (NULL, 4, 'a', 'no', NULL)",
    ] {
        let error = folder.sql().execute(sql, []).unwrap_err();
        assert_eq!(error.to_string(), "the ledger is append-only", "{sql}");
    }
}

#[test]
fn verify_names_each_alteration() {
    let edited = "step 1 does not match its hash";
    for (sql, expected) in [
        ("UPDATE answers SET answer = 'no' WHERE id = 1", edited),
        ("UPDATE answers SET answer = x'ff' WHERE id = 1", edited),
        ("UPDATE answers SET question = 'z' WHERE id = 2", edited),
        ("UPDATE answers SET note = '' WHERE id = 1", edited),
        ("UPDATE answers SET id = 99 WHERE id = 1", edited),
        ("DELETE FROM answers WHERE id = 2", edited),
        ("INSERT INTO answers VALUES (NULL, 1, 'z', 'yes', NULL)", edited),
        ("UPDATE steps SET auditor = 'bo' WHERE number = 1", edited),
        ("UPDATE steps SET recorded_at = 'then' WHERE number = 1", edited),
        ("UPDATE steps SET hash = '' WHERE number = 1", edited),
        ("UPDATE steps SET undoes = 3 WHERE number = 4", "step 4 does not match its hash"),
        ("DELETE FROM steps WHERE number = 2", "step 2 is missing"),
        ("DELETE FROM steps WHERE number > 2", "steps 3 to 4 are missing"),
        ("INSERT INTO answers VALUES (NULL, 5, 'z', 'yes', NULL)", "step 5 is missing"),
    ] {
        let folder = Folder::with_history();
        folder.tamper(sql);
        let mut ledger = folder.open();
        assert_eq!(ledger.verify().unwrap(), [expected], "{sql}");
        assert!(ledger.warning().unwrap().contains(expected));
        // Going on with the ledger neither hides the break nor adds one.
        ledger.append("ann", yes(&["e"]), &[]).unwrap();
        assert_eq!(ledger.undo("ann"), Ok(Some(ledger.steps().len() as u64 - 1)));
        assert_eq!(ledger.verify().unwrap(), [expected], "{sql}");
    }
}

#[test]
fn the_head_follows_the_content_not_the_stored_hashes() {
    let folder = Folder::with_history();
    let head = folder.open().head();
    folder.tamper("UPDATE answers SET answer = 'no' WHERE id = 1");
    assert_ne!(folder.open().head(), head);
}

#[test]
fn a_checkpoint_anchors_the_steps_before_it() {
    let folder = Folder::with_history();
    folder.tamper("DELETE FROM steps WHERE number = 4; UPDATE sqlite_sequence SET seq = 3");
    let expected = "the steps are not those that the checkpoint was saved after";
    assert_eq!(folder.open().verify().unwrap(), [expected]);
}

#[test]
fn only_the_latest_checkpoint_is_kept() {
    let folder = Folder::with_history();
    let mut ledger = folder.open();
    assert_eq!(ledger.checkpoint(), Ok(parts(&[("cases", b"123"), ("digests", b"")])));
    let head = ledger.head();
    ledger.save_checkpoint(&[("cases", b"45")]).unwrap();
    assert_eq!(ledger.checkpoint(), Ok(parts(&[("cases", b"45")])));
    assert_eq!((folder.open().head(), ledger.verify()), (head, Ok(Vec::new())));
}

#[test]
fn a_damaged_checkpoint_is_refused_until_it_is_saved_again() {
    let whole = "the checkpoint does not match its digest";
    for (sql, expected) in [
        (
            "UPDATE checkpoint_parts SET bytes = x'00' WHERE name = 'cases'",
            "the checkpoint's part `cases` does not match its digest",
        ),
        ("DELETE FROM checkpoint_parts WHERE name = 'digests'", whole),
        ("UPDATE checkpoint SET head = NULL", whole),
        ("DELETE FROM checkpoint", whole),
    ] {
        let folder = Folder::with_history();
        folder.tamper(sql);
        let mut ledger = folder.open();
        assert_eq!(ledger.verify().unwrap(), [expected]);
        assert_eq!(ledger.checkpoint(), Ok(StoredCheckpoint::Damaged));
        ledger.save_checkpoint(&[("cases", b"4")]).unwrap();
        assert_eq!(ledger.verify(), Ok(Vec::new()));
    }
}

#[test]
fn what_is_not_a_known_ledger_is_refused_untouched() {
    let check = |make: &dyn Fn(&Folder), words| {
        let folder = Folder::new();
        let mut opened_before = folder.open();
        make(&folder);
        let contents = folder.contents();
        assert_fails(Ledger::open(&folder.path()), words);
        assert_fails(opened_before.append("ann", yes(&["a"]), &[]), words);
        assert_fails(opened_before.save_checkpoint(&[]), words);
        assert_eq!(folder.contents(), contents);
    };
    let foreign = "not a Residuum ledger";
    check(&|folder| fs::write(folder.path(), "question,answer\n").unwrap(), foreign);
    check(&|folder| fs::write(folder.path(), [0; 5000]).unwrap(), foreign);
    check(&|folder| folder.tamper("PRAGMA user_version = 1; CREATE TABLE steps (a)"), foreign);
    check(&|folder| folder.tamper("PRAGMA journal_mode = WAL; CREATE TABLE send (a)"), foreign);
    let newer = |folder: &Folder| {
        folder.open().append("ann", yes(&["a"]), &[]).unwrap();
        folder.tamper("PRAGMA user_version = 3");
    };
    check(&newer, "format version 3 is newer");
}

#[test]
fn a_missing_folder_is_named() {
    let folder = Folder::new();
    let mut ledger = Ledger::open(&folder.0.path().join("absent/log.db.ledger")).unwrap();
    assert_fails(ledger.append("ann", yes(&["a"]), &[]), "its folder does not exist");
    assert_eq!(ledger.steps(), []);
}

#[test]
fn a_ledger_that_is_deleted_or_replaced_is_noticed() {
    let folder = Folder::with_history();
    let mut ledger = folder.open();
    let original = fs::read(folder.path()).unwrap();
    fs::remove_file(folder.path()).unwrap();
    assert_fails(ledger.refresh(), "deleted");
    assert_fails(ledger.append("ann", yes(&["e"]), &[]), "deleted");
    assert_eq!(folder.contents().len(), 0);

    folder.open().append("cy", yes(&["z"]), &[]).unwrap();
    assert_fails(ledger.refresh(), "replaced");
    assert_fails(ledger.append("ann", yes(&["e"]), &[]), "replaced");
    assert_fails(ledger.save_checkpoint(&[]), "replaced");

    fs::write(folder.path(), original).unwrap();
    ledger.append("ann", yes(&["e"]), &[]).unwrap();
    assert_eq!(folder.open().steps().len(), 5);
}

#[test]
fn a_reader_sees_past_an_interrupted_commit_and_leaves_it_alone() {
    for (source, steps) in [(Folder::with_history(), 4), (Folder::new(), 0)] {
        // A tiny cache spills the transaction into the file, as a commit would.
        let writer = source.sql();
        let sql = "PRAGMA cache_size = 1; BEGIN; DROP TABLE IF EXISTS answers; \
                   CREATE TABLE filler AS SELECT zeroblob(500000)";
        writer.execute_batch(sql).unwrap();
        let crashed = Folder::new();
        fs::copy(source.path(), crashed.path()).unwrap();
        fs::copy(journal_of(&source.path()), journal_of(&crashed.path())).unwrap();

        let contents = crashed.contents();
        let mut ledger = crashed.open();
        assert_eq!((ledger.steps().len(), ledger.verify()), (steps, Ok(Vec::new())));
        assert_eq!(crashed.contents(), contents);

        ledger.append("ann", yes(&["e"]), &[]).unwrap();
        assert_eq!((crashed.open().steps().len(), crashed.contents().len()), (steps + 1, 1));
    }
}

#[test]
fn a_ledger_of_version_1_is_read_whole_and_can_be_continued() {
    let folder = Folder::new();
    fs::write(folder.path(), include_bytes!("../../tests/fixtures/ledger-v1.db")).unwrap();
    let mut ledger = folder.open();
    assert_eq!(
        story(&ledger),
        [
            "1 Ann: contains('M', 'Alice', 'mr')@11 yes [Read the message], \
             ftr('Alice', 'mr')@3..7 no",
            "2 Zoë: ftr('Alice', 'mr')@7 yes [The file was on the desk]",
            "3 Zoë: undo 2",
            "4 Ann: ftr('Alice', 'mr')@1 unknown []",
        ]
    );
    assert_eq!(ledger.steps()[0].recorded_at.to_string(), "2024-03-01T09:00:00Z");
    assert_eq!(
        ledger.head().unwrap(),
        "08c8a269a533467586269cf815af6fec4bf13b118bb96abbd88d88ce51c6cabe"
    );
    assert!(matches!(ledger.checkpoint(), Ok(StoredCheckpoint::Parts(_))));
    assert_eq!(ledger.undo("Ann"), Ok(Some(4)));
    assert_eq!(ledger.verify(), Ok(Vec::new()));
}

fn retraction(ruling: u64) -> Entry {
    Entry::Retraction { ruling, note: Some("\"Zoë\"\n\0".into()) }
}

#[test]
fn entries_are_read_back_undone_and_covered_by_the_hash() {
    let edited = "step 5 does not match its hash";
    for sql in [
        "UPDATE entries SET body = replace(body, '7', '8')",
        "UPDATE entries SET kind = 'other' WHERE id = 1",
        "DELETE FROM entries WHERE id = 2",
        "DELETE FROM entries",
        "PRAGMA user_version = 1",
    ] {
        let folder = Folder::with_history();
        let mut ledger = folder.open();
        ledger.append("cy", Vec::new(), &[retraction(7), retraction(9)]).unwrap();
        assert_eq!(folder.open().steps()[4].entries, [retraction(7), retraction(9)]);
        assert_eq!(entries_in_effect(ledger.steps()).count(), 2);
        assert_eq!(ledger.undo("cy"), Ok(Some(5)));
        assert_eq!(entries_in_effect(ledger.steps()).count(), 0);
        assert_eq!(ledger.verify(), Ok(Vec::new()));
        assert!(folder.sql().execute("DELETE FROM entries", []).is_err());
        folder.tamper(sql);
        assert_eq!(folder.open().verify().unwrap(), [edited], "{sql}");
    }
}

#[test]
fn version_1_is_migrated_by_the_first_write_that_succeeds_and_keeps_its_head() {
    let folder = Folder::new();
    fs::write(folder.path(), include_bytes!("../../tests/fixtures/ledger-v1.db")).unwrap();
    let before = folder.contents();
    let mut ledger = folder.open();
    let head = ledger.head().unwrap();
    ledger.verify().unwrap();
    let failed = ledger.file.write(BUSY_TIMEOUT, false, |_| Err::<(), _>(LedgerError::Replaced));
    assert!(failed.is_err());
    assert_eq!(folder.contents(), before);

    ledger.append("cy", yes(&["a"]), &[retraction(1)]).unwrap();
    let reopened = folder.open();
    assert_eq!(file::version(&folder.sql()).unwrap(), 2);
    assert!(reopened.chain.had_head(&head));
    assert_eq!((reopened.steps(), reopened.verify()), (ledger.steps(), Ok(Vec::new())));
}

#[test]
fn a_ledger_of_version_2_is_read_whole_with_every_kind_of_entry() {
    let folder = Folder::new();
    fs::write(folder.path(), include_bytes!("../../tests/fixtures/ledger-v2.db")).unwrap();
    let ledger = folder.open();
    assert_eq!(ledger.verify(), Ok(Vec::new()));
    assert_eq!(
        ledger.head().unwrap(),
        "612ffac68cbb03e2086030d3bb4c539df7a6a55841e3dbb4769633f2ebfc12e9"
    );
    let entries: Vec<[Option<String>; 2]> =
        ledger.steps().iter().flat_map(|step| &step.entries).map(Entry::encode).collect();
    let connection = folder.sql();
    let mut stored = connection.prepare("SELECT kind, body FROM entries ORDER BY id").unwrap();
    let stored = stored.query_map([], |row| Ok([row.get(0)?, row.get(1)?])).unwrap();
    assert_eq!(entries, stored.collect::<Result<Vec<[Option<String>; 2]>, _>>().unwrap());
    let kinds: std::collections::BTreeSet<_> = entries.iter().map(|[kind, _]| kind).collect();
    assert_eq!(kinds.len(), 8);
}
