"""Jobs with times of day, shifts, several components and deratings; and N-1. All against brute force."""

import datetime
import itertools
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from grids import SmallGrid, probabilities

import gridrcm
from gridrcm.cases.builtin import DATA
from gridrcm.reports.calendar.ics import as_ics

MONDAY, FORCED = pd.Timestamp("2029-01-01"), 0.04
PLATE = SmallGrid([100], [(0, 50), (0, 45), (0, 30), (0, 20)], [])
RING = SmallGrid(
    [0, 30, 30, 10],
    [(0, 70), (0, 70)],
    [(0, 1, 5, 75), (0, 1, 6, 75), (0, 2, 5, 75), (1, 2, 5, 45), (2, 3, 4, 20), (2, 3, 5, 20)],
)
DAYS = [0.95, 0.7, 0.85, 1.0, 0.65, 0.6, 0.6, 0.9, 0.75]
LOAD = np.outer(DAYS, np.repeat([0.7, 1, 0.85], 8)).ravel()
PEAK = {"copper_plate": True, "load_profile": "none", "start": MONDAY, "days": 14}


def schedule(small, jobs, days=9, **options):
    table = small.components(name=list("ABCDEFGH")[: small.size], forced_outage_rate=FORCED)
    profile = pd.DataFrame({"load_pu": np.resize(LOAD, 8760)})
    jobs = pd.DataFrame(jobs).assign(job=lambda rows: [f"J{j}" for j in rows.index])
    return gridrcm.schedule(small.net(), table, jobs=jobs, start=MONDAY, days=days, load_profile=profile, **options)


