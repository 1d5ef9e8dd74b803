//! The sheet of questions, out through `questions` and back through `answer --from`.

use serde_json::{Value, json};

use crate::common::{Run, Scratch, assert_has};
use crate::fixtures::{ANN, BO, Rows, column, csv_rows, csv_text, each, ward, ward_with};

const NOTE: &str = "Said so; “twice”,\nin writing";

/// The ward's sheet, with yes and a note for Ann and no for Bo.
fn filled(scratch: &Scratch) -> Rows {
    let mut rows = csv_rows(&scratch.on_log("questions", &["--format", "csv"]).exits(0).stdout);
    assert_eq!(rows[0][..4], ["question", "text", "answer", "note"]);
    assert_eq!(column(&rows, "question"), [ANN, BO]);
    assert_eq!([column(&rows, "answer"), column(&rows, "note")].concat(), [""; 4]);
    (rows[1][2], rows[1][3], rows[2][2]) = ("yes".into(), NOTE.into(), "no".into());
    rows
}

fn record(scratch: &Scratch, sheet: impl AsRef<[u8]>) -> Run {
    scratch.write("sheet.csv", sheet);
    scratch.on_log("answer", &["--from", "sheet.csv"])
}

fn recorded(scratch: &Scratch) -> Value {
    let answers = &scratch.report_json(&[])["answers"];
    json!(["question", "answer", "note"].map(|field| each(answers, field)))
}

#[test]
fn a_sheet_comes_back_however_a_spreadsheet_saved_it() {
    let rows = filled(&ward());
    let plain = csv_text(&rows, b',');
    let utf16 = format!("\u{feff}{}", csv_text(&rows, b'\t'));
    let reordered = rows.iter().map(|row| row.iter().rev().cloned().collect()).collect();
    let retyped = (plain.replacen("question,text,answer", "Question ,Text, ANSWER", 1))
        .replace(",yes,", ", TRUE ,")
        .replace(",no,", ",N,");
    let savings: [Vec<u8>; 7] = [
        format!("\u{feff}{}", plain.replace('\n', "\r\n")).into(),
        format!("sep=;\n{};;;;;;;;\n", csv_text(&rows, b';')).into(),
        format!("For Dana, by Friday,,,,,,,\n\n{plain}").into(),
        utf16.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        encoding_rs::WINDOWS_1252.encode(&plain).0.into(),
        csv_text(&reordered, b',').into(),
        retyped.into(),
    ];
    for saving in savings {
        let scratch = ward();
        record(&scratch, saving).exits(0).prints(&["Recorded 2 answers"]);
        assert_eq!(recorded(&scratch), json!([[ANN, BO], ["yes", "no"], [NOTE, null]]));
    }
}

#[test]
fn a_workbook_goes_out_and_comes_back() {
    let scratch = ward();
    scratch.on_log("questions", &["--output", "sheet.xlsx"]).exits(0);
    let mut rows = scratch.workbook("sheet.xlsx").remove(0).1;
    rows[1][2] = "Yes".into();
    let mut book = rust_xlsxwriter::Workbook::new();
    book.add_worksheet().write(0, 0, "Read me first").unwrap();
    let sheet = book.add_worksheet();
    sheet.write_row_matrix(0, 0, rows).unwrap().write_boolean(2, 2, false).unwrap();
    book.save(scratch.path("sheet.xlsx")).unwrap();
    scratch.on_log("answer", &["--from", "sheet.xlsx", "--note", "by mail"]).exits(0);
    assert_eq!(recorded(&scratch), json!([[ANN, BO], ["yes", "no"], ["by mail", "by mail"]]));
}

#[test]
fn one_faulty_row_records_nothing_and_every_fault_is_named() {
    let scratch = ward();
    let rows = [
        ["question", "answer"],
        [ANN, "yes"],
        [BO, "perhaps"],
        ["urgent('Bo')", "no"],
        [ANN, "no"],
        ["", "no"],
        ["sees('Ann', 'P1')@2024-03-01T09:00:00Z", "no"],
    ];
    let rows = rows.map(|row| row.map(String::from).into()).into();
    record(&scratch, csv_text(&rows, b',')).fails(&[
        "sheet.csv: nothing was recorded, because of 5 faulty rows",
        "line 3: `perhaps` is not an answer",
        "line 4: cannot read the question",
        "but line 2 says yes",
        "line 6: it has an answer but no question",
        "line 7: says no, but the log has a row",
    ]);
    assert_eq!(scratch.files(), ["log.db", "policy.ron", "sheet.csv"]);
}

