//! `init` judges by values: ids, times in several columns, null markers and the edges of an export.

use crate::audit;
use crate::common::{Run, Scratch, assert_has};

const CARE: &str =
    r#""access": Event(args: ["user", "patient"]), "encounter": Event(args: ["user", "patient"])"#;
const RULE: &str = "forall u, p. access(u, p) -> once[0, 30d] encounter(u, p)";
const ENCOUNTER: (&str, &str) = ("encounter.csv", "time,user,patient\n2024-03-13 10:00,tom,P1\n");

impl Scratch {
    /// Imports the files, and drafts a mapping for `policy`.
    pub fn draft(&self, policy: &str, files: &[(&str, &str)]) -> Run {
        files.iter().for_each(|(name, text)| drop(self.write(name, text)));
        self.import(&files.iter().map(|file| file.0).collect::<Vec<_>>()).exits(0);
        self.run(&["init", "log.db", "--policy", policy]).exits(0)
    }

    /// The verdicts if nothing happened outside the export.
    pub fn check_closed(&self) -> Run {
        self.run(&["check", "--closed", "--format", "json"])
    }
}

/// The folder, and what `init` printed on one line.
fn care(files: &[(&str, &str)]) -> (Scratch, String) {
    let scratch = audit(CARE, RULE, "");
    let said = scratch.draft("policy.ron", files).stdout;
    (scratch, said.split_whitespace().collect::<Vec<_>>().join(" "))
}

#[test]
fn an_id_is_preferred_to_a_name() {
    for id in ["MRN", "Patient ID"] {
        let header = format!("Time,User,Patient Name,{id}\n");
        let access = format!(
            "{header}2024-03-14 10:00,tom,\"Oaks, Lee\",451\n2024-03-14 10:05,tom,\"Oaks, Lee\",977\n"
        );
        let encounter = format!("{header}2024-03-13 10:00,tom,\"Oaks, Lee\",451\n");
        let (scratch, said) = care(&[("access.csv", &access), ("encounter.csv", &encounter)]);
        assert_has(&said, &[&format!("`patient` is `{id}` rather than `Patient Name`")]);
        assert_eq!(scratch.check_closed().cases(), ["violated tom 977"]);
        scratch.run(&["check", "--closed"]).prints(&["Oaks, Lee"]);
    }
}

#[test]
fn joined_columns_are_chosen_by_the_values_that_they_share() {
    let access = "time,user,staff_no,patient\n2024-03-14,tom,E1,P1\n2024-03-14,ada,E2,P1\n";
    let encounters =
        ["time,user,patient\n2024-03-13,E1,P1", "time,user,badge,patient\n2024-03-13,77,tom,P1"];
    for (encounter, stranger) in encounters.into_iter().zip(["violated E2 P1", "violated ada P1"]) {
        let (scratch, said) = care(&[("access.csv", access), ("encounter.csv", encounter)]);
        assert_has(&said, &["by its values"]);
        assert_eq!(scratch.check_closed().cases(), [stranger]);
    }
}

#[test]
fn ids_that_are_spelled_differently_are_cleaned_up() {
    let access = "time,user,patient\n2024-03-14,CLINIC\\Tom,\"=\"\"000451\"\"\"\n2024-03-14,CLINIC\\Ada,\"=\"\"000451\"\"\"\n";
    let encounter = "time,user,patient\n2024-03-13,tom@clinic.org,451 \n";
    let (scratch, said) = care(&[("access.csv", access), ("encounter.csv", encounter)]);
    assert_has(&said, &["remove a domain prefix", "remove leading zeros"]);
    assert_eq!(scratch.check_closed().cases(), ["violated ada 451"]);
}

