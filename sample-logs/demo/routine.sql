-- Synthetic data: the first quarter of 2024 at an invented hospital. Every name and event is made
-- up. This file has the people and the lawful daily traffic that both demos share. Times are local.

CREATE TEMP TABLE staff (name TEXT, job TEXT, department TEXT, post TEXT, ward INT);
INSERT INTO staff VALUES
    ('Dr. Ada Okafor',     'hospitalist',      'Medicine',   'doctor', 0),
    ('Marisol Reyes',      'nurse',            'Medicine',   'day',    0),
    ('Devon Pike',         'night nurse',      'Medicine',   'night',  0),
    ('Dr. Per Lindqvist',  'surgeon',          'Surgery',    'doctor', 1),
    ('Keisha Monroe',      'nurse',            'Surgery',    'day',    1),
    ('Anton Weiss',        'night nurse',      'Surgery',    'night',  1),
    ('Dr. Leila Haddad',   'cardiologist',     'Cardiology', 'doctor', 2),
    ('Colin Fairbanks',    'nurse',            'Cardiology', 'day',    2),
    ('Yuki Tanabe',        'night nurse',      'Cardiology', 'night',  2),
    ('Dr. Sam Whitlock',   'emergency doctor', 'Emergency',  NULL, NULL),
    ('Dr. Ines Carvalho',  'psychiatrist',     'Psychiatry', NULL, NULL),
    ('Priya Raman',        'pharmacist',       'Pharmacy',   'desk', NULL),
    ('Gwen Sutter',        'coder',            'Billing',    'desk', NULL),
    ('Russ Kowalski',      'biller',           'Billing',    'desk', NULL),
    ('Nadia Osei',         'records clerk',    'Records',    'desk', NULL),
    ('Tess Lindgren',      'quality nurse',    'Quality',    NULL, NULL),
    ('Brett Callahan',     'x-ray technician', 'Radiology',  NULL, NULL),
    ('Joy Abernathy',      'unit clerk',       'Surgery',    NULL, NULL),
    ('Omar Siddiqui',      'interpreter',      'Patient services', NULL, NULL),
    ('Carla Voss',         'receptionist',     'Patient services', NULL, NULL),
    ('Miles Thornton',     'outreach manager', 'Marketing',  NULL, NULL),
    ('Wen Zhao',           'clinical pharmacist', 'Pharmacy', NULL, NULL),
    ('Ruth Adeyemi',       'clinical pharmacist', 'Pharmacy', NULL, NULL);

INSERT INTO has_role SELECT name, 'workforce', '2021-06-01', NULL, job FROM staff;
INSERT INTO has_role SELECT name, 'chart_duty', '2021-06-01', NULL, job FROM staff WHERE post = 'desk';
INSERT INTO job SELECT name, job FROM staff;
INSERT INTO works_in SELECT name, department, '2021-06-01', NULL FROM staff;
INSERT INTO lives_at SELECT name, (10 + 7 * rowid) || ' Quarry Road', NULL, NULL FROM staff;

INSERT INTO has_role (person, role, note) VALUES
    ('organization',               'provider',                'Alder Bend Hospital'),
    ('Northgate Family Practice',  'provider',                NULL),
    ('Riverside Clinic',           'provider',                NULL),
    ('Maple Court Rehabilitation', 'provider',                NULL),
    ('Prairie Mutual Health',      'health_plan',             NULL),
    ('Tri-County Care Plan',       'health_plan',             NULL),
    ('Clearline Collections',      'business_associate',      'collects overdue bills'),
    ('QuickScribe',                'business_associate',      'transcribes dictation'),
    ('County Health Department',   'public_health_authority', NULL),
    ('Alder Bend Police',          'law_enforcement',         NULL),
    ('County Medical Examiner',    'coroner',                 NULL),
    ('Rocco Vandermeer',           'vip',                     'quarterback, in the news'),
    ('Milo Ashgrove',              'minor',                   'aged 9');
INSERT INTO has_role VALUES ('Edith Blomquist', 'deceased', '2024-01-12 16:40', NULL, 'died on the ward');
INSERT INTO related (person, relation, patient, note) VALUES ('Hana Ashgrove', 'parent', 'Milo Ashgrove', 'mother');

