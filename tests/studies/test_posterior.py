"""The posterior: how it is found, stored and planned on."""

import math
import shutil

import numpy as np
import pandas as pd
import pytest
from grids import SmallGrid

import gridrcm
from benchmarks.fleets import simulate_fleet
from gridrcm.models.fitting.prior import PRIOR
from gridrcm.models.fitting.shapes import ShapeLikelihood
from gridrcm.readers.fitting.records import read_records
from gridrcm.reports.subjects import summary_of
from gridrcm.studies.fitting.samples import split_groups

PAIR = SmallGrid([50], [(0, 60), (0, 55)], [])
WEAR = (0.3, 0.25, 2.5, 0.3)
FREE = {"copper_plate": True, "lost_load_cost": 0, "load_profile": "none"}


def fleet(seed, truth=WEAR, group="units", **shape):
    table = simulate_fleet(seed, truth, **{"assets": 6, "interval": 1.0, "ratio": 5} | shape)
    return table.assign(asset=group + table["asset"], group=group)


def edit(path, **values):
    pd.read_csv(path, dtype=str).assign(**values).to_csv(path, index=False)


@pytest.fixture(scope="module")
def unfitted(tmp_path_factory):
    folder = gridrcm.write_template(PAIR.net(), tmp_path_factory.mktemp("pair"))
    table = PAIR.components(group="units", current_interval_days=365, current_cycle_ratio=5, c_material_cost=[5, 0.5])
    table.assign(repair_material_cost=3).to_csv(folder / "components.csv", index=False)
    (folder / "case.toml").write_text("lost_load_cost_per_mwh = 0.05\nlabour_cost_per_hour = 0.012\n")
    return folder


@pytest.fixture(scope="module")
def fitted(unfitted, tmp_path_factory):
    folder = shutil.copytree(unfitted, tmp_path_factory.mktemp("fitted") / "case")
    gridrcm.fit(fleet(0), into=folder)
    settings = folder / "case.toml"
    settings.write_text(settings.read_text("utf-8") + 'planned_outages = "random"\n', "utf-8")
    return folder


@pytest.fixture
def case(fitted, tmp_path):
    return shutil.copytree(fitted, tmp_path / "case")


def own_costs(folder, service_material, years, ratio):
    """Draws by intervals, one interval of the cycle after another, from the stored table."""
    draws = pd.read_csv(folder / "posterior.csv").query("draw > 0")
    alpha1, alpha2, beta, b, a, after = (draws[[name]].to_numpy() for name in draws.columns[4:])
    age, steady, wear = 0.0, 0.0, 0.0  # ages are in intervals, so that only the last line spans them all
    for i in range(ratio):
        steady, wear = steady + a**i, wear + a**i * ((age + 1) ** beta - age**beta)
        age = b * (age + 1)
    failures = alpha1 * steady * years + alpha2 * wear * years**beta + ratio * after * (1 - np.exp(-12 * years))
    work = 2.5 * service_material + 0.012 * 15 + (ratio - 1) * (service_material + 0.012 * 12)
    return (work + (3 + 0.012 * 10) * failures) / (ratio * years)


def test_the_grid_of_likelihoods_equals_the_hazard_followed_event_by_event():
    table = fleet(1)
    grid = ShapeLikelihood(next(split_groups(read_records(table))).history).on(PRIOR)
    cells = [np.random.default_rng(k).integers(len(axis.points), size=8) for k, axis in enumerate(PRIOR)]
    alpha1, alpha2, beta, b, a, after = grid.hazards(cells, np.ones(8)).values
    logs, expected = np.zeros(8), np.zeros(8)
    for _, rows in table.sort_values("age_years", kind="stable").groupby("asset"):
        is_watched, age, virtual, since, services = False, 0.0, 0.0, 0.0, 0
        for event, now in rows[["event", "age_years"]].to_numpy():
            run = now - age
            ageing = a**services * (alpha1 * run + alpha2 * ((virtual + run) ** beta - virtual**beta))
            expected += is_watched * (ageing + after * (np.exp(-12 * since) - np.exp(-12 * (since + run))))
            age, virtual, since, is_watched = now, virtual + run, since + run, is_watched or event == "start"
            if event == "failure":
                rate = a**services * (alpha1 + alpha2 * beta * virtual ** (beta - 1))
                logs += np.log(rate + after * 12 * np.exp(-12 * since))
            elif event in ("service", "overhaul"):
                virtual, since, services = (b * virtual, 0.0, services + 1) if event == "service" else (0.0, 0.0, 0)
    assert expected == pytest.approx(1, rel=1e-3)
    # The half failure of the prior weighs the shapes by a few thousandths.
    assert np.ptp(grid.log_likelihood[tuple(cells)] - logs) < 0.1 < 3 < np.ptp(logs)


