//! `report --pseudonymize`, and the names that a mapping gives for ids.

use std::collections::BTreeSet;
use std::io::Read;

use crate::common::{Scratch, assert_has, project_file};
use crate::fixtures::{FORMATS, column, csv_rows};

const POLICY: &str = r#"Policy(
    title: "Ward",
    parameters: {"trusted": "'nobody'"},
    predicates: {
        "opens": Event(args: ["staff", "patient: int"], says: "{staff} opened the chart of {patient}"),
        "sees": Event(args: ["staff", "patient: int"]),
        "role": Fact(args: ["staff", "role: term"], says: "{staff} has the role {role}"),
        "urgent": Subjective(args: ["staff", "patient: int"], ask: "Did {staff} treat {patient} urgently?",
            guidance: "Ask {staff}."),
    },
    definitions: [
        Definition(name: "treats", args: ["staff", "patient"], title: "{staff} treats {patient}",
            title_not: "{staff} does not treat {patient}", formula: "once[0, 7d] sees(staff, patient)"),
    ],
    rules: [
        Rule(id: "care", formula: "forall staff, patient. opens(staff, patient) ->
            treats(staff, patient) or urgent(staff, patient)"),
        Rule(id: "known", formula: "forall staff, patient. opens(staff, patient) ->
            staff = $trusted or staff = 'zqchief' or patient = 7700999 or exists r. role(staff, r)"),
        Rule(id: "follow-up", formula: "forall staff, patient. opens(staff, patient) ->
            eventually[0, 30d] sees(staff, patient)"),
    ],
    lists: [List(id: "looks", title: "Looks at {patient}", args: ["staff", "patient"], about: "patient",
        formula: "opens(staff, patient)",
        columns: [Column(title: "Who", text: "{staff} as {r}", each: "role(staff, r)")])],
)"#;

/// Every text that could identify someone has "zq" in it, and every such number starts with 7700.
const LOG: &str = "
    CREATE TABLE zq_opens (staff, patient, time, reason);
    INSERT INTO zq_opens VALUES
        ('zqann', 7700101, '2024-03-02 10:00', 'zq round'), ('zqbo', 7700101, '2024-03-03 10:00', 'zq curious'),
        ('zqcy', 7700102, '2024-03-04 10:00', NULL), ('ZQANN', 7700102, '2024-03-05 10:00', NULL),
        ('zqdee', 7700103, '2024-03-06 10:00', NULL), ('zqeve', 7700103, '2024-03-07 10:00', NULL),
        ('zqflo', 7700103, '2024-03-08 10:00', NULL), (NULL, 7700104, '2024-03-08 11:00', NULL);
    CREATE TABLE sees (staff, patient, time);
    INSERT INTO sees VALUES ('zqann', 7700101, '2024-03-01 09:00'), ('zqbo', 7700101, '2024-01-01 09:00');
    CREATE TABLE role (staff, role);
    INSERT INTO role VALUES ('zqann', 'nurse(zqward)');
    CREATE TABLE people (login, full_name);
    INSERT INTO people VALUES ('zqann', 'Ann Zqlee'), ('zqbo', 'Bo Zqroe'), ('7700101', 'Zq Staffer');
    CREATE TABLE patients (mrn, first, last);
    INSERT INTO patients VALUES (7700101, 'Pat', 'Zqfox'), (7700102, 'Kim', 'Zqold'), (7700102, 'Kim', 'Zqnew');";

const MAPPING: &str = r#"Mapping(
    sources: {"opens": Table(name: "zq_opens")},
    names: {
        "staff, user": Table(name: "people", columns: {"id": "login", "name": "full_name"}),
        "patient": Table(name: "patients", columns: {"id": "mrn", "name": "both"},
            computed: {"both": "first || ' ' || last"}),
    },
)"#;

const INPUTS: [&str; 7] =
    ["zq/zq.db", "--policy", "zq/zq.ron", "--mapping", "zq/zq-map.ron", "--set", "trusted=zqboss"];

fn ward() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("zq/zq.ron", POLICY);
    scratch.write("zq/zq-map.ron", MAPPING);
    scratch.sql("zq/zq.db", LOG);
    scratch
}

fn run(scratch: &Scratch, command: &str, more: &[&str]) -> crate::common::Run {
    scratch.run(&[&[command], &INPUTS[..], more].concat())
}

