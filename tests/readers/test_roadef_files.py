"""Reading, recognising and generating ROADEF instances."""

import json
import lzma
import math
import re

import pytest
from roadef_instances import by_hand, changed, feasible_calendars, written

import gridrcm
from benchmarks import roadef_checker as checker
from gridrcm.cases.builtin import DATA
from gridrcm.messages import collect
from gridrcm.readers.roadef import best_known, files
from gridrcm.readers.roadef.reading import read_instance

PUMP = "Interventions/pump"


@pytest.mark.parametrize(
    ("path", "value", "said"),
    [
        ("T", ..., "the key 'T' is missing"),
        ("Exclusions", ..., "the key 'Exclusions' is missing"),
        ("T", 4, "at Scenarios_number: must be a list of 4 (one for each period), not of 3"),
        ("Scenarios_number", [3, 0, 2], "at Scenarios_number > value 2: must be at least 1"),
        (
            "Scenarios_number",
            [7 * 10**7, 7 * 10**7, 2],
            "risks, by start, period and scenario; the limit is 75,000,000",
        ),
        ("Quantile", 0, "at Quantile: must be above 0"),
        ("Alpha", 1.5, "at Alpha: must be at most 1"),
        ("Alpha", True, "at Alpha: must be a number, not true"),
        ("Interventions", {}, "nothing to schedule"),
        ("Interventions", [], "at Interventions: must be an object"),
        ("Interventions/a\nb", {}, "its name must fit on a line"),
        ("Resources/crew/Min", [1, 1, 1], "at Resources > crew: unknown key 'Min'; did you mean 'min'?"),
        ("Resources/crew/max", [3, None, 3], "at Resources > crew > max > value 2: must be a number, not null"),
        ("Seasons/winter", [0], "at Seasons > winter > value 1: must be at least 1"),
        ("Exclusions/E1", ["pump", "lime", "winter"], "E1 > value 2: unknown intervention 'lime'; did you mean 'line'"),
        ("Exclusions/E1", ["pump", "line", "spring"], "unknown season 'spring'"),
        ("Exclusions/E1", ["pump", "line"], "two interventions and a season"),
        (f"{PUMP}/tmax", "soon", 'pump > tmax: must be a number, not "soon"'),
        (f"{PUMP}/Delta", [2], "pump > Delta: needs a duration for each start up to 2, but has 1"),
        (f"{PUMP}/Delta", [2, 1.5, 1], "pump > Delta > value 2: must be a whole number, not 1.5"),
        (f"{PUMP}/risk", ..., "at Interventions > pump: the key 'risk' is missing"),
        (f"{PUMP}/risk/1/1", [1, 2], "pump > risk > 1 > 1: must be a list of 3"),
        (f"{PUMP}/risk/2/1", 4, "pump > risk > 2 > 1: must be a list"),
        (f"{PUMP}/risk/1/1", [1, math.nan, 2], "pump > risk > 1 > 1 > value 2: must be a finite number"),
        (f"{PUMP}/risk/0", {}, "pump > risk: the key '0' is not a period from 1 to 3"),
        (f"{PUMP}/risk/1/first", [], "pump > risk > 1: the key 'first' is not a start"),
        (f"{PUMP}/workload/crane", {}, "pump > workload > crane: unknown resource 'crane'"),
        (f"{PUMP}/workload/crew/1/1", [2], "pump > workload > crew > 1 > 1: must be a number, not [2]"),
    ],
)
def test_a_fault_is_named_with_its_file_and_place(tmp_path, path, value, said):
    file = written(changed(by_hand(), path, value), tmp_path)
    with pytest.raises(gridrcm.InputError, match=f"(?s)^{re.escape(str(file))}.*{re.escape(said)}"):
        read_instance(file)


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [
        ("cut.json", b'{"Resources": {\n"a": ', "row 2, column 6: is not valid JSON"),
        ("bytes.json", b'{"Resources": "\xff"}', "is not valid JSON"),
        ("plain.json.xz", b'{"Resources": {}}', "is not a whole .xz file"),
        ("cut.json.xz", lzma.compress(b"{}" * 99)[:-20], "is not a whole .xz file"),
        ("absent.json.xz", None, "cannot be read: No such file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_damaged_file_is_refused(tmp_path, name, content, said):
    if content:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(gridrcm.InputError, match=said):
        gridrcm.schedule(tmp_path / name)


@pytest.mark.parametrize("name", ["instance.json", "instance.json.xz"])
def test_the_limit_of_size_is_on_the_text_and_comes_before_parsing(tmp_path, monkeypatch, name):
    text = json.dumps(by_hand()).encode()
    (file := tmp_path / name).write_bytes(lzma.compress(text) if name.endswith("xz") else text)
    monkeypatch.setattr(files, "MOST_BYTES", len(text))
    assert read_instance(file).jobs == ("pump", "line")
    monkeypatch.setattr(files, "MOST_BYTES", len(text) - 1)
    monkeypatch.setattr(json, "loads", pytest.fail)
    with pytest.raises(gridrcm.InputError, match="the limit for a ROADEF instance"):
        read_instance(file)


def test_a_large_packed_file_is_not_unpacked_to_its_end(tmp_path, monkeypatch):
    """Its end is cut off, which unpacking it all would report."""
    (file := tmp_path / "large.json.xz").write_bytes(lzma.compress(b" " * 2_000_000, preset=0)[:-20])
    monkeypatch.setattr(files, "MOST_BYTES", 1000)
    with pytest.raises(gridrcm.InputError, match="too large once unpacked"):
        read_instance(file)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_an_instance_is_told_from_a_network(tmp_path, encoding):
    (file := tmp_path / "network.JSON").write_text(json.dumps(by_hand(), sort_keys=True, indent=2), encoding)
    assert files.is_roadef(file)
    assert read_instance(file).jobs == ("line", "pump")
    assert not any(map(files.is_roadef, [DATA / "rbts" / "network.json", "rbts", tmp_path / "absent.json", {}]))


def test_a_best_known_value_needs_the_name_and_the_content(tmp_path, monkeypatch):
    table = tmp_path / "best.csv"
    table.write_text(f"instance,best_known,digest\nA_01,2.75,{best_known.digest(by_hand())}\nA_02,9,\n")
    monkeypatch.setattr(best_known, "BEST_KNOWN", table)
    reordered = dict(reversed(by_hand().items()))
    assert read_instance(written(reordered, tmp_path, "A_01.json")).best_known == 2.75
    with collect() as said:
        assert read_instance(written(changed(by_hand(), "Alpha", 0.5), tmp_path, "A_01.json")).best_known is None
        assert read_instance(written(by_hand(), tmp_path, "A_02.json")).best_known is None
    assert "differs from RTE's A_01" in said.notes[0]
    assert "cannot be checked" in said.notes[1]


def test_the_generator_is_seeded_and_replaces_nothing(tmp_path, run):
    first = checker.load(gridrcm.generate_roadef(tmp_path / "first.json", jobs=8, seed=3))
    run("cases", "roadef", tmp_path / "same.json.xz", "--jobs", 8, "--seed", 3)
    assert checker.load(tmp_path / "same.json.xz") == first
    assert checker.load(gridrcm.generate_roadef(tmp_path / "other.json", jobs=8)) != first
    assert any(any(limits["min"]) for limits in first["Resources"].values())
    assert any(len(set(job["Delta"])) > 1 for job in first["Interventions"].values())
    assert first["Exclusions"]
    assert "already holds" in run("cases", "roadef", tmp_path / "first.json", code=2).stderr
    assert "must end in" in run("cases", "roadef", tmp_path / "folder", code=2).stderr
    assert "limit of 300 MB" in run("cases", "roadef", tmp_path / "large.json", "--jobs", 10**6, code=2).stderr


@pytest.mark.parametrize("seed", range(12))
def test_a_generated_instance_has_a_calendar(tmp_path, seed):
    file = gridrcm.generate_roadef(tmp_path / "made.json", jobs=1 + seed % 3, periods=1 + seed, scenarios=2, seed=seed)
    assert feasible_calendars(checker.load(file))
