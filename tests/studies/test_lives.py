"""Assets that age from commissioning: how `fit` finds their life, and what the studies of a grid make of it."""

import datetime
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from grids import SmallGrid

import gridrcm
from benchmarks.fleets import simulate_fleet
from gridrcm.readers.grid import read_grid
from gridrcm.readers.lives import LIFE_COLUMNS, read_lives
from gridrcm.readers.tables import read_table, text
from gridrcm.reports.subjects import summary_of
from gridrcm.studies.calendar.inputs import read_calendar
from gridrcm.studies.states import StateSetup

FAULTS = Path(__file__).parents[1] / "faults" / "life"
SCRAPPED = FAULTS / "scrapped-after-failure"
LOG_END = datetime.date(2029, 12, 31)
OBSERVED = {"observed_from": "2005-01-01", "observed_to": LOG_END}
PAIR = SmallGrid([50], [(0, 60), (0, 55)], [])
MONEY = {"copper_plate": True, "load_profile": "none", "lost_load_cost": 0.05, "labour_cost": 0.01}


@pytest.fixture(autouse=True)
def _today_is_before_the_logs_end(monkeypatch):
    monkeypatch.setattr("gridrcm.readers.lives.today", lambda: datetime.date(2027, 1, 1))


def lives_of(path, day=None):
    table = read_table(path, "assets", [*map(text, ("asset", "group", "name")), *LIFE_COLUMNS], others="ignore")
    return read_lives(table, path, day)


def retired_after(days):
    register = pd.read_csv(SCRAPPED / "same-day.csv", parse_dates=["retired"])
    return register.assign(retired=register["retired"] + pd.Timedelta(days=days))


def lifetimes(count=60, seed=0):
    """Weibull lives with β 3 and a scale of 50 years, each watched for up to 25 years from its age at entry."""
    random = np.random.default_rng(seed)
    start = random.uniform(0, 40, count)
    life = 50 * ((start / 50) ** 3 + random.exponential(size=count)) ** (1 / 3)
    end = np.minimum(life, start + 25)
    assets = pd.DataFrame({"asset": [f"A{k}" for k in range(count)], "start": start, "end": end})
    assets["failure"] = np.where(life == end, life, np.nan)
    return assets, assets.melt("asset", var_name="event", value_name="age_years").dropna()


@pytest.fixture(scope="module")
def same_day():
    return gridrcm.fit(SCRAPPED / "records.csv", SCRAPPED / "same-day.csv")


@pytest.fixture(scope="module")
def old_and_new(tmp_path_factory):
    folder = shutil.copytree(FAULTS / "old-transformer-treated-as-new", tmp_path_factory.mktemp("life") / "case")
    gridrcm.fit(folder / "log", into=folder / "grid")
    return folder / "grid"


@pytest.mark.parametrize("register", [SCRAPPED / "next-day.csv", retired_after(270)], ids=["a day", "nine months"])
def test_the_day_of_retirement_does_not_change_the_fit(same_day, register):
    later = gridrcm.fit(SCRAPPED / "records.csv", register)
    for table in ("groups", "posterior", "assets"):
        pd.testing.assert_frame_equal(getattr(later, table), getattr(same_day, table))


def test_a_scrapped_fleet_gets_its_life(same_day):
    group = same_day.groups.iloc[0]
    assert group["verdict"] == "ages" and group["failures_end_life"]
    assert group[["beta", "beta_low", "beta_high"]].tolist() == pytest.approx([4.20, 2.98, 5.55], abs=0.005)
    # The prior moves the posterior by a small part of its width.
    assert group[["life_beta", "life_beta_low", "life_beta_high"]].tolist() == pytest.approx([4.2, 2.98, 5.55], abs=0.1)
    assets = same_day.assets.set_index("asset")
    assert assets["is_in_service"].tolist() == (assets["failures"] == 0).tolist()
    assert assets["age_years"]["T5"] == pytest.approx((LOG_END - datetime.date(2003, 8, 14)).days / 365)
    assert "A failure ends an asset's life" in summary_of(same_day).lead[0]
    assert f"{group['life_scale_years']:.1f} (" in summary_of(same_day).lead[0]


def test_services_do_not_hide_a_life_that_a_failure_ends(same_day):
    log = pd.read_csv(SCRAPPED / "records.csv")
    services = pd.read_csv(SCRAPPED / "same-day.csv").query("commissioned < '2005'")[["asset"]]
    log = pd.concat([log, services.assign(event="service", date="2005-01-02")])
    group = gridrcm.fit(log, retired_after(30), **OBSERVED).groups.iloc[0]
    assert group["life_beta"] == pytest.approx(same_day.groups["life_beta"][0])


