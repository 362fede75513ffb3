"""A user's own hazard and cost terms, against the closed forms and brute force."""

import itertools
import runpy
from pathlib import Path

import numpy as np
import pytest
from grids import PAPER, SmallGrid

import gridrcm
from gridrcm.readers.grid import read_grid

PAIR = SmallGrid([50], [(0, 60), (0, 30)], [])
TABLE = PAIR.components(repair_hours=60, c_hours=40, a_hours=70, max_cycle_ratio=3, hazard_factor=1.1, age_factor=0.3)


def test_a_weibull_hazard_through_the_hook_equals_the_built_in_one(rbts_plan):
    rates = read_grid("rbts").components.frame.set_index("name")["failure_rate_per_year"]
    hazards = {name: lambda age, rate=rate: rate * (0.6 + 0.9 * age**2) for name, rate in rates.items()}
    own, built_in = gridrcm.maintain("rbts", hazard=hazards), rbts_plan
    assert (own.status, own.tabulated_intervals, built_in.tabulated_intervals) == ("optimal", 4000, None)
    assert own.plan.total_cost == pytest.approx(built_in.plan.total_cost, rel=1e-6)
    assert own.baseline.total_cost == pytest.approx(built_in.baseline.total_cost, rel=1e-6)
    assert own.components["cycle_ratio"].equals(built_in.components["cycle_ratio"])
    np.testing.assert_allclose(own.components["c_interval_days"], built_in.components["c_interval_days"], rtol=1e-3)


@pytest.mark.parametrize(("grid", "limit"), [("pair", "budget"), ("pair", "max_eens"), ("rbts", "budget")])
def test_a_weibull_hazard_equals_the_built_in_one_under_a_limit(grid, limit):
    case = (PAIR.net(), TABLE) if grid == "pair" else ("rbts",)
    options = {"copper_plate": True} | (PAPER | {"lost_load_cost": 0.002} if grid == "pair" else {})
    rates = read_grid(*case).components.frame.set_index("name")["failure_rate_per_year"]
    hazards = {name: lambda age, rate=rate: rate * (0.6 + 0.9 * age**2) for name, rate in rates.items()}
    free = gridrcm.maintain(*case, **options).plan
    options[limit] = 0.8 * (free.a_level_cost + free.c_level_cost) if limit == "budget" else 0.99 * free.eens_mwh
    own, built_in = gridrcm.maintain(*case, hazard=hazards, **options), gridrcm.maintain(*case, **options)
    assert own.status == built_in.status == "optimal"
    assert own.plan.total_cost > free.total_cost
    # Each is proven to within 1e-4.
    assert own.plan.total_cost == pytest.approx(built_in.plan.total_cost, rel=1e-4)


def test_milp_and_its_model_take_an_own_hazard():
    own = {"hazard": lambda age: 0.6 + 0.9 * age**2, **PAPER}
    found, built_in = (gridrcm.maintain(PAIR.net(), TABLE, method="milp", **options) for options in (own, PAPER))
    assert found.components["c_interval_days"].equals(built_in.components["c_interval_days"])
    assert found.plan.total_cost == pytest.approx(built_in.plan.total_cost, rel=1e-6)
    assert gridrcm.build_model("maintain", PAIR.net(), "calendar", components=TABLE, **own).name == "calendar"
    listed = gridrcm.maintain(PAIR.net(), TABLE, method="minlp", **own)
    assert (listed.formulation, listed.status) == ("options", "optimal")
    assert listed.plan.total_cost == pytest.approx(
        gridrcm.maintain(PAIR.net(), TABLE, **PAPER).plan.total_cost, rel=1e-4
    )


def figures(integral, extra, ratio, years):
    """A component's yearly cost and unavailability."""
    age, multiplier, failures = 0 * years, 1, 0
    for _ in range(ratio):
        failures, age, multiplier = (
            failures + multiplier * (integral(age + years) - integral(age)),
            0.3 * (age + years),
            1.1 * multiplier,
        )
    hours = 70 + 40 * (ratio - 1) + 60 * failures
    cost = 12.5 + 5 * (ratio - 1) + 5 / 3 * failures + 0.012 * hours
    return cost / (ratio * years) + extra(None, years, ratio), hours / (8760 * ratio * years)


@pytest.mark.parametrize(
    ("hazard", "integral", "extra"),
    [
        (lambda age: 0.5 * np.exp(1.2 * age), lambda age: np.exp(1.2 * age) / 2.4, lambda _, years, ratio: 0 * years),
        # Two troughs, of which the deeper is not the nearer to today's practice.
        (lambda age: 1 + 0 * age, lambda age: age, lambda _, years, ratio: 60 * np.cos(3 * years) + 9 * years + 60),
    ],
)
def test_other_shapes_equal_brute_force(hazard, integral, extra):
    years, best = np.geomspace(30 / 365, 10, 1500), np.inf
    for ratios in itertools.product((1, 2, 3), repeat=2):
        (cost_1, u_1), (cost_2, u_2) = (figures(integral, extra, ratio, years) for ratio in ratios)
        shed_mw = np.outer(u_1, 1 - u_2) * 20 + np.outer(u_1, u_2) * 50
        totals = cost_1[:, None] + cost_2 + 0.05 * 8760 * shed_mw
        best = min(best, totals[np.ix_(u_1 <= 0.5, u_2 <= 0.5)].min())
    found = gridrcm.maintain(PAIR.net(), TABLE, hazard=hazard, extra_cost=extra, **PAPER)
    rows = found.components
    assert found.status == "optimal"
    assert found.plan.total_cost == pytest.approx(best, rel=2e-5)
    assert found.plan.extra_cost == pytest.approx(extra(None, rows["c_interval_days"] / 365, 0).sum(), rel=1e-4)
    for method in ("heuristic", "evolution"):
        other = gridrcm.maintain(
            PAIR.net(), TABLE, hazard=hazard, extra_cost=extra, method=method, time_limit=2, **PAPER
        )
        assert other.plan.total_cost >= found.lower_bound


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"hazard": np.exp, "method": "nlp"}, "needs the built-in hazard in closed form"),
        ({"hazard": {"gen 7": np.exp}}, "unknown component, asset or group 'gen 7'"),
        ({"hazard": lambda age: 1 - age}, "must be 0 or more"),
        ({"hazard": lambda age: 1 if age < 2 else 3}, "must take a NumPy array"),
        ({"hazard": [(2, 1), (1, 1)]}, "the ages must rise"),
        ({"extra_cost": lambda *_: np.nan}, "extra_cost for gen 0 is nan"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(options, message):
    with pytest.raises(gridrcm.InputError, match=message):
        gridrcm.maintain(PAIR.net(), TABLE, **PAPER, **options)


@pytest.mark.usefixtures("without_figures")
@pytest.mark.manual
def test_the_example_and_its_page(tmp_path):
    result = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "own_hazard.py"))["result"]
    lines = result.components[result.components["element"] == "line"]
    assert result.plan.extra_cost == pytest.approx((2 * 365 / lines["c_interval_days"]).sum(), rel=1e-5)
    page = (gridrcm.write_report(result, tmp_path) / "report.html").read_text("utf-8")
    assert "Your own terms" in page
    assert "among 4,000 intervals" in page
