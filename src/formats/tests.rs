use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::*;
use crate::error::Result;
use crate::logic::{Clock, Time};

fn reader(format: TimeFormat) -> TimeReader {
    TimeReader::new(Clock::Calendar, TimeZone::get("Europe/Amsterdam").unwrap(), format)
}

fn cell(text: &str) -> RawValue<'_> {
    RawValue::Text(text.as_bytes())
}

/// Reads a column in the three steps, and gives its times in UTC and then its warnings.
fn column(format: Option<&str>, cells: &[&str]) -> Result<Vec<String>> {
    let read = |reader: &mut TimeReader| -> Result<Vec<String>> {
        cells.iter().map(|it| Ok(reader.time(cell(it))?.unwrap().rfc3339())).collect()
    };
    let mut first = reader(format.map_or(Ok(TimeFormat::default()), TimeFormat::parse)?);
    let mut lines = read(&mut first)?;
    if first.notes().is_ambiguous() {
        let mut notes = TimeNotes::default();
        notes.merge(first.notes());
        let (format, warning) = notes.infer(SmallUnix::Absent)?;
        first = reader(format);
        lines = read(&mut first)?;
        lines.extend(warning);
        assert!(!first.notes().is_ambiguous());
    }
    lines.extend(first.notes().warnings());
    Ok(lines)
}

#[track_caller]
fn check(format: Option<&str>, cells: &[&str], expected: &[&str]) {
    let lines = column(format, cells).unwrap_or_else(|error| vec![error.to_string()]);
    let agree = lines.iter().zip(expected).all(|(line, expected)| line.contains(expected));
    assert!(agree && lines.len() == expected.len(), "{cells:?} gave {lines:#?}");
}

#[test]
fn one_instant_in_many_spellings() {
    let spellings =
        "2024-03-14 15:05:00|2024-03-14T14:05:00Z|2024-03-14t14:05z|2024/03/14 15:05:00.000
        2024.3.14 15:05|2024-03-14 17:05:00+03|2024-03-14 09:05:00 -0500|2024-03-14T19:35+05:30
        2024-03-14 14:05:00 UTC|2024-03-14 15:05:00 CET|2024-03-14 10:05 America/New_York
        2024-03-14T15:05:00+01:00[Europe/Paris]|2024-03-14 15:05:00,000|20240314T140500Z
        20240314150500+0100|20240314150500|202403141505|2024-W11-4T15:05|2024-074T15:05
        14/03/2024 15:05|3/14/2024 3:05 PM|3/14/2024, 3:05:00\u{202f}p.m.|14.03.2024 15.05
        14-Mar-24 03.05.00.000000 PM|14MAR2024:15:05:00|14/Mar/2024:07:05:00 -0700
        March 14th, 2024 at 3:05pm|Thu, 14 Mar 2024 14:05:00 GMT|Thu Mar 14 14:05:00 UTC 2024
        Thu Mar 14 2024 15:05:00 GMT+0100 (Central European Time)|14. März 2024, 15:05 Uhr
        14 de marzo de 2024 15:05|2024年3月14日 15:05|2024. 03. 14. 15:05|15:05 14/03/2024
        1710425100|1710425100000|1710425100000000|1710425100000000000|1710425100.0
        1,710,425,100|45365.628472222219|45365,628472222219|2460384.0868055555";
    for spelling in spellings.split(['|', '\n']) {
        check(None, &[spelling], &["2024-03-14T14:05:00Z"]);
    }
}

#[test]
fn edges_of_the_clock_and_the_calendar() {
    check(None, &["1/13/2024 12:00 AM", "1/13/2024 12 PM"], &["01-12T23:00", "01-13T11:00"]);
    check(None, &["2024-03-14 24:00", "2016-12-31T23:59:60Z"], &["03-14T23:00", "T23:59:59Z"]);
    check(None, &["1969-12-31T23:59:59.1234567Z"], &["1969-12-31T23:59:59.123456Z"]);
    check(None, &["9999-12-31 23:59:59", "0001-01-01T00:00Z"], &["9999-12-30", "0001-01-01"]);
    check(None, &["2023-02-29"], &["`2023-02-29` is not a date that exists"]);
    check(None, &["N/A"], &["`nulls: [\"N/A\"]`"]);
    check(None, &["1.71043E+12"], &["rounded"]);
    check(None, &["2024-03-14 10:00 EST"], &["`EST`, which is not the source's zone"]);
    for wrong in ["2024-03-14 25:00", "2024-03-14 13:00 PM", "10:15", "2024-03", "2024-03-14 1"] {
        check(None, &[wrong], &["is not a time"]);
    }
}

