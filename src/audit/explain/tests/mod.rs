//! Whole explanations, as a reader gets them.

mod properties;
#[path = "../../../../tests/random/mod.rs"]
mod random;

use std::collections::BTreeSet;
use std::fmt::Write;

use tempfile::TempDir;

use crate::audit::{CaseFilter, Happening, Reason, Truth};
use crate::{Answer, Audit, CaseRef, Inputs, Progress, Reply, Verdict};

const WARD: [&str; 2] = [include_str!("ward.ron"), include_str!("ward.sql")];
const CLAUSES: [&str; 2] = [include_str!("clauses.ron"), include_str!("clauses.sql")];

fn audit([policy, log]: [&str; 2], mapping: &str, rules: &[&str]) -> (Audit, TempDir) {
    let (mut inputs, folder) = Inputs::in_temp_folder(policy, log);
    let path = inputs.mapping.insert(folder.path().join("mapping.ron"));
    std::fs::write(path, format!("Mapping({mapping})")).unwrap();
    inputs.rules = rules.iter().map(|&rule| rule.to_owned()).collect();
    inputs.evidence = true;
    (Audit::open(&inputs, &Progress::default()).unwrap(), folder)
}

fn answer(audit: &mut Audit, answers: &[(&str, Answer)]) {
    let reply = |&(id, answer): &(&str, Answer)| Reply { question: id.into(), answer, note: None };
    audit.answer(&answers.iter().map(reply).collect::<Vec<_>>(), "Dana").unwrap();
}

fn every_case(audit: &mut Audit) -> Vec<CaseRef> {
    let verdicts = vec![Verdict::Violated, Verdict::Open, Verdict::Pending, Verdict::Satisfied];
    let filter = CaseFilter { verdicts, ..CaseFilter::default() };
    audit.recall_satisfied(&filter, 1000, &Progress::default()).unwrap();
    audit.find_cases(&filter)
}

/// Each case with its sentences, and its tree where that has branches. Of the cases that the log
/// alone satisfies, only the first of each rule.
fn told(audit: &mut Audit) -> String {
    fn tree(reason: &Reason, depth: usize, out: &mut String) {
        let mark = match reason.truth {
            Truth::Met => '✓',
            Truth::Failed => '✗',
            Truth::Asked => '?',
            Truth::Waiting => '…',
        };
        let cite = reason.cite.iter().map(|cite| format!(" [{cite}]")).collect::<String>();
        writeln!(out, "{:depth$}{mark} {}{cite}", "", reason.text).unwrap();
        reason.children.iter().for_each(|child| tree(child, depth + 2, out));
    }
    let mut out = String::new();
    let mut satisfied = BTreeSet::new();
    for handle in every_case(audit) {
        let case = audit.case(handle);
        let explanation = audit.explain(handle);
        let is_answered = audit.trace(handle).reason.rests_on_answers();
        if case.verdict == Verdict::Satisfied && !is_answered && !satisfied.insert(case.rule) {
            continue;
        }
        let time = case.time.map_or(String::new(), |time| audit.phrases().at(time));
        let rule = &audit.rules()[case.rule].id;
        let headline = &explanation.headline;
        writeln!(out, "{}", format!("{rule}, {}: {headline} {time}", case.verdict).trim()).unwrap();
        writeln!(out, "  {}", explanation.why).unwrap();
        if !explanation.reason.children.is_empty() {
            tree(&explanation.reason, 4, &mut out);
        }
    }
    out
}

#[test]
fn every_operator_is_explained() {
    insta::assert_snapshot!(told(&mut audit(WARD, "", &[]).0));
}

#[test]
fn answers_are_explained() {
    let (mut audit, _folder) = audit(WARD, "", &["definitions", "count-judged", "until"]);
    answer(
        &mut audit,
        &[
            ("urgent('Ann', 'Ray')@2024-03-18..2024-03-19", Answer::No),
            ("urgent('Ann', 'Pat')@2024-03-19T17:00:00Z", Answer::No),
            ("urgent('Ann', 'Ann')@2024-03-19T10:00:00Z", Answer::Yes),
            ("feasible('R1')@2024-03-01..2024-04-05", Answer::No),
            ("feasible('R2')@2024-03-04T09:00:00Z", Answer::Yes),
            ("feasible('R2')@2024-03-02T12:00:00Z", Answer::No),
            ("feasible('R3')@2024-04-04T15:00:00Z", Answer::Yes),
        ],
    );
    insta::assert_snapshot!(told(&mut audit));
}

#[test]
fn missing_records_look_ups_and_conflicts_are_explained() {
    let mapping = r#"sources: {
        "sees": Table(name: "sees", gaps: [("2024-03-10", "2024-03-11")]),
        "answers": Table(name: "answers", complete: Until("2024-03-20")),
        "famous": Table(name: "famous", complete: Never),
    }"#;
    let rules = ["once", "negation", "state", "eventually"];
    let (mut audit, _folder) = audit(WARD, mapping, &rules);
    answer(
        &mut audit,
        &[
            ("famous('Pat')", Answer::Yes),
            ("famous('Quinn')", Answer::No),
            ("employed('Bo')@2024-03-16T21:00:00Z", Answer::Yes),
            ("sees('Bo', 'Quinn')@2024-03-10..2024-03-11", Answer::No),
        ],
    );
    insta::assert_snapshot!(told(&mut audit));
}

