//! Satisfied cases in reports, the lists that a policy defines, and what it does not check.

use crate::common::{Scratch, assert_has};
use crate::fixtures::{BO, FORMATS, column, csv_rows, each, ward};

const POLICY: &str = r#"Policy(
    title: "Disclosures",
    not_checked: ["Whether letters were lost in the post."],
    predicates: {
        "sent": Event(args: ["letter", "patient", "recipient"], says: "{letter} on {patient} went to {recipient}"),
        "purpose": Fact(args: ["letter", "purpose"]),
        "secret": Subjective(args: ["letter"], timeless: true, ask: "Must {letter} be kept secret?"),
    },
    rules: [Rule(id: "purpose", formula: "forall l, p, r. sent(l, p, r) -> purpose(l, _)")],
    lists: [List(
        id: "accounting",
        title: "Letters about {patient}",
        description: "Letters for care are left out.",
        args: ["letter", "patient", "recipient"],
        about: "patient",
        period: "1y",
        formula: "sent(letter, patient, recipient) and not purpose(letter, 'care')
            and not (recipient = 'Police' and secret(letter))",
        columns: [
            Column(title: "To", text: "{recipient}"),
            Column(title: "Why", text: "{why}", each: "purpose(letter, why)", otherwise: "Unknown",
                labels: {"study": "A study"}),
        ],
    )],
)"#;

fn letters() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("policy.ron", POLICY);
    scratch.sql(
        "log.db",
        "CREATE TABLE sent (letter, patient, recipient, time);
         INSERT INTO sent VALUES
            ('L0', 'Pat', 'Archive', '2023-03-09 23:00'), ('L1', 'Pat', 'Lab', '2023-03-10 00:00'),
            ('L2', 'Pat', 'Doctor', '2024-02-01 10:00'), ('L3', 'Pat', '<b>Paper', '2024-02-02 10:00'),
            ('L4', 'Pat', 'Police', '2024-02-03 10:00'), ('L1', 'Quinn', 'Lab', '2023-03-10 00:00'),
            ('L5', 'Quinn', 'Insurer', '2024-03-10 10:00'), ('L6', 'quinn', NULL, '2024-03-01 10:00');
         CREATE TABLE purpose (letter, purpose);
         INSERT INTO purpose VALUES ('L1', 'study'), ('L1', 'audit'), ('L2', 'care'), ('L4', 'crime');",
    );
    scratch
}

const PAT: [&str; 4] = ["--list", "accounting", "--where", "patient=Pat"];

#[test]
fn a_list_has_its_entries_in_its_period_and_nothing_about_anyone_else() {
    let scratch = letters();
    scratch.answer("secret('L4')", "yes").exits(0);
    let rows = csv_rows(&scratch.report("csv", &PAT));
    assert_eq!(rows[0], ["time", "To", "Why"]);
    assert_eq!(column(&rows, "To"), ["Lab", "<b>Paper"]);
    assert_eq!(column(&rows, "Why"), ["A study; audit", "Unknown"]);
    for format in FORMATS {
        let text = scratch.report(format, &PAT);
        assert_has(&text, &["Lab", "A study"]);
        for other in ["uinn", "Insurer", "Doctor", "Police", "Archive", "Dana", "log.db", "draft"] {
            assert!(!text.contains(other), "{other} in {format}:\n{text}");
        }
    }
    assert_has(
        &scratch.report("html", &PAT),
        &["Letters about Pat", "&lt;b&gt;Paper", "from 2023-03-10 through 2024-03-10"],
    );
    let earlier =
        scratch.report("md", &[&PAT[..], &["--from", "2020-01-01", "--to", "2023-12-31"]].concat());
    assert_has(
        &earlier,
        &["Archive", "2 entries", "The records that were searched begin on 2023-03-09"],
    );
}

