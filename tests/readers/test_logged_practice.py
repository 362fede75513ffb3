"""Today's practice, from the jobs in a log."""

import math

import numpy as np
import pandas as pd
import pytest

from gridrcm.readers.fitting.practice import practice
from gridrcm.readers.fitting.records import read_records

YEARLY = [365] * 10
START = pd.Timestamp("2000-01-01")


def found(*gaps_by_asset, idle_days=30, ratio=5, **settings):
    """The practice of one group's assets, each with its jobs at these gaps."""
    rows = [(f"A{asset}", "failure", 50 + asset) for asset in range(len(gaps_by_asset))]
    for asset, gaps in enumerate(gaps_by_asset):
        for job, day in enumerate(np.cumsum(gaps)):
            rows.append((f"A{asset}", "service" if job % ratio else "overhaul", day))
    log = pd.DataFrame(rows, columns=["asset", "event", "date"])
    log["date"] = START + pd.to_timedelta(log["date"].round(), "D")
    end = log["date"].max() + pd.Timedelta(days=idle_days)
    case = {"records": log.assign(commissioned=START), "case": {"records": settings}}
    return practice(read_records(case, every_asset_in_log=True, observed_from=START.date(), observed_to=end.date()))[0]


@pytest.mark.parametrize(
    ("gaps", "expected"),
    [
        ([YEARLY + [730] * 5] * 3, [730] * 3),
        ([[*YEARLY, 730]] * 3, [730] * 3),
        ([[*YEARLY, 730, 730, 1460]] * 2, [1460] * 2),
        ([YEARLY + [180] * 4] * 2, [180] * 2),
        ([YEARLY + [730] * 2, YEARLY + [365] * 4, YEARLY + [365] * 4], [730, 365, 365]),
        ([[200] * 18, [500] * 7], [200, 500]),
    ],
)
def test_the_interval_is_that_since_the_last_change(gaps, expected):
    assert found(*gaps)["current_interval_days"].tolist() == expected


@pytest.mark.parametrize("odd", [[730], [30], [335, 30]])
def test_one_odd_job_is_no_change(odd):
    days = found(YEARLY + odd, [*YEARLY, 365], [*YEARLY, 365])["current_interval_days"]
    assert days.tolist() == pytest.approx([365] * 3, rel=0.1)


@pytest.mark.parametrize("seed", range(2))
def test_scatter_hides_no_change_and_makes_none(seed):
    scatter = np.random.default_rng(seed).uniform(0.85, 1.15, (4, 12))
    assert found(*scatter * 365)["current_interval_days"].tolist() == pytest.approx([365] * 4, rel=0.1)
    changed = found(*scatter * [*YEARLY, 730, 730])
    assert changed["current_interval_days"].tolist() == pytest.approx([730] * 4, rel=0.15)


def test_the_ratio_counts_the_jobs_of_a_cycle():
    assert found([365] * 13, ratio=3)["current_cycle_ratio"].tolist() == [3]


def test_no_work_for_long_means_never():
    assert found([], [], idle_days=3650)["current_interval_days"].tolist() == [math.inf] * 2
    assert found(YEARLY, [])["current_interval_days"].tolist() == [365, math.inf]
    assert found(YEARLY, idle_days=3650)["current_interval_days"].tolist() == [math.inf]


def test_a_short_log_or_one_of_failures_alone_shows_no_practice():
    assert found(*[[]] * 9, idle_days=730)["current_interval_days"].isna().all()
    assert found([], [], idle_days=3650, every_event="failure")["current_interval_days"].isna().all()


def test_work_that_is_rarer_than_the_log_is_long_is_not_never():
    every_twelve_years = [[365 * year + 100] if year < 10 else [] for year in range(12)]
    days = found(*every_twelve_years, idle_days=265)["current_interval_days"]
    assert days.tolist() == pytest.approx([12 * 365] * 12, rel=0.01)
