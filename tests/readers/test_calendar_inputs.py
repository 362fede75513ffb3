import datetime
import time

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

import gridrcm
from gridrcm.cases.builtin import DATA
from gridrcm.cases.grid.load_curve import LoadCurve
from gridrcm.errors import InputError, NoSolutionError
from gridrcm.models.calendar.columns import without_costs
from gridrcm.models.calendar.lateness import ServiceCycle
from gridrcm.readers.calendar.due import next_dates
from gridrcm.readers.calendar.horizon import build_horizon
from gridrcm.readers.grid import read_grid
from gridrcm.studies.calendar.inputs import read_calendar
from gridrcm.studies.calendar.rules import broken_rules, refuse_impossible
from gridrcm.studies.states import StateSetup

MONDAY = datetime.date(2029, 1, 1)
ONE_CREW = pd.DataFrame({"crew": ["turbine"], "available": [1]})


def read(grid="rbts", components=None, **options):
    return read_calendar(grid, components, StateSetup(), **{"start": MONDAY} | options)


def jobs(count=2, **columns):
    names = [f"G{i + 1}" for i in range(count)]
    return pd.DataFrame({"job": names, "component": names, "duration_days": 7} | columns)


def laid(curve, *horizon):
    return curve.hourly[build_horizon(curve, *horizon).steps[0]]


def test_the_built_in_curve_keeps_its_weekdays():
    curve = read_grid("rbts", load_profile="rts79").load_curve
    assert np.array_equal(laid(curve, MONDAY, 365, "week"), curve.hourly)
    assert np.array_equal(laid(curve, datetime.date(2030, 1, 1), 7, "day"), curve.hourly[24:192])


@pytest.mark.parametrize("year", [2023, 2029])
def test_a_dated_profile_is_laid_by_season_and_weekday_across_a_gap(year):
    slots = np.delete(np.arange(8760), np.s_[2400:2520])
    first = datetime.datetime(year, 1, 1)
    curve = LoadCurve(slots / 8760, start=first, slots=slots)
    taken = np.round(laid(curve, MONDAY, 365, "day")[::24] * 365)
    assert ((taken + first.weekday()) % 7 == np.arange(365) % 7).all()
    assert np.abs((taken - np.arange(365) + 182) % 365 - 182).max() <= 8
    assert year != 2029 or (taken[110:] == np.arange(110, 365)).all()


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"after": ["G2", "G1"]}, "circle"),
        ({"after": ["", "G7"]}, "row 2, column 'after': unknown job"),
        ({"component": ["G1", "X"]}, "row 2, column 'component'"),
        ({"earliest_start": ["2029-12-30", ""]}, "row 1, column 'earliest_start'.*past the horizon"),
        ({"latest_start": ["", "2029-02-30"]}, "row 2, column 'latest_start'"),
        ({"crew": "turbine", "crew_size": "1 2"}, "has 2 numbers"),
        ({"crew": "boiler"}, "unknown crew"),
    ],
)
def test_a_bad_job_is_refused_with_its_row(columns, cause):
    with pytest.raises(InputError, match=cause):
        read(jobs=jobs(**columns), crews=ONE_CREW)


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"jobs": jobs(component=["G1", "Boiler"])}, "unknown component 'Boiler'; known: G1, G2, G3"),
        ({"jobs": jobs(after=["", "Boiler"])}, "unknown job 'Boiler'; known: G1, G2$"),
        ({"jobs": jobs(), "exclusions": pd.DataFrame({"jobs": ["G1; L1 (13)"], "max_together": 1})}, r"'L1 \(1-3\)'"),
    ],
)
def test_an_unknown_name_is_answered_in_the_users_spelling(tables, cause):
    with pytest.raises(InputError, match=cause):
        read(**tables)


def test_weeks_dated_crews_and_broken_rules():
    crews = pd.DataFrame({"crew": "a", "available": [3, 1], "from": ["", "2029-01-14"], "to": ["", "2029-01-15"]})
    table = jobs(start=["2029-01-03", "2029-01-08"], latest_start="2029-01-05", crew="A", after=["", "G1"])
    exclusions = pd.DataFrame({"jobs": ["G1 G2"], "max_together": [1]})
    case = read(jobs=table, crews=crews, exclusions=exclusions, period="week")
    assert [job.periods for job in case.jobs] == [2, 1]
    assert case.limits[0].available[:4].tolist() == [3, 1, 1, 3]
    assert sorted(broken_rules(case, case.due_date_starts)["rule"]) == ["crew", "exclusion", "order", "window"]


