//! Incidents, findings, and rules that read incidents.

use serde_json::{Value, json};

use crate::common::{Run, Scratch, assert_has};

const ACCESS: &str = r#"Policy(title: "Access",
    predicates: {
        "opens": Event(args: ["user", "patient"], says: "{user} opened the chart of {patient}"),
        "cares": Fact(args: ["user", "patient"]),
        "vip": Fact(args: ["patient"]),
    },
    rules: [
        Rule(id: "care", formula: "forall u, p. opens(u, p) -> cares(u, p)"),
        Rule(id: "vip", severity: High, formula: "forall u, p. opens(u, p) and vip(p) -> cares(u, p)"),
    ])"#;

const NOTICES: &str = r#"Policy(title: "Notices", include: ["access.ron"],
    predicates: {
        "found": Event(args: ["incident"], ledger: Discovered),
        "told": Event(args: ["incident", "recipient"], ledger: Notice),
        "size": Fact(args: ["incident", "people: int"], ledger: Size),
        "harmless": Subjective(args: ["incident"], timeless: true, ask: "Was {incident} harmless?"),
    },
    rules: [
        Rule(id: "patients", title: "Patients are told",
            formula: "forall i. found(i) -> harmless(i) or eventually[0, 60d] told(i, 'patients')"),
        Rule(id: "media", formula:
            "forall i, n. found(i) and size(i, n) and n > 500 -> eventually[0, 60d] told(i, 'media')"),
    ])"#;

/// Bo has two runs, the first with a VIP. Cy has one. Ann cares for her patient.
fn ward() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("access.ron", ACCESS);
    scratch.write("policy.ron", NOTICES);
    scratch.sql(
        "log.db",
        "CREATE TABLE cares (user, patient); INSERT INTO cares VALUES ('Ann', 'Pat');
         CREATE TABLE vip (patient); INSERT INTO vip VALUES ('Star');
         CREATE TABLE opens (user, patient, time);
         INSERT INTO opens VALUES ('Ann', 'Pat', '2024-03-01 08:00'),
             ('Bo', 'Star', '2024-03-01 10:00'), ('Bo', 'Star', '2024-03-01 10:01'),
             ('Bo', 'Pat', '2024-03-02 09:00'), ('Bo', 'Quinn', '2024-03-09 09:00'),
             ('Cy', 'Quinn', '2024-03-10 09:00');",
    );
    scratch
}

fn incidents(ward: &Scratch) -> Vec<Value> {
    let json = ward.on_log("incidents", &["--format", "json"]).exits(0).json();
    json["incidents"].as_array().unwrap().clone()
}

fn id(incident: &Value) -> String {
    incident["id"].as_str().unwrap().to_owned()
}

/// Changes or shows one incident.
fn on(ward: &Scratch, id: &str, more: &[&str]) -> Run {
    ward.on_log("incidents", &[&["--id", id, "--auditor", "Okafor"], more].concat())
}

fn get(ward: &Scratch, id: &str, more: &[&str]) -> Value {
    on(ward, id, &[more, &["--format", "json"]].concat()).exits(0).json()["incidents"][0].clone()
}

fn verdict(ward: &Scratch, rule: &str, more: &[&str]) -> Value {
    ward.on_log("check", &[&["--format", "json", "--rule", rule], more].concat()).json()["verdict"]
        .clone()
}

#[test]
fn one_persons_run_is_one_incident_and_repeat_offenders_lead_the_report() {
    let ward = ward();
    let all = incidents(&ward);
    let shape = |it: &Value| {
        json!([
            it["actors"],
            it["people"],
            it["cases"].as_array().unwrap().len(),
            it["actor_incidents"]
        ])
    };
    let shapes: Vec<Value> = all.iter().map(shape).collect();
    assert_eq!(
        shapes,
        [json!([["Bo"], 2, 5, 2]), json!([["Bo"], 1, 1, 2]), json!([["Cy"], 1, 1, 1])]
    );
    assert!(!ward.path("log.db.ledger").exists());
    let run = ward.on_log("report", &["--output", "r.md"]);
    assert!(!run.stderr.contains("no cases"), "{}", run.stderr);
    let report = ward.read("r.md");
    assert_has(
        report.split("## Results by rule").next().unwrap(),
        &["3 incidents: 3 new", "| Bo | 2 | 3 |"],
    );
    ward.on_log("report", &["--output", "r.md", "--where", "p=Pat"]).exits(0);
    assert!(!ward.read("r.md").contains("Star"));
}

