-- Synthetic data.
CREATE TABLE send (message, recipient, purpose, time);
INSERT INTO send VALUES ('M1', 'Dee', 'care', 1), ('M2', 'Eve', 'care', 2), ('M3', 'Pol', 'police', 3),
    ('M4', 'Uni', 'research', 4), ('M5', 'Ads', 'marketing', 5);
CREATE TABLE consent (recipient, time);
INSERT INTO consent VALUES ('Eve', 4);
CREATE TABLE role (recipient, role);
INSERT INTO role VALUES ('Dee', 'nurse'), ('Pol', 'constable');
CREATE TABLE "order" ("order", recipient);
INSERT INTO "order" VALUES ('O1', 'Pol');
CREATE TABLE signed ("order");
