use super::*;

const RESEARCH: &str = "Is research a kind of treatment?";
const THERAPY: &str = "Is therapy a kind of treatment?";

#[test]
fn an_answer_is_saved_reported_and_followed_by_the_next_question() {
    let mut session = Session::new();
    session.asks(SURGERY).shows(&["yes → 3 cases satisfied", "no → 3 cases violated"]);
    session.press("t").shows(&["Saved yes: 3 cases satisfied"]).asks(RESEARCH);
    session.press("f").shows(&["Saved no: 2 cases violated"]).asks(THERAPY);
    session.has_saved(&["treatment('surgery') yes", "treatment('research') no"]);
}

#[test]
fn enter_and_esc_neither_answer_nor_quit() {
    let mut session = Session::new();
    session.press("\r\r\x1b\x1b\x1bay\r\r\x1b\x1b\x1b").asks(SURGERY).has_saved(&[]);
    assert!(!session.app.is_done());
}

#[test]
fn a_note_stays_with_its_own_question() {
    let mut session = Session::new();
    session.press("myes, quite\r").has_saved(&[]).shows(&["Note: yes, quite"]);
    session
        .press("jnky")
        .has_saved(&["treatment('research') no", "treatment('surgery') yes: yes, quite"]);
}

#[test]
fn a_skipped_question_comes_back_last() {
    let mut session = Session::new();
    session.press("s").asks(RESEARCH).press("n").asks(THERAPY).press("y").asks(SURGERY);
    session.press("s").asks(SURGERY).shows(&["come round again"]);
}

#[test]
fn undo_returns_to_the_question_from_anywhere() {
    let mut session = Session::new();
    session.press("yny").shows(&["No questions left"]).press("u").asks(THERAPY);
    session.press("3u").asks(RESEARCH);
    session.press("/therapy\ru").asks(SURGERY).has_saved(&[]);
    session.press("u").shows(&["no answer to undo"]);
}

#[test]
fn many_answers_are_previewed_confirmed_and_undone_as_one() {
    let mut session = Session::new();
    session.press("  n").shows(&["Answer NO to 2 questions?", "5 cases violated"]).has_saved(&[]);
    session.press("n").shows(&["2 marked"]).has_saved(&[]);
    session.press("nmby phone\ry").asks(THERAPY);
    session.has_saved(&["treatment('surgery') no: by phone", "treatment('research') no: by phone"]);
    session.press("u").shows(&["Undid 2 answers", "3 questions"]).has_saved(&[]);
}

#[test]
fn marking_all_takes_only_what_passes_the_filter() {
    let mut session = Session::new();
    session.press("/THERAPY").shows(&["1 question with"]).press("\rayy");
    session.has_saved(&["treatment('therapy') yes"]).shows(&["2 questions"]).asks(SURGERY);
}

#[test]
fn an_old_answer_can_be_changed_annotated_and_retracted() {
    let mut session = Session::new();
    session.press("y4n").shows(&["Change the answer to NO?", "3 cases violated"]);
    session.press("y").has_saved(&["treatment('surgery') no"]).shows(&["(replaced)"]);
    session.press("mcosmetic\r").has_saved(&["treatment('surgery') no"]);
    session.press("y").has_saved(&["treatment('surgery') no: cosmetic"]);
    session.press("xy").has_saved(&[]).press("1").shows(&["3 questions"]);
}

#[test]
fn a_span_is_answered_whole_or_in_parts() {
    let mut session = Session::on(Files::new(SPAN_POLICY, SPAN_LOG));
    session.press("y").has_saved(&["ready('A')@1..12 yes"]).shows(&["⊤ SATISFIED"]);
    session.press("upj jj").shows(&["Answer for 3 of 12 times"]);
    session.press("y").has_saved(&["ready('A')@2..4 yes"]).shows(&["? OPEN"]);
    session.press("3u").shows(&["Question 1 of 1"]).has_saved(&[]);
    session.press("pGn").has_saved(&["ready('A')@12 no"]).shows(&["⊥ VIOLATED"]);
}

