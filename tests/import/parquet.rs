//! Parquet files, read in place.

use std::fs::{self, File};
use std::sync::Arc;

use parquet::basic::{Compression, Encoding};
use parquet::column::writer::ColumnWriter;
use parquet::data_type::{ByteArray, Int96};
use parquet::file::properties::{WriterProperties, WriterPropertiesBuilder, WriterVersion};
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use crate::common::{Run, Scratch, assert_has};
use crate::{audit, viewers};

const VIEWS: &str = "optional binary user (STRING); optional int64 time (TIMESTAMP(MICROS,true));";
/// 2024-03-14T15:05:00Z.
const SECOND: i64 = 1_710_428_700;

impl Scratch {
    /// Writes a file with a row group for each of `groups`. Bars part the cells of a row, `-` is
    /// NULL, and a number is as it is stored.
    fn parquet_with(
        &self,
        name: &str,
        fields: &str,
        groups: &[&[String]],
        properties: WriterPropertiesBuilder,
    ) {
        let schema = Arc::new(parse_message_type(&format!("message m {{ {fields} }}")).unwrap());
        let file = File::create(self.write(name, "")).unwrap();
        let mut writer =
            SerializedFileWriter::new(file, schema, Arc::new(properties.build())).unwrap();
        for rows in groups {
            let mut group = writer.next_row_group().unwrap();
            let mut at = 0;
            while let Some(mut column) = group.next_column().unwrap() {
                let cells: Vec<&str> =
                    rows.iter().map(|row| row.split('|').nth(at).unwrap()).collect();
                write_column(column.untyped(), &cells);
                column.close().unwrap();
                at += 1;
            }
            group.close().unwrap();
        }
        writer.close().unwrap();
    }

    fn parquet(&self, name: &str, fields: &str, rows: &[&str]) {
        let rows: Vec<String> = rows.iter().map(|row| row.to_string()).collect();
        self.parquet_with(name, fields, &[&rows], WriterProperties::builder());
    }

    /// Runs a command on the folder `log`, with a mapping of these fields.
    fn on_folder(&self, command: &str, mapping: &str, more: &[&str]) -> Run {
        self.write("mapping.ron", format!("Mapping({mapping})"));
        self.run(&[&[command, "log", "-p", "policy.ron", "-m", "mapping.ron"], more].concat())
    }

    fn check_folder(&self, mapping: &str) -> Run {
        self.on_folder("check", mapping, &["--format", "json"])
    }
}

fn write_column(column: &mut ColumnWriter<'_>, cells: &[&str]) {
    let levels: Vec<i16> = cells.iter().map(|&cell| i16::from(cell != "-")).collect();
    let values = || cells.iter().copied().filter(|&cell| cell != "-");
    macro_rules! write {
        ($column:ident, $convert:expr) => {
            $column
                .write_batch(&values().map($convert).collect::<Vec<_>>(), Some(&levels), None)
                .unwrap()
        };
    }
    let int96 = |cell: &str| {
        let second: i64 = cell.parse().unwrap();
        let nanos = second % 86_400 * 1_000_000_000;
        Int96::from(vec![nanos as u32, (nanos >> 32) as u32, (second / 86_400 + 2_440_588) as u32])
    };
    let fixed =
        |cell: &str| ByteArray::from(cell.parse::<i128>().unwrap().to_be_bytes().to_vec()).into();
    match column {
        ColumnWriter::BoolColumnWriter(it) => write!(it, |cell| cell.parse().unwrap()),
        ColumnWriter::Int32ColumnWriter(it) => write!(it, |cell| cell.parse().unwrap()),
        ColumnWriter::Int64ColumnWriter(it) => write!(it, |cell| cell.parse().unwrap()),
        ColumnWriter::Int96ColumnWriter(it) => write!(it, int96),
        ColumnWriter::FloatColumnWriter(it) => write!(it, |cell| cell.parse().unwrap()),
        ColumnWriter::DoubleColumnWriter(it) => write!(it, |cell| cell.parse().unwrap()),
        ColumnWriter::ByteArrayColumnWriter(it) => write!(it, ByteArray::from),
        ColumnWriter::FixedLenByteArrayColumnWriter(it) => write!(it, fixed),
    };
}

