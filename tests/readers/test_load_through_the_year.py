"""A profile's unit, step and place in the year are stated, or follow from what is stated, or it is refused."""

import datetime
import re

import numpy as np
import pandas as pd
import pytest

from gridrcm.cases.grid.whole_year import check_whole_year
from gridrcm.errors import InputError
from gridrcm.readers.calendar.horizon import build_horizon
from gridrcm.readers.grid.load_profile import read_load_profile

MONDAY = datetime.date(2029, 1, 1)
DAYS = pd.date_range(MONDAY, periods=365)
DAILY = np.random.default_rng(0).integers(50, 101, 365).astype(float)
WEEKS = np.arange(1, 53)


@pytest.fixture
def read(tmp_path):
    def from_file(columns, network_mw=100, **options):
        pd.DataFrame(columns).to_csv(tmp_path / "load.csv", index=False)
        return read_load_profile(tmp_path / "load.csv", network_mw, **options)

    return from_file


def by_day(curve, start=MONDAY, days=364):
    return curve.hourly[build_horizon(curve, start, days, "day").by_period].mean(axis=1)


@pytest.mark.parametrize(
    ("header", "peak", "network_mw", "peak_mw"),
    [("load", 195.5, 170, 195.5), ("load", 0.9, 170, 153), ("load", 2.5, 3, 2.5), ("load_pu", 1.2, 2, 2.4)],
)
def test_a_unit_follows_from_the_networks_load(read, header, peak, network_mw, peak_mw):
    _, factor = read({"date": DAYS, header: DAILY / 100 * peak}, network_mw)
    assert factor * network_mw == pytest.approx(peak_mw)


@pytest.mark.parametrize(("peak", "network_mw"), [(170e3, 170), (60, 170), (100, 170), (1.2, 2)])
def test_a_unit_that_does_not_follow_is_asked_for(read, peak, network_mw):
    with pytest.raises(InputError, match=r"column 'load': names no unit.*load_mw"):
        read({"date": DAYS, "load": DAILY / 100 * peak}, network_mw)


@pytest.mark.parametrize("peak", [100, 88_453])
def test_the_printed_scale_gives_the_shape_alone(read, peak):
    table = {"date": DAYS[:31], "load": DAILY[:31] / DAILY[:31].max() * peak}
    with pytest.raises(InputError, match="lacks 334 of the year's days") as refusal:
        read(table, 170)
    scale = float(re.search(r"--load-scale (\S+)", str(refusal.value))[1])
    assert read(table, 170, load_scale=scale)[1] * scale == pytest.approx(1, rel=1e-5)


@pytest.mark.parametrize(
    ("times", "days_each"),
    [
        ({"week": WEEKS}, 7),
        ({"year": 2029, "Week No": WEEKS}, 7),
        ({"day": np.arange(1, 366)}, 1),
        ({"month": DAYS.month, "day of year": DAYS.dayofyear}, 1),
        ({"week": WEEKS.repeat(7), "day": DAYS[:364].day_name()}, 1),
        ({"month": range(1, 13)}, None),
        ({"month": DAYS.strftime("%b").unique()}, None),
        ({"date": DAYS[DAYS.is_month_start]}, None),
        ({"date": DAYS[DAYS.is_month_end]}, None),
    ],
)
def test_rows_last_the_day_week_or_month_that_they_name(read, times, days_each):
    table = pd.DataFrame(times)
    load = DAILY[: len(table)]
    curve, factor = read(table.assign(load_mw=load).sample(frac=1, random_state=0))
    check_whole_year(curve)
    expected = load.repeat(days_each) if days_each else load[DAYS.month - 1]
    assert 100 * factor * by_day(curve) == pytest.approx(expected[:364])


def test_a_week_beside_hourly_rows_is_a_label(read):
    curve, _ = read({"week": WEEKS.repeat(168), "day": "working", "load_mw": np.resize(DAILY, 8736)})
    assert (curve.step_hours, len(curve.hourly)) == (1, 8736)


@pytest.mark.parametrize(
    "times",
    [*({"note": ["x"] * count} for count in (12, 52, 96, 365, 35_040)), {"hour": range(744)}, {"week": WEEKS[13:39]}],
)
def test_undated_rows_are_a_day_a_week_or_a_year(read, times):
    table = pd.DataFrame(times)
    curve, _ = read(table.assign(load_mw=np.resize(DAILY, len(table))))
    for use in (check_whole_year, lambda curve: by_day(curve, days=1)):
        with pytest.raises(InputError, match=r"load\.csv: .*Add a column|add a column"):
            use(curve)


@pytest.mark.parametrize(
    ("days", "cause"),
    [
        (DAYS[:151], "lacks 214"),
        (DAYS[:7], "lacks 358"),
        (DAYS[~DAYS.month.isin([7, 8])], "lacks 62"),
        (DAYS[:181].append(pd.date_range("2030-01-01", periods=181)), "lacks 184"),
        (pd.date_range(MONDAY, periods=547), "holds 547 days"),
    ],
)
def test_a_yearly_figure_needs_whole_years(read, days, cause):
    curve, _ = read({"date": days, "load_mw": np.resize(DAILY, len(days))})
    with pytest.raises(InputError, match=rf"load\.csv: {cause}"):
        check_whole_year(curve)


@pytest.mark.parametrize(("first", "count"), [("2029-01-01", 352), ("2027-07-01", 366), ("2000-01-01", 10_958)])
def test_whole_years_may_begin_on_any_day(read, first, count):
    curve, _ = read({"date": pd.date_range(first, periods=count), "load_mw": np.resize(DAILY, count)})
    check_whole_year(curve)
    assert curve.year_hours == pytest.approx(8760, abs=24)


def test_a_calendar_needs_load_from_its_own_season(read):
    curve, _ = read({"date": DAYS[:151], "load_mw": DAILY[:151]})
    next_spring = datetime.date(2030, 3, 4)
    assert by_day(curve, next_spring, 28) == pytest.approx(DAILY[63:91] / 100)
    with pytest.raises(InputError, match="between 2029-06-15 and 2029-12-18"):
        by_day(curve)
    with pytest.raises(InputError, match="no load from the season"):
        by_day(read_load_profile(DAILY[:52], 100)[0])


def test_a_weather_year_with_a_gap_borrows_from_another(read):
    days = pd.date_range(MONDAY, periods=730).delete(np.s_[100:160])
    curve, _ = read({"date": days, "load_mw": np.where(days.year == 2029, 50, 100)})
    first, second = curve.hourly[build_horizon(curve, MONDAY, 364, "day", has_weather=True).steps]
    assert (first[0], first[130], second.min()) == (0.5, 1, 1)


@pytest.mark.parametrize(
    ("times", "shift"), [({}, 0), ({"weekday": pd.date_range("2028-12-31", periods=168, freq="h").day_name()}, 1)]
)
def test_an_undated_week_is_typical_and_keeps_its_weekdays(read, times, shift):
    curve, factor = read(times | {"load_mw": DAILY[:7].repeat(24)})
    check_whole_year(curve)
    laid = by_day(curve, datetime.date(2031, 6, 2), 14)  # a Monday, in a year that begins on a Wednesday
    assert 100 * factor * laid == pytest.approx(np.tile(np.roll(DAILY[:7], -shift), 2))
