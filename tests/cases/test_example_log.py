"""The walk-through's log: its refusal, its settings and its counts."""

import re
import shutil
from pathlib import Path

import pytest

import gridrcm

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "examples" / "hydro_log"


def shown(language):
    return re.search(rf"```{language}\n(.*?)```", (ROOT / "docs" / "walkthrough.md").read_text("utf-8"), re.DOTALL)[1]


def test_the_refusal_and_the_settings_are_as_shown(run, tmp_path):
    printed = run("fit", shutil.copy(EXAMPLE / "records.csv", tmp_path), code=2).output
    assert " ".join(shown("text").replace("...", "").split()) in " ".join(printed.split())
    assert (EXAMPLE / "case.toml").read_text("utf-8").endswith(shown("toml"))


def test_the_counts():
    result = gridrcm.fit(EXAMPLE)
    columns = ["assets", "failures", "services", "burst_failures", "partial_outages", "equivalent_hours"]
    assert result.groups.loc[0, columns].tolist() == pytest.approx([6, 13, 3, 6, 2, 215 + 18])
    assert not any("has no value" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("name", "header"),
    [("Alder,", "Unit"), ("Alder,n/a", "Unit"), ("Alder,NaN", "Unit"), ("Alder,#REF!", "Unit"), (",1", "Station")],
)
def test_a_blank_part_of_a_name_makes_no_new_asset_silently(tmp_path, name, header):
    log = shutil.copytree(EXAMPLE, tmp_path / "log") / "records.csv"
    log.write_text(log.read_text("utf-8").replace("Alder,1", name, 1), "utf-8")
    assert any(f"'{header}' has no value in row 2," in warning for warning in gridrcm.fit(log).warnings)


def test_a_group_of_one_has_no_difference_between_assets(run):
    printed = " ".join(run("fit", "rbts-records", "--verbose").stdout.split())
    assert "between assets" not in printed.split("Group line 200 km:")[1].split("Group")[0]
