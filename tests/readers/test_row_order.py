"""The order of a table's rows changes no answer. Experts, matrices and paths are shuffled with their own studies."""

import numpy as np
import pandas as pd
import pytest

import gridrcm


def shuffle(folder, tables, seed):
    for table in tables:
        rows = pd.read_csv(folder / f"{table}.csv", dtype=str, keep_default_na=False)
        rows.sample(frac=1, random_state=seed).to_csv(folder / f"{table}.csv", index=False)


def assert_same_rows(one, other):
    names = [column for column in one if one[column].dtype == object or column == "index"]
    one, other = (table.set_index(table[names].astype(str).agg(" ".join, axis=1)) for table in (one, other))
    pd.testing.assert_frame_equal(one.sort_index(), other.sort_index(), rtol=1e-9)


def test_components_and_failure_modes(exported):
    folder = exported("rbts")
    modes = (
        "mode,components,probability,mw_out\nflood,G1; G2,0.01,\nhalf,G3,0.05,4\nquarter,G3,0.1,2\nfire,G2; G7,0.02,\n"
    )
    (folder / "failure_modes.csv").write_text(modes)
    first = gridrcm.adequacy(folder, copper_plate=True)
    for seed in range(3):
        shuffle(folder, ["components", "failure_modes"], seed)
        result = gridrcm.adequacy(folder, copper_plate=True)
        assert result.eens_mwh == pytest.approx(first.eens_mwh, rel=1e-9)
        assert_same_rows(result.components, first.components)
        assert_same_rows(result.failure_modes, first.failure_modes)


@pytest.mark.parametrize("case", ["rbts-bus2", "rbts-bus6"])
def test_sections_load_points_and_ties(exported, case):
    folder = exported(case)
    first = gridrcm.feeders(folder)
    for seed in range(3):
        shuffle(folder, ["sections", "load_points", "ties"], seed)
        result = gridrcm.feeders(folder)
        assert_same_rows(result.feeders, first.feeders)
        assert_same_rows(result.load_points, first.load_points)


def test_a_schemes_components_and_links():
    random = np.random.default_rng(0)
    tables = {
        "components": pd.DataFrame({"component": list("ABCDEF"), "reliability": random.uniform(0.7, 1, 6)}),
        "links": pd.DataFrame([*map(list, ["AB", "AC", "BD", "CD", "BE", "DF", "EF"])], columns=["from", "to"]),
        "functions": pd.DataFrame({"function": ["trip", "alarm"], "sources": "A", "sinks": ["F", "D"]}),
    }
    first = gridrcm.protection(tables)
    for seed in range(3):
        result = gridrcm.protection({name: rows.sample(frac=1, random_state=seed) for name, rows in tables.items()})
        for table in ("functions", "paths", "importance"):
            assert_same_rows(getattr(result, table), getattr(first, table))
