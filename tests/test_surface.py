"""A program written against release 0.1.0 keeps working: things may be added, and none removed or renamed."""

import json
from pathlib import Path

import pytest
import surface

import gridrcm

RELEASED = json.loads((Path(__file__).parent / "stored" / "surface-0.1.0.json").read_bytes())


@pytest.mark.parametrize("part", [surface.interface, surface.answers], ids=lambda part: part.__name__)
def test_the_released_surface_is_kept(part):
    assert surface.breaks(RELEASED[part.__name__], surface.recorded(part)) == []


@pytest.mark.parametrize(
    ("changed", "is_break"),
    [
        (lambda result, name=None, *, width=1: None, False),
        (lambda result, which=None: None, True),
        (lambda result, name="plan": None, True),
        (lambda result, width=1, name=None: None, True),
        (lambda result, name=None, *, width: None, True),
    ],
    ids=["added", "renamed", "new default", "moved", "newly required"],
)
def test_only_additions_pass(monkeypatch, changed, is_break):
    monkeypatch.setitem(vars(gridrcm), "plot", changed)
    released = {"gridrcm.plot": RELEASED["interface"]["gridrcm.plot"]}
    assert bool(surface.breaks(released, surface.recorded(surface.interface))) == is_break
