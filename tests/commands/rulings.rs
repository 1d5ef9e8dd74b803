//! Rulings and the reasons that suggest them.

use serde_json::{Value, json};

use crate::common::{Run, Scratch, assert_has};

const POLICY: &str = r#"Policy(title: "Rulings", clock: Ticks,
    predicates: {
        "opens": Event(args: ["user", "patient"], says: "{user} opened the chart of {patient}"),
        "famous": Fact(args: ["patient"]),
        "needed": Subjective(args: ["user", "patient"], episode: "2",
            ask: "Did {user} need the chart of {patient}?", says: "{user} needed the chart of {patient}"),
        "job": Fact(args: ["user", "job"], says: "{user} is a {job}"),
        "order": Event(args: ["patient", "kind"], says: "{kind} was ordered for {patient}"),
    },
    rules: [
        Rule(id: "need", formula: "forall u, p. opens(u, p) -> needed(u, p)"),
        Rule(id: "vip", severity: High, formula: "forall u, p. opens(u, p) and famous(p) -> needed(u, p)"),
    ])"#;

/// The pharmacists Pia and Pat follow four orders. Pat also opens P9, and a nurse P1, without cause.
const LOG: &str = "
    CREATE TABLE opens (user, patient, time); CREATE TABLE famous (patient);
    CREATE TABLE job (user, job); CREATE TABLE \"order\" (patient, kind, time);
    INSERT INTO famous VALUES ('P4');
    INSERT INTO job VALUES ('Pia', 'pharmacist'), ('Pat', 'pharmacist'), ('Ned', 'nurse');
    INSERT INTO \"order\" VALUES ('P1', 'drug', 10), ('P2', 'drug', 20), ('P3', 'drug', 30), ('P4', 'drug', 40);
    INSERT INTO opens VALUES ('Pia', 'P1', 12), ('Pia', 'P1', 13), ('Ned', 'P1', 14), ('Pat', 'P2', 21),
        ('Pia', 'P3', 33), ('Pat', 'P4', 42), ('Pat', 'P9', 50);";

const PATTERN: &str = "needed(user, patient)";
const ORDERED: &str = "job(user, 'pharmacist') and once[0, 5] order(patient, 'drug')";
const UNEXPLAINED: [&str; 2] = ["needed('Ned', 'P1')@14", "needed('Pat', 'P9')@50"];

fn pharmacy() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("policy.ron", POLICY);
    scratch.sql("log.db", LOG);
    scratch
}

fn rule(scratch: &Scratch, answer: &str, when: &str, more: &[&str]) -> Run {
    let args = [PATTERN, answer, "--when", when, "--note", "Routine", "--auditor", "Ann"];
    scratch.on_log("answer", &[&args, more].concat())
}

fn check(scratch: &Scratch, more: &[&str]) -> Value {
    scratch.on_log("check", &[&["--format", "json"], more].concat()).json()
}

fn asked(scratch: &Scratch, more: &[&str]) -> Vec<String> {
    let checked = check(scratch, more);
    let questions = checked["questions"].as_array().unwrap().iter();
    let mut ids: Vec<String> = questions.map(|it| it["id"].as_str().unwrap().to_owned()).collect();
    ids.sort();
    ids
}

fn reasons(scratch: &Scratch, question: &str) -> Vec<Value> {
    let offered = scratch.on_log("reasons", &[question, "--format", "json"]).exits(0).json();
    assert_eq!(offered["format"], 1);
    offered["reasons"].as_array().unwrap().clone()
}

#[test]
fn a_dry_run_shows_the_effect_by_rule_and_records_nothing() {
    let scratch = pharmacy();
    rule(&scratch, "yes", ORDERED, &["--dry-run"]).exits(0).prints(&[
        "It would answer 4 of the 6 open questions",
        "need  5 cases would be satisfied",
        "vip   1 case would be satisfied",
        "Its chance is",
    ]);
    rule(&scratch, "yes", "job(user, 'pharmacist')", &["--dry-run"]).prints(&["That is broad"]);
    assert!(!scratch.path("log.db.ledger").exists());
}

