//! Tells pasted text from scripted keys, on terminals that do not mark a paste.
//!
//! Both arrive faster than a hand can type, so only their content differs. In doubt, keys count
//! as text: an ignored key can be pressed again, but an answer given by a paste may go unnoticed.

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use super::commands::{Command, Motion};

/// The text that the keys spell, if they read as text rather than as commands. `typing` says
/// whether the first of them goes into a text field.
pub(super) fn as_paste(keys: &[KeyEvent], typing: bool) -> Option<String> {
    (keys.len() > 1 && reads_as_text(keys, typing)).then(|| text_of(keys))
}

pub(super) fn text_of(keys: &[KeyEvent]) -> String {
    keys.iter().filter_map(character).collect()
}

fn reads_as_text(keys: &[KeyEvent], mut typing: bool) -> bool {
    let mut answered = false;
    let mut wordlike = false;
    for (place, key) in keys.iter().enumerate() {
        if typing {
            typing = !matches!(key.code, KeyCode::Enter | KeyCode::Esc);
            continue;
        }
        let Some(character) = character(key) else { continue };
        let Some(command) = Command::first_on(key) else { return true };
        match command {
            Command::Yes | Command::No | Command::Undo | Command::Retract => answered = true,
            // "y", Enter, "n" is a column of a spreadsheet.
            _ if character.is_whitespace() => wordlike |= answered,
            // "yes" and "n/a" would answer, and then type their rest into a field.
            Command::Note | Command::Filter | Command::Export => {
                typing = true;
                wordlike |= answered && place + 1 < keys.len();
            }
            Command::Skip
            | Command::Quit
            | Command::Show(_)
            | Command::Move(Motion::Up | Motion::Down) => {}
            _ => wordlike = true,
        }
    }
    answered && wordlike
}

/// The character of a text that arrives as this key.
fn character(key: &KeyEvent) -> Option<char> {
    match (key.code, key.modifiers - KeyModifiers::SHIFT) {
        (KeyCode::Char(character), KeyModifiers::NONE) => Some(character),
        (KeyCode::Enter, _) | (KeyCode::Char('j'), KeyModifiers::CONTROL) => Some('\n'),
        (KeyCode::Tab, _) => Some('\t'),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tui::tests::keys;

    #[test]
    fn scripted_keys_are_commands() {
        for script in ["yyn", "ysunq", "jjy4", " j y", "mcalled her\ry", "/surgery\r", "2b\r", "ye"]
        {
            assert_eq!(as_paste(&keys(script), false), None, "{script:?}");
        }
        assert_eq!(as_paste(&keys("not an answer\ry"), true), None);
    }

    #[test]
    fn words_are_text() {
        for text in ["yes", "no", "any", "n/a", "y n", "y\ny\n", "The patient", "my note\nyes"] {
            let burst = keys(&text.replace('\n', "\r"));
            assert_eq!(as_paste(&burst, false).as_deref(), Some(text));
        }
        assert_eq!(as_paste(&keys("one\rnot two"), true).as_deref(), Some("one\nnot two"));
    }
}
