"""Planned outages priced on their dates."""

import itertools

import numpy as np
import pytest
from grids import PAPER, SmallGrid
from typer.testing import CliRunner

import gridrcm
from gridrcm.cli.app import app
from gridrcm.errors import InputError, NoSolutionError
from gridrcm.reports.proof import ON_DATES
from gridrcm.reports.subjects import summary_of
from gridrcm.solvers.maintenance.methods.catalogue import METHODS

MW, PEAK_MW, PRICE = np.array([60, 40]), 65, 0.02
TINY = SmallGrid([PEAK_MW], [(0, 60), (0, 40)], [])
WEEKLY = 0.75 + 0.25 * np.cos(2 * np.pi * np.arange(52) / 52)
LONG_JOBS = {"a_hours": 900, "c_hours": 400, "failure_rate_per_year": 4, "repair_hours": 80}
DEAR_LOAD = PAPER | {"lost_load_cost": PRICE}
SEASONS = DEAR_LOAD | {"load_profile": np.repeat(WEEKLY, 168), "planned_outages": "scheduled"}
RBTS = {"load_profile": "rts79", "planned_outages": "scheduled", "copper_plate": True, "lost_load_cost": 2}


@pytest.fixture(scope="module")
def tiny():
    return gridrcm.maintain(TINY.net(), TINY.components(**LONG_JOBS), **SEASONS)


@pytest.fixture(scope="module")
def dated_rbts():
    return gridrcm.maintain("rbts", **RBTS)


def least_eens(days, ratios, unavailability):
    """Over every pair of starting weeks, and every state."""
    planned = (LONG_JOBS["a_hours"] + (ratios - 1) * LONG_JOBS["c_hours"]) / (24 * days * ratios)
    forced, down = (unavailability - planned) / (1 - planned), []
    for k in range(2):
        shares = np.array([np.roll(np.clip(52 * planned[k] - np.arange(52), 0, 1), start) for start in range(52)])
        down.append(shares + (1 - shares) * forced[k])
    eens = np.zeros((52, 52))
    for out in itertools.product([0, 1], repeat=2):
        short = 168 * np.maximum(PEAK_MW * WEEKLY - MW @ (1 - np.array(out)), 0)
        first, second = (each if is_out else 1 - each for each, is_out in zip(down, out, strict=True))
        eens += (first * short) @ second.T
    return eens.min()


def best_dated_cost(rows):
    eens = least_eens(*(rows[name].to_numpy() for name in ("c_interval_days", "cycle_ratio", "unavailability")))
    return PRICE * eens + rows["own_cost"].sum()


def test_costs_are_those_of_the_best_calendar(tiny):
    result = tiny
    today = result.components[["current_interval_days", "current_cycle_ratio", "current_unavailability"]]
    assert result.baseline.eens_mwh == pytest.approx(least_eens(*today.to_numpy().T), rel=0.01)
    assert result.plan.total_cost == pytest.approx(best_dated_cost(result.components), rel=0.005)


def test_no_plan_on_a_lattice_costs_less(tiny):
    # A unit's own cost and unavailability depend on neither its size nor the others, so one grid gives every point.
    days, ratios = zip(*itertools.product([200, 300, 450, 700, 1000], [1, 2, 4]), strict=True)
    limits = {f"{end}_interval_days": days for end in ("min", "max")}
    limits |= {f"{end}_cycle_ratio": ratios for end in ("min", "max")}
    units = SmallGrid([PEAK_MW], [(0, 60)] * len(days), [])
    lattice = gridrcm.maintain(units.net(), units.components(**LONG_JOBS, **limits), copper_plate=True, **DEAR_LOAD)
    costs = [best_dated_cost(lattice.components.iloc[[*pair]]) for pair in np.ndindex(len(days), len(days))]
    assert tiny.plan.total_cost <= 1.005 * min(costs)


def test_nothing_is_proven_and_the_report_says_so(dated_rbts):
    result = dated_rbts
    assert (result.status, result.lower_bound, result.gap, result.exact_bound) == ("feasible", None, None, None)
    assert ON_DATES in summary_of(result).lead
    assert result.saving > 0
    assert result.components["saving"].sum() == pytest.approx(result.saving)
    assert (result.components["planned_price"] <= result.components["price"]).all()


