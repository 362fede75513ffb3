"""Jobs, load and series meet at the right times, in whatever way and order those are written."""

import datetime
import shutil
from functools import partial
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import gridrcm
from gridrcm.errors import InputError
from gridrcm.messages import collect
from gridrcm.readers.calendar.horizon import build_horizon
from gridrcm.readers.calendar.working import read_working_time
from gridrcm.readers.grid import read_grid
from gridrcm.readers.grid.component_names import split_names
from gridrcm.studies.calendar.inputs import read_calendar
from gridrcm.studies.states import StateSetup

FAULTS = Path(__file__).parents[1] / "faults" / "files"
ZONES = FAULTS / "profile-time-zones-ignored"
UNITS = FAULTS / "profile-in-other-units"
MARCH = {"start": "2029-03-01", "days": 30, "copper_plate": True, "security": "off"}
schedule = partial(gridrcm.schedule, load_profile="none", **MARCH)


def in_zone(folder, zone):
    settings = folder / "case.toml"
    settings.touch()
    settings.write_text(f'timezone = "{zone}"\n' + settings.read_text("utf-8"), "utf-8")
    return folder


@pytest.fixture
def paris(tmp_path):
    return in_zone(gridrcm.export_case("rbts", tmp_path / "case"), "Europe/Paris")


def job(**columns):
    return pd.DataFrame([{"job": "A", "component": "G1"} | columns])


def request_of(jobs, grid="rbts", profile="none"):
    case = read_calendar(grid, None, StateSetup(load_profile=profile), start="2029-03-01", days=300, jobs=jobs)
    return case.jobs[0].tasks[0].request


def eens_by_convolution(grid):
    """A year's, for three like units that are each out 5% of the time, beside one series."""
    unit_mw = grid.network.units["capacity_mw"].iloc[0]
    net_mw = grid.load_curve.hourly * grid.network.load_mw.sum() - grid.profiles.available_mw[:, 0]
    chances = [0.05**3, 3 * 0.05**2 * 0.95, 3 * 0.05 * 0.95**2, 0.95**3]
    shed_mw = sum(chance * np.maximum(net_mw - up * unit_mw, 0) for up, chance in enumerate(chances))
    return shed_mw.sum() * grid.load_curve.hours_each


@pytest.mark.parametrize(
    ("name", "eens_mwh"),
    [
        ("job-ends-at-midnight/end-24.csv", 150.76),
        ("job-utc-offset-dropped/clock-change.csv", 79.784),
        ("job-utc-offset-dropped/mixed.csv", 81.515),
        ("daily-hours-twelve-hour-clock/afternoon.csv", 88.440),
        ("daily-hours-twelve-hour-clock/nine-to-five.csv", 109.21),
    ],
)
def test_a_job_is_out_for_its_true_hours(name, eens_mwh):
    assert schedule("rbts", jobs=FAULTS / name).eens_mwh == pytest.approx(eens_mwh, rel=5e-5)


@pytest.mark.parametrize(("name", "hours"), [("end-12am", 16), ("end-00-and-other", 48), ("same", 48), ("end-00", 72)])
def test_midnight_is_a_time_unless_the_table_has_no_other(name, hours):
    with collect() as said:
        assert request_of(FAULTS / "job-ends-at-midnight" / f"{name}.csv").hours == hours
    assert ("last day" in str(vars(said))) == (name == "end-00")


def test_a_workbook_s_date_beside_a_time_is_a_whole_day(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["job", "component", "duration_hours", "latest_start"])
    book.active.append(["A", "G1", 4, datetime.date(2029, 3, 4)])
    book.active.append(["B", "G2", 4, datetime.datetime(2029, 3, 9, 12)])
    book.save(tmp_path / "jobs.xlsx")
    typed = job(duration_hours=4, latest_start="2029-03-04")
    assert request_of(tmp_path / "jobs.xlsx").closes == request_of(typed).closes


def test_a_latest_start_at_midnight_survives_a_result(tmp_path):
    jobs = schedule("rbts", jobs=FAULTS / "job-ends-at-midnight" / "latest-24.csv", method="greedy").jobs
    assert jobs[["start", "latest_start"]].iloc[0].tolist() == ["2029-03-04", "2029-03-04 24:00"]
    assert request_of(jobs).closes % 24 == 0


