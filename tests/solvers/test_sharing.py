"""Which buses shed, and how often shedding begins."""

from dataclasses import replace

import numpy as np
import pytest
from grids import AT_PEAK, RELIEF, SmallGrid, _optima, evaluator_of, probabilities, random_grid

import gridrcm
from gridrcm.models.reliability.outages import OutageGroups
from gridrcm.readers.grid import read_grid


def by_bus(small, forced_outage_rate=0.1, **options):
    result = gridrcm.adequacy(small.net(), small.components(forced_outage_rate=forced_outage_rate), **AT_PEAK | options)
    assert result.buses["eens_mwh"].sum() == pytest.approx(result.eens_mwh)
    return result.buses[["eens_mwh", "lolp"]].to_numpy()


@pytest.mark.parametrize(
    ("small", "shed_mw"),
    [
        (SmallGrid([0, 100, 10], [(0, 200)], [(0, 1, 5, 99), (0, 2, 5, 1)]), [0, 1, 9]),
        # Capacity alone is short, and pro rata would still overload the line.
        (SmallGrid([50, 50], [(0, 60)], [(0, 1, 5, 20)]), [10, 30]),
    ],
)
def test_shares_are_what_the_lines_allow(small, shed_mw):
    np.testing.assert_allclose(by_bus(small, 0)[:, 0] / 8760, shed_mw, atol=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_every_states_shares_are_the_least_shedding_dispatch_nearest_pro_rata(seed):
    small = random_grid(seed, buses=6, units=4, lines=8)
    grid = read_grid(small.net(), small.components(), **AT_PEAK)
    groups, loads = OutageGroups(grid.network, grid.components.frame), np.array(small.loads)
    outs = np.random.default_rng(seed).random((25, small.size)) < 0.15
    states = np.array([np.bincount(groups.group_of, out) for out in outs], np.uint8)
    evaluator = evaluator_of(grid)
    losses = evaluator.evaluate(states, convolved=False, sharing=True).losses
    shed_mw = losses.node_energy.toarray()[:, grid.network.buses["node"]] / 8760
    shares = dict(zip(map(bytes, losses.counts.toarray()), shed_mw, strict=True))
    assert shares
    shed = np.array([shares.get(bytes(state), 0 * loads) for state in states])
    least = _optima([small._programme(np.ones(len(loads)), out, 1) for out in outs])
    assert shed.sum(axis=1) == pytest.approx(least, abs=1e-5)
    # This fails unless every state has a dispatch that sheds just these shares.
    limits = np.stack([shed - 1e-5, shed + 1e-5], axis=-1)
    _optima([small._programme(loads, out, 1, own) for out, own in zip(outs, limits, strict=True)])
    # A convex function is least where no other point lies downhill.
    gradients = shed / np.maximum(loads, 1e-9)
    each = zip(gradients, outs, least + 1e-9, strict=True)
    lowest = _optima([small._programme(gradient, out, 1, total=total) for gradient, out, total in each])
    assert (lowest >= (gradients * shed).sum(axis=1) - 1e-4).all()


@pytest.mark.parametrize("seed", range(2))
def test_shares_depend_on_neither_formulation_nor_row_order(seed):
    small = random_grid(seed, buses=5, lines=6)
    expected, last = by_bus(small), len(small.loads) - 1
    mirrored = replace(
        small,
        loads=small.loads[::-1],
        units=[(last - bus, mw) for bus, mw in small.units[::-1]],
        lines=[(last - end, last - start, *rest) for start, end, *rest in small.lines[::-1]],
    )
    np.testing.assert_allclose(by_bus(mirrored)[::-1], expected, rtol=1e-6)
    np.testing.assert_allclose(by_bus(small, shedding="ptdf"), expected, rtol=1e-6)


@pytest.mark.parametrize("seed", range(2))
def test_shares_under_a_curve_are_the_mean_of_its_levels(seed):
    small, levels = random_grid(seed, buses=5), [1, 0.93, 0.8, 0.55, 0.3]
    expected = np.mean([by_bus(small, load_scale=level) for level in levels], axis=0)
    np.testing.assert_allclose(by_bus(small, load_profile=levels), expected, rtol=1e-6)


def test_maintain_does_not_pay_for_shares(monkeypatch):
    monkeypatch.setattr("gridrcm.solvers.reliability.dispatch.full_lp.share", pytest.fail)
    small = random_grid(0)
    assert gridrcm.maintain(small.net(), small.components(), lost_load_cost=1, labour_cost=0.01).plan.eens_mwh > 0


def markov_frequency(small, failure_rate, repair_hours):
    """The flow of probability from the states that shed nothing into those that shed."""
    states, shed = small.all_states()
    chance = probabilities(states, failure_rate / (failure_rate + 8760 / repair_hours))
    neighbour = np.arange(len(states))[:, None] ^ (1 << np.arange(small.size)[::-1])
    rates = np.where(states, 8760 / repair_hours, failure_rate)
    return (chance * (shed <= 1e-6)) @ (rates * (shed[neighbour] > 1e-6)).sum(axis=1)


TWO_RELIEFS = replace(RELIEF, units=[(0, 100), (0, 95)], lines=[*RELIEF.lines, (0, 2, 40, 15), (0, 1, 7, 60)])


@pytest.mark.parametrize("small", [RELIEF, TWO_RELIEFS, random_grid(1)])
def test_frequency_equals_the_sum_over_markov_transitions(small):
    random = np.random.default_rng(0)
    rate, hours = random.uniform(2, 8, small.size), random.uniform(50, 150, small.size)
    result = gridrcm.adequacy(small.net(), small.components(failure_rate_per_year=rate, repair_hours=hours), **AT_PEAK)
    assert result.frequency_per_year == pytest.approx(markov_frequency(small, rate, hours))


def test_sampled_figures_lie_within_their_errors():
    arguments = TWO_RELIEFS.net(), TWO_RELIEFS.components(failure_rate_per_year=8, repair_hours=1000)
    exact, scores = gridrcm.adequacy(*arguments, **AT_PEAK), []
    for seed in range(12):
        found = gridrcm.adequacy(*arguments, max_states=3, samples=4000, seed=seed, **AT_PEAK)
        sensitivity, error = found.components["eens_sensitivity"], found.components["eens_sensitivity_std_error"]
        scores.append(
            [
                (found.frequency_per_year - exact.frequency_per_year) / found.frequency_std_error,
                (found.buses["eens_mwh"][2] - exact.buses["eens_mwh"][2]) / found.buses["eens_std_error"][2],
                *((sensitivity - exact.components["eens_sensitivity"]) / error),
            ]
        )
    assert np.abs(scores).max() < 4
    assert np.std(scores, axis=0).min() > 0.4


def test_an_order_limit_gives_no_frequency_and_says_why():
    result = gridrcm.adequacy(RELIEF.net(), RELIEF.components(), max_order=1, **AT_PEAK)
    assert result.frequency_per_year is result.duration_hours is None
    assert any("an order limit leaves out transitions" in warning for warning in result.warnings)
