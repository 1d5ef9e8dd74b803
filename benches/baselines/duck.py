"""Runs a baseline's SELECT in DuckDB on a SQLite file: duck.py LOG SQL_FILE OUT_CSV."""

import sys

import duckdb

log, sql_file, out = sys.argv[1:4]

with open(sql_file, encoding="utf-8") as lines:
    query = (
        "".join(line for line in lines if not line.startswith("CREATE INDEX")).strip().rstrip(";")
    )
log, out = (path.replace("'", "''") for path in (log, out))
db = duckdb.connect()
db.execute(f"LOAD sqlite; ATTACH '{log}' AS log (TYPE sqlite, READ_ONLY); USE log")
db.execute(f"COPY ({query}) TO '{out}' (HEADER false)")
