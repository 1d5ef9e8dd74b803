use crossterm::event::{KeyEventKind, KeyModifiers};

use super::*;

#[test]
fn no_size_panics() {
    let scripts =
        ["", "\rF", "/x", "mnote", "an", "e", "?", "c", "2", "2b", "2bj\r", "3", "y4", "yyy"];
    let mut sessions = Vec::from(scripts.map(|script| (Session::new(), script)));
    sessions.push((Session::on(Files::new(SPAN_POLICY, SPAN_LOG)), "p"));
    let widths = [0, 1, 2, 5, 29, 30, 31, 41, 119, 120];
    let sizes = widths.into_iter().flat_map(|width| (0..15).map(move |height| (width, height)));
    for (mut session, script) in sessions {
        session.press(script);
        for size in sizes.clone().chain([(500, 11), (30, 200)]) {
            session.size = size;
            assert_eq!(session.draw().area.as_size(), size.into());
        }
    }
}

#[test]
fn no_run_of_keys_panics_at_any_size() {
    let alphabet: Vec<char> = "yynnsumx ap\r\r\x1b\x1bhlF/vRbwrc?jjkgGJK\t1234".chars().collect();
    for seed in 0..6 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (policy, log) = if seed % 3 == 0 { (SPAN_POLICY, SPAN_LOG) } else { (POLICY, LOG) };
        let mut session = Session::on(Files::new(policy, log));
        for _ in 0..400 {
            session.size = (random.u16(0..130), random.u16(0..30));
            session.press(&alphabet[random.usize(..alphabet.len())].to_string());
            assert!(!session.app.is_done());
        }
    }
}

#[test]
fn a_job_draws_at_any_size() {
    use crate::tui::job::{Job, KeyPolicy};
    let job =
        Job::spawn("Loading".into(), KeyPolicy::CancelOrDrop, mpsc::channel().0, |progress| {
            progress.begin("Reading access", Some(4));
            progress.advance(1)?;
            Err(crate::Error::cancelled())
        });
    let job = job.unwrap();
    assert!(job.wait(Duration::from_secs(60)).is_some());
    let drawn = |width, height| {
        let mut buffer = Buffer::empty(ratatui::layout::Rect::new(0, 0, width, height));
        job.draw(&mut buffer);
        buffer.content.iter().map(|cell| cell.symbol()).collect::<String>()
    };
    (0..144).for_each(|size| drop(drawn(size / 12, size % 12)));
    assert!(
        ["Reading access", "25%", "Esc cancel"].iter().all(|part| drawn(80, 24).contains(part))
    );
}

#[test]
fn only_presses_count() {
    let mut session = Session::new();
    let kinds = [KeyEventKind::Press, KeyEventKind::Repeat, KeyEventKind::Release];
    for kind in kinds {
        let key = KeyEvent::new_with_kind(KeyCode::Char('y'), KeyModifiers::NONE, kind);
        session.send(Event::Input(Input::Keys(vec![key])));
    }
    let chord = KeyEvent::new(KeyCode::Char('n'), KeyModifiers::CONTROL);
    session.send(Event::Input(Input::Keys(vec![chord]))).has_saved(&["treatment('surgery') yes"]);
}

#[test]
fn pasted_text_goes_into_a_field_or_nowhere() {
    let text = "yes, in the notes\rnot quite";
    for paste in [Input::Paste(text.into()), Input::Keys(keys(text))] {
        let mut session = Session::new();
        session
            .send(Event::Input(paste.clone()))
            .shows(&["Pasted text was ignored"])
            .has_saved(&[]);
        session.press("m").send(Event::Input(paste)).has_saved(&[]);
        session.press("\ry").has_saved(&["treatment('surgery') yes: yes, in the notes not quite"]);
    }
}

#[test]
fn keys_sent_back_to_back_all_count() {
    let mut session = Session::new();
    session.send(Event::Input(Input::Keys(keys("yyn"))));
    session.has_saved(&[
        "treatment('surgery') yes",
        "treatment('research') yes",
        "treatment('therapy') no",
    ]);
}

#[test]
fn control_characters_are_shown_and_wide_ones_keep_the_borders_straight() {
    let files = Files::new(POLICY, LOG);
    files.sql(
        "UPDATE purpose SET purpose = char(27) || '[2J' || char(7, 8238) WHERE purpose = 'surgery';
         UPDATE send SET sender = replace(hex(zeroblob(20)), '0', '患'), body = 'one' || char(10, 155) || 'two'",
    );
    let mut session = Session::on(files);
    session.size = (81, 70);
    session.asks(r"Is \x1b[2J\x07\u{202e} a kind").press("\r").shows(&[r"\x9btwo"]);
    for script in ["", "\x1b", "2", "bj\r", "3", "1y4"] {
        let screen = session.press(script).screen();
        assert!(!screen.contains(|c: char| c.is_control() && c != '\n'), "{screen}");
        for line in screen.lines().filter(|line| line.starts_with('│')) {
            assert!(line.ends_with('│') && line.cell_width() == 81, "{screen}");
        }
    }
}
