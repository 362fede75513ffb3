"""Logs as utilities keep them: rows are not outages, and differences between assets are not ageing."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from grids import SmallGrid
from scipy.optimize import minimize_scalar
from scipy.stats import chi2

import gridrcm
from benchmarks.fleets import simulate_dated
from benchmarks.verdicts import said_to_age

FAULTS = Path(__file__).parents[1] / "faults" / "logs"
YEAR = {"observed_from": "2024-01-01", "observed_to": "2024-12-31", "every_asset_in_log": True}
NOT_WORK = """
[[records.rules]]
where = {event = "plan", Cause = ["Switching", "voltage control"]}
event = "ignore"
[[records.rules]]
where = {cause = "emergency"}
event = "failure"
"""


@pytest.fixture
def fit(tmp_path):
    def fit(fault, log="records.csv", register="assets.csv", settings="", **options):
        folder = shutil.copytree(FAULTS / fault, tmp_path / fault, dirs_exist_ok=True)
        with (folder / "case.toml").open("a", encoding="utf-8") as file:
            file.write(settings)
        return gridrcm.fit(folder / log, folder / register if (folder / register).exists() else None, **options)

    return fit


@pytest.mark.parametrize(
    ("fault", "given", "right"),
    [
        ("asset-named-by-two-columns", {}, {"assets": 6, "failures": 6, "exposure_years": 6}),
        (
            "asset-named-by-two-columns",
            {"settings": 'columns.asset = ["Station", "Unit"]'},
            {"assets": 6, "failures": 6, "exposure_years": 6},
        ),
        ("cancelled-rows-counted", {"log": "other-words.csv"}, {"failures": 4, "repair_hours": 10}),
        ("cancelled-rows-counted", {"log": "other-header.csv"}, {"failures": 4, "repair_hours": 10}),
        (
            "derating-counts-as-failure",
            {},
            {"failures": 4, "repair_hours": 60, "partial_outages": 20, "equivalent_hours": 241.8},
        ),
        ("entry-age-column-dropped", {"hazard": "power-law"}, {"beta": 3.19, "exposure_years": 2012.1}),
        (
            "falling-rate-called-too-little-data",
            {"hazard": "power-law"},
            {"verdict": "does not age", "failure_rate_per_year": 1.8, "verdict_beta_high": 0.21},
        ),
        ("install-date-unknown", {"register": "one-blank.csv"}, {"failures": 4, "exposure_years": 3, "aged_years": 2}),
        ("install-date-unknown", {"register": "year-only.csv"}, {"failures": 4, "aged_years": 2}),
        ("joined-up-headers", {}, {"failures": 4, "repair_hours": 5}),
        ("joined-up-headers", {"log": "all-joined.csv"}, {"failures": 4, "repair_hours": 5}),
        ("outage-in-segments", {"log": "with-id.csv"}, {"failures": 4, "repair_hours": 72, "incidents": 4}),
        ("outage-in-segments", {"log": "without-id.csv"}, {"failures": 4, "repair_hours": 72}),
        ("overlapping-failures", {}, {"failures": 4, "repair_hours": 1200}),
        ("planned-row-is-not-a-service", {"settings": NOT_WORK}, {"services": 1, "failures": 4}),
        ("postponed-revision-counts-twice", {}, {"services": 1, "failures": 4}),
        ("storm-looks-like-ageing", {"log": "without-storm.csv"}, {"verdict": "does not age", "beta": 0.98}),
        (
            "storm-looks-like-ageing",
            {"log": "with-storm.csv"},
            {"verdict": "does not age", "beta": 0.98, "failures": 104, "burst_failures": 38, "alpha1": 38 / 300},
        ),
    ],
)
def test_each_kind_of_log_gives_its_right_values(fit, fault, given, right):
    group = fit(fault, **given).groups.iloc[0]
    for name, value in right.items():
        assert group[name] == (value if name == "verdict" else pytest.approx(value, rel=2e-3, abs=5e-3)), name


def test_longer_lines_do_not_age_whether_or_not_their_lengths_are_given():
    folder, period = FAULTS / "unequal-assets-look-like-ageing", {"observed_from": "2015-01-01"}
    log, register = (pd.read_csv(folder / name) for name in ("records.csv", "assets.csv"))
    known, hidden = (gridrcm.fit(log, each, **period) for each in (register, register.drop(columns="length_km")))
    assert known.groups["beta"][0] == pytest.approx(1, abs=0.1)
    assert known.groups["failure_rate_per_km_year"][0] == pytest.approx(0.01, rel=0.03)
    assert hidden.groups["beta_low"][0] > 2
    for result in (known, hidden):
        assert result.groups["verdict"][0] != "ages" and result.groups["verdict_beta_low"][0] < 1
        assert result.posterior["beta_low"][0] < 1.1
        assert result.assets["rate_factor"].iloc[0] > result.assets["rate_factor"].iloc[-1]


@pytest.mark.usefixtures("without_posteriors")
def test_a_storm_is_listed_and_a_rule_can_leave_its_day_out(fit):
    (burst,) = fit("storm-looks-like-ageing", "with-storm.csv").to_dict()["bursts"]
    rule = f'[[records.rules]]\nwhere = {{date = {burst["date"]}}}\nevent = "ignore"'
    assert burst["failures"] == 38 and burst["assets"] <= 30
    assert fit("storm-looks-like-ageing", "with-storm.csv", settings=rule).groups["failures"][0] == 66


@pytest.mark.usefixtures("without_posteriors")
def test_the_verdicts_beta_is_the_peak_of_the_likelihood_given_each_assets_count():
    log, register = simulate_dated(1, beta=2.0, spread=10.0)
    rows = log.merge(register, on="asset")
    age, start, end = (
        (rows[c] - rows["commissioned"]).dt.total_seconds() / 3e7 for c in ("date", *register.columns[3:])
    )

    def loss(beta):
        return -np.log(beta * age ** (beta - 1) / (end**beta - start**beta)).sum()

    group = gridrcm.fit(log, register).groups.iloc[0]
    assert group["verdict_beta"] == pytest.approx(minimize_scalar(loss, bounds=(0.1, 9)).x, rel=1e-3)
    assert loss(group["verdict_beta_high"]) - loss(group["verdict_beta"]) == pytest.approx(1.92, abs=0.01)


@pytest.mark.usefixtures("without_posteriors")
def test_storms_and_unequal_assets_fool_the_plain_test_and_not_the_verdict():
    verdict, plain = said_to_age(12, storms=3, spread=10.0)
    assert verdict < 0.1 and plain > 0.9


def test_work_that_was_never_logged_does_not_hide_wear():
    result = gridrcm.fit(*simulate_dated(0, beta=2.5, interval=1.0, assets=60))
    assert result.groups["verdict"][0] == "ages" and result.groups["beta_high"][0] < 2
    assert result.posterior["beta_low"][0] < 2.5 < result.posterior["beta_high"][0] + 0.5


@pytest.mark.parametrize("seed", range(4))
def test_outages_and_deratings_equal_a_count_hour_by_hour(seed):
    rng = np.random.default_rng(seed)
    log = pd.DataFrame({"asset": rng.integers(3, size=150), "start": rng.permutation(1500)[:150], "max_mw": 100})
    log = log.assign(end=log["start"] + rng.integers(1, 60, 150), mw_out=rng.choice([20, 70, 100], 150))
    derated, is_out = np.zeros((3, 1600)), np.zeros((3, 1600), bool)
    for asset, start, _, end, mw in log.to_numpy():
        derated[asset, start:end] += mw * (mw < 100) / 100
        is_out[asset, start:end] |= mw == 100
    dates = {name: pd.Timestamp("2024-01-01") + pd.to_timedelta(log[name], unit="h") for name in ("start", "end")}
    group = gridrcm.fit(log.assign(event="forced", **dates), **YEAR).groups.iloc[0]
    assert group["failures"] == (np.diff(1 * is_out, prepend=0) == 1).sum()
    assert group["failures"] * group["repair_hours"] == pytest.approx(is_out.sum())
    assert group["partial_outages"] == (np.diff(1 * (derated > 0), prepend=0) == 1).sum()
    assert group["equivalent_hours"] == pytest.approx(np.maximum(is_out, np.minimum(derated, 1)).sum())


def test_repairs_never_outlast_the_time_observed():
    log = pd.DataFrame({"asset": "A", "event": ["failure"] * 3 + ["end"], "age_years": 1.0, "duration_hours": 5000})
    result = gridrcm.fit(log)
    assert result.groups["repair_hours"][0] == pytest.approx(8760 / 3)
    assert any("longer than the time observed" in text for text in result.warnings)


def test_a_refusal_lists_every_missing_column_and_its_lines_mend_the_file(tmp_path, run):
    (tmp_path / "records.csv").write_text(
        "Plant item name,Class,Time off (UTC),Time restored,Unavailable power,Nominal capacity\n"
        "U1,forced,2024-02-01 10:00,2024-02-01 15:00,50,50\nU1,forced,2024-03-01 10:00,2024-03-01 15:00,5,50\n"
    )
    said = run("fit", tmp_path, code=2).stderr
    assert "missing: asset, event, date" in said
    (tmp_path / "case.toml").write_text(said.partition("case.toml:")[2])
    group = gridrcm.fit(tmp_path, **YEAR).groups.iloc[0]
    assert (group["failures"], group["partial_outages"], group["repair_hours"]) == (1, 1, 5)


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        ('where = {caus = "x"}\nevent = "ignore"', "rule 1: unknown column .* did you mean 'cause'"),
        ('where = {cause = "x"}', "rule 1: needs just two keys"),
        ('where = {cause = "x"}\nevent = "drop"', "rule 1: 'drop'"),
    ],
)
def test_a_bad_rule_is_refused(fit, rule, cause):
    with pytest.raises(gridrcm.InputError, match=cause):
        fit("planned-row-is-not-a-service", settings=f"[[records.rules]]\n{rule}")


@pytest.mark.usefixtures("without_posteriors")
def test_a_rule_that_fits_nothing_gets_a_warning(fit):
    mistyped = fit("planned-row-is-not-a-service", settings=NOT_WORK.replace("Switching", "Swiching"))
    assert any("no row has 'Swiching'" in text for text in mistyped.warnings)


def test_a_log_with_no_ages_gives_rates_that_are_planned_on_the_prior(tmp_path):
    grid = SmallGrid([50], [(0, 60), (0, 55)], [])
    case = gridrcm.write_template(grid.net(), tmp_path)
    grid.components(asset=["A", "B"]).to_csv(case / "components.csv", index=False)
    (case / "case.toml").write_text("lost_load_cost_per_mwh = 0.05\nlabour_cost_per_hour = 0.012")
    days = pd.date_range("2024-01-03", periods=40, freq="9D")
    log = pd.DataFrame(
        {"asset": ["A"] * 36 + ["B"] * 4, "event": "forced", "date": days, "duration_hours": [2, 6] * 20}
    )
    group = gridrcm.fit(log, into=case, **YEAR).groups.iloc[0]
    garwood = chi2.ppf([0.025, 0.975], [80, 82]) / 4
    assert group[["failure_rate_per_year_low", "failure_rate_per_year_high"]].tolist() == pytest.approx(garwood)
    assert group["repair_hours_low"] < 4 < group["repair_hours_high"] and pd.isna(group["beta"])
    written = pd.read_csv(case / "fitted.csv").set_index("asset").loc[["A", "B"]]
    assert written["failure_rate_per_year"].sum() == pytest.approx(40, rel=1e-3)
    assert 30 < written["failure_rate_per_year"]["A"] < 36
    assert set(gridrcm.maintain(case).components["ageing"]) == {"prior"}


def test_each_asset_is_planned_at_its_own_level(tmp_path):
    grid = SmallGrid([50], [(0, 60), (0, 55)], [])
    case, (log, register) = gridrcm.write_template(grid.net(), tmp_path), simulate_dated(0, interval=1.0)
    grid.components(asset=["all 0", "all 1"], a_hours=0, c_hours=0).to_csv(case / "components.csv", index=False)
    gridrcm.fit(log, register.assign(length_km=[10, 30] + [20] * 18), into=case)
    table = gridrcm.maintain(case).components
    assert set(table["ageing"]) == {"records"}
    assert table["current_unavailability"][1] / table["current_unavailability"][0] == pytest.approx(3, rel=0.1)


PUBLISHED = {
    "bpa_1999": """[records]
