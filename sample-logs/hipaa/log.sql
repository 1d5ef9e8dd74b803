-- Synthetic data: spring 2024 at an invented hospital, in the default tables of the hipaa pack.
-- Every name and event is made up. Comments mark the planted violations.

CREATE TABLE has_role (person TEXT, role TEXT, valid_from TEXT, valid_to TEXT);
INSERT INTO has_role VALUES
    ('organization',              'provider',                NULL,         NULL),
    ('Dr. Imani Sowell',          'workforce',               '2017-07-01', NULL),
    ('Dr. Imani Sowell',          'provider',                '2017-07-01', NULL),
    ('Dr. Viktor Hale',           'workforce',               '2020-09-14', NULL),
    ('Dr. Viktor Hale',           'provider',                '2020-09-14', NULL),
    ('Noor Haddad',               'workforce',               '2021-03-01', NULL),
    ('Colm Reddy',                'workforce',               '2022-11-07', NULL),
    ('Alder Creek Cardiology',    'provider',                NULL,         NULL),
    ('Fenwick Family Practice',   'provider',                NULL,         NULL),
    ('Tallgrass Health Plan',     'health_plan',             NULL,         NULL),
    ('Quillon Billing',           'business_associate',      NULL,         NULL),
    ('Larkspur Transcription',    'business_associate',      NULL,         NULL),
    ('County Health Department',  'public_health_authority', NULL,         NULL),
    ('Adult Protective Services', 'protective_agency',       NULL,         NULL),
    ('Marlow Police',             'law_enforcement',         NULL,         NULL),
    ('County Court',              'court',                   NULL,         NULL),
    ('Pike & Ostrander LLP',      'litigant',                NULL,         NULL),
    ('County Coroner',            'coroner',                 NULL,         NULL),
    ('Hospital Foundation',       'foundation',              NULL,         NULL),
    ('Verity Pharma',             'fda_regulated',           NULL,         NULL),
    ('Theo Marsh',                'minor',                   NULL,         '2030-06-11'),
    ('Walter Eng',                'deceased',                '2024-03-18', NULL);

CREATE TABLE related (person TEXT, relation TEXT, patient TEXT, valid_from TEXT, valid_to TEXT);
INSERT INTO related VALUES
    ('Gwen Marsh',      'parent',   'Theo Marsh',  NULL, NULL),
    ('Luis Ferreira',   'relative', 'Ana Ferreira', NULL, NULL),
    ('Brightwell Mills', 'employer', 'Owen Tull',  NULL, NULL);

CREATE TABLE protocol (purpose TEXT, category TEXT);
INSERT INTO protocol VALUES
    ('payment', 'billing'), ('payment', 'diagnosis'), ('payment', 'lab_results'),
    ('operations', 'clinical_notes'),
    ('public_health', 'name'), ('public_health', 'lab_results'),
    ('identification', 'name'), ('identification', 'address'),
    ('death_investigation', 'clinical_notes'),
    ('fundraising', 'name'), ('fundraising', 'address');

CREATE TABLE document (
    document TEXT, kind TEXT, patient TEXT, party TEXT, valid_from TEXT, valid_to TEXT
);
INSERT INTO document VALUES
    ('NOTICE',  'privacy_notice',              'all',          'anyone',                 '2023-01-01', NULL),
    ('BAA-1',   'business_associate_contract', 'all',          'Quillon Billing',        '2022-01-01', '2025-12-31'),
    ('BAA-2',   'business_associate_contract', 'all',          'Larkspur Transcription', '2021-03-16', '2024-03-15'),
    ('AUTH-1',  'authorization',               'Owen Tull',    'Northstar Life',         '2024-02-20', '2024-08-20'),
    ('AUTH-2',  'authorization',               'Priya Nair',   'Northstar Life',         '2024-03-01', '2024-09-01'),
    ('AUTH-3',  'authorization',               'Dale Hutchins', 'Northstar Life',        '2024-03-04', '2024-09-04'),
    ('DIR-1',   'directory_notice',            'Ana Ferreira', 'anyone',                 '2024-03-06', NULL),
    ('DIR-2',   'directory_notice',            'June Okada',   'anyone',                 '2024-03-10', NULL),
    ('DIR-3',   'directory_objection',         'June Okada',   'anyone',                 '2024-03-10', NULL),
    ('AGREE-1', 'agreement',                   'Ana Ferreira', 'Luis Ferreira',          '2024-03-06', NULL),
    ('RESTR-1', 'restriction',                 'Priya Nair',   'health_plan',            '2024-03-11', NULL),
    ('ORDER-1', 'court_order',                 'Dale Hutchins', 'County Court',          '2024-03-12', NULL),
    ('SUBP-1',  'subpoena',                    'Owen Tull',    'Pike & Ostrander LLP',   '2024-03-08', NULL),
    ('OPT-1',   'fundraising_opt_out',         'June Okada',   'anyone',                 '2023-12-02', NULL);