#[test]
fn daylight_saving_is_resolved_and_counted() {
    let repeated = "1 time (2024-10-27 02:30:00) is in an hour that daylight saving repeats";
    check(None, &["2024-10-27 02:30:00"], &["T00:30:00Z", repeated]);
    check(None, &["2024-03-31 02:30:00"], &["T01:30:00Z", "daylight saving skips"]);
    check(None, &["2024-10-27 02:30 CEST", "2024-10-27 02:30 CET"], &["T00:30", "T01:30"]);
}

#[test]
fn the_column_settles_the_order_or_the_error_gives_the_line() {
    check(None, &["01/02/2024 10:00", "13/02/2024 10:00"], &["2024-02-01", "2024-02-13"]);
    check(None, &["01/02/2024 10:00", "02/13/2024 10:00"], &["2024-01-02", "2024-02-13"]);
    check(None, &["01/02/24 10:00", "13/02/24 10:00"], &["2024-02-01", "2024-02-13", "1969"]);
    check(None, &["24/02/01", "24/02/13"], &["may be day-first or year-first"]);
    check(None, &["13/02/2024", "02/13/2024"], &["in two orders"]);
    check(None, &["01/02/2024 10:00"], &["`format: \"%d/%m/%Y %H:%M\"` for day-first"]);
    check(None, &["1/2/2024 3:00 PM"], &["`format: \"%m/%d/%Y %I:%M %p\"` for month-first"]);
    check(None, &["1/2/2024 3:00 +01"], &["`format: \"month-first\"`"]);
}

#[test]
fn the_column_settles_the_unit_or_the_error_gives_the_line() {
    check(None, &["0", "-100", "43200", "86400"], &["T00:00:00Z", "1969", "T12:00", "01-02"]);
    check(None, &["1710425100", "253402300799"], &["2024", "9999"]);
    check(None, &["1710425100000", "253402300799000", "0"], &["2024", "9999", "1970"]);
    check(None, &["1710425100000", "-1710425100000", "86400000"], &["2024", "1915", "1970-01-02"]);
    check(None, &["1710425100", "1710425101", "1710425100000"], &["`format: \"unix-ms\"`"]);
    check(None, &["1710425100", "1710425101000", "1710425100000"], &["in two units"]);
    check(None, &["1710121200.25"], &["2024-03-11T01:40:00.25Z"]);
    check(None, &["0", "100", "1710425100000"], &["in two units"]);
    check(None, &["45365", "45366"], &["2024-03-13T23", "2024-03-14T23", "spreadsheet dates"]);
    check(None, &["15000", "45366"], &["1970", "1970", "`format: \"excel\"`"]);
    check(None, &["20240314", "99991231"], &["2024-03-13T23", "9999"]);
    check(None, &["20240314", "20240315", "20240230"], &["`20240230` is not a time"]);
}

#[test]
fn small_unix_times_get_no_word() {
    let all = ["0", "1", "-1", "100", "3600", "10800", "43200", "86400", "111600", "172800"];
    for (a, b) in all.iter().flat_map(|a| all.map(|b| (*a, b))) {
        check(None, &[a, b], &["19", "19"]);
    }
    for alone in ["-86400", "99999", "604800", "1152000", "2419200", "2000000000", "2147483647"] {
        check(None, &[alone], &["Z"]);
    }
    check(None, &["0", "45000"], &["T00:00:00Z", "T12:30:00Z"]);
}

#[test]
fn a_stray_number_does_not_decide_the_unit() {
    check(None, &["45292.5", "0"], &["`0` is not a time among spreadsheet dates"]);
    check(None, &["45365", "45366", "45367", "-1"], &["`-1` is not a time among spreadsheet"]);
    check(None, &["45365", "0"], &["1970", "1970", "`format: \"excel\"`"]);
    check(None, &["45365.5", "2958465"], &["2024-03-14T11", "9999"]);
    check(None, &["2460384.5", "0"], &["`0` is not a time among Julian days"]);
    for stray in ["0", "99999999", "100"] {
        check(None, &["20240314", stray], &[&format!("`{stray}` is not a time among YYYYMMDD")]);
    }
    for other in ["2460384.5", "45365.5", "20240314"] {
        let both = [format!("two units: `{other}` looks like"), "`1710428700` like Unix".into()];
        both.iter().for_each(|part| check(None, &[other, "0", "1710428700"], &[part]));
    }
    check(None, &["45365.5", "45366.5", "7"], &["`7` like Unix seconds"]);
    check(None, &["45365", "1710428700"], &["1970", "2024", "such as 45365 were read as Unix"]);
    check(None, &["100", "1710425100", "1710425100000"], &["`1710425100` looks like Unix seconds"]);
}