def test_an_earlier_calendar_is_planned_again():
    table = jobs(start=["2029-01-08", ""], obvious_start="2029-01-01").rename(columns={"duration_days": "days"})
    case = read(jobs=table, not_before="2029-02-01")
    assert [job.starts for job in case.jobs] == [range(7, 8), range(31, 359)]


def test_a_conflict_names_only_the_jobs_in_it():
    clash = read(jobs=jobs(start="2029-03-19", crew="turbine"), crews=ONE_CREW, period="week")
    with pytest.raises(NoSolutionError, match="G1 and G2 both need the turbine crew in week 12"):
        refuse_impossible(clash, time.monotonic() + 30)
    table = jobs(5, crew="turbine", latest_start=["2029-01-08", "", "2029-01-08", "", "2029-01-08"])
    with pytest.raises(NoSolutionError, match="G1, G3 and G5 share the turbine crew") as caught:
        refuse_impossible(read(jobs=table, crews=ONE_CREW, period="week"), time.monotonic() + 30)
    assert "G2" not in str(caught.value)
    possible = read(jobs=table[:4], crews=ONE_CREW, period="week")
    assert without_costs(possible).is_feasible(refuse_impossible(possible, time.monotonic() + 30))


@pytest.mark.parametrize("position", [1, 2, 3])
def test_lateness_equals_the_integrated_hazard_of_two_cycles(position):
    a, b = np.array([1.1, 1.2]), np.array([0.2, 0.4])

    def failures(delay):
        dates = 0.8 * np.arange(7) + delay * (np.arange(7) == position)
        total, age, times = 0, 0, 1
        for i, length in enumerate(np.diff(dates)):
            total += times * quad(lambda t: 0.5 + 0.3 * 2.5 * t**1.5, age, age + length)[0]
            total += quad(lambda t: 0.4 * 12 * np.exp(-12 * t), 0, length)[0]
            age, times = (0, 1) if i % 3 == 2 else (b[i % 3] * (age + length), times * a[i % 3])
        return total

    delays = np.array([-0.3, 0, 0.25])
    found = ServiceCycle(*np.reshape([0.5, 0.3, 2.5, 0.4], (4, 1, 1)), 0.8, a, b).extra_failures(
        position, position == 3, 0.8, 0.8, delays
    )
    assert found == pytest.approx([failures(delay) - failures(0) for delay in delays], abs=1e-7)


def test_an_overhaul_takes_the_place_of_the_nearest_service():
    day = MONDAY.toordinal()
    assert next_dates(day + 10, day, 10, 3) == ("2029-01-21", "2029-01-31")
    assert next_dates(day + 18, day, 10, 3) == ("2029-02-10", "2029-01-31")


def test_a_plan_falls_due_from_the_last_dates():
    components = pd.read_csv(DATA / "rbts" / "components.csv").assign(last_service="", last_overhaul="")
    components.loc[0, ["last_service", "last_overhaul"]] = "2028-12-01"
    components.loc[1, ["last_service", "last_overhaul"]] = "2001-01-01"
    plan = gridrcm.maintain("rbts", components, copper_plate=True)
    first = plan.components.iloc[0]
    due = datetime.date(2028, 12, 1) + datetime.timedelta(round(first["c_interval_days"]))
    assert str(due) == min(filter(None, first[["next_service", "next_overhaul"]]))
    fixed = pd.DataFrame({"job": ["G2 overhaul 1"], "start": ["2029-02-01"]})
    case = read(components=components, plan=plan, jobs=fixed, days=1000, last_jobs="staggered")
    assert case.horizon.date(case.jobs[0].due) == due
    j, overdue = next((j, job) for j, job in enumerate(case.jobs) if job.component == 1)
    assert (overdue.tasks[0].request.kind, overdue.due, overdue.starts, overdue.periods) == (
        "overhaul",
        0,
        range(31, 32),
        3,
    )
    assert case.lateness[j, 0] == 0 < case.lateness[j, 31]
    assert without_costs(case).is_feasible(case.due_date_starts)
    with pytest.raises(InputError, match="only the grid has"):
        read("rts79", plan=plan)


def test_the_benchmark_has_its_crew_by_week():
    case = read("gms21", start=None, period="week")
    assert (len(case.jobs), case.horizon.periods, len(read().jobs)) == (21, 52, 19)
    assert case.limits[0].uses[0].tolist() == [10, 10, 5, 5, 5, 5, 3]
