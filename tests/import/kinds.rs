//! `import`: archives, reports, envelopes, workbooks and what is no table at all.

use std::io::{Cursor, Write};

use flate2::Compression;
use flate2::write::GzEncoder;
use rust_xlsxwriter::{ExcelDateTime, Format, Workbook};
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use crate::common::{Run, Scratch, project_file};

/// Imports a file named `t.…`, and asserts the table.
#[track_caller]
fn check(name: &str, contents: impl AsRef<[u8]>, expected: &[&str]) -> Run {
    let scratch = Scratch::new();
    scratch.write(name, contents);
    let run = scratch.import(&[name]).exits(0);
    assert_eq!(scratch.table("t"), expected);
    run
}

#[track_caller]
fn check_quiet(name: &str, contents: impl AsRef<[u8]>, expected: &[&str]) {
    assert_eq!(check(name, contents, expected).stderr, "");
}

#[track_caller]
fn refuses(name: &str, contents: impl AsRef<[u8]>, cause: &str) {
    let scratch = Scratch::new();
    scratch.write(name, contents);
    scratch.import(&[name]).fails(&[name, cause]);
    assert_eq!(scratch.files(), [name]);
}

fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

fn zip(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut writer = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        writer.start_file(*name, SimpleFileOptions::default()).unwrap();
        writer.write_all(bytes).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

#[test]
fn gzip_and_zip_are_unpacked() {
    check_quiet("t.csv.gz", [gzip("a,b\nx,1\n"), gzip("y,2\n")].concat(), &["a|b", "x|1", "y|2"]);
    let scratch = Scratch::new();
    let members: [(&str, &[u8]); 4] = [
        ("march/views.csv", b"a,b\nx,1\n"),
        ("../trail.json.gz", &gzip(r#"{"Records": [{"c": "z"}]}"#)),
        ("__MACOSX/._views.csv", b"\0\0\0"),
        ("guide.pdf", b"%PDF-1.4"),
    ];
    scratch.write("all.zip", zip(&members));
    scratch.import(&["all.zip"]).exits(0).remarks(&["guide.pdf: left out", "a PDF"]);
    assert_eq!([scratch.table("views"), scratch.table("trail")], [["a|b", "x|1"], ["c", "z"]]);
    assert_eq!(scratch.files(), ["all.zip", "log.db"]);
}

#[test]
fn a_damaged_or_endless_archive_is_refused() {
    let whole = gzip("a,b\nx,1\n");
    refuses("t.csv.gz", &whole[..whole.len() - 6], "cannot be unpacked");
    refuses("t.zip", zip(&[("t.csv", b"a,b\nx,1\ny\n")]), "t.csv: line 3");
    refuses("t.zip", zip(&[("t.pdf", b"%PDF-1.4")]), "holds no table");
    refuses("t.gz", (0..5).fold(whole, |bytes, _| gzip(bytes)), "too many archives");
}

#[test]
#[ignore = "unpacks a gigabyte, which takes long without optimization"]
fn an_archive_that_expands_past_the_limit_is_refused() {
    refuses("t.csv.gz", gzip("a,b\n".repeat(1 << 18)).repeat(1000), "limit of 1,000 MB");
}

#[test]
fn json_records_are_found_under_any_one_key() {
    let envelopes = [
        r#"{"value": [{"u": "a"}, {"u": "b"}]}"#,
        r#"{"made": "]}", "tags": ["x"], "Zugriffe": [{"u": "a"}, {"u": "b"}], "n": 2}"#,
        r#"{"links": [{"rel": "self"}], "data": {"events": [{"u": "a"}, {"u": "b"}]}, "ok": true}"#,
        "{\"items\": [{\"u\": \"a\"}], \"nextToken\": 1}\n{\"items\": []}\n{\"items\": [{\"u\": \"b\"}]}",
        r#"{"resourceType": "Bundle", "link": [{}], "entry": [{"resource": {"u": "a"}}, {"resource": {"u": "b"}}]}
           {"resourceType": "Bundle", "total": 0}"#,
    ];
    envelopes.iter().for_each(|text| check_quiet("t.json", text, &["u", "a", "b"]));
    refuses("t.json", r#"{"value": [{"u": "a"}, "#, "ends within");
    refuses("t.json", r#"{"value": [{"u": "a"}]} {"error": 1}"#, "has no key `value`");
}

#[test]
fn a_record_with_a_list_is_not_an_envelope() {
    let record = r#"{"u": "a", "items": [{"n": 1}]}"#;
    let row = r#"a|[{"n": 1}]"#;
    check_quiet("t.jsonl", record, &["u|items", row]);
    check_quiet("t.json", format!("{record}\n{record}"), &["u|items", row, row]);
    let event = r#"{"a": "", "b": "", "c": "", "d": "", "e": "", "target": [{}]}"#;
    check("t.json", event, &["a|b|c|d|e|target", "|||||[{}]"]).remarks(&["`target`"]);
    let scratch = Scratch::new();
    scratch.write("t.json", r#"{"reads": [{"u": "a"}], "writes": [{"u": "b"}]}"#);
    scratch.import(&["t.json"]).exits(0).remarks(&["`reads` or `writes`", "--records KEY"]);
    scratch.import(&["t.json", "--records", "writes", "--replace"]).exits(0);
    assert_eq!(scratch.table("t"), ["u", "b"]);
}

#[test]
fn the_reports_of_database_tools_are_tables() {
    let reports = [
        "at         name  n\r\n---------- ----- --\r\n2024-03-14 é b    1\r\n2024-03-15        2\r\n\r\n\
         (2 rows affected)\r\n\r\nCompletion time: 2024-04-01T10:00:00\r\n",
        "at,name,n\n--,----,-\n2024-03-14,é b,1\n2024-03-15,,2\n\n(2 rows affected)\n",
        "at,name,n\n2024-03-14,é b,1\n2024-03-15,,2\n(2 row(s) affected)\n",
        "     at     | name | n \n------------+------+---\n 2024-03-14 | é b  | 1\n 2024-03-15 |      | 2\n(2 rows)\n",
        "+------------+------+---+\n| at         | name | n |\n+------------+------+---+\n\
         | 2024-03-14 | é b  | 1 |\n| 2024-03-15 |      | 2 |\n+------------+------+---+\n2 rows in set (0.00 sec)\n",
    ];
    for report in reports {
        check_quiet("t.rpt", report, &["at|name|n", "2024-03-14|é b|1", "2024-03-15||2"]);
    }
    check("t.csv", "a,b\nx,1\n(5 rows affected)", &["a|b", "x|1"]).remarks(&["counts 5 rows"]);
    check("t.txt", "user   role\nann    nurse", &["user   role", "ann    nurse"])
        .remarks(&["lined up"]);
    check_quiet("t.csv", "user,role\n-,-\n", &["user|role", "-|-"]);
    refuses("t.rpt", "user role\n---- ----\nannabel x\n", "line 3 does not line up");
}

#[test]
fn what_is_no_table_is_refused_by_name() {
    refuses(
        "t.sql",
        "-- dump\nCREATE TABLE `log` (`id` int);\nINSERT INTO `log` VALUES (1);",
        "a SQL dump",
    );
    refuses("t.txt", "INSERT INTO log VALUES (1, 'a');\n", "a SQL dump");
    refuses("t.xml", "<rows><row a=\"1\"/></rows>", "HTML or XML");
    refuses("t.txt", "MSH|^~\\&|A|B\rPID|1", "HL7");
    refuses("t.docx", zip(&[("word/document.xml", b"")]), "a Word document");
    refuses("t.tgz", gzip([&[0; 257][..], b"ustar\0"].concat()), "a tar archive");
    refuses("t.xls", b"\xd0\xcf\x11\xe0 and no more", "not an .xls workbook");
    check_quiet("t.csv", "sql\nINSERT INTO t VALUES (1)\n", &["sql", "INSERT INTO t VALUES (1)"]);
}

#[test]
fn a_last_column_without_a_name_gets_one() {
    let text =
        "Level,Date and Time\nInfo,3/14/2024 3:00 PM,opened\nInfo,3/14/2024 3:01 PM,\"a,b\"\n";
    let rows = [
        "Level|Date and Time|column_3",
        "Info|3/14/2024 3:00 PM|opened",
        "Info|3/14/2024 3:01 PM|a,b",
    ];
    check("t.csv", text, &rows).remarks(&["one more cell", "column_3"]);
}

#[test]
fn the_first_event_of_a_log_without_a_header_is_kept() {
    let rows = ["2024-03-14 15:00:00.123 UTC|ada||LOG", "2024-03-14 15:01:00.123 UTC|tom||LOG"];
    let header = "column_1|column_2|column_3|column_4";
    check("t.csv", rows.join("\n").replace('|', ","), &[header, rows[0], rows[1]])
        .prints(&["no header"]);
    let lines = ["Mar 14 15:00:00 ehr user=ada", "Mar 14 15:01:00 ehr user=tom"];
    check("t.log", lines.join("\n"), &["column_1", lines[0], lines[1]]);
    check("t.csv", "ada,view,ok\ntom,view,ok\n", &["ada|view|ok", "tom|view|ok"])
        .remarks(&["looks like data"]);
}

#[test]
fn ids_that_a_spreadsheet_rounded_get_a_warning() {
    let run = check("t.csv", "user,mrn\ntom,1.00235E+11\n", &["user|mrn", "tom|1.00235E+11"]);
    run.remarks(&["digits are lost", "`mrn`"]);
    check_quiet("t.csv", "a,b\n1e5,1.00234567891E+11\n", &["a|b", "1e5|1.00234567891E+11"]);
}

fn date(text: &str) -> ExcelDateTime {
    ExcelDateTime::parse_from_str(text).unwrap()
}

fn format(code: &str) -> Format {
    Format::new().set_num_format(code)
}

#[test]
fn a_workbook_s_merges_masks_and_midnights_are_kept() {
    let mut book = Workbook::new();
    let sheet = book.add_worksheet();
    sheet.write_row(0, 0, ["user", "value", "unit"]).unwrap();
    sheet.merge_range(1, 0, 3, 0, "ann", &Format::new()).unwrap();
    sheet.merge_range(1, 2, 2, 2, "ICU", &Format::new()).unwrap();
    sheet.write_with_format(1, 1, 12_345_678, &format("000-00-0000")).unwrap();
    sheet.write_with_format(2, 1, 1, &format("yyyy-mm-dd")).unwrap();
    sheet.write_with_format(3, 1, date("2024-03-01"), &format(r"d\.m\.yyyy\ h\.mm")).unwrap();
    sheet.write(4, 1, 12_345_678_901_234_568.0).unwrap();
    let rows = [
        "user|value|unit",
        "ann|012-34-5678|ICU",
        "ann|1900-01-01|ICU",
        "ann|2024-03-01 00:00:00|",
        "|12345678901234568|",
    ];
    let run = check("t.xlsx", book.save_to_buffer().unwrap(), &rows);
    run.prints(&["3 merged cells"]).remarks(&["more than 15 digits", "row 5, column 2"]);
}

#[test]
fn dates_that_a_spreadsheet_half_swapped_get_a_warning() {
    for (day, is_suspect) in [("2024-04-03", true), ("2024-04-23", false)] {
        let mut book = Workbook::new();
        let sheet = book.add_worksheet();
        sheet.write(0, 0, "time").unwrap().write(2, 0, "13/03/2024 09:00").unwrap();
        sheet.write_with_format(1, 0, date(day), &format("m/d/yy")).unwrap();
        let run =
            check("t.xlsx", book.save_to_buffer().unwrap(), &["time", day, "13/03/2024 09:00"]);
        assert_eq!(run.stderr.contains("day and month may be swapped"), is_suspect);
    }
}

const SHEET: [&str; 3] = [
    "user|id|day|time",
    "ann  b|007|2024-03-14|2024-03-14 15:05:07",
    "ann  b|1.5||2024-03-15 00:00:00",
];

#[test]
fn an_xls_workbook_is_read() {
    let bytes = std::fs::read(project_file("tests/fixtures/merged.xls")).unwrap();
    check_quiet("t.xls", bytes, &SHEET);
}

#[test]
fn an_ods_workbook_is_read() {
    let text = |text: &str| format!("<table:table-cell><text:p>{text}</text:p></table:table-cell>");
    let content = format!(
        r#"<office:spreadsheet><table:table table:name="Log">
        <table:table-row>{}</table:table-row>
        <table:table-row table:number-rows-repeated="3"><table:table-cell/></table:table-row>
        <table:table-row>
          <table:table-cell table:number-rows-spanned="2">
            <office:annotation><text:p>a comment</text:p></office:annotation>
            <text:p>ann<text:s text:c="2"/>&#98;</text:p>
          </table:table-cell>
          <table:table-cell office:value="7"><text:p>007</text:p></table:table-cell>
          <table:table-cell office:date-value="2024-03-14"><text:p>14.03.24</text:p></table:table-cell>
          <table:table-cell office:date-value="2024-03-14T15:05:07"/>
          <table:table-cell table:number-columns-repeated="16000"/>
        </table:table-row>
        <table:table-row><table:covered-table-cell/>
          <table:table-cell office:value="1.5"><text:p>1,50</text:p></table:table-cell><table:table-cell/>
          <table:table-cell office:date-value="2024-03-15T00:00:00"><text:p>15.03.24 00:00</text:p></table:table-cell>
        </table:table-row>
        <table:table-row table:number-rows-repeated="1048000"><table:table-cell/></table:table-row>
        </table:table><table:table table:name="Empty"/></office:spreadsheet>"#,
        ["user", "id", "day", "time"].map(text).concat()
    );
    check_quiet("t.ods", zip(&[("mimetype", b""), ("content.xml", content.as_bytes())]), &SHEET);
}

#[test]
fn atna_messages_give_a_row_for_each_patient() {
    let message = r#"<AuditMessage>
        <EventIdentification EventActionCode="R" EventDateTime="2024-03-14T15:00:00Z" EventOutcomeIndicator="0">
          <EventID csd-code="110110" originalText="Patient Record"/></EventIdentification>
        <ActiveParticipant UserID="viewer" UserIsRequestor="true"><RoleIDCode csd-code="110153"/></ActiveParticipant>
        <ActiveParticipant UserID="ada" UserName="A &amp; B" UserIsRequestor="true"/>
        <ActiveParticipant UserID="archive" UserIsRequestor="false"/>
        <ParticipantObjectIdentification ParticipantObjectID="P1" ParticipantObjectTypeCodeRole="1"/>
        <ParticipantObjectIdentification ParticipantObjectID="1.2.3" ParticipantObjectTypeCodeRole="3"/>
        <ParticipantObjectIdentification ParticipantObjectID="P2" ParticipantObjectTypeCodeRole="1"/>
        </AuditMessage>"#;
    let syslog = "<85>1 2024-03-14T15:00:01Z host app - IHE+RFC-3881 - <?xml version=\"1.0\"?>";
    for text in [message.into(), format!("<Log>{message}</Log>"), format!("{syslog}{message}\n")] {
        let scratch = Scratch::new();
        scratch.write("t.xml", text);
        scratch.import(&["t.xml"]).exits(0).prints(&["1 ATNA audit message"]);
        scratch
            .sql("log.db", "CREATE VIEW v AS SELECT EventID, UserID, UserName, PatientID FROM t");
        assert_eq!(scratch.table("v")[1..], ["110110|ada|A & B|P1", "110110|ada|A & B|P2"]);
    }
    refuses(
        "t.xml",
        message.replace("</AuditMessage>", ""),
        "message 1: <AuditMessage> is never closed",
    );
}
