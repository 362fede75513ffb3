"""Nothing in an exchange file is lost unseen. Each value is summed from the file's own rows."""

import importlib.util
import json
import zipfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gridrcm
from gridrcm.errors import InputError
from gridrcm.messages import collect
from gridrcm.readers.grid.dc_model import to_network
from gridrcm.readers.grid.exchange import Count, psse, tallies
from gridrcm.readers.grid.sources import open_grid
from gridrcm.readers.grid.typical import typical_components

pytestmark = pytest.mark.skipif(not importlib.util.find_spec("pypowsybl"), reason="needs the formats extra")
FAULTS = Path(__file__).parents[1] / "faults" / "networks"
PLAIN, NODES, DC = "raw-repeated-ids/right.raw", "raw-node-breaker-status/nodes.raw", "raw-double-quotes/double.raw"
UCTE, WIND = "ucte-zero-limits/zero.uct", "cgmes-supply-left-out/wind.zip"
RING = "../../networks/ring.raw"
LOST = ("not converted", "pypowsybl", "in the file, but")


@cache
def read(path):
    with collect() as said:
        net = open_grid(FAULTS / path).net
        network = to_network(net, str(path))
    return net, network, " ".join([*said.warnings, *(str(each.value) for each in said.assumptions)])


def totals(path):
    network = read(path)[1]
    return network.load_mw.sum(), network.units["capacity_mw"].sum(), len(network.branches)  # of known capacities


@pytest.fixture
def changed(tmp_path):
    def write(path, old, new):
        source, copy = FAULTS / path, tmp_path / Path(path).name
        if source.suffix != ".zip":
            assert old in source.read_text()
            copy.write_text(source.read_text().replace(old, new, 1))
            return copy
        with zipfile.ZipFile(source) as given, zipfile.ZipFile(copy, "w") as archive:
            texts = {name: given.read(name).decode() for name in given.namelist()}
            assert any(old in text for text in texts.values())
            for name, text in texts.items():
                archive.writestr(name, text.replace(old, new))
        return copy

    return write


@pytest.mark.parametrize(
    ("path", "load_mw", "capacity_mw", "branches"),
    [
        ("cgmes-boundary-apart/right.zip", 130, 100, 2),
        ("cgmes-boundary-apart/both", 130, 100, 2),
        ("cgmes-boundary-apart/both/model.zip", 130, 100, 2),
        ("cgmes-grid-connection-zero/zero.zip", 80, np.inf, 1),
        ("cgmes-supply-left-out/infeed.zip", 80, np.inf, 1),
        (WIND, 80, 160, 1),
        ("cgmes-tie-length/tie.zip", 80, 100, 2),
        ("psse-distributed-generation/town.raw", 90, 70 + 40, 1),
        ("raw-change-flag/ic0.raw", 80, 200, 2),
        ("raw-change-flag/ic1.raw", 80, 200, 2),
        ("raw-double-quotes/single.raw", 80, 200, 3),
        (DC, 80, 200, 3),
        ("raw-node-breaker-status/buses.raw", 80, 60, 1),
        (NODES, 80, 60, 1),
        ("raw-repeated-ids/lines.raw", 80, 200, 2),
        ("raw-repeated-ids/loads.raw", 80, 200, 2),
        ("raw-repeated-ids/units.raw", 80, 120, 2),
        ("raw-version-34/v34.raw", 80, 200, 2),
        ("raw-version-34/v35.raw", 80, 200, 2),
        (UCTE, 300, 0, 2),
    ],
)
def test_the_grid_holds_what_the_file_does(path, load_mw, capacity_mw, branches):
    assert totals(path) == (load_mw, capacity_mw, branches)
    assert not any(words in read(path)[2] for words in LOST)


@pytest.mark.parametrize(
    ("path", "eens_mwh"),
    [
        ("cgmes-boundary-apart/both", 298_149),
        (NODES, 180_664),
        ("raw-repeated-ids/lines.raw", 35_239),
        ("raw-repeated-ids/loads.raw", 35_239),
    ],
)
def test_energy_not_supplied(tmp_path, path, eens_mwh):
    result = gridrcm.adequacy(gridrcm.write_template(FAULTS / path, tmp_path), load_profile="none")
    assert result.eens_mwh == pytest.approx(eens_mwh, rel=1e-4)


