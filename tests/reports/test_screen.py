"""One screen by default, and everything with --verbose."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from rich.console import Console

import gridrcm
from gridrcm.messages import Assumption
from gridrcm.reports import screen
from gridrcm.reports.assumptions import assumed
from gridrcm.reports.subjects import summary_of
from gridrcm.reports.summary import Advice, Block, Step, Summary


@pytest.mark.parametrize("width", [60, 80, 140])
def test_any_summary_fits_the_screen_and_keeps_its_answer(width, monkeypatch):
    random = np.random.default_rng(width)
    console = Console(file=io.StringIO(), width=width, force_terminal=True)
    monkeypatch.setattr(screen, "open_console", lambda: console)

    def sentences(most):
        return ["word " * random.integers(1, 200) for _ in range(random.integers(most))]

    for _ in range(2):
        frame = pd.DataFrame({"text": [text[:70] for text in sentences(40)]})
        blocks = [Block("Table", frame, {"text": ("Text", "")}, is_key=True)] * random.integers(3)
        advice = Advice("Changes", [Step(text, "Do it.", "", "") for text in sentences(9)])
        warnings = ["First.", *sentences(14)]
        said, parts = screen.fit_to_screen(
            Summary("Title", ["Answer.", *sentences(9)], blocks, advice=advice), warnings, "Rest."
        )
        shown = Console(file=io.StringIO(), width=width)
        for part in (*parts, *said):
            shown.print(part)
        lines = shown.file.getvalue().splitlines()
        assert len(lines) <= 45
        assert {"Answer.", "Warning: First.", "Rest."} <= set(lines)
        hidden = len(warnings) - sum(line.startswith("Warning") for line in said)
        assert not hidden or said[-1].startswith(f"... and {hidden} more warning")


def test_a_command_prints_one_screen_and_verbose_prints_the_rest(run):
    short, whole = (run("rank", "feeders20", "--compare", "--steps", *flag) for flag in ((), ("--verbose",)))
    assert len(short.output.splitlines()) <= 45 < len(whole.output.splitlines())
    assert short.stderr == whole.stderr != ""
    assert short.stdout.splitlines()[:5] == whole.stdout.splitlines()[:5]
    assert "--verbose" in short.stdout.splitlines()[-1]
    assert all(words in whole.stdout and words not in short.stdout for words in ("F13", "TOPSIS ranks"))


def test_the_screen_leaves_details_to_verbose(run):
    short = run("protection", "substation220").stdout
    whole = run("protection", "substation220", "--verbose").stdout
    assert "(the first 5 of 22)" in short
    assert "Birnbaum" in whole
    assert "Birnbaum" not in short


def test_every_assumption_has_a_topic_on_the_screen():
    lines = assumed([Assumption("crew_size", 1), Assumption("beta", 2)])
    assert Summary("", [], [], assumed=lines).assumed_topics == "how fast components age; crew size"


def test_warnings_come_before_an_error(run, tmp_path):
    (tmp_path / "m.csv").write_text("feeder,a,b\nx,1,2\ny,2,1\nTotal,3,3\n")
    said = run("rank", tmp_path / "m.csv", "--weights", "a=1,c=1", code=2).stderr.splitlines()
    assert [line.split(":")[0] for line in said if not line.startswith(" ")] == ["Warning", "Error"]


def test_no_change_is_printed_that_reads_as_none():
    result = gridrcm.maintain("rbts", copper_plate=True)
    table = result.components.assign(c_interval_days=366.0, cycle_ratio=5, a_interval_days=1830.0)
    assert summary_of(replace(result, components=table)).advice is None
    table.loc[0, ["cycle_ratio", "a_interval_days"]] = 3, 1098.0
    (step,) = summary_of(replace(result, components=table)).advice.steps
    assert step.action.startswith("Overhaul every 3 years (today: 5 years). This")
