"""A case, its result and its states as format 1 stored them. Never edit these files: later releases must match them."""

import json
import shutil
from pathlib import Path

import pytest

import gridrcm

STORED = Path(__file__).parent / "stored"


def keys(value, prefix=""):
    if isinstance(value, list):
        return {key for item in value for key in keys(item, prefix)}
    items = value.items() if isinstance(value, dict) else ()
    return {key for name, item in items for key in (prefix + name, *keys(item, f"{prefix}{name}."))}


def test_a_format_1_case_gives_its_stored_result(tmp_path):
    stored = json.loads((STORED / "format-1-result.json").read_bytes())
    folder = gridrcm.write_report(gridrcm.maintain(STORED / "format-1"), tmp_path)
    now = json.loads((folder / "result.json").read_bytes())
    assert keys(stored | {"versions": None}) <= keys(now)
    for plan in ("baseline", "plan"):
        assert {key: now[plan][key] for key in stored[plan]} == pytest.approx(stored[plan], rel=1e-4)


@pytest.mark.parametrize("options", [{}, {"max_states": 20, "samples": 500}])
def test_format_1_states_are_reused(tmp_path, options):
    saved = shutil.copytree(STORED / "format-1-states", tmp_path / "states")
    fresh, reused = (gridrcm.maintain(STORED / "format-1", states=folder, **options) for folder in (None, saved))
    assert any("solved states were reused" in note for note in reused.notes)
    assert not list(saved.glob("format-2-*/*.npz"))
    assert reused.plan.total_cost == pytest.approx(fresh.plan.total_cost, rel=1e-9)


def test_format_1_states_get_their_buses_shares_anew(tmp_path):
    saved = shutil.copytree(STORED / "format-1-states", tmp_path / "states")
    fresh, reused = (gridrcm.adequacy(STORED / "format-1", states=folder) for folder in (None, saved))
    assert any("solved states were reused" in note for note in reused.notes)
    assert reused.buses["eens_mwh"].tolist() == pytest.approx(fresh.buses["eens_mwh"].tolist(), rel=1e-7)
