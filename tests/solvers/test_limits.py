"""Budgets and EENS caps where outages can help: the rule of no credit, monotone costs, and true bounds."""

import itertools
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from grids import PAPER, RELIEF, SmallGrid, probabilities, random_grid

import gridrcm
from benchmarks.limits import limited_problems, tiny_problem
from gridrcm.models.maintenance import credit
from gridrcm.models.maintenance.plans import Plan
from gridrcm.models.reliability.expectation import corner_is_high, on_box
from gridrcm.solvers.maintenance import certificate, multipliers
from gridrcm.solvers.maintenance.best_responses import Box, descend, marginal_costs_at_corners
from gridrcm.solvers.maintenance.constrained import feasible_plan
from gridrcm.solvers.maintenance.methods.catalogue import METHODS
from gridrcm.solvers.maintenance.solution import MethodOptions
from gridrcm.solvers.maintenance.tangent import tangent_bound
from gridrcm.studies.clock import Clock
from gridrcm.studies.maintenance.prepared import prepare
from gridrcm.studies.maintenance.suite import best_known, prepare_instance

# Either weak line holds back the strong one, so an outage of one helps most while the other is out too.
TWO_WEAK = SmallGrid([0, 90], [(0, 100)], [(0, 1, 5, 20), (0, 1, 6, 21), (0, 1, 5, 100)])
GRIDS = {"relief": RELIEF, "two weak": TWO_WEAK} | {seed: random_grid(seed, 3, 2, 4) for seed in (0, 3)}
CHEAP_LOAD = PAPER | {"lost_load_cost": 0.002}
BOUNDING = ("exact", "minlp", "milp")


def table_of(small):
    random = np.random.default_rng(small.size)
    return small.components(
        failure_rate_per_year=random.uniform(1, 4, small.size),
        repair_hours=random.uniform(20, 90, small.size),
        c_material_cost=random.uniform(2, 30, small.size),
        max_cycle_ratio=2,
    )


@cache
def problem_of(name):
    with prepare(GRIDS[name].net(), table_of(GRIDS[name]), Clock(60), **CHEAP_LOAD) as ready:
        return ready.problem


def solve(problem, method="exact", time_limit=60):
    return METHODS[method].run(problem, MethodOptions(time_limit))


def budget_at(problem, position):
    """From the lowest budget that can be met (0) to what the free plan spends (1)."""
    lowest = problem.cycles.limits.best(problem.cycles.planned_cost)[1].sum()
    return lowest + position * (problem.planned_cost(solve(problem).plan) - lowest)


@cache
def brute_force(name):
    """Total cost, planned cost and EENS of every plan on a mesh, the rule applied by trying every subset."""
    small, cycles = GRIDS[name], problem_of(name).cycles
    (states, shed), limits = small.all_states(), cycles.limits
    steps = np.linspace(0, 1, 12)[:, None, None]
    years = limits.shortest ** (1 - steps) * limits.longest**steps
    own, planned, actual = (
        curve(years)[..., :2].transpose(1, 0, 2).reshape(small.size, -1)
        for curve in (cycles.own_cost, cycles.planned_cost, cycles.unavailability)
    )
    cheapest, eens = cycles.cheapest.on(cycles.unavailability)[:, None], 0
    for held in states:
        values = 8760 * shed.reshape([2] * small.size)
        for out in np.where(held[:, None], np.minimum(actual, cheapest), actual):
            values = np.tensordot(values, [1 - out, out], (0, 0))
        eens = np.maximum(eens, values)
    return CHEAP_LOAD["lost_load_cost"] * eens + sum(np.ix_(*own)), sum(np.ix_(*planned)), eens