#[test]
fn the_checksum_restores_an_id_that_a_code_page_garbled() {
    for damage in ["?", "e", "Ã«", "e\u{308}"] {
        let scratch = ward();
        let garbled = csv_text(&filled(&scratch), b',').replace('ë', damage);
        record(&scratch, garbled).exits(0).remarks(&["line 2: the id was altered", ANN]);
        assert_eq!(recorded(&scratch)[0], json!([ANN, BO]));
    }
}

#[test]
fn an_id_that_cannot_be_trusted_is_refused() {
    let scratch = ward();
    let edited = csv_text(&filled(&scratch), b',').replace("Ann", "Anne");
    record(&scratch, edited).fails(&["is not the id that was sent out"]);
    let bare = format!("question,answer\n\"{}\",yes\n", ANN.replace('ë', "Ã«"));
    record(&scratch, bare).fails(&["looks like", ANN]);
}

#[test]
fn a_name_in_another_script_is_not_taken_for_damage() {
    let scratch = ward_with("INSERT INTO opens VALUES ('Ann', '李', '2024-03-04', '')");
    record(&scratch, "question,answer\n\"urgent(Ann, 王)@2024-03-04\",yes\n").exits(0);
}

#[test]
fn blank_answers_are_passed_over() {
    let scratch = ward();
    let mut rows = filled(&scratch);
    rows[1][2].clear();
    record(&scratch, csv_text(&rows, b',')).exits(0).remarks(&["1 row with a note but no answer"]);
    assert_eq!(recorded(&scratch), json!([[BO], ["no"], [null]]));
    record(&scratch, "question,answer\n").exits(0).prints(&["nothing was recorded"]);
    let unquoted = record(&scratch, format!("question,answer\n{ANN},yes\n"));
    unquoted.fails(&["line 2", "quotes around each id"]);
    record(&scratch, "id,reply\na,b\n").fails(&["needs the columns `question` and `answer`"]);
}

#[test]
fn a_new_sheet_never_replaces_answers_that_were_not_recorded() {
    let scratch = ward();
    scratch.write("sheet.csv", csv_text(&filled(&scratch), b','));
    let write = || scratch.on_log("questions", &["--output", "sheet.csv"]);
    write().fails(&["it holds 2 answers not yet recorded"]);
    scratch.on_log("answer", &["--from", "sheet.csv"]).exits(0);
    write().exits(0).prints(&["Wrote 0 questions"]);
}

#[test]
fn source_rows_go_out_only_on_request() {
    let scratch = ward();
    assert!(!scratch.on_log("questions", &["--format", "csv"]).stdout.contains("curious"));
    let rows = csv_rows(&scratch.on_log("questions", &["--format", "csv", "--records"]).stdout);
    assert_has(column(&rows, "records")[0], &["opens row 3: ", "reason = cardiac arrest"]);
    assert_has(column(&rows, "records")[1], &["opens row 2: ", "reason = just curious"]);
    scratch.on_log("questions", &["--records"]).fails(&["--output"]);
}

#[test]
fn a_report_never_replaces_answers_that_were_not_recorded() {
    let scratch = ward();
    let rows = filled(&scratch);
    scratch.write("old.csv", csv_text(&rows, b','));
    let mut workbook = rust_xlsxwriter::Workbook::new();
    workbook.add_worksheet().write(0, 0, "A summary").unwrap();
    workbook.add_worksheet().write_row_matrix(0, 0, &rows).unwrap();
    workbook.save(scratch.path("old.xlsx")).unwrap();
    let write = |name| scratch.on_log("report", &["--output", name]);
    for name in ["old.csv", "old.xlsx"] {
        write(name).fails(&["it holds 2 answers not yet recorded"]);
    }
    // The ledger has an answer to each question, but one of them is not the sheet's.
    scratch.answer(ANN, "no").exits(0);
    scratch.answer(BO, "no").exits(0);
    write("old.xlsx").fails(&["it holds 1 answer not yet recorded"]);
    scratch.on_log("answer", &["--from", "old.xlsx"]).exits(0);
    write("old.xlsx").exits(0);
}
