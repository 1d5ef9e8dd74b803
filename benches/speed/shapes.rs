//! Policies and logs that would make a literal `reduce` quadratic.

#[path = "cliffs.rs"]
mod cliffs;

use std::fs;
use std::path::PathBuf;

use crate::measure::{self, check, check_as, heading, race};
use crate::workloads::Workload::{self, Care, Consent, Deadline, Disclosure};
use crate::workloads::{Outcome, Recipe, policy, scratch};

type Reshape = Option<(&'static str, &'static str)>;

const HOT_CARE: Reshape = Some((
    "-hot",
    "UPDATE access SET staff = 'u0', patient = 'p0' WHERE rowid % 2 = 0;
     UPDATE encounter SET staff = 'u0', patient = 'p0' WHERE rowid % 2 = 0",
));
const HOT_CONSENT: Reshape = Some((
    "-hot",
    "UPDATE share SET patient = 'p0', org = 'org0' WHERE patient GLOB '*[02468]';
     UPDATE consent SET patient = 'p0', org = 'org0' WHERE patient GLOB '*[02468]';
     UPDATE revoke SET patient = 'p0', org = 'org0' WHERE patient GLOB '*[02468]'",
));
const SHUFFLED: Reshape = Some((
    "-shuffled",
    "CREATE TABLE a AS SELECT * FROM access ORDER BY rowid * 2654435761 % 4294967291;
     CREATE TABLE e AS SELECT * FROM encounter ORDER BY rowid * 2654435761 % 4294967291;
     DROP TABLE access; DROP TABLE encounter;
     ALTER TABLE a RENAME TO access; ALTER TABLE e RENAME TO encounter; VACUUM",
));
/// One in ten takes a week's leave.
const EMPLOYED: Reshape = Some((
    "-employed",
    "CREATE TABLE employed AS
     WITH leave AS (SELECT staff, staff GLOB '*0' AS away, 1704067200 + substr(staff, 2) * 7919 % 350 * 86400 AS day
                    FROM (SELECT DISTINCT staff FROM access))
     SELECT staff, NULL AS valid_from, day AS valid_to FROM leave
     UNION ALL SELECT staff, day + away * 7 * 86400, NULL FROM leave",
));
const TERMS: Reshape = Some((
    "-terms",
    "CREATE TABLE inrole AS SELECT doctor AS person, 'doc(' || patient || ')' AS role, NULL AS valid_from, NULL AS valid_to FROM doctor_of;
     CREATE TABLE purp AS SELECT message, 'purpose' || (rowid % 12) AS purpose FROM send;
     CREATE TABLE consented AS
     SELECT patient AS subject, format('sendaction(%s, %s, (%s, %s))', sender, send.recipient, patient, attribute) AS action, time
     FROM consents JOIN send USING (time, recipient)",
));
const MESSAGES: Reshape = Some((
    "-messages",
    "CREATE TABLE send AS SELECT 'clerk' || (rowid % 40) AS sender, patient AS recipient, 'm' || ticket AS message, time FROM respond;
     CREATE TABLE inrole AS SELECT DISTINCT sender AS person, 'records' AS role, NULL AS valid_from, NULL AS valid_to FROM send",
));

const SHAPES: [(&str, &str, Workload, Reshape); 15] = [
    ("one key holds half of the rows: `once`", "care", Care, HOT_CARE),
    ("one key holds half of the rows: `since`", "consent", Consent, HOT_CONSENT),
    ("one key holds half of the rows: nested operators", "nested", Care, HOT_CARE),
    ("one key holds half of the rows: `count`", "count", Care, HOT_CARE),
    ("shuffled rows", "care", Care, SHUFFLED),
    ("nested temporal operators", "nested", Care, None),
    ("`historically` and `since` over a State", "state", Care, EMPLOYED),
    ("a deadline by `freeze` and `in`", "freeze", Deadline, None),
    ("`count` over a sliding window", "count", Care, None),
    ("a guard in its worst order", "worst-order", Disclosure, None),
    ("the paper's disclosure policy, with terms", "paper-disclosure", Disclosure, TERMS),
    ("the paper's access policy", "paper-access", Deadline, MESSAGES),
    ("a subjective atom under `until`", "span", Deadline, None),
    ("one rule, for comparison", "care", Care, None),
    ("fifty rules over the same tables", FIFTY, Care, None),
];
const FIFTY: &str = "fifty";

pub fn run(rows: u64) -> Outcome {
    let sizes = [rows / 100, rows / 10];
    heading(&format!("shape | {} rows | {} rows | growth | heap", sizes[0], sizes[1]));
    for (shape, name, workload, reshape) in SHAPES {
        let policy = if name == FIFTY { fifty_rules()? } else { policy(name) };
        let command =
            |rows| Outcome::Ok(check(&Recipe { reshape, ..workload.of(rows) }.log()?, &policy));
        let mut small = command(sizes[0])?;
        let mut large = command(sizes[1])?;
        let heap = measure::memory(&mut large)?.heap;
        let [small, large] = race([&mut small, &mut large])?;
        println!(
            "| {shape} | {small:.3} s | {large:.2} s | {:.1}× | {heap:.0} MB |",
            large / small
        );
    }
    cliffs::run(sizes)?;
    spans(sizes[0])
}

/// Shows that the subjective atom under `until` gives a question per case, not per time point.
fn spans(rows: u64) -> Outcome {
    measure::once(&mut check_as("json", &Deadline.of(rows).log()?, &policy("span")))?;
    let json: serde_json::Value = serde_json::from_slice(&std::fs::read(measure::output()?)?)?;
    let questions = json["questions"].as_array().ok_or("no questions")?;
    let spans = questions.iter().filter(|question| !question["until"].is_null()).count();
    let open = &json["rules"][0]["counts"]["open"];
    println!(
        "\nUnder `until`, {rows} rows leave {open} open cases and {} questions, {spans} of them spans.",
        questions.len()
    );
    Ok(())
}

fn fifty_rules() -> Outcome<PathBuf> {
    let rule = |days| {
        format!(
            "Rule(id: \"days-{days}\", formula: \"forall s, p. access(s, p) -> once[0, {days}d] encounter(s, p)\"),\n"
        )
    };
    let (rules, path): (String, _) = ((31..80).map(rule).collect(), scratch()?.join("fifty.ron"));
    fs::copy(policy("care"), scratch()?.join("care.ron"))?;
    fs::write(
        &path,
        format!("Policy(title: \"Fifty rules\", include: [\"care.ron\"], rules: [\n{rules}])"),
    )?;
    Ok(path)
}
