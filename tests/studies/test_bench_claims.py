"""What `bench` credits a run with: its own figures, its answer, and nothing that another run refutes."""

import json
import os
import signal
import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import gridrcm
from gridrcm import InputError, Problem, Run, SolveResult
from gridrcm.solvers.generic import ModelKind, installed_solvers
from gridrcm.studies.typhoon.scenario import build_scenario

pytestmark = pytest.mark.usefixtures("registries_restored")


def claim(name, status="optimal", objective=None, bound=None, *, run=(), **figures):
    result = SolveResult(status=status, objective=objective, bound=bound, **figures)
    return Run("direct", name, lambda _: result, **dict(run))


def register(*runs):
    gridrcm.register_problem(Problem("mine", ("a",), lambda case: runs))


def bench(*runs, **options):
    register(*runs)
    return gridrcm.bench("mine", **options)


CHECKED = {"is_checked": True}
# The runs; then those that are contradicted, that reach the best, and that prove it; and the best bound.
CONTESTS = {
    "a bound above its own objective": (
        [claim("a", "optimal", 100, 100), claim("b", "optimal", 50, 1000)],
        ("b", "a", "a", 100),
    ),
    "a bound above its model's objective": (
        [claim("a", "feasible", 100, 90, model_objective=80), claim("b", "feasible", 100, 70)],
        ("a", "b", "", 70),
    ),
    "an unchecked objective below a bound": (
        [claim("a", "optimal", 100, 100), claim("b", "feasible", 50)],
        ("b", "a", "a", 100),
    ),
    "a checked objective below a bound": (
        [claim("a", "optimal", 100, 100, run=CHECKED), claim("b", "feasible", 50, 40, run=CHECKED)],
        ("a", "b", "", 40),
    ),
    "a false bound spares unchecked runs": (
        [claim("a", "optimal", 100, 100), claim("b", "feasible", 50, run=CHECKED), claim("c", "optimal", 50, 50)],
        ("a", "bc", "c", 50),
    ),
    "a bound above the best known": (
        [claim("a", "optimal", 100, 100, run={"best_known": 90}), claim("b", "feasible", 90, run={"best_known": 90})],
        ("a", "b", "", None),
    ),
    "infeasible beside a checked answer": (
        [claim("a", "infeasible"), claim("b", "feasible", 50, run=CHECKED)],
        ("a", "b", "", None),
    ),
    "optimal with no bound beside a better answer": (
        [claim("a", "optimal", 100), claim("b", "feasible", 50, run=CHECKED)],
        ("a", "b", "", None),
    ),
    "restricted runs contradict and prove nothing": (
        [
            claim("a", "optimal", 100, 100, is_restricted=True),
            claim("b", "optimal", 50, 60, is_restricted=True),
            claim("c", "infeasible", is_restricted=True),
            claim("d", "feasible", 50, 45, run=CHECKED),
        ],
        ("", "bd", "", 45),
    ),
    "a relaxation gives a bound and no answer": (
        [claim("a", "optimal", 80, 80, run={"is_relaxation": True}), claim("b", "feasible", 100, 70)],
        ("", "b", "", 80),
    ),
    "the optimum of another objective is no proof": (
        [claim("a", "optimal", 100, 36, model_objective=36, run=CHECKED)],
        ("", "a", "", 36),
    ),
    "within the tolerance": (
        [claim("a", "optimal", 100.005, 100.005), claim("b", "optimal", 100, 100, run=CHECKED)],
        ("", "ab", "ab", 100.005),
    ),
    "rounding at zero": ([claim("a", "optimal", 0, 1e-9)], ("", "a", "a", 1e-9)),
    "other states": (
        [claim("a", "optimal", 100, 100, covers="all_states"), claim("b", "optimal", 50, 50, covers="copper_plate")],
        ("", "ab", "ab", 100),
    ),
    "another variant": (
        [claim("a", "optimal", 100, 100), claim("b", "optimal", 50, 50, run={"variant": "other"})],
        ("", "ab", "ab", 100),
    ),
}


@pytest.mark.usefixtures("in_this_process")
@pytest.mark.parametrize(("runs", "expected"), CONTESTS.values(), ids=CONTESTS)
def test_who_is_contradicted_and_who_is_credited(runs, expected):
    result = bench(*runs)
    wrong = "".join(result.runs.query("contradiction != ''")["solver"])
    credited = ["".join(result.means.query(f"{goal} == 1")["solver"]) for goal in ("reached", "proven")]
    assert (wrong, *credited, result.to_dict()["runs"][0]["best_bound"]) == expected
    assert len(result.warnings) == len(wrong)


@pytest.mark.usefixtures("in_this_process")
@pytest.mark.parametrize(("covers", "wrong"), [("sample", [False, False]), ("all_states", [True, False])])
def test_repeats_contradict_each_other_only_where_nothing_is_sampled(covers, wrong):
    gridrcm.register_problem(
        Problem("mine", ("a",), lambda _, seed: [claim("a", "optimal", seed, seed, covers=covers)])
    )
    assert (gridrcm.bench("mine", repeats=2).runs["contradiction"] != "").tolist() == wrong