/// The ward, with every kind of entry in its ledger.
fn audited_ward() -> Scratch {
    let scratch = ward();
    let by = ["--auditor", "Dana Zqday", "--note", "zq note"];
    let record =
        |command: &str, more: &[&str]| run(&scratch, command, &[more, &by].concat()).exits(0);
    record("answer", &["urgent('zqbo', 7700101)@2024-03-03T10:00:00Z", "no"]);
    record("answer", &["urgent('zqcy', 7700102)@2024-03-04T10:00:00Z", "yes"]);
    record("answer", &["urgent('zqann', _)", "no", "--when", "'zqx' != 'zqy'"]);
    record("answer", &["role('zqann', nurse('zqward'))", "yes"]);
    let found = run(&scratch, "finding", &["--where", "staff=zqann", "--rule", "care"]).stdout;
    record("finding", &["--case", &found[..16]]);
    let typed = ["--owner", "zq owner", "--sanction", "zq", "--mitigation", "zq", "--notice", "zq"];
    record("incidents", &[&["--id", &found[..16]], &typed[..]].concat());
    run(&scratch, "questions", &["--sample", "1", "--save", "--auditor", "Zq Drawer"]).exits(0);
    scratch
}

/// All that a file holds: for a workbook, the name and the XML of each of its parts.
fn contents(scratch: &Scratch, name: &str) -> String {
    if !name.ends_with(".xlsx") {
        return scratch.read(name);
    }
    let mut archive =
        zip::ZipArchive::new(std::fs::File::open(scratch.path(name)).unwrap()).unwrap();
    let mut text = String::new();
    for index in 0..archive.len() {
        archive.by_index(index).unwrap().read_to_string(&mut text).unwrap();
    }
    text
}

fn report(scratch: &Scratch, format: &str, more: &[&str]) -> String {
    let name = format!("out.{format}");
    run(scratch, "report", &[&["--output", &name], more].concat()).exits(0);
    contents(scratch, &name)
}

fn codes(text: &str) -> BTreeSet<String> {
    regex::Regex::new("ID-[0-9A-Z]{12}")
        .unwrap()
        .find_iter(text)
        .map(|it| it.as_str().to_owned())
        .collect()
}

#[test]
fn no_original_value_survives_in_any_format() {
    let scratch = audited_ward();
    let all = ["--list", "violated", "--list", "open", "--list", "pending", "--list", "satisfied"];
    let plain: serde_json::Value = serde_json::from_str(&report(&scratch, "json", &all)).unwrap();
    let hashes = plain["cases"].as_array().unwrap().iter().map(|case| &case["id"]);
    let digests = ["log", "mapping", "ledger"].map(|name| &plain["provenance"][name]);
    let hashes: Vec<&str> = hashes.chain(digests).map(|it| it.as_str().unwrap()).collect();
    assert!(hashes.len() > 20 && !plain["warnings"].as_array().unwrap().is_empty());

    let views: [&[&str]; 5] = [
        &[],
        &all,
        &["--where", "patient=7700101"],
        &["--search", "zqbo"],
        &["--list", "looks", "--where", "7700101"],
    ];
    for format in FORMATS {
        for view in views {
            assert!(report(&scratch, format, view).contains("zq"), "the test must be able to fail");
            let text = report(&scratch, format, &[view, &["--pseudonymize"]].concat());
            let found = codes(&text);
            assert!(!found.is_empty(), "{format} {view:?}");
            // A random code may spell "ZQ" by chance.
            let text = found.iter().fold(text, |text, code| text.replace(code, "")).to_lowercase();
            for original in ["zq", "770010", "7700999"].iter().chain(&hashes) {
                assert!(!text.contains(original), "{original} in {format} {view:?}:\n{text}");
            }
        }
    }
}

