"""Outage requests, against `schedule` on fixed dates."""

import json
from itertools import islice

import numpy as np
import pandas as pd
import pytest
from grids import SmallGrid

import gridrcm
from benchmarks.small_calendars import DAYS, START, STEP_HOURS, small_case
from gridrcm.reports.subjects import summary_of

RBTS = {"load_profile": "rts79"}
PLATE = RBTS | {"copper_plate": True}


def table(*rows, **columns):
    return pd.DataFrame(rows, columns=["job", "component", "start", "duration_hours"]).assign(**columns)


def fixed(jobs, start="2029-05-14", days=17, **options):
    return gridrcm.schedule("rbts", jobs=jobs, start=start, days=days, crews=NO_CREWS, **options)


NO_CREWS = pd.DataFrame({"crew": ["plant"], "available": 1})
APPROVED = table(("A", "G1", "2029-05-14 08:00", 240), ("B", "G11", "2029-09-03", 100))


def check(requests, jobs=APPROVED, **options):
    return gridrcm.check("rbts", requests=requests, jobs=jobs, crews=NO_CREWS, **options)


@pytest.mark.parametrize(("copper_plate", "first", "second"), [(True, "G1", "G2"), (False, "L1", "L2")])
def test_the_answer_and_the_eens_are_the_difference_of_two_calendars(copper_plate, first, second):
    small = SmallGrid([0, 50], [(0, 60)] * 3, [(0, 1, 5, 60)] * 3)
    grid = small.net(), small.components(name=["G1", "G2", "G3", "L1", "L2", "L3"])
    options = RBTS | {"copper_plate": copper_plate}
    approved = table(("A", first, "2029-05-14 08:00", 240))
    asked = table(("R", second, "2029-05-16 08:00", 30))
    answer = gridrcm.check(*grid, requests=asked, jobs=approved, within_days=0, **options).requests.iloc[0]
    before, after = (
        gridrcm.schedule(*grid, jobs=jobs, start="2029-05-07", days=21, **options)
        for jobs in (approved, pd.concat([approved, asked]))
    )
    assert answer["added_eens_mwh"] == pytest.approx(after.eens_mwh - before.eens_mwh)
    assert any("R" in jobs for jobs in after.insecure["jobs"]) and not answer["can_be_granted"]
    assert "MW is shed during A, R" in answer["reasons"][0]


def test_the_other_starts_are_the_nearest_that_a_calendar_accepts():
    asked = table(("R", "G2", "2029-05-22 08:00", 8))
    offered = check(asked, within_days=7, **PLATE).requests["other_starts"][0]

    def is_accepted(start):
        found = fixed(pd.concat([APPROVED, asked.assign(start=start)]), **PLATE)
        return not any("R" in jobs for jobs in found.insecure["jobs"])

    starts = (f"2029-05-{22 + sign * days} 08:00" for days in range(1, 8) for sign in (1, -1))
    assert offered and offered == list(islice(filter(is_accepted, starts), 3))


@pytest.mark.parametrize("seed", range(4))
def test_a_request_is_refused_where_a_separate_lp_sheds_more(seed):
    case = small_case(seed)
    days = np.random.default_rng(seed).integers(DAYS, size=len(case.jobs))
    jobs = table(
        *(
            (f"J{j}", f"C{k}", str(START + pd.Timedelta(days=day, hours=STEP_HOURS * step)), STEP_HOURS)
            for j, ((k, step), day) in enumerate(zip(case.jobs, days, strict=True))
        )
    )
    net, components, profiles = case.grid()
    found = gridrcm.check(net, components, profiles=profiles, requests=jobs[:1], jobs=jobs[1:], within_days=0)
    k, step = case.jobs[0][0], 24 // STEP_HOURS * days[0] + case.jobs[0][1]
    out = case.planned(days)[step] | np.eye(case.size + 1, case.size, dtype=bool)
    without = (case.planned(days)[step] & (np.arange(case.size) != k)) | np.eye(case.size + 1, case.size, dtype=bool)
    added_mw = case.shed_mw(out, step) - case.shed_mw(without, step)
    assert found.requests["can_be_granted"][0] == (added_mw.max() < 0.01)
    assert sorted(found.insecure["added_mw"]) == pytest.approx(sorted(added_mw[added_mw > 0.01]), abs=0.01)


