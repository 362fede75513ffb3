"""`bench` over many cases: isolation, resuming, and the comparison of methods."""

import os
import runpy
import subprocess
import sys
import threading
import types
from dataclasses import replace
from functools import partial
from pathlib import Path
from select import select as select_ready

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import gridrcm
from gridrcm import InputError, Problem, Run, SolveResult, Status
from gridrcm.studies.bench import comparison, measuring, selection
from gridrcm.studies.bench.selection import select

pytestmark = pytest.mark.usefixtures("registries_restored")


def optimum(value):
    return SolveResult(status=Status.OPTIMAL, objective=value, bound=value)


def register(**solvers):
    runs = [Run("direct", name, solve) for name, solve in solvers.items()]
    gridrcm.register_problem(Problem("mine", ("a",), lambda case: runs))


@pytest.mark.usefixtures("in_this_process")
def test_every_case_and_repeat_runs_with_its_seed(run_json):
    def runs(case, seed):
        yield Run("direct", "only", lambda _: optimum(len(case) * 100 + seed))

    gridrcm.register_problem(Problem("mine", ("a",), runs))
    answer = run_json("bench", "mine", "--case", "b", "--case", "cc", "--case", "b", "--repeats", 2, "--seed", 5)
    assert [(run["objective"], run["gap"]) for run in answer["runs"]] == [(105, 0), (106, 0), (205, 0), (206, 0)]
    assert answer["means"][0]["instances"] == 4


@pytest.mark.usefixtures("in_this_process")
def test_runs_are_cold_unless_asked_and_the_two_are_never_mixed(run_json, tmp_path):
    def runs(case, warm):
        yield Run("direct", "only", lambda _: optimum(1 + warm))

    gridrcm.register_problem(Problem("mine", ("a",), runs))
    cold = run_json("bench", "mine", "--resume", tmp_path / "runs")
    warm = run_json("bench", "mine", "--warm")
    assert (cold["runs"][0]["objective"], cold["conditions"]["start"][:4]) == (1, "cold")
    assert (warm["runs"][0]["objective"], warm["conditions"]["start"][:4]) == (2, "warm")
    with pytest.raises(InputError, match="differ from these in start"):
        gridrcm.bench("mine", warm=True, resume=tmp_path / "runs")


