//! Known layouts, on synthetic rows. In each, one access has a visit on record and one has none.

use crate::audit;
use crate::common::{Scratch, assert_has};

/// The cases of `chart-care` that the log alone does not clear, as their user and patient.
fn uncleared(files: &[(&str, &str)]) -> (Scratch, Vec<String>) {
    let scratch = Scratch::new();
    scratch.draft("hipaa-access", files);
    let run = scratch.run(&["check", "--closed", "--rule", "chart-care", "--format", "json"]);
    assert_ne!(run.json()["rules"][0]["counts"]["satisfied"], 0, "{}", scratch.read("mapping.ron"));
    let cases = run.cases().iter().map(|case| case.replace("open ", "")).collect();
    (scratch, cases)
}

/// Every row of the one predicate, each as its arguments and time.
fn rows(predicate: &str, arguments: &[&str], file: (&str, &str)) -> Vec<String> {
    let variables = arguments.join(", ");
    let scratch = audit(
        &format!("{predicate:?}: Event(args: {arguments:?})"),
        &format!("forall {variables}. {predicate}({variables}) -> false"),
        "",
    );
    scratch.draft("policy.ron", &[file]);
    scratch
        .write("mapping.ron", scratch.read("mapping.ron").replacen("\"UTC\"", "\"Asia/Tokyo\"", 1));
    let run = scratch.check_closed();
    let times = run.json()["cases"].as_array().unwrap().clone();
    let row = |(case, json): (String, &serde_json::Value)| {
        format!("{} {}", case.replace("violated ", ""), json["time"].as_str().unwrap())
    };
    run.cases().into_iter().zip(&times).map(row).collect()
}

#[test]
fn epic_clarity() {
    let (scratch, cases) = uncleared(&[
        (
            "ACCESS_LOG.csv",
            "ACCESS_INSTANT,ACCESS_TIME,USER_ID,PAT_ID\n5781315900,2024-03-14 09:05:00,E100,Z101\n5781362820,2024-03-14 22:07:00,E200,Z102\n5781362820,2024-03-14 22:07:00,E200,NULL",
        ),
        (
            "PAT_ENC.csv",
            "PAT_ID,PAT_ENC_CSN_ID,CONTACT_DATE,VISIT_PROV_ID,APPT_STATUS_C\nZ101,1,2024-03-14,71,2\nZ102,2,2024-03-14,72,3\nZ102,3,2024-03-14,NULL,NULL",
        ),
        (
            "CLARITY_EMP.csv",
            "USER_ID,NAME,PROV_ID\nE100,\"ASH, TOM\",71\nE200,\"BIRCH, ADA\",72\nE300,\"COLE, MIA\",NULL",
        ),
    ]);
    assert_eq!(cases, ["E200 Z102"]);
    scratch.run(&["questions"]).prints(&["BIRCH, ADA"]);
}

#[test]
fn openemr() {
    let log = "id,date,event,category,user,groupname,comments,patient_id,success\n\
               1,2024-03-14 09:00:00,login,login,tom,Default,,0,1\n\
               2,2024-03-14 09:05:00,view,view,tom,Default,,12,1\n\
               3,2024-03-14 09:06:00,patient-record-select,Patient Demographics,ada,Default,,12,1\n\
               4,2024-03-14 09:07:00,view,view,ada,Default,,13,0";
    let (scratch, cases) = uncleared(&[
        ("log.csv", log),
        (
            "form_encounter.csv",
            "id,date,reason,pid,encounter,provider_id\n1,2024-03-14 00:00:00,cough,12,900,2",
        ),
        ("users.csv", "id,username,fname,lname\n2,tom,Tom,Ash\n3,ada,Ada,Oaks\n4,,Outside,Lab"),
        (
            "patient_data.csv",
            "id,pid,fname,lname,deceased_date\n1,12,Lee,Oaks,0000-00-00 00:00:00\n12,13,Kim,Elm,2023-01-01 00:00:00",
        ),
    ]);
    assert_eq!(cases, ["ada 12"]);
    let family = scratch.run(&["check", "--closed", "--rule", "chart-family", "--format", "json"]);
    assert_eq!(family.cases(), ["open ada 12"]);
    assert_has(&scratch.read("mapping.ron"), &["'workforce'", "'deceased'"]);
}

