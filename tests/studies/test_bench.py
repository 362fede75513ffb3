"""`bench` over many cases: isolation, resuming, and the comparison of methods."""

import os
import subprocess
import sys
import threading
import types
from pathlib import Path
from select import select as select_ready

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import gridrcm
from gridrcm import InputError, Problem, Run, SolveResult, Status
from gridrcm.studies.bench import comparison, measuring
from gridrcm.studies.bench.selection import select

pytestmark = pytest.mark.usefixtures("registries_restored")


def optimum(value):
    return SolveResult(status=Status.OPTIMAL, objective=value, bound=value)


def register(**solvers):
    runs = [Run("direct", name, solve) for name, solve in solvers.items()]
    gridrcm.register_problem(Problem("mine", ("a",), lambda case: runs))


def test_every_case_and_repeat_runs_with_its_seed(run_json):
    def runs(case, seed):
        yield Run("direct", "only", lambda _: optimum(len(case) * 100 + seed))

    gridrcm.register_problem(Problem("mine", ("a",), runs))
    answer = run_json("bench", "mine", "--case", "b", "--case", "cc", "--case", "b", "--repeats", 2, "--seed", 5)
    assert [(run["objective"], run["gap"]) for run in answer["runs"]] == [(105, 0), (106, 0), (205, 0), (206, 0)]
    assert answer["means"][0]["instances"] == 4


def test_a_wrong_case_is_refused_wherever_it_stands():
    with pytest.raises(InputError, match="nowhere: no such file"):
        gridrcm.bench("maintain", cases=["rbts", "nowhere"])


@pytest.mark.skipif(os.name != "posix", reason="needs a named pipe")
def test_a_run_that_hangs_or_dies_is_a_row_and_leaves_no_program_behind(monkeypatch, tmp_path):
    monkeypatch.setattr(measuring, "GRACE_SECONDS", 0.7)
    os.mkfifo(pipe := tmp_path / "pipe")
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    register(
        forgets=lambda _: None,
        works=lambda _: optimum(os.getpid()),
        hangs=lambda _: subprocess.run(["sh", "-c", "echo began; sleep 600"], stdout=pipe.open("w")),
        dies=lambda _: os._exit(3),
    )
    runs = gridrcm.bench("mine", time_limit=0.1).runs
    with os.fdopen(reader, "rb", buffering=0) as output:
        assert output.read(99) == b"began\n"
        assert select_ready([output], [], [], 30)[0]  # once no process holds the other end
    assert runs["status"].tolist() == ["failed", "optimal", "time_limit", "failed"]
    assert runs["objective"].isna().tolist() == [True, False, True, True]
    assert runs["objective"][1] != os.getpid()
    assert runs["message"][3] == "its process died: exit code 3"


def test_a_run_that_cannot_be_copied_shares_the_process_and_a_warning_says_so():
    lock = threading.Lock()
    register(works=lambda _: lock and optimum(os.getpid()))
    result = gridrcm.bench("mine")
    assert result.runs["objective"][0] == os.getpid()
    assert "could not be copied" in result.warnings[0]


def test_each_run_gets_a_fresh_copy_of_the_users_code_and_settings(monkeypatch, tmp_path, caplog):
    own = types.ModuleType("own")
    own.__file__ = str(tmp_path / "own.py")
    exec("seen = []\ndef count():\n    seen.append(1)\n    return len(seen)", vars(own))
    monkeypatch.setitem(sys.modules, "own", own)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "base").write_text("100")
    own.count()
    gridrcm.register_solver("counts", lambda *_, options: optimum(own.count() + options["add"]), solves=["lp"])

    def solve(_):
        model = pyo.ConcreteModel()
        return optimum(gridrcm.solve_model(model, "counts").objective + int(Path("base").read_text()))

    register(first=solve, second=solve)
    with gridrcm.solver_settings({"add": 10}):
        result = gridrcm.bench("mine")
    assert result.runs["objective"].tolist() == [112, 112]
    assert not caplog.messages


def test_a_solver_that_found_nothing_has_no_objective():
    from gridrcm.studies.problems import find_problem

    gridrcm.register_solver("idle", lambda *_: SolveResult(status=Status.TIME_LIMIT), solves=["minlp", "nlp", "milp"])
    runs = [run for run in find_problem("maintain").runs("rbts", seed=0) if run.solver == "idle"]
    found = {run.formulation: measuring.measure(run, 1)["objective"] for run in runs}
    assert {"tight", "plain"} <= set(found)
    assert np.isnan(list(found.values())).all(), found


