//! The grammar by example, and seeded properties of the parser and the printer.

use fastrand::Rng;

use super::token::{SIGNS, keywords};
use super::*;
use crate::Error;
use crate::policy::span::Texts;
use crate::ron_file::Text;

fn read(text: &str) -> Result<Node, String> {
    let mut texts = Texts::default();
    let whole = texts.add(&Text::standalone("formula", text));
    parse(&texts, whole).map_err(|errors| Error::from(errors).to_string())
}

#[track_caller]
fn check(text: &str, grouped: &str) {
    assert_eq!(read(text).unwrap(), read(grouped).unwrap(), "{text}");
}

#[test]
fn operators_bind_from_loosest_to_tightest() {
    check("a -> b or c and d since not e", "a -> (b or (c and (d since (not e))))");
    check("not a until b and c or d -> e", "((((not a) until b) and c) or d) -> e");
    check("a -> b -> c", "a -> (b -> c)");
    check("once[0, 3] not x = 1 and b", "(once[0, 3] (not (x = 1))) and b");
    check("a - b - c * -d < e", "((a - b) - (c * (-d))) < e");
    check("count(x, y: a and b) >= n + 1 or c", "(count(x, y: (a and b)) >= (n + 1)) or c");
    assert_ne!(read("a or b and c").unwrap(), read("(a or b) and c").unwrap());
}

#[test]
fn a_quantifier_starts_any_operand_and_reaches_right() {
    check("a and exists x. b or c -> d", "a and (exists x. ((b or c) -> d))");
    check("not forall x. a and b", "not (forall x. (a and b))");
    check(
        "a until[0, *] freeze t. b and c since d",
        "a until[0, *] (freeze t. (b and (c since d)))",
    );
    check("exists x.1 < x", "exists x. (1 < x)");
}

#[test]
fn signs_and_comments() {
    check("∀x.∃y.↓t.¬a∧⊤∨⊥→b⊃c", "forall x. exists y. freeze t. not a and true or false -> b -> c");
    check("a ≠ b ∧ a ≤ b ∧ a ≥ b ∧ a<-1", "a != b and a <= b and a >= b and a < -1");
    check("a // it's \"b\"\r\n and\u{a0}p('//') // end", "a and p('//')");
    check("@2024-03-01T10:00:00+30d-1h", "(@2024-03-01T10:00:00 + 30d) - 1h");
    check("AND(Once, hour, notes, größe, ผู้ป่วย)", "AND((Once), (hour), (notes), (größe), (ผู้ป่วย))");
}

#[test]
fn constants_have_their_meaning() {
    let meaning = |text| match read(text).unwrap().syntax {
        Syntax::Literal(literal) => literal.meaning,
        other => panic!("{other:?}"),
    };
    let duration = |months, days, seconds: i64| {
        Meaning::Duration(crate::logic::Duration { months, days, exact: seconds * 1_000_000 })
    };
    assert_eq!(meaning("'O''Hara'''"), Meaning::Text("O'Hara'".into()));
    assert_eq!(meaning("''"), Meaning::Text(String::new()));
    assert_eq!(meaning("1.5e-3"), Meaning::Number);
    assert_eq!(
        ["2y", "3mo", "2w"].map(meaning),
        [duration(24, 0, 0), duration(3, 0, 0), duration(0, 14, 0)]
    );
    assert_eq!(
        ["1.5h", "2min", "7s"].map(meaning),
        [5400, 120, 7].map(|seconds| duration(0, 0, seconds))
    );
    assert_eq!(
        meaning("@1970-01-01T00:00:00.5+01:00"),
        Meaning::Instant(crate::Time(-3_599_500_000))
    );
    assert_eq!(
        meaning("@2024-03-01"),
        Meaning::Local(jiff::civil::date(2024, 3, 1).at(0, 0, 0, 0))
    );
}

/// Fully parenthesized, so that every shape of tree comes up.
fn random_formula(rng: &mut Rng, depth: u32) -> String {
    const LEAVES: [&str; 14] = [
        "x",
        "_",
        "$limit",
        "true",
        "false",
        "7",
        "2.5e3",
        "30d",
        "'a''b'",
        "''",
        "p()",
        "@2024-03-01",
        "@2024-03-01T10:00",
        "@2024-03-01T10:00:00-05:00",
    ];
    const FORMS: [&str; 28] = [
        "# -> #",
        "# or # or #",
        "# and #",
        "# since #",
        "# until[#, #] #",
        "not #",
        "once[#, *] #",
        "historically #",
        "previous #",
        "eventually[#, #] #",
        "always #",
        "next #",
        "forall x, y. #",
        "exists x. #",
        "freeze t. #",
        "# = #",
        "# != #",
        "# <= #",
        "# + #",
        "# - #",
        "# * #",
        "# / #",
        "# mod #",
        "-#",
        "p(#, #)",
        "(#, #)",
        "in(#, #, #)",
        "count(x: #)",
    ];
    if depth == 0 || rng.u8(..5) == 0 {
        return LEAVES[rng.usize(..LEAVES.len())].to_owned();
    }
    let form = FORMS[rng.usize(..FORMS.len())];
    let fill =
        |c: char| if c == '#' { format!("({})", random_formula(rng, depth - 1)) } else { c.into() };
    form.chars().map(fill).collect()
}

#[test]
fn a_printed_formula_reads_back() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..3000 {
        let tree = read(&random_formula(&mut rng, 4)).unwrap();
        assert_eq!(read(&tree.to_string()).as_ref(), Ok(&tree), "{tree}");
    }
}

#[test]
fn any_text_is_read_or_refused_with_a_place() {
    let odd = "( ) [ ] , . : ' \" ‘ ” @ $ _ // # /* \n \0 \x1b é 😀 e\u{301} x p( 0 9e999 1.5d 30 days \
               99999999999999999999y 2024-03-01 @2024-13-01 @9999-12-31T23:59:59-23:00 T10:00 Z";
    let pieces: Vec<&str> =
        odd.split(' ').chain(keywords()).chain(SIGNS.iter().map(|it| it.0)).collect();
    let mut rng = Rng::with_seed(2);
    for _ in 0..4000 {
        let mut text = if rng.bool() { random_formula(&mut rng, 2) } else { String::new() };
        for _ in 0..rng.usize(1..4) {
            let start = text.floor_char_boundary(rng.usize(..=text.len()));
            let end = text.ceil_char_boundary(start + rng.usize(..3));
            let gap = [" ", ""][rng.usize(..2)];
            text.replace_range(
                start..end,
                &format!("{gap}{}{gap}", pieces[rng.usize(..pieces.len())]),
            );
        }
        match read(&text) {
            Ok(tree) => assert_eq!(read(&tree.to_string()), Ok(tree), "{text}"),
            Err(error) => {
                assert!(error.contains("--> formula:") && !error.contains('\x1b'), "{error}")
            }
        }
    }
}
