//! The benchmark's hard shapes, whose shortcuts and caches must find what plain SQL finds.

use std::fs;

use residuum::{Audit, Counts, Inputs, Progress};
use rusqlite::Connection;

use crate::common::{Scratch, project_file};

const DAYS_30: u32 = 30 * 86_400;

struct Family {
    scratch: Scratch,
    policy: String,
}

impl Family {
    /// `edits` change the policy's limits, so that a small log has violations.
    fn new(name: &str, rows: u32, edits: &[(&str, &str)]) -> Self {
        let read = |file: &str| {
            fs::read_to_string(project_file(&format!("benches/cliffs/{file}"))).unwrap()
        };
        let scratch = Scratch::new();
        let size = format!("CREATE TEMP TABLE size AS SELECT {rows} AS n;");
        scratch.sql("log.db", &(size + &read("draws.sql") + &read(&format!("{name}.sql"))));
        let policy = edits.iter().fold(read(&format!("{name}.ron")), |text, (old, new)| {
            assert!(text.contains(old), "{old}");
            text.replace(old, new)
        });
        Self { scratch, policy }
    }

    fn counts(&self, rule: &str) -> Counts {
        let mut inputs = Inputs::new(
            self.scratch.path("log.db"),
            self.scratch.write("policy.ron", &self.policy),
        );
        inputs.rules = vec![rule.to_owned()];
        Audit::open(&inputs, &Progress::default()).unwrap().counts()
    }

    fn number(&self, rows: &str) -> u64 {
        let db = Connection::open(self.scratch.path("log.db")).unwrap();
        db.query_row(&format!("SELECT count(*) FROM {rows}"), [], |row| row.get::<_, i64>(0))
            .unwrap() as u64
    }

    /// The rule's violations are the `rows` of a query.
    #[track_caller]
    fn check(&self, rule: &str, rows: &str) {
        let counts = self.counts(rule);
        assert_eq!(counts.violated, self.number(rows), "{rule}");
        assert!(counts.violated > 0 && counts.open + counts.pending == 0, "{rule}: {counts:?}");
    }
}

#[test]
fn open_requests() {
    let log = Family::new("requests", 1200, &[("<= 1000", "<= 1"), ("+ 1d", "+ 12h")]);
    let open = "FROM req q JOIN reply a USING (r) WHERE q.time <= c.time AND a.time > c.time";
    log.check("open-requests", &format!("req c WHERE (SELECT count(*) {open}) > 1"));
    log.check("oldest-open", &format!("req c WHERE (SELECT min(q.time) {open}) + 43200 < c.time"));
}

#[test]
fn aggregates_over_busy_windows() {
    let edits = [
        ("id, a)) >= 0", "id, a)) >= 2000"),
        ("<= 990", "<= 600"),
        ("<= 490", "<= 250"),
        ("<= 5 + 3 *", "<= 2 *"),
        ("open(other)) >= 1", "open(other)) >= 7"),
    ];
    let log = Family::new("payments", 1500, &edits);
    let recent = format!("p.time BETWEEN c.time - {DAYS_30} AND c.time");
    let own = format!("FROM pay p WHERE p.account = c.account AND {recent}");
    log.check("sum", &format!("pay c WHERE (SELECT sum(amount) {own}) < 2000"));
    let joined =
        format!("FROM pay p JOIN owns q USING (account) WHERE q.user = o.user AND {recent}");
    log.check(
        "join",
        &format!("pay c JOIN owns o USING (account) WHERE (SELECT sum(amount) {joined}) < 2000"),
    );
    let ranked = format!(
        "SELECT amount, row_number() OVER (ORDER BY amount) AS k, count(*) OVER () AS n {own} AND amount > 100"
    );
    let median = format!("SELECT avg(amount) FROM ({ranked}) WHERE k IN ((n + 1) / 2, n / 2 + 1)");
    log.check("filter", &format!("pay c WHERE ({median}) > 600"));
    let kept = "NOT EXISTS (SELECT 1 FROM refund r WHERE r.id = p.id AND r.time <= c.time)";
    let variance =
        format!("SELECT avg(amount * amount) - avg(amount) * avg(amount) {own} AND {kept}");
    log.check("negation", &format!("pay c WHERE ({variance}) > 250 * 250"));
    let week = "p.time BETWEEN c.time - 604800 AND c.time";
    let mine = format!("SELECT count(*) FROM pay p WHERE p.account = c.account AND {week}");
    let all = format!(
        "SELECT count(*) FROM pay p JOIN owns q USING (account) WHERE q.user = o.user AND {week}"
    );
    log.check(
        "peers",
        &format!("pay c JOIN owns o USING (account) WHERE 5 * ({mine}) > 2 * ({all})"),
    );
    let open = "SELECT count(*) FROM open WHERE c.time BETWEEN valid_from AND valid_to";
    log.check("state", &format!("refund c WHERE ({open}) < 7"));
}

