"""Spare cores: when they are taken, and that they change no result."""

import json
import random
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from types import SimpleNamespace

import pytest

import gridrcm
from gridrcm.messages import collect
from gridrcm.solvers.reliability.running import workers
from gridrcm.solvers.reliability.running.runner import Runner

# It has no guard for __main__. It waits for the worker, so that so short a study cannot end without it.
SCRIPT = """
import json
import gridrcm
from gridrcm.solvers.reliability.running import workers

def start_and_wait(self, count):
    workers.LocalWorkers.start(self, count)
    self.first_answer.result()

def submit_and_count(self, *work):
    sent.append(work)
    return workers.Workers.submit(self, *work)

sent = []
workers.SECONDS_BEFORE_STARTING = 1e-9
workers.spare_cores = lambda: 1
workers.SpareCores.start = start_and_wait
workers.SpareCores.submit = submit_and_count
results = [gridrcm.adequacy("rbts", max_states=20, samples=20_000, workers=count) for count in (None, 1)]
print(json.dumps([len(sent), *(result.to_dict() | {"options": None} for result in results)]))
"""


@dataclass
class Numbered:
    number: int
    seconds: float
    fails_on_a_worker: bool = False

    def run(self, solver, deadline, saved):
        is_here = threading.current_thread() is threading.main_thread()
        if self.fails_on_a_worker and not is_here:
            raise MemoryError
        time.sleep(self.seconds)
        return self.number, is_here


@pytest.fixture
def started(monkeypatch):
    """The size of each pool that a study asks for, on a machine with three cores to spare. None gets ready."""
    counts = []

    def start(self, count):
        counts.append(count)
        self.first_answer = SimpleNamespace(done=lambda: False)

    monkeypatch.setattr(workers, "spare_cores", lambda: 3)
    monkeypatch.setattr(workers.LocalWorkers, "start", start)
    return counts


@pytest.mark.parametrize("count", [1, 2, 5])
def test_results_keep_their_order_whoever_solves_them(count):
    draws = random.Random(count)
    batches = [Numbered(number, draws.random() / 500) for number in range(40)]
    with ThreadPoolExecutor(count) as executor:
        numbers, is_here = zip(*Runner(None, workers.Workers(executor, count)).run(batches, 1e12), strict=True)
    assert numbers == tuple(range(40))
    assert set(is_here) == {True, False}


def test_batches_that_workers_fail_on_are_solved_here():
    batches = [Numbered(number, 0, fails_on_a_worker=True) for number in range(9)]
    with ThreadPoolExecutor(2) as executor, collect() as said:
        found = list(Runner(None, workers.Workers(executor, 2)).run(batches, 1e12))
    assert found == [(number, True) for number in range(9)]
    assert list(said.warnings) == ["The workers failed (MemoryError), so the study went on in one process."]


@pytest.mark.parametrize(
    ("is_long", "options", "expected"), [(False, {}, []), (True, {}, [3]), (True, {"workers": 1}, [])]
)
def test_only_a_long_study_takes_the_spare_cores(started, monkeypatch, is_long, options, expected):
    monkeypatch.setattr(workers, "SECONDS_BEFORE_STARTING", 1e-9 if is_long else 1e9)
    gridrcm.adequacy("rbts", max_states=20, samples=100, **options)
    assert started == expected


def test_a_benchmark_takes_no_spare_cores(started, monkeypatch):
    monkeypatch.setattr(workers, "SECONDS_BEFORE_STARTING", 1e-9)
    runs = gridrcm.bench("maintain", case="rbts", methods=["exact"], max_states=20, samples=100).runs
    assert runs["objective"].notna().all()
    assert started == []


@pytest.mark.parametrize(("cores", "free_copies", "expected"), [(8, 100, 7), (8, 2, 2), (1, 100, 0)])
def test_workers_fit_in_the_cores_and_the_memory(monkeypatch, cores, free_copies, expected):
    monkeypatch.setattr("loky.cpu_count", lambda: cores)
    monkeypatch.setattr("psutil.Process.memory_info", lambda _: SimpleNamespace(rss=10**9))
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(available=free_copies * 10**9))
    assert workers.spare_cores() == expected


def test_a_script_with_no_guard_gets_the_same_digits_from_spare_cores(tmp_path):
    script = tmp_path / "study.py"
    script.write_text(SCRIPT, "utf-8")
    run = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    sent, shared, alone = json.loads(run.stdout)
    assert sent > 0
    assert shared == alone
    assert "Traceback" not in run.stderr
