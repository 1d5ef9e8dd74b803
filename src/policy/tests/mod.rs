//! Whole policies through [`Checked::load`]. In an example, `⟦` and `⟧` mark what an error underlines.

mod declarations;
mod formula_errors;
mod includes;
mod limits;
mod typing;

use std::fs;

use super::Checked;
use crate::ron_file::tests::assert_underlines;

const PREDICATES: &str = r#"
    "send": Event(args: ["sender", "recipient"]),
    "dose": Event(args: ["patient", "pills: int"]),
    "weight": Fact(args: ["patient", "kilos: real"]),
    "born": Fact(args: ["patient", "date: time"]),
    "role": State(args: ["person", "role: term"]),
    "tag": Fact(args: ["message", "tag"], inputs: ["message"]),
    "fair": Subjective(args: ["person"], ask: "Fair to {person}?"),
"#;

/// A policy with the usual predicates, the fields in `more`, and one rule.
fn policy(more: &str, formula: &str) -> String {
    format!(
        "Policy(title: \"Test\", predicates: {{{PREDICATES}}},\n{more}\nrules: [Rule(id: \"r\", formula:\n\"{formula}\")])"
    )
}

/// Writes the files to a folder and loads the first.
fn load_files(files: &[(&str, &str)], set: &[(&str, &str)]) -> Result<Checked, String> {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text.replace(['⟦', '⟧'], "")).unwrap();
    }
    let set: Vec<_> =
        set.iter().map(|&(name, value)| (name.to_owned(), value.to_owned())).collect();
    let prefix = format!("{}/", folder.path().display());
    Checked::load(&folder.path().join(files[0].0), &set)
        .map_err(|error| error.to_string().replace(&prefix, ""))
}

fn load(text: &str) -> Result<Checked, String> {
    load_files(&[("policy.ron", text)], &[])
}

/// The files must give exactly one error, where the one that has marks has them.
#[track_caller]
fn check_files(files: &[(&str, &str)], message: &str, help: &str) {
    let (name, marked) = files.iter().find(|(_, text)| text.contains('⟦')).unwrap();
    let Err(error) = load_files(files, &[]) else { panic!("no error in {marked}") };
    assert!(error.starts_with(&format!("error: {message}")), "{error}");
    assert_eq!(error.matches("error: ").count(), 1, "{error}");
    assert!(error.contains(&format!("--> {name}:")), "{error}");
    assert_underlines(&error, marked);
    assert!(error.split_once("= help: ").is_some_and(|(_, fix)| fix.contains(help)), "{error}");
}

#[track_caller]
fn check(marked: &str, message: &str, help: &str) {
    check_files(&[("policy.ron", marked)], message, help);
}
