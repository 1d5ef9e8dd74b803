//! The order of risk, and random samples.

use std::collections::BTreeSet;

use crate::common::{Scratch, assert_has};

const POLICY: &str = r#"Policy(
    title: "A tax office",
    clock: Ticks,
    predicates: {
        "views": Event(args: ["file", "clerk"]),
        "famous": Fact(args: ["file"]),
        "assigned": Subjective(args: ["clerk", "file"], ask: "Was {file} assigned to {clerk}?"),
    },
    rules: [
        Rule(id: "need", formula: "forall f, c. views(f, c) -> assigned(c, f)"),
        Rule(id: "famous", severity: High,
            formula: "forall f, c. views(f, c) and famous(f) -> assigned(c, f)"),
    ],
)"#;

/// Five teams of four clerks each share 50 files. `more` adds further views.
fn office(more: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("policy.ron", POLICY);
    scratch.sql(
        "log.db",
        &format!(
            "CREATE TABLE famous (file); INSERT INTO famous VALUES ('star');
             CREATE TABLE views (file, clerk, time);
             WITH RECURSIVE n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i < 999)
             INSERT INTO views SELECT 'f' || (i / 4), 'c' || (i / 200 * 4 + i % 4), i * 10 FROM n;
             {more}"
        ),
    );
    scratch
}

fn ids(scratch: &Scratch, more: &[&str]) -> Vec<String> {
    let json = scratch.on_log("questions", &[&["--format", "json"], more].concat()).exits(0).json();
    let questions = json["questions"].as_array().unwrap().iter();
    questions.map(|question| question["id"].as_str().unwrap().to_owned()).collect()
}

#[test]
fn severe_and_unusual_questions_lead_and_say_why() {
    let office = office("INSERT INTO views VALUES ('f249', 'c0', 5001), ('star', 'c7', 5002);");
    let first = ids(&office, &["--order", "risk", "--first", "2"]);
    assert_eq!(first, ["assigned('c7', 'star')@5002", "assigned('c0', 'f249')@5001"]);
    office.on_log("questions", &["--order", "risk", "--first", "2"]).prints(&[
        "1,002 questions",
        "2 listed",
        "famous (high severity)",
        "unusual for c0",
    ]);
    let [by_risk, by_gain] = [&["--order", "risk"][..], &[]].map(|it| ids(&office, it));
    assert_eq!(BTreeSet::from_iter(by_risk), BTreeSet::from_iter(by_gain));
}

#[test]
fn one_no_raises_the_same_persons_other_questions() {
    let office = office("");
    office.on_log("answer", &["assigned('c9', 'f100')@4010", "no"]).exits(0);
    let first = ids(&office, &["--order", "risk", "--first", "49"]);
    assert!(first.iter().all(|id| id.starts_with("assigned('c9'")), "{first:?}");
    let json = office.on_log("questions", &["--order", "risk", "--format", "json"]).json();
    assert_eq!(json["questions"][0]["risk"][0], "1 earlier answer found a violation by c9.");
}

#[test]
fn a_sample_follows_its_seed_and_favours_no_part_of_the_log() {
    let office = office("");
    let draw = |seed: &str| ids(&office, &["--sample", "500", "--seed", seed]);
    let drawn = draw("1");
    assert_eq!(drawn, draw("1"));
    assert_ne!(drawn, draw("2"));
    assert_eq!(BTreeSet::from_iter(&drawn).len(), 500);
    let time = |id: &String| id.rsplit('@').next().unwrap().parse::<u32>().unwrap();
    let early = drawn.iter().filter(|id| time(id) < 5_000).count();
    assert!((220..=280).contains(&early), "{early}");
    assert_eq!(ids(&office, &["--sample", "5000", "--seed", "1"]).len(), 1000);
    assert!(!office.path("log.db.ledger").exists());
}

#[test]
fn a_recorded_sample_bounds_the_rest_and_leaves_it_open() {
    let office = office("");
    let drawn = ids(&office, &["--sample", "100", "--seed", "7", "--save"]);
    let report = |name: &str| {
        office.on_log("report", &["--output", name]).exits(0);
        office.read(name)
    };
    assert_has(&report("r.md"), &["100 are not decided yet", "at most 900 of the other 900"]);

    let answer =
        |(i, id): (usize, &String)| format!("\"{id}\",{}\n", if i < 3 { "no" } else { "yes" });
    let rows: String = drawn.iter().enumerate().map(answer).collect();
    office.write("sheet.csv", format!("question,answer\n{rows}"));
    office.on_log("answer", &["--from", "sheet.csv"]).exits(0);
    // With exact fractions, the limit for 3 of 100 among 1,000 is 73 in all.
    assert_has(
        &report("r.html"),
        &["3 revealed a violation", "at most 70 of the other 900", "hypergeometric"],
    );
    let json: serde_json::Value = serde_json::from_str(&report("r.json")).unwrap();
    assert_eq!(json["samples"][0]["upper_bound"], 70);
    assert_eq!(json["rules"][0]["counts"]["open"], 900);
}

#[test]
fn a_sample_says_nothing_about_another_log() {
    let office = office("");
    ids(&office, &["--sample", "100", "--save"]);
    office.sql("log.db", "UPDATE views SET time = time + 20000");
    office.on_log("report", &["--output", "r.md"]).exits(0);
    assert!(!office.read("r.md").contains("confidence"));
}
