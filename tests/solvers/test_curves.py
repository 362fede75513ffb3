"""Tabulated curves of any shape, and the methods on them, against brute force."""

import itertools
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from grids import PAPER, SmallGrid

from gridrcm import InputError
from gridrcm.models.maintenance import tabulated
from gridrcm.models.maintenance.formulations import FORMULATIONS
from gridrcm.models.maintenance.plans import Domain
from gridrcm.models.maintenance.tabulated import IntervalTable, Tabulated
from gridrcm.solvers.maintenance import constrained
from gridrcm.solvers.maintenance.methods.catalogue import METHODS
from gridrcm.solvers.maintenance.methods.formulated import whole_data
from gridrcm.solvers.maintenance.solution import MethodOptions
from gridrcm.studies.clock import Clock
from gridrcm.studies.maintenance.prepared import prepare

GRIDS = {
    "pair": SmallGrid([50], [(0, 60), (0, 30)], []),
    # The weak line holds back the strong one, so its outage lowers EENS.
    "helpful": SmallGrid([0, 90], [(0, 100)], [(0, 1, 5, 20), (0, 1, 5, 100)]),
}
SHAPES = {
    "weibull": lambda years: years**2,
    "kinked": lambda years: years**2 + 2 * np.abs(np.log(years)),
    "bumpy": lambda years: years + 2 * np.sin(5 * np.log(years)) ** 2,
}
CELLS = (9, 4)


def random_curve(seed, count):
    """A smooth term, a random walk and steps with flat stretches, under weights of either sign or none."""
    random = np.random.default_rng(seed)
    years = np.geomspace(random.uniform(0.05, 0.2, 5), random.uniform(5, 12, 5), count, axis=-1)
    walk = random.normal(size=years.shape).cumsum(axis=1) / np.sqrt(count)
    table = IntervalTable(years, np.array([np.cos(3 * np.log(years)) + years**2 / 20, walk, np.round(2 * walk)]))
    inverse, constant, *weights = random.normal(size=(5, *CELLS)) * (random.random((5, *CELLS)) < 0.6)
    shortest, longest = np.sort(np.exp(random.uniform(np.log(0.2), np.log(5), (2, *CELLS))), axis=0)
    longest[0] = shortest[0]
    curve = Tabulated(inverse, constant, np.array(weights), random.integers(5, size=CELLS), table)
    return curve, Domain(np.ones(CELLS, bool), shortest, longest)


def by_hand(curve, cell, years):
    nodes, terms = curve.table.intervals[curve.rows[cell]], curve.table.values[:, curve.rows[cell]]
    tabled = np.interp(-1 / years, -1 / nodes, curve.weights[:, *cell] @ terms)
    return curve.inverse[cell] / years + curve.constant[cell] + tabled


@pytest.mark.parametrize(("seed", "count"), list(enumerate([2, 3, 17, 64, 401, 4000])))
def test_a_table_equals_dense_brute_force(seed, count, monkeypatch):
    monkeypatch.setattr(tabulated, "MOST_VALUES", 7 * count)
    curve, domain = random_curve(seed, count)
    best, least = curve.lowest(domain.shortest, domain.longest)
    ceiling = np.median(least, axis=1) + 0.1
    span = domain.where(curve, ceiling)
    for cell in np.ndindex(CELLS):
        limits = domain.shortest[cell], domain.longest[cell]
        years = np.clip(np.append(np.geomspace(*limits, 5000), curve.table.intervals[curve.rows[cell]]), *limits)
        values = by_hand(curve, cell, years)
        np.testing.assert_allclose(curve.cells(*cell)(years), values, atol=1e-11)
        assert least[cell] == pytest.approx(values.min(), abs=1e-11)
        assert best[cell] == pytest.approx(years[values <= values.min() + 1e-13].max(), rel=1e-9)
        below = years[values <= ceiling[cell[0]]]
        assert span.allowed[cell] == bool(below.size)
        if below.size:
            assert span.shortest[cell] <= below.min() and below.max() <= span.longest[cell]
            for end in {span.shortest[cell], span.longest[cell]} - set(limits):
                assert by_hand(curve, cell, end) == pytest.approx(ceiling[cell[0]], abs=1e-9)


def test_arithmetic_on_tables_shares_the_table():
    curve, domain = random_curve(0, 50)
    years, factors = domain.longest, np.arange(CELLS[0]) - 3.0
    changed = (curve + factors * curve).with_constant_column(factors)
    expected = np.column_stack([(1 + factors[:, None]) * curve(years), factors])
    np.testing.assert_allclose(changed(np.column_stack([years, years[:, 0]])), expected, atol=1e-12)
    np.testing.assert_allclose(curve.slope(years), (curve(years + 1e-7) - curve(years)) / 1e-7, rtol=1e-4, atol=1e-6)
    assert changed.table is curve.table


@cache
def built_in(grid):
    small = GRIDS[grid]
    table = small.components(repair_hours=60, c_hours=40, a_hours=70, max_cycle_ratio=2, current_cycle_ratio=2)
    with prepare(small.net(), table, Clock(60), **PAPER | {"lost_load_cost": 0.005}) as ready:
        return ready.problem


