import numpy as np
import pytest
from grids import AT_PEAK, RELIEF, SmallGrid, probabilities, random_grid

import gridrcm
from gridrcm.models.reliability import copper_plate


def test_rbts_reference():
    result = gridrcm.adequacy("rbts")
    assert (round(result.lolp, 7), round(result.eens_mwh, 3)) == (0.0097613, 1051.273)
    assert (result.uncovered_probability, result.eens_std_error) == (0, 0)
    assert result.buses["eens_mwh"].sum() == pytest.approx(result.eens_mwh)


def test_rts_reference():
    result = gridrcm.adequacy("rts79")
    assert (result.lolp, result.eens_mwh) == pytest.approx((0.084647, 128_787), rel=1e-3)
    assert 0 < result.uncovered_probability < 1e-3
    assert 0 < result.eens_std_error < result.remainder_eens_mwh


def test_rts_at_three_quarters_of_its_peak_agrees_with_liu_hou_and_others():
    """The figures are from the result files of their paper in IEEE Transactions on Power Systems 39(1), 2024."""
    options = {"load_scale": 0.75, **AT_PEAK}
    assert gridrcm.adequacy("rts79", max_order=2, **options).eens_mwh == pytest.approx(0.253626216819045, rel=1e-12)
    table = gridrcm.outage_states("rts79", max_order=2, **options)
    assert 8760 * table["probability"] @ table["shed_mw"] == pytest.approx(0.253626216819045, rel=1e-12)
    result = gridrcm.adequacy("rts79", **options)
    assert result.eens_std_error < 0.5
    assert abs(result.eens_mwh - 488.53) < 2.70


@pytest.mark.parametrize("small", [RELIEF, *map(random_grid, range(5))])
def test_indices_and_sensitivities_equal_brute_force(small):
    random = np.random.default_rng(small.size)
    states, shed = small.all_states()
    result = gridrcm.adequacy(
        small.net(), small.components(forced_outage_rate=random.uniform(0.01, 0.3, small.size)), **AT_PEAK
    )
    other = random.uniform(0, 0.6, small.size) * (np.arange(small.size) != 1)
    for found in (result, result.at(other)):
        u = found.components["unavailability"].to_numpy()
        for amounts, value, column in ((8760 * shed, found.eens_mwh, "eens"), (shed > 1e-6, found.lolp, "lolp")):
            assert value == pytest.approx(probabilities(states, u) @ amounts, rel=1e-8)
            differences = [
                (probabilities(states, u + step) - probabilities(states, u - step)) @ amounts / 2e-3
                for step in 1e-3 * np.eye(small.size)
            ]
            np.testing.assert_allclose(
                found.components[f"{column}_sensitivity"], differences, atol=1e-8 * amounts.max()
            )
        assert found.buses["eens_mwh"].sum() == pytest.approx(found.eens_mwh)
        assert (found.buses["eens_mwh"] <= 8760 * found.buses["load_mw"] * found.buses["lolp"] + 1e-6).all()


def test_an_outage_that_relieves_congestion_has_a_negative_sensitivity():
    result = gridrcm.adequacy(RELIEF.net(), RELIEF.components(), **AT_PEAK)
    assert result.components["eens_sensitivity"][1] < 0
    assert any("sheds 60 MW at peak load with nothing out" in warning for warning in result.warnings)


@pytest.mark.parametrize("seed", range(4))
def test_bounds_on_the_gradient_hold_throughout_a_box(seed):
    small, random = random_grid(seed), np.random.default_rng(seed)
    result = gridrcm.adequacy(small.net(), small.components(), **AT_PEAK)
    low = random.uniform(0, 0.1, small.size)
    high = low + random.uniform(0, 0.02, small.size)
    for index in (result._reliability.eens, result._reliability.lole):
        least, most = index.gradient_bounds(low, high)
        for _ in range(15):
            gradient = index.gradient(np.where(random.random(small.size) < 0.5, low, high))
            assert (least - 1e-9 <= gradient).all()
            assert (gradient <= most + 1e-9).all()
        np.testing.assert_allclose(*index.gradient_bounds(low, low), atol=1e-6)


