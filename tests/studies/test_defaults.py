"""The defaults that a plan rests on."""

import numpy as np
import pytest
from grids import PAPER, SmallGrid

import gridrcm

PAIR = SmallGrid([50], [(0, 60), (0, 55)], [])
NET = PAIR.net()


def plan(**values):
    return gridrcm.maintain(NET, PAIR.components(**values), copper_plate=True, **PAPER)


def own_cost(days, ratio, alpha1, alpha2, beta, a=1.0, b=0.4):
    """One interval after another, by the age in years."""
    years, age, multiplier, failures = days / 365, 0.0, 1.0, 0.0
    for _ in range(ratio):
        failures += multiplier * (alpha1 * years + alpha2 * ((age + years) ** beta - age**beta))
        age, multiplier = b * (age + years), a * multiplier
    overhaul, service, repair = 12.5 + 0.012 * 15, 5 + 0.012 * 12, 5 / 3 + 0.012 * 10
    return (overhaul + (ratio - 1) * service + repair * failures) / (ratio * years)


def test_each_components_own_recovery_factors_are_used():
    factors = {"hazard_factor": [1.1, 1.0], "age_factor": [0.2, 0.7]}
    rows = plan(**factors).components
    for row, a, b in zip(rows.itertuples(), *factors.values(), strict=True):
        assert row.own_cost == pytest.approx(own_cost(row.c_interval_days, row.cycle_ratio, 0.6, 0.3, 3, a, b))


def test_a_result_lists_each_default_until_it_is_given():
    listed = {each["name"]: each for each in plan(beta=[np.nan, 2]).to_dict()["assumptions"]}
    assert listed["beta"] == {"name": "beta", "value": 3, "components": 1}
    assert listed["max_interval_days"] == {"name": "max_interval_days", "value": 3650, "components": 2}
    assert {"a_material_cost", "repair_material_cost", "load_profile", "age_factor"} < {*listed}
    given = dict.fromkeys(set(listed) - {"load_profile"}, 1) | {"beta": 2, "max_interval_days": 999}
    result = gridrcm.maintain(NET, PAIR.components(**given), **PAPER | {"load_profile": [1, 0.5]})
    assert result.assumptions == ()


def test_the_headline_names_the_defaults(run):
    lines = run("maintain", "rbts", "--copper-plate", "--verbose").stdout.splitlines()
    start = lines.index("Assumed, where the input gives no value")
    assert start < 7
    assumed = " ".join(lines[start : lines.index("", start)])
    assert "beta = 3" in assumed
    assert "the peak lasts all year" in assumed


def test_asset_ids_reach_the_results():
    table = PAIR.components(asset=["007", "=A1"], group="units")
    for result in (gridrcm.adequacy(NET, table), gridrcm.maintain(NET, table, **PAPER)):
        assert result.components[["asset", "group"]].to_numpy().tolist() == [["007", "units"], ["=A1", "units"]]


def test_ages_that_the_records_never_reached_get_a_warning():
    warning = "takes gen 0 beyond the ages that the records cover"
    assert any(warning in text for text in plan(oldest_age_years=[0.5, 50]).warnings)
    assert not any("records" in text for text in plan(oldest_age_years=50).warnings)
