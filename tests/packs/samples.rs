use std::fs;

use residuum::Inputs;
use rusqlite::types::Value;
use rusqlite::{Connection, OpenFlags};

use crate::common::{Scratch, project_file};
use crate::story;

fn rows(log: &Connection, sql: &str) -> Vec<Vec<Value>> {
    let mut statement = log.prepare(sql).unwrap();
    let width = statement.column_count();
    let rows = statement.query_map([], |row| (0..width).map(|at| row.get(at)).collect()).unwrap();
    rows.map(Result::unwrap).collect()
}

/// The schema, and then the rows of each table.
fn contents(log: &Connection) -> Vec<Vec<Vec<Value>>> {
    let mut tables = log.prepare("SELECT name FROM sqlite_schema WHERE type = 'table'").unwrap();
    let tables = tables.query_map([], |row| row.get::<_, String>(0)).unwrap();
    let queries = tables.map(|table| format!("SELECT * FROM \"{}\"", table.unwrap()));
    let schema = "SELECT name, sql FROM sqlite_schema".to_owned();
    [schema].into_iter().chain(queries).map(|sql| rows(log, &sql)).collect()
}

#[test]
fn each_log_equals_its_text_source() {
    let folders = fs::read_dir(project_file("sample-logs")).unwrap().map(|it| it.unwrap().path());
    let samples: Vec<_> = folders.filter(|it| it.is_dir() && !it.ends_with("demo")).collect();
    assert!(samples.len() >= 7);
    for sample in samples {
        let made = Connection::open_in_memory().unwrap();
        made.execute_batch(&fs::read_to_string(sample.join("log.sql")).unwrap()).unwrap();
        let flags = OpenFlags::SQLITE_OPEN_READ_ONLY;
        let kept = Connection::open_with_flags(sample.join("log.db"), flags).unwrap();
        assert!(contents(&made) == contents(&kept), "make {}/log.db again", sample.display());
    }
}

#[test]
fn each_packs_sample_yields_its_planted_cases_and_no_others() {
    for pack in crate::PACKS {
        let scratch = Scratch::new();
        let sample = project_file("sample-logs").join(pack);
        let mut inputs = Inputs::new(sample.join("log.db"), pack);
        inputs.ledger = Some(scratch.path("answers.ledger"));
        story::assert_planted(&story::play(&inputs, &sample).0, &sample);
    }
}