#[test]
fn a_ruling_answers_old_and_new_rows_also_when_resuming() {
    let scratch = pharmacy();
    scratch.on_log("check", &["--save"]).exits(3);
    rule(&scratch, "yes", ORDERED, &[])
        .exits(0)
        .prints(&["Recorded as ruling 1", "6 cases are now satisfied"]);
    assert_eq!(asked(&scratch, &["--resume", "--save"]), UNEXPLAINED);
    scratch.sql("log.db", "INSERT INTO \"order\" VALUES ('P5', 'drug', 60); INSERT INTO opens VALUES ('Pia', 'P5', 61)");
    assert_eq!(asked(&scratch, &[]), UNEXPLAINED);
    assert_eq!(check(&scratch, &["--resume"]), check(&scratch, &[]));
}

#[test]
fn a_single_answer_beats_a_ruling_whichever_came_first() {
    let scratch = pharmacy();
    scratch.on_log("answer", &["needed('Pat', 'P2')@21", "no"]).exits(0);
    rule(&scratch, "yes", ORDERED, &[]).prints(&["It goes against 1 single answer"]);
    scratch.on_log("answer", &["needed('Pia', 'P1')@12", "no"]).exits(0);
    let checked = check(&scratch, &[]);
    assert_eq!(checked["rules"][0]["counts"]["violated"], 2);
    assert_eq!(checked["decided_by"], json!({"log": 0, "rulings": 4, "answers": 2}));
    scratch
        .on_log("answer", &["needed('Pia', 'P1')@12", "unknown"])
        .prints(&["1 case is now satisfied"]);
}

#[test]
fn rulings_that_disagree_settle_nothing_and_say_so() {
    let scratch = pharmacy();
    rule(&scratch, "yes", ORDERED, &[]).exits(0);
    rule(&scratch, "no", "famous(patient)", &[])
        .prints(&["It disagrees with ruling 1", "2 cases are now open"])
        .remarks(&["rulings 1 and 2 disagree about 1 judgment, such as needed('Pat', 'P4')@42"]);
    assert!(asked(&scratch, &[]).contains(&"needed('Pat', 'P4')@42".to_owned()));
    scratch.on_log("rulings", &["--retract", "1"]).exits(0).prints(&["2 cases are now violated"]);
    scratch.on_log("rulings", &["--retract", "1"]).fails(&["no ruling 1 in force"]);
    rule(&scratch, "unknown", "famous( patient )", &[]).prints(&["Retracted ruling 2"]);
    assert_eq!(asked(&scratch, &[]).len(), 6);
    assert_eq!(check(&scratch, &[])["rulings"][1]["standing"], "retracted");
}

#[test]
fn a_rule_that_is_left_out_stays_out_even_if_it_is_not_audited() {
    let scratch = pharmacy();
    rule(&scratch, "yes", ORDERED, &["--except-rule", "vop"]).fails(&["no rule `vop`", "vip"]);
    rule(&scratch, "yes", ORDERED, &["--except-rule", "vip"]).exits(0);
    for more in [&[][..], &["--rule", "need"]] {
        assert_eq!(
            asked(&scratch, more),
            [UNEXPLAINED[0], "needed('Pat', 'P4')@42", UNEXPLAINED[1]]
        );
    }
}

#[test]
fn where_the_condition_is_unknown_the_ruling_does_not_apply() {
    let scratch = pharmacy();
    scratch.write(
        "m.ron",
        r#"Mapping(sources: {"order": Table(name: "order", gaps: [("45", "49")])})"#,
    );
    let mapping = ["--mapping", "m.ron"];
    rule(&scratch, "no", "not once[0, 5] order(patient, 'drug')", &mapping).exits(0);
    assert_eq!(check(&scratch, &mapping)["verdict"], "open");
    assert_eq!(check(&scratch, &[])["verdict"], "violated");
}