#[test]
fn an_undecided_entry_is_left_out_and_makes_the_list_a_draft() {
    let scratch = letters();
    let write = || scratch.on_log("report", &[&["--output", "a.md"], &PAT[..]].concat()).exits(0);
    write().prints(&["2 entries", "Must L4 be kept secret?", "secret('L4')"]);
    let draft = scratch.read("a.md");
    assert!(draft.contains("This list is a draft") && !draft.contains("Police"), "{draft}");

    scratch.answer("secret('L4')", "no").exits(0);
    write().prints(&["3 entries"]);
    let list = scratch.read("a.md");
    assert!(!list.contains("draft") && list.contains("| 2024-02-03 | Police | crime |"), "{list}");
}

#[test]
fn a_list_is_refused_without_its_one_subject() {
    let scratch = letters();
    let report = |more: &[&str]| scratch.on_log("report", &[&["--output", "a.md"], more].concat());
    report(&["--list", "accounting"]).fails(&["is about one patient", "--where patient=VALUE"]);
    report(&["--list", "accounting", "--where", "recipient=Lab"]).fails(&["is about one patient"]);
    report(&["--list", "acounting"]).fails(&["did you mean `accounting`"]);
    report(&[&PAT[..], &["--list", "open"]].concat()).fails(&["by itself"]);
    report(&["--list", "accounting", "--where", "pat"]).exits(0).remarks(&["mentions `pat`"]);
}

#[test]
fn mistakes_in_a_list_are_lint_errors() {
    let scratch = Scratch::new();
    for (right, wrong, error) in [
        ("id: \"accounting\"", "id: \"open\"", "cannot be the id of a list"),
        ("about: \"patient\"", "about: \"person\"", "not an argument of this list"),
        ("\"1y\"", "\"ever\"", "must be a length of time"),
        ("text: \"{recipient}\"", "text: \"{to}\"", "`to` is not an argument"),
        ("text: \"{why}\"", "text: \"{why} {how}\"", "nothing binds the variable `how`"),
        ("Letters about {patient}", "Letters to {recipient}", "`recipient` is not an argument"),
    ] {
        scratch.write("policy.ron", POLICY.replace(right, wrong));
        scratch.run(&["lint", "policy.ron"]).fails(&["policy.ron:", error]);
    }
}

#[test]
fn every_report_says_what_the_policy_does_not_check() {
    let scratch = letters();
    scratch.write("pack.ron", POLICY);
    scratch.write(
        "policy.ron",
        r#"Policy(title: "Ours", include: ["pack.ron"], not_checked: ["Faxes."])"#,
    );
    for format in ["html", "md", "json", "xlsx"] {
        assert_has(&scratch.report(format, &[]), &["lost in the post", "Faxes."]);
        assert_has(&scratch.report(format, &["--pseudonymize"]), &["lost in the post"]);
    }
    scratch.on_log("report", &["--output", "r.csv"]).prints(&["Not checked: Faxes."]);
}

#[test]
fn satisfied_cases_are_listed_with_the_reason_that_cleared_each() {
    let scratch = ward();
    scratch.answer(BO, "yes").exits(0);
    let lawful = ["--list", "satisfied", "--where", "patient=P1"];
    let cases = &scratch.report_json(&lawful)["cases"];
    assert_eq!(each(cases, "verdict"), serde_json::json!(["satisfied", "satisfied", "satisfied"]));
    let reasons = [
        "Ann saw P1 on 2024-03-01.",
        "Dana answered yes to “Did Bo treat P1 urgently?”",
        "Ann is employed.",
    ];
    assert_eq!(each(cases, "why"), serde_json::json!(reasons));
    for format in FORMATS {
        let text = scratch.report(format, &lawful);
        assert!(text.contains(reasons[1]) && !text.contains("Zoë"), "{format}:\n{text}");
    }
    // Bo's look satisfies one rule and breaks another, so it must not look cleared.
    let page = scratch.report("md", &lawful);
    let bo = page.lines().find(|line| line.contains("| Bo opened")).unwrap();
    assert_has(bo, &["Not cleared: violated"]);
}
