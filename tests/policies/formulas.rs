//! What each form of the language means, as tables of formulas, logs and verdicts.

use crate::common::Scratch;

/// Makes a rule of each formula and a scenario of each indented line, and runs them all.
fn check_table(clock: &str, table: &str) {
    let mut rules = Vec::new();
    let mut tests = Vec::new();
    for (line, number) in table.lines().zip(1..).filter(|(line, _)| !line.starts_with('#')) {
        match line.split('|').map(str::trim).collect::<Vec<_>>()[..] {
            [""] => {}
            [formula] => rules.push(format!("Rule(id: \"{}\", formula: {formula:?})", rules.len())),
            [verdict, rows, ref more @ ..] => tests.push(format!(
                "Scenario(name: \"line {number}\", rows: {:?}, expect: {{\"{}\": {verdict}}}, {})",
                rows.split(';').collect::<Vec<_>>(),
                rules.len() - 1,
                more.concat(),
            )),
            [] => {}
        }
    }
    let scratch = Scratch::new();
    scratch.write("vocabulary.ron", include_str!("vocabulary.ron"));
    scratch.write(
        "policy.ron",
        format!(
            "Policy(title: \"T\", clock: {clock}, include: [\"vocabulary.ron\"],\n\
             rules: [\n{}],\ntests: [\n{}])",
            rules.join(",\n"),
            tests.join(",\n")
        ),
    );
    scratch.run(&["test", "policy.ron"]).exits(0).prints(&[&format!("{} passed", tests.len())]);
}

#[test]
fn on_ticks() {
    check_table("Ticks", include_str!("ticks.txt"));
}

#[test]
fn on_the_calendar() {
    check_table("Calendar", include_str!("calendar.txt"));
}

#[test]
fn aggregates() {
    check_table("Ticks", include_str!("aggregates.txt"));
}

#[test]
fn recursion() {
    check_table("Ticks", include_str!("recursion.txt"));
}

#[test]
fn binding_through_temporal_operators() {
    check_table("Ticks", include_str!("binding.txt"));
}

#[test]
fn the_earliest_verdict() {
    check_table("Ticks", include_str!("earliest.txt"));
}
