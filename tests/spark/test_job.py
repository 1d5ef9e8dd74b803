"""Runs the Spark job on a cluster of two executors on this machine. See `run` beside this file."""

import json
import os
import random
import shutil
import subprocess
import sys
import tempfile
import unittest
from datetime import datetime, timedelta, timezone
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
from pyspark.sql import SparkSession

BINARY = str(Path(os.environ["RESIDUUM"]).resolve())

POLICY = """Policy(title: "Synthetic wards", include: ["words/predicates.ron"], rules: [
    Rule(id: "care", formula: "forall user, patient. access(user, patient) ->
        once[0, 30d] visit(user, patient) or needed(user, patient)"),
    Rule(id: "volume", formula: "forall user. access(user, _) ->
        count(patient: once[0, 15min] access(user, patient)) <= 2"),
    Rule(id: "deadline", formula: "forall user, patient. visit(user, patient) ->
        patient = 'hot' or eventually[0, 2h] access(user, patient)"),
    Rule(id: "two-visits", formula: "forall user, patient. visit(user, patient) ->
        not previous visit(user, _)"),
    Rule(id: "whole", holds: Eventually, formula: "exists user. visit(user, 'p1')"),
])"""
PREDICATES = """Policy(title: "Predicates", predicates: {
    "access": Event(args: ["user", "patient"]),
    "visit": Event(args: ["user", "patient"]),
    "job": Fact(args: ["user", "job"]),
    "needed": Subjective(args: ["user", "patient"], ask: "Did {user} need {patient}?"),
})"""
# The key is computed, so only the program can say which slice a row belongs to.
MAPPING = """Mapping(sources: {
    "access": Table(name: "audit", computed: {"patient": "lower(chart)"}, filter: "kind = 'open'"),
})"""

# Kills its own executor, the nearest Java process above it, when the first slice is checked.
KILLER = """#!{python}
import os, signal, sys
from pathlib import Path

if sys.argv[2] == "check" and not Path({mark!r}).exists():
    pid = os.getppid()
    while b"CoarseGrainedExecutorBackend" not in Path(f"/proc/{{pid}}/cmdline").read_bytes():
        pid = int(Path(f"/proc/{{pid}}/stat").read_text().rsplit(")", 1)[1].split()[1])
        assert pid != {test_pid}
    try:
        Path({mark!r}).touch(exist_ok=False)
        os.kill(pid, signal.SIGKILL)
    except FileExistsError:
        pass
os.execv({binary!r}, [{binary!r}, *sys.argv[1:]])
"""


def residuum(*args):
    return subprocess.run([BINARY, *args], capture_output=True, text=True, check=False)


def on(command, log, *more):
    inputs = ["--policy", "policy.ron", "--mapping", "mapping.ron", "--ledger", "ledger"]
    return residuum(command, log, *inputs, *more)


def write_log():
    """Returns the number of accesses."""
    rng = random.Random(1)
    start = datetime(2024, 3, 1, tzinfo=timezone.utc)
    audit, visits = [], []
    for number in range(1500):
        time = start + timedelta(minutes=10 * number)
        user = f"u{rng.randrange(200)}"
        patient = f"p{number}"
        if rng.random() < 0.98:
            visits.append({"user": user, "patient": patient, "time": time})
        # One chart has half of the accesses.
        for click, chart in enumerate([patient, "hot"] * rng.choice([0] + [3] * 80)):
            kind = "open" if click < 4 else "print"
            at = time + timedelta(seconds=20 * click)
            audit.append({"user": user, "chart": chart.upper(), "kind": kind, "time": at})
    visits += [{"user": f"u{n}", "patient": "hot", "time": start} for n in range(200)]
    visits.append({"user": "u0", "patient": "last", "time": time + timedelta(hours=1)})
    jobs = [{"user": f"u{n}", "job": ["nurse", "pharmacist"][n % 2]} for n in range(200)]
    for name, rows in [("audit", audit), ("visit", visits), ("job", jobs)]:
        Path("log", name).mkdir(parents=True)
        pq.write_table(pa.Table.from_pylist(rows[::2]), f"log/{name}/a.parquet")
        pq.write_table(pa.Table.from_pylist(rows[1::2]), f"log/{name}/b.parquet")
    return len(audit)


