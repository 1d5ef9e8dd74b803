//! The log and the ledger changing under the screen.

use super::*;

#[test]
fn a_grown_log_is_noticed_and_reloaded_in_place() {
    let mut session = Session::new();
    session.press("jmkeep me\r").send(Event::Tick).hides("reloads");
    session.files.sql("INSERT INTO gets VALUES ('Eli', '2024-03-25 09:00:00')");
    session.send(Event::Tick).shows(&["r reloads", "1 pending"]);
    session.press("r").shows(&["through 2024-03-25", "0 pending", "Note: keep me"]);
    session.asks("Is research a kind of treatment?").send(Event::Tick).hides("reloads");
}

#[test]
fn a_reload_stays_on_a_case_whose_verdict_it_changes() {
    let mut session = Session::new();
    session.press("2G").shows(&["Case 8 of 8 · pending · due 2024-04-18 09:00:00"]);
    session.files.sql("INSERT INTO gets VALUES ('Cora', '2024-05-01 09:00:00')");
    session.press("r").shows(&["Case 2 of 8 · violated", "1 more violation"]);
}

#[test]
fn a_batch_is_not_saved_over_an_answer_that_came_while_it_awaited_confirming() {
    let mut session = Session::new();
    session.press("an").files.answer_as_colleague("treatment('surgery')", Answer::Yes);
    session.press("y").shows(&["Nothing was saved"]).has_saved(&["treatment('surgery') yes"]);
    session.press("\rn").shows(&["Answer NO to 2 questions?"]);
}

#[test]
fn a_reload_that_fails_leaves_the_audit_as_it_was() {
    let mut session = Session::new();
    session.files.sql("DROP TABLE gets");
    session.press("r").shows(&["not reloaded", "gets"]).press("\r").asks(SURGERY);
}

#[test]
fn a_colleagues_answer_elsewhere_leaves_the_question_alone() {
    let mut session = Session::new();
    session.press("j").files.answer_as_colleague("treatment('surgery')", Answer::Yes);
    session.send(Event::Tick).shows(&["Another auditor answered: 3 cases satisfied"]);
    session.asks("Is research a kind of treatment?");
}

#[test]
fn a_colleagues_answer_to_this_question_is_announced_and_never_overridden_unseen() {
    let mut session = Session::new();
    session.files.answer_as_colleague("treatment('surgery')", Answer::Yes);
    session.press("nn").shows(&["Another auditor has settled this question", "yes by bea"]);
    session.has_saved(&["treatment('surgery') yes"]);
    session.press("\r").asks("Is research a kind of treatment?");
}

#[test]
fn a_fact_is_marked_as_such_and_the_log_wins_over_it() {
    let mut session = Session::on(Files::lacking_badges());
    session.shows(&["a fact to look up"]).press("n").shows(&["⊥ VIOLATED"]);
    session.files.sql("INSERT INTO badged VALUES ('A', 5)");
    session.press("r").shows(&["1 fewer violation", "1 new warning"]);
    session.press("4").shows(&["⊤ SATISFIED", "1 in conflict with the log", "the log wins"]);
}
