//! A disclosure's purpose label must not get round the Rule.
//!
//! Each random situation is logged once under every label, with nothing else changed. Where one
//! label is a violation, another may clear the disclosure without a question only if the other rows
//! meet that label's clause. `meets_clause` says so from the regulation, apart from the pack.

use std::collections::{HashMap, HashSet};
use std::fmt::Write;

use fastrand::Rng;
use residuum::{Audit, Inputs, Progress, Verdict};

use crate::common::{Scratch, project_file};

const LABELS: &str = "
    treatment payment operations patient_request quality_review fraud_detection training
    legal_defense underwriting joint_operations incidental compliance_investigation
    de_identification plan_administration benefit_eligibility whistleblowing staff_crime_report
    marketing other directory care_involvement notification disaster_relief required_by_law
    public_health child_abuse_report product_safety exposure_notice workplace_health
    immunization_proof abuse_report oversight legal_proceeding law_enforcement identification
    crime_victim suspicious_death crime_on_premises crime_emergency death_investigation funeral
    organ_donation research serious_threat apprehension military veterans_benefits
    national_security protective_services medical_suitability custody program_coordination
    background_check workers_compensation fundraising misspelt";
const OPERATIONS: &str = "operations quality_review fraud_detection training legal_defense underwriting joint_operations";
const ROLES: &str = "
    workforce provider health_plan business_associate law_enforcement court litigant coroner
    funeral_director organ_procurement hhs clergy foundation researcher public_health_authority
    correctional_institution consumer_reporting_agency media sheriff";
const RELATIONS: &str = "relative friend employer school custodian provider health_plan";
const CONTENTS: &str = "name location diagnosis genetic psychotherapy_notes entire_record";
const MARKS: &str = "requested paid asked_by_name stated_custody_need abuse_suspected emergency";
const DOCUMENTS: &str = "
    authorization consent agreement objection restriction chance_to_object directory_notice
    court_order subpoena warrant access_direction business_associate_contract research_waiver
    preparatory_statement";

/// All that the log says about a disclosure, apart from its purpose.
#[derive(Debug)]
struct Situation {
    roles: Vec<&'static str>,
    relations: Vec<&'static str>,
    contents: Vec<&'static str>,
    marks: Vec<&'static str>,
    /// Each names the recipient, covers the first of `contents`, and serves `serves`.
    documents: Vec<&'static str>,
    serves: &'static str,
    is_deceased: bool,
}