@pytest.mark.parametrize(("name", "as_if_large"), [("relief", False), ("two weak", False), ("relief", True)])
def test_no_plan_on_a_mesh_beats_the_optimum_or_its_bound(name, as_if_large, monkeypatch):
    if as_if_large:
        monkeypatch.setattr(certificate, "MAX_COMPONENTS", 0)
    problem, (cost, planned, eens) = problem_of(name), brute_force(name)
    budgets = [budget_at(problem, position) for position in (0.05, 0.4)]
    limits = [(budget, None) for budget in budgets] + [(None, np.quantile(eens, 0.001))]
    limits.append((budgets[1], np.quantile(eens[planned <= budgets[1]], 0.001)))
    for budget, cap in limits[1:3] if as_if_large else limits:
        limited = replace(problem, budget=budget, max_eens_mwh=cap)
        best, found = cost[(planned <= (budget or np.inf)) & (eens <= (cap or np.inf))].min(), solve(limited)
        assert found.status == "optimal"
        assert limited.is_feasible(found.plan)
        assert found.objective == pytest.approx(problem.total_cost(found.plan))
        assert 0.9 * best < found.bound <= found.objective <= best * (1 + 1e-9)


@pytest.mark.parametrize(
    ("name", "has_budget", "has_cap"),
    [("relief", False, False), ("two weak", True, False), ("relief", False, True), ("two weak", True, True)],
)
def test_the_lagrangian_plan_lies_between_the_exact_one_and_the_best_on_a_mesh(name, has_budget, has_cap):
    problem, (cost, planned, eens) = problem_of(name), brute_force(name)
    budget = budget_at(problem, 0.4) if has_budget else None
    affordable = planned <= (budget or np.inf)
    cap = np.quantile(eens[affordable], 0.001) if has_cap else None
    limited = replace(problem, budget=budget, max_eens_mwh=cap)
    found = solve(limited, "lagrangian")
    assert (found.status, found.bound) == ("feasible", None)
    assert limited.is_feasible(found.plan)
    assert solve(limited).objective <= found.objective <= cost[affordable & (eens <= (cap or np.inf))].min()
    assert found.history[-1] == found.objective == pytest.approx(problem.total_cost(found.plan))
    assert len(found.history) > 1
    assert (np.diff(found.history) <= 1e-12 * found.objective).all()


def test_the_lagrangian_method_keeps_to_a_budget_with_no_time_and_refuses_an_impossible_one():
    problem = problem_of("relief")
    limited = replace(problem, budget=budget_at(problem, 0.4))
    found = solve(limited, "lagrangian", time_limit=0)
    assert found.status == "time_limit"
    assert limited.is_feasible(found.plan)
    with pytest.raises(gridrcm.NoSolutionError, match="no plan meets a budget"):
        solve(replace(problem, budget=0.99 * budget_at(problem, 0)), "lagrangian")


@pytest.mark.parametrize("name", ["relief", "two weak"])
@pytest.mark.parametrize("factor", [0.1, 1, 1000])
def test_no_plan_on_a_mesh_is_below_the_tangent_bound_from_any_anchor_in_any_box(name, factor):
    problem, small, random = problem_of(name), GRIDS[name], np.random.default_rng(0)
    objective, limits = replace(problem.objective, weight=factor * problem.objective.weight), problem.cycles.limits
    steps = np.linspace(0, 1, 16)[:, None, None]
    own, actual = (
        curve(limits.shortest ** (1 - steps) * limits.longest**steps)[..., :2]
        .transpose(1, 0, 2)
        .reshape(small.size, -1)
        for curve in (objective.cost, objective.unavailability)
    )
    eens = 8760 * small.all_states()[1].reshape([2] * small.size)
    for out in actual:
        eens = np.tensordot(eens, [1 - out, out], (0, 0))
    values, best = objective.weight * eens + sum(np.ix_(*own)), descend(objective, limits, problem.baseline)
    whole = Box(*limits.range_of(objective.unavailability))
    assert tangent_bound(objective, limits, whole, best.plan, np.inf) <= values.min() * (1 + 1e-12)
    for _ in range(10):
        anchor = limits.nearest(Plan(np.exp(random.uniform(-2, 2, small.size)), random.integers(1, 3, small.size)))
        ends = np.sort(random.permuted(actual, axis=1)[:, :2]).T
        inside = np.ix_(*((actual >= ends[0][:, None]) & (actual <= ends[1][:, None])))
        for plan in (anchor, best.plan):
            assert tangent_bound(objective, limits, Box(*ends), plan, np.inf) <= values[inside].min() * (1 + 1e-12)