def test_order_limit_counts_only_those_states_and_warns():
    small = random_grid(3)
    states, shed = small.all_states()
    result = gridrcm.adequacy(small.net(), small.components(forced_outage_rate=0.2), max_order=2, **AT_PEAK)
    chance = probabilities(states, np.full(small.size, 0.2)) * (states.sum(axis=1) <= 2)
    assert result.eens_mwh == pytest.approx(8760 * chance @ shed)
    assert result.uncovered_probability == pytest.approx(1 - chance.sum())
    assert result.buses["eens_mwh"].sum() == pytest.approx(result.eens_mwh)
    assert any("understates" in warning for warning in result.warnings)


def test_rounded_capacities_stay_within_the_reported_bound(monkeypatch):
    capacities = np.random.default_rng(0).uniform(10, 50, 14)
    small = SmallGrid([0.9 * capacities.sum()], [(0, mw) for mw in capacities], [])
    exact = gridrcm.adequacy(small.net(), small.components(forced_outage_rate=0.1), copper_plate=True, **AT_PEAK)
    monkeypatch.setattr(copper_plate, "MAX_CELLS", 5_000)
    rounded = gridrcm.adequacy(small.net(), small.components(forced_outage_rate=0.1), copper_plate=True, **AT_PEAK)
    assert exact.rounding_error_mwh == 0
    assert 0 < abs(rounded.eens_mwh - exact.eens_mwh) <= rounded.rounding_error_mwh < 0.05 * exact.eens_mwh
    assert any("rounds them" in note for note in rounded.notes)


def test_shedding_lands_behind_the_bottleneck_and_in_the_island():
    small = SmallGrid([50, 30, 10], [(0, 200)], [(0, 1, 5, 20), (1, 2, 5, 100)])
    result = gridrcm.adequacy(small.net(), small.components(forced_outage_rate=[0, 0, 0.1]), **AT_PEAK)
    # Intact, 20 MW are shared 3:1 behind the line. With the far line out, buses 1 and 2 shed 10 MW each.
    np.testing.assert_allclose(result.buses["eens_mwh"] / 8760, [0, 0.9 * 15 + 0.1 * 10, 0.9 * 5 + 0.1 * 10], atol=1e-9)


def test_frequency_and_duration_of_one_unit_are_its_own():
    small = SmallGrid([10], [(0, 20)], [])
    result = gridrcm.adequacy(small.net(), small.components(failure_rate_per_year=4, repair_hours=50), **AT_PEAK)
    assert result.duration_hours == pytest.approx(50)
    assert result.frequency_per_year == pytest.approx(4 * 8760 / (8760 + 200))


@pytest.mark.usefixtures("without_shares")
def test_sampled_estimates_lie_within_three_standard_errors():
    small = random_grid(5, buses=4, units=4, lines=6)
    arguments = small.net(), small.components(forced_outage_rate=0.08)
    exact = gridrcm.adequacy(*arguments, **AT_PEAK)
    sampled = [gridrcm.adequacy(*arguments, max_states=10, samples=600, seed=seed, **AT_PEAK) for seed in range(8)]
    scores = np.array([(r.eens_mwh - exact.eens_mwh) / r.eens_std_error for r in sampled])
    assert exact.eens_std_error == 0
    assert np.abs(scores).max() < 3
    assert 0.3 < scores.std() < 2
    assert all(abs(r.lolp - exact.lolp) <= 3 * r.lolp_std_error for r in sampled)


@pytest.mark.usefixtures("without_shares")
def test_the_errors_of_sampled_sensitivities_cover_the_exact_ones():

    exact, misses = gridrcm.adequacy("rbts").components["eens_sensitivity"], []
    for seed in range(10):
        found = gridrcm.adequacy("rbts", max_states=30, samples=150, seed=seed, prices="states").components
        assert found[["eens_sensitivity", "eens_sensitivity_std_error"]].notna().all(axis=None)
        misses += list((found["eens_sensitivity"] - exact).abs() > 2 * found["eens_sensitivity_std_error"])
    assert 0 < np.mean(misses) <= 0.05