const FHIR_CASES: [&str; 1] = ["Practitioner/1 Patient/2"];

#[test]
fn fhir_r4_as_ndjson() {
    let event = |who: &str, outcome: &str| {
        format!(
            r#"{{"resourceType": "AuditEvent", "recorded": "2024-03-14T10:00:00Z", "outcome": "{outcome}", "agent": [{{"requestor": false, "who": {{"reference": "Device/9"}}}}, {{"requestor": true, "who": {{"reference": "{who}"}}}}], "entity": [{{"what": {{"reference": "Observation/5"}}}}, {{"what": {{"reference": "Patient/1/_history/3"}}}}, {{"what": {{"reference": "https://ehr.example/fhir/Patient/2"}}}}]}}"#
        )
    };
    let events = [
        event("https://ehr.example/Fhir/Practitioner/1", "0"),
        event("Practitioner/7", "4"),
        event("Patient/1", "0"),
    ];
    let encounter = |patient: &str, status: &str| {
        format!(
            r#"{{"resourceType": "Encounter", "status": "{status}", "subject": {{"reference": "{patient}"}}, "period": {{"start": "2024-03-13"}}, "participant": [{{"individual": {{"reference": "Practitioner/8"}}}}, {{"individual": {{"reference": "Practitioner/1"}}}}]}}"#
        )
    };
    let encounters = [encounter("Patient/1", "finished"), encounter("Patient/2", "cancelled")];
    let files =
        [("AuditEvent.ndjson", &*events.join("\n")), ("Encounter.ndjson", &encounters.join("\n"))];
    assert_eq!(uncleared(&files).1, FHIR_CASES);
}

#[test]
fn fhir_r5_in_one_bundle() {
    let event = |patient: u32, code: &str| {
        format!(
            r#"{{"resource": {{"resourceType": "AuditEvent", "recorded": "2024-06-01T00:00:00Z", "occurredDateTime": "2024-03-14T10:00:00Z",
            "outcome": {{"code": {{"code": "{code}"}}}}, "patient": {{"reference": "Patient/{patient}"}}, "agent": [{{"who": {{"reference": "Practitioner/1"}}}}]}}}}"#
        )
    };
    let bundle = format!(
        r#"{{"resourceType": "Bundle", "entry": [{}, {}, {}, {{"resource": {{"resourceType": "Encounter", "status": "completed",
        "subject": {{"reference": "Patient/1"}}, "actualPeriod": {{"start": "2024-03-13T09:00:00Z"}},
        "participant": [{{"actor": {{"reference": "Practitioner/1"}}}}]}}}}]}}"#,
        event(1, "0"),
        event(2, "0"),
        event(3, "8"),
    );
    assert_eq!(uncleared(&[("page.json", &bundle)]).1, FHIR_CASES);
}

#[test]
fn fhir_flattened_into_columns() {
    let events = "recorded,outcome,agent.0.requestor,agent.0.who.reference,agent.1.requestor,agent.1.who.reference,entity.0.what.reference,entity.1.what.reference\n\
                  2024-03-14T10:00:00Z,0,true,Practitioner/1,,,Patient/1,\n\
                  2024-03-14T11:00:00Z,0,false,Device/9,true,Practitioner/1,Observation/5,Patient/2";
    let encounters = "status,subject_reference,participant_individual_reference,period_start\nfinished,Patient/1,Practitioner/1,2024-03-13";
    assert_eq!(uncleared(&[("a.csv", events), ("b.csv", encounters)]).1, FHIR_CASES);
}

#[test]
fn atna() {
    let message = r#"<AuditMessage><EventIdentification EventDateTime="2024-03-14T15:00:00Z" EventOutcomeIndicator="0"/>
        <ActiveParticipant UserID="ada"/><ParticipantObjectIdentification ParticipantObjectID="P1" ParticipantObjectTypeCodeRole="1"/></AuditMessage>"#;
    let messages =
        format!("{message}{}", message.replace("r=\"0\"", "r=\"4\"").replace("P1", "P2"));
    assert_eq!(
        rows("chart_access", &["user", "patient"], ("a.xml", &messages)),
        ["ada P1 2024-03-14T15:00:00Z"]
    );
}

