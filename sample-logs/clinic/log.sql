-- Synthetic data: March 2024 at an invented clinic. Every name and event is made up.
-- Times are local, and the clocks go forward on 10 March.

CREATE TABLE staff (login TEXT PRIMARY KEY, name TEXT, job TEXT, hired TEXT, last_day TEXT);
INSERT INTO staff VALUES
    ('aokafor', 'Dr. Ada Okafor',   'physician',    '2016-08-01', NULL),
    ('plindqv', 'Dr. Per Lindqvist', 'physician',   '2021-01-11', NULL),
    ('mreyes',  'Marisol Reyes',    'nurse',        '2019-05-06', NULL),
    ('tbrandt', 'Tom Brandt',       'nurse',        '2022-09-12', '2024-03-15'),
    ('jwhite',  'June Whitlock',    'receptionist', '2023-02-20', NULL);

CREATE TABLE contacts (name TEXT PRIMARY KEY, kind TEXT);
INSERT INTO contacts VALUES
    ('Lakeside Cardiology', 'provider'),
    ('Northgate Physical Therapy', 'provider'),
    ('Harlow & Finch Attorneys', 'law firm'),
    ('Prairie Life Insurance', 'insurer'),
    ('Dunmore Freight', 'employer');

CREATE TABLE appointments (patient TEXT, seen_by TEXT, starts_at TEXT, status TEXT, visit TEXT);
INSERT INTO appointments VALUES
    ('Harold Nguyen',  'Dr. Ada Okafor',    '2024-03-01 09:00', 'kept',      'chest tightness on stairs'),
    ('Bea Castellano', 'Dr. Per Lindqvist', '2024-03-01 10:30', 'kept',      'knee pain after a fall'),
    ('Imani Walker',   'Marisol Reyes',     '2024-03-04 08:45', 'kept',      'blood draw'),
    ('Owen Pruitt',    'Tom Brandt',        '2024-03-05 13:15', 'kept',      'dressing change'),
    ('Sofia Marchetti', 'Dr. Ada Okafor',   '2024-03-06 11:00', 'kept',      'annual physical'),
    ('Leon Abara',     'Dr. Per Lindqvist', '2024-03-07 15:30', 'kept',      'back injury at work'),
    ('Ruth Eisenberg', 'Dr. Ada Okafor',    '2024-03-08 09:30', 'cancelled', 'diabetes review'),
    ('Owen Pruitt',    'Tom Brandt',        '2024-03-12 13:15', 'kept',      'dressing change'),
    ('Ruth Eisenberg', 'Dr. Ada Okafor',    '2024-03-13 09:30', 'kept',      'diabetes review'),
    ('Callum Doyle',   'Dr. Per Lindqvist', '2024-03-14 16:00', 'kept',      'low mood, poor sleep'),
    ('Imani Walker',   'Dr. Ada Okafor',    '2024-03-18 10:00', 'kept',      'thyroid results'),
    ('Harold Nguyen',  'Marisol Reyes',     '2024-03-19 08:30', 'kept',      'blood pressure check'),
    ('Bea Castellano', 'Dr. Per Lindqvist', '2024-03-21 10:30', 'kept',      'knee follow-up'),
    ('Owen Pruitt',    'Marisol Reyes',     '2024-03-22 13:15', 'kept',      'stitches out'),
    ('Priya Raman',    'Dr. Ada Okafor',    '2024-03-26 14:00', 'kept',      'new patient'),
    ('Leon Abara',     'Dr. Per Lindqvist', '2024-03-28 15:30', 'kept',      'fit for work review'),
    ('Sofia Marchetti', 'Marisol Reyes',    '2024-03-29 16:30', 'kept',      'vaccination');

CREATE TABLE chart_log (login TEXT, patient TEXT, opened_at TEXT, screen TEXT, reason TEXT);
-- Whoever sees a patient opens the chart just before, and again to write the note.
INSERT INTO chart_log
SELECT login, patient, datetime(starts_at, shift), screen, NULL
FROM appointments
JOIN staff ON name = seen_by
JOIN (SELECT '-6 minutes' AS shift, 'summary' AS screen UNION ALL SELECT '+24 minutes', 'visit note')
WHERE status = 'kept'
ORDER BY 3;
INSERT INTO chart_log VALUES
    ('mreyes',  'Ruth Eisenberg', '2024-03-05 11:42:10', 'medications', 'pharmacy called, metformin refill'),
    ('jwhite',  'Callum Doyle',   '2024-03-15 12:20:44', 'visit note',  'he is my neighbor, looked upset yesterday'),
    ('tbrandt', 'Owen Pruitt',    '2024-03-20 21:07:31', 'summary',     'checking how the wound healed');

CREATE TABLE consent_forms (patient TEXT, recipient TEXT, choice TEXT, signed_at TEXT);
INSERT INTO consent_forms VALUES
    ('Bea Castellano',  'Harlow & Finch Attorneys', 'agree',    '2024-03-01 11:05'),
    ('Sofia Marchetti', 'Prairie Life Insurance',   'agree',    '2024-03-06 11:40'),
    ('Sofia Marchetti', 'Prairie Life Insurance',   'withdraw', '2024-03-11 09:12'),
    ('Leon Abara',      'Dunmore Freight',          'agree',    '2024-03-28 16:05');

CREATE TABLE letters (id TEXT PRIMARY KEY, author TEXT, recipient TEXT, patient TEXT, sent_at TEXT, body TEXT);
INSERT INTO letters VALUES
    ('L-101', 'Dr. Ada Okafor', 'Lakeside Cardiology', 'Harold Nguyen', '2024-03-01 12:10',
     'Please see Mr. Nguyen, 67, for a stress test. Three weeks of chest tightness on exertion. ECG attached.'),
    ('L-102', 'June Whitlock', 'Harlow & Finch Attorneys', 'Bea Castellano', '2024-03-08 14:25',
     'As your client asked, here is the note of her visit on 1 March.'),
    ('L-103', 'June Whitlock', 'Prairie Life Insurance', 'Sofia Marchetti', '2024-03-13 10:02',
     'Enclosed are the results of the physical for the application of Ms. Marchetti.'),
    ('L-104', 'Dr. Per Lindqvist', 'Northgate Physical Therapy', 'Bea Castellano', '2024-03-25 17:40',
     'You wanted a success story for your new brochure. Mrs. Castellano would be ideal: notes and phone number attached.'),
    ('L-105', 'Dr. Per Lindqvist', 'Dunmore Freight', 'Leon Abara', '2024-03-29 09:15',
     'Mr. Abara may return to work on 1 April, with no lifting over 20 pounds for four weeks.');

CREATE TABLE record_requests (ticket TEXT PRIMARY KEY, patient TEXT, received_at TEXT, delivered_at TEXT, note TEXT);
INSERT INTO record_requests VALUES
    ('R-31', 'Imani Walker',   '2024-03-04 09:10', '2024-03-07 16:00', NULL),
    ('R-32', 'Ruth Eisenberg', '2024-03-05 10:20', '2024-03-26 11:30',
     'Paper volumes are at the storage depot. The courier brought them on the 26th and she took her copy at once.'),
    ('R-33', 'Priya Raman',    '2024-03-26 14:45', NULL, 'Wants it by mail.');
