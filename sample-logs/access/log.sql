-- Synthetic data: the log of the paper's Example 4.1, after its second round.
-- `--as-of 7` gives the first round. "mr" is the medical record.

CREATE TABLE time_points (time);
INSERT INTO time_points VALUES (1), (3), (7);

CREATE TABLE req (person, attribute, time);
INSERT INTO req VALUES ('Alice', 'mr', 3);

CREATE TABLE send (sender, recipient, message, time);
INSERT INTO send VALUES ('Bob', 'Alice', 'M', 11);

CREATE TABLE inrole (person, role, valid_from, valid_to);
INSERT INTO inrole VALUES ('Bob', 'records', 11, NULL);