def test_maintain_warns_that_such_a_solvers_plan_is_a_stand_in():
    gridrcm.register_solver("idle", lambda *_: SolveResult(status=Status.TIME_LIMIT), solves=["minlp"])
    result = gridrcm.maintain("rbts", method="minlp", solver="idle", copper_plate=True)
    assert result.status == "time_limit"
    assert any(warning.startswith("idle found no plan in time") for warning in result.warnings)


def test_an_interrupted_benchmark_resumes(tmp_path):
    journal, calls, case = tmp_path / "runs.jsonl", tmp_path / "calls", tmp_path / "case.txt"
    case.write_text("1")

    def solve(_):
        with calls.open("a") as file:
            file.write("x")
        return optimum(float(case.read_text()))

    register(first=solve, second=solve)
    whole = gridrcm.bench("mine", case=case, resume=journal).runs
    journal.write_bytes(journal.read_bytes()[:-20])
    for _ in range(2):
        resumed = gridrcm.bench("mine", case=case, resume=journal).runs
        assert calls.read_text() == "xxx"
        pd.testing.assert_series_equal(resumed.iloc[0], whole.iloc[0])
    case.write_text("2")
    assert gridrcm.bench("mine", case=case, resume=journal).runs["objective"].tolist() == [2, 2]
    with pytest.raises(InputError, match="differ from these in time limit"):
        gridrcm.bench("mine", case=case, resume=journal, time_limit=3)
    with pytest.raises(InputError, match="not a file of runs"):
        gridrcm.bench("mine", resume=case)
    assert case.read_text() == "2"


def test_profiles_and_means_against_a_worked_example():
    rows = [
        ("a", "x", 1, "optimal", 0),
        ("a", "y", 3, "optimal", 0),
        ("b", "x", 7, "optimal", 0),
        ("b", "y", 1, "feasible", 0),
        ("c", "x", 2, "optimal", 0.5),  # a false claim
        ("c", "y", 9, "time_limit", np.nan),
    ]
    runs = pd.DataFrame(rows, columns=["case", "solver", "seconds", "status", "gap"])
    runs = runs.assign(problem="p", variant="", formulation="f", repeat=1, is_relaxation=False, objective=runs["gap"])
    steps = {
        key: list(zip(own["ratio"], own["share"] * 3, strict=True))
        for key, own in comparison.profiles(runs).groupby(["goal", "solver"])
    }
    assert steps == {
        ("proven", "x"): [(1, 2)],
        ("proven", "y"): [(1, 0), (3, 1)],
        ("reached", "x"): [(1, 1), (7, 2)],
        ("reached", "y"): [(1, 1), (3, 2)],
    }
    means = comparison.means(runs, 15)
    assert means[["found", "proven", "reached"]].to_numpy().tolist() == [[3, 2, 2], [2, 1, 2]]
    assert means["proven_seconds"].tolist() == pytest.approx(np.cbrt([2 * 8 * 16, 4 * 16 * 16]) - 1)


def test_the_report_on_many_cases_keeps_names_as_text_and_lists_failures(tmp_path):
    def runs(case):
        if case == "e":
            raise InputError("e is unreadable")
        yield Run("[1]_a&b", r"\input{x} 5% $", lambda _: optimum(1))
        yield Run("direct", "idle", lambda _: SolveResult(status=Status.TIME_LIMIT))

    gridrcm.register_problem(Problem("mine", tuple("abcde"), runs))
    gridrcm.write_report(gridrcm.bench("mine"), tmp_path)
    table, page = (tmp_path / "means.tex").read_text(), (tmp_path / "report.html").read_text("utf-8")
    assert r"{[}1{]}\_a\&b & \textbackslash{}input\{x\} 5\% \$ & 4 & 4 & " in table
    assert r"direct & idle & 0 & 0 & 10.000 & 0 & 10.000 & -- \\" in table
    assert "e is unreadable" in page
    assert page.count('src="data:image/svg') == 3


def test_a_benchmark_in_which_nothing_could_be_read_still_reports(tmp_path):
    gridrcm.register_problem(Problem("mine", ("a",), lambda case: 1 / 0))
    gridrcm.write_report(gridrcm.bench("mine"), tmp_path)
    assert "division by zero" in (tmp_path / "report.html").read_text("utf-8")


def test_the_word_suite_stands_for_all_its_cases():
    from gridrcm.cases.generator import SUITE

    register(only=lambda _: optimum(1))
    assert [name for _, name, _ in select("mine", "suite", ["suite-02", "rbts"])] == [*SUITE, "rbts"]