def test_a_congested_grid_under_a_tight_budget_is_proven_and_can_meet_a_cap_too():
    problem = prepare_instance("suite-36").problem
    found = solve(problem)
    assert found.status == "optimal"
    assert found.bound <= best_known().loc["suite-36", "best_cost"] <= found.objective * (1 + 1e-6)
    capped = replace(problem, max_eens_mwh=0.98 * problem.eens_mwh(found.plan))
    assert capped.is_feasible(feasible_plan(capped, MethodOptions(60).deadline))


@pytest.mark.parametrize("largest_table", [12, 0])
def test_eens_is_the_highest_over_every_choice_of_outages_to_count(largest_table, monkeypatch):
    monkeypatch.setattr(credit, "MAX_COMPONENTS", largest_table)
    problem, (states, shed), random = problem_of("relief"), RELIEF.all_states(), np.random.default_rng(0)
    cheapest, denied = problem.cycles.cheapest_unavailability, 0
    for _ in range(20):
        plan = problem.nearest(Plan(np.exp(random.uniform(-2, 2, 4)), random.integers(1, 3, 4)))
        actual = plan.on(problem.cycles.unavailability)
        points = [np.where(held, np.minimum(actual, cheapest), actual) for held in states]
        values = [8760 * probabilities(states, point) @ shed for point in points]
        assert problem.eens_mwh(plan) == pytest.approx(max(values), rel=1e-9)
        denied += max(values) > values[0]
    assert denied > 5


def test_the_corner_table_gives_eens_on_any_box():
    eens, (low, high) = problem_of(0).eens, np.sort(np.random.default_rng(0).uniform(0, 0.9, (2, 6)), axis=0)
    direct = [eens.value(np.where(corner, high, low)) for corner in corner_is_high(6)]
    np.testing.assert_allclose(on_box(eens.corner_table, low, high), direct, rtol=1e-9)


@pytest.mark.parametrize("name", ["two weak", 0])
def test_the_prices_at_the_corners_are_the_true_range(name):
    objective = problem_of(name).objective
    size = GRIDS[name].size
    low, high = np.sort(np.random.default_rng(0).uniform(0, 0.5, (2, size)), axis=0)
    high[0] = low[0]
    corners = np.where(corner_is_high(size), high, low)
    prices = objective.weight * np.array([objective.eens.gradient(corner) for corner in corners])
    expected = prices.min(axis=0), prices.max(axis=0)
    np.testing.assert_allclose(
        marginal_costs_at_corners(objective, low, high), expected, atol=1e-5 * np.abs(prices).max()
    )


def test_a_tight_budget_is_proven_where_lost_load_dwarfs_the_other_costs():
    """Interval arithmetic alone leaves a gap of 19 %. The cost is that of a search on the convex envelope of EENS."""
    problem = tiny_problem(39)
    problem = replace(problem, lost_load_cost_per_mwh=30 * problem.lost_load_cost_per_mwh)
    found = solve(replace(problem, budget=budget_at(problem, 0.03)))
    assert found.status == "optimal"
    assert found.objective == pytest.approx(33765.976, rel=1e-6)


def test_the_search_for_a_large_multiplier_ends_by_itself():
    problem = next(limited_problems(6))
    lagrangian = multipliers.Lagrangian(problem)
    mix = lagrangian.best_mix(problem.domain, [problem.baseline], np.inf, multipliers.INTERVALS_TOLERANCE)
    assert mix.multipliers[0] * multipliers.BACK_OFF > multipliers.INTERVALS_TOLERANCE
    assert len(mix.columns) < multipliers.MAX_COLUMNS / 2


def test_the_nodes_are_the_root_and_two_for_each_branch():
    _, capped, _ = limited_problems(13)
    assert solve(capped.without_limits).nodes == 1
    assert solve(capped).nodes == 3


