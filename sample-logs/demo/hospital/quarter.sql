-- Synthetic data: the incidents of `residuum demo`, on top of ../routine.sql. Reading on gives the
-- plot away. answers.csv has the intended answers, and planted.csv what they lead to.

-- Two pharmacists review each order of antibiotics, screen by screen. Their rounds are on no care
-- team's list, so the log cannot clear these 256 accesses. One ruling can.
INSERT INTO chart_access
SELECT datetime(time, (15 + number * 7 % 16 * 9) || ' minutes', (click.key * 41) || ' seconds'),
       iif(number % 2, 'Wen Zhao', 'Ruth Adeyemi'), 'clinical pharmacist', patient,
       '["Medications", "Allergies", "Lab results", "Cultures"]' ->> (click.key % 4),
       iif(click.key = 0, 'checking the dose of the new antibiotic', NULL)
FROM (SELECT row_number() OVER (ORDER BY time) AS number, * FROM drug_order WHERE drug = 'antibiotics'),
     json_each('[0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]') AS click;

-- A quarterback's knee draws a crowd. The pharmacist has a reason; the technician gives none.
INSERT INTO break_glass VALUES ('2024-02-13 12:41:27', 'Brett Callahan', 'Rocco Vandermeer');
INSERT INTO chart_access VALUES
    ('2024-02-13 12:41:27', 'Brett Callahan', 'x-ray technician', 'Rocco Vandermeer', 'Operative note', 'is he out for the season?? fantasy league closes tonight'),
    ('2024-02-13 14:09:51', 'Priya Raman', 'pharmacist', 'Rocco Vandermeer', 'Medications', 'verifying the new ketorolac order against his kidney results');

-- Staff look at themselves, their family, their household and each other.
INSERT INTO related (person, relation, patient, note) VALUES ('Marisol Reyes', 'parent', 'Lucia Reyes', 'mother of an adult daughter');
INSERT INTO lives_at SELECT 'Jamie Okonkwo', address, '2023-09-01', NULL FROM lives_at WHERE person = 'Colin Fairbanks';
INSERT INTO surname VALUES ('Irene Kowalski', 'Kowalski');
INSERT INTO chart_access VALUES
    ('2024-01-18 13:02:14', 'Keisha Monroe', 'nurse', 'Keisha Monroe', 'Lab results', 'portal is down, just my own cholesterol'),
    ('2024-01-23 15:26:48', 'Carla Voss', 'receptionist', 'Joy Abernathy', 'Progress notes', 'we are sending flowers and everyone wants to know what she has'),
    ('2024-02-07 10:47:33', 'Marisol Reyes', 'nurse', 'Lucia Reyes', 'Lab results', 'she will not tell me what the test was for'),
    ('2024-02-22 11:15:09', 'Russ Kowalski', 'biller', 'Irene Kowalski', 'Account', 'denied claim 88412 from my work queue. Same name, no relation'),
    ('2024-03-09 23:52:40', 'Colin Fairbanks', 'nurse', 'Jamie Okonkwo', 'Visit history', 'from home. checking where Jamie really was on Thursday');

-- Three looks that match a pattern and are in order.
INSERT INTO break_glass VALUES ('2024-03-02 03:14:22', 'Dr. Leila Haddad', 'Victor Szabo');
INSERT INTO justification VALUES ('2024-03-02 03:14:22', 'Dr. Leila Haddad', 'Victor Szabo', 'Woken by Dr. Whitlock to read an ECG, possible heart attack');
INSERT INTO chart_access VALUES
    ('2024-01-30 09:38:05', 'Omar Siddiqui', 'interpreter', 'Samira Darwish', 'Consent forms', 'booked to interpret her consent talk at 10, reading the form first'),
    ('2024-03-02 03:14:22', 'Dr. Leila Haddad', 'cardiologist', 'Victor Szabo', 'ECG', 'phone consult for the emergency department'),
    ('2024-03-12 14:20:57', 'Tess Lindgren', 'quality nurse', 'Edith Blomquist', 'Progress notes', 'case 3 for Thursday''s mortality review, assigned by the committee');

-- A nurse leaves, and his account stays open.
INSERT INTO has_role VALUES
    ('Dale Hendry', 'workforce', '2019-03-04', '2024-02-16', 'nurse'),
    ('Dale Hendry', 'former_workforce', '2024-02-17', NULL, 'resigned');
INSERT INTO encounter VALUES ('2024-02-15 10:30:00', 'Dale Hendry', 'Walter Brandt', 'wound clinic');
INSERT INTO chart_access VALUES
    ('2024-02-15 10:24:36', 'Dale Hendry', 'nurse', 'Walter Brandt', 'Wound care', NULL),
    ('2024-02-21 18:33:12', 'Dale Hendry', 'nurse', 'Walter Brandt', 'Contact details', 'to tell him where I work now');

-- A biller goes through seventy charts in an afternoon.
INSERT INTO chart_access
SELECT datetime('2024-03-15 13:05:00', (row_number() OVER (ORDER BY patient) * 47) || ' seconds'), 'Russ Kowalski', 'biller', patient,
       'Contact details', 'phone numbers of surgery patients, for my cousin''s injury law firm'
FROM stay WHERE ward = 1 AND id <= 300 ORDER BY patient LIMIT 70;

-- Disclosures that need a judgment.
INSERT INTO related (person, relation, patient, note) VALUES
    ('Anneke Brandt', 'relative', 'Walter Brandt', 'daughter'),
    ('Dunmore Freight', 'employer', 'Victor Szabo', NULL);