@pytest.mark.parametrize("capacity", ["9999.0", "9999.9", "10000.0", "5000.0", "0.0"])
def test_a_placeholder_is_no_capacity(changed, capacity):
    network = read(changed("raw-placeholder-capacity/pt10000.raw", "10000.0", capacity))[1]
    assert network.units["capacity_mw"].isna().tolist() == [True, True]


def test_a_tie_line_is_as_long_as_its_halves():
    table = typical_components(read("cgmes-tie-length/tie.zip")[0]).set_index("name")
    assert table.loc["border-a + border-b", ["failure_rate_per_year", "c_material_cost"]].tolist() == pytest.approx(
        [0.63, 9]
    )


RING_TRANSFORMER = "30,40,0,'1',1,1,1,0,0,2,'',1\n0,0.1\n1,0,0,75\n1\n0 / END OF TRANSFORMER"
SECOND_DC = "'LINK A',1,5,40,250\n1\n2\n0 / END OF TWO-T"
UCTE_IDLE = "300.000 0.00000 0.00000 0.00000"


@pytest.mark.parametrize(
    ("path", "old", "new", "expected", "warning"),
    [
        (RING, "0 / END OF TRANSFORMER", RING_TRANSFORMER, (150, 250, 5), "T-30-40-1#2 (row 24)"),
        (PLAIN, "0 / END OF FIXED", "2,'1',1,3\n2,'1',1,4\n0 / END OF FIXED", (87, 200, 2), "B2-SH1#2"),
        (DC, "0 / END OF TWO-T", SECOND_DC, (80, 200, 4), "LINK A#2"),
        (DC, '"LINK A",1', '"O\'HARE, A/B",0', (80, 200, 2), ""),
        (UCTE, "FSOUTH11 2", "FSOUTH11 1", (300, 0, 2), "FNORTH11 FSOUTH11 2 (row 9)"),
        (UCTE, UCTE_IDLE, f"{UCTE_IDLE} 0.00000 -70.000", (300, 70, 2), ""),
        (NODES, "'CB4',2,1", "'CB4',2,0", (80, 60, 0), "L-1-2-1: is in service in the file, but an open switch"),
        (NODES, "'CB5',2,1", "'CB5',2,0", (80, 60, 1), ""),
        ("psse-distributed-generation/town.raw", "0.0,1,'PV'", "0.0,0,'PV'", (90, 70, 1), ""),
        (PLAIN, "1,2,'2',0.0,0.1,0.0,50.0,0.0,0.0,0.0,0.0,0.0,0.0,1", "1 -2 2,,0.1 / short\n/", (80, 200, 2), ""),
        (WIND, '<cim:Terminal.TopologicalNode rdf:resource="#_north"/>', "", None, "add the model's TP and boundary"),
    ],
)
def test_each_fault_is_mended_as_a_kind(changed, path, old, new, expected, warning):
    copy = changed(path, old, new)
    assert warning in read(copy)[2]
    assert expected in (None, totals(copy))
    assert warning or not any(words in read(copy)[2] for words in LOST)


def test_an_idle_ucte_unit_keeps_its_capacity(changed):
    assert read(changed(UCTE, UCTE_IDLE, f"{UCTE_IDLE} 0.00000 -70.000"))[1].units["capacity_mw"].tolist()[1:] == [70]


def test_a_record_that_the_converter_drops_is_named_and_counted(monkeypatch):
    monkeypatch.setattr(
        psse, "_as_raw_35", lambda tables, kept, write=psse._as_raw_35: write(tables, set(kept) - {"acline"})
    )
    net, _, warnings = read.__wrapped__(PLAIN)
    assert "L-1-2-1, L-1-2-2: in the file, but not converted" in warnings
    assert [(t.file, t.grid) for t in tallies(net) if t.kind == "branches"] == [(Count(2, 2, None), Count(0, 0, None))]


