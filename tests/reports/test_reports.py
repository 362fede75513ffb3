import base64
import json
import re
import xml.etree.ElementTree as ElementTree
from html.parser import HTMLParser

import pandas as pd
import pytest
from grids import MONEY, RELIEF
from radials import random_radial

import gridrcm
from gridrcm.reports import folder
from gridrcm.reports.subjects import summary_of
from gridrcm.reports.terminal import print_summary

NAMES = ["=SUM(A1)", "<b>x</b>", "$a$", "一号线", "[red]y[/]", "_z"]


def grid_with(study, **options):
    table = RELIEF.components(name=NAMES[:4])
    return study(RELIEF.net(), table, **options)


def radial():
    case = random_radial(0, size=6, ties=1)
    case["sections"] = case["sections"].assign(section=NAMES, feeder=NAMES, pole_span_m=100)
    return case


def experts():
    return pd.DataFrame(
        {
            "expert": NAMES[1],
            "criterion": NAMES,
            "best_to_this": [1, 2, 3, 4, 5, 7],
            "this_to_worst": [7, 5, 4, 2, 2, 1],
        }
    )


def scheme():
    return {
        "components": pd.DataFrame({"component": NAMES, "reliability": 0.9}),
        "paths": pd.DataFrame({"path": NAMES, "function": NAMES[2], "components": NAMES}),
    }


STUDIES = {
    "maintain": (
        lambda: grid_with(gridrcm.maintain, method="heuristic", **MONEY),
        ["costs", "plan", "grid", "convergence"],
        4,
    ),
    "adequacy": (lambda: grid_with(gridrcm.adequacy), ["buses", "grid", "components"], 4),
    "frontier": (lambda: grid_with(gridrcm.frontier, **MONEY), ["frontier"], 0),
    "recovery_sweep": (lambda: grid_with(gridrcm.recovery_sweep, **MONEY), ["recovery"], 0),
    "order_limit": (lambda: grid_with(gridrcm.order_limit, **MONEY), ["orders"], 0),
    "feeders": (lambda: gridrcm.feeders(radial()), ["indices", "sections"], 6),
    "weights": (lambda: gridrcm.weights(experts()), ["weights"], 6),
    "rank": (
        lambda: gridrcm.rank(
            pd.DataFrame([range(6)] * 6, NAMES, NAMES).cumsum(), experts=experts(), cost=NAMES, compare=True, steps=True
        ),
        ["ranking", "sweep"],
        6,
    ),
    "typhoon": (
        lambda: gridrcm.typhoon(radial(), pressure_drop=30, heading=0, site_km=(20, 50)),
        ["feeder", "loss", "wind", "fragility"],
        6,
    ),
    "protection": (lambda: gridrcm.protection(scheme(), versus="substation220"), ["importance", "membership"], 6),
    "bench": (lambda: gridrcm.bench("typhoon"), ["times", "gaps"], 0),
}


class Page(HTMLParser):
    def __init__(self, content):
        super().__init__()
        self.tags, self.texts, self.addresses = set(), [], []
        self.feed(content)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data.strip())


@pytest.mark.parametrize("name", STUDIES)
def test_every_study_writes_a_whole_report_in_which_names_stay_text(tmp_path, capsys, name):
    make, plots, named = STUDIES[name]
    result = make()
    gridrcm.write_report(result, tmp_path)
    record = json.loads((tmp_path / "result.json").read_text(), parse_constant=pytest.fail)
    assert record.items() >= (result.to_dict() | {"format": 1, "study": name}).items()
    assert {"gridrcm", "highspy", "pyomo"} <= set(record["versions"])
    assert "seed" in record
    assert sorted(path.name for path in tmp_path.iterdir()) == sorted(record["files"])
    assert set(record["files"]) <= set(folder.possible_files(type(result)))

    for table, rows in result.tables().items():
        written = pd.read_csv(tmp_path / f"{table}.csv", dtype=str, keep_default_na=False)
        assert len(written) == len(rows)
        assert not any(cell.startswith(("=", "@")) for cell in [*written.columns, *written.to_numpy().ravel()])

    page, notebook = Page((tmp_path / "report.html").read_text("utf-8")), Page(result._repr_html_())
    assert not {"b", "link"} & (page.tags | notebook.tags)
    assert "script" not in notebook.tags
    assert [address.split(",")[0] for address in page.addresses] == ["data:image/svg+xml;base64"] * len(plots)
    drawn = [
        text
        for address in page.addresses
        for text in ElementTree.fromstring(base64.b64decode(address.split(",")[1])).itertext()
    ]
    print_summary(summary_of(result))
    printed = capsys.readouterr().out
    for typed in NAMES[:named]:
        for texts in (page.texts, notebook.texts):
            assert typed in [text.partition(" (bus ")[0] for text in texts]
        assert any(typed in text for text in drawn)
        assert typed in printed
    assert all(gridrcm.plot(result, plot).get_suptitle() for plot in plots)


def test_a_plot_shows_the_results_own_numbers_and_in_a_notebook():
    result = gridrcm.feeders("rbts-bus6")
    plot = gridrcm.plot(result)
    assert [bar.get_width() for bar in plot.axes[2].patches] == sorted(result.feeders["ens_mwh"], reverse=True)
    assert plot._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(gridrcm.InputError, match="did you mean 'sections'"):
        gridrcm.plot(result, "section")


def contents(path):
    return {file.name: file.read_bytes() for file in path.iterdir()}


@pytest.mark.usefixtures("without_figures")
def test_a_failed_run_leaves_earlier_output_whole(run, tmp_path, monkeypatch):
    run("feeders", "rbts-bus2", "--out", tmp_path)
    before = contents(tmp_path)
    run("feeders", "no-such-case", "--out", tmp_path, code=2)

    def disk_full(*_, **__):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(folder, "write_csv", disk_full)
    failed = run("feeders", "rbts-bus6", "--out", tmp_path, code=2)
    assert "No space left" in failed.stderr
    assert "SAIFI" in failed.stdout
    assert contents(tmp_path) == before


@pytest.mark.usefixtures("without_figures")
def test_a_new_result_replaces_the_old_one_and_nothing_else(run, tmp_path, exported):
    out = tmp_path / "out"
    run("feeders", "rbts-bus2", "--out", out)
    (out / "mine.csv").write_text("mine")
    answer = json.loads(run("protection", "substation220", "--out", out, "--json").stdout)
    assert set(contents(out)) == {"mine.csv", *json.loads((out / "result.json").read_text())["files"]}
    assert answer["study"] == "protection"
    (out / "feeders.csv").write_text("my own matrix")
    assert "already holds feeders.csv" in run("feeders", "not-even-read", "--out", out, code=2).stderr
    assert "is a case folder" in run("feeders", "rbts-bus2", "--out", exported("rbts-bus2"), code=2).stderr
    assert "is a file" in run("feeders", "rbts-bus2", "--out", out / "mine.csv" / "below", code=2).stderr


def test_terminal_escapes_in_a_name_are_not_passed_on(run, tmp_path):
    (tmp_path / "m.csv").write_text("name,ENS\na\x1b[2Jb,1\nc,2\n")
    assert not re.search("\x1b", run("rank", tmp_path / "m.csv", "--weights", "ENS=1").stdout)
