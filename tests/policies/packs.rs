//! The `packs` command, and packs by name.

use crate::common::{Scratch, project_file};

fn names() -> Vec<String> {
    let folders = project_file("assets/packs").read_dir().unwrap();
    let names = folders.map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let is_pack = |name: &String| project_file(&format!("assets/packs/{name}/{name}.ron")).exists();
    names.filter(is_pack).collect()
}

#[test]
fn each_pack_is_listed_described_and_whole_when_copied() {
    let listing = Scratch::new().run(&["packs"]).exits(0).prints(&["not legal advice"]).stdout;
    assert!(!names().is_empty());
    for name in &names() {
        let scratch = Scratch::new();
        assert!(listing.lines().any(|line| line.starts_with(&format!("{name}: "))), "{listing}");
        scratch.run(&["packs", name]).exits(0).prints(&["Rules\n", "Tables\n", "time), an Event"]);

        let copy = format!("mine/{name}/{name}.ron");
        scratch.run(&["packs", name, "--copy", "mine"]).exits(0).prints(&[&copy]);
        let linted = scratch.run(&["lint", &copy]).exits(0).stdout;
        let (_, contents) = linted.split_once("no errors; ").unwrap();
        assert!(listing.contains(contents), "{contents}");

        scratch.write(&copy, "edited");
        scratch.run(&["packs", name, "--copy", "mine"]).fails(&["already exists"]);
        assert_eq!(scratch.read(&copy), "edited");
    }
}

#[test]
fn a_misspelt_pack_gets_a_suggestion() {
    let scratch = Scratch::new();
    let name = &names()[0];
    for command in ["packs", "lint"] {
        scratch.run(&[command, &name.to_uppercase()]).fails(&["did you mean", name]);
    }
}

#[test]
fn an_included_pack_keeps_its_tests_to_itself() {
    let scratch = Scratch::new();
    let name = &names()[0];
    let rules = r#"rules: [Rule(id: "mine", formula: "true")]"#;
    scratch.write("policy.ron", format!("Policy(title: \"T\", include: [{name:?}], {rules})"));
    let run = scratch.run(&["test", "policy.ron"]).exits(0);
    let expected = "Rules that no scenario decided:\n  mine\n\nThe policy has no scenarios.";
    assert!(run.stdout.starts_with(expected), "{}", run.stdout);
}
