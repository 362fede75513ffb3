"""The compiled moves against the costs that they must follow, on every kind of job."""

import itertools
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from gridrcm.models.calendar.costs import HarmfulSet
from gridrcm.models.calendar.rules import keeps_rules
from gridrcm.solvers.calendar import annealing
from gridrcm.solvers.calendar.chains import Chains
from gridrcm.studies.calendar.inputs import read_calendar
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
        plain = risk.with_crowding(risk.prepare(np.inf).costs)
    random, events = np.random.default_rng(0), [job.events[-1] for job in plain.case.jobs]
    members = [(0, 1), (0, 2), (1, 4), (0, 2, 4)]
    sets = [
        HarmfulSet(tuple(events[j] for j in each), random.random(plain.case.horizon.slots) / 50) for each in members
    ]
    return replace(plain, sets=tuple(sets), crowding=0.01, lateness=random.random(plain.lateness.shape) / 10)


@pytest.fixture(scope="module")
def calendars(costs):
    return np.array(list(itertools.product(*(job.starts for job in costs.case.jobs))))


def placed(costs, starts):
    chains = Chains(costs, starts)
    for j in range(starts.shape[1]):
        chains.put(j, starts[:, j])
    return chains


def test_moves_never_raise_the_penalised_cost_when_cold_and_keep_the_books(costs, calendars):
    moves = pytest.importorskip("gridrcm.solvers.calendar.moves").Moves(costs)
    moves.work, chains = 1, placed(costs, calendars)  # one move a calendar
    chains.emphasis, chains.order_emphasis = np.random.default_rng(1).random(chains.emphasis.shape) / 10, 0.03
    for seed in range(10):
        before = chains.totals()[0] + chains.penalties()
        moves.sweep(chains, 1e-12, seed)
        assert (chains.totals()[0] + chains.penalties() <= before + 1e-9).all()
    assert (chains.starts != calendars).any(axis=0).tolist() == [True, True, True, True, False]
    assert np.allclose(chains.totals(), placed(costs, chains.starts).totals())


@pytest.mark.parametrize("has_numba", [True, False])
def test_a_long_search_equals_brute_force(costs, calendars, monkeypatch, has_numba):
    monkeypatch.setattr(annealing, "LONG_SEARCH", 0)
    if not has_numba:
        monkeypatch.setitem(sys.modules, "gridrcm.solvers.calendar.moves", None)
    best = min(costs.total(starts) for starts in calendars if keeps_rules(costs.case, starts))
    found = annealing.anneal(costs, 0, np.inf)
    assert keeps_rules(costs.case, found.starts)
    assert (found.cost, costs.total(found.starts)) == pytest.approx((best, best))


def test_a_small_search_compiles_nothing(costs, monkeypatch):
    monkeypatch.setattr(annealing, "_compiled", lambda _: pytest.fail("compiled"))
    assert annealing.anneal(costs, 0, np.inf).broken == 0
