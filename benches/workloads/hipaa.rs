//! A year of a large hospital, in the default tables of the `hipaa` pack.
//!
//! The shares are invented: about 93 disclosures in 100 are for treatment, payment or operations
//! or go to the patient, and about 6 in 10,000 break a rule on the face of the log.

use fastrand::Rng;
use rusqlite::{Connection, Params, Result};

use self::Basis::{Paper, PatientIs, Tie};
use self::Recipient::{Among, Patient, Person};

/// 2024-01-01T00:00:00Z.
const START: i64 = 1_704_067_200;
const DAY: i64 = 86_400;
const YEAR: i64 = 365 * DAY;

const SCHEMA: &str = "
    CREATE TABLE disclosure (disclosure TEXT, sender TEXT, recipient TEXT, patient TEXT, time INTEGER);
    CREATE TABLE disclosure_purpose (disclosure TEXT, purpose TEXT);
    CREATE TABLE disclosure_content (disclosure TEXT, category TEXT);
    CREATE TABLE disclosure_circumstance (disclosure TEXT, circumstance TEXT);
    CREATE TABLE document (document TEXT, kind TEXT, patient TEXT, party TEXT, valid_from INTEGER, valid_to INTEGER);
    CREATE TABLE document_term (document TEXT, term TEXT, value TEXT);
    CREATE TABLE revocation (document TEXT, time INTEGER);
    CREATE TABLE protocol (purpose TEXT, category TEXT);
    CREATE TABLE has_role (person TEXT, role TEXT, valid_from INTEGER, valid_to INTEGER);
    CREATE TABLE related (person TEXT, relation TEXT, patient TEXT, valid_from INTEGER, valid_to INTEGER);
    CREATE TABLE request (request TEXT, kind TEXT, patient TEXT, time INTEGER);
    CREATE TABLE response (matter TEXT, action TEXT, time INTEGER);
    CREATE TABLE breach (breach TEXT, patient TEXT, time INTEGER);
    CREATE TABLE notice (patient TEXT, matter TEXT, time INTEGER);
    INSERT INTO has_role VALUES ('organization', 'provider', NULL, NULL);
    INSERT INTO document VALUES ('notice', 'privacy_notice', 'all', 'anyone', NULL, NULL);
    INSERT INTO document_term VALUES ('notice', 'states', 'fundraising');
";

/// The name, number and roles of each group, and the standing document that its members have.
const GROUPS: &[(&str, u64, &str, Option<&str>)] = &[
    ("clinician", 3000, "workforce provider", None),
    ("clerk", 1200, "workforce", None),
    ("practice", 5000, "provider", None),
    ("plan", 60, "health_plan", None),
    ("vendor", 150, "business_associate", Some("business_associate_contract")),
    ("uncontracted", 2, "business_associate", None),
    ("study", 80, "researcher", Some("research_waiver")),
    ("registry", 20, "researcher", Some("data_use_agreement")),
    ("foundation", 1, "foundation", None),
    ("health_dept", 4, "public_health_authority", None),
    ("maker", 30, "fda_regulated", None),
    ("protective", 3, "protective_agency", None),
    ("board", 5, "oversight_agency", None),
    ("court", 12, "court", None),
    ("law_firm", 200, "litigant", None),
    ("police", 15, "law_enforcement", None),
    ("jail", 3, "correctional_institution", None),
    ("coroner", 2, "coroner", None),
    ("undertaker", 25, "funeral_director", None),
    ("organ_bank", 2, "organ_procurement", None),
    ("carrier", 20, "workers_compensation", None),
    ("command", 2, "military_command", None),
];

/// The purposes that have a standard protocol, and what it allows.
const PROTOCOLS: &[(&str, &str)] = &[
    ("payment", "billing diagnosis"),
    ("operations", "billing diagnosis outcome"),
    ("quality_review", "diagnosis outcome"),
    ("public_health", "name lab_results immunization"),
    ("research", "limited_data_set"),
    ("fundraising", "name address department"),
    ("funeral", "name death"),
    ("organ_donation", "name death blood_type"),
    ("workers_compensation", "work_findings billing"),
];