def test_what_the_approved_outages_break_is_not_held_against_a_request():
    clashing = table(("A", "G1", "2029-12-17", 48), ("B", "G2", "2029-12-17", 48), crew="plant")
    found = check(table(("R", "G3", "2029-09-22", 8)), clashing, **PLATE)
    assert found.requests[["can_be_granted", "reasons"]].to_numpy().tolist() == [[True, []]]
    assert summary_of(found).title == "Yes: R."


def test_crews_and_order_are_reasons():
    approved = APPROVED.assign(crew="plant")
    busy = check(table(("R", "G3", "2029-05-23 08:00", 8), crew="plant"), approved, **PLATE).requests.iloc[0]
    assert any("both need the plant crew" in reason for reason in busy["reasons"])
    assert busy["other_starts"][0] == "2029-05-24 08:00"
    early = check(table(("R", "G3", "2029-08-04", 8), after="B"), approved, **PLATE).requests.iloc[0]
    assert (early["reasons"], early["other_starts"][0]) == (
        ["R starts on 2029-08-04, before B has ended."],
        "2029-09-08",
    )


def test_requests_that_pass_alone_and_fail_together_are_named():
    asked = table(("P", "G4", "2029-04-17 08:00", 8), ("Q", "G11", "2029-04-17 08:00", 8), ("S", "G3", "2029-08-04", 8))
    found = check(asked, **PLATE)
    assert found.requests["can_be_granted"].all()
    assert (found.conflicts["jobs"].tolist(), found.requests["not_with"].tolist()) == ([["P", "Q"]], [["Q"], ["P"], []])


def test_two_conflicts_in_one_period_are_both_found():
    asked = table(
        ("P", "G7", "2029-12-17", 24),
        ("Q", "G8", "2029-12-17", 24),
        ("R", "G7", "2029-12-20", 24),
        ("S", "G8", "2029-12-20", 24),
    )
    found = check(asked, "none", period="week", **PLATE)
    assert sorted(found.conflicts["jobs"]) == [["P", "Q"], ["R", "S"]]
    assert found.requests["not_with"].tolist() == [["Q"], ["P"], ["S"], ["R"]]


def test_a_request_with_an_approved_jobs_name_moves_it():
    answer = check(pd.DataFrame({"job": ["A"], "start": "2029-03-26"}), **PLATE).requests.iloc[0]
    moved = APPROVED.assign(start=["2029-03-26 08:00", "2029-09-03"])
    assert (answer["start"], answer["back_in_service"]) == ("2029-03-26 08:00", "2029-04-05 08:00")
    before, after = (fixed(jobs, "2029-03-26", 70, **PLATE) for jobs in (APPROVED, moved))
    assert answer["added_eens_mwh"] == pytest.approx(after.eens_mwh - before.eens_mwh)


def test_a_request_needs_a_start():
    with pytest.raises(gridrcm.InputError, match="row 1, column 'start': is blank"):
        check(table(("R", "G3", "", 8)), **PLATE)


@pytest.mark.usefixtures("without_figures")
def test_a_refusal_is_an_answer_on_the_first_line(run, tmp_path):
    options = "--jobs", "none", "--load-profile", "rts79", "--max-states", 50, "--samples", 100
    shown = run("check", "rbts", *options, "--out", tmp_path).stdout
    assert shown.splitlines()[0] == "No: L1 insulator change. Yes: G1 governor test."
    assert shown.splitlines()[1].startswith("L1 insulator change cannot be granted")
    assert json.loads((tmp_path / "result.json").read_text())["requests"][1]["can_be_granted"] is False
