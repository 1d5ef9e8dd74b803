//! Makes one time of a date, a time of day and a zone that a table keeps in separate columns.
//!
//! `ACCESS_DATE` with `2024-03-14 00:00:00`, `ACCESS_TIME` with `905` and `TZ` with `CST` become one
//! column whose SQL gives `2024-03-14 09:05 -06:00`. Whatever is not certain gets a doubt.

use std::ops::Range;

use jiff::tz::TimeZone;

use super::names::{Words, split};
use super::profile::{ColumnProfile, TableProfile};
use super::sql::{Expr, literal};

/// The days that spreadsheets and databases put before a time of day that has no date.
const NO_DAYS: [&str; 7] =
    ["1899-12-3", "1900-01-01", "1970-01-01", "0001-01-01", "12/30/1899", "30/12/1899", "1/1/1900"];

/// Numbers that count from another day than Unix time does, for the years 1990 to 2040 or so: the
/// range, the `format` that reads them, and what they are.
const EPOCHS: [(Range<f64>, &str, &str); 4] = [
    (1.22e17..1.39e17, "filetime", "a Windows FILETIME"),
    (6.27e17..6.44e17, "dotnet-ticks", "in .NET ticks"),
    (4.7e9..6.3e9, "mumps", "in seconds since 1840"),
    (2_900_101.0..3_400_000.0, "fileman", "a FileMan date"),
];

/// Names of zones that the IANA database lacks, or gives another meaning. Each is matched as a word.
const ZONE_NAMES: [(&str, &str); 24] = [
    ("EST", "-05:00"),
    ("EDT", "-04:00"),
    ("CST", "-06:00"),
    ("CDT", "-05:00"),
    ("MST", "-07:00"),
    ("MDT", "-06:00"),
    ("PST", "-08:00"),
    ("PDT", "-07:00"),
    ("AKST", "-09:00"),
    ("AKDT", "-08:00"),
    ("HST", "-10:00"),
    ("BST", "+01:00"),
    ("CET", "+01:00"),
    ("CEST", "+02:00"),
    ("Z", "UTC"),
    ("ET", "America/New_York"),
    ("CT", "America/Chicago"),
    ("Eastern", "America/New_York"),
    ("Central", "America/Chicago"),
    ("Mountain", "America/Denver"),
    ("Pacific", "America/Los_Angeles"),
    ("GMT Standard", "Europe/London"),
    ("W. Europe", "Europe/Berlin"),
    ("Romance", "Europe/Paris"),
];

pub(super) fn combine(table: &mut TableProfile) {
    join_days_and_clocks(&mut table.columns);
    for column in &mut table.columns {
        let in_range = |range: &Range<f64>| {
            column
                .cells
                .range
                .is_some_and(|(least, most)| range.contains(&least) && range.contains(&most))
        };
        if let Some((_, format, what)) = EPOCHS.iter().find(|it| in_range(&it.0))
            && column.is_named_as_time()
        {
            column.option = Some(("format", format!("{format:?}")));
            column.doubt = Some(format!("guessed that `{}` is {what}", column.name));
        } else if is_in_utc(column) && column.cells.dates_with_clock > column.cells.zoned {
            column.option = Some(("zone", "\"UTC\"".into()));
        }
    }
    add_zones(&mut table.columns);
}

/// The one IANA zone that the table's zone column names, if it has such a column.
pub(super) fn only_zone(table: &TableProfile) -> Option<String> {
    let values = table.columns.iter().find(|it| is_zone(it))?.cells.values.as_ref()?;
    let zone = zone_of(values.keys().next()?).filter(|zone| zone.contains('/'));
    zone.filter(|_| values.len() == 1)
}

fn is_in_utc(column: &ColumnProfile) -> bool {
    split(&column.name).iter().any(|word| word == "utc" || word == "gmt")
}

/// The column's SQL, NULL where it has no value.
fn present(column: &ColumnProfile) -> String {
    column.present().operand()
}

/// SQL for the date alone, if the column holds days.
fn day_sql(column: &ColumnProfile) -> Option<String> {
    let cells = &column.cells;
    let sql = present(column);
    let within = |range: Range<f64>| {
        cells.fractions == 0
            && column.is_named_as_time()
            && cells
                .range
                .is_some_and(|(least, most)| range.contains(&least) && range.contains(&most))
    };
    if column.is_aside() {
        None
    } else if cells.dates > 0 && cells.dates_with_clock == 0 && !cells.example.starts_with("/Date")
    {
        Some(sql)
    } else if cells.dates > 0 && cells.dates_with_clock > 0 {
        let is_day = cells.midnights == cells.dates_with_clock;
        is_day.then(|| format!("regexp_replace({sql}, '[ T]+(0?0|12):00.*', '')"))
    } else if within(19e6..21e6) {
        Some(format!(r"regexp_replace({sql}, '^(\d{{4}})(\d\d)(\d\d)$', '$1-$2-$3')"))
    } else {
        within(super::roles::SERIALS).then(|| format!("date({sql} + 2415018.5)"))
    }
}