#[test]
fn a_third_table_translates_ids() {
    let access = (
        "access.csv",
        "time,login,patient\n2024-03-14,tom,P1\n2024-03-14,ada,P1\n2024-03-14,temp,P1\n",
    );
    let encounter = ("encounter.csv", "time,staff_id,patient\n2024-03-13,E1,P1\n");
    let lists = [
        ("staff_id,login\nE1,tom\nE2,ada\n", ["violated ada P1", "violated temp P1"]),
        // With two logins for one person, only the logins can be translated.
        ("staff_id,login\nE1,tom\nE2,ada\nE2,ada2\n", ["violated E2 P1", "violated login:temp P1"]),
    ];
    for (list, cases) in lists {
        let (scratch, said) = care(&[access, encounter, ("hr.csv", list)]);
        assert_has(&said, &["is looked up"]);
        assert_eq!(scratch.check_closed().cases(), cases);
    }
    let padded = ("hr.csv", "staff_id,login\nE-01,TOM\nE-02,ADA\n");
    let (scratch, _) =
        care(&[access, ("encounter.csv", "time,staff_id,patient\n2024-03-13,e01,P1"), padded]);
    assert_eq!(scratch.check_closed().cases(), ["violated ada P1", "violated temp P1"]);
    let (scratch, said) = care(&[access, encounter]);
    assert_has(&said, &["TODO", "shares no value"]);
    assert_eq!(
        scratch.run(&["check", "--format", "json"]).json()["rules"][0]["counts"]["violated"],
        0
    );
}

#[test]
fn the_access_log_is_never_offered_as_the_encounters() {
    let scratch = Scratch::new();
    let files = [("access.csv", "time,user,patient\n2024-03-14 09:05,E100,Z101\n")];
    scratch.draft("hipaa-access", &files).prints(&["from access; CHECK"]);
    assert_eq!(scratch.read("mapping.ron").matches("name: \"access\"").count(), 1);
}

#[test]
fn a_date_is_joined_with_its_time_of_day_and_its_zone() {
    let spellings = [
        ("ACCESS_DATE,ACCESS_TIME", "2024-03-14 00:00:00.000,15:05:00"),
        ("Date,Screen,Time", "3/14/2024 12:00:00 AM,notes,3:05 PM"),
        ("Time,Date", "1899-12-30 15:05:00,14/03/2024"),
        ("event_date,event_time", "20240314,1505"),
        ("event_date,event_time", "20240314,150500"),
        ("Date,Time", "45365,0.628472222"),
        ("Date,Time", "14.03.2024,15.05"),
        ("Date,Stamp", "2024-03-14,2024-03-14 15:05"),
        ("Time,Time Zone", "2024-03-14 10:05,America/Chicago"),
        ("Time,TZ", "2024-03-14 10:05,CDT"),
        ("Time,timeZone", "2024-03-14 10:05,Central Standard Time"),
        ("Date,Time,UTC Offset", "2024-03-14,20:35,+05:30"),
        ("Time,utc_offset", "2024-03-14 10:05,-300"),
        ("Time,tz_offset", "2024-03-14 10:05,-5"),
        ("time_utc,timezone", "2024-03-14 15:05,Asia/Tokyo"),
        ("time", "133549023000000000"),
        ("time", "3240314.1505"),
    ];
    for (names, cells) in spellings {
        let access = format!("user,patient,{names}\ntom,P2,{cells}\n");
        let (scratch, _) = care(&[
            ("access.csv", &access),
            (
                "encounter.csv",
                "time,user,patient\n2024-03-13 10:00Z,tom,P2\n2024-03-13 10:00Z,ada,P2",
            ),
        ]);
        scratch.write("policy.ron", scratch.read("policy.ron").replace("30d", "1h"));
        assert_eq!(
            scratch.check_closed().json()["cases"][0]["time"],
            "2024-03-14T15:05:00Z",
            "{cells}"
        );
    }
}

#[test]
fn a_duration_beside_a_date_is_not_a_time_of_day() {
    let (scratch, _) =
        care(&[("access.csv", "user,patient,date,wait_time\ntom,P1,2024-03-14,45\n"), ENCOUNTER]);
    assert_has(&scratch.read("mapping.ron"), &["time: \"date\""]);
}

