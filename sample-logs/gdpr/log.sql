-- Synthetic data: the first half of 2024 at an invented online bookshop, in the tables of the gdpr
-- pack. Every name and event is made up. Times are UTC.

CREATE TABLE legal_basis (purpose TEXT, basis TEXT, valid_from TEXT, valid_to TEXT);
INSERT INTO legal_basis VALUES
    ('orders',     'contract',             NULL, NULL),
    ('tax',        'legal-obligation',     NULL, NULL),
    ('newsletter', 'consent',              NULL, NULL),
    ('catalog',    'legitimate-interests', NULL, NULL),
    ('profiling',  'legitimate-interests', NULL, NULL);

CREATE TABLE purpose_kind (purpose TEXT, kind TEXT);
INSERT INTO purpose_kind VALUES
    ('newsletter', 'direct-marketing'), ('newsletter', 'contact'),
    ('catalog', 'direct-marketing'), ('catalog', 'contact');

CREATE TABLE dpo_approval (item TEXT, review TEXT);
INSERT INTO dpo_approval VALUES
    ('orders', 'contract'), ('tax', 'legal-obligation'), ('catalog', 'legitimate-interests'),
    ('N-2024', 'notice'), ('F-signup', 'form');

CREATE TABLE contract_party (subject TEXT, valid_from TEXT, valid_to TEXT);
INSERT INTO contract_party VALUES
    ('Anouk', '2024-01-08', NULL), ('Bram', '2024-01-10', '2024-03-01'), ('Chiara', '2024-01-15', NULL), ('Emil', '2024-02-05', NULL);

CREATE TABLE child_subject (subject TEXT, valid_from TEXT, valid_to TEXT);
INSERT INTO child_subject VALUES ('Emil', NULL, '2025-09-01');

CREATE TABLE data_collection (time TEXT, subject TEXT, purpose TEXT, source TEXT);
INSERT INTO data_collection VALUES
    ('2024-01-08 10:00', 'Anouk',  'orders',     'subject'),
    ('2024-01-08 10:00', 'Anouk',  'newsletter', 'subject'),
    ('2024-01-10 19:30', 'Bram',   'orders',     'subject'),
    ('2024-01-10 19:30', 'Bram',   'catalog',    'subject'),
    ('2024-01-15 08:15', 'Chiara', 'orders',     'subject'),
    ('2024-01-15 08:15', 'Chiara', 'newsletter', 'subject'),
    ('2024-02-01 09:00', 'Dagny',  'catalog',    'ListWorks'),
    ('2024-02-05 16:45', 'Emil',   'orders',     'subject');

CREATE TABLE privacy_information (time TEXT, subject TEXT, purpose TEXT, notice TEXT);
INSERT INTO privacy_information SELECT time, subject, purpose, 'N-2024' FROM data_collection WHERE source = 'subject';
INSERT INTO privacy_information SELECT time, subject, 'tax', 'N-2024' FROM data_collection WHERE purpose = 'orders';
INSERT INTO privacy_information VALUES
    ('2024-02-12 09:00', 'Dagny', 'catalog',   'N-2024'),
    ('2024-04-02 09:00', 'Anouk', 'profiling', 'N-2024');

CREATE TABLE consent_given (time TEXT, subject TEXT, purpose TEXT, form TEXT);
INSERT INTO consent_given VALUES
    ('2024-01-08 10:00', 'Anouk', 'newsletter', 'F-signup'), ('2024-01-15 08:15', 'Chiara', 'newsletter', 'F-signup');

CREATE TABLE consent_withdrawn (time TEXT, subject TEXT, purpose TEXT);
INSERT INTO consent_withdrawn VALUES ('2024-02-20 21:05', 'Anouk', 'newsletter');

CREATE TABLE data_objection (time TEXT, subject TEXT, purpose TEXT, note TEXT);
INSERT INTO data_objection VALUES ('2024-02-19 11:00', 'Dagny', 'direct-marketing', 'Where did you get my address? Stop writing to me.');