INSERT INTO document VALUES
    ('AGR-18', 'agreement', 'Walter Brandt', 'Anneke Brandt', '2024-01-04', NULL, 'she changes his dressings at home'),
    ('AUT-40', 'authorization', 'Samira Darwish', 'Evergreen Life Insurance', '2024-01-10', '2024-07-10', 'for a life insurance application');
INSERT INTO document_term VALUES ('AUT-40', 'serves', 'other'), ('AUT-40', 'covers', 'entire_record'), ('AUT-40', 'states', 'form_checked');
INSERT INTO revocation VALUES ('2024-02-05 09:12:00', 'AUT-40', 'by letter: "I have withdrawn my application. Send them nothing."');
INSERT INTO disclosure VALUES
    ('D-2101', '2024-01-19 16:48:03', 'Dr. Ada Okafor', 'County Health Department', 'Noor Hassani', 'public_health', 'name, address, lab_results', NULL,
     'Confirmed measles, reported under the state''s list of notifiable diseases. Rash began on 16 January.'),
    ('D-2102', '2024-02-03 01:37:45', 'Dr. Sam Whitlock', 'Alder Bend Police', 'Travis Boone', 'law_enforcement', 'name, address, injury_type', NULL,
     'Report of a gunshot wound, which state law requires of us at once: name, address and kind of wound, as the statute lists. Left thigh.'),
    ('D-2103', '2024-02-07 11:20:29', 'Nadia Osei', 'Evergreen Life Insurance', 'Samira Darwish', 'other', 'entire_record', 'requested',
     'Full record, for the request that you sent yesterday. I used the January form in her folder and have not been through this week''s mail.'),
    ('D-2104', '2024-02-15 11:02:16', 'Dale Hendry', 'Anneke Brandt', 'Walter Brandt', 'care_involvement', 'clinical_notes', NULL,
     'Change the dressing every second day and keep it dry. Call us if the redness spreads past the pen line.'),
    ('D-2105', '2024-02-27 15:55:31', 'Russ Kowalski', 'Clearline Collections', 'Travis Boone', 'payment', 'entire_record', NULL,
     'Overdue balance of $412. I could not find the billing page, so the whole chart is attached, psychiatric history and all.'),
    ('D-2106', '2024-03-04 09:41:50', 'Carla Voss', 'Dunmore Freight', 'Victor Szabo', 'care_involvement', 'diagnosis, lab_results', NULL,
     'His dispatcher rang to ask why he is off. Told her it was his heart, and that his blood alcohol was high too. Did not ask him.');

-- Disclosures that the log alone convicts: a restriction ignored, a sale, and a missing contract.
INSERT INTO has_role (person, role, note) VALUES ('TextMinder', 'business_associate', 'sends reminders by text');
INSERT INTO document VALUES ('BAA-3', 'business_associate_contract', 'all', 'TextMinder', '2023-03-01', '2024-02-29', 'renewal not signed');
INSERT INTO disclosure VALUES
    ('D-2107', '2024-02-13 10:08:44', 'Russ Kowalski', 'Prairie Mutual Health', 'Felix Amundsen', 'payment', 'name, genetic', 'requested',
     'The result of the Huntington''s test that you asked about is attached.'),
    ('D-2108', '2024-02-29 14:30:12', 'Miles Thornton', 'TinySteps Formula', 'Noor Hassani', 'marketing', 'name, address, diagnosis', 'paid',
     'Another expectant mother for your mailing, due in June. I threw in her problem list, though you only need the address. Our invoice for $15 follows.'),
    ('D-2109', '2024-02-28 08:00:05', 'Carla Voss', 'TextMinder', 'Walter Brandt', 'operations', 'name', NULL, 'Reminder for the wound clinic on 29 February.'),
    ('D-2110', '2024-03-06 08:00:04', 'Carla Voss', 'TextMinder', 'Walter Brandt', 'operations', 'name', NULL, 'Reminder for the wound clinic on 7 March.');

-- One request is answered on day 34, and one still has time.
INSERT INTO request VALUES
    ('2024-01-16 11:00:00', 'R-210', 'access', 'Travis Boone', 'needs his record for a disability claim'),
    ('2024-03-18 14:25:00', 'R-211', 'access', 'Victor Szabo', 'wants to see what his employer was told');
INSERT INTO response VALUES ('2024-02-19 15:30:00', 'R-210', 'fulfilled', 'found under the scanner');

INSERT INTO breach VALUES ('2024-01-24 10:00:00', 'B-1', 'Wanda Przybyl', 'discharge papers handed to the wrong patient');
INSERT INTO notice VALUES ('2024-01-26 12:00:00', 'Wanda Przybyl', 'B-1', 'letter mailed two days after the discovery, once the papers were back');

-- The outage of mapping.ron. What it swallowed could clear these two, so neither is convicted.
DELETE FROM encounter WHERE time BETWEEN '2024-03-26 08:00' AND '2024-03-27 14:00';
INSERT INTO care_team VALUES ('Dr. Ada Okafor', 'Rocco Vandermeer', '2024-03-26', '2024-03-27');
INSERT INTO break_glass VALUES ('2024-03-26 15:22:10', 'Dr. Ada Okafor', 'Rocco Vandermeer');
INSERT INTO chart_access VALUES
    ('2024-03-26 15:22:10', 'Dr. Ada Okafor', 'hospitalist', 'Rocco Vandermeer', 'Lab results', NULL),
    ('2024-03-27 16:45:38', 'Keisha Monroe', 'nurse', 'Walter Brandt', 'Wound care', 'not on my list today, only wondering how his leg turned out');