INSERT INTO protocol VALUES
    ('payment', 'name'), ('payment', 'address'), ('payment', 'diagnosis'), ('payment', 'billing'),
    ('operations', 'name'), ('operations', 'clinical_notes'),
    ('public_health', 'name'), ('public_health', 'address'), ('public_health', 'lab_results'),
    ('death_investigation', 'entire_record'), ('fundraising', 'name'), ('fundraising', 'address');

-- Four hundred stays, drawn with a fixed sequence of pseudo-random numbers.
CREATE TEMP TABLE stay (id INTEGER PRIMARY KEY, patient TEXT, ward INT, admitted TEXT, days INT, illness TEXT);
WITH RECURSIVE draw (n, x) AS (
    SELECT 0, 20240101 UNION ALL SELECT n + 1, x * 48271 % 2147483647 FROM draw WHERE n < 399
)
INSERT INTO stay (patient, ward, admitted, days, illness)
SELECT
    ('["Alma", "Boris", "Celia", "Dmitri", "Elena", "Farid", "Greta", "Hugo", "Imani", "Jonas", "Kira",
       "Luis", "Mabel", "Nestor", "Olive", "Pavel", "Quinn", "Rosa", "Silas", "Thea", "Umar"]' ->> (n % 21))
    || ' ' ||
    ('["Abara", "Bellamy", "Castellano", "Dunleavy", "Eisenberg", "Fontaine", "Galloway", "Hutchins",
       "Iverson", "Jaramillo", "Kessler", "Lockhart", "Marchetti", "Nguyen", "Oyelaran", "Pruitt",
       "Quintero", "Rasmussen", "Stroud", "Tolliver"]' ->> (n * 7 % 20)),
    x % 3,
    date('2024-01-01', (n * 90 / 400) || ' days'),
    1 + x / 3 % 4,
    '["pneumonia", "cellulitis", "a kidney infection", "dehydration",
      "appendicitis", "a hip fracture", "gallstones", "a hernia",
      "heart failure", "atrial fibrillation", "chest pain", "fainting"]' ->> (x % 3 * 4 + x / 12 % 4)
FROM draw;
INSERT INTO stay (patient, ward, admitted, days, illness) VALUES
    ('Rocco Vandermeer', 1, '2024-02-12', 3, 'a torn knee ligament'),
    ('Joy Abernathy',    2, '2024-01-22', 2, 'palpitations'),
    ('Edith Blomquist',  2, '2024-01-09', 3, 'heart failure');

INSERT INTO lives_at
SELECT patient, (100 + id) || ' ' || ('["Birch Lane", "Mill Street", "Orchard Way", "Canal Avenue"]' ->> (id % 4)), NULL, NULL
FROM stay WHERE patient NOT IN (SELECT name FROM staff);
INSERT INTO surname
SELECT person, substr(name, instr(name, ' ') + 1)
FROM (SELECT person, replace(person, 'Dr. ', '') AS name FROM lives_at);
INSERT INTO care_team
SELECT name, patient, admitted, date(admitted, days || ' days') FROM stay JOIN staff USING (ward);

INSERT INTO drug_order
SELECT datetime(admitted, '9 hours', (id * 613 % 7200) || ' seconds'), patient, iif(id % 2, 'antibiotics', 'painkillers')
FROM stay WHERE id <= 350 AND id % 11 = 3 ORDER BY 1;

-- What each post does on each day of a stay.
CREATE TEMP TABLE task (post TEXT, hour INT, screen TEXT, reason TEXT, care TEXT);
INSERT INTO task VALUES
    ('doctor', 8,  'Progress notes', 'morning round',     'ward round'),
    ('day',    11, 'Medications',    NULL,                'medication given'),
    ('day',    16, 'Flowsheet',      'afternoon vitals',  NULL),
    ('night',  21, 'Flowsheet',      NULL,                'night observations');
CREATE TEMP TABLE visit AS
SELECT datetime(admitted, day.value || ' days', hour || ' hours', ((stay.id * 7919 + day.value * 104729 + hour * 613) % 7200) || ' seconds') AS time,
       name, job, patient, screen, reason, care
