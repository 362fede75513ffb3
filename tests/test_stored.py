"""What releases stored. Never edit these files: a case must keep its result, and saved states must do no harm."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import gridrcm

STORED = Path(__file__).parent / "stored"


def keys(value, prefix=""):
    if isinstance(value, list):
        return {key for item in value for key in keys(item, prefix)}
    items = value.items() if isinstance(value, dict) else ()
    return {key for name, item in items for key in (prefix + name, *keys(item, f"{prefix}{name}."))}


@pytest.mark.usefixtures("without_figures")
def test_a_format_1_case_gives_its_stored_result(tmp_path):
    stored = json.loads((STORED / "format-1-result.json").read_bytes())
    # What that release assumed where the case was silent, as the changelog gives it.
    assumed = {"ageing": "paper", "planned_outages": "random", "load_profile": "none"}
    folder = gridrcm.write_report(gridrcm.maintain(STORED / "format-1", **assumed), tmp_path)
    now = json.loads((folder / "result.json").read_bytes())
    assert keys(stored | {"versions": None}) <= keys(now)
    for plan in ("baseline", "plan"):
        assert {key: now[plan][key] for key in stored[plan]} == pytest.approx(stored[plan], rel=1e-4)


def test_a_stored_template_runs_with_no_option():
    assert gridrcm.maintain(STORED / "format-1").saving >= 0


def sampled(states):
    result = gridrcm.adequacy(STORED / "format-1", states=states, max_states=20, samples=500)
    is_reused = any("solved states were reused" in note for note in result.notes)
    return [result.eens_mwh, *result.buses["eens_mwh"], *result.warnings], is_reused


@pytest.fixture(scope="module")
def fresh():
    return sampled(None)[0]


@pytest.fixture(scope="module")
def saved_states(tmp_path_factory):
    folder = tmp_path_factory.mktemp("states")
    sampled(folder)
    return folder


@pytest.mark.parametrize("older", ["format-1-states", "format-2-states"])
def test_older_states_are_solved_again(tmp_path, fresh, older):
    saved = shutil.copytree(STORED / older, tmp_path / "states")
    assert sampled(saved) == (fresh, False)
    assert sampled(saved) == (fresh, True)


def overwritten(content, random):
    start = random.integers(len(content))
    return content[:start] + random.bytes(8) + content[start + 8 :]


@pytest.mark.parametrize(
    "damage",
    [
        lambda content, random: b"",
        lambda content, random: content[: random.integers(len(content))],
        lambda content, random: b"[1, 2]",
        lambda content, random: next((STORED / "format-1-states").glob("*/drawn-*.npz")).read_bytes(),
        overwritten,
    ],
    ids=["empty", "cut short", "other text", "an older batch", "overwritten"],
)
def test_damaged_states_are_solved_again(tmp_path, fresh, saved_states, damage):
    random = np.random.default_rng(0)
    shutil.copytree(saved_states, tmp_path, dirs_exist_ok=True)
    files = sorted(tmp_path.glob("*/*"))
    assert {path.suffix for path in files} == {".npz", ".json"}
    for path in files:
        path.write_bytes(damage(path.read_bytes(), random))
    assert sampled(tmp_path)[0] == fresh
    assert sampled(tmp_path) == (fresh, True)
