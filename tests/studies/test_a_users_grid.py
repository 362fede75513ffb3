"""The defaults for a user's own grid, against the cycle formulas and a convolution written out here."""

import itertools
import tomllib

import numpy as np
import pandas as pd
import pytest
from grids import SmallGrid

import gridrcm
from gridrcm.readers.migration import PAPERS_ASSUMPTIONS

CAPACITIES = np.array([60, 60, 40, 40, 20])
FIVE_UNITS = SmallGrid([170], [(0, mw) for mw in CAPACITIES], [])
VOLL, LABOUR = 5000, 100
ROW = {"failure_rate_per_year": 1, "repair_hours": 50, "c_material_cost": 90_000, "c_hours": 48, "a_hours": 120}
WEAR = {"failure_rate_per_year": 3, "alpha1": 1.8, "alpha2": 0.9, "beta": 3}
AT_PEAK = {"load_profile": "none", "planned_outages": "random"}


def table(days=365, ratio=5, **values):
    return FIVE_UNITS.components(**ROW | {"current_interval_days": days, "current_cycle_ratio": ratio} | values)


def plan(components, **options):
    return gridrcm.maintain(FIVE_UNITS.net(), components, lost_load_cost=VOLL, labour_cost=LABOUR, **options)


def eens_at_peak(unavailability):
    out = np.array(list(itertools.product([False, True], repeat=5)))
    chances = np.where(out, unavailability, 1 - unavailability).prod(axis=1)
    return 8760 * chances @ np.maximum(170 - ~out @ CAPACITIES, 0)


def steady_cost(rate, years=np.inf, ratio=1):
    """The five units' yearly cost at a constant peak, if they fail at this rate whatever is done."""
    overhauls, services = 1 / (ratio * years), (ratio - 1) / (ratio * years)
    own = overhauls * (225_000 + 120 * LABOUR) + services * (90_000 + 48 * LABOUR) + rate * (30_000 + 50 * LABOUR)
    return 5 * own + VOLL * eens_at_peak((120 * overhauls + 48 * services + 50 * rate) / 8760)


@pytest.mark.parametrize(
    ("days", "stated"),
    [
        (365, {}),
        (2190, {}),
        (1460, {"beta": 3}),
        (2190, {"alpha1": 0.4}),
        (365, {"alpha2": 0.001, "beta": 2}),
        (1460, {"alpha1": 0.4, "alpha2": 0.01}),
    ],
    ids=str,
)
def test_a_blank_hazard_gives_the_stated_rate_today_and_keeps_to_the_step(days, stated):
    result = plan(table(days, 3, **stated), **AT_PEAK)
    assert result.baseline.total_cost == pytest.approx(steady_cost(1, days / 365, 3), rel=1e-6)
    assert set(result.components["ageing"]) == {"prior"}
    assert (result.components["c_interval_days"] <= 2 * days * (1 + 1e-9)).all()
    assert (result.components["a_interval_days"] <= 2 * 3 * days * (1 + 1e-9)).all()


def test_with_no_evidence_a_long_interval_is_kept():
    result = plan(table(1460, 3))
    assert result.saving == pytest.approx(0, abs=1e-6)
    assert set(result.components["c_interval_days"]) == {1460}


@pytest.mark.parametrize("seed", range(4))
def test_with_no_limit_stated_no_plan_costs_more_than_todays(seed):
    random = np.random.default_rng(seed)
    days = [14, 5475, *np.exp(random.uniform(np.log(5), np.log(20_000), 3)).round()]
    hazard = {"alpha1": 0.1, "alpha2": 1e-4, "beta": 2} if seed % 2 else {}
    components = table(days, [26, 1, *random.integers(1, 50, 3)], failure_rate_per_year=0.2, c_hours=2, **hazard)
    result = plan(components, **AT_PEAK)
    assert result.saving >= 0
    assert not result.components["reason"].str.contains("outside its limits").any()


def test_all_that_is_missing_is_refused_at_once():
    with pytest.raises(gridrcm.InputError) as refusal:
        gridrcm.maintain(FIVE_UNITS.net(), table([365, None, 365, 365, None], None))
    lines = str(refusal.value).splitlines()
    assert "lost_load_cost_per_mwh" in lines[0]
    assert "labour_cost_per_hour" in lines[1]
    assert "row 2, 5, column 'current_interval_days'" in lines[2]
    assert "column 'current_cycle_ratio'" in lines[3]