#[test]
fn null_markers_are_no_ids() {
    for marker in ["NULL", "\\N", "N/A"] {
        let access = format!(
            "time,user,patient\n2024-03-14,tom,P1\n2024-03-14,ada,{marker}\n2024-03-14,ada,P1\n"
        );
        let (scratch, _) = care(&[("access.csv", &access), ENCOUNTER]);
        assert_eq!(scratch.check_closed().cases(), ["violated ada P1"]);
    }
}

#[test]
fn rounded_ids_and_cancelled_rows_are_marked() {
    let access = "time,user,patient\n2024-03-14,tom,1.00235E+11\n";
    let encounter = "time,user,patient,status\n2024-03-13,tom,1.00235E+11,Cancelled\n";
    let (_, said) = care(&[("access.csv", access), ("encounter.csv", encounter)]);
    assert_has(&said, &["digits are lost in `patient`", "`status` is 'Cancelled' count too"]);
}

#[test]
fn an_end_at_midnight_includes_its_day() {
    let predicates = r#""access": Event(args: ["user"]), "staff": State(args: ["user"])"#;
    let scratch = audit(predicates, "forall u. access(u) -> staff(u)", "");
    let staff = "user,start_date,end_date\nmia,2018-02-01 00:00:00.000,2024-02-29 00:00:00.000\n";
    let access = "time,user\n2024-02-29 10:00,mia\n2024-03-01 10:00,mia\n";
    scratch
        .draft("policy.ron", &[("access.csv", access), ("staff.csv", staff)])
        .prints(&["midnight"]);
    let run = scratch.check_closed();
    assert_eq!(run.cases(), ["violated mia"]);
    assert_eq!(run.json()["cases"][0]["time"], "2024-03-01T10:00:00Z");
}

#[test]
fn values_inside_json_are_columns() {
    let access = r#"{"value": [
        {"meta": {"at": "2024-03-14T10:00:00Z"}, "actor": {"login": "tom", "name": "T. Ash"}, "target": {"patient": {"id": "P1"}}},
        {"meta": {"at": "2024-03-14T11:00:00Z"}, "actor": {"login": "tom", "name": "T. Ash"}, "target": {"patient": {"id": "P2"}}}]}"#;
    let (scratch, _) = care(&[("access.json", access), ENCOUNTER]);
    assert_eq!(scratch.check_closed().cases(), ["violated tom P2"]);
}

#[test]
fn neither_edge_of_an_export_convicts() {
    let scratch = audit(
        &format!(
            r#"{CARE}, "request": Event(args: ["id"]), "reply": Event(args: ["id"]), "appointment": Event(args: ["patient"])"#
        ),
        RULE,
        "",
    );
    let reply =
        r#"[Rule(id: "reply", formula: "forall r. request(r) -> eventually[0, 30d] reply(r)"), "#;
    scratch.write(
        "policy.ron",
        scratch.read("policy.ron").replace("[Rule(", &format!("{reply}Rule(")),
    );
    let files = [
        ("access.csv", "user,patient,time\na,p,2024-03-01 09:00\na,q,2024-03-31 09:00"),
        ("encounter.csv", "user,patient,time\na,q,2024-03-20\nb,q,2024-03-01"),
        ("request.csv", "id,time\nr0,2024-03-02\nr1,2024-03-25"),
        ("reply.csv", "id,time\nr0,2024-03-30"),
        ("appointment.csv", "patient,time\np,2024-03-05\nq,2024-05-20"),
    ];
    scratch.draft("policy.ron", &files);
    assert_has(
        &scratch.read("mapping.ron"),
        &["From(\"2024-03-01\")", "Between(\"2024-03-01\", \"2024-03-31\")"],
    );
    let run = scratch.run(&["check", "--format", "json"]).exits(3);
    assert_eq!(run.cases(), ["pending r1", "pending a p"]);
}

