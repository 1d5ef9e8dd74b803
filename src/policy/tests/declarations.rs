use super::{check, load, load_files, policy};
use crate::logic::{Kind, Type};

#[track_caller]
fn check_predicate(marked: &str, message: &str, help: &str) {
    check(&format!("Policy(title: \"T\", predicates: {{\n{marked}}})"), message, help);
}

/// Each definition is its name, its arguments as RON and its formula.
pub(super) fn definitions<S: AsRef<str>>(all: &[[S; 3]]) -> String {
    let definition = |parts: &[S; 3]| {
        let [name, args, formula] = parts.each_ref().map(AsRef::as_ref);
        format!("Definition(name: \"{name}\", args: [{args}], formula: \"{formula}\"),\n")
    };
    format!("definitions: [\n{}],", all.iter().map(definition).collect::<String>())
}

#[test]
fn predicates_are_checked() {
    check_predicate(r#""p": ⟦Evnet⟧(args: [])"#, "`Evnet` is not known here", "`Event`");
    check_predicate(r#""p": Event(⟦arg⟧: [])"#, "unknown field `arg` in `Event`", "`args`");
    check_predicate(r#""p": ⟦Event(⟧says: "x")"#, "missing field `args`", "args");
    check_predicate(
        r#""⟦p⟧": Subjective(args: [])"#,
        "the Subjective predicate `p` is missing its `ask`",
        "ask:",
    );
    check_predicate(r#""⟦p⟧": Event(args: [], timeless: true)"#, "`p` has `timeless`", "`Fact`");
    check_predicate(r#""⟦once⟧": Event(args: [])"#, "`once` is a reserved word", "another name");
    check_predicate(r#""⟦opt-out⟧": Event(args: [])"#, "`opt-out` cannot be written", "letters");
    check_predicate(
        r#""p": Fact(args: ["a", "⟦a: int⟧"])"#,
        "the argument `a` is given twice",
        "own name",
    );
    check_predicate(
        r#""p": Fact(args: ["⟦a, b⟧"])"#,
        "`a, b` cannot name an argument",
        "own string",
    );
    check_predicate(r#""p": Fact(args: ["a: ⟦integer⟧"])"#, "unknown type `integer`", "`int`");
    check_predicate(r#""p": Fact(args: ["who"], inputs: ["⟦whom⟧"])"#, "the input `whom`", "`who`");
    check_predicate(
        r#""p": Fact(args: ["who"], says: "{{ ⟦{whom}⟧")"#,
        "`whom` is not an argument",
        "`who`",
    );
}

#[test]
fn other_braces_are_text_with_a_warning() {
    let warnings = |ask: &str, title: &str| {
        let text = format!(
            r#"Policy(title: "T", predicates: {{"p": Subjective(args: ["who"], ask: "{ask}")}},
            definitions: [Definition(name: "d", args: ["who"], title: "{title}", formula: "true")])"#
        );
        load(&text).unwrap().warnings.concat()
    };
    assert_eq!(warnings("{ who } {{x}}", "{who}"), "");
    assert!(warnings("{who", "").contains("policy.ron:1:70: this `{` is not part of a hole"));
    assert!(warnings("{who} in {a, b}?", "").contains("this `{` is not part of a hole"));
    assert!(
        warnings("?", "{whom}").ends_with("`whom` is not an argument here; did you mean `who`?")
    );
}

#[test]
fn a_predicate_keeps_what_it_declares() {
    let text = r#"Policy(title: "T", clock: Ticks, predicates: {
        "p": Subjective(args: [" a : time", "b"], inputs: ["b"], timeless: true, ask: "{{{a}}}?", guidance: "
            One
            sentence.

            Another.
        ")})"#;
    let checked = load(text).unwrap();
    let (_, p) = checked.policy.vocabulary.iter().next().unwrap();
    let args: Vec<_> = p.args.iter().map(|arg| (arg.name.as_str(), arg.ty, arg.input)).collect();
    assert_eq!(args, [("a", Type::Int, false), ("b", Type::Text, true)]);
    assert_eq!(p.kind, Kind::Subjective { timeless: true });
    assert_eq!(p.guidance.as_deref(), Some("One sentence.\n\nAnother."));
}

#[test]
fn rules_need_their_own_ids() {
    let rules = |second| {
        format!(
            r#"Policy(title: "T", rules: [Rule(id: "a", formula: "true"), Rule(id: "{second}", formula: "true")])"#
        )
    };
    check(&rules("⟦a⟧"), "the rule id `a` is given twice", "own id");
    check(&rules("⟦⟧"), "a rule's id must be one line", "id:");
}

#[test]
fn a_rules_text_loses_its_indentation() {
    let checked = load(&policy("", "\n    true\n      and true\n  ")).unwrap();
    assert_eq!(checked.policy.rules[0].text, "true\n  and true");
}

#[test]
fn definitions_are_checked_whether_used_or_not() {
    let unused =
        |all: &[[&str; 3]], message, help| check(&policy(&definitions(all), "true"), message, help);
    unused(&[["⟦send⟧", "", "true"]], "`send` is declared twice", "rename");
    unused(&[["d", "\"⟦in⟧\"", "true"]], "`in` is a reserved word", "another name");
    unused(&[["d", "\"a\"", "send(a, ⟦b⟧)"]], "unknown variable `b`", "the definition's `args`");
    unused(&[["d", "\"a\"", "send(a, a) and dose(a, ⟦a⟧)"]], "the `pills` of `dose`", "name: int");
    unused(&[["d", "\"a\"", "exists ⟦x⟧. fair(x)"]], "nothing binds the variable `x`", "Event");
    unused(&[["d", "", "not ⟦d⟧()"]], "the definition `d` uses itself through a negation", "cycle");
    unused(
        &[["d", "", "e()"], ["e", "", "⟦d⟧() -> false"]],
        "the definition `e` uses itself",
        "cycle",
    );
    let counted = [["d", "\"a\"", "count(b: send(a, b) and ⟦d⟧(b)) > 1"]];
    unused(&counted, "the definition `d` uses itself through an aggregate", "cycle");
    for endless in ["dose('a', n) or ⟦d⟧(n + 1)", "n = 0 or exists m. ⟦d⟧(m) and n = m + 1"]
    {
        unused(
            &[["d", "\"n: int\"", endless]],
            "the definition `d` could invent endless",
            "only values",
        );
    }
    let lenient = [["d", r#""t", "w""#, "once[0, w] exists x. x = t + w and born(_, x) and t < x"]];
    load(&policy(&definitions(&lenient), "true")).unwrap();
}

#[test]
fn a_definition_sees_only_its_arguments() {
    let all = definitions(&[["d", "", "fair(⟦x⟧)"]]);
    check(&policy(&all, "forall x. send(x, _) -> d() and d()"), "unknown variable `x`", "`args`");
}

#[test]
fn a_wrong_argument_is_shown_where_it_is_written() {
    let all = definitions(&[["d", "\"n\"", "dose('a', n)"], ["e", "\"n: int\"", "true"]]);
    check(&policy(&all, "d(⟦'x'⟧)"), "the `pills` of `dose` is an int", "use an int");
    check(&policy(&all, "e(⟦'x'⟧)"), "the `n` of `e` is an int", "use an int");
    assert!(load(&policy(&all, "d('x')")).unwrap_err().contains("it is used here"));
}

#[test]
fn parameters_are_constants() {
    let with = |value: &str| {
        policy(&format!("parameters: {{\"window\": \"{value}\"}},"), "once[0, $window] true")
    };
    check(&with("⟦month⟧"), "a parameter's value must be a constant", "'month'");
    check(&with("⟦30⟧"), "on the Calendar clock a duration needs a unit", "30d");

    let set = |name, value| load_files(&[("policy.ron", &with("30d"))], &[(name, value)]);
    let changed = set("window", "2*7d").unwrap();
    assert_eq!(changed.parameters, [("window".into(), "2 * 7d".into())]);
    assert_ne!(changed.policy.digest, load(&with("30d")).unwrap().policy.digest);
    let role = policy(r#"parameters: {"role": "'doctor'"},"#, "role('a', $role)");
    let changed = load_files(&[("policy.ron", &role)], &[("role", "nurse")]).unwrap();
    assert_eq!(changed.parameters, [("role".into(), "'nurse'".into())]);
    assert!(set("windw", "1d").unwrap_err().ends_with("did you mean `window`?"));
    assert!(set("window", "14").unwrap_err().contains("--> --set window:1:1"));
}
