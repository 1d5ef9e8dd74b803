//! One rule over a small log, with all that an audit of it must find.

use residuum::{Answer, Audit, Inputs, Progress, Reply, Verdict};

use crate::common::Scratch;

const PREDICATES: &str = r#"
    "ask": Event(args: ["p"]), "ok": Event(args: ["p"]), "stop": Event(args: ["p"]),
    "active": State(args: ["p"]), "vip": Fact(args: ["p"]), "tag": Fact(args: ["p", "q"]),
    "fair": Subjective(args: ["p"], ask: "Was it fair to {p}?"),
    "good": Subjective(args: ["p"], ask: "Is {p} good?", timeless: true),
"#;

const TABLES: &str = "
    CREATE TABLE ask (p, time); CREATE TABLE ok (p, time); CREATE TABLE stop (p, time);
    CREATE TABLE active (p, valid_from, valid_to); CREATE TABLE vip (p); CREATE TABLE tag (p, q);
    CREATE TABLE time_points (time);
";

/// Makes a test of each example. What it leaves out is as in [`Example::PLAIN`].
macro_rules! examples {
    ($($name:ident { $($field:ident: $value:expr),* $(,)? })*) => {$(
        #[test]
        fn $name() {
            $crate::example::Example { $($field: $value,)* ..$crate::example::Example::PLAIN }.check();
        }
    )*};
}

type Text = &'static str;

pub struct Example {
    /// The formula of the rule `r`.
    pub rule: Text,
    pub holds: Text,
    /// The name, arguments and formula of a definition.
    pub definition: Option<(Text, &'static [Text], Text)>,
    /// A second rule, which `--rule r` leaves out.
    pub other_rule: Option<Text>,
    pub clock: Text,
    /// Such as `ask a 3, active a 0 NULL`: a table and its cells.
    pub rows: Text,
    /// Time points that no row makes.
    pub points: std::ops::Range<i64>,
    /// Runs before the rows go in.
    pub sql: Text,
    /// Makes `other.db`.
    pub other_sql: Text,
    /// The fields of the mapping.
    pub mapping: Text,
    pub as_of: Option<Text>,
    pub closed: bool,
    /// Such as `fair('a')@3 yes`, in the order given.
    pub answers: &'static [Text],

    pub verdict: Verdict,
    pub satisfied: u64,
    /// The other cases in order, such as `a b @3 violated`.
    pub cases: &'static [Text],
    /// In any order.
    pub questions: &'static [Text],
    /// `Some("none")` for a log without one.
    pub horizon: Option<Text>,
    /// Part of a warning, of a reason for unseen cases or of a question's text.
    pub mentions: Option<Text>,
    /// Part of the error, where there is no audit.
    pub error: Option<Text>,
}

impl Example {
    pub const PLAIN: Self = Self {
        rule: "",
        holds: "Always",
        definition: None,
        other_rule: None,
        clock: "Ticks",
        rows: "",
        points: 0..0,
        sql: "",
        other_sql: "",
        mapping: "",
        as_of: None,
        closed: false,
        answers: &[],
        verdict: Verdict::Satisfied,
        satisfied: 0,
        cases: &[],
        questions: &[],
        horizon: None,
        mentions: None,
        error: None,
    };

    #[track_caller]
    pub fn check(&self) {
        let scratch = Scratch::new();
        let inputs = self.write(&scratch);
        if let Some(part) = self.error {
            let error = Audit::open(&inputs, &Progress::default()).err().unwrap().to_string();
            return assert!(error.contains(part), "{error}");
        }
        let log = std::fs::read(&inputs.log).unwrap();
        self.check_inputs(&inputs);
        assert_eq!(std::fs::read(&inputs.log).unwrap(), log, "the log was written to");
        assert_eq!(scratch.path("log.db.ledger").exists(), !self.answers.is_empty());
    }

