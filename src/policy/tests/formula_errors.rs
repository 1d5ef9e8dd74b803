use super::{check, load, policy};

/// Each line is a formula, the start of its error's message, and a part of the fix.
#[track_caller]
fn check_all(more: &str, table: &str) {
    for line in table.lines().map(str::trim).filter(|line| !line.is_empty()) {
        let [formula, message, help] = line.split(" | ").collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        check(&policy(more, formula), message, help);
    }
}

#[test]
fn other_languages_spellings() {
    check_all(
        "",
        r#"
        true ⟦AND⟧ true | `AND` must be in lower case | write `and`
        ⟦NOT⟧ fair('a') | `NOT` must be in lower case | write `not`
        ⟦Forall⟧ x. fair(x) | `Forall` must be in lower case | write `forall`
        ⟦Not⟧(true) | unknown predicate `Not` | write `not`
        ⟦True⟧ | expected a formula | write `true`
        ⟦eventualy⟧[0, 1d] true | `eventualy` is not an operator | did you mean `eventually`?
        true ⟦implies⟧ true | `implies` is not an operator | A -> B
        true ⟦&&⟧ true | `&&` is not an operator | write `and`
        true ⟦||⟧ true | `||` is not an operator | write `or`
        1 ⟦==⟧ 1 | `==` is not an operator | write `=`
        1 ⟦<>⟧ 1 | `<>` is not an operator | write `!=`
        ⟦!⟧true | `!` is not an operator | write `not`
        true ⟦=>⟧ true | `=>` is not an operator | write `->`
        true ⟦<->⟧ true | `<->` is not an operator | (A -> B) and (B -> A)
        4 ⟦%⟧ 2 = 0 | `%` is not an operator | write `mod`
        'a' ⟦~⟧ 'b' | `~` is not an operator | matches(text, 'pattern')
        true ⟦# why⟧ | `#` does not start a comment | `//`
        fair(⟦\"a\"⟧) | text in a formula takes straight single quotes, not double quotes | write 'a'
        fair(⟦‘a’⟧) | text in a formula takes straight single quotes, not typographic | write 'a'
        fair(⟦'a)⟧ | this quote is never closed | ''
        exists x. x ⟦in⟧ ('a', 'b') | `in` takes a time and its two bounds | x = 'a' or x = 'b'
        fair('a') and 1 = ⟦true⟧ | `true` is a formula, not a value | 'true'
        "#,
    );
}

#[test]
fn punctuation() {
    check_all(
        "",
        "
        forall x ⟦send⟧(x, _) | expected `.` after the variables | write `x.`
        forall x, y⟦:⟧ send(x, y) | expected `.` after the variables | write `x, y.`
        forall x⟦,⟧ send(x, _) | expected `.` after the variables | write `x.`
        forall x ⟦y⟧. send(x, y) | expected a comma between variables | write `x, y`
        count(x⟦.⟧ send(x, _)) > 1 | expected `:` after the variables | write `x:`
        forall ⟦next⟧. true | `next` is a reserved word | another name
        dose('a', ⟦count⟧) | `count` is a reserved word | another name
        forall ⟦_⟧. true | `_` needs no quantifier | leave it out
        freeze a, ⟦b⟧. true | `freeze` takes one variable | freeze a.
        true since true ⟦until⟧ true | `until` cannot follow `since` | (A since B) until C
        1 < 2 ⟦<=⟧ 3 | comparisons cannot be chained | 1 < 2 and 2 <= …
        true and ⟦(⟧true or true | this `(` is never closed | add a `)`
        true⟦)⟧ | this `)` closes nothing | remove it
        true and⟦⟧ | expected a formula or a value, but the formula ends | follow `and`
        fair('a') ⟦fair⟧('b') | expected an operator, found `fair` | `and`
        send('a'⟦,⟧) | nothing follows this comma | remove it
        ⟦in(1, 2)⟧ | `in` takes a time and its two bounds | in(t, from, to)
        ⟦⟧ | there is nothing here | write a formula
        true⟦.⟧ | a formula does not end with a dot | remove it
        not⟦[⟧0, 1d] true | an interval belongs right after a temporal operator | once[0, 30d]
        ",
    );
}

#[test]
fn intervals_durations_and_dates() {
    check_all(
        "",
        "
        once[0, ⟦30⟧] true | on the Calendar clock a duration needs a unit | write `30d`
        freeze a. a < a + ⟦30⟧ | on the Calendar clock a duration needs a unit | clock: Ticks
        freeze a. a - a < ⟦30⟧ | on the Calendar clock a duration needs a unit | write `30d`
        once[0, ⟦30 days⟧] true | a unit must touch its number | write `30d`
        once[0, ⟦30m⟧] true | `m` is not a unit of time | `30min` or `30mo`
        once[0, ⟦2hours⟧] true | `hours` is not a unit of time | write `2h`
        once[0, ⟦1h30min⟧] true | `h30min` is not a unit of time | 1h + 30min
        once[0, ⟦1.5d⟧] true | `d` is a calendar unit | 36h
        once[0, ⟦9999999999999999h⟧] true | `9999999999999999h` is too long | `*`
        once[⟦2d, 1d⟧] true | this interval ends before it starts | [1d, 2d]
        once[⟦2mo, 30d⟧] true | this interval ends before it starts | [30d, 2mo]
        once[⟦-1d⟧, 0] true | the bounds of an interval cannot be negative | `once` looks back
        once[1d⟦]⟧ true | an interval needs two bounds | [0, 30d]
        once[0, 1d⟦)⟧ true | an interval includes both bounds | [0, 30d]
        once[⟦*⟧, 1d] true | only an interval's second bound can be `*` | [1h, *]
        once[0, ⟦inf⟧] true | unknown variable `inf` | write `*`
        exists n. dose(_, n) and once[0, ⟦n * 1d⟧] true | the bounds of an interval must be constants | freeze
        born('a', ⟦2024-03-01⟧) | a date needs an `@` | write `@2024-03-01`
        born('a', ⟦@2024-02-30⟧) | `@2024-02-30` is not a valid time | @2024-03-01
        born('a', ⟦@03/01/2024⟧) | `@03/01/2024` is not a valid time | @2024-03-01
        born('a', ⟦'2024-03-01'⟧) | the `date` of `born` is a time, but `'2024-03-01'` is text | @2024-03-01
        exists d. d = 72h or ⟦d = 30d⟧ | these durations cannot be compared | exact units
        exists d. d = 1mo or ⟦d = 30d⟧ | these durations cannot be compared | exact units
        freeze a. exists d. d = a - a and ⟦d < 30d⟧ | these durations cannot be compared | b <= a + 30d
        ",
    );
    check_all(
        "clock: Ticks,",
        "
        once[0, ⟦30d⟧] true | on the Ticks clock a duration has no unit | plain integer
        once[0, ⟦1.5⟧] true | on the Ticks clock a bound is an integer | [0, 30]
        once[⟦5, 2⟧] true | this interval ends before it starts | [2, 5]
        born('a', ⟦@2024-03-01⟧) | on the Ticks clock a time is not a date | clock: Calendar
        freeze t. ⟦hour⟧(t) < 6 | unknown function `hour` | only on the Calendar clock
        ",
    );
}

#[test]
fn names() {
    check_all(
        r#"parameters: {"most": "3"},"#,
        "
        ⟦sned⟧('a', 'b') | unknown predicate `sned` | did you mean `send`?
        ⟦Send⟧('a', 'b') | unknown predicate `Send` | did you mean `send`?
        ⟦approves⟧('a') | unknown predicate `approves` | declare it
        ⟦send('a')⟧ | `send` takes 2 arguments, not 1 | send(sender, recipient)
        ⟦fair⟧ | expected a formula | fair(person)
        role('a', ⟦doctor⟧) | unknown variable `doctor` | for text write 'doctor'
        forall person. send(person, _) -> fair(⟦persn⟧) | unknown variable `persn` | did you mean `person`?
        (exists x. send(x, _)) and fair(⟦x⟧) | unknown variable `x` | exists x.
        dose('a', ⟦most⟧) | unknown variable `most` | write `$most`
        dose('a', ⟦$mots⟧) | unknown parameter `$mots` | did you mean `most`?
        ⟦count(x: send(x, _))⟧ | expected a formula | one side of a comparison
        sum(n⟦:⟧ dose(_, n)) > 2 | expected `for` after the value of `sum` | sum(n for id, n
        avg(⟦x⟧ for x: send(x, _)) > 2 | cannot take the `avg` of text | amount: int
        dose('a', ⟦count(x: send(x, _) and fair(x))⟧) | this `count` cannot be an argument | compare it
        fair(⟦not true⟧) | expected a value, found a formula | parentheses
        forall x, ⟦x⟧. send(x, x) | the variable `x` is listed twice | rename
        ",
    );
}

#[test]
fn types() {
    check_all(
        "",
        "
        exists x. send(x, _) and dose(_, ⟦x⟧) | the `pills` of `dose` is an int, but `x` is text | name: int
        exists x. fair(⟦x⟧) and dose(_, x) | the `person` of `fair` is text, but `x` is an int | name: int
        freeze t. fair(⟦t⟧) | the `person` of `fair` is text, but `t` is a time | name: time
        role('a', doc('b')) and send('a', ⟦doc('b')⟧) | the `recipient` of `send` is text, but `doc('b')` is a term | name: term
        exists n. dose(_, n) and role('a', f(⟦n⟧)) | the parts of a term are text | `f` builds a term
        dose('a', ⟦'3'⟧) | the `pills` of `dose` is an int | without the quotes
        dose('a', ⟦2.5⟧) | the `pills` of `dose` is an int, but `2.5` is a real | use an int
        dose('a', ⟦99999999999999999999⟧) | this number is too large | 'text'
        dose('a', ⟦9999999999 * 9999999999⟧) | this result is too large | 64 bits
        exists x. send(x, _) and ⟦x < 18⟧ | cannot compare text with an int | name: int
        role('a', doc('b')) and exists x. send(x, _) and ⟦x = doc('a')⟧ | cannot compare text with a term | name: term
        exists x. send(x, _) and ⟦x + 1⟧ = 2 | cannot compute text + an int | name: int
        freeze t. ⟦t + t⟧ = t | cannot compute a time + a time | a duration
        ⟦domain⟧('a') = 'b' | unknown function `domain` | the functions are abs
        ⟦lowr⟧('a') = 'b' | unknown function `lowr` | did you mean `lower`
        ⟦contains⟧('a', 'b') = 1 | unknown function `contains` | true or false
        ⟦lower⟧('a') | unknown predicate `lower` | compare it
        ⟦length('a', 'b')⟧ > 1 | `length` has the wrong number of arguments | `length(text)`
        matches('a', ⟦'('⟧) | this pattern cannot be read: unclosed group | `contains`
        forall x. send(x, _) -> matches('a', ⟦x⟧) | the pattern of `matches` must be constant | parameter
        1 / ⟦0⟧ > 1 | this divides by zero | another divisor
        ⟦1.5 mod 2⟧ > 1 | cannot compute a real mod an int | two ints
        freeze t. ⟦(t - t) / 1d⟧ > 1 | cannot compute a duration / a duration | 720h
        freeze t. int(⟦t⟧) > 1 | cannot convert a time to an int | / 1h
        freeze t. add_business_days(t, 1, ⟦send⟧) > t | expected the name of a Fact | day: time
        hour(⟦3⟧) = 1 | `hour` takes a time | @2024-03-01
        ",
    );
}

#[test]
fn modes() {
    check_all(
        "",
        "
        forall ⟦x⟧. fair(x) | nothing binds the variable `x` | Event, State or Fact
        exists ⟦x⟧. not send(x, 'a') | nothing binds the variable `x` | Event, State or Fact
        forall ⟦x⟧. not send(x, 'a') | nothing binds the variable `x` | CONDITION -> false
        send('a', 'b') and exists ⟦y⟧. send('a', y) -> false | nothing binds the variable `y` | parentheses
        exists ⟦x⟧. x > 3 | nothing binds the variable `x` | x = …
        exists ⟦m⟧. tag(m, 'a') | nothing binds the variable `m` | `inputs`
        exists ⟦x⟧. send(x, _) or send('a', 'b') | nothing binds the variable `x` | every side
        fair(⟦_⟧) | nothing binds the variable `_` | Event, State or Fact
        forall ⟦x⟧. weight(_, x) -> dose(_, x) | nothing binds the variable `x` | both as `real`
        ",
    );
}

#[test]
fn independent_errors_come_in_one_run() {
    let definitions =
        r#"definitions: [Definition(name: "d", args: [], formula: "1 == 1 && true")],"#;
    let error =
        load(&policy(definitions, "d() and d() and sned('a') and dose(x, 1) and dose('a', 'b')"))
            .unwrap_err();
    let messages: Vec<&str> =
        error.lines().filter_map(|line| line.strip_prefix("error: ")).collect();
    let expected = [
        "`==` is not an operator",
        "`&&` is not an operator",
        "unknown predicate `sned`",
        "unknown variable `x`",
        "the `pills` of `dose` is an int, but `'b'` is text",
    ];
    assert_eq!(messages, expected);
    assert!(error.ends_with("5 errors found"));
}

#[test]
fn an_error_reads_as_rustcs() {
    let text = "Policy(\r\n  title: \"T\",\r\n  predicates: {\"p\": Event(args: [\"a\"]), \"q\": Fact(args: [\"n: int\"])},\r\n  \
                rules: [Rule(id: \"r\", formula: \"\r\n    ∀x. p(x) \\u{2192} q(x)\")])";
    let expected = "\
error: the `n` of `q` is an int, but `x` is text
 --> policy.ron:5:25
  |
5 |     ∀x. p(x) \\u{2192} q(x)\")])
  |           -             ^
  |           |
  |           this makes `x` text
  |
  = help: an argument is text unless declared otherwise: write \"name: int\", \"name: real\" or \"name: time\" in `args`";
    assert_eq!(load(text).unwrap_err(), expected);
}