/// Every view is a violation, so that the output lists the rows.
fn listing() -> Scratch {
    audit(r#""views": Event(args: ["user"])"#, "forall u. views(u) -> false", "")
}

/// The two ways of reading: a column at a time, and through SQL, which an `OR` of two columns forces.
fn both_ways(options: &str) -> [String; 2] {
    ["", r#"filter: "user NOT NULL OR time NOT NULL OR 1""#]
        .map(|filter| format!(r#"sources: {{"views": Table(name: "views", {options} {filter})}}"#))
}

fn view(user: &str, second: i64) -> String {
    format!("{user}|{}", (SECOND + second) * 1_000_000)
}

#[test]
fn every_type_of_time() {
    let scratch = listing();
    let at = "2024-03-14T15:05:00Z";
    let local = "2024-03-14T14:05:00Z";
    for (field, stored, expected) in [
        ("int64 time (TIMESTAMP(MILLIS,true))", SECOND * 1000, at),
        (
            "int64 time (TIMESTAMP(MICROS,true))",
            SECOND * 1_000_000 + 5,
            "2024-03-14T15:05:00.000005Z",
        ),
        ("int64 time (TIMESTAMP(NANOS,true))", SECOND * 1_000_000_000, at),
        ("int64 time (TIMESTAMP(MILLIS,false))", SECOND * 1000, local),
        ("int64 time (TIMESTAMP(MICROS,false))", SECOND * 1_000_000, local),
        ("int64 time (TIMESTAMP(NANOS,false))", SECOND * 1_000_000_000, local),
        ("int64 time (TIMESTAMP_MILLIS)", SECOND * 1000, at),
        ("int96 time", SECOND, at),
        ("int32 time (DATE)", SECOND / 86_400, "2024-03-13T23:00:00Z"),
        ("int32 time", SECOND, at),
        ("int64 time", SECOND * 1000, at),
        ("int64 time", SECOND * 1_000_000_000, at),
        ("double time", SECOND, at),
        ("binary time (STRING)", SECOND, at),
    ] {
        let fields = format!("optional binary user (STRING); optional {field};");
        scratch.parquet("log/views.parquet", &fields, &[&format!("ann|{stored}")]);
        for mapping in both_ways(r#"zone: "Europe/Paris","#) {
            assert_eq!(
                scratch.check_folder(&mapping).warns(&[]).json()["cases"][0]["time"],
                expected,
                "{field}"
            );
        }
    }
}

#[test]
fn every_type_of_value() {
    let scratch = listing();
    for (field, stored, expected) in [
        ("binary user", "Zoë", "Zoë"),
        ("boolean user", "true", "1"),
        ("int32 user (INTEGER(32,false))", "-1", "4294967295"),
        ("int64 user (INTEGER(64,false))", "-1", "18446744073709551615"),
        ("int64 user", "-1", "-1"),
        ("float user", "0.1", "0.1"),
        ("int32 user (DECIMAL(9,2))", "-1250", "-12.5"),
        ("int64 user (DECIMAL(18,2))", "45100", "451"),
        (
            "fixed_len_byte_array(16) user (DECIMAL(38,3))",
            "-12345678901234567890123",
            "-12345678901234567890.123",
        ),
        ("fixed_len_byte_array(16) user (UUID)", "255", "00000000-0000-0000-0000-0000000000ff"),
        ("int32 user (TIME(MILLIS,false))", "54300000", "15:05:00"),
    ] {
        let fields = format!("optional {field}; optional int64 time;");
        scratch.parquet("log/views.parquet", &fields, &[&format!("{stored}|{SECOND}")]);
        for mapping in both_ways("") {
            assert_eq!(
                scratch.check_folder(&mapping).cases(),
                [format!("violated {expected}")],
                "{field}"
            );
        }
    }
}

#[test]
fn any_encoding_and_any_mapping_give_what_sqlite_gives() {
    let scratch = audit(
        r#""views": Event(args: ["user", "pages: int"]), "staff": State(args: ["user"])"#,
        "forall u, n. views(u, n) -> staff(u) and n < 8",
        "CREATE TABLE views (user TEXT, kind TEXT, pages INTEGER, time INTEGER);
         CREATE TABLE staff (user TEXT, valid_from INTEGER, valid_to INTEGER)",
    );
    let mut random = fastrand::Rng::with_seed(1);
    let users = ["ann", "Bob", "a rather long name", "Zoë", "N/A", "-"];
    let mut row = |at: i64| {
        let user = if at % 3 == 0 {
            format!("user number {at}")
        } else {
            random.choice(users).unwrap().into()
        };
        let kind = if at < 200 { "open" } else { random.choice(["open", "print", "-"]).unwrap() };
        format!("{user}|{kind}|{}|{}", random.i64(-1..10), SECOND + at / 2)
    };
    let views: Vec<String> = (0..600).map(&mut row).collect();
    let staff = [format!("ann|{SECOND}|-"), format!("Bob|-|{}", SECOND + 99), "Zoë|-|-".into()];
    for (table, rows) in [("views", &views[..]), ("staff", &staff)] {
        let tuples: Vec<String> = rows
            .iter()
            .map(|row| format!("('{}')", row.replace('|', "', '")).replace("'-'", "NULL"))
            .collect();
        scratch.sql("log.db", &format!("INSERT INTO {table} VALUES {}", tuples.join(", ")));
    }
    let sources = [
        r#"Table(name: "views")"#,
        r#"Table(name: "views", filter: "time BETWEEN 1710428750 AND 1710428950 AND pages < 9")"#,
        r#"Table(name: "views", filter: "kind IN ('print', 'x') AND pages BETWEEN '2' AND 8")"#,
        r#"Table(name: "views", filter: "kind IS NULL", nulls: ["N/A"], computed: {"user": "lower(user)"})"#,
        r#"Table(name: "views", filter: "time >= 1710428900 AND pages > 1 OR kind = 'print'")"#,
        r#"Table(name: "views", computed: {"pages": "pages + (SELECT count(*) FROM staff s WHERE s.user = views.user)"})"#,
        r#"Query(sql: "SELECT s.user, pages, time FROM views v JOIN staff s USING (user) WHERE kind = 'open'")"#,
    ];
    let mappings = sources.map(|source| format!(r#"sources: {{"views": {source}}}"#));
    let expected = mappings.each_ref().map(|mapping| scratch.check(mapping).json());
    let small =
        || WriterProperties::builder().set_write_batch_size(16).set_data_page_row_count_limit(48);
    let plain = || small().set_dictionary_enabled(false);
    for properties in [
        small().set_compression(Compression::SNAPPY),
        small()
            .set_dictionary_page_size_limit(200)
            .set_compression(Compression::GZIP(Default::default())),
        small()
            .set_writer_version(WriterVersion::PARQUET_2_0)
            .set_compression(Compression::LZ4_RAW),
        plain().set_compression(Compression::ZSTD(Default::default())),
        plain()
            .set_writer_version(WriterVersion::PARQUET_2_0)
            .set_compression(Compression::BROTLI(Default::default())),
        plain().set_column_encoding("time".into(), Encoding::BYTE_STREAM_SPLIT),
    ] {
        let fields = "optional binary user (STRING); optional binary kind (STRING); required int32 pages; optional int64 time;";
        scratch.parquet_with(
            "log/views.parquet",
            fields,
            &views.chunks(200).collect::<Vec<_>>(),
            properties.clone(),
        );
        let fields =
            "optional binary user (STRING); optional int64 valid_from; optional int64 valid_to;";
        scratch.parquet_with("log/staff.parquet", fields, &[&staff], properties);
        for (mapping, expected) in mappings.iter().zip(&expected) {
            let found = scratch.check_folder(mapping).json();
            assert!(!expected["cases"].as_array().unwrap().is_empty());
            assert_eq!(
                (&found["cases"], &found["rules"]),
                (&expected["cases"], &expected["rules"]),
                "{mapping}"
            );
        }
    }
}

#[test]
fn a_folder_of_partitions_is_one_table() {
    let scratch = listing();
    scratch.parquet("log/views/year=2024/site=St%20Anne/part-0.parquet", VIEWS, &[&view("ann", 0)]);
    scratch.parquet(
        "log/views/year=2024/site=__HIVE_DEFAULT_PARTITION__/000000_0",
        VIEWS,
        &[&view("bob", 1)],
    );
    let wider = format!("{VIEWS} optional binary note (STRING);");
    scratch.parquet(
        "log/views/year=2025/site=East/part-0.parquet",
        &wider,
        &[&(view("cy", 2) + "|late")],
    );
    scratch.write("log/views/_SUCCESS", "");
    scratch.write("log/views/.part-0.parquet.crc", "x");
    let filtered =
        |filter: &str| format!(r#"sources: {{"views": Table(name: "views", filter: "{filter}")}}"#);
    for (filter, users) in [
        ("year = 2024", &["ann", "bob"][..]),
        ("year > '2024'", &["cy"]),
        ("site = 'St Anne'", &["ann"]),
        ("site IS NULL", &["bob"]),
        ("note = 'late'", &["cy"]),
    ] {
        let expected: Vec<String> = users.iter().map(|user| format!("violated {user}")).collect();
        assert_eq!(scratch.check_folder(&filtered(filter)).cases(), expected, "{filter}");
    }
    scratch.on_folder("report", "", &["--output", "report.html"]);
    assert_has(
        &scratch.read("report.html"),
        &["part-0.parquet row 1", "St Anne", "late", "15:05:02"],
    );
    assert_eq!(
        scratch.run(&["check", "log/views", "-p", "policy.ron", "-f", "json"]).cases().len(),
        3
    );
}

#[test]
fn only_the_row_groups_and_columns_that_are_needed_are_read() {
    let scratch = listing();
    let fields = format!("{VIEWS} optional binary note (STRING);");
    let groups = [[view("ann", 0) + "|a"], [view("bob", 86_400) + "|b"]];
    scratch.parquet_with(
        "log/views.parquet",
        &fields,
        &[&groups[0], &groups[1]],
        WriterProperties::builder(),
    );
    let path = scratch.path("log/views.parquet");
    let reader = SerializedFileReader::new(File::open(&path).unwrap()).unwrap();
    let mut bytes = fs::read(&path).unwrap();
    for (group, column) in [(0, 0), (0, 1), (0, 2), (1, 2)] {
        let (start, length) = reader.metadata().row_group(group).column(column).byte_range();
        bytes[start as usize..][..length as usize].fill(0xff);
    }
    fs::write(&path, bytes).unwrap();
    for source in [
        r#"Table(name: "views", filter: "time >= '2024-03-15'")"#,
        r#"Table(name: "views", filter: "user IN ('bob', 'cy')")"#,
        r#"Query(sql: "SELECT user, time FROM views WHERE user = 'bob'")"#,
    ] {
        assert_eq!(
            scratch.check_folder(&format!(r#"sources: {{"views": {source}}}"#)).cases(),
            ["violated bob"]
        );
    }
    scratch.check_folder("").fails(&["views.parquet as Parquet"]);
}

#[test]
fn resuming_reads_the_new_parts_and_notices_a_changed_one() {
    let scratch =
        audit(r#""views": Event(args: ["user"])"#, "forall u. views(u) -> u != 'bob'", "");
    let part = |day: i64, user: &str| {
        let rows: Vec<String> =
            (0..20).map(|at| view(if at == 0 { user } else { "ann" }, day * 86_400 + at)).collect();
        scratch.parquet_with(
            &format!("log/views/part-{day}.parquet"),
            VIEWS,
            &[&rows],
            WriterProperties::builder(),
        );
    };
    (1..10).for_each(|day| part(day, "ann"));
    scratch.on_folder("check", "", &["--save"]).exits(0);
    for (day, remark) in [(10, "unread"), (2, "was edited"), (0, "backdated")] {
        part(day, "bob");
        let fresh = scratch.on_folder("check", "", &["-f", "csv"]);
        let resumed =
            scratch.on_folder("check", "", &["-f", "csv", "--resume", "--save"]).remarks(&[remark]);
        assert_eq!(resumed.stdout, fresh.stdout);
    }
}

#[test]
fn init_and_further_databases_take_parquet() {
    let scratch = viewers("CREATE TABLE staff AS SELECT 'ann' AS user");
    scratch.parquet("log/views.parquet", VIEWS, &[&view("ann", 0), &view("bob", 1)]);
    let mapping = r#"databases: {"lake": "log"}, sources: {"views": Table(name: "lake.views")}"#;
    assert_eq!(scratch.check(mapping).cases(), ["violated bob"]);
    let mapping = r#"databases: {"hr": "log.db"}, sources: {"staff": Table(name: "hr.staff")}"#;
    assert_eq!(scratch.check_folder(mapping).cases(), ["violated bob"]);
    fs::remove_file(scratch.path("mapping.ron")).unwrap();
    scratch.parquet("log/staff.parquet", "optional binary user (STRING);", &["ann"]);
    scratch.run(&["init", "log", "--policy", "policy.ron"]).exits(0);
    let run = scratch.run(&["check", "log", "-p", "policy.ron", "-m", "mapping.ron", "-f", "json"]);
    assert_eq!(run.cases(), ["violated bob"]);
}

#[test]
fn what_cannot_be_read_is_named() {
    let scratch = listing();
    scratch.write("log/notes.txt", "");
    scratch.check_folder("").fails(&["no Parquet files"]);
    scratch.write("log/views.parquet", "PAR1 cut short");
    scratch.check_folder("").fails(&["views.parquet as Parquet", "export it again"]);
    let fields = "optional binary user (STRING); optional binary time (STRING);";
    scratch.parquet("log/views.parquet", fields, &["ann|2024-03-01", "bob|soon"]);
    scratch.check_folder("").fails(&["file `views.parquet`, row 2, column `time`"]);
    scratch.write("log/other/_delta_log/0.json", "");
    scratch.check_folder("").fails(&["Delta Lake", "deleted rows"]);
}

#[test]
fn import_copies_a_parquet_file() {
    let scratch = Scratch::new();
    let fields = "optional binary user (UTF8); required int64 n; required int32 day (DATE);";
    scratch.parquet("t.parquet", fields, &["ann|7|19796", "007|8|19797"]);
    scratch.import(&["t.parquet"]).exits(0).prints(&["2 rows", "Parquet"]);
    let rows = ["user|n|day", "ann|Integer(7)|2024-03-14", "007|Integer(8)|2024-03-15"];
    assert_eq!(scratch.table("t"), rows);
}

#[test]
fn the_ledger_of_the_current_folder_is_beside_it() {
    let scratch = listing();
    scratch.parquet("log/views.parquet", VIEWS, &[&view("ann", 0)]);
    let mut check = scratch.command(&["check", ".", "-p", "../policy.ron", "--save"]);
    Run::from(check.current_dir(scratch.path("log")).output().unwrap()).exits(1);
    assert!(scratch.path("log.ledger").is_file());
}
