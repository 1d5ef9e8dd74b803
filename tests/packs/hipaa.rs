use residuum::Inputs;

use crate::claims::{Claims, Definition};
use crate::common::{Scratch, project_file};
use crate::story;

/// The transmission clauses that Garg, Jia and Datta list, numbered as in 2011.
const PAPERS_CLAUSES: &str = "
    164.502(a)(1)(i) 164.502(a)(1)(iii) 164.502(a)(1)(iv) 164.502(a)(2)(ii) 164.502(b)(1)
    164.502(b)(2)(i) 164.502(d)(1) 164.502(e)(1)(i) 164.502(e)(1)(ii)(A) 164.502(e)(1)(ii)(B)
    164.502(e)(1)(ii)(C) 164.502(g)(3)(ii)(A) 164.502(g)(3)(ii)(B) 164.502(j)(1) 164.502(j)(2)
    164.506(b)(1) 164.506(c)(1) 164.506(c)(2) 164.506(c)(3) 164.506(c)(4) 164.506(c)(5)
    164.508(a)(2) 164.508(a)(2)(i)(B) 164.508(a)(2)(i)(C) 164.508(a)(3)(i) 164.508(a)(3)(i)(A)
    164.508(a)(3)(i)(B) 164.510(a)(1)(ii) 164.510(a)(2) 164.510(a)(3)(i) 164.510(a)(3)(ii)
    164.510(b)(1)(i) 164.510(b)(1)(ii) 164.510(b)(2) 164.510(b)(3) 164.510(b)(4) 164.512(a)(1)
    164.512(b)(1)(i) 164.512(b)(1)(ii) 164.512(b)(1)(iii) 164.512(b)(1)(iv) 164.512(b)(1)(v)
    164.512(c)(1) 164.512(c)(2) 164.512(c)(2)(i) 164.512(d)(1) 164.512(e)(1)(i)
    164.512(e)(1)(ii) 164.512(e)(1)(vi) 164.512(f)(1)(i) 164.512(f)(1)(ii) 164.512(f)(2)
    164.512(f)(3)(i) 164.512(f)(3)(ii) 164.512(f)(4) 164.512(f)(5) 164.512(f)(6)(i)
    164.512(f)(6)(ii) 164.512(g)(1) 164.512(g)(2) 164.512(h) 164.512(i)(1) 164.512(j)(1)(i)
    164.512(j)(1)(ii)(A) 164.512(j)(1)(ii)(B) 164.512(j)(2)(i) 164.512(j)(2)(ii) 164.512(j)(3)
    164.512(k)(1)(i) 164.512(k)(1)(ii) 164.512(k)(1)(iii) 164.512(k)(1)(iv) 164.512(k)(2)
    164.512(k)(3) 164.512(k)(4) 164.512(k)(5)(i) 164.512(k)(6)(i) 164.512(k)(6)(ii) 164.512(l)
    164.514(e)(1) 164.514(f)(1) 164.514(g) 164.524(b)(2)(i) 164.524(b)(2)(ii)
";

/// Clauses added to the Rule since then, and the other deadlines.
const FURTHER_CLAUSES: &str = "
    164.502(a)(5)(i) 164.502(a)(5)(ii)(A) 164.508(a)(4) 164.510(b)(5) 164.512(b)(1)(vi)
    164.512(k)(7) 164.526(b)(2)(i) 164.526(b)(2)(ii) 164.528(c)(1)(i) 164.528(c)(1)(ii) 164.404(b)
";

#[test]
fn the_pack_lints_and_its_scenarios_pass_and_decide_everything() {
    let scratch = Scratch::new();
    assert_eq!(scratch.run(&["lint", "hipaa"]).exits(0).stderr, "");
    let report = scratch.run(&["test", "hipaa"]).exits(0).prints(&[" 0 failed"]).stdout;
    assert!(!report.contains("no scenario decided"), "{report}");
}

/// `residuum test` checks that each of these claims is true.
#[test]
fn every_clause_is_cited_and_has_a_scenario_that_it_decides_and_a_near_miss() {
    let claims = Claims::of("hipaa");
    assert_eq!(PAPERS_CLAUSES.split_whitespace().count(), 84);
    for clause in PAPERS_CLAUSES.split_whitespace().chain(FURTHER_CLAUSES.split_whitespace()) {
        // A clause that has moved gives its present place after a comma.
        let cite = format!("45 CFR {clause}");
        let cites = |it: &&Definition| it.cite.split(',').next() == Some(&cite);
        let Some(definition) = claims.definitions.iter().find(cites) else {
            panic!("no definition cites {clause}");
        };
        claims.assert_decides_and_misses(definition);
    }
}

#[test]
fn the_samples_first_eleven_disclosures_are_satisfied_without_a_question() {
    let log = project_file("sample-logs/hipaa/log.db");
    let check = ["check", log.to_str().unwrap(), "--policy", "hipaa", "--format", "csv"];
    let cases = Scratch::new().run(&[&check[..], &["--ledger", "none"]].concat()).exits(1).stdout;
    let listed: Vec<_> = (1..=25).filter(|n| cases.contains(&format!(",D{n:02},"))).collect();
    assert_eq!(listed, Vec::from_iter(12..=25));
}

#[test]
fn the_sample_yields_its_planted_violations_and_no_others() {
    let scratch = Scratch::new();
    let folder = project_file("sample-logs/hipaa");
    let mut inputs = Inputs::new(folder.join("log.db"), "hipaa");
    inputs.ledger = Some(scratch.path("answers.ledger"));
    let (audit, _) = story::play(&inputs, &folder);
    story::assert_planted(&audit, &folder);
}
