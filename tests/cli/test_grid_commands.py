"""The command line on grids: its JSON contract and its refusals."""

import pandapower as pp
import pandas as pd
import pytest
from grids import RELIEF

COST_KEYS = {"total_cost", "outage_cost", "corrective_cost", "a_level_cost", "c_level_cost", "lolp", "eens_mwh"}


@pytest.fixture
def own(tmp_path):
    """A user's network file and components table."""
    pp.to_json(RELIEF.net(), str(tmp_path / "grid.json"))
    RELIEF.components().to_csv(tmp_path / "parts.csv", index=False)
    return tmp_path / "grid.json", "--components", tmp_path / "parts.csv"


def test_json_keys(run_json, own):
    plan = run_json("maintain", *own, "--lost-load-cost", 1, "--labour-cost", 0, "--method", "heuristic")
    assert (plan["method"], plan["lower_bound"], plan["gap"]) == ("heuristic", None, None)
    assert set(plan["baseline"]) >= COST_KEYS <= set(plan["plan"])
    assert set(plan["components"][0]) >= {"name", "element", "index", "c_interval_days", "cycle_ratio"}
    indices = run_json("adequacy", *own)
    assert set(indices) >= {"lolp", "lole_hours", "eens_mwh", "eens_std_error", "states", "uncovered_probability"}
    assert set(indices["buses"][0]) >= {"bus", "eens_mwh"}
    assert set(indices["components"][0]) >= {"name", "element", "index", "unavailability", "eens_sensitivity"}


def test_an_exported_case_runs_and_is_never_overwritten(run, tmp_path):
    assert "rts79" in run("cases").stdout
    run("cases", "export", "rbts", tmp_path)
    summary = run("maintain", tmp_path).stdout
    assert all(text in summary for text in ("10,549,1", "10,185,646", "3.4%", "proven optimal", "11 months"))
    assert "already holds" in run("cases", "export", "rts79", tmp_path, code=2).stderr
    assert "RBTS" in (tmp_path / "network.json").read_text()


def test_money_has_no_silent_default(run, own):
    assert "--lost-load-cost" in run("maintain", *own, code=2).stderr


def test_elements_without_a_row_are_counted(run, own):
    RELIEF.components()[:2].to_csv(own[2], index=False)
    result = run("adequacy", *own, "--verbose")
    assert "never fail: 2 (2 line)" in result.stdout
    assert "with nothing out" in result.stderr


@pytest.mark.parametrize(
    ("column", "value", "cause"),
    [
        ("element", "lines", "did you mean 'line'"),
        ("index", "99", "has no line 99"),
        ("index", "0", "duplicate of row 3"),
        ("index", "1.5", "whole number"),
        ("failure_rate_per_year", "-1", "must not be negative"),
        ("failure_rate_per_year", "NaN", "is blank"),
        ("repair_hours", "NaN", "not a number"),
        ("repair_hours", "", "is blank"),
        ("forced_outage_rate", "1", "must be below 1"),
        ("repair_hours", "9000", "unavailability of"),
        ("min_cycle_ratio", "0", "at least 1"),
    ],
)
def test_a_bad_cell_is_named(run, own, column, value, cause):
    table = RELIEF.components().astype(str)
    table.loc[2, column] = value
    table.to_csv(own[2], index=False)
    message = run("maintain", *own, "--lost-load-cost", 1, "--labour-cost", 0, code=2).stderr
    assert f"parts.csv, row 4, column '{column}'" in message
    assert cause in message


def test_a_missing_column_is_named(run, own):
    pd.read_csv(own[2]).drop(columns="repair_hours").to_csv(own[2], index=False)
    assert "parts.csv, row 1: the column 'repair_hours' is missing" in run("adequacy", *own, code=2).stderr


def test_an_element_that_is_not_modelled_is_refused_by_name(run, own):
    net = RELIEF.net()
    pp.create_tcsc(net, 0, 1, 1, -10, 5, 140)
    pp.to_json(net, str(own[0]))
    assert "tcsc 0 cannot be modelled" in run("adequacy", *own, code=2).stderr
