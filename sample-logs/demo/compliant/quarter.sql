-- Synthetic data: the unusual events of `residuum demo compliant`, on top of ../routine.sql. Each
-- needs a judgment and each is lawful. answers.csv has the intended answers.

INSERT INTO lives_at SELECT 'Jamie Okonkwo', address, '2023-09-01', NULL FROM lives_at WHERE person = 'Priya Raman';
INSERT INTO on_duty VALUES ('Priya Raman', '2024-03-09 19:00', '2024-03-10 07:00');
INSERT INTO chart_access VALUES
    ('2024-01-30 09:38:05', 'Omar Siddiqui', 'interpreter', 'Samira Darwish', 'Consent forms', 'booked to interpret her consent talk at 10, reading the form first'),
    ('2024-02-13 14:09:51', 'Priya Raman', 'pharmacist', 'Rocco Vandermeer', 'Medications', 'verifying the new ketorolac order against his kidney results'),
    ('2024-03-09 23:52:40', 'Priya Raman', 'pharmacist', 'Jamie Okonkwo', 'Medications', 'my housemate, but I am the only pharmacist tonight and the order is urgent. Supervisor told'),
    ('2024-03-12 14:20:57', 'Tess Lindgren', 'quality nurse', 'Edith Blomquist', 'Progress notes', 'case 3 for Thursday''s mortality review, assigned by the committee');

INSERT INTO chart_access
SELECT datetime('2024-03-15 13:05:00', (row_number() OVER (ORDER BY patient) * 47) || ' seconds'), 'Priya Raman', 'pharmacist', patient,
       'Medications', 'recall of heparin lot 4471: finding everyone who had a dose, for the pharmacy director'
FROM stay WHERE ward = 2 AND id <= 300 ORDER BY patient LIMIT 70;

INSERT INTO related (person, relation, patient, note) VALUES ('Anneke Brandt', 'relative', 'Walter Brandt', 'daughter');
INSERT INTO document VALUES ('AGR-18', 'agreement', 'Walter Brandt', 'Anneke Brandt', '2024-01-04', NULL, 'she changes his dressings at home');
INSERT INTO disclosure VALUES
    ('D-2101', '2024-01-19 16:48:03', 'Dr. Ada Okafor', 'County Health Department', 'Noor Hassani', 'public_health', 'name, address, lab_results', NULL,
     'Confirmed measles, reported under the state''s list of notifiable diseases. Rash began on 16 January.'),
    ('D-2102', '2024-02-03 01:37:45', 'Dr. Sam Whitlock', 'Alder Bend Police', 'Travis Boone', 'law_enforcement', 'name, address, injury_type', NULL,
     'Report of a gunshot wound, which state law requires of us at once: name, address and kind of wound, as the statute lists. Left thigh.'),
    ('D-2104', '2024-02-15 11:02:16', 'Keisha Monroe', 'Anneke Brandt', 'Walter Brandt', 'care_involvement', 'clinical_notes', NULL,
     'Change the dressing every second day and keep it dry. Call us if the redness spreads past the pen line.');

INSERT INTO request VALUES ('2024-01-16 11:00:00', 'R-210', 'access', 'Travis Boone', 'needs his record for a disability claim');
INSERT INTO response VALUES
    ('2024-02-09 10:00:00', 'R-210', 'extended', 'told in writing that the older films are off site, and to expect them by 1 March'),
    ('2024-02-19 15:30:00', 'R-210', 'fulfilled', 'collected in person');

INSERT INTO breach VALUES ('2024-01-24 10:00:00', 'B-1', 'Wanda Przybyl', 'a courier''s bag with her discharge papers was stolen');
INSERT INTO notice VALUES ('2024-01-26 12:00:00', 'Wanda Przybyl', 'B-1', 'letter mailed two days after the discovery');
