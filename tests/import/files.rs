//! `import`: what it reads, what it refuses, and what a second import does.

use rust_xlsxwriter::{ExcelDateTime, Format, Workbook};

use crate::common::{Run, Scratch, assert_has, project_file};
use crate::viewers;

#[track_caller]
fn check(text: &str, expected: &[&str]) {
    let scratch = Scratch::new();
    scratch.write("t.csv", text);
    scratch.import(&["t.csv"]).exits(0);
    assert_eq!(scratch.table("t"), expected, "{text:?}");
}

#[test]
fn no_value_is_changed() {
    check("a,b,c,d,e\n007,1e5,NA, x ,\n", &["a|b|c|d|e", "007|1e5|NA| x |"]);
    check("a;b\r\n\"x\r\n\"\"y\"\";\";\"Big\" Jim\r\n", &["a|b", "x\r\n\"y\";|\"Big\" Jim"]);
}

#[test]
fn untidy_files_give_the_plain_table() {
    let files = [
        "\u{feff}sep=;\nuser;day\nann;2024-03-01\n",
        "user\tday\rann\t2024-03-01",
        " user , day ,\n\nann,2024-03-01,\n,,\n",
        "Access report\nPrinted: 2024-04-01\n\nuser,day\nann,2024-03-01\n",
        "Access report, March\n\nuser,day\nann,2024-03-01\n",
        "Access report,\n,\nuser,day\nann,2024-03-01\nuser,day\n",
    ];
    files.iter().for_each(|text| check(text, &["user|day", "ann|2024-03-01"]));
    check("Report, March\na,b,c\nx,y,1\n", &["a|b|c", "x|y|1"]);
    check("Report,Access\nFrom,2024-03-01\na,b,c\nx,y,1\n", &["a|b|c", "x|y|1"]);
    check("a, b, c\nx,\"y, z\", 1\nx, \"z\", \n", &["a|b|c", "x|y, z|1", "x|z|"]);
    check("id,ID,,x\n1,2,3,4\n", &["id|ID_2|column_3|x", "1|2|3|4"]);
}

#[test]
fn a_first_row_is_not_taken_for_the_header() {
    check("a,b\nx,N/A\ny,1\n", &["a|b", "x|N/A", "y|1"]);
    check("a,b\n\nx,N/A\n\ny,1\n", &["a|b", "x|N/A", "y|1"]);
}

#[test]
fn it_says_what_it_found() {
    let scratch = Scratch::new();
    scratch.write("t.csv", b"Staff\n\nname;city\nJos\xe9 M\xfcller;Besan\xe7on\n");
    let found = ["1 row of 2 columns", "windows-1252", "semicolons", "header on line 3"];
    scratch.import(&["t.csv"]).exits(0).prints(&found).remarks(&["`José`", "--encoding"]);
}

#[test]
fn a_bad_file_leaves_everything_as_it_was() {
    let scratch = Scratch::new();
    scratch.write("good.csv", "a,b\n1,2\n");
    let faults = [
        ("a,b\n1,2\n\"3,4\n", "line 3 is never closed"),
        ("a,b\n1,2\n3\n", "line 3 (`3`) has 1 cell"),
        ("a,b\n1,2\n3,4,5\n", "line 3 (`3`) has 3 cells"),
        ("{\"a\": 1}\n{\"a\": }\n", "line 2: the record is not valid JSON"),
        ("\n", "empty"),
    ];
    for (text, cause) in faults {
        scratch.write("bad.csv", text);
        scratch.import(&["good.csv", "bad.csv"]).fails(&["bad.csv", cause]);
        assert_eq!(scratch.files(), ["bad.csv", "good.csv"]);
    }
    let log = scratch.sql("log.db", "CREATE TABLE other (x)");
    let before = std::fs::read(&log).unwrap();
    scratch.import(&["good.csv", "bad.csv"]).exits(2);
    assert_eq!(std::fs::read(&log).unwrap(), before);
}

