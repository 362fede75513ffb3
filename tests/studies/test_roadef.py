"""ROADEF instances through the problem, the formulations and the methods, against a checker that shares no code."""

import itertools
import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyomo.environ as pyo
import pytest
from roadef_instances import by_hand, changed, feasible_calendars, written

import gridrcm
from benchmarks import roadef_checker as checker
from gridrcm.models.calendar.roadef import RoadefModel
from gridrcm.readers.roadef.reading import read_instance
from gridrcm.solvers.calendar.population import Sweeper

FORMULATIONS = ("big-m", "subsets")
# The scenarios, the quantile, and what is taken off every risk so that some are negative.
KINDS = [(7, 0.8, 0), (12, 0.5, 0), (5, 1.0, 0), (6, 0.6, 15), (1, 0.95, 0)]


@pytest.fixture(scope="module", params=range(len(KINDS)))
def small(request, tmp_path_factory):
    """A generated instance's file, and the objective of each of its feasible calendars."""
    folder = tmp_path_factory.mktemp("roadef")
    scenarios, quantile, shift = KINDS[request.param]
    sizes = {"jobs": 4, "periods": 8, "resources": 2, "scenarios": scenarios}
    instance = checker.load(
        gridrcm.generate_roadef(folder / "made.json", **sizes, quantile=quantile, seed=request.param)
    )
    for job in instance["Interventions"].values():
        for by_start in job["risk"].values():
            by_start.update({start: [risk - shift for risk in risks] for start, risks in by_start.items()})
    return written(instance, folder), feasible_calendars(instance)


def problem_of(file):
    return RoadefModel(read_instance(file)).problem


def assert_is_the_checkers(problem, calendars):
    every = itertools.product(*problem.windows)
    assert {starts: problem.total_cost(starts) for starts in every if problem.is_feasible(starts)} == pytest.approx(
        calendars
    )


def test_the_figures_by_hand(tmp_path):
    result = gridrcm.schedule(written(by_hand(), tmp_path))
    assert checker.objective(by_hand(), {"pump": 1, "line": 3}) == pytest.approx(2.75)
    assert (result.status, result.best_known) == ("optimal", None)
    assert [result.objective, result.lower_bound] == pytest.approx([2.75, 2.75])
    assert [result.mean_risk, result.expected_excess] == pytest.approx([4, 7 / 3])
    assert result.jobs.to_numpy().tolist() == [["pump", 1, 2], ["line", 3, 3]]
    assert result.periods["quantile_risk"].tolist() == [9, 4, 6]
    assert result.periods["jobs_running"].tolist() == [1, 1, 1]


def test_the_problem_has_the_checkers_rules_and_costs(small):
    file, calendars = small
    assert_is_the_checkers(problem_of(file), calendars)


@pytest.mark.parametrize(
    "changes",
    [
        {"Interventions/pump/tmax": 3},
        {"Interventions/line/Delta": [1, 3, 1], "Exclusions": {}},
        {"Interventions/line/Delta": [4, 1, 1], "Exclusions": {}},
        {"Interventions/line/risk/3": ..., "Interventions/pump/workload": {}, "Resources/crew/min": ...},
        {"Interventions/line/risk/2/1": [99], "Interventions/line/workload/crew/2/1": 99},
        {"Resources/crew/min": [0, 0, 3]},
        {"Resources/crew/max": [3, 3, 2.999992]},
        {"Resources/crew/max": [3, 3, 2.99998]},
        {"Resources/crew/min": [2.000008, 0, 0]},
        {"Resources": {}, "Interventions/pump/workload": {}, "Interventions/line/workload": {}, "Exclusions": {}},
        {"Exclusions/E2": ["line", "line", "winter"]},
        {"Alpha": 1},
        {"Alpha": 0},
    ],
    ids=lambda changes: " ".join(changes),
)
def test_the_edges_of_the_format(tmp_path, changes):
    instance = by_hand()
    for path, value in changes.items():
        changed(instance, path, value)
    file, calendars = written(instance, tmp_path), feasible_calendars(instance)
    assert_is_the_checkers(problem_of(file), calendars)
    assert gridrcm.schedule(file, method="anneal").objective == pytest.approx(min(calendars.values()))
    model = gridrcm.build_model("schedule", file)
    for starts, objective in calendars.items():
        assert fixed_at(model, starts).objective == pytest.approx(objective)


