import numpy as np
import pandas as pd
import pytest
from grids import AT_PEAK, PAPER, RELIEF, SmallGrid, probabilities, random_grid

import gridrcm
from gridrcm.readers.grid.load_profile import read_load_profile

ONE_UNIT = SmallGrid([100], [(0, 80)], [])


@pytest.mark.usefixtures("without_shares")
def test_reference_values():
    rts, rbts = (gridrcm.adequacy(name, load_profile="rts79", copper_plate=True) for name in ("rts79", "rbts"))
    assert (round(rts.lole_hours, 5), round(rts.eens_mwh, 1)) == (9.39418, 1176.3)
    assert (round(rbts.lole_hours, 5), round(rbts.eens_mwh, 4)) == (1.09156, 9.8614)
    with_network = gridrcm.adequacy("rbts", load_profile="rts79")
    assert (with_network.lole_hours, with_network.eens_mwh) == pytest.approx((11.1, 132.6), rel=0.01)


@pytest.mark.parametrize("small", [RELIEF, random_grid(0, lines=4)])
def test_a_curve_equals_brute_force_at_every_level(small):
    levels, u = np.array([0.7, 0.0, 1.0, 0.25, 0.55, 0.9, 0.7]), np.full(small.size, 0.15)
    solved = {level: small.all_states(1.2 * level) for level in set(levels)}
    chance, shed = probabilities(solved[0][0], u), np.array([solved[level][1] for level in levels])
    arguments = small.net(), small.components(forced_outage_rate=u)
    result = gridrcm.adequacy(*arguments, load_profile=levels, load_scale=1.2)
    assert result.eens_mwh == pytest.approx(8760 * shed.mean(axis=0) @ chance)
    assert result.lolp == pytest.approx((shed > 1e-6).mean(axis=0) @ chance)
    at_level = {level: gridrcm.adequacy(*arguments, load_scale=1.2 * level, **AT_PEAK) for level in set(levels) - {0}}
    np.testing.assert_allclose(
        result.buses["eens_mwh"],
        sum(at_level[level].buses["eens_mwh"] for level in levels if level) / len(levels),
        atol=0.01 * result.eens_mwh,
    )


def test_frequency_counts_failures_and_rising_load():
    day = np.tile([0.5] * 18 + [1.0] * 6, 365)
    result = gridrcm.adequacy(
        ONE_UNIT.net(), ONE_UNIT.components(forced_outage_rate=0.1, repair_hours=50), load_profile=day
    )
    # Each day's peak begins a loss if the unit is up; a failure begins one only off peak.
    assert result.frequency_per_year == pytest.approx(0.9 * 365 + 0.75 * 8760 * 0.1 / 50)


def test_a_lighter_load_gets_less_maintenance():
    small = random_grid(1)
    peak = gridrcm.maintain(small.net(), small.components(), **PAPER)
    curve = gridrcm.maintain(small.net(), small.components(), **PAPER | {"load_profile": "rts79"})
    assert curve.status == "optimal"
    assert curve.plan.eens_mwh < peak.plan.eens_mwh
    assert curve.components["own_cost"].sum() < peak.components["own_cost"].sum()


@pytest.mark.parametrize(
    ("content", "peak"),
    [
        ("load\n0.4\n0.8\n", 0.8),
        ("0.4\n0.8\n", 0.8),
        ("load\n0,4\n0,8\n", 0.8),
        ("Hourly data\n\nhour;Load (%)\n1;40\n2;80\n", 0.8),
        ('time,demand MW\n2030-01-01 00:00,"1,000.0"\n2030-01-01 01:00,2000\n', 10),
        ("hour,value\n1,110\n2,220\n", 1.1),
    ],
)
def test_profile_files(tmp_path, content, peak):
    (tmp_path / "load.csv").write_text(content)
    curve, factor = read_load_profile(tmp_path / "load.csv", 200)
    assert (curve.hourly.tolist(), factor) == ([0.5, 1], pytest.approx(peak))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("load\n1\n-1\n", "row 3, column 'load': must not be negative"),
        ("load\n1\n\n1\n", "row 3"),
        ("a,b\n1,1\n", "cannot tell"),
        ("load\n0\n", "0 throughout"),
    ],
)
def test_bad_profiles_are_named(tmp_path, content, cause):
    (tmp_path / "load.csv").write_text(content)
    with pytest.raises(gridrcm.InputError, match=cause):
        read_load_profile(tmp_path / "load.csv", 200)
    with pytest.raises(gridrcm.InputError, match="blank"):
        read_load_profile(pd.Series([1, np.nan, 1]), 200)
