"""A fitted table, its plan and its calendar, as release 0.1.0 wrote them. Never edit these files."""

import json
from pathlib import Path

import pandas as pd
import pytest

import gridrcm

STORED = Path(__file__).parent / "stored"
FITTED = STORED / "fitted"
CASE, OPTIONS = ("rbts", FITTED / "components.csv"), {"copper_plate": True}
STORED_EENS_MWH = 1955.8068024


def test_a_table_fitted_with_no_posterior_gives_its_stored_plan_on_the_best_fit():
    stored = json.loads((FITTED / "plan" / "result.json").read_bytes())
    now = gridrcm.maintain(*CASE, ageing="best-fit", **OPTIONS)
    assert set(stored) - {"files", "format", "seed", "versions"} <= set(now.to_dict())
    assert now.plan.total_cost == pytest.approx(stored["plan"]["total_cost"], rel=1e-6)


def test_by_default_it_is_planned_on_the_prior():
    now = gridrcm.maintain(*CASE, **OPTIONS)
    was_fitted = pd.read_csv(CASE[1])["beta"].notna()
    assert set(now.components["ageing"][was_fitted]) == {"prior"}
    assert "fit --into again" in now.warnings[0]


@pytest.mark.parametrize("plan", [None, FITTED / "plan"])
def test_a_stored_calendar_is_read_back_with_its_risk(plan):
    now = gridrcm.schedule(*CASE, plan=plan, jobs=FITTED / "jobs.csv", start="2025-01-01", period="week", **OPTIONS)
    assert (now.status, len(now.jobs)) == ("evaluated", 7)
    assert now.eens_mwh == pytest.approx(STORED_EENS_MWH)