CREATE TABLE document_term (document TEXT, term TEXT, value TEXT);
INSERT INTO document_term VALUES
    ('NOTICE', 'states', 'fundraising'),
    ('AUTH-1', 'covers', 'entire_record'), ('AUTH-1', 'serves', 'other'), ('AUTH-1', 'states', 'form_checked'),
    ('AUTH-2', 'covers', 'imaging'),       ('AUTH-2', 'serves', 'other'), ('AUTH-2', 'states', 'form_checked'),
    ('AUTH-3', 'covers', 'diagnosis'),     ('AUTH-3', 'serves', 'other'), ('AUTH-3', 'states', 'form_checked'),
    ('RESTR-1', 'covers', 'lab_results'),  ('RESTR-1', 'serves', 'payment'),
    ('ORDER-1', 'covers', 'clinical_notes'),
    ('SUBP-1', 'covers', 'billing'),       ('SUBP-1', 'states', 'patient_notified');

CREATE TABLE revocation (document TEXT, time TEXT);
INSERT INTO revocation VALUES ('AUTH-3', '2024-03-19 09:00');

CREATE TABLE disclosure (disclosure TEXT, sender TEXT, recipient TEXT, patient TEXT, time TEXT);
INSERT INTO disclosure VALUES
    -- The log alone shows these to be permitted.
    ('D01', 'Dr. Imani Sowell', 'Alder Creek Cardiology',    'Ana Ferreira',  '2024-03-04 09:12'),
    ('D02', 'Dr. Viktor Hale',  'Dr. Imani Sowell',          'Owen Tull',     '2024-03-04 14:40'),
    ('D03', 'Colm Reddy',       'Tallgrass Health Plan',     'Ana Ferreira',  '2024-03-05 10:05'),
    ('D04', 'Colm Reddy',       'Quillon Billing',           'Owen Tull',     '2024-03-05 10:31'),
    ('D05', 'Noor Haddad',      'Northstar Life',            'Owen Tull',     '2024-03-06 11:20'),
    ('D06', 'Noor Haddad',      'Luis Ferreira',             'Ana Ferreira',  '2024-03-07 18:02'),
    ('D07', 'Noor Haddad',      'Gwen Marsh',                'Theo Marsh',    '2024-03-08 13:15'),
    ('D08', 'Noor Haddad',      'County Court',              'Dale Hutchins', '2024-03-14 09:45'),
    ('D09', 'Dr. Viktor Hale',  'Larkspur Transcription',    'June Okada',    '2024-03-15 17:30'),
    ('D10', 'Dr. Imani Sowell', 'County Coroner',            'Walter Eng',    '2024-03-18 16:10'),
    ('D11', 'Colm Reddy',       'Hospital Foundation',       'Ana Ferreira',  '2024-03-25 08:30'),
    -- These need a judgment. With the answers in answers.csv, D14 and D15 are violations.
    ('D12', 'Dr. Viktor Hale',  'County Health Department',  'Theo Marsh',    '2024-03-07 15:25'),
    ('D13', 'Dr. Imani Sowell', 'Luis Ferreira',             'Ana Ferreira',  '2024-03-08 10:50'),
    ('D14', 'Noor Haddad',      'Pike & Ostrander LLP',      'Owen Tull',     '2024-03-21 11:00'),
    ('D15', 'Noor Haddad',      'Northstar Life',            'Dale Hutchins', '2024-03-22 14:18'),
    ('D16', 'Dr. Imani Sowell', 'Adult Protective Services', 'Edith Crane',   '2024-03-26 12:05'),
    -- Violation: the employer had no authorization.
    ('D17', 'Noor Haddad',      'Brightwell Mills',          'Owen Tull',     '2024-03-11 15:44'),
    -- Violation: the patient had asked to stay out of the directory.
    ('D18', 'Noor Haddad',      'a caller',                  'June Okada',    '2024-03-12 19:20'),
    -- Violation: the authorization covers imaging, but not medications.
    ('D19', 'Noor Haddad',      'Northstar Life',            'Priya Nair',    '2024-03-13 10:10'),
    -- Violation: the patient had paid for the test and restricted it.
    ('D20', 'Colm Reddy',       'Tallgrass Health Plan',     'Priya Nair',    '2024-03-14 16:00'),
    -- Violation: the contract ended on 15 March.
    ('D21', 'Dr. Viktor Hale',  'Larkspur Transcription',    'Dale Hutchins', '2024-03-18 08:55'),
    -- Violation: psychotherapy notes need an authorization, even for treatment.
    ('D22', 'Dr. Viktor Hale',  'Fenwick Family Practice',   'June Okada',    '2024-03-19 13:35'),
    -- Violation: DNA is not among the details that identify a suspect.
    ('D23', 'Noor Haddad',      'Marlow Police',             'Dale Hutchins', '2024-03-20 22:48'),
    -- Violation of three rules: a name was sold for marketing, and nothing permits it.
    ('D24', 'Colm Reddy',       'Verity Pharma',             'Ana Ferreira',  '2024-03-27 09:05'),
    -- Violation: the patient had opted out of appeals.
    ('D25', 'Colm Reddy',       'June Okada',                'June Okada',    '2024-03-28 08:30');