@pytest.mark.usefixtures("in_this_process", "without_figures")
def test_the_screen_and_the_page_name_contradictions_and_causes(run, tmp_path):
    register(claim("honest", "optimal", 100, 100), claim("buggy", "optimal", 50, 1000), Run("f", "broken", len))
    output = run("bench", "mine", "--out", tmp_path)
    for text in (" ".join((output.stdout + output.stderr).split()), (tmp_path / "report.html").read_text("utf-8")):
        assert "buggy (direct) is contradicted: its bound 1000 is above its own objective 50." in text
        assert "the fastest proven optimum is honest" in text
        assert "broken (f) failed on a: object of type" in text


def test_a_run_shows_its_own_figures_and_nothing_if_it_found_nothing():
    def by_another_program(_):
        subprocess.run([sys.executable, "-Sc", "import time\nwhile time.process_time() < 0.1: pass"], check=True)
        return SolveResult(status="time_limit", bound=3)

    own = claim("own", "feasible", 12, 8, model_objective=10, start_objective=15, nodes=7, covers="my states")
    empty = [claim("failed", "failed", 1, answer=[1]), claim("endless", "time_limit", np.inf, -np.inf)]
    first, *others = bench(own, *empty, Run("direct", "outside", by_another_program)).to_dict()["runs"]
    figures = ("objective", "bound", "model_objective", "start_objective", "nodes", "proven_gap", "covers")
    assert [first[name] for name in figures] == [12, 8, 10, 15, 7, 0.2, "my states"]
    assert [(run["objective"], run["nodes"], run["solution"]) for run in others] == [(None, None, "")] * 3
    assert [(run["bound"], run["best_bound"]) for run in others] == [(None, 8), (None, 8), (3, 8)]
    assert os.name != "posix" or others[-1]["cpu_seconds"] >= 0.08


def test_a_time_limit_may_be_as_long_as_you_like():
    for limit in (9_999_999, 1e12):
        assert bench(claim("a", "optimal", 1), time_limit=limit).runs["status"].tolist() == ["optimal"]


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_run_whose_process_was_killed_is_made_again(tmp_path):
    def killed_once(_):
        if not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return SolveResult(status="feasible", objective=1)

    register(Run("direct", "large", killed_once))
    statuses = [gridrcm.bench("mine", resume=tmp_path / "runs").runs["status"][0] for _ in range(2)]
    assert statuses == ["failed", "feasible"]


@pytest.mark.usefixtures("in_this_process", "without_figures")
def test_solutions_are_written_under_safe_names_and_survive_a_resume(tmp_path):
    table = pd.DataFrame({"name": ["=1+1", "007"], "count": [1, 2], "value": [0.1 + 0.2, np.nan]})
    answers = {"../Up": table, "../up": {"x": 1}, "变压器" * 99: np.array([3, 4]), "none": None}
    register(*(claim(name, "feasible", 1, answer=answer) for name, answer in answers.items()))
    for folder in ("made", "resumed"):
        result = gridrcm.bench("mine", resume=tmp_path / "runs")
        gridrcm.write_report(result, tmp_path / folder)
        *files, blank = pd.read_csv(tmp_path / folder / "runs.csv", keep_default_na=False)["solution"]
        assert (files[0], blank) == ("solutions/0001_mine_a_direct_Up.csv", "")
        assert [(tmp_path / folder / file).read_text("utf-8-sig") for file in files] == [
            "name,count,value\n'=1+1,1,0.30000000000000004\n007,2,\n",
            "name,value\nx,1\n",
            "value\n3\n4\n",
        ]
        pd.testing.assert_frame_equal(result.solutions[files[0]], table)
    assert result.notes[0].startswith("4 of the 4 runs were read")


@pytest.mark.usefixtures("in_this_process", "without_figures")
def test_a_new_result_replaces_old_solutions_and_no_other_file(run, tmp_path):
    def written(*runs):
        gridrcm.write_report(bench(*runs), tmp_path)
        return sorted(path.name for path in tmp_path.glob("solutions/*"))

    first, second = (claim(name, "feasible", 1, answer=[1]) for name in "xy")
    assert len(written(first, second)) == 2
    assert written(claim("z", "infeasible")) == []
    assert "solutions" not in json.loads((tmp_path / "result.json").read_text())["files"]
    written(first, second)
    (tmp_path / "solutions" / "notes.txt").touch()
    assert written(second) == ["0001_mine_a_direct_y.csv", "notes.txt"]
    (tmp_path / "theirs" / "solutions").mkdir(parents=True)
    assert "already holds solutions" in run("bench", "mine", "--out", tmp_path / "theirs", code=2).stderr


@dataclass
class Cover:
    """The cheapest items whose sizes add up to the need."""

    need: int
    sizes = (5, 4, 3)
    costs = (6, 4, 3)

    def is_feasible(self, items):
        return sum(self.sizes[item] for item in items) >= self.need

    def total_cost(self, items):
        return sum(self.costs[item] for item in items)


