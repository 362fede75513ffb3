"""What is built holds every plan at its true cost, and a MILP's bound is true for its list."""

import itertools
from dataclasses import replace
from functools import cache

import numpy as np
import pyomo.environ as pyo
import pytest
from grids import PAPER, RELIEF, SmallGrid, probabilities, random_grid

import gridrcm
from gridrcm.messages import collect
from gridrcm.models.maintenance.formulations import FORMULATIONS
from gridrcm.models.maintenance.option_lists import calendar_lists
from gridrcm.models.reliability.diagram import diagram_of
from gridrcm.solvers.maintenance.methods.catalogue import METHODS
from gridrcm.solvers.maintenance.methods.formulated import whole_data
from gridrcm.solvers.maintenance.solution import MethodOptions
from gridrcm.studies.clock import Clock
from gridrcm.studies.maintenance.prepared import prepare

GRIDS = {"relief": RELIEF, "twins": random_grid(1, buses=3, units=3, lines=3)}
SETTINGS = {"max_cycle_ratio": 2, "current_cycle_ratio": 2, "min_interval_days": 200, "max_interval_days": 1100}


def table_of(name, **more):
    return GRIDS[name].components(failure_rate_per_year=3, repair_hours=60, **SETTINGS | more)


@cache
def problem_of(name):
    with prepare(GRIDS[name].net(), table_of(name), Clock(60), **PAPER) as prepared:
        return prepared.problem


def expected_by(diagram, unavailability):
    values = diagram.ranges(unavailability, unavailability)[0]
    return sum(weight * values[node] for node, weight in diagram.roots)


@pytest.mark.parametrize("name", GRIDS)
def test_the_diagram_gives_the_eens_of_brute_force(name):
    grid, random = GRIDS[name], np.random.default_rng(0)
    diagram = diagram_of(problem_of(name).eens, np.full(grid.size, 0.02))
    states, shed_mw = grid.all_states()
    for unavailability in random.uniform(0, 0.5, (5, grid.size)):
        expected = 8760 * probabilities(states, unavailability) @ shed_mw
        assert expected_by(diagram, unavailability) == pytest.approx(expected, rel=1e-8)


def test_the_diagram_holds_a_sample_with_failure_modes():
    with prepare("rbts-wind", None, Clock(60), samples=500, planned_outages="random") as prepared:
        eens = prepared.problem.eens
    assert len(eens.groups.modes)
    assert eens.network.size
    point = np.random.default_rng(0).uniform(0, 0.1, eens.groups.component_count)
    assert expected_by(diagram_of(eens, point / 3), point) == pytest.approx(eens.value(point), rel=1e-8)


@pytest.mark.parametrize("name", GRIDS)
@pytest.mark.parametrize("formulation", ["plain", "tight", "options", "calendar"])
def test_a_plan_fixed_into_a_model_has_its_true_cost(name, formulation):
    problem, random = problem_of(name), np.random.default_rng(2)
    size = len(problem.names)
    for _ in range(2):
        model = FORMULATIONS[formulation](whole_data(problem))
        plan = model.start_from(gridrcm.Plan(random.uniform(0.6, 3, size), random.integers(1, 3, size)))
        model.chosen.fix()
        if model.interval.ctype is pyo.Var:
            model.interval.fix()
        solved = gridrcm.solve_model(model, "scip" if model.interval.ctype is pyo.Var else "highs", time_limit=60)
        assert solved.objective == pytest.approx(problem.total_cost(plan), rel=2e-5)


@pytest.mark.parametrize("formulation", ["plain", "options"])
def test_an_outage_that_only_helps_away_from_today_earns_no_credit(formulation, monkeypatch):
    problem = problem_of("relief")
    with monkeypatch.context() as patched:
        patched.setattr("gridrcm.models.maintenance.exact_eens.helpful_outages", lambda _, u: np.zeros(len(u), bool))
        model = FORMULATIONS[formulation](whole_data(problem))
    plan = model.start_from(gridrcm.Plan(np.full(4, 3.0), np.full(4, 2)))
    assert problem.eens_mwh(plan) > 1.01 * problem.eens.value(plan.on(problem.cycles.unavailability))
    model.chosen.fix()
    model.held = pyo.Constraint(
        model.components,
        rule=lambda m, k: m.interval[k] == plan.interval_years[k] if formulation == "plain" else pyo.Constraint.Skip,
    )
    assert gridrcm.solve_model(model, "scip").objective == pytest.approx(problem.total_cost(plan), rel=2e-5)


@pytest.fixture(scope="module")
def yearly_plans():
    """The total cost, spending and EENS of every plan whose intervals are whole years."""
    problem = problem_of("relief")
    lists = calendar_lists(problem.cycles.limits, 365, problem.names)
    choices = itertools.product(*(zip(each.years, each.ratios, strict=True) for each in lists))
    plans = [gridrcm.Plan(*map(np.array, zip(*choice, strict=True))) for choice in choices]
    return np.array([[f(p) for p in plans] for f in (problem.total_cost, problem.planned_cost, problem.eens_mwh)])