fn pick(random: &mut Rng, words: &'static str, count: usize) -> Vec<&'static str> {
    random.choose_multiple(words.split_whitespace(), count)
}

fn is_among(word: &str, words: &str) -> bool {
    words.split_whitespace().any(|it| it == word)
}

impl Situation {
    fn random(random: &mut Rng) -> Self {
        let mut some = |words, counts: [usize; 4]| {
            let count = counts[random.usize(..4)];
            pick(random, words, count)
        };
        Self {
            roles: some(ROLES, [0, 1, 1, 2]),
            relations: some(RELATIONS, [0, 0, 0, 1]),
            contents: some(CONTENTS, [1, 1, 1, 2]),
            marks: some(MARKS, [0, 1, 1, 2]),
            documents: some(DOCUMENTS, [0, 1, 1, 2]),
            serves: some("other payment research marketing", [1; 4])[0],
            is_deceased: random.u8(..5) == 0,
        }
    }

    /// The rows of situation `n`, with one disclosure for each label.
    fn sql(&self, n: usize) -> String {
        let mut sql = String::new();
        let mut insert = |row: String| writeln!(sql, "INSERT INTO {row};").unwrap();
        for role in &self.roles {
            insert(format!("has_role (person, role) VALUES ('R{n}', '{role}')"));
        }
        if self.is_deceased {
            insert(format!("has_role (person, role) VALUES ('P{n}', 'deceased')"));
        }
        for relation in &self.relations {
            insert(format!(
                "related (person, relation, patient) VALUES ('R{n}', '{relation}', 'P{n}')"
            ));
        }
        for kind in &self.documents {
            let standing = "business_associate_contract research_waiver preparatory_statement";
            let patient = if is_among(kind, standing) { "all".into() } else { format!("P{n}") };
            let id = format!("'{kind}{n}'");
            insert(format!(
                "document (document, kind, patient, party) VALUES ({id}, '{kind}', '{patient}', 'R{n}')"
            ));
            insert(format!("document_term VALUES ({id}, 'covers', '{}')", self.contents[0]));
            insert(format!("document_term VALUES ({id}, 'serves', '{}')", self.serves));
            insert(format!("document_term VALUES ({id}, 'states', 'form_checked')"));
        }
        let contents = self.contents.join(", ");
        let marks = self.marks.join(", ");
        for label in LABELS.split_whitespace() {
            insert(format!(
                "disclosure VALUES ('{n} {label}', '2024-03-05 10:00', 'lee', 'R{n}', 'P{n}', \
                 '{label}', '{contents}', '{marks}', NULL)"
            ));
        }
        sql
    }

    /// Whether the rows alone meet a clause that permits a disclosure for this purpose.
    fn meets_clause(&self, label: &str) -> bool {
        let role = |name| self.roles.contains(&name);
        let tie = |name| self.relations.contains(&name);
        let mark = |name| self.marks.contains(&name);
        let document = |kind| self.documents.contains(&kind);
        let only = |allowed| self.contents.iter().all(|it| is_among(it, allowed));
        let in_scope = self.contents[0] == "entire_record"
            || self.contents[1..].iter().all(|it| *it == "name");
        let has_interest =
            role("litigant") || ["relative", "friend", "employer", "school"].into_iter().any(tie);
        let works_for_us = role("workforce") || role("business_associate");
        let is_provider = role("provider") || tie("provider");

        let is_ordered = (document("court_order") || document("warrant"))
            && !is_among(label, "marketing fundraising research");
        let is_authorized = document("authorization") && self.serves == label;
        let is_routine = label == "treatment" || label == "payment" || is_among(label, OPERATIONS);
        let is_own_work = is_routine && works_for_us && !has_interest;
        let is_consented =
            is_among(label, "treatment payment") && document("consent") && self.serves == label;
        let has_own_clause = match label {
            "treatment" => is_provider && !has_interest || self.is_in_custody(),
            "payment" => {
                (is_provider || role("health_plan") || tie("health_plan")) && !has_interest
            }
            "patient_request" => role("workforce") || document("access_direction") && in_scope,
            "public_health" => role("workforce"),
            "organ_donation" => role("workforce") || role("organ_procurement"),
            "de_identification" => works_for_us,
            "compliance_investigation" => role("hhs") && mark("requested"),
            "directory" => {
                only("name location")
                    && document("directory_notice")
                    && (role("clergy") || role("workforce") || mark("asked_by_name"))
            }
            "notification" => {
                only("name location")
                    && tie("relative")
                    && !document("objection")
                    && (document("agreement") || document("chance_to_object"))
            }
            "identification" => role("law_enforcement") && mark("requested") && only("name"),
            "death_investigation" => role("coroner") && self.is_deceased,
            "custody" | "law_enforcement" => self.is_in_custody(),
            "research" => {
                (document("research_waiver") || document("preparatory_statement")) && in_scope
            }
            _ => false,
        };
        (is_ordered || is_authorized) && in_scope || is_own_work || is_consented || has_own_clause
    }

    fn is_in_custody(&self) -> bool {
        self.relations.contains(&"custodian")
            && self.marks.contains(&"stated_custody_need")
            && self.roles.iter().any(|it| is_among(it, "law_enforcement correctional_institution"))
    }
}

#[test]
fn a_label_clears_a_violation_only_if_the_rows_meet_its_clause() {
    let count = std::env::var("RESIDUUM_SEEDS").map_or(400, |seeds| seeds.parse().unwrap());
    let situations: Vec<_> =
        (0..count).map(|seed| Situation::random(&mut Rng::with_seed(seed))).collect();
    let scratch = Scratch::new();
    let tables = std::fs::read_to_string(project_file("sample-logs/demo/tables.sql")).unwrap();
    let rows: String = situations.iter().enumerate().map(|(n, it)| it.sql(n)).collect();
    let organization = "INSERT INTO has_role (person, role) VALUES ('organization', 'provider');";
    let log = scratch.sql("log.db", &format!("BEGIN; {tables} {organization} {rows} COMMIT;"));
    let mut inputs = Inputs::new(log, "hipaa");
    inputs.rules = vec!["hipaa-disclosure".into()];
    let audit = Audit::open(&inputs, &Progress::default()).unwrap();

    let cases = audit.cases().into_iter().map(|case| audit.case(case));
    let verdicts: HashMap<String, Verdict> =
        cases.map(|case| (case.values[0].plain(), case.verdict)).collect();
    let mut clearing_labels = HashSet::new();
    for (n, situation) in situations.iter().enumerate() {
        let verdict = |label: &str| verdicts.get(&format!("{n} {label}")).copied();
        if !LABELS.split_whitespace().any(|label| verdict(label) == Some(Verdict::Violated)) {
            continue;
        }
        for label in LABELS.split_whitespace().filter(|label| verdict(label).is_none()) {
            assert!(situation.meets_clause(label), "seed {n}: `{label}` clears {situation:?}");
            clearing_labels.insert(label);
        }
    }
    assert!(
        clearing_labels.len() >= 15,
        "too few labels were put to the test: {clearing_labels:?}"
    );
}