def fixed_at(model, starts):
    for (job, start), variable in model.start.items():
        variable.fix(int(start == starts[job]))
    return gridrcm.solve_model(model, "highs")


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_a_formulation_is_exact(small, formulation):
    file, calendars = small
    model = gridrcm.build_model("schedule", file, formulation)
    solved = gridrcm.solve_model(model, "highs")
    assert solved.status == "optimal"
    assert solved.objective == pytest.approx(min(calendars.values()))
    constraints = list(model.component_data_objects(pyo.Constraint))
    sample = list(calendars)[:: len(calendars) // 12 + 1]
    for starts in sample:
        model.start_from(np.array(starts))
        assert pyo.value(model.total) == pytest.approx(calendars[starts])
        assert min(each.slack() for each in constraints) > -1e-9
    for starts in sample[-2:]:
        assert fixed_at(model, starts).objective == pytest.approx(calendars[starts])


def test_subset_cuts_raise_the_relaxation(tmp_path):
    file = gridrcm.generate_roadef(tmp_path / "made.json", jobs=4, periods=6, scenarios=20, quantile=0.9)
    bounds = []
    for formulation in FORMULATIONS:
        model = gridrcm.build_model("schedule", file, formulation)
        pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
        bounds.append(gridrcm.solve_model(model, "highs").objective)
    assert bounds[0] + 1e-6 < bounds[1] <= min(feasible_calendars(checker.load(file)).values()) + 1e-9


@pytest.mark.parametrize("method", ["milp", "anneal"])
def test_a_method_finds_the_optimum(small, method):
    file, calendars = small
    result = gridrcm.schedule(file, method=method)
    assert result.status == ("optimal" if method == "milp" else "feasible")
    assert result.objective == pytest.approx(min(calendars.values()))
    assert result.objective == pytest.approx(calendars[tuple(result.jobs["start_period"] - 1)])
    assert result.objective == pytest.approx((result.mean_risk + result.expected_excess) / 2)


def test_the_annealers_running_cost_stays_true(small):
    problem = problem_of(small[0])
    sweeper = Sweeper(problem)
    population = sweeper.population(problem.baseline, 8, np.random.default_rng(0))
    with ThreadPoolExecutor(1) as pool:
        sweeper.sweep(population, np.full(len(problem.rules.upper), 0.1), 1.0, 300, pool, 1)
    assert len(np.unique(population.starts, axis=0)) > 1
    assert population.cost == pytest.approx([problem.total_cost(starts) for starts in population.starts])


@pytest.mark.parametrize(
    ("path", "value", "method", "said"),
    [
        ("Interventions/pump/Delta", [4, 3, 2], "milp", "pump has no start from which it ends by the last period"),
        ("Resources/crew/max", [3, 1, 3], "anneal", "in period 2, the use of crew must be from 0 to 1, and .* 2 to 3"),
        ("Resources/crew/min", [4, 0, 0], "milp", "in period 1, the use of crew must be from 4"),
        ("Resources/crew/min", [2, 0, 2], "milp", "it is proven that its resources and exclusions allow none"),
        ("Resources/crew/min", [2, 0, 2], "anneal", "there may be none; --method milp"),
    ],
)
def test_an_instance_with_no_calendar(tmp_path, path, value, method, said):
    instance = changed(by_hand(), path, value)
    assert not feasible_calendars(instance)
    with pytest.raises(gridrcm.NoSolutionError, match=said):
        gridrcm.schedule(written(instance, tmp_path), method=method)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"days": 7, "copper_plate": True}, "has no grid, so leave out days, copper_plate"),
        ({"load_profile": np.ones(3)}, "leave out load_profile"),
        ({"sede": 1}, "unknown option 'sede'; did you mean 'seed'"),
        ({"formulation": "patterns"}, "is for a grid; a ROADEF instance takes big-m, subsets"),
        ({"method": "anneal", "solver": "scip"}, "takes no solver"),
        ({"seed": -1}, "seed must not be negative"),
    ],
)
def test_options_that_do_not_apply_are_refused(tmp_path, options, said):
    with pytest.raises(gridrcm.InputError, match=said):
        gridrcm.schedule(written(by_hand(), tmp_path), **options)


def test_a_grid_refuses_the_formulations_for_scenarios():
    with pytest.raises(gridrcm.InputError, match="a grid needs patterns or compact"):
        gridrcm.build_model("schedule", "gms21", "big-m", copper_plate=True)


@pytest.mark.usefixtures("without_figures")
def test_the_command_writes_the_solution_file(tmp_path, run):
    file, out = written(by_hand(), tmp_path), tmp_path / "out"
    shown = run("schedule", file, "--solver", "scip", "--formulation", "subsets", "--seed", 2, "--out", out).stdout
    assert "has an objective of 2.75" in shown
    assert (out / "solution.txt").read_bytes() == b"pump 1\nline 3\n"
    record = json.loads((out / "result.json").read_text())
    assert record["jobs"][1] == {"job": "line", "start_period": 3, "end_period": 3}
    assert [record[key] for key in ("study", "solver", "formulation", "seed")] == ["schedule", "scip", "subsets", 2]
    assert "leave out start" in run("schedule", file, "--start", "2029-01-01", code=2).stderr
    run("write-model", "schedule", file, tmp_path / "model.lp")
    assert "excess(0)" in (tmp_path / "model.lp").read_text()


def test_bench_lists_what_fits_an_instance(tmp_path):
    file = str(written(by_hand(), tmp_path))
    result = gridrcm.bench(case=file, methods="greedy", formulations=FORMULATIONS, solvers="highs")
    runs = result.runs.set_index(["formulation", "solver"])
    assert set(runs["problem"]) == {"schedule"}
    assert runs["objective"].tolist() == pytest.approx([2.75] * 3)
    assert runs.loc[("subsets", "highs"), "status"] == "optimal"
    assert result.solutions[runs.loc[("big-m", "highs"), "solution"]]["start_period"].tolist() == [1, 3]
    with pytest.raises(gridrcm.InputError, match="unknown formulation 'compact'"):
        gridrcm.bench("schedule", case=file, formulations="compact")


@pytest.mark.usefixtures("registries_restored")
def test_a_users_formulation_and_method_get_the_instance(tmp_path):
    def dearer(data):
        model = gridrcm.formulation("schedule", "subsets")(data)
        model.total.expr += 1
        return model

    gridrcm.register_formulation("schedule", "dearer", dearer)
    gridrcm.register_method("fixed", lambda problem, time_limit: [1, 0], problem="schedule")
    file = written(by_hand(), tmp_path)
    result = gridrcm.schedule(file, formulation="dearer")
    assert [result.objective, result.added_term] == pytest.approx([3.75, 1])
    assert gridrcm.schedule(file, method="fixed").objective == pytest.approx(feasible_calendars(by_hand())[1, 0])


def test_one_of_rtes_instances(outside_data):
    result = gridrcm.schedule(outside_data / "roadef" / "A_09.json.xz")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(result.best_known, rel=1e-9)