@pytest.mark.parametrize(
    ("columns", "hours"),
    [
        ({"start": "2029-03-24 22:00", "end": "2029-03-25 06:00"}, 7),
        ({"start": "2029-10-27 22:00", "end": "2029-10-28T05:00Z"}, 9),
        ({"start": "47192.25", "end": "47194"}, 42),
        ({"start": "2029-10-27", "end": "2029-10-28"}, 48),
        ({"start": "2029-03-05", "duration_hours": "36:30"}, 36.5),
    ],
)
def test_a_length_counts_across_a_clock_change(paris, columns, hours):
    assert request_of(job(**columns), paris).hours == hours


def test_a_result_shows_the_grids_clock_and_reads_back(paris):
    jobs = schedule(paris, jobs=job(start="2029-03-24T21:00Z", duration_hours=7)).jobs
    assert jobs[["start_time", "end_time"]].iloc[0].tolist() == ["22:00", "06:00"]
    assert request_of(jobs, paris).hours == pytest.approx(7)
    assert request_of(jobs.assign(end_time="08:00"), paris).hours == pytest.approx(9)
    assert request_of(jobs.assign(start="2029-03-20"), paris).hours == pytest.approx(7)


@pytest.mark.parametrize(
    ("typed", "daily"),
    [
        ("9-5pm", (9, 17)),
        ("9am-5", (9, 17)),
        ("10-6am", (22, 30)),
        ("8:30-4:30", (8.5, 16.5)),
        ("09:00-05:00", (9, 29)),
    ],
)
def test_daily_hours_on_a_twelve_hour_clock(typed, daily):
    assert read_working_time(typed, "", InputError).daily == daily


def test_daily_hours_that_could_be_day_or_night_are_refused():
    with pytest.raises(InputError, match="by night or by day"):
        request_of(job(start="2029-03-05", duration_days=1, daily_hours="1-5"))


def test_a_crews_row_ends_at_midnight():
    crews = pd.DataFrame({"crew": ["a"], "available": 1, "from": "2029-03-01", "to": "2029-03-02 24:00"})
    jobs = job(duration_days=1, crew="a")
    case = read_calendar("rbts", None, StateSetup(), start="2029-03-01", days=3, jobs=jobs, crews=crews)
    assert case.limits[0].available.tolist() == [1, 1, 0]


def test_a_long_list_with_commas_tries_few_prefixes():
    class Counting(dict):
        tries = 0

        def __contains__(self, key):
            self.tries += 1
            return super().__contains__(key)

    known = Counting({f"job {i}": f"Job {i}" for i in range(3000)})
    assert split_names(", ".join(known.values()), known, InputError) == list(known)
    assert known.tries < 5 * len(known)


@pytest.mark.parametrize("written", ["%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M%z", "utc"])
def test_a_calendar_has_the_load_of_its_local_hour_in_summer_too(paris, written):
    times = pd.date_range("2029-03-20", "2029-04-05", freq="h", tz="Europe/Paris")
    stamps = times.tz_convert("UTC") if written == "utc" else times.strftime(written)
    load = pd.DataFrame({"time": stamps, "load_mw": 150 + times.hour})
    grid = read_grid(paris, load_profile=load)
    steps = build_horizon(grid.load_curve, times[0].date(), 14, "day").steps[0]
    by_day = (grid.load_curve.hourly[steps] * 173 - 150).round().reshape(14, 24)
    assert (np.delete(by_day, 5, axis=0) == np.arange(24)).all()


def test_jobs_and_load_on_unknown_clocks_are_refused():
    with pytest.raises(InputError, match=r"column 'start'.*timezone = "):
        request_of(job(start="2029-03-05T08:00Z", duration_hours=4), profile="rts79")
    load = pd.DataFrame({"time (UTC)": pd.date_range("2029-01-01", periods=8760, freq="h"), "load_mw": 150})
    with pytest.raises(InputError, match=r"local times of day: A.*timezone = "):
        request_of(job(start="2029-03-05 08:00", duration_hours=4), profile=load)
    assert request_of(job(start="2029-03-05T08:00+01:00", duration_hours=4), profile=load).start % 24 == 7