class JobTest(unittest.TestCase):
    """Starting Spark is slow, so the tests share one run of the job, in which an executor dies."""

    @classmethod
    def setUpClass(cls):
        cls.folder = Path(cls.enterClassContext(tempfile.TemporaryDirectory()))
        os.chdir(cls.folder)
        Path("words").mkdir()
        Path("words/predicates.ron").write_text(PREDICATES)
        Path("policy.ron").write_text(POLICY)
        Path("mapping.ron").write_text(MAPPING)
        cls.accesses = write_log()
        killer = cls.folder / "killer"
        mark = str(cls.folder / "killed")
        killer.write_text(
            KILLER.format(python=sys.executable, mark=mark, binary=BINARY, test_pid=os.getpid())
        )
        killer.chmod(0o700)

        # Executors cannot import it from here, as on a real cluster.
        Path("job").mkdir()
        assert residuum("spark", "--output", "job/residuum_spark.py").returncode == 0
        sys.path.insert(0, str(cls.folder / "job"))
        cls.job = __import__("residuum_spark")

        cls.spark = (
            SparkSession.builder.master("local-cluster[2,1,2048]")
            .config("spark.ui.enabled", "false")
            .config("spark.ui.showConsoleProgress", "false")
            .config("spark.driver.host", "127.0.0.1")
            .config("spark.driver.bindAddress", "127.0.0.1")
            .config("spark.log.level", "OFF")
            .getOrCreate()
        )
        cls.addClassCleanup(cls.spark.stop)
        read = cls.spark.read.parquet
        read(str(cls.folder / "log/visit")).createTempView("visits")
        cls.tables = {
            "audit": read(str(cls.folder / "log/audit")),
            "visit": "visits",
            "job": read(str(cls.folder / "log/job")),
        }
        options = {"policy": "policy.ron", "mapping": "mapping.ron", "binary": str(killer)}
        cls.job.audit(cls.spark, cls.tables, output="result", slices=3, **options)

    def setUp(self):
        Path("ledger").unlink(missing_ok=True)

    def assert_same_audit(self):
        """Returns it."""
        whole, result = (on("check", log, "--format", "json") for log in ["log", "result"])
        self.assertEqual((whole.returncode, result.returncode), (1, 1), result.stderr)
        self.assertEqual(json.loads(result.stdout), json.loads(whole.stdout))
        return json.loads(result.stdout)

    def test_an_executor_was_killed_and_the_result_is_that_of_one_machine(self):
        self.assertTrue(Path("killed").exists())
        audit = self.assert_same_audit()
        self.assertEqual({it["verdict"] for it in audit["cases"]}, {"violated", "open", "pending"})
        self.assertLess(pq.read_table("result/_rows/audit").num_rows, self.accesses / 2)
        self.assertEqual(Path("result").stat().st_mode & 0o777, 0o700)

    def test_a_report_has_explanations_and_evidence(self):
        reports = []
        for log in ["log", "result"]:
            self.assertEqual(on("report", log, "--output", f"{log}.json").returncode, 0)
            cases = json.loads(Path(f"{log}.json").read_text())["cases"]
            reports.append([(it["id"], it["why"], len(it["rows"])) for it in cases])
        self.assertEqual(reports[1], reports[0])
        sheet = on("questions", "result", "--format", "csv", "--records").stdout
        self.assertRegex(sheet, r"chart\W+P\d+")

    def test_answers_and_rulings_apply(self):
        before = self.assert_same_audit()["questions"]
        self.assertEqual(on("answer", "result", before[0]["id"], "no").returncode, 0)
        ruling = ["needed(user, patient)", "yes", "--when", "job(user, 'pharmacist')"]
        ruled = on("answer", "result", *ruling, "--note", "They check every order")
        self.assertEqual(ruled.returncode, 0, ruled.stderr)
        self.assertLess(len(self.assert_same_audit()["questions"]), len(before) - 10)

    def test_a_missing_or_repeated_slice_gives_no_verdict(self):
        first = sorted(Path("result/_slices").iterdir())[0].name
        for copy in ["missing", "repeated"]:
            shutil.copytree("result", copy)
        Path("missing/_slices", first).unlink()
        shutil.copy(Path("repeated/_slices", first), "repeated/_slices/again")
        for copy, why in [("missing", "is missing"), ("repeated", "is there twice")]:
            run = on("check", copy)
            self.assertEqual((run.returncode, run.stdout), (2, ""))
            self.assertIn(why, run.stderr)

    def test_a_mistake_is_reported_before_the_work_starts(self):
        tables = {"visit": "visits"}
        with self.assertRaisesRegex(self.job.ResiduumError, "access"):
            self.job.audit(self.spark, tables, policy="policy.ron", output="none", binary=BINARY)
        self.assertFalse(Path("none").exists())


if __name__ == "__main__":
    unittest.main()
