"""Constrained plans, and the methods that go through a general solver."""

import itertools
from dataclasses import replace
from functools import cache
from unittest.mock import patch

import numpy as np
import pytest
from grids import PAPER, SmallGrid
from scipy.optimize import minimize

import gridrcm
from gridrcm.models.maintenance.expansion import expand
from gridrcm.models.maintenance.plans import Plan
from gridrcm.solvers.maintenance.methods.catalogue import METHODS
from gridrcm.solvers.maintenance.solution import MethodOptions
from gridrcm.solvers.reliability.sampling.stored import StateEngine
from gridrcm.studies.clock import Clock
from gridrcm.studies.maintenance.prepared import prepare

RBTS_OPTIMUM = 1018.5646
TINY = SmallGrid([0, 50], [(0, 60), (1, 30)], [(0, 1, 10, 45)])
TINY_TABLE = TINY.components(
    failure_rate_per_year=[6, 3, 1], repair_hours=[45, 60, 10], c_material_cost=[48, 20, 5], max_cycle_ratio=[3, 2, 2]
)


def solve(problem, method, time_limit=60, **options):
    return METHODS[method].run(problem, MethodOptions(time_limit, **options))


@pytest.fixture(scope="module")
def tiny():
    with prepare(TINY.net(), TINY_TABLE, Clock(60), **PAPER | {"lost_load_cost": 0.01}) as ready:
        return ready.problem


def limited(problem, budget_share, eens_share):
    free = solve(problem, "exact").plan
    return replace(
        problem,
        budget=budget_share and budget_share * problem.planned_cost(free),
        max_eens_mwh=eens_share and eens_share * problem.eens_mwh(free),
    )


def search_all_ratios(problem):
    best, limits = np.inf, problem.cycles.limits
    # The objective and the cap ask for EENS at the same points, and that takes most of the time.
    eens_at = cache(lambda *point: problem.eens_mwh(Plan(np.array(point[:3]), np.array(point[3:]))))

    def eens_mwh(plan):
        return eens_at(*plan.interval_years, *plan.cycle_ratio)

    def total_cost(plan):
        return problem.lost_load_cost_per_mwh * eens_mwh(plan) + plan.on(problem.cycles.own_cost).sum()

    for ratios in map(np.array, itertools.product([1, 2, 3], [1, 2], [1, 2])):
        shares = [(problem.planned_cost, problem.budget), (eens_mwh, problem.max_eens_mwh)]
        found = minimize(
            lambda t, n=ratios: total_cost(Plan(t, n)) / 100,
            np.ones(3),
            bounds=[(limits.shortest[k, n - 1], limits.longest[k, n - 1]) for k, n in enumerate(ratios)],
            constraints=[
                {"type": "ineq", "fun": lambda t, f=f, cap=cap, n=ratios: 1 - f(Plan(t, n)) / cap}
                for f, cap in shares
                if cap
            ],
            tol=1e-11,
        )
        if problem.is_feasible(Plan(found.x, ratios), tolerance=1e-8):
            best = min(best, 100 * found.fun)
    return best


@pytest.mark.parametrize(("budget", "eens"), [(0.5, None), (None, 0.93), (1.15, 0.96)])
def test_constrained_optima_agree_with_brute_force(tiny, budget, eens):
    problem = limited(tiny, budget, eens)
    best = search_all_ratios(problem)
    for method in ("exact", "minlp"):
        found = solve(problem, method)
        assert found.status == "optimal"
        assert problem.is_feasible(found.plan)
        assert found.bound <= best * (1 + 1e-7)
        assert found.objective == pytest.approx(best, rel=1e-4)
    local = solve(problem, "nlp")
    assert (local.status, local.bound) == ("local_optimum", None)
    assert problem.is_feasible(local.plan)
    assert local.objective >= best * (1 - 1e-7)


def test_limits_that_conflict_are_refused_where_brute_force_finds_nothing(tiny):
    problem = limited(tiny, 1.05, 0.96)
    assert search_all_ratios(problem) == np.inf
    with pytest.raises(gridrcm.NoSolutionError, match="within a budget"):
        solve(problem, "exact")


@pytest.mark.parametrize("formulation", ["plain", "tight"])
def test_both_minlp_formulations_reach_the_exact_optimum(tiny, formulation):
    exact, found = solve(tiny, "exact"), solve(tiny, "minlp", formulation=formulation)
    assert found.status == "optimal"
    assert found.bound <= exact.objective <= found.objective <= exact.objective * (1 + 1e-4)


def test_the_milp_equals_brute_force_over_the_calendar(tiny):
    problem = limited(tiny, 0.8, None)
    found = solve(problem, "milp", calendar_days=365 / 2)
    choices = itertools.product(itertools.product([0.5, 1, 1.5, 2], [1, 2, 3]), repeat=3)
    plans = (Plan(np.array([t for t, _ in choice]), np.array([n for _, n in choice])) for choice in choices)
    assert found.objective == pytest.approx(min(map(problem.total_cost, filter(problem.is_feasible, plans))))
    assert (found.status, found.is_restricted) == ("optimal", True)
    assert solve(problem, "exact").objective < found.bound <= found.objective * (1 + 1e-9)