def test_the_posterior_of_a_life_equals_a_sum_over_a_grid():
    assets, log = lifetimes()
    group = gridrcm.fit(log).groups.iloc[0]
    beta, scale = np.meshgrid(np.linspace(0.5, 8, 300), np.linspace(25, 80, 300), indexing="ij")
    expected = sum((end / scale) ** beta - (start / scale) ** beta for start, end in assets[["start", "end"]].values)
    logs = sum(np.log(beta / age * (age / scale) ** beta) for age in assets["failure"].dropna()) - expected
    prior = beta**2 * np.exp(-beta / 1.5) * np.sqrt(expected) * beta / scale
    mass = np.exp(logs - logs.max()) * prior
    for name, values, marginal in (("life_beta", beta[:, 0], mass.sum(1)), ("life_scale_years", scale[0], mass.sum(0))):
        below = (marginal.cumsum() - marginal / 2) / marginal.sum()
        found = group[[name, f"{name}_low", f"{name}_high"]].tolist()
        assert found == pytest.approx(np.interp([0.5, 0.025, 0.975], below, values), rel=0.02)


def test_rtes_transformers_have_the_published_life(outside_data):
    result = gridrcm.fit(outside_data / "records" / "power_transformers.csv")
    assert result.groups.loc[0, ["life_beta", "life_scale_years"]].tolist() == pytest.approx([3.466, 81.4], rel=0.005)
    assert result.assets["is_in_service"].sum() == 1650 - 318


@pytest.mark.usefixtures("without_posteriors")
def test_what_work_renews_or_does_not_age_has_no_life():
    serviced = simulate_fleet(0, (0.0, 0.1, 2.5, 0.2), years=4.0, interval=1.0, oldest_entry=0.0)
    last_failures = serviced[serviced["event"] == "failure"].groupby("asset")["age_years"].max()
    cut_short = serviced[serviced["age_years"] <= serviced["asset"].map(last_failures)]
    cut_short = pd.concat([cut_short, last_failures.reset_index().assign(event="end")])
    steady = simulate_fleet(0, (1.0, 0.0, 1.0, 1.0), interval=np.inf)
    for log in (serviced, cut_short, steady):
        assert gridrcm.fit(log).groups["life_beta"].isna().all()


@pytest.mark.usefixtures("without_posteriors")
def test_a_plant_that_closes_is_not_scrapped_by_its_failures():
    register = pd.DataFrame({"asset": range(40), "commissioned": 1990, "retired": "2007-06-30"})
    log = pd.DataFrame({"asset": range(5), "event": "failure", "date": pd.date_range("2006", periods=5, freq="90D")})
    result = gridrcm.fit(log, register, **OBSERVED)
    assert not result.groups["failures_end_life"][0] and not result.assets["is_in_service"].any()
    assert result.groups["exposure_years"][0] == pytest.approx(40 * 910 / 365)


def test_an_old_transformer_loses_far_more_load_than_a_new_one(old_and_new):
    rates = read_grid(old_and_new).components.frame["failure_rate_per_year"].tolist()
    assert rates[0] == pytest.approx(5.785e-8 * 4.013 * 71.5**3.013, rel=0.05)
    assert 0.00002 < rates[1] < 0.0001
    lost = gridrcm.adequacy(old_and_new).buses["eens_mwh"].nlargest(2).tolist()
    assert lost[0] == pytest.approx(2100, rel=0.05) and 0.5 < lost[1] < 2.5


def test_no_overhaul_makes_an_old_transformer_new(old_and_new):
    result = gridrcm.maintain(old_and_new)
    assert result.baseline.corrective_cost == pytest.approx(187_000, rel=0.05)
    assert result.saving == pytest.approx(0, abs=1e-6)
    assert result.components[["c_interval_days", "cycle_ratio"]].to_numpy().tolist() == [[1460, 3]] * 2
    assert any("gridrcm renew" in line and "OLD" in line for line in summary_of(result).lead)
    assert not result.warnings