def test_the_unavailability_shown_is_the_true_one(dated_rbts):
    random = gridrcm.maintain("rbts", **RBTS | {"planned_outages": "random"})
    assert dated_rbts.components["current_unavailability"].equals(random.components["current_unavailability"])
    assert "planned_price" not in random.components


def test_keeping_outages_apart_counts_with_no_profile():
    dated, random = (
        gridrcm.maintain("rbts", copper_plate=True, planned_outages=each) for each in ("scheduled", "random")
    )
    assert dated.baseline.eens_mwh < 0.99 * random.baseline.eens_mwh


def test_a_line_that_cuts_off_load_is_priced_at_the_lightest_weeks():
    grid = SmallGrid([0, 50], [(0, 100)], [(0, 1, 5, 100)])
    row = gridrcm.maintain(grid.net(), grid.components().iloc[1:], **SEASONS).components.iloc[0]
    assert row["planned_price"] == pytest.approx(PRICE * 50 * WEEKLY.min() * 8736, rel=0.01)
    assert row["price"] == pytest.approx(PRICE * 50 * WEEKLY.mean() * 8736, rel=0.01)


@pytest.mark.parametrize("method", ["heuristic", "minlp", "nlp", "milp", "evolution"])
def test_every_method_runs_and_none_loses_money(method):
    result = gridrcm.maintain(TINY.net(), TINY.components(**LONG_JOBS), method=method, **SEASONS)
    assert result.saving >= 0
    assert result.status != "optimal"
    assert result.lower_bound is result.gap is result.exact_bound is None


def test_a_plan_that_loses_money_is_not_returned():
    def neglect(problem, _):
        return problem.nearest(gridrcm.Plan(problem.baseline.interval_years * 8, problem.baseline.cycle_ratio))

    try:
        gridrcm.register_method("neglect", neglect)
        assert gridrcm.maintain("rbts", method="neglect", **RBTS).saving == 0
    finally:
        del METHODS["neglect"]


def test_a_budget_and_a_cap_hold_on_the_dates():
    options = RBTS | {"lost_load_cost": 0.05}
    free = gridrcm.maintain("rbts", **options).plan
    budget, cap = 0.8 * (free.a_level_cost + free.c_level_cost), 0.9 * free.eens_mwh
    plan = gridrcm.maintain("rbts", budget=budget, **options).plan
    assert 0.99 * budget <= plan.a_level_cost + plan.c_level_cost <= budget * (1 + 1e-9)
    assert 0.97 * cap <= gridrcm.maintain("rbts", max_eens=cap, **options).plan.eens_mwh <= cap
    with pytest.raises(NoSolutionError, match="lowest EENS found"):
        gridrcm.maintain("rbts", max_eens=0.01 * cap, **options)


@pytest.mark.parametrize(
    ("study", "more"), [(gridrcm.frontier, {"points": 3}), (gridrcm.recovery_sweep, {"scales": [1]})]
)
def test_sweeps_use_the_dates(tiny, study, more):
    result = study(TINY.net(), TINY.components(**LONG_JOBS), **SEASONS, **more)
    assert result.points["total_cost"].min(skipna=False) == pytest.approx(tiny.plan.total_cost, rel=1e-3)
    assert result.points["gap"].isna().all()
    assert ON_DATES in summary_of(result).lead


def test_an_order_limit_keeps_random_hours():
    result = gridrcm.order_limit(TINY.net(), TINY.components(), up_to=1, **SEASONS)
    assert result.options["planned_outages"] == "random"
    assert "planned_outages" in [each.name for each in result.assumptions]


def test_a_template_chooses_dates(tmp_path):
    folder = gridrcm.write_template("case9", tmp_path / "grid")
    result = gridrcm.maintain(folder)
    assert result.options["planned_outages"] == "scheduled"
    assert result.saving_range.low <= result.saving <= result.saving_range.high
    assert gridrcm.maintain(folder, planned_outages="random").gap >= 0


def test_the_option_is_checked():
    with pytest.raises(InputError, match="scheduled"):
        gridrcm.maintain("rbts", planned_outages="dated")
    ran = CliRunner().invoke(app, ["maintain", "rbts", "--copper-plate", "--planned-outages", "scheduled", "--json"])
    assert '"planned_outages": "scheduled"' in ran.output
