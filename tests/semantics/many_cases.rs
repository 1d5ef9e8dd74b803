//! Logs in which many cases share their work, which the engine then does only once.

use std::collections::BTreeSet;

use residuum::{Answer, Audit, Inputs, Progress, Reply, Verdict};

use crate::common::Scratch;

fn open(scratch: &Scratch) -> Audit {
    let inputs = Inputs::new(scratch.path("log.db"), scratch.path("policy.ron"));
    Audit::open(&inputs, &Progress::default()).unwrap()
}

fn violated_times(audit: &Audit) -> Vec<i64> {
    let cases = audit.cases().into_iter().map(|case| audit.case(case));
    cases.filter(|it| it.verdict == Verdict::Violated).map(|it| it.time.unwrap().0).collect()
}

#[test]
fn a_result_is_reused_only_until_a_state_ends_or_a_count_can_pass_its_limit() {
    let mut random = fastrand::Rng::with_seed(1);
    let views: Vec<(u8, u8)> = (0..600).map(|_| (random.u8(..2), random.u8(..12))).collect();
    let rows = (0..).zip(&views).map(|(time, (user, chart))| format!("({user}, {chart}, {time})"));
    let scratch = Scratch::new();
    let sql = format!(
        "CREATE TABLE view (u, p, time); INSERT INTO view VALUES {};
         CREATE TABLE audits (u, valid_from, valid_to); INSERT INTO audits VALUES (0, 100, 250);
         CREATE TABLE exempt (u)",
        rows.collect::<Vec<_>>().join(", ")
    );
    scratch.sql("log.db", &sql);
    for (comparison, most) in [("<= 7", 7), ("< 7", 6)] {
        let policy = format!(
            r#"Policy(title: "T", clock: Ticks, predicates: {{
                "view": Event(args: ["u", "p"]), "audits": State(args: ["u"]), "exempt": Fact(args: ["u"]),
            }}, rules: [Rule(id: "r", formula: "forall u. view(u, _) ->
                exempt(u) or audits(u) or count(p: once[0, 20] view(u, p)) {comparison}")])"#
        );
        scratch.write("policy.ron", policy);
        let is_violated = |&time: &usize| {
            let user = views[time].0;
            let recent = views[time.saturating_sub(20)..=time].iter().filter(|it| it.0 == user);
            recent.collect::<BTreeSet<_>>().len() > most
                && !(user == 0 && (100..250).contains(&time))
        };
        let expected: Vec<i64> = (0..views.len()).filter(is_violated).map(|it| it as i64).collect();
        assert!((50..550).contains(&expected.len()));
        assert_eq!(violated_times(&open(&scratch)), expected);
    }
}

#[test]
fn cases_that_share_thousands_of_judgments_ask_the_nearest_first_and_follow_every_answer() {
    const NOTES: usize = 3000;
    let scratch = Scratch::new();
    scratch.write(
        "policy.ron",
        r#"Policy(title: "T", clock: Ticks, predicates: {
            "view": Event(args: ["u"]), "note": Event(args: ["u", "id: int"]),
            "ok": Subjective(args: ["id: int"], ask: "{id}?", timeless: true),
        }, rules: [Rule(id: "r", formula: "forall u. view(u) -> once exists i. note(u, i) and ok(i)")])"#,
    );
    let sql = format!(
        "CREATE TABLE note AS WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < {NOTES})
         SELECT 'u' AS u, i AS id, i AS time FROM n;
         CREATE TABLE view AS SELECT u, time FROM note"
    );
    scratch.sql("log.db", &sql);
    let mut audit = open(&scratch);
    let last = audit.cases()[NOTES - 1];
    let asked = |audit: &Audit| -> Vec<String> {
        audit.questions_of(last).into_iter().map(|it| audit.question(it).id).collect()
    };
    let ids = |notes: std::ops::Range<usize>| notes.rev().map(|note| format!("ok({note})"));
    assert_eq!(audit.questions_by_risk().len(), NOTES);
    assert_eq!(asked(&audit), ids(2993..3001).collect::<Vec<_>>());

    let mut answer = |notes, answer| {
        let replies = ids(notes).map(|question| Reply { question, answer, note: None });
        audit.answer(&replies.collect::<Vec<_>>(), "test").unwrap();
        (audit.counts(), asked(&audit))
    };
    assert_eq!(answer(2998..3001, Answer::No).1, ids(2990..2998).collect::<Vec<_>>());
    assert_eq!(answer(1..501, Answer::No).0.violated, 500);
    // The last case never asked about this note, and is settled by it all the same.
    let (counts, left) = answer(1001..1002, Answer::Yes);
    assert_eq!((counts.violated, counts.open, counts.satisfied, left.len()), (500, 500, 2000, 0));
    assert_eq!(open(&scratch).counts(), counts);
    audit.undo("test").unwrap();
    assert_eq!(audit.counts().open, 2500);
    scratch.on_log("check", &[]).exits(1).prints(&["2,497 questions"]);
}