#[test]
fn a_table_has_its_own_edges_where_its_rows_show_them() {
    let rows = |month: u32, days: std::ops::RangeInclusive<u32>| -> String {
        days.flat_map(|day| {
            (8..18).map(move |hour| format!("2024-{month:02}-{day:02} {hour:02}:00,tom,P1\n"))
        })
        .collect()
    };
    let access = format!("time,user,patient\n{}", rows(3, 1..=31));
    let encounters = [
        (rows(1, 10..=31) + &rows(2, 1..=29) + &rows(3, 1..=31), "From(\"2024-01-10\")"),
        (rows(3, 1..=31) + "2204-03-01,tom,P1\n", "Between(\"2024-03-01\", \"2024-03-31\")"),
        (
            rows(3, 1..=31) + "2024-04-03,tom,P1\n2024-04-10,tom,P1\n",
            "Between(\"2024-03-01\", \"2024-03-31\")",
        ),
        (rows(3, 1..=31) + &rows(4, 1..=20), "From(\"2024-03-01\")"),
        (rows(3, 10..=20), "Between(\"2024-03-10\", \"2024-03-20\")"),
        ("1900-01-01,tom,P1\n".to_owned() + &rows(3, 1..=31), "From(\"2024-03-01\")"),
    ];
    for (encounter, edges) in encounters {
        let (scratch, _) = care(&[
            ("access.csv", &access),
            ("encounter.csv", &format!("time,user,patient\n{encounter}")),
        ]);
        assert_has(scratch.read("mapping.ron").split("\"encounter\": ").nth(1).unwrap(), &[edges]);
    }
}

#[test]
fn a_quiet_last_week_is_not_the_end_of_the_export() {
    let days = ["01", "02", "12", "13", "22"].map(|day| format!("2024-03-{day},tom,P1\n"));
    let access = format!("time,user,patient\n{}", days.concat());
    let encounter = "time,user,patient\n2024-03-01,tom,P1\n2024-03-29,tom,P1";
    let (scratch, _) = care(&[("access.csv", &access), ("encounter.csv", encounter)]);
    assert_eq!(scratch.run(&["check"]).exits(0).stderr, "");
}

#[test]
fn accents_that_are_encoded_differently_match() {
    let access = ("access.csv", "time,user,patient\n2024-03-14,Jose\u{301},P1");
    let (scratch, _) = care(&[access, ("encounter.csv", "time,user,patient\n2024-03-13,José,P1")]);
    scratch.check_closed().exits(0);
}

#[test]
fn a_blank_that_a_rule_tests_is_kept() {
    let predicates = r#""override": Event(args: ["user", "reason"])"#;
    let scratch = audit(predicates, "forall u, r. override(u, r) -> r != ''", "");
    scratch.draft("policy.ron", &[("override.csv", "time,user,reason\n2024-03-14,tom,")]);
    assert_eq!(scratch.check_closed().cases(), ["violated tom "]);
}

#[test]
fn the_optional_tables_of_a_hospital_are_found() {
    let scratch = Scratch::new();
    let files = [
        ("audit_trail.csv", "time,login,mrn\n2024-03-14 10:00,tom,451"),
        ("staff.csv", "login,department,job_title,own_mrn\ntom,ICU,nurse,977"),
        ("admissions.csv", "mrn,ward,admitted,discharged\n451,ICU,2024-03-10,"),
        ("appointments.csv", "mrn,dept,time\n451,ICU,2024-03-10"),
        ("orders.csv", "mrn,department,time\n451,ICU,2024-03-10"),
    ];
    scratch.draft("hipaa-access", &files);
    let sources = [
        "chart_access",
        "works_in",
        "staff_job",
        "staff_record",
        "patient_stay",
        "patient_appointment",
        "patient_order",
    ];
    for name in sources {
        assert_has(&scratch.read("mapping.ron"), &[&format!("\n        \"{name}\": Table(")]);
    }
    scratch.run(&["check", "--rule", "chart-care"]).exits(0);
}
