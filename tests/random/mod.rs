//! Seeded random policies and logs over one fixed vocabulary.
//!
//! A test binary includes this with `#[path = "../random/mod.rs"] mod random;`.
#![allow(dead_code, reason = "each test binary uses its own part")]

pub mod calculations;
pub mod clock;
pub mod formula;
pub mod log;
mod logs;
mod policies;
mod print;
pub mod vocabulary;

use std::fmt;
use std::ops::Range;
use std::path::Path;

use fastrand::Rng;
use residuum::Inputs;

use self::clock::Clock;
use self::formula::{Formula, Rule, Var};
use self::log::Log;
pub use self::logs::Scenery;
use self::vocabulary::Sort;

/// What kind of sample to make. The default allows everything whose verdicts are final.
#[derive(Debug, Clone, Copy, Default)]
pub struct Shape {
    pub no_future: bool,
    pub no_subjective: bool,
    /// Allows `known`, `presumed` and `incomplete`, whose verdicts a new row or answer can change.
    pub on_record: bool,
    /// No gaps, no incomplete source and no `--as-of`.
    pub whole: bool,
    /// Whether the log is closed; by default at random.
    pub closed: Option<bool>,
}

/// A well-moded policy and a log for it.
#[derive(Debug, Clone)]
pub struct Sample {
    pub seed: u64,
    pub rules: Vec<Rule>,
    pub log: Log,
    /// What the log was drawn from, for drawing more of it.
    pub scenery: Scenery,
}

/// The first `default` seeds, or those in `RESIDUUM_SEEDS`: a number of them, or `FROM..TO`.
pub fn seeds(default: u64) -> Range<u64> {
    let Ok(wanted) = std::env::var("RESIDUUM_SEEDS") else { return 0..default };
    let (from, to) = wanted.split_once("..").unwrap_or(("0", &wanted));
    from.parse().unwrap()..to.parse().unwrap()
}

pub fn pick<T: Clone>(rng: &mut Rng, items: &[T]) -> T {
    items[rng.usize(..items.len())].clone()
}

pub fn chance(rng: &mut Rng, percent: u32) -> bool {
    rng.u32(..100) < percent
}

impl Sample {
    pub fn new(seed: u64, shape: Shape) -> Self {
        let mut rng = Rng::with_seed(seed).fork();
        let scenery = Scenery::new(&mut rng, shape);
        let rules = (0..3).map(|_| policies::rule(&mut rng, &scenery, shape)).collect();
        Self { seed, rules, log: scenery.log(&mut rng, shape), scenery }
    }

    pub fn clock(&self) -> &Clock {
        &self.scenery.clock
    }

    /// The policy file. Its rules are named `r0`, `r1`, …
    pub fn policy(&self) -> String {
        print::policy(&self.rules, &self.log, self.clock())
    }

    /// A variable of each sort, and a formula over them that a ruling could have as its condition.
    pub fn condition(&self, rng: &mut Rng, sorts: &[Sort]) -> (Vec<Var>, Formula) {
        policies::condition(rng, &self.scenery, sorts)
    }

    /// The variables' names, and the formula's text.
    pub fn print_condition(&self, vars: &[Var], formula: &Formula) -> (Vec<String>, String) {
        print::condition(vars, formula, self.clock())
    }

    /// Writes `policy.ron`, `mapping.ron` and `log.db`, in place of any that are there.
    pub fn write(&self, folder: &Path) -> Inputs {
        let mut inputs = Inputs::new(folder.join("log.db"), folder.join("policy.ron"));
        std::fs::write(&inputs.policy, self.policy()).unwrap();
        let mapping = inputs.mapping.insert(folder.join("mapping.ron"));
        std::fs::write(mapping, self.log.mapping(self.clock())).unwrap();
        std::fs::write(&inputs.log, "").unwrap();
        let sql = self.log.sql(self.clock());
        let sql = format!("PRAGMA synchronous = OFF; BEGIN; {sql} COMMIT");
        rusqlite::Connection::open(&inputs.log).unwrap().execute_batch(&sql).unwrap();
        inputs.as_of = self.log.as_of.map(|time| self.clock().print(time));
        inputs.closed = self.log.closed;
        inputs
    }
}

/// A shell script that audits the sample.
impl fmt::Display for Sample {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let clock = self.clock();
        writeln!(f, "cat > policy.ron <<'END'\n{}END", self.policy())?;
        writeln!(f, "cat > mapping.ron <<'END'\n{}END", self.log.mapping(clock))?;
        writeln!(f, "rm -f log.db*; sqlite3 log.db <<'END'\n{}END", self.log.sql(clock))?;
        write!(f, "residuum check log.db --policy policy.ron --mapping mapping.ron")?;
        if let Some(time) = self.log.as_of {
            write!(f, " --as-of={}", clock.print(time))?;
        }
        f.write_str(if self.log.closed { " --closed" } else { "" })
    }
}
