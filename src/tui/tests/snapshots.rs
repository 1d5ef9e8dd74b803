use super::*;

/// Presses the keys and compares the screen, with the clock time of each answer masked.
fn check(name: &str, size: (u16, u16), script: &str) {
    let mut session = Session::new();
    session.size = size;
    session.wait_until_idle();
    let mut screen = session.press(script).screen();
    for answer in session.files.audit().answers() {
        let time = answer.recorded_at.strftime("%Y-%m-%d %H:%M").to_string();
        screen = screen.replace(&time, "YYYY-MM-DD hh:mm");
    }
    insta::with_settings!({ omit_expression => true, prepend_module_to_snapshot => false }, {
        insta::assert_snapshot!(name, screen);
    });
}

#[test]
fn questions() {
    check("questions", (80, 24), "");
    check("questions_wide", (160, 40), "");
    check("question_opened", (80, 40), "\r");
}

#[test]
fn cases() {
    check("cases", (80, 24), "2");
    check("cases_grouped", (80, 24), "2bj\r");
}

#[test]
fn rules() {
    check("rules", (80, 40), "3");
}

#[test]
fn answers() {
    check("answers", (80, 24), "ymA trial is not care\rn4");
}

#[test]
fn verdict() {
    check("verdict", (80, 24), "yny");
}

#[test]
fn dialogs() {
    check("confirm", (80, 24), "an");
    check("export", (80, 24), "e");
    check("help", (80, 70), "?");
}
