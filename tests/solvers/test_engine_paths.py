"""The state engine's short cuts against its full LP, and its time limit on a clock that only solves move."""

import time
from dataclasses import replace

import numpy as np
import pytest
from grids import evaluator_of, random_grid

import gridrcm
from gridrcm.errors import NoSolutionError
from gridrcm.models.reliability.outages import OutageGroups
from gridrcm.readers.grid import read_grid
from gridrcm.solvers.reliability.dispatch.full_lp import WarmHighs
from gridrcm.solvers.reliability.dispatch.single import CompactGrid

CURVE = np.linspace(1, 0.5, 24).tolist()


def assert_equals_full_lp(evaluator, states):
    def solved():
        losses = evaluator.evaluate(states, convolved=False, sharing=True).losses
        rows = np.hstack([losses.increment[:, :2], losses.node_energy.toarray()]) / 8760
        by_state = dict(zip(map(bytes, losses.counts.toarray()), rows, strict=True))
        return np.array([by_state.get(bytes(state), 0 * rows[0]) for state in states])

    found = solved()
    evaluator.dispatch.screen = evaluator.dispatch.compact = None
    np.testing.assert_allclose(found, solved(), atol=1e-4)


@pytest.mark.parametrize(("seed", "curve"), [*((seed, None) for seed in range(6)), (0, CURVE)])
def test_the_compact_lp_gives_the_full_lps_shares(seed, curve):
    small = random_grid(seed, buses=8, units=5, lines=12)
    grid = read_grid(small.net(), small.components(), load_profile=curve)
    groups = OutageGroups(grid.network, grid.components.frame)
    evaluator = evaluator_of(grid)
    evaluator.dispatch.screen = None
    evaluator.dispatch.compact = CompactGrid(grid.network)
    states = np.random.default_rng(seed).binomial(groups.sizes, 0.15, (25, len(groups))).astype(np.uint8)
    assert_equals_full_lp(evaluator, states)


def test_shares_under_one_limit_are_the_full_lps():
    grid = read_grid("rts79")
    groups = OutageGroups(grid.network, grid.components.frame)
    chance = np.where(np.arange(len(groups)) < groups.unit_groups, 0.2, 0.02)
    states = np.random.default_rng(0).binomial(groups.sizes, chance, (150, len(groups))).astype(np.uint8)
    assert_equals_full_lp(evaluator_of(grid), states)


@pytest.fixture
def clock(monkeypatch):
    """Each LP takes `step` seconds, and nothing else takes any."""

    class Clock:
        now = 0.0
        step = 0.02

    def solve(*arguments, real=WarmHighs.solve):
        Clock.now += Clock.step
        return real(*arguments)

    monkeypatch.setattr(time, "monotonic", lambda: Clock.now)
    monkeypatch.setattr(WarmHighs, "solve", solve)
    return Clock


def congested():
    small = random_grid(2, buses=7, units=5, lines=12)
    halved = [(start, end, reactance, rating_mw / 2) for start, end, reactance, rating_mw in small.lines]
    small = replace(small, lines=halved)
    return small.net(), small.components(forced_outage_rate=0.15)


@pytest.mark.parametrize("curve", [None, CURVE])
def test_the_time_limit_cuts_the_first_sample(clock, curve):
    result = gridrcm.adequacy(*congested(), load_profile=curve, prices="states", time_limit=3)
    assert clock.now <= 3.1
    assert 2 <= result.sampled_states < 2000
    assert any("time limit stopped sampling" in warning for warning in result.warnings)


def test_a_limit_too_short_for_two_states_is_an_error(clock):
    clock.step = 1
    with pytest.raises(NoSolutionError, match="raise --time-limit"):
        gridrcm.adequacy(*congested(), load_profile=CURVE, prices="states", time_limit=1)


def test_a_cut_sample_is_the_start_of_the_draws_and_is_not_reused_as_the_whole(clock, tmp_path):
    options = {"prices": "states", "max_states": 1, "samples": 128}
    whole = gridrcm.adequacy(*congested(), **options)
    cut = gridrcm.adequacy(*congested(), **options, time_limit=2, states=tmp_path)
    assert cut.sampled_states < 128
    leading = cut._reliability.sampled.increment
    np.testing.assert_array_equal(leading, whole._reliability.sampled.increment[: len(leading)])
    assert abs(cut.eens_mwh - whole.eens_mwh) < 3 * cut.eens_std_error
    assert gridrcm.adequacy(*congested(), **options, states=tmp_path).eens_mwh == whole.eens_mwh
