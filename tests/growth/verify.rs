//! `verify`.

use crate::ward::{POLICY, Ward};

#[test]
fn growth_passes() {
    let ward = Ward::grown();
    ward.change(
        "UPDATE employed SET valid_to = 100; INSERT INTO employed VALUES ('bo', 100, NULL);
         INSERT INTO vip VALUES ('p105'); CREATE INDEX by_time ON access (time)",
    );
    ward.on_log("answer", &["justified('ann', 'p20')@20", "yes"]).exits(0);
    ward.sql("log.db", "VACUUM");
    ward.on_log("verify", &[]).exits(0).prints(&[
        "Verified\n",
        "hash chain of its 1 step is intact",
        "through time 99 (396 rows) is unchanged",
        "1 new Fact since then, changing no earlier verdict",
    ]);
}

#[test]
fn each_source_whose_past_was_altered_is_named() {
    for (change, finding) in [
        (
            "UPDATE access SET staff = 'bo' WHERE time = 15",
            "`access` was edited (among the rowids from 32769 to 65536)",
        ),
        ("UPDATE respond SET time = 5 WHERE time = 6", "`respond` was edited"),
        ("UPDATE request SET time = 500 WHERE time = 30", "`request` had 1 row deleted"),
        ("DELETE FROM access WHERE time IN (13, 63)", "`access` had 2 rows deleted"),
        ("INSERT INTO visit VALUES ('ann', 'p13', 99)", "`visit` has 1 backdated row"),
        (
            "DELETE FROM visit WHERE time = 1; INSERT INTO visit VALUES ('ann', 'p13', 13)",
            "`visit` had 1 row deleted and has 1 backdated row",
        ),
        ("UPDATE employed SET valid_to = 99", "`employed` was edited"),
        ("INSERT INTO employed VALUES ('bo', 99, NULL)", "`employed` has 1 backdated row"),
        ("UPDATE vip SET patient = 'nobody'", "`vip` was edited"),
        ("CREATE TABLE time_points AS SELECT 5 AS time", "`time_points` has 1 backdated row"),
    ] {
        let ward = Ward::grown();
        ward.change(change);
        let run = ward.on_log("verify", &[]).exits(1).prints(&["Verification failed", finding]);
        assert_eq!(run.stdout.matches("    `").count(), 1, "{}", run.stdout);
    }
}

#[test]
fn a_new_fact_that_changes_an_earlier_verdict_is_listed() {
    let ward = Ward::grown();
    ward.change("INSERT INTO vip VALUES ('p7'), ('p105')");
    let run = ward.on_log("verify", &[]).exits(1).prints(&[
        "is unchanged",
        "2 new Facts since then, changing 1 earlier verdict",
        "open       vip: time 7, s = ann, p = p7",
    ]);
    assert!(!run.stdout.contains("p105"));
    // With this answer the new case is satisfied, like the absence of one before.
    ward.on_log("answer", &["justified('ann', 'p7')@7", "yes"]).exits(0);
    ward.on_log("verify", &[]).exits(0);
}

#[test]
fn an_altered_answer_breaks_the_chain() {
    let ward = Ward::new();
    ward.on_log("answer", &["justified('ann', 'p20')@20", "no"]).exits(0);
    ward.on_log("verify", &[])
        .exits(0)
        .prints(&["Verified the ledger only", "holds no checkpoint"]);
    ward.sql("log.db.ledger", "DROP TRIGGER answers_no_update; UPDATE answers SET answer = 'yes'");
    ward.on_log("verify", &[]).exits(1).prints(&["step 1 does not match its hash"]);
}

#[test]
fn without_a_ledger_nothing_is_made_and_a_missing_log_is_an_error() {
    let ward = Ward::new();
    ward.on_log("verify", &[]).exits(0).prints(&["It holds no answers", "Not compared"]);
    assert!(!ward.path("log.db.ledger").exists());
    ward.run(&["verify", "other.db", "--policy", "policy.ron"]).fails(&["does not exist"]);
}

#[test]
fn an_edited_policy_still_compares_the_sources_that_it_shares() {
    let ward = Ward::grown();
    ward.write("policy.ron", POLICY.replace("[0, 10]", "[0, 20]"));
    ward.on_log("verify", &["--as-of=5", "--rule", "care"]).exits(0);
    ward.change("ALTER TABLE vip RENAME TO famous");
    ward.write("policy.ron", POLICY.replace("vip", "famous"));
    ward.on_log("verify", &[]).exits(1).prints(&[
        "`vip` cannot be compared",
        "no digest of `famous`",
        "another policy or mapping",
    ]);
}
