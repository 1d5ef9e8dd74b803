-- Synthetic data. M is the violation of the paper's Example 5.6. M2 and M3 go to C's doctor,
-- M4 has C's consent, and M5 holds nothing protected.

CREATE TABLE send (sender, recipient, message, time);
INSERT INTO send VALUES
    ('A', 'B', 'M', 7), ('A', 'D', 'M2', 8), ('A', 'D', 'M3', 9), ('A', 'E', 'M4', 9), ('A', 'B', 'M5', 10);

CREATE TABLE purp (message, purpose);
INSERT INTO purp VALUES ('M', 'test'), ('M2', 'surgery'), ('M3', 'surgery'), ('M4', 'research'), ('M5', 'billing');

CREATE TABLE tagged (message, subject, attribute);
INSERT INTO tagged VALUES
    ('M', 'C', 'meds'), ('M2', 'C', 'meds'), ('M3', 'C', 'meds'), ('M4', 'C', 'meds'), ('M5', 'C', 'parking');

CREATE TABLE attr_in (attribute, category);
INSERT INTO attr_in VALUES ('meds', 'phi');

CREATE TABLE inrole (person, role, valid_from, valid_to);
INSERT INTO inrole VALUES ('D', 'doc(C)', 0, NULL);

CREATE TABLE consents (subject, action, time);
INSERT INTO consents VALUES ('C', 'sendaction(A, E, (C, meds))', 2);