def test_rawx_is_mended_as_raw_is(tmp_path):
    tables = {
        "caseid": ("ic sbase rev", [1, 100.0, 35]),
        "bus": ("ibus name baskv ide", [[1, "A, north", 110, 3], [2, "B", 110, 1]]),
        "load": ("ibus loadid pl dgenp dgenm", [[2, "1", 50, 5, 1], [2, "1", 30, None, None]]),
        "generator": ("ibus machid pt stat", [[1, "1", 60, 1], [1, "2", 100, 0]]),
        "acline": ("ibus jbus ckt xpu rate1", [[1, 2, "1", 0.1, 45]] * 2),
    }
    network = {name: {"fields": fields.split(), "data": data} for name, (fields, data) in tables.items()}
    (tmp_path / "a.rawx").write_text(json.dumps({"network": network}))
    net, found, _ = read(tmp_path / "a.rawx")
    assert totals(tmp_path / "a.rawx") == (80, 65, 2)
    assert (net.bus.at[1, "name"], found.branches["rating_mw"].tolist()) == ("A, north", pytest.approx([45, 45]))


@pytest.mark.parametrize(
    ("path", "old", "new", "cause"),
    [
        (PLAIN, "'SOUTH'", "'SOUTH", "row 5: the quote .* is not closed"),
        (PLAIN, "2,'SOUTH'", "1,'SOUTH'", "row 5: bus 1 occurs twice"),
        (PLAIN, "1,2,'2'", "1,7,'2'", "row 13: there is no bus 7"),
        (PLAIN, "2,'1',1,1,1,80.0", "2,'1',5,1,1,80.0", "row 7: the status is 5"),
        (PLAIN, "100.0, 33", "100.0, 36", "row 1: .* version is 36; save the case as a version from 32 to 35$"),
        ("raw-change-flag/ic1.raw", "1,2,'2'", "1,7,'2'", "no bus 7; IC = 1 .* give the whole case"),
        (UCTE, "300.000", "3O0.000", "row 6: columns 34 to 40"),
        (UCTE, "FSOUTH11    ", "FNORTH11    ", "row 6: the node FNORTH11 occurs twice"),
        (WIND, "</cim:EnergyConsumer>", "", "grid_EQ.xml is damaged .*line"),
        (WIND, 'rdf:ID="_town"', 'rdf:ID="_inner"', "two records the id _inner"),
    ],
)
def test_a_refusal_says_where(changed, path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read(changed(path, old, new))


def test_a_template_shows_the_counts(tmp_path, run, run_json):
    shown = [
        " ".join(row.split()) for row in run("cases", "template", FAULTS / NODES, tmp_path / "a").stdout.split("\n")
    ]
    assert "loads 1 of 2, 80 MW 1 of 2, 80 MW" in shown
    answer = run_json("cases", "template", FAULTS / "raw-placeholder-capacity/pt10000.raw", tmp_path / "b")
    units = next(row for row in answer["reconciliation"] if row["kind"] == "units")
    assert (units["file"]["mw"], units["grid"]["mw"], units["grid"]["unlimited"]) == (20_000, 0, 0)
    assert pd.read_csv(tmp_path / "b" / "components.csv")["capacity_mw"].tolist()[:2] == [100, 100]


@pytest.mark.parametrize(
    ("name", "load_mw", "capacity_mw", "branches"),
    [
        ("ieee118.raw", 4242, 0, 186),
        ("ieee14.raw", 259, 0, 20),
        ("case16_all_components.raw", 341, 0, 21),
        ("facts_v34.raw", 7916.154, 8715 + 259.623, 54),  # with its distributed generation
        ("smallgrid", 4032 + 210, 6240, 186),
        ("smallgrid/model.zip", 4032 + 210, 6240, 186),
    ],
)
def test_real_files(outside_data, name, load_mw, capacity_mw, branches):
    assert totals(outside_data / "real" / name) == pytest.approx((load_mw, capacity_mw, branches))
    assert "pypowsybl" not in read(outside_data / "real" / name)[2]