def test_a_row_marked_typical_takes_the_typical_practice_and_says_so():
    result = plan(table(None, None, data_source="typical"), **AT_PEAK)
    assert result.baseline.total_cost == pytest.approx(steady_cost(1, 1, 5), rel=1e-6)
    assert ("current_interval_days", 365, 5) in [tuple(vars(each).values()) for each in result.assumptions]


@pytest.mark.parametrize("column", ["max_interval_months", "Minimum interval (weeks)", "current_overhaul_ratio"])
def test_a_limit_in_another_unit_is_refused(column):
    with pytest.raises(gridrcm.InputError, match="column '" + column[:7]):
        plan(table(**{column: 12}))


@pytest.mark.parametrize("options", [AT_PEAK, {"load_profile": "none"}], ids=["random", "scheduled"])
@pytest.mark.usefixtures("without_figures")
def test_where_no_work_is_done_and_nothing_shows_wear_none_is_advised(options, tmp_path):
    result = plan(table("never", None), **options)
    assert result.baseline.total_cost == pytest.approx(steady_cost(1), rel=1e-6)
    assert result.saving == pytest.approx(0, abs=1e-6)
    assert result.to_dict()["components"][0]["c_interval_days"] is None
    assert "never" in (gridrcm.write_report(result, tmp_path) / "report.html").read_text("utf-8")


def test_work_begins_where_a_limit_demands_it_or_wear_makes_it_pay():
    wear = {"alpha1": [None, None, None, 0.1, 0.1], "alpha2": [None, None, None, 0.01, 0.01]}
    components = table(
        ["never", "never", 365, "never", "never"],
        [None, None, 5, None, None],
        beta=[None, None, None, 2, 2],
        failure_rate_per_year=[1, 1, 1, 8, 0.11],
        max_interval_days=[None, 1000, None, None, None],
        **wear,
    )
    rows = plan(components, **AT_PEAK).components
    assert np.isfinite(rows["c_interval_days"]).tolist() == [False, True, True, True, False]
    assert rows["c_interval_days"][1] == pytest.approx(1000)
    assert rows["saving"][3] > 0


def test_planned_outages_get_dates():
    """On a calendar, long outages cost so little that more work pays. At random hours the advice is the opposite."""
    components = table(c_material_cost=18_000, c_hours=336, a_hours=672, **WEAR)
    result = plan(components, load_profile="rts79")
    assert result.options["planned_outages"] == "scheduled"
    assert result.baseline.eens_mwh == pytest.approx(274, rel=0.02)  # by a separate search over 60 years of weeks
    assert result.components["c_interval_days"].median() < 365


def test_with_no_profile_the_shape_of_the_rts_is_assumed_on_the_first_screen(run, tmp_path):
    folder = gridrcm.write_template(FIVE_UNITS.net(), tmp_path)
    table(**WEAR).to_csv(folder / "components.csv", index=False)
    assert gridrcm.adequacy(folder).eens_mwh == gridrcm.adequacy(folder, load_profile="rts79").eens_mwh
    at_peak = gridrcm.adequacy(folder, load_profile="none").eens_mwh
    assert at_peak == pytest.approx(eens_at_peak(150 / (8760 + 150)))
    for command in ("adequacy", "maintain"):
        assert "hourly shape of the IEEE RTS" in run(command, folder).stdout
        assert "IEEE RTS" not in run(command, folder, "--load-profile", "rts79").stdout


def test_an_earlier_copy_of_a_papers_case_keeps_its_figures(exported, rbts_plan):
    folder = exported("rbts")
    stated = tomllib.loads((folder / "case.toml").read_text("utf-8"))
    assert PAPERS_ASSUMPTIONS.items() <= stated.items()
    earlier = {key: value for key, value in stated.items() if key not in PAPERS_ASSUMPTIONS}
    earlier["source"] = earlier["source"].replace("costs and practice", "costs")
    (folder / "case.toml").write_text("\n".join(f"{key} = {value!r}" for key, value in earlier.items()), "utf-8")
    pd.testing.assert_frame_equal(gridrcm.maintain(folder).components, rbts_plan.components)
