CREATE TABLE steps (
    number      INTEGER PRIMARY KEY AUTOINCREMENT,
    recorded_at TEXT NOT NULL,
    auditor     TEXT NOT NULL,
    undoes      INTEGER,
    hash        TEXT NOT NULL
);

CREATE TABLE answers (
    id       INTEGER PRIMARY KEY,
    step     INTEGER NOT NULL,
    question TEXT NOT NULL,
    answer   TEXT NOT NULL,
    note     TEXT
);
CREATE INDEX answers_by_step ON answers (step);

CREATE TABLE checkpoint (
    saved_at TEXT NOT NULL,
    head     TEXT,
    digest   TEXT NOT NULL
);

CREATE TABLE checkpoint_parts (
    name   TEXT NOT NULL PRIMARY KEY,
    digest TEXT NOT NULL,
    bytes  BLOB NOT NULL
);

CREATE TRIGGER steps_no_update BEFORE UPDATE ON steps
BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;

CREATE TRIGGER steps_no_delete BEFORE DELETE ON steps
BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;

CREATE TRIGGER steps_only_at_end BEFORE INSERT ON steps
WHEN NEW.number <= (SELECT max(number) FROM steps)
BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;

CREATE TRIGGER answers_no_update BEFORE UPDATE ON answers
BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;

CREATE TRIGGER answers_no_delete BEFORE DELETE ON answers
BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;

CREATE TRIGGER answers_only_at_end BEFORE INSERT ON answers
WHEN NEW.step <= (SELECT max(number) FROM steps) OR NEW.id IN (SELECT id FROM answers)
BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
