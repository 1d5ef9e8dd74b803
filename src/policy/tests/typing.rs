use super::declarations::definitions;
use super::{load, policy};
use crate::logic::{Comparison, Duration, Term, Type, Value, Var};
use crate::policy::typed::{Expr, TypedRule};

#[track_caller]
fn typed(more: &str, formula: &str) -> TypedRule {
    load(&policy(more, formula)).unwrap_or_else(|error| panic!("{error}")).typed.remove(0).0
}

#[track_caller]
fn check_types(formula: &str, expected: &[Type]) {
    let types: Vec<Type> =
        typed("", formula).variables.iter().map(|(variable, _)| variable.ty).collect();
    assert_eq!(types, expected, "{formula}");
}

#[track_caller]
fn check_same(more: &str, formula: &str, other: &str) {
    assert_eq!(typed(more, formula).expr, typed(more, other).expr, "{formula}");
}

#[test]
fn types_come_from_any_use_in_any_order() {
    use Type::{Int, Real, Text, Time};
    check_types("exists a, b, c. a = b and b = c + 1 and dose(_, c)", &[Int, Int, Int, Text]);
    check_types("exists a, b. a = 7 and b = a and send(b, 'x')", &[Text, Text]);
    check_types("exists a. a = 7 and fair(a)", &[Text]);
    check_types("exists a. a = 1 or a = 2.5", &[Real]);
    check_types("exists a. a = 2.5 or a = 1", &[Real]);
    check_types("exists a. weight('p', a) and a = 2", &[Real]);
    check_types("exists a. weight('p', a) and dose('p', a)", &[Int]);
    check_types("exists a. role('p', a)", &[Type::Term]);
    check_types("exists a. role('p', doc(a)) and send(a, a)", &[Text]);
    check_types("exists a. a = 'x' or a = doc('y')", &[Type::Term]);
    check_types("exists a, b. (a, b) = ('x', doc('y'))", &[Type::Term, Type::Term]);
    check_types("exists a. in(a, @2024-01-01, @2024-02-01)", &[Time]);
    check_types(
        "freeze t. exists d, b. d = t - b and born('p', b) and d > 1h",
        &[Time, Type::Duration, Time],
    );
}

#[test]
fn a_number_is_text_where_text_is_due() {
    check_same(
        "",
        "send(007, -1.50) and role(1e3, f(2.0))",
        "send('007', '-1.5') and role('1000', f('2'))",
    );
    check_same("", "exists x. send(x, x) and 42 != x", "exists x. send(x, x) and '42' != x");
}

#[test]
fn constants_are_folded_and_widened() {
    check_same("", "once[0d, 2 * 15d + 1w - 1d] true", "once[0, 36d] true");
    check_same("", "once[0, *] weight('p', 2 * 3)", "once weight('p', 6.0)");
    check_same(
        "",
        "1w > 6d and 0 < 1s and 1h < 1d and 1y < 30d",
        "true and true and true and false",
    );
    check_same("", "2 < count(x: send(x, x))", "count(x: send(x, x)) > 2");
    check_same(r#"parameters: {"w": "1d + 1d"},"#, "once[0, 2 * $w] true", "once[0, 4d] true");
}

#[test]
fn a_difference_of_times_becomes_a_deadline() {
    let within = |bound| format!("freeze a. eventually freeze b. {bound}");
    for (written, meant) in [
        ("b - a <= 30d", "b <= a + 30d"),
        ("1mo > b - a", "b < a + 1mo"),
        ("b - a = 2h", "b = 2h + a"),
        ("b - a - 1h < 1mo - 1d", "b < a + 1mo - 1d + 1h"),
        ("end_of_day(b) - end_of_day(a) <= 1d", "end_of_day(b) <= end_of_day(a) + 1d"),
        ("b - (a + 1d) >= 0", "b >= a + 1d + 0s"),
    ] {
        check_same("", &within(written), &within(meant));
    }
}

#[test]
fn calendar_durations_shift_from_left_to_right() {
    let shift = |time, months, days| Term::Shift {
        time: Box::new(time),
        duration: Duration { months, days, exact: 0 },
        factor: None,
    };
    let left = shift(shift(Term::Var(Var(0)), 0, 1), -1, 0);
    let right = Term::Local(jiff::civil::date(2024, 3, 1).at(0, 0, 0, 0));
    let compare = Comparison { op: crate::logic::Relop::Lt, ty: Type::Time, left, right };
    let expected = Expr::Freeze(Var(0), Box::new(Expr::Compare(compare)));
    assert_eq!(typed("", "freeze t. t + 1d - 1mo < @2024-03-01").expr, expected);
}

#[test]
fn a_wildcard_is_bound_around_just_its_atom() {
    check_same("", "not role(_, f(_))", "not exists a, b. role(a, f(b))");
    let all = definitions(&[["own", "\"x\"", "send(x, x)"]]);
    check_same(&all, "not own(_)", "not exists a. own(a)");
}

#[test]
fn each_expansion_has_its_own_variables() {
    let all = definitions(&[["sent", "\"y\"", "exists x. send(x, y)"]]);
    let rule = typed(&all, "exists x. sent(x) and sent('b')");
    let mut atoms = Vec::new();
    let mut waiting = vec![&rule.expr];
    while let Some(expr) = waiting.pop() {
        waiting.extend(expr.parts());
        if let Expr::Atom { args, .. } = expr {
            atoms.insert(0, args.clone());
        }
    }
    let var = |index| Term::Var(Var(index));
    assert_eq!(atoms, [[var(1), var(0)], [var(2), Term::Const(Value::Text("b".into()))]]);
}

#[test]
fn a_definition_takes_the_types_of_each_use() {
    let all =
        definitions(&[["same", r#""a", "b""#, "a = b"], ["lately", "\"w\"", "once[0, w] true"]]);
    typed(&all, "exists x, n. send(x, _) and same(x, 1) and same(n, 1) and n < 2 and lately(30d)");
}

#[test]
fn constants_are_listed_by_column() {
    let checked =
        load(&policy("", "forall x. send(x, 'a') -> x = 'b' or x != '' or role(x, doc(x))"))
            .unwrap();
    let constants = checked.constants().into_iter().map(|((id, at), values)| {
        let predicate = &checked.policy.vocabulary[id];
        format!("{}.{}: {values:?}", predicate.name, predicate.args[at].name)
    });
    let expected = [
        r#"send.sender: {"b"}"#,
        r#"send.recipient: {"a"}"#,
        r#"role.person: {"b"}"#,
        r#"role.role: {"doc(_)"}"#,
    ];
    assert_eq!(constants.collect::<Vec<_>>(), expected);
}
