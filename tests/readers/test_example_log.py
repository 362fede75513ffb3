"""The manual's logs: their refusals, their settings and their counts."""

import re
import shutil
from pathlib import Path

import pytest

import gridrcm
from gridrcm.reports.subjects import summary_of
from gridrcm.reports.terminal import print_summary

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "examples" / "hydro_log"


@pytest.mark.parametrize(("log", "page"), [("hydro_log", "logs.md"), ("valley_log", "tutorial.md")])
def test_a_log_is_refused_without_the_settings_that_the_manual_shows(log, page, run, tmp_path):
    folder = ROOT / "examples" / log
    printed = run("fit", shutil.copy(folder / "records.csv", tmp_path), code=2).output
    assert all(words in printed for words in ("these columns are missing", "[records.columns]", 'date = "Time off"'))
    shown = re.search(r"```toml\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.DOTALL)[1]
    assert (folder / "case.toml").read_text("utf-8").endswith(shown)


def test_the_counts():
    result = gridrcm.fit(EXAMPLE)
    columns = ["assets", "failures", "services", "burst_failures", "partial_outages", "equivalent_hours"]
    assert result.groups.loc[0, columns].tolist() == pytest.approx([6, 13, 3, 6, 2, 215 + 18])


def test_a_group_of_one_has_no_difference_between_assets(rbts_fit, capsys):
    print_summary(summary_of(rbts_fit))
    printed = " ".join(capsys.readouterr().out.split())
    assert "between assets" not in printed.split("Group line 200 km:")[1].split("Group")[0]
