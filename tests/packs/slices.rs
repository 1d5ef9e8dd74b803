//! Every pack gives the same output in any number of slices.

#[path = "../spark/without_spark.rs"]
mod without_spark;

use residuum::Inputs;

use self::without_spark::Job;
use crate::common::{Scratch, project_file};

#[test]
fn each_pack_gives_the_same_report_in_slices() {
    let mut random = fastrand::Rng::with_seed(1);
    for pack in crate::PACKS.into_iter().chain(["hipaa"]) {
        let scratch = Scratch::new();
        let log = project_file("sample-logs").join(pack).join("log.db");
        let report = |slices: u32| {
            let inputs = [log.to_str().unwrap(), "--policy", pack, "--ledger", "ledger"];
            let flags = ["--output", "report.json", "--slices", &slices.to_string()];
            let run = scratch.run(&[&["report"], &inputs[..], &flags].concat()).exits(0);
            assert!(!run.stderr.contains("cannot be sliced"), "{}", run.stderr);
            scratch.read("report.json")
        };
        let whole = report(1);
        assert!(whole.contains("\"violated\"") || whole.contains("\"open\""));
        for slices in [2, random.u32(3..20)] {
            assert!(report(slices) == whole, "{pack} differs in {slices} slices");
        }
    }
}

#[test]
fn each_pack_gives_the_same_cases_through_the_spark_steps() {
    for pack in crate::PACKS.into_iter().chain(["hipaa"]) {
        let scratch = Scratch::new();
        let log = project_file("sample-logs").join(pack).join("log.db");
        Job::new(&Inputs::new(&log, pack), 3, &scratch.path("result")).run().unwrap();
        let check = |log: &str| {
            let flags = ["--policy", pack, "--ledger", "ledger", "--format", "json"];
            let json = scratch.run(&[&["check", log], &flags[..]].concat()).json();
            ["verdict", "horizon", "rules", "cases", "questions"].map(|key| json[key].clone())
        };
        assert!(check("result") == check(log.to_str().unwrap()), "{pack} differs");
    }
}
