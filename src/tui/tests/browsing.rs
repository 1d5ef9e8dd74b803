use super::*;

#[test]
fn the_evidence_has_every_column_and_the_body_is_on_the_first_screen() {
    let mut session = Session::new();
    session.shows(&["Please see Cora before her knee operation"]);
    session.size = (80, 60);
    session.press("\r").shows(&["send row 1", "blank: cc, ward", "doctor row 1", "Timeline"]);
    session.shows(&["▌ Her scans are attached"]);
    session.press("l").shows(&["Case 2 of 3", "send row 2"]);
}

#[test]
fn the_formula_is_shown_only_on_request() {
    Session::new().hides("treatment('surgery')").press("F").shows(&["treatment('surgery')"]);
}

#[test]
fn cases_are_filtered_by_verdict_rule_and_text() {
    let mut session = Session::new();
    session.press("2").shows(&["8 cases not satisfied"]);
    session.press("/insurer\r").shows(&["1 case not satisfied", "violated"]);
    session.press("\x1bRG\r").shows(&["1 case not satisfied of copies", "2024-04-18 09:00:00"]);
    session.press("\x1bvGk\r").shows(&["2 satisfied cases", "Eli agreed to sharing with Lawyer"]);
}

#[test]
fn a_group_opens_into_its_cases_and_a_case_leads_to_its_question() {
    let mut session = Session::new();
    session.press("2bj\r").shows(&["by sender", "> Abe"]);
    session.press("j\r").shows(&["3 cases not satisfied where sender is Bo"]);
    session.press("\x1b").shows(&["> Bo"]);
    session.press("\rGa").asks("Is research a kind of treatment?").shows(&["Case 2 of 2"]);
}

#[test]
fn the_list_of_cases_follows_answers_and_keeps_its_place() {
    let mut session = Session::new();
    session.press("2G1y2").shows(&["5 cases not satisfied", "Case 5 of 5"]);
}

#[test]
fn the_key_that_shows_the_help_also_hides_it() {
    Session::new().press("?").shows(&["Answering"]).press("?").asks(SURGERY);
}

#[test]
fn a_rule_leads_to_its_cases() {
    Session::new().press("3jv").shows(&["of copies"]);
}

#[test]
fn warnings_are_counted_on_every_view_and_can_be_read() {
    let files = Files::new(POLICY, LOG);
    files.sql("INSERT INTO consents VALUES (NULL, 'Lawyer', '2024-03-14')");
    Session::on(files).press("3").shows(&["1 warning"]).press("w").shows(&["consents"]);
}

#[test]
fn an_export_replaces_a_file_only_when_told_to() {
    let mut session = Session::new();
    let path = session.files.path("out.json");
    std::fs::write(&path, "precious").unwrap();
    let export = format!("e{}\r", path.display());
    session.press(&export).shows(&["Replace the file?"]).press("\rn");
    assert_eq!(std::fs::read_to_string(&path).unwrap(), "precious");
    session.press(&export).press("y").shows(&["Exported"]);
    assert!(std::fs::read_to_string(&path).unwrap().contains("\"verdict\""));
}

#[test]
fn the_questions_sheet_is_exported_and_a_failure_is_shown() {
    let mut session = Session::new();
    let path = session.files.path("sheet.csv");
    session.press(&format!("e↓↓↓↓↓↓{}\r", path.display()));
    let sheet = std::fs::read_to_string(&path).unwrap();
    assert_eq!(sheet.lines().filter(|line| line.contains("a kind of treatment?")).count(), 3);
    let missing = session.files.path("no/such/folder.html");
    session.press(&format!("e{}\r", missing.display())).shows(&["Nothing was exported"]);
}

#[test]
fn the_summary_says_how_to_resume() {
    let mut session = Session::new();
    session.press("ycyq");
    assert!(session.app.is_done());
    let summary = session.app.finish();
    for part in
        ["⊥ VIOLATED", "1 answer saved in", "2 questions left", "residuum audit", "--closed"]
    {
        assert!(summary.contains(part), "{summary}");
    }
}
