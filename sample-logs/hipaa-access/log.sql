-- Synthetic data: April 2024 at an invented surgery center, in the tables of the hipaa-access pack.
-- Every name and event is made up. Each of the ten patterns is planted once, beside a lawful twin.

CREATE TABLE has_role (person TEXT, role TEXT, valid_from TEXT, valid_to TEXT);
INSERT INTO has_role VALUES
    ('Dr. Nia Falk', 'workforce', '2020-01-06', NULL),
    ('Ben Ortega',   'workforce', '2021-05-03', NULL),
    ('Cleo Marsh',   'workforce', '2022-02-14', NULL),
    ('Dana Whitby',  'workforce', '2019-09-09', NULL),
    ('Dana Whitby',  'chart_duty', '2019-09-09', NULL),
    ('Eli Strand',   'workforce', '2023-03-01', '2024-04-12'),
    ('Fay Lorimer',  'workforce', '2018-07-02', NULL),
    ('Fay Lorimer',  'chart_duty', '2018-07-02', NULL),
    ('Fay Lorimer',  'bulk_access', '2018-07-02', NULL),
    ('Mayor Tilda Crane', 'vip', NULL, NULL),
    ('Otto Renner',  'deceased', '2023-11-20', NULL);

CREATE TABLE related (person TEXT, relation TEXT, patient TEXT, valid_from TEXT, valid_to TEXT);
INSERT INTO related VALUES ('Ben Ortega', 'relative', 'Sofia Ortega', NULL, NULL);

CREATE TABLE surname (person TEXT, surname TEXT);
INSERT INTO surname VALUES
    ('Ben Ortega', 'Ortega'), ('Sofia Ortega', 'Ortega'), ('Cleo Marsh', 'Marsh'), ('Peter Marsh', 'Marsh');

CREATE TABLE lives_at (person TEXT, address TEXT, valid_from TEXT, valid_to TEXT);
INSERT INTO lives_at VALUES
    ('Cleo Marsh', '8 Weir Lane', '2020-01-01', NULL), ('Peter Marsh', '51 High Street', NULL, NULL);

CREATE TABLE works_in (person TEXT, department TEXT, valid_from TEXT, valid_to TEXT);
INSERT INTO works_in VALUES
    ('Ben Ortega', 'Recovery', NULL, NULL), ('Cleo Marsh', 'Recovery', NULL, NULL),
    ('Dana Whitby', 'Billing', NULL, NULL), ('Fay Lorimer', 'Billing', NULL, NULL);

CREATE TABLE on_duty (user TEXT, valid_from TEXT, valid_to TEXT);
INSERT INTO on_duty VALUES ('Fay Lorimer', '2024-04-20 08:00', '2024-04-20 13:00');

CREATE TABLE care_team (user TEXT, patient TEXT, valid_from TEXT, valid_to TEXT);
INSERT INTO care_team VALUES
    ('Dr. Nia Falk', 'Hal Jessop',        '2024-04-01', '2024-04-05'),
    ('Dr. Nia Falk', 'Mayor Tilda Crane', '2024-04-08', '2024-04-10');

CREATE TABLE encounter (time TEXT, user TEXT, patient TEXT, care TEXT);
INSERT INTO encounter VALUES
    ('2024-04-02 09:00', 'Eli Strand',   'Hal Jessop',  'recovery room'),
    ('2024-04-03 10:00', 'Cleo Marsh',   'Peter Marsh', 'recovery room'),
    ('2024-04-11 08:30', 'Dr. Nia Falk', 'Fay Lorimer', 'carpal tunnel release'),
    ('2024-04-17 11:00', 'Ben Ortega',   'Ruth Imber',  'pre-operative check'),
    ('2024-04-30 16:00', 'Ben Ortega',   'Hal Jessop',  'stitches out');

CREATE TABLE break_glass (time TEXT, user TEXT, patient TEXT);
INSERT INTO break_glass VALUES
    ('2024-04-08 07:55', 'Dr. Nia Falk', 'Mayor Tilda Crane'),
    ('2024-04-10 17:40', 'Dr. Nia Falk', 'Mayor Tilda Crane');

CREATE TABLE justification (time TEXT, user TEXT, patient TEXT, reason TEXT);
INSERT INTO justification VALUES
    ('2024-04-08 07:55', 'Dr. Nia Falk', 'Mayor Tilda Crane', 'I operate on her at nine'),
    ('2024-04-10 17:40', 'Dr. Nia Falk', 'Mayor Tilda Crane', '');

CREATE TABLE chart_access (time TEXT, user TEXT, patient TEXT, reason TEXT);
INSERT INTO chart_access VALUES
    ('2024-04-02 09:05', 'Eli Strand',   'Hal Jessop',        NULL),
    ('2024-04-02 22:30', 'Dr. Nia Falk', 'Hal Jessop',        'checking his blood count from home'),
    ('2024-04-03 10:10', 'Cleo Marsh',   'Peter Marsh',       NULL),
    ('2024-04-04 12:15', 'Cleo Marsh',   'Hal Jessop',        'he taught me at school, wondered what he is in for'),
    ('2024-04-05 14:00', 'Ben Ortega',   'Hal Jessop',        'covering for Eli, gave the discharge advice'),
    ('2024-04-08 07:55', 'Dr. Nia Falk', 'Mayor Tilda Crane', NULL),
    ('2024-04-09 09:20', 'Dana Whitby',  'Mayor Tilda Crane', 'saw the news van outside'),
    ('2024-04-10 17:40', 'Dr. Nia Falk', 'Mayor Tilda Crane', NULL),
    ('2024-04-11 08:20', 'Dr. Nia Falk', 'Fay Lorimer',       NULL),
    ('2024-04-11 15:45', 'Dana Whitby',  'Fay Lorimer',       'how long do I have to do her job as well'),
    ('2024-04-15 09:10', 'Ben Ortega',   'Ruth Imber',        'preparing for Wednesday'),
    ('2024-04-15 13:00', 'Cleo Marsh',   'Cleo Marsh',        'my own flu shot date'),
    ('2024-04-16 10:30', 'Eli Strand',   'Hal Jessop',        'my login still works'),
    ('2024-04-17 14:25', 'Ben Ortega',   'Sofia Ortega',      'my sister asked me to look up her biopsy'),
    ('2024-04-18 11:00', 'Dana Whitby',  'Otto Renner',       'my neighbor, I always wondered what he died of'),
    ('2024-04-19 10:00', 'Fay Lorimer',  'Otto Renner',       'the estate disputes the last bill'),
    ('2024-04-20 09:30', 'Fay Lorimer',  'Ruth Imber',        'Saturday billing shift'),
    ('2024-04-21 01:10', 'Dana Whitby',  'Ruth Imber',        'could not sleep, browsing');

-- Two runs of 65 charts. One is the monthly billing run of someone whose job it is.
WITH RECURSIVE run (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM run WHERE n < 65)
INSERT INTO chart_access
SELECT strftime('%Y-%m-%d %H:%M', start, n || ' minutes'), user, 'Patient ' || (700 + n), reason
FROM (SELECT '2024-04-23 09:00' AS start, 'Fay Lorimer' AS user, 'monthly statements' AS reason
      UNION ALL SELECT '2024-04-24 14:00', 'Dana Whitby', 'birthdays and emails for my candle shop'), run
ORDER BY 1;