@pytest.mark.parametrize(("budget", "max_eens"), [(400, None), (None, 1950)])
def test_rbts_limits_are_met_with_a_small_gap(prepared, budget, max_eens):
    problem = replace(prepared("rbts").problem, budget=budget, max_eens_mwh=max_eens)
    found = solve(problem, "exact")
    assert found.gap < 1e-3
    assert RBTS_OPTIMUM < found.bound <= found.objective
    assert problem.planned_cost(found.plan) <= (budget or np.inf)
    assert problem.eens_mwh(found.plan) <= (max_eens or np.inf)
    on_calendar = solve(problem, "milp")
    assert problem.is_feasible(on_calendar.plan)
    np.testing.assert_allclose(12 * on_calendar.plan.interval_years, np.round(12 * on_calendar.plan.interval_years))
    assert 0 < on_calendar.gap < 5e-3


def test_scip_and_ipopt_on_the_rbts(prepared):
    scip, ipopt = (solve(prepared("rbts").problem, method) for method in ("minlp", "nlp"))
    assert scip.gap < 5e-4
    assert scip.bound <= RBTS_OPTIMUM
    assert ipopt.status == "local_optimum"
    assert ipopt.objective == pytest.approx(RBTS_OPTIMUM, rel=1e-3)


@pytest.mark.parametrize("method", ["lagrangian", "heuristic", "minlp", "nlp", "milp", "evolution"])
def test_a_method_with_no_time_says_so(prepared, method):
    problem = prepared("rbts").problem
    found = solve(problem, method, time_limit=0)
    assert found.status == "time_limit"
    # Only the MILP has a first relaxation that may end before its solver looks at the clock.
    if method != "milp":
        assert found.bound is None
    if found.plan is None:
        assert (found.objective, METHODS[method].solver != "") == (None, True)
    else:
        assert RBTS_OPTIMUM <= found.objective == pytest.approx(problem.total_cost(found.plan))


def test_a_solver_stopped_at_its_first_node_has_a_true_bound(tiny):
    with gridrcm.solver_settings({"limits/nodes": 1}, solver="scip"):
        found = solve(tiny, "minlp", formulation="plain", presolve=False)
    assert found.status != "optimal"
    assert 0 < found.bound < solve(tiny, "exact").objective <= found.objective


@pytest.mark.parametrize("steps", [1, 5, 200])
def test_the_expansion_stays_within_its_error_bound(prepared, steps):
    problem, random = prepared("rbts").problem, np.random.default_rng(0)
    low, high = problem.domain.range_of(problem.cycles.unavailability)
    expansion = expand(problem.eens, low, high, 0.01, steps)
    corners = [np.ones(20), -np.ones(20), *random.choice([-1.0, 1.0], (40, 20))]
    errors = [abs(expansion.at(d) - problem.eens.value(expansion.centre + expansion.radius * d)) for d in corners]
    assert expansion.error_mwh / 200 < max(errors) <= expansion.error_mwh


@pytest.mark.parametrize(("flag", "reachable"), [("--budget", "52.0668"), ("--max-eens", "1675.2")])
def test_an_impossible_limit_names_the_best_value(run, flag, reachable):
    assert reachable in run("maintain", "rbts", flag, 10, code=1).stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--method", "heuristic", "--budget", 400], "heuristic cannot honour"),
        (["--method", "minlp", "--solver", "highs"], "highs cannot solve"),
        (["--method", "milp", "--solver", "ipopt"], "ipopt cannot solve"),
        (["--method", "minlp", "--formulation", "tigth"], "did you mean 'tight'"),
        (["--solver", "scip"], "takes no solver"),
        (["--method", "milp", "--solver", "nothing-of-the-kind"], "unknown solver"),
        (["--budget", "nan"], "finite"),
    ],
)
def test_a_wrong_pairing_is_refused_by_name(run, arguments, cause):
    assert cause in run("maintain", "rbts", *arguments, code=2).stderr


def test_the_recovery_sweep_reference_on_one_set_of_states():
    with patch.object(StateEngine, "solve", autospec=True, side_effect=StateEngine.solve) as solved:
        table = gridrcm.recovery_sweep("rbts").components
    g1 = table[(table["name"] == "G1") & table["scale"].isin([1.0, 1.2, 1.4, 1.8])]
    assert list(zip(g1["c_interval_days"].round(), g1["cycle_ratio"], strict=True)) == [
        (334, 3),
        (346, 2),
        (427, 1),
        (427, 1),
    ]
    assert solved.call_count == 1


def test_the_frontier_is_monotone_and_agrees_with_capped_optima():
    points = gridrcm.frontier(TINY.net(), TINY_TABLE, points=7, **PAPER).points
    assert len(points) == 7
    assert points["own_cost"].is_monotonic_increasing
    assert points["eens_mwh"].is_monotonic_decreasing
    assert points["total_cost"].idxmin() == points["is_optimum"].idxmax()
    capped = gridrcm.maintain(TINY.net(), TINY_TABLE, max_eens=points["eens_mwh"][2], **PAPER | {"lost_load_cost": 0})
    assert capped.plan.total_cost == pytest.approx(points["own_cost"][2], rel=1e-4)


def test_an_order_of_four_misleads_on_the_rts():
    orders = gridrcm.order_limit("rts79").orders
    last = orders.iloc[-1]
    assert (round(last.probability_covered, 2), round(last.eens_share, 2)) == (0.92, 0.57)
    # All but the ten units of 155 MW or more, and line 7-8, whose loss strands the surplus at bus 7.
    assert last.negative_sensitivities == 70 - 11
    assert (orders["excess_cost"] > 0).all()
    assert (orders["claimed_cost"] < orders["total_cost"]).all()
