-- Synthetic data.
CREATE TABLE send (sender, recipient, patient, message, cc, ward, time, body);
INSERT INTO send VALUES
    ('Abe', 'Dr. Dale', 'Cora', 'M1', NULL, '', '2024-03-04 10:15:02', 'Please see Cora before her knee operation on Friday.'),
    ('Abe', 'Dr. Dale', 'Cora', 'M2', NULL, '', '2024-03-05 09:00:00', 'Her scans are attached for the operation.'),
    ('Bo',  'Dr. Dale', 'Cora', 'M3', NULL, '', '2024-03-06 09:00:00', 'A third note about the same operation.'),
    ('Bo',  'Dr. Dale', 'Cora', 'M4', NULL, '', '2024-03-11 14:00:00', 'She may suit the trial that you are running.'),
    ('Bo',  'Dr. Dale', 'Cora', 'M5', NULL, '', '2024-03-12 14:00:00', 'More figures for the same trial.'),
    ('Abe', 'Dr. Dale', 'Cora', 'M6', NULL, '', '2024-03-13 08:30:00', 'Six weeks of exercises, twice a day.'),
    ('Abe', 'Insurer',  'Eli',  'M7', NULL, '', '2024-03-18 16:45:00', 'Here is the history that you asked for.'),
    ('Bo',  'Lawyer',   'Eli',  'M8', NULL, '', '2024-03-20 11:00:00', 'Sent as Eli agreed last week.');
CREATE TABLE purpose (message, purpose);
INSERT INTO purpose VALUES ('M1', 'surgery'), ('M2', 'surgery'), ('M3', 'surgery'), ('M4', 'research'),
    ('M5', 'research'), ('M6', 'therapy'), ('M7', 'billing'), ('M8', 'a claim');
CREATE TABLE doctor (person, patient, valid_from, valid_to);
INSERT INTO doctor VALUES ('Dr. Dale', 'Cora', '2024-01-01', NULL);
CREATE TABLE consents (patient, recipient, time);
INSERT INTO consents VALUES ('Eli', 'Lawyer', '2024-03-14 12:00:00');
CREATE TABLE asks (patient, time);
INSERT INTO asks VALUES ('Cora', '2024-03-01 09:00:00'), ('Eli', '2024-03-19 09:00:00');
CREATE TABLE gets (patient, time);
INSERT INTO gets VALUES ('Cora', '2024-03-08 09:00:00');
