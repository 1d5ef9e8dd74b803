use serde::Deserialize;

use super::*;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Form {
    title: Text,
    note: Option<Text>,
    #[serde(default)]
    kinds: Entries<Kind>,
    #[serde(default)]
    items: Vec<Text>,
}

#[derive(Debug, Deserialize)]
enum Kind {
    Plain,
    Until(Text),
}

fn parse(text: &str) -> Result<Form, Diagnostic> {
    Source::new("f.ron", text).parse()
}

/// `marked` has `⟦` and `⟧` around what must be underlined.
fn check(marked: &str, message: &str, help: &str) {
    let error = Error::from(parse(&marked.replace(['⟦', '⟧'], "")).unwrap_err()).to_string();
    assert_underlines(&error, marked);
    assert!(error.starts_with(&format!("error: {message}")), "{error}");
    assert!(error.contains(help), "{error}");
}

/// Checks the line, column and width of the first underline against the marks in `marked`.
pub(crate) fn assert_underlines(error: &str, marked: &str) {
    let (before, rest) = marked.split_once('⟦').unwrap();
    let line = before.matches('\n').count() + 1;
    let column = before.rsplit('\n').next().unwrap().chars().count() + 1;
    let arrow = error.lines().find(|line| line.contains("-->")).unwrap_or(error);
    assert!(arrow.ends_with(&format!(":{line}:{column}")), "not at {line}:{column}\n{error}");
    let width = rest.split_once('⟧').unwrap().0.chars().count().max(1);
    let carets = error.lines().find(|line| line.contains('^')).unwrap().matches('^').count();
    assert_eq!(carets, width, "{error}");
}