def hours_of(job, day):
    """The hours for which a job that may begin on this day is out, counted one by one."""
    opens, closes = (8, 16) if "daily_hours" in job else (0, 24)
    is_worked = [opens <= h % 24 < closes and not ("weekdays" in job and h // 24 % 7 > 4) for h in range(480)]
    worked = [h for h in range(24 * day, 480) if is_worked[h]][: job["duration_hours"]]
    return worked if "daily_hours" in job else list(range(worked[0], worked[-1] + 1))


def plate_eens(jobs, hours):
    lost = np.zeros((len(LOAD), 4))
    for job, own in zip(jobs, hours, strict=True):
        for name in job["component"].split(";"):
            lost[own, "ABCD".index(name)] = job.get("mw_out", 99)
    states = np.array(list(itertools.product([0, 1], repeat=4)))
    left = np.maximum([mw for _, mw in PLATE.units] - lost, 0) @ (1 - states.T)
    return (np.maximum(100 * LOAD[:, None] - left, 0) @ probabilities(states, FORCED)).sum()


def begin_of(row):
    return (pd.Timestamp(f"{row['start']} {row.get('start_time', '')}") - MONDAY) // pd.Timedelta(hours=1)


@pytest.mark.parametrize(
    "jobs",
    [
        [
            {"component": "A;D", "duration_hours": 30},
            {"component": "B", "duration_hours": 10},
            {"component": "C", "duration_hours": 60},
        ],
        [
            {"component": "A", "duration_hours": 20, "daily_hours": "08:00-16:00", "weekdays": "mon-fri"},
            {"component": "B", "duration_hours": 72, "weekdays": "mon-fri"},
            {"component": "C", "duration_hours": 40},
        ],
        [
            {"component": "A", "duration_hours": 96, "mw_out": 15},
            {"component": "B", "duration_hours": 48},
            {"component": "C", "duration_hours": 36, "after": "J1", "min_gap_days": 2},
        ],
        [
            {"component": "C", "duration_hours": 48, "outage": "x"},
            {"component": "C;D", "duration_hours": 12, "outage": "x"},
            {"component": "A", "duration_hours": 50},
        ],
    ],
)
def test_the_calendar_of_real_jobs_equals_brute_force(jobs):
    def is_allowed(hours):
        is_late = "after" in jobs[2] and hours[2][0] < hours[1][-1] + 1 + 48
        is_apart = "outage" in jobs[0] and hours[0][0] != hours[1][0]
        return max(own[-1] for own in hours) < len(LOAD) and not is_late and not is_apart

    calendars = itertools.product(*([hours_of(job, day) for day in range(len(DAYS))] for job in jobs))
    best = min(plate_eens(jobs, hours) for hours in filter(is_allowed, calendars))
    found = schedule(PLATE, jobs, copper_plate=True, security="report")
    hours = [hours_of(job, begin_of(row) // 24) for job, row in zip(jobs, found.jobs.to_dict("records"), strict=True)]
    assert is_allowed(hours)
    assert (found.status, found.eens_mwh, plate_eens(jobs, hours)) == ("optimal", *[pytest.approx(best)] * 2)
    again = gridrcm.schedule(
        PLATE.net(),
        PLATE.components(name=list("ABCD"), forced_outage_rate=FORCED),
        jobs=found.jobs,
        start=MONDAY,
        days=len(DAYS),
        load_profile=pd.DataFrame({"load_pu": np.resize(LOAD, 8760)}),
    )
    assert (again.status, again.eens_mwh, len(again.broken_rules)) == ("evaluated", pytest.approx(best), 0)


def test_a_search_in_whole_periods_still_counts_the_true_hours(monkeypatch):
    monkeypatch.setattr("gridrcm.cases.calendar.case.MOST_SLOTS", 1)
    jobs = [{"component": "A", "duration_hours": 30}, {"component": "B", "duration_hours": 10}]
    found = schedule(PLATE, jobs, copper_plate=True)
    hours = [hours_of(job, begin_of(row) // 24) for job, row in zip(jobs, found.jobs.to_dict("records"), strict=True)]
    best = min(plate_eens(jobs, [hours_of(jobs[0], a), hours_of(jobs[1], b)]) for a in range(8) for b in range(9))
    assert found.eens_mwh == pytest.approx(plate_eens(jobs, hours))
    assert found.lower_bound <= best <= found.eens_mwh * (1 + 1e-9)


@pytest.mark.parametrize("period", ["day", "week"])
@pytest.mark.parametrize(
    ("jobs", "eens_mwh"),
    [
        (
            {
                "component": ["G1", "G4"],
                "start": ["2029-01-03 20:00", "2029-01-04 06:00"],
                "duration_days": [0.75, 0.5],
            },
            277.46,
        ),
        ({"component": ["G1", "G4"], "start": ["2029-01-03 07:00", "2029-01-03 13:00"], "duration_hours": 3}, 41.96),
        (
            {
                "component": ["G1", "G4"],
                "start": ["2029-01-03 07:00", "2029-01-03 13:00"],
                "end": ["2029-01-03 10:00", "2029-01-03 16:00"],
            },
            41.96,
        ),
        ({"component": ["G1"], "start": "2029-01-03", "end": "2029-01-07", "mw_out": 4}, 33.75),
        ({"component": ["G7;G8"], "duration_days": 3}, 199.21),
    ],
)
def test_risk_counts_the_hours_really_out_whatever_the_period(jobs, eens_mwh, period):
    table = pd.DataFrame(jobs).assign(job=lambda rows: rows["component"])
    assert round(gridrcm.schedule("rbts", jobs=table, period=period, **PEAK).eens_mwh, 2) == eens_mwh


def test_existing_outages_are_facts():
    starts = ["2028-06-01", "2029-01-03 07:00", "2029-01-03 13:00", "2029-01-03 15:00", "", "2031-01-01"]
    jobs = {"job": list("abcdef"), "component": ["G7", "G8", "G8", "G8", "G5", "G5"], "start": starts}
    found = gridrcm.schedule("rbts", jobs=pd.DataFrame(jobs).assign(duration_hours=[21_600, 3, 3, 3, 72, 1]), **PEAK)
    assert found.broken_rules["jobs"].tolist() == [["c", "d"]]
    assert found.jobs["start"][0] == "2028-06-01" and found.jobs["start"][4] > "2029-01-03"
    assert all("a" in out for out in found.periods["out"])
    assert any("start after the horizon" in warning for warning in found.warnings)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"daily_hours": "morning"}, "'daily_hours'.*08:00-16:00"),
        ({"weekdays": "mon-fry"}, "'weekdays'.*mon-fri"),
        ({"mw_out": 41}, "'mw_out'.*capacity of 40 MW"),
        ({"mw_out": 4, "component": "L9 (5-6)"}, "'mw_out'.*one unit"),
        ({"end": "2029-01-05"}, "'end'.*start is blank"),
        ({"start": "2029-01-05", "end": "2029-01-04 08:00"}, "'end'.*no working time"),
        ({"start": "2029-01-05", "end": "2029-01-09"}, "'duration_days': makes 48 hours of work, but end makes 120"),
        ({"component": "G1; G99"}, "'component': unknown component 'G99'"),
    ],
)
def test_a_bad_real_job_is_refused_with_its_column(columns, cause):
    with pytest.raises(gridrcm.InputError, match=f"row 1, column {cause}"):
        gridrcm.schedule(
            "rbts", jobs=pd.DataFrame([{"job": "a", "component": "G1", "duration_days": 2} | columns]), **PEAK
        )


def test_crews_get_true_times():
    jobs = pd.DataFrame({"job": ["a", "b"], "component": ["G1", "G2"], "start": ["2029-02-07", "2029-02-08 20:00"]})
    options = PEAK | {"jobs": jobs.assign(duration_days=[2, 0.5]), "days": 70, "period": "week"}
    first = as_ics(gridrcm.schedule("rbts", **options), {}).decode().split()
    times = {
        "DTSTART;VALUE=DATE:20290207",
        "DTEND;VALUE=DATE:20290209",
        "DTSTART:20290208T200000",
        "DTEND:20290209T080000",
    }
    assert times <= set(first)


@pytest.mark.parametrize("when", [{"start": "2029-05-01"}, {"start": "2029-01-01", "not_before": "2029-05-01"}])
def test_later_jobs_count_from_the_one_that_was_done_and_moving_never_earns(when):
    limits = {"min_interval_days": 120, "max_interval_days": 120, "min_cycle_ratio": 12, "last_overhaul": "2028-10-01"}
    table = pd.read_csv(DATA / "rbts" / "components.csv")[:1].assign(last_service="2028-10-01", **limits)
    plan, done = gridrcm.maintain("rbts", table, copper_plate=True), {"job": ["G1 service 1"], "start": "2029-01-31"}
    found = gridrcm.schedule("rbts", table, plan=plan, jobs=pd.DataFrame(done), copper_plate=True, **when)
    second = found.jobs.set_index("job").loc["G1 service 2"]
    assert second["due"] == second["start"] == str(datetime.date(2029, 1, 31) + datetime.timedelta(120))
    assert (found.jobs["lateness_cost"] >= 0).all()
    assert not any("Overdue" in warning for warning in found.warnings)


@cache
def ring_shed(day, out, rating=None):
    grid = replace(RING, lines=[(*line[:3], rating or line[3]) for line in RING.lines])
    return grid.shed_mw(np.isin(range(RING.size), out), DAYS[day])


def violations(day, out):
    """By contingency, the MW shed."""
    shed = {k: ring_shed(day, tuple(sorted({*out, k}))) for k in range(RING.size) if k not in out}
    return {k: mw for k, mw in shed.items() if mw > ring_shed(day, (k,)) + 0.01}


@cache
def always(component, days):
    return set.intersection(*(set(violations(day, (component,))) for day in range(days)))


def avoidable(day, out, days):
    def least_mw(k):
        return ring_shed(day, tuple(sorted({k, *(job for job in out if k in always(job, days))})))

    return {k for k, mw in violations(day, out).items() if mw > least_mw(k) + 0.01}


def out_on(day, components, starts):
    return tuple(k for k, start in zip(components, starts, strict=True) if start == day)


@pytest.mark.parametrize("security", ["report", "keep"])
def test_the_n_1_test_equals_brute_force(security):
    components, days = (2, 3, 4, 6), 4 if security == "keep" else 2
    jobs = {"component": ["ABCDEFGH"[k] for k in components], "duration_days": 1}
    found = schedule(RING, jobs, days, security=security)
    starts = [begin_of(row) // 24 for row in found.jobs.to_dict("records")]
    expected = {
        (str((MONDAY + pd.Timedelta(days=day)).date()), "ABCDEFGH"[k]): (
            pytest.approx(mw),
            k in avoidable(day, out, days),
        )
        for day, out in enumerate(out_on(day, components, starts) for day in range(days))
        for k, mw in violations(day, out).items()
    }
    listed = {(row.start, row.contingency): (row.shed_mw, row.is_avoidable) for row in found.insecure.itertuples()}
    assert listed == expected
    assert found.insecure["is_avoidable"].any() == (security == "report")
    assert ["J3"] in found.insecure["jobs"][found.insecure["contingency"] == "H"].tolist()


def test_keep_gives_the_least_risk_of_all_secure_calendars():
    components, days = (2, 3, 4, 6), 4
    jobs = {"component": ["ABCDEFGH"[k] for k in components], "duration_days": 1}
    solved = {level: RING.all_states(level) for level in np.unique(LOAD[: 24 * days])}

    @cache
    def eens(day, out):
        hours = (solved[level] for level in LOAD[24 * day : 24 * day + 24 : 8])
        return sum(8 * probabilities(states, np.where(np.isin(range(8), out), 1, FORCED)) @ mw for states, mw in hours)

    calendars = [
        [out_on(d, components, starts) for d in range(days)] for starts in itertools.product(range(days), repeat=4)
    ]
    secure = (outs for outs in calendars if not any(avoidable(day, out, days) for day, out in enumerate(outs)))
    found = schedule(RING, jobs, days, security="keep")
    assert found.eens_mwh == pytest.approx(min(sum(itertools.starmap(eens, enumerate(outs))) for outs in secure))
    crowded = schedule(RING, jobs | {"latest_start": "2029-01-01"}, days)
    assert (crowded.security.verdict, len(crowded.security.conflicting_jobs) > 1) == ("fails", True)


def test_emergency_ratings_are_used_and_named():
    jobs = pd.DataFrame({"job": ["J"], "component": "E", "duration_days": 1, "start": "2029-01-01"})
    tight = replace(
        RING, lines=[(*line[:3], min(line[3], 60)) for line in RING.lines[:3]] + [(1, 2, 5, 45), *RING.lines[4:]]
    )
    table, net = tight.components(name=list("ABCDEFGH")), tight.net()
    options = {"jobs": jobs, "start": MONDAY, "days": 1, "load_profile": "none"}
    plain = gridrcm.schedule(net, table, **options)
    net.line["emergency_loading_percent"] = [120, 120, None, None, None, None]
    eased = gridrcm.schedule(net, table, **options)
    assert (plain.security.ratings, eased.security.ratings) == ("continuous", "emergency for 2 of 6 branches")
    assert (set(plain.insecure["contingency"]), set(eased.insecure["contingency"])) == ({"C", "D", "F"}, {"F"})
    assert gridrcm.schedule(net, table, security="off", **options).security is None