enum Recipient {
    Among(&'static str),
    Patient,
    /// Someone with no role, such as a relative or a caller.
    Person,
}

/// What else the log holds about a disclosure.
enum Basis {
    /// A document that covers the given categories, and what it states.
    Paper(&'static str, &'static str, &'static str),
    Tie(&'static str),
    PatientIs(&'static str),
}

/// Times in 100,000, purpose, recipient, contents, circumstances and basis.
type Kind = (u32, &'static str, Recipient, &'static str, &'static str, &'static [Basis]);

#[rustfmt::skip]
const KINDS: &[Kind] = &[
    (29_000, "treatment", Among("practice"), "clinical_notes medications", "", &[]),
    (17_000, "treatment", Among("clinician"), "lab_results", "", &[]),
    (27_000, "payment", Among("plan"), "billing diagnosis", "", &[]),
    (900, "payment", Among("plan"), "billing clinical_notes", "requested", &[]),
    (200, "payment", Among("plan"), "billing clinical_notes", "", &[]),
    (5_000, "payment", Among("vendor"), "billing", "", &[]),
    (4_500, "operations", Among("clerk"), "billing outcome", "", &[]),
    (3_000, "quality_review", Among("vendor"), "diagnosis outcome", "", &[]),
    (200, "quality_review", Among("plan"), "diagnosis", "requested", &[Tie("health_plan")]),
    (5_000, "patient_request", Patient, "entire_record", "", &[]),
    (700, "patient_request", Person, "entire_record", "", &[Tie("parent"), PatientIs("minor")]),
    (1_800, "directory", Person, "name location", "asked_by_name", &[Paper("directory_notice", "", "")]),
    (60, "directory", Person, "name location", "asked_by_name", &[]),
    (1_100, "other", Person, "diagnosis", "", &[Paper("authorization", "entire_record", "form_checked")]),
    (150, "other", Person, "imaging", "", &[Paper("authorization", "imaging", "")]),
    (500, "care_involvement", Person, "medications", "", &[Tie("relative"), Paper("agreement", "", "")]),
    (300, "care_involvement", Person, "diagnosis", "", &[Tie("relative")]),
    (150, "notification", Person, "name location", "", &[Tie("relative")]),
    (1_400, "public_health", Among("health_dept"), "name lab_results", "", &[]),
    (400, "research", Among("study"), "diagnosis lab_results", "", &[]),
    (300, "research", Among("registry"), "limited_data_set", "", &[]),
    (400, "fundraising", Among("foundation"), "name address", "", &[]),
    (200, "workers_compensation", Among("carrier"), "work_findings billing", "", &[]),
    (80, "immunization_proof", Person, "immunization", "", &[Tie("school"), Paper("agreement", "", "")]),
    (40, "product_safety", Among("maker"), "outcome", "", &[]),
    (30, "child_abuse_report", Among("protective"), "name injury_type", "", &[PatientIs("minor")]),
    (15, "abuse_report", Among("protective"), "name injury_type", "", &[]),
    (90, "oversight", Among("board"), "clinical_notes", "stated_minimum_necessary", &[]),
    (40, "legal_proceeding", Among("court"), "clinical_notes", "", &[Paper("court_order", "clinical_notes", "")]),
    (90, "legal_proceeding", Among("law_firm"), "billing", "", &[Paper("subpoena", "billing", "patient_notified")]),
    (25, "law_enforcement", Among("police"), "name injury_type", "", &[]),
    (15, "law_enforcement", Among("police"), "lab_results", "", &[Paper("warrant", "lab_results", "")]),
    (15, "identification", Among("police"), "name address", "requested", &[]),
    (10, "crime_victim", Among("police"), "injury_type", "requested", &[]),
    (5, "serious_threat", Among("police"), "name clinical_notes", "", &[]),
    (2, "apprehension", Among("police"), "name crime_admission", "", &[]),
    (40, "custody", Among("jail"), "medications", "stated_custody_need stated_minimum_necessary", &[Tie("custodian")]),
    (30, "death_investigation", Among("coroner"), "clinical_notes", "stated_minimum_necessary", &[PatientIs("deceased")]),
    (70, "funeral", Among("undertaker"), "name death", "", &[PatientIs("deceased")]),
    (40, "organ_donation", Among("organ_bank"), "name blood_type", "", &[PatientIs("deceased")]),
    (8, "military", Among("command"), "diagnosis", "", &[PatientIs("armed_forces")]),
    (25, "incidental", Person, "diagnosis", "", &[]),
    (10, "unknown", Person, "diagnosis", "", &[]),
    // The violations.
    (15, "other", Person, "diagnosis", "", &[Tie("employer")]),
    (10, "other", Person, "imaging medications", "", &[Paper("authorization", "imaging", "form_checked")]),
    (10, "payment", Among("uncontracted"), "billing", "", &[]),
    (5, "payment", Among("plan"), "genetic", "requested", &[Paper("restriction", "genetic", "")]),
    (5, "treatment", Among("practice"), "psychotherapy_notes", "", &[]),
    (5, "marketing", Among("maker"), "name address", "paid", &[]),
    (5, "legal_proceeding", Among("law_firm"), "entire_record", "", &[]),
    (5, "identification", Among("police"), "name genetic", "requested", &[]),
];

pub fn write(db: &Connection, disclosures: u64, seed: u64) -> Result<()> {
    let transaction = db.unchecked_transaction()?;
    db.execute_batch(SCHEMA)?;
    db.set_prepared_statement_cache_capacity(32);
    let mut hospital =
        Hospital { db, random: Rng::with_seed(seed), patients: disclosures / 12 + 1 };
    hospital.standing_records()?;
    for number in 0..disclosures {
        let time = START + number as i64 * YEAR / disclosures as i64;
        hospital.disclosure(number, time)?;
        if number % 100 == 0 {
            hospital.request(number, time)?;
        }
        if number % 50_000 == 0 {
            hospital.breach(number, time)?;
        }
    }
    transaction.commit()
}

struct Hospital<'a> {
    db: &'a Connection,
    random: Rng,
    patients: u64,
}

impl Hospital<'_> {
    /// `into` is the table and its values, as in `protocol VALUES (?, ?)`.
    fn insert(&self, into: &str, values: impl Params) -> Result<()> {
        self.db.prepare_cached(&format!("INSERT INTO {into}"))?.execute(values).map(drop)
    }

    fn label(&self, table: &str, key: &str, words: &str) -> Result<()> {
        let into = format!("{table} VALUES (?, ?)");
        words.split_whitespace().try_for_each(|word| self.insert(&into, (key, word)))
    }

    fn terms(&self, document: &str, term: &str, words: &str) -> Result<()> {
        let add = |word| self.insert("document_term VALUES (?, ?, ?)", (document, term, word));
        words.split_whitespace().try_for_each(add)
    }

    fn roles(&self, person: &str, roles: &str) -> Result<()> {
        let add = |role| self.insert("has_role VALUES (?, ?, NULL, NULL)", (person, role));
        roles.split_whitespace().try_for_each(add)
    }

    /// An event of two arguments, unless it would fall after the year's end.
    fn later(&self, table: &str, first: &str, second: &str, time: i64) -> Result<()> {
        if time >= START + YEAR {
            return Ok(());
        }
        self.insert(&format!("{table} VALUES (?, ?, ?)"), (first, second, time))
    }

    fn patient(&mut self) -> String {
        format!("p{}", self.random.u64(..self.patients))
    }

    fn member(&mut self, group: &str) -> String {
        let size = GROUPS.iter().find(|(name, ..)| *name == group).map_or(1, |(_, size, ..)| *size);
        format!("{group}{}", self.random.u64(..size))
    }

    fn standing_records(&self) -> Result<()> {
        for &(group, size, roles, document) in GROUPS {
            for member in (0..size).map(|number| format!("{group}{number}")) {
                self.roles(&member, roles)?;
                let Some(kind) = document else { continue };
                let id = format!("f-{member}");
                self.insert("document VALUES (?, ?, 'all', ?, NULL, NULL)", (&id, kind, &member))?;
                self.terms(
                    &id,
                    "covers",
                    "diagnosis lab_results limited_data_set billing outcome",
                )?;
                self.terms(&id, "states", "form_checked")?;
            }
        }
        PROTOCOLS.iter().try_for_each(|(purpose, allowed)| self.label("protocol", purpose, allowed))
    }

    fn kind(&mut self) -> &'static Kind {
        loop {
            let mut roll = self.random.u32(..100_000);
            for kind in KINDS {
                match roll.checked_sub(kind.0) {
                    Some(rest) => roll = rest,
                    None => return kind,
                }
            }
        }
    }

