"""The calendar problem's checker, moves, annealing and formulations against each other, on every kind of job."""

import itertools
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import gridrcm
from gridrcm.cases.calendar.case import Limit
from gridrcm.models.calendar.costs import HarmfulSet
from gridrcm.models.calendar.formulations import FORMULATIONS
from gridrcm.models.calendar.model_data import CalendarData
from gridrcm.solvers.calendar import moves
from gridrcm.solvers.calendar.annealing import Annealer
from gridrcm.solvers.calendar.methods.catalogue import METHODS
from gridrcm.solvers.calendar.population import Sweeper
from gridrcm.solvers.calendar.solution import SearchOptions
from gridrcm.studies.calendar.inputs import read_calendar
from gridrcm.studies.calendar.rules import broken_rules
from gridrcm.studies.calendar.schedule import calendar_risk
from gridrcm.studies.states import StateSetup

JOBS = [
    {"component": "G1", "duration_hours": 20, "daily_hours": "08:00-16:00", "weekdays": "Mon-Fri", "crew_size": 2},
    {"component": "G3;L1 (1-3)", "duration_hours": 48, "crew_size": 2},
    {"component": "L2 (2-4)", "duration_hours": 30, "after": "J1", "crew_size": 1},
    {"component": "G1", "duration_hours": 24, "crew_size": 1},
    {"component": "L3 (1-2)", "duration_hours": 72, "start": "2029-01-03", "crew_size": 1},
]


@pytest.fixture(scope="module")
def costs():
    setup = StateSetup.of({"copper_plate": True, "load_profile": "rts79"})
    jobs = pd.DataFrame(JOBS).assign(job=[f"J{j}" for j in range(len(JOBS))], crew="fitters")
    crews = pd.DataFrame({"crew": ["fitters"], "available": [3]})
    case = read_calendar("rbts", None, setup, jobs=jobs, crews=crews, start="2029-01-01", days=9, period="day")
    with calendar_risk(case, setup, False) as risk:
        plain = replace(risk.prepare(np.inf).costs, is_branch=~risk.capacity.groups.takes_capacity)
    random = np.random.default_rng(0)
    events = [job.events[-1] for job in plain.case.jobs]
    members = [(0, 1), (0, 2), (1, 4), (0, 2, 4)]
    sets = [
        HarmfulSet(tuple(events[j] for j in each), random.random(plain.case.horizon.slots) / 50) for each in members
    ]
    return replace(plain, sets=tuple(sets), crowding=0.01, lateness=random.random(plain.lateness.shape) / 10)


@pytest.fixture(scope="module")
def calendars(costs):
    return np.array(list(itertools.product(*(job.starts for job in costs.case.jobs))))


@pytest.fixture(scope="module")
def best(costs, calendars):
    return min(costs.problem.total_cost(starts) for starts in calendars if costs.problem.is_feasible(starts))


def by_hand(costs, starts):
    out = costs.case.components_out(starts)
    branches = out[:, costs.is_branch].sum(axis=1)
    by_slot = costs.table.values[np.arange(len(out)), out @ costs.weights] + costs.of_sets(out)
    by_slot += costs.crowding * branches * (branches - 1) / 2
    return costs.unit_cost * by_slot.sum() + costs.start_costs[costs.problem.columns(starts)].sum()


def test_the_checker_agrees_with_the_case_that_it_was_built_from(costs, calendars):
    kept = 0
    for starts in np.random.default_rng(0).permutation(calendars)[:150]:
        assert costs.problem.is_feasible(starts) <= broken_rules(costs.case, starts).empty
        assert costs.problem.is_feasible(starts) == (
            all((limit.used(starts) <= limit.available).all() for limit in costs.case.limits)
            and not any(costs.case.broken_orders(starts))
        )
        if costs.problem.is_feasible(starts):
            kept += 1
            assert costs.problem.total_cost(starts) == pytest.approx(by_hand(costs, starts))
    assert kept


def test_the_cost_of_a_move_is_the_change_in_the_totals(costs):
    problem = costs.problem
    random = np.random.default_rng(1)
    calendar = problem.calendar(problem.baseline)
    for job in random.integers(4, size=40).tolist():
        before = calendar.starts
        start = int(random.choice(problem.windows[job]))
        change = calendar.change(job, start)
        changes = calendar.changes(job)
        calendar.move(job, start)
        after = calendar.starts
        assert change.cost == pytest.approx(problem.total_cost(after) - problem.total_cost(before), abs=1e-9)
        assert change.excess == pytest.approx(problem.excess(after) - problem.excess(before), abs=1e-9)
        assert changes.cost[problem.windows[job].index(start)] == pytest.approx(change.cost, abs=1e-9)


