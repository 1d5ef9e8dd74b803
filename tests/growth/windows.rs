//! Each temporal operator finds the history that it needs, in a log of one row to a block.

use fastrand::Rng;

use crate::common::Scratch;
use crate::ward::{BLOCK, carried_and_unread};

/// What must hold of each `a(x)`.
const BODIES: [&str; 12] = [
    "once[0, 6] b(x)",
    "once[4, 9] b(x)",
    "once[0, 4] (b(x) and once[2, 7] c(x))",
    "eventually[0, 3] (b(x) and once[3, 8] c(x))",
    "once[2, 6] eventually[0, 4] b(x)",
    "not c(x) since[0, 9] b(x)",
    "not c(x) until[0, 5] b(x)",
    "historically[1, 7] (not b(x) or once[0, 3] c(x))",
    "previous[0, 4] previous[0, 4] b(x)",
    "count(y: once[0, 3] b(y) and once[0, 8] c(y)) >= 1",
    "once[0, 8] (b(x) and fair(x))",
    "exists y. once[0, 7] b(y) and y != x",
];

#[test]
fn resuming_reads_enough_history_for_every_kind_of_window() {
    let scratch = Scratch::new();
    let mut rng = Rng::with_seed(3);
    let rule = |(id, body)| format!(r#"Rule(id: "r{id}", formula: "forall x. a(x) -> {body}")"#);
    let rules: Vec<String> = BODIES.iter().enumerate().map(rule).collect();
    let policy = format!(
        r#"Policy(title: "Windows", clock: Ticks, rules: [{}], predicates: {{
            "a": Event(args: ["x"]), "b": Event(args: ["x"]), "c": Event(args: ["x"]),
            "fair": Subjective(args: ["x"], ask: "So?"),
        }})"#,
        rules.join(", ")
    );
    scratch.write("policy.ron", policy);
    let mut sql = String::from("BEGIN;");
    for (table, share) in [("a", 80), ("b", 35), ("c", 30)] {
        sql += &format!("CREATE TABLE {table} (x, time);");
        for time in 0..70 {
            let rowid = time * BLOCK;
            let x = rng.u8(..2);
            if rng.u8(..100) < share {
                sql +=
                    &format!("INSERT INTO {table} (rowid, x, time) VALUES ({rowid}, {x}, {time});");
            }
        }
    }
    scratch.sql("log.db", &(sql + "COMMIT"));
    for (number, body) in BODIES.iter().enumerate() {
        let check = |horizon: i64, more: &[&str]| {
            let flags = [format!("--rule=r{number}"), format!("--as-of={horizon}")];
            scratch.on_log("check", &[&[&*flags[0], &*flags[1], "-fjson"], more].concat())
        };
        check(30, &["--save"]);
        for horizon in [37, 44, 51, 58, 65] {
            let resumed = check(horizon, &["--resume", "--save"]);
            assert!(carried_and_unread(&resumed).1 > 0, "{body}: {}", resumed.stderr);
            assert_eq!(resumed.json(), check(horizon, &[]).json(), "{body} at {horizon}");
        }
    }
}
