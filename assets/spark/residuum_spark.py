"""Audits tables that are too large for one machine, with Residuum on a Spark cluster.

From a notebook or another job:

    from residuum_spark import audit

    audit(spark, {"chart_access": "logs.access", "encounter": visits_dataframe},
          policy="hipaa-access", mapping="mapping.ron", output="result")

From a shell:

    spark-submit residuum_spark.py --policy hipaa-access --output result chart_access=logs.access

Then, on one machine:

    residuum audit result --policy hipaa-access --mapping mapping.ron

It needs pyspark 4, pyarrow and pandas, and the same `residuum` program on every machine.

This file only moves rows. The program decides where each row goes, checks each slice, and says
which rows the result needs. Spark does the shuffling, the scheduling and the retries. The tables
are read three times, and must not change meanwhile.
"""

from __future__ import annotations

import argparse
import itertools
import json
import re
import subprocess
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from operator import itemgetter
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pyspark import TaskContext, cloudpickle
from pyspark.sql import DataFrame, SparkSession

# Executors then need no copy of this file.
cloudpickle.register_pickle_by_value(sys.modules[__name__])  # type: ignore[no-untyped-call]

ROWS_PER_SLICE = 20_000_000
# The rows that one run of the program routes.
CHUNK_ROWS = 1_000_000
# The rows of one message. Spark batches thousands of messages, so each must be small.
MESSAGE_ROWS = 4_000
# The rows of each table from which the slicing variables are chosen.
SAMPLE_ROWS = 10_000
# The driver fetches the output for about this many rows of input at a time.
FETCH_ROWS = 5_000_000

# Tables with different columns go through one shuffle, so their rows travel as Arrow inside these.
Message = tuple[int, str, bytes]
MESSAGE_COLUMNS = "slice int, name string, payload binary"
MESSAGE_SCHEMA = pa.schema([("slice", pa.int32()), ("name", pa.string()), ("payload", pa.binary())])

# The names in a step's folder and in the result, as the program knows them.
JOB, ROWS, SURVEY, SLICES, KEPT = "residuum-job.json", "_rows", "_survey", "_slices", "_kept.json"


class ResiduumError(Exception):
    """The program refused its input. The text is its own message."""


@dataclass(frozen=True)
class Program:
    """Runs the steps of `residuum spark-step`, each in a private folder."""

    binary: str
    schemas: Mapping[str, pa.Schema]
    # The files that every step is given, by their paths in its folder.
    files: Mapping[str, bytes] = field(default_factory=dict)

    def with_files(self, files: Mapping[str, bytes]) -> Program:
        return replace(self, files={**self.files, **files})

    @contextmanager
    def folder(self) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(prefix="residuum-") as name:
            self.prepare(Path(name))
            yield Path(name)

    def prepare(self, folder: Path) -> None:
        """Writes the files, and each table without rows, so that the mapping finds it."""
        for name, contents in self.files.items():
            write(folder / name, contents)
        for table, schema in self.schemas.items():
            write(folder / ROWS / table / "empty.parquet", to_parquet(schema.empty_table()))

    def run(self, step: str, folder: Path, *more: str) -> bytes:
        command = [self.binary, "spark-step", step, str(folder), *more]
        done = subprocess.run(command, capture_output=True, check=False)
        if done.returncode != 0:
            message = done.stderr.decode(errors="replace").strip()
            raise ResiduumError(message or f"{step} ended with code {done.returncode}")
        return done.stdout

    def run_on(self, step: str, table: str, rows: pa.Table) -> bytes:
        with self.folder() as folder:
            pq.write_table(rows, folder / ROWS / table / "rows.parquet", compression="none")
            return self.run(step, folder)


