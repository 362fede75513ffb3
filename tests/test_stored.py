"""A case and its result as format 1 stored them. Never edit these files: later releases must still match them."""

import json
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
