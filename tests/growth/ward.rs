//! A small synthetic ward, whose log has many blocks.

use std::ops::{Deref, Range};

use crate::common::{Run, Scratch};

/// The rowids of one block.
pub const BLOCK: i64 = 1 << 15;

pub const POLICY: &str = r#"Policy(
    title: "A ward",
    clock: Ticks,
    parameters: {"window": "5"},
    predicates: {
        "access": Event(args: ["staff", "patient"]),
        "visit": Event(args: ["staff", "patient"]),
        "request": Event(args: ["ticket"]),
        "respond": Event(args: ["ticket"]),
        "employed": State(args: ["staff"]),
        "vip": Fact(args: ["patient"]),
        "justified": Subjective(args: ["staff", "patient"], ask: "Did {staff} need {patient}?"),
    },
    rules: [
        Rule(id: "care", formula: "forall s, p. access(s, p) -> once[0, $window] visit(s, p)"),
        Rule(id: "staff", formula: "forall s, p. access(s, p) -> employed(s)"),
        Rule(id: "vip", formula: "forall s, p. access(s, p) and vip(p) -> justified(s, p)"),
        Rule(id: "deadline", formula: "forall r. request(r) -> eventually[0, 10] respond(r)"),
    ],
)"#;

pub struct Ward(Scratch);

impl Deref for Ward {
    type Target = Scratch;

    fn deref(&self) -> &Scratch {
        &self.0
    }
}

impl Ward {
    /// The days from 0 to 99, and no ledger.
    pub fn new() -> Self {
        let ward = Self(Scratch::new());
        ward.write("policy.ron", POLICY);
        ward.change(
            "CREATE TABLE access (staff, patient, time); CREATE TABLE visit (staff, patient, time);
             CREATE TABLE request (ticket, time); CREATE TABLE respond (ticket, time);
             CREATE TABLE employed (staff, valid_from, valid_to); CREATE TABLE vip (patient);
             INSERT INTO employed VALUES ('ann', 0, NULL); INSERT INTO vip VALUES ('p20');",
        );
        ward.grow(0..100);
        ward
    }

    /// With a checkpoint at day 99, and then ten more days.
    pub fn grown() -> Self {
        let ward = Self::new();
        ward.save(&[]);
        ward.grow(100..110);
        ward
    }

    pub fn change(&self, sql: &str) {
        let connection = rusqlite::Connection::open(self.path("log.db")).unwrap();
        connection
            .execute_batch(&format!("PRAGMA synchronous = OFF; BEGIN IMMEDIATE; {sql}; COMMIT"))
            .unwrap();
    }

    /// Each day Ann reads the chart of that day's patient, whom she has visited unless the day
    /// ends in 13 or 63. A ticket is answered in three days, but for 30. Ten days make a block.
    pub fn grow(&self, days: Range<i64>) {
        let mut sql = String::new();
        for day in days {
            let mut insert = |table: &str, columns: &str, values: String| {
                let rowid = 1 + day * BLOCK / 10;
                sql += &format!(
                    "INSERT INTO {table} (rowid, {columns}, time) VALUES ({rowid}, {values}, {day});"
                );
            };
            insert("access", "staff, patient", format!("'ann', 'p{day}'"));
            insert("request", "ticket", format!("'t{day}'"));
            if day % 50 != 13 {
                insert("visit", "staff, patient", format!("'ann', 'p{day}'"));
            }
            if day >= 3 && day != 33 {
                insert("respond", "ticket", format!("'t{}'", day - 3));
            }
        }
        self.change(&sql);
    }

    pub fn save(&self, flags: &[&str]) -> Run {
        let run = self.on_log("check", &[flags, &["--save"]].concat());
        assert_ne!(run.code, Some(2), "{}", run.stderr);
        run
    }

    /// Resumes in each format, and asserts that a fresh run prints the same. Returns the JSON run.
    #[track_caller]
    pub fn resume(&self, flags: &[&str]) -> Run {
        let runs = ["-ftext", "-fcsv", "-fjson"].map(|format| {
            let fresh = self.on_log("check", &[flags, &[format]].concat());
            let resumed = self.on_log("check", &[flags, &[format, "--resume"]].concat());
            assert_ne!(fresh.code, Some(2), "{}", fresh.stderr);
            assert_eq!((&resumed.stdout, resumed.code), (&fresh.stdout, fresh.code));
            let warnings = resumed.stderr.lines().filter(|line| !line.starts_with("note: "));
            assert!(warnings.eq(fresh.stderr.lines()), "{}\n{}", resumed.stderr, fresh.stderr);
            resumed
        });
        let [.., json] = runs;
        json
    }
}

/// The cases that a resumed run carried over, and the rows that it left unread.
pub fn carried_and_unread(run: &Run) -> (u64, u64) {
    let before = |words: &str| {
        let number = run.stderr.split_once(words)?.0.rsplit(' ').next()?;
        number.replace(',', "").parse().ok()
    };
    (before(" case").unwrap_or(0), before(" old row").unwrap_or(0))
}