def write(path: Path, contents: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("xb") as file:
        file.write(contents)


def to_parquet(rows: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    pq.write_table(rows, sink, compression="zstd")
    return bytes(sink.getvalue())


def to_arrow(rows: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, rows.schema) as writer:
        writer.write_table(rows)
    return bytes(sink.getvalue())


def take(rows: pa.Table, numbers: list[int] | None) -> pa.Table:
    """The rows with these numbers, which count from 1. None stands for all."""
    return rows if numbers is None else rows.take(pc.subtract(pa.array(numbers, pa.int64()), 1))


def chunks(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.Table]:
    held: list[pa.RecordBatch] = []
    for batch in batches:
        held.append(batch)
        if sum(map(len, held)) >= CHUNK_ROWS:
            yield pa.Table.from_batches(held)
            held = []
    if held:
        yield pa.Table.from_batches(held)


def as_batches(messages: Iterable[Message]) -> Iterator[pa.RecordBatch]:
    stream = iter(messages)
    while some := list(itertools.islice(stream, 64)):
        yield pa.record_batch([list(column) for column in zip(*some, strict=True)], MESSAGE_SCHEMA)


# Takes a table's name, a name for one of its chunks that no other has, and the chunk's rows.
ChunkStep = Callable[[str, str, pa.Table], Iterable[Message]]


def for_each_chunk(tables: Mapping[str, DataFrame], step: ChunkStep) -> DataFrame:
    def run(table: str, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        task = TaskContext.get()
        partition = task.partitionId() if task else 0
        for number, rows in enumerate(chunks(batches)):
            yield from as_batches(step(table, f"part-{partition:06}-{number:04}", rows))

    outputs = (
        rows.mapInArrow(partial(run, name), MESSAGE_COLUMNS) for name, rows in tables.items()
    )
    return reduce(lambda left, right: left.unionAll(right), outputs)


def fetch(messages: DataFrame, pieces: int) -> Iterator[tuple[str, bytes]]:
    """The shuffle makes Spark compute all partitions at once, and not each as it is fetched."""
    for message in messages.repartition(pieces).toLocalIterator():
        yield message.name, bytes(message.payload)


def sample(table: str, _chunk: str, rows: pa.Table) -> Iterator[Message]:
    yield 0, f"{ROWS}/{table}/{uuid.uuid4().hex}.parquet", to_parquet(rows)


def survey(program: Program, table: str, chunk: str, rows: pa.Table) -> Iterator[Message]:
    yield 0, f"_surveys/{table}-{chunk}", program.run_on("survey", table, rows)


def route(program: Program, table: str, _chunk: str, rows: pa.Table) -> Iterator[Message]:
    rows = rows.combine_chunks()
    for number, wanted in enumerate(json.loads(program.run_on("route", table, rows))[table]):
        needed = take(rows, wanted)
        for start in range(0, len(needed), MESSAGE_ROWS):
            yield number, table, to_arrow(needed.slice(start, MESSAGE_ROWS))


def check(program: Program, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """The messages come sorted by slice and table."""
    messages = (message for batch in batches for message in batch.to_pylist())
    for number, of_slice in itertools.groupby(messages, itemgetter("slice")):
        with program.folder() as folder:
            for table, of_table in itertools.groupby(of_slice, itemgetter("name")):
                if not table:
                    continue
                received = (batch for it in of_table for batch in pa.ipc.open_stream(it["payload"]))
                for part, rows in enumerate(chunks(received)):
                    path = folder / ROWS / table / f"{part}.parquet"
                    pq.write_table(rows, path, compression="none")
            outcome = program.run("check", folder, str(number))
        yield from as_batches([(number, f"{SLICES}/{number:06}", outcome)])


def keep(program: Program, table: str, chunk: str, rows: pa.Table) -> Iterator[Message]:
    kept = json.loads(program.run_on("keep", table, rows))
    yield 0, KEPT, json.dumps(kept["counts"]).encode()
    yield 0, f"{ROWS}/{table}/{chunk}.parquet", to_parquet(take(rows, kept["rows"].get(table)))


def audit(
    spark: SparkSession,
    tables: Mapping[str, DataFrame | str],
    *,
    policy: str | Path,
    output: str | Path,
    mapping: str | Path | None = None,
    parameters: Mapping[str, str] | None = None,
    as_of: str | None = None,
    closed: bool = False,
    slices: int | None = None,
    memory: str = "1G",
    keep_values: Sequence[str] = (),
    whole: Sequence[str] = (),
    binary: str = "residuum",
) -> Path:
    """Checks `policy` on `tables`, and writes a result that opens like a log.

    tables: for each table that the mapping names, a DataFrame or the name of a Spark table.
    policy, mapping, parameters, as_of, closed: as on the command line. Files are on the driver.
    output: a new folder on the driver. It appears only once the result is whole.
    slices: by default one for every 20 million rows, and at least two.
    memory: the limit for each run of the program. An executor has one run for each of its cores.
    keep_values: values, such as patient ids, whose rows are kept even if all is satisfied.
    whole: tables of which every row is kept.
    binary: the program's name or path, which is the same on every machine.
    """
    result = Path(output)
    if result.exists():
        raise ResiduumError(f"{result} exists, and the job overwrites nothing")
    if not tables or not all(re.fullmatch(r"[^\W_][\w -]*", name) for name in tables):
        raise ResiduumError("give at least one table, and name each with letters, digits and _")
    frames = {name: spark.table(it) if isinstance(it, str) else it for name, it in tables.items()}
    sizes = {name: frame.count() for name, frame in frames.items()}
    total = sum(sizes.values())
    slices = slices or max(2, -(-total // ROWS_PER_SLICE))
    pieces = total // FETCH_ROWS + 1
    program = Program(binary, {name: it.limit(0).toArrow().schema for name, it in frames.items()})

    request = {
        "id": uuid.uuid4().hex,
        "policy": str(policy),
        "mapping": None if mapping is None else str(mapping),
        "parameters": dict(parameters or {}),
        "as_of": as_of,
        "closed": closed,
        "slices": slices,
        "memory": memory,
        "keep": list(keep_values),
        "whole": list(whole),
        "sizes": sizes,
    }
    samples = for_each_chunk({name: it.limit(SAMPLE_ROWS) for name, it in frames.items()}, sample)
    planner = program.with_files({"request.json": json.dumps(request).encode()})
    with planner.with_files(dict(fetch(samples, 1))).folder() as folder:
        job = planner.run("plan", folder)
    for note in json.loads(job)["notes"]:
        print(f"note: {note}", file=sys.stderr)
    program = program.with_files({JOB: job})

    with program.folder() as folder:
        (folder / "_surveys").mkdir()
        for name, contents in fetch(for_each_chunk(frames, partial(survey, program)), pieces):
            write(folder / name, contents)
        merged = {SURVEY: program.run("merge", folder)}

    # A slice without rows must be checked too, so each gets an empty message.
    empty = spark.range(slices).selectExpr("int(id) AS slice", "'' AS name", "X'' AS payload")
    routed = for_each_chunk(frames, partial(route, program)).unionAll(empty)
    shuffled = routed.repartition(slices, "slice").sortWithinPartitions("slice", "name")
    checked = shuffled.mapInArrow(partial(check, program.with_files(merged)), MESSAGE_COLUMNS)
    # Each is numbered afresh, so that the program sees a repeated slice and refuses it.
    outcomes = {f"{name}-{n}": it for n, (name, it) in enumerate(fetch(checked, pieces))}
    program = program.with_files(outcomes)

    result.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".residuum-", dir=result.parent) as name:
        draft = Path(name) / "result"
        draft.mkdir(mode=0o700)
        program.with_files(merged).prepare(draft)
        counts = []
        for name, contents in fetch(for_each_chunk(frames, partial(keep, program)), pieces):
            if name == KEPT:
                counts.append(json.loads(contents))
            else:
                write(draft / name, contents)
        write(draft / KEPT, json.dumps(counts).encode())
        program.run("verify", draft)
        draft.rename(result)
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description="Audit Spark tables with Residuum.")
    parser.add_argument(
        "tables",
        nargs="+",
        metavar="NAME=SOURCE",
        help="a table that the mapping names, and a Spark table or, with a / in it, a Parquet path",
    )
    parser.add_argument("--policy", required=True, help="a policy file, or the name of a pack")
    parser.add_argument("--output", required=True, help="the folder to write, on this machine")
    parser.add_argument("--mapping")
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE")
    parser.add_argument("--as-of")
    parser.add_argument("--closed", action="store_true")
    parser.add_argument("--slices", type=int)
    parser.add_argument("--memory", default="1G", help="for each run of the program")
    parser.add_argument("--keep-value", action="append", default=[], metavar="VALUE")
    parser.add_argument("--whole", action="append", default=[], metavar="TABLE")
    parser.add_argument("--binary", default="residuum")
    args = parser.parse_args()

    def pairs(texts: list[str]) -> dict[str, str]:
        if wrong := [text for text in texts if "=" not in text]:
            parser.error(f"write a name, = and a value, not {wrong[0]}")
        return dict(text.split("=", 1) for text in texts)

    sources = pairs(args.tables)
    parameters = pairs(args.set)
    spark = SparkSession.builder.appName("residuum").getOrCreate()
    try:
        result = audit(
            spark,
            {name: spark.read.parquet(it) if "/" in it else it for name, it in sources.items()},
            policy=args.policy,
            output=args.output,
            mapping=args.mapping,
            parameters=parameters,
            as_of=args.as_of,
            closed=args.closed,
            slices=args.slices,
            memory=args.memory,
            keep_values=args.keep_value,
            whole=args.whole,
            binary=args.binary,
        )
    except ResiduumError as error:
        parser.exit(2, f"{error}\n")
    print(f"Wrote {result}. Open it with `residuum audit` and the same policy and mapping.")


if __name__ == "__main__":
    main()