#[test]
#[cfg(unix)]
fn an_interrupted_import_leaves_no_file() {
    use std::io::Write;
    use std::process::{Command, Stdio};

    let scratch = Scratch::new();
    let mut command = scratch.command(&["import", "-", "--into", "log.db", "--table", "t"]);
    let mut child = command.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    // More than a pipe holds, so the import has begun once this is written.
    child.stdin.as_mut().unwrap().write_all("a,b\n".repeat(300_000).as_bytes()).unwrap();
    let interrupt = format!("kill -INT {}", child.id());
    assert!(Command::new("sh").args(["-c", &interrupt]).status().unwrap().success());
    Run::from(child.wait_with_output().unwrap()).fails(&["cancelled"]);
    assert!(scratch.files().is_empty());
}

#[test]
fn the_next_file_appends_and_the_same_one_does_not() {
    let scratch = Scratch::new();
    let import = |text: &str, more: &[&str]| {
        scratch.write("file.csv", text);
        scratch.import(&[&["file.csv", "--table", "t"], more].concat())
    };
    import("a,b\n1,x\n1,x\n", &[]).exits(0);
    import("B,A\ny,2\n", &[]).prints(&["1 row added"]);
    import("A;B\r\n1;x\r\n1;x\r\n", &[]).prints(&["nothing added"]);
    import("a,b\n1,x\n1,x\n3,z\n", &[]).prints(&["1 row added"]);
    import("a,c\n4,w\n", &[]).fails(&["lacks", "`b`", "--merge-columns"]);
    assert_eq!(scratch.table("t"), ["a|b", "1|x", "1|x", "2|y", "3|z"]);
    import("a,c\n4,w\n", &["--replace"]).exits(0);
    assert_eq!(scratch.table("t"), ["a|c", "4|w"]);
}

#[test]
fn a_table_of_someone_else_is_not_altered() {
    let scratch = Scratch::new();
    scratch.sql("log.db", "CREATE TABLE T (a); INSERT INTO T VALUES ('own')");
    scratch.write("t.csv", "a\nx\n");
    scratch.import(&["t.csv"]).fails(&["did not create"]);
    scratch.import(&["t.csv", "--replace"]).fails(&["did not create"]);
    assert_eq!(scratch.table("t"), ["a", "own"]);
}

#[test]
fn a_workbook_keeps_ids_and_dates_as_it_shows_them() {
    let scratch = Scratch::new();
    let mut book = Workbook::new();
    book.add_worksheet()
        .set_name("About")
        .unwrap()
        .write_column(0, 0, ["Export", "Draft"])
        .unwrap();
    let sheet = book.add_worksheet();
    let format = |code: &str| Format::new().set_num_format(code);
    let time = |text| ExcelDateTime::parse_from_str(text).unwrap();
    sheet.write(0, 0, "Access report").unwrap();
    sheet.write_row(2, 1, ["id", "code", "day", "time"]).unwrap();
    sheet.write_with_format(3, 1, 7, &format("000")).unwrap().write(3, 2, "1e5").unwrap();
    sheet.write_with_format(3, 3, time("2024-03-14"), &format("dd/mm/yyyy")).unwrap();
    sheet.write_with_format(3, 4, time("2024-03-14 15:05:07"), &format("m/d/yy h:mm")).unwrap();
    book.save(scratch.path("t.xlsx")).unwrap();
    scratch.import(&["t.xlsx"]).exits(0).remarks(&["t_About"]);
    let rows = ["column_1|id|code|day|time", "|007|1e5|2024-03-14|2024-03-14 15:05:07"];
    assert_eq!(scratch.table("t"), rows);
}

#[test]
fn nested_json_is_reached_from_a_mapping() {
    let scratch = viewers("CREATE TABLE staff (user); INSERT INTO staff VALUES ('ann')");
    scratch.write(
        "audit.jsonl",
        r#"{"at": "2024-03-01T10:00:00Z", "who": {"name": "ann"}, "agent": [{"id": "ann"}, {"id": "007"}]}
           {"at": "2024-03-02T10:00:00Z", "who": {"name": "bob"}}"#,
    );
    scratch.import(&["audit.jsonl"]).exits(0);
    let member = r#"Table(name: "audit", time: "at", computed: {"user": "who ->> '$.name'"})"#;
    let items = r#"Query(sql: "SELECT a.value ->> '$.id' AS user, at AS time FROM audit, json_each(audit.agent) AS a")"#;
    for (source, case) in [(member, "violated bob"), (items, "violated 007")] {
        assert_eq!(scratch.check(&format!("sources: {{\"views\": {source}}}")).cases(), [case]);
    }
}