#[test]
fn of_many_clauses_the_nearest_lead_and_the_rest_are_one_line() {
    insta::assert_snapshot!(told(&mut audit(CLAUSES, "", &[]).0));
}

#[test]
fn a_timeline_has_the_events_that_share_the_most_with_the_case() {
    let (audit, _folder) = audit(WARD, "", &["state"]);
    let line = |event: Happening| {
        format!(
            "{} {}{}",
            audit.phrases().time(event.time),
            event.text,
            if event.own { " *" } else { "" }
        )
    };
    let lines: Vec<String> = audit.timeline(audit.cases()[0], 4).into_iter().map(line).collect();
    let expected = [
        "2024-03-05 09:00:00 Bo saw Quinn",
        "2024-03-16 20:30:00 Bo logged in",
        "2024-03-16 20:45:00 Bo logged in",
        "2024-03-16 21:00:00 Bo opened the chart of Quinn *",
    ];
    assert_eq!(lines, expected);
}

#[test]
fn a_chart_takes_the_finest_bars_that_fit() {
    let (audit, _folder) = audit(WARD, "", &["since", "eventually"]);
    let bars = |most| {
        let bars = audit.chart(&audit.cases(), most).into_iter();
        bars.map(|bar| format!("{} {}", bar.label, bar.cases)).collect::<Vec<_>>().join(", ")
    };
    assert_eq!(bars(1), "2024 4");
    assert_eq!(bars(5), "2024-03 3, 2024-04 1");
    let weeks =
        "2024-02-26 1, 2024-03-04 1, 2024-03-11 1, 2024-03-18 0, 2024-03-25 0, 2024-04-01 1";
    assert_eq!(bars(34), weeks);
    assert!(bars(35).starts_with("2024-03-01 1, 2024-03-02 0"));
    assert_eq!(bars(0), "");
}

#[test]
fn a_chain_is_told_link_by_link_while_it_is_short() {
    let policy = r#"Policy(title: "Keys", clock: Ticks,
        predicates: {
            "owner": Fact(args: ["x"], says: "{x} is the owner"),
            "pass": Fact(args: ["giver", "taker"], says: "{giver} passed the key to {taker}"),
            "use": Event(args: ["x"], says: "{x} used the key"),
        },
        definitions: [Definition(name: "may", args: ["x"], formula: "owner(x) or exists y. pass(y, x) and may(y)")],
        rules: [Rule(id: "key", formula: "forall x. use(x) -> may(x)")])"#;
    let log = "CREATE TABLE owner (x); INSERT INTO owner VALUES ('K0');
        CREATE TABLE pass (giver, taker); INSERT INTO pass VALUES ('X', 'Y'), ('Y', 'X');
        WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 30)
            INSERT INTO pass SELECT 'K' || (i - 1), 'K' || i FROM n;
        CREATE TABLE use (x, time); INSERT INTO use VALUES ('K2', 1), ('K30', 2), ('Y', 3);";
    let (mut audit, _folder) = audit([policy, log], "", &[]);
    let told: Vec<_> = every_case(&mut audit).into_iter().map(|case| audit.explain(case)).collect();
    let short = "K1 passed the key to K2, and K0 passed the key to K1, and K0 is the owner.";
    assert_eq!(told[0].why, short);
    assert!(told[1].why.starts_with("K29 passed the key to K30"), "{}", told[1].why);
    assert!(told[1].why.split(' ').count() <= 60, "{}", told[1].why);
    assert!(format!("{:?}", told[2].reason).contains("leads back"), "{:#?}", told[2].reason);
}

#[test]
fn an_equality_that_only_joins_rows_is_not_told() {
    let policy = r#"Policy(title: "Forms", clock: Ticks,
        predicates: {
            "send": Event(args: ["recipient"], says: "a record went to {recipient}"),
            "names": Fact(args: ["form", "party"], says: "{form} names {party}"),
            "revoked": Fact(args: ["form"], says: "{form} was revoked"),
            "urgent": Fact(args: ["recipient"], says: "{recipient} had an urgent need"),
        },
        rules: [
            Rule(id: "named", formula: "forall to. send(to) ->
                exists form, party. names(form, party) and (party = to or party = 'anyone') and not revoked(form)"),
            Rule(id: "second", formula: "forall to. send(to) ->
                (exists other. names('F1', other) and other != to) or urgent(to)"),
        ])"#;
    let log = "CREATE TABLE send (recipient, time); INSERT INTO send VALUES ('Acme', 1);
        CREATE TABLE names (form, party); INSERT INTO names VALUES ('F1', 'Acme');
        CREATE TABLE revoked (form); INSERT INTO revoked VALUES ('F1');
        CREATE TABLE urgent (recipient); INSERT INTO urgent VALUES ('Zed');";
    let (mut audit, _folder) = audit([policy, log], "", &[]);
    let told: Vec<_> = every_case(&mut audit).into_iter().map(|it| audit.explain(it).why).collect();
    assert_eq!(
        told,
        ["F1 names Acme, but F1 was revoked.", "There is no record that Acme had an urgent need."]
    );
}
