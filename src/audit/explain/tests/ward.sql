-- Synthetic data.
CREATE TABLE opens (staff, patient, time);
INSERT INTO opens VALUES ('Ann', 'Pat', '2024-03-04 09:05'), ('Bo', 'Quinn', '2024-03-16 21:00'),
    ('Ann', 'Ray', '2024-03-18 10:00'), ('Ann', 'Ann', '2024-03-19 10:00');
CREATE TABLE sees (staff, patient, time);
INSERT INTO sees VALUES ('Ann', 'Pat', '2024-03-01 09:00'), ('Bo', 'Quinn', '2024-03-05 09:00'),
    ('Ann', 'Ray', '2024-03-20 10:00');
CREATE TABLE shares (patient, partner, time);
INSERT INTO shares VALUES ('Pat', 'Lab', '2024-03-06 12:00'), ('Pat', 'Lab', '2024-03-14 12:00'),
    ('Quinn', 'Insurer', '2024-03-07 12:00');
CREATE TABLE consents (patient, partner, time);
INSERT INTO consents VALUES ('Pat', 'Lab', '2024-03-02 12:00'), ('Quinn', 'Insurer', '2024-03-09 12:00');
CREATE TABLE revokes (patient, partner, time);
INSERT INTO revokes VALUES ('Pat', 'Lab', '2024-03-11 08:00'), ('Ray', 'Lab', '2024-03-12 08:00');
CREATE TABLE asks (patient, ticket, time);
INSERT INTO asks VALUES ('Pat', 'R1', '2024-03-01 09:00'), ('Quinn', 'R2', '2024-03-02 12:00'),
    ('Ray', 'R3', '2024-04-04 15:00');
CREATE TABLE answers (staff, ticket, time);
INSERT INTO answers VALUES ('Cy', 'R1', '2024-04-04 15:00'), ('Ann', 'R2', '2024-03-04 09:00');
CREATE TABLE logs_in (staff, time);
INSERT INTO logs_in VALUES ('Ann', '2024-03-04 09:00'), ('Bo', '2024-03-16 20:30'), ('Bo', '2024-03-16 20:45');
CREATE TABLE logs_out (staff, time);
INSERT INTO logs_out VALUES ('Ann', '2024-03-19 17:00');
CREATE TABLE pays (partner, amount, time);
INSERT INTO pays VALUES ('Lab', 80, '2024-03-02 12:00'), ('Lab', 250, '2024-03-12 08:00');
CREATE TABLE employed (staff, valid_from, valid_to);
INSERT INTO employed VALUES ('Ann', NULL, NULL), ('Bo', '2023-01-01', '2024-03-10');
CREATE TABLE contracted (partner, valid_from, valid_to);
INSERT INTO contracted VALUES ('Lab', '2024-01-01', '2024-03-11'), ('Insurer', '2024-03-20', NULL);
CREATE TABLE clerk (staff);
INSERT INTO clerk VALUES ('Cy');
CREATE TABLE famous (patient);
INSERT INTO famous VALUES ('Quinn');
CREATE TABLE guardian (adult, patient);
INSERT INTO guardian VALUES ('Sam', 'Quinn');
