"""A jobs table that is edited and read back, a plan's working times, and the ids in calendar.ics."""

import shutil
from functools import partial
from pathlib import Path

import pandas as pd
import pytest
from icalendar import Calendar

import gridrcm
from gridrcm.reports.subjects import summary_of

FAULTS = Path(__file__).parents[1] / "faults" / "jobs"
RELEASED = Path(__file__).parents[1] / "stored" / "calendar-ee91dd5"
PLATE = {"copper_plate": True, "load_profile": "none", "security": "off"}
# For tests of which jobs there are and when they may start, and not of the best dates.
ANY_DATES = {"method": "greedy", "security": "off", "copper_plate": True}
PRACTICE = "current_interval_days = 365\ncurrent_cycle_ratio = 5\n"


def rbts(jobs, start="2029-03-01", days=30):
    return gridrcm.schedule("rbts", jobs=jobs, start=start, days=days, **PLATE)


def planned(fault, folder, settings=""):
    grid = shutil.copytree(FAULTS / fault / "grid", folder / "grid")
    (grid / "case.toml").write_text(PRACTICE + settings + (grid / "case.toml").read_text())
    plan = gridrcm.maintain(grid, ageing="paper", planned_outages="random")
    return lambda start, **options: gridrcm.schedule(grid, plan=plan, start=start, load_profile="rts79", **options)


def test_a_cancelled_row_is_left_out_and_named():
    found = rbts(FAULTS / "cancelled-job-scheduled" / "jobs.csv", "2029-01-01", 14)
    assert found.eens_mwh == pytest.approx(114.68, abs=0.01)
    assert any("turbine" in warning for warning in found.warnings)


def test_a_status_that_says_nothing_is_refused():
    with pytest.raises(gridrcm.InputError, match="row 1, column 'status': 'amber'"):
        rbts(pd.DataFrame({"job": ["A"], "component": "G1", "duration_days": 1, "status": "amber"}))


def test_a_longer_end_counts_in_a_released_table():
    assert rbts(FAULTS / "edited-end-ignored" / "longer.csv").eens_mwh == pytest.approx(732.46, abs=0.01)


@pytest.fixture(scope="module")
def written():
    return rbts(pd.DataFrame({"job": ["A"], "component": "G1", "start": "2029-03-10", "duration_days": 4})).jobs


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        ({"end": "2029-03-20"}, ("2029-03-10", "2029-03-20")),
        ({"end": "2029-03-11"}, ("2029-03-10", "2029-03-11")),
        ({"days": 6}, ("2029-03-10", "2029-03-15")),
        ({"start": "2029-03-02"}, ("2029-03-02", "2029-03-05")),
        ({"start": "2029-03-22"}, ("2029-03-22", "2029-03-25")),
        ({"start": "2029-03-02", "end": "2029-03-03"}, ("2029-03-02", "2029-03-03")),
        ({"start": "", "earliest_start": "2029-03-27"}, ("2029-03-27", "2029-03-30")),
    ],
)
def test_the_cell_that_was_edited_counts(written, edit, expected):
    assert tuple(rbts(written.assign(**edit)).jobs.iloc[0][["start", "end"]]) == expected


def test_two_edits_that_disagree_are_refused():
    written = rbts(FAULTS / "edited-end-ignored" / "jobs.csv").jobs
    with pytest.raises(gridrcm.InputError, match="column 'days': makes 120 hours of work, but end makes 384"):
        rbts(written.assign(end="2029-03-20", days=5))


def test_an_added_row_needs_only_a_start_and_an_end():
    fault = FAULTS / "added-job-with-start-and-end-refused"
    jobs = gridrcm.schedule(fault / "grid", jobs=fault / "jobs.csv", start="2030-01-01").jobs
    assert jobs.iloc[1][["start", "start_time", "end", "end_time"]].tolist() == [
        "2030-04-02",
        "08:00",
        "2030-04-02",
        "16:00",
    ]


def test_an_approved_outage_stands_for_the_plans_job(tmp_path):
    schedule = partial(planned("approved-outage-booked-twice", tmp_path), **ANY_DATES)
    approved = pd.read_csv(FAULTS / "approved-outage-booked-twice" / "approved.csv")
    by_its_name = schedule("2031-01-01", jobs=approved).jobs
    assert by_its_name[["start", "plan_job"]].to_numpy().tolist() == [["2031-06-02", "G1 overhaul 1"]]
    assert schedule("2031-01-01", jobs=by_its_name).jobs["job"].tolist() == ["OUT-2031-014 G1 overhaul"]
    numbered = approved.assign(job="OUT-14")
    assert any("both are booked" in warning for warning in schedule("2031-01-01", jobs=numbered).warnings)
    assert schedule("2031-01-01", jobs=numbered.assign(plan_job="G1 overhaul 1")).jobs["job"].tolist() == ["OUT-14"]
    assert len(schedule("2031-01-01", jobs=approved.assign(plan_job="none")).jobs) == 2
    with pytest.raises(gridrcm.InputError, match="column 'plan_job': unknown job of the plan 'G1 service 9'"):
        schedule("2031-01-01", jobs=numbered.assign(plan_job="G1 service 9"))


def test_a_finished_job_is_history(tmp_path):
    schedule = partial(planned("done-rows-add-an-early-overhaul", tmp_path), **ANY_DATES)
    with_row = schedule("2030-01-01", days=730, jobs=FAULTS / "done-rows-add-an-early-overhaul" / "done.csv")
    assert with_row.jobs[["job", "due"]].to_numpy().tolist() == [["G1 overhaul 1", "2031-05-23"]]


