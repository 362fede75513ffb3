"""The fit against published values, closed forms and a likelihood written out event by event."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import gridrcm
from benchmarks import simulated_rbts
from benchmarks.fitting import AGELESS, POWER_LAW, STEADY_PLUS_WEAR, coverage, fit_fleets
from benchmarks.fleets import simulate_fleet
from gridrcm.cases.builtin import DATA
from gridrcm.readers.grid.grid import read_grid


def fitted(records, **options):
    return gridrcm.fit(records, **options).groups.iloc[0]


def one_asset(failures, end):
    rows = [*(("A", "failure", age) for age in failures), ("A", "end", end)]
    return pd.DataFrame(rows, columns=["asset", "event", "age_years"])


def written_out(table, alpha1, alpha2, beta, age_factor):
    total = 0.0
    for rows in table:
        start = next((age for event, age in rows if event == "start"), 0.0)
        last = virtual = 0.0
        for event, age in sorted(rows, key=lambda row: row[1]):
            before, virtual = virtual, virtual + age - last
            if last >= start:
                total -= alpha1 * (virtual - before) + alpha2 * (virtual**beta - before**beta)
            if event == "failure":
                total += math.log(alpha1 + alpha2 * beta * virtual ** (beta - 1))
            last, virtual = age, virtual * {"service": age_factor, "overhaul": 0.0}.get(event, 1.0)
    return total


@pytest.mark.parametrize(
    ("name", "hazard", "expected", "interval", "log_likelihood"),
    [
        ("transformers", "auto", {"beta": 1.995263, "alpha2": 0.129884}, (1.312, 2.888), -42.0974),
        ("engines", "power-law", {"beta": 2.265113, "alpha2": 0.208244, "age_factor": 0.18443}, None, -233.2670),
        ("power_transformers", "power-law", {"beta": 3.465972, "alpha2": 2.38248e-7}, (3.113, 3.836), -1698.2428),
        ("power_transformers", "auto", {"beta": 4.62467, "alpha2": 1.5363e-9, "alpha1": 0.0011708}, None, -1686.4047),
        ("one_car", "auto", {"beta": 1.625138, "alpha2": 1.919352}, (0.985, 2.496), 11.0510),
    ],
)
@pytest.mark.usefixtures("without_posteriors")
def test_reference_values(outside_data, name, hazard, expected, interval, log_likelihood):
    group = fitted(outside_data / "records" / f"{name}.csv", hazard=hazard)
    assert dict(group[list(expected)]) == pytest.approx(expected, rel=5e-5)
    assert group["log_likelihood"] == pytest.approx(log_likelihood, abs=1e-4)
    assert interval is None or (group["beta_low"], group["beta_high"]) == pytest.approx(interval, abs=1e-3)


@pytest.mark.usefixtures("without_posteriors")
def test_the_published_best_interval_follows(outside_data):
    group = fitted(outside_data / "records" / "transformers.csv")
    years = (15 * group["alpha2"] * (group["beta"] - 1)) ** (-1 / group["beta"])
    assert 8760 * years == pytest.approx(6285.9, abs=0.1)


@pytest.mark.usefixtures("without_posteriors")
def test_one_asset_has_a_closed_form_and_two_failures_on_a_day_both_count():
    ages = np.array([1.0, 2.5, 2.5 + 1e-4, 3.0, 3.7])
    group, beta = fitted(one_asset(ages, 4.0), hazard="power-law"), 5 / np.log(4 / ages).sum()
    assert (group["beta"], group["alpha2"]) == pytest.approx((beta, 5 / 4**beta), rel=1e-6)


@pytest.mark.parametrize(("truth", "hazard"), [(POWER_LAW, "power-law"), (STEADY_PLUS_WEAR, "steady-plus-wear")])
@pytest.mark.usefixtures("without_posteriors")
def test_the_maximum_and_the_intervals_are_those_of_the_likelihood_written_out(truth, hazard):
    table = simulate_fleet(1, truth, assets=20)
    rows = [list(zip(part["event"], part["age_years"], strict=True)) for _, part in table.groupby("asset")]
    group = fitted(table, hazard=hazard)
    found = group[["alpha1", "alpha2", "beta", "age_factor"]].to_numpy(float)
    assert written_out(rows, *found) == pytest.approx(group["log_likelihood"], abs=1e-5)

    def drop(axis, value):
        def loss(logs):
            point = found * np.exp(logs)
            point[axis] = value
            return -written_out(rows, *point)

        bounds = [(-9, 9), (-9, 9), (-2, 1), (-9, -math.log(found[3]))]
        return group["log_likelihood"] + minimize(loss, np.zeros(4), bounds=bounds).fun

    assert drop(2, found[2]) == pytest.approx(0, abs=1e-5)
    for axis, name in ((2, "beta_low"), (2, "beta_high"), (3, "age_factor_high")):
        assert drop(axis, group[name]) == pytest.approx(1.9207, abs=2e-3)


def test_a_failure_at_the_greatest_age_does_not_send_beta_to_the_cap():
    table = one_asset([0.3, 0.9, 1.4, 2.0, 2.4, 3.96, 4.0], 4.0)
    forced = gridrcm.fit(table, hazard="steady-plus-wear")
    assert forced.groups["beta"].isna().all() and "too little data" in " ".join(forced.warnings)
    assert fitted(table)["beta"] == fitted(table, hazard="power-law")["beta"]


@pytest.mark.usefixtures("without_posteriors")
def test_ages_at_entry_count():
    table = simulate_fleet(0, (0.0, 0.01, 2.0, 1.0), assets=400, years=3.0, interval=np.inf, oldest_entry=30.0)
    assert fitted(table)["beta_low"] < 2 < fitted(table)["beta_high"]
    assert fitted(table[table["event"] != "start"], hazard="power-law")["beta_low"] > 2


@pytest.mark.usefixtures("without_posteriors")
def test_assets_that_never_failed_count_and_a_log_without_them_is_refused():
    table = simulate_fleet(0, (0.0, 0.02, 2.0, 1.0), assets=100, years=5.0, interval=np.inf, oldest_entry=0.0)
    failures = table[table["event"] == "failure"]
    group = fitted(table, hazard="power-law")
    assert 100 * group["alpha2"] * 5 ** group["beta"] == pytest.approx(len(failures))
    with pytest.raises(gridrcm.InputError, match="never failed"):
        gridrcm.fit(failures)


@pytest.mark.usefixtures("without_posteriors")
def test_the_scale_of_time_does_not_move_beta():
    table = simulate_fleet(2, POWER_LAW)
    hours = table.assign(age_hours=8760 * table["age_years"]).drop(columns="age_years")
    for same in (hours, table.assign(age_years=table["age_years"] / 100)):
        assert fitted(same)["beta"] == pytest.approx(fitted(table)["beta"], rel=1e-5)


@pytest.mark.parametrize("failures", [[], [4.0], [3.998, 3.999, 4.0]])
def test_too_little_data_is_said_and_gives_no_parameters(failures, tmp_path):
    result = gridrcm.fit(one_asset(failures, 4.0))
    group = result.to_dict()["groups"][0]
    assert (group["beta"], group["verdict"]) == (None, "cannot tell yet")
    assert "too little data" in " ".join(result.warnings)
    assert (gridrcm.write_report(result, tmp_path / "out") / "groups.csv").exists()


@pytest.mark.usefixtures("without_posteriors")
def test_verdicts():
    assert fitted(simulate_fleet(0, POWER_LAW))["verdict"] == "ages"
    assert fitted(simulate_fleet(0, AGELESS, assets=200))["verdict"] == "does not age"


@pytest.mark.usefixtures("without_posteriors")
def test_a_fitted_age_factor_does_not_turn_chance_into_ageing():
    group = fitted(simulate_fleet(7, AGELESS), hazard="power-law")
    assert group["beta_low"] > 1 and group["verdict"] == "cannot tell yet"


@pytest.mark.usefixtures("without_posteriors")
def test_the_failures_asked_for_settle_the_verdict():
    table = one_asset([0.8, 1.5, 2.1, 2.6, 3.2, 3.7], 4.0)
    group = fitted(table)
    copies = 1 + group["more_failures_needed"] / 6

    def verdict(count):
        return fitted(pd.concat(table.assign(asset=f"A{i}") for i in range(count)), hazard="power-law")["verdict"]

    assert group["verdict"] == verdict(int(copies / 1.5)) == "cannot tell yet"
    assert verdict(math.ceil(copies * 1.2)) == "ages"


def test_an_age_factor_that_is_assumed_is_said():
    result = gridrcm.fit(simulate_fleet(0, POWER_LAW, assets=1))
    assert result.groups["age_factor"][0] == 0.1 and result.assumptions[0].value.startswith("0.1 in the verdict")
    assert fitted(simulate_fleet(0, POWER_LAW), age_factor=0.0)["age_factor"] == 0


@pytest.mark.usefixtures("without_posteriors")
def test_intervals_cover_the_truth():
    groups = fit_fleets(POWER_LAW, 50, hazard="power-law")
    # Of 50 true 95 % intervals, fewer than 44 cover once in 85 draws.
    assert coverage(groups, "beta", POWER_LAW[2]) >= 0.88 and coverage(groups, "age_factor", POWER_LAW[3]) >= 0.88
    assert coverage(groups, "beta", 1.4 * POWER_LAW[2]) < 0.5


def test_the_curves_count_every_failure():
    table = simulate_fleet(0, POWER_LAW, oldest_entry=0.0)
    result, failures = gridrcm.fit(table), (table["event"] == "failure").sum()
    assert list(result.cumulative_failures.iloc[-1][["observed", "fitted"]]) == pytest.approx([failures / 30] * 2)
    assert list(result.hazard_by_age[["failures", "exposure_years"]].sum()) == pytest.approx([failures, 30 * 8])
    assert len(gridrcm.plot(result, "hazard").axes) == 1


def test_the_built_in_records_are_the_generators(tmp_path):
    simulated_rbts.write_example(tmp_path)
    for path in tmp_path.iterdir():
        assert path.read_text() == (DATA / "rbts-records" / path.name).read_text()


def test_the_built_in_case_takes_its_own_fit(tmp_path):
    case = gridrcm.export_case("rbts-records", tmp_path / "case")
    result = gridrcm.fit(case, hazard="power-law", age_factor=0.2, into=case)
    joined = read_grid(case).components.frame
    assert list(joined["beta"]) == pytest.approx(list(result.groups.set_index("group")["beta"][joined["group"]]))


@pytest.mark.usefixtures("in_this_process")
def test_both_searches_agree_in_bench(tmp_path):
    simulate_fleet(0, STEADY_PLUS_WEAR).to_csv(tmp_path / "log.csv", index=False)
    runs = gridrcm.bench("fit", case=str(tmp_path / "log.csv")).runs
    assert len(runs) == 4 and (runs["gap"] < 1e-6).all()


def test_a_stray_full_stop_in_a_groups_name_gets_a_warning():
    ages = pd.DataFrame({"asset": [1, 2], "event": "end", "age_years": 3, "group": ["trafo", "trafo."]})
    assert any("'trafo.' is taken as another name than 'trafo'" in warning for warning in gridrcm.fit(ages).warnings)