observed_from = 1999-01-01
observed_to = 1999-05-14
every_asset_in_log = true
columns.asset = "Name"
events.ignore = ["Plan"]
[[records.rules]]
where = {OutageType = "Plan", "Dispatcher Cause" = "Maintenance"}
event = "service"
""",
    "caiso_2024": """[records]
observed_from = 2024-01-01
observed_to = 2024-12-31
every_asset_in_log = true
[records.columns]
date = "CURTAILMENT START DATE TIME"
end_date = "CURTAILMENT END DATE TIME"
capacity_mw = "RESOURCE PMAX MW"
""",
}


@pytest.mark.parametrize(
    ("name", "right"),
    [
        # Of BPA's 329 rows that are not momentary, one overlaps the same line's last outage and one abuts it.
        ("bpa_1999", {"failures": 327, "incidents": 146, "repair_hours": 6.52}),
        ("caiso_2024", {"failures": 236, "incidents": 202, "repair_hours": 168.3}),
    ],
)
def test_published_logs_give_their_right_counts(outside_data, tmp_path, name, right):
    shutil.copy(outside_data / "logs" / f"{name}.csv", tmp_path / "records.csv")
    (tmp_path / "case.toml").write_text(PUBLISHED[name])
    group = gridrcm.fit(tmp_path).groups.iloc[0]
    assert {key: group[key] for key in right} == pytest.approx(right, rel=5e-4)
    assert group["verdict"] == "cannot tell yet"
