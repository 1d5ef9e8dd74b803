//! The command lines that repeat an audit, fit to paste into a POSIX shell.

use std::path::Path;

use super::Selection;
use crate::Inputs;
use crate::text::visible;

/// `residuum COMMAND LOG --policy …`, with every input that is not the default.
pub(crate) fn command_line(command: &str, inputs: &Inputs) -> String {
    let mut line = format!("residuum {command} {}", path_word(&inputs.log));
    let mut add = |flag: &str, word: String| line.push_str(&format!(" --{flag} {word}"));
    add("policy", path_word(&inputs.policy));
    for (flag, path) in [("mapping", &inputs.mapping), ("ledger", &inputs.ledger)] {
        if let Some(path) = path {
            add(flag, path_word(path));
        }
    }
    if let Some(time) = &inputs.as_of {
        add("as-of", shell_word(time));
    }
    for rule in &inputs.rules {
        add("rule", shell_word(rule));
    }
    for (name, value) in &inputs.parameters {
        add("set", shell_word(&format!("{name}={value}")));
    }
    if inputs.limit != Inputs::DEFAULT_LIMIT {
        add("limit", inputs.limit.to_string());
    }
    if inputs.closed {
        line.push_str(" --closed");
    }
    line
}

impl Selection<'_> {
    /// The `report` command for this selection, without its `--output`.
    pub(super) fn command(&self) -> String {
        let mut inputs = self.audit.inputs().clone();
        if self.rules.len() < self.audit.rules().len() {
            inputs.rules = self.rules.iter().map(|selected| selected.rule.id.clone()).collect();
        }
        let mut line = command_line("report", &inputs);
        let mut add =
            |flag: &str, text: &str| line.push_str(&format!(" --{flag} {}", shell_word(text)));
        if let Some(period) = self.filter.period {
            for (flag, time) in [("from", period.first), ("to", period.last)] {
                if time.is_finite() {
                    add(flag, &self.audit.clock().print(time));
                }
            }
        }
        for (variable, value) in &self.filter.values {
            add("where", &format!("{}={value}", variable.as_deref().unwrap_or_default()));
        }
        if !self.filter.text.trim().is_empty() {
            add("search", self.filter.text.trim());
        }
        for verdict in &self.filter.verdicts {
            add("list", verdict.name());
        }
        line
    }

    /// The `--as-of` with which a later run on a longer log gives this report again. `None` if the
    /// command already has one.
    pub(super) fn implied_horizon(&self) -> Option<String> {
        let horizon = self.audit.horizon().filter(|_| self.audit.inputs().as_of.is_none())?;
        Some(self.audit.clock().print(horizon))
    }
}

pub(crate) fn path_word(path: &Path) -> String {
    let text = path.to_string_lossy();
    if text.starts_with('-') { shell_word(&format!("./{text}")) } else { shell_word(&text) }
}

/// Quotes `text` so that a shell passes it on as one argument and runs none of it.
pub(crate) fn shell_word(text: &str) -> String {
    let bare = |c: char| c.is_alphanumeric() || "_-+=.,/:@%".contains(c);
    if visible(text) != text {
        let escape = |byte: u8| match byte {
            b'\'' | b'\\' => format!("\\{}", char::from(byte)),
            b' '..=b'~' => char::from(byte).to_string(),
            _ => format!("\\x{byte:02x}"),
        };
        format!("$'{}'", text.bytes().map(escape).collect::<String>())
    } else if !text.is_empty() && text.chars().all(bare) {
        text.to_owned()
    } else if !text.contains(['"', '$', '`', '\\', '!']) {
        format!("\"{text}\"")
    } else {
        format!("'{}'", text.replace('\'', r"'\''"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_are_quoted_only_as_far_as_needed() {
        assert_eq!(shell_word("logs/a.db"), "logs/a.db");
        assert_eq!(shell_word(""), r#""""#);
        assert_eq!(shell_word("ftr('A b')@3"), r#""ftr('A b')@3""#);
        assert_eq!(shell_word("p('$HOME')"), r"'p('\''$HOME'\'')'");
        assert_eq!(shell_word("p('a\nb')"), r"$'p(\'a\x0ab\')'");
    }

    #[test]
    fn a_command_line_repeats_the_inputs() {
        let inputs = Inputs {
            as_of: Some("-3".into()),
            closed: true,
            rules: vec!["access".into()],
            parameters: vec![("ward".into(), "'ICU'".into())],
            ..Inputs::new("my log.db", "hipaa")
        };
        assert_eq!(
            command_line("check", &inputs),
            r#"residuum check "my log.db" --policy hipaa --as-of -3 --rule access --set "ward='ICU'" --closed"#
        );
    }
}