#[test]
fn a_date_without_separators_gives_the_format_that_reads_it() {
    let dates = [
        ("14032024", "%d%m%Y", true),
        ("03142024", "%m%d%Y", true),
        ("3142024", "%m%d%Y", true),
        ("240314150500", "%y%m%d%H%M%S", true),
        ("14032024150500", "%d%m%Y%H%M%S", true),
        ("240314", "%y%m%d", false),
        ("2024031415", "%Y%m%d%H", false),
    ];
    for (date, pattern, is_sure) in dates {
        let line = format!("`format: \"{pattern}\"`");
        check(None, &[date, "0"], &["Z", "Z", &line][if is_sure { 2 } else { 0 }..]);
        check(
            Some(pattern),
            &[date],
            &[if date.len() > 8 { "2024-03-14T14" } else { "2024-03-13T23" }],
        );
    }
    check(None, &["240314", "240315", "240401"], &["look like dates without separators"]);
    check(None, &["240314", "250000"], &["1970", "1970"]);
}

#[test]
fn an_hour_is_not_a_year() {
    let texts = "Mar 14 15:05:00|14 Mar 15:05|Mar 14 15:35:00|14.03. 15:05|Thu Mar 14, 3:05 PM|\
                 03/14 15:05|14-Mar-15:05:00|15:05 Mar 14|March 14";
    for text in texts.split('|') {
        check(None, &[text], &["has no year"]);
        check(Some("day-first"), &[text], &["has no year"]);
    }
    check(None, &["2024-03 15:05"], &["is not a time"]);
    for text in ["14MAR24:15:05", "14/Mar/24:15:05:00", "14 Mar 24 15:05", "2024-03-14:15:05"] {
        check(None, &[text], &["2024-03-14T14:05:00Z"]);
    }
}

#[test]
fn a_format_overrules_the_column() {
    let day_first = Some("%d/%m/%Y %H:%M");
    check(day_first, &["01/02/2024 10:00", "1/2/24"], &["2024-02-01T09", "2024-01-31T23"]);
    check(day_first, &["02/13/2024 10:00"], &["not a time in the format"]);
    check(day_first, &["2024-02-01 10:00"], &["not a time in the format"]);
    check(Some("%Y-%d-%m %Hh"), &["2024-01-02 10h"], &["2024-02-01T09"]);
    check(Some("month-first"), &["01/02/2024 10:00"], &["2024-01-02T09"]);
    check(Some("unix"), &["45365"], &["1970-01-01T12:36:05Z"]);
    check(Some("unix-ms"), &["-1"], &["1969-12-31T23:59:59.999Z"]);
    check(Some("excel-1904"), &["43903.5"], &["2024-03-14T11:00"]);
    check(Some("dd/MM/yyyy"), &[], &["neither a pattern nor a known name"]);
    check(Some("%d/%M/%Y"), &[], &["lacks the year, the month or the day"]);
    let mut numbers = reader(TimeFormat::parse("%d%m%Y").unwrap());
    let time = numbers.time(RawValue::Integer(1_122_024)).unwrap().unwrap();
    assert_eq!(time.rfc3339(), "2024-11-30T23:00:00Z");
}

#[test]
fn a_bare_date_covers_its_day() {
    let mut reader = reader(TimeFormat::default());
    let mut last = |text| reader.last_valid(cell(text)).unwrap().map(Time::rfc3339);
    assert_eq!(last("2024-03-31").unwrap(), "2024-03-31T21:59:59.999999Z");
    assert_eq!(last("2024-03-31 00:00").unwrap(), "2024-03-30T22:59:59.999999Z");
    assert_eq!(last(" "), None);
}