#[test]
fn a_ruling_overturns_a_presumption_as_single_answers_do() {
    let scratch = pharmacy();
    scratch.write("policy.ron", POLICY.replace("-> needed(u, p)", "-> presumed(needed(u, p))"));
    scratch.on_log("check", &["--save"]).exits(0);
    rule(&scratch, "no", "job(user, 'nurse')", &[])
        .prints(&["1 case would be violated", "1 case is now violated"]);
    for more in [&[][..], &["--resume"]] {
        assert_eq!(check(&scratch, more)["cases"][0]["rulings"], json!([1]));
    }
    scratch.on_log("rulings", &["--retract", "1"]).prints(&["1 case is now satisfied"]);
}

#[test]
fn a_pattern_may_hold_constants_and_wildcards() {
    let scratch = pharmacy();
    let args = ["needed('Pia', _)", "yes", "--when", "true", "--note", "Audited apart"];
    scratch.on_log("answer", &args).exits(0).prints(&["3 cases are now satisfied"]);
}

#[test]
fn a_faulty_ruling_is_refused_with_its_place() {
    let scratch = pharmacy();
    for (pattern, when, error) in [
        (PATTERN, "jobs(user, 'x')", "job"),
        (PATTERN, "job(someone, 'x')", "someone"),
        (PATTERN, "exists p. not famous(p)", "nothing binds"),
        (PATTERN, "needed(patient, user)", "which is a judgment"),
        (PATTERN, "job(user", "--when"),
        (PATTERN, "ward(user) = ward(patient)", "unknown function `ward`"),
        (PATTERN, "once[0, user] order(patient, 'drug')", "must be constants"),
        (PATTERN, "exists a, b. a < b and famous(patient)", "nothing binds"),
        (PATTERN, "user + 1 > 2", "--when"),
        ("needed(user)", "true", "takes 2 arguments"),
        ("famous(p)", "true", "not a judgment"),
        ("needed(u, p) and true", "true", "one predicate"),
    ] {
        scratch.on_log("answer", &[pattern, "yes", "--when", when, "--note", "x"]).fails(&[error]);
    }
    scratch.on_log("answer", &[PATTERN, "yes", "--when", "true"]).fails(&["needs a note"]);
    assert!(!scratch.path("log.db.ledger").exists());
}

#[test]
fn a_ruling_that_no_longer_fits_the_policy_answers_nothing_and_warns() {
    let scratch = pharmacy();
    rule(&scratch, "yes", ORDERED, &[]).exits(0);
    let without_job: Vec<&str> = POLICY.lines().filter(|line| !line.contains("\"job\":")).collect();
    scratch.write("policy.ron", without_job.join("\n"));
    scratch.on_log("check", &[]).exits(3).remarks(&["ruling 1 answers nothing now"]);
    assert_eq!(asked(&scratch, &[]).len(), 6);
}

#[test]
fn reports_list_the_rulings_and_each_verdict_names_its_ruling() {
    let scratch = pharmacy();
    rule(&scratch, "yes", ORDERED, &[]).exits(0);
    rule(&scratch, "no", "job(user, 'nurse')", &[]).exits(0);
    scratch.on_log("answer", &[UNEXPLAINED[1], "no"]).exits(0);
    let counts = "the log decided 0, rulings 7 and single answers 1";
    scratch.on_log("check", &[]).prints(&[counts, "uling 2 by Ann"]);
    for format in ["html", "md", "json"] {
        let name = format!("report.{format}");
        scratch.on_log("report", &["--output", &name]).exits(0);
        assert_has(&scratch.read(&name), &["pharmacist", "Routine", "uling 2 by Ann"]);
    }
    assert_has(&scratch.read("report.md"), &[counts]);
    scratch.on_log("report", &["--output", "report.xlsx"]).exits(0);
    scratch.on_log("report", &["--output", "ned.json", "--where", "u=Ned"]).exits(0);
    assert!(!scratch.read("ned.json").contains("pharmacist"));
}