CREATE TABLE disclosure_purpose (disclosure TEXT, purpose TEXT);
INSERT INTO disclosure_purpose VALUES
    ('D01', 'treatment'), ('D02', 'treatment'), ('D03', 'payment'), ('D04', 'payment'),
    ('D05', 'other'), ('D06', 'directory'), ('D07', 'patient_request'),
    ('D08', 'legal_proceeding'), ('D09', 'operations'), ('D10', 'death_investigation'),
    ('D11', 'fundraising'), ('D12', 'public_health'), ('D13', 'care_involvement'),
    ('D14', 'legal_proceeding'), ('D15', 'other'), ('D16', 'abuse_report'), ('D17', 'other'),
    ('D18', 'directory'), ('D19', 'other'), ('D20', 'payment'), ('D21', 'operations'),
    ('D22', 'treatment'), ('D23', 'identification'), ('D24', 'marketing'), ('D25', 'fundraising');

CREATE TABLE disclosure_content (disclosure TEXT, category TEXT);
INSERT INTO disclosure_content VALUES
    ('D01', 'clinical_notes'), ('D01', 'medications'), ('D02', 'imaging'),
    ('D03', 'billing'), ('D03', 'diagnosis'), ('D04', 'billing'), ('D05', 'entire_record'),
    ('D06', 'location'), ('D06', 'general_condition'), ('D07', 'immunization'),
    ('D08', 'clinical_notes'), ('D09', 'clinical_notes'), ('D10', 'clinical_notes'),
    ('D11', 'name'), ('D11', 'address'), ('D12', 'name'), ('D12', 'lab_results'),
    ('D13', 'medications'), ('D14', 'billing'), ('D15', 'diagnosis'),
    ('D16', 'name'), ('D16', 'injury_type'), ('D17', 'diagnosis'), ('D18', 'location'),
    ('D19', 'imaging'), ('D19', 'medications'), ('D20', 'billing'), ('D20', 'lab_results'),
    ('D21', 'clinical_notes'), ('D22', 'psychotherapy_notes'), ('D23', 'name'), ('D23', 'genetic'),
    ('D24', 'name'), ('D24', 'address'), ('D25', 'name'), ('D25', 'address');

CREATE TABLE disclosure_circumstance (disclosure TEXT, circumstance TEXT);
INSERT INTO disclosure_circumstance VALUES
    ('D06', 'asked_by_name'), ('D18', 'asked_by_name'), ('D23', 'requested'), ('D24', 'paid'),
    ('D25', 'opt_out_offered');

CREATE TABLE request (request TEXT, kind TEXT, patient TEXT, time TEXT);
INSERT INTO request VALUES
    ('R1', 'access',     'Theo Marsh',    '2024-03-01 10:00'),
    ('R2', 'access',     'Owen Tull',     '2024-03-04 11:30'),
    -- Violation: met on day 34, with no notice of a delay.
    ('R3', 'access',     'Priya Nair',    '2024-03-05 09:15'),
    ('R4', 'amendment',  'Dale Hutchins', '2024-03-06 15:00'),
    -- Not yet due when the log ends.
    ('R5', 'accounting', 'June Okada',    '2024-04-22 14:20');

CREATE TABLE response (matter TEXT, action TEXT, time TEXT);
INSERT INTO response VALUES
    ('R1', 'fulfilled', '2024-03-08 13:15'),
    ('R2', 'extended',  '2024-03-29 16:00'),
    ('R3', 'fulfilled', '2024-04-08 10:40'),
    ('R2', 'fulfilled', '2024-04-25 12:10'),
    ('R4', 'denied',    '2024-04-30 09:30');

CREATE TABLE breach (breach TEXT, patient TEXT, time TEXT);
INSERT INTO breach VALUES
    ('B1', 'Ana Ferreira', '2024-03-02 08:00'),
    -- Violation: told on day 65.
    ('B1', 'Edith Crane',  '2024-03-02 08:00');

CREATE TABLE notice (patient TEXT, matter TEXT, time TEXT);
INSERT INTO notice VALUES
    ('Ana Ferreira', 'B1',  '2024-03-20 12:00'),
    ('Edith Crane',  'D16', '2024-03-26 14:30'),
    ('Edith Crane',  'B1',  '2024-05-06 12:00');