    /// The audit must be the same as it is answered, and when it is opened anew.
    #[track_caller]
    pub fn check_inputs(&self, inputs: &Inputs) {
        let mut audit = Audit::open(inputs, &Progress::default()).unwrap();
        for text in self.answers {
            let (question, answer) = text.rsplit_once(' ').unwrap();
            let answer = match answer {
                "yes" => Answer::Yes,
                "no" => Answer::No,
                "unknown" => Answer::Unknown,
                other => panic!("{other} is no answer"),
            };
            audit.questions();
            audit
                .answer(&[Reply { question: question.into(), answer, note: None }], "Dana")
                .unwrap();
        }
        self.compare(&audit);
        if !self.answers.is_empty() {
            self.compare(&Audit::open(inputs, &Progress::default()).unwrap());
        }
    }

    #[track_caller]
    fn compare(&self, audit: &Audit) {
        let case = |case| {
            let case = audit.case(case);
            let mut words: Vec<String> = case.values.iter().map(|value| value.plain()).collect();
            words.extend(case.time.map(|time| format!("@{}", audit.clock().print(time))));
            words.push(case.verdict.to_string());
            words.join(" ")
        };
        let cases: Vec<String> = audit.cases().into_iter().map(case).collect();
        let questions: Vec<_> = audit.questions().iter().map(|&it| audit.question(it)).collect();
        let mut ids: Vec<&str> = questions.iter().map(|question| &*question.id).collect();
        let mut expected_ids = self.questions.to_vec();
        ids.sort_unstable();
        expected_ids.sort_unstable();
        assert_eq!(cases, self.cases);
        assert_eq!(ids, expected_ids);
        assert_eq!((audit.verdict(), audit.counts().satisfied), (self.verdict, self.satisfied));
        if let Some(horizon) = self.horizon {
            let found = audit.horizon().map_or("none".into(), |time| audit.clock().print(time));
            assert_eq!(found, horizon);
        }
        if let Some(part) = self.mentions {
            let mut texts = audit.warnings();
            texts.extend(audit.rules().iter().flat_map(|rule| rule.unseen.clone()));
            texts.extend(questions.iter().map(|question| question.text.clone()));
            assert!(texts.iter().any(|text| text.contains(part)), "{texts:#?}");
        }
    }

    fn write(&self, scratch: &Scratch) -> Inputs {
        let definition = self.definition.map_or(String::new(), |(name, args, formula)| {
            format!("Definition(name: {name:?}, args: {args:?}, formula: {formula:?})")
        });
        let other = self.other_rule.map(|rule| format!("Rule(id: \"other\", formula: {rule:?})"));
        let Self { clock, rule, holds, .. } = self;
        let policy = format!(
            "Policy(title: \"Example\", clock: {clock}, predicates: {{{PREDICATES}}},
                definitions: [{definition}],
                rules: [Rule(id: \"r\", holds: {holds}, formula: {rule:?}), {}])",
            other.unwrap_or_default()
        );
        let mut sql = format!("BEGIN; {TABLES} {};", self.sql);
        let points = self.points.clone().map(|time| format!("time_points {time}"));
        for row in self.rows.split_terminator(',').map(str::to_owned).chain(points) {
            let mut words = row.split_whitespace();
            let table = words.next().unwrap();
            let cell = |word: &str| match word.parse::<i64>() {
                Err(_) if word != "NULL" => format!("'{word}'"),
                _ => word.to_owned(),
            };
            let cells: Vec<String> = words.map(cell).collect();
            sql += &format!("INSERT INTO {table} VALUES ({});", cells.join(", "));
        }
        if !self.other_sql.is_empty() {
            scratch.sql("other.db", self.other_sql);
        }
        let log = scratch.sql("log.db", &(sql + "COMMIT"));
        let mut inputs = Inputs::new(log, scratch.write("policy.ron", policy));
        inputs.mapping = (!self.mapping.is_empty())
            .then(|| scratch.write("mapping.ron", format!("Mapping({})", self.mapping)));
        inputs.as_of = self.as_of.map(str::to_owned);
        inputs.closed = self.closed;
        inputs.rules = vec!["r".to_owned()];
        inputs
    }
}