def test_a_large_log_closes_in_on_the_truth():
    row = gridrcm.fit(fleet(2, assets=1500)).posterior.iloc[0]
    assert 2.1 < row["beta_low"] < 2.5 < row["beta_high"] < 2.9
    assert 0.2 < row["age_factor_low"] < 0.3 < row["age_factor_high"] < 0.4


def test_a_log_gives_the_same_posterior_twice():
    found, again = (gridrcm.fit(fleet(2)).posterior for _ in range(2))
    assert len(found) and found.equals(again)


def test_like_groups_lend_strength_and_an_unlike_one_keeps_its_own_shape():
    steep, small = (0.05, 0.4, 4.0, 0.2), fleet(3, (0.05, 0.4, 4.0, 0.2), "small", assets=1, years=3.0)
    others = [fleet(seed, steep, f"steep {seed}", assets=20) for seed in range(4, 8)]
    odd = fleet(8, (0.0, 0.3, 1.3, 0.2), "never serviced", assets=40, interval=np.inf, years=20.0)
    alone = gridrcm.fit(small).posterior.iloc[0]
    pooled = gridrcm.fit(pd.concat([small, *others, odd])).posterior.set_index("group")
    assert alone["beta"] < 3 < pooled.loc["small", "beta"]
    assert pooled.loc["never serviced", "beta_low"] < 1.5 and pooled.loc["never serviced", "beta"] < 2


@pytest.mark.parametrize(("caution", "step"), [(0.5, 2), (0, 1.3), (2, math.inf)])
def test_the_plan_its_range_and_the_value_of_records_equal_brute_force(fitted, caution, step):
    result = gridrcm.maintain(fitted, caution=caution, max_step=step, **FREE)
    least, savings, regrets = 0.0, 0.0, 0.0
    logged = pd.read_csv(fitted / "fitted.csv").iloc[0]
    now = logged["current_interval_days"] / 365
    assert now == pytest.approx(1, rel=0.05) and logged["current_cycle_ratio"] == 5
    for row, material in zip(result.components.itertuples(), (5, 0.5), strict=True):
        today = own_costs(fitted, material, np.array([now]), 5)
        tops = [min(step * now, step * now * 5 / ratio, 10) for ratio in range(1, 13)]
        years = [np.append(np.geomspace(30 / 365, top, 500), min(top, now)) for top in tops]
        costs = np.hstack([own_costs(fitted, material, each, n) for n, each in enumerate(years, 1)])
        least += (costs.mean(axis=0) + caution * (costs - today).std(axis=0)).min()
        saved = today - own_costs(fitted, material, np.array([row.c_interval_days / 365]), row.cycle_ratio)
        savings += saved
        regrets += np.mean(costs[:, costs.mean(axis=0).argmin()] - costs.min(axis=1))
        assert max(row.c_interval_days, row.a_interval_days / 5) <= step * now * 365 * (1 + 1e-9)
        assert row.chance_positive == pytest.approx(np.mean(saved > 0), abs=0.01) or not saved.any()
    assert result.status == "optimal"
    assert result.plan.total_cost + result.caution_cost == pytest.approx(least, rel=1e-4)
    assert result.lower_bound == pytest.approx(least, rel=1e-4)
    assert result.saving == pytest.approx(savings.mean(), rel=1e-3)
    spread = result.saving_range
    assert [spread.low, spread.high] == pytest.approx(np.quantile(savings, [0.025, 0.975]), abs=1e-3)
    assert result.ignorance["cost"][0] == pytest.approx(regrets, rel=0.02)


def test_great_caution_keeps_todays_practice_and_says_why(fitted, run):
    edit_free = ("--copper-plate", "--caution", 10, "--lost-load-cost", 0, "--labour-cost", 0, "--max-step", 1)
    printed = " ".join(run("maintain", fitted, *edit_free).stdout.split())
    assert "For lack of evidence, these stay as they are: gen 0" in printed


def test_the_headline_gives_the_range_and_the_step(fitted, run):
    result = run("maintain", fitted, "--load-profile", "none", "--max-step", 1)
    printed = " ".join(result.stdout.split())
    for words in ("is expected to save", "chance of a loss", "fit again in", "no proof of"):
        assert words in printed[: printed.index("Assumed")]
    assert "wider limit" not in result.stderr