def shaped(problem, shape, count=400):
    """The problem with the T² in its wear replaced."""
    years = np.geomspace([30 / 365], 10, count, axis=-1)
    table, cycles = IntervalTable(years, SHAPES[shape](years)[None]), problem.cycles
    curves = {
        name: Tabulated(curve.inverse, curve.constant, curve.wear[None], np.zeros(curve.wear.shape, int), table)
        for name in ("failures", "planned_unavailability", "a_level_cost", "c_level_cost")
        for curve in [getattr(cycles, name)]
    }
    return replace(problem, cycles=replace(cycles, **curves, tabulated_intervals=count))


def solve(problem, method="exact"):
    return METHODS[method].run(problem, MethodOptions(60))


def limited(problem, limit, position):
    """A limit that is `position` of the way from the free plan's figure to that of the most extreme plan."""
    cycles = problem.cycles
    figure, curve = {
        "budget": (problem.planned_cost, cycles.planned_cost),
        "max_eens_mwh": (problem.eens_mwh, cycles.unavailability),
    }[limit]
    free, extreme = figure(solve(problem).plan), figure(cycles.limits.best(curve)[0])
    return replace(problem, **{limit: free + position * (extreme - free)})


def brute_force(problem, small, count):
    """The least cost on a mesh of plans, with EENS from every outage state and under the rule of no credit."""
    cycles, axes = problem.cycles, []
    for k in range(small.size):
        years = np.geomspace(cycles.limits.shortest[k], cycles.limits.longest[k], count)
        curves = cycles.own_cost, cycles.planned_cost, cycles.unavailability
        figures = [np.concatenate([by_hand(curve, (k, j), years[:, j]) for j in (0, 1)]) for curve in curves]
        axes.append([figure.reshape(-1, *[1] * k) for figure in figures])
    own, planned, actual = zip(*axes, strict=True)
    choices = [(u, np.minimum(u, kink)) for u, kink in zip(actual, cycles.cheapest_unavailability, strict=True)]
    eens, (_, shed) = 0, small.all_states()
    for corner in itertools.product(*choices):
        values = list(8760 * shed)
        for u in corner[::-1]:
            values = [(1 - u) * up + u * down for up, down in zip(values[::2], values[1::2], strict=True)]
        eens = np.maximum(eens, values[0])
    meets = (sum(planned) <= (problem.budget or np.inf)) & (eens <= (problem.max_eens_mwh or np.inf))
    return (sum(own) + problem.lost_load_cost_per_mwh * eens)[meets].min()


@pytest.mark.parametrize(
    ("grid", "shape", "limit", "position"),
    [
        ("pair", "kinked", "budget", 0.3),
        ("pair", "kinked", "max_eens_mwh", 0.5),
        ("pair", "bumpy", "budget", 0.15),
        ("pair", "bumpy", "budget", 0.6),
        ("pair", "bumpy", "max_eens_mwh", 0.5),
        # Prices alone cannot rule out credit for an outage between two troughs.
        ("helpful", "bumpy", None, None),
        ("helpful", "bumpy", "budget", 0.15),
    ],
)
def test_any_shape_equals_brute_force(grid, shape, limit, position):
    problem = shaped(built_in(grid), shape)
    if limit:
        problem = limited(problem, limit, position)
    found = solve(problem)
    best = brute_force(problem, GRIDS[grid], 400 if grid == "pair" else 50)
    assert problem.is_feasible(found.plan)
    assert found.objective == pytest.approx(problem.total_cost(found.plan), rel=1e-12)
    assert found.bound <= best
    assert found.status == "optimal"
    assert found.objective <= best * (1 + constrained.OPTIMAL_GAP)


@pytest.mark.parametrize(
    ("method", "shape"),
    [(method, None) for method in ("exact", "heuristic", "evolution", "milp", "minlp", "nlp")]
    + [(method, "kinked") for method in ("exact", "lagrangian", "heuristic", "evolution", "milp")],
)
def test_limits_that_differ_by_ratio_are_kept(method, shape):
    problem = shaped(built_in("pair"), shape) if shape else built_in("pair")
    stated = problem.cycles.stated_limits
    # The second component's second ratio is left no interval at all.
    longest = np.array([[0.3, 0.15], [0.4, 0.05]])
    limits = Domain(stated.allowed & (longest >= stated.shortest), stated.shortest, longest)
    problem = replace(problem, cycles=replace(problem.cycles, stated_limits=limits))
    found, best = solve(problem, method), solve(problem)
    assert problem.is_feasible(found.plan)
    assert found.objective >= best.bound * (1 - 1e-12)
    assert (found.plan.interval_years <= longest[[0, 1], found.plan.cycle_ratio - 1]).all()


def test_only_a_model_with_the_interval_as_a_variable_is_refused():
    problem = shaped(built_in("pair"), "weibull")
    data = whole_data(problem)
    assert data.own_cost(1, 2, 1.5) == pytest.approx(by_hand(problem.cycles.own_cost, (1, 1), 1.5), rel=1e-12)
    with pytest.raises(InputError, match="as a variable needs the built-in hazard in closed form"):
        data.own_cost(1, 2, FORMULATIONS["calendar"](data).interval[1])
    assert FORMULATIONS["tight"](data).name == FORMULATIONS["plain"](data).name == "options"
    with pytest.raises(InputError, match="--ageing best-fit"):
        solve(problem, "nlp")
