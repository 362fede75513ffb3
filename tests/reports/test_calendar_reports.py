"""A calendar's report, plots and iCalendar file, from results built here."""

import base64
import json
import re
import xml.etree.ElementTree as ElementTree
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import gridrcm
from gridrcm.reports.calendar.ics import as_ics
from gridrcm.reports.subjects import summary_of
from gridrcm.solvers.result import Status
from gridrcm.studies.calendar.result import CalendarFigures, ScheduleResult

NAMES = ["=SUM(A1)", "<b>x</b>", "$a$", "一号线" * 12, "_z", "East\\North; a, b", "x\r\nEND:VEVENT"]


def iso(days, first="2029-01-01"):
    return [str(np.datetime64(first) + day) for day in days]


def calendar(names=NAMES, days=60, seed=0, first="2029-01-01", **changes):
    rng, count = np.random.default_rng(seed), len(names)
    lengths = rng.integers(1, 15, count)
    starts = rng.integers(0, days - lengths + 1)
    running = (np.arange(days)[:, None] >= starts) & (np.arange(days)[:, None] < starts + lengths)
    dates, eens = iso(range(days), first), rng.lognormal(0, 2, days)
    jobs = {"job": names, "name": names, "element": "line", "index": range(count), "start": iso(starts, first)}
    jobs |= {
        "end": iso(starts + lengths - 1, first),
        "days": lengths,
        "kind": "",
        "crew": (["a", "$b$"] * count)[:count],
    }
    jobs |= {"fixed": np.arange(count) == 1, "due": "", "obvious_start": first, "lateness_cost": np.nan}
    jobs |= {"bus_name": "", "to_bus_name": ""}
    periods = {"start": dates, "peak_load_mw": 100 + rng.random(days) * 30, "out_mw": running.sum(axis=1) * 5.0}
    periods |= {"out": [np.array(names, object)[row].tolist() for row in running], "eens_mwh": eens}
    periods |= {"eens_std_error": eens / 10, "lole_hours": eens / 20, "obvious_eens_mwh": eens * 2}
    figures = {"eens_mwh": 100.0, "eens_std_error": 2.0, "lole_hours": 5.0, "lole_std_error": 0.1}
    fields = {
        "case": "<i>valley</i>",
        "status": Status.FEASIBLE,
        "objective": 100.0,
        "objective_unit": "MWh",
        "lower_bound": 90.0,
        "gap": 0.1,
        "bound_covers": "the copper plate",
        "formulation": "compact",
        "solver": "highs",
        "currency": "EUR",
        "period_days": 1,
        "lateness_cost": None,
        "obvious": CalendarFigures(200.0, 200.0, 4.0, 9.0, 0.2, None, 0),
        "eens_saved_std_error": 3.0,
        "sampled_states": 1000,
        "jobs": pd.DataFrame(jobs),
        "periods": pd.DataFrame(periods),
        "crews": pd.DataFrame({"crew": "$b$", "start": dates, "used": running[:, 1::2].sum(axis=1), "available": 2.0}),
        "riskiest": pd.DataFrame({"start": dates[:1], "eens_mwh": 9.0, "eens_std_error": 1.0, "cause": "<b>x</b>"}),
        "unavoidable": pd.DataFrame({"job": names[:1], "name": names[:1], "shed_mw": 15.0}),
        "broken_rules": pd.DataFrame(columns=["rule", "jobs", "start", "message"]),
    }
    return ScheduleResult(**fields | figures | changes)


def events(content):
    """Read by the rules of RFC 5545, and not by the library that wrote it."""
    assert all(len(line) <= 75 for line in content.split(b"\r\n"))
    lines = content.replace(b"\r\n ", b"").decode().split("\r\n")
    assert not re.search("[\r\n]", "".join(lines))
    bounds = zip(
        *([i for i, line in enumerate(lines) if line == f"{mark}:VEVENT"] for mark in ("BEGIN", "END")), strict=True
    )
    return [dict(line.split(":", 1) for line in lines[begin + 1 : end]) for begin, end in bounds]


def test_an_event_is_whole_days_with_an_exclusive_end_and_the_users_text():
    result = calendar()
    for event, job in zip(events(as_ics(result, {})), result.jobs.itertuples(), strict=True):
        start, end = (pd.Timestamp(event[f"{key};VALUE=DATE"]) for key in ("DTSTART", "DTEND"))
        assert (start, (end - start).days) == (pd.Timestamp(job.start), job.days)
        assert re.fullmatch(r"([^\\;,]|\\[\\;,])*", event["SUMMARY"])
        assert (
            re.sub(r"\\(.)", r"\1", event["SUMMARY"])
            == f"{job.job.replace(chr(13) + chr(10), '  ')} (crew: {job.crew})"
        )
        assert event["DTSTAMP"].endswith("Z")
        assert "<" not in event["DESCRIPTION"]


