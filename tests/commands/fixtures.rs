//! Small synthetic logs, and readers for what the commands write.

use calamine::{Reader, Xlsx, open_workbook};
use serde_json::Value;

use crate::common::{Run, Scratch, project_file};

pub const FORMATS: [&str; 5] = ["html", "md", "json", "csv", "xlsx"];

const WARD_POLICY: &str = r#"Policy(
    title: "Ward rules",
    predicates: {
        "opens": Event(args: ["staff", "patient"], says: "{staff} opened the chart of {patient}"),
        "sees": Event(args: ["staff", "patient"], says: "{staff} saw {patient}"),
        "employed": State(args: ["staff"], says: "{staff} is employed"),
        "requests": Event(args: ["person", "pages: int"], says: "{person} asked for {pages} pages"),
        "delivers": Event(args: ["person"], says: "{person} got a copy"),
        "urgent": Subjective(
            args: ["staff", "patient"],
            ask: "Did {staff} treat {patient} urgently?",
            guidance: "Read the reason.",
        ),
    },
    rules: [
        Rule(
            id: "care", title: "Charts are opened for care", cite: "Handbook 1",
            formula: "forall staff, patient. opens(staff, patient) ->
                once[0, 7d] sees(staff, patient) or urgent(staff, patient)",
        ),
        Rule(
            id: "former", title: "Only staff open charts", cite: "Handbook 2", severity: High,
            formula: "forall staff, patient. opens(staff, patient) -> employed(staff)",
        ),
        Rule(
            id: "copies",
            formula: "forall person, pages. requests(person, pages) -> eventually[0, 10d] delivers(person)",
        ),
    ],
)"#;

const WARD_TABLES: &str = "
    CREATE TABLE opens (staff, patient, time, reason);
    CREATE TABLE sees (staff, patient, time);
    CREATE TABLE employed (staff, valid_from, valid_to);
    CREATE TABLE requests (person, pages, time);
    CREATE TABLE delivers (person, time);
    INSERT INTO sees VALUES ('Ann', 'P1', '2024-03-01 09:00');
    INSERT INTO employed VALUES ('Ann', '2020-01-01', NULL), ('Bo', '2020-01-01', '2024-03-03');
    INSERT INTO requests VALUES ('P2', 3, '2024-03-01 12:00'), ('P1', 12, '2024-03-09 12:00');
    INSERT INTO delivers VALUES ('P2', '2024-03-02 12:00');
    INSERT INTO opens VALUES ('Ann', 'P1', '2024-03-02 10:00', 'ward round');";

pub const ANN: &str = "urgent('Ann', 'Zoë')@2024-03-04T10:00:00Z";
pub const BO: &str = "urgent('Bo', 'P1')@2024-03-05T10:00:00Z";

/// `care` has one satisfied case and asks [`ANN`] and [`BO`]. Bo violates `former`. One request is
/// satisfied and one is pending.
pub fn ward() -> Scratch {
    ward_with(
        "INSERT INTO opens VALUES
            ('Bo', 'P1', '2024-03-05 10:00', 'just curious'),
            ('Ann', 'Zoë', '2024-03-04 10:00', 'cardiac arrest');",
    )
}

/// The ward with only its satisfied opening, and then `sql`.
pub fn ward_with(sql: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("policy.ron", WARD_POLICY);
    scratch.sql("log.db", &format!("{WARD_TABLES}{sql}"));
    scratch
}

/// The ward with `count` openings by as many strangers, each open and violated.
pub fn crowded_ward(count: usize) -> Scratch {
    ward_with(&format!(
        "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < {count})
         INSERT INTO opens SELECT 'S' || i, 'P1', datetime('2024-03-03', i || ' minutes'), '' FROM n"
    ))
}

/// A copy of one of the paper's examples.
pub fn sample(name: &str) -> Scratch {
    let scratch = Scratch::new();
    for file in ["log.db", "policy.ron"] {
        let source = project_file(&format!("sample-logs/{name}/{file}"));
        scratch.write(file, std::fs::read(source).unwrap());
    }
    scratch
}

pub type Rows = Vec<Vec<String>>;

pub fn csv_rows(text: &str) -> Rows {
    let mut reader = csv::ReaderBuilder::new().has_headers(false).from_reader(text.as_bytes());
    reader.records().map(|row| row.unwrap().iter().map(String::from).collect()).collect()
}

pub fn csv_text(rows: &Rows, separator: u8) -> String {
    let mut writer = csv::WriterBuilder::new().delimiter(separator).from_writer(Vec::new());
    rows.iter().for_each(|row| writer.write_record(row).unwrap());
    String::from_utf8(writer.into_inner().unwrap()).unwrap()
}

/// The cells under a header.
pub fn column<'a>(rows: &'a Rows, name: &str) -> Vec<&'a str> {
    let place = rows[0].iter().position(|header| header == name).expect(name);
    rows[1..].iter().map(|row| row[place].as_str()).collect()
}

/// One field of each item of a JSON list.
pub fn each(list: &Value, field: &str) -> Value {
    list.as_array().unwrap().iter().map(|item| item[field].clone()).collect()
}

impl Scratch {
    pub fn check_json(&self, more: &[&str]) -> Value {
        self.on_log("check", &[&["--format", "json"], more].concat()).json()
    }

    pub fn answer(&self, id: &str, answer: &str) -> Run {
        self.on_log("answer", &[id, answer, "--auditor", "Dana"])
    }

    /// Writes `report.FORMAT` and returns its text: for a workbook, a line for each row.
    pub fn report(&self, format: &str, more: &[&str]) -> String {
        let name = format!("report.{format}");
        self.on_log("report", &[&["--output", &name], more].concat()).exits(0);
        if format != "xlsx" {
            return self.read(&name);
        }
        let rows = self.workbook(&name).into_iter().flat_map(|(_, rows)| rows);
        rows.map(|row| row.join("\t") + "\n").collect()
    }

    pub fn report_json(&self, more: &[&str]) -> Value {
        serde_json::from_str(&self.report("json", more)).unwrap()
    }

    /// Each worksheet's name and rows. It must hold no formula.
    pub fn workbook(&self, name: &str) -> Vec<(String, Rows)> {
        let mut book: Xlsx<_> = open_workbook(self.path(name)).unwrap();
        let sheets = book.worksheets().into_iter().map(|(name, range)| {
            assert!(book.worksheet_formula(&name).unwrap().is_empty());
            let rows = range.rows().map(|row| row.iter().map(ToString::to_string).collect());
            (name, rows.collect())
        });
        sheets.collect()
    }

    /// The names in the folder, in order.
    pub fn files(&self) -> Vec<String> {
        let entries = std::fs::read_dir(self.root()).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }
}