FROM stay JOIN staff USING (ward) JOIN task USING (post) JOIN json_each('[0, 1, 2, 3]') AS day ON day.value < days;
INSERT INTO encounter SELECT datetime(time, '+6 minutes'), name, patient, care FROM visit WHERE care IS NOT NULL ORDER BY 1;

-- The desks take up a stay on the Tuesday or Thursday after it ends.
CREATE TEMP TABLE discharge AS
SELECT stay.*, name AS doctor,
       datetime(admitted, days || ' days', '10 hours', (id * 977 % 14400) || ' seconds') AS time,
       datetime(admitted, (days + 1) || ' days', 'weekday ' || (2 + id % 2 * 2), '8 hours', (id * 4513 % 28800) || ' seconds') AS billed
FROM stay JOIN staff USING (ward) WHERE post = 'doctor' AND id <= 400;
INSERT INTO chart_access
SELECT time, name, job, patient, screen, reason FROM visit
UNION ALL SELECT billed, 'Gwen Sutter', 'coder', patient, 'Discharge summary', 'coding the stay' FROM discharge
UNION ALL SELECT datetime(billed, '+50 minutes'), 'Russ Kowalski', 'biller', patient, 'Account', NULL FROM discharge
ORDER BY 1;

INSERT INTO disclosure
SELECT 'D-' || (1000 + row_number() OVER (ORDER BY time, recipient)), * FROM (
    SELECT time, doctor, '["Northgate Family Practice", "Riverside Clinic", "Maple Court Rehabilitation"]' ->> (id % 3) AS recipient,
           patient, 'treatment', 'name, diagnosis, medications', NULL,
           'Discharge summary: admitted on ' || admitted || ' with ' || illness || '. Medication list attached. Please review within two weeks.'
    FROM discharge
    UNION ALL
    SELECT datetime(billed, '+55 minutes'), 'Russ Kowalski', iif(id % 5 < 3, 'Prairie Mutual Health', 'Tri-County Care Plan'),
           patient, 'payment', 'name, diagnosis, billing', NULL, 'Claim for an inpatient stay from ' || admitted || ' for ' || illness || '.'
    FROM discharge
    UNION ALL
    SELECT datetime(time, '-40 minutes'), doctor, 'QuickScribe', patient, 'operations', 'name, clinical_notes', NULL, 'Dictated discharge note, for typing.'
    FROM discharge WHERE id % 6 = 0
    UNION ALL
    SELECT datetime(billed, '+20 minutes'), 'Nadia Osei', patient, patient, 'patient_request', 'entire_record', NULL, 'Here is the copy of your record that you asked for.'
    FROM discharge WHERE id % 16 = 0
);
INSERT INTO request SELECT time, 'R-' || (100 + id / 16), 'access', patient, 'asked for a copy at discharge' FROM discharge WHERE id % 16 = 0 AND billed < '2024-04';
INSERT INTO response SELECT datetime(billed, '+20 minutes'), 'R-' || (100 + id / 16), 'fulfilled', 'sent through the portal' FROM discharge WHERE id % 16 = 0;

DELETE FROM chart_access WHERE time >= '2024-04';
DELETE FROM encounter WHERE time >= '2024-04';
DELETE FROM disclosure WHERE time >= '2024-04';
DELETE FROM response WHERE time >= '2024-04';

-- Rarer events that the log alone shows to be lawful.
INSERT INTO document VALUES
    ('BAA-1',  'business_associate_contract', 'all', 'QuickScribe',           '2022-01-01', NULL, NULL),
    ('BAA-2',  'business_associate_contract', 'all', 'Clearline Collections', '2023-04-01', NULL, NULL),
    ('NPP-7',  'privacy_notice',   'all',            'anyone',                '2023-01-01', NULL, NULL),
    ('DIR-12', 'directory_notice', 'Joy Abernathy',  'anyone',                '2024-01-22', NULL, 'signed on admission'),
    ('AUT-31', 'authorization',    'Felix Amundsen', 'Riverside Clinic',      '2024-01-15', '2024-07-15', 'for his new therapist'),
    ('AUT-32', 'authorization',    'Wanda Przybyl',  'StrideWell Orthotics',  '2024-02-01', '2024-12-31', 'wants offers on footwear'),
    ('RES-4',  'restriction',      'Felix Amundsen', 'Prairie Mutual Health', '2024-01-08', NULL, 'paid for his genetic test himself');