    fn disclosure(&mut self, number: u64, time: i64) -> Result<()> {
        let (_, purpose, recipient, contents, circumstances, bases) = self.kind();
        // A patient with a role is a new one, so that no death or age upsets other disclosures.
        let has_role = bases.iter().any(|basis| matches!(basis, PatientIs(_)));
        let patient = if has_role { format!("q{number}") } else { self.patient() };
        let recipient = match recipient {
            Among(group) => self.member(group),
            Patient => patient.clone(),
            Person => format!("person{number}"),
        };
        let id = format!("d{number}");
        let sender = self.member("clinician");
        self.insert(
            "disclosure VALUES (?, ?, ?, ?, ?)",
            (&id, sender, &recipient, &patient, time),
        )?;
        self.label("disclosure_purpose", &id, purpose)?;
        self.label("disclosure_content", &id, contents)?;
        self.label("disclosure_circumstance", &id, circumstances)?;
        for basis in *bases {
            match *basis {
                PatientIs(role) => self.roles(&patient, role)?,
                Tie(relation) => {
                    let row = (&recipient, relation, &patient);
                    self.insert("related VALUES (?, ?, ?, NULL, NULL)", row)?;
                }
                Paper(kind, covers, states) => {
                    let id = format!("f{number}");
                    let signed = time - self.random.i64(0..9 * DAY);
                    let row = (&id, kind, &patient, &recipient, signed, signed + 90 * DAY);
                    self.insert("document VALUES (?, ?, ?, ?, ?, ?)", row)?;
                    self.terms(&id, "covers", covers)?;
                    self.terms(&id, "serves", purpose)?;
                    self.terms(&id, "states", states)?;
                    if self.random.u32(..50) == 0 && time + DAY < START + YEAR {
                        self.insert("revocation VALUES (?, ?)", (&id, time + DAY))?;
                    }
                }
            }
        }
        Ok(())
    }

    /// Most are met in time, some after an extension, and one in 200 is forgotten.
    fn request(&mut self, number: u64, time: i64) -> Result<()> {
        let (kind, days) = match self.random.u32(..100) {
            0..90 => ("access", 30),
            90..97 => ("amendment", 60),
            _ => ("accounting", 60),
        };
        let id = format!("r{number}");
        let patient = self.patient();
        self.insert("request VALUES (?, ?, ?, ?)", (&id, kind, patient, time))?;
        let acted = time + self.random.i64(DAY..days * DAY);
        match self.random.u32(..200) {
            0 => Ok(()),
            1..10 => {
                self.later("response", &id, "extended", acted)?;
                self.later("response", &id, "fulfilled", acted + 25 * DAY)
            }
            _ => self.later("response", &id, "fulfilled", acted),
        }
    }

    fn breach(&mut self, number: u64, time: i64) -> Result<()> {
        let id = format!("b{number}");
        let told = time + self.random.i64(5..63) * DAY;
        for _ in 0..self.random.u32(1..40) {
            let patient = self.patient();
            self.later("breach", &id, &patient, time)?;
            self.later("notice", &patient, &id, told)?;
        }
        Ok(())
    }
}