#[test]
fn fields_have_a_history_and_an_undo() {
    let ward = ward();
    let id = id(&incidents(&ward)[0]);
    on(
        &ward,
        &id,
        &["--owner", "Dana", "--discovered", "2024-04-02", "--note", "<b>complaint</b>"],
    )
    .exits(0);
    let closed = get(
        &ward,
        &id,
        &["--sanction", "=Warning", "--mitigation", "Locked", "--status", "closed"],
    );
    assert_eq!(
        json!([closed["status"], closed["owner"], closed["discovered"]]),
        json!(["closed", "Dana", "2024-04-02T00:00:00Z"])
    );
    for format in ["html", "md", "json", "xlsx"] {
        ward.on_log("report", &["--output", &format!("r.{format}")]).exits(0);
    }
    assert_has(&ward.read("r.html"), &["&lt;b&gt;complaint", "=Warning", "Locked"]);
    ward.on_log("incidents", &["--format", "csv"]).prints(&["'=Warning"]);
    ward.on_log("undo", &["--auditor", "Okafor"]).prints(&["Undid a change to an incident"]);
    let open = get(&ward, &id, &[]);
    assert_eq!(
        json!([open["status"], open["sanction"], open["owner"]]),
        json!(["open", null, "Dana"])
    );
    ward.on_log("undo", &["--auditor", "Okafor"]).exits(0);
    assert_eq!(get(&ward, &id, &[])["status"], "new");
}

#[test]
fn impossible_changes_are_refused() {
    let ward = ward();
    let id = id(&incidents(&ward)[0]);
    on(&ward, "I-00000000", &[]).fails(&["no incident `I-00000000`"]);
    on(&ward, &id, &["--discovered", "2999-01-01"]).fails(&["in the future"]);
    on(&ward, &id, &["--discovered", "2024-02-01"]).fails(&["before the incident began"]);
    on(&ward, &id, &["--notice", "patients=2024-03-20"])
        .fails(&["before the incident was discovered"]);
    on(&ward, &id, &["--notice", "patient"]).fails(&["patients or media"]);
    on(&ward, &id, &["--status", "dismissed"]).fails(&["needs a note"]);
    on(&ward, &id, &["--merge", &id]).fails(&["with itself"]);
    on(&ward, &id, &["--split", "abc"]).fails(&["no case `abc`"]);
    ward.on_log("incidents", &["--owner", "Dana"]).fails(&["--id"]);
    assert!(!ward.path("log.db.ledger").exists());
}

#[test]
fn incidents_merge_and_split() {
    let ward = ward();
    let all = incidents(&ward);
    let [first, second] = [&all[0], &all[1]].map(id);
    on(&ward, &second, &["--discovered", "2024-03-15", "--owner", "Dana"]).exits(0);
    let merged = get(&ward, &first, &["--merge", &second]);
    assert_eq!(
        json!([merged["people"], merged["owner"], merged["discovered"]]),
        json!([3, "Dana", "2024-03-15T00:00:00Z"])
    );
    assert_eq!(get(&ward, &second, &[])["id"], first);
    let split = get(&ward, &first, &["--split", &id(&merged["cases"][4])]);
    assert_eq!(
        json!([split["affected"], split["discovered"]]),
        json!([["Pat"], "2024-03-15T00:00:00Z"])
    );
    assert_eq!(get(&ward, &first, &[])["affected"], json!(["Quinn", "Star"]));
    assert_eq!(incidents(&ward).len(), 3);
}

