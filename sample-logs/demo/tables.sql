-- The tables that policy.ron reads. The columns that no predicate reads (screen, reason,
-- message, note and the like) are what the auditor sees as evidence.

CREATE TABLE has_role (person TEXT, role TEXT, valid_from TEXT, valid_to TEXT, note TEXT);
CREATE TABLE related (person TEXT, relation TEXT, patient TEXT, valid_from TEXT, valid_to TEXT, note TEXT);
CREATE TABLE works_in (person TEXT, department TEXT, valid_from TEXT, valid_to TEXT);
CREATE TABLE lives_at (person TEXT, address TEXT, valid_from TEXT, valid_to TEXT);
CREATE TABLE surname (person TEXT, surname TEXT);

CREATE TABLE chart_access (time TEXT, user TEXT, job TEXT, patient TEXT, screen TEXT, reason TEXT);
CREATE TABLE encounter (time TEXT, user TEXT, patient TEXT, care TEXT);
CREATE TABLE care_team (user TEXT, patient TEXT, valid_from TEXT, valid_to TEXT);
CREATE TABLE on_duty (user TEXT, valid_from TEXT, valid_to TEXT);
CREATE TABLE job (user TEXT, job TEXT);
CREATE TABLE drug_order (time TEXT, patient TEXT, drug TEXT);
CREATE TABLE break_glass (time TEXT, user TEXT, patient TEXT);
CREATE TABLE justification (time TEXT, user TEXT, patient TEXT, reason TEXT);

-- `contents` and `marks` are lists, which the views below take apart.
CREATE TABLE disclosure (
    disclosure TEXT, time TEXT, sender TEXT, recipient TEXT, patient TEXT,
    purpose TEXT, contents TEXT, marks TEXT, message TEXT
);
CREATE VIEW disclosure_purpose AS SELECT disclosure, purpose FROM disclosure;
CREATE VIEW disclosure_content AS
    SELECT disclosure, value AS category
    FROM disclosure, json_each('["' || replace(contents, ', ', '", "') || '"]');
CREATE VIEW disclosure_circumstance AS
    SELECT disclosure, value AS circumstance
    FROM disclosure, json_each('["' || replace(marks, ', ', '", "') || '"]');

CREATE TABLE document (
    document TEXT, kind TEXT, patient TEXT, party TEXT, valid_from TEXT, valid_to TEXT, note TEXT
);
CREATE TABLE document_term (document TEXT, term TEXT, value TEXT);
CREATE TABLE revocation (time TEXT, document TEXT, note TEXT);
CREATE TABLE protocol (purpose TEXT, category TEXT);
CREATE TABLE request (time TEXT, request TEXT, kind TEXT, patient TEXT, note TEXT);
CREATE TABLE response (time TEXT, matter TEXT, action TEXT, note TEXT);
CREATE TABLE breach (time TEXT, breach TEXT, patient TEXT, note TEXT);
CREATE TABLE notice (time TEXT, patient TEXT, matter TEXT, note TEXT);