def test_the_folder_holds_the_calendar_and_text_stays_text(tmp_path):
    result = calendar()
    gridrcm.write_report(result, tmp_path)
    assert len(events((tmp_path / "calendar.ics").read_bytes())) == len(NAMES)
    record = json.loads((tmp_path / "result.json").read_bytes())
    assert "calendar.ics" in record["files"]
    written = pd.read_csv(tmp_path / "periods.csv", keep_default_na=False)["out"].str.removeprefix("'")
    assert written.tolist() == ["; ".join(period["out"]) for period in record["periods"]]
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<b>x" not in page and "<i>" not in page and "&lt;b&gt;x" in page
    images = [ElementTree.fromstring(base64.b64decode(data)) for data in re.findall(r'src="[^"]*base64,([^"]*)', page)]
    assert len(images) == 3
    assert {"$a$", "<b>x</b>", "$b$"} <= {text.strip() for text in images[0].itertext()}

    gridrcm.write_report(calendar([], status=Status.EVALUATED, crews=result.crews[:0]), tmp_path)
    assert not (tmp_path / "calendar.ics").exists()


@pytest.mark.parametrize("count", [10, 500])
def test_every_job_has_a_bar_of_its_own_on_a_page(count):
    result = calendar([f"job {number}" for number in range(count)], days=365)
    plot = gridrcm.plot(result, "gantt")
    boxes = [path.get_extents() for bars in plot.axes[0].collections for path in bars.get_paths()]
    assert sorted(box.width for box in boxes) == sorted(result.jobs["days"])
    ordered = sorted((box.y0, box.x0, box.x1) for box in boxes)
    assert all(a[0] != b[0] or a[2] < b[1] for a, b in pairwise(ordered))
    assert len(plot.axes[0].get_yticks()) == (10 if count == 10 else 2)
    assert plot.get_figheight() < 11


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, "100.0 ± 3.0 MWh (50.0%) less than the due-date calendar."),
        ({}, "is not proven to be the best"),
        ({}, "1 job will shed load on any date"),
        ({"eens_mwh": 250.0}, "50.0 ± 3.0 MWh (25.0%) more than"),
        ({"eens_mwh": 196.0}, "which is within the sampling error"),
        ({"status": Status.EVALUATED}, "crews and exclusions. It was evaluated as given"),
    ],
)
def test_the_headline_claims_what_was_shown(changes, words):
    assert words in " ".join(summary_of(calendar(**changes)).lead)


def test_the_method_says_what_the_bound_covers():
    bounded, bare = calendar(), calendar(lower_bound=None, gap=None, formulation=None)
    assert "The lower bound of 90.0000 MWh (gap 10.00%) holds for the copper plate." in summary_of(bounded).method[0]
    assert "There is no bound." in summary_of(bare).method[0]


def test_a_saving_in_money_has_its_error():
    obvious = replace(calendar().obvious, objective=2000.0, lateness_cost=0.0, broken_rules=2)
    lead = summary_of(calendar(objective=1300.0, objective_unit="EUR", lateness_cost=300.0, obvious=obvious)).lead
    assert "it costs 700 ± 30 EUR less" in lead[1]
    assert "breaks 2 rules" in lead[2]


@pytest.mark.usefixtures("without_figures")
def test_the_command_evaluates_a_fixed_calendar_and_names_what_it_breaks(run, tmp_path):
    jobs, crews = tmp_path / "jobs.csv", tmp_path / "crews.csv"
    jobs.write_text("job,component,duration_days,start,crew\nA,G1,3,2029-01-02,fitters\nB,G2,2,2029-01-04,fitters\n")
    crews.write_text("crew,available\nfitters,1\n")
    tables = ("--jobs", jobs, "--crews", crews, "--out", tmp_path / "out")
    printed = run("schedule", "rbts", "--start", "2029-01-01", "--days", 7, "--copper-plate", *tables).stdout
    assert "breaks 1 rule." in printed and "Broken rules" in printed
    found = events((tmp_path / "out" / "calendar.ics").read_bytes())
    assert [event["DTEND;VALUE=DATE"] for event in found] == ["20290105", "20290106"]