/// SQL for the time of day, if the column may hold that, and whether that is a guess.
fn clock_sql(column: &ColumnProfile) -> Option<(String, bool)> {
    let cells = &column.cells;
    let sql = present(column);
    if is_zone(column) {
        return None;
    }
    if cells.dates == 0 && cells.clocks * 2 > cells.filled {
        return Some((sql, false));
    }
    if cells.dates_with_clock > 0 && NO_DAYS.iter().any(|day| cells.example.starts_with(day)) {
        return Some((format!("regexp_replace({sql}, '^[-/0-9]+[ T]+', '')"), false));
    }
    let is_named = column.words().has_any("time tm hour hhmm hhmmss clock");
    let (least, most) = cells.range.filter(|_| is_named && cells.numbers == cells.filled)?;
    let sql = match () {
        () if least < 0.0 => return None,
        () if cells.fractions > 0 && most < 1.0 => {
            format!("time(round(replace({sql}, ',', '.') * 86400), 'unixepoch')")
        }
        () if cells.fractions > 0 && most <= 24.0 => {
            format!("replace(printf('%05.2f', {sql}), '.', ':')")
        }
        () if cells.fractions > 0 => return None,
        () if cells.non_clock_numbers > 0 && most < 86_400.0 => format!("time({sql}, 'unixepoch')"),
        () if most <= 2400.0 && cells.example.len() <= 4 => {
            format!("printf('%02d:%02d', {sql} / 100, {sql} % 100)")
        }
        () if most <= 240_000.0 && cells.non_clock_numbers == 0 => {
            format!("printf('%02d:%02d:%02d', {sql} / 10000, {sql} / 100 % 100, {sql} % 100)")
        }
        () => return None,
    };
    Some((sql, true))
}

/// What a name says besides that it is a date or a time: `admit` for `ADMIT_DATE`.
fn topic(column: &ColumnProfile) -> Words {
    column.words().without(&Words::of("date day dt time tm hour hhmm hhmmss clock local utc"))
}

fn join_days_and_clocks(columns: &mut Vec<ColumnProfile>) {
    let days: Vec<Option<String>> = columns.iter().map(day_sql).collect();
    let mut joined = Vec::new();
    for (place, clock) in columns.iter().enumerate() {
        let Some((clock_sql, is_guess)) = clock_sql(clock) else { continue };
        let days = days.iter().enumerate().filter(|it| it.0 != place);
        let days: Vec<_> = days.filter_map(|(at, sql)| Some((at, sql.as_ref()?))).collect();
        let has_topic = |at: usize| topic(&columns[at]).covers(&topic(clock));
        let rank = |&&(at, _): &&(usize, &String)| {
            let is_same_topic = has_topic(at) && topic(clock).covers(&topic(&columns[at]));
            (!is_same_topic, !has_topic(at), at.abs_diff(place), at)
        };
        // A number beside a date may be a duration, such as `wait_time`.
        let best = days.iter().min_by_key(rank).filter(|it| !is_guess || has_topic(it.0));
        let Some(&(at, day_sql)) = best else { continue };
        let day = &columns[at];
        let is_sure = !is_guess && (has_topic(at) || days.len() == 1 && at.abs_diff(place) == 1);
        let name = format!("{} and {}", day.name, clock.name);
        let mut cells = day.cells.clone();
        cells.dates = cells.filled;
        cells.dates_with_clock = cells.filled;
        cells.midnights = 0;
        cells.numbers = 0;
        cells.range = None;
        cells.zoned = usize::from(clock.cells.example.contains(['Z', '+']));
        cells.markers.clear();
        let column = ColumnProfile {
            doubt: (!is_sure).then(|| {
                format!("guessed that `{}` is the time of day of `{}`", clock.name, day.name)
            }),
            cells,
            ..ColumnProfile::new(
                &name,
                Expr::raw(format!("{day_sql} || ' ' || coalesce({clock_sql}, '')")),
            )
        };
        joined.push((at, place, column));
    }
    // Each time takes the place of its date, so the order of the table's times stays.
    for (at, column) in std::mem::take(columns).into_iter().enumerate() {
        columns.extend(joined.iter().filter(|it| it.0 == at).map(|it| it.2.clone()));
        columns.extend((!joined.iter().any(|it| it.0 == at || it.1 == at)).then_some(column));
    }
}

fn is_zone(column: &ColumnProfile) -> bool {
    let words = split(&column.name);
    let has = |line: &str| words.iter().any(|word| line.split(' ').any(|it| it == word));
    let are_zones = || column.cells.values.iter().flatten().all(|it| zone_of(it.0).is_some());
    column.cells.filled > 0
        && column.cells.dates == 0
        && (has("timezone tz tzid")
            || has("zone offset") && has("time utc gmt")
            || has("zone offset")
                && column.cells.numbers == 0
                && column.cells.values.is_some()
                && are_zones())
}