@pytest.mark.parametrize(("budget_share", "cap_share"), [(None, None), (0.7, None), (None, 0.995)])
def test_the_option_milp_proves_the_best_plan_of_its_list(yearly_plans, budget_share, cap_share):
    problem = problem_of("relief")
    cost, spending, eens = yearly_plans
    budget = budget_share and budget_share * spending[cost.argmin()]
    cap = cap_share and (eens[cost.argmin()] + eens.min()) / 2
    best = cost[(spending <= (budget or np.inf)) & (eens <= (cap or np.inf))].min()
    limited = replace(problem, budget=budget, max_eens_mwh=cap)
    found = METHODS["milp"].run(limited, MethodOptions(60, calendar_days=365, presolve=False))
    assert (found.status, found.is_restricted) == ("optimal", True)
    assert found.objective == pytest.approx(best, rel=5e-5)
    assert found.bound <= best * (1 + 1e-7)


def test_the_built_model_holds_every_ratio():
    assert len(gridrcm.build_model("maintain", "suite-02", "plain").chosen) == 72


def test_a_fitted_case_has_a_model_that_costs_what_maintain_finds(tmp_path):
    case = gridrcm.export_case("rbts-records", tmp_path / "case")
    gridrcm.fit(case, into=case)
    planned = gridrcm.maintain(case, copper_plate=True)
    model = gridrcm.build_model("maintain", case, copper_plate=True)
    solved = gridrcm.solve_model(model, "highs", gap=1e-5)
    assert solved.status == "optimal"
    assert solved.objective == pytest.approx(planned.plan.total_cost + planned.caution_cost, rel=2e-4)
    assert gridrcm.write_model(model, tmp_path / "fitted.mps").exists()


@pytest.mark.parametrize("method", ["minlp", "milp", "nlp"])
def test_the_unit_of_money_changes_no_plan(method):
    pair = SmallGrid([0, 50], [(0, 60)], [(0, 1, 5, 100)])

    def plan(factor):
        money = {"lost_load_cost": 0.05 * factor, "labour_cost": 0.012 * factor, "budget": 12.5 * factor}
        table = pair.components(failure_rate_per_year=3, repair_hours=60, c_material_cost=5 * factor, **SETTINGS)
        return gridrcm.maintain(pair.net(), table, method=method, **PAPER | money)

    usual, large = plan(1), plan(2e7)
    assert usual.plan.a_level_cost + usual.plan.c_level_cost == pytest.approx(12.5, rel=0.05)
    assert large.status == usual.status != "time_limit"
    assert large.plan.total_cost == pytest.approx(2e7 * usual.plan.total_cost, rel=1e-4)


@pytest.mark.parametrize("name", GRIDS)
@pytest.mark.parametrize("ageing", ["paper", "posterior"])
def test_the_papers_quantities_are_those_of_finite_differences(name, ageing):
    table, options = table_of(name, max_cycle_ratio=3, a_material_cost=15), PAPER | {"ageing": ageing}
    result = gridrcm.maintain(GRIDS[name].net(), table, **options)
    with prepare(GRIDS[name].net(), table, Clock(60), **options) as prepared:
        problem = prepared.problem.expected
    today = problem.baseline

    def cost(years=0, ratios=0):
        return problem.total_cost(gridrcm.Plan(today.interval_years + years, today.cycle_ratio + ratios))

    for row, one in zip(result.components.itertuples(), np.eye(len(table), dtype=int), strict=True):
        slope = (cost(years=1e-5 * one) - cost(years=-1e-5 * one)) / 2e-5
        assert row.interval_sensitivity == pytest.approx(slope, rel=1e-4, abs=1e-4)
        assert row.forward_difference == pytest.approx(cost(ratios=one) - cost(), abs=1e-7)
        assert row.backward_difference == pytest.approx(cost() - cost(ratios=-one), abs=1e-7)
        assert row.a_level_cost == pytest.approx(365 / row.a_interval_days * (15 + 0.012 * 15))
    assert result.components["c_level_cost"].sum() == pytest.approx(result.plan.c_level_cost)


@pytest.mark.parametrize(("formulation", "is_restricted"), [("calendar", True), ("tight", False)])
def test_a_solve_says_whether_its_model_holds_every_plan(formulation, is_restricted):
    model = gridrcm.build_model("maintain", "suite-01", formulation)
    assert gridrcm.solve_model(model, "scip", time_limit=0).is_restricted == is_restricted


def test_a_tabulated_hazard_is_refused_before_pyomo_logs_an_error(caplog):
    with pytest.raises(gridrcm.InputError, match="closed form"):
        gridrcm.maintain("rbts", method="nlp", solver="scip", copper_plate=True, hazard={"G1": lambda age: 3 + age})
    assert not [record for record in caplog.records if record.name.startswith("pyomo")]


def test_a_stand_in_for_patterns_is_named(monkeypatch):
    monkeypatch.setattr("gridrcm.models.calendar.formulations.MOST_WHOLE_PATTERNS", 1)
    with collect() as said:
        gridrcm.build_model("schedule", "calendar-01", "patterns")
    assert any("the formulation compact" in warning for warning in said.warnings)
