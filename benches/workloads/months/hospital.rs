//! A hospital. Ward and clinic staff, pharmacists, technicians, radiologists and billers open charts
//! without an encounter of their own.

use std::collections::BTreeMap;

use rusqlite::types::Value::Null;

use super::Why::{self, Snooping, Work};
use super::{DAY, DAYS, HOUR, Month, row};

const SCREENS: [&str; 6] =
    ["summary", "notes", "results", "medications", "demographics", "imaging"];
/// The kinds of order, each with who reads the chart and how soon. They come in these proportions.
const ORDERS: [(&str, &str, i64); 5] = [
    ("medication", "pharmacist", 6 * HOUR),
    ("medication", "pharmacist", 6 * HOUR),
    ("lab", "lab_technician", 12 * HOUR),
    ("lab", "lab_technician", 12 * HOUR),
    ("imaging", "radiologist", 2 * DAY),
];

#[derive(Default)]
struct Hospital {
    wards: Vec<String>,
    clinics: Vec<String>,
    /// By department and job.
    staff: BTreeMap<(String, &'static str), Vec<String>>,
    users: Vec<String>,
    patients: Vec<String>,
    vips: Vec<String>,
    /// Users, each with a patient whom they live with.
    kin: Vec<(String, String)>,
}

pub(super) fn fill(month: &mut Month, clicks: usize) {
    let hospital = Hospital::new(month, clicks);
    let mut stays = Vec::new();
    while month.clicks < clicks {
        let patient = month.pick(&hospital.patients);
        let day = month.start + (month.below(DAYS + 21) - 14) * DAY;
        if month.happens(0.12) {
            stays.push((patient, hospital.admit(month, patient, day)));
        } else {
            hospital.visit(month, patient, day);
        }
    }
    stays.retain(|(_, (start, _))| *start >= month.start);
    hospital.stray(month, &stays);
}

fn sit(month: &mut Month, user: &str, patient: &str, time: i64, why: Why) {
    let times = month.sit(user, patient, time, why);
    for &click in &times {
        let screen = *month.pick(&SCREENS);
        row!(month, "chart_access(user, patient, time, screen)", user, patient, click, screen);
    }
    if let Some(last) = times.last() {
        row!(month, "on_duty(user, valid_from, valid_to)", user, time - HOUR, last + HOUR);
    }
}

impl Hospital {
    fn new(month: &mut Month, clicks: usize) -> Self {
        let named = |stem: &str, count: usize| (0..count).map(|n| format!("{stem}{n}")).collect();
        let mut hospital = Self {
            wards: named("ward_", (clicks / 60_000).max(3)),
            clinics: named("clinic_", (clicks / 30_000).max(4)),
            patients: named("P", clicks / 25),
            ..Self::default()
        };
        for ward in hospital.wards.clone() {
            hospital.hire(month, &ward, &[("physician", 5), ("resident", 6), ("nurse", 30)]);
        }
        for clinic in hospital.clinics.clone() {
            hospital.hire(month, &clinic, &[("physician", 6), ("nurse", 8), ("scheduler", 4)]);
        }
        let services = ["pharmacist", "lab_technician", "radiologist", "biller"];
        hospital.hire(month, "services", &services.map(|job| (job, (clicks / 15_000).max(4))));
        hospital.house(month);
        let users = hospital.users.iter().cloned();
        hospital.patients.extend(month.random.choose_multiple(users, hospital.users.len() / 5));
        let count = (hospital.patients.len() / 2_000).max(2);
        hospital.vips = month.random.choose_multiple(hospital.patients.iter().cloned(), count);
        for vip in &hospital.vips {
            row!(month, "has_role(person, role, valid_from, valid_to)", vip, "vip", Null, Null);
        }
        hospital
    }