#[test]
fn nobody_in_the_demo_is_named() {
    let scratch = Scratch::new();
    scratch.run(&["demo", "--into", "."]).exits(0);
    let inputs = ["hospital.db", "-p", "policy.ron", "-m", "mapping.ron", "--as-of", "2024-03-31"];
    let answers = project_file("sample-logs/demo/hospital/answers.csv");
    let from = ["--from", answers.to_str().unwrap(), "--auditor", "R. Okafor"];
    scratch.run(&[&["answer"], &inputs[..], &from].concat()).exits(0);
    let log = rusqlite::Connection::open(scratch.path("hospital.db")).unwrap();
    let people = "SELECT user FROM chart_access UNION SELECT patient FROM chart_access
        UNION SELECT recipient FROM disclosure UNION SELECT disclosure FROM disclosure
        UNION SELECT address FROM lives_at UNION VALUES ('Okafor'), ('fantasy league')";
    let mut people = log.prepare(people).unwrap();
    let people: Vec<String> = people.query_map([], |row| row.get(0)).unwrap().flatten().collect();
    for name in ["out.html", "out.json"] {
        scratch.run(&[&["report"], &inputs[..], &["-o", name, "--pseudonymize"]].concat()).exits(0);
        let text = scratch.read(name);
        // A random code such as ID-1236KQ… holds the disclosure id D-1236 by chance.
        let uncoded = text.replace("ID-", "code ");
        let named: Vec<_> = people.iter().filter(|person| uncoded.contains(*person)).collect();
        assert!(named.is_empty(), "{named:?} in {name}");
        assert_has(&text, &["opened the chart of ID-", "marketing"]);
    }
}

#[test]
fn codes_depend_on_the_key_alone_and_lead_back_to_their_values() {
    let scratch = audited_ward();
    let first = report(&scratch, "csv", &["--pseudonymize", "--codes", "codes.csv"]);
    assert_eq!(report(&scratch, "csv", &["--pseudonymize"]), first);
    let other = report(&scratch, "csv", &["--pseudonymize", "--key", "other.key"]);
    assert!(codes(&first).is_disjoint(&codes(&other)));

    let table = csv_rows(&scratch.read("codes.csv"));
    let bo = &table.iter().find(|row| row[1] == "zqbo").unwrap()[0];
    assert!(column(&csv_rows(&first), "staff").contains(&bo.as_str()));
    assert_has(&report(&scratch, "md", &["--pseudonymize"]), &[&format!("{bo} opened the chart")]);

    // Codes in old reports must keep their meaning. This one was worked out with Python's `hmac`.
    scratch.write("fixed.key", "0123456789abcdef\r\n");
    assert_has(
        &report(&scratch, "csv", &["--pseudonymize", "--key", "fixed.key"]),
        &["ID-GEJ6P7DFB63M"],
    );
    #[cfg(unix)]
    {
        use std::os::unix::fs::PermissionsExt;
        let key = std::fs::metadata(scratch.path("zq/zq.db.ledger.key")).unwrap();
        assert_eq!(key.permissions().mode() & 0o077, 0);
    }
}

#[test]
fn kept_arguments_stay_and_mistakes_are_refused() {
    let scratch = ward();
    let text = report(&scratch, "csv", &["--pseudonymize", "--keep", "staff"]);
    assert!(text.contains("zqbo opened") && !text.contains("7700101") && !text.contains("Zqroe"));
    let fails = |more: &[&str], why| {
        run(&scratch, "report", &[&["-o", "r.csv", "--pseudonymize"], more].concat()).fails(&[why])
    };
    scratch.write("weak.key", "secret");
    fails(&["--key", "weak.key"], "fewer than 16 characters");
    fails(&["--keep", "staf"], "did you mean `staff`");
    fails(&["--codes", "r.csv"], "names the report itself");
}

#[test]
fn names_stand_beside_ids_in_sentences_and_change_no_id() {
    let scratch = audited_ward();
    let page = report(&scratch, "md", &[]);
    assert_has(
        &page,
        &[
            "Bo Zqroe (zqbo) opened the chart of Pat Zqfox (7700101)",
            "Bo Zqroe does not treat Pat Zqfox",
            "ZQANN opened the chart of Kim Zqnew or Kim Zqold (7700102)",
        ],
    );
    assert!(!page.contains("Staffer"), "staff 7700101 is not patient 7700101");
    assert_eq!(
        csv_rows(&report(&scratch, "csv", &["--search", "zqroe", "--rule", "care"])).len(),
        2
    );

    let named = run(&scratch, "check", &["--format", "csv"]).stdout;
    scratch.write("zq/zq-map.ron", r#"Mapping(sources: {"opens": Table(name: "zq_opens")})"#);
    assert_eq!(run(&scratch, "check", &["--format", "csv"]).stdout, named);

    scratch.write("zq/zq-map.ron", MAPPING.replace("full_name", "fullname"));
    run(&scratch, "check", &[]).fails(&["zq-map.ron", "fullname", "full_name"]);
}
