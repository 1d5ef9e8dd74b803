//! Each limit is refused, and what is just inside it loads.

use super::declarations::definitions;
use super::{load, load_files, policy};
use crate::policy::limits::{INCLUDE_DEPTH, NESTING, TERM_DEPTH, TOKENS};

/// The error, or nothing.
fn outcome(text: String) -> String {
    crate::stack::with_large_stack(|| load(&text).err().unwrap_or_default())
}

#[track_caller]
fn check(text: String, message: &str) {
    let error = outcome(text);
    assert!(
        error.contains(message) && error.contains("the limit is") && error.len() < 2000,
        "{error}"
    );
}

fn nested(open: &str, core: &str, close: &str, depth: usize) -> String {
    format!("{}{core}{}", open.repeat(depth), close.repeat(depth))
}

/// `d0` to `dN`, where each formula is `step` with `#` for the one before.
fn chain(first: &str, step: &str, length: usize) -> String {
    let definition = |n: usize| {
        let formula =
            if n == 0 { first.to_owned() } else { step.replace('#', &format!("d{}", n - 1)) };
        [format!("d{n}"), "\"x\"".to_owned(), formula]
    };
    definitions(&(0..=length).map(definition).collect::<Vec<_>>())
}

#[test]
fn nesting() {
    for (open, close) in [
        ("(", ")"),
        ("not ", ""),
        ("once ", ""),
        ("always[0, 1d] ", ""),
        ("true -> ", ""),
        ("freeze t. ", ""),
        ("(", " and fair('a'))"),
        ("(", " since true)"),
    ] {
        assert_eq!(outcome(policy("", &nested(open, "send('a', 'b')", close, NESTING - 3))), "");
        check(policy("", &nested(open, "true", close, 20_000)), "nested too deeply");
    }
    let counts = nested("count(x: send(x, x) and ", "true", ") > 1", NESTING / 3 - 1);
    assert_eq!(outcome(policy("", &counts)), "");
    check(policy("", &nested("once[0, ", "1", "] true", 20_000)), "nested too deeply");
}

#[test]
fn term_depth() {
    let term = |depth| policy("", &format!("role('a', {})", nested("f(", "'b'", ")", depth)));
    assert_eq!(outcome(term(TERM_DEPTH)), "");
    check(term(TERM_DEPTH + 1), "the term is nested too deeply");
    check(term(20_000), "nested too deeply");
    check(policy("", &format!("1 = 1{}", " + 1".repeat(20_000))), "nested too deeply");
    check(
        policy(&chain("role('a', x)", "#(f(x))", 100), "d100('b')"),
        "the term is nested too deeply",
    );
    let deep = format!("role(x, {})", nested("f(", "x", ")", TERM_DEPTH));
    assert_eq!(
        outcome(policy(&chain(&deep, "#(x)", NESTING - 2), &format!("d{}('a')", NESTING - 2))),
        ""
    );
}

#[test]
fn definition_expansion() {
    check(policy(&chain("fair(x)", "#(x)", 3000), "d3000('a')"), "nested too deeply");
    check(policy(&chain("fair(x)", "#(x) and #(x)", 60), "d60('a')"), "too large");
    check(policy(&chain("fair(x)", "#(x) and #(x)", 60), "true"), "too large");
    check(policy(&chain("role('a', x)", "#((x, x))", 60), "d60('b')"), "too large");
    let long_text = format!("send(x, '{}')", "a".repeat(100_000));
    check(policy(&chain(&long_text, "#(x) and #(x)", 14), "d14('a')"), "too large");
}

#[test]
fn long_flat_formulas_are_not_deep() {
    assert_eq!(outcome(policy("", &vec!["send('a', 'b')"; 5000].join(" or "))), "");
}

#[test]
fn size_names_and_errors() {
    check(" ".repeat(17 << 20), "too large");
    check(policy("", &"(".repeat(TOKENS + 1)), "the formula is too long");
    let names: Vec<String> = (0..101).map(|n| format!("x{n}")).collect();
    check(policy("", &format!("exists {}. true", names.join(", "))), "too many variables");
    let error = outcome(policy("", &vec!["nothing()"; 5000].join("\n or ")));
    assert!(error.ends_with("200 errors found; the first 50 are shown"), "{error}");
}

#[test]
fn include_depth() {
    let file =
        |n| (format!("{n}.ron"), format!("Policy(title: \"T\", include: [\"{}.ron\"])", n + 1));
    let files: Vec<_> = (0..=INCLUDE_DEPTH).map(file).collect();
    let files: Vec<_> = files.iter().map(|(name, text)| (&name[..], &text[..])).collect();
    assert!(load_files(&files, &[]).unwrap_err().contains("includes are nested too deeply"));
}

#[test]
fn what_the_translation_repeats() {
    let deadlines = "(t > @2024-01-01 or t < @2023-01-01)";
    for (open, close) in [
        (&*format!("once freeze t. {deadlines} and "), ""),
        ("(", &*format!(" until freeze t. {deadlines})")),
        ("exists y. once (send(y, 'a') and not fair(y) and ", ")"),
    ] {
        assert_eq!(outcome(policy("", &nested(open, "fair('a')", close, 5))), "");
        check(policy("", &nested(open, "fair('a')", close, 40)), "too large once translated");
    }
}

#[test]
fn included_files_count_towards_the_size() {
    let file =
        |include| format!("Policy(title: \"T\", include: [{include}]) //{}", "x".repeat(9 << 20));
    let error =
        load_files(&[("a.ron", &file("\"b.ron\"")), ("b.ron", &file(""))], &[]).unwrap_err();
    assert!(error.starts_with("error: the policy is too large: the limit is 16 MiB"));
}