def swept(problem, threads=1, is_compiled=True):
    sweeper = Sweeper(problem)
    if not is_compiled:
        sweeper._sweep = moves.sweep
    population = sweeper.population(problem.baseline, 6, np.random.default_rng(0))
    with ThreadPoolExecutor(threads) as pool:
        sweeper.sweep(population, np.full(len(problem.rules.upper), 0.02), 0.05, 200, pool, threads)
    return sweeper, population


def test_the_moves_keep_the_books_alike_on_any_threads_and_without_numba(costs):
    sweeper, population = swept(costs.problem)
    assert len(np.unique(population.starts, axis=0)) > 1
    for starts, cost, breaches in zip(population.starts, population.cost, sweeper.breaches(population), strict=True):
        assert cost == pytest.approx(costs.problem.total_cost(starts))
        assert breaches.any() != costs.problem.is_feasible(starts)
    for _, other in (swept(costs.problem, threads=4), swept(costs.problem, is_compiled=False)):
        assert np.array_equal(other.starts, population.starts)


def test_annealing_equals_brute_force(costs, best):
    annealer = Annealer(costs.problem, 0, 1)
    assert annealer.search(np.inf, 3)
    assert costs.problem.is_feasible(annealer.best.starts)
    assert annealer.best.rank.cost == pytest.approx(best)


@pytest.mark.parametrize("formulation", ["patterns", "compact"])
def test_a_cold_formulation_proves_the_optimum_and_costs_any_calendar(costs, calendars, best, formulation):
    problem = costs.problem
    data = CalendarData(problem, problem.baseline)
    assert gridrcm.solve_model(FORMULATIONS[formulation](data), "highs").objective == pytest.approx(best)
    for starts in itertools.islice(filter(problem.is_feasible, np.random.default_rng(2).permutation(calendars)), 3):
        model = FORMULATIONS[formulation](data)
        model.start_from(starts)
        model.start.fix()
        assert gridrcm.solve_model(model, "highs").objective == pytest.approx(problem.total_cost(starts))


@pytest.mark.parametrize("method", ["anneal", "milp"])
def test_a_minimum_is_a_rule_like_any_other(costs, calendars, best, method):
    busy = np.where(np.arange(9) == 8, 2.0, 0)
    limit = Limit("crew", "busy", dict(enumerate(costs.case.presence)), np.full(9, np.inf), required=busy)
    problem = replace(costs, case=costs.case.with_limits([limit])).problem
    kept = [starts for starts in calendars if costs.problem.is_feasible(starts) and limit.used(starts)[8] >= 2]
    least = min(map(problem.total_cost, kept))
    assert METHODS[method](problem, SearchOptions()).objective == pytest.approx(least)
    assert least > best


def test_a_damaged_compile_cache_costs_no_answer(monkeypatch, costs):
    numba = pytest.importorskip("numba")
    compiled = Sweeper(costs.problem)._sweep

    def damaged(**options):
        if options.get("cache"):
            raise EOFError
        return lambda _: compiled

    monkeypatch.setattr("gridrcm.solvers.calendar.compiling._ready", [])
    monkeypatch.setattr(numba, "njit", damaged)
    jobs = pd.DataFrame({"job": ["A", "B"], "component": ["G1", "G3"], "duration_days": 7})
    found = gridrcm.schedule("rbts", jobs=jobs, start="2029-01-01", days=14, copper_plate=True, method="anneal")
    assert sorted(found.jobs["start"]) == ["2029-01-01", "2029-01-08"]
    assert any("cache cannot be used" in note for note in found.notes)


def test_an_idle_solver_finds_nothing_in_a_benchmark(registries_restored):
    gridrcm.register_solver("idle", lambda *_: gridrcm.SolveResult(status=gridrcm.Status.TIME_LIMIT), solves=["milp"])
    run = gridrcm.bench("schedule", case="gms21", formulations="compact", solvers="idle").runs.iloc[0]
    assert run["status"] == "time_limit"
    assert run[["objective", "bound", "start_objective"]].isna().all()