/// A zone as the log reader takes it: an IANA name or an offset such as `-05:00`.
fn zone_of(text: &str) -> Option<String> {
    let text = text.trim();
    // Windows shows `(UTC-06:00) Central Time (US & Canada)`, whose offset holds only in winter.
    let name = text.split_once(") ").map_or(text, |it| it.1);
    let is_named = |word: &str| {
        let rest = name.strip_prefix(word);
        rest.is_some_and(|rest| {
            ["", " Standard Time", " Daylight Time", " Time", " Time (US & Canada)"].contains(&rest)
        })
    };
    if let Some((_, zone)) = ZONE_NAMES.iter().find(|it| is_named(it.0)) {
        return Some((*zone).into());
    }
    if TimeZone::get(text).is_ok_and(|zone| !zone.is_unknown()) {
        return Some(text.into());
    }
    let offset = text.trim_start_matches("UTC").trim_start_matches("GMT").trim().replace(':', "");
    let number: f64 = offset.parse().ok()?;
    let size = number.abs();
    let is_hours_and_minutes =
        text.contains(':') || offset.trim_start_matches(['+', '-']).len() == 4;
    let minutes = match () {
        () if is_hours_and_minutes => (size / 100.0).floor() * 60.0 + size % 100.0,
        () if size <= 14.0 => size * 60.0,
        () if size <= 840.0 => size,
        () => size / 60.0,
    } as u32;
    let sign = if number < 0.0 { '-' } else { '+' };
    (minutes <= 840 && minutes.is_multiple_of(15))
        .then(|| format!("{sign}{:02}:{:02}", minutes / 60, minutes % 60))
}

fn add_zones(columns: &mut [ColumnProfile]) {
    let zones: Vec<ColumnProfile> = columns.iter().filter(|it| is_zone(it)).cloned().collect();
    let is_local = |it: &&mut ColumnProfile| {
        it.cells.dates_with_clock > 0
            && it.cells.zoned == 0
            && it.option.is_none()
            && !it.is_aside()
    };
    for time in columns.iter_mut().filter(is_local) {
        let Some(zone) = zones.iter().rev().max_by_key(|it| it.words().meets(&topic(time))) else {
            return;
        };
        let values = zone.cells.values.as_ref().map(|values| values.keys());
        let known = values.and_then(|it| it.map(|text| Some((text, zone_of(text)?))).collect());
        let known: Option<Vec<(&String, String)>> =
            known.or_else(|| zone.cells.example.contains('/').then(Vec::new));
        let Some(mut known) = known else {
            time.doubt = Some(format!(
                "`{}` may be the zone of `{}`, but was not understood",
                zone.name, time.name
            ));
            continue;
        };
        // A log that starts in winter has the summer's abbreviations only after the sample.
        if known.iter().any(|it| ZONE_NAMES[..14].iter().any(|name| name.0 == it.0)) {
            known.retain(|it| !ZONE_NAMES[..14].iter().any(|name| name.0 == it.0));
            time.expr = Expr::raw(zoned_sql(time, zone, &known, &ZONE_NAMES[..14]));
        } else {
            time.expr = Expr::raw(zoned_sql(time, zone, &known, &[]));
        }
        let doubt = format!("guessed that `{}` is the zone of `{}`", zone.name, time.name);
        time.doubt = Some(time.doubt.iter().cloned().chain([doubt]).collect::<Vec<_>>().join("; "));
        time.cells.zoned = time.cells.dates_with_clock;
    }
}

fn zoned_sql(
    time: &ColumnProfile,
    zone: &ColumnProfile,
    known: &[(&String, String)],
    more: &[(&str, &str)],
) -> String {
    let written = present(zone);
    let zone_sql = if zone.cells.numbers == zone.cells.filled
        && !zone.cells.example.contains(['+', ':'])
        && zone.cells.example.trim_start_matches('-').len() != 4
    {
        let largest = zone.cells.range.map_or(0.0, |(least, most)| least.abs().max(most.abs()));
        let minutes = match () {
            () if largest <= 14.0 => format!("{written} * 60"),
            () if largest <= 840.0 => format!("{written} * 1"),
            () => format!("{written} / 60"),
        };
        format!(
            "printf('%s%02d:%02d', iif({minutes} < 0, '-', '+'), abs({minutes}) / 60, abs({minutes}) % 60)"
        )
    } else {
        let pairs =
            known.iter().map(|it| (it.0.as_str(), it.1.as_str())).chain(more.iter().copied());
        let cases = pairs.filter(|it| it.0 != it.1);
        let cases: String =
            cases.map(|it| format!(" WHEN {} THEN {}", literal(it.0), literal(it.1))).collect();
        if cases.is_empty() { written } else { format!("CASE {written}{cases} ELSE {written} END") }
    };
    format!("{} || ' ' || coalesce({zone_sql}, '')", present(time))
}
