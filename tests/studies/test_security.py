"""The N-1 test, against hand values and a separate LP."""

import itertools
import shutil
from pathlib import Path

import numpy as np
import pytest

import gridrcm
from benchmarks.small_calendars import DAYS, small_case
from gridrcm.reports.subjects import summary_of
from gridrcm.solvers.budget import OutOfTimeError

FAULTS = Path(__file__).parents[1] / "faults" / "security"
PRACTICE = "current_interval_days = 365\ncurrent_cycle_ratio = 5\n"


def schedule(fault, start="2029-01-01", **options):
    if (jobs := FAULTS / fault / "jobs.csv").exists():
        options = {"jobs": jobs} | options
    return gridrcm.schedule(FAULTS / fault / "grid", start=start, **options)


def shed_by_contingency(result):
    return result.insecure.groupby("contingency")["shed_mw"].max().round(2).to_dict()


@pytest.mark.parametrize(("seed", "security"), [(0, "keep"), (1, "report"), (2, "keep"), (3, "report")])
def test_violations_equal_those_of_a_separate_lp_over_every_hour(seed, security):
    case = small_case(seed)
    assert case.has_true_violations(case.schedule(security=security))


@pytest.mark.parametrize("seed", range(3))
def test_keep_fails_on_no_day_if_some_calendar_does_not(seed):
    case = small_case(seed)
    case = type(case)(case.units, case.lines, 0.6 * case.load_mw, case.wind_mw, case.jobs[:2])
    can_pass = any(not case.violations(days) for days in itertools.product(range(DAYS), repeat=2))
    assert (case.schedule().security.verdict == "passes") == can_pass


@pytest.mark.parametrize("profiles", [{}, {"profiles": FAULTS / "n-1-misses-windy-peak" / "less-wind.csv"}])
def test_wind_behind_a_limit_does_not_hide_the_hardest_hour(profiles):
    assert shed_by_contingency(schedule("n-1-misses-windy-peak", days=1, **profiles)) == {"L12b": 20}


def test_the_hours_of_the_work_are_tested_and_no_others():
    midday = schedule("n1-misses-midday-peak", "2030-07-01", days=3)
    assert shed_by_contingency(midday) == {"L2": 40, "L3": 40}
    assert "fails the N-1 test" in summary_of(midday).lead[0]
    assert schedule("night-work-tested-at-day-peak", days=7).security.verdict == "passes"


def test_branches_with_no_row_are_contingencies_and_the_mildest_date_is_taken():
    found = schedule("n-1-skips-unlisted-lines", "2029-08-27", days=42, load_profile="rts79")
    assert shed_by_contingency(found) == {"line 0": 12.4, "line 1": 12.4}
    assert (found.security.contingencies, found.insecure["is_avoidable"].any()) == (6, False)


def test_passing_is_said_to_rest_on_redispatch():
    lead = " ".join(summary_of(schedule("n1-passes-with-overload", "2030-01-01")).lead)
    assert "passes the N-1 test (5 contingencies" in lead and "redispatched" in lead


def test_rules_in_conflict_give_the_least_violation_and_name_the_jobs():
    found = schedule("keep-gives-no-calendar", days=14)
    assert sorted(found.jobs["start"]) == ["2029-01-01", "2029-01-08"]
    assert set(shed_by_contingency(found).values()) == {10}
    assert (found.security.conflicting_jobs, found.insecure["is_avoidable"].any()) == (["A", "B"], False)


def test_a_test_that_runs_out_of_time_does_not_pass(monkeypatch):
    def too_late(deadline):
        raise OutOfTimeError

    monkeypatch.setattr("gridrcm.solvers.reliability.worst_hours.check_deadline", too_late)
    found = schedule("night-work-tested-at-day-peak", days=7)
    assert (found.security.verdict, found.security.periods_tested) == ("not fully tested", 0)
    assert "not fully tested" in summary_of(found).lead[0]


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    """A case with a fixed outage of L2, and its plan."""
    grid = shutil.copytree(FAULTS / "plan-drops-the-cases-jobs" / "grid", tmp_path_factory.mktemp("plan") / "grid")
    (grid / "case.toml").write_text(PRACTICE + (grid / "case.toml").read_text())
    plan = gridrcm.maintain(grid, ageing="paper", planned_outages="random", load_profile="none")
    return lambda **options: gridrcm.schedule(grid, plan=plan, start="2029-01-01", load_profile="rts79", **options)


def test_a_plan_is_dated_around_the_cases_own_jobs(planned):
    found = planned()
    assert found.jobs["fixed"].sum() == 1
    assert found.security.verdict != "not fully tested"
    assert not found.insecure["is_avoidable"].any()
    assert not any({"L1", "L2"} <= {name[:2] for name in out} for out in found.periods["out"])


def test_by_default_jobs_move_to_dates_that_pass(planned):
    kept, reported = planned(jobs="none"), planned(jobs="none", security="report")
    assert not kept.jobs["fixed"].any()
    assert reported.insecure["is_avoidable"].any() and not kept.insecure["is_avoidable"].any()
    assert np.sum(kept.insecure["added_mw"]) < np.sum(reported.insecure["added_mw"])


def test_the_search_sees_wind_where_it_is():
    found = schedule("wind-hides-network-risk", days=3)
    assert (found.jobs["start"][0], len(found.unavoidable)) == ("2029-01-02", 0)
    assert found.eens_mwh == pytest.approx(4.25, abs=0.01)


def test_years_of_load_are_averaged():
    found = schedule("calendar-uses-last-year-only", load_profile=FAULTS / "calendar-uses-last-year-only" / "load.csv")
    assert found.eens_mwh == pytest.approx(267.05, abs=0.01)


def test_one_year_of_wind_is_no_forecast():
    found = schedule("one-weather-year-as-forecast", time_limit=10)
    assert found.security.verdict == "fails"