CREATE TABLE data_use (time TEXT, subject TEXT, purpose TEXT, note TEXT);
INSERT INTO data_use VALUES
    ('2024-01-09 07:00', 'Anouk',  'orders',     'order 1001 packed'),
    ('2024-02-01 06:00', 'Anouk',  'newsletter', 'February issue'),
    ('2024-02-01 06:00', 'Chiara', 'newsletter', 'February issue'),
    ('2024-02-06 07:00', 'Emil',   'orders',     'order 1004 packed'),
    ('2024-02-12 09:00', 'Dagny',  'catalog',    'spring catalog, with the privacy notice'),
    ('2024-02-12 09:00', 'Bram',   'catalog',    'spring catalog'),
    ('2024-03-01 06:00', 'Anouk',  'newsletter', 'March issue, sent from an old copy of the list'),
    ('2024-04-08 13:00', 'Anouk',  'profiling',  'guessed at illnesses from the books she bought, to set her prices'),
    ('2024-04-15 10:00', 'Bram',   'tax',        'quarterly VAT return'),
    ('2024-05-02 06:00', 'Chiara', 'newsletter', 'May issue, while her address is in dispute'),
    ('2024-05-13 09:00', 'Dagny',  'catalog',    'summer catalog'),
    ('2024-05-13 09:05', 'Bram',   'catalog',    'summer catalog, from a backup of the list');

CREATE TABLE data_sharing (time TEXT, subject TEXT, recipient TEXT, purpose TEXT);
INSERT INTO data_sharing VALUES
    ('2024-01-11 07:00', 'Bram', 'SwiftParcel', 'orders'),
    ('2024-02-09 12:00', 'Bram', 'PrintHouse',  'catalog');

CREATE TABLE rights_request (time TEXT, ticket TEXT, subject TEXT, "right" TEXT, note TEXT);
INSERT INTO rights_request VALUES
    ('2024-03-04 09:00', 'T1', 'Bram',   'erasure',     'Close my account and delete everything.'),
    ('2024-03-11 14:00', 'T2', 'Anouk',  'access',      'What do you hold on me?'),
    ('2024-04-22 10:00', 'T3', 'Chiara', 'restriction', 'My address is wrong. Use nothing until it is checked.'),
    ('2024-05-06 08:00', 'T4', 'Emil',   'erasure',     'Delete my invoices.'),
    ('2024-06-20 15:00', 'T5', 'Dagny',  'access',      'Tell me who sold you my address.');

CREATE TABLE rights_reply (time TEXT, ticket TEXT, outcome TEXT, note TEXT);
INSERT INTO rights_reply VALUES
    ('2024-03-12 10:00', 'T1', 'done',    'All is erased but the invoices, which tax law makes us keep.'),
    ('2024-04-19 16:00', 'T2', 'done',    'Sorry for the wait. Your copy is attached.'),
    ('2024-04-23 09:00', 'T3', 'done',    'Restricted as of today.'),
    ('2024-05-10 11:00', 'T4', 'refused', 'Tax law makes us keep invoices for seven years. You may complain to the data protection authority, or go to court.');

CREATE TABLE data_action (time TEXT, subject TEXT, action TEXT);
INSERT INTO data_action VALUES
    ('2024-03-12 09:30', 'Bram',   'erased'),
    ('2024-04-19 15:50', 'Anouk',  'copied'),
    ('2024-04-23 08:55', 'Chiara', 'restricted'),
    ('2024-05-21 09:00', 'Chiara', 'unrestricted');

CREATE TABLE recipient_update (time TEXT, subject TEXT, recipient TEXT, action TEXT);
INSERT INTO recipient_update VALUES ('2024-03-13 08:00', 'Bram', 'SwiftParcel', 'erased');

CREATE TABLE lifting_notice (time TEXT, subject TEXT);
INSERT INTO lifting_notice VALUES ('2024-05-17 09:00', 'Chiara');

CREATE TABLE data_breach (time TEXT, breach TEXT, role TEXT, note TEXT);
INSERT INTO data_breach VALUES
    ('2024-02-26 08:00', 'B1', 'controller', 'A laptop was lost. Its disk was encrypted, and the key is safe.'),
    ('2024-06-07 17:00', 'B2', 'controller', 'Names, addresses and orders of 4,000 customers were copied from the web server.');

CREATE TABLE data_breach_notice (time TEXT, breach TEXT, recipient TEXT, note TEXT);
INSERT INTO data_breach_notice VALUES
    ('2024-06-12 10:00', 'B2', 'authority', 'Gives the numbers, a contact, the likely harm and the remedy. Late because, it says, nobody reads the alerts on a weekend.');

CREATE TABLE data_breach_record (time TEXT, breach TEXT);
INSERT INTO data_breach_record VALUES ('2024-02-27 09:00', 'B1'), ('2024-06-28 09:00', 'B2');