    fn hire(&mut self, month: &mut Month, department: &str, posts: &[(&'static str, usize)]) {
        for &(job, count) in posts {
            for _ in 0..count {
                let user = format!("U{}", self.users.len());
                row!(month, "job(user, job)", user, job);
                row!(
                    month,
                    "works_in(person, department, valid_from, valid_to)",
                    user,
                    department,
                    Null,
                    Null
                );
                row!(
                    month,
                    "has_role(person, role, valid_from, valid_to)",
                    user,
                    "workforce",
                    Null,
                    Null
                );
                self.staff.entry((department.to_owned(), job)).or_default().push(user.clone());
                self.users.push(user);
            }
        }
    }

    fn house(&mut self, month: &mut Month) {
        let mut homes = BTreeMap::new();
        for (number, person) in self.users.iter().chain(&self.patients).enumerate() {
            // A few surnames are common, and most are rare.
            let rank = (1.0 - month.random.f64()).powi(-4) as i64 % 50_000 + month.below(400);
            homes.insert(person, (format!("{number} Main Street"), format!("Name{rank}")));
        }
        for user in month.random.choose_multiple(self.users.iter(), self.users.len() / 4) {
            let relative = month.pick(&self.patients[..self.patients.len().min(1_000)]);
            homes.insert(user, homes[relative].clone());
            self.kin.push((user.clone(), relative.clone()));
        }
        for (person, (address, surname)) in homes {
            row!(
                month,
                "lives_at(person, address, valid_from, valid_to)",
                person,
                address,
                Null,
                Null
            );
            row!(month, "surname(person, surname)", person, surname);
        }
    }

    fn one(&self, month: &mut Month, department: &str, job: &'static str) -> &str {
        month.pick::<String>(&self.staff[&(department.to_owned(), job)])
    }

    /// A sitting by one of the department's staff, at a time drawn from `times`.
    fn read(
        &self,
        month: &mut Month,
        (department, job): (&str, &'static str),
        patient: &str,
        times: std::ops::Range<i64>,
        why: &'static str,
    ) {
        let user = self.one(month, department, job);
        let time = month.random.i64(times);
        sit(month, user, patient, time, Work(why));
    }

    fn order(&self, month: &mut Month, patient: &str, time: i64) {
        let &(kind, job, within) = month.pick(&ORDERS);
        row!(month, "medical_order(patient, kind, time)", patient, kind, time);
        self.read(month, ("services", job), patient, time..time + within - HOUR, kind);
    }

    fn bill(&self, month: &mut Month, patient: &str, time: i64) {
        row!(month, "claim(patient, time)", patient, time);
        if month.happens(0.5) {
            self.read(month, ("services", "biller"), patient, time..time + 13 * DAY, "claim");
        }
    }

    fn visit(&self, month: &mut Month, patient: &str, day: i64) {
        let clinic = month.pick(&self.clinics);
        let time = day + 8 * HOUR + month.below(9 * HOUR);
        let doctor = self.one(month, clinic, "physician");
        row!(month, "appointment(patient, department, time)", patient, clinic, time);
        row!(month, "encounter(user, patient, time)", doctor, patient, time);
        let booked = time - (1 + month.below(6)) * DAY;
        self.read(month, (clinic, "scheduler"), patient, booked..booked + 1, "clinic");
        self.read(month, (clinic, "nurse"), patient, time - HOUR..time, "clinic");
        for _ in 0..=month.below(2) {
            let later = time + month.below(3 * HOUR);
            sit(month, doctor, patient, later, Work("encounter"));
        }
        if month.happens(0.05) {
            let later = time + month.below(10) * DAY;
            self.read(month, (clinic, "physician"), patient, later..later + 1, "cover");
        }
        if month.happens(0.5) {
            self.order(month, patient, time + 900);
        }
        self.bill(month, patient, time + DAY);
    }

    /// Returns the start and the end of the stay.
    fn admit(&self, month: &mut Month, patient: &str, day: i64) -> (i64, i64) {
        let ward = month.pick(&self.wards);
        let start = day + month.below(DAY);
        let end = start + (1 + month.below(6)) * DAY;
        let doctor = self.one(month, ward, "physician");
        row!(month, "stay(patient, department, valid_from, valid_to)", patient, ward, start, end);
        for morning in (start..end).step_by(DAY as usize) {
            row!(month, "encounter(user, patient, time)", doctor, patient, morning + HOUR);
            let round = morning + month.below(DAY - HOUR);
            sit(month, doctor, patient, round, Work("encounter"));
            for job in ["resident", "nurse", "nurse", "nurse"] {
                let user = self.one(month, ward, job);
                let shift = morning + month.below(DAY - 9 * HOUR);
                for _ in 0..=month.below(3) {
                    let time = shift + month.below(8 * HOUR);
                    sit(month, user, patient, time, Work("ward"));
                }
                if month.happens(0.3) {
                    row!(month, "encounter(user, patient, time)", user, patient, shift);
                }
            }
            let time = morning + month.below(DAY);
            self.order(month, patient, time);
        }
        self.read(month, (ward, "resident"), patient, end..end + DAY, "ward");
        self.bill(month, patient, end + DAY);
        (start, end)
    }

    /// Work that leaves no trace, and snooping. Only some of the snooping trips a pattern.
    fn stray(&self, month: &mut Month, stays: &[(&String, (i64, i64))]) {
        let total = month.sittings.len();
        let coworkers: Vec<String> =
            self.patients.iter().filter(|it| it.starts_with('U')).cloned().collect();
        let prowlers = month.random.choose_multiple(self.users.iter(), 2);
        let at_random = |month: &mut Month, patients: &[String], why| {
            let user = month.pick(&self.users);
            let patient = month.pick(patients);
            let time = month.any_time();
            sit(month, user, patient, time, why);
        };
        (0..total / 200).for_each(|_| at_random(month, &self.patients, Work("no trace")));
        for _ in 0..(total / 10_000).max(4) {
            let (user, relative) = month.pick(&self.kin);
            let time = month.any_time();
            sit(month, user, relative, time, Snooping("family"));
            at_random(month, &self.vips, Snooping("vip"));
            at_random(month, &coworkers, Snooping("coworker"));
            at_random(month, &self.patients, Snooping("acquaintance"));
            let &(patient, (start, end)) = month.pick(stays);
            let prowler = *month.pick(&prowlers);
            let time = month.random.i64(start..end);
            sit(month, prowler, patient, time, Snooping("prowler"));
        }
    }
}
