"""Maintenance formulations that users write or wrap."""

import runpy
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from grids import PAPER, RELIEF, SmallGrid

import gridrcm

pytestmark = pytest.mark.usefixtures("registries_restored")

# Small, because SCIP must prove each whole model without a presolve.
PAIR = SmallGrid([0, 50], [(0, 60)], [(0, 1, 5, 100)])


def solve(method="minlp", **options):
    return gridrcm.maintain(
        PAIR.net(), PAIR.components(max_cycle_ratio=3), method=method, time_limit=20, **PAPER, **options
    )


def wrapped(change, base="tight", method="minlp", **options):
    def build(data):
        model = gridrcm.formulation("maintain", base)(data)
        change(model, data)
        return model

    gridrcm.register_formulation("maintain", "mine", build)
    return solve(method, formulation="mine", **options)


@pytest.fixture(scope="module")
def best():
    return solve("exact")


@pytest.mark.manual
def test_the_formulation_from_nothing_reaches_the_optimum():
    result = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "own_formulation.py"))["result"]
    assert result.plan.total_cost == pytest.approx(1018.5646, abs=1e-4)
    assert result.status == "optimal"
    assert result.added_term is None


def test_the_data_gives_the_true_cost_of_any_plan_within_its_bounds():
    seen, random = [], np.random.default_rng(1)
    gridrcm.register_formulation("maintain", "spy", lambda data: seen.append(data) or pyo.ConcreteModel())
    gridrcm.build_model("maintain", RELIEF.net(), "spy", components=RELIEF.components(max_cycle_ratio=3), **PAPER)
    data = seen[-1]
    assert data.eens.error_mwh == 0
    for _ in range(10):
        ratios = [int(random.choice(data.ratios(k))) for k in range(len(data.problem.names))]
        choices = [(k, n, random.uniform(*data.limits(k, n))) for k, n in enumerate(ratios)]
        plan = gridrcm.Plan(np.array([years for *_, years in choices]), np.array(ratios))
        own, planned, out = (
            np.array([figure(*choice) for choice in choices])
            for figure in (data.own_cost, data.planned_cost, data.unavailability)
        )
        assert planned.sum() == pytest.approx(data.problem.planned_cost(plan))
        lost_load = data.problem.lost_load_cost_per_mwh * data.problem.eens_mwh(plan)
        assert own.sum() + lost_load == pytest.approx(data.problem.total_cost(plan))
        assert out == pytest.approx(plan.on(data.problem.cycles.unavailability))
        deviation = random.uniform(-1, 1, len(out))
        eens = data.problem.eens.value(data.eens.centre + data.eens.radius * deviation)
        assert data.eens.at(deviation) == pytest.approx(eens, abs=data.eens.error_mwh + 1e-6)
    with pytest.raises(gridrcm.InputError, match="ratios 1 to"):
        data.own_cost(0, 0, 1.0)


@pytest.mark.parametrize(("base", "method"), [("tight", "minlp"), ("options", "milp"), ("fixed-ratios", "nlp")])
def test_a_wrapper_proves_what_the_built_in_formulation_proves(best, base, method):
    result, built_in = wrapped(lambda *_: None, base, method), solve(method, formulation=base)
    assert result.status == built_in.status
    assert result.plan.total_cost == pytest.approx(built_in.plan.total_cost, rel=1e-4)
    assert result.exact_bound == pytest.approx(best.lower_bound)
    assert best.lower_bound == pytest.approx(best.plan.total_cost, rel=1e-4)
    for each in (result, built_in):
        assert each.lower_bound == (None if method == "nlp" else pytest.approx(each.plan.total_cost, rel=1e-4))


@pytest.mark.parametrize(
    ("base", "method", "share"), [("tight", "minlp", None), ("tight", "minlp", 0.9), ("calendar", "milp", 0.9)]
)
def test_a_solver_that_proves_little_borrows_no_bound(best, base, method, share):
    def weak(model, time_limit, gap):
        found = gridrcm.solve_model(model, "scip", time_limit=time_limit, gap=gap).objective
        return gridrcm.SolveResult(status=gridrcm.Status.FEASIBLE, objective=found, bound=share and share * found)

    gridrcm.register_solver("weak", weak, solves=["milp", "minlp"], is_global=True)
    for result in (wrapped(lambda *_: None, base, method, solver="weak", presolve=True), solve(method, solver="weak")):
        assert result.status == "feasible"
        assert result.gap == (share and pytest.approx(1 - share, abs=0.005))


