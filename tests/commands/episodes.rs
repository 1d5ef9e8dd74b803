//! Questions about the same arguments that follow each other closely are asked as one.

use crate::common::Scratch;

const POLICY: &str = r#"Policy(title: "Episodes", clock: Ticks,
    predicates: {
        "opens": Event(args: ["user", "file"]),
        "needed": Subjective(args: ["user", "file"], episode: "10", ask: "Did {user} need {file}?"),
    },
    rules: [Rule(id: "need", formula: "forall u, f. opens(u, f) -> needed(u, f)")])"#;

fn clicks() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("policy.ron", POLICY);
    scratch.sql(
        "log.db",
        "CREATE TABLE opens (user, file, time); INSERT INTO opens VALUES
            ('a', 'x', 1), ('a', 'x', 5), ('a', 'x', 15), ('a', 'x', 26), ('b', 'x', 6)",
    );
    scratch
}

/// Each question's id with its number of cases, sorted.
fn asked(scratch: &Scratch, more: &[&str]) -> Vec<String> {
    let listed = scratch.on_log("questions", &[&["--format", "json"], more].concat()).json();
    let line = |it: &serde_json::Value| format!("{} {}", it["id"].as_str().unwrap(), it["cases"]);
    let mut lines: Vec<String> = listed["questions"].as_array().unwrap().iter().map(line).collect();
    lines.sort();
    lines
}

#[test]
fn an_episode_ends_at_the_first_longer_pause() {
    let scratch = clicks();
    let all = ["needed('a', 'x')@1..15 3", "needed('a', 'x')@26 1", "needed('b', 'x')@6 1"];
    assert_eq!(asked(&scratch, &[]), all);
    let answered = scratch.on_log("answer", &["needed('a', 'x')@1..15", "no"]).exits(0);
    assert_eq!(answered.prints(&["3 cases are now violated"]).stderr, "");
    assert_eq!(asked(&scratch, &[]), all[1..]);
}

#[test]
fn an_episode_never_reaches_across_an_answer() {
    let scratch = clicks();
    let answered = scratch.on_log("answer", &["needed('a', 'x')@5", "no"]).exits(0);
    assert_eq!(answered.prints(&["1 case is now violated"]).stderr, "");
    assert_eq!(asked(&scratch, &[])[..2], ["needed('a', 'x')@1 1", "needed('a', 'x')@15 1"]);
    scratch.on_log("answer", &["needed('a', 'x')@5", "unknown"]).exits(0);
    scratch.on_log("answer", &["needed('a', 'x')@3", "no"]).exits(0);
    assert_eq!(asked(&scratch, &[])[0], "needed('a', 'x')@1 1");
}

#[test]
fn an_episode_never_reaches_across_a_judgment_that_the_log_records() {
    let scratch = clicks();
    scratch.sql(
        "log.db",
        "CREATE TABLE needed (user, file, time); INSERT INTO needed VALUES ('a', 'x', 3)",
    );
    scratch
        .write("m.ron", r#"Mapping(sources: {"needed": Table(name: "needed", complete: Never)})"#);
    let asked = asked(&scratch, &["--mapping", "m.ron"]);
    assert_eq!(asked[0], "needed('a', 'x')@1 1");
    assert!(asked.contains(&"needed('a', 'x')@5..15 2".to_owned()), "{asked:?}");
}

#[test]
fn episode_must_be_a_duration_of_a_timed_judgment() {
    let scratch = Scratch::new();
    for (from, to, error) in [
        ("\"10\"", "\"1h\"", "in ticks"),
        ("\"10\"", "\"-1\"", "must be one duration"),
        ("clock: Ticks,", "", "as in \"1h\""),
        ("episode:", "timeless: true, episode:", "asked for a time"),
        ("\"file\"]),", "\"file\"], episode: \"5\"),", "only a Subjective predicate"),
    ] {
        scratch.write("policy.ron", POLICY.replace(from, to));
        scratch.run(&["lint", "policy.ron"]).fails(&[error]);
    }
}
