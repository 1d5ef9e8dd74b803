//! The deepest and longest policies that are accepted also run: planned, reduced and explained.

use residuum::{Answer, Audit, Inputs, Progress, Reply, Truth};

use crate::common::Scratch;

/// Levels left under the limit of 200 by the `forall … ->` around each formula.
const LEVELS: usize = 196;

fn nested(open: &str, core: &str, close: &str, depth: usize) -> String {
    format!("{}{core}{}", open.repeat(depth), close.repeat(depth))
}

/// Each formula is a rule about `x` that must come down to the one question `k('p')`.
fn check(formulas: &[String]) {
    let scratch = Scratch::new();
    let rules = formulas.iter().enumerate().map(|(id, formula)| {
        format!("Rule(id: \"{id}\", formula: \"forall x. a(x) -> {formula}\"),")
    });
    scratch.write("vocabulary.ron", include_str!("vocabulary.ron"));
    scratch.write("mapping.ron", "Mapping(otherwise: Empty)");
    scratch.write(
        "policy.ron",
        format!(
            "Policy(title: \"T\", clock: Ticks, include: [\"vocabulary.ron\"], rules: [{}])",
            rules.collect::<String>()
        ),
    );
    let deepest_cell = nested("g(", "p", ")", 64);
    scratch.sql(
        "log.db",
        &format!(
            "CREATE TABLE a AS SELECT 'p' x, 1 time; CREATE TABLE f AS SELECT 'p' x, 'p' y;
             CREATE TABLE act AS SELECT '{deepest_cell}' what, 1 time"
        ),
    );
    let run = |command, more: &[&str]| {
        scratch.on_log(command, &[&["--mapping", "mapping.ron", "--closed"], more].concat())
    };
    let found = run("check", &["--format", "json"]).exits(3).json();
    assert_eq!(found["questions"][0]["id"], "k('p')");
    assert_eq!(found["questions"][0]["cases"], formulas.len());
    run("residual", &[]).exits(0);
    run("answer", &["k('p')", "no", "--auditor", "Ann"]).exits(0);
    run("report", &["--output", "report.json"]).exits(0);
    let report: serde_json::Value = serde_json::from_str(&scratch.read("report.json")).unwrap();
    assert!(report["rules"].as_array().unwrap().iter().all(|rule| rule["verdict"] == "violated"));
}

#[test]
fn the_deepest_formulas_run() {
    let deep = |(open, close, levels)| nested(open, "k(x)", close, LEVELS / levels);
    check(
        &[
            ("not not ", "", 2),
            ("once ", "", 1),
            ("always[0, 1] ", "", 1),
            ("a(x) -> ", "", 1),
            ("freeze t. ", "", 1),
            ("(a(x) since ", ")", 2),
            ("(a(x) until ", ")", 2),
            ("(a(x) and (b(x) or ", "))", 4),
            ("exists y. f(x, y) and ", "", 2),
            ("forall y. f(x, y) -> ", "", 2),
            ("count(y: f(x, y) and ", ") > 0", 3),
        ]
        .map(deep),
    );
}

#[test]
fn the_deepest_terms_run() {
    check(&[
        format!("exists y. act({}) and k(y)", nested("g(", "y", ")", 64)),
        format!("freeze t. t{} = 65 and k(x)", " + 1".repeat(64)),
    ]);
}

#[test]
fn long_runs_of_and_and_or_run() {
    let run = |form: &str, joint| {
        let parts: Vec<String> = (0..2000).map(|n| form.replace('#', &n.to_string())).collect();
        format!("{}{joint}k(x)", parts.join(joint))
    };
    check(&[run("not f(x, #)", " and "), run("x = #", " or "), run("e(x, #)", " or ")]);
}

#[test]
fn a_library_caller_on_a_small_stack_can_audit_the_deepest_formula() {
    let scratch = Scratch::new();
    let log = scratch.sql("log.db", "CREATE TABLE a(x, time); INSERT INTO a VALUES ('p', 1);");
    let formula = nested("once (a(x) and ", "k(x)", ")", LEVELS / 3);
    let policy = scratch.write(
        "policy.ron",
        format!(
            r#"Policy(title: "T", clock: Ticks,
                predicates: {{"a": Event(args: ["x"]), "k": Subjective(args: ["x"], timeless: true, ask: "?")}},
                rules: [Rule(id: "r", formula: "forall x. a(x) -> {formula}")])"#
        ),
    );
    let report = scratch.path("report.html");
    let audit = move || {
        let progress = Progress::default();
        let mut audit = Audit::open(&Inputs::new(log, policy), &progress).unwrap();
        let case = audit.cases()[0];
        assert_eq!(audit.residual(case), "k('p')");
        let question = audit.question(audit.questions()[0]).id;
        audit.answer(&[Reply { question, answer: Answer::No, note: None }], "A").unwrap();
        assert_eq!(audit.explain(case).reason.truth, Truth::Failed);
        audit.write_report(report, &progress).unwrap();
    };
    std::thread::Builder::new().stack_size(256 << 10).spawn(audit).unwrap().join().unwrap();
    crate::common::assert_has(&scratch.read("report.html"), &["Violated"]);
}