INSERT INTO document_term VALUES
    ('NPP-7',  'states', 'fundraising'),
    ('AUT-31', 'serves', 'treatment'), ('AUT-31', 'covers', 'psychotherapy_notes'), ('AUT-31', 'states', 'form_checked'),
    ('AUT-32', 'serves', 'marketing'), ('AUT-32', 'covers', 'name'), ('AUT-32', 'covers', 'address'),
    ('AUT-32', 'states', 'payment'), ('AUT-32', 'states', 'form_checked'),
    ('RES-4',  'covers', 'genetic');
INSERT INTO disclosure VALUES
    ('D-2001', '2024-01-15 09:20:11', 'Nadia Osei', 'County Medical Examiner', 'Edith Blomquist', 'death_investigation', 'entire_record', 'requested',
     'Record of the last admission, as you asked, to establish the cause of death.'),
    ('D-2002', '2024-01-17 14:05:40', 'Dr. Ines Carvalho', 'Riverside Clinic', 'Felix Amundsen', 'treatment', 'psychotherapy_notes', NULL,
     'My session notes, for the colleague who takes over. His signed authorization is enclosed.'),
    ('D-2003', '2024-01-23 11:31:02', 'Carla Voss', 'Lou Abernathy', 'Joy Abernathy', 'directory', 'location, general_condition', 'asked_by_name',
     'By phone: she is in room 312, and comfortable.'),
    ('D-2004', '2024-01-25 10:12:55', 'Russ Kowalski', 'Prairie Mutual Health', 'Felix Amundsen', 'payment', 'name, billing', NULL,
     'Claim for an office visit on 2024-01-10.'),
    ('D-2005', '2024-02-06 15:44:19', 'Miles Thornton', 'StrideWell Orthotics', 'Wanda Przybyl', 'marketing', 'name, address', 'paid',
     'One new sign-up for your catalog, with her signed form.'),
    ('D-2006', '2024-02-20 09:02:37', 'Dr. Sam Whitlock', 'Hana Ashgrove', 'Milo Ashgrove', 'treatment', 'diagnosis, imaging', NULL,
     'Milo''s wrist is sprained, not broken. No monkey bars for two weeks.'),
    ('D-2007', '2024-03-04 08:30:00', 'Miles Thornton', 'Wanda Przybyl', 'Wanda Przybyl', 'fundraising', 'name, address', 'opt_out_offered',
     'Help us build the new children''s wing. To hear no more from us, return the enclosed card.');
INSERT INTO request VALUES
    ('2024-01-08 10:15:00', 'R-201', 'amendment',  'Wanda Przybyl',  'says that she has never smoked'),
    ('2024-01-29 13:40:00', 'R-202', 'accounting', 'Felix Amundsen', 'wants to know who has had his record');
INSERT INTO response VALUES
    ('2024-02-02 09:00:00', 'R-201', 'fulfilled', 'history corrected'),
    ('2024-02-26 16:10:00', 'R-202', 'fulfilled', 'list mailed');
INSERT INTO break_glass VALUES ('2024-02-12 06:12:08', 'Dr. Sam Whitlock', 'Rocco Vandermeer');
INSERT INTO justification VALUES ('2024-02-12 06:12:08', 'Dr. Sam Whitlock', 'Rocco Vandermeer', 'In bay 2 now, need allergies before pain relief');
INSERT INTO encounter VALUES ('2024-02-12 06:20:00', 'Dr. Sam Whitlock', 'Rocco Vandermeer', 'emergency visit');
INSERT INTO on_duty VALUES ('Priya Raman', '2024-02-24 19:00', '2024-02-25 07:00');
INSERT INTO chart_access VALUES
    ('2024-01-15 09:05:43', 'Nadia Osei', 'records clerk', 'Edith Blomquist', 'Release of information', 'request from the medical examiner'),
    ('2024-02-12 06:12:08', 'Dr. Sam Whitlock', 'emergency doctor', 'Rocco Vandermeer', 'Allergies', NULL),
    ('2024-02-24 23:18:30', 'Priya Raman', 'pharmacist', 'Wanda Przybyl', 'Medications', 'checking a night order');