def test_a_table_that_is_passed_in_takes_the_cases_lives(old_and_new):
    grid = read_grid(old_and_new, pd.read_csv(old_and_new / "components.csv"))
    lives = read_lives(grid.components, grid.components_source, datetime.date(2040, 7, 1))
    assert lives.age_years == pytest.approx([82, 16], abs=0.1)
    assert lives.beta.shape == (2, 512) and (lives.beta[0] == lives.beta[1]).all()


def with_a_typed_life(**columns):
    life = {"life_beta": [3, None], "life_scale_years": [40, None], "failure_rate_per_year": [None, 1]}
    return PAIR.components(**life | {"current_interval_days": 365, "current_cycle_ratio": 5} | columns)


@pytest.mark.parametrize("options", [{}, {"recovery": 2.0, "ageing": "paper"}, {"method": "milp", "ageing": "paper"}])
def test_a_typed_life_keeps_its_work_and_its_rate_while_others_are_planned(options):
    table = with_a_typed_life(age_years=60, health_factor=2)
    result = gridrcm.maintain(PAIR.net(), table, **MONEY, **options)
    old, other = result.components.to_dict("records")
    assert [old["c_interval_days"], old["cycle_ratio"], old["saving"]] == pytest.approx([365, 5, 0], abs=1e-6)
    assert old["unavailability"] * 8760 == pytest.approx(2 * 3 / 40 * 1.5**2 * 10 + (15 + 4 * 12) / 5)
    assert other["saving"] > 0 and old["has_life"] and not other["has_life"]


def test_the_work_on_a_life_changes_only_for_a_stated_limit():
    table = with_a_typed_life(age_years=60, max_interval_days=[200, None])
    assert gridrcm.maintain(PAIR.net(), table, **MONEY).components["c_interval_days"][0] == pytest.approx(200)
    table = with_a_typed_life(age_years=60, current_interval_days=["never", 365])
    assert gridrcm.maintain(PAIR.net(), table, **MONEY).components["c_interval_days"][0] == np.inf


def test_a_calendar_takes_the_age_at_its_start():
    table = with_a_typed_life(commissioned="2030-01-01", forced_outage_rate=0.5)
    jobs = pd.DataFrame({"job": ["A"], "component": "gen 1", "duration_days": 2})
    case = read_calendar(PAIR.net(), table, StateSetup(load_profile="none"), start="2070-01-01", jobs=jobs)
    down_hours = 3 / 40 * 10
    assert case.grid.components.frame["forced_outage_rate"].iloc[0] == pytest.approx(down_hours / 8760, rel=0.002)


def test_a_register_takes_a_fit_by_asset_or_as_the_logs_only_group(tmp_path):
    assets, log = lifetimes()
    survivor = assets[assets["failure"].isna()].iloc[0]
    path = tmp_path / "fleet.csv"
    path.write_text(f"asset,age_years,life_beta,life_scale_years\n{survivor['asset']},,9,9\nspare,12,,\n")
    result = gridrcm.fit(log, into=path)
    assert result.written["matched_by"].tolist() == ["asset", "group"]
    assert f"gridrcm renew {path}" in summary_of(result).lead[-1]
    lives = lives_of(path)
    assert lives.age_years == pytest.approx([survivor["end"], 12])
    assert np.median(lives.beta, axis=1) == pytest.approx(result.groups["life_beta"][0], rel=1e-4)
    assert np.median(lives.scale_years, axis=1) == pytest.approx(result.groups["life_scale_years"][0], rel=1e-4)

    (tmp_path / "fleet-posterior.csv").unlink()
    assert lives_of(path).beta.tolist() == [[pytest.approx(result.groups["life_beta"][0])]] * 2
    other = gridrcm.fit(lifetimes(seed=1)[1].assign(group="other"), into=path)
    path.write_text("asset,age_years\nspare,12\n")
    assert np.median(lives_of(path).beta) == pytest.approx(other.groups["life_beta"][0], rel=1e-4)


def test_the_successor_of_a_retired_asset_needs_its_own_age(tmp_path):
    path = tmp_path / "fleet.csv"
    path.write_text("asset,commissioned\nT5,\nT1,\n")
    gridrcm.fit(SCRAPPED / "records.csv", SCRAPPED / "next-day.csv", into=path)
    with pytest.raises(gridrcm.InputError, match=r"row 3, column 'commissioned': .* is out of service"):
        lives_of(path)
    path.write_text("asset,commissioned\nT5,\nT1,2029-12-31\n")
    assert lives_of(path).age_years == pytest.approx([(LOG_END - datetime.date(2003, 8, 14)).days / 365, 0])