#[test]
fn exported_rulings_are_a_policy_that_decides_the_same_cases() {
    let scratch = pharmacy();
    let args = [
        "needed(user, 'P1')",
        "yes",
        "--when",
        "job(user, 'pharmacist')",
        "--note",
        "a \"{note}\"\\\n",
    ];
    scratch.on_log("answer", &args).exits(0);
    let exported = scratch.on_log("rulings", &["--format", "policy"]).exits(0).stdout;
    let used = r#"rules: [Rule(id: "r", formula: "forall u, p. opens(u, p) -> ruling_1(u, p)")], definitions:"#;
    scratch.write("exported.ron", exported.replace("definitions:", used));
    let args =
        ["check", "log.db", "-p", "exported.ron", "--rule", "r", "-f", "json", "--ledger", "other"];
    assert_eq!(scratch.run(&args).json()["rules"][0]["counts"]["satisfied"], 2);
}

#[test]
fn the_reason_that_ties_both_arguments_comes_first_and_is_ready_for_answer() {
    let scratch = pharmacy();
    let offered = reasons(&scratch, "needed('Pia', 'P3')@33");
    let best = &offered[0];
    assert_has(
        best["text"].as_str().unwrap(),
        &["Pia is a pharmacist, and ", "ordered for P3 within the 3 ticks before"],
    );
    assert_eq!((&best["questions"], best["sample"].as_array().unwrap().len()), (&json!(4), 4));
    let broad = offered.iter().find(|it| it["when"] == "job(user, 'pharmacist')").unwrap();
    assert!(broad["chance"].as_f64().unwrap() > 3.0 * best["chance"].as_f64().unwrap());
    let [question, when] = ["question", "when"].map(|key| best[key].as_str().unwrap());
    scratch.on_log("answer", &[question, "yes", "--when", when, "--note", "x"]).exits(0);
    assert_eq!(asked(&scratch, &[]), UNEXPLAINED);
}

#[test]
fn a_reason_that_an_earlier_no_contradicts_is_dropped() {
    let scratch = pharmacy();
    scratch.on_log("answer", &[UNEXPLAINED[1], "no"]).exits(0);
    let offered = reasons(&scratch, "needed('Pia', 'P3')@33");
    assert!(offered.iter().all(|it| it["when"] != "job(user, 'pharmacist')"), "{offered:?}");
    assert_eq!(offered[0]["questions"], 4);
    scratch.on_log("answer", &["needed('Pat', 'P2')@21", "no"]).exits(0);
    assert_eq!(reasons(&scratch, "needed('Pia', 'P3')@33"), [] as [Value; 0]);
}

#[test]
fn reasons_reach_into_terms_and_serve_timeless_questions() {
    let scratch = Scratch::new();
    scratch.write(
        "policy.ron",
        r#"Policy(title: "Terms", clock: Ticks, predicates: {
            "send": Event(args: ["to", "about"]), "inrole": State(args: ["person", "role: term"]),
            "fine": Subjective(args: ["first name", "in"], timeless: true, ask: "Fine?"),
        }, rules: [Rule(id: "r", formula: "forall a, b. send(a, b) -> fine(a, b)")])"#,
    );
    scratch.sql(
        "log.db",
        "CREATE TABLE send (\"to\", about, time); CREATE TABLE inrole (person, role, valid_from, valid_to);
         INSERT INTO send VALUES ('A', 'X', 1), ('B', 'Y', 2), ('B', 'X', 3);
         INSERT INTO inrole VALUES ('A', 'doc(X)', 0, 2), ('B', 'doc(Y)', 3, NULL)",
    );
    let best = &reasons(&scratch, "fine('A', 'X')")[0];
    assert_eq!(best["question"], "fine(first_name, in_)");
    assert_eq!(
        (&best["when"], &best["questions"]),
        (&json!("inrole(first_name, doc(in_))"), &json!(2))
    );
}

#[test]
fn a_condition_may_build_a_term_that_no_rule_does() {
    let scratch = pharmacy();
    scratch.write("policy.ron", POLICY.replace(r#"["user", "job"]"#, r#"["user", "job: term"]"#));
    scratch.sql("log.db", "INSERT INTO job VALUES ('Ned', 'nurse(ward1)')");
    let before = asked(&scratch, &[]);
    assert_eq!(rule(&scratch, "yes", "job(user, nurse('ward1'))", &[]).code, Some(0));
    let left: Vec<String> = before.into_iter().filter(|id| id != UNEXPLAINED[0]).collect();
    assert_eq!(asked(&scratch, &[]), left);
}