def test_a_second_name_changes_nothing():
    gridrcm.register_formulation("maintain", "again", gridrcm.formulation("maintain", "tight"))
    first, second = solve(formulation="tight"), solve(formulation="again")
    assert (second.plan, second.lower_bound, second.formulation) == (first.plan, first.lower_bound, "again")
    assert first.lower_bound == pytest.approx(first.plan.total_cost, rel=1e-4)


@pytest.mark.parametrize("rule", [lambda m: m.ratio[0] == 1, lambda m: m.chosen[0, 1] == 1])
def test_a_constraint_is_not_cut_off_by_the_bounds(best, rule):
    assert best.components["cycle_ratio"][0] != 1
    result = wrapped(lambda model, _: model.add_component("always_overhaul", pyo.Constraint(rule=rule)))
    table = PAIR.components(max_cycle_ratio=3)
    table.loc[table.index[0], "max_cycle_ratio"] = 1
    expected = gridrcm.maintain(PAIR.net(), table, **PAPER)
    assert result.components["cycle_ratio"][0] == 1
    assert result.plan.total_cost == pytest.approx(expected.plan.total_cost, rel=1e-4)
    assert result.status == "optimal"
    assert result.exact_bound < result.lower_bound <= expected.plan.total_cost * (1 + 1e-6)
    assert result.added_term is None


@pytest.mark.parametrize(("base", "method"), [("tight", "minlp"), ("calendar", "milp")])
def test_a_term_added_to_the_objective_is_followed_and_reported(best, base, method):
    reward = round(best.plan.total_cost / 10)

    def add(model, _):
        model.total_cost.expr -= reward * sum(v for index, v in model.chosen.items() if index[:2] == (0, 1))

    result = wrapped(add, base, method)
    assert result.components["cycle_ratio"][0] == 1
    assert result.status == "optimal"
    assert result.added_term == pytest.approx(-reward, rel=1e-4)
    assert result.lower_bound == pytest.approx(result.plan.total_cost - reward, rel=1e-4)


def test_a_limit_on_an_interval_is_proven_as_the_exact_method_proves_it():
    result = wrapped(lambda model, _: model.add_component("cap", pyo.Constraint(expr=model.interval[0] <= 0.25)))
    table = PAIR.components(max_cycle_ratio=3, max_interval_days=[91.25, 3650])
    expected = gridrcm.maintain(PAIR.net(), table, **PAPER)
    assert result.status == "optimal"
    assert result.plan.total_cost == pytest.approx(expected.plan.total_cost, rel=1e-4)
    assert result.components["c_interval_days"][0] == pytest.approx(91.25, rel=1e-4)


@pytest.mark.usefixtures("in_this_process")
def test_a_model_with_no_costs_gets_no_bound_in_a_benchmark():
    def no_costs(data):
        m = pyo.ConcreteModel()
        m.components = pyo.Set(initialize=range(len(data.problem.names)))
        m.interval = pyo.Var(m.components, bounds=(1, 1))
        m.ratio = pyo.Var(m.components, domain=pyo.Integers, bounds=(5, 5))
        m.anything = pyo.Objective(expr=sum(m.interval.values()) + sum(m.ratio.values()))
        return m

    gridrcm.register_formulation("maintain", "no-costs", no_costs)
    chosen = {"methods": "exact", "formulations": ["no-costs", "calendar"], "solvers": "highs"}
    runs = gridrcm.bench("maintain", case="suite-01", **chosen).runs.set_index("formulation")
    assert np.isnan(runs.loc["no-costs", "bound"])
    assert runs.loc["no-costs", "model_objective"] == 36
    assert runs.loc["no-costs", "objective"] == pytest.approx(gridrcm.maintain("suite-01").baseline.total_cost)
    assert runs.loc["calendar", "bound"] > runs.loc["direct", "objective"] * (1 + 1e-5)
    assert runs["start_objective"].isna().all()
    assert not runs["contradiction"].any()