#[test]
fn closing_the_log_decides_what_is_pending_and_can_be_reversed() {
    let files = Files::new(POLICY, LOG);
    files.sql("DELETE FROM send WHERE message = 'M7'");
    let mut session = Session::on(files);
    session.press("yyy").shows(&["PENDING", "1 case is pending", "Treat the log as closed"]);
    session.press("cy").shows(&["⊥ VIOLATED", "0 pending"]);
    session.press("c").shows(&["PENDING", "1 pending"]);
}

#[test]
fn undoing_a_change_says_which_answer_stands_again() {
    let mut session = Session::new();
    session.press("y4nyu").shows(&["Undone", "yes again: Is surgery"]);
    session.has_saved(&["treatment('surgery') yes"]);
}

#[test]
fn undo_reopens_a_log_that_was_closed_since_its_fact_was_asked() {
    let mut session = Session::on(Files::lacking_badges());
    session.press("ycy").shows(&["closed, through"]);
    session.press("u").shows(&["a fact to look up", "no longer treated as closed"]).has_saved(&[]);
}

#[test]
fn questions_on_one_atom_are_told_apart_by_their_times() {
    let files = Files::new(SPAN_POLICY, SPAN_LOG);
    files.sql("DELETE FROM time_points WHERE time > 2");
    let mut session = Session::on(files);
    session.asks("Was A ready? (at time 1)").press("j").asks("Was A ready? (at time 2)");
}

#[test]
fn a_question_of_many_cases_is_weighed_when_the_keys_pause() {
    let files = Files::new(POLICY, LOG);
    files.sql(
        "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 2000)
         INSERT INTO send (sender, recipient, patient, message, time)
         SELECT 'S' || i, 'Dr. Dale', 'Cora', 'M1', '2024-03-04 10:15:02' FROM n",
    );
    let mut session = Session::on(files);
    session.shows(&["yes → counting…"]).send(Event::Tick).shows(&["yes → 2,003 cases satisfied"]);
}

#[test]
fn a_long_list_is_filtered_at_a_pause_and_keeps_its_filter_through_an_undo() {
    let files = Files::new(POLICY, LOG);
    files.sql(
        "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 5010)
         INSERT INTO purpose SELECT 'M1', 'trial ' || i FROM n",
    );
    let mut session = Session::on(files);
    session.press("/trial").shows(&["5,013 questions"]);
    session.send(Event::Tick).shows(&["5,010 questions with"]);
    session.press("\ry").shows(&["5,009 questions with"]);
    session.press("u").shows(&["5,010 questions with"]).asks("Is trial 1 a kind");
}

#[test]
fn a_ledger_that_cannot_be_written_stops_the_screen_from_moving_on() {
    let mut session = Session::new();
    std::fs::create_dir(session.files.path("log.db.ledger")).unwrap();
    session.press("y").shows(&["NOT saved", "log.db.ledger"]);
    session.press("yn").shows(&["NOT saved"]).press("\r").asks(SURGERY);
    std::fs::remove_dir(session.files.path("log.db.ledger")).unwrap();
    session.press("y").has_saved(&["treatment('surgery') yes"]);
}

#[test]
fn an_answer_typed_during_a_slow_save_is_not_given_to_the_next_question() {
    let mut session = Session::new();
    session.press("y").asks(RESEARCH);
    let colleague = rusqlite::Connection::open(session.files.inputs().ledger_path()).unwrap();
    colleague.execute_batch("BEGIN IMMEDIATE").unwrap();
    for _ in 0..2 {
        session.app.handle(Event::Input(Input::Keys(keys("n")))).unwrap();
        session.shows(&["Saving the answer"]);
    }
    drop(colleague);
    session.wait_until_idle();
    session.asks(THERAPY).shows(&["An answer typed during the wait was not used"]);
    session.has_saved(&["treatment('surgery') yes", "treatment('research') no"]);
}
