//! One export saved in many ways gives the same verdicts, or a message that names the cause.

use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::audit;
use crate::common::{Run, Scratch};

/// The first answer is in time, and the second is late by a minute.
const ROWS: [(&str, &str, &str, &str); 2] = [
    ("José", "2024-03-04T22:30:00Z", "2024-03-05T00:30:00Z", "1250.5"),
    ("Zoë Müller", "2024-03-31T00:15:00Z", "2024-03-31T02:16:00Z", "0.25"),
];
const MAPPING: &str = r#"zone: "Europe/Amsterdam", sources: {
    "asks": Table(name: "calls", time: "asked"), "answers": Table(name: "calls", time: "answered")}"#;

fn calls() -> Scratch {
    audit(
        r#""asks": Event(args: ["user", "dose: real"]), "answers": Event(args: ["user"])"#,
        "forall u, d. asks(u, d) -> eventually[0, 2h] answers(u)",
        "",
    )
}

fn export(spell: impl Fn(Timestamp) -> String) -> String {
    let time = |text: &str| spell(text.parse().unwrap());
    let row = |(user, a, b, dose)| format!("{user};{};{};{dose}\n", time(a), time(b));
    format!("user;asked;answered;dose\n{}", ROWS.map(row).concat())
}

fn local(pattern: &str) -> String {
    let zone = TimeZone::get("Europe/Amsterdam").unwrap();
    export(|time| time.to_zoned_datetime(zone.clone()).strftime(pattern).to_string())
}

fn check(scratch: &Scratch, file: impl AsRef<[u8]>, mapping: &str) -> Run {
    scratch.write("calls.csv", file);
    scratch.import(&["calls.csv", "--replace"]).exits(0);
    scratch.check(mapping)
}

#[track_caller]
fn assert_clean(run: &Run) {
    assert_eq!(run.cases(), ["violated Zoë Müller 0.25"]);
    assert_eq!(run.json()["cases"][0]["time"], ROWS[1].1);
    assert_eq!(run.json()["rules"][0]["counts"]["satisfied"], 1);
}

fn utf16(text: &str) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
}

#[test]
fn encodings_separators_headers_and_titles() {
    let scratch = calls();
    let clean = local("%F %T");
    let texts = [
        clean.replace(';', ","),
        format!("\u{feff}{}", clean.replace('\n', ";\r\n")),
        format!("Calls, March 2024\n\n{}", clean.replace("user;asked", "USER; Asked ")),
        clean.replace("1250.5", "1.250,5").replace("0.25", "0,25"),
    ];
    let encoded =
        [utf16(&clean.replace(';', "\t")), encoding_rs::WINDOWS_1252.encode(&clean).0.into()];
    for file in texts.map(String::into_bytes).into_iter().chain(encoded) {
        assert_clean(&check(&scratch, file, MAPPING));
    }
}

#[test]
fn spellings_of_times() {
    let scratch = calls();
    let patterns =
        ["%FT%T%.3f%:::z", "%d.%m.%Y %R", "%-m/%-d/%Y %-I:%M %p", "%B %-d, %Y %T", "%s", "%s000"];
    for pattern in patterns {
        assert_clean(&check(&scratch, local(pattern), MAPPING));
    }
    let zone = TimeZone::get("Europe/Amsterdam").unwrap();
    let serial = |time: Timestamp| {
        let wall = time.as_second() + i64::from(zone.to_offset(time).seconds());
        format!("{:.8}", wall as f64 / 86_400.0 + 25_569.0)
    };
    assert_clean(&check(&scratch, export(serial), MAPPING));
}

#[test]
fn an_ambiguous_column_gives_the_line_that_settles_it() {
    let scratch = calls();
    let file = "user;asked;answered;dose\nann;01/02/1969 10:00;02/02/1969 10:00;1,250\n";
    let format = r#"format: "%d/%m/%Y %H:%M""#;
    let with = |line: &str| MAPPING.replace("name:", &format!("{line}, name:"));
    check(&scratch, file, &with("decimal: \",\"")).fails(&["column `asked`", "ambiguous", format]);
    scratch.check(&with(format)).fails(&["column `dose`", "ambiguous", "decimal: \",\""]);
    let run = scratch.check(&with(&format!("{format}, decimal: \",\"")));
    assert_eq!(run.cases(), ["violated ann 1.25"]);
    assert_eq!(run.json()["cases"][0]["time"], "1969-02-01T09:00:00Z");
}

#[test]
fn policies_as_editors_save_them() {
    let scratch = calls();
    assert_clean(&check(&scratch, local("%F %T"), MAPPING));
    let policy = format!("// Café\n{}\n", scratch.read("policy.ron"));
    for file in [format!("\u{feff}{}", policy.replace('\n', "\r\n")).into_bytes(), utf16(&policy)] {
        scratch.write("policy.ron", file);
        assert_clean(&scratch.check(MAPPING));
    }
    scratch.write("policy.ron", policy.replace("\"Test\"", "“Test”"));
    scratch.check(MAPPING).fails(&["policy.ron:2", "typographic quotes"]);
}