/// The table, and what the import wrote to standard error.
fn imported(text: &str) -> (Vec<String>, String) {
    let scratch = Scratch::new();
    scratch.write("t.txt", text);
    let run = scratch.import(&["t.txt"]).exits(0);
    (scratch.table("t"), run.stderr)
}

#[test]
fn rows_are_not_taken_for_titles() {
    let ragged = "ann,nurse,,\nbob,doctor,on leave,ask HR\n";
    for names in ["user,role", "wer,was"] {
        let header = format!("{}|column_3|column_4", names.replace(',', "|"));
        check(
            &format!("{names},,\n{ragged}"),
            &[&header, "ann|nurse|Null|Null", "bob|doctor|on leave|ask HR"],
        );
    }
    check("patient\nSmith, John\nDoe, Jane\n", &["patient", "Smith, John", "Doe, Jane"]);
    check("user,role\n\nann,nurse\nbob,clerk\n", &["user|role", "ann|nurse", "bob|clerk"]);
    check("a,b\nx,1\n\na,b\ny,2\n", &["a|b", "x|1", "y|2"]);
}

#[test]
fn titles_as_wide_as_the_header_are_passed_over() {
    let titles = [
        "Report:,Access log,\nFrom:,2024-03-01,2024-03-31\n\n",
        "Access log,,Page 1\n",
        "Report,Access log,\nGenerated,2024-03-01,10:00\n\n",
    ];
    for title in titles {
        let (table, warnings) = imported(&format!("{title}user,patient,time\na,p,2024-01-01"));
        assert_eq!(
            (table.join(" "), warnings),
            ("user|patient|time a|p|2024-01-01".into(), "".into())
        );
    }
    check(
        "Report,Access log\nGenerated,2024-03-01\n\nuser,time\na,2024-01-01",
        &["user|time", "a|2024-01-01"],
    );
    check("Staff list,March\n\nuser,role\nann,nurse", &["user|role", "ann|nurse"]);
}

#[test]
fn a_doubtful_reading_gets_a_warning() {
    let doubts = [
        ("Liste,März\n\nwer,was\nann,nurse", 3, "--header-line 3"),
        ("wer\nSmith,John\nDoe,Jane\n", 2, "--header-line 1"),
        ("a,b\nx,1\ny,2\nz,3\n\nc,d\nw,4\n", 6, "--header-line 6"),
        ("user\tnote\ttime\na\t\"hi\t2024-01-01\nb\t5\"\t2024-01-02", 2, "one row of lines 2 to 3"),
    ];
    for (text, length, warning) in doubts {
        let (table, warnings) = imported(text);
        assert_eq!(table.len(), length, "{table:?}");
        assert_has(&warnings, &[warning]);
    }
    assert_eq!(imported("user\tnote\ttime\na\t\"hi\nthere\"\t2024-01-01").1, "");
}

#[test]
fn json_numbers_keep_their_digits() {
    let (table, _) = imported(r#"{"a": 1.10, "b": 1.5, "c": 2.0, "d": -0, "e": 7, "f": 1e5}"#);
    assert_eq!(table[1], "1.10|Real(1.5)|2.0|-0|Integer(7)|1e5");
}

#[test]
fn a_formula_without_a_result_gets_a_warning() {
    // B2 has the empty text for its result, B3 an empty `<v/>`, and B4 no `<v>` at all.
    let scratch = Scratch::new();
    std::fs::copy(project_file("tests/fixtures/uncomputed.xlsx"), scratch.path("t.xlsx")).unwrap();
    scratch.import(&["t.xlsx"]).exits(0).remarks(&["2 formulas with no stored", "row 3, column 2"]);
}