#[test]
fn latest_values_and_sequence_numbers() {
    let log = Family::new("latest", 4000, &[]);
    let latest = "(SELECT v FROM cap WHERE u = c.u AND time <= c.time ORDER BY time DESC LIMIT 1)";
    log.check("latest", &format!("pay c WHERE amount > {latest}"));
    log.check("guarded", &format!("pay c WHERE amount > {latest}"));
    log.check("guarded-exists", &format!("pay c WHERE NOT coalesce(amount > {latest}, 0)"));
    assert_eq!(log.counts("latest").total(), log.number(&format!("pay c WHERE {latest} NOT NULL")));
    let pairs = log.number("pay c JOIN cap USING (u) WHERE cap.time <= c.time");
    assert_eq!(log.counts("guarded").total(), pairs);
    let last = |table| {
        format!("coalesce((SELECT max(seq) FROM {table} WHERE u = c.u AND seq < c.seq), 0)")
    };
    log.check("sequence", &format!("view c WHERE {} <= {}", last("login"), last("logout")));
}

#[test]
fn variables_bound_through_nested_operators() {
    let log = Family::new("copies", 2000, &[]);
    let chain = "use JOIN copy USING (c) JOIN collect USING (m) JOIN withdraw USING (p)
                 WHERE collect.time <= copy.time AND copy.time <= withdraw.time AND withdraw.time <= use.time";
    log.check("nested", chain);
    log.check("nested-exists", chain);
}

#[test]
fn cases_share_their_judgments() {
    let log = Family::new("notes", 4000, &[("note(u, i)", "note(_, i)")]);
    let mut inputs =
        Inputs::new(log.scratch.path("log.db"), log.scratch.write("policy.ron", &log.policy));
    // Unshared, the 2,000 cases would hold two million atoms.
    inputs.limit = 50_000;
    let audit = Audit::open(&inputs, &Progress::default()).unwrap();
    assert_eq!((audit.counts().violated, audit.counts().open), (1, 1999));
    let last = *audit.cases().last().unwrap();
    assert_eq!(audit.residual(last).matches("ok(").count(), 1999);
}

#[test]
fn nested_operators_over_a_judgment_leave_one_question_for_each_user() {
    let log = Family::new("failures", 3000, &[]);
    let inputs =
        Inputs::new(log.scratch.path("log.db"), log.scratch.write("policy.ron", &log.policy));
    assert_eq!(Audit::open(&inputs, &Progress::default()).unwrap().questions().len(), 2);
    let unjudged = Family::new("failures", 3000, &[(" and not excused(u)", "")]);
    assert_eq!(log.counts("five").open, unjudged.counts("five").violated);
}

/// Each step of a quadratic method would count against the limit on work, and pass it.
#[test]
fn a_chain_of_a_hundred_thousand_links() {
    let log = Family::new("chains", 300_000, &[(">= 10", "= 100000")]);
    let policy = log.scratch.write("policy.ron", &log.policy);
    let audit = Audit::open(&Inputs::new(log.scratch.path("log.db"), policy), &Progress::default())
        .unwrap();
    let satisfied: Vec<u64> = audit.rules().iter().map(|rule| rule.counts.satisfied).collect();
    assert_eq!(satisfied, [100_000, 100_000, 1]);
}