#[test]
fn an_incident_survives_a_grown_log_and_is_flagged_when_its_cases_lapse() {
    let ward = ward();
    let id = id(&incidents(&ward)[2]);
    on(&ward, &id, &["--owner", "Dana"]).exits(0);
    ward.sql("log.db", "INSERT INTO opens VALUES ('Cy', 'Pat', '2024-03-10 07:00'), ('Cy', 'Pat', '2024-04-10 07:00')");
    on(&ward, &id, &[]).prints(&["1 violation joined it", "Pat and Quinn", "repeat offender: 2"]);
    ward.sql("log.db", "INSERT INTO cares VALUES ('Cy', 'Quinn'), ('Cy', 'Pat')");
    on(&ward, &id, &[]).prints(&["None of its cases is a violation any more"]);
    ward.on_log("check", &[]).remarks(&[&id, "no longer violations"]);
    let other_rule = ward.on_log("check", &["--rule", "vip"]);
    assert!(!other_rule.stderr.contains(&id), "{}", other_rule.stderr);
    let dismissed =
        on(&ward, &id, &["--status", "dismissed", "--note", "The roster was late"]).exits(0);
    assert_eq!(dismissed.stderr, "");
}

#[test]
fn deadlines_run_after_the_log_ends_and_whichever_policy_found_the_incident() {
    let ward = ward();
    let id = id(&incidents(&ward)[0]);
    ward.run(&["incidents", "log.db", "-p", "access.ron", "--id", &id, "--status", "open"])
        .exits(0);
    let json = ward.on_log("check", &["--format", "json"]).json();
    assert_eq!(json["horizon"], "2024-03-10T09:00:00Z");
    assert_eq!(json["questions"][0]["id"], format!("harmless('{id}')"));
    ward.on_log("answer", &[&format!("harmless('{id}')"), "no"]).prints(&["1 case is now pending"]);
    assert_eq!(verdict(&ward, "patients", &["--closed"]), "pending");
    ward.on_log("incidents", &[]).prints(&["Patients are told: due "]);

    on(&ward, &id, &["--discovered", "2024-04-02"]).prints(&["Patients are told: missed"]);
    assert_eq!(verdict(&ward, "patients", &["--as-of", "2024-05-31"]), "pending");
    assert_eq!(verdict(&ward, "patients", &["--as-of", "2024-06-02"]), "violated");
    assert_eq!(incidents(&ward).len(), 3);
    on(&ward, &id, &["--notice", "patients=2024-05-30"]).exits(0);
    assert_eq!(verdict(&ward, "patients", &[]), "satisfied");

    assert_eq!(verdict(&ward, "media", &[]), "satisfied");
    on(&ward, &id, &["--people", "501"]).prints(&["More people are affected"]);
    assert_eq!(verdict(&ward, "media", &[]), "violated");
    ward.on_log("report", &["--output", "r.html"]).exits(0);
    on(&ward, &id, &["--status", "dismissed", "--note", "A test account"]).exits(0);
    assert_eq!(verdict(&ward, "media", &[]), "satisfied");
}

#[test]
fn a_table_does_not_stand_in_for_the_ledger_nor_the_ledger_for_a_table() {
    let ward = ward();
    ward.sql(
        "log.db",
        "CREATE TABLE found (incident, time); INSERT INTO found VALUES ('old', '2024-03-01')",
    );
    on(&ward, &id(&incidents(&ward)[0]), &["--status", "open"]).exits(0);
    let asked = || ward.on_log("questions", &["--format", "json"]).json()["questions"].to_string();
    assert!(asked().contains("I-") && !asked().contains("'old'"));
    ward.write("policy.ron", NOTICES.replace(", ledger: Discovered", ""));
    assert!(asked().contains("'old'") && !asked().contains("I-"));
    ward.write("policy.ron", NOTICES.replace("people: int", "people"));
    ward.on_log("check", &[]).fails(&["ledger: Size", "people: int"]);
}