#[test]
fn optional_fields_need_no_some() {
    let form = parse(r#"Form(title: "a", note: "b", kinds: {"k": Until("c")}) // end"#).unwrap();
    assert_eq!((form.title.as_str(), form.note.as_deref()), ("a", Some("b")));
    assert!(matches!(&form.kinds[0].1, Kind::Until(text) if text.as_str() == "c"));
    assert!(form.items.is_empty());
    assert!(parse(r#"(title: "a", note: Some("b"))"#).is_ok());
}

#[test]
fn places_are_exact_through_escapes() {
    for marked in [
        "Form(title: \"a ⟦here⟧\")",
        "Form(title: /* \"x\" /* y */ */ // z\n \"é\\n\\u{1F600}\\x41\\\"\\\\ ⟦here⟧\\t\")",
        "Form(\r\n title: \"a\r\n b \\\r\n    ⟦here⟧\\\n  c\")",
        "Form(title: r##\"a \\n \"# ⟦here⟧\"##)",
        "Form(title: \"⟦h\\u{65}re⟧\")",
    ] {
        let title = parse(&marked.replace(['⟦', '⟧'], "")).unwrap().title;
        let start = title.find("here").unwrap();
        let error = Error::from(Diagnostic::new(title.place_of(start..start + 4), "x"));
        assert_underlines(&error.to_string(), marked);
    }
}

#[test]
fn names_are_checked() {
    check("Form(⟦titel⟧: \"a\")", "unknown field `titel` in `Form`", "did you mean `title`?");
    check("Form(⟦zzz⟧: 1)", "unknown field", "`title`, `note`, `kinds` and `items`");
    check("Form(title: \"a\",\n ⟦title⟧: \"b\")", "the field `title` is given twice", "remove");
    check("⟦Form(⟧\n note: \"a\",\n)", "missing field `title` in `Form`", "add `title: …`");
    check("Form(kinds: {\"a\": ⟦plain⟧})", "`plain` is not known here", "did you mean `Plain`?");
    check("Form(kinds: {\"a\": Plain,\n\"⟦a⟧\": Plain})", "`a` is given twice", "first given here");
    check("⟦Mapping⟧(title: \"a\")", "expected `Form(…)`, found `Mapping`", "write `Form`");
}

#[test]
fn quotes_are_explained() {
    check("Form(title: ⟦“⟧a”)", "typographic quotes", "straight quotes");
    check("Form(title: \"a⟦”⟧,\n note: \"b\")", "typographic quotes", "straight quotes");
    check("Form(title: ⟦\"⟧a,\n note: \"b\")", "this text is never closed", "closing");
    check("Form(title: ⟦\"⟧a)", "this text is never closed", "closing");
    check("Form(title: \"p(⟦\"⟧x\")\")", "this double quote ends the text", "single quotes");
    check("Form(title: ⟦'abc'⟧)", "expected text in double quotes", "write \"abc\"");
    check("Form(items: [⟦abc⟧, ])", "expected text in double quotes", "write \"abc\"");
    check("Form(title: ⟦30⟧)", "expected text in double quotes", "write \"30\"");
    check("Form(title: ⟦30d⟧)", "expected text in double quotes", "write \"30d\"");
    check("Form(title: ⟦\"\"\"⟧a\"\"\")", "RON has no triple quotes", "may span lines");
    check("Form(⟦\"a\"⟧)", "expected a field's name", "`name: value`");
    check("Form(⟦\"title\"⟧: \"a\")", "expected a name without quotes", "write title");
    check("Form(kinds: {\"a\": ⟦\"Plain\"⟧})", "expected a name without quotes", "write Plain");
    check("Form(title: \"C:⟦\\d⟧ata\")", "this is not a valid escape", "backslash");
}

#[test]
fn punctuation_is_explained() {
    check("Form(title: \"a\"⟦⟧\n note: \"b\")", "expected a comma", "add `,`");
    check("⟦Form(⟧title: \"a\",\n", "the file ends before this is closed", "add the `)`");
    check("Form(title: \"a\", items: [\"b\"\n⟦)⟧", "this `)` does not match", "add the `]`");
    check("Form(title ⟦=⟧ \"a\")", "expected `:`", "name: value");
    check("Form(items: ⟦\"a\"⟧)", "expected a list", "[…]");
    check("Form(title: \"a\")⟦)⟧", "the file goes on", "too many");
    check("Form(⟦\u{a0}⟧title: \"a\")", "invisible character U+00A0", "plain space");
    check("⟦⟧", "the file is empty", "Form(…)");
}

#[test]
fn deep_nesting_is_refused() {
    let error = Error::from(parse(&format!("Form(title: {}", "[".repeat(100_000))).unwrap_err());
    assert!(error.to_string().contains("nested too deeply"), "{error}");
}

#[test]
fn an_excerpt_cannot_drive_the_terminal() {
    let title = parse("Form(title: \"a\x1b[2J\u{9b}\u{202e}\")").unwrap().title;
    let error = Error::from(title.error(title.as_str()).label(title.as_str())).to_string();
    assert!(!error.contains(['\x1b', '\u{9b}', '\u{202e}']), "{error:?}");
}

#[test]
fn files_are_read_as_editors_save_them() {
    let folder = tempfile::tempdir().unwrap();
    let read = |bytes: &[u8]| {
        let path = folder.path().join("form.ron");
        fs::write(&path, bytes).unwrap();
        Source::read(&path, "form").map(|source| source.parse::<Form>().unwrap().title.to_string())
    };
    let text = "\u{feff}Form(\r\ntitle: \"José\r\n“x”\")";
    let utf16 = |order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<_>>();
    for bytes in [text.into(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)] {
        assert_eq!(read(&bytes).unwrap(), "José\n“x”");
    }
    let legacy = read(b"Form(\ntitle: \"Jos\xe9\")").unwrap_err().to_string();
    assert!(legacy.contains("form.ron:2: this line is not in UTF-8"), "{legacy}");
    let missing = Source::read(&folder.path().join("from.ron"), "form").unwrap_err().to_string();
    assert!(missing.ends_with("did you mean `form.ron`?"), "{missing}");
}
