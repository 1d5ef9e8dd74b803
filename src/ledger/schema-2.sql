CREATE TABLE entries (
    id   INTEGER PRIMARY KEY,
    step INTEGER NOT NULL,
    kind TEXT NOT NULL,
    body TEXT NOT NULL
);
CREATE INDEX entries_by_step ON entries (step);

CREATE TRIGGER entries_no_update BEFORE UPDATE ON entries
BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;

CREATE TRIGGER entries_no_delete BEFORE DELETE ON entries
BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;

CREATE TRIGGER entries_only_at_end BEFORE INSERT ON entries
WHEN NEW.step <= (SELECT max(number) FROM steps) OR NEW.id IN (SELECT id FROM entries)
BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
