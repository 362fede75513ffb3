import itertools
from dataclasses import astuple

import numpy as np
import pytest
from grids import PAPER, RELIEF, SmallGrid, random_grid
from scipy.integrate import quad
from scipy.optimize import minimize

import gridrcm
from gridrcm.models.maintenance.plans import Plan
from gridrcm.solvers.maintenance.methods.exact import solve_exact
from gridrcm.solvers.maintenance.methods.heuristic import ratio_differences, solve_heuristic
from gridrcm.solvers.maintenance.solution import MethodOptions
from gridrcm.studies.clock import Clock
from gridrcm.studies.maintenance.prepared import prepare


def test_rbts_reference(rbts_plan):
    result = rbts_plan
    digits = (4, 4, 4, 4, 4, 6, 3)
    rounded = [tuple(map(round, astuple(costs), digits)) for costs in (result.baseline, result.plan)]
    assert rounded[0] == (1054.9115, 119.3206, 530.8661, 154.4080, 250.3168, 0.021144, 2386.412)
    assert rounded[1] == (1018.5646, 101.3500, 483.5327, 218.2941, 215.3878, 0.018334, 2027.000)
    assert result.status == "optimal"
    assert result.gap <= 1e-6
    plan = {row.name: (round(row.c_interval_days, 1), row.cycle_ratio) for row in result.components.itertuples()}
    expected = {
        "G1": (334.0, 3),
        "G2": (372.2, 4),
        "G3": (362.1, 3),
        "G5": (445.0, 4),
        "G7": (402.9, 4),
        "G11": (375.5, 3),
    }
    assert plan.items() >= (expected | {"L9 (5-6)": (479.9, 3), "L4 (3-4)": (583.3, 5)}).items()


def test_rts_reference(rts_plan):
    result = rts_plan
    assert astuple(result.baseline)[:7] == pytest.approx(
        (30_543, 16_062, 9547.226, 1888.103, 3045.160, 0.17970, 321_250), rel=1e-3
    )
    assert astuple(result.plan)[:7] == pytest.approx((23_020, 9_437, 7_060, 4_143, 2_380, 0.11614, 188_750), rel=1e-3)
    assert result.gap <= 1e-6
    largest = result.components[result.components["name"].str.contains("400 MW|350 MW")]
    assert largest["cycle_ratio"].tolist() == [2, 2, 2]
    assert abs(result.saving_check.saving - result.saving) < 5 * result.saving_check.std_error
    assert result.saving_check.saving != result.saving


@pytest.mark.parametrize(
    "recovery", [gridrcm.Recovery(), gridrcm.Recovery(1.3), gridrcm.Recovery(1, [1.1, 1.4], [0.2])]
)
def test_a_cycle_equals_the_integral_of_its_hazard(recovery):
    small = SmallGrid([10], [(0, 20)], [])
    row = {"alpha1": 0.7, "alpha2": 0.4, "beta": 2.4, "current_interval_days": 500, "current_cycle_ratio": 4}
    result = gridrcm.maintain(small.net(), small.components(**row), recovery=recovery, **PAPER)
    years, factor, age, failures = 500 / 365, 1, 0, 0
    for i in range(1, 5):
        failures += factor * quad(lambda t: 0.7 + 0.4 * 2.4 * t**1.4, age, age + years)[0]
        a, b = ([1.1, 1.4, 1.4, 1.4][i - 1], 0.2) if recovery.age_factors else (1 + i / (8 * i + 6), i / (8 * i + 6))
        factor, age = factor * a * recovery.scale, b * recovery.scale * (age + years)
    assert result.components["current_unavailability"][0] == pytest.approx(
        (15 + 3 * 12 + 10 * failures) / (8760 * 4 * years)
    )
    assert result.baseline.corrective_cost == pytest.approx((5 / 3 + 0.12) * failures / (4 * years))


def test_derivatives_and_differences_equal_finite_differences(prepared):
    problem, random = prepared("rbts").problem, np.random.default_rng(0)
    plan = Plan(random.uniform(0.6, 1.5, 20), random.integers(2, 7, 20))
    cost, prices = problem.objective.value_and_marginal_costs(plan)
    priced = problem.objective.priced(prices)
    slopes = priced.at_ratios(plan.cycle_ratio).slope(plan.interval_years)
    for k, unit in enumerate(np.eye(20, dtype=int)):
        up, down = (problem.total_cost(Plan(plan.interval_years + h * unit, plan.cycle_ratio)) for h in (1e-5, -1e-5))
        assert slopes[k] == pytest.approx((up - down) / 2e-5, rel=1e-5, abs=1e-6)
        for step in (1, -1):
            moved = problem.total_cost(Plan(plan.interval_years, plan.cycle_ratio + step * unit))
            assert ratio_differences(plan, priced, problem.cycles.limits, step)[k] == pytest.approx(
                moved - cost, abs=1e-8
            )