#[test]
fn pgaudit() {
    let line = |message: &str| {
        format!(
            r#"2024-03-14 15:00:00 UTC,"ada","ehr",410,"[local]",65f2.1a0,1,"SELECT",2024-03-14 14:00:00 UTC,3/10,0,LOG,00000,"{message}",,,,,,,,,"psql""#
        )
    };
    let log = [
        line("AUDIT: SESSION,1,1,READ,SELECT,TABLE,public.chart,select 1,<not logged>"),
        line("AUDIT: SESSION,2,1,WRITE,UPDATE,TABLE,public.bill,update,<not logged>"),
        line("connection authorized"),
    ];
    let read = rows("read", &["user", "object"], ("pg.csv", &log.join("\n")));
    assert_eq!(read, ["ada public.chart 2024-03-14T15:00:00Z"]);
}

#[test]
fn microsoft_365() {
    let record = |operation: &str| {
        format!(
            r#"{{"CreationTime": "2024-03-14T15:00:00", "Operation": "{operation}", "UserId": "Ada@clinic.example", "Workload": "SharePoint", "ObjectId": "{operation}.xlsx"}}"#
        )
    };
    let records = [record("FileDownloaded"), record("FileAccessed")];
    let row = |record: &String| {
        format!("\n3/14/2024 3:00:00 PM,ada,x,\"{}\"", record.replace('"', "\"\""))
    };
    let export = format!(
        "CreationDate,UserIds,Operations,AuditData{}",
        records.iter().map(row).collect::<String>()
    );
    for file in [("ual.csv", &*export), ("ual.jsonl", &records.join("\n"))] {
        let found = rows("download", &["user", "file"], file);
        assert_eq!(found, ["ada@clinic.example FileDownloaded.xlsx 2024-03-14T15:00:00Z"]);
    }
}

#[test]
fn cloudtrail() {
    let record = |more: &str| {
        format!(
            r#"{{"eventTime": "2024-03-14T15:00:00Z", "eventSource": "s3.amazonaws.com", "eventName": "GetObject",
            "userIdentity": {{"arn": "arn:aws:iam::1:user/ada"}}, {more}}}"#
        )
    };
    let allowed = record(r#""requestParameters": {"bucketName": "charts", "key": "p1.pdf"}"#);
    let denied = record(
        r#""requestParameters": {"bucketName": "hr", "key": "x"}, "errorCode": "AccessDenied""#,
    );
    let file = ("trail.json", &*format!(r#"{{"Records": [{allowed}, {denied}]}}"#));
    let found = rows("get_object", &["user", "object"], file);
    assert_eq!(found, ["arn:aws:iam::1:user/ada charts/p1.pdf 2024-03-14T15:00:00Z"]);
}

#[test]
fn okta() {
    let events = [
        ("ada", "user.session.start", "SUCCESS"),
        ("tom", "user.session.start", "FAILURE"),
        ("mia", "user.session.end", "SUCCESS"),
    ];
    let json = events.map(|(user, kind, result)| {
        format!(r#"{{"published": "2024-03-14T15:00:00.000Z", "eventType": "{kind}", "actor": {{"id": "00u1", "alternateId": "{user}"}}, "outcome": {{"result": "{result}"}}}}"#)
    });
    let csv =
        events.map(|(user, kind, result)| format!("\n2024-03-14T15:00:00Z,{kind},{user},{result}"));
    let csv = format!("timestamp,event_type,actor.alternate_id,outcome.result{}", csv.concat());
    for file in [("okta.json", &*format!("[{}]", json.join(","))), ("okta.csv", &csv)] {
        assert_eq!(rows("login", &["user"], file), ["ada 2024-03-14T15:00:00Z"]);
    }
}

#[test]
fn a_starter_policy_uses_a_known_layout() {
    let scratch = Scratch::new();
    scratch
        .write("log.csv", "date,event,user,patient_id,success\n2024-03-14 09:05:00,view,tom,12,1");
    scratch.import(&["log.csv"]).exits(0);
    scratch.run(&["init", "log.db"]).exits(0);
    assert_has(
        &scratch.read("policy.ron"),
        &[r#""chart_access": Event(args: ["user", "patient", "action"])"#],
    );
    assert_eq!(scratch.run(&["check", "--format", "json"]).cases(), ["open tom"]);
}
