"""Calendars where load and wind differ by place and by year, against brute force and hand values."""

import datetime
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.small_calendars import DAYS, STEPS_A_DAY, SmallCase, small_case
from gridrcm.cases.grid.load_curve import LoadCurve
from gridrcm.models.reliability.representatives import megawatts, representatives
from gridrcm.models.reliability.snapshots import Snapshots
from gridrcm.readers.calendar.horizon import build_horizon

NEW_YEAR = datetime.date(2029, 1, 1)


@pytest.mark.parametrize("seed", range(2))
def test_a_small_grid_gets_the_best_calendar_and_its_true_eens(seed):
    case = small_case(seed)
    eens = case.eens_by_days()
    found = case.schedule(security="off")
    assert eens[tuple(case.days_of(found))] == pytest.approx(eens.min(), rel=1e-4)
    assert found.eens_mwh == pytest.approx(eens.min(), rel=1e-4)


def behind_one_line(town_mw):
    """With the first line out the town hangs on 40 MW. The wind is behind that limit, and blows with the load."""
    lines = [(0, 2, 5, 200), (1, 2, 5, 40), (0, 1, 5, 200), (0, 3, 5, 200)]
    load_mw = np.outer(town_mw, [0.2, 0.2, 1, 0.1])
    wind_mw = 2 * (town_mw - town_mw.min())
    return SmallCase([(0, 300), (0, 100)], lines, load_mw, wind_mw, [(2, 1)])


@pytest.mark.parametrize("options", [{}, {"max_states": 8, "samples": 200, "time_limit": 5}])
def test_wind_behind_the_limit_does_not_hide_the_load(options):
    town_mw = np.repeat([60.0, 60, 36, 60], STEPS_A_DAY)
    town_mw[2 * STEPS_A_DAY] = 60  # on the light day, but before the job's hours
    case = behind_one_line(town_mw)
    found = case.schedule(security="off", **options)
    assert case.days_of(found).tolist() == [2]
    assert found.unavoidable.empty


def test_a_job_that_sheds_on_any_date_has_its_least_shedding_and_the_blame():
    found = behind_one_line(np.repeat([60.0, 55, 47, 50], STEPS_A_DAY)).schedule(security="off")
    assert found.unavoidable["shed_mw"].tolist() == pytest.approx([7])
    assert "while J0 is out" in found.riskiest["cause"][0]


@pytest.mark.parametrize("seed", range(2))
def test_unavoidable_shedding_is_that_of_the_best_start(seed):
    case = small_case(seed)
    case = replace(case, lines=[(*line[:3], line[3] / 2) for line in case.lines])
    expected = {}
    for j, (k, step) in enumerate(case.jobs):
        out = np.arange(case.size) == np.array([[-1], [k]])
        least_mw = min(np.diff(case.shed_mw(out, STEPS_A_DAY * day + step))[0] for day in range(DAYS))
        if least_mw > 1e-3:
            expected[f"J{j}"] = least_mw
    found = case.schedule(security="off").unavoidable
    assert dict(zip(found["job"], found["shed_mw"], strict=True)) == pytest.approx(expected, abs=1e-4)


def test_a_few_snapshots_mix_to_each_hour_far_better_than_the_nearest_one():
    random = np.random.default_rng(0)
    levels, wind_mw = random.uniform(0.5, 1, (500, 2)), random.uniform(0, 50, (500, 1))
    snapshots = Snapshots(levels, 100 * np.eye(2), np.zeros(1, int), wind_mw, LoadCurve(levels.mean(axis=1)), True)
    steps = np.arange(500)
    chosen, shares = representatives(snapshots, steps[None], 48)
    assert {snapshots.net_mw.argmax(), snapshots.total_mw.argmax()} <= set(chosen)
    assert shares.sum(axis=0) == pytest.approx(1)
    hours, solved = megawatts(snapshots, steps), megawatts(snapshots, chosen)
    nearest_mw = np.linalg.norm(hours[:, None] - solved, axis=2).min(axis=1)
    assert np.linalg.norm(shares.T @ solved - hours, axis=1).mean() < nearest_mw.mean() / 2


def daily(values, year):
    return LoadCurve(np.asarray(values, float), step_hours=24, start=datetime.datetime(year, 1, 1))


def test_past_years_of_load_are_averaged_but_a_forecast_keeps_its_dates():
    load = np.repeat([1, 0.8, 0.6], 365)
    past = load[build_horizon(daily(load, 2025), NEW_YEAR, 300, "day").steps]
    assert past.mean(axis=0) == pytest.approx(0.8)
    assert load[build_horizon(daily(load, 2029), NEW_YEAR, 300, "day").steps].tolist() == [[1] * 300]


def test_one_past_year_of_weather_is_spread_over_nearby_weeks():
    june = datetime.date(2029, 6, 4)
    steps = build_horizon(daily(np.ones(365), 2027), june, 1, "day", has_weather=True).steps
    like = pd.Timestamp("2027-06-07").dayofyear - 1  # the nearest Monday
    assert sorted(steps[:, 0] - like) == [-14, -7, 0, 7, 14]
    assert len(build_horizon(daily(np.ones(365), 2029), june, 1, "day", has_weather=True).steps) == 1
    assert len(build_horizon(daily(np.ones(365), 2027), june, 1, "day").steps) == 1