def test_the_bound_is_never_above_a_sampled_plan(prepared):
    problem, random = prepared("rbts").problem, np.random.default_rng(0)
    found, size = solve_exact(problem, MethodOptions()), len(problem.names)
    for spread in np.geomspace(1e-4, 1, 150):
        ratios = found.plan.cycle_ratio + random.integers(-1, 2, size) * (random.random(size) < spread)
        plan = Plan(found.plan.interval_years * np.exp(random.normal(0, spread, size)), ratios)
        assert found.bound <= problem.total_cost(problem.domain.nearest(plan))


@pytest.mark.parametrize(("seed", "lost_load_cost"), [(0, 0.05), (1, 0.5), (2, 5), (3, 50), (4, 0.005)])
def test_exact_equals_a_search_over_all_ratios(seed, lost_load_cost):
    small, random = random_grid(seed, buses=2, units=2, lines=2), np.random.default_rng(seed)
    table = small.components(
        failure_rate_per_year=random.uniform(1, 8, 4),
        repair_hours=random.uniform(50, 300, 4),
        beta=random.uniform(1.5, 4, 4),
        c_hours=random.uniform(20, 200, 4),
        a_hours=250,
        max_cycle_ratio=[3, 2, 2, 2],
    )
    with prepare(small.net(), table, Clock(60), **PAPER | {"lost_load_cost": lost_load_cost}) as ready:
        problem = ready.problem
    found, domain, best = solve_exact(problem, MethodOptions()), problem.domain, np.inf
    for columns in itertools.product(*map(np.flatnonzero, domain.allowed)):
        limits = [(domain.shortest[k, j], domain.longest[k, j]) for k, j in enumerate(columns)]
        ratios = np.array(columns) + 1
        best = min(
            best,
            minimize(lambda t, n=ratios: problem.total_cost(Plan(t, n)), np.mean(limits, axis=1), bounds=limits).fun,
        )
    assert found.status == "optimal"
    assert found.bound <= best * (1 + 1e-12)
    assert found.objective == pytest.approx(best, rel=1e-6)


def test_twins_that_should_be_treated_unequally_need_branching():
    """With either unit enough, one kept well and one neglected beats equal care, which is only a local optimum."""
    small = SmallGrid([50], [(0, 60), (0, 60)], [])
    table = small.components(
        failure_rate_per_year=3,
        repair_hours=200,
        c_material_cost=400,
        repair_material_cost=0,
        a_hours=2,
        c_hours=1,
        max_cycle_ratio=1,
    )
    with prepare(small.net(), table, Clock(60), **PAPER | {"lost_load_cost": 0.1, "labour_cost": 0}) as ready:
        problem = ready.problem
    found = solve_exact(problem, MethodOptions())
    grid = np.geomspace(problem.domain.shortest[0, 0], problem.domain.longest[0, 0], 60)
    best = min(
        problem.total_cost(Plan(np.array(t), np.ones(2, int))) for t in itertools.combinations_with_replacement(grid, 2)
    )
    assert found.status == "optimal"
    assert found.bound <= found.objective <= best


def test_a_relieving_line_is_not_neglected():
    result = gridrcm.maintain(RELIEF.net(), RELIEF.components(), **PAPER)
    free = gridrcm.maintain(RELIEF.net(), RELIEF.components(), **PAPER | {"lost_load_cost": 0})
    assert result.status == "optimal"
    assert result.components["unavailability"][1] == pytest.approx(free.components["unavailability"][1])


def test_the_heuristic_ends_near_the_optimum_or_reports_cycling(prepared):
    problem = prepared("rbts").problem
    fair, small, large = (solve_heuristic(problem, MethodOptions(threshold=t)) for t in (None, 0.1, 1.5))
    assert (fair.status, small.status, large.status) == ("feasible", "cycling", "feasible")
    assert 1018.643 < fair.objective < 1018.66
    assert fair.gap is None
    assert small.objective == min(small.history) == problem.total_cost(small.plan)


def test_a_component_that_does_not_age_gets_the_longest_interval():
    small = random_grid(0)
    result = gridrcm.maintain(small.net(), small.components(beta=[1, 0.7] + [3] * 6, max_interval_days=2000), **PAPER)
    assert result.components["c_interval_days"][:2].tolist() == [2000, 2000]
    assert result.components["reason"][0].startswith("It does not age")


def test_limits_are_kept_and_a_binding_one_is_reported():
    small = random_grid(0)
    table = small.components(max_interval_days=100, min_cycle_ratio=2, max_cycle_ratio=3)
    for method in ("exact", "heuristic"):
        result = gridrcm.maintain(small.net(), table, method=method, **PAPER)
        assert result.components["c_interval_days"].max() == 100
        assert result.components["cycle_ratio"].between(2, 3).all()
        assert any("max_interval_days" in warning for warning in result.warnings)