@pytest.mark.parametrize(("name", "steps", "eens_mwh"), [("same-instants", 48, 2714.2), ("same-dates", 41, 2205.8)])
def test_series_meet_on_instants(name, steps, eens_mwh):
    grid = read_grid(ZONES, load_profile=ZONES / "load.csv", profiles=ZONES / f"{name}.csv")
    assert len(grid.load_curve.hourly) == steps
    assert eens_by_convolution(grid) == pytest.approx(eens_mwh, abs=0.05)


def test_sun_in_utc_meets_load_in_local_time(tmp_path):
    folder = shutil.copytree(ZONES, tmp_path / "case")
    load = pd.read_csv(ZONES / "load.csv")
    load["time"] = load["time"].str[:16]
    read = partial(read_grid, folder, profiles=ZONES / "same-instants.csv")
    for profile in (load, "rts79"):
        with pytest.raises(InputError, match=r"in UTC.*timezone = "):
            read(load_profile=profile)
    stated = read(load_profile=load.rename(columns={"time": "time (UTC-7)"}))
    in_zone(folder, "America/Los_Angeles")
    assert [eens_by_convolution(grid) for grid in (stated, read(load_profile=load))] == pytest.approx(
        [2714.2] * 2, 2e-5
    )


@pytest.mark.parametrize(
    ("name", "header"),
    [
        ("percent", None),
        ("kilowatts", None),
        ("share", "Wind (pu)"),
        ("kilowatts", "Wind_kWh"),
        ("kilowatts", "WindkW"),
    ],
)
def test_a_series_takes_the_units_of_a_load(name, header):
    table = pd.read_csv(UNITS / f"{name}.csv")
    table.columns = ["time", "Load (GW)", header or table.columns[-1]]
    table["Load (GW)"] /= 1000
    assert eens_by_convolution(read_grid(UNITS, profiles=table)) == pytest.approx(5407.6, abs=0.05)


@pytest.mark.parametrize("name", ["share", "share-over-one"])
def test_shares_with_no_unit_are_refused(name):
    with pytest.raises(InputError, match="Wind_pu"):
        read_grid(UNITS, profiles=UNITS / f"{name}.csv")


def test_the_order_of_rows_changes_no_answer():
    rng = np.random.default_rng(0)
    times = pd.date_range("2029-03-01", periods=240, freq="h")
    names = [f"J{i}" for i in range(6)]
    # Like units, and like days, make many calendars equally good.
    tables = {
        "jobs": {
            "job": names,
            "component": ["G1", "G2", "G5", "G6", "G8", "G9"],
            "duration_days": 2,
            "crew": [*"ab"] * 3,
        },
        "crews": {"crew": [*"abb"], "available": [1, 2, 0], "from": ["", "", "2029-03-10"]},
        "exclusions": {"jobs": ["J0; J1", "J3; J5"], "max_together": 1},
        "profiles": {"time": times, "load_mw": 150 + times.hour, "Wind_mw": 5 + times.hour % 7},
    }
    requests = {"job": ["R1", "R2", "R3"], "component": ["G3", "G4", "G1"], "start": "2029-03-03", "duration_days": 1}
    options = {"copper_plate": True, "capacity_credit": 1, "failure_modes": "none"}

    def shuffled(columns):
        return pd.DataFrame(columns).sample(frac=1, random_state=rng)

    def answers():
        given = {name: shuffled(columns) for name, columns in tables.items()}
        found = gridrcm.schedule(
            "rbts-wind", **given, **options, start=times[0], days=10, security="off", method="anneal"
        )
        assert found.jobs["job"].tolist() == given["jobs"]["job"].tolist()
        given["jobs"] = shuffled(found.jobs)
        asked = gridrcm.check("rbts-wind", requests=shuffled(requests), **given, **options, within_days=1).requests
        verdicts = asked.set_index("job")[["can_be_granted", "added_eens_mwh", "other_starts", "not_with"]]
        return found.jobs.set_index("job")["start"].to_dict(), found.eens_mwh, verdicts.to_dict("index")

    assert answers() == answers()
