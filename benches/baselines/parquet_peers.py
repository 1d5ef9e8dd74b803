"""The workloads on Parquet in DuckDB and Polars. Each check prints its seconds, without start-up.

parquet_peers.py convert LOG_DB FOLDER
parquet_peers.py duckdb|polars|read FOLDER WORKLOAD OUT_CSV
"""

import csv
import sqlite3
import sys
import time
from collections.abc import Callable
from pathlib import Path

import duckdb
import polars as pl

WINDOW = 30 * 86400
Tables = dict[str, pl.LazyFrame]


def convert(log: Path, folder: Path) -> None:
    """DuckDB writes the files with its default settings, so that they do not favour Residuum."""
    source = sqlite3.connect(log)
    folder.mkdir(exist_ok=True)
    rows = folder / "rows.csv"
    for (name,) in source.execute("SELECT name FROM sqlite_schema WHERE type = 'table'").fetchall():
        cursor = source.execute(f"SELECT * FROM {name}")
        with rows.open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file)
            writer.writerow(column[0] for column in cursor.description)
            writer.writerows(cursor)
        duckdb.read_csv(str(rows), header=True).write_parquet(str(folder / f"{name}.parquet"))
    rows.unlink()


def connect(folder: Path) -> duckdb.DuckDBPyConnection:
    db = duckdb.connect()
    for path in folder.glob("*.parquet"):
        db.read_parquet(str(path)).create_view(path.stem)
    return db


def in_duckdb(folder: Path, workload: str, out: str) -> None:
    lines = Path(__file__).with_name(f"{workload}.sql").read_text(encoding="utf-8").splitlines()
    query = "\n".join(line for line in lines if not line.startswith("CREATE INDEX"))
    connect(folder).sql(query).write_csv(out, header=False)


def read(folder: Path, _workload: str, _out: str) -> None:
    """Reads and hashes every cell, and does nothing else."""
    db = connect(folder)
    for path in folder.glob("*.parquet"):
        db.sql(f'SELECT bit_xor(hash(COLUMNS(*))) FROM "{path.stem}"').fetchall()


def latest(left: pl.LazyFrame, right: pl.LazyFrame, keys: list[str], name: str) -> pl.LazyFrame:
    """Adds the column `name`: the last time in `right` that is not after each row's time."""
    right = right.with_columns(pl.col("time").alias(name))
    return left.join_asof(right, on="time", by=keys, check_sortedness=False)


def care(tables: Tables) -> pl.LazyFrame:
    joined = latest(tables["access"], tables["encounter"], ["staff", "patient"], "seen")
    late = (pl.col("time") - pl.col("seen") > WINDOW).fill_null(True)
    return joined.filter(late).select("time", "staff", "patient")


def consent(tables: Tables) -> pl.LazyFrame:
    keys = ["patient", "org"]
    joined = latest(tables["share"], tables["consent"], keys, "given")
    joined = latest(joined, tables["revoke"], keys, "revoked")
    lapsed = pl.col("given").fill_null(-1) < pl.col("revoked").fill_null(0)
    return joined.filter(lapsed).select("time", *keys)


def deadline(tables: Tables) -> pl.LazyFrame:
    # An equi-join is faster than an as-of join here, since nearly every key has one row.
    keys = ["patient", "ticket"]
    request = tables["request"]
    respond = tables["respond"]
    horizon = pl.concat([request.select("time"), respond.select("time")]).max().collect().item()
    due = request.filter(pl.col("time") + WINDOW <= horizon)
    joined = due.join(respond.rename({"time": "answered"}), on=keys, how="left")
    in_time = (pl.col("answered") - pl.col("time")).is_between(0, WINDOW).fill_null(False)
    suspects = joined.filter(~in_time).select("time", *keys)
    answers = respond.rename({"time": "answered"}).join(suspects, on=keys).filter(in_time)
    return suspects.join(answers, on=["time", *keys], how="anti")


def disclosure(tables: Tables) -> pl.LazyFrame:
    phi = tables["attr_in"].filter(pl.col("category") == "phi")
    tagged = tables["tagged"].join(phi, on="attribute", how="semi")
    doctors = tables["doctor_of"].rename({"doctor": "recipient"})
    sent = tables["send"].join(tagged, on="message")
    sent = sent.join(doctors, on=["recipient", "patient"], how="anti")
    keys = ["patient", "recipient", "attribute"]
    first = tables["consents"].group_by(keys).agg(pl.col("time").min().alias("given"))
    unconsented = (pl.col("given") > pl.col("time")).fill_null(True)
    violations = sent.join(first, on=keys, how="left").filter(unconsented)
    return violations.select("time", "sender", "recipient", "message", "patient", "attribute")


def in_polars(folder: Path, workload: str, out: str) -> None:
    checks: list[Callable[[Tables], pl.LazyFrame]] = [care, consent, deadline, disclosure]
    check = next(check for check in checks if check.__name__ == workload)
    tables = {path.stem: pl.scan_parquet(path) for path in folder.glob("*.parquet")}
    check(tables).unique().collect().write_csv(out, include_header=False)


def main(mode: str, path: str, *rest: str) -> None:
    if mode == "convert":
        convert(Path(path), Path(rest[0]))
        return
    run = {"duckdb": in_duckdb, "polars": in_polars, "read": read}[mode]
    start = time.perf_counter()
    run(Path(path), rest[0], rest[1])
    print(time.perf_counter() - start)


if __name__ == "__main__":
    main(*sys.argv[1:])
