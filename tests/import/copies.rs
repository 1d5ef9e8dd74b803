//! A copy of a file beside its original.

use crate::common::Scratch;

#[test]
fn a_copied_pack_shares_a_file_with_a_built_in_one_until_it_is_edited() {
    let scratch = Scratch::new();
    scratch.run(&["packs", "hipaa", "--copy", "c"]).exits(0);
    scratch.write("p.ron", r#"Policy(title: "T", include: ["c/hipaa/hipaa.ron", "hipaa-access"])"#);
    scratch.run(&["lint", "p.ron"]).exits(0);
    let edited = scratch.read("c/hipaa/people.ron") + "// Edited.\n";
    scratch.write("c/hipaa/people.ron", edited);
    scratch.run(&["lint", "p.ron"]).fails(&["declared twice"]);
}

#[test]
fn the_same_text_over_other_includes_is_another_file() {
    let scratch = Scratch::new();
    for name in ["a", "b"] {
        std::fs::create_dir(scratch.path(name)).unwrap();
        scratch.write(&format!("{name}/main.ron"), r#"Policy(title: "T", include: ["own.ron"])"#);
        let own = format!(r#"Policy(title: "T", predicates: {{"{name}": Event(args: ["x"])}})"#);
        scratch.write(&format!("{name}/own.ron"), own);
    }
    let rules = r#"[Rule(id: "r", formula: "forall x. a(x) -> b(x)")]"#;
    let policy =
        format!(r#"Policy(title: "T", include: ["a/main.ron", "b/main.ron"], rules: {rules})"#);
    scratch.write("p.ron", policy);
    scratch.run(&["lint", "p.ron"]).exits(0);
}