#[test]
fn a_rule_can_read_incidents_together_with_the_log() {
    let ward = ward();
    let rule = r#"Rule(id: "again", formula: "forall u, p. opens(u, p) -> not exists i. by(i, u) and once found(i)"),"#;
    let actor = r#"predicates: { "by": Fact(args: ["incident", "person"], ledger: Actor),"#;
    ward.write(
        "policy.ron",
        NOTICES.replace("rules: [", &format!("rules: [{rule}")).replace("predicates: {", actor),
    );
    let id = id(&incidents(&ward)[0]);
    on(&ward, &id, &["--discovered", "2024-04-02"]).remarks(&["`again` cannot see them"]);
    assert_eq!(verdict(&ward, "again", &[]), "satisfied");
    on(&ward, &id, &["--discovered", "2024-03-05"]).exits(0);
    assert_eq!(verdict(&ward, "again", &[]), "violated");
}

#[test]
fn a_finding_convicts_a_cleared_case_until_it_is_withdrawn() {
    let ward = ward();
    let listed = ward.on_log("finding", &["--where", "u=Ann"]).prints(&["satisfied", "Ann opened"]);
    let case = &listed.stdout[..16];
    let counts = |more: &[&str]| {
        ward.on_log("check", &[&["--format", "json"], more].concat()).json()["rules"][0]["counts"]
            .clone()
    };
    ward.on_log("check", &["--save"]).exits(1);
    let before = counts(&[]);
    ward.on_log("finding", &["--case", case]).fails(&["needs a note"]);
    ward.on_log("finding", &["--case", "0123", "--note", "x"]).fails(&["no case `0123`"]);
    let record = ["--case", case, "--note", "Admitted at interview", "--auditor", "Okafor"];
    ward.on_log("finding", &record).prints(&["1 case is now violated"]);
    ward.on_log("finding", &record).fails(&["already violated"]);
    let after = json!({"satisfied": 0, "violated": 6, "open": 0, "pending": 0});
    assert_eq!([counts(&[]), counts(&["--resume"])], [after.clone(), after]);
    assert_eq!(get(&ward, case, &[])["actors"], json!(["Ann"]));
    ward.on_log("report", &["--output", "r.json", "--where", "u=Ann"]).exits(0);
    let report: Value = serde_json::from_str(&ward.read("r.json")).unwrap();
    assert_has(
        report["cases"][0]["why"].as_str().unwrap(),
        &["Okafor found", "Admitted at interview"],
    );
    assert_eq!(report["rules"][0]["counts"]["satisfied"], 0);
    ward.on_log("finding", &["--case", case, "--withdraw"]).prints(&["1 case is now satisfied"]);
    assert_eq!(counts(&[]), before);
}

#[test]
fn a_pseudonymized_report_keeps_the_incidents_and_none_of_their_people_or_notes() {
    let ward = ward();
    let id = id(&incidents(&ward)[0]);
    let case = ward.on_log("finding", &["--where", "u=Ann"]).stdout[..16].to_owned();
    ward.on_log("finding", &["--case", &case, "--note", "Secret", "--auditor", "Okafor"]).exits(0);
    on(&ward, &case, &["--status", "open"]).exits(0);
    on(
        &ward,
        &id,
        &["--owner", "Dana", "--note", "Secret", "--sanction", "Secret", "--mitigation", "Secret"],
    )
    .exits(0);
    for name in ["r.html", "r.md", "r.json"] {
        ward.on_log("report", &["--output", name, "--pseudonymize"]).exits(0);
        let report = ward.read(name);
        assert!(report.contains("ncidents") && report.contains("opened the chart of"));
        for secret in ["Secret", "Dana", "Okafor", "Quinn", "Star ", "Ann ", &id, &case] {
            assert!(!report.contains(secret), "{name} has {secret}");
        }
    }
}
