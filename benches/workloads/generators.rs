//! The four workloads that have a baseline in SQL.

use std::collections::VecDeque;

use fastrand::Rng;

use super::Outcome;
use super::tables::Field::{Id, Time, Word};
use super::tables::Sink;

/// 2024-01-01T00:00:00Z.
const START: i64 = 1_704_067_200;
const DAY: i64 = 86_400;

fn year(rows: u64) -> impl Iterator<Item = (u64, i64)> {
    (0..rows).map(move |row| (row, START + row as i64 * 365 * DAY / rows as i64))
}

/// Chart accesses, nearly all within 30 days of an encounter with the patient.
pub fn care(tables: &mut dyn Sink, random: &mut Rng, rows: u64) -> Outcome {
    let staff = (rows / 500).max(20);
    let patients = (rows / 20).max(50);
    let mut recent = VecDeque::new();
    for (_, time) in year(rows) {
        let stranger = (random.u64(..staff), random.u64(..patients));
        let (table, (member, patient)) = if recent.is_empty() || random.f64() < 0.1 {
            recent.push_front(stranger);
            recent.truncate((rows as usize / 130).max(1));
            ("encounter staff patient time", stranger)
        } else {
            let pair =
                if random.f64() < 0.002 { stranger } else { recent[random.usize(..recent.len())] };
            ("access staff patient time", pair)
        };
        tables.add(table, &[Id("u", member), Id("p", patient), Time(time)])?;
    }
    Ok(())
}

/// Consents, revocations and the sharing that depends on them.
pub fn consent(tables: &mut dyn Sink, random: &mut Rng, rows: u64) -> Outcome {
    let patients = (rows / 20).max(50);
    let mut live = Vec::new();
    for (_, time) in year(rows) {
        let stranger = (random.u64(..patients), random.u64(..40));
        let roll = random.f64();
        let (table, (patient, org)) = if live.is_empty() || roll < 0.12 {
            live.push(stranger);
            ("consent patient org time", stranger)
        } else if roll < 0.16 {
            ("revoke patient org time", live.swap_remove(random.usize(..live.len())))
        } else {
            let pair =
                if random.f64() < 0.002 { stranger } else { live[random.usize(..live.len())] };
            ("share patient org time", pair)
        };
        tables.add(table, &[Id("p", patient), Id("org", org), Time(time)])?;
    }
    Ok(())
}

/// Record requests, nearly all answered within 30 days.
pub fn deadline(tables: &mut dyn Sink, random: &mut Rng, rows: u64) -> Outcome {
    let patients = (rows / 20).max(50);
    let mut waiting = VecDeque::new();
    for (row, time) in year(rows) {
        let due = |(_, _, asked): &mut (u64, u64, i64)| *asked + random.i64(10..29) * DAY < time;
        if let Some((patient, ticket, _)) = waiting.pop_front_if(due) {
            tables.add(
                "respond patient ticket time",
                &[Id("p", patient), Id("r", ticket), Time(time)],
            )?;
            continue;
        }
        let patient = random.u64(..patients);
        if random.f64() > 0.004 {
            waiting.push_back((patient, row, time));
        }
        tables.add("request patient ticket time", &[Id("p", patient), Id("r", row), Time(time)])?;
    }
    Ok(())
}

/// Tagged messages, sent to the patient's doctor or with consent.
pub fn disclosure(tables: &mut dyn Sink, random: &mut Rng, rows: u64) -> Outcome {
    let patients = (rows / 40).max(50);
    let doctors = (rows / 1000).max(10);
    let kinds = ["meds", "labs", "notes", "imaging", "parking"].map(Word);
    for &kind in &kinds[..4] {
        tables.add("attr_in attribute category", &[kind, Word("phi")])?;
    }
    for patient in 0..patients {
        tables.add("doctor_of doctor patient", &[Id("d", patient % doctors), Id("p", patient)])?;
    }
    for (row, time) in year(rows * 10 / 22) {
        let number = random.u64(..patients);
        let kind = kinds[random.usize(..5)];
        let roll = random.f64();
        let recipient =
            if roll > 0.15 { Id("d", number % doctors) } else { Id("org", random.u64(..40)) };
        let patient = Id("p", number);
        let message = Id("m", row);
        let sender = Id("d", random.u64(..doctors));
        if 0.003 < roll && roll <= 0.15 {
            tables.add(
                "consents patient recipient attribute time",
                &[patient, recipient, kind, Time(time)],
            )?;
        }
        tables
            .add("send sender recipient message time", &[sender, recipient, message, Time(time)])?;
        tables.add("tagged message patient attribute", &[message, patient, kind])?;
    }
    Ok(())
}