#[test]
fn ticks_are_integers_of_either_sign() {
    let mut reader = TimeReader::new(Clock::Ticks, TimeZone::UTC, TimeFormat::default());
    for same in [RawValue::Integer(-7), RawValue::Real(-7.0), cell(" -7 "), cell("-7.0")] {
        assert_eq!(reader.time(same), Ok(Some(Time(-7))));
    }
    for wrong in [RawValue::Real(1.5), RawValue::Integer(i64::MAX), cell("1.000"), cell("x")] {
        assert!(reader.time(wrong).is_err());
    }
}

fn reals(cells: &[&str]) -> Result<(Vec<f64>, bool)> {
    let mut reader = NumberReader::new(None);
    let mut warning = None;
    cells.iter().for_each(|it| drop(reader.real(cell(it))));
    if reader.notes().is_ambiguous() {
        let decimal;
        (decimal, warning) = reader.notes().infer()?;
        reader = NumberReader::new(Some(decimal));
    }
    let values = cells.iter().map(|it| Ok(reader.real(cell(it))?.get()));
    Ok((values.collect::<Result<_>>()?, warning.is_some()))
}

#[test]
fn the_column_settles_the_decimal_mark() {
    assert_eq!(reals(&["1,5", "1.234", "−2 000,25"]), Ok((vec![1.5, 1234.0, -2000.25], false)));
    assert_eq!(reals(&["1.5", "1,234", "1e3", ".5"]), Ok((vec![1.5, 1234.0, 1e3, 0.5], false)));
    assert_eq!(reals(&["0,125", "1,250"]), Ok((vec![0.125, 1.25], false)));
    assert_eq!(reals(&["1.234"]), Ok((vec![1.234], true)));
    assert!(reals(&["1,234"]).unwrap_err().to_string().contains("`decimal: \",\"`"));
    for wrong in ["", ".", "-", "NaN", "inf", "1e999", "1,2,3", "12 34", "0x10"] {
        assert!(reals(&[wrong]).is_err(), "{wrong}");
    }
    let mut ints = NumberReader::new(None);
    assert_eq!(ints.int(cell("9,007,199,254,740,993.0")), Ok(9_007_199_254_740_993));
    assert!(ints.int(cell("1.5")).is_err() && ints.int(cell("9223372036854775808")).is_err());
}

#[test]
fn printing_then_reading_is_the_identity() {
    let mut random = fastrand::Rng::with_seed(1);
    let zone = TimeZone::get("Europe/Amsterdam").unwrap();
    let patterns = ["%FT%T%.f%:z", "%d %b %Y %I:%M:%S%.f %p %z", "%m/%d/%Y %T%.f %Z", "%F %T%.f"];
    let mut reader = reader(TimeFormat::parse("month-first").unwrap());
    for _ in 0..5000 {
        let micros = random.i64(-900_000_000_000_000..4_000_000_000_000_000);
        let zoned = Timestamp::from_microsecond(micros).unwrap().to_zoned_datetime(zone.clone());
        let compatible = zone.to_timestamp(zoned.datetime()).unwrap().as_microsecond();
        for (pattern, expected) in patterns.into_iter().zip([micros, micros, micros, compatible]) {
            let text = zoned.strftime(pattern).to_string();
            assert_eq!(reader.time(cell(&text)), Ok(Some(Time(expected))), "{text}");
        }
    }
}

#[test]
fn no_text_panics() {
    let mut random = fastrand::Rng::with_seed(2);
    let pieces: Vec<&str> =
        "2024|9999|0000|03|1|31|24|99999999999|-|/|.|,|:| |T|Z|+|PM|Mar|W|é|e|[|%|%Y|%d|%m|%s|年"
            .split('|')
            .collect();
    let seeds = ["", "2024-03-14 15:05:00", "9999-12-31", "1/2/24", "%F"];
    for _ in 0..20_000 {
        let mut text = seeds[random.usize(..seeds.len())].to_owned();
        text.extend((0..random.usize(..8)).map(|_| pieces[random.usize(..pieces.len())]));
        let _ = (column(Some(&text), &["2024-03-14"]), reals(&[&text]));
        let mut reader = reader(TimeFormat::default());
        let real = RawValue::Real(f64::from_bits(random.u64(..)));
        for cell in [cell(&text), real, RawValue::Integer(random.i64(..) >> random.u8(..64))] {
            let time = reader.last_valid(cell).ok().flatten();
            assert!(time.is_none_or(|time| time.timestamp().as_microsecond() == time.0), "{text}");
            let _ = reader.notes().infer(SmallUnix::Absent);
        }
    }
}