def test_the_due_date_calendar_costs_nothing(tmp_path):
    found = planned("due-date-calendar-charged-for-moving", tmp_path)("2029-04-01", days=1460, security="off")
    assert found.obvious.lateness_cost == pytest.approx(0, abs=1e-6)
    assert found.jobs["start"].equals(found.jobs["obvious_start"])
    assert found.years["cost"].sum() == pytest.approx(found.jobs["cost"].sum())
    assert set(found.jobs["cost"][found.jobs["kind"] == "service"]) == {900_000 + 56 * 100}


@pytest.mark.parametrize(
    ("settings", "clock", "weekdays"),
    [("", "08:00", range(5)), ('start_time = "22:00"\nstart_weekdays = "sat"\n', "22:00", [5])],
)
def test_a_plans_jobs_start_when_crews_work(settings, clock, weekdays, tmp_path):
    schedule = planned("plan-jobs-start-at-midnight", tmp_path, settings)
    for period in ("day", "week"):
        jobs = schedule("2030-01-06", period=period, **ANY_DATES).jobs
        assert set(jobs["start_time"]) == {clock}
        assert pd.to_datetime(jobs["start"]).dt.weekday.isin(weekdays).all()


def test_a_crew_with_nobody_in_a_season_is_an_embargo():
    jobs = pd.DataFrame({"job": ["A", "B"], "component": ["G1", "G2"], "duration_days": 5, "crew": "plant"})
    crews = pd.DataFrame({"crew": "plant", "available": [1, 0], "from": ["", "2029-03-01"], "to": ["", "2029-03-20"]})
    found = gridrcm.schedule("rbts", jobs=jobs, crews=crews, start="2029-03-01", days=30, **PLATE)
    assert sorted(found.jobs["start"]) == ["2029-03-21", "2029-03-26"]


def test_with_no_due_dates_the_comparison_has_no_jobs():
    grid = FAULTS / "saving-against-a-straw-calendar" / "grid"
    found = gridrcm.schedule(
        grid, start="2029-01-01", period="week", load_profile="rts79", days=364, method="greedy", security="off"
    )
    yearly = gridrcm.adequacy(grid, load_profile="rts79").eens_mwh
    assert found.without_jobs.eens_mwh == pytest.approx(yearly, rel=1e-6)
    assert "due-date" not in " ".join(summary_of(found).lead)


def events(result, folder):
    calendar = Calendar.from_ical((gridrcm.write_report(result, folder) / "calendar.ics").read_bytes())
    return {str(event["summary"]).split(":")[0]: event for event in calendar.events}


def two_jobs(year=2029, day="03-05"):
    return pd.DataFrame(
        {"job": ["A", "B"], "component": ["G1", "G2"], "start": f"{year}-{day} 08:00", "duration_hours": 8}
    )


@pytest.mark.usefixtures("without_figures")
def test_times_carry_the_cases_zone(tmp_path, caplog):
    grid = gridrcm.export_case("rbts", tmp_path / "grid")
    events(rbts(two_jobs()), tmp_path / "floating")
    assert "no time zone" in caplog.text
    (grid / "case.toml").write_text('timezone = "Asia/Shanghai"\n' + (grid / "case.toml").read_text("utf-8"), "utf-8")
    found = gridrcm.schedule(grid, jobs=two_jobs(), start="2029-03-01", days=30, **PLATE)
    assert events(found, tmp_path / "zoned")["A"].start == pd.Timestamp("2029-03-05 00:00", tz="UTC")
    assert b"BEGIN:VTIMEZONE" in (tmp_path / "zoned" / "calendar.ics").read_bytes()


@pytest.mark.usefixtures("without_figures")
def test_planning_again_keeps_ids_and_cancels_what_was_dropped(tmp_path):
    first = events(rbts(two_jobs()), tmp_path)
    second = events(rbts(two_jobs(day="03-20")[:1], start="2029-03-03"), tmp_path)
    third = events(rbts(two_jobs()), tmp_path)
    for name in "AB":
        assert first[name]["uid"] == second[name]["uid"] == third[name]["uid"]
        assert first[name]["sequence"] < second[name]["sequence"] < third[name]["sequence"]
    assert [each.get("status") for each in (second["A"], second["B"], third["B"])] == [None, "CANCELLED", None]


@pytest.mark.usefixtures("without_figures")
def test_no_two_outages_share_an_id(tmp_path):
    north = gridrcm.export_case("rbts", tmp_path / "north")
    written = [
        events(rbts(two_jobs()), tmp_path / "a"),
        events(rbts(two_jobs()), tmp_path / "b"),
        events(rbts(two_jobs(2030), start="2030-03-01"), tmp_path / "a"),
        events(gridrcm.schedule(north, jobs=two_jobs(), start="2029-03-01", days=30, **PLATE), tmp_path / "b"),
    ]
    assert len({str(event["uid"]) for each in written for event in each.values()}) == 8


@pytest.mark.usefixtures("without_figures")
def test_a_released_calendar_keeps_its_ids(tmp_path):
    folder = shutil.copytree(RELEASED, tmp_path / "calendar")
    before = Calendar.from_ical((folder / "calendar.ics").read_bytes()).events[0]
    after = events(rbts(folder / "jobs.csv"), folder)["breaker test"]
    assert (after["uid"], after.start, after["sequence"]) == (before["uid"], before.start, before["sequence"] + 1)