@pytest.mark.usefixtures("in_this_process")
def test_a_users_method_for_a_users_problem_is_checked_and_costed():
    gridrcm.register_problem(Problem("cover", ("7",), instance=lambda case, spare=0: Cover(int(case) + spare)))
    methods = {
        "seeded": lambda problem, time_limit, seed: [0, seed],
        "short": lambda problem, time_limit: [0],
        "idle": lambda problem, time_limit: None,
        "boastful": lambda problem, time_limit: SolveResult(status="feasible", objective=1, answer=[0, 1, 2]),
        "exact": lambda problem, time_limit: SolveResult(status="optimal", bound=7, answer=[1, 2]),
    }
    for name, method in methods.items():
        gridrcm.register_method(name, method, problem="cover")
    result = gridrcm.bench("cover", seed=2)
    runs = result.to_dict()["runs"]
    assert [run["objective"] for run in runs] == [9, None, None, 13, 7]
    assert [run["message"] for run in runs[1:3]] == ["its answer is not feasible", "it found no answer"]
    assert result.means["proven"].tolist() == [0, 0, 0, 0, 1]
    assert result.solutions[runs[0]["solution"]]["value"].tolist() == [0, 2]
    assert gridrcm.bench("cover", methods="exact", spare=1).runs["message"][0] == "its answer is not feasible"


@pytest.mark.usefixtures("in_this_process")
def test_without_an_instance_a_method_gets_the_case_and_is_taken_at_its_word():
    gridrcm.register_problem(Problem("mine", ("abc",), lambda case, size=1: [claim("listed", "feasible", 4)]))
    gridrcm.register_method("says", lambda case, _: SolveResult(status="feasible", objective=len(case)), problem="mine")
    gridrcm.register_method("answers", lambda case, _: [1], problem="mine")
    runs = gridrcm.bench("mine").runs
    assert runs["objective"][:2].tolist() == [4, 3]
    assert not runs["is_checked"].any()
    assert "must return a SolveResult" in runs["message"][2]
    with pytest.raises(InputError, match="no option 'size'"):
        gridrcm.bench("mine", size=2)
    with pytest.raises(InputError, match="typhoon takes no method"):
        gridrcm.register_method("mine", len, problem="typhoon")


def test_every_installed_solver_proves_the_hardening_plan_by_itself():
    result = gridrcm.bench("typhoon")
    runs = result.runs.query("formulation == 'tree'")
    assert set(runs["solver"]) == {name for name, each in installed_solvers().items() if ModelKind.MILP in each.solves}
    problem = build_scenario("rbts-bus6").problem
    least = result.runs.set_index("solver").loc["combined", "objective"]
    for run in runs.itertuples():
        assert (run.status, run.contradiction) == ("optimal", "")
        assert run.objective == pytest.approx(least)
        assert run.bound == pytest.approx(least, rel=1e-4)
        assert problem.loss(result.solutions[run.solution]["is_hardened"].to_numpy()) == pytest.approx(least)


@pytest.mark.usefixtures("in_this_process")
@pytest.mark.parametrize(("warm", "lines_started"), [(False, 0), (True, 9)])
def test_a_hardening_solver_gets_a_start_only_if_warm_and_no_credit_for_it(warm, lines_started):
    seen = []

    def idle(model, time_limit, gap):
        seen.extend([sum(each.value or 0 for each in model.hardened.values()), time_limit])
        return SolveResult(status="time_limit")

    gridrcm.register_solver("idle", idle, solves=["milp"])
    (run,) = gridrcm.bench("typhoon", solvers="idle", warm=warm, time_limit=1000).to_dict()["runs"]
    assert seen == [lines_started, pytest.approx(1000, rel=0.02)]
    assert (run["status"], run["objective"], run["bound"]) == ("time_limit", None, None)
    assert (run["start_objective"] is not None) == warm


@pytest.mark.usefixtures("in_this_process")
def test_the_answers_of_weights_fit_and_schedule_give_their_objectives():
    def only(result):
        run = result.runs.iloc[0]
        return run, result.solutions[run["solution"]]

    run, weights = only(gridrcm.bench("weights", formulations="bwm-linear", solvers="highs"))
    own = gridrcm.weights("feeders20", method="bwm-linear")
    assert weights.groupby("expert")["weight"].sum().tolist() == pytest.approx([1] * len(own.experts))
    assert run["objective"] == pytest.approx(own.experts["xi"].mean()) == run["model_objective"]

    run, fits = only(gridrcm.bench("fit", solvers="l-bfgs-b"))
    assert -fits["log_likelihood"].sum() == pytest.approx(run["objective"])

    run, dates = only(gridrcm.bench("schedule", case="gms21", methods="greedy"))
    gridrcm.register_method("again", lambda *_: dates["period"].to_numpy(), problem="schedule")
    assert gridrcm.bench("schedule", case="gms21", methods="again").runs["objective"][0] == run["objective"]
    assert run["covers"] == "copper_plate"