@pytest.mark.parametrize("name", ["two weak", 3])
def test_a_tighter_limit_never_costs_less(name):
    problem = problem_of(name)
    free = solve(problem)
    safest = problem.eens_mwh(solve(replace(problem, lost_load_cost_per_mwh=1e3)).plan)
    budgets = [replace(problem, budget=budget_at(problem, position)) for position in (0.6, 0.02)]
    caps = [replace(problem, max_eens_mwh=safest + p * (problem.eens_mwh(free.plan) - safest)) for p in (0.7, 0.1)]
    for series in (budgets, caps):
        for looser, tighter in itertools.pairwise([free, *map(solve, series)]):
            assert tighter.status == "optimal"
            assert tighter.objective >= looser.objective * (1 - 1e-9)


@pytest.mark.parametrize("method", ["exact", "lagrangian", "minlp", "nlp", "milp"])
def test_a_limit_that_the_free_plan_meets_changes_nothing(method):
    problem = problem_of("relief")
    free = solve(problem, method)
    assert (free.bound is not None) == (method in BOUNDING)
    for limits in ({"budget": 1e9}, {"budget": problem.planned_cost(free.plan), "max_eens_mwh": 1e9}):
        found = solve(replace(problem, **limits), method)
        assert (found.status, found.objective, found.bound) == (free.status, free.objective, free.bound)
        np.testing.assert_array_equal(found.plan.interval_years, free.plan.interval_years)


@pytest.mark.parametrize(
    ("method", "position"),
    [*((name, None) for name in METHODS if name != "ranked"), *((name, 0.6) for name in ("minlp", "nlp", "milp"))],
)
def test_no_method_neglects_the_line_whose_outage_helps(method, position):
    problem = problem_of("relief")
    problem = replace(problem, budget=position and budget_at(problem, position))
    best, found = solve(problem), solve(problem, method, time_limit=0.3 if method == "evolution" else 60)
    assert problem.helpful_outages(best.plan).tolist() == [False, True, False, False]
    assert found.objective == pytest.approx(problem.total_cost(found.plan))
    assert found.objective >= best.bound
    assert (found.bound is not None) == (method in BOUNDING)
    if method in BOUNDING:
        # A MILP's bound is for the plans on its list.
        assert found.bound <= (found if method == "milp" else best).objective
    weak_line = [result.plan.on(problem.cycles.unavailability)[1] for result in (found, best)]
    assert weak_line[0] < 1.15 * weak_line[1]


def test_neglect_cannot_meet_a_cap():
    problem = problem_of("relief")
    safest = solve(replace(problem, lost_load_cost_per_mwh=1e3)).plan
    neglected = safest.taking(problem.cycles.limits.best(-1.0 * problem.cycles.unavailability)[0], np.arange(4) == 1)
    cap = 0.95 * problem.eens_mwh(safest)
    assert problem.eens.value(neglected.on(problem.cycles.unavailability)) < cap
    with pytest.raises(gridrcm.NoSolutionError, match="lowest that could be reached"):
        solve(replace(problem, max_eens_mwh=cap))


def test_the_frontier_neglects_nothing_and_carries_its_errors():
    result = gridrcm.frontier(RELIEF.net(), table_of(RELIEF), points=4, **CHEAP_LOAD)
    by_point = result.components["unavailability"].to_numpy().reshape(-1, 4)
    assert (by_point <= by_point[0] * (1 + 1e-9)).all()
    assert {"eens_std_error", "lolp_std_error", "cost_std_error"} <= set(result.points)


@pytest.mark.parametrize(("case", "cost"), [("neglect", 978.48709), ("slack-budget-gap", 4975.68844)])
def test_a_huge_budget_keeps_the_proven_optimum(run_json, case, cost):
    answer = run_json("maintain", Path(__file__).parents[1] / "limit_cases" / case, "--budget", 1e9)
    assert answer["status"] == "optimal"
    assert answer["gap"] < 1e-9
    assert answer["plan"]["total_cost"] == pytest.approx(cost, abs=1e-5)
