-- Synthetic data: the spring of 2024 at an invented savings bank, in the tables of the glba pack.
-- Every name and event is made up. Times are UTC.

CREATE TABLE corporate_group (party TEXT, "group" TEXT, valid_from TEXT, valid_to TEXT);
INSERT INTO corporate_group VALUES
    ('institution', 'Harbor Holdings', NULL, NULL), ('Harbor Insurance', 'Harbor Holdings', NULL, NULL);

CREATE TABLE party_role (party TEXT, role TEXT, valid_from TEXT, valid_to TEXT);
INSERT INTO party_role VALUES
    ('ClearPay',          'payment_processor',         NULL, NULL),
    ('LoanKeep',          'servicer',                  NULL, NULL),
    ('Meridian Bureau',   'consumer_reporting_agency', NULL, NULL),
    ('Tull & Vane',       'our_auditor',               NULL, NULL),
    ('Sunway Cruises',    'retailer',                  NULL, NULL),
    ('DialDirect',        'retailer',                  NULL, NULL),
    ('County Sheriff',    'law_enforcement',           NULL, NULL);

CREATE TABLE party_contract (party TEXT, kind TEXT, valid_from TEXT, valid_to TEXT);
INSERT INTO party_contract VALUES ('PostHaste Mailing', 'confidentiality', '2023-04-01', '2024-03-31');

CREATE TABLE acts_for (party TEXT, capacity TEXT, consumer TEXT, valid_from TEXT, valid_to TEXT);
INSERT INTO acts_for VALUES ('Iris Adeyemi', 'representative', 'Abe Adeyemi', '2023-10-01', NULL);

CREATE TABLE notice_term (notice TEXT, term TEXT, value TEXT);
INSERT INTO notice_term VALUES
    ('PN-24', 'meets', '6803'), ('PN-24', 'names', 'retailer'), ('PN-24', 'explains', 'opt_out'),
    ('PN-24', 'describes', 'service_providers');

CREATE TABLE consumer_notice (time TEXT, consumer TEXT, notice TEXT, how TEXT);
INSERT INTO consumer_notice VALUES
    ('2024-01-05 09:00', 'Abe Adeyemi', 'PN-24', 'yearly mailing'),
    ('2024-01-05 09:00', 'Bea Novak',   'PN-24', 'yearly mailing'),
    ('2024-04-08 17:00', 'Dee Farrow',  'PN-24', 'put in the mail');

CREATE TABLE consumer_choice (consumer TEXT, choice TEXT, party TEXT, valid_from TEXT, valid_to TEXT);
INSERT INTO consumer_choice VALUES
    ('Bea Novak', 'opt_out', 'anyone',          '2024-01-20', NULL),
    ('Bea Novak', 'consent', 'Elm Row Lettings', '2024-03-10', '2024-03-31');

CREATE TABLE npi_disclosure (
    disclosure TEXT, time TEXT, sender TEXT, recipient TEXT, consumer TEXT, purpose TEXT, category TEXT, note TEXT
);
INSERT INTO npi_disclosure VALUES
    ('D1',  '2024-03-01 08:00', 'institution', 'ClearPay',          'Cy Lindt',    'transaction',      'account_number', 'card payment'),
    ('D2',  '2024-03-04 08:00', 'institution', 'LoanKeep',          'Bea Novak',   'servicing',        'loan',           'mortgage handed over for servicing'),
    ('D3',  '2024-03-05 08:00', 'institution', 'Meridian Bureau',   'Bea Novak',   'credit_reporting', 'loan',           'monthly file, checked for accuracy and disputes'),
    ('D4',  '2024-03-06 10:00', 'institution', 'Harbor Insurance',  'Bea Novak',   'direct_mail',      'address',        'offer from our sister company'),
    ('D5',  '2024-03-11 14:00', 'institution', 'Elm Row Lettings',  'Bea Novak',   'other',            'balance',        'reference for a flat'),
    ('D6',  '2024-03-12 09:00', 'institution', 'PostHaste Mailing', 'Bea Novak',   'own_marketing',    'address',        'our savings leaflet'),
    ('D7',  '2024-03-18 11:00', 'institution', 'Sunway Cruises',    'Abe Adeyemi', 'direct_mail',      'address',        'customers over 60'),
    ('D8',  '2024-03-18 11:01', 'institution', 'Sunway Cruises',    'Bea Novak',   'direct_mail',      'address',        'customers over 60'),
    ('D9',  '2024-03-18 11:02', 'institution', 'Sunway Cruises',    'Cy Lindt',    'direct_mail',      'address',        'customers over 60'),
    ('D10', '2024-03-25 15:00', 'institution', 'Iris Adeyemi',      'Abe Adeyemi', 'other',            'balance',        'under her power of attorney'),
    ('D11', '2024-04-02 09:00', 'institution', 'Tull & Vane',       'Cy Lindt',    'other',            'loan',           'sample for the yearly audit'),
    ('D12', '2024-04-09 08:00', 'institution', 'Sunway Cruises',    'Dee Farrow',  'direct_mail',      'address',        'new customers; her notice went in the mail last night'),
    ('D13', '2024-04-15 09:00', 'institution', 'PostHaste Mailing', 'Bea Novak',   'outsourced_service', 'address',      'customer survey; the contract is still with the lawyers'),
    ('D14', '2024-04-22 13:00', 'institution', 'DialDirect',        'Abe Adeyemi', 'telemarketing',    'account_number', 'so that they can bill him on the call'),
    ('D15', '2024-05-06 10:00', 'institution', 'County Sheriff',    'Cy Lindt',    'subpoena',         'statements',     'the three months that the grand jury subpoena names'),
    ('D16', '2024-05-13 16:00', 'LoanKeep',    'ClearPay',          'Bea Novak',   'transaction',      'account_number', 'monthly installment'),
    ('D17', '2024-05-20 12:00', 'LoanKeep',    'DialDirect',        'Bea Novak',   'telemarketing',    'phone',          'list of borrowers, found in our review of the vendor');

CREATE VIEW npi_purpose AS SELECT disclosure, purpose FROM npi_disclosure;
CREATE VIEW npi_content AS SELECT disclosure, category FROM npi_disclosure;