@pytest.mark.usefixtures("in_this_process")
def test_a_users_folder_named_like_the_calendar_suite_is_an_ordinary_case(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    gridrcm.export_case("gms21", "calendar-2029")
    runs = gridrcm.bench("schedule", case=["calendar-2029", "gms21"], methods="greedy").runs
    assert runs["objective"].tolist() == [15_479_551] * 2
    assert runs["best_known"].isna().tolist() == [True, False]


@pytest.mark.usefixtures("in_this_process")
def test_a_wrong_case_is_refused_wherever_it_stands():
    with pytest.raises(InputError, match="nowhere: no such file"):
        gridrcm.bench("maintain", case=["rbts", "nowhere"], copper_plate=True)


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
    runs = [run for run in find_problem("maintain").runs("suite-01", seed=0) if run.solver == "idle"]
    found = {run.formulation: measuring.measure(run, 1)["objective"] for run in runs}
    assert {"tight", "plain"} <= set(found)
    assert np.isnan(list(found.values())).all(), found


def test_maintain_warns_that_such_a_solvers_plan_is_a_stand_in():
    gridrcm.register_solver("idle", lambda *_: SolveResult(status=Status.TIME_LIMIT), solves=["minlp"])
    result = gridrcm.maintain("rbts", method="minlp", solver="idle", copper_plate=True)
    assert result.status == "time_limit"
    assert any(warning.startswith("idle found no plan in time") for warning in result.warnings)


@pytest.mark.usefixtures("in_this_process")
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
    runs = runs.assign(bound=np.nan, proven_gap=np.nan, is_restricted=False, contradiction="")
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


@pytest.mark.usefixtures("in_this_process")
def test_the_profile_of_gaps_separates_methods_that_never_reach_the_best():
    objectives = {"near": (101, 102, 101, 104), "far": (110, None, 150, None)}

    def answer(value, _):
        return SolveResult(status=Status.TIME_LIMIT if value is None else Status.FEASIBLE, objective=value)

    def runs(case):
        for name, values in objectives.items():
            yield Run("direct", name, partial(answer, values[int(case)]), best_known=100)

    gridrcm.register_problem(Problem("mine", tuple("0123"), runs))
    near, far = gridrcm.plot(gridrcm.bench("mine"), "profiles").axes[-1].lines
    assert near.get_xydata() == pytest.approx(np.array([(0.01, 0), (1, 50), (2, 75), (4, 100), (100, 100)]))
    assert far.get_xydata() == pytest.approx(np.array([(0.01, 0), (10, 25), (50, 50), (100, 50)]))


@pytest.mark.parametrize("cases", [("all_states", "copper_plate"), ("copper_plate", "all_states")])
@pytest.mark.usefixtures("in_this_process")
def test_a_comparison_names_every_kind_of_states_that_its_cases_cover(run, cases):
    def runs(case):
        yield Run("direct", "only", lambda _: replace(optimum(1), covers=case))

    gridrcm.register_problem(Problem("mine", cases, runs))
    said = " ".join(run("bench", "mine").stdout.split())
    assert "with the optimum over all states or for the copper plate only on 2 of 2" in said


@pytest.mark.usefixtures("in_this_process")
def test_the_report_on_many_cases_keeps_names_as_text_and_lists_failures(tmp_path):
    def runs(case):
        if case == "e":
            raise InputError("e is unreadable")
        yield Run("[1]_a&b", r"\input{x} 5% $", lambda _: optimum(1))
        yield Run("direct", "idle", lambda _: SolveResult(status=Status.TIME_LIMIT))

    gridrcm.register_problem(Problem("mine", tuple("abcde"), runs))
    gridrcm.write_report(gridrcm.bench("mine"), tmp_path)
    table, page = (tmp_path / "means.tex").read_text(), (tmp_path / "report.html").read_text("utf-8")
    assert r"{[}1{]}\_a\&b & \textbackslash{}input\{x\} 5\% \$ & 4 & 4 & 4 & " in table
    assert r"direct & idle & 4 & 0 & 0 & 10.000 & 0 & 10.000 & -- & -- \\" in table
    assert "e is unreadable" in page
    assert page.count('src="data:image/svg') == 3


@pytest.mark.usefixtures("in_this_process")
def test_a_benchmark_in_which_nothing_could_be_read_still_reports(tmp_path):
    gridrcm.register_problem(Problem("mine", ("a",), lambda case: 1 / 0))
    gridrcm.write_report(gridrcm.bench("mine"), tmp_path)
    assert "division by zero" in (tmp_path / "report.html").read_text("utf-8")


def test_the_word_suite_stands_for_all_its_cases():
    from gridrcm.cases.generator import SUITE

    register(only=lambda _: optimum(1))
    assert [name for _, name, _ in select("mine", ["suite", "suite-02", "rbts"])] == [*SUITE, "rbts"]
    both = [(problem.name, name) for problem, name, _ in select(["maintain", "schedule"], "suite")]
    assert both[35:39] == [
        ("maintain", "suite-36"),
        *(("schedule", name) for name in ("gms21", "rts79", "calendar-01")),
    ]
    assert len(both) == 36 + 22


@pytest.mark.parametrize(
    ("chosen", "made"),
    [
        ({"methods": "quick"}, "quick"),
        ({"methods": "milp"}, "a1 a2 b1 b2"),
        ({"formulations": "a"}, "a1 a2"),
        ({"solvers": "2"}, "a2 b2"),
        ({"methods": ["Quick", "milp"], "solvers": "1"}, "quick a1 b1"),
        ({"methods": "slow", "formulations": "b", "solvers": "1"}, "slow b1"),
    ],
)
@pytest.mark.usefixtures("in_this_process")
def test_methods_formulations_and_solvers_can_be_chosen(chosen, made):
    runs = [Run("direct", name, optimum) for name in ("quick", "slow")]
    runs += [Run(formulation, solver, optimum, method="milp") for formulation in "ab" for solver in "12"]
    gridrcm.register_problem(Problem("mine", ("a",), lambda case: runs))
    found = gridrcm.bench("mine", **chosen).runs
    assert (found["formulation"].replace("direct", "") + found["solver"]).tolist() == made.split()


def test_a_wrong_name_or_option_is_refused_before_anything_runs():
    register(first=lambda _: os._exit(3))
    with pytest.raises(InputError, match=r"method 'frist'.*first"):
        gridrcm.bench("mine", methods="frist")
    with pytest.raises(InputError, match="adequacy has no option 'budget'"):
        gridrcm.bench(["maintain", "adequacy"], budget=400)
    with pytest.raises(InputError, match="one thread"):
        gridrcm.bench("adequacy", workers=2)


def test_a_studys_options_reach_its_runs(run_json, tmp_path):
    options = "--case", "rbts", "--copper-plate", "--load-profile", "rts79", "--resume", tmp_path / "runs"
    answer = run_json("bench", "maintain", "--method", "exact", "--method", "heuristic", "--budget", 200, *options)
    own = gridrcm.maintain("rbts", copper_plate=True, load_profile="rts79", budget=200)
    exact, heuristic = answer["runs"]
    assert exact["objective"] == pytest.approx(own.plan.total_cost)
    assert (heuristic["status"], heuristic["objective"]) == ("not_applicable", None)
    assert [row["solver"] for row in answer["means"]] == ["exact"]
    with pytest.raises(InputError, match="differ from these in options"):
        gridrcm.bench("maintain", case="rbts", resume=tmp_path / "runs")


@pytest.mark.usefixtures("in_this_process", "without_figures")
def test_a_method_is_not_charged_for_an_instance_that_it_cannot_take(tmp_path):
    def picky(case):
        if case == "b":
            raise InputError("it is too large")
        return optimum(1)

    def runs(case):
        return [
            Run("direct", "picky", lambda _: picky(case)),
            Run("direct", "any", lambda _: optimum(1), best_known=0.5),
        ]

    gridrcm.register_problem(Problem("mine", ("a", "b"), runs))
    result = gridrcm.bench("mine", time_limit=1000)
    assert result.runs["status"].tolist() == ["optimal", "optimal", "not_applicable", "optimal"]
    assert result.runs["gap"][1] == 1  # to the best known, which no run reached
    own = result.means.set_index("solver").loc["picky"]
    assert (own["instances"], own["proven"]) == (1, 1)
    assert own["proven_seconds"] < 100
    assert result.profiles.query("solver == 'picky'")["share"].max() == 1
    page = (gridrcm.write_report(result, tmp_path) / "report.html").read_text("utf-8")
    assert all(
        words in page for words in ("picky is not applicable", "Threads of every run: one.", "limited to 1000 s")
    )


def test_highs_gets_one_thread_unless_told_otherwise():
    from gridrcm.solvers.settings import settings_for

    register(only=lambda _: optimum(settings_for("highs", None, None)[0]["threads"]))
    assert gridrcm.bench("mine").runs["objective"][0] == 1
    with gridrcm.solver_settings({"threads": 2}):
        result = gridrcm.bench("mine")
    assert result.runs["objective"][0] == 2
    assert "threads=2" in result.conditions["threads"]


def test_a_users_shedding_model_is_no_relaxation():
    from gridrcm.studies.problems import find_problem

    gridrcm.register_formulation("adequacy", "mine", lambda data: gridrcm.formulation("adequacy", "ptdf")(data))
    assert {run.formulation for run in find_problem("adequacy").runs("rbts") if run.is_relaxation} == {"transport"}


def test_a_users_method_gets_a_seed_reports_progress_and_may_find_nothing():
    def seeded(problem, time_limit, seed, progress):
        for value in (3e3, 2e3, 2.5e3):
            progress(value)
        return problem.baseline if seed == 5 else None

    gridrcm.register_method("seeded", seeded)
    result = gridrcm.bench("maintain", case="rbts", methods="seeded", seed=4, repeats=2, copper_plate=True)
    assert result.runs["message"].tolist() == ["the method seeded found no plan", ""]
    assert result.convergence["objective"].tolist() == [3e3, 2e3, result.runs["objective"][1]]
    assert gridrcm.plot(result, "convergence").axes[0].lines
    history = gridrcm.maintain("rbts", method="seeded", seed=5, copper_plate=True).history
    assert history["total_cost"].tolist() == [3e3, 2e3, 2.5e3]


def test_a_users_method_for_dates_is_checked_and_costed():
    jobs = pd.DataFrame({"job": ["A", "B"], "component": "G1", "duration_days": 7})
    options = {"jobs": jobs, "start": "2029-01-01", "days": 28, "period": "week", "copper_plate": True}
    seen = []

    def apart(problem, time_limit):
        seen.extend([problem.windows, problem.excess([1, 1]), problem.excess([3, 1]), problem.total_cost([3, 1])])
        return [3, 1]

    gridrcm.register_method("apart", apart, problem="schedule")
    result = gridrcm.schedule("rbts", method="apart", **options)
    assert result.jobs.sort_values("job")["start"].tolist() == ["2029-01-22", "2029-01-08"]
    assert seen == [(range(4), range(4)), 1, 0, pytest.approx(result.eens_mwh)]
    for answer, cause in (([1, 1], "breaks the rules"), ([0.5, 2], "breaks"), ([0], "breaks"), (None, "found no")):
        gridrcm.register_method("wrong", lambda *_, answer=answer: answer, problem="schedule")
        with pytest.raises(gridrcm.NoSolutionError, match=cause):
            gridrcm.schedule("rbts", method="wrong", **options)


@pytest.mark.usefixtures("without_figures")
@pytest.mark.manual
def test_a_script_writes_a_papers_table_and_profile(monkeypatch, tmp_path):
    script = Path(__file__).parents[2] / "examples" / "paper.py"
    monkeypatch.setattr(selection, "SUITE_NAMES", ("suite-01", "suite-02"))
    monkeypatch.setattr(selection, "CALENDARS", ("calendar-01",))
    monkeypatch.setattr(sys, "argv", ["paper.py", "0.3"])
    monkeypatch.chdir(tmp_path)
    runs = runpy.run_path(script)["result"].runs
    assert set(runs["solver"]) == {"exact", "lagrangian", "scip", "descent", "anneal", "greedy"}
    assert runs["best_known"].notna().all()
    assert "sos & scip & 2 &" in Path("paper/means.tex").read_text()
    assert Path("paper/profiles.pdf").read_bytes().startswith(b"%PDF")