def test_limits_sweeps_large_grids_and_calendars_take_a_posterior(fitted):
    free = gridrcm.maintain(fitted)
    spent = free.plan.a_level_cost + free.plan.c_level_cost
    for method in ("exact", "milp"):
        tight = gridrcm.maintain(fitted, budget=0.9 * spent, method=method)
        assert tight.plan.a_level_cost + tight.plan.c_level_cost <= 0.9 * spent
        assert tight.plan.total_cost + tight.caution_cost > free.plan.total_cost + free.caution_cost
    assert gridrcm.maintain(fitted, max_eens=0.99 * free.plan.eens_mwh).plan.eens_mwh <= 0.99 * free.plan.eens_mwh
    points = gridrcm.frontier(fitted, points=3).points
    assert points.query("is_optimum")["total_cost"].item() == pytest.approx(free.plan.total_cost)
    large = gridrcm.maintain(fitted, prices="differences", samples=30)
    assert large.saving == pytest.approx(free.saving, rel=0.01)
    assert large.saving_range.low == pytest.approx(free.saving_range.low, abs=0.01 * free.saving)
    study = {"load_profile": "rts79", "last_jobs": "staggered", "method": "greedy"}
    assert len(gridrcm.schedule(fitted, plan=free, start="2029-01-01", days=730, period="week", **study).jobs)
    assert gridrcm.maintain(fitted, method="minlp").saving == pytest.approx(free.saving, rel=0.01)


def test_best_fit_plans_as_the_columns_alone_would(case):
    judged = gridrcm.maintain(case, ageing="best-fit")
    best = pd.read_csv(case / "fitted.csv").iloc[0]
    edit(case / "components.csv", **best[["alpha1", "alpha2", "beta", "age_factor", "hazard_factor"]])
    (case / "fitted.csv").unlink()
    plain = gridrcm.maintain(case)
    assert judged.plan.total_cost == pytest.approx(plain.plan.total_cost)
    assert judged.saving_range and not plain.saving_range
    assert any("is not used" in text for text in plain.warnings)


def test_a_template_plans_on_the_prior_in_steps_at_its_stated_rates(unfitted):
    result = gridrcm.maintain(unfitted)
    assert result.baseline.corrective_cost == pytest.approx(2 * (3 + 0.012 * 10))
    assert set(result.components["ageing"]) == {"prior"}
    assert (result.components["c_interval_days"] <= 730).all() and result.saving_range.low < result.saving
    assert {"beta", "load_profile"} < {each.name for each in result.assumptions}


@pytest.mark.parametrize(
    ("name", "damages"),
    [
        (
            "posterior",
            {
                "needs draws 0 to 512": lambda table: table[:-1],
                "draw.* is damaged": lambda table: table.drop(columns="draw"),
                "upgrade gridrcm": lambda table: table.assign(format=2),
            },
        ),
        (
            "fitted",
            {
                "row 2, column 'beta'.* is damaged": lambda table: table.assign(beta=-1),
                "upgrade gridrcm": lambda table: table.assign(format=2, beta="new"),
            },
        ),
    ],
)
def test_a_damaged_fit_is_refused_until_it_is_deleted_and_fitted_again(case, name, damages):
    path = case / f"{name}.csv"
    whole = pd.read_csv(path)
    for cause, damage in damages.items():
        damage(whole).to_csv(path, index=False)
        with pytest.raises(gridrcm.InputError, match=cause):
            gridrcm.maintain(case, **FREE)
    path.unlink()
    gridrcm.fit(fleet(0), into=case)
    assert gridrcm.maintain(case, **FREE).saving_range


def test_a_fit_that_has_lost_its_posterior_is_planned_on_the_prior_at_the_fitted_rate(case):
    (case / "posterior.csv").unlink()
    result = gridrcm.maintain(case, **FREE)
    rate = pd.read_csv(case / "fitted.csv")["failure_rate_per_year"][0]
    assert set(result.components["ageing"]) == {"prior"}
    assert result.baseline.corrective_cost == pytest.approx(2 * rate * (3 + 0.012 * 10))
    assert any("has no posterior" in text for text in result.warnings)


def test_a_second_log_keeps_the_first_ones_posterior_and_few_failures_lean_on_the_stated_rate(case):
    edit(case / "components.csv", group=["units", "spares"], failure_rate_per_year=0.01)
    quiet = pd.DataFrame({"asset": "S", "event": ["end"], "age_years": 2.0, "group": "spares"})
    gridrcm.fit(quiet, into=case)
    result = gridrcm.maintain(case, **FREE)
    assert result.components["ageing"].tolist() == ["records", "records"]
    forced = result.components["current_unavailability"][1] * 8760 - (15 + 4 * 12) / 5
    assert 0.005 < forced / 10 < 0.02  # half a failure in two years would be 0.25


def test_the_beta_that_is_printed_is_the_posteriors():
    """With a steady part, the power law's exponent is far below the truth of 2.5."""
    result = gridrcm.fit(fleet(0, (1.8, 0.9, 2.5, 0.2), assets=5), hazard="power-law")
    best, row = result.groups.iloc[0], result.posterior.iloc[0]
    assert best["beta_high"] < 2.5 and row["beta_low"] < 2.5 < row["beta_high"]
    assert f"β is {row['beta']:.2f} ({row['beta_low']:.2f}–{row['beta_high']:.2f})" in summary_of(result).lead[0]
    assert f"{best['beta_low']:.2f}–{best['beta_high']:.2f}" not in result._repr_html_()
