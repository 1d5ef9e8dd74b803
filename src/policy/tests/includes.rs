use super::{check_files, load_files};

fn file(includes: &str, more: &str) -> String {
    format!("Policy(title: \"T\", include: [{includes}],\n{more})")
}

fn rule(id: &str) -> String {
    format!("rules: [Rule(id: \"{id}\", formula: \"once[0, $window] p()\")],")
}

fn window(value: &str) -> String {
    format!("parameters: {{\"window\": \"{value}\"}},")
}

fn base() -> String {
    file("", &format!("predicates: {{\"p\": Event(args: [])}}, {} {}", window("1d"), rule("base")))
}

#[test]
fn a_diamond_is_read_once_with_paths_relative_to_each_file() {
    let files = [
        ("top.ron", &file(r#""a/left.ron", "right.ron""#, &rule("top"))[..]),
        ("a/left.ron", &file(r#""../base.ron""#, &(rule("left") + &window("2d")))),
        ("right.ron", &file(r#""./base.ron", "base.ron""#, &rule("right"))),
        ("base.ron", &base()),
    ];
    let checked = load_files(&files, &[]).unwrap();
    let ids: Vec<&str> = checked.policy.rules.iter().map(|rule| rule.id.as_str()).collect();
    assert_eq!(ids, ["base", "left", "right", "top"]);
    assert_eq!(checked.parameters, [("window".into(), "2d".into())]);
}

#[test]
fn rival_parameters_need_the_includer_to_choose() {
    let with_top =
        |more: &str| [file(r#""base.ron", "other.ron""#, more), base(), file("", &window("⟦5d⟧"))];
    let [top, base, other] = with_top("");
    let files = [("top.ron", &top[..]), ("base.ron", &base), ("other.ron", &other)];
    check_files(&files, "two included files give the parameter `window`", "includes both");
    let [top, ..] = with_top(&window("9d"));
    let checked = load_files(&[("top.ron", &top), files[1], files[2]], &[]).unwrap();
    assert_eq!(checked.parameters[0].1, "9d");
}

#[test]
fn a_misspelt_override_is_an_error_and_an_unused_parameter_a_warning() {
    let top = |name: &str| file("\"base.ron\"", &format!("parameters: {{\"{name}\": \"9d\"}}"));
    let files = [("top.ron", &top("⟦windw⟧")[..]), ("base.ron", &base())];
    check_files(&files, "nothing uses the parameter `windw`", "did you mean `window`?");
    let checked = load_files(&[("top.ron", &top("spare")), files[1]], &[]).unwrap();
    assert!(checked.warnings[0].ends_with("top.ron:2:15: nothing uses the parameter `spare`"));
}

#[test]
fn bad_includes_are_shown_where_they_are_named() {
    let check = |top: &str, other: &str, message, help| {
        check_files(&[("top.ron", top), ("base.ron", other)], message, help);
    };
    check(&file("\"⟦bsae.ron⟧\"", ""), &base(), "there is no file or pack named", "`base.ron`");
    check(&file("\"⟦top.ron⟧\"", ""), "", "these files include each other in a cycle", "move");
    check(&file("\"base.ron\"", ""), &file("\"⟦top.ron⟧\"", ""), "these files include", "move");
    check(
        &file("\"⟦base.ron⟧\"", ""),
        &file("", "clock: Ticks"),
        "`base.ron` uses the Ticks clock",
        "clock: Ticks",
    );
    check(&file("\"base.ron\"", ""), &file("", "⟦rule⟧: []"), "unknown field `rule`", "`rules`");
    check(
        &file("\"base.ron\"", "predicates: {\"⟦p⟧\": Fact(args: [])}"),
        &base(),
        "`p` is declared twice",
        "rename",
    );
    check(
        &file("\"base.ron\"", &rule("⟦base⟧")),
        &base(),
        "the rule id `base` is given twice",
        "own id",
    );
}

#[test]
fn a_file_without_a_clock_follows_the_policy() {
    let top = file("\"base.ron\"", &format!("clock: Ticks, {}", window("30")));
    load_files(&[("top.ron", &top), ("base.ron", &base())], &[]).unwrap();
}

#[test]
fn the_digest_follows_included_text_but_not_line_endings() {
    let digest = |base: &str| {
        load_files(&[("top.ron", &file("\"base.ron\"", "")), ("base.ron", base)], &[])
            .unwrap()
            .policy
            .digest
    };
    assert_eq!(digest(&base()), digest(&base().replace('\n', "\r\n")));
    assert_ne!(digest(&base()), digest(&base().replace("1d", "2d")));
}
