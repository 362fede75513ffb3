"""The calendar suite, its best known calendars, and the constructive baseline."""

import math

import numpy as np
import pandas as pd
import pytest

import gridrcm
from gridrcm.cases.builtin import CALENDAR_SUITE_NAMES, DATA
from gridrcm.cases.calendar_suite import CALENDAR_SUITE, START
from gridrcm.models.calendar.columns import without_costs
from gridrcm.models.reliability.copper_plate import ENERGY
from gridrcm.solvers.calendar.methods.greedy import solve_greedily
from gridrcm.solvers.calendar.solution import SearchOptions
from gridrcm.studies.calendar.inputs import read_calendar
from gridrcm.studies.calendar.schedule import calendar_risk
from gridrcm.studies.states import StateSetup

KNOWN = pd.read_csv(DATA / "suite" / "best-known-calendars.csv", index_col="case")


def risk_of(name):
    profile = "rts79" if name == "rts79" else None
    setup = StateSetup(copper_plate=bool(KNOWN.at[name, "copper_plate"]), load_profile=profile)
    case = read_calendar(name, None, setup, start=START, days=364, period="week")
    return calendar_risk(case, setup, KNOWN.at[name, "objective"] == "reserve")


def exact_objective(risk, starts):
    indices = risk.evaluate([starts], math.inf)[1]
    assert not indices.draws
    return risk.objective(starts, indices.mean[0, :, ENERGY].sum())


def test_every_case_has_a_best_known_value_between_its_bound_and_the_greedy_one():
    assert list(KNOWN.index) == ["gms21", "rts79", *CALENDAR_SUITE]
    assert set(CALENDAR_SUITE) <= set(CALENDAR_SUITE_NAMES) <= set(KNOWN.index)
    assert (KNOWN["lower_bound"] <= KNOWN["best_known"]).all()
    # The greedy method breaks the rules of these two.
    with_greedy = KNOWN.drop(["calendar-11", "calendar-19"])
    assert (with_greedy["best_known"] <= with_greedy["greedy"]).all()


@pytest.mark.parametrize("name", KNOWN.index)
def test_the_best_known_calendar_keeps_the_rules_and_has_its_value(name):
    starts = np.array(KNOWN.at[name, "starts"].split(), int)
    with risk_of(name) as risk:
        assert without_costs(risk.case).is_feasible(starts)
        assert exact_objective(risk, starts) == pytest.approx(KNOWN.at[name, "best_known"], rel=1e-8)


@pytest.mark.parametrize("name", ["gms21", "calendar-01"])
def test_the_greedy_calendar_keeps_the_rules_and_has_its_listed_value(name):
    with risk_of(name) as risk:
        starts = solve_greedily(risk.prepare(math.inf).costs.problem, SearchOptions()).starts
        assert without_costs(risk.case).is_feasible(starts)
        assert exact_objective(risk, starts) == pytest.approx(KNOWN.at[name, "greedy"], rel=1e-8)


def test_an_exported_case_is_the_one_that_its_recipe_always_makes(tmp_path):
    folders = gridrcm.export_case("calendar-08", tmp_path / "a"), CALENDAR_SUITE["calendar-08"].write(tmp_path / "b")
    named, again = ({path.name: path.read_bytes() for path in folder.iterdir()} for folder in folders)
    assert named == again
    assert "exclusions.csv" in named
