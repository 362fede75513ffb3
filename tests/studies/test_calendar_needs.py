"""What a calendar's dates must not rest on: an assumed load, or last jobs that nobody stated."""

import json
import math

import pandas as pd
import pytest
from grids import MONEY, PAPER, SmallGrid

import gridrcm
from gridrcm.errors import InputError
from gridrcm.readers.calendar.due import as_date, next_dates
from gridrcm.studies.calendar.inputs import read_calendar
from gridrcm.studies.states import StateSetup

PLANT = SmallGrid([100], [(0, 60), (0, 50), (0, 40)], [])
TABLE = PLANT.components(current_interval_days=365, current_cycle_ratio=5).assign(name=["A", "B", "C"])
LAST = {"last_service": "2028-07-01", "last_overhaul": "2027-07-01"}


@pytest.fixture
def read(tmp_path):
    """A calendar case for a plan of these intervals, with a service or overhaul every third time."""

    def from_plan(table, intervals=365, load_profile="rts79", start="2029-01-01", **options):
        rows = TABLE[["element", "index", "name"]].assign(c_interval_days=intervals, cycle_ratio=3, price=1e3)
        plan = {"study": "maintain", "options": MONEY, "components": json.loads(rows.to_json(orient="records"))}
        (tmp_path / "result.json").write_text(json.dumps(plan))
        setup = StateSetup(load_profile=load_profile)
        return read_calendar(PLANT.net(), table, setup, start=start, plan=tmp_path, **options)

    return from_plan


def due(case):
    requests = [job.tasks[0].request for job in case.jobs]
    return [(request.name, str(as_date(request.due / 24 + 1))) for request in requests]


def test_one_refusal_lists_all_that_is_missing(read):
    with pytest.raises(InputError) as refusal:
        read(TABLE.assign(last_service=["2028-07-01", "", ""]), load_profile=None, start=None)
    advice = ["--start", "--load-profile FILE", "--load-profile rts79", "load_profile =", "--last-jobs staggered"]
    blanks = ["'last_service': has no date for B, C.", "'last_overhaul': has no date for A, B, C."]
    assert [words for words in advice + blanks if words not in str(refusal.value)] == []


def test_an_assumed_load_may_evaluate_dates_but_not_choose_them():
    jobs = pd.DataFrame({"job": ["a", "b"], "component": ["A", "B"], "duration_days": 7, "start": ["2029-03-05", ""]})
    with pytest.raises(InputError, match="only assumed"):
        read_calendar(PLANT.net(), TABLE, StateSetup(), start="2029-01-01", jobs=jobs)
    assert read_calendar(PLANT.net(), TABLE, StateSetup(), start="2029-01-01", jobs=jobs.assign(outage="x")).is_fixed


def test_an_earlier_calendar_is_read_back_with_no_last_dates(read):
    earlier = pd.DataFrame({"job": ["A service 1"], "component": "A", "days": 2, "obvious_start": "2029-03-01"})
    case = read(TABLE, jobs=earlier.assign(start="2029-03-05"), load_profile=None)
    assert (len(case.jobs), case.is_fixed, case.lateness) == (1, True, None)
    with pytest.raises(InputError, match="only assumed"):
        read(TABLE.assign(**LAST), jobs=earlier.assign(start="2029-03-05"), load_profile=None)
    with pytest.raises(InputError, match="last_service"):
        read(TABLE, jobs=earlier.assign(start=""))


def test_a_job_on_a_line_of_several_circuits_says_which():
    grid = SmallGrid([0, 40], [(0, 60)], [(0, 1, 5, 30)])
    net = grid.net()
    net.line["parallel"] = 2
    jobs = pd.DataFrame({"job": ["a", "b"], "element": "line", "index": 0, "duration_days": 1})
    options = {"setup": StateSetup(load_profile="none"), "start": "2029-01-01"}
    with pytest.raises(InputError, match=r"column 'circuit'.* a \(row 1\), b \(row 2\)"):
        read_calendar(net, grid.components(), jobs=jobs, **options)
    both = read_calendar(net, grid.components(), jobs=jobs.assign(circuit=[1, 2], outage="x"), **options)
    assert both.jobs[0].events == [1, 2]


def test_the_order_of_rows_decides_no_staggered_date(read):
    forward, backward = (due(read(rows, last_jobs="staggered")) for rows in (TABLE, TABLE[::-1]))
    assert forward == backward
    assert len({day for _, day in forward}) == 3


def test_one_date_is_both_where_every_job_is_an_overhaul(read):
    for column in LAST:
        case = read(TABLE.assign(current_cycle_ratio=1, **{column: "2028-07-01"}))
        assert due(case) == [(f"{name} service 1", "2029-07-01") for name in "ABC"]


def test_no_work_needs_no_dates_and_new_work_begins_at_once(read):
    table = TABLE.assign(current_interval_days=[365, "never", 365], **{key: ["", "", day] for key, day in LAST.items()})
    assert due(read(table, [None, 400, 365])) == [("B overhaul 1", "2029-01-01"), ("C service 1", "2029-07-01")]
    assert next_dates(700_000, 700_000, math.inf, 1) == ("", "")


def test_another_voll_scales_the_plans_marginal_outage_costs():
    table = TABLE.assign(repair_material_cost=0, max_interval_days=400, **LAST)
    plan = gridrcm.maintain(PLANT.net(), table, **PAPER | {"lost_load_cost": 1, "labour_cost": 0})
    setup = StateSetup(load_profile="none")

    def lateness(voll):
        return read_calendar(PLANT.net(), table, setup, start="2029-01-01", plan=plan, lost_load_cost=voll).lateness

    assert lateness(1).any()
    assert lateness(3) == pytest.approx(3 * lateness(1))
